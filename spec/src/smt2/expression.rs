//! Terms and formulas.

use super::division::Wanted;
use super::inert::label;
use super::scope::Meaning;
use super::script::Script;
use super::sexpr::Kind::{List, Numeral, Symbol};
use super::sexpr::Sexpr;
use super::value::{Case, Value};
use crate::context::Sort::Bool;
use crate::context::{Context, Role, Sort};
use crate::diagnostic::{At, Place, Read};
use crate::flow::ONLY_IN_RATES;
use crate::formula::Comparison::Equal;
use crate::formula::{Comparison, Formula, FormulaId};
use crate::function::Function;
use crate::limits::Limit;
use crate::number;
use crate::sum::Sum;
use crate::term::{Term, Terms};
use rug::Rational;
use std::collections::HashSet;
use std::mem::replace;
use std::mem::take;

type Bindings = Vec<(String, Value)>;

impl Script {
    pub fn value(&mut self, sexpr: &Sexpr) -> Read<Value> {
        let place = sexpr.place;
        Limit::Nesting.check(self.depth).at(place)?;
        self.context.terms_mut().charge(1).at(place)?;
        self.depth += 1;
        let value = match &sexpr.kind {
            Numeral(word) => {
                self.context.terms_mut().charge(word.len() / 8).at(place)?;
                let value = number::parse(word).at(place)?;
                self.context.terms_mut().meter(&value).at(place).map(|()| Sum::from(value).into())
            }
            Symbol(_) => self.lookup(sexpr.symbol()?, place),
            List(items) => match &items[..] {
                [] => Err(place.says("expected a term, but these brackets are empty")),
                [word] if self.is_connective(word) => self.connect(word.symbol()?, &[], place),
                [inner] => self.value(inner),
                [head, arguments @ ..] => self.apply(head, arguments),
            },
            _ => Err(place.says("expected a term")),
        };
        self.depth -= 1;
        value
    }

    /// Whether the word is `and` or `or`, and the source has given it no meaning of its own.
    fn is_connective(&self, word: &Sexpr) -> bool {
        let is_bound = |name| self.meaning(name).is_some() || self.is_local(name);
        word.as_symbol().is_some_and(|name| ["and", "or"].contains(&name) && !is_bound(name))
    }

    fn is_local(&self, name: &str) -> bool {
        self.locals.get(name).is_some_and(|values| !values.is_empty())
    }

    pub fn formula(&mut self, sexpr: &Sexpr) -> Read<FormulaId> {
        as_formula(self.value(sexpr)?, sexpr.place)
    }

    pub fn number(&mut self, sexpr: &Sexpr) -> Read<Vec<Case>> {
        as_number(self.value(sexpr)?, sexpr.place)
    }

    /// A number without `ite`.
    pub fn plain(&mut self, sexpr: &Sexpr) -> Read<Sum> {
        match self.number(sexpr)?.pop() {
            Some(Case { guard: None, sum }) => Ok(sum),
            _ => Err(sexpr.place.says("`ite` is not supported here, nor `div`, `mod` or `to_int`")),
        }
    }

    pub fn constant(&mut self, sexpr: &Sexpr) -> Read<Rational> {
        let value = self.plain(sexpr)?.as_constant().cloned();
        value.ok_or_else(|| sexpr.place.says("expected a rational constant"))
    }

    fn lookup(&mut self, name: &str, place: Place) -> Read<Value> {
        if !self.is_local(name) {
            self.revive(name, place);
            if self.allows_inputs {
                self.looked_up.insert(name.into());
            }
            // The first use defines the name, so that no later declaration can capture it.
            if ["pi", "real.pi"].contains(&name) && self.meaning(name).is_none() {
                let pi = self.context.terms_mut().pi().at(place)?;
                self.enter(name, Meaning::Value(pi.into()));
            }
        }
        let local = self.locals.get(name).and_then(|values| values.last());
        let value = match (local, self.meaning(name)) {
            (Some(value), _) | (None, Some(Meaning::Value(value))) => value.clone(),
            (None, Some(Meaning::Input(value))) if self.allows_inputs => value.clone(),
            (None, Some(Meaning::Input(_))) => return Err(place.says(ONLY_IN_RATES)),
            (None, Some(&Meaning::Variable(var))) => match self.context.variables[var.index()].sort
            {
                Bool => Value::Truth(self.context.insert(Formula::Bool(var)).at(place)?),
                _ => self.context.value(var).into(),
            },
            (None, Some(Meaning::Universal { .. })) => {
                return Err(place
                    .says(format!("`{name}` is declared for a forall, and none binds it here")));
            }
            (None, Some(_)) => return Err(place.says(format!("`{name}` needs arguments"))),
            (None, None) if name == "true" || name == "false" => {
                Value::Truth(self.context.truth(name == "true").at(place)?)
            }
            (None, None) => return Err(place.says(format!("`{name}` is not declared"))),
        };
        if let Value::Number(cases) = &value {
            for Sum { constant, summands } in cases.iter().map(|case| &case.sum) {
                let mut numbers = summands.values().chain([constant]);
                numbers.try_for_each(|number| self.context.terms_mut().meter(number)).at(place)?;
            }
        }
        Ok(value)
    }

