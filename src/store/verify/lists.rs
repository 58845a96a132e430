//! Checks the lists against each other and against the metadata.

use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64;

use crate::error::Result;
use crate::monitor::Progress;
use crate::store::read::list::Piece;
use crate::store::{DegreeRange, Direction, List, ListPage, NodeId, Reader, StoreFile};

/// How far sums of the same weights in different orders may differ, relatively.
const ROUNDING: f64 = 1e-9;

pub fn verify(file: &Arc<StoreFile>, progress: &Progress) -> Result<()> {
    let metadata = &file.metadata;
    let pages = u64::from(metadata.out_lists.pages.count + metadata.in_lists.pages.count);
    progress.stage("checking lists", Some(pages));
    let out = Pass::over(file, Direction::Out, progress)?;
    let (mirror, longest_in) = match metadata.shape.directed {
        true => {
            Pass::over(file, Direction::In, progress).map(|pass| (pass.backward, pass.longest))?
        }
        false => (out.backward, 0),
    };
    file.ensure(out.forward == mirror, "the two ends of an edge disagree")?;
    // Pending changes keep the length of a list that has since shrunk.
    let kept = if file.has_pending_changes() { metadata.longest_list } else { 0 };
    let counted = [out.arcs, out.loops, out.escaping, out.longest.max(longest_in).max(kept)];
    let stated = [metadata.arcs, metadata.loops, metadata.escaping_arcs, metadata.longest_list];
    file.ensure(counted == stated, "its metadata miscounts its edges")
}

/// One scan of the lists of one direction.
struct Pass<'a> {
    file: &'a StoreFile,
    direction: Direction,
    /// Gives the degrees that the page in hand does not show.
    second: Reader,
    /// The degree classes, widened by the rounding and joined where they then meet.
    bands: Vec<DegreeRange>,
    /// The listed hubs that are yet to come, the next last.
    hubs: Vec<(u32, f64)>,
    /// The lists begun so far, the place of the next piece of the last, and its last arc.
    nodes: u32,
    next_piece: Piece,
    last_arc: Option<(NodeId, u16)>,
    band: usize,
    /// Sums over the arcs of a hash of their values and of each end's number and band of degree:
    /// the list's own node first, and last. A list has its own band from its weights and the
    /// other's from a class, so the sums match only if every class is true.
    forward: u64,
    backward: u64,
    arcs: u64,
    loops: u64,
    escaping: u64,
    longest: u64,
}

impl<'a> Pass<'a> {
    fn over(file: &'a Arc<StoreFile>, direction: Direction, progress: &Progress) -> Result<Self> {
        let widen = |range: &DegreeRange| DegreeRange {
            low: range.low * (1.0 - ROUNDING),
            high: range.high * (1.0 + ROUNDING),
        };
        let mut bands: Vec<_> = file.metadata.classes.ranges().iter().map(widen).collect();
        bands.sort_by(|a, b| a.low.total_cmp(&b.low));
        bands.dedup_by(|next, kept| {
            let meets = next.low <= kept.high;
            kept.high = if meets { next.high.max(kept.high) } else { kept.high };
            meets
        });
        let mut hubs = file.metadata.hubs.clone();
        hubs.sort_by_key(|&(node, _)| std::cmp::Reverse(node));
        let mut pass = Self {
            file,
            direction,
            second: file.scanner(),
            bands,
            hubs,
            nodes: 0,
            next_piece: Piece::default(),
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
        file.ensure(pass.nodes == file.metadata.shape.nodes, "some nodes have no list")?;
        file.ensure(pass.hubs.is_empty(), "its metadata lists a hub twice")?;
        Ok(pass)
    }

    /// Whether this list, or piece of one, is what must come next.
    fn enter(&mut self, page: ListPage, node: NodeId, list: List) -> Result<bool> {
        let piece = page.piece().unwrap_or_default();
        let expected = self.next_piece;
        let length = piece.arcs_before + list.targets().len() as u64;
        self.longest = self.longest.max(length);
        self.next_piece = Piece {
            index: page.piece().map_or(0, |piece| piece.index.wrapping_add(1)),
            arcs_before: length,
            weight_before: piece.weight_before + list.total(),
        };
        if piece.index > 0 {
            return Ok(node.0 + 1 == self.nodes
                && (piece.index, piece.arcs_before) == (expected.index, expected.arcs_before)
                && is_close(piece.weight_before, expected.weight_before));
        }
        if node.0 != self.nodes || piece != Piece::default() {
            return Ok(false);
        }
        let degree = match (self.direction, page.piece()) {
            (Direction::Out, None) => list.total(),
            _ => self.second.degree(node)?.weight,
        };
        (self.nodes, self.last_arc, self.band) = (node.0 + 1, None, self.band_of(degree));
        let band = self.bands[self.band];
        let is_classed = (band.low..=band.high).contains(&degree);
        self.file.ensure(is_classed, "a node's degree is in no class")?;
        let least_hub = self.file.metadata.hubs.last().map_or(0.0, |hub| hub.1);
        let is_listed_truly = match self.hubs.pop_if(|hub| hub.0 == node.0) {
            Some((_, listed)) => is_close(listed, degree),
            None => degree <= least_hub * (1.0 + ROUNDING),
        };
        self.file.ensure(is_listed_truly, "its metadata misstates the largest degrees")?;
        Ok(true)
    }

    /// Returns whether the arcs are in order.
    fn add_arcs(&mut self, page: ListPage, node: NodeId, list: List) -> bool {
        let nodes = page.nodes();
        let is_whole = page.piece().is_none();
        let inside =
            list.targets().iter().take_while(|target| is_whole && nodes.contains(&target.0));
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
            let coin = list.keys().get(arc).map_or(0, |&key| {
                u64::from(key) << 32 | u64::from(list.probabilities()[arc].to_bits())
            });
            let values = u64::from((weight as f32).to_bits()) << 16 | u64::from(layer);
            let hash = |from, to| xxh3_64(bytemuck::bytes_of(&[from, to, values, coin]));
            self.forward = self.forward.wrapping_add(hash(own, other));
            self.backward = self.backward.wrapping_add(hash(other, own));
        }
        self.arcs += list.targets().len() as u64;
        is_sound
    }

    fn band_of(&self, degree: f64) -> usize {
        self.bands.partition_point(|band| band.low <= degree).saturating_sub(1)
    }
}

fn is_close(a: f64, b: f64) -> bool {
    (a - b).abs() <= ROUNDING * a.max(b)
}
