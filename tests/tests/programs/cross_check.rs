//! Other solvers' answers, saved or from mock peers, against certified ones.

use crate::support::*;
use serde_json::Value;

const SQUARE: &str = "(declare-const x Real [0, 3])\n(assert (= (* x x) 4))\n(check-sat)\n";

/// The row for a saved answer. Its status must be `status`, with a valid certificate if that
/// settles it.
#[track_caller]
fn settles(source: &str, answer: &str, status: &str) -> Value {
    let folder = Folder::with("p.smt2", source);
    folder.write("p.smt2.out", answer);
    let run =
        folder.deltacert(&format!("cross-check p.smt2 --saved .out --json --timeout {PATIENCE}"));
    let row = run.exits(i32::from(status == "refuted")).json()[0].take();
    assert_eq!(row["status"], status, "{row}");
    assert_eq!(row["certificate"].is_string(), ["confirmed", "refuted"].contains(&status), "{row}");
    if let Some(certificate) = row["certificate"].as_str() {
        folder.check_cert(certificate).exits(0);
    }
    row
}

/// The rows for a peer that is a shell script.
fn ask_mock(folder: &Folder, script: &str, arguments: &[&str]) -> Value {
    folder.write("peer.sh", script);
    let arguments =
        [&["cross-check", "--json", "--peer", "sh peer.sh {} {delta}"], arguments].concat();
    folder.run(SOLVER, &arguments).exits(0).json()
}

#[test]
fn true_answers_are_confirmed() {
    settles(DISC, "unsat\n", "confirmed");
    settles(SQUARE, "sat\n((define-fun x () Real 2.0))\n", "confirmed");
    settles(ROOT, "delta-sat with delta = 0.00100000000000000\nx : [1.414, 1.4145]\n", "confirmed");
}

#[test]
fn a_false_unsat_is_refuted_by_an_exact_solution() {
    assert_eq!(settles(SQUARE, "unsat\n", "refuted")["our_answer"], "sat");
}

#[test]
fn a_false_sat_or_delta_sat_is_refuted() {
    settles(DISC, "sat\n", "refuted");
    settles(DISC, "delta-sat with delta = 0.001\n", "refuted");
}

#[test]
fn a_delta_sat_that_shrinks_the_range_of_a_forall_is_refuted() {
    let script =
        "(declare-const x Real [0, $]) (assert (forall ((y Real [2, 2])) (>= x y))) (check-sat)";
    settles(&script.replace('$', "1"), "delta-sat with delta = 0.001\n", "refuted");
    settles(&script.replace('$', "1.9995"), "delta-sat with delta = 0.001\n", "compatible");
    settles(&script.replace('$', "3"), "unsat\n", "refuted");
    settles(&script.replace('$', "3"), "delta-sat with delta = 0.001\nx : [1, 1.5]\n", "refuted");
    settles(&script.replace('$', "3"), "delta-sat with delta = 0.001\nx : [2, 2.5]\n", "confirmed");
}

#[test]
fn a_model_that_is_no_optimum_is_refuted() {
    let script =
        "(declare-const x Real [0, 1]) (declare-const y Real [0, 1]) (assert (= y (* x x)))
        (minimize (+ x y)) (check-sat)";
    let row = settles(
        script,
        "delta-sat with delta = 0.001\nx : [0.5, 0.5]\ny : [0.25, 0.25]\n",
        "refuted",
    );
    assert!(row["note"].as_str().unwrap().contains("no optimum"), "{row}");
    assert!(row["our_answer"].as_str().unwrap().starts_with("sat, minimum in [-0.00"), "{row}");
    settles(script, "delta-sat with delta = 0.001\nx : [0, 0.0005]\ny : [0, 0]\n", "confirmed");
}

#[test]
fn a_false_model_is_refuted_although_its_verdict_is_true() {
    for answer in [
        "sat\n((define-fun x () Real 1.0))\n",
        "delta-sat with delta = 0.001\nx : [2.5, 2.6]\n",
        "Solution:\nx : [0, 3] = [2.5, 2.6]\ndelta-sat with delta = 0.00100000000000000\n",
    ] {
        let row = settles(SQUARE, answer, "refuted");
        assert!(row["note"].as_str().unwrap().contains("model is false"), "{row}");
    }
}

#[test]
fn unsat_beside_delta_sat_is_no_contradiction() {
    let nearly = "(declare-const x Real) (assert (<= x 1)) (assert (>= x 1.0001)) (check-sat)";
    settles(nearly, "delta-sat with delta = 0.001\n", "compatible");
    let double_root = "(declare-const x Real) (assert (= (^ (- (* x x) 2) 2) 0)) (check-sat)";
    settles(double_root, "unsat\n", "compatible");
    settles(ROOT, "unsat\n", "refuted");
}

