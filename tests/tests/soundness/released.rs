//! The certificates in `certs/released`, which every release must go on verifying.

use crate::support::{Certificate, run_checker};
use deltacert_certs::{
    Argument, Clause, Enclosure, Extension, Fact, Flowpipe, Language, Method, Multiplier, Record,
    Step, Stroke,
};
use deltacert_checker::{Settings, check_stream};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

const DELTA_SAT: &str = "delta-sat with delta = 0.001";

const CLAIMS: [(&str, &[&str]); 20] = [
    ("corner", &["unsat"]),
    ("cubic", &["unsat"]),
    ("cusp", &["unsat"]),
    ("disc", &["unsat"]),
    ("drift", &["unsat"]),
    ("functions", &[DELTA_SAT, "unsat"]),
    (
        "kettle",
        &["delta-sat with delta = 0.001: goal reached after 2 jumps, through the modes [1, 2, 1]"],
    ),
    ("kettle-late", &["unsat: goal unreachable within 2 jumps"]),
    ("kettle-path", &["unsat: goal unreachable in exactly 2 jumps along the modes [1, 2, 1]"]),
    ("logistic", &["unsat"]),
    ("narrow-sum", &["unsat"]),
    ("origin", &["unsat"]),
    ("queries", &[DELTA_SAT, "unsat", DELTA_SAT, "unsat"]),
    ("relay", &["unsat"]),
    ("spacing", &["unsat"]),
    ("spring", &["unsat"]),
    ("throw", &[DELTA_SAT, "unsat"]),
    ("waves", &["unsat"]),
    ("waves-lemma", &["unsat"]),
    ("wide-sum", &["unsat"]),
];

const KINDS: &str = "\
     smt2, drh, drh with a path, query, forget, lemma, root, unsat, delta-sat, witness run, \
                     forward flowpipe, backward flowpipe, linear sets, polynomial sets, symbolic \
                     start, plain start, set, order 0, order 1, order 2, assume literal, assume \
                     bound, split literal, split bound, unit assertion, unit gate, unit input, \
                     unit lemma, prune by combine, prune by flow, prune by drift, conflict by \
                     combine, conflict by flow, conflict by drift, natural, monotone, taylor 1, \
                     taylor 2, taylor 3, dyadic multiplier, fraction multiplier, cut, stop, face";

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../certs/released/v1")
}

fn released(name: &str) -> Vec<u8> {
    std::fs::read(folder().join(format!("{name}.cert"))).unwrap()
}

#[test]
fn every_released_certificate_has_an_expected_claim() {
    let paths = std::fs::read_dir(folder())
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let names: BTreeSet<String> =
        paths.filter_map(|path| path.strip_suffix(".cert").map(String::from)).collect();
    assert_eq!(names, CLAIMS.map(|(name, _)| name.into()).into());
}

#[test]
fn released_certificates_verify_in_both_kinds_of_arithmetic() {
    for (name, expected) in CLAIMS {
        for exact in [false, true] {
            let verified = check_stream(
                &released(name)[..],
                Settings { exact, pool: None, ..Default::default() },
            )
            .expect(name);
            assert_eq!(
                Vec::from_iter(verified.claims().iter().map(ToString::to_string)),
                expected,
                "{name}"
            );
        }
        let outcome = run_checker(&released(name));
        let verdicts: String = expected.iter().map(|claim| format!("VERIFIED {claim}\n")).collect();
        assert!(
            outcome.code == Some(0) && outcome.stdout.starts_with(&verdicts),
            "{name}: {outcome:?}"
        );
    }
}

#[test]
fn released_certificates_encode_again_to_the_same_bytes() {
    for (name, _) in CLAIMS {
        assert_eq!(Certificate::read(&released(name)).bytes(), released(name), "{name}");
    }
}

/// The kinds that have been seen. Its matches are exhaustive, so a new kind cannot be overlooked.
#[derive(Default)]
struct Census(BTreeSet<String>);

impl Census {
    fn see(&mut self, kind: impl Into<String>) {
        self.0.insert(kind.into());
    }

    fn fact(&mut self, role: &str, fact: &Fact) {
        self.see(match fact {
            Fact::Literal(_) => format!("{role} literal"),
            Fact::Bound(_) => format!("{role} bound"),
            Fact::Inside(..) => format!("{role} set"),
        });
    }

