//! The build script of both packages. If z3's library is in a folder of its own, it lets the programs find it there
//! when they run. `scripts/install.sh` installs such a library, and sets the variable, which is the `z3-sys` crate's.

use std::env;

const FOLDER: &str = "Z3_LIBRARY_PATH_OVERRIDE";

fn main() {
    // This also keeps cargo from running the script again whenever any file changes.
    println!("cargo::rerun-if-env-changed={FOLDER}");
    let is_linked =
        env::var_os("CARGO_FEATURE_Z3_LIBRARY").is_some() && env::var_os("CARGO_CFG_UNIX").is_some();
    if is_linked && let Ok(folder) = env::var(FOLDER) {
        println!("cargo::rustc-link-arg=-Wl,-rpath,{folder}");
    }
}
