//! `ttsb report`.

use super::CallError;
use super::arguments::Report;
use super::audit::status;
use super::files::Output;
use crate::{report, threads};

pub(super) fn report(Report { checking, output: path }: &Report) -> Result<u8, CallError> {
    let output = Output::new(path, [&checking.certificate])?;
    let name = checking.certificate.file_name().unwrap_or_default().to_string_lossy();
    if path.is_file() {
        // Even if this process is killed, an older page does not stay to be taken for the result.
        output.write(report::failed(&name, "the check has not finished").as_bytes())?;
    }
    let (certificate, established) = match checking.check() {
        Ok(checked) => checked,
        Err(error) => {
            let reason = format!("{}: {error}", status(&error));
            eprintln!("{reason}");
            output.write(report::failed(&name, &reason).as_bytes())?;
            return Ok(error.exit_code());
        }
    };
    let page = threads::deep(|| report::valid(&name, &certificate, &established));
    output.write(page.html.as_bytes())?;
    if !page.source_matches {
        eprintln!(
            "warning: the source inside the certificate does not give the checked network; the page says so"
        );
    }
    eprintln!("valid certificate; wrote {}", path.display());
    Ok(0)
}
