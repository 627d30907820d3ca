use crate::support::*;
use deltacert_certs::Enclosure::{Fitted, Monotone, Natural, Taylor};
use deltacert_certs::{Argument, Combine, Enclosure, Multiplier, Step};

const NEGATIVE: &str = "an inequality needs a positive multiplier";
const ENCLOSURES: [Enclosure; 5] = [Natural, Monotone, Taylor(1), Taylor(3), Fitted(2)];

/// A proof that one atom is false on the whole box.
fn refutes(enclosure: Enclosure, variables: &str, atom: &str) -> Certificate {
    let case = Case::new(variables, &[atom]);
    case.conflict(case.sum_by(enclosure, &[1.0]))
}

#[test]
fn refutes_an_atom_that_barely_misses_the_box_but_not_one_that_touches_it() {
    for enclosure in ENCLOSURES {
        refutes(enclosure, "x [0, 1]", &format!("(>= x {})", numeral(1.0 + HAIR))).passes();
        refutes(enclosure, "x [0, 1]", "(>= x 1)").fails(NOT_REFUTED);
        refutes(enclosure, "x [0, 1]", "(= x 0)").fails(NOT_REFUTED);
        refutes(enclosure, "x [0, 1]", &format!("(> x {})", numeral(1.0 - HAIR)))
            .fails(NOT_REFUTED);
    }
}

#[test]
fn a_gap_too_fine_for_machine_integers_is_still_decided() {
    for enclosure in ENCLOSURES {
        refutes(enclosure, "x [0, 1]", "(>= x (+ 1 1e-40))").passes();
        refutes(enclosure, "x [0, 1]", "(>= x (- 1 1e-40))").fails(NOT_REFUTED);
    }
}

#[test]
fn one_strict_atom_makes_a_sum_of_zero_impossible() {
    let opposed = |first, second| {
        let case = Case::new("x; y", &[first, second]);
        case.conflict(case.sum(&[1.0, 1.0]))
    };
    opposed("(< x y)", "(>= x y)").passes();
    opposed("(<= x y)", "(> x y)").passes();
    opposed("(< x y)", "(> x y)").passes();
    opposed("(<= x y)", "(>= x y)").fails(NOT_REFUTED);
    opposed("(= x y)", "(>= x y)").fails(NOT_REFUTED);
}

#[test]
fn rejects_an_empty_sum() {
    let case = Case::new("x [0, 1]", &[]);
    ENCLOSURES
        .into_iter()
        .for_each(|enclosure| case.conflict(case.sum_by(enclosure, &[])).fails(NOT_REFUTED));
}

#[test]
fn rejects_a_multiplier_that_turns_an_inequality_round() {
    for atom in ["(<= x 2)", "(< x 2)"] {
        let case = Case::new("x [0, 1]", &[atom]);
        case.conflict(case.sum(&[-1.0])).fails(NEGATIVE);
        let atoms = vec![(case.node(0), Multiplier::Fraction(fraction("-1/3")))];
        case.conflict(Argument::Combine(Combine { atoms, enclosure: Natural })).fails(NEGATIVE);
    }
}

#[test]
fn rejects_a_strict_atom_with_no_weight() {
    let case = Case::new("x [0, 1]", &["(< x 2)"]);
    case.conflict(case.sum(&[0.0])).fails(NEGATIVE);
}

#[test]
fn an_equation_takes_either_sign() {
    let case = Case::new("x [0, 1]", &["(= x 2)"]);
    for enclosure in ENCLOSURES {
        case.conflict(case.sum_by(enclosure, &[-1.0])).passes();
        case.conflict(case.sum_by(enclosure, &[1.0])).fails(NOT_REFUTED);
    }
}

#[test]
fn unbounded_terms_must_cancel_exactly() {
    let case = Case::new("x", &["(<= (* 3 (exp x)) 1)", "(>= (exp x) 1)"]);
    let with = |third| {
        let atoms =
            vec![(case.node(0), third), (case.node(1), Multiplier::Fraction(fraction("1")))];
        case.conflict(Argument::Combine(Combine { atoms, enclosure: Natural }))
    };
    with(Multiplier::Fraction(fraction("1/3"))).passes();
    with(Multiplier::Dyadic(dyadic(1.0 / 3.0))).fails(NOT_REFUTED);
}

