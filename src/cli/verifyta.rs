//! `ttsb verifyta`: the flags, verdict lines and exit codes that scripts expect of UPPAAL's verifier.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use clap::{ArgAction, Args, value_parser};
use itertools::Itertools;

use super::arguments::{Choice, ModelFiles, Search};
use super::prove::{UNDECIDED, emit, status};
use super::search::{self, Voice};
use super::terminal::{print, tell};
use super::traces::Traces;
use super::{CallError, WRONG_CALL, files, slips};
use crate::prove::Trace;
use crate::uppaal::{self, Input, Task};
use crate::xtr::{self, Version};
use crate::{Answer, Options, Outcome, Verdict, threads};

/// Clients take the number after "UPPAAL" for the layout of the output.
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
    /// A query file; without one, the model's own queries run
    #[arg(value_name = "QUERIES.q")]
    queries: Option<PathBuf>,
    /// Give a trace: 0 some, 1 shortest, 2 fastest
    #[arg(short = 't', long, value_name = "0|1|2", value_parser = value_parser!(u8).range(0..=2))]
    diagnostic: Option<u8>,
    /// With -t, write the trace of query N to PREFIX-N.xtr instead of standard error
    #[arg(short = 'f', value_name = "PREFIX")]
    prefix: Option<PathBuf>,
    /// The version of UPPAAL that is to read those traces
    #[arg(long, value_enum, value_name = "VERSION", default_value = "4")]
    xtr_version: Version,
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
    let files = &call.files;
    call.refuse_unsupported()?;
    let query_file = call.queries.as_deref().map(files::read).transpose()?;
    let input = files.input(Task::Prove { query_file, formulas: Vec::new(), rules: Vec::new() })?;
    if std::env::var_os(COMPILE_ONLY).is_some_and(|value| !value.is_empty()) {
        return threads::deep(|| compile(&input, call.xtr_version));
    }
    let inputs = files.paths().chain(&call.queries).collect_vec();
    let certificate = call.search.certificate(&inputs)?;
    let prefix = call.prefix.as_deref().filter(|_| call.diagnostic.is_some());
    let traces = prefix.map(|prefix| Traces::new(prefix, call.xtr_version, &inputs)).transpose()?;
    let (trace, kind) = match call.diagnostic {
        None => (Trace::Some, "no"),
        Some(0) => (Trace::Some, "some"),
        Some(1) => (Trace::Shortest, "shortest"),
        Some(_) => (Trace::Fastest, "fastest"),
    };
    let options = call.choice.applied_to(Options { trace, ..call.search.options() }, &input)?;
    if !call.no_header {
        print(format_args!(
            "Options for the verification:\n  Generating {kind} trace\n  Using ttsb {VERSION}"
        ));
    }
    let lines = Arc::new(Lines {
        model: input.model.path.clone(),
        places: places(&input),
        only: options.only.clone(),
        shows_runs: call.diagnostic.is_some() && traces.is_none(),
        shows_statistics: call.statistics,
        queue: Mutex::default(),
    });
    let outcome = search::run(&input, options, lines.clone(), !call.silence_progress);
    if outcome.is_refusal {
        lines.refusal(&outcome);
        super::hint(slips::in_files("verifyta", &files.model, call.queries.as_deref()));
    } else if outcome.answers.is_empty() {
        lines.note("note: there are no queries");
    }
    let emitted = emit(&call.search, certificate, &outcome, &*lines);
    for (answer, path) in
        traces.map(|traces| traces.save(&input, &outcome, &*lines)).transpose()?.iter().flatten()
    {
        tell(format_args!("Writing {} to {path}", kind_of_run(answer)));
    }
    emitted.map(|()| match status(&outcome) {
        WRONG_CALL => WRONG_CALL,
        _ if outcome.answers.iter().all(Answer::is_decided) => 0,
        _ => UNDECIDED,
    })
}

fn compile(input: &Input, version: Version) -> Result<u8, CallError> {
    let model = uppaal::elaborate(input).map_err(|refusal| {
        CallError::Diagnostics(as_errors(&input.model.path, &refusal.diagnostics.iter().join("\n")))
    })?;
    print(xtr::names(&model, version));
    Ok(0)
}

