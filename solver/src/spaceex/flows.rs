//! What each variable does while a run stays in a mode.

use super::expr::{Affine, COMPARISONS, Expr, FALSE};
use super::network::Network;
use super::product::{Mode, Product};
use super::{Read, Site};
use rug::Rational;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, PartialEq)]
pub enum Course {
    /// Each rate is a term, or lies between two.
    Curved,
    /// The rates lie in a polyhedron and the invariant is convex, so a straight line will do.
    Straight,
    /// No time passes.
    Frozen,
}

#[derive(Clone, PartialEq)]
pub enum Role {
    Held,
    Rate(Expr),
    Between([Expr; 2]),
    /// It has no flow, so it is anywhere that the invariant allows, at each instant.
    Loose,
    /// It moves in a straight line.
    Line,
    /// An equation of the invariant defines it, in this mode and in all others.
    Output(Expr),
}

/// Outputs occur in none of its formulas.
pub struct Stay {
    pub course: Course,
    pub roles: Vec<Role>,
    pub invariants: Vec<Expr>,
    /// For a straight course, the forms over the rates, each with its relation to 0.
    pub rates: Vec<(Affine, &'static str)>,
    /// The equations of outputs that are states elsewhere. The flow keeps them true.
    pub entry: Vec<Expr>,
}

/// The terms that bound a rate from below and from above.
type Bounds = [Vec<Expr>; 2];

/// Why a flow cannot be read, with the variable that is at fault.
type Flaw = (Option<usize>, &'static str);

pub fn classify(
    network: &Network,
    product: &Product,
    warnings: &mut Vec<String>,
) -> Read<Vec<Stay>> {
    let locations = network.automata.iter().flat_map(|own| &own.locations);
    let driven = BTreeSet::from_iter(locations.flat_map(|own| own.flow.mentioned(true)));
    let stays = product.modes.iter().map(|mode| stay(network, mode, &driven));
    let mut stays = stays.collect::<Read<Vec<_>>>()?;
    for (variable, own) in network.variables.iter().enumerate() {
        let is_output = |stay: &Stay| matches!(stay.roles[variable], Role::Output(_));
        let is_state_elsewhere = !stays.iter().all(is_output);
        for stay in stays.iter_mut().filter(|stay| is_state_elsewhere && is_output(stay)) {
            stay.keep_output(variable).ok_or_else(|| {
                own.site.says(format!("`{}` is an output in some locations only, so it must be a linear sum of states there", own.name))
            })?;
        }
        let is_free = |stay: &Stay| {
            let has_rate =
                stay.rates.iter().any(|own| own.0.summands.contains_key(&(variable, true)));
            matches!(stay.roles[variable], Role::Loose | Role::Line)
                && !has_rate
                && stay.bounds(variable).is_empty()
        };
        let is_used = || network.automata.iter().any(|own| own.controlled.contains(&variable));
        if let Some(mode) = stays.iter().position(is_free).filter(|_| is_used()) {
            let (name, mode) = (&own.name, product.modes[mode].name(network));
            warnings.push(own.site.warns(format!(
                "`{name}` has no flow in {mode}, so it may take any value there, as in SpaceEx; if it is constant, write {name}' == 0"
            )));
        }
    }
    Ok(stays)
}

fn stay(network: &Network, mode: &Mode, driven: &BTreeSet<usize>) -> Read<Stay> {
    let flow = Expr::gate("and", mode.locations(network).map(|own| own.flow.clone()));
    let invariant = Expr::gate("and", mode.locations(network).map(|own| own.invariant.clone()));
    let course = if flow == FALSE { Course::Frozen } else { Course::Curved };
    let moved = if course == Course::Frozen { driven.clone() } else { flow.mentioned(true) };
    let role = |(variable, own): (usize, &super::network::Parameter)| {
        if own.is_constant || moved.contains(&variable) { Role::Held } else { Role::Loose }
    };
    let roles = network.variables.iter().enumerate().map(role).collect();
    let mut stay = Stay {
        course,
        roles,
        invariants: invariant.conjuncts().to_vec(),
        rates: Vec::new(),
        entry: Vec::new(),
    };
    while stay.take_output().is_some() {}
    if course == Course::Frozen {
        stay.roles.iter_mut().filter(|own| **own == Role::Loose).for_each(|own| *own = Role::Held);
        return Ok(stay);
    }
    let flow = stay.resolved(&flow);
    let curved = stay.curved(network, &flow);
    let has_choice =
        curved.as_ref().map_or(true, |own| own.iter().any(|own| matches!(own.1, Role::Between(_))));
    if has_choice && stay.straighten(network, &flow).is_some() {
        return Ok(stay);
    }
    let refusal = |(variable, cause): (Option<usize>, &str)| {
        let mentions = |own: &&super::network::Location| {
            variable.is_none_or(|variable| {
                [&own.flow, &own.invariant]
                    .iter()
                    .any(|own| own.variables().iter().any(|own| own.0 == variable))
            })
        };
        let first = mode.locations(network).find(mentions).or(mode.locations(network).next());
        let site: Site = first.expect("a network has an automaton").site;
        let name =
            variable.map_or("the flow".into(), |own| format!("`{}`", network.variables[own].name));
        site.says(format!("in {}, {name} {cause}", mode.name(network)))
    };
    curved.map_err(refusal)?.into_iter().for_each(|(variable, role)| stay.roles[variable] = role);
    Ok(stay)
}

/// A comparison, solved for its one rate: that variable, the term, and the sides that it bounds.
fn solved(atom: &Expr) -> Option<(usize, Expr, [bool; 2])> {
    let [variable] = Vec::from_iter(atom.mentioned(true))[..] else { return None };
    let rate = Expr::Variable((variable, true));
    let Expr::Apply(relation, sides) = atom else { return None };
    let [left, right] = &sides[..] else { return None };
    COMPARISONS.contains(relation).then_some(())?;
    let (term, is_turned) = if *left == rate && right.mentioned(true).is_empty() {
        (right.clone(), false)
    } else if *right == rate && left.mentioned(true).is_empty() {
        (left.clone(), true)
    } else {
        let mut form = left.clone().with("-", right.clone()).affine()?;
        let factor = form.summands.remove(&(variable, true))?;
        (form.times(&-factor.clone().recip())?.term(Expr::Variable, None), factor < 0)
    };
    let is_upper = relation.starts_with('<') != is_turned;
    Some((variable, term, [*relation == "=" || !is_upper, *relation == "=" || is_upper]))
}

impl Stay {
    /// A formula with each output replaced by its term, which has primes where the output has one.
    pub fn resolved(&self, formula: &Expr) -> Expr {
        self.resolved_where(formula, |_| true)
    }

    pub fn resolved_where(&self, formula: &Expr, is_meant: impl Fn(bool) -> bool) -> Expr {
        formula.substituted(|(variable, has_prime)| match &self.roles[variable] {
            Role::Output(term) if is_meant(has_prime) => {
                Some(if has_prime { term.primed() } else { term.clone() })
            }
            _ => None,
        })
    }

    /// The invariants that mention a variable.
    pub fn bounds(&self, variable: usize) -> Vec<&Expr> {
        self.invariants.iter().filter(|own| own.variables().contains(&(variable, false))).collect()
    }

    /// The range that the invariants give a loose variable, if they only compare it with numbers.
    pub fn range(&self, variable: usize) -> Option<[Option<Rational>; 2]> {
        let mut ends = [None::<Rational>, None];
        for atom in self.bounds(variable) {
            let (_, term, [is_lower, is_upper]) = solved(&atom.primed())?;
            let value = Some(term.number()?);
            if is_lower {
                ends[0] = ends[0].take().max(value.clone());
            }
            if is_upper {
                ends[1] = ends[1].take().into_iter().chain(value).min();
            }
        }
        Some(ends)
    }

    /// Makes an output of a variable that has no flow, and that an equation defines.
    fn take_output(&mut self) -> Option<()> {
        let defines = |(index, atom): (usize, &Expr)| {
            let Expr::Apply("=", sides) = atom else { return None };
            [[&sides[0], &sides[1]], [&sides[1], &sides[0]]].into_iter().find_map(|[name, term]| {
                match name {
                    Expr::Variable(own)
                        if self.roles[own.0] == Role::Loose && !term.variables().contains(own) =>
                    {
                        Some((index, own.0, term.clone()))
                    }
                    _ => None,
                }
            })
        };
        let (index, variable, term) = self.invariants.iter().enumerate().find_map(defines)?;
        self.invariants.remove(index);
        let outputs = self
            .roles
            .iter_mut()
            .filter_map(|own| if let Role::Output(term) = own { Some(term) } else { None });
        for formula in self.invariants.iter_mut().chain(outputs) {
            *formula = formula.substituted(|own| (own.0 == variable).then(|| term.clone()));
        }
        self.roles[variable] = Role::Output(term);
        Some(())
    }

    /// Makes a state of an output.
    fn keep_output(&mut self, variable: usize) -> Option<()> {
        let Role::Output(term) = self.roles[variable].clone() else { return None };
        let equation = Expr::Variable((variable, false)).with("=", term.clone());
        if self.course == Course::Curved {
            let slope = Affine { constant: 0.into(), ..term.affine()? };
            let rate = |(own, _): (usize, bool)| match &self.roles[own] {
                Role::Held => Some(Expr::whole(0)),
                Role::Rate(rate) => Some(rate.clone()),
                _ => None,
            };
            slope.summands.keys().try_for_each(|&own| rate(own).map(drop))?;
            self.roles[variable] = Role::Rate(slope.term(Expr::Variable, None).substituted(rate));
            self.entry.push(equation);
        } else {
            equation.linear()?;
            self.roles[variable] =
                if self.course == Course::Frozen { Role::Held } else { Role::Line };
            self.invariants.push(equation);
        }
        Some(())
    }

    /// The role of each variable that has a flow.
    fn curved(&self, network: &Network, flow: &Expr) -> Result<Vec<(usize, Role)>, Flaw> {
        let mut all = BTreeMap::<usize, Bounds>::new();
        for atom in flow.conjuncts().iter().filter(|own| !is_idle(own)) {
            let first = atom.mentioned(true).first().copied();
            let cause = "has a constraint that is not solved for one rate; that needs constant rates and a convex, linear invariant";
            let (variable, term, sides) = solved(atom).ok_or((first, cause))?;
            for (bounds, _) in
                all.entry(variable).or_default().iter_mut().zip(sides).filter(|own| own.1)
            {
                let is_same = |own: &Expr| {
                    *own == term || own.number().is_some_and(|own| Some(own) == term.number())
                };
                bounds.extend((!bounds.iter().any(is_same)).then(|| term.clone()));
            }
        }
        for variable in (0..self.roles.len()).filter(|&own| self.roles[own] == Role::Loose) {
            let cause = "has no flow, so beside rates that vary its invariant may only compare it with numbers";
            let range = self.range(variable).ok_or((Some(variable), cause))?;
            if flow.mentioned(false).contains(&variable) && range.contains(&None) {
                return Err((
                    Some(variable),
                    "has no flow, and so is an input; give it two bounds in the invariant",
                ));
            }
        }
        let role = |(variable, [lower, upper]): (usize, Bounds)| {
            let ([lower], [upper]) = (&lower[..], &upper[..]) else {
                return Err((
                    Some(variable),
                    "needs one rate, or one lower and one upper bound on its rate",
                ));
            };
            let width = upper.clone().with("-", lower.clone()).number();
            let is_exact = lower == upper || width == Some(0.into());
            match network.variables[variable].is_constant {
                true if is_exact && lower.number() == Some(0.into()) => Ok((variable, Role::Held)),
                true => Err((Some(variable), "is constant, but has a rate")),
                false if is_exact => Ok((variable, Role::Rate(lower.clone()))),
                false if width.is_some_and(|own| own < 0) => {
                    Err((Some(variable), "has an empty range of rates"))
                }
                false => Ok((variable, Role::Between([lower.clone(), upper.clone()]))),
            }
        };
        all.into_iter().map(role).collect()
    }

    /// Takes the straight course, if the flow and the invariant allow it.
    fn straighten(&mut self, network: &Network, flow: &Expr) -> Option<()> {
        let rates = flow
            .conjuncts()
            .iter()
            .filter(|own| !is_idle(own))
            .map(Expr::linear)
            .collect::<Option<Vec<_>>>()?;
        let is_steady =
            |&(own, has_prime): &(usize, bool)| has_prime != network.variables[own].is_constant;
        rates.iter().all(|own| own.0.summands.keys().all(is_steady)).then_some(())?;
        self.invariants.iter().all(|own| own.linear().is_some()).then_some(())?;
        for (role, own) in self.roles.iter_mut().zip(&network.variables) {
            if !own.is_constant && !matches!(role, Role::Output(_)) {
                *role = Role::Line;
            }
        }
        (self.course, self.rates) = (Course::Straight, rates);
        Some(())
    }

    /// Whether the forms on the rates, each times a duration, say the right thing of the duration 0:
    /// none is strict, and each rate is plainly bounded on both sides.
    pub fn is_compact(&self) -> bool {
        let (mut forms, mut bounded) = (Vec::new(), BTreeSet::new());
        for (form, relation) in &self.rates {
            let signs = |is_turned: bool| {
                let rates = form.summands.iter().filter(|own| own.0.1);
                Vec::from_iter(rates.map(|(own, factor)| (own.0, (*factor > 0) != is_turned)))
            };
            forms.extend(
                [Some(signs(false)), (*relation == "=").then(|| signs(true))].into_iter().flatten(),
            );
        }
        // A form bounds one rate on its own side, once all the others are bounded on the other.
        for _ in 0..forms.len() {
            for form in &forms {
                for own in form {
                    if form
                        .iter()
                        .all(|other| other == own || bounded.contains(&(other.0, !other.1)))
                    {
                        bounded.insert(*own);
                    }
                }
            }
        }
        let is_bounded = |own: &(usize, bool)| {
            bounded.contains(&(own.0, true)) && bounded.contains(&(own.0, false))
        };
        forms.iter().flatten().all(is_bounded) && self.rates.iter().all(|own| own.1 != "<")
    }
}

/// Whether a part of a flow says only that a fixed constant has the rate 0.
fn is_idle(atom: &Expr) -> bool {
    atom.linear().is_some_and(|(form, relation)| {
        form.summands.is_empty() && form.constant == 0 && relation != "<"
    })
}
