//! The tests are in `tests/`. The two programs in `src/bin` are the product's own, built here so
//! that Cargo gives the tests their paths.
