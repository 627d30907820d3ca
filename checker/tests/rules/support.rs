//! Problems, and the parts of certificates about them.

use crate::writer::Writer;
use deltacert_certs::*;
use deltacert_checker::{Rejection, Settings, Verified, check_stream};
use deltacert_spec::smt2::{Command, Parser, Script};
use deltacert_spec::{Node, Problem, Relation, Term};
use rug::Rational;

/// The margin by which a forgery is wrong: 2⁻⁴⁰.
pub const HAIR: f64 = 1.0 / (1u64 << 40) as f64;

pub const NOT_REFUTED: &str = "the sum of the atoms is not shown to be positive";
pub const NOT_TRUE: &str = "is not known to be true";
pub const NOT_UNIT: &str = "the clause is not unit";
pub const OPEN_BRANCH: &str = "a branch is left open";
pub const EMPTY_BOX: &str = "the bound leaves the box empty";
pub const UNBOUNDED: &str = "a Taylor model is unbounded";
pub const LEAVES_TUBE: &str = "a solution may leave the tube";
pub const LEAVES_SET: &str = "a solution may end outside the recorded set";
pub const MAY_ARRIVE: &str = "the flowpipe may reach the other end of the integral";
pub const OUTSIDE_START: &str = "the start is not inside the flowpipe's start box";
pub const WRONG_FLOW: &str = "the flowpipe is of another flow or direction";
pub const TOO_SHORT: &str = "the flowpipe does not cover the duration";
pub const NOT_IMPLIED: &str = "the invariants do not imply a face of the region";
pub const BEYOND_DELTA: &str = "does not hold within delta";

pub fn rational(value: f64) -> Rational {
    Rational::from_f64(value).unwrap()
}

pub fn dyadic(value: f64) -> Dyadic {
    let (numerator, denominator) = rational(value).into_numer_denom();
    let zeros = numerator.find_one(0).unwrap_or(0);
    let exponent = zeros as i32 + 1 - denominator.significant_bits() as i32;
    ((numerator >> zeros).to_i64().unwrap(), exponent).try_into().unwrap()
}

pub fn dyadics(values: &[f64]) -> Vec<Dyadic> {
    values.iter().copied().map(dyadic).collect()
}

pub fn fraction(text: &str) -> Fraction {
    Fraction(text.parse().unwrap())
}

/// The number as a term, exactly.
pub fn numeral(value: f64) -> String {
    let (numerator, denominator) = rational(value).into_numer_denom();
    format!("(/ {numerator} {denominator})")
}

pub fn literal(node: u32, value: bool) -> Fact {
    Fact::Literal(Literal { node, value })
}

pub fn query(delta: &str) -> Record {
    Record::Query { delta: fraction(delta) }
}

pub fn lemma(id: u32, assumptions: &[Fact], steps: &[Step]) -> Record {
    Record::Lemma(Lemma {
        id: LemmaId(id),
        assumptions: assumptions.to_vec(),
        steps: steps.to_vec(),
    })
}

pub fn cite(id: u32) -> Step {
    Step::Unit(Clause::Lemma(LemmaId(id)))
}

pub fn weighted(atoms: &[(u32, f64)], enclosure: Enclosure) -> Argument {
    let atoms = atoms.iter().map(|&(node, weight)| (node, Multiplier::Dyadic(dyadic(weight))));
    Argument::Combine(Combine { atoms: atoms.collect(), enclosure })
}

/// A forward flowpipe of the first flow, with id 0. Each start is a centre and a radius.
pub fn pipe(start: &[(f64, f64)], steps: Vec<FlowStep>) -> Flowpipe {
    let entry = |&(center, radius)| Start {
        center: dyadic(center),
        radius: dyadic(radius),
        symbolic: false,
    };
    Flowpipe {
        id: PipeId(0),
        flow: 0,
        backward: false,
        degree: 1,
        start: start.iter().map(entry).collect(),
        steps,
    }
}

/// The same flowpipe, with a symbol for each component.
pub fn symbolic(mut pipe: Flowpipe) -> Flowpipe {
    pipe.start.iter_mut().for_each(|start| start.symbolic = true);
    pipe
}

pub fn backward(pipe: Flowpipe) -> Flowpipe {
    Flowpipe { backward: true, ..pipe }
}

pub fn step(until: f64, order: u8, tube: &[[f64; 2]]) -> FlowStep {
    FlowStep {
        until: dyadic(until),
        order,
        tube: tube.iter().map(|ends| ends.map(dyadic)).collect(),
        end: None,
    }
}

pub fn ending(step: FlowStep, set: Set) -> FlowStep {
    FlowStep { end: Some(set), ..step }
}

