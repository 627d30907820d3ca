//! Reads a model, and warns of what its ranges rule out. A run that ends a stay outside them does
//! not count, so a goal out there is unreachable whatever the model does.

use crate::arithmetic::{Exact, Interval, Number};
use crate::tape::{Leaf, Op, Tape};
use deltacert_spec::Relation::{AtMost, Equal, Less};
use deltacert_spec::drh::{Model, Range};
use deltacert_spec::limits::Built;
use deltacert_spec::{Atom, Diagnostic, Format, Place, Terms};

const OUT_OF_RANGE: &str = "a comparison here cannot hold within the declared ranges, so no run \
                            meets it, whatever the flows do";

/// The model, whose problems all have these warnings.
pub fn read_model(source: &str, format: Format) -> Result<Model, Diagnostic> {
    let mut model = Model::read(source, format)?;
    let comparisons = model.demands();
    let mut terms = Terms::clone(&model.context.terms);
    let ranges = model.variables.values().map(|range| declared_range::<Exact>(&mut terms, range));
    let ranges = ranges.collect::<Built<Vec<_>>>().map_err(|limit| Place::START.says(limit))?;

    let roots: Vec<_> = comparisons.iter().map(|(_, atom, _)| atom.term).collect();
    let tape = Tape::<Exact>::new(&terms, &roots, false);
    let images = tape.images(|leaf| match leaf {
        Leaf::State(state) => ranges[state % ranges.len()].clone(),
        Leaf::Var(_) => Interval::ENTIRE,
    });
    for ((place, atom, value), &output) in comparisons.into_iter().zip(&tape.outputs) {
        let is_excluded = !possible(&atom, &images[output].range)[usize::from(value)];
        // A comparison of constants is a switch that the author has set.
        if is_excluded && !matches!(&tape.ops[output], Op::Sum(_, summands) if summands.is_empty())
        {
            model.context.warn(place, OUT_OF_RANGE);
        }
    }
    Ok(model)
}

/// Whether an atom may be false, and whether it may be true, if its term is in a range.
pub fn possible<N: Number>(atom: &Atom, range: &Interval<N>) -> [bool; 2] {
    match atom.relation {
        Less => [!range.is_negative(), !range.is_nonnegative()],
        AtMost => [!range.is_nonpositive(), !range.is_positive()],
        Equal => [!range.is_zero(), range.contains_zero()],
    }
}

/// An interval that holds a declared range.
pub fn declared_range<N: Number>(terms: &mut Terms, range: &Range) -> Built<Interval<N>> {
    let Some([lower, upper]) = range.ends.clone() else { return Ok(Interval::ENTIRE) };
    let ends = [terms.store(lower)?, terms.store(upper)?];
    let tape = Tape::new(terms, &ends, false);
    let images = tape.images(|_| Interval::ENTIRE);
    Ok(images[tape.outputs[0]].range.hull(&images[tape.outputs[1]].range))
}
