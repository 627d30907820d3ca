use crate::support::*;
use deltacert_certs::Deduction::{self, Cases, Define, Keep, Kink, Logarithm};
use deltacert_certs::Expression::{self, Power, Product, Variable};
use deltacert_certs::{Change, Clause, Enclosure, Part, Record, Rewrite, Step};
use deltacert_checker::Rewriter;
use deltacert_spec::{Atom, Binary, Node, Problem, Relation, Sort, Term, TermId, Unary};

const UNDEFINED: &str = "the term is not known to be defined";
const NO_IDENTITY: &str = "the term and the parts do not add up to 0";
const NEGATIVE: &str = "an inequality needs a positive multiplier";

fn term(expression: Expression) -> Deduction {
    Deduction::Term(expression)
}

fn sum(constant: &str, summands: &[(u32, &str)]) -> Deduction {
    term(Expression::Sum(
        fraction(constant),
        summands.iter().map(|&(t, c)| (t, fraction(c))).collect(),
    ))
}

fn unary(function: Unary, x: u32) -> Deduction {
    term(Expression::Unary(function, x))
}

fn identity(term: u32, parts: &[(u32, &[u32])]) -> Deduction {
    let parts = parts.iter().map(|&(multiplier, atoms)| Part { multiplier, atoms: atoms.to_vec() });
    Deduction::Identity { term, parts: parts.collect() }
}

fn given(assertion: u32, path: &[u32]) -> Deduction {
    Deduction::Given { assertion, path: path.to_vec() }
}

fn substitute(atom: u32, term: u32, equation: u32, factor: &str) -> Deduction {
    Deduction::Substitute {
        atom,
        changes: vec![Change { term, equation, factor: fraction(factor) }],
    }
}

/// A rewrite of the first assertion of a problem in x, y and the Int n. Those are the terms 0 to 2.
struct Trial {
    case: Case,
    rewrite: Rewrite,
}

fn trial(assertions: &[&str], steps: &[Deduction]) -> Trial {
    let case = Case::new("x; y; n Int", assertions);
    let steps = [&[0, 1, 2].map(|var| term(Variable(var))), steps].concat();
    Trial { rewrite: Rewrite { atom: case.node(0), steps }, case }
}

impl Trial {
    /// A certificate that passes just if the rewrite does.
    fn certificate(&self) -> Certificate {
        let absurd = Case::script(self.case.source.replace("(check-sat)", "(assert false)"));
        let last = self.case.problem.assertions.len();
        let closing = [Clause::Assertion(last as u32), Clause::Gate(absurd.node(last))];
        let verdict = Record::Unsat(closing.map(Step::Unit).to_vec());
        absurd.records(vec![Record::Rewrite(self.rewrite.clone()), verdict])
    }

    #[track_caller]
    fn fails(&self, reason: &str) {
        self.certificate().fails(reason);
    }

    #[track_caller]
    fn problem(&self) -> Problem {
        self.certificate().passes();
        let mut rewriter = Rewriter::new(&self.case.problem);
        rewriter.rewrite(&self.rewrite).unwrap();
        rewriter.problem
    }

    /// Whether the rewritten atom holds at a point, in floats. Later variables are the new ones.
    #[track_caller]
    fn holds_at(&self, point: &[f64]) -> bool {
        truth(&self.problem(), self.rewrite.atom as usize, point)
    }

    #[track_caller]
    fn relation(&self) -> Relation {
        match self.problem().nodes[self.rewrite.atom as usize] {
            Node::Atom(atom) => atom.relation,
            ref other => panic!("{other:?}"),
        }
    }
}

fn value(problem: &Problem, id: TermId, point: &[f64]) -> f64 {
    let of = |id: &TermId| value(problem, *id, point);
    match problem.terms.get(id) {
        Term::Var(var) => point[var.index()],
        Term::Sum(sum) => {
            sum.summands.iter().fold(sum.constant.to_f64(), |s, (t, c)| s + c.to_f64() * of(t))
        }
        Term::Product(a, b) => of(a) * of(b),
        Term::Power(a, n) => of(a).powi(*n as i32),
        Term::Unary(function, x) => float_function(*function)(of(x)),
        Term::Binary(Binary::Atan2, y, x) => (of(y) + 0.0).atan2(of(x)),
        Term::Binary(Binary::Pow, x, y) => of(x).powf(of(y)),
        Term::Binary(Binary::Max, a, b) => of(a).max(of(b)),
        Term::State(_) => unreachable!(),
    }
}

