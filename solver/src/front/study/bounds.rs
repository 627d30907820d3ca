//! The range of a term over all runs, for the whole time or for slices of it.
//!
//! Simulation finds values that runs attain. The goal "the term is a margin beyond those" is then
//! refuted. A witness widens the values, and a failure the margin, until more work is allowed.

use super::{Asked, Refusal, Study, restate};
use crate::numeric::{Interval, Library, nearest, rounded};
use crate::runs::{Extremes, Window};
use crate::state::{Budget, Settings};
use crate::tape::{Inputs, Tape};
use deltacert_checker::read_model;
use deltacert_spec::Format;
use deltacert_spec::number::show;
use rug::Rational;

/// The margins, as multiples of the tolerance. The first is the aim.
const RUNGS: [f64; 6] = [1.0, 3.0, 10.0, 30.0, 300.0, 1e5];

/// The work for the aim in the first round, in about nanoseconds, and its growth with each round.
/// Another rung gets the third share of that.
const FIRST_WORK: u64 = 1_500_000_000;
const GROWTH: u64 = 3;
const FALLBACK_DIVISOR: u64 = 4;

/// Simulation gets this much work, and at most this share of the time.
const SURVEY_WORK: u64 = 3_000_000_000;
const SURVEY_SHARE: f64 = 0.3;

/// After so many witnesses on one side, one is sought that goes so many ranges further. If there is
/// one, that side has no bound.
const MOST_ESCAPES: u32 = 4;
const FAR: f64 = 1e6;

/// The range of a constant counts as this share of its size, or of 1. δ is the second share of a margin.
const THINNEST: f64 = 1e-4;
const DELTA_SHARE: f64 = 0.02;

const SIDES: [&str; 2] = ["lower", "upper"];

/// A stretch of time, and for each mode that counts the formula which says that it is that time.
pub struct Slice {
    pub times: Interval,
    pub conditions: Vec<(u32, String)>,
}

/// For each slice the two bounds, where `None` is infinite.
type Ends = Vec<[Option<Rational>; 2]>;

pub struct Bounded {
    pub ends: Ends,
    pub reached: Vec<Option<Interval>>,
    /// The proof of all finite ends, if there are any.
    pub proof: Option<Asked>,
    /// Why some end is infinite, or is not within the tolerance.
    pub reasons: Vec<String>,
}

struct Search<'a> {
    study: Study<'a>,
    /// As it is written, and to evaluate.
    term: (&'a str, Tape),
    slices: &'a [Slice],
    result: Bounded,
    /// The rung that the proof is for.
    proved: Option<usize>,
    is_open: [bool; 2],
    escapes: [u32; 2],
}

enum Outcome {
    Proved,
    Widened,
    Unknown,
    DeadEnd(String),
}

pub fn bounds(study: &Study, term: &str, slices: &[Slice]) -> Result<Bounded, Refusal> {
    let mut search = Search::new(study, term, slices)?;
    let mut work = FIRST_WORK;
    while search.is_open != [true; 2] && !search.is_finished() {
        if let Some(reason) = study.stop() {
            search.result.reasons.push(reason);
            break;
        }
        match search.attempt(0, work)? {
            Outcome::Unknown => {
                search.fall_back(work / FALLBACK_DIVISOR)?;
                work = work.saturating_mul(GROWTH);
            }
            Outcome::DeadEnd(reason) => {
                search.fall_back(work)?;
                search.result.reasons.push(reason);
                break;
            }
            Outcome::Proved => break,
            Outcome::Widened => search.test_escapes(work)?,
        }
    }
    Ok(search.result)
}

/// The term, read in the model's own language and with its macros.
fn compile(study: &Study, term: &str) -> Result<Tape, Refusal> {
    if term.contains([';', '\n', '\r', '#', '@', '<', '>', '='])
        || term.contains("//")
        || term.contains("/*")
    {
        return Err("expected just a term, such as `x - 2*y`".into());
    }
    let goal = [(study.model.starts[0].mode, format!("(({term}) <= 0)"))];
    let text = restate::with_goals(study.text, study.model, "", &goal)?;
    let model = read_model(&text, Format::default()).map_err(|error| error.message)?;
    let atom = model.context.atom_terms(model.goals[0].formula);
    Ok(Tape::new(&model.context.terms, &atom, Library::Fast))
}

