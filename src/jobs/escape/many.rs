//! The matrix between all nodes, and the one between labelled groups.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;

use super::options::Escape;
use super::overlap::Overlap;
use super::pair::distinct;
use crate::api::Store;
use crate::error::{Error, Result, require};
use crate::proof::Interval;
use crate::solve::escape::chain::Chain;
use crate::solve::escape::inverse::Inverse;
use crate::solve::escape::sweeps;
use crate::store::{Audit, BUFFERED_BYTES_AN_ARC, NodeId};
use crate::sys::buffer::Buffer;
use crate::sys::disk::{Disk, IfExists, Staged};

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
        self.publish(Disk::default().stage(path.as_ref(), IfExists::replace_if(force))?)
    }

    pub(crate) fn publish(&self, staged: Staged) -> Result<()> {
        const HEADER_BYTES: usize = 128;
        let size = self.names.len();
        let order = if cfg!(target_endian = "big") {
            '>'
        } else {
            '<'
        };
        let fields =
            format!("{{'descr': '{order}f8', 'fortran_order': False, 'shape': ({size}, {size})}}");
        let mut header = b"\x93NUMPY\x01\x00".to_vec();
        header.extend((HEADER_BYTES as u16 - 10).to_le_bytes());
        header.extend(format!("{fields:<0$}\n", HEADER_BYTES - 11).bytes());
        staged.file.write_at(&header, 0)?;
        staged
            .file
            .write_at(bytemuck::cast_slice(&self.values), HEADER_BYTES as u64)?;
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
    /// The true probability is at least this.
    pub lower: f64,
    /// The true probability is at most this.
    pub upper: f64,
    /// Whether the bounds met the tolerance, or came within 1e-16.
    pub certified: bool,
}

/// The nodes that have one label, sorted and distinct.
struct LabelledGroup {
    label: String,
    members: Vec<NodeId>,
}

#[derive(Clone, Copy)]
struct GroupPair<'a> {
    from: &'a LabelledGroup,
    to: &'a LabelledGroup,
}

impl GroupPair<'_> {
    fn all(groups: &[LabelledGroup]) -> impl Iterator<Item = GroupPair<'_>> {
        groups
            .iter()
            .flat_map(move |from| groups.iter().map(move |to| GroupPair { from, to }))
    }

    fn overlap(self) -> Overlap {
        Overlap::of(&self.from.members, &self.to.members, None)
    }

    fn answer(self, bounds: Interval, tolerance: f64) -> GroupProximity {
        GroupProximity {
            from: self.from.label.clone(),
            to: self.to.label.clone(),
            proximity: bounds.estimate(),
            lower: bounds.lower,
            upper: bounds.upper,
            certified: bounds.meets(tolerance),
        }
    }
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
        if Inverse::bytes(nodes) > self.share() as u64 {
            let what = format!("the matrix between all {nodes} nodes");
            return Err(too_large(Inverse::bytes(nodes), &what));
        }
        let values = self.invert(&chain)?.into_proximities();
        let reader = &mut self.engine.reader;
        let names = (0..nodes)
            .map(|node| reader.name(NodeId(node)))
            .collect::<Result<_>>()?;
        Ok(Matrix {
            names,
            values,
            audit: reader.audit(),
        })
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
        let tolerance = parameters.working_tolerance();
        if !self.prefers_inverse(&groups, bytes) {
            let work = |store: &mut Store, pair: GroupPair| -> Result<_> {
                let bounds = pair.overlap().bound(&mut store.engine, &chain, tolerance)?;
                Ok(pair.answer(bounds, tolerance))
            };
            return self.map_pairs(GroupPair::all(&groups), work, |found| each(found?));
        }

        let inverse = self.invert(&chain)?;
        let error = inverse.error(&mut self.engine, &chain)?;
        for pair in GroupPair::all(&groups) {
            self.progress().check()?;
            let overlap = pair.overlap();
            let mut bounds =
                overlap.bound_by(|ends| inverse.between_groups(&error, &chain, ends))?;
            // The inverse's error is absolute, so a tiny proximity needs a solve of its own.
            if !bounds.meets(tolerance) {
                let solved = overlap.bound(&mut self.engine, &chain, tolerance)?;
                bounds = bounds.and(solved).checked()?;
            }
            each(pair.answer(bounds, tolerance))?;
        }
        Ok(())
    }

    pub(super) fn invert(&mut self, chain: &Chain) -> Result<Inverse> {
        self.release();
        let fitting = Inverse::most_threads(self.metadata().shape.nodes, self.share());
        let threads = self.threads().min(fitting);
        Inverse::new(&mut self.engine, chain, threads)
    }

    /// The groups by label, and the bytes that they take.
    fn gather_groups(
        &mut self,
        members: impl Iterator<Item = Result<(impl AsRef<str>, impl Into<String>)>>,
    ) -> Result<(Vec<LabelledGroup>, u64)> {
        let mut groups = BTreeMap::<String, Vec<NodeId>>::new();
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
        let group = |(label, members)| LabelledGroup {
            label,
            members: distinct(members),
        };
        Ok((groups.into_iter().map(group).collect(), bytes as u64))
    }

    /// Whether the inverse fits beside `held` bytes, and is cheaper than bounding each pair.
    fn prefers_inverse(&self, groups: &[LabelledGroup], held: u64) -> bool {
        /// About how many multiplications in a dense product take as long as bounding one pair
        /// takes for each arc.
        const PRODUCTS_AN_ARC: f64 = 1000.0;
        let nodes = self.metadata().shape.nodes;
        let arcs = self.metadata().arcs;
        let sizes = || groups.iter().map(|group| group.members.len());
        let block_bytes = Inverse::group_bytes(2 * sizes().max().unwrap_or(0));
        let solve_bytes =
            sweeps::ample_bytes(&self.engine) + 2 * BUFFERED_BYTES_AN_ARC * arcs as usize;
        let bytes =
            Inverse::bytes(nodes).saturating_add(block_bytes.max(solve_bytes as u64) + held);

        let count = groups.len() as f64;
        let block_work: f64 = sizes().map(|size| (2.0 * size as f64).powi(3)).sum();
        let inverse_work = f64::from(nodes).powi(3) + count * block_work;
        let solve_work = count * count * arcs as f64 * PRODUCTS_AN_ARC;
        bytes <= self.share() as u64 && inverse_work <= solve_work
    }
}

/// Refuses work that needs a store's whole share to be `bytes`, naming a `--memory` that would do.
pub(super) fn too_large(bytes: u64, what: &str) -> Error {
    // What is not in the share is under a fifth of it, and a fixed reserve.
    Error::needs_memory(what, (bytes / 5).saturating_mul(6).div_ceil(1 << 20) + 12)
}
