//! Which integrals a `forall_t` is attached to, and what it says of each.

use super::Lowering;
use crate::context::Sort::Real;
use crate::context::{Context, Role};
use crate::diagnostic::{At, Diagnostic, Read};
use crate::flow::{Flow, ForallT, Integral, Until};
use crate::formula::{Comparison, Formula, FormulaId};
use crate::limits::{Built, Limit};
use crate::problem::{Body, Invariant, Node, NodeId, Origin, Trajectory, Violation, Watch};
use crate::slips::Frozen;
use crate::sum::Sum;
use crate::term::VarId;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

/// For each `forall_t` of a query, the integrals that it is attached to.
#[derive(Default)]
pub struct Attachments {
    integrals: BTreeMap<usize, Vec<Integral>>,
    /// The variables that an atom mentions, and those that an integral starts from.
    constrained: HashSet<VarId>,
    pub warnings: Vec<Diagnostic>,
}

impl Attachments {
    pub fn find(context: &mut Context, assertions: &[(FormulaId, Origin)]) -> Read<Attachments> {
        let mut found = Attachments::default();
        let mut by_flow: HashMap<&str, Vec<&Integral>> = HashMap::new();
        let mut invariants = Vec::new();
        let mut terms = Vec::new();
        for id in context.subformulas(assertions.iter().map(|(formula, _)| *formula)) {
            match context.formula(id) {
                Formula::Integral(integral) => {
                    let name = &context.flows[integral.flow.0 as usize].name;
                    by_flow.entry(name).or_default().push(integral);
                    found.constrained.extend(&integral.start);
                }
                Formula::ForallT(index) => invariants.push(*index),
                Formula::Atom(atom) => terms.push(atom.term),
                _ => {}
            }
        }
        if !context.inputs.is_empty() {
            found.constrained.extend(context.terms.variables(terms));
        }
        let frozen = Frozen::new(context, by_flow.values().flatten().copied());
        found
            .warnings
            .extend(by_flow.values().flatten().filter_map(|integral| frozen.in_rates(integral)));
        let mut work = 0;
        for index in invariants {
            let ForallT { place, flow, until, body, .. } = &context.invariants[index];
            let candidates = by_flow.get(flow.as_str()).map_or(&[][..], Vec::as_slice);
            let terms = context.atom_terms(*body);
            let mentioned = context.terms.variables(terms.iter().copied());
            let attaches = |integral: &&&Integral| {
                let equations = context.flows[integral.flow.0 as usize].positions.len();
                let ends = &integral.end[..equations];
                !matches!(until, Until::End(time) if *time != integral.time)
                    && (mentioned.is_empty() || ends.iter().any(|end| mentioned.contains(end)))
            };
            let attached: Vec<Integral> =
                candidates.iter().filter(attaches).map(|&integral| integral.clone()).collect();
            work +=
                candidates.len() / 16 + 16 * attached.len() + context.terms.reachable(terms).len();
            Limit::Expansion.check(work).at(*place)?;
            if attached.is_empty() {
                found.warnings.push(place.says(format!(
                    "this forall_t is vacuous: it is attached to nothing, since no integral of \
                     {flow} has its duration and ends in a variable of its body"
                )));
            } else if attached.iter().any(|other| other.end != attached[0].end) {
                found.warnings.push(place.says(
                    "this forall_t is attached to several integrals, one at a time: along each, \
                     the end variables of the others are constants",
                ));
            } else {
                let slip =
                    attached.iter().find_map(|integral| frozen.in_invariant(integral, &mentioned));
                found.warnings.extend(slip.map(|slip| place.says(slip)));
            }
            found.integrals.insert(index, attached);
        }
        Ok(found)
    }

    /// Whether it matters which of its inputs' signals an integral takes, beside for one invariant.
    fn depends_on_signal(&self, integral: &Integral, flow: &Flow) -> bool {
        let invariants = self.integrals.values().filter(|attached| attached.contains(integral));
        let mut ends = integral.end[..flow.rates.len()].iter();
        !flow.inputs.is_empty()
            && (ends.any(|end| self.constrained.contains(end)) || invariants.count() > 1)
    }
}

