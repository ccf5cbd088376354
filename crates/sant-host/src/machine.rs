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
    // Up to half of a limited address space goes to stacks.
    [resident_budget(), address_space().map(|bytes| planned_part(bytes / 2))].into_iter().flatten().min()
}

/// The same, by the memory that the process can really occupy: the machine's, its cgroup's or its Slurm job's.
pub fn resident_budget() -> Option<u64> {
    let physical = read_to_string("/proc/meminfo").ok().and_then(|text| number_after(&text, "MemTotal:"));
    let membership = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let group = cgroup_limit(&membership, Path::new("/sys/fs/cgroup"));
    let job = slurm_allocation(|name| std::env::var(name).ok()?.trim().parse().ok());
    [physical.map(|kilobytes| kilobytes << 10), group, job].into_iter().flatten().min().map(planned_part)
}

fn planned_part(bytes: u64) -> u64 {
    bytes / 5 * 4
}

/// What Slurm has granted on this node, which most sites do not set as a cgroup's limit. Its `variable`s count
/// mebibytes, and 0 stands for all that the node has.
fn slurm_allocation(variable: impl Fn(&str) -> Option<u64>) -> Option<u64> {
    let for_cpus = || variable("SLURM_MEM_PER_CPU")?.checked_mul(variable("SLURM_CPUS_ON_NODE")?);
    variable("SLURM_MEM_PER_NODE").or_else(for_cpus).filter(|mebibytes| *mebibytes > 0)?.checked_mul(1 << 20)
}

/// The bytes that the process now occupies, but for its code, if the system tells.
pub fn resident_bytes() -> Option<u64> {
    number_after(&read_to_string("/proc/self/status").ok()?, "RssAnon:").map(|kilobytes| kilobytes << 10)
}

/// The number of threads to work on: those `wanted`, or one for each core, as far as their stacks fit.
pub(crate) fn threads(wanted: Option<NonZero<u16>>) -> usize {
    let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
    // Each has a stack, and may start one more thread for an experiment.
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
    use super::{cgroup_limit, slurm_allocation};

    #[test]
    fn a_slurm_job_has_the_memory_that_it_asked_for() {
        let under = |set: &[(&str, u64)]| slurm_allocation(|name| set.iter().find(|it| it.0 == name).map(|it| it.1));
        assert_eq!(under(&[("SLURM_MEM_PER_NODE", 2048), ("SLURM_CPUS_ON_NODE", 4)]), Some(2 << 30));
        assert_eq!(under(&[("SLURM_MEM_PER_CPU", 1024), ("SLURM_CPUS_ON_NODE", 4)]), Some(4 << 30));
        assert_eq!(under(&[("SLURM_MEM_PER_NODE", 0)]), None);
        assert_eq!(under(&[]), None);
    }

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
