//! Commands: declarations, definitions, assertions and requests.

use super::inert::label;
use super::ode::FlowDefinition;
use super::scope::{Macro, Meaning, Scope};
use super::sexpr::{Kind, Sexpr};
use super::value::Value;
use crate::context::Sort::{Bool, Int, Real};
use crate::context::{Context, Role, Sort};
use crate::diagnostic::{At, Place, Read};
use crate::format::Format;
use crate::formula::FormulaId;
use crate::function::Function;
use crate::problem::{Origin, Part, Problem};
use crate::sum::Sum;
use crate::term::VarId;
use crate::text::DECIMAL_COMMA;
use rug::Rational;
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

const COMMANDS: &str = "assert check-sat check-sat-assuming declare-const declare-input \
                        define-const define-fun \
                        define-ode define-sort echo exit get-assertions get-assignment get-info \
                        get-model get-objectives get-option get-unsat-assumptions get-unsat-core \
                        get-value maximize minimize pop \
                        push reset reset-assertions set-info set-logic set-option";

const OPERATORS: &str =
    "+ - * / ~ < <= = >= > ! and distinct forall_t iff ite let not or to_real xor =>";

const LOST_DOMAIN: &str = "this format leaves out a range or a constant time that an assumption \
                           gives; solve the problem again";

/// What a command asks of whoever runs the script.
#[derive(Debug)]
pub enum Command {
    /// Nothing: it changed the script's state.
    Done,
    /// Decide this problem.
    CheckSat(Box<Problem>),
    /// Print these values, one for each term of the command.
    GetValue(Vec<Value>),
    /// A command that cannot change what any query means, such as `set-option` or `get-model`.
    Request,
    /// Forget everything. The script has done so.
    Reset,
    /// Stop reading.
    Exit,
}

/// An assertion or a domain.
type Statement = (FormulaId, Origin);

/// The state of a script. After an error it must not be used again.
#[derive(Default)]
pub struct Script {
    pub context: Context,
    /// Each name's meaning, and whether it is in scope. A popped variable keeps its meaning, as in
    /// dReal3, but may be declared again, as in SMT-LIB.
    pub meanings: HashMap<String, (Meaning, bool)>,
    pub names_in_scope: Vec<String>,
    /// The domains that each variable was first declared with, if it had any.
    pub ranges: HashMap<VarId, Vec<Statement>>,
    pub domains: Vec<Statement>,
    pub assertions: Vec<Statement>,
    pub scopes: Vec<Scope>,
    pub flows: HashMap<String, Arc<FlowDefinition>>,
    /// The numbers of the flows that have not been popped, in increasing order.
    pub flows_in_scope: Vec<u32>,
    /// The names without a local meaning that have been looked up since the latest flow began.
    pub looked_up: BTreeSet<String>,
    /// The flow of each integral that has been read, in order.
    pub integrated: Vec<Arc<FlowDefinition>>,
    pub locals: HashMap<String, Vec<Value>>,
    /// Inside a definition, the serial number of the first function that it cannot see.
    pub horizon: Option<usize>,
    /// Whether a flow is being read, or a definition for the first time.
    pub allows_inputs: bool,
    pub depth: usize,
}

pub fn is_command(name: &str) -> bool {
    COMMANDS.split(' ').any(|command| command == name)
}

fn is_built_in(name: &str) -> bool {
    Function::named(name).is_some() || OPERATORS.split(' ').any(|operator| operator == name)
}

impl Script {
    /// An empty script that is read as certificates of `format` number it.
    pub fn new(format: Format) -> Script {
        Script { context: Context { format, ..Context::default() }, ..Script::default() }
    }

