//! The value of a node in doubles, at one point or at many.

use crate::algebra::holds;
use crate::graph::Node;
use crate::numerals::{float_of, repr};
use deltacert::embed;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use std::cmp::Ordering;
use std::collections::HashMap;

const DOUBLE_BYTES: usize = 8;

enum Operation {
    Constant(f64),
    Variable(usize),
    /// Arithmetic, which has a value for any arguments: a first value, and how each argument joins it.
    Fold(f64, fn(f64, f64) -> f64),
    Unary(fn(f64) -> f64),
    Binary(fn(f64, f64) -> f64),
    /// Its truth where the left side is less, equal, greater and NaN.
    Compare([bool; 4]),
    Subtract,
    Divide,
    Choose,
    Flow,
}

struct Step {
    node: embed::Node,
    operation: Operation,
    arguments: Vec<usize>,
}

/// A value, or the step that failed. A fault in a branch that is not taken does no harm.
type Value = Result<f64, usize>;

#[pyclass(frozen, module = "deltacert._native")]
pub struct Program {
    steps: Vec<Step>,
    #[pyo3(get)]
    variables: Vec<Node>,
    /// Gives the name of a variable, for messages.
    names: Py<PyAny>,
}

fn operation(node: &embed::Node) -> Operation {
    use Operation::{Binary, Choose, Compare, Constant, Divide, Flow, Fold, Subtract, Unary};
    let orderings = [Ordering::Less, Ordering::Equal, Ordering::Greater];
    if let [Some(less), Some(equal), Some(greater)] = orderings.map(|own| holds(node.head(), own)) {
        return Compare([less, equal, greater, less && greater]);
    }
    match node.head() {
        "+" => Fold(0.0, |a, b| a + b),
        "*" => Fold(1.0, |a, b| a * b),
        "and" => Fold(1.0, |a, b| f64::from(a != 0.0 && b != 0.0)),
        "or" => Fold(0.0, |a, b| f64::from(a != 0.0 || b != 0.0)),
        "-" if node.arguments().len() == 1 => Unary(|a| -a),
        "-" => Subtract,
        "/" => Divide,
        "ite" => Choose,
        "^" => Binary(|a, b| if a == 0.0 && b < 0.0 { f64::NAN } else { a.powf(b) }),
        "=>" => Binary(|a, b| f64::from(a == 0.0 || b != 0.0)),
        "atan2" => Binary(f64::atan2),
        "min" => Binary(f64::min),
        "max" => Binary(f64::max),
        "not" => Unary(|a| f64::from(a == 0.0)),
        "abs" => Unary(f64::abs),
        "sqrt" => Unary(f64::sqrt),
        "exp" => Unary(f64::exp),
        "log" => Unary(f64::ln),
        "sin" => Unary(f64::sin),
        "cos" => Unary(f64::cos),
        "tan" => Unary(f64::tan),
        "asin" => Unary(f64::asin),
        "acos" => Unary(f64::acos),
        "atan" => Unary(f64::atan),
        "sinh" => Unary(f64::sinh),
        "cosh" => Unary(f64::cosh),
        "tanh" => Unary(f64::tanh),
        "pi" => Constant(std::f64::consts::PI),
        "true" => Constant(1.0),
        "false" => Constant(0.0),
        _ => float_of(node).map_or(Flow, Constant),
    }
}

