//! Invariants that relate variables linearly, for timed models and those with constant rates.
//!
//! The entries of each mode are followed forwards as a few polyhedra, until nothing new is reached.
//! Two are joined by bounds on their own forms, on differences, and on the forms of the model.

use super::automaton::Automaton;
use super::graph::Graph;
use super::outline::{Outline, Stay};
use super::polyhedron::{Half, Program, Space};
use crate::invariant::effort::Effort;
use crate::numeric::fraction;
use crate::numeric::tableau::{Form, Level};
use crate::text::gate;
use deltacert_spec::number::show;
use std::collections::VecDeque;

/// The most polyhedra for a mode, and for each choice of its discrete values.
#[derive(Clone, Copy)]
pub struct Cells {
    most: usize,
    alike: usize,
}

/// The plans, from the cheapest.
pub const CELLS: [Cells; 3] =
    [Cells { most: 1, alike: 1 }, Cells { most: 16, alike: 1 }, Cells { most: 64, alike: 12 }];

/// After so many joins, a polyhedron keeps only the bounds that no longer move, and the model's own.
const JOINS: usize = 3;

/// Differences are bounded among at most so many variables, and so many of the model's forms are.
const MOST_RELATED: usize = 16;
const MOST_LANDMARKS: usize = 64;

/// The variables that never flow and have one value, with those values.
type Key = Vec<(usize, rug::Rational)>;

struct Cell {
    key: Key,
    halves: Vec<Half>,
    joins: usize,
    is_fresh: bool,
}

struct Analysis<'a> {
    space: &'a Space,
    plan: Cells,
    is_discrete: Vec<bool>,
    /// The half-spaces of the guards and the goals seen so far, and their complements.
    landmarks: Vec<Half>,
    cells: Vec<Vec<Cell>>,
    pending: VecDeque<usize>,
}

/// A formula for each mode, unless the linear part of the model seems to reach a goal.
pub fn invariants(automaton: &Automaton, plan: Cells, effort: &Effort) -> Option<Vec<String>> {
    let (outline, graph) = (Outline::new(automaton), Graph::new(&automaton.model));
    let (is_dangerous, count, modes) =
        (graph.is_dangerous(), outline.count, 0..automaton.modes.len());
    let space = &Space { dimension: outline.dimension(), work: 0.into() };
    let is_discrete = (0..count)
        .map(|own| modes.clone().all(|mode| outline.rate(mode, own) == Some(0.0)))
        .collect();
    let cells = modes.clone().map(|_| Vec::new()).collect();
    let mut analysis = Analysis {
        space,
        plan,
        is_discrete,
        landmarks: Vec::new(),
        cells,
        pending: VecDeque::new(),
    };
    for start in automaton.model.starts.iter().filter(|own| is_dangerous[graph.position(own.mode)])
    {
        outline
            .union(start.formula)
            .into_iter()
            .for_each(|case| analysis.add(graph.position(start.mode), case));
    }
    while let Some(mode) = analysis.pending.pop_front() {
        let mut stay = outline.stay(&graph, mode);
        stay.jumps.retain(|jump| is_dangerous[jump.0]);
        analysis.note_landmarks(&stay);
        let fresh = analysis.cells[mode]
            .iter_mut()
            .filter_map(|own| std::mem::take(&mut own.is_fresh).then(|| own.halves.clone()));
        for halves in Vec::from_iter(fresh) {
            analysis.follow(&stay, &space.minimal(halves), effort)?;
        }
    }
    let text = |mode: usize| {
        let cells = analysis.cells[mode]
            .iter()
            .map(|own| conjunction(&space.minimal(own.halves.clone()), &automaton.names));
        if is_dangerous[mode] { gate("or", cells.collect(), "false") } else { "true".into() }
    };
    modes.map(|mode| effort.spend(space.work.take()).map(|()| text(mode))).collect()
}

