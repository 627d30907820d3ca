//! `deltacert reach`.

use super::answer::Output;
use super::arguments::Reach;
use super::{Fault, SUCCESS, files, study, terminal};
use crate::front::reach::{Question, details, explanation, reach};
use crate::front::solver::{Solver, default_delta};
use crate::front::study::Study;
use crate::invariant::Sets;
use crate::invariant::induction::Hint;
use crate::report::{Legend, Trace, portrait, swept_model};
use crate::spaceex::{self, Translation};
use crate::text::hints::hinted_model;
use crate::text::print::{Style, print};
use deltacert_certs::{ANY_DEPTH, Subject};
use deltacert_checker::read_model;
use deltacert_checker::system::thread_pool;
use deltacert_spec::Format;
use deltacert_spec::drh::Model;
use deltacert_spec::limits::Limit;
use deltacert_spec::text::printable;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

/// dReach's exit codes.
const DREACH_SAT: u8 = 51;
const DREACH_UNSAT: u8 = 52;
const DREACH_FAILURE: u8 = 1;

pub fn run(arguments: &Reach, ignored: &[String]) -> Result<u8, Fault> {
    let outcome =
        decide(arguments, ignored).and_then(|outcome| terminal::check_output().map(|()| outcome));
    if !arguments.dreach_exit_codes {
        return outcome.map(|(code, _)| code);
    }
    Ok(match outcome.map_err(|Fault(message)| terminal::note(&message)) {
        Ok((SUCCESS, true)) => DREACH_SAT,
        Ok((SUCCESS, false)) => DREACH_UNSAT,
        _ => DREACH_FAILURE,
    })
}

fn question(arguments: &Reach) -> Result<Question, Fault> {
    let path = arguments.path.clone().map(|path| path.0).unwrap_or_default();
    let has_depths = arguments.max.or(arguments.min).is_some()
        || !path.is_empty()
        || arguments.emit_smt2.is_some();
    let is_unbounded = arguments.unbounded || (spaceex::is_model(&arguments.file) && !has_depths);
    let depths = match path.len().checked_sub(1).map(|jumps| jumps as u32) {
        Some(jumps)
            if arguments.max.is_some_and(|max| max < jumps)
                || arguments.min.is_some_and(|min| min > jumps) =>
        {
            return Err(format!("the path has {jumps} jumps, which -l and -k do not allow").into());
        }
        Some(jumps) => jumps..=jumps,
        None if is_unbounded => 0..=ANY_DEPTH,
        None => arguments.min.unwrap_or(0)..=arguments.max.unwrap_or(3),
    };
    if depths.is_empty() {
        return Err(format!("-l {} is more than -k {}", depths.start(), depths.end()).into());
    }
    Limit::Depth
        .check(if is_unbounded { 0 } else { *depths.end() as usize }.max(path.len()))
        .map_err(|limit| format!("the depth is {limit}"))?;
    Ok(Question {
        depths,
        path,
        delta: arguments.common.precision.clone().unwrap_or_else(default_delta),
        hints: Vec::new(),
        has_horizon: false,
    })
}

/// The source of the certificate, and its text. From here on, places are those in that text.
fn read(arguments: &Reach, output: &mut Output) -> Result<(Vec<u8>, String), Fault> {
    let Reach { file, config, emit_drh, common, .. } = arguments;
    let others = [&common.cert, &common.plot, &common.trace, &arguments.emit_smt2];
    let outputs = || others.into_iter().chain([emit_drh]).flatten().map(PathBuf::as_path);
    let beside = spaceex::is_model(file).then(|| file.with_extension("cfg"));
    files::check_outputs(Some(file), outputs())?;
    files::check_outputs(config.as_deref().or(beside.as_deref()), outputs())?;
    let (source, text) = if beside.is_some() {
        let Translation { text, warnings } = spaceex::translate(file, config.as_deref())?;
        warnings.iter().filter(|_| !common.suppress_warning).for_each(|own| terminal::note(own));
        output.input = emit_drh
            .clone()
            .unwrap_or(format!("{} (as --emit-drh writes it)", file.display()).into());
        (text.clone().into_bytes(), text)
    } else if file.extension().is_some_and(|own| own == "cfg") {
        return Err(files::fault(
            file,
            "this is a question; name the .xml model, and this file with --config",
        ));
    } else if config.is_some() {
        return Err(files::fault(
            file,
            "--config goes with a SpaceEx model, whose name ends in .xml",
        ));
    } else {
        output.read_input()?
    };
    // A range or a region has a text of its own, which is written once it is known.
    let is_plain = arguments.bounds.is_none() && arguments.region.is_empty();
    emit_drh
        .iter()
        .filter(|_| is_plain)
        .try_for_each(|path| files::write(path, |file| file.write_all(&source)))?;
    Limit::SourceBytes
        .check(source.len())
        .map_err(|limit| files::fault(file, format!("its translation is {limit}")))?;
    Ok((source, text))
}

