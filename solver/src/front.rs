//! What the library and the command line both do: run a script, unroll a model, or test another
//! solver's answers. Each hands its queries to [`solver::Solver`].

pub mod cross;
pub mod reach;
pub mod session;
pub mod solver;
pub mod study;
