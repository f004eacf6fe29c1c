//! What the system says about memory: how much a process holds, and how much it may. The prover uses
//! this too. Linux has the figures in files, and Windows and macOS are asked through `portable`.

#[cfg(any(windows, target_os = "macos", test))]
mod portable;

use std::fs::read_to_string;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The share of the free memory that is left alone. The prover writes its proofs in it.
const RESERVE_PERCENT: u64 = 15;

/// The free memory is read again after this time, or once the process has used 1/[`STEPS`] of what it had
/// left. Up to [`STEPS`] processes can then grow at once without counting on the same free bytes.
const MAX_AGE: Duration = Duration::from_millis(100);
const STEPS: u64 = 64;

/// A limit on memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limit {
    pub bytes: u64,
    /// What has set it.
    pub origin: &'static str,
}

/// The limit on resident memory: the user's, or what the machine and the cgroups have free.
///
/// What is free is read again and again, so processes that run side by side leave the reserve together.
pub struct ResidentLimit {
    /// The folder that has `proc` and `sys`.
    root: PathBuf,
    wanted: Option<Limit>,
    last: Mutex<Reading>,
}

#[derive(Default)]
struct Reading {
    time: Option<Instant>,
    held: u64,
    /// The most that the process could have held at any reading so far.
    most: u64,
    limit: Option<Limit>,
}

impl ResidentLimit {
    pub fn new(wanted: Option<u64>) -> Self {
        Self::under(Path::new("/"), wanted, resident())
    }

    fn under(root: &Path, wanted: Option<u64>, held: u64) -> Self {
        let wanted = wanted.map(|bytes| Limit { bytes, origin: "--memory-limit" });
        Self { root: root.to_owned(), wanted, last: Mutex::new(Reading::default().next(root, held)) }
    }

    /// The limit that a process which holds `held` bytes would pass with `more`.
    pub fn exceeded(&self, held: u64, more: u64) -> Option<Limit> {
        let needed = held.saturating_add(more);
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        if last.is_stale(needed) {
            *last = last.next(&self.root, held);
        }
        tightest(self.wanted.into_iter().chain(last.limit)).filter(|limit| needed > limit.bytes)
    }
}

impl Reading {
    fn is_stale(&self, needed: u64) -> bool {
        let has_moved =
            |limit: Limit| needed.abs_diff(self.held) >= limit.bytes.saturating_sub(self.held) / STEPS;
        self.limit.is_some_and(has_moved) || self.time.is_none_or(|time| time.elapsed() >= MAX_AGE)
    }

    fn next(&self, root: &Path, held: u64) -> Self {
        let room = free(root).map(|free| Limit { bytes: free.bytes.saturating_add(held), ..free });
        let most = room.map_or(0, |room| room.bytes).max(self.most);
        let reserve = most / 100 * RESERVE_PERCENT;
        // When others have eaten into the reserve, a process may still hold as much as it leaves free.
        // So the large ones stop first.
        let limit = room.map(|room| Limit { bytes: room.bytes - reserve.min(room.bytes / 2), ..room });
        Self { time: Some(Instant::now()), held, most, limit }
    }
}

/// Where a version of cgroups keeps its figures. Those of a group include the groups below it.
struct Cgroups {
    mount: &'static str,
    limits: &'static [&'static str],
    usage: &'static str,
    /// The lines of `memory.stat` for what is in the usage, and is given back on demand. Files in
    /// tmpfs are not among them.
    reclaimable: &'static [&'static str],
}

const V2: Cgroups = Cgroups {
    mount: "sys/fs/cgroup",
    // Past `memory.high` a process is not killed, but slowed almost to a halt.
    limits: &["memory.max", "memory.high"],
    usage: "memory.current",
    reclaimable: &["active_file ", "inactive_file ", "slab_reclaimable "],
};

const V1: Cgroups = Cgroups {
    mount: "sys/fs/cgroup/memory",
    limits: &["memory.limit_in_bytes"],
    usage: "memory.usage_in_bytes",
    reclaimable: &["total_active_file ", "total_inactive_file "],
};

