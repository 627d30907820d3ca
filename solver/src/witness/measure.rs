//! How far an atom is from holding at a rational point.

use super::TIGHT;
use crate::compile::{AtomCode, Judgement, Scratch};
use crate::numeric::{Interval, Regularity};
use crate::tape::{Inputs, exact_value, precise_value};
use deltacert_spec::{Relation, Terms};
use rug::Rational;

/// A witness may use this share of δ. The rest is room for the checker's rounding.
pub const USABLE: f64 = 0.999;

/// The rounding error of a precise value, as a share of that in doubles, with room to spare.
const PRECISE_ERROR: f64 = 1e-45;

/// A point, and the narrowest box of doubles around it.
pub struct Point<'p> {
    terms: &'p Terms,
    values: &'p [Rational],
    boxes: Vec<Interval>,
    delta: f64,
}

/// A bound on the slack that something needs, and whether it surely holds as written.
#[derive(Clone, Copy)]
pub struct Measure {
    pub slack: f64,
    /// The same for its inequalities alone.
    pub breach: f64,
    pub holds: bool,
}

impl Measure {
    pub const HOLDS: Measure = Measure { slack: 0.0, breach: 0.0, holds: true };

    pub fn and(self, other: Measure) -> Measure {
        Measure {
            slack: self.slack.max(other.slack),
            breach: self.breach.max(other.breach),
            holds: self.holds && other.holds,
        }
    }
}

impl<'p> Point<'p> {
    pub fn new(terms: &'p Terms, values: &'p [Rational], delta: f64) -> Point<'p> {
        Point { terms, values, boxes: values.iter().map(Interval::from).collect(), delta }
    }

    /// `None` is beyond δ. Whether the atom holds as written is settled only if that is `wanted`.
    pub fn measure(&self, atom: &AtomCode, wanted: bool, scratch: &mut Scratch) -> Option<Measure> {
        let (inputs, value) =
            (Inputs::variables(&self.boxes), |var: usize| self.values[var].clone());
        if atom.judge(inputs, scratch) == Judgement::Entailed {
            return Some(Measure::HOLDS);
        }
        let excess =
            |value: Rational| if atom.relation == Relation::Equal { value.abs() } else { value };
        let (mut slack, mut holds) = (atom.slack(inputs, scratch), false);
        let image = scratch.images[atom.tape.outputs[0]];
        let needs_look = wanted || slack >= TIGHT * self.delta;
        if let Some(value) =
            needs_look.then(|| exact_value(self.terms, &atom.tape, value)).flatten()
        {
            let excess = excess(value);
            holds = excess < 0 || (excess == 0 && atom.relation != Relation::Less);
            slack =
                if atom.exact && excess > 0 { f64::INFINITY } else { Interval::from(&excess).hi };
        } else if image.range.width() > TIGHT * self.delta
            && image.regularity >= Regularity::Continuous
            && !atom.exact
        {
            // The terms are so large that the rounding of doubles is most of the slack.
            let precise = excess(precise_value(self.terms, &atom.tape, value)?);
            slack = Interval::from(&precise).hi + PRECISE_ERROR * image.range.width();
        }
        let breach = if atom.relation == Relation::Equal { 0.0 } else { slack.max(0.0) };
        (slack < USABLE * self.delta).then_some(Measure { slack: slack.max(0.0), breach, holds })
    }
}
