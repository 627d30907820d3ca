//! Seeded fuzzers for the two readers and for the certificate decoder and checker.
//!
//! `DELTACERT_FUZZ=SECONDS:SEED` makes each run for that long, from that seed upwards.

use crate::generate::Generator;
use crate::mutants::mutate;
use crate::released::all_released;
use crate::support::{ShowOnPanic, depths, pack, passes, run_solver};
use crate::twins::{Class, TWINS, Twins};
use deltacert::{Options, Problem};
use deltacert_certs::Language;
use deltacert_checker::Verdict;
use deltacert_checker::system::with_deep_stack;
use deltacert_spec::Format;
use deltacert_spec::drh::Model;
use deltacert_spec::text::decode;
use fastrand::Rng;
use std::time::{Duration, Instant};

/// Runs `case` on consecutive seeds. It says whether its input was accepted.
fn campaign(name: &str, short_run: u64, case: impl Fn(&mut Rng) -> bool) {
    let long_run = std::env::var("DELTACERT_FUZZ").ok().map(|setting| {
        let (seconds, seed) = setting.split_once(':').expect("DELTACERT_FUZZ is SECONDS:SEED");
        (Duration::from_secs(seconds.parse().unwrap()), seed.parse::<u64>().unwrap())
    });
    let (start, first) = (Instant::now(), long_run.map_or(0, |(_, seed)| seed));
    let (mut cases, mut accepted, mut failed, mut slowest) =
        (0, 0, Vec::new(), (Duration::ZERO, first));
    while cases == 0
        || long_run.map_or(cases < short_run, |(duration, _)| start.elapsed() < duration)
    {
        let (seed, began) = (first + cases, Instant::now());
        if !passes(seed, || accepted += u64::from(case(&mut Rng::with_seed(seed)))) {
            failed.push(seed);
        }
        slowest = slowest.max((began.elapsed(), seed));
        cases += 1;
    }
    println!(
        "{name}: {cases} cases, {accepted} accepted; the slowest was seed {} at {:.1?}",
        slowest.1, slowest.0
    );
    assert!(failed.is_empty(), "these seeds failed: {failed:?}");
    assert!(
        long_run.is_some() || (cases / 50..cases * 9 / 10).contains(&accepted),
        "the inputs are too one-sided"
    );
}

const NUMERALS: &str = "0 1 2 -1 0.5 3 0.1 -0 1e308 1e-320 1e400 1e-2000 1e2001 9007199254740993 \
                        4294967296 10000 0x1.8p+1 1. .5 1e 0x 1,5 −1";

const SMT2_WORDS: &str = "( ) [ ] , | \" ; \n ! :named _ let ite and or not xor => = < <= \
                          distinct + - * / ^ exp log sqrt abs tan asin atan2 matan min true false \
                          Real Int Bool Binary assert declare-fun define-fun define-ode d/dt \
                          integral forall_t flow_1 to_real (push) (pop) (reset) \
                          (reset-assertions) (check-sat) (get-model) (exit) () [] forall \
                          exists minimize \
                          maximize declare-input div mod to_int is_int tanh max (get-objectives)";

const DRH_WORDS: &str = "( ) [ ] { } , ; : @ ' ==> \n // /* */ \\ # \n#define mode invt flow jump \
                         init goal ind time d/dt and or not true false = < >= + - * / ^ exp log \
                         sqrt abs tan atan2 min x x' timeprecision input";

/// Productions, of which the first for each name ends the recursion. `N` is any of [`NUMERALS`].
type Grammar = &'static [(&'static str, &'static str)];

