//! Shares the cores among jobs, so that a hard one does not starve the others.
//!
//! Each job has a thread, but runs only while it has the turn, which it gives up inside
//! [`Budget::spend`]. With one core, service is counted in zones and not in seconds, so the order of
//! events is the same in every call.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Instant;

use super::share::{Share, ZONE, weighted};
use crate::budget::{self, Budget, Stop};
use crate::threads;

/// A turn is a quarter of the job's service so far, within these bounds, in microseconds.
const SHORTEST_TURN: u64 = 500;
const LONGEST_TURN: u64 = 30_000;

/// How many side jobs may be live at once, and how many others. Each holds a stack and a search.
/// They are counted apart because side jobs may never end, and must not keep a search from starting.
pub(super) const MOST_LIVE: usize = 48;

#[derive(Clone, Copy)]
pub(super) struct Terms {
    pub share: Share,
    /// How many jobs divide a side share among them.
    pub sharers: u64,
    /// How many zones a main job of its weight expands before it starts.
    pub after: u64,
    /// How many cores it keeps busy.
    pub cores: usize,
    /// After how many zones it is stopped.
    pub work_limit: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Unstarted,
    Running,
    Parked,
    Ended,
}

struct Job {
    terms: Terms,
    open_goals: usize,
    stage: Stage,
    /// The virtual time at which it next runs.
    due: u64,
    service: u64,
    zones: u64,
    turn_began: Instant,
    /// By how many bytes the process has grown during its turns.
    memory: u64,
    signals: Arc<Signals>,
}

/// What a job's threads read without the lock.
#[derive(Default)]
struct Signals {
    has_turn: AtomicBool,
    /// The zones that it has expanded in this turn, as service.
    spent: AtomicU64,
    /// The value of `spent`, or of the scheduler's clock, at which the turn ends.
    turn_ends: AtomicU64,
    /// Once this is set the job needs no turn, and is to end.
    stop: OnceLock<Stop>,
    had_memory_contention: AtomicBool,
    woken: Condvar,
}

/// Indices of jobs, the earliest due first.
type Queue = BinaryHeap<Reverse<(u64, usize)>>;

#[derive(Default)]
struct State {
    jobs: Vec<Job>,
    /// The jobs that have not started: first the others, then the side jobs.
    unstarted: [Queue; 2],
    parked: Queue,
    /// The jobs that have started and not ended.
    live: Vec<usize>,
    /// Jobs that have the turn and no thread yet.
    to_spawn: Vec<usize>,
    free_cores: usize,
    /// The virtual time of the latest turn of a main job.
    now: u64,
    /// The resident memory of the process when it was last attributed to jobs.
    resident: u64,
}

struct Shared {
    state: Mutex<State>,
    /// Signals that a job needs a thread, or has ended.
    changed: Condvar,
    /// If present, service is timed by a clock that started then.
    epoch: Option<Instant>,
}

/// Runs jobs that are described by values of `J`. A running job may add others.
pub(super) struct Scheduler<J> {
    shared: Arc<Shared>,
    descriptions: Mutex<Vec<Option<J>>>,
}

#[derive(Clone)]
pub(super) struct JobHandle {
    shared: Arc<Shared>,
    index: usize,
    signals: Arc<Signals>,
}

/// Ends its job when it is dropped, however the job's thread ends.
struct LiveJob(JobHandle);

impl<J: Send> Scheduler<J> {
    pub fn new(cores: usize) -> Self {
        let state = Mutex::new(State { free_cores: cores, resident: budget::resident(), ..State::default() });
        let shared = Shared { state, changed: Condvar::new(), epoch: (cores > 1).then(Instant::now) };
        Self { shared: Arc::new(shared), descriptions: Mutex::default() }
    }

    /// The job is stopped once [`JobHandle::close_goal`] has been called `open_goals` times.
    pub fn add(&self, description: J, terms: Terms, open_goals: usize) -> JobHandle {
        let mut state = self.shared.lock();
        let start =
            state.now.saturating_add(weighted(0, terms.after * ZONE, terms.sharers * open_goals as u64));
        let (index, due) = (state.jobs.len(), terms.share.virtual_time(0).saturating_add(start));
        threads::lock(&self.descriptions).push(Some(description));
        state.unstarted[usize::from(terms.share.is_side())].push(Reverse((due, index)));
        let (stage, turn_began, signals) = (Stage::Unstarted, Instant::now(), Arc::<Signals>::default());
        state.jobs.push(Job {
            terms,
            open_goals,
            stage,
            due,
            service: 0,
            zones: 0,
            turn_began,
            memory: 0,
            signals,
        });
        self.handle(&state, index)
    }

