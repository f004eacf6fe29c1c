//! Shares the effort among jobs, so that a hard one does not starve the others.
//!
//! Each job has a thread, but runs only while it has the turn, which it gives up inside
//! [`Budget::spend`]. The job that has been served least, for each thing that it may find out, goes
//! next. With one core, service is counted in zones and not in seconds, so the order of events is the
//! same in every call.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Instant;

use super::{Budget, Exhausted};
use crate::threads;

/// Service is counted in microseconds. This many stand for one zone.
const ZONE: u64 = 3;
const SECOND: u64 = 1_000_000;

/// A turn is a quarter of the job's service so far, within these bounds.
const SHORTEST_TURN: u64 = 500;
const LONGEST_TURN: u64 = 30_000;

/// For so long all main jobs are served alike, so that an easy one is not kept waiting by a weighty one.
const EVEN: u64 = SECOND / 4;

/// How many jobs of one lane may have begun and not ended. Each holds a stack and a search.
const MOST_BEGUN: usize = 48;

/// What share of the effort a job gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pace {
    /// A search that is sure to answer if it ends.
    Main,
    /// An attempt that may answer much sooner, as one of so many that share a main job's side.
    Side(u64),
    /// Like a main job, but only when no other waits.
    Last,
}

impl Pace {
    /// Side jobs have a lane of their own. They may never end, and must not keep a search from beginning.
    fn lane(self) -> usize {
        usize::from(matches!(self, Self::Side(_)))
    }

    /// The weight of a job in which there is so much interest. A side job counts for all that share its side.
    fn weight(self, interest: usize) -> u64 {
        let among = if let Self::Side(among) = self { among } else { 1 };
        among.saturating_mul(interest as u64).max(1)
    }

    /// The service that a main job has had when it is this one's turn.
    fn due(self, served: u64) -> u64 {
        match self {
            Self::Main => served,
            Self::Last => u64::MAX,
            // It gets little while the main job may be about to end, then more, and then little again.
            Self::Side(among) => {
                let served = served.saturating_mul(among);
                let generous = served.saturating_sub(SECOND / 8).min(3 * SECOND);
                (served - generous).saturating_mul(20).saturating_add(generous * 3 / 2)
            }
        }
    }
}

/// By how much a job's next turn is put off, while the service of its main job grows from one amount to another.
fn delay(from: u64, to: u64, weight: u64) -> u64 {
    to.min(EVEN) - from.min(EVEN) + (to.max(EVEN) - from.max(EVEN)) / weight
}

pub(crate) struct Terms {
    pub pace: Pace,
    /// How many zones a main job of its weight expands before it begins.
    pub after: u64,
    /// How many cores it keeps busy.
    pub width: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct JobId(usize);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Unbegun,
    Running,
    Parked,
    Ended,
}

struct Job {
    terms: Terms,
    interest: usize,
    stage: Stage,
    /// When its next turn is due.
    due: u64,
    served: u64,
    turn_began: Instant,
    seat: Arc<Seat>,
}

/// What a job's threads read without the lock.
#[derive(Default)]
struct Seat {
    has_turn: AtomicBool,
    /// The zones of this turn, in service, and the service at which it ends.
    spent: AtomicU64,
    allowed: AtomicU64,
    /// Once it is set the job needs no turn, and is to end.
    stop: OnceLock<Exhausted>,
    crowded: AtomicBool,
    woken: Condvar,
}

type Queue = BinaryHeap<Reverse<(u64, usize)>>;

#[derive(Default)]
struct Lane {
    unbegun: Queue,
    /// How many have begun and not ended.
    begun: usize,
}

#[derive(Default)]
struct Floor {
    jobs: Vec<Job>,
    lanes: [Lane; 2],
    parked: Queue,
    /// Jobs that have the turn and no thread yet.
    to_start: Vec<usize>,
    free_cores: usize,
    /// When the latest turn was due.
    now: u64,
}

struct Hall {
    floor: Mutex<Floor>,
    /// Signals that a job is to be started, or has ended.
    changed: Condvar,
    /// The service is counted by this clock, or else in zones.
    epoch: Option<Instant>,
}