const SMT2_GRAMMAR: Grammar = &[
    (
        "START",
        "(declare-fun x () Real [-2, 3]) (declare-const y Real) (declare-const n Int) \
         (declare-const p Bool) (declare-fun t () Real [0, 2]) (define-fun f ((x Real)) Real (* x \
         x)) (define-ode flow_1 ((= d/dt[x] R ))) C C C (check-sat)",
    ),
    (
        "C",
        "(assert F )|(assert F )|(assert F ) C|(push 1) C (check-sat) (pop 1)|(assert (! F :named \
         a))|(reset-assertions)|(define-fun g ((y Real) (p Bool)) Real T ) (assert (< (g T F ) T \
         ))|(declare-fun y () Real [ N , N ])|(check-sat) (get-value ( T F ))|(set-info \
         :precision N )|(assert I ) C|(define-const c Bool F )|(define-ode flow_2 ((= d/dt[y] (! \
         R :named s)))) (assert (< s T ))|(minimize T )|(maximize T ) (check-sat) \
         (get-objectives)|(declare-input w Real [ N , N ]) (define-ode flow_3 ((= d/dt[x] (+ w R \
         )))) (assert (= [y] (integral 0 t [x] flow_3)))|(check-sat-assuming ( F ))",
    ),
    (
        "I",
        "(= [y] (integral 0 t [x] flow_1))|(= [ V ] (integral N t [ V ] flow_1))|(= [y] (integral \
         0 N [x] flow_1))",
    ),
    (
        "F",
        "p|(< T T )|(<= T T T )|(= T T )|(>= T T )|(distinct T T T )|(not F )|(and F F )|(or F F \
         )|(xor F F F )|(=> F F )|(= F F )|(ite F F F )|(let ((x T ) (p F )) F \
         )|true|false|I|(forall_t 1 [0 t] F )|(forall_t 1 [ N N ] F )|(forall ((y Real [ \
         N , N ])) F )|(forall ((n Int) (p Bool)) (=> F F ))|(exists ((x Real)) F )|(is_int T )",
    ),
    (
        "T",
        "V|V|N|R|(+ T T T )|(- T T )|(* T T )|(/ T T )|(^ T N )|( U T )|( B T T )|(ite F T T )|(f \
         T )|(to_real n)|(div T T )|(mod T N )|(to_int T )|(ite (> x 0) x 0)",
    ),
    ("R", "x|N|t|(+ R R )|(* R R )|(/ R R )|( U R )|( B R R )"),
    ("V", "x|y|n|t"),
    ("U", "-|exp|log|sqrt|safesqrt|abs|sin|cos|tan|asin|acos|atan|matan|sinh|cosh|tanh"),
    ("B", "min|max|atan2|pow"),
];

const DRH_GRAMMAR: Grammar = &[
    (
        "START",
        "#define K N \n#define m(a, b) a * b + K\n[-3, 3] x; [-9, 9] y; [ N ] g; D [0, 2] time; { \
         mode 1; M } { mode 2; M } init: @1 F ; goal: @ J F ;",
    ),
    (
        "D",
        "|||[ N , N ] x;|[ N ] g;|[ N , N ] input g;|\n#define g T \n|// note\n|\n#define K T \n",
    ),
    ("M", "flow: E|invt: F ; flow: E jump: G|flow: E jump: G G|invt: F ; F ; flow: E jump:"),
    ("E", "d/dt[x] = T ; d/dt[y] = T ;"),
    ("G", "F ==> @ J (and (x' = T ) (y' = T ));|F ==> @ J true;|F ==> @ J (or (x' >= T ) F );"),
    ("J", "1|2"),
    ("F", "(x = 1)|( T < T )|( T >= T )|( T = T )|(and F F )|(or F F )|(not F )|true|false"),
    ("T", "x|y|g|K|N|N|T + T|T - T|T * T|T / T|T ^ N|- T|( T )|U ( T )|B ( T , T )|m( T , T )"),
    ("U", "exp|log|sqrt|safesqrt|abs|sin|cos|tan|asin|acos|atan|matan|sinh|cosh|tanh"),
    ("B", "min|max|atan2|pow"),
];

fn word<'a>(words: &'a str, random: &mut Rng) -> &'a str {
    random.choice(Vec::from_iter(words.split(' '))).unwrap()
}

fn derive(grammar: Grammar, symbol: &str, depth: usize, random: &mut Rng) -> String {
    let Some((_, productions)) = grammar.iter().find(|(name, _)| *name == symbol) else {
        let numerals = if random.u8(..5) == 0 { NUMERALS } else { "0 1 2 -1 0.5 3" };
        return if symbol == "N" { word(numerals, random) } else { symbol }.into();
    };
    let productions = Vec::from_iter(productions.split('|'));
    let production = productions[if depth == 0 { 0 } else { random.usize(..productions.len()) }];
    let parts =
        production.split(' ').map(|part| derive(grammar, part, depth.saturating_sub(1), random));
    parts.collect::<Vec<_>>().join(" ")
}

fn mutate_bytes(bytes: &mut Vec<u8>, random: &mut Rng) {
    let at = random.usize(..=bytes.len());
    let end = (at + random.usize(1..12)).min(bytes.len());
    match random.u8(..8) {
        0 => _ = bytes.drain(at..end),
        1 => bytes.truncate(at),
        2 => _ = bytes.splice(at..at, bytes[at..end].to_vec()),
        // In bincode these announce an integer of 2, 4, 8 or 16 bytes.
        3 => _ = bytes.splice(at..(at + 1).min(end), [random.u8(251..), 255, 255, 255, 127]),
        4 if at < end => bytes[at] = bytes[at].wrapping_add(1),
        5 | 6 if at < end => bytes[at] ^= 1 << random.u8(..8),
        _ => bytes.insert(at, random.u8(..)),
    }
}

