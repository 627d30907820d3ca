//! A barrier for solutions that run off to infinity.
//!
//! If x′ ≥ c·x² for large x, then 1/x + c·t never rises there. As 1/x stays positive, a solution
//! that gets into that set cannot last until the clock t has made up the whole level.

use super::prove::Face;
use super::site::Site;
use crate::invariant::dynamics::{negated, state};
use crate::invariant::region::{Point, Sampler};
use crate::numeric::rounded;
use deltacert_spec::{Term, Unary};

/// A simulation escapes if it grows to this many times its start, plus 1. The set begins at the
/// second multiple, and each simulation is to be inside by twice that.
const ESCAPED: f64 = 1e3;
const LARGE: f64 = 20.0;

/// c is this share of the least that is seen.
const CAUTION: f64 = 0.8;

/// There are none unless the flow has a clock, and all simulations escape in one component.
pub fn faces(site: &mut Site, sampler: &mut Sampler) -> Option<Vec<Face>> {
    let Site { dynamics, paths, terms, .. } = site;
    let (first, last) = (&paths[0][0], paths[0].last()?);
    let pace = dynamics.velocity(first, sampler);
    let moving = dynamics.moving.iter().copied();
    let clock = moving.clone().find(|&c| dynamics.field.is_clock(c) && pace[c] > 0.0)?;
    let size = |c: usize| paths.iter().fold(1.0, |size, path| f64::max(size, path[0][c].abs()));
    let growth = |c: usize| last[c].abs() / size(c);
    let others = moving.clone().filter(|&c| !dynamics.field.is_clock(c));
    let component = others.max_by(|&a, &b| growth(a).total_cmp(&growth(b)))?;
    (growth(component) > ESCAPED).then_some(())?;
    let (sign, large) = (last[component].signum(), LARGE * size(component));
    let beyond = |path: &[Point], level: f64| path.iter().position(|x| sign * x[component] > level);
    let entries = paths.iter().map(|path| Some(&path[beyond(path, 2.0 * large)?]));
    let entries: Vec<&Point> = entries.collect::<Option<_>>()?;
    let tails = paths.iter().flat_map(|path| &path[beyond(path, large).unwrap_or(0)..]);
    let ratio = |x: &Point| sign * dynamics.velocity(x, sampler)[component] / x[component].powi(2);
    let slope = CAUTION * tails.map(ratio).fold(f64::INFINITY, f64::min) / pace[clock];
    (slope > 0.0 && slope.is_finite()).then_some(())?;
    let slope = rounded(slope, 0.01 * slope);

    let mut faces = Vec::new();
    for c in moving {
        // Each other component that heads one way keeps to that side of where it began.
        let heading = if c == component { sign } else { (last[c] - entries[0][c]).signum() };
        let least = entries.iter().map(|x| heading * x[c]).fold(f64::INFINITY, f64::min);
        let level = if c == component { large } else { least - 0.5 * least.abs() };
        let own = state(terms, c)?;
        let face = if heading > 0.0 { negated(terms, own)? } else { own };
        faces.push(Face::at(face, -level, 0.1 * level.abs().max(1e-3)));
    }
    let own = state(terms, component)?;
    let distance = if sign > 0.0 { own } else { negated(terms, own)? };
    let inverse = terms.insert(Term::Unary(Unary::Recip, distance)).ok()?;
    let time = state(terms, clock)?;
    let waited = terms.scale(terms.sum(time), &slope).ok()?;
    let countdown = terms.add(terms.sum(inverse), waited).and_then(|sum| terms.store(sum)).ok()?;
    let latest = entries.iter().map(|x| x[clock]).fold(f64::NEG_INFINITY, f64::max);
    faces.push(Face::at(countdown, slope.to_f64() * latest + 1.0 / large, 0.1 / large));
    Some(faces)
}
