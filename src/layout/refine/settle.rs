//! Settling: nodes move between pages, on every level from the coarsest down, to lower
//!
//! (pull between pages) + Σ over pages of P · τ · 2^((size − capacity) / τ).
//!
//! The second term is a soft wall. A node that gains enough may enter a full page, which raises the
//! price of room there until a node that cares less leaves: so full pages swap nodes. A little
//! noise lets nodes cross ridges. The wall hardens (τ falls) and the noise fades as passes go by.
//!
//! Memory: 5 bytes a node and 4 a page.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::moves::{Choices, Mover, Passes, Rule, Shortlist, worth_if};
use crate::error::Result;
use crate::layout::graph::{ARC_PULL, Choice, Clusters, Graph, HUB, HUB_PAGE, Tie};
use crate::sys::buffer::Buffer;

/// The mean share of a page that is filled once its size has been measured. Packing fills pages
/// to the brim, since they shrink a little as they settle.
const FILL: f32 = 0.99;
/// A cluster larger than this share of a page is packed into a page of its own.
const LARGE: f32 = 0.6;
/// The spare page is kept until it is this full, so that the nodes that go there stay together.
const SPARE_FILL: f32 = 0.97;
/// What is added to the size of a page to drive its nodes out, as a share of the capacity.
const CLOSED: f32 = 1.2;
const PACK_SOFTNESS: f32 = 0.1;
/// P: the price of room in a page that is just full, as a share of the graph's pull for each bit.
const PRICE: f32 = 0.04;
/// The pull of an undirected edge.
const EDGE: f32 = 2.0 * ARC_PULL;
/// A choice that is better by less than this is a close one.
const CLOSE: f32 = EDGE / 4.0;

/// The terms of one pass.
#[derive(Clone, Copy)]
pub struct Pass {
    /// τ, as a share of the capacity.
    pub softness: f32,
    /// The most noise on a choice is this times 1 + √(edges that hold the node at home), in edges.
    pub noise: f32,
    /// Whether the nodes are clusters. A single node with ties at home never takes the spare page:
    /// that would scatter a dense group, which fitting moves as one.
    pub is_coarse: bool,
    /// It takes one batch of nodes in this many.
    pub stride: usize,
}

pub struct Settler {
    capacity: f32,
    price: f32,
    random: Pcg64Mcg,
    /// The emptiest page seen lately: the way out for a node whose neighbours' pages are full.
    spare: u32,
}

/// The soft wall of one pass.
#[derive(Clone, Copy)]
struct Wall {
    capacity: f32,
    steepness: f32,
    height: f32,
}

impl Wall {
    /// 2^x is drawn straight between whole x, which is quick and the same on every machine.
    #[inline]
    fn at(self, size: f32) -> f32 {
        let exponent = (size - self.capacity) * self.steepness;
        let power = f32::from_bits(((exponent.clamp(-60.0, 8.0) + 127.0) * 8_388_608.0) as u32);
        self.height * power * (exponent - 7.0).max(1.0)
    }

    #[inline]
    fn worth(self, choice: Choice, size: f32) -> f32 {
        choice.tie.pull - (self.at(choice.grown(size)) - self.at(choice.size))
    }
}

impl Settler {
    /// For the levels above `finest`, and that graph itself.
    pub fn new(finest: &Graph, capacity: f32, seed: u64) -> Self {
        let price = PRICE * (finest.pull.max(1.0) / finest.size.max(1.0)) as f32;
        Self { capacity, price, random: Pcg64Mcg::seed_from_u64(seed), spare: 1 }
    }

    fn wall(&self, softness: f32) -> Wall {
        let width = softness * self.capacity;
        Wall { capacity: self.capacity, steepness: width.recip(), height: self.price * width }
    }

    #[inline]
    fn look_for_room(&mut self, pages: &Clusters, random: u32) {
        let page = 1 + ((u64::from(random) * (pages.count() as u64 - 1)) >> 32) as u32;
        if pages.size(page) < pages.size(self.spare) {
            self.spare = page;
        }
    }

