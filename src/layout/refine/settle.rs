//! Settling: nodes move between pages, on every level from the coarsest down, to lower
//!
//! (pull between pages) + Σ over pages of P · τ · 2^((size − capacity) / τ).
//!
//! The second term is a penalty on size, in place of a hard limit. A node that gains enough may
//! enter a full page. That raises the price of room there until a node that cares less leaves, so
//! full pages can swap nodes. As in simulated annealing, a little noise lets nodes leave local
//! optima. The penalty hardens (τ falls) and the noise fades as the passes go by. The
//! [schedule](super::schedule) says when they stop.
//!
//! Memory: 5 bytes for each node and 4 for each page.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::moves::{BestClusters, Choices, MovePasses, MoveRule, Mover, worth_if};
use crate::error::Result;
use crate::layout::graph::{
    ARC_PULL, Affinity, ClusterChoice, Clusters, HUB_PAGE, HUB_SIZE, Link, LinkGraph,
};
use crate::sys::buffer::Buffer;

/// The mean share of a page that is filled once its size has been measured. Packing fills pages
/// to the brim, since they shrink a little as they settle.
const FILL: f32 = 0.99;
/// A cluster larger than this share of a page is packed into a page of its own.
const LARGE_SHARE: f32 = 0.6;
/// The spare page is kept until it is this full, so that the nodes that go there stay together.
const SPARE_FILL: f32 = 0.97;
/// What is added to the size of a page to drive its nodes out, as a share of the capacity.
const CLOSING_SIZE: f32 = 1.2;
/// τ while packing, as a share of the capacity.
const PACK_SOFTNESS: f32 = 0.1;
/// Packing takes a pass for each of these, in which it places the nodes of at least that share of a
/// page.
const PACK_THRESHOLDS: [f32; 4] = [0.4, 0.25, 0.1, 0.0];
/// How many random pages are looked at, for an emptier one, before a node is packed.
const PACK_PROBES: usize = 16;
/// P: the price of room in a page that is just full, as a share of the graph's pull for each bit.
const PRICE: f32 = 0.04;
/// The pull of an undirected edge.
const EDGE_PULL: f32 = 2.0 * ARC_PULL;
/// A choice that is better by less than this is a close one.
const CLOSE_MARGIN: f32 = EDGE_PULL / 4.0;

/// The settings of one pass.
#[derive(Clone, Copy)]
pub struct PassSettings {
    /// τ, as a share of the capacity.
    pub softness: f32,
    /// The most noise on a choice is this times 1 + √(edges that hold the node at home), in edges.
    pub noise: f32,
    /// Whether the nodes are clusters. A single node with links at home never takes the spare page:
    /// that would scatter a dense group, which fitting moves as one.
    pub is_coarse: bool,
    /// It takes one batch of nodes in this many.
    pub stride: usize,
}

/// What lasts from one pass of settling to the next.
pub struct Settler {
    capacity: f32,
    price: f32,
    random: Pcg64Mcg,
    /// The emptiest page seen lately: the way out for a node whose neighbours' pages are full.
    spare: u32,
}

/// The penalty on a page's size, in one pass.
#[derive(Clone, Copy)]
struct SizePenalty {
    capacity: f32,
    /// 1 / τ.
    steepness: f32,
    /// P · τ, the penalty of a page that is just full.
    height: f32,
}

impl SizePenalty {
    /// 2^x is interpolated linearly between whole x, by writing x into a float's exponent. That is
    /// quick, and the same on every machine. Beyond x = 8 the penalty grows only linearly.
    #[inline]
    fn at(self, size: f32) -> f32 {
        let exponent = (size - self.capacity) * self.steepness;
        let power = f32::from_bits(((exponent.clamp(-60.0, 8.0) + 127.0) * 8_388_608.0) as u32);
        self.height * power * (exponent - 7.0).max(1.0)
    }

    /// The pull of a page on a node of this size, less the penalty that the node adds there.
    #[inline]
    fn worth(self, choice: ClusterChoice, size: f32) -> f32 {
        choice.affinity.pull - (self.at(choice.grown(size)) - self.at(choice.size))
    }
}

impl Settler {
    /// For the levels above `finest`, and that graph itself.
    pub fn new(finest: &LinkGraph, capacity: f32, seed: u64) -> Self {
        let price = PRICE * (finest.pull.max(1.0) / finest.size.max(1.0)) as f32;
        Self {
            capacity,
            price,
            random: Pcg64Mcg::seed_from_u64(seed),
            spare: 1,
        }
    }

    fn penalty(&self, softness: f32) -> SizePenalty {
        let width = softness * self.capacity;
        SizePenalty {
            capacity: self.capacity,
            steepness: width.recip(),
            height: self.price * width,
        }
    }

