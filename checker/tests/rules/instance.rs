//! Instance: a refutation may use the body of a `forall` at values that its variables can have.

use crate::support::*;
use deltacert_certs::*;
use deltacert_checker::Rewriter;
use deltacert_spec::{Node, Unary};

const NO_VALUE: &str = "each bound variable needs a value that is defined, and whole for an Int";
const NO_INSTANCE: &str = "there is no such forall, or its body has an integral or a forall_t";

fn constant(text: &str) -> Expression {
    Expression::Sum(fraction(text), Vec::new())
}

fn forall(case: &Case) -> u32 {
    case.nodes(|node| matches!(node, Node::Forall(_)))[0]
}

/// A proof by the instance at the last of `terms`.
fn proof(case: &Case, terms: Vec<Expression>) -> Certificate {
    let instances = vec![(forall(case), vec![terms.len() as u32 - 1])];
    let problem = Rewriter::instances(&case.problem, &terms, &instances);
    let refutation = case.derived(problem.unwrap_or(case.problem.clone())).plain_refutation();
    Certificate::new(&case.source, [vec![Record::Instances(terms, instances)], refutation].concat())
}

fn at_most_one(binder: &str) -> Case {
    Case::new("x", &["(<= x 1)", &format!("(forall ((y {binder})) (>= x y))")])
}

#[test]
fn an_instance_within_the_range_refutes() {
    let verified = proof(&at_most_one("Real [0, 2]"), vec![constant("3/2")]).passes();
    assert_eq!(verified.claims()[0].to_string(), "unsat");
    assert_eq!(verified.claims()[0].tally.steps["instance"], 1);
    proof(&at_most_one("Int [0, 3]"), vec![constant("2")]).passes();
}

#[test]
fn an_instance_outside_its_range_says_nothing() {
    proof(&at_most_one("Real [0, 1]"), vec![constant("3/2")]).fails(NOT_REFUTED);
}

#[test]
fn rejects_a_fraction_for_an_int() {
    proof(&at_most_one("Real [0, 1.9]"), vec![constant("3/2")]).passes();
    proof(&at_most_one("Int [0, 1.9]"), vec![constant("3/2")]).fails(NO_VALUE);
    proof(&at_most_one("Int [0, 1.9]"), vec![Expression::Variable(0)]).fails(NO_VALUE);
}

#[test]
fn a_value_may_be_a_term_over_the_free_variables() {
    let above = Expression::Sum(fraction("1"), vec![(0, fraction("1"))]);
    proof(&at_most_one("Real"), vec![Expression::Variable(0), above]).passes();
}

#[test]
fn an_instance_negates_the_same_free_boolean_as_its_body() {
    let case = Case::new("x [0, 1]; p Bool", &["(forall ((y Real)) (or (not p) (> y x)))"]);
    let problem = Rewriter::instances(&case.problem, &[constant("0")], &[(forall(&case), vec![0])]);
    let instance = case.derived(problem.unwrap());
    let negates_p = |node: &Node| matches!(node, Node::Not(input) if input.0 == case.switch("p"));
    let added = instance.nodes(negates_p).len() - case.nodes(negates_p).len();
    assert_eq!(added, 1);
}

#[test]
fn rejects_a_value_that_may_be_undefined() {
    // At an undefined value the true body |y| ≥ 0 would be false.
    let case = Case::new("x [0, 1]", &["(forall ((y Real)) (>= (abs y) 0))"]);
    proof(&case, vec![constant("-1"), Expression::Unary(Unary::Sqrt, 0)]).fails(NO_VALUE);
}

#[test]
fn rejects_too_few_values_and_a_node_that_is_no_forall() {
    let case = at_most_one("Real [0, 2]");
    let mut forgery = proof(&case, vec![constant("3/2")]);
    for (node, values, reason) in [
        (forall(&case), vec![], NO_VALUE),
        (forall(&case), vec![1], "there is no such term"),
        (case.node(0), vec![0], NO_INSTANCE),
        (99, vec![0], NO_INSTANCE),
    ] {
        forgery.records[0] = Record::Instances(vec![constant("3/2")], vec![(node, values)]);
        forgery.fails(reason);
    }
}

#[test]
fn rejects_an_instance_of_a_body_with_an_integral() {
    let case = Case::script(
        "(declare-const x Real) (assert (<= x 1)) (define-ode flow_1 ((= d/dt[s] s)))
         (assert (forall ((y Real)) (=> (= [x] (integral 0 1 [y] flow_1)) (>= x y))))"
            .into(),
    );
    proof(&case, vec![constant("2")]).fails(NO_INSTANCE);
}

#[test]
fn each_instance_has_its_own_quotients() {
    let case = Case::new("x", &["(forall ((n Int)) (< (mod n 2) 2))"]);
    let instances = [(forall(&case), vec![0]), (forall(&case), vec![1])];
    let problem =
        Rewriter::instances(&case.problem, &[constant("0"), constant("1")], &instances).unwrap();
    let (before, added) =
        (case.problem.variables.len(), &problem.nodes[case.problem.nodes.len()..]);
    let atoms = added
        .iter()
        .filter_map(|node| if let Node::Atom(atom) = node { Some(atom.term) } else { None });
    let mentioned = Vec::from_iter(problem.terms.variables(atoms).iter().map(|var| var.index()));
    assert_eq!(mentioned, Vec::from_iter(before..before + 4));
}

#[test]
fn rejects_a_witness_after_instances() {
    let case = at_most_one("Real [0, 1]");
    let mut forgery = case.at(&[1.0, 0.0, 0.0, 0.0]);
    forgery.records.insert(0, Record::Instances(Vec::new(), Vec::new()));
    forgery.fails("such a record cannot stand here");
}
