//! Each node's cluster, each cluster's size, and what moving a node would do to those sizes.
//!
//! To judge one node's moves, call [`Clusters::sum_links`] with its links, and then ask for its
//! `home` and its `choices`. Memory: 4 bytes for each node and 4 for each cluster.

use std::ops::Range;

use super::link::{Affinity, HUB_SIZE, Link};
use super::sums::AffinitySums;
use crate::error::Result;
use crate::sys::buffer::Buffer;
use crate::sys::prefetch_far;

/// A larger table is taken to outgrow the nearer caches. For a smaller one, prefetching is a loss.
const CACHED_BYTES: usize = 1 << 20;

/// Hubs are all given this page, which is never full or chosen. Each later gets pages of its own.
pub const HUB_PAGE: u32 = 0;

/// A cluster that a node could join.
#[derive(Clone, Copy)]
pub struct ClusterChoice {
    pub cluster: u32,
    /// The sum over the node's links to the cluster.
    pub affinity: Affinity,
    /// The cluster's size without the node.
    pub size: f32,
}

impl ClusterChoice {
    /// The cluster's size with a node of this size.
    #[inline]
    pub fn grown(self, size: f32) -> f32 {
        self.size + size - self.affinity.saved
    }
}

pub struct Clusters {
    /// Each node's cluster.
    pub labels: Buffer<u32>,
    sizes: Buffer<f32>,
    sums: AffinitySums,
}

impl Clusters {
    /// `count` clusters, whose sizes are yet to be set.
    pub fn new(labels: Buffer<u32>, count: usize) -> Result<Self> {
        Self::sized(labels, Buffer::zeroed(count)?)
    }

    /// Clusters of these sizes.
    pub fn sized(labels: Buffer<u32>, sizes: Buffer<f32>) -> Result<Self> {
        Ok(Self {
            labels,
            sizes,
            sums: AffinitySums::new()?,
        })
    }

    /// A cluster for each node, of these sizes.
    pub fn singles(sizes: Buffer<f32>) -> Result<Self> {
        let mut labels = Buffer::with_capacity(sizes.len())?;
        (0..sizes.len() as u32).for_each(|node| labels.push(node));
        Self::sized(labels, sizes)
    }

    pub fn labels_and_sizes(&mut self) -> (&[u32], &mut [f32]) {
        (&self.labels, &mut self.sizes)
    }

    pub fn count(&self) -> usize {
        self.sizes.len()
    }

    /// Adds an empty cluster.
    pub fn add_cluster(&mut self) -> Result<()> {
        if self.sizes.room() == 0 {
            let mut sizes = Buffer::with_capacity(self.count() + self.count() / 8 + 16)?;
            sizes.extend_from_slice(&self.sizes);
            self.sizes = sizes;
        }
        self.sizes.push(0.0);
        Ok(())
    }

    #[inline]
    pub fn size(&self, cluster: u32) -> f32 {
        self.sizes[cluster as usize]
    }

    #[inline]
    pub fn set_size(&mut self, cluster: u32, size: f32) {
        self.sizes[cluster as usize] = size;
    }

    /// Starts to fetch the labels of these links' targets. On a large graph, waiting for memory
    /// would be most of the time of summing.
    #[inline]
    pub fn fetch_labels(&self, links: &[Link]) {
        if size_of_val(&self.labels[..]) > CACHED_BYTES {
            links
                .iter()
                .for_each(|link| prefetch_far(&self.labels, link.target as usize));
        }
    }

    /// Starts to fetch the sizes that those labels point to.
    #[inline]
    pub fn fetch_sizes(&self, links: &[Link]) {
        if size_of_val(&self.sizes[..]) > CACHED_BYTES {
            links
                .iter()
                .for_each(|link| self.fetch_size(self.labels[link.target as usize]));
        }
    }

    #[inline]
    pub fn fetch_size(&self, cluster: u32) {
        prefetch_far(&self.sizes, cluster as usize);
    }

    /// Sums a node's links by cluster, in place of the last node's.
    #[inline]
    pub fn sum_links(&mut self, links: &[Link]) {
        self.sums.sum_by_label(links, &self.labels);
    }

    /// The clusters that the summed node has links to.
    #[inline]
    pub fn choices(&self) -> impl Iterator<Item = ClusterChoice> {
        self.sums
            .affinities()
            .map(|(cluster, affinity)| self.choice_with(cluster, affinity))
    }

    /// Any cluster but its own, as the summed node sees it.
    #[inline]
    pub fn choice(&self, cluster: u32) -> ClusterChoice {
        self.choice_with(cluster, self.sums.affinity(cluster))
    }

    /// The same for a node that has this affinity to it.
    #[inline]
    pub fn choice_with(&self, cluster: u32, affinity: Affinity) -> ClusterChoice {
        ClusterChoice {
            cluster,
            affinity,
            size: self.size(cluster),
        }
    }

    /// The summed node's own cluster.
    #[inline]
    pub fn home(&self, node: usize, size: f32) -> ClusterChoice {
        self.home_with(node, size, self.sums.affinity(self.labels[node]))
    }

    /// The same for a node that has this affinity to it.
    #[inline]
    pub fn home_with(&self, node: usize, size: f32, affinity: Affinity) -> ClusterChoice {
        let cluster = self.labels[node];
        ClusterChoice {
            cluster,
            affinity,
            size: self.size(cluster) - size + affinity.saved,
        }
    }

    /// Moves a node of this size from its home to another cluster.
    #[inline]
    pub fn move_node(&mut self, node: usize, size: f32, from: ClusterChoice, to: ClusterChoice) {
        self.set_size(from.cluster, from.size);
        self.set_size(to.cluster, to.grown(size));
        self.labels[node] = to.cluster;
    }

    /// Numbers the clusters that have nodes from 0, in the order of their first nodes.
    pub fn compact(&mut self) -> Result<()> {
        // For each old cluster, one more than its new number, or 0 if it has none yet.
        let mut numbers = Buffer::<u32>::zeroed(self.count())?;
        let mut sizes = Buffer::with_capacity(self.labels.len())?;
        for label in self.labels.iter_mut() {
            let number = &mut numbers[*label as usize];
            if *number == 0 {
                sizes.push(self.sizes[*label as usize].clamp(1.0, HUB_SIZE));
                *number = sizes.len() as u32;
            }
            *label = *number - 1;
        }
        self.sizes = sizes;
        Ok(())
    }

    /// After [`compact`](Self::compact), adds empty clusters until there is one for each node, and
    /// returns those.
    pub fn pad(&mut self) -> Range<u32> {
        let used = self.count();
        self.sizes.set_len(self.labels.len());
        used as u32..self.count() as u32
    }

    /// Gives cluster `c` the number `numbers[c]`. No two may get the same.
    pub fn renumber(&mut self, numbers: &[u32]) -> Result<()> {
        let mut sizes = Buffer::zeroed(self.count())?;
        self.sizes
            .iter()
            .zip(numbers)
            .for_each(|(&size, &number)| sizes[number as usize] = size);
        self.labels
            .iter_mut()
            .for_each(|label| *label = numbers[*label as usize]);
        self.sizes = sizes;
        Ok(())
    }
}