impl Step {
    /// This step is the next after `values`.
    fn apply(&self, values: &[Value], point: &[f64]) -> Value {
        let argument = |place: usize| values[self.arguments[place]];
        let unless =
            |is_fault: bool, value: f64| if is_fault { Err(values.len()) } else { Ok(value) };
        match self.operation {
            Operation::Constant(value) => Ok(value),
            Operation::Variable(index) => unless(point[index].is_nan(), point[index]),
            Operation::Fold(first, join) => {
                self.arguments.iter().try_fold(first, |all, &own| Ok(join(all, values[own]?)))
            }
            Operation::Unary(function) => {
                let (a, value) = argument(0).map(|a| (a, function(a)))?;
                unless(value.is_nan() && !a.is_nan(), value)
            }
            Operation::Binary(function) => {
                let (a, b) = (argument(0)?, argument(1)?);
                let value = function(a, b);
                unless(value.is_nan() && !a.is_nan() && !b.is_nan(), value)
            }
            Operation::Compare(truths) => {
                let ordering = argument(0)?.partial_cmp(&argument(1)?);
                Ok(truths[ordering.map_or(3, |own| (1 + own as i8) as usize)].into())
            }
            Operation::Subtract => Ok(argument(0)? - argument(1)?),
            Operation::Divide => unless(argument(1) == Ok(0.0), argument(0)? / argument(1)?),
            Operation::Choose => argument(if argument(0)? != 0.0 { 1 } else { 2 }),
            Operation::Flow => Err(values.len()),
        }
    }
}

impl Program {
    fn run(&self, python: Python, point: &[f64], values: &mut Vec<Value>) -> PyResult<f64> {
        values.clear();
        self.steps.iter().for_each(|step| values.push(step.apply(values, point)));
        let Step { node, operation, arguments } = match values[values.len() - 1] {
            Ok(value) => return Ok(value),
            Err(failed) => &self.steps[failed],
        };
        Err(match operation {
            Operation::Variable(_) => {
                let name = self.names.call1(python, (Node(node.clone()),))?;
                PyRuntimeError::new_err(format!("the variable {name} has no value"))
            }
            Operation::Divide => PyRuntimeError::new_err("division by zero"),
            Operation::Flow => PyRuntimeError::new_err("a flow cannot be evaluated"),
            _ => {
                let at = Vec::from_iter(arguments.iter().flat_map(|&own| values[own]).map(repr));
                PyValueError::new_err(format!("{} is undefined at {}", node.head(), at.join(", ")))
            }
        })
    }
}

#[pymethods]
impl Program {
    #[new]
    fn new(root: &Node, names: Py<PyAny>) -> PyResult<Program> {
        if root.0.scopes() > 0 {
            return Err(PyRuntimeError::new_err("a quantifier cannot be evaluated"));
        }
        let (mut places, mut variables, mut steps) = (HashMap::new(), Vec::new(), Vec::new());
        for node in root.0.parts(false) {
            let operation = if node.head().starts_with('?') {
                variables.push(Node(node.clone()));
                Operation::Variable(variables.len() - 1)
            } else {
                operation(node)
            };
            let arguments = node.arguments().iter().map(|own| places[&own.key()]).collect();
            places.insert(node.key(), steps.len());
            steps.push(Step { node: node.clone(), operation, arguments });
        }
        Ok(Program { steps, variables, names })
    }

    fn at(&self, python: Python, point: HashMap<Node, f64>) -> PyResult<f64> {
        let point = self.variables.iter().map(|own| point.get(own).copied().unwrap_or(f64::NAN));
        self.run(python, &Vec::from_iter(point), &mut Vec::with_capacity(self.steps.len()))
    }

    /// `rows` has the doubles of so many points, each in the order of `variables`.
    fn at_each(&self, python: Python, rows: &[u8], count: usize) -> PyResult<Vec<u8>> {
        let doubles = rows.as_chunks::<DOUBLE_BYTES>().0.iter().copied().map(f64::from_ne_bytes);
        let (doubles, width) = (Vec::from_iter(doubles), self.variables.len());
        if doubles.len() != count * width {
            return Err(PyValueError::new_err("the rows do not fit the variables"));
        }
        let (mut results, mut values) = (Vec::new(), Vec::new());
        for row in 0..count {
            python.check_signals()?;
            let value = self.run(python, &doubles[row * width..][..width], &mut values)?;
            results.extend(value.to_ne_bytes());
        }
        Ok(results)
    }
}