#[test]
fn irrational_constants_cancel_too() {
    let case = Case::new("x", &["(< (exp 1) (sqrt 7))", "(>= (exp 1) (sqrt 7))"]);
    case.conflict(case.sum(&[1.0, 1.0])).passes();
}

#[test]
fn different_terms_do_not_cancel() {
    let case = Case::new("x; y", &["(<= x 0)", "(>= y 1)"]);
    case.conflict(case.sum(&[1.0, 1.0])).fails(NOT_REFUTED);
}

#[test]
fn rejects_an_atom_that_is_not_known_to_be_true() {
    let case = Case::new("x [0, 1]", &["(or (> x 2) (< x 1))"]);
    let atom = case.input(case.node(0), 0);
    let by = weighted(&[(atom, 1.0)], Natural);
    case.conflict(by.clone()).fails(&format!("node {atom} {NOT_TRUE}"));
    case.refuted(&[Step::Split(literal(atom, false)), Step::Conflict(by)]).fails(NOT_TRUE);
    case.conflict(weighted(&[(u32::MAX, 1.0)], Natural)).fails(NOT_TRUE);
    case.conflict(case.sum(&[1.0])).fails("there is no such atom");
}

#[test]
fn prunes_up_to_the_solutions_and_no_further() {
    let case = Case::new("x [-2, 2]", &["(= (* 2 x) 1)"]);
    for enclosure in ENCLOSURES {
        let (down, up) = (case.sum_by(enclosure, &[1.0]), case.sum_by(enclosure, &[-1.0]));
        case.prunes(&[case.at_most("x", 0.5 + HAIR)], down.clone()).passes();
        case.prunes(&[case.at_least("x", 0.5 - HAIR)], up.clone()).passes();
        case.prunes(&[case.at_most("x", 0.5 - HAIR)], down).fails(NOT_REFUTED);
        case.prunes(&[case.at_least("x", 0.5 + HAIR)], up).fails(NOT_REFUTED);
    }
}

#[test]
fn the_point_of_a_cut_is_not_in_its_slab() {
    let case = Case::new("x [0, 1]; y [0, 1]", &["(<= x (- y 1))"]);
    case.prunes(&[case.at_most("x", 0.0), case.at_least("y", 1.0)], case.sum(&[1.0])).passes();
}

#[test]
fn the_open_end_of_a_slab_helps_only_where_the_sum_is_least() {
    let case = Case::new("x [0, 1]; y [0, 1]; z [0, 1]", &["(<= x (- y 1))"]);
    for bound in [
        case.at_least("x", 0.5),
        case.at_most("y", 0.5),
        case.at_most("z", 0.5),
        case.at_least("z", 0.5),
    ] {
        for enclosure in [Natural, Monotone] {
            case.prunes(&[bound], case.sum_by(enclosure, &[1.0])).fails(NOT_REFUTED);
        }
    }
}

#[test]
fn the_open_end_of_a_slab_does_not_help_a_variable_that_has_cancelled() {
    let case = Case::new("x [0, 1]; y [-1, 1]", &["(<= x y)", "(<= x (- y))"]);
    case.prunes(&[case.at_most("y", -0.5)], case.sum(&[1.0, 1.0])).fails(NOT_REFUTED);
    case.prunes(&[case.at_least("y", 0.5)], case.sum(&[1.0, 1.0])).fails(NOT_REFUTED);
}

#[test]
fn the_open_end_of_one_slab_does_not_help_the_next() {
    let case = Case::new("x [0, 1]; y [0, 1]", &["(<= x 0)"]);
    case.prunes(&[case.at_most("x", 0.0), case.at_most("y", 0.5)], case.sum(&[1.0]))
        .fails(NOT_REFUTED);
}

#[test]
fn the_open_end_of_a_slab_does_not_help_once_the_other_end_is_pinned() {
    let case = Case::new("x [1, 2]", &["(<= (- x (* x x)) -2)"]);
    case.prunes(&[case.at_most("x", 1.5)], case.sum_by(Monotone, &[1.0])).fails(NOT_REFUTED);
}

#[test]
fn a_cut_outside_the_box_opens_no_end() {
    let case = Case::new("x [0, 1]", &["(<= x 0)"]);
    case.prunes(&[case.at_most("x", -HAIR)], case.sum(&[1.0])).fails(NOT_REFUTED);
}

