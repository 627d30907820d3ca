//! The command lines.

use crate::front::cross::Peer;
use crate::front::cross::table::Format;
use crate::front::solver::parse_delta;
use clap::{ArgGroup, Args, Parser, Subcommand};
use rug::Rational;
use std::path::PathBuf;
use std::time::Duration;

/// A δ-complete SMT solver for nonlinear real arithmetic with ODEs that certifies every answer.
#[derive(Parser)]
#[command(
    name = "deltacert",
    version,
    arg_required_else_help = true,
    after_help = "Examples:
  deltacert problem.smt2 --cert run.cert      (`solve` may be left out)
  deltacert reach model.drh -k 10 --plot trace.svg
  check-cert run.cert

Exit codes: 0 a verdict, 2 bad usage or input, 3 unknown, 4 its own certificate was rejected."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Decide an SMT2 or .dr problem, or answer commands from standard input
    #[command(after_help = "Examples:
  deltacert solve problem.smt2 --precision 1e-6 --model --cert run.cert
  echo '(declare-const x Real) (assert (= (* x x) 2)) (check-sat) (get-model)' | deltacert --in

dReal's tuning flags are accepted and have no effect.")]
    Solve(Solve),
    /// Decide whether a hybrid automaton can reach its goal
    #[command(after_help = "Examples:
  deltacert reach ball.drh -k 10 --cert run.cert --plot trace.svg
  deltacert reach thermostat.drh --unbounded --cert run.cert
  deltacert reach ball.drh -k 10 --bounds v
  deltacert reach epidemic.drh --region beta,gamma --plot safe.svg")]
    Reach(Reach),
    /// Set other solvers' answers against certified ones
    #[command(after_help = "Examples:
  deltacert cross-check problems/ --peer z3 --peer 'mysolver --quiet {}'
  deltacert cross-check problems/ --saved .expected --format csv

The exit code is 1 if an answer is refuted, and otherwise 2 if a peer is never found.")]
    CrossCheck(CrossCheck),
    /// Check a certificate and write a page for an auditor
    #[command(after_help = "Example:
  deltacert report run.cert -o audit.html

The exit code is 1 if the certificate is rejected.")]
    Report(Report),
    /// Print a certificate as JSON
    #[command(after_help = "Example:
  deltacert export run.cert > run.json")]
    Export(Export),
    /// Pack JSON as a certificate, without judging it
    #[command(after_help = "Example:
  deltacert import run.json --cert run.cert")]
    Import(Import),
    /// Write manual pages and shell completions for both programs
    #[command(after_help = "Example:
  deltacert manual ~/.local/share")]
    Manual(Manual),
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text
        .parse::<f64>()
        .ok()
        .filter(|seconds| *seconds > 0.0)
        .ok_or("expected a positive number of seconds")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

fn tolerance(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|own: &f64| own.is_normal() && *own > 0.0)
        .ok_or("expected a positive share, such as 0.02")
}

/// The flags of `solve` and `reach`.
#[derive(Args)]
pub struct Common {
    /// δ, the slack that a delta-sat answer may use [default: the file's, or else 0.001]
    #[arg(long, value_name = "D", value_parser = parse_delta, allow_negative_numbers = true)]
    pub precision: Option<Rational>,
    /// Keep the certificate in this file
    #[arg(long, value_name = "PATH")]
    pub cert: Option<PathBuf>,
    /// Print the values of a witness
    #[arg(long, visible_alias = "produce-models")]
    pub model: bool,
    /// Print one JSON object for each verdict
    #[arg(long)]
    pub json: bool,
    /// Answer unknown after this many seconds
    #[arg(long, value_name = "S", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// Threads to use [default: all cores]
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub jobs: Option<u16>,
    /// Do not check the certificate before printing the verdict
    #[arg(long)]
    pub no_check: bool,
    /// The seed of the witness search
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub random_seed: u64,
    /// Answer only unsat, or a witness of the formula as it is written
    #[arg(long)]
    pub no_slack: bool,
    /// A set that a flow may not leave, in SMT2 over its states; it is proved or dropped
    #[arg(long, value_name = "FORMULA")]
    pub barrier: Vec<String>,
    /// Use branch and prune alone
    #[arg(long)]
    pub no_witness_search: bool,
    /// Print counts and times to standard error
    #[arg(long)]
    pub stat: bool,
    /// Print no warnings
    #[arg(long)]
    pub suppress_warning: bool,

    /// Draw the witness or the refutation, as .svg or .png
    #[arg(long, value_name = "FILE", help_heading = "Traces")]
    pub plot: Option<PathBuf>,
    /// The variables to draw, as the flows name them
    #[arg(
        long,
        value_name = "X,Y",
        value_delimiter = ',',
        requires = "plot",
        help_heading = "Traces"
    )]
    pub plot_vars: Vec<String>,
    /// Draw them against this variable, not against time
    #[arg(long, value_name = "X", requires = "plot", help_heading = "Traces")]
    pub plot_against: Option<String>,
    /// Write the trajectories of a witness as CSV
    #[arg(long, value_name = "FILE", help_heading = "Traces")]
    pub trace: Option<PathBuf>,
    /// Write them in dReal's JSON, to the input's name plus .json
    #[arg(long, alias = "vis", help_heading = "Traces")]
    pub visualize: bool,

    /// Print `delta-sat` without δ
    #[arg(long, help_heading = "Wording")]
    pub no_precision_output: bool,
    /// The same, and --model prints nothing, as in dReal4
    #[arg(long, help_heading = "Wording")]
    pub smtlib2_compliant: bool,
    /// Print `sat` for delta-sat, for clients that know no other word
    #[arg(long, help_heading = "Wording")]
    pub plain_sat: bool,
    /// For pySMT: --plain-sat, and no line end after the reply to get-value, which it would not
    /// read
    #[arg(long, help_heading = "Wording")]
    pub pysmt: bool,
}

