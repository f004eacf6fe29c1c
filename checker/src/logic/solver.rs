//! Puts the cases of each zone to the chosen solvers, and to the files of `--smt2`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use hashbrown::HashSet;

use super::smt::{self, Z3};
use super::{Formula, Judge};
use crate::error::{CheckError, Result};
use crate::{Options, Solver};

/// What the threads of one check share.
pub(crate) struct Session<'a> {
    pub options: &'a Options,
    /// The solver's version, or those of both.
    pub version: String,
    /// A thread starts another z3 when none is idle.
    idle: Mutex<Vec<Z3>>,
    /// The digests of the cases that need not be asked again, each with its zone.
    settled: Mutex<HashSet<blake3::Hash>>,
    /// For the state set in hand: the text that opens it, and its file.
    declarations: String,
    file: Option<Mutex<File>>,
}

impl<'a> Session<'a> {
    pub fn start(options: &'a Options) -> Result<Self> {
        let z3 = (options.solver != Solver::Native).then(|| Z3::start("")).transpose()?;
        let native = env!("CARGO_PKG_VERSION");
        let version = match &z3 {
            None => native.into(),
            Some(z3) if options.solver == Solver::Z3 => z3.version.clone(),
            Some(z3) => format!("z3 {}, native {native}", z3.version),
        };
        let (idle, settled) = (Mutex::new(Vec::from_iter(z3)), Mutex::default());
        Ok(Self { options, version, idle, settled, declarations: String::new(), file: None })
    }

    /// Turns to the state set with this title, whose variables have these names.
    pub fn open(&mut self, title: &str, names: &[String]) -> Result<()> {
        self.declarations = smt::declarations(names);
        if let Some(folder) = &self.options.smt2 {
            let share = self.options.shard.map(|(k, n)| format!("-share-{k}-of-{n}")).unwrap_or_default();
            let path = folder.join(format!("{}{share}.smt2", title.replace(' ', "-")));
            let file = fs::create_dir_all(folder).and_then(|()| File::create(&path));
            self.file = Some(Mutex::new(file.map_err(|error| cannot_write(&path, &error))?));
            self.write(&[smt::LOGIC, &self.declarations].concat())?;
        }
        lock(&self.idle).iter_mut().try_for_each(|z3| z3.declare(&self.declarations))
    }

    /// Decides the obligations that `rule` puts to the judge about one zone. It may be called twice.
    pub fn decide<'j, R>(&self, judge: &mut Judge<'j>, mut rule: R) -> Result<()>
    where
        R: FnMut(&mut Judge<'j>) -> Result<()>,
    {
        let solver = self.options.solver;
        if solver == Solver::Native && self.file.is_none() {
            return rule(judge);
        }
        judge.cases = Some(Vec::new());
        rule(judge)?;
        let discharged = self.ask(judge)?;
        if discharged && solver == Solver::Z3 {
            return Ok(());
        }
        // Where z3 has found a flaw, the native solver names it.
        match (discharged, rule(judge)) {
            (true, Err(CheckError::Invalid { .. })) | (false, Ok(())) if solver != Solver::Native => {
                Err(CheckError::Undecided("z3 and the native solver disagree".into()))
            }
            (_, outcome) => outcome,
        }
    }

    /// Makes one query of the recorded cases that are new. Returns false if z3 finds a solution.
    fn ask(&self, judge: &mut Judge) -> Result<bool> {
        let mut query = format!("(push 1)\n(assert {})\n", Formula::conjunction(judge.given.iter().copied()));
        let (zone, mut new) = (blake3::hash(query.as_bytes()), HashSet::new());
        query.push_str("(assert (or false\n");
        for (obligation, formula) in judge.cases.take().unwrap_or_default() {
            let case = formula.to_string();
            let key = blake3::keyed_hash(zone.as_bytes(), case.as_bytes());
            if case != "false" && !lock(&self.settled).contains(&key) && new.insert(key) {
                query.extend([" ", &case, " ; ", obligation, "\n"]);
            }
        }
        if new.is_empty() {
            return Ok(true);
        }
        query.push_str("))\n(check-sat)\n(pop 1)\n");
        self.write(&query)?;
        if self.options.solver != Solver::Native {
            let idle = lock(&self.idle).pop();
            let mut z3 = idle.map_or_else(|| Z3::start(&self.declarations), Ok)?;
            if !z3.is_unsatisfiable(&query)? {
                return Ok(false);
            }
            lock(&self.idle).push(z3);
        }
        lock(&self.settled).extend(new);
        Ok(true)
    }

    fn write(&self, text: &str) -> Result<()> {
        let (Some(file), Some(folder)) = (&self.file, &self.options.smt2) else { return Ok(()) };
        lock(file).write_all(text.as_bytes()).map_err(|error| cannot_write(folder, &error))
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn cannot_write(path: &Path, error: &io::Error) -> CheckError {
    CheckError::Undecided(format!("cannot write to {}: {error}", path.display()))
}
