//! Puts the start of an integral in the set that the stay before it hands on.
//!
//! A box at each jump would forget how the components depend on each other, and grow with every
//! jump. The stay before is found through the true equations, so scripts need no special form.

use super::logged;
use super::pipes::Builder;
use crate::compile::{AtomCode, IntegralCode};
use crate::flow::{Integrator, Pipe};
use crate::numeric::Interval;
use crate::state::{Branch, Membership};
use deltacert_certs::{Carry, Guard, LemmaId};
use deltacert_spec::{NodeId, Relation};
use std::sync::Arc;

/// So many equations may lie between an end and a start.
const MOST_LINKS: usize = 4;

/// A set is made anew once the durations are this share of the error in its time, or a range of
/// its start this share of the set's rough part.
const STALE: f64 = 0.5;

/// A range below this share of its size is a point, but for rounding.
const THIN: f64 = 1e-12;

/// A guard that leaves the time in doubt by these shares of the durations' width and size is
/// grazed. Its set would be mostly errors, which unlike a box cannot be split.
const GRAZING: [f64; 2] = [0.05, 1e-4];

/// Below so many splits, a set through a guard costs more than the splits that it saves.
const MOST_GUARDED_DEPTH: usize = 3;

/// One step can stand for at most this many, in which the guard may be met.
const MOST_STEPS_CROSSED: usize = 4;

/// A variable, its coefficient, and the equation that gives it.
type Reset = (usize, Interval, NodeId);

fn is_thin(range: Interval) -> bool {
    range.width() <= THIN * (1.0 + range.mag())
}

/// The set that holds an integral's start, unless the box has come to say more.
pub(super) fn useful_set<'b>(
    branch: &'b Branch,
    integral: &IntegralCode,
) -> Option<&'b Membership> {
    let is_overtaken = |(&var, rough): (&usize, &f64)| {
        let range = branch.trail.boxes[var];
        range.width() < STALE * rough && *rough > THIN.sqrt() * (1.0 + range.mag())
    };
    let known = branch.trail.set_of(integral.node)?;
    (!integral.start.iter().zip(&known.set.roughness).any(is_overtaken)).then_some(known)
}

/// The true leaves that mention a variable.
fn true_watchers(branch: &Branch, var: usize) -> impl Iterator<Item = NodeId> {
    branch.compiled.watchers[var].iter().copied().filter(|&node| branch.trail.is_true(node))
}

fn true_atoms<'b>(branch: &'b Branch, var: usize) -> impl Iterator<Item = (NodeId, &'b AtomCode)> {
    true_watchers(branch, var).filter_map(|node| Some((node, branch.compiled.as_atom(node)?)))
}

/// The nearest true integral that ends in what the start depends on, and the equations on the way.
fn predecessor<'a>(
    branch: &Branch<'a>,
    integral: &IntegralCode,
) -> Option<(&'a IntegralCode, Vec<NodeId>)> {
    let is_later =
        |var: usize| !integral.start.contains(&var) && integral.variables().any(|own| own == var);
    let is_wide = |var: &usize| !is_thin(branch.trail.boxes[*var]);
    let ending_in = |var: usize| {
        let mut others =
            true_watchers(branch, var).filter_map(|node| branch.compiled.as_integral(node));
        others.find(|other| {
            other.node != integral.node && other.end.contains(&var) && !other.start.contains(&var)
        })
    };
    let mut seen: Vec<usize> = integral.start.iter().copied().filter(is_wide).collect();
    let (mut found, mut equations, mut done) = (None, Vec::new(), 0);
    for _ in 0..=MOST_LINKS {
        for index in std::mem::replace(&mut done, seen.len())..done {
            if let Some(earlier) = ending_in(seen[index]) {
                found = found.or(Some(earlier));
                continue;
            }
            for (node, atom) in true_atoms(branch, seen[index]) {
                let variables = || atom.variables.iter().map(|input| input.index);
                if atom.relation == Relation::Equal
                    && !variables().any(is_later)
                    && !equations.contains(&node)
                {
                    equations.push(node);
                    let new: Vec<usize> =
                        variables().filter(|var| is_wide(var) && !seen.contains(var)).collect();
                    seen.extend(new);
                }
            }
        }
    }
    found.map(|earlier| (earlier, equations))
}

