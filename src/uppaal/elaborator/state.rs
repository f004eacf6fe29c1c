//! The elaborator's input and state, its limits, and how it reports problems.
//!
//! The other files add the methods for one construct of the language each.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use ttsb_check::format::Expr;

use super::facts::AT_LOAD_TIME;
use super::nodes::Nodes;
use super::scope::Scopes;
use super::symbol::Callable;
use super::tables::{Doubles, Dropped, Functions, Generic, Priorities, Processes, Records, Storage};
use crate::network::Origins;
use crate::uppaal::diagnostic::Severity;
use crate::uppaal::interface::Reading;
use crate::uppaal::problem::{Context, Outcome, Problems, Sources, Span, problem};
use crate::uppaal::syntax::ast::{self, Document, Expression, Listed, Setting};
use crate::uppaal::{halt, limits};

/// The whole input, parsed.
pub struct Job {
    /// The model, then each `--with` file.
    pub documents: Vec<Document>,
    pub settings: Vec<Setting>,
    pub for_all: Option<String>,
    pub request: Request,
    pub queries: Vec<ast::Query>,
    pub sanity_checks: Vec<ast::Query>,
}

pub enum Request {
    Prove { rules: Vec<ast::Rule> },
    Refine { group: Vec<Listed>, abstraction: Vec<Listed>, hidden: Vec<Expression> },
}

pub struct Elaborator<'a> {
    pub job: &'a Job,
    pub sources: &'a Sources,
    pub reading: Reading,
    pub nodes: Nodes,
    pub origins: Origins,
    pub scopes: Scopes<'a>,
    pub storage: Storage,
    pub functions: Functions<'a>,
    pub processes: Processes<'a>,
    pub priorities: Priorities,
    pub dropped: Dropped,
    pub doubles: Doubles,
    /// `before_update` and `after_update`, each with its call.
    pub hooks: [Option<(&'a ast::Hook, Outcome<Expr>)>; 2],
    pub records: Records,
    /// Present for `--for-all`.
    pub generic: Option<Generic<'a>>,
    /// The number that stands for each string literal.
    pub strings: FxHashMap<&'a str, i32>,
    /// Whether the model has scalar sets or strings, which must not be mixed with numbers.
    pub has_sorts: bool,
    /// Where a constant of the model first overflowed.
    pub overflow: Option<Span>,
    /// The `--set` names that no declaration has matched yet.
    pub unused_settings: FxHashSet<&'a str>,
    pub site: Site<'a>,
    /// Where each `Fault` node last arose outside a function.
    pub fault_spans: FxHashMap<Expr, Span>,
    pub budget: Budget,
    pub problems: Problems,
    pub failed: bool,
    /// The template and the location or edge that warnings and notes are attributed to.
    pub context: Context,
}

/// The context of the expression or statement that is being elaborated.
#[derive(Clone)]
pub struct Site<'a> {
    pub function: Option<Rc<Callable<'a>>>,
    pub in_invariant: bool,
    pub in_query: bool,
    pub deadlock_allowed: bool,
    /// How many copies the enclosing quantifiers make.
    pub quantified: usize,
    /// How many copies the enclosing unrolled loops make, those of callers included.
    pub unrolled: usize,
    /// How many identities the enclosing quantifiers and `select` bind, those of callers included.
    pub binders: u32,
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
            binders: 0,
        }
    }
}

/// The work of expansion so far. The model and each query are limited separately.
#[derive(Default)]
pub struct Budget {
    pub work: usize,
    pub depth: usize,
    pub nodes_before: usize,
    pub exhausted: bool,
}

impl<'a> Elaborator<'a> {
    pub fn new(job: &'a Job, sources: &'a Sources, reading: Reading, problems: Problems) -> Elaborator<'a> {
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
            doubles: Default::default(),
            hooks: Default::default(),
            records: Default::default(),
            generic: job.for_all.as_deref().map(Generic::new),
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
        // Numbering the strings first makes their numbers independent of the queries.
        for text in job.documents.iter().flat_map(|document| &document.strings) {
            elaborator.string(text);
        }
        elaborator
    }

    pub fn string(&mut self, literal: &'a str) -> i32 {
        self.has_sorts = true;
        let next = self.strings.len() as i32;
        *self.strings.entry(literal).or_insert(next)
    }

    pub fn report(&mut self, problems: Problems, context: &Context) {
        self.failed = true;
        self.problems.add(problems, context);
    }

    /// Reports a failure in the current context.
    pub fn accept<T>(&mut self, outcome: Outcome<T>) -> Option<T> {
        outcome.map_err(|problems| self.report(problems, &self.context.clone())).ok()
    }

    pub fn remark(&mut self, severity: Severity, span: Span, message: impl Into<String>) {
        self.problems.add(problem(severity, span, message), &self.context);
    }

    /// Once the budget is exhausted, all that follows fails without a further message.
    pub fn spend(&mut self, work: usize, span: Span) -> Outcome<()> {
        self.budget.exhausted |= halt::requested();
        if self.budget.exhausted {
            return Err(Problems::default());
        }
        self.budget.work = self.budget.work.saturating_add(work);
        let nodes = self.nodes.network.nodes.len() - self.budget.nodes_before;
        self.halt_unless(limits::WORK.check(self.budget.work, span).and(limits::NODES.check(nodes, span)))
    }

    pub fn halt_unless(&mut self, within_limit: Outcome<()>) -> Outcome<()> {
        self.budget.exhausted |= within_limit.is_err();
        within_limit
    }

    pub fn deeper<T>(&mut self, span: Span, step: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        self.spend(1, span)?;
        limits::DEPTH.check(self.budget.depth, span)?;
        self.budget.depth += 1;
        let outcome = step(self);
        self.budget.depth -= 1;
        outcome
    }

    /// Whether a failure can be deferred: it is reported only if the thing that failed is used.
    pub fn is_deferrable(&self, problems: &Problems) -> bool {
        problems.only_unsupported() && !self.budget.exhausted
    }

    /// Looks for errors in code that can never run.
    pub fn unreachable<T>(&mut self, step: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<()> {
        let (untracked, uses) = (self.dropped.untracked.len(), self.doubles.uses);
        let outcome = step(self);
        self.doubles.uses = uses;
        self.dropped.untracked.truncate(untracked);
        match outcome {
            Err(problems) if !self.is_deferrable(&problems) => Err(problems),
            _ => Ok(()),
        }
    }

    /// Checks that a finished label or query can enter the network.
    pub fn bounded(&self, node: Expr, span: Span) -> Outcome<Expr> {
        self.within_limits(node, span)?;
        if self.nodes.facts(node).has(AT_LOAD_TIME) { Err(self.load_time_refusal(node)) } else { Ok(node) }
    }

    /// Checks that an expression is not too large.
    pub fn within_limits(&self, node: Expr, span: Span) -> Outcome<Expr> {
        let facts = self.nodes.facts(node);
        limits::DEPTH.check(facts.depth as usize, span)?;
        limits::TREE.check(facts.size as usize, span)?;
        Ok(node)
    }
}
