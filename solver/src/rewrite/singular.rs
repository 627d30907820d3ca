//! Kinks, cuts and poles. Each is split into cases on which the term is smooth.
//!
//! No split of a box follows a kink along a diagonal, and none leaves out the point of a pole. So
//! the argument gets a name if it needs one, and the Boolean search decides its sign.

use super::draft::{Draft, variable_of};
use deltacert_certs::Deduction;
use deltacert_spec::{Binary, Node, NodeId, Term, TermId, Unary};

/// An atom with at most this many kinks is split on all of them, as the reader splits `ite`. With
/// more, each kink gets a name and is split alone.
const MOST_SHARED_KINKS: usize = 4;

/// An atom is rewritten at most this often in a row, and all together at most so often.
const MOST_DEPTH: usize = 8;
const MOST_TREATMENTS: usize = 2000;

/// An atom that waits for its treatment.
#[derive(Clone)]
struct Patient {
    node: NodeId,
    depth: usize,
    /// The terms that were treated on the way to it, and are still part of it.
    treated: Vec<TermId>,
    /// Whether its quotients have been looked through for 0/0.
    is_cancelled: bool,
}

impl Draft<'_> {
    pub(super) fn split_singularities(&mut self) {
        let new = |node| Patient { node, depth: 0, treated: Vec::new(), is_cancelled: false };
        let mut waiting: std::collections::VecDeque<Patient> =
            self.atoms_from(0).into_iter().map(new).collect();
        let limit = self.records.len() + MOST_TREATMENTS;
        while let Some(mut patient) = waiting.pop_front().filter(|_| self.records.len() < limit) {
            let first = self.rewriter.problem.nodes.len();
            if patient.depth < MOST_DEPTH && self.treat(&mut patient).is_some() {
                let mut nodes = self.atoms_from(first);
                let is_atom =
                    matches!(self.rewriter.problem.nodes[patient.node.index()], Node::Atom(_));
                nodes.extend(is_atom.then_some(patient.node));
                patient.depth += 1;
                waiting.extend(nodes.into_iter().map(|node| Patient { node, ..patient.clone() }));
            }
        }
    }

    fn treat(&mut self, patient: &mut Patient) -> Option<()> {
        let node = patient.node;
        let mut subterms = self.terms().reachable([self.atom_at(node).term]);
        subterms.retain(|term| !patient.treated.contains(term));
        let matching = |is_wanted: fn(&Self, TermId) -> bool| -> Vec<TermId> {
            subterms.iter().copied().filter(|&term| is_wanted(self, term)).collect()
        };
        let (kinks, cuts) = (matching(Self::is_kink), matching(Self::is_cut));
        let (poles, logarithms) = (matching(Self::is_pole), matching(Self::is_vanishing_log));
        let powers = matching(Self::is_vanishing_power);
        if kinks.len() > MOST_SHARED_KINKS {
            return self.name_kinks(node, &kinks);
        } else if let Some(&kink) = kinks.first() {
            return self.attempt(node, |draft| draft.split_kink(kink, 0, Vec::new()));
        }
        if let Some(&power) = powers.first() {
            patient.treated.push(power);
            return self.attempt(node, |draft| draft.split_kink(power, 0, Vec::new()));
        }
        for &logarithm in &logarithms {
            let bounded = self.attempt(node, |draft| draft.bound_logarithm(logarithm));
            if let Some(treated) = bounded
                .or_else(|| self.attempt(node, |draft| draft.compare_with_argument(logarithm)))
            {
                patient.treated.push(treated);
                return Some(());
            }
        }
        if !patient.is_cancelled && poles.iter().any(|&pole| self.cancel(node, pole).is_some()) {
            patient.is_cancelled = poles.len() == 1;
            return Some(());
        }
        patient.is_cancelled = true;
        // On one side of a pole, intervals lose nothing.
        let is_inside = |&&pole: &&TermId| self.changes_sign(self.terms().get(pole).arguments()[0]);
        let treated = match (cuts.first(), poles.iter().find(is_inside)) {
            (Some(&cut), _) => self.attempt(node, |draft| draft.split_cut(cut))?,
            (_, pole) => {
                pole.and_then(|&pole| self.attempt(node, |draft| draft.split_pole(pole)))?
            }
        };
        patient.treated.extend(treated);
        Some(())
    }

    /// Whether a term takes both signs within the ranges.
    fn changes_sign(&self, term: TermId) -> bool {
        let range = self.image(term);
        range.lo < 0.0 && range.hi > 0.0
    }

    fn is_kink(&self, term: TermId) -> bool {
        match *self.terms().get(term) {
            Term::Unary(Unary::Abs, x) => self.changes_sign(x),
            Term::Binary(Binary::Max, a, b) => (self.image(a) - self.image(b)).contains(0.0),
            _ => false,
        }
    }

    fn is_cut(&self, term: TermId) -> bool {
        let Term::Binary(Binary::Atan2, y, x) = *self.terms().get(term) else { return false };
        self.image(x).lo < 0.0 && self.image(y).lo < 0.0 && self.image(y).hi >= 0.0
    }

    fn is_pole(&self, term: TermId) -> bool {
        let Term::Unary(Unary::Recip, x) = *self.terms().get(term) else { return false };
        self.image(x).contains(0.0)
    }

    /// Whether a power may be 0⁰.
    fn is_vanishing_power(&self, term: TermId) -> bool {
        let Term::Binary(Binary::Pow, x, y) = *self.terms().get(term) else { return false };
        self.image(x).contains(0.0) && self.image(y).contains(0.0)
    }

    fn is_vanishing_log(&self, term: TermId) -> bool {
        matches!(*self.terms().get(term), Term::Unary(Unary::Log, x) if self.image(x).lo <= 0.0)
    }

    /// Names every kink, inside the others too. Each equation then gets a turn of its own.
    fn name_kinks(&mut self, node: NodeId, kinks: &[TermId]) -> Option<()> {
        self.attempt(node, |draft| {
            let (mut names, mut kept) = (Vec::new(), Vec::new());
            for &kink in kinks {
                let inner = draft.terms().reachable([kink]);
                let mut changes = names.clone();
                changes.retain(|(earlier, _)| inner.binary_search(earlier).is_ok());
                let (equation, _) = draft.define(kink)?;
                let is_plain = changes.is_empty();
                kept.push(if is_plain {
                    equation
                } else {
                    draft.substitute(equation, &changes)?
                });
                names.push((kink, equation));
            }
            kept.push(draft.substitute(0, &names)?);
            draft.keep(kept)
        })
    }

    /// Keeps, for each side of a kink, its condition and the atom with the smooth term for it.
    fn split_kink(&mut self, kink: TermId, atom: u32, others: Vec<u32>) -> Option<()> {
        let supplied = self.supply(kink)?;
        let condition = self.step(Deduction::Kink(supplied))?;
        (0..2).try_for_each(|_| {
            // On one side of a cut or of a power, the equation says nothing.
            let smooth = self.substitute(atom, &[(kink, condition + 1)]).unwrap_or(atom);
            self.keep([&others[..], &[condition, smooth]].concat())
        })
    }

    /// The atom with a name for `term`, unless that is a variable: the atom, the name, and the
    /// equations to keep.
    pub(super) fn name(&mut self, term: TermId) -> Option<(u32, TermId, Vec<u32>)> {
        if variable_of(self.terms(), term).is_some() {
            return Some((0, term, Vec::new()));
        }
        let (equation, name) = self.define(term)?;
        Some((self.substitute(0, &[(term, equation)])?, name, vec![equation]))
    }

    /// Returns the angles that are left, which need no second split.
    fn split_cut(&mut self, cut: TermId) -> Option<Vec<TermId>> {
        let height = self.terms().get(cut).arguments()[0];
        let (atom, name, equations) = self.name(height)?;
        let is_angle = |&term: &TermId| match *self.terms().get(term) {
            Term::Binary(Binary::Atan2, y, _) => y == name,
            _ => false,
        };
        let angle = self.terms().reachable([self.known(atom).term]).into_iter().find(is_angle)?;
        self.split_kink(angle, atom, equations)?;
        let (width, terms) = (self.terms().get(angle).arguments()[1], self.terms_mut());
        let depth = terms.negate(terms.sum(name)).ok()?;
        let mirrored = terms.binary(Binary::Atan2, depth, terms.sum(width)).ok()?;
        Some(vec![angle, self.store(mirrored)?])
    }

    /// With a name for the denominator, the sign that is chosen for it is a bound of the box.
    fn split_pole(&mut self, pole: TermId) -> Option<Vec<TermId>> {
        let denominator = self.terms().get(pole).arguments()[0];
        let (atom, name, equations) = self.name(denominator)?;
        // Other atoms have other names for it, so the condition is kept on the term as well.
        let condition = self.cases(denominator)?;
        let summand = *self.terms().sum(denominator).summands.keys().next()?;
        for _ in 0..2 {
            let mut kept = [&equations[..], &[condition, atom]].concat();
            for &equation in &equations {
                kept.push(self.substitute(condition, &[(summand, equation)])?);
            }
            self.keep(kept)?;
        }
        Some(vec![self.terms_mut().insert(Term::Unary(Unary::Recip, name)).ok()?])
    }
}
