//! Elementary functions, as power series with explicit remainder bounds.
//!
//! Each function reduces its argument by an exact identity and sums one of four series. Where a
//! reduction fails to make the argument small, the series gives the entire line, which is true.

use super::interval::Interval;
use super::number::{Digit, Number};

/// The coefficients after the first, which is 1, in units of 2^(2 − BITS). Each is less than two
/// units too low.
type Series<N> = Vec<<N as Number>::Digit>;

/// The series' coefficients, and the constants of the reductions.
pub struct Constants<N: Number> {
    /// 1/k, from k = 0, where it is the entire line.
    pub inverses: Vec<Interval<N>>,
    /// 1/k!
    exp: Series<N>,
    /// 1/(2k)! and 1/(2k + 1)!
    cos_sin: [Series<N>; 2],
    /// 1/(2k + 1)
    matan: Series<N>,
    pub half_pi: Interval<N>,
    ln_two: Interval<N>,
}

impl<N: Number> Constants<N> {
    pub fn compute() -> Self {
        let count = N::PRECISION as usize;
        let inverses: Vec<_> = (0..=2 * count).map(|k| Interval::from(k as i64).recip()).collect();
        let mut exp = vec![Interval::from(1)];
        for k in 1..count {
            exp.push(&exp[k - 1] * &inverses[k]);
        }
        let digits = |all: &[Interval<N>], first, step| {
            let ends = all.iter().skip(first + step).step_by(step).flat_map(|c| &c.lo);
            ends.map(|lo| lo.floor(2 - N::Digit::BITS)).collect()
        };
        let matan: Vec<_> = digits(&inverses, 1, 2);
        let atan = |x: &Interval<N>| x * series(&matan, &x.power(2).neg());
        // Machin's π/4 = 4·atan(1/5) − atan(1/239), and ln 2 = 2·atanh(1/3).
        let machin = atan(&inverses[5]) * 4 - atan(&Interval::from(239).recip());
        let atanh = &inverses[3] * series(&matan, &inverses[9]);
        let half_pi = &machin + &machin;
        let ln_two = &atanh + &atanh;
        let cos_sin = [digits(&exp, 0, 2), digits(&exp, 1, 2)];
        Constants { exp: digits(&exp, 0, 1), inverses, cos_sin, matan, half_pi, ln_two }
    }
}

/// 1 + x·Σ cₖ·xᵏ, for positive coefficients that are at most 1 and do not increase.
///
/// For |x| ≤ 3/4 the sum is taken in fixed point, at the lower end of x. It is at most 4, and its
/// slope is at most 16. The terms from cₙ·xⁿ on add up to at most 4·cₙ·|x|ⁿ, so Horner's rule may
/// start at the first n for which that is at most 16 units, and there is one.
fn series<N: Number>(coefficients: &Series<N>, x: &Interval<N>) -> Interval<N> {
    let sum = || {
        let size = x.abs().hi.filter(|size| *size <= N::new(3, -2))?;
        let (lo, hi) = x.ends()?;
        let scale = size.magnitude().clamp(-N::Digit::BITS, 0);
        let unit = -N::Digit::BITS;
        let n = (0..).zip(coefficients).position(|(n, c)| c.length() + scale * n <= 1)?;
        let at = lo.floor(unit);
        let step = |sum: N::Digit, c: &N::Digit| sum.high_product(&at).shifted(2) + c.clone();
        let sum = coefficients[..n].iter().rfold(0.into(), step);
        // Each step loses less than 6 units, and later ones shrink that. Four digits of x are a
        // unit.
        let error = (hi.floor(unit) + -at).shifted(2) + 48.into();
        let [lo, hi] =
            [-error.clone(), error].map(|end| N::from_digit(&(end + sum.clone()), 2 + unit));
        Some(Interval::new(lo, hi))
    };
    sum().map_or(Interval::ENTIRE, |sum| x * sum + 1)
}

/// ⌊x⌋, for |x| ≤ 2^50.
fn floor<N: Number>(x: &N) -> i64 {
    x.floor(0).to_i64()
}

/// Writes x as k·unit + rest, with the whole k that is about nearest.
fn reduce<N: Number>(x: &N, unit: &Interval<N>) -> (i64, Interval<N>) {
    let x = Interval::point(x.clone());
    let k = (&x / unit + N::new(1, -1)).lo.as_ref().map_or(0, floor);
    (k, x - unit * k)
}

