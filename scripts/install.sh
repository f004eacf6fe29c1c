# Ways to install a tool, for the scripts beside this file. Each says what it does.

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
