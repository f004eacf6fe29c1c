use super::*;
use crate::portfolio::share::UNWEIGHTED;

fn terms(share: Share) -> Terms {
    Terms { share, sharers: 1, after: 0, cores: 1, work_limit: None }
}

fn unlimited() -> Budget {
    Budget::new(None, None, Arc::default())
}

/// Runs jobs of so many zones and so many goals each on one core. Returns how many zones each had
/// spent when the first ended.
fn race(jobs: &[(Share, u64, usize)]) -> Vec<u64> {
    let (scheduler, spent) = (Scheduler::new(1), Vec::from_iter(jobs.iter().map(|_| AtomicU64::new(0))));
    let add = |(index, &(share, _, goals)): (usize, &(Share, u64, usize))| {
        vec![scheduler.add(index, terms(share), goals); goals]
    };
    let handles = Vec::from_iter(jobs.iter().enumerate().flat_map(add));
    scheduler.run(&unlimited(), |&index, budget, _| {
        while spent[index].load(Relaxed) < jobs[index].1 && budget.spend(10).is_ok() {
            spent[index].fetch_add(10, Relaxed);
        }
        handles.iter().for_each(JobHandle::close_goal);
    });
    spent.into_iter().map(AtomicU64::into_inner).collect()
}

#[test]
fn main_jobs_get_equal_shares_and_a_side_job_less() {
    let jobs = [
        (Share::Main, u64::MAX, 1),
        (Share::Main, 200_000, 1),
        (Share::Side, u64::MAX, 1),
        (Share::Last, u64::MAX, 1),
    ];
    let spent = race(&jobs);
    assert!(spent[0].abs_diff(200_000) <= LONGEST_TURN / ZONE + 10, "{spent:?}");
    assert!((6_000..15_000).contains(&spent[2]), "{spent:?}");
    assert_eq!((spent[1], spent[3]), (200_000, 0));
    assert_eq!(race(&jobs), spent);
}

#[test]
fn a_rising_share_is_small_at_first_and_then_a_main_one() {
    let beside = |main| race(&[(Share::Rising, u64::MAX, 1), (Share::Main, main, 1)])[0];
    assert!((17_000..30_000).contains(&beside(210_000)));
    assert!((beside(1_200_000) - beside(700_000)).abs_diff(500_000) <= 2 * (LONGEST_TURN / ZONE + 10));
}

#[test]
fn a_lowered_share_is_that_of_a_new_side_job() {
    let (scheduler, spent) = (Scheduler::new(1), AtomicU64::new(0));
    let side = scheduler.add(Share::Rising, terms(Share::Rising), 1);
    scheduler.add(Share::Main, terms(Share::Main), 1);
    scheduler.run(&unlimited(), |&share, budget, handle| {
        if share == Share::Main {
            (0..56_000).for_each(|_| budget.spend(10).unwrap());
            return side.close_goal();
        }
        while budget.spend(10).is_ok() {
            if spent.fetch_add(10, Relaxed) == 45_000 {
                handle.lower_share();
            }
        }
    });
    assert!((50_000..70_000).contains(&spent.into_inner()));
}

#[test]
fn a_job_with_more_goals_gets_more_but_not_at_first() {
    let (unweighted, turn) = (UNWEIGHTED / ZONE, LONGEST_TURN / ZONE + 10);
    let of_four = |other| race(&[(Share::Main, u64::MAX, 4), (Share::Main, other, 1)])[0];
    assert!(of_four(unweighted / 2).abs_diff(unweighted / 2) <= turn);
    assert!(of_four(unweighted + 100_000).abs_diff(unweighted + 400_000) <= 4 * turn);
}

#[test]
fn last_jobs_run_one_after_another() {
    assert_eq!(race(&[(Share::Last, 100_000, 1), (Share::Last, 10, 1)]), [100_000, 0]);
}

#[test]
fn a_job_is_stopped_at_its_work_limit() {
    let (scheduler, spent) = (Scheduler::new(1), AtomicU64::new(0));
    scheduler.add((), Terms { work_limit: Some(50_000), ..terms(Share::Side) }, 1);
    scheduler.run(&unlimited(), |(), budget, _| {
        while budget.spend(10).is_ok() {
            spent.fetch_add(10, Relaxed);
        }
    });
    assert!(spent.into_inner().abs_diff(50_000) <= LONGEST_TURN / ZONE);
}

/// As when a search is run again with more precision, beside a falsifier for each of many queries.
#[test]
fn endless_side_jobs_do_not_keep_a_later_main_job_from_starting() {
    let (scheduler, outlasting) = (Scheduler::new(1), AtomicU64::new(0));
    let add = |share, after| scheduler.add(share, Terms { after, ..terms(share) }, 1);
    let side_jobs = Vec::from_iter((0..MOST_LIVE).map(|_| add(Share::Side, 0)));
    add(Share::Main, 1);
    scheduler.run(&unlimited(), |&share, budget, _| {
        if share == Share::Main {
            side_jobs.iter().for_each(JobHandle::close_goal);
        } else if (0..100).all(|_| budget.spend(100).is_ok()) {
            outlasting.fetch_add(1, Relaxed);
        }
    });
    assert_eq!(outlasting.into_inner(), 0);
}

#[test]
fn more_jobs_than_may_be_live_all_run() {
    let (scheduler, ended) = (Scheduler::new(2), AtomicU64::new(0));
    for job in 0..3 * MOST_LIVE {
        scheduler.add((), Terms { cores: 1 + job % 2, ..terms(Share::Main) }, 1);
    }
    scheduler.run(&unlimited(), |(), budget, _| {
        (0..1000).try_for_each(|_| budget.spend(1)).unwrap();
        ended.fetch_add(1, Relaxed);
    });
    assert_eq!(ended.into_inner(), 3 * MOST_LIVE as u64);
}

#[test]
fn the_job_that_holds_most_memory_is_stopped_and_not_the_one_served_most() {
    let scheduler = Scheduler::new(1);
    let handles = [Share::Main, Share::Side].map(|share| scheduler.add((), terms(share), 1));
    let state = &mut *scheduler.shared.lock();
    (state.live, state.resident, state.jobs[0].service) = (vec![0, 1], 1000, 1_000_000);
    let turn = |state: &mut State, index: usize, resident| {
        state.jobs[index].stage = Stage::Running;
        state.attribute_memory(resident);
        state.jobs[index].stage = Stage::Parked;
    };
    turn(state, 0, 1100);
    turn(state, 1, 2000);
    assert_eq!(state.largest(0, 0), Some((1, false)));
    // What a job is about to allocate counts as its own.
    assert_eq!(state.largest(0, 1000), Some((0, true)));
    // What a stopped job frees is not taken off the job that has the turn.
    handles[1].signals.stop(Stop::Memory);
    turn(state, 0, 1100);
    assert_eq!([state.jobs[0].memory, state.jobs[1].memory], [100, 0]);
}
