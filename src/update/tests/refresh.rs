//! Handles that outlive updates.

use super::*;
use crate::{OpenOptions, Query};

/// The graph pages that it takes to read every list.
fn faults(store: &mut Store) -> u64 {
    store.engine.reader.begin(None);
    contents(store);
    store.engine.reader.audit().page_faults
}

#[test]
fn a_handle_keeps_its_graph_until_it_is_refreshed_and_its_pages_after() {
    let place = TestStore::ring(3000);
    let mut store = Store::open(&place.path).unwrap();
    let pages = faults(&mut store);
    let set = store.node_set(["5"]).unwrap();
    assert!(pages > 10 && !store.refresh().unwrap());
    store.query(&Query::new("4").only(set.clone())).unwrap();

    place.update(vec![Edge::new(10, 1500)], vec![]);
    assert_eq!(contents(&mut store.clone()).len(), 6000);
    store.verify().unwrap();
    assert!(store.refresh().unwrap() && !store.refresh().unwrap());
    assert_eq!((faults(&mut store), contents(&mut store).len()), (2, 6002));
    assert_eq!(
        store.query(&Query::new("4").only(set)).unwrap().results[0].node,
        "5"
    );

    Updater::new().compact(true).apply(&place.path).unwrap();
    assert!(store.refresh().unwrap() && faults(&mut store) == store.info().pages);

    std::fs::remove_file(&place.path).unwrap();
    assert!(store.refresh().is_err() && contents(&mut store).len() == 6002);
}

#[test]
fn a_handle_follows_a_store_that_a_copy_takes_back() {
    let place = TestStore::ring(300);
    let before = verified(&place.path);
    let bytes = std::fs::read(&place.path).unwrap();
    place.update(vec![Edge::new(10, 150), Edge::new(10, "new")], vec![]);
    let mut store = Store::open(&place.path).unwrap();
    contents(&mut store);
    std::fs::write(&place.path, bytes).unwrap();
    assert!(store.refresh().unwrap() && contents(&mut store) == before);
}

#[test]
fn threads_that_share_a_handle_see_whole_graphs_while_it_is_updated() {
    const STEPS: u64 = 25;
    let place = TestStore::ring(300);
    let shared = OpenOptions::new().open_shared(&place.path).unwrap();
    let watch = || {
        let mut seen = 300;
        while seen < 300 + 2 * STEPS {
            shared.refresh().unwrap();
            let (edges, arcs) = shared
                .run(|it| Ok((it.info().edges, contents(it).len())))
                .unwrap();
            assert!(edges >= seen && edges.is_multiple_of(2) && arcs as u64 == 2 * edges);
            Store::open(&place.path).unwrap().verify().unwrap();
            seen = edges;
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(watch);
        scope.spawn(watch);
        for step in 0..STEPS {
            let edges = vec![Edge::new(step, 1000 + step), Edge::new(step, 100 + step)];
            updater(edges, vec![])
                .compact(step % 10 == 9)
                .apply(&place.path)
                .unwrap();
        }
    });
    assert_eq!(shared.info().nodes, 300 + STEPS);
}
