//! Better candidates and worse counterexamples: points at which inequalities hold by a margin.

use crate::optimum;
use crate::proof::Proof;
use crate::state::Settings;
use deltacert_certs::Witness;
use deltacert_spec::limits::Built;
use deltacert_spec::{Atom, Node, NodeId, Part, Problem, Relation, Role, Sum};
use rug::Rational;

/// The largest margins that are sought. More room would lead a candidate far out for no gain.
pub const ROOMY: u32 = 1;
pub const GLARING: u32 = 1_000_000;

/// The work for the search, in about nanoseconds: at least, for each inequality, and for each
/// integral.
const WORK: [u64; 3] = [2_000_000, 100_000, 10_000_000];

/// A witness at which the chosen inequalities hold by as much as a short search can make them, and
/// the problem that it is for, which has two more variables.
pub fn widen(
    problem: &Problem,
    is_chosen: impl Fn(NodeId) -> bool,
    most: u32,
    start: &Witness,
    delta: &Rational,
    settings: Settings,
) -> Option<(Problem, Proof)> {
    let can_widen = |&node: &NodeId| match problem.nodes[node.index()] {
        Node::Atom(Atom { term, relation: Relation::Less | Relation::AtMost, exact: false }) => {
            is_chosen(node) && !problem.terms.variables([term]).is_empty()
        }
        _ => false,
    };
    let nodes = Vec::from_iter((0..problem.nodes.len() as u32).map(NodeId).filter(can_widen));
    (settings.witness_search && !nodes.is_empty()).then_some(())?;
    let widened = with_margin(problem.clone(), &nodes, most).ok()?;
    let work = WORK[0] + WORK[1] * nodes.len() as u64 + WORK[2] * problem.trajectories.len() as u64;
    let mut start = optimum::point(start);
    start.resize(widened.variables.len(), 0.0);
    optimum::improve(&widened, start, delta, settings, work).map(|proof| (widened, proof))
}

/// The problem of maximising the margin of some inequalities.
fn with_margin(mut problem: Problem, nodes: &[NodeId], most: u32) -> Built<Problem> {
    let [margin, level] = [problem.supply(false)?, problem.supply(false)?];
    problem.variables[level.index()].role = Role::Level;
    let [margin_term, level_term] =
        [margin, level].map(|var| Sum::of(problem.variables[var.index()].term));
    for node in nodes {
        let Node::Atom(atom) = problem.nodes[node.index()] else { continue };
        let terms = problem.terms_mut();
        let sum = terms.add(terms.sum(atom.term), margin_term.clone())?;
        problem.nodes[node.index()] = Node::Atom(Atom { term: terms.store(sum)?, ..atom });
    }
    problem.assertions.iter_mut().for_each(|assertion| assertion.origin.part = Part::Assertion);
    let bounds = [
        (0.into(), margin_term.clone()),
        (margin_term.clone(), most.into()),
        (level_term, margin_term),
    ];
    for (small, large) in bounds {
        let difference = problem.terms_mut().subtract(small, large)?;
        let term = problem.terms_mut().store(difference)?;
        problem.assert(Node::Atom(Atom { term, relation: Relation::AtMost, exact: true }));
    }
    if let Some(last) = problem.assertions.last_mut() {
        last.origin.part = Part::Objective { level, is_maximised: true };
    }
    Ok(problem)
}