/// Where each query is written.
fn places(input: &Input) -> Vec<String> {
    let Task::Prove { query_file, .. } = &input.task else { return Vec::new() };
    let queries = uppaal::written_queries(&input.model, query_file.as_ref()).unwrap_or_default();
    let places = queries.iter().map(|query| match query_file {
        Some(file) => format!("{}:{}", file.path, query.line),
        None => format!("/nta/queries/query[{}]/formula", query.index + 1),
    });
    places.collect()
}

fn kind_of_run(answer: &Answer) -> &'static str {
    if answer.verdict == Verdict::Satisfied { "example trace" } else { "counter example" }
}

/// A reason with each of its messages as `PLACE: [error] text`. What has no place is put at the model.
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
#[derive(Debug)]
struct Lines {
    model: String,
    places: Vec<String>,
    only: Vec<usize>,
    shows_runs: bool,
    shows_statistics: bool,
    queue: Mutex<Queue>,
}

#[derive(Debug, Default)]
struct Queue {
    printed: usize,
    waiting: BTreeMap<usize, Answer>,
}

impl Lines {
    fn show(&self, answer: &Answer) {
        let place = self.places.get(answer.number - 1).unwrap_or(&self.model);
        let mut lines = vec![format!("\nVerifying formula {} at {place}", answer.number)];
        lines.push(match answer.verdict {
            Verdict::Satisfied => " -- Formula is satisfied.".to_owned(),
            Verdict::NotSatisfied => " -- Formula is NOT satisfied.".to_owned(),
            verdict => format!(" -- Formula has no verdict: {verdict}."),
        });
        if !answer.bounds.is_empty() {
            lines.push(if answer.formula.starts_with("inf") { "inf:" } else { "sup:" }.to_owned());
        }
        lines.extend(answer.items().into_iter().zip(&answer.bounds).map(
            |(item, bound)| match bound.as_str() {
                "unbounded" => format!("{item} < ∞"),
                "none" => format!("{item} has no value"),
                _ => format!("{item} {bound}"),
            },
        ));
        let run = answer.first_run().filter(|_| self.shows_runs);
        lines.extend(run.map(|_| format!("Showing {}.", kind_of_run(answer))));
        if self.shows_statistics {
            lines.extend(statistics(answer));
        }
        lines.extend(answer.caveat().map(|caveat| format!(" -- Note: {caveat}.")));
        print(lines.join("\n"));
        if let Some(reason) = answer.reason.as_ref().filter(|_| !answer.is_decided()) {
            tell(as_errors(&self.model, reason));
        }
        run.into_iter().for_each(|run| tell(format_args!("{run:#}")));
    }
}

fn statistics(answer: &Answer) -> Vec<String> {
    let lemmas = || answer.proof.iter().map(|support| &support.lemma);
    let mut lines = vec![
        format!(" -- States stored : {} states", answer.zones),
        format!(" -- States explored : {} states", lemmas().map(|lemma| lemma.expanded).sum::<u64>()),
        format!(" -- CPU user time used : {} ms", (1e3 * lemmas().map(|it| it.seconds).sum::<f64>()) as u64),
    ];
    if let Some(memory) = memory_stats::memory_stats() {
        lines.push(format!(" -- Virtual memory used : {} KiB", memory.virtual_mem >> 10));
        lines.push(format!(" -- Resident memory used : {} KiB", memory.physical_mem >> 10));
    }
    lines
}

impl Voice for Lines {
    /// On standard output, since clients take whatever is on standard error for a failure.
    fn note(&self, note: &str) {
        print(as_errors(&self.model, note));
    }

    fn answer(&self, answer: &Answer) {
        let queue = &mut *self.queue.lock().unwrap_or_else(PoisonError::into_inner);
        queue.waiting.insert(answer.number, answer.clone());
        let number = |printed: usize| self.only.get(printed).copied().unwrap_or(printed + 1);
        while let Some(next) = queue.waiting.remove(&number(queue.printed)) {
            self.show(&next);
            queue.printed += 1;
        }
    }

    fn refusal(&self, outcome: &Outcome) {
        tell(as_errors(&self.model, outcome.answers[0].reason.as_deref().unwrap_or_default()));
    }
}
