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
    /// The solvers' version, or versions.
    pub version: String,
    idle: Mutex<Vec<Z3>>,
    /// The digests of the cases that need not be asked again, each with its zone.
    settled: Mutex<HashSet<blake3::Hash>>,
    /// For the state set in hand: the text that opens it, and its file.
    declarations: String,
    file: Option<Mutex<File>>,
}

impl<'a> Session<'a> {
    pub fn start(options: &'a Options) -> Result<Self> {
        let z3 = (options.solver != Solver::Native).then(Z3::start).transpose()?;
        let native = env!("CARGO_PKG_VERSION");
        let version = match &z3 {
            None => native.into(),
            Some(z3) if options.solver == Solver::Z3 => z3.version.clone(),
            Some(z3) => format!("z3 {}, native {native}", z3.version),
        };
        if let Some(folder) = &options.smt2 {
            fs::create_dir_all(folder).map_err(|error| cannot_write(folder, &error))?;
        }
        let (idle, settled) = (Mutex::new(Vec::from_iter(z3)), Mutex::default());
        Ok(Self { options, version, idle, settled, declarations: String::new(), file: None })
    }

    /// Turns to the state set with this title, whose variables have these names.
    pub fn open(&mut self, title: &str, names: &[String]) -> Result<()> {
        self.declarations = smt::declarations(names);
        if let Some(folder) = &self.options.smt2 {
            let share = self.options.shard.map(|(k, n)| format!("-share-{k}-of-{n}")).unwrap_or_default();
            let path = folder.join(format!("{}{share}.smt2", title.replace(' ', "-")));
            let create = |mut file: File| write!(file, "{}{}", smt::LOGIC, self.declarations).map(|()| file);
            let file = File::create(&path).and_then(create).map_err(|error| cannot_write(&path, &error))?;
            self.file = Some(Mutex::new(file));
        }
        Ok(())
    }

    /// Solvers for one thread.
    pub fn backend(&self) -> Result<Backend<'_>> {
        let mut backend = Backend { session: self, z3: lock(&self.idle).pop() };
        if self.options.solver != Solver::Native {
            let z3 = backend.z3.take().map_or_else(Z3::start, Ok)?;
            backend.z3.insert(z3).declare(&self.declarations)?;
        }
        Ok(backend)
    }
}

pub(crate) struct Backend<'a> {
    session: &'a Session<'a>,
    z3: Option<Z3>,
}

impl Backend<'_> {
    /// Decides the obligations that `rule` puts to the judge about one zone. It may be called twice.
    pub fn decide<'j>(
        &mut self,
        judge: &mut Judge<'j>,
        mut rule: impl FnMut(&mut Judge<'j>) -> Result<()>,
    ) -> Result<()> {
        if self.z3.is_none() && self.session.file.is_none() {
            return rule(judge);
        }
        judge.cases = Some(Vec::new());
        rule(judge)?;
        let discharged = self.ask(judge)?;
        if discharged == Some(true) && self.session.options.solver == Solver::Z3 {
            return Ok(());
        }
        // Where z3 has found a flaw, the native solver names it.
        match (discharged, rule(judge)) {
            (Some(true), Err(CheckError::Invalid { .. })) | (Some(false), Ok(())) => {
                Err(CheckError::Undecided("z3 and the native solver disagree".into()))
            }
            (_, outcome) => outcome,
        }
    }

    /// Makes one query of the recorded cases that are new. Returns whether z3, if it runs, discharges them.
    fn ask(&mut self, judge: &mut Judge) -> Result<Option<bool>> {
        let mut query = String::from("(push 1)\n(assert ");
        smt::write_formula(&mut query, &Formula::conjunction(judge.given.iter().copied()));
        let zone = blake3::hash(query.as_bytes());
        query.push_str(")\n(assert (or false\n");
        let (mut new, mut case) = (HashSet::new(), String::new());
        for (obligation, formula) in judge.cases.take().unwrap_or_default() {
            case.clear();
            smt::write_formula(&mut case, &formula);
            let key = blake3::keyed_hash(zone.as_bytes(), case.as_bytes());
            if case != "false" && !lock(&self.session.settled).contains(&key) && new.insert(key) {
                query.extend([" ", &case, " ; ", obligation, "\n"]);
            }
        }
        if new.is_empty() {
            return Ok(self.z3.as_ref().map(|_| true));
        }
        query.push_str("))\n(check-sat)\n(pop 1)\n");
        if let (Some(file), Some(folder)) = (&self.session.file, &self.session.options.smt2) {
            lock(file).write_all(query.as_bytes()).map_err(|error| cannot_write(folder, &error))?;
        }
        let discharged = self.z3.as_mut().map(|z3| z3.is_unsatisfiable(&query)).transpose()?;
        if discharged != Some(false) {
            lock(&self.session.settled).extend(new);
        }
        Ok(discharged)
    }

    /// Keeps z3 for the next state set. After a failure it is dropped instead.
    pub fn release(self) {
        lock(&self.session.idle).extend(self.z3);
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn cannot_write(path: &Path, error: &io::Error) -> CheckError {
    CheckError::Undecided(format!("cannot write to {}: {error}", path.display()))
}
