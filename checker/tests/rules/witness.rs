use crate::support::*;
use deltacert_certs::{Flowpipe, Run, Witness};
use deltacert_checker::Claim;

fn at(atom: &str, x: f64) -> Certificate {
    Case::new("x", &[atom]).at(&[x])
}

#[track_caller]
fn claim(certificate: Certificate) -> Claim {
    certificate.passes().claims()[0].clone()
}

#[test]
fn each_atom_must_be_nearer_than_delta_to_holding() {
    for (atom, sign) in [
        ("(<= x 0)", 1.0),
        ("(< x 0)", 1.0),
        ("(= x 0)", 1.0),
        ("(= x 0)", -1.0),
        ("(> x 0)", -1.0),
    ] {
        at(atom, sign * (DELTA - HAIR)).passes();
        at(atom, sign * DELTA).fails("query 1, witness: node 0 does not hold within delta");
    }
    Case::new("x", &["(<= x 5)", "(<= x 0)", "(<= x 6)"])
        .at(&[1.0])
        .fails("node 1 does not hold within delta");
}

#[test]
fn delta_does_not_widen_a_domain() {
    let case = Case::new("x [0, 1]", &[]);
    case.at(&[1.0]).passes();
    case.at(&[1.0 + HAIR]).fails(BEYOND_DELTA);
    case.at(&[-HAIR]).fails(BEYOND_DELTA);
}

#[test]
fn delta_does_not_weaken_an_atom_over_integers() {
    let with_a_large_delta = |n| {
        let mut certificate = Case::new("n Int", &["(< n 3)"]).at(&[n]);
        certificate.records[0] = query("10");
        certificate
    };
    with_a_large_delta(2.0).passes();
    with_a_large_delta(3.0).fails(BEYOND_DELTA);
}

#[test]
fn every_term_of_a_selected_atom_must_have_a_value() {
    at("(<= (sqrt x) 1)", 0.0).passes();
    at("(>= (atan2 x -1) 3)", 0.0).passes();
    at("(<= (sqrt x) 1)", -HAIR).fails(BEYOND_DELTA);
    for term in ["(* 0 (/ 1 x))", "(sin (log x))", "(atan2 x x)", "(sin (pow x -0.3))"] {
        at(&format!("(<= {term} 9)"), 0.0).fails(BEYOND_DELTA);
    }
    // The divisor is 0, although no enclosure can tell.
    at("(<= (sin (/ 1 (- (^ (sqrt x) 2) x))) 9)", 2.0).fails(BEYOND_DELTA);
    at("(<= (+ x (sin (/ 1 (- (^ (sqrt 2) 2) 2)))) 9)", 0.0).fails(BEYOND_DELTA);
}

#[test]
fn a_witness_is_exact_just_if_every_atom_holds_as_written() {
    for (atom, x) in
        [("(<= x 0)", 0.0), ("(< x 0)", -HAIR), ("(= (* x x) 4)", 2.0), ("(<= (exp x) 3)", 1.0)]
    {
        let claim = claim(at(atom, x));
        assert!(claim.is_exact() && claim.slack().unwrap() == "0", "{atom}");
    }
    for (atom, x) in
        [("(<= x 0)", HAIR), ("(< x 0)", 0.0), ("(= x 0)", -HAIR), ("(< (^ (sqrt x) 2) x)", 2.0)]
    {
        assert!(!claim(at(atom, x)).is_exact(), "{atom}");
    }
    for atoms in [["(< x 0)", "(<= x 1)"], ["(<= x 1)", "(< x 0)"]] {
        assert!(!claim(Case::new("x", &atoms).at(&[0.0])).is_exact());
    }
}

#[test]
fn a_fraction_can_be_an_exact_solution() {
    let case = Case::new("x", &["(= (* 3 x) 1)"]);
    assert!(
        claim(case.satisfied(Witness { values: vec![fraction("1/3")], ..case.witness(&[]) }))
            .is_exact()
    );
    assert!(!claim(case.at(&[1.0 / 3.0])).is_exact());
}

#[test]
fn the_slack_is_the_largest_that_any_atom_needs() {
    let case = Case::new("x", &["(<= x -0.0001)", "(= x 0.000251)", "(<= x 1)"]);
    assert_eq!(claim(case.at(&[0.0])).slack().unwrap(), "2.6e-4");
}

#[test]
fn rejects_values_of_the_wrong_number_or_sort() {
    let case = Case::new("x; n Int; p Bool", &["(<= x 1)"]);
    case.at(&[0.5, -3.0, 1.0]).passes();
    case.at(&[0.5, -3.0]).fails("wrong length or order of the values");
    case.at(&[0.5, -3.0, 1.0, 0.0]).fails("wrong length or order of the values");
    case.at(&[0.5, HAIR, 1.0]).fails("the value of variable 1 has the wrong sort");
    for p in [0.5, 2.0, -1.0] {
        case.at(&[0.5, 0.0, p]).fails("the value of variable 2 has the wrong sort");
    }
}

