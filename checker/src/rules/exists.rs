//! Exists: a true solution lies near a witness.
//!
//! Most variables keep their values. Some are *unknowns*, which range over a small box. The others
//! follow from those, one after another, by equations and runs. Each further equation leaves a
//! *residual*, which is a continuous function on the box. If there are as many as there are
//! unknowns, and weighted sums of them change sign across the box, they have a common zero, by the
//! theorem of Poincaré and Miranda. All else must hold on the whole box.

use super::checker::{Cache, Checker};
use super::input::input_ranges;
use super::values::Values;
use super::witness::point;
use crate::arithmetic::Regularity::{Continuous, Defined};
use crate::arithmetic::{Exact, Image, Interval, Model, Number, Space};
use crate::dense::slices;
use crate::fault::Fault::{
    Irregular, NoSignChange, NoSuch, NotExact, NotTrue, NotWhole, Shape, TooShort, Unbounded,
};
use crate::fault::{Checked, ensure};
use crate::library::Stored;
use crate::model::possible;
use deltacert_certs::{Dyadic, Exists, Run, Side, Witness};
use deltacert_spec::limits::Limit;
use deltacert_spec::{Atom, Node, Relation, Role, Sort, Trajectory, VarId};
use std::collections::{HashMap, HashSet};

/// The functions on the box. Each variable that is no point has a symbol of its own: an unknown
/// for its place in the box, and the end of a run for its error, so that errors are never wrapped.
struct Functions<'v, N: Number> {
    values: Values<'v, N>,
    symbols: HashMap<VarId, usize>,
    residuals: Vec<Model<N>>,
}

