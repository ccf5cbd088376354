//! What this machine, its cgroup and its resource limits leave to the process.

use std::fs::read_to_string;
use std::num::NonZero;
use std::path::Path;

use sant_diagnostics::{Limit, Limits};

use crate::Host;

/// More would spend their time looking for work.
const MOST_THREADS_A_CORE: usize = 8;

/// The default limits, with that on memory fitted to `host`.
pub fn limits(host: &dyn Host) -> Limits {
    let mut limits = Limits::default();
    if let Some(bytes) = host.memory() {
        limits.set(Limit::Memory, bytes);
    }
    limits
}

/// The memory that the solvers may plan with, if the system tells: the rest is left to what they do not count.
pub(crate) fn memory_budget() -> Option<u64> {
    let physical = read_to_string("/proc/meminfo").ok().and_then(|text| number_after(&text, "MemTotal:"));
    let membership = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let group = cgroup_limit(&membership, Path::new("/sys/fs/cgroup"));
    // Up to half of a limited address space goes to stacks.
    let mapped = address_space().map(|bytes| bytes / 2);
    [physical.map(|kilobytes| kilobytes << 10), group, mapped].into_iter().flatten().min().map(|bytes| bytes / 5 * 4)
}

/// The number of threads to work on: those `wanted`, or one for each core, as far as their stacks fit.
pub(crate) fn threads(wanted: Option<NonZero<u16>>) -> usize {
    let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
    // Each has a stack, and the allocator reserves as much again for it.
    let fitting = address_space().map_or(u64::MAX, |bytes| bytes / 2 / (2 * Limits::STACK_BYTES as u64));
    wanted
        .map_or(cores, |count| usize::from(count.get()).min(cores * MOST_THREADS_A_CORE))
        .min(fitting.try_into().unwrap_or(usize::MAX))
        .max(1)
}

/// The limit of `ulimit -v` or `-d`, which Slurm may also set. Stacks count against both.
fn address_space() -> Option<u64> {
    let limits = read_to_string("/proc/self/limits").ok()?;
    ["Max address space", "Max data size"].into_iter().filter_map(|name| number_after(&limits, name)).min()
}

fn number_after(text: &str, heading: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(heading))?.split_whitespace().next()?.parse().ok()
}

/// The tightest limit of the process's cgroup and those above it, in version 1 or 2 of the hierarchy under `root`.
fn cgroup_limit(membership: &str, root: &Path) -> Option<u64> {
    let limit_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (base, file) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => (root.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        let read = |group: &Path| read_to_string(base.join(group).join(file)).ok()?.trim().parse::<u64>().ok();
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(read).min()
    };
    membership.lines().filter_map(limit_of).min()
}

#[cfg(test)]
mod tests {
    use super::cgroup_limit;

    #[test]
    fn the_tightest_enclosing_cgroup_decides() {
        let root = tempfile::tempdir().unwrap();
        let files = [
            ("job/memory.max", "5000\n"),
            ("job/step/memory.max", "max\n"),
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/old/memory.limit_in_bytes", "700\n"),
        ];
        for (name, text) in files {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        assert_eq!(cgroup_limit("0::/job/step\n", root.path()), Some(5000));
        assert_eq!(cgroup_limit("5:cpu:/job\n4:memory:/old\n", root.path()), Some(700));
        assert_eq!(cgroup_limit("0::/\n", root.path()), None);
    }
}
