//! The library's graph of terms, as a Python class.

use crate::{algebra, numerals};
use deltacert::embed;
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt};
use rug::Rational;
use std::collections::HashMap;

#[pyclass(frozen, eq, hash, module = "deltacert._native")]
#[derive(Clone, PartialEq, Eq)]
pub struct Node(pub embed::Node);

impl std::hash::Hash for Node {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.0.key().hash(state);
    }
}

#[pymethods]
impl Node {
    #[new]
    #[pyo3(signature = (head, arguments = Vec::new()))]
    fn new(head: &str, arguments: Vec<Node>) -> Node {
        Node(embed::Node::new(head, arguments.into_iter().map(|node| node.0).collect()))
    }

    #[getter]
    fn head(&self) -> &str {
        self.0.head()
    }

    #[getter]
    fn arguments(&self) -> Vec<Node> {
        self.0.arguments().iter().cloned().map(Node).collect()
    }

    #[getter]
    fn key(&self) -> u128 {
        u128::from_le_bytes(self.0.key())
    }

    #[getter]
    fn id(&self) -> Option<u64> {
        algebra::id(&self.0)
    }

    #[getter]
    fn scopes(&self) -> usize {
        self.0.scopes()
    }

    fn parts(&self, enters_scopes: bool) -> Vec<Node> {
        self.0.parts(enters_scopes).into_iter().cloned().map(Node).collect()
    }

    fn starting_with(&self, prefix: &str, enters_scopes: bool) -> Vec<Node> {
        let parts = self.0.parts(enters_scopes).into_iter();
        parts.filter(|part| part.head().starts_with(prefix)).cloned().map(Node).collect()
    }

    fn text(&self, symbols: HashMap<String, String>) -> String {
        self.0.text(&symbols)
    }
}

/// The numeral for a quotient of whole numbers, which are written in hexadecimal.
#[pyfunction]
pub fn number(top: &str, bottom: &str) -> Option<Node> {
    let value = Rational::from_str_radix(&format!("{top}/{bottom}"), 16).ok()?;
    Some(Node(numerals::number(&value)))
}

#[pyfunction]
pub fn double(value: f64) -> Option<Node> {
    numerals::double(value).map(Node)
}

#[pyfunction]
pub fn build(head: &str, arguments: Vec<Node>) -> PyResult<Node> {
    algebra::build(head, arguments.into_iter().map(|own| own.0).collect()).map(Node)
}

/// The same, quickly, for two terms, floats or small whole numbers. Anything else gives `None`.
#[pyfunction]
pub fn operate(head: &str, a: &Bound<PyAny>, b: &Bound<PyAny>) -> PyResult<Option<Node>> {
    let operand = |value: &Bound<PyAny>| match value.cast_exact::<Node>() {
        Ok(node) => Some(&node.get().0).filter(|own| !own.head().contains("\"Bool\"")).cloned(),
        Err(_) if value.is_instance_of::<PyFloat>() => numerals::double(value.extract().ok()?),
        Err(_) if value.is_exact_instance_of::<PyInt>() => {
            Some(embed::Node::leaf(&value.extract::<i64>().ok()?.to_string()))
        }
        Err(_) => None,
    };
    operand(a).zip(operand(b)).map(|(a, b)| algebra::build(head, vec![a, b]).map(Node)).transpose()
}

#[pyfunction]
pub fn tidy(node: &Node) -> Node {
    Node(algebra::tidy(&node.0))
}

/// The constant of a sum, and each other term with its coefficient.
#[pyfunction]
pub fn linear(node: &Node) -> (Node, Vec<(Node, Node)>) {
    let ((constant, terms), numeral) =
        (algebra::linear(&node.0), |own| Node(numerals::number(&own)));
    let terms = terms.into_iter().map(|(term, factor)| (Node(term.clone()), numeral(factor)));
    (numeral(constant), terms.collect())
}

/// The coefficient of a node, and the rest.
#[pyfunction]
pub fn split(node: &Node) -> (Node, Node) {
    let (factor, rest) = algebra::split(&node.0);
    (Node(numerals::number(&factor)), Node(rest.cloned().unwrap_or_else(|| embed::Node::leaf("1"))))
}
