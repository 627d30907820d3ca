//! Runs an SMT-LIB script one command at a time, and answers its requests.

mod sorts;
mod value;

pub use value::Model;

use crate::front::solver::{Decided, Failure, default_delta, parse_delta};
use crate::optimum::Bounds;
use crate::proof::Proofs;
use crate::state::Unknown;
use crate::text::scope::InScope;
use crate::text::{number_text, symbol_text};
use deltacert_spec::number::show;
use deltacert_spec::smt2::{Command, Kind, Parser, Script, Sexpr, Value};
use deltacert_spec::{Diagnostic, Origin, Part, Problem};
use rug::Rational;
use sorts::Sorts;
use std::collections::{HashMap, HashSet};

/// What a command gives.
pub enum Reply {
    Success,
    Text(String),
    /// The reply to `get-value`.
    Values(String),
    Answer(Box<Answer>),
    Exit,
}

/// The outcome of one `check-sat`.
pub struct Answer {
    pub problem: Problem,
    pub delta: Rational,
    pub result: Result<Decided, Failure>,
    /// The declared variables of a witness, or of the best point for an objective without a bound.
    pub model: Option<Model>,
}

impl Answer {
    pub fn bounds(&self) -> Option<&Bounds> {
        self.result.as_ref().ok()?.bounds.as_ref()
    }

    /// The ends of the range in which the optimum lies, as terms.
    fn optimum(&self) -> Option<[String; 2]> {
        match &self.result {
            Err(Failure::Unknown(Unknown::NoBound { is_maximised: true, value, .. })) => {
                Some([number_text(value), "oo".into()])
            }
            Err(Failure::Unknown(Unknown::NoBound { value, .. })) => {
                Some(["(- oo)".into(), number_text(value)])
            }
            _ => self.bounds().map(|bounds| [&bounds.lower, &bounds.upper].map(number_text)),
        }
    }

    /// The slips in the problem, and the doubts about its proof or witness.
    pub fn warnings(&self) -> impl Iterator<Item = &Diagnostic> {
        self.problem.warnings.iter().chain(self.result.iter().flat_map(|decided| &decided.doubts))
    }
}

/// What the latest `check-sat` left, until the assertions change.
#[derive(Default)]
struct Latest {
    model: Option<Model>,
    optimum: Option<[String; 2]>,
    /// The names of the assertions that a refutation needs, and the assumptions that it needs.
    core: Option<(Vec<String>, Vec<String>)>,
    reason_unknown: Option<String>,
}

pub struct Session {
    script: Script,
    sorts: Sorts,
    /// δ from the command line, which wins, and δ from the script.
    forced_delta: Option<Rational>,
    delta: Option<Rational>,
    options: HashMap<String, String>,
    latest: Latest,
    /// Every name that `:named` has given, in order.
    labels: Vec<String>,
    /// The proofs so far, if they are wanted and every query has one.
    pub proofs: Option<Proofs>,
    pub queries: usize,
}

/// The options that have an effect, or that a client may set and read back, with their defaults.
const OPTIONS: [(&str, &str); 5] = [
    (":print-success", "false"),
    (":produce-models", "true"),
    (":produce-unsat-cores", "true"),
    (":smtlib2-compliant", "false"),
    (":verbosity", "0"),
];

pub fn error_text(message: &str) -> String {
    format!("(error {})", string_text(&deltacert_spec::text::printable(message)))
}

fn string_text(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}

fn keyword(sexpr: &Sexpr) -> Result<String, Diagnostic> {
    match &sexpr.kind {
        Kind::Keyword(keyword) => Ok(keyword.replace('_', "-")),
        _ => Err(sexpr.place.says("expected a keyword, such as :precision")),
    }
}

fn collect_labels(sexpr: &Sexpr, labels: &mut Vec<String>) {
    let items = sexpr.list().unwrap_or_default();
    for (index, item) in items.iter().enumerate() {
        collect_labels(item, labels);
        if matches!(&item.kind, Kind::Keyword(key) if &**key == ":named") {
            labels.extend(items.get(index + 1).and_then(Sexpr::as_symbol).map(String::from));
        }
    }
}

impl Session {
    pub fn new(forced_delta: Option<Rational>, proofs: Option<Proofs>) -> Session {
        let (script, sorts, delta, options, latest, labels) = Default::default();
        Session { script, sorts, forced_delta, delta, options, latest, labels, proofs, queries: 0 }
    }

    pub fn is_on(&self, option: &str) -> bool {
        self.options.get(option).is_some_and(|value| value == "true")
    }

    /// Runs all of a script, and shows each reply to `listen`, which may end the run.
    pub fn run<E: From<Diagnostic>>(
        &mut self,
        text: &str,
        mut decide: impl FnMut(&Problem, &Rational) -> Result<Decided, Failure>,
        mut listen: impl FnMut(&Session, Reply) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut parser = Parser::default();
        while let Some(command) = parser.next(text)? {
            let reply = self.execute(&command, text, &mut decide)?;
            let is_last = matches!(reply, Reply::Exit);
            listen(self, reply)?;
            if is_last {
                break;
            }
        }
        Ok(())
    }

