//! A candidate invariant, and raising its levels until simulated runs no longer leave it.

use super::Hint;
use super::automaton::{Automaton, Entry, Survey, region};
use crate::invariant::dynamics::{box_terms, coordinates, values};
use crate::invariant::effort::Effort;
use crate::invariant::energy;
use crate::invariant::region::{Point, Region, Sampler, Shape, hull};
use crate::invariant::template::Template;
use crate::numeric::{Library, nearest, rounded};
use crate::tape::{Inputs, Tape};
use crate::text::gate;
use crate::text::inequality;
use deltacert_certs::Induction;
use deltacert_spec::{Atom, Node, Relation, Term, TermId, Terms};
use rug::Rational;
use std::num::NonZero;
use std::sync::Arc;

/// The first margin of a face, as a share of the spread of its values. It grows by a factor each
/// time that the face is raised.
const MARGIN: f64 = 0.01;
const MARGIN_GROWTH: f64 = 1.5;

/// Values that differ by less than this share of their size, or of 1, are taken to be equal.
const NOISE: f64 = 1e-6;

/// The runs from each mode in a round. The set is closed once so many rounds in a row raise
/// nothing.
const RUNS: usize = 24;
const QUIET_ROUNDS: usize = 2;
const MOST_ROUNDS: usize = 40;

/// A polynomial is fitted to about this many states of each mode.
const FITTED_STATES: usize = 4000;

/// What bounds the entries of a mode, beside a box.
#[derive(Clone, Copy, PartialEq)]
pub enum Faces {
    Box,
    Energies,
    /// A polynomial of this size for all modes, or else one for each.
    Fitted((usize, f64)),
}

/// The faces, the warm-up and the period.
#[derive(Clone, Copy)]
pub struct Plan(pub Faces, pub u32, pub u32);

#[derive(Clone)]
struct Face {
    term: TermId,
    tape: Tape,
    /// There is none until an entry is seen.
    level: Option<Rational>,
    /// It is 0 while all entries have had the same value.
    margin: f64,
}

/// The invariant of one mode: a hint, or else faces.
#[derive(Clone, Default)]
struct Part {
    hint: Option<(String, Arc<Region>)>,
    /// They end with the lower and the upper side of the box in each variable.
    faces: Vec<Face>,
    is_entered: bool,
}

#[derive(Clone)]
pub struct Candidate {
    parts: Vec<Part>,
    pub warmup: u32,
    pub period: u32,
}

impl Face {
    fn value(&self, state: &[f64], sampler: &mut Sampler) -> f64 {
        values(&self.tape, Inputs::states(state), sampler)[0]
    }

    /// Raises the level to above a value, unless that has room or has not risen since `before`.
    fn admit(&mut self, value: f64, before: Option<f64>) -> bool {
        let noise = NOISE * value.abs().max(1.0);
        let has_risen = before.is_none_or(|before| value > before + noise);
        let needed = if has_risen { value + 0.25 * self.margin } else { value };
        if self.level.as_ref().is_some_and(|level| needed <= nearest(level) + noise) {
            return false;
        }
        let short = rounded(value, 1000.0 * noise);
        if self.level.is_none()
            && self.margin == 0.0
            && (nearest(&short) - value).abs() <= 0.1 * noise
        {
            self.level = Some(short);
            return true;
        }
        if let Some(level) = &self.level {
            self.margin = (MARGIN_GROWTH * self.margin).max(0.1 * (value - nearest(level)));
        }
        self.margin = self.margin.max(10.0 * noise);
        self.level = Some(rounded(value + self.margin, self.margin));
        true
    }
}

impl Candidate {
    /// Just the hints. A mode without one has no condition.
    pub fn of_hints(automaton: &mut Automaton, hints: &[Hint]) -> Option<Candidate> {
        let mut parts = Vec::new();
        for mode in &automaton.modes {
            let own = Vec::from_iter(
                hints.iter().filter(|hint| hint.mode.is_none_or(|own| own == mode.number)),
            );
            let definitions =
                own.iter().map(|hint| &hint.definitions[..]).max().unwrap_or_default();
            let formulas = Vec::from_iter(own.iter().map(|hint| hint.formula.clone()));
            let text = format!("{definitions}{}", gate("and", formulas, "true"));
            let formula = automaton.model.formula(&text).ok()?;
            let region = Arc::new(region(&mut automaton.model.context, Node::And, &[formula])?);
            let hint = (!own.is_empty()).then_some((text, region));
            parts.push(Part { hint, faces: Vec::new(), is_entered: true });
        }
        Some(Candidate { parts, warmup: 0, period: 1 })
    }

