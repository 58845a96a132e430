//! An empty store, for updates to fill.

use std::path::Path;

use crate::build::{Provenance, Rules};
use crate::error::Result;
use crate::input::{Conventions, Listing};
use crate::layout::Layout;
use crate::query::setters;
use crate::store::{Metadata, Shape, write_empty};
use crate::sys::disk::{Disk, IfExists};

/// Makes an empty store, which keeps a node until it is removed.
///
/// ```
/// use rwdisk::input::{Edge, Source};
/// use rwdisk::{Creator, Updater};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("notes.rwd");
/// Creator::new().weighted(true).write(&path)?;
/// let edges = Source::edges([Edge::new("note:1", "rust").weight(2.0)]);
/// assert_eq!(Updater::new().add(edges).apply(&path)?.nodes, 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Creator {
    directed: bool,
    weighted: bool,
    layered: bool,
    force: bool,
}

impl Creator {
    /// For undirected edges that have no weights and no layers.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// Whether edges run from source to target.
        directed: bool,
        /// Whether each edge has a weight.
        weighted: bool,
        /// Whether each edge is in a named layer.
        layered: bool,
        /// Whether to replace a file that is in the store's place.
        force: bool,
    }

    /// Writes the store, which appears at `path` whole or not at all.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let directed = self.directed;
        let weighted = self.weighted;
        let listing = Listing {
            weights: weighted,
            parallel_edges: false,
            plain_rows: !weighted,
        };
        let provenance = Provenance {
            directed: Some(directed),
            conventions: Conventions {
                listing,
                ..Conventions::default()
            },
            keeps_nodes: true,
            layered: self.layered,
            awaits_input: true,
            ..Provenance::default()
        };
        let page_size = Rules::default().page_size;
        let model = Metadata {
            shape: Shape {
                page_size,
                directed,
                weighted,
                ..Shape::default()
            },
            layout: Layout::default().name().into(),
            provenance: provenance.to_json(),
            ..Metadata::default()
        };
        let staged =
            Disk::default().stage_store(path.as_ref(), IfExists::replace_if(self.force))?;
        write_empty(&staged.file, &model)?;
        staged.publish()
    }
}
