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
                let effort = Effort { expanded, ..Effort::default() }.since(start);
                open.into_iter().for_each(|goal| self.abandon(&mut tasks[goal], obstacle, effort));
                Ok(matches!(obstacle, Obstacle::HiddenPriorities).then_some(expanded))
            }
        }
    }

    /// The obstacle becomes the diagnosis, unless pairs or hulls of the same k have given a more useful one.
    fn abandon(&self, task: &mut Task, obstacle: Obstacle, effort: Effort) {
        let lemma =
            Lemma::new(LemmaKind::Views, format!("views, {}, which were abandoned", self.size()), effort);
        let reason = obstacle.describe(self.division.setting.network);
        if task.diagnosis.is_none() || (self.k <= PROMISING_K && self.most_zones == 1) {
            task.fail(self.context, self.k, reason, lemma);
        } else {
            task.lemmas.push(Lemma { details: vec![reason], ..lemma });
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
        let views = counted(fixpoint.searches.len(), "view");
        let symmetry = if fixpoint.plan.images.is_empty() { "" } else { " up to symmetry" };
        let about = format!("{views}{symmetry}, {}{ending}", self.size());
        Lemma::new(LemmaKind::Views, about, fixpoint.effort().since(start))
    }

    fn size(&self) -> String {
        let unions = if self.most_zones > 1 { ", with unions of zones" } else { "" };
        format!("each of {} of the {} components{unions}", self.k, self.division.components.len())
    }
}
