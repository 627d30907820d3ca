mod compile;
mod flow;
mod numeric;
pub mod proof;
mod prune;
pub mod search;
mod tape;
mod witness;
