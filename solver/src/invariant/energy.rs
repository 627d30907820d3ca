//! Quantities that a flow conserves or uses up, found by exact linear algebra.
//!
//! The rate of each candidate term is multiplied out. A combination in which all monomials cancel
//! is a first integral. One in which only those of a known sign are left is an energy.

use super::dynamics::{Dynamics, coordinates, negated, state, values};
use super::effort::Effort;
use super::region::{Point, Sampler, hull};
use crate::numeric::{Interval, Library};
use crate::rewrite::Laurent;
use crate::tape::{Inputs, Tape};
use deltacert_spec::{Sum, Term, TermId, Terms, Unary};
use nalgebra::DVector;
use rug::Rational;
use std::collections::{BTreeMap, BTreeSet};

/// The most candidate terms, and the highest degree of a monomial among them.
const MOST_TERMS: usize = 400;
const MOST_DEGREE: usize = 4;

/// About the nanoseconds for the rate of a candidate, and for one monomial of an elimination.
const RATE_WORK: u64 = 20_000;
const MONOMIAL_WORK: u64 = 400;

/// A quantity is a function of the earlier ones if less than this share of its gradient is new.
const INDEPENDENCE: f64 = 1e-6;

type Monomial = BTreeMap<TermId, i32>;

/// Terms that never rise along the flow. A first integral comes with its negation. `states` are
/// some that the flow takes.
pub fn falling(
    terms: &mut Terms,
    dynamics: &Dynamics,
    states: &[&Point],
    effort: &Effort,
    sampler: &mut Sampler,
) -> Option<Vec<TermId>> {
    let mut ranges = ranges(dynamics, states)?;
    // The invariants may also mention further constants, where the rates have their inputs.
    let mut inside = ranges[..dynamics.dimension()].to_vec();
    inside.resize(states.first()?.len(), Interval::ENTIRE);
    dynamics.domain.narrow(&mut inside, sampler);
    ranges[..dynamics.dimension()].copy_from_slice(&inside[..dynamics.dimension()]);
    let mut columns = Vec::new();
    for term in candidates(terms, dynamics, states)? {
        effort.spend(RATE_WORK)?;
        let rate = terms.rate(term, &dynamics.rates).ok()?;
        columns.extend(Laurent::of(terms, rate).map(|rate| (Sum::of(term), rate)));
    }
    let monomials: BTreeSet<&Monomial> =
        columns.iter().flat_map(|(_, rate)| rate.0.keys()).collect();
    let signs: BTreeMap<Monomial, i32> =
        monomials.into_iter().map(|own| (own.clone(), sign(terms, own, &ranges))).collect();

    let (mut found, mut gradients) = (Vec::new(), Vec::new());
    for is_exact in [true, false] {
        let must_cancel = |monomial: &Monomial| is_exact || signs[monomial] == 0;
        for (sum, rate) in cancelling(terms, columns.clone(), must_cancel, effort)? {
            let parts = || rate.0.iter().map(|(monomial, c)| signs[monomial] * c.cmp0() as i32);
            let (may_rise, may_fall) = (parts().any(|part| part > 0), parts().any(|part| part < 0));
            let term = terms.store(sum).ok()?;
            if !(may_rise && may_fall)
                && is_new(terms, term, dynamics, states, &mut gradients, sampler)
            {
                found.extend((!may_rise).then_some(term));
                found.extend(negated(terms, term).filter(|_| !may_fall));
            }
        }
    }
    Some(found)
}

/// The ranges of the parameters and of the inputs. What moves may be anywhere.
fn ranges(dynamics: &Dynamics, states: &[&Point]) -> Option<Vec<Interval>> {
    let range = |c| match dynamics.moving.contains(&c) {
        true => Some(Interval::ENTIRE),
        false => hull(states.iter().map(|state| state[c])),
    };
    (0..dynamics.dimension())
        .map(range)
        .chain(dynamics.field.inputs.iter().copied().map(Some))
        .collect()
}

/// 1 if the monomial is never negative, −1 if it is never positive, and otherwise 0.
fn sign(terms: &Terms, monomial: &Monomial, ranges: &[Interval]) -> i32 {
    let odd = monomial.iter().filter(|(_, power)| *power % 2 != 0).map(|(&term, _)| term);
    let (tape, mut images) = (Tape::new(terms, &Vec::from_iter(odd), Library::Fast), Vec::new());
    tape.images(Inputs::states(ranges), &mut images);
    let own = |range: Interval| if range.lo >= 0.0 { 1 } else { -i32::from(range.hi <= 0.0) };
    tape.outputs.iter().map(|&output| own(images[output].range)).product()
}

