//! The set that runs are to come back to: a box along the axes of their own set, with some room.

use super::floats::{Bundle, Sweeper, coefficients, range};
use crate::numeric::dyadic;
use deltacert_certs::{Set, Stroke};
use nalgebra::DMatrix;

/// Each axis is this many times as long as it need be, and at least the second share of the size of
/// the variables along it.
const ROOM: f64 = 1.05;
const LEAST: f64 = 1e-6;

/// `variables` are those that can change. The others keep the start's symbols alive, so the set keeps
/// its dependence on those symbols, and takes in the rest.
pub fn mark(sweeper: &Sweeper, bundle: &Bundle, variables: &[usize], sizes: &[f64]) -> Stroke {
    let (space, used) = (&sweeper.space, bundle.used);
    let all = Vec::from_iter(bundle.states.iter().map(|state| coefficients(state, used)));
    let constants = Vec::from_iter((0..all.len()).filter(|variable| !variables.contains(variable)));
    let is_alive = |symbol: usize| constants.iter().any(|&own| all[own][symbol] != 0.0);
    let has_parameters = (1..=space.symbols).any(is_alive);
    let is_kept = |index: usize| match index {
        0 => true,
        _ if index <= space.symbols => is_alive(index),
        _ => has_parameters && index < space.monomials,
    };
    let loose = DMatrix::from_fn(variables.len(), used, |row, index| {
        if is_kept(index) { 0.0 } else { all[variables[row]][index] }
    });
    let frame = (&loose * loose.transpose()).symmetric_eigen().eigenvectors;
    let turned = frame.tr_mul(&loose);
    let slack = |row: usize| {
        let (state, variable) = (&bundle.states[variables[row]], variables[row]);
        let error = space.without(state, 0, used).map_or(0.0, |own| range(space, &own).mag());
        LEAST * sizes[variable].max(1e-6) + error
    };
    let radius = |axis: usize| {
        let floor: f64 =
            (0..variables.len()).map(|row| frame[(row, axis)].abs() * slack(row)).sum();
        dyadic(ROOM * (turned.row(axis).iter().map(|x| x.abs()).sum::<f64>() + floor))
    };
    let polynomial = |&variable: &usize| {
        (0..space.monomials)
            .map(|index| dyadic(if is_kept(index) { all[variable][index] } else { 0.0 }))
            .collect()
    };
    let set = Set {
        polynomials: variables.iter().map(polynomial).collect(),
        frame: frame.row_iter().map(|row| row.iter().map(|&x| dyadic(x)).collect()).collect(),
        radii: (0..variables.len()).map(radius).collect(),
    };
    Stroke::Mark(variables.iter().map(|&variable| variable as u16).collect(), set)
}
