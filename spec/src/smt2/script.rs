//! Commands: declarations, the stack of assertions, and requests.

use super::expression::label;
use super::sexpr::{Kind, Sexpr};
use super::value::Value;
use crate::context::{Context, Sort};
use crate::diagnostic::{At, Place, Read};
use crate::flow::FlowId;
use crate::formula::FormulaId;
use crate::problem::{Origin, Problem};
use crate::sum::Sum;
use crate::term::VarId;
use crate::text::DECIMAL_COMMA;
use rug::Rational;
use std::collections::HashMap;
use std::sync::Arc;

const COMMANDS: &str = "assert check-sat declare-const define-const define-fun define-ode echo exit get-info get-model \
    get-option get-unsat-core get-value pop push reset reset-assertions set-info set-logic set-option";

const OPERATORS: &str = "+ - * / ~ < <= = >= > ! and distinct forall_t iff ite let not or to_real xor =>";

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

pub(super) struct Function {
    /// Its body sees only the functions with smaller numbers.
    pub(super) serial: usize,
    pub(super) parameters: Vec<(String, Sort)>,
    pub(super) body: Sexpr,
}

pub(super) enum Meaning {
    Variable(VarId),
    Value(Value),
    Function(Arc<Function>),
}

/// A `push`, with the lengths to which `pop` returns.
struct Scope {
    levels: u32,
    assertions: usize,
    names: usize,
}

/// The state of a script. After an error it must not be used again.
#[derive(Default)]
pub struct Script {
    pub context: Context,
    /// Each name's meaning, and whether it is in scope. A popped variable keeps its meaning, as in
    /// dReal3, but may be declared again, as in SMT-LIB.
    meanings: HashMap<String, (Meaning, bool)>,
    names_in_scope: Vec<String>,
    domains: Vec<(FormulaId, Origin)>,
    assertions: Vec<(FormulaId, Origin)>,
    scopes: Vec<Scope>,
    pub(super) flows: HashMap<String, FlowId>,
    pub(super) locals: HashMap<String, Vec<Value>>,
    /// Inside a definition, the serial number of the first function that it cannot see.
    pub(super) horizon: Option<usize>,
    pub(super) depth: usize,
}

impl Script {
    pub fn execute(&mut self, command: &Sexpr) -> Read<Command> {
        let place = command.place;
        let Some((head, arguments)) = command.list()?.split_first() else {
            return Err(place.says("expected a command, but these brackets are empty"));
        };
        let origin = Origin { place, span: command.span(), name: None };
        match (head.symbol()?, arguments) {
            ("assert", [formula]) => self.assert(formula, origin)?,
            ("declare-const", [name, sort, brackets @ ..]) => self.declare(name, sort, brackets, origin)?,
            ("declare-fun", _) => self.declare_fun(arguments, origin)?,
            ("define-fun", [name, parameters, sort, body]) => {
                self.define_fun(name, parameters.list()?, sort, body)?;
            }
            ("define-const", [name, sort, body]) => self.define_fun(name, &[], sort, body)?,
            ("define-ode", [name, equations]) => self.define_ode(name, equations)?,
            ("push", [] | [_]) => self.push(levels(arguments)?),
            ("pop", [] | [_]) => self.pop(levels(arguments)?).at(place)?,
            ("reset-assertions", []) => {
                self.pop_to(0, 0);
                self.scopes.clear();
            }
            ("check-sat", []) => {
                let all = [self.domains.as_slice(), &self.assertions].concat();
                return self.context.problem(&all).map(|problem| Command::CheckSat(problem.into()));
            }
            ("get-value", [terms]) => {
                let values = terms.list()?.iter().map(|term| self.value(term));
                return values.collect::<Result<_, _>>().map(Command::GetValue);
            }
            ("reset", []) => {
                *self = Script::default();
                return Ok(Command::Reset);
            }
            ("exit", []) => return Ok(Command::Exit),
            ("set-logic" | "get-info" | "get-option" | "echo", [_])
            | ("set-info" | "set-option", [_, ..])
            | ("get-model" | "get-unsat-core", []) => return Ok(Command::Request),
            (name, _) if COMMANDS.split(' ').any(|known| known == name) => {
                return Err(head.place.says(format!("`{name}` has the wrong number of arguments")));
            }
            (name, _) => return Err(head.place.says(format!("the command `{name}` is not supported"))),
        }
        Ok(Command::Done)
    }