    pub fn execute(&mut self, command: &Sexpr) -> Read<Command> {
        let place = command.place;
        let Some((head, arguments)) = command.list()?.split_first() else {
            return Err(place.says("expected a command, but these brackets are empty"));
        };
        let origin = Origin { part: Part::Assertion, place, span: command.span(), name: None };
        match (head.symbol()?, arguments) {
            ("assert", [formula]) => self.assert(formula, origin)?,
            (name @ ("minimize" | "maximize"), [term]) => {
                self.optimise(term, name == "maximize", origin)?
            }
            ("declare-const", [name, sort, brackets @ ..]) => {
                self.declare(name, sort, brackets, origin)?
            }
            ("declare-input", [name, sort, range @ ..]) => self.declare_input(name, sort, range)?,
            ("declare-fun", _) => self.declare_fun(arguments, origin)?,
            ("define-fun", [name, parameters, sort, body]) => {
                self.define_fun(name, parameters.list()?, sort, body)?;
            }
            ("define-const", [name, sort, body]) => self.define_fun(name, &[], sort, body)?,
            ("define-ode", [name, equations]) => self.define_ode(name, equations)?,
            ("push", [] | [_]) => self.push(levels(arguments)?),
            ("pop", [] | [_]) => self.pop(levels(arguments)?).at(place)?,
            ("reset-assertions", []) => {
                self.return_to(&Scope::default());
                self.scopes.clear();
            }
            ("define-sort", [name, parameters, sort]) => {
                self.define_sort(name, parameters, sort)?
            }
            ("check-sat", []) => return self.query(&[]),
            ("check-sat-assuming", [assumptions]) => return self.query(assumptions.list()?),
            ("get-value", [terms]) => {
                let values = terms.list()?.iter().map(|term| self.value(term));
                return values.collect::<Result<_, _>>().map(Command::GetValue);
            }
            ("reset", []) => {
                *self = Script::new(self.context.format);
                return Ok(Command::Reset);
            }
            ("exit", []) => return Ok(Command::Exit),
            ("set-logic" | "get-info" | "get-option" | "echo", [_])
            | ("set-info" | "set-option", [_, ..])
            | ("get-model" | "get-unsat-core" | "get-unsat-assumptions", [])
            | ("get-assertions" | "get-assignment" | "get-objectives", []) => {
                return self.check_request(arguments).map(|()| Command::Request);
            }
            (name, _) if is_command(name) => {
                return Err(head.place.says(format!("`{name}` has the wrong number of arguments")));
            }
            (name, _) => {
                return Err(head.place.says(format!("the command `{name}` is not supported")));
            }
        }
        Ok(Command::Done)
    }

    /// The problem of the assertions in force and then `assumptions`, which hold for it alone.
    fn query(&mut self, assumptions: &[Sexpr]) -> Read<Command> {
        let earlier = self.domains.len();
        let mut assumed = Vec::new();
        for assumption in assumptions {
            let place = assumption.place;
            let span = assumption.span();
            let origin = Origin { part: Part::Assertion, place, span, name: None };
            assumed.push((self.formula(assumption)?, origin));
        }
        let is_whole = self.context.format.has_domains_of_assumptions();
        let (domains, lost) =
            self.domains.split_at(if is_whole { self.domains.len() } else { earlier });
        let mut problem = self.context.problem(&[domains, &self.assertions, &assumed].concat())?;
        problem.warnings.extend(lost.iter().map(|(_, origin)| origin.place.says(LOST_DOMAIN)));
        Ok(Command::CheckSat(problem.into()))
    }

    fn assert(&mut self, formula: &Sexpr, mut origin: Origin) -> Read<()> {
        if let Kind::List(items) = &formula.kind
            && items.first().and_then(Sexpr::as_symbol) == Some("!")
        {
            origin.name = label(items).and_then(Sexpr::as_symbol).map(String::from);
        }
        let formula = self.formula(formula)?;
        self.assertions.push((formula, origin));
        Ok(())
    }

    fn declare_fun(&mut self, arguments: &[Sexpr], origin: Origin) -> Read<()> {
        let (quantifier, arguments) = match arguments {
            [quantifier, name, ..]
                if name.as_symbol().is_some()
                    && ["exists", "forall"].contains(&quantifier.symbol()?) =>
            {
                (quantifier.as_symbol(), &arguments[1..])
            }
            _ => (None, arguments),
        };
        let [name, parameters, sort, brackets @ ..] = arguments else {
            return Err(origin.place.says("expected (declare-fun name () Sort)"));
        };
        if !parameters.list()?.is_empty() {
            return Err(parameters.place.says("uninterpreted functions are not supported"));
        } else if quantifier == Some("forall") {
            let (sort, _) = self.sort_and_ends(sort, brackets, origin.place)?;
            let ends = self.read_domains(sort, brackets)?;
            let serial = self.names_in_scope.len();
            return self.define(name, Meaning::Universal { serial, sort, ends });
        }
        self.declare(name, sort, brackets, origin)
    }

    /// Declares a variable. To repeat a declaration in scope only asserts its domains.
    fn declare(
        &mut self,
        name: &Sexpr,
        sort: &Sexpr,
        brackets: &[Sexpr],
        origin: Origin,
    ) -> Read<()> {
        let place = name.place;
        let word = name.symbol()?;
        let (sort, ends) = self.sort_and_ends(sort, brackets, origin.place)?;
        let in_scope = self.declared(word).filter(|_| self.in_scope(word));
        let repeated = in_scope.filter(|var| self.context.variables[var.index()].sort == sort);
        let var = match repeated {
            Some(var) => var,
            None => {
                let var = self.context.declare(word, sort).at(place)?;
                self.define(name, Meaning::Variable(var))?;
                var
            }
        };
        for (lower, upper) in ends {
            let domain = self.context.domain(var, lower, upper).at(place)?;
            let statement = (domain, Origin { part: Part::Range, ..origin.clone() });
            if self.ranges.get(&var).is_some_and(|earlier| earlier[0].0 != domain) {
                self.context
                    .warn(origin.place, format!("`{word}` has another range already; both apply"));
            }
            if repeated.is_some() {
                self.assertions.push(statement);
            } else {
                self.ranges.entry(var).or_default().push(statement.clone());
                self.domains.push(statement);
            }
        }
        Ok(())
    }

