//! The names of the translation's variables, and which of them it needs.

use super::expr::Expr;
use super::flows::{Course, Role, Stay};
use super::network::Network;
use super::product::Product;
use super::question::Question;

use std::collections::{BTreeSet, HashSet};

/// On a straight course, each variable has its value at the end of the stay, and its name with
/// `ENTRY` the value at the start. The stay lasts until `CLOCK` has reached `SPAN`.
pub const ENTRY: &str = "__entry";
pub const CLOCK: &str = "stay__clock";
pub const SPAN: &str = "stay__span";

const KEYWORDS: &str = "and or not true false time real input mode flow jump invt init goal ind component timeprecision stay";

pub struct Symbols {
    /// One for each variable of the network. None has two underscores in a row.
    pub names: Vec<String>,
    /// The variables that are states of the translation, and those that have a value at entry too.
    pub states: BTreeSet<usize>,
    pub entries: BTreeSet<usize>,
    /// Those that are loose or outputs in every mode, so that no jump can keep them.
    pub fleeting: BTreeSet<usize>,
    pub has_clock: bool,
}

fn names(network: &Network) -> Vec<String> {
    let mut taken = HashSet::<String>::from_iter(KEYWORDS.split(' ').map(String::from));
    let stem = |name: &str| {
        let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|own| !own.is_empty());
        let stem = String::from_iter(Vec::from_iter(words).join("_").chars().take(200));
        let stem = stem.trim_end_matches('_');
        if stem.starts_with(|c: char| c.is_ascii_alphabetic()) {
            stem.to_string()
        } else {
            format!("v{stem}")
        }
    };
    let mut order = Vec::from_iter(network.variables.iter().map(|own| stem(&own.name)).enumerate());
    order.sort_by_key(|(variable, stem)| *stem != network.variables[*variable].name);
    let mut names = vec![String::new(); order.len()];
    for (variable, stem) in order {
        let mut options =
            [stem.clone()].into_iter().chain((2..).map(|count| format!("{stem}_{count}")));
        let is_free = |name: &String| taken.insert(name.clone());
        names[variable] = options.find(is_free).unwrap_or_default();
    }
    names
}

impl Symbols {
    pub fn new(
        network: &Network,
        question: &Question,
        product: &Product,
        stays: &[Stay],
    ) -> Symbols {
        let variables =
            || (0..network.variables.len()).filter(|own| !question.fixed.contains_key(own));
        let is_fleeting = |&own: &usize| {
            stays.iter().all(|stay| matches!(stay.roles[own], Role::Loose | Role::Output(_)))
        };
        let fleeting = BTreeSet::from_iter(variables().filter(is_fleeting));
        let (mut read, mut given, mut flowing) =
            (BTreeSet::new(), BTreeSet::new(), BTreeSet::new());
        for (mode, stay) in product.modes.iter().zip(stays) {
            read.extend(stay.resolved(&question.forbidden).mentioned(false));
            for jump in &mode.jumps {
                let assignment = jump.assignment();
                read.extend(
                    stay.resolved(&jump.guard().with("and", assignment.clone())).mentioned(false),
                );
                given.extend(stays[jump.target].resolved(&assignment).mentioned(true));
            }
            for location in mode.locations(network) {
                flowing.extend(
                    location
                        .flow
                        .variables()
                        .into_iter()
                        .chain(location.invariant.variables())
                        .map(|own| own.0),
                );
            }
        }
        for (mode, formula) in &product.starts {
            given.extend(stays[*mode].resolved(formula).mentioned(false));
        }
        let is_used = |own: &usize| flowing.contains(own) || given.contains(own);
        let states = BTreeSet::from_iter(
            variables()
                .filter(|own| read.contains(own) || (!fleeting.contains(own) && is_used(own))),
        );
        let needs_entry = |own: &usize| {
            let moves_unseen =
                stays.iter().any(|stay| matches!(stay.roles[*own], Role::Line | Role::Loose));
            moves_unseen
                && if fleeting.contains(own) { given.contains(own) } else { states.contains(own) }
        };
        let entries = variables().filter(needs_entry).collect();
        let has_clock = stays.iter().any(|stay| stay.course != Course::Curved);
        Symbols { names: names(network), states, entries, fleeting, has_clock }
    }

    /// The symbol of a variable, with an ending.
    pub fn of(&self, variable: usize, ending: &str) -> Expr {
        Expr::Symbol(format!("{}{ending}", self.names[variable]))
    }

    /// All states of the translation, each with the variable that it stands for.
    pub fn all(&self) -> Vec<(String, Option<usize>)> {
        let states = self.states.iter().map(|&own| (self.names[own].clone(), Some(own)));
        let entries = self.entries.iter().map(|&own| (format!("{}{ENTRY}", self.names[own]), None));
        let clocks =
            [CLOCK, SPAN].into_iter().filter(|_| self.has_clock).map(|own| (own.into(), None));
        states.chain(entries).chain(clocks).collect()
    }

    /// A formula in symbols. `image` gives that of each variable.
    pub fn spell(&self, formula: &Expr, image: impl Fn(usize, bool) -> Expr) -> Expr {
        formula.replaced(&|leaf| match leaf {
            Expr::Variable((variable, has_prime)) => Some(image(*variable, *has_prime)),
            Expr::Constant(variable, _) => Some(self.of(*variable, "")),
            _ => None,
        })
    }
}
