//! Tests of the front end, through `elaborate` alone.

mod diagnostics;
mod files;
mod functions;
mod fuzz;
mod limits;
mod networks;
mod reference;
mod requests;
mod support;
