//! The pruning operators, and the loop that runs them.
//!
//! An operator narrows the box or finds a conflict, with a reason that the checker will accept, and
//! loses no solution (the paper's conditions W1 to W3). To add one, implement [`Operator`] in a
//! file of its own and list it in [`operators`].

mod atom;
mod drift;
mod flow;
mod linear;
mod monotone;
mod multipliers;
mod propagate;
mod simplex;
mod taylor;
#[cfg(test)]
mod tests;
mod theory;

pub use propagate::Propagator;
pub use theory::Theory;

use crate::state::{Branch, Conflict, Selection};
use deltacert_spec::NodeId;

/// All operators. On each occasion they take their turns in this order, so the cheap ones come
/// first.
fn operators(nodes: usize) -> Vec<Box<dyn Operator>> {
    vec![
        Box::new(atom::Atoms::new(nodes)),
        Box::new(linear::Linear::default()),
        Box::new(monotone::Monotone),
        Box::new(taylor::Taylor::default()),
        Box::new(flow::Flows::default()),
    ]
}

/// A way to prune. It owns its caches and habits, and takes up the occasions that it has a use for.
trait Operator: Send {
    /// An atom has become true, or one of its variables is narrower. In the Boolean search the
    /// atom may also have no value yet.
    fn on_atom(&mut self, _branch: &mut Branch, _node: NodeId) -> Result<(), Conflict> {
        Ok(())
    }

    /// The same for a true integral, once the atoms have no more to give.
    fn on_integral(&mut self, _branch: &mut Branch, _node: NodeId) -> Result<(), Conflict> {
        Ok(())
    }

    /// Branch and prune starts on a new selection.
    fn begin(&mut self) {}

    /// A box of the selection has survived its constraints, each taken alone.
    fn on_box(&mut self, _branch: &mut Branch, _selection: &Selection) -> Result<(), Conflict> {
        Ok(())
    }

    /// That box must be split. Adds to each variable's score how much splitting it would help.
    fn advise(&mut self, _branch: &mut Branch, _selection: &Selection, _scores: &mut [f64]) {}

    /// A copy for another thread.
    fn fork(&self) -> Box<dyn Operator>;
}

/// Adds to each score its share of the total.
fn share_out(scores: &mut [f64], parts: impl Iterator<Item = (usize, f64)> + Clone) {
    let total: f64 = parts.clone().map(|(_, part)| part).sum();
    parts.filter(|_| total.is_normal()).for_each(|(var, part)| scores[var] += part / total);
}
