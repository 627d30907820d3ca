//! Getting another solver's output: by running it, or from a file.

use super::answer::{Said, parse};
use crate::search::Monitor;
use std::ffi::OsString;
use std::io::{self, Read, Seek};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

const PRESETS: [(&str, &str); 4] = [
    ("dreal", "dreal --precision {delta} --model {}"),
    ("dreal3", "dReal --precision {delta} --model {}"),
    ("z3", "z3 -model {}"),
    ("cvc5", "cvc5 --incremental --produce-models --dump-models {}"),
];

/// A peer that prints more than this is stopped.
const MOST_OUTPUT: u64 = 16 << 20;

#[derive(Clone, Debug)]
pub enum Peer {
    /// A program and its arguments, in which `{}` is the file and `{delta}` the precision.
    Command { name: String, words: Vec<String> },
    /// What follows a problem's name in the name of the file with its answer.
    Saved { suffix: String },
}

impl Peer {
    /// A preset, or a command template. It is split into words once, here, and no shell runs it.
    pub fn command(template: &str) -> Result<Peer, String> {
        let preset = PRESETS.iter().find(|(name, _)| name.eq_ignore_ascii_case(template));
        let words = shlex::split(preset.map_or(template, |(_, command)| command)).filter(|words| !words.is_empty());
        let mut words = words.ok_or("expected dreal, dreal3, z3, cvc5, or a command with balanced quotes")?;
        words.extend((!words.iter().any(|word| word.contains("{}"))).then(|| "{}".into()));
        Ok(Peer::Command { name: template.into(), words })
    }

    pub fn name(&self) -> String {
        match self {
            Peer::Command { name, .. } => name.clone(),
            Peer::Saved { suffix } => format!("saved {suffix}"),
        }
    }

    /// Its answers, and what went wrong after the last of them, in a word and in full.
    pub fn ask(&self, file: &Path, delta: &str, limit: Duration, monitor: &Monitor) -> (Vec<Said>, [String; 2]) {
        let output = match self {
            Peer::Saved { suffix } => read_saved(file, suffix).map(|output| (output, None)),
            Peer::Command { words, .. } => run(words, file, delta, limit, monitor),
        };
        let (output, trouble) = output.unwrap_or_else(|error| {
            let word = if error.kind() == io::ErrorKind::NotFound { "missing" } else { "error" };
            (Vec::new(), Some([word.into(), error.to_string()]))
        });
        let (answers, error) = parse(&deltacert_spec::text::decode(&output).unwrap_or_default());
        (
            answers,
            error
                .map(|error| ["error".into(), error])
                .or(trouble)
                .unwrap_or(["no answer".into(), "it printed no verdict".into()]),
        )
    }
}

fn read_saved(file: &Path, suffix: &str) -> io::Result<Vec<u8>> {
    let with_suffix = |base: PathBuf| PathBuf::from(OsString::from_iter([base.into_os_string(), suffix.into()]));
    let paths = [with_suffix(file.into()), with_suffix(file.with_extension(""))];
    let missing = || io::Error::new(io::ErrorKind::NotFound, format!("there is no file {}", paths[0].display()));
    let mut output = Vec::new();
    std::fs::File::open(paths.iter().find(|path| path.is_file()).ok_or_else(missing)?)?
        .take(MOST_OUTPUT)
        .read_to_end(&mut output)?;
    Ok(output)
}

type Trouble = Option<[String; 2]>;

fn run(
    words: &[String], file: &Path, delta: &str, limit: Duration, monitor: &Monitor,
) -> io::Result<(Vec<u8>, Trouble)> {
    // A name that starts with a dash must not read as an option.
    let file = if file.is_relative() { Path::new(".").join(file) } else { file.into() };
    let fill = |word: &String| {
        let parts = word.split("{}").map(|part| OsString::from(part.replace("{delta}", delta)));
        parts.collect::<Vec<_>>().join(file.as_os_str())
    };
    let mut output = tempfile::tempfile()?;
    let mut command = Command::new(fill(&words[0]));
    command.args(words[1..].iter().map(fill)).stdin(Stdio::null()).stderr(Stdio::null()).stdout(output.try_clone()?);
    let mut child = command
        .process_group(0)
        .spawn()
        .map_err(|error| io::Error::new(error.kind(), format!("{}: {error}", words[0])))?;
    let (group, started) = (rustix::process::Pid::from_child(&child), Instant::now());
    let stopped = loop {
        // The child is not reaped yet, so its number cannot pass to another group before the kill.
        use rustix::process::{WaitId, WaitIdOptions, waitid};
        if !matches!(
            waitid(WaitId::Pid(group), WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT),
            Ok(None)
        ) {
            break None;
        } else if started.elapsed() >= limit || monitor.interrupted.load(Ordering::Relaxed) {
            break Some(["timeout".into(), format!("it was stopped after {:.1} s", started.elapsed().as_secs_f64())]);
        } else if output.metadata().is_ok_and(|metadata| metadata.len() > MOST_OUTPUT) {
            break Some(["error".into(), format!("it printed more than {MOST_OUTPUT} bytes")]);
        }
        std::thread::sleep((started.elapsed() / 8).clamp(Duration::from_millis(1), Duration::from_millis(20)));
    };
    // Whatever it started goes with it. The group may be empty by now.
    let _ = rustix::process::kill_process_group(group, rustix::process::Signal::KILL);
    let _ = child.kill();
    let (status, mut bytes) = (child.wait()?, Vec::new());
    output.rewind()?;
    output.take(MOST_OUTPUT).read_to_end(&mut bytes)?;
    Ok((bytes, stopped.or_else(|| crash(status))))
}

fn crash(status: ExitStatus) -> Trouble {
    let how = status
        .signal()
        .map(|signal| format!("signal {signal}"))
        .or(status.code().map(|code| format!("exit code {code}")))?;
    (!status.success()).then(|| ["crashed".into(), format!("it ended with {how}")])
}
