//! Threads with stacks that are deep enough for the deepest expression.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

const STACK_BYTES: usize = 64 << 20;

/// Runs `work` on each item, each in a thread of its own.
pub(crate) fn each<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    thread::scope(|scope| {
        let work = &work;
        let spawn = |item| {
            let thread =
                thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || work(item));
            thread.expect("the system can start a thread")
        };
        let threads = Vec::from_iter(items.into_iter().map(spawn));
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}

/// Runs `work` in a thread of its own.
pub(crate) fn deep<R: Send>(work: impl Fn() -> R + Sync) -> R {
    each([()], |()| work()).remove(0)
}

/// Runs `work` on each item, on at most `threads` threads, and keeps the order.
pub(crate) fn map<T: Sync, R: Send>(items: &[T], threads: usize, work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    if threads.min(items.len()) <= 1 {
        return items.iter().map(work).collect();
    }
    let next = AtomicUsize::new(0);
    let claim = || Some(next.fetch_add(1, Relaxed)).filter(|&index| index < items.len());
    let done = each(0..threads.min(items.len()), |_| {
        Vec::from_iter(std::iter::from_fn(claim).map(|index| (index, work(&items[index]))))
    });
    let mut done = Vec::from_iter(done.into_iter().flatten());
    done.sort_by_key(|&(index, _)| index);
    done.into_iter().map(|(_, result)| result).collect()
}
