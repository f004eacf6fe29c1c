//! The subsumption graph of a complete search: each step leads to a member that includes its target.
//!
//! It has every path of the model, and spurious cycles besides. So a member is finished once all its
//! successors in this graph are, and only the members that close a cycle need the depth-first search. The
//! graph does not depend on the goal, so the queries of one search share it. It is built on demand.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use itertools::Itertools;
use ttsb_check::format::Goal;

use super::avoid::{Node, endings};
use super::dfs::{self, Failure, Roots};
use super::finished::Finished;
use super::members::Members;
use super::ranking::{Mark, rank};
use crate::budget::metered::LOOKUP_WORK;
use crate::budget::{Meter, Stop};
use crate::engines::goal::{Response, holding};
use crate::search::{Passed, make_room};
use crate::semantics::exact::{Expander, Extrapolator};
use crate::semantics::{Condition, Stepper, ZoneGraph};
use crate::threads::{self, lock};
use crate::zone::Word;

/// How many members a thread expands at a time.
const BATCH: usize = 512;

/// How many batches each thread expands before their arcs are joined to the graph.
const BATCHES_PER_ROUND: usize = 32;

/// In how many members a thread evaluates a query at a time.
const LABELLED_TOGETHER: usize = 1 << 14;

/// How many zones may be expanded for each member that the graph leaves in doubt. One or two are usual.
const ZONES_PER_DOUBTFUL: u64 = 8;

const UNEXPANDED: u32 = u32::MAX;

/// Stands for the number of a member's arcs if a maximal path may end in it, so that its arcs do not matter.
const MAY_END: u32 = u32::MAX;

pub(crate) struct SubsumptionGraph<'a, W> {
    pub members: Members<'a, W>,
    arcs: Mutex<Arcs>,
    /// How many goals are being decided side by side, and are not waiting for `arcs`.
    at_work: AtomicUsize,
}

#[derive(Default)]
struct Arcs {
    /// For each member, where its row starts, or [`UNEXPANDED`].
    starts: Vec<u32>,
    /// A row is the number of a member's arcs, and then their targets.
    rows: Vec<u32>,
}

/// What the discrete state of a member says of a response.
#[derive(Clone, Copy)]
struct Label {
    /// `None` if the truth depends on the clocks, or cannot be evaluated.
    has_trigger: Option<bool>,
    has_goal: Option<bool>,
}

/// The members that lead to a cycle or an end before they reach a goal, in postorder.
#[derive(Default)]
struct Doubtful {
    members: Vec<u32>,
    /// A row for each of them, with only the arcs that lead to another.
    arcs: Arcs,
}

impl<'a, W: Word> SubsumptionGraph<'a, W> {
    pub fn new(passed: &'a Passed<'a, W>) -> Result<Self, Stop> {
        Ok(Self { members: Members::new(passed)?, arcs: Mutex::default(), at_work: AtomicUsize::new(0) })
    }

    /// Decides a goal, which shares the threads with the others meanwhile.
    pub(super) fn sharing_threads<T>(&self, decide: impl FnOnce() -> T) -> T {
        self.at_work.fetch_add(1, Relaxed);
        let decided = decide();
        self.at_work.fetch_sub(1, Relaxed);
        decided
    }

    /// How many threads one goal may use now.
    pub(super) fn threads(&self) -> usize {
        (self.members.passed.problem.request.threads / self.at_work.load(Relaxed).max(1)).max(1)
    }

    /// Finishes as many as it can of the members on the paths up to the goal: from `initial`, or from those
    /// with the trigger. Also gives those with the trigger that are left.
    pub(super) fn finish(
        &self,
        response: Response,
        initial: Option<usize>,
    ) -> Result<(Finished<'_, W>, Vec<usize>), Stop> {
        let (labels, finished) = (self.labels(response)?, Finished::among(&self.members, response.goal)?);
        let triggered = || (0..labels.len()).filter(|&member| labels[member].has_trigger != Some(false));
        let doubtful = self.finish_acyclic(&finished, &labels, triggered().chain(initial))?;
        self.finish_doubtful(&finished, &doubtful)?;
        let (mut open, meter) = (Vec::new(), &mut Meter::searching(finished.problem.request.budget));
        for member in triggered() {
            meter.charge(LOOKUP_WORK)?;
            // A trigger that may be faulty is left to the depth-first search, which reports the fault.
            let Label { has_trigger, has_goal } = labels[member];
            if has_trigger.is_none() || has_goal != Some(true) && !finished.covers_member(member) {
                open.push(member);
            }
        }
        Ok((finished, open))
    }

