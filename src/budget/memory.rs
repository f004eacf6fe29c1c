//! How much memory the process may use: what the user says, and what Linux says that it allows.

use std::fs::read_to_string;
use std::path::Path;

/// The share of the machine's free memory, or of a cgroup's, at which searches stop. The rest is
/// for the proofs of what has been decided.
const RESIDENT_PERCENT: u64 = 85;

/// Each rlimit, and the line of the process's status that it bounds.
const RLIMITS: [(&str, &str); 2] = [("Max address space", "VmSize:"), ("Max data size", "VmData:")];

/// What is kept free under an rlimit for the stack and the heap of another thread.
const THREAD_BYTES: u64 = 96 << 20;

/// In bytes.
pub(super) struct Allowance {
    resident: Option<u64>,
    /// The rlimits that are set, each with its line of the status.
    mapped: Vec<(u64, &'static str)>,
}

fn read(path: &str) -> String {
    read_to_string(path).unwrap_or_default()
}

/// The resident memory of the process, in bytes.
pub(crate) fn resident() -> u64 {
    memory_stats::memory_stats().map_or(0, |usage| usage.physical_mem as u64)
}

impl Allowance {
    pub fn new(wanted: Option<u64>) -> Self {
        let machine =
            number_after(&read("/proc/meminfo"), "MemAvailable:").map(|kib| (kib << 10) + resident());
        let cgroup = cgroup_limit(Path::new("/sys/fs/cgroup"), &read("/proc/self/cgroup"));
        let system = machine.into_iter().chain(cgroup).map(|bytes| bytes / 100 * RESIDENT_PERCENT);
        let rlimits = read("/proc/self/limits");
        let mapped = RLIMITS.iter().filter_map(|&(name, line)| Some((number_after(&rlimits, name)?, line)));
        Self { resident: system.chain(wanted).min(), mapped: mapped.collect() }
    }

    /// Whether there is no room for `bytes` more. Past an rlimit an allocation fails, so there must
    /// also be room for every table to double.
    pub fn is_exceeded_by(&self, bytes: u64) -> bool {
        let resident = resident().saturating_add(bytes);
        let lacks_room = |&(limit, line): &(u64, &str)| {
            number_after(&read("/proc/self/status"), line)
                .is_some_and(|kib| (kib << 10) + resident + THREAD_BYTES > limit)
        };
        self.resident.is_some_and(|limit| resident > limit) || self.mapped.iter().any(lacks_room)
    }
}

/// The number that follows a label at the start of a line. `unlimited` is none.
fn number_after(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// The least limit of the process's cgroups and their ancestors, in version 2 or 1.
fn cgroup_limit(root: &Path, memberships: &str) -> Option<u64> {
    let groups = memberships.lines().filter_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(":/")?;
        match controllers {
            "" => Some((root.to_owned(), path, "memory.max")),
            _ if controllers.split(',').any(|name| name == "memory") => {
                Some((root.join("memory"), path, "memory.limit_in_bytes"))
            }
            _ => None,
        }
    });
    let files = groups.flat_map(|(mount, path, file)| {
        Path::new(path).ancestors().map(move |group| mount.join(group).join(file))
    });
    files.filter_map(|file| read_to_string(file).ok()?.trim().parse().ok()).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_cgroup_counts_in_either_version() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("a/memory.max", "5000\n"),
            ("a/b/memory.max", "max\n"),
            ("memory/c/memory.limit_in_bytes", "700\n"),
        ] {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, limit).unwrap();
        }
        assert_eq!(cgroup_limit(root.path(), "0::/a/b\n"), Some(5000));
        assert_eq!(cgroup_limit(root.path(), "5:cpu:/a\n4:blkio,memory:/c/d\n"), Some(700));
        assert_eq!(cgroup_limit(root.path(), "0::/elsewhere\n"), None);
    }

    #[test]
    fn an_rlimit_is_its_soft_value() {
        let limits = "Max data size   unlimited  unlimited  bytes\nMax address space  4096  8192  bytes\n";
        assert_eq!(number_after(limits, "Max address space"), Some(4096));
        assert_eq!(number_after(limits, "Max data size"), None);
    }
}