    fn argument(&mut self, role: &str, argument: &Argument) {
        match argument {
            Argument::Combine(combine) => {
                self.see(format!("{role} by combine"));
                match combine.enclosure {
                    Enclosure::Natural => self.see("natural"),
                    Enclosure::Monotone => self.see("monotone"),
                    Enclosure::Fitted(_) => self.see("fitted"),
                    Enclosure::Taylor(degree) => self.see(format!("taylor {degree}")),
                }
                combine.atoms.iter().for_each(|(_, multiplier)| match multiplier {
                    Multiplier::Dyadic(_) => self.see("dyadic multiplier"),
                    Multiplier::Fraction(_) => self.see("fraction multiplier"),
                });
            }
            Argument::Flow(flow) => {
                self.see(format!("{role} by flow"));
                flow.cuts.iter().for_each(|_| self.see("cut"));
                flow.stop.iter().for_each(|_| self.see("stop"));
            }
            Argument::Linear(_) => self.see(format!("{role} by linear")),
            Argument::LinearSum(_) => self.see("linear sum"),
            Argument::Drift(drift) => {
                self.see(format!("{role} by drift"));
                drift.region.iter().for_each(|_| self.see("face"));
            }
        }
    }

    fn tree(&mut self, kind: &str, steps: &[Step]) {
        self.see(kind);
        steps.iter().for_each(|step| match step {
            Step::Unit(Clause::Assertion(_)) => self.see("unit assertion"),
            Step::Unit(Clause::Gate(_)) => self.see("unit gate"),
            Step::Unit(Clause::Input { .. }) => self.see("unit input"),
            Step::Unit(Clause::Lemma(_)) => self.see("unit lemma"),
            Step::Split(fact) => self.fact("split", fact),
            Step::Prune { by, .. } => self.argument("prune", by),
            Step::Conflict(by) => self.argument("conflict", by),
        });
    }

    fn flowpipe(&mut self, pipe: &Flowpipe) {
        self.see(if pipe.backward { "backward flowpipe" } else { "forward flowpipe" });
        self.see(if pipe.degree == 1 { "linear sets" } else { "polynomial sets" });
        pipe.start.iter().for_each(|start| {
            self.see(if start.symbolic { "symbolic start" } else { "plain start" })
        });
        for step in &pipe.steps {
            // All orders from 2 on need the same smoothness.
            self.see(format!("order {}", step.order.min(2)));
            step.end.iter().for_each(|_| self.see("set"));
        }
    }

    fn extension(&mut self, extension: &Extension) {
        let Extension { from, is_single, noises, methods } = extension;
        let has = |is_used: fn(&Method) -> bool| methods.iter().any(is_used);
        let kinds = [
            ("from a set", from.is_some()),
            ("one solution", *is_single),
            ("noises", *noises > 0),
            ("held", has(|method| !method.held.is_empty())),
            ("deviation", has(|method| !method.deviation.is_empty())),
            ("curve", has(|method| method.curve.is_some())),
        ];
        kinds.into_iter().filter(|(_, is_used)| *is_used).for_each(|(kind, _)| self.see(kind));
    }

    fn record(&mut self, record: &Record) {
        match record {
            Record::Query { .. } => self.see("query"),
            Record::Caveats(_) => self.see("caveats"),
            Record::Exists(_) => self.see("exists"),
            Record::Sweep(_) => self.see("sweep"),
            Record::SweptIntegral(..) => self.see("swept integral"),
            Record::Strokes(strokes) => strokes.iter().for_each(|stroke| {
                self.see(match stroke {
                    Stroke::Split(_) => "split stroke",
                    Stroke::Flow { .. } => "flow stroke",
                    Stroke::Fold(_) => "fold",
                    Stroke::Mark(..) => "mark",
                    Stroke::Return => "return",
                    Stroke::End => "end",
                })
            }),
            Record::Flowpipe(pipe) => self.flowpipe(pipe),
            Record::Rewrite(rewrite) => rewrite.steps.iter().for_each(|step| self.see(step.rule())),
            Record::ExtendedFlowpipe(_, extension) => self.extension(extension),
            Record::Carry(carry) => self.see(if carry.guard.is_some() { "guard" } else { "carry" }),
            Record::Depths(_) => self.see("depths"),
            Record::Barrier(_) => self.see("barrier"),
            Record::Cut(..) => self.see("cut of a flow"),
            Record::Induction(_) => self.see("induction"),
            Record::Instances(..) => self.see("instances"),
            Record::Forall(_) => self.see("forall"),
            Record::Cutoff(_) => self.see("cutoff"),
            Record::Cube(..) => self.see("cube"),
            Record::Forget(_) => self.see("forget"),
            Record::Lemma(lemma) => {
                lemma.assumptions.iter().for_each(|fact| self.fact("assume", fact));
                self.tree("lemma", &lemma.steps);
            }
            Record::Root(steps) => self.tree("root", steps),
            Record::Unsat(steps) => self.tree("unsat", steps),
            Record::DeltaSat(witness) => {
                self.see("delta-sat");
                witness.runs.iter().for_each(|_| self.see("witness run"));
            }
        }
    }
}