    /// Opens a page for each of the largest nodes, and adds the others, the larger first.
    pub fn pack(&mut self, graph: &Graph) -> Result<Clusters> {
        let sizes = graph.sizes()?;
        let mut ranked = Buffer::with_capacity(sizes.len())?;
        (0..sizes.len() as u32)
            .filter(|&node| sizes[node as usize] < HUB)
            .for_each(|node| ranked.push(node));
        ranked.sort_unstable_by_key(|&node| (!sizes[node as usize].to_bits(), node));
        let needed = (graph.size / f64::from(self.capacity)).ceil() as usize;
        let large = ranked.partition_point(|&node| sizes[node as usize] > LARGE * self.capacity);
        let count = needed.max(large).min(ranked.len()).max(1);

        let mut pages = Clusters::new(Buffer::filled(sizes.len(), HUB_PAGE)?, count + 1)?;
        pages.set_size(HUB_PAGE, HUB);
        for (page, &node) in (1..).zip(ranked.iter().take(count)) {
            pages.labels[node as usize] = page;
            pages.set_size(page, sizes[node as usize]);
        }
        drop((sizes, ranked));
        let wall = self.wall(PACK_SOFTNESS);
        for least in [0.4, 0.25, 0.1, 0.0] {
            graph.sweep(|node, size, links| {
                if pages.labels[node] == HUB_PAGE && (least * self.capacity..HUB).contains(&size) {
                    for _ in 0..16 {
                        let random = self.random.next_u32();
                        self.look_for_room(&pages, random);
                    }
                    pages.tally(links);
                    let choices = pages.choices().filter(|choice| choice.cluster != HUB_PAGE);
                    let best = choices.fold(pages.choice(self.spare), |best, choice| {
                        if wall.worth(choice, size) > wall.worth(best, size) {
                            choice
                        } else {
                            best
                        }
                    });
                    pages.shift(node, size, pages.choice(HUB_PAGE), best);
                }
                Ok(())
            })?;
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

    /// Closes the emptiest pages, as many as the others have room to take in. A closed page seems to
    /// overflow until it is next measured.
    pub fn close_surplus(&self, pages: &mut Clusters) -> Result<()> {
        let mut open = Buffer::with_capacity(pages.count())?;
        (HUB_PAGE + 1..pages.count() as u32).for_each(|page| open.push(page));
        open.sort_unstable_by_key(|&page| (pages.size(page).to_bits(), page));
        let needed = self.needed(pages);
        for &page in &open[..open.len().saturating_sub(needed)] {
            pages.set_size(page, pages.size(page) + CLOSED * self.capacity);
        }
        Ok(())
    }

    /// Offers a move to each node that is awake, or that a page which overflows might give up. A
    /// node stays awake while its choice is close, and wakes when enough neighbours have moved.
    /// Returns the pull that was gained.
    pub fn pass(&mut self, passes: &mut Passes, pages: &mut Clusters, pass: Pass) -> Result<f64> {
        let wall = self.wall(pass.softness);
        let seed = self.random.next_u64();
        passes.run_sample(pages, &mut Settling { settler: self, wall, pass, seed }, pass.stride)
    }
}

struct Settling<'a> {
    settler: &'a mut Settler,
    wall: Wall,
    pass: Pass,
    seed: u64,
}

/// The noise on one node's choices in one pass.
struct Luck {
    random: u64,
    most: f32,
}

impl Luck {
    #[inline]
    fn of(&self, page: u32) -> f32 {
        let draw = page.wrapping_add(1).wrapping_mul((self.random >> 32) as u32 | 1) >> 8;
        let draw = draw as f32 / (1 << 24) as f32;
        self.most * draw * draw
    }
}

impl Settling<'_> {
    #[inline]
    fn luck(&self, Mover { node, home, .. }: Mover) -> Luck {
        let random = xxh3_64_with_seed(&(node as u32).to_le_bytes(), self.seed);
        Luck { random, most: self.pass.noise * (EDGE + (EDGE * home.tie.pull).sqrt()) }
    }
}

impl Rule for Settling<'_> {
    #[inline]
    fn is_due(&self, pages: &Clusters, node: usize, size: f32, slack: Option<f32>) -> bool {
        let is_pressed = |slack: f32| {
            let wall = self.wall;
            let filled = pages.size(pages.labels[node]);
            filled > wall.capacity && wall.at(filled) - wall.at(filled - size) > slack
        };
        size < HUB && slack.is_none_or(is_pressed)
    }

    #[inline]
    fn survey(&self, mover: Mover, others: impl Choices, best: &mut Shortlist) -> Option<f32> {
        let Mover { size, home, .. } = mover;
        let luck = self.luck(mover);
        let least = self.wall.worth(home, size) - luck.most.max(CLOSE);
        let mut rival = 0.0;
        let mut is_torn = false;
        for other in others {
            let is_open = (other.cluster != home.cluster) & (other.cluster != HUB_PAGE);
            let pull = worth_if(is_open, other.tie.pull);
            rival = if pull > rival { pull } else { rival };
            if pull > least {
                let worth = self.wall.worth(other, size);
                is_torn |= worth > least;
                best.offer(worth + luck.of(other.cluster), other);
            }
        }
        (!is_torn).then_some(least - rival)
    }

    #[inline]
    fn choose(&mut self, pages: &Clusters, mover: Mover, others: impl Choices) -> Option<Choice> {
        let Mover { size, home, .. } = mover;
        let luck = self.luck(mover);
        let wall = self.wall;
        if pages.size(self.settler.spare) > SPARE_FILL * wall.capacity {
            self.settler.look_for_room(pages, luck.random as u32);
        }
        let mut spare = pages.choice_with(self.settler.spare, Tie::default());
        let stay = wall.worth(home, size);
        let mut best = None;
        let mut most = stay + luck.of(home.cluster);
        for other in others {
            let worth = wall.worth(other, size) + luck.of(other.cluster);
            if worth > most {
                best = Some(other);
                most = worth;
            }
            if other.cluster == spare.cluster {
                spare = other;
            }
        }
        let is_loose = self.pass.is_coarse || home.tie.pull < ARC_PULL;
        let may_leave = stay < 0.0 && is_loose && spare.cluster != home.cluster;
        if may_leave && wall.worth(spare, size) - CLOSE > most { Some(spare) } else { best }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_emptiest_pages_that_can_be_spared_are_closed() -> Result<()> {
        let random = Pcg64Mcg::seed_from_u64(1);
        let settler = Settler { capacity: 100.0, price: 1.0, random, spare: 1 };
        let closed = |sizes: &[f32]| {
            let mut pages = Clusters::new(Buffer::zeroed(0)?, sizes.len() + 1)?;
            pages.set_size(HUB_PAGE, HUB);
            (1..).zip(sizes).for_each(|(page, &size)| pages.set_size(page, size));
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
