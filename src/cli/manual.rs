//! `ttsb completions` and `ttsb man`, for both binaries.

use clap::CommandFactory;

use super::arguments::{Arguments, Completions, Man};
use super::{CallError, print, terminal};

pub(super) fn completions(&Completions { shell, checker }: &Completions) -> u8 {
    let mut command = if checker { ttsb_check::command() } else { Arguments::command() };
    let (name, mut script) = (command.get_name().to_owned(), Vec::new());
    clap_complete::generate(shell, &mut command, name, &mut script);
    print(String::from_utf8_lossy(&script).trim_end());
    0
}

pub(super) fn man(Man { folder }: &Man) -> Result<u8, CallError> {
    let write = || {
        std::fs::create_dir_all(folder)?;
        clap_mangen::generate_to(Arguments::command(), folder)?;
        clap_mangen::generate_to(ttsb_check::command(), folder)
    };
    write().map(|()| 0).map_err(|cause| CallError::Write { path: terminal::name(folder), cause })
}
