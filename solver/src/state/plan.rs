//! An order in which the variables of a selection can be computed from a few free ones.

use crate::compile::Compiled;
use crate::numeric::Interval;
use deltacert_spec::{NodeId, Relation};
use std::collections::VecDeque;

/// A range thinner than this share of its size is a point, but for rounding.
pub const FIXED: f64 = 1e-13;

#[derive(Clone, Debug)]
pub enum Action {
    /// Keeps the value that the variable was given.
    Choose(usize),
    /// Solves an equation for its one unknown variable.
    Define { var: usize, atom: NodeId },
    /// Follows an integral from its start, for a duration that is known or is chosen on the way.
    /// `sets` tells which of the moving components of its end were unknown.
    Flow { integral: NodeId, chooses_time: bool, sets: Vec<bool> },
}

pub struct Stage {
    pub action: Action,
    /// The atoms whose variables are all known after this action, and not before.
    pub checks: Vec<NodeId>,
}

pub struct Plan {
    pub stages: Vec<Stage>,
    /// The variables that nothing determines, chosen durations included.
    pub choices: Vec<usize>,
    pub is_choice: Vec<bool>,
    /// Whether the atoms bound each variable outright, on both sides. The others are mostly there
    /// to be computed, and their boxes say little of their sizes.
    pub has_range: Vec<bool>,
}

struct Planner<'a> {
    compiled: &'a Compiled<'a>,
    atoms: &'a [NodeId],
    /// For each variable, the indices of its atoms.
    occurrences: Vec<Vec<usize>>,
    is_known: Vec<bool>,
    /// For each atom, how many of its variables are unknown.
    unknowns: Vec<usize>,
    /// Equations that have come down to one unknown.
    ready: VecDeque<usize>,
    plan: Plan,
}

impl Plan {
    pub fn new(
        compiled: &Compiled,
        atoms: &[NodeId],
        integrals: &[NodeId],
        variables: &[usize],
        boxes: &[Interval],
    ) -> Plan {
        let mut planner = Planner {
            compiled,
            atoms,
            occurrences: vec![Vec::new(); boxes.len()],
            is_known: vec![false; boxes.len()],
            unknowns: atoms.iter().map(|&node| compiled.atom(node).variables.len()).collect(),
            ready: VecDeque::new(),
            plan: Plan {
                stages: Vec::new(),
                choices: Vec::new(),
                is_choice: vec![false; boxes.len()],
                has_range: ranged(compiled, atoms),
            },
        };
        for (index, &node) in atoms.iter().enumerate() {
            compiled
                .atom(node)
                .variables
                .iter()
                .for_each(|input| planner.occurrences[input.index].push(index));
        }
        for &var in variables.iter().filter(|&&var| {
            boxes[var].is_bounded() && boxes[var].width() <= FIXED * boxes[var].mag()
        }) {
            planner.add(Action::Choose(var), &[var]);
        }
        for integral in planner.in_path_order(integrals) {
            planner.follow(integral);
        }
        let mut rest = variables.to_vec();
        rest.sort_by_cached_key(|&var| {
            (
                !compiled.is_integer[var],
                !planner.plan.has_range[var],
                planner.is_output(var),
                usize::MAX - planner.occurrences[var].len(),
            )
        });
        rest.into_iter().for_each(|var| planner.choose(var));
        planner.plan
    }
}

