//! Proving the conditions of an induction, or finding a run that breaks one.

use super::automaton::{Automaton, Entry};

use crate::invariant::effort::{Effort, Outcome, strict};
use crate::invariant::focus::without_last_stay;
use crate::proof::Proof;
use crate::search;
use crate::state::Settings;
use deltacert_certs as certs;
use deltacert_spec::drh::{Condition, Induction, Model, Segment, Unrolling};
use deltacert_spec::{Node, Problem, Relation, Sum, VarId};
use rug::Rational;

/// A counterexample is sought with this δ, and must be outside by so many times as much. Otherwise
/// every condition that only just holds would have one.
const FINE_DELTA: (i32, i32) = (1, 10_000_000);
const CLEARANCE: i32 = 100;

/// The search for one gets the work of a proof, over this.
const DOUBT_DIVISOR: u64 = 40;

/// An invariant, and a refutation of each of its conditions.
pub struct Invariant {
    pub record: certs::Induction,
    pub proofs: Vec<(Problem, Proof)>,
}

pub enum Attempt {
    Proved(Invariant),
    Broken(Breach),
    /// This condition is not decided.
    Open(String),
}

/// A run that breaks a condition.
pub struct Breach {
    pub text: String,
    /// Its last entry, if that is outside. Otherwise it reaches a goal.
    pub entry: Option<Entry>,
}

/// Fails if the time is over.
pub fn attempt(
    model: &Model,
    automaton: &Automaton,
    record: certs::Induction,
    effort: &Effort,
    work: u64,
) -> Option<Attempt> {
    let too_large = || Some(Attempt::Open("a condition that is too large".into()));
    let Ok(induction) = Induction::new(model, &record.invariants, record.warmup, record.period)
    else {
        return too_large();
    };
    let mut proofs = Vec::new();
    for condition in induction.conditions() {
        let Ok(unrolling) = induction.unroll(condition) else { return too_large() };
        let problem = if condition.is_goal {
            unrolling.problem.clone()
        } else {
            without_last_stay(&unrolling)
        };
        let prove = |work| {
            effort.within(&problem, work, |settings| {
                crate::invariant::decide(&problem, effort.delta, strict(&problem, settings)).ok()
            })
        };
        // Most conditions are proved at once. For the others, a counterexample is the cheaper find.
        let mut outcome = prove(work / DOUBT_DIVISOR)?;
        if let Outcome::Open = outcome {
            outcome = match doubt(&problem, condition, effort, work / DOUBT_DIVISOR)? {
                found @ Outcome::Solved(_) => found,
                _ => prove(work)?,
            };
        }
        match outcome {
            Outcome::Refuted(proof) => proofs.push((unrolling.problem, *proof)),
            Outcome::Solved(values) => {
                return Some(Attempt::Broken(breach(automaton, condition, &unrolling, &values)));
            }
            Outcome::Open => {
                return Some(Attempt::Open(format!("the condition {}", name(model, condition))));
            }
        }
    }
    Some(Attempt::Proved(Invariant { record, proofs }))
}

/// Looks for a run that clearly breaks a condition.
fn doubt(problem: &Problem, condition: Condition, effort: &Effort, work: u64) -> Option<Outcome> {
    let (mut problem, delta) = (problem.clone(), Rational::from(FINE_DELTA));
    let last = problem.assertions.last().map(|assertion| assertion.node);
    let mut pending = Vec::from_iter(last.filter(|_| !condition.is_goal));
    while let Some(node) = pending.pop() {
        // The node may be shared, as the invariant at the first entry is. A stronger one does no
        // harm.
        match problem.nodes[node.index()].clone() {
            Node::And(inputs) | Node::Or(inputs) => pending.extend(inputs),
            Node::Atom(mut atom) if atom.relation != Relation::Equal => {
                let terms = problem.terms_mut();
                let raised = terms.add(terms.sum(atom.term), Sum::from(delta.clone() * CLEARANCE));
                atom.term = raised.and_then(|sum| terms.store(sum)).unwrap_or(atom.term);
                problem.nodes[node.index()] = Node::Atom(atom);
            }
            _ => {}
        }
    }
    effort.within(&problem, work, |settings| {
        search::decide(&problem, &delta, Settings { witness_search: true, ..settings }).ok()
    })
}

fn name(model: &Model, Condition { starts, first_jump, is_goal, .. }: Condition) -> String {
    let mode = starts[0].mode;
    match first_jump.map(|jump| &model.modes[&mode].jumps[jump]) {
        _ if is_goal => format!("at the goal, after a stay in mode {mode}"),
        Some(jump) => format!(
            "in a stay in mode {mode} and across its jump on line {}",
            jump.origin.place.line
        ),
        None => "at the start".into(),
    }
}

fn breach(
    automaton: &Automaton,
    condition: Condition,
    unrolling: &Unrolling,
    values: &[f64],
) -> Breach {
    let point = |vector: &[VarId]| Vec::from_iter(vector.iter().map(|var| values[var.index()]));
    let show = |vector: &[VarId]| {
        let pair = |(name, x): (&String, f64)| {
            format!("{name} = {}", format!("{x:.7e}").parse().unwrap_or(x))
        };
        Vec::from_iter(automaton.names.iter().zip(point(vector)).map(pair)).join(", ")
    };
    let (first, last): (&Segment, _) =
        (&unrolling.segments[0], &unrolling.segments[unrolling.segments.len() - 1]);
    let (from, to) = (show(&first.start), show(&first.end));
    let run = match condition.first_jump {
        _ if condition.is_goal => format!("from {from} the stay reaches the goal at {to}"),
        Some(_) => format!(
            "from {from} the stay reaches {to}, and the jump leads to {}, which is outside",
            show(&last.start)
        ),
        None => format!("the start {from} is outside"),
    };
    let mode =
        automaton.modes.iter().position(|mode| f64::from(mode.number) == values[last.mode.index()]);
    Breach {
        text: format!("it fails {}: {run}", name(&automaton.model, condition)),
        entry: mode
            .filter(|_| !condition.is_goal)
            .map(|mode| Entry { mode, state: point(&last.start) }),
    }
}
