//! Reads the XML, and flattens the chosen component to a list of automata over one set of variables.

use super::config::Setting;
use super::expr::{Expr, TRUE};
use super::parser::{self, Kind, Scope};
use super::{Read, Site};
use roxmltree::{Document, Node};
use std::collections::{BTreeSet, HashMap};

/// The most instances of components. Networks that bind each other twice could make any number.
const MOST_INSTANCES: usize = 2000;

/// The last three are for layout.
const PARAMETER_ATTRIBUTES: [&str; 10] =
    ["name", "type", "local", "d1", "d2", "dynamics", "controlled", "placement", "x", "y"];

pub struct Parameter<'a> {
    /// With the path of its instance, if it is private.
    pub name: String,
    pub is_constant: bool,
    pub site: Site<'a>,
}

pub struct Location<'a> {
    pub name: String,
    pub invariant: Expr,
    pub flow: Expr,
    pub transitions: Vec<Transition>,
    pub site: Site<'a>,
}

pub struct Transition {
    pub target: usize,
    pub label: Option<usize>,
    pub guard: Expr,
    pub assignment: Expr,
}

pub struct Automaton<'a> {
    /// Its path, such as `plant.valve`.
    pub name: String,
    pub locations: Vec<Location<'a>>,
    /// The labels that it declares, and the variables that it controls.
    pub alphabet: BTreeSet<usize>,
    pub controlled: BTreeSet<usize>,
}

#[derive(Default)]
pub struct Network<'a> {
    pub variables: Vec<Parameter<'a>>,
    pub labels: Vec<String>,
    pub automata: Vec<Automaton<'a>>,
    /// What the parameters of each instance are mapped to, by their paths.
    pub aliases: HashMap<String, Expr>,
}

#[derive(Clone)]
enum Binding {
    Term(Expr),
    Label(usize),
}

/// The parameters of one instance.
#[derive(Default)]
struct Bindings<'x>(HashMap<&'x str, Binding>);

impl Scope for Bindings<'_> {
    fn variable(&self, name: &str) -> Result<Expr, String> {
        match self.0.get(name) {
            Some(Binding::Term(term)) => Ok(term.clone()),
            _ => Err(format!("`{name}` is not declared in this component, or is a label")),
        }
    }
}

struct Flattener<'a, 'x> {
    network: Network<'a>,
    components: HashMap<&'x str, Node<'x, 'x>>,
    file: &'a str,
    /// Where each line ends.
    line_ends: Vec<usize>,
    /// The components that are being instantiated, and the count of all that have been.
    open: Vec<&'x str>,
    instances: usize,
    warnings: &'x mut Vec<String>,
}

fn children<'x>(node: Node<'x, 'x>, name: &'static str) -> impl Iterator<Item = Node<'x, 'x>> {
    node.children().filter(move |child| child.tag_name().name() == name)
}

/// All the text of an element, which a comment may interrupt.
fn text(node: Node) -> String {
    node.children().filter(Node::is_text).filter_map(|own| own.text()).collect()
}

fn joined(path: &str, name: &str) -> String {
    if path.is_empty() { name.into() } else { format!("{path}.{name}") }
}

/// The parser refuses a document type, so no entity can read a file or grow.
pub fn read<'a>(
    xml: &str,
    file: &'a str,
    system: &Setting,
    warnings: &mut Vec<String>,
) -> Read<Network<'a>> {
    let document = Document::parse(xml.trim_start()).map_err(|error| {
        Site { file, line: error.pos().row as usize }
            .says(format!("this cannot be read as XML: {error}"))
    })?;
    let skipped = xml.len() - xml.trim_start().len();
    let mut flattener = Flattener {
        network: Network::default(),
        components: HashMap::new(),
        file,
        line_ends: xml.match_indices('\n').map(|(at, _)| at.saturating_sub(skipped)).collect(),
        open: Vec::new(),
        instances: 0,
        warnings,
    };
    let mut ids = Vec::new();
    for component in children(document.root_element(), "component") {
        ids.push(flattener.attribute(component, "id")?);
        if flattener.components.insert(ids[ids.len() - 1], component).is_some() {
            return Err(flattener.site(component).says("another component has this id"));
        }
    }
    let Some(&top) = flattener.components.get(system.value.trim()) else {
        let (name, ids) = (system.value, ids.join(", "));
        return Err(system.site.says(format!("{file} has no component `{name}`, but only: {ids}")));
    };
    flattener.instantiate(top, "", Bindings::default())?;
    if flattener.network.automata.is_empty() {
        return Err(flattener
            .site(top)
            .says("this component has no location, and binds none that has"));
    }
    Ok(flattener.network)
}

