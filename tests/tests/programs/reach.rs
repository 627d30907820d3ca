//! Hybrid models: depths, paths, and what their certificates cover.

use crate::support::*;
use serde_json::json;

#[test]
fn delta_sat_names_the_depth_the_modes_and_the_times_of_the_jumps() {
    let folder = Folder::with("tank.drh", TANK);
    let (solved, checked) = folder.certify("tank.drh", "", &[SAT]);
    solved.complains("depth 1: modes [1, 2], jumps at times [2.000");
    checked.prints("goal reached after 1 jump, through the modes [1, 2]");
    let answer = folder.witness("tank.drh", "");
    assert_eq!((&answer["depth"], &answer["modes"]), (&json!(1), &json!([1, 2])));
    assert_near(number(&answer["jump_times"][0]), 2.0, 1e-3);
}

#[test]
fn unsat_covers_every_depth_that_was_asked_for() {
    let (_, checked) = Folder::with_example("ball.drh").certify("ball.drh", "-k 10", &[UNSAT]);
    assert_eq!(checked.lines()[0], "VERIFIED unsat: goal unreachable within 10 jumps");
}

#[test]
fn a_certificate_for_depth_2_is_not_accepted_for_depth_3() {
    let folder = Folder::with_example("ball.drh");
    folder.certify("ball.drh", "-k 2", &[UNSAT]);
    folder.check_cert("run.cert --depth 1").exits(0);
    folder.check_cert("run.cert --depth 2").exits(0);
    folder.check_cert("run.cert --depth 3").rejects("--depth");
}

#[test]
fn a_certificate_whose_depth_is_raised_by_hand_is_rejected() {
    let folder = Folder::with_example("ball.drh");
    folder.certify("ball.drh", "-k 2", &[UNSAT]);
    let exported = folder.deltacert("export run.cert").exits(0).stdout;
    folder.write("run.json", edited(&exported, "\"max_depth\":2", "\"max_depth\":3"));
    folder.deltacert("import run.json --cert deeper.cert").exits(0);
    folder.check_cert("deeper.cert").rejects("");
}

#[test]
fn a_proof_that_skips_a_depth_or_fixes_a_path_does_not_pass_for_all_runs() {
    let folder = Folder::with("tank.drh", TANK);
    for flags in ["-l 2 -k 2", "-p [1,1,1]"] {
        let (_, checked) = folder.certify("tank.drh", flags, &[UNSAT]);
        assert_ne!(checked.lines()[0], "VERIFIED unsat: goal unreachable within 2 jumps");
        folder.check_cert("run.cert --depth 2").rejects("--depth");
    }
}

#[test]
fn a_witness_passes_for_its_own_depth_and_greater_ones() {
    let folder = Folder::with("tank.drh", TANK);
    folder.certify("tank.drh", "", &[SAT]);
    folder.check_cert("run.cert --depth 0").rejects("--depth");
    folder.check_cert("run.cert --depth 1").exits(0);
    folder.check_cert("run.cert --depth 5").exits(0);
}

#[test]
fn the_emitted_formula_has_one_query_for_each_depth() {
    let folder = Folder::with("tank.drh", TANK);
    folder.certify("tank.drh", "-k 2 --emit-smt2 out.smt2", &[SAT]);
    folder.certify("out.smt2", "", &[UNSAT, SAT, UNSAT]);
}

#[test]
fn a_variable_that_a_reset_does_not_mention_keeps_its_value() {
    Folder::with("m.drh", edited(TANK, "(x = 1)", "(x = 5)")).certify("m.drh", "", &[UNSAT]);
}

#[test]
fn an_invariant_holds_between_the_ends_of_a_segment_and_a_range_does_not() {
    let arc = "[0, 1] x; [-4, 4] v; [0, 9] time;
        { mode 1; invt: true; flow: d/dt[x] = v; d/dt[v] = -2; jump: }
        init: @1 (and (x = 0) (v = 4)); goal: @1 (v = -4);";
    Folder::with("m.drh", arc).certify("m.drh", "-k 0", &[SAT]);
    Folder::with("m.drh", edited(arc, "true", "(x <= 1)")).certify("m.drh", "-k 0", &[UNSAT]);
}

/// x rises at the rate 1 from any of the starts, with no range and no bound on the stay.
fn rising(macros: &str, starts: &str, goal: &str) -> Folder {
    let mode = "{ mode 1; flow: d/dt[x] = 1; }";
    Folder::with("m.drh", format!("{macros}\nreal x; {mode} init: {starts} goal: @1 ({goal});"))
}

#[test]
fn a_model_needs_no_range_and_may_have_several_starts() {
    let starts = "@1 (x = 5); @1 (x = -5);";
    rising("", starts, "x >= 1000000").certify("m.drh", "-k 0", &[SAT]);
    rising("", starts, "x <= -4").certify("m.drh", "-k 0", &[SAT]);
    rising("", starts, "x <= -5.1").certify("m.drh", "-k 0", &[UNSAT]);
}

#[test]
fn a_long_macro_is_shared_and_means_what_its_text_does() {
    // M60 is 2⁶⁰ times x.
    let doublings = (1..=60).map(|k| format!("#define M{k} (M{0} + M{0})\n", k - 1));
    let macros = format!("#define M0 x\n{}", String::from_iter(doublings));
    rising(&macros, "@1 (x = 1);", "M60 < 2^60 - 1").certify("m.drh", "-k 0", &[UNSAT]);
    rising(&macros, "@1 (x = 1);", "M60 <= 2^60").certify("m.drh", "-k 0", &[SAT]);
}

#[test]
fn a_numeral_that_ends_in_d_is_the_nearest_double() {
    // That of 0.1 is larger by 5.6e-18.
    rising("", "@1 (x = 1e20 * (0.1d - 0.1));", "x <= 555").certify("m.drh", "-k 0", &[UNSAT]);
    rising("", "@1 (x = 1e20 * (0.1d - 0.1));", "x <= 556").certify("m.drh", "-k 0", &[SAT]);
}
