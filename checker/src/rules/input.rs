//! Inputs in a step of a flowpipe: held at given values, or averaged.
//!
//! Let y be the solution whose inputs keep to their means over the step, and z the integral of
//! the inputs less those means. With B for about the rates' derivative by the inputs, e = x − y −
//! B·z changes only by what is small twice over. And z is 0 again at the end of the step.

use super::checker::Checker;
use super::flowpipe::{Series, Stride};
use super::series::derivative;
use crate::arithmetic::{Interval, Model, Number};
use crate::fault::Fault::{Deviates, NoSuch, OutsideRange, Shape, Unbounded};
use crate::fault::{Checked, ensure};
use deltacert_certs::{Fraction, Method};
use deltacert_spec::{Flow, Input};

/// For each component that moves: a bound on e, and one on B times the inputs' radii.
pub struct Averaging<N>(Vec<(Interval<N>, Interval<N>)>);

pub fn input_ranges<N: Number>(flow: &Flow) -> Vec<Interval<N>> {
    let range = |Input { ends, .. }: &Input| {
        Interval::rational(&ends[0]).hull(Interval::rational(&ends[1]))
    };
    flow.inputs.iter().map(range).collect()
}

pub fn held<N: Number>(flow: &Flow, method: &Method) -> Checked<Vec<Interval<N>>> {
    ensure(method.held.len() == flow.inputs.len(), Shape("the inputs"))?;
    let value = |(Fraction(value), Input { ends, .. }): (&Fraction, &Input)| {
        ensure(ends[0] <= *value && *value <= ends[1], OutsideRange)?;
        Ok(Interval::rational(value))
    };
    method.held.iter().zip(&flow.inputs).map(value).collect()
}

/// The mean of each input, as a noise that the step's start does not depend on.
pub fn means<N: Number>(stride: &Stride<N>, ranges: &[Interval<N>]) -> Checked<Vec<Model<N>>> {
    let mean = |(range, noise): (&Interval<N>, usize)| {
        let index = stride.space.monomials + noise;
        let is_unused = stride.states.iter().all(|state| state.coefficient(index).sign().is_eq());
        ensure(
            is_unused && noise < usize::from(stride.pipe.extension.noises),
            NoSuch("free noise"),
        )?;
        let ball = range.center_and_radius();
        ball.and_then(|(center, radius)| stride.space.variable(center, radius, index))
            .ok_or(Unbounded)
    };
    ranges.iter().zip(stride.method.noise.into()..).map(mean).collect()
}

impl<N: Number> Checker<'_, N> {
    /// Confirms that e stays within the step's deviation. `region` is the tube and the inputs.
    pub fn averaging(
        &mut self,
        stride: &Stride<N>,
        region: &[Interval<N>],
    ) -> Checked<Averaging<N>> {
        let Stride { flow, length, method, .. } = stride;
        ensure(method.deviation.len() == flow.rates.len(), Shape("the deviation"))?;
        let tape = self.tape(flow.rates.clone(), true);
        let images = tape.images(|leaf| region[leaf.component()].clone());
        let slopes =
            |direction: &[Interval<N>]| derivative(&tape, &images, direction).ok_or(Unbounded);
        let split = |x: &Interval<N>| x.center_and_radius().ok_or(Unbounded);
        let zeros = |count| vec![Interval::<N>::from(0); count];

        // 1. The derivative by each input, times its radius, is a centre and a doubt.
        let mut swings = zeros(flow.rates.len());
        let mut doubts = zeros(flow.rates.len());
        for input in flow.dimension()..region.len() {
            let mut direction = zeros(region.len());
            direction[input] = Interval::point(split(&region[input])?.1);
            for (component, slope) in slopes(&direction)?.iter().enumerate() {
                let (center, radius) = split(slope)?;
                swings[component] = &swings[component] + Interval::point(center).abs();
                doubts[component] = &doubts[component] + radius;
            }
        }

        // 2. The integral of |x − y| over the step is at most h·(deviation + swing·h/3).
        let third = length / 3;
        let bounds: Vec<_> =
            method.deviation.iter().map(|&e| Interval::from(e)).zip(swings).collect();
        let gap = |(e, swing): &(Interval<N>, Interval<N>)| (e + swing * &third) * Interval::unit();
        let mut direction: Vec<_> = bounds.iter().map(gap).collect();
        direction.resize(region.len(), Interval::from(0));

        // 3. What that and the doubts add to e is less than the deviation.
        for ((slope, doubt), (deviation, _)) in slopes(&direction)?.iter().zip(doubts).zip(&bounds)
        {
            let change = (slope.abs() + &doubt + doubt) * length;
            ensure(change.is_below(deviation), Deviates)?;
        }
        Ok(Averaging(bounds))
    }
}

impl<N: Number> Averaging<N> {
    /// Adds x − y to the series of y, for the times from `time` on. At the time t, z is at most
    /// 2·t·(h − t)/h times an input's radius.
    pub fn widen(&self, stride: &Stride<N>, series: &mut Series<N>, time: &Interval<N>) -> Checked {
        let half = &stride.length / 2;
        let left = &stride.length - time;
        let reach = Interval::point(half.hi.min((&left + &left).hi).ok_or(Unbounded)?);
        for (series, (deviation, swing)) in series.iter_mut().zip(&self.0) {
            let error = (deviation + swing * &reach) * Interval::unit();
            series[0] = stride.space.plus(&series[0], &error).ok_or(Unbounded)?;
        }
        Ok(())
    }
}
