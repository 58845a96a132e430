//! The search of Sarkar and Moore, "Fast Nearest-neighbor Search in Disk-resident Graphs".
//!
//! The region is made of whole pages, which are the paper's clusters, and the [`IteratedBounds`] are
//! iterated over it. It grows by the pages next to the boundary node whose upper bound is highest.
//! The results are tested whenever that bound falls below a threshold, which starts at 0.1 of a
//! probability and is lowered each time that the test fails.
//!
//! A node that no path inside the loaded pages joins to the seeds has no effect on the others'
//! bounds, so it lies dormant until one does.

use foldhash::HashSet;

use super::intervals::{ExitModel, IteratedBounds};
use super::region::{Haltable, Membership, Region, afford, visit};
use super::rounds::RegionSearch;
use crate::proof::Ranking;
use crate::store::{Direction, NodeId, PageId, Reader};

const FIRST_THRESHOLD: f64 = 0.1;
/// After a failed test, the threshold is this share of the boundary's highest upper bound.
const THRESHOLD_FALL: f64 = 0.9;

pub struct PpvBounds<'r> {
    intervals: IteratedBounds<'r>,
    threshold: f64,
    is_due: bool,
    loaded: HashSet<PageId>,
    dormant: HashSet<NodeId>,
}

impl<'r> PpvBounds<'r> {
    /// `region` holds the seeds.
    pub fn new(region: Region<'r>) -> Self {
        let intervals = IteratedBounds::new(region, ExitModel::Dummy);
        // The dummy starts at twice what a probability of 1 would give.
        let threshold = FIRST_THRESHOLD * intervals.dummy / 2.0;
        Self {
            intervals,
            threshold,
            is_due: false,
            loaded: HashSet::default(),
            dormant: HashSet::default(),
        }
    }

    /// Loads the page of `node`, and admits whatever that joins to the region.
    fn load(&mut self, reader: &mut Reader, node: NodeId) -> Haltable {
        let dummy = self.intervals.dummy;
        let region = self.intervals.growing();
        afford(reader, node)?;
        let page = reader.page_of(Direction::Out, node)?;
        let mut waking = vec![node];
        if self.loaded.insert(page) {
            let is_inside = |node: &NodeId| matches!(region.place(*node), Membership::Inside(_));
            for (node, list) in reader.page_with(Direction::Out, page, node)?.iter() {
                if is_inside(&node) || list.targets().iter().any(is_inside) {
                    waking.push(node);
                } else {
                    self.dormant.insert(node);
                }
            }
            region.reserve(self.dormant.len() / 4)?;
        }
        while let Some(node) = waking.pop() {
            region.admit(reader, node, dummy)?;
            if matches!(region.place(node), Membership::Inside(_)) {
                visit(reader, node, |list| {
                    waking.extend(
                        list.targets()
                            .iter()
                            .filter(|next| self.dormant.remove(next)),
                    );
                })?;
            }
        }
        Ok(())
    }
}

impl RegionSearch for PpvBounds<'_> {
    fn region(&self) -> &Region<'_> {
        &self.intervals.region
    }

    fn tighten(&mut self, reader: &mut Reader) -> Haltable<bool> {
        if self.loaded.is_empty() {
            for &(seed, _) in &self.intervals.system.seeds {
                self.load(reader, seed)?;
            }
        }
        let pays = self.intervals.sweep(reader)?;
        let dummy = self.intervals.dummy;
        self.is_due = dummy <= self.threshold;
        if self.is_due && !pays {
            self.threshold = THRESHOLD_FALL * dummy;
        }
        Ok(pays)
    }

    fn rank(&self, reader: &Reader) -> Ranking {
        self.intervals.rank(reader, self.intervals.dummy)
    }

    fn is_due(&self) -> bool {
        self.is_due
    }

    fn grow(&mut self, reader: &mut Reader) -> Haltable<bool> {
        let region = &self.intervals.region;
        let boundary = region.boundary(|_, member| member.upper);
        let enough = self.loaded.len() + region.growth(reader, self.loaded.len());
        for &slot in &boundary {
            // A node holds the dummy up for as long as one of its neighbours is outside.
            let region = &self.intervals.region;
            for node in region.exits(reader, region.members[slot as usize].node)? {
                if matches!(self.region().place(node), Membership::Outside) {
                    self.load(reader, node)?;
                }
            }
            if self.loaded.len() >= enough {
                break;
            }
        }
        Ok(!boundary.is_empty())
    }
}
