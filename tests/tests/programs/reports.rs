//! Kinds of fault that dReal's users have reported. Each file in `reports/` states its only correct
//! answer, and why.

use crate::support::*;

const FOLDER: &str = "tests/tests/programs/reports";

fn has_its_only_correct_answer(name: &str) {
    let source = project_file(&format!("{FOLDER}/{name}.smt2"));
    let header = |key| source.lines().find_map(|line| line.strip_prefix(key)).unwrap();
    let (verdict, delta) = (header("; expect: "), header("; delta: "));
    let line =
        if verdict == UNSAT { UNSAT.into() } else { format!("delta-sat with delta = {delta}") };
    let verdicts = vec![line.as_str(); source.matches("(check-sat)").count()];
    Folder::with("p.smt2", &source).certify("p.smt2", &format!("--precision {delta}"), &verdicts);
}

macro_rules! reports {
    ($($name:ident)*) => {
        mod has_its_only_correct_answer {
            $(#[test]
            fn $name() {
                super::has_its_only_correct_answer(stringify!($name));
            })*
        }

        #[test]
        fn every_report_has_a_test() {
            let tested = [$(concat!(stringify!($name), ".smt2")),*];
            assert_eq!(names_in(&project().join(FOLDER)), tested);
        }
    };
}

reports! {
    asin_partly_undefined
    atan2_unbounded_argument
    boolean_define_fun
    booleans_only
    long_integer_literal
    odd_power_negative_base
    ode_backward_blow_up
    ode_invariant_dips_midway
    ode_narrow_bump_found
    ode_negated_invariant_order_a
    ode_no_bounds_at_all
    ode_nonzero_lower_limit
    ode_oscillator_wide_box
    ode_point_duration
    ode_polynomial_long_step
    ode_zero_duration
    pinned_polynomial
    power_underflow
    push_pop_twice
    same_term_near_pole
    three_factor_product
    trig_equilibrium
    unbounded_product_overflow
    xor_of_atoms
}
