//! The memory of the whole process. It is measured, but the system and its allocator get no advice.

use memmap2::MmapMut;

pub fn peak_memory() -> u64 {
    crate::sys::os::peak_resident_size()
}

pub fn resident_memory() -> Option<u64> {
    cfg_select! {
        windows => crate::sys::os::memory_counters().map(|found| found.WorkingSetSize as u64),
        target_os = "macos" => {
            let size = size_of::<libc::proc_taskinfo>() as libc::c_int;
            // SAFETY: the structure is plain integers, and the call writes at most `size` bytes.
            unsafe {
                let mut task: libc::proc_taskinfo = std::mem::zeroed();
                let out = (&raw mut task).cast();
                let written = libc::proc_pidinfo(libc::getpid(), libc::PROC_PIDTASKINFO, 0, out, size);
                (written == size).then_some(task.pti_resident_size)
            }
        }
        _ => None,
    }
}

pub fn container_limit() -> Option<u64> {
    None
}

pub fn use_huge_pages_from(_map: &MmapMut, _start: usize) {}

pub fn shrink_map(_map: &mut MmapMut, _bytes: usize) {}

pub fn release_freed_memory() {}

pub fn release_program_pages() {}

#[cfg(feature = "cli")]
pub fn keep_little_freed_memory() {}

#[cfg(feature = "cli")]
pub fn share_one_heap() {}

#[cfg(feature = "cli")]
pub fn fit_address_limit() {}