/// The states within `radius` of these polynomials, along the axes.
pub fn around(polynomials: &[&[f64]], radius: f64) -> Set {
    let size = polynomials.len();
    let row = |i| (0..size).map(|j| if i == j { Dyadic::ONE } else { Dyadic::ZERO }).collect();
    Set {
        polynomials: polynomials.iter().map(|row| dyadics(row)).collect(),
        frame: (0..size).map(row).collect(),
        radii: vec![dyadic(radius); size],
    }
}

#[derive(Clone)]
pub struct Certificate {
    pub subject: Subject,
    pub records: Vec<Record>,
}

impl Certificate {
    pub fn new(source: &str, records: Vec<Record>) -> Certificate {
        Certificate { subject: Subject::new(Language::Smt2, source), records }
    }

    /// Adds a record just before the last verdict.
    pub fn with(mut self, record: Record) -> Certificate {
        self.records.insert(self.records.len() - 1, record);
        self
    }

    pub fn along(self, pipe: Flowpipe) -> Certificate {
        self.with(Record::Flowpipe(pipe))
    }

    pub fn along_extended(self, pipe: Flowpipe, extension: Extension) -> Certificate {
        self.with(Record::ExtendedFlowpipe(pipe, extension))
    }

    pub fn bytes(&self) -> Vec<u8> {
        let mut writer = Writer::new(Vec::new(), &self.subject).unwrap();
        self.records.iter().for_each(|record| writer.record(record).unwrap());
        writer.finish().unwrap()
    }

    fn outcomes(&self) -> [Result<Verified, Rejection>; 2] {
        let bytes = self.bytes();
        [false, true].map(|exact| {
            check_stream(&bytes[..], Settings { exact, pool: None, ..Default::default() })
        })
    }

    fn source(&self) -> String {
        String::from_utf8_lossy(&self.subject.source).chars().take(1000).collect()
    }

    /// Asserts that both modes verify it, with the same claims and caveats.
    #[track_caller]
    pub fn passes(&self) -> Verified {
        match self.outcomes() {
            [Ok(default), Ok(exact)] => {
                let summary = |verified: &Verified| -> Vec<_> {
                    let claims = verified.claims().iter();
                    claims
                        .map(|claim| {
                            (claim.to_string(), claim.is_exact(), claim.caveats().to_vec())
                        })
                        .collect()
                };
                assert_eq!(summary(&default), summary(&exact));
                default
            }
            outcomes => panic!("{:?} for\n{}", outcomes.map(Result::err), self.source()),
        }
    }

    /// Asserts that it passes, and tells whether the claim warns of undefined points.
    #[track_caller]
    pub fn warns_of_undefined_points(&self) -> bool {
        self.passes().claims()[0].caveats().iter().any(|caveat| caveat.contains("undefined"))
    }

    /// Asserts that both modes reject it with a message that ends in `reason`.
    #[track_caller]
    pub fn fails(&self, reason: &str) {
        for outcome in self.outcomes() {
            let message =
                outcome.map_or_else(|rejection| rejection.to_string(), |_| "verified".into());
            let misplaced = message.contains("(root)") && !reason.contains("(root)");
            assert!(
                message.ends_with(reason) && !misplaced,
                "`{message}`, not `{reason}`, for\n{}",
                self.source()
            );
        }
    }
}

/// A problem with one query.
pub struct Case {
    pub source: String,
    pub problem: Problem,
}

impl Case {
    /// `variables` is a list such as `x [0, 1]; y; n Int [0, 5]; p Bool`.
    pub fn new(variables: &str, assertions: &[&str]) -> Case {
        Case::script(declarations(variables) + &asserted(assertions))
    }

    /// For each equation x′ = rate, an integral leads from `x0` to `xt` in the time `t`. It is
    /// asserted after `assertions`.
    pub fn ode(equations: &[(&str, &str)], variables: &str, assertions: &[&str]) -> Case {
        Case::ode_since(0, equations, variables, assertions)
    }

    pub fn ode_since(
        origin: i32,
        equations: &[(&str, &str)],
        variables: &str,
        assertions: &[&str],
    ) -> Case {
        let rates: String =
            equations.iter().map(|(name, rate)| format!("(= d/dt[{name}] {rate})")).collect();
        let vector = |suffix| {
            equations.iter().map(|(name, _)| format!("{name}{suffix} ")).collect::<String>()
        };
        let integral =
            format!("(= [{}] (integral {origin} t [{}] flow_1))", vector("t"), vector("0"));
        let assertions = asserted(&[assertions, &[&integral]].concat());
        Case::script(format!(
            "{}(define-ode flow_1 ({rates}))\n{assertions}",
            declarations(variables)
        ))
    }

