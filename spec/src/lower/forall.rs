//! The two readings of the body of a `forall`: as an instance, and as a counterexample.
//!
//! A counterexample is a point at which the weakened body is not true. Its atoms are those of the
//! body's negation, but each also holds where its term is undefined, and must fail by the slack.

use super::{Lowering, Mode};
use crate::context::{Role, Sort};
use crate::diagnostic::{At, Read};
use crate::formula::{Atom, Formula, FormulaId, Relation};
use crate::limits::{Built, Limit};
use crate::problem::{NodeId, Origin};
use crate::quantifier::Quantifier;
use crate::sum::Sum;
use crate::term::Unary::{Log, Matan, Recip, Sqrt};
use crate::term::{Binary, Term, TermId, VarId};

const ALTERNATION: &str = "this is a further alternation of quantifiers, and only exists-forall is \
                           supported: inside a forall, another forall cannot be negated or be a \
                           condition, and an exists must be a premise";
const CONCLUDES_INTEGRAL: &str = "in a forall an integral must be a premise, as in (=> integral \
                                  conclusion), and a forall_t cannot be a condition";

impl Lowering<'_> {
    /// Describes a `forall` that occurs positively.
    pub fn quantifier(&mut self, formula: FormulaId, origin: &Origin) -> Read<Quantifier> {
        let context = &mut *self.context;
        let mut variables = Vec::new();
        let mut place = origin.place;
        for part in context.subformulas([formula]) {
            if let Formula::Forall(_, bound, start) = context.formula(part) {
                variables.extend(bound);
                place = *start;
            }
        }
        variables.sort();
        let terms = context.atom_terms(formula);
        let mut helpers = context.terms_mut().mentioned(terms).at(place)?;
        helpers.retain(|var| {
            matches!(context.variables[var.index()].role, Role::Ite | Role::Division)
        });

        let mut slack = || context.auxiliary(Role::Slack, Sort::Real).at(place);
        let slacks = [slack()?, slack()?];
        let negation = context.insert(Formula::Not(formula)).at(place)?;
        let origin = Origin { place, ..origin.clone() };
        let failure = context.lower_all(&[(negation, origin)], Mode::Failure(slacks))?;
        Ok(Quantifier { variables, helpers, body: self.apart(formula).at(place)?, slacks, failure })
    }

    /// Refuses the leaves of a counterexample that would not cover all ways in which a body can
    /// fail to be true.
    pub fn confirm_failure(&self, origin: &Origin) -> Read<()> {
        for &(formula, positive, mode) in self.done.keys() {
            match (self.context.formula(formula), positive, mode) {
                (Formula::Forall(.., place), true, _) => return Err(place.says(ALTERNATION)),
                (Formula::Integral(_), false, _) | (Formula::ForallT(_), _, Mode::Plain) => {
                    return Err(origin.place.says(CONCLUDES_INTEGRAL));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// A premise holds, by its slack, or a conclusion fails by more than its own. Or the term is
    /// undefined. An equation that is a premise has no slack, since it would never hold.
    pub fn failure(&mut self, atom: Atom, is_premise: bool, slacks: [VarId; 2]) -> Built<NodeId> {
        let is_whole = self.context.multiplier(atom.term).is_some();
        let slack = self.context.value(slacks[usize::from(is_premise)]);
        let terms = self.context.terms_mut();
        let sum = terms.sum(atom.term);
        let is_equation = atom.relation == Relation::Equal;
        let is_exact = atom.exact || is_whole || (is_premise && is_equation);
        let slack = if is_exact { Sum::from(0) } else { slack };
        let negated = terms.negate(sum.clone())?;
        let sides = match atom.relation {
            relation if is_premise => vec![(sum, relation)],
            Relation::Less => vec![(negated, Relation::AtMost)],
            Relation::AtMost => vec![(negated, Relation::Less)],
            Relation::Equal => vec![(sum, Relation::Less), (negated, Relation::Less)],
        };
        let mut options = self.undefined(vec![atom.term])?;
        for (side, relation) in sides {
            let terms = self.context.terms_mut();
            let side = terms.add(side, slack.clone())?;
            let term = terms.store(side)?;
            options.push(self.atom(Atom { term, relation, ..atom })?);
        }
        Ok(self.gate(false, options))
    }

    /// Nodes one of which is true wherever a guard is neither true nor false.
    pub fn undefined_guard(&mut self, guard: FormulaId, depth: usize) -> Built<Vec<NodeId>> {
        if !self.context.format.skips_idle_branches() {
            return self.undefined(self.context.atom_terms(guard));
        } else if let Some(known) = self.gaps.get(&guard) {
            return Ok(known.clone());
        }
        Limit::Nesting.check(depth)?;
        let options = match self.context.formula(guard).clone() {
            Formula::Atom(atom) => self.undefined(vec![atom.term])?,
            Formula::Not(part) => self.undefined_guard(part, depth + 1)?,
            Formula::And(parts) => self.undecided(&parts, true, depth + 1)?,
            Formula::Or(parts) => self.undecided(&parts, false, depth + 1)?,
            Formula::Cases(cases) => {
                let mut options = Vec::new();
                for [inner, case] in cases {
                    options.extend(self.undefined_guard(inner, depth + 1)?);
                    for gap in self.undefined_guard(case, depth + 1)? {
                        let is_taken = self.lower(inner, true, depth + 1)?;
                        options.push(self.gate(true, vec![is_taken, gap]));
                    }
                }
                options
            }
            _ => Vec::new(),
        };
        let any = Vec::from_iter((!options.is_empty()).then(|| self.gate(false, options)));
        self.gaps.insert(guard, any.clone());
        Ok(any)
    }

    /// The same for a gate: some part is undefined, and all others have the `neutral` value.
    fn undecided(
        &mut self,
        parts: &[FormulaId],
        neutral: bool,
        depth: usize,
    ) -> Built<Vec<NodeId>> {
        let gaps = parts.iter().map(|&part| self.undefined_guard(part, depth));
        let gaps = gaps.collect::<Built<Vec<_>>>()?;
        if gaps.iter().all(Vec::is_empty) {
            return Ok(Vec::new());
        }
        let mut inputs = vec![self.gate(false, gaps.concat())];
        for (&part, mut options) in parts.iter().zip(gaps) {
            options.push(self.lower(part, neutral, depth)?);
            inputs.push(self.gate(false, options));
        }
        Ok(vec![self.gate(true, inputs)])
    }

    /// Nodes one of which is true wherever one of these terms is undefined. There some innermost
    /// operation has arguments that are defined, and outside its domain.
    pub fn undefined(&mut self, roots: Vec<TermId>) -> Built<Vec<NodeId>> {
        use Relation::{AtMost, Equal, Less};
        let mut options = Vec::new();
        for part in self.context.terms.reachable(roots) {
            let terms = self.context.terms_mut();
            terms.charge(1)?;
            let outside = match *terms.get(part) {
                Term::Unary(Recip, x) => vec![vec![(x, Equal)]],
                Term::Unary(Sqrt, x) => vec![vec![(x, Less)]],
                Term::Unary(Log, x) => vec![vec![(x, AtMost)]],
                Term::Unary(Matan, x) => {
                    let successor = terms.add(terms.sum(x), Sum::from(1))?;
                    vec![vec![(terms.store(successor)?, AtMost)]]
                }
                Term::Binary(Binary::Atan2, y, x) => vec![vec![(y, Equal), (x, Equal)]],
                Term::Binary(Binary::Pow, x, y) => {
                    vec![vec![(x, Less)], vec![(x, AtMost), (y, Less)]]
                }
                _ => continue,
            };
            for atoms in outside {
                let atom = |(term, relation)| self.atom(Atom { term, relation, exact: true });
                let atoms = atoms.into_iter().map(atom).collect::<Built<_>>()?;
                options.push(self.gate(true, atoms));
            }
        }
        Ok(options)
    }
}
