//! The subsumption graph of a complete search: each step leads to a member that includes its target.
//!
//! It has every path of the model, and spurious cycles besides. So a member from which all paths of this
//! graph reach a goal must reach that goal, and only the other members need the depth-first search. The
//! graph does not depend on the goal, so the queries of one search share it. It is built on demand.

use std::cell::RefCell;
use std::ops::Range;

use itertools::Itertools;
use ttsb_check::format::{Expr, Goal};

use super::avoid::endings;
use super::export::add_hint;
use super::members::Members;
use super::ranking::{Mark, rank};
use crate::budget::metered::LOOKUP_WORK;
use crate::budget::{Meter, Stop};
use crate::engines::goal::holding;
use crate::search::Passed;
use crate::semantics::exact::Expander;
use crate::semantics::{Condition, Stepper, ZoneGraph};
use crate::threads;
use crate::zone::Word;

/// How many members a thread expands at a time.
const BATCH: usize = 512;

/// How many batches each thread expands before their arcs are joined to the graph.
const BATCHES_PER_ROUND: usize = 32;

const UNEXPANDED: u32 = u32::MAX;

pub(crate) struct SubsumptionGraph<'a, W> {
    pub members: Members<'a, W>,
    expansions: RefCell<Expansions>,
}

#[derive(Default)]
struct Expansions {
    /// For each member, its row in `arcs`, or [`UNEXPANDED`].
    rows: Vec<u32>,
    arcs: Adjacency,
}

/// The arcs of some members, with one row for each.
#[derive(Default)]
struct Adjacency {
    rows: Vec<Row>,
    targets: Vec<u32>,
}

struct Row {
    targets: Range<usize>,
    /// Whether a maximal path may wait for ever, or stop, in the member.
    may_end: bool,
    /// The permutations that map its successors onto their representatives.
    hints: Box<[Vec<u32>]>,
}

pub(super) struct Ranking {
    /// Members without the goal that must reach it, each after all those that it leads to.
    pub finished: Vec<usize>,
    /// The other members that may have the trigger and not the goal.
    pub open: Vec<usize>,
}

impl<'a, W: Word> SubsumptionGraph<'a, W> {
    pub fn new(passed: &'a Passed<'a, W>) -> Result<Self, Stop> {
        Ok(Self { members: Members::new(passed)?, expansions: RefCell::default() })
    }

    /// The hints of a member that [`Self::rank`] has finished.
    pub(super) fn hints(&self, member: usize) -> Box<[Vec<u32>]> {
        self.expansions.borrow().row(member).hints.clone()
    }

    pub(super) fn rank(&self, trigger: Expr, goal: Goal) -> Result<Ranking, Stop> {
        let (members, expansions) = (&self.members, &mut *self.expansions.borrow_mut());
        let (problem, count) = (members.passed.problem, members.ids.len());
        let meter = &mut Meter::searching(problem.request.budget);
        let mut stepper = Stepper::new(problem.machine, *meter);
        // `None` if the truth depends on the clocks, or cannot be evaluated.
        let mut truth = |member: usize, goal: Goal| {
            problem.layout.unpack(members.get(member).0, &mut stepper.state.cells);
            let condition = Condition::of(&mut stepper, goal)?;
            let work = LOOKUP_WORK + stepper.state.cells.len() as u64;
            stepper.state.meter.charge(work)?;
            Ok::<_, Stop>(if let Ok(Condition::Constant(truth)) = condition { Some(truth) } else { None })
        };
        meter.reserve(count * size_of::<(u32, Mark, bool)>())?;
        expansions.rows.resize(count, UNEXPANDED);
        let (mut marks, mut is_seen) = (vec![Mark::MayMiss; count], vec![false; count]);
        let (mut triggered, mut pending) = (Vec::new(), Vec::new());
        for member in 0..count {
            if truth(member, holding(trigger))? != Some(false) {
                triggered.push(member);
            }
        }

        // A breadth-first search from the triggered members, which does not go past the goal.
        let mut discover = |member: usize, pending: &mut Vec<usize>| {
            if !std::mem::replace(&mut is_seen[member], true)
                && let Some(has_goal) = truth(member, goal)?
            {
                marks[member] = if has_goal { Mark::Reaches } else { Mark::Pending };
                pending.extend((!has_goal).then_some(member));
            }
            Ok::<_, Stop>(())
        };
        triggered.iter().try_for_each(|&member| discover(member, &mut pending))?;
        let mut next = 0;
        while next < pending.len() {
            let round = next..pending.len().min(next + BATCH * BATCHES_PER_ROUND * problem.request.threads);
            next = round.end;
            expansions.expand(members, &pending[round.clone()])?;
            for index in round {
                let mut targets = expansions.targets(pending[index]);
                meter.charge(LOOKUP_WORK * (1 + targets.len() as u64))?;
                targets.try_for_each(|target| discover(target, &mut pending))?;
            }
        }

        let successors = |member| (!expansions.row(member).may_end).then(|| expansions.targets(member));
        let finished = rank(pending.into_iter(), &mut marks, successors, meter)?;
        let mut open = Vec::new();
        for member in triggered {
            // A trigger that may be faulty is left to the depth-first search, which reports the fault.
            if marks[member] != Mark::Reaches || truth(member, holding(trigger))?.is_none() {
                open.push(member);
            }
        }
        Ok(Ranking { finished, open })
    }
}

