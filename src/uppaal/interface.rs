//! What goes into elaboration and what comes out.

use ttsb_check::format::{Expr, Network, Quantifier};

use super::{Diagnostic, Place};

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
    pub task: Task,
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

pub(crate) struct Elaboration {
    pub network: Network,
    pub origins: Origins,
    pub queries: Vec<Query>,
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
}

pub(crate) struct Query {
    /// Its text, without comments and with white space folded.
    pub formula: String,
    pub meaning: Result<(Quantifier, Expr), Diagnostic>,
}

/// `group => abstraction`, as indices into the network's processes.
pub(crate) struct Rule {
    /// The rule as written, with the value of its `for` put in.
    pub label: String,
    /// The index of the [`RuleText`] that it came from.
    pub written: usize,
    pub group: Vec<u32>,
    pub abstraction: Vec<u32>,
}

pub(crate) struct Refinement {
    pub group: Vec<u32>,
    pub abstraction: Vec<u32>,
    /// What is declared globally and not hidden, ascending. Either side may or may not name it.
    pub visible_variables: Vec<u32>,
    pub visible_clocks: Vec<u32>,
    pub visible_channels: Vec<u32>,
}

/// Where the network's parts were written. None of this enters the certificate's network.
#[derive(Default)]
pub(crate) struct Origins {
    /// One for each of the network's processes.
    pub processes: Vec<ProcessOrigin>,
    pub variables: Vec<CellOrigin>,
    pub temporaries: Vec<CellOrigin>,
    pub clocks: Vec<CellOrigin>,
    pub channels: Vec<CellOrigin>,
}

pub(crate) struct ProcessOrigin {
    /// The template that was written out, under any partial instantiations.
    pub template: String,
    pub locations: Vec<LocationOrigin>,
    pub edges: Vec<EdgeOrigin>,
}

pub(crate) struct LocationOrigin {
    pub place: Place,
    pub invariant: Option<Label>,
    /// Its position in the model's drawing.
    pub position: Option<(i32, i32)>,
}

#[derive(Clone)]
pub(crate) struct EdgeOrigin {
    /// Which of the template's edges it is; `select` makes several of one.
    pub written: usize,
    pub place: Place,
    /// Each `select` name with its value here.
    pub selected: Vec<(String, i32)>,
    pub select: Option<Label>,
    pub guard: Option<Label>,
    pub sync: Option<Label>,
    pub update: Option<Label>,
    /// The bends in the model's drawing.
    pub nails: Vec<(i32, i32)>,
}

#[derive(Clone)]
pub(crate) struct Label {
    /// Its text, without comments and with white space folded.
    pub text: std::sync::Arc<str>,
    pub place: Place,
    pub position: Option<(i32, i32)>,
}

/// The declaration that a variable, temporary, clock or channel is a cell of.
#[derive(Clone, Debug, Default)]
pub(crate) struct CellOrigin {
    /// The process that it is local to.
    pub owner: Option<u32>,
    /// Its name without process and indices, such as `slot.seen`; a temporary's starts with its function's.
    pub declared: String,
    /// Its index in each dimension, outermost first.
    pub indices: Vec<i32>,
}