    /// The same problem, in which w is an input between −1 and 1.
    pub fn disturbed(self) -> Case {
        let commands = self.source.replace("(check-sat)\n", "");
        Case::script(commands.replace("(declare-fun w () Real )", "(declare-input w Real [-1, 1])"))
    }

    /// The commands, and then `(check-sat)`.
    pub fn script(commands: String) -> Case {
        let source = commands + "(check-sat)\n";
        let (mut parser, mut script) = (Parser::default(), Script::default());
        loop {
            let command = parser.next(&source).unwrap().unwrap();
            if let Command::CheckSat(problem) = script.execute(&command).unwrap() {
                return Case { source, problem: *problem };
            }
        }
    }

    /// A problem that a certificate derives from this one.
    pub fn derived(&self, problem: Problem) -> Case {
        Case { source: self.source.clone(), problem }
    }

    /// The records of a refutation that finds its own way: by cases, and by sums of two atoms.
    /// They are valid only if the problem is that plainly false.
    pub fn plain_refutation(&self) -> Vec<Record> {
        let nodes =
            Vec::from_iter(self.problem.assertions.iter().map(|assertion| assertion.node.0));
        let mut steps = Vec::from_iter(
            (0..nodes.len() as u32).map(|index| Step::Unit(Clause::Assertion(index))),
        );
        self.refute(nodes, Vec::new(), &mut steps);
        vec![query("1/1024"), Record::Unsat(steps)]
    }

    /// `pending` and `atoms` are true nodes. A branch closes by a false constant, or by two atoms
    /// whose sum is one.
    fn refute(&self, mut pending: Vec<u32>, mut atoms: Vec<u32>, steps: &mut Vec<Step>) {
        let sum = |node: u32| match &self.problem.nodes[node as usize] {
            Node::Atom(atom) => self.problem.terms.sum(atom.term),
            other => panic!("{other:?} is no atom"),
        };
        let is_strict = |node: u32| match self.problem.nodes[node as usize] {
            Node::Atom(atom) => atom.relation == Relation::Less,
            _ => false,
        };
        if pending.is_empty() {
            let is_false = |&&node: &&u32| sum(node).as_constant().is_some_and(|value| *value > 0);
            let clash = |&a: &u32| {
                let cancels = |&&b: &&u32| {
                    let total = (*self.problem.terms).clone().add(sum(a), sum(b)).unwrap();
                    total
                        .as_constant()
                        .is_some_and(|value| *value > 0 || (*value == 0 && is_strict(a)))
                        && !sum(a).summands.is_empty()
                };
                atoms.iter().find(cancels).map(|&b| vec![(a, 1.0), (b, 1.0)])
            };
            let alone = atoms.iter().find(is_false).map(|&node| vec![(node, 1.0)]);
            let weights =
                alone.or_else(|| atoms.iter().find_map(clash)).unwrap_or(vec![(atoms[0], 1.0)]);
            return steps.push(Step::Conflict(weighted(&weights, Enclosure::Natural)));
        }
        let node = pending.remove(0);
        match &self.problem.nodes[node as usize] {
            Node::And(inputs) => {
                steps.extend(
                    (0..inputs.len() as u32)
                        .map(|position| Step::Unit(Clause::Input { gate: node, position })),
                );
                pending.extend(inputs.iter().map(|input| input.0));
            }
            Node::Or(inputs) => {
                for input in inputs {
                    steps.push(Step::Split(literal(input.0, true)));
                    self.refute([&pending[..], &[input.0]].concat(), atoms.clone(), steps);
                }
                return steps.push(Step::Unit(Clause::Gate(node)));
            }
            Node::Atom(_) => atoms.push(node),
            _ => {}
        }
        self.refute(pending, atoms, steps);
    }

    fn is_domain(&self, assertion: usize) -> bool {
        let origin = &self.problem.assertions[assertion].origin;
        self.source[origin.span.clone()].starts_with("(declare")
            || origin.name.as_ref().is_some_and(|name| name.starts_with("range of"))
    }

    /// The index among all assertions, domains included, of one that was written with `assert`.
    fn assertion(&self, written: usize) -> usize {
        (0..).filter(|&index| !self.is_domain(index)).nth(written).unwrap()
    }

    /// The node of an `assert`.
    pub fn node(&self, written: usize) -> u32 {
        self.problem.assertions[self.assertion(written)].node.0
    }

    /// The step that makes an `assert` true.
    pub fn assert(&self, written: usize) -> Step {
        Step::Unit(Clause::Assertion(self.assertion(written) as u32))
    }