impl Cgroups {
    /// The version and the path in a line of `/proc/self/cgroup`, if it is about memory.
    fn of(membership: &str) -> Option<(&'static Self, &Path)> {
        let (controllers, path) = membership.split_once(':')?.1.split_once(":/")?;
        let version = match controllers {
            "" => &V2,
            _ if controllers.split(',').any(|name| name == "memory") => &V1,
            _ => return None,
        };
        Some((version, Path::new(path)))
    }

    /// How many more bytes the group in this folder may use, if it has a limit.
    fn free(&self, group: &Path) -> Option<u64> {
        /// Version 1 writes "no limit" as a number near 2^63.
        const UNLIMITED: u64 = 1 << 62;
        let number = |file| number_after(&read(group.join(file)), "");
        let limit =
            self.limits.iter().copied().filter_map(number).min().filter(|&limit| limit < UNLIMITED)?;
        let usage = number(self.usage).unwrap_or(0);
        let statistics = read(group.join("memory.stat"));
        let reclaimable = self.reclaimable.iter().filter_map(|label| number_after(&statistics, label));
        Some(limit.saturating_sub(reclaimable.fold(usage, u64::saturating_sub)))
    }
}

/// The least that is free in the machine, in this process's cgroup, or in a cgroup above that.
fn free(root: &Path) -> Option<Limit> {
    let machine = cfg_select! {
        any(windows, target_os = "macos") => portable::free(),
        _ => kibibytes_after(&read(root.join("proc/meminfo")), "MemAvailable:"),
    };
    let memberships = read(root.join("proc/self/cgroup"));
    let cgroups = memberships.lines().filter_map(Cgroups::of).flat_map(|(version, path)| {
        path.ancestors().filter_map(|group| version.free(&root.join(version.mount).join(group)))
    });
    let machine = machine.map(|bytes| Limit { bytes, origin: "the machine's free memory" });
    tightest(machine.into_iter().chain(cgroups.map(|bytes| Limit { bytes, origin: "the cgroup" })))
}

fn tightest(limits: impl Iterator<Item = Limit>) -> Option<Limit> {
    limits.min_by_key(|limit| limit.bytes)
}

/// A limit that `ulimit -v` or `ulimit -d` has set.
pub struct Rlimit {
    pub bytes: u64,
    /// The line of the process's status that it bounds.
    label: &'static str,
}

impl Rlimit {
    /// Those that are set.
    pub fn all() -> Vec<Self> {
        Self::listed_in(&read("/proc/self/limits"))
    }

    fn listed_in(limits: &str) -> Vec<Self> {
        [("Max address space", "VmSize:"), ("Max data size", "VmData:")]
            .into_iter()
            .filter_map(|(name, label)| Some(Self { bytes: number_after(limits, name)?, label }))
            .collect()
    }

    /// How many bytes count against it.
    pub fn used(&self) -> Option<u64> {
        kibibytes_after(&read("/proc/self/status"), self.label)
    }
}

/// The resident memory of this process, in bytes.
pub fn resident() -> u64 {
    memory_stats::memory_stats().map_or(0, |usage| usage.physical_mem as u64)
}

/// The resident memory of the child processes with these numbers, in bytes.
pub(super) fn resident_of(children: &[u32]) -> u64 {
    cfg_select! {
        any(windows, target_os = "macos") => portable::resident_of(children),
        _ => children.iter().filter_map(|id| kibibytes_after(&read(format!("/proc/{id}/status")), "VmRSS:")).sum(),
    }
}

fn read(path: impl AsRef<Path>) -> String {
    read_to_string(path).unwrap_or_default()
}

/// The number that follows a label at the start of a line. `max` and `unlimited` are none.
fn number_after(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// The same for a number of KiB, in bytes.
fn kibibytes_after(text: &str, label: &str) -> Option<u64> {
    number_after(text, label).map(|kibibytes| kibibytes.saturating_mul(1024))
}

#[cfg(test)]
mod tests;
