//! A barrier that the user offers. It is proved or dropped.

use super::chain::Chain;
use super::darboux::quotient;
use super::prove::{Face, Flaw, Proved, Prover};
use super::site::Site;
use super::{FIRST_WORK, HARD, Search};
use crate::invariant::dynamics::{negated, state};
use crate::invariant::effort::Effort;
use crate::proof::{Proof, supply};
use crate::text::symbol_text;
use deltacert_checker::Rewriter;
use deltacert_spec::smt2::{Command, Parser, Script};
use deltacert_spec::{Atom, Format, Node, Problem, Relation, Role, Sum, VarId};
use std::collections::HashMap;

/// The constant cofactors that are tried for a face that has no exact one.
const COFACTORS: [i32; 3] = [0, -1, 1];

/// The band above a face in which no solution may rise is narrowed by these factors in turn.
const ROOMS: [f64; 2] = [0.1, 1e-5];

/// A refutation that rests on the hint. If there is none, the monitor is told why.
pub fn prove(problem: &Problem, text: &str, effort: Effort) -> Option<Proof> {
    let outcome = match problem.trajectories.len() {
        1 => Search::new(problem, effort).filter(|own| own.sites.len() == 1).map_or(Err("no start was found".into()), |mut own| attempt(&mut own, text)),
        0 => Err("there is no flow".into()),
        _ => Err("it serves one flow without jumps, samples or windows; a model with jumps takes --invariant".into()),
    };
    let mut dropped = effort.settings.monitor.dropped_barrier.lock().ok()?;
    outcome.map_err(|cause| *dropped = Some(cause)).ok()
}

/// The comparisons of a hint, over the state. It may also mention the problem's own constants.
fn read(problem: &Problem, site: &mut Site, text: &str) -> Result<Vec<Atom>, String> {
    let flow = &problem.trajectories[&site.nodes[1]].flow;
    let states = flow
        .positions
        .iter()
        .map(|&at| &flow.written[at][..])
        .zip(site.integral.end.iter().copied());
    let declared =
        problem.variables.iter().zip((0..).map(VarId)).filter(|own| own.0.role == Role::Declared);
    let names: HashMap<&str, VarId> =
        declared.map(|(own, var)| (&own.name[..], var)).chain(states).collect();
    let declarations = String::from_iter(
        names.keys().map(|name| format!("(declare-const {} Real)", symbol_text(name))),
    );
    let (source, mut parser, mut script) = (
        format!("{declarations}(assert (and\n{text}\n))(check-sat)"),
        Parser::default(),
        Script::new(Format::default()),
    );
    let unread = |fault: deltacert_spec::Diagnostic| {
        format!("it cannot be read as an SMT2 formula, such as (<= x 1.5): {}", fault.message)
    };
    let own = loop {
        let command = parser.next(&source).map_err(unread)?.ok_or("it is no formula")?;
        if let Command::CheckSat(own) = script.execute(&command).map_err(unread)? {
            break own;
        }
    };
    let mut atoms = Vec::new();
    for node in own.conjuncts(own.assertions.first().ok_or("it is no formula")?.node) {
        match own.nodes[node.index()] {
            Node::Atom(atom) => atoms.push(atom),
            Node::And(_) => {}
            _ => return Err("it must be a comparison, or a conjunction of those".into()),
        }
    }
    let (mut expressions, roots) =
        supply(&own.terms, &Vec::from_iter(atoms.iter().map(|own| own.term)), |_| VarId(0));
    for expression in &mut expressions {
        if let deltacert_certs::Expression::Variable(var) = expression {
            *var = names
                .get(&own.variables[*var as usize].name[..])
                .ok_or("it must be over real terms alone")?
                .0;
        }
    }
    let mut rewriter = Rewriter::new(problem);
    *rewriter.terms() = site.terms.clone();
    expressions.iter().try_for_each(|own| rewriter.supply(own)).map_err(|own| own.to_string())?;
    let terms = Vec::from_iter(roots.iter().map(|&root| rewriter.supplied[root as usize].0));
    site.terms = rewriter.terms().clone();
    let mut images = HashMap::new();
    for (c, var) in site.integral.end.iter().enumerate() {
        images.extend(
            state(&mut site.terms, c).map(|own| (problem.variables[var.index()].term, own)),
        );
    }
    let mut faces = Vec::new();
    for (atom, term) in atoms.into_iter().zip(terms) {
        let term = site.terms.substitute(term, &mut images).map_err(|own| own.to_string())?;
        let other = negated(&mut site.terms, term).filter(|_| atom.relation == Relation::Equal);
        faces.extend([term].into_iter().chain(other).map(|term| Atom { term, ..atom }));
    }
    Ok(faces)
}

/// Each comparison as a cut of its own, in any order that works.
fn as_cuts(chain: &mut Chain, mut atoms: Vec<Atom>) -> Option<Proof> {
    let field = chain.site.field();
    let mut add = |atom: &Atom| {
        let site = &mut *chain.site;
        let exact = site
            .polynomial(atom.term)
            .and_then(|own| quotient(&field.as_ref()?.rate(&own)?, &own))
            .and_then(|own| site.stored(&own));
        let constants = COFACTORS.map(|own| site.terms.store(Sum::from(own)).ok());
        let strictness =
            [true, false].into_iter().filter(|&own| !own || atom.relation == Relation::Less);
        let mut tries = strictness.flat_map(|is_strict| {
            exact
                .into_iter()
                .chain(constants.into_iter().flatten())
                .map(move |own| (own, is_strict))
        });
        tries.find_map(|(cofactor, is_strict)| {
            chain.add(Face::new(atom.term, ROOMS.map(|room| (0.0, room))), cofactor, is_strict)
        })
    };
    while let Some(position) = atoms.iter().position(|own| add(own).is_some()) {
        atoms.remove(position);
    }
    atoms.is_empty().then(|| chain.finish())?
}

fn attempt(search: &mut Search, text: &str) -> Result<Proof, String> {
    let (problem, effort, work) = (search.problem, search.effort, HARD * FIRST_WORK);
    let atoms = read(problem, &mut search.sites[0], text)?;
    let site = &search.sites[0];
    let (prover, mut flaw) = (Prover { link: None, problem, site, effort, work }, Flaw::Hopeless);
    for room in ROOMS {
        let faces = Vec::from_iter(atoms.iter().map(|own| Face::at(own.term, 0.0, room)));
        match prover.prove(&site.terms, &faces, true).map(Proved::into_proof) {
            Ok(proof) => return proof.ok_or_else(String::new),
            Err(own) => flaw = own,
        }
    }
    let flow = &problem.trajectories[&site.nodes[1]].flow;
    let at = |state: &[f64]| {
        let pair = |(&at, x): (&usize, &f64)| {
            format!("{} = {}", flow.written[at], format!("{x:.6e}").parse().unwrap_or(*x))
        };
        Vec::from_iter(flow.positions.iter().zip(state).map(pair)).join(", ")
    };
    let cause = match flaw {
        Flaw::Escape(_, state) => format!("a solution may leave it at {}", at(&state)),
        Flaw::Start(_, state) => format!("the start {} is outside", at(&state)),
        Flaw::Goal(state) => format!("the goal {} is inside", at(&state)),
        Flaw::Open(_) => "the solver can neither prove nor refute it".into(),
        Flaw::Hopeless if effort.spend(0).is_none() => "the time limit was reached".into(),
        Flaw::Hopeless => "it has a kink, or may be undefined".into(),
    };
    search.work = work;
    search.try_cuts(|chain| as_cuts(chain, atoms)).ok_or(cause)
}