impl<N: Number> Interval<N> {
    /// eˣ = 2ᵏ·e^(x − k·ln 2). Beyond |x| = 8192, eˣ is further out than 2^±8192.
    pub fn exp(&self) -> Self {
        let image = self.increasing(|x| {
            if *x > N::new(8192, 0) {
                return Interval { lo: Some(N::new(1, 8192)), hi: None };
            } else if *x < N::new(-8192, 0) {
                return Interval::new(N::zero(), N::new(1, -8192));
            }
            let (k, rest) = reduce(x, &N::constants().ln_two);
            series(&N::constants().exp, &rest) * N::new(1, k as i32)
        });
        Interval { lo: image.lo.or(Some(N::zero())), ..image }
    }

    /// The logarithm of the positive members: k·ln 2 + 2·atanh((m − 1)/(m + 1)) for x = m·2ᵏ.
    pub fn log(&self) -> Self {
        self.increasing(|x| {
            if x.sign().is_le() {
                return Interval::ENTIRE;
            }
            let scaled = |k: i32| Interval::point(x.clone()) * N::new(1, -k);
            let too_small = |k: &i32| scaled(*k).is_below(N::new(3, -2));
            let top = x.magnitude();
            let k = [top, top - 1].into_iter().find(|k| !too_small(k)).unwrap_or(top - 2);
            let z = (scaled(k) - 1) / (scaled(k) + 1);
            let atanh = &z * series(&N::constants().matan, &z.power(2));
            &N::constants().ln_two * i64::from(k) + (&atanh + &atanh)
        })
    }

    /// `matan` of the members above −1. It is positive and decreasing.
    pub fn matan(&self) -> Self {
        let at = |negated: &N| match *negated < N::new(1, 0) {
            true => Interval::point(-negated.clone()).halve_angle(),
            false => Interval::ENTIRE,
        };
        self.neg().increasing(at).tighten(&Interval { lo: Some(N::zero()), hi: None })
    }

    /// `matan` of a thin interval, by matan x = 2h·matan(x·h²) with h = 1/(1 + √(1 + x)).
    fn halve_angle(mut self) -> Self {
        let mut factor = Interval::from(1);
        for _ in 0..32 {
            if self.abs().is_below(N::new(1, -4)) {
                break;
            }
            let h = ((&self + 1).sqrt() + 1).recip();
            (self, factor) = (self * h.power(2), factor * (&h + &h));
        }
        factor * series(&N::constants().matan, &self.neg())
    }

    /// atan x = x·matan x², and for |x| > 1 it is ±π/2 − atan(1/x).
    pub fn atan(&self) -> Self {
        let half_pi = &N::constants().half_pi;
        let small = |x: Self| &x * x.power(2).halve_angle();
        let image = self.increasing(|x| match Interval::point(x.clone()) {
            point if *x > N::new(1, 0) => half_pi - small(point.recip()),
            point if *x < N::new(-1, 0) => half_pi.neg() - small(point.recip()),
            point => small(point),
        });
        image.tighten(&half_pi.hull(half_pi.neg()))
    }

    /// sin(x + quarters·π/2). Between its values at the ends it can only pass a peak.
    pub fn sine(&self, quarters: i64) -> Self {
        let Constants { half_pi, cos_sin: [cos, sin], .. } = N::constants();
        let at = |x: &N| {
            let (k, rest) = reduce(x, half_pi);
            let k = k + quarters;
            let square = rest.power(2).neg();
            let value = if k & 1 == 0 { rest * series(sin, &square) } else { series(cos, &square) };
            if k & 2 == 0 { value } else { value.neg() }
        };
        let turns = self / half_pi;
        let (Some((lo, hi)), Some((first, last))) = (self.ends(), turns.ends()) else {
            return Interval::unit();
        };
        if first.magnitude().max(last.magnitude()) > 48 {
            return Interval::unit();
        }
        let mut image = if lo == hi { at(lo) } else { at(lo).hull(at(hi)) };
        for k in (-floor(&-first.clone())..=floor(last)).take(4) {
            if (k + quarters) & 1 == 1 {
                image = image.hull(1 - ((k + quarters) & 2));
            }
        }
        image.tighten(&Interval::unit())
    }
}

#[cfg(test)]
mod tests {
    use super::{Interval, Number, series};
    use crate::arithmetic::Small;

    #[test]
    fn a_series_claims_nothing_past_three_quarters() {
        let at = |x| series(&Small::constants().exp, &Interval::point(Small::new(x, -10)));
        assert!(at(768).ends().is_some() && at(-768).ends().is_some());
        assert!(at(769).ends().is_none() && at(-769).ends().is_none());
    }
}