    /// The declared variables that are in scope, in order of declaration.
    pub fn variables_in_scope(&self) -> Vec<VarId> {
        self.names_in_scope.iter().filter_map(|name| self.declared(name)).collect()
    }

    /// How many levels have been pushed.
    pub fn levels(&self) -> u64 {
        self.scopes.iter().map(|scope| u64::from(scope.levels)).sum()
    }

    pub(super) fn meaning(&self, name: &str) -> Option<&Meaning> {
        self.meanings.get(name).map(|(meaning, _)| meaning)
    }

    pub(super) fn declared(&self, name: &str) -> Option<VarId> {
        if let Some(Meaning::Variable(var)) = self.meaning(name) { Some(*var) } else { None }
    }

    fn in_scope(&self, name: &str) -> bool {
        self.meanings.get(name).is_some_and(|(_, in_scope)| *in_scope)
    }

    pub(super) fn define(&mut self, name: &Sexpr, meaning: Meaning) -> Read<()> {
        let (place, name) = (name.place, name.symbol()?);
        if self.in_scope(name) || name == "true" || name == "false" {
            return Err(place.says(format!("`{name}` already has another meaning")));
        }
        self.meanings.insert(name.into(), (meaning, true));
        self.names_in_scope.push(name.into());
        Ok(())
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
        let arguments = match arguments {
            [quantifier, name, ..] if name.as_symbol().is_some() => match quantifier.symbol()? {
                "exists" => &arguments[1..],
                "forall" => return Err(quantifier.place.says("`forall` is not supported")),
                _ => arguments,
            },
            _ => arguments,
        };
        let [name, parameters, sort, brackets @ ..] = arguments else {
            return Err(origin.place.says("expected (declare-fun name () Sort)"));
        };
        if !parameters.list()?.is_empty() {
            return Err(parameters.place.says("uninterpreted functions are not supported"));
        }
        self.declare(name, sort, brackets, origin)
    }

    /// Declares a variable. `brackets` may give a precision, which has no effect, and a domain.
    fn declare(&mut self, name: &Sexpr, sort: &Sexpr, brackets: &[Sexpr], origin: Origin) -> Read<()> {
        let (place, binary) = (name.place, sort.as_symbol() == Some("Binary"));
        let sort = if binary { Sort::Int } else { read_sort(sort)? };
        let same = |var: &VarId| self.context.variables[var.index()].sort == sort;
        let again =
            self.declared(name.symbol()?).filter(same).filter(|_| self.in_scope(name.as_symbol().unwrap_or("")));
        let var = match again {
            Some(var) => var,
            None => {
                let var = self.context.declare(name.symbol()?, sort).at(place)?;
                self.define(name, Meaning::Variable(var)).map(|()| var)?
            }
        };
        let mut domains = Vec::from_iter(binary.then(|| (Sum::from(0), Sum::from(1))));
        for bracket in brackets {
            match bracket.vector()? {
                _ if sort == Sort::Bool => return Err(bracket.place.says("Bool takes no domain")),
                [precision] => _ = self.constant(precision)?,
                [lower, upper] => domains.push((self.bound(lower)?, self.bound(upper)?)),
                [] => return Err(bracket.place.says("expected a domain [lo, hi]")),
                _ => return Err(bracket.place.says(format!("expected [lo, hi]; {DECIMAL_COMMA}"))),
            }
        }
        for (lower, upper) in domains {
            let list = if again.is_some() { &mut self.assertions } else { &mut self.domains };
            list.push((self.context.domain(var, lower, upper).at(place)?, origin.clone()));
        }
        Ok(())
    }

