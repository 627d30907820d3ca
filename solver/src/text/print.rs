//! A problem as SMT2 text: for other solvers, or weakened by δ to test their answers.

use super::{number_text, symbol_text};
use deltacert_spec::{
    Atom, Binary, Body, Flow, Node, NodeId, Problem, Relation, Role, Term, TermId, Trajectory,
    Unary, VarId,
};
use rug::Rational;
use std::collections::{BTreeSet, HashMap, HashSet};

/// A text longer than this gets a name, where names are allowed, so that sharing is kept.
const LONGEST_INLINE: usize = 200;

/// No text is built beyond this size, which no reader would accept anyway.
const MOST_BYTES: usize = deltacert_spec::limits::Limit::SourceBytes.maximum();

#[derive(Clone, Copy, Default)]
pub struct Style<'a> {
    /// Relax every comparison and integral that δ weakens, by this much.
    pub weakening: Option<&'a Rational>,
    /// Use `define-fun`, which dReal3 does not read.
    pub may_define: bool,
}

pub struct Printed {
    pub declarations: Vec<String>,
    pub assertions: Vec<String>,
    /// The symbol for each variable.
    pub names: Vec<String>,
}

struct Printer<'a> {
    problem: &'a Problem,
    style: Style<'a>,
    printed: Printed,
    /// The texts of the terms without a state.
    texts: HashMap<TermId, String>,
    bytes: usize,
}

/// The problem's text, or `None` if that would be too long.
pub fn print(problem: &Problem, style: Style) -> Option<Printed> {
    let mut seen = HashSet::new();
    let name = |(index, variable): (usize, &deltacert_spec::Variable)| {
        symbol_text(&if seen.insert(variable.name.clone()) {
            variable.name.to_string()
        } else {
            format!("{}!{index}", variable.name)
        })
    };
    let names: Vec<String> = problem.variables.iter().enumerate().map(name).collect();
    let declare = |(name, variable): (&String, &deltacert_spec::Variable)| {
        format!("(declare-fun {name} () {:?})", variable.sort)
    };
    let plain =
        names.iter().zip(&problem.variables).filter(|(_, variable)| variable.role != Role::Input);
    let mut declarations: Vec<String> = plain.map(declare).collect();
    let placeholders = problem
        .flows
        .iter()
        .flat_map(|flow| &flow.written)
        .filter(|name| seen.insert(name.as_str().into()));
    declarations
        .extend(placeholders.map(|name| format!("(declare-fun {} () Real)", symbol_text(name))));
    let printed = Printed { declarations, assertions: Vec::new(), names };
    let mut printer = Printer { problem, style, printed, texts: HashMap::new(), bytes: 0 };
    problem.flows.iter().try_for_each(|flow| printer.flow(flow))?;
    let nodes = printer.nodes(&problem.nodes, None)?;
    let assertions = problem
        .assertions
        .iter()
        .map(|assertion| format!("(assert {})", nodes[assertion.node.index()]));
    let objective = problem.objective().map(|(level, is_maximised)| {
        list(
            if is_maximised { "maximize" } else { "minimize" },
            [&printer.printed.names[level.index()]],
        )
    });
    Some(Printed { assertions: assertions.chain(objective).collect(), ..printer.printed })
}

fn list(head: &str, items: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    items.into_iter().fold(format!("({head}"), |text, item| text + " " + item.as_ref()) + ")"
}

