//! Witness: a point at which a selection of leaves makes the formula true, each within δ.

use super::checker::Checker;
use super::invariant::slack;
use super::worker::Worker;
use crate::arithmetic::{Interval, Number};
use crate::dense::{horizon, slices, symbols};
use crate::doubts::{OTHER_SIGNAL, RELAXED_WHOLE, departures, is_about_whole_numbers};
use crate::fault::{Checked, Fault, Rejection, ensure};
use crate::library::{Pipe, Stored};
use deltacert_certs::{Fraction, Run, Witness};
use deltacert_spec::{
    Atom, Diagnostic, Invariant, Node, NodeId, Problem, Relation, Sort, Violation,
};
use rug::Rational;

/// What a witness needs of δ.
pub struct Slack {
    /// No selected leaf is further than this from holding.
    pub bound: Rational,
    /// The same for its inequalities and invariants alone.
    pub breach: Rational,
    /// Whether every selected leaf holds as written, so that the formula itself is satisfiable.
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
    ensure(witness.values.len() == problem.variables.len(), Fault::Shape("the values"))?;
    for ((variable, Fraction(value)), index) in
        problem.variables.iter().zip(&witness.values).zip(0..)
    {
        let fits = match variable.sort {
            Sort::Real => true,
            Sort::Int => value.is_integer(),
            Sort::Bool => *value == 0 || *value == 1,
        };
        ensure(fits, Fault::NotWhole(index))?;
    }

    // 2. Selection.
    let mut truth = vec![false; problem.nodes.len()];
    for &node in &witness.selected {
        match problem.nodes.get(node as usize) {
            Some(Node::Atom(_) | Node::ForallT(_) | Node::Forall(_)) => truth[node as usize] = true,
            _ => return Err(Fault::NoSuch("atom or forall_t")),
        }
    }
    for run in &witness.runs {
        ensure(
            problem.trajectories.contains_key(&NodeId(run.integral)),
            Fault::NoSuch("integral"),
        )?;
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
        Some(index) => Err(Fault::AssertionFalse(index)),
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
    pub fn witness(&mut self, witness: &Witness, delta: &Rational) -> Result<Slack, Rejection> {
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
                    checker
                        .measure(atom, &small, delta)
                        .filter(enough)
                        .ok_or(Fault::BeyondDelta(id))
                },
                |checker| checker.measure(atom, &exact, delta).ok_or(Fault::BeyondDelta(id)),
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
        Ok(needed)
    }
}

fn point<N: Number>(witness: &Witness) -> Vec<Interval<N>> {
    witness.values.iter().map(|value| Interval::rational(&value.0)).collect()
}

/// The slack as a rational, if it is less than δ.
fn within<N: Number>(slack: Option<N>, delta: &Rational) -> Option<Rational> {
    slack.map(|slack| slack.to_rational()).filter(|slack| slack < delta)
}

impl<N: Stored> Checker<'_, N> {
    fn measure(
        &mut self,
        atom: &Atom,
        values: &[Interval<N>],
        delta: &Rational,
    ) -> Option<Measure> {
        let tape = self.tape(vec![atom.term], false);
        let image = tape
            .images(|leaf| values[leaf.variable().index()].clone())
            .swap_remove(tape.outputs[0]);
        let slack = within(slack(atom, &image), delta)?;
        let holds =
            if atom.relation == Relation::Less { image.range.is_negative() } else { slack == 0 };
        let decided = holds || !image.range.contains_zero() || image.range.is_zero();
        Some(Measure { slack, holds: decided.then_some(holds) })
    }

    /// Confirms an integral's end and its selected invariants, and returns the slack of each.
    ///
    /// The flowpipe shows that a solution exists for the whole duration, and encloses it. The
    /// components that do not move are atoms of the formula.
    fn run(
        &mut self,
        run: &Run,
        values: &[Interval<N>],
        truth: &[bool],
        delta: &Rational,
    ) -> Checked<[Rational; 2]> {
        let trajectory = self.trajectory(run.integral)?;
        let integral = &trajectory.integral;
        let moving = trajectory.flow.rates.len();
        let (Pipe { record: pipe, extension, .. }, pieces) = self.pieces(run.pipe, integral)?;
        let gives_inputs = extension.is_single || trajectory.flow.inputs.is_empty();
        ensure(gives_inputs && extension.from.is_none(), Fault::OneSolution)?;
        let start: Vec<_> = integral.start.iter().map(|var| values[var.index()].clone()).collect();
        let symbols = symbols(pipe, start.iter().cloned())?;
        let duration = &values[integral.time.index()] - Interval::rational(&integral.origin);

        // 4. The flowpipe covers the run, and its end is within δ of the end vector.
        ensure(!pipe.backward, Fault::WrongFlow)?;
        let ends_in_time = duration.hi.as_ref().is_some_and(|last| *last <= horizon(pieces));
        ensure(duration.is_nonnegative() && ends_in_time, Fault::TooShort)?;
        let mut needed = Rational::new();
        for slice in slices(pieces, &[], &duration)? {
            for (component, end) in integral.end[..moving].iter().enumerate() {
                let miss = (slice.enclose(component, &symbols) - &values[end.index()]).abs().hi;
                needed = needed.max(within(miss, delta).ok_or(Fault::BeyondDelta(run.integral))?);
            }
        }

        // 5. Each selected invariant holds on the tube, or within δ on the enclosure, of each
        //    slice.
        let mut breach = Rational::new();
        for invariant in
            trajectory.invariants.iter().filter(|invariant| truth[invariant.node.index()])
        {
            let Some(times) = window(invariant, &duration) else { continue };
            for slice in slices(pieces, &run.cuts, &times)? {
                let mut states = start.clone();
                states.splice(..moving, (0..moving).map(|component| slice.tube(component).clone()));
                if self.body_slack(values, &invariant.body, &states, slack) == Some(N::zero()) {
                    continue;
                }
                states.splice(
                    ..moving,
                    (0..moving).map(|component| slice.enclose(component, &symbols)),
                );
                let needed =
                    within(self.body_slack(values, &invariant.body, &states, slack), delta);
                breach = breach.max(needed.ok_or(Fault::BeyondDelta(invariant.node.0))?);
            }
        }
        Ok([needed, breach])
    }
}

/// The times of a run of this duration that lie in an invariant's window, if there are any.
fn window<N: Number>(invariant: &Invariant, duration: &Interval<N>) -> Option<Interval<N>> {
    let from = Interval { hi: None, ..Interval::rational(&invariant.from) };
    let until = Interval {
        lo: None,
        hi: invariant.until.as_ref().and_then(|until| Interval::rational(until).hi),
    };
    duration.hull(0).intersect(&from)?.intersect(&until)
}
