//! Every example gives the answer that its table promises, and the solution that mathematics does.

use crate::support::*;
use serde_json::{Value, json};

/// The witness of an example, as a function from names to values.
fn solution(name: &str, flags: &str) -> impl Fn(&str) -> f64 + use<> {
    let answer = Folder::with_example(name).witness(name, flags);
    move |variable| number(&answer["model"][variable])
}

fn jump_times(answer: &Value) -> Vec<f64> {
    answer["jump_times"].as_array().unwrap().iter().map(number).collect()
}

fn examples() -> Vec<String> {
    names_in(&project().join("examples")).into_iter().filter(|name| name != "README.md").collect()
}

#[test]
fn every_example_has_the_certified_answer_that_the_table_lists() {
    let mut unlisted = examples();
    for row in example("README.md").lines().filter(|line| line.contains("| `deltacert ")) {
        let cells: Vec<&str> = row.split('|').map(|cell| cell.trim().trim_matches('`')).collect();
        let (arguments, verdict) = (cells[2].strip_prefix("deltacert ").unwrap(), cells[3]);
        let file = arguments.split(' ').find(|word| word.contains('.')).unwrap();
        let folder = Folder::with_example(file);
        let config = file.strip_suffix(".xml").map(|stem| format!("{stem}.cfg"));
        config.iter().for_each(|name| folder.write(name, example(name)));
        let solved = folder.deltacert(&format!("{arguments} --cert run.cert --timeout {PATIENCE}"));
        assert!(!solved.stderr.contains("warning"), "{solved:#?}");
        solved.answers(&[if verdict == UNSAT { UNSAT } else { SAT }]);
        let is_translated = file.ends_with(".dr") || config.is_some();
        let problem = if is_translated { String::new() } else { format!("--problem {file} ") };
        let checked = folder.check_cert(&format!("run.cert {problem}--expect {verdict}")).exits(0);
        assert!(!checked.stdout.contains("caveat"), "{file}: {checked:#?}");
        unlisted.retain(|name| name != file && Some(name) != config.as_ref());
    }
    // The tests of the Python package run these.
    unlisted.retain(|name| !name.ends_with(".py"));
    assert!(unlisted.is_empty(), "{unlisted:?}");
}

#[test]
fn the_initial_value_is_that_of_the_logistic_curve() {
    assert_near(solution("initial_value.smt2", "")("x_0"), 3.0 / (3.0 + 2.0 * 2_f64.exp()), 1e-3);
}

#[test]
fn the_boundary_value_problem_gives_a_catenary() {
    let value = solution("boundary_value.smt2", "");
    assert_near(value("slope_0"), -1_f64.sinh(), 2e-3);
    assert_near(value("slope_t"), 1_f64.sinh(), 2e-3);
}

#[test]
fn the_fitted_parameters_reproduce_the_readings() {
    let value = solution("data_fitting.smt2", "");
    let (rate, room) = (value("rate"), value("room"));
    for (time, reading) in [(5.0, 62.46), (10.0, 45.75), (15.0, 35.62)] {
        assert_near(room + (90.0 - room) * (-rate * time).exp(), reading, 0.055);
    }
    assert_near(rate, 0.1, 0.002);
}

#[test]
fn the_synthesised_damping_lies_in_the_known_range_and_none_outside_it_works() {
    let damping = solution("parameter_synthesis.smt2", "")("damping");
    assert!((1.375..=1.575).contains(&damping), "{damping}");
    for outside in ["[0, 1.35]", "[1.6, 4]"] {
        let folder =
            Folder::with("p.smt2", edited(&example("parameter_synthesis.smt2"), "[0, 4]", outside));
        folder.certify("p.smt2", "", &[UNSAT]);
    }
}

#[test]
fn the_algebraic_constraint_picks_the_consistent_start() {
    let value = solution("differential_algebraic.smt2", "");
    assert_near(value("y_0"), 0.8, 2e-3);
    assert_near(value("time"), 0.6_f64.asin(), 3e-3);
}

#[test]
fn the_thermostat_heats_and_then_cools_for_the_known_times() {
    let value = solution("model_checking.smt2", "");
    assert_near(value("time_0"), 10.0 * (10.0_f64 / 8.0).ln(), 0.01);
    assert_near(value("time_1"), 10.0 * (12.0_f64 / 9.0).ln(), 0.01);
}

