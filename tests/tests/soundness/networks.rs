//! Random neural networks: a bound just below a value that one reaches is never proved, a true
//! bound is, and its proof does not carry over to the false one.

use crate::support::{assert_rejected, certify};
use deltacert_certs::Language;
use deltacert_checker::Verdict;
use fastrand::Rng;

/// How it is written around `z`, and its value.
type Activation = (&'static str, fn(f64) -> f64);

const ACTIVATIONS: [Activation; 5] = [
    ("(tanh z)", f64::tanh),
    ("(/ 1 (+ 1 (exp (- z))))", |z| 1.0 / (1.0 + (-z).exp())),
    ("(- 1 (^ (tanh z) 2))", |z| 1.0 - z.tanh().powi(2)),
    ("(max z 0)", |z| z.max(0.0)),
    ("(ite (> z 0) z 0)", |z| z.max(0.0)),
];

/// The points along each side of the grid on which a network is sampled.
const GRID: i32 = 61;

/// The definitions of a network on [−1, 1]² whose output is `n2_0`, and its largest sampled value.
fn network(seed: u64, widths: [usize; 3]) -> (String, f64) {
    let (mut random, (text, activation)) = (Rng::with_seed(seed), ACTIVATIONS[seed as usize % 5]);
    let mut source = format!(
        "(declare-const x Real [-1, 1]) (declare-const y Real [-1, 1])
         (define-fun f ((z Real)) Real {text})"
    );
    let along = |k: i32| f64::from(2 * k) / f64::from(GRID - 1) - 1.0;
    let mut layer: Vec<(String, Vec<f64>)> = vec![
        ("x".into(), (0..GRID * GRID).map(|k| along(k % GRID)).collect()),
        ("y".into(), (0..GRID * GRID).map(|k| along(k / GRID)).collect()),
    ];
    for (depth, width) in widths.into_iter().enumerate() {
        let neuron = |index| {
            let mut weight = || f64::from(random.i32(-64..=64)) / 64.0;
            let bias = weight();
            let (mut sum, mut values) = (bias.to_string(), vec![bias; layer[0].1.len()]);
            for (name, inputs) in &layer {
                let weight = weight();
                sum += &format!(" (* {weight} {name})");
                values.iter_mut().zip(inputs).for_each(|(value, input)| *value += weight * input);
            }
            source += &format!("\n(define-fun n{depth}_{index} () Real (f (+ {sum})))");
            (format!("n{depth}_{index}"), values.into_iter().map(activation).collect())
        };
        layer = (0..width).map(neuron).collect();
    }
    (source, layer[0].1.iter().copied().fold(f64::MIN, f64::max))
}

#[test]
fn a_network_is_bounded_above_its_values_and_not_below() {
    let mut fitted = 0;
    for seed in 0..20 {
        let (definitions, reached) = network(seed, [8, 7, 1]);
        let query = |bound: f64| format!("{definitions} (assert (>= n2_0 {bound})) (check-sat)");
        let (planted, flags) = (query(reached - 1e-9), ["--no-witness-search"]);
        let witness = certify(&Language::Smt2, &planted, &flags);
        assert_eq!(witness.check().unwrap().claims()[0].verdict(), Verdict::DeltaSat, "{planted}");
        let proof = certify(&Language::Smt2, &query(reached + 0.05), &flags);
        assert_eq!(proof.check().unwrap().claims()[0].verdict(), Verdict::Unsat, "{planted}");
        assert_rejected(&proof.about(planted), "step");
        fitted += usize::from(format!("{:?}", proof.records).contains("Fitted"));
    }
    assert!(fitted >= 10, "only {fitted} proofs have a Fitted step");
}

#[test]
fn a_network_of_a_hundred_thousand_weights_is_within_the_limits() {
    let layer = |depth: usize| {
        let sum = |row: usize| {
            let term = |column| format!("(* 0.00{row}1234567890{column} h{depth}_{column})");
            Vec::from_iter((0..225).map(term)).join(" ")
        };
        let neuron =
            |row| format!("(define-fun h{}_{row} () Real (tanh (+ {})))", depth + 1, sum(row));
        String::from_iter((0..225).map(neuron))
    };
    let inputs = (0..225).map(|k| format!("(define-fun h0_{k} () Real (sin (+ x {k})))"));
    let source = format!(
        "(declare-const x Real [0, 1]) {} {} {} (assert (> (+ h2_0 h2_1) 3)) (check-sat)",
        String::from_iter(inputs),
        layer(0),
        layer(1)
    );
    let proof = certify(&Language::Smt2, &source, &[]);
    assert_eq!(proof.check().unwrap().claims()[0].verdict(), Verdict::Unsat);
}

#[test]
fn only_the_relu_function_is_read_as_a_maximum() {
    for (term, at_minus_one, at_two) in [
        ("(ite (> x 0) x 0)", 0, 2),
        ("(ite (<= x 0) 0 x)", 0, 2),
        ("(ite (< x 0) x 0)", -1, 0),
        ("(ite (> x 0) 0 x)", -1, 0),
        ("(ite (= x 0) 0 x)", -1, 2),
        ("(ite (> x 3) x 0)", 0, 0),
        ("(ite (> x 0) (ite (> x 3) x 1) 0)", 0, 1),
    ] {
        for (x, value) in [(-1, at_minus_one), (2, at_two)] {
            let source = format!(
                "(declare-const x Real [{x}, {x}])
                 (assert (> (abs (- {term} {value})) 0.5)) (check-sat)"
            );
            let verified = certify(&Language::Smt2, &source, &[]).check().unwrap();
            assert_eq!(verified.claims()[0].verdict(), Verdict::Unsat, "{source}");
        }
    }
}
