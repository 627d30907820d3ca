//! Input past a limit is refused by name, and input just inside the nesting limit is decided.

use crate::released::all_released;
use crate::support::{Certificate, depths, dyadic, pack, run_checker, run_solver};
use deltacert::encode;
use deltacert_certs::{
    Argument, Clause, Combine, Dyadic, Enclosure, FlowStep, Flowpipe, Fraction, Language,
    Multiplier, PipeId, Record, Start, Step, Subject, decode,
};
use deltacert_spec::limits::Limit;

fn script(commands: &str) -> Subject {
    let source =
        format!("(declare-fun x () Real [0, 1]) (declare-const p Bool)\n{commands}\n(check-sat)\n");
    Subject::new(Language::Smt2, source)
}

fn term(text: &str) -> Subject {
    script(&format!("(assert (> {text} 2))"))
}

fn model(preamble: &str, goal: &str) -> Subject {
    let rest = "[0, 1] x; [0, 1] time; { mode 1; flow: d/dt[x] = 0; jump: true ==> @1 (x' = x); } \
                init: @1 (x = 0);";
    Subject::new(depths(0, 0), format!("{preamble}\n{rest}\ngoal: @1 {goal};\n"))
}

fn nest(open: &str, core: &str, close: &str, levels: usize) -> String {
    [open.repeat(levels), core.into(), close.repeat(levels)].concat()
}

/// `template` for each number from 1, which `$` stands for. `%` is the number before.
fn series(template: &str, count: usize) -> String {
    (1..=count)
        .map(|i| template.replace('$', &i.to_string()).replace('%', &(i - 1).to_string()))
        .collect()
}

#[track_caller]
fn assert_checker_names(certificate: &[u8], limit: &str) {
    let outcome = run_checker(certificate);
    let is_named = outcome.stdout.starts_with("REJECTED: ") && outcome.stdout.contains(limit);
    assert!(outcome.code == Some(1) && is_named, "expected `{limit}`, but got {outcome:?}");
}

#[track_caller]
fn assert_solver_names(subject: &Subject, limit: &str) {
    let (outcome, _) = run_solver(&subject.language, &subject.source, &["--timeout", "60"]);
    let stderr: String = outcome.stderr.chars().take(500).collect();
    assert!(
        outcome.code == Some(2) && stderr.contains(limit),
        "expected `{limit}`, but got {:?}: {stderr}",
        outcome.code
    );
}

#[track_caller]
fn assert_refused(limit: Limit, subject: Subject) {
    assert_solver_names(&subject, &limit.to_string());
    let query = encode(&Record::Query { delta: Fraction(1.into()) });
    assert_checker_names(&pack(&subject, &[query]), &limit.to_string());
}

/// Requires a verdict from the solver, which the checker program confirms.
#[track_caller]
fn assert_decided(verdict: &str, subject: Subject) {
    let (outcome, certificate) =
        run_solver(&subject.language, &subject.source, &["--timeout", "120"]);
    let stderr: String = outcome.stderr.chars().take(500).collect();
    assert!(outcome.stdout.starts_with(verdict), "{:?}: {}{stderr}", outcome.code, outcome.stdout);
    let checked = run_checker(&certificate.unwrap().bytes());
    assert!(checked.stdout.starts_with(&format!("VERIFIED {verdict}")), "{checked:?}");
}

#[test]
fn a_source_past_the_size_limit_is_refused() {
    let (most, mut subject) = (Limit::SourceBytes.maximum(), term("x"));
    let small = pack(&subject, &[]);
    subject.source.resize(most + 1, b' ');
    assert_solver_names(&subject, &Limit::SourceBytes.to_string());
    assert_solver_names(
        &Subject { language: depths(0, 0), ..subject.clone() },
        &Limit::SourceBytes.to_string(),
    );

    // The frames of the language, of the source and of the first record.
    for offset in [12, 17, small.len() - 36] {
        let oversized =
            [&small[..offset], &(most as u32 + 1).to_le_bytes(), &subject.source].concat();
        assert_checker_names(&oversized, &format!("past the limit of {} bytes", most / 4));
    }
}

