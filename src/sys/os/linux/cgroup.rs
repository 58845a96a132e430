//! The memory limit of a container.

use std::fs::read_to_string;
use std::path::Path;

/// The least memory limit of this process's control group and those above it.
pub fn container_limit() -> Option<u64> {
    limit_under(Path::new("/"))
}

fn limit_under(root: &Path) -> Option<u64> {
    let groups = read_to_string(root.join("proc/self/cgroup")).ok()?;
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, file) = match controllers {
            "" => ("sys/fs/cgroup", "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("sys/fs/cgroup/memory", "memory.limit_in_bytes")
            }
            _ => return None,
        };
        // A container may see its own group at the top of the mount, whatever the group is called.
        let folders = Path::new(group.trim_start_matches('/')).ancestors();
        let texts = folders.flat_map(|at| read_to_string(root.join(mount).join(at).join(file)));
        texts
            .filter_map(|text| text.trim().parse::<u64>().ok())
            .min()
    };
    groups.lines().filter_map(limit).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit_among(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        limit_under(root.path())
    }

    #[test]
    fn the_limit_is_the_least_on_the_way_to_the_top_group() {
        let second_version = [
            ("proc/self/cgroup", "0::/pod/job\n"),
            ("sys/fs/cgroup/pod/job/memory.max", "max\n"),
            ("sys/fs/cgroup/pod/memory.max", "300\n"),
            ("sys/fs/cgroup/memory.max", "500\n"),
            ("sys/fs/cgroup/other/memory.max", "7\n"),
        ];
        assert_eq!(limit_among(&second_version), Some(300));
        assert_eq!(limit_among(&second_version[..2]), None);
        let first_version = [
            ("proc/self/cgroup", "5:cpu:/\n4:memory:/docker/f00\n0::/\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "200\n"),
        ];
        assert_eq!(limit_among(&first_version), Some(200));
        assert_eq!(limit_among(&[]), None);
    }
}
