//! `ttsb report`.

use std::io::Read;
use std::path::{Path, PathBuf};

use clap::Args;

use super::audit::{Checked, Checking, Failure, Screen, Work};
use super::files::Output;
use super::{CallError, WRONG_CALL};
use crate::report::{self, Page};

#[derive(Args)]
#[command(after_help = "\
Example:
  ttsb report cert.cbor -o report.html

Exit status:
  0  the certificate is valid, whichever verdicts it proves
  1  it is invalid
  2  it cannot be read, a limit is reached, or the call is wrong
  3  the solver failed or gave up
If the certificate is not accepted, the page says only that the check failed.")]
pub(super) struct Report {
    #[command(flatten)]
    pub checking: Checking,
    /// The page to write; an existing file is replaced only if it is a page
    #[arg(short, long, value_name = "FILE.html")]
    pub output: PathBuf,
}

pub(super) fn report(Report { checking, output: path }: &Report) -> Result<u8, CallError> {
    let (work, screen) = (Work::start(checking), Screen::Errors);
    let output = Output::new(path, [&checking.certificate])?;
    let name = checking.certificate.file_name().unwrap_or_default().to_string_lossy().into_owned();
    if path.is_file() {
        let head = head(path).map_err(|cause| CallError::Read { path: path.display().to_string(), cause })?;
        if !head.is_empty() && !is_page(&head) {
            refuse_to_replace(screen, path, &checking.certificate);
            return Ok(WRONG_CALL);
        }
        // Even if this process is killed, an older page does not stay to be taken for the result.
        output.write(report::failed(&name, "the check has not finished").as_bytes())?;
    }
    Ok(match page(&work, &checking.certificate, name.clone()) {
        Ok(page) => {
            output.write(page.html.as_bytes())?;
            screen.say(format_args!("valid certificate; wrote {}", path.display()));
            screen.say(page.conclusion);
            0
        }
        Err(failure) => {
            output.write(
                report::failed(&name, &format!("{}: {}", failure.status, failure.message)).as_bytes(),
            )?;
            failure.show(screen);
            screen.say(format_args!("the certificate was NOT accepted, and {} says so", path.display()));
            failure.exit_code
        }
    })
}

fn page(work: &Work, certificate: &Path, name: String) -> Result<Page, Failure> {
    let Checked { certificate, report } = work.check(work.read(certificate)?)?;
    work.watch(move || report::valid(&name, &certificate, &report))
}

/// Enough of a file to tell what kind it is.
fn head(path: &Path) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(256).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn is_page(head: &[u8]) -> bool {
    let text = String::from_utf8_lossy(head).to_ascii_lowercase();
    let text = text.trim_start_matches('\u{feff}').trim_start();
    text.starts_with("<!doctype html") || text.starts_with("<html")
}

fn refuse_to_replace(screen: Screen, output: &Path, input: &Path) {
    let seem_swapped = input.extension().is_some_and(|extension| extension == "html" || extension == "htm");
    let (output, input) = (output.display(), input.display());
    screen.say(format_args!("error: {output} is not a web page, and will not be overwritten"));
    if seem_swapped {
        screen.say(format_args!("hint: the page comes after -o: ttsb report {output} -o {input}"));
    }
}