    fn bound(&mut self, sexpr: &Sexpr) -> Read<Sum> {
        let bound = self.plain(sexpr)?;
        let constant =
            self.context.terms_mut().mentioned(bound.summands.keys().copied().collect()).at(sexpr.place)?.is_empty();
        if constant { Ok(bound) } else { Err(sexpr.place.says("a domain's ends must be constant")) }
    }

    /// A variable whose domain is the one point `instant`.
    pub(super) fn fixed_time(&mut self, instant: Rational, place: Place) -> Read<VarId> {
        let var = self.context.auxiliary("time").at(place)?;
        let domain = self.context.domain(var, Sum::from(&instant), Sum::from(instant)).at(place)?;
        self.domains.push((domain, Origin { place, span: 0..0, name: None }));
        Ok(var)
    }

    /// Defines a macro. Its body is read once now, with dummy arguments, to find its faults.
    fn define_fun(&mut self, name: &Sexpr, parameters: &[Sexpr], sort: &Sexpr, body: &Sexpr) -> Read<()> {
        let (mut sorted, mut dummies) = (Vec::new(), Vec::new());
        for parameter in parameters {
            let [name, sort] = parameter.list()? else {
                return Err(parameter.place.says("expected a name and a sort"));
            };
            let (place, name, sort) = (name.place, name.symbol()?.to_string(), read_sort(sort)?);
            let dummy = match sort {
                Sort::Bool => Value::Truth(self.context.truth(true).at(place)?),
                _ => {
                    let var = self.context.auxiliary("parameter").at(place)?;
                    self.context.value(var).into()
                }
            };
            dummies.push((name.clone(), dummy));
            sorted.push((name, sort));
        }
        let sort = read_sort(sort)?;
        let value = self.in_own_scope(usize::MAX, dummies, |script| script.of_sort(body, sort))?;
        let (constant, serial, word) = (parameters.is_empty(), self.names_in_scope.len(), name.symbol()?);
        if !constant && (crate::function::Function::named(word).is_some() || OPERATORS.split(' ').any(|o| o == word)) {
            self.context.warnings.push(name.place.says(format!("this gives the built-in `{word}` another meaning")));
        }
        let function = || Arc::new(Function { serial, parameters: sorted, body: body.clone() });
        self.define(name, if constant { Meaning::Value(value) } else { Meaning::Function(function()) })
    }

    fn push(&mut self, levels: u32) {
        let (assertions, names) = (self.assertions.len(), self.names_in_scope.len());
        self.scopes.push(Scope { levels, assertions, names });
    }

    fn pop(&mut self, mut levels: u32) -> Result<(), &'static str> {
        while levels > 0 {
            let scope = self.scopes.pop().ok_or("this pop has no matching push")?;
            self.pop_to(scope.assertions, scope.names);
            if scope.levels > levels {
                self.push(scope.levels - levels);
            }
            levels = levels.saturating_sub(scope.levels);
        }
        Ok(())
    }

    fn pop_to(&mut self, assertions: usize, names: usize) {
        self.assertions.truncate(assertions);
        for name in self.names_in_scope.split_off(names) {
            if let Some((variable @ Meaning::Variable(_), _)) = self.meanings.remove(&name) {
                self.meanings.insert(name, (variable, false));
            }
        }
    }
}

fn read_sort(sort: &Sexpr) -> Read<Sort> {
    match sort.as_symbol() {
        Some("Real") => Ok(Sort::Real),
        Some("Int") => Ok(Sort::Int),
        Some("Bool") => Ok(Sort::Bool),
        _ => Err(sort.place.says("this sort is not supported; expected Real, Int or Bool")),
    }
}

fn levels(arguments: &[Sexpr]) -> Read<u32> {
    let Some(argument) = arguments.first() else { return Ok(1) };
    let count = if let Kind::Numeral(word) = &argument.kind { word.parse().ok() } else { None };
    count.ok_or_else(|| argument.place.says("expected a number of levels"))
}
