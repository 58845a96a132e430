//! Checks the lists against each other and against the metadata, in one scan for each direction.
//!
//! Every arc must have a mirror image: in the other end's list, or among the in-lists of a directed
//! store. A scan sums a hash of each arc as it is, and a hash of the arc reversed, and those sums
//! must match. The hashes cover each end's degree too, so they match only if every class is true.

use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64;

use crate::error::Result;
use crate::monitor::Progress;
use crate::store::read::list::HubPiece;
use crate::store::{
    DegreeClasses, DegreeRange, Direction, List, ListPage, NodeDegree, NodeId, Reader, StoreFile,
};

/// How far sums of the same weights in different orders may differ, relatively.
const ROUNDING: f64 = 1e-9;

pub fn verify(file: &Arc<StoreFile>, progress: &Progress) -> Result<()> {
    let metadata = &file.metadata;
    let pages = u64::from(metadata.out_lists.pages.count + metadata.in_lists.pages.count);
    progress.stage("checking lists", Some(pages));
    let out = ListCheck::over(file, Direction::Out, progress)?;
    let mut mirrored_sum = out.backward;
    let mut longest = out.longest;
    if metadata.shape.directed {
        let incoming = ListCheck::over(file, Direction::In, progress)?;
        mirrored_sum = incoming.backward;
        longest = longest.max(incoming.longest);
    }
    file.ensure(
        out.forward == mirrored_sum,
        "the two ends of an edge disagree",
    )?;
    // Pending changes keep the length of a list that has since shrunk.
    if file.has_pending_changes() {
        longest = longest.max(metadata.longest_list);
    }
    let counts_agree = out.arcs == metadata.arcs
        && out.loops == metadata.loops
        && out.escaping == metadata.escaping_arcs
        && longest == metadata.longest_list;
    file.ensure(counts_agree, "its metadata miscounts its edges")
}

/// The degree classes, widened by the rounding and joined where they then meet, ascending.
fn degree_bands(classes: &DegreeClasses) -> Vec<DegreeRange> {
    let widen = |range: &DegreeRange| DegreeRange {
        low: range.low * (1.0 - ROUNDING),
        high: range.high * (1.0 + ROUNDING),
    };
    let mut bands: Vec<_> = classes.ranges().iter().map(widen).collect();
    bands.sort_by(|a, b| a.low.total_cmp(&b.low));
    bands.dedup_by(|next, kept| {
        let meets = next.low <= kept.high;
        if meets {
            kept.high = next.high.max(kept.high);
        }
        meets
    });
    bands
}

/// One scan of the lists of one direction.
struct ListCheck<'a> {
    file: &'a StoreFile,
    direction: Direction,
    /// Gives the degrees that the page in hand does not show.
    degree_reader: Reader,
    /// From [`degree_bands`].
    bands: Vec<DegreeRange>,
    /// The listed hubs that are yet to come, the next last.
    hubs: Vec<NodeDegree>,
    /// How many lists have begun.
    nodes: u32,
    /// What a further piece of the current list must say of itself.
    next_piece: HubPiece,
    /// The target and the layer of the current list's last arc.
    last_arc: Option<(NodeId, u16)>,
    /// The band of the current node's degree.
    band: usize,
    /// The sum over the arcs of a hash of their values, and of each end's number and band. The
    /// list's own node comes first, and has its band from its weights. The other has it from a
    /// class.
    forward: u64,
    /// The same sum with the ends swapped.
    backward: u64,
    arcs: u64,
    loops: u64,
    escaping: u64,
    longest: u64,
}

impl<'a> ListCheck<'a> {
    fn over(file: &'a Arc<StoreFile>, direction: Direction, progress: &Progress) -> Result<Self> {
        let mut hubs = file.metadata.hubs.clone();
        hubs.sort_by_key(|hub| std::cmp::Reverse(hub.node));
        let mut pass = Self {
            file,
            direction,
            degree_reader: file.scanner(),
            bands: degree_bands(&file.metadata.classes),
            hubs,
            nodes: 0,
            next_piece: HubPiece::default(),
            last_arc: None,
            band: 0,
            forward: 0,
            backward: 0,
            arcs: 0,
            loops: 0,
            escaping: 0,
            longest: 0,
        };
        let mut reader = file.scanner();
        for number in reader.pages(direction).pages() {
            let page = reader.page(direction, number)?;
            for (node, list) in page.iter() {
                let is_sound = pass.enter(page, node, list)? && pass.add_arcs(page, node, list);
                file.ensure_page(is_sound, number)?;
            }
            progress.advance(1)?;
        }
        file.ensure(
            pass.nodes == file.metadata.shape.nodes,
            "some nodes have no list",
        )?;
        file.ensure(pass.hubs.is_empty(), "its metadata lists a hub twice")?;
        Ok(pass)
    }

