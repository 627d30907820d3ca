//! The search for cuts. None needs the solutions to be bounded.

use super::chain::Chain;
use super::darboux::{Field, quotient, relations, with_cofactor};
use super::families::{above, unbroken};
use super::prove::Face;
use super::site::Site;
use crate::invariant::dynamics::{box_terms, coordinates, negated, state};
use crate::invariant::region::hull;
use crate::numeric::{Interval, rounded, simple_fraction};
use crate::proof::Proof;
use crate::rewrite::{Polynomial, Separation, basis};
use deltacert_spec::{Sum, TermId};
use rug::Rational;
use std::collections::{BTreeSet, HashMap};

/// The highest degree of a Darboux polynomial, and of a product of several.
const MOST_DEGREE: usize = 5;
const MOST_PRODUCT: usize = 12;

/// The most cuts that are chosen at once, and how often the samples are mended for a choice.
const MOST_CUTS: usize = 8;
const MENDS: usize = 4;

/// How often plain faces get a turn, each time with those that were proved before.
const PASSES: usize = 3;

/// A term that simulations take beyond this has no bound.
const RUNAWAY: f64 = 1e6;

/// A value is 0 if it is below this share of the typical ones.
const NOISE: f64 = 1e-9;

/// The degrees of a polynomial from sums of squares, and the constant cofactors, as fractions.
const DEGREES: [usize; 3] = [2, 3, 4];
const DECAYS: [(i32, i32); 5] = [(-1, 1), (0, 1), (-1, 4), (-4, 1), (1, 1)];

/// Polynomials that share a cofactor.
struct Pencil {
    cofactor: Polynomial,
    members: Vec<Polynomial>,
}

/// A term that is at most 0 at each sample of the start, and that the flow keeps so.
#[derive(Clone, Copy, PartialEq)]
struct Lead {
    term: TermId,
    cofactor: TermId,
    is_strict: bool,
}

impl Site {
    /// A term as a polynomial in the coordinates, with each parameter that has one value replaced.
    pub fn polynomial(&mut self, term: TermId) -> Option<Polynomial> {
        let (mut images, moving) = (HashMap::new(), self.dynamics.moving.len());
        let (starts, ends) = (
            self.integral.start.iter().chain(&self.further),
            self.integral.end.iter().chain(&self.further),
        );
        for (c, (start, end)) in starts.zip(ends).enumerate().skip(moving) {
            let (range, own) = (self.ranges[c], state(&mut self.terms, c)?);
            let is_pinned = range.is_bounded() && range.width() <= NOISE * range.mag().max(NOISE);
            let image = if is_pinned {
                self.terms
                    .store(simple_fraction(range.mid(), range.width().max(NOISE * NOISE)).into())
                    .ok()?
            } else {
                own
            };
            images.insert(own, image);
            for &var in [start, end] {
                images.insert(self.terms.insert(deltacert_spec::Term::Var(var)).ok()?, image);
            }
        }
        let term = self.terms.substitute(term, &mut images).ok()?;
        Polynomial::of(&self.terms, term)
    }

    pub fn stored(&mut self, polynomial: &Polynomial) -> Option<TermId> {
        let sum = polynomial.to_sum(&mut self.terms)?;
        self.terms.store(sum).ok()
    }

    /// There is none for a flow with inputs.
    pub fn field(&mut self) -> Option<Field> {
        self.dynamics.field.inputs.is_empty().then_some(())?;
        let moving = self.dynamics.moving.clone();
        let rate =
            |c: usize| Some((state(&mut self.terms, c)?, self.polynomial(self.dynamics.rates[c])?));
        moving.into_iter().map(rate).collect::<Option<_>>().map(Field)
    }

    /// Some coordinates, with all that their rates depend on.
    fn closure(&self, mut pending: Vec<usize>) -> BTreeSet<usize> {
        let mut all = BTreeSet::new();
        while let Some(c) = pending.pop() {
            if self.dynamics.moving.contains(&c) && all.insert(c) {
                pending.extend(coordinates(&self.terms, [self.dynamics.rates[c]]));
            }
        }
        all
    }

    /// The coordinates that bear on the goal.
    fn relevant(&self) -> BTreeSet<usize> {
        self.closure(self.goal.coordinates().to_vec())
    }

    /// The unknowns of some coordinates.
    fn unknowns(&mut self, coordinates: &BTreeSet<usize>) -> Option<Vec<TermId>> {
        let mut all =
            coordinates.iter().map(|&c| state(&mut self.terms, c)).collect::<Option<Vec<_>>>()?;
        all.sort_unstable();
        Some(all)
    }
}