    /// Finishes the members from which each path of the graph reaches the goal.
    fn finish_acyclic(
        &self,
        finished: &Finished<W>,
        labels: &[Label],
        roots: impl Iterator<Item = usize>,
    ) -> Result<Doubtful, Stop> {
        self.at_work.fetch_sub(1, Relaxed);
        let (members, arcs) = (&self.members, &mut *lock(&self.arcs));
        self.at_work.fetch_add(1, Relaxed);
        let (request, count) = (members.passed.problem.request, members.ids.len());
        let meter = &mut Meter::searching(request.budget);
        meter.reserve(count * (size_of::<u32>() + size_of::<Mark>()))?;
        arcs.starts.resize(count, UNEXPANDED);

        // A breadth-first search, which does not go past the goal.
        let (mut marks, mut pending) = (vec![Mark::MayMiss; count], Vec::new());
        let mut discover = |member: usize, pending: &mut Vec<u32>| {
            if let (Mark::MayMiss, Some(has_goal)) = (marks[member], labels[member].has_goal) {
                marks[member] = if has_goal { Mark::Reaches } else { Mark::Pending };
                pending.extend((!has_goal).then_some(member as u32));
            }
        };
        roots.for_each(|member| discover(member, &mut pending));
        let mut next = 0;
        while next < pending.len() {
            let round = next..pending.len().min(next + BATCH * BATCHES_PER_ROUND * request.threads);
            next = round.end;
            arcs.expand(members, &pending[round.clone()], self.threads())?;
            for index in round {
                for target in arcs.targets(pending[index] as usize).into_iter().flatten() {
                    meter.charge(LOOKUP_WORK / 2)?;
                    discover(target, &mut pending);
                }
            }
        }

        // The last to be discovered are nearest to the goal, and taking them first keeps the stack short.
        let roots = pending.into_iter().rev().map(|member| member as usize);
        let mut doubtful = Doubtful::default();
        for member in rank(roots, &mut marks, |member| arcs.targets(member), meter)? {
            meter.charge(LOOKUP_WORK)?;
            if marks[member as usize] == Mark::Reaches {
                finished.insert_member(member as usize);
            } else {
                let targets = arcs.targets(member as usize);
                doubtful.members.push(member);
                doubtful.arcs.push(targets.map(|all| all.filter(|&target| marks[target] != Mark::Reaches)));
            }
        }
        Ok(doubtful)
    }

    /// Finishes each member by its arcs if it can, or else by a depth-first search, which in this order soon
    /// comes to finished zones. A member may have valuations that no path from the trigger leads to. So a lasso
    /// refutes nothing, and only ends this attempt, as too much work does.
    fn finish_doubtful(&self, finished: &Finished<W>, doubtful: &Doubtful) -> Result<(), Stop> {
        let roots: &Roots<W> = &|_, index| {
            let member = doubtful.members[index] as usize;
            if finished.covers_member(member) {
                return Ok(Ok(Vec::new()));
            }
            if doubtful.arcs.targets(index).is_some_and(|mut all| all.all(|it| finished.covers_member(it))) {
                finished.insert_member(member);
                return Ok(Ok(Vec::new()));
            }
            let (words, bounds) = self.members.get(member);
            Ok(Ok(vec![Node { words: words.into(), bounds: bounds.into() }]))
        };
        let count = doubtful.members.len();
        match dfs::search_alone(finished, count, roots, ZONES_PER_DOUBTFUL * count as u64) {
            Some(Err(Failure::Stopped(limit))) => Err(limit),
            _ => Ok(()),
        }
    }

