//! Failed writes, power cuts and damage.

use std::fs;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use super::*;
use crate::error::Error;
use crate::sys::disk::{Disk, Operation};

/// It adds a node and drops one, so its record takes more than a page.
fn change() -> Updater {
    updater(
        vec![Edge::new(3, 30), Edge::new(3, 99)],
        vec![Edge::new(9, 10), Edge::new(10, 11)],
    )
}

fn on(disk: Disk, mut updater: Updater) -> Updater {
    updater.resources.disk = disk;
    updater
}

/// A store that has one small update already.
fn begun() -> TestStore {
    let place = TestStore::ring(40);
    assert!(!place.update(vec![Edge::new(1, 20)], vec![]).rewritten);
    place
}

#[test]
fn whichever_operation_fails_the_store_is_the_old_or_the_new() {
    // A disk may fail once, or from some point on, as it seems to when the process is killed.
    for (compact, stays_broken) in [(true, false), (false, false), (false, true)] {
        let place = begun();
        let change = || change().compact(compact);
        let bytes = fs::read(&place.path).unwrap();
        let old = verified(&place.path);
        assert_eq!(change().apply(&place.path).unwrap().rewritten, compact);
        let new_bytes = fs::read(&place.path).unwrap();
        let new = verified(&place.path);

        for failing in 0.. {
            fs::write(&place.path, &bytes).unwrap();
            let count = Arc::new(AtomicUsize::new(0));
            let seen = count.clone();
            let disk = Disk::with_hook(move |_, _| match seen.fetch_add(1, Ordering::SeqCst) {
                at if at == failing || stays_broken && at > failing => {
                    Err(std::io::ErrorKind::StorageFull.into())
                }
                _ => Ok(()),
            });
            let outcome = on(disk, change()).apply(&place.path);
            let left = verified(&place.path);
            assert_eq!(
                fs::read_dir(place.path.parent().unwrap()).unwrap().count(),
                1
            );
            assert!(left == new || left == old && matches!(outcome, Err(Error::Io { .. })));
            if left == old {
                change().apply(&place.path).unwrap();
                assert!(fs::read(&place.path).unwrap() == new_bytes, "{failing}");
            }
            if count.load(Ordering::SeqCst) <= failing {
                assert!(outcome.is_ok() && failing > 8);
                break;
            }
        }
    }
}

/// What the file may hold if the power fails during `updater`, and what it must once that returns.
fn power_cuts(path: &Path, updater: Updater) -> (Vec<Vec<u8>>, Vec<u8>) {
    let states = Arc::new(Mutex::new(Vec::new()));
    let own = path.to_owned();
    let seen = states.clone();
    let disk = Disk::with_hook(move |operation, path| {
        if path == own && matches!(operation, Operation::Write(_) | Operation::Sync) {
            seen.lock().unwrap().push((operation, fs::read(path)?));
        }
        Ok(())
    });
    assert!(!on(disk, updater).apply(path).unwrap().rewritten);
    let states = states.lock().unwrap();
    let mut cuts = Vec::new();
    let mut synced = states[0].1.clone();
    for (_, next) in states.iter().filter(|state| state.0 == Operation::Sync) {
        // Any of the pages written since the last sync may have reached the disk, or a part of one.
        synced.resize(next.len(), 0);
        let is_written = |at: &usize| synced[*at..at + 256] != next[*at..at + 256];
        let written: Vec<usize> = (0..next.len()).step_by(256).filter(is_written).collect();
        for choice in 0..3usize.pow(written.len() as u32) {
            let mut cut = synced.clone();
            for (&at, digit) in written.iter().zip(0..) {
                let end = at + [0, 100, 256][choice / 3usize.pow(digit) % 3];
                cut[at..end].copy_from_slice(&next[at..end]);
            }
            cuts.push(cut);
        }
        synced.clone_from(next);
    }
    (cuts, synced)
}

#[test]
fn a_power_cut_leaves_the_old_graph_or_the_new_and_the_next_update_works() {
    let place = begun();
    let old = verified(&place.path);
    let (cuts, durable) = power_cuts(&place.path, change());
    let new = verified(&place.path);
    fs::write(&place.path, durable).unwrap();
    assert!(cuts.len() > 20 && old != new && verified(&place.path) == new);

    let last = cuts.len() - 3;
    for (cut, number) in cuts.iter().zip(0..) {
        fs::write(&place.path, cut).unwrap();
        let left = verified(&place.path);
        assert!(left == old || left == new);
        // The power fails again, during the next update.
        if number % 50 == 1 || number >= last {
            let (cuts, _) = power_cuts(&place.path, updater(vec![Edge::new(5, 25)], vec![]));
            let newer = verified(&place.path);
            assert_eq!(newer.len(), left.len() + 2);
            for cut in cuts {
                fs::write(&place.path, cut).unwrap();
                assert!([&left, &newer].contains(&&verified(&place.path)));
            }
        }
    }
}

/// A store with pending changes, its bytes, and where its records lie.
fn with_a_log() -> (TestStore, Vec<u8>, std::ops::Range<usize>) {
    let place = begun();
    let length = change().apply(&place.path).unwrap().pending_bytes as usize;
    let bytes = fs::read(&place.path).unwrap();
    let start = bytes.len() - length.next_multiple_of(256);
    (place, bytes, start..start + length)
}

#[test]
fn damage_to_the_log_is_found_and_never_brings_back_an_older_graph() {
    let (place, bytes, records) = with_a_log();
    let right = verified(&place.path);
    let slots = records.start - 512;
    for at in (slots..records.end).step_by(3) {
        let mut damaged = bytes.clone();
        damaged[at] ^= 1 << (at % 8);
        fs::write(&place.path, damaged).unwrap();
        let outcome = Store::open(&place.path).and_then(|mut store| {
            assert!(at < records.start && contents(&mut store) == right);
            store.verify()
        });
        assert!(matches!(outcome, Err(Error::Damaged { .. })), "byte {at}");
    }
    for length in (slots..bytes.len()).step_by(32) {
        fs::write(&place.path, &bytes[..length]).unwrap();
        assert!(
            Store::open(&place.path)
                .unwrap_err()
                .to_string()
                .contains("cut short")
        );
    }
}

#[test]
fn a_changed_record_under_a_true_checksum_never_panics() {
    let (place, bytes, records) = with_a_log();
    let store = Store::open(&place.path).unwrap();
    let mut refused = 0;
    for (at, bit) in (0..records.len()).flat_map(|at| [(at, at % 3), (at, 3 + at % 5)]) {
        let mut records = bytes[records.clone()].to_vec();
        records[at] ^= 1 << bit;
        let Ok(Some(file)) = store.engine.reader.file().with_records(&records) else {
            continue;
        };
        let mut changed = store.sibling(Arc::new(file), 8);
        let _ = changed.export(crate::Export::Edges, &mut Vec::new());
        match changed.verify() {
            Ok(()) => drop(contents(&mut changed)),
            Err(_) => refused += 1,
        }
    }
    assert!(refused > 100, "{refused}");
}