fn float_function(function: Unary) -> fn(f64) -> f64 {
    match function {
        Unary::Recip => f64::recip,
        Unary::Sqrt => f64::sqrt,
        Unary::Exp => f64::exp,
        Unary::Log => f64::ln,
        Unary::Sin => f64::sin,
        Unary::Cos => f64::cos,
        Unary::Atan => f64::atan,
        Unary::Abs => f64::abs,
        Unary::Matan | Unary::Sign => unreachable!(),
    }
}

fn truth(problem: &Problem, node: usize, point: &[f64]) -> bool {
    match &problem.nodes[node] {
        Node::And(inputs) => inputs.iter().all(|input| truth(problem, input.index(), point)),
        Node::Or(inputs) => inputs.iter().any(|input| truth(problem, input.index(), point)),
        Node::Atom(Atom { term, relation, .. }) => match (relation, value(problem, *term, point)) {
            (Relation::Less, value) => value < 0.0,
            (Relation::AtMost, value) => value <= 0.0,
            (Relation::Equal, value) => value.abs() < 1e-14,
        },
        other => panic!("{other:?}"),
    }
}

#[test]
fn later_steps_see_the_rewritten_atom() {
    // (x − 1)² + 1 ≤ 0 leaves 1 ≤ 0.
    let steps = [
        sum("-1", &[(0, "1")]),
        term(Power(3, 2)),
        sum("1", &[]),
        identity(5, &[(4, &[]), (5, &[0])]),
    ];
    let Trial { case, rewrite } =
        trial(&["(<= (+ (* x x) (* (- 2) x) 2) 0)"], &[&steps[..], &[Keep(vec![1])]].concat());
    let conflict = Step::Conflict(weighted(&[(case.node(0), 1.0)], Enclosure::Natural));
    let verdict = Record::Unsat(vec![case.assert(0), conflict]);
    case.records(vec![Record::Rewrite(rewrite.clone()), verdict.clone()]).passes();
    case.records(vec![verdict.clone()]).fails(NOT_REFUTED);
    case.records(vec![Record::Root(vec![]), Record::Rewrite(rewrite), verdict])
        .fails("such a record cannot stand here");
}

#[test]
fn a_witness_cannot_be_for_a_rewritten_problem() {
    let Trial { case, rewrite } = trial(&["(< (* x x) (- 1))"], &[Keep(vec![])]);
    let witness = deltacert_certs::Witness { selected: vec![], ..case.witness(&[0.0; 3]) };
    case.records(vec![Record::Rewrite(rewrite), Record::DeltaSat(witness)])
        .fails("such a record cannot stand here");
}

#[test]
fn only_an_atom_is_rewritten_and_every_branch_ends_once() {
    trial(&["(or (< x 0) (< y 0))"], &[Keep(vec![])]).fails("there is no such atom");
    trial(&["(< x 0)"], &[]).fails(OPEN_BRANCH);
    trial(&["(< x 0)"], &[Cases(1), Keep(vec![1])]).fails(OPEN_BRANCH);
    trial(&["(< x 0)"], &[Keep(vec![0]), Keep(vec![])]).fails("every branch is already closed");
    trial(&["(< x 0)"], &[Keep(vec![1])]).fails("there is no such known atom");
}

#[test]
fn cases_cover_every_point_and_a_branch_forgets_the_other() {
    let both = trial(&["(< x 0)"], &[Cases(1), Keep(vec![1]), Keep(vec![1])]);
    assert!([-1.0, 0.0, 1.0].into_iter().all(|y| both.holds_at(&[0.0, y])));
    let first = trial(&["(< x 0)"], &[Cases(1), Keep(vec![1]), Keep(vec![0, 1])]);
    assert!(
        first.holds_at(&[1.0, 0.0]) && first.holds_at(&[-1.0, 1.0]) && !first.holds_at(&[1.0, 1.0])
    );
    trial(&["(< x 0)"], &[Cases(1), Define(0), Keep(vec![2]), Keep(vec![2])])
        .fails("there is no such known atom");
}

#[test]
fn a_given_atom_must_hold_at_every_solution() {
    let assertions = ["(< x 0)", "(and (< y 0) (or (< y 1) (< y 2)))"];
    let kept = |step| trial(&assertions, &[step, Keep(vec![1])]);
    assert!(
        kept(given(1, &[0])).holds_at(&[1.0, -1.0]) && !kept(given(1, &[0])).holds_at(&[-1.0, 0.0])
    );
    kept(given(1, &[1, 0])).fails("there is no such conjunction");
    kept(given(1, &[1])).fails("there is no such atom");
    kept(given(1, &[2])).fails("there is no such input");
    kept(given(9, &[])).fails("there is no such assertion");
}

