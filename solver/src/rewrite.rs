//! Rewriting a problem into one that boxes can refute, with a proof that no solution is lost.
//!
//! A box knows only bounds on variables. So before the search, named subterms are put in place,
//! kinks and poles are split, and polynomials are recast. No one form suits every problem, so the
//! search takes turns between the problem as it is written and the results of each [`Recipe`].

mod bystanders;
mod circle;
mod directions;
mod draft;
mod groups;
mod horner;
mod inline;
mod integers;
mod laurent;
mod perturbations;
mod polynomial;
mod quotients;
mod roots;
mod semidefinite;
mod singular;
mod squares;
mod zeros;

use deltacert_certs::Rewrite;
use deltacert_checker::Rewriter;
use deltacert_spec::{Node, Problem, TermId, Terms};
use draft::Draft;
pub use laurent::Laurent;
pub use polynomial::{Monomial, Polynomial, times};
pub use squares::{Separation, basis};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recipe {
    /// Variables that equations define are replaced, integer forms are reduced, and summands that
    /// have their variables to themselves are dropped.
    Inlined,
    /// The same, and then kinks, poles and polynomials are treated.
    Recast,
    /// Inlined, and with products multiplied out, so that terms cancel. It is for rates along a
    /// flow, which are often just 0 or plainly of one sign.
    Expanded,
    /// Inlined, and with what can settle a claim that has no margin: identities, sums of squares,
    /// and series from which a zero is divided out.
    Exact,
    /// Inlined, and with names for parts that boxes would otherwise lose sight of: tiny
    /// perturbations, directions at a pole, groups of summands that share no variable, and linear
    /// forms without a bound.
    Named,
}

/// A problem that has every solution of its source, but for the variables that were replaced.
pub struct Rewritten {
    pub problem: Problem,
    pub records: Vec<Rewrite>,
    pub eliminated: Eliminated,
}

/// The variables that were replaced, each with its term. A term mentions only earlier ones of them.
pub struct Eliminated {
    pub terms: Arc<Terms>,
    pub definitions: Vec<(usize, TermId)>,
}

/// Is told of work that has been done, in about nanoseconds, and says whether to go on.
pub type Pace<'p> = &'p dyn Fn(u64) -> bool;

impl Recipe {
    /// The recipes that may change a problem, by a quick look. Flowpipes gain nothing from any.
    pub fn suited_to(problem: &Problem) -> Vec<Recipe> {
        if !problem.trajectories.is_empty() {
            return Vec::new();
        }
        let atoms = || {
            problem.nodes.iter().filter_map(|node| match node {
                Node::Atom(atom) => Some(atom),
                _ => None,
            })
        };
        let is_nonlinear = atoms().any(|atom| !draft::is_linear(&problem.terms, atom.term));
        let may_inline =
            is_nonlinear || atoms().any(|atom| integers::is_form(&problem.terms, atom.term));
        let suits = [
            (may_inline, Recipe::Inlined),
            (is_nonlinear, Recipe::Recast),
            (is_nonlinear, Recipe::Named),
        ];
        suits.into_iter().filter_map(|(suits, recipe)| suits.then_some(recipe)).collect()
    }

    /// `None` if the recipe has nothing of its own to change.
    pub fn apply(self, source: &Problem, pace: Pace) -> Option<Rewritten> {
        let mut draft = Draft::new(source, pace);
        draft.inline(matches!(self, Recipe::Expanded | Recipe::Exact));
        draft.reduce_integers();
        draft.drop_bystanders();
        let is_plain = matches!(self, Recipe::Inlined | Recipe::Expanded);
        let before = if is_plain { 0 } else { draft.records.len() };
        match self {
            Recipe::Inlined => {}
            Recipe::Recast => {
                draft.close_circles();
                draft.find_squares();
                draft.nest_polynomials();
                draft.split_singularities();
            }
            Recipe::Expanded => draft.multiply_out(),
            Recipe::Exact => {
                draft.raise_roots();
                draft.close_circles();
                draft.find_squares();
                draft.divide_zeros();
                draft.nest_polynomials();
            }
            Recipe::Named => {
                draft.isolate_perturbations();
                draft.name_directions();
                draft.separate_groups();
                draft.name_forms();
            }
        }
        (draft.records.len() > before).then_some(())?;
        // Attempts that failed have left terms behind, so the records are followed once more, as
        // the checker will follow them.
        let mut rewriter = Rewriter::new(source);
        draft.records.iter().try_for_each(|record| rewriter.rewrite(record)).ok()?;
        let mut problem = rewriter.problem;
        for node in &mut problem.nodes {
            if let Node::Atom(atom) = node {
                atom.exact |= problem.terms.is_integer(atom.term);
            }
        }
        draft.eliminated.reverse();
        let eliminated =
            Eliminated { terms: draft.rewriter.problem.terms, definitions: draft.eliminated };
        Some(Rewritten { problem, records: draft.records, eliminated })
    }
}
