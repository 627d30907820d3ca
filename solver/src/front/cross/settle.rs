//! The logic of δ: what a certified answer says about another solver's.
//!
//! Unsat and delta-sat can both be right, so neither refutes the other. An unsat is refuted only by
//! an exact solution, and a delta-sat only by a proof that the δ-weakened formula is unsat.

use super::Outline;
use super::answer::{Assigned, Said, Verdict};
use crate::front::session::{Answer, Session};
use crate::front::solver::{Decided, Failure, Solver};
use crate::proof::Proofs;
use crate::state::{Settings, Unknown};
use crate::text::number_text;
use crate::text::print::{Style, print};
use deltacert_certs::{Language, Subject};
use deltacert_spec::number::show;
use deltacert_spec::text::decode;
use deltacert_spec::{Diagnostic, Node, Problem, Role, Sort, Variable};
use rug::Rational;
use std::rc::Rc;
use std::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    /// A certificate shows that the answer is right.
    Confirmed,
    /// A certificate shows that the answer, or the model with it, is wrong.
    Refuted,
    /// Ours is another answer, but both can be right.
    Compatible,
    /// One of the two solvers has no answer.
    Undecided,
}

pub struct Finding {
    pub status: Status,
    /// Our own answer, and why the status follows.
    pub ours: String,
    pub note: String,
    pub certificate: Option<Rc<Vec<u8>>>,
}

/// δ is divided by this, at most so many times, to tell unsat from sat.
const TIGHTENING: (u32, usize) = (1000, 3);

/// Our answers to all queries of a source.
struct Solved {
    answers: Vec<Answer>,
    certificate: Option<Rc<Vec<u8>>>,
}

/// One problem file. Each way to solve it is tried once, for all peers.
pub struct Case<'a> {
    source: Vec<u8>,
    pub outline: Outline,
    solver: Solver<'a>,
    limit: Duration,
    /// The answers for the δ that was asked for, and then for ever tighter ones.
    attempts: Vec<Solved>,
}

/// Decides each query within its own time limit, but for those that are `hopeless`.
fn solve(
    source: &[u8],
    delta: Option<Rational>,
    solver: Solver,
    limit: Duration,
    hopeless: impl Fn(usize) -> bool,
) -> Result<Solved, Diagnostic> {
    let run = |source: &[u8], hopeless: &dyn Fn(usize) -> bool| {
        let (mut session, mut queries) = (Session::new(delta.clone(), Proofs::new().ok()), 0..);
        let answers = session.answers(&decode(source)?, |problem, delta| {
            match queries.next().is_some_and(hopeless) {
                true => Err(Failure::Unknown(Unknown::Timeout)),
                false => solver.within(Some(limit)).decide(problem, delta),
            }
        })?;
        let certificate = session
            .proofs
            .and_then(|proofs| proofs.into_bytes(&Subject::new(Language::Smt2, source)).ok());
        Ok::<_, Diagnostic>(Solved { answers, certificate: certificate.map(Rc::new) })
    };
    let mut solved = run(source, &hopeless)?;
    // A certificate answers all queries of its source, so those without an answer are left out of
    // it.
    let mut asked = solved.answers.len();
    loop {
        let kept: Vec<usize> = (0..solved.answers.len())
            .filter(|&query| solved.answers[query].result.is_ok())
            .collect();
        if kept.is_empty() || kept.len() == asked {
            return Ok(solved);
        }
        let again =
            run(Outline::new(source)?.keeping(|query| kept.contains(&query)).as_bytes(), &|_| {
                false
            })?;
        kept.iter().zip(again.answers).for_each(|(&query, answer)| solved.answers[query] = answer);
        (solved.certificate, asked) = (again.certificate, kept.len());
    }
}

impl Solved {
    /// The verdict of a query, if it has a certificate.
    fn decided(&self, query: usize) -> Option<&Decided> {
        self.answers.get(query)?.result.as_ref().ok().filter(|_| self.certificate.is_some())
    }

