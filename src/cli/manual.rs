//! `ttsb completions` and `ttsb man`, for both binaries.

use std::path::PathBuf;

use clap::{Args, Command};

use super::error::CallError;
use super::terminal::{self, print};

#[derive(Args)]
pub(super) struct Completions {
    /// The shell
    pub shell: clap_complete::Shell,
    /// Complete ttsb-check instead of ttsb
    #[arg(long)]
    pub checker: bool,
}

#[derive(Args)]
pub(super) struct Man {
    /// Where to write them
    pub folder: PathBuf,
}

pub(super) fn completions(&Completions { shell, checker }: &Completions, prover: Command) -> u8 {
    let mut command = if checker { ttsb_check::command() } else { prover };
    let (name, mut script) = (command.get_name().to_owned(), Vec::new());
    clap_complete::generate(shell, &mut command, name, &mut script);
    print(String::from_utf8_lossy(&script).trim_end());
    0
}

pub(super) fn man(Man { folder }: &Man, prover: Command) -> Result<u8, CallError> {
    let write = || {
        std::fs::create_dir_all(folder)?;
        clap_mangen::generate_to(prover, folder)?;
        clap_mangen::generate_to(ttsb_check::command(), folder)
    };
    write().map(|()| 0).map_err(|cause| CallError::Write { path: terminal::name(folder), cause })
}
