//! Forgeries that break one rule, mutants of real certificates, and plain damage.

use crate::mutants::{fields, replace, replacements};
use crate::support::{Certificate, assert_rejected, certify, dyadic, run_checker};
use crate::twins::{Class, TWINS, Twins};
use deltacert_certs::{
    Argument, Bound, Clause, Combine, Dyadic, Enclosure, Fact, Flow, Flowpipe, Language, Lemma,
    LemmaId, Multiplier, Record, Side, Step,
};
use serde_json::json;

/// Node 0 is the only assertion. Its solutions are all x ≥ 1.
const RAY: &str = "(declare-const x Real) (assert (>= x 1)) (check-sat)";

fn at_most(at: Dyadic) -> Bound {
    Bound { variable: 0, side: Side::Upper, at }
}

fn by_the_assertion(weight: i64) -> Argument {
    let atoms = vec![(0, Multiplier::Dyadic(dyadic(weight, 0)))];
    Argument::Combine(Combine { atoms, enclosure: Enclosure::Natural })
}

fn on_the_ray(records: impl IntoIterator<Item = Record>) -> Certificate {
    Certificate::forge(
        RAY,
        [Record::Root(vec![Step::Unit(Clause::Assertion(0))])].into_iter().chain(records),
    )
}

fn cite(id: u32) -> Step {
    Step::Unit(Clause::Lemma(LemmaId(id)))
}

fn lemma(id: u32, assumptions: &[Bound], step: Step) -> Record {
    let assumptions = assumptions.iter().copied().map(Fact::Bound).collect();
    Record::Lemma(Lemma { id: LemmaId(id), assumptions, steps: vec![step] })
}

#[test]
fn a_lemma_cannot_cite_itself_or_a_later_one() {
    let verdict = Record::Unsat(vec![cite(0)]);
    let reason = "lemma 0, step 0 (unit): there is no such earlier lemma";
    assert_rejected(&on_the_ray([lemma(0, &[], cite(0)), verdict.clone()]), reason);
    assert_rejected(&on_the_ray([lemma(0, &[], cite(1)), lemma(1, &[], cite(0)), verdict]), reason);
}

#[test]
fn a_lemma_holds_only_under_its_assumptions() {
    let not_negative = lemma(0, &[at_most(Dyadic::ZERO)], Step::Conflict(by_the_assertion(1)));
    let forgeries = [
        (Record::Unsat(vec![cite(0)]), "verdict, step 0 (unit): the clause is not unit"),
        (
            Record::Unsat(vec![Step::Conflict(by_the_assertion(1))]),
            "verdict, step 0 (conflict by combine)",
        ),
        (
            Record::Unsat(vec![Step::Split(Fact::Bound(at_most(dyadic(2, 0)))), cite(0), cite(0)]),
            "verdict, step 1",
        ),
        (
            Record::Unsat(vec![Step::Split(Fact::Bound(at_most(dyadic(-2, 0)))), cite(0), cite(0)]),
            "verdict, step 2",
        ),
        (lemma(0, &[], cite(0)), "its id is already in use"),
    ];
    for (forged, reason) in forgeries {
        assert_rejected(&on_the_ray([not_negative.clone(), forged]), reason);
    }
}

#[test]
fn a_split_needs_both_branches() {
    let (split, closed) =
        (Step::Split(Fact::Bound(at_most(Dyadic::ZERO))), Step::Conflict(by_the_assertion(1)));
    assert_rejected(
        &on_the_ray([Record::Unsat(vec![split.clone(), closed.clone()])]),
        "a branch is left open",
    );
    assert_rejected(
        &on_the_ray([Record::Root(vec![split]), Record::Unsat(vec![closed])]),
        "a branch is left open",
    );
    assert_rejected(&on_the_ray([Record::Unsat(vec![])]), "a branch is left open");
}

#[test]
fn a_prune_cannot_cut_off_one_bit_too_much() {
    let prune = |at, weight| {
        let bounds = vec![Bound { variable: 0, side: Side::Lower, at }];
        on_the_ray([Record::Unsat(vec![Step::Prune { bounds, by: by_the_assertion(weight) }])])
    };
    assert_rejected(&prune(Dyadic::ONE, 1), "last step");
    assert_rejected(&prune(dyadic((1 << 52) + 1, -52), 1), "step 0 (prune by combine)");
    assert_rejected(&prune(Dyadic::ONE, -1), "needs a positive multiplier");
}

/// x′ = −x from [1, 2] cannot fall to 1/2 by time 0.69, since log 2 is more.
const DECAY: &str = "(declare-fun a () Real [1, 2]) (declare-fun b () Real) (declare-fun t () \
                     Real [0, 0.69])
    (define-ode flow_1 ((= d/dt[x] (- x))))
    (assert (= [b] (integral 0 t [a] flow_1))) (assert (<= b 0.5)) (check-sat)";

/// The solver's proof for [`DECAY`], with each flowpipe changed.
fn with_flowpipes(change: impl Fn(&mut Flowpipe)) -> Certificate {
    let mut certificate = certify(&Language::Smt2, DECAY, &[]);
    for record in &mut certificate.records {
        if let Record::Flowpipe(pipe) = record {
            change(pipe);
        }
    }
    certificate
}

