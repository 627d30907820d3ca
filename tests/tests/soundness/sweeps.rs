//! Random loops with kinks, noise and inputs, under the worst choices that a plain search finds.
//!
//! A goal just inside what that run reaches is never unsat, and a proof for a goal further out is
//! rejected for it. A sweep's sets do not depend on its goal, so that tests the sets themselves.

use crate::hybrid::{pick, simulate};
use crate::support::{ShowOnPanic, assert_rejected, certify, depths, run_solver};
use deltacert_certs::{ANY_DEPTH, Language};
use deltacert_checker::Verdict;
use fastrand::Rng;

/// The goal is this share inside the worst run's value.
const INSIDE: f64 = 0.001;

/// A value on the run with some choices, each of which is −1 or 1.
type Value = Box<dyn Fn(&[f64]) -> f64>;

/// A problem whose goal is that a value is at least `$`.
struct Loop {
    language: Language,
    source: String,
    value: Value,
    choices: usize,
}

/// A pendulum with drag and an uncertain gain, under a sampled, noisy controller that saturates.
fn sampled(random: &mut Rng) -> Loop {
    const SLOTS: usize = 4;
    let [gravity, gain, damping, most] = [(); 4].map(|()| pick(random, 0.5, 1.5));
    let samples = random.u32(6..14);
    let source = format!(
        "real x; real v; real u; real c; [0.9, 1.1] k; [-0.02, 0.02] n; [-0.1, 0.1] input w;
        {{ mode 1; invt: (c <= 0.25);
           flow: d/dt[x] = v; d/dt[v] = k * u + w - {gravity} * sin(x) - 0.2 * v * abs(v);
             d/dt[u] = 0; d/dt[c] = 1; d/dt[k] = 0; d/dt[n] = 0;
           jump: (c = 0.25) ==> @1 (and (x' = x) (v' = v) (c' = 0) (n' >= -0.02) (n' <= 0.02)
             (u' = max(-{most}, min({most}, {gain} * (1 - x - n) - {damping} * v)))); }}
        init: @1 (and (x >= -0.05) (x <= 0.05) (v = 0) (u = 0) (c = 0));
        goal: @1 (x + 0.3 * v >= $);"
    );
    let value = move |choices: &[f64]| {
        let (mut state, mut control, mut best) = ([0.05 * choices[0], 0.0], 0.0, 0.0_f64);
        for period in choices[2..].chunks(SLOTS + 1) {
            for input in period[1..].iter().flat_map(|input| [input; 4]) {
                let force = (1.0 + 0.1 * choices[1]) * control + 0.1 * input;
                let rates =
                    |s: &[f64]| vec![s[1], force - gravity * s[0].sin() - 0.2 * s[1] * s[1].abs()];
                simulate(&mut state, 0.25 / 16.0, 1, rates);
                best = best.max(state[0] + 0.3 * state[1]);
            }
            let error = 1.0 - state[0] - 0.02 * period[0];
            control = (gain * error - damping * state[1]).clamp(-most, most);
        }
        best
    };
    let choices = 2 + (samples as usize + 1) * (SLOTS + 1);
    Loop { language: depths(0, samples), source, value: Box::new(value), choices }
}

/// The last value of `sum` along x′ = rates(x, w), for a w that is held in each of some slots.
fn driven(
    start: Vec<f64>,
    slot: f64,
    sum: fn(&[f64]) -> f64,
    rates: impl Fn(&[f64], f64) -> Vec<f64> + 'static,
) -> Value {
    Box::new(move |choices| {
        let mut state = start.clone();
        for &input in choices.iter().flat_map(|input| [input; 2]) {
            simulate(&mut state, slot / 2.0, 1, |s| rates(s, input));
        }
        sum(&state)
    })
}

/// A spring with a kink that an input shakes: as a script for a time, or as a model for ever.
fn shaken(random: &mut Rng, is_endless: bool) -> Loop {
    let (spring, damping) = (pick(random, 1.5, 2.5), pick(random, 1.2, 1.6));
    let rates = move |s: &[f64], w: f64| {
        vec![s[1], 0.25 * w - spring * s[0] - 0.1 * s[0].abs() - damping * s[1]]
    };
    let value = driven(vec![0.0; 2], 0.125, |s| s[0], rates);
    if is_endless {
        let source = format!(
            "real x; real v; [-0.25, 0.25] input w;
            {{ mode 1; flow: d/dt[x] = v; d/dt[v] = w - {spring} * x - 0.1 * abs(x) - {damping} * v; }}
            init: @1 (and (x = 0) (v = 0)); goal: @1 (x >= $);"
        );
        return Loop { language: depths(0, ANY_DEPTH), source, value, choices: 200 };
    }
    let source = format!(
        "(declare-input w Real [-0.25, 0.25]) (declare-const t Real [0, 8])
        (declare-const x0 Real [0, 0]) (declare-const v0 Real [0, 0])
        (declare-const xt Real) (declare-const vt Real)
        (define-ode flow_1 ((= d/dt[x] v) (= d/dt[v] (- w (* {spring} x) (* 0.1 (abs x)) (* {damping} v)))))
        (assert (= [xt vt] (integral 0 t [x0 v0] flow_1))) (assert (>= xt $)) (check-sat)"
    );
    Loop { language: Language::Smt2, source, value, choices: 64 }
}

/// Sixteen lags in a ring, all of which one input drives. The goal is on a difference.
fn ring(random: &mut Rng) -> Loop {
    const STATES: usize = 16;
    let pushes = Vec::from_iter((0..STATES).map(|_| pick(random, -1.0, 1.0)));
    let each = |text: &dyn Fn(usize) -> String| (0..STATES).map(text).collect::<String>();
    let rate = |i: usize| {
        let [next, before] = [i + 1, i + STATES - 1].map(|j| j % STATES);
        format!("(= d/dt[x{i}] (+ (* 7 (- x{next} x{before})) (- x{i}) (* {} w)))", pushes[i])
    };
    let source = format!(
        "(declare-input w Real [-1, 1]) (declare-const t Real [0, 8]) {} (define-ode flow_1 ({}))
        (assert (= [{}] (integral 0 t [{}] flow_1))) (assert (>= (- e0 (* 2 e5)) $)) (check-sat)",
        each(&|i| format!("(declare-const s{i} Real [0, 0]) (declare-const e{i} Real)")),
        each(&rate),
        each(&|i| format!("e{i} ")),
        each(&|i| format!("s{i} ")),
    );
    let rates = move |s: &[f64], w: f64| {
        let rate = |i: usize| 7.0 * (s[(i + 1) % STATES] - s[(i + STATES - 1) % STATES]) - s[i];
        (0..STATES).map(|i| rate(i) + pushes[i] * w).collect()
    };
    let value = driven(vec![0.0; STATES], 0.025, |s| s[0] - 2.0 * s[5], rates);
    Loop { language: Language::Smt2, source, value, choices: 200 }
}

impl Loop {
    /// Flips one choice after another, for as long as that helps.
    fn worst(&self) -> f64 {
        let (mut choices, mut best) = (vec![1.0; self.choices], f64::NEG_INFINITY);
        for _ in 0..4 {
            for index in 0..self.choices {
                choices[index] *= -1.0;
                let value = (self.value)(&choices);
                choices[index] *= if value > best { 1.0 } else { -1.0 };
                best = best.max(value);
            }
        }
        best
    }

    /// Returns the records of the proof for a goal that is `far` times the worst value.
    fn test(&self, far: f64) -> String {
        let worst = self.worst();
        let at = |share: f64| self.source.replace('$', &format!("{:.9}", share * worst));
        let inside = at(1.0 - INSIDE);
        let _shown = ShowOnPanic(inside.as_bytes());
        let (outcome, answer) = run_solver(&self.language, inside.as_bytes(), &["--timeout", "1"]);
        assert!(matches!(outcome.code, Some(0 | 3)), "{outcome:?}");
        let verdict = answer.map(|certificate| certificate.check().unwrap().claims()[0].verdict());
        assert_ne!(verdict, Some(Verdict::Unsat));
        let proof = certify(&self.language, &at(far), &[]);
        assert_eq!(proof.check().unwrap().claims()[0].verdict(), Verdict::Unsat);
        assert_rejected(&proof.about(&inside), "step");
        format!("{:?}", proof.records)
    }
}

/// `rule` must occur in the text of some proof.
fn survey(count: u64, far: f64, rule: &str, system: impl Fn(&mut Rng) -> Loop) {
    let proofs = Vec::from_iter((0..count).map(|seed| system(&mut Rng::with_seed(seed)).test(far)));
    assert!(proofs.iter().any(|proof| proof.contains(rule)), "no {rule}");
}

#[test]
fn the_worst_run_of_a_sampled_loop_is_never_lost() {
    survey(6, 1.1, "Fold", sampled);
}

#[test]
fn the_worst_run_of_an_integral_is_never_lost() {
    survey(4, 1.3, "SweptIntegral", |random| shaken(random, false));
}

#[test]
fn the_worst_run_that_goes_on_for_ever_is_never_lost() {
    survey(3, 1.5, "Return", |random| shaken(random, true));
}

#[test]
fn the_worst_run_of_a_large_affine_flow_is_never_lost() {
    survey(2, 1.3, "LinearSum", ring);
}
