use super::*;
use crate::arithmetic::number::MOST_MAGNITUDE;
use crate::arithmetic::number::Round::{self, Up};

/// Asserts that the two roundings bracket the value closely, and equal it if it is short.
#[track_caller]
fn brackets<N: Number>(value: Rational, rounded: impl Fn(Round) -> N) {
    let (down, up) = (rounded(Down).to_rational(), rounded(Up).to_rational());
    assert!(down <= value && value <= up, "{value} is not in [{down}, {up}]");
    let is_short = value.denom().is_power_of_two() && value.numer().significant_bits() < 60;
    let margin = if is_short { Rational::new() } else { rounding::<N>(&[value], 0) };
    assert!(up - down <= margin);
}

property!(
    2000,
    fn sums_products_and_inverses_round_outwards<N>(a: Point, b: Point) {
        let (x, y): (N, N) = (number(&a.0), number(&b.0));
        assert_eq!(x.to_rational(), a.0);
        brackets(a.0.clone() + &b.0, |round| x.sum(&y, round));
        brackets(a.0.clone() * &b.0, |round| x.product(&y, round));
        if a.0 != 0 {
            brackets(a.0.recip(), |round| x.inverse(round));
        }
    }
);

property!(
    1000,
    fn any_fraction_rounds_outwards<N>(a: Point, b: Point, whole: i64) {
        brackets(whole.into(), |round| N::from_rational(&whole.into(), round));
        let fraction = a.0 / (b.0.abs() + 3_i32);
        brackets(fraction.clone(), |round| N::from_rational(&fraction, round));
    }
);

property!(
    1000,
    fn roots_round_outwards_and_are_exact_on_squares<N>(a: Point, whole: u16) {
        let value = a.0.abs();
        let [down, up] = [Down, Up].map(|round| number::<N>(&value).root(round).to_rational());
        assert!(down >= 0 && down.clone().square() <= value && value <= up.clone().square());
        assert!(up.clone() - down <= rounding::<N>(&[up], 0));
        brackets(Rational::from((whole, 8)), |round| {
            N::new(i64::from(whole).pow(2), -6).root(round)
        });
    }
);

property!(
    2000,
    fn order_sign_and_magnitude_are_those_of_the_values<N>(a: Point, b: Point) {
        // A rounded sum may be a power of two that is written in a second way.
        let (x, y) = (number::<N>(&a.0).sum(&N::new(1, -200), Up), number::<N>(&b.0));
        for (x, y) in [(x.clone(), y.clone()), (number(&x.to_rational()), x.clone()), (-x, y)] {
            let (a, b) = (x.to_rational(), y.to_rational());
            assert_eq!(
                (x.cmp(&y), y.cmp(&x), x == y, y.sign()),
                (a.cmp(&b), b.cmp(&a), a == b, b.cmp0())
            );
            match (b.abs(), y.magnitude()) {
                (size, magnitude) if size == 0 => assert!(magnitude < -MOST_MAGNITUDE),
                (size, magnitude) => {
                    assert!(two_to(magnitude - 2) <= size && size <= two_to(magnitude))
                }
            }
        }
    }
);

#[test]
fn exact_numbers_round_only_once_they_are_long() {
    let third = Exact((1, 3).into());
    let [mut down, mut up] = [third.clone(), third.clone()];
    let mut value = Rational::from((1, 3));
    let factor = Exact((-1_000_003, 999_983).into());
    for round in 0..100 {
        let [lo, hi] = [up.product(&factor, Down), down.product(&factor, Up)];
        (down, up, value) =
            (lo.sum(&third, Down), hi.sum(&third, Up), value * &factor.0 + &third.0);
        assert!(down.0 <= value && value <= up.0 && (round > 30 || down == up));
    }
    assert!(up.0.denom().significant_bits() < 1000 && up.0 - down.0 < two_to(-300));
    assert_eq!(Exact((4, 9).into()).root(Up), Exact((2, 3).into()));
}

property!(
    100,
    fn a_dyadic_of_a_certificate_is_read_exactly<N>(mantissa: i64, exponent: i16) {
        let dyadic: deltacert_certs::Dyadic =
            (mantissa >> 10, i32::from(exponent) % 1101).try_into().unwrap();
        assert_eq!(N::dyadic(dyadic).to_rational(), dyadic.to_rational());
    }
);
