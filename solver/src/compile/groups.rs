//! Atoms that compare one linear form with different constants.
//!
//! Boxes of doubles cannot tell `x ≤ 0.1` from `x > 0.1`, and know nothing of `x − y`. Within a
//! group, ranking the constants settles exactly which atoms exclude each other.

use deltacert_certs::{Argument, Combine, Enclosure, Fraction, Multiplier};
use deltacert_spec::{Node, NodeId, Problem, Relation, TermId};
use rug::Rational;
use std::collections::HashMap;

/// An atom `scale · (form − constant) ⋈ 0`.
#[derive(Clone)]
struct Member {
    group: usize,
    scale: Rational,
    /// The values of the form that it allows. The k-th constant is 2k + 1, and the even numbers
    /// are the gaps.
    allowed: (u32, u32),
}

pub struct Groups {
    groups: Vec<Vec<NodeId>>,
    members: Vec<Option<Member>>,
}

impl Groups {
    pub fn new(problem: &Problem) -> Groups {
        let mut by_form: HashMap<Vec<(TermId, Rational)>, usize> = HashMap::new();
        let mut atoms: Vec<Vec<(Rational, NodeId, Rational, Relation)>> = Vec::new();
        for (node, id) in problem.nodes.iter().zip(0..) {
            let Node::Atom(atom) = node else { continue };
            let sum = problem.terms.sum(atom.term);
            let Some(scale) = sum.summands.values().find(|&c| *c != 0).cloned() else { continue };
            let form = sum
                .summands
                .into_iter()
                .map(|(term, coefficient)| (term, coefficient / &scale))
                .collect();
            let group = *by_form.entry(form).or_insert(atoms.len());
            atoms.resize_with(atoms.len().max(group + 1), Vec::new);
            atoms[group].push((-sum.constant / &scale, NodeId(id), scale, atom.relation));
        }
        let mut result = Groups { groups: Vec::new(), members: vec![None; problem.nodes.len()] };
        for mut atoms in atoms.into_iter().filter(|atoms| atoms.len() > 1) {
            atoms.sort_by(|a, b| a.0.cmp(&b.0));
            for (equal, rank) in atoms.chunk_by(|a, b| a.0 == b.0).zip((1..).step_by(2)) {
                for (_, node, scale, relation) in equal {
                    let strict = u32::from(*relation == Relation::Less);
                    let allowed = match relation {
                        Relation::Equal => (rank, rank),
                        _ if *scale > 0 => (0, rank - strict),
                        _ => (rank + strict, u32::MAX),
                    };
                    result.members[node.index()] =
                        Some(Member { group: result.groups.len(), scale: scale.clone(), allowed });
                }
            }
            result.groups.push(atoms.into_iter().map(|(_, node, ..)| node).collect());
        }
        result
    }

    fn member(&self, node: NodeId) -> Option<&Member> {
        self.members.get(node.index())?.as_ref()
    }

    /// The atoms that cannot hold together with this one.
    pub fn clashes(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        self.member(node).into_iter().flat_map(move |own| {
            let disjoint = move |other: &Member| {
                other.allowed.1 < own.allowed.0 || own.allowed.1 < other.allowed.0
            };
            self.groups[own.group]
                .iter()
                .copied()
                .filter(move |&other| self.member(other).is_some_and(disjoint))
        })
    }

    /// Why two atoms clash: (form − a) + (b − form) ≤ 0, although a ≤ b.
    pub fn argument(&self, first: NodeId, second: NodeId) -> Argument {
        let member = |node| (node, self.member(node).expect("only members clash"));
        let mut pair = [member(first), member(second)];
        pair.sort_by_key(|(_, member)| member.allowed);
        let weighted = pair.iter().zip([1, -1]).map(|((node, member), sign)| {
            (node.0, Multiplier::Fraction(Fraction(Rational::from(sign) / &member.scale)))
        });
        Argument::Combine(Combine { atoms: weighted.collect(), enclosure: Enclosure::Natural })
    }
}