    fn apply(&mut self, head: &Sexpr, arguments: &[Sexpr]) -> Read<Value> {
        if let (Ok([underscore, name, divisor]), [term]) = (head.list(), arguments)
            && (underscore.as_symbol(), name.as_symbol()) == (Some("_"), Some("divisible"))
        {
            let divisor = self.constant(divisor)?;
            return self.is_multiple(term, divisor.into());
        }
        let name = head.symbol()?;
        let place = head.place;
        if let Some(Meaning::Macro(function)) = self.meaning(name)
            && self.horizon.is_none_or(|horizon| function.serial < horizon)
        {
            let function = function.clone();
            count(name, arguments, function.parameters.len(), place)?;
            let mut bindings = Vec::new();
            for ((parameter, sort), argument) in function.parameters.iter().zip(arguments) {
                bindings.push((parameter.clone(), self.of_sort(argument, *sort)?));
            }
            let since = self.integrated.len();
            let read = |script: &mut Script| script.value(&function.body);
            let value = self.in_own_scope(function.serial, bindings.clone(), read);
            for (name, argument) in bindings {
                self.warn_if_hidden(&name, argument, since, place);
            }
            return value;
        }
        match (name, arguments) {
            ("let", [bindings, body]) => self.bind(bindings.list()?, body),
            ("forall" | "exists", [binders, body]) => self.quantify(head, binders.list()?, body),
            ("!", [term, attributes @ ..]) => self.annotate(term, attributes),
            ("to_real", [term]) => self.number(term).map(Value::Number),
            ("as", [term, sort]) => self.of_sort(term, self.sort(sort)?),
            ("to_int", [term]) => {
                self.divide_by(term, Sum::from(1), Wanted::Quotient).map(Value::Number)
            }
            ("is_int", [term]) => self.is_multiple(term, Sum::from(1)),
            ("div", [_, _, ..]) => self.divide_in_turn(arguments, Wanted::Quotient),
            ("mod", [_, _]) => self.divide_in_turn(arguments, Wanted::Remainder),
            ("ite", [condition, then, otherwise]) => self.choose(condition, then, otherwise),
            ("forall_t", [flow, window, body]) => self.forall_t(place, flow, window, body),
            ("=", [end, integral]) if end.vector().is_ok() => self.integral(end, integral),
            ("and" | "or" | "not" | "=>" | "implies" | "xor" | "iff", _) => {
                self.connect(name, arguments, place)
            }
            ("<" | "<=" | "=" | ">=" | ">" | "distinct", _) => self.relate(name, arguments, place),
            (
                "let" | "forall" | "exists" | "to_real" | "ite" | "forall_t" | "as" | "to_int"
                | "is_int" | "div" | "mod",
                _,
            ) => Err(place.says(format!("`{name}` has the wrong number of arguments"))),
            ("integral", _) => Err(place.says("write (= [ends] (integral t0 T [starts] flow))")),
            _ => self.calculate(name, arguments, place).map(Value::Number),
        }
    }

    fn divide_in_turn(&mut self, arguments: &[Sexpr], wanted: Wanted) -> Read<Value> {
        let mut cases = self.number(&arguments[0])?;
        for argument in &arguments[1..] {
            let divisors = self.number(argument)?;
            let place = argument.place;
            cases = self.context.divide_whole(cases, divisors, wanted, place).at(place)?;
        }
        Ok(Value::Number(cases))
    }

    fn divide_by(&mut self, term: &Sexpr, divisor: Sum, wanted: Wanted) -> Read<Vec<Case>> {
        let cases = self.number(term)?;
        let divisor = vec![Case { guard: None, sum: divisor }];
        self.context.divide_whole(cases, divisor, wanted, term.place).at(term.place)
    }

    fn is_multiple(&mut self, term: &Sexpr, divisor: Sum) -> Read<Value> {
        let remainder = self.divide_by(term, divisor, Wanted::Remainder)?;
        let zero = vec![Case { guard: None, sum: Sum::from(0) }];
        let is_zero = self.context.compare_cases(remainder, Equal, zero);
        is_zero.map(Value::Truth).at(term.place)
    }

    pub fn of_sort(&mut self, sexpr: &Sexpr, sort: Sort) -> Read<Value> {
        match sort {
            Bool => self.formula(sexpr).map(Value::Truth),
            _ => self.number(sexpr).map(Value::Number),
        }
    }

