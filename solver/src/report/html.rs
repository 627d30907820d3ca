//! The audit page: one self-contained file, with no script and no link to anywhere.

use super::{Axes, Evidence, picture};
use crate::session::Model;
use deltacert_certs::{Language, Reader, Subject};
use deltacert_checker::{Claim, Rejection, Verdict, Verified};
use deltacert_spec::smt2::{Command, Parser, Script};
use deltacert_spec::text::{decode, printable};
use deltacert_spec::{Problem, VarId, drh};
use std::fmt::Write as _;
use std::io::{self, Read};

const STYLE: &str = include_str!("style.css");

/// The most rows of a table, the most characters of an assertion in one, and the most queries
/// that get pictures.
const MOST_ROWS: usize = 500;
const MOST_CHARACTERS: usize = 240;
const MOST_PICTURED: usize = 12;

/// A user's text, as text.
fn escape(text: &str) -> String {
    html_escape::encode_safe(&printable(text)).into()
}

fn page(title: &str, body: &str) -> String {
    let policy = "default-src 'none'; style-src 'unsafe-inline'";
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{policy}\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n{body}</body>\n</html>\n",
        escape(title)
    )
}

fn repeat_section(certificate: &str, options: &str) -> String {
    let name = if certificate.starts_with('-') { format!("./{certificate}") } else { certificate.into() };
    let command = format!("check-cert {}{options}", shlex::try_quote(&name).unwrap_or_default());
    format!(
        "<h2>Repeat the check</h2>\n<p>This page is not the proof: anyone can edit it. Install \
         <code>check-cert</code> from a source that you trust, and run it on the certificate.</p>\n<pre>{}</pre>\n",
        escape(&command)
    )
}

pub fn rejected(certificate: &str, rejection: &Rejection) -> String {
    let body = format!(
        "<header class=\"rejected\">\n<h1>REJECTED</h1>\n<p>The checker rejected <code>{}</code>. It proves nothing, \
         so nothing from it is shown here.</p>\n</header>\n<h2>Reason</h2>\n<pre>{}</pre>\n{}",
        escape(certificate),
        escape(&rejection.to_string()),
        repeat_section(certificate, "")
    );
    page("REJECTED", &body)
}

/// The page for a certificate that has been verified. `records` reads the same certificate again.
pub fn verified(certificate: &str, verified: &Verified, records: impl Read) -> io::Result<String> {
    let (subject, mut reader) = Reader::new(records).map_err(io::Error::other)?;
    let (source, claims) = (decode(&subject.source).map_err(io::Error::other)?, verified.claims());
    let mut body = String::from("<header class=\"verified\">\n");
    claims.iter().for_each(|claim| body += &format!("<h1>VERIFIED {}</h1>\n", escape(&claim.to_string())));
    let hash = verified.source_sha256();
    body += &format!(
        "<p>Certificate <code>{}</code>, for the problem with SHA-256 <code>{hash}</code></p>\n</header>\n",
        escape(certificate)
    );
    let mut index = 0;
    each_query(&subject, &source, |name, problem, shown| {
        let evidence = Evidence::read(problem, &mut reader)?;
        if let Some(claim) = claims.get(index) {
            body += &claim_section(claim, (claims.len() > 1).then_some(index + 1));
        }
        body += &query_section(name, problem, &evidence, shown, &source, index < MOST_PICTURED)?;
        index += 1;
        Ok(())
    })?;
    body += TRUSTED;
    let verdicts: Vec<Verdict> = claims.iter().map(Claim::verdict).collect();
    let expectation = if verdicts.iter().all(|verdict| *verdict == verdicts[0]) {
        format!(" --expect {}", verdicts[0])
    } else {
        String::new()
    };
    body += &repeat_section(certificate, &format!(" --problem YOUR_COPY_OF_THE_PROBLEM{expectation}"));
    body +=
        "<h2>Source</h2>\n<p>The claims are about this text, which the certificate holds.</p>\n<pre class=\"source\">";
    source.lines().for_each(|line| body += &format!("<span>{}</span>\n", escape(&line.replace('\t', "    "))));
    Ok(page(&format!("VERIFIED {}", claims[0]), &(body + "</pre>\n")))
}

/// Visits each query with a name for it, its problem and the variables worth showing.
fn each_query(
    subject: &Subject, source: &str, mut visit: impl FnMut(&str, &Problem, Vec<VarId>) -> io::Result<()>,
) -> io::Result<()> {
    if let Language::Drh { min_depth, max_depth, path } = &subject.language {
        let model = drh::Model::read(source, subject.format).map_err(io::Error::other)?;
        return (*min_depth..=*max_depth).try_for_each(|depth| {
            let problem = model.unroll(depth as usize, path).map_err(io::Error::other)?.problem;
            visit(&format!(" at depth {depth}"), &problem, (0..problem.variables.len() as u32).map(VarId).collect())
        });
    }
    let (mut parser, mut script) = (Parser::default(), Script::new(subject.format));
    while let Some(command) = parser.next(source).map_err(io::Error::other)? {
        match script.execute(&command).map_err(io::Error::other)? {
            Command::CheckSat(problem) => visit("", &problem, script.variables_in_scope())?,
            Command::Exit => break,
            _ => {}
        }
    }
    Ok(())
}