#[test]
fn the_slab_of_an_integer_is_closed() {
    let case = Case::new("n Int [0, 5]", &["(<= (* 2 n) 6)"]);
    case.prunes(&[case.at_most("n", 3.0)], case.sum(&[1.0])).passes();
    case.prunes(&[case.at_most("n", 2.0)], case.sum(&[1.0])).fails(NOT_REFUTED);
}

#[test]
fn an_atom_is_false_where_its_term_has_no_value() {
    let table = [
        ("(sqrt x)", "[-2, -0.25]", "[-2, 0]"),
        ("(log x)", "[-2, 0]", "[-2, 0.25]"),
        ("(/ 1 x)", "[0, 0]", "[0, 0.25]"),
        ("(matan x)", "[-2, -1]", "[-2, -0.75]"),
        ("(pow x 0.3)", "[-2, -0.25]", "[-2, 0]"),
        ("(pow x -0.3)", "[-2, 0]", "[-2, 0.25]"),
        ("(atan2 x x)", "[0, 0]", "[0, 0.25]"),
        ("(* 0 (sqrt x))", "[-2, -1]", "[-2, 0]"),
        ("(* x (sqrt x))", "[-2, -1]", "[-2, 0]"),
        ("(^ (sin (sqrt x)) 2)", "[-2, -1]", "[-2, 0]"),
        ("(max x (sqrt x))", "[-2, -1]", "[-2, 0]"),
        ("(max (sqrt x) x)", "[-2, -1]", "[-2, 0]"),
    ];
    for (term, nowhere, somewhere) in table {
        let atom = format!("(<= {term} 100)");
        assert!(refutes(Natural, &format!("x {nowhere}"), &atom).warns_of_undefined_points());
        refutes(Natural, &format!("x {somewhere}"), &atom).fails(NOT_REFUTED);
    }
}

#[test]
fn a_constant_without_a_value_is_not_folded_into_one() {
    assert!(refutes(Natural, "x [0, 1]", "(<= x (sqrt (- (exp 1))))").warns_of_undefined_points());
}

#[test]
fn warns_just_when_undefined_points_may_have_been_discarded() {
    for enclosure in ENCLOSURES {
        assert!(refutes(enclosure, "x [-1, 1]", "(>= (sqrt x) 2)").warns_of_undefined_points());
        assert!(!refutes(enclosure, "x [0.5, 1]", "(>= (sqrt x) 2)").warns_of_undefined_points());
        assert!(
            !refutes(enclosure, "x [-1, 1]", "(>= (atan2 x -1) 4)").warns_of_undefined_points()
        );
    }
}

#[test]
fn pins_a_variable_in_which_the_sum_is_monotone() {
    refutes(Natural, "x [1, 2]", "(< (* x x) x)").fails(NOT_REFUTED);
    refutes(Monotone, "x [1, 2]", "(< (* x x) x)").passes();
    refutes(Monotone, "x [-2, -1]", "(< (* x x) (- x))").passes();
    refutes(Monotone, "x [1, 2]", "(<= (* x x) x)").fails(NOT_REFUTED);
    refutes(Monotone, "x [-2, -1]", "(<= (* x x) (- x))").fails(NOT_REFUTED);
}

#[test]
fn pins_beside_a_logarithm_only_where_its_slope_is_outweighed() {
    // x − log x falls to 1 at x = 1, and is 1.3069 at x = 2 and 1.193 at x = 1/2.
    refutes(Monotone, "x [2, 1000]", "(<= (- x (log x)) 1.3)").passes();
    refutes(Monotone, "x [2, 1000]", "(<= (- x (log x)) 1.31)").fails(NOT_REFUTED);
    refutes(Monotone, "x [0.5, 2]", "(<= (- x (log x)) 1.1)").fails(NOT_REFUTED);
}

#[test]
fn pins_nothing_across_a_pole_or_at_infinity() {
    refutes(Monotone, "x [-1, 1]", "(<= (/ 1 x) -2)").fails(NOT_REFUTED);
    refutes(Monotone, "x", "(<= (exp x) 1e-9)").fails(NOT_REFUTED);
    let case = Case::new("x", &["(<= (exp x) 0.5)"]);
    case.prunes(&[case.at_most("x", -1.0)], case.sum_by(Monotone, &[1.0])).fails(NOT_REFUTED);
    case.prunes(&[case.at_least("x", 0.0)], case.sum_by(Monotone, &[1.0])).fails(NOT_REFUTED);
}

