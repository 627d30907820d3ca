//! The audit page: one self-contained file, with no script and no link to anywhere.

use super::evidence::{next_if, read_sweep};
use super::{Axes, Evidence, Legend, picture, portrait, statements, swept_model};
use crate::front::session::Model;
use crate::invariant::{Sets, barrier_texts, induction_rows, induction_scope};
use crate::text::scope::InScope;
use deltacert_certs::{ANY_DEPTH, Induction, Language, Reader, Record, Subject};
use deltacert_checker::{Claim, Rejection, Verdict, Verified};
use deltacert_spec::number::{parse, show};
use deltacert_spec::smt2::{Command, Parser, Script};
use deltacert_spec::text::{decode, printable};
use deltacert_spec::{Context, Place, Problem, Sort, VarId, Variable, drh};
use std::collections::HashSet;
use std::fmt::Write as _;
use std::io::{self, Read};
use std::ops::RangeInclusive;

const STYLE: &str = include_str!("style.css");

/// The most rows of a table, and the most queries that get pictures.
const MOST_ROWS: usize = 500;
const MOST_PICTURED: usize = 12;

/// A user's text, as text.
fn escape(text: &str) -> String {
    html_escape::encode_safe(&printable(text)).into()
}

fn page(title: &str, body: &str) -> String {
    let policy = "default-src 'none'; style-src 'unsafe-inline'";
    let head = [
        "<meta charset=\"utf-8\">\n",
        &format!("<meta http-equiv=\"Content-Security-Policy\" content=\"{policy}\">\n"),
        "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n",
    ]
    .concat();
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n{head}<title>{}</title>\n\
         <style>\n{STYLE}</style>\n</head>\n<body>\n{body}</body>\n</html>\n",
        escape(title)
    )
}

/// `options` are the command's flags, and `claims` what it must print.
fn repeat_section(certificate: &str, options: &str, claims: &[Claim]) -> String {
    let name =
        if certificate.starts_with('-') { format!("./{certificate}") } else { certificate.into() };
    let command = format!("check-cert {}{options}", shlex::try_quote(&name).unwrap_or_default());
    let mut html = format!(
        "<h2>Repeat the check</h2>\n<p>This page is not the proof: anyone can edit it. Install \
         <code>check-cert</code> from a source that you trust, and run it on the \
         certificate.</p>\n<pre>{}</pre>\n",
        escape(&command)
    );
    if !claims.is_empty() {
        let lines: Vec<String> =
            claims.iter().map(|claim| escape(&format!("VERIFIED {claim}"))).collect();
        html += &format!(
            "<p>See that its output begins with exactly this:</p>\n<pre>{}</pre>\n",
            lines.join("\n")
        );
    }
    html
}

/// The flags under which the checker rejects a certificate that shows less than this one.
fn demands(subject: &Subject, claims: &[Claim]) -> String {
    let mut flags = String::from(" --problem YOUR_COPY_OF_THE_PROBLEM");
    let verdict = claims[0].verdict();
    if claims.iter().all(|claim| claim.verdict() == verdict) {
        flags += &format!(" --expect {verdict}");
    }
    if let Language::Drh { min_depth, max_depth, path } = &subject.language
        && (verdict == Verdict::DeltaSat || (*min_depth == 0 && path.is_empty()))
    {
        let depth = if *max_depth == ANY_DEPTH { "any".into() } else { max_depth.to_string() };
        flags += &format!(" --depth {depth}");
    }
    // The flag takes only a decimal, and must admit every claim.
    let deltas = claims
        .iter()
        .filter(|claim| claim.verdict() == Verdict::DeltaSat)
        .map(|claim| parse(&claim.delta()).ok());
    if let Some(largest) =
        deltas.collect::<Option<Vec<_>>>().and_then(|deltas| deltas.into_iter().max())
    {
        flags += &format!(" --precision {}", show(&largest));
    }
    flags + if claims.iter().all(|claim| claim.caveats().is_empty()) { " --strict" } else { "" }
}