/// Runs jobs that are described by values of `J`. A running job may add others.
pub(crate) struct Scheduler<J> {
    hall: Arc<Hall>,
    descriptions: Mutex<Vec<Option<J>>>,
}

/// A job's place in its scheduler.
pub(super) struct Turn {
    hall: Arc<Hall>,
    index: usize,
    seat: Arc<Seat>,
}

impl<J: Send> Scheduler<J> {
    pub fn new(cores: usize) -> Self {
        let floor = Mutex::new(Floor { free_cores: cores, ..Floor::default() });
        let hall = Hall { floor, changed: Condvar::new(), epoch: (cores > 1).then(Instant::now) };
        Self { hall: Arc::new(hall), descriptions: Mutex::default() }
    }

    /// The job is needless once [`Self::lose_interest`] has been called `interest` times.
    pub fn add(&self, description: J, terms: Terms, interest: usize) -> JobId {
        let mut floor = self.hall.lock();
        let start = floor.now.saturating_add(delay(0, terms.after * ZONE, terms.pace.weight(interest)));
        let (index, due) = (floor.jobs.len(), terms.pace.due(0).saturating_add(start));
        threads::lock(&self.descriptions).push(Some(description));
        floor.lanes[terms.pace.lane()].unbegun.push(Reverse((due, index)));
        let (stage, seat) = (Stage::Unbegun, Arc::default());
        floor.jobs.push(Job { terms, interest, stage, due, served: 0, turn_began: Instant::now(), seat });
        JobId(index)
    }

    /// One of the things that the job would find out has become known.
    pub fn lose_interest(&self, JobId(index): JobId) {
        let job = &mut self.hall.lock().jobs[index];
        job.interest = job.interest.saturating_sub(1);
        if job.interest == 0 {
            job.stop(Exhausted::Needless);
        }
    }

    /// Runs every job that is not needless before it begins. One for which there is no thread runs
    /// on this one, with a budget that is exhausted.
    pub fn run(&self, budget: &Budget, work: impl Fn(&J, &Budget) + Sync)
    where
        J: Sync,
    {
        let hall = &self.hall;
        let run = |index: usize| {
            let seat = hall.lock().jobs[index].seat.clone();
            let turn = Turn { hall: hall.clone(), index, seat };
            let budget = Budget { limits: budget.limits.clone(), turn: Some(turn) };
            let description = threads::lock(&self.descriptions)[index].take();
            description.iter().for_each(|description| work(description, &budget));
        };
        std::thread::scope(|scope| {
            let mut floor = hall.lock();
            loop {
                hall.grant_turns(&mut floor);
                if let Some(index) = floor.to_start.pop() {
                    let seat = floor.jobs[index].seat.clone();
                    drop(floor);
                    if threads::spawn(scope, move || run(index)).is_err() {
                        seat.stop.get_or_init(|| Exhausted::Memory);
                        run(index);
                    }
                    floor = hall.lock();
                } else if floor.lanes.iter().all(|lane| lane.begun == 0) {
                    return;
                } else {
                    floor = hall.changed.wait(floor).unwrap_or_else(PoisonError::into_inner);
                }
            }
        });
    }
}

impl Job {
    fn stop(&self, reason: Exhausted) {
        self.seat.stop.get_or_init(|| reason);
        self.seat.woken.notify_all();
    }
}

