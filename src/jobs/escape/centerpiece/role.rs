//! The parts that nodes play in a centre-piece.

use serde::Serialize;

/// Why a node is in a centre-piece.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Role {
    /// It is a source, and perhaps a target too.
    Source,
    /// It is a target.
    Target,
    /// It had the best score left.
    Center,
    /// It lies on a path between a centre and a query node.
    Path,
}
