//! The `check-cert` program.

use crate::check_stream;
use crate::claim::{Claim, Verified};
use crate::fault::Rejection;
use crate::query::Settings;
use crate::system::{open, read_problem, thread_pool, with_deep_stack};
use clap::Parser;
use deltacert_certs::{ANY_DEPTH, Language};
use deltacert_spec::text::{hidden_text, printable};
use rug::Rational;
use serde_json::json;
use std::io::ErrorKind;
use std::io::{self, BufReader, Write};
use std::num::ParseIntError;
use std::path::PathBuf;

/// Checks a deltacert certificate in exact rational arithmetic, without trusting the solver.
#[derive(Parser)]
#[command(name = "check-cert", version, after_help = EXAMPLE)]
pub struct Arguments {
    /// The certificate
    certificate: PathBuf,
    /// Reject unless the certificate is about this problem
    #[arg(long, value_name = "FILE")]
    problem: Option<PathBuf>,
    /// Reject unless every verdict is this one
    #[arg(long, value_name = "VERDICT", value_parser = ["unsat", "delta-sat"])]
    expect: Option<String>,
    /// Reject a delta-sat whose delta is larger than this
    #[arg(long, value_name = "D", value_parser = deltacert_spec::number::parse)]
    precision: Option<Rational>,
    /// Reject unless unsat covers all runs of up to K jumps, or delta-sat has at most K.
    /// K may be `any`
    #[arg(long, value_name = "K", value_parser = depth)]
    depth: Option<u32>,
    /// Reject if any claim has a caveat
    #[arg(long)]
    strict: bool,
    /// Use GMP rationals for every step, not only where machine integers fall short
    #[arg(long)]
    exact: bool,
    /// Print one JSON object for each verdict
    #[arg(long)]
    json: bool,
    /// Check only the I-th of N parts. All N together confirm the claim
    #[arg(long, value_name = "I/N", value_parser = part, conflicts_with = "json")]
    part: Option<[u32; 2]>,
    /// Threads to use [default: all cores]
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
}

fn depth(text: &str) -> Result<u32, ParseIntError> {
    if text == "any" { Ok(ANY_DEPTH) } else { text.parse() }
}

fn part(text: &str) -> Result<[u32; 2], &'static str> {
    match text.split_once('/').map(|(own, all)| (own.parse(), all.parse())) {
        Some((Ok(own @ 1..), Ok(all))) if own <= all => Ok([own, all]),
        _ => Err("expected I/N, where I is from 1 to N"),
    }
}

const EXAMPLE: &str = "Example:
  check-cert run.cert --problem model.smt2 --expect unsat --strict

Exit codes: 0 verified, 1 rejected, 2 bad usage, or a file that cannot be read or written.";

/// Runs the program on the process's arguments, and returns its exit code.
pub fn main() -> u8 {
    main_with(Arguments::parse())
}

/// The same, on other arguments.
pub fn main_with(arguments: Arguments) -> u8 {
    let (report, code) = match with_deep_stack(|| run(&arguments)).flatten() {
        Ok(Ok(verified)) if arguments.json => (json_report(&verified), 0),
        Ok(Ok(verified)) => match arguments.part {
            Some([own, all]) => (
                format!("PART {own}/{all} CONFIRMED\n  certificate SHA-256: {}\n", verified.sha256),
                0,
            ),
            None => (report(&verified), 0),
        },
        Ok(Err(reason)) if arguments.json => {
            (format!("{}\n", json!({"verified": false, "reason": reason.to_string()})), 1)
        }
        Ok(Err(reason)) => (format!("REJECTED: {reason}\n"), 1),
        Err(error) => return trouble(&error),
    };
    match io::stdout().write_all(report.as_bytes()) {
        // The exit code says the same, so a reader that has gone away is no error.
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            trouble(&format!("standard output: {error}"))
        }
        _ => code,
    }
}

fn trouble(cause: &str) -> u8 {
    let _ = writeln!(io::stderr(), "check-cert: {}", printable(cause));
    2
}

fn run(arguments: &Arguments) -> Result<Result<Verified, Rejection>, String> {
    let certificate = BufReader::with_capacity(1 << 16, open(&arguments.certificate)?);
    let problem = arguments.problem.as_deref().map(read_problem).transpose()?;
    let pool = thread_pool(arguments.jobs);
    let checked = check_stream(
        certificate,
        Settings { exact: arguments.exact, pool: pool.as_ref(), stop: None, part: arguments.part },
    );
    Ok(checked.and_then(|mut verified| {
        gate(arguments, problem.as_deref(), &mut verified).map(|()| verified)
    }))
}

