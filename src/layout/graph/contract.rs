//! Contraction: from a graph and its nodes' clusters to the graph of the clusters.
//!
//! Whole lists, with clusters for targets, are dealt into buckets of consecutive clusters. Each
//! bucket is then summed alone. Both steps run on all threads, and no link is sorted. A large graph
//! is dealt half at a time, which halves the scratch. Where the buckets are cut has no effect on the
//! result. Memory: 8 bytes a cluster and a third of the work memory.

use std::ops::Range;

use bytemuck::{Zeroable, cast};

use super::clusters::Clusters;
use super::link::{HUB, LONGEST_LIST, Lead, Link};
use super::lists::Graph;
use super::tally::Tally;
use super::writer::{GraphWriter, Sheet};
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
/// More records than this are dealt half at a time.
const MANY_RECORDS: u64 = 1 << 24;

/// Set on the record that comes before a list, beside its cluster. The rest is the list's length.
const HEADING: u32 = 1 << 31;
/// Buckets are as small as the cache likes, unless they would be written in smaller blocks than this.
const CACHED_RECORDS: u64 = 1 << 16;
const BLOCK_BYTES: usize = 64 << 10;

/// Where the sizes of the clusters come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sizes {
    /// They are those that the clusters hold.
    Known,
    /// They are summed from the nodes and links, which must be listed at both their ends.
    Summed,
}

/// The graph whose nodes are the clusters.
pub fn contract(
    scratch: &Scratch,
    graph: &Graph,
    clusters: &mut Clusters,
    source: Sizes,
) -> Result<Graph> {
    let count = clusters.count();
    let (labels, sizes) = clusters.labels_and_sizes();
    if source == Sizes::Summed {
        sizes.fill(0.0);
    }
    let memory = scratch.work() / 3;
    let records = graph.links() + graph.nodes() as u64;
    // A thread holds a bucket, an index of its lists, and their sums.
    let fitting = (memory / pool_threads() / (4 * size_of::<Link>())).max(256) as u64;
    let most = (records / (memory / BLOCK_BYTES).max(1) as u64).max(CACHED_RECORDS).min(fitting);
    let listed = records_of_each(graph, labels, count)?;
    let plan = plan(&listed, most);
    let most_links = |cluster: u32| match graph.links() > MANY_LINKS {
        true => (listed[cluster as usize] / THINNING).clamp(STRONG_LINKS.start, STRONG_LINKS.end)
            as usize,
        false => LONGEST_LIST,
    };
    let rounds = if records > MANY_RECORDS && graph.is_first() { 2 } else { 1 };

    let mut coarse = GraphWriter::new(scratch)?;
    for buckets in plan.chunks(plan.len().div_ceil(rounds).max(1)) {
        let room: Vec<u64> = buckets.iter().map(|bucket| bucket.room).collect();
        let mut dealt = Buckets::new(scratch, &room, memory)?;
        deal(graph, labels, buckets, &mut dealt, (source == Sizes::Summed).then_some(sizes))?;
        let (file, filled) = dealt.finish_with_ranges()?;
        in_order(
            buckets.iter().zip(filled).map(Ok),
            Summer::new,
            |summer, (bucket, records)| {
                summer.sum(&file, records, sizes, bucket.clusters.clone(), most_links)
            },
            |summer| coarse.append(&mut summer.sheet),
        )?;
    }
    coarse.finish()
}

struct Bucket {
    clusters: Range<u32>,
    /// The most records that it can get.
    room: u64,
}

/// The most records that each cluster can get.
fn records_of_each(graph: &Graph, labels: &[u32], count: usize) -> Result<Buffer<u64>> {
    let mut records = Buffer::<u64>::zeroed(count)?;
    for stretch in graph.stretches() {
        for (node, _, links) in stretch?.nodes() {
            records[labels[node] as usize] += 1 + links.len() as u64;
        }
    }
    Ok(records)
}

/// Only a bucket of one cluster has room for more than `most` records.
fn plan(records: &[u64], most: u64) -> Vec<Bucket> {
    let mut buckets = Vec::<Bucket>::new();
    for (cluster, records) in (0..).zip(records.iter().map(|&records| records.max(1))) {
        match buckets.last_mut().filter(|bucket| bucket.room + records <= most) {
            Some(bucket) => {
                bucket.room += records;
                bucket.clusters.end += 1;
            }
            None => buckets.push(Bucket { clusters: cluster..cluster + 1, room: records }),
        }
    }
    buckets
}

/// The lists of one stretch, on their way to the buckets.
#[derive(Default)]
struct Hand {
    read: Vec<Link>,
    records: Vec<Link>,
    lists: Vec<Listed>,
}

struct Listed {
    cluster: u32,
    bucket: u32,
    /// What the node adds to its cluster's size.
    size: f32,
    records: Range<u32>,
}

