//! Every enclosure of the solver, against MPFR at 300 bits.

use super::*;
use crate::testing::{around, for_all, uniform};
use deltacert_spec::{Binary, Unary};
use fastrand::Rng;
use rug::ops::Pow;
use rug::{Float, Rational};

const UNARY: [Unary; 9] = [
    Unary::Recip,
    Unary::Sqrt,
    Unary::Exp,
    Unary::Log,
    Unary::Sin,
    Unary::Cos,
    Unary::Atan,
    Unary::Matan,
    Unary::Abs,
];
const BINARY: [Binary; 3] = [Binary::Atan2, Binary::Pow, Binary::Max];

fn big(x: f64) -> Float {
    Float::with_val(300, x)
}

fn holds(range: Interval, value: &Float) -> bool {
    range.lo <= *value && *value <= range.hi
}

fn unary(function: Unary, x: Float) -> Option<Float> {
    let root = x.clone().abs().sqrt();
    Some(match function {
        Unary::Recip if x != 0 => x.recip(),
        Unary::Sqrt if x >= 0 => root,
        Unary::Exp => x.exp(),
        Unary::Log if x > 0 => x.ln(),
        Unary::Sin => x.sin(),
        Unary::Cos => x.cos(),
        Unary::Atan => x.atan(),
        Unary::Matan if x == 0 => big(1.0),
        Unary::Matan if x > 0 => root.clone().atan() / root,
        Unary::Matan if x > -1 => root.clone().atanh() / root,
        Unary::Abs => x.abs(),
        _ => return None,
    })
}

fn binary(function: Binary, a: Float, b: Float) -> Option<Float> {
    // Adding zero turns −0 into 0.
    let a = a + big(0.0);
    match function {
        Binary::Atan2 => (a != 0 || b != 0).then(|| a.atan2(&b)),
        Binary::Pow => (a > 0 || (a == 0 && b >= 0)).then(|| a.pow(b)),
        Binary::Max => Some(a.max(&b)),
    }
}

/// An edge of some domain, or a number of any size.
fn number(random: &mut Rng) -> f64 {
    let sign = if random.bool() { 1.0 } else { -1.0 };
    sign * match random.u8(..8) {
        0 | 1 => [0.0, 1.0, 2.0, 0.5, std::f64::consts::FRAC_PI_2, 5e-324, f64::MAX, 710.0]
            [random.usize(..8)],
        2 => 10_f64.powf(600.0 * random.f64() - 300.0),
        _ => 10_f64.powf(4.0 * random.f64() - 3.0),
    }
}

/// An interval, which may be a point or unbounded, and one of its members.
fn interval(random: &mut Rng) -> (Interval, Float) {
    let mut points = [number(random), number(random), number(random)];
    points.sort_by(f64::total_cmp);
    let [lo, _, hi] = points;
    let x = points[random.usize(..3)];
    let ranges = [
        Interval::point(x),
        Interval::new(f64::NEG_INFINITY, hi),
        Interval::new(lo, f64::INFINITY),
    ];
    (ranges.get(random.usize(..8)).copied().unwrap_or(Interval::new(lo, hi)), big(x))
}

/// Whether an image holds a value, and says no more of its being defined than is true.
fn describes(image: Image, value: Option<Float>) -> bool {
    match value {
        Some(value) => holds(image.range, &value) && image.regularity > Regularity::Undefined,
        None => image.regularity < Regularity::Defined,
    }
}

#[test]
fn interval_arithmetic_encloses_the_exact_result() {
    for_all(20_000, |seed| {
        let mut random = Rng::with_seed(seed);
        let ((a, x), (b, y), n) = (interval(&mut random), interval(&mut random), random.u32(1..8));
        let wide = |x: &Float| Float::with_val(2400, x);
        holds(a + b, &(wide(&x) + &y))
            && holds(a - b, &(wide(&x) - &y))
            && holds(a * b, &(wide(&x) * &y))
            && (y == 0 || holds(a / b, &(wide(&x) / &y)))
            && holds(a.power(n), &wide(&x).pow(n))
    });
}

#[test]
fn exact_results_stay_points() {
    let point = Interval::point;
    assert_eq!((point(1.5) + point(2.5)) * point(3.0) / point(6.0), point(2.0));
    assert_eq!(point(9.0).sqrt(), point(3.0));
    assert_eq!(Interval::ENTIRE * Interval::ZERO, Interval::ZERO);
}

#[test]
fn both_libraries_enclose_every_function() {
    for_all(10_000, |seed| {
        let mut random = Rng::with_seed(seed);
        let ((a, x), (b, y)) = (interval(&mut random), interval(&mut random));
        let (f, g) = (UNARY[random.usize(..UNARY.len())], BINARY[random.usize(..BINARY.len())]);
        let agrees = |library: Library| {
            describes(library.unary(f, a), unary(f, x.clone()))
                && describes(library.binary(g, a, b), binary(g, x.clone(), y.clone()))
        };
        agrees(Library::Fast) && agrees(Library::Mpfr)
    });
}