impl<'a> Search<'a> {
    fn new(study: &'a Study, term: &'a str, slices: &'a [Slice]) -> Result<Search<'a>, Refusal> {
        let tape = compile(study, term).map_err(|cause| format!("in the term: {cause}"))?;
        let budget = Budget::new(SURVEY_WORK, &study.solver.settings);
        let settings =
            &Settings { budget: Some(&budget), ..study.solver.settings.within_share(SURVEY_SHARE) };
        let (machine, limits) = study.machine(study.model, settings)?;
        let window = |slice: &Slice| Window {
            times: slice.times,
            modes: slice.conditions.iter().map(|own| own.0).collect(),
        };
        let windows = Vec::from_iter(slices.iter().map(window));
        let extremes = Extremes::new(&machine, &tape, &windows, limits, settings);
        if !extremes.has_runs && study.stop().is_none() {
            return Err("no state was found that meets the start and its mode's invariant".into());
        }
        let explain = |(side, runaway): (&str, Option<(f64, f64)>)| {
            runaway.map(|(time, value)| format!("there seems to be no {side} bound: a simulated run is at {value:.3e} by the time {time:.3e}, and goes on"))
        };
        let reasons = SIDES.into_iter().zip(extremes.runaways).filter_map(explain).collect();
        let result = Bounded {
            ends: vec![[None, None]; slices.len()],
            reached: extremes.reached(),
            proof: None,
            reasons,
        };
        let is_open = extremes.runaways.map(|own| own.is_some());
        Ok(Search {
            study: Study { horizon: limits.horizon, ..*study },
            term: (term, tape),
            slices,
            result,
            proved: None,
            is_open,
            escapes: [0; 2],
        })
    }

    fn hull(&self) -> Interval {
        self.result
            .reached
            .iter()
            .flatten()
            .copied()
            .reduce(Interval::hull)
            .unwrap_or(Interval::ZERO)
    }

    /// The tolerance as a distance. With one end open, it is a share of the other end's size.
    fn margin(&self) -> f64 {
        let hull = self.hull();
        let range = match self.is_open {
            [false, true] => hull.lo.abs().max(1.0),
            [true, false] => hull.hi.abs().max(1.0),
            _ if hull.width() > 0.0 => hull.width().max(THINNEST * THINNEST * hull.mag()),
            _ => THINNEST * hull.mag().max(1.0),
        };
        self.study.tolerance * range
    }

    /// Witnesses may have brought the values close to bounds that were proved earlier.
    fn is_finished(&self) -> bool {
        let is_close = |(ends, reached): (&[Option<Rational>; 2], &Option<Interval>)| {
            let reached = reached.unwrap_or(self.hull());
            let is_close = |(end, own): (&Option<Rational>, f64)| {
                end.as_ref().is_none_or(|end| (nearest(end) - own).abs() <= self.margin())
            };
            ends.iter().zip([reached.lo, reached.hi]).all(is_close)
        };
        self.proved.is_some() && self.result.ends.iter().zip(&self.result.reached).all(is_close)
    }

    /// Short decimals a little less than a margin beyond the values.
    fn ends(&self, margin: f64) -> Ends {
        let of_slice = |reached: &Option<Interval>| {
            let Interval { lo, hi } = reached.unwrap_or(self.hull());
            let ends = [lo - 0.93 * margin, hi + 0.93 * margin];
            [0, 1].map(|side| (!self.is_open[side]).then(|| rounded(ends[side], 0.05 * margin)))
        };
        self.result.reached.iter().map(of_slice).collect()
    }

    fn ask(&self, ends: &Ends, work: u64) -> Result<Asked, Refusal> {
        let (term, mut goals) = (self.term.0, Vec::new());
        for (slice, ends) in self.slices.iter().zip(ends) {
            for (relation, end) in ["<", ">"]
                .iter()
                .zip(ends)
                .filter_map(|(relation, end)| Some((relation, end.as_ref()?)))
            {
                let beyond = format!("(({term}) {relation} {})", show(end));
                let during = |(mode, when): &(u32, String)| {
                    (
                        *mode,
                        if when == "true" {
                            beyond.clone()
                        } else {
                            format!("(and {beyond} {when})")
                        },
                    )
                };
                goals.extend(slice.conditions.iter().map(during));
            }
        }
        let text = restate::with_goals(
            self.study.text,
            self.study.model,
            "A goal is a value beyond a bound.",
            &goals,
        )?;
        let finest = DELTA_SHARE * self.margin();
        self.study.ask(
            text,
            rounded(finest, finest / 2.0).min(self.study.question.delta.clone()),
            work,
        )
    }

    fn attempt(&mut self, rung: usize, work: u64) -> Result<Outcome, Refusal> {
        let ends = self.ends(RUNGS[rung] * self.margin());
        let asked = self.ask(&ends, work)?;
        Ok(if asked.is_refuted() {
            (self.result.ends, self.result.proof, self.proved) = (ends, Some(asked), Some(rung));
            Outcome::Proved
        } else if let Some(side) = self.widen(&asked) {
            self.escapes[side] += 1;
            Outcome::Widened
        } else if asked.reached.answer.model.is_some() {
            Outcome::DeadEnd("a run was found that only delta puts beyond the bounds".into())
        } else {
            asked.dead_end().map_or(Outcome::Unknown, Outcome::DeadEnd)
        })
    }

    /// Takes in the value at which a witness ends, and returns the side on which it lies.
    fn widen(&mut self, asked: &Asked) -> Option<usize> {
        let ((time, [_, last]), mut values) = (asked.run()?, Vec::new());
        self.term.1.values(Inputs::states(&last), &mut values);
        let (value, mut side) =
            (Some(values[self.term.1.outputs[0]]).filter(|own| own.is_finite())?, None);
        let (blur, least) = (2.0 * asked.reached.answer.delta.to_f64(), self.margin() / 2.0);
        for (slice, reached) in self.slices.iter().zip(&mut self.result.reached) {
            let before = reached.unwrap_or(Interval::point(value));
            if slice.times.pad(0.0, blur).contains(time)
                && !reached.is_some_and(|own| own.pad(0.0, least).contains(value))
            {
                (side, *reached) = (
                    Some(usize::from(value > before.hi)),
                    Some(before.hull(Interval::point(value))),
                );
            }
        }
        side
    }

    /// Proves looser bounds than the aim: the tightest that this work allows.
    fn fall_back(&mut self, work: u64) -> Result<(), Refusal> {
        let mut open = 1..self.proved.unwrap_or(RUNGS.len());
        while !open.is_empty() && self.study.stop().is_none() {
            let rung = open.start.midpoint(open.end - 1);
            match self.attempt(rung, work)? {
                Outcome::Proved => open.end = rung,
                _ => open.start = rung + 1,
            }
        }
        Ok(())
    }

    /// Gives up a side on which witnesses keep coming, if one goes very much further still.
    fn test_escapes(&mut self, work: u64) -> Result<(), Refusal> {
        for side in [0, 1]
            .into_iter()
            .filter(|&side| self.escapes[side] == MOST_ESCAPES)
            .collect::<Vec<_>>()
        {
            self.escapes[side] += 1;
            let mut ends = self.ends(FAR * self.margin() / self.study.tolerance);
            ends.iter_mut().for_each(|own| own[1 - side] = None);
            let asked = self.ask(&ends, work)?;
            if self.widen(&asked).is_some() {
                let value = [self.hull().lo, self.hull().hi][side];
                self.result.reasons.push(format!(
                    "there seems to be no {} bound: a run gets to {value:.3e}",
                    SIDES[side]
                ));
                self.is_open[side] = true;
            }
        }
        Ok(())
    }
}
