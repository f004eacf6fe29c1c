//! Tests of the front end, through `elaborate` alone.

mod diagnostics;
mod doubles;
mod evaluators;
mod files;
mod functions;
mod fuzz;
mod limits;
mod meta;
mod names;
mod networks;
mod origins;
mod readings;
mod reference;
mod requests;
mod support;