#[test]
fn the_decay_rate_explains_both_measurements() {
    let value = solution("decay.drh", "");
    let rate = value("k_0_0");
    assert_near(10.0 * (-rate).exp(), 9.05, 0.053);
    assert_near(10.0 * (-2.0 * rate).exp(), 8.15, 0.053);
    assert_near(value("x_2_t"), 10.0 * (-10.0 * rate).exp(), 0.01);
}

#[test]
fn the_ball_reaches_its_known_peak_and_no_higher() {
    // From height h, the ball lands with speed² = 98 (1 − e^(−h/5)), and keeps 0.81 of that.
    let peak = 5.0 * (1.0 + 0.81 * (1.0 - (-11.0_f64 / 5.0).exp())).ln();
    for (height, verdict) in [(peak - 0.02, SAT), (peak + 0.02, UNSAT)] {
        let model =
            edited(&example("ball.drh"), "(height >= 3)", &format!("(height >= {height:.3})"));
        Folder::with("ball.drh", model).certify("ball.drh", "-k 3", &[verdict]);
    }
}

#[test]
fn the_heart_passes_through_all_eight_modes_in_each_beat() {
    let answer = Folder::with_example("heart.drh").witness("heart.drh", "-l 23 -k 23");
    assert_eq!(answer["modes"], json!([1, 2, 3, 4, 5, 6, 7, 8].repeat(3)));
    let times = jump_times(&answer);
    assert_near(times[7], 500.0, 0.01);
    assert_near(times[15], 1000.0, 0.02);
}

#[test]
fn the_therapy_switches_on_the_days_that_a_plain_simulation_gives() {
    let (mut x, mut y, mut z, mut is_paused, mut days) = (15.0, 0.1, 30.0, false, Vec::new());
    let step = 0.001;
    for index in 0..500_000 {
        let mutation = 0.00005 * (1.0 - z / 30.0) * x;
        x +=
            step * ((0.0204 * z / (z + 2.0) - 0.0076 * (0.8 + 0.2 * z / (z + 0.5))) * x - mutation);
        y += step * (mutation + (0.0242 * (1.0 - z / 30.0) - 0.0168) * y);
        z += step * (if is_paused { 30.0 } else { 0.0 } - z) / 12.5;
        if (is_paused && x + y >= 15.0) || (!is_paused && x + y <= 10.0) {
            is_paused = !is_paused;
            days.push(f64::from(index) * step);
        }
    }
    let times = jump_times(&Folder::with_example("cancer.drh").witness("cancer.drh", "-k 4"));
    assert_eq!(times.len(), days.len());
    times.into_iter().zip(days).for_each(|(time, day)| assert_near(time, day, 0.2));
}

#[test]
fn the_oscillators_first_output_follows_its_closed_form() {
    let value = solution("oscillator.drh", "");
    let omega = 314.0 / 100.0;
    assert_near(value("x_2_t") - value("x_2_0"), (f64::cos(4.0 * omega) - 1.0) / omega, 2e-3);
    assert_near(value("w2_0_t"), 2.5 * (-value("time_0")).exp(), 2e-3);
}

#[test]
fn the_safety_proof_fails_for_a_bound_that_some_run_passes() {
    Folder::with("p.smt2", edited(&example("safety.smt2"), "y_t 2.75", "y_t 2.67")).certify(
        "p.smt2",
        "",
        &[SAT],
    );
}

#[test]
fn the_lyapunov_candidate_fails_for_a_pendulum_without_damping() {
    let undamped = edited(&example("lyapunov.smt2"), "(- (- (sin x)) v)", "(- (sin x))");
    Folder::with("p.smt2", undamped).certify("p.smt2", "", &[SAT]);
}

#[test]
fn reach_and_solve_on_the_emitted_formula_agree_at_small_depths() {
    for name in examples().iter().filter(|name| name.ends_with(".drh")) {
        let folder = Folder::with_example(name);
        for depth in 0..=4 {
            let reached = folder.deltacert(&format!(
                "reach {name} -l {depth} -k {depth} --emit-smt2 out.smt2 --timeout {PATIENCE}"
            ));
            folder.certify("out.smt2", "", &reached.exits(0).lines());
        }
    }
}
