//! The backward pass of HC4: from a narrower value of an operation to narrower arguments.
//!
//! Nothing here needs to be right for the solver to be sound. A projection only proposes a bound,
//! which is then confirmed forwards, in the way that the checker will confirm it.

use super::{Op, Summand, Tape};
use crate::numeric::{Image, Interval, Library};
use deltacert_spec::{Binary, Unary};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// The share by which a bound from plain floats is widened, and the larger one for a steep tangent.
const ROOM: f64 = 1e-14;
const TANGENT_ROOM: f64 = 1e-11;

/// An arc that ends this near to a range may still meet it, since whole turns are rounded. Beyond
/// the largest angle, they are rounded by more.
const ARC_ROOM: f64 = 1e-9;
const LARGEST_ANGLE: f64 = 1e6;

/// A tangent this near to its pole counts as infinite, unless it is the inner end of a range, which
/// stops at the steepest angle.
const POLE_ROOM: f64 = 1e-4;
const STEEPEST: f64 = 1.57;

/// The members of `x` whose absolute value is in `size`.
fn with_size(x: Interval, size: Interval) -> Interval {
    match (x.intersect(size), x.intersect(-size)) {
        (Some(above), Some(below)) => above.hull(below),
        (above, below) => above.or(below).unwrap_or(x),
    }
}

/// The members of `x` that give a product in `product` with some member of `other`.
fn factor(x: Interval, other: Interval, product: Interval) -> Interval {
    if !other.contains(0.0) {
        return product / other;
    } else if product.contains(0.0) {
        return x;
    }
    let part = |part: Interval| (part.lo < part.hi).then(|| x.intersect(product / part))?;
    match (part(Interval::new(other.lo, 0.0)), part(Interval::new(0.0, other.hi))) {
        (Some(below), Some(above)) => below.hull(above),
        (below, above) => below.or(above).unwrap_or(x),
    }
}

fn root(y: Interval, n: f64) -> Interval {
    let root = |y: f64| y.signum() * y.abs().powf(n.recip());
    Interval::new(root(y.lo), root(y.hi)).pad(ROOM, 0.0)
}

/// The hull of the members of `x` whose sine is in `y`.
fn arcsine(x: Interval, y: Interval) -> Interval {
    let first = |from: f64, y: Interval| {
        let (low, high) = (y.lo.clamp(-1.0, 1.0).asin(), y.hi.clamp(-1.0, 1.0).asin());
        let turn = ((from + FRAC_PI_2) / TAU).floor() * TAU;
        let arcs = [(low, high), (PI - high, PI - low), (TAU + low, TAU + high)];
        arcs.iter()
            .find(|(_, end)| turn + end >= from - ARC_ROOM)
            .map_or(from, |(start, _)| from.max(turn + start))
    };
    let end = |from: f64, y| if from.abs() < LARGEST_ANGLE { first(from, y) } else { from };
    Interval::new(end(x.lo, y), -end(-x.hi, -y)).pad(ROOM, ROOM)
}

fn argument(function: Unary, x: Interval, y: Interval) -> Interval {
    let image = |function| Library::Fast.unary(function, y).range;
    let quarter = Interval::point(FRAC_PI_2);
    match function {
        Unary::Recip => factor(x, y, Interval::ONE),
        Unary::Sqrt => y.power(2),
        Unary::Exp => image(Unary::Log),
        Unary::Log => image(Unary::Exp),
        Unary::Sin => arcsine(x, y),
        Unary::Cos => (arcsine(x + quarter, y) - quarter).pad(0.0, ROOM),
        Unary::Atan => {
            let tan = |angle: f64| {
                if angle.abs() < FRAC_PI_2 - POLE_ROOM {
                    angle.tan()
                } else {
                    angle * f64::INFINITY
                }
            };
            Interval::new(tan(y.lo.min(STEEPEST)), tan(y.hi.max(-STEEPEST))).pad(TANGENT_ROOM, 0.0)
        }
        Unary::Matan => Interval::new(-1.0, f64::INFINITY),
        Unary::Abs => with_size(x, y),
        Unary::Sign => x,
    }
}

/// Calls `visit` with each summand and the sum of the constant and all the others.
pub fn each_with_rest(
    constant: Interval,
    summands: &[Summand],
    range: impl Fn(usize) -> Interval,
    buffer: &mut Vec<Interval>,
    mut visit: impl FnMut(&Summand, Interval),
) {
    let value = |summand: &Summand| summand.coefficient * range(summand.position);
    buffer.clear();
    buffer.push(constant);
    for (index, summand) in summands.iter().enumerate().take(summands.len().saturating_sub(1)) {
        buffer.push(buffer[index] + value(summand));
    }
    let mut after = Interval::ZERO;
    for (summand, &before) in summands.iter().zip(buffer.iter()).rev() {
        visit(summand, before + after);
        after = after + value(summand);
    }
}

impl Tape {
    /// Narrows `ranges`, one for each operation, to where the first output is in `target` and
    /// every operation is defined. `images` is the forward pass.
    pub fn project(
        &self,
        images: &[Image],
        target: Interval,
        ranges: &mut Vec<Interval>,
        buffer: &mut Vec<Interval>,
    ) {
        ranges.clear();
        ranges.extend(images.iter().map(|image| image.range));
        ranges[self.outputs[0]] = ranges[self.outputs[0]].tighten(target);
        for (position, op) in self.ops.iter().enumerate().rev() {
            let y = ranges[position];
            if y == images[position].range
                && images[position].regularity >= crate::numeric::Regularity::Defined
            {
                continue;
            }
            let mut narrow = |a: usize, project: &dyn Fn(Interval) -> Interval| {
                ranges[a] = ranges[a].tighten(project(ranges[a]));
            };
            let forward = |a: usize| images[a].range;
            match *op {
                Op::Var(_) | Op::State(_) | Op::Constant(_) => {}
                Op::Sum(constant, ref summands) => {
                    each_with_rest(constant.coefficient, summands, forward, buffer, |s, rest| {
                        narrow(s.position, &|x| factor(x, s.coefficient, y - rest));
                    })
                }
                Op::Product(a, b) => {
                    narrow(a, &|x| factor(x, forward(b), y));
                    narrow(b, &|x| factor(x, forward(a), y));
                }
                Op::Power(a, 2) => narrow(a, &|x| with_size(x, y.sqrt())),
                Op::Power(a, n) if n.is_multiple_of(2) => {
                    narrow(a, &|x| with_size(x, root(y, n.into())))
                }
                Op::Power(a, n) => narrow(a, &|_| root(y, n.into())),
                Op::Unary(f, a) => narrow(a, &|x| argument(f, x, y)),
                Op::Binary(Binary::Max, a, b) => {
                    let bounded = |other: Interval| {
                        if other.hi < y.lo { y } else { Interval::new(f64::NEG_INFINITY, y.hi) }
                    };
                    narrow(a, &|_| bounded(forward(b)));
                    narrow(b, &|_| bounded(forward(a)));
                }
                Op::Binary(Binary::Pow, a, b) => {
                    let log = |x| Library::Fast.unary(Unary::Log, x).range;
                    narrow(a, &|x| {
                        Library::Fast.unary(Unary::Exp, factor(log(x), forward(b), log(y))).range
                    });
                    narrow(b, &|x| factor(x, log(forward(a)), log(y)));
                }
                Op::Binary(Binary::Atan2, ..) => {}
            }
        }
    }
}
