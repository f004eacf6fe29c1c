//! What goes into elaboration and what comes out.

use ttsb_check::format::{Certificate, Network, Node, Question, Version};

use super::diagnostic::Diagnostic;
use crate::budget::Stop;
use crate::network::{Origins, Pattern, has_stopwatches};

/// A file as it was read, before any decoding.
#[derive(Clone, Debug)]
pub(crate) struct File {
    /// What messages call it.
    pub path: String,
    pub bytes: Vec<u8>,
}

/// Everything that elaboration depends on.
#[derive(Clone, Debug)]
pub(crate) struct Input {
    pub model: File,
    pub with: Vec<File>,
    /// Each `--set`, as name and value.
    pub settings: Vec<(String, String)>,
    /// The constant of `--for-all`. With one, elaboration gives the pattern of a family.
    pub for_all: Option<String>,
    pub task: Task,
}

impl Input {
    /// The same call, with this value for the constant of `--for-all`.
    pub(crate) fn at_size(&self, size: u32) -> Self {
        let mut input = self.clone();
        input.settings.extend(input.for_all.take().map(|constant| (constant, size.to_string())));
        input
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Task {
    /// The file's queries come first. With neither, the model's own queries run.
    Prove {
        query_file: Option<File>,
        formulas: Vec<String>,
        rules: Vec<RuleText>,
    },
    Refine {
        group: String,
        by: String,
        hide: String,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct RuleText {
    pub text: String,
    /// What messages call its place: `--replace`, or a plan's `path:line`.
    pub origin: String,
}

/// The options of elaboration that a model's text does not determine.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Reading {
    /// Whether 32-bit arithmetic wraps. It also does if one of the model's constants overflows.
    pub wraps: bool,
    /// The certificate version whose rules of elaboration apply.
    pub version: Version,
    /// Whether `meta` variables leave the state. By default they do, unless a query reads one.
    /// With rules, and in a refinement, they never do.
    pub forgets_meta: Option<bool>,
    /// Whether rates of 0 and 1 make stopwatches. By default they do if the model or a query reads such a clock.
    /// A model that cannot be read without them always has them.
    pub keeps_stopwatches: Option<bool>,
    /// Whether to fill [`Elaboration::sanity_checks`]. They change nothing else, but add nodes to the network.
    pub adds_sanity_checks: bool,
}

/// The name of the calls that reset `meta` variables. They mark a network that has left such variables
/// out of its state.
pub(super) const FORGET_META: &str = "(meta)";

impl Reading {
    /// The options that a certificate's network shows to have been used.
    pub(crate) fn of(certificate: &Certificate) -> Reading {
        let forgets = |node: &Node| matches!(node, Node::Call { name, .. } if name == FORGET_META);
        Reading {
            wraps: certificate.network.wraps,
            version: certificate.version,
            forgets_meta: Some(certificate.network.nodes.iter().any(forgets)),
            keeps_stopwatches: Some(has_stopwatches(&certificate.network)),
            adds_sanity_checks: false,
        }
    }

    pub(super) fn is_version_1(self) -> bool {
        self.version == Version(1)
    }
}

pub(crate) struct Elaboration {
    pub network: Network,
    pub origins: Origins,
    /// Present for [`Input::for_all`].
    pub pattern: Option<Pattern>,
    pub queries: Vec<Query>,
    /// Those of all the queries, each once, and then [`ERROR_FREEDOM`].
    pub sanity_checks: Vec<Query>,
    /// One for each value of a rule's `for`, in order.
    pub rules: Vec<Rule>,
    /// Present for [`Task::Refine`]; the network's `system` is then empty.
    pub refinement: Option<Refinement>,
    /// Warnings and notes.
    pub remarks: Vec<Diagnostic>,
}

/// A model that cannot be elaborated.
pub(crate) struct Refusal {
    /// Every fault that was found; at least one is an error or unsupported.
    pub diagnostics: Vec<Diagnostic>,
    /// The queries that would have run, as far as they could be read.
    pub formulas: Vec<String>,
    /// Set if the budget ran out. Nothing is then known about the model, and there are no diagnostics.
    pub exhausted: Option<Stop>,
}

/// A query that has been parsed, but not elaborated.
pub(crate) struct WrittenQuery {
    /// As in [`Query`].
    pub formula: String,
    /// Its `<comment>`, or the comment that stands before it.
    pub comment: String,
    /// Counted from 1.
    pub line: usize,
    /// How many queries come before it in its file, empty `<query>` elements included.
    pub index: usize,
}

pub(crate) struct Query {
    /// Its text, without comments and with white space folded.
    pub formula: String,
    pub meaning: Result<Question, Diagnostic>,
    /// The predicates that some state must satisfy if it is not to hold vacuously. `None` if they are too long to list.
    pub antecedents: Option<Vec<String>>,
    /// For people: the query that was probably meant, if this one is settled by the initial state.
    pub probably_meant: Option<String>,
    pub is_sanity_check: bool,
}

impl Query {
    /// The formulas that ask whether its antecedents are ever true.
    pub fn sanity_checks(&self) -> impl Iterator<Item = String> {
        self.antecedents.iter().flatten().map(|antecedent| reachability_query(antecedent))
    }
}

pub(crate) fn reachability_query(predicate: &str) -> String {
    format!("E<> {predicate}")
}

/// The sanity check whose proof rules out run-time errors.
pub(crate) const ERROR_FREEDOM: &str = "A[] true";

/// `group => abstraction`, as indices into the network's processes.
pub(crate) struct Rule {
    /// The rule as written, with the value of its `for` put in.
    pub label: String,
    /// The index of the [`RuleText`] that it came from.
    pub written: usize,
    pub group: Vec<u32>,
    pub abstraction: Vec<u32>,
}

#[derive(Clone)]
pub(crate) struct Refinement {
    pub group: Vec<u32>,
    pub abstraction: Vec<u32>,
    /// What is declared globally and not hidden, ascending. Either side may or may not name it.
    pub visible_variables: Vec<u32>,
    pub visible_clocks: Vec<u32>,
    pub visible_channels: Vec<u32>,
}
