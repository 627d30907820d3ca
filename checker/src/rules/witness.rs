//! Witness: a point at which a selection of leaves makes the formula true, each within δ.

use super::checker::Checker;
use super::invariant::slack;
use super::worker::Worker;
use crate::arithmetic::{Image, Interval, Number};
use crate::dense::slices;
use crate::doubts::{OTHER_SIGNAL, RELAXED_WHOLE, departures, is_about_whole_numbers};
use crate::fault::Fault::{AssertionFalse, BeyondDelta, NoSuch, NotWhole, Shape};
use crate::fault::{Checked, Rejection, ensure};
use crate::library::Stored;
use deltacert_certs::{Exists, Fraction, Run, Witness};
use deltacert_spec::{
    Atom, Diagnostic, Node, NodeId, Problem, Relation, Sort, TermId, Trajectory, VarId, Violation,
};
use rug::Rational;

/// What a witness needs of δ.
pub struct Slack {
    /// No selected leaf is further than this from holding.
    pub bound: Rational,
    /// The same for its inequalities and invariants alone.
    pub breach: Rational,
    /// Whether every selected leaf holds as written, there or at a point next to it, so that the formula itself is satisfiable.
    pub exact: bool,
    /// Where the witness has more freedom than the text seems to give it.
    pub doubts: Vec<Diagnostic>,
}

const RELAXED_ITE: &str = "a number with so many `ite` cases is named by a variable, whose \
                           equation the witness does not meet exactly; what is built on that \
                           number may be off by more than the slack";

/// Confirms the sorts of the values, and that the selection makes every assertion true.
/// Returns the value of each node.
fn confirm_selection(problem: &Problem, witness: &Witness) -> Checked<Vec<bool>> {
    // 1. Values.
    ensure(witness.values.len() == problem.variables.len(), Shape("the values"))?;
    for ((variable, Fraction(value)), index) in
        problem.variables.iter().zip(&witness.values).zip(0..)
    {
        let fits = match variable.sort {
            Sort::Real => true,
            Sort::Int => value.is_integer(),
            Sort::Bool => *value == 0 || *value == 1,
        };
        ensure(fits, NotWhole(index))?;
    }

    // 2. Selection.
    let mut truth = vec![false; problem.nodes.len()];
    for &node in &witness.selected {
        match problem.nodes.get(node as usize) {
            Some(Node::Atom(_) | Node::ForallT(_) | Node::Forall(_)) => truth[node as usize] = true,
            _ => return Err(NoSuch("atom or forall_t")),
        }
    }
    for run in &witness.runs {
        ensure(problem.trajectories.contains_key(&NodeId(run.integral)), NoSuch("integral"))?;
        truth[run.integral as usize] = true;
    }
    for (index, node) in problem.nodes.iter().enumerate() {
        truth[index] = match node {
            Node::And(inputs) => inputs.iter().all(|input| truth[input.index()]),
            Node::Or(inputs) => inputs.iter().any(|input| truth[input.index()]),
            Node::Not(input) => !truth[input.index()],
            Node::Bool(var) => witness.values[var.index()].0 == 1,
            _ => truth[index],
        };
    }
    match problem.assertions.iter().position(|assertion| !truth[assertion.node.index()]) {
        Some(index) => Err(AssertionFalse(index)),
        None => Ok(truth),
    }
}

/// One atom at the witness.
struct Measure {
    slack: Rational,
    /// Whether it holds as written, if the enclosure tells.
    holds: Option<bool>,
}

