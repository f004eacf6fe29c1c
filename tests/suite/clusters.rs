//! The lines of `docs/clusters.md` for a project's cases: with the real GNU parallel, and with a stand-in for Slurm.
#![cfg(unix)]

use std::path::Path;
use std::process::Command;

use crate::command_line::{Run, folder_with};

/// Runs an array's tasks one after another, and then the job that waits for them whatever their outcome.
const SBATCH: &str = r#"sbatch() {
    for script; do :; done
    export SLURM_CPUS_PER_TASK=1 SLURM_MEM_PER_NODE=2048
    case "$1 $2" in
    '--parsable --array=1-'*)
        for task in $(seq "${2#*=1-}"); do SLURM_ARRAY_TASK_ID=$task sh -c "$script" >&2; done
        echo '42;cluster';;
    '--dependency=afterany:42 '*) sh -c "$script";;
    esac
}"#;

#[test]
fn the_last_call_reuses_the_work_of_every_job_and_reports_a_failure() {
    let programs = Path::new(env!("CARGO_BIN_EXE_ttsb")).parent().unwrap();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    for part in ["| parallel ttsb verify", "--list >cases.txt"] {
        let example = include_str!("../../docs/clusters.md").split("\n\n").find(|text| text.contains(part));
        let folder = folder_with(&[
            ("m.xta", "const int N = 1; int v = N; process P() { state A; init A; } system P;"),
            ("m.q", "A[] v < 3"),
            (
                "ttsb.toml",
                "[[case]]\nname = 'm'\nmodel = 'm.xta'\nqueries = 'm.q'\nmemory-limit = '2G'\nset = { N = [1, 3, 2] }",
            ),
        ]);
        let mut shell = Command::new("sh");
        shell.current_dir(folder.path()).env("PATH", &path).env("PARALLEL_HOME", folder.path());
        let run = Run::of(shell.args(["-c", &format!("{SBATCH}\n{}", example.unwrap())]));
        assert_eq!((run.status, run.stdout.matches(", reused)").count()), (1, 3), "{}", run.text());
        assert!(run.stdout.contains("3 cases: 2 passed, 1 failed"), "{}", run.text());
    }
}
