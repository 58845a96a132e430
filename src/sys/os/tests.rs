//! What the rest of the crate relies on, whichever modules the build has taken.

use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Read};

use super::*;
use crate::sys::disk::{Disk, IfExists};

#[test]
fn bytes_are_read_where_they_were_written_and_a_short_file_is_an_error() {
    let file = tempfile::tempfile().unwrap();
    write_all_at(&file, b"cd", 4).unwrap();
    write_all_at(&file, b"ab", 0).unwrap();
    let mut bytes = [1; 6];
    read_exact_at(&file, &mut bytes, 0).unwrap();
    assert_eq!(&bytes, b"ab\0\0cd");
    assert_eq!(
        read_exact_at(&file, &mut bytes, 1).unwrap_err().kind(),
        ErrorKind::UnexpectedEof
    );
}

#[test]
fn a_lock_keeps_out_other_locks_but_no_reader() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    fs::write(&path, "text").unwrap();
    let holder = open_lock_file(&path).unwrap();
    let other = open_lock_file(&path).unwrap();
    try_lock(&holder).unwrap();
    assert!(matches!(try_lock(&other), Err(TryLockError::WouldBlock)));
    assert!(matches!(
        try_lock_shared(&other),
        Err(TryLockError::WouldBlock)
    ));
    assert_eq!(fs::read(&path).unwrap(), b"text");
    unlock(&holder).unwrap();
    try_lock(&other).unwrap();
}

#[test]
fn a_file_that_is_open_and_locked_can_be_replaced_and_its_reader_keeps_the_old_bytes() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    fs::write(&path, "old").unwrap();
    let old = File::open(&path).unwrap();
    try_lock(&old).unwrap();
    Disk::default()
        .stage(&path, IfExists::Replace)
        .unwrap()
        .publish_with("new")
        .unwrap();
    assert_ne!(FileId::of(&old).unwrap(), FileId::at(&path).unwrap());
    assert_eq!(std::io::read_to_string(old).unwrap(), "old");
    assert_eq!(fs::read(&path).unwrap(), b"new");
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn a_file_has_one_identity_under_all_its_names() {
    let folder = tempfile::tempdir().unwrap();
    let file = File::create(folder.path().join("first")).unwrap();
    let second = folder.path().join("second");
    fs::hard_link(folder.path().join("first"), &second).unwrap();
    assert_eq!(FileId::of(&file).unwrap(), FileId::at(&second).unwrap());
    assert_eq!(link_count(&file).unwrap(), 2);
}

#[test]
fn a_folder_tells_its_free_space_and_whether_it_takes_files() {
    let folder = tempfile::tempdir().unwrap();
    assert!(free_space(folder.path()).is_some_and(|bytes| bytes > 0));
    check_writable(folder.path()).unwrap();
    check_writable(&folder.path().join("absent")).unwrap_err();
}

#[test]
fn the_peak_of_memory_is_in_bytes() {
    let touched = std::hint::black_box(vec![1_u8; 32 << 20]);
    for peak in [memory::peak_memory(), peak_resident_size()] {
        assert!((touched.len() as u64..30 << 30).contains(&peak), "{peak}");
    }
}

#[test]
#[cfg(unix)]
fn a_read_of_an_idle_pipe_times_out_and_loses_nothing() {
    use std::io::Write;

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("pipe");
    assert!(
        std::process::Command::new("mkfifo")
            .arg(&path)
            .status()
            .unwrap()
            .success()
    );
    let mut reader = open_timed(&path).unwrap();
    assert_eq!(
        reader.read(&mut [0]).unwrap_err().kind(),
        ErrorKind::WouldBlock
    );

    let sent: Vec<u8> = (0..200_000).map(|at| (at % 251) as u8).collect();
    let mut received = Vec::new();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            File::options()
                .write(true)
                .open(&path)
                .unwrap()
                .write_all(&sent)
                .unwrap()
        });
        while let Err(error) = reader.read_to_end(&mut received) {
            assert_eq!(error.kind(), ErrorKind::WouldBlock);
        }
    });
    assert!(received == sent);
}
