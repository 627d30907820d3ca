//! What a proved invariant or barrier says, for people to read and to see.

use super::barrier::site::Site;
use super::effort::Effort;
use super::induction::{Automaton, region};
use super::region::{Region, Sampler, Shape};
use crate::numeric::Interval;
use crate::state::{Monitor, Settings};
use crate::text::{abridged, inequality};
use deltacert_certs::{Barrier, Fraction, Induction, Record};
use deltacert_checker::Rewriter;
use deltacert_spec::drh::Model;
use deltacert_spec::{Atom, Node, NodeId, Problem, Relation, Term, TermId, Trajectory};
use rug::Rational;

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

    /// The set of the first barrier, with those of the cuts that follow it on the same integral.
    pub fn of_barriers(problem: &Problem, records: &[Record]) -> Option<Sets> {
        let (mut problem, first) = (problem.clone(), stated(records.first()?)?);
        let (monitor, nodes) = (Monitor::default(), [first.scope, first.integral].map(NodeId));
        let effort = Effort { settings: Settings::new(&monitor, None), delta: &1.into() };
        let flow = problem.trajectories[&nodes[1]].flow.clone();
        let mut excesses = Vec::new();
        let same = records.iter().filter_map(stated).filter(|own| own.integral == first.integral);
        let faces: Vec<_> =
            same.map(|record| faces(&mut problem, record)).collect::<Option<_>>()?;
        for (term, level) in faces.into_iter().flatten() {
            let terms = problem.terms_mut();
            let excess = terms.subtract(terms.sum(term), level.into()).ok()?;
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

fn stated(record: &Record) -> Option<&Barrier> {
    if let Record::Barrier(barrier) | Record::Cut(barrier, ..) = record {
        Some(barrier)
    } else {
        None
    }
}

/// The term of each face, over the state, and its level. The problem gains the terms.
fn faces(problem: &mut Problem, record: &Barrier) -> Option<Vec<(TermId, Rational)>> {
    let mut rewriter = Rewriter::new(problem);
    record.terms.iter().try_for_each(|own| rewriter.supply(own)).ok()?;
    let terms =
        record.faces.iter().map(|face| rewriter.term(face.0).ok()).collect::<Option<Vec<_>>>()?;
    *problem = rewriter.problem;
    let Trajectory { integral, flow, .. } =
        problem.trajectories.get(&NodeId(record.integral))?.clone();
    let mut images =
        problem.terms_mut().paired(&integral.end[..flow.rates.len()]).ok()?.into_iter().collect();
    let face = |(term, (_, [level, _])): (TermId, &(_, [Fraction; 2]))| {
        Some((problem.terms_mut().substitute(term, &mut images).ok()?, level.0.clone()))
    };
    terms.into_iter().zip(&record.faces).map(face).collect()
}

/// Each barrier and cut among some records in one line, with the states named as in its flow.
pub fn barrier_texts<'r>(
    problem: &Problem,
    records: impl IntoIterator<Item = &'r Record>,
) -> Vec<String> {
    let text = |record| {
        barrier_text(problem.clone(), stated(record)?, matches!(record, Record::Cut(_, _, true)))
    };
    records.into_iter().filter_map(text).collect()
}

fn barrier_text(mut problem: Problem, record: &Barrier, is_strict: bool) -> Option<String> {
    let faces = faces(&mut problem, record)?;
    let flow = &problem.trajectories[&NodeId(record.integral)].flow;
    let name = |leaf: &Term| match leaf {
        Term::Var(var) => problem.variables[var.index()].name.to_string(),
        Term::State(component) => flow.written[flow.positions[*component]].clone(),
        _ => unreachable!("a term has no other leaves"),
    };
    let texts = faces.iter().map(|(term, level)| inequality(&problem.terms, *term, level, &name));
    let texts = texts.map(|text| if is_strict { text.replace("= ", " ") } else { text });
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