pub fn rejected(certificate: &str, rejection: &Rejection) -> String {
    let body = format!(
        "<header class=\"rejected\">\n<h1>REJECTED</h1>\n<p>The checker rejected <code>{}</code>. \
         It proves nothing, so nothing from it is shown \
         here.</p>\n</header>\n<h2>Reason</h2>\n<pre>{}</pre>\n{}",
        escape(certificate),
        escape(&rejection.to_string()),
        repeat_section(certificate, "", &[])
    );
    page("REJECTED", &body)
}

/// The page for a certificate that has been verified. `records` reads the same certificate again.
pub fn verified(certificate: &str, verified: &Verified, records: impl Read) -> io::Result<String> {
    let (subject, mut reader) = Reader::new(records).map_err(io::Error::other)?;
    let (source, claims) = (decode(&subject.source).map_err(io::Error::other)?, verified.claims());
    let mut body = String::from("<header class=\"verified\">\n");
    claims
        .iter()
        .for_each(|claim| body += &format!("<h1>VERIFIED {}</h1>\n", escape(&claim.to_string())));
    let hash = verified.source_sha256();
    body += &format!(
        "<p>Certificate <code>{}</code>, for the problem with SHA-256 \
         <code>{hash}</code></p>\n</header>\n",
        escape(certificate)
    );
    body += &match &subject.language {
        Language::Smt2 => script_sections(&subject, &source, claims, &mut reader)?,
        Language::Drh { min_depth, max_depth, path } => {
            let model = drh::Model::read(&source, subject.format).map_err(io::Error::other)?;
            model_sections(
                &model,
                &source,
                &claims[0],
                (*min_depth..=*max_depth, path),
                &mut reader,
            )?
        }
    };
    body += TRUSTED;
    body += &repeat_section(certificate, &demands(&subject, claims), claims);
    body += "<h2>Source</h2>\n<p>The claims are about this text, which the certificate \
             holds.</p>\n<pre class=\"source\">";
    source.lines().for_each(|line| {
        body += &format!("<span>{}</span>\n", escape(&line.replace('\t', "    ")))
    });
    Ok(page(&format!("VERIFIED {}", claims[0]), &(body + "</pre>\n")))
}

/// For each query of a script: its claim, its pictures and its assertions.
fn script_sections(
    subject: &Subject,
    source: &str,
    claims: &[Claim],
    reader: &mut Reader<impl Read>,
) -> io::Result<String> {
    let (mut parser, mut script, mut html) =
        (Parser::default(), Script::new(subject.format), String::new());
    let mut pending = claims.iter().enumerate().peekable();
    while let Some(&(index, claim)) = pending.peek() {
        let Some(command) = parser.next(source).map_err(io::Error::other)? else { break };
        let Command::CheckSat(problem) = script.execute(&command).map_err(io::Error::other)? else {
            continue;
        };
        let evidence = Evidence::read(&problem, reader)?;
        let title =
            if claims.len() > 1 { format!("Claim {}", index + 1) } else { "The claim".into() };
        html += &claim_section(&title, &script_words(claim, &problem), claim);
        html += &evidence_section(
            "",
            &problem,
            &evidence,
            script.variables_in_scope(),
            index < MOST_PICTURED,
        )?;
        let cited = evidence.witness.is_none().then_some(&evidence.assertions);
        html += &statement_tables(statements::of_flows(
            &problem.terms,
            &problem.flows,
            &problem.variables,
        ));
        html += &statement_tables(statements::of_query(&problem, cited, source));
        pending.next();
    }
    Ok(html)
}

