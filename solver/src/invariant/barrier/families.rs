//! Candidates for the faces of a barrier, each with the levels that simulations suggest.

use super::prove::Face;
use super::site::Site;
use crate::invariant::dynamics::{box_terms, negated, state, values};
use crate::invariant::effort::Effort;
use crate::invariant::region::{Sampler, hull};
use crate::invariant::{energy, quadratic};
use crate::numeric::{Interval, Library};
use crate::tape::{Inputs, Tape};
use deltacert_spec::{Term, TermId, Unary};
use std::collections::HashMap;

/// The levels of a face are above its highest simulated value by these shares of its spread.
const MARGINS: [f64; 6] = [0.004, 0.03, 0.15, 0.5, 2.0, 10.0];

/// Those of a face that must stay negative are these shares of that value.
const SHARES: [f64; 6] = [0.97, 0.6, 0.2, 0.02, 1e-3, 1e-6];

/// A face is passed by less than this share of its spread only through the errors of simulation.
const NOISE: f64 = 1e-5;

/// The levels of a trap, as shares of the largest.
const TRAP_SHARES: [f64; 3] = [1.0, 0.3, 0.03];

/// With more components than this, a box is not tried.
const MOST_BOXED: usize = 24;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Family {
    /// What is asserted of the start.
    Start,
    /// The opposites of the goal's atoms.
    Goal,
    /// What is conserved or falls.
    Energies,
    /// The same, and the faces of a box.
    BoxedEnergies,
    /// The same, with each energy measured from its value at the start.
    Differences,
    /// An ellipsoid in which the solutions come to rest.
    Trap,
    /// A set in which a component runs off to infinity before a clock passes some time.
    Escape,
}

impl Family {
    /// Those that may settle a problem without flowpipes, from the cheapest.
    pub const ALGEBRAIC: [Family; 5] =
        [Family::Start, Family::Goal, Family::Energies, Family::Differences, Family::BoxedEnergies];

    pub fn faces(
        self,
        site: &mut Site,
        effort: &Effort,
        sampler: &mut Sampler,
    ) -> Option<Vec<Face>> {
        let mut faces = match self {
            Family::Start => {
                let kept = |&term: &TermId| unbroken(term, site.range(term, sampler)?);
                site.start_terms.iter().filter_map(kept).collect()
            }
            Family::Goal => {
                let opposites = site.goal_terms.clone().into_iter();
                opposites.filter_map(|term| site.kept_positive(term, sampler)).collect()
            }
            Family::Trap => trap(site, sampler)?,
            Family::Escape => return super::escape::faces(site, sampler),
            _ => self.energies(site, effort, sampler)?,
        };
        // A root, logarithm or reciprocal needs a face that keeps its argument positive.
        faces.retain(|face| site.is_smooth(face.term));
        for part in site.terms.reachable(faces.iter().map(|face| face.term)) {
            if let Term::Unary(Unary::Recip | Unary::Sqrt | Unary::Log, x) = *site.terms.get(part) {
                let guard = site.kept_positive(x, sampler);
                faces.retain(|face| guard.as_ref().is_none_or(|guard| guard.term != face.term));
                faces.extend(guard);
            }
        }
        effort.spend(sampler.work())?;
        Some(faces)
    }

    fn energies(
        self,
        site: &mut Site,
        effort: &Effort,
        sampler: &mut Sampler,
    ) -> Option<Vec<Face>> {
        if site.falling.is_none() {
            let states = Vec::from_iter(site.paths.iter().flatten());
            let found = energy::falling(&mut site.terms, &site.dynamics, &states, effort, sampler);
            site.falling = Some(found.unwrap_or_default());
        }
        let (mut terms, mut faces) = (site.falling.clone()?, Vec::new());
        if self == Family::Differences {
            (!terms.is_empty()).then_some(())?;
            for term in std::mem::take(&mut terms) {
                let size = site.range(term, sampler).map_or(1.0, Interval::mag);
                faces.push(Face::at(site.since_start(term)?, 0.0, size));
            }
        }
        if self != Family::Energies && site.dynamics.moving.len() <= MOST_BOXED {
            terms.extend(box_terms(&mut site.terms, &site.dynamics.moving)?);
        }
        for term in terms {
            faces.extend(site.range(term, sampler).map(|range| above(term, range)));
        }
        Some(faces)
    }
}

/// A face whose levels are above a range.
pub fn above(term: TermId, range: Interval) -> Face {
    let spread = range.width().max(0.01 * range.mag()).max(1e-6);
    Face::new(term, MARGINS.map(|share| (range.hi + share * spread, share * spread)))
}

/// The face `term ≤ 0`, unless simulations pass it.
pub fn unbroken(term: TermId, range: Interval) -> Option<Face> {
    let size = range.mag().max(1.0e-3);
    (range.hi <= NOISE * size).then(|| Face::at(term, 0.0, size))
}

fn trap(site: &mut Site, sampler: &mut Sampler) -> Option<Vec<Face>> {
    let (path, goal) = (&site.paths[0], (&site.goal, &site.ranges[..]));
    let ends = [&path[0], &path[path.len() - 1]];
    let ellipsoid = quadratic::trap(&mut site.terms, &site.dynamics, goal, ends, sampler)?;
    let levels = TRAP_SHARES.map(|share| share * ellipsoid.radius.powi(2));
    let mut faces = vec![Face::new(ellipsoid.term, levels.map(|level| (level, 0.1 * level)))];
    let bounds = Vec::from_iter(ellipsoid.bounds.iter().map(|x| x.pad(0.0, 0.03 * x.width())));
    faces.extend(Face::of_box(&mut site.terms, &site.dynamics.moving, &bounds)?);
    Some(faces)
}

impl Site {
    /// The values of a term in the simulations.
    pub fn range(&self, term: TermId, sampler: &mut Sampler) -> Option<Interval> {
        let (tape, mut all) = (Tape::new(&self.terms, &[term], Library::Fast), Vec::new());
        for path in &self.paths {
            let variables = &self.variables(&path[0]);
            all.extend(
                path.iter().map(|states| values(&tape, Inputs { variables, states }, sampler)[0]),
            );
        }
        hull(all)
    }

    /// A face that keeps a term positive, if simulations do.
    pub fn kept_positive(&mut self, term: TermId, sampler: &mut Sampler) -> Option<Face> {
        let least = self.range(term, sampler).filter(|range| range.lo > 0.0)?.lo;
        let levels = SHARES.map(|share| (-share * least, share.min(1.0 - share) * least));
        Some(Face::new(negated(&mut self.terms, term)?, levels))
    }

    /// Whether the term has no kink or jump where it is defined.
    pub fn is_smooth(&self, term: TermId) -> bool {
        let is_rough = |part| {
            matches!(
                self.terms.get(part),
                Term::Binary(..) | Term::Unary(Unary::Abs | Unary::Matan, _)
            )
        };
        !self.terms.reachable([term]).into_iter().any(is_rough)
    }

    /// A term less its value at the start.
    pub fn since_start(&mut self, term: TermId) -> Option<TermId> {
        let (terms, mut images) = (&mut self.terms, HashMap::new());
        for (component, &var) in
            self.integral.start[..self.dynamics.moving.len()].iter().enumerate()
        {
            images.insert(state(terms, component)?, terms.insert(Term::Var(var)).ok()?);
        }
        let first = terms.substitute(term, &mut images).ok()?;
        terms.subtract(terms.sum(term), terms.sum(first)).and_then(|sum| terms.store(sum)).ok()
    }
}
