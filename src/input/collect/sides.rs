//! Two-sided graphs, whose ends are numbered apart by a prefix each.
//!
//! Where a header names two kinds of thing, the prefixes are needed only if some name stands for
//! both. Batches wait on a tape until one does, or the input ends. The names' hashes are sorted in
//! runs that fit an eighth of the reader's memory, and the runs are merged at the end.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use bytemuck::{cast_slice, cast_slice_mut};
use xxhash_rust::xxh3::xxh3_128;

use super::batch::{EdgeBatch, NameRef, Sink};
use super::rows::check_name;
use crate::error::{Error, Result};
use crate::input::bytes::spool::{Spool, Tape};
use crate::input::context::Context;

/// A key is a name's hash above this many bits, which number its kind.
const KIND_BITS: u32 = 16;

pub type Prefixes = [String; 2];

pub fn left_and_right() -> Prefixes {
    ["left:".into(), "right:".into()]
}

/// Passes batches on to the sink, with their prefixes or without.
pub struct Sides<'a> {
    context: &'a Context,
    /// Whether the ends are numbered apart, once that is known.
    pub are_apart: Option<bool>,
    /// Every prefix so far.
    pub kinds: Vec<String>,
    /// Whether some edges came without prefixes.
    pub has_others: bool,
    held: Tape<'a, (String, Option<Prefixes>, EdgeBatch)>,
    keys: Vec<u128>,
    runs: Spool<'a>,
    /// Where each run ends, in keys.
    run_ends: Vec<u64>,
}

impl<'a> Sides<'a> {
    pub fn new(context: &'a Context, are_apart: Option<bool>) -> Self {
        let (held, runs) = (Tape::new(context), Spool::new(context));
        let (kinds, keys, run_ends) = Default::default();
        Self { context, are_apart, kinds, has_others: false, held, keys, runs, run_ends }
    }

    fn capacity(&self) -> usize {
        (self.context.memory / 8).min(16 << 20) / size_of::<u128>()
    }

    /// The nodes of a batch with `prefixes` are pairs too: the ends of edges that were dropped.
    pub fn take(
        &mut self,
        file: &str,
        prefixes: Option<&Prefixes>,
        batch: EdgeBatch,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        self.has_others |= prefixes.is_none();
        let kinds = prefixes.map(|prefixes| prefixes.each_ref().map(|prefix| self.kind(prefix)));
        if self.are_apart.is_some() || (kinds.is_none() && self.held.count == 0) {
            return self.pass(file, prefixes, batch, sink);
        }
        if let Some(kinds) = kinds {
            for names in [&batch.names, &batch.nodes] {
                let keys = names.iter().zip(kinds.iter().cycle());
                self.keys.extend(keys.map(|(name, kind)| hash(name) << KIND_BITS | kind));
            }
        }
        self.held.push(&(file.to_owned(), prefixes.cloned(), batch))?;
        let is_due = self.held.count == 1 || self.keys.len() >= self.capacity();
        if is_due && self.end_run()? { self.release(true, sink) } else { Ok(()) }
    }

    pub fn finish(&mut self, sink: &mut dyn Sink) -> Result<()> {
        if self.held.count == 0 {
            return Ok(());
        }
        let collide = self.end_run()? || self.runs_collide()?;
        self.release(collide, sink)
    }

    fn kind(&mut self, prefix: &String) -> u128 {
        let known = self.kinds.iter().position(|kind| kind == prefix);
        let index = known.unwrap_or_else(|| {
            self.kinds.push(prefix.clone());
            self.kinds.len() - 1
        });
        index as u128 % (1 << KIND_BITS)
    }

    /// Returns whether the run holds one name under two kinds.
    fn end_run(&mut self) -> Result<bool> {
        self.keys.sort_unstable();
        self.keys.dedup();
        let collide = self.keys.windows(2).any(|pair| is_clash(pair[0], pair[1]));
        self.runs.write(cast_slice(&self.keys), self.runs.len)?;
        self.run_ends.push(self.runs.len / size_of::<u128>() as u64);
        self.keys.clear();
        Ok(collide)
    }

    fn runs_collide(&self) -> Result<bool> {
        let block = (self.capacity() / self.run_ends.len()).max(8) as u64;
        let starts = [0].iter().chain(&self.run_ends);
        let mut runs: Vec<_> = (starts.zip(&self.run_ends))
            .map(|(&start, &end)| (start..end, Vec::<u128>::new()))
            .collect();
        let mut next = |run: usize| -> Result<_> {
            let (left, keys) = &mut runs[run];
            if keys.is_empty() {
                self.context.progress.check()?;
                keys.resize((left.end - left.start).min(block) as usize, 0);
                self.runs.read(cast_slice_mut(keys), left.start * size_of::<u128>() as u64)?;
                left.start += keys.len() as u64;
                keys.reverse();
            }
            Ok(keys.pop().map(|key| Reverse((key, run))))
        };
        let (mut heads, mut last) = (BinaryHeap::new(), None);
        for run in 0..self.run_ends.len() {
            heads.extend(next(run)?);
        }
        while let Some(Reverse((key, run))) = heads.pop() {
            if last.replace(key).is_some_and(|last| is_clash(last, key)) {
                return Ok(true);
            }
            heads.extend(next(run)?);
        }
        Ok(false)
    }

    fn release(&mut self, are_apart: bool, sink: &mut dyn Sink) -> Result<()> {
        let held = std::mem::replace(&mut self.held, Tape::new(self.context));
        (self.are_apart, self.keys) = (Some(are_apart), Vec::new());
        self.runs = Spool::new(self.context);
        held.records().try_for_each(|record| {
            let (file, prefixes, batch) = record?;
            self.context.progress.check()?;
            self.pass(&file, prefixes.as_ref(), batch, sink)
        })
    }

    fn pass(
        &self,
        file: &str,
        prefixes: Option<&Prefixes>,
        mut batch: EdgeBatch,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        if let Some(prefixes) = prefixes.filter(|_| self.are_apart == Some(true)) {
            for names in [&mut batch.names, &mut batch.nodes] {
                let (bare, mut text) = (std::mem::take(names), String::new());
                for (name, prefix) in bare.iter().zip(prefixes.iter().cycle()) {
                    text.clear();
                    text.extend([prefix, name.spelled(&mut itoa::Buffer::new())]);
                    let checked = check_name(&text, "node", self.context.name_limit);
                    checked.map_err(|fault| Error::input(file, None, fault))?;
                    names.push(NameRef::Text(&text));
                }
            }
        }
        sink.take(batch)
    }
}

fn hash(name: NameRef<'_>) -> u128 {
    xxh3_128(name.spelled(&mut itoa::Buffer::new()).as_bytes())
}

fn is_clash(first: u128, second: u128) -> bool {
    first != second && first >> KIND_BITS == second >> KIND_BITS
}
