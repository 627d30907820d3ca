//! The primitive functions on Taylor models, by the cases that `spec/rules.md` gives the checker.

use super::{Ball, Interval, Library, Models, Space};
use deltacert_spec::{Binary, Unary};

// The kernel's own slots. The powers of an argument's deviation take the last of them.
const FIRST: usize = 0;
const SECOND: usize = 1;
const THIRD: usize = 2;
const POWER: usize = 3;
const POWERS: usize = Models::FIRST_SLOT - Space::MOST_DEGREE;

/// Whether `a < b`, or `None` if it is so close that the checker might decide otherwise.
fn is_below(a: f64, b: f64) -> Option<bool> {
    ((a - b).abs() > 1e-8 * b.abs() || b == 0.0).then_some(a < b)
}

/// Whether the ends of the range are within a factor of 97.
fn is_clear(range: Interval) -> Option<bool> {
    is_below(range.mag(), 97.0 * range.mig())
}

fn is_positive_and_clear(range: Interval) -> Option<bool> {
    is_clear(range).map(|clear| clear && range.lo > 0.0)
}

type Coefficients = [Interval; Space::MOST_DEGREE + 1];

/// The Taylor coefficients of a smooth function at x.
fn coefficients(function: Unary, x: Interval, degree: usize, library: Library) -> Coefficients {
    let mut t = [library.unary(function, x).range; Space::MOST_DEGREE + 1];
    let inverse = if function == Unary::Atan { x.power(2) + Interval::ONE } else { x }.recip();
    for k in 1..=degree {
        let times = |factor: f64| Interval::point(factor);
        let n = k as f64;
        t[k] = match (function, k) {
            (Unary::Log | Unary::Atan, 1) => inverse,
            (Unary::Sin, 1) => library.unary(Unary::Cos, x).range,
            (Unary::Cos, 1) => -library.unary(Unary::Sin, x).range,
            (Unary::Sin | Unary::Cos, _) => t[k - 2] / times(n - n * n),
            (Unary::Atan, _) => {
                (t[k - 1] * x * times(2.0 - 2.0 * n) - t[k - 2] * times(n - 2.0)) * inverse
                    / times(n)
            }
            (Unary::Recip, _) => -t[k - 1] * inverse,
            (Unary::Log, _) => t[k - 1] * inverse * times(1.0 - n) / times(n),
            (Unary::Sqrt, _) => t[k - 1] * inverse * times(1.5 - n) / times(n),
            _ => t[k - 1] / times(n),
        };
    }
    t
}

/// Bounds the function less its Taylor polynomial `t` about `center`, on `range`.
fn remainder(function: Unary, t: &[Interval], center: Interval, range: Interval) -> Interval {
    let (next, distance) = (t.len() as u32, (range - center).abs());
    let size = match function {
        Unary::Sin | Unary::Cos => {
            distance.power(next) / Interval::point((1..=next).product::<u32>().into())
        }
        Unary::Atan => {
            let to_pole = (Interval::point(range.mig()).power(2) + Interval::ONE).sqrt();
            (distance / to_pole).power(next) / Interval::point(next.into())
        }
        _ => {
            let at = |end: Interval| {
                Library::Fast.unary(function, end).range
                    - (end - center).polynomial(t.iter().copied())
            };
            return at(Interval::point(range.lo))
                .hull(at(Interval::point(range.hi)))
                .hull(Interval::ZERO);
        }
    };
    Interval::symmetric(size.hi)
}

/// The share of its arguments by which a chord is widened, for the checker's own slope.
const CHORD_ROOM: f64 = 1e-9;

impl Models {
    fn copy(&mut self, out: usize, slot: usize) {
        self.alter(out, slot, |_| 0.0);
    }

    /// xⁿ, for n ≥ 2.
    pub fn power(&mut self, out: usize, x: usize, n: u32) {
        let half = if n > 3 { POWER } else { x };
        if n > 3 {
            self.power(POWER, x, n / 2);
        }
        self.product(out, half, half);
        if n % 2 == 1 {
            self.product(out, out, x);
        }
    }

