//! Small updates, against a model of the graph and against a fresh build.

mod crashes;
mod hubs;
mod refresh;
mod runs;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::{UpdateSummary, Updater};
use crate::input::{Edge, Source};
use crate::store::{Direction, LayerView, NodeId};
use crate::{Builder, Store};

/// A store in a folder of its own, with small pages.
struct TestStore {
    path: PathBuf,
    _folder: tempfile::TempDir,
}

impl TestStore {
    fn build(edges: Vec<Edge>, directed: bool) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("graph.rwd");
        let builder = Builder::new(Source::edges(edges)).directed(directed);
        builder.page_size(256).threads(1).write(&path).unwrap();
        Self {
            path,
            _folder: folder,
        }
    }

    /// A ring of `nodes`.
    fn ring(nodes: u64) -> Self {
        Self::build(
            (0..nodes)
                .map(|node| Edge::new(node, (node + 1) % nodes))
                .collect(),
            false,
        )
    }

    fn update(&self, added: Vec<Edge>, removed: Vec<Edge>) -> UpdateSummary {
        updater(added, removed).apply(&self.path).unwrap()
    }
}

/// An update that may append however small the store is.
fn updater(added: Vec<Edge>, removed: Vec<Edge>) -> Updater {
    let mut updater = Updater::new().threads(1);
    updater.log_limit = Some(1 << 20);
    if !added.is_empty() {
        updater = updater.add(Source::edges(added));
    }
    if removed.is_empty() {
        updater
    } else {
        updater.remove(Source::edges(removed))
    }
}

/// Weight, probability and key, by whether the list is an in-list, its node, target and layer.
type Contents = BTreeMap<(bool, String, String, Option<String>), (f32, f32, u32)>;

/// Every list, through the store's own buffer. On the way, it checks each name, degree and class.
fn contents(store: &mut Store) -> Contents {
    let shape = store.metadata().shape.clone();
    let reader = &mut store.engine.reader;
    reader.set_layer_view(LayerView::Raw);
    let nodes = || (0..shape.nodes).map(NodeId);
    let names: Vec<String> = nodes().map(|node| reader.name(node).unwrap()).collect();
    let degrees: Vec<f64> = nodes()
        .map(|node| reader.degree(node).unwrap().weight)
        .collect();
    let mut found = Contents::new();
    for (node, name) in nodes().zip(&names) {
        assert_eq!(reader.find(name).unwrap(), Some(node));
        let mut degree = 0.0;
        for direction in [Direction::Out, Direction::In]
            .into_iter()
            .take(1 + usize::from(shape.directed))
        {
            let each = |list: crate::store::List| {
                degree += if direction == Direction::Out {
                    list.total()
                } else {
                    0.0
                };
                for at in 0..list.targets().len() {
                    let arc = list.stored(at);
                    let range = list.degree_at(at);
                    let other = degrees[arc.target as usize];
                    assert!(
                        range.low <= other * (1.0 + 1e-14) && other <= range.high * (1.0 + 1e-14)
                    );
                    let layer = shape.layers.get(usize::from(arc.layer)).cloned();
                    let key = (
                        direction == Direction::In,
                        name.clone(),
                        names[arc.target as usize].clone(),
                        layer,
                    );
                    assert!(
                        found
                            .insert(key, (arc.weight, arc.probability, arc.key))
                            .is_none()
                    );
                }
            };
            reader.visit(direction, node, each).unwrap();
        }
        assert!(
            (degree - degrees[node.index()]).abs() <= 1e-14 * degree,
            "{name}"
        );
    }
    found
}

/// The contents of a store that must verify.
fn verified(path: &Path) -> Contents {
    let mut store = Store::open(path).unwrap();
    store.verify().unwrap();
    contents(&mut store)
}