#[test]
fn nesting_past_the_limit_is_refused() {
    let levels = Limit::Nesting.maximum() + 1;
    let half = nest("(sin ", "y", ")", levels / 2 + 1);
    let gates = series("(define-const p$ Bool (and (< x $) (not p%)))", levels);
    let quantified = series("(define-const p$ Bool (forall ((y Real)) p%))", levels);
    for subject in [
        term(&nest("(sin ", "x", ")", levels)),
        term(&nest("(let ((x x)) ", "x", ")", levels)),
        term(&"[".repeat(100 * levels)),
        script(&format!("(define-const p0 Bool p) {quantified} (assert (not p{levels}))")),
        script(&format!(
            "(define-fun f ((y Real)) Real {half}) (assert (> {} 2))",
            half.replace('y', "(f x)")
        )),
        script(&format!("(define-const p0 Bool p) {gates} (assert p{levels})")),
        model("", &nest("(", "x > 2", ")", levels)),
        model("", &nest("not ", "(x > 2)", "", levels)),
        model("", &nest("-", "x > 2", "", levels)),
        model("", &nest("x ^ ", "x > 2", "", levels)),
        model(
            &format!("#define M0 x\n{}", series("#define M$ M%\n", levels)),
            &format!("(M{levels} > 2)"),
        ),
    ] {
        assert_refused(Limit::Nesting, subject);
    }
}

#[test]
fn nesting_just_inside_the_limit_overflows_no_stack() {
    let levels = Limit::Nesting.maximum() - 8;
    let flow = |rate: &str, body: &str| {
        let integral =
            "(declare-const y Real) (assert (= [y] (integral 0 0 [x] flow_1))) (assert (> x 2))";
        script(&format!(
            "(define-ode flow_1 ((= d/dt[z] {rate}))) {integral} (assert (forall_t 1 [0 1] \
             {body}))"
        ))
    };
    for subject in [
        term(&nest("(sin ", "x", ")", levels)),
        term(&nest("(let ((x x)) ", "x", ")", levels)),
        script(&format!("(assert {})", nest("(not ", "(> x 2)", ")", levels))),
        script(&format!("(assert {})", nest("(and p (or (not p) ", "(> x 2)", "))", levels / 2))),
        flow(&nest("(sin ", "z", ")", levels), "(> y 2)"),
        flow("z", &nest("(and p (or (not p) ", "(> y 2)", "))", levels / 2)),
        model("", &nest("(", "x > 2", ")", levels)),
        model("", &nest("not ", "(x > 2)", "", levels)),
        model("", &format!("({} > 2)", nest("sin(", "x", ")", levels))),
        model(
            &format!("#define M0 x\n{}", series("#define M$ M%\n", levels)),
            &format!("(M{levels} > 2)"),
        ),
    ] {
        assert_decided("unsat", subject);
    }
    assert_decided(
        "delta-sat",
        script(&format!("(assert (< {} 2))", nest("(sin ", "x", ")", levels))),
    );
    assert_decided(
        "delta-sat",
        script(&format!("(assert {})", nest("(and p (or (not p) ", "p", "))", levels / 2))),
    );
}

#[test]
fn numbers_are_read_up_to_their_limits_and_refused_past_them() {
    let digits = |count: usize| format!("0.{}", "3".repeat(count - 2));
    let tiny = |exponent: usize| format!("1e-{exponent}");
    for (limit, numeral) in [
        (Limit::NumeralLength, &digits as &dyn Fn(usize) -> String),
        (Limit::NumeralExponent, &tiny),
    ] {
        assert_decided("unsat", term(&numeral(limit.maximum())));
        assert_refused(limit, term(&numeral(limit.maximum() + 1)));
        assert_refused(limit, model("", &format!("(x > {})", numeral(limit.maximum() + 1))));
    }
    assert_refused(Limit::NumeralExponent, term("1e99999999999999999999"));
    assert_refused(Limit::NumeralExponent, term("0x1p99999"));
}

#[test]
fn a_name_is_read_up_to_its_limit_and_refused_past_it() {
    let [longest, longer] = [0, 1].map(|extra| "n".repeat(Limit::NameLength.maximum() + extra));
    assert_decided("unsat", term(&format!("(let (({longest} x)) {longest})")));
    assert_refused(Limit::NameLength, term(&format!("(let (({longer} x)) x)")));
    assert_refused(Limit::NameLength, term(&format!("(let ((|{longer}| x)) x)")));
    assert_refused(Limit::NameLength, model(&format!("[1] {longer};"), "false"));
}