impl Planner<'_> {
    fn equations(&self, var: usize) -> impl Iterator<Item = &crate::compile::AtomCode> {
        let atoms =
            self.occurrences[var].iter().map(|&index| self.compiled.atom(self.atoms[index]));
        atoms.filter(|atom| atom.relation == Relation::Equal)
    }

    /// Whether some equation is linear in the variable, so that it can well wait for the others.
    fn is_output(&self, var: usize) -> bool {
        self.equations(var).any(|atom| {
            atom.variables.iter().any(|input| input.index == var && input.coefficient.is_some())
        })
    }

    /// The integrals, each after those whose ends its start depends on, as far as that can be.
    fn in_path_order(&self, integrals: &[NodeId]) -> Vec<NodeId> {
        let mut ending_in = vec![None; self.is_known.len()];
        for (index, integral) in
            integrals.iter().map(|&node| self.compiled.integral(node)).enumerate()
        {
            integral.end[..integral.field.moving]
                .iter()
                .for_each(|&var| ending_in[var] = Some(index));
        }
        let (mut order, mut is_visited) = (Vec::new(), vec![false; integrals.len()]);
        let mut stack: Vec<(usize, bool)> =
            (0..integrals.len()).rev().map(|index| (index, false)).collect();
        while let Some((index, is_due)) = stack.pop() {
            if is_due {
                order.push(integrals[index]);
            } else if !std::mem::replace(&mut is_visited[index], true) {
                stack.push((index, true));
                for &var in &self.compiled.integral(integrals[index]).start {
                    let linked = self
                        .equations(var)
                        .flat_map(|atom| &atom.variables)
                        .map(|input| input.index);
                    stack.extend(
                        linked
                            .chain([var])
                            .filter_map(|var| ending_in[var])
                            .map(|earlier| (earlier, false)),
                    );
                }
            }
        }
        order
    }

    fn add(&mut self, action: Action, learnt: &[usize]) {
        let mut checks = Vec::new();
        for &var in learnt.iter().filter(|&&var| !std::mem::replace(&mut self.is_known[var], true))
        {
            for &index in &self.occurrences[var] {
                self.unknowns[index] -= 1;
                match self.unknowns[index] {
                    0 => checks.push(self.atoms[index]),
                    1 if self.compiled.atom(self.atoms[index]).relation == Relation::Equal => {
                        self.ready.push_back(index)
                    }
                    _ => {}
                }
            }
        }
        self.plan.stages.push(Stage { action, checks });
    }

    fn define_all(&mut self) {
        while let Some(index) = self.ready.pop_front() {
            let atom = self.atoms[index];
            if let Some(input) =
                self.compiled.atom(atom).variables.iter().find(|input| !self.is_known[input.index])
            {
                self.add(Action::Define { var: input.index, atom }, &[input.index]);
            }
        }
    }

    fn note_choice(&mut self, var: usize) {
        self.plan.choices.push(var);
        self.plan.is_choice[var] = true;
    }

    fn choose(&mut self, var: usize) {
        self.define_all();
        if !self.is_known[var] {
            self.note_choice(var);
            self.add(Action::Choose(var), &[var]);
            self.define_all();
        }
    }

    fn follow(&mut self, node: NodeId) {
        let integral = self.compiled.integral(node);
        let constants = integral.invariants.iter().flat_map(|invariant| &invariant.body.constants);
        integral.start.iter().chain(constants).for_each(|&var| self.choose(var));
        let (ends, chooses_time) =
            (&integral.end[..integral.field.moving], !self.is_known[integral.time]);
        if chooses_time {
            self.note_choice(integral.time);
        }
        let sets = ends.iter().map(|&var| !self.is_known[var]).collect();
        self.add(
            Action::Flow { integral: node, chooses_time, sets },
            &[ends, &[integral.time]].concat(),
        );
        self.define_all();
    }
}

fn ranged(compiled: &Compiled, atoms: &[NodeId]) -> Vec<bool> {
    let mut sides = vec![[false; 2]; compiled.is_integer.len()];
    for atom in atoms.iter().map(|&node| compiled.atom(node)).filter(|atom| atom.is_bound()) {
        let (input, is_equation) = (atom.variables[0], atom.relation == Relation::Equal);
        let is_upper = input.coefficient.is_some_and(|coefficient| coefficient.lo > 0.0);
        sides[input.index][0] |= is_equation || !is_upper;
        sides[input.index][1] |= is_equation || is_upper;
    }
    sides.into_iter().map(|[lower, upper]| lower && upper).collect()
}
