//! Two-sided graphs, whose ends are numbered apart by a prefix each.
//!
//! Where a header names two kinds of thing, the prefixes are needed only if some name stands for
//! both. Batches wait in a spool until one does, or the input ends.
//!
//! To find such a name, each is hashed and tagged with its kind. These keys are sorted in runs that
//! fit an eighth of the reader's memory. A clash within a run is found at once, and one between runs
//! when they are merged at the end.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use bincode::{Decode, Encode};
use bytemuck::{cast_slice, cast_slice_mut};
use xxhash_rust::xxh3::xxh3_128;

use super::batch::{EdgeBatch, EdgeSink, NameRef, Names};
use super::naming::prefixes_for;
use super::rows::{InputFault, check_name};
use crate::error::{Error, Result};
use crate::input::bytes::spool::{ByteSpool, RecordSpool};
use crate::input::context::Context;
use crate::input::conventions::{IdBoundary, Prefixes, SideNames, id_order};
use crate::input::options::{SOURCE, TARGET};
use crate::input::text::lines::quoted;

/// A key is a name's hash above this many bits, which number its kind.
const KIND_BITS: u32 = 16;

pub fn left_and_right() -> Prefixes {
    ["left:".into(), "right:".into()]
}

/// What a file says of the kinds of thing at its edges' ends.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum SideClaim {
    #[default]
    OneKind,
    /// Its headings may name two kinds. If some id stands for both, the user must say.
    Possible(Prefixes),
    /// They do name two kinds, which need their prefixes if some id stands for both.
    Likely(Prefixes),
    /// Its format or the user numbers the ends apart.
    Certain(Prefixes),
}

impl SideClaim {
    fn prefixes(&self) -> Option<&Prefixes> {
        match self {
            Self::OneKind => None,
            Self::Possible(pair) | Self::Likely(pair) | Self::Certain(pair) => Some(pair),
        }
    }

    /// What holds for a file that is to change a store with `stored` names.
    fn under(self, stored: &SideNames) -> Result<Self, InputFault> {
        let SideNames::Prefixed(pairs) = stored else {
            return match self {
                Self::Certain(_) => Err("its ends are numbered apart, and those of the store are \
                                         not; pass --no-bipartite, or build the store again"
                    .into()),
                _ if *stored == SideNames::Shared => Ok(Self::OneKind),
                claim => Ok(claim),
            };
        };
        let is_known = |own: &Prefixes| pairs.iter().flatten().any(|prefix| own.contains(prefix));
        match (self.prefixes(), &pairs[..]) {
            (Some(own), _) if is_known(own) => Ok(Self::Certain(own.clone())),
            (Some(own), _) if *own != left_and_right() => Err(format!(
                "its ends would be named {}, and the store has {}; give it the header that the \
                 store was built from, or write the prefixes into it and pass --no-bipartite",
                named(std::slice::from_ref(own)),
                named(pairs)
            )),
            (_, [only]) => Ok(Self::Certain(only.clone())),
            _ => Ok(Self::OneKind),
        }
    }
}

/// `user:ID and movie:ID`.
pub fn named(pairs: &[Prefixes]) -> String {
    Vec::from_iter(
        pairs
            .iter()
            .flatten()
            .take(8)
            .map(|prefix| format!("{prefix}ID")),
    )
    .join(" and ")
}

/// The least and the greatest id of one side.
struct IdRange {
    least: String,
    greatest: String,
}

/// A batch that waits until it is known whether its names need prefixes.
#[derive(Encode, Decode)]
struct HeldBatch {
    file: String,
    /// What its names get if the ends are numbered apart.
    prefixes: Option<Prefixes>,
    batch: EdgeBatch,
}

/// One sorted run of keys, during the merge.
struct KeyRun {
    /// The indexes of its keys that are still in the spool.
    unread: Range<u64>,
    /// Its next keys, the least last.
    keys: Vec<u128>,
}

/// Passes batches on to the sink, with their prefixes or without.
pub struct SideResolver<'a> {
    context: &'a Context,
    /// The names of the store that is being changed, unless the user has set them aside.
    stored: Option<&'a SideNames>,
    /// The claim of the file that is being read.
    claim: SideClaim,
    /// The prefixes of every file so far.
    pairs: Vec<Prefixes>,
    /// Whether it is settled that the names have prefixes.
    are_apart: bool,
    /// Whether some file's claim was only [possible](SideClaim::Possible).
    is_unsure: bool,
    /// The first file whose ids have no prefix.
    bare_file: Option<String>,
    /// Of the sources, and of the targets.
    spans: [Option<IdRange>; 2],
    held: RecordSpool<'a, HeldBatch>,
    /// The run that is being filled.
    keys: Vec<u128>,
    runs: ByteSpool<'a>,
    /// Where each run ends, in keys.
    run_ends: Vec<u64>,
}