/// Adds the Darboux polynomials of one degree.
fn extend(pencils: &mut Vec<Pencil>, degree: usize, chain: &mut Chain) -> Option<()> {
    let (field, relevant) = (chain.site.field()?, chain.site.relevant());
    // Each part of the flow that is closed in itself has polynomials of its own.
    let mut parts = BTreeSet::from_iter(relevant.iter().map(|&c| chain.site.closure(vec![c])));
    parts.extend(relevant.iter().map(|&c| BTreeSet::from([c])).chain([relevant.clone()]));
    for part in &parts {
        let unknowns = chain.site.unknowns(part)?;
        let Some(columns) = basis(&unknowns, degree).and_then(|own| field.rates(own)) else {
            continue;
        };
        let mut cofactors = field.cofactors(&unknowns, &columns, &chain.effort)?;
        cofactors.extend(
            pencils
                .iter()
                .map(|own| own.cofactor.clone())
                .chain([Polynomial::default()])
                .filter(|own| !cofactors.contains(own))
                .collect::<Vec<_>>(),
        );
        for cofactor in cofactors {
            let members = with_cofactor(&columns, &cofactor, &chain.effort)?;
            note(pencils, cofactor, members);
        }
    }
    Some(())
}

/// Darboux polynomials, of growing degree.
pub fn by_darboux(chain: &mut Chain) -> Option<Proof> {
    let (mut pencils, mut leads) = (Vec::new(), Vec::new());
    for degree in 1..=MOST_DEGREE {
        extend(&mut pencils, degree, chain)?;
        let known = leads.len();
        let products = products(&pencils, chain).unwrap_or_default();
        for mend in 0..MENDS {
            for pencil in pencils.iter().chain(&products) {
                let own = leads_of(pencil, chain).unwrap_or_default();
                leads
                    .extend(own.into_iter().filter(|own| !leads.contains(own)).collect::<Vec<_>>());
            }
            let samples = chain.goals.len();

            chain.truncate(0);
            if leads.len() == known {
                break;
            }
            if mend > 0 {
                add_signs(chain, &pencils);
            }
            if let Some(proof) = complete(chain, &leads) {
                return Some(proof);
            } else if mend > 0 && chain.goals.len() == samples {
                break;
            }
        }
    }
    None
}

/// Starts the chain again, with the sign of each polynomial that has a cofactor of its own.
fn add_signs(chain: &mut Chain, pencils: &[Pencil]) {
    chain.truncate(0);
    let own =
        pencils.iter().filter(|own| own.members.len() == 1).filter_map(|own| leads_of(own, chain));
    for lead in Vec::from_iter(own.flatten().filter(|own| !own.is_strict).take(MOST_CUTS)) {
        add(chain, lead);
    }
}

/// Adds leads for the goals that are still open, and tries the proof.
fn complete(chain: &mut Chain, leads: &[Lead]) -> Option<Proof> {
    let is_open = chain.open_goals();
    choose(chain, leads, is_open)?.into_iter().try_for_each(|lead| add(chain, lead))?;
    chain.finish()
}

/// Adds what is new, unless a simpler polynomial that is known divides it and it has no fellow.
fn note(pencils: &mut Vec<Pencil>, cofactor: Polynomial, members: Vec<Polynomial>) {
    let is_product = |own: &Polynomial| {
        pencils
            .iter()
            .flat_map(|own| &own.members)
            .any(|other| other.degree() > 0 && quotient(own, other).is_some())
    };
    if members.is_empty() || matches!(&members[..], [only] if is_product(only)) {
        return;
    }
    match pencils.iter_mut().find(|own| own.cofactor == cofactor) {
        Some(pencil) => pencil.members.extend(
            members.into_iter().filter(|own| !pencil.members.contains(own)).collect::<Vec<_>>(),
        ),
        None => pencils.push(Pencil { cofactor, members }),
    }
}

/// Where cofactors cancel, two products of powers share one. Their quotient is a first integral.
fn products(pencils: &[Pencil], chain: &Chain) -> Option<Vec<Pencil>> {
    let pencils = Vec::from_iter(pencils.iter().filter(|own| !own.cofactor.0.is_empty()));
    let pencil = |weights: Vec<Rational>| {
        let scale = weights.iter().fold(rug::Integer::from(1), |all, own| all.lcm(own.denom()));
        let mut pencil =
            Pencil { cofactor: Polynomial::default(), members: vec![Polynomial::constant(1); 2] };
        for (own, power) in pencils.iter().zip(weights.into_iter().map(|own| own * &scale)) {
            let member = &mut pencil.members[usize::from(power > 0)];
            for _ in 0..power.numer().to_i8()?.unsigned_abs() {
                *member =
                    member.product(&own.members[0]).filter(|own| own.degree() <= MOST_PRODUCT)?;
            }
            pencil.cofactor.add_multiple(&power.max(0.into()), &own.cofactor);
        }
        Some(pencil)
    };
    Some(
        relations(pencils.iter().map(|own| own.cofactor.clone()).collect(), &chain.effort)?
            .into_iter()
            .filter_map(pencil)
            .collect(),
    )
}

