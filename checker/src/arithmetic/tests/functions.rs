use super::*;
use crate::arithmetic::Image;
use crate::arithmetic::Regularity::{Continuous, Defined, Lipschitz, Partial, Smooth, Undefined};

const INFINITY: f64 = f64::INFINITY;

/// Asserts that the image holds the value, and does not misstate whether there is one.
#[track_caller]
fn allows<N: Number>(image: &Image<N>, value: Option<Rational>, function: impl std::fmt::Debug) {
    match value {
        Some(value) => {
            assert!(
                image.regularity > Undefined && encloses(&image.range, &value),
                "{function:?}: {image:?}"
            )
        }
        None => assert!(image.regularity < Defined, "{function:?}: {image:?}"),
    }
}

property!(
    150,
    fn an_image_holds_every_value_of_a_function_of_one_argument<N>(a: Span) {
        for function in UNARY.into_iter().chain([Unary::Sign]) {
            let image = Image::<N>::unary(function, &a.interval());
            a.members().iter().for_each(|x| allows(&image, unary(function, x), function));
        }
    }
);

property!(
    200,
    fn an_image_holds_every_value_of_a_function_of_two_arguments<N>(a: Span, b: Span) {
        for function in BINARY {
            let image = Image::<N>::binary(function, &a.interval(), &b.interval());
            for x in a.members() {
                b.members().iter().for_each(|y| allows(&image, binary(function, &x, y), function));
            }
        }
    }
);

/// Asserts that the image of a point is its value, but for rounding, or says that there is none.
#[track_caller]
fn is_sharp<N: Number>(image: Image<N>, value: Option<Rational>, function: impl std::fmt::Debug) {
    allows(&image, value.clone(), &function);
    assert_eq!(image.regularity >= Defined, value.is_some());
    assert_ne!(image.regularity, Partial);
    if let Some(value) = value {
        let margin = rounding::<N>(&[value.clone(), 1.into()], 16);
        assert!(hugs(&image.range, &[value], &margin), "{function:?}: {image:?}");
    }
}

property!(
    300,
    fn the_image_of_a_point_is_sharp<N>(a: Point, b: Point) {
        let (x, y) = (Interval::<N>::rational(&a.0), Interval::<N>::rational(&b.0));
        let moderate = |value: &Rational| value.clone().abs() < 64;
        for function in UNARY {
            let conditioned = match function {
                Unary::Exp | Unary::Sin | Unary::Cos => moderate(&a.0),
                Unary::Matan => a.0 < 1e9 && (a.0 <= -1 || a.0 > -0.999),
                _ => true,
            };
            if conditioned {
                is_sharp(Image::unary(function, &x), unary(function, &a.0), function);
            }
        }
        for function in BINARY {
            if function != Binary::Pow
                || (moderate(&a.0) && moderate(&b.0) && (a.0 <= 0 || a.0 > 0.01))
            {
                is_sharp(Image::binary(function, &x, &y), binary(function, &a.0, &b.0), function);
            }
        }
    }
);

property!(
    200,
    fn a_sine_reaches_the_peaks_in_its_interval_and_no_others<N>(start: i16, width: u8) {
        let lo = f64::from(start) / 256.0;
        let (hi, quarter) = (lo + f64::from(width) / 32.0, std::f64::consts::FRAC_PI_2);
        let peaks = ((lo / quarter).ceil() as i32..=(hi / quarter).floor() as i32)
            .map(|k| f64::from(k) * quarter);
        for function in [Unary::Sin, Unary::Cos] {
            let values: Vec<_> = peaks
                .clone()
                .chain([lo, hi])
                .filter_map(|x| unary(function, &exactly(x)))
                .collect();
            let range = Image::<N>::unary(function, &Span::of(lo, hi).interval()).range;
            assert!(
                values.iter().all(|value| encloses(&range, value))
                    && hugs(&range, &values, &two_to(-45))
            );
        }
    }
);

property!(
    1,
    fn huge_tiny_and_borderline_arguments_are_enclosed<N>() {
        let powers =
            [-19_000, -1074, -61, -4, 0, 13, 14, 31, 47, 48, 49, 50, 63, 64, 200, 1023].map(two_to);
        let borders = [
            0.75,
            1.0 - f64::EPSILON,
            1.0 + f64::EPSILON,
            1.5,
            8191.5,
            8192.5,
            std::f64::consts::PI,
        ];
        for x in powers.into_iter().chain(borders.map(exactly)).flat_map(|x| [-x.clone(), x]) {
            for function in UNARY {
                allows(
                    &Image::<N>::unary(function, &Interval::rational(&x)),
                    unary(function, &x),
                    function,
                );
            }
        }
    }
);