/// The one claim about a model, its parts, and the pictures of its depths.
fn model_sections(
    model: &drh::Model,
    source: &str,
    claim: &Claim,
    (depths, path): (RangeInclusive<u32>, &[u32]),
    reader: &mut Reader<impl Read>,
) -> io::Result<String> {
    let mut cited = HashSet::new();
    next_if(reader, |record| matches!(record, Record::Caveats(_)))?;
    let sweep = read_sweep(reader)?;
    let pictures = match next_if(reader, |record| matches!(record, Record::Induction(_)))? {
        _ if !sweep.is_empty() => sweep_section(model, *depths.end(), &sweep)?,
        Some(Record::Induction(record)) => {
            induction_section((model, &Legend::of(source)), &record, &mut cited, reader)?
        }
        _ => depth_sections((model, &Legend::of(source)), (&depths, path), &mut cited, reader)?,
    };
    let time = statements::text(&model.time.origin, source);
    let Context { terms, flows, variables, .. } = &model.context;
    let mut tables = statements::of_flows(terms, flows, variables);
    tables.extend(statements::of_model(
        model,
        (claim.slack().is_none() && sweep.is_empty()).then_some(&cited),
        source,
    ));
    let mut words = model_words(claim, &depths, path, &time);
    if !claim.ranges.is_empty() {
        let ranges = escape(&claim.ranges.join(" "));
        words += &format!(" The proof rests on these limits: <code>{ranges}</code>");
    }
    Ok(property_section(source, claim)
        + &claim_section("The claim", &words, claim)
        + &pictures
        + "<h2>The model</h2>\n"
        + &statement_tables(tables))
}

/// What a translated system says that it was asked.
fn property_section(source: &str, claim: &Claim) -> String {
    let properties = statements::properties(source);
    let items = String::from_iter(
        properties.iter().map(|own| format!("<li><code>{}</code></li>\n", escape(own))),
    );
    let finding = match claim.verdict() {
        _ if properties.is_empty() => return String::new(),
        Verdict::Unsat if properties.len() == 1 => "Every run has this property",
        Verdict::Unsat => "Every run has these properties",
        _ if properties.len() == 1 => "A run breaks this property, or comes within δ of that",
        _ => "A run breaks one of these properties, or comes within δ of that",
    };
    format!(
        "<h2>The property</h2>\n<p>{finding}:</p>\n<ul>\n{items}</ul>\n<p class=\"note\">These words are \
         from the source's own comments, which no checker reads. What is proved is the claim below, \
         so compare them with the goals.</p>\n"
    )
}

fn sweep_section(model: &drh::Model, most_jumps: u32, records: &[Record]) -> io::Result<String> {
    let mut html =
        "<h2>The sets</h2>\n<p>The proof follows all runs at once, in sets that hold every \
                    state which they can be in. No set meets a goal.</p>\n"
            .to_string();
    if let Some(picture) = swept_model(model, most_jumps, records, &Axes::default()) {
        html += &format!("<figure>\n{}</figure>\n", picture.svg()?);
    }
    Ok(html)
}

/// The invariant and its picture. `cited` gains the places of the assertions that the proof used.
fn induction_section(
    (model, legend): (&drh::Model, &Legend),
    record: &Induction,
    cited: &mut HashSet<Place>,
    reader: &mut Reader<impl Read>,
) -> io::Result<String> {
    let induction = drh::Induction::new(model, &record.invariants, record.warmup, record.period);
    let induction = induction.map_err(io::Error::other)?;
    for condition in induction.conditions() {
        let problem = induction.unroll(condition).map_err(io::Error::other)?.problem;
        let used = Evidence::read(&problem, reader)?.assertions;
        cited.extend(used.iter().map(|&index| problem.assertions[index].origin.place));
    }
    let mut html = format!(
        "<h2>The invariant</h2>\n<p>The proof shows that this holds {}, and that no run from the \
         start or from such a state reaches a goal before it holds again.</p>\n{}",
        induction_scope(record),
        table(
            "Invariant",
            ["Mode", "Formula"],
            induction_rows(model, record)
                .into_iter()
                .map(|[mode, text]| [legend.spelt(&mode), text])
                .collect::<Vec<_>>()
        )
    );
    if let Some(picture) =
        Sets::of_induction(model, record).and_then(|sets| portrait(&sets, &Axes::default()))
    {
        html += &format!("<figure>\n{}</figure>\n", picture.svg()?);
    }
    Ok(html)
}

