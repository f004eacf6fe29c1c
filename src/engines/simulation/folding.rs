//! The answers that the abstraction would have, were its silent steps folded into the steps after them.

use std::collections::VecDeque;

use super::product::{ABSTRACTION, Challenge, Move, Product};
use crate::budget::{Meter, Stop};
use crate::semantics::{Action, ActiveZone};
use crate::zone::{Atom, Zone};

/// How many sequences of silent steps are tried from one pair, the shortest first.
const MOST_SEQUENCES: usize = 32;

/// Consecutive steps of the abstraction at one instant, as one step.
#[derive(Default)]
struct Sequence {
    cells: Vec<i32>,
    guard: Vec<Atom>,
    resets: Vec<(u32, i32)>,
    /// Whether the first step leaves a committed location; `None` if there is no step.
    committed: Option<bool>,
}

impl Product<'_> {
    /// Adds them to the challenges from a zone of the pair that was entered last.
    pub fn add_folded_answers(
        &mut self,
        zone: &Zone,
        challenges: &mut [Challenge],
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let start = self.steppers[ABSTRACTION].state.cells.clone();
        let mut waiting = VecDeque::from([Sequence { cells: start.clone(), ..Sequence::default() }]);
        for _ in 0..MOST_SEQUENCES {
            let Some(silent) = waiting.pop_front() else { break };
            let mut source = zone.within(&silent.guard).expect("it can be taken somewhere");
            silent.resets.iter().for_each(|&(clock, value)| source.reset(clock, value));
            self.steppers[ABSTRACTION].enter(&silent.cells);
            self.steppers[ABSTRACTION].enumerate(&mut ActiveZone::new(source))?;
            let steps = &self.steppers[ABSTRACTION].steps;
            for step in steps.list.iter().filter(|step| step.fault.is_none()) {
                meter.charge(self.move_work(zone) * (1 + challenges.len() as u64))?;
                let before = steps.atoms(step).iter().map(|atom| atom.before(&silent.resets));
                let mut folded = Sequence {
                    cells: silent.cells.clone(),
                    guard: silent.guard.iter().copied().chain(before).collect(),
                    resets: [&silent.resets, steps.resets(step)].concat(),
                    committed: silent.committed.or(Some(step.committed)),
                };
                steps.apply(step, &mut folded.cells);
                let is_alike = |challenge: &&mut Challenge| {
                    matches!(challenge.made, Move::Step { action, committed, fault: None, .. }
                        if action == step.action && silent.committed == Some(committed))
                };
                for challenge in challenges.iter_mut().filter(is_alike) {
                    let answer = self.answer(challenge, &folded.cells, &folded.guard, &folded.resets, &[]);
                    challenge.answers.extend(answer);
                }
                if step.action == Action::Tau && zone.within(&folded.guard).is_some() {
                    waiting.push_back(folded);
                }
            }
        }
        self.steppers[ABSTRACTION].enter(&start);
        Ok(())
    }
}