#[test]
fn conversions_are_exact_or_outward() {
    for_all(2_000, |seed| {
        let mut random = Rng::with_seed(seed);
        let (x, value) = (
            number(&mut random),
            Rational::from((random.i64(..), random.i64(1..) >> random.u32(..40) | 1)),
        );
        let range = Interval::from(&value);
        dyadic(x).to_rational() == x
            && undyadic(dyadic(x)) == x
            && range.lo <= value
            && value <= range.hi
            && range.hi <= range.lo.next_up()
    });
}

#[test]
fn the_ball_kernel_bounds_its_rounding_error() {
    for_all(2_000, |seed| {
        let (mut random, mut balls, mut exact) = (Rng::with_seed(seed), Balls::default(), big(0.0));
        let count = random.usize(1..25);
        balls.reserve(2 * count + 1);
        for pair in 0..count {
            let [a, b] = [0, 1].map(|side| {
                let (center, is_point) =
                    (uniform(&mut random, Interval::symmetric(100.0)), seed.is_multiple_of(2));
                let range = if is_point {
                    Interval::point(center)
                } else {
                    around(&mut random, center, 10.0)
                };
                balls.set(2 * pair + side, range.into());
                big(if random.bool() { range.lo } else { range.hi })
            });
            exact += a * b;
        }
        balls.dot(
            2 * count,
            (0..count).map(|pair| (2 * pair, 2 * pair + 1)),
            Ball::rounded(1.0 / 3.0),
        );
        holds(balls.get(2 * count).interval(), &(exact / 3))
    });
}

/// The monomials at a point, in the order of the specification.
fn monomials(degree: usize, point: &[f64]) -> Vec<Float> {
    let (mut all, mut from) = (vec![(big(1.0), 0)], 0);
    for _ in 0..degree {
        for lower in std::mem::replace(&mut from, all.len())..all.len() {
            let (value, last) = all[lower].clone();
            all.extend((last..point.len()).map(|symbol| (value.clone() * point[symbol], symbol)));
        }
    }
    all.into_iter().map(|(value, _)| value).collect()
}

#[test]
fn taylor_models_and_their_bounds_enclose_random_terms() {
    for_all(3_000, |seed| {
        let mut random = Rng::with_seed(seed);
        let (degree, symbols, mut models) =
            (random.usize(1..5), random.usize(1..5), Models::default());
        models.prepare(&Space::shared(degree, symbols, 0), Models::FIRST_SLOT + 16);
        let point: Vec<f64> =
            (0..symbols).map(|_| (2.6 * random.f64() - 1.3).clamp(-1.0, 1.0)).collect();
        let (mut values, slot) = (Vec::new(), |index: usize| Models::FIRST_SLOT + index);
        for (symbol, &u) in point.iter().enumerate() {
            let center = uniform(&mut random, Interval::new(-1.0, 3.0));
            let ball = Ball { center, radius: around(&mut random, 0.0, 1.0).hi };
            models.set_variable(slot(symbol), ball, 1 + symbol);
            values.push(big(ball.radius) * u + center);
        }
        while values.len() < 12 {
            let (out, a, b) =
                (slot(values.len()), random.usize(..values.len()), random.usize(..values.len()));
            let (x, y, f, g, n) = (
                values[a].clone(),
                values[b].clone(),
                UNARY[random.usize(..9)],
                BINARY[random.usize(..3)],
                random.u32(2..6),
            );
            let value = match random.u8(..6) {
                0 => (models.product(out, slot(a), slot(b)), Some(x * y)),
                1 => (
                    models.sum(
                        out,
                        [(Ball::exact(0.3), slot(a)), (Ball::exact(-1.0), slot(b))].into_iter(),
                    ),
                    Some(x * 0.3 - y),
                ),
                2 => (models.power(out, slot(a), n), Some(x.pow(n))),
                3 => (models.binary(out, g, slot(a), slot(b), Library::Fast), binary(g, x, y)),
                _ => (models.unary(out, f, slot(a), Library::Mpfr), unary(f, x)),
            };
            values.extend(value.1.filter(|_| models.is_valid(out)));
        }
        values.iter().enumerate().all(|(index, value)| {
            let terms = models.coefficients(slot(index)).iter().zip(monomials(degree, &point));
            let polynomial =
                terms.fold(big(0.0), |sum, (&coefficient, monomial)| sum + monomial * coefficient);
            let without_first = value.clone() - big(models.coefficient(slot(index), 1)) * point[0];
            (polynomial - value).abs() <= models.error(slot(index))
                && holds(models.range(slot(index)), value)
                && models.minimum(slot(index), None) <= *value
                && models.minimum(slot(index), Some(0)) <= without_first
        })
    });
}

