//! Prints the replies to a script's commands, whether they come from a file or from a pipe.

use super::answer::Output;
use super::arguments::Common;
use super::{Fault, terminal};
use crate::front::session::{Reply, Session};

/// Prints the reply to one command.
pub fn print(
    session: &Session,
    reply: Reply,
    flags: &Common,
    output: &mut Output,
) -> Result<(), Fault> {
    match reply {
        Reply::Success | Reply::Exit if session.is_on(":print-success") => terminal::say("success"),
        Reply::Success | Reply::Exit => {}
        Reply::Values(text) if flags.pysmt => terminal::say_unended(&printable_reply(&text)),
        Reply::Text(text) | Reply::Values(text) => terminal::say(&printable_reply(&text)),
        Reply::Answer(mut answer) => {
            output.show(&answer, session.is_on(":smtlib2-compliant"), Default::default());
            flags.axes().validate(&answer.problem)?;
            output.draw(&mut answer)?;
        }
    }
    Ok(())
}

/// A reply with its control codes escaped, but for those that lay it out.
fn printable_reply(text: &str) -> String {
    let line = |line: &str| {
        line.split('\t').map(deltacert_spec::text::printable).collect::<Vec<_>>().join("\t")
    };
    text.split('\n').map(line).collect::<Vec<_>>().join("\n")
}
