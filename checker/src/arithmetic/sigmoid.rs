//! The sigmoid w(a) = 1/(1 + eᵃ) − ½ and its square, as Chebyshev series on the range of a.
//!
//! Let a = m + r·y with y in [−1, 1]. The polynomial of degree 8 that agrees with a function at the
//! nodes y = cos(jπ/8) is Σ cₖ·Tₖ(y). Each Tₖ(y) lies in [−1, 1], so a term that is dropped adds
//! its size to the error. All values are small, so they are held in fixed point, in *units* of
//! 2⁻⁶¹.

use super::interval::Interval;
use super::model::{Factor, Model};
use super::number::{Digit, Number};
use super::space::Space;
use std::array::from_fn;

const ONE: i64 = 1 << 61;

/// cos(jπ/8), to the nearest unit.
const COSINES: [i64; 9] = [
    ONE,
    2130321161396766249,
    1630477228166597777,
    882407917260943721,
    0,
    -882407917260943721,
    -1630477228166597777,
    -2130321161396766249,
    -ONE,
];

/// Covers all rounding. A value of w is off by less than 2¹³ units, and so each of the nine
/// coefficients by less than 2¹⁴ + 16.
const ALLOWANCE: i64 = 1 << 18;

/// It is less than one unit too low.
fn times(a: i64, b: i64) -> i64 {
    ((i128::from(a) * i128::from(b)) >> 61) as i64
}

/// w(256·t), for |t| up to about ¼.
///
/// Twelve terms give e^−|t| within 16 units. Each of the eight squarings doubles that, and adds
/// one.
fn sigmoid(t: i64) -> i64 {
    let power = (1..13).rfold(ONE, |sum, k| ONE - times(t.abs(), sum) / k);
    let power = (0..8).fold(power, |power, _| times(power, power));
    (ONE / 2 - ((1 << 122) / i128::from(ONE + power)) as i64) * t.signum()
}

/// The sizes must add up to less than 2 for all digits to fit.
fn fixed<N: Number>(center: i64, radius: i64) -> Factor<N> {
    let [center, radius] =
        [center, radius].map(|units| N::Digit::from(units).shifted(N::Digit::BITS - 62));
    Factor { center, radius, exponent: 1 - N::Digit::BITS }
}

impl Space {
    /// The models of w and of w². Each is its series, or its interval if the series is no better.
    pub fn sigmoids<N: Number>(&self, argument: &Model<N>) -> Option<[Model<N>; 2]> {
        // 1. The values at the nodes. Beyond ±64, w moves by less than a unit. If that cuts the
        //    range short, then either r > 5 or w is flat, and no series is used.
        let number = |whole| Interval::point(N::new(whole, -53));
        let Interval { lo, hi } = self.range(argument);
        let [lo, hi] =
            [lo?, hi?].map(|end| end.clamp(N::new(-64, 0), N::new(64, 0)).floor(-53).to_i64());
        let middle = (lo + hi + 1) >> 1;
        let radius = (hi - lo) / 2 + 1;
        let values = COSINES.map(|node| sigmoid(middle + times(radius, node)));

        // 2. T₀ = 1, T₁ = y and Tₖ = 2y·Tₖ₋₁ − Tₖ₋₂.
        let one = self.constant(1)?;
        let minus_one = self.constant(-1)?;
        let scale = number(radius).recip();
        let y = self.combination(&[(&scale * number(-middle), &one), (scale, argument)])?;
        let twice = self.combination(&[(2.into(), &y)])?;
        let mut polynomials = vec![one, y];
        for k in 2..=self.degree {
            polynomials.push(self.dot(
                [(&twice, &polynomials[k - 1]), (&minus_one, &polynomials[k - 2])].into_iter(),
            )?);
        }

        // 3. w has poles at the odd multiples of iπ, with residues of size 1, so its k-th Taylor
        //    coefficient is below 2.001/πᵏ⁺¹ for k ≥ 9. And w² = w′ + ¼. The distances to the nodes
        //    multiply to at most r⁹/2⁷. So the two errors are below 23 and 74 times (r/8)⁹.
        let ninth = (0..9).fold(ONE, |power, _| times(power, radius.min(ONE / 32) * 32));
        let model = |values: [i64; 9], error: i64, passes_zero: bool| {
            let least = if passes_zero { 0 } else { values[0].min(values[8]) };
            let spread = (values[0].max(values[8]) - least) / 2;
            let error = ninth.saturating_mul(error);
            if error >= spread - ALLOWANCE {
                let interval = fixed(least + spread, spread + ALLOWANCE);
                return self.linear([&interval].into_iter().zip(&polynomials));
            }

            // 4. cₖ = ¼·Σ f(cos(jπ/8))·cos(jkπ/8), where the first and last j, and k, count half.
            let halves = |index: usize| u32::from(index.is_multiple_of(8));
            let series: [i64; 9] = from_fn(|k| {
                let term = |j: usize| {
                    times(values[j], COSINES[8 - (j * k % 16).abs_diff(8)])
                        >> (2 + halves(j) + halves(k))
                };
                (0..9).map(term).sum()
            });
            let dropped: i64 = series[self.degree + 1..].iter().map(|c| c.abs()).sum();
            let mut factors = series.map(|c| fixed(c, 0));
            factors[0] = fixed(series[0], dropped + error + ALLOWANCE);
            self.linear(factors.iter().zip(&polynomials))
        };
        Some([
            model(values, 23, false)?,
            model(values.map(|w| times(w, w)), 74, (values[0] < 0) != (values[8] < 0))?,
        ])
    }
}

#[cfg(test)]
mod tests {
    use super::{COSINES, ONE, sigmoid};
    use rug::Float;

    #[test]
    fn the_nodes_are_rounded_to_the_nearest_unit() {
        for (j, node) in COSINES.into_iter().enumerate() {
            let exact = (Float::with_val(200, j) / 8_i32).cos_pi() * ONE;
            assert!((exact - node).abs() <= 0.5);
        }
    }

    #[test]
    fn a_value_is_off_by_less_than_the_allowance_assumes() {
        let arguments = (0..60).flat_map(|bits| [1 << bits, -(1 << bits), (1 << bits) / 7 * 5]);
        for t in arguments.chain([0]) {
            let power = (Float::with_val(200, t) >> 53_i32).exp();
            let exact = ((power + 1_i32).recip() - 0.5_f64) * ONE;
            assert!((exact - sigmoid(t)).abs() < 1 << 13, "{t}");
        }
    }
}
