//! The reader for dReal's dialect of SMT-LIB 2.

mod division;
mod expression;
mod inert;
mod ode;
mod quantify;
mod scope;
mod script;
mod sexpr;
mod value;

pub use scope::Meaning;
pub use script::{Command, Script, is_command};
pub use sexpr::{Kind, Parser, Sexpr};
pub use value::{Case, Value};
