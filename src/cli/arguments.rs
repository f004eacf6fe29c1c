//! The flags of the commands that read a model, and the library's values that they stand for.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, value_parser};
use itertools::Itertools;
use ttsb::{AbstractionMode, EngineKind, Model, Options, TraceKind, XtrVersion};
use ttsb_check::{parse_seconds, parse_size};

use super::error::CallError;
use super::terminal::{eprint, name};
use super::{files, signals};

#[derive(Args)]
pub(super) struct ModelFiles {
    /// An UPPAAL model, in XML or XTA
    pub model: PathBuf,
    /// Replace the initialiser of a global constant
    #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
    pub set: Vec<(String, String)>,
    /// Read more declarations and templates after the model's global ones
    #[arg(long, value_name = "FILE")]
    pub with: Vec<PathBuf>,
}

#[derive(Args)]
pub(super) struct Prove {
    #[command(flatten)]
    pub files: ModelFiles,
    /// A query file; without it and --query, the model's own queries are answered
    #[arg(value_name = "QUERIES.q")]
    pub queries: Option<PathBuf>,
    /// A query, such as 'A[] not P.error'
    #[arg(long, value_name = "FORMULA")]
    pub query: Vec<String>,
    /// Let an abstraction stand in for a group: '[for (k : TYPE)] PROCESSES => PROCESSES'
    #[arg(long, value_name = "RULE")]
    pub replace: Vec<String>,
    /// A file with one rule a line; these apply after those of --replace
    #[arg(long, value_name = "FILE")]
    pub plan: Option<PathBuf>,
    #[command(flatten)]
    pub sizes: Sizes,
    #[command(flatten)]
    pub choice: Choice,
    /// List the locations that are never reached and the edges that are never taken, and decide vacuity
    #[arg(long)]
    pub coverage: bool,
    /// Which run to show for A[] and E<>
    #[arg(long, value_parser = trace_kind(), default_value = "some")]
    pub trace: TraceKind,
    /// Write the run of query N to PREFIX-N.xtr, for UPPAAL's simulator
    #[arg(long, value_name = "PREFIX")]
    pub xtr: Option<PathBuf>,
    /// The version of UPPAAL that is to read those traces
    #[arg(long, value_parser = xtr_version(), value_name = "VERSION", default_value = "5", requires = "xtr")]
    pub xtr_version: XtrVersion,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub printing: Printing,
}

#[derive(Args)]
pub(super) struct Sizes {
    /// Answer for every value of this constant, which is the number of processes
    #[arg(long, value_name = "CONSTANT", conflicts_with = "core")]
    pub for_all: Option<String>,
}

/// Which queries are answered, and by what means.
#[derive(Args, Clone)]
pub(super) struct Choice {
    /// Answer only the queries with these numbers, such as 1,4-6
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = number_range)]
    pub only: Vec<RangeInclusive<usize>>,
    /// Run only these engines; a query that none of them decides is `unknown` [default: all]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', value_parser = engine())]
    pub engine: Vec<EngineKind>,
    /// Look for an abstraction first, and stop at the first proof
    #[arg(long = "abstract", conflicts_with_all = ["no_abstraction", "core"])]
    pub abstract_first: bool,
    /// Use no abstraction: search the whole network, with all its variables
    #[arg(long)]
    pub no_abstraction: bool,
}

#[derive(Args)]
pub(super) struct Refine {
    #[command(flatten)]
    pub files: ModelFiles,
    /// The group, written like a system line: 'Clock(2), Node(2)'
    #[arg(long, value_name = "PROCESSES")]
    pub group: String,
    /// Its abstraction
    #[arg(long, value_name = "PROCESSES")]
    pub by: String,
    /// Global channels, variables and clocks that the environment does not use
    #[arg(long, value_name = "NAMES")]
    pub hide: Vec<String>,
    #[command(flatten)]
    pub sizes: Sizes,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub printing: Printing,
}

#[derive(Args)]
pub(super) struct Lint {
    #[command(flatten)]
    pub files: ModelFiles,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub(super) struct Search {
    /// Write a certificate of the decided queries; an existing file is replaced only if it is a certificate
    #[arg(long, value_name = "CERT")]
    pub emit: Option<PathBuf>,
    /// Use only the proof rules that ttsb-check-proved covers; a query that needs another is `unsupported`
    #[arg(long)]
    pub core: bool,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "K", value_parser = value_parser!(u16).range(1..=256))]
    pub threads: Option<u16>,
    /// Do not look for interchangeable processes
    #[arg(long)]
    pub no_symmetry: bool,
    /// Stop after this long, and report what was decided
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    pub time_limit: Option<Duration>,
    /// Stop at this much memory, such as 512M or 8G
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub memory_limit: Option<u64>,
}

#[derive(Args, Clone, Copy)]
pub(super) struct Printing {
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Print the verdicts alone: no runs, notes or progress
    #[arg(short, long, conflicts_with = "full_runs")]
    pub quiet: bool,
    /// Print every step and value of each run
    #[arg(long)]
    pub full_runs: bool,
    /// Say why instances of one template are not interchangeable
    #[arg(long, conflicts_with_all = ["no_symmetry", "core"])]
    pub explain_symmetry: bool,
}

