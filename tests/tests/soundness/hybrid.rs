//! Random systems for the rules on sets, inputs, curves and linear flows. Each is simulated here,
//! and its goal is put on that run, so it is never unsat. Far from the run, the rule must refute
//! it.

use crate::support::{Certificate, ShowOnPanic, assert_rejected, certify, depths, run_solver};
use deltacert_certs::Language;
use deltacert_checker::Verdict;
use fastrand::Rng;

/// A problem with `$` for the centre of its goal, and the value there on the simulated run.
struct Planted {
    language: Language,
    source: String,
    value: f64,
}

/// The goal allows this much on each side, which is far more than the simulation's error.
const WIDTH: f64 = 1e-5;

/// A number of three decimals between the two.
pub fn pick(random: &mut Rng, lo: f64, hi: f64) -> f64 {
    ((lo + (hi - lo) * random.f64()) * 1000.0).round() / 1000.0
}

/// Runge and Kutta's classical method.
pub fn simulate(state: &mut [f64], time: f64, steps: usize, rates: impl Fn(&[f64]) -> Vec<f64>) {
    let h = time / steps as f64;
    for _ in 0..steps {
        let at = |slope: &[f64], share: f64| {
            rates(&Vec::from_iter(state.iter().zip(slope).map(|(x, k)| x + share * h * k)))
        };
        let a = rates(state);
        let b = at(&a, 0.5);
        let c = at(&b, 0.5);
        let d = at(&c, 1.0);
        for (i, x) in state.iter_mut().enumerate() {
            *x += h * (a[i] + 2.0 * b[i] + 2.0 * c[i] + d[i]) / 6.0;
        }
    }
}

