//! Unit propagation over the gates' clauses and the learnt ones, with two watched literals.

use crate::state::{Change, Conflict, Reason, Trail};
use deltacert_certs::{Clause, Literal};
use deltacert_spec::{Node, NodeId, Problem};

/// A learnt nogood of at most so many literals prunes often, and is never dropped.
const SHORT: usize = 3;

/// Literals that cannot all hold. The first two are watched.
struct Nogood {
    literals: Vec<Literal>,
    reason: Reason,
    /// When it last gave a literal or a conflict. The formula's own clauses have `None`.
    last_used: Option<u64>,
}

pub struct Clauses {
    nogoods: Vec<Nogood>,
    /// For each literal, the nogoods to look at when it comes to hold.
    watches: Vec<Vec<u32>>,
    /// The entries of the trail before this have been propagated.
    head: usize,
    clock: u64,
}

fn index(literal: Literal) -> usize {
    2 * literal.node as usize + usize::from(literal.value)
}

/// `Some(true)` if the literal holds, and `Some(false)` if its opposite does.
fn status(trail: &Trail, literal: Literal) -> Option<bool> {
    trail.values[literal.node as usize].map(|value| value == literal.value)
}

/// Makes the first literal false because all the others hold, or reports that all do.
pub fn fire(literals: &[Literal], reason: &Reason, trail: &mut Trail) -> Result<(), Conflict> {
    let first = status(trail, literals[0]);
    if first == Some(false) {
        return Ok(());
    }
    literals.iter().for_each(|literal| trail.cite_literal(NodeId(literal.node)));
    let (reason, premises) = (reason.clone(), trail.cited());
    if first == Some(true) {
        return Err(Conflict { reason, premises });
    }
    trail.assign(Literal { value: !literals[0].value, ..literals[0] }, reason, premises);
    Ok(())
}

impl Clauses {
    pub fn new(nodes: usize) -> Clauses {
        Clauses { nogoods: Vec::new(), watches: vec![Vec::new(); 2 * nodes], head: 0, clock: 0 }
    }

    /// Adds the clauses of the gates and the assertions, before anything is propagated.
    pub fn load(&mut self, problem: &Problem, trail: &mut Trail) -> Result<(), Conflict> {
        let literal = |node: NodeId, value| Literal { node: node.0, value };
        for (node, gate) in problem.nodes.iter().zip(0..) {
            let (output, inputs, input) = match node {
                Node::And(inputs) => (true, &inputs[..], true),
                Node::Or(inputs) => (false, &inputs[..], false),
                Node::Not(input) => (true, std::slice::from_ref(input), false),
                _ => continue,
            };
            let mut all: Vec<Literal> = inputs.iter().map(|&node| literal(node, input)).collect();
            all.sort_unstable_by_key(|literal| literal.node);
            all.dedup();
            all.insert(0, literal(NodeId(gate), !output));
            match all.len() {
                1 => fire(&all, &Reason::Clause(Clause::Gate(gate)), trail)?,
                _ => self.watch(all, Reason::Clause(Clause::Gate(gate)), None),
            }
            for (&node, position) in inputs.iter().zip(0..) {
                let pair = vec![literal(NodeId(gate), output), literal(node, !input)];
                self.watch(pair, Reason::Clause(Clause::Input { gate, position }), None);
            }
        }
        problem.assertions.iter().zip(0..).try_for_each(|(assertion, number)| {
            fire(
                &[literal(assertion.node, false)],
                &Reason::Clause(Clause::Assertion(number)),
                trail,
            )
        })
    }

    fn watch(&mut self, literals: Vec<Literal>, reason: Reason, last_used: Option<u64>) {
        literals[..2]
            .iter()
            .for_each(|&literal| self.watches[index(literal)].push(self.nogoods.len() as u32));
        self.nogoods.push(Nogood { literals, reason, last_used });
    }

    /// Adds a nogood whose first two literals are the last to come to hold.
    pub fn learn(&mut self, literals: Vec<Literal>, reason: Reason) {
        self.clock += 1;
        if literals.len() > 1 {
            let is_kept = literals.len() <= SHORT || matches!(reason, Reason::Postponed);
            self.watch(literals, reason, (!is_kept).then_some(self.clock));
        }
    }

    /// Drops the learnt nogoods that have been idle for more than `patience` conflicts.
    pub fn forget_idle(&mut self, patience: u64) {
        self.watches.iter_mut().for_each(Vec::clear);
        for Nogood { literals, reason, last_used } in std::mem::take(&mut self.nogoods) {
            if last_used.is_none_or(|time| time + patience >= self.clock) {
                self.watch(literals, reason, last_used);
            }
        }
    }

    pub fn rewind(&mut self, entries: usize) {
        self.head = self.head.min(entries);
    }

    pub fn is_quiet(&self, trail: &Trail) -> bool {
        trail.entries[self.head..].iter().all(|entry| !matches!(entry.change, Change::Literal(_)))
    }

    pub fn propagate(&mut self, trail: &mut Trail) -> Result<(), Conflict> {
        while let Some(entry) = trail.entries.get(self.head) {
            self.head += 1;
            let Change::Literal(literal) = entry.change else { continue };
            let (mut watchers, mut result) =
                (std::mem::take(&mut self.watches[index(literal)]), Ok(()));
            watchers.retain(|&number| {
                let Nogood { literals, reason, last_used } = &mut self.nogoods[number as usize];
                if literals[0] == literal {
                    literals.swap(0, 1);
                }
                if result.is_err() || status(trail, literals[0]) == Some(false) {
                    return true;
                }
                if let Some(other) =
                    (2..literals.len()).find(|&i| status(trail, literals[i]) != Some(true))
                {
                    literals.swap(1, other);
                    self.watches[index(literals[1])].push(number);
                    return false;
                }
                *last_used = last_used.map(|_| self.clock);
                result = fire(literals, reason, trail);
                true
            });
            self.watches[index(literal)] = watchers;
            result?;
        }
        Ok(())
    }
}
