//! What `solve` and `reach` share: the solver that the flags describe, and how answers are shown.

use super::arguments::Common;
use super::terminal::{self, MONITOR};
use super::{BUG, Fault, SUCCESS, UNKNOWN, files};
use crate::front::session::Answer;
use crate::front::solver::{Decided, Failure, Solver};
use crate::invariant::barrier_texts;
use crate::proof::Proofs;
use crate::report::{Axes, Evidence, Picture, Trace, picture};
use crate::state::{Settings, Unknown};
use deltacert_certs::Subject;
use deltacert_spec::number::{round_up, show};
use deltacert_spec::text::{hidden_text, printable};
use deltacert_spec::{Diagnostic, Problem};
use rug::Rational;
use serde_json::{Map, Value, json};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::time::Instant;

pub struct Output<'a> {
    flags: &'a Common,
    /// The input's name in messages.
    pub input: PathBuf,
    warned: BTreeSet<Diagnostic>,
    /// The worst outcome so far.
    pub code: u8,
}

impl Common {
    pub fn solver<'a>(&'a self, pool: Option<&'a rayon::ThreadPool>) -> Solver<'a> {
        let settings = Settings {
            seed: self.random_seed,
            witness_search: !self.no_witness_search,
            is_strict: self.no_slack,
            barrier: &self.barrier,
            ..Settings::new(&MONITOR, pool)
        };
        Solver { settings, checks: !self.no_check, sharpens: true }.within(self.timeout)
    }

    pub fn axes(&self) -> Axes {
        Axes { variables: self.plot_vars.clone(), against: self.plot_against.clone() }
    }

    /// Decides a query, with progress and statistics.
    pub fn decide(
        &self,
        solver: Solver,
        label: &str,
        problem: &Problem,
        delta: &Rational,
    ) -> Result<Decided, Failure> {
        terminal::expect_verdict(true);
        let started = Instant::now();
        let result = terminal::with_progress(label, || solver.decide(problem, delta));
        let [boxes, conflicts, _] = [&MONITOR.boxes, &MONITOR.conflicts, &MONITOR.trials]
            .map(|count| count.swap(0, Ordering::Relaxed));
        MONITOR.bounds.lock().map(|mut bounds| bounds.take()).ok();
        if self.stat {
            let (nodes, variables, seconds) =
                (problem.nodes.len(), problem.variables.len(), started.elapsed().as_secs_f64());
            terminal::note(&format!(
                "{label}{variables} variables, {nodes} nodes, {conflicts} conflicts, {boxes} \
                 boxes, {seconds:.3} s"
            ));
        }
        // An interrupted search for an optimum still has its bounds.
        if terminal::is_interrupted()
            && !result.as_ref().is_ok_and(|decided| decided.bounds.is_some())
        {
            Err(Failure::Unknown(Unknown::Interrupted))
        } else {
            result
        }
    }
}

/// The barriers that an answer rests on, as text.
fn barriers(answer: &Answer) -> Vec<String> {
    let records = answer.result.iter().flat_map(|decided| decided.proof.preludes());
    barrier_texts(&answer.problem, records)
}

pub fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

