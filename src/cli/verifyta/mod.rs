//! `ttsb verifyta`: the flags, verdict lines and exit codes that scripts expect of UPPAAL's verifier.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use clap::{ArgAction, Args, value_parser};
use itertools::Itertools;
use ttsb::{Answer, Bound, Event, Query, TraceKind, Verdict, XtrVersion};

use super::arguments::{Choice, ModelFiles, Search, xtr_version};
use super::error::{CallError, UNDECIDED, WRONG_CALL, exit_status};
use super::hints;
use super::progress::{self, Printer, lock};
use super::prove::CertificateFile;
use super::terminal::{eprint, name, print};
use super::xtr::XtrFiles;

/// Clients read the number after "UPPAAL" to choose how to parse the output.
const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), " for UPPAAL 4.1 to 5 models (this is not UPPAAL)");

/// If it is not empty, the call prints the names that a trace's numbers stand for, and verifies nothing.
const COMPILE_ONLY: &str = "UPPAAL_COMPILE_ONLY";

#[derive(Args)]
#[command(
    args_override_self = true,
    version = VERSION,
    disable_version_flag = true,
    after_help = "\
Examples:
  ttsb verifyta -q -t1 -f trace model.xml queries.q
  ln -s ttsb verifyta && ./verifyta -squ model.xml --emit cert.cbor

These flags tune UPPAAL's search or licence, and are accepted without effect:
  -o N  -b  -d  -S N  -C  -H N  -T  -U  -n N  -r N  -y  -Y  --state-representation 0|1  --key  --lease
These are refused: -A and -Z, which approximate, and -X.

Exit status: 0 if every query is decided, whichever way; 2 on an error; else 3."
)]
pub(super) struct Verifyta {
    #[command(flatten)]
    files: ModelFiles,
    /// A query file; without one, the model's own queries are answered
    #[arg(value_name = "QUERIES.q")]
    queries: Option<PathBuf>,
    /// Give a trace: 0 some, 1 shortest, 2 fastest
    #[arg(short = 't', long, value_name = "0|1|2", value_parser = value_parser!(u8).range(0..=2))]
    diagnostic: Option<u8>,
    /// With -t, write the trace of query N to PREFIX-N.xtr instead of standard error
    #[arg(short = 'f', value_name = "PREFIX")]
    prefix: Option<PathBuf>,
    /// The version of UPPAAL that is to read those traces
    #[arg(long, value_parser = xtr_version(), value_name = "VERSION", default_value = "4")]
    xtr_version: XtrVersion,
    /// Show no progress
    #[arg(short, long)]
    silence_progress: bool,
    /// Leave out the header of options
    #[arg(short = 'q')]
    no_header: bool,
    /// Print statistics after each verdict
    #[arg(short = 'u')]
    statistics: bool,
    /// Print the version
    #[arg(short, long, action = ArgAction::Version)]
    version: (),
    #[command(flatten)]
    choice: Choice,
    #[command(flatten)]
    search: Search,
    #[command(flatten)]
    tuning: Tuning,
    #[arg(short = 'A', hide = true)]
    convex_hull: bool,
    #[arg(short = 'Z', hide = true)]
    bit_state: bool,
    #[arg(short = 'X', hide = true)]
    xml_prefix: Option<PathBuf>,
    #[arg(long, hide = true)]
    state_representation: Option<u8>,
}

/// None of these changes a verdict.
#[derive(Args)]
struct Tuning {
    #[arg(short = 'o', long, hide = true)]
    search_order: Option<u8>,
    #[arg(short = 'b', hide = true)]
    breadth_first: bool,
    #[arg(short = 'd', hide = true)]
    depth_first: bool,
    #[arg(short = 'S', hide = true)]
    space_reduction: Option<u8>,
    #[arg(short = 'C', hide = true)]
    plain_matrices: bool,
    #[arg(short = 'H', hide = true)]
    hash_size: Option<u64>,
    #[arg(short = 'T', hide = true)]
    reuse: bool,
    #[arg(short = 'U', hide = true)]
    other_comparison: bool,
    #[arg(short = 'n', long, hide = true)]
    extrapolation: Option<u8>,
    #[arg(short = 'r', long, hide = true)]
    seed: Option<u64>,
    #[arg(short = 'y', hide = true)]
    symbolic_trace: bool,
    #[arg(short = 'Y', hide = true)]
    stable_trace: bool,
    #[arg(long, hide = true)]
    key: Option<String>,
    #[arg(long, hide = true)]
    lease: Option<String>,
}

