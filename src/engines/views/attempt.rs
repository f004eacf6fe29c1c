//! One attempt at some goals, with views of a fixed size.

use std::time::Instant;

use itertools::Itertools;

use super::conclude::conclude;
use super::diagnosis::failures;
use super::fixpoint::Fixpoint;
use super::obstacle::Obstacle;
use super::plan::{Division, Plan};
use super::search::{Requirement, Search};
use super::subsets::Subset;
use super::task::Task;
use crate::budget::{Effort, Stop};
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
    /// such goal, or finer zones would meet the same obstacle.
    pub fn run(self, tasks: &mut [Task]) -> Result<Option<u64>, Stop> {
        let mut open = tasks.iter().positions(|task| task.allows(self.k) && self.is_open(task)).collect_vec();
        if open.is_empty() {
            return Ok(None);
        }
        if self.k > PROMISING_K {
            self.context.results.lower_share();
        }
        let (start, mut expanded) = (Instant::now(), 0);
        match self.solve(tasks, &mut open, &mut expanded) {
            Ok(()) => Ok(Some(expanded)),
            Err(Obstacle::Stopped(stop)) => Err(stop),
            Err(obstacle) => {
                let (k, count) = (self.k, self.division.components.len());
                let about = format!("views of {k} of the {count} components, which were abandoned");
                let lemma = Lemma::new(
                    LemmaKind::Views,
                    about,
                    Effort { expanded, ..Effort::default() }.since(start),
                );
                let reason = obstacle.describe(self.division.setting.network);
                open.into_iter()
                    .for_each(|goal| tasks[goal].fail(self.context, k, reason.clone(), lemma.clone()));
                Ok(matches!(obstacle, Obstacle::HiddenPriorities).then_some(expanded))
            }
        }
    }

    fn is_open(&self, task: &Task) -> bool {
        self.context.results.is_open(task.goal)
    }

    /// Takes each goal that fails out of `open`, and keeps `expanded` up to date.
    fn solve(self, tasks: &mut [Task], open: &mut Vec<usize>, expanded: &mut u64) -> Result<(), Obstacle> {
        let (start, (wanted, requirements)) = (Instant::now(), self.requirements(tasks, open));
        let plan = &Plan::new(self.division, self.k, wanted.into_iter())?;
        let measures = open.iter().filter_map(|&goal| tasks[goal].goal.property.measure());
        let ceilings = measures.map(|measure| (measure.item.clock, measure.ceiling)).collect_vec();
        let (setting, mut requirements) = (self.division.setting, requirements.into_iter());
        let searches = plan.views.iter().map(|view| {
            setting.allowance.spend(4 * setting.size)?;
            Ok::<_, Stop>(Search::new(
                view,
                requirements.next().unwrap_or_default(),
                &ceilings,
                self.most_zones,
            ))
        });
        let mut fixpoint = Fixpoint::start(plan, searches.try_collect()?, self.context.settings.threads)?;
        loop {
            *expanded = fixpoint.expansions();
            for (goal, diagnosis) in failures(&fixpoint, open) {
                let lemma = self.lemma(&fixpoint, ", which did not suffice", start);
                tasks[goal].fail(self.context, self.k, diagnosis, lemma);
                open.retain(|&other| other != goal);
            }
            open.retain(|&goal| self.is_open(&tasks[goal]));
            if open.is_empty() || *expanded > self.most_expanded {
                return Ok(());
            }
            if fixpoint.is_reached() {
                let details = [self.division.describe(), fixpoint.describe()].concat();
                let lemma = Lemma { details, ..self.lemma(&fixpoint, "", start) };
                return conclude(&fixpoint, self.context, tasks, open, &lemma);
            }
            if fixpoint.tables.iter().any(|table| table.states().len() > PROMISING_STATES) {
                self.context.results.lower_share();
            }
            fixpoint.round()?;
        }
    }

    /// The sets of components whose views have requirements, and those of each. An objective goes to the view of
    /// the first k components that it reads, filled up with others.
    fn requirements(&self, tasks: &[Task], open: &[usize]) -> (Vec<Subset>, Vec<Vec<Requirement>>) {
        let all = 0..self.division.components.len() as u32;
        let home = |read: &Subset| {
            read.iter().copied().chain(all.clone()).unique().take(self.k).sorted().collect_vec()
        };
        let objectives =
            open.iter().flat_map(|&goal| tasks[goal].objectives.iter().map(move |it| (goal, it)));
        let requirements = objectives.map(|(goal, (objective, read))| {
            (home(read), Requirement { goal, objective: objective.clone(), worst: None, failure: None })
        });
        let by_view = grouped(requirements, |(subset, _)| subset.clone()).into_iter();
        by_view
            .map(|requirements| {
                (requirements[0].0.clone(), requirements.into_iter().map(|(_, it)| it).collect())
            })
            .unzip()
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