/// The pictures of each query of a model. `cited` gains places as above.
fn depth_sections(
    (model, legend): (&drh::Model, &Legend),
    (depths, path): (&RangeInclusive<u32>, &[u32]),
    cited: &mut HashSet<Place>,
    reader: &mut Reader<impl Read>,
) -> io::Result<String> {
    let (mut html, mut first, mut index) = (String::new(), *depths.start(), 0);
    while first <= *depths.end() {
        let (last, at) = match next_if(reader, |record| matches!(record, Record::Depths(_)))? {
            Some(Record::Depths(last)) => (last, format!(" at depths {first} to {last}")),
            _ => (first, format!(" at depth {first}")),
        };
        let unrolling = model.unroll_all(first as usize..=last as usize, path);
        let mut problem = unrolling.map_err(io::Error::other)?.problem;
        let evidence = Evidence::read(&problem, reader)?;
        legend.apply(&mut problem);
        cited.extend(
            evidence.assertions.iter().map(|&index| problem.assertions[index].origin.place),
        );
        let all = (0..problem.variables.len() as u32).map(VarId).collect();
        html += &evidence_section(&at, &problem, &evidence, all, index < MOST_PICTURED)?;
        (first, index) = (last + 1, index + 1);
    }
    Ok(html)
}

fn script_words(claim: &Claim, problem: &Problem) -> String {
    let mut words: String = match claim.slack() {
        None => "No real values of the variables satisfy the problem as it is written. This is \
                 exact: δ plays no part in it."
            .into(),
        Some(slack) if claim.tally.steps.contains_key("exists") => format!(
            "The problem has a true solution, exactly as it is written. That solution lies next to the \
             values below, which are themselves off by at most {slack}."
        ),
        Some(_) if claim.is_exact() => {
            "The values below satisfy the problem exactly as it is written.".into()
        }
        Some(slack) => format!(
            "The values below satisfy the problem once each comparison may be off by δ = {}. None \
             is off by more than {slack}. This does not show that the problem has an exact \
             solution.",
            claim.delta()
        ),
    };
    if claim.tally.steps.contains_key("forall") {
        words += " Each <code>forall</code> that they rely on is proved for all values of its \
                  variables, not just tried at some.";
        if !claim.is_exact() {
            words += " Its conclusions may be off by as much, but its ranges are exact, and so are \
                      its premises unless a caveat says otherwise.";
        }
    }
    if let Some(((_, is_maximised), [lower, upper])) = problem.objective().zip(claim.bounds()) {
        let (near, reached, beyond, cutoff) = if is_maximised {
            ("least", lower, "above", upper)
        } else {
            ("most", upper, "below", lower)
        };
        words += &format!(
            " At these values the objective is at {near} {reached}. No solution of the problem as \
             it is written takes it {beyond} {cutoff}, and δ plays no part in that."
        );
    }
    words
}

/// `time` is the declaration that bounds each stay.
fn model_words(claim: &Claim, depths: &RangeInclusive<u32>, path: &[u32], time: &str) -> String {
    let (min, max) = (depths.start(), depths.end());
    let plural = if *max == 1 { "" } else { "s" };
    let jumps = if *max == ANY_DEPTH {
        "any number of jumps".into()
    } else if min == max {
        format!("exactly {max} jump{plural}")
    } else {
        format!("{min} to {max} jumps")
    };
    let stays = match time {
        "" => "each stay in a mode, however long, keeps to its invariants".into(),
        _ => format!("each stay in a mode has a length within <code>{}</code>", escape(time)),
    };
    let along = if path.is_empty() {
        String::new()
    } else {
        format!(" that begins with the modes {path:?}")
    };
    match claim.slack() {
        None => format!(
            "No run with {jumps}{along} leads from the start to a goal. This is exact: δ plays no \
             part in it. A run counts only if {stays}, and begins and ends with every variable in \
             its range, if it has one. Nothing is claimed of other runs{}.",
            if *max == ANY_DEPTH { "" } else { ", or of other numbers of jumps" }
        ),
        Some(slack) => format!(
            "A run with {jumps} leads from the start to a goal, once each comparison and the end \
             of each stay may be off by δ = {}. None is off by more than {slack}, and {stays}. \
             This does not show that an exact run does so.",
            claim.delta()
        ),
    }
}