impl<'a> Output<'a> {
    /// Checks the flags before any work is done. `input` is `None` for standard input.
    pub fn new(
        flags: &'a Common,
        input: Option<&Path>,
        more_outputs: Option<&Path>,
        ignored: &[String],
    ) -> Result<Output<'a>, Fault> {
        let output = Output {
            flags,
            input: input.unwrap_or(Path::new("stdin")).into(),
            warned: BTreeSet::new(),
            code: SUCCESS,
        };
        if let Some(plot) = flags
            .plot
            .as_ref()
            .filter(|plot| !has_extension(plot, "svg") && !has_extension(plot, "png"))
        {
            return Err(files::fault(plot, "the name of a plot must end in .svg or .png"));
        }
        let visualized = output.visualized();
        let outputs = [&flags.cert, &flags.plot, &flags.trace, &visualized]
            .into_iter()
            .flatten()
            .map(PathBuf::as_path);
        files::check_outputs(input, outputs.chain(more_outputs))?;
        if !ignored.is_empty() {
            output.warn(&format!("these flags of dReal's have no effect: {}", ignored.join(" ")));
        }
        let unknown =
            json!({"verdict": "unknown", "delta": null, "model": null, "reason": "interrupted"});
        terminal::catch_interrupts(if flags.json { unknown.to_string() } else { "unknown".into() });
        terminal::expect_verdict(input.is_some());
        Ok(output)
    }

    fn visualized(&self) -> Option<PathBuf> {
        self.flags.visualize.then(|| {
            std::ffi::OsString::from_iter([self.input.as_os_str(), ".json".as_ref()]).into()
        })
    }

    pub fn locate(&self, error: &Diagnostic) -> Fault {
        Fault(format!("{}:{error}", self.input.display()))
    }

    /// Reads the input file, and warns if it can hide text.
    pub fn read_input(&mut self) -> Result<(Vec<u8>, String), Fault> {
        let (source, text) = files::read_source(&self.input)?;
        self.warn_of(&hidden_text(&source));
        Ok((source, text))
    }

    pub fn warn(&self, message: &str) {
        if !self.flags.suppress_warning {
            terminal::note(&format!("warning: {message}"));
        }
    }

    /// Prints each warning once.
    pub fn warn_of<'w>(&mut self, warnings: impl IntoIterator<Item = &'w Diagnostic>) {
        for warning in warnings
            .into_iter()
            .filter(|&warning| self.warned.insert(warning.clone()) && !self.flags.suppress_warning)
        {
            terminal::note(&format!(
                "{}:{}: warning: {}",
                self.input.display(),
                warning.place,
                warning.message
            ));
        }
    }

    /// Prints a verdict. `details` are more members for its JSON object.
    pub fn show(&mut self, answer: &Answer, is_compliant: bool, details: Map<String, Value>) {
        let (flags, delta) = (self.flags, show(&answer.delta));
        let is_compliant = is_compliant || flags.smtlib2_compliant;
        self.warn_of(answer.warnings());
        let verdict = match &answer.result {
            Ok(_) if answer.model.is_some() => "delta-sat",
            Ok(_) => "unsat",
            Err(_) => "unknown",
        };
        terminal::expect_verdict(false);
        let dropped = MONITOR.dropped_barrier.lock().ok().and_then(|mut own| own.take());
        dropped.iter().for_each(|cause| {
            terminal::note(&format!("the barrier is dropped: {}", printable(cause)))
        });
        let barriers = barriers(answer);
        if flags.json {
            let mut object = details;
            object.extend((!barriers.is_empty()).then(|| ("barriers".into(), json!(barriers))));
            object.extend(answer.bounds().map(|bounds| {
                ("bounds".into(), json!([show(&bounds.lower), show(&bounds.upper)]))
            }));
            let is_exact = answer.result.as_ref().is_ok_and(|own| own.is_exact);
            object.extend(
                answer
                    .bounds()
                    .filter(|_| !flags.no_check)
                    .map(|_| ("exact".into(), json!(is_exact))),
            );
            object.extend([("verdict".into(), json!(verdict)), ("delta".into(), json!(delta))]);
            object.insert(
                "model".into(),
                answer.model.as_ref().map_or(Value::Null, |model| model.json()),
            );
            object.extend(
                answer
                    .result
                    .as_ref()
                    .err()
                    .map(|failure| ("reason".into(), json!(failure.to_string()))),
            );
            terminal::say(&Value::Object(object).to_string());
        } else {
            terminal::say(&match answer.model {
                _ if answer.result.is_err() => verdict.into(),
                Some(_) if flags.plain_sat || flags.pysmt => "sat".into(),
                Some(_) if !flags.no_precision_output && !is_compliant => {
                    format!("delta-sat with delta = {delta}")
                }
                _ => verdict.into(),
            });
            answer
                .model
                .iter()
                .filter(|_| flags.model && !is_compliant)
                .flat_map(|model| model.lines())
                .for_each(|line| terminal::say(&line));
            barriers.iter().for_each(|text| terminal::note(&format!("barrier: {text}")));
        }
        match answer.bounds() {
            Some(bounds) if !bounds.are_close(&answer.delta) => {
                terminal::note(&format!(
                    "{bounds}; these bounds are certified, but the search ended before they \
                     were as close as delta asks"
                ));
                self.code = self.code.max(UNKNOWN);
            }
            Some(bounds) if !flags.json => terminal::note(&bounds.to_string()),
            _ => {}
        }
        for own in answer.result.iter().filter(|own| own.bounds.is_some() && !flags.json) {
            match &own.slack {
                _ if own.is_exact => terminal::note(
                    "a true solution reaches that value, so both ends hold as written",
                ),
                Some(slack) if *slack > 0 => terminal::note(&format!(
                    "the witness of that value needs a slack of at most {}",
                    round_up(slack)
                )),
                _ => {}
            }
        }
        if let Err(failure) = &answer.result {
            terminal::note(&format!("unknown: {failure}"));
            let best = answer.model.iter().filter(|_| !flags.model && !flags.json);
            best.flat_map(|model| model.lines())
                .for_each(|line| terminal::note(&format!("  {line}")));
            self.code =
                self.code.max(if matches!(failure, Failure::Rejected(_)) { BUG } else { UNKNOWN });
        }
    }

    /// Writes the plot, if it was asked for.
    pub fn plot(&self, picture: Option<&Picture>) -> Result<(), Fault> {
        let Some(path) = &self.flags.plot else { return Ok(()) };
        match picture {
            Some(picture) if has_extension(path, "png") => {
                files::write(path, |file| picture.png(file))
            }
            Some(picture) => files::write(path, |file| file.write_all(picture.svg()?.as_bytes())),
            None => {
                let cause = "the proof has no flowpipe, box tree or value to draw";
                self.warn(&format!("{} is not written: {cause}", path.display()));
                Ok(())
            }
        }
    }

    /// Writes the plot and the traces that were asked for.
    pub fn draw(&self, answer: &mut Answer) -> Result<(), Fault> {
        let (flags, visualized) = (self.flags, self.visualized());
        let (Ok(decided), Some(first)) =
            (&mut answer.result, flags.plot.iter().chain(&flags.trace).chain(&visualized).next())
        else {
            return Ok(());
        };
        let records = Proofs::of(&mut decided.proof).and_then(Proofs::into_reader);
        let evidence = records
            .and_then(|mut records| Evidence::read(&answer.problem, &mut records))
            .map_err(|error| files::fault(first, error))?;
        let pictures =
            flags.plot.as_ref().map(|_| picture(&answer.problem, &evidence, &flags.axes()));
        self.plot(pictures.as_ref().and_then(|all| all.first()))?;
        self.write_traces(&Trace::new(&answer.problem, &evidence), evidence.witness.is_some())
    }

    /// Writes the traces that were asked for.
    pub fn write_traces(&self, trace: &Trace, has_witness: bool) -> Result<(), Fault> {
        match &self.flags.trace {
            Some(path) if trace.segments.is_empty() => self.warn(&format!(
                "{} is not written: only a witness with integrals has a trace",
                path.display()
            )),
            Some(path) => files::write(path, |file| trace.write_csv(file))?,
            None => {}
        }
        // As in dReal, the file is empty if there is no witness.
        self.visualized().map_or(Ok(()), |path| {
            files::write(
                &path,
                |file| {
                    if has_witness { trace.write_dreal_json(file) } else { Ok(()) }
                },
            )
        })
    }

    /// Writes the certificate, if it was asked for and every query has a proof.
    pub fn keep(&self, subject: &Subject, proofs: Option<Proofs>) -> Result<(), Fault> {
        match (&self.flags.cert, proofs) {
            (Some(path), Some(proofs)) => files::write(path, |file| proofs.write(subject, file)),
            _ => Ok(()),
        }
    }
}