#[test]
fn a_sat_that_may_rest_on_division_by_zero_is_not_refuted() {
    settles(
        "(declare-const x Real [0, 0]) (assert (= (/ 1 x) 3)) (check-sat)",
        "sat\n",
        "compatible",
    );
}

#[test]
fn no_answer_is_undecided() {
    for answer in ["unknown\n", "", "(error \"unknown logic\")\nsat\n"] {
        settles(DISC, answer, "undecided");
    }
}

#[test]
fn a_peer_gets_the_file_and_delta_and_each_query_gets_a_row() {
    let folder = Folder::with("p.smt2", format!("{ROOT}(assert (< x 1))(check-sat)"));
    let script = "test -f \"$1\" && echo \"delta-sat with delta = $2\" && echo unsat";
    let rows = ask_mock(&folder, script, &["p.smt2", "--precision", "0.01"]);
    assert_eq!([&rows[0]["our_answer"], &rows[1]["our_answer"]], ["sat", "unsat"]);
    assert_eq!([&rows[0]["status"], &rows[1]["status"]], ["confirmed"; 2]);
}

#[test]
fn a_hanging_peer_is_a_row_and_its_children_are_ended() {
    let folder = Folder::with("p.smt2", DISC);
    let rows =
        ask_mock(&folder, "sleep 300 & echo $! > child; wait", &["p.smt2", "--timeout", "2"]);
    assert_eq!([&rows[0]["peer_answer"], &rows[0]["status"]], ["timeout", "undecided"]);
    if cfg!(target_os = "linux") {
        // An orphan that has ended stays listed, in state Z, until it is reaped.
        let stat = format!("/proc/{}/stat", folder.text("child").trim());
        eventually(|| !std::fs::read_to_string(&stat).is_ok_and(|stat| !stat.contains(") Z ")));
    }
}

#[test]
fn a_crashing_peer_is_a_row() {
    for script in ["kill -KILL $$", "exit 7"] {
        let rows = ask_mock(&Folder::with("p.smt2", DISC), script, &["p.smt2"]);
        assert_eq!([&rows[0]["peer_answer"], &rows[0]["status"]], ["crashed", "undecided"]);
    }
}

#[test]
fn a_peer_that_is_never_found_is_a_row_and_an_error() {
    let run = Folder::with("p.smt2", DISC)
        .deltacert("cross-check p.smt2 --peer ./absent --saved .out --json");
    let rows = run.complains("`./absent` was never found").exits(2).json();
    assert_eq!([&rows[0]["peer_answer"], &rows[1]["peer_answer"]], ["missing"; 2]);
}

#[test]
fn odd_file_names_reach_the_peer_as_one_argument() {
    let names = [
        "two words é.smt2",
        "$(touch ran).smt2",
        "a;touch ran;'.smt2",
        "-dash.smt2",
        "{delta}{}.smt2",
    ];
    let folder = Folder::new();
    names.iter().for_each(|name| folder.write(name, DISC));
    let script = "case $1 in -*) exit 1;; esac; test $# = 2 && test -f \"$1\" && echo unsat";
    let rows = ask_mock(&folder, script, &[&["--"], &names[..]].concat());
    for (index, name) in names.into_iter().enumerate() {
        assert_eq!([&rows[index]["file"], &rows[index]["status"]], [name, "confirmed"]);
    }
    assert!(!folder.path("ran").exists());
}

#[test]
fn a_folder_is_searched_and_summed_up_in_a_table() {
    let folder = Folder::new();
    for (name, source) in
        [("set/a.smt2", DISC), ("set/deeper/b.SMT2", SQUARE), ("set/faulty.smt2", "(assert")]
    {
        folder.write(name, source);
        folder.write(&format!("{name}.out"), "unsat\n");
    }
    let run = folder.deltacert("cross-check set --saved .out --certs kept").exits(1);
    assert_eq!(run.lines().last(), Some(&"1 confirmed, 1 refuted, 0 compatible, 1 undecided"));
    assert_eq!(names_in(&folder.path("kept")).len(), 2);
}

#[test]
fn a_file_name_that_looks_like_a_formula_stays_text_in_csv() {
    let folder = Folder::with("=1+1.smt2", DISC);
    folder.write("=1+1.out", "unsat\n");
    let run = folder.deltacert("cross-check =1+1.smt2 --saved .out --format csv").exits(0);
    assert!(
        run.lines()[1].starts_with("'=1+1.smt2,1,saved .out,unsat,unsat,confirmed,"),
        "{run:#?}"
    );
}

#[test]
fn a_saved_answer_that_is_missing_for_one_file_only_is_no_error() {
    let folder = Folder::with("a.smt2", DISC);
    folder.write("b.smt2", DISC);
    folder.write("b.out", "unsat");
    folder
        .deltacert("cross-check . --saved .out")
        .prints("1 confirmed, 0 refuted, 0 compatible, 1 undecided")
        .exits(0);
    folder.deltacert("cross-check . --saved .oot").exits(2);
}

