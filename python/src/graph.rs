//! The library's graph of terms, as a Python class.

use deltacert::embed;
use pyo3::prelude::*;
use std::collections::HashMap;

#[pyclass(frozen, eq, hash, module = "deltacert._native")]
#[derive(Clone, PartialEq)]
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
