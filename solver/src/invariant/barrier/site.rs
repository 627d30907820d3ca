//! An integral that may get a barrier: where it starts, where it must not end, and how it moves.
//!
//! The coordinates are the flow's components, and then the other variables that the start or the
//! goal depends on.

use crate::invariant::dynamics::{Dynamics, negated, state};
use crate::invariant::effort::Effort;
use crate::invariant::focus;
use crate::invariant::region::{Point, Region, Sampler, Shape, TOLERANCE};
use crate::invariant::template::Phase;
use crate::numeric::Interval;
use deltacert_spec::{
    Atom, Integral, Node, NodeId, Problem, Relation, Term, TermId, Terms, VarId, reachable,
};
use rug::Rational;
use std::collections::{HashMap, HashSet};

/// The solutions that are simulated.
const SIMULATIONS: usize = 16;

/// The most further variables that get coordinates.
const MOST_FURTHER: usize = 64;

/// A goal with more cases than this is not split.
const MOST_CASES: usize = 16;

/// About the nanoseconds to translate a node.
const NODE_WORK: u64 = 4000;

pub struct Site {
    /// The scope, and the integral.
    pub nodes: [NodeId; 2],
    pub integral: Integral,
    pub terms: Terms,
    pub dynamics: Dynamics,
    /// The variables of the coordinates beyond the components.
    pub further: Vec<VarId>,
    /// The atoms that are true wherever the scope is.
    pub givens: Vec<NodeId>,
    /// The inequalities that hold at the start, and the atoms about the end, over the state.
    pub start_terms: Vec<TermId>,
    pub goal_terms: Vec<TermId>,
    /// Those of the latter that hold at every goal, and the inequalities of the invariants.
    pub sure_goal_terms: Vec<TermId>,
    pub domain_terms: Vec<TermId>,
    pub start: Region,
    pub goal: Region,
    pub ranges: Vec<Interval>,
    /// The states of each simulation. There is at least one.
    pub paths: Vec<Vec<Point>>,
    pub reaches_goal: bool,
    /// What never rises, once that has been looked for.
    pub falling: Option<Vec<TermId>>,
}

/// Each integral, after the outermost conjunction that makes it true.
pub fn scopes(problem: &Problem) -> Vec<[NodeId; 2]> {
    let mut pending: Vec<[NodeId; 2]> =
        problem.assertions.iter().rev().map(|own| [own.node; 2]).collect();
    let (mut found, mut seen) = (Vec::new(), HashSet::new());
    while let Some([scope, node]) = pending.pop() {
        match &problem.nodes[node.index()] {
            _ if !seen.insert(node) => {}
            Node::And(inputs) => pending.extend(inputs.iter().rev().map(|&input| [scope, input])),
            Node::Or(inputs) => pending.extend(inputs.iter().rev().map(|&input| [input; 2])),
            Node::Integral(_) => found.push([scope, node]),
            _ => {}
        }
    }
    found
}

/// The nodes that are true wherever some roots are, as far as gates without a choice tell.
fn implied(nodes: &[Node], roots: Vec<NodeId>) -> Vec<NodeId> {
    reachable(roots, |node| match &nodes[node.index()] {
        Node::And(inputs) => inputs.clone(),
        Node::Or(inputs) if inputs.len() == 1 => inputs.clone(),
        _ => Vec::new(),
    })
}

/// Whether no atom on its own gives some duration an upper bound.
pub fn has_endless_flow(problem: &Problem) -> bool {
    let mut endless: HashSet<VarId> =
        problem.trajectories.values().map(|own| own.integral.time).collect();
    for node in &problem.nodes {
        let Node::Atom(atom) = node else { continue };
        let summands = problem.terms.sum(atom.term).summands;
        if let Some((&term, factor)) = summands.first_key_value().filter(|_| summands.len() == 1)
            && let Term::Var(var) = problem.terms.get(term)
            && (atom.relation == Relation::Equal || *factor > 0)
        {
            endless.remove(var);
        }
    }
    !endless.is_empty()
}

/// Puts coordinates in place of variables.
struct Translator<'p> {
    problem: &'p Problem,
    terms: Terms,
    /// The coordinate of each variable that is the same at both ends.
    constants: HashMap<VarId, usize>,
}

