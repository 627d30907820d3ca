//! From formulas as written to a [`Problem`] in negation normal form.
//!
//! Negation is pushed to the leaves, and each negated leaf is rewritten positively, so that an
//! undefined term falsifies its literal in either polarity. Nodes are numbered in the order in
//! which a left-to-right walk completes them; certificates cite those numbers.

mod attach;
mod forall;

use crate::context::{Context, Role, Sort};
use crate::diagnostic::{At, Read};
use crate::flow::Integral;
use crate::formula::Relation::{AtMost, Equal, Less};
use crate::formula::{Atom, Comparison, Formula, FormulaId};
use crate::limits::{Built, Limit};
use crate::problem::{Assertion, Body, Departure, Negations, Node, NodeId, Origin, Problem};
use crate::sum::Sum;
use crate::term::VarId;
use attach::Attachments;
use std::collections::{BTreeMap, HashMap};
use std::mem::take;

impl Context {
    /// The problem of satisfying all of `assertions`.
    pub fn problem(&mut self, assertions: &[(FormulaId, Origin)]) -> Read<Problem> {
        let mut problem = self.lower_all(assertions, Mode::Plain)?;
        problem.warnings.extend(self.warnings.clone());
        problem.warnings.sort();
        problem.warnings.dedup();
        let terms = self.terms.clone();
        let variables = self.variables.clone();
        let flows = self.flows.clone();
        Ok(Problem {
            terms,
            variables,
            flows,
            definitions: self.definitions.clone(),
            widths: self.widths.clone(),
            ..problem
        })
    }

    /// The parts of a problem that are its own, and not the context's.
    fn lower_all(&mut self, statements: &[(FormulaId, Origin)], mode: Mode) -> Read<Problem> {
        let attachments = Attachments::find(self, statements)?;
        let mut problem = Problem::default();
        let mut lowering = Lowering::new(self, &attachments, mode);
        for (formula, origin) in statements {
            let node = lowering.lower(*formula, true, 0).at(origin.place)?;
            problem.assertions.push(Assertion { node, origin: origin.clone() });
            if mode != Mode::Plain {
                lowering.confirm_failure(origin)?;
            }
            for (node, formula) in take(&mut lowering.quantified) {
                let quantifier = lowering.quantifier(formula, origin)?;
                problem.warnings.extend(quantifier.failure.warnings.clone());
                problem.quantifiers.insert(node, quantifier.into());
            }
        }
        (problem.trajectories, problem.watched) = (lowering.trajectories()?, lowering.watched());
        for (id, node) in (0..).zip(&lowering.nodes) {
            if let Node::Bool(var) = node {
                problem.switches.insert(*var, NodeId(id));
            }
        }
        problem.nodes = lowering.nodes;
        problem.negations = lowering.negations;
        problem.warnings.extend(attachments.warnings);
        Ok(problem)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Mode {
    Plain,
    /// For a body. A `forall` in it stands for its own body.
    Instance,
    /// For a counterexample, with the variables for its slacks.
    Failure([VarId; 2]),
}

struct Lowering<'a> {
    context: &'a mut Context,
    attachments: &'a Attachments,
    mode: Mode,
    nodes: Vec<Node>,
    ids: HashMap<Node, NodeId>,
    done: BTreeMap<(FormulaId, bool, Mode), NodeId>,
    /// The `forall` nodes that are yet to be described.
    quantified: Vec<(NodeId, FormulaId)>,
    /// For some guards, nodes one of which is true just where the guard is undefined.
    gaps: HashMap<FormulaId, Vec<NodeId>>,
    negations: Negations,
}

impl<'a> Lowering<'a> {
    fn new(context: &'a mut Context, attachments: &'a Attachments, mode: Mode) -> Self {
        Lowering {
            context,
            attachments,
            mode,
            nodes: Vec::new(),
            ids: HashMap::new(),
            done: BTreeMap::new(),
            quantified: Vec::new(),
            gaps: HashMap::new(),
            negations: Negations::default(),
        }
    }

