//! The memory that Linux leaves to this process.

use std::fs::read_to_string;
use std::path::Path;

use procfs::process::{Limit, LimitValue, Process};
use procfs::{Current, Meminfo, ProcessCGroup};

/// The bytes that one of so many like `processes` on this machine can still allocate, where the system
/// tells. They share its memory and their control groups, but each has limits of its own.
pub fn available(processes: u64) -> Option<u64> {
    let process = Process::myself().ok()?;
    let machine =
        Meminfo::current().ok().and_then(|info| Some(info.mem_available? + info.swap_free));
    let group = process.cgroups().ok().and_then(|all| room(Path::new("/sys/fs/cgroup"), &all.0));
    let shared = machine.into_iter().chain(group).map(|bytes| bytes / processes.max(1));
    let own = process.limits().ok().zip(process.statm().ok()).map(|(limits, pages)| {
        [left(limits.max_address_space, pages.size), left(limits.max_data_size, pages.data)]
    });
    shared.chain(own.into_iter().flatten().flatten()).min()
}

/// The bytes that this process holds now.
pub(crate) fn resident() -> Option<u64> {
    Some(Process::myself().ok()?.statm().ok()?.resident * procfs::page_size())
}

fn left(limit: Limit, pages: u64) -> Option<u64> {
    let LimitValue::Value(bytes) = limit.soft_limit else { return None };
    Some(bytes.saturating_sub(pages * procfs::page_size()))
}

/// The least memory that is left in the control `groups` of a process and in their ancestors. Other
/// tasks may share them. Cached files count as free, since the system drops them on demand.
fn room(mount: &Path, groups: &[ProcessCGroup]) -> Option<u64> {
    let room_in = |group: &ProcessCGroup| {
        let (root, [limit, usage, prefix]) = match &group.controllers[..] {
            [] => (mount.to_owned(), ["memory.max", "memory.current", ""]),
            names if names.iter().any(|name| name == "memory") => {
                (mount.join("memory"), ["memory.limit_in_bytes", "memory.usage_in_bytes", "total_"])
            }
            _ => return None,
        };
        let read = |group| {
            let number = |file, key: &str| -> Option<u64> {
                let text = read_to_string(root.join(group).join(file)).ok()?;
                text.lines().find_map(|line| line.strip_prefix(key))?.trim().parse().ok()
            };
            let cached = |kind| number("memory.stat", &format!("{prefix}{kind}_file "));
            let cached: u64 = ["active", "inactive"].into_iter().filter_map(cached).sum();
            let used = number(usage, "").unwrap_or(0).saturating_sub(cached);
            Some(number(limit, "")?.saturating_sub(used))
        };
        Path::new(group.pathname.trim_start_matches('/')).ancestors().filter_map(read).min()
    };
    groups.iter().filter_map(room_in).min()
}

#[cfg(test)]
mod tests {
    use procfs::{FromRead, ProcessCGroups};

    use super::*;

    #[test]
    fn processes_share_the_machine() {
        assert!(available(1 << 20).unwrap() < available(1).unwrap() >> 8);
    }

    #[test]
    fn a_control_group_leaves_what_its_tightest_ancestor_has_not_given_to_other_tasks() {
        let mount = tempfile::tempdir().unwrap();
        for (group, file, limit) in [
            ("job", "memory.max", "1000\n"),
            ("job", "memory.current", "900\n"),
            ("job", "memory.stat", "anon 600\ninactive_file 200\nactive_file 100\n"),
            ("job/step", "memory.max", "max\n"),
            ("memory/old", "memory.limit_in_bytes", "700\n"),
        ] {
            std::fs::create_dir_all(mount.path().join(group)).unwrap();
            std::fs::write(mount.path().join(group).join(file), limit).unwrap();
        }
        let room =
            |text: &str| room(mount.path(), &ProcessCGroups::from_read(text.as_bytes()).unwrap().0);
        assert_eq!(room("0::/job/step\n"), Some(400));
        assert_eq!(room("3:cpu:/job\n4:memory:/old\n"), Some(700));
        assert_eq!(room("0::/\n"), None);
    }
}
