//! `ttsb verifyta`: the flags, verdict lines, traces and exit codes that scripts expect of UPPAAL's verifier.

mod block;
mod flags;
mod messages;
mod printer;
mod xml_files;

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use clap::{ArgAction, Args, value_parser};
use itertools::Itertools;
use ttsb::unstable::TraceWriter;
use ttsb::{Answer, Model, TraceKind, XtrVersion};

use super::arguments::{Choice, ModelFiles, Search, xtr_version};
use super::error::{CallError, UNDECIDED, WRONG_CALL, exit_status};
use super::progress::{self, Printer};
use super::prove::CertificateFile;
use super::terminal::{eprint, name, print};
use super::xtr::XtrFiles;
use super::{files, hints};
use flags::UnusedFlags;
use messages::Messages;
pub(super) use messages::as_failure;
use printer::{Queue, VerifytaPrinter};
use xml_files::XmlFiles;

/// Clients read the number after "UPPAAL" to choose how to parse the output.
const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), " for UPPAAL 4.1 to 5 models (this is not UPPAAL)");

/// If it is not empty, the call prints the names that a trace's numbers stand for, and verifies nothing.
const COMPILE_ONLY: &str = "UPPAAL_COMPILE_ONLY";

#[derive(Args)]
#[command(
    args_override_self = true,
    version = VERSION,
    disable_version_flag = true,
    // Wrappers know verifyta by the first line of its help.
    override_usage = "verifyta [OPTION]... MODEL QUERY",
    help_template = "{usage-heading} {usage}\n\n{about}\n\n{all-args}{after-help}",
    after_help = "\
Examples:
  ttsb verifyta -q -t1 -f trace model.xml queries.q
  ln -s ttsb verifyta && ./verifyta -squ model.xml --emit cert.cbor

UPPAAL's flags for its search, its licence, statistical queries and games are accepted without effect.
These are refused, since they would change a verdict or ask for what ttsb does not do:
  -A  -Z  --state-representation 2|3  --exploration 1  -M  --test-alpha above 0  -x  -G

Exit status: 0 if every query is decided, whichever way; 2 on an error; else 3."
)]
pub(super) struct Verifyta {
    #[command(flatten)]
    files: ModelFiles,
    /// A query file; without one, the model's own queries are answered, or else those of MODEL with the extension .q
    #[arg(value_name = "QUERY")]
    queries: Option<PathBuf>,
    /// Answer only this query, counted from 0
    #[arg(long, value_name = "INDEX", conflicts_with = "only")]
    query_index: Option<u32>,
    /// Give a trace: 0 some, 1 shortest, 2 fastest
    #[arg(short = 't', long, value_name = "0|1|2", value_parser = value_parser!(u8).range(0..=2))]
    diagnostic: Option<u8>,
    /// With -t, write the trace of query N to PREFIX-N.xtr instead of standard error
    #[arg(short = 'f', long, value_name = "PREFIX")]
    prefix: Option<PathBuf>,
    /// The version of UPPAAL that is to read those traces
    #[arg(long, value_parser = xtr_version(), value_name = "VERSION", default_value = "4")]
    xtr_version: XtrVersion,
    /// With -t, write the traces to PREFIX1.xml, PREFIX2.xml, ... instead of standard error
    #[arg(short = 'X', long, value_name = "PREFIX")]
    save_trace: Option<PathBuf>,
    /// Show no progress
    #[arg(short, long)]
    silence_progress: bool,
    /// Leave out the header of options
    #[arg(short = 'q', long = "nosummary")]
    no_header: bool,
    /// Print statistics after each verdict
    #[arg(short = 'u', long = "summary")]
    statistics: bool,
    /// Print no warnings or notes about the model
    #[arg(short = 'W')]
    no_warnings: bool,
    /// Print the version
    #[arg(short, long, action = ArgAction::Version)]
    version: (),
    #[command(flatten)]
    choice: Choice,
    #[command(flatten)]
    search: Search,
    #[command(flatten)]
    unused: UnusedFlags,
}

