//! A witness from a run that was found elsewhere.

use super::Searcher;
use super::exists::seek;
use crate::compile::{Compiled, Scratch};
use crate::flow::Schedule;
use crate::numeric::Interval;
use crate::proof::Proof;
use crate::state::{Branch, Reason, Run, Selection, Settings};
use crate::tape::Inputs;
use deltacert_certs::Literal;
use deltacert_spec::{Node, NodeId, Problem, Relation};
use rug::Rational;
use std::collections::HashMap;

/// An inequality that holds by less than this may not hold at all.
const TIE: f64 = 1e-9;

/// A value for every variable, and the inputs of each integral that is to hold.
pub struct Guess {
    pub point: Vec<f64>,
    pub schedules: HashMap<NodeId, Schedule>,
}

impl Guess {
    pub fn certify(self, problem: &Problem, delta: &Rational, settings: Settings) -> Option<Proof> {
        let compiled = Compiled::new(problem);
        let run = Run::new(&compiled, Interval::from(delta).lo, settings);
        let (mut branch, excesses) = (Branch::new(&run, 0), self.excesses(&compiled));
        // Linear arithmetic settles a tie exactly, so a strict inequality must hold with room.
        let is_linear = compiled.is_linear();
        let is_tied = |node: NodeId, relation| {
            is_linear && relation == Relation::Less && excesses[node.index()] > -TIE
        };
        let mut pending = Vec::from_iter(problem.assertions.iter().map(|own| own.node));
        while let Some(node) = pending.pop() {
            if !branch.trail.is_true(node) {
                branch.trail.assign(Literal { node: node.0, value: true }, Reason::Decision, 0..0);
                let nearer =
                    |a: &&NodeId, b: &&NodeId| excesses[a.index()].total_cmp(&excesses[b.index()]);
                match &problem.nodes[node.index()] {
                    Node::And(inputs) => pending.extend(inputs),
                    Node::Or(inputs) => pending.push(*inputs.iter().min_by(nearer)?),
                    Node::Not(_) | Node::Bool(_) | Node::Forall(_) => return None,
                    Node::Atom(atom) if is_tied(node, atom.relation) => return None,
                    _ => {}
                }
            }
        }
        let (selection, mut searcher) = (Selection::new(&branch), Searcher::new(settings.seed));
        let mut trial = searcher.trial(&mut branch, &selection, self.point);
        trial.schedules = self.schedules;
        let found = trial.certify();
        settings.spend(branch.scratch.work);
        let proof = found?.to_proof(delta);
        let counts = !settings.is_strict || seek(problem, &proof, None, delta, settings).is_shown();
        settings.monitor.met_slack.fetch_or(!counts, std::sync::atomic::Ordering::Relaxed);
        counts.then_some(proof)
    }

    /// How far each node is from holding.
    fn excesses(&self, compiled: &Compiled) -> Vec<f64> {
        let (mut excesses, mut scratch) = (Vec::<f64>::new(), Scratch::default());
        for (node, id) in compiled.problem.nodes.iter().zip((0..).map(NodeId)) {
            let of = |input: &NodeId| excesses[input.index()];
            excesses.push(match node {
                Node::And(inputs) => inputs.iter().map(of).fold(f64::NEG_INFINITY, f64::max),
                Node::Or(inputs) => inputs.iter().map(of).fold(f64::INFINITY, f64::min),
                Node::Atom(_) => {
                    let atom = compiled.atom(id);
                    atom.excess(atom.value(Inputs::variables(&self.point), &mut scratch))
                }
                Node::ForallT(_) => f64::NEG_INFINITY,
                _ if self.schedules.contains_key(&id) => f64::NEG_INFINITY,
                _ => f64::INFINITY,
            });
        }
        excesses
    }
}
