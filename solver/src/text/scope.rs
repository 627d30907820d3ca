//! What a script has in scope, as far as only the solver asks.

use deltacert_spec::VarId;
use deltacert_spec::smt2::{Meaning, Script, Value};

pub trait InScope {
    /// The declared variables, in order of declaration.
    fn variables_in_scope(&self) -> Vec<VarId>;

    /// How many levels have been pushed.
    fn levels(&self) -> u64;

    /// The value of a definition or of a `:named` term.
    fn definition(&self, name: &str) -> Option<&Value>;
}

impl InScope for Script {
    fn variables_in_scope(&self) -> Vec<VarId> {
        self.names_in_scope.iter().filter_map(|name| self.declared(name)).collect()
    }

    fn levels(&self) -> u64 {
        self.scopes.iter().map(|scope| u64::from(scope.levels)).sum()
    }

    fn definition(&self, name: &str) -> Option<&Value> {
        if let Some(Meaning::Value(value)) = self.meaning(name) { Some(value) } else { None }
    }
}
