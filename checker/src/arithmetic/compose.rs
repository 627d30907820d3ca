//! The primitive functions on Taylor models.
//!
//! A result encloses the function's value wherever it has one. If the argument is too wide, or
//! the function is not smooth on it, the result is just the interval image, as a constant.

use super::interval::Interval;
use super::model::Model;
use super::number::Number;
use super::primitive::{Image, Regularity, avoids_cut};
use super::space::Space;
use deltacert_spec::Binary::{Atan2, Max, Pow};
use deltacert_spec::Unary::{Abs, Atan, Cos, Exp, Log, Matan, Recip, Sin, Sqrt};
use deltacert_spec::{Binary, Unary};

/// Whether the range keeps well clear of a singularity at 0: its ends are within a factor of 97.
fn is_clear<N: Number>(range: &Interval<N>) -> bool {
    let size = range.abs();
    let near = size.lo.clone().map_or(Interval::ENTIRE, Interval::point);
    size.is_below(near * 97)
}

/// The Taylor coefficients of a smooth function at x, up to `degree`, from its ODE.
fn coefficients<N: Number>(function: Unary, x: &Interval<N>, degree: usize) -> Vec<Interval<N>> {
    let inverses = &N::constants().inverses;
    let inverse = match function {
        Atan => (x.power(2) + 1).recip(),
        _ => x.recip(),
    };
    let mut t = vec![Image::unary(function, x).range];
    for (k, n) in (1..=degree).zip(1_i64..) {
        let times_k = match (function, k) {
            (Log | Atan, 1) => inverse.clone(),
            (Sin, 1) => x.sine(1),
            (Cos, 1) => x.sine(2),
            (Sin | Cos, _) => (&t[k - 2] * &inverses[k - 1]).neg(),
            (Atan, _) => {
                let last = &t[k - 1] * x * (2 - 2 * n);
                (last - &t[k - 2] * (n - 2)) * &inverse
            }
            (Recip, _) => &t[k - 1] * &inverse * -n,
            (Log, _) => &t[k - 1] * &inverse * (1 - n),
            (Sqrt, _) => &t[k - 1] * &inverse * N::new(3 - 2 * n, -1),
            _ => t[k - 1].clone(),
        };
        t.push(times_k * &inverses[k]);
    }
    t
}

impl Space {
    /// xⁿ, for n ≥ 1.
    pub fn power<N: Number>(&self, x: &Model<N>, n: u32) -> Option<Model<N>> {
        let half = if n > 3 { &self.power(x, n / 2)? } else { x };
        match n {
            1 => Some(x.clone()),
            _ if n.is_multiple_of(2) => self.product(half, half),
            _ => self.product(&self.product(half, half)?, x),
        }
    }

    /// An interval image as a model. Sets `partial` if the function may be undefined somewhere.
    fn flatten<N: Number>(&self, image: Image<N>, partial: &mut bool) -> Option<Model<N>> {
        *partial |= image.regularity < Regularity::Defined;
        self.constant(&image.range)
    }

    pub fn unary<N: Number>(
        &self,
        function: Unary,
        x: &Model<N>,
        partial: &mut bool,
    ) -> Option<Model<N>> {
        let range = self.range(x);
        let radius = (&range - x.coefficient(0)).abs();
        let narrow = |extra: N| {
            let limit = Interval::point(extra) + N::new(283, -8);
            radius.is_below(&limit)
        };
        match function {
            Recip if is_clear(&range) => self.expand(function, x, &range),
            Sqrt | Log if range.is_positive() && is_clear(&range) => {
                self.expand(function, x, &range)
            }
            Exp | Sin | Cos if narrow(N::zero()) => self.expand(function, x, &range),
            Atan if narrow(range.abs().lo?) => self.expand(function, x, &range),
            Matan if range.is_positive() && is_clear(&range) => {
                let root = self.unary(Sqrt, x, partial)?;
                self.product(
                    &self.unary(Atan, &root, partial)?,
                    &self.unary(Recip, &root, partial)?,
                )
            }
            Abs if range.is_positive() => Some(x.clone()),
            Abs if range.is_negative() => Some(x.negated()),
            Abs if self.follows_kinks => self.binary(Max, x, &x.negated(), partial),
            _ => self.flatten(Image::unary(function, &range), partial),
        }
    }

    /// The Taylor polynomial of `function` about the constant term of `x`, and its remainder.
    fn expand<N: Number>(
        &self,
        function: Unary,
        x: &Model<N>,
        range: &Interval<N>,
    ) -> Option<Model<N>> {
        let center = Interval::point(x.coefficient(0));
        let mut t = coefficients(function, &center, self.degree);
        t[0] = &t[0] + self.remainder(function, &t, &center, range)?;
        let mut powers = vec![self.constant(1)?, self.without(x, 0, 1)?];
        for k in 2..=self.degree {
            powers.push(self.product(&powers[k - 1], &powers[1])?);
        }
        self.combination(&t.into_iter().zip(&powers).collect::<Vec<_>>())
    }

