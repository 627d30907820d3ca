//! Which records a query has, and what each may rely on.

use crate::support::*;
use deltacert_certs::Record::{Forget, Root, Unsat};
use deltacert_certs::Step::{Conflict, Prune, Split};
use deltacert_certs::{
    Argument, Combine, Enclosure, Fact, Flowpipe, Multiplier, PipeId, Record, Step,
};
use deltacert_checker::{Settings, check_stream};

const NO_LEMMA: &str = "there is no such earlier lemma";
const NO_PIPE: &str = "there is no such earlier flowpipe";

/// x ≥ 2 on [0, 1], and the step that refutes it.
fn beyond() -> (Case, [Step; 1]) {
    let case = Case::new("x [0, 1]", &["(>= x 2)"]);
    let conflict = Conflict(case.sum(&[1.0]));
    (case, [conflict])
}

/// x′ = 1 from 0 to 5 within the time 1, a flowpipe, and the step that refutes it with that.
fn unreached() -> (Case, Flowpipe, [Step; 1]) {
    let case = Case::ode(&[("x", "1")], "x0 [0, 0]; xt [5, 5]; t [0, 1]", &[]);
    let conflict = Conflict(case.flow(&[], None));
    (case, pipe(&[(0.0, 0.0)], vec![step(1.0, 1, &[[-1.0, 2.0]])]), [conflict])
}

#[test]
fn a_query_opens_once_with_a_positive_delta() {
    let (case, conflict) = beyond();
    for first in [query("0"), query("-1/1000"), Root(Vec::new())] {
        let mut certificate = case.refuted(&conflict);
        certificate.records[0] = first;
        certificate.fails("query 1, record 0: expected a query with a positive delta");
    }
    case.refuted(&conflict).with(query("1")).fails("record 2: such a record cannot stand here");
}

#[test]
fn a_query_ends_with_its_verdict() {
    let (case, conflict) = beyond();
    case.records(vec![Root(case.given()), lemma(0, &[], &conflict)])
        .fails("it ends before the verdict");
    case.refuted(&conflict)
        .with(Unsat(conflict.to_vec()))
        .fails("it has records after the last verdict");
}

#[test]
fn rejects_a_lemma_that_cites_itself_or_a_later_one() {
    let case = Case::new("x", &[]);
    let proof = case.refuted(&[cite(0)]);
    proof
        .clone()
        .with(lemma(0, &[], &[cite(0)]))
        .fails(&format!("lemma 0, step 0 (unit): {NO_LEMMA}"));
    let circle = proof.with(lemma(0, &[], &[cite(1)])).with(lemma(1, &[], &[cite(0)]));
    circle.fails(&format!("lemma 0, step 0 (unit): {NO_LEMMA}"));
}

#[test]
fn a_lemma_may_cite_the_one_just_before() {
    let (case, conflict) = beyond();
    case.refuted(&[cite(3)])
        .with(lemma(7, &[], &conflict))
        .with(lemma(3, &[], &[cite(7)]))
        .passes();
}

#[test]
fn rejects_a_root_that_cites_the_lemma_that_rests_on_it() {
    let case = Case::new("p Bool", &["(or p (not p))"]);
    let root = Root(vec![cite(0)]);
    let circle =
        case.refuted(&[]).with(root).with(lemma(0, &[literal(case.switch("p"), true)], &[]));
    circle.fails(&format!("record 2 (root), step 0 (unit): {NO_LEMMA}"));
}

#[test]
fn rejects_an_id_that_is_used_twice() {
    let (case, pipe, conflict) = unreached();
    let proof = case.refuted(&conflict).along(pipe.clone());
    proof.clone().along(pipe).fails("record 3: its id is already in use");
    proof
        .with(lemma(0, &[], &conflict))
        .with(lemma(0, &[], &conflict))
        .fails("record 4: its id is already in use");
}

#[test]
fn rejects_a_false_lemma_or_flowpipe_that_nothing_cites() {
    let (case, valid, conflict) = unreached();
    let proof = case.refuted(&conflict).along(valid);
    proof.passes();
    proof.clone().with(lemma(4, &[], &[])).fails(&format!("lemma 4, last step: {OPEN_BRANCH}"));
    let narrow =
        Flowpipe { id: PipeId(4), ..pipe(&[(0.0, 0.0)], vec![step(1.0, 1, &[[-1.0, 0.5]])]) };
    proof.along(narrow).fails(&format!("flowpipe 4, step 0: {LEAVES_TUBE}"));
}

#[test]
fn the_assumptions_of_a_lemma_end_with_it() {
    let case = Case::new("x [0, 3]", &["(>= x 2)"]);
    let conflict = [Conflict(case.sum(&[1.0]))];
    let proof =
        case.refuted(&conflict).with(lemma(0, &[Fact::Bound(case.at_most("x", 1.0))], &conflict));
    proof.fails(&format!("verdict, step 0 (conflict by combine): {NOT_REFUTED}"));
    proof
        .with(lemma(1, &[], &conflict))
        .fails(&format!("lemma 1, step 0 (conflict by combine): {NOT_REFUTED}"));
}

