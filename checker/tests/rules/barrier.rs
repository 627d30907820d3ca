//! Barrier: each face needs a refutation of its escape, and then the conclusion may be used.

use crate::support::*;
use deltacert_certs::*;
use deltacert_checker::Rewriter;
use deltacert_spec::{Binary, Node, Unary};

const ROUGH: &str = "a face or a cofactor may jump, have a kink or be undefined";
const NO_SCOPE: &str = "its scope is no conjunction that makes the integral true";

/// x starts at most at 0, and must end at 2 or more.
fn case(rate: &str, more: &[&str]) -> Case {
    Case::ode(&[("x", rate)], "x0; xt; t; w; p Bool", &[&["(<= x0 0)", "(>= xt 2)"], more].concat())
}

fn scope(case: &Case) -> u32 {
    case.problem.assertions.last().unwrap().node.0
}

/// The barrier x ≤ 1, with the limit 3/2.
fn barrier(case: &Case) -> Barrier {
    Barrier {
        scope: scope(case),
        integral: case.integral(),
        terms: vec![Expression::Variable(case.variable("xt"))],
        faces: vec![(0, [fraction("1"), fraction("3/2")])],
    }
}

/// Refutes the escape by the sum of its atoms: x is above its level, it rises, it is within its
/// limit, and then the bounds of any input, and any invariants.
fn no_escape(case: &Case, barrier: &Barrier, weights: &[f64]) -> Vec<Record> {
    let problem = Rewriter::barrier(&case.problem, &Record::Barrier(barrier.clone()))
        .unwrap()
        .escape(0)
        .unwrap();
    let escape = Case { source: case.source.replace("(declare", "(_eclare"), problem };
    let mut atoms = escape.nodes(|node| matches!(node, Node::Atom(_)));
    atoms.retain(|&node| node as usize >= case.problem.nodes.len());
    let atoms = atoms.into_iter().zip(weights.iter().copied()).filter(|&(_, weight)| weight != 0.0);
    escape.conflict(weighted(&Vec::from_iter(atoms), Enclosure::Natural)).records
}

/// The trajectory starts outside or ends inside, and neither fits the assertions.
fn rest(case: &Case, barrier: &Barrier) -> Vec<Record> {
    let problem = Rewriter::barrier(&case.problem, &Record::Barrier(barrier.clone()))
        .unwrap()
        .conclusion()
        .unwrap();
    let rest = Case { source: case.source.clone(), problem };
    let clause = rest.input(barrier.scope, 2);
    let [outside, inside] = [0, 1].map(|position| rest.input(clause, position));
    let against = |gate, assertion| {
        let atoms = [(rest.input(gate, 0), 1.0), (rest.node(assertion), 1.0)];
        Step::Conflict(weighted(&atoms, Enclosure::Natural))
    };
    let [start, end] = [against(outside, 0), against(inside, 1)];
    rest.refuted(&[
        Step::Split(literal(rest.input(outside, 0), true)),
        start,
        Step::Unit(Clause::Gate(outside)),
        Step::Split(literal(inside, true)),
        Step::Unit(Clause::Input { gate: inside, position: 0 }),
        end,
        Step::Unit(Clause::Gate(clause)),
    ])
    .records
}

fn proof(case: &Case, weights: &[f64]) -> Certificate {
    let barrier = barrier(case);
    let proofs = [no_escape(case, &barrier, weights), rest(case, &barrier)].concat();
    Certificate::new(&case.source, [vec![Record::Barrier(barrier)], proofs].concat())
}

/// The honest proof, with another record at its head.
fn forged(change: impl FnOnce(&mut Barrier)) -> Certificate {
    let mut certificate = proof(&case("(- 1 x)", &[]), &[1.0, 1.0]);
    let Record::Barrier(barrier) = &mut certificate.records[0] else { unreachable!() };
    change(barrier);
    certificate
}

#[test]
fn a_face_at_which_the_rate_is_not_positive_is_never_passed() {
    let verified = proof(&case("(- 1 x)", &[]), &[1.0, 1.0]).passes();
    assert_eq!(verified.claims()[0].to_string(), "unsat");
}

#[test]
fn rejects_a_face_that_a_solution_passes_by_a_hair() {
    let rate = format!("(- (+ 1 {}) x)", numeral(HAIR));
    let forgery = proof(&case(&rate, &[]), &[1.0, 1.0]);
    forgery
        .fails(&format!("barrier, face 0, verdict, step 0 (conflict by combine): {NOT_REFUTED}"));
}

#[test]
fn rejects_a_face_whose_rate_is_zero_just_where_a_solution_leaves() {
    // x′ = √|x − 1| rests at 1, and may also leave it. Only the states beyond the face show that.
    let root = case("(sqrt (abs (- x 1)))", &[]);
    for weights in [[1.0, 1.0, 0.0], [0.0, 1.0, 0.0], [1.0, 1.0, 1.0]] {
        proof(&root, &weights).fails(NOT_REFUTED);
    }
    forged(|barrier| barrier.faces[0].1[1] = fraction("1")).fails("is not above its level");
    forged(|barrier| barrier.faces[0].1[1] = fraction("1/2")).fails("is not above its level");
}