impl Worker<'_> {
    pub fn witness(
        &mut self,
        witness: &Witness,
        exists: Option<&Exists>,
        delta: &Rational,
    ) -> Result<Slack, Rejection> {
        let problem = self.problem;
        let truth = confirm_selection(problem, witness)
            .map_err(|fault| Rejection::new("witness", fault))?;
        let small = point(witness);
        let exact = point(witness);
        // An invariant that no run is checked against is not known to hold.
        let has_invariants = problem.watched.iter().any(|watch| truth[watch.node.index()]);
        let is_algebraic = witness.runs.is_empty() && !has_invariants;
        let mut needed = Slack {
            bound: Rational::new(),
            breach: Rational::new(),
            exact: is_algebraic,
            doubts: problem.idle_invariants(&truth),
        };
        needed.doubts.extend(departures(problem, witness, &truth, delta));

        // 3. Atoms.
        for (node, id) in problem.nodes.iter().zip(0..).filter(|(_, id)| truth[*id as usize]) {
            let Node::Atom(atom) = node else { continue };
            // An enclosure that cannot tell is good enough once the witness is known to need slack.
            let definition = problem.definitions.get(&atom.term);
            let is_whole = is_about_whole_numbers(problem, atom);
            let enough = |measure: &Measure| {
                measure.holds.is_some() || (!needed.exact && definition.is_none() && !is_whole)
            };
            let measure = self.attempt(
                |checker| {
                    checker.measure(atom, &small, delta).filter(enough).ok_or(BeyondDelta(id))
                },
                |checker| checker.measure(atom, &exact, delta).ok_or(BeyondDelta(id)),
            );
            let measure = measure.map_err(|fault| Rejection::new("witness", fault))?;
            if measure.holds != Some(true) {
                needed.exact = false;
                needed.doubts.extend(definition.map(|place| place.says(RELAXED_ITE)));
            }
            if is_whole && measure.holds == Some(false) {
                needed.doubts.push(problem.place_of(NodeId(id)).says(RELAXED_WHOLE));
            }
            if atom.relation != Relation::Equal {
                needed.breach = needed.breach.max(measure.slack.clone());
            }
            needed.bound = needed.bound.max(measure.slack);
            self.tally.count("witness atom", 1);
        }

        // 4. Runs, and 5. Invariants.
        let confirm = |worker: &mut Self, run: &Run| {
            worker.attempt(
                |checker| checker.run(run, &small, &truth, delta),
                |checker| checker.run(run, &exact, &truth, delta),
            )
        };
        for (index, run) in witness.runs.iter().enumerate() {
            let [miss, breach] = confirm(self, run)
                .map_err(|fault| Rejection::new(format!("witness, run {index}"), fault))?;
            needed.breach = needed.breach.max(breach);
            needed.bound = needed.bound.max(miss).max(needed.breach.clone());
            self.tally.count("witness run", 1);
        }

        // A violation lies on its integral's trajectory if that flowpipe serves for its prefix too.
        let run_of = |integral| {
            witness.runs.iter().find(|run| Some(NodeId(run.integral)) == problem.node_of(integral))
        };
        for Violation { whole, prefix, .. } in &problem.negations.violations {
            if let (Some(whole), Some(prefix)) = (run_of(whole), run_of(prefix))
                && confirm(self, &Run { pipe: whole.pipe, ..prefix.clone() }).is_err()
            {
                needed.doubts.push(problem.place_of(NodeId(prefix.integral)).says(OTHER_SIGNAL));
            }
        }
        if let Some(exists) = exists {
            let shown = self.attempt(
                |checker| checker.exists(exists, witness, &truth),
                |checker| checker.exists(exists, witness, &truth),
            );
            shown.map_err(|fault| Rejection::new("exists", fault))?;
            self.tally.count("exists", 1);
            needed.breach = Rational::new();
            needed.exact = true;
        }
        Ok(needed)
    }
}

pub fn point<N: Number>(witness: &Witness) -> Vec<Interval<N>> {
    witness.values.iter().map(|value| Interval::rational(&value.0)).collect()
}

/// The slack as a rational, if it is less than δ.
fn within<N: Number>(slack: Option<N>, delta: &Rational) -> Option<Rational> {
    slack.map(|slack| slack.to_rational()).filter(|slack| slack < delta)
}

impl<N: Stored> Checker<'_, N> {
    pub fn image(&mut self, term: TermId, range: impl Fn(VarId) -> Interval<N>) -> Image<N> {
        let tape = self.tape(vec![term], false);
        tape.images(|leaf| range(leaf.variable())).swap_remove(tape.outputs[0])
    }

    fn measure(
        &mut self,
        atom: &Atom,
        values: &[Interval<N>],
        delta: &Rational,
    ) -> Option<Measure> {
        let image = self.image(atom.term, |var| values[var.index()].clone());
        let slack = within(slack(atom, &image), delta)?;
        let holds =
            if atom.relation == Relation::Less { image.range.is_negative() } else { slack == 0 };
        let decided = holds || !image.range.contains_zero() || image.range.is_zero();
        Some(Measure { slack, holds: decided.then_some(holds) })
    }

    /// Confirms an integral's end and its selected invariants, and returns the slack of each. The
    /// components that do not move are atoms of the formula.
    fn run(
        &mut self,
        run: &Run,
        values: &[Interval<N>],
        truth: &[bool],
        delta: &Rational,
    ) -> Checked<[Rational; 2]> {
        let course = self.course(run, |var| values[var.index()].clone())?;
        let Trajectory { integral, flow, .. } = course.trajectory;
        let moving = flow.rates.len();

        // 4. Its end is within δ of the end vector.
        let mut needed = Rational::new();
        for slice in slices(course.pieces, &[], &course.duration)? {
            for (state, end) in course.states(&slice).iter().zip(&integral.end[..moving]) {
                let miss = (state - &values[end.index()]).abs().hi;
                needed = needed.max(within(miss, delta).ok_or(BeyondDelta(run.integral))?);
            }
        }

        // 5. Each selected invariant holds on the tube, or within δ on the enclosure, of each
        //    slice.
        let mut breach = Rational::new();
        for (invariant, slice) in course.watched(run, truth)? {
            let mut tube = course.start.clone();
            tube.splice(..moving, (0..moving).map(|component| slice.tube(component).clone()));
            if self.body_slack(values, &invariant.body, &tube, slack) != Some(N::zero()) {
                let needed =
                    self.body_slack(values, &invariant.body, &course.states(&slice), slack);
                breach = breach.max(within(needed, delta).ok_or(BeyondDelta(invariant.node.0))?);
            }
        }
        Ok([needed, breach])
    }
}
