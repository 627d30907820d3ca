//! The dual simplex method on a dense table, for the small program of one box.
//!
//! It finds the point of the unit box at which the largest of some linear forms is least. A general
//! library spends several times longer on setting such a program up than this does on solving it.

/// A smaller violation is rounding error, and so is a smaller pivot. Rows have sizes near 1.
const MET: f64 = 1e-9;
const LEAST_PIVOT: f64 = 1e-9;

/// The method may cycle, so it gets this many pivots for each row and column.
const PIVOTS_PER_LINE: usize = 4;

#[derive(Clone, Copy)]
enum Variable {
    /// A coordinate, between −1 and 1.
    Symbol,
    /// How far the form with this number is above the largest value, which is at most 0.
    Excess(usize),
}

/// Each basic variable as an affine function of the others. Line 0 is the largest value itself.
struct Table {
    /// Each line is a coefficient for each column, and then a constant.
    entries: Vec<f64>,
    basic: Vec<Variable>,
    columns: Vec<Variable>,
    /// The end at which each column's variable stands, and then 1 for the constant.
    values: Vec<f64>,
}

/// The weights, which add up to 1, under which the sum of the forms has the largest least value on
/// the unit box, and that value. Each form is `symbols` coefficients and then a constant.
pub fn minimax(forms: &[f64], symbols: usize) -> Option<(Vec<f64>, f64)> {
    let forms = Vec::from_iter(forms.chunks_exact(symbols + 1));
    let least = |form: &[f64]| form[symbols] - form[..symbols].iter().map(|c| c.abs()).sum::<f64>();
    let first = (0..forms.len()).max_by(|&a, &b| least(forms[a]).total_cmp(&least(forms[b])))?;
    let mut table = Table::new(&forms, first);
    for _ in 0..PIVOTS_PER_LINE * (forms.len() + symbols) {
        let Some((line, end, is_above)) = table.most_violated() else { break };
        let Some(column) = table.entering(line, is_above) else { break };
        table.pivot(line, column, end);
    }
    let mut weights = vec![0.0; forms.len()];
    for (variable, coefficient) in table.columns.iter().zip(table.line(0)) {
        if let Variable::Excess(form) = *variable {
            weights[form] = (-coefficient).max(0.0);
        }
    }
    Some((weights, table.value(0)))
}

impl Table {
    /// The start at which one form is the largest, and is as low as it can be.
    fn new(forms: &[&[f64]], first: usize) -> Table {
        let (constant, slopes) = forms[first].split_last().expect("a form has a constant");
        let mut table = Table {
            entries: [slopes, &[-1.0, *constant]].concat(),
            basic: vec![Variable::Excess(first)],
            columns: slopes
                .iter()
                .map(|_| Variable::Symbol)
                .chain([Variable::Excess(first)])
                .collect(),
            values: slopes.iter().map(|slope| -slope.signum()).chain([0.0, 1.0]).collect(),
        };
        for (index, form) in forms.iter().enumerate().filter(|(index, _)| *index != first) {
            table.entries.extend(form.iter().zip(slopes).map(|(own, other)| own - other));
            table.entries.extend([1.0, form[slopes.len()] - constant]);
            table.basic.push(Variable::Excess(index));
        }
        table
    }

    fn line(&self, line: usize) -> &[f64] {
        &self.entries[line * self.values.len()..][..self.values.len()]
    }

    fn value(&self, line: usize) -> f64 {
        self.line(line).iter().zip(&self.values).map(|(entry, value)| entry * value).sum()
    }

    /// The line that is furthest outside its range, the end that it has passed, and whether that is
    /// the upper one.
    fn most_violated(&self) -> Option<(usize, f64, bool)> {
        let violation = |line: usize| match (self.value(line), self.basic[line]) {
            (value, Variable::Symbol) => (value.abs() - 1.0, (line, value.signum(), value > 0.0)),
            (value, Variable::Excess(_)) => (value, (line, 0.0, true)),
        };
        let violations = (1..self.basic.len()).map(violation).filter(|(size, _)| *size > MET);
        violations.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, found)| found)
    }

    /// The column that can mend a line at the least cost.
    fn entering(&self, line: usize, is_above: bool) -> Option<usize> {
        let (costs, entries) = (self.line(0), self.line(line));
        let helps = |&column: &usize| {
            let is_at_top = self.values[column] >= 0.0;
            entries[column].abs() > LEAST_PIVOT
                && (entries[column] > 0.0) == (is_at_top == is_above)
        };
        // Among columns that cost next to nothing, the largest pivot wins.
        let ratio = |column: usize| (costs[column].abs() + MET) / entries[column].abs();
        (0..self.columns.len()).filter(helps).min_by(|&a, &b| ratio(a).total_cmp(&ratio(b)))
    }

    /// Exchanges a line's variable, which goes to `end`, for a column's.
    fn pivot(&mut self, line: usize, column: usize, end: f64) {
        let (width, pivot) = (self.values.len(), self.line(line)[column]);
        let mut solved = Vec::from_iter(self.line(line).iter().map(|entry| -entry / pivot));
        solved[column] = 1.0 / pivot;
        for other in self.entries.chunks_exact_mut(width) {
            let factor = std::mem::take(&mut other[column]);
            other.iter_mut().zip(&solved).for_each(|(entry, own)| *entry += factor * own);
        }
        self.entries[line * width..][..width].copy_from_slice(&solved);
        std::mem::swap(&mut self.basic[line], &mut self.columns[column]);
        self.values[column] = end;
    }
}

#[cfg(test)]
mod tests {
    use super::super::multipliers::{Row, best_combination};
    use crate::numeric::Interval;

    #[test]
    fn the_value_is_that_of_the_general_library_and_the_weights_reach_it() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let (count, symbols) = (random.usize(1..9), random.usize(1..7));
            let mut forms = Vec::from_iter(
                (0..count * (symbols + 1)).map(|_| f64::from(random.i8(-4..=4)) / 4.0),
            );
            forms.chunks_mut(symbols + 1).for_each(|form| form[random.usize(..symbols)] = 1.0);
            let row = |form: &[f64]| Row {
                constant: form[symbols],
                terms: form[..symbols].iter().copied().enumerate().collect(),
                slack: 0.0,
                is_equation: false,
            };
            let rows = Vec::from_iter(forms.chunks(symbols + 1).map(row));
            let (_, expected) = best_combination(&rows, &vec![Interval::UNIT; symbols]).unwrap();
            let (weights, value) = super::minimax(&forms, symbols).unwrap();
            let total = |k: usize| -> f64 {
                forms.chunks(symbols + 1).zip(&weights).map(|(form, w)| w * form[k]).sum()
            };
            let reached = total(symbols) - (0..symbols).map(|k| total(k).abs()).sum::<f64>();
            assert!(
                (value - expected).abs() < 1e-6 && (reached - expected).abs() < 1e-6,
                "{forms:?}"
            );
        }
    }
}