#[test]
fn an_escape_may_use_any_value_of_an_input() {
    proof(&case("(- w x)", &[]).disturbed(), &[1.0, 1.0, 0.0, 0.0, 1.0]).passes();
    proof(&case("(- (- w) x)", &[]).disturbed(), &[1.0, 1.0, 0.0, 1.0, 0.0]).passes();
    let stronger = case(&format!("(- (+ w {}) x)", numeral(HAIR)), &[]).disturbed();
    proof(&stronger, &[1.0, 1.0, 0.0, 0.0, 1.0]).fails(NOT_REFUTED);
}

#[test]
fn an_escape_meets_just_the_invariants_that_surely_hold_throughout() {
    let with = |invariant: &str| case("(+ 1 (* x x))", &[invariant]);
    let honest = proof(&with("(forall_t 1 [0 t] (<= xt 1))"), &[1.0, 0.0, 0.0, 1.0]);
    honest.passes();
    for weaker in [
        "(forall_t 1 [0 1] (<= xt 1))",
        "(forall_t 1 [1 t] (<= xt 1))",
        "(or p (forall_t 1 [0 t] (<= xt 1)))",
    ] {
        proof(&with(weaker), &[1.0, 0.0, 0.0, 1.0]).fails(NOT_REFUTED);
    }
}

#[test]
fn rejects_a_face_that_jumps_has_a_kink_or_may_be_undefined() {
    let functions = [Unary::Abs, Unary::Recip, Unary::Sqrt, Unary::Log, Unary::Matan];
    let others = [Binary::Atan2, Binary::Max, Binary::Pow].map(|f| Expression::Binary(f, 0, 0));
    for expression in functions.map(|f| Expression::Unary(f, 0)).into_iter().chain(others) {
        forged(|barrier| {
            barrier.terms.push(expression);
            barrier.faces[0].0 = 1;
        })
        .fails(ROUGH);
    }
}

#[test]
fn a_logarithm_needs_a_face_that_keeps_its_argument_positive() {
    let guarded = |sign: &str, limit: &str| {
        forged(|barrier| {
            barrier.terms.push(Expression::Unary(Unary::Log, 0));
            barrier.terms.push(Expression::Sum(fraction("0"), vec![(0, fraction(sign))]));
            barrier.faces.push((1, [fraction("0"), fraction("1")]));
            barrier.faces.push((2, [fraction("-1"), fraction(limit)]));
        })
    };
    guarded("-1", "0").fails(ROUGH);
    guarded("1", "-1/2").fails(ROUGH);
    let rejection = deltacert_checker::check(&guarded("-1", "-1/2").bytes()).unwrap_err();
    assert!(rejection.to_string().contains("barrier, face"), "{rejection}");
}

#[test]
fn the_scope_must_be_a_conjunction_that_makes_the_integral_true() {
    forged(|barrier| barrier.scope = barrier.integral).fails(NO_SCOPE);
    forged(|barrier| barrier.scope = 999).fails(NO_SCOPE);
    forged(|barrier| barrier.integral = 0).fails(NO_SCOPE);

    let plain = case("(- 1 x)", &["(and p (<= t 9))"]);
    let commands = plain
        .source
        .replace("(assert (= [", "(assert (or p (= [")
        .replace("flow_1)))\n(check-sat)", "flow_1))))");
    let optional = Case::script(commands);
    let record = Barrier { scope: optional.node(2), ..barrier(&optional) };
    Certificate::new(&optional.source, vec![Record::Barrier(record)]).fails(NO_SCOPE);
}

#[test]
fn every_face_needs_a_refutation_and_no_witness_may_follow() {
    let case = case("(- 1 x)", &[]);
    let mut unproved = proof(&case, &[1.0, 1.0]);
    unproved.records.drain(1..4);
    assert!(deltacert_checker::check(&unproved.bytes()).is_err());

    // The integral may be left out here, so a witness needs no flowpipe.
    let easy = Case::script(
        case.source
            .replace("(assert (= [", "(assert (or p (= [")
            .replace("flow_1)))\n(check-sat)", "flow_1))))"),
    );
    let scope = easy.input(scope(&easy), 1);
    let record = Barrier { scope, faces: Vec::new(), ..barrier(&easy) };
    let witness = Witness {
        runs: Vec::new(),
        selected: vec![easy.node(0), easy.node(1)],
        ..easy.witness(&[0.0, 2.0, 0.0, 0.0, 1.0])
    };
    let mut certificate = easy.satisfied(witness);
    certificate.passes();
    certificate.records.insert(0, Record::Barrier(record));
    certificate.fails("verdict: such a record cannot stand here");
}

#[test]
fn the_conclusion_says_nothing_of_a_trajectory_that_starts_outside() {
    let source = case("(- 1 x)", &[]).source.replace("(<= x0 0)", "(<= x0 3)");
    let outside = Case::script(source.replace("(check-sat)", ""));
    proof(&outside, &[1.0, 1.0]).fails(NOT_REFUTED);
}
