//! Where the goal is, for a picture.
//!
//! A model states its goals. In a script, the goal is what the formula asks of the end of the last
//! integral. Either is taken apart into alternatives, and each is projected onto the plotted
//! variables, so the region drawn may be larger than the goal, but is never smaller.

use super::trace::{component_name, has_constant_rate, path_key};
use crate::compile::{AtomCode, Judgement, Scratch};
use crate::numeric::Interval;
use crate::tape::Inputs;
use deltacert_spec::{Node, NodeId, Part, Problem, Role, Sort, Term, Trajectory};
use std::collections::HashMap;

/// A part of the formula with more alternatives than this is left out, which only enlarges the
/// region.
const MOST_ALTERNATIVES: usize = 64;

/// A curved edge is drawn with cells of this share of the data's range, on one axis and on two.
const RESOLUTIONS: [f64; 2] = [1.0 / 512.0, 1.0 / 96.0];

/// Narrowing settles after a few passes over the atoms.
const PASSES: usize = 3;

/// A stretch of the picture that one integral fills.
pub struct Stay {
    pub node: NodeId,
    pub time: Interval,
    /// The moving components at its start.
    pub start: Vec<Interval>,
}

pub struct Goal<'p> {
    problem: &'p Problem,
    /// The variable for the end of each of the flows' variables.
    ends: HashMap<&'p str, usize>,
    /// For a model, the variable for the last mode, and for a script, the last integral.
    mode: Option<usize>,
    last: Option<&'p Trajectory>,
    /// Conjunctions, one of which holds in the goal.
    alternatives: Vec<Vec<AtomCode>>,
}

