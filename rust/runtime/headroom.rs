//! How much more memory the process can use before Linux kills it.
//!
//! Linux grants an allocation above a container's limit, and ends the process when the pages are
//! written. Only memory that cannot be given back counts as used, so that nothing is refused that
//! would fit: cached files make way.

use std::fs::read_to_string;
use std::path::Path;

/// Looking takes about 0.1 ms, which only an allocation of this size does not notice.
const LEAST_CHECKED: usize = 32 << 20;

/// The names of a control group's files and figures, in one version of the interface.
struct Names {
    mount: &'static str,
    limit: &'static str,
    swap_limit: &'static str,
    used: [&'static str; 2],
}

const V1: Names = Names {
    mount: "sys/fs/cgroup/memory",
    limit: "memory.limit_in_bytes",
    swap_limit: "memory.memsw.limit_in_bytes",
    used: ["total_rss", "total_shmem"],
};

const V2: Names = Names {
    mount: "sys/fs/cgroup",
    limit: "memory.max",
    swap_limit: "memory.swap.max",
    used: ["anon", "shmem"],
};

/// Whether `bytes` more can be written to, as far as the system tells.
#[inline]
pub(crate) fn fits(bytes: usize) -> bool {
    bytes < LEAST_CHECKED || headroom(Path::new("/")).is_none_or(|room| bytes as u64 <= room)
}

#[cold]
fn headroom(root: &Path) -> Option<u64> {
    let machine = read_to_string(root.join("proc/meminfo")).ok()?;
    let bytes = |name| figure(&machine, name).map(|kilobytes| kilobytes.saturating_mul(1024));
    let swap = bytes("SwapFree:").unwrap_or(0);
    let mut room = (bytes("MemTotal:")? + swap).saturating_sub(bytes("AnonPages:").unwrap_or(0));

    for line in read_to_string(root.join("proc/self/cgroup")).unwrap_or_default().lines() {
        let (names, group) = match line.split_once(':').and_then(|(_, rest)| rest.split_once(':')) {
            Some(("", group)) => (&V2, group),
            Some((kinds, group)) if kinds.split(',').any(|kind| kind == "memory") => (&V1, group),
            _ => continue,
        };
        // Any ancestor may set the limit, and a container may see its own group as the top one.
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let folder = root.join(names.mount).join(group);
            room = group_headroom(&folder, names, swap).map_or(room, |own| own.min(room));
        }
    }
    Some(room)
}

fn group_headroom(folder: &Path, names: &Names, free_swap: u64) -> Option<u64> {
    let number = |file| read_to_string(folder.join(file)).ok()?.trim().parse::<u64>().ok();
    let limit = number(names.limit).filter(|&limit| limit < 1 << 62)?;
    // Version 1 limits memory and swap together.
    let shared = if names.mount == V1.mount { limit } else { 0 };
    let swap = number(names.swap_limit).map_or(u64::MAX, |most| most.saturating_sub(shared));
    let figures = read_to_string(folder.join("memory.stat")).unwrap_or_default();
    let used = names.used.iter().filter_map(|name| figure(&figures, name)).sum();
    Some((limit + swap.min(free_swap)).saturating_sub(used))
}

/// The number on the line that starts with `name`.
fn figure(lines: &str, name: &str) -> Option<u64> {
    lines.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        words.next().filter(|&first| first == name)?;
        words.next()?.parse().ok()
    })
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    const MACHINE: (&str, &str) = ("proc/meminfo", "MemTotal: 100 kB\nAnonPages: 10 kB\n");
    const SWAPPING: (&str, &str) = ("proc/meminfo", "MemTotal: 100 kB\nSwapFree: 1 kB\n");

    fn with_files(case: &str, files: &[(&str, &str)]) -> Option<u64> {
        let root = std::env::temp_dir().join(format!("sigfast-{}-{case}", std::process::id()));
        for (name, text) in files {
            fs::create_dir_all(root.join(name).parent().unwrap()).unwrap();
            fs::write(root.join(name), text).unwrap();
        }
        let room = headroom(&root);
        let _ = fs::remove_dir_all(root);
        room
    }

    #[test]
    fn without_a_group_the_machine_is_the_limit() {
        assert_eq!(with_files("nothing", &[]), None);
        assert_eq!(with_files("machine", &[MACHINE]), Some(90 * 1024));
    }

    #[test]
    fn an_ancestor_limits_and_cached_files_make_way() {
        let files = |machine| {
            [
                machine,
                ("proc/self/cgroup", "0::/pod/box\n"),
                ("sys/fs/cgroup/pod/box/memory.max", "max\n"),
                ("sys/fs/cgroup/pod/memory.max", "5000\n"),
                ("sys/fs/cgroup/pod/memory.swap.max", "500\n"),
                ("sys/fs/cgroup/pod/memory.stat", "anon_thp 7\nanon 1000\nfile 3000\nshmem 200\n"),
            ]
        };
        assert_eq!(with_files("v2", &files(MACHINE)), Some(3800));
        assert_eq!(with_files("v2-swap", &files(SWAPPING)), Some(4300));
    }

    #[test]
    fn a_container_sees_its_group_as_the_top_one() {
        let files = [
            SWAPPING,
            ("proc/self/cgroup", "5:cpu:/other\n4:hugetlb,memory:/docker/abc\n0::/\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "5000\n"),
            ("sys/fs/cgroup/memory/memory.memsw.limit_in_bytes", "5100\n"),
            ("sys/fs/cgroup/memory/memory.stat", "rss 1\ntotal_rss 1000\ntotal_cache 900\n"),
        ];
        assert_eq!(with_files("v1", &files), Some(4100));
    }
}