/// The least value of a function on a grid over an interval.
fn least(function: impl Fn(f64) -> f64, [lo, hi]: [f64; 2]) -> f64 {
    (0..=32).map(|i| function(lo + (hi - lo) * f64::from(i) / 32.0)).fold(f64::INFINITY, f64::min)
}

#[test]
fn no_enclosure_misses_the_least_or_the_greatest_value_of_a_function() {
    let ends = [0.75, 1.0];
    for (term, function) in FUNCTIONS {
        // Less its chord, a function has an extremum inside the box, where a wrong slope would pin
        // it.
        let chord = (function(ends[1]) - function(ends[0])) / (ends[1] - ends[0]);
        for (slope, sign) in [(0.0, 1.0), (0.0, -1.0), (chord, 1.0), (chord, -1.0)] {
            let reached = least(|x| sign * (function(x) - slope * x), ends) + HAIR;
            let atom =
                format!("(<= (* {sign} (- {term} (* {} x))) {})", numeral(slope), numeral(reached));
            refutes(Monotone, "x [0.75, 1]", &atom).fails(NOT_REFUTED);
            refutes(Taylor(2), "x [0.75, 1]", &atom).fails(NOT_REFUTED);
            refutes(Fitted(2), "x [0.75, 1]", &atom).fails(NOT_REFUTED);
        }
    }
}

#[test]
fn a_taylor_form_is_sharp_on_a_narrow_box() {
    for (term, function) in FUNCTIONS {
        let missed = least(function, [1.0, 1.015625]) - 1e-4;
        refutes(Taylor(3), "x [1, 1.015625]", &format!("(<= {term} {})", numeral(missed))).passes();
    }
}

#[test]
fn the_second_order_form_finds_the_bottom_of_a_parabola() {
    let below = |level: f64| format!("(<= (- (* x x) x) {})", numeral(level));
    refutes(Taylor(2), "x [0, 2]", &below(-0.25 - HAIR)).passes();
    refutes(Taylor(2), "x [0, 2]", &below(-0.25)).fails(NOT_REFUTED);
    refutes(Taylor(1), "x [0, 2]", &below(-0.25 - HAIR)).fails(NOT_REFUTED);
}

#[test]
fn a_taylor_form_prunes_each_variable_by_its_own_slope() {
    let case = Case::new("w [1, 1]; x [0, 4]; y [1, 3]; z [0, 1]", &["(<= (+ w x (* 8 y)) 12)"]);
    let pruned = |name, at| case.prunes(&[case.at_most(name, at)], case.sum_by(Taylor(1), &[1.0]));
    pruned("x", 3.0 + HAIR).passes();
    pruned("y", 1.375 + HAIR).passes();
    pruned("x", 3.0 - HAIR).fails(NOT_REFUTED);
    pruned("y", 1.375 - HAIR).fails(NOT_REFUTED);
    pruned("z", 0.5).fails(NOT_REFUTED);
}

#[test]
fn rejects_a_taylor_form_of_what_is_unbounded() {
    refutes(Taylor(1), "x", "(<= (sin x) -2)").fails(UNBOUNDED);
    refutes(Taylor(1), "x [-1, 1]", "(>= (/ 1 x) 2)").fails(UNBOUNDED);
}

#[test]
fn rejects_a_taylor_form_past_a_limit() {
    refutes(Taylor(6), "x [0, 1]", "(> x 2)").passes();
    for degree in [0, 7] {
        refutes(Taylor(degree), "x [0, 1]", "(> x 2)")
            .fails("1 to 6 for the degree of a Taylor model");
    }
    let variables =
        ["a", "b", "c", "d", "e", "f", "g", "h"].map(|name| format!("{name} [0, 1]")).join("; ");
    refutes(Taylor(6), &variables, "(> (+ a b c d e f g h) 9)")
        .fails("2048 monomials in a Taylor model");
    // 1716 monomials in seven variables, for each of 2428 operations.
    let kinks: String = (1..=1210).map(|k| format!("(abs (+ a {k})) ")).collect();
    let atom = format!("(< (+ b c d e f g {kinks}) 0)");
    refutes(Taylor(6), &variables, &atom).fails("4194304 Taylor coefficients in one step");
}