impl<'p> Goal<'p> {
    pub fn of(problem: &'p Problem) -> Goal<'p> {
        let mut goal = Goal {
            problem,
            ends: HashMap::new(),
            mode: None,
            last: None,
            alternatives: Vec::new(),
        };
        let stated =
            problem.assertions.last().filter(|assertion| assertion.origin.part == Part::Goal);
        let roots = if let Some(stated) = stated {
            goal.mode = problem.variables.iter().rposition(|variable| variable.sort == Sort::Int);
            for (var, variable) in problem.variables.iter().enumerate().skip(goal.mode.unwrap_or(0))
            {
                let name = variable.name.strip_suffix("_t").and_then(|name| name.rsplit_once('_'));
                goal.ends.extend(name.map(|(name, _)| (name, var)));
            }
            vec![stated.node]
        } else {
            let is_written = |run: &Trajectory| {
                run.integral
                    .end
                    .iter()
                    .all(|var| problem.variables[var.index()].role == Role::Declared)
            };
            let written = problem.trajectories.iter().filter(|(_, run)| is_written(run));
            goal.last =
                written.max_by_key(|&(&node, _)| path_key(problem, node)).map(|(_, run)| run);
            if let Some(Trajectory { integral, flow, .. }) = goal.last {
                goal.ends.extend(
                    (0..flow.positions.len())
                        .map(|c| (component_name(flow, c), integral.end[c].index())),
                );
            }
            problem.assertions.iter().map(|assertion| assertion.node).collect()
        };
        goal.alternatives = goal.take_apart(&roots);
        goal
    }

    /// The disjunctive normal form of the roots, where leaves about anything else count as true.
    fn take_apart(&self, roots: &[NodeId]) -> Vec<Vec<AtomCode>> {
        let Problem { terms, nodes, .. } = self.problem;
        let time = self.last.map(|last| last.integral.time.index());
        let known: Vec<usize> = self.ends.values().copied().chain(self.mode).chain(time).collect();
        let mut forms: Vec<Form> = Vec::new();
        for (index, node) in nodes.iter().enumerate() {
            forms.push(match node {
                Node::Atom(atom)
                    if terms
                        .variables([atom.term])
                        .iter()
                        .all(|var| known.contains(&var.index())) =>
                {
                    vec![vec![index]]
                }
                // In a model these only say that the run has another depth, with the same goal.
                Node::Bool(_) | Node::Not(_)
                    if self.mode.is_some() && is_sequel(self.problem, node) =>
                {
                    Vec::new()
                }
                Node::And(inputs) => conjunction(inputs.iter().map(|input| &forms[input.index()])),
                Node::Or(inputs) => disjunction(inputs.iter().map(|input| &forms[input.index()])),
                _ => vec![Vec::new()],
            });
        }
        let code = |&index: &usize| {
            if let Node::Atom(atom) = &nodes[index] {
                Some(AtomCode::new(terms, atom))
            } else {
                None
            }
        };
        let form = conjunction(roots.iter().map(|root| &forms[root.index()]));
        form.iter().map(|atoms| atoms.iter().filter_map(code).collect()).collect()
    }

    /// The goal in the plane of time and one variable, on each stay to which it applies.
    /// `data` is the range of that variable's values in the picture.
    pub fn over_time(&self, stays: &[Stay], name: &str, data: Interval) -> Vec<[Interval; 2]> {
        let (Some(&var), mut regions) = (self.ends.get(name), Vec::new()) else {
            return Vec::new();
        };
        for atoms in &self.alternatives {
            let Some(boxes) = narrowed(atoms, vec![Interval::ENTIRE; self.problem.variables.len()])
            else {
                continue;
            };
            let mut bands: Vec<Interval> =
                pave(atoms, boxes.clone(), &[(var, data)]).iter().map(|cell| cell[0]).collect();
            bands.sort_by(|a, b| a.lo.total_cmp(&b.lo));
            bands.dedup_by(|next, kept| {
                kept.intersect(*next).map(|_| *kept = kept.hull(*next)).is_some()
            });
            bands.retain(|&band| self.tells(band, data));
            for time in stays.iter().filter_map(|stay| self.times(stay, &boxes)) {
                regions.extend(bands.iter().map(|&band| [time, band]));
            }
        }
        regions
    }

    /// The times at which a model is in its goal whatever its other variables are, since that asks
    /// only for a mode and for clocks.
    pub fn by_clocks(&self, stays: &[Stay]) -> Vec<[Interval; 2]> {
        let mut regions = Vec::new();
        for (atoms, stay) in
            self.alternatives.iter().flat_map(|atoms| stays.iter().map(move |stay| (atoms, stay)))
        {
            let flow = &self.problem.trajectories[&stay.node].flow;
            let clocks =
                (0..flow.rates.len()).filter(|&c| has_constant_rate(self.problem, flow, c));
            let known: Vec<usize> = clocks
                .filter_map(|c| self.ends.get(component_name(flow, c)).copied())
                .chain(self.mode)
                .collect();
            if self.mode.is_some()
                && atoms
                    .iter()
                    .flat_map(|atom| &atom.variables)
                    .all(|input| known.contains(&input.index))
            {
                let boxes = narrowed(atoms, vec![Interval::ENTIRE; self.problem.variables.len()]);
                regions.extend(
                    boxes
                        .and_then(|boxes| self.times(stay, &boxes))
                        .map(|time| [time, Interval::ENTIRE]),
                );
            }
        }
        regions
    }

    /// The goal in the plane of two variables, each with the range of its values in the picture.
    pub fn in_plane(&self, axes: [(&str, Interval); 2]) -> Vec<[Interval; 2]> {
        let [Some(x), Some(y)] = axes.map(|(name, data)| Some((*self.ends.get(name)?, data)))
        else {
            return Vec::new();
        };
        let whole = vec![Interval::ENTIRE; self.problem.variables.len()];
        let cells = self.alternatives.iter().flat_map(|atoms| pave(atoms, whole.clone(), &[x, y]));
        cells
            .map(|cell| [cell[0], cell[1]])
            .filter(|&[a, b]| self.tells(a, x.1) || self.tells(b, y.1))
            .collect()
    }

    /// Whether a bound is worth drawing. In a script, one around all the data is only a domain.
    fn tells(&self, band: Interval, data: Interval) -> bool {
        band != Interval::ENTIRE && (self.mode.is_some() || !data.is_subset(band))
    }

    /// The times of a stay at which its mode, its duration and its clocks allow an end in `boxes`.
    fn times(&self, stay: &Stay, boxes: &[Interval]) -> Option<Interval> {
        let Trajectory { integral, flow, .. } = &self.problem.trajectories[&stay.node];
        let mut since = Interval::NONNEGATIVE;
        match (self.mode, self.last) {
            (Some(mode), _) => {
                boxes[mode].contains(flow.name.strip_prefix("flow_")?.parse().ok()?).then_some(())?
            }
            (_, last) => {
                (last?.integral.time == integral.time).then_some(())?;
                since = since
                    .intersect(boxes[integral.time.index()] - Interval::from(&integral.origin))?;
            }
        }
        for (component, (&rate, &start)) in flow.rates.iter().zip(&stay.start).enumerate() {
            if let (Term::Sum(rate), Some(&end)) =
                (self.problem.terms.get(rate), self.ends.get(component_name(flow, component)))
                && let Some(rate) = rate.as_constant()
            {
                since = since.intersect((boxes[end] - start) / Interval::from(rate))?;
            }
        }
        (since + Interval::point(stay.time.lo)).pad(1e-9, 0.0).intersect(stay.time)
    }
}

fn is_sequel(problem: &Problem, node: &Node) -> bool {
    match node {
        Node::Not(input) => is_sequel(problem, &problem.nodes[input.index()]),
        Node::Bool(var) => problem.variables[var.index()].role == Role::Sequel,
        _ => false,
    }
}

/// Alternatives, each a sorted list of atoms.
type Form = Vec<Vec<usize>>;

fn conjunction<'f>(inputs: impl Iterator<Item = &'f Form>) -> Form {
    inputs.fold(vec![Vec::new()], |form, input| {
        if form.len() * input.len() > MOST_ALTERNATIVES {
            return form;
        }
        let join = |a: &Vec<usize>, b: &Vec<usize>| {
            let mut atoms = [&a[..], b].concat();
            atoms.sort_unstable();
            atoms.dedup();
            atoms
        };
        form.iter().flat_map(|a| input.iter().map(move |b| join(a, b))).collect()
    })
}

