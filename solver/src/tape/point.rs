//! Values and gradients at a point, in plain floats. An undefined value is NaN.

use super::{Inputs, Op, Tape};
use deltacert_spec::{Binary, Unary};

/// Below these sizes, `matan` and its slope come from their series, since the quotients cancel.
const MATAN_SERIES: [f64; 2] = [1e-8, 1e-6];

/// A slope is taken at least this far from 0, so that it is large but finite.
const LEAST_BASE: f64 = 1e-16;
const LEAST_ROOT: f64 = 1e-8;

fn matan(x: f64) -> f64 {
    let root = x.abs().sqrt();
    match x {
        _ if x < -MATAN_SERIES[0] => root.atanh() / root,
        _ if x < MATAN_SERIES[0] => 1.0 - x / 3.0,
        _ => root.atan() / root,
    }
}

fn unary(function: Unary, x: f64) -> f64 {
    match function {
        Unary::Recip | Unary::Log if x == 0.0 => f64::NAN,
        Unary::Recip => x.recip(),
        Unary::Sqrt => x.sqrt(),
        Unary::Exp => x.exp(),
        Unary::Log => x.ln(),
        Unary::Sin => x.sin(),
        Unary::Cos => x.cos(),
        Unary::Atan => x.atan(),
        Unary::Matan => matan(x),
        Unary::Abs => x.abs(),
        Unary::Sign => x.signum(),
    }
}

/// The derivative of `value = function(x)`. That of a root at 0 is large, not infinite.
fn slope(function: Unary, x: f64, value: f64) -> f64 {
    match function {
        Unary::Recip => -value * value,
        Unary::Sqrt => 0.5 / value.max(LEAST_ROOT),
        Unary::Exp => value,
        Unary::Log => x.recip(),
        Unary::Sin => x.cos(),
        Unary::Cos => -x.sin(),
        Unary::Atan => x.mul_add(x, 1.0).recip(),
        Unary::Matan if x.abs() < MATAN_SERIES[1] => -1.0 / 3.0,
        Unary::Matan => ((1.0 + x).recip() - value) / (2.0 * x),
        Unary::Abs => x.signum(),
        Unary::Sign => 0.0,
    }
}

fn binary(function: Binary, a: f64, b: f64) -> f64 {
    match function {
        _ if a.is_nan() || b.is_nan() => f64::NAN,
        Binary::Atan2 if a == 0.0 && b == 0.0 => f64::NAN,
        // Adding zero turns −0 into 0, whose angle on the cut is π.
        Binary::Atan2 => (a + 0.0).atan2(b),
        Binary::Pow if a < 0.0 || (a == 0.0 && b < 0.0) => f64::NAN,
        Binary::Pow => a.powf(b),
        Binary::Max => a.max(b),
    }
}

fn slopes(function: Binary, a: f64, b: f64, value: f64) -> [f64; 2] {
    match function {
        Binary::Atan2 => [b / (a * a + b * b), -a / (a * a + b * b)],
        Binary::Pow => [b * a.max(LEAST_BASE).powf(b - 1.0), value * a.max(LEAST_BASE).ln()],
        Binary::Max if a >= b => [1.0, 0.0],
        Binary::Max => [0.0, 1.0],
    }
}

impl Tape {
    /// Evaluates every operation at a point.
    pub fn values(&self, inputs: Inputs<f64>, values: &mut Vec<f64>) {
        values.clear();
        for op in &self.ops {
            values.push(match *op {
                Op::Var(index) => inputs.variables[index],
                Op::State(index) => inputs.states[index],
                Op::Constant(value) => 0.5 * value.lo + 0.5 * value.hi,
                Op::Sum(constant, ref summands) => {
                    summands.iter().fold(constant.ball.center, |sum, s| {
                        s.ball.center.mul_add(values[s.position], sum)
                    })
                }
                Op::Product(a, b) => values[a] * values[b],
                Op::Power(a, 2) => values[a] * values[a],
                Op::Power(a, n) => values[a].powi(n as i32),
                Op::Unary(f, a) => unary(f, values[a]),
                Op::Binary(f, a, b) => binary(f, values[a], values[b]),
            });
        }
    }

    /// The derivative of the first output by each operation, given `values`.
    pub fn adjoints(&self, values: &[f64], adjoints: &mut Vec<f64>) {
        adjoints.clear();
        adjoints.resize(self.ops.len(), 0.0);
        adjoints[self.outputs[0]] = 1.0;
        for (position, op) in self.ops.iter().enumerate().rev() {
            let weight = adjoints[position];
            match *op {
                Op::Var(_) | Op::State(_) | Op::Constant(_) => {}
                Op::Sum(_, ref summands) => {
                    summands.iter().for_each(|s| adjoints[s.position] += weight * s.ball.center)
                }
                Op::Product(a, b) => {
                    adjoints[a] += weight * values[b];
                    adjoints[b] += weight * values[a];
                }
                Op::Power(a, n) => {
                    adjoints[a] += weight * f64::from(n) * values[a].powi(n as i32 - 1)
                }
                Op::Unary(f, a) => adjoints[a] += weight * slope(f, values[a], values[position]),
                Op::Binary(f, a, b) => {
                    let [by_a, by_b] = slopes(f, values[a], values[b], values[position]);
                    adjoints[a] += weight * by_a;
                    adjoints[b] += weight * by_b;
                }
            }
        }
    }
}
