//! Pages of names, in front coding: each name is stored as the length that it shares with the one
//! before, and the bytes that follow. Every sixteenth name is a *restart* that shares nothing, and
//! a table of the restarts lets a sorted page be searched by bisection. In the index each name also
//! carries a number: a node, or a page of the level below.

use std::cmp::Ordering;

use byteorder::{ByteOrder, LittleEndian};

use crate::store::format::types::CHECKSUM_BYTES;

/// The names from one restart to the next.
pub const RESTART: usize = 16;
/// The number of the first name, the count of names, and the bytes of each one's value.
const HEADER_BYTES: usize = 7;
/// An entry's two lengths share a byte. This in either half says that the length follows.
const LONG: usize = 15;

/// About the memory that a name takes once it is read.
pub fn name_bytes(name: &str) -> usize {
    name.len() + 2 * size_of::<String>()
}

/// The longest name, in bytes, that such pages take: any two fit one page.
pub fn name_limit(page_size: u32) -> usize {
    page_size as usize / 2 - 16
}

/// The index's order: by length, then by bytes. Integers so sort by value.
pub fn shortlex(a: &[u8], b: &[u8]) -> Ordering {
    a.len().cmp(&b.len()).then_with(|| a.cmp(b))
}

/// Fills one page.
#[derive(Default)]
pub struct NamePageBuilder {
    restarts: Vec<u16>,
    entries: Vec<u8>,
    previous: Vec<u8>,
    count: usize,
    value_bytes: usize,
}

impl NamePageBuilder {
    /// For names that each carry a value of `value_bits`, which may be 0.
    pub fn new(value_bits: u32) -> Self {
        Self {
            value_bytes: value_bits.div_ceil(8) as usize,
            ..Self::default()
        }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Adds a name, unless the page is too full for it.
    pub fn try_push(&mut self, name: &[u8], value: u32, page_size: usize) -> bool {
        let start = self.entries.len();
        let is_restart = self.count.is_multiple_of(RESTART);
        let common = self.previous.iter().zip(name).take_while(|(a, b)| a == b);
        let shared = if is_restart { 0 } else { common.count() };
        let fresh = &name[shared..];
        self.entries
            .push((shared.min(LONG) << 4 | fresh.len().min(LONG)) as u8);
        for length in [shared, fresh.len()]
            .into_iter()
            .filter(|&length| length >= LONG)
        {
            self.entries.extend((length as u16).to_le_bytes());
        }
        self.entries.extend(fresh);
        self.entries
            .extend(&value.to_le_bytes()[..self.value_bytes]);

        let table = 2 * (self.count + 1).div_ceil(RESTART);
        if HEADER_BYTES + table + self.entries.len() + CHECKSUM_BYTES > page_size {
            self.entries.truncate(start);
            return false;
        }
        if is_restart {
            self.restarts.push(start as u16);
        }
        name.clone_into(&mut self.previous);
        self.count += 1;
        true
    }

    /// Appends the payload and starts afresh.
    pub fn finish(&mut self, first: u32, payload: &mut Vec<u8>) {
        payload.extend(first.to_le_bytes());
        payload.extend((std::mem::take(&mut self.count) as u16).to_le_bytes());
        payload.push(self.value_bytes as u8);
        payload.extend(self.restarts.drain(..).flat_map(u16::to_le_bytes));
        payload.append(&mut self.entries);
    }
}

/// A page of names, read in place.
#[derive(Clone, Copy)]
pub struct NamePage<'a> {
    /// The number of the page's first name, counted over its section or level.
    pub first: u32,
    pub count: usize,
    restarts: &'a [u8],
    entries: &'a [u8],
    value_bytes: usize,
}

