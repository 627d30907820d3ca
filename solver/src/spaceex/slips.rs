//! What is well formed but is probably not meant, because it stops runs or frees a variable.

use super::expr::Expr;
use super::flows::{Role, Stay};
use super::network::{Automaton, Location, Network};
use super::product::Product;
use rug::Rational;
use std::collections::BTreeMap;

/// A comparison that bounds one rate by a number: the variable, and the least and greatest rate.
fn bounded_rate(atom: &Expr) -> Option<(usize, [Option<Rational>; 2])> {
    let (form, relation) = atom.linear()?;
    let [(&(variable, true), factor)] = Vec::from_iter(&form.summands)[..] else { return None };
    let end =
        |is_bound: bool| (is_bound || relation == "=").then(|| -form.constant.clone() / factor);
    Some((variable, [end(*factor < 0), end(*factor > 0)]))
}

/// A variable for which some flows leave no rate. That of a constant is 0.
fn without_rate<'n>(
    network: &Network,
    locations: impl Iterator<Item = &'n Location<'n>>,
) -> Option<usize> {
    let mut ends = BTreeMap::<usize, [Vec<Rational>; 2]>::new();
    for (variable, bounds) in
        locations.flat_map(|own| own.flow.conjuncts()).filter_map(bounded_rate)
    {
        let zero = network.variables[variable].is_constant.then(Rational::new);
        for (all, own) in ends.entry(variable).or_default().iter_mut().zip(bounds) {
            all.extend(own.into_iter().chain(zero.clone()));
        }
    }
    let is_empty = |[lower, upper]: &[Vec<Rational>; 2]| {
        upper.iter().min().is_some_and(|own| lower.iter().max() > Some(own))
    };
    ends.into_iter().find(|own| is_empty(&own.1)).map(|own| own.0)
}

/// The warnings about single automata. The constants must not have their values yet.
pub fn of_network(network: &Network, warnings: &mut Vec<String>) {
    let name = |variable: usize| &network.variables[variable].name;
    let uses = |own: &Automaton, label| {
        own.locations.iter().flat_map(|own| &own.transitions).any(|own| own.label == Some(label))
    };
    for automaton in &network.automata {
        for &label in automaton.alphabet.iter().filter(|&&label| !uses(automaton, label)) {
            let others = network.automata.iter().find(|own| uses(own, label));
            warnings.extend(others.map(|other| automaton.locations[0].site.warns(format!(
                "`{}` declares the label `{}` but has no transition with it, so `{}` can never take it",
                automaton.name, network.labels[label], other.name
            ))));
        }
        for location in &automaton.locations {
            let mut warn = |cause: String| warnings.push(location.site.warns(cause));
            if let Some(own) = without_rate(network, [location].into_iter())
                .filter(|&own| network.variables[own].is_constant)
            {
                warn(format!(
                    "`{}` is declared const but has a rate, so no time passes here",
                    name(own)
                ));
            }
            for transition in &location.transitions {
                for own in transition
                    .assignment
                    .mentioned(true)
                    .into_iter()
                    .filter(|&own| network.variables[own].is_constant)
                {
                    warn(format!(
                        "`{}` is declared const somewhere, so assigning it another value blocks the jump; declare it with dynamics=\"any\"",
                        name(own)
                    ));
                }
            }
            let is_unequal = |own: &Expr| matches!(own, Expr::Apply("not", parts) if matches!(parts[0], Expr::Apply("=", _)));
            if location.invariant.conjuncts().iter().any(is_unequal) {
                warn(
                    "`!=` always holds within δ, so a run that is found may cross this invariant"
                        .into(),
                );
            }
        }
    }
}

/// The warnings about automata that work against each other.
pub fn of_product(
    network: &Network,
    product: &Product,
    stays: &[Stay],
    warnings: &mut Vec<String>,
) {
    let mut known = BTreeMap::new();
    let mut warn = |variable: usize, kind: u8, cause: &dyn Fn() -> String| {
        let own = &network.variables[variable];
        known
            .entry((variable, kind))
            .or_insert_with(|| own.site.warns(format!("`{}` {}", own.name, cause())));
    };
    for (mode, stay) in product.modes.iter().zip(stays) {
        if let Some(own) = without_rate(network, mode.locations(network)) {
            warn(own, 0, &|| {
                format!(
                    "has rates that contradict each other in {}, so no time passes there",
                    mode.name(network)
                )
            });
        }
        for jump in &mode.jumps {
            let (kept, assigned) = (jump.kept(network), jump.assignment().mentioned(true));
            for &own in
                kept.intersection(&assigned).filter(|&&own| !network.variables[own].is_constant)
            {
                warn(own, 1, &|| {
                    let sets = |part: &&(usize, &super::network::Transition)| {
                        part.1.assignment.mentioned(true).contains(&own)
                    };
                    let setter = jump.parts.iter().find(sets).map_or(0, |part| part.0);
                    let keeps = |(index, other): &(usize, &Automaton)| {
                        *index != setter && other.controlled.contains(&own)
                    };
                    let keeper = network
                        .automata
                        .iter()
                        .enumerate()
                        .find(keeps)
                        .map_or("", |own| &own.1.name);
                    format!(
                        "is assigned by `{}` while `{keeper}` keeps it, so another value blocks the jump; only those that assign it should have controlled=\"true\", which is the default",
                        network.automata[setter].name
                    )
                });
            }
            let flows = |&own: &usize| !matches!(stay.roles[own], Role::Loose | Role::Output(_));
            let is_driven = |own: &usize| {
                mode.locations(network).any(|it| it.flow.mentioned(true).contains(own))
            };
            let is_freed = |own: &usize| !kept.contains(own) && !assigned.contains(own);
            for own in (0..stay.roles.len()).filter(is_freed).filter(flows).filter(is_driven) {
                warn(own, 2, &|| {
                    "has a flow, but no automaton controls it, so a jump that leaves it out gives it any value".into()
                });
            }
        }
    }
    warnings.extend(known.into_values());
}
