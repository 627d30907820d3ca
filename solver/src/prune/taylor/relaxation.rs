//! The atoms of a selection on one tape, and the degrees of their Taylor forms.

use crate::compile::Compiled;
use crate::numeric::{Interval, Library, Space};
use crate::tape::Tape;
use deltacert_spec::NodeId;
use std::sync::Arc;

/// The most coefficients that the models of all operations may have, well within the checker's.
const MOST_COEFFICIENTS: usize = 1 << 21;

/// The degrees to try for up to so many symbols. The monomials of a degree grow quickly with the
/// symbols, and the boxes that it saves do not. With more symbols, only the linear form pays.
const DEGREES: [(usize, &[usize]); 3] = [(3, &[3]), (9, &[2, 3]), (16, &[2])];

/// The atoms of a selection that are more than bounds, ready for Taylor forms.
pub struct Relaxation {
    pub atoms: Vec<NodeId>,
    pub tape: Tape,
    /// For each operation, a bit for each atom that needs it. The last bit is for all the rest.
    pub users: Vec<u64>,
    /// The variable of each symbol, in increasing order.
    pub symbols: Vec<usize>,
    /// The forms to try, from the cheapest.
    pub spaces: Vec<Arc<Space>>,
}

/// The bit for all the atoms that have none of their own.
pub const SHARED_BIT: u64 = 1 << 63;

pub fn bit(atom: usize) -> u64 {
    1_u64.checked_shl(atom as u32).unwrap_or(SHARED_BIT)
}

impl Relaxation {
    pub fn new(compiled: &Compiled, atoms: &[NodeId], boxes: &[Interval]) -> Option<Relaxation> {
        let atoms: Vec<NodeId> =
            atoms.iter().copied().filter(|&node| !compiled.atom(node).is_bound()).collect();
        if atoms.iter().all(|&node| compiled.atom(node).is_linear) {
            return None;
        }
        let root = |&node: &NodeId| {
            let tape = &compiled.atom(node).tape;
            tape.terms[tape.outputs[0]]
        };
        let tape = Tape::new(
            &compiled.problem.terms,
            &atoms.iter().map(root).collect::<Vec<_>>(),
            Library::Fast,
        );
        let mut users = vec![0; tape.ops.len()];
        tape.outputs.iter().enumerate().for_each(|(atom, &output)| users[output] |= bit(atom));
        for (position, op) in tape.ops.iter().enumerate().rev() {
            op.arguments().for_each(|argument| users[argument] |= users[position]);
        }
        let mut symbols: Vec<usize> =
            tape.variables().map(|(var, _)| var).filter(|&var| boxes[var].width() > 0.0).collect();
        symbols.sort_unstable();
        let degrees = DEGREES
            .iter()
            .find(|(most, _)| symbols.len() <= *most)
            .map_or(&[1][..], |(_, degrees)| degrees);
        let fits = |&&degree: &&usize| {
            let size = Space::count_monomials(degree, symbols.len());
            size <= Space::MOST_MONOMIALS
                && (size + Space::OVERHEAD) * tape.ops.len() <= MOST_COEFFICIENTS
        };
        let spaces: Vec<_> = degrees
            .iter()
            .filter(fits)
            .map(|&degree| Space::shared(degree, symbols.len(), 0))
            .collect();
        (!spaces.is_empty()).then_some(Relaxation { atoms, tape, users, symbols, spaces })
    }
}
