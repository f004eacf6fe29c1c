//! SMT-LIB text, and z3 as a child process that reads it.

use std::env;
use std::fmt::{self, Write as _};
use std::io::{BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use super::{FIRST_CLOCK, Formula};
use crate::error::{CheckError, Result};
use crate::format::Constraint;
use crate::show::printable;

pub(super) const LOGIC: &str = "(set-logic QF_RDL)\n";

/// Declares the variables, and that the clocks are not negative.
pub(super) fn declarations(names: &[String]) -> String {
    let mut text = String::new();
    for (variable, name) in (0..).zip(names) {
        let _ = writeln!(text, "(declare-const x{variable} Real) ; {}", printable(name, 200));
        if variable >= FIRST_CLOCK {
            let _ = writeln!(text, "(assert (<= (- x0 x{variable}) 0))");
        }
    }
    text
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Atom(Constraint { left, right, strict, limit }) => {
                let relation = if *strict { "<" } else { "<=" };
                let (open, close) = if *limit < 0 { ("(- ", ")") } else { ("", "") };
                write!(f, "({relation} (- x{left} x{right}) {open}{}{close})", limit.unsigned_abs())
            }
            Self::And(parts) if parts.is_empty() => f.write_str("true"),
            Self::Or(parts) if parts.is_empty() => f.write_str("false"),
            Self::And(parts) | Self::Or(parts) => {
                f.write_str(if matches!(self, Self::And(_)) { "(and" } else { "(or" })?;
                parts.iter().try_for_each(|part| write!(f, " {part}"))?;
                f.write_str(")")
            }
        }
    }
}

pub(super) struct Z3 {
    child: Child,
    input: ChildStdin,
    output: BufReader<ChildStdout>,
    pub version: String,
}

impl Z3 {
    /// Starts `$TTSB_Z3`, or else the z3 on the path, or else the one that `scripts/setup` installs.
    pub fn start(declarations: &str) -> Result<Self> {
        let spawn = |program: PathBuf| {
            let mut command = Command::new(&program);
            command.arg("-in").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
            command.spawn().map_err(|error| (program, error))
        };
        let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let data = variable("XDG_DATA_HOME").or_else(|| Some(variable("HOME")?.join(".local/share")));
        let installed = data.map(|data| data.join("ttsb/bin/z3"));
        let child = match variable("TTSB_Z3") {
            Some(program) => spawn(program),
            None => {
                spawn("z3".into()).or_else(|failure| installed.and_then(|z3| spawn(z3).ok()).ok_or(failure))
            }
        };
        let mut child = child.map_err(|(path, error)| failed(format!("cannot run {path:?}: {error}")))?;
        let input = child.stdin.take().expect("it is piped");
        let output = BufReader::new(child.stdout.take().expect("it is piped"));
        let mut z3 = Self { child, input, output, version: String::new() };
        let reply = z3.ask(&format!("{LOGIC}(push 1)\n{declarations}(get-info :version)\n"))?;
        let version = reply.strip_prefix("(:version \"").and_then(|rest| rest.strip_suffix("\")"));
        z3.version = version.ok_or_else(|| failed(format!("z3 gave its version as `{reply}`")))?.into();
        Ok(z3)
    }

    /// Forgets the earlier variables, and declares new ones.
    pub fn declare(&mut self, declarations: &str) -> Result<()> {
        self.tell(&format!("(pop 1)\n(push 1)\n{declarations}"))
    }

    /// Runs a query with one `check-sat`. Any complaint by z3 comes before the answer, and is a failure.
    pub fn is_unsatisfiable(&mut self, query: &str) -> Result<bool> {
        match self.ask(query)?.as_str() {
            "unsat" => Ok(true),
            "sat" => Ok(false),
            "" => Err(failed("z3 stopped without an answer".into())),
            other => Err(failed(format!("z3 answered `{other}`"))),
        }
    }

    fn tell(&mut self, text: &str) -> Result<()> {
        self.input.write_all(text.as_bytes()).map_err(|error| failed(format!("z3 stopped reading: {error}")))
    }

    fn ask(&mut self, text: &str) -> Result<String> {
        self.tell(text)?;
        let mut line = String::new();
        let read = self.output.by_ref().take(400).read_line(&mut line);
        read.map_err(|error| failed(format!("cannot read z3's answer: {error}")))?;
        Ok(printable(line.trim_end(), 400))
    }
}

impl Drop for Z3 {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn failed(cause: String) -> CheckError {
    CheckError::Undecided(format!("{cause}; install z3 with scripts/setup, or pass --solver native"))
}