    fn describe(&self, query: usize) -> String {
        let Some(decided) = self.decided(query) else { return "unknown".into() };
        let verdict = match decided.witness() {
            None => "unsat".into(),
            Some(_) if decided.is_exact => "sat".into(),
            Some(_) => format!("delta-sat {}", show(&self.answers[query].delta)),
        };
        decided.bounds.iter().fold(verdict, |verdict, bounds| format!("{verdict}, {bounds}"))
    }

    fn finding(&self, query: usize, status: Status, note: impl Into<String>) -> Finding {
        let certificate = self
            .certificate
            .clone()
            .filter(|_| matches!(status, Status::Confirmed | Status::Refuted));
        let mut note = note.into();
        if certificate.is_some() && self.answers.iter().any(|answer| answer.result.is_err()) {
            remark(
                &mut note,
                "the certificate is for the file without the queries that we could not decide",
            );
        }
        Finding { status, ours: self.describe(query), note, certificate }
    }
}

const UNDEFINED: &str =
    "our unsat discards points where a term is undefined, and SMT-LIB gives x/0 a value";

impl<'a> Case<'a> {
    pub fn new(
        source: Vec<u8>,
        delta: Option<Rational>,
        solver: Solver<'a>,
        limit: Duration,
    ) -> Result<Case<'a>, Diagnostic> {
        let solver = Solver::new(Settings { prefer_exact: true, ..solver.settings });
        let first = solve(&source, delta, solver, limit, |_| false)?;
        Ok(Case { outline: Outline::new(&source)?, source, solver, limit, attempts: vec![first] })
    }

    pub fn queries(&self) -> usize {
        self.attempts[0].answers.len()
    }

    /// The δ of the first query, for a peer that is to be told it.
    pub fn delta(&self) -> String {
        show(
            &self.attempts[0]
                .answers
                .first()
                .map_or_else(crate::front::solver::default_delta, |answer| answer.delta.clone()),
        )
    }

    pub fn undecided(&self, query: usize, note: String) -> Finding {
        self.attempts[0].finding(query, Status::Undecided, note)
    }

    pub fn settle(&mut self, query: usize, said: &Said) -> Finding {
        let finding = self.settle_as_read(query, said);
        if finding.status == Status::Refuted && self.outline.has_open_power {
            let note = format!("{}, if 0^0 is 1; SMT-LIB leaves that open", finding.note);
            return Finding { status: Status::Compatible, note, certificate: None, ..finding };
        }
        finding
    }

    /// Settles an answer by our own reading of the problem.
    fn settle_as_read(&mut self, query: usize, said: &Said) -> Finding {
        let claimed_delta = match &said.verdict {
            Verdict::DeltaSat(delta) => {
                Some(delta.clone().unwrap_or_else(|| self.attempts[0].answers[query].delta.clone()))
            }
            _ => None,
        };
        let mut finding = match (&said.verdict, &claimed_delta) {
            (Verdict::Unknown, _) => return self.undecided(query, "it gave up".into()),
            (_, Some(delta)) => self.settle_delta_sat(query, delta),
            (verdict, None) => self.settle_exact(query, *verdict == Verdict::Sat),
        };
        if said.verdict != Verdict::Unsat && finding.status != Status::Refuted {
            match self
                .derive(query, claimed_delta.as_ref(), &said.model)
                .filter(|_| !said.model.is_empty())
            {
                Some(pinned) if is_refutation(&pinned) => {
                    let note = "its model is false: the certificate is for the problem with that \
                                model asserted";
                    return Finding {
                        ours: finding.ours,
                        ..pinned.finding(0, Status::Refuted, note)
                    };
                }
                Some(pinned)
                    if pinned.decided(0).is_some_and(|decided| decided.witness().is_some()) =>
                {
                    if let Some(finding) =
                        self.settle_optimum(query, &pinned, claimed_delta.as_ref())
                    {
                        return finding;
                    }
                    if finding.status != Status::Confirmed
                        && pinned.decided(0).is_some_and(|decided| decided.is_exact)
                    {
                        let note = "the certificate is for the problem with its model asserted";
                        finding = Finding {
                            ours: finding.ours,
                            ..pinned.finding(0, Status::Confirmed, note)
                        };
                    }
                    remark(&mut finding.note, "its model holds a witness");
                }
                _ => {}
            }
        }
        finding
    }

    /// A finding, if the objective at a peer's model is worse than at our witness, by more than δ
    /// allows. `pinned` has that model asserted.
    fn settle_optimum(
        &self,
        query: usize,
        pinned: &Solved,
        delta: Option<&Rational>,
    ) -> Option<Finding> {
        let solved = &self.attempts[0];
        let (ours, theirs) = (solved.decided(query)?, pinned.decided(0)?.bounds.as_ref()?);
        let (bounds, delta) =
            (ours.bounds.as_ref()?, delta.unwrap_or(&solved.answers[query].delta));
        let (reached, limit, word) = match bounds.is_maximised {
            true => (&bounds.lower, &theirs.upper, "most"),
            false => (&bounds.upper, &theirs.lower, "least"),
        };
        let loss = (limit.clone() - reached) * if bounds.is_maximised { -1 } else { 1 };
        (loss > reached.clone().abs().max(1.into()) * delta).then_some(())?;
        let (status, witness) = if ours.is_exact {
            (Status::Refuted, "an exact solution")
        } else {
            (Status::Compatible, "a solution within δ")
        };
        let note = format!(
            "its model is no optimum: there the objective is at {word} {}, and {witness} \
             reaches {}",
            show(limit),
            show(reached)
        );
        Some(solved.finding(query, status, note))
    }

    /// The first attempt at which a query is unsat or has an exact solution, or for which δ is at
    /// most `enough`. Failing that, the tightest that has a verdict.
    fn tighten(&mut self, query: usize, enough: Option<&Rational>) -> &Solved {
        let mut index = 0;
        while let Some(decided) = self.attempts[index].decided(query) {
            let delta = &self.attempts[index].answers[query].delta;
            if decided.witness().is_none()
                || decided.is_exact
                || enough.is_some_and(|enough| delta <= enough)
                || index == TIGHTENING.1
            {
                break;
            }
            if index + 1 == self.attempts.len() {
                let hopeless = |query| self.attempts[index].decided(query).is_none();
                let tighter = solve(
                    &self.source,
                    Some(delta.clone() / TIGHTENING.0),
                    self.solver,
                    self.limit,
                    hopeless,
                );
                self.attempts.extend(tighter);
            }
            if self.attempts.get(index + 1).and_then(|next| next.decided(query)).is_none() {
                break;
            }
            index += 1;
        }
        &self.attempts[index]
    }

    /// Settles a claim that the formula itself is satisfiable, or that it is not.
    fn settle_exact(&mut self, query: usize, says_sat: bool) -> Finding {
        let solved = self.tighten(query, None);
        let (status, note) = match solved.decided(query) {
            None => (Status::Undecided, reason(solved, query)),
            Some(ours) if ours.is_exact && says_sat => (Status::Confirmed, String::new()),
            Some(ours) if ours.is_exact => {
                (Status::Refuted, "the formula has an exact solution".into())
            }
            Some(ours) if ours.witness().is_some() => (
                Status::Compatible,
                "there is a solution within δ, but we found no exact one".into(),
            ),
            Some(ours) if ours.discards_undefined && says_sat => {
                (Status::Compatible, UNDEFINED.into())
            }
            Some(_) if says_sat => (Status::Refuted, "the formula has no solution".into()),
            Some(ours) => (
                Status::Confirmed,
                if ours.discards_undefined { UNDEFINED.into() } else { String::new() },
            ),
        };
        solved.finding(query, status, note)
    }

    fn settle_delta_sat(&mut self, query: usize, delta: &Rational) -> Finding {
        let solved = self.tighten(query, Some(delta));
        let mut finding = match solved.decided(query) {
            Some(ours)
                if ours.is_exact
                    || (ours.witness().is_some() && solved.answers[query].delta <= *delta) =>
            {
                return solved.finding(query, Status::Confirmed, "");
            }
            Some(ours) if ours.witness().is_some() => {
                return solved.finding(
                    query,
                    Status::Compatible,
                    "its δ is tighter than we could reach",
                );
            }
            Some(_) => solved.finding(
                query,
                Status::Compatible,
                "the formula is unsat, but may have a solution within its δ",
            ),
            None => solved.finding(query, Status::Undecided, reason(solved, query)),
        };
        if let Some(weakened) = self.derive(query, Some(delta), &[]) {
            let (status, note) = match weakened.decided(0) {
                _ if is_refutation(&weakened) => (
                    Status::Refuted,
                    "even the δ-weakened formula, which the certificate is for, is unsat",
                ),
                Some(ours) if ours.is_exact && finding.status == Status::Undecided => {
                    (Status::Confirmed, "the certificate is for the δ-weakened formula")
                }
                Some(ours) if ours.is_exact => (
                    Status::Compatible,
                    "both are right: the formula is unsat, and has a solution within its δ",
                ),
                _ => return finding,
            };
            finding = Finding { ours: finding.ours, ..weakened.finding(0, status, note) };
        }
        finding
    }

    /// Solves a query again, weakened by a peer's δ and with its model asserted.
    fn derive(
        &self,
        query: usize,
        weakening: Option<&Rational>,
        model: &[(String, Assigned)],
    ) -> Option<Solved> {
        let Answer { problem, delta, .. } = &self.attempts[0].answers[query];
        let is_plain = weakening.is_none() && model.is_empty();
        // A constant comparison has already been decided without δ, so it cannot be weakened.
        let has_lost_slack = weakening.is_some() && problem.nodes.contains(&Node::Or(Vec::new()));
        let printed = (!is_plain && !has_lost_slack)
            .then(|| print(problem, Style { weakening, may_define: true }))??;
        let pins =
            model.iter().filter_map(|(name, value)| pin(problem, &printed.names, name, value));
        let header = format!(
            "; Query {} of the problem with SHA-256 {},",
            query + 1,
            deltacert_certs::hex(&deltacert_certs::sha256(&self.source))
        );
        let what = format!(
            "; weakened by {}, with {} values of another solver's model asserted.",
            weakening.map_or("0".into(), show),
            pins.clone().count()
        );
        let lines = [header, what]
            .into_iter()
            .chain(printed.declarations)
            .chain(printed.assertions)
            .chain(pins)
            .chain(["(check-sat)\n".into()]);
        let delta = weakening.unwrap_or(delta).clone() / TIGHTENING.0;
        solve(
            lines.collect::<Vec<_>>().join("\n").as_bytes(),
            Some(delta),
            self.solver,
            self.limit,
            |_| false,
        )
        .ok()
    }
}

