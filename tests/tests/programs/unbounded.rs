//! Safety for any number of jumps: the claim, hints, and how the reason is shown.

use crate::support::*;

const MODEL: &str = "thermostat.drh";
const FOR_EVER: &str = "VERIFIED unsat: goal unreachable after any number of jumps";

fn hinted(folder: &Folder, hints: &[&str]) -> Run {
    let mut arguments = vec!["reach", MODEL, "--unbounded", "--cert", "run.cert"];
    arguments.extend(hints.iter().flat_map(|hint| ["--invariant", hint]));
    folder.run(SOLVER, &arguments)
}

#[test]
fn an_unbounded_proof_passes_for_every_depth_and_a_bounded_one_does_not() {
    let folder = Folder::with_example(MODEL);
    folder.certify(MODEL, "--unbounded", &[UNSAT]).0.complains("mode 2: (and (temp >= ");
    for depth in ["any", "0", "9999"] {
        let checked = folder.check_cert(&format!("run.cert --depth {depth} --strict")).exits(0);
        assert_eq!(checked.lines()[0], FOR_EVER);
    }
    folder.certify(MODEL, "-k 2", &[UNSAT]);
    folder.check_cert("run.cert --depth any").rejects("--depth");
}

#[test]
fn the_examples_are_not_safe_for_a_goal_that_they_just_reach() {
    let folder = Folder::with(MODEL, edited(&example(MODEL), "temp <= 17.5", "temp <= 18.01"));
    folder.certify(MODEL, "--unbounded", &[SAT]);
    folder.check_cert("run.cert --depth any").exits(0);
    Folder::with("p.smt2", edited(&example("predators.smt2"), "prey_t 2", "prey_t 1.78")).certify(
        "p.smt2",
        "",
        &[SAT],
    );
}

#[test]
fn a_hint_that_holds_is_the_invariant() {
    let folder =
        Folder::with(MODEL, format!("#define LOW 17.75\n[22.25] high;\n{}", example(MODEL)));
    hinted(&folder, &["temp >= LOW", "@2 temp <= high"])
        .answers(&[UNSAT])
        .complains("(and (temp >= LOW) (temp <= high))");
    assert_eq!(folder.check_cert("run.cert --depth any --strict").lines()[0], FOR_EVER);
    let completed = hinted(&folder, &["@1 temp >= 17.625"])
        .answers(&[UNSAT])
        .complains("mode 1: temp >= 17.625");
    assert!(!completed.stderr.contains("dropped"), "{completed:#?}");
}

#[test]
fn a_hint_that_fails_is_dropped_with_its_condition_and_a_state() {
    for (hint, cause) in [
        ("temp >= 19.5", "it fails at the start: the start temp = 19."),
        (
            "(and (temp >= 18.5) (temp <= 22))",
            "in a stay in mode 2 and across its jump on line 15: from temp = ",
        ),
        ("temp >= 17", "it fails at the goal, after a stay in mode 1: from temp = 17"),
    ] {
        hinted(&Folder::with_example(MODEL), &[hint])
            .answers(&[UNSAT])
            .complains("the hint is dropped")
            .complains(cause);
    }
}

#[test]
fn a_malformed_hint_is_refused_with_its_place() {
    for (hint, cause) in [
        ("temp <=", ":1:6: expected a term, but the hint ends"),
        ("@2 heat <= 1", ":1:4: `heat` is not declared"),
        ("@7 true", ":1:2: there is no mode 7"),
        ("@x true", ":1:2: expected a mode's number"),
        ("temp + 1", "expected a comparison"),
        ("temp <= 1 // cold", ":1:11: a hint can hold no definition and no line comment"),
        ("draught <= 0", "`draught` is an input, which has no one value at a jump"),
        ("log(temp) <= 4", "must be defined at every state"),
    ] {
        hinted(&Folder::with_example(MODEL), &[hint]).refuses(cause);
    }
    Folder::with_example(MODEL)
        .deltacert("reach thermostat.drh --unbounded -k 3")
        .refuses("cannot be used with");
}

#[test]
fn with_no_proof_and_no_run_the_answer_names_the_depths_that_were_proved() {
    let far =
        "[0, 1e9] n; [0, 1] time; { mode 1; flow: d/dt[n] = 0; jump: true ==> @1 (n' = n + 1); }
        init: @1 (n = 0); goal: @1 (n >= 1e8);";
    let run = Folder::with("m.drh", far).deltacert("reach m.drh --unbounded --timeout 3").exits(3);
    run.prints("unknown").complains("the goal was proved unreachable at depths 0 to ");
}

#[test]
fn a_bounded_question_is_answered_by_an_invariant_where_that_is_quicker() {
    let idle = "[-5, 5] x; [-5, 5] v; [0, 10] time;
        { mode 1; flow: d/dt[x] = v; d/dt[v] = -sin(x); jump: true ==> @1 true; }
        init: @1 (and (x = 1) (v = 0)); goal: @1 (x <= -1.2);";
    let (solved, checked) = Folder::with("m.drh", idle).certify("m.drh", "-k 100", &[UNSAT]);
    solved.complains("cos(x)");
    assert_eq!(checked.lines()[0], "VERIFIED unsat: goal unreachable within 100 jumps");
}

#[test]
fn the_page_the_plot_and_the_json_show_the_invariant() {
    let folder = Folder::with_example(MODEL);
    let answer = folder
        .deltacert("reach thermostat.drh --unbounded --json --cert run.cert --plot a.svg")
        .json();
    let formula = answer["induction"]["invariants"][1].as_str().unwrap();
    let page = folder.deltacert("report run.cert").exits(0).stdout;
    for text in [
        &formula.replace('<', "&lt;").replace('>', "&gt;"),
        "--depth any",
        "any number of jumps",
        "<svg",
    ] {
        assert!(page.contains(text), "{text}");
    }
    let plot = folder.text("a.svg");
    assert!(
        ["mode 1", "mode 2", "start", "goal"].iter().all(|label| plot.contains(label)),
        "{plot}"
    );
}

#[test]
fn the_page_and_the_plot_show_a_barrier() {
    let folder = Folder::with_example("predators.smt2");
    folder.certify("predators.smt2", "--plot a.svg", &[UNSAT]).0.complains("log(prey)");
    assert!(folder.deltacert("report run.cert").exits(0).stdout.contains("log(prey)"));
    assert!(["barrier", "start", "goal"].iter().all(|label| folder.text("a.svg").contains(label)));
}

#[test]
fn a_barrier_that_is_offered_is_proved_or_dropped_with_its_cause() {
    let script = "(declare-const x0 Real [0, 1]) (declare-const xt Real) (declare-const t Real)
        (define-ode flow_1 ((= d/dt[x] (* x (- 2 x)))))
        (assert (= [xt] (integral 0 t [x0] flow_1))) (assert (>= xt 3)) (check-sat)";
    let folder = Folder::with("p.smt2", script);
    for (hint, note) in [
        ("(<= x 2.625)", "leaves the set x <= 2.625"),
        ("(and (<= xt 2.625) (>= x 0))", "leaves the set x >= 0"),
        ("(<= x 1.5)", "dropped: a solution may leave it at x = 1.5"),
        ("(<= x 0.5)", "dropped: the start x = "),
        ("(<= x 4)", "dropped: the goal x = "),
        ("(<= y 4)", "dropped: it cannot be read"),
    ] {
        folder.run(SOLVER, &["p.smt2", "--barrier", hint]).answers(&[UNSAT]).complains(note);
    }
}
