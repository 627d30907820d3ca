//! A dense layer: many sums over the same models, as one matrix product with one error bound.
//!
//! However a product of n terms is summed, it is off by less than n·2⁻⁵³ times the sum of their
//! sizes. So a row's error is its weights' sizes times what each input may add.

use super::{Ball, Models};
use nalgebra::{DMatrix, DVector};

pub struct Layer {
    /// The slots of the inputs and of the outputs.
    inputs: Vec<usize>,
    outputs: Vec<usize>,
    /// A column of weights for each output, and the same in size.
    weights: DMatrix<f64>,
    sizes: DMatrix<f64>,
    biases: Vec<Ball>,
    /// No weight is off by more than this share of its size.
    uncertainty: f64,
}

/// The matrices of the latest layer: a column for each input, and one for each output.
#[derive(Clone, Default)]
pub struct Buffers {
    inputs: Vec<f64>,
    outputs: Vec<f64>,
}

/// One sum: its slot, its constant, and its weights with their slots.
pub type Row = (usize, Ball, Vec<(Ball, usize)>);

impl Layer {
    /// `inputs` must be in increasing order, and have the slots of all weights.
    pub fn new(inputs: Vec<usize>, rows: &[Row]) -> Layer {
        let (mut weights, mut uncertainty) = (DMatrix::zeros(inputs.len(), rows.len()), 0.0_f64);
        for (column, (_, _, terms)) in rows.iter().enumerate() {
            for &(Ball { center, radius }, slot) in terms {
                weights[(inputs.partition_point(|&other| other < slot), column)] = center;
                uncertainty = uncertainty.max(radius / center.abs());
            }
        }
        let (outputs, biases) = rows.iter().map(|&(slot, bias, _)| (slot, bias)).unzip();
        Layer { inputs, outputs, sizes: weights.abs(), weights, biases, uncertainty }
    }

    pub fn weights(&self) -> usize {
        self.weights.len()
    }
}

impl Models {
    pub fn layer(&mut self, layer: &Layer) {
        let Buffers { mut inputs, mut outputs } = std::mem::take(&mut self.buffers);
        let length =
            layer.inputs.iter().map(|&slot| self.coefficients(slot).len()).fold(1, usize::max);
        let share = layer.uncertainty + self.rounding() * (layer.inputs.len() + 4) as f64;
        inputs.clear();
        for &slot in &layer.inputs {
            inputs.extend_from_slice(self.coefficients(slot));
            inputs.resize(inputs.len().next_multiple_of(length), 0.0);
        }
        let doubt = |&slot: &usize| (self.error(slot) + share * self.tail(slot, 0)) * (1.0 + share);
        let errors = layer
            .sizes
            .tr_mul(&DVector::from_iterator(layer.inputs.len(), layer.inputs.iter().map(doubt)));
        outputs.resize(length * layer.outputs.len(), 0.0);
        let mut sums = DMatrix::from_vec(length, layer.outputs.len(), outputs);
        let models = DMatrix::from_vec(length, layer.inputs.len(), inputs);
        sums.gemm(1.0, &models, &layer.weights, 0.0);
        for (((&out, bias), sum), error) in
            layer.outputs.iter().zip(&layer.biases).zip(sums.as_slice().chunks(length)).zip(&errors)
        {
            self.set(out, length, error + bias.radius, |coefficients| {
                coefficients.copy_from_slice(sum);
                coefficients[0] += bias.center;
            });
        }
        self.buffers = Buffers { inputs: models.data.into(), outputs: sums.data.into() };
    }
}
