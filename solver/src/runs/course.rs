//! The choices that single out one run of a model. Each number is in [−1, 1].

use crate::flow::Schedule;
use crate::invariant::region::Sampler;
use crate::numeric::Interval;
use deltacert_spec::Flow;
use std::collections::BTreeMap;
use std::sync::Arc;

/// A random signal keeps its value from one slot to the next with a chance in this range.
const PERSISTENCE: Interval = Interval { lo: 0.8, hi: 1.0 };

/// What is missing is drawn at random when a run first needs it, and then kept.
#[derive(Clone, Default, PartialEq)]
pub struct Course {
    pub start: usize,
    /// Whether it jumps at its first chance, and not at its last.
    pub is_eager: bool,
    /// The noises of the start, and then of each jump.
    pub noises: Vec<Vec<f64>>,
    /// For each start, the noises that are not free, each with its value.
    pub pinned: Vec<Vec<(usize, f64)>>,
    /// Each signal is constant for this long, in each of so many slots.
    pub slot: f64,
    pub slots: usize,
    pub signals: BTreeMap<Arc<str>, Vec<f64>>,
}

const UNIT: Interval = Interval { lo: -1.0, hi: 1.0 };

impl Course {
    pub fn noises(&mut self, index: usize, count: usize, sampler: &mut Sampler) -> &[f64] {
        self.noises.resize(self.noises.len().max(index + 1), Vec::new());
        let own = &mut self.noises[index];
        own.resize_with(own.len().max(count), || sampler.number(UNIT));
        let pinned = self.pinned.get(self.start % self.pinned.len().max(1)).filter(|_| index == 0);
        pinned.into_iter().flatten().for_each(|&(noise, value)| {
            own.get_mut(noise).into_iter().for_each(|own| *own = value)
        });
        &own[..count]
    }

    /// The inputs of a stay that begins at some time, and lasts until another at most.
    pub fn schedule(
        &mut self,
        flow: &Flow,
        [from, until]: [f64; 2],
        sampler: &mut Sampler,
    ) -> Schedule {
        if flow.inputs.is_empty() {
            return Schedule::default();
        }
        for input in &flow.inputs {
            self.signals.entry(input.name.clone()).or_insert_with(|| {
                let (persistence, mut value) = (sampler.number(PERSISTENCE), sampler.number(UNIT));
                let next = |_| {
                    if sampler.random.f64() > persistence {
                        value = sampler.number(UNIT);
                    }
                    value
                };
                (0..self.slots).map(next).collect()
            });
        }
        let [first, last] = [from, until].map(|time| self.slot_at(time));
        let shares = |slot: usize| {
            flow.inputs.iter().map(|input| 0.5 + 0.5 * self.signals[&input.name][slot]).collect()
        };
        let offset = (from - first as f64 * self.slot).max(0.0);
        Schedule { period: self.slot, shares: (first..=last).map(shares).collect(), offset }
    }

    /// The same shape, with every number 0.
    pub fn zeroed(&self) -> Course {
        let mut course = self.clone();
        course.noises.iter_mut().chain(course.signals.values_mut()).for_each(|own| own.fill(0.0));
        course
    }

    /// Each number, moved by a share of the way to the end of its range that lies downhill.
    pub fn moved(&self, slopes: &Course, share: f64) -> Course {
        let mut course = self.clone();
        let lists = course.noises.iter_mut().zip(&slopes.noises);
        let lists = lists.chain(course.signals.values_mut().zip(slopes.signals.values()));
        for (x, slope) in lists.flat_map(|(own, slopes)| own.iter_mut().zip(slopes)) {
            if slope.abs() > 0.0 {
                *x += share * (-slope.signum() - *x);
            }
        }
        course.noises(0, 0, &mut Sampler::new(0));
        course
    }

    /// A time that is just short of a slot counts as in it, so that rounding leaves no sliver.
    pub fn slot_at(&self, time: f64) -> usize {
        ((time / self.slot + 1e-9) as usize).min(self.slots - 1)
    }
}
