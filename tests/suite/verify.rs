//! `ttsb verify`, as a team and its assessor use it.

mod core_rules;
mod evidence;
mod expectations;
mod faults;
mod manual;
mod outputs;
mod reuse;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::command_line::{Run, command, folder_with};

const MODEL: &str = include_str!("../../models/watchdog/model.xta");

/// Two `A[]`, a `sup` that is `TIMEOUT + 3`, and a timelock. The first fails up to 12, and the second from 18.
const QUERIES: &str = include_str!("../../models/watchdog/model.q");

/// The start of a project file, to which a test adds keys.
const CASE: &str = "[[case]]\nname = \"dog\"\nmodel = \"m.xta\"\nqueries = \"m.q\"\n";

const FLAGS: &str = "--solver native --threads 1";

struct Project(TempDir);

impl Project {
    /// The watchdog, with these further keys.
    fn new(keys: &str) -> Self {
        Self::of(MODEL, QUERIES, keys)
    }

    fn of(model: &str, queries: &str, keys: &str) -> Self {
        Self(folder_with(&[("m.xta", model), ("m.q", queries), ("ttsb.toml", &format!("{CASE}{keys}"))]))
    }

    fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file)
    }

    fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap()
    }

    fn write(&self, file: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(file).parent().unwrap()).unwrap();
        fs::write(self.path(file), bytes).unwrap();
    }

    #[track_caller]
    fn edit(&self, file: &str, old: &str, new: &str) {
        let text = self.read(file);
        assert!(text.contains(old), "no {old:?} in {file}");
        self.write(file, text.replace(old, new));
    }

    fn configure(&self, keys: &str) {
        self.write("ttsb.toml", format!("{CASE}{keys}"));
    }

    fn command(&self, flags: &str) -> Command {
        let limit = if flags.contains("--memory-limit") { "" } else { "--memory-limit 2G" };
        command(self.0.path(), &format!("verify {FLAGS} {limit} {flags}"))
    }

    fn verify(&self, flags: &str) -> Run {
        Run::of(&mut self.command(flags))
    }

    /// Puts a certificate of `ttsb prove` in the place of the case's own.
    fn plant(&self, arguments: &str) {
        fs::create_dir_all(self.path("evidence")).unwrap();
        let run = Run::within(
            self.0.path(),
            &format!("prove {arguments} --memory-limit 2G --emit evidence/dog.cbor"),
        );
        assert!(matches!(run.status, 0 | 1), "{}", run.text());
    }

    /// The cases of `--json`, after a call that exits so.
    #[track_caller]
    fn cases(&self, flags: &str, status: i32) -> Vec<Value> {
        let json: Value =
            serde_json::from_str(&self.verify(&format!("--json {flags}")).exits(status).stdout).unwrap();
        assert_eq!(json["passed"], status == 0);
        json["cases"].as_array().unwrap().clone()
    }

    #[track_caller]
    fn reused(&self, status: i32) -> Vec<bool> {
        self.cases("", status).iter().map(|case| case["reused"].as_bool().unwrap()).collect()
    }

    /// The status of each query of each case.
    #[track_caller]
    fn statuses(&self, flags: &str, status: i32) -> Vec<String> {
        let cases = self.cases(flags, status);
        let queries = cases.iter().flat_map(|case| case["queries"].as_array().unwrap());
        queries.map(|query| query["status"].as_str().unwrap().to_owned()).collect()
    }

    fn evidence(&self) -> BTreeMap<String, Vec<u8>> {
        files_in(&self.path("evidence"))
    }
}

/// Every file under a folder, by its path there.
fn files_in(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in fs::read_dir(folder).into_iter().flatten().map(Result::unwrap) {
        let (name, path) = (entry.file_name().into_string().unwrap(), entry.path());
        if path.is_dir() {
            files
                .extend(files_in(&path).into_iter().map(|(inner, bytes)| (format!("{name}/{inner}"), bytes)));
        } else {
            files.insert(name, fs::read(path).unwrap());
        }
    }
    files
}