impl Translator<'_> {
    /// The images of the constants, and of `moving` as the first coordinates.
    fn images(&mut self, moving: &[VarId]) -> Option<HashMap<TermId, TermId>> {
        let pairs =
            self.constants.iter().map(|(var, c)| (*c, var)).chain(moving.iter().enumerate());
        let mut pairs = Vec::from_iter(pairs);
        pairs.sort_unstable();
        let image = |(c, var): (usize, &VarId)| {
            Some((self.problem.variables[var.index()].term, state(&mut self.terms, c)?))
        };
        pairs.into_iter().map(image).collect()
    }

    /// Adds nodes to a shape. Atoms about other variables count as true.
    fn add(&mut self, shape: &mut Shape, nodes: &[Node], moving: &[VarId]) -> Option<Vec<NodeId>> {
        let mut images = self.images(moving)?;
        Some(shape.nodes(nodes, |atom| {
            let term = self.terms.substitute(atom.term, &mut images).ok()?;
            self.terms.variables([term]).is_empty().then_some(Atom { term, ..atom })
        }))
    }

    /// What the formula says of the constants and these variables, where all `roots` are true.
    fn region(&mut self, roots: &[NodeId], moving: &[VarId]) -> Option<Region> {
        let mut shape = Shape::default();
        let copies = self.add(&mut shape, &self.problem.nodes, moving)?;
        let inputs = roots.iter().map(|root| copies[root.index()]).collect();
        Some(shape.region(&self.terms, Node::And(inputs)))
    }

    /// The terms t for which the atoms say t ≤ 0, if they are about `moving`, with that as the
    /// state. Beside constants they may mention `others`.
    fn inequalities(
        &mut self,
        nodes: &[NodeId],
        moving: &[VarId],
        others: &[VarId],
    ) -> Option<Vec<TermId>> {
        let mut images = HashMap::new();
        for (component, var) in moving.iter().enumerate() {
            images.insert(
                self.problem.variables[var.index()].term,
                state(&mut self.terms, component)?,
            );
        }
        let mut found = Vec::new();
        for &node in nodes {
            let variables = focus::variables(self.problem, node);
            let is_known = |var| {
                moving.contains(var) || others.contains(var) || self.constants.contains_key(var)
            };
            if let Node::Atom(atom) = self.problem.nodes[node.index()]
                && variables.iter().any(|var| moving.contains(var))
                && variables.iter().all(is_known)
            {
                let term = self.terms.substitute(atom.term, &mut images).ok()?;
                found.push(term);
                found.extend(
                    negated(&mut self.terms, term).filter(|_| atom.relation == Relation::Equal),
                );
            }
        }
        Some(found)
    }
}

/// The variables that belong to no integral, and share an atom with one of `vectors`.
fn further_variables(problem: &Problem, vectors: [&[VarId]; 2]) -> Vec<VarId> {
    let integrals = problem.trajectories.values().map(|own| &own.integral);
    let taken: HashSet<&VarId> =
        integrals.flat_map(|own| own.start.iter().chain(&own.end).chain([&own.time])).collect();
    let mut further = Vec::new();
    for node in (0..problem.nodes.len() as u32).map(NodeId) {
        let variables = focus::variables(problem, node);
        let is_own = |var: &VarId| vectors.iter().any(|vector| vector.contains(var));
        if variables.iter().any(is_own) {
            further.extend(variables.into_iter().filter(|var| !taken.contains(var)));
        }
    }
    further.sort_unstable();
    further.dedup();
    further.truncate(MOST_FURTHER);
    further
}