/// The members that have one sign on the start. Beside one that has no zero there, each other member
/// also gets a level for their quotient, between the start and the goal.
fn leads_of(pencil: &Pencil, chain: &mut Chain) -> Option<Vec<Lead>> {
    let (cofactor, mut leads, mut signed) =
        (chain.site.stored(&pencil.cofactor)?, Vec::new(), Vec::new());
    for member in
        pencil.members.iter().take(3 * MOST_CUTS).flat_map(|own| [own.clone(), own.negated()])
    {
        let term = chain.site.stored(&member)?;
        let values = chain.values(term);
        let range = hull(values[0].iter().copied())?;
        let is_strict = range.hi < 0.0;
        if range.hi <= NOISE * range.mag().min(1.0) && member.degree() > 0 {
            leads.extend(
                [false].into_iter().chain(is_strict.then_some(true)).map(|is_strict| Lead {
                    term,
                    cofactor,
                    is_strict,
                }),
            );
        }
        signed.push((member, values, is_strict));
    }
    for (below, under, _) in signed.iter().filter(|own| own.2).take(2) {
        for (above, over, _) in
            signed.iter().filter(|own| own.0 != *below && own.0 != below.negated())
        {
            let ratios = |set: usize| {
                over[set].iter().zip(&under[set]).filter(|own| *own.1 < 0.0).map(|(a, b)| -a / b)
            };
            let Some(start) = hull(ratios(0)) else { continue };
            let room = NOISE.sqrt() * (start.width() + start.mag()).max(1.0);
            let Some(goal) = hull(ratios(1).filter(|&own| own > start.hi + room)) else { continue };
            let gap = (goal.lo - start.hi).min(start.width() + start.mag() + 1.0);
            // Samples tell the range of a wide start less well than that of a point.
            let share = if start.width() < room { 0.02 } else { 0.4 };
            let mut member = above.clone();
            member.add_multiple(&rounded(start.hi + share * gap, 0.25 * share * gap), below);
            leads.push(Lead { term: chain.site.stored(&member)?, cofactor, is_strict: false });
        }
    }
    Some(leads)
}

fn add(chain: &mut Chain, Lead { term, cofactor, is_strict }: Lead) -> Option<()> {
    chain.add(Face::at(term, 0.0, 1.0), cofactor, is_strict)
}

/// A few leads that exclude all open goals, from those that exclude the most.
fn choose(chain: &mut Chain, leads: &[Lead], mut is_open: Vec<bool>) -> Option<Vec<Lead>> {
    let mut options = Vec::new();
    for &lead in leads {
        let [starts, goals] = chain.values(lead.term);
        let is_outside =
            |&value: &f64| if lead.is_strict { value >= -NOISE * NOISE } else { value > NOISE };
        options.extend(
            (!starts.iter().any(is_outside))
                .then(|| (lead, Vec::from_iter(goals.iter().map(is_outside)))),
        );
    }
    let mut chosen = Vec::new();
    while is_open.contains(&true) {
        let gain = |own: &[bool]| own.iter().zip(&is_open).filter(|own| *own.0 && *own.1).count();
        let (lead, excluded) = options
            .iter()
            .rev()
            .max_by_key(|own| gain(&own.1))
            .filter(|own| gain(&own.1) > 0 && chosen.len() < MOST_CUTS)?;
        is_open.iter_mut().zip(excluded).for_each(|(own, excluded)| *own &= !excluded);
        chosen.push(*lead);
    }
    Some(chosen)
}

