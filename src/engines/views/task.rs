//! A goal of the views engine, and what has become of it.

use itertools::Itertools;

use super::plan::Division;
use super::subsets::Subset;
use crate::budget::Stop;
use crate::engines::engine::Context;
use crate::engines::goal::{Goal, Measure, Property};
use crate::engines::lemma::Lemma;
use crate::engines::objective::{Objective, UNBOUNDED};
use crate::engines::report::{Outcome, Report};
use crate::network::Footprint;
use crate::semantics::Distribution;
use crate::symmetry::representatives;

pub(super) struct Task<'a> {
    pub goal: &'a Goal,
    /// What is to hold, each with the components that it reads.
    pub objectives: Vec<(Objective, Subset)>,
    /// Whether automorphisms give further conjuncts.
    pub is_by_symmetry: bool,
    asks_deadlock: bool,
    /// Whether a proof has been reported. If the goal is still open, that has not ruled out run-time errors.
    pub is_proved: bool,
    /// The last bound that no run was found for.
    pub unattained: Option<i64>,
    /// Why the views of at most two components, or else the smallest, did not suffice.
    pub diagnosis: Option<String>,
    pub lemmas: Vec<Lemma>,
}

impl<'a> Task<'a> {
    pub fn new(division: &Division, distribution: &Distribution, goal: &'a Goal) -> Result<Self, Stop> {
        let (setting, mut is_by_symmetry) = (division.setting, false);
        let objectives = match goal.property {
            Property::Safety(ref goals) => {
                let all = goals
                    .iter()
                    .flat_map(|&goal| distribution.conjuncts(setting.network, goal))
                    .unique()
                    .collect_vec();
                let chosen =
                    representatives(setting.analysed, &division.generators, &all, setting.allowance.budget)?;
                is_by_symmetry = chosen.len() < all.len();
                chosen.into_iter().map(|conjunct| Objective::Goals(vec![conjunct])).collect()
            }
            Property::Bound(Measure { extremum, predicate, item, .. }) => {
                vec![Objective::Bound { extremum, predicate, item, limit: UNBOUNDED }]
            }
            _ => Vec::new(),
        };
        let with_components = |objective| {
            let read = division.components.read_by(setting, &objective);
            (objective, read)
        };
        Ok(Self {
            goal,
            objectives: objectives.into_iter().map(with_components).collect(),
            is_by_symmetry,
            asks_deadlock: Footprint::of(setting.network, goal.property.expressions()).asks_deadlock,
            is_proved: false,
            unattained: None,
            diagnosis: None,
            lemmas: Vec::new(),
        })
    }

    /// Whether views of k components are worth trying. Two may decide a conjunct that reads more, such as that
    /// not all of them are in their critical sections.
    pub fn allows(&self, k: usize) -> bool {
        !self.asks_deadlock && self.objectives.iter().all(|(_, read)| read.len().min(2) <= k)
    }

    /// Records that an attempt with views of k components has failed.
    pub fn fail(&mut self, context: &Context, k: usize, diagnosis: String, lemma: Lemma) {
        if k <= 2 || self.diagnosis.is_none() {
            context
                .results
                .note_failure(self.goal, Lemma { details: vec![diagnosis.clone()], ..lemma.clone() });
            self.diagnosis = Some(diagnosis);
        }
        self.lemmas.push(lemma);
    }

    pub fn give_up(self, division: &Division, context: &Context) {
        let reason = self.diagnosis.unwrap_or_else(|| {
            if self.asks_deadlock {
                return "views do not decide `deadlock`, which depends on every component".into();
            }
            let count = division.components.len();
            format!("views need more components than the query reads, and the system has {count}")
        });
        let report = Report::new(Outcome::Inconclusive).because(reason);
        context.results.report(self.goal, Report { lemmas: self.lemmas, ..report });
    }
}