    fn labels(&self, Response { trigger, goal }: Response) -> Result<Vec<Label>, Stop> {
        let (members, problem) = (&self.members, self.members.passed.problem);
        let label = |part: &Range<usize>| {
            let mut stepper = Stepper::new(problem.machine, Meter::searching(problem.request.budget));
            let (mut held, mut labels) = (Vec::new(), Vec::with_capacity(part.len()));
            for member in part.clone() {
                problem.layout.update(&mut held, members.get(member).0, &mut stepper.state.cells);
                stepper.state.meter.charge(LOOKUP_WORK * (2 + held.len() as u64 / 4))?;
                let has_trigger = trigger.map_or(Ok(Some(false)), |it| truth(&mut stepper, holding(it)))?;
                labels.push(Label { has_trigger, has_goal: truth(&mut stepper, goal)? });
            }
            Ok::<_, Stop>(labels)
        };
        let count = members.ids.len();
        problem.request.budget.reserve(2 * count * size_of::<Label>())?;
        let parts = (0..count).step_by(LABELLED_TOGETHER).map(|it| it..count.min(it + LABELLED_TOGETHER));
        threads::map(&parts.collect_vec(), self.threads(), label).into_iter().flatten_ok().collect()
    }
}

/// The truth of a goal, if the stepper's discrete state alone decides it.
fn truth(stepper: &mut Stepper, goal: Goal) -> Result<Option<bool>, Stop> {
    Ok(if let Ok(Condition::Constant(truth)) = Condition::of(stepper, goal)? { Some(truth) } else { None })
}

impl Arcs {
    /// `None` if a maximal path may wait for ever in the member, or stop there, or meet a run-time error.
    fn targets(&self, member: usize) -> Option<impl Iterator<Item = usize>> {
        let (&count, rest) = self.rows[self.starts[member] as usize..].split_first()?;
        (count != MAY_END).then(|| rest[..count as usize].iter().map(|&target| target as usize))
    }

    /// Adds the row of the next member.
    fn push(&mut self, targets: Option<impl Iterator<Item = usize>>) {
        let start = self.rows.len();
        self.starts.push(start as u32);
        self.rows.push(MAY_END);
        if let Some(targets) = targets {
            self.rows.extend(targets.map(|target| target as u32));
            self.rows[start] = (self.rows.len() - start - 1) as u32;
        }
    }

    /// Expands, in parallel, those of the wanted members that no earlier goal has expanded.
    fn expand<W: Word>(&mut self, members: &Members<W>, wanted: &[u32], threads: usize) -> Result<(), Stop> {
        let fresh = wanted.iter().map(|&it| it as usize).filter(|&it| self.starts[it] == UNEXPANDED);
        // Members that the search found close together are close in memory, and have much in common.
        let fresh = fresh.sorted_unstable().collect_vec();
        let (batches, request) = (fresh.chunks(BATCH).collect_vec(), members.passed.problem.request);
        let expanded = threads::map(&batches, threads, |batch| Self::of(members, batch));
        for (batch, expanded) in batches.into_iter().zip(expanded) {
            let (Self { starts, rows }, offset) = (expanded?, self.rows.len());
            if offset + rows.len() >= UNEXPANDED as usize {
                return Err(Stop::Capacity);
            }
            make_room(&mut self.rows, rows.len(), request.budget)?;
            self.rows.extend(rows);
            batch.iter().zip(starts).for_each(|(&member, start)| self.starts[member] = offset as u32 + start);
        }
        Ok(())
    }

    /// The arcs of some members, with `starts` in their order.
    fn of<W: Word>(members: &Members<W>, batch: &[usize]) -> Result<Self, Stop> {
        let problem = members.passed.problem;
        let meter = &mut Meter::searching(problem.request.budget);
        let (mut expander, mut arcs, mut targets) =
            (Expander::new(problem, *meter), Self::default(), Vec::new());
        let extrapolator = &mut Extrapolator::new(problem, *meter);
        for &member in batch {
            let (words, bounds) = members.get(member);
            expander.load(words, bounds)?;
            let (_, ends) =
                endings(&mut expander.stepper, &mut expander.source, &Condition::Constant(false))?;
            let goes_on = ends.is_empty() && !expander.has_faulty_step();
            if goes_on {
                expander.successors(|successor| {
                    members.for_each_covering(extrapolator, (successor.words, successor.bounds), |target| {
                        targets.push(target);
                        Ok(())
                    })
                })?;
            }
            meter.charge(LOOKUP_WORK * targets.len() as u64)?;
            arcs.push(goes_on.then(|| targets.drain(..)));
        }
        // A narrow graph has many batches that are each too small to make the meters report.
        meter.pay().map(|()| arcs)
    }
}
