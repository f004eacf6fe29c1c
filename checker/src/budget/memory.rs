//! How much memory a check may use, and how much it does. The system's own limits are known on Linux only.

use std::fs::read_to_string;
use std::path::Path;

/// The share of the machine's free memory, or of a cgroup's, that a check may take.
const RESIDENT_PERCENT: u64 = 85;

/// The tightest limits on memory, in bytes.
pub(super) struct Allowance {
    resident: Option<Limit>,
    address_space: Option<Limit>,
}

#[derive(Clone, Copy)]
pub(super) struct Limit {
    pub bytes: u64,
    /// What has set it.
    pub origin: &'static str,
}

impl Allowance {
    pub fn new(wanted: Option<u64>) -> Self {
        let held = memory_stats::memory_stats().map_or(0, |usage| usage.physical_mem as u64);
        let free = number_after("/proc/meminfo", "MemAvailable:").map(|kibibytes| held + (kibibytes << 10));
        let share = |bytes: u64| bytes / 100 * RESIDENT_PERCENT;
        let resident = [
            wanted.map(|bytes| Limit { bytes, origin: "--memory-limit" }),
            free.map(|bytes| Limit { bytes: share(bytes), origin: "the machine's free memory" }),
            cgroup_limit().map(|bytes| Limit { bytes: share(bytes), origin: "the cgroup" }),
        ];
        let rlimits =
            ["Max address space", "Max data size"].map(|name| number_after("/proc/self/limits", name));
        Self {
            resident: resident.into_iter().flatten().min_by_key(|limit| limit.bytes),
            address_space: rlimits.into_iter().flatten().min().map(|bytes| Limit { bytes, origin: "ulimit" }),
        }
    }

    /// The limit that `more` bytes would pass, counting the child processes with these numbers.
    pub fn exceeded(&self, more: u64, children: &[u32]) -> Option<Limit> {
        let usage = memory_stats::memory_stats()?;
        let own = more.saturating_add(usage.physical_mem as u64);
        let of_children =
            children.iter().filter_map(|id| number_after(&format!("/proc/{id}/status"), "VmRSS:"));
        let resident = own.saturating_add(of_children.sum::<u64>() << 10);
        // An allocation past this limit aborts, so leave room for a table that doubles all at once.
        let mapped = own.saturating_mul(2).saturating_add(usage.virtual_mem as u64);
        self.resident
            .filter(|limit| resident > limit.bytes)
            .or(self.address_space.filter(|limit| mapped > limit.bytes))
    }
}

/// The number that follows a label at the start of a line of the file.
fn number_after(path: &str, label: &str) -> Option<u64> {
    let text = read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// The least limit of this process's cgroup and those above it, in either version of cgroups.
fn cgroup_limit() -> Option<u64> {
    let mut limits = Vec::new();
    for membership in read_to_string("/proc/self/cgroup").ok()?.lines() {
        let (mount, file) = match membership.split(':').nth(1)? {
            "" => ("/sys/fs/cgroup", "memory.max"),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => continue,
        };
        for group in Path::new(membership.split_once(":/")?.1).ancestors() {
            limits.extend(number_after(Path::new(mount).join(group).join(file).to_str()?, ""));
        }
    }
    limits.into_iter().min()
}
