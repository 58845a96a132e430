//! The matrix between all nodes, and the one between labelled groups.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;

use super::dense::Green;
use super::options::Escape;
use super::pair::{Overlap, distinct};
use crate::api::Store;
use crate::error::{Error, Result, require};
use crate::store::{Audit, NodeId};
use crate::sys::buffer::Buffer;
use crate::sys::disk::{Disk, Staged};

/// The proximity from every node to every node.
#[derive(Debug)]
pub struct Matrix {
    names: Vec<String>,
    values: Buffer<f64>,
    audit: Audit,
}

impl Matrix {
    /// The nodes, in the order of the rows and of the columns.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The proximities from the first node, then those from the second, and so on.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// What the matrix cost.
    pub fn audit(&self) -> Audit {
        self.audit
    }

    /// Writes the values in NumPy's `.npy` format, whole. Only `force` replaces a file.
    pub fn save(&self, path: impl AsRef<Path>, force: bool) -> Result<()> {
        self.publish(Disk::default().stage(path.as_ref(), force)?)
    }

    pub(crate) fn publish(&self, staged: Staged) -> Result<()> {
        const HEADER_BYTES: usize = 128;
        let size = self.names.len();
        let order = if cfg!(target_endian = "big") { '>' } else { '<' };
        let fields =
            format!("{{'descr': '{order}f8', 'fortran_order': False, 'shape': ({size}, {size})}}");
        let mut header = b"\x93NUMPY\x01\x00".to_vec();
        header.extend((HEADER_BYTES as u16 - 10).to_le_bytes());
        header.extend(format!("{fields:<0$}\n", HEADER_BYTES - 11).bytes());
        staged.file.write_at(&header, 0)?;
        staged.file.write_at(bytemuck::cast_slice(&self.values), HEADER_BYTES as u64)?;
        staged.publish()
    }
}

/// One arc of an attribute graph.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct GroupProximity {
    /// The label of the group where the walk starts.
    pub from: String,
    /// The label of the group where it is to arrive.
    pub to: String,
    /// The escape probability.
    pub proximity: f64,
    /// A lower bound, unless the value comes from the dense inverse and is exact but for rounding.
    pub lower: Option<f64>,
    /// An upper bound, likewise.
    pub upper: Option<f64>,
    /// Whether the value is exact, or its bounds met the tolerance.
    pub certified: bool,
}

impl Store {
    /// The proximity between all nodes, from one dense inverse on all cores. Only the survival and
    /// the symmetrisation of `parameters` matter.
    ///
    /// It takes 8·n² bytes. A graph too large for the memory is refused with what it would need.
    pub fn escape_all(&mut self, parameters: &Escape) -> Result<Matrix> {
        self.require_nodes()?;
        let chain = parameters.begin(self)?;
        let nodes = self.metadata().shape.nodes;
        if Green::bytes(nodes) > self.share() as u64 {
            let what = format!("the matrix between all {nodes} nodes");
            return Err(too_large(Green::bytes(nodes), &what));
        }
        let values = Green::new(self, &chain)?.into_proximities();
        let reader = &mut self.engine.reader;
        let names = (0..nodes).map(|node| reader.name(NodeId(node))).collect::<Result<_>>()?;
        Ok(Matrix { names, values, audit: reader.audit() })
    }

    /// The proximity from each group to each group: the attribute graph. `members` pairs a node
    /// with a label, and a node may have several. `each` gets the arcs in the order of their labels.
    /// Names that the store lacks are left out, with a warning to the [`Monitor`](crate::Monitor).
    ///
    /// One dense inverse serves all pairs where it fits and is cheaper than bounding each.
    pub fn escape_groups(
        &mut self,
        members: impl IntoIterator<Item = (impl AsRef<str>, impl Into<String>)>,
        parameters: &Escape,
        each: impl FnMut(GroupProximity) -> Result<()>,
    ) -> Result<()> {
        self.attribute_graph(members.into_iter().map(Ok), parameters, each)
    }