/// The equations in an order in which each gives one more variable. If none is left with just one
/// unknown, one with a single unknown start takes its other variables from the box.
fn resets(
    branch: &Branch,
    ends: &[usize],
    start: &[usize],
    mut equations: Vec<NodeId>,
) -> Vec<Reset> {
    let mut resets: Vec<Reset> = Vec::new();
    loop {
        let is_unknown = |var: usize| {
            !ends.contains(&var)
                && !is_thin(branch.trail.boxes[var])
                && resets.iter().all(|reset| reset.0 != var)
        };
        let solve = |node: NodeId, counts: &dyn Fn(usize) -> bool| {
            let inputs = branch.compiled.atom(node).variables.iter();
            let mut unknowns =
                inputs.filter(|input| is_unknown(input.index) && counts(input.index));
            let input = unknowns.next().filter(|_| unknowns.next().is_none())?;
            Some((input.index, input.coefficient?, node))
        };
        let first =
            |counts: &dyn Fn(usize) -> bool| equations.iter().find_map(|&node| solve(node, counts));
        let Some(reset) = first(&|_| true).or_else(|| first(&|var| start.contains(&var))) else {
            return resets;
        };
        equations.retain(|&node| node != reset.2);
        resets.push(reset);
    }
}

/// The pairs of true atoms that make a term of the end 0.
fn guards(branch: &Branch, earlier: &IntegralCode, start: &[usize]) -> Vec<[NodeId; 2]> {
    let is_other =
        |var: usize| var == earlier.time || (start.contains(&var) && !earlier.end.contains(&var));
    let atoms = earlier.end[..earlier.field.moving].iter().flat_map(|&var| true_atoms(branch, var));
    let mut atoms: Vec<_> = atoms
        .filter(|(_, atom)| !atom.variables.iter().any(|input| is_other(input.index)))
        .collect();
    atoms.sort_by_key(|(node, _)| *node);
    atoms.dedup_by_key(|(node, _)| *node);
    let sum =
        |atom: &AtomCode| branch.compiled.problem.terms.sum(atom.tape.terms[atom.tape.outputs[0]]);
    let sums: Vec<_> = atoms.iter().map(|(_, atom)| sum(atom)).collect();
    let pair = |index: usize| {
        let mut negated = sums[index].clone();
        negated.summands.values_mut().chain([&mut negated.constant]).for_each(|c| *c *= -1);
        let opposite = || (index + 1..sums.len()).find(|&other| sums[other] == negated);
        let other = if atoms[index].1.relation == Relation::Equal { index } else { opposite()? };
        Some([atoms[index].0, atoms[other].0])
    };
    (0..atoms.len()).filter_map(pair).collect()
}

impl Builder {
    /// Finds a set for the start of an integral, unless it has one that is still good.
    pub(super) fn carry(&mut self, branch: &mut Branch, integral: &IntegralCode) -> Option<()> {
        let (earlier, equations) = predecessor(branch, integral)?;
        let durations = earlier.duration(&branch.trail.boxes).intersect(Interval::NONNEGATIVE)?;
        (durations.is_bounded() && durations.hi > 0.0 && !earlier.field.has_constant_rates())
            .then_some(())?;
        (is_thin(durations) || branch.depth.is_none_or(|depth| depth <= MOST_GUARDED_DEPTH))
            .then_some(())?;
        let invariants = branch.active_invariants(earlier);
        let pipe = self.flowpipe(branch, earlier, &invariants, false, durations.hi)?;
        (pipe.horizon() >= durations.hi && (!pipe.symbols.is_empty() || pipe.extension.noises > 0))
            .then_some(())?;
        let is_current = |known: &Membership| {
            pipe.id.get() == Some(&known.source.0) && durations.width() >= STALE * known.source.1
        };
        (!useful_set(branch, integral).is_some_and(is_current)).then_some(())?;
        let source = logged(branch, &pipe);
        let guards =
            if is_thin(durations) { Vec::new() } else { guards(branch, earlier, &integral.start) };
        let last = pipe.piece_at(durations.hi);
        let pipe = match last.from <= durations.lo {
            true => pipe,
            // With nothing to fix the time, a set over many steps would be no better than a box.
            false if guards.is_empty() || pipe.spans(durations).count() > MOST_STEPS_CROSSED => {
                return None;
            }
            false => Arc::new(self.across(branch, earlier, &pipe, durations)),
        };
        let resets = resets(branch, &earlier.end, &integral.start, equations);
        let jump = Jump { earlier, integral, pipe: &pipe, durations, guards, resets };
        let entered = jump.enter(branch, &mut self.integrator, source);
        branch.scratch.work += std::mem::take(&mut self.integrator.work);
        entered
    }
}

