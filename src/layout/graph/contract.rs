//! Contraction: from a graph and its nodes' clusters to the graph of the clusters.
//!
//! It takes two steps, both on all threads, and sorts no link:
//!
//! 1. Each node's list, with its targets replaced by their clusters, goes whole into a bucket. A
//!    bucket takes the nodes of some consecutive clusters.
//! 2. Each bucket is loaded alone, and the lists of each of its clusters are summed into one.
//!
//! A large graph goes through both steps half at a time, which halves the scratch. Where the
//! buckets are cut has no effect on the result. Memory: 8 bytes for each cluster, and a third of
//! the work memory.

use std::ops::Range;

use bytemuck::{Zeroable, cast};

use super::clusters::Clusters;
use super::link::{HUB_SIZE, LONGEST_LIST, Link, Lookahead};
use super::lists::{LinkGraph, ListedNode, NodeBlock};
use super::sums::AffinitySums;
use super::writer::{GraphWriter, ListBuffer};
use crate::error::Result;
use crate::spill::{Buckets, RecordFile, Scratch};
use crate::sys::buffer::Buffer;
use crate::sys::threads::{in_order, pool_threads};
use crate::sys::{FAR, prefetch_far};

/// In a graph of more links than this, a cluster keeps only its strongest. The rest are many and
/// weak, and would make every level as slow as the first.
const MANY_LINKS: u64 = 1 << 22;
/// It keeps one for each this many links that its nodes had, but within this range.
const THINNING: u64 = 4;
const STRONG_LINKS: Range<u64> = 16..128;
/// More records than this are partitioned half at a time.
const MANY_RECORDS: u64 = 1 << 24;

/// In a bucket, a heading precedes each list. Its first word is the cluster with this bit set, and
/// its second is the list's length.
const HEADING: u32 = 1 << 31;
/// A bucket has this many records, to fit the cache, unless there would then be so many buckets
/// that each is written in smaller blocks than `BLOCK_BYTES`.
const CACHED_RECORDS: u64 = 1 << 16;
const BLOCK_BYTES: usize = 64 << 10;

/// Where the sizes of the clusters come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SizeSource {
    /// They are those that the clusters hold.
    Known,
    /// They are summed from the nodes and links, which must be listed at both their ends.
    Summed,
}

/// The graph whose nodes are the clusters.
pub fn contract(
    scratch: &Scratch,
    graph: &LinkGraph,
    clusters: &mut Clusters,
    source: SizeSource,
) -> Result<LinkGraph> {
    let count = clusters.count();
    let (labels, sizes) = clusters.labels_and_sizes();
    if source == SizeSource::Summed {
        sizes.fill(0.0);
    }
    let memory = scratch.work() / 3;
    let records = graph.links() + graph.nodes() as u64;
    let listed = records_of_each(graph, labels, count)?;
    let plan = plan_buckets(&listed, bucket_records(records, memory));
    let most_links = |cluster: u32| {
        if graph.links() <= MANY_LINKS {
            return LONGEST_LIST;
        }
        (listed[cluster as usize] / THINNING).clamp(STRONG_LINKS.start, STRONG_LINKS.end) as usize
    };
    let rounds = if records > MANY_RECORDS && graph.is_finest() {
        2
    } else {
        1
    };

    let mut coarse = GraphWriter::new(scratch)?;
    for buckets in plan.chunks(plan.len().div_ceil(rounds).max(1)) {
        let room: Vec<u64> = buckets.iter().map(|bucket| bucket.room).collect();
        let mut partitioned = Buckets::new(scratch, &room, memory)?;
        let summed_sizes = (source == SizeSource::Summed).then_some(&mut *sizes);
        partition(graph, labels, buckets, &mut partitioned, summed_sizes)?;
        let (file, filled) = partitioned.finish_with_ranges()?;
        in_order(
            buckets.iter().zip(filled).map(Ok),
            BucketSummer::new,
            |summer, (bucket, records)| {
                summer.sum(&file, records, sizes, bucket.clusters.clone(), most_links)
            },
            |summer| coarse.append(&mut summer.buffer),
        )?;
    }
    coarse.finish()
}

/// How many of the graph's `records` a bucket should take.
fn bucket_records(records: u64, memory: usize) -> u64 {
    // A thread holds a bucket, an index of its lists, and their sums.
    let fitting = (memory / pool_threads() / (4 * size_of::<Link>())).max(256) as u64;
    let most_buckets = (memory / BLOCK_BYTES).max(1) as u64;
    (records / most_buckets).max(CACHED_RECORDS).min(fitting)
}