    pub fn input(&self, gate: u32, position: usize) -> u32 {
        match &self.problem.nodes[gate as usize] {
            Node::And(inputs) | Node::Or(inputs) => inputs[position].0,
            other => panic!("{other:?} has no list of inputs"),
        }
    }

    pub fn nodes(&self, kind: impl Fn(&Node) -> bool) -> Vec<u32> {
        (0..).zip(&self.problem.nodes).filter(|(_, node)| kind(node)).map(|(id, _)| id).collect()
    }

    pub fn integral(&self) -> u32 {
        self.nodes(|node| matches!(node, Node::Integral(_)))[0]
    }

    pub fn variable(&self, name: &str) -> u32 {
        self.problem.variables.iter().position(|variable| *variable.name == *name).unwrap() as u32
    }

    /// The node of a Boolean variable.
    pub fn switch(&self, name: &str) -> u32 {
        self.nodes(|node| matches!(node, Node::Bool(var) if var.0 == self.variable(name)))[0]
    }

    pub fn at_least(&self, name: &str, at: f64) -> Bound {
        Bound { variable: self.variable(name), side: Side::Lower, at: dyadic(at) }
    }

    pub fn at_most(&self, name: &str, at: f64) -> Bound {
        Bound { side: Side::Upper, ..self.at_least(name, at) }
    }

    /// The natural enclosure of the first `assert`s, with these weights.
    pub fn sum(&self, weights: &[f64]) -> Argument {
        self.sum_by(Enclosure::Natural, weights)
    }

    pub fn sum_by(&self, enclosure: Enclosure, weights: &[f64]) -> Argument {
        let atoms: Vec<_> =
            weights.iter().enumerate().map(|(index, &weight)| (self.node(index), weight)).collect();
        weighted(&atoms, enclosure)
    }

    /// The argument from flowpipe 0 about the first integral.
    pub fn flow(&self, cuts: &[f64], stop: Option<f64>) -> Argument {
        let flow = Flow {
            integral: self.integral(),
            pipe: PipeId(0),
            cuts: dyadics(cuts),
            stop: stop.map(dyadic),
        };
        Argument::Flow(Box::new(flow))
    }

    pub fn drift(&self, faces: &[(u32, Side, f64)]) -> Argument {
        let region =
            faces.iter().map(|&(component, side, at)| Face { component, side, at: dyadic(at) });
        Argument::Drift(Drift { integral: self.integral(), region: region.collect() })
    }

    /// Steps that make every assertion true, with its conjuncts, and put the domains in the box.
    pub fn given(&self) -> Vec<Step> {
        let mut steps = Vec::new();
        for (index, assertion) in self.problem.assertions.iter().enumerate() {
            steps.push(Step::Unit(Clause::Assertion(index as u32)));
            self.unfold(assertion.node.0, self.is_domain(index), &mut steps);
        }
        steps
    }

    fn unfold(&self, node: u32, is_domain: bool, steps: &mut Vec<Step>) {
        match &self.problem.nodes[node as usize] {
            Node::Not(_) => steps.push(Step::Unit(Clause::Input { gate: node, position: 0 })),
            Node::And(inputs) => {
                for (position, input) in (0..).zip(inputs) {
                    steps.push(Step::Unit(Clause::Input { gate: node, position }));
                    self.unfold(input.0, is_domain, steps);
                }
            }
            Node::Atom(atom) if is_domain => {
                let sum = self.problem.terms.sum(atom.term);
                let (&term, factor) = sum.summands.first_key_value().unwrap();
                let Term::Var(var) = self.problem.terms.get(term) else {
                    panic!("a domain bounds a variable")
                };
                let side = if *factor > 0 { Side::Upper } else { Side::Lower };
                let bound = Bound {
                    variable: var.0,
                    side,
                    at: dyadic((-sum.constant.clone() / factor).to_f64()),
                };
                steps.push(Step::Prune {
                    bounds: vec![bound],
                    by: weighted(&[(node, 1.0)], Enclosure::Natural),
                });
            }
            _ => {}
        }
    }

    /// A certificate with these records after its `Query`.
    pub fn records(&self, records: Vec<Record>) -> Certificate {
        Certificate::new(&self.source, [vec![query("1/1024")], records].concat())
    }

    /// A proof of unsat that goes on from what is [`given`](Self::given).
    pub fn refuted(&self, steps: &[Step]) -> Certificate {
        self.records(vec![Record::Root(self.given()), Record::Unsat(steps.to_vec())])
    }

    pub fn conflict(&self, by: Argument) -> Certificate {
        self.refuted(&[Step::Conflict(by)])
    }

