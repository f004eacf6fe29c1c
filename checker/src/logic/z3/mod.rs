//! One instance of z3: the library if it is linked in and `$TTSB_Z3` is not set, or else the program.

use std::env;
use std::path::PathBuf;
use std::thread::{self, JoinHandle};

#[cfg(feature = "z3-library")]
use super::library::Library;
use super::program::Program;
use crate::error::{CheckError, Result};
use crate::logic::smt::Query;

/// Whether some case of a query has a solution in its zone. Whatever else z3 says is an error.
#[derive(Clone, Copy)]
pub(super) enum Answer {
    Solution,
    NoSolution,
}

pub(super) struct Z3 {
    pub version: String,
    engine: Engine,
}

enum Engine {
    Program(Program),
    #[cfg(feature = "z3-library")]
    Library(Library),
}

impl Z3 {
    pub fn start() -> Result<Self> {
        let chosen = path_in("TTSB_Z3");
        #[cfg(feature = "z3-library")]
        if chosen.is_none() {
            return Ok(Self { version: Library::version(), engine: Engine::Library(Library::start()?) });
        }
        let mut program = Program::start(chosen)?;
        Ok(Self { version: program.version()?, engine: Engine::Program(program) })
    }

    /// Asks about a query over this many variables, of which the clocks are not negative.
    pub fn ask(&mut self, variables: u32, query: Query) -> Result<Answer> {
        match &mut self.engine {
            Engine::Program(program) => program.ask(variables, &query),
            #[cfg(feature = "z3-library")]
            Engine::Library(library) => library.ask(variables, query),
        }
    }
}

/// The value of an environment variable, unless it is empty.
pub(super) fn path_in(variable: &str) -> Option<PathBuf> {
    env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// Starts a thread that serves a solver, so that whoever waits for the answer can stop waiting.
pub(super) fn serve<T: Send + 'static>(
    stack: usize,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<JoinHandle<T>> {
    thread::Builder::new().stack_size(stack).spawn(work).map_err(CheckError::no_thread)
}

pub(super) fn failed(cause: &str) -> CheckError {
    CheckError::Undecided(format!("{cause}; --solver native checks without z3"))
}