struct ClusterBucket {
    clusters: Range<u32>,
    /// The most records that it can get.
    room: u64,
}

/// The most records that each cluster can get.
fn records_of_each(graph: &LinkGraph, labels: &[u32], count: usize) -> Result<Buffer<u64>> {
    let mut records = Buffer::<u64>::zeroed(count)?;
    for block in graph.blocks() {
        for ListedNode { node, list, .. } in block?.nodes() {
            records[labels[node] as usize] += 1 + list.len() as u64;
        }
    }
    Ok(records)
}

/// Groups consecutive clusters into buckets. Only a bucket of one cluster has room for more
/// than `most` records.
fn plan_buckets(records: &[u64], most: u64) -> Vec<ClusterBucket> {
    let mut buckets = Vec::<ClusterBucket>::new();
    for (cluster, records) in (0..).zip(records.iter().map(|&records| records.max(1))) {
        match buckets
            .last_mut()
            .filter(|bucket| bucket.room + records <= most)
        {
            Some(bucket) => {
                bucket.room += records;
                bucket.clusters.end += 1;
            }
            None => buckets.push(ClusterBucket {
                clusters: cluster..cluster + 1,
                room: records,
            }),
        }
    }
    buckets
}

/// The lists of one block, relabelled and on their way to the buckets.
#[derive(Default)]
struct RelabelledBlock {
    read_buffer: Vec<Link>,
    /// Each list under its heading.
    records: Vec<Link>,
    lists: Vec<RelabelledList>,
}

struct RelabelledList {
    cluster: u32,
    bucket: u32,
    /// What the node adds to its cluster's size.
    size: f32,
    /// Where its heading and links lie among the block's records.
    records: Range<u32>,
}

impl RelabelledBlock {
    /// Takes the block's nodes that are in `clusters`. `firsts` holds each bucket's first cluster.
    fn fill(
        &mut self,
        graph: &LinkGraph,
        block: &NodeBlock,
        labels: &[u32],
        clusters: &Range<u32>,
        firsts: &[u32],
    ) -> Result<()> {
        let links = graph.links_of(block, &mut self.read_buffer)?;
        let records = &mut self.records;
        records.resize(records.len().max(links.len() + block.len()), Link::zeroed());
        let wanted: Vec<_> = block
            .nodes()
            .filter(|listed| clusters.contains(&labels[listed.node]))
            .collect();
        let lists = wanted.iter().map(|listed| &links[listed.list.clone()]);
        let mut lookahead = Lookahead::new(lists.clone(), FAR);
        let mut end = 0;
        for (listed, list) in wanted.iter().zip(lists) {
            lookahead.advance(list, |coming| {
                coming
                    .iter()
                    .for_each(|link| prefetch_far(labels, link.target as usize));
            });
            let cluster = labels[listed.node];
            let heading = end;
            let mut saved = 0.0;
            end += 1;
            // A link within the cluster is written too, and then overwritten, which spares a
            // branch.
            for &(mut link) in list {
                link.target = labels[link.target as usize];
                records[end] = link;
                end += usize::from(link.target != cluster);
                saved += link.affinity_if(link.target == cluster).saved;
            }
            records[heading] = cast([HEADING | cluster, (end - heading - 1) as u32]);
            self.lists.push(RelabelledList {
                cluster,
                bucket: firsts.partition_point(|&first| first <= cluster) as u32 - 1,
                // The link's other end takes the other half.
                size: listed.size - saved / 2.0,
                records: heading as u32..end as u32,
            });
        }
        Ok(())
    }
}

/// For each node of these buckets' clusters, puts its links to other clusters in its bucket, under
/// a heading. If there are `sizes`, it also adds the node's size to its cluster's.
fn partition(
    graph: &LinkGraph,
    labels: &[u32],
    buckets: &[ClusterBucket],
    partitioned: &mut Buckets<Link>,
    mut sizes: Option<&mut [f32]>,
) -> Result<()> {
    let firsts: Vec<u32> = buckets.iter().map(|bucket| bucket.clusters.start).collect();
    let clusters = firsts[0]..buckets[buckets.len() - 1].clusters.end;
    let fill = |relabelled: &mut RelabelledBlock, block| {
        relabelled.fill(graph, &block, labels, &clusters, &firsts)
    };
    let write = |relabelled: &mut RelabelledBlock| {
        for list in relabelled.lists.drain(..) {
            if let Some(sizes) = &mut sizes {
                sizes[list.cluster as usize] += list.size;
            }
            let has_links = list.records.len() > 1;
            if has_links {
                let range = list.records.start as usize..list.records.end as usize;
                partitioned.extend(list.bucket as usize, &relabelled.records[range])?;
            }
        }
        Ok(())
    };
    in_order(
        graph.blocks(),
        || Ok(RelabelledBlock::default()),
        fill,
        write,
    )
}

