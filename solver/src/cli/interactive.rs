//! SMT-LIB on standard input. Each command is answered as soon as its last bracket arrives.
//!
//! A faulty command gets an error and has no effect: it is blanked out of the source that the
//! certificate holds.

use super::answer::Output;
use super::arguments::Common;
use super::{BAD_INPUT, Fault, reply, terminal};
use crate::front::session::{Reply, Session, error_text};
use crate::front::solver::Solver;
use crate::text::hints::hinted;
use deltacert_spec::Place;
use deltacert_spec::limits::Limit;
use deltacert_spec::smt2::Parser;
use deltacert_spec::text::{decode, hidden_text};
use std::io::{self, BufRead, Read};

/// Finds where commands end, without waiting for more input than that.
#[derive(Default)]
struct Framer {
    depth: usize,
    /// The byte that closes the comment, string or quoted symbol that is open.
    closer: Option<u8>,
    in_stray_word: bool,
}

impl Framer {
    /// Whether this byte ends a command, or some text that stands in place of one.
    fn ends_at(&mut self, byte: u8) -> bool {
        match (self.closer, byte) {
            (Some(b'\n'), b'\r') => self.closer = None,
            (Some(closer), _) => self.closer = Some(closer).filter(|&closer| closer != byte),
            (None, b';') => self.closer = Some(b'\n'),
            (None, b'"' | b'|') => self.closer = Some(byte),
            (None, b'(') => self.depth += 1,
            (None, b')') => {
                self.depth = self.depth.saturating_sub(1);
                return self.depth == 0;
            }
            (None, b'\n') => return self.depth == 0 && std::mem::take(&mut self.in_stray_word),
            (None, _) => self.in_stray_word |= self.depth == 0 && byte.is_ascii_graphic(),
        }
        false
    }
}

/// The bytes up to the end of the next command. They are empty at the end of the input.
fn next_command(input: &mut impl BufRead) -> io::Result<Vec<u8>> {
    let (mut framer, mut bytes) = (Framer::default(), Vec::new());
    for byte in input.bytes().take(Limit::SourceBytes.maximum() + 1) {
        let byte = byte?;
        bytes.push(byte);
        if framer.ends_at(byte) {
            break;
        }
    }
    Ok(bytes)
}

/// Runs the session to the end of the input, and returns the commands that took effect.
pub fn run(
    session: &mut Session,
    flags: &Common,
    solver: Solver,
    output: &mut Output,
) -> Result<String, Fault> {
    let unreadable = |error: io::Error| Fault(format!("stdin: {error}"));
    let (mut stdin, mut text, mut parser) = (io::stdin().lock(), String::new(), Parser::default());
    // UTF-16 comes from a file, not from a program, so there is nobody to answer early.
    let mut whole = Vec::new();
    if matches!(stdin.fill_buf().map_err(unreadable)?, [0xFF | 0xFE | 0, ..] | [_, 0, ..]) {
        stdin
            .by_ref()
            .take(Limit::SourceBytes.maximum() as u64 + 1)
            .read_to_end(&mut whole)
            .map_err(unreadable)?;
        whole = decode(&whole).map_err(|error| output.locate(&error))?.into_bytes();
    }
    let (mut input, mut end) = (whole.as_slice().chain(stdin), Place::START);
    loop {
        let bytes = next_command(&mut input).map_err(unreadable)?;
        if bytes.is_empty() || terminal::is_interrupted() {
            return Ok(text);
        }
        let (accepted, start) = (text.len(), end);
        text += &decode(&bytes).map_err(|error| output.locate(&error))?;
        end.advance(&text[accepted..]);
        if let Some(mut hidden) = hidden_text(&bytes) {
            hidden.place.column += if hidden.place.line == 1 { start.column - 1 } else { 0 };
            hidden.place.line += start.line - 1;
            output.warn_of([&hidden]);
        }
        Limit::SourceBytes.check(text.len()).map_err(|limit| format!("stdin: {limit}"))?;
        // Each query gets the whole time limit.
        let mut decide =
            |problem: &_, delta: &_| flags.decide(solver.within(flags.timeout), "", problem, delta);
        let before = parser.clone();
        match parser.next(&text).and_then(|command| {
            command.map(|command| session.execute(&command, &text, &mut decide)).transpose()
        }) {
            Ok(None) => {}
            Ok(Some(reply)) => {
                let is_last = matches!(reply, Reply::Exit);
                reply::print(session, reply, flags, output)?;
                if is_last {
                    return Ok(text);
                }
            }
            Err(error) => {
                terminal::say(&error_text(&output.locate(&hinted(error, &text)).0));
                output.code = output.code.max(BAD_INPUT);
                let blank: String =
                    text.drain(accepted..).map(|c| if c == '\n' { c } else { ' ' }).collect();
                session.recover(&text);
                text += &blank;
                parser = before;
            }
        }
    }
}