fn mutate_text(text: &str, words: &str, random: &mut Rng) -> Vec<u8> {
    let is_break = |c: char| c.is_whitespace() || "()[],;".contains(c);
    let mut tokens: Vec<&str> = Vec::new();
    for piece in text.split_inclusive(is_break) {
        let (token, separator) = piece.split_at(piece.trim_end_matches(is_break).len());
        tokens.extend([token, separator].into_iter().filter(|part| !part.is_empty()));
    }
    for _ in 0..random.usize(1..4) {
        let (at, other) = (random.usize(..tokens.len()), random.usize(..tokens.len()));
        let numeral = (at..tokens.len()).find(|&i| deltacert_spec::number::is_numeral(tokens[i]));
        match random.u8(..10) {
            0 => tokens[at] = "",
            1 => tokens.swap(at, other),
            2 => tokens[at] = tokens[other],
            3 => tokens[at] = word(words, random),
            4 => tokens.insert(at, word(words, random)),
            5 => _ = tokens.splice(at..at, tokens[other..(other + 20).min(tokens.len())].to_vec()),
            _ => tokens[numeral.unwrap_or(at)] = word(NUMERALS, random),
        }
    }
    let text = tokens.concat();
    let mut bytes = match random.u8(..20) {
        0 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        _ => text.into_bytes(),
    };
    if random.u8(..5) == 0 {
        mutate_bytes(&mut bytes, random);
    }
    bytes
}

fn twins_of(is_model: bool, random: &mut Rng) -> &'static Twins {
    let fits = |twins: &&Twins| matches!(twins.class, Class::Model(_)) == is_model;
    random.choice(Vec::from_iter(TWINS.iter().filter(fits))).unwrap()
}

/// A source from the grammar, or a mutant of one from the grammar, the generator or the twins.
fn source(twins: &Twins, grammar: Grammar, words: &str, random: &mut Rng) -> Vec<u8> {
    let (depth, generator) = (random.usize(3..8), Generator::planted(random.u64(..)));
    let text = match (random.u8(..16), twins.class) {
        (0..=3, _) => return derive(grammar, "START", depth, random).into(),
        (4..=7, _) => derive(grammar, "START", depth, random),
        (8, Class::Model(_)) => generator.model().0,
        (8, Class::Algebraic) => generator.algebraic(),
        (8, _) => generator.with_flows(true),
        _ => String::from_utf8(twins.proof.subject.source.clone()).unwrap(),
    };
    mutate_text(&text, words, random)
}

/// Whether the checker takes the twins' proof for `source`. It must not also find an exact witness.
fn is_refuted(twins: &Twins, source: &[u8]) -> bool {
    let refuted = twins.proof.about(source).check().is_ok();
    let solved =
        twins.witness.about(source).check().is_ok_and(|verified| verified.claims()[0].is_exact());
    assert!(!(refuted && solved), "it is both refuted and solved");
    refuted
}

fn assert_one_line(message: impl ToString) {
    let message = message.to_string();
    assert!(!message.is_empty() && !message.contains(char::is_control), "{message:?}");
}

#[test]
fn no_script_causes_a_panic_or_a_false_claim() {
    campaign("SMT2 reader", 1500, |random| {
        let twins = twins_of(false, random);
        let source = source(twins, SMT2_GRAMMAR, SMT2_WORDS, random);
        let _shown = ShowOnPanic(&source);
        let refuted = is_refuted(twins, &source);
        let Ok(text) = decode(&source).map_err(assert_one_line) else { return false };
        let Ok(problem) = Problem::from_smt2(&text).map_err(assert_one_line) else { return false };
        if refuted || random.u8(..4) == 0 {
            match problem.solve(&Options::new().time_limit(Duration::from_millis(20))) {
                Ok(solution) => {
                    let verified = solution
                        .certificate()
                        .map(|bytes| deltacert_checker::check(bytes).unwrap());
                    assert!(
                        !(refuted && verified.is_some_and(|v| v.claims()[0].is_exact())),
                        "a false proof passed"
                    );
                }
                Err(error) => assert!(!error.to_string().contains("reject"), "{error}"),
            }
        }
        true
    });
}

#[test]
fn no_model_causes_a_panic_or_a_false_claim() {
    campaign("drh reader", 1000, |random| {
        let twins = twins_of(true, random);
        let source = source(twins, DRH_GRAMMAR, DRH_WORDS, random);
        let _shown = ShowOnPanic(&source);
        let (refuted, depth) = (is_refuted(twins, &source), random.u32(..3));
        let read = || {
            Model::read(&decode(&source)?, Format::default())?.unroll(depth as usize, &[]).map(drop)
        };
        if with_deep_stack(read).unwrap().map_err(assert_one_line).is_err() {
            return false;
        }
        if random.u8(..8) == 0 {
            let language: Language =
                if refuted { twins.proof.subject.language.clone() } else { depths(0, depth) };
            let (outcome, certificate) = run_solver(&language, &source, &["--timeout", "0.05"]);
            assert!(matches!(outcome.code, Some(0 | 2 | 3)), "{outcome:?}");
            if let Some(verified) = certificate.map(|certificate| certificate.check().unwrap()) {
                let claim = &verified.claims()[0];
                assert!(
                    !(refuted && claim.verdict() == Verdict::DeltaSat && claim.is_exact()),
                    "a false proof passed"
                );
            }
        }
        true
    });
}

