//! Terms and formulas as a graph with shared parts, which prints as SMT2 with `let` definitions.
//!
//! A node is known by a hash of its structure, so equal parts are shared however they were built.
//! Nothing here recurses, since a term may be far deeper than the stack.

use deltacert_certs::sha256;
use std::collections::{HashMap, HashSet};
use std::fmt;
use std::sync::Arc;

/// A part that is used twice gets a name if it is written with more nodes than this.
const SMALL: usize = 24;

/// So does a part with this many levels of brackets, which is well within the reader's limit.
const DEEP: usize = 2_000;

/// `(op (op a b) c)` is written `(op a b c)` for these, so that long chains do not nest.
const CHAINS: [&str; 5] = ["+", "*", "/", "and", "or"];

/// These give variables a meaning of their own, so no definition is moved out of them.
const SCOPES: [&str; 3] = ["forall", "exists", "forall_t"];

/// The heads of a plain list and of a vector. They and `integral` are no terms, and get no names.
pub const LIST: &str = "";
pub const VECTOR: &str = "[";

pub type Key = [u8; 16];

/// A symbol or a numeral, or else an operator with its arguments.
#[derive(Clone)]
pub struct Node(Arc<Inner>);

struct Inner {
    head: Box<str>,
    arguments: Vec<Node>,
    key: Key,
    scopes: usize,
}

impl Drop for Inner {
    fn drop(&mut self) {
        let mut pending = std::mem::take(&mut self.arguments);
        while let Some(Node(next)) = pending.pop() {
            Arc::into_inner(next).iter_mut().for_each(|last| pending.append(&mut last.arguments));
        }
    }
}

impl Node {
    /// Without arguments it is a leaf, or an empty list or vector.
    pub fn new(head: &str, arguments: Vec<Node>) -> Node {
        let mut bytes = [&head.len().to_le_bytes(), head.as_bytes()].concat();
        bytes.extend(arguments.iter().flat_map(Node::key));
        let hash = sha256(&bytes);
        let scopes = arguments.iter().map(Node::scopes).max().unwrap_or(0)
            + usize::from(!arguments.is_empty() && SCOPES.contains(&head));
        let key = std::array::from_fn(|index| hash[index]);
        Node(Arc::new(Inner { head: head.into(), arguments, key, scopes }))
    }

    /// Text that is written as it is.
    pub fn leaf(text: &str) -> Node {
        Node::new(text, Vec::new())
    }

    /// The operator, or the text of a leaf.
    pub fn head(&self) -> &str {
        &self.0.head
    }

    /// A leaf has none.
    pub fn arguments(&self) -> &[Node] {
        &self.0.arguments
    }

    /// The hash of its structure.
    pub fn key(&self) -> Key {
        self.0.key
    }

    /// How deeply quantifiers nest in it.
    pub fn scopes(&self) -> usize {
        self.0.scopes
    }

    fn is_scope(&self) -> bool {
        self.scopes() > 0 && SCOPES.contains(&self.head())
    }

    /// Each distinct part once, arguments first. `enters_scopes` includes the parts of quantifiers.
    pub fn parts(&self, enters_scopes: bool) -> Vec<&Node> {
        let (mut seen, mut order, mut pending) = (HashSet::new(), Vec::new(), vec![(self, false)]);
        while let Some((node, is_ready)) = pending.pop() {
            if is_ready {
                order.push(node);
            } else if seen.insert(node.key()) {
                pending.push((node, true));
                let arguments = node.arguments().iter().rev().map(|argument| (argument, false));
                pending.extend(arguments.filter(|_| enters_scopes || !node.is_scope()));
            }
        }
        order
    }

    /// The SMT2 text. `symbols` has the text for some leaves, by their heads.
    pub fn text(&self, symbols: &HashMap<String, String>) -> String {
        let parts = self.parts(true);
        let mut printer = Printer { symbols, prefix: "$".into(), scopes: HashMap::new() };
        while parts.iter().any(|part| printer.symbol(part).contains(&printer.prefix)) {
            printer.prefix.push('$');
        }
        for scope in parts.into_iter().filter(|part| part.is_scope()) {
            let arguments = Vec::from_iter(scope.arguments().iter().map(|own| printer.print(own)));
            let text = format!("({} {})", scope.head(), arguments.join(" "));
            printer.scopes.insert(scope.key(), text);
        }
        printer.print(self)
    }

    /// The first argument, if it is written within this node's own brackets.
    fn chained(&self) -> Option<&Node> {
        let first = self.arguments().first()?;
        let is_chain = CHAINS.contains(&self.head()) && first.head() == self.head();
        (is_chain && !first.arguments().is_empty()).then_some(first)
    }
}

struct Printer<'a> {
    symbols: &'a HashMap<String, String>,
    /// What each name begins with. No symbol has it.
    prefix: String,
    /// The text of each quantifier that has been printed.
    scopes: HashMap<Key, String>,
}

/// How a part is written where it is used.
#[derive(Clone, Copy, Default)]
struct Shape {
    nodes: usize,
    depth: usize,
    /// How many `let`s must come before it.
    level: usize,
}

