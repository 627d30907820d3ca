//! Stating a problem.

use super::{Error, Formula, Options, Solution, Term};
use crate::text::graph::{Node, VECTOR};
use crate::text::symbol_text;
use deltacert_checker::system::with_deep_stack;
use deltacert_spec::smt2::{Command, Parser, Script};
use deltacert_spec::text::decode;

/// Variables, flows and assertions.
///
/// Nothing fails while a problem is built. A mistake, such as a vector of the wrong length, is an
/// error from [`solve`](Self::solve), with its line in [`source`](Self::source).
///
/// ```
/// use deltacert::{Options, Problem, Verdict};
///
/// let problem = Problem::from_smt2("(declare-fun x () Real [0, 1]) (assert (> (sin x) 0.9))")?;
/// assert_eq!(problem.solve(&Options::new())?.verdict(), Verdict::Unsat);
/// # Ok::<(), deltacert::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Problem {
    text: String,
    /// Whether the text ends in a `check-sat`, apart from requests.
    is_asked: bool,
    /// A name that SMT2 cannot write, if one was given.
    bad_name: Option<String>,
}

/// A system of ODEs, from [`Problem::flow`].
#[derive(Clone, Debug)]
pub struct Flow(String);

/// One solution of a [`Flow`], from [`Flow::integral`].
#[derive(Clone, Debug)]
pub struct Integral {
    atom: Formula,
    flow: String,
    time: Term,
}

impl Problem {
    /// A problem with no variables and no assertions.
    #[must_use]
    pub fn new() -> Problem {
        Problem::default()
    }

    /// Reads an SMT2 script, to which more may be added. It needs no `check-sat`. If it has
    /// several, the certificate covers them all and the verdict is that of the last.
    ///
    /// # Errors
    ///
    /// The first fault in the script, with its line and column.
    pub fn from_smt2(source: &str) -> Result<Problem, Error> {
        let mut problem =
            Problem { text: decode(source.as_bytes()).map_err(Error::of)?, ..Problem::default() };
        with_deep_stack(|| {
            let (mut parser, mut script) = (Parser::default(), Script::default());
            while let Some(command) = parser.next(&problem.text).map_err(Error::of)? {
                match script.execute(&command).map_err(Error::of)? {
                    Command::CheckSat(_) => problem.is_asked = true,
                    Command::Done | Command::Reset => problem.is_asked = false,
                    Command::Exit => {
                        problem.text.truncate(command.span().start);
                        break;
                    }
                    _ => {}
                }
            }
            Ok(problem)
        })
        .map_err(Error)?
    }

    /// The SMT2 text that [`solve`](Self::solve) decides, and that the certificate is about.
    #[must_use]
    pub fn source(&self) -> String {
        let mut problem = self.clone();
        if !self.is_asked {
            problem.add("(check-sat)");
        }
        problem.text
    }

    fn add(&mut self, command: &str) {
        if !self.text.is_empty() && !self.text.ends_with('\n') {
            self.text.push('\n');
        }
        self.text.extend([command, "\n"]);
        self.is_asked = false;
    }

    fn symbol(&mut self, name: &str) -> String {
        if name.contains(['|', '\r']) {
            self.bad_name = Some(name.into());
        }
        symbol_text(name)
    }

    fn declare(&mut self, name: &str, sort: &str) -> Node {
        let symbol = self.symbol(name);
        self.add(&format!("(declare-fun {symbol} () {sort})"));
        Node::leaf(&symbol)
    }

    /// The real variable with this name, declared if it is new.
    pub fn real(&mut self, name: &str) -> Term {
        Term(self.declare(name, "Real"))
    }

    /// A real variable between two constants. δ does not weaken these bounds.
    pub fn real_in(&mut self, name: &str, lower: impl Into<Term>, upper: impl Into<Term>) -> Term {
        Term(self.declare(name, &format!("Real [{}, {}]", lower.into(), upper.into())))
    }