/// Monomials in what moves, and functions whose rates may cancel those of the flow. Each also
/// comes times the parameters' factors in the rates. The simplest are first.
fn candidates(terms: &mut Terms, dynamics: &Dynamics, states: &[&Point]) -> Option<Vec<TermId>> {
    let is_fixed = |terms: &Terms, term: TermId| {
        coordinates(terms, [term])
            .iter()
            .all(|c| *c < dynamics.dimension() && !dynamics.moving.contains(c))
    };
    let mut factors = BTreeSet::from([Monomial::new()]);
    for rate in dynamics.rates.iter().filter_map(|&rate| Laurent::of(terms, rate)) {
        for mut monomial in rate.0.into_keys() {
            monomial.retain(|&term, _| is_fixed(terms, term));
            factors.insert(monomial);
        }
    }
    let variables = dynamics.moving.iter().map(|&c| state(terms, c)).collect::<Option<Vec<_>>>()?;
    let mut layer: Vec<(usize, Sum)> = vec![(0, Sum::from(1))];
    let mut plain = Vec::new();
    for degree in 1..=MOST_DEGREE {
        let mut next = Vec::new();
        for (first, monomial) in &layer {
            for (index, &variable) in variables.iter().enumerate().skip(*first) {
                next.push((index, terms.multiply(monomial.clone(), Sum::of(variable)).ok()?));
            }
        }
        if degree > 1 && (plain.len() + next.len()) * factors.len() > MOST_TERMS {
            break;
        }
        plain.extend(next.iter().map(|(_, monomial)| monomial.clone()));
        if degree == 1 {
            plain.extend(functions(terms, dynamics, states)?);
        }
        layer = next;
    }
    let mut all = Vec::new();
    for term in plain {
        for factor in &factors {
            let factor = Laurent([(factor.clone(), Rational::from(1))].into()).to_sum(terms)?;
            let product = terms.multiply(term.clone(), factor).ok()?;
            all.push(terms.store(product).ok()?);
        }
    }
    all.truncate(MOST_TERMS);
    Some(all)
}

/// Antiderivatives of the functions in the rates, and the logarithm of what stays positive.
fn functions(terms: &mut Terms, dynamics: &Dynamics, states: &[&Point]) -> Option<Vec<Sum>> {
    let mut calls = Vec::new();
    for id in terms.reachable(dynamics.rates.iter().copied()) {
        let own = coordinates(terms, [id]);
        let is_of_state = own.iter().any(|c| dynamics.moving.contains(c))
            && own.iter().all(|&c| c < dynamics.dimension());
        match *terms.get(id) {
            _ if !is_of_state => {}
            Term::Unary(Unary::Sin, x) => calls.push((Unary::Cos, x)),
            Term::Unary(Unary::Cos, x) => calls.push((Unary::Sin, x)),
            Term::Unary(Unary::Exp, x) => calls.push((Unary::Exp, x)),
            Term::Unary(Unary::Sqrt, x) => calls.extend([(Unary::Sqrt, x), (Unary::Recip, id)]),
            Term::Unary(Unary::Recip, x) => calls.push((Unary::Log, x)),
            Term::State(c) if states.iter().all(|state| state[c] > 0.0) => {
                calls.extend([(Unary::Log, id), (Unary::Recip, id)])
            }
            _ => {}
        }
    }
    calls.into_iter().map(|(function, x)| terms.unary(function, terms.sum(x)).ok()).collect()
}

/// Gaussian elimination: the combinations of the columns in whose rates no monomial is left that
/// `must_cancel`.
fn cancelling(
    terms: &mut Terms,
    columns: Vec<(Sum, Laurent)>,
    must_cancel: impl Fn(&Monomial) -> bool,
    effort: &Effort,
) -> Option<Vec<(Sum, Laurent)>> {
    let (mut pivots, mut found) = (Vec::<(Monomial, Sum, Laurent)>::new(), Vec::new());
    for (mut sum, mut rate) in columns {
        for (pivot, own_sum, own_rate) in &pivots {
            let Some(coefficient) = rate.0.get(pivot) else { continue };
            let factor = -coefficient.clone() / &own_rate.0[pivot];
            effort.spend(MONOMIAL_WORK * (own_rate.0.len() + own_sum.summands.len()) as u64)?;
            rate.add_multiple(&factor, own_rate);
            let multiple = terms.scale(own_sum.clone(), &factor).ok()?;
            sum = terms.add(sum, multiple).ok()?;
        }
        sum.summands.retain(|_, coefficient| *coefficient != 0);
        match rate.0.keys().find(|monomial| must_cancel(monomial)) {
            Some(pivot) => pivots.push((pivot.clone(), sum, rate)),
            None => found.push((sum, rate)),
        }
    }
    Some(found)
}

/// Whether a term's gradient, at a typical state, is no combination of the earlier `gradients`.
/// If so, it joins them.
fn is_new(
    terms: &Terms,
    term: TermId,
    dynamics: &Dynamics,
    states: &[&Point],
    gradients: &mut Vec<DVector<f64>>,
    sampler: &mut Sampler,
) -> bool {
    let (tape, point) = (Tape::new(terms, &[term], Library::Fast), states[states.len() / 3]);
    values(&tape, Inputs::states(point), sampler);
    tape.adjoints(&sampler.scratch.values, &mut sampler.scratch.adjoints);
    let slope = |&c: &usize| {
        let position = tape.terms.iter().position(|&id| *terms.get(id) == Term::State(c));
        position.map_or(0.0, |position| sampler.scratch.adjoints[position])
    };
    let gradient = DVector::from_vec(dynamics.moving.iter().map(slope).collect());
    let rest = gradients.iter().fold(gradient.clone(), |rest, unit| &rest - unit * unit.dot(&rest));
    let is_new = rest.norm() > INDEPENDENCE * gradient.norm();
    gradients.extend(is_new.then(|| rest.normalize()));
    is_new
}
