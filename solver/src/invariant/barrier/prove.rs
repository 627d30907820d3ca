//! Proving a barrier. A face that fails gets its next level, and is dropped after its last.

use super::site::Site;
use crate::invariant::dynamics::box_terms;
use crate::invariant::effort::{Effort, Outcome};
use crate::invariant::focus::{self, without, without_flows};
use crate::invariant::region::Point;
use crate::numeric::{Interval, Library, rounded};
use crate::proof::{Proof, supply};
use crate::tape::{Inputs, Tape};
use deltacert_certs::{self as certs, Fraction, Record};
use deltacert_checker::Rewriter;
use deltacert_spec::{Node, NodeId, Problem, TermId, Terms, VarId};
use rug::Rational;
use std::collections::{HashSet, VecDeque};

/// A face's limit is above its level by this share of the room that the level has.
const GAP: f64 = 0.01;

#[derive(Clone)]
pub struct Face {
    pub term: TermId,
    /// The pairs of a level and a limit that are left to try.
    levels: VecDeque<[Rational; 2]>,
}

impl Face {
    /// Each level comes with its room: how much it can change without mattering.
    pub fn new(term: TermId, levels: impl IntoIterator<Item = (f64, f64)>) -> Face {
        let pair = |(level, room): (f64, f64)| {
            let level = rounded(level, 0.5 * room);
            [level.clone(), level + rounded(GAP * room, GAP * room)]
        };
        let levels =
            levels.into_iter().filter(|(level, room)| level.is_finite() && room.is_normal());
        Face { term, levels: levels.map(pair).collect() }
    }

    pub fn at(term: TermId, level: f64, room: f64) -> Face {
        Face::new(term, [(level, room)])
    }

    /// The first level that is left.
    pub fn level(&self) -> f64 {
        self.levels.front().map_or(f64::INFINITY, |own| own[0].to_f64())
    }

    pub fn of_box(
        terms: &mut Terms,
        coordinates: &[usize],
        bounds: &[Interval],
    ) -> Option<Vec<Face>> {
        let levels =
            bounds.iter().flat_map(|x| [-x.lo, x.hi].map(|level| (level, 1e-3 * x.width())));
        let faces = box_terms(terms, coordinates)?.into_iter().zip(levels);
        Some(faces.map(|(term, (level, room))| Face::at(term, level, room)).collect())
    }
}

/// Why some faces are no proof.
pub enum Flaw {
    /// A solution may leave through this face, at this state.
    Escape(usize, Point),
    /// It may start outside this face, or end inside all of them.
    Start(usize, Point),
    Goal(Point),
    /// The work ran out, on the escape through this face or else on the rest.
    Open(Option<usize>),
    /// The checker would refuse them, or the time is over.
    Hopeless,
}

pub struct Proved {
    record: Record,
    escapes: Vec<Proof>,
    pub conclusion: Problem,
    /// A refutation of the conclusion, if that was asked for.
    rest: Option<Proof>,
}

impl Proved {
    /// The whole proof, from one of the conclusion.
    pub fn before(self, mut rest: Proof) -> Proof {
        rest.rest_on(self.record, self.escapes);
        rest
    }

    /// The conjunction that a cut shows. It stands before the three clauses.
    pub fn shown(&self) -> NodeId {
        NodeId(self.conclusion.nodes.len() as u32 - 4)
    }

    /// The level of the first face.
    pub fn level(&self) -> f64 {
        let (Record::Barrier(own) | Record::Cut(own, ..)) = &self.record else { return 0.0 };
        own.faces[0].1[0].0.to_f64()
    }

    /// A barrier of another problem with the same nodes, whose escapes rest only on what they share.
    pub fn moved(record: Record, escapes: Vec<Proof>, problem: &Problem) -> Option<Proved> {
        let conclusion = Rewriter::barrier(problem, &record).ok()?.conclusion().ok()?;
        Some(Proved { record, escapes, conclusion, rest: None })
    }

    pub fn into_proof(mut self) -> Option<Proof> {
        self.rest.take().map(|rest| self.before(rest))
    }
}

/// What makes a barrier a cut.
#[derive(Clone, Copy)]
pub struct Link {
    pub scope: NodeId,
    pub cofactor: TermId,
    pub is_strict: bool,
}

pub struct Prover<'a> {
    pub link: Option<Link>,
    pub problem: &'a Problem,
    pub site: &'a Site,
    pub effort: Effort<'a>,
    /// The work for one condition.
    pub work: u64,
}

