//! Moves the free variables of a witness, by simulation, until its residuals vanish and its
//! inequalities have room for the box of a proof.

use super::Selected;
use super::forms::{End, Form, Forms};
use super::outline::{Outline, Step, curved};
use crate::flow::Simulator;
use crate::numeric::nearest;
use crate::witness::least_squares;
use deltacert_spec::Relation;
use nalgebra::DMatrix;

/// The matrices are dense.
const MOST_RESIDUALS: usize = 400;
const MOST_STEPS: usize = 12;
const MOST_SIMULATION_STEPS: usize = 20_000;

/// The relative step of a finite difference.
const DIFFERENCE: f64 = 1e-6;

/// An enclosure is expected to be off by this many times the tolerance of one of its steps.
const ERROR: f64 = 30.0;

/// The box is this many times wider than the errors of the residuals ask for, and an inequality is
/// aimed at this many times further inside than the box reaches.
pub const BOX_ROOM: f64 = 8.0;
const INSET: f64 = 6.0;

/// A pivot below this share of its row's size makes the system singular.
const SINGULAR: f64 = 1e-9;

/// A point at which the residuals are about 0.
pub struct Root {
    pub point: Vec<f64>,
    /// The free variables that the residuals fix, in increasing order, each with a radius.
    pub unknowns: Vec<(usize, f64)>,
}

pub fn solve(selected: &Selected, outline: &Outline) -> Option<Root> {
    let mut point = Vec::from_iter(outline.values.iter().map(nearest));
    let mut simulator = Simulator::default();
    let mut symbols = Vec::new();
    // The first look needs no slopes, and for many runs it is the only one.
    for _ in 0..MOST_STEPS {
        let follow =
            |index, variables: &[Form]| simulate(selected, index, variables, &mut simulator);
        let mut forms = Forms::new(selected, outline, &point, &symbols, follow)?;
        (forms.residuals.len() <= MOST_RESIDUALS.min(outline.free.len())).then_some(())?;
        let has_slopes = symbols.len() == outline.free.len();
        if has_slopes || forms.residuals.is_empty() {
            let (pivots, radii) = box_of(selected, outline, &mut forms, symbols.len())?;
            let mut rows = cramped(selected, outline, &mut forms, symbols.len(), (&pivots, &radii));
            let inverse = inverse(&forms.residuals, &pivots)?;
            let moves = &inverse
                * DMatrix::from_iterator(
                    pivots.len(),
                    1,
                    forms.residuals.iter().map(|own| -own.1.value),
                );
            let is_near =
                moves.iter().zip(&radii).all(|(own, radius)| own.abs() < radius / BOX_ROOM);
            if rows.is_empty() {
                pivots
                    .iter()
                    .zip(&moves)
                    .for_each(|(&pivot, own)| point[symbols[pivot].0] += own * symbols[pivot].1);
                if is_near {
                    let unknown = |(&pivot, radius): (&usize, f64)| {
                        (symbols[pivot].0, radius * symbols[pivot].1)
                    };
                    return Some(Root {
                        point,
                        unknowns: pivots.iter().zip(radii).map(unknown).collect(),
                    });
                }
            } else if has_slopes {
                rows.extend(forms.residuals.into_iter().map(|own| own.1));
                let step = shortest_step(&rows, symbols.len())?;
                symbols.iter().zip(step).for_each(|(&(var, scale), own)| point[var] += own * scale);
            }
        }
        symbols = outline.free.iter().map(|&var| (var, 1.0 + point[var].abs())).collect();
        symbols.sort_by_key(|own: &(usize, f64)| own.0);
    }
    None
}

/// The symbols that the residuals fix best, and the radius that each then needs.
fn box_of(
    selected: &Selected,
    outline: &Outline,
    forms: &mut Forms,
    symbols: usize,
) -> Option<(Vec<usize>, Vec<f64>)> {
    let pivots = pivots(&forms.residuals, symbols)?;
    let errors = Vec::from_iter(forms.residuals.clone().into_iter().map(|(step, form)| {
        let noise = if let Step::Residual(atom) = outline.steps[step] {
            forms.of(selected.atoms[atom].1);
            forms.noise(selected.atoms[atom].1)
        } else {
            0.0
        };
        form.radius_from(symbols) + noise
    }));
    let spread =
        inverse(&forms.residuals, &pivots)?.abs() * DMatrix::from_vec(errors.len(), 1, errors);
    Some((pivots, spread.iter().map(|own| BOX_ROOM * own.max(f64::EPSILON)).collect()))
}

