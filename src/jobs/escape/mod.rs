//! Direction-aware proximity, from Tong, Koren and Faloutsos, "Fast Direction-Aware Proximity for
//! Graph Mining": the chance that a walk from one node reaches another before it comes back.
//!
//! [`Store::escape`](crate::Store::escape) bounds one such chance. There are also calls for many
//! pairs, for labelled groups, for all pairs, and for the centre-piece subgraph that joins some nodes.
//!
//! ```
//! use rwdisk::escape::Escape;
//! # let folder = tempfile::tempdir()?;
//! # let edges = folder.path().join("arcs.tsv");
//! # let path = folder.path().join("arcs.rwd");
//! # std::fs::write(&edges, "a d\nd b\n")?;
//! # rwdisk::Builder::new(&edges).directed(true).write(&path)?;
//!
//! // The arcs are a→d and d→b.
//! let mut store = rwdisk::Store::open(path)?;
//! let found = store.escape(&Escape::new("a", "b").survival(0.9).symmetrize(0.0))?;
//! assert!(found.lower <= 0.81 && 0.81 <= found.upper);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod centerpiece;
mod many;
mod options;
mod overlap;
mod pair;
#[cfg(test)]
mod tests;

pub use centerpiece::{Centerpiece, Piece, PieceEdge, PieceNode, Role};
pub use many::{GroupProximity, Matrix};
pub use options::Escape;
pub use pair::{Heading, Link, Proximity};
