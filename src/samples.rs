//! Stores for the library's own tests.

use std::path::PathBuf;

use tempfile::TempDir;

use crate::input::{Edge, Source};
use crate::solve::Tuning;
use crate::{Builder, Layout};

/// A store of many small pages, with its nodes in the order given, in a folder that lasts as long
/// as the first value.
pub fn small_pages(edges: impl Iterator<Item = (u64, u64)>, directed: bool) -> (TempDir, PathBuf) {
    let source = Source::edges(
        edges
            .map(|(from, to)| Edge::new(from, to))
            .collect::<Vec<_>>(),
    );
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("g.rwd");
    let builder = Builder::new(source)
        .directed(directed)
        .layout(Layout::Input)
        .page_size(256);
    builder.write(&path).unwrap();
    (folder, path)
}

/// Makes the hub table of a small graph like a large one's, whose groups have many hubs, and whose
/// rows cannot name every group.
pub fn crowded_hubs() -> Tuning {
    let mut tuning = Tuning::default();
    tuning.table.nodes_a_hub = 2;
    tuning.table.group_share = 0.05;
    tuning.table.directed_group_share = 0.05;
    tuning
}
