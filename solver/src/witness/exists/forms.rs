//! Every variable of a witness to first order: a value, and slopes by some symbols.
//!
//! The first symbols stand for free variables. Each end of a run adds one more, for its error.

use super::Selected;
use super::outline::{Outline, Step, curved};
use crate::compile::{AtomCode, Scratch};
use crate::tape::Inputs;

/// Slopes that are missing at the end are 0.
#[derive(Clone, Default)]
pub struct Form {
    pub value: f64,
    pub slopes: Vec<f64>,
}

impl Form {
    pub fn add_slopes(&mut self, factor: f64, other: &Form) {
        self.slopes.resize(self.slopes.len().max(other.slopes.len()), 0.0);
        self.slopes.iter_mut().zip(&other.slopes).for_each(|(own, slope)| *own += factor * slope);
    }

    pub fn slope(&self, symbol: usize) -> f64 {
        self.slopes.get(symbol).copied().unwrap_or(0.0)
    }

    /// How far it can move, if the symbols from this one on are in [−1, 1].
    pub fn radius_from(&self, symbol: usize) -> f64 {
        self.slopes.iter().skip(symbol).map(|slope| slope.abs()).sum()
    }
}

/// Where one component of a run ends, and a bound on the error of that.
pub type End = (Form, f64);

pub struct Forms {
    pub variables: Vec<Form>,
    /// Each with the position of its step.
    pub residuals: Vec<(usize, Form)>,
    point: Vec<f64>,
    scratch: Scratch,
}

impl Forms {
    /// Each of `symbols` is a variable and its slope. `follow` gives the curved ends of a run.
    pub fn new(
        selected: &Selected,
        outline: &Outline,
        point: &[f64],
        symbols: &[(usize, f64)],
        mut follow: impl FnMut(usize, &[Form]) -> Option<Vec<End>>,
    ) -> Option<Forms> {
        let variables = point.iter().map(|&value| Form { value, slopes: Vec::new() }).collect();
        let mut forms = Forms {
            variables,
            residuals: Vec::new(),
            point: point.to_vec(),
            scratch: Scratch::default(),
        };
        for (symbol, &(var, slope)) in symbols.iter().enumerate() {
            forms.variables[var].slopes = [vec![0.0; symbol], vec![slope]].concat();
        }
        let (mut is_known, mut used) = (outline.is_given.clone(), symbols.len());
        for (position, step) in outline.steps.iter().enumerate() {
            match *step {
                Step::Define(atom, var) => {
                    forms.define(selected.atoms[atom].1, var)?;
                    is_known[var] = true;
                }
                Step::Residual(atom) => {
                    let residual = forms.of(selected.atoms[atom].1);
                    forms.residuals.push((position, residual));
                }
                Step::Run(index) => {
                    selected.settings.check_time().ok()?;
                    let run = selected.runs[index].0;
                    for (component, (mut end, error)) in
                        curved(run).zip(follow(index, &forms.variables)?)
                    {
                        end.slopes.resize(used, 0.0);
                        end.slopes.push(error);
                        used += 1;
                        let var = run.end[component];
                        if std::mem::replace(&mut is_known[var], true) {
                            end.value -= forms.point[var];
                            end.add_slopes(-1.0, &forms.variables[var]);
                            forms.residuals.push((position, end));
                        } else {
                            forms.set(var, end)?;
                        }
                    }
                }
            }
        }
        Some(forms)
    }

    fn set(&mut self, var: usize, form: Form) -> Option<()> {
        (form.value.is_finite() && form.radius_from(0).is_finite()).then_some(())?;
        (self.point[var], self.variables[var]) = (form.value, form);
        Some(())
    }

    /// The term of an atom.
    pub fn of(&mut self, atom: &AtomCode) -> Form {
        let mut form = Form {
            value: atom.value(Inputs::variables(&self.point), &mut self.scratch),
            slopes: Vec::new(),
        };
        for (var, slope) in atom.gradient(&mut self.scratch) {
            form.add_slopes(slope, &self.variables[var]);
        }
        form
    }

    /// How far doubles may miss the term of the latest atom.
    pub fn noise(&mut self, atom: &AtomCode) -> f64 {
        crate::witness::residuals::noise(atom, &mut self.scratch)
    }

    fn define(&mut self, atom: &AtomCode, var: usize) -> Option<()> {
        let factor =
            -atom.variables.iter().find(|own| own.index == var)?.coefficient?.mid().recip();
        self.set(var, Form::default())?;
        let rest = self.of(atom);
        let mut form = Form { value: factor * rest.value, slopes: Vec::new() };
        form.add_slopes(factor, &rest);
        self.set(var, form)
    }
}