/// What a thread needs to sum buckets.
struct BucketSummer {
    sums: AffinitySums,
    read_buffer: Vec<Link>,
    /// For each list, its cluster in the upper half, and the place of its heading in the lower.
    index: Vec<u64>,
    buffer: ListBuffer,
}

impl BucketSummer {
    fn new() -> Result<Self> {
        Ok(Self {
            sums: AffinitySums::new()?,
            read_buffer: Vec::new(),
            index: Vec::new(),
            buffer: ListBuffer::default(),
        })
    }

    /// Adds the lists of a bucket's clusters to the buffer.
    fn sum(
        &mut self,
        file: &RecordFile<Link>,
        records: Range<u64>,
        sizes: &[f32],
        members: Range<u32>,
        most_links: impl Fn(u32) -> usize,
    ) -> Result<()> {
        let sums = &mut self.sums;
        let buffer = &mut self.buffer;
        let index = &mut self.index;
        let mut end_cluster = |sums: &AffinitySums, cluster: u32| {
            sums.affinities()
                .for_each(|(target, affinity)| buffer.push(target, affinity));
            buffer.keep_strongest(most_links(cluster), cluster);
            buffer.end_node(sizes[cluster as usize].clamp(1.0, HUB_SIZE));
        };
        if members.len() == 1 {
            // It may be too large to hold, and needs no index.
            sums.begin(usize::try_from(records.end - records.start).unwrap_or(usize::MAX));
            let mut reader = file.range(records);
            while let Some(block) = reader.next_block()? {
                block
                    .split(|link| link.target >= HEADING)
                    .for_each(|list| sums.add(list));
            }
            end_cluster(sums, members.start);
            return Ok(());
        }
        let records = file.view(records, &mut self.read_buffer)?;
        let list = |entry: u64| {
            let heading = entry as u32 as usize;
            let [_, length]: [u32; 2] = cast(records[heading]);
            &records[heading + 1..][..length as usize]
        };
        index.clear();
        let mut at = 0;
        while let Some(heading) = records.get(at) {
            index.push(u64::from(heading.target - HEADING) << 32 | at as u64);
            at += 1 + list(at as u64).len();
        }
        index.sort_unstable();
        let mut groups = index.chunk_by(|a, b| a >> 32 == b >> 32).peekable();
        for cluster in members {
            let group = groups.next_if(|group| group[0] >> 32 == u64::from(cluster));
            let lists = group.unwrap_or_default().iter().map(|&entry| list(entry));
            sums.begin(lists.clone().map(<[Link]>::len).sum());
            lists.for_each(|list| sums.add(list));
            end_cluster(sums, cluster);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::layout::graph::Affinity;
    use crate::sys::threads::on_threads;

    #[test]
    fn affinities_between_clusters_are_summed_in_any_memory() -> Result<()> {
        let mut random = rand_pcg::Pcg64::seed_from_u64(1);
        // Cluster 7 outgrows a bucket, and the odd ones from 9 on are empty.
        let labels: Vec<u32> = (0..2000)
            .map(|node| if node < 99 { 7 } else { node % 500 * 2 })
            .collect();
        for (work, threads) in [(1000, 1), (200_000, 3), (1 << 24, 2)] {
            let scratch = Scratch::tiny(work);
            let mut graph = GraphWriter::new(&scratch)?;
            let mut expected = BTreeMap::new();
            for &source in &labels {
                for _ in 0..random.random_range(0..12) {
                    let target = random.random_range(0..labels.len());
                    graph.push(
                        target as u32,
                        Affinity {
                            pull: 2.0,
                            saved: 1.0,
                        },
                    );
                    *expected.entry((source, labels[target])).or_insert(0.0) += 2.0;
                }
                graph.end_node(1.0)?;
            }
            expected.retain(|(source, target), _| source != target);
            let graph = graph.finish()?;
            let mut clusters = Clusters::new(scratch.file_of(&labels)?.load(0..2000)?, 1000)?;
            let coarse = on_threads(threads, || {
                contract(&scratch, &graph, &mut clusters, SizeSource::Summed)
            })?;
            let mut found = BTreeMap::new();
            coarse.sweep(|node, _, links| {
                for link in links {
                    assert_eq!(
                        found.insert((node as u32, link.target), link.affinity().pull),
                        None
                    );
                }
                Ok(())
            })?;
            assert_eq!((coarse.nodes(), found), (1000, expected));
        }
        Ok(())
    }
}
