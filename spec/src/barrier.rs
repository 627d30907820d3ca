//! Barrier: a set of states that a trajectory cannot leave.
//!
//! The set is given by faces Bᵢ ≤ aᵢ, and a slightly larger one by Bᵢ ≤ bᵢ. To get from the first
//! to the edge of the second, some Bᵢ must rise while it is above aᵢ. Such a state is an *escape*.
//! If there is none, a trajectory that is once in the set stays there. The flow need not be smooth.
//!
//! A *cut* allows each Bᵢ to rise at the rate g·(Bᵢ − aᵢ), for a smooth *cofactor* g. By Grönwall's
//! lemma, Bᵢ − aᵢ then still cannot become positive. If that bound on the rate holds below aᵢ too,
//! Bᵢ − aᵢ cannot reach 0 either, and the cut is *strict*.

use crate::formula::{Atom, Relation};
use crate::limits::Built;
use crate::problem::{Body, Invariant, Node, NodeId, Problem, Trajectory};
use crate::sum::Sum;
use crate::term::Unary::{Atan, Cos, Exp, Log, Recip, Sin, Sqrt};
use crate::term::{Term, TermId, Terms, VarId};
use rug::Rational;
use std::collections::HashMap;
use std::error::Error;

/// A term B and its levels a < b. In B, the integral's end variables stand for its moving state.
pub type Face = (TermId, [Rational; 2]);

const NO_SCOPE: &str = "its scope is no conjunction that makes the integral true";
const NO_ROOM: &str = "the limit of a face is not above its level";
const ROUGH: &str = "a face or a cofactor may jump, have a kink or be undefined";

pub struct Barrier {
    pub problem: Problem,
    /// The conjunction whose solutions the barrier is about.
    scope: NodeId,
    integral: NodeId,
    /// The integral, with just the invariants that hold throughout at those solutions.
    trajectory: Trajectory,
    /// Their terms are over [`Term::State`].
    pub faces: Vec<Face>,
    /// Only a cut has one, and only a cut may be strict.
    cofactor: Option<TermId>,
    is_strict: bool,
}

impl Barrier {
    pub fn new(
        mut problem: Problem,
        [scope, integral]: [NodeId; 2],
        mut faces: Vec<Face>,
        cofactor: Option<TermId>,
        is_strict: bool,
    ) -> Result<Barrier, Box<dyn Error>> {
        // 1. The scope is a conjunction, and the integral is true wherever it is.
        let Some(Node::And(_)) = problem.nodes.get(scope.index()) else {
            return Err(NO_SCOPE.into());
        };
        let premises = problem.conjuncts(scope);
        let trajectory =
            problem.trajectories.get(&integral).filter(|_| premises.contains(&integral));
        let mut trajectory = trajectory.ok_or(NO_SCOPE)?.clone();
        trajectory
            .invariants
            .retain(|known| known.is_throughout() && premises.contains(&known.node));

        // 2. Each face has room between its levels, and is smooth on the larger set. So is a cofactor.
        let terms = problem.terms_mut();
        let ends = &trajectory.integral.end[..trajectory.flow.rates.len()];
        let mut images = HashMap::from_iter(terms.paired(ends)?);
        let mut positive = Vec::new();
        for (term, [level, limit]) in &mut faces {
            if level >= limit {
                return Err(NO_ROOM.into());
            }
            *term = terms.substitute(*term, &mut images)?;
            let negated = terms.negate(terms.sum(*term))?;
            positive.extend((*limit < 0).then_some(terms.store(negated)?));
        }
        let cofactor = cofactor.map(|term| terms.substitute(term, &mut images)).transpose()?;
        let is_smooth = |part| match *terms.get(part) {
            Term::Unary(Recip | Sqrt | Log, x) => positive.contains(&x),
            Term::Unary(f, _) => [Exp, Sin, Cos, Atan].contains(&f),
            ref other => !matches!(other, Term::Binary(..)),
        };
        if !terms
            .reachable(faces.iter().map(|face| face.0).chain(cofactor))
            .into_iter()
            .all(is_smooth)
        {
            return Err(ROUGH.into());
        }
        Ok(Barrier { problem, scope, integral, trajectory, faces, cofactor, is_strict })
    }