    /// An input: any function of time between two numbers, chosen afresh for each integral. Only
    /// the derivatives of a [`flow`](Self::flow) may mention it.
    pub fn input(&mut self, name: &str, lower: impl Into<Term>, upper: impl Into<Term>) -> Term {
        let symbol = self.symbol(name);
        self.add(&format!("(declare-input {symbol} Real [{}, {}])", lower.into(), upper.into()));
        Term(Node::leaf(&symbol))
    }

    /// The integer variable with this name, declared if it is new.
    pub fn integer(&mut self, name: &str) -> Term {
        Term(self.declare(name, "Int"))
    }

    /// The Boolean variable with this name, declared if it is new.
    pub fn boolean(&mut self, name: &str) -> Formula {
        Formula(self.declare(name, "Bool"))
    }

    /// Defines a system of ODEs: each variable with its derivative. Those variables only name the
    /// state. Any other variable in a derivative is a constant of the problem.
    pub fn flow(&mut self, equations: &[(&Term, Term)]) -> Flow {
        let is_new = |name: &String| !self.text.contains(name);
        let name =
            (1_usize..).map(|number| format!("flow_{number}")).find(is_new).unwrap_or_default();
        let equations: String =
            equations.iter().map(|(state, rate)| format!("\n  (= d/dt[{state}] {rate})")).collect();
        self.add(&format!("(define-ode {name} ({equations}))"));
        Flow(name)
    }

    /// Requires a formula to hold.
    pub fn assert(&mut self, formula: Formula) {
        self.add(&format!("(assert {formula})"));
    }

    /// Asks for the least value of a term, as [`Solution::bounds`]. A problem has one objective.
    pub fn minimize(&mut self, objective: impl Into<Term>) {
        self.add(&format!("(minimize {})", objective.into()));
    }

    /// The same, for the greatest value.
    pub fn maximize(&mut self, objective: impl Into<Term>) {
        self.add(&format!("(maximize {})", objective.into()));
    }

    /// Decides the problem, and has the checker confirm the answer.
    ///
    /// # Errors
    ///
    /// A fault in the problem or the options. Running out of time is no error, but
    /// [`Verdict::Unknown`](super::Verdict::Unknown).
    pub fn solve(&self, options: &Options) -> Result<Solution, Error> {
        match &self.bad_name {
            Some(name) => Err(Error(format!("SMT2 cannot write the name {name:?}"))),
            None => options.solve_script(self.source()),
        }
    }
}

impl Flow {
    /// The solution that is at `start` at time 0, and at `end` at `time`. All are variables, in
    /// the order of the flow's equations. `time` may also be a number.
    #[must_use]
    pub fn integral(&self, start: &[&Term], time: impl Into<Term>, end: &[&Term]) -> Integral {
        let vector =
            |terms: &[&Term]| Node::new(VECTOR, terms.iter().map(|term| term.0.clone()).collect());
        let (Flow(flow), time) = (self, time.into());
        let run = vec![Node::leaf("0"), time.0.clone(), vector(start), Node::leaf(flow)];
        let atom = Formula(Node::new("=", vec![vector(end), Node::new("integral", run)]));
        Integral { atom, flow: flow.clone(), time }
    }
}

impl Integral {
    /// The statement that this solution exists and ends there.
    #[must_use]
    pub fn holds(&self) -> Formula {
        self.atom.clone()
    }

    /// The statement that `body` is true at every instant on the way, if the solution
    /// [`holds`](Self::holds). In `body`, the end variables stand for the state at that instant.
    #[must_use]
    pub fn always(&self, body: Formula) -> Formula {
        let window = Node::new(VECTOR, vec![Node::leaf("0"), self.time.0.clone()]);
        let flow = Node::leaf(self.flow.trim_start_matches("flow_"));
        Formula(Node::new("forall_t", vec![flow, window, body.0]))
    }
}