impl Printer<'_> {
    /// Counts a text against the limit, and names it if it is long and may be named.
    fn keep(&mut self, text: String, sort: Option<&str>) -> Option<String> {
        self.bytes += text.len();
        (self.bytes < 16 * MOST_BYTES).then_some(())?;
        let Some(sort) = sort.filter(|_| self.style.may_define && text.len() > LONGEST_INLINE)
        else {
            return Some(text);
        };
        let name = format!("|shared {}|", self.printed.declarations.len());
        self.printed.declarations.push(format!("(define-fun {name} () {sort} {text})"));
        Some(name)
    }

    /// A term, with these names for the components of a state.
    fn term(&mut self, root: TermId, states: Option<&[String]>) -> Option<String> {
        let mut texts =
            if states.is_some() { HashMap::new() } else { std::mem::take(&mut self.texts) };
        for id in self.problem.terms.reachable([root]) {
            if texts.contains_key(&id) {
                continue;
            }
            let text = match self.problem.terms.get(id) {
                Term::Var(var) => self.printed.names[var.index()].clone(),
                Term::State(component) => states?[*component].clone(),
                Term::Sum(sum) => {
                    let summand = |(term, c): (&TermId, &Rational)| {
                        if *c == 1 {
                            texts[term].clone()
                        } else {
                            list("*", [&number_text(c), &texts[term]])
                        }
                    };
                    let mut parts: Vec<String> = sum.summands.iter().map(summand).collect();
                    parts.extend(
                        (sum.constant != 0 || parts.is_empty()).then(|| number_text(&sum.constant)),
                    );
                    if parts.len() == 1 { parts.remove(0) } else { list("+", parts) }
                }
                Term::Product(a, b) => list("*", [&texts[a], &texts[b]]),
                Term::Power(a, n) => list("^", [&texts[a], &n.to_string()]),
                Term::Unary(Unary::Recip, a) => list("/ 1", [&texts[a]]),
                Term::Unary(function, a) => {
                    list(&format!("{function:?}").to_lowercase(), [&texts[a]])
                }
                Term::Binary(Binary::Pow, a, b) => list("^", [&texts[a], &texts[b]]),
                Term::Binary(function, a, b) => {
                    list(&format!("{function:?}").to_lowercase(), [&texts[a], &texts[b]])
                }
            };
            texts.insert(id, self.keep(text, states.is_none().then_some("Real"))?);
        }
        let text = texts[&root].clone();
        if states.is_none() {
            self.texts = texts;
        }
        Some(text)
    }

    fn flow(&mut self, flow: &Flow) -> Option<()> {
        let own = flow.positions.iter().map(|&position| symbol_text(&flow.written[position]));
        let states: Vec<String> = own
            .chain(flow.constants.iter().map(|var| self.printed.names[var.index()].clone()))
            .chain(
                flow.inputs
                    .iter()
                    .map(|input| symbol_text(&format!("{}!{}", input.name, flow.name))),
            )
            .collect();
        for (name, input) in states[flow.dimension()..].iter().zip(&flow.inputs) {
            let [lower, upper] = input.ends.each_ref().map(number_text);
            self.printed
                .declarations
                .push(format!("(declare-input {name} Real [{lower}, {upper}])"));
        }
        let mut equations = vec![String::new(); flow.written.len()];
        for (component, &position) in flow.positions.iter().enumerate() {
            let rate = flow
                .rates
                .get(component)
                .map_or(Some("0".into()), |&rate| self.term(rate, Some(&states)))?;
            equations[position] = format!("\n  (= d/dt[{}] {rate})", states[component]);
        }
        self.printed.declarations.push(format!(
            "(define-ode {} ({}))",
            symbol_text(&flow.name),
            equations.concat()
        ));
        Some(())
    }

    fn atom(&mut self, atom: &Atom, states: Option<&[String]>) -> Option<String> {
        let (term, slack) =
            (self.term(atom.term, states)?, self.style.weakening.filter(|_| !atom.exact));
        Some(match (atom.relation, slack) {
            (Relation::Equal, Some(slack)) => within(&term, slack),
            (Relation::Equal, None) => format!("(= {term} 0)"),
            (Relation::Less, None) => format!("(< {term} 0)"),
            (_, slack) => format!("(<= {term} {})", slack.map_or("0".into(), number_text)),
        })
    }

    /// The text of each node of the formula, or with `states` of a body.
    fn nodes(&mut self, nodes: &[Node], states: Option<&[String]>) -> Option<Vec<String>> {
        let mut always = if states.is_none() { self.invariants()? } else { HashMap::new() };
        let mut texts: Vec<String> = Vec::new();
        for (node, id) in nodes.iter().zip((0..).map(NodeId)) {
            let gate = |name, empty: &str, inputs: &[NodeId]| match inputs {
                [] => empty.to_string(),
                _ => list(name, inputs.iter().map(|input| &texts[input.index()])),
            };
            let text = match node {
                Node::And(inputs) => gate("and", "true", inputs),
                Node::Or(inputs) => gate("or", "false", inputs),
                Node::Not(input) => list("not", [&texts[input.index()]]),
                Node::Bool(var) => self.printed.names[var.index()].clone(),
                Node::Atom(atom) => self.atom(atom, states)?,
                Node::Integral(_) => self.integral(id),
                Node::Forall(_) => self.forall(id)?,
                Node::ForallT(_) => {
                    always.remove(&id).map_or("true".into(), |parts| list("and", parts))
                }
            };
            texts.push(self.keep(text, states.is_none().then_some("Bool"))?);
        }
        Some(texts)
    }

    /// A `forall`, as the absence of counterexamples. Only its conclusions are weakened.
    fn forall(&mut self, node: NodeId) -> Option<String> {
        let (quantifier, zero) = (&self.problem.quantifiers[&node], &Rational::new());
        let slacks =
            quantifier.slacks.into_iter().zip([self.style.weakening.unwrap_or(zero), zero]);
        let problem = &self.problem.failure(quantifier).fixed(&Vec::from_iter(slacks)).ok()?;

        let atom = |node: &Node| if let Node::Atom(atom) = node { Some(atom.term) } else { None };
        let mut own =
            BTreeSet::from_iter(problem.terms.variables(problem.nodes.iter().filter_map(atom)));
        own.extend(&quantifier.variables);
        for Trajectory { integral, .. } in problem.trajectories.values() {
            own.extend(integral.end.iter().chain([&integral.time]));
        }
        own.retain(|&var| !problem.is_free(quantifier, var));
        let names = self.printed.names.clone();
        let binder = |var: &VarId| {
            format!("({} {:?})", names[var.index()], problem.variables[var.index()].sort)
        };
        let binders = Vec::from_iter(own.iter().map(binder)).join(" ");

        let printed = Printed { declarations: Vec::new(), assertions: Vec::new(), names };
        let mut inner = Printer {
            problem,
            style: Style::default(),
            printed,
            texts: HashMap::new(),
            bytes: self.bytes,
        };
        let text =
            inner.nodes(&problem.nodes, None)?.swap_remove(problem.assertions[0].node.index());
        self.bytes = inner.bytes;
        Some(format!("(not (exists ({binders}) {text}))"))
    }

    /// The names for an integral's true end. If it is weakened, that is not its end vector.
    fn ends(&self, node: NodeId) -> Vec<String> {
        let Trajectory { integral, flow, .. } = &self.problem.trajectories[&node];
        let name = |(component, var): (usize, &VarId)| match self.style.weakening {
            Some(_) if component < flow.positions.len() => format!("|end {} {component}|", node.0),
            _ => self.printed.names[var.index()].clone(),
        };
        integral.end.iter().enumerate().map(name).collect()
    }

    fn integral(&mut self, node: NodeId) -> String {
        let (Trajectory { integral, flow, .. }, ends) =
            (&self.problem.trajectories[&node], self.ends(node));
        let name = |var: &VarId| self.printed.names[var.index()].clone();
        let as_written = |names: &[String]| {
            let mut entries: Vec<_> = flow.positions.iter().zip(names).collect();
            entries.sort();
            entries.iter().map(|(_, name)| name.as_str()).collect::<Vec<_>>().join(" ")
        };
        let (start, origin) = (
            as_written(&integral.start.iter().map(name).collect::<Vec<_>>()),
            number_text(&integral.origin),
        );
        let (time, flow_name) = (name(&integral.time), symbol_text(&flow.name));
        let atom =
            format!("(= [{}] (integral {origin} {time} [{start}] {flow_name}))", as_written(&ends));
        let Some(slack) = self.style.weakening else { return atom };
        let fresh = &ends[..flow.positions.len()];
        let near: Vec<String> = fresh
            .iter()
            .zip(&integral.end)
            .map(|(end, var)| within(&format!("(- {end} {})", name(var)), slack))
            .collect();
        self.printed
            .declarations
            .extend(fresh.iter().map(|end| format!("(declare-fun {end} () Real)")));
        list("and", [atom].iter().chain(&near))
    }

    /// For each `forall_t` node, its text for each integral that it is attached to.
    fn invariants(&mut self) -> Option<HashMap<NodeId, Vec<String>>> {
        let mut texts: HashMap<NodeId, Vec<String>> = HashMap::new();
        for (&node, Trajectory { integral, flow, invariants }) in &self.problem.trajectories {
            let number = flow
                .name
                .strip_prefix("flow_")
                .filter(|number| number.parse::<u32>().is_ok_and(|n| n.to_string() == *number));
            for invariant in invariants {
                let Body { nodes, root } = &*invariant.body;
                let body = self.nodes(nodes, Some(&self.ends(node)))?.swap_remove(root.index());
                let instant = |since: &Rational| number_text(&(since.clone() + &integral.origin));
                let until = invariant
                    .until
                    .as_ref()
                    .map_or(self.printed.names[integral.time.index()].clone(), instant);
                let (flow, from) = (
                    number.map_or(symbol_text(&flow.name), String::from),
                    instant(&invariant.from),
                );
                texts
                    .entry(invariant.node)
                    .or_default()
                    .push(format!("(forall_t {flow} [{from} {until}] {body})"));
            }
        }
        Some(texts)
    }
}

fn within(term: &str, slack: &Rational) -> String {
    format!("(and (<= {term} {}) (<= {} {term}))", number_text(slack), number_text(&-slack.clone()))
}
