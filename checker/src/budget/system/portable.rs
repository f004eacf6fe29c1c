//! The figures that Linux has in `/proc`, from the crate `sysinfo`. It serves Windows and macOS, and is tested on Linux.

use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::Instant;

use sysinfo::{MemoryRefreshKind, Pid, ProcessRefreshKind, ProcessesToUpdate, System};

use super::MAX_AGE;

struct Observer {
    system: System,
    /// Which children were last read, and when.
    children: Option<(Vec<Pid>, Instant)>,
}

fn observe<T>(read: impl FnOnce(&mut Observer) -> T) -> Option<T> {
    static OBSERVER: LazyLock<Option<Mutex<Observer>>> =
        LazyLock::new(|| Some(Mutex::new(Observer { system: System::new().ok()?, children: None })));
    Some(read(&mut OBSERVER.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner)))
}

/// How many bytes of the machine's memory are free, or given back on demand.
pub(super) fn free() -> Option<u64> {
    observe(|Observer { system, .. }| {
        system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
        // Not `available_memory`: on macOS that includes the pages in use, and so would not fall as we grow.
        (system.total_memory() > 0).then(|| system.total_memory().saturating_sub(system.used_memory()))
    })?
}

/// The resident memory of the child processes with these numbers, in bytes.
pub(super) fn resident_of(children: &[u32]) -> u64 {
    let ids = Vec::from_iter(children.iter().copied().map(Pid::from_u32));
    let sum = observe(|Observer { system, children }| {
        // Windows lists all its processes for each reading, which is too slow to do at every measurement.
        if children.as_ref().is_none_or(|(read, time)| *read != ids || time.elapsed() >= MAX_AGE) {
            let memory = ProcessRefreshKind::nothing().with_memory();
            system.refresh_processes_specifics(ProcessesToUpdate::Some(&ids), true, memory);
            *children = Some((ids.clone(), Instant::now()));
        }
        // The number of a child that has ended may by now be a stranger's.
        let own = Some(Pid::from_u32(std::process::id()));
        let processes = ids.iter().filter_map(|&id| system.process(id));
        processes.filter(|process| process.parent() == own).map(|process| process.memory()).sum()
    });
    sum.unwrap_or(0)
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::io::{Read, Write};
    use std::process::{Command, Stdio};

    use super::super::{kibibytes_after, read};

    #[test]
    fn the_free_memory_is_what_the_kernel_reports() {
        let figure = |label| kibibytes_after(&read("/proc/meminfo"), label).unwrap();
        // Other programs allocate between the two readings.
        let agrees = |_| super::free().unwrap().abs_diff(figure("MemAvailable:")) < figure("MemTotal:") / 200;
        assert!((0..20).any(agrees));
    }

    #[test]
    fn only_a_living_child_counts() {
        let mut child = Command::new("cat").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        // Once it has echoed, it grows no more.
        child.stdin.as_ref().unwrap().write_all(b"\n").unwrap();
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        let [ours, kernels] = [super::resident_of, super::super::resident_of].map(|read| read(&[child.id()]));
        assert!((kernels / 2..kernels * 2).contains(&ours), "{ours} and {kernels}");
        child.wait().unwrap();
        assert_eq!(super::resident_of(&[child.id(), std::process::id()]), 0);
    }
}
