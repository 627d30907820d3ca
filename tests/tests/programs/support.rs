//! A scratch folder in which to run the two programs, and a few problems that many topics use.

use serde_json::Value;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::time::Duration;

pub const SOLVER: &str = env!("CARGO_BIN_EXE_solver-under-test");
pub const CHECKER: &str = env!("CARGO_BIN_EXE_checker-under-test");

pub const SAT: &str = "delta-sat with delta = 0.001";
pub const UNSAT: &str = "unsat";

/// Seconds after which a search that has gone astray fails its test, so that it cannot hang them
/// all.
pub const PATIENCE: &str = "90";

/// Its only solution, the square root of 2, is irrational.
pub const ROOT: &str = "(declare-fun x () Real [0, 2])\n(assert (= (* x x) 2))\n(check-sat)\n";

/// Unsat: on the unit disc, xy is at most 1/2.
pub const DISC: &str = "(declare-fun x () Real [-1, 1])
(declare-fun y () Real [-1, 1])
(assert (<= (+ (* x x) (* y y)) 1))
(assert (>= (* x y) 0.6))
(check-sat)
";

/// Fermat's equation for cubes: it has no solution, and far too many boxes to refute.
pub const ENDLESS: &str = "(declare-const a Int [1, 1000000000000])
(declare-const b Int [1, 1000000000000])
(declare-const c Int [1, 1000000000000])
(assert (= (+ (^ a 3) (^ b 3)) (^ c 3)))
(check-sat)
";

/// A tank fills for 2 time units, and then takes 3 to drain to the goal.
pub const TANK: &str = "#define RATE 2
[0, 10] x;
[0, 10] y;
[0, 5] time;
{ mode 1;
  invt: (x <= 4);
  flow: d/dt[x] = RATE; d/dt[y] = 0;
  jump: (x = 4) ==> @2 (y' = y + 1);
}
{ mode 2;
  flow: d/dt[x] = -1; d/dt[y] = 0;
  jump:
}
init: @1 (and (x = 0) (y = 0));
goal: @2 (x = 1);
";

/// The text of a file of the project.
pub fn project_file(path: &str) -> String {
    std::fs::read_to_string(project().join(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
}

pub fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

pub fn example(name: &str) -> String {
    project_file(&format!("examples/{name}"))
}

/// `text` with a change that must apply.
#[track_caller]
pub fn edited(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "no `{from}` in {text}");
    text.replace(from, to)
}

pub fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

/// An exact number of the JSON output, such as `"3/4"`.
#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_str().expect("a number in a string").parse::<rug::Rational>().unwrap().to_f64()
}

#[track_caller]
pub fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value - expected).abs() <= tolerance,
        "{value} is not within {tolerance} of {expected}"
    );
}