impl<N: Stored> Checker<'_, N> {
    pub fn exists(&mut self, exists: &Exists, witness: &Witness, truth: &[bool]) -> Checked {
        let Exists { radii, order, weights } = exists;
        let points = point::<N>(witness);

        // 1. Only a real variable may leave its value.
        ensure(radii.len() == points.len(), Shape("the radii"))?;
        let movers =
            (0..).map(VarId).zip(radii).filter(|(_, radius)| **radius != Some(Dyadic::ZERO));
        let space = Space::new(1, 0, movers.clone().count())?;
        Limit::DenseCoefficients.check(space.size().pow(2))?;
        let others = &|var: VarId| {
            radii[var.index()].map_or(Interval::ENTIRE, |_| points[var.index()].clone())
        };
        let values = Values { space, models: HashMap::new(), others };
        let mut functions = Functions { values, symbols: HashMap::new(), residuals: Vec::new() };
        let mut unknowns = Vec::new();
        for ((var, radius), symbol) in movers.zip(1..) {
            let variable = &self.problem.variables[var.index()];
            ensure(variable.sort == Sort::Real && variable.role != Role::Level, NotWhole(var.0))?;
            functions.symbols.insert(var, symbol);
            if let Some(radius) = *radius {
                let Values { space, models, .. } = &mut functions.values;
                let offset = space.variable(N::zero(), N::dyadic(radius), symbol);
                let model = offset.and_then(|offset| space.plus(&offset, others(var)));
                models.insert(var, model.ok_or(Unbounded)?);
                unknowns.push(symbol);
            }
        }

        // 2. Each atom and each run gives variables, or else residuals.
        for &node in order {
            ensure(truth.get(node as usize) == Some(&true), NotTrue(node))?;
            match witness.runs.iter().find(|run| run.integral == node) {
                Some(run) => self.follow(run, &mut functions)?,
                None => self.equate(node, &mut functions)?,
            }
            ensure(functions.residuals.len() <= unknowns.len(), Shape("the residuals"))?;
        }

        // 3. Each weighted sum has the sign of its own unknown's symbol, where that is ±1.
        let Functions { values, residuals, .. } = functions;
        let space = &values.space;
        ensure(weights.len() == unknowns.len(), Shape("the weights"))?;
        for (row, symbol) in weights.iter().zip(unknowns) {
            let terms = Vec::from_iter(row.iter().copied().map(Interval::from).zip(&residuals));
            let sum = space.combination(&terms).ok_or(Unbounded)?;
            let rest = space.without(&sum, symbol, 1).ok_or(Unbounded)?;
            ensure(space.range(&rest).abs().is_below(sum.coefficient(symbol)), NoSignChange)?;
        }
        self.confirm_rest(&values, order, witness, truth)
    }

    /// Solves a term for its one variable that has no range yet, or makes it a residual.
    fn equate(&mut self, node: u32, functions: &mut Functions<N>) -> Checked {
        let Node::Atom(Atom { term, relation: Relation::Equal | Relation::AtMost, .. }) =
            self.problem.nodes[node as usize]
        else {
            return Err(NoSuch("equation"));
        };
        let values = &mut functions.values;
        let variables = self.problem.terms.variables([term]);
        match variables.into_iter().find(|&var| values.range(var).lo.is_none()) {
            Some(var) => self.solve(values, var, term)?,
            None => functions.residuals.push(self.model(values, term)?),
        }
        ensure(self.image(term, |var| values.range(var)).regularity >= Continuous, NotExact(node))
    }

    /// Does the same for each end of a run, but those that a constant rate and its atom settle.
    /// From the order 1 on, a step's rates are Lipschitz, so the end is continuous in the start.
    fn follow(&mut self, run: &Run, functions: &mut Functions<N>) -> Checked {
        let Functions { values, symbols, residuals } = functions;
        let course = self.course(run, |var| values.range(var))?;
        let Trajectory { integral, flow, .. } = course.trajectory;
        ensure(course.pipe.steps.iter().all(|step| step.order > 0), Irregular)?;
        let [last] = &slices(course.pieces, &[], &course.duration)?[..] else {
            return Err(TooShort);
        };
        let space = &values.space;
        let since = |var, origin: Interval<N>| space.plus(&values.of(var)?, origin.neg());
        let duration =
            since(integral.time, Interval::rational(&integral.origin)).ok_or(Unbounded)?;
        let mut starts = Vec::new();
        for (own, &var) in
            course.pipe.start.iter().zip(&integral.start).filter(|(own, _)| own.symbolic)
        {
            let offset = since(var, own.center.into()).ok_or(Unbounded)?;
            let scale = Interval::from(own.radius).recip();
            starts.push(space.combination(&[(scale, &offset)]).ok_or(Unbounded)?);
        }
        for (component, (&rate, &var)) in flow.rates.iter().zip(&integral.end).enumerate() {
            if self.problem.terms.sum(rate).as_constant().is_some() {
                continue;
            }
            let end = last.model(space, component, &duration, &starts).ok_or(Unbounded)?;
            match values.of(var) {
                Some(known) => residuals.push(space.sum(&end, &known.negated()).ok_or(Unbounded)?),
                None => {
                    let own = symbols.get(&var).and_then(|&symbol| space.absorb(&end, symbol));
                    values.models.insert(var, own.ok_or(Unbounded)?);
                }
            }
        }
        Ok(())
    }

    /// All that is selected, and is not in the order, holds on the whole box. It is judged in exact
    /// numbers, since a value may lie just on its bound.
    fn confirm_rest(
        &mut self,
        values: &Values<N>,
        order: &[u32],
        witness: &Witness,
        truth: &[bool],
    ) -> Checked {
        let problem = self.problem;
        let cache = &mut Cache::default();
        let mut exact = Checker { problem, library: self.library, cache, partial: false };
        let mut ranges = point(witness);
        values.models.keys().for_each(|&var| ranges[var.index()] = exactly(&values.range(var)));

        // 4. Atoms. Every integral is in the order, and there is no forall.
        let order = HashSet::<&u32>::from_iter(order);
        for (node, id) in problem.nodes.iter().zip(0..) {
            let holds = match node {
                _ if !truth[id as usize] || order.contains(&id) => true,
                Node::Atom(atom) => {
                    no_slack(atom, &exact.image(atom.term, |var| ranges[var.index()].clone()))
                        .is_some()
                }
                other => !matches!(other, Node::Integral(_) | Node::Forall(_)),
            };
            ensure(holds, NotExact(id))?;
        }

        // 5. Each selected invariant has runs for all its integrals, and holds along them.
        for watch in problem.watched.iter().filter(|watch| truth[watch.node.index()]) {
            let is_run = |own| problem.node_of(own).is_some_and(|node| truth[node.index()]);
            ensure(watch.integrals.iter().all(is_run), NotExact(watch.node.0))?;
        }
        for run in &witness.runs {
            let course = self.course(run, |var| values.range(var))?;
            let Trajectory { integral, flow, .. } = course.trajectory;
            let tape = self.tape(flow.rates.clone(), false);
            for (invariant, slice) in course.watched(run, truth)? {
                let region = [course.states(&slice), input_ranges(flow)].concat();
                let mut states = Vec::from_iter(region.iter().map(exactly));
                // Next to an end of the run, the sign of a rate keeps a component on one side of it.
                let is_first = slice.time.contains_zero();
                let is_last = slice.time.hi == course.duration.hi;
                let ends = [
                    (is_first, &integral.start, Side::Lower),
                    (is_last, &integral.end, Side::Upper),
                ];
                for (_, vector, side) in ends.into_iter().filter(|end| end.0) {
                    let rates = tape.images(|leaf| region[leaf.component()].clone());
                    for (component, var) in vector.iter().enumerate() {
                        let rate = tape
                            .outputs
                            .get(component)
                            .map_or(0.into(), |&at| exactly(&rates[at].range));
                        let reach =
                            rate * Interval::bounded(side, Exact::zero()) + &ranges[var.index()];
                        states[component] = reach.tighten(&states[component]);
                    }
                }
                let holds = exact.body_slack(&ranges, &invariant.body, &states, no_slack).is_some();
                ensure(holds, NotExact(invariant.node.0))?;
            }
        }
        Ok(())
    }
}

/// 0 if the atom is true at every point, and otherwise no bound.
fn no_slack(atom: &Atom, image: &Image<Exact>) -> Option<Exact> {
    let [may_be_false, _] = possible(atom, &image.range);
    (image.regularity >= Defined && !may_be_false).then(Exact::zero)
}

fn exactly<N: Number>(Interval { lo, hi }: &Interval<N>) -> Interval<Exact> {
    let [lo, hi] = [lo, hi].map(|end| end.as_ref().map(|own| Exact(own.to_rational())));
    Interval { lo, hi }
}
