//! What there is to see in the records of one query, which must be valid.

use super::statements::instance_row;
use crate::flow::{Field, Integrator, Piece};
use crate::numeric::{Interval, undyadic};
use deltacert_certs::{
    Argument, Bound, Clause, Extension, Fact, Flow, Flowpipe, LemmaId, Literal, PipeId, Reader,
    Record, Set, Step, Witness, decode,
};
use deltacert_checker::Rewriter;
use deltacert_spec::{Node, NodeId, Problem};
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io::{self, Read};

/// The most closed boxes that are kept for a picture, and the most bytes of flowpipes.
const MOST_LEAVES: usize = 4000;
const MOST_PIPE_BYTES: usize = 256 << 20;

/// The dense output of a flowpipe, and the ranges of its symbols.
pub type Replay = (Vec<Piece>, Vec<Interval>);

/// One use of a forward flowpipe.
pub struct Sweep {
    pub pipe: PipeId,
    /// The durations that were allowed before it, and those that were left after it.
    pub allowed: Interval,
    pub duration: Interval,
    /// The box of ends after it. If it closed its branch, it stayed clear of that box.
    pub ends: Vec<Interval>,
    pub closes: bool,
    /// Whether its set was handed on to the next stay.
    pub goes_on: bool,
}

#[derive(Default)]
pub struct Evidence {
    /// The records of a sweep, if the refutation is one.
    pub sweep: Vec<Record>,
    pub witness: Option<Witness>,
    pub assertions: BTreeSet<usize>,
    pub barriers: Vec<Record>,
    /// For each instance of a `forall`, where that stands and the values.
    pub instances: Vec<[String; 2]>,
    pipes: HashMap<PipeId, (Flowpipe, Extension)>,
    sets: HashMap<LemmaId, Set>,
    /// For each integral, the flowpipes that a refutation used.
    pub sweeps: BTreeMap<NodeId, Vec<Sweep>>,
    /// For each variable, how often it was split.
    pub splits: BTreeMap<usize, usize>,
    /// The first boxes that were closed.
    pub leaves: Vec<Vec<Interval>>,
    pub leaf_count: usize,
    /// Whether some flowpipes were left out for their size.
    pub is_partial: bool,
}

/// A branch of a tree, followed just far enough to know its box and when it closes.
#[derive(Clone)]
struct Branch {
    boxes: Vec<Interval>,
    values: Vec<Option<bool>>,
}

impl Branch {
    fn assume(&mut self, fact: Fact) {
        match fact {
            Fact::Literal(Literal { node, value }) => self.values[node as usize] = Some(value),
            Fact::Inside(..) => {}
            Fact::Bound(Bound { variable, side, at }) => {
                let range = &mut self.boxes[variable as usize];
                *range = range.tighten(Interval::ENTIRE.with_end(side, undyadic(at)));
            }
        }
    }
}

fn literals(facts: Vec<Fact>) -> Vec<Literal> {
    let literal = |fact| if let Fact::Literal(literal) = fact { Some(literal) } else { None };
    facts.into_iter().filter_map(literal).collect()
}

struct Walker<'p> {
    /// The problem as the records so far have rewritten it.
    problem: &'p Problem,
    lemmas: HashMap<LemmaId, Vec<Literal>>,
    evidence: Evidence,
}