#[test]
fn released_certificates_use_every_kind_of_record_and_step() {
    let mut census = Census::default();
    for (name, _) in CLAIMS {
        let certificate = Certificate::read(&released(name));
        census.see(match &certificate.subject.language {
            Language::Smt2 => "smt2",
            Language::Drh { path, .. } if path.is_empty() => "drh",
            Language::Drh { .. } => "drh with a path",
        });
        certificate.records.iter().for_each(|record| census.record(record));
    }
    assert_eq!(census.0, KINDS.split(", ").map(String::from).collect());
}

#[test]
fn the_message_for_an_unknown_version_names_both_versions() {
    for version in [0, 4, u32::MAX] {
        let mut bytes = released("disc");
        bytes[8..12].copy_from_slice(&version.to_le_bytes());
        let outcome = run_checker(&bytes);
        let expected =
            format!("it has format version {version}, but this release reads versions 1 to 3");
        assert!(outcome.code == Some(1) && outcome.stdout.contains(&expected), "{outcome:?}");
    }
}

/// The kinds that format 2 adds.
const NEW_KINDS: &str = "term, given, define, substitute, identity, logarithm, cases, kink, \
                         series, \
                         keep, from a set, one solution, noises, held, deviation, curve, carry, \
                         guard, depths, barrier, induction, instances, forall, cutoff, cube, \
                         fitted, conflict by linear";

/// Those that format 3 adds.
const THIRD_KINDS: &str = "caveats, sweep, swept integral, split stroke, flow stroke, fold, mark, \
                           return, end, cut of a flow, exists, circle, radical, linear sum";

/// The samples of format 2 or 3, each with its claims.
fn samples(version: u8) -> Vec<(Vec<u8>, Vec<String>)> {
    let folder = folder().with_file_name(format!("v{version}"));
    let table = std::fs::read_to_string(folder.join("claims.tsv")).unwrap();
    let sample = |line: &str| {
        let (name, claims) = line.split_once('\t').unwrap();
        let bytes = std::fs::read(folder.join(format!("{name}.cert"))).unwrap();
        (bytes, claims.split('\t').map(String::from).collect())
    };
    table.lines().map(sample).collect()
}

pub fn all_released() -> Vec<Certificate> {
    let first = CLAIMS.map(|(name, _)| released(name)).into_iter();
    let later = [2, 3].into_iter().flat_map(samples).map(|(bytes, _)| bytes);
    first.chain(later).map(|bytes| Certificate::read(&bytes)).collect()
}

#[test]
fn the_later_samples_verify_and_encode_again_to_the_same_bytes() {
    let of_version = |version| samples(version).into_iter().map(move |own| (version, own));
    for (version, (bytes, expected)) in [2, 3].into_iter().flat_map(of_version) {
        assert_eq!((bytes[8], Certificate::read(&bytes).bytes() == bytes), (version, true));
        for exact in [false, true] {
            let verified = check_stream(&bytes[..], Settings { exact, ..Default::default() });
            let claims = Vec::from_iter(verified.unwrap().claims().iter().map(ToString::to_string));
            assert_eq!(claims, expected);
        }
    }
}

#[test]
fn the_samples_of_format_2_use_every_new_rule_and_claim() {
    let (mut census, mut claims) = (Census::default(), String::new());
    for (bytes, own) in samples(2) {
        Certificate::read(&bytes).records.iter().for_each(|record| census.record(record));
        claims.extend(own);
    }
    let missing = Vec::from_iter(NEW_KINDS.split(", ").filter(|kind| !census.0.contains(*kind)));
    assert!(missing.is_empty(), "{missing:?} are not among {:?}", census.0);
    for words in ["any number of jumps", "minimum in", "maximum in"] {
        assert!(claims.contains(words), "{words}");
    }
}

#[test]
fn the_samples_of_format_3_use_every_new_rule() {
    let mut census = Census::default();
    for (bytes, _) in samples(3) {
        Certificate::read(&bytes).records.iter().for_each(|record| census.record(record));
    }
    let missing = Vec::from_iter(THIRD_KINDS.split(", ").filter(|kind| !census.0.contains(*kind)));
    assert!(missing.is_empty(), "{missing:?} are not among {:?}", census.0);
}
