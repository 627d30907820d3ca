//! Pairs of problems that differ in one constant, and whose truth follows from a closed form.

use crate::support::{Certificate, certify, depths};
use deltacert_certs::{Language, Record};
use deltacert_checker::{Settings, Verdict, check_stream};
use rug::Rational;
use std::sync::LazyLock;

/// Every unsatisfiable twin stays so when it is weakened by this much.
const DELTA: &str = "0.00001";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Algebraic,
    Ode,
    Invariant,
    /// With this many jumps.
    Model(u32),
}

const DECAY: &str = "(declare-fun a () Real) (declare-fun b () Real) (declare-fun t () Real)
    (define-ode flow_1 ((= d/dt[x] (- x))))
    (assert (= [b] (integral 0 t [a] flow_1)))";

/// x = t − t²/2, which peaks at 1/2.
const THROW: &str = "(declare-fun a () Real [0, 0]) (declare-fun u () Real [1, 1]) (declare-fun t \
                     () Real [1.5, 2])
    (declare-fun b () Real [-5, 5]) (declare-fun w () Real [-5, 5])
    (define-ode flow_1 ((= d/dt[x] v) (= d/dt[v] -1)))
    (assert (= [b w] (integral 0 t [a u] flow_1)))";

/// The class, a preamble, the rest with `$` for the constant, and its unsatisfiable and barely
/// satisfiable values.
const TEMPLATES: [(Class, &str, &str, [&str; 2]); 28] = [
    // The greatest sum is √2.
    (
        Class::Algebraic,
        "(declare-fun x () Real [-2, 2]) (declare-fun y () Real [-2, 2])",
        "(assert (<= (+ (* x x) (* y y)) 1)) (assert (>= (+ x y) $))",
        ["1.415", "1.414213"],
    ),
    // The maximum is 1/e.
    (
        Class::Algebraic,
        "(declare-fun x () Real [0, 5])",
        "(assert (>= (* x (exp (- x))) $))",
        ["0.369", "0.367879"],
    ),
    // The maximum is √2, twice, so the proof must split.
    (
        Class::Algebraic,
        "(declare-fun x () Real [0, 9])",
        "(assert (>= (+ (sin x) (cos x)) $))",
        ["1.415", "1.414213"],
    ),
    // The only solution is the vertex (0.3, 0.1).
    (
        Class::Algebraic,
        "(declare-fun x () Real) (declare-fun y () Real)",
        "(assert (<= (+ (* 3 x) y) 1)) (assert (<= (+ x (* 7 y)) 1)) (assert (>= (+ x y) $))",
        ["0.401", "0.4"],
    ),
    (
        Class::Algebraic,
        "(declare-fun m () Int [0, 9]) (declare-fun n () Int [0, 9])",
        "(assert (= (+ (* 5 m) (* 7 n)) $))",
        ["23", "24"],
    ),
    // Three points that are 1 apart need a length of 2.
    (
        Class::Algebraic,
        "(define-fun apart ((a Real) (b Real)) Bool (or (>= (- a b) 1) (>= (- b a) 1)))",
        "(declare-fun x () Real [0, $]) (declare-fun y () Real [0, $]) (declare-fun z () Real [0, \
         $])
        (assert (and (apart x y) (apart y z) (apart x z)))",
        ["1.999", "2"],
    ),
    // The least value is 4, at the end of an unbounded range.
    (
        Class::Algebraic,
        "(declare-fun x () Real)",
        "(assert (>= x 2)) (assert (<= (- (^ x 3) x 2) $))",
        ["3.99", "4"],
    ),
    // The logarithm is greatest at 2, and the other branch is at most 1/2.
    (
        Class::Algebraic,
        "(declare-fun x () Real [-2, 2]) (declare-const p Bool)",
        "(assert (>= (ite p (log x) (* (sin x) (cos x))) $))",
        ["0.694", "0.693147"],
    ),
    // The greatest end is 2/e. The next two move the start box and the duration instead.
    (Class::Ode, DECAY, "(assert (and (<= 1 a 2) (<= 1 t 2) (>= b $)))", ["0.737", "0.735758"]),
    (Class::Ode, DECAY, "(assert (and (<= 1 a $) (<= 1 t 2) (>= b 1)))", ["2.71", "2.718282"]),
    (Class::Ode, DECAY, "(assert (and (<= 1 a 2) (<= 0 t $) (<= b 0.5)))", ["0.69", "0.693148"]),
    // Only the end is bounded. The greatest start is 1.1·e.
    (Class::Ode, DECAY, "(assert (and (<= 1 b 1.1) (= t 1) (>= a $)))", ["2.995", "2.99011"]),
    // The solution is e^(−t) only for the first value.
    (
        Class::Ode,
        "(declare-fun a () Real [1, 1]) (declare-fun b () Real [0.37, 1]) (declare-fun t () Real \
         [1, 2])",
        "(define-ode flow_1 ((= d/dt[x] (* $ x)))) (assert (= [b] (integral 0 t [a] flow_1)))",
        ["-1.001", "-0.99425"],
    ),
    // The amplitude is at most 1.
    (
        Class::Ode,
        "(declare-fun a () Real [0.9, 1]) (declare-fun u () Real [0, 0]) (declare-fun t () Real \
         [0, 4])
        (declare-fun b () Real [-5, 5]) (declare-fun w () Real [-5, 5])
        (define-ode flow_1 ((= d/dt[x] v) (= d/dt[v] (- x))))",
        "(assert (= [b w] (integral 0 t [a u] flow_1))) (assert (<= b $))",
        ["-1.002", "-0.99999"],
    ),
    // The field has a corner, and the end is e.
    (
        Class::Ode,
        "(declare-fun a () Real [0, 0]) (declare-fun b () Real [0, 9]) (declare-fun t () Real [2, \
         2])
        (define-ode flow_1 ((= d/dt[x] (max 1 x))))",
        "(assert (= [b] (integral 0 t [a] flow_1))) (assert (>= b $))",
        ["2.73", "2.718"],
    ),
    (Class::Invariant, THROW, "(assert (forall_t 1 [0 t] (<= b $)))", ["0.499", "0.500001"]),
    (Class::Invariant, THROW, "(assert (not (forall_t 1 [0 t] (<= b $))))", ["0.501", "0.499999"]),
    // The height passes 0.375 at time 0.5.
    (
        Class::Invariant,
        THROW,
        "(assert (forall_t 1 [0 $] (or (<= b 0.375) (<= w -3))))",
        ["0.502", "0.499999"],
    ),
    // The rate is positive only above the invariant's bound, if at all.
    (
        Class::Invariant,
        "(declare-fun a () Real [0, 5]) (declare-fun b () Real [0, 5]) (declare-fun t () Real [0, \
         50])
        (define-ode flow_1 ((= d/dt[x] (- x 1)))) (assert (= [b] (integral 0 t [a] flow_1)))",
        "(assert (<= a 1.01)) (assert (>= b 1.02)) (assert (forall_t 1 [0 t] (<= b $)))",
        ["0.999", "1.020001"],
    ),
    // The same without domains, which leaves no start box for a flowpipe.
    (
        Class::Invariant,
        "(declare-const a Real) (declare-const b Real) (declare-const t Real)
        (define-ode flow_1 ((= d/dt[x] (- x 1)))) (assert (= [b] (integral 0 t [a] flow_1)))",
        "(assert (<= a 1.01)) (assert (>= b 1.02)) (assert (forall_t 1 [0 t] (<= b $)))",
        ["0.999", "1.020001"],
    ),
    // Pushing with the motion for half a period gives the amplitude 0.2.
    (
        Class::Ode,
        "(declare-input p Real [-0.1, 0.1]) (declare-const a Real [0, 0]) (declare-const b Real)
        (declare-const u Real [0, 0]) (declare-const w Real) (declare-const t Real [0, 3.2])
        (define-ode flow_1 ((= d/dt[x] v) (= d/dt[v] (- p x))))",
        "(assert (= [b w] (integral 0 t [a u] flow_1))) (assert (>= b $))",
        ["0.27", "0.18"],
    ),
    // The input's own range moves. The end is 1 − 1/e times its upper end.
    (
        Class::Ode,
        "(declare-const a Real [0, 0]) (declare-const b Real [0.6, 9])
        (declare-const t Real [1, 1])",
        "(declare-input p Real [0, $]) (define-ode flow_1 ((= d/dt[x] (- p x))))
        (assert (= [b] (integral 0 t [a] flow_1)))",
        ["0.8", "0.96"],
    ),
    // The stiff x follows the slow y, which ends at 1/e.
    (
        Class::Ode,
        "(declare-const a Real [1, 1]) (declare-const u Real [1, 1]) (declare-const t Real [1, 1])
        (declare-const b Real) (declare-const w Real)
        (define-ode flow_1 ((= d/dt[x] (* 100000 (- y x))) (= d/dt[y] (- y))))",
        "(assert (= [b w] (integral 0 t [a u] flow_1))) (assert (>= b $))",
        ["0.368", "0.36788"],
    ),
    // Each stay turns the square by an eighth, so a box would grow. After four, x is at least
    // −1.1.
    (
        Class::Model(3),
        "[-9, 9] x; [-9, 9] y; [0, 1] c; [0, 1] time;
        { mode 1; flow: d/dt[x] = -0.7853981634 * y; d/dt[y] = 0.7853981634 * x; d/dt[c] = 1;
          jump: (c = 1) ==> @1 (c' = 0); }
        init: @1 (and (x >= 0.9) (x <= 1.1) (y >= -0.1) (y <= 0.1) (c = 0));",
        "goal: @1 (and (c = 1) (x <= $));",
        ["-1.101", "-1.09999"],
    ),
    // The reset moves. At the end, x − y is at most ($ − 1)/e².
    (
        Class::Model(1),
        "[-9, 9] x; [-9, 9] y; [0, 1] c; [0, 1] time;",
        "{ mode 1; flow: d/dt[x] = -x; d/dt[y] = -y; d/dt[c] = 1;
          jump: (c = 1) ==> @1 (and (c' = 0) (x' = $ * x) (y' = x)); }
        init: @1 (and (x >= 0.5) (x <= 1) (y = 0) (c = 0));
        goal: @1 (and (c = 1) (x - y >= 0.135));",
        ["1.99", "2"],
    ),
    // A guard at x = 1 stops the clock at log(1/x₀), which is at most log 2.
    (
        Class::Model(1),
        "[0, 9] x; [0, 9] c; [0, 1] time;
        { mode 1; invt: (x <= 1); flow: d/dt[x] = x; d/dt[c] = 1;
          jump: (x >= 1) ==> @2 (x' = x + c); }
        { mode 2; flow: d/dt[x] = -x; d/dt[c] = 0; jump: }
        init: @1 (and (x >= 0.5) (x <= 0.55) (c = 0));",
        "goal: @2 (x >= $);",
        ["1.694", "1.69314"],
    ),
    // A ball that falls from 2 and loses half its speed rises to 1/2.
    (
        Class::Model(1),
        "[-1, 5] x; [-5, 5] v; [0, 3] time;
        { mode 1; invt: (x >= 0); flow: d/dt[x] = v; d/dt[v] = -1;
          jump: (and (x <= 0) (v < 0)) ==> @1 (and (x' = x) (v' = -0.5 * v)); }
        init: @1 (and (x = 2) (v = 0));",
        "goal: @1 (x >= $);",
        ["0.502", "0.49999"],
    ),
    // Cooling from 2 to 1 takes log 2, and so does heating from 1 to 2.
    (
        Class::Model(2),
        "[0, 5] x; [0, 9] c; [0, 2] time;
        { mode 1; invt: (x >= 1); flow: d/dt[x] = -x; d/dt[c] = 1; jump: (x <= 1) ==> @2 (and (x' \
         = x) (c' = c)); }
        { mode 2; invt: (x <= 2); flow: d/dt[x] = 3 - x; d/dt[c] = 1; jump: (x >= 2) ==> @1 (and \
         (x' = x) (c' = c)); }
        init: @1 (and (x = 2) (c = 0));",
        "goal: @1 (c <= $);",
        ["1.384", "1.3863"],
    ),
];

pub struct Twins {
    pub class: Class,
    /// The solver's proof for the unsatisfiable twin.
    pub proof: Certificate,
    /// Its witness for the satisfiable twin.
    pub witness: Certificate,
}

pub static TWINS: LazyLock<Vec<Twins>> = LazyLock::new(|| {
    let solve = |(class, preamble, rest, values): (Class, &str, &str, [&str; 2])| {
        let (language, end) = match class {
            Class::Model(jumps) => (depths(jumps, jumps), ""),
            _ => (Language::Smt2, "(check-sat)\n"),
        };
        let [proof, witness] = [(values[0], Verdict::Unsat), (values[1], Verdict::DeltaSat)].map(
            |(value, verdict)| {
                let source = format!("{preamble}\n{}\n{end}", rest.replace('$', value));
                let certificate = certify(&language, &source, &["--precision", DELTA]);
                assert_eq!(certificate.check().unwrap().claims()[0].verdict(), verdict, "{source}");
                certificate
            },
        );
        Twins { class, proof, witness }
    };
    TEMPLATES.into_iter().map(solve).collect()
});

impl Twins {
    /// The proof, moved onto the satisfiable twin.
    pub fn false_proof(&self) -> Certificate {
        self.proof.about(&self.witness.subject.source)
    }

    /// The witness, moved onto the unsatisfiable twin.
    pub fn false_witness(&self) -> Certificate {
        self.witness.about(&self.proof.subject.source)
    }

    /// Checks bytes, says whether they were accepted, and panics if they prove something false
    /// about either twin. A witness for a larger δ may be true of both.
    pub fn judge(&self, bytes: &[u8], exact: bool) -> bool {
        let Ok(verified) =
            check_stream(bytes, Settings { exact, pool: None, ..Default::default() })
        else {
            return false;
        };
        let (certificate, claim) = (Certificate::read(bytes), &verified.claims()[0]);
        let most: Rational = deltacert_spec::number::parse(DELTA).unwrap();
        let is_tight =
            matches!(&certificate.records[0], Record::Query { delta } if delta.0 <= most);
        let is_false = match claim.verdict() {
            Verdict::Unsat => certificate.subject == self.witness.subject,
            _ => certificate.subject == self.proof.subject && (is_tight || claim.is_exact()),
        };
        let source = String::from_utf8_lossy(verified.source());
        assert!(!is_false, "accepted `{claim}` for\n{source}\n{:?}", certificate.records);
        true
    }
}
