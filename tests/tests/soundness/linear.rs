//! Linear arithmetic with choices. Ties are settled exactly, so each verdict is the true one.

use crate::support::{ShowOnPanic, certify};
use deltacert_certs::Language;
use deltacert_checker::Verdict;
use fastrand::Rng;

const VARIABLES: usize = 5;
const CLAUSES: u32 = 11;

/// x[a] − x[b] ≤ tenths / 10, or less than that.
struct Difference {
    a: usize,
    b: usize,
    tenths: i32,
    is_strict: bool,
}

/// Whether no cycle has a negative length, where a strict edge is a little shorter.
fn is_consistent<'d>(edges: impl Iterator<Item = &'d Difference> + Clone) -> bool {
    let mut lengths = [0; VARIABLES];
    (0..=VARIABLES).any(|_| {
        let before = lengths;
        for edge in edges.clone() {
            let length = lengths[edge.b] + 1000 * edge.tenths - i32::from(edge.is_strict);
            lengths[edge.a] = lengths[edge.a].min(length);
        }
        before == lengths
    })
}

#[test]
fn random_choices_of_differences_get_the_verdict_of_an_exhaustive_search() {
    let mut unsat = 0;
    for random in &mut Vec::from_iter((0..60).map(Rng::with_seed)) {
        let mut difference = |()| {
            let a = random.usize(..VARIABLES);
            let b = (a + random.usize(1..VARIABLES)) % VARIABLES;
            Difference { a, b, tenths: random.i32(-2..=0), is_strict: random.bool() }
        };
        let clauses = Vec::from_iter((0..CLAUSES).map(|_| [(); 2].map(&mut difference)));
        let atom = |Difference { a, b, tenths, is_strict }: &Difference| {
            format!("({} (- x{a} x{b}) (/ {tenths} 10))", if *is_strict { "<" } else { "<=" })
        };
        let declarations = (0..VARIABLES).map(|own| format!("(declare-const x{own} Real)"));
        let assertions =
            clauses.iter().map(|[a, b]| format!("(assert (or {} {}))", atom(a), atom(b)));
        let source = String::from_iter(declarations.chain(assertions)) + "(check-sat)";
        let _shown = ShowOnPanic(source.as_bytes());
        let holds = |choice: usize| {
            is_consistent(clauses.iter().enumerate().map(|(at, own)| &own[choice >> at & 1]))
        };
        let verdict = certify(&Language::Smt2, &source, &[]).check().unwrap().claims()[0].verdict();
        assert_eq!(verdict != Verdict::Unsat, (0..1 << CLAUSES).any(holds));
        unsat += usize::from(verdict == Verdict::Unsat);
    }
    assert!((5..55).contains(&unsat), "{unsat}");
}
