//! Which variables of a witness are fixed, which are free, and how the others follow.

use super::Selected;
use crate::compile::{AtomCode, IntegralCode, Scratch};
use crate::numeric::nearest;
use crate::tape::{Inputs, exact_value};
use deltacert_spec::{Relation, Role, Sort, Sum, Terms};
use rug::Rational;
use std::collections::HashSet;

/// A variable lies on a bound if it is inside by less than this share of its size.
const ON_BOUND: f64 = 1e-9;

/// Atoms and runs are given by their positions among those that are selected.
#[derive(Clone, Copy)]
pub enum Step {
    /// The atom gives this variable.
    Define(usize, usize),
    /// The atom's term must be 0, and all its variables are known by now.
    Residual(usize),
    Run(usize),
}

pub struct Outline {
    /// Those of the fixed variables are final, and the others are near.
    pub values: Vec<Rational>,
    pub free: Vec<usize>,
    /// Whether each variable is fixed or free, and so is known before the first step.
    pub is_given: Vec<bool>,
    pub steps: Vec<Step>,
    pub is_equation: Vec<bool>,
}

struct Builder<'b> {
    selected: &'b Selected<'b>,
    outline: Outline,
    is_known: Vec<bool>,
    /// For each variable its equations, and for each equation how many variables are not known.
    equations: Vec<Vec<usize>>,
    unknowns: Vec<usize>,
    ready: Vec<usize>,
}

/// The components of a run that no constant rate settles.
pub fn curved(run: &IntegralCode) -> impl Iterator<Item = usize> {
    (0..run.field.moving).filter(|&component| !run.field.is_clock(component))
}

/// The value of a variable that makes an atom's term 0, if it is linear in that one and rational.
pub fn exact_root(
    terms: &Terms,
    atom: &AtomCode,
    var: usize,
    values: &[Rational],
) -> Option<Rational> {
    let input = atom.variables.iter().find(|own| own.index == var && own.coefficient.is_some())?;
    let whole = terms.sum(atom.tape.terms[atom.tape.outputs[0]]);
    let rest = exact_value(terms, &atom.tape, |own| {
        if own == var { Rational::new() } else { values[own].clone() }
    })?;
    Some(-rest / whole.summands.get(&atom.tape.terms[input.position])?)
}

impl Outline {
    pub fn new(selected: &Selected, values: &[Rational], keeps_bounds: bool) -> Option<Outline> {
        let (count, is_equation) = (values.len(), equations(selected));
        let mut equations = vec![Vec::new(); count];
        for (index, (_, atom)) in selected.atoms.iter().enumerate().filter(|own| is_equation[own.0])
        {
            atom.variables.iter().for_each(|input| equations[input.index].push(index));
        }
        let unknowns = Vec::from_iter(selected.atoms.iter().map(|own| own.1.variables.len()));
        let ready =
            (0..unknowns.len()).filter(|&own| is_equation[own] && unknowns[own] == 1).collect();
        let outline = Outline {
            values: values.to_vec(),
            free: Vec::new(),
            is_given: Vec::new(),
            steps: Vec::new(),
            is_equation,
        };
        let mut builder =
            Builder { selected, outline, is_known: vec![false; count], equations, unknowns, ready };
        builder.fix_all(keeps_bounds)?;
        builder.order_all();
        Some(builder.outline)
    }
}

/// The atoms that are equations, or are t ≤ 0 beside −t ≤ 0.
fn equations(selected: &Selected) -> Vec<bool> {
    let terms = &selected.compiled.problem.terms;
    let sum = |atom: &AtomCode| terms.sum(atom.tape.terms[atom.tape.outputs[0]]);
    let weak = selected.atoms.iter().filter(|own| own.1.relation == Relation::AtMost);
    let weak = HashSet::<Sum>::from_iter(weak.map(|own| sum(own.1)));
    let has_twin = |atom: &AtomCode| {
        let mut negated = sum(atom);
        negated.summands.values_mut().chain([&mut negated.constant]).for_each(|own| *own *= -1);
        weak.contains(&negated)
    };
    let is_equation = |atom: &AtomCode| match atom.relation {
        Relation::AtMost => has_twin(atom),
        relation => relation == Relation::Equal,
    };
    selected.atoms.iter().map(|own| is_equation(own.1)).collect()
}