/// A pendulum under a sampled, saturating controller. Its input switches between its ends.
fn sampled(random: &mut Rng, push: f64) -> Planted {
    let [gravity, gain, damping, most] = [(); 4].map(|()| pick(random, 0.5, 1.5));
    let (jumps, corner) = (random.u32(2..7), |random: &mut Rng| [0.0, 0.1][random.usize(..2)]);
    let (mut state, mut control) = ([0.5 + corner(random), corner(random)], 0.0);
    let mut input = push;
    for _ in 0..=jumps {
        for _ in 0..5 {
            input *= if random.f64() < 0.15 { -1.0 } else { 1.0 };
            simulate(&mut state, 0.05, 10, |s| vec![s[1], control + input - gravity * s[0].sin()]);
        }
        control = (-gain * state[0] - damping * state[1]).max(-most / 2.0);
    }
    let input = if push > 0.0 { format!("[-{push}, {push}] input w;") } else { "[0] w;".into() };
    let source = format!(
        "[-9, 9] x; [-9, 9] v; [-9, 9] u; [0, 1] c; [0, 9] n; {input} [0, 0.25] time;
        {{ mode 1; flow: d/dt[x] = v; d/dt[v] = u + w - {gravity} * sin(x);
             d/dt[u] = 0; d/dt[c] = 1; d/dt[n] = 0;
           jump: (c = 0.25) ==> @1 (and (x' = x) (v' = v) (c' = 0) (n' = n + 1)
             (u' = max(-{gain} * x - {damping} * v, -{most} / 2))); }}
        init: @1 (and (x >= 0.5) (x <= 0.6) (v >= 0) (v <= 0.1) (u = 0) (c = 0) (n = 0));
        goal: @1 (and (n >= {jumps}) (c >= 0.25) (v >= $ - {WIDTH}) (v <= $ + {WIDTH}));"
    );
    Planted { language: depths(0, jumps), source, value: state[1] }
}

/// A throw that hits a ceiling. With a small `excess` of energy, some starts only graze it.
fn ceiling(random: &mut Rng, excess: f64) -> Planted {
    let (height, bounce) = (pick(random, 0.5, 2.0), pick(random, 0.3, 0.9));
    let speed = (2.0 * height + excess * random.f64()).sqrt();
    let impact = (speed * speed - 2.0 * height).sqrt();
    let after = 1.0 - (speed - impact) / 4.0;
    let value = height - bounce * impact * after - after * after / 2.0;
    let source = format!(
        "[-9, 9] x; [-9, 9] v; [0, 9] c; [0, 4] time;
        {{ mode 1; invt: (x <= {height}); flow: d/dt[x] = v; d/dt[v] = -1; d/dt[c] = 0.25;
           jump: (x >= {height}) ==> @2 (v' = -{bounce} * v); }}
        {{ mode 2; flow: d/dt[x] = v; d/dt[v] = -1; d/dt[c] = 1; jump: }}
        init: @1 (and (x = 0) (c = 0) (v >= {speed} - 0.01) (v <= {speed} + 0.01));
        goal: @2 (and (c = 1) (x >= $ - {WIDTH}) (x <= $ + {WIDTH}));"
    );
    Planted { language: depths(0, 1), source, value }
}

/// A script whose flow has these rates for x0, x1 and so on. Its goal is on the end of x0.
fn script(rates: &[String], starts: &[[f64; 2]], time: f64, value: f64) -> Planted {
    let each = |text: &dyn Fn(usize) -> String| (0..rates.len()).map(text).collect::<String>();
    let declare =
        |i: usize| format!("(declare-const s{i} Real {:?}) (declare-const e{i} Real)\n", starts[i]);
    let source = format!(
        "{}(define-ode flow_1 ({}))
        (assert (= [{}] (integral 0 {time} [{}] flow_1)))
        (assert (<= (- $ {WIDTH}) e0 (+ $ {WIDTH}))) (check-sat)",
        each(&declare),
        each(&|i| format!("(= d/dt[x{i}] {})", rates[i])),
        each(&|i| format!("e{i} ")),
        each(&|i| format!("s{i} ")),
    );
    Planted { language: Language::Smt2, source, value }
}

/// A fast variable that follows the square of a slow one, and feeds back into it.
fn stiff(random: &mut Rng) -> Planted {
    let (fast, slow) = (pick(random, 5000.0, 20000.0), pick(random, 0.2, 1.0));
    let mut state = [0.0, 1.0 + 0.001 * f64::from(random.u8(..2))];
    let rates = |s: &[f64]| vec![fast * (s[1] * s[1] - s[0]), -slow * s[0]];
    simulate(&mut state, 2.0, 100_000, rates);
    let rates = [format!("(* {fast} (- (* x1 x1) x0))"), format!("(* -{slow} x0)")];
    script(&rates, &[[0.0, 0.0], [1.0, 1.001]], 2.0, state[0])
}

/// A chain of eight masses on springs.
fn chain(random: &mut Rng) -> Planted {
    const MASSES: usize = 8;
    let (spring, damping) = (pick(random, 8.0, 10.0), pick(random, 0.05, 0.2));
    let mut state = [0.0; 2 * MASSES];
    state[0] = 1.0 + 0.01 * f64::from(random.u8(..2));
    let neighbours = |i: usize| [i.wrapping_sub(1), i + 1].into_iter().filter(|&j| j < MASSES);
    simulate(&mut state, 8.0, 20_000, |s| {
        let pull = |i: usize| neighbours(i).map(|j| s[j]).sum::<f64>() - 2.0 * s[i];
        let forces = (0..MASSES).map(|i| spring * pull(i) - damping * s[MASSES + i]);
        s[MASSES..].iter().map(|v| spring * v).chain(forces).collect()
    });
    let force = |i: usize| {
        let others: String = neighbours(i).map(|j| format!(" x{j}")).collect();
        format!("(- (* {spring} (+ (* -2 x{i}){others})) (* {damping} x{}))", MASSES + i)
    };
    let speeds = (0..MASSES).map(|i| format!("(* {spring} x{})", MASSES + i));
    let mut starts = [[0.0; 2]; 2 * MASSES];
    starts[0] = [1.0, 1.01];
    script(&Vec::from_iter(speeds.chain((0..MASSES).map(force))), &starts, 8.0, state[0])
}

impl Planted {
    fn moved_by(&self, offset: f64) -> String {
        let (centre, is_script) = (self.value + offset, self.language == Language::Smt2);
        self.source.replace(
            '$',
            &if is_script { format!("{centre:.9}") } else { format!("({centre:.9})") },
        )
    }

    /// Without a witness search, a pruning step that loses the run is not hidden by a lucky guess.
    fn is_found(&self, flags: &[&str]) -> bool {
        let source = self.moved_by(0.0);
        let _shown = ShowOnPanic(source.as_bytes());
        let (outcome, certificate) = run_solver(&self.language, source.as_bytes(), flags);
        assert!(matches!(outcome.code, Some(0 | 3)), "{outcome:?}");
        let verdict =
            certificate.map(|certificate| certificate.check().unwrap().claims()[0].verdict());
        assert_ne!(verdict, Some(Verdict::Unsat));
        verdict.is_some()
    }

    /// The proof for a goal that is `far` away, which is rejected for the goal on the run.
    fn refutation(&self, far: f64) -> Certificate {
        let proof = certify(&self.language, &self.moved_by(far), &[]);
        assert_eq!(proof.check().unwrap().claims()[0].verdict(), Verdict::Unsat);
        assert_rejected(&proof.about(self.moved_by(0.0)), "step");
        proof
    }
}

/// `rule` must occur in the text of some proof.
fn survey(count: u64, far: f64, rule: &str, system: impl Fn(&mut Rng) -> Planted) {
    let (mut found, mut is_used) = (0, false);
    for seed in 0..count {
        let planted = system(&mut Rng::with_seed(seed));
        planted.is_found(&["--timeout", "0.3", "--no-witness-search"]);
        found += u64::from(planted.is_found(&["--timeout", "5"]));
        is_used |= format!("{:?}", planted.refutation(far).records).contains(rule);
    }
    assert!(is_used && 2 * found > count, "{found} of {count} found; {rule} used: {is_used}");
}

#[test]
fn a_run_of_a_sampled_controller_is_never_lost() {
    survey(8, 0.5, "Carry", |random| sampled(random, 0.0));
}

#[test]
fn a_run_under_an_input_that_switches_is_never_lost() {
    survey(8, 0.9, "deviation: [Dyadic", |random| sampled(random, 0.1));
}

#[test]
fn a_run_through_a_guard_is_never_lost() {
    survey(6, 0.5, "Guard", |random| ceiling(random, 1.0));
}

#[test]
fn a_run_that_grazes_a_guard_is_never_lost() {
    survey(6, 0.5, "Flowpipe", |random| ceiling(random, 1e-4));
}

#[test]
fn a_run_of_a_stiff_flow_is_never_lost() {
    survey(4, 0.01, "Curve", stiff);
}

#[test]
fn a_run_of_a_large_linear_flow_is_never_lost() {
    survey(3, 1.0, "Linear(", chain);
}