    /// A variable's sort, and the ends of each of its domains.
    pub fn sort_and_ends(
        &mut self,
        sort: &Sexpr,
        brackets: &[Sexpr],
        place: Place,
    ) -> Read<(Sort, Vec<(Sum, Sum)>)> {
        let is_binary = sort.as_symbol() == Some("Binary");
        let sort = if is_binary { Int } else { self.sort(sort)? };
        let mut ends = Vec::from_iter(is_binary.then(|| (Sum::from(0), Sum::from(1))));
        ends.extend(self.read_domains(sort, brackets)?);
        for (lower, upper) in &ends {
            self.context.warn_if_empty(place, lower, upper, sort == Int);
        }
        Ok((sort, ends))
    }

    fn declare_input(&mut self, name: &Sexpr, sort: &Sexpr, range: &[Sexpr]) -> Read<()> {
        if self.sort(sort)? != Real {
            return Err(sort.place.says("an input must be a Real"));
        }
        let domains = self.read_domains(Real, range)?;
        let ends: Vec<Sum> = domains.into_iter().flat_map(<[Sum; 2]>::from).collect();
        let input = self.context.input(name.symbol()?, &ends, name.place)?;
        self.define(name, Meaning::Input(input.into()))
    }

    /// The ends of each domain in `brackets`. A precision among them has no effect.
    fn read_domains(&mut self, sort: Sort, brackets: &[Sexpr]) -> Read<Vec<(Sum, Sum)>> {
        let mut ends = Vec::new();
        for bracket in brackets {
            match bracket.vector()? {
                _ if sort == Bool => return Err(bracket.place.says("Bool takes no domain")),
                [precision] => _ = self.constant(precision)?,
                [lower, upper] => ends.push((self.bound(lower)?, self.bound(upper)?)),
                [] => return Err(bracket.place.says("expected a domain [lo, hi]")),
                _ => return Err(bracket.place.says(format!("expected [lo, hi]; {DECIMAL_COMMA}"))),
            }
        }
        Ok(ends)
    }

    fn bound(&mut self, sexpr: &Sexpr) -> Read<Sum> {
        let bound = self.plain(sexpr)?;
        let summands = bound.summands.keys().copied().collect();
        let variables = self.context.terms_mut().mentioned(summands).at(sexpr.place)?;
        if !variables.is_empty() {
            return Err(sexpr.place.says("a domain's ends must be constant"));
        }
        Ok(bound)
    }

    /// A variable whose domain is the one point `instant`.
    pub fn fixed_time(&mut self, instant: Rational, place: Place) -> Read<VarId> {
        let var = self.context.auxiliary(Role::Time, Real).at(place)?;
        let domain = self.context.domain(var, Sum::from(&instant), Sum::from(instant)).at(place)?;
        self.domains.push((domain, Origin { part: Part::Range, place, span: 0..0, name: None }));
        Ok(var)
    }

    /// Defines a macro. Its body is read once now, with dummy arguments, to find its faults.
    fn define_fun(
        &mut self,
        name: &Sexpr,
        parameters: &[Sexpr],
        sort: &Sexpr,
        body: &Sexpr,
    ) -> Read<()> {
        let mut sorted = Vec::new();
        let mut dummies = Vec::new();
        for (name, sort) in self.pairs(parameters, "a sort")? {
            let place = name.place;
            let name = name.symbol()?.to_string();
            let sort = self.sort(sort)?;
            let dummy = match sort {
                Bool => Value::Truth(self.context.truth(true).at(place)?),
                _ => {
                    let var = self.context.auxiliary(Role::Parameter, Real).at(place)?;
                    self.context.value(var).into()
                }
            };
            dummies.push((name.clone(), dummy));
            sorted.push((name, sort));
        }
        let sort = self.sort(sort)?;
        if parameters.is_empty() {
            let value = self.of_sort(body, sort)?;
            return self.define(name, Meaning::Value(value));
        }
        self.in_own_scope(usize::MAX, dummies, |script| script.of_sort(body, sort))?;
        let word = name.symbol()?;
        if is_built_in(word) {
            self.context
                .warn(name.place, format!("this gives the built-in `{word}` another meaning"));
        }
        let function =
            Macro { serial: self.names_in_scope.len(), parameters: sorted, body: body.clone() };
        self.define(name, Meaning::Macro(Arc::new(function)))
    }
}

fn levels(arguments: &[Sexpr]) -> Read<u32> {
    let Some(argument) = arguments.first() else { return Ok(1) };
    let count = if let Kind::Numeral(word) = &argument.kind { word.parse().ok() } else { None };
    count.ok_or_else(|| argument.place.says("expected a number of levels"))
}