    /// Whether this list, or piece of one, is what must come next.
    fn enter(&mut self, page: ListPage, node: NodeId, list: List) -> Result<bool> {
        let piece = page.piece().unwrap_or_default();
        let expected = self.next_piece;
        let length = piece.arcs_before + list.targets().len() as u64;
        self.longest = self.longest.max(length);
        self.next_piece = HubPiece {
            index: page.piece().map_or(0, |piece| piece.index.wrapping_add(1)),
            arcs_before: length,
            weight_before: piece.weight_before + list.total(),
        };
        if piece.index > 0 {
            return Ok(node.0 + 1 == self.nodes
                && piece.index == expected.index
                && piece.arcs_before == expected.arcs_before
                && is_close(piece.weight_before, expected.weight_before));
        }
        if node.0 != self.nodes || piece != HubPiece::default() {
            return Ok(false);
        }
        let degree = match (self.direction, page.piece()) {
            (Direction::Out, None) => list.total(),
            _ => self.degree_reader.degree(node)?.weight,
        };
        self.nodes = node.0 + 1;
        self.last_arc = None;
        self.band = self.band_of(degree);
        self.check_degree(node, degree)?;
        Ok(true)
    }

    /// Checks the current node's degree against the classes and the list of the largest degrees.
    fn check_degree(&mut self, node: NodeId, degree: f64) -> Result<()> {
        let band = self.bands[self.band];
        let is_classed = (band.low..=band.high).contains(&degree);
        self.file
            .ensure(is_classed, "a node's degree is in no class")?;
        let least_hub = self.file.metadata.hubs.last().map_or(0.0, |hub| hub.degree);
        let is_listed_truly = match self.hubs.pop_if(|hub| hub.node == node.0) {
            Some(listed) => is_close(listed.degree, degree),
            None => degree <= least_hub * (1.0 + ROUNDING),
        };
        self.file.ensure(
            is_listed_truly,
            "its metadata misstates the largest degrees",
        )
    }

    /// Adds the arcs to the counts and the sums, and returns whether they are in order.
    fn add_arcs(&mut self, page: ListPage, node: NodeId, list: List) -> bool {
        let nodes = page.nodes();
        let is_whole = page.piece().is_none();
        let inside = list
            .targets()
            .iter()
            .take_while(|target| is_whole && nodes.contains(&target.0));
        let inside = inside.count();
        let mut is_sound = true;
        for (arc, (target, weight)) in list.arcs().enumerate() {
            if is_whole && arc == inside {
                self.last_arc = None;
            }
            let layer = list.layers().get(arc).copied().unwrap_or(0);
            let is_inside = nodes.contains(&target.0);
            is_sound &= self.last_arc.replace((target, layer)) < Some((target, layer));
            is_sound &= !is_whole || is_inside == (arc < inside);
            self.loops += u64::from(target == node);
            self.escaping += u64::from(!is_inside);

            let own = u64::from(node.0) << 8 | self.band as u64;
            let other = u64::from(target.0) << 8 | self.band_of(list.degree_at(arc).low) as u64;
            let uncertainty = list.keys().get(arc).map_or(0, |&key| {
                u64::from(key) << 32 | u64::from(list.probabilities()[arc].to_bits())
            });
            let values = u64::from((weight as f32).to_bits()) << 16 | u64::from(layer);
            let hash = |from, to| xxh3_64(bytemuck::bytes_of(&[from, to, values, uncertainty]));
            self.forward = self.forward.wrapping_add(hash(own, other));
            self.backward = self.backward.wrapping_add(hash(other, own));
        }
        self.arcs += list.targets().len() as u64;
        is_sound
    }

    fn band_of(&self, degree: f64) -> usize {
        self.bands
            .partition_point(|band| band.low <= degree)
            .saturating_sub(1)
    }
}

fn is_close(a: f64, b: f64) -> bool {
    (a - b).abs() <= ROUNDING * a.max(b)
}
