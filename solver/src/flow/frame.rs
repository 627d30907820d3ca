//! The orthogonal frame in which the errors of a set are wrapped in a box.

/// How the frame is chosen at each step. Either way can lose a flowpipe that the other keeps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Frame {
    /// Lohner's: it turns with the errors, so a rotation does not wrap them.
    #[default]
    Turning,
    /// The axes. The new errors of a step lie along them, so those are not wrapped. This is better
    /// where wide sets add more error at each step than the flow turns.
    Fixed,
}

impl Frame {
    pub fn other(self) -> Frame {
        if self == Frame::Turning { Frame::Fixed } else { Frame::Turning }
    }

    /// Fills `units` with n orthonormal vectors of length n, for errors with these edges.
    pub(super) fn fit(self, edges: &mut [f64], n: usize, units: &mut Vec<f64>) {
        units.clear();
        match self {
            Frame::Turning => orthonormalise(edges, n, units),
            Frame::Fixed => {
                units.extend((0..n * n).map(|entry| f64::from(u8::from(entry / n == entry % n))))
            }
        }
    }
}

/// Fills an empty `frame` by the method of Gram and Schmidt, with pivoting.
///
/// `edges` holds the edges of the set's errors, n numbers each, and must span the space. Taking
/// the longest first means that it is not wrapped at all, and the others as little as may be.
fn orthonormalise(edges: &mut [f64], n: usize, frame: &mut Vec<f64>) {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let remove = |from: &mut [f64], unit: &[f64]| {
        let share = dot(from, unit);
        from.iter_mut().zip(unit).for_each(|(x, u)| *x -= share * u);
    };
    for done in 0..n {
        let lengths = edges.chunks(n).map(|edge| dot(edge, edge)).enumerate();
        let longest = lengths.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index);
        frame.extend_from_slice(&edges[longest * n..][..n]);
        edges[longest * n..][..n].fill(0.0);
        let (earlier, new) = frame.split_at_mut(done * n);
        // What is left of an edge can be mostly rounding error, so it is cleaned again.
        for _ in 0..2 {
            earlier.chunks(n).for_each(|unit| remove(new, unit));
            let length = dot(new, new).sqrt();
            new.iter_mut().for_each(|x| *x /= length);
        }
        edges.chunks_mut(n).for_each(|edge| remove(edge, new));
    }
}

/// A bound on the entries of QᵀQ − I, or NaN if the frame is not made of numbers.
pub fn defect(frame: &[f64], n: usize) -> f64 {
    let mut worst: f64 = 0.0;
    for (i, a) in frame.chunks(n).enumerate() {
        for (j, b) in frame.chunks(n).enumerate().take(i + 1) {
            let entry = a
                .iter()
                .zip(b)
                .fold(-f64::from(u8::from(i == j)), |sum, (a, b)| a.mul_add(*b, sum));
            worst = if entry.is_nan() { return f64::NAN } else { worst.max(entry.abs()) };
        }
    }
    worst + 4.0 * (n + 4) as f64 * f64::EPSILON
}
