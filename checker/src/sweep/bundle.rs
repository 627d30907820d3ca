//! Bundles of runs: how they start, jump, end and come back.

use super::stage::{Move, Stage};
use crate::arithmetic::{Interval, Model, Number, Space};
use crate::fault::Fault::{Misplaced, NoReturn, NoSuch, NoViolation, Shape, Unbounded};
use crate::fault::{Checked, ensure};
use crate::model::declared_range;
use crate::rules::{confirm_set, set_states};
use crate::tape::{Leaf, Tape};
use deltacert_certs::Stroke::{End, Flow, Fold, Mark, Return, Split};
use deltacert_certs::{Set, Stroke, Sweep};
use deltacert_spec::{Context, FormulaId, drh};
use std::collections::{BTreeMap, BTreeSet};
use std::mem::take;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Runs that are in one mode. For each there are values of the symbols, the same for all variables,
/// at which the models enclose its state. The symbols of the start keep their values along a run.
#[derive(Clone)]
pub struct Bundle<N: Number> {
    pub mode: u32,
    pub states: Vec<Model<N>>,
    /// No model has a coefficient from this index on.
    pub used: usize,
    /// The time since they entered the mode, and a lower bound on their jumps.
    pub elapsed: Interval<N>,
    pub depth: u32,
    /// Until the first other stroke: their start, and the range of each of its noises.
    pub origin: Option<(usize, Vec<Interval<N>>)>,
    /// The latest mark: its mode, its variables and its set.
    pub mark: Option<Arc<(u32, Vec<u16>, Set)>>,
    /// The variables that may have changed since then, and whether any time has passed.
    pub changed: BTreeSet<usize>,
    pub has_flowed: bool,
}

pub struct Sweeper<N: Number> {
    context: Context,
    /// The further symbols are one for each variable, which only a step uses, and the generators.
    pub space: Space,
    pub count: usize,
    pub stages: BTreeMap<u32, Stage<N>>,
    starts: Vec<Move<N>>,
    pub durations: Interval<N>,
    pub most_jumps: u32,
    /// Whether some term may have been undefined.
    pub is_partial: AtomicBool,
}

impl<N: Number> Sweeper<N> {
    pub fn new(original: &drh::Model, sweep: Sweep, most_jumps: u32) -> Checked<Self> {
        let mut model = original.clone();
        let count = model.variables.len();
        let starts = original.starts.iter().map(|start| Move::new(&mut model, start));
        let starts: Vec<_> = starts.collect::<Checked<_>>()?;
        let stages = original.modes.keys().map(|&mode| Ok((mode, Stage::new(&mut model, mode)?)));
        let stages = stages.collect::<Checked<_>>()?;
        let symbols = starts.iter().map(|start| start.noises).max().unwrap_or(0);
        let space = Space::new(sweep.degree, symbols, count + usize::from(sweep.generators))?;
        Ok(Sweeper {
            durations: declared_range(model.context.terms_mut(), &model.time)?,
            context: model.context,
            space: Space { follows_kinks: true, is_fitted: true, ..space },
            count,
            stages,
            starts,
            most_jumps,
            is_partial: false.into(),
        })
    }

    pub fn starts(&self) -> Checked<Vec<Bundle<N>>> {
        let whole = |(index, start): (usize, &Move<N>)| {
            self.start(index, vec![Interval::unit(); start.noises])
        };
        self.starts.iter().enumerate().map(whole).collect()
    }

    fn start(&self, index: usize, cell: Vec<Interval<N>>) -> Checked<Bundle<N>> {
        let noises = cell.iter().zip(1..).map(|(range, symbol)| self.ranging(range, symbol));
        let noises = noises.collect::<Checked<_>>()?;
        let blank = Bundle {
            mode: 0,
            states: Vec::new(),
            used: self.space.monomials + self.count,
            elapsed: Interval::from(0),
            depth: 0,
            origin: Some((index, cell)),
            mark: None,
            changed: BTreeSet::new(),
            has_flowed: false,
        };
        self.enter(blank, &self.starts[index], noises)
    }

    /// The bundles that take the place of one. The last is the next to be worked on.
    pub fn apply(&self, bundle: &Bundle<N>, stroke: &Stroke) -> Checked<Vec<Bundle<N>>> {
        let later = || Bundle { origin: None, ..bundle.clone() };
        match stroke {
            Split(noise) => self.split(bundle, usize::from(*noise)),
            Flow { length, order, reach } => self.flow(later(), *length, *order, reach),
            Fold(shares) => Ok(vec![self.fold(later(), shares)?]),
            Mark(variables, set) => Ok(vec![self.mark(later(), variables, set)?]),
            Return => self.confirm_return(bundle).map(|()| Vec::new()),
            End => self.confirm_end(bundle).map(|()| Vec::new()),
        }
    }

    fn split(&self, bundle: &Bundle<N>, noise: usize) -> Checked<Vec<Bundle<N>>> {
        let (index, cell) = bundle.origin.as_ref().ok_or(Misplaced)?;
        let range = cell.get(noise).ok_or(NoSuch("noise"))?;
        let middle = Some(range.center_and_radius().ok_or(Unbounded)?.0);
        let halves = [
            Interval { lo: middle.clone(), ..range.clone() },
            Interval { hi: middle, ..range.clone() },
        ];
        let part = |half| {
            let mut cell = cell.clone();
            cell[noise] = half;
            self.start(*index, cell)
        };
        halves.into_iter().map(part).collect()
    }

