//! The steps that a view's own processes lead, worked out once for each discrete state.

use std::ops::Range;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::obstacle::Obstacle;
use super::plan::ViewPlan;
use super::table::{StateId, Table};
use crate::engines::objective::{MOST_CHOICES, Objective};
use crate::semantics::abstracted::step::{Effect, Step};
use crate::semantics::abstracted::stepper::{Focus, Stepper};
use crate::zone::Zone;

pub(super) type Values = SmallVec<[i32; 16]>;

#[derive(Clone, Copy)]
pub(super) struct Transition {
    /// An index into [`Transitions::steps`].
    pub step: u32,
    /// `None` if the step is faulty.
    pub target: Option<StateId>,
}

#[derive(Clone)]
pub(super) struct Outgoing {
    pub transitions: Range<usize>,
    /// The witness whose variables the steps read. They are then followed from joined states, and the only
    /// transition is for the faults of the invariants.
    pub witness_read: Option<u32>,
    /// Whether an objective may be violated in some zone of the state.
    pub is_critical: bool,
}

pub(super) struct Transitions<'a> {
    plan: &'a ViewPlan<'a>,
    pub stepper: Stepper<'a>,
    /// Steps with just their constraints, their clock assignments and their suspects. Each stands once.
    pub steps: Vec<Step>,
    step_ids: FxHashMap<(Effect, Vec<u32>), u32>,
    pub all: Vec<Transition>,
    outgoing: Vec<Option<Outgoing>>,
    everything: Zone,
}

impl<'a> Transitions<'a> {
    pub fn new(plan: &'a ViewPlan<'a>) -> Self {
        let (steps, step_ids, all, outgoing) = Default::default();
        let everything = Zone::origin(1).spread(&vec![0; plan.own.clocks.len()]);
        Self { plan, stepper: Stepper::new(&plan.own, false), steps, step_ids, all, outgoing, everything }
    }

    /// Those of a state. Their targets get numbers in the table.
    pub fn of<'o>(
        &mut self,
        table: &mut Table,
        state: StateId,
        mut objectives: impl Iterator<Item = &'o Objective>,
    ) -> Result<Outgoing, Obstacle> {
        if let Some(Some(known)) = self.outgoing.get(state as usize) {
            return Ok(known.clone());
        }
        let Self { stepper, steps, step_ids, all, .. } = self;
        table.load(state, stepper);
        (stepper.focus, stepper.state.open_reads) = (Focus::All, Some(Vec::new()));
        let (start, exists) = (all.len(), enter(stepper, &self.everything)?);
        let reads = stepper.state.open_reads.take().unwrap_or_default();
        let witness_read = self.plan.witness_read(&reads).filter(|_| !table.timing(state).may_fault);
        if witness_read.is_some() {
            let mut faulty = Step::default();
            stepper.invariants(&mut faulty.suspects);
            stepper.steps = Vec::from_iter(Some(faulty).filter(Step::is_faulty));
        }
        for step in &stepper.steps {
            let mut timed = Effect::default();
            (timed.atoms, timed.resets) = (step.effect.atoms.clone(), step.effect.resets.clone());
            let id =
                *step_ids.entry((timed, step.suspects.clone())).or_insert_with_key(|(effect, suspects)| {
                    steps.push(Step {
                        effect: effect.clone(),
                        suspects: suspects.clone(),
                        ..Step::default()
                    });
                    steps.len() as u32 - 1
                });
            if step.is_faulty() {
                all.push(Transition { step: id, target: None });
                continue;
            }
            for values in targets(table, state, step)? {
                all.push(Transition { step: id, target: Some(table.number(&values)?) });
            }
        }
        let is_critical = exists && objectives.any(|objective| objective.violation(stepper).is_some());
        let outgoing = Outgoing { transitions: start..all.len(), witness_read, is_critical };
        self.outgoing.resize(table.states().len(), None);
        self.outgoing[state as usize] = Some(outgoing.clone());
        Ok(outgoing)
    }
}

/// Like [`Stepper::enter`], but it fails if an evaluation does not end.
pub(super) fn enter(stepper: &mut Stepper, zone: &Zone) -> Result<bool, Obstacle> {
    let exists = stepper.enter(zone)?;
    if stepper.state.is_endless { Err(Obstacle::Endless) } else { Ok(exists) }
}

/// The view's discrete states after a step, which may be one of a finer abstraction. There is one for each
/// choice of values for the kept variables that the step leaves unknown.
pub(super) fn targets(table: &Table, state: StateId, step: &Step) -> Result<SmallVec<[Values; 1]>, Obstacle> {
    let mut all = SmallVec::from([Values::from(table.values(state))]);
    for &(cell, value) in &step.effect.writes {
        let Ok(column) = table.cells.binary_search(&(cell as usize)) else { continue };
        if let Some(value) = value {
            all.iter_mut().for_each(|values| values[column] = value);
            continue;
        }
        let variable = &table.quotient.setting.network.variables[cell as usize];
        if all.len() as u64 * (u64::from(variable.max.abs_diff(variable.min)) + 1) > MOST_CHOICES {
            return Err(Obstacle::TooManyValues(cell));
        }
        let choices = all.into_iter().cartesian_product(variable.min..=variable.max);
        all = choices.update(|(values, value)| values[column] = *value).map(|choice| choice.0).collect();
    }
    Ok(all)
}
