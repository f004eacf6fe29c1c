//! The `ttsb-check` command.

fn main() -> std::process::ExitCode {
    ttsb_check::main()
}