#[test]
fn a_folded_constant_past_the_limit_is_refused() {
    assert_refused(
        Limit::ConstantBits,
        term(&nest("(let ((x (* x x))) ", "x", ")", 40).replacen("(* x x)", "3", 1)),
    );
    assert_refused(Limit::ConstantBits, model("", "(x > 1e2000 * 1e2000 * 1e2000)"));
    // A power that would be too long is not folded.
    assert_decided("unsat", term("(^ 0.123456789 1000)"));
}

#[test]
fn a_power_past_the_limit_is_refused() {
    let most = Limit::Power.maximum();
    assert_decided("unsat", term(&format!("(^ x {most})")));
    assert_refused(Limit::Power, term(&format!("(^ x {})", most + 1)));
    assert_refused(Limit::Power, term("(^ 2 (- 1e30))"));
    assert_refused(Limit::Power, term(&nest("(let ((x (* x x))) ", "x", ")", 40)));
    assert_refused(Limit::Power, model("", &format!("(x ^ {} > 2)", most + 1)));
}

#[test]
fn expansion_past_the_limit_is_refused() {
    let doubling = series("(define-fun f$ ((y Real)) Real (+ (f% y) (f% y)))", 60);
    let wide = format!("(+ {})", series("(sin (+ x $)) ", 3000));
    for subject in [
        script(&format!("(define-fun f0 ((y Real)) Real y) {doubling}")),
        term(&format!("(let ((y {wide})) (+ {}))", "y ".repeat(3000))),
        term(&format!("(let ((y {wide})) (+ {}))", "(ite p y 1) ".repeat(3000))),
    ] {
        assert_refused(Limit::Expansion, subject);
    }
}

#[test]
fn work_that_grows_with_the_square_of_the_source_is_refused() {
    let flow = "(declare-const t Real) (define-ode flow_1 ((= d/dt[z] z)))";
    let integrals =
        series("(declare-const s$ Real) (assert (= [x] (integral 0 t [s$] flow_1)))", 2500);
    let invariants = series("(assert (forall_t 1 [0 t] (< x $)))", 2500);
    assert_refused(Limit::Expansion, script(&format!("{flow} {integrals} {invariants}")));
    let (deep, domains) =
        (nest("(sin ", "1", ")", 5000), series("(declare-fun v$ () Real [0, deep])", 5000));
    assert_refused(Limit::Expansion, script(&format!("(define-const deep Real {deep}) {domains}")));
}

/// A model with this many variables, asked about exactly this many jumps.
fn wide_model(variables: usize, jumps: u32) -> Subject {
    let (ranges, rates) = (series("[0, 1] x$; ", variables), series("d/dt[x$] = 1; ", variables));
    let mode = format!("{{ mode 1; flow: {rates} jump: true ==> @1 true; }}");
    let source = format!("{ranges} [0, 1] time; {mode} init: @1 true; goal: @1 false;");
    Subject::new(depths(jumps, jumps), source)
}

#[test]
fn an_unrolling_past_the_limits_is_refused() {
    let most = Limit::Depth.maximum();
    assert_refused(Limit::Expansion, wide_model(Limit::FlowDimension.maximum(), most as u32));
    assert_refused(Limit::Depth, wide_model(1, most as u32 + 1));
    assert_refused(Limit::Depth, Subject { language: depths(0, u32::MAX - 1), ..wide_model(1, 0) });
    let language = Language::Drh { min_depth: 0, max_depth: 0, path: vec![1; most + 2] };
    assert_checker_names(
        &pack(&Subject { language, ..wide_model(1, 0) }, &[]),
        &Limit::Depth.to_string(),
    );
}

#[test]
fn macro_expansion_past_the_limit_is_refused() {
    let doubling = format!("#define M0 (x > 2)\n{}", series("#define M$ (and M% M%)\n", 60));
    assert_refused(Limit::MacroTokens, model(&doubling, "M60"));
    assert_refused(
        Limit::MacroTokens,
        model("#define twice(a) a + a", &nest("twice(", "x", ")", 60)),
    );
}

fn wide_flow(variables: usize, rate: &str) -> Subject {
    script(&format!(
        "(define-ode flow_1 ({})) (assert false)",
        series(&format!("(= d/dt[z$] {rate})"), variables)
    ))
}