fn claim_section(claim: &Claim, number: Option<usize>) -> String {
    let words = match claim.slack() {
        None => "No real values of the variables satisfy the problem as it is written. This is exact: δ plays no part in it.".into(),
        Some(_) if claim.is_exact() => "The values below satisfy the problem exactly as it is written.".into(),
        Some(slack) => format!(
            "The values below satisfy the problem once each comparison may be off by δ = {}. None is off by more than {slack}. \
             This does not show that the problem has an exact solution.",
            claim.delta()
        ),
    };
    let mut html =
        format!("<h2>{}</h2>\n<p>{words}</p>\n", number.map_or("The claim".into(), |number| format!("Claim {number}")));
    match claim.caveats() {
        [] => html += "<p>The checker found no caveats.</p>\n",
        caveats => caveats
            .iter()
            .for_each(|caveat| html += &format!("<p class=\"caveat\"><b>Caveat:</b> {}</p>\n", escape(caveat))),
    }
    let steps: Vec<String> = claim.tally().steps.iter().map(|(rule, count)| format!("{rule}: {count}")).collect();
    html + &format!(
        "<p class=\"note\">Steps checked: {}.</p>\n",
        if steps.is_empty() { "none were needed".into() } else { steps.join("; ") }
    )
}

fn table(title: &str, headings: [&str; 2], rows: Vec<[String; 2]>) -> String {
    let open = if rows.len() <= 30 { " open" } else { "" };
    let mut html = format!("<details{open}>\n<summary>{title} ({})</summary>\n", rows.len());
    if !rows.is_empty() {
        let _ = writeln!(html, "<table>\n<tr><th>{}</th><th>{}</th></tr>", headings[0], headings[1]);
        for [key, value] in rows.iter().take(MOST_ROWS) {
            let _ = writeln!(html, "<tr><td>{}</td><td><code>{}</code></td></tr>", escape(key), escape(value));
        }
        html += "</table>\n";
    }
    if rows.len() > MOST_ROWS {
        let _ = writeln!(
            html,
            "<p class=\"note\">The first {MOST_ROWS} are shown. <code>deltacert export</code> prints everything.</p>"
        );
    }
    html + "</details>\n"
}

fn query_section(
    name: &str, problem: &Problem, evidence: &Evidence, shown: Vec<VarId>, source: &str, pictured: bool,
) -> io::Result<String> {
    let mut html =
        format!("<h3>{}{name}</h3>\n", if evidence.witness.is_some() { "The witness" } else { "The refutation" });
    for picture in if pictured { picture(problem, evidence, &Axes::default()) } else { Vec::new() } {
        html += &format!("<figure>\n{}</figure>\n", picture.svg()?);
    }
    let row = |assertion: &deltacert_spec::Assertion| {
        let origin = &assertion.origin;
        let words = source.get(origin.span.clone()).unwrap_or_default().split_whitespace();
        let text: String = words.flat_map(|word| word.chars().chain([' '])).take(MOST_CHARACTERS + 1).collect();
        let text = if text.chars().count() > MOST_CHARACTERS { text + "…" } else { text };
        [
            format!(
                "line {}{}",
                origin.place.line,
                origin.name.as_ref().map_or(String::new(), |name| format!(", {name}"))
            ),
            text,
        ]
    };
    let rows = |used: bool| {
        let is_used = |index| evidence.witness.is_some() || evidence.assertions.contains(&index);
        problem
            .assertions
            .iter()
            .enumerate()
            .filter(|(index, _)| is_used(*index) == used)
            .map(|(_, assertion)| row(assertion))
            .collect()
    };
    let headings = ["Where", "Assertion or domain"];
    Ok(html
        + &match &evidence.witness {
            Some(witness) => {
                let values = Model::new(problem, witness, shown, &1.into()).named.into_iter();
                let value = |(variable, value): (deltacert_spec::Variable, rug::Rational)| match variable.sort {
                    deltacert_spec::Sort::Bool => [variable.name.to_string(), (value == 1).to_string()],
                    _ => [variable.name.to_string(), deltacert_spec::number::show(&value)],
                };
                table("Values", ["Variable", "Exact value"], values.map(value).collect())
                    + &table("Assertions used: a witness must satisfy all", headings, rows(true))
            }
            None => {
                table("Assertions that the proof used", headings, rows(true))
                    + &table("Assertions that the proof did not use", headings, rows(false))
            }
        })
}

const TRUSTED: &str = "<h2>What is trusted</h2>
<ul>
<li>That the source below says what you mean. Read it, and read the caveats.</li>
<li>The checker and its readers: the crates <code>deltacert-checker</code>, <code>deltacert-certs</code> and
<code>deltacert-spec</code>, which use no floating point.</li>
<li>GMP's integer arithmetic, the Rust compiler and the machine that ran the check.</li>
</ul>
<p>The solver is not trusted, and neither are the pictures and tables of this page, which the solver drew from the
certificate.</p>
";
