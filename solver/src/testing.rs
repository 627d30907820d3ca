//! What the unit tests share.

use crate::numeric::Interval;
use deltacert_spec::Problem;
use deltacert_spec::smt2::{Command, Parser, Script};
use quickcheck::{Gen, QuickCheck};

/// Runs a property on `cases` seeds. The property draws its values from a generator with that seed.
pub fn for_all(cases: u64, property: fn(u64) -> bool) {
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 1)).tests(cases).quickcheck(property);
}

/// The problem of a script without its `check-sat`.
pub fn problem(source: &str) -> Problem {
    let (text, mut parser, mut script) =
        (format!("{source}(check-sat)"), Parser::default(), Script::default());
    loop {
        if let Command::CheckSat(problem) =
            script.execute(&parser.next(&text).unwrap().unwrap()).unwrap()
        {
            return *problem;
        }
    }
}

pub fn uniform(random: &mut fastrand::Rng, range: Interval) -> f64 {
    (range.lo + random.f64() * range.width()).min(range.hi)
}

/// A range around `x`, of a width between `widest` and a millionth of that.
pub fn around(random: &mut fastrand::Rng, x: f64, widest: f64) -> Interval {
    let width = widest * 1e-6_f64.powf(random.f64().powi(2));
    Interval::new(x - width * (0.01 + random.f64()), x + width * (0.01 + random.f64()))
}
