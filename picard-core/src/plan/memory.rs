//! Refusing, rather than aborting on, a request that memory cannot hold.

use std::path::{Path, PathBuf};

use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use crate::model::Error;

/// Anything smaller is taken to fit without asking.
const SURELY: usize = 256 << 20;
/// Events are looked after from this many bytes on, as all threads add to them.
pub(crate) const FEW_EVENTS: usize = 16 << 20;

/// Whether `bytes` more can be had now.
pub(crate) fn fits(bytes: usize) -> bool {
    // A reservation touches no pages. It is refused when far too large, even with overcommit.
    bytes < SURELY
        || (available().is_none_or(|available| bytes < available)
            && Vec::<u8>::new().try_reserve_exact(bytes).is_ok())
}

/// Refuses to go on with events of so many `numbers`, unless there is room for them to double and to be typed.
pub(crate) fn check_events(numbers: usize) -> Result<(), Error> {
    let bytes = numbers.saturating_mul(size_of::<f64>());
    if bytes < FEW_EVENTS || fits(bytes.saturating_mul(3).max(SURELY)) {
        return Ok(());
    }
    Err(Error::TooLarge(
        "the events do not fit in memory; keep fewer with `max_events` or `record_from`, or use `stream` to take the \
         runs chunk by chunk".to_owned(),
    ))
}

/// What the system can give without swapping, within the limits of this process's control groups.
pub fn available() -> Option<usize> {
    let system = System::new_with_specifics(
        RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram()),
    );
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let free = Some(system.available_memory()).filter(|&free| free > 0);
    let least = free
        .into_iter()
        .chain(left_in_groups(&groups, |path| std::fs::read_to_string(path).ok()))
        .min()?;
    Some(usize::try_from(least).unwrap_or(usize::MAX))
}

/// The least that any of Linux's control `groups` or their parents has left, given a way to `read` a file.
/// sysinfo reads only the root.
fn left_in_groups(groups: &str, read: impl Fn(&Path) -> Option<String>) -> Option<u64> {
    let field = |path: PathBuf, name: &str| -> Option<u64> {
        read(&path)?.lines().find_map(|line| line.strip_prefix(name)?.trim().parse().ok())
    };
    let left_in = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, limit, used) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max", "anon "),
            _ if controllers.contains("memory") => {
                ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss ")
            }
            _ => return None,
        };
        let folders = Path::new(group.trim_start_matches('/'))
            .ancestors()
            .map(|group| Path::new(root).join(group));
        let left = |folder: PathBuf| {
            Some(
                field(folder.join(limit), "")?
                    .saturating_sub(field(folder.join("memory.stat"), used)?),
            )
        };
        folders.filter_map(left).min()
    };
    groups.lines().filter_map(left_in).min()
}

/// `bytes`, for a message.
pub(crate) fn describe(bytes: usize) -> String {
    match bytes {
        usize::MAX => "more memory than there is".to_owned(),
        _ => format!("{:.1} GB", bytes as f64 / 1e9),
    }
}

#[cfg(all(test, unix))]
mod tests {
    #[test]
    fn the_limit_of_a_parent_group_counts() {
        let read = |path: &std::path::Path| {
            Some(String::from(match path.to_str()?.strip_prefix("/sys/fs/cgroup/")? {
                "job/memory.max" | "memory/job/memory.limit_in_bytes" => "1000\n",
                "job/step/memory.max" => "max\n",
                "job/memory.stat" | "job/step/memory.stat" => "anon 300\nfile 500\n",
                "memory/job/memory.stat" => "rss 1\ntotal_rss 400\n",
                _ => return None,
            }))
        };
        assert_eq!(super::left_in_groups("0::/job/step\n", read), Some(700));
        assert_eq!(super::left_in_groups("5:cpu:/\n4:memory:/job/step\n", read), Some(600));
        assert_eq!(super::left_in_groups("0::/other\n", read), None);
    }
}
