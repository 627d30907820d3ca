//! Seeded random problems, built around a known solution.
//!
//! An atom either clears its bound by a margin far above rounding error, or compares a term with
//! that same term at the planted point, which makes it exactly tight. Flows have closed forms.

use crate::expression::Expression::{self, Apply, Ite, Number};
use crate::expression::{BINARY, UNARY};
use quickcheck::Gen;

/// The right-hand sides over `x`, `y` and `k`; the solution from `a` and `b` at time `t`; and a
/// term that is positive where that form holds.
type Family = (&'static [&'static str], &'static [&'static str], &'static str);

const FAMILIES: [Family; 16] = [
    (&["k"], &["(+ a (* k t))"], "1"),
    (&["(* k x)"], &["(* a (exp (* k t)))"], "1"),
    (&["(- k x)"], &["(+ k (* (- a k) (exp (- t))))"], "1"),
    (&["(* x (- 1 x))"], &["(/ (* a (exp t)) (+ (- 1 a) (* a (exp t))))"], "a"),
    (&["(* x x)"], &["(/ a (- 1 (* a t)))"], "(- 0.8 (* a t))"),
    (&["(+ 1 (^ x 2))"], &["(tan (+ t (atan a)))"], "(- 1.4 (+ t (atan a)))"),
    (&["(sqrt x)"], &["(^ (+ (sqrt a) (/ t 2)) 2)"], "a"),
    (&["(exp (- x))"], &["(log (+ (exp a) t))"], "1"),
    (&["(/ 1 x)"], &["(sqrt (+ (* a a) (* 2 t)))"], "a"),
    (&["y", "(- x)"], &["(+ (* a (cos t)) (* b (sin t)))", "(- (* b (cos t)) (* a (sin t)))"], "1"),
    (&["y", "k"], &["(+ a (* t (+ b (* k (/ t 2)))))", "(+ b (* k t))"], "1"),
    (&["(cos y)", "1"], &["(+ a (- (sin (+ b t)) (sin b)))", "(+ b t)"], "1"),
    (&["(abs x)"], &["(+ (* (max a 0) (exp t)) (* (min a 0) (exp (- t))))"], "1"),
    (&["(max 1 x)"], &["(* (min 1 (+ a t)) (exp (max 0 (- (+ a t) 1))))"], "(- 1 a)"),
    (
        &["(abs y)", "1"],
        &["(+ a (/ (- (* (+ b t) (abs (+ b t))) (* b (abs b))) 2))", "(+ b t)"],
        "1",
    ),
    (
        &["(min y 0)", "1"],
        &["(+ a (/ (- (^ (min (+ b t) 0) 2) (^ (min b 0) 2)) 2))", "(+ b t)"],
        "1",
    ),
];

/// Quantities for invariants to bound.
const OBSERVED: [&str; 7] = ["x", "y", "(+ x y)", "(* x y)", "(sin x)", "(abs x)", "(max x (- y))"];

/// Equations that hold exactly where `z` is 0: on the edge of a domain, on a branch cut, or past
/// the precision or the range of doubles.
const EDGES: [[&str; 2]; 10] = [
    ["(sqrt z)", "0"],
    ["(sqrt (- (* z z)))", "0"],
    ["(acos (+ 1 z))", "0"],
    ["(asin (- z 1))", "(* -2 (atan 1))"],
    ["(atan2 z -1)", "(* 4 (atan 1))"],
    ["(^ z 1.7)", "0"],
    ["(matan z)", "1"],
    ["(abs (+ z 1e17))", "1e17"],
    ["(sin (* z 1e-300))", "0"],
    ["(log (exp (+ z 800)))", "800"],
];

/// A solution is sampled at this many equal steps.
const SAMPLES: u32 = 100;

/// A solution of one of the [`FAMILIES`].
struct Motion {
    family: Family,
    start: [Expression; 2],
    rate: Expression,
    duration: f64,
}

impl Motion {
    fn term(&self, text: &str, time: f64) -> Expression {
        let [a, b] = &self.start;
        Expression::template(text, &[("a", a), ("b", b), ("k", &self.rate), ("t", &Number(time))])
    }

