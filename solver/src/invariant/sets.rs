//! What a proved invariant or barrier says, for people to read and to see.

use super::barrier::site::Site;
use super::effort::Effort;
use super::induction::{Automaton, region};
use super::region::{Region, Sampler, Shape};
use crate::numeric::Interval;
use crate::state::{Monitor, Settings};
use crate::text::{abridged, inequality};
use deltacert_certs::{Barrier, Induction};
use deltacert_checker::Rewriter;
use deltacert_spec::drh::Model;
use deltacert_spec::{Atom, Node, NodeId, Problem, Relation, Term, TermId};

/// Regions of one space.
pub struct Sets {
    pub title: &'static str,
    /// The names of the coordinates that can be drawn, and the ranges of all.
    pub names: Vec<String>,
    pub ranges: Vec<Interval>,
    /// The coordinates whose rates are all constant.
    pub clocks: Vec<usize>,
    /// The sets that are never left, each with its name.
    pub kept: Vec<(String, Region)>,
    pub start: Region,
    pub goals: Vec<Region>,
}

impl Sets {
    pub fn of_induction(model: &Model, record: &Induction) -> Option<Sets> {
        let Automaton { mut model, names, ranges, modes, .. } = Automaton::new(model)?;
        let starts = Vec::from_iter(model.starts.iter().map(|start| start.formula));
        let start = region(&mut model.context, Node::Or, &starts)?;
        let mut kept = Vec::new();
        for (mode, text) in modes.iter().zip(&record.invariants) {
            let parts =
                [&[model.formula(text).ok()?], &model.modes[&mode.number].invariants[..]].concat();
            kept.push((
                format!("mode {}", mode.number),
                region(&mut model.context, Node::And, &parts)?,
            ));
        }
        let is_constant = |rate: TermId| model.context.terms.sum(rate).as_constant().is_some();
        let clocks = (0..names.len())
            .filter(|&c| modes.iter().all(|mode| is_constant(mode.dynamics.rates[c])));
        let (title, clocks) =
            ("Certified invariant: the states at which each mode is entered", clocks.collect());
        let has_goal = |number| model.goals.iter().any(|goal| goal.mode == number);
        let goals =
            modes.into_iter().filter(|mode| has_goal(mode.number)).map(|mode| mode.goal).collect();
        Some(Sets { title, names, ranges, clocks, kept, start, goals })
    }

    /// `problem` is the one that the record is about.
    pub fn of_barrier(problem: &Problem, record: &Barrier) -> Option<Sets> {
        let (mut problem, faces) = faces(problem, record)?;
        let (monitor, nodes) = (Monitor::default(), [record.scope, record.integral].map(NodeId));
        let effort = Effort { settings: Settings::new(&monitor, None), delta: &1.into() };
        let flow = problem.trajectories[&nodes[1]].flow.clone();
        let mut excesses = Vec::new();
        for (term, (_, [level, _])) in faces.into_iter().zip(&record.faces) {
            let terms = problem.terms_mut();
            let excess = terms.subtract(terms.sum(term), (&level.0).into()).ok()?;
            excesses.push(terms.store(excess).ok()?);
        }
        let mut site = Site::new(&problem, nodes, &effort, &mut Sampler::new(0))?;
        let (mut shape, mut atoms) = (Shape::default(), Vec::new());
        for excess in excesses {
            let term = site.for_first_start(excess)?;
            atoms.push(shape.push(Node::Atom(Atom {
                term,
                relation: Relation::AtMost,
                exact: false,
            })));
        }
        let kept = vec![("barrier".into(), shape.region(&site.terms, Node::And(atoms)))];
        let names = flow.positions.iter().map(|&position| flow.written[position].clone()).collect();
        let is_clock = |c: &usize| site.terms.sum(site.dynamics.rates[*c]).as_constant().is_some();
        let (title, clocks) = (
            "Certified barrier: a set that no solution leaves",
            (0..flow.dimension()).filter(is_clock).collect(),
        );
        Some(Sets {
            title,
            names,
            ranges: site.ranges,
            clocks,
            kept,
            start: site.start,
            goals: vec![site.goal],
        })
    }
}

/// The terms of a barrier's faces, over the state, in a problem that has them.
fn faces(problem: &Problem, record: &Barrier) -> Option<(Problem, Vec<TermId>)> {
    let barrier = Rewriter::barrier(problem, record).ok()?;
    Some((barrier.problem, barrier.faces.iter().map(|face| face.0).collect()))
}

/// A barrier in one line, with the states named as in its flow.
pub fn barrier_text(problem: &Problem, record: &Barrier) -> Option<String> {
    let (problem, terms) = faces(problem, record)?;
    let flow = &problem.trajectories[&NodeId(record.integral)].flow;
    let name = |leaf: &Term| match leaf {
        Term::Var(var) => problem.variables[var.index()].name.to_string(),
        Term::State(component) => flow.written[flow.positions[*component]].clone(),
        _ => unreachable!("a term has no other leaves"),
    };
    let faces = terms.iter().zip(&record.faces);
    let texts =
        faces.map(|(&term, (_, [level, _]))| inequality(&problem.terms, term, &level.0, &name));
    Some(format!(
        "no solution of {} leaves the set {}",
        flow.name,
        abridged(&Vec::from_iter(texts).join(", "))
    ))
}

/// An invariant, with a label and a formula for each mode.
pub fn induction_rows(model: &Model, record: &Induction) -> Vec<[String; 2]> {
    let row = |(mode, text): (&u32, &String)| [format!("mode {mode}"), text.replace('\n', "; ")];
    model.modes.keys().zip(&record.invariants).map(row).collect()
}

/// Which entries an invariant is about.
pub fn induction_scope(Induction { warmup, period, .. }: &Induction) -> String {
    let jumps = |count: u32| format!("{count} jump{}", if count == 1 { "" } else { "s" });
    match (*warmup, period.get()) {
        (0, 1) => "whenever a run enters a mode".into(),
        (_, 1) => format!("whenever a run enters a mode after {} or more", jumps(*warmup)),
        (_, period) => format!(
            "when a run enters a mode after {}, and after each {period} more",
            jumps(*warmup)
        ),
    }
}
