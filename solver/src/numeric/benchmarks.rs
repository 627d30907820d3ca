//! Entry points for `benches/speed.rs`, which cannot reach the private kernels otherwise.

use crate::numeric::{Algebra, Ball, Balls};
use std::hint::black_box;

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