#[test]
fn a_flowpipe_says_nothing_outside_its_start_box() {
    let narrowed = with_flowpipes(|pipe| pipe.start[0].radius = dyadic(1, -3));
    assert_rejected(&narrowed, "the start is not inside the flowpipe's start box");
}

#[test]
fn a_flowpipe_says_nothing_after_its_end() {
    assert_rejected(
        &with_flowpipes(|pipe| _ = pipe.steps.pop()),
        "the flowpipe may reach the other end",
    );
}

#[test]
fn a_flowpipe_says_nothing_once_forgotten() {
    let mut certificate = with_flowpipes(|_| ());
    let position = certificate
        .records
        .iter()
        .position(|record| matches!(record, Record::Flowpipe(_)))
        .unwrap();
    let Record::Flowpipe(Flowpipe { id, .. }) = certificate.records[position] else {
        unreachable!()
    };
    certificate.records.insert(position + 1, Record::Forget(id));
    assert_rejected(&certificate, "no such earlier flowpipe");
}

#[test]
fn a_flowpipe_cannot_stop_where_no_invariant_fails() {
    let mut certificate = with_flowpipes(|_| ());
    for flow in certificate.records.iter_mut().flat_map(steps_of).filter_map(flow_of) {
        flow.stop = Some(Dyadic::ZERO);
    }
    assert_rejected(&certificate, "no invariant surely fails");
}

fn steps_of(record: &mut Record) -> &mut [Step] {
    match record {
        Record::Lemma(Lemma { steps, .. }) | Record::Root(steps) | Record::Unsat(steps) => steps,
        _ => &mut [],
    }
}

fn flow_of(step: &mut Step) -> Option<&mut Flow> {
    match step {
        Step::Prune { by: Argument::Flow(flow), .. } | Step::Conflict(Argument::Flow(flow)) => {
            Some(flow)
        }
        _ => None,
    }
}

/// Each certificate that has one record replaced by one of its `variants`.
fn record_mutants(
    certificate: &Certificate,
    variants: impl Fn(&Record) -> Vec<Record>,
) -> Vec<Certificate> {
    let mut mutants = Vec::new();
    for (position, record) in certificate.records.iter().enumerate() {
        for variant in variants(record).into_iter().filter(|variant| variant != record) {
            mutants.push(certificate.clone());
            mutants.last_mut().unwrap().records[position] = variant;
        }
    }
    mutants
}

/// Each certificate in which `change` has been made at one step of one tree.
fn step_mutants(
    certificate: &Certificate,
    change: impl Fn(&mut Vec<Step>, usize),
) -> Vec<Certificate> {
    record_mutants(certificate, |record| {
        let variant = |index| {
            let mut record = record.clone();
            if let Record::Lemma(Lemma { steps, .. }) | Record::Root(steps) | Record::Unsat(steps) =
                &mut record
            {
                change(steps, index);
            }
            record
        };
        (0..steps_of(&mut record.clone()).len()).map(variant).collect()
    })
}

/// Tries each mutant of each proof and witness on both twins. None may prove anything false, and
/// some must fail even on their own problem, or else the mutation would be harmless.
fn assert_no_false_claim(
    name: &str,
    is_chosen: fn(Class) -> bool,
    mutants: impl Fn(&Certificate) -> Vec<Certificate>,
) {
    let (mut tried, mut rejected) = (0, 0);
    for twins in TWINS.iter().filter(|twins| is_chosen(twins.class)) {
        let Twins { proof, witness, .. } = twins;
        for (original, other) in [(proof, witness), (witness, proof)] {
            for mutant in mutants(original) {
                twins.judge(&mutant.about(&other.subject.source).bytes(), false);
                rejected += usize::from(rejected < 10 && !twins.judge(&mutant.bytes(), false));
                tried += 1;
            }
        }
    }
    println!("{name}: {tried} mutants");
    assert!(rejected > 0, "none of {tried} mutants is rejected on its own problem");
}

#[test]
fn no_narrowed_bound_proves_a_false_claim() {
    let narrow = |steps: &mut Vec<Step>, index: usize, shift: u32| {
        let Step::Prune { bounds, .. } = &mut steps[index] else { return };
        for Bound { side, at, .. } in bounds {
            let spare = at.mantissa().unsigned_abs().max(1).leading_zeros() as i32 - 12;
            let mantissa = if spare < 0 { at.mantissa() >> -spare } else { at.mantissa() << spare };
            let step = if *side == Side::Lower { 1 << shift } else { -1 << shift };
            *at = (mantissa + step, at.exponent() - spare).try_into().unwrap_or(*at);
        }
    };
    let mutants = |c: &Certificate| {
        [4, 42, 48].map(|shift| step_mutants(c, |s, i| narrow(s, i, shift))).concat()
    };
    assert_no_false_claim("narrowed bounds", |_| true, mutants);
}