fn disjunction<'f>(inputs: impl Iterator<Item = &'f Form>) -> Form {
    let mut form: Form = inputs.flatten().cloned().collect();
    form.sort();
    form.dedup();
    if form.len() > MOST_ALTERNATIVES || form.first().is_some_and(Vec::is_empty) {
        vec![Vec::new()]
    } else {
        form
    }
}

/// The box narrowed to where all atoms may hold, unless that is nowhere.
fn narrowed(atoms: &[AtomCode], mut boxes: Vec<Interval>) -> Option<Vec<Interval>> {
    let mut scratch = Scratch::default();
    for atom in atoms.iter().cycle().take(PASSES * atoms.len()) {
        if matches!(atom.judge(Inputs::variables(&boxes), &mut scratch), Judgement::Refuted { .. })
        {
            return None;
        }
        atom.tape.project(
            &scratch.images,
            atom.target(),
            &mut scratch.ranges,
            &mut scratch.partial_sums,
        );
        atom.variables.iter().for_each(|input| boxes[input.index] = scratch.ranges[input.position]);
    }
    Some(boxes)
}

/// Cells on the axes that cover where all atoms hold. Each axis is a variable with the range of its
/// data.
fn pave(
    atoms: &[AtomCode],
    boxes: Vec<Interval>,
    axes: &[(usize, Interval)],
) -> Vec<Vec<Interval>> {
    let (mut pending, mut cells, mut scratch) = (vec![boxes], Vec::new(), Scratch::default());
    while let Some(boxes) = pending.pop() {
        let Some(boxes) = narrowed(atoms, boxes) else { continue };
        let curved = atoms.iter().filter(|atom| !atom.is_bound());
        let open: Vec<_> = curved
            .filter(|atom| atom.judge(Inputs::variables(&boxes), &mut scratch) == Judgement::Open)
            .collect();
        // Cells are refined as far from the data as the data is wide.
        let visible = |&(var, data): &(usize, Interval)| {
            open.iter().flat_map(|atom| &atom.variables).find(|input| input.index == var)?;
            let part = boxes[var].intersect(data.pad(0.0, data.width()))?;
            Some((part.width() / data.width(), var, part.mid()))
                .filter(|_| part.lo < part.mid() && part.mid() < part.hi)
        };
        let coarse = axes
            .iter()
            .filter_map(visible)
            .filter(|(share, ..)| share.is_finite() && *share > RESOLUTIONS[axes.len() - 1]);
        match coarse.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((_, var, at)) => {
                for half in [Interval::new(boxes[var].lo, at), Interval::new(at, boxes[var].hi)] {
                    let mut part = boxes.clone();
                    part[var] = half;
                    pending.push(part);
                }
            }
            None => cells.push(axes.iter().map(|&(var, _)| boxes[var]).collect()),
        }
    }
    cells
}