impl Printer<'_> {
    fn symbol<'n>(&'n self, node: &'n Node) -> &'n str {
        self.symbols.get(node.head()).map_or(node.head(), String::as_str)
    }

    /// The parts that get names, in groups that each need only the names of earlier groups.
    fn definitions(root: &Node) -> Vec<Vec<&Node>> {
        let (parts, mut uses) = (root.parts(false), HashMap::<Key, usize>::new());
        for argument in parts.iter().filter(|part| !part.is_scope()).flat_map(|p| p.arguments()) {
            *uses.entry(argument.key()).or_default() += 1;
        }
        let (mut shapes, mut groups) = (HashMap::<Key, Shape>::new(), Vec::<Vec<&Node>>::new());
        for part in parts {
            let mut shape =
                Shape { nodes: if part.is_scope() { SMALL + 1 } else { 1 }, ..Shape::default() };
            for (index, argument) in part.arguments().iter().enumerate() {
                let own = shapes.get(&argument.key()).copied().unwrap_or_default();
                let brackets = usize::from(index > 0 || part.chained().is_none());
                shape.nodes = shape.nodes.saturating_add(own.nodes);
                shape.depth = shape.depth.max(own.depth + brackets);
                shape.level = shape.level.max(own.level);
            }
            let uses = uses.get(&part.key()).copied().unwrap_or(0);
            let is_worth_it =
                (uses > 1 && shape.nodes > SMALL) || (uses > 0 && shape.depth >= DEEP);
            if is_worth_it && ![LIST, VECTOR, "integral"].contains(&part.head()) {
                groups.resize_with(groups.len().max(shape.level + 1), Vec::new);
                groups[shape.level].push(part);
                shape = Shape { nodes: 1, depth: 0, level: shape.level + 1 };
            }
            shapes.insert(part.key(), shape);
        }
        groups
    }

    fn print(&self, root: &Node) -> String {
        let (groups, mut names, mut text) =
            (Self::definitions(root), HashMap::new(), String::new());
        for group in &groups {
            text += "(let (";
            for part in group {
                let name = format!("{}{}", self.prefix, names.len() + 1);
                text += &format!("\n  ({name} {})", self.expression(part, &names));
                names.insert(part.key(), name);
            }
            text += ")\n ";
        }
        text + &self.expression(root, &names) + &")".repeat(groups.len())
    }

    fn expression(&self, root: &Node, names: &HashMap<Key, String>) -> String {
        enum Piece<'n> {
            Text(&'static str),
            Part(&'n Node),
        }
        let (mut text, mut pending) = (String::new(), vec![Piece::Part(root)]);
        while let Some(piece) = pending.pop() {
            let node = match piece {
                Piece::Part(node) => node,
                Piece::Text(piece) => {
                    text += piece;
                    continue;
                }
            };
            let (opening, closing) = match names.get(&node.key()).or(self.scopes.get(&node.key())) {
                Some(known) => (known.as_str(), None),
                None if node.head() == VECTOR => ("[", Some("]")),
                None if node.arguments().is_empty() && node.head() != LIST => {
                    (self.symbol(node), None)
                }
                None => ("(", Some(")")),
            };
            text += opening;
            let Some(closing) = closing else { continue };
            pending.push(Piece::Text(closing));
            let (mut link, start) = (Some(node), pending.len());
            while let Some(own) = link {
                link = own.chained().filter(|first| !names.contains_key(&first.key()));
                for argument in own.arguments()[usize::from(link.is_some())..].iter().rev() {
                    pending.extend([Piece::Part(argument), Piece::Text(" ")]);
                }
            }
            match node.head() {
                LIST | VECTOR => pending.truncate(start.max(pending.len() - 1)),
                head => text += head,
            }
        }
        text
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(&HashMap::new()))
    }
}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_string().fmt(f)
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Node) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Node {}

#[cfg(test)]
mod tests {
    use super::*;

    fn tower(bottom: Node, height: usize, floor: fn(Node) -> Node) -> Node {
        (0..height).fold(bottom, |below, _| floor(below))
    }

    fn squared(node: Node) -> Node {
        Node::new("sin", vec![Node::new("*", vec![node.clone(), node])])
    }

    #[test]
    fn a_shared_part_is_written_once() {
        let text = tower(Node::leaf("x"), 200, squared).to_string();
        assert!(text.starts_with("(let (") && text.len() < 200 * 100, "{}", text.len());
    }

    #[test]
    fn a_name_captures_no_symbol_and_stays_inside_its_quantifier() {
        let body = tower(Node::leaf("$1"), 5, squared);
        let text = Node::new("forall", vec![Node::leaf("(($1 Real))"), body]).to_string();
        assert!(text.starts_with("(forall (($1 Real)) (let (\n  ($$1 "), "{text}");
    }

    #[test]
    fn a_long_chain_is_flat_and_a_deep_term_is_cut_into_definitions() {
        let sum = tower(Node::leaf("x"), 100_000, |sum| Node::new("+", vec![sum, Node::leaf("1")]));
        assert_eq!(sum.to_string(), format!("(+ x{})", " 1".repeat(100_000)));
        let deep = tower(Node::leaf("x"), 100_000, |inner| Node::new("sin", vec![inner]));
        assert_eq!(deep.to_string().matches("(let ").count(), 100_000 / DEEP - 1);
    }
}
