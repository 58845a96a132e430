//! FLoS, from Wu, Jin and Zhang, "Efficient and Exact Local Search for Random Walk Based Top-K
//! Proximity Query in Large Graphs".
//!
//! It visits the neighbours of the boundary node whose bounds are highest on average, and updates
//! the [`IteratedBounds`], self-loops included. A measure with local maxima is a power of the degree
//! times one with none, so an unvisited node is bounded through the largest unvisited degree.

use super::intervals::{ExitModel, IteratedBounds};
use super::region::{Haltable, Region, VisitedNode};
use super::rounds::RegionSearch;
use crate::proof::Ranking;
use crate::proof::measures::published::one_step_beyond;
use crate::store::Reader;

pub struct Flos<'r> {
    bounds: IteratedBounds<'r>,
}

impl<'r> Flos<'r> {
    /// `region` holds the seeds.
    pub fn new(region: Region<'r>) -> Self {
        Self {
            bounds: IteratedBounds::new(region, ExitModel::SelfLoops),
        }
    }
}

impl RegionSearch for Flos<'_> {
    fn region(&self) -> &Region<'_> {
        &self.bounds.region
    }

    fn tighten(&mut self, reader: &mut Reader) -> Haltable<bool> {
        self.bounds.sweep(reader)
    }

    fn rank(&self, reader: &Reader) -> Ranking {
        // An unvisited node is a step from the boundary at best.
        self.bounds.rank(
            reader,
            one_step_beyond(self.bounds.system, self.bounds.dummy),
        )
    }

    fn grow(&mut self, reader: &mut Reader) -> Haltable<bool> {
        let system = self.bounds.system;
        let dummy = self.bounds.dummy;
        let priority =
            |member: &VisitedNode| system.gain(member.degree) * (member.lower + member.upper);
        expand(self.bounds.growing(), reader, dummy, priority)
    }
}

/// Visits all the neighbours of the best boundary nodes, whose values are at most `dummy`. Returns
/// `false` if there is no boundary.
pub fn expand(
    region: &mut Region,
    reader: &mut Reader,
    dummy: f64,
    priority: impl Fn(&VisitedNode) -> f64,
) -> Haltable<bool> {
    let boundary = region.boundary(|_, member| priority(member));
    let size = region.members.len();
    let enough = size + region.growth(reader, size);
    for &slot in &boundary {
        for node in region.exits(reader, region.members[slot as usize].node)? {
            region.admit(reader, node, dummy)?;
        }
        if region.members.len() >= enough {
            break;
        }
    }
    Ok(!boundary.is_empty())
}
