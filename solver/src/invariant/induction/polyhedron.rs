//! Convex polyhedra in plain floats, as lists of half-spaces.

use crate::numeric::tableau::{Feasibility, Form, Level, Tableau, UPPER, coefficient, combined};
use std::cell::Cell;

/// A projection drops its needless half-spaces once it has this many, and gives up at the second.
const CROWDED: usize = 40;
const MOST_HALVES: usize = 600;

/// The most work for one linear program, and that of setting up a half-space, in about nanoseconds.
const PROGRAM_WORK: u64 = 10_000_000;
const HALF_WORK: u64 = 400;

/// The points at which a form is at most a level. Its first coefficient is ±1.
#[derive(Clone, Debug)]
pub struct Half {
    pub form: Form,
    pub level: Level,
}

impl Half {
    pub fn new(form: Form, level: Level) -> Half {
        let size = form.first().map_or(1.0, |own| own.1.abs());
        let tiny = if level.tiny < 0.0 { -1.0 } else { 0.0 };
        let form = form.into_iter().map(|(variable, own)| (variable, own / size)).collect();
        Half { form, level: Level { value: level.value / size, tiny } }
    }

    pub fn is_strict(&self) -> bool {
        self.level.tiny < 0.0
    }

    /// The points outside it.
    pub fn complement(&self) -> Half {
        let level = Level { value: -self.level.value, tiny: -1.0 - self.level.tiny };
        Half { form: combined(&[], -1.0, &self.form), level }
    }

    /// Whether the two together are an equation.
    pub fn faces(&self, other: &Half) -> bool {
        self.level.compare(other.level.times(-1.0)).is_eq()
            && combined(&self.form, 1.0, &other.form).is_empty()
    }

    /// Whether it holds wherever its form is at most `most`.
    pub fn allows(&self, most: Option<Level>) -> bool {
        most.is_some_and(|most| Half::new(Vec::new(), most).level.compare(self.level).is_le())
    }

    pub fn has_form(&self, form: &Form) -> bool {
        self.form.len() == form.len() && combined(&self.form, -1.0, form).is_empty()
    }

    fn plus(&self, factor: f64, other: &Half) -> Half {
        Half::new(combined(&self.form, factor, &other.form), self.level.plus(factor, other.level))
    }
}

/// The number of coordinates, and the work that has been done, in about nanoseconds.
pub struct Space {
    pub dimension: usize,
    pub work: Cell<u64>,
}

/// A polyhedron that has a point, ready for linear programs.
pub struct Program<'s> {
    space: &'s Space,
    tableau: Tableau,
}

impl Program<'_> {
    pub fn maximum(&mut self, form: &Form) -> Option<Level> {
        self.tableau.maximum(form)
    }

    pub fn is_inside(&mut self, half: &Half) -> bool {
        half.allows(self.maximum(&half.form))
    }
}

impl Drop for Program<'_> {
    fn drop(&mut self) {
        self.space.spend(self.tableau.work);
    }
}

impl Space {
    fn spend(&self, work: u64) {
        self.work.set(self.work.get() + work);
    }

    /// There is none if the half-spaces have no common point.
    pub fn program<'h>(&self, halves: impl IntoIterator<Item = &'h Half>) -> Option<Program<'_>> {
        let mut program = Program { space: self, tableau: Tableau::default() };
        (0..self.dimension).for_each(|_| _ = program.tableau.column());
        for Half { form, level } in halves {
            self.spend(HALF_WORK);
            if form.is_empty() {
                level.compare(Level::default()).is_ge().then_some(())?;
            } else {
                let variable = program.tableau.define(form.clone());
                program.tableau.bound(variable, UPPER, *level, 0);
            }
        }
        matches!(program.tableau.check(PROGRAM_WORK), Feasibility::Feasible).then_some(program)
    }

    /// The same set, without the half-spaces that the others imply. The last ones go first.
    pub fn minimal(&self, mut halves: Vec<Half>) -> Vec<Half> {
        for index in (0..halves.len()).rev() {
            let others = halves[..index].iter().chain(&halves[index + 1..]);
            if self.program(others).is_some_and(|mut own| own.is_inside(&halves[index])) {
                halves.remove(index);
            }
        }
        halves
    }

    /// The shadow on the coordinates that are kept, by the method of Fourier and Motzkin.
    pub fn project(
        &self,
        mut halves: Vec<Half>,
        is_kept: impl Fn(usize) -> bool,
    ) -> Option<Vec<Half>> {
        loop {
            let mut signs = vec![[0_usize; 2]; self.dimension];
            halves.retain(|half| !half.form.is_empty());
            for &(variable, own) in halves.iter().flat_map(|half| &half.form) {
                signs[variable][usize::from(own > 0.0)] += 1;
            }
            let open = (0..self.dimension).filter(|&own| !is_kept(own) && signs[own] != [0, 0]);
            let Some(variable) = open.min_by_key(|&own| signs[own][0] * signs[own][1]) else {
                return Some(self.minimal(halves));
            };
            self.spend(HALF_WORK * halves.len() as u64);
            let before = halves.len();
            halves = eliminated(halves, variable);
            (halves.len() <= MOST_HALVES).then_some(())?;
            if halves.len() > before.max(CROWDED) {
                halves = self.minimal(halves);
            }
        }
    }
}

fn eliminated(halves: Vec<Half>, variable: usize) -> Vec<Half> {
    let weight = |half: &Half| coefficient(&half.form, variable).unwrap_or(0.0);
    let (having, mut rest): (Vec<_>, Vec<_>) =
        halves.into_iter().partition(|own| weight(own) != 0.0);
    let (above, below): (Vec<_>, Vec<_>) = having.iter().partition(|own| weight(own) > 0.0);
    let pairs = above.iter().flat_map(|&a| below.iter().map(move |&b| (a, b)));
    // With an equation, each other half-space need only meet one of its two sides.
    let equation = pairs.clone().find(|(a, b)| a.faces(b));
    let is_needed = |(a, b): &(&Half, &Half)| {
        equation.is_none_or(|own| std::ptr::eq(own.0, *a) || std::ptr::eq(own.1, *b))
    };
    rest.extend(pairs.filter(is_needed).map(|(a, b)| a.plus(-weight(a) / weight(b), b)));
    rest
}