impl Evidence {
    /// Reads the records of the next query.
    pub fn read(source: &Problem, reader: &mut Reader<impl Read>) -> io::Result<Evidence> {
        let sweep = read_sweep(reader)?;
        if !sweep.is_empty() {
            skip_refutation(reader)?;
            let assertions = (0..source.assertions.len()).collect();
            return Ok(Evidence { sweep, assertions, ..Evidence::default() });
        }
        let (mut problem, mut barriers, mut cited) =
            (Cow::Borrowed(source), Vec::new(), Vec::new());
        let unfit = |cause: &dyn ToString| io::Error::other(cause.to_string());
        let mut instances = Vec::new();
        if let Some(Record::Instances(terms, own)) =
            next_if(reader, |r| matches!(r, Record::Instances(..)))?
        {
            problem = Cow::Owned(
                Rewriter::instances(source, &terms, &own).map_err(|cause| unfit(&cause))?,
            );
            instances = own
                .iter()
                .map(|(node, values)| instance_row(source, NodeId(*node), &terms, values))
                .collect();
        }
        while let Some(record) =
            next_if(reader, |r| matches!(r, Record::Barrier(_) | Record::Cut(..)))?
        {
            let barrier = Rewriter::barrier(&problem, &record).map_err(|cause| unfit(&cause))?;
            for face in 0..barrier.faces.len() {
                let escape = barrier.escape(face).map_err(|cause| unfit(&cause))?;
                cited.extend(Evidence::read_plain(&escape, reader)?.assertions);
            }
            problem = Cow::Owned(barrier.conclusion().map_err(|cause| unfit(&cause))?);
            barriers.push(record);
        }
        let mut evidence = Evidence::read_plain(&problem, reader)?;
        evidence.assertions.extend(cited.into_iter().filter(|&own| own < source.assertions.len()));
        while next_if(reader, |r| matches!(r, Record::Forall(_) | Record::Cutoff(_)))?.is_some() {
            skip_refutation(reader)?;
        }
        Ok(Evidence { barriers, instances, ..evidence })
    }

    fn read_plain(problem: &Problem, reader: &mut Reader<impl Read>) -> io::Result<Evidence> {
        let mut frames = std::iter::from_fn(|| reader.next_frame().transpose()).skip(1);
        let mut next = || -> io::Result<(Record, usize)> {
            let frame = frames.next().ok_or(io::ErrorKind::UnexpectedEof)?;
            let frame = frame.map_err(io::Error::other)?;
            Ok((decode(&frame).map_err(io::Error::other)?, frame.len()))
        };
        let (mut rewriter, mut evidence) = (Rewriter::new(problem), Evidence::default());
        let (mut record, mut bytes) = next()?;
        while let Record::Rewrite(rewrite) = &record {
            rewriter.rewrite(rewrite).map_err(io::Error::other)?;
            evidence.assertions.extend(crate::proof::given_assertions(rewrite));
            (record, bytes) = next()?;
        }
        let (declared, problem) = (problem.variables.len(), &rewriter.problem);
        let mut walker = Walker { problem, lemmas: HashMap::new(), evidence };
        let whole = Branch {
            boxes: vec![Interval::ENTIRE; problem.variables.len()],
            values: vec![None; problem.nodes.len()],
        };
        let (mut root, mut pipe_bytes, mut cube, mut cubes) =
            (whole.clone(), 0, Vec::new(), Vec::new());
        loop {
            match record {
                Record::Query { .. } | Record::Rewrite(_) | Record::Exists(_) => {}
                Record::Forget(_)
                | Record::Depths(_)
                | Record::Caveats(_)
                | Record::Sweep(_)
                | Record::SweptIntegral(..)
                | Record::Strokes(_)
                | Record::Barrier(_)
                | Record::Cut(..)
                | Record::Induction(_)
                | Record::Instances(..)
                | Record::Forall(_)
                | Record::Cutoff(_) => {}
                Record::Cube(facts, ids) => {
                    // Its ids are its own, so only the flowpipes of the last cube are drawn.
                    let Evidence { pipes, sets, sweeps, is_partial, .. } = &mut walker.evidence;
                    *is_partial |= !pipes.is_empty();
                    (*pipes, *sets, *sweeps) = Default::default();
                    walker.lemmas = ids
                        .into_iter()
                        .map(|id| (id, literals(cubes.pop().unwrap_or_default())))
                        .collect();
                    root = whole.clone();
                    facts.iter().for_each(|&fact| root.assume(fact));
                    cube = facts;
                }
                Record::Flowpipe(pipe) => {
                    record = Record::ExtendedFlowpipe(pipe, Extension::default());
                    continue;
                }
                Record::Carry(carry) => {
                    let mut branch = root.clone();
                    carry.assumptions.iter().for_each(|&fact| branch.assume(fact));
                    let flow = Flow {
                        integral: carry.integral,
                        pipe: carry.pipe,
                        cuts: vec![],
                        stop: None,
                    };
                    walker.argument(&mut branch, &Argument::Flow(flow.into()), Some(&[]));
                    let sweeps = walker.evidence.sweeps.get_mut(&NodeId(carry.integral));
                    sweeps
                        .and_then(|all| all.last_mut())
                        .into_iter()
                        .for_each(|last| last.goes_on = true);
                    walker.evidence.sets.insert(carry.id, carry.set);
                }
                Record::ExtendedFlowpipe(pipe, extension) => {
                    pipe_bytes += 3 * bytes;
                    walker.evidence.is_partial |= pipe_bytes > MOST_PIPE_BYTES;
                    walker.evidence.pipes.extend(
                        (pipe_bytes <= MOST_PIPE_BYTES).then_some((pipe.id, (pipe, extension))),
                    );
                }
                Record::Lemma(lemma) => {
                    let mut branch = root.clone();
                    lemma.assumptions.iter().for_each(|&fact| branch.assume(fact));
                    walker.walk(branch, &lemma.steps);
                    walker.lemmas.insert(lemma.id, literals(lemma.assumptions));
                }
                Record::Root(steps) => root = walker.walk(root, &steps),
                Record::Unsat(steps) => {
                    walker.walk(root, &steps);
                    if cube.is_empty() {
                        break;
                    }
                    cubes.push(std::mem::take(&mut cube));
                    (root, pipe_bytes) = (whole.clone(), 0);
                }
                Record::DeltaSat(witness) => {
                    walker.evidence.witness = Some(witness);
                    break;
                }
            }
            (record, bytes) = next()?;
        }
        walker.evidence.splits.retain(|&var, _| var < declared);
        Ok(walker.evidence)
    }