#[test]
fn the_boolean_variables_must_make_every_assertion_true() {
    let case = Case::new("p Bool; q Bool; r Bool", &["(or p q)", "(and (not q) r)"]);
    case.at(&[1.0, 0.0, 1.0]).passes();
    case.at(&[0.0, 0.0, 1.0]).fails("the selection leaves assertion 0 false");
    case.at(&[1.0, 1.0, 1.0]).fails("the selection leaves assertion 1 false");
    case.at(&[1.0, 0.0, 0.0]).fails("the selection leaves assertion 1 false");
}

#[test]
fn only_the_selected_atoms_count_and_only_they_are_measured() {
    let case = Case::new("x", &["(or (<= x 0) (>= x 1))"]);
    let selecting = |selected: &[u32]| {
        case.satisfied(Witness { selected: selected.to_vec(), ..case.witness(&[2.0]) })
    };
    selecting(&[1]).passes();
    selecting(&[0]).fails(BEYOND_DELTA);
    selecting(&[]).fails("the selection leaves assertion 0 false");
    selecting(&[case.node(0)]).fails("there is no such atom or forall_t");
    selecting(&[1, 3]).fails("there is no such atom or forall_t");
}

/// x′ = −x, with the values x0, xt and t.
fn decay(assertions: &[&str]) -> Case {
    Case::ode(&[("x", "(- x)")], "x0; xt; t", assertions)
}

/// Its solutions from [1, 1.25], in steps that end at 0.5 and 1.
fn falling() -> Flowpipe {
    let factor = (-0.5f64).exp();
    let first = ending(
        step(0.5, 14, &[[-1.0, 2.0]]),
        around(&[&[1.125 * factor, 0.125 * factor]], HAIR / 16.0),
    );
    symbolic(pipe(&[(1.125, 0.125)], vec![first, step(1.0, 14, &[[-1.0, 1.25]])]))
}

#[test]
fn the_end_of_a_run_must_be_within_delta_of_the_solution() {
    for time in [0.0, 0.25, 0.5, 1.0_f64] {
        let off_by =
            |miss: f64| decay(&[]).at(&[1.25, 1.25 * (-time).exp() + miss, time]).along(falling());
        for sign in [1.0, -1.0] {
            let claim = claim(off_by(sign * (DELTA - HAIR)));
            assert!(!claim.is_exact() && claim.slack().unwrap() == "9.8e-4");
            off_by(sign * (DELTA + HAIR))
                .fails("witness, run 0: node 0 does not hold within delta");
        }
    }
}

#[test]
fn a_run_alone_is_not_called_exact() {
    assert!(!claim(decay(&[]).at(&[1.0, 0.3679, 1.0]).along(falling())).is_exact());
}

#[test]
fn every_component_of_a_run_must_arrive() {
    let case = Case::ode(&[("p", "0"), ("x", "p"), ("y", "x")], "p0; x0; y0; pt; xt; yt; t", &[]);
    let pipe = pipe(&[(0.0, 0.0), (0.0, 0.0), (4.0, 0.0)], vec![step(1.0, 2, &[[-9.0, 9.0]; 2])]);
    let ending_at = |p, x, y| case.at(&[4.0, 0.0, 0.0, p, x, y, 1.0]).along(pipe.clone());
    ending_at(4.0, 4.0, 2.0).passes();
    ending_at(4.001, 4.0, 2.0).fails(BEYOND_DELTA);
    ending_at(4.0, 4.001, 2.0).fails(BEYOND_DELTA);
    ending_at(4.0, 4.0, 2.001).fails(BEYOND_DELTA);
    case.at(&[5.0, 0.0, 0.0, 5.0, 4.0, 2.0, 1.0]).along(pipe).fails(OUTSIDE_START);
}

#[test]
fn rejects_a_run_that_its_flowpipe_does_not_cover() {
    let case = decay(&[]);
    case.at(&[1.0, 0.3679, 1.0 + HAIR]).along(falling()).fails(TOO_SHORT);
    case.at(&[1.0, 9.0, 2.0]).along(falling()).fails(TOO_SHORT);
    case.at(&[1.0, 1.0, -HAIR]).along(falling()).fails(BEYOND_DELTA);
    case.at(&[1.25 + HAIR, 1.25, 0.0]).along(falling()).fails(OUTSIDE_START);
    case.at(&[1.0, 1.0, 0.0]).fails("there is no such earlier flowpipe");
}

#[test]
fn rejects_a_run_of_negative_duration_even_where_the_formula_does_not_need_it() {
    let source =
        decay(&[]).source.replace("(assert ", "(assert (or true ").replace("\n(check-sat)", ")");
    let case = Case::script(source);
    let witness = Witness { selected: Vec::new(), ..case.witness(&[1.0, 9.0, -1.0]) };
    case.satisfied(witness).along(falling()).fails(TOO_SHORT);
}