    fn at(&self, time: f64) -> Vec<Expression> {
        self.family.1.iter().map(|text| self.term(text, time).ground()).collect()
    }

    /// The least and greatest samples of a quantity, and a bound on what lies between samples.
    fn extremes(&self, observed: &str, [from, until]: [f64; 2]) -> Option<[f64; 3]> {
        let sample = |i| {
            over(observed, &self.at(from + (until - from) * f64::from(i) / f64::from(SAMPLES)))
                .value()
        };
        let samples: Vec<f64> = (0..=SAMPLES).map(sample).collect::<Option<_>>()?;
        let gap = samples.windows(2).map(|pair| (pair[0] - pair[1]).abs()).fold(0.0, f64::max);
        Some([
            samples.iter().copied().reduce(f64::min)?,
            samples.iter().copied().reduce(f64::max)?,
            gap,
        ])
    }

    fn is_tame(&self) -> bool {
        let holds =
            self.term(self.family.2, self.duration).value().is_some_and(|value| value > 0.01);
        holds
            && self
                .extremes("(+ (abs x) (abs y))", [0.0, self.duration])
                .is_some_and(|[_, most, _]| most < 14.0)
    }

    fn rates(&self, states: &[Expression]) -> Vec<Expression> {
        let names = [("x", &states[0]), ("y", &states[states.len() - 1]), ("k", &self.rate)];
        self.family.0.iter().map(|text| Expression::template(text, &names)).collect()
    }
}

fn over(observed: &str, states: &[Expression]) -> Expression {
    Expression::template(observed, &[("x", &states[0]), ("y", &states[states.len() - 1])])
}

/// A short decimal, at least `margin` from `value` on the side of its sign.
fn beyond(value: f64, margin: f64) -> Expression {
    let scaled = (value + margin) * 1e6;
    Number(if margin > 0.0 { scaled.ceil() } else { scaled.floor() } / 1e6)
}

pub struct Generator {
    random: Gen,
    is_model: bool,
    /// One atom in this many gets the wrong truth value, which loses the solution. 0 is never.
    lies: usize,
    numbers: Vec<Expression>,
    booleans: Vec<(String, bool)>,
    lines: Vec<String>,
}

impl Generator {
    /// Its problems are satisfiable.
    pub fn planted(seed: u64) -> Generator {
        let random = Gen::from_size_and_seed(16, seed);
        Generator {
            random,
            is_model: false,
            lies: 0,
            numbers: vec![],
            booleans: vec![],
            lines: vec![],
        }
    }

    /// Its problems may be satisfiable or not.
    pub fn unplanted(seed: u64) -> Generator {
        Generator { lies: 2, ..Generator::planted(seed) }
    }

    fn below(&mut self, count: usize) -> usize {
        *self.random.choose(&Vec::from_iter(0..count)).unwrap()
    }

    fn one_in(&mut self, count: usize) -> bool {
        count > 0 && self.below(count) == 0
    }

    fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        self.random.choose(options).unwrap().clone()
    }

    /// A number in [−3, 3]: often whole, and often not a double.
    fn small(&mut self) -> f64 {
        let parts = self.pick(&[1, 1, 2, 4, 10, 100]);
        (self.below(6 * parts + 1) as f64 - 3.0 * parts as f64) / parts as f64
    }

    fn text(&self, term: &Expression) -> String {
        if self.is_model { term.drh() } else { term.smt2() }
    }

    fn compare(&self, left: &Expression, relation: &str, right: &Expression) -> String {
        let (left, right) = (self.text(left), self.text(right));
        if self.is_model {
            format!("({left} {relation} {right})")
        } else {
            format!("({relation} {left} {right})")
        }
    }

    fn assert(&mut self, formula: String) {
        self.lines.push(format!("(assert {formula})"));
    }

    /// Declares a variable, whose domain may be missing, wide, narrow, or end at the planted value.
    fn declare(
        &mut self,
        name: &str,
        sort: &str,
        planted: Expression,
        widths: &[f64],
    ) -> Expression {
        let value = planted.value().unwrap();
        let mut offsets = [-self.pick(widths), self.pick(widths)];
        // A witness is rational and domains are not weakened, so a lone irrational point has none.
        if offsets == [0.0; 2] && !matches!(planted, Number(_)) {
            offsets[1] = 0.001;
        }
        let [lower, upper] = offsets.map(|offset| {
            if offset == 0.0 { planted.ground() } else { beyond(value, offset) }.smt2()
        });
        let domain = if self.one_in(10) { String::new() } else { format!(" [{lower}, {upper}]") };
        self.lines.push(format!("(declare-fun {name} () {sort}{domain})"));
        let variable = Expression::variable(name, planted);
        self.numbers.push(variable.clone());
        variable
    }

    fn term(&mut self, depth: usize) -> Expression {
        loop {
            let term = match if depth == 0 { self.below(4) } else { 2 + self.below(14) } {
                0 => Number(self.small()),
                1..=3 => self.random.choose(&self.numbers).unwrap().clone(),
                4..=7 => Apply(self.pick(&UNARY).into(), vec![self.term(depth - 1)]),
                8 => Apply(
                    "^".into(),
                    vec![self.term(depth - 1), Number(self.pick(&[2., 2., 3., 4., 7., -1., 1.5]))],
                ),
                9 if !self.is_model => {
                    let truth = self.one_in(2);
                    Ite(
                        self.atom(truth, depth - 1),
                        truth,
                        [self.term(depth - 1), self.term(depth - 1)].into(),
                    )
                }
                _ => Apply(
                    self.pick(&BINARY).into(),
                    vec![self.term(depth - 1), self.term(depth - 1)],
                ),
            };
            if term.value().is_some() {
                return term;
            }
        }
    }

    fn atom(&mut self, truth: bool, depth: usize) -> String {
        let truth = truth != self.one_in(self.lies);
        if !self.booleans.is_empty() && self.one_in(6) {
            let (name, value) = self.random.choose(&self.booleans).unwrap().clone();
            return if value == truth { name } else { format!("(not {name})") };
        }
        let term = self.term(depth);
        if truth && self.one_in(20) {
            let zero = Apply("-".into(), vec![term.clone(), term.ground()]);
            let [left, right] =
                self.pick(&EDGES).map(|side| Expression::template(side, &[("z", &zero)]));
            let relation = self.pick(&["=", "<=", ">="]);
            return self.compare(&left, relation, &right);
        }
        if self.one_in(3) {
            let relation =
                if truth { self.pick(&["=", "=", "<=", ">="]) } else { self.pick(&["<", ">"]) };
            return self.compare(&term, relation, &term.ground());
        }
        let other = match self.one_in(3) {
            true => self.term(depth),
            false => beyond(
                term.value().unwrap(),
                self.pick(&[1e-4, 0.01, 0.3, 2.0]) * self.pick(&[-1.0, 1.0]),
            ),
        };
        let relation = match (term.value(), other.value()) {
            (Some(left), Some(right)) if (left - right).abs() > 5e-5 => match (left < right, truth)
            {
                (_, false) if self.one_in(4) => "=",
                (_, true) if !self.is_model && self.one_in(12) => "distinct",
                (true, true) | (false, false) => self.pick(&["<", "<="]),
                _ => self.pick(&[">", ">="]),
            },
            _ => return self.atom(truth, depth),
        };
        self.compare(&term, relation, &other)
    }

    /// A formula with this truth value at the planted point.
    fn formula(&mut self, truth: bool, depth: usize) -> String {
        if depth == 0 || self.one_in(3) {
            let depth = 1 + self.below(3);
            return self.atom(truth, depth);
        }
        loop {
            let [a, b, c] = [(); 3].map(|()| self.one_in(2));
            let connectives = [
                ("not", vec![a], !a),
                ("and", vec![a, b], a && b),
                ("or", vec![a, b], a || b),
                ("or", vec![a, b, c], a || b || c),
                ("=>", vec![a, b], !a || b),
                ("xor", vec![a, b], a != b),
                ("=", vec![a, b], a == b),
                ("ite", vec![a, b, c], if a { b } else { c }),
            ];
            let (name, inputs, output) =
                self.pick(&connectives[..if self.is_model { 4 } else { 8 }]);
            if output == truth {
                let inputs: Vec<String> =
                    inputs.into_iter().map(|input| self.formula(input, depth - 1)).collect();
                return format!("({name} {})", inputs.join(" "));
            }
        }
    }

    fn finish(mut self, assertions: usize, depth: usize) -> String {
        for _ in 0..assertions {
            let mut formula = self.formula(true, depth);
            if self.one_in(8) {
                let undefined =
                    self.pick(&["(log (- (abs @)))", "(/ 1 (* 0 @))", "(sqrt (- -1 (^ @ 2)))"]);
                formula = format!(
                    "(or (< {} 1) {formula})",
                    undefined.replace('@', &self.term(1).smt2())
                );
            }
            self.assert(formula);
        }
        self.lines.join("\n") + "\n(check-sat)\n"
    }

    fn declare_algebraic(&mut self) {
        for index in 0..1 + self.below(4) {
            let (value, is_whole) = (self.small(), self.one_in(4));
            let (sort, value) = if is_whole { ("Int", value.round()) } else { ("Real", value) };
            self.declare(&format!("x{index}"), sort, Number(value), &[0.0, 0.5, 1.0, 3.0, 10.0]);
        }
        for index in 0..self.below(3) {
            let value = self.one_in(2);
            self.lines.push(format!("(declare-const p{index} Bool)"));
            self.booleans.push((format!("p{index}"), value));
        }
    }

    /// A script without flows.
    pub fn algebraic(mut self) -> String {
        self.declare_algebraic();
        let assertions = 2 + self.below(5);
        self.finish(assertions, 2)
    }

    /// A script with an objective that is 0 at the planted point.
    pub fn with_objective(mut self, command: &str) -> String {
        self.declare_algebraic();
        let term = self.term(2);
        self.lines.push(format!("({command} (- {} {}))", term.smt2(), term.ground().smt2()));
        let assertions = self.below(3);
        self.finish(assertions, 1)
    }

    /// A formula with this truth value at the planted point, once y has a value of its own. Returns
    /// the binder of y, and that value too.
    fn body(&mut self, truth: bool) -> [String; 3] {
        let (value, sort) = (self.small(), self.pick(&["Real", "Real", "Int"]));
        let value = if sort == "Int" { value.round() } else { value };
        let range = self.pick(&[0.0, 1.0, 2.0]);
        let [lower, at, upper] = [-range, 0.0, range]
            .map(|offset| Number(((value + offset) * 100.0).round() / 100.0).smt2());
        self.numbers.push(Expression::variable("y", Number(value)));
        let formula = self.formula(truth, 1);
        self.numbers.pop();
        [formula, format!("(y {sort} [{lower}, {upper}])"), at]
    }

    /// A script with `forall`s that the planted point satisfies. One has a premise that leaves a
    /// single value, and another holds because it compares a term with itself at that point.
    pub fn quantified(mut self) -> String {
        self.declare_algebraic();
        let [formula, binder, at] = self.body(true);
        let premise = self.pick(&["(= y @)", "(<= @ y @)"]).replace('@', &at);
        self.assert(format!("(forall ({binder}) (=> {premise} {formula}))"));
        let shape = self.pick(&[
            "(* @ y)",
            "(sin (+ @ y))",
            "(abs (- @ y))",
            "(ite (> y 0) @ (- @))",
            "(* @ (mod (to_int y) 2))",
        ]);
        let (term, room) = (self.term(1), self.pick(&["0", "0.01", "1"]));
        let [own, planted] =
            [term.smt2(), term.ground().smt2()].map(|text| shape.replace('@', &text));
        self.assert(format!("(forall ((y Real [-1, 2])) (<= {own} (+ {planted} {room})))"));
        let assertions = self.below(3);
        self.finish(assertions, 1)
    }

    /// A script whose only candidate is the planted point, where a `forall` has a counterexample.
    pub fn with_counterexample(mut self) -> String {
        self.declare_algebraic();
        for variable in self.numbers.clone() {
            self.assert(self.compare(&variable, "=", &variable.ground()));
        }
        for (name, value) in self.booleans.clone() {
            self.assert(format!("(= {name} {value})"));
        }
        let [formula, binder, _] = self.body(false);
        self.assert(format!("(forall ({binder}) {formula})"));
        self.finish(0, 0)
    }

    /// A script that asserts a formula and its negation.
    pub fn contradiction(mut self) -> String {
        self.declare_algebraic();
        let formula = self.formula(true, 2);
        self.assert(format!("(not {formula})"));
        self.assert(formula);
        self.finish(1, 1)
    }

    fn motion(&mut self, from: &[Expression], families: &[Family]) -> Motion {
        loop {
            let start = [0, 1]
                .map(|i| from.get(i).map_or_else(|| Number(self.small()), Expression::ground));
            let (family, rate) = (self.pick(families), Number(self.small()));
            let motion = Motion {
                family,
                start,
                rate,
                duration: self.pick(&[0., 0.1, 0.25, 0.5, 1., 1., 1.7, 4.]),
            };
            // A start that is already large can only stand still.
            if motion.is_tame() || (motion.duration == 0.0 && family.0.last() == Some(&"k")) {
                return motion;
            }
        }
    }

    /// A formula over `ends` that holds throughout the window, or else fails somewhere in it.
    fn invariant(
        &mut self,
        motion: &Motion,
        ends: &[Expression],
        window: [f64; 2],
        truth: bool,
    ) -> String {
        let (truth, observed) = (truth != self.one_in(self.lies), self.pick(&OBSERVED));
        let (observed, [least, most, gap]) = match motion.extremes(observed, window) {
            Some(extremes) => (observed, extremes),
            None => ("x", motion.extremes("x", window).unwrap()),
        };
        let (term, margin) = (over(observed, ends), self.pick(&[0.002, 0.05, 0.5]));
        let margin = if truth { margin + gap } else { -margin };
        let above = self.compare(&term, ">=", &beyond(least, -margin));
        let below = self.compare(&term, "<", &beyond(most, margin));
        match self.below(6) {
            0 => above,
            1 => below,
            2 => format!("(not {})", self.compare(&term, ">", &beyond(most, margin))),
            3 if truth => {
                format!("(or {} {below})", self.compare(&ends[0], ">", &beyond(least, 0.1)))
            }
            // A solution in one dimension is monotone, so its ends bound it exactly.
            4 if truth && ends.len() == 1 => {
                let limits = window.map(|time| motion.at(time).remove(0)).to_vec();
                self.compare(&ends[0], "<=", &Apply("max".into(), limits))
            }
            _ => format!("(and {above} {below})"),
        }
    }

    /// Declares and asserts one integral, and returns its end variables.
    fn segment(
        &mut self,
        number: usize,
        from: &[Expression],
        with_invariants: bool,
    ) -> Vec<Expression> {
        let mut motion = self.motion(from, &FAMILIES);
        if self.one_in(3) {
            motion.rate =
                self.declare(&format!("k{number}"), "Real", motion.rate, &[0.0, 0.1, 0.5]);
        }
        let time = self
            .declare(&format!("t{number}"), "Real", Number(motion.duration), &[0.0, 0.1, 1.0])
            .smt2();
        let (mut states, mut starts, mut ends) = (vec![], vec![], vec![]);
        for (i, end) in motion.at(motion.duration).into_iter().enumerate() {
            let name = ["x", "y"][i];
            states.push(Expression::variable(name, Number(0.0)));
            starts.push(self.declare(
                &format!("{name}{number}s"),
                "Real",
                motion.start[i].clone(),
                &[0.0, 0.1, 1.0],
            ));
            ends.push(self.declare(
                &format!("{name}{number}e"),
                "Real",
                end,
                &[0.0, 0.01, 1.0, 20.0, 20.0],
            ));
        }
        for (start, earlier) in starts.iter().zip(from) {
            self.assert(self.compare(start, "=", earlier));
        }
        let equation = |(x, rate): (&Expression, Expression)| {
            format!("(= d/dt[{}] {})", x.smt2(), rate.smt2())
        };
        let equations: Vec<String> =
            states.iter().zip(motion.rates(&states)).map(equation).collect();
        self.lines.push(format!("(define-ode flow_{number} ({}))", equations.join(" ")));
        let [start, end] = [&starts, &ends]
            .map(|list| list.iter().map(Expression::smt2).collect::<Vec<_>>().join(" "));
        let mut parts = vec![format!("(= [{end}] (integral 0 {time} [{start}] flow_{number}))")];
        for _ in 0..if with_invariants { 1 + self.below(2) } else { 0 } {
            let (window, written) = match self.one_in(4) {
                true => {
                    let [from, until] = [motion.duration / 4.0, motion.duration / 2.0];
                    ([from, until], format!("[{from} {until}]"))
                }
                false => ([0.0, motion.duration], format!("[0 {time}]")),
            };
            let truth = !self.one_in(4);
            let always = format!(
                "(forall_t {number} {written} {})",
                self.invariant(&motion, &ends, window, truth)
            );
            parts.push(if truth { always } else { format!("(not {always})") });
        }
        let mut formula = format!("(and {})", parts.join(" "));
        if self.one_in(5) {
            formula = format!("(or {} {formula})", self.formula(false, 0));
        }
        self.assert(formula);
        ends
    }

    /// A script with one integral, or two in a row.
    pub fn with_flows(mut self, with_invariants: bool) -> String {
        let ends = self.segment(1, &[], with_invariants);
        if self.one_in(3) {
            self.segment(2, &ends, with_invariants);
        }
        let assertions = 1 + self.below(3);
        self.finish(assertions, 1)
    }

    /// A hybrid automaton, and a number of jumps in which it reaches its goal.
    pub fn model(mut self) -> (String, u32) {
        self.is_model = true;
        let families: Vec<Family> =
            FAMILIES.into_iter().filter(|family| family.0.len() == 2).collect();
        let (jumps, mut state) = (self.below(3), vec![Number(self.small()), Number(self.small())]);
        let [a, b] = [0, 1].map(|i| state[i].drh());
        let spread = self.pick(&[0.0, 0.1]);
        let init = format!("init: @1 (and (x >= {a} - {spread}) (x <= {a}) (y = {b}) (c = 0));");
        self.lines.push(
            "#define WIDE 300\n[-WIDE, WIDE] x;\n[-WIDE, WIDE] y;\n[0, 5] c;\n[0, 5] time;".into(),
        );
        for mode in 1..=jumps + 1 {
            let motion = self.motion(&state, &families);
            state = motion.at(motion.duration);
            let named =
                [("x", state[0].clone()), ("y", state[1].clone()), ("c", Number(motion.duration))];
            self.numbers = named.map(|(name, value)| Expression::variable(name, value)).to_vec();
            let ends = self.numbers[..2].to_vec();
            let (invariant, rates) =
                (self.invariant(&motion, &ends, [0.0, motion.duration], true), motion.rates(&ends));
            let flow =
                format!("d/dt[x] = {}; d/dt[y] = {}; d/dt[c] = 1;", rates[0].drh(), rates[1].drh());
            self.lines
                .push(format!("{{ mode {mode};\n  invt: {invariant};\n  flow: {flow}\n  jump:"));
            if self.one_in(2) {
                let (guard, target) = (self.formula(false, 0), 1 + self.below(jumps + 1));
                self.lines
                    .push(format!("    {guard} ==> @{target} (and (x' = y) (y' = x) (c' = 0));"));
            }
            if mode <= jumps {
                let (guard, reset) =
                    (self.formula(true, 1), self.pick(&["y", "(* -0.5 y)", "(sin x)", "1"]));
                let (next, written) = (mode + 1, over(reset, &ends).drh());
                let guard = format!("(and (c >= {}) {guard})", motion.duration);
                self.lines.push(format!(
                    "    {guard} ==> @{next} (and (x' = x) (y' = {written}) (c' = 0));"
                ));
                state[1] = over(reset, &state);
            }
            self.lines.push("}".into());
        }
        let goal = format!(
            "goal: @{} (and {} {});",
            jumps + 1,
            self.formula(true, 1),
            self.formula(true, 0)
        );
        (format!("{}\n{init}\n{goal}\n", self.lines.join("\n")), jumps as u32)
    }
}
