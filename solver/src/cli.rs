//! The `deltacert` program.

mod answer;
mod arguments;
mod audit;
mod cross;
mod dreal;
mod files;
mod interactive;
mod manual;
mod reach;
mod reply;
mod solve;
mod study;
mod terminal;

use arguments::{Arguments, Command};
use clap::Parser;
use deltacert_checker::system::with_deep_stack;

/// The exit codes, from the best.
const SUCCESS: u8 = 0;
const REJECTED: u8 = 1;
const BAD_INPUT: u8 = 2;
const UNKNOWN: u8 = 3;
const BUG: u8 = 4;

/// Bad usage or input. It ends the program with its message.
struct Fault(String);

impl From<String> for Fault {
    fn from(message: String) -> Fault {
        Fault(message)
    }
}

impl From<&str> for Fault {
    fn from(message: &str) -> Fault {
        Fault(message.into())
    }
}

/// Runs the program on the process's arguments, and returns its exit code.
pub fn main() -> u8 {
    main_with(std::env::args_os())
}

/// The same on other arguments, of which the first is the program's name.
pub fn main_with(words: impl Iterator<Item = std::ffi::OsString>) -> u8 {
    let outcome = dreal::translate(words).and_then(|(words, ignored)| {
        let arguments = Arguments::parse_from(words);
        with_deep_stack(|| match &arguments.command {
            Command::Solve(arguments) => solve::run(arguments, &ignored),
            Command::Reach(arguments) => reach::run(arguments, &ignored),
            Command::CrossCheck(arguments) => cross::run(arguments),
            Command::Report(arguments) => audit::report(arguments),
            Command::Export(arguments) => audit::export(arguments),
            Command::Import(arguments) => audit::import(arguments),
            Command::Manual(arguments) => manual::run(arguments),
        })?
    });
    outcome.and_then(|code| terminal::check_output().map(|()| code)).unwrap_or_else(
        |Fault(message)| {
            terminal::note(&message);
            BAD_INPUT
        },
    )
}