    fn forward(&self, id: PipeId) -> Option<&(Flowpipe, Extension)> {
        self.pipes.get(&id).filter(|(pipe, _)| !pipe.backward)
    }

    /// How far a forward flowpipe goes.
    pub fn horizon(&self, id: PipeId) -> Option<f64> {
        self.forward(id)?.0.steps.last().map(|step| undyadic(step.until))
    }

    /// A backward flowpipe has none.
    pub fn replay(&self, problem: &Problem, id: PipeId) -> Option<Replay> {
        let (pipe, extension) = self.forward(id)?;
        let field = Field::new(&problem.terms, &problem.flows[pipe.flow as usize]);
        let set = extension.from.and_then(|id| self.sets.get(&id));
        let field = if set.is_some() { field.carrying() } else { field };
        let symbols =
            pipe.start.iter().filter(|start| start.symbolic).map(|_| Interval::UNIT).collect();
        Some((Integrator::default().replay(&field, (pipe, extension), set), symbols))
    }

    /// The value of an input of a witness, in the step of its flowpipe that reaches a time.
    pub fn input(&self, id: PipeId, input: usize, time: f64) -> Option<Interval> {
        let (pipe, extension) = self.forward(id)?;
        let step = pipe.steps.partition_point(|step| undyadic(step.until) < time);
        Some(Interval::from(&extension.methods.get(step)?.held.get(input)?.0))
    }
}

/// Reads past a refutation, with those of its barriers.
fn skip_refutation(reader: &mut Reader<impl Read>) -> io::Result<()> {
    let mut pending = 1;
    while pending > 0 {
        match next_if(reader, |_| true)?.ok_or(io::ErrorKind::UnexpectedEof)? {
            Record::Barrier(barrier) | Record::Cut(barrier, ..) => pending += barrier.faces.len(),
            Record::Unsat(_) => pending -= 1,
            _ => {}
        }
    }
    Ok(())
}

/// The records of a sweep, if one comes next.
pub fn read_sweep(reader: &mut Reader<impl Read>) -> io::Result<Vec<Record>> {
    let is_part = |record: &Record| {
        matches!(record, Record::Sweep(_) | Record::SweptIntegral(..) | Record::Strokes(_))
    };
    std::iter::from_fn(|| next_if(reader, is_part).transpose()).collect()
}

/// The next record, if it is wanted. Otherwise it stays to be read.
pub fn next_if(
    reader: &mut Reader<impl Read>,
    is_wanted: fn(&Record) -> bool,
) -> io::Result<Option<Record>> {
    let frame = reader.next_frame().map_err(io::Error::other)?;
    let record = frame.as_deref().and_then(|frame| decode(frame).ok()).filter(is_wanted);
    if let Some(frame) = frame.filter(|_| record.is_none()) {
        reader.put_back(frame);
    }
    Ok(record)
}

