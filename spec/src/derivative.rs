//! The partial derivatives of the primitive functions, as terms.
//!
//! With them, one recurrence (the chain rule) gives the Taylor series of any right-hand side.

use crate::limits::Built;
use crate::sum::Sum;
use crate::term::Binary::{Atan2, Max, Pow};
use crate::term::Unary::{Abs, Atan, Cos, Exp, Log, Matan, Recip, Sign, Sin, Sqrt};
use crate::term::{Binary, Term, TermId, Terms, Unary, reachable};
use std::collections::HashMap;

impl Terms {
    /// The derivative of a term of a flow by each of its arguments. It is empty for the terms
    /// that have a recurrence of their own: sums, products, squares and reciprocals.
    pub fn partials(&self, id: TermId) -> &[TermId] {
        self.partials.get(&id).map_or(&[], Vec::as_slice)
    }

    /// `roots` and everything that their Taylor series need, arguments first.
    pub fn reachable_with_partials(&self, roots: &[TermId]) -> Vec<TermId> {
        let needs = |id| [self.get(id).arguments().as_slice(), self.partials(id)].concat();
        reachable(roots.iter().copied(), needs)
    }

    /// Stores the partial derivatives of everything in `roots`, and of those in turn.
    pub fn differentiate(&mut self, roots: &[TermId]) -> Built<()> {
        let mut pending = roots.to_vec();
        while let Some(id) = pending.pop() {
            if !self.partials.contains_key(&id) {
                let partials = self.derive(id)?.into_iter().map(|partial| self.store(partial));
                let partials = partials.collect::<Result<Vec<_>, _>>()?;
                pending.extend(self.get(id).arguments().iter().chain(&partials));
                self.partials.insert(id, partials);
            }
        }
        Ok(())
    }

    /// The rate of change of a smooth term, if each `State(i)` changes at the rate `rates[i]`, and
    /// all else is constant.
    pub fn rate(&mut self, root: TermId, rates: &[TermId]) -> Built<TermId> {
        self.differentiate(&[root])?;
        let mut done: HashMap<TermId, Sum> = HashMap::new();
        for id in self.reachable([root]) {
            let term = self.get(id).clone();
            let mut total = Sum::default();
            let slopes: Vec<Sum> = match term {
                Term::State(component) if component < rates.len() => {
                    total = self.sum(rates[component]);
                    Vec::new()
                }
                Term::Sum(ref sum) => sum.summands.values().map(Sum::from).collect(),
                Term::Product(a, b) => vec![self.sum(b), self.sum(a)],
                Term::Power(a, 2) => vec![self.add(self.sum(a), self.sum(a))?],
                Term::Unary(Recip, _) => {
                    vec![self.power(Sum::of(id), 2).and_then(|square| self.negate(square))?]
                }
                _ => self.partials(id).iter().map(|&partial| self.sum(partial)).collect(),
            };
            for (slope, argument) in slopes.into_iter().zip(term.arguments()) {
                let part = self.multiply(slope, done[&argument].clone())?;
                total = self.add(total, part)?;
            }
            done.insert(id, total);
        }
        self.store(done[&root].clone())
    }

    fn derive(&mut self, id: TermId) -> Built<Vec<Sum>> {
        match *self.get(id) {
            Term::Power(base, n) if n > 2 => {
                let lower = self.insert(Term::Power(base, n - 1))?;
                Ok(vec![self.scale(Sum::of(lower), &n.into())?])
            }
            Term::Unary(f, x) => Ok(Vec::from_iter(self.slope(f, self.sum(x), Sum::of(id))?)),
            Term::Binary(f, a, b) => self.slopes(f, self.sum(a), self.sum(b), Sum::of(id)),
            _ => Ok(Vec::new()),
        }
    }

    /// The derivative of `value = function(x)`.
    fn slope(&mut self, function: Unary, x: Sum, value: Sum) -> Built<Option<Sum>> {
        Ok(Some(match function {
            Recip => return Ok(None),
            Sqrt => self.divide(Sum::from((1, 2)), value)?,
            Exp => value,
            Log => self.unary(Recip, x)?,
            Sin => self.unary(Cos, x)?,
            Cos => self.unary(Sin, x).and_then(|sin| self.negate(sin))?,
            Atan => self.one_plus_square(1, x).and_then(|d| self.unary(Recip, d))?,
            Matan => {
                let successor = self.add(x.clone(), Sum::from(1))?;
                let inverse = self.unary(Recip, successor)?;
                let rise = self.subtract(inverse, value)?;
                let run = self.scale(x, &2.into())?;
                self.divide(rise, run)?
            }
            Abs => self.unary(Sign, x)?,
            Sign => Sum::from(0),
        }))
    }

    /// The two partial derivatives of `value = function(a, b)`.
    fn slopes(&mut self, function: Binary, a: Sum, b: Sum, value: Sum) -> Built<Vec<Sum>> {
        Ok(match function {
            Atan2 => {
                let aa = self.power(a.clone(), 2)?;
                let bb = self.power(b.clone(), 2)?;
                let norm = self.add(aa, bb)?;
                let minus_a = self.negate(a)?;
                vec![self.divide(b, norm.clone())?, self.divide(minus_a, norm)?]
            }
            Pow => {
                let ratio = self.divide(b, a.clone())?;
                let log = self.unary(Log, a)?;
                vec![self.multiply(value.clone(), ratio)?, self.multiply(value, log)?]
            }
            Max => {
                let gap = self.subtract(a, b)?;
                let sign = self.unary(Sign, gap)?;
                let half = Sum::from((1, 2));
                let swing = self.scale(sign, &(1, 2).into())?;
                vec![self.add(half.clone(), swing.clone())?, self.subtract(half, swing)?]
            }
        })
    }
}
