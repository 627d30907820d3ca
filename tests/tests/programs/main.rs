//! Runs `deltacert` and `check-cert` as a user does, with one module for each topic.

mod audit;
mod bad_input;
mod certificates;
mod cross_check;
mod dreal;
mod encodings;
mod examples;
mod help;
mod interactive;
mod library;
mod meaning;
mod reach;
mod reports;
mod safety;
mod search;
mod support;
mod traces;
mod tutorial;
mod warnings;
