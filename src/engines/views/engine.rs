//! The views engine. It tries the smallest k that a goal allows, with one zone for each discrete state. Where
//! that is too coarse it tries unions of zones, and then a larger k. Goals share the attempts that suit them.

use itertools::Itertools;

use super::attempt::Attempt;
use super::components::Components;
use super::plan::Division;
use super::task::Task;
use crate::budget::Stop;
use crate::engines::engine::{Context, Engine};
use crate::engines::goal::{Goal, Property};
use crate::semantics::abstracted::{Allowance, Setting};
use crate::semantics::exact::relevant_variables;
use crate::semantics::{Distribution, Machine};
use crate::symmetry::{Symmetry, automorphisms};

/// The most components that a view keeps. There are N^k views, and each has N joins.
const LARGEST_K: usize = 3;

/// How many zones a discrete state may have in an attempt with unions.
const MOST_ZONES: usize = 8;

/// An attempt with unions may expand this many times the zones of the one with hulls, and so many more.
const UNION_FACTOR: u64 = 20;
const UNION_ALLOWANCE: u64 = 20_000;

pub(crate) struct Views;

impl Engine for Views {
    fn accepts(&self, goal: &Goal) -> bool {
        matches!(goal.property, Property::Safety(_) | Property::Bound(_) | Property::ErrorFreedom)
    }

    fn run(&self, goals: &[Goal], context: &Context) -> Result<(), Stop> {
        let Context { analysed, settings, budget, .. } = *context;
        let (processes, allowance) = (&goals[0].processes, &Allowance::new(budget));
        let roots = goals.iter().flat_map(|goal| goal.property.expressions()).collect_vec();
        let mut machine = Machine::closed(analysed, processes, roots.iter().copied());
        machine.budget = Some(budget);
        let mut setting = Setting::new(machine, Symmetry::default(), allowance, Default::default(), false);
        setting.is_for_views = true;
        let setting = &setting;
        allowance.spend(16 * setting.size)?;
        let is_symmetric = settings.symmetry && *processes == analysed.network.system;
        let automorphisms = if is_symmetric { automorphisms(analysed, budget) } else { Vec::new() };
        let relevant = relevant_variables(&setting.machine, &automorphisms, &roots);
        let division = &Division::new(setting, Components::find(setting, &relevant), automorphisms);

        let distribution = &Distribution::new(analysed.network);
        let mut tasks: Vec<Task> =
            goals.iter().map(|goal| Task::new(division, distribution, goal)).try_collect()?;
        for k in 1..division.components.len().min(LARGEST_K + 1) {
            let hulls = Attempt { division, context, k, most_zones: 1, most_expanded: u64::MAX };
            if let Some(expanded) = hulls.run(&mut tasks)?.filter(|_| setting.machine.clocks.dimension() > 1)
            {
                let most_expanded = UNION_FACTOR * expanded + UNION_ALLOWANCE;
                Attempt { most_zones: MOST_ZONES, most_expanded, ..hulls }.run(&mut tasks)?;
            }
        }
        tasks.into_iter().filter(|task| !task.is_proved).for_each(|task| task.give_up(division, context));
        Ok(())
    }
}
