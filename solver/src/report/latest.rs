//! The trace and the picture of a verified certificate's last answer.

use super::evidence::{next_if, read_sweep};
use super::{Axes, Evidence, Legend, Picture, Trace, picture, portrait, swept_model};
use crate::front::session::Model as Values;
use crate::front::solver::default_delta;
use crate::invariant::Sets;
use crate::text::scope::InScope;
use deltacert_certs::{Language, Reader, Record};
use deltacert_spec::Problem;
use deltacert_spec::drh::Model;
use deltacert_spec::smt2::{Command, Parser, Script};
use deltacert_spec::text::decode;
use std::error::Error;

#[derive(Default)]
pub struct Latest {
    pub trace: Trace,
    pub picture: Option<Picture>,
    /// The declared variables of a script's witness.
    pub values: Option<Values>,
}

/// For a model, the picture is that of its invariant, or of the deepest query that has one.
pub fn latest(certificate: &[u8]) -> Result<Latest, Box<dyn Error + Send + Sync>> {
    let (subject, mut reader) = Reader::new(certificate)?;
    let (source, axes) = (decode(&subject.source)?, Axes::default());
    let draw = |problem: &Problem, evidence: &Evidence| {
        let picture = picture(problem, evidence, &axes).into_iter().next();
        Latest { trace: Trace::new(problem, evidence), picture, values: None }
    };
    let mut drawn = Latest::default();
    let Language::Drh { min_depth, max_depth, path } = subject.language else {
        let (mut parser, mut script) = (Parser::default(), Script::new(subject.format));
        while let Some(command) = parser.next(&source)? {
            match script.execute(&command)? {
                Command::CheckSat(query) => {
                    let evidence = Evidence::read(&query, &mut reader)?;
                    let named = |witness| {
                        Values::new(&query, witness, script.variables_in_scope(), &default_delta())
                    };
                    drawn = Latest {
                        values: evidence.witness.as_ref().map(named),
                        ..draw(&query, &evidence)
                    };
                }
                Command::Exit => break,
                _ => {}
            }
        }
        return Ok(drawn);
    };
    let model = Model::read(&source, subject.format)?;
    next_if(&mut reader, |record| matches!(record, Record::Caveats(_)))?;
    let sweep = read_sweep(&mut reader)?;
    if !sweep.is_empty() {
        return Ok(Latest { picture: swept_model(&model, max_depth, &sweep, &axes), ..drawn });
    }
    if let Some(Record::Induction(record)) =
        next_if(&mut reader, |r| matches!(r, Record::Induction(_)))?
    {
        let picture = Sets::of_induction(&model, &record).and_then(|sets| portrait(&sets, &axes));
        return Ok(Latest { picture, ..drawn });
    }
    let mut first = min_depth;
    while first <= max_depth {
        let last = match next_if(&mut reader, |record| matches!(record, Record::Depths(_)))? {
            Some(Record::Depths(last)) => last,
            _ => first,
        };
        let mut problem = model.unroll_all(first as usize..=last as usize, &path)?.problem;
        Legend::of(&source).apply(&mut problem);
        let own = draw(&problem, &Evidence::read(&problem, &mut reader)?);
        (drawn, first) = (Latest { picture: own.picture.or(drawn.picture), ..own }, last + 1);
    }
    Ok(drawn)
}
