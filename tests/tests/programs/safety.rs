//! Safety over wide boxes of start states, and the shape of its proofs.

use crate::support::*;
use deltacert_certs::{Flowpipe, Reader, Record, decode};

/// A variable, its rate, and the range of its start.
type Component<'a> = (&'a str, &'a str, &'a str);

/// The records of the certified proof that no run meets `unsafe_end` within the horizon.
fn proof(system: &[Component], horizon: u32, unsafe_end: &str) -> Vec<Record> {
    let each = |text: fn(&Component) -> String| system.iter().map(text).collect::<String>();
    let source = format!(
        "{} (declare-const time Real [0, {horizon}]) (define-ode f ({}))
         (assert (= [{}] (integral 0 time [{}] f))) (assert {unsafe_end}) (check-sat)",
        each(|(x, _, start)| format!(
            "(declare-const {x}_0 Real {start}) (declare-const {x}_t Real [-100, 100])"
        )),
        each(|(x, rate, _)| format!("(= d/dt[{x}] {rate})")),
        each(|(x, ..)| format!("{x}_t ")),
        each(|(x, ..)| format!("{x}_0 ")),
    );
    let folder = Folder::with("p.smt2", source);
    folder.certify("p.smt2", "", &[UNSAT]);
    let bytes = folder.bytes("run.cert");
    let (_, mut reader) = Reader::new(&bytes[..]).unwrap();
    std::iter::from_fn(|| reader.next_frame().unwrap())
        .map(|frame| decode(&frame).unwrap())
        .collect()
}

/// The flowpipes whose sets have a degree that only branching uses.
fn curved_pipes(records: &[Record]) -> Vec<&Flowpipe> {
    let pipes = records
        .iter()
        .filter_map(|record| if let Record::Flowpipe(pipe) = record { Some(pipe) } else { None });
    pipes.filter(|pipe| pipe.degree > 2).collect()
}

fn keeps_to_the_axes(pipe: &&Flowpipe) -> bool {
    let mut rows = pipe.steps.iter().flat_map(|step| &step.end).flat_map(|set| &set.frame);
    rows.all(|row| row.iter().filter(|entry| entry.mantissa() != 0).count() == 1)
}

#[test]
fn a_reaction_network_needs_no_split_in_a_fixed_frame() {
    let system = [
        ("a", "(- (* 5 c d) (* 0.4 a))"),
        ("b", "(- (* 0.4 a) b)"),
        ("c", "(- b (* 5 c d))"),
        ("d", "(* 5 (- (* e f) (* c d)))"),
        ("e", "(* 5 (- (* c d) (* e f)))"),
        ("f", "(- (* 0.5 g) (* 5 e f))"),
        ("g", "(- (* 5 e f) (* 0.5 g))"),
    ];
    let records = proof(&system.map(|(x, rate)| (x, rate, "[0.93, 1.07]")), 2, "(>= g_t 2.2)");
    assert!(matches!(curved_pipes(&records)[..], [pipe] if keeps_to_the_axes(&pipe)));
}

#[test]
fn an_oscillator_is_proved_in_a_turning_frame_and_by_its_smallest_boxes_alone() {
    let system = [("x", "y", "[0.9, 1.3]"), ("y", "(- 0 x (* x x x))", "[-0.2, 0.2]")];
    let records = proof(&system, 12, "(>= y_t 1.85)");
    let pipes = curved_pipes(&records);
    assert!(pipes.len() > 4 && !pipes.iter().all(keeps_to_the_axes));
    let value = |x: deltacert_certs::Dyadic| x.mantissa() as f64 * 2_f64.powi(x.exponent());
    let area = |pipe: &&Flowpipe| {
        pipe.start.iter().map(|start| 2.0 * value(start.radius)).product::<f64>()
    };
    let covered = pipes.iter().map(area).sum::<f64>() / (0.4 * 0.4);
    assert!(covered < 1.5, "the flowpipes cover the start box {covered} times");
}

#[test]
fn a_flow_with_too_many_steps_for_one_record_gets_a_lower_degree() {
    let rates = ["a", "b", "c", "d", "e", "f", "g"].map(|x| (x, format!("(- (* {x} {x}))")));
    let mut system =
        Vec::from_iter(rates.iter().map(|(x, rate)| (*x, rate.as_str(), "[0.2, 1.8]")));
    system.extend([("clock", "1", "[0, 0]"), ("fast", "(cos (* 10 clock))", "[0, 0]")]);
    let records = proof(&system, 14, "(>= fast_t 0.11)");
    assert!(
        matches!(curved_pipes(&records)[..], [pipe] if pipe.degree < 5 && pipe.steps.len() > 100)
    );
}

#[test]
fn the_checker_may_forget_flowpipes_long_before_a_large_proof_ends() {
    let lorenz = [
        ("x", "(* 10 (- y x))", "[14.9, 15.1]"),
        ("y", "(- (* x (- 28 z)) y)", "[14.9, 15.1]"),
        ("z", "(- (* x y) (* 2.6667 z))", "[35.9, 36.1]"),
    ];
    let (mut all, mut held, mut most_held) = (0, 0, 0);
    for record in proof(&lorenz, 3, "(>= z_t 43.42)") {
        match record {
            Record::Flowpipe(_) => (all, held) = (all + 1, held + 1),
            Record::Forget(_) => held -= 1,
            _ => {}
        }
        most_held = most_held.max(held);
    }
    assert!(3 * most_held < 2 * all, "{most_held} of {all} flowpipes are held at once");
}