    /// No mode has a condition.
    pub fn blank(automaton: &Automaton) -> Candidate {
        let part = Part { is_entered: true, ..Part::default() };
        Candidate { parts: vec![part; automaton.modes.len()], warmup: 0, period: 1 }
    }

    /// Whether some mode has no hint.
    pub fn has_gaps(&self) -> bool {
        self.parts.iter().any(|part| part.hint.is_none())
    }

    /// Gives the modes without a hint faces around the entries of a survey. Fails if the plan has
    /// no faces of its own.
    pub fn completed(
        &self,
        automaton: &mut Automaton,
        Plan(faces, warmup, period): Plan,
        survey: &Survey,
        effort: &Effort,
        sampler: &mut Sampler,
    ) -> Option<Candidate> {
        let mut terms = Terms::clone(&automaton.model.context.terms);
        let special = special_terms(&mut terms, automaton, faces, survey, effort, sampler)?;
        (faces == Faces::Box || special.iter().any(|own| !own.is_empty())).then_some(())?;
        let sides = box_terms(&mut terms, &Vec::from_iter(0..automaton.names.len()))?;
        let late = survey.entries.iter().filter(|(depth, _)| *depth >= warmup);
        let entries = Vec::from_iter(late.map(|(_, entry)| entry));
        let mut candidate = Candidate { warmup, period, ..self.clone() };
        for (mode, part) in
            candidate.parts.iter_mut().enumerate().filter(|(_, part)| part.hint.is_none())
        {
            part.is_entered = false;
            let (given, own): (Vec<_>, Vec<_>) =
                special[mode].iter().cloned().partition(|(term, _)| sides.contains(term));
            let side = |&side: &TermId| {
                given.iter().find(|own| own.0 == side).cloned().unwrap_or((side, None))
            };
            for (term, level) in own.into_iter().chain(sides.iter().map(side)) {
                let mut face = Face {
                    term,
                    tape: Tape::new(&terms, &[term], Library::Fast),
                    level,
                    margin: 0.0,
                };
                let own = entries.iter().filter(|entry| entry.mode == mode);
                if let Some(range) = hull(own.map(|entry| face.value(&entry.state, sampler)))
                    .filter(|_| face.level.is_none())
                {
                    let is_constant = range.width() <= NOISE * range.mag().max(1.0);
                    face.margin = if is_constant { 0.0 } else { MARGIN * range.width() };
                    face.admit(range.hi, None);
                }
                part.faces.push(face);
            }
        }
        automaton.model.context.terms = terms.into();
        entries
            .iter()
            .try_for_each(|entry| candidate.admit(entry, Some(entry), sampler).map(drop))?;
        Some(candidate)
    }

    /// Widens the set to hold an entry, which a run from `origin` leads to. Returns whether it has
    /// changed, and fails if a hint is in the way.
    pub fn admit(
        &mut self,
        entry: &Entry,
        origin: Option<&Entry>,
        sampler: &mut Sampler,
    ) -> Option<bool> {
        let part = &mut self.parts[entry.mode];
        if let Some((_, region)) = &part.hint {
            return (origin.is_some() && region.contains(&entry.state, sampler)).then_some(false);
        }
        let mut has_changed = !std::mem::replace(&mut part.is_entered, true);
        for face in &mut part.faces {
            let value =
                Some(face.value(&entry.state, sampler)).filter(|value| value.is_finite())?;
            let before = origin.map(|origin| face.value(&origin.state, sampler));
            has_changed |= face.admit(value, before);
        }
        Some(has_changed)
    }

    /// Widens the set until runs from it come back. Fails if one reaches a goal.
    pub fn close(
        &mut self,
        automaton: &Automaton,
        effort: &Effort,
        sampler: &mut Sampler,
    ) -> Option<()> {
        let mut quiet = 0;
        for _ in 0..MOST_ROUNDS {
            quiet += 1;
            for mode in 0..self.parts.len() {
                let Some(region) = self.region(automaton, mode) else { continue };
                for _ in 0..RUNS {
                    let Some(origin) = automaton.entry(mode, &region, sampler) else { continue };
                    let mut entries = vec![origin.clone()];
                    for _ in 0..self.period {
                        let Some(entry) = sampler.random.choice(&entries) else { break };
                        entries =
                            automaton.jumps(entry.mode, &automaton.stay(entry, sampler)?, sampler);
                    }
                    for entry in entries {
                        quiet *= usize::from(!self.admit(&entry, Some(&origin), sampler)?);
                    }
                    effort.spend(sampler.work())?;
                }
            }
            if quiet >= QUIET_ROUNDS {
                return Some(());
            }
        }
        None
    }