#[test]
fn rejects_a_run_along_a_backward_flowpipe() {
    let reversed = backward(pipe(&[(1.0, 0.0)], vec![step(0.5, 8, &[[0.0, 2.0]])]));
    decay(&[]).at(&[1.0, 0.5f64.exp(), 0.5]).along(reversed).fails(WRONG_FLOW);
}

#[test]
fn the_duration_of_a_run_counts_from_the_origin() {
    let case =
        Case::ode_since(2, &[("x", "(- x)")], "x0; xt; t", &["(forall_t 1 [2.5 t] (<= xt 0.625))"]);
    case.at(&[1.0, 0.3679, 3.0]).along(falling()).passes();
    case.at(&[1.0, 1.0, 3.0]).along(falling()).fails(BEYOND_DELTA);
    case.at(&[1.25, 0.4598, 3.0]).along(falling()).fails(BEYOND_DELTA);
}

#[test]
fn an_integral_holds_only_by_a_run() {
    let case = decay(&[]);
    let wrong = case.witness(&[1.0, 9.0, 1.0]);
    let without_runs = Witness { runs: Vec::new(), ..wrong.clone() };
    case.satisfied(without_runs.clone()).fails("the selection leaves assertion 0 false");
    let selected = [&wrong.selected[..], &[case.integral()]].concat();
    case.satisfied(Witness { selected, ..without_runs }).fails("there is no such atom or forall_t");
    for integral in [case.node(0), u32::MAX] {
        let runs = vec![Run { integral, ..wrong.runs[0].clone() }];
        case.satisfied(Witness { runs, ..wrong.clone() })
            .along(falling())
            .fails("there is no such integral");
    }
}

/// A run from 1 for the time 0.75, in which x falls to 0.4724.
fn keeping(invariant: &str, cuts: &[f64]) -> Certificate {
    let case = decay(&[invariant]);
    let mut witness = case.witness(&[1.0, (-0.75f64).exp(), 0.75]);
    witness.runs[0].cuts = dyadics(cuts);
    case.satisfied(witness).along(falling())
}

#[test]
fn an_invariant_must_hold_in_all_of_its_window_and_only_there() {
    // x is 0.7788 at 0.25 and 0.6065 at 0.5.
    let table = [
        ("[0 t]", "(>= xt 0.473)", "(>= xt 0.474)"),
        ("[0 t]", "(<= xt 1)", "(<= xt 0.999)"),
        ("[-1 9]", "(>= xt 0.473)", "(>= xt 0.474)"),
        ("[0 0.5]", "(>= xt 0.607)", "(>= xt 0.608)"),
        ("[0.25 t]", "(<= xt 0.778)", "(<= xt 0.777)"),
        ("[0.25 0.25]", "(= xt 0.779)", "(= xt 0.78)"),
        ("[0.75 9]", "(<= xt 0.472)", "(<= xt 0.471)"),
    ];
    for (window, kept, broken) in table {
        keeping(&format!("(forall_t 1 {window} {kept})"), &[0.25]).passes();
        keeping(&format!("(forall_t 1 {window} {broken})"), &[0.25])
            .fails("run 0: node 0 does not hold within delta");
    }
    keeping("(forall_t 1 [0.875 t] (> xt 9))", &[]).passes();
    keeping("(forall_t 1 [0.5 0.25] (> xt 9))", &[]).passes();
}

#[test]
fn cuts_let_a_run_pass_from_one_disjunct_to_another_but_not_over_a_gap() {
    let overlapping = "(forall_t 1 [0 t] (or (> xt 0.7) (< xt 0.85)))";
    keeping(overlapping, &[0.25]).passes();
    keeping(overlapping, &[]).fails(BEYOND_DELTA);
    keeping(overlapping, &[0.25, 0.125]).fails("wrong length or order of the cuts");
    keeping("(forall_t 1 [0 t] (or (> xt 0.781) (< xt 0.777)))", &[0.24, 0.25, 0.26])
        .fails(BEYOND_DELTA);
}

#[test]
fn the_slack_of_an_invariant_counts() {
    assert_eq!(claim(keeping("(forall_t 1 [0 t] (<= xt 0.999505))", &[])).slack().unwrap(), "5e-4");
    // The tube is within δ of this bound, but the run itself is far inside it.
    let slack = claim(keeping("(forall_t 1 [0 t] (<= xt 1.9995))", &[])).slack().unwrap();
    assert!(slack.parse::<f64>().unwrap() < HAIR);
}

#[test]
fn every_selected_invariant_binds_and_no_other() {
    let case = decay(&["(or (forall_t 1 [0 t] (> xt 0)) (forall_t 1 [0 t] (> xt 9)))"]);
    let mut witness = case.witness(&[1.0, 0.3679, 1.0]);
    case.satisfied(witness.clone()).along(falling()).fails(BEYOND_DELTA);
    witness.selected.retain(|&node| node != case.input(case.node(0), 1));
    case.satisfied(witness).along(falling()).passes();
}
