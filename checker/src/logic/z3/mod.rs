//! z3: the library if it is linked in and `$TTSB_Z3` is not set, or else the program.

#[cfg(feature = "z3-library")]
mod library;
mod program;

use std::env;
use std::path::PathBuf;
use std::sync::Mutex;
use std::thread::{self, JoinHandle};

#[cfg(feature = "z3-library")]
use self::library::Library;
use self::program::Program;
use super::lock;
use super::smt::Query;
use crate::error::{CheckError, Result};

/// Whether some case of a query has a solution in its zone. Whatever else z3 says is an error.
#[derive(Clone, Copy)]
pub(super) enum Answer {
    Solution,
    NoSolution,
}

pub(super) struct Z3 {
    pub version: String,
    /// The instances that are not in use. A thread starts another when there is none.
    idle: Mutex<Vec<Engine>>,
}

enum Engine {
    Program(Program),
    #[cfg(feature = "z3-library")]
    Library(Library),
}

impl Z3 {
    pub fn start() -> Result<Self> {
        let (engine, version) = Engine::start()?;
        Ok(Self { version, idle: Mutex::new(vec![engine]) })
    }

    /// Asks about a query over this many variables, which range over all the reals.
    pub fn ask(&self, variables: u32, query: Query) -> Result<Answer> {
        let idle = lock(&self.idle).pop();
        let mut engine = idle.map_or_else(|| Engine::start().map(|(engine, _)| engine), Ok)?;
        // An instance that fails is dropped, and not used again.
        let answer = match &mut engine {
            Engine::Program(program) => program.ask(variables, &query)?,
            #[cfg(feature = "z3-library")]
            Engine::Library(library) => library.ask(query)?,
        };
        lock(&self.idle).push(engine);
        Ok(answer)
    }
}

impl Engine {
    /// A new instance, and its version.
    fn start() -> Result<(Self, String)> {
        let chosen = path_in("TTSB_Z3");
        #[cfg(feature = "z3-library")]
        if chosen.is_none() {
            let version = Library::version()?;
            return Ok((Self::Library(Library::start()?), version));
        }
        let mut program = Program::start(chosen)?;
        program.version().map(|version| (Self::Program(program), version))
    }
}

/// The value of an environment variable, unless it is empty.
fn path_in(variable: &str) -> Option<PathBuf> {
    env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// Starts a thread that serves a solver, so that whoever waits for the answer can stop waiting.
fn serve<T: Send + 'static>(
    stack: usize,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<JoinHandle<T>> {
    thread::Builder::new().stack_size(stack).spawn(work).map_err(CheckError::no_thread)
}

fn failed(cause: &str) -> CheckError {
    CheckError::Undecided(format!("{cause}; --solver native checks without z3"))
}
