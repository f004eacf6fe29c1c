//! On made-up trees of `/proc` and `/sys/fs/cgroup`.
#![cfg(target_os = "linux")]

use std::fs;

use tempfile::TempDir;

use super::*;

struct Tree(TempDir);

impl Tree {
    /// A machine with 1,024,000 bytes free, on which the process is in these cgroups.
    fn new(memberships: &str) -> Self {
        let tree = Self(tempfile::tempdir().unwrap());
        tree.write("proc/meminfo", "MemTotal:  4000 kB\nMemFree:  10 kB\nMemAvailable:  1000 kB");
        tree.write("proc/self/cgroup", memberships);
        tree
    }

    fn write(&self, file: &str, text: impl std::fmt::Display) {
        let path = self.0.path().join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, format!("{text}\n")).unwrap();
    }

    fn cgroup(&self, file: &str, text: impl std::fmt::Display) -> &Self {
        self.write(&format!("sys/fs/cgroup/{file}"), text);
        self
    }

    fn free(&self) -> u64 {
        free(self.0.path()).unwrap().bytes
    }

    fn start(&self, wanted: Option<u64>, held: u64) -> ResidentLimit {
        ResidentLimit::under(self.0.path(), wanted, held)
    }
}

#[test]
fn version_2_has_two_limits_and_a_usage_at_every_level() {
    let tree = Tree::new("0::/job/step:0");
    tree.cgroup("job/step:0/memory.max", "max").cgroup("job/step:0/memory.high", "max");
    tree.cgroup("sibling/memory.max", 1);
    assert_eq!(tree.free(), 1_024_000);
    assert_eq!(tree.cgroup("job/step:0/memory.max", 9000).free(), 9000);
    assert_eq!(tree.cgroup("job/step:0/memory.high", 8000).free(), 8000);
    assert_eq!(tree.cgroup("job/step:0/memory.current", 1000).free(), 7000);
    // A higher limit binds if others have used it up.
    assert_eq!(tree.cgroup("job/memory.high", 50_000).cgroup("job/memory.current", 45_000).free(), 5000);
    // A container sees its own group as the root.
    assert_eq!(tree.cgroup("memory.max", 60_000).cgroup("memory.current", 59_000).free(), 1000);
    assert_eq!(tree.cgroup("job/memory.current", 51_000).free(), 0);
}

#[test]
fn the_page_cache_is_free_and_tmpfs_is_not() {
    let tree = Tree::new("0::/");
    tree.cgroup("memory.max", 10_000).cgroup("memory.current", 10_000);
    let statistics = "anon 1000\nfile 8500\nshmem 2500\ninactive_anon 3500\ninactive_file 4000\n\
        active_file 2000\nslab_reclaimable 300\nslab_unreclaimable 200";
    assert_eq!(tree.cgroup("memory.stat", statistics).free(), 6300);
    // The two files are not read at one instant.
    assert_eq!(tree.cgroup("memory.current", 5000).free(), 10_000);
}

#[test]
fn version_1_counts_the_groups_below() {
    let tree = Tree::new("5:cpu:/other\n4:blkio,memory:/job/step\n1:name=systemd:/other\n0::/");
    tree.cgroup("memory/other/memory.limit_in_bytes", 1);
    assert_eq!(tree.cgroup("memory/memory.limit_in_bytes", 9_223_372_036_854_771_712_u64).free(), 1_024_000);
    tree.cgroup("memory/job/memory.limit_in_bytes", 7000).cgroup("memory/job/memory.usage_in_bytes", 6000);
    let statistics = "inactive_file 1\nactive_file 2\ntotal_inactive_file 300\ntotal_active_file 400";
    assert_eq!(tree.cgroup("memory/job/memory.stat", statistics).free(), 1700);
}

#[test]
fn what_cannot_be_read_is_no_limit() {
    let tree = Tree::new("nonsense\n0::/job");
    assert_eq!(tree.cgroup("job/memory.max", "").cgroup("job/memory.high", "-1").free(), 1_024_000);
    tree.write("proc/meminfo", "");
    assert_eq!(tree.start(None, 0).exceeded(1, u64::MAX), None);
    assert_eq!(tree.start(Some(9), 0).exceeded(5, 5), Some(Limit { bytes: 9, origin: "--memory-limit" }));
}

#[test]
fn a_process_alone_gets_85_percent_and_its_own_memory_counts_once() {
    let tree = Tree::new("0::/");
    let limit = |wanted| tree.start(wanted, 0).exceeded(0, u64::MAX).map(|limit| (limit.bytes, limit.origin));
    assert_eq!(limit(None), Some((870_400, "the machine's free memory")));
    tree.cgroup("memory.max", 10_000);
    assert_eq!(limit(Some(9000)), Some((8500, "the cgroup")));
    assert_eq!(limit(Some(8000)), Some((8000, "--memory-limit")));
    let process = tree.start(None, 0);
    tree.cgroup("memory.current", 8000);
    assert!(process.exceeded(8000, 500).is_none() && process.exceeded(8000, 501).is_some());
}

#[test]
fn processes_that_grow_side_by_side_stay_within_their_cgroup() {
    const LIMIT: u64 = 100_000;
    const GROWTH: u64 = 100;
    for count in [1, 2, 8, 32] {
        let tree = Tree::new("0::/");
        tree.cgroup("memory.max", LIMIT);
        let mut processes = Vec::from_iter((0..count).map(|_| (tree.start(None, 0), 0)));
        let mut usage = 0;
        // The worst case: a process that is refused keeps what it has.
        while !processes.is_empty() {
            processes.retain_mut(|(limit, held)| {
                let fits = limit.exceeded(*held, GROWTH).is_none();
                if fits {
                    (*held, usage) = (*held + GROWTH, usage + GROWTH);
                    tree.cgroup("memory.current", usage);
                }
                fits
            });
        }
        let percent = usage * 100 / LIMIT;
        assert!((85..=if count <= 2 { 85 } else { 97 }).contains(&percent), "{count}: {percent}%");
    }
}

#[test]
fn the_large_stop_first_and_what_others_free_can_be_used() {
    let tree = Tree::new("0::/");
    tree.cgroup("memory.max", 10_000);
    let (small, large) = (tree.start(None, 0), tree.start(None, 0));
    tree.cgroup("memory.current", 9000);
    assert!(small.exceeded(200, 0).is_none() && large.exceeded(8800, 0).is_some());
    let late = tree.start(None, 0);
    assert_eq!(late.exceeded(0, 8500).unwrap().bytes, 850);
    tree.cgroup("memory.current", 0);
    assert!(late.exceeded(0, 8500).is_none() && late.exceeded(0, 8501).is_some());
}

#[test]
fn an_rlimit_is_its_soft_value() {
    let limits = "Max data size   unlimited  unlimited  bytes\nMax address space  4096  8192  bytes\n";
    let set = Vec::from_iter(Rlimit::listed_in(limits).iter().map(|limit| (limit.bytes, limit.label)));
    assert_eq!(set, [(4096, "VmSize:")]);
}
