//! The paper's conditions on every pruning operator: it only narrows (W1), it leaves no box that
//! its own enclosure refutes (W2), and it keeps every solution (W3).

use super::Operator;
use super::atom::Atoms;
use super::drift::prune_drift;
use super::flow::Flows;
use super::linear::Linear;
use super::monotone::refute_monotone;
use super::taylor::Taylor;
use crate::compile::{Compiled, Judgement};
use crate::numeric::Interval;
use crate::state::{Branch, Conflict, Monitor, Reason, Run, SIDES, Selection, Settings};
use crate::tape::Inputs;
use crate::testing::{around, for_all, problem, uniform};
use deltacert_certs::Literal;
use deltacert_spec::{Node, NodeId};
use fastrand::Rng;

type Pruning = fn(&mut Branch) -> Result<(), Conflict>;

/// A conjunction, and a solution of it.
struct Planted {
    source: String,
    solution: Vec<f64>,
}

/// Two curved equations and two linear atoms, all of which pass through (x, y, z).
fn algebraic(random: &mut Rng) -> Planted {
    let [x, y] = [0; 2].map(|_| uniform(random, Interval::new(0.5, 2.0)));
    let terms = [
        ("(* x y)", x * y),
        ("(+ (sin x) (^ y 3))", x.sin() + y.powi(3)),
        ("(/ (exp x) (sqrt y))", x.exp() / y.sqrt()),
        ("(- (* x x y) (atan y))", x * x * y - y.atan()),
    ];
    let ((term, z), (other, value)) = (terms[random.usize(..4)], terms[random.usize(..4)]);
    let declarations = "(declare-const x Real) (declare-const y Real) (declare-const z Real)";
    let (sum, gap) = (x + y + z, value - x);
    let source = format!(
        "{declarations} (assert (= z {term})) (assert (= {other} (+ x {gap}))) (assert (<= (+ x y \
         z) {})) (assert (>= (+ x y z) {}))",
        sum + 1e-6,
        sum - 1e-6
    );
    Planted { source, solution: vec![x, y, z] }
}

/// An arc of a circle, which keeps to a ring and to one side of a line or of another.
fn rotation(random: &mut Rng, with_invariants: bool) -> Planted {
    let (radius, angle, time) =
        (uniform(random, Interval::new(1.0, 2.0)), 6.0 * random.f64(), 0.1 + 2.0 * random.f64());
    let declarations: String =
        ["x0", "y0", "x1", "y1", "t"].map(|name| format!("(declare-const {name} Real)")).concat();
    let mut source = format!(
        "{declarations} (define-ode flow_1 ((= d/dt[x] (- y)) (= d/dt[y] x))) (assert (= [x1 y1] \
         (integral 0 t [x0 y0] flow_1)))"
    );
    if with_invariants {
        let ring = format!("(<= (+ (* x1 x1) (* y1 y1)) {})", radius * radius + 0.01);
        source += &format!(
            "(assert (forall_t 1 [0 t] (and {ring} (or (<= x1 {}) (>= y1 5)))))",
            radius + 0.001
        );
    }
    let at = |angle: f64| [radius * angle.cos(), radius * angle.sin()];
    Planted { source, solution: [&at(angle)[..], &at(angle + time), &[time]].concat() }
}

fn nodes(branch: &Branch, wanted: fn(&Node) -> bool) -> Vec<NodeId> {
    (0..)
        .map(NodeId)
        .zip(&branch.compiled.problem.nodes)
        .filter(|(_, node)| wanted(node))
        .map(|(id, _)| id)
        .collect()
}

fn atoms(branch: &Branch) -> Vec<NodeId> {
    nodes(branch, |node| matches!(node, Node::Atom(_)))
}

/// Runs an operator to its fixed point with every leaf true, and returns the box that is left.
fn prune(source: &str, boxes: &[Interval], operator: Pruning) -> Option<Vec<Interval>> {
    let (problem, monitor) = (problem(source), Monitor::default());
    let compiled = Compiled::new(&problem);
    let settings = Settings::new(&monitor, None);
    let run = Run::new(&compiled, 1e-3, settings);
    let mut branch = Branch::new(&run, 0);
    for node in
        nodes(&branch, |node| matches!(node, Node::Atom(_) | Node::Integral(_) | Node::ForallT(_)))
    {
        branch.trail.assign(Literal { node: node.0, value: true }, Reason::Decision, 0..0);
    }
    for (var, range) in boxes.iter().enumerate() {
        SIDES.into_iter().filter(|&side| range.end(side).is_finite()).for_each(|side| {
            branch.trail.narrow(var, side, range.end(side), Reason::Decision, 0..0)
        });
    }
    loop {
        let before = branch.trail.entries.len();
        operator(&mut branch).ok()?;
        if branch.trail.entries.len() == before {
            return Some(branch.trail.boxes);
        }
    }
}

