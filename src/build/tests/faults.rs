//! Fails each operation of a build in turn, fills the disk, and interrupts at each moment.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::build::{BuildSummary, Builder};
use crate::error::{Error, Result};
use crate::layout::Layout;
use crate::monitor::Monitor;
use crate::sys::disk::{Disk, Operation};

const OLD_STORE: &[u8] = b"the store that was there before";

/// A folder with an input, and the store that it should give.
struct Site {
    folder: tempfile::TempDir,
    layout: Option<Layout>,
    expected: Vec<u8>,
}

impl Site {
    /// With no layout, a partition is given.
    fn new(layout: Option<Layout>) -> Self {
        let mut site = Self {
            folder: tempfile::tempdir().unwrap(),
            layout,
            expected: Vec::new(),
        };
        let edge = |row: u32| format!("n{} n{} {}\n", row % 60, row * 7 % 59, row % 5 + 1);
        std::fs::write(site.path("edges"), (0..120).map(edge).collect::<String>()).unwrap();
        let part = |node: u32| format!("n{node} {}\n", node % 11);
        std::fs::write(site.path("parts"), (0..60).map(part).collect::<String>()).unwrap();
        site.write(site.builder(Disk::default())).unwrap();
        site.expected = site.store();
        site
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn store(&self) -> Vec<u8> {
        std::fs::read(self.path("store")).unwrap()
    }

    /// A build that keeps no scratch file in memory.
    fn builder(&self, disk: Disk) -> Builder {
        let mut builder = Builder::new(self.path("edges"))
            .page_size(256)
            .threads(2)
            .force(true);
        builder.settings.resources.disk = disk;
        builder.settings.spill_all = true;
        match self.layout {
            Some(layout) => builder.layout(layout),
            None => builder.partition(self.path("parts")),
        }
    }

    fn write(&self, builder: Builder) -> Result<BuildSummary> {
        std::fs::write(self.path("store"), OLD_STORE).unwrap();
        builder.write(self.path("store"))
    }

    fn leftovers(&self) -> Vec<String> {
        let entries = self.folder.path().read_dir().unwrap();
        let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        names
            .filter(|name| !["edges", "parts", "store"].contains(&name.as_str()))
            .collect()
    }

    /// The files that a failed build has saved for `--resume`. It may leave nothing else.
    fn saved(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        let files = match &self.leftovers()[..] {
            [] => return BTreeMap::new(),
            [saved] if saved.starts_with(".rwdisk-resume-") => self.path(saved).read_dir().unwrap(),
            others => panic!("left {others:?}"),
        };
        let paths = files.map(|file| file.unwrap().path());
        let saved: BTreeMap<_, _> = paths
            .map(|path| (path.clone(), std::fs::read(path).unwrap()))
            .collect();
        assert!(!saved.is_empty(), "an empty folder is left");
        saved
    }
}

/// Tries a failure at every point until the build gets through. `attempt` returns `None` then,
/// and otherwise whether the store may already have been published.
fn try_every_point(site: &Site, attempt: impl Fn(usize) -> Option<bool>) {
    let mut seen = BTreeSet::new();
    let mut stages = Vec::new();
    for may_be_published in (0..).map_while(attempt) {
        let store = site.store();
        let saved = site.saved();
        assert!(store == OLD_STORE || (may_be_published && store == site.expected));
        if !saved.is_empty() && seen.insert(saved) {
            let resumed = site
                .write(site.builder(Disk::default()).resume(true))
                .unwrap();
            assert!(site.store() == site.expected && site.leftovers().is_empty());
            stages.push(resumed.resumed_after.unwrap_or_default());
        }
        site.leftovers()
            .iter()
            .for_each(|saved| std::fs::remove_dir_all(site.path(saved)).unwrap());
    }
    assert!(site.store() == site.expected && site.leftovers().is_empty());
    assert_eq!(stages, ["sorting the edges", "the layout"]);
}

#[test]
fn any_one_operation_may_fail() {
    for site in [Some(Layout::Refined), None].map(Site::new) {
        try_every_point(&site, |point| {
            let count = Arc::new(AtomicUsize::new(0));
            let syncs = Arc::new(AtomicUsize::new(0));
            let counted = count.clone();
            let synced = syncs.clone();
            let disk = Disk::with_hook(move |operation, _| {
                synced.fetch_add((operation == Operation::Sync).into(), Relaxed);
                let is_spared = counted.fetch_add(1, Relaxed) != point;
                is_spared
                    .then_some(())
                    .ok_or_else(|| io::Error::other("the test's fault"))
            });
            let Err(error) = site.write(site.builder(disk)) else {
                assert!(count.load(Relaxed) <= point, "fault {point} went unnoticed");
                return None;
            };
            let message = error.to_string();
            let folder = site.folder.path().to_str().unwrap();
            assert!(
                message.contains("the test's fault") && message.contains(folder),
                "{message}"
            );
            // The second sync is the folder's, after the rename.
            Some(syncs.load(Relaxed) == 2)
        });
    }
}

#[test]
fn the_disk_may_fill_at_any_point() {
    let site = Site::new(None);
    try_every_point(&site, |point| {
        let left = AtomicUsize::new(point * 300);
        let disk = Disk::with_hook(move |operation, _: &Path| {
            let Operation::Write(bytes) = operation else {
                return Ok(());
            };
            let taken = left.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(bytes));
            taken
                .map(drop)
                .map_err(|_| io::Error::from(ErrorKind::StorageFull))
        });
        let error = site.write(site.builder(disk)).err()?;
        assert!(
            matches!(&error, Error::Io { source, .. } if source.kind() == ErrorKind::StorageFull)
        );
        Some(false)
    });
}