#[test]
fn a_flow_past_the_dimension_limit_is_refused() {
    let most = Limit::FlowDimension.maximum();
    assert_decided("unsat", wide_flow(most, "1"));
    assert_refused(Limit::FlowDimension, wide_flow(most + 1, "1"));
    assert_refused(Limit::FlowDimension, wide_flow(most, "x"));
    assert_refused(Limit::FlowDimension, wide_model(most + 1, 0));
}

fn forge(subject: &Subject, record: Record) -> Vec<u8> {
    let source = str::from_utf8(&subject.source).unwrap();
    Certificate::forge(source, [record, Record::Unsat(Vec::new())]).bytes()
}

#[test]
fn a_flowpipe_past_a_limit_is_refused() {
    let deep = nest("(sin ", "z$", ")", 40);
    for (variables, rate, degree, order, length, limit) in [
        (1, "z$", 1, 41, 1, "past the limit of 40 for the order of a step"),
        (1, "z$", 7, 1, 1, "past the limit of 1 to 6 for the degree"),
        (1, "z$", 0, 1, 1, "past the limit of 1 to 6 for the degree"),
        (100, "z$", 6, 1, 1, "past the limit of 2048 monomials"),
        (7, &deep, 6, 40, 1, "past the limit of 4194304 Taylor coefficients"),
        (100, "z$", 1, 40, 20, "past the limit of 8388608 coefficients"),
    ] {
        let start =
            vec![Start { center: Dyadic::ZERO, radius: dyadic(1, -9), symbolic: true }; variables];
        let tube = vec![[dyadic(-1, -8), dyadic(1, -8)]; variables];
        let steps = vec![FlowStep { until: dyadic(1, -9), order, tube, end: None }; length];
        let pipe = Flowpipe { id: PipeId(0), flow: 0, backward: false, degree, start, steps };
        assert_checker_names(&forge(&wide_flow(variables, rate), Record::Flowpipe(pipe)), limit);
    }
}

#[test]
fn a_taylor_form_past_the_degree_limit_is_refused() {
    let combine = Combine { atoms: Vec::new(), enclosure: Enclosure::Taylor(7) };
    let steps = vec![Step::Unit(Clause::Assertion(0)), Step::Conflict(Argument::Combine(combine))];
    assert_checker_names(
        &forge(&term("x"), Record::Root(steps)),
        "past the limit of 1 to 6 for the degree",
    );
}

#[test]
fn a_number_in_a_certificate_past_its_limit_is_refused() {
    let long = Fraction("7".repeat(Fraction::MOST_CHARACTERS + 1).parse().unwrap());
    let combine = Combine {
        atoms: vec![(0, Multiplier::Fraction(long.clone()))],
        enclosure: Enclosure::Natural,
    };
    for record in [
        Record::Query { delta: long },
        Record::Root(vec![Step::Conflict(Argument::Combine(combine))]),
    ] {
        assert_checker_names(&forge(&term("x"), record), "past the limit of 10000 characters");
    }
    for number in [((1_i64 << 53) + 1, 0_i32), (i64::MIN, 0), (1, 1101), (1, -1101), (1, i32::MIN)]
    {
        // Unsat, of one step: a split, on a bound, of variable 0, from below.
        let frame = [vec![5, 1, 1, 1, 0, 0], encode(&number)].concat();
        assert_checker_names(
            &pack(&term("x"), &[frame]),
            "past the limit of 2^53 for a mantissa or 1100",
        );
    }
}

#[test]
fn a_forged_length_allocates_nothing() {
    // The text of a query's δ, the assumptions of a lemma, and the steps of a verdict.
    for head in [&[0][..], &[3, 0], &[5]] {
        for length in [u64::from(u32::MAX), u64::MAX >> 1, u64::MAX] {
            assert_checker_names(
                &pack(&term("x"), &[[head, &encode(&length)].concat()]),
                "a record is malformed",
            );
        }
    }
}

#[test]
fn no_length_in_any_kind_of_record_is_believed() {
    let (huge, mut refused) = (encode(&(u64::MAX >> 2)), 0);
    for frame in all_released().iter().flat_map(Certificate::frames) {
        for at in 0..frame.len().min(200) {
            // A decoder that allocated so much would end the process.
            let forged = [&frame[..at], &huge, &frame[at + 1..]].concat();
            refused += usize::from(decode::<Record>(&forged).is_err());
        }
    }
    assert!(refused > 1000);
}
