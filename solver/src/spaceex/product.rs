//! The product of a network's automata, as far as its jumps lead from the start.

use super::Read;
use super::expr::{Expr, FALSE, TRUE};
use super::network::{Location, Network, Transition};
use super::question::Question;
use std::collections::{BTreeSet, HashMap};

/// Beyond these, no text would be within the limits of the reader.
const MOST_MODES: usize = 30_000;
const MOST_JUMPS: usize = 150_000;

/// The most choices of a location that the search for the starts may try.
const MOST_TRIES: usize = 2_000_000;

pub struct Jump<'n> {
    pub target: usize,
    /// The automata that take part, each with its transition.
    pub parts: Vec<(usize, &'n Transition)>,
}

pub struct Mode<'n> {
    /// The position of each automaton's location.
    places: Vec<usize>,
    pub jumps: Vec<Jump<'n>>,
}

#[derive(Default)]
pub struct Product<'n> {
    pub modes: Vec<Mode<'n>>,
    pub starts: Vec<(usize, Expr)>,
    numbers: HashMap<Vec<usize>, usize>,
}

/// A formula, where the first automata are in these locations.
fn at(formula: &Expr, places: &[usize]) -> Expr {
    formula.replaced(&|leaf| match leaf {
        Expr::At(automaton, place) => {
            places.get(*automaton).map(|own| if own == place { TRUE } else { FALSE })
        }
        _ => None,
    })
}

impl Mode<'_> {
    pub fn locations<'n>(
        &self,
        network: &'n Network<'n>,
    ) -> impl Iterator<Item = &'n Location<'n>> {
        network.automata.iter().zip(&self.places).map(|(own, &place)| &own.locations[place])
    }

    pub fn restrict(&self, formula: &Expr) -> Expr {
        at(formula, &self.places)
    }

    /// Automata with just one location are left out.
    pub fn name(&self, network: &Network) -> String {
        let all = network.automata.iter().zip(&self.places);
        let varying = Vec::from_iter(all.filter(|(own, _)| own.locations.len() > 1));
        match varying[..] {
            [] => network.automata[0].locations[0].name.clone(),
            [(own, &place)] => own.locations[place].name.clone(),
            _ => Vec::from_iter(
                varying
                    .iter()
                    .map(|&(own, &place)| format!("{}={}", own.name, own.locations[place].name)),
            )
            .join(", "),
        }
    }
}

impl Jump<'_> {
    pub fn guard(&self) -> Expr {
        Expr::gate("and", self.parts.iter().map(|(_, own)| own.guard.clone()))
    }

    pub fn assignment(&self) -> Expr {
        Expr::gate("and", self.parts.iter().map(|(_, own)| own.assignment.clone()))
    }

    /// The constants, what an automaton that takes part controls and does not assign, and what only
    /// others control.
    pub fn kept(&self, network: &Network) -> BTreeSet<usize> {
        let mut kept =
            BTreeSet::from_iter(network.automata.iter().flat_map(|own| own.controlled.clone()));
        for (automaton, _) in &self.parts {
            kept.retain(|own| !network.automata[*automaton].controlled.contains(own));
        }
        for (automaton, transition) in &self.parts {
            kept.extend(
                &network.automata[*automaton].controlled - &transition.assignment.mentioned(true),
            );
        }
        kept.extend((0..network.variables.len()).filter(|&own| network.variables[own].is_constant));
        kept
    }
}

impl Product<'_> {
    fn number(&mut self, places: Vec<usize>) -> usize {
        *self.numbers.entry(places).or_insert_with_key(|places| {
            self.modes.push(Mode { places: places.clone(), jumps: Vec::new() });
            self.modes.len() - 1
        })
    }
}

pub fn build<'n>(network: &'n Network, question: &Question) -> Read<Product<'n>> {
    let too_large = || {
        let cause = format!(
            "the product of the automata is past the limit of {MOST_MODES} modes or {MOST_JUMPS} jumps"
        );
        question.sites[0].says(cause)
    };
    let (mut product, mut pending) =
        (Product::default(), vec![(Vec::new(), question.initially.clone())]);
    for tries in 0.. {
        let Some((places, formula)) = pending.pop() else { break };
        match network.automata.get(places.len()) {
            _ if tries > MOST_TRIES || product.modes.len() > MOST_MODES => return Err(too_large()),
            _ if formula == FALSE => {}
            Some(next) => pending.extend((0..next.locations.len()).rev().map(|place| {
                let places = [&places[..], &[place]].concat();
                let formula = at(&formula, &places);
                (places, formula)
            })),
            None => {
                let mode = product.number(places);
                product.starts.push((mode, formula));
            }
        }
    }
    if product.starts.is_empty() {
        return Err(question.sites[0].says("`initially` is false in every location"));
    }
    let (mut next, mut room) = (0, MOST_JUMPS);
    while let Some(places) = product.modes.get(next).map(|mode| mode.places.clone()) {
        for parts in moves(network, &places, room)
            .filter(|_| product.modes.len() <= MOST_MODES)
            .ok_or_else(too_large)?
        {
            let mut after = places.clone();
            parts.iter().for_each(|(automaton, own)| after[*automaton] = own.target);
            let target = product.number(after);
            product.modes[next].jumps.push(Jump { target, parts });
            room -= 1;
        }
        next += 1;
    }
    Ok(product)
}

/// Each unlabelled transition alone, and for each label one transition of every automaton that
/// declares it. Fails if there are more than `most`.
fn moves<'n>(
    network: &'n Network,
    places: &[usize],
    most: usize,
) -> Option<Vec<Vec<(usize, &'n Transition)>>> {
    let options = |automaton: usize| {
        let transitions = &network.automata[automaton].locations[places[automaton]].transitions;
        transitions.iter().filter(|own| own.guard != FALSE).map(move |own| (automaton, own))
    };
    let all = || (0..places.len()).flat_map(options);
    let mut moves = Vec::from_iter(all().filter(|own| own.1.label.is_none()).map(|own| vec![own]));
    for label in BTreeSet::from_iter(all().filter_map(|own| own.1.label)) {
        let mut joint = vec![Vec::new()];
        for automaton in
            (0..places.len()).filter(|&own| network.automata[own].alphabet.contains(&label))
        {
            let own = Vec::from_iter(options(automaton).filter(|own| own.1.label == Some(label)));
            (joint.len() * own.len() <= most).then_some(())?;
            joint = joint
                .iter()
                .flat_map(|others| own.iter().map(move |own| [&others[..], &[*own]].concat()))
                .collect();
        }
        moves.extend(joint);
    }
    (moves.len() <= most).then_some(moves)
}
