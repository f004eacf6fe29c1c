//! From syntax trees to the network: names are resolved, types checked, and everything static is expanded.
//!
//! Only what is used gets elaborated: a template once for each process, and a function once for each
//! combination of its constant and reference arguments.

mod assignment;
mod call;
mod chains;
mod clocks;
mod compact;
mod declaration;
mod dropped;
mod edge;
pub(super) mod evaluate;
mod expression;
mod facts;
mod leniency;
mod meta;
mod nodes;
mod process;
mod query;
mod real;
mod record;
mod reference;
mod scope;
mod statement;
mod storage;
mod system;
mod types;
mod unset;
mod written;

use rustc_hash::{FxHashMap, FxHashSet};
use ttsb_check::format::Expr;

use self::nodes::Nodes;
use self::scope::Scopes;
use super::problem::{Context, Outcome, Problems, Sources, Span, error, problem, unsupported};
use super::syntax::ast::{self, Document, Expression, Feature, Listed, Setting};
use super::{Elaboration, Origins, Query, Reading, Refinement, Rule, Severity, halt, limits};

/// The whole input, parsed.
pub(super) struct Job {
    /// The model, then each `--with` file.
    pub documents: Vec<Document>,
    pub settings: Vec<Setting>,
    pub request: Request,
    pub queries: Vec<ast::Query>,
}

pub(super) enum Request {
    Prove { rules: Vec<ast::Rule> },
    Refine { group: Vec<Listed>, abstraction: Vec<Listed>, hidden: Vec<Expression> },
}

/// `problems` are those that parsing found.
pub(super) fn run(
    job: &Job,
    sources: &Sources,
    reading: Reading,
    problems: Problems,
) -> Outcome<Elaboration> {
    if job.documents.iter().any(|document| document.unreadable) {
        return Err(problems);
    }
    let mut elaborator = Elaborator::new(job, sources, reading, problems.clone());
    let mut parts = elaborator.model();
    if let Some(span) = elaborator.overflow.filter(|_| !reading.is_version_1()) {
        elaborator = Elaborator::new(job, sources, Reading { wraps: true, ..reading }, problems);
        let message =
            "this does not fit in 32 bits, so all the model's arithmetic wraps around, as in UPPAAL";
        elaborator.remark(Severity::Warning, span, message);
        parts = elaborator.model();
    } else if reading.wraps {
        let message = "arithmetic wraps around at 32 bits, as in UPPAAL";
        elaborator.remark(Severity::Note, Span { end: 0, ..job.documents[0].span }, message);
    }
    if elaborator.problems.block() {
        return Err(elaborator.problems);
    }
    let (rules, refinement) = parts;
    let mut queries: Vec<Query> = job.queries.iter().map(|query| elaborator.query(query)).collect();
    elaborator.settle_meta(&mut queries);
    if halt::requested() {
        return Err(Problems::default());
    }

    let Elaborator { nodes, origins, problems, .. } = elaborator;
    let remarks = sources.diagnostics(problems);
    let mut elaboration =
        Elaboration { network: nodes.network, origins, queries, rules, refinement, remarks };
    compact::compact(&mut elaboration);
    Ok(elaboration)
}

struct Elaborator<'a> {
    job: &'a Job,
    sources: &'a Sources,
    reading: Reading,
    nodes: Nodes,
    origins: Origins,
    scopes: Scopes<'a>,
    storage: storage::Storage,
    functions: call::Functions<'a>,
    processes: process::Processes<'a>,
    priorities: declaration::Priorities,
    dropped: dropped::Dropped,
    records: record::Records,
    /// The number that stands for each string literal.
    strings: FxHashMap<&'a str, i32>,
    /// Whether there are scalar sets or strings, which must not be mixed with numbers.
    has_sorts: bool,
    /// Where a constant of the model first overflowed.
    overflow: Option<Span>,
    /// The settings that no declaration has taken up yet.
    unused_settings: FxHashSet<&'a str>,
    site: Site<'a>,
    /// Where each `Fault` node last arose outside a function.
    fault_spans: FxHashMap<Expr, Span>,
    budget: Budget,
    problems: Problems,
    failed: bool,
    /// What warnings and notes are said to stand in.
    context: Context,
}

/// What surrounds the expression or statement at hand.
#[derive(Clone)]
struct Site<'a> {
    function: Option<std::rc::Rc<call::Callable<'a>>>,
    in_invariant: bool,
    in_query: bool,
    deadlock_allowed: bool,
    /// How many copies the enclosing quantifiers make.
    quantified: usize,
    /// How many copies the enclosing unrolled loops make, those of callers included.
    unrolled: usize,
}

impl Default for Site<'_> {
    fn default() -> Self {
        Site {
            function: None,
            in_invariant: false,
            in_query: false,
            deadlock_allowed: false,
            quantified: 1,
            unrolled: 1,
        }
    }
}