#[test]
fn no_dropped_step_or_branch_proves_a_false_claim() {
    let mutants = |c: &Certificate| {
        [
            step_mutants(c, |steps, index| _ = steps.remove(index)),
            step_mutants(c, |steps, index| steps.truncate(index)),
            step_mutants(c, |steps, index| _ = steps.drain(index..steps.len() - 1)),
        ]
        .concat()
    };
    assert_no_false_claim("dropped steps", |_| true, mutants);
}

#[test]
fn no_wrong_citation_proves_a_false_claim() {
    let mutants = |c: &Certificate| {
        let mut mutants = Vec::new();
        for record in &c.records {
            match *record {
                Record::Lemma(Lemma { id, .. }) => {
                    mutants.extend(step_mutants(c, |steps, index| {
                        _ = steps.splice(index.., [cite(id.0)])
                    }));
                }
                Record::Flowpipe(Flowpipe { id, .. }) => {
                    mutants.extend(step_mutants(c, |steps, i| {
                        _ = flow_of(&mut steps[i]).map(|flow| flow.pipe = id)
                    }));
                }
                _ => {}
            }
        }
        mutants.iter_mut().for_each(|mutant| {
            mutant.records.retain(|record| !matches!(record, Record::Forget(_)))
        });
        mutants
    };
    assert_no_false_claim("wrong citations", |_| true, mutants);
}

#[test]
fn no_shortened_flowpipe_or_widened_lemma_proves_a_false_claim() {
    let variants = |record: &Record| match record {
        Record::Flowpipe(pipe) => (0..pipe.steps.len())
            .map(|length| {
                Record::Flowpipe(Flowpipe { steps: pipe.steps[..length].to_vec(), ..pipe.clone() })
            })
            .collect(),
        Record::Lemma(lemma) => (0..lemma.assumptions.len())
            .map(|i| [&lemma.assumptions[..i], &lemma.assumptions[i + 1..]].concat())
            .map(|assumptions| Record::Lemma(Lemma { assumptions, ..lemma.clone() }))
            .collect(),
        _ => Vec::new(),
    };
    assert_no_false_claim(
        "shortened flowpipes and widened lemmas",
        |_| true,
        |c| record_mutants(c, variants),
    );
}

/// Changes every field. A long record repeats itself, so it gets fewer values for each field, and a
/// very long one only some of its fields.
fn field_mutants(certificate: &Certificate) -> Vec<Certificate> {
    record_mutants(certificate, |record| {
        let value = json!(record);
        let fields = fields(&value);
        let stride = 1 + fields.len() / 20;
        let mut variants = Vec::new();
        for (index, field) in fields.iter().enumerate().step_by(1 + fields.len() / 300) {
            let mut options = replacements(value.pointer(field).unwrap());
            let turn = index % options.len().max(1);
            options.rotate_left(turn);
            variants.extend(
                options
                    .into_iter()
                    .step_by(stride)
                    .filter_map(|option| replace(&value, field, option)),
            );
        }
        variants
    })
}

#[test]
fn no_changed_field_proves_a_false_algebraic_claim() {
    assert_no_false_claim("fields, algebraic", |class| class == Class::Algebraic, field_mutants);
}

#[test]
fn no_changed_field_proves_a_false_claim_about_flows() {
    assert_no_false_claim("fields, flows", |class| class != Class::Algebraic, field_mutants);
}

/// Every truncation, a spare byte, and every byte changed in its lowest bit and in all bits.
fn damaged(bytes: &[u8]) -> Vec<Vec<u8>> {
    let altered = |index: usize, mask: u8| {
        [&bytes[..index], &[bytes[index] ^ mask], &bytes[index + 1..]].concat()
    };
    let at = |index| [bytes[..index].to_vec(), altered(index, 1), altered(index, 0xFF)];
    (0..bytes.len()).flat_map(at).chain([[bytes, &[0]].concat()]).collect()
}

#[test]
fn every_truncation_and_altered_byte_is_rejected() {
    let mut tried = 0;
    for class in [Class::Algebraic, Class::Ode, Class::Model(1)] {
        let twins = TWINS.iter().find(|twins| twins.class == class).unwrap();
        for bytes in [&twins.proof, &twins.witness].into_iter().flat_map(|c| damaged(&c.bytes())) {
            assert!(deltacert_checker::check(&bytes).is_err(), "{bytes:?}");
            tried += 1;
        }
    }
    println!("damage: {tried} certificates");
}

#[test]
fn the_program_answers_every_truncation_and_altered_byte_with_exit_code_1() {
    let bytes = certify(&Language::Smt2, "(assert false)(check-sat)", &[]).bytes();
    assert_eq!(run_checker(&bytes).code, Some(0));
    for bytes in damaged(&bytes) {
        let outcome = run_checker(&bytes);
        assert!(
            outcome.code == Some(1) && outcome.stdout.starts_with("REJECTED: "),
            "{outcome:?} for {bytes:?}"
        );
        assert!(!outcome.stdout.contains("VERIFIED") && outcome.stderr.is_empty(), "{outcome:?}");
    }
    println!("damage, through the program: {} certificates", 3 * bytes.len() + 1);
}
