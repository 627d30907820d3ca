use super::*;
use crate::arithmetic::{Model, Space};
use rug::ops::Pow;

/// A space, with each monomial as a list of symbols, and the source of its polynomials and points.
struct Setting {
    space: Space,
    monomials: Vec<Vec<usize>>,
    symbols: usize,
    random: Gen,
}

/// The quantities within `radius` of a polynomial.
struct Quantity {
    coefficients: Vec<Rational>,
    radius: Rational,
}

/// The value of each monomial at one point.
type Place = Vec<Rational>;

impl Setting {
    fn new(seed: u64) -> Setting {
        let mut random = Gen::from_size_and_seed(100, seed);
        let shapes = [
            (1, 0, 0),
            (1, 1, 0),
            (1, 2, 2),
            (2, 1, 0),
            (2, 2, 1),
            (2, 3, 0),
            (3, 2, 0),
            (4, 1, 1),
            (6, 1, 0),
        ];
        let (degree, symbols, further) = pick(&mut random, &shapes);
        Setting::of(degree, symbols, further, random)
    }

    fn of(degree: u8, symbols: usize, further: usize, random: Gen) -> Setting {
        let mut monomials = vec![Vec::new()];
        for _ in 0..degree {
            let longer = monomials
                .iter()
                .flat_map(|m| (0..symbols).map(|symbol| [&m[..], &[symbol]].concat()));
            monomials.extend(longer.filter(|m| m.is_sorted()).collect::<Vec<_>>());
            monomials.sort_by_key(|m| (m.len(), m.clone()));
            monomials.dedup();
        }
        monomials.extend((symbols..symbols + further).map(|symbol| vec![symbol]));
        let space = Space::new(degree, symbols, further).unwrap();
        assert_eq!((space.size(), space.monomials), (monomials.len(), monomials.len() - further));
        Setting { space, monomials, symbols: symbols + further, random }
    }

    /// Coefficients of any size, some of them zero or left out.
    fn wild(&mut self) -> Quantity {
        let random = &mut self.random;
        let some = 1 + below(random, self.monomials.len() as u32) as usize;
        let length = pick(random, &[some, self.monomials.len()]);
        let coefficients = (0..length).map(|_| Point::arbitrary(random).0).collect();
        let radius = Point::arbitrary(random).0.abs() * below(random, 2);
        Quantity { coefficients, radius }
    }

    /// A quantity near `center`, whose terms of degree g are at most 2^(−g·narrowness) in size.
    fn near(&mut self, center: f64, narrowness: i32) -> Quantity {
        let mut term = |m: &Vec<usize>| {
            Rational::from((below(&mut self.random, 33) - 16, 16)) >> (narrowness * m.len() as i32)
        };
        let mut coefficients: Vec<_> = self.monomials.iter().map(&mut term).collect();
        coefficients[0] = exactly(center);
        Quantity { coefficients, radius: two_to(-4 * narrowness) * below(&mut self.random, 2) }
    }

    fn place(&self, symbols: &[Rational]) -> Place {
        self.monomials.iter().map(|m| m.iter().map(|&symbol| &symbols[symbol]).product()).collect()
    }

    /// Two opposite corners, the centre, and some other points.
    fn places(&mut self) -> Vec<Place> {
        let all = [&[4][..], &[-4], &[0], &[-4, 4], &[-4, 4], &[-4, -3, -1, 0, 2, 4]];
        let place = |quarters: &[i32]| {
            let symbols: Vec<_> =
                (0..self.symbols).map(|_| (pick(&mut self.random, quarters), 4).into()).collect();
            self.place(&symbols)
        };
        all.into_iter().map(place).collect()
    }

    fn model<N: Number>(&self, quantity: &Quantity) -> Model<N> {
        let coefficients: Vec<N> = quantity.coefficients.iter().map(number).collect();
        self.space.polynomial(&coefficients, &number(&quantity.radius)).unwrap()
    }
}

impl Quantity {
    /// Its least and its greatest value at a place.
    fn at(&self, place: &Place) -> [Rational; 2] {
        let value: Rational = self.coefficients.iter().zip(place).map(|(c, m)| c.clone() * m).sum();
        [value.clone() - &self.radius, value + &self.radius]
    }

    fn size(&self) -> Rational {
        self.coefficients.iter().map(|c| c.clone().abs()).sum::<Rational>() + &self.radius
    }
}

fn error<N: Number>(model: &Model<N>) -> Rational {
    let constant_term = Space::constants().range(model);
    constant_term.hi.unwrap().to_rational() - model.coefficient(0).to_rational()
}

