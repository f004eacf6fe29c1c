//! Sends the cases of each zone to the chosen solvers, and writes them to the files of `--smt2`.

#[cfg(feature = "z3-library")]
mod library;
mod program;
mod z3;

use std::sync::{Mutex, MutexGuard, PoisonError};

use hashbrown::HashSet;

use self::z3::{Answer, Z3};
use super::smt::{self, Query};
use super::{FIRST_CLOCK, Formula, Judge};
use crate::error::{CheckError, Result};
use crate::format::Constraint;
use crate::smt_folder::SmtFile;
use crate::{Options, Solver};

/// What the threads of one check share.
pub(crate) struct Session<'a> {
    pub options: &'a Options,
    /// The solver's version, or those of both.
    pub version: String,
    /// Ends the name of each file of `--smt2`, where several state sets would have one title.
    pub qualifier: String,
    /// The instances of z3 that are not in use. A thread starts another when there is none.
    idle: Mutex<Vec<Z3>>,
    /// The cases that have already passed, each as a digest of its zone and its formula.
    settled: Mutex<HashSet<blake3::Hash>>,
    /// How many variables the current state set has.
    variables: u32,
    /// The SMT-LIB file of the current state set.
    file: Option<Mutex<SmtFile>>,
}

impl<'a> Session<'a> {
    pub fn start(options: &'a Options) -> Result<Self> {
        let native = env!("CARGO_PKG_VERSION");
        let z3 = if options.solver == Solver::Native { None } else { Some(Z3::start()?) };
        let version = match &z3 {
            None => native.into(),
            Some(z3) if options.solver == Solver::Z3 => z3.version.clone(),
            Some(z3) => format!("z3 {}, native {native}", z3.version),
        };
        let idle = Mutex::new(Vec::from_iter(z3));
        Ok(Self {
            options,
            version,
            qualifier: String::new(),
            idle,
            settled: Mutex::default(),
            variables: FIRST_CLOCK,
            file: None,
        })
    }

    /// Starts on the state set with this title, whose variables have these names.
    pub fn open(&mut self, title: &str, names: &[String]) -> Result<()> {
        self.variables = names.len() as u32;
        if let Some(folder) = &self.options.smt2 {
            self.file =
                Some(Mutex::new(folder.create(&[title, &self.qualifier].concat(), &smt::preamble(names))?));
        }
        Ok(())
    }

    /// Decides the obligations that `rule` puts to the judge about one zone. It may be called twice:
    /// once while the judge records the cases, and once while it decides them natively.
    pub fn decide<'j, R>(&self, judge: &mut Judge<'j>, mut rule: R) -> Result<()>
    where
        R: FnMut(&mut Judge<'j>) -> Result<()>,
    {
        let solver = self.options.solver;
        if solver == Solver::Native && self.file.is_none() {
            return rule(judge);
        }
        let (query, digests) = self.record(judge, &mut rule)?;
        if let (Some(file), false) = (&self.file, query.cases.is_empty()) {
            lock(file).append(&query.to_string())?;
        }
        match solver {
            Solver::Native => rule(judge)?,
            Solver::Z3 => match self.ask_z3(query)? {
                Answer::NoSolution => {}
                // z3 has found a flaw, and the native solver names it.
                Answer::Solution => agree(Answer::Solution, rule(judge))?,
            },
            Solver::Both => agree(self.ask_z3(query)?, rule(judge))?,
        }
        lock(&self.settled).extend(digests);
        Ok(())
    }

    /// The cases of a rule that are not settled yet, and their digests.
    fn record<'j>(
        &self,
        judge: &mut Judge<'j>,
        rule: impl FnOnce(&mut Judge<'j>) -> Result<()>,
    ) -> Result<(Query, HashSet<blake3::Hash>)> {
        judge.cases = Some(Vec::new());
        let recorded = rule(judge);
        let mut cases = judge.cases.take().unwrap_or_default();
        recorded?;
        let zone = Formula::conjunction(judge.given.iter().copied());
        let of_zone = digest(&[0; 32], &zone);
        let mut digests = HashSet::new();
        cases.retain(|(_, case)| {
            let digest = digest(of_zone.as_bytes(), case);
            case.as_constant() != Some(false)
                && !lock(&self.settled).contains(&digest)
                && digests.insert(digest)
        });
        Ok((Query { zone, cases }, digests))
    }

    fn ask_z3(&self, query: Query) -> Result<Answer> {
        if query.cases.is_empty() {
            return Ok(Answer::NoSolution);
        }
        let idle = lock(&self.idle).pop();
        let mut z3 = idle.map_or_else(Z3::start, Ok)?;
        // An instance that fails is dropped, and not used again.
        let answer = z3.ask(self.variables, query)?;
        lock(&self.idle).push(z3);
        Ok(answer)
    }
}

/// The outcome for a zone that both solvers have judged.
fn agree(z3: Answer, native: Result<()>) -> Result<()> {
    let disagreement = || CheckError::Undecided("z3 and the native solver disagree".into());
    match (z3, native) {
        (Answer::NoSolution, Ok(())) => Ok(()),
        (Answer::Solution, Err(flaw @ CheckError::Invalid { .. })) => Err(flaw),
        (Answer::NoSolution, Err(CheckError::Invalid { .. })) => Err(disagreement()),
        (Answer::Solution, Ok(())) => Err(disagreement()),
        (_, Err(no_answer)) => Err(no_answer),
    }
}

/// A keyed digest of a formula. The encoding that is hashed is injective, so different formulas hash
/// different bytes.
fn digest(key: &[u8; 32], formula: &Formula) -> blake3::Hash {
    fn write(formula: &Formula, out: &mut Vec<u8>) {
        match formula {
            Formula::Atom(Constraint { left, right, strict, limit }) => {
                out.push(if *strict { b'<' } else { b'=' });
                out.extend(left.to_le_bytes());
                out.extend(right.to_le_bytes());
                out.extend(limit.to_le_bytes());
            }
            Formula::And(parts) | Formula::Or(parts) => {
                out.push(if matches!(formula, Formula::And(_)) { b'&' } else { b'|' });
                parts.iter().for_each(|part| write(part, out));
                out.push(b'.');
            }
        }
    }
    let mut bytes = Vec::with_capacity(256);
    write(formula, &mut bytes);
    blake3::keyed_hash(key, &bytes)
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