    pub fn unary(&mut self, out: usize, function: Unary, x: usize, library: Library) {
        let range = self.range(x);
        let radius = (range - Interval::point(self.coefficient(x, 0))).mag();
        let expands = match function {
            _ if !self.is_valid(x) => None,
            Unary::Recip => is_clear(range),
            Unary::Sqrt | Unary::Log | Unary::Matan => is_positive_and_clear(range),
            Unary::Exp | Unary::Sin | Unary::Cos => is_below(radius, 283.0 / 256.0),
            Unary::Atan => is_below(radius, 283.0 / 256.0 + range.mig()),
            Unary::Abs => Some(!range.contains(0.0)),
            Unary::Sign => Some(false),
        };
        match (expands, function) {
            (None, _) => self.invalidate(out),
            (Some(false), Unary::Abs) if self.follows_kinks => {
                self.affine(SECOND, Ball::ZERO, [(Ball::exact(-1.0), x)].into_iter());
                self.binary(out, Binary::Max, x, SECOND, library)
            }
            (Some(false), _) => self.set_constant(out, library.unary(function, range).range.into()),
            (_, Unary::Abs) => {
                self.affine(out, Ball::ZERO, [(Ball::exact(range.lo.signum()), x)].into_iter())
            }
            (_, Unary::Matan) => {
                self.unary(FIRST, Unary::Sqrt, x, library);
                self.unary(SECOND, Unary::Atan, FIRST, library);
                self.unary(FIRST, Unary::Recip, FIRST, library);
                self.product(out, FIRST, SECOND);
            }
            _ => self.expand(out, function, x, range, library),
        }
    }

    fn expand(&mut self, out: usize, function: Unary, x: usize, range: Interval, library: Library) {
        let (degree, center) = (self.space.degree, Interval::point(self.coefficient(x, 0)));
        let t = coefficients(function, center, degree, library);
        let constant = t[0] + remainder(function, &t[..=degree], center, range);
        self.alter(POWERS, x, |coefficients| {
            coefficients[0] = 0.0;
            0.0
        });
        for k in 1..degree {
            self.product(POWERS + k, POWERS + k - 1, POWERS);
        }
        self.affine(out, constant.into(), (0..degree).map(|k| (t[k + 1].into(), POWERS + k)));
    }

    pub fn binary(&mut self, out: usize, function: Binary, a: usize, b: usize, library: Library) {
        let (a_range, b_range) = (self.range(a), self.range(b));
        let expanded = match function {
            _ if !self.is_valid(a) || !self.is_valid(b) => None,
            Binary::Atan2 if b_range.lo <= 0.0 && a_range.contains(0.0) => Some(false),
            Binary::Atan2 => self.rotated_angle(out, a, b, library),
            Binary::Pow => is_positive_and_clear(a_range).inspect(|_| {
                self.unary(FIRST, Unary::Log, a, library);
                self.product(FIRST, b, FIRST);
                self.unary(out, Unary::Exp, FIRST, library);
            }),
            Binary::Max => {
                self.affine(
                    FIRST,
                    Ball::ZERO,
                    [(Ball::ONE, a), (Ball::exact(-1.0), b)].into_iter(),
                );
                let gap = self.range(FIRST);
                if gap.contains(0.0) && gap.is_bounded() && self.follows_kinks {
                    // The checker's range is a hair narrower, and its slope differs as little.
                    let slope = Interval::point(gap.hi / gap.width());
                    let corners = (-slope * Interval::point(gap.lo))
                        .hull((Interval::ONE - slope) * Interval::point(gap.hi))
                        .hull(Interval::ZERO);
                    let room = CHORD_ROOM * (a_range.mag() + b_range.mag());
                    let terms = [((Interval::ONE - slope).into(), b), (slope.into(), a)];
                    return self.affine(out, corners.pad(0.0, room).into(), terms.into_iter());
                }
                self.copy(out, if gap.lo > 0.0 { a } else { b });
                Some(!gap.contains(0.0))
            }
        };
        match expanded {
            None => self.invalidate(out),
            Some(false) => {
                self.set_constant(out, library.binary(function, a_range, b_range).range.into())
            }
            Some(true) => {}
        }
    }

    /// atan2(y, x) as the angle of the centre plus atan(cross product / inner product).
    fn rotated_angle(&mut self, out: usize, y: usize, x: usize, library: Library) -> Option<bool> {
        let (y0, x0) = (self.coefficient(y, 0), self.coefficient(x, 0));
        self.affine(FIRST, Ball::ZERO, [(Ball::exact(x0), x), (Ball::exact(y0), y)].into_iter());
        if !is_positive_and_clear(self.range(FIRST))? {
            return Some(false);
        }
        self.affine(SECOND, Ball::ZERO, [(Ball::exact(x0), y), (Ball::exact(-y0), x)].into_iter());
        self.unary(FIRST, Unary::Recip, FIRST, library);
        self.product(THIRD, SECOND, FIRST);
        self.unary(THIRD, Unary::Atan, THIRD, library);
        let angle = library.binary(Binary::Atan2, Interval::point(y0), Interval::point(x0)).range;
        self.affine(out, angle.into(), [(Ball::ONE, THIRD)].into_iter());
        Some(true)
    }
}