impl<'a, 'x> Flattener<'a, 'x> {
    fn site(&self, node: Node) -> Site<'a> {
        let line = 1 + self.line_ends.partition_point(|&end| end <= node.range().start);
        Site { file: self.file, line }
    }

    fn attribute(&self, node: Node<'x, 'x>, name: &str) -> Read<&'x str> {
        let missing =
            || self.site(node).says(format!("this {} has no `{name}`", node.tag_name().name()));
        node.attribute(name).map(str::trim).ok_or_else(missing)
    }

    fn flag(&self, node: Node, name: &str, default: bool) -> Read<bool> {
        let unclear = |_| self.site(node).says(format!("`{name}` must be true or false"));
        node.attribute(name).map_or(Ok(default), |value| value.trim().parse().map_err(unclear))
    }

    /// A misspelt element would otherwise be lost in silence.
    fn refuse_others(&self, node: Node, known: &[&str]) -> Read<()> {
        let layout =
            ["note", "labelposition", "middlepoint", "waypoints", "beforemiddle", "aftermiddle"];
        let is_unknown =
            |child: &Node| !known.iter().chain(&layout).any(|own| *own == child.tag_name().name());
        node.children().filter(Node::is_element).find(is_unknown).map_or(Ok(()), |child| {
            let name = child.tag_name().name();
            Err(self
                .site(child)
                .says(format!("`{name}` cannot stand here; expected {}", known.join(", "))))
        })
    }

    /// `given` has the parameters that the instance's `bind` maps.
    fn instantiate(
        &mut self,
        component: Node<'x, 'x>,
        path: &str,
        mut given: Bindings<'x>,
    ) -> Read<()> {
        let id = self.attribute(component, "id")?;
        self.instances += 1;
        if self.open.contains(&id) || self.instances > MOST_INSTANCES {
            let cause =
                format!("`{id}` binds itself, or there are more than {MOST_INSTANCES} instances");
            return Err(self.site(component).says(cause));
        }
        let is_automaton = children(component, "location").next().is_some();
        self.refuse_others(
            component,
            if is_automaton { &["param", "location", "transition"] } else { &["param", "bind"] },
        )?;
        let mut bindings = Bindings::default();
        for param in children(component, "param") {
            let name = self.attribute(param, "name")?;
            // Generated files repeat labels, which does no harm.
            if param.attribute("type") == Some("label")
                && matches!(bindings.0.get(name), Some(Binding::Label(_)))
            {
                continue;
            }
            let binding = self.parameter(param, path, given.0.remove(name))?;
            if bindings.0.insert(name, binding).is_some() {
                return Err(self.site(param).says(format!("`{name}` is declared twice")));
            }
        }
        if is_automaton {
            return self.automaton(component, if path.is_empty() { id } else { path }, &bindings);
        }
        self.open.push(id);
        let mut names = BTreeSet::new();
        for bind in children(component, "bind") {
            let (wanted, name) = (self.attribute(bind, "component")?, self.attribute(bind, "as")?);
            let missing = || self.site(bind).says(format!("there is no component `{wanted}`"));
            let child = *self.components.get(wanted).ok_or_else(missing)?;
            if !names.insert(name) {
                return Err(self.site(bind).says(format!("another instance is called `{name}`")));
            }
            let maps = self.maps(bind, child, &bindings)?;
            self.instantiate(child, &joined(path, name), maps)?;
        }
        self.open.pop();
        Ok(())
    }

    fn maps(&self, bind: Node<'x, 'x>, child: Node, parent: &Bindings) -> Read<Bindings<'x>> {
        self.refuse_others(bind, &["map"])?;
        let mut maps = Bindings::default();
        for map in children(bind, "map") {
            let (key, value, site) = (self.attribute(map, "key")?, text(map), self.site(map));
            let binding = match parent.0.get(value.trim()) {
                Some(binding) => binding.clone(),
                None => Binding::Term(parser::term(&value, site, parent)?),
            };
            let is_known = children(child, "param")
                .any(|own| own.attribute("name").map(str::trim) == Some(key));
            if !is_known || maps.0.insert(key, binding).is_some() {
                return Err(site.says(format!(
                    "`{key}` is no parameter of that component, or is mapped twice"
                )));
            }
        }
        Ok(maps)
    }

    fn parameter(
        &mut self,
        param: Node<'x, 'x>,
        path: &str,
        mapped: Option<Binding>,
    ) -> Read<Binding> {
        let (name, site) = (joined(path, self.attribute(param, "name")?), self.site(param));
        let (sort, dynamics) = (
            param.attribute("type").unwrap_or("real"),
            param.attribute("dynamics").unwrap_or("any"),
        );
        let is_scalar = ["d1", "d2"]
            .iter()
            .all(|own| param.attribute(*own).is_none_or(|size| size.trim() == "1"));
        if !["real", "label"].contains(&sort) || !["any", "const"].contains(&dynamics) || !is_scalar
        {
            return Err(site.says(
                "only a label, or one real whose dynamics are `any` or `const`, is supported",
            ));
        }
        for own in param
            .attributes()
            .map(|own| own.name())
            .filter(|own| !PARAMETER_ATTRIBUTES.contains(own))
        {
            self.warnings.push(site.warns(format!("the attribute `{own}` has no effect")));
        }
        if mapped.is_none() && !path.is_empty() && !self.flag(param, "local", false)? {
            self.warnings.push(site.warns(format!(
                "`{name}` is neither local nor mapped, and is taken to be private"
            )));
        }
        let network = &mut self.network;
        let binding = mapped.unwrap_or_else(|| match sort {
            "label" => {
                network.labels.push(name.clone());
                Binding::Label(network.labels.len() - 1)
            }
            _ => {
                network.variables.push(Parameter { name: name.clone(), is_constant: false, site });
                Binding::Term(Expr::Variable((network.variables.len() - 1, false)))
            }
        });
        match &binding {
            Binding::Label(_) if sort == "label" => {}
            Binding::Term(term)
                if sort == "real"
                    && (term.variables().is_empty() || matches!(term, Expr::Variable(_))) =>
            {
                term.variables()
                    .into_iter()
                    .for_each(|own| network.variables[own.0].is_constant |= dynamics == "const");
                network.aliases.insert(name, term.clone());
            }
            _ => {
                return Err(site.says(format!(
                    "`{name}` must be mapped to a parameter of its own type, or to a number"
                )));
            }
        }
        Ok(binding)
    }

    /// The conjunction of a node's elements of one name.
    fn formula(
        &mut self,
        node: Node<'x, 'x>,
        name: &'static str,
        kind: Kind,
        scope: &Bindings,
    ) -> Read<Expr> {
        let mut whole = TRUE;
        for element in children(node, name) {
            self.refuse_others(element, &[])?;
            let part =
                parser::formula(&text(element), self.site(element), kind, scope, self.warnings)?;
            whole = Expr::gate("and", [whole, part]);
        }
        Ok(whole)
    }

    fn automaton(&mut self, component: Node<'x, 'x>, name: &str, bindings: &Bindings) -> Read<()> {
        let (mut locations, mut ids) = (Vec::<Location>::new(), HashMap::new());
        for location in children(component, "location") {
            self.refuse_others(location, &["invariant", "flow"])?;
            let (id, site) = (self.attribute(location, "id")?, self.site(location));
            if ids.insert(id, locations.len()).is_some() {
                return Err(site.says(format!("another location has the id {id}")));
            }
            locations.push(Location {
                name: location.attribute("name").unwrap_or(id).trim().into(),
                invariant: self.formula(location, "invariant", Kind::State, bindings)?,
                flow: self.formula(location, "flow", Kind::Flow, bindings)?,
                transitions: Vec::new(),
                site,
            });
        }
        for transition in children(component, "transition") {
            let [source, target] = ["source", "target"].map(|end| {
                let id = self.attribute(transition, end)?;
                let missing = || {
                    self.site(transition).says(format!(
                        "the {end} of this transition is {id}, but no location has that id"
                    ))
                };
                ids.get(id).copied().ok_or_else(missing)
            });
            locations[source?].transitions.push(self.transition(transition, target?, bindings)?);
        }
        let (mut alphabet, mut controlled) = (BTreeSet::new(), BTreeSet::new());
        for param in children(component, "param") {
            match &bindings.0[self.attribute(param, "name")?] {
                Binding::Label(label) => alphabet.extend([*label]),
                Binding::Term(term) if self.flag(param, "controlled", true)? => {
                    controlled.extend(term.mentioned(false))
                }
                Binding::Term(_) => {}
            }
        }
        self.network.automata.push(Automaton {
            name: name.into(),
            locations,
            alphabet,
            controlled,
        });
        Ok(())
    }

    fn transition(
        &mut self,
        node: Node<'x, 'x>,
        target: usize,
        bindings: &Bindings,
    ) -> Read<Transition> {
        self.refuse_others(node, &["label", "guard", "assignment"])?;
        if self.flag(node, "asap", false)? {
            return Err(self
                .site(node)
                .says("an urgent transition is not supported; force it by an invariant"));
        }
        let name = String::from_iter(children(node, "label").map(text));
        let label = match bindings.0.get(name.trim()) {
            _ if name.trim().is_empty() => None,
            Some(Binding::Label(label)) => Some(*label),
            _ => {
                return Err(self
                    .site(node)
                    .says(format!("this component declares no label `{}`", name.trim())));
            }
        };
        let guard = self.formula(node, "guard", Kind::State, bindings)?;
        let assignment = self.formula(node, "assignment", Kind::Assignment, bindings)?;
        Ok(Transition { target, label, guard, assignment })
    }
}
