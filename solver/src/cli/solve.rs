//! `deltacert solve`.

use super::answer::{Output, has_extension};
use super::arguments::Solve;
use super::reply::print;
use super::{Fault, files, interactive, terminal};
use crate::front::session::Session;
use crate::proof::Proofs;
use crate::text::dr;
use crate::text::hints::hinted;
use deltacert_certs::{Language, Subject};
use deltacert_checker::system::thread_pool;
use deltacert_spec::Diagnostic;

/// What ends a script early.
enum Stop {
    Input(Diagnostic),
    Output(Fault),
    Interrupted,
}

impl From<Diagnostic> for Stop {
    fn from(error: Diagnostic) -> Stop {
        Stop::Input(error)
    }
}

pub fn run(arguments: &Solve, ignored: &[String]) -> Result<u8, Fault> {
    let (flags, pool) = (&arguments.common, thread_pool(arguments.common.jobs));
    let (solver, file) = (
        flags.solver(pool.as_ref()),
        arguments.file.as_deref().filter(|file| file.as_os_str() != "-"),
    );
    let mut output = Output::new(flags, file, arguments.emit_smt2.as_deref(), ignored)?;
    let is_dr = match arguments.format.as_deref() {
        None | Some("auto") => file.is_some_and(|file| has_extension(file, "dr")),
        format => format == Some("dr"),
    };
    let proofs = flags
        .cert
        .as_ref()
        .map(|path| Proofs::new().map_err(|error| files::fault(path, error)))
        .transpose()?;
    let mut session = Session::new(flags.precision.clone(), proofs);
    let source = match file {
        None if is_dr => {
            return Err("--format dr needs a file; standard input is read as SMT2".into());
        }
        None => interactive::run(&mut session, flags, solver, &mut output)?.into_bytes(),
        Some(file) => {
            if has_extension(file, "drh") || has_extension(file, "xml") {
                return Err(files::fault(file, "this is a model; use `deltacert reach`"));
            }
            let (mut source, mut text) = output.read_input()?;
            if is_dr {
                text = dr::translate(&text).map_err(|error| output.locate(&error))?;
                source = text.clone().into_bytes();
            }
            let listen = |session: &Session, reply| match print(session, reply, flags, &mut output)
            {
                Ok(()) if terminal::is_interrupted() && output.code != super::SUCCESS => {
                    Err(Stop::Interrupted)
                }
                printed => printed.map_err(Stop::Output),
            };
            match session.run(
                &text,
                |problem, delta| flags.decide(solver, "", problem, delta),
                listen,
            ) {
                Err(Stop::Input(error)) => return Err(output.locate(&hinted(error, &text))),
                Err(Stop::Output(fault)) => return Err(fault),
                Ok(()) | Err(Stop::Interrupted) => source,
            }
        }
    };
    if session.queries == 0 && (file.is_some() || flags.cert.is_some()) {
        return Err(files::fault(&output.input, "there is no (check-sat), so nothing was decided"));
    }
    if let Some(path) = &arguments.emit_smt2 {
        files::write(path, |file| file.write_all(&source))?;
    }
    output.keep(&Subject::new(Language::Smt2, source), session.proofs)?;
    Ok(output.code)
}
