//! How much more memory this process can have. Where the system does not say, only a failed
//! allocation refuses a factor.

use std::path::Path;

/// Less than this is taken on trust, as reading the limits would show in a small solve's time.
const TRUSTED_BYTES: u64 = 32 << 20;

pub(super) fn fits(bytes: u64) -> bool {
    let read = |path: &Path| std::fs::read_to_string(path).ok();
    bytes <= TRUSTED_BYTES || available(&read).is_none_or(|available| bytes <= available)
}

type Read<'a> = &'a dyn Fn(&Path) -> Option<String>;

/// The least that the machine, the process's limits and its control groups leave.
fn available(read: Read<'_>) -> Option<u64> {
    let text = |path: &str| read(Path::new(path)).unwrap_or_default();
    let (machine, limits) = (text("/proc/meminfo"), text("/proc/self/limits"));
    let status = text("/proc/self/status");
    let kilobytes = |text: &str, key: &str| field(text, key).map(|size| size.saturating_mul(1024));
    let free = kilobytes(&machine, "MemAvailable:")
        .map(|free| free + kilobytes(&machine, "SwapFree:").unwrap_or(0));
    let headroom = |(limit, used): (&str, &str)| {
        let used = kilobytes(&status, used).unwrap_or(0);
        Some(field(&limits, limit)?.saturating_sub(used))
    };
    let process = [("Max address space", "VmSize:"), ("Max data size", "VmData:")].map(headroom);
    let groups = text("/proc/self/cgroup");
    let groups = groups.lines().map(|line| group_headroom(line, read));
    groups.chain(process).chain([free]).flatten().min()
}

/// The least headroom of the control group on a line of `/proc/self/cgroup` and of those above it.
fn group_headroom(line: &str, read: Read<'_>) -> Option<u64> {
    let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
    let (root, limit, usage, cache) = if controllers.is_empty() {
        ("/sys/fs/cgroup", "memory.max", "memory.current", ["active_file ", "inactive_file "])
    } else if controllers.split(',').any(|name| name == "memory") {
        let cache = ["total_active_file ", "total_inactive_file "];
        ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", cache)
    } else {
        return None;
    };
    let headroom = |group: &Path| {
        let file = |name: &str| read(&Path::new(root).join(group).join(name));
        let limit = field(&file(limit)?, "")?;
        let usage = file(usage).and_then(|text| field(&text, "")).unwrap_or(0);
        // Cached files count as used, but the kernel gives them up on demand.
        let statistics = file("memory.stat").unwrap_or_default();
        let cached: u64 = cache.iter().filter_map(|key| field(&statistics, key)).sum();
        Some(limit.saturating_sub(usage.saturating_sub(cached)))
    };
    Path::new(group.trim_start_matches('/')).ancestors().filter_map(headroom).min()
}

/// The number after `key` at the start of a line. "max" and "unlimited" are not numbers.
fn field(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn available_with(files: &[(&str, &str)]) -> Option<u64> {
        available(&|path| {
            files.iter().find(|(name, _)| Path::new(name) == path).map(|(_, text)| (*text).into())
        })
    }

    #[test]
    fn the_tightest_limit_counts() {
        assert_eq!(available_with(&[]), None);
        let mut files = vec![
            ("/proc/meminfo", "MemTotal: 9000000 kB\nMemAvailable: 8000000 kB\nSwapFree: 1000 kB"),
            ("/proc/self/status", "VmSize:\t 1000 kB\nVmData:\t 500 kB"),
        ];
        assert_eq!(available_with(&files), Some(8_001_000 * 1024));

        let limits =
            "Max data size  unlimited  unlimited\nMax address space  4000000000  unlimited";
        files.push(("/proc/self/limits", limits));
        assert_eq!(available_with(&files), Some(4_000_000_000 - 1_024_000));

        files.extend([
            ("/proc/self/cgroup", "3:cpu,memory:/old\n0::/jobs/one"),
            ("/sys/fs/cgroup/jobs/one/memory.max", "max\n"),
            ("/sys/fs/cgroup/jobs/memory.max", "9000\n"),
            ("/sys/fs/cgroup/jobs/memory.current", "5000\n"),
            ("/sys/fs/cgroup/jobs/memory.stat", "anon 2000\ninactive_file 1000\nactive_file 2000"),
        ]);
        assert_eq!(available_with(&files), Some(7000));

        files.push(("/sys/fs/cgroup/memory/old/memory.limit_in_bytes", "600\n"));
        assert_eq!(available_with(&files), Some(600));
    }
}