impl ModelFiles {
    pub fn read(&self, query_file: Option<&Path>) -> Result<Model, CallError> {
        let model = files::read_model(&self.model, &self.with, query_file, files::read)?;
        Ok(self.set.iter().fold(model, |model, (name, value)| model.set(name, value)))
    }

    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.model].into_iter().chain(&self.with)
    }
}

impl Prove {
    /// The model, with its query file and its plan.
    pub fn read(&self) -> Result<Model, CallError> {
        let model = self.sizes.apply(self.files.read(self.queries.as_deref())?);
        let Some(plan) = &self.plan else { return Ok(model) };
        Ok(model.plan(&name(plan), files::read(plan)?)?)
    }
}

impl Sizes {
    pub fn apply(&self, model: Model) -> Model {
        self.for_all.iter().fold(model, |model, constant| model.for_all(constant))
    }
}

impl Search {
    pub fn options(&self) -> Options {
        warn_if_tiny(self.memory_limit);
        let mut options = Options::default().with_handle(&signals::HANDLE);
        options.threads = self.threads.map_or(options.threads, usize::from);
        options.symmetry = !self.no_symmetry;
        options.core = self.core;
        options.certify = self.emit.is_some();
        options.time_limit = self.time_limit;
        options.memory_limit = self.memory_limit;
        options
    }
}

impl Choice {
    /// `count` gives the number of queries, or `None` if they cannot be read.
    pub fn apply(
        &self,
        options: &mut Options,
        count: impl FnOnce() -> Option<usize>,
    ) -> Result<(), CallError> {
        let names_abstraction = self.engine.contains(&EngineKind::Abstraction);
        if self.abstract_first && !self.engine.is_empty() && !names_abstraction {
            return Err(CallError::Conflict("--abstract needs `abstraction` among the engines of --engine"));
        }
        if self.no_abstraction && names_abstraction {
            return Err(CallError::Conflict("--no-abstraction contradicts --engine abstraction"));
        }
        if self.no_abstraction && self.engine.contains(&EngineKind::Views) {
            return Err(CallError::Conflict("--no-abstraction contradicts --engine views"));
        }
        if options.core && names_abstraction {
            return Err(CallError::Conflict("--core contradicts --engine abstraction"));
        }
        if options.core && self.engine.contains(&EngineKind::Views) {
            return Err(CallError::Conflict("--core contradicts --engine views"));
        }
        options.engines.retain(|engine| self.engine.is_empty() || self.engine.contains(engine));
        options.abstraction = match (self.abstract_first, self.no_abstraction) {
            (true, _) => AbstractionMode::First,
            (_, true) => AbstractionMode::Never,
            _ => AbstractionMode::default(),
        };
        // If the queries cannot be counted, the model is about to be refused.
        if let Some(asked) = self.only.iter().map(|range| *range.end()).max()
            && let Some(count @ 1..) = count()
        {
            if asked > count {
                return Err(CallError::NoSuchQuery { asked, count });
            }
            options.only = self.only.iter().cloned().flatten().sorted().dedup().collect();
        }
        Ok(())
    }
}

/// Parses one of these names to the value beside it.
fn one_of<T: Copy + Send + Sync + 'static>(
    choices: Vec<(PossibleValue, T)>,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|(name, _)| name.clone())).try_map(move |text| {
        let choice = choices.iter().find(|(name, _)| name.matches(&text, false));
        choice.map(|&(_, value)| value).ok_or("no such name")
    })
}

fn engine() -> impl TypedValueParser<Value = EngineKind> {
    // All engines run by default. Their names are leaked because clap keeps only static ones.
    let named = |engine: EngineKind| (PossibleValue::new(&*engine.to_string().leak()), engine);
    one_of(Options::default().engines.into_iter().map(named).collect())
}

fn trace_kind() -> impl TypedValueParser<Value = TraceKind> {
    one_of(vec![
        (PossibleValue::new("some").help("The first that is found"), TraceKind::Some),
        (PossibleValue::new("shortest").help("One with the fewest steps"), TraceKind::Shortest),
        (PossibleValue::new("fastest").help("One that takes the least time"), TraceKind::Fastest),
    ])
}

pub(super) fn xtr_version() -> impl TypedValueParser<Value = XtrVersion> {
    one_of(vec![
        (PossibleValue::new("4").help("The model's clocks are the only ones"), XtrVersion::Four),
        (PossibleValue::new("5").help("The first clock is one for the global time"), XtrVersion::Five),
    ])
}

pub(super) fn setting(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

fn number_range(text: &str) -> Result<RangeInclusive<usize>, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match [first, last].map(|number| number.trim().parse()) {
        [Ok(first @ 1..), Ok(last)] if first <= last => Ok(first..=last),
        _ => Err("expected the number of a query, counted from 1, or a range such as 4-6"),
    }
}

/// A size without a unit is in bytes, so a very small one is probably a mistake.
pub(super) fn warn_if_tiny(memory_limit: Option<u64>) {
    if let Some(bytes) = memory_limit.filter(|&bytes| bytes < 1 << 20) {
        eprint(format_args!(
            "warning: the memory limit is {bytes} bytes; for megabytes, write a size such as 512M"
        ));
    }
}
