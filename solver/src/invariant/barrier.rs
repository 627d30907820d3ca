//! The search for barriers, which runs beside that with flowpipes.
//!
//! The families of candidates are tried from the cheapest. Most need no flowpipe at all: the
//! barrier's conclusion alone contradicts the goal. The last ones let flowpipes finish the proof.

mod chain;
mod cuts;
mod darboux;
mod escape;
mod families;
mod hint;
mod prove;
pub mod site;

use super::effort::{Effort, Outcome};
use super::focus::without_flows;
use super::region::Sampler;
use super::template::{SIZES, Template};
use crate::proof::Proof;
use crate::search;
use crate::state::{Settings, Unknown, race};
use chain::Chain;
use deltacert_spec::{Node, Problem};
use families::Family;
use prove::{Face, Flaw, Proved, Prover};
use rug::Rational;
use site::Site;

/// The barriers' share of the work, beside 1 for flowpipes. In a condition of an induction they are the
/// likelier way, and with no bound on a duration they are the only way to unsat.
const SHARE: f64 = 0.12;
const LIKELY_SHARE: f64 = 2.0;
const ENDLESS_SHARE: f64 = 8.0;

/// With more integrals than this, barriers are not tried.
const MOST_SITES: usize = 64;

/// The work for one condition in the first round, in about nanoseconds. A fitted polynomial and a
/// search with flowpipes get so many times more, and so does each further round.
const FIRST_WORK: u64 = 60_000_000;
const HARD: u64 = 16;
const ROUNDS: u32 = 3;

/// How often a fitted polynomial is mended from a counterexample.
const MOST_MENDS: usize = 8;

/// Decides a problem. The stack must be deep, as `with_deep_stack` makes it.
pub fn decide(problem: &Problem, delta: &Rational, settings: Settings) -> Result<Proof, Unknown> {
    let main = |settings: Settings| search::decide(problem, delta, settings);
    if !settings.barrier.is_empty()
        && let Some(proof) =
            hint::prove(problem, &settings.barrier.join("\n"), Effort { settings, delta })
    {
        return Ok(proof);
    }
    if !(1..=MOST_SITES).contains(&problem.trajectories.len()) {
        return main(settings);
    }
    let is_final = |result: &Result<_, _>| matches!(result, Ok(_) | Err(Unknown::Interrupted));
    let rival = |settings: Settings| Search::new(problem, Effort { settings, delta })?.run();
    let share = match settings.is_strict {
        _ if settings.is_surveyed => SHARE,
        _ if site::has_endless_flow(problem) => ENDLESS_SHARE,
        true => LIKELY_SHARE,
        false => SHARE,
    };
    let (result, barred) = race(settings, (main, is_final), (rival, share));
    barred.map_or(result, Ok)
}

struct Search<'a> {
    problem: &'a Problem,
    effort: Effort<'a>,
    sites: Vec<Site>,
    sampler: Sampler,
    /// The work for one condition, and whether one has run out of it.
    work: u64,
    is_short: bool,
    rounds: u32,
}