impl Hall {
    fn lock(&self) -> MutexGuard<'_, Floor> {
        threads::lock(&self.floor)
    }

    fn grant_turns(&self, floor: &mut Floor) {
        loop {
            let Floor { jobs, lanes, parked, .. } = floor;
            let open = lanes.iter_mut().filter(|lane| lane.begun < MOST_BEGUN).map(|lane| &mut lane.unbegun);
            let queue =
                open.fold(parked, |first, next| if next.peek() > first.peek() { next } else { first });
            let Some(&Reverse((due, index))) = queue.peek() else { return };
            let job = &mut jobs[index];
            let is_stopped = job.seat.stop.get().is_some();
            if !is_stopped && job.terms.width > floor.free_cores {
                return;
            }
            queue.pop();
            if is_stopped {
                continue;
            }
            if job.stage == Stage::Unbegun {
                lanes[job.terms.pace.lane()].begun += 1;
                floor.to_start.push(index);
                self.changed.notify_all();
            }
            floor.free_cores -= job.terms.width;
            floor.now = if job.terms.pace == Pace::Main { due } else { floor.now };
            (job.stage, job.turn_began) = (Stage::Running, Instant::now());
            let length = (job.served / 4).clamp(SHORTEST_TURN, LONGEST_TURN);
            job.seat.spent.store(0, Relaxed);
            job.seat.allowed.store(self.clock().unwrap_or(0) + length, Relaxed);
            job.seat.has_turn.store(true, Relaxed);
            job.seat.woken.notify_all();
        }
    }

    fn clock(&self) -> Option<u64> {
        self.epoch.map(|epoch| epoch.elapsed().as_micros() as u64)
    }

    fn end_turn(&self, floor: &mut Floor, index: usize) {
        let job = &mut floor.jobs[index];
        if job.stage == Stage::Running {
            let (pace, before) = (job.terms.pace, job.served);
            job.served += match self.epoch {
                Some(_) => job.turn_began.elapsed().as_micros() as u64,
                None => job.seat.spent.load(Relaxed),
            };
            let later = delay(pace.due(before), pace.due(job.served), pace.weight(job.interest));
            (job.stage, job.due) = (Stage::Parked, job.due.saturating_add(later));
            job.seat.has_turn.store(false, Relaxed);
            floor.free_cores += job.terms.width;
            floor.parked.push(Reverse((job.due, index)));
        }
    }
}

impl Turn {
    pub fn spend(&self, zones: u64) -> Result<(), Exhausted> {
        let Self { hall, index, seat } = self;
        let service = ZONE * zones.max(1);
        let spent = seat.spent.fetch_add(service, Relaxed) + service;
        let is_over = || hall.clock().unwrap_or(spent) >= seat.allowed.load(Relaxed);
        if seat.stop.get().is_none() && (is_over() || !seat.has_turn.load(Relaxed)) {
            let mut floor = hall.lock();
            if is_over() {
                hall.end_turn(&mut floor, *index);
                hall.grant_turns(&mut floor);
            }
            let waits = |_: &mut Floor| !seat.has_turn.load(Relaxed) && seat.stop.get().is_none();
            drop(seat.woken.wait_while(floor, waits));
        }
        seat.stop.get().map_or(Ok(()), |&reason| Err(reason))
    }

    /// Stops the job that has been served most, and waits until it has freed its memory. Fails if
    /// that is this one.
    pub fn make_room(&self) -> Result<(), Exhausted> {
        let floor = self.hall.lock();
        let begun = floor.jobs.iter().enumerate();
        let begun =
            Vec::from_iter(begun.filter(|(_, job)| matches!(job.stage, Stage::Running | Stage::Parked)));
        let size =
            |job: &Job| (job.seat.stop.get().is_some(), !matches!(job.terms.pace, Pace::Side(_)), job.served);
        let &(largest, job) = begun.iter().max_by_key(|(_, job)| size(job)).ok_or(Exhausted::Memory)?;
        let rivals = begun.iter().filter(|(index, job)| *index != largest && job.terms.pace == Pace::Main);
        let is_crowded = 4 * rivals.map(|(_, job)| job.served).sum::<u64>() > job.served;
        job.seat.crowded.fetch_or(is_crowded, Relaxed);
        job.stop(Exhausted::Memory);
        if self.seat.stop.get().is_some() {
            return Err(Exhausted::Memory);
        }
        drop(self.hall.changed.wait_while(floor, |floor| floor.jobs[largest].stage != Stage::Ended));
        Ok(())
    }

    pub fn was_crowded(&self) -> bool {
        self.seat.crowded.load(Relaxed)
    }
}

