//! The memory of the whole process: what its allocator keeps, and its peak.

/// glibc keeps freed memory for reuse, where it still counts as resident.
pub fn release_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `malloc_trim` has no preconditions and touches only memory that is free.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// The program's code counts as resident once any near it has run, which comes to half of the least
/// cap. This lets go of it all. What is needed again comes back from the system's cache.
pub fn release_program_pages() {
    #[cfg(target_os = "linux")]
    {
        let maps = std::fs::read_to_string("/proc/self/maps").unwrap_or_default();
        let own = release_program_pages as *const () as usize;
        let code = maps.lines().filter_map(addresses).find(|range| range.contains(&own));
        if let Some(code) = code {
            // SAFETY: the pages are mapped from the program's file and never written, so they come
            // back the same.
            unsafe { libc::madvise(code.start as *mut _, code.len(), libc::MADV_DONTNEED) };
        }
    }
}

/// The addresses of a line of `/proc/self/maps`, if it maps code from a file.
#[cfg(target_os = "linux")]
fn addresses(line: &str) -> Option<std::ops::Range<usize>> {
    let (range, rest) = line.split_once(" r-xp ")?;
    let (start, end) = range.split_once('-')?;
    let address = |digits| usize::from_str_radix(digits, 16).ok();
    rest.contains(" /").then_some(address(start)?..address(end)?)
}

/// Stops glibc from keeping more freed memory in each thread's heap once it has seen a large block,
/// as a decoder's pages are. It affects the whole process, so it is for the command to call.
#[cfg(feature = "cli")]
pub fn keep_little_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for threshold in [libc::M_MMAP_THRESHOLD, libc::M_TRIM_THRESHOLD] {
        // SAFETY: `mallopt` only sets a limit, under the allocator's lock.
        unsafe { libc::mallopt(threshold, 512 << 10) };
    }
}

/// Has all threads share one heap. A heap keeps what its threads have freed, so those of a server's
/// many threads would each come to hold the most that any search has needed.
#[cfg(feature = "cli")]
pub fn share_one_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `mallopt` only sets a limit, under the allocator's lock.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
    }
}

/// The peak resident size of this process so far, in bytes.
pub fn peak_memory() -> u64 {
    // On Linux `getrusage` also counts the peak of the program that started this one.
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    if let Some(Ok(kibibytes)) = line.map(|line| line.trim_end_matches("kB").trim().parse::<u64>())
    {
        return kibibytes << 10;
    }
    // SAFETY: `rusage` is plain integers, so zeroes are valid, and the call only writes to it.
    let peak = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage.ru_maxrss as u64
    };
    if cfg!(target_os = "macos") { peak } else { peak << 10 }
}

/// glibc reserves 64 MiB of addresses for each thread's heap. Where addresses are limited, as by
/// `ulimit -v`, this has all threads share one. It is for the command to call.
#[cfg(feature = "cli")]
pub fn spare_addresses() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if rustix::process::getrlimit(rustix::process::Resource::As).current.is_some() {
        share_one_heap();
    }
}

/// The resident size of this process now, or `None` where the system does not tell.
pub fn resident_memory() -> Option<u64> {
    let counts = std::fs::read_to_string("/proc/self/statm").ok()?;
    let pages: u64 = counts.split(' ').nth(1)?.parse().ok()?;
    Some(pages * rustix::param::page_size() as u64)
}
