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

use crate::prelude::*;
use {division::*, expression::*, inert::*, ode::*, scope::*};
pub use {script::*, sexpr::*, value::*};