impl Site {
    /// Fails if no start is found.
    pub fn new(
        problem: &Problem,
        nodes: [NodeId; 2],
        effort: &Effort,
        sampler: &mut Sampler,
    ) -> Option<Site> {
        effort.spend(NODE_WORK * problem.nodes.len() as u64)?;
        let trajectory = &problem.trajectories[&nodes[1]];
        let (integral, flow) = (trajectory.integral.clone(), &trajectory.flow);
        let (moving, dimension) = (flow.rates.len(), flow.dimension());
        let further = further_variables(problem, [&integral.start, &integral.end]);
        let fixed = [&integral.start, &integral.end]
            .map(|vector| vector[moving..].iter().copied().zip(moving..));
        let constants =
            fixed.into_iter().flatten().chain(further.iter().copied().zip(dimension..)).collect();
        let mut translator = Translator { problem, terms: Terms::clone(&problem.terms), constants };

        let conjuncts = problem.conjuncts(nodes[0]);
        let (starts, ends) = (&integral.start[..moving], &integral.end[..moving]);
        let (mut shape, mut parts, mut domain_terms) = (Shape::default(), Vec::new(), Vec::new());
        for own in trajectory
            .invariants
            .iter()
            .filter(|own| own.is_throughout() && conjuncts.contains(&own.node))
        {
            parts.push(translator.add(&mut shape, &own.body.nodes, &[])?[own.body.root.index()]);
            for node in implied(&own.body.nodes, vec![own.body.root]) {
                if let Node::Atom(atom) = own.body.nodes[node.index()] {
                    domain_terms.push(atom.term);
                }
            }
        }
        let domain = shape.region(&translator.terms, Node::And(parts));
        let roots = Vec::from_iter(problem.assertions.iter().map(|own| own.node).chain([nodes[0]]));
        let [start, goal, clock] =
            [starts, ends, &[integral.time]].map(|vector| translator.region(&roots, vector));
        let (start, goal) = (start?, goal?);
        let all = Vec::from_iter((0..problem.nodes.len() as u32).map(NodeId));
        let start_terms = translator.inequalities(&conjuncts, starts, &[])?;
        let goal_terms = translator.inequalities(&all, ends, starts)?;
        let sure_goal_terms =
            translator.inequalities(&implied(&problem.nodes, roots), ends, &[])?;
        let mut terms = translator.terms;
        let dynamics = Dynamics::new(&mut terms, flow, (0..dimension).collect(), domain)?;

        let mut ranges = vec![Interval::ENTIRE; dimension + further.len()];
        (moving > 0).then_some(())?;
        let mut times = ranges.clone();
        clock?.narrow(&mut times, sampler);
        let horizon = times[0].hi - integral.origin.to_f64();
        let mut paths = Vec::new();
        for _ in 0..SIMULATIONS {
            let Some(first) = Region::sample(&[&start, &dynamics.domain], &ranges, sampler) else {
                continue;
            };
            let path = dynamics.follow(&first, horizon, None, sampler);
            paths.push(path.into_iter().map(|(_, state)| state).collect::<Vec<_>>());
            effort.spend(sampler.work())?;
        }
        start.narrow(&mut ranges, sampler);
        ranges[..moving].fill(Interval::ENTIRE);
        let reaches_goal =
            paths.iter().flatten().any(|state| goal.excess(state, sampler) < -TOLERANCE);
        let is_atom = |node: &NodeId| matches!(problem.nodes[node.index()], Node::Atom(_));
        let givens = conjuncts.into_iter().filter(is_atom).collect();
        (!paths.is_empty()).then_some(Site {
            nodes,
            integral,
            terms,
            dynamics,
            further,
            givens,
            start_terms,
            goal_terms,
            sure_goal_terms,
            domain_terms,
            start,
            goal,
            ranges,
            paths,
            reaches_goal,
            falling: None,
        })
    }

    /// An asserted disjunction about the end alone, and its cases, with those of inner ones.
    pub fn goal_cases(&self, problem: &Problem) -> Option<(NodeId, Vec<NodeId>)> {
        let below = |root: NodeId, enters_and: bool| {
            reachable([root], |node| match &problem.nodes[node.index()] {
                Node::Or(inputs) => inputs.clone(),
                Node::And(inputs) if enters_and => inputs.clone(),
                _ => Vec::new(),
            })
        };
        problem.conjuncts(self.nodes[0]).into_iter().find_map(|gate| {
            let variables = Vec::from_iter(
                below(gate, true).into_iter().flat_map(|own| focus::variables(problem, own)),
            );
            let mentions = |vector: &[VarId]| {
                vector[..self.dynamics.moving.len()].iter().any(|own| variables.contains(own))
            };
            let mut cases = below(gate, false);
            cases.retain(|own| !matches!(problem.nodes[own.index()], Node::Or(_)));
            ((2..=MOST_CASES).contains(&cases.len())
                && mentions(&self.integral.end)
                && !mentions(&self.integral.start))
            .then_some((gate, cases))
        })
    }

    /// The coordinates of one end of the integral, from the values of the variables.
    pub fn point(&self, vector: &[VarId], values: &[f64]) -> Point {
        vector.iter().chain(&self.further).map(|var| values[var.index()]).collect()
    }

    pub fn states(&self) -> Vec<&Point> {
        self.paths.iter().flatten().collect()
    }

    pub fn phase(&self) -> Phase<'_> {
        Phase { dynamics: &self.dynamics, goal: &self.goal, ranges: &self.ranges }
    }

    /// A term with its variables at their values in the first simulation.
    pub fn for_first_start(&mut self, term: TermId) -> Option<TermId> {
        let (values, mut images) = (self.variables(&self.paths[0][0]), HashMap::new());
        for var in self.terms.variables([term]) {
            let value = Rational::from_f64(*values.get(var.index())?)?;
            images.insert(
                self.terms.insert(Term::Var(var)).ok()?,
                self.terms.store(value.into()).ok()?,
            );
        }
        self.terms.substitute(term, &mut images).ok()
    }

    /// The values of the problem's variables for a solution that starts at a point, as far as that
    /// tells them.
    pub fn variables(&self, start: &Point) -> Vec<f64> {
        let known = self
            .integral
            .end
            .iter()
            .zip(start)
            .chain(self.integral.start.iter().chain(&self.further).zip(start));
        let mut values = Vec::new();
        for (var, &value) in known {
            values.resize(values.len().max(var.index() + 1), f64::NAN);
            values[var.index()] = value;
        }
        values
    }
}