impl Verifyta {
    fn refuse_unsupported(&self) -> Result<(), CallError> {
        const APPROXIMATES: &str = "it asks for an approximation, and ttsb gives exact answers only";
        let flags = [
            (self.convex_hull, "-A", APPROXIMATES),
            (self.bit_state, "-Z", APPROXIMATES),
            (self.state_representation > Some(1), "--state-representation above 1", APPROXIMATES),
            (self.xml_prefix.is_some(), "-X", "it writes traces as .xtr, with -f, and not as XML"),
        ];
        let refused = flags.into_iter().find(|&(is_given, ..)| is_given);
        refused.map_or(Ok(()), |(_, flag, why)| Err(CallError::UnsupportedFlag { flag, why }))
    }
}

pub(super) fn verifyta(call: &Verifyta) -> Result<u8, CallError> {
    let Verifyta { files, queries: query_file, search, xtr_version, .. } = call;
    call.refuse_unsupported()?;
    let (model, model_name) = (files.read(query_file.as_deref())?, name(&files.model));
    if std::env::var_os(COMPILE_ONLY).is_some_and(|value| !value.is_empty()) {
        let names = ttsb::unstable::xtr_names(&model, *xtr_version);
        print(names.map_err(|faults| CallError::Diagnostics(as_errors(&model_name, &faults.to_string())))?);
        return Ok(0);
    }
    let mut inputs = files.paths().chain(query_file).collect_vec();
    let certificate = CertificateFile::new(search, &inputs)?;
    // No trace may replace the certificate either.
    inputs.extend(&search.emit);
    let prefix = call.prefix.as_deref().filter(|_| call.diagnostic.is_some());
    let mut options = search.options();
    let xtr_files =
        prefix.map(|prefix| XtrFiles::new(prefix, *xtr_version, &inputs, &options)).transpose()?;
    let (trace, kind) = match call.diagnostic {
        None => (TraceKind::Some, "no"),
        Some(0) => (TraceKind::Some, "some"),
        Some(1) => (TraceKind::Shortest, "shortest"),
        Some(_) => (TraceKind::Fastest, "fastest"),
    };
    let queries = model.queries().unwrap_or_default();
    options.trace = trace;
    call.choice.apply(&mut options, || Some(queries.len()))?;
    if !call.no_header {
        print(format_args!(
            "Options for the verification:\n  Generating {kind} trace\n  Using ttsb {VERSION}"
        ));
    }
    let printer = Arc::new(VerifytaPrinter {
        model: model_name,
        queries,
        only: options.only.clone(),
        shows_runs: call.diagnostic.is_some() && xtr_files.is_none(),
        shows_statistics: call.statistics,
        queue: Mutex::default(),
    });
    let outcome = progress::run(options, printer.clone(), !call.silence_progress, |options| {
        model.prove(&[], &[], options)
    });
    if let Some(reason) = outcome.refusal() {
        eprint(as_errors(&printer.model, reason));
        hints::show(hints::for_files("verifyta", &files.model, query_file.as_deref()));
    } else if outcome.answers.is_empty() {
        printer.note("note: there are no queries");
    }
    let emitted = certificate.write(&outcome, &*printer);
    for (answer, path) in xtr_files.map(|files| files.save(&outcome, &*printer)).transpose()?.iter().flatten()
    {
        eprint(format_args!("Writing {} to {path}", kind_of_run(answer)));
    }
    emitted.map(|()| match exit_status(&outcome) {
        WRONG_CALL => WRONG_CALL,
        _ if outcome.answers.iter().all(Answer::is_decided) => 0,
        _ => UNDECIDED,
    })
}

fn kind_of_run(answer: &Answer) -> &'static str {
    if answer.verdict == Verdict::Satisfied { "example trace" } else { "counter example" }
}

/// Rewrites each diagnostic in `reason` as `PLACE: [error] text`. One without a place gets the model's name.
fn as_errors(model: &str, reason: &str) -> String {
    let mut lines = reason.lines().enumerate().peekable();
    let mut errors = Vec::new();
    while let Some((index, line)) = lines.next() {
        let severity = ["warning", "note"].into_iter().find(|word| line.starts_with(&format!("{word}: ")));
        let place = lines.next_if(|(_, next)| next.trim_start().starts_with("--> "));
        let place = place.map(|(_, line)| line.trim_start().trim_start_matches("--> "));
        if index > 0 && place.is_none() {
            errors.push(line.to_owned());
            continue;
        }
        let (place, context) = place.map_or((model, None), |place| {
            place.split_once(", in ").map_or((place, None), |(place, context)| (place, Some(context)))
        });
        let text = line.strip_prefix(&format!("{}: ", severity.unwrap_or("error"))).unwrap_or(line);
        let context = context.map_or(String::new(), |context| format!(" (in {context})"));
        errors.push(format!("{place}: [{}] {text}{context}", severity.unwrap_or("error")));
    }
    errors.join("\n")
}