    /// A formula with nodes of its own. Its Boolean variables get nodes here too.
    fn apart(&mut self, formula: FormulaId) -> Built<Body> {
        let mut inner = Lowering::new(self.context, self.attachments, Mode::Instance);
        let body = Body { root: inner.lower(formula, true, 0)?, nodes: inner.nodes };
        for switch in body.nodes.iter().filter(|node| matches!(node, Node::Bool(_))) {
            self.node(switch.clone());
        }
        Ok(body)
    }

    fn node(&mut self, node: Node) -> NodeId {
        *self.ids.entry(node).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            NodeId(self.nodes.len() as u32 - 1)
        })
    }

    /// The conjunction or the disjunction of `inputs`.
    fn gate(&mut self, conjunction: bool, inputs: Vec<NodeId>) -> NodeId {
        match inputs[..] {
            [only] => only,
            _ => self.node(if conjunction { Node::And(inputs) } else { Node::Or(inputs) }),
        }
    }

    /// The node that says that `formula` is true, or that it is false.
    fn lower(&mut self, formula: FormulaId, positive: bool, depth: usize) -> Built<NodeId> {
        let mode = self.mode;
        if let Some(&node) = self.done.get(&(formula, positive, mode)) {
            return Ok(node);
        }
        Limit::Nesting.check(depth)?;
        let node = match self.context.formula(formula).clone() {
            Formula::And(parts) => self.join(positive, &parts, positive, depth)?,
            Formula::Or(parts) => self.join(!positive, &parts, positive, depth)?,
            Formula::Not(part) => self.lower(part, !positive, depth + 1)?,
            Formula::Cases(cases) => {
                let mut options = Vec::new();
                for [guard, case] in cases {
                    // In a counterexample a guard is exact, and one that is undefined is a failure.
                    if let Mode::Failure(_) = mode {
                        self.mode = Mode::Plain;
                        options.extend(self.undefined_guard(guard, depth + 1)?);
                    }
                    let guard = self.lower(guard, true, depth + 1)?;
                    self.mode = mode;
                    let case = self.lower(case, positive, depth + 1)?;
                    options.push(self.gate(true, vec![guard, case]));
                }
                self.gate(false, options)
            }
            Formula::Bool(var) => {
                let node = self.node(Node::Bool(var));
                if positive { node } else { self.node(Node::Not(node)) }
            }
            Formula::Atom(atom) => match mode {
                Mode::Failure(slacks) => self.failure(atom, positive, slacks)?,
                _ if positive => self.atom(atom)?,
                _ => self.negated_atom(atom)?,
            },
            Formula::Forall(..) if positive && mode != Mode::Instance => {
                let node = self.node(Node::Forall(formula));
                self.quantified.push((node, formula));
                node
            }
            // Negated, its variables are existential like all others.
            Formula::Forall(body, ..) => self.lower(body, positive, depth + 1)?,
            Formula::Integral(integral) if positive => self.integral(integral)?,
            Formula::Integral(integral) => {
                let elsewhere = self.ends_elsewhere(&integral)?;
                self.lower(elsewhere, true, depth + 1)?
            }
            Formula::ForallT(index) if positive => self.node(Node::ForallT(index)),
            Formula::ForallT(index) => {
                let violated = self.violated(index)?;
                self.lower(violated, true, depth + 1)?
            }
        };
        self.done.insert((formula, positive, mode), node);
        Ok(node)
    }

    fn join(
        &mut self,
        conjunction: bool,
        parts: &[FormulaId],
        positive: bool,
        depth: usize,
    ) -> Built<NodeId> {
        let inputs = parts.iter().map(|&part| self.lower(part, positive, depth + 1));
        let inputs = inputs.collect::<Result<_, _>>()?;
        Ok(self.gate(conjunction, inputs))
    }

    /// Decides constant atoms. One over integers is scaled to a whole t and becomes exact, and
    /// `t < 0` becomes `t + 1 ≤ 0`.
    fn atom(&mut self, mut atom: Atom) -> Built<NodeId> {
        let sum = self.context.terms.sum(atom.term);
        if let Some(value) = sum.as_constant() {
            let holds = match atom.relation {
                Less => *value < 0,
                AtMost => *value <= 0,
                Equal => *value == 0,
            };
            return Ok(self.gate(holds, Vec::new()));
        }
        if let Some(multiplier) = self.context.multiplier(atom.term) {
            let terms = self.context.terms_mut();
            let mut whole = terms.scale(sum, &multiplier.into())?;
            if atom.relation == Less {
                whole.constant += 1;
                atom.relation = AtMost;
            }
            atom.term = terms.store(whole)?;
            atom.exact = true;
        }
        Ok(self.node(Node::Atom(atom)))
    }

    fn negated_atom(&mut self, atom: Atom) -> Built<NodeId> {
        let terms = self.context.terms_mut();
        let negated = terms.negate(terms.sum(atom.term))?;
        let greater = Atom { term: terms.store(negated)?, relation: Less, ..atom };
        match atom.relation {
            Less => self.atom(Atom { relation: AtMost, ..greater }),
            AtMost => self.atom(greater),
            Equal => {
                let less = self.atom(Atom { relation: Less, ..atom })?;
                let greater = self.atom(greater)?;
                Ok(self.gate(false, vec![less, greater]))
            }
        }
    }

    /// The integral, with what it plainly implies: its duration is not negative, and a component
    /// with a constant rate moves by that rate times the duration.
    fn integral(&mut self, integral: Box<Integral>) -> Built<NodeId> {
        let context = &mut *self.context;
        let flow = context.flows[integral.flow.0 as usize].clone();
        let time = context.value(integral.time);
        let origin = Sum::from(&integral.origin);
        let duration = context.terms_mut().subtract(time, origin)?;
        let mut implied =
            vec![context.require(Sum::from(0), Comparison::AtMost, duration.clone())?];
        for (component, (&start, &end)) in integral.start.iter().zip(&integral.end).enumerate() {
            let rate = flow.rates.get(component).map_or(Sum::from(0), |&r| context.terms.sum(r));
            if let Some(rate) = rate.as_constant() {
                let start = context.value(start);
                let end = context.value(end);
                let change = context.terms_mut().scale(duration.clone(), rate)?;
                let reached = context.terms_mut().add(start, change)?;
                implied.push(context.compare(end, Comparison::Equal, reached)?);
            }
        }
        let inputs = vec![self.node(Node::Integral(integral)), self.join(true, &implied, true, 0)?];
        Ok(self.gate(true, inputs))
    }

    /// The same integral, up to `time`, with new variables for its end.
    fn retarget(&mut self, integral: &Integral, time: VarId) -> Built<Integral> {
        let end = integral.end.iter().map(|_| self.context.auxiliary(Role::State, Sort::Real));
        Ok(Integral { time, end: end.collect::<Result<_, _>>()?, ..integral.clone() })
    }

    /// The negation of an integral: the solution exists, and ends somewhere else.
    fn ends_elsewhere(&mut self, integral: &Integral) -> Built<FormulaId> {
        let actual = self.retarget(integral, integral.time)?;
        self.negations
            .departures
            .push(Departure { denied: integral.clone(), actual: actual.clone() });
        let context = &mut *self.context;
        let equations = context.flows[integral.flow.0 as usize].positions.len();
        let mut same = Vec::new();
        for (&a, &b) in actual.end.iter().zip(&integral.end).take(equations) {
            same.push(context.compare(context.value(a), Comparison::Equal, context.value(b))?);
        }
        let same = context.insert(Formula::And(same))?;
        let parts = [Formula::Integral(Box::new(actual)), Formula::Not(same)];
        let parts = parts.into_iter().map(|part| context.insert(part)).collect::<Result<_, _>>()?;
        context.insert(Formula::And(parts))
    }
}
