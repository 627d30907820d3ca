//! Cuts in sequence, each of which may rest on those before it, and the samples that guide them.

use super::prove::{Face, Link, Proved, Prover};
use super::site::Site;
use crate::invariant::dynamics::values;
use crate::invariant::effort::{Effort, Outcome};
use crate::invariant::focus::without_flows;
use crate::invariant::region::{Point, Region, Sampler};
use crate::numeric::{Interval, Library};
use crate::proof::Proof;
use crate::tape::{Inputs, Tape};
use deltacert_spec::{Problem, TermId};

/// The tries for points of the start and of the goal, within each of these distances of the origin.
const SAMPLES: usize = 40;
const REACHES: [f64; 4] = [f64::INFINITY, 3.0, 30.0, 1000.0];

/// The proof that the cuts miss the goal gets this many times the work of one condition.
const REST: u64 = 6;

pub struct Chain<'a> {
    problem: &'a Problem,
    pub site: &'a mut Site,
    pub effort: Effort<'a>,
    work: u64,
    pub sampler: &'a mut Sampler,
    cuts: Vec<Proved>,
    /// The term and the level of each.
    pub faces: Vec<(TermId, f64)>,
    pub starts: Vec<Point>,
    pub goals: Vec<Point>,
    /// Whether more work might have helped.
    pub is_short: bool,
}

fn samples(site: &Site, region: &Region, sampler: &mut Sampler) -> Vec<Point> {
    let mut points = Vec::new();
    for reach in REACHES.into_iter().cycle().take(REACHES.len() * SAMPLES) {
        let near = Interval::new(-reach, reach);
        let mut boxes =
            Vec::from_iter(site.ranges.iter().map(|&own| own.intersect(near).unwrap_or(own)));
        site.dynamics.domain.narrow(&mut boxes, sampler);
        points.extend(
            region.seek(&boxes, sampler).filter(|own| site.dynamics.domain.contains(own, sampler)),
        );
    }
    points
}

impl<'a> Chain<'a> {
    pub fn new(
        problem: &'a Problem,
        site: &'a mut Site,
        effort: Effort<'a>,
        work: u64,
        sampler: &'a mut Sampler,
    ) -> Option<Chain<'a>> {
        let [mut starts, goals] = [&site.start, &site.goal].map(|own| samples(site, own, sampler));
        starts.extend(site.paths.iter().map(|path| path[0].clone()));
        effort.spend(sampler.work())?;
        Some(Chain {
            problem,
            site,
            effort,
            work,
            sampler,
            cuts: Vec::new(),
            faces: Vec::new(),
            starts,
            goals,
            is_short: false,
        })
    }

    /// The values of a term at the starts, and at the goals.
    pub fn values(&mut self, term: TermId) -> [Vec<f64>; 2] {
        let tape = Tape::new(&self.site.terms, &[term], Library::Fast);
        let mut value = |states: &Point| {
            values(&tape, Inputs { variables: &self.site.variables(states), states }, self.sampler)
                [0]
        };
        [&self.starts, &self.goals].map(|points| points.iter().map(&mut value).collect())
    }

    /// For each goal, whether it is inside all the cuts.
    pub fn open_goals(&mut self) -> Vec<bool> {
        let mut is_open = vec![true; self.goals.len()];
        for (term, level) in self.faces.clone() {
            is_open
                .iter_mut()
                .zip(&self.values(term)[1])
                .for_each(|(own, value)| *own &= *value <= level);
        }
        is_open
    }

    /// Keeps the first cuts.
    pub fn truncate(&mut self, count: usize) {
        self.cuts.truncate(count);
        self.faces.truncate(count);
    }

    /// Adds a face at the first of its levels that can be proved.
    pub fn add(&mut self, face: Face, cofactor: TermId, is_strict: bool) -> Option<()> {
        let (term, last) = (face.term, self.cuts.last());
        let link = Some(Link {
            scope: last.map_or(self.site.nodes[0], Proved::shown),
            cofactor,
            is_strict,
        });
        let problem = last.map_or(self.problem, |own| &own.conclusion);
        let prover =
            Prover { link, problem, site: self.site, effort: self.effort, work: self.work };
        let proved = prover.settle(vec![face], false, &mut self.is_short)?;
        self.faces.push((term, proved.level() - if is_strict { f64::MIN_POSITIVE } else { 0.0 }));
        self.cuts.push(proved);
        Some(())
    }

    /// The whole proof, if the cuts hold the start and miss the goal. Otherwise the samples gain a
    /// pair of points that shows why not, if one is found.
    pub fn finish(&mut self) -> Option<Proof> {
        let rest = without_flows(self.cuts.last()?.conclusion.clone());
        match self.effort.refute(&rest, REST * self.work)? {
            Outcome::Refuted(proof) => {
                return Some(self.cuts.drain(..).rfold(*proof, |rest, own| own.before(rest)));
            }
            Outcome::Solved(values) => {
                self.starts.push(self.site.point(&self.site.integral.start, &values));
                self.goals.push(self.site.point(&self.site.integral.end, &values));
            }
            Outcome::Open => self.is_short = true,
        }
        None
    }
}