    /// As [`escape_groups`](Self::escape_groups), for members that come from a file.
    pub(crate) fn attribute_graph(
        &mut self,
        members: impl Iterator<Item = Result<(impl AsRef<str>, impl Into<String>)>>,
        parameters: &Escape,
        mut each: impl FnMut(GroupProximity) -> Result<()>,
    ) -> Result<()> {
        let chain = parameters.begin(self)?;
        let (groups, bytes) = self.gather_groups(members)?;
        let pairs = groups.iter().flat_map(|from| groups.iter().map(move |to| (from, to)));
        let arc = |from: &str, to: &str, proximity| {
            let from = from.to_owned();
            let to = to.to_owned();
            GroupProximity { from, to, proximity, lower: None, upper: None, certified: true }
        };
        if self.prefers_dense(&groups, bytes) {
            let green = Green::new(self, &chain)?;
            return pairs.into_iter().try_for_each(|(from, to)| {
                self.progress().check()?;
                let overlap = Overlap::of(from.1, to.1, None);
                let rest =
                    if overlap.is_nested() { 0.0 } else { green.between_groups(&overlap.ends) };
                each(arc(from.0, to.0, overlap.whole(rest)))
            });
        }
        let tolerance = parameters.share();
        let work = |store: &mut Store, (from, to): (Group, Group)| -> Result<_> {
            let bounds =
                Overlap::of(from.1, to.1, None).bound(&mut store.engine, &chain, tolerance)?;
            let lower = Some(bounds.lower);
            let upper = Some(bounds.upper);
            let certified = bounds.meets(tolerance);
            Ok(GroupProximity { lower, upper, certified, ..arc(from.0, to.0, bounds.estimate()) })
        };
        self.map_pairs(pairs, work, |found| each(found?))
    }

    /// The groups by label, and the bytes that they take.
    fn gather_groups(
        &mut self,
        members: impl Iterator<Item = Result<(impl AsRef<str>, impl Into<String>)>>,
    ) -> Result<(Groups, u64)> {
        let mut groups = Groups::new();
        let mut bytes = 0;
        let mut unknown = 0;
        let mut first_unknown = None;
        for member in members {
            let (name, label) = member?;
            let Some(node) = self.engine.reader.find(name.as_ref())? else {
                unknown += 1;
                first_unknown.get_or_insert_with(|| name.as_ref().to_owned());
                continue;
            };
            let group = groups.entry(label.into()).or_insert_with_key(|label| {
                bytes += 128 + label.len();
                Vec::new()
            });
            group.push(node);
            bytes += 16;
            if bytes > self.engine.budget.filter / 2 {
                return Err(Error::Limit(
                    "the groups have too many members; raise --memory".into(),
                ));
            }
        }
        match first_unknown {
            Some(name) if groups.is_empty() => self.engine.reader.node(&name).map(drop)?,
            Some(name) => self.progress().warn(&format!(
                "{unknown} members of groups are not in the store and are left out, first {name:?}"
            )),
            None => require(!groups.is_empty(), || "there are no groups".into())?,
        }
        groups.values_mut().for_each(|group| *group = distinct(std::mem::take(group)));
        Ok((groups, bytes as u64))
    }

    fn prefers_dense(&self, groups: &Groups, held: u64) -> bool {
        /// About how many multiplications in a dense product take as long as bounding one pair
        /// takes for each arc.
        const PRODUCTS_AN_ARC: f64 = 1000.0;
        let metadata = self.metadata();
        let count = groups.len() as f64;
        let nodes = metadata.shape.nodes;
        let largest = groups.values().map(Vec::len).max().unwrap_or(0);
        let bytes = Green::bytes(nodes).saturating_add(Green::group_bytes(2 * largest) + held);
        let blocks: f64 =
            groups.values().map(|group| (2.0 * group.len() as f64).powi(3) / 3.0).sum();
        let dense = f64::from(nodes).powi(3) + count * blocks;
        bytes <= self.share() as u64
            && dense <= count * count * metadata.arcs as f64 * PRODUCTS_AN_ARC
    }
}

/// Refuses work that needs a store's whole share to be `bytes`, naming a `--memory` that would do.
pub(super) fn too_large(bytes: u64, what: &str) -> Error {
    // What is not in the share is under a fifth of it, and a fixed reserve.
    Error::needs_memory(what, (bytes / 5).saturating_mul(6).div_ceil(1 << 20) + 12)
}

type Groups = BTreeMap<String, Vec<NodeId>>;
type Group<'a> = (&'a String, &'a Vec<NodeId>);
