//! Getting another solver's output: by running it, or from a file.

use super::Outline;
use super::answer::{Said, Transcript, parse};
use crate::state::Monitor;
use std::ffi::OsString;
use std::io::{self, Read, Seek, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

const PRESETS: [(&str, &str); 4] = [
    ("dreal", "dreal --precision {delta} --model {}"),
    ("dreal3", "dReal --precision {delta} --model {}"),
    ("z3", "z3 dump_models=true -- {}"),
    ("cvc5", "cvc5 --incremental --produce-models --dump-models {}"),
];

/// A peer that prints more than this is stopped.
const MOST_OUTPUT: u64 = 16 << 20;

/// How much of its standard error a crash quotes.
const LAST_LINES: usize = 2;
const LONGEST_LINE: usize = 200;

#[derive(Clone, Debug)]
pub enum Peer {
    /// A program and its arguments, in which `{}` is the file and `{delta}` the precision.
    Command { name: String, words: Vec<String> },
    /// What follows a problem's name in the name of the file with its answer.
    Saved { suffix: String },
}

/// Why a peer has no answer, in a word and in full.
#[derive(Clone)]
pub struct Trouble {
    pub word: &'static str,
    pub cause: String,
}

const TIMEOUT: &str = "timeout";
const CRASHED: &str = "crashed";
pub const MISSING: &str = "missing";

impl Trouble {
    fn new(word: &'static str, cause: impl ToString) -> Trouble {
        Trouble { word, cause: cause.to_string() }
    }
}

type Answer = Result<Said, Trouble>;

/// What a peer printed, and why it stopped, if that was early.
type Output = (Vec<u8>, Option<Trouble>);

impl Peer {
    /// A preset, or a command template. It is split into words once, here, and no shell runs it.
    pub fn command(template: &str) -> Result<Peer, String> {
        let preset = PRESETS.iter().find(|(name, _)| name.eq_ignore_ascii_case(template));
        let words = shlex::split(preset.map_or(template, |(_, command)| command))
            .filter(|words| !words.is_empty());
        let mut words =
            words.ok_or("expected dreal, dreal3, z3, cvc5, or a command with balanced quotes")?;
        words.extend((!words.iter().any(|word| word.contains("{}"))).then(|| "{}".into()));
        Ok(Peer::Command { name: template.into(), words })
    }

    pub fn name(&self) -> String {
        match self {
            Peer::Command { name, .. } => name.clone(),
            Peer::Saved { suffix } => format!("saved {suffix}"),
        }
    }

    /// Its answer to each query. One that runs out of time is asked again for the queries after
    /// that. One that stops is asked again without the commands that it may have stopped at.
    pub fn ask(
        &self,
        file: &Path,
        outline: &Outline,
        delta: &str,
        limit: Duration,
        monitor: &Monitor,
    ) -> Vec<Answer> {
        let mut answers: Vec<Answer> = Vec::new();
        let mut is_bare = false;
        loop {
            let output = match self {
                Peer::Saved { suffix } => read_saved(file, suffix).map(|output| (output, None)),
                Peer::Command { words, .. } if answers.is_empty() && !is_bare => {
                    run(words, file, delta, limit, monitor)
                }
                Peer::Command { words, .. } => {
                    let is_open = |query| query >= answers.len();
                    copy(&if is_bare { outline.bare(is_open) } else { outline.keeping(is_open) })
                        .and_then(|copy| run(words, copy.path(), delta, limit, monitor))
                }
            };
            let (said, trouble) = interpret(output, outline, answers.len());
            answers.extend(said.into_iter().map(Ok));
            let has_stopped = [CRASHED, "error"].contains(&trouble.word);
            let may_retry = matches!(self, Peer::Command { .. }) && !outline.asides.is_empty();
            if has_stopped && may_retry && answers.len() < outline.queries.len() && !is_bare {
                is_bare = true;
                continue;
            }
            let goes_on = trouble.word == TIMEOUT && !monitor.interrupted.load(Ordering::Relaxed);
            answers.resize(
                outline.queries.len().min(if goes_on { answers.len() + 1 } else { usize::MAX }),
                Err(trouble),
            );
            if answers.len() == outline.queries.len() {
                return answers;
            }
        }
    }
}

fn copy(text: &str) -> io::Result<tempfile::NamedTempFile> {
    let mut file = tempfile::Builder::new().prefix("deltacert").suffix(".smt2").tempfile()?;
    file.write_all(text.as_bytes()).map(|()| file)
}

/// The answers in a peer's output for the queries from `first` on, and why there are no more.
fn interpret(output: io::Result<Output>, outline: &Outline, first: usize) -> (Vec<Said>, Trouble) {
    let (output, trouble) = output.unwrap_or_else(|error| {
        let word = if error.kind() == io::ErrorKind::NotFound { MISSING } else { "error" };
        (Vec::new(), Some(Trouble::new(word, error)))
    });
    // The echoes of the queries that were blanked out come before the first that is left.
    let earlier: Vec<String> =
        outline.queries.iter().take(first + 1).flat_map(|query| query.echoes.clone()).collect();
    let echoes = |index: usize| match outline.queries.get(first + index) {
        _ if index == 0 => &earlier[..],
        query => query.map_or(&[][..], |query| &query.echoes),
    };
    let Transcript { mut answers, error, before_echo } =
        parse(&deltacert_spec::text::decode(&output).unwrap_or_default(), echoes);
    if let Some(before_echo) = before_echo.filter(|_| first + answers.len() < outline.queries.len())
    {
        // A peer that prints no echoes has had a verdict taken for one, and the later ones have
        // moved up.
        answers.truncate(before_echo);
        return (
            answers,
            trouble.unwrap_or(Trouble::new(
                "no answer",
                "its verdicts cannot be told from its echoes",
            )),
        );
    }
    let error = error.map(|error| Trouble::new("error", error));
    (answers, error.or(trouble).unwrap_or(Trouble::new("no answer", "it printed no verdict")))
}

fn read_saved(file: &Path, suffix: &str) -> io::Result<Vec<u8>> {
    let with_suffix =
        |base: PathBuf| PathBuf::from(OsString::from_iter([base.into_os_string(), suffix.into()]));
    let paths = [with_suffix(file.into()), with_suffix(file.with_extension(""))];
    let missing = || {
        io::Error::new(io::ErrorKind::NotFound, format!("there is no file {}", paths[0].display()))
    };
    let mut output = Vec::new();
    std::fs::File::open(paths.iter().find(|path| path.is_file()).ok_or_else(missing)?)?
        .take(MOST_OUTPUT)
        .read_to_end(&mut output)?;
    Ok(output)
}

fn run(
    words: &[String],
    file: &Path,
    delta: &str,
    limit: Duration,
    monitor: &Monitor,
) -> io::Result<Output> {
    // A name that starts with a dash must not read as an option.
    let file = if file.is_relative() { Path::new(".").join(file) } else { file.into() };
    let fill = |word: &String| {
        let parts = word.split("{}").map(|part| OsString::from(part.replace("{delta}", delta)));
        parts.collect::<Vec<_>>().join(file.as_os_str())
    };
    let (mut output, mut errors) = (tempfile::tempfile()?, tempfile::tempfile()?);
    let mut command = Command::new(fill(&words[0]));
    command
        .args(words[1..].iter().map(fill))
        .stdin(Stdio::null())
        .stderr(errors.try_clone()?)
        .stdout(output.try_clone()?);
    let mut child = command
        .process_group(0)
        .spawn()
        .map_err(|error| io::Error::new(error.kind(), format!("{}: {error}", words[0])))?;
    let (group, started) = (rustix::process::Pid::from_child(&child), Instant::now());
    let stopped = loop {
        // The child is not reaped yet, so its number cannot pass to another group before the kill.
        use rustix::process::{WaitId, WaitIdOptions, waitid};
        if !matches!(
            waitid(
                WaitId::Pid(group),
                WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT
            ),
            Ok(None)
        ) {
            break None;
        } else if started.elapsed() >= limit || monitor.interrupted.load(Ordering::Relaxed) {
            break Some(Trouble::new(
                TIMEOUT,
                format!("it was stopped after {:.1} s", started.elapsed().as_secs_f64()),
            ));
        } else if [&output, &errors]
            .iter()
            .any(|file| file.metadata().is_ok_and(|own| own.len() > MOST_OUTPUT))
        {
            break Some(Trouble::new("error", format!("it printed more than {MOST_OUTPUT} bytes")));
        }
        std::thread::sleep(
            (started.elapsed() / 8).clamp(Duration::from_millis(1), Duration::from_millis(20)),
        );
    };
    // Whatever it started goes with it. The group may be empty by now.
    let _ = rustix::process::kill_process_group(group, rustix::process::Signal::KILL);
    let _ = child.kill();
    let (status, mut bytes) = (child.wait()?, Vec::new());
    output.rewind()?;
    output.take(MOST_OUTPUT).read_to_end(&mut bytes)?;
    let mut complaints = Vec::new();
    errors.rewind()?;
    errors.take(MOST_OUTPUT).read_to_end(&mut complaints)?;
    let trouble = stopped.or_else(|| crash(status, &bytes, &complaints));
    Ok((bytes, trouble))
}

/// The last lines that a peer printed to standard error, or else its last error message.
fn last_words(output: &[u8], errors: &[u8]) -> String {
    let [output, errors] = [output, errors].map(String::from_utf8_lossy);
    let mut lines = Vec::from_iter(errors.lines().map(str::trim).filter(|line| !line.is_empty()));
    if lines.is_empty() {
        lines.extend(output.lines().rfind(|line| line.starts_with("(error")));
    }
    let shortened = |line: &&str| String::from_iter(line.chars().take(LONGEST_LINE));
    Vec::from_iter(lines[lines.len().saturating_sub(LAST_LINES)..].iter().map(shortened)).join(" ")
}

fn crash(status: ExitStatus, output: &[u8], errors: &[u8]) -> Option<Trouble> {
    let how = status
        .signal()
        .map(|signal| format!("signal {signal}"))
        .or(status.code().map(|code| format!("exit code {code}")))?;
    let words = last_words(output, errors);
    let cause = format!("it ended with {how}{}{words}", if words.is_empty() { "" } else { ": " });
    (!status.success()).then(|| Trouble::new(CRASHED, cause))
}