impl<'a> SideResolver<'a> {
    pub fn new(context: &'a Context, stored: Option<&'a SideNames>) -> Self {
        let pairs = match stored {
            Some(SideNames::Prefixed(pairs)) => pairs.clone(),
            _ => Vec::new(),
        };
        Self {
            context,
            stored,
            claim: SideClaim::OneKind,
            are_apart: !pairs.is_empty(),
            pairs,
            is_unsure: false,
            bare_file: None,
            spans: [None, None],
            held: RecordSpool::new(context),
            keys: Vec::new(),
            runs: ByteSpool::new(context),
            run_ends: Vec::new(),
        }
    }

    /// Takes the claim of the file that begins. Its reader applies the [`prefixes`](Self::prefixes).
    pub fn begin(&mut self, file: &str, claim: SideClaim, sink: &mut dyn EdgeSink) -> Result<()> {
        self.claim = match self.stored {
            Some(stored) => claim
                .under(stored)
                .map_err(|fault| Error::input(file, None, fault))?,
            None => claim,
        };
        let Some(pair) = self.claim.prefixes().cloned() else {
            return Ok(());
        };
        if !self.pairs.contains(&pair) {
            self.pairs.push(pair.clone());
        }
        self.is_unsure |= matches!(self.claim, SideClaim::Possible(_));
        if self.are_apart || matches!(self.claim, SideClaim::Certain(_)) {
            self.claim = SideClaim::Certain(pair);
            self.are_apart = true;
            self.release(sink)?;
        }
        Ok(())
    }

    pub fn end_file(&mut self) {
        self.claim = SideClaim::OneKind;
    }

    /// What the names of the file's batches already begin with.
    pub fn prefixes(&self) -> Prefixes {
        if let SideClaim::Certain(pair) = &self.claim {
            pair.clone()
        } else {
            Prefixes::default()
        }
    }

    /// How many keys a run holds.
    fn capacity(&self) -> usize {
        (self.context.memory / 8).min(16 << 20) / size_of::<u128>()
    }

    /// Passes a batch on, or holds it. The nodes of a table's batch come in pairs too: they are the
    /// ends of edges that were dropped.
    pub fn take(&mut self, file: &str, batch: EdgeBatch, sink: &mut dyn EdgeSink) -> Result<()> {
        let pending = match &self.claim {
            SideClaim::Possible(pair) | SideClaim::Likely(pair) => Some(pair.clone()),
            _ => None,
        };
        let is_bare = |name| !matches!(name, NameRef::Text(text) if text.contains(':'));
        if self.claim == SideClaim::OneKind && batch.names.iter().take(2).any(is_bare) {
            self.bare_file.get_or_insert_with(|| file.to_owned());
        }
        if let (Some(SideNames::Disjoint(boundary)), Some(_)) = (self.stored, &pending) {
            check_boundary(boundary.as_ref(), &batch.names)
                .map_err(|it| Error::input(file, None, it))?;
            return sink.take(batch);
        }
        if self.are_apart || (pending.is_none() && self.held.count == 0) {
            return self.pass(file, pending.as_ref(), batch, sink);
        }
        if let Some(pair) = &pending {
            self.remember(&batch.names, pair);
            self.remember(&batch.nodes, pair);
        }
        self.held.push(&HeldBatch {
            file: file.to_owned(),
            prefixes: pending,
            batch,
        })?;
        // The first batch is a run by itself, so that a clash in it spares holding the rest.
        let is_due = self.held.count == 1 || self.keys.len() >= self.capacity();
        if is_due && self.end_run()? {
            self.number_apart(file, sink)
        } else {
            Ok(())
        }
    }

    fn remember(&mut self, names: &Names, pair: &Prefixes) {
        let kinds = pair.each_ref().map(|prefix| {
            let kind = self
                .pairs
                .iter()
                .flatten()
                .position(|other| other == prefix);
            kind.unwrap_or(0) as u128 % (1 << KIND_BITS)
        });
        let mut digits = itoa::Buffer::new();
        for (name, side) in names.iter().zip([SOURCE, TARGET].into_iter().cycle()) {
            let id = name.spelled(&mut digits);
            self.keys
                .push(xxh3_128(id.as_bytes()) << KIND_BITS | kinds[side]);
            let span = self.spans[side].get_or_insert_with(|| IdRange {
                least: id.into(),
                greatest: id.into(),
            });
            if id_order(id) < id_order(&span.least) {
                id.clone_into(&mut span.least);
            } else if id_order(id) > id_order(&span.greatest) {
                id.clone_into(&mut span.greatest);
            }
        }
    }

    /// Passes on what is still held, and returns how the ends were named.
    pub fn finish(&mut self, file: &str, sink: &mut dyn EdgeSink) -> Result<SideNames> {
        if self.held.count > 0 && (self.end_run()? || self.runs_collide()?) {
            self.number_apart(file, sink)?;
        }
        self.release(sink)?;
        if let Some(file) = self.bare_file.as_ref().filter(|_| self.are_apart) {
            let message = format!(
                "its ids have no prefix, so they would be other nodes than {}; write the prefixes \
                 into it, or pass --no-bipartite to take every id as it is",
                named(&self.pairs)
            );
            return Err(Error::input(file, None, message));
        }
        Ok(if self.are_apart {
            SideNames::Prefixed(self.pairs.clone())
        } else if self.pairs.iter().any(|[source, target]| source != target) {
            SideNames::Disjoint(self.boundary())
        } else {
            SideNames::Shared
        })
    }

