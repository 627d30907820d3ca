//! The box around a root, the flowpipes from it, and the records that the checker needs.

use super::Selected;
use super::forms::{End, Form, Forms};
use super::newton::{BOX_ROOM, Root, inverse};
use super::outline::{Outline, Step, curved, exact_root};
use crate::compile::{IntegralCode, Scratch};
use crate::flow::{Integrator, LARGEST_STATE, Pipe, Request};
use crate::numeric::{Interval, decimal, dyadic, nearest};
use crate::proof::{Log, Part, Proof};
use crate::tape::Inputs;
use deltacert_certs::{Dyadic, Exists, Fraction, Record, Run, Witness};
use rug::Rational;

/// How often the box is moved and sized again by what its flowpipes show.
const ROUNDS: usize = 3;

/// Ranges are widened by this factor, and by this share of their values, since the checker computes
/// its own.
const WIDENING: f64 = 2.0;
const ROUNDING: f64 = 4e-15;

/// A slice at an end of a run, where an invariant may be tight, is halved so often. No other is halved
/// more than the second figure.
const END_DEPTH: u32 = 8;
const MOST_DEPTH: u32 = 30;
const MOST_CUTS: usize = 20_000;

/// An invariant that misses by less than this share of the state may be a tie between rationals, which
/// is left to the checker.
const TIE: f64 = 1e-13;

/// A run that needs more steps is left as it is, since its verdict should not wait for long.
const MOST_STEPS: usize = 5_000;

pub fn prove(selected: &Selected, outline: &Outline, mut root: Root) -> Option<Proof> {
    let mut integrator = Integrator::default();
    for _ in 0..ROUNDS {
        let mut pipes = Vec::new();
        let follow = |index, variables: &[Form]| {
            let (pipe, ends) = enclose(selected, index, variables, &mut integrator)?;
            pipes.push(pipe);
            Some(ends)
        };
        let forms = Forms::new(selected, outline, &root.point, &root.unknowns, follow)?;
        let count = root.unknowns.len();
        let weights = inverse(&forms.residuals, &Vec::from_iter(0..count))?;
        let mut changes_sign = true;
        let mut next = Root { point: root.point.clone(), unknowns: Vec::new() };
        for (row, &(var, radius)) in weights.row_iter().zip(&root.unknowns) {
            let mut sum = Form::default();
            for (weight, (_, residual)) in row.iter().zip(&forms.residuals) {
                sum.value += weight * residual.value;
                sum.add_slopes(*weight, residual);
            }
            let error = sum.radius_from(count);
            changes_sign &= sum.value.abs() + WIDENING * error < 1.0;
            next.point[var] -= sum.value * radius;
            next.unknowns.push((var, radius * (BOX_ROOM * error).max(1.0)));
        }
        if changes_sign {
            let weights =
                weights.row_iter().map(|row| row.iter().map(|&own| dyadic(own)).collect());
            return write(selected, outline, &root, (&forms, &pipes), weights.collect());
        }
        root = next;
    }
    None
}

fn range(form: &Form) -> Interval {
    match form.radius_from(0) {
        0.0 if form.value == 0.0 => Interval::ZERO,
        0.0 => Interval::point(form.value).pad(ROUNDING, 0.0),
        radius => Interval::point(form.value).pad(ROUNDING, WIDENING * radius + ROUNDING),
    }
}

fn durations(run: &IntegralCode, variables: &[Form]) -> Interval {
    (range(&variables[run.time]) - run.origin).max(Interval::ZERO)
}

fn enclose(
    selected: &Selected,
    index: usize,
    variables: &[Form],
    integrator: &mut Integrator,
) -> Option<(Pipe, Vec<End>)> {
    let (run, schedule) = &selected.runs[index];
    let start = Vec::from_iter(run.start.iter().map(|&var| range(&variables[var])));
    let times = durations(run, variables);
    start.iter().chain([&times]).all(|x| x.mag() < LARGEST_STATE).then_some(())?;
    let request = Request {
        single: Some(schedule),
        most_steps: MOST_STEPS,
        ..Request::new(&run.field, run.flow, &start, times.hi, selected.tolerance())
    };
    let pipe = integrator.integrate(&request, |_| selected.settings.check_time().is_err());
    (pipe.horizon() >= times.hi && pipe.record.steps.iter().all(|step| step.order > 0))
        .then_some(())?;
    let time = (variables[run.time].value - run.origin.mid()).clamp(times.lo, times.hi);
    let (piece, at) = (pipe.piece_at(time), Interval::point(time));
    let end = |component| {
        let (centre, rate) = (piece.enclose(component, at, &[]), piece.slope(component, times));
        let mut form = Form { value: centre.mid(), slopes: Vec::new() };
        form.add_slopes(rate.mid(), &variables[run.time]);
        for (symbol, &own) in pipe.symbols.iter().enumerate() {
            let slope = piece.sensitivity(component, symbol, at).mid() / pipe.start[own].radius;
            form.add_slopes(slope, &variables[run.start[own]]);
        }
        (form, centre.width() / 2.0 + rate.width() * times.width() + ROUNDING * centre.mag())
    };
    let ends = curved(run).map(end).collect();
    Some((pipe, ends))
}