#[test]
fn a_fitted_form_is_sharp_on_wide_sigmoids_and_on_kinks() {
    type Function = fn(f64) -> f64;
    let cases: [(&str, Function); 5] = [
        ("(- (tanh x) (* 1.5 x))", |x| x.tanh() - 1.5 * x),
        ("(- x (^ (tanh x) 2))", |x| x - x.tanh().powi(2)),
        ("(+ x (* (- 1 (tanh x)) (+ 2 (tanh x))))", |x| x + (1.0 - x.tanh()) * (2.0 + x.tanh())),
        ("(- (/ 4 (+ 1 (exp (- x)))) (* 2 x))", |x| 4.0 / (1.0 + (-x).exp()) - 2.0 * x),
        ("(- (* 0.5 x) (max x 0))", |x| 0.5 * x - x.max(0.0)),
    ];
    for (term, function) in cases {
        let below = |gap| format!("(<= {term} {})", numeral(least(function, [-0.75, 0.75]) - gap));
        refutes(Fitted(4), "x [-0.75, 0.75]", &below(0.2)).passes();
        refutes(Taylor(4), "x [-0.75, 0.75]", &below(-HAIR)).fails(NOT_REFUTED);
        refutes(Fitted(4), "x [-0.75, 0.75]", &below(-HAIR)).fails(NOT_REFUTED);
    }
}

#[test]
fn a_product_of_two_forms_of_a_sigmoid_has_its_value() {
    let (term, s) = ("(/ 1 (+ 1 (exp x)))", 1.0 / (1.0 + 1_f64.exp()));
    for [a, b, c, d] in [[2.0, 3.0, 5.0, -7.0], [5.0, -7.0, 2.0, 3.0], [-1.0, 5.0, 4.0, 3.0]] {
        let product = format!("(* (+ {a} (* {b} {term})) (+ {c} (* {d} {term})))");
        for (relation, margin) in [("<=", -1e-6), (">=", 1e-6)] {
            let atom = |gap| {
                format!("({relation} {product} {})", numeral((a + b * s) * (c + d * s) + gap))
            };
            refutes(Fitted(2), "x [1, 1]", &atom(margin)).passes();
            refutes(Fitted(2), "x [1, 1]", &atom(-margin)).fails(NOT_REFUTED);
        }
    }
}

#[test]
fn a_fitted_form_takes_nothing_else_for_a_sigmoid() {
    // Each atom holds somewhere, but would not if its term were 1/(1 + eˣ), or a quadratic in that.
    for atom in [
        "(<= (/ 1 (+ 2 (exp x))) 0.25)",
        "(<= (/ 1 (+ 1 (* 2 (exp x)))) 0.25)",
        "(<= (/ 1 (+ 1 x (exp x))) 0.25)",
        "(<= (/ 1 (+ 1 (exp x) y)) 0.25)",
        "(>= (/ 1 (+ 1 (sin x))) 0.6)",
        "(>= (sqrt (+ 1 (exp x))) 0.6)",
        "(>= (* (tanh x) (tanh y)) 0.7)",
        "(>= (* (tanh x) (+ y (tanh x))) 0.7)",
        "(>= (^ (+ 1 (tanh x)) 3) 4)",
    ] {
        refutes(Fitted(4), "x [0, 1]; y [2, 3]", atom).fails(NOT_REFUTED);
    }
}

#[test]
fn a_fitted_sigmoid_needs_a_bounded_argument_and_notes_an_undefined_one() {
    refutes(Fitted(1), "x [-1, 1]", "(>= (tanh (/ 1 x)) 2)").fails(UNBOUNDED);
    refutes(Fitted(3), "x [-0x1p100, 0x1p100]", "(>= (tanh x) 1.001)").passes();
    refutes(Fitted(3), "x [-0x1p100, 0x1p100]", "(>= (tanh x) 0.999)").fails(NOT_REFUTED);
    refutes(Fitted(7), "x [0, 1]", "(> x 2)").fails("1 to 6 for the degree of a Taylor model");
    let verified = refutes(Fitted(2), "x [-1, 1]", "(>= (tanh (sqrt x)) 2)").passes();
    assert_eq!(verified.claims()[0].caveats().len(), 1);
}