impl Walker<'_> {
    /// Returns the last branch.
    fn walk(&mut self, mut branch: Branch, steps: &[Step]) -> Branch {
        let mut waiting = Vec::new();
        for step in steps {
            let closes = match step {
                Step::Unit(clause) => self.unit(&mut branch, *clause),
                Step::Split(fact) => {
                    let mut other = branch.clone();
                    other.assume(match *fact {
                        Fact::Literal(literal) => {
                            Fact::Literal(Literal { value: !literal.value, ..literal })
                        }
                        Fact::Inside(id, value) => Fact::Inside(id, !value),
                        Fact::Bound(bound) => {
                            *self.evidence.splits.entry(bound.variable as usize).or_default() += 1;
                            Fact::Bound(Bound { side: bound.side.opposite(), ..bound })
                        }
                    });
                    waiting.push(other);
                    branch.assume(*fact);
                    false
                }
                Step::Prune { bounds, by } => self.argument(&mut branch, by, Some(bounds)),
                Step::Conflict(by) => self.argument(&mut branch, by, None),
            };
            branch = waiting.pop_if(|_| closes).unwrap_or(branch);
        }
        branch
    }

    /// Returns whether the clause closes the branch.
    fn unit(&mut self, branch: &mut Branch, clause: Clause) -> bool {
        let literal = |node: NodeId, value| Literal { node: node.0, value };
        let gate = |node: u32| match &self.problem.nodes[node as usize] {
            Node::Or(inputs) => (false, &inputs[..], false),
            Node::And(inputs) => (true, &inputs[..], true),
            Node::Not(input) => (true, std::slice::from_ref(input), false),
            _ => (true, &[][..], true),
        };
        let nogood = match clause {
            Clause::Assertion(index) => {
                self.evidence.assertions.insert(index as usize);
                vec![literal(self.problem.assertions[index as usize].node, false)]
            }
            Clause::Gate(node) => {
                let (output, inputs, input) = gate(node);
                inputs
                    .iter()
                    .map(|&node| literal(node, input))
                    .chain([Literal { node, value: !output }])
                    .collect()
            }
            Clause::Input { gate: node, position } => {
                let (output, inputs, input) = gate(node);
                vec![Literal { node, value: output }, literal(inputs[position as usize], !input)]
            }
            Clause::Lemma(id) if self.evidence.sets.contains_key(&id) => return false,
            Clause::Lemma(id) => self.lemmas.get(&id).cloned().unwrap_or_default(),
        };
        let open = nogood
            .into_iter()
            .find(|literal| branch.values[literal.node as usize] != Some(literal.value));
        open.map(|open| branch.assume(Fact::Literal(Literal { value: !open.value, ..open })))
            .is_none()
    }

    /// Notes what an argument shows: these bounds, or else that the branch closes, as it returns.
    fn argument(
        &mut self,
        branch: &mut Branch,
        argument: &Argument,
        bounds: Option<&[Bound]>,
    ) -> bool {
        let (evidence, closes) = (&mut self.evidence, bounds.is_none());
        let flow = if let Argument::Flow(flow) = argument { Some(flow) } else { None };
        let integral = |flow: &Flow| &self.problem.trajectories[&NodeId(flow.integral)].integral;
        let durations = |flow: &Flow, branch: &Branch| {
            let all = (branch.boxes[integral(flow).time.index()]
                - Interval::from(&integral(flow).origin))
            .max(Interval::ZERO);
            let last = flow.stop.map_or(all.hi, |stop| all.hi.min(undyadic(stop)));
            Interval::new(all.lo.min(last), last)
        };
        let before = flow.map(|flow| (flow, durations(flow, branch)));
        bounds.into_iter().flatten().for_each(|&bound| branch.assume(Fact::Bound(bound)));
        if let Some((flow, allowed)) = before {
            let ends = integral(flow).end.iter().map(|var| branch.boxes[var.index()]).collect();
            let sweep = Sweep {
                pipe: flow.pipe,
                allowed,
                duration: durations(flow, branch),
                ends,
                closes,
                goes_on: false,
            };
            evidence.sweeps.entry(NodeId(flow.integral)).or_default().push(sweep);
        }
        evidence.leaf_count += usize::from(closes);
        if closes && evidence.leaves.len() < MOST_LEAVES && branch.boxes.len() <= 2000 {
            evidence.leaves.push(branch.boxes.clone());
        }
        closes
    }
}