/// What the model allows at a place.
fn at<N: Number>(model: &Model<N>, place: &Place) -> Interval<Exact> {
    let coefficients =
        (0..place.len()).map(|index| model.coefficient(index).to_rational()).collect();
    let [lo, hi] = Quantity { coefficients, radius: error(model) }.at(place);
    Interval::new(Exact(lo), Exact(hi))
}

property!(
    200,
    fn a_model_and_its_ranges_enclose_its_polynomial<N>(seed: u64) {
        let mut setting = Setting::new(seed);
        let (mut quantity, places) = (setting.wild(), setting.places());
        let (model, space) = (setting.model::<N>(&quantity), &setting.space);
        assert!(
            error(&model)
                <= rounding::<N>(&[quantity.size()], 6) + &quantity.radius + two_to(-19_000)
        );
        for place in &places {
            assert!(
                quantity
                    .at(place)
                    .iter()
                    .all(|v| span(&at(&model, place)).has(v) && span(&space.range(&model)).has(v))
            );
        }
        quantity
            .coefficients
            .iter_mut()
            .skip(1)
            .take(space.symbols)
            .for_each(|linear| *linear = 0.into());
        let rest = span(&space.range_without(&model, space.symbols));
        assert!(places.iter().flat_map(|place| quantity.at(place)).all(|value| rest.has(&value)));
    }
);

property!(
    1,
    fn the_range_knows_which_monomials_are_squares<N>() {
        let setting = Setting::of(4, 2, 1, Gen::from_size_and_seed(1, 1));
        for (index, monomial) in setting.monomials.iter().enumerate().skip(1) {
            let is_square = (0..3)
                .all(|symbol| monomial.iter().filter(|&&other| other == symbol).count() % 2 == 0);
            for radius in [-2, 2] {
                let range = setting.space.range(
                    &setting.space.variable(N::new(5, 0), N::new(radius, 0), index).unwrap(),
                );
                let ends = [5 + radius, if is_square { 5 } else { 5 - radius }].map(Rational::from);
                assert!(
                    ends.iter().all(|end| span(&range).has(end))
                        && hugs(&range, &ends, &two_to(-50))
                );
            }
        }
    }
);

property!(
    300,
    fn a_sum_of_products_is_enclosed<N>(seed: u64) {
        let mut setting = Setting::new(seed);
        let count = pick(&mut setting.random, &[1, 1, 1, 2, 3]);
        let pairs: Vec<_> = (0..count).map(|_| [setting.wild(), setting.wild()]).collect();
        let models: Vec<_> =
            pairs.iter().map(|pair| pair.each_ref().map(|q| setting.model::<N>(q))).collect();
        let sum = setting.space.dot(models.iter().map(|[a, b]| (a, b))).unwrap();
        for place in setting.places() {
            let products = pairs.iter().map(|[a, b]| {
                let mut corners: Vec<_> =
                    a.at(&place).iter().flat_map(|x| b.at(&place).map(|y| x * y)).collect();
                corners.sort();
                corners
            });
            let products: Vec<_> = products.collect();
            for end in [0, 3] {
                assert!(
                    span(&at(&sum, &place))
                        .has(&products.iter().map(|corners| &corners[end]).sum())
                );
            }
        }
    }
);

property!(
    1,
    fn a_long_sum_of_full_digits_does_not_overflow<N>() {
        let space = Space::constants();
        for mantissa in [(1_i64 << 60) - 1, (1 << 60) - 9, 9 - (1 << 60)] {
            let model = space.constant(N::new(mantissa, 0)).unwrap();
            for count in [0, 15, 16, 17, 31, 32, 33, 64, 200, 5000] {
                let range =
                    space.range(&space.dot(std::iter::repeat_n((&model, &model), count)).unwrap());
                let value = [Rational::from(mantissa).square() * count];
                assert!(
                    span(&range).has(&value[0])
                        && hugs(&range, &value, &(rounding::<N>(&value, 30) + 1))
                );
            }
        }
    }
);

property!(
    100,
    fn a_product_that_fits_the_degree_loses_only_rounding<N>(seed: u64) {
        let mut setting = Setting::of(4, 2, 0, Gen::from_size_and_seed(100, seed));
        let [a, b] = [1.0, -3.0].map(|center| {
            let coefficients = setting.near(center, 0).coefficients[..6].to_vec();
            setting.model::<N>(&Quantity { coefficients, radius: 0.into() })
        });
        assert!(error(&setting.space.product(&a, &b).unwrap()) < two_to(16 - N::PRECISION));
    }
);

