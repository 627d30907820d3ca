//! Reads a model, and warns of what its ranges rule out. A run that ends a stay outside them does
//! not count, so a goal out there is unreachable whatever the model does.

use crate::arithmetic::{Exact, Interval};
use crate::tape::{Leaf, Op, Tape};
use deltacert_spec::drh::{Demands, Model};
use deltacert_spec::{Diagnostic, Format, Place, Relation, TermId};

const OUT_OF_RANGE: &str = "a comparison here cannot hold within the declared ranges, so no run \
                            meets it, whatever the flows do";

/// The model, whose problems all have these warnings.
pub fn read_model(source: &str, format: Format) -> Result<Model, Diagnostic> {
    let mut model = Model::read(source, format)?;
    let Demands { terms, ends, comparisons } =
        model.demands().map_err(|limit| Place::START.says(limit))?;
    let range = |ends: &Vec<TermId>| {
        let tape = Tape::<Exact>::new(&terms, ends, false);
        let images = tape.images(|_| Interval::ENTIRE);
        let ends = tape.outputs.iter().map(|&end| images[end].range.clone());
        ends.reduce(|lower, upper| lower.hull(&upper)).unwrap_or(Interval::ENTIRE)
    };
    let ranges: Vec<_> = ends.iter().map(range).collect();

    let roots: Vec<_> = comparisons.iter().map(|(_, atom, _)| atom.term).collect();
    let tape = Tape::<Exact>::new(&terms, &roots, false);
    let images = tape.images(|leaf| match leaf {
        Leaf::State(state) => ranges[state % ranges.len()].clone(),
        Leaf::Var(_) => Interval::ENTIRE,
    });
    for ((place, atom, value), &output) in comparisons.into_iter().zip(&tape.outputs) {
        let range = &images[output].range;
        let is_excluded = match (atom.relation, value) {
            (Relation::Less, true) => range.is_nonnegative(),
            (Relation::AtMost, true) => range.is_positive(),
            (Relation::Equal, true) => !range.contains_zero(),
            (Relation::Less, false) => range.is_negative(),
            (Relation::AtMost, false) => range.is_nonpositive(),
            (Relation::Equal, false) => range.is_zero(),
        };
        // A comparison of constants is a switch that the author has set.
        if is_excluded && !matches!(&tape.ops[output], Op::Sum(_, summands) if summands.is_empty())
        {
            model.context.warn(place, OUT_OF_RANGE);
        }
    }
    Ok(model)
}
