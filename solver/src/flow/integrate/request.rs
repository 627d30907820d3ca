//! What is asked of the integrator.

use super::tuning::*;
use crate::flow::field::MOST_ORDER;
use crate::flow::{Carried, Field, Frame, Schedule};
use crate::numeric::{Interval, Space};
use std::sync::Arc;

/// What to integrate, and how well.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub field: &'a Field,
    pub flow: u32,
    pub backward: bool,
    /// A bounded box: that of all components, or that of the anchors of `from`.
    pub start: &'a [Interval],
    pub from: Option<&'a Arc<Carried>>,
    /// The inputs of the one solution to follow, for a witness. Otherwise all solutions count.
    pub single: Option<&'a Schedule>,
    /// Times that must fall in one step, which is then the last.
    pub window: Option<Interval>,
    /// How often the accuracy has been raised because it was lacking.
    pub level: i32,
    pub horizon: f64,
    /// The error allowed in one step of a thin set.
    pub tolerance: f64,
    pub degree: usize,
    pub frame: Frame,
    pub most_steps: usize,
}

impl<'a> Request<'a> {
    /// A forward flowpipe of linear sets, for all solutions from a box.
    pub fn new(
        field: &'a Field,
        flow: u32,
        start: &'a [Interval],
        horizon: f64,
        tolerance: f64,
    ) -> Self {
        let (from, single, window, level, backward) = Default::default();
        let (degree, frame, most_steps) = (1, Frame::Turning, usize::MAX);
        Request {
            field,
            flow,
            backward,
            start,
            from,
            single,
            window,
            level,
            horizon,
            tolerance,
            degree,
            frame,
            most_steps,
        }
    }

    /// The ranges of all components at the start.
    pub fn states(&self) -> &'a [Interval] {
        self.from.map_or(self.start, |set| &set.ranges)
    }

    pub fn is_symbol(&self, component: usize) -> bool {
        if let Some(set) = self.from {
            return set.symbols.contains(&component);
        }
        let x = self.start[component];
        x.width() > THIN * self.tolerance + ROUNDED_WIDTH * x.mag()
    }

    /// Whether rounding is all that is left to save. The checker may then need exact numbers.
    pub(super) fn is_finest(&self) -> bool {
        self.single.is_some() && self.level >= FINEST_LEVEL && self.symbol_count() == 0
    }

    pub fn symbol_count(&self) -> usize {
        (0..self.start.len()).filter(|&component| self.is_symbol(component)).count()
    }

    /// The highest order worth its cost. Tight tolerances repay high orders; wide sets do not.
    pub(super) fn order(&self, space: &Space) -> usize {
        let wanted = match space.symbols {
            0 => (-ORDER_PER_NAT * self.tolerance.ln()).clamp(WIDE_ORDER as f64, MOST_ORDER as f64)
                as usize,
            _ if space.degree == 1 => LINEAR_ORDER,
            _ => WIDE_ORDER,
        };
        wanted.min(
            (MOST_COEFFICIENTS
                / ((space.size + Space::OVERHEAD) * self.field.series.ops.len().max(1)))
            .saturating_sub(2),
        )
    }
}