#[test]
fn no_certificate_with_mended_hashes_causes_a_panic_or_a_false_claim() {
    campaign("certificates", 2000, |random| {
        let (twins, donor) =
            (random.choice(&*TWINS).unwrap(), &random.choice(&*TWINS).unwrap().proof);
        let mut certificate = match random.u8(..6) {
            0 => twins.proof.clone(),
            1 => twins.witness.clone(),
            2 => twins.false_witness(),
            _ => twins.false_proof(),
        };
        let (records, mut damaged_frames) = (&mut certificate.records, 0);
        for _ in 0..random.choice([1, 1, 1, 2, 3, 8]).unwrap() {
            let (at, other) = (random.usize(1..records.len()), random.usize(..records.len()));
            match random.u8(..16) {
                0 => records.swap(at, other),
                1 => records.insert(at, records[other].clone()),
                2 => records.insert(at, random.choice(&donor.records).unwrap().clone()),
                3 if records.len() > 2 => _ = records.remove(at),
                4 => records[other] = mutate(&records[other], random),
                5..=9 => damaged_frames += 1,
                _ => records[at] = mutate(&records[at], random),
            }
        }
        let mut frames = certificate.frames();
        for _ in 0..damaged_frames {
            let at = random.usize(..frames.len());
            mutate_bytes(&mut frames[at], random);
        }
        if random.u8(..40) == 0 {
            let [min_depth, max_depth, mode] =
                [(); 3].map(|()| random.choice([0, 1, 2, 3, u32::MAX]).unwrap());
            certificate.subject.language =
                Language::Drh { min_depth, max_depth, path: vec![mode; random.usize(..3)] };
        }
        let mut bytes = pack(&certificate.subject, &frames);
        if random.u8(..20) == 0 {
            mutate_bytes(&mut bytes, random);
        }
        twins.judge(&bytes, random.u8(..16) == 0)
    });
}

#[test]
fn no_mutant_of_a_sample_causes_a_panic_or_changes_its_verdict() {
    let samples = all_released();
    let verdicts = |bytes: &[u8]| {
        let verified = deltacert_checker::check(bytes).map_err(assert_one_line).ok()?;
        Some(Vec::from_iter(verified.claims().iter().map(|own| (own.verdict(), own.is_exact()))))
    };
    let originals = Vec::from_iter(samples.iter().map(|own| verdicts(&own.bytes()).unwrap()));
    campaign("samples", 600, |random| {
        let (index, donor) = (random.usize(..samples.len()), random.choice(&samples).unwrap());
        let mut certificate = samples[index].clone();
        let records = &mut certificate.records;
        for _ in 0..random.choice([1, 1, 2, 4]).unwrap() {
            let (at, other) = (random.usize(..records.len()), random.usize(..records.len()));
            match random.u8(..8) {
                0 => records.swap(at, other),
                1 => records.insert(at, random.choice(&donor.records).unwrap().clone()),
                2 if records.len() > 2 => _ = records.remove(at),
                _ => records[at] = mutate(&records[at], random),
            }
        }
        let mut frames = certificate.frames();
        if random.u8(..4) == 0 {
            let at = random.usize(..frames.len());
            mutate_bytes(&mut frames[at], random);
        }
        let Some(claims) = verdicts(&pack(&certificate.subject, &frames)) else { return false };
        // With a larger δ an unsat problem may well be delta-sat, but never exactly.
        for (&(before, _), (after, is_exact)) in originals[index].iter().zip(claims) {
            assert!(before == after || (after == Verdict::DeltaSat && !is_exact));
        }
        true
    });
}

#[test]
fn no_file_in_the_dr_format_causes_a_panic() {
    let example = include_str!("../../../examples/can.dr");
    let words =
        "var: ctr: cost: prec: [ ] , ; ( ) # \n and or not implies => = < >= + - * / ^ sin pow x";
    let folder = tempfile::tempdir().unwrap();
    campaign("dr reader", 100, |random| {
        let (source, path) = (mutate_text(example, words, random), folder.path().join("fuzz.dr"));
        let _shown = ShowOnPanic(&source);
        std::fs::write(&path, &source).unwrap();
        let mut solver = std::process::Command::new(env!("CARGO_BIN_EXE_solver-under-test"));
        let code =
            solver.arg(path).args(["--timeout", "0.05", "-j1"]).output().unwrap().status.code();
        assert!(matches!(code, Some(0 | 2 | 3)), "{code:?}");
        code != Some(2)
    });
}
