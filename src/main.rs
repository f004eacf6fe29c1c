//! The prover's binary.

fn main() -> std::process::ExitCode {
    ttsb::cli::main()
}
