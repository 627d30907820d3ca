//! Ranges, regions and pavings, for the Python package.

use super::{Fallible, Job, Outcome, models};
use crate::front::reach::{Question, details};
use crate::front::solver::default_delta;
use crate::front::study::{self, Asked, Slice, Study};
use crate::numeric::Interval;
use crate::report::study::{map, of_bounds, of_paving, tube};
use deltacert_certs::{ANY_DEPTH, Subject};
use deltacert_spec::smt2::{Command, Parser, Script};

use serde_json::{Value, json};

/// The runs that count, and how fine the answer is to be.
pub struct Scope {
    pub jumps: Option<u32>,
    pub horizon: f64,
    pub tolerance: f64,
}

/// A slice of time: its ends, and a formula for each mode that counts.
pub type Window = (f64, f64, Vec<(u32, String)>);

/// A summary, and for each model that it rests on, the text and the checked answer.
pub type Studied = (Value, Vec<(String, Outcome)>);

impl Job {
    fn study(
        &self,
        source: &[u8],
        scope: &Scope,
        work: impl FnOnce(&Study) -> Fallible<(Value, Vec<Asked>)>,
    ) -> Fallible<Studied> {
        let (model, text) = &models::read(source)?;
        let question = &Question {
            depths: 0..=scope.jumps.unwrap_or(ANY_DEPTH),
            path: Vec::new(),
            delta: self.delta.clone().unwrap_or_else(default_delta),
            hints: Vec::new(),
            has_horizon: scope.horizon.is_finite(),
        };
        self.with_pool(|pool| {
            let Scope { horizon, tolerance, .. } = *scope;
            let solver = self.solver(pool);
            let (summary, all) =
                work(&Study { text, model, question, horizon, tolerance, solver })?;
            let conclude = |Asked { text, mut reached, .. }| {
                let certificate = reached
                    .certificate
                    .take()
                    .map(|(language, proofs)| (Subject::new(language, text.as_bytes()), proofs));
                let outcome =
                    self.conclude(&reached.answer, details(question, &reached), certificate, pool)?;
                Ok((text, outcome))
            };
            Ok((summary, all.into_iter().map(conclude).collect::<Fallible<_>>()?))
        })
    }

    /// `term` is in the model's language, and `label` is what a plot calls it.
    pub fn bounds(
        &self,
        source: &[u8],
        scope: &Scope,
        [term, label]: &[String; 2],
        windows: Vec<Window>,
    ) -> Fallible<Studied> {
        let slice = |(lo, hi, conditions)| Slice { times: Interval::new(lo, hi), conditions };
        let slices = Vec::from_iter(windows.into_iter().map(slice));
        self.study(source, scope, |study| {
            let bounded = study::bounds(study, term, &slices)?;
            let mut summary = of_bounds(&bounded);
            summary.insert(
                "svg".into(),
                json!(tube(label, &slices, &bounded).map(|own| own.svg()).transpose()?),
            );
            Ok((summary.into(), Vec::from_iter(bounded.proof)))
        })
    }

    /// The answers are those of the unsafe points, and then the proof if there is one.
    pub fn region(
        &self,
        source: &[u8],
        scope: &Scope,
        names: &[String],
        labels: &[String],
    ) -> Fallible<Studied> {
        self.study(source, scope, |study| {
            let parted = study::region(study, names)?;
            let points = Vec::from_iter(parted.points.iter().map(|own| &own.0));
            let mut summary = of_paving(names, &parted.paving);
            let svg = map(labels, &parted.paving, &points, ["safe", "seems unsafe"]).svg()?;
            summary.extend(
                [
                    ("points", json!(points)),
                    ("unfinished", json!(parted.reason)),
                    ("svg", json!(svg)),
                ]
                .map(|(name, own)| (name.into(), own)),
            );
            Ok((
                summary.into(),
                parted.points.into_iter().map(|own| own.1).chain(parted.proof).collect(),
            ))
        })
    }

    /// Paves the first query of a script until a share is left. Nothing of it is certified yet.
    pub fn pave(
        &self,
        source: &str,
        names: &[String],
        labels: &[String],
        aim: f64,
    ) -> Fallible<Value> {
        let (mut parser, mut script) = (Parser::default(), Script::default());
        while let Some(command) = parser.next(source)? {
            if let Command::CheckSat(problem) = script.execute(&command)? {
                let (paving, is_fine) =
                    study::pave(&problem, names, aim, self.solver(None).settings)?;
                let mut summary = of_paving(names, &paving);
                summary.insert("is_fine".into(), json!(is_fine));
                summary.insert(
                    "svg".into(),
                    json!(map(labels, &paving, &[], ["true", "false"]).svg()?),
                );
                return Ok(summary.into());
            }
        }
        Err("the problem has no check-sat".into())
    }
}