/// Rejects a valid certificate that is not the one asked for.
fn gate(
    arguments: &Arguments,
    problem: Option<&[u8]>,
    verified: &mut Verified,
) -> Result<(), Rejection> {
    if problem.is_some_and(|problem| !verified.is_about(problem)) {
        let hash = verified.source_sha256();
        return Err(Rejection::new(
            "--problem",
            format!("the certificate is for another problem, with SHA-256 {hash}"),
        ));
    }
    // The source may differ from the auditor's copy in just the line ends that hide text.
    if let Some(hidden) =
        problem.filter(|_| hidden_text(verified.source()).is_none()).and_then(hidden_text)
    {
        verified
            .claims
            .iter_mut()
            .for_each(|claim| claim.caveats.push(format!("--problem, line {hidden}")));
    }
    for claim in &verified.claims {
        let flag = match arguments {
            Arguments { expect: Some(verdict), .. } if *verdict != claim.verdict().to_string() => {
                "--expect"
            }
            Arguments { precision: Some(most), .. }
                if claim.slack.is_some() && claim.delta > *most =>
            {
                "--precision"
            }
            Arguments { depth: Some(depth), .. } if !covers(verified, claim, *depth) => "--depth",
            _ => continue,
        };
        return Err(Rejection::new(flag, format!("the certificate shows {claim}")));
    }
    match verified.claims.iter().flat_map(Claim::caveats).next() {
        Some(caveat) if arguments.strict => {
            Err(Rejection::new("--strict", format!("there is a caveat: {caveat}")))
        }
        _ => Ok(()),
    }
}

/// Whether the claim settles whether the goal can be reached within `depth` jumps.
fn covers(verified: &Verified, claim: &Claim, depth: u32) -> bool {
    let Language::Drh { min_depth, max_depth, path } = &verified.subject.language else {
        return false;
    };
    match claim.slack {
        Some(_) => *max_depth <= depth,
        None => *min_depth == 0 && *max_depth >= depth && path.is_empty(),
    }
}

/// The verdicts, and then a summary whose lines are all indented.
fn report(verified: &Verified) -> String {
    let mut lines: Vec<String> =
        verified.claims.iter().map(|claim| format!("VERIFIED {claim}")).collect();
    lines.push(format!("  problem SHA-256: {}", verified.source_sha256()));
    let depths = verified.depths().filter(|&(_, max)| max != ANY_DEPTH);
    lines.extend(depths.map(|(min, max)| format!("  depths: {min} to {max}")));
    for (index, claim) in verified.claims.iter().enumerate() {
        lines.push(format!("  claim {}: {}", index + 1, explanation(claim)));
        let steps: Vec<String> =
            claim.tally.steps.iter().map(|(rule, count)| format!("{rule} {count}")).collect();
        lines.push(format!(
            "    steps: {}",
            if steps.is_empty() { "none".into() } else { steps.join(", ") }
        ));
        if !claim.ranges.is_empty() {
            let ranges = claim.ranges.join(" ");
            lines.push(format!("    it covers only runs whose stays keep to: {ranges}"));
        }
        lines.extend(claim.caveats.iter().map(|caveat| format!("    caveat: {caveat}")));
    }
    lines.join("\n") + "\n"
}

/// The claim in plain words.
pub fn explanation(claim: &Claim) -> String {
    match claim.slack() {
        None => "the formula as written has no real solution".into(),
        Some(_) if claim.tally.steps.contains_key("exists") => {
            "a true solution lies next to the witness, so the formula itself is satisfiable".into()
        }
        Some(_) if claim.exact => {
            "the witness needs no slack, so the formula itself is satisfiable".into()
        }
        Some(slack) if slack == "0" => {
            "any positive slack will do, but the witness is not shown to be exact".into()
        }
        Some(slack) => {
            format!(
                "the witness needs a slack of at most {slack}, where delta allows {}",
                claim.delta()
            )
        }
    }
}

/// One JSON object for each claim, on a line of its own.
pub fn json_report(verified: &Verified) -> String {
    let object = |claim: &Claim| {
        json!({
            "verified": true,
            "verdict": claim.verdict().to_string(),
            "claim": claim.to_string(),
            "delta": claim.delta(),
            "slack": claim.slack(),
            "exact": claim.exact,
            "bounds": claim.bounds,
            "depths": verified.depths(),
            "problem_sha256": verified.source_sha256(),
            "steps": claim.tally.steps,
            "ranges": claim.ranges,
            "caveats": claim.caveats,
        })
    };
    verified.claims.iter().map(|claim| format!("{}\n", object(claim))).collect()
}