#[derive(Args)]
#[command(args_override_self = true)]
pub struct Solve {
    /// The problem, or - for standard input
    #[arg(required_unless_present = "interactive", conflicts_with = "interactive")]
    pub file: Option<PathBuf>,
    /// Answer each command from standard input as it arrives
    #[arg(long = "in")]
    pub interactive: bool,
    /// The language of the file [default: dr if its name ends in .dr, and otherwise smt2]
    #[arg(long, value_parser = ["auto", "smt2", "dr"])]
    pub format: Option<String>,
    /// Also write the SMT2 text that the certificate is about: for a .dr file, its translation
    #[arg(long, value_name = "FILE")]
    pub emit_smt2: Option<PathBuf>,
    #[command(flatten)]
    pub common: Common,
}

fn path(text: &str) -> Result<Path, String> {
    let modes = text
        .trim()
        .trim_start_matches('[')
        .trim_end_matches(']')
        .split(',')
        .map(|mode| mode.trim().parse());
    modes
        .collect::<Result<_, _>>()
        .map(Path)
        .map_err(|_| "expected the numbers of modes, as in [1,2,1]".into())
}

/// A sequence of at least one mode.
#[derive(Clone)]
pub struct Path(pub Vec<u32>);

#[derive(Args)]
#[command(args_override_self = true)]
#[command(group = ArgGroup::new("study").conflicts_with_all(["min", "path", "invariant", "emit_smt2", "dreach_exit_codes", "trace", "visualize"]))]
pub struct Reach {
    /// The model: a .drh file, or SpaceEx's .xml
    pub file: PathBuf,
    /// The question for a SpaceEx model [default: the .cfg of the same name]
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Also write the .drh text that the certificate is about
    #[arg(long, value_name = "FILE")]
    pub emit_drh: Option<PathBuf>,
    /// The most jumps [default: 3, or any number for SpaceEx]
    #[arg(short = 'k', visible_short_alias = 'u', value_name = "MAX")]
    pub max: Option<u32>,
    /// The fewest jumps [default: 0]
    #[arg(short = 'l', value_name = "MIN")]
    pub min: Option<u32>,
    /// Ask about runs with any number of jumps
    #[arg(long, conflicts_with_all = ["max", "min", "path", "emit_smt2"])]
    pub unbounded: bool,
    /// A candidate for what holds whenever a mode is entered, as in "x <= 2" or "@1 x <= 2"
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    pub invariant: Vec<String>,
    /// Try just this sequence of modes, as in "[1,2,1]"
    #[arg(short, value_name = "PATH", value_parser = path)]
    pub path: Option<Path>,
    /// Find the range of this term over all runs, in place of the goal
    #[arg(
        long,
        value_name = "TERM",
        allow_hyphen_values = true,
        group = "study",
        help_heading = "Numbers"
    )]
    pub bounds: Option<String>,
    /// Find the values of these variables at the start from which no run reaches the goal
    #[arg(
        long,
        value_name = "A,B",
        value_delimiter = ',',
        group = "study",
        help_heading = "Numbers"
    )]
    pub region: Vec<String>,
    /// The share of the range, or of the volume, that may stay open [default: 0.01, or 0.05 for --region]
    #[arg(long, value_name = "SHARE", value_parser = tolerance, allow_negative_numbers = true, requires = "study", help_heading = "Numbers")]
    pub tolerance: Option<f64>,
    /// Exit as dReach does: 51 for delta-sat, 52 for unsat, and 1 otherwise
    #[arg(short = 'z')]
    pub dreach_exit_codes: bool,
    /// Also write the formula for other solvers, with one query for each depth
    #[arg(long, value_name = "FILE")]
    pub emit_smt2: Option<PathBuf>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct CrossCheck {
    /// Problems, and folders to search for .smt2 files
    #[arg(required = true)]
    pub paths: Vec<PathBuf>,
    /// dreal, dreal3, z3, cvc5, or a command in which {} is the file and {delta} is δ
    #[arg(long, value_name = "SOLVER", value_parser = Peer::command)]
    #[arg(required_unless_present = "saved")]
    pub peer: Vec<Peer>,
    /// Read a solver's output from the problem's name plus this suffix
    #[arg(long, value_name = "SUFFIX")]
    pub saved: Vec<String>,
    /// δ to begin with [default: each file's, or else 0.001]
    #[arg(long, value_name = "D", value_parser = parse_delta)]
    pub precision: Option<Rational>,
    /// Seconds for each run of a peer, and for each of our queries
    #[arg(long, value_name = "S", value_parser = seconds, default_value = "10")]
    pub timeout: Duration,
    /// The folder for the certificates
    #[arg(long, value_name = "FOLDER", default_value = "cross-check")]
    pub certs: PathBuf,
    /// How to print the rows
    #[arg(long, value_enum, default_value = "table")]
    pub format: Format,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    pub json: bool,
    /// Threads to use [default: all cores]
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub jobs: Option<u16>,
}

#[derive(Args)]
pub struct Report {
    /// The certificate
    pub certificate: PathBuf,
    /// The page to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

#[derive(Args)]
pub struct Export {
    /// The certificate
    pub certificate: PathBuf,
}

#[derive(Args)]
pub struct Import {
    /// JSON in the form that `export` prints
    pub json: PathBuf,
    /// The certificate to write
    #[arg(long, value_name = "OUT")]
    pub cert: PathBuf,
}

#[derive(Args)]
pub struct Manual {
    /// A folder such as /usr/local/share
    pub folder: PathBuf,
}
