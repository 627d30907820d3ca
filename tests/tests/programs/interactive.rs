//! SMT-LIB on standard input, driven as a client does: it waits for each reply before it goes on.

use crate::support::*;
use std::io::{BufRead, BufReader, Write};
use std::process::Child;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

struct Client {
    child: Child,
    lines: Receiver<String>,
}

impl Client {
    fn start(folder: &Folder, arguments: &[&str]) -> Client {
        let mut child = folder.command(SOLVER, arguments).spawn().unwrap();
        let (stdout, (sender, lines)) = (BufReader::new(child.stdout.take().unwrap()), channel());
        std::thread::spawn(move || {
            stdout.lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        let mut client = Client { child, lines };
        client.tell(&["(set-option :print-success true)"]);
        client
    }

    /// Sends a command with no newline, and returns the reply with its white space collapsed.
    #[track_caller]
    fn ask(&mut self, command: &str) -> String {
        self.child.stdin.as_mut().unwrap().write_all(command.as_bytes()).unwrap();
        let (mut reply, patience) = (String::new(), Duration::from_secs(PATIENCE.parse().unwrap()));
        loop {
            reply += &self.lines.recv_timeout(patience).expect("a reply");
            reply.push(' ');
            if reply.starts_with("(error")
                || reply.matches('(').count() == reply.matches(')').count()
            {
                let words = reply.split_whitespace().collect::<Vec<_>>().join(" ");
                return words.replace("( ", "(").replace(" )", ")");
            }
        }
    }

    #[track_caller]
    fn tell(&mut self, commands: &[&str]) {
        for command in commands {
            assert_eq!(self.ask(command), "success", "{command}");
        }
    }

    /// Closes the pipe, and waits for the program.
    fn finish(self) -> Run {
        self.child.wait_with_output().unwrap().into()
    }
}

#[test]
fn each_query_is_answered_as_it_arrives_and_the_certificate_covers_them_all() {
    let folder = Folder::new();
    let mut client = Client::start(&folder, &["--in", "--cert", "run.cert"]);
    client.tell(&["(set-logic QF_NRA)", "(declare-const x Real)", "(assert (= (* x x) 4))"]);
    assert_eq!(client.ask("(check-sat)"), SAT);
    client.tell(&["(push 1)", "(assert\n ; a stray ) in a comment\n (> x 3))"]);
    assert_eq!(client.ask("(check-sat)"), UNSAT);
    client.tell(&["(pop 1)"]);
    assert_eq!(client.ask("(check-sat)"), SAT);
    client.tell(&["(reset)", "(declare-const x Bool)", "(assert (xor x x))"]);
    assert_eq!(client.ask("(check-sat)"), UNSAT);
    client.tell(&["(exit)"]);
    client.finish().exits(0);
    assert_eq!(folder.check_cert("run.cert").exits(0).verified(), [SAT, UNSAT, SAT, UNSAT]);
}

#[test]
fn a_model_gives_exact_values_until_the_assertions_change() {
    let folder = Folder::new();
    let mut client = Client::start(&folder, &["-", "--plain-sat"]);
    client.tell(&["(declare-const n Int)", "(declare-const b Bool)", "(declare-const x Real)"]);
    client.tell(&["(assert (and (= n -3) b (= (* 4 x) 8)))"]);
    assert!(client.ask("(get-model)").starts_with("(error"));
    assert_eq!(client.ask("(check-sat)"), "sat");
    assert_eq!(client.ask("(get-value (n b (* x x)))"), "((n (- 3)) (b true) ((* x x) 4.0))");
    let model = client.ask("(get-model)");
    assert!(
        model.contains("(define-fun b () Bool true)") && model.contains("(define-fun x () Real 2"),
        "{model}"
    );
    client.tell(&["(assert (> x 5))"]);
    assert!(client.ask("(get-value (x))").starts_with("(error"));
    client.finish();
}

#[test]
fn the_unsat_core_names_just_the_assertions_that_the_proof_used() {
    let folder = Folder::new();
    let mut client = Client::start(&folder, &["--in"]);
    client.tell(&[
        "(declare-const x Real)",
        "(declare-const y Real)",
        "(assert (! (> x 2) :named big))",
    ]);
    client.tell(&["(assert (! (> y 0) :named idle))", "(assert (! (< (* x x) 1) :named small))"]);
    assert!(client.ask("(get-unsat-core)").starts_with("(error"));
    assert_eq!(client.ask("(check-sat)"), UNSAT);
    assert_eq!(client.ask("(get-unsat-core)"), "(big small)");
    client.finish();
}

#[test]
fn options_information_and_echo_are_answered() {
    let folder = Folder::new();
    let mut client = Client::start(&folder, &["--in"]);
    client.tell(&["(set-option :precision 0.25)", "(push 2)"]);
    for (request, reply) in [
        ("(get-option :precision)", "0.25"),
        ("(get-option :print-success)", "true"),
        ("(get-option :colour)", "unsupported"),
        ("(get-info :name)", "(:name \"deltacert\")"),
        ("(get-info :assertion-stack-levels)", "(:assertion-stack-levels 2)"),
        ("(echo \"a ; is no comment here\")", "\"a ; is no comment here\""),
        ("(check-sat)", "delta-sat with delta = 0.25"),
    ] {
        assert_eq!(client.ask(request), reply);
    }
    client.finish().exits(0);
}

#[test]
fn a_faulty_command_gets_an_error_and_has_no_effect() {
    let folder = Folder::new();
    let mut client = Client::start(&folder, &["--in", "--cert", "run.cert"]);
    client.tell(&["\n(declare-const x Real)"]);
    assert_eq!(
        client.ask("\n(assert (and false y))"),
        "(error \"stdin:3:20: `y` is not declared\")"
    );
    for faulty in
        ["(pop 1)", "(frobnicate)", ")", "stray\n", "(assert (> x −1))", "(declare-const y Colour)"]
    {
        assert!(client.ask(faulty).starts_with("(error"), "{faulty}");
    }
    client.tell(&["(declare-const y Real)"]);
    assert_eq!(client.ask("(check-sat)"), SAT);
    client.finish().exits(2);
    assert_eq!(folder.check_cert("run.cert").exits(0).verified(), [SAT]);
}

#[test]
fn the_session_goes_on_after_unknown() {
    let script =
        format!("(push 1) {ENDLESS} (get-info :reason-unknown) (pop 1) (assert false) (check-sat)");
    let run = Folder::new().pipe("--in --timeout 1 --jobs 1", script).exits(3);
    assert_eq!(run.lines(), ["unknown", "(:reason-unknown \"the time limit was reached\")", UNSAT]);
}

#[test]
fn a_piped_file_gives_a_certificate_for_that_file() {
    let folder = Folder::with("p.smt2", DISC);
    folder.pipe("--in --cert run.cert", DISC).answers(&[UNSAT]);
    folder.check_cert("run.cert --problem p.smt2").exits(0);
}

#[test]
fn input_that_ends_inside_a_command_is_an_error() {
    Folder::new().pipe("--in", "(assert (> 1").prints("(error").exits(2);
}
