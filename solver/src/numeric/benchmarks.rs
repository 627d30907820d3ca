//! Entry points for `benches/speed.rs`, which cannot reach the private kernels otherwise.

use crate::numeric::{Algebra, Ball, Balls, Layer, Models, Space};
use std::hint::black_box;
use wide::f64x4;

/// The order of the two series that are multiplied.
const ORDER: usize = 20;

fn coefficient(k: usize) -> Ball {
    Ball { center: black_box((k as f64).sin()), radius: 1e-9 }
}

/// A job that multiplies two Taylor series with interval coefficients, by the SIMD kernel.
pub fn kernel_product() -> impl FnMut() {
    let mut balls = Balls::default();
    balls.reserve(3 * ORDER);
    (0..2 * ORDER).for_each(|k| balls.set(k, coefficient(k)));
    move || {
        for k in 0..ORDER {
            balls.dot(2 * ORDER + k, (0..k + 1).map(|j| (j, ORDER + k - j)), Ball::ONE);
        }
        black_box(&mut balls);
    }
}

/// The same job, in plain inari intervals.
pub fn inari_product() -> impl FnMut() {
    let interval =
        |k| inari::Interval::try_from((coefficient(k).interval().lo, coefficient(k).interval().hi));
    let mut series: Vec<inari::Interval> =
        (0..3 * ORDER).filter_map(|k| interval(k).ok()).collect();
    move || {
        for k in 0..ORDER {
            series[2 * ORDER + k] = (0..k + 1).fold(inari::const_interval!(0.0, 0.0), |sum, j| {
                series[j].mul_add(series[ORDER + k - j], sum)
            });
        }
        black_box(&mut series);
    }
}

/// The inputs and the outputs of the layer that is timed.
const WIDTH: usize = 128;

/// A job that takes models of degree 4 in three symbols through a dense layer, and the number of
/// products in it.
pub fn dense_layer() -> (impl FnMut(), usize) {
    let (space, mut models) = (Space::shared(4, 3, 0), Models::default());
    models.prepare(&space, 2 * WIDTH);
    for slot in 0..WIDTH {
        models.set(slot, space.size, 1e-9, |all| all.fill(coefficient(slot).center));
    }
    let weights = |row| (0..WIDTH).map(|slot| (coefficient(row + slot), slot)).collect();
    let rows = Vec::from_iter((WIDTH..2 * WIDTH).map(|row| (row, Ball::ONE, weights(row))));
    let layer = Layer::new((0..WIDTH).collect(), &rows);
    (move || black_box(&mut models).layer(&layer), WIDTH * WIDTH * space.size)
}

/// The same for AVX2 products that wait for nothing: the peak rate of this machine.
pub fn peak_products() -> (impl FnMut(), usize) {
    const CHAINS: usize = 12;
    const ROUNDS: usize = 2_000;
    let job = || {
        let factor = black_box(f64x4::splat(0.5));
        let start = black_box([factor; CHAINS]);
        black_box((0..ROUNDS).fold(start, |sums, _| sums.map(|sum| sum.mul_add(factor, factor))));
    };
    (job, 4 * CHAINS * ROUNDS)
}