impl Analysis<'_> {
    fn note_landmarks(&mut self, stay: &Stay) {
        let halves = stay.goal.iter().chain(stay.jumps.iter().flat_map(|own| &own.1)).flatten();
        for half in
            halves.filter(|own| own.form.last().is_some_and(|last| last.0 < self.is_discrete.len()))
        {
            let is_known =
                |own: &Half| own.has_form(&half.form) && own.level.compare(half.level).is_eq();
            if self.landmarks.len() < MOST_LANDMARKS && !self.landmarks.iter().any(is_known) {
                self.landmarks.extend([half.clone(), half.complement()]);
            }
        }
    }

    /// Adds what follows some entries. Fails if that may be a goal.
    fn follow(&mut self, stay: &Stay, entries: &[Half], effort: &Effort) -> Option<()> {
        let (space, count) = (self.space, self.is_discrete.len());
        for case in &stay.cases {
            let ends = Vec::from_iter(
                entries.iter().map(|own| stay.entered(own)).chain(case.iter().cloned()),
            );
            let meets = |halves: &&Vec<Half>| space.program(ends.iter().chain(*halves)).is_some();
            stay.goal.iter().find(meets).is_none().then_some(())?;
            for (target, cases) in &stay.jumps {
                for jump in cases.iter().filter(meets) {
                    let mut after =
                        space.project([&ends[..], jump].concat(), |own| own / count == 1)?;
                    after.iter_mut().flat_map(|own| &mut own.form).for_each(|own| own.0 -= count);
                    self.add(*target, after);
                    effort.spend(space.work.take())?;
                }
            }
        }
        effort.spend(space.work.take())
    }

    fn key(&self, halves: &[Half]) -> Key {
        let pinned = |half: &Half| match half.form[..] {
            [(variable, 1.0)]
                if self.is_discrete[variable] && halves.iter().any(|own| own.faces(half)) =>
            {
                Some((variable, fraction(half.level.value)))
            }
            _ => None,
        };
        let mut key = Key::from_iter(halves.iter().filter_map(pinned));
        key.sort_unstable();
        key
    }

    fn add(&mut self, mode: usize, halves: Vec<Half>) {
        let (space, key) = (self.space, self.key(&halves));
        let Some(mut program) = space.program(&halves) else { return };
        if self.cells[mode].iter().any(|cell| cell.halves.iter().all(|own| program.is_inside(own)))
        {
            return;
        }
        let mut cells = std::mem::take(&mut self.cells[mode]);
        let alike = Vec::from_iter((0..cells.len()).filter(|&own| cells[own].key == key));
        let is_full = cells.len() >= self.plan.most;
        match alike
            .last()
            .filter(|_| is_full || alike.len() >= self.plan.alike)
            .copied()
            .or(is_full.then(|| cells.len() - 1))
        {
            Some(index) => self.join(&mut cells[index], &halves, &mut program),
            None => cells.push(Cell { key, halves, joins: 0, is_fresh: true }),
        }
        self.cells[mode] = cells;
        self.pending.push_back(mode);
    }

    fn join(&self, cell: &mut Cell, halves: &[Half], new: &mut Program) {
        let Some(mut old) = self.space.program(&cell.halves) else { return };
        (cell.joins, cell.is_fresh) = (cell.joins + 1, true);
        if cell.joins > JOINS {
            cell.halves.retain(|own| new.is_inside(own));
            cell.halves.extend(
                self.landmarks
                    .iter()
                    .filter(|own| old.is_inside(own) && new.is_inside(own))
                    .cloned(),
            );
            return;
        }
        let own = cell.halves.iter().chain(halves);
        let forms = differences(own.clone())
            .into_iter()
            .chain(own.chain(&self.landmarks).map(|own| own.form.clone()));
        let mut joined = Vec::<Half>::new();
        for form in forms {
            if !joined.iter().any(|own| own.has_form(&form))
                && let Some((a, b)) =
                    old.maximum(&form).and_then(|own| Some((own, new.maximum(&form)?)))
            {
                joined.push(Half::new(form, std::cmp::max_by(a, b, |a: &Level, b| a.compare(*b))));
            }
        }
        cell.halves = joined;
    }
}

/// Each variable of some half-spaces with either sign, and the differences of those.
fn differences<'h>(halves: impl Iterator<Item = &'h Half>) -> Vec<Form> {
    let variables =
        std::collections::BTreeSet::from_iter(halves.flat_map(|own| &own.form).map(|own| own.0));
    let related = variables.iter().filter(|_| variables.len() <= MOST_RELATED);
    let pairs =
        related.flat_map(|&a| variables.range(a + 1..).map(move |&b| vec![(a, 1.0), (b, -1.0)]));
    let forms = variables.iter().map(|&own| vec![(own, 1.0)]).chain(pairs);
    forms.flat_map(|form| [form.iter().map(|own| (own.0, -own.1)).collect(), form]).collect()
}

fn conjunction(halves: &[Half], names: &[String]) -> String {
    let text = |half: &Half| {
        let sign = half.form.first()?.1;
        let relation =
            match (halves.iter().any(|own| own.faces(half)), half.is_strict(), sign > 0.0) {
                (true, _, is_upper) => is_upper.then_some("=")?,
                (_, true, true) => "<",
                (_, true, false) => ">",
                (_, false, true) => "<=",
                (_, false, false) => ">=",
            };
        let summand = |&(variable, factor): &(usize, f64)| {
            let (size, plus) =
                (fraction(factor.abs()), if sign * factor > 0.0 { " + " } else { " - " });
            format!(
                "{plus}{}{}",
                if size == 1 { String::new() } else { show(&size) + "*" },
                names[variable]
            )
        };
        let sum = String::from_iter(half.form.iter().map(summand));
        Some(format!(
            "{} {relation} {}",
            sum.trim_start_matches(" + "),
            show(&fraction(sign * half.level.value))
        ))
    };
    gate("and", halves.iter().filter_map(text).collect(), "true")
}
