//! Dense output: where the solutions of a confirmed flowpipe are during any stretch of time.

use crate::arithmetic::{Interval, Model, Number, Space};
use crate::fault::Fault::{OutsideStart, Shape};
use crate::fault::{Checked, ensure};
use deltacert_certs::{Dyadic, Flowpipe};

/// The coefficients of a polynomial in the time since a piece began, lowest first.
type Polynomial<N> = Vec<Interval<N>>;

/// One moving component during one piece. For every solution and instant, its value is
/// `rest(t) + Σ linear[j](t)·uⱼ`, where all coefficients but the last are the same at all instants.
struct Component<N> {
    rest: Polynomial<N>,
    linear: Vec<Polynomial<N>>,
    /// The same polynomial for all u together.
    whole: Polynomial<N>,
    tube: Interval<N>,
}

/// One step of a flowpipe.
pub struct Piece<N> {
    from: N,
    until: N,
    components: Vec<Component<N>>,
}

/// A stretch of time within one piece.
pub struct Slice<'p, N> {
    piece: &'p Piece<N>,
    pub time: Interval<N>,
}

impl<N: Number> Piece<N> {
    /// The piece with these series. Their last coefficients may be remainders.
    pub fn new(
        space: &Space,
        [from, until]: [N; 2],
        series: &[Vec<Model<N>>],
        tube: Vec<Interval<N>>,
    ) -> Self {
        let component = |(series, tube): (&Vec<Model<N>>, Interval<N>)| {
            let linear =
                |j| series.iter().map(|model| Interval::point(model.coefficient(j))).collect();
            Component {
                rest: series
                    .iter()
                    .map(|model| space.range_without(model, space.symbols))
                    .collect(),
                linear: (1..=space.symbols).map(linear).collect(),
                whole: series.iter().map(|model| space.range(model)).collect(),
                tube,
            }
        };
        Piece { from, until, components: series.iter().zip(tube).map(component).collect() }
    }

    /// The Picard test: the polynomials stay strictly inside the tube for a step of this length.
    pub fn stays_inside(&self, length: &Interval<N>) -> bool {
        let times = length.hull(0);
        self.components.iter().all(|own| times.polynomial(&own.whole).is_strictly_inside(&own.tube))
    }
}

/// The time up to which a flowpipe's pieces reach.
pub fn horizon<N: Number>(pieces: &[Piece<N>]) -> N {
    pieces.last().map_or(N::zero(), |piece| piece.until.clone())
}

/// Slices that cover the part of `times` that the pieces do, cut at their ends and at `cuts`.
pub fn slices<'p, N: Number>(
    pieces: &'p [Piece<N>],
    cuts: &[Dyadic],
    times: &Interval<N>,
) -> Checked<Vec<Slice<'p, N>>> {
    let cuts: Vec<N> = cuts.iter().map(|&cut| N::dyadic(cut)).collect();
    ensure(cuts.is_sorted(), Shape("the cuts"))?;
    let first =
        pieces.partition_point(|piece| Interval::point(piece.until.clone()).is_below(times));
    let mut slices = Vec::new();
    for piece in &pieces[first..] {
        let span = Interval::new(piece.from.clone(), piece.until.clone());
        let Some(Interval { lo: Some(mut lo), hi: Some(hi) }) = span.intersect(times) else {
            break;
        };
        let later = cuts.partition_point(|cut| *cut <= lo);
        let inner = cuts[later..].iter().take_while(|cut| **cut < hi);
        for end in inner.chain([&hi]) {
            slices.push(Slice { piece, time: Interval::new(lo, end.clone()) });
            lo = end.clone();
        }
        if times.hi.as_ref() == Some(&hi) {
            break;
        }
    }
    Ok(slices)
}

/// The ranges of the symbols u for the starts in a box, which must lie in the flowpipe's own.
pub fn symbols<N: Number>(
    pipe: &Flowpipe,
    start: impl Iterator<Item = Interval<N>>,
) -> Checked<Vec<Interval<N>>> {
    let mut symbols = Vec::new();
    for (recorded, interval) in pipe.start.iter().zip(start) {
        let offset = interval - recorded.center;
        let radius = N::dyadic(recorded.radius);
        ensure(offset.abs().hi.is_some_and(|distance| distance <= radius), OutsideStart)?;
        if recorded.symbolic {
            symbols.push((offset / radius).tighten(&Interval::unit()));
        }
    }
    Ok(symbols)
}

impl<N: Number> Slice<'_, N> {
    /// A cheap enclosure of a component: its tube.
    pub fn tube(&self, component: usize) -> &Interval<N> {
        &self.piece.components[component].tube
    }

    /// The model of a component after a duration that lies in the slice, given those of the symbols.
    pub fn model(
        &self,
        space: &Space,
        component: usize,
        duration: &Model<N>,
        symbols: &[Model<N>],
    ) -> Option<Model<N>> {
        let Component { rest, linear, .. } = &self.piece.components[component];
        let time = space.plus(duration, -self.piece.from.clone())?;
        let coefficients: Option<Vec<_>> = rest.iter().map(|own| space.constant(own)).collect();
        let slopes = linear.iter().map(|own| space.range(&time).polynomial(own));
        let spread = space.combination(&Vec::from_iter(slopes.zip(symbols)))?;
        space.sum(&space.horner(&coefficients?, &time)?, &spread)
    }

    /// Encloses a component throughout the slice, for the starts whose symbols are in `symbols`.
    ///
    /// Without its last term the polynomial has fixed coefficients, so by the mean value theorem
    /// it is within (length × slope) of its value at either end of the slice.
    pub fn enclose(&self, component: usize, symbols: &[Interval<N>]) -> Interval<N> {
        let Component { rest, linear, whole, tube } = &self.piece.components[component];
        let times = &self.time - self.piece.from.clone();
        let value = |time: &Interval<N>, terms: usize| {
            let parts = linear.iter().zip(symbols).map(|(p, u)| time.polynomial(&p[..terms]) * u);
            parts.fold(time.polynomial(&rest[..terms]), |sum, part| sum + part)
        };
        let last = whole.len() - 1;
        let ends = times.ends().filter(|(lo, hi)| lo < hi);
        let Some((lo, hi)) = ends.filter(|_| last > 0) else {
            return value(&times, whole.len()).tighten(tube);
        };
        let lo = Interval::point(lo.clone());
        let hi = Interval::point(hi.clone());
        let slope = |k: usize| &whole[k] * (k as i64);
        let slope = times.polynomial(&(1..last).map(slope).collect::<Vec<_>>());
        let change = (&hi - &lo).hull(0) * slope;
        let after_start = value(&lo, last) + &change;
        let before_end = value(&hi, last) - change;
        let last_term = times.power(last as u32) * &whole[last];
        (after_start.tighten(&before_end) + last_term).tighten(tube)
    }
}

#[cfg(test)]
mod tests {
    use super::{Component, Interval, Number, Piece};
    use crate::arithmetic::Small;

    #[test]
    fn a_polynomial_that_touches_the_edge_of_its_tube_is_not_inside() {
        let between = |lo, hi| Interval::<Small>::new(Small::new(lo, 0), Small::new(hi, 0));
        let stays_inside = |tube| {
            let whole = vec![Interval::from(1), Interval::from(1)];
            let component = Component { rest: whole.clone(), linear: Vec::new(), whole, tube };
            Piece { from: Small::zero(), until: Small::new(1, 0), components: vec![component] }
                .stays_inside(&Interval::from(1))
        };
        assert!(stays_inside(between(0, 3)));
        assert!(!stays_inside(between(1, 3)));
        assert!(!stays_inside(between(0, 2)));
    }
}