/// Plain faces, which rest on the signs of simple Darboux polynomials and on each other: the atoms of
/// the goal and of the start, levels of those polynomials, and the sides of a box.
pub fn by_steps(chain: &mut Chain) -> Option<Proof> {
    let (mut pencils, relevant) = (Vec::new(), &chain.site.relevant());
    (1..=2).try_for_each(|degree| extend(&mut pencils, degree, chain));
    add_signs(chain, &pencils);
    let leads = &Vec::from_iter(pencils.iter().filter_map(|own| leads_of(own, chain)).flatten());
    let (site, sampler) = (&mut *chain.site, &mut *chain.sampler);
    let own = pencils
        .iter()
        .filter(|own| own.members.len() == 1)
        .map(|own| &own.members[0])
        .filter(|own| own.unknowns().len() > 1);
    let members = Vec::from_iter(
        own.flat_map(|own| [own.clone(), own.negated()]).filter_map(|own| site.stored(&own)),
    );
    let (zero, mut faces) = (site.terms.store(Sum::default()).ok()?, Vec::new());
    let sides = box_terms(&mut site.terms, &Vec::from_iter(relevant.iter().copied()))?;
    let opposites = Vec::from_iter(
        site.goal_terms.clone().into_iter().filter_map(|own| negated(&mut site.terms, own)),
    );
    for &term in sides.iter().chain(&opposites).chain(&site.start_terms) {
        faces.extend(site.range(term, sampler).and_then(|range| unbroken(term, range)));
    }
    faces.extend(
        site.goal_terms.clone().into_iter().filter_map(|own| site.kept_positive(own, sampler)),
    );
    faces.extend(members.into_iter().chain(sides).filter_map(|own| {
        Some(above(
            own,
            site.range(own, sampler)
                .filter(|own| own.hi < RUNAWAY)
                .map(|own| Interval { lo: own.lo.max(own.hi - own.hi.abs() - 1.0), ..own })?,
        ))
    }));
    faces.retain(|face| {
        site.is_smooth(face.term)
            && coordinates(&site.terms, [face.term]).iter().any(|c| relevant.contains(c))
    });
    for _ in 0..PASSES {
        let before = chain.faces.len();
        for face in std::mem::take(&mut faces) {
            if chain.faces.iter().any(|own| own.0 == face.term && own.1 <= face.level()) {
                continue;
            }
            if chain.add(face.clone(), zero, false).is_none() {
                faces.push(face);
                continue;
            }
            if let Some(proof) = complete(chain, leads) {
                return Some(proof);
            }
        }
        (chain.faces.len() > before).then_some(())?;
    }
    None
}

/// One polynomial from sums of squares: of a pencil, or any with a constant cofactor.
pub fn by_squares(chain: &mut Chain) -> Option<Proof> {
    let (field, relevant, effort) = (chain.site.field()?, chain.site.relevant(), chain.effort);
    let (site, mut sets) = (&mut *chain.site, Vec::new());
    let unknowns = site.unknowns(&relevant)?;
    for terms in [site.start_terms.clone(), site.sure_goal_terms.clone(), site.domain_terms.clone()]
    {
        let own = terms.into_iter().filter_map(|own| site.polynomial(own)).map(|own| own.negated());
        sets.push(Vec::from_iter(
            own.filter(|own| own.unknowns().iter().all(|own| unknowns.contains(own))),
        ));
    }
    // The signs that the flow keeps are premises too.
    let mut pencils = Vec::new();
    (1..=2).try_for_each(|degree| extend(&mut pencils, degree, chain));
    add_signs(chain, &pencils);
    let (site, signs) = (&mut *chain.site, chain.faces.len());
    for own in chain.faces.iter().filter_map(|own| site.polynomial(own.0)) {
        sets[1..].iter_mut().for_each(|set| set.push(own.negated()));
    }
    let [a, b, c] = [0, 1, 2].map(|tag| state(&mut site.terms, site.ranges.len() + tag));
    let tags = [a?, b?, c?];
    let mut attempt =
        |parts: &[(Polynomial, Polynomial)], decay: Rational, cofactor: &Polynomial| {
            let separation = Separation { parts, sets: [&sets[0], &sets[1], &sets[2]], tags };
            let barrier = separation.solve(&decay, &|work| effort.spend(work).is_some())?;
            let (term, cofactor) = (chain.site.stored(&barrier)?, chain.site.stored(cofactor)?);
            chain.truncate(signs);
            add(chain, Lead { term, cofactor, is_strict: false })?;
            chain.finish()
        };
    // Each combination of a pencil keeps its sign, so no rate is left to bound.
    let of_pencil = |own: &Pencil| {
        let parts =
            Vec::from_iter(own.members.iter().map(|own| (own.clone(), Polynomial::default())));
        (parts.len() > 1).then(|| attempt(&parts, 0.into(), &own.cofactor))?
    };
    pencils.iter().find_map(of_pencil).or_else(|| {
        DEGREES.into_iter().find_map(|degree| {
            let rates = field.rates(basis(&unknowns, degree)?)?.into_iter();
            let parts =
                Vec::from_iter(rates.map(|(own, rate)| (Polynomial::monomial(own, 1), rate)));
            DECAYS
                .into_iter()
                .find_map(|decay| attempt(&parts, decay.into(), &Polynomial::constant(decay)))
        })
    })
}
