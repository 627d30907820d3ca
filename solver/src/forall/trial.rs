//! The test of one `forall` at one candidate: a search for its counterexamples.

use super::lessons::Lessons;
use super::margin;
use crate::invariant;
use crate::proof::Proof;
use crate::state::{Budget, Settings, Unknown, race};
use deltacert_certs::{Fraction, Record, Witness};
use deltacert_spec::{Atom, Node, NodeId, Problem, Quantifier, Relation, VarId};
use rug::Rational;

/// The δ of the search, as a share of the conclusions' slack.
const OWN_DELTA: (u32, u32) = (1, 8);

/// A proof with weakened premises has a caveat, so it gets only this share of the work.
const WEAKENED_SHARE: f64 = 0.02;

/// The work for a proof that needs no slack, in about nanoseconds: as a rule, and where the caller
/// prefers one.
const EXACT_WORK: [u64; 2] = [3_000_000, 200_000_000];

/// The work for a proof with weakened premises, once counterexamples teach nothing new.
const LAST_RESORT_WORK: u64 = 1_000_000_000;

pub enum Finding {
    /// The record with the slacks, and the refutation of all counterexamples.
    Holds(Record, Box<Proof>),
    /// There is a counterexample, and the lessons have it now.
    Fails,
}

pub struct Trial<'a> {
    problem: &'a Problem,
    node: NodeId,
    quantifier: &'a Quantifier,
    candidate: &'a Witness,
    slack: &'a Rational,
    delta: Rational,
    settings: Settings<'a>,
}

impl<'a> Trial<'a> {
    pub fn new(
        problem: &'a Problem,
        node: NodeId,
        candidate: &'a Witness,
        slack: &'a Rational,
        settings: Settings<'a>,
    ) -> Trial<'a> {
        let (quantifier, delta) =
            (&*problem.quantifiers[&node], slack.clone() * Rational::from(OWN_DELTA));
        Trial { problem, node, quantifier, candidate, slack, delta, settings }
    }

    /// Searches with so much work. `is_stalled` says that the last counterexamples were of no use.
    pub fn run(
        &self,
        work: u64,
        is_stalled: bool,
        lessons: &mut Lessons,
    ) -> Result<Finding, Unknown> {
        let (budget, zero) = (Budget::new(work, &self.settings), &Rational::new());
        let settings = Settings { budget: Some(&budget), ..self.settings };
        let main = |settings: Settings| self.search([self.slack, zero], settings);
        let weakened =
            |work, settings: Settings| self.prove([self.slack, self.slack], work, settings);
        let has_premises =
            self.nodes().any(|node| self.variables(node).contains(&self.quantifier.slacks[1]));
        let result = match has_premises {
            true => race(
                settings,
                (main, Result::is_ok),
                (|own| weakened(u64::MAX, own), WEAKENED_SHARE),
            ),
            false => (main(settings), None),
        };
        let (failure, proof) = match result {
            (_, Some(finding)) => return Ok(finding),
            (result, None) => result?,
        };
        let Some(found) = &proof.witness else {
            let exact =
                self.prove([zero, zero], EXACT_WORK[usize::from(settings.prefer_exact)], settings);
            return Ok(exact.unwrap_or_else(|| holds([self.slack, zero], proof)));
        };
        if let Some(finding) =
            (is_stalled && has_premises).then(|| weakened(LAST_RESORT_WORK, settings)).flatten()
        {
            return Ok(finding);
        }

        // The worst counterexample rules out the most candidates.
        let worst = margin::widen(
            &failure,
            |node| self.is_decisive(node),
            margin::GLARING,
            found,
            &self.delta,
            settings,
        );
        let worst = worst.as_ref().and_then(|(_, proof)| proof.witness.as_ref());
        // That one may lie just outside a premise, and then its instance says nothing.
        let is_plain = failure.trajectories.is_empty() && has_premises;
        for counterexample in
            worst.into_iter().chain((worst.is_none() || is_plain).then_some(found))
        {
            lessons.learn(self.node, counterexample);
        }
        Ok(Finding::Fails)
    }

    fn nodes(&self) -> impl Iterator<Item = NodeId> {
        (0..self.quantifier.failure.nodes.len() as u32).map(NodeId)
    }

    /// The variables of an atom of the failure, before any has a value.
    fn variables(&self, node: NodeId) -> Vec<VarId> {
        match self.quantifier.failure.nodes.get(node.index()) {
            Some(Node::Atom(atom)) => self.problem.terms.variables([atom.term]),
            _ => Vec::new(),
        }
    }

    /// Whether an atom is a conclusion, or a premise that another candidate might get around.
    fn is_decisive(&self, node: NodeId) -> bool {
        let (variables, [conclusions, premises]) = (self.variables(node), self.quantifier.slacks);
        let is_free = |&var: &VarId| self.problem.is_free(self.quantifier, var);
        variables.contains(&conclusions)
            || (variables.contains(&premises) && variables.iter().any(is_free))
    }

    /// A counterexample must meet the premises exactly, where that can be shown.
    fn search(
        &self,
        slacks: [&Rational; 2],
        settings: Settings,
    ) -> Result<(Problem, Proof), Unknown> {
        let values = self.candidate.values.iter().map(|value| &value.0);
        let failure = self
            .problem
            .counterexample(self.quantifier, values, slacks)
            .map_err(|_| Unknown::Stalled)?;
        let is_equation = |node: &Node| {
            matches!(
                node,
                Node::Integral(_)
                    | Node::Atom(Atom { relation: Relation::Equal, exact: false, .. })
            )
        };
        let is_strict = !failure.nodes.iter().any(is_equation);
        let settings = Settings { is_strict, needs_tight: true, prefer_exact: false, ..settings };
        invariant::decide(&failure, &self.delta, settings).map(|proof| (failure, proof))
    }

    fn prove(&self, slacks: [&Rational; 2], work: u64, settings: Settings) -> Option<Finding> {
        let budget = Budget::new(work, &settings);
        let (_, proof) =
            self.search(slacks, Settings { budget: Some(&budget), ..settings }).ok()?;
        proof.witness.is_none().then(|| holds(slacks, proof))
    }
}

fn holds(slacks: [&Rational; 2], refutation: Proof) -> Finding {
    Finding::Holds(Record::Forall(slacks.map(|slack| Fraction(slack.clone()))), refutation.into())
}
