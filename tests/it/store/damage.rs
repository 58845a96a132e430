//! A damaged store gives the right answer or says that it is damaged, and `verify` always says so.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use rwdisk::{Error, OpenOptions, Query, Result, Store};

use super::{built, ring};
use crate::support::Sandbox;

const PAGE: usize = 256;

fn answer(store: &mut Store) -> Result<String> {
    let answer = store.query(&Query::new("n5").k(3).alpha(0.6).cold(true))?;
    Ok(format!("{:?} {}", answer.results, answer.rest_bound))
}

struct Victim {
    sandbox: Sandbox,
    path: PathBuf,
    bytes: Vec<u8>,
    right_answer: String,
}

impl Victim {
    fn new(nodes: u32, flags: &str) -> Self {
        let sandbox = built(&ring(nodes), &format!("--page-size {PAGE} {flags}"));
        let path = sandbox.path("g.rwd");
        let right_answer = answer(&mut Store::open(&path).unwrap()).unwrap();
        Self {
            bytes: std::fs::read(&path).unwrap(),
            sandbox,
            path,
            right_answer,
        }
    }

    fn rewrite(&self, bytes: &[u8]) {
        overwrite(&self.path, bytes);
    }

    /// Returns the message of `verify`.
    fn assert_found(&self, bytes: &[u8]) -> String {
        self.rewrite(bytes);
        let outcome = Store::open(&self.path).and_then(|mut store| {
            match answer(&mut store) {
                Ok(found) => assert_eq!(found, self.right_answer),
                Err(error) => assert!(matches!(error, Error::Damaged { .. }), "{error}"),
            }
            store.verify()
        });
        match outcome {
            Err(Error::Damaged { detail, .. }) => detail,
            other => panic!("verify gave {other:?}"),
        }
    }
}

/// Changes a file in place, as `cp` does.
fn overwrite(path: &Path, bytes: &[u8]) {
    let file = File::options().write(true).open(path).unwrap();
    file.write_all_at(bytes, 0).unwrap();
    file.set_len(bytes.len() as u64).unwrap();
}

#[test]
fn every_flipped_byte_is_found() {
    let victim = Victim::new(60, "--directed");
    for at in 0..victim.bytes.len() {
        let mut bytes = victim.bytes.clone();
        bytes[at] ^= 1 << (at % 8);
        let place = if at < 20 {
            "its header".to_owned()
        } else {
            format!("page {}", at / PAGE)
        };
        assert_eq!(
            victim.assert_found(&bytes),
            format!("{place} fails its checksum")
        );
    }
}

#[test]
fn every_swap_of_two_pages_is_found() {
    let victim = Victim::new(300, "");
    let pages = victim.bytes.len() / PAGE;
    for (a, b) in (1..pages).flat_map(|a| (a + 1..pages).map(move |b| (a, b))) {
        let mut bytes = victim.bytes.clone();
        let (low, high) = bytes.split_at_mut(b * PAGE);
        low[a * PAGE..][..PAGE].swap_with_slice(&mut high[..PAGE]);
        assert!(victim.assert_found(&bytes).contains("fails its checksum"));
    }
    // Without its first page a file no longer says that it is a store.
    victim.rewrite(
        &[
            &victim.bytes[PAGE..2 * PAGE],
            &victim.bytes[..PAGE],
            &victim.bytes[2 * PAGE..],
        ]
        .concat(),
    );
    assert!(matches!(
        Store::open(&victim.path),
        Err(Error::NotAStore { .. })
    ));
}

#[test]
fn every_wrong_length_is_found() {
    let victim = Victim::new(60, "");
    for length in 1..victim.bytes.len() {
        assert!(
            victim
                .assert_found(&victim.bytes[..length])
                .contains("cut short"),
            "{length}"
        );
    }
    assert!(
        victim
            .assert_found(&[&victim.bytes[..], &[0]].concat())
            .contains("too long")
    );
}

#[test]
fn the_commands_name_the_damage_and_exit_with_1() {
    let victim = Victim::new(20, "");
    let mut bytes = victim.bytes.clone();
    bytes[PAGE + 30] ^= 4;
    victim.rewrite(&bytes);
    for command in [
        "verify g.rwd",
        "query g.rwd n5",
        "export g.rwd -o out",
        "compare g.rwd",
    ] {
        let message = victim.sandbox.fail(command, 1);
        assert!(
            message.contains("g.rwd is damaged: page 1 fails its checksum"),
            "{message}"
        );
    }
    assert!(!victim.sandbox.path("out").exists());
}

#[test]
fn other_files_are_named_for_what_they_are() {
    let victim = Victim::new(20, "");
    victim.sandbox.write("empty", "");
    for name in ["g.txt", "empty", "."] {
        assert!(
            victim
                .sandbox
                .fail(&format!("info {name}"), 1)
                .contains("is not an rwdisk store")
        );
    }
    assert!(
        victim
            .sandbox
            .fail("info absent", 1)
            .contains("cannot open absent")
    );

    let mut newer = victim.bytes[..16].to_vec();
    newer[8] = 4;
    newer.extend(crc32fast::hash(&newer).to_le_bytes());
    victim.rewrite(&newer);
    assert!(
        victim
            .sandbox
            .fail("info g.rwd", 1)
            .contains("format version 4, from a newer rwdisk")
    );
}

#[test]
fn a_reader_is_unharmed_when_its_store_is_replaced() {
    let victim = Victim::new(300, "");
    let mut store = OpenOptions::new()
        .buffer_pages(2)
        .open(&victim.path)
        .unwrap();
    let before = answer(&mut store).unwrap();
    victim.sandbox.write("other.txt", "n5 x\n");
    victim.sandbox.run("build other.txt -o g.rwd --force");
    assert_eq!(Store::open(&victim.path).unwrap().info().nodes, 2);
    assert_eq!(answer(&mut store).unwrap(), before);
    store.verify().unwrap();
}

#[test]
fn a_reader_notices_another_store_copied_over_its_own() {
    let victim = Victim::new(300, "");
    let other = Victim::new(300, "--layout random");
    let mut store = Store::open(&victim.path).unwrap();
    victim.rewrite(&other.bytes);
    assert!(matches!(answer(&mut store), Err(Error::Damaged { .. })));
}