fn is_refutation(solved: &Solved) -> bool {
    solved.decided(0).is_some_and(|ours| ours.witness().is_none() && !ours.discards_undefined)
}

fn reason(solved: &Solved, query: usize) -> String {
    let failure = solved.answers[query].result.as_ref().err();
    failure.map_or("our proof could not be stored".into(), |failure| {
        format!("we have no answer: {failure}")
    })
}

/// Adds a sentence to a note.
fn remark(note: &mut String, more: &str) {
    note.extend([if note.is_empty() { "" } else { "; " }, more]);
}

/// The assertion that the latest declared variable with this name has a model's value.
fn pin(problem: &Problem, symbols: &[String], name: &str, value: &Assigned) -> Option<String> {
    let is_named = |own: &Variable| own.role == Role::Declared && &*own.name == name;
    let index = problem.variables.iter().rposition(is_named)?;
    let (symbol, is_boolean) = (&symbols[index], problem.variables[index].sort == Sort::Bool);
    match value {
        Assigned::Truth(truth) => is_boolean.then(|| format!("(assert (= {symbol} {truth}))")),
        Assigned::Range(Some(lo), Some(hi)) if lo == hi => {
            (!is_boolean).then(|| format!("(assert (= {symbol} {}))", number_text(lo)))
        }
        Assigned::Range(lo, hi) => {
            let chain: Vec<String> = lo
                .iter()
                .map(number_text)
                .chain([symbol.clone()])
                .chain(hi.iter().map(number_text))
                .collect();
            (!is_boolean && chain.len() > 1).then(|| format!("(assert (<= {}))", chain.join(" ")))
        }
    }
}