    fn boundary(&self) -> Option<IdBoundary> {
        [SOURCE, TARGET].into_iter().find_map(|lower_side| {
            let below = id_order(&self.spans[lower_side].as_ref()?.greatest);
            let above = id_order(&self.spans[1 - lower_side].as_ref()?.least);
            let id = if below.stem == above.stem {
                above.id
            } else {
                above.stem
            };
            (below < above).then(|| IdBoundary {
                id: id.into(),
                lower_side,
            })
        })
    }

    /// Numbers the ends apart, since some id stands for two kinds.
    fn number_apart(&mut self, file: &str, sink: &mut dyn EdgeSink) -> Result<()> {
        if self.is_unsure {
            let message = format!(
                "some id stands in both columns, whose headings may name two kinds of thing; pass \
                 --bipartite to name them {}, or --no-bipartite if it is one node",
                named(&self.pairs)
            );
            return Err(Error::input(file, None, message));
        }
        self.are_apart = true;
        self.release(sink)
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

    /// Merges the runs, and returns whether two of them hold one name under different kinds.
    fn runs_collide(&self) -> Result<bool> {
        let block = (self.capacity() / self.run_ends.len()).max(8) as u64;
        let starts = [0].iter().chain(&self.run_ends);
        let mut runs: Vec<_> = (starts.zip(&self.run_ends))
            .map(|(&start, &end)| KeyRun {
                unread: start..end,
                keys: Vec::new(),
            })
            .collect();
        let mut next = |run: usize| -> Result<_> {
            let KeyRun { unread, keys } = &mut runs[run];
            if keys.is_empty() {
                self.context.progress.check()?;
                keys.resize((unread.end - unread.start).min(block) as usize, 0);
                self.runs.read(
                    cast_slice_mut(keys),
                    unread.start * size_of::<u128>() as u64,
                )?;
                unread.start += keys.len() as u64;
                keys.reverse();
            }
            Ok(keys.pop().map(|key| Reverse((key, run))))
        };
        let mut heads = BinaryHeap::new();
        let mut last = None;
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

    /// Passes on every batch that is held.
    fn release(&mut self, sink: &mut dyn EdgeSink) -> Result<()> {
        let held = std::mem::replace(&mut self.held, RecordSpool::new(self.context));
        self.keys = Vec::new();
        self.runs = ByteSpool::new(self.context);
        held.records().try_for_each(|record| {
            let HeldBatch {
                file,
                prefixes,
                batch,
            } = record?;
            self.context.progress.check()?;
            self.pass(&file, prefixes.as_ref(), batch, sink)
        })
    }

    fn pass(
        &self,
        file: &str,
        prefixes: Option<&Prefixes>,
        mut batch: EdgeBatch,
        sink: &mut dyn EdgeSink,
    ) -> Result<()> {
        if let Some(prefixes) = prefixes.filter(|_| self.are_apart) {
            let mut digits = [itoa::Buffer::new(); 2];
            for names in [&mut batch.names, &mut batch.nodes] {
                let bare = std::mem::take(names);
                let mut bare = bare.iter();
                while let Some((source, target)) = bare.next().zip(bare.next()) {
                    let [first, second] = &mut digits;
                    let ids = [source.spelled(first), target.spelled(second)];
                    for (prefix, id) in prefixes_for(prefixes, &ids).into_iter().zip(ids) {
                        let name = [prefix, id].concat();
                        let checked = check_name(&name, "node", self.context.name_limit);
                        checked.map_err(|fault| Error::input(file, None, fault))?;
                        names.push(NameRef::Text(&name));
                    }
                }
            }
        }
        sink.take(batch)
    }
}

/// Refuses an id that the store, whose two kinds have no prefixes, may have for the other kind.
fn check_boundary(boundary: Option<&IdBoundary>, names: &Names) -> Result<(), InputFault> {
    let mut digits = itoa::Buffer::new();
    for (name, side) in names.iter().zip([SOURCE, TARGET].into_iter().cycle()) {
        let id = name.spelled(&mut digits);
        let fits = |it: &IdBoundary| (id_order(id) < id_order(&it.id)) == (side == it.lower_side);
        if !boundary.is_some_and(fits) {
            return Err(format!(
                "the store has two kinds of thing without prefixes, and may have {} as the other \
                 kind; pass --no-bipartite if the kinds share no id, or build it again with \
                 --bipartite",
                quoted(id)
            ));
        }
    }
    Ok(())
}

fn is_clash(first: u128, second: u128) -> bool {
    first != second && first >> KIND_BITS == second >> KIND_BITS
}
