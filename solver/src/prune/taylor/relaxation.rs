//! The atoms of a selection on one tape, and the degrees of their Taylor forms.

use super::network::Network;
use crate::compile::Compiled;
use crate::numeric::{Interval, Library, Space};
use crate::tape::{Op, Tape};
use deltacert_spec::{Binary, NodeId, Unary};
use std::sync::Arc;

/// The most coefficients that the models of all operations may have, well within the checker's.
const MOST_COEFFICIENTS: usize = 1 << 21;

/// The degrees to try for up to so many symbols. The monomials of a degree grow quickly with the
/// symbols, and the boxes that it saves do not. With more symbols, only the linear form pays.
const DEGREES: [(usize, &[usize]); 3] = [(3, &[3]), (9, &[2, 3]), (16, &[2])];

/// A sigmoid's series costs much the same at any degree. So with up to so many symbols, one high
/// degree pays better than two low ones.
const SIGMOID_DEGREE: (usize, usize) = (4, 4);

/// The atoms of a selection that are more than bounds, ready for Taylor forms.
pub struct Relaxation {
    pub atoms: Vec<NodeId>,
    pub tape: Tape,
    pub network: Network,
    /// Whether it has sigmoids or kinks, for which the Fitted enclosure is the better one.
    pub is_fitted: bool,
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
        let network = Network::new(&compiled.problem.terms, &tape);
        for (position, op) in tape.ops.iter().enumerate().rev() {
            // A step is taken if any of the operations that it makes is needed.
            let companions = network.companions(position);
            users[position] |= companions.iter().fold(0, |all, &other| all | users[other]);
            let inputs = companions.iter().flat_map(|&other| tape.ops[other].arguments());
            let inputs = Vec::from_iter(match network.arguments.get(&position) {
                Some(&argument) => vec![argument],
                None => op.arguments().chain(inputs).collect(),
            });
            inputs.into_iter().for_each(|input| users[input] |= users[position]);
        }
        let is_kink =
            |op: &Op| matches!(op, Op::Unary(Unary::Abs, _) | Op::Binary(Binary::Max, ..));
        let is_fitted = !network.arguments.is_empty() || tape.ops.iter().any(is_kink);
        let mut symbols: Vec<usize> =
            tape.variables().map(|(var, _)| var).filter(|&var| boxes[var].width() > 0.0).collect();
        symbols.sort_unstable();
        let is_straight = |op: &Op| matches!(op, Op::Var(_) | Op::Constant(_) | Op::Sum(..));
        let is_piecewise_linear = tape.ops.iter().all(|op| is_kink(op) || is_straight(op));
        let fits = |degree: usize| {
            let size = Space::count_monomials(degree, symbols.len());
            size <= Space::MOST_MONOMIALS
                && (size + Space::OVERHEAD) * tape.ops.len() <= MOST_COEFFICIENTS
        };
        let (few, high) = SIGMOID_DEGREE;
        let degrees = match DEGREES.iter().find(|(most, _)| symbols.len() <= *most) {
            _ if is_piecewise_linear => &[1],
            _ if !network.arguments.is_empty() && symbols.len() <= few && fits(high) => &[high],
            Some((_, degrees)) if fits(degrees[0]) => *degrees,
            _ => &[1],
        };
        let space = |&degree: &usize| fits(degree).then(|| Space::shared(degree, symbols.len(), 0));
        let spaces: Vec<_> = degrees.iter().filter_map(space).collect();
        (!spaces.is_empty()).then_some(Relaxation {
            atoms,
            tape,
            network,
            is_fitted,
            users,
            symbols,
            spaces,
        })
    }
}