#[test]
fn rejects_a_lemma_whose_assumptions_leave_no_box() {
    let (case, conflict) = beyond();
    let assumptions = [case.at_least("x", 0.75), case.at_most("x", 0.25)].map(Fact::Bound);
    case.refuted(&conflict)
        .with(lemma(0, &assumptions, &conflict))
        .fails(&format!("assumption 1: {EMPTY_BOX}"));
}

#[test]
fn a_lemma_sees_the_roots_before_it_and_none_after() {
    let (case, conflict) = beyond();
    let (root, verdict) = (Root(case.given()), Unsat(vec![cite(1)]));
    let (early, late) =
        (lemma(0, &[literal(case.node(0), false)], &[case.assert(0)]), lemma(1, &[], &conflict));
    case.records(vec![early, root.clone(), late.clone(), verdict.clone()]).passes();
    case.records(vec![late, root, verdict]).fails(NOT_TRUE);
}

#[test]
fn a_root_keeps_nothing_from_a_branch_that_it_has_not_closed() {
    let case = Case::new("x [0, 3]", &["(>= x 2)"]);
    let (low, conflict) = (Split(Fact::Bound(case.at_most("x", 1.0))), Conflict(case.sum(&[1.0])));
    let high = [Fact::Bound(case.at_least("x", 1.0))];
    case.derives(&[], &high).with(Root(vec![low.clone(), conflict.clone()])).passes();
    case.refuted(&[conflict])
        .with(Root(vec![low]))
        .fails(&format!("record 2 (root), last step: {OPEN_BRANCH}"));
}

#[test]
fn rejects_a_root_that_closes_every_branch() {
    let (case, conflict) = beyond();
    case.refuted(&conflict)
        .with(Root(conflict.to_vec()))
        .fails("(root), last step: every branch is already closed");
}

#[test]
fn a_flowpipe_can_be_cited_only_between_its_record_and_its_forget() {
    let (case, pipe, conflict) = unreached();
    let (pipe, forget, citing) =
        (Record::Flowpipe(pipe), Forget(PipeId(0)), lemma(0, &[], &conflict));
    let in_order = |records: &[&Record]| {
        records.iter().fold(case.refuted(&[cite(0)]), |c, &r| c.with(r.clone()))
    };
    in_order(&[&pipe, &citing, &forget]).passes();
    in_order(&[&citing, &pipe]).fails(&format!("(conflict by flow): {NO_PIPE}"));
    in_order(&[&pipe, &forget, &citing]).fails(&format!("(conflict by flow): {NO_PIPE}"));
    in_order(&[&forget, &pipe, &citing]).fails(&format!("record 2: {NO_PIPE}"));
    in_order(&[&pipe, &forget, &citing, &forget]).fails(&format!("record 5: {NO_PIPE}"));
}

#[test]
fn rejects_a_flowpipe_of_another_flow() {
    let (slow, pipe, _) = unreached();
    let fast = "(define-ode flow_0 ((= d/dt[x] 1))) (define-ode flow_1 ((= d/dt[x] 5)))";
    let case = Case::script(
        slow.source.replace("(define-ode flow_1 ((= d/dt[x] 1)))", fast).replace("(check-sat)", ""),
    );
    case.conflict(case.flow(&[], None)).along(pipe.clone()).fails(WRONG_FLOW);
    case.at(&[0.0, 5.0, 1.0]).along(pipe).fails(WRONG_FLOW);
}

/// A root that derives nothing, and is longer than the checker reads at a time.
fn ballast(case: &Case) -> Record {
    let atom = case.input(case.problem.assertions[0].node.0, 0);
    let atoms = vec![(atom, Multiplier::Fraction(fraction(&"7".repeat(2000)))); 2100];
    Root(vec![Prune {
        bounds: Vec::new(),
        by: Argument::Combine(Combine { atoms, enclosure: Enclosure::Natural }),
    }])
}

#[test]
fn lemmas_and_flowpipes_outlast_their_batch() {
    let (case, pipe, conflict) = unreached();
    let halves = [Split(Fact::Bound(case.at_most("t", 0.5))), cite(0), conflict[0].clone()];
    case.refuted(&halves).along(pipe).with(lemma(0, &[], &conflict)).with(ballast(&case)).passes();
}

#[test]
fn threads_reach_the_same_verdict_and_name_the_same_first_fault() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    let (case, pipe, conflict) = unreached();
    let with_false = |wrong: &[u32]| {
        let steps = |id| if wrong.contains(&id) { &[][..] } else { &conflict };
        let proof = (0..20).fold(case.refuted(&[cite(19)]).along(pipe.clone()), |c, id| {
            c.with(lemma(id, &[], steps(id)))
        });
        check_stream(
            &proof.bytes()[..],
            Settings { exact: false, pool: Some(&pool), ..Default::default() },
        )
    };
    let verified = with_false(&[]).unwrap();
    let steps = &verified.claims()[0].tally.steps;
    assert_eq!(
        [steps["lemma"], steps["conflict by flow"], steps["flowpipe"], steps["flowpipe step"]],
        [20, 20, 1, 1]
    );
    for wrong in [&[0][..], &[19], &[7, 8, 15]] {
        let expected = format!("query 1, lemma {}, last step: {OPEN_BRANCH}", wrong[0]);
        assert_eq!(with_false(wrong).unwrap_err().to_string(), expected);
    }
}