    /// Makes a random page the spare one, if it is emptier.
    #[inline]
    fn look_for_room(&mut self, pages: &Clusters, random: u32) {
        let page = 1 + ((u64::from(random) * (pages.count() as u64 - 1)) >> 32) as u32;
        if pages.size(page) < pages.size(self.spare) {
            self.spare = page;
        }
    }

    /// Opens a page for each of the largest nodes, and adds the others, the larger first.
    pub fn pack(&mut self, graph: &LinkGraph) -> Result<Clusters> {
        let mut pages = self.open_pages(graph)?;
        let penalty = self.penalty(PACK_SOFTNESS);
        for least in PACK_THRESHOLDS {
            graph.sweep(|node, size, links| {
                let is_unplaced = pages.labels[node] == HUB_PAGE;
                if is_unplaced && (least * self.capacity..HUB_SIZE).contains(&size) {
                    let best = self.best_page(&mut pages, penalty, size, links);
                    pages.move_node(node, size, pages.choice(HUB_PAGE), best);
                }
                Ok(())
            })?;
        }
        Ok(pages)
    }

    /// The page to pack a node into: one that it has links to, or the spare one.
    fn best_page(
        &mut self,
        pages: &mut Clusters,
        penalty: SizePenalty,
        size: f32,
        links: &[Link],
    ) -> ClusterChoice {
        for _ in 0..PACK_PROBES {
            let random = self.random.next_u32();
            self.look_for_room(pages, random);
        }
        pages.sum_links(links);
        let mut best = pages.choice(self.spare);
        for choice in pages.choices().filter(|choice| choice.cluster != HUB_PAGE) {
            if penalty.worth(choice, size) > penalty.worth(best, size) {
                best = choice;
            }
        }
        best
    }

    /// As many pages as the graph needs, each holding one of the largest nodes. The other nodes are
    /// left in [`HUB_PAGE`].
    fn open_pages(&self, graph: &LinkGraph) -> Result<Clusters> {
        let sizes = graph.sizes()?;
        let mut ranked = Buffer::with_capacity(sizes.len())?;
        (0..sizes.len() as u32)
            .filter(|&node| sizes[node as usize] < HUB_SIZE)
            .for_each(|node| ranked.push(node));
        ranked.sort_unstable_by_key(|&node| (!sizes[node as usize].to_bits(), node));
        let needed = (graph.size / f64::from(self.capacity)).ceil() as usize;
        let large =
            ranked.partition_point(|&node| sizes[node as usize] > LARGE_SHARE * self.capacity);
        let count = needed.max(large).min(ranked.len()).max(1);

        let mut pages = Clusters::new(Buffer::filled(sizes.len(), HUB_PAGE)?, count + 1)?;
        pages.set_size(HUB_PAGE, HUB_SIZE);
        for (page, &node) in (1..).zip(ranked.iter().take(count)) {
            pages.labels[node as usize] = page;
            pages.set_size(page, sizes[node as usize]);
        }
        Ok(pages)
    }

    /// Adds empty pages until there is room for all that the pages hold.
    pub fn add_missing(&self, pages: &mut Clusters) -> Result<()> {
        let needed = self.needed(pages);
        (pages.count() - 1..needed).try_for_each(|_| pages.add_cluster())
    }

    /// The fewest pages that would hold the contents of these.
    fn needed(&self, pages: &Clusters) -> usize {
        let sizes = (HUB_PAGE + 1..pages.count() as u32).map(|page| f64::from(pages.size(page)));
        (sizes.sum::<f64>() / f64::from(FILL * self.capacity)).ceil() as usize
    }

    /// Closes the emptiest pages, as many as the others have room to take in. A closed page seems
    /// to overflow until it is next measured.
    pub fn close_surplus(&self, pages: &mut Clusters) -> Result<()> {
        let mut open = Buffer::with_capacity(pages.count())?;
        (HUB_PAGE + 1..pages.count() as u32).for_each(|page| open.push(page));
        open.sort_unstable_by_key(|&page| (pages.size(page).to_bits(), page));
        let needed = self.needed(pages);
        for &page in &open[..open.len().saturating_sub(needed)] {
            pages.set_size(page, pages.size(page) + CLOSING_SIZE * self.capacity);
        }
        Ok(())
    }

    /// Offers a move to each node that is active, or that a page which overflows might give up. A
    /// node stays active while its choice is close, and becomes so when enough neighbours have
    /// moved. Returns the pull that was gained.
    pub fn pass(
        &mut self,
        passes: &mut MovePasses,
        pages: &mut Clusters,
        pass: PassSettings,
    ) -> Result<f64> {
        let penalty = self.penalty(pass.softness);
        let seed = self.random.next_u64();
        passes.run_sample(
            pages,
            &mut Settling {
                settler: self,
                penalty,
                pass,
                seed,
            },
            pass.stride,
        )
    }
}