/// Asks to stop from its `n`th poll on.
struct Impatient(AtomicUsize);

impl Monitor for Impatient {
    fn cancelled(&self) -> bool {
        self.0
            .fetch_update(Relaxed, Relaxed, |polls| polls.checked_sub(1))
            .is_err()
    }
}

#[test]
fn a_build_may_be_interrupted_at_any_moment() {
    let site = Site::new(Some(Layout::Refined));
    try_every_point(&site, |point| {
        let monitor = Arc::new(Impatient(point.into()));
        let error = site
            .write(site.builder(Disk::default()).monitor(monitor))
            .err()?;
        assert!(matches!(error, Error::Interrupted), "{error}");
        Some(false)
    });
}

#[test]
fn resuming_is_refused_after_any_change() {
    let site = Site::new(Some(Layout::Random));
    let interrupt = || {
        let no_sync = |operation, _: &Path| match operation {
            Operation::Sync => Err(io::Error::other("stopped")),
            _ => Ok(()),
        };
        site.write(site.builder(Disk::with_hook(no_sync)))
            .unwrap_err();
    };
    let resumed = || site.builder(Disk::default()).resume(true);
    let refusal = |builder| site.write(builder).unwrap_err().to_string();

    interrupt();
    for changed in [
        resumed().seed(9),
        resumed().directed(true),
        resumed().memory(1 << 29),
    ] {
        assert!(refusal(changed).contains("the options have changed"));
    }
    assert!(
        site.write(resumed().threads(1))
            .unwrap()
            .resumed_after
            .is_some()
    );

    for name in ["manifest", "out.targets", "order"] {
        interrupt();
        let path = site.path(&site.leftovers()[0]).join(name);
        let mut bytes = std::fs::read(&path).unwrap();
        bytes[5] ^= 1;
        std::fs::write(path, bytes).unwrap();
        assert!(refusal(resumed()).contains("is damaged"));
    }

    interrupt();
    std::fs::write(site.path("edges"), "a b 1\n").unwrap();
    assert!(refusal(resumed()).contains("the input has changed"));
    assert_eq!(site.write(site.builder(Disk::default())).unwrap().nodes, 2);
    assert!(site.leftovers().is_empty());
}