#[test]
fn a_supplied_term_must_be_well_formed() {
    let supplied = |step| trial(&["(< x 0)"], &[step, Keep(vec![0])]);
    supplied(term(Variable(3))).fails("there is no such variable");
    supplied(term(Product(0, 3))).fails("there is no such term");
    supplied(term(Power(0, 1))).fails("there is no such power");
    supplied(term(Power(0, 10_001))).fails("for a whole-number power");
    supplied(unary(Unary::Sign, 0)).fails("there is no such function");
    let chain = |depth: u32| {
        let steps = (0..depth).map(|level| unary(Unary::Sin, 2 + level)).chain([Keep(vec![0])]);
        trial(&["(< x 0)"], &steps.collect::<Vec<_>>())
    };
    chain(10_000).certificate().passes();
    chain(10_001).fails("10000 for the depth of a supplied term");
}

#[test]
fn no_step_takes_a_term_that_may_be_undefined() {
    let partial = [Unary::Recip, Unary::Sqrt, Unary::Log, Unary::Matan].map(|f| unary(f, 0));
    let binary = [Binary::Atan2, Binary::Pow].map(|f| term(Expression::Binary(f, 0, 1)));
    for inner in partial.into_iter().chain(binary) {
        // Term 4 has it inside a total function, and term 5 with the coefficient 0.
        let terms = [inner, unary(Unary::Abs, 3), sum("0", &[(3, "0")]), sum("0", &[])];
        let uses = [Define(4), Cases(4), Kink(4), identity(5, &[]), identity(6, &[(5, &[])])];
        let series = Deduction::Series { term: 3, order: 2 };
        let laws = [Logarithm(3), Deduction::Circle(3), Deduction::Radical(3), series];
        for step in uses.into_iter().chain(laws) {
            trial(&["(< x y)", "(< (sqrt x) 1)"], &[&terms[..], &[step]].concat()).fails(UNDEFINED);
        }
    }
}

#[test]
fn a_term_is_defined_only_on_the_branch_that_knows_it() {
    let steps = [unary(Unary::Sqrt, 0), Cases(1), given(1, &[]), Define(3), Keep(vec![3])];
    let ending =
        |last: &[Deduction]| trial(&["(< x y)", "(< (sqrt x) 1)"], &[&steps[..], last].concat());
    assert!(ending(&[Keep(vec![1])]).holds_at(&[4.0, 0.0, 0.0, 2.0]));
    ending(&[Define(3)]).fails(UNDEFINED);
}

#[test]
fn a_new_variable_is_an_int_only_for_an_integer_term() {
    let sort =
        |step| trial(&["(< x 0)"], &[step, Define(3), Keep(vec![1])]).problem().variables[3].sort;
    assert_eq!(sort(sum("1", &[(2, "3")])), Sort::Int);
    for step in [
        sum("1/2", &[(2, "3")]),
        sum("0", &[(2, "1/2")]),
        term(Product(0, 2)),
        unary(Unary::Exp, 2),
    ] {
        assert_eq!(sort(step), Sort::Real);
    }
}

#[test]
fn substitution_adds_a_multiple_of_an_equation_inside_functions_too() {
    let by = |second| {
        trial(
            &["(< (sin x) 0)", second],
            &[given(1, &[]), substitute(0, 0, 1, "-1"), Keep(vec![2])],
        )
    };
    let replaced = by("(= x (* 2 y))");
    assert!(replaced.holds_at(&[1.0, 2.0]) && !replaced.holds_at(&[-1.0, 1.0]));
    assert_eq!(replaced.relation(), Relation::Less);
    by("(<= x (* 2 y))").fails("there is no such equation");
}

#[test]
fn an_identity_must_hold_exactly() {
    // 2x < 0 gives x·y² ≤ 0, by the multiplier y²/2.
    let by = |half| {
        let terms = [term(Power(1, 2)), term(Product(0, 3)), sum("0", &[(3, half)])];
        trial(
            &["(< (* 2 x) 0)"],
            &[&terms[..], &[identity(4, &[(5, &[0])]), Keep(vec![1])]].concat(),
        )
    };
    assert_eq!(by("1/2").relation(), Relation::AtMost);
    by("1000000000000000000001/2000000000000000000000").fails(NO_IDENTITY);
    let opaque = [unary(Unary::Sin, 0), unary(Unary::Sin, 1), sum("0", &[(3, "1"), (4, "-1")])];
    trial(&["(< x 0)"], &[&opaque[..], &[identity(5, &[])]].concat()).fails(NO_IDENTITY);
}