    /// The set of a mode, unless it is empty.
    fn region(&self, automaton: &Automaton, mode: usize) -> Option<Arc<Region>> {
        let part = &self.parts[mode];
        if let Some((_, region)) = &part.hint {
            return Some(region.clone());
        }
        part.is_entered.then_some(())?;
        let (mut shape, mut terms, mut atoms) =
            (Shape::default(), Terms::clone(&automaton.model.context.terms), Vec::new());
        for face in &part.faces {
            let excess = terms.subtract(terms.sum(face.term), face.level.as_ref()?.into()).ok()?;
            let term = terms.store(excess).ok()?;
            atoms.push(shape.push(Node::Atom(Atom {
                term,
                relation: Relation::AtMost,
                exact: false,
            })));
        }
        Some(shape.region(&terms, Node::And(atoms)).into())
    }

    /// The formula of each mode. What the ranges say already is left out.
    pub fn record(&self, automaton: &Automaton) -> Induction {
        let terms = &automaton.model.context.terms;
        let name = |leaf: &Term| match leaf {
            Term::State(c) => automaton.names[*c].clone(),
            _ => unreachable!("a model's formulas mention only its state"),
        };
        let text = |face: &Face| Some(inequality(terms, face.term, face.level.as_ref()?, &name));
        let is_news = |face: &&Face| {
            let mut images = Vec::new();
            face.tape.images(Inputs::states(&automaton.ranges), &mut images);
            face.level
                .as_ref()
                .is_some_and(|level| images[face.tape.outputs[0]].range.hi > nearest(level))
        };
        let formula = |part: &Part| match &part.hint {
            Some((text, _)) => text.clone(),
            None if !part.is_entered => "false".into(),
            None if part.faces.is_empty() => "true".into(),
            None => {
                let (special, sides) =
                    part.faces.split_at(part.faces.len() - 2 * automaton.names.len());
                let mut texts = Vec::from_iter(special.iter().filter(is_news).filter_map(text));
                for pair in sides.chunks(2) {
                    match pair[0].level.clone().map(|level| -level) == pair[1].level {
                        true => texts.extend(text(&pair[1]).map(|upper| upper.replace("<=", "="))),
                        false => texts.extend(pair.iter().filter(is_news).filter_map(text)),
                    }
                }
                gate("and", texts, "true")
            }
        };
        let period = NonZero::new(self.period).unwrap_or(NonZero::<u32>::MIN);
        Induction {
            invariants: self.parts.iter().map(formula).collect(),
            warmup: self.warmup,
            period,
        }
    }
}

/// The term of a face, and its level if that does not follow from the entries.
type Proposal = (TermId, Option<Rational>);

/// For each mode, the faces that the plan adds.
fn special_terms(
    terms: &mut Terms,
    automaton: &Automaton,
    faces: Faces,
    survey: &Survey,
    effort: &Effort,
    sampler: &mut Sampler,
) -> Option<Vec<Vec<Proposal>>> {
    let modes = Vec::from_iter(0..automaton.modes.len());
    let states = |modes: &[usize]| -> Vec<&Point> {
        let own = modes.iter().map(|&mode| &survey.states[mode]);
        own.flat_map(|own| own.iter().step_by(1 + own.len() / FITTED_STATES)).collect()
    };
    match faces {
        Faces::Box => Some(vec![Vec::new(); modes.len()]),
        Faces::Energies => {
            let mut own = |&mode: &usize| {
                let states = Some(states(&[mode])).filter(|states| !states.is_empty())?;
                let mut own = energy::falling(
                    terms,
                    &automaton.modes[mode].dynamics,
                    &states,
                    effort,
                    sampler,
                )?;
                own.retain(|&term| terms.is_total(term) && coordinates(terms, [term]).len() > 1);
                Some(own.into_iter().map(|term| (term, None)).collect())
            };
            Some(modes.iter().map(|mode| own(mode).unwrap_or_default()).collect())
        }
        Faces::Fitted(size) => {
            let mut fit = |modes: &[usize]| {
                let (phases, states) =
                    (modes.iter().map(|&mode| automaton.phase(mode)).collect(), states(modes));
                (!states.is_empty()).then_some(())?;
                let mut template = Template::new(terms, phases, &states, size, sampler)?;
                let (term, _) = template.fit(terms, effort, sampler)?;
                let faces = [(term, Rational::new())].into_iter().chain(template.sides(terms)?);
                Some(Vec::from_iter(faces.map(|(term, level)| (term, Some(level)))))
            };
            let common = fit(&modes);
            let own = |&mode: &usize| {
                common.clone().or_else(|| (modes.len() > 1).then(|| fit(&[mode]))?)
            };
            Some(modes.iter().map(own).map(Option::unwrap_or_default).collect())
        }
    }
}
