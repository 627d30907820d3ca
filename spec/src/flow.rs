//! Systems of ODEs, and the two kinds of atom that speak of them.

use crate::context::{Context, Role, Sort};
use crate::diagnostic::{At, Place, Read};
use crate::formula::FormulaId;
use crate::limits::{Built, Limit};
use crate::sum::Sum;
use crate::term::{Term, TermId, VarId};
use rug::Rational;
use std::collections::HashMap;
use std::sync::Arc;

/// A flow, numbered in order of definition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FlowId(pub u32);

/// An autonomous system. Its components are the variables that move, then those with rate 0,
/// then the variables of the formula that its right-hand sides mention. Its inputs are the states
/// that come after the components.
#[derive(Clone, Debug)]
pub struct Flow {
    pub name: String,
    pub place: Place,
    /// The names of the equations, as written.
    pub written: Vec<String>,
    /// For each component that has an equation, the position of that equation as written.
    pub positions: Vec<usize>,
    /// The right-hand sides of the components that move, over [`Term::State`].
    pub rates: Vec<TermId>,
    pub constants: Vec<VarId>,
    pub inputs: Vec<Input>,
}

/// Any measurable function of time with values in a range, chosen afresh for each integral.
#[derive(Clone, Debug)]
pub struct Input {
    pub name: Arc<str>,
    pub ends: [Rational; 2],
}

impl Flow {
    pub fn dimension(&self) -> usize {
        self.positions.len() + self.constants.len()
    }
}

/// A solution of `flow` from `start` exists for the duration `time − origin`, and ends at `end`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Integral {
    pub flow: FlowId,
    pub origin: Rational,
    pub time: VarId,
    /// One variable for each component of the flow.
    pub start: Vec<VarId>,
    pub end: Vec<VarId>,
}

/// The end of an invariant's window.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Until {
    /// The end of an integral with this time variable.
    End(VarId),
    Instant(Rational),
}

/// `body` holds at every instant from `from` to `until` of each integral that it is attached to.
#[derive(Clone, Debug)]
pub struct ForallT {
    pub place: Place,
    /// The name of the flow, which need not exist.
    pub flow: String,
    pub from: Rational,
    pub until: Until,
    pub body: FormulaId,
}

pub const ONLY_IN_RATES: &str = "an input may occur only in the right-hand sides of a flow";

impl Context {
    /// The term for a component of a flow's state.
    pub fn state(&mut self, component: usize) -> Built<TermId> {
        self.terms_mut().insert(Term::State(component))
    }

    /// Declares an input, and returns it as a term for right-hand sides.
    pub fn input(&mut self, name: &str, ends: &[Sum], place: Place) -> Read<Sum> {
        let ends: Vec<_> = ends.iter().map(|end| end.as_constant().cloned()).collect();
        let [Some(lower), Some(upper)] = &ends[..] else {
            return Err(place.says("an input needs a range [lo, hi] with rational ends"));
        };
        if lower > upper {
            return Err(place.says("the range of this input is empty"));
        }
        let var = self.declare(name, Sort::Real).at(place)?;
        self.variables[var.index()].role = Role::Input;
        self.inputs.insert(var, Input { name: name.into(), ends: [lower.clone(), upper.clone()] });
        Ok(self.value(var))
    }

    /// Defines a flow. In the right-hand sides, `State(i)` is the variable of equation `i`.
    pub fn define_flow(
        &mut self,
        name: &str,
        place: Place,
        equations: Vec<(String, Sum)>,
    ) -> Built<FlowId> {
        let (written, sides): (Vec<String>, Vec<Sum>) = equations.into_iter().unzip();
        let moves = |&position: &usize| sides[position] != Sum::from(0);
        let (moving, fixed): (Vec<usize>, Vec<usize>) = (0..sides.len()).partition(moves);
        let rates = moving.iter().map(|&position| self.terms_mut().store(sides[position].clone()));
        let rates = rates.collect::<Result<Vec<_>, _>>()?;
        let positions = [moving, fixed].concat();
        let mentioned = self.terms_mut().mentioned(rates.clone())?;
        Limit::FlowDimension.check(positions.len() + mentioned.len())?;
        let (inputs, constants): (Vec<VarId>, _) =
            mentioned.into_iter().partition(|var| self.inputs.contains_key(var));

        let mut images = HashMap::new();
        for (component, &position) in positions.iter().enumerate() {
            images.insert(self.state(position)?, self.state(component)?);
        }
        for (offset, var) in constants.iter().chain(&inputs).enumerate() {
            images.insert(self.variables[var.index()].term, self.state(positions.len() + offset)?);
        }
        let rates = rates.into_iter().map(|rate| self.terms_mut().substitute(rate, &mut images));
        let rates = rates.collect::<Result<Vec<_>, _>>()?;
        self.terms_mut().differentiate(&rates)?;
        self.flows.push(Arc::new(Flow {
            name: name.into(),
            place,
            written,
            positions,
            rates,
            constants,
            inputs: inputs.iter().map(|var| self.inputs[var].clone()).collect(),
        }));
        Ok(FlowId(self.flows.len() as u32 - 1))
    }

    /// An integral whose vectors follow the flow's equations as written.
    pub fn integral(
        &mut self,
        flow: FlowId,
        (origin, time): (Rational, VarId),
        start: &[VarId],
        end: &[VarId],
    ) -> Built<FormulaId> {
        let Flow { positions, constants, .. } = &*self.flows[flow.0 as usize];
        let components = |vector: &[VarId]| -> Vec<VarId> {
            positions.iter().map(|&position| vector[position]).chain(constants.clone()).collect()
        };
        let integral =
            Integral { flow, origin, time, start: components(start), end: components(end) };
        self.terms_mut().charge(integral.start.len())?;
        self.insert(crate::Formula::Integral(Box::new(integral)))
    }
}