    /// A model of anything in a range, by the symbol at an index.
    pub fn ranging(&self, range: &Interval<N>, index: usize) -> Checked<Model<N>> {
        let (center, radius) = range.center_and_radius().ok_or(Unbounded)?;
        self.space.variable(center, radius, index).ok_or(Unbounded)
    }

    /// The index of the first of some new generators.
    pub fn allot(&self, used: &mut usize, count: usize) -> Checked<usize> {
        *used += count;
        ensure(*used <= self.space.size(), NoSuch("spare generator"))?;
        Ok(*used - count)
    }

    /// The outputs of a tape. The error of each nonlinear operation becomes a new generator, unless
    /// it is only rounding, as for a neuron that is not at its kink.
    pub fn evaluate(
        &self,
        tape: &Tape<N>,
        leaves: &[Model<N>],
        used: &mut usize,
    ) -> Checked<Vec<Model<N>>> {
        tape.check_size(&self.space, 1)?;
        let absorb = |model: Model<N>| match model.is_sharp() {
            true => Some(model),
            false => self.space.absorb(&model, self.allot(used, 1).ok()?),
        };
        self.outputs(tape, leaves, absorb)
    }

    fn outputs(
        &self,
        tape: &Tape<N>,
        leaves: &[Model<N>],
        after: impl FnMut(Model<N>) -> Option<Model<N>>,
    ) -> Checked<Vec<Model<N>>> {
        let mut is_partial = false;
        let leaf = |leaf: Leaf| leaves.get(leaf.component()).cloned();
        let models = tape.models_with(&self.space, leaf, &mut is_partial, after);
        self.is_partial.fetch_or(is_partial, Relaxed);
        let models = models.ok_or(Unbounded)?;
        Ok(tape.outputs.iter().map(|&output| models[output].clone()).collect())
    }

    /// For each formula of a mode, whether it may be false and whether it may be true on a set.
    pub fn judge(&self, mode: u32, states: &[Model<N>]) -> Checked<BTreeMap<FormulaId, [bool; 2]>> {
        let stage = &self.stages[&mode];
        stage.atoms.check_size(&self.space, 1)?;
        let terms = self.outputs(&stage.atoms, states, Some)?;
        Ok(stage.judge(&self.context, terms.iter().map(|term| self.space.range(term))))
    }

    /// The bundle after a start or a jump.
    pub fn enter(
        &self,
        mut bundle: Bundle<N>,
        own: &Move<N>,
        noises: Vec<Model<N>>,
    ) -> Checked<Bundle<N>> {
        let mut leaves = take(&mut bundle.states);
        leaves.resize(2 * self.count, self.space.constant(0).ok_or(Unbounded)?);
        leaves.extend(noises);
        bundle.states = self.evaluate(&own.values, &leaves, &mut bundle.used)?;
        bundle.changed.extend((0..self.count).filter(|&variable| own.changes(variable)));
        Ok(Bundle { mode: own.mode, elapsed: Interval::from(0), ..bundle })
    }

    /// No run is still in its mode if its time is up, or if an invariant is false.
    fn confirm_end(&self, bundle: &Bundle<N>) -> Checked {
        let may_stay =
            self.judge(bundle.mode, &bundle.states)?[&self.stages[&bundle.mode].invariant][1];
        ensure(self.durations.is_below(&bundle.elapsed) || !may_stay, NoViolation)
    }

    fn mark(&self, mut bundle: Bundle<N>, variables: &[u16], set: &Set) -> Checked<Bundle<N>> {
        self.confirm_inside(&bundle, variables, set)?;
        let skipped = self.allot(&mut bundle.used, variables.len())? - self.space.monomials;
        let skipped = u16::try_from(skipped).or(Err(Shape("the set")))?;
        for (&variable, state) in
            variables.iter().zip(set_states(&self.space, set, variables.len(), skipped)?)
        {
            bundle.states[usize::from(variable)] = state;
        }
        let mark = Some(Arc::new((bundle.mode, variables.to_vec(), set.clone())));
        Ok(Bundle { mark, changed: BTreeSet::new(), has_flowed: false, ..bundle })
    }

    /// These runs go on as some from the mark do, which are followed already. Each round takes a
    /// jump or a fixed time, so a run to a goal cannot go round for ever.
    fn confirm_return(&self, bundle: &Bundle<N>) -> Checked {
        let (mode, variables, set) = bundle.mark.as_deref().ok_or(NoSuch("mark"))?;
        let is_marked = |&variable: &usize| variables.contains(&(variable as u16));
        let is_same = *mode == bundle.mode && bundle.changed.iter().all(is_marked);
        ensure(is_same && bundle.has_flowed, NoReturn)?;
        self.confirm_inside(bundle, variables, set)
    }

    /// The set holds the variables, and the time spent in the mode makes no difference.
    fn confirm_inside(&self, bundle: &Bundle<N>, variables: &[u16], set: &Set) -> Checked {
        let is_timeless = self.durations.lo.is_none() && self.durations.hi.is_none();
        ensure(bundle.elapsed.is_zero() || is_timeless, NoReturn)?;
        let state = |&variable: &u16| Some(vec![bundle.states.get(usize::from(variable))?.clone()]);
        let states: Vec<_> =
            variables.iter().map(state).collect::<Option<_>>().ok_or(NoSuch("variable"))?;
        ensure(variables.is_sorted_by(|a, b| a < b), Shape("the variables"))?;
        let errors = Space::new(1, 0, variables.len())?;
        confirm_set(&self.space, &errors, &states, &Interval::from(0), set, 0)
    }
}