impl Prover<'_> {
    /// The faces that hold together. If they must be `enough`, they also refute the problem.
    /// `is_short` is set if more work might have helped.
    pub fn settle(
        &self,
        mut faces: Vec<Face>,
        enough: bool,
        is_short: &mut bool,
    ) -> Option<Proved> {
        loop {
            faces.retain(|face| !face.levels.is_empty());
            (!faces.is_empty()).then_some(())?;
            let flaw = match self.prove(&self.site.terms, &faces, enough) {
                Ok(proved) => return Some(proved),
                Err(flaw) => flaw,
            };
            *is_short |= matches!(flaw, Flaw::Open(_));
            let (Flaw::Escape(face, _) | Flaw::Start(face, _) | Flaw::Open(Some(face))) = flaw
            else {
                return None;
            };
            // The face that failed is the likeliest to fail again, so it is tried first.
            faces[face].levels.pop_front();
            faces[..=face].rotate_right(1);
        }
    }

    pub fn prove(&self, terms: &Terms, faces: &[Face], enough: bool) -> Result<Proved, Flaw> {
        let record = self.record(terms, faces);
        let barrier = || Rewriter::barrier(self.problem, &record).or(Err(Flaw::Hopeless));
        let conclusion = barrier()?.conclusion().or(Err(Flaw::Hopeless))?;
        let refute =
            |problem: Problem| self.effort.refute(&problem, self.work).ok_or(Flaw::Hopeless);
        let rest = match enough.then(|| refute(without_flows(conclusion.clone()))).transpose()? {
            None => None,
            Some(Outcome::Refuted(proof)) => Some(*proof),
            Some(Outcome::Solved(values)) => return Err(self.flaw_at(terms, faces, &values)),
            Some(Outcome::Open) => return Err(Flaw::Open(None)),
        };
        let (barrier, mut escapes) = (barrier()?, Vec::new());
        for face in 0..faces.len() {
            match refute(self.focus(barrier.escape(face).or(Err(Flaw::Hopeless))?))? {
                Outcome::Refuted(mut proof) => {
                    // The escape itself is no assertion of the source.
                    proof.assertions.remove(&self.problem.assertions.len());
                    escapes.push(*proof);
                }
                Outcome::Solved(values) => {
                    let mut state = self.site.point(&self.site.integral.start, &values);
                    let moving = self.site.dynamics.moving.len();
                    state[..moving]
                        .copy_from_slice(&values[self.problem.variables.len()..][..moving]);
                    return Err(Flaw::Escape(face, state));
                }
                Outcome::Open => return Err(Flaw::Open(Some(face))),
            }
        }
        Ok(Proved { record, escapes, conclusion, rest })
    }

    /// What a solution of the conclusion shows.
    fn flaw_at(&self, terms: &Terms, faces: &[Face], variables: &[f64]) -> Flaw {
        let start = self.site.point(&self.site.integral.start, variables);
        let is_broken = |face: &Face| {
            let (tape, mut all) = (Tape::new(terms, &[face.term], Library::Fast), Vec::new());
            tape.values(Inputs { variables, states: &start }, &mut all);
            all[tape.outputs[0]] > face.levels[0][0].to_f64()
        };
        match faces.iter().position(is_broken) {
            Some(face) => Flaw::Start(face, start),
            None => Flaw::Goal(self.site.point(&self.site.integral.end, variables)),
        }
    }

    /// Keeps of the problem only the conjunctions, and the givens that bear on an escape.
    fn focus(&self, escape: Problem) -> Problem {
        let (first_new, Site { integral, givens, dynamics, .. }) =
            (self.problem.nodes.len(), self.site);
        let new = (first_new as u32..escape.nodes.len() as u32).map(NodeId);
        let mut relevant: HashSet<VarId> =
            new.flat_map(|node| focus::variables(&escape, node)).collect();
        let is_late = |var: &VarId| {
            *var == integral.time || integral.end[..dynamics.moving.len()].contains(var)
        };
        let mut pending: Vec<_> =
            givens.iter().map(|&node| (node, focus::variables(&escape, node))).collect();
        pending.retain(|(_, variables)| {
            variables.iter().all(|var| !is_late(var) || relevant.contains(var))
        });
        let mut kept = HashSet::new();
        while let Some(next) =
            pending.iter().position(|(_, own)| own.iter().any(|var| relevant.contains(var)))
        {
            let (node, variables) = pending.swap_remove(next);
            kept.insert(node);
            relevant.extend(variables);
        }
        without(escape, |problem, node| {
            node.index() < first_new
                && !kept.contains(&node)
                && !matches!(problem.nodes[node.index()], Node::And(_))
        })
    }

    fn record(&self, terms: &Terms, faces: &[Face]) -> Record {
        let (integral, moving) = (&self.site.integral, self.site.dynamics.moving.len());
        let variables =
            [&integral.end[..moving], &integral.start[moving..], &self.site.further].concat();
        let roots = faces.iter().map(|face| face.term).chain(self.link.map(|own| own.cofactor));
        let (terms, roots) = supply(terms, &Vec::from_iter(roots), |c| variables[c]);
        let levels = faces.iter().map(|face| face.levels[0].clone().map(Fraction));
        let [scope, integral] = self.site.nodes.map(|node| node.0);
        let barrier = certs::Barrier {
            scope,
            integral,
            terms,
            faces: roots.iter().copied().zip(levels).collect(),
        };
        match self.link {
            Some(link) => Record::Cut(
                certs::Barrier { scope: link.scope.0, ..barrier },
                roots[faces.len()],
                link.is_strict,
            ),
            None => Record::Barrier(barrier),
        }
    }
}
