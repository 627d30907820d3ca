//! The two libraries, as another crate uses them.

use crate::support::*;
use deltacert::{Options, Problem, Verdict};
use std::time::Duration;

#[test]
fn an_ode_problem_built_in_code_has_a_certificate_that_the_program_accepts() {
    let mut problem = Problem::new();
    let (x, start, end) = (problem.real("x"), problem.real_in("start", 8, 8), problem.real("end"));
    let (rate, time) = (problem.real_in("rate", 0, 2), problem.real_in("time", 3, 3));
    let run = problem.flow(&[(&x, -&rate * &x)]).integral(&[&start], &time, &[&end]);
    problem.assert(run.holds() & end.equals(1));

    let solution = problem.solve(&Options::new().precision(1e-6)).unwrap();
    assert_near(solution.value("rate").unwrap().to_f64(), 2_f64.ln(), 1e-5);
    let folder = Folder::with("run.cert", solution.certificate().unwrap());
    folder.write("p.smt2", problem.source());
    assert_eq!(
        folder.check_cert("run.cert --problem p.smt2").verified(),
        ["delta-sat with delta = 0.000001"]
    );

    problem.assert(run.always(end.at_most(7)));
    assert_eq!(problem.solve(&Options::new()).unwrap().verdict(), Verdict::Unsat);
}

#[test]
fn the_checkers_function_accepts_what_the_program_wrote_and_nothing_less() {
    let folder = Folder::with("m.drh", TANK);
    folder.certify("m.drh", "-k 0", &[UNSAT]);
    let certificate = folder.bytes("run.cert");
    let verified = deltacert_checker::check(&certificate).unwrap();
    assert_eq!(verified.claims()[0].verdict(), deltacert_checker::Verdict::Unsat);
    assert_eq!(verified.depths(), Some((0, 0)));
    assert!(verified.is_about(TANK.as_bytes()) && !verified.is_about(DISC.as_bytes()));
    assert!(deltacert_checker::check(&certificate[..certificate.len() - 1]).is_err());
}

#[test]
fn a_problem_read_from_text_can_be_extended() {
    let mut problem = Problem::from_smt2(ROOT).unwrap();
    assert_eq!(problem.solve(&Options::new()).unwrap().verdict(), Verdict::DeltaSat);
    let x = problem.real("x");
    problem.assert(x.at_most(1));
    let solution = problem.solve(&Options::new().threads(2)).unwrap();
    assert_eq!((solution.verdict(), solution.model().count()), (Verdict::Unsat, 0));
}

#[test]
fn integers_and_booleans_have_exact_values() {
    let mut problem = Problem::new();
    let (n, is_small) = (problem.integer("n"), problem.boolean("is small"));
    problem.assert((3 * &n).equals(-12) & n.at_most(0).implies(is_small));
    let solution = problem.solve(&Options::new()).unwrap();
    let model: Vec<String> =
        solution.model().map(|(name, value)| format!("{name} = {value}")).collect();
    assert_eq!(model, ["n = -4", "is small = true"]);
}

#[test]
fn the_time_limit_gives_unknown_with_a_reason_and_no_certificate() {
    let options = Options::new().time_limit(Duration::from_millis(100));
    let solution = Problem::from_smt2(ENDLESS).unwrap().solve(&options).unwrap();
    assert_eq!((solution.verdict(), solution.certificate()), (Verdict::Unknown, None));
    assert!(solution.reason_unknown().unwrap().contains("time"));
}

#[test]
fn a_mistake_is_an_error_and_not_a_panic() {
    assert_eq!(
        Problem::from_smt2("\n(assert y)").unwrap_err().to_string(),
        "2:9: `y` is not declared"
    );
    let mut problem = Problem::new();
    let x = problem.real("x");
    assert!(problem.solve(&Options::new().precision(0.0)).is_err());
    problem.assert(x.equals(f64::NAN));
    assert!(problem.solve(&Options::new()).unwrap_err().to_string().contains("NaN"));
}
