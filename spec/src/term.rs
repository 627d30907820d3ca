//! Real-valued terms, stored once each. A term's arguments have smaller ids than the term.

use self::Binary::{Atan2, Max, Pow};
use self::Unary::{Abs, Log, Matan, Recip, Sqrt};
use crate::limits::{Built, Limit};
use crate::sum::Sum;
use rug::Integer;
use serde::{Deserialize, Serialize};
use std::collections::{HashMap, HashSet};
use std::hash::Hash;
use std::sync::Arc;

/// A variable, numbered in order of creation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VarId(pub u32);

impl VarId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A term in a [`Terms`] store. Equal ids mean equal terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TermId(u32);

/// The primitive functions of one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Unary {
    /// 1/x, for x ≠ 0.
    Recip,
    /// √x, for x ≥ 0.
    Sqrt,
    Exp,
    /// The natural logarithm, for x > 0.
    Log,
    Sin,
    Cos,
    Atan,
    /// The integral of 1/(1 + x·t²) over t in [0, 1], for x > −1.
    Matan,
    Abs,
    /// The slope of `Abs`: anything in [−1, 1] at 0. It occurs only in derivatives.
    Sign,
}

/// The primitive functions of two arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Binary {
    /// The angle in (−π, π] of the point (second, first), which must not be the origin.
    Atan2,
    /// xʸ, for x > 0, or for x = 0 and y ≥ 0.
    Pow,
    Max,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Var(VarId),
    /// A component of a flow's state, in a right-hand side or an invariant.
    State(usize),
    Sum(Sum),
    Product(TermId, TermId),
    /// A whole power, at least 2.
    Power(TermId, u32),
    Unary(Unary, TermId),
    Binary(Binary, TermId, TermId),
}

impl Term {
    /// Whether the outermost operation has no value for some arguments.
    pub fn is_partial(&self) -> bool {
        matches!(self, Term::Unary(Recip | Sqrt | Log | Matan, _) | Term::Binary(Atan2 | Pow, ..))
    }

    pub fn arguments(&self) -> Vec<TermId> {
        match *self {
            Term::Var(_) | Term::State(_) => Vec::new(),
            Term::Sum(ref sum) => sum.summands.keys().copied().collect(),
            Term::Power(a, _) | Term::Unary(_, a) => vec![a],
            Term::Product(a, b) | Term::Binary(_, a, b) => vec![a, b],
        }
    }
}

#[derive(Clone, Debug)]
struct Entry {
    term: Arc<Term>,
    total: bool,
    denominator: Option<u64>,
}

/// The store of terms. It also meters the work of reading, against [`Limit::Expansion`].
#[derive(Clone, Debug, Default)]
pub struct Terms {
    entries: Vec<Entry>,
    ids: HashMap<Arc<Term>, TermId>,
    pub partials: HashMap<TermId, Vec<TermId>>,
    /// The units of expansion so far.
    pub work: usize,
}

/// The work that storing a new term, formula or variable counts as. It bounds their memory.
pub const STORAGE_WORK: usize = 8;

impl Terms {
    pub fn get(&self, id: TermId) -> &Term {
        &self.entries[id.0 as usize].term
    }

    /// Whether the term is defined everywhere.
    pub fn is_total(&self, id: TermId) -> bool {
        self.entries[id.0 as usize].total
    }

    pub fn ids(&self) -> Vec<TermId> {
        (0..self.entries.len() as u32).map(TermId).collect()
    }

    /// Whether the term takes only whole values.
    pub fn is_integer(&self, id: TermId) -> bool {
        self.denominator(id) == Some(1)
    }

    /// A number whose product with the term takes only whole values, if one is plain to see.
    pub fn denominator(&self, id: TermId) -> Option<u64> {
        self.entries[id.0 as usize].denominator
    }

    fn denominator_of(&self, term: &Term) -> Option<u64> {
        match *term {
            Term::Sum(ref sum) => {
                let mut common = sum.constant.denom().to_u64()?;
                for (&summand, factor) in &sum.summands {
                    let own = Integer::from(self.denominator(summand)?) * factor.denom();
                    common = own.lcm(&common.into()).to_u64()?;
                }
                Some(common)
            }
            Term::Product(a, b) | Term::Binary(Max, a, b) => {
                self.denominator(a)?.checked_mul(self.denominator(b)?)
            }
            Term::Power(a, n) => self.denominator(a)?.checked_pow(n),
            Term::Unary(Abs, a) => self.denominator(a),
            _ => None,
        }
    }

    pub fn is_integer_sum(&self, sum: &Sum) -> bool {
        sum.constant.is_integer()
            && sum.summands.iter().all(|(&term, c)| c.is_integer() && self.is_integer(term))
    }

    /// The term as a sum.
    pub fn sum(&self, id: TermId) -> Sum {
        match self.get(id) {
            Term::Sum(sum) => sum.clone(),
            _ => Sum::of(id),
        }
    }