    fn handle(&self, state: &State, index: usize) -> JobHandle {
        JobHandle { shared: self.shared.clone(), index, signals: state.jobs[index].signals.clone() }
    }

    /// Runs every job that is not stopped before it starts. If the system has no thread for a job,
    /// it runs on this one with an exhausted budget.
    pub fn run(&self, budget: &Budget, work: impl Fn(&J, &Budget, &JobHandle) + Sync)
    where
        J: Sync,
    {
        let run = |handle: &JobHandle| {
            let budget = budget.for_job(Box::new(LiveJob(handle.clone())));
            let description = threads::lock(&self.descriptions)[handle.index].take();
            description.iter().for_each(|description| work(description, &budget, handle));
        };
        std::thread::scope(|scope| {
            let mut state = self.shared.lock();
            loop {
                self.shared.grant_turns(&mut state);
                if let Some(index) = state.to_spawn.pop() {
                    let handle = self.handle(&state, index);
                    drop(state);
                    let moved = handle.clone();
                    if threads::spawn(scope, move || run(&moved)).is_err() {
                        handle.signals.stop(Stop::Memory);
                        run(&handle);
                    }
                    state = self.shared.lock();
                } else if state.live.is_empty() {
                    return;
                } else {
                    state = self.shared.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
                }
            }
        });
    }
}

impl Signals {
    fn stop(&self, reason: Stop) {
        self.stop.get_or_init(|| reason);
        self.woken.notify_all();
    }

    fn is_stopped(&self) -> bool {
        self.stop.get().is_some()
    }
}

impl State {
    /// Divides the change in resident memory among the jobs that can have caused it. While a stopped
    /// job is live, a decrease is its doing.
    fn attribute_memory(&mut self, resident: u64) {
        let change = resident as i64 - std::mem::replace(&mut self.resident, resident) as i64;
        let live = |has: fn(&Job) -> bool| {
            Vec::from_iter(self.live.iter().copied().filter(|&it| has(&self.jobs[it])))
        };
        let mut causes = live(|job| job.signals.is_stopped());
        if change >= 0 || causes.is_empty() {
            causes = live(|job| job.stage == Stage::Running);
        }
        for &index in &causes {
            let memory = &mut self.jobs[index].memory;
            *memory = memory.saturating_add_signed(change / causes.len() as i64);
        }
    }

    /// The job to stop when `asker` needs `bytes` more: one that is already stopped, or else the one that
    /// holds the most. The flag says whether the others together hold over a quarter as much.
    fn largest(&self, asker: usize, bytes: u64) -> Option<(usize, bool)> {
        let held =
            |index: usize| self.jobs[index].memory.saturating_add(if index == asker { bytes } else { 0 });
        let largest = *self.live.iter().max_by_key(|&&it| (self.jobs[it].signals.is_stopped(), held(it)))?;
        let others: u64 = self.live.iter().filter(|&&it| it != largest).map(|&it| held(it)).sum();
        Some((largest, others > held(largest) / 4))
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        threads::lock(&self.state)
    }

    fn grant_turns(&self, state: &mut State) {
        loop {
            let State { jobs, unstarted, parked, live, .. } = state;
            let side = live.iter().filter(|&&index| jobs[index].terms.share.is_side()).count();
            let open =
                unstarted.iter_mut().zip([live.len() - side, side]).filter(|&(_, live)| live < MOST_LIVE);
            let queue =
                open.fold(parked, |first, (next, _)| if next.peek() > first.peek() { next } else { first });
            let Some(&Reverse((due, index))) = queue.peek() else { return };
            let job = &mut jobs[index];
            let is_stopped = job.signals.is_stopped();
            if !is_stopped && job.terms.cores > state.free_cores {
                return;
            }
            queue.pop();
            if is_stopped {
                continue;
            }
            if job.stage == Stage::Unstarted {
                live.push(index);
                state.to_spawn.push(index);
                self.changed.notify_all();
            }
            state.free_cores -= job.terms.cores;
            state.now = if job.terms.share == Share::Main { due } else { state.now };
            (job.stage, job.turn_began) = (Stage::Running, Instant::now());
            let length = (job.service / 4).clamp(SHORTEST_TURN, LONGEST_TURN);
            job.signals.spent.store(0, Relaxed);
            job.signals.turn_ends.store(self.clock().unwrap_or(0) + length, Relaxed);
            job.signals.has_turn.store(true, Relaxed);
            job.signals.woken.notify_all();
        }
    }

