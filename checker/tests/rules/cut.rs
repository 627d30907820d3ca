//! Cut: a barrier whose faces may rise in proportion to their excess, and on which later ones rest.

use crate::support::*;
use deltacert_certs::*;
use deltacert_checker::Rewriter;
use deltacert_spec::{Node, Problem, Unary};

const ROUGH: &str = "a face or a cofactor may jump, have a kink or be undefined";

/// The atoms of a weak escape are the excess, the rate and the limit. A strict one lacks the first.
const RATE: [&[f64]; 2] = [&[0.0, 1.0], &[1.0]];

fn case(rate: &str, start: &str, goal: &str) -> Case {
    Case::ode(&[("x", rate)], "x0; xt; t", &[start, goal])
}

fn scope(case: &Case) -> u32 {
    case.problem.assertions.last().unwrap().node.0
}

/// The face x ≤ `level`, with the last of some further terms as its cofactor.
fn cut(case: &Case, scope: u32, level: &str, more: &[Expression], is_strict: bool) -> Record {
    let terms = [&[Expression::Variable(case.variable("xt"))], more].concat();
    let faces = vec![(0, [fraction(level), fraction("2")])];
    Record::Cut(
        Barrier { scope, integral: case.integral(), terms, faces },
        more.len() as u32,
        is_strict,
    )
}

fn constant(value: &str) -> [Expression; 1] {
    [Expression::Sum(fraction(value), Vec::new())]
}

/// The record, and a refutation of its escape by a sum of the new atoms. Then its conclusion.
fn proved(
    case: &Case,
    before: &Problem,
    record: Record,
    weights: &[f64],
) -> (Vec<Record>, Problem) {
    let barrier = Rewriter::barrier(before, &record).unwrap();
    let escape = Case {
        source: case.source.replace("(declare", "(_eclare"),
        problem: barrier.escape(0).unwrap(),
    };
    let mut atoms = escape.nodes(|node| matches!(node, Node::Atom(_)));
    atoms.retain(|&node| node as usize >= before.nodes.len());
    let atoms = atoms.into_iter().zip(weights.iter().copied()).filter(|own| own.1 != 0.0);
    let refutation = escape.conflict(weighted(&Vec::from_iter(atoms), Enclosure::Natural));
    ([vec![record], refutation.records].concat(), barrier.conclusion().unwrap())
}

/// By the first cut, the trajectory starts outside or ends inside. Neither fits the assertions.
fn finished(case: &Case, records: Vec<Record>, problem: Problem) -> Certificate {
    let rest = Case { source: case.source.clone(), problem };
    let clause = rest.input(scope(case), 2);
    let [outside, shown] = [0, 1].map(|position| rest.input(clause, position));
    let inside = rest.input(shown, 2);
    let against = |gate, assertion| {
        let atoms = [(rest.input(gate, 0), 1.0), (rest.node(assertion), 1.0)];
        Step::Conflict(weighted(&atoms, Enclosure::Natural))
    };
    let refutation = rest.refuted(&[
        Step::Split(literal(rest.input(outside, 0), true)),
        against(outside, 0),
        Step::Unit(Clause::Gate(outside)),
        Step::Unit(Clause::Gate(clause)),
        Step::Unit(Clause::Input { gate: shown, position: 2 }),
        Step::Unit(Clause::Input { gate: inside, position: 0 }),
        against(inside, 1),
    ]);
    Certificate::new(&case.source, [records, refutation.records].concat())
}

/// The proof by x ≤ 0 or x < 0, with the cofactor 1.
fn proof(case: &Case, is_strict: bool, weights: &[f64]) -> Certificate {
    let record = cut(case, scope(case), "0", &constant("1"), is_strict);
    let (records, conclusion) = proved(case, &case.problem, record, weights);
    finished(case, records, conclusion)
}

#[test]
fn a_term_whose_rate_is_a_multiple_of_itself_keeps_its_sign() {
    proof(&case("x", "(<= x0 0)", "(> xt 0)"), false, RATE[0]).passes();
    proof(&case("x", "(< x0 0)", "(>= xt 0)"), true, RATE[1]).passes();
}

#[test]
fn rejects_a_rate_that_is_wrong_by_a_hair() {
    let rate = format!("(+ x {})", numeral(HAIR));
    proof(&case(&rate, "(<= x0 0)", "(> xt 0)"), false, RATE[0]).fails(NOT_REFUTED);
    proof(&case(&rate, "(< x0 0)", "(>= xt 0)"), true, RATE[1]).fails(NOT_REFUTED);
}

#[test]
fn rejects_a_strict_cut_whose_rate_is_only_right_beyond_it() {
    // The rate −x is at most 1·x only above 0.
    let falling = |start, goal| case("(- x)", start, goal);
    proof(&falling("(<= x0 0)", "(> xt 0)"), false, &[2.0, 1.0]).passes();
    for weights in [RATE[1], &[1.0, 2.0]] {
        proof(&falling("(< x0 0)", "(>= xt 0)"), true, weights).fails(NOT_REFUTED);
    }
}

#[test]
fn rejects_a_start_on_the_wrong_side_and_a_goal_on_the_edge() {
    let start = format!("(<= x0 {})", numeral(HAIR));
    proof(&case("x", &start, "(> xt 0)"), false, RATE[0]).fails(NOT_REFUTED);
    proof(&case("x", "(<= x0 0)", "(>= xt 0)"), true, RATE[1]).fails(NOT_REFUTED);
    proof(&case("x", "(<= x0 0)", "(>= xt 0)"), false, RATE[0]).fails(NOT_REFUTED);
}

#[test]
fn rejects_a_cofactor_that_may_be_undefined_or_unbounded() {
    // x′ = 1 is (1/x)·x wherever that is defined, and yet x passes 0.
    let passing = case("1", "(<= x0 0)", "(> xt 0)");
    for function in [Unary::Recip, Unary::Log, Unary::Sqrt, Unary::Abs] {
        let record = cut(&passing, scope(&passing), "0", &[Expression::Unary(function, 0)], false);
        Certificate::new(&passing.source, vec![record]).fails(ROUGH);
    }
    let Record::Cut(barrier, ..) = cut(&passing, scope(&passing), "0", &[], false) else {
        unreachable!()
    };
    Certificate::new(&passing.source, vec![Record::Cut(barrier, 1, false)]).fails("no such term");
}

#[test]
fn a_cut_rests_only_on_an_earlier_one_within_whose_conclusion_it_stands() {
    let case = case("x", "(<= x0 0)", "(> xt 0)");
    let (first, after) =
        proved(&case, &case.problem, cut(&case, scope(&case), "0", &constant("1"), false), RATE[0]);
    let shown = after.nodes.len() as u32 - 4;
    // Nothing is above 1, since the first cut's invariant is the fourth atom of the escape.
    let second = |scope| {
        proved(&case, &after, cut(&case, scope, "1", &constant("0"), false), &[1.0, 0.0, 0.0, 1.0])
    };
    let whole = |(records, last): (Vec<Record>, Problem)| {
        finished(&case, [first.clone(), records].concat(), last)
    };
    whole(second(shown)).passes();
    whole(second(scope(&case))).fails(NOT_REFUTED);
    let (records, last) = second(shown);
    finished(&case, [records, first].concat(), last)
        .fails("its scope is no conjunction that makes the integral true");
}
