//! A hybrid automaton, and the grammar of its file.

use super::expression::Reader;
use super::macros::{Expanded, expand};
use super::token::{Token, tokens};
use crate::context::Context;
use crate::diagnostic::{At, Place, Read};
use crate::flow::FlowId;
use crate::format::Format;
use crate::formula::{Comparison, Formula, FormulaId};
use crate::limits::Limit;
use crate::problem::{Origin, Part};
use crate::sum::Sum;
use std::collections::{BTreeMap, HashMap};

#[derive(Clone)]
pub struct Range {
    /// `None` is every number.
    pub ends: Option<[Sum; 2]>,
    pub origin: Origin,
}

/// A mode that a jump, the initial condition or a goal names, and a formula that goes with it.
#[derive(Clone)]
pub struct Located {
    pub mode: u32,
    pub formula: FormulaId,
    pub origin: Origin,
}

#[derive(Clone)]
pub struct Mode {
    pub invariants: Vec<FormulaId>,
    pub flow: FlowId,
    /// Each formula is the guard and the reset, with what the reset keeps.
    pub jumps: Vec<Located>,
    pub origin: Origin,
}

/// A single automaton. Its formulas are over `State(i)`, for the variables in order of name.
#[derive(Clone)]
pub struct Model {
    pub context: Context,
    pub variables: BTreeMap<String, Range>,
    pub time: Range,
    pub(super) constants: HashMap<String, Sum>,
    pub modes: BTreeMap<u32, Mode>,
    /// A run begins at any one of these.
    pub starts: Vec<Located>,
    pub goals: Vec<Located>,
}

impl Model {
    /// Reads a model as certificates of `format` number it.
    pub fn read(source: &str, format: Format) -> Read<Model> {
        let mut context = Context { format, ..Context::default() };
        let Expanded { tokens, bodies } = expand(&tokens(source, &mut context)?, &mut context)?;
        let mut reader = Reader { tokens: &tokens, bodies: &bodies, context, ..Reader::default() };
        let (variables, time) = reader.declarations()?;
        let modes = reader.modes()?;
        let starts = reader.alternatives("init", Part::Init)?;
        let goals = reader.alternatives("goal", Part::Goal)?;
        if reader.accept("ind") && reader.accept(":") {
            reader.formulas("")?;
        }
        reader.finish()?;
        let jumps = modes.values().flat_map(|mode| &mode.jumps);
        for Located { mode, origin, .. } in jumps.chain(&starts).chain(&goals) {
            if !modes.contains_key(mode) {
                return Err(origin.place.says(format!("there is no mode {mode}")));
            }
        }
        for Range { ends, origin } in variables.values().chain([&time]) {
            if let Some([lower, upper]) = ends {
                reader.context.warn_if_empty(origin.place, lower, upper, false);
            }
        }
        let Reader { context, constants, .. } = reader;
        Ok(Model { context, variables, time, constants, modes, starts, goals })
    }

    /// Reads one more formula over the model's variables and constants.
    pub fn formula(&mut self, text: &str) -> Read<FormulaId> {
        let mut context = self.context.clone();
        let Expanded { tokens, bodies } = expand(&tokens(text, &mut context)?, &mut context)?;
        let variables = self.variables.keys().map(String::as_str).collect();
        let constants = self.constants.clone();
        let mut reader = Reader {
            tokens: &tokens,
            bodies: &bodies,
            context,
            variables,
            constants,
            ..Reader::default()
        };
        let formula = reader.formula()?;
        reader.finish()?;
        self.context = reader.context;
        Ok(formula)
    }
}

impl Reader<'_, '_> {
    /// The source from the start of `first` to the end of the last token read.
    fn origin(&self, first: Token, part: Part, name: String) -> Origin {
        let span = first.offset..(self.last.offset + self.last.text.len()).max(first.offset);
        Origin { part, place: first.place, span, name: Some(name) }
    }

    fn finish(&self) -> Read<()> {
        if self.tokens.is_empty() { Ok(()) } else { Err(self.expected("the end of the file")) }
    }

    /// Reads the ranges and the constants. Of two declarations of one name, the last counts.
    fn declarations(&mut self) -> Read<(BTreeMap<String, Range>, Range)> {
        let mut ranges = BTreeMap::new();
        while self.accept("[") || self.accept("real") {
            let first = self.last;
            let mut ends = Vec::new();
            if first.text == "[" {
                ends.push(self.term()?);
                ends.extend(self.accept(",").then(|| self.term()).transpose()?);
                self.expect("]")?;
            }
            let is_input = self.tokens.get(1).is_some_and(Token::is_name) && self.accept("input");
            if !self.tokens.first().is_some_and(Token::is_name) {
                return Err(self.expected("a name"));
            }
            let name = self.advance().text;
            self.skip_precision();
            self.expect(";")?;
            let was_variable = ranges.remove(name).is_some();
            let was_constant = self.constants.remove(name).or(self.inputs.remove(name)).is_some();
            if was_variable || was_constant {
                let warning = format!("`{name}` is declared again; this declaration counts");
                self.context.warn(first.place, warning);
            }
            if name.ends_with('\'') {
                self.context.warn(
                    first.place,
                    format!("`{name}` is a name of its own, and no value after a jump"),
                );
            }
            let origin = self.origin(first, Part::Range, format!("range of {name}"));
            if name == "time" && (is_input || ends.len() == 1) {
                return Err(first.place.says("`time` bounds each stay: write `[0, T] time;`"));
            } else if is_input {
                self.inputs.insert(name, self.context.input(name, &ends, first.place)?);
            } else if let [value] = &ends[..] {
                self.constants.insert(name.into(), value.clone());
            } else {
                ranges.insert(name, Range { ends: ends.try_into().ok(), origin });
            }
        }
        if self.peek() != "{" {
            return Err(
                self.expected("a mode, or a declaration such as `real x;` or `[0, T] time;`")
            );
        }
        let origin = Origin { part: Part::Range, place: self.place(), span: 0..0, name: None };
        let time = ranges.remove("time").unwrap_or(Range { ends: None, origin });
        Limit::FlowDimension.check(ranges.len()).at(self.place())?;
        self.variables = ranges.keys().copied().collect();
        Ok((ranges.into_iter().map(|(name, range)| (name.into(), range)).collect(), time))
    }