    /// Bounds the function less its Taylor polynomial `t`, on a range that holds `center`.
    ///
    /// The next derivative of sin or cos is at most 1 in size, and the k-th coefficient of atan
    /// at most 1/(k·(1 + x²)^(k/2)): Lagrange's form serves. For the others that derivative keeps
    /// its sign, so the remainder is monotone on each side of the centre, where it is 0.
    fn remainder<N: Number>(
        &self,
        function: Unary,
        t: &[Interval<N>],
        center: &Interval<N>,
        range: &Interval<N>,
    ) -> Option<Interval<N>> {
        let inverses = &N::constants().inverses;
        let next = self.degree + 1;
        let size = match function {
            Sin | Cos => {
                let power = (range - center).abs().power(next as u32);
                inverses[1..=next].iter().fold(power, |size, inverse| size * inverse)
            }
            Atan => {
                let distance = (Interval::point(range.abs().lo?).power(2) + 1).sqrt();
                ((range - center).abs() / distance).power(next as u32) * &inverses[next]
            }
            _ => {
                let at = |end: &N| {
                    let end = Interval::point(end.clone());
                    Image::unary(function, &end).range - (end - center).polynomial(t)
                };
                let (lo, hi) = range.ends()?;
                return Some(at(lo).hull(at(hi)).hull(0));
            }
        };
        Some(size.hull(size.neg()))
    }

    pub fn binary<N: Number>(
        &self,
        function: Binary,
        a: &Model<N>,
        b: &Model<N>,
        partial: &mut bool,
    ) -> Option<Model<N>> {
        let a_range = self.range(a);
        let b_range = self.range(b);
        let expansion = match function {
            Atan2 if avoids_cut(&a_range, &b_range) => self.rotated_angle(a, b, partial),
            Pow if a_range.is_positive() && is_clear(&a_range) => {
                self.unary(Exp, &self.product(b, &self.unary(Log, a, partial)?)?, partial)
            }
            Max => {
                let gap = self.combination(&[(1.into(), a), (Interval::from(-1), b)])?;
                match self.range(&gap) {
                    range if range.is_positive() => Some(a.clone()),
                    range if range.is_negative() => Some(b.clone()),
                    range => self.follows_kinks.then(|| self.chord(a, b, &range)).flatten(),
                }
            }
            _ => None,
        };
        expansion.or_else(|| self.flatten(Image::binary(function, &a_range, &b_range), partial))
    }

    /// b + max(gap, 0), for a gap a − b whose range holds 0. For any slope, the maximum less that
    /// multiple of the gap is linear on each side of 0, so it lies between its three corners.
    fn chord<N: Number>(
        &self,
        a: &Model<N>,
        b: &Model<N>,
        range: &Interval<N>,
    ) -> Option<Model<N>> {
        let (lo, hi) = range.ends()?;
        let [lo, hi] = [lo, hi].map(|end| Interval::point(end.clone()));
        let slope = Interval::point((&hi / (&hi - &lo)).lo?);
        let corners = (&slope * lo).neg().hull(&hi - &slope * &hi).hull(0);
        self.plus(&self.combination(&[(Interval::from(1) - &slope, b), (slope, a)])?, &corners)
    }

    /// atan2(y, x) as the angle of the centre plus the angle from the centre to (x, y).
    ///
    /// Both points lie in one open half-plane clear of the cut, so their angles differ by less
    /// than π. With a positive inner product the difference is atan(cross / inner).
    fn rotated_angle<N: Number>(
        &self,
        y: &Model<N>,
        x: &Model<N>,
        partial: &mut bool,
    ) -> Option<Model<N>> {
        let y0 = Interval::point(y.coefficient(0));
        let x0 = Interval::point(x.coefficient(0));
        let inner = self.combination(&[(x0.clone(), x), (y0.clone(), y)])?;
        let cross = self.combination(&[(x0.clone(), y), (y0.neg(), x)])?;
        if !is_clear(&self.range(&inner)) || !self.range(&inner).is_positive() {
            return None;
        }
        let tangent = self.product(&cross, &self.unary(Recip, &inner, partial)?)?;
        let turn = self.unary(Atan, &tangent, partial)?;
        let angle = self.constant(Image::binary(Atan2, &y0, &x0).range)?;
        self.combination(&[(1.into(), &angle), (1.into(), &turn)])
    }
}