#[test]
fn nothing_is_refuted_by_our_value_for_zero_to_the_zero() {
    for power in ["(^ 0 0)", "(^ x 0)", "(pow x x)"] {
        let script =
            format!("(declare-const x Real) (assert (= x 0)) (assert (= {power} 5)) (check-sat)");
        assert!(settles(&script, "sat\n", "compatible")["note"].as_str().unwrap().contains("0^0"));
    }
    settles(
        "(declare-const x Real) (assert (< (^ x 2) (- (^ 2 x)))) (check-sat)",
        "sat\n",
        "refuted",
    );
}

#[test]
fn an_echo_is_no_verdict() {
    let script = format!("(echo \"sat\") (echo \"(error)\") {DISC}");
    settles(&script, "sat\n(error)\nunsat\n", "confirmed");
    settles(&script, "\"sat\"\n\"(error)\"\nunsat\n", "confirmed");
    settles(&script, "unsat\n", "confirmed");
    // From a peer that prints no echoes, the second verdict must not pass for the first.
    settles(&format!("(echo \"unsat\") {DISC} (reset) {SQUARE}"), "unsat\nsat\n", "undecided");
}

#[test]
fn only_an_error_that_skips_no_assertion_is_passed_over() {
    for harmless in [
        "line 3 column 10: model is not available",
        "line 1 column 24: unknown parameter 'precision'\nLegal parameters are:\n  model (bool)",
    ] {
        settles(
            SQUARE,
            &format!("(error \"{harmless}\")\nsat\n((define-fun x () Real 2.0))\n"),
            "confirmed",
        );
    }
    for fatal in [
        "models/p.smt2:3.1: unknown function",
        "line 2 column 9: unknown constant model is not available",
    ] {
        settles(DISC, &format!("(error \"{fatal}\")\nsat\n"), "undecided");
    }
}

#[test]
fn z3_is_asked_for_a_model_of_each_query() {
    let folder = Folder::with("p.smt2", DISC);
    std::os::unix::fs::symlink("/bin/sh", folder.path("z3")).unwrap();
    // The shell takes z3's first argument for its script.
    folder.write("dump_models=true", "test \"$1\" = -- && test -f \"$2\" && echo unsat");
    let mut command = folder.command(SOLVER, &["cross-check", "p.smt2", "--peer", "z3", "--json"]);
    let run = Run::from(command.env("PATH", folder.path("")).output().unwrap());
    assert_eq!(run.exits(0).json()[0]["status"], "confirmed");
}

#[test]
fn a_query_on_which_both_solvers_run_out_of_time_leaves_the_others_their_answers() {
    let folder = Folder::with("p.smt2", format!("{SQUARE}(reset)\n{ENDLESS}(reset)\n{DISC}"));
    let peer = "case $(grep -c check-sat \"$1\") in 3) echo sat; sleep 300;; 1) echo unsat;; esac";
    let rows = ask_mock(&folder, peer, &["p.smt2", "--timeout", "1"]);
    let column =
        |name: &str| [0, 1, 2].map(|row| rows[row][name].as_str().unwrap_or_default().to_string());
    assert_eq!(column("peer_answer"), ["sat", "timeout", "unsat"]);
    assert_eq!(column("status"), ["confirmed", "undecided", "confirmed"]);
    assert_eq!(folder.check_cert(&column("certificate")[2]).verified(), [SAT, UNSAT]);
}

#[test]
fn a_value_is_pinned_on_the_declared_variable_and_not_on_a_bound_one() {
    let source =
        "(declare-const x Real) (assert (= x 5)) (assert (exists ((x Real)) (< x 0))) (check-sat)";
    settles(source, "sat\n((define-fun x () Real 5.0))\n", "confirmed");
    settles(source, "sat\n((define-fun x () Real (- 1.0)))\n", "refuted");
}

#[test]
fn a_peer_that_stops_at_an_aside_is_asked_again_without_it() {
    for aside in ["(set-info :status sat)", "(get-unsat-core)"] {
        let folder = Folder::with("p.smt2", format!("{DISC}{aside}\n(check-sat)\n"));
        let peer = "echo unsat; grep -q 'status\\|core' \"$1\" && exit 1; exit 0";
        let rows = ask_mock(&folder, peer, &["p.smt2"]);
        assert_eq!([&rows[0]["status"], &rows[1]["status"]], ["confirmed"; 2], "{rows}");
    }
}

#[test]
fn the_note_of_a_crash_has_its_cause() {
    let rows =
        ask_mock(&Folder::with("p.smt2", DISC), "echo out of memory >&2; exit 9", &["p.smt2"]);
    assert_eq!(rows[0]["note"], "it ended with exit code 9: out of memory");
}