impl<'a> NamePage<'a> {
    pub fn new(payload: &'a [u8]) -> Option<Self> {
        let (header, rest) = payload.split_at_checked(HEADER_BYTES)?;
        let first = LittleEndian::read_u32(header);
        let count = LittleEndian::read_u16(&header[4..]);
        first.checked_add(count.into())?;
        let count = usize::from(count);
        let value_bytes = usize::from(header[6]);
        let (restarts, entries) = rest.split_at_checked(2 * count.div_ceil(RESTART))?;
        if count == 0 || value_bytes > 4 {
            return None;
        }
        Some(Self {
            first,
            count,
            restarts,
            entries,
            value_bytes,
        })
    }

    /// A cursor before the whole name that opens `block`.
    fn block(self, block: usize) -> Option<NameCursor<'a>> {
        let start = LittleEndian::read_u16(self.restarts.get(2 * block..2 * block + 2)?);
        let rest = self.entries.get(start.into()..)?;
        Some(NameCursor {
            rest,
            value_bytes: self.value_bytes,
            name: Vec::new(),
            value: 0,
        })
    }

    /// A cursor before the first name.
    pub fn start(self) -> Option<NameCursor<'a>> {
        self.block(0)
    }

    /// A cursor on the name in `slot`.
    pub fn at(self, slot: usize) -> Option<NameCursor<'a>> {
        let mut cursor = self.block(slot / RESTART).filter(|_| slot < self.count)?;
        (0..=slot % RESTART).try_for_each(|_| cursor.advance())?;
        Some(cursor)
    }

    /// In a sorted page, finds the last name that is not after `name`, or else the first name.
    pub fn search(self, name: &[u8]) -> Option<NameMatch> {
        let mut low = 0;
        let mut high = self.count.div_ceil(RESTART);
        while high - low > 1 {
            let middle = low.midpoint(high);
            let (_, whole_name) = self.block(middle)?.entry()?;
            match shortlex(whole_name, name) {
                Ordering::Greater => high = middle,
                _ => low = middle,
            }
        }
        let mut cursor = self.block(low)?;
        let mut found = None;
        for _ in 0..RESTART.min(self.count - low * RESTART) {
            cursor.advance()?;
            let order = shortlex(&cursor.name, name);
            let here = Some(NameMatch {
                value: cursor.value,
                is_exact: order.is_eq(),
            });
            match order {
                Ordering::Less => found = here,
                Ordering::Equal => return here,
                Ordering::Greater => return found.or(here),
            }
        }
        found
    }
}

/// Where a search of a page ended.
#[derive(Clone, Copy)]
pub struct NameMatch {
    /// The value of the name there.
    pub value: u32,
    /// Whether that is the name that was looked for.
    pub is_exact: bool,
}

/// Walks a page's names.
#[derive(PartialEq)]
pub struct NameCursor<'a> {
    rest: &'a [u8],
    value_bytes: usize,
    pub name: Vec<u8>,
    pub value: u32,
}

impl<'a> NameCursor<'a> {
    /// Moves on to the next name.
    #[inline]
    pub fn advance(&mut self) -> Option<()> {
        let (shared, fresh) = self.entry()?;
        if shared > self.name.len() {
            return None;
        }
        self.name.truncate(shared);
        self.name.extend(fresh);
        Some(())
    }

    /// The next entry: how many bytes it shares, and those that follow them.
    #[inline]
    fn entry(&mut self) -> Option<(usize, &'a [u8])> {
        let lengths = *self.rest.split_off_first()?;
        let shared = self.length(lengths >> 4)?;
        let fresh = self.length(lengths & 15)?;
        let fresh = self.rest.split_off(..fresh)?;
        let value = self.rest.split_off(..self.value_bytes)?;
        self.value = value
            .iter()
            .rfold(0, |high, &byte| high << 8 | u32::from(byte));
        Some((shared, fresh))
    }

    #[inline]
    fn length(&mut self, half: u8) -> Option<usize> {
        match half.into() {
            LONG => Some(LittleEndian::read_u16(self.rest.split_off(..2)?).into()),
            short => Some(short),
        }
    }
}
