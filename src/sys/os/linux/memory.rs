//! The memory of the whole process: how much is resident, and advice that keeps that low.

use std::fs;
use std::ops::Range;

use memmap2::{Advice, MmapMut, RemapOptions};

pub use super::cgroup::container_limit;
use crate::sys::os::unix::peak_resident_size;

/// The peak resident size of this process so far, in bytes.
pub fn peak_memory() -> u64 {
    let from_status = || {
        let status = fs::read_to_string("/proc/self/status").ok()?;
        let line = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:"))?;
        let kibibytes: u64 = line.trim_end_matches("kB").trim().parse().ok()?;
        Some(kibibytes << 10)
    };
    // On Linux `getrusage` also counts the peak of the program that started this one.
    from_status().unwrap_or_else(peak_resident_size)
}

/// The resident size of this process now, or `None` where the system does not tell.
pub fn resident_memory() -> Option<u64> {
    let counts = fs::read_to_string("/proc/self/statm").ok()?;
    let pages: u64 = counts.split(' ').nth(1)?.parse().ok()?;
    Some(pages * rustix::param::page_size() as u64)
}

/// Asks for small pages in the first `start` bytes of a map, and huge pages in the rest.
pub fn use_huge_pages_from(map: &MmapMut, start: usize) {
    let _ = map.advise_range(Advice::NoHugePage, 0, start);
    let _ = map.advise_range(Advice::HugePage, start, map.len() - start);
}

/// Gives back the addresses of an anonymous map beyond its first `bytes`, if the system can.
pub fn shrink_map(map: &mut MmapMut, bytes: usize) {
    // SAFETY: no file lies behind the map, and it stays where it is. If the system refuses, the
    // map stays as it was.
    let _ = unsafe { map.remap(bytes, RemapOptions::new()) };
}

/// Returns to the system the freed memory that glibc keeps for reuse, which counts as resident.
pub fn release_freed_memory() {
    #[cfg(target_env = "gnu")]
    // SAFETY: `malloc_trim` has no preconditions and touches only memory that is free.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Drops the program's code from memory. Code counts as resident once any near it has run, which
/// comes to half of the least cap. What is needed again comes back from the system's cache.
pub fn release_program_pages() {
    let maps = fs::read_to_string("/proc/self/maps").unwrap_or_default();
    let own_address = release_program_pages as *const () as usize;
    let code = maps
        .lines()
        .filter_map(code_addresses)
        .find(|code| code.contains(&own_address));
    if let Some(code) = code {
        // SAFETY: the pages are mapped from the program's file and never written, so they come
        // back the same.
        unsafe { libc::madvise(code.start as *mut _, code.len(), libc::MADV_DONTNEED) };
    }
}

/// The addresses of a line of `/proc/self/maps`, if it maps code from a file.
fn code_addresses(line: &str) -> Option<Range<usize>> {
    let (range, rest) = line.split_once(" r-xp ")?;
    let (start, end) = range.split_once('-')?;
    let address = |digits| usize::from_str_radix(digits, 16).ok();
    rest.contains(" /")
        .then_some(address(start)?..address(end)?)
}

/// Stops glibc from keeping more freed memory in each thread's heap once it has seen a large block,
/// such as a decoder's page. It affects the whole process, so it is for the command to call.
#[cfg(feature = "cli")]
pub fn keep_little_freed_memory() {
    #[cfg(target_env = "gnu")]
    for threshold in [libc::M_MMAP_THRESHOLD, libc::M_TRIM_THRESHOLD] {
        // SAFETY: `mallopt` only sets a limit, under the allocator's lock.
        unsafe { libc::mallopt(threshold, 512 << 10) };
    }
}

/// Has all threads share one heap. A heap keeps what its threads have freed, so each of a server's
/// many heaps would come to hold the most that any search has needed.
#[cfg(feature = "cli")]
pub fn share_one_heap() {
    #[cfg(target_env = "gnu")]
    // SAFETY: `mallopt` only sets a limit, under the allocator's lock.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
    }
}

/// Has all threads share one heap if addresses are limited, as by `ulimit -v`. glibc reserves
/// 64 MiB of them for each heap.
#[cfg(feature = "cli")]
pub fn fit_address_limit() {
    if rustix::process::getrlimit(rustix::process::Resource::As)
        .current
        .is_some()
    {
        share_one_heap();
    }
}
