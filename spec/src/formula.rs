//! Formulas as they are written, negations included. Parts have smaller ids than the whole.

use crate::context::Context;
use crate::diagnostic::Place;
use crate::flow::{ForallT, Integral};
use crate::limits::Built;
use crate::sum::Sum;
use crate::term::{STORAGE_WORK, TermId, VarId, reachable};
use std::collections::HashMap;
use std::slice::from_mut;

/// A formula in a [`Context`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FormulaId(u32);

/// How an atom's term relates to zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Less,
    AtMost,
    Equal,
}

/// `term < 0`, `term ≤ 0` or `term = 0`. It is false where the term is undefined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Atom {
    pub term: TermId,
    pub relation: Relation,
    /// Whether a witness must satisfy the atom with no slack.
    pub exact: bool,
}

/// A comparison as it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Less,
    AtMost,
    Equal,
    AtLeast,
    Greater,
}

impl Comparison {
    pub fn named(name: &str) -> Option<Comparison> {
        Some(match name {
            "<" => Comparison::Less,
            "<=" => Comparison::AtMost,
            "=" => Comparison::Equal,
            ">=" => Comparison::AtLeast,
            ">" => Comparison::Greater,
            _ => return None,
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Formula {
    And(Vec<FormulaId>),
    Or(Vec<FormulaId>),
    Not(FormulaId),
    /// Pairs of a guard and a formula. The whole is true (or false) if some guard is true and its
    /// formula is true (or false). If no guard is true, it is neither.
    Cases(Vec<[FormulaId; 2]>),
    Bool(VarId),
    Atom(Atom),
    Integral(Box<Integral>),
    /// An index into [`Context::invariants`].
    ForallT(usize),
    /// The body is true for all values of the variables. It has their ranges among its premises.
    Forall(FormulaId, Vec<VarId>, Place),
}

impl Formula {
    fn parts(&self) -> Vec<FormulaId> {
        match self {
            Formula::And(parts) | Formula::Or(parts) => parts.clone(),
            Formula::Not(part) | Formula::Forall(part, ..) => vec![*part],
            Formula::Cases(cases) => cases.concat(),
            _ => Vec::new(),
        }
    }
}

impl Context {
    pub fn formula(&self, id: FormulaId) -> &Formula {
        &self.formulas[id.0 as usize]
    }

    pub fn insert(&mut self, formula: Formula) -> Built<FormulaId> {
        if let Some(&id) = self.formula_ids.get(&formula) {
            return Ok(id);
        }
        self.terms_mut().charge(STORAGE_WORK + formula.parts().len())?;
        let id = FormulaId(self.formulas.len() as u32);
        self.formulas.push(formula.clone());
        self.formula_ids.insert(formula, id);
        Ok(id)
    }

    pub fn truth(&mut self, value: bool) -> Built<FormulaId> {
        self.insert(if value { Formula::And(Vec::new()) } else { Formula::Or(Vec::new()) })
    }

    pub fn compare(&mut self, a: Sum, how: Comparison, b: Sum) -> Built<FormulaId> {
        self.atom(a, how, b, false)
    }

    /// A comparison that δ does not weaken.
    pub fn require(&mut self, a: Sum, how: Comparison, b: Sum) -> Built<FormulaId> {
        self.atom(a, how, b, true)
    }

    fn atom(&mut self, a: Sum, how: Comparison, b: Sum, exact: bool) -> Built<FormulaId> {
        let (small, relation, large) = match how {
            Comparison::Less => (a, Relation::Less, b),
            Comparison::AtMost => (a, Relation::AtMost, b),
            Comparison::Equal => (a, Relation::Equal, b),
            Comparison::AtLeast => (b, Relation::AtMost, a),
            Comparison::Greater => (b, Relation::Less, a),
        };
        let difference = self.terms_mut().subtract(small, large)?;
        let term = self.terms_mut().store(difference)?;
        self.insert(Formula::Atom(Atom { term, relation, exact }))
    }

    pub fn ite(
        &mut self,
        condition: FormulaId,
        then: FormulaId,
        otherwise: FormulaId,
    ) -> Built<FormulaId> {
        let negated = self.insert(Formula::Not(condition))?;
        self.insert(Formula::Cases(vec![[condition, then], [negated, otherwise]]))
    }

    pub fn iff(&mut self, a: FormulaId, b: FormulaId) -> Built<FormulaId> {
        let not_b = self.insert(Formula::Not(b))?;
        self.ite(a, b, not_b)
    }

    /// `roots` and all their parts, parts first. The body of a `forall_t` is not a part.
    pub fn subformulas(&self, roots: impl IntoIterator<Item = FormulaId>) -> Vec<FormulaId> {
        reachable(roots, |id| self.formula(id).parts())
    }

    /// The terms of the atoms in `root`.
    pub fn atom_terms(&self, root: FormulaId) -> Vec<TermId> {
        let term =
            |id| if let Formula::Atom(atom) = self.formula(id) { Some(atom.term) } else { None };
        self.subformulas([root]).into_iter().filter_map(term).collect()
    }

    /// Replaces terms in the atoms of `root`, which has no quantifier, by their images.
    pub fn substitute(
        &mut self,
        root: FormulaId,
        mut images: HashMap<TermId, TermId>,
    ) -> Built<FormulaId> {
        let mut new: HashMap<FormulaId, FormulaId> = HashMap::new();
        self.terms_mut().charge(images.len())?;
        for id in self.subformulas([root]) {
            let mut formula = self.formula(id).clone();
            let parts = match &mut formula {
                Formula::And(parts) | Formula::Or(parts) => parts.as_mut_slice(),
                Formula::Not(part) => from_mut(part),
                Formula::Cases(cases) => cases.as_flattened_mut(),
                Formula::Atom(atom) => {
                    atom.term = self.terms_mut().substitute(atom.term, &mut images)?;
                    &mut []
                }
                _ => &mut [],
            };
            parts.iter_mut().for_each(|part| *part = new[part]);
            self.terms_mut().charge(1 + parts.len())?;
            new.insert(id, self.insert(formula)?);
        }
        Ok(new[&root])
    }

    pub fn forall_t(&mut self, invariant: ForallT) -> Built<FormulaId> {
        self.invariants.push(invariant);
        self.insert(Formula::ForallT(self.invariants.len() - 1))
    }
}
