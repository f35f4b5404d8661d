//! Asks the operating system how much memory the process uses, and how much more it may take.

/// The memory of the process at one moment, in bytes. `usize::MAX` stands for no known bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct ProcessMemory {
    /// What the process has allocated, on all its threads.
    pub allocated: usize,
    /// The address space that it may still map, by its resource limits. Spare capacity of a vector counts here.
    pub mappable: usize,
    /// The memory that it may still fill, by its cgroups and the machine. Only pages that are written count here.
    pub fillable: usize,
}

impl ProcessMemory {
    const UNKNOWN: Self = Self { allocated: 0, mappable: usize::MAX, fillable: usize::MAX };

    #[cfg(target_os = "linux")]
    pub fn now() -> Self {
        static CGROUPS: std::sync::LazyLock<Vec<linux::Cgroup>> =
            std::sync::LazyLock::new(|| linux::limited_cgroups(&linux::read));
        linux::process_memory(linux::resource_limits(), &CGROUPS, &linux::read)
    }

    #[cfg(any(target_os = "macos", windows))]
    pub fn now() -> Self {
        use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

        let Ok(pid) = sysinfo::get_current_pid() else { return Self::UNKNOWN };
        let mut system = System::new();
        system.refresh_memory();
        let only_memory = ProcessRefreshKind::nothing().with_memory();
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, only_memory);
        let allocated = system.process(pid).map_or(0, |process| process.memory() as usize);
        // These systems compress and page out on demand, so what they report as available says little.
        let total = usize::try_from(system.total_memory()).ok().filter(|&total| total > 0);
        Self { allocated, fillable: total.unwrap_or(usize::MAX).saturating_sub(allocated), ..Self::UNKNOWN }
    }

    #[cfg(not(any(target_os = "linux", target_os = "macos", windows)))]
    pub fn now() -> Self {
        Self::UNKNOWN
    }
}

/// The address space that the process may still map. Without a resource limit, this reads no file.
#[cfg(feature = "threads")]
pub(super) fn mappable() -> usize {
    #[cfg(target_os = "linux")]
    if linux::resource_limits() != [None; 2] {
        return ProcessMemory::now().mappable;
    }
    usize::MAX
}

#[cfg(target_os = "linux")]
mod linux {
    use std::path::{Path, PathBuf};

    use rustix::process::{Resource, getrlimit};

    use super::ProcessMemory;

    /// Gives the text of a file, or no text if it cannot be read.
    type Files<'a> = &'a dyn Fn(&Path) -> String;

    /// The names that one version of cgroups has for its files and figures.
    struct Version {
        /// The controller, as `/proc/self/cgroup` lists it. It is also the folder of its hierarchy.
        controller: &'static str,
        limit: &'static str,
        usage: &'static str,
        /// The figures in `memory.stat` for cached files. They count as usage, but the kernel drops them on demand.
        cache: [&'static str; 2],
    }

    const VERSIONS: [Version; 2] = [
        Version {
            controller: "memory",
            limit: "memory.limit_in_bytes",
            usage: "memory.usage_in_bytes",
            cache: ["total_active_file", "total_inactive_file"],
        },
        Version {
            controller: "",
            limit: "memory.max",
            usage: "memory.current",
            cache: ["active_file", "inactive_file"],
        },
    ];

    /// A cgroup that holds the process, directly or by way of others.
    pub struct Cgroup {
        folder: PathBuf,
        version: &'static Version,
    }

    impl Cgroup {
        fn number(&self, file: &str, files: Files<'_>) -> Option<usize> {
            // For no limit, version 2 writes `max`, and version 1 a number near 2⁶³.
            files(&self.folder.join(file)).trim().parse().ok().filter(|&bytes| (bytes as u64) < 1 << 62)
        }

        fn fillable(&self, files: Files<'_>) -> Option<usize> {
            let statistics = files(&self.folder.join("memory.stat"));
            let cache: usize = self.version.cache.iter().filter_map(|name| figure(&statistics, name)).sum();
            let used = self.number(self.version.usage, files)?.saturating_sub(cache);
            Some(self.number(self.version.limit, files)?.saturating_sub(used))
        }
    }

    pub fn read(path: &Path) -> String {
        std::fs::read_to_string(path).unwrap_or_default()
    }

    /// The limits of `ulimit -v` and `ulimit -d`.
    pub fn resource_limits() -> [Option<usize>; 2] {
        [Resource::As, Resource::Data].map(|resource| getrlimit(resource).current?.try_into().ok())
    }

