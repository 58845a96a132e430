//! Contraction: from a graph and its nodes' clusters to the graph of the clusters.
//!
//! Whole lists, with clusters for targets, are dealt into buckets of consecutive clusters. Each
//! bucket is then summed alone. Both steps run on all threads, and no link is sorted. Where the
//! buckets are cut has no effect on the result. Memory: a third of the work memory.

use std::ops::Range;

use bytemuck::{Zeroable, cast};

use super::clusters::Clusters;
use super::graph::{Graph, GraphWriter, LONGEST_LIST, Link, Sheet};
use super::tally::Tally;
use crate::error::Result;
use crate::spill::{Buckets, Buffer, RecordFile, Scratch, in_order, pool_threads};
use crate::sys::{FAR, prefetch_far};

/// In a graph of more links than this, a cluster keeps only its strongest. The rest are many and
/// weak, and would make every level as slow as the first.
const MANY_LINKS: u64 = 1 << 23;
const STRONG_LINKS: usize = 128;

/// Set on the record that comes before a list, beside its cluster. The rest is the list's length.
const HEADING: u32 = 1 << 31;
/// Buckets are as small as the cache likes, unless they would be written in smaller blocks than this.
const CACHED_RECORDS: u64 = 1 << 16;
const BLOCK_BYTES: usize = 64 << 10;

/// The graph whose nodes are the clusters.
pub fn contract(scratch: &Scratch, graph: &Graph, clusters: &Clusters) -> Result<Graph> {
    let memory = scratch.work() / 3;
    let records = graph.links() + graph.nodes() as u64;
    // A thread holds a bucket, an index of its lists, and their sums.
    let fitting = (memory / pool_threads() / (4 * size_of::<Link>())).max(256) as u64;
    let most = (records / (memory / BLOCK_BYTES).max(1) as u64).max(CACHED_RECORDS).min(fitting);
    let (firsts, room) = plan(graph, clusters, most)?;
    let mut buckets = Buckets::new(scratch, &room, memory)?;
    deal(graph, &clusters.labels, &firsts, &mut buckets)?;
    let (file, filled) = buckets.finish_short()?;

    let most_links = if graph.links() > MANY_LINKS { STRONG_LINKS } else { LONGEST_LIST };
    let mut coarse = GraphWriter::new(scratch)?;
    in_order(
        firsts.windows(2).zip(filled).map(|(ends, records)| Ok((ends[0]..ends[1], records))),
        Summer::new,
        |summer, (members, records)| summer.sum(&file, records, clusters, members, most_links),
        |summer| coarse.append(&mut summer.sheet),
    )?;
    coarse.finish()
}

/// Each bucket's first cluster followed by the count of clusters, and the most records that each
/// can get. Only a bucket of one cluster has room for more than `most`.
fn plan(graph: &Graph, clusters: &Clusters, most: u64) -> Result<(Vec<u32>, Vec<u64>)> {
    let mut records = Buffer::<u64>::zeroed(clusters.count())?;
    for stretch in graph.stretches() {
        for (node, _, links) in stretch?.nodes() {
            records[clusters.labels[node] as usize] += 1 + links.len() as u64;
        }
    }
    let mut firsts = Vec::new();
    let mut room = Vec::<u64>::new();
    for (cluster, records) in (0..).zip(records.iter().map(|&records| records.max(1))) {
        match room.last_mut().filter(|room| **room + records <= most) {
            Some(room) => *room += records,
            None => {
                firsts.push(cluster);
                room.push(records);
            }
        }
    }
    firsts.push(clusters.count() as u32);
    Ok((firsts, room))
}

/// Puts each node's links to other clusters, under a heading, in the bucket of its own.
fn deal(graph: &Graph, labels: &[u32], firsts: &[u32], buckets: &mut Buckets<Link>) -> Result<()> {
    #[derive(Default)]
    struct Hand {
        read: Vec<Link>,
        records: Vec<Link>,
        lists: Vec<(usize, Range<usize>)>,
    }
    in_order(
        graph.stretches(),
        || Ok(Hand::default()),
        |Hand { read, records, lists }, stretch| {
            let links = graph.links_of(&stretch, read)?;
            records.resize(records.len().max(links.len() + stretch.len()), Link::zeroed());
            let mut end = 0;
            for (node, _, list) in stretch.nodes() {
                let cluster = labels[node];
                let heading = end;
                end += 1;
                for at in list {
                    if let Some(coming) = links.get(at + FAR) {
                        prefetch_far(labels, coming.target as usize);
                    }
                    let mut link = links[at];
                    link.target = labels[link.target as usize];
                    records[end] = link;
                    end += usize::from(link.target != cluster);
                }
                records[heading] = cast([HEADING | cluster, (end - heading - 1) as u32]);
                if end > heading + 1 {
                    let bucket = firsts.partition_point(|&first| first <= cluster) - 1;
                    lists.push((bucket, heading..end));
                }
            }
            Ok(())
        },
        |Hand { records, lists, .. }| {
            lists.drain(..).try_for_each(|(bucket, list)| buckets.extend(bucket, &records[list]))
        },
    )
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
        clusters: &Clusters,
        members: Range<u32>,
        most_links: usize,
    ) -> Result<()> {
        let Self { tally, read, index, sheet } = self;
        let mut close = |tally: &Tally, cluster: u32| {
            tally.ties().for_each(|(target, tie)| sheet.push(target, tie));
            sheet.keep_strongest(most_links, cluster);
            sheet.end_node(clusters.size(cluster));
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
    use crate::spill::on_threads;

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
            let clusters = Clusters::new(scratch.file_of(&labels)?.load(0..2000)?, 1000)?;
            let graph = graph.finish()?;
            let coarse = on_threads(threads, || contract(&scratch, &graph, &clusters))?;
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
