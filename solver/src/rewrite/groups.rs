//! Names for parts of an atom that a box over its variables cannot follow.

use super::draft::{Draft, is_linear};
use crate::numeric::{Library, rounded};
use crate::tape::{Inputs, Tape};
use deltacert_certs::Known;
use deltacert_spec::{NodeId, Relation, Sum, Term, TermId};
use rug::Rational;

/// The points at which a group is evaluated, in the search for its least value.
const SAMPLES: u32 = 3000;

/// About the nanoseconds for one operation at a point.
const VALUE_WORK: u64 = 6;

/// An atom with more linear forms than this is left as it is.
const MOST_FORMS: usize = 32;

impl Draft<'_> {
    /// If a sum of groups that share no variable is at most 0, some group is below its share. So each
    /// is refuted alone, where the boxes for all of them would multiply.
    pub(super) fn separate_groups(&mut self) {
        for node in self.atoms_from(0) {
            self.separate(node);
        }
    }

    fn separate(&mut self, node: NodeId) -> Option<()> {
        let atom = self.atom_at(node);
        (atom.relation != Relation::Equal && !is_linear(self.terms(), atom.term)).then_some(())?;
        let (Sum { constant, summands }, mut groups) =
            (self.terms().sum(atom.term), Vec::<(Vec<usize>, Sum)>::new());
        for (summand, coefficient) in summands {
            let mut own = (
                self.variables(summand),
                Sum { summands: [(summand, coefficient)].into(), ..Sum::default() },
            );
            for (variables, sum) in groups
                .extract_if(.., |group| group.0.iter().any(|var| own.0.contains(var)))
                .collect::<Vec<_>>()
            {
                own.0.extend(variables);
                own.1.summands.extend(sum.summands);
            }
            groups.push(own);
        }
        (groups.len() > 1).then_some(())?;
        let terms = groups.into_iter().map(|own| self.store(own.1)).collect::<Option<Vec<_>>>()?;
        let leasts = terms.iter().map(|&own| self.least_value(own)).collect::<Option<Vec<_>>>()?;
        let room = Some((constant.to_f64() + leasts.iter().sum::<f64>()) / terms.len() as f64)
            .filter(|own| own.is_normal() && *own > 0.0)?;
        self.attempt(node, |draft| {
            let (mut parts, mut changes, mut waiting, mut total) =
                (Vec::new(), Vec::new(), Vec::new(), constant);
            for (term, least) in terms.into_iter().zip(leasts) {
                let (bound, (equation, name)): (Rational, _) =
                    (rounded(least - 0.8 * room, 0.1 * room), draft.define(term)?);
                let shortfall =
                    draft.terms_mut().subtract(Sum::from(&bound), Sum::of(name)).ok()?;
                let shortfall = draft.store(shortfall)?;
                let condition = draft.cases(shortfall)?;
                parts.push((Sum::from(1), vec![condition]));
                changes.push((*draft.terms().sum(term).summands.keys().next()?, equation));
                waiting.push((condition, name, equation));
                total += bound;
            }
            parts.push((Sum::from(1), vec![draft.substitute(0, &changes)?]));
            let absurd = draft.identity(total.into(), parts)?;
            draft.keep(vec![absurd])?;
            waiting.into_iter().rev().try_for_each(|(condition, name, equation)| {
                let below = draft.substitute(condition, &[(name, equation)])?;
                draft.keep(vec![below])
            })
        })
    }

    /// The least value that a random search finds within the ranges, which must be bounded.
    fn least_value(&self, term: TermId) -> Option<f64> {
        let (variables, tape) =
            (self.variables(term), Tape::new(self.terms(), &[term], Library::Fast));
        variables.iter().all(|&var| self.ranges[var].is_bounded()).then_some(())?;
        (self.pace)(VALUE_WORK * tape.weight * u64::from(SAMPLES)).then_some(())?;
        let (mut random, mut values) = (fastrand::Rng::with_seed(0), Vec::new());
        let (mut point, mut least) =
            (Vec::from_iter(self.ranges.iter().map(|own| own.plain_value())), f64::INFINITY);
        for count in 0..SAMPLES {
            // The moves shrink from twice the range to a millionth of it.
            let (reach, before) = (
                4.0 * 1e-6_f64.powf((f64::from(count) / f64::from(SAMPLES)).powi(2)),
                point.clone(),
            );
            for &var in variables.iter().filter(|_| count % 2 == 0).chain(random.choice(&variables))
            {
                let range = self.ranges[var];
                point[var] = (point[var] + (random.f64() - 0.5) * reach * range.width())
                    .clamp(range.lo, range.hi);
            }
            tape.values(Inputs::variables(&point), &mut values);
            if values[tape.outputs[0]] < least {
                least = values[tape.outputs[0]]
            } else {
                point = before
            }
        }
        Some(least)
    }

    /// Names each linear form without a bound that a function is applied to. Bounds on several such
    /// names bound their variables together, as no single one does.
    pub(super) fn name_forms(&mut self) {
        for node in self.atoms_from(0) {
            let terms = self.terms();
            let argument =
                |own| if let Term::Unary(_, x) = *terms.get(own) { Some(x) } else { None };
            let mut forms = Vec::from_iter(
                terms.reachable([self.atom_at(node).term]).into_iter().filter_map(argument),
            );
            forms.retain(|&own| is_linear(terms, own) && terms.sum(own).summands.len() > 1);
            forms.sort_unstable();
            forms.dedup();
            forms.retain(|&own| !self.image(own).is_bounded());
            if (2..=MOST_FORMS).contains(&forms.len()) {
                self.attempt(node, |draft| {
                    let changes = forms
                        .iter()
                        .map(|&form| Some((form, draft.define(form)?.0)))
                        .collect::<Option<Vec<_>>>()?;
                    let named = draft.substitute(0, &changes)?;
                    let equations = draft.solve_for_variables(&changes)?;
                    draft.keep(equations.into_iter().chain([0, named]).collect())
                });
            }
        }
    }

    /// Gauss-Jordan elimination on the definitions of some forms. It gives their variables in terms of
    /// the names, and the relations among the names, which no one definition tells a box.
    fn solve_for_variables(&mut self, forms: &[(TermId, Known)]) -> Option<Vec<Known>> {
        let mut equations = Vec::from_iter(forms.iter().map(|own| own.1));
        let variables = self.terms().variables(forms.iter().map(|own| own.0));
        let mut solved = 0;
        for var in variables {
            let term = self.variable_term(var.index());
            let has_it =
                |draft: &Draft, own| draft.variables(draft.known(own).term).contains(&var.index());
            let Some(pivot) = (solved..equations.len()).find(|&at| has_it(self, equations[at]))
            else {
                continue;
            };
            equations.swap(solved, pivot);
            for at in (0..equations.len()).filter(|&at| at != solved) {
                if has_it(self, equations[at]) {
                    equations[at] = self.substitute(equations[at], &[(term, equations[solved])])?;
                }
            }
            solved += 1;
        }
        Some(equations)
    }
}
