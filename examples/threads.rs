//! Builds a store from edges that the program makes, changes it, and asks it from several threads
//! within one memory budget.

use rwdisk::input::{Edge, Source};
use rwdisk::{Builder, OpenOptions, Query, Updater};

const NODES: u64 = 10_000;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("ring.rwd");
    let ring = (0..NODES).map(|node| Edge::new(node, (node + 1) % NODES));
    Builder::new(Source::edges(ring)).write(&path)?;
    Updater::new()
        .add(Source::edges([Edge::new(0, 5000)]))
        .apply(&path)?;

    let store = OpenOptions::new().memory(64 << 20).open_shared(&path)?;
    let threads = ["0", "2500", "5000"].map(|node| {
        let store = store.clone();
        (
            node,
            std::thread::spawn(move || store.query(&Query::new(node).k(3))),
        )
    });
    for (node, thread) in threads {
        let answer = thread.join().expect("a query does not panic")?;
        let closest: Vec<_> = answer.results.iter().map(|result| &result.node).collect();
        println!("closest to {node}: {closest:?}");
    }
    Ok(())
}