    fn mode_number(&mut self) -> Read<u32> {
        let number = self.peek().parse().map_err(|_| self.expected("a mode's number"))?;
        self.advance();
        Ok(number)
    }

    fn heading(&mut self, name: &str) -> Read<()> {
        self.expect(name)?;
        self.expect(":")
    }

    /// Formulas that each end in `;`, up to the token `end`.
    fn formulas(&mut self, end: &str) -> Read<Vec<FormulaId>> {
        let mut formulas = Vec::new();
        while self.peek() != end {
            formulas.push(self.formula()?);
            self.expect(";")?;
        }
        Ok(formulas)
    }

    fn modes(&mut self) -> Read<BTreeMap<u32, Mode>> {
        let mut modes = BTreeMap::new();
        while self.accept("{") {
            let first = self.last;
            self.expect("mode")?;
            let number = self.mode_number()?;
            self.expect(";")?;
            if modes.insert(number, self.mode(number, first)?).is_some() {
                return Err(first.place.says(format!("mode {number} is defined twice")));
            }
        }
        Ok(modes)
    }

    /// The rest of a mode, after its number. `first` is its opening brace.
    fn mode(&mut self, number: u32, first: Token) -> Read<Mode> {
        if self.accept("timeprecision") {
            self.expect(":")?;
            self.term()?;
            self.expect(";")?;
        }
        let has_invariants = self.accept("invt") && self.accept(":");
        let invariants = if has_invariants { self.formulas("flow")? } else { Vec::new() };
        let flow = self.flow(number, first.place)?;
        if self.peek() != "}" {
            self.heading("jump")?;
        }
        let mut jumps = Vec::new();
        while !self.accept("}") {
            jumps.push(self.jump()?);
        }
        let origin = self.origin(first, Part::Mode, format!("mode {number}"));
        Ok(Mode { invariants, flow, jumps, origin })
    }

    fn flow(&mut self, mode: u32, place: Place) -> Read<FlowId> {
        self.heading("flow")?;
        let mut rates = BTreeMap::new();
        while self.accept("d/dt") {
            self.expect("[")?;
            let Token { text: name, place, .. } = self.advance();
            if !self.variables.contains(&name) {
                return Err(place.says(format!("`{name}` is not a declared variable")));
            }
            self.expect("]")?;
            self.expect("=")?;
            self.is_in_rate = true;
            let rate = self.term()?;
            self.is_in_rate = false;
            self.expect(";")?;
            let earlier = rates.insert(name.to_string(), rate.clone());
            if earlier.is_some_and(|earlier| earlier != rate) {
                return Err(place.says(format!("mode {mode} has two derivatives for `{name}`")));
            }
        }
        if !["jump", "}"].contains(&self.peek()) {
            return Err(self.expected("`d/dt[x] = ...;` or `jump:`"));
        }
        if let Some(name) = self.variables.iter().find(|name| !rates.contains_key(**name)) {
            let cause = format!("mode {mode} has no derivative for `{name}`");
            return Err(place.says(format!("{cause}; write `d/dt[{name}] = 0;` if it is constant")));
        }
        self.context
            .define_flow(&format!("flow_{mode}"), place, rates.into_iter().collect())
            .at(place)
    }

    /// `guard ==> @N reset;`. A variable that the reset does not name at all keeps its value.
    fn jump(&mut self) -> Read<Located> {
        let mut parts = vec![self.formula()?];
        self.expect("==>")?;
        self.skip_precision();
        self.named_in_reset = Some(Default::default());
        let mut jump = self.located(Part::Jump)?;
        parts.push(jump.formula);
        let named = self.named_in_reset.take().unwrap_or_default();
        let place = jump.origin.place;
        for (old, name) in self.variables.iter().enumerate() {
            let new = self.variables.len() + old;
            match (named.contains(&old), named.contains(&new)) {
                (_, true) => {}
                (true, false) => self.context.warn(
                    place,
                    format!(
                        "this reset reads `{name}` but does not set `{name}'`, so `{name}` is \
                         left free after the jump; add ({name}' = {name}) to keep it"
                    ),
                ),
                (false, false) => {
                    let after = Sum::of(self.context.state(new).at(place)?);
                    let before = Sum::of(self.context.state(old).at(place)?);
                    parts.push(self.context.compare(after, Comparison::Equal, before).at(place)?);
                }
            }
        }
        jump.formula = self.context.insert(Formula::And(parts)).at(place)?;
        Ok(jump)
    }

    /// A heading, and then one or more of `@N formula;`.
    fn alternatives(&mut self, heading: &str, part: Part) -> Read<Vec<Located>> {
        self.heading(heading)?;
        let mut all = vec![self.located(part)?];
        while self.peek() == "@" {
            all.push(self.located(part)?);
        }
        Ok(all)
    }

    /// `@N formula;`.
    fn located(&mut self, part: Part) -> Read<Located> {
        self.expect("@")?;
        let first = self.last;
        let mode = self.mode_number()?;
        let formula = self.formula()?;
        self.expect(";")?;
        Ok(Located {
            mode,
            formula,
            origin: self.origin(first, part, format!("{part:?}").to_lowercase()),
        })
    }
}
