//! Runs `deltacert` and `check-cert` as a user does, with one module for each topic.

mod audit;
mod bad_input;
mod certificates;
mod cross_check;
mod docs;
mod dreal;
mod encodings;
mod examples;
mod help;
mod hints;
mod inputs;
mod interactive;
mod layers;
mod library;
mod licences;
mod meaning;
mod misreads;
mod plots;
mod reach;
mod reports;
mod safety;
mod search;
mod support;
mod traces;
mod trouble;
mod warnings;
