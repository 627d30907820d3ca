//! `deltacert cross-check`.

use super::arguments::CrossCheck;
use super::terminal::{self, MONITOR};
use super::{BAD_INPUT, Fault, REJECTED, SUCCESS, UNKNOWN, files};
use crate::front::cross::answer::Verdict;
use crate::front::cross::table::{self, Format, Row};
use crate::front::cross::{Case, Finding, MISSING, Peer, Status, Trouble};
use crate::front::solver::Solver;
use crate::state::Settings;
use deltacert_certs::{hex, sha256};
use deltacert_checker::system::{read_problem, thread_pool};
use std::io;
use std::path::{Path, PathBuf};

/// A peer's answer for a file that we cannot read.
const NOT_ASKED: &str = "not asked";

/// The files under a path, in order. Links to folders are not followed.
fn collect(path: &Path, problems: &mut Vec<PathBuf>) -> io::Result<()> {
    if !path.metadata()?.is_dir() {
        problems.push(path.into());
        return Ok(());
    }
    let mut entries: Vec<_> = path.read_dir()?.collect::<io::Result<_>>()?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    for entry in entries {
        if entry.file_type()?.is_dir() {
            collect(&entry.path(), problems)?;
        } else if entry
            .path()
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("smt2"))
        {
            problems.push(entry.path());
        }
    }
    Ok(())
}

pub fn run(arguments: &CrossCheck) -> Result<u8, Fault> {
    let mut problems = Vec::new();
    for path in &arguments.paths {
        collect(path, &mut problems).map_err(|error| files::fault(path, error))?;
    }
    if problems.is_empty() {
        return Err("there is no .smt2 file to check".into());
    }
    terminal::catch_interrupts(String::new());
    let saved = arguments.saved.iter().map(|suffix| Peer::Saved { suffix: suffix.clone() });
    let (peers, pool): (Vec<Peer>, _) =
        (arguments.peer.iter().cloned().chain(saved).collect(), thread_pool(arguments.jobs));
    let (solver, mut rows) = (Solver::new(Settings::new(&MONITOR, pool.as_ref())), Vec::new());
    for (index, file) in problems.iter().enumerate().take_while(|_| !terminal::is_interrupted()) {
        let label = format!("file {} of {}: ", index + 1, problems.len());
        rows.extend(terminal::with_progress(&label, || {
            check_file(file, &peers, solver, arguments)
        })?);
    }
    let format = if arguments.json { Format::Json } else { arguments.format };
    terminal::note_written(table::write(&rows, format, io::stdout().lock()));
    let absent = peers.iter().find_map(|peer| {
        let mut asked =
            rows.iter().filter(|row| row.peer == peer.name() && row.peer_answer != NOT_ASKED);
        asked.clone().next().filter(|_| asked.all(|row| row.peer_answer == MISSING))
    });
    if let Some(Row { peer, note, .. }) = absent {
        terminal::note(&format!("the peer `{peer}` was never found: {note}"));
    }
    let is_refuted = rows.iter().any(|row| row.status == Status::Refuted);
    Ok(if is_refuted {
        REJECTED
    } else if absent.is_some() {
        BAD_INPUT
    } else if terminal::is_interrupted() {
        UNKNOWN
    } else {
        SUCCESS
    })
}

fn check_file(
    file: &Path,
    peers: &[Peer],
    solver: Solver,
    arguments: &CrossCheck,
) -> Result<Vec<Row>, Fault> {
    let row = |query: usize,
               peer: &Peer,
               peer_answer: String,
               Finding { status, ours, note, certificate }| {
        let certificate =
            certificate.map(|bytes| store(&arguments.certs, file, &bytes)).transpose()?;
        Ok(Row {
            file: file.display().to_string(),
            query: query + 1,
            peer: peer.name(),
            peer_answer,
            our_answer: ours,
            status,
            certificate,
            note,
        })
    };
    let open = |source| {
        Case::new(source, arguments.precision.clone(), solver, arguments.timeout)
            .map_err(|error| format!("line {error}"))
    };
    let mut case = match read_problem(file).and_then(open).and_then(|case| {
        if case.queries() > 0 { Ok(case) } else { Err("it has no check-sat".into()) }
    }) {
        Ok(case) => case,
        Err(note) => {
            let unread = || Finding {
                status: Status::Undecided,
                ours: "error".into(),
                note: note.clone(),
                certificate: None,
            };
            return peers.iter().map(|peer| row(0, peer, NOT_ASKED.into(), unread())).collect();
        }
    };
    let mut rows = Vec::new();
    for peer in peers {
        let answers = peer.ask(
            file,
            &case.outline,
            &case.delta(),
            arguments.timeout,
            solver.settings.monitor,
        );
        for (query, answer) in answers.into_iter().enumerate() {
            rows.push(match answer {
                Ok(said) => {
                    row(query, peer, word(&said.verdict).into(), case.settle(query, &said))?
                }
                Err(Trouble { word, cause }) => {
                    row(query, peer, word.into(), case.undecided(query, cause))?
                }
            });
        }
    }
    Ok(rows)
}

fn word(verdict: &Verdict) -> &'static str {
    match verdict {
        Verdict::Unsat => "unsat",
        Verdict::Sat => "sat",
        Verdict::DeltaSat(_) => "delta-sat",
        Verdict::Unknown => "unknown",
    }
}

/// Writes a certificate under a name that no other one has, and returns that name.
fn store(folder: &Path, problem: &Path, certificate: &[u8]) -> Result<String, Fault> {
    let stem: String =
        problem.file_stem().unwrap_or_default().to_string_lossy().chars().take(50).collect();
    let path = folder.join(format!("{stem}-{}.cert", hex(&sha256(certificate)[..6])));
    std::fs::create_dir_all(folder).map_err(|error| files::fault(folder, error))?;
    files::write(&path, |file| file.write_all(certificate)).map(|()| path.display().to_string())
}
