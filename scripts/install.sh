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

# pypi_z3 FOLDER: a current z3, as FOLDER/bin/z3.
pypi_z3() {
    python3 -m pip --version >/dev/null 2>&1 || return 1
    announce python3 -m pip install --quiet --disable-pip-version-check --no-deps --upgrade \
        --only-binary :all: --target "$1" z3-solver && chmod +x "$1/bin/z3"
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

# z3_library: finds the library that the cargo feature z3-library links to, or installs it.
z3_library() {
    pkg-config --exists z3 2>/dev/null && return
    say "pkg-config does not find z3's library. Installing it."
    { apt_install libz3-dev pkg-config || brew_install z3 pkgconf; } && pkg-config --exists z3
}