/// For each node of these buckets' clusters, puts its links to other clusters in its bucket, under
/// a heading, and adds its size to its cluster's if there are `sizes`.
fn deal(
    graph: &Graph,
    labels: &[u32],
    buckets: &[Bucket],
    dealt: &mut Buckets<Link>,
    mut sizes: Option<&mut [f32]>,
) -> Result<()> {
    let firsts: Vec<u32> = buckets.iter().map(|bucket| bucket.clusters.start).collect();
    let clusters = firsts[0]..buckets[buckets.len() - 1].clusters.end;
    let fill = |Hand { read, records, lists }: &mut Hand, stretch| {
        let links = graph.links_of(&stretch, read)?;
        records.resize(records.len().max(links.len() + stretch.len()), Link::zeroed());
        let due: Vec<_> = stretch.nodes().filter(|it| clusters.contains(&labels[it.0])).collect();
        let mut lead = Lead::new(due.iter().map(|due| &links[due.2.clone()]), FAR);
        let mut end = 0;
        for &(node, size, ref list) in &due {
            let list = &links[list.clone()];
            lead.pass(list, |coming| {
                coming.iter().for_each(|link| prefetch_far(labels, link.target as usize));
            });
            let cluster = labels[node];
            let heading = end;
            let mut saved = 0.0;
            end += 1;
            for &(mut link) in list {
                link.target = labels[link.target as usize];
                records[end] = link;
                end += usize::from(link.target != cluster);
                saved += link.tie_if(link.target == cluster).saved;
            }
            records[heading] = cast([HEADING | cluster, (end - heading - 1) as u32]);
            lists.push(Listed {
                cluster,
                bucket: firsts.partition_point(|&first| first <= cluster) as u32 - 1,
                // The link's other end takes the other half.
                size: size - saved / 2.0,
                records: heading as u32..end as u32,
            });
        }
        Ok(())
    };
    let hand_in = |Hand { records, lists, .. }: &mut Hand| {
        for list in lists.drain(..) {
            sizes.iter_mut().for_each(|sizes| sizes[list.cluster as usize] += list.size);
            if list.records.len() > 1 {
                let records = &records[list.records.start as usize..list.records.end as usize];
                dealt.extend(list.bucket as usize, records)?;
            }
        }
        Ok(())
    };
    in_order(graph.stretches(), || Ok(Hand::default()), fill, hand_in)
}

/// What a thread needs to sum buckets.
struct Summer {
    tally: Tally,
    read: Vec<Link>,
    /// Each list's cluster, above the place of its heading.
    index: Vec<u64>,
    sheet: Sheet,
}

impl Summer {
    fn new() -> Result<Self> {
        Ok(Self {
            tally: Tally::new()?,
            read: Vec::new(),
            index: Vec::new(),
            sheet: Sheet::default(),
        })
    }

    /// Adds the lists of a bucket's clusters to the sheet.
    fn sum(
        &mut self,
        file: &RecordFile<Link>,
        records: Range<u64>,
        sizes: &[f32],
        members: Range<u32>,
        most_links: impl Fn(u32) -> usize,
    ) -> Result<()> {
        let Self { tally, read, index, sheet } = self;
        let mut close = |tally: &Tally, cluster: u32| {
            tally.ties().for_each(|(target, tie)| sheet.push(target, tie));
            sheet.keep_strongest(most_links(cluster), cluster);
            sheet.end_node(sizes[cluster as usize].clamp(1.0, HUB));
        };
        if members.len() == 1 {
            // It may be too large to hold, and needs no index.
            tally.begin(usize::try_from(records.end - records.start).unwrap_or(usize::MAX));
            let mut reader = file.range(records);
            while let Some(block) = reader.next_block()? {
                block.split(|link| link.target >= HEADING).for_each(|list| tally.add(list));
            }
            close(tally, members.start);
            return Ok(());
        }
        let records = file.view(records, read)?;
        let list = |entry: u64| {
            let heading = entry as u32 as usize;
            &records[heading + 1..][..cast::<_, [u32; 2]>(records[heading])[1] as usize]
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
            tally.begin(lists.clone().map(<[Link]>::len).sum());
            lists.for_each(|list| tally.add(list));
            close(tally, cluster);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::layout::graph::Tie;
    use crate::sys::threads::on_threads;

    #[test]
    fn ties_between_clusters_are_summed_in_any_memory() -> Result<()> {
        let mut random = rand_pcg::Pcg64::seed_from_u64(1);
        // Cluster 7 outgrows a bucket, and the odd ones from 9 on are empty.
        let labels: Vec<u32> =
            (0..2000).map(|node| if node < 99 { 7 } else { node % 500 * 2 }).collect();
        for (work, threads) in [(1000, 1), (200_000, 3), (1 << 24, 2)] {
            let scratch = Scratch::tiny(work);
            let mut graph = GraphWriter::new(&scratch)?;
            let mut expected = BTreeMap::new();
            for &source in &labels {
                for _ in 0..random.random_range(0..12) {
                    let target = random.random_range(0..labels.len());
                    graph.push(target as u32, Tie { pull: 2.0, saved: 1.0 });
                    *expected.entry((source, labels[target])).or_insert(0.0) += 2.0;
                }
                graph.end_node(1.0)?;
            }
            expected.retain(|(source, target), _| source != target);
            let graph = graph.finish()?;
            let mut clusters = Clusters::new(scratch.file_of(&labels)?.load(0..2000)?, 1000)?;
            let coarse =
                on_threads(threads, || contract(&scratch, &graph, &mut clusters, Sizes::Summed))?;
            let mut found = BTreeMap::new();
            coarse.sweep(|node, _, links| {
                for link in links {
                    assert_eq!(found.insert((node as u32, link.target), link.tie().pull), None);
                }
                Ok(())
            })?;
            assert_eq!((coarse.nodes(), found), (1000, expected));
        }
        Ok(())
    }
}