#[test]
fn only_an_equation_takes_a_multiplier_of_either_sign() {
    let by =
        |atom| trial(&[atom], &[term(Product(0, 1)), identity(3, &[(1, &[0])]), Keep(vec![1])]);
    assert_eq!(by("(= x 0)").relation(), Relation::Equal);
    by("(<= x 0)").fails(NEGATIVE);
    trial(&["(< x 0)"], &[sum("1", &[]), sum("-1", &[]), identity(3, &[(4, &[])])]).fails(NEGATIVE);
}

#[test]
fn a_part_is_strict_only_if_its_multiplier_and_all_its_atoms_are() {
    let product = |assertions: [&str; 2]| {
        let steps = [given(1, &[]), term(Product(0, 1)), sum("0", &[(3, "-1")]), sum("1", &[])];
        trial(&assertions, &[&steps[..], &[identity(4, &[(5, &[0, 1])]), Keep(vec![2])]].concat())
    };
    assert_eq!(product(["(< x 0)", "(< y 0)"]).relation(), Relation::Less);
    assert_eq!(product(["(< x 0)", "(<= y 0)"]).relation(), Relation::AtMost);
    assert_eq!(product(["(< x 0)", "(= y 0)"]).relation(), Relation::Equal);
    let zero = [sum("0", &[]), identity(3, &[(3, &[0])]), Keep(vec![1])];
    assert_eq!(trial(&["(< x 0)"], &zero).relation(), Relation::AtMost);
}

#[test]
fn a_denominator_cancels_with_a_caveat() {
    // y/x = 0 times x is y = 0.
    let cleared = trial(&["(= (/ y x) 0)"], &[identity(1, &[(0, &[0])]), Keep(vec![1])]);
    assert!(cleared.certificate().warns_of_undefined_points());
    assert!(!trial(&["(= y 0)"], &[Keep(vec![0])]).certificate().warns_of_undefined_points());
    trial(&["(= (/ y x) 0)"], &[identity(0, &[(1, &[0])])]).fails(NO_IDENTITY);
}

#[test]
fn a_large_expansion_is_refused() {
    let expand = |terms: &[Deduction]| {
        trial(&["(< x 0)"], &[terms, &[identity(2 + terms.len() as u32, &[])]].concat())
    };
    expand(&[term(Power(0, 257))]).fails("256 for the degree of an expansion");
    expand(&[sum("1", &[(0, "1"), (1, "1"), (2, "1")]), term(Power(3, 200))]).fails("unrolling)");
    expand(&[sum("65537", &[]), term(Power(3, 10_000))]).fails("bits in a folded constant");
}

#[test]
fn each_side_of_a_kink_has_its_condition_and_its_equation() {
    let binary = |function| term(Expression::Binary(function, 0, 1));
    let grid = [-1.5, -0.5, 0.0, 0.5, 1.5];
    for (atom, kink) in [
        ("(< x 9)", unary(Unary::Abs, 0)),
        ("(< x 9)", binary(Binary::Max)),
        ("(< (atan2 x y) 9)", binary(Binary::Atan2)),
        ("(< (pow x y) 9)", binary(Binary::Pow)),
    ] {
        let split = trial(&[atom], &[kink, Kink(3), Keep(vec![1, 2]), Keep(vec![1, 2])]);
        for point in grid.into_iter().flat_map(|x| grid.map(|y| [x, y])) {
            let is_solution = truth(&split.case.problem, split.rewrite.atom as usize, &point);
            assert!(!is_solution || split.holds_at(&point), "{atom} at {point:?}");
        }
    }
    trial(&["(< x 0)"], &[unary(Unary::Sin, 0), Kink(3)]).fails("there is no such kink");
}