    /// Condition 3: the problem of finding an escape through one face, which must be refuted.
    pub fn escape(&self, face: usize) -> Built<Problem> {
        let mut problem = self.problem.clone();
        let Trajectory { integral, flow, invariants } = &self.trajectory;
        let mut states = Vec::new();
        for component in 0..flow.dimension() + flow.inputs.len() {
            let constant = integral.start.get(component).filter(|_| component >= flow.rates.len());
            states.push(constant.copied().map_or_else(|| problem.supply(false), Ok)?);
        }

        let terms = problem.terms_mut();
        let (term, [level, _]) = &self.faces[face];
        let mut rate = terms.rate(*term, &flow.rates)?;
        if let Some(cofactor) = self.cofactor {
            let excess = terms.subtract(terms.sum(*term), level.into())?;
            let allowed = terms.multiply(terms.sum(cofactor), excess)?;
            let surplus = terms.subtract(terms.sum(rate), allowed)?;
            rate = terms.store(surplus)?;
        }
        let mut atoms =
            vec![terms.exceeds(*term, level, true)?, terms.exceeds(rate, Rational::ZERO, true)?];
        if self.is_strict {
            atoms.remove(0);
        }
        for (term, [_, limit]) in &self.faces {
            atoms.push(terms.exceeds(*term, limit, false)?);
        }
        for (input, component) in flow.inputs.iter().zip(flow.dimension()..) {
            let value = terms.insert(Term::State(component))?;
            let [lower, upper] = &input.ends;
            let shortfall = terms.subtract(lower.into(), Sum::of(value))?;
            let shortfall = terms.store(shortfall)?;
            atoms.push(terms.exceeds(shortfall, Rational::ZERO, false)?);
            atoms.push(terms.exceeds(value, upper, false)?);
        }

        let mut parts = vec![self.scope, problem.at(&Body::of(Node::And, atoms), &states)?];
        for invariant in invariants {
            parts.push(problem.at(&invariant.body, &states)?);
        }
        problem.assert(Node::And(parts));
        Ok(problem)
    }

    /// The problem with what follows if there is no escape: a trajectory that starts inside is
    /// always inside, and one that ends outside is never inside.
    pub fn conclusion(self) -> Built<Problem> {
        let Barrier { mut problem, scope, integral, trajectory, faces, cofactor, is_strict } = self;
        let mut side = |gate: fn(_) -> _, is_outside, states: &[VarId]| -> Built<[NodeId; 2]> {
            let terms = problem.terms_mut();
            let atoms = faces.iter().map(|(term, [level, _])| {
                terms.compare(*term, level, is_outside, is_outside != is_strict)
            });
            let body = Body::of(gate, atoms.collect::<Built<_>>()?);
            let nodes = [problem.at(&body, states)?, problem.push(Node::ForallT(usize::MAX))];
            let always =
                Invariant { node: nodes[1], from: 0.into(), until: None, body: body.into() };
            problem.trajectories.entry(integral).and_modify(|own| own.invariants.push(always));
            Ok(nodes)
        };
        let [ends_inside, always_inside] = side(Node::And, false, &trajectory.integral.end)?;
        let [starts_outside, always_outside] = side(Node::Or, true, &trajectory.integral.start)?;
        // What a cut shows is one conjunction, which can be the scope of the next.
        let mut shown = ends_inside;
        if cofactor.is_some() {
            let earlier = trajectory.invariants.iter().map(|own| own.node);
            shown = problem
                .push(Node::And(earlier.chain([integral, always_inside, ends_inside]).collect()));
        }
        let clauses = [
            [starts_outside, shown],
            [starts_outside, always_inside],
            [always_outside, ends_inside],
        ];
        let clauses = clauses.map(|clause| problem.push(Node::Or(clause.into())));
        if let Node::And(inputs) = &mut problem.nodes[scope.index()] {
            inputs.extend(clauses);
        }
        Ok(problem)
    }
}

impl Terms {
    /// The atom `term > level`, or else `term ≤ level`.
    fn exceeds(&mut self, term: TermId, level: &Rational, is_above: bool) -> Built<Node> {
        self.compare(term, level, is_above, is_above)
    }

    fn compare(
        &mut self,
        term: TermId,
        level: &Rational,
        is_above: bool,
        is_strict: bool,
    ) -> Built<Node> {
        let excess = self.subtract(self.sum(term), level.into())?;
        let sum = if is_above { self.negate(excess)? } else { excess };
        let relation = if is_strict { Relation::Less } else { Relation::AtMost };
        Ok(Node::Atom(Atom { term: self.store(sum)?, relation, exact: false }))
    }
}