property!(
    1,
    fn bounded_functions_stay_bounded_on_the_whole_line<N>() {
        let half_pi = std::f64::consts::FRAC_PI_2;
        let table = [
            (Unary::Sin, [-INFINITY, INFINITY], [-1.0, 1.0]),
            (Unary::Cos, [1e300, 1e300], [-1.0, 1.0]),
            (Unary::Atan, [-INFINITY, INFINITY], [-half_pi, half_pi]),
            (Unary::Exp, [-INFINITY, 0.0], [0.0, 1.0]),
            (Unary::Matan, [0.0, INFINITY], [0.0, 1.0]),
            (Unary::Sign, [0.0, 0.0], [-1.0, 1.0]),
        ];
        for (function, [lo, hi], limits) in table {
            let (range, limits) = (
                Image::<N>::unary(function, &Span::of(lo, hi).interval()).range,
                limits.map(exactly),
            );
            assert!(
                limits.iter().all(|limit| encloses(&range, limit))
                    && hugs(&range, &limits, &two_to(-50)),
                "{function:?}"
            );
        }
    }
);

property!(
    1,
    fn regularity_drops_just_at_the_edges_of_a_domain_and_at_kinks<N>() {
        let tiny = f64::MIN_POSITIVE;
        let table: [(Unary, &[_]); 6] = [
            (
                Unary::Recip,
                &[
                    (0.0, 0.0, Undefined),
                    (0.0, 1.0, Partial),
                    (-1.0, 0.0, Partial),
                    (tiny, INFINITY, Smooth),
                ],
            ),
            (
                Unary::Sqrt,
                &[
                    (-1.0, -tiny, Undefined),
                    (-1.0, 0.0, Partial),
                    (0.0, 1.0, Continuous),
                    (tiny, 1.0, Smooth),
                ],
            ),
            (Unary::Log, &[(-1.0, 0.0, Undefined), (0.0, 1.0, Partial), (tiny, 1.0, Smooth)]),
            (
                Unary::Matan,
                &[
                    (-2.0, -1.0, Undefined),
                    (-1.0, 0.0, Partial),
                    (-0.5, 0.0, Continuous),
                    (tiny, 1.0, Smooth),
                ],
            ),
            (Unary::Abs, &[(0.0, 1.0, Lipschitz), (-1.0, 1.0, Lipschitz), (-1.0, -tiny, Smooth)]),
            (Unary::Exp, &[(-INFINITY, INFINITY, Smooth)]),
        ];
        for (function, rows) in table {
            for &(lo, hi, expected) in rows {
                let image = Image::<N>::unary(function, &Span::of(lo, hi).interval());
                assert_eq!(image.regularity, expected, "{function:?} on [{lo}, {hi}]");
            }
        }
    }
);

property!(
    1,
    fn two_argument_functions_are_regular_only_away_from_jumps_and_kinks<N>() {
        let spans = [(-2.0, -1.0), (-1.0, 0.0), (0.0, 0.0), (-1.0, 1.0), (0.0, 1.0), (1.0, 2.0)];
        // A row for each first argument and a column for each second, with the initial of the
        // regularity.
        let table = [
            (Binary::Atan2, ["SSSSSS", "DPPPPS", "DPUPPS", "DPPPPS", "DPPPPS", "SSSSSS"]),
            (Binary::Pow, ["UUUUUU", "UPPPPP", "UPDPDC", "PPPPPP", "PPDPDC", "SSSSSS"]),
            (Binary::Max, ["LLSLSS", "LLLLLS", "SLLLLS", "LLLLLL", "SLLLLL", "SSSLLL"]),
        ];
        for (function, rows) in table {
            for (a, row) in spans.into_iter().zip(rows) {
                for (b, initial) in spans.into_iter().zip(row.chars()) {
                    let (a, b) = (Span::of(a.0, a.1), Span::of(b.0, b.1));
                    let image = Image::<N>::binary(function, &a.interval(), &b.interval());
                    assert!(
                        format!("{:?}", image.regularity).starts_with(initial),
                        "{function:?} on {a:?}, {b:?}"
                    );
                    for x in a.members() {
                        b.members()
                            .iter()
                            .for_each(|y| allows(&image, binary(function, &x, y), function));
                    }
                }
            }
        }
    }
);

#[test]
fn a_composition_is_only_as_regular_as_its_worse_part() {
    let kink = || Image::<Small>::unary(Unary::Abs, &Interval::unit());
    assert_eq!(
        [kink().within(Partial).regularity, kink().within(Smooth).regularity],
        [Partial, Lipschitz]
    );
}

property!(
    1,
    fn every_series_is_sharp_all_through_its_reduced_range<N>() {
        // The size of a fraction is overrated only if its denominator is no power of two.
        for x in (1..=128).map(|k| Rational::from((k, 61))) {
            let point = Interval::<N>::rational(&x);
            for (function, image) in [
                (Unary::Sin, point.sine(0)),
                (Unary::Cos, point.sine(1)),
                (Unary::Exp, point.exp()),
                (Unary::Log, point.log()),
                (Unary::Atan, point.atan()),
            ] {
                let value = unary(function, &x).unwrap();
                let margin = rounding::<N>(&[value.clone(), 1.into()], 10);
                assert!(encloses(&image, &value), "{function:?} {x}");
                assert!(hugs(&image, &[value], &margin), "{function:?} {x}");
            }
        }
    }
);
