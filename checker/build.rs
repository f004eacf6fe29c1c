//! The build script of both packages, which tells the linker where z3's library is and how large the main stack is.

use std::env;

/// The `z3-sys` crate's variable for a library in a folder of its own, such as `scripts/install.sh` installs. The
/// programs must find it there when they run, too.
const FOLDER: &str = "Z3_LIBRARY_PATH_OVERRIDE";

/// The main thread's stack on Linux and macOS. Windows would give it 1 MiB.
const MAIN_STACK_BYTES: usize = 8 << 20;

fn main() {
    // This also keeps cargo from running the script again whenever any file changes.
    println!("cargo::rerun-if-env-changed={FOLDER}");
    let is_linked =
        env::var_os("CARGO_FEATURE_Z3_LIBRARY").is_some() && env::var_os("CARGO_CFG_UNIX").is_some();
    if is_linked && let Ok(folder) = env::var(FOLDER) {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{folder}");
    }
    if env::var_os("CARGO_CFG_WINDOWS").is_some() {
        let is_msvc = env::var("CARGO_CFG_TARGET_ENV").is_ok_and(|toolchain| toolchain == "msvc");
        let flag = if is_msvc { "/STACK:" } else { "-Wl,--stack," };
        println!("cargo::rustc-link-arg-bins={flag}{MAIN_STACK_BYTES}");
    }
}