/// The job has ended, however it ended.
impl Drop for Turn {
    fn drop(&mut self) {
        let mut floor = self.hall.lock();
        self.hall.end_turn(&mut floor, self.index);
        floor.jobs[self.index].stop(Exhausted::Needless);
        floor.jobs[self.index].stage = Stage::Ended;
        let lane = floor.jobs[self.index].terms.pace.lane();
        floor.lanes[lane].begun -= 1;
        self.hall.changed.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs jobs of so many zones and so much interest each on one core. Gives how many zones each had
    /// spent when the first ended.
    fn race(jobs: &[(Pace, u64, usize)]) -> Vec<u64> {
        let (scheduler, spent) = (Scheduler::new(1), Vec::from_iter(jobs.iter().map(|_| AtomicU64::new(0))));
        let add = |(index, &(pace, _, interest)): (usize, &(Pace, u64, usize))| {
            vec![scheduler.add(index, Terms { pace, after: 0, width: 1 }, interest); interest]
        };
        let ids = Vec::from_iter(jobs.iter().enumerate().flat_map(add));
        scheduler.run(&Budget::new(None, None, Arc::default()), |&index, budget| {
            while spent[index].load(Relaxed) < jobs[index].1 && budget.spend(10).is_ok() {
                spent[index].fetch_add(10, Relaxed);
            }
            ids.iter().for_each(|&id| scheduler.lose_interest(id));
        });
        spent.into_iter().map(AtomicU64::into_inner).collect()
    }

    #[test]
    fn main_jobs_get_equal_shares_and_a_side_job_less() {
        let jobs = [
            (Pace::Main, u64::MAX, 1),
            (Pace::Main, 200_000, 1),
            (Pace::Side(1), u64::MAX, 1),
            (Pace::Last, u64::MAX, 1),
        ];
        let spent = race(&jobs);
        assert!(spent[0].abs_diff(200_000) <= LONGEST_TURN / ZONE + 10, "{spent:?}");
        assert!((6_000..15_000).contains(&spent[2]), "{spent:?}");
        assert_eq!((spent[1], spent[3]), (200_000, 0));
        assert_eq!(race(&jobs), spent);
    }

    #[test]
    fn a_job_of_more_interest_gets_more_but_not_at_first() {
        let (even, turn) = (EVEN / ZONE, LONGEST_TURN / ZONE + 10);
        let weighty = |other| race(&[(Pace::Main, u64::MAX, 4), (Pace::Main, other, 1)])[0];
        assert!(weighty(even / 2).abs_diff(even / 2) <= turn);
        assert!(weighty(even + 100_000).abs_diff(even + 400_000) <= 4 * turn);
    }

    /// As when a search is run again with more precision, beside a hunt for each of many queries.
    #[test]
    fn endless_side_jobs_do_not_keep_a_later_main_job_from_beginning() {
        let (scheduler, tired) = (Scheduler::new(1), AtomicU64::new(0));
        let add = |pace, after| scheduler.add(pace, Terms { pace, after, width: 1 }, 1);
        let hunts = Vec::from_iter((0..MOST_BEGUN).map(|_| add(Pace::Side(1), 0)));
        add(Pace::Main, 1);
        scheduler.run(&Budget::new(None, None, Arc::default()), |&pace, budget| {
            if pace == Pace::Main {
                hunts.iter().for_each(|&hunt| scheduler.lose_interest(hunt));
            } else if (0..100).all(|_| budget.spend(100).is_ok()) {
                tired.fetch_add(1, Relaxed);
            }
        });
        assert_eq!(tired.into_inner(), 0);
    }

    #[test]
    fn more_jobs_than_may_have_begun_all_run() {
        let (scheduler, ended) = (Scheduler::new(2), AtomicU64::new(0));
        for job in 0..3 * MOST_BEGUN {
            scheduler.add((), Terms { pace: Pace::Main, after: 0, width: 1 + job % 2 }, 1);
        }
        scheduler.run(&Budget::new(None, None, Arc::default()), |(), budget| {
            (0..1000).try_for_each(|_| budget.spend(1)).unwrap();
            ended.fetch_add(1, Relaxed);
        });
        assert_eq!(ended.into_inner(), 3 * MOST_BEGUN as u64);
    }
}