property!(
    100,
    fn powers_and_combinations_are_enclosed<N>(seed: u64, n: u8, weight: Span) {
        let (mut setting, n) = (Setting::new(seed), u32::from(n % 9 + 1));
        let quantity = setting.near(1.25, (seed % 8) as i32);
        let model = setting.model::<N>(&quantity);
        let power = setting.space.power(&model, n).unwrap();
        let combination =
            setting.space.combination(&[(weight.interval(), &model), (Interval::from(-1), &power)]);
        assert_eq!(combination.is_some(), weight.is_bounded());
        for place in setting.places() {
            for x in quantity.at(&place) {
                assert!(span(&at(&power, &place)).has(&x.clone().pow(n)));
                let values = weight.members().into_iter().map(|w| w * &x - x.clone().pow(n));
                assert!(
                    combination
                        .as_ref()
                        .is_none_or(|c| values.into_iter().all(|v| span(&at(c, &place)).has(&v)))
                );
            }
        }
    }
);

property!(
    1,
    fn a_model_that_is_too_large_is_refused_and_one_that_is_tiny_is_enclosed<N>() {
        let space = Space::constants();
        let power = |exponent| space.power(&space.constant(N::new(1, exponent)).unwrap(), 64);
        assert!(power(1000).is_none());
        let range = space.range(&power(-1000).unwrap());
        assert!(span(&range).has(&two_to(-64_000)) && hugs(&range, &[0.into()], &two_to(-19_000)));
    }
);

const CENTERS: [f64; 9] = [-3.0, -1.0, -0.5, 0.0, 0.125, 0.5, 1.0, 2.0, 7.0];

/// Asserts that the model allows the value at a place, or has said that there may be none.
#[track_caller]
fn allows<N: Number>(
    model: &Model<N>,
    place: &Place,
    value: Option<Rational>,
    partial: bool,
) -> bool {
    value.map_or(partial, |value| encloses(&at(model, place), &value))
}

property!(
    150,
    fn a_function_of_a_model_is_enclosed<N>(seed: u64) {
        let mut setting = Setting::new(seed);
        let (center, narrowness) =
            (pick(&mut setting.random, &CENTERS), pick(&mut setting.random, &[0, 1, 2, 3, 6]));
        let (quantity, places) = (setting.near(center, narrowness), setting.places());
        for function in UNARY {
            let mut partial = false;
            let Some(model) =
                setting.space.unary(function, &setting.model::<N>(&quantity), &mut partial)
            else {
                continue;
            };
            for place in &places {
                let allowed = |x| allows(&model, place, unary(function, &x), partial);
                assert!(quantity.at(place).into_iter().all(allowed), "{function:?}");
            }
        }
    }
);

property!(
    600,
    fn a_sigmoid_and_its_square_are_enclosed<N>(seed: u64) {
        let mut setting = Setting::new(seed);
        let center =
            pick(&mut setting.random, &[0.0, 1e-30, 0.3, -1.3, 2.0, -6.0, 20.0, 63.0, -65.0]);
        let narrowness = pick(&mut setting.random, &[-1, 0, 0, 1, 2, 5, 20, 60]);
        let quantity =
            if seed.is_multiple_of(4) { setting.wild() } else { setting.near(center, narrowness) };
        // Powers of a huge argument may be past all bounds.
        let Some([w, square]) = setting.space.sigmoids(&setting.model::<N>(&quantity)) else {
            return assert!(quantity.size() > two_to(100));
        };
        for place in setting.places() {
            for a in quantity.at(&place) {
                let value = (exp(float(&a)) + 1_i32).recip().to_rational().unwrap() - exactly(0.5);
                assert!(encloses(&at(&w, &place), &value));
                assert!(encloses(&at(&square, &place), &value.square()));
            }
        }
    }
);

property!(
    1,
    fn a_sigmoid_is_enclosed_at_every_point_of_a_range_and_tightly<N>() {
        let setting = Setting::of(6, 1, 0, Gen::from_size_and_seed(1, 1));
        for (center, eighths) in
            [0, 1, -3, 9].into_iter().flat_map(|c| [1, 8, 16, 24, 36].map(|r| (c, r)))
        {
            let argument = setting.space.variable(N::new(center, 0), N::new(eighths, -3), 1);
            let [w, square] = setting.space.sigmoids(&argument.unwrap()).unwrap();
            assert!(eighths > 8 || error(&w) < two_to(if eighths == 1 { -35 } else { -16 }));
            for u in (-20..=20).map(|k| Rational::from((k, 20))) {
                let (a, place) = (u.clone() * eighths / 8 + center, setting.place(&[u]));
                let value = (exp(float(&a)) + 1_i32).recip().to_rational().unwrap() - exactly(0.5);
                assert!(encloses(&at(&w, &place), &value));
                assert!(encloses(&at(&square, &place), &value.square()));
            }
        }
    }
);

