//! One attempt at some goals, with views of a fixed size.

use std::time::Instant;

use itertools::Itertools;

use super::conclude::conclude;
use super::diagnosis::failures;
use super::fixpoint::Fixpoint;
use super::plan::{Division, Plan};
use super::search::{Demand, Search};
use super::subsets::Subset;
use super::task::Task;
use crate::budget::Stop;
use crate::engines::engine::Context;
use crate::engines::lemma::{Lemma, LemmaKind};
use crate::grouping::grouped;
use crate::trace::notation::counted;

/// Views of more components than this, or one with more discrete states, are seldom much smaller than the
/// system. The engine then asks for less of the effort.
const PROMISING_K: usize = 2;
const PROMISING_STATES: usize = 50_000;

#[derive(Clone, Copy)]
pub(super) struct Attempt<'a> {
    pub division: &'a Division<'a>,
    pub context: &'a Context<'a>,
    /// How many components a view keeps.
    pub k: usize,
    /// How many zones a discrete state may have.
    pub most_zones: usize,
    pub most_expanded: u64,
}

impl<'a> Attempt<'a> {
    /// Tries the open goals that allow k, and returns how many zones that has expanded. `None` if there is no
    /// such goal, or the views are too large.
    pub fn run(self, tasks: &mut [Task]) -> Result<Option<u64>, Stop> {
        let open = tasks.iter().positions(|task| task.allows(self.k) && self.is_open(task)).collect_vec();
        if open.is_empty() {
            return Ok(None);
        }
        if self.k > PROMISING_K {
            self.context.results.lower_share();
        }
        match self.solve(tasks, open) {
            Err(Stop::Capacity | Stop::Steps) => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    fn is_open(&self, task: &Task) -> bool {
        self.context.results.is_open(task.goal)
    }

    fn solve(self, tasks: &mut [Task], mut open: Vec<usize>) -> Result<u64, Stop> {
        let (start, (wanted, demands)) = (Instant::now(), self.demands(tasks, &open));
        let plan = &Plan::new(self.division, self.k, wanted.into_iter())?;
        let measures = open.iter().filter_map(|&goal| tasks[goal].goal.property.measure());
        let ceilings = measures.map(|measure| (measure.item.clock, measure.ceiling)).collect_vec();
        let (setting, mut demands) = (self.division.setting, demands.into_iter());
        let searches = plan.views.iter().map(|view| {
            setting.allowance.spend(4 * setting.size)?;
            Ok(Search::new(view, demands.next().unwrap_or_default(), &ceilings, self.most_zones))
        });
        let mut fixpoint = Fixpoint::start(plan, searches.try_collect()?, self.context.settings.threads)?;
        loop {
            for (goal, diagnosis) in failures(&fixpoint, &open) {
                tasks[goal].fail(self.k, diagnosis, self.lemma(&fixpoint, ", which did not suffice", start));
                open.retain(|&other| other != goal);
            }
            open.retain(|&goal| self.is_open(&tasks[goal]));
            if open.is_empty() || fixpoint.expansions() > self.most_expanded {
                return Ok(fixpoint.expansions());
            }
            if fixpoint.is_reached() {
                let details = [self.division.describe(), fixpoint.describe()].concat();
                let lemma = Lemma { details, ..self.lemma(&fixpoint, "", start) };
                return conclude(&fixpoint, self.context, tasks, &open, &lemma)
                    .map(|()| fixpoint.expansions());
            }
            if fixpoint.tables.iter().any(|table| table.states().len() > PROMISING_STATES) {
                self.context.results.lower_share();
            }
            fixpoint.round()?;
        }
    }

    /// The sets of components whose views have demands, and the demands on each. An objective goes to the view of
    /// the first k components that it reads, filled up with others.
    fn demands(&self, tasks: &[Task], open: &[usize]) -> (Vec<Subset>, Vec<Vec<Demand>>) {
        let all = 0..self.division.components.len() as u32;
        let home = |read: &Subset| {
            read.iter().copied().chain(all.clone()).unique().take(self.k).sorted().collect_vec()
        };
        let objectives =
            open.iter().flat_map(|&goal| tasks[goal].objectives.iter().map(move |it| (goal, it)));
        let demands = objectives.map(|(goal, (objective, read))| {
            (home(read), Demand { goal, objective: objective.clone(), worst: None, failure: None })
        });
        let by_view = grouped(demands, |(subset, _)| subset.clone()).into_iter();
        by_view.map(|demands| (demands[0].0.clone(), demands.into_iter().map(|(_, it)| it).collect())).unzip()
    }

    fn lemma(&self, fixpoint: &Fixpoint, ending: &str, start: Instant) -> Lemma {
        let (views, k, count) =
            (counted(fixpoint.searches.len(), "view"), self.k, self.division.components.len());
        let symmetry = if fixpoint.plan.images.is_empty() { "" } else { " up to symmetry" };
        let unions = if self.most_zones > 1 { ", with unions of zones" } else { "" };
        let about = format!("{views}{symmetry}, each of {k} of the {count} components{unions}{ending}");
        Lemma::new(LemmaKind::Views, about, fixpoint.effort().since(start))
    }
}
