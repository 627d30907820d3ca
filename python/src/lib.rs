//! The native module of the Python package. `deltacert/_native.pyi` has its types.
#![forbid(unsafe_code)]

mod algebra;
mod cubes;
mod graph;
mod interval;
mod jobs;
mod numerals;
mod program;
mod studies;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        cubes::{check_part, merge, search, survey},
        graph::{Node, build, double, linear, number, operate, split, tidy},
        interval::image,
        jobs::{
            check, drawings, outline, reach, report, run_checker, run_solver, simulate, solve,
            spaceex,
        },
        program::Program,
        studies::{bounds, pave, region},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
