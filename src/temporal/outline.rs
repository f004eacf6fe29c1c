//! The subsumption graph of a complete search: each step leads to a member that includes its target.
//!
//! It has every path of the model, and cycles besides. So a member from which all its paths meet a
//! goal must reach that goal, and only the other members need a dive. The graph does not depend on the
//! goal, so the queries of one search share it.

use std::sync::OnceLock;

use itertools::Itertools;
use ttsb_check::format::{Expr, Goal};

use super::avoid::endings;
use super::export::add_hint;
use super::holding;
use super::members::Members;
use crate::budget::Exhausted;
use crate::explore::Expander;
use crate::network::Meter;
use crate::semantics::{Condition, Stepper};
use crate::threads;
use crate::zone::Word;

/// How many members a thread expands at a time.
const BATCH: usize = 512;

pub(super) struct Outline<'a, W> {
    pub members: Members<'a, W>,
    exits: Vec<OnceLock<Exits>>,
}

pub(super) struct Exits {
    /// Whether a path may wait or stop in the member.
    may_end: bool,
    targets: Box<[u32]>,
    /// The words that sort them.
    pub hints: Box<[Vec<u32>]>,
}

/// Where a member stands with a goal.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Standing {
    Unseen,
    Met,
    Pending,
    /// The goal depends on the clocks there, or is faulty.
    Unclear,
}

pub(super) struct Ranking {
    /// Members without the goal that must reach it, each after all those that it leads to.
    pub finished: Vec<usize>,
    /// The other members that may have the trigger and not the goal.
    pub open: Vec<usize>,
}

impl<'a, W: Word> Outline<'a, W> {
    pub fn new(members: Members<'a, W>) -> Self {
        Self { exits: members.ids.iter().map(|_| OnceLock::new()).collect(), members }
    }

    /// Of a member that has been expanded.
    pub fn exits(&self, member: usize) -> &Exits {
        self.exits[member].get().expect("the member has been expanded")
    }

    pub fn rank(&self, trigger: Expr, goal: Goal) -> Result<Ranking, Exhausted> {
        let problem = self.members.passed.problem;
        let mut stepper = Stepper::new(problem.machine);
        let mut truth = |member: usize, goal: Goal| {
            problem.layout.unpack(self.members.get(member).0, &mut stepper.state.cells);
            match Condition::of(&mut stepper, goal) {
                Ok(Condition::Constant(truth)) => Some(truth),
                _ => None,
            }
        };
        let (mut standings, mut triggered) = (vec![Standing::Unseen; self.exits.len()], Vec::new());
        for batch in &(0..standings.len()).chunks(BATCH) {
            problem.request.budget.spend(BATCH as u64 / 16)?;
            triggered.extend(batch.filter(|&member| truth(member, holding(trigger)) != Some(false)));
        }
        let (mut front, mut pending) = (triggered.clone(), Vec::new());
        while !front.is_empty() {
            front.retain(|&member| {
                let standing = &mut standings[member];
                *standing == Standing::Unseen && {
                    *standing = truth(member, goal)
                        .map_or(Standing::Unclear, |met| if met { Standing::Met } else { Standing::Pending });
                    *standing == Standing::Pending
                }
            });
            self.expand(&front)?;
            pending.extend_from_slice(&front);
            front = front
                .iter()
                .flat_map(|&member| &self.exits(member).targets)
                .map(|&target| target as usize)
                .collect();
        }
        let finished = self.peel(&pending, &mut standings)?;
        // A trigger that may be faulty is evaluated again, whatever the goal.
        triggered.retain(|&member| {
            standings[member] != Standing::Met || truth(member, holding(trigger)).is_none()
        });
        Ok(Ranking { finished, open: triggered })
    }

    fn expand(&self, members: &[usize]) -> Result<(), Exhausted> {
        let problem = self.members.passed.problem;
        let fresh =
            members.iter().copied().filter(|&member| self.exits[member].get().is_none()).collect_vec();
        let batches = fresh.chunks(BATCH).collect_vec();
        let expand = |batch: &&[usize]| {
            let mut expander = Expander::metered(problem, Meter::searching(problem.request.budget));
            batch.iter().try_for_each(|&member| {
                let exits = self.exits_of(&mut expander, member)?;
                self.exits[member].get_or_init(|| exits);
                Ok(())
            })
        };
        threads::map(&batches, problem.request.threads, expand).into_iter().collect()
    }

    fn exits_of(&self, expander: &mut Expander<W>, member: usize) -> Result<Exits, Exhausted> {
        let (words, bounds) = self.members.get(member);
        expander.load(words, bounds);
        let (_, ends) = endings(&mut expander.stepper, &mut expander.region, &Condition::Constant(false));
        let (mut targets, mut hints) = (Vec::new(), Vec::new());
        let stepped = expander.successors(|successor| {
            targets
                .extend(self.members.around(successor.words, successor.bounds).map(|target| target as u32));
            add_hint(&mut hints, successor.word);
        });
        expander.check()?;
        Ok(Exits {
            may_end: !ends.is_empty() || stepped.is_err(),
            targets: targets.into(),
            hints: hints.into(),
        })
    }

    /// Finishes each pending member whose targets have all met the goal or are finished. It then counts
    /// as having met it.
    fn peel(&self, pending: &[usize], standings: &mut [Standing]) -> Result<Vec<usize>, Exhausted> {
        let (mut finished, mut stack) = (Vec::new(), Vec::new());
        for &root in pending {
            stack.push((root, 0));
            // A member on the stack is unclear, so that one that leads back to it stays so.
            while let Some((member, next)) = stack.pop() {
                if next == 0 && standings[member] != Standing::Pending {
                    continue;
                }
                standings[member] = Standing::Unclear;
                let Exits { may_end, targets, .. } = self.exits(member);
                let mut rest = targets.iter().map(|&target| target as usize).enumerate().skip(next);
                if let Some((index, target)) =
                    rest.find(|&(_, target)| standings[target] == Standing::Pending)
                {
                    stack.extend([(member, index + 1), (target, 0)]);
                } else if !may_end
                    && targets.iter().all(|&target| standings[target as usize] == Standing::Met)
                {
                    standings[member] = Standing::Met;
                    finished.push(member);
                    if finished.len() % BATCH == 0 {
                        self.members.passed.problem.request.budget.spend(BATCH as u64 / 16)?;
                    }
                }
            }
        }
        Ok(finished)
    }
}