/// `words` is HTML.
fn claim_section(title: &str, words: &str, claim: &Claim) -> String {
    let mut html = format!("<h2>{title}</h2>\n<p>{words}</p>\n");
    match claim.caveats() {
        [] => html += "<p>The checker found no caveats.</p>\n",
        caveats => caveats.iter().for_each(|caveat| {
            html += &format!("<p class=\"caveat\"><b>Caveat:</b> {}</p>\n", escape(caveat))
        }),
    }
    let steps: Vec<String> =
        claim.tally.steps.iter().map(|(rule, count)| format!("{rule}: {count}")).collect();
    html + &format!(
        "<p class=\"note\">Steps checked: {}.</p>\n",
        if steps.is_empty() { "none were needed".into() } else { steps.join("; ") }
    )
}

fn table(title: &str, headings: [&str; 2], rows: Vec<[String; 2]>) -> String {
    let open = if rows.len() <= 30 { " open" } else { "" };
    let mut html = format!("<details{open}>\n<summary>{title} ({})</summary>\n", rows.len());
    if !rows.is_empty() {
        let _ =
            writeln!(html, "<table>\n<tr><th>{}</th><th>{}</th></tr>", headings[0], headings[1]);
        for [key, value] in rows.iter().take(MOST_ROWS) {
            let _ = writeln!(
                html,
                "<tr><td>{}</td><td><code>{}</code></td></tr>",
                escape(key),
                escape(value)
            );
        }
        html += "</table>\n";
    }
    if rows.len() > MOST_ROWS {
        let _ = writeln!(
            html,
            "<p class=\"note\">The first {MOST_ROWS} are shown. <code>deltacert export</code> \
             prints everything.</p>"
        );
    }
    html + "</details>\n"
}

fn statement_tables(tables: Vec<statements::Table>) -> String {
    tables.into_iter().map(|(title, rows)| table(&title, ["Where", "Text"], rows)).collect()
}

/// The pictures of a query, and the values of the variables `shown` in a witness.
fn evidence_section(
    name: &str,
    problem: &Problem,
    evidence: &Evidence,
    shown: Vec<VarId>,
    pictured: bool,
) -> io::Result<String> {
    let mut html = String::new();
    for text in barrier_texts(problem, &evidence.barriers) {
        html += &format!("<p><b>Barrier:</b> <code>{}</code></p>\n", escape(&text));
    }
    if !evidence.instances.is_empty() {
        html += &table(
            "Instances: the counterexamples that the proof cites",
            ["Forall", "Values"],
            evidence.instances.clone(),
        );
    }
    for picture in if pictured { picture(problem, evidence, &Axes::default()) } else { Vec::new() }
    {
        html += &format!("<figure>\n{}</figure>\n", picture.svg()?);
    }
    if let Some(witness) = &evidence.witness {
        let value = |(variable, value): (Variable, rug::Rational)| match variable.sort {
            Sort::Bool => [variable.name.to_string(), (value == 1).to_string()],
            _ => [variable.name.to_string(), show(&value)],
        };
        let values = Model::new(problem, witness, shown, &1.into()).named.into_iter();
        html += &table("Values", ["Variable", "Exact value"], values.map(value).collect());
    }
    let kind = if evidence.witness.is_some() { "witness" } else { "refutation" };
    Ok(if html.is_empty() { html } else { format!("<h3>The {kind}{name}</h3>\n{html}") })
}

const TRUSTED: &str = "<h2>What is trusted</h2>
<ul>
<li>That the source below says what you mean. Read it, and read the caveats.</li>
<li>The checker and its readers: the crates <code>deltacert-checker</code>,
<code>deltacert-certs</code> and <code>deltacert-spec</code>, which use no floating point.</li>
<li>GMP's integer arithmetic, the Rust compiler and the machine that ran the check.</li>
</ul>
<p>The solver is not trusted, and neither are the pictures and tables of this page, which the
solver drew from the certificate.</p>
";