    /// Runs all of a script, and returns the outcome of each query.
    pub fn answers(
        &mut self,
        text: &str,
        decide: impl FnMut(&Problem, &Rational) -> Result<Decided, Failure>,
    ) -> Result<Vec<Answer>, Diagnostic> {
        let mut answers = Vec::new();
        let keep = |_: &Session, reply| {
            answers.extend(if let Reply::Answer(answer) = reply { Some(*answer) } else { None });
            Ok(())
        };
        self.run(text, decide, keep).map(|()| answers)
    }

    /// Undoes what a faulty command did to the script, by reading again all that came before it.
    pub fn recover(&mut self, accepted: &str) {
        let mut parser = Parser::default();
        self.script = Script::default();
        while let Ok(Some(command)) = parser.next(accepted) {
            // Each of these commands has succeeded once, from this same state.
            let _ = self.script.execute(&command);
        }
    }

    /// Runs one command of `text`.
    pub fn execute(
        &mut self,
        command: &Sexpr,
        text: &str,
        decide: &mut impl FnMut(&Problem, &Rational) -> Result<Decided, Failure>,
    ) -> Result<Reply, Diagnostic> {
        let items = command.list()?;
        Ok(match self.script.execute(command)? {
            Command::Done => {
                self.sorts.learn(items);
                collect_labels(command, &mut self.labels);
                self.latest = Latest::default();
                Reply::Success
            }
            Command::Reset => {
                // A client that waits for `success` must get it for this command too.
                self.options.retain(|option, _| option == ":print-success");
                (self.latest, self.delta, self.sorts, self.labels) = Default::default();
                Reply::Success
            }
            Command::Exit => Reply::Exit,
            Command::Request => {
                self.sorts.learn(items);
                self.request(items[0].symbol()?, &items[1..], text)?
            }
            Command::GetValue(values) => Reply::Values(match &self.latest.model {
                Some(model) => {
                    let terms = items[1]
                        .list()?
                        .iter()
                        .map(|term| (&text[term.span()], self.sorts.is_real(term)));
                    model.values_text(&mut self.script.context, terms.zip(values))
                }
                _ => error_text("model is not available"),
            }),
            Command::CheckSat(problem) => {
                let delta = self.delta_for_query(&text[command.span().end..]);
                let result = decide(&problem, &delta);
                let assumptions = items.get(1).map_or(Ok(&[][..]), Sexpr::list)?;
                let assumptions: Vec<&str> = assumptions.iter().map(|a| &text[a.span()]).collect();
                Reply::Answer(Box::new(self.record(*problem, &assumptions, delta, result)))
            }
        })
    }

    fn delta(&self) -> Rational {
        self.forced_delta.as_ref().or(self.delta.as_ref()).cloned().unwrap_or_else(default_delta)
    }

    /// As in dReal3, a precision that is first given after a query governs it too.
    fn delta_for_query(&mut self, rest: &str) -> Rational {
        let mut parser = Parser::default();
        while self.delta.is_none() && rest.contains(":precision") {
            let Ok(Some(command)) = parser.next(rest) else { break };
            if let Ok([_, key, value]) = command.list()
                && keyword(key).is_ok_and(|key| key == ":precision")
            {
                self.delta =
                    Some(parse_delta(&rest[value.span()]).unwrap_or_else(|_| default_delta()));
            }
        }
        self.delta()
    }

    fn record(
        &mut self,
        problem: Problem,
        assumptions: &[&str],
        delta: Rational,
        mut result: Result<Decided, Failure>,
    ) -> Answer {
        self.queries += 1;
        if let (Ok(decided), Some(proofs)) = (&mut result, &mut self.proofs)
            && let Err(error) = proofs.add(&mut decided.proof)
        {
            result = Err(error.into());
        }
        self.proofs = self.proofs.take().filter(|_| result.is_ok());
        let witness = match &result {
            Err(Failure::Unknown(Unknown::NoBound { best, .. })) => Some(&**best),
            result => result.as_ref().ok().and_then(Decided::witness),
        };
        let model = witness
            .map(|witness| Model::new(&problem, witness, self.script.variables_in_scope(), &delta));
        let core = result.as_ref().ok().filter(|_| model.is_none()).map(|decided| {
            let (cited, first) =
                (&decided.proof.assertions, problem.assertions.len() - assumptions.len());
            let names = cited
                .iter()
                .filter_map(|&index| problem.assertions.get(index)?.origin.name.as_deref());
            let needed = cited
                .range(first..problem.assertions.len())
                .map(|index| assumptions[index - first].into());
            (names.map(symbol_text).collect(), needed.collect())
        });
        let reason_unknown = result.as_ref().err().map(Failure::to_string);
        let answer = Answer { problem, delta, result, model: model.clone() };
        self.latest = Latest { model, optimum: answer.optimum(), core, reason_unknown };
        answer
    }

