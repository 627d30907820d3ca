use super::*;
use crate::arithmetic::number::MOST_MAGNITUDE;
use rug::ops::Pow;

/// Asserts that the result holds all the values, and hardly more if it should be bounded.
#[track_caller]
fn is_image<N: Number>(result: Interval<N>, values: Vec<Rational>, bounded: bool) {
    assert!(values.iter().all(|value| span(&result).has(value)), "{result:?}");
    assert!(!bounded || hugs(&result, &values, &rounding::<N>(&values, 6)), "{result:?}");
}

property!(
    600,
    fn operations_on_two_intervals_give_the_image<N>(a: Span, b: Span) {
        let (x, y, bounded) =
            (a.interval::<N>(), b.interval::<N>(), a.is_bounded() && b.is_bounded());
        let (left, right) = (a.members(), b.members());
        let values = |operation: fn(Rational, &Rational) -> Option<Rational>| {
            left.iter()
                .flat_map(|p| right.iter().filter_map(move |q| operation(p.clone(), q)))
                .collect()
        };
        is_image(&x + &y, values(|p, q| Some(p + q)), bounded);
        is_image(&x - &y, values(|p, q| Some(p - q)), bounded);
        is_image(&x * &y, values(|p, q| Some(p * q)), bounded);
        is_image(&x / &y, values(|p, q| (*q != 0).then(|| p / q)), bounded && !b.has(&0.into()));
        is_image(x.max(&y), values(|p, q| Some(p.max(q.clone()))), bounded);
        is_image(x.hull(&y), [left, right].concat(), bounded);
    }
);

property!(
    600,
    fn operations_on_one_interval_give_the_image<N>(a: Span, n: u8) {
        let (x, n) = (a.interval::<N>(), u32::from(n % 9 + 1));
        let values = |operation: &dyn Fn(Rational) -> Rational| {
            a.members().into_iter().map(operation).collect()
        };
        is_image(x.neg(), values(&|p| -p), a.is_bounded());
        is_image(x.abs(), values(&Rational::abs), a.is_bounded());
        is_image(x.power(n), values(&|p| p.pow(n)), a.is_bounded());
    }
);

property!(
    1000,
    fn comparisons_and_intersections_speak_of_all_members<N>(a: Span, b: Span) {
        let (x, y, members) = (a.interval::<N>(), b.interval::<N>(), a.members());
        let all = |test: fn(&Rational) -> bool| members.iter().all(test);
        assert_eq!([x.is_positive(), x.is_nonnegative()], [all(|p| *p > 0), all(|p| *p >= 0)]);
        assert_eq!([x.is_negative(), x.is_nonpositive()], [all(|p| *p < 0), all(|p| *p <= 0)]);
        assert_eq!([x.is_zero(), x.contains_zero()], [all(|p| *p == 0), a.has(&0.into())]);
        assert_eq!(x.is_below(&y), members.last() < b.members().first());
        let common = x.intersect(&y).map(|common| span(&common));
        assert_eq!(
            common.is_some(),
            members.iter().chain(&b.members()).any(|p| a.has(p) && b.has(p))
        );
        for p in members.iter().chain(&b.members()) {
            assert_eq!(common.as_ref().is_some_and(|common| common.has(p)), a.has(p) && b.has(p));
            assert_eq!(span(&x.clone().tighten(&y)).has(p), common.as_ref().unwrap_or(&a).has(p));
        }
    }
);

property!(
    400,
    fn a_centre_and_radius_cover_the_interval<N>(a: Span) {
        let cover = a.interval::<N>().center_and_radius();
        assert_eq!(cover.is_some(), a.is_bounded());
        if let Some((center, radius)) = cover {
            let (center, radius) = (center.to_rational(), radius.to_rational());
            let covered = Interval::new(Exact(center.clone() - &radius), Exact(center + radius));
            assert!(a.members().iter().all(|p| span(&covered).has(p)));
            assert!(hugs(&covered, &a.members(), &rounding::<N>(&a.members(), 2)));
        }
    }
);

property!(
    200,
    fn a_polynomial_is_enclosed_by_horners_rule<N>(a: Span, c: (Point, Point, Point)) {
        let coefficients = [c.0.0, c.1.0, c.2.0];
        for length in 0..=3 {
            let value = |p: &Rational| {
                coefficients[..length].iter().rfold(Rational::new(), |sum, c| sum * p + c)
            };
            let intervals: Vec<_> = coefficients[..length].iter().map(Interval::rational).collect();
            is_image(
                a.interval::<N>().polynomial(&intervals),
                a.members().iter().map(value).collect(),
                false,
            );
        }
    }
);

#[test]
fn a_fraction_is_rounded_outwards_into_machine_integers() {
    let third = Rational::from((1, 3));
    is_image(Interval::<Small>::rational(&third), vec![third], true);
}

property!(
    1,
    fn an_infinite_end_is_kept_only_where_it_is_reached<N>() {
        let (of, infinity) = (|lo, hi| Span::of(lo, hi).interval::<N>(), f64::INFINITY);
        let table = [
            (of(0.0, 0.0) * Interval::ENTIRE, [0.0, 0.0]),
            (of(0.0, 1.0) * of(2.0, infinity), [0.0, infinity]),
            (of(-infinity, -1.0) * of(2.0, 3.0), [-infinity, -2.0]),
            (of(-infinity, 0.0) * of(-infinity, 0.0), [0.0, infinity]),
            (of(0.0, 2.0).recip(), [0.5, infinity]),
            (of(-infinity, -2.0).recip(), [-0.5, 0.0]),
            (of(-1.0, 2.0).recip(), [-infinity, infinity]),
            (of(-infinity, 1.0).power(2), [0.0, infinity]),
            (of(-infinity, -2.0).power(3), [-infinity, -8.0]),
            (of(-infinity, 4.0).sqrt(), [0.0, 2.0]),
        ];
        for (result, [lo, hi]) in table {
            let (Span(a, b), Span(c, d)) = (span(&result), Span::of(lo, hi));
            assert_eq!((a, b), (c, d));
        }
    }
);

property!(
    1,
    fn products_that_are_huge_or_tiny_are_widened_to_stay_short<N>() {
        for (sign, exponent) in [(1, 5000), (-1, 5000), (1, -5000), (-1, -5000)] {
            for n in [4, 5, 9] {
                let result = Interval::point(N::new(sign, exponent)).power(n);
                let value = (two_to(exponent) * sign).pow(n);
                assert!(
                    span(&result).has(&value)
                        && (exponent > 0 || hugs(&result, &[0.into()], &two_to(-19_000)))
                );
                let ends = result.lo.iter().chain(&result.hi).filter(|end| end.sign().is_ne());
                assert_eq!(
                    ends.map(N::magnitude).filter(|m| m.abs() <= MOST_MAGNITUDE + 2).count(),
                    1 + usize::from(n == 4)
                );
            }
        }
    }
);