/// The values of all variables, how far each may be from its value, and the order of the rule.
fn assign(
    selected: &Selected,
    outline: &Outline,
    root: &Root,
    forms: &Forms,
) -> (Vec<Rational>, Vec<Option<Dyadic>>, Vec<u32>) {
    let terms = &selected.compiled.problem.terms;
    let value = |(own, form): (&Rational, &Form)| {
        if nearest(own) == form.value { own.clone() } else { decimal(form.value) }
    };
    let mut values = Vec::from_iter(outline.values.iter().zip(&forms.variables).map(value));
    let mut radii = Vec::from_iter(outline.is_given.iter().map(|own| own.then_some(Dyadic::ZERO)));
    root.unknowns.iter().for_each(|&(var, radius)| radii[var] = Some(dyadic(radius)));
    let mut order = Vec::new();
    for step in &outline.steps {
        order.push(match *step {
            Step::Define(index, var) => {
                let (node, atom) = selected.atoms[index];
                let is_fixed = atom
                    .variables
                    .iter()
                    .all(|own| own.index == var || radii[own.index] == Some(Dyadic::ZERO));
                if let Some(value) =
                    is_fixed.then(|| exact_root(terms, atom, var, &values)).flatten()
                {
                    (values[var], radii[var]) = (value, Some(Dyadic::ZERO));
                    continue;
                }
                node.0
            }
            Step::Residual(index) => selected.atoms[index].0.0,
            Step::Run(index) => selected.runs[index].0.node.0,
        });
    }
    (values, radii, order)
}

fn write(
    selected: &Selected,
    outline: &Outline,
    root: &Root,
    (forms, pipes): (&Forms, &[Pipe]),
    weights: Vec<Vec<Dyadic>>,
) -> Option<Proof> {
    let (values, radii, order) = assign(selected, outline, root, forms);
    let problem = selected.compiled.problem;
    let mut switches = vec![None; problem.nodes.len()];
    problem
        .switches
        .iter()
        .for_each(|(var, node)| switches[node.index()] = Some(values[var.index()] == 1));
    selected.witness.selected.iter().for_each(|&node| switches[node as usize] = Some(true));
    let boxes = Vec::from_iter(forms.variables.iter().map(range));
    let (mut log, mut runs) = (Log::new(), Vec::new());
    for ((run, schedule), pipe) in selected.runs.iter().zip(pipes) {
        let cuts = cuts(
            run,
            pipe,
            durations(run, &forms.variables),
            (&boxes, &switches),
            selected.delta.to_f64(),
        )?;
        let pipe = log.add_run(&pipe.record, &pipe.extension, schedule.clone());
        runs.push(Run { integral: run.node.0, pipe, cuts: cuts.into_iter().map(dyadic).collect() });
    }
    let values = values.into_iter().map(Fraction).collect();
    let witness = Witness { values, selected: selected.witness.selected.clone(), runs };
    let records = [Record::Exists(Exists { radii, order, weights }), Record::DeltaSat(witness)];
    Some(log.finish(selected.delta, records.map(Part::Verdict).into()))
}

/// Times at which to slice a run, so that its invariants hold on every slice but the first and the
/// last. There the checker has the ends of the run to go by.
fn cuts(
    run: &IntegralCode,
    pipe: &Pipe,
    times: Interval,
    (boxes, switches): (&[Interval], &[Option<bool>]),
    delta: f64,
) -> Option<Vec<f64>> {
    let mut states = Vec::from_iter(run.start.iter().map(|&var| boxes[var]));
    let (symbols, mut scratch, mut cuts) =
        (pipe.symbol_ranges(&states), Scratch::default(), Vec::new());
    for invariant in run.invariants.iter().filter(|own| switches[own.node.index()] == Some(true)) {
        let window = invariant.outer.intersect(Interval::new(0.0, times.hi));
        let mut pending = Vec::from_iter(
            window
                .into_iter()
                .flat_map(|own| pipe.spans(own))
                .map(|(piece, time)| (piece, time, 0)),
        );
        while let Some((piece, time, depth)) = pending.pop() {
            let mut slack_at = |time| {
                for &component in
                    invariant.body.components.iter().filter(|&&own| own < pipe.enclosed())
                {
                    states[component] = pipe.pieces[piece].enclose(component, time, &symbols);
                }
                let slack = invariant.body.slack(
                    Inputs { variables: boxes, states: &states },
                    switches,
                    &mut scratch,
                );
                (slack - TIE * states.iter().map(|own| own.mag()).fold(0.0, f64::max)).max(0.0)
            };
            let slack = slack_at(time);
            let is_at_end = time.lo == 0.0 || time.hi == times.hi;
            let is_thin = depth >= END_DEPTH || time.width() <= BOX_ROOM * times.width();
            if slack > 0.0 && !(is_at_end && slack < delta / 2.0 && is_thin) {
                (slack_at(Interval::point(time.mid())) == 0.0).then_some(())?;
                (depth < MOST_DEPTH && cuts.len() < MOST_CUTS).then_some(())?;
                cuts.push(time.mid());
                pending.extend(
                    [Interval::new(time.lo, time.mid()), Interval::new(time.mid(), time.hi)]
                        .map(|half| (piece, half, depth + 1)),
                );
            }
        }
    }
    cuts.sort_by(f64::total_cmp);
    cuts.dedup();
    Some(cuts)
}