    /// `roots` and everything that they are built from, arguments first.
    pub fn reachable(&self, roots: impl IntoIterator<Item = TermId>) -> Vec<TermId> {
        reachable(roots, |id| self.get(id).arguments())
    }

    /// The variables that `roots` mention.
    pub fn variables(&self, roots: impl IntoIterator<Item = TermId>) -> Vec<VarId> {
        let variable = |id| if let Term::Var(var) = self.get(id) { Some(*var) } else { None };
        self.reachable(roots).into_iter().filter_map(variable).collect()
    }

    /// The same, for a reader, which pays for the walk.
    pub fn mentioned(&mut self, roots: Vec<TermId>) -> Built<Vec<VarId>> {
        self.charge(2 * self.reachable(roots.clone()).len()).map(|()| self.variables(roots))
    }

    pub fn charge(&mut self, work: usize) -> Built<()> {
        self.work += work;
        Limit::Expansion.check(self.work)
    }

    pub fn variable(&mut self, var: VarId, integer: bool) -> Built<TermId> {
        let id = self.insert(Term::Var(var))?;
        self.entries[id.0 as usize].denominator = integer.then_some(1);
        Ok(id)
    }

    /// For each variable of a vector, its term and the state at its position.
    pub fn paired(&mut self, vector: &[VarId]) -> Built<Vec<(TermId, TermId)>> {
        let pair = |(component, &var)| {
            Ok((self.ids[&Term::Var(var)], self.insert(Term::State(component))?))
        };
        vector.iter().enumerate().map(pair).collect()
    }

    /// The images that turn each state into the variable at its position.
    pub fn at_variables(&mut self, vector: &[VarId]) -> Built<HashMap<TermId, TermId>> {
        Ok(self.paired(vector)?.into_iter().map(|(var, state)| (state, var)).collect())
    }

    /// Stores a sum. One that is just 1·t is t itself.
    pub fn store(&mut self, sum: Sum) -> Built<TermId> {
        match sum.as_multiple() {
            Some((term, factor)) if *factor == 1 => Ok(term),
            _ => self.insert(Term::Sum(sum)),
        }
    }

    pub fn insert(&mut self, term: Term) -> Built<TermId> {
        let arguments = term.arguments();
        self.charge(arguments.len())?;
        if let Some(&id) = self.ids.get(&term) {
            return Ok(id);
        }
        self.charge(STORAGE_WORK)?;
        let total = !term.is_partial() && arguments.iter().all(|&a| self.is_total(a));
        let denominator = self.denominator_of(&term);
        let id = TermId(self.entries.len() as u32);
        let term = Arc::new(term);
        self.entries.push(Entry { term: term.clone(), total, denominator });
        self.ids.insert(term, id);
        Ok(id)
    }

    /// Replaces terms inside `root` by their images in `images`, which also caches the results.
    pub fn substitute(
        &mut self,
        root: TermId,
        images: &mut HashMap<TermId, TermId>,
    ) -> Built<TermId> {
        let open = |id| if images.contains_key(&id) { vec![] } else { self.get(id).arguments() };
        for id in reachable([root], open) {
            if images.contains_key(&id) {
                continue;
            }
            let image = match self.get(id).clone() {
                leaf @ (Term::Var(_) | Term::State(_)) => self.insert(leaf)?,
                Term::Sum(sum) => {
                    let mut total = Sum::from(sum.constant);
                    for (term, factor) in sum.summands {
                        let image = images[&term];
                        let is_new = factor != 0 && !total.summands.contains_key(&image);
                        if is_new && !matches!(self.get(image), Term::Sum(_)) {
                            // Nothing is computed, so a network's weights cost just their storage.
                            total.summands.insert(image, factor);
                            continue;
                        }
                        let summand = self.scale(self.sum(image), &factor)?;
                        total = self.add(total, summand)?;
                    }
                    self.store(total)?
                }
                Term::Product(a, b) => {
                    let product = self.multiply(self.sum(images[&a]), self.sum(images[&b]))?;
                    self.store(product)?
                }
                Term::Power(a, n) => self.insert(Term::Power(images[&a], n))?,
                Term::Unary(f, a) => self.insert(Term::Unary(f, images[&a]))?,
                Term::Binary(f, a, b) => self.insert(Term::Binary(f, images[&a], images[&b]))?,
            };
            images.insert(id, image);
        }
        Ok(images[&root])
    }
}

/// Everything that `successors` leads to from `roots`, in increasing order.
pub fn reachable<T: Copy + Ord + Hash>(
    roots: impl IntoIterator<Item = T>,
    successors: impl Fn(T) -> Vec<T>,
) -> Vec<T> {
    let mut pending: Vec<T> = roots.into_iter().collect();
    let mut seen = HashSet::new();
    while let Some(item) = pending.pop() {
        if seen.insert(item) {
            pending.extend(successors(item));
        }
    }
    let mut found: Vec<T> = seen.into_iter().collect();
    found.sort_unstable();
    found
}