    /// A certificate that passes just if `steps` are valid and leave all of `facts` known.
    ///
    /// Its problem also asserts `false`. That proves a lemma against the facts, and nothing else.
    pub fn derives(&self, steps: &[Step], facts: &[Fact]) -> Certificate {
        let absurd = Case::script(self.source.replace("(check-sat)", "(assert false)"));
        let last = self.problem.assertions.len();
        let closing =
            [Clause::Assertion(last as u32), Clause::Gate(absurd.problem.assertions[last].node.0)];
        let probe = lemma(99, facts, &closing.map(Step::Unit));
        absurd.records(vec![
            probe,
            Record::Root(self.given()),
            Record::Unsat([steps, &[cite(99)]].concat()),
        ])
    }

    /// A certificate that passes just if the Prune step does.
    pub fn prunes(&self, bounds: &[Bound], by: Argument) -> Certificate {
        let facts: Vec<Fact> = bounds.iter().copied().map(Fact::Bound).collect();
        self.derives(&[Step::Prune { bounds: bounds.to_vec(), by }], &facts)
    }

    /// A certificate that passes just if the flowpipe does.
    pub fn encloses(&self, pipe: Flowpipe) -> Certificate {
        self.derives(&[], &[]).along(pipe)
    }

    /// A witness that selects every leaf, with flowpipe 0 for every integral.
    pub fn witness(&self, values: &[f64]) -> Witness {
        let run = |integral| Run { integral, pipe: PipeId(0), cuts: Vec::new() };
        Witness {
            values: values.iter().map(|&value| Fraction(rational(value))).collect(),
            selected: self
                .nodes(|node| matches!(node, Node::Atom(_) | Node::ForallT(_) | Node::Forall(_))),
            runs: self
                .nodes(|node| matches!(node, Node::Integral(_)))
                .into_iter()
                .map(run)
                .collect(),
        }
    }

    /// A claim of delta-sat with δ = 2⁻¹⁰.
    pub fn satisfied(&self, witness: Witness) -> Certificate {
        self.records(vec![Record::DeltaSat(witness)])
    }

    pub fn at(&self, values: &[f64]) -> Certificate {
        self.satisfied(self.witness(values))
    }
}

/// The δ of [`Case::records`].
pub const DELTA: f64 = 1.0 / 1024.0;

fn declarations(variables: &str) -> String {
    let declaration = |entry: &str| {
        let (name, rest) = entry.split_once(' ').unwrap_or((entry, ""));
        let sort = if rest.starts_with(char::is_alphabetic) { "" } else { "Real " };
        format!("(declare-fun {name} () {sort}{rest})\n")
    };
    variables.split("; ").map(declaration).collect()
}

fn asserted(assertions: &[&str]) -> String {
    assertions.iter().map(|assertion| format!("(assert {assertion})\n")).collect()
}

/// A term in x, and its value in floating point.
pub type Function = (&'static str, fn(f64) -> f64);

/// Each kind of operation, in a term that is smooth for x between 1/4 and 2.
pub const FUNCTIONS: [Function; 21] = [
    ("(* x x)", |x| x * x),
    ("(^ x 3)", |x| x.powi(3)),
    ("(^ (- x 2.5) 4)", |x| (x - 2.5).powi(4)),
    ("(* x (- 3 x))", |x| x * (3.0 - x)),
    ("(* (sin x) (exp x))", |x| x.sin() * x.exp()),
    ("(/ 1 x)", |x| 1.0 / x),
    ("(/ 1 (- x 3))", |x| 1.0 / (x - 3.0)),
    ("(sqrt x)", f64::sqrt),
    ("(exp x)", f64::exp),
    ("(exp (- 1 (* 2 x)))", |x| (1.0 - 2.0 * x).exp()),
    ("(log (* 3 x))", |x| (3.0 * x).ln()),
    ("(sin x)", f64::sin),
    ("(cos x)", f64::cos),
    ("(atan x)", f64::atan),
    ("(matan x)", |x| x.sqrt().atan() / x.sqrt()),
    ("(abs (- (* x x) 5))", |x| 5.0 - x * x),
    ("(max (* x x) (- x 1))", |x| x * x),
    ("(min (sin x) (+ x 1))", f64::sin),
    ("(atan2 x (- 1 (* 2 x)))", |x| x.atan2(1.0 - 2.0 * x)),
    ("(pow (+ x 1) x)", |x| (x + 1.0).powf(x)),
    ("(* (exp 1) (+ x (sqrt 2)))", |x| 1f64.exp() * (x + 2f64.sqrt())),
];
