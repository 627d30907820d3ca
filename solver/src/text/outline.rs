//! A model as one graph of plain lists, from which the Python package rebuilds it.
//!
//! The whole is `(variables inputs stay modes starts goals)`. A variable or an input is
//! `($name range)`, and a range is `(lower upper)` or empty. A mode is
//! `(number rates invariants jumps)`, a jump is `(target guard reset)`, and a start or a goal is
//! `(mode formula)`. The value after a jump is `(' $name)`.

use super::graph::{LIST, Node};
use deltacert_spec::drh::{Located, Mode, Model, Range};
use deltacert_spec::{Atom, Binary, Formula, FormulaId, Relation, Sum, Term, TermId, Unary};
use rug::Rational;
use std::collections::HashMap;

fn list(items: impl IntoIterator<Item = Node>) -> Node {
    Node::new(LIST, items.into_iter().collect())
}

fn number(value: &Rational) -> Node {
    let (top, bottom) = (value.numer(), value.denom());
    Node::leaf(&if *bottom == 1 { top.to_string() } else { format!("(/ {top} {bottom})") })
}

fn named(name: &str) -> Node {
    Node::leaf(&format!("${name}"))
}

/// Writes terms in which `State(i)` is `states[i]`.
struct Writer<'m> {
    model: &'m Model,
    states: Vec<Node>,
    known: HashMap<TermId, Node>,
}

impl Writer<'_> {
    fn term(&mut self, root: TermId) -> Node {
        let terms = &self.model.context.terms;
        for id in terms.reachable([root]) {
            let part = |id: &TermId| self.known[id].clone();
            let node = match terms.get(id) {
                Term::Var(var) => named(&self.model.context.variables[var.index()].name),
                Term::State(state) => self.states[*state].clone(),
                Term::Sum(sum) => self.sum(sum),
                Term::Product(a, b) => Node::new("*", vec![part(a), part(b)]),
                Term::Power(a, n) => Node::new("^", vec![part(a), Node::leaf(&n.to_string())]),
                Term::Unary(Unary::Recip, a) => Node::new("/", vec![Node::leaf("1"), part(a)]),
                Term::Unary(f, a) => Node::new(&format!("{f:?}").to_lowercase(), vec![part(a)]),
                Term::Binary(Binary::Pow, a, b) => Node::new("^", vec![part(a), part(b)]),
                Term::Binary(f, a, b) => {
                    Node::new(&format!("{f:?}").to_lowercase(), vec![part(a), part(b)])
                }
            };
            self.known.insert(id, node);
        }
        self.known[&root].clone()
    }

    /// Its summands must be known.
    fn sum(&self, sum: &Sum) -> Node {
        let summand = |(term, factor): (&TermId, &Rational)| match self.known[term].clone() {
            node if *factor == 1 => node,
            node => Node::new("*", vec![number(factor), node]),
        };
        let mut parts = Vec::from_iter(sum.summands.iter().map(summand));
        parts.extend((sum.constant != 0 || parts.is_empty()).then(|| number(&sum.constant)));
        if parts.len() == 1 { parts.remove(0) } else { Node::new("+", parts) }
    }

    fn whole_sum(&mut self, sum: &Sum) -> Node {
        sum.summands.keys().for_each(|&term| _ = self.term(term));
        self.sum(sum)
    }

    /// What is added stands on the left, and what is taken away on the right.
    fn atom(&mut self, Atom { term, relation, .. }: Atom) -> Node {
        let mut left = self.model.context.terms.sum(term);
        let mut right = Sum::from(-std::mem::take(&mut left.constant));
        let negative = left.summands.iter().filter(|(_, factor)| **factor < 0);
        right.summands.extend(negative.map(|(&term, factor)| (term, -factor.clone())));
        left.summands.retain(|_, factor| *factor > 0);
        if left.summands.is_empty() {
            left.constant = -std::mem::take(&mut right.constant);
        }
        let head = match relation {
            Relation::Less => "<",
            Relation::AtMost => "<=",
            Relation::Equal => "=",
        };
        Node::new(head, vec![self.whole_sum(&left), self.whole_sum(&right)])
    }

    fn formula(&mut self, id: FormulaId) -> Node {
        let (head, empty, parts) = match self.model.context.formula(id) {
            Formula::Atom(atom) => return self.atom(*atom),
            Formula::And(parts) => ("and", "true", &parts[..]),
            Formula::Or(parts) => ("or", "false", &parts[..]),
            Formula::Not(part) => ("not", "", std::slice::from_ref(part)),
            _ => unreachable!("a model has only comparisons and connectives"),
        };
        Node::new(
            if parts.is_empty() { empty } else { head },
            parts.iter().map(|&part| self.formula(part)).collect(),
        )
    }

    fn range(&mut self, range: &Range) -> Node {
        list(range.ends.iter().flatten().map(|end| self.whole_sum(end)))
    }

    fn located(&mut self, all: &[Located]) -> Node {
        list(
            all.iter()
                .map(|own| list([Node::leaf(&own.mode.to_string()), self.formula(own.formula)])),
        )
    }

    fn jump(&mut self, jump: &Located) -> Node {
        let parts = self.formula(jump.formula).arguments().to_vec();
        list([
            Node::leaf(&jump.mode.to_string()),
            parts[0].clone(),
            Node::new("and", parts[1..].to_vec()),
        ])
    }

    fn mode(&mut self, number: u32, mode: &Mode) -> Node {
        let flow = &self.model.context.flows[mode.flow.0 as usize];
        let components = flow.positions.iter().map(|&position| self.states[position].clone());
        let states = components.chain(flow.inputs.iter().map(|input| named(&input.name))).collect();
        let mut inner = Writer { model: self.model, states, known: HashMap::new() };
        let mut rates = vec![Node::leaf("0"); flow.positions.len()];
        flow.rates
            .iter()
            .zip(&flow.positions)
            .for_each(|(&rate, &at)| rates[at] = inner.term(rate));
        let invariants = list(mode.invariants.iter().map(|&own| self.formula(own)));
        let jumps = list(mode.jumps.iter().map(|jump| self.jump(jump)));
        list([Node::leaf(&number.to_string()), list(rates), invariants, jumps])
    }
}

pub fn outline(model: &Model) -> Node {
    let names = model.variables.keys().map(|name| named(name));
    let primed = names.clone().map(|name| Node::new("'", vec![name]));
    let mut writer = Writer { model, states: names.chain(primed).collect(), known: HashMap::new() };
    let mut inputs = Vec::from_iter(&model.context.inputs);
    inputs.sort_by_key(|(var, _)| **var);
    list([
        list(model.variables.iter().map(|(name, own)| list([named(name), writer.range(own)]))),
        list(
            inputs
                .into_iter()
                .map(|(_, own)| list([named(&own.name), list(own.ends.iter().map(number))])),
        ),
        writer.range(&model.time),
        list(model.modes.iter().map(|(&number, mode)| writer.mode(number, mode))),
        writer.located(&model.starts),
        writer.located(&model.goals),
    ])
}
