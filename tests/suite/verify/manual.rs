//! The project of `models/`, and the commands of the tutorial.

use std::path::Path;
use std::process::Command;

use super::{Project, files_in};
use crate::command_line::{Run, models, scratch};

fn copy_of(folder: &Path) -> Project {
    let project = Project(scratch());
    let sources = files_in(folder).into_iter().filter(|(name, _)| !name.starts_with("evidence/"));
    sources.for_each(|(name, bytes)| project.write(&name, bytes));
    project
}

#[test]
fn the_bundled_models_give_their_results() {
    let project = copy_of(models());
    project.verify("").exits(0);
    project.verify("--check-only").exits(0);
}

/// Whether a text is as the manual shows it, where `...` stands for anything.
fn is_shown_as(text: &str, shown: &str) -> bool {
    let Some((start, shown)) = shown.split_once("...") else { return text == shown };
    text.strip_prefix(start).is_some_and(|rest| {
        (0..=rest.len()).filter_map(|at| rest.get(at..)).any(|rest| is_shown_as(rest, shown))
    })
}

/// Adds each `toml` block to `ttsb.toml`, and runs each `console` block.
#[cfg(unix)]
#[test]
fn the_tutorial_runs_as_it_is_written() {
    let project = copy_of(&models().join("watchdog"));
    let programs = Path::new(env!("CARGO_BIN_EXE_ttsb")).parent().unwrap();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let (mut file, mut calls) = (String::new(), 0);
    for block in include_str!("../../../docs/tutorial-project.md").split("```").skip(1).step_by(2) {
        if let Some(lines) = block.strip_prefix("toml\n") {
            file += lines;
            project.write("ttsb.toml", &file);
        }
        for call in block.strip_prefix("console").unwrap_or_default().split("\n$ ").skip(1) {
            let (line, shown) = call.split_once('\n').unwrap_or((call, ""));
            let mut shell = Command::new("sh");
            shell
                .current_dir(project.path(""))
                .env("PATH", &path)
                .args(["-c", &format!("exec 2>&1; {line}")]);
            let printed = Run::of(&mut shell).stdout;
            assert!(is_shown_as(printed.trim_end(), shown.trim_end()), "$ {line}\n{printed}");
            calls += 1;
        }
    }
    assert!(calls > 10);
}
