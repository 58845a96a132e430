//! Which nodes a [`Push`] takes, and when: first in, first out, above a threshold.

use super::push::Push;
use crate::error::Result;
use crate::proof::problem::Problem;
use crate::store::{PageId, Reader};

impl Push {
    /// Sets the threshold, and queues every node above it, the parked ones too.
    pub fn aim(&mut self, threshold: f64) {
        self.threshold = threshold;
        self.parked.clear();
        self.queue.resize(self.flows.len(), 0);
        let mut queued = 0;
        for (slot, flow) in self.flows.iter().enumerate() {
            self.queue[queued] = slot as u32;
            queued += usize::from(flow.residual * flow.urgency > threshold);
        }
        self.queue.truncate(queued);
    }

    /// Pushes until every node over the threshold is parked. Returns `false` if it stopped early
    /// because the work had passed `most_work`.
    pub fn drain(
        &mut self,
        reader: &mut Reader,
        problem: Problem,
        most_work: u64,
        may_fault: bool,
    ) -> Result<bool> {
        while !self.queue.is_empty() {
            if self.work > most_work {
                return Ok(false);
            }
            self.generations += 1;
            let mut generation =
                std::mem::replace(&mut self.queue, std::mem::take(&mut self.spare));
            for slot in generation.drain(..) {
                if !self.push(reader, problem, slot as usize, may_fault)? {
                    self.parked.push(slot);
                }
            }
            self.spare = generation;
        }
        Ok(true)
    }

    /// Reads up to `pages` pages, those of the most urgent parked nodes, and pushes those nodes. The
    /// others go back in the queue. Returns whether memory and the fault limit let any be pushed.
    pub fn unpark(
        &mut self,
        reader: &mut Reader,
        problem: Problem,
        pages: usize,
        urgency: impl Fn(&Self, u32) -> f64,
    ) -> Result<bool> {
        let mut parked = std::mem::take(&mut self.parked);
        let mut wanted: Vec<(PageId, f64)> = parked
            .iter()
            .map(|&slot| (self.cells[slot as usize].page, urgency(self, slot)))
            .collect();
        // A page may have several of the most urgent nodes, and then fewer pages are read.
        if wanted.len() > pages {
            wanted.select_nth_unstable_by(pages, |a, b| b.1.total_cmp(&a.1));
            wanted.truncate(pages);
        }
        wanted.sort_unstable_by_key(|wish| wish.0);

        let page_of = |slot: &u32| self.cells[*slot as usize].page;
        let is_wanted =
            |slot: &mut u32| wanted.binary_search_by_key(&page_of(slot), |w| w.0).is_ok();
        let mut chosen: Vec<u32> = parked.extract_if(.., is_wanted).collect();
        chosen.sort_unstable_by_key(page_of);
        self.queue.append(&mut parked);
        self.parked = parked;
        self.generations += 1;
        let mut has_pushed = false;
        for slot in chosen {
            match self.push(reader, problem, slot as usize, true)? {
                true => has_pushed = true,
                false => self.queue.push(slot),
            }
        }
        Ok(has_pushed)
    }
}
