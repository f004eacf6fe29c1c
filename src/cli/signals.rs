//! What signals do: Ctrl-C cancels the search, and no signal ends the process while a temporary file exists.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Mutex, Once};
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use ttsb::Handle;

/// The exit status of a process that a second signal ends.
const INTERRUPTED: i32 = 130;

/// The handle of the calls that this process makes.
pub(super) static HANDLE: LazyLock<Handle> = LazyLock::new(Handle::default);

static CANCELLED: AtomicBool = AtomicBool::new(false);

/// Held during [`uninterrupted`]. The thread that exits on a second signal takes it first.
static UNINTERRUPTED: Mutex<()> = Mutex::new(());

/// The first Ctrl-C or SIGTERM cancels the call; a second ends the process. SIGHUP is left alone, so
/// that `nohup` works.
pub(super) fn cancel_on_signal() {
    static WATCHED: Once = Once::new();
    WATCHED.call_once(watch_signals);
}

/// Whether a signal has cancelled [`HANDLE`].
pub(super) fn is_cancelled() -> bool {
    CANCELLED.load(Relaxed)
}

fn watch_signals() {
    const POLLING_INTERVAL: Duration = Duration::from_millis(20);
    /// Signals this close together count as one, because `timeout` signals a process and then its group.
    const DEBOUNCE: Duration = Duration::from_millis(200);
    let signalled = Arc::new(AtomicBool::new(false));
    let flag = signalled.clone();
    let watch = move || {
        let wait = || {
            while !flag.load(Relaxed) {
                std::thread::sleep(POLLING_INTERVAL);
            }
        };
        wait();
        CANCELLED.store(true, Relaxed);
        HANDLE.cancel();
        std::thread::sleep(DEBOUNCE);
        flag.store(false, Relaxed);
        wait();
        let _no_temporary_file = UNINTERRUPTED.lock();
        std::process::exit(INTERRUPTED);
    };
    // This thread outlives the search. It inherits the blocked signals, and so receives only the two that
    // are handled, which it must notice even while a file is written.
    if with_signals_blocked(&[SIGINT, SIGTERM], || std::thread::Builder::new().spawn(watch)).is_ok() {
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register(signal, signalled.clone()).ok();
        }
    }
}

/// Runs `work`, and lets no signal end the process until afterwards. Call it when the
/// library's threads have ended, since a signal goes to any thread that does not block it.
pub(super) fn uninterrupted<T>(work: impl FnOnce() -> T) -> T {
    let _held = UNINTERRUPTED.lock();
    with_signals_blocked(&[], work)
}

#[cfg(unix)]
fn with_signals_blocked<T>(except: &[c_int], work: impl FnOnce() -> T) -> T {
    let [mut all, mut before] = [std::mem::MaybeUninit::<libc::sigset_t>::zeroed(); 2];
    // SAFETY: both pointers are to live sets, and `sigfillset` initialises `all` before it is read.
    unsafe {
        libc::sigfillset(all.as_mut_ptr());
        for &signal in except {
            libc::sigdelset(all.as_mut_ptr(), signal);
        }
        libc::pthread_sigmask(libc::SIG_BLOCK, all.as_ptr(), before.as_mut_ptr());
    }
    let result = work();
    // SAFETY: the call above has initialised `before`, and the last argument may be null.
    unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, before.as_ptr(), std::ptr::null_mut()) };
    result
}

#[cfg(not(unix))]
fn with_signals_blocked<T>(_except: &[c_int], work: impl FnOnce() -> T) -> T {
    work()
}