property!(
    200,
    fn a_layer_is_enclosed_whatever_the_sizes_of_its_weights<N>(seed: u64, weights: Vec<Span>) {
        let mut setting = Setting::new(seed);
        let weights = Vec::from_iter(weights.into_iter().filter(Span::is_bounded).take(12));
        let inputs = Vec::from_iter(weights.iter().map(|_| setting.wild()));
        let models = Vec::from_iter(inputs.iter().map(|input| setting.model::<N>(input)));
        let terms = Vec::from_iter(weights.iter().map(Span::interval).zip(&models));
        let sum = setting.space.combination(&terms).unwrap();
        for place in setting.places() {
            let corners = |(weight, input): (&Span, &Quantity)| {
                let ends = weight.members().into_iter();
                Vec::from_iter(ends.flat_map(|w| input.at(&place).map(|x| x * &w)))
            };
            let products = Vec::from_iter(weights.iter().zip(&inputs).map(corners));
            let least: Rational = products.iter().flat_map(|all| all.iter().min()).sum();
            let most: Rational = products.iter().flat_map(|all| all.iter().max()).sum();
            assert!([least, most].iter().all(|value| span(&at(&sum, &place)).has(value)));
        }
    }
);

property!(
    200,
    fn a_function_of_two_models_is_enclosed<N>(seed: u64) {
        let mut setting = Setting::new(seed);
        let [a, b] = [(); 2].map(|()| {
            let (center, narrowness) =
                (pick(&mut setting.random, &CENTERS), pick(&mut setting.random, &[0, 2, 3, 6]));
            setting.near(center, narrowness)
        });
        for function in BINARY {
            setting.space.follows_kinks = seed.is_multiple_of(2);
            let (mut partial, x, y) = (false, setting.model::<N>(&a), setting.model::<N>(&b));
            let Some(model) = setting.space.binary(function, &x, &y, &mut partial) else {
                continue;
            };
            for place in setting.places() {
                let allowed = |(x, y)| allows(&model, &place, binary(function, &x, &y), partial);
                assert!(a.at(&place).into_iter().zip(b.at(&place)).all(allowed), "{function:?}");
            }
        }
    }
);

property!(
    1,
    fn the_error_of_a_smooth_function_is_of_the_next_order<N>() {
        for degree in 1..=6 {
            let setting = Setting::of(degree, 1, 0, Gen::from_size_and_seed(1, 1));
            let variable =
                |center| setting.space.variable(N::new(center, -1), N::new(1, -7), 1).unwrap();
            let (x, y, mut partial) = (variable(3), variable(-2), false);
            let limit = two_to(3 - 7 * (i32::from(degree) + 1));
            for function in UNARY {
                let model = setting.space.unary(function, &x, &mut partial).unwrap();
                assert!(error(&model) < limit, "{function:?} at degree {degree}");
                for u in [-1, 1] {
                    let value = unary(function, &((192 + u, 128).into()));
                    assert!(
                        allows(&model, &setting.place(&[u.into()]), value, false),
                        "{function:?} at degree {degree}"
                    );
                }
            }
            for function in BINARY {
                assert!(
                    error(&setting.space.binary(function, &x, &y, &mut partial).unwrap()) < limit,
                    "{function:?}"
                );
            }
            assert!(!partial);
        }
    }
);