impl Verifyta {
    /// The model, and its query file: the given one, or else one beside a model that has no queries of its own.
    fn read(&self) -> Result<(Model, Option<PathBuf>), CallError> {
        let (model, beside) =
            (self.files.read(self.queries.as_deref())?, self.files.model.with_extension("q"));
        if self.queries.is_none()
            && beside != self.files.model
            && beside.is_file()
            && model.queries().is_ok_and(|own| own.is_empty())
        {
            return Ok((model.query_file(&name(&beside), files::read(&beside)?), Some(beside)));
        }
        Ok((model, self.queries.clone()))
    }

    /// The choice of queries and engines, with `--query-index` in terms of `--only`.
    fn choice(&self, query_count: usize) -> Result<Choice, CallError> {
        let Some(asked) = self.query_index.map(|index| index as usize) else {
            return Ok(self.choice.clone());
        };
        match query_count.checked_sub(1) {
            Some(last) if asked > last => Err(CallError::NoSuchIndex { asked, last }),
            _ => Ok(Choice { only: vec![asked + 1..=asked + 1], ..self.choice.clone() }),
        }
    }
}

pub(super) fn verifyta(call: &Verifyta) -> Result<u8, CallError> {
    let Verifyta { files, search, xtr_version, .. } = call;
    call.unused.refuse()?;
    let (model, query_file) = call.read()?;
    let messages = Messages { model: model.clone(), name: name(&files.model) };
    if std::env::var_os(COMPILE_ONLY).is_some_and(|value| !value.is_empty()) {
        let names = ttsb::unstable::xtr_names(&model, *xtr_version);
        print(names.map_err(|faults| CallError::Diagnostics(messages.rewrite(&faults.to_string(), None)))?);
        return Ok(0);
    }
    let mut inputs = files.paths().chain(&query_file).collect_vec();
    let certificate = CertificateFile::new(search, &inputs)?;
    // No trace may replace the certificate either.
    inputs.extend(&search.emit);
    let mut options = search.options();
    let [xtr_prefix, xml_prefix] = [&call.prefix, &call.save_trace]
        .map(|prefix| prefix.as_deref().filter(|_| call.diagnostic.is_some()));
    let xtr_files =
        xtr_prefix.map(|prefix| XtrFiles::new(prefix, *xtr_version, &inputs, &options)).transpose()?;
    let xml_files = xml_prefix.map(|prefix| XmlFiles::new(prefix, &inputs)).transpose()?;
    let (trace, kind) = match call.diagnostic {
        None => (TraceKind::Some, "no"),
        Some(0) => (TraceKind::Some, "some"),
        Some(1) => (TraceKind::Shortest, "shortest"),
        Some(_) => (TraceKind::Fastest, "fastest"),
    };
    let queries = model.queries().unwrap_or_default();
    options.trace = trace;
    call.choice(queries.len())?.apply(&mut options, || Some(queries.len()))?;
    if !call.no_header {
        print(format_args!(
            "Options for the verification:\n  Generating {kind} trace\n  Using ttsb {VERSION}"
        ));
    }
    let printer = Arc::new(VerifytaPrinter {
        messages,
        queries,
        only: options.only.clone(),
        writer: TraceWriter::new(&model, &options),
        shows_traces: call.diagnostic.is_some() && xtr_files.is_none() && xml_files.is_none(),
        shows_statistics: call.statistics,
        shows_warnings: !call.no_warnings,
        queue: Mutex::new(Queue::new(xml_files)),
    });
    let outcome = progress::run(options, printer.clone(), !call.silence_progress, |options| {
        model.prove(&[], &[], options)
    });
    if let Some(reason) = outcome.refusal() {
        eprint(printer.messages.rewrite(reason, None));
        hints::show(hints::for_files("verifyta", &files.model, query_file.as_deref()));
    } else if outcome.answers.is_empty() {
        printer.note("note: there are no queries");
    }
    let emitted = certificate.write(&outcome, &*printer);
    let saved = printer.finish();
    for (answer, path) in xtr_files.map(|files| files.save(&outcome, &*printer)).transpose()?.iter().flatten()
    {
        eprint(format_args!("Writing {} to {path}", block::kind_of_run(answer)));
    }
    emitted.and(saved).map(|()| match exit_status(&outcome) {
        WRONG_CALL => WRONG_CALL,
        _ if outcome.answers.iter().all(Answer::is_decided) => 0,
        _ => UNDECIDED,
    })
}
