//! Sends the cases of each zone to the chosen solvers, and writes them to the files of `--smt2`.

use std::sync::Mutex;

use hashbrown::HashSet;

use super::lemmas::{Lemmas, Verdicts};
use super::premises::signs;
use super::smt::{self, Query};
use super::z3::{Answer, Z3};
use super::{FIRST_CLOCK, Formula, Judge, lock};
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
    /// Absent with the native solver.
    z3: Option<Z3>,
    lemmas: Mutex<Verdicts>,
    /// The whole cases that have already passed, each as a digest of its zone and its formula.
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
        Ok(Self {
            options,
            version,
            qualifier: String::new(),
            z3,
            lemmas: Mutex::default(),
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

    /// A judge for one thread. It uses no lemma if the cases are to be written out, so that the files have them whole.
    pub fn judge<'j>(&'j self, names: &'j [String]) -> Judge<'j> {
        let z3 = self.z3.as_ref().filter(|_| self.options.smt2.is_none());
        Judge::new(names, z3.map(|z3| Lemmas::new(z3, &self.lemmas, names.len())))
    }

    /// Decides the obligations that `rule` puts to the judge about one zone. It may be called twice:
    /// once while the judge records the cases, and once while it decides them natively.
    pub fn decide<'j, R>(&self, judge: &mut Judge<'j>, mut rule: R) -> Result<()>
    where
        R: FnMut(&mut Judge<'j>) -> Result<()>,
    {
        if self.z3.is_none() && self.file.is_none() {
            return rule(judge);
        }
        let (mut answer, mut passed) = (Answer::NoSolution, HashSet::new());
        if let Some((mut query, digests)) = self.record(judge, &mut rule)? {
            if let Some(file) = &self.file {
                lock(file).append(&query.to_string())?;
            }
            if let Some(z3) = &self.z3 {
                query.zone = Formula::all(signs(self.variables).map(Formula::Atom).chain([query.zone]));
                answer = z3.ask(self.variables, query)?;
            }
            passed = digests;
        }
        match (self.options.solver, answer) {
            (Solver::Native, _) => rule(judge)?,
            (Solver::Z3, Answer::NoSolution) => {}
            // If z3 has found a flaw, the native solver names it.
            (Solver::Z3 | Solver::Both, _) => agree(answer, rule(judge))?,
        }
        if !passed.is_empty() {
            lock(&self.settled).extend(passed);
        }
        Ok(())
    }

    /// The cases of a rule that neither lemmas nor earlier queries settle, and their digests, if there are any.
    fn record<'j>(
        &self,
        judge: &mut Judge<'j>,
        rule: impl FnOnce(&mut Judge<'j>) -> Result<()>,
    ) -> Result<Option<(Query, HashSet<blake3::Hash>)>> {
        judge.cases = Some(Vec::new());
        let recorded = rule(judge);
        let mut cases = judge.cases.take().unwrap_or_default();
        recorded?;
        if cases.is_empty() {
            return Ok(None);
        }
        let zone = Formula::conjunction(judge.given().iter().copied());
        let of_zone = digest(&[0; 32], &zone);
        let mut digests = HashSet::new();
        cases.retain(|(_, case)| {
            let digest = digest(of_zone.as_bytes(), case);
            case.as_constant() != Some(false)
                && !lock(&self.settled).contains(&digest)
                && digests.insert(digest)
        });
        Ok((!cases.is_empty()).then_some((Query { zone, cases }, digests)))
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
