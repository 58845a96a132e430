//! FLoS, from Wu, Jin and Zhang, "Efficient and Exact Local Search for Random Walk Based Top-K
//! Proximity Query in Large Graphs".
//!
//! It visits the neighbours of the boundary node whose bounds are highest on average, and updates
//! the [`Intervals`], self-loops included. A measure with local maxima is a power of the degree
//! times one with none, so an unvisited node is bounded through the largest unvisited degree.

use super::intervals::Intervals;
use super::region::{Member, Region, Step};
use super::rounds::Search;
use crate::proof::Ranking;
use crate::proof::measures::published::one_step_beyond;
use crate::store::Reader;

pub struct Flos<'r>(Intervals<'r>);

impl<'r> Flos<'r> {
    /// `region` holds the seeds.
    pub fn new(region: Region<'r>) -> Self {
        Self(Intervals::new(region, true))
    }
}

impl Search for Flos<'_> {
    fn region(&self) -> &Region<'_> {
        &self.0.region
    }

    fn tighten(&mut self, reader: &mut Reader) -> Step<bool> {
        self.0.sweep(reader)
    }

    fn rank(&self, reader: &Reader) -> Ranking {
        // An unvisited node is a step from the boundary at best.
        self.0.rank(reader, one_step_beyond(self.0.system, self.0.dummy))
    }

    fn grow(&mut self, reader: &mut Reader) -> Step<bool> {
        let system = self.0.system;
        let dummy = self.0.dummy;
        let priority = |member: &Member| system.gain(member.degree) * (member.lower + member.upper);
        expand(self.0.growing(), reader, dummy, priority)
    }
}

/// Visits all the neighbours of the best boundary nodes, whose values are at most `dummy`. Returns
/// `false` if there is no boundary.
pub fn expand(
    region: &mut Region,
    reader: &mut Reader,
    dummy: f64,
    priority: impl Fn(&Member) -> f64,
) -> Step<bool> {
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