    fn clock(&self) -> Option<u64> {
        self.epoch.map(|epoch| epoch.elapsed().as_micros() as u64)
    }

    fn end_turn(&self, state: &mut State, index: usize) {
        state.attribute_memory(budget::resident());
        let job = &mut state.jobs[index];
        if job.stage != Stage::Running {
            return;
        }
        let (Terms { share, sharers, cores, work_limit, .. }, before) = (job.terms, job.service);
        job.service += match self.epoch {
            Some(_) => job.turn_began.elapsed().as_micros() as u64,
            None => job.signals.spent.load(Relaxed),
        };
        job.zones += job.signals.spent.load(Relaxed) / ZONE;
        if work_limit.is_some_and(|limit| job.zones >= limit) {
            job.signals.stop(Stop::Needless);
        }
        let [from, to] =
            [before, job.service].map(|service| share.virtual_time(service.saturating_mul(sharers)));
        job.due = job.due.saturating_add(weighted(from, to, sharers * job.open_goals as u64));
        job.stage = Stage::Parked;
        job.signals.has_turn.store(false, Relaxed);
        state.free_cores += cores;
        state.parked.push(Reverse((job.due, index)));
    }
}

impl JobHandle {
    /// One of the job's goals no longer needs it.
    pub fn close_goal(&self) {
        let job = &mut self.shared.lock().jobs[self.index];
        job.open_goals = job.open_goals.saturating_sub(1);
        if job.open_goals == 0 {
            job.signals.stop(Stop::Needless);
        }
    }

    /// Makes a rising share that of a new side job.
    pub fn lower_share(&self) {
        let job = &mut self.shared.lock().jobs[self.index];
        if job.terms.share == Share::Rising {
            (job.terms.share, job.service) = (Share::Side, 0);
        }
    }

    pub fn has_reached_work_limit(&self) -> bool {
        let job = &self.shared.lock().jobs[self.index];
        job.terms.work_limit.is_some_and(|limit| job.zones >= limit)
    }

    /// Whether other jobs held much of the memory when this one was stopped for lack of it.
    pub fn had_memory_contention(&self) -> bool {
        self.signals.had_memory_contention.load(Relaxed)
    }
}

impl budget::Job for LiveJob {
    fn spend(&self, zones: u64) -> Result<(), Stop> {
        let JobHandle { shared, index, signals } = &self.0;
        let service = ZONE * zones.max(1);
        let spent = signals.spent.fetch_add(service, Relaxed) + service;
        let is_over = || shared.clock().unwrap_or(spent) >= signals.turn_ends.load(Relaxed);
        if !signals.is_stopped() && (is_over() || !signals.has_turn.load(Relaxed)) {
            let mut state = shared.lock();
            if is_over() {
                shared.end_turn(&mut state, *index);
                shared.grant_turns(&mut state);
            }
            let waits = |_: &mut State| !signals.has_turn.load(Relaxed) && !signals.is_stopped();
            drop(signals.woken.wait_while(state, waits));
        }
        signals.stop.get().map_or(Ok(()), |&reason| Err(reason))
    }

    fn make_room(&self, bytes: u64) -> Result<(), Stop> {
        let JobHandle { shared, index, signals } = &self.0;
        let mut state = shared.lock();
        state.attribute_memory(budget::resident());
        let (largest, is_contended) = state.largest(*index, bytes).ok_or(Stop::Memory)?;
        let victim = &state.jobs[largest].signals;
        victim.had_memory_contention.fetch_or(is_contended && !victim.is_stopped(), Relaxed);
        victim.stop(Stop::Memory);
        if signals.is_stopped() {
            return Err(Stop::Memory);
        }
        drop(shared.changed.wait_while(state, |state| state.jobs[largest].stage != Stage::Ended));
        Ok(())
    }
}

impl Drop for LiveJob {
    fn drop(&mut self) {
        let JobHandle { shared, index, signals } = &self.0;
        let mut state = shared.lock();
        signals.stop(Stop::Needless);
        shared.end_turn(&mut state, *index);
        state.jobs[*index].stage = Stage::Ended;
        state.live.retain(|live| live != index);
        shared.changed.notify_all();
    }
}

#[cfg(test)]
mod tests;