property!(
    400,
    fn the_minimum_is_below_every_value_and_no_worse_than_the_range<N>(seed: u64) {
        let mut random = Gen::from_size_and_seed(100, seed);
        let (degree, symbols) =
            pick(&mut random, &[(1, 2), (2, 1), (2, 2), (2, 2), (2, 3), (3, 2)]);
        let mut setting = Setting::of(degree, symbols, 0, random);
        let mut quantity = setting.near(0.0, 0);
        quantity.coefficients[1..]
            .iter_mut()
            .for_each(|c| *c *= pick(&mut setting.random, &[0, 1, 1, 4]));
        let without = pick(&mut setting.random, &[None, Some(0), Some(symbols - 1)]);
        let model = setting.model::<N>(&quantity);
        let minimum = span(&setting.space.minimum(&model, without));
        without.inspect(|symbol| quantity.coefficients[1 + symbol] = 0.into());
        let grid = if symbols == 3 { 3_i32 } else { 5 };
        for code in 0..grid.pow(symbols as u32) {
            let coordinate =
                |symbol| Rational::from((code / grid.pow(symbol) % grid - grid / 2, grid / 2));
            let place = setting.place(&(0..symbols as u32).map(coordinate).collect::<Vec<_>>());
            assert!(quantity.at(&place).iter().all(|value| minimum.has(value)));
        }
        assert!(minimum.0.unwrap() + two_to(-40) >= span(&setting.space.range(&model)).0.unwrap());
    }
);

property!(
    100,
    fn the_minimum_of_a_parabola_is_sharp<N>(slope: i8, curvature: i8) {
        let (g, h) = (Rational::from(slope), Rational::from(curvature));
        let space = Space::new(2, 1, 0).unwrap();
        let model = space.polynomial(&[N::zero(), number(&g), number(&h)], &N::zero()).unwrap();
        let least =
            if g.clone().abs() < h.clone() * 2 { -g.square() / (h * 4) } else { h - g.abs() };
        let bound = span(&space.minimum(&model, None)).0.unwrap();
        assert!(bound <= least && bound + two_to(-40) >= least);
    }
);

property!(
    300,
    fn rounding_is_covered_where_every_loss_falls_on_one_side<N>(seed: u64) {
        // All terms are positive and fill their digits, so at u = 1 nothing cancels and nothing is
        // spare.
        let mut setting = Setting::new(seed);
        if seed.is_multiple_of(2) {
            (setting.space, setting.monomials) = (Space::constants(), vec![Vec::new()]);
        }
        let place = vec![Rational::from(1); setting.monomials.len()];
        let factors = [(); 4].map(|()| {
            let mut full = || {
                let [p, q] = [(); 2].map(|()| 1000 + below(&mut setting.random, 1000));
                number::<N>(&(Rational::from((p, q)) >> below(&mut setting.random, 8)))
                    .to_rational()
            };
            let quantity =
                Quantity { coefficients: place.iter().map(|_| full()).collect(), radius: full() };
            let model = setting.model::<N>(&quantity);
            assert!(quantity.at(&place).iter().all(|value| span(&at(&model, &place)).has(value)));
            model
        });
        let top = |model: &Model<N>| span(&at(model, &place)).1.unwrap();
        for pairs in [&factors[..2], &factors[2..], &factors] {
            let sum = setting.space.dot(pairs.chunks(2).map(|pair| (&pair[0], &pair[1]))).unwrap();
            assert!(
                top(&sum)
                    >= pairs.chunks(2).map(|pair| top(&pair[0]) * top(&pair[1])).sum::<Rational>()
            );
        }
    }
);

property!(
    1,
    fn a_remainder_that_peaks_between_the_ends_is_covered<N>() {
        // Near each centre, the third derivative changes its sign.
        let setting = Setting::of(2, 1, 0, Gen::from_size_and_seed(1, 1));
        for (function, sixteenths) in
            [(Unary::Sin, 21..30), (Unary::Cos, -4..5), (Unary::Atan, 5..14)]
        {
            for center in sixteenths {
                let x = setting.space.variable(N::new(center, -4), N::new(1, -1), 1).unwrap();
                let model = setting.space.unary(function, &x, &mut false).unwrap();
                for u in -8..=8 {
                    let value = unary(function, &(center + u, 16).into());
                    assert!(
                        allows(&model, &setting.place(&[(u, 8).into()]), value, false),
                        "{function:?} at {center}/16"
                    );
                }
            }
        }
    }
);

property!(
    1,
    fn a_model_says_just_when_its_function_may_have_no_value<N>() {
        let space = Space::new(2, 1, 0).unwrap();
        let around = |center| space.variable(N::new(center, 0), N::new(1, 0), 1).unwrap();
        let mut partial = false;
        let jumping = space.binary(Binary::Atan2, &around(0), &around(-2), &mut partial).unwrap();
        assert!(!partial && span(&space.range(&jumping)).has(&3.into()));
        let root = space.unary(Unary::Sqrt, &around(0), &mut partial).unwrap();
        assert!(partial && hugs(&space.range(&root), &[0.into(), 1.into()], &two_to(-50)));
    }
);