    /// Runs `read` with `bindings` as the only local names, and the functions before `horizon`.
    pub fn in_own_scope<T>(
        &mut self,
        horizon: usize,
        bindings: Bindings,
        read: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let locals = bindings.into_iter().map(|(name, value)| (name, vec![value])).collect();
        let outer = (replace(&mut self.locals, locals), self.horizon.replace(horizon));
        let allowed = self.allows_inputs;
        self.allows_inputs |= horizon == usize::MAX;
        let result = read(self);
        self.allows_inputs = allowed;
        (self.locals, self.horizon) = outer;
        result
    }

    /// The bindings of a `let`, or the parameters of a definition: distinct names, each with
    /// `what`.
    pub fn pairs<'s>(
        &mut self,
        items: &'s [Sexpr],
        what: &str,
    ) -> Read<Vec<(&'s Sexpr, &'s Sexpr)>> {
        let mut pairs = Vec::new();
        let mut names = HashSet::new();
        for item in items {
            let [name, second] = item.list()? else {
                return Err(item.place.says(format!("expected a name and {what}")));
            };
            if !names.insert(name.symbol()?) {
                self.context.warn(
                    name.place,
                    "this name is bound twice in one list; the last binding counts",
                );
            }
            pairs.push((name, second));
        }
        Ok(pairs)
    }

    /// `let`: simultaneous, and scoped to its body.
    fn bind(&mut self, bindings: &[Sexpr], body: &Sexpr) -> Read<Value> {
        let mut values = Vec::new();
        for (name, term) in self.pairs(bindings, "a term")? {
            values.push((name.symbol()?, self.value(term)?));
        }
        self.within(values, body)
    }

    /// Reads `body` with more local names.
    pub fn within(&mut self, values: Vec<(&str, Value)>, body: &Sexpr) -> Read<Value> {
        let names: Vec<&str> = values.iter().map(|(name, _)| *name).collect();
        for (name, value) in values {
            self.locals.entry(name.into()).or_default().push(value);
        }
        let since = self.integrated.len();
        let value = self.value(body);
        for name in names {
            if let Some(local) = self.locals.get_mut(name).and_then(Vec::pop) {
                self.warn_if_hidden(name, local, since, body.place);
            }
        }
        value
    }

    fn annotate(&mut self, term: &Sexpr, attributes: &[Sexpr]) -> Read<Value> {
        self.context.terms_mut().charge(attributes.len()).at(term.place)?;
        self.check_attributes(attributes)?;
        let value = self.value(term)?;
        // Where there are parameters or states, the term has no one value to name.
        match label(attributes).filter(|_| self.horizon.is_none()) {
            Some(name) => self.define(name, Meaning::Value(value.clone())).map(|()| value),
            None => Ok(value),
        }
    }

    fn choose(&mut self, condition: &Sexpr, then: &Sexpr, otherwise: &Sexpr) -> Read<Value> {
        let place = condition.place;
        let condition = self.formula(condition)?;
        match self.value(then)? {
            Value::Truth(then) => {
                let otherwise = self.formula(otherwise)?;
                self.context.ite(condition, then, otherwise).map(Value::Truth).at(place)
            }
            Value::Number(then) => {
                let otherwise = self.number(otherwise)?;
                self.context.choose(condition, then, otherwise, place).map(Value::Number).at(place)
            }
        }
    }

    fn connect(&mut self, name: &str, arguments: &[Sexpr], place: Place) -> Read<Value> {
        match name {
            "not" => count(name, arguments, 1, place)?,
            "iff" => count(name, arguments, 2, place)?,
            "=>" | "implies" if arguments.len() == 1 => {
                self.context.warn(place, "this `=>` has no premise; check its brackets")
            }
            _ => {}
        }
        let mut parts = arguments.iter().map(|a| self.formula(a)).collect::<Read<Vec<_>>>()?;
        let context = &mut self.context;
        let formula = match name {
            "and" => context.insert(Formula::And(parts)),
            "or" => context.insert(Formula::Or(parts)),
            "not" => context.insert(Formula::Not(parts[0])),
            "iff" => context.iff(parts[0], parts[1]),
            "xor" => parts[1..].iter().try_fold(parts[0], |a, &b| {
                context.iff(a, b).and_then(|same| context.insert(Formula::Not(same)))
            }),
            _ => {
                for premise in &mut parts[..arguments.len() - 1] {
                    *premise = context.insert(Formula::Not(*premise)).at(place)?;
                }
                context.insert(Formula::Or(parts))
            }
        };
        formula.map(Value::Truth).at(place)
    }

    /// A chain of comparisons, or `distinct`. A precision in brackets at the end has no effect.
    fn relate(&mut self, name: &str, arguments: &[Sexpr], place: Place) -> Read<Value> {
        let arguments = match arguments {
            [operands @ .., precision] if precision.vector().is_ok() => {
                self.check_precision(precision)?;
                operands
            }
            _ => arguments,
        };
        if arguments.len() < 2 {
            return Err(place.says(format!("`{name}` takes at least 2 arguments")));
        }
        let values = arguments.iter().map(|a| self.value(a)).collect::<Read<Vec<_>>>()?;
        let distinct = name == "distinct";
        let how = Comparison::named(name);
        let how = how.unwrap_or(Equal);
        let mut parts = Vec::new();
        for right in 1..values.len() {
            for left in if distinct { 0 } else { right - 1 }..right {
                let a = values[left].clone();
                let b = values[right].clone();
                let part = match a {
                    Value::Truth(a) if how == Equal => {
                        self.context.iff(a, as_formula(b, arguments[right].place)?)
                    }
                    a => {
                        let a = as_number(a, arguments[left].place)?;
                        self.context.compare_cases(a, how, as_number(b, arguments[right].place)?)
                    }
                };
                parts.push(part.at(place)?);
                self.context.terms_mut().charge(1).at(place)?;
            }
        }
        let formula = match distinct {
            true => Formula::Not(self.context.insert(Formula::Or(parts)).at(place)?),
            false if parts.len() == 1 => return Ok(Value::Truth(parts[0])),
            false => Formula::And(parts),
        };
        self.context.insert(formula).map(Value::Truth).at(place)
    }

    /// An arithmetic operator, which associates to the left, or a named function.
    fn calculate(&mut self, name: &str, arguments: &[Sexpr], place: Place) -> Read<Vec<Case>> {
        let function = match (name, arguments.len()) {
            ("-", 1) | ("~", _) => Function::One(Terms::negate),
            ("+", _) => Function::Two(Terms::add),
            ("-", _) => Function::Two(Terms::subtract),
            ("*", _) => Function::Two(Terms::multiply),
            ("/", _) => Function::Two(Terms::divide),
            _ => Function::named(name)
                .or(Function::unreserved(name))
                .ok_or_else(|| place.says(format!("`{name}` is not a known function")))?,
        };
        let mut cases = self.number(&arguments[0])?;
        match function {
            Function::One(apply) => {
                count(name, arguments, 1, place)?;
                for Case { sum, .. } in &mut cases {
                    *sum = apply(self.context.terms_mut(), take(sum)).at(place)?;
                }
            }
            Function::Two(apply) => {
                let chains = ["-", "/", "min", "max"].contains(&name) && arguments.len() > 2;
                if !chains && name != "+" && name != "*" {
                    count(name, arguments, 2, place)?;
                }
                for argument in &arguments[1..] {
                    let next = self.number(argument)?;
                    if name == "^" || name == "pow" {
                        self.check_power(&cases, &next, place);
                    }
                    cases = self.context.combine(cases, next, apply, place).at(place)?;
                }
            }
        }
        Ok(cases)
    }

    /// Warns of a power that is written as if it were whole, but is undefined for a negative base.
    fn check_power(&mut self, bases: &[Case], exponents: &[Case], place: Place) {
        let Context { terms, variables, .. } = &self.context;
        let is_ite = |id| match terms.get(id) {
            Term::Var(var) => variables[var.index()].role == Role::Ite,
            _ => false,
        };
        let lost_cases = exponents.iter().any(|case| case.sum.summands.keys().copied().any(is_ite));
        let varies = exponents
            .iter()
            .any(|case| case.sum.as_constant().is_none() && terms.is_integer_sum(&case.sum));
        let is_misleading = |base: &Case| match base.sum.as_constant() {
            Some(base) => *base < 0 && (lost_cases || varies),
            None => lost_cases,
        };
        if bases.iter().any(is_misleading) {
            let cause = "the exponent of this power is not read as a constant, so it is undefined \
                         for a negative base";
            self.context.warn(place, cause);
        }
    }
}

fn count(name: &str, arguments: &[Sexpr], expected: usize, place: Place) -> Read<()> {
    let given = arguments.len();
    let plural = if expected == 1 { "" } else { "s" };
    if given == expected {
        return Ok(());
    }
    Err(place.says(format!("`{name}` takes {expected} argument{plural}, but has {given}")))
}

pub fn as_formula(value: Value, place: Place) -> Read<FormulaId> {
    match value {
        Value::Truth(formula) => Ok(formula),
        Value::Number(_) => Err(place.says("wrong sort: expected Bool, but this is a number")),
    }
}

fn as_number(value: Value, place: Place) -> Read<Vec<Case>> {
    match value {
        Value::Number(cases) => Ok(cases),
        Value::Truth(_) => Err(place.says("wrong sort: expected a number, but this is Bool")),
    }
}