/// One column for each row, by Gaussian elimination, in increasing order.
fn pivots(rows: &[(usize, Form)], columns: usize) -> Option<Vec<usize>> {
    let mut matrix = DMatrix::from_fn(columns, rows.len(), |column, row| rows[row].1.slope(column));
    let mut pivots = Vec::new();
    for row in 0..rows.len() {
        let own = matrix.column(row).into_owned();
        let pivot = own.iamax();
        let size =
            rows[row].1.slopes.iter().take(columns).fold(0.0, |size, own| own.abs().max(size));
        (own[pivot].abs() > SINGULAR * size).then_some(())?;
        for later in row + 1..rows.len() {
            let share = matrix[(pivot, later)] / own[pivot];
            matrix.column_mut(later).axpy(-share, &own, 1.0);
        }
        pivots.push(pivot);
    }
    pivots.sort_unstable();
    Some(pivots)
}

/// The inverse of the slopes of the residuals by some symbols.
pub fn inverse(rows: &[(usize, Form)], symbols: &[usize]) -> Option<DMatrix<f64>> {
    let slopes = DMatrix::from_fn(rows.len(), symbols.len(), |row, column| {
        rows[row].1.slope(symbols[column])
    });
    slopes.try_inverse().filter(|own| own.iter().all(|x| x.is_finite()))
}

/// The inequalities that may fail on the box, each with its distance from where it should be.
fn cramped(
    selected: &Selected,
    outline: &Outline,
    forms: &mut Forms,
    symbols: usize,
    (pivots, radii): (&[usize], &[f64]),
) -> Vec<Form> {
    let mut rows = Vec::new();
    for ((_, atom), _) in selected.atoms.iter().zip(&outline.is_equation).filter(|own| !own.1) {
        let mut form = forms.of(atom);
        let by_unknowns: f64 =
            pivots.iter().zip(radii).map(|(&own, radius)| form.slope(own).abs() * radius).sum();
        let (reach, noise) = (by_unknowns + form.radius_from(symbols), forms.noise(atom));
        // Between fixed rationals, a tie is settled exactly.
        let may_tie = reach == 0.0 && atom.is_linear && atom.relation == Relation::AtMost;
        if form.value > if may_tie { noise } else { -2.0 * (reach + noise) }
            || (form.value == 0.0 && !may_tie)
        {
            form.value += INSET * (reach + noise.max(f64::EPSILON) * INSET);
            rows.push(form);
        }
    }
    rows
}

/// The least change of the symbols that makes these forms 0.
fn shortest_step(rows: &[Form], symbols: usize) -> Option<Vec<f64>> {
    let (mut entries, mut targets) = (Vec::new(), Vec::new());
    for form in rows {
        let slopes = &form.slopes[..symbols.min(form.slopes.len())];
        let length = Some(slopes.iter().fold(0.0, |all: f64, own| all.hypot(*own)))
            .filter(|own| own.is_normal())?;
        let own = slopes.iter().enumerate().filter(|own| *own.1 != 0.0);
        entries.extend(own.map(|(column, slope)| (targets.len(), column, slope / length)));
        targets.push(-form.value / length);
    }
    least_squares::solve(&entries, symbols, &targets, 1e-13, &mut 0)
}

/// The curved ends of a run, with slopes from finite differences.
fn simulate(
    selected: &Selected,
    index: usize,
    variables: &[Form],
    simulator: &mut Simulator,
) -> Option<Vec<End>> {
    let (run, schedule) = &selected.runs[index];
    let duration = (variables[run.time].value - run.origin.mid()).max(0.0);
    let mut end_from = |start: &[f64]| {
        simulator.start(&run.field, start.iter().copied(), schedule);
        for _ in 0..MOST_SIMULATION_STEPS {
            if simulator.until >= duration {
                return Some(simulator.state.clone());
            }
            simulator.step(&run.field, duration)?;
        }
        None
    };
    let mut start = Vec::from_iter(run.start.iter().map(|&var| variables[var].value));
    let mut end = end_from(&start)?;
    let mut forms =
        Vec::from_iter(curved(run).map(|own| Form { value: end[own], slopes: Vec::new() }));
    for (component, &var) in
        run.start.iter().enumerate().filter(|own| !variables[*own.1].slopes.is_empty())
    {
        let step = DIFFERENCE * (1.0 + start[component].abs());
        start[component] += step;
        let moved = end_from(&start)?;
        start[component] = variables[var].value;
        for (form, own) in forms.iter_mut().zip(curved(run)) {
            form.add_slopes((moved[own] - end[own]) / step, &variables[var]);
        }
    }
    if !variables[run.time].slopes.is_empty() {
        end.truncate(run.start.len());
        end.extend(schedule.values(&run.field, duration));
        let rates = run.field.rates_at(&end, &mut Vec::new());
        forms
            .iter_mut()
            .zip(curved(run))
            .for_each(|(form, own)| form.add_slopes(rates[own], &variables[run.time]));
    }
    let error = |form: &Form| if duration > 0.0 { ERROR * selected.tolerance() } else { f64::EPSILON } * (1.0 + form.value.abs());
    Some(
        forms
            .into_iter()
            .map(|form| {
                let error = error(&form);
                (form, error)
            })
            .collect(),
    )
}
