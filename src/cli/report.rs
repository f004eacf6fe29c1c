//! `ttsb report`.

use std::path::{Path, PathBuf};

use clap::Args;
use ttsb::audit::AuditError;
use ttsb::unstable::{failure_page, page};

use super::arguments::setting;
use super::checking::{Checking, Limits};
use super::error::{CallError, WRONG_CALL};
use super::output::Output;
use super::terminal::{Stream::Stderr, name};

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
    /// The value that you expect of a constant; the page is not green for other values
    #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
    pub set: Vec<(String, String)>,
}

pub(super) fn report(Report { checking, output: path, set }: &Report) -> Result<u8, CallError> {
    let limits = Limits::start(checking);
    let output = Output::new(path, &[&checking.certificate])?;
    if output.holds_other_than(is_page)? {
        let error = CallError::OtherKind { path: name(path), expected: "a web page" };
        return Err(error.with_hint(swapped(path, &checking.certificate)));
    }
    let file = checking.certificate.file_name().unwrap_or_default().to_string_lossy();
    let write = |html: &str| output.write(|out| out.write_all(html.as_bytes()));
    if path.is_file() {
        // If this process is killed, an older page must not be taken for its result.
        write(&failure_page(&file, "the check has not finished"))?;
    }
    let checked = limits.read(&checking.certificate).map(|bytes| page(&file, &bytes, set, &limits.options()));
    if let Ok(Err(AuditError::FaultyModel { hint: Some(fault), .. })) = &checked {
        const LEAD: &str = "--set does not fit the certificate's model: ";
        write(&failure_page(&file, &format!("{LEAD}{fault}")))?;
        Stderr.quote(&format!("error: {LEAD}"), fault);
        Stderr.line(format_args!("no report was made, and {} says so", path.display()));
        return Ok(WRONG_CALL);
    }
    Ok(match checked.and_then(|page| page.map_err(|error| limits.failure(error))) {
        Ok(page) => {
            write(&page.html)?;
            Stderr.line(format_args!("valid certificate; wrote {}", path.display()));
            Stderr.line(page.conclusion);
            0
        }
        Err(failure) => {
            write(&failure_page(&file, &format!("{}: {}", failure.status, failure.message)))?;
            failure.show();
            Stderr.line(format_args!("the certificate was NOT accepted, and {} says so", path.display()));
            failure.exit_code
        }
    })
}

fn is_page(start: &[u8]) -> bool {
    let text = String::from_utf8_lossy(start).to_ascii_lowercase();
    let text = text.trim_start_matches('\u{feff}').trim_start();
    text.starts_with("<!doctype html") || text.starts_with("<html")
}

/// A hint, if the page seems to be given in the certificate's place.
fn swapped(output: &Path, input: &Path) -> Option<String> {
    let is_page = input.extension().is_some_and(|extension| extension == "html" || extension == "htm");
    is_page.then(|| format!("the page comes after -o: ttsb report {} -o {}", name(output), name(input)))
}
