//! Rewriting loses no planted solution. Each rewritten form is searched alone, since in turns the
//! problem as it is written would find the solution first.

use super::*;
use crate::numeric::{Library, nearest};
use crate::tape::{Tape, precise_value};
use crate::testing::problem;
use deltacert_spec::Node;
use fastrand::Rng;
use std::collections::BTreeSet;
use std::time::{Duration, Instant};

/// Terms of the kinds that are rewritten. Each T is another, or at last a variable.
const TERMS: [&str; 20] = [
    "(abs (- T y))",
    "(max T (- y))",
    "(min x T)",
    "(atan2 (- x y) (- T 2))",
    "(/ (sin (- x y)) (- x y))",
    "(/ (- (exp x) 1) x)",
    "(/ (- 1 (cos y)) (* y y))",
    "(/ (atan x) (- (sqrt (+ 1 x)) 1))",
    "(/ (log (+ 1 y)) y)",
    "(* x (log x))",
    "(* (- x y) (log (- x y)))",
    "(^ x x)",
    "(/ T (- x y))",
    "(tan (* 3 T))",
    "(+ T (* 2 T))",
    "(* T T)",
    "(+ (^ x 4) (* (- 3) x y) (* y y))",
    "(/ (* x y) (+ (* x x) (* y y)))",
    "(+ T (* w w))",
    "(+ (* 6 m) (* 10 n))",
];

/// Values at and near the special points of those terms, and away from them.
const VALUES: [&str; 9] = ["0", "0.001", "-0.001", "0.2", "-0.25", "0.25", "0.5", "-0.9", "1"];

fn term(depth: usize, random: &mut Rng) -> String {
    let template =
        if depth == 0 { ["x", "y"][random.usize(..2)] } else { TERMS[random.usize(..TERMS.len())] };
    let part = |c: char| if c == 'T' { term(depth - 1, random) } else { c.into() };
    template.chars().map(part).collect()
}

/// A script that holds at a random point, if its term is defined there.
fn planted(random: &mut Rng) -> Option<String> {
    let term = term(1 + random.usize(..2), random);
    let range = if random.u8(..4) == 0 { "" } else { "[-1, 1]" };
    let declarations = format!(
        "(declare-const x Real {range}) (declare-const y Real {range}) (declare-const w Real)
         (declare-const m Int) (declare-const n Int) (declare-const v Real)"
    );
    let mut point = [(); 3].map(|()| VALUES[random.usize(..VALUES.len())]).to_vec();
    point.extend(["7", "-3", "0"]);
    let probe = problem(&format!("{declarations} (assert (= {term} 0))"));
    let Node::Atom(atom) = probe.nodes[probe.assertions.last()?.node.index()] else { return None };
    let tape = Tape::new(&probe.terms, &[atom.term], Library::Fast);
    let exact = |var: usize| deltacert_spec::number::parse(point[var]).unwrap();
    let value = nearest(&precise_value(&probe.terms, &tape, exact)?);
    let (low, high) = (value - 1e-6 * (1.0 + value.abs()), value + 1e-6 * (1.0 + value.abs()));
    let assertion = match random.u8(..4) {
        0 => format!("(= v {term}) (<= {low:.12} v {high:.12}) (>= (* v v) 0)"),
        1 => format!("(<= {term} {high:.12})"),
        2 => format!("(>= {term} {low:.12})"),
        _ => format!("(<= {low:.12} {term} {high:.12})"),
    };
    // Other solutions could hide the loss of this one. A square tells no range of a variable.
    let pins = format!("(<= (+ (^ (- x {}) 2) (^ (- y {}) 2)) 1e-10)", point[0], point[1]);
    Some(format!("{declarations} (assert (and {assertion} {pins}))"))
}

#[test]
fn no_recipe_loses_a_planted_solution() {
    with_deep_stack(search_planted_problems).unwrap();
}

fn search_planted_problems() {
    let (mut rules, mut witnesses) = (BTreeSet::new(), 0);
    for source in (0..250).filter_map(|seed| planted(&mut Rng::with_seed(seed))) {
        let (problem, delta) = (problem(&source), Rational::from((1, 1000)));
        let query = Query { compiled: &Compiled::new(&problem), delta: &delta };
        for recipe in [Recipe::suited_to(&problem), vec![Recipe::Expanded, Recipe::Exact]].concat()
        {
            let Some(rewritten) = recipe.apply(&problem, &|_| true) else { continue };
            for step in rewritten.records.iter().flat_map(|record| &record.steps) {
                rules.extend(format!("{step:?}").split(['(', ' ']).next().map(String::from));
            }
            let monitor = Monitor::default();
            let deadline = Some(Instant::now() + Duration::from_millis(100));
            let settings = Settings { deadline, ..Settings::new(&monitor, None) };
            let Ok(mut proof) = query.search(Some(rewritten), settings, None) else { continue };
            assert!(proof.witness.is_some(), "{recipe:?} refutes {source}");
            let reader = crate::proof::Proofs::of(&mut proof).unwrap().into_reader().unwrap();
            let mut records = deltacert_checker::Records::new(reader);
            let checked =
                deltacert_checker::check_query(&problem, &mut records, Default::default());
            assert!(checked.is_ok(), "{:?} for {source}", checked.err());
            witnesses += 1;
        }
    }
    assert!(witnesses > 50, "{witnesses}");
    let all = "Cases Circle Define Given Identity Keep Kink Logarithm Series Substitute Term";
    assert_eq!(Vec::from_iter(rules).join(" "), all);
}