    fn request(
        &mut self,
        name: &str,
        arguments: &[Sexpr],
        text: &str,
    ) -> Result<Reply, Diagnostic> {
        Ok(Reply::Text(match (name, arguments, &self.latest) {
            ("set-info" | "set-option", [key, values @ ..], _) => {
                let (key, place) = (keyword(key)?, values.first().unwrap_or(key).place);
                let value = values
                    .first()
                    .zip(values.last())
                    .map_or("", |(first, last)| &text[first.span().start..last.span().end]);
                if key == ":precision" {
                    let delta = parse_delta(value).map_err(|cause| place.says(cause))?;
                    self.delta = self.delta.take().filter(|_| name == "set-info").or(Some(delta));
                } else if name == "set-option" {
                    self.options.insert(key, value.into());
                }
                return Ok(Reply::Success);
            }
            ("get-option", [key], _) => match keyword(key)?.as_str() {
                ":precision" => show(&self.delta()),
                key => {
                    let default = OPTIONS
                        .iter()
                        .find(|(option, _)| *option == key)
                        .map_or("unsupported", |(_, value)| value);
                    self.options.get(key).map_or(default, String::as_str).into()
                }
            },
            ("get-info", [key], _) => self.info(&keyword(key)?),
            ("echo", [Sexpr { kind: Kind::Text(message), .. }], _) => string_text(message),
            ("echo", [other], _) => {
                return Err(other.place.says("expected a string in double quotes"));
            }
            ("get-model", _, Latest { model: Some(model), .. }) => model.definitions_text(),
            ("get-assignment", _, Latest { model: Some(model), .. }) => self.assignment(model),
            ("get-model" | "get-assignment", ..) => error_text("model is not available"),
            ("get-assertions", ..) => {
                format!("({})", self.statements(text, |part| part == Part::Assertion).join("\n "))
            }
            ("get-objectives", _, Latest { optimum, .. }) => {
                match (
                    self.statements(text, |part| matches!(part, Part::Objective { .. })).pop(),
                    optimum,
                ) {
                    (None, _) => "(objectives\n)".into(),
                    (Some(term), Some([lower, upper])) => {
                        format!("(objectives\n ({term} (interval {lower} {upper}))\n)")
                    }
                    (Some(_), None) => error_text("bounds are not available"),
                }
            }
            ("get-unsat-core", _, Latest { core: Some((names, assumptions)), .. }) => {
                format!("({})", [&names[..], assumptions].concat().join(" "))
            }
            ("get-unsat-assumptions", _, Latest { core: Some((_, assumptions)), .. }) => {
                format!("({})", assumptions.join(" "))
            }
            ("get-unsat-core" | "get-unsat-assumptions", ..) => {
                error_text("unsat core is not available")
            }
            _ => return Ok(Reply::Success),
        }))
    }

    /// The formulas or terms of some of the commands in force, as they were written.
    fn statements<'t>(&self, text: &'t str, is_wanted: fn(Part) -> bool) -> Vec<&'t str> {
        let argument = |origin: &Origin| {
            let command = &text[origin.span.clone()];
            let parsed = Parser::default().next(command).ok()??;
            let [_, argument] = parsed.list().ok()? else { return None };
            Some(&command[argument.span()])
        };
        let origins = self.script.assertions.iter().map(|(_, origin)| origin);
        origins.filter(|origin| is_wanted(origin.part)).filter_map(argument).collect()
    }

    /// The value of each formula that has a `:named` label in scope.
    fn assignment(&self, model: &Model) -> String {
        let (mut seen, context) = (HashSet::new(), &self.script.context);
        let model = model.with_divisions(context);
        let pair = |label: &String| {
            let Value::Truth(formula) = self.script.definition(label)? else { return None };
            Some(format!("({} {})", symbol_text(label), model.truth(context, *formula)?))
        };
        let pairs = self.labels.iter().filter(|label| seen.insert(*label)).filter_map(pair);
        format!("({})", pairs.collect::<Vec<_>>().join(" "))
    }

    fn info(&self, key: &str) -> String {
        let value = match (key, &self.latest.reason_unknown) {
            (":name", _) => string_text("deltacert"),
            (":version", _) => string_text(env!("CARGO_PKG_VERSION")),
            (":authors", _) => string_text("the deltacert contributors"),
            (":error-behavior", _) => "continued-execution".into(),
            (":assertion-stack-levels", _) => self.script.levels().to_string(),
            (":all-statistics", _) => format!("(:queries {})", self.queries),
            (":reason-unknown", Some(reason)) => string_text(reason),
            (":reason-unknown", _) => return error_text("the latest answer was not unknown"),
            _ => return "unsupported".into(),
        };
        format!("({key} {value})")
    }
}