    /// The cgroups of the process that limit its memory.
    pub fn limited_cgroups(files: Files<'_>) -> Vec<Cgroup> {
        let mut cgroups = Vec::new();
        for line in files(Path::new("/proc/self/cgroup")).lines() {
            let [_, controllers, path] = line.splitn(3, ':').collect::<Vec<_>>()[..] else { continue };
            let Some(version) = VERSIONS.iter().find(|it| controllers.split(',').any(|name| name == it.controller))
            else {
                continue;
            };
            // In a container the path may be the host's. Then only the root is there, and that is the container's.
            for ancestor in Path::new(path.trim_start_matches('/')).ancestors() {
                let folder = Path::new("/sys/fs/cgroup").join(version.controller).join(ancestor);
                cgroups.push(Cgroup { folder, version });
            }
        }
        cgroups.retain(|cgroup| cgroup.number(cgroup.version.limit, files).is_some());
        cgroups
    }

    pub fn process_memory(resource_limits: [Option<usize>; 2], cgroups: &[Cgroup], files: Files<'_>) -> ProcessMemory {
        let [status, machine] = ["/proc/self/status", "/proc/meminfo"].map(|path| files(Path::new(path)));
        let [Some(size), Some(data)] = ["VmSize:", "VmData:"].map(|name| figure(&status, name)) else {
            return ProcessMemory::UNKNOWN;
        };
        let mappable = resource_limits.into_iter().zip([size, data]);
        let mappable = mappable.filter_map(|(limit, used)| Some(limit?.saturating_sub(used)));
        let swap = figure(&machine, "SwapFree:").unwrap_or(0);
        let of_machine = figure(&machine, "MemAvailable:").map(|bytes| bytes.saturating_add(swap));
        let fillable = cgroups.iter().filter_map(|cgroup| cgroup.fillable(files)).chain(of_machine);
        ProcessMemory {
            allocated: data,
            mappable: mappable.min().unwrap_or(usize::MAX),
            fillable: fillable.min().unwrap_or(usize::MAX),
        }
    }

    /// The bytes on the line of `text` that starts with the word `name`, as in `VmSize: 1024 kB` or `active_file 4096`.
    fn figure(text: &str, name: &str) -> Option<usize> {
        let mut lines = text.lines().map(str::split_whitespace);
        let mut words = lines.find_map(|mut words| (words.next() == Some(name)).then_some(words))?;
        let number: usize = words.next()?.parse().ok()?;
        Some(if words.next() == Some("kB") { number.saturating_mul(1024) } else { number })
    }

    #[cfg(test)]
    mod tests {
        use super::*;

        fn memory(resource_limits: [Option<usize>; 2], cgroup_files: &[(&str, &str)]) -> ProcessMemory {
            let common = [
                ("/proc/self/status", "Name:\tx\nVmSize:\t 30 kB\nVmData:\t 10 kB\n"),
                ("/proc/meminfo", "MemTotal: 9000 kB\nMemAvailable: 900 kB\nSwapFree: 100 kB\n"),
            ];
            let files = |path: &Path| {
                let file = common.iter().chain(cgroup_files).find(|(name, _)| Path::new(name) == path);
                file.map_or("", |(_, text)| text).to_owned()
            };
            process_memory(resource_limits, &limited_cgroups(&files), &files)
        }

        #[test]
        fn each_resource_limit_is_reduced_by_its_own_use() {
            let expected = ProcessMemory { allocated: 10 << 10, mappable: 70 << 10, fillable: 1000 << 10 };
            assert_eq!(memory([Some(100 << 10), Some(100 << 10)], &[]), expected);
            assert_eq!(memory([None, Some(100 << 10)], &[]).mappable, 90 << 10);
            assert_eq!(memory([None; 2], &[]).mappable, usize::MAX);
        }

        #[test]
        fn the_limit_of_an_outer_cgroup_holds_and_cached_files_are_free() {
            let files = [
                ("/proc/self/cgroup", "0::/outer/inner\n"),
                ("/sys/fs/cgroup/outer/inner/memory.max", "max\n"),
                ("/sys/fs/cgroup/outer/memory.max", "5000\n"),
                ("/sys/fs/cgroup/outer/memory.current", "4000\n"),
                ("/sys/fs/cgroup/outer/memory.stat", "anon 3700\ninactive_file 200\nactive_file 100\n"),
            ];
            assert_eq!(memory([None; 2], &files).fillable, 1300);
        }

        #[test]
        fn a_container_of_version_1_has_its_limit_at_the_root() {
            let with_limit = |limit| {
                let files = [
                    ("/proc/self/cgroup", "4:memory:/docker/1f\n3:cpu,cpuacct:/docker/1f\n0::/\n"),
                    ("/sys/fs/cgroup/memory/memory.limit_in_bytes", limit),
                    ("/sys/fs/cgroup/memory/memory.usage_in_bytes", "4000\n"),
                ];
                memory([None; 2], &files).fillable
            };
            assert_eq!([with_limit("5000\n"), with_limit("9223372036854771712\n")], [1000, 1000 << 10]);
        }
    }
}
