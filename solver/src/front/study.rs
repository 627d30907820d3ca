//! Questions whose answers are numbers: the range of a term, the safe parameters, and a paving.
//!
//! Each is first answered without rigour. That answer is then stated as an ordinary problem, whose
//! refutation certifies it. A rough answer comes before a fine one, so that a time limit leaves
//! something.

mod bounds;
mod paving;
mod region;
mod restate;
mod zones;

pub use bounds::{Bounded, Slice, bounds};
pub use paving::{Cell, Paving, share};
pub use region::region;
pub use zones::pave;

use crate::front::reach::{Question, Reached, reach};
use crate::front::solver::{Failure, Solver};
use crate::runs::{Limits, Machine};
use crate::state::{Budget, Settings, Unknown};
use deltacert_checker::read_model;
use deltacert_spec::Format;
use deltacert_spec::drh::Model;
use rug::Rational;

/// A model, and the runs of it that count.
#[derive(Clone, Copy)]
pub struct Study<'a> {
    pub text: &'a str,
    pub model: &'a Model,
    pub question: &'a Question,
    /// The time at which all runs end, or infinity.
    pub horizon: f64,
    pub tolerance: f64,
    pub solver: Solver<'a>,
}

/// A restated model, and the answer about it.
pub struct Asked {
    pub text: String,
    pub model: Model,
    pub reached: Reached,
}

/// A cause that a user can mend.
pub type Refusal = String;

impl Asked {
    fn is_refuted(&self) -> bool {
        self.reached.certificate.is_some() && self.reached.answer.model.is_none()
    }

    /// The time at which the witness ends, and its first and last state.
    fn run(&self) -> Option<(f64, [Vec<f64>; 2])> {
        let witness = self.reached.answer.result.as_ref().ok()?.witness()?;
        let segments = self.model.unroll(self.reached.jump_times.len(), &[]).ok()?.segments;
        let value = |var: &deltacert_spec::VarId| witness.values[var.index()].0.to_f64();
        let states = [&segments.first()?.start, &segments.last()?.end]
            .map(|own| own.iter().map(value).collect());
        Some((segments.iter().map(|segment| value(&segment.time)).sum(), states))
    }

    /// Why there is no verdict, unless more work might give one.
    fn dead_end(&self) -> Option<String> {
        match &self.reached.answer.result {
            Err(Failure::Unknown(Unknown::Timeout | Unknown::Unbounded(..))) | Ok(_) => None,
            Err(failure) => Some(failure.to_string()),
        }
    }
}

impl Study<'_> {
    fn machine(&self, model: &Model, settings: &Settings) -> Result<(Machine, Limits), Refusal> {
        let machine = Machine::new(model).ok_or("the model is too large to simulate")?;
        let limits =
            Limits::for_survey(&machine, self.horizon, *self.question.depths.end(), settings);
        Ok((machine, limits))
    }

    /// Decides a restated model, with so much work in about nanoseconds.
    fn ask(&self, text: String, delta: Rational, work: u64) -> Result<Asked, Refusal> {
        let unreadable = |error| format!("in the restated model, line {error}");
        let model = read_model(&text, Format::default()).map_err(unreadable)?;
        let question = Question {
            delta,
            hints: Vec::new(),
            depths: self.question.depths.clone(),
            path: self.question.path.clone(),
            ..*self.question
        };
        let budget = Budget::new(work, &self.solver.settings);
        let is_surveyed = self.horizon.is_finite();
        let settings = Settings { budget: Some(&budget), is_surveyed, ..self.solver.settings };
        let decide = |solver: Solver, _, problem: &_| solver.decide(problem, &question.delta);
        let reached = reach(&model, &question, Solver { settings, ..self.solver }, decide, |_| ())
            .map_err(unreadable)?;
        Ok(Asked { text, model, reached })
    }

    /// Why the work must stop, if it must.
    fn stop(&self) -> Option<String> {
        self.solver.settings.check_time().err().map(|reason| reason.to_string())
    }
}
