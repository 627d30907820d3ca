//! Reads the verdicts and models in the output of dReal3, dReal4 and SMT-LIB solvers.

use deltacert_spec::number::parse as parse_number;
use deltacert_spec::smt2::{Kind, Parser, Sexpr};
use rug::Rational;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Unsat,
    Sat,
    /// With the δ that it printed, if it did.
    DeltaSat(Option<Rational>),
    Unknown,
}

/// What a model says of a variable. An end that is missing is infinite.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Assigned {
    Truth(bool),
    Range(Option<Rational>, Option<Rational>),
}

/// The answer to one query.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Said {
    pub verdict: Verdict,
    pub model: Vec<(String, Assigned)>,
}

fn verdict(line: &str) -> Option<Verdict> {
    Some(match line {
        "unsat" => Verdict::Unsat,
        "sat" => Verdict::Sat,
        "unknown" => Verdict::Unknown,
        "delta-sat" => Verdict::DeltaSat(None),
        _ => Verdict::DeltaSat(Some(
            parse_number(line.strip_prefix("delta-sat with delta =")?.trim())
                .ok()
                .filter(|delta| *delta > 0)?,
        )),
    })
}

/// How the errors begin after which a solver has skipped no assertion: they refuse a request or an
/// option.
const HARMLESS: [&str; 9] = [
    "model is not available",
    "model generation not enabled",
    "unsat core is not available",
    "unsat core construction is not enabled",
    "check annotation",
    "unknown parameter",
    "cannot get model",
    "cannot get value",
    "cannot get unsat core",
];

/// Whether an error line has a harmless message, after any place that z3 puts before it.
fn is_harmless(line: &str) -> bool {
    let message = line.trim_start_matches("(error").trim_start_matches([' ', '"']).to_lowercase();
    let place = message.split_once(": ").filter(|(place, _)| {
        place
            .split(' ')
            .all(|word| word == "line" || word == "column" || word.parse::<u32>().is_ok())
    });
    HARMLESS.iter().any(|start| place.map_or(&*message, |(_, rest)| rest).starts_with(start))
}

/// What a solver printed.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Transcript {
    pub answers: Vec<Said>,
    /// An error after which it may be answering another problem. The answers end there.
    pub error: Option<String>,
    /// How many answers came before the first line that was taken for an echo, but reads as a
    /// verdict.
    pub before_echo: Option<usize>,
}

/// Reads the output for a script in which `echoes(n)` are the lines that `echo` prints before query
/// n.
pub fn parse<'e>(output: &str, echoes: impl Fn(usize) -> &'e [String]) -> Transcript {
    let (mut transcript, mut block) = (Transcript::default(), Vec::new());
    let (mut lines, mut expected) = (output.lines().map(str::trim), echoes(0));
    while let Some(line) = lines.next() {
        if let Some(index) = expected.iter().position(|echo| echo == line.trim_matches('"')) {
            expected = &expected[index + 1..];
            transcript.before_echo =
                transcript.before_echo.or(verdict(line).map(|_| transcript.answers.len()));
        } else if let Some(verdict) = verdict(line) {
            let model = transcript.share_out(&std::mem::take(&mut block));
            transcript.answers.push(Said { verdict, model });
            expected = echoes(transcript.answers.len());
        } else if !line.starts_with("(error") {
            block.push(line);
        } else if is_harmless(line) {
            // The message may take several lines.
            [line].into_iter().chain(lines.by_ref()).find(|line| line.ends_with("\")"));
        } else {
            transcript.error = Some(line.into());
            break;
        }
    }
    transcript.share_out(&block);
    transcript
}

impl Transcript {
    /// Gives the latest answer its model from the lines after it, and returns that of the next one.
    /// dReal3 prints its box before the verdict, and all others print their models after it.
    fn share_out(&mut self, lines: &[&str]) -> Vec<(String, Assigned)> {
        let (after, before) = lines
            .split_at(lines.iter().position(|line| *line == "Solution:").unwrap_or(lines.len()));
        if let Some(last) = self.answers.last_mut() {
            last.model.extend(model(after));
        }
        model(before)
    }
}

fn model(lines: &[&str]) -> Vec<(String, Assigned)> {
    let mut model: Vec<_> = lines.iter().filter_map(|line| box_line(line)).collect();
    let (text, mut parser) = (lines.join("\n"), Parser::default());
    let text = &text[text.find('(').unwrap_or(text.len())..];
    while let Ok(Some(sexpr)) = parser.next(text) {
        model
            .extend(sexpr.list().unwrap_or_default().iter().chain([&sexpr]).filter_map(definition));
    }
    model
}