/// The way from the end of one stay to the start of the next.
struct Jump<'j> {
    earlier: &'j IntegralCode,
    integral: &'j IntegralCode,
    pipe: &'j Pipe,
    durations: Interval,
    guards: Vec<[NodeId; 2]>,
    resets: Vec<Reset>,
}

impl Jump<'_> {
    fn enter(
        mut self,
        branch: &mut Branch,
        integrator: &mut Integrator,
        source: deltacert_certs::PipeId,
    ) -> Option<()> {
        let (compiled, start) = (branch.compiled, &self.integral.start);
        let (field, boxes) =
            (self.earlier.field_for(self.pipe.from.is_some()), &branch.trail.boxes);
        let mut handover =
            integrator.hand_over(field, self.pipe, &self.earlier.end, boxes, self.durations)?;
        let guard = self.guards.iter().find_map(|&atoms| {
            let slopes = handover.meet(&compiled.atom(atoms[0]).tape);
            (!slopes.is_empty()).then_some(Guard { atoms: atoms.map(|node| node.0), slopes })
        });
        let durations = self.earlier.duration(&branch.trail.boxes);
        let is_vague =
            handover.time_error() > GRAZING[0] * durations.width() + GRAZING[1] * durations.hi;
        (self.guards.is_empty() || !is_vague).then_some(())?;
        for &(var, coefficient, node) in &self.resets {
            handover.reset(var, coefficient, &compiled.atom(node).tape);
        }
        let anchors = self.pipe.anchors(&self.earlier.start);
        let symbols = self
            .pipe
            .symbol_ranges(&Vec::from_iter(anchors.iter().map(|&v| branch.trail.boxes[v])));
        let mut needed: Vec<usize> = Vec::new();
        for index in (0..self.resets.len()).rev() {
            let (var, _, node) = self.resets[index];
            if !needed.contains(&var)
                && (!start.contains(&var) || handover.drop_if_poor(var, &symbols))
            {
                self.resets.remove(index);
            } else {
                needed.extend(compiled.atom(node).variables.iter().map(|input| input.index));
            }
        }
        // One component alone is all in its range.
        (start.iter().filter(|&&var| handover.has_model(var)).count() > 1).then_some(())?;
        let guard_atoms = guard.iter().flat_map(|guard| guard.atoms).map(NodeId);
        let atoms: Vec<NodeId> =
            guard_atoms.chain(self.resets.iter().map(|reset| reset.2)).collect();
        let mentioned =
            atoms.iter().flat_map(|&node| &compiled.atom(node).variables).map(|input| input.index);
        let is_modelled = |var: usize| {
            self.earlier.end.contains(&var) || self.resets.iter().any(|reset| reset.0 == var)
        };
        let boxed: Vec<usize> =
            mentioned.chain(start.iter().copied()).filter(|&var| !is_modelled(var)).collect();
        let (step, time_error) = (handover.step() as u32, handover.time_error());
        let mut set = handover.finish(start, anchors, self.integral.field.inputs.len())?;

        let trail = &mut branch.trail;
        atoms.iter().chain([&self.earlier.node]).for_each(|&node| trail.cite_literal(node));
        boxed
            .iter()
            .chain(anchors)
            .chain([&self.earlier.time])
            .for_each(|&var| trail.cite_variable(var));
        if self.pipe.from.is_some() {
            trail.cite_set(self.earlier.node);
        }
        let carry = Carry {
            id: LemmaId(0),
            assumptions: branch.trail.citing(),
            integral: self.earlier.node.0,
            pipe: logged(branch, self.pipe),
            step,
            guard,
            resets: self.resets.iter().map(|&(var, _, node)| (var as u32, node.0)).collect(),
            variables: start.iter().map(|&var| var as u32).collect(),
            set: set.set.clone(),
        };
        set.id = branch.run.log().add_carry(carry);
        branch.trail.enter(self.integral.node, Arc::new(set), (source, time_error));
        Some(())
    }
}
