//! Folding generators onto others, so that their number stays bounded.
//!
//! If gⱼ = Σ cⱼₖ·gₖ + rⱼ, then Σ gₖ·ξₖ + Σ gⱼ·ξⱼ = Σ gₖ·(ξₖ + Σ cⱼₖ·ξⱼ) + Σ rⱼ·ξⱼ. Each bracket is at most
//! 1 + Σ |cⱼₖ| in size, so it is that multiple of a new symbol. The last sum joins the error.

use super::bundle::{Bundle, Sweeper};
use crate::arithmetic::{Interval, Model, Number};
use crate::fault::Fault::{NoSuch, Shape, Unbounded};
use crate::fault::{Checked, ensure};
use deltacert_certs::Dyadic;

type Shares = [Option<Vec<(u16, Dyadic)>>];

impl<N: Number> Sweeper<N> {
    pub fn fold(&self, bundle: Bundle<N>, shares: &Shares) -> Checked<Bundle<N>> {
        let first = self.space.monomials + self.count;
        ensure(first + shares.len() == bundle.used, Shape("the generators"))?;
        let mut scales: Vec<_> =
            shares.iter().map(|own| own.is_none().then(|| Interval::from(1))).collect();
        for &(kept, share) in shares.iter().flatten().flatten() {
            let scale = scales.get_mut(usize::from(kept)).and_then(Option::as_mut);
            let scale = scale.ok_or(NoSuch("kept generator"))?;
            *scale = &*scale + Interval::from(share).abs();
        }
        let states = bundle.states.iter().map(|state| self.folded(state, first, shares, &scales));
        let states = states.collect::<Option<_>>().ok_or(Unbounded)?;
        Ok(Bundle { states, used: first + scales.iter().flatten().count(), ..bundle })
    }

    fn folded(
        &self,
        state: &Model<N>,
        first: usize,
        shares: &Shares,
        scales: &[Option<Interval<N>>],
    ) -> Option<Model<N>> {
        if state.digits.len() <= first {
            return Some(state.clone());
        }
        let generator = |index: usize| Interval::point(state.coefficient(first + index));
        let mut coefficients: Vec<_> = (0..first).map(|index| state.coefficient(index)).collect();
        let mut error =
            (self.space.range_without(state, self.space.size()) - state.coefficient(0)).abs();
        for (index, (own, scale)) in shares.iter().zip(scales).enumerate() {
            let mut rest = generator(index);
            if let Some(scale) = scale {
                let (center, radius) = (rest * scale.hi.clone()?).center_and_radius()?;
                coefficients.push(center);
                rest = Interval::point(radius);
            }
            for &(kept, share) in own.iter().flatten() {
                rest = rest - generator(kept.into()) * share;
            }
            error = error + rest.abs();
        }
        self.space.polynomial(&coefficients, &error.hi?)
    }
}