/// Returns the exit code, and whether the goal was reached.
fn decide(arguments: &Reach, ignored: &[String]) -> Result<(u8, bool), Fault> {
    let (flags, mut question, pool) =
        (&arguments.common, question(arguments)?, thread_pool(arguments.common.jobs));
    let solver = flags.solver(pool.as_ref());
    let mut output =
        Output::new(flags, Some(&arguments.file), arguments.emit_smt2.as_deref(), ignored)?;
    let (source, text) = read(arguments, &mut output)?;
    let model = read_model(&text, Format::default())
        .map_err(|error| output.locate(&hinted_model(error, &text)))?;
    let shallow = model.unroll(0, &[]).map_err(|error| output.locate(&error))?.problem;
    output.warn_of(&shallow.warnings);
    flags.axes().validate(&shallow)?;
    if let Some(mode) = question
        .path
        .iter()
        .find(|mode| !shallow.flows.iter().any(|flow| flow.name == format!("flow_{mode}")))
    {
        return Err(files::fault(
            &arguments.file,
            format!("the path names mode {mode}, which the model does not have"),
        ));
    }
    if arguments.bounds.is_some() || !arguments.region.is_empty() {
        let tolerance = arguments
            .tolerance
            .unwrap_or(study::TOLERANCES[usize::from(arguments.bounds.is_none())]);
        let own = Study {
            text: &text,
            model: &model,
            question: &question,
            horizon: f64::INFINITY,
            tolerance,
            solver,
        };
        return study::run(arguments, &own, &mut output).map(|code| (code, false));
    }
    for hint in &arguments.invariant {
        let located = |error| format!("--invariant `{}`:{error}", printable(hint));
        question.hints.push(Hint::read(hint, &model, &text).map_err(located)?);
    }
    arguments.emit_smt2.as_deref().map_or(Ok(()), |path| emit(&model, &question, path, &output))?;

    let decide = |solver: Solver, depths: RangeInclusive<u32>, problem: &_| {
        let label = format!("depths {} to {}: ", depths.start(), depths.end());
        flags.decide(solver, &label, problem, &question.delta)
    };
    let drop_hints = |reason: &str| terminal::note(&format!("the hint is dropped: {reason}"));
    let mut reached = reach(&model, &question, solver, decide, drop_hints)
        .map_err(|error| output.locate(&error))?;
    output.warn_of(&reached.warnings);
    if let Some((language, proofs)) = reached.certificate.take() {
        output.keep(&Subject::new(language, source), Some(proofs))?;
    }
    let (legend, mut details) = (Legend::of(&text), details(&question, &reached));
    let names = legend.names(&reached.modes);
    details.extend(names.as_ref().map(|names| ("mode_names".into(), names.clone().into())));
    legend.apply(&mut reached.answer.problem);
    output.show(&reached.answer, false, details);
    if !flags.json || reached.answer.result.is_err() {
        explanation(&model, &question, &reached)
            .iter()
            .for_each(|line| terminal::note(&legend.spelt(line)));
        names.iter().for_each(|names| {
            terminal::note(&format!("these modes are: {}", printable(&names.join("; then "))))
        });
    }
    match &reached.induction {
        Some(record) => {
            let sets = flags.plot.as_ref().and_then(|_| Sets::of_induction(&model, record));
            output.plot(sets.and_then(|sets| portrait(&sets, &flags.axes())).as_ref())?;
            output.write_traces(&Trace::default(), false)?;
        }
        None if !reached.sweep.is_empty() => {
            let draw =
                |_| swept_model(&model, *question.depths.end(), &reached.sweep, &flags.axes());
            output.plot(flags.plot.as_ref().and_then(draw).as_ref())?;
            output.write_traces(&Trace::default(), false)?;
        }
        None => output.draw(&mut reached.answer)?,
    }
    Ok((output.code, reached.answer.model.is_some()))
}

/// Writes the formula of each depth. The deepest has all the variables of the others.
fn emit(model: &Model, question: &Question, path: &Path, output: &Output) -> Result<(), Fault> {
    let (mut declarations, mut queries, mut size) = (Vec::new(), Vec::new(), 0);
    for depth in question.depths.clone() {
        let problem = model
            .unroll(depth as usize, &question.path)
            .map_err(|error| output.locate(&error))?
            .problem;
        let printed = print(&problem, Style::default()).filter(|printed| {
            size += printed.assertions.iter().map(String::len).sum::<usize>();
            size < 4 * Limit::SourceBytes.maximum()
        });
        let printed = printed.ok_or_else(|| {
            files::fault(path, "the formula is too long to write; give fewer depths")
        })?;
        let query = format!(
            "; Runs with exactly {depth} jumps.\n{}\n(check-sat)\n",
            printed.assertions.join("\n")
        );
        queries.push(if question.depths.start() == question.depths.end() {
            query
        } else {
            format!("(push 1)\n{query}(pop 1)\n")
        });
        declarations = printed.declarations;
    }
    let precision = format!("{:?}", question.delta.to_f64());
    let precision = Some(deltacert_spec::number::show(&question.delta))
        .filter(|text| text.contains('.'))
        .unwrap_or(precision);
    files::write(path, |file| {
        writeln!(
            file,
            "(set-logic QF_NRA_ODE)\n(set-option :precision {precision})\n{}\n{}(exit)",
            declarations.join("\n"),
            queries.concat()
        )
    })
}