impl Builder<'_> {
    fn learn(&mut self, var: usize) {
        if !std::mem::replace(&mut self.is_known[var], true) {
            for &equation in &self.equations[var] {
                self.unknowns[equation] -= 1;
                self.ready.extend((self.unknowns[equation] <= 1).then_some(equation));
            }
        }
    }

    /// The variable that an equation could give now.
    fn subject(&self, equation: usize) -> Option<usize> {
        let mut inputs = self.selected.atoms[equation].1.variables.iter();
        inputs
            .find(|own| !self.is_known[own.index] && own.coefficient.is_some())
            .map(|own| own.index)
    }

    /// Fixes the variable of an atom at its root, and then all that follow from it exactly.
    fn fix_by(&mut self, atom: usize) {
        let terms = &self.selected.compiled.problem.terms;
        let mut next = Some(atom);
        while let Some(atom) = next {
            let root = |var| {
                Some((
                    var,
                    exact_root(terms, self.selected.atoms[atom].1, var, &self.outline.values)?,
                ))
            };
            if let Some((var, value)) = self.subject(atom).and_then(root) {
                self.outline.values[var] = value;
                self.learn(var);
            }
            next = self.ready.pop();
        }
    }

    /// Fails if `keeps_bounds` is off and makes no difference.
    fn fix_all(&mut self, keeps_bounds: bool) -> Option<()> {
        let Selected { compiled, atoms, runs, .. } = self.selected;
        for (var, variable) in compiled.problem.variables.iter().enumerate() {
            if variable.sort != Sort::Real || variable.role == Role::Level {
                self.learn(var);
            }
        }
        self.ready.pop().into_iter().for_each(|first| self.fix_by(first));
        let ends = HashSet::<usize>::from_iter(
            runs.iter().flat_map(|(run, _)| curved(run).map(|own| run.end[own])),
        );
        let (point, mut scratch) =
            (Vec::from_iter(self.outline.values.iter().map(nearest)), Scratch::default());
        let mut has_bounds = false;
        for (index, (_, atom)) in atoms
            .iter()
            .enumerate()
            .filter(|own| own.1.1.is_bound() && own.1.1.relation == Relation::AtMost)
        {
            let var = atom.variables[0].index;
            let is_on = atom.value(Inputs::variables(&point), &mut scratch)
                > -ON_BOUND * point[var].abs().max(ON_BOUND);
            if is_on && !self.is_known[var] && !ends.contains(&var) {
                has_bounds = true;
                keeps_bounds.then(|| self.fix_by(index));
            }
        }
        self.outline.is_given = self.is_known.clone();
        (keeps_bounds || has_bounds).then_some(())
    }

    fn order_all(&mut self) {
        let Selected { atoms, runs, .. } = self.selected;
        let mut is_done = Vec::from_iter(self.unknowns.iter().map(|&own| own == 0));
        self.ready = (0..atoms.len())
            .filter(|&own| self.outline.is_equation[own] && self.unknowns[own] == 1)
            .collect();
        self.settle(&mut is_done);
        for (index, (run, _)) in runs.iter().enumerate() {
            run.start.iter().chain([&run.time]).for_each(|&var| self.choose(var, &mut is_done));
            self.outline.steps.push(Step::Run(index));
            curved(run).for_each(|component| self.learn(run.end[component]));
            self.settle(&mut is_done);
        }
        // A variable that some equation is linear in can wait for the others.
        let mut rest =
            Vec::from_iter(atoms.iter().flat_map(|own| &own.1.variables).map(|own| own.index));
        rest.sort_by_cached_key(|&var| {
            let is_linear = |&own: &usize| {
                atoms[own]
                    .1
                    .variables
                    .iter()
                    .any(|own| own.index == var && own.coefficient.is_some())
            };
            self.equations[var].iter().any(is_linear)
        });
        rest.into_iter().for_each(|var| self.choose(var, &mut is_done));
        for (is_given, is_known) in self.outline.is_given.iter_mut().zip(&self.is_known) {
            *is_given |= !is_known;
        }
    }

    fn choose(&mut self, var: usize, is_done: &mut [bool]) {
        if !self.is_known[var] {
            self.outline.free.push(var);
            self.outline.is_given[var] = true;
            self.learn(var);
            self.settle(is_done);
        }
    }

    /// Takes a step for each equation that has at most one variable left.
    fn settle(&mut self, is_done: &mut [bool]) {
        while let Some(equation) = self.ready.pop() {
            let step = match self.subject(equation) {
                _ if is_done[equation] => continue,
                Some(var) => Step::Define(equation, var),
                None if self.unknowns[equation] == 0 => Step::Residual(equation),
                None => continue,
            };
            is_done[equation] = true;
            self.outline.steps.push(step);
            if let Step::Define(_, var) = step {
                self.learn(var);
            }
        }
    }
}
