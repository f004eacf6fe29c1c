//! Threads with stacks that are deep enough for the deepest expression.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope, ScopedJoinHandle};

/// Frames are far larger without optimisation.
const STACK_BYTES: usize = if cfg!(debug_assertions) { 64 << 20 } else { 16 << 20 };

pub(crate) fn spawn<'scope, R: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> R + Send + 'scope,
) -> std::io::Result<ScopedJoinHandle<'scope, R>> {
    thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work)
}

/// A panic of another thread is passed on when that one is joined, and not here.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work` on all the items at once: the first on this thread, and each other on its own.
pub(crate) fn each<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let (mut items, work) = (items.into_iter(), &work);
    thread::scope(|scope| {
        let first = items.next();
        let others = Vec::from_iter(items.map(|item| spawn(scope, move || work(item))));
        first.map(work).into_iter().chain(others.into_iter().map(join)).collect()
    })
}

/// Runs `work` in a thread of its own.
pub(crate) fn deep<R: Send>(work: impl Fn() -> R + Sync) -> R {
    thread::scope(|scope| join(spawn(scope, &work)))
}

fn join<R>(thread: std::io::Result<ScopedJoinHandle<R>>) -> R {
    let thread = thread.expect("the system can start a thread");
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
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