/// The model has one budget, and each query has its own.
#[derive(Default)]
struct Budget {
    work: usize,
    depth: usize,
    nodes_before: usize,
    exhausted: bool,
}

impl<'a> Elaborator<'a> {
    fn new(job: &'a Job, sources: &'a Sources, reading: Reading, problems: Problems) -> Elaborator<'a> {
        let mut elaborator = Elaborator {
            job,
            sources,
            reading,
            nodes: Nodes::new(reading),
            origins: Origins { clocks: vec![Default::default()], ..Origins::default() },
            scopes: Scopes::new(),
            storage: Default::default(),
            functions: Default::default(),
            processes: Default::default(),
            priorities: Default::default(),
            unused_settings: job.settings.iter().map(|setting| setting.name.text.as_str()).collect(),
            dropped: Default::default(),
            records: Default::default(),
            strings: FxHashMap::from_iter([("\"\"", 0)]),
            has_sorts: false,
            overflow: None,
            site: Site::default(),
            fault_spans: FxHashMap::default(),
            budget: Budget::default(),
            problems,
            failed: false,
            context: None,
        };
        elaborator.predeclare();
        // So a string's number does not depend on what is asked.
        for text in job.documents.iter().flat_map(|document| &document.strings) {
            elaborator.string(text);
        }
        elaborator
    }

    /// All but the queries.
    fn model(&mut self) -> (Vec<Rule>, Option<Refinement>) {
        self.declare_globals();
        let parts = match &self.job.request {
            Request::Prove { rules } => {
                self.system();
                self.records.system_is_complete = true;
                (self.rules(rules), None)
            }
            Request::Refine { group, abstraction, hidden } => {
                (Vec::new(), Some(self.refinement(group, abstraction, hidden)))
            }
        };
        self.settle_clocks();
        if self.failed && !self.problems.block() {
            self.report(error(self.job.documents[0].span, "this model cannot be read"), &None);
        }
        self.prioritise_channels();
        parts
    }

    fn string(&mut self, literal: &'a str) -> i32 {
        self.has_sorts = true;
        let next = self.strings.len() as i32;
        *self.strings.entry(literal).or_insert(next)
    }

    fn report(&mut self, problems: Problems, context: &Context) {
        self.failed = true;
        self.problems.add(problems, context);
    }

    /// Reports a failure in the current context.
    fn accept<T>(&mut self, outcome: Outcome<T>) -> Option<T> {
        outcome.map_err(|problems| self.report(problems, &self.context.clone())).ok()
    }

    fn remark(&mut self, severity: Severity, span: Span, message: impl Into<String>) {
        self.problems.add(problem(severity, span, message), &self.context);
    }

    /// Once the budget is exhausted, all that follows fails without a further message.
    fn spend(&mut self, work: usize, span: Span) -> Outcome<()> {
        self.budget.exhausted |= halt::requested();
        if self.budget.exhausted {
            return Err(Problems::default());
        }
        self.budget.work = self.budget.work.saturating_add(work);
        let nodes = self.nodes.network.nodes.len() - self.budget.nodes_before;
        self.halt_unless(limits::WORK.check(self.budget.work, span).and(limits::NODES.check(nodes, span)))
    }

    fn halt_unless(&mut self, within_limit: Outcome<()>) -> Outcome<()> {
        self.budget.exhausted |= within_limit.is_err();
        within_limit
    }

    fn deeper<T>(&mut self, span: Span, step: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        self.spend(1, span)?;
        limits::DEPTH.check(self.budget.depth, span)?;
        self.budget.depth += 1;
        let outcome = step(self);
        self.budget.depth -= 1;
        outcome
    }

    /// Whether a failure counts only if the thing that failed is used.
    fn is_excusable(&self, problems: &Problems) -> bool {
        problems.only_unsupported() && !self.budget.exhausted
    }

    /// Looks for errors in code that can never run.
    fn unreachable<T>(&mut self, step: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<()> {
        let blurred = self.dropped.blurred.len();
        let outcome = step(self);
        self.dropped.blurred.truncate(blurred);
        match outcome {
            Err(problems) if !self.is_excusable(&problems) => Err(problems),
            _ => Ok(()),
        }
    }

    /// Checks that a finished label, query or function is not too large.
    fn bounded(&self, node: Expr, span: Span) -> Outcome<Expr> {
        let facts = self.nodes.facts(node);
        limits::DEPTH.check(facts.depth as usize, span)?;
        limits::TREE.check(facts.size as usize, span)?;
        Ok(node)
    }
}

fn beyond(feature: Feature, span: Span) -> Problems {
    let message = match feature {
        Feature::Double => "floating-point numbers (`double`) are not supported",
        Feature::DynamicProcess => "dynamic processes are not supported",
        Feature::Import => "imported functions are not supported",
        Feature::UpdateHook => {
            "hooks such as `before_update`, `after_update` and `__ON_BEGIN__` are not supported"
        }
    };
    unsupported(span, message)
}

/// `1 argument`, `2 arguments`
fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