/// Waits for something that another process does.
#[track_caller]
pub fn eventually(mut has_happened: impl FnMut() -> bool) {
    for _ in 0..3000 {
        if has_happened() {
            return;
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    panic!("it never happened");
}

/// The names in a folder, sorted.
pub fn names_in(folder: &Path) -> Vec<String> {
    let entries = folder.read_dir().unwrap();
    let mut names: Vec<String> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// How a program ended.
#[derive(Debug)]
pub struct Run {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(Output { status, stdout, stderr }: Output) -> Run {
        let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Run { code: status.code(), stdout, stderr }
    }
}

impl Run {
    #[track_caller]
    pub fn exits(self, code: i32) -> Run {
        assert_eq!(self.code, Some(code), "{self:#?}");
        self
    }

    /// It succeeded, and printed exactly these lines.
    #[track_caller]
    pub fn answers(self, lines: &[&str]) -> Run {
        assert_eq!(self.lines(), lines, "{self:#?}");
        self.exits(0)
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Run {
        assert!(self.stdout.contains(text), "no `{text}` on standard output: {self:#?}");
        self
    }

    #[track_caller]
    pub fn complains(self, text: &str) -> Run {
        assert!(self.stderr.contains(text), "no `{text}` on standard error: {self:#?}");
        self
    }

    /// It gave no verdict, but this cause and exit code 2.
    #[track_caller]
    pub fn refuses(self, cause: &str) -> Run {
        assert_eq!(self.stdout, "", "{self:#?}");
        self.complains(cause).exits(2)
    }

    #[track_caller]
    pub fn rejects(self, cause: &str) -> Run {
        assert!(
            self.stdout.starts_with("REJECTED: ") && !self.stdout.contains("VERIFIED"),
            "{self:#?}"
        );
        self.prints(cause).exits(1)
    }

    pub fn lines(&self) -> Vec<&str> {
        self.stdout.lines().collect()
    }

    /// The checker's verdicts, without what they mean for a model.
    pub fn verified(&self) -> Vec<&str> {
        self.stdout
            .lines()
            .filter_map(|line| line.strip_prefix("VERIFIED ")?.split(':').next())
            .collect()
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:#?}"))
    }
}

/// The working folder of the programs. It is removed with all that they wrote.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    pub fn with(name: &str, contents: impl AsRef<[u8]>) -> Folder {
        let folder = Folder::new();
        folder.write(name, contents);
        folder
    }

    pub fn with_example(name: &str) -> Folder {
        Folder::with(name, example(name))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        names_in(self.0.path())
    }

    /// A program that runs in this folder, with all three streams piped.
    pub fn command(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(arguments).current_dir(self.0.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, program: &str, arguments: &[&str]) -> Run {
        self.command(program, arguments).output().unwrap().into()
    }

    /// Runs the solver on arguments that are separated by spaces.
    pub fn deltacert(&self, arguments: &str) -> Run {
        self.run(SOLVER, &Vec::from_iter(arguments.split_whitespace()))
    }

    pub fn check_cert(&self, arguments: &str) -> Run {
        self.run(CHECKER, &Vec::from_iter(arguments.split_whitespace()))
    }

    /// Runs the solver with a short text on its standard input.
    pub fn pipe(&self, arguments: &str, input: impl AsRef<[u8]>) -> Run {
        let mut child =
            self.command(SOLVER, &Vec::from_iter(arguments.split_whitespace())).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_ref()).unwrap();
        child.wait_with_output().unwrap().into()
    }

    /// Solves `file` to `run.cert`, and requires these verdicts of both programs. Returns the two
    /// runs.
    #[track_caller]
    pub fn certify(&self, file: &str, flags: &str, verdicts: &[&str]) -> (Run, Run) {
        let solved = self
            .deltacert(&format!("{file} --cert run.cert --timeout {PATIENCE} --jobs 1 {flags}"));
        let (solved, checked) =
            (solved.answers(verdicts), self.check_cert(&format!("run.cert --problem {file}")));
        assert_eq!(checked.verified(), verdicts, "{checked:#?}");
        (solved, checked.exits(0))
    }

    /// The JSON answer for a file that must be delta-sat, by the checker's word too.
    #[track_caller]
    pub fn witness(&self, file: &str, flags: &str) -> Value {
        let solved = self.deltacert(&format!(
            "{file} --json --cert run.cert --timeout {PATIENCE} --jobs 1 {flags}"
        ));
        let answer = solved.exits(0).json();
        self.check_cert(&format!("run.cert --problem {file} --expect delta-sat")).exits(0);
        answer
    }
}

/// Requires one certified verdict of a script without its `check-sat`. Returns the two runs.
#[track_caller]
pub fn certify(script: &str, verdict: &str) -> (Run, Run) {
    Folder::with("p.smt2", format!("{script}\n(check-sat)\n")).certify("p.smt2", "", &[verdict])
}

/// The certified witness of a script without its `check-sat`.
#[track_caller]
pub fn model(script: &str) -> Value {
    Folder::with("p.smt2", format!("{script}\n(check-sat)\n")).witness("p.smt2", "")["model"].take()
}
