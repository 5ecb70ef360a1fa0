//! What a file may ask for. All of it is checked before anything large is allocated.

use std::fs::read_to_string;
use std::path::Path;

use equigrid_lattice::simd::Lanes;
use equigrid_lattice::{Coordinates, Lattice, Sites};

use crate::error::{ErrorKind, Result, size};

/// The most bytes in a NERSC or NumPy header, or in a LIME record that describes the links.
pub const MAX_HEADER_BYTES: u64 = 1 << 20;
/// The most bytes in the header of a model file.
pub const MAX_TENSOR_HEADER_BYTES: u64 = 1 << 24;
/// The most records in a LIME file.
pub const MAX_RECORDS: u64 = 1 << 12;
/// The most spinors in a file.
pub const MAX_SPINORS: u64 = 1 << 20;
/// The most sites of a lattice.
pub const MAX_VOLUME: u64 = 1 << 34;

/// Succeeds if `amount` of `what` is within `limit`.
pub(crate) fn check(what: &str, amount: u64, limit: u64) -> Result<()> {
    if amount <= limit {
        return Ok(());
    }
    Err(ErrorKind::Limit { what: format!("{what}, {amount},"), limit })
}

/// The number of sites of a size that a file or a user states.
pub(crate) fn volume(dims: Coordinates) -> Result<u64> {
    let what = format!("the volume of a {} lattice", size(dims));
    match dims.iter().fold(1_u64, |volume, &n| volume.saturating_mul(n as u64)) {
        0 => Err(ErrorKind::Malformed(format!("{what} is zero"))),
        volume @ ..=MAX_VOLUME => Ok(volume),
        _ => Err(ErrorKind::Limit { what, limit: MAX_VOLUME }),
    }
}

/// The bytes that this rank needs for a field.
pub(crate) fn field_bytes<T>(lattice: &Lattice, components: usize) -> u64 {
    let per_component = lattice.tiles(Sites::All).len() as u64 * size_of::<Lanes<T>>() as u64;
    per_component.saturating_mul(components as u64)
}

/// Succeeds if this process can allocate `needed` more bytes.
pub(crate) fn check_memory(needed: u64) -> Result<()> {
    const NOT_WORTH_ASKING: u64 = 4 << 20;
    match (needed > NOT_WORTH_ASKING).then(available_memory).flatten() {
        Some(available) if available < needed => Err(ErrorKind::Memory { needed, available }),
        _ => Ok(()),
    }
}

/// The bytes that this process can still allocate: the least that the machine, its control groups
/// and its address-space and data limits allow. `None` where the system does not tell, which is
/// everywhere but on Linux.
pub fn available_memory() -> Option<u64> {
    available_to_each(1)
}

/// As [`available_memory`], if this is one of so many like `processes` on the machine. They share its
/// memory and their control groups, but each has address-space and data limits of its own.
pub fn available_to_each(processes: u64) -> Option<u64> {
    let [machine, status, limits, groups] =
        ["meminfo", "self/status", "self/limits", "self/cgroup"]
            .map(|name| read_to_string(Path::new("/proc").join(name)).unwrap_or_default());
    let group = group_room(Path::new("/sys/fs/cgroup"), &groups);
    share([&machine, &status, &limits], group, processes.max(1))
}

/// The bytes of memory that this process holds now, where the system tells.
pub fn resident_memory() -> Option<u64> {
    kibibytes(&read_to_string("/proc/self/status").ok()?, "VmRSS:")
}

fn share([machine, status, limits]: [&str; 3], group: Option<u64>, processes: u64) -> Option<u64> {
    let left = |limit: Option<u64>, used| {
        limit.map(|limit| limit.saturating_sub(kibibytes(status, used).unwrap_or(0)))
    };
    let swap = kibibytes(machine, "SwapFree:").unwrap_or(0);
    let bounds = [
        kibibytes(machine, "MemAvailable:").map(|free| free.saturating_add(swap) / processes),
        group.map(|room| room / processes),
        left(number_after(limits, "Max address space"), "VmSize:"),
        left(number_after(limits, "Max data size"), "VmData:"),
    ];
    bounds.into_iter().flatten().min()
}

/// In bytes, the KiB after `key`.
fn kibibytes(text: &str, key: &str) -> Option<u64> {
    number_after(text, key).map(|number| number.saturating_mul(1024))
}

fn number_after(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

/// The least memory that is left in the control `groups` of a process and in their ancestors. Other
/// tasks may share them. Cached files count as free, since the system drops them on demand.
fn group_room(mount: &Path, groups: &str) -> Option<u64> {
    let limit_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, [limit, usage, prefix]) = match controllers {
            "" => (mount.to_owned(), ["memory.max", "memory.current", ""]),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (mount.join("memory"), ["memory.limit_in_bytes", "memory.usage_in_bytes", "total_"])
            }
            _ => return None,
        };
        let read = |group| {
            let text = |file| read_to_string(root.join(group).join(file)).unwrap_or_default();
            let cached = |key| number_after(&text("memory.stat"), &format!("{prefix}{key}_file "));
            let cached: u64 = ["active", "inactive"].into_iter().filter_map(cached).sum();
            let used = number_after(&text(usage), "").unwrap_or(0).saturating_sub(cached);
            Some(number_after(&text(limit), "")?.saturating_sub(used))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(read).min()
    };
    groups.lines().filter_map(limit_of).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn processes_share_the_machine_and_the_group_but_not_their_own_limits() {
        let (machine, status) = ("MemAvailable: 800 kB", "VmRSS: 10 kB\nVmSize: 20 kB");
        let of_four = |limits, group| share([machine, status, limits], group, 4).map(|n| n / 1024);
        assert_eq!(of_four("Max address space unlimited", None), Some(200));
        assert_eq!(of_four("", Some(400 << 10)), Some(100));
        assert_eq!(of_four("Max address space 122880 122880", None), Some(100));
    }

    #[test]
    fn a_control_group_leaves_what_its_tightest_ancestor_has_not_given_to_other_tasks()
    -> std::io::Result<()> {
        let mount = tempfile::tempdir()?;
        for (group, file, limit) in [
            ("job", "memory.max", "1000\n"),
            ("job", "memory.current", "900\n"),
            ("job", "memory.stat", "anon 600\ninactive_file 200\nactive_file 100\n"),
            ("job/step", "memory.max", "max\n"),
            ("memory/old", "memory.limit_in_bytes", "700\n"),
        ] {
            std::fs::create_dir_all(mount.path().join(group))?;
            std::fs::write(mount.path().join(group).join(file), limit)?;
        }
        assert_eq!(group_room(mount.path(), "0::/job/step\n"), Some(400));
        assert_eq!(group_room(mount.path(), "3:cpu:/job\n4:memory:/old\n"), Some(700));
        assert_eq!(group_room(mount.path(), "0::/\n"), None);
        Ok(())
    }
}
