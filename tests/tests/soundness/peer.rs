//! Random scripts with the less common operators and commands, against z3. It must be installed.

use crate::support::{ShowOnPanic, run_solver};
use deltacert_certs::Language;
use deltacert_checker::Verdict;
use fastrand::Rng;
use std::process::Command;

/// In these, I is an Int, D an Int that is not 0, R a Real, F a formula and C a constant.
const INTEGERS: &str = "m|n|k|C|(+ I I)|(- I I)|(* C I)|(div I D)|(mod I D)|(abs I)|(to_int R)|\
                        (ite F I I)|(as m Whole)|(half I)";
const DIVISORS: &str = "2|3|7|(- 2)|(- 5)|d|(- d)";
const REALS: &str = "x|y|0.5|1.25|(to_real I)|(+ R R)|(* 1.5 R)|(- R)|(ite F R R)|(* x y)";
const FORMULAS: &str = "(= I I)|(< I I)|(<= I I)|(distinct I I)|(<= R R)|(> R R)|(is_int R)|\
                        (multiple I)|(not F)|(implies F F)|(and F F)|(or F F)|(or F p)";
const CONSTANTS: &str = "0|1|2|3|4|6|(- 1)|(- 3)";

/// A few levels down, only the first choices of each kind are left, which soon end.
const SIMPLE: usize = 4;

const PREAMBLE: &str = "(define-sort Whole () Int)
    (declare-const m Whole) (declare-const n Int) (declare-const k Int) (declare-const d Int)
    (declare-const x Real) (declare-const y Real) (declare-const p Bool)
    (define-fun half ((a Int)) Int (div a 2))
    (assert (<= (- 20) m 20)) (assert (<= (- 20) n 20)) (assert (<= 1 d 5))
    (assert (<= (- 4.0) x 4.0)) (assert (<= (- 4.0) y 4.0))";

fn expand(template: &str, depth: usize, random: &mut Rng) -> String {
    let mut text = String::new();
    for character in template.chars() {
        let kinds =
            [('I', INTEGERS), ('D', DIVISORS), ('R', REALS), ('F', FORMULAS), ('C', CONSTANTS)];
        match kinds.into_iter().find(|(letter, _)| *letter == character) {
            Some((_, choices)) => {
                let choices: Vec<&str> = choices.split('|').collect();
                let most = if depth == 0 { SIMPLE } else { choices.len() };
                text += &expand(choices[random.usize(..most)], depth.saturating_sub(1), random);
            }
            None => text.push(character),
        }
    }
    text
}

fn ask_z3(source: &str) -> String {
    let file = tempfile::NamedTempFile::with_suffix(".smt2").unwrap();
    std::fs::write(&file, source).unwrap();
    let output = Command::new("z3").arg("-T:5").arg(file.path()).output().expect("z3 runs");
    String::from_utf8(output.stdout).unwrap().trim().into()
}

#[test]
#[ignore = "needs z3"]
fn random_scripts_agree_with_z3() {
    let (mut unsat, mut sat, mut open) = (0, 0, 0);
    for seed in 0..600 {
        let template = "(assert F) (assert F) (assert F) (assert F) (check-sat-assuming (p))";
        let body = expand(template, 3, &mut Rng::with_seed(seed));
        let script = |multiple: &str| {
            format!("{PREAMBLE}\n(define-fun multiple ((a Int)) Bool {multiple})\n{body}")
        };
        let source = script("((_ divisible 3) a)");
        let _shown = ShowOnPanic(source.as_bytes());
        let (outcome, certificate) =
            run_solver(&Language::Smt2, source.as_bytes(), &["--timeout", "2"]);
        assert!(matches!(outcome.code, Some(0 | 3)), "{outcome:?}");
        let claim = certificate.map(|certificate| certificate.check().unwrap().claims()[0].clone());
        let theirs = ask_z3(&script("(= (mod a 3) 0)"));
        assert!(["sat", "unsat", "unknown", "timeout"].contains(&&*theirs), "{theirs}");
        match (claim.as_ref().map(|claim| (claim.verdict(), claim.is_exact())), &*theirs) {
            (Some((Verdict::Unsat, _)), "sat") | (Some((_, true)), "unsat") => {
                panic!("z3: {theirs}")
            }
            (Some((Verdict::Unsat, _)), "unsat") => unsat += 1,
            (Some(_), "sat") => sat += 1,
            _ => open += 1,
        }
    }
    println!("{unsat} unsat and {sat} sat by both; {open} within delta or not decided by both");
    assert!(unsat > 100 && sat > 100);
}