/// `x : [lo, hi]`, `x : [domain] = [lo, hi]` or `b : True`.
fn box_line(line: &str) -> Option<(String, Assigned)> {
    let (name, value) = line.rsplit_once(" : ")?;
    let value = match value.rsplit(" = ").next()?.trim_end_matches(';').trim() {
        "True" | "true" => Assigned::Truth(true),
        "False" | "false" => Assigned::Truth(false),
        range => {
            let (lo, hi) = range.strip_prefix('[')?.strip_suffix(']')?.split_once(',')?;
            // The ends are printed to 16 digits, so the true box may be a little larger.
            let end = |text: &str, sign: i32| {
                parse_number(text.trim())
                    .ok()
                    .map(|end| end.clone().abs() / 10_i64.pow(15) * sign + end)
            };
            Assigned::Range(end(lo, -1), end(hi, 1))
        }
    };
    Some((name.trim_matches('|').into(), value))
}

/// `(define-fun x () Real value)`, or `(x value)` from `get-value`.
fn definition(sexpr: &Sexpr) -> Option<(String, Assigned)> {
    let (name, value) = match sexpr.list().ok()? {
        [head, name, parameters, _, value]
            if head.as_symbol() == Some("define-fun") && parameters.list().ok()?.is_empty() =>
        {
            (name, value)
        }
        [name, value] => (name, value),
        _ => return None,
    };
    let value = match (&value.kind, value.as_symbol()) {
        (_, Some(truth @ ("true" | "false"))) => Assigned::Truth(truth == "true"),
        (Kind::Vector(ends), _) if ends.len() == 2 => {
            Assigned::Range(number(&ends[0]), number(&ends[1]))
        }
        _ => Assigned::Range(Some(number(value)?), number(value)),
    };
    Some((name.as_symbol()?.into(), value))
}

/// A rational constant. An algebraic number is none, and leaves its variable free.
pub fn number(sexpr: &Sexpr) -> Option<Rational> {
    match &sexpr.kind {
        Kind::Numeral(word) => parse_number(word).ok(),
        Kind::List(items) => match (items.first()?.as_symbol()?, &items[1..]) {
            ("-", [operand]) => number(operand).map(|value| -value),
            ("/", [p, q]) => Some(number(p)? / number(q).filter(|q| *q != 0)?),
            _ => None,
        },
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(output: &str) -> (Vec<Said>, Option<String>) {
        let transcript = super::parse(output, |_| &[]);
        (transcript.answers, transcript.error)
    }

    fn point(value: (i32, i32)) -> Assigned {
        Assigned::Range(Some(value.into()), Some(value.into()))
    }

    #[test]
    fn reads_an_smtlib_model_and_leaves_algebraic_numbers_free() {
        let output = "sat\n(\n (define-fun x () Real\n  (- (/ 1.0 4.0)))\n (define-fun y () Real \
                      (root-obj (+ (^ x 2) (- 2)) 1))\n (define-fun b () Bool true)\n)\n";
        let model = vec![("x".into(), point((-1, 4))), ("b".into(), Assigned::Truth(true))];
        assert_eq!(parse(output), (vec![Said { verdict: Verdict::Sat, model }], None));
    }

    #[test]
    fn gives_dreal3s_box_to_the_verdict_after_it_and_dreal4s_to_the_one_before() {
        let (answers, _) = parse(
            "unsat\nSolution:\nx : [ ENTIRE ] = [0, 0]\ndelta-sat with delta = \
             0.50000000000000000\ndelta-sat\ny : [0, 0]\n",
        );
        let names: Vec<Vec<&str>> = answers
            .iter()
            .map(|said| said.model.iter().map(|(name, _)| name.as_str()).collect())
            .collect();
        assert_eq!(names, [vec![], vec!["x"], vec!["y"]]);
        assert_eq!(answers[1].verdict, Verdict::DeltaSat(Some((1, 2).into())));
    }

    #[test]
    fn does_not_believe_a_verdict_after_an_error() {
        let (answers, error) = parse("(error \"unknown constant sinh\")\nsat\n");
        assert!(answers.is_empty() && error.is_some_and(|error| error.contains("sinh")));
    }
}
