//! `deltacert solve`.

use super::answer::Output;
use super::arguments::Solve;
use super::reply::print;
use super::{Fault, files, interactive, terminal};
use crate::front::session::Session;
use crate::proof::Proofs;
use crate::text::hints::hinted;
use deltacert_certs::{Language, Subject};
use deltacert_checker::cli::thread_pool;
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
    let mut output = Output::new(flags, file, None, ignored)?;
    let proofs = flags
        .cert
        .as_ref()
        .map(|path| Proofs::new().map_err(|error| files::fault(path, error)))
        .transpose()?;
    let mut session = Session::new(flags.precision.clone(), proofs);
    let source = match file {
        None => interactive::run(&mut session, flags, solver, &mut output)?.into_bytes(),
        Some(file) => {
            if file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("drh")) {
                return Err(files::fault(file, "this is a model; use `deltacert reach`"));
            }
            let (source, text) = output.read_input()?;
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
    output.keep(&Subject::new(Language::Smt2, source), session.proofs)?;
    Ok(output.code)
}