impl Lowering<'_> {
    /// Each `forall_t` that occurs positively, with the integrals that it is attached to.
    pub fn watched(&self) -> Vec<Watch> {
        let watch = |(&index, integrals): (&usize, &Vec<Integral>)| {
            let node = *self.ids.get(&Node::ForallT(index))?;
            Some(Watch {
                node,
                place: self.context.invariants[index].place,
                integrals: integrals.clone(),
            })
        };
        self.attachments.integrals.iter().filter_map(watch).collect()
    }

    /// The trajectory of each integral node, with the invariants that occur positively.
    pub fn trajectories(&mut self) -> Read<BTreeMap<NodeId, Trajectory>> {
        let mut trajectories = BTreeMap::new();
        for (id, node) in (0..).zip(&self.nodes) {
            if let Node::Integral(integral) = node {
                let flow = self.context.flows[integral.flow.0 as usize].clone();
                let integral = Integral::clone(integral);
                trajectories.insert(NodeId(id), Trajectory { integral, flow, invariants: vec![] });
            }
        }
        let mut bodies = HashMap::new();
        for (&index, integrals) in &self.attachments.integrals {
            let Some(&node) = self.ids.get(&Node::ForallT(index)) else { continue };
            let ForallT { place, from, until, body, .. } = self.context.invariants[index].clone();
            for integral in integrals {
                let id = self.ids.get(&Node::Integral(Box::new(integral.clone())));
                let Some(trajectory) = id.and_then(|id| trajectories.get_mut(id)) else { continue };
                let until = match &until {
                    Until::End(_) => None,
                    Until::Instant(instant) => Some(instant.clone() - &integral.origin),
                };
                let body = self.body(body, integral, &mut bodies).at(place)?;
                let from = from.clone() - &integral.origin;
                trajectory.invariants.push(Invariant { node, from, until, body });
            }
        }
        Ok(trajectories)
    }

    /// `body` with the end variables of `integral` read as its state, where a repeated variable takes
    /// its first place. Equal bodies are shared.
    fn body(
        &mut self,
        body: FormulaId,
        integral: &Integral,
        shared: &mut HashMap<FormulaId, Arc<Body>>,
    ) -> Built<Arc<Body>> {
        let images = self.context.terms_mut().paired(&integral.end)?;
        let formula = self.context.substitute(body, images.into_iter().rev().collect())?;
        if let Some(body) = shared.get(&formula) {
            return Ok(body.clone());
        }
        let body = Arc::new(self.apart(formula)?);
        shared.insert(formula, body.clone());
        Ok(body)
    }

    /// The negation of a `forall_t`: an attached integral holds, and on the way there is an
    /// instant of the window at which the body is false.
    pub fn violated(&mut self, index: usize) -> Built<FormulaId> {
        let ForallT { from, until, body, .. } = self.context.invariants[index].clone();
        let mut options = Vec::new();
        for integral in &self.attachments.integrals[&index] {
            let instant = self.context.auxiliary(Role::Instant, Real)?;
            let prefix = self.retarget(integral, instant)?;
            let term = |var: &VarId| self.context.variables[var.index()].term;
            let images =
                integral.end.iter().map(term).zip(prefix.end.iter().map(term)).rev().collect();
            let body_then = self.context.substitute(body, images)?;
            let context = &mut *self.context;
            let mut parts = vec![
                context.insert(Formula::Integral(Box::new(integral.clone())))?,
                context.domain(instant, Sum::from(&from), context.value(integral.time))?,
                context.insert(Formula::Integral(Box::new(prefix.clone())))?,
                context.insert(Formula::Not(body_then))?,
            ];
            if let Until::Instant(last) = &until {
                parts.push(context.require(
                    context.value(instant),
                    Comparison::AtMost,
                    last.into(),
                )?);
            }
            if self
                .attachments
                .depends_on_signal(integral, &context.flows[integral.flow.0 as usize])
            {
                let mut violation = Violation { whole: integral.clone(), prefix, rest: None };
                if context.format.completes_violations() {
                    parts.extend(context.complete(&mut violation)?);
                }
                self.negations.violations.push(violation);
            }
            options.push(context.insert(Formula::And(parts))?);
        }
        self.context.insert(Formula::Or(options))
    }
}

impl Context {
    /// Says that a trajectory goes on from the end of the prefix to that of the whole integral.
    fn complete(&mut self, violation: &mut Violation) -> Built<[FormulaId; 2]> {
        let Violation { whole, prefix, rest } = violation;
        let time = self.auxiliary(Role::Remainder, Real)?;
        let [end, instant] = [whole.time, prefix.time].map(|var| self.value(var));
        let left = self.terms_mut().subtract(end, instant)?;
        let start = prefix.end.clone();
        let rest = rest.insert(Integral { origin: 0.into(), time, start, ..whole.clone() });
        let lasts = self.compare(self.value(time), Comparison::Equal, left)?;
        Ok([lasts, self.insert(Formula::Integral(rest.clone().into()))?])
    }
}