/// The rule by which nodes choose in one pass of settling.
struct Settling<'a> {
    settler: &'a mut Settler,
    penalty: SizePenalty,
    pass: PassSettings,
    seed: u64,
}

/// The noise on one node's choices in one pass.
struct Noise {
    random: u64,
    most: f32,
}

impl Noise {
    #[inline]
    fn of(&self, page: u32) -> f32 {
        let draw = page
            .wrapping_add(1)
            .wrapping_mul((self.random >> 32) as u32 | 1)
            >> 8;
        let draw = draw as f32 / (1 << 24) as f32;
        self.most * draw * draw
    }
}

impl Settling<'_> {
    #[inline]
    fn noise(&self, mover: Mover) -> Noise {
        let random = xxh3_64_with_seed(&(mover.node as u32).to_le_bytes(), self.seed);
        Noise {
            random,
            most: self.pass.noise * (EDGE_PULL + (EDGE_PULL * mover.home.affinity.pull).sqrt()),
        }
    }
}

impl MoveRule for Settling<'_> {
    #[inline]
    fn is_due(&self, pages: &Clusters, node: usize, size: f32, slack: Option<f32>) -> bool {
        let is_pushed_out = |slack: f32| {
            let penalty = self.penalty;
            let filled = pages.size(pages.labels[node]);
            filled > penalty.capacity && penalty.at(filled) - penalty.at(filled - size) > slack
        };
        size < HUB_SIZE && slack.is_none_or(is_pushed_out)
    }

    #[inline]
    fn propose(&self, mover: Mover, others: impl Choices, best: &mut BestClusters) -> Option<f32> {
        let Mover { size, home, .. } = mover;
        let noise = self.noise(mover);
        let least = self.penalty.worth(home, size) - noise.most.max(CLOSE_MARGIN);
        let mut best_other = 0.0;
        let mut has_close_choice = false;
        for other in others {
            let is_open = (other.cluster != home.cluster) & (other.cluster != HUB_PAGE);
            let pull = worth_if(is_open, other.affinity.pull);
            best_other = if pull > best_other { pull } else { best_other };
            if pull > least {
                let worth = self.penalty.worth(other, size);
                has_close_choice |= worth > least;
                best.offer(worth + noise.of(other.cluster), other);
            }
        }
        (!has_close_choice).then_some(least - best_other)
    }

    #[inline]
    fn choose(
        &mut self,
        pages: &Clusters,
        mover: Mover,
        others: impl Choices,
    ) -> Option<ClusterChoice> {
        let Mover { size, home, .. } = mover;
        let noise = self.noise(mover);
        let penalty = self.penalty;
        if pages.size(self.settler.spare) > SPARE_FILL * penalty.capacity {
            self.settler.look_for_room(pages, noise.random as u32);
        }
        let mut spare = pages.choice_with(self.settler.spare, Affinity::default());
        let stay = penalty.worth(home, size);
        let mut best = None;
        let mut most = stay + noise.of(home.cluster);
        for other in others {
            let worth = penalty.worth(other, size) + noise.of(other.cluster);
            if worth > most {
                best = Some(other);
                most = worth;
            }
            if other.cluster == spare.cluster {
                spare = other;
            }
        }
        let is_loose = self.pass.is_coarse || home.affinity.pull < ARC_PULL;
        let may_leave = stay < 0.0 && is_loose && spare.cluster != home.cluster;
        if may_leave && penalty.worth(spare, size) - CLOSE_MARGIN > most {
            Some(spare)
        } else {
            best
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_emptiest_pages_that_can_be_spared_are_closed() -> Result<()> {
        let random = Pcg64Mcg::seed_from_u64(1);
        let settler = Settler {
            capacity: 100.0,
            price: 1.0,
            random,
            spare: 1,
        };
        let closed = |sizes: &[f32]| {
            let mut pages = Clusters::new(Buffer::zeroed(0)?, sizes.len() + 1)?;
            pages.set_size(HUB_PAGE, HUB_SIZE);
            (1..)
                .zip(sizes)
                .for_each(|(page, &size)| pages.set_size(page, size));
            settler.close_surplus(&mut pages)?;
            let pages = (1..=sizes.len() as u32).filter(|&page| pages.size(page) > 100.0);
            Result::Ok(pages.collect::<Vec<_>>())
        };
        assert_eq!(closed(&[80.0, 30.0, 80.0, 20.0, 80.0])?, [2, 4]);
        assert_eq!(closed(&[80.0, 70.0, 80.0, 70.0])?, [0; 0]);
        assert_eq!(closed(&[])?, [0; 0]);
        Ok(())
    }
}
