//! Sweeps of stores whose rows, or whose values too, do not fit the memory.

use std::io::ErrorKind;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::tests::{assert_true, bits, skewed};
use crate::generate::{Generator, Model};
use crate::query::{Measure, Method, Query};
use crate::samples::small_pages;
use crate::solve::global::plan::SweepPlan;
use crate::solve::global::schedule::SweepSchedule;
use crate::store::Direction;
use crate::sys::disk::{Disk, Operation};
use crate::{Monitor, OpenOptions, Store};

/// Bytes for values that hold the degrees and the table of [`clustered`], but few of its rows.
const ROWS_DO_NOT_FIT: usize = 200 << 10;

fn clustered() -> (tempfile::TempDir, Store) {
    let edges = Generator::new(Model::Communities, 4000, 60_000)
        .edges()
        .unwrap();
    let (folder, path) = small_pages(edges, false);
    (folder, Store::open(path).unwrap())
}

fn swept(seed: &str) -> Query {
    Query::new(seed)
        .measure(Measure::Ppr)
        .method(Method::Global)
        .k(5)
}

fn with_state(store: &Store, bytes: usize) -> Store {
    let mut store = store.clone();
    store.engine.budget.state = bytes;
    store
}

/// A disk that is full after this many writes.
fn full_after(writes: usize) -> Disk {
    let done = AtomicUsize::new(0);
    Disk::with_hook(move |operation, _| match operation {
        Operation::Write(_) if done.fetch_add(1, Relaxed) >= writes => {
            Err(ErrorKind::StorageFull.into())
        }
        _ => Ok(()),
    })
}

#[derive(Default)]
struct Warnings(Mutex<Vec<String>>);

impl Monitor for Warnings {
    fn warn(&self, message: &str) {
        self.0.lock().unwrap().push(message.to_owned());
    }
}

#[test]
fn rows_that_do_not_fit_are_decoded_once_unless_the_disk_is_full() {
    let (_folder, mut ample) = clustered();
    let pages = u64::from(ample.engine.reader.pages(Direction::Out).count);
    let query = swept("7");
    let filed = with_state(&ample, ROWS_DO_NOT_FIT).query(&query).unwrap();
    assert_true(&filed, &mut ample, &query);
    assert!(
        (pages..pages * 9 / 8).contains(&filed.audit.page_faults),
        "{:?}",
        filed.audit
    );

    for writes in [0, 20] {
        let mut store = with_state(&ample, ROWS_DO_NOT_FIT);
        let warnings = Arc::new(Warnings::default());
        store.set_monitor(warnings.clone());
        store.engine.budget.disk = full_after(writes);
        let answer = store.query(&query).unwrap();
        assert_eq!(bits(&answer), bits(&filed));
        assert!(answer.audit.page_faults > 2 * pages, "{:?}", answer.audit);
        let warnings = warnings.0.lock().unwrap();
        assert!(
            warnings.len() == 1 && warnings[0].contains("no storage space"),
            "{warnings:?}"
        );
    }
}

#[test]
fn values_that_cannot_be_spilled_give_the_disks_error() {
    let (_folder, ample, names) = skewed(512, false);
    for writes in [0, 40, 150] {
        let mut store = with_state(&ample, 3000);
        store.engine.budget.disk = full_after(writes);
        let error = store.query(&swept(&names[0])).unwrap_err().to_string();
        assert!(
            error.contains("scratch") && error.contains("no storage space"),
            "{error}"
        );
    }
}

