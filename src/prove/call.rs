//! What the stages of a call share, and what they find.

use std::collections::BTreeSet;

use ttsb_check::format;

use crate::answer::{Answer, Reporter};
use crate::budget::Budget;
use crate::engines::EngineKind;
use crate::engines::engine::Settings;
use crate::engines::goal::{Goal, Property};
use crate::engines::report::{ModelError, Outcome, Report};
use crate::network::Analysed;
use crate::options::{AbstractionMode, Options};
use crate::portfolio::Portfolio;
use crate::threads;

pub(crate) const PRIORITIES: &str = "the model has priorities, which rule out composition";

pub(super) struct Call<'a> {
    pub analysed: &'a Analysed<'a>,
    pub options: &'a Options,
    pub budget: &'a Budget,
    pub reporter: &'a Reporter,
    pub portfolio: Portfolio<'a>,
}

#[derive(Default)]
pub(super) struct Findings {
    pub answers: Vec<Answer>,
    pub notes: Vec<String>,
    pub symmetry_obstacles: BTreeSet<String>,
    /// For people: a fault of the model that only a sanity check has met.
    pub model_error: Option<String>,
    pub coverage: Option<format::Coverage>,
}

/// Where arithmetic overflowed. Whatever else was found is void.
pub(super) struct Overflow(pub String);

impl Overflow {
    /// Fails if the report is of an overflow.
    pub fn check(report: &Report) -> Result<(), Self> {
        match &report.outcome {
            Outcome::Error(ModelError::Overflow(place)) => Err(Self(place.clone())),
            _ => Ok(()),
        }
    }
}

impl<'a> Call<'a> {
    pub fn new(
        analysed: &'a Analysed,
        options: &'a Options,
        budget: &'a Budget,
        reporter: &'a Reporter,
    ) -> Self {
        let may_abstract = options.abstraction != AbstractionMode::Never;
        let abstracts = |kind| matches!(kind, EngineKind::Abstraction | EngineKind::Views);
        let engines = options.engines.iter().copied().filter(|&kind| may_abstract || !abstracts(kind));
        let portfolio = Portfolio {
            analysed,
            settings: Settings {
                threads: options.thread_count(),
                symmetry: options.symmetry,
                certify: options.certify,
                slicing: may_abstract,
            },
            budget,
            engines: engines.collect(),
            abstraction_first: options.abstraction == AbstractionMode::First,
            trace: options.trace,
        };
        Self { analysed, options, budget, reporter, portfolio }
    }

    /// Gives each goal its symmetry, if that is wanted. Returns what kept processes from being interchangeable.
    pub fn detect_symmetry(&self, goals: &mut [Goal]) -> BTreeSet<String> {
        let mut obstacles = BTreeSet::new();
        if self.options.symmetry {
            let detect = |goal: &Goal| goal.detect_symmetry(self.analysed, self.budget);
            for (mut symmetry, goal) in
                threads::map(goals, self.options.thread_count(), detect).into_iter().zip(goals)
            {
                obstacles.extend(symmetry.obstacles.drain(..));
                goal.symmetry = symmetry;
            }
        }
        obstacles
    }

    /// The reports on labelled properties of the system.
    pub fn solve(&self, properties: impl IntoIterator<Item = (Property, String)>) -> Vec<Report> {
        let goal = |(id, (property, label))| Goal {
            label,
            ..Goal::new(id, &self.analysed.network.system, property)
        };
        self.portfolio.solve(properties.into_iter().enumerate().map(goal).collect(), &|_, _| {})
    }
}
