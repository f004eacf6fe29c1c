# shellcheck shell=bash
# Ways to install a tool, for the scripts beside this file. Each says what it does.

# shellcheck disable=SC2034  # for the scripts that read this one
data=${XDG_DATA_HOME:-$HOME/.local/share}/ttsb

say() { printf '%s\n' "$*" >&2; }
have() { command -v "$1" >/dev/null 2>&1; }
announce() { say "+ $*"; "$@" >&2; }

# apt_install PACKAGE...: as root, or through sudo where it needs no password or can ask for one.
apt_install() {
    have apt-get || return 1
    local as_root=(env DEBIAN_FRONTEND=noninteractive)
    if [ "$(id -u)" != 0 ]; then
        have sudo && { [ -t 0 ] || sudo -n true 2>/dev/null; } || return 1
        as_root=(sudo "${as_root[@]}")
    fi
    announce "${as_root[@]}" apt-get update -qq || say "Going on with the package lists as they are."
    announce "${as_root[@]}" apt-get install -qq -y --no-install-recommends "$@"
}

brew_install() { have brew && announce brew install "$@"; }

# pypi_z3 FOLDER [VERSION]: z3's own wheel, by default the current one. It has FOLDER/bin/z3 and FOLDER/z3/lib.
pypi_z3() {
    python3 -m pip --version >/dev/null 2>&1 || return 1
    announce python3 -m pip install --quiet --disable-pip-version-check --no-deps --upgrade \
        --only-binary :all: --target "$1" "z3-solver${2:+==$2}" && chmod +x "$1/bin/z3"
}

# need TOOL...: installs those that are not on PATH, from packages of the same names.
need() {
    local tool missing=()
    for tool in "$@"; do
        have "$tool" || missing+=("$tool")
    done
    [ ${#missing[@]} != 0 ] || return 0
    say "This also needs: ${missing[*]}. Installing."
    apt_install "${missing[@]}" || brew_install "${missing[@]}" || {
        say "Install these, put them on PATH, and try again: ${missing[*]}"
        return 1
    }
}

# z3_library: makes the cargo feature z3-library link to a library that its bindings support, in this shell.
# On Linux that is z3's own build of one version, which it installs. Otherwise it is the system's, if that is new enough.
z3_library() {
    # From 5.3.0 on, z3 numbers its enumerations as the crate z3-sys 0.14 does.
    local version=5.5.0 oldest=4.13.3
    local folder=$data/z3-$version
    [ -z "${Z3_LIBRARY_PATH_OVERRIDE:-}" ] || return 0
    # pypi_z3 makes the program executable last.
    if [ "$(uname)" = Linux ] && { [ -x "$folder/bin/z3" ] || pypi_z3 "$folder" "$version"; }; then
        export Z3_LIBRARY_PATH_OVERRIDE=$folder/z3/lib Z3_SYS_Z3_VERSION=$version Z3_NO_PKG_CONFIG=1
        return
    fi
    pkg-config --atleast-version "$oldest" z3 2>/dev/null && return
    brew_install z3 pkgconf && pkg-config --atleast-version "$oldest" z3 && return
    say "z3's library could not be installed with pip or brew, and pkg-config finds none of version $oldest or later."
    return 1
}

# rust_std TARGET: installs the standard library of another platform, if the compiler lacks it. Prints the sysroot that has it.
# It tries rustup, and then conda-forge, which repackages the official builds. A compiler reads only the library of its own
# build, so each candidate is tried on an empty crate.
rust_std() {
    local own version manager folder
    own=$(rustc --print sysroot) version=$(rustc -vV | sed -n 's/^release: //p')
    folder=$data/rust-std-$1-$version
    reads() { rustc --sysroot "$2" --target "$1" --crate-type lib --emit metadata=- - </dev/null >/dev/null 2>&1 && echo "$2"; }
    reads "$1" "$own" || reads "$1" "$folder" && return
    have rustup && announce rustup target add "$1" && reads "$1" "$own" && return
    for manager in micromamba mamba conda; do
        have "$manager" || continue
        rm -rf "$folder"
        announce "$manager" create --quiet --yes --prefix "$folder" --override-channels --channel conda-forge --no-deps \
            "rust-std-$1==$version" && reads "$1" "$folder" && return
    done
    say "Neither rustup nor conda-forge (with micromamba, mamba or conda) gave a standard library for $1 that $(rustc -V) reads."
    return 1
}