#[test]
fn spilled_values_are_swept_in_many_tracks_with_the_same_bits_on_any_threads() {
    // A ring with chords, and then the same with only such edges as join two colours.
    for odd_step in [2, 3] {
        const NODES: u64 = 120_000;
        let chords = (0..NODES)
            .step_by(4)
            .map(|node| (node, (node * 7919 + odd_step) % NODES));
        let edges = (0..NODES)
            .map(|node| (node, (node + 1) % NODES))
            .chain(chords);
        let (_folder, path) = small_pages(edges, false);
        let mut ample = Store::open(path).unwrap();
        let mut tight = with_state(&ample, 500 << 10);
        let plan = tight.engine.plan(Direction::Out);
        assert!(8 * NODES as usize > tight.engine.sweep_room());
        assert!(
            SweepSchedule::new(&mut tight.engine.reader, &plan)
                .unwrap()
                .tracks()
                > 2
        );

        let query = swept("400").alpha(0.6).precision(1e-3);
        let [one, three] = [1, 3].map(|threads| {
            with_state(&ample.clone().on_threads(threads), 500 << 10)
                .query(&query)
                .unwrap()
        });
        assert_eq!(bits(&one), bits(&three));
        let known = ample.query(&query.method(Method::Auto)).unwrap();
        assert!(one.certified && known.certified);
        for result in &one.results {
            let overlaps =
                |it: &crate::Scored| it.lower <= result.upper && result.lower <= it.upper;
            assert!(known.results.iter().any(overlaps), "{result:?} {known:?}");
        }
    }
}

#[test]
fn sixty_four_tracks_cover_every_chunk_and_cut_no_hub() {
    let (_folder, mut store) = clustered();
    let reader = &mut store.engine.reader;
    let mut plan = SweepPlan::new(reader, Direction::Out, 1 << 30);
    plan.tracks = 64;
    plan.chunk_nodes = 2;
    let schedule = SweepSchedule::new(reader, &plan).unwrap();
    let tracks = &schedule.bands[0].tracks;
    assert_eq!(tracks.len(), 64);
    assert!(
        tracks
            .iter()
            .cloned()
            .flatten()
            .eq(0..schedule.chunks.len())
    );
    assert!(
        tracks
            .iter()
            .all(|track| !schedule.chunks[track.start].is_continued)
    );
}

#[test]
fn direct_reads_give_the_same_bits_and_the_same_faults() {
    let folder = tempfile::tempdir_in(env!("CARGO_MANIFEST_DIR")).unwrap();
    let path = folder.path().join("graph.rwd");
    let edges = Generator::new(Model::Communities, 20_000, 150_000)
        .edges()
        .unwrap();
    let edges =
        crate::input::Source::edges(edges.map(|(from, to)| crate::input::Edge::new(from, to)));
    crate::Builder::new(edges)
        .layout(crate::Layout::Input)
        .write(&path)
        .unwrap();
    let Ok(direct) = OpenOptions::new().direct_io(true).open(&path) else {
        return eprintln!("skipped: this file system has no direct reads");
    };
    let query = Query::default().uniform(true).measure(Measure::Ppr);
    let [cached, direct] = [Store::open(&path).unwrap(), direct]
        .map(|store| with_state(&store, 2 << 20).query(&query).unwrap());
    assert_eq!(bits(&cached), bits(&direct));
    assert_eq!(cached.audit.page_faults, direct.audit.page_faults);
}

#[test]
fn mixing_spares_sweeps_where_walks_are_caught_in_cycles() {
    // Many short cycles, each fed by a chain. Plain sweeps gain only a few steps of the walk a sweep.
    let cycles = (0..3000_u64).map(|node| (node, node / 3 * 3 + (node + 2) % 3));
    let chain = (3000..4000).flat_map(|node| [(node, node + 1), (node, node * 7 % 3000)]);
    let (_folder, path) = small_pages(cycles.chain(chain), true);
    let ample = Store::open(path).unwrap();
    let query = Query::default().uniform(true).measure(Measure::Ppr);
    // The second has room for its table and degrees, but not for 48 more bytes a node.
    let [mixed, plain] = [1 << 20, 100 << 10].map(|state| {
        with_state(&ample, state)
            .scores(&query, &ample.all_nodes(), 1e-9)
            .unwrap()
    });
    let arcs = [&mixed, &plain].map(|scores| scores.audit.edges_visited);
    assert!(3 * arcs[0] < 2 * arcs[1], "{arcs:?}");
    assert!(
        mixed
            .values
            .iter()
            .zip(&plain.values)
            .all(|(a, b)| (a - b).abs() <= 2e-9)
    );
}