#[test]
fn a_series_has_a_remainder_within_its_bounds_near_the_centre() {
    let functions = [Unary::Exp, Unary::Sin, Unary::Cos, Unary::Atan, Unary::Log, Unary::Sqrt];
    for (function, order) in functions.into_iter().flat_map(|f| (0..8).map(move |order| (f, order)))
    {
        let atom = format!("(< ({} x) 9)", format!("{function:?}").to_lowercase());
        let steps = [unary(function, 0), Deduction::Series { term: 3, order }];
        let keeping = |near| trial(&[&atom], &[&steps[..], &[Keep(near), Keep(vec![1])]].concat());
        let (all, equation) = (keeping(vec![1, 2, 3, 4]), keeping(vec![2]).problem());
        let Node::Atom(Atom { term, .. }) = equation.nodes[equation.nodes.len() - 2] else {
            panic!()
        };
        let centre = f64::from(u8::from(matches!(function, Unary::Log | Unary::Sqrt)));
        for x in [-0.25, -0.125, 0.0625, 0.25].map(|offset| centre + offset) {
            let [at_zero, at_one] = [0.0, 1.0].map(|r| value(&equation, term, &[x, 0.0, 0.0, r]));
            let r = at_zero / (at_zero - at_one);
            assert!(all.holds_at(&[x, 0.0, 0.0, r]), "{atom}, order {order}, at {x}");
            assert!(!all.holds_at(&[x, 0.0, 0.0, r + 0.1]));
        }
        assert!(all.holds_at(&[centre + 0.26, 0.0, 0.0, 9.0]));
    }
    let series = |step, order| trial(&["(< x 0)"], &[step, Deduction::Series { term: 3, order }]);
    series(unary(Unary::Abs, 0), 3).fails("there is no such series");
    series(term(Power(0, 2)), 3).fails("there is no such series");
    series(unary(Unary::Sin, 0), 41).fails("40 for the order of a step");
}

#[test]
fn the_squares_of_a_sine_and_a_cosine_add_up_to_one() {
    let laws = [
        Deduction::Circle(0),
        unary(Unary::Sin, 0),
        unary(Unary::Cos, 0),
        term(Power(3, 2)),
        term(Power(4, 2)),
    ];
    let claim = |total: &str| {
        let steps = [
            sum(total, &[(5, "1"), (6, "1")]),
            sum("1", &[]),
            identity(7, &[(8, &[1])]),
            Keep(vec![2]),
        ];
        trial(&["(< x 9)"], &[&laws[..], &steps].concat())
    };
    assert_eq!(
        claim("-1").problem().nodes.len(),
        trial(&["(< x 9)"], &[Keep(vec![0])]).problem().nodes.len()
    );
    claim("-1001/1000").fails(NO_IDENTITY);
}

#[test]
fn the_nth_power_of_an_nth_root_is_its_argument() {
    let claim = |root: &str, spelling: &[Deduction], n: u32| {
        let own = 2 + spelling.len() as u32;
        let steps = [
            Deduction::Radical(own),
            term(Power(own, n)),
            sum("0", &[(own + 1, "1"), (0, "-1")]),
            sum("1", &[]),
            identity(own + 2, &[(own + 3, &[1])]),
            Keep(vec![2]),
        ];
        trial(&[&format!("(< {root} 9)")], &[spelling, &steps].concat())
    };
    let power = |exponent: &str, n| {
        let spelling = [sum(exponent, &[]), term(Expression::Binary(Binary::Pow, 0, 3))];
        claim(&format!("(^ x (/ {}))", exponent.replace('/', " ")), &spelling, n)
    };
    assert!(claim("(sqrt x)", &[unary(Unary::Sqrt, 0)], 2).holds_at(&[4.0]));
    claim("(sqrt x)", &[unary(Unary::Sqrt, 0)], 3).fails(NO_IDENTITY);
    assert_eq!(power("1/3", 3).relation(), Relation::Equal);
    power("1/3", 2).fails(NO_IDENTITY);
    power("2/3", 3).fails("there is no such root");
    power("-1/3", 3).fails("there is no such root");
    claim("(^ x y)", &[term(Expression::Binary(Binary::Pow, 0, 1))], 2)
        .fails("there is no such root");
    claim("(exp x)", &[unary(Unary::Exp, 0)], 2).fails("there is no such root");
}

#[test]
fn the_bound_on_a_logarithm_holds_for_all_positive_arguments() {
    let bound = trial(&["(< (log x) 9)"], &[unary(Unary::Log, 0), Logarithm(3), Keep(vec![1])]);
    assert!((-40..10).all(|power| bound.holds_at(&[1.5_f64.powi(power)])));
    assert!(bound.certificate().warns_of_undefined_points());
    trial(&["(< x 0)"], &[unary(Unary::Exp, 0), Logarithm(3)]).fails("there is no such logarithm");
}
