//! Certificates that can be taken apart, and the two programs.

use deltacert::{Writer, encode};
use deltacert_certs::{ANY_DEPTH, Dyadic, Fraction, Language, Reader, Record, Subject, decode};
use deltacert_checker::{Rejection, Verified};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::Command;

/// A decoded certificate. Encoding it again mends its hashes.
#[derive(Clone, Debug)]
pub struct Certificate {
    pub subject: Subject,
    pub records: Vec<Record>,
}

impl Certificate {
    /// A certificate for a script with one query, which these records are to answer.
    pub fn forge(source: &str, records: impl IntoIterator<Item = Record>) -> Certificate {
        let query = Record::Query { delta: Fraction((1, 1000).into()) };
        let subject = Subject::new(Language::Smt2, source);
        Certificate { subject, records: [query].into_iter().chain(records).collect() }
    }

    pub fn read(bytes: &[u8]) -> Certificate {
        let (subject, mut reader) = Reader::new(bytes).unwrap();
        let frames = std::iter::from_fn(|| reader.next_frame().unwrap());
        Certificate { subject, records: frames.map(|frame| decode(&frame).unwrap()).collect() }
    }

    pub fn frames(&self) -> Vec<Vec<u8>> {
        self.records.iter().map(encode).collect()
    }

    pub fn bytes(&self) -> Vec<u8> {
        pack(&self.subject, &self.frames())
    }

    pub fn check(&self) -> Result<Verified, Rejection> {
        deltacert_checker::check(&self.bytes())
    }

    /// The same records, as a certificate for another source.
    pub fn about(&self, source: impl AsRef<[u8]>) -> Certificate {
        let subject = Subject::new(self.subject.language.clone(), source.as_ref());
        Certificate { subject, records: self.records.clone() }
    }
}

/// A certificate with these frames, whatever they hold, and correct hashes.
pub fn pack(subject: &Subject, frames: &[Vec<u8>]) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), subject).unwrap();
    frames.iter().for_each(|frame| writer.frame(frame).unwrap());
    writer.finish().unwrap()
}

pub fn depths(min_depth: u32, max_depth: u32) -> Language {
    Language::Drh { min_depth, max_depth, path: Vec::new() }
}

/// What a program did. A program that a signal ended has no code.
#[derive(Debug)]
pub struct Outcome {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

fn run(command: &mut Command) -> Outcome {
    if !command.get_args().any(|argument| argument == "--jobs") {
        command.args(["--jobs", "1"]);
    }
    let output = command.output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Outcome {
        code: output.status.code(),
        stdout: text(&output.stdout),
        stderr: text(&output.stderr),
    }
}

/// Runs `deltacert`, and returns the certificate if it gave a verdict.
pub fn run_solver(
    language: &Language,
    source: &[u8],
    flags: &[&str],
) -> (Outcome, Option<Certificate>) {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_solver-under-test"));
    let name = if *language == Language::Smt2 { "problem.smt2" } else { "model.drh" };
    std::fs::write(folder.path().join(name), source).unwrap();
    match language {
        Language::Smt2 => command.args(["solve", name]),
        Language::Drh { max_depth: ANY_DEPTH, .. } => command.args(["reach", name, "--unbounded"]),
        Language::Drh { min_depth, max_depth, path } => {
            command.args([
                "reach",
                name,
                "-l",
                &min_depth.to_string(),
                "-k",
                &max_depth.to_string(),
            ]);
            command.args((!path.is_empty()).then(|| format!("-p{path:?}").replace(' ', "")))
        }
    };
    let outcome = run(command.current_dir(&folder).args(["--cert", "run.cert"]).args(flags));
    let bytes =
        std::fs::read(folder.path().join("run.cert")).ok().filter(|_| outcome.code == Some(0));
    (outcome, bytes.map(|bytes| Certificate::read(&bytes)))
}

/// Runs `check-cert`.
pub fn run_checker(certificate: &[u8]) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("run.cert"), certificate).unwrap();
    run(Command::new(env!("CARGO_BIN_EXE_checker-under-test")).current_dir(&folder).arg("run.cert"))
}

/// The solver's certificate for a problem that it must decide.
pub fn certify(language: &Language, source: &str, flags: &[&str]) -> Certificate {
    let (outcome, certificate) =
        run_solver(language, source.as_bytes(), &[flags, &["--timeout", "120"]].concat());
    certificate.unwrap_or_else(|| panic!("{outcome:?} for\n{source}"))
}

/// Runs one seeded case, and says whether it passed. A failure does not hide those of later seeds.
pub fn passes(seed: u64, case: impl FnOnce()) -> bool {
    let passed = catch_unwind(AssertUnwindSafe(case)).is_ok();
    if !passed {
        eprintln!("seed {seed} failed");
    }
    passed
}

/// Prints its input if a panic unwinds past it.
pub struct ShowOnPanic<'a>(pub &'a [u8]);

impl Drop for ShowOnPanic<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("the input was:\n{}", String::from_utf8_lossy(self.0));
        }
    }
}

/// Requires a rejection that gives this reason.
#[track_caller]
pub fn assert_rejected(certificate: &Certificate, reason: &str) {
    let source = String::from_utf8_lossy(&certificate.subject.source);
    let rejection = certificate.check().expect_err(&source).to_string();
    assert!(rejection.contains(reason), "expected `{reason}`, but got `{rejection}` for\n{source}");
}

pub fn dyadic(mantissa: i64, exponent: i32) -> Dyadic {
    (mantissa, exponent).try_into().unwrap()
}
