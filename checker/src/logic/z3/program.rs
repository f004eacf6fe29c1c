//! z3 as a child process that reads SMT-LIB.
//!
//! Each of its three pipes has a thread. So however much it writes, and however little it reads, the
//! checker only ever waits for its next line, and stops waiting when the budget runs out.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::time::Duration;

use super::{Answer, failed, path_in, serve};
use crate::budget;
use crate::error::{CheckError, Result};
use crate::logic::smt::{self, Query};
use crate::terminal::printable;

/// How much of a line of z3's, or of its standard error, is kept.
const MOST_BYTES: u64 = 400;

/// The stack of a thread that only moves bytes.
const STACK: usize = 256 << 10;

const HOW_TO_INSTALL: &str = "install it (`apt-get install z3`, `brew install z3` or `pip install z3-solver`), \
    or set TTSB_Z3 to its path";

pub(super) struct Program {
    /// Killed when this is dropped, which ends the threads.
    child: Process,
    commands: Sender<String>,
    lines: Receiver<String>,
    /// The start of its standard error, once that is long enough or has ended.
    complaints: Receiver<String>,
    /// How many variables have been declared.
    variables: u32,
}

impl Program {
    /// Starts the chosen program, or else the z3 on the path, or else the one that `scripts/setup` installs.
    pub fn start(chosen: Option<PathBuf>) -> Result<Self> {
        let mut child = match chosen {
            Some(path) => Process::start(&path).map_err(|error| {
                let path = printable(&path.to_string_lossy(), 400);
                failed(&format!("cannot run {path}, which TTSB_Z3 names: {error}"))
            })?,
            None => Process::start(Path::new("z3"))
                .or_else(|error| installed().and_then(|path| Process::start(&path).ok()).ok_or(error))
                .map_err(|error| failed(&format!("cannot run z3: {error}; {HOW_TO_INSTALL}")))?,
        };
        let mut input = child.0.stdin.take().expect("it is piped");
        let output = child.0.stdout.take().expect("it is piped");
        let errors = child.0.stderr.take().expect("it is piped");
        let (commands, to_write) = mpsc::channel::<String>();
        let (read, lines) = mpsc::sync_channel(1);
        let (complained, complaints) = mpsc::channel();
        serve(STACK, move || to_write.iter().try_for_each(|text| input.write_all(text.as_bytes())))?;
        serve(STACK, move || pass_on_lines(output, &read))?;
        serve(STACK, move || pass_on_the_start(errors, &complained))?;
        Ok(Self { child, commands, lines, complaints, variables: 0 })
    }

    /// Must be called first.
    pub fn version(&mut self) -> Result<String> {
        let reply = self.exchange(format!("{}(get-info :version)\n", smt::LOGIC))?;
        match reply.strip_prefix("(:version \"").and_then(|rest| rest.strip_suffix("\")")) {
            Some(version) => Ok(version.into()),
            None => Err(self.failure(&format!("z3 gave its version as `{reply}`"))),
        }
    }

    /// z3 complains about a command before it reads on, so any complaint comes in place of the answer.
    pub fn ask(&mut self, variables: u32, query: &Query) -> Result<Answer> {
        let declarations = smt::declarations(self.variables..variables);
        self.variables = self.variables.max(variables);
        match self.exchange(format!("{declarations}{query}"))?.as_str() {
            "unsat" => Ok(Answer::NoSolution),
            "sat" => Ok(Answer::Solution),
            other => Err(self.failure(&format!("z3 answered `{other}`"))),
        }
    }

    /// Sends commands that call for one line in reply, and returns that line.
    fn exchange(&mut self, commands: String) -> Result<String> {
        // If z3 has stopped reading, its output, or the lack of any, explains more than this write error.
        let _ = self.commands.send(commands);
        budget::wait(&self.lines)?.ok_or_else(|| self.failure("z3 stopped without an answer"))
    }

    fn failure(&mut self, cause: &str) -> CheckError {
        let _ = self.child.0.kill();
        match self.complaints.recv_timeout(Duration::from_secs(1)).unwrap_or_default().as_str() {
            "" => failed(cause),
            complaint => failed(&format!("{cause}, and complained: {complaint}")),
        }
    }
}

fn installed() -> Option<PathBuf> {
    let data = path_in("XDG_DATA_HOME").or_else(|| Some(path_in("HOME")?.join(".local/share")))?;
    Some(data.join("ttsb/bin/z3"))
}

fn pass_on_lines(output: impl Read, lines: &SyncSender<String>) {
    let (mut output, mut line) = (BufReader::new(output), Vec::new());
    while let Ok(1..) = output.by_ref().take(MOST_BYTES).read_until(b'\n', &mut line)
        && lines.send(as_text(&line)).is_ok()
    {
        line.clear();
    }
}

fn pass_on_the_start(mut errors: impl Read, complaints: &Sender<String>) -> io::Result<u64> {
    let mut start = Vec::new();
    errors.by_ref().take(MOST_BYTES).read_to_end(&mut start)?;
    let _ = complaints.send(as_text(&start));
    io::copy(&mut errors, &mut io::sink())
}

fn as_text(bytes: &[u8]) -> String {
    printable(String::from_utf8_lossy(bytes).trim_end(), usize::MAX)
}

/// A child process whose memory counts against the budget, and which is killed when this is dropped.
struct Process(Child);

impl Process {
    fn start(program: &Path) -> io::Result<Self> {
        let mut command = Command::new(program);
        let child =
            command.arg("-in").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        budget::count_child(child.id());
        Ok(Self(child))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
