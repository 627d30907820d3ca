//! The sets P(u) + Q·r between the steps of a flowpipe, and condition 6 of a step.

use crate::arithmetic::{Interval, Model, Number, Round, Space};
use crate::fault::Fault::{LeavesSet, Shape, Unbounded};
use crate::fault::{Checked, ensure};
use deltacert_certs::{Dyadic, Set};

pub fn numbers<N: Number>(list: &[Dyadic]) -> Vec<N> {
    list.iter().map(|&number| N::dyadic(number)).collect()
}

fn check_shape(width: usize, set: &Set, moving: usize) -> Checked {
    let Set { polynomials, frame, radii } = set;
    let has_all_rows = [polynomials.len(), frame.len(), radii.len()] == [moving; 3];
    let polynomials_fit = polynomials.iter().all(|row| (1..=width).contains(&row.len()));
    let is_square = frame.iter().all(|row| row.len() == moving);
    ensure(has_all_rows && polynomials_fit && is_square, Shape("the set"))
}

/// The model of a polynomial plus one row of Q·r, where rⱼ is radiusⱼ times the symbol at the index
/// `width + j`.
pub fn spread<N: Number>(
    space: &Space,
    width: usize,
    polynomial: &[Dyadic],
    row: &[Dyadic],
    radii: &[Dyadic],
) -> Option<Model<N>> {
    let mut coefficients = numbers(polynomial);
    let mut error = N::zero();
    coefficients.resize(width, N::zero());
    for (&entry, &radius) in row.iter().zip(radii) {
        let product = Interval::<N>::from(entry) * radius;
        let (center, rounding) = product.center_and_radius()?;
        coefficients.push(center);
        error = error.sum(&rounding, Round::Up);
    }
    space.polynomial(&coefficients, &error)
}

/// The model of each component. A polynomial may go on with a coefficient for each noise.
pub fn set_states<N: Number>(
    space: &Space,
    set: &Set,
    moving: usize,
    noises: u16,
) -> Checked<Vec<Model<N>>> {
    let width = space.monomials + usize::from(noises);
    check_shape(width, set, moving)?;
    let states = set
        .polynomials
        .iter()
        .zip(&set.frame)
        .map(|(p, row)| spread(space, width, p, row, &set.radii));
    states.collect::<Option<_>>().ok_or(Unbounded)
}

/// Confirms that the end of the step, less P(u), is Q·r for some r within the radii.
///
/// With d for that difference, r ↦ Qᵀ·d + (r − Qᵀ·Q·r) is shown to map the box of radii strictly
/// into itself. So I − Qᵀ·Q is a contraction, Q is invertible, and the fixed point has Q·r = d.
/// The second summand has no u in it, so `errors` is the space of the further symbols alone.
pub fn confirm_set<N: Number>(
    space: &Space,
    errors: &Space,
    series: &[Vec<Model<N>>],
    length: &Interval<N>,
    set: &Set,
    noises: u16,
) -> Checked {
    check_shape(space.monomials + usize::from(noises), set, series.len())?;
    let differences = differences(space, series, length, set).ok_or(LeavesSet)?;
    let sizes = image_sizes(space, errors, &differences, set).ok_or(LeavesSet)?;
    let is_inside = sizes.iter().zip(&set.radii).all(|(size, &radius)| size.is_below(radius));
    ensure(is_inside, LeavesSet)
}

/// d = T(h) − P(u), for each component.
fn differences<N: Number>(
    space: &Space,
    series: &[Vec<Model<N>>],
    length: &Interval<N>,
    set: &Set,
) -> Option<Vec<Model<N>>> {
    let minus_one = space.constant(-1)?;
    let mut powers = Vec::new();
    let mut power = Interval::from(1);
    for _ in 0..series.iter().map(Vec::len).max().unwrap_or(0) {
        powers.push(space.constant(&power)?);
        power = power * length;
    }
    let mut differences = Vec::new();
    for (series, polynomial) in series.iter().zip(&set.polynomials) {
        let polynomial = space.polynomial(&numbers(polynomial), &N::zero())?;
        differences.push(space.dot(powers.iter().zip(series).chain([(&minus_one, &polynomial)]))?);
    }
    Some(differences)
}

/// |(Qᵀ·d)ᵢ| + |(Qᵀ·Q·r − r)ᵢ|, for each i.
fn image_sizes<N: Number>(
    space: &Space,
    errors: &Space,
    differences: &[Model<N>],
    set: &Set,
) -> Option<Vec<Interval<N>>> {
    let minus_one = space.constant(-1)?;
    let spreads: Vec<_> = set
        .frame
        .iter()
        .map(|row| spread(errors, 1, &[], row, &set.radii))
        .collect::<Option<_>>()?;
    let mut sizes = Vec::new();
    for (i, &radius) in set.radii.iter().enumerate() {
        let column = set.frame.iter().map(|row| space.polynomial(&[N::dyadic(row[i])], &N::zero()));
        let column: Vec<Model<N>> = column.collect::<Option<_>>()?;
        let image = space.dot(column.iter().zip(differences))?;
        let own = errors.variable(N::zero(), N::dyadic(radius), 1 + i)?;
        let defect = errors.dot(column.iter().zip(&spreads).chain([(&minus_one, &own)]))?;
        sizes.push(space.range(&image).abs() + errors.range(&defect).abs());
    }
    Some(sizes)
}