impl<'a> Search<'a> {
    fn new(problem: &'a Problem, effort: Effort<'a>) -> Option<Search<'a>> {
        let mut sampler = Sampler::new(effort.settings.seed);
        let mut sites = Vec::new();
        for nodes in site::scopes(problem) {
            sites.extend(Site::new(problem, nodes, &effort, &mut sampler));
            effort.spend(sampler.work())?;
        }
        Some(Search {
            problem,
            effort,
            sites,
            sampler,
            work: FIRST_WORK,
            is_short: false,
            rounds: ROUNDS,
        })
    }

    fn run(mut self) -> Option<Proof> {
        for _ in 0..self.rounds {
            // Where flowpipes can do the rest, what needs no bound on the solutions comes later.
            let is_endless = site::has_endless_flow(self.problem);
            let found = is_endless
                .then(|| self.try_cases().or_else(|| self.try_cuts(cuts::by_darboux)))
                .flatten()
                .or_else(|| {
                    Family::ALGEBRAIC.into_iter().find_map(|family| self.try_family(family, false))
                })
                .or_else(|| self.try_family(Family::Escape, true))
                .or_else(|| is_endless.then(|| self.try_cuts(cuts::by_steps))?)
                .or_else(|| self.try_template(SIZES[0]))
                .or_else(|| self.try_family(Family::Trap, true))
                .or_else(|| {
                    (!is_endless).then(|| {
                        self.try_cuts(cuts::by_darboux)
                            .or_else(|| self.try_cuts(cuts::by_steps))
                            .or_else(|| self.try_cases())
                    })?
                })
                .or_else(|| self.try_cuts(cuts::by_squares))
                .or_else(|| SIZES[1..].iter().find_map(|&size| self.try_template(size)))
                .or_else(|| self.try_family(Family::BoxedEnergies, true));
            if found.is_some() || !std::mem::take(&mut self.is_short) {
                return found;
            }
            self.work *= HARD;
        }
        None
    }

    /// Looks for cuts of the only integral.
    fn try_cuts(&mut self, search: impl FnOnce(&mut Chain) -> Option<Proof>) -> Option<Proof> {
        let [site] = &mut self.sites[..] else { return None };
        (self.problem.trajectories.len() == 1 && !site.reaches_goal).then_some(())?;
        let mut chain = Chain::new(self.problem, site, self.effort, self.work, &mut self.sampler)?;
        let proof = search(&mut chain);
        self.is_short |= chain.is_short;
        proof
    }

    /// Where the goal is a disjunction, finds barriers for one case after another.
    fn try_cases(&mut self) -> Option<Proof> {
        let [site] = &self.sites[..] else { return None };
        let (gate, cases) = site.goal_cases(self.problem).filter(|_| !site.reaches_goal)?;
        let (mut problem, mut barriers) = (self.problem.clone(), Vec::new());
        for case in cases {
            let mut narrowed = problem.clone();
            narrowed.nodes[gate.index()] = Node::Or(vec![case]);
            if let Outcome::Refuted(_) =
                self.effort.refute(&without_flows(narrowed.clone()), self.work)?
            {
                continue;
            }
            let proof =
                Search { work: self.work, rounds: 1, ..Search::new(&narrowed, self.effort)? }.run();
            self.is_short |= proof.is_none();
            for (record, escapes) in proof?.into_preludes() {
                let proved = Proved::moved(record, escapes, &problem)?;
                problem = proved.conclusion.clone();
                barriers.push(proved);
            }
        }
        [without_flows(problem.clone()), problem]
            .iter()
            .find_map(|rest| match self.effort.refute(rest, HARD * self.work)? {
                Outcome::Refuted(proof) => Some(proof),
                _ => None,
            })
            .map(|proof| barriers.into_iter().rfold(*proof, |rest, own| own.before(rest)))
    }

    /// Gives each integral what can be proved of a family, and then refutes the rest.
    fn try_family(&mut self, family: Family, with_flows: bool) -> Option<Proof> {
        let (mut problem, mut barriers) = (self.problem.clone(), Vec::new());
        let is_alone = self.problem.trajectories.len() == 1 && !with_flows;
        for site in &mut self.sites {
            let Some(faces) = family.faces(site, &self.effort, &mut self.sampler) else { continue };
            let prover = Prover {
                link: None,
                problem: &problem,
                site,
                effort: self.effort,
                work: self.work,
            };
            let Some(proved) = prover.settle(faces, is_alone, &mut self.is_short) else { continue };
            if is_alone {
                return proved.into_proof();
            }
            problem = proved.conclusion.clone();
            barriers.push(proved);
        }
        (!barriers.is_empty()).then_some(())?;
        let rest = if with_flows { problem } else { without_flows(problem) };
        match self.effort.refute(&rest, HARD * self.work)? {
            Outcome::Refuted(proof) => {
                Some(barriers.into_iter().rfold(*proof, |rest, own| own.before(rest)))
            }
            outcome => {
                self.is_short |= matches!(outcome, Outcome::Open);
                None
            }
        }
    }

    /// Fits a polynomial for the only integral, and mends it where a proof fails.
    fn try_template(&mut self, size: (usize, f64)) -> Option<Proof> {
        let ([site], sampler) = (&mut self.sites[..], &mut self.sampler) else { return None };
        (self.problem.trajectories.len() == 1 && !site.reaches_goal).then_some(())?;
        let (mut terms, states) = (site.terms.clone(), site.states());
        let mut template = Template::new(&terms, vec![site.phase()], &states, size, sampler)?;
        for _ in 0..MOST_MENDS {
            let (term, margin) = template.fit(&mut terms, &self.effort, sampler)?;
            let mut faces = vec![Face::at(term, 0.0, margin)];
            faces.extend(Face::of_box(&mut terms, &template.used, &template.bounds)?);
            let prover = Prover {
                link: None,
                problem: self.problem,
                site,
                effort: self.effort,
                work: HARD * self.work,
            };
            match prover.prove(&terms, &faces, true).map(Proved::into_proof) {
                Ok(proof) => return proof,
                Err(Flaw::Escape(face, state)) => {
                    template.mend(&state, (face > 0).then_some(false), sampler)
                }
                Err(Flaw::Start(_, state)) => template.mend(&state, Some(true), sampler),
                Err(Flaw::Goal(state)) => template.mend(&state, Some(false), sampler),
                Err(flaw) => {
                    self.is_short |= matches!(flaw, Flaw::Open(_));
                    return None;
                }
            }
        }
        None
    }
}
