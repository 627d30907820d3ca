//! Whether a term is a Real or an Int by SMT-LIB's rules. The readers mix the two freely, but a
//! client gives the reply to `get-value` the sort that its numeral has.

use deltacert_spec::smt2::{Kind, Sexpr};
use std::collections::{HashMap, HashSet};

/// The operators whose value is an Int if all their numbers are.
const KEEP_INTEGERS: [&str; 11] =
    ["+", "-", "~", "*", "^", "pow", "abs", "min", "max", "ite", "mod"];

#[derive(Default)]
pub struct Sorts {
    /// For each name, whether its latest meaning is a Real, or gives one.
    is_real: HashMap<String, bool>,
    /// The names that `define-sort` has given to Real.
    real_sorts: HashSet<String>,
    /// In a logic without integers, a whole numeral is a Real.
    has_real_numerals: bool,
}

impl Sorts {
    /// Takes note of a command that has succeeded.
    pub fn learn(&mut self, command: &[Sexpr]) {
        let words: Vec<&str> = command.iter().filter_map(Sexpr::as_symbol).collect();
        match words[..] {
            ["set-logic", logic] => {
                self.has_real_numerals =
                    logic.contains("RA") && !logic.contains("IRA") || logic.contains("RDL")
            }
            ["declare-fun", "exists", name, sort]
            | ["declare-fun" | "declare-const" | "define-fun" | "define-const", name, sort, ..] => {
                self.is_real.insert(name.into(), self.means_real(sort));
            }
            ["define-sort", name, sort] if self.means_real(sort) => {
                self.real_sorts.insert(name.into());
            }
            ["define-sort", name, _] => _ = self.real_sorts.remove(name),
            _ => {}
        }
    }

    fn means_real(&self, sort: &str) -> bool {
        sort == "Real" || self.real_sorts.contains(sort)
    }

    pub fn is_real(&self, term: &Sexpr) -> bool {
        self.is_real_under(term, &mut HashMap::new())
    }

    fn is_real_under<'s>(&self, term: &'s Sexpr, locals: &mut HashMap<&'s str, Vec<bool>>) -> bool {
        let items = match &term.kind {
            Kind::Numeral(word) => {
                return self.has_real_numerals || word.parse::<rug::Integer>().is_err();
            }
            Kind::Symbol(name) => {
                let local = locals.get(&**name).and_then(|sorts| sorts.last());
                return local.or(self.is_real.get(&**name)).is_none_or(|&is_real| is_real);
            }
            _ => term.list().unwrap_or_default(),
        };
        match (items.first().and_then(Sexpr::as_symbol).unwrap_or_default(), items) {
            (_, [inner]) | ("!", [_, inner, ..]) => self.is_real_under(inner, locals),
            ("as", [_, _, sort]) => sort.as_symbol().is_some_and(|sort| self.means_real(sort)),
            (head @ ("div" | "to_int"), _) if !self.is_real.contains_key(head) => false,
            ("let", [_, bindings, body]) => {
                let pair = |binding: &'s Sexpr| match binding.list().ok()? {
                    [name, term] => Some((name.as_symbol()?, self.is_real_under(term, locals))),
                    _ => None,
                };
                let pairs: Vec<_> =
                    bindings.list().unwrap_or_default().iter().filter_map(pair).collect();
                pairs
                    .iter()
                    .for_each(|&(name, is_real)| locals.entry(name).or_default().push(is_real));
                let is_real = self.is_real_under(body, locals);
                pairs.iter().for_each(|(name, _)| _ = locals.get_mut(name).and_then(Vec::pop));
                is_real
            }
            (head, _) if KEEP_INTEGERS.contains(&head) => {
                let numbers = items.iter().skip(if head == "ite" { 2 } else { 1 });
                numbers.into_iter().any(|number| self.is_real_under(number, locals))
            }
            (head, _) => self.is_real.get(head).is_none_or(|&is_real| is_real),
        }
    }
}
