//! Writes the product as `.drh`.

use super::expr::{Expr, FALSE, TRUE};
use super::flows::{Course, Role, Stay};
use super::network::Network;
use super::product::{Jump, Mode, Product};
use super::question::Question;
use super::symbols::{CLOCK, ENTRY, SPAN, Symbols};
use deltacert_spec::number::show;
use deltacert_spec::text::printable;
use rug::Rational;
use std::collections::{BTreeMap, BTreeSet};

/// After the number of a mode, this comment gives the model's own name for it.
pub const NAMED: &str = "// named: ";

const STRAIGHT: &str = "// Where rates are only bounded, a stay is a straight line: x is the value at its end, x__entry that
// at its start, and stay__span its length. The mode's invariant ties them together.";

struct Writer<'a> {
    network: &'a Network<'a>,
    stays: &'a [Stay],
    symbols: Symbols,
    states: Vec<(String, Option<usize>)>,
    /// The range of each input that a flow has used.
    inputs: BTreeMap<String, [Rational; 2]>,
}

fn symbol(name: &str) -> Expr {
    Expr::Symbol(name.into())
}

pub fn write(
    network: &Network,
    question: &Question,
    product: &Product,
    stays: &[Stay],
    files: [&str; 2],
    warnings: &mut Vec<String>,
) -> String {
    let symbols = Symbols::new(network, question, product, stays);
    let mut writer =
        Writer { network, stays, states: symbols.all(), symbols, inputs: BTreeMap::new() };
    let modes = product.modes.iter().enumerate().flat_map(|(index, mode)| writer.mode(index, mode));
    let modes = Vec::from_iter(modes);
    let [model, config] = files.map(printable);
    let mut lines = vec![format!(
        "// Translated from the SpaceEx model {model}, with the question of {config}."
    )];
    lines.push(
        "// Each mode is a choice of locations that jumps lead to. A goal is a forbidden state."
            .into(),
    );
    lines.extend(stays.iter().any(|own| own.course == Course::Straight).then(|| STRAIGHT.into()));
    lines.extend(writer.declarations(question));
    lines.extend(modes);
    lines.push("init:".into());
    for (mode, formula) in &product.starts {
        lines.push(format!(
            "  @{} {};",
            mode + 1,
            writer.entering(&stays[*mode], &formula.primed(), "").text()
        ));
    }
    let goal = |(index, (mode, stay)): (usize, (&Mode, &Stay))| {
        let formula = writer.leaving(stay, &mode.restrict(&question.forbidden));
        (formula != FALSE).then(|| format!("  @{} {};", index + 1, formula.text()))
    };
    let goals = Vec::from_iter(product.modes.iter().zip(stays).enumerate().filter_map(goal));
    let none = "  @1 false;  // No sequence of jumps leads to a forbidden location.";
    lines.extend(
        ["goal:".into()].into_iter().chain(goals.is_empty().then(|| none.into())).chain(goals),
    );
    warnings.extend(writer.omissions(question).map(|cause| question.sites[0].warns(cause)));
    lines.join("\n") + "\n"
}