#[test]
fn a_sum_of_products_in_lanes_is_the_sum_of_the_single_products() {
    for_all(100, |seed| {
        let (random, mut models) = (&mut Rng::with_seed(seed), Models::default());
        let (space, count) =
            (Space::shared(random.usize(3..6), random.usize(1..5), 2), random.usize(2..10));
        models.prepare(&space, 3 * count + 2);
        // Small whole numbers, so that both sums are exact.
        for slot in 0..2 * count {
            let length = random.usize(1..=space.size);
            models.set(slot, length, 0.0, |coefficients| {
                coefficients.fill_with(|| random.i8(-3..4).into())
            });
        }
        (0..count).for_each(|pair| models.product(2 * count + pair, 2 * pair, 2 * pair + 1));
        let (single, together) = (3 * count, 3 * count + 1);
        models.sum(single, (2 * count..3 * count).map(|slot| (Ball::ONE, slot)));
        (0..2).all(|_| {
            models.dot(together, (0..count).map(|pair| (2 * pair, 2 * pair + 1)), Ball::ONE);
            (0..space.size).all(|index| {
                models.coefficient(together, index) == models.coefficient(single, index)
            })
        })
    });
}

/// Whether a model allows a value at a point.
fn allows(models: &Models, slot: usize, point: &[f64], value: &Float) -> bool {
    let terms = models.coefficients(slot).iter().zip(monomials(models.space.degree, point));
    let polynomial = terms.fold(big(0.0), |sum, (&c, monomial)| sum + monomial * c);
    !models.is_valid(slot) || (polynomial - value).abs() <= models.error(slot)
}

#[test]
fn a_quadratic_in_a_sigmoid_is_enclosed() {
    for_all(10_000, |seed| {
        let (random, mut models) = (&mut Rng::with_seed(seed), Models::default());
        let (argument, out) = (Models::FIRST_SLOT, Models::FIRST_SLOT + 1);
        models.prepare(&Space::shared(random.usize(1..7), 1, 0), out + 1);
        let ball = Ball { center: number(random), radius: number(random).abs() };
        models.set_variable(argument, ball, 1);
        let c = [(); 3].map(|()| uniform(random, Interval::symmetric(4.0)));
        models.sigmoids(argument, &[(out, c)]);
        let is_modest = ball.center.abs() < 1e3 && (1e-6..1e3).contains(&ball.radius);
        (models.is_valid(out) || !is_modest)
            && [-1.0, 1.0, 0.0, 2.0 * random.f64() - 1.0].into_iter().all(|u| {
                let a = (big(ball.radius) * u + ball.center).clamp(&-2000, &2000);
                let w = (a.exp() + 1_i32).recip() - 0.5;
                allows(&models, out, &[u], &((big(c[2]) * &w + c[1]) * &w + c[0]))
            })
    });
}

#[test]
fn a_layer_encloses_each_of_its_sums() {
    for_all(1_000, |seed| {
        let (random, mut models) = (&mut Rng::with_seed(seed), Models::default());
        let (width, point) = (random.usize(1..40), [2.0 * random.f64() - 1.0, 1.0]);
        let space = Space::shared(random.usize(1..5), 2, 0);
        models.prepare(&space, width + 9);
        let draw =
            |random: &mut Rng| if seed % 2 == 0 { number(random) } else { random.f64() - 0.5 };
        let mut values = Vec::new();
        for slot in 0..width {
            let (length, error) = (random.usize(1..=space.size), f64::from(seed % 3 == 0) / 8.0);
            models.set(slot, length, error, |all| all.fill_with(|| draw(random)));
            let terms = models.coefficients(slot).iter().zip(monomials(space.degree, &point));
            values.push(terms.fold(big(error), |sum, (&c, monomial)| sum + monomial * c));
        }
        // The true weights are thirds of doubles.
        let third = |x: f64| Ball::rounded(x / 3.0);
        let sums =
            Vec::from_iter((0..9).map(|_| Vec::from_iter((0..=width).map(|_| draw(random)))));
        let row = |(index, weights): (usize, &Vec<f64>)| {
            let terms = weights.iter().map(|&weight| third(weight)).zip(0..width);
            let terms = terms.filter(|(weight, _)| weight.center.is_normal()).collect();
            (width + index, third(weights[width]), terms)
        };
        let rows = Vec::from_iter(sums.iter().enumerate().map(row));
        models.layer(&Layer::new((0..width).collect(), &rows));
        rows.iter().zip(&sums).all(|((out, _, terms), weights)| {
            let products = terms.iter().map(|&(_, slot)| values[slot].clone() * weights[slot]);
            let sum = products.fold(big(weights[width]), |sum, product| sum + product) / 3;
            (seed % 2 == 0 || models.is_valid(*out)) && allows(&models, *out, &point, &sum)
        })
    });
}
