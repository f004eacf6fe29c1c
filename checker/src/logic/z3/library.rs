//! z3 as a library, through the `z3` crate. It is asked just what the program would be.
//!
//! z3's objects belong to the thread that made them, so each instance has a thread. A second one
//! interrupts it when the instance is dropped, as it is when the budget runs out.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use hashbrown::HashMap;
use z3::ast::{Bool, Real};
use z3::{Context, Params, SatResult};

use super::{Answer, failed, serve};
use crate::error::{CheckError, Result};
use crate::format::Constraint;
use crate::logic::Formula;
use crate::logic::smt::Query;
use crate::{budget, limits};

/// The oldest library that the bindings of the `z3` crate support.
const OLDEST: [u32; 3] = [4, 13, 3];

pub(super) struct Library {
    requests: Sender<Query>,
    answers: Receiver<Result<Answer>>,
    /// Nothing is sent on it: dropping it is the signal to interrupt z3.
    _wanted: Sender<()>,
    /// This must be the last field: the thread ends only once the others have been dropped.
    _thread: Joined,
}

/// Waits for the thread, so that none is still inside z3 when the process exits.
struct Joined(Option<JoinHandle<()>>);

impl Drop for Joined {
    fn drop(&mut self) {
        let _ = self.0.take().map(JoinHandle::join);
    }
}

impl Library {
    /// The version of the library that was loaded. It fails if the bindings do not support that.
    pub fn version() -> Result<String> {
        supported_version(z3::full_version())
    }

    pub fn start() -> Result<Self> {
        let (requests, to_answer) = mpsc::channel();
        let (answered, answers) = mpsc::channel();
        let (wanted, unwanted) = mpsc::channel();
        let thread = serve(limits::STACK, move || {
            if let Err(error) = answer_all(&to_answer, &answered, unwanted) {
                let _ = answered.send(Err(error));
            }
        })?;
        Ok(Self { requests, answers, _wanted: wanted, _thread: Joined(Some(thread)) })
    }

    pub fn ask(&self, query: Query) -> Result<Answer> {
        // If the thread has ended, that shows in the answer.
        let _ = self.requests.send(query);
        budget::wait(&self.answers)?.unwrap_or_else(|| Err(failed("z3 stopped without an answer")))
    }
}

/// The first three numbers of a text like `Z3 4.13.3.0`, unless they are below [`OLDEST`].
fn supported_version(full: &str) -> Result<String> {
    let parts = Vec::from_iter(full.trim_start_matches("Z3 ").split(['.', ' ']).take(3));
    let numbers = Vec::from_iter(parts.iter().map_while(|part| part.parse::<u32>().ok()));
    let (version, oldest) = (parts.join("."), OLDEST.map(|number| number.to_string()).join("."));
    if numbers[..] < OLDEST[..] {
        return Err(failed(&format!(
            "z3's library has version {version}, and this build needs {oldest} or later: set TTSB_Z3 to a z3 program, \
             or build again after `. scripts/install.sh && z3_library`"
        )));
    }
    Ok(version)
}

fn answer_all(
    requests: &Receiver<Query>,
    answers: &Sender<Result<Answer>>,
    unwanted: Receiver<()>,
) -> Result<()> {
    let context = Context::thread_local();
    let handle = &context.handle();
    thread::scope(|scope| {
        let (_working, ended) = mpsc::channel::<()>();
        let interrupt = move || {
            let _ = unwanted.recv();
            // z3 forgets an interrupt that comes between two of its calls.
            while ended.recv_timeout(Duration::from_millis(5)) == Err(RecvTimeoutError::Timeout) {
                handle.interrupt();
            }
        };
        thread::Builder::new().spawn_scoped(scope, interrupt).map_err(CheckError::no_thread)?;
        let mut instance = Instance::new();
        for query in requests {
            let _ = answers.send(instance.ask(&query));
        }
        Ok(())
    })
}

/// A solver that has no assertion between queries.
struct Instance {
    solver: z3::Solver,
    /// Each constraint is translated once.
    atoms: HashMap<Constraint, Bool>,
}

impl Instance {
    fn new() -> Self {
        let solver = z3::Solver::new_for_logic("QF_RDL").expect("z3 has this logic");
        let mut parameters = Params::new();
        parameters.set_bool("model", false);
        // Otherwise z3 takes over the handling of Ctrl-C.
        parameters.set_bool("ctrl_c", false);
        solver.set_params(&parameters);
        Self { solver, atoms: HashMap::new() }
    }

    fn ask(&mut self, query: &Query) -> Result<Answer> {
        let zone = self.translate(&query.zone);
        let cases = Vec::from_iter(query.cases.iter().map(|(_, case)| self.translate(case)));
        self.solver.push();
        self.solver.assert(zone);
        self.solver.assert(Bool::or(&cases));
        let answer = match self.solver.check() {
            SatResult::Unsat => Ok(Answer::NoSolution),
            SatResult::Sat => Ok(Answer::Solution),
            SatResult::Unknown => {
                Err(failed(&format!("z3 gave up: {}", self.solver.get_reason_unknown().unwrap_or_default())))
            }
        };
        self.solver.pop(1);
        // The crate drops z3's errors. An assertion left over would make later queries unsatisfiable.
        if !self.solver.get_assertions().is_empty() {
            return Err(failed("z3 did not forget a query"));
        }
        answer
    }

    fn translate(&mut self, formula: &Formula) -> Bool {
        match formula {
            Formula::Atom(constraint) => self.atoms.entry(*constraint).or_insert_with_key(atom).clone(),
            Formula::And(parts) => Bool::and(&Vec::from_iter(parts.iter().map(|part| self.translate(part)))),
            Formula::Or(parts) => Bool::or(&Vec::from_iter(parts.iter().map(|part| self.translate(part)))),
        }
    }
}

fn atom(&Constraint { left, right, strict, limit }: &Constraint) -> Bool {
    let difference = Real::sub(&[Real::new_const(left), Real::new_const(right)]);
    let limit = Real::from_rational_str(&limit.to_string(), "1").expect("it is a number");
    if strict { difference.lt(limit) } else { difference.le(limit) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_library_that_is_too_old_is_refused() {
        for (full, version) in
            [("Z3 4.13.3.0", "4.13.3"), ("4.15.0.0", "4.15.0"), ("Z3 5.0.0.0 abc", "5.0.0")]
        {
            assert_eq!(supported_version(full).unwrap(), version);
        }
        for (full, version) in [("4.8.12.0", "4.8.12"), ("Z3 4.13.2.0", "4.13.2"), ("Z3 next", "next")] {
            let error = supported_version(full).unwrap_err();
            let reason = format!("has version {version}, and this build needs 4.13.3 or later");
            assert!(error.exit_code() == 3 && error.to_string().contains(&reason), "{error}");
        }
    }

    /// z3 cannot be made to fail a `pop`, so this leaves in the solver what such a failure would.
    #[test]
    fn a_solver_that_has_kept_an_assertion_gives_no_answer() {
        let satisfiable =
            Query { zone: Formula::constant(true), cases: vec![("empty", Formula::constant(true))] };
        let mut instance = Instance::new();
        assert!(matches!(instance.ask(&satisfiable), Ok(Answer::Solution)));
        instance.solver.push();
        instance.solver.assert(Bool::from_bool(false));
        let Err(error) = instance.ask(&satisfiable) else { panic!("it answers") };
        assert!(error.exit_code() == 3 && error.to_string().contains("did not forget a query"), "{error}");
    }
}