/// W1 and W3 on a box around the solution. Then W2: a small box in which one variable is far off
/// is plainly refuted by the operator's enclosure, so nothing may be left of it.
fn is_well_defined(
    Planted { source, solution }: Planted,
    random: &mut Rng,
    operator: Pruning,
) -> bool {
    // The planted solution is only within rounding errors of a true one.
    let boxes: Vec<Interval> =
        solution.iter().map(|&x| around(random, x, 1.0).pad(0.0, 1e-6)).collect();
    let keeps = |((after, before), &x): ((&Interval, &Interval), &f64)| {
        after.is_subset(*before) && after.pad(0.0, 1e-7).contains(x)
    };
    let mut far: Vec<Interval> = solution.iter().map(|&x| around(random, x, 1e-3)).collect();
    far[2] = far[2] + Interval::point(50.0);
    prune(&source, &boxes, operator)
        .is_some_and(|after| after.iter().zip(&boxes).zip(&solution).all(keeps))
        && prune(&source, &far, operator).is_none()
}

const BY_ATOMS: Pruning = |branch| {
    let mut operator = Atoms::new(branch.trail.values.len());
    atoms(branch).into_iter().try_for_each(|node| operator.on_atom(branch, node))
};
const MONOTONE: Pruning =
    |branch| atoms(branch).into_iter().try_for_each(|node| refute_monotone(branch, node));
const LINEAR: Pruning = |branch| Linear::default().on_box(branch, &Selection::new(branch));
const TAYLOR: Pruning = |branch| Taylor::default().on_box(branch, &Selection::new(branch));

/// The low-order operator, or with a direction the one that uses a flowpipe.
fn by_integral(branch: &mut Branch, backward: Option<bool>) -> Result<(), Conflict> {
    let integral =
        branch.compiled.integral(nodes(branch, |node| matches!(node, Node::Integral(_)))[0]);
    let invariants = branch.active_invariants(integral);
    match backward {
        Some(backward) => {
            Flows::default().prune_flow(branch, integral, &invariants, backward).map(drop)
        }
        None => prune_drift(branch, integral, &invariants),
    }
}

const FORWARD: Pruning = |branch| by_integral(branch, Some(false));
const BACKWARD: Pruning = |branch| by_integral(branch, Some(true));
const DRIFT: Pruning = |branch| by_integral(branch, None);

macro_rules! well_defined {
    ($($name:ident: $operator:ident on $planted:expr;)*) => {$(
        #[test]
        fn $name() {
            for_all(150, |seed| {
                let random = &mut Rng::with_seed(seed);
                is_well_defined($planted(random), random, $operator)
            });
        }
    )*};
}

well_defined! {
    pruning_by_atoms_is_well_defined: BY_ATOMS on algebraic;
    monotone_refutation_is_well_defined: MONOTONE on algebraic;
    linear_refutation_is_well_defined: LINEAR on algebraic;
    pruning_by_taylor_forms_is_well_defined: TAYLOR on algebraic;
    forward_and_time_pruning_are_well_defined: FORWARD on |random| rotation(random, false);
    backward_and_time_pruning_are_well_defined: BACKWARD on |random| rotation(random, false);
    forward_pruning_with_invariants_is_well_defined: FORWARD on |random| rotation(random, true);
    backward_pruning_with_invariants_is_well_defined: BACKWARD on |random| rotation(random, true);
    low_order_pruning_is_well_defined: DRIFT on |random| rotation(random, true);
}

#[test]
fn no_atom_refutes_the_box_that_pruning_by_atoms_leaves() {
    for_all(300, |seed| {
        let random = &mut Rng::with_seed(seed);
        let Planted { source, solution } = algebraic(random);
        let boxes: Vec<Interval> =
            solution.iter().map(|&x| around(random, x + 0.01, 0.3)).collect();
        let (problem, mut scratch) = (problem(&source), Default::default());
        let compiled = Compiled::new(&problem);
        let mut all =
            (0..problem.nodes.len() as u32).filter_map(|node| compiled.as_atom(NodeId(node)));
        prune(&source, &boxes, BY_ATOMS).is_none_or(|left| {
            all.all(|atom| {
                !matches!(
                    atom.judge(Inputs::variables(&left), &mut scratch),
                    Judgement::Refuted { .. }
                )
            })
        })
    });
}

#[test]
fn each_direction_finds_the_unknown_end_and_the_time() {
    let source = rotation(&mut Rng::with_seed(0), false).source;
    let (near, time) = (|x: f64| Interval::new(x - 1e-9, x + 1e-9), Interval::new(0.0, 2.0));
    let is_close = |range: Interval, x: f64| range.contains(x) && range.width() < 1e-3;
    let forward =
        prune(&source, &[near(1.0), near(0.0), near(0.5), Interval::ENTIRE, time], FORWARD)
            .unwrap();
    assert!(is_close(forward[3], 0.75_f64.sqrt()) && is_close(forward[4], 0.5_f64.acos()));
    let backward =
        prune(&source, &[near(0.5), Interval::ENTIRE, near(1.0), near(0.0), time], BACKWARD)
            .unwrap();
    assert!(is_close(backward[1], -(0.75_f64.sqrt())) && is_close(backward[4], 0.5_f64.acos()));
}