impl Expansions {
    fn row(&self, member: usize) -> &Row {
        &self.arcs.rows[self.rows[member] as usize]
    }

    fn targets(&self, member: usize) -> impl ExactSizeIterator<Item = usize> {
        self.arcs.targets[self.row(member).targets.clone()].iter().map(|&target| target as usize)
    }

    /// Expands, in parallel, those of the wanted members that no earlier goal has expanded.
    fn expand<W: Word>(&mut self, members: &Members<W>, wanted: &[usize]) -> Result<(), Stop> {
        let fresh = wanted.iter().copied().filter(|&member| self.rows[member] == UNEXPANDED).collect_vec();
        let (batches, threads) = (fresh.chunks(BATCH).collect_vec(), members.passed.problem.request.threads);
        let expanded = threads::map(&batches, threads, |batch| Adjacency::of(members, batch));
        for (batch, expanded) in batches.into_iter().zip(expanded) {
            let (Adjacency { rows, targets }, offset) = (expanded?, self.arcs.targets.len());
            self.arcs.targets.extend(targets);
            for (&member, row) in batch.iter().zip(rows) {
                self.rows[member] = self.arcs.rows.len() as u32;
                self.arcs
                    .rows
                    .push(Row { targets: offset + row.targets.start..offset + row.targets.end, ..row });
            }
        }
        Ok(())
    }
}

impl Adjacency {
    fn of<W: Word>(members: &Members<W>, batch: &[usize]) -> Result<Self, Stop> {
        let problem = members.passed.problem;
        let meter = &mut Meter::searching(problem.request.budget);
        let (mut expander, mut arcs) = (Expander::new(problem, *meter), Self::default());
        for &member in batch {
            let (words, bounds) = members.get(member);
            expander.load(words, bounds)?;
            let (_, ends) =
                endings(&mut expander.stepper, &mut expander.source, &Condition::Constant(false))?;
            let (first, mut hints) = (arcs.targets.len(), Vec::new());
            expander.successors(|successor| {
                add_hint(&mut hints, successor.word);
                arcs.targets.extend(members.covering(successor.words, successor.bounds).map(|it| it as u32));
                Ok(())
            })?;
            meter.charge(LOOKUP_WORK * (arcs.targets.len() - first) as u64)?;
            let may_end = !ends.is_empty() || expander.has_faulty_step();
            arcs.rows.push(Row { targets: first..arcs.targets.len(), may_end, hints: hints.into() });
        }
        // A narrow graph has many batches that are each too small to make the meters report.
        meter.pay().map(|()| arcs)
    }
}