/// Prints the answers in the order of the queries, each as soon as those before it are known.
struct VerifytaPrinter {
    model: String,
    queries: Vec<Query>,
    only: Vec<usize>,
    shows_runs: bool,
    shows_statistics: bool,
    queue: Mutex<Queue>,
}

#[derive(Default)]
struct Queue {
    /// How many answers have been printed.
    printed: usize,
    /// The answers that came before their turn, by number.
    waiting: BTreeMap<usize, Answer>,
}

impl VerifytaPrinter {
    fn next_number(&self, queue: &Queue) -> usize {
        match self.only.is_empty() {
            true => queue.printed + 1,
            false => self.only.get(queue.printed).copied().unwrap_or(usize::MAX),
        }
    }

    fn print(&self, answer: &Answer, is_correction: bool) {
        let number = answer.number;
        let place = self.queries.get(number - 1).map_or(&self.model, |query| &query.place);
        let mut lines = vec![format!("\nVerifying formula {number} at {place}")];
        lines.push(match answer.verdict {
            Verdict::Satisfied => " -- Formula is satisfied.".to_owned(),
            Verdict::NotSatisfied => " -- Formula is NOT satisfied.".to_owned(),
            verdict => format!(" -- Formula has no verdict: {verdict}."),
        });
        if !answer.bounds.is_empty() {
            lines.push(if answer.formula.starts_with("inf") { "inf:" } else { "sup:" }.to_owned());
        }
        lines.extend(answer.item_bounds().map(|it| match it.bound {
            Bound::Unbounded => format!("{} < ∞", it.item),
            Bound::NoValue => format!("{} has no value", it.item),
            _ => it.to_string(),
        }));
        let trace = answer.traces().next().filter(|_| self.shows_runs);
        lines.extend(trace.map(|_| format!("Showing {}.", kind_of_run(answer))));
        if self.shows_statistics {
            lines.extend(statistics(answer));
        }
        if answer.is_decided() && !answer.error_free {
            lines.push(" -- Note: run-time errors not ruled out.".to_owned());
        }
        if is_correction {
            lines.push(format!(" -- Correction: this replaces the result for formula {number} above."));
            // UPPAAL has no corrections. A client that keeps the first verdict must see a failure.
            eprint(format_args!("{place}: [warning] the first result for formula {number} is withdrawn"));
        }
        print(lines.join("\n"));
        if let Some(reason) = answer.reason.as_ref().filter(|_| !answer.is_decided()) {
            eprint(as_errors(&self.model, reason));
        }
        if let Some((_, trace)) = trace {
            eprint(format_args!("{trace:#}"));
        }
    }
}

fn statistics(answer: &Answer) -> Vec<String> {
    let mut lines = vec![
        format!(" -- States stored : {} states", answer.zones),
        format!(" -- States explored : {} states", answer.zones_explored()),
        format!(" -- CPU user time used : {} ms", answer.search_time().as_millis()),
    ];
    if let Some(memory) = memory_stats::memory_stats() {
        lines.push(format!(" -- Virtual memory used : {} KiB", memory.virtual_mem >> 10));
        lines.push(format!(" -- Resident memory used : {} KiB", memory.physical_mem >> 10));
    }
    lines
}

impl Printer for VerifytaPrinter {
    fn show(&self, event: Event<'_>) {
        let answer = match event {
            // On standard output, since clients take whatever is on standard error for a failure.
            Event::Note(note) => return print(as_errors(&self.model, note)),
            Event::Answer(answer) | Event::Correction { answer, .. } => answer,
            _ => return,
        };
        let (queue, number) = (&mut *lock(&self.queue), answer.number);
        if number < self.next_number(queue) {
            return self.print(answer, true);
        }
        // A correction of an answer that is still waiting replaces it unseen.
        queue.waiting.insert(number, answer.clone());
        while let Some(next) = queue.waiting.remove(&self.next_number(queue)) {
            self.print(&next, false);
            queue.printed += 1;
        }
    }
}