impl Writer<'_> {
    /// What `initially` leaves open.
    fn omissions(&self, question: &Question) -> Option<String> {
        let (leaves, given) = (question.initially.leaves(), question.initially.mentioned(false));
        let is_placed = |index: usize| {
            leaves.iter().any(|leaf| matches!(leaf, Expr::At(own, _) if *own == index))
        };
        let automata = self
            .network
            .automata
            .iter()
            .enumerate()
            .filter(|(index, own)| own.locations.len() > 1 && !is_placed(*index));
        let states = self
            .symbols
            .states
            .iter()
            .filter(|own| !given.contains(own) && !self.symbols.fleeting.contains(own));
        let automata = automata.map(|(_, own)| format!("loc({})", own.name));
        let open = Vec::from_iter(
            automata.chain(states.map(|&own| self.network.variables[own].name.clone())),
        );
        (!open.is_empty()).then(|| {
            format!("`initially` leaves out {}, so a run may start with any", open.join(", "))
        })
    }

    fn declarations(&self, question: &Question) -> Vec<String> {
        let remark = |variable: usize| {
            let name = &self.network.variables[variable].name;
            if *name == self.symbols.names[variable] {
                String::new()
            } else {
                format!("  // {}", printable(name))
            }
        };
        let constants = question.fixed.iter().map(|(&own, value)| {
            format!("[{}] {};{}", show(value), self.symbols.names[own], remark(own))
        });
        let states = self
            .states
            .iter()
            .map(|(name, own)| format!("real {name};{}", own.map(remark).unwrap_or_default()));
        let inputs = self.inputs.iter().map(|(name, [lower, upper])| {
            format!("[{}, {}] input {name};", show(lower), show(upper))
        });
        let time = question.horizon.iter().map(|own| {
            format!("[0, {}] time;  // time-horizon, which bounds each stay", show(own))
        });
        constants.chain(states).chain(inputs).chain(time).collect()
    }

    /// An input with a range. The name gets a number if it has another range elsewhere.
    fn input(&mut self, stem: String, range: [Rational; 2]) -> Expr {
        let mut names =
            [stem.clone()].into_iter().chain((2..).map(|count| format!("{stem}__{count}")));
        let name = names
            .find(|name| self.inputs.get(name).is_none_or(|own| *own == range))
            .unwrap_or_default();
        self.inputs.insert(name.clone(), range);
        Expr::Symbol(name)
    }

    fn rate(&mut self, stay: &Stay, variable: usize) -> Expr {
        let stem = format!("{}__rate", self.symbols.names[variable]);
        let term = match &stay.roles[variable] {
            Role::Rate(term) => term.clone(),
            Role::Between([lower, upper]) => match lower.number().zip(upper.number()) {
                Some(ends) => self.input(stem, ends.into()),
                None => {
                    let share = self.input(stem, [0.into(), 1.into()]);
                    lower.clone().with("+", upper.clone().with("-", lower.clone()).with("*", share))
                }
            },
            _ => Expr::whole(0),
        };
        let mut inputs = BTreeMap::new();
        for own in term.mentioned(false).into_iter().filter(|&own| stay.roles[own] == Role::Loose) {
            let Some([Some(lower), Some(upper)]) = stay.range(own) else { continue };
            let ending = if self.symbols.states.contains(&own) { "__input" } else { "" };
            let stem = format!("{}{ending}", self.symbols.names[own]);
            inputs.insert(own, self.input(stem, [lower.clone(), upper.max(lower)]));
        }
        self.symbols
            .spell(&term, |own, _| inputs.get(&own).cloned().unwrap_or(self.symbols.of(own, "")))
    }

    fn invariants(&self, stay: &Stay) -> Vec<Expr> {
        let symbols = &self.symbols;
        let is_stated = |own: &&Expr| own.mentioned(false).is_subset(&symbols.states);
        let at_end = stay
            .invariants
            .iter()
            .filter(is_stated)
            .map(|own| symbols.spell(own, |own, _| symbols.of(own, "")));
        let mut all = Vec::from_iter(at_end);
        let is_empty = |own: usize| matches!(stay.range(own), Some([Some(lower), Some(upper)]) if lower > upper);
        all.extend(
            (0..stay.roles.len())
                .any(|own| stay.roles[own] == Role::Loose && is_empty(own))
                .then_some(FALSE),
        );
        if stay.course == Course::Straight {
            let before = |own: usize, _| {
                symbols.of(own, if stay.roles[own] == Role::Line { ENTRY } else { "" })
            };
            all.extend(stay.invariants.iter().map(|own| symbols.spell(own, before)));
            all.extend(self.line(stay).conjuncts().to_vec());
        }
        all.extend((stay.course != Course::Curved).then(|| symbol(CLOCK).with("<=", symbol(SPAN))));
        all
    }

    /// The constraints on the rates, with each rate replaced by its change, and 1 by the duration.
    fn line(&self, stay: &Stay) -> Expr {
        let of = |variable, ending| self.symbols.of(variable, ending);
        let part = |(own, has_prime)| {
            if has_prime {
                of(own, "").with("-", of(own, ENTRY))
            } else {
                of(own, "").with("*", symbol(SPAN))
            }
        };
        let forms = stay.rates.iter().map(|(form, relation)| {
            form.term(part, Some(symbol(SPAN))).with(relation, Expr::whole(0))
        });
        if stay.is_compact() {
            return Expr::gate("and", forms);
        }
        let span = |relation| [symbol(SPAN).with(relation, Expr::whole(0))].into_iter();
        let moved = BTreeSet::from_iter(
            stay.rates.iter().flat_map(|own| own.0.summands.keys()).filter(|own| own.1),
        );
        let still = moved.into_iter().map(|own| of(own.0, "").with("=", of(own.0, ENTRY)));
        Expr::gate(
            "or",
            [Expr::gate("and", span(">").chain(forms)), Expr::gate("and", span("=").chain(still))],
        )
    }

    /// A formula about the end of a stay.
    fn leaving(&self, stay: &Stay, formula: &Expr) -> Expr {
        let spelt = self.symbols.spell(&stay.resolved(formula), |own, _| self.symbols.of(own, ""));
        let is_over =
            (stay.course == Course::Straight).then(|| symbol(CLOCK).with("=", symbol(SPAN)));
        Expr::gate("and", is_over.into_iter().chain([spelt]))
    }

    /// The first state of a stay, where `formula` has a prime on the values at entry. Each symbol of
    /// that state gets the ending `prime`. One that is not mentioned is free.
    fn entering(&self, stay: &Stay, formula: &Expr, prime: &str) -> Expr {
        let symbols = &self.symbols;
        let formula = stay.resolved_where(formula, |has_prime| has_prime);
        let mut parts = Vec::from_iter(
            [formula.clone()].into_iter().chain(stay.entry.iter().map(Expr::primed)),
        );
        let (mut extra, given) = (Vec::new(), formula.mentioned(true));
        for &own in &symbols.entries {
            match stay.roles[own] {
                Role::Line => {}
                Role::Loose if given.contains(&own) => {
                    parts.extend(stay.bounds(own).into_iter().map(Expr::primed))
                }
                _ => extra
                    .push(symbols.of(own, &format!("{ENTRY}{prime}")).with("=", Expr::whole(0))),
            }
        }
        for &own in symbols.states.iter().filter(|&&own| stay.roles[own] == Role::Loose) {
            extra.extend(
                stay.bounds(own)
                    .into_iter()
                    .map(|bound| symbols.spell(bound, |own, _| symbols.of(own, prime))),
            );
        }
        if symbols.has_clock {
            extra.push(symbol(&format!("{CLOCK}{prime}")).with("=", Expr::whole(0)));
            let relation = if stay.course == Course::Straight { ">=" } else { "=" };
            extra.push(symbol(&format!("{SPAN}{prime}")).with(relation, Expr::whole(0)));
        }
        let image = |own: usize, has_prime: bool| match stay.roles[own] {
            _ if !has_prime => symbols.of(own, ""),
            Role::Line | Role::Loose => symbols.of(own, &format!("{ENTRY}{prime}")),
            _ => symbols.of(own, prime),
        };
        Expr::gate("and", parts.iter().map(|own| symbols.spell(own, image)).chain(extra))
    }

    /// In `.drh` a state is kept if the reset does not mention it, and free if it says x' = x'.
    fn reset(&self, stay: &Stay, jump: &Jump) -> Expr {
        let kept = &(&jump.kept(self.network) & &self.symbols.states) - &self.symbols.fleeting;
        let keeps = kept
            .iter()
            .map(|&own| Expr::Variable((own, true)).with("=", Expr::Variable((own, false))));
        let assignment = stay.resolved_where(&jump.assignment(), |has_prime| !has_prime);
        let mut parts = self
            .entering(&self.stays[jump.target], &Expr::gate("and", keeps.chain([assignment])), "'")
            .conjuncts()
            .to_vec();
        let mut counts = BTreeMap::<String, usize>::new();
        for leaf in parts.iter().flat_map(Expr::leaves) {
            *counts.entry(leaf.text()).or_default() += 1;
        }
        let mut idle = Vec::new();
        for (name, _) in &self.states {
            let after = format!("{name}'");
            match [name, &after].map(|own| counts.get(own)) {
                [_, None] => parts.push(symbol(&after).with("=", symbol(&after))),
                [Some(1), Some(1)] => idle.push(symbol(&after).with("=", symbol(name))),
                _ => {}
            }
        }
        Expr::gate("and", parts.into_iter().filter(|own| !idle.contains(own)))
    }

    fn mode(&mut self, index: usize, mode: &Mode) -> Vec<String> {
        let stay = &self.stays[index];
        let mut lines =
            vec![format!("{{ mode {};  {NAMED}{}", index + 1, printable(&mode.name(self.network)))];
        let invariants =
            Vec::from_iter(self.invariants(stay).into_iter().filter(|own| *own != TRUE));
        lines.extend((!invariants.is_empty()).then(|| "  invt:".into()));
        lines.extend(invariants.iter().map(|own| format!("    {};", own.text())));
        lines.push("  flow:".into());
        for (name, variable) in self.states.clone() {
            let ticks = name == CLOCK && stay.course != Course::Curved;
            let rate = variable.map_or(Expr::whole(ticks.into()), |own| self.rate(stay, own));
            lines.push(format!("    d/dt[{name}] = {};", rate.text()));
        }
        lines.extend((!mode.jumps.is_empty()).then(|| "  jump:".into()));
        for jump in &mode.jumps {
            let label = jump.parts[0]
                .1
                .label
                .map(|own| format!("  // {}", printable(&self.network.labels[own])));
            let (guard, reset) =
                (self.leaving(stay, &jump.guard()).text(), self.reset(stay, jump).text());
            lines.push(format!(
                "    {guard} ==> @{} {reset};{}",
                jump.target + 1,
                label.unwrap_or_default()
            ));
        }
        lines.push("}".into());
        lines
    }
}
