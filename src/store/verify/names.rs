//! Checks that the names and their index hold the same pairs, and that the index leads to each.

use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::error::Result;
use crate::monitor::Progress;
use crate::store::codec::names::{NamePage, RESTART};
use crate::store::{Extent, PageId, StoreFile, shortlex};

pub fn verify(file: &Arc<StoreFile>, progress: &Progress) -> Result<()> {
    let metadata = &file.metadata;
    let extents = [&metadata.names.pages]
        .into_iter()
        .chain(metadata.index.extents());
    let pages = extents.map(|extent| u64::from(extent.count)).sum();
    progress.stage("checking names", Some(pages));
    verify_pairs(file, progress)?;
    verify_index_levels(file, progress)?;
    verify_pending_names(file)
}

/// The names and the leaves of the index must hold the same pairs, and the leaves must be sorted.
fn verify_pairs(file: &Arc<StoreFile>, progress: &Progress) -> Result<()> {
    let names = &file.metadata.names;
    let index = &file.metadata.index;
    let mut difference = 0u64;
    let named = walk(file, names.pages, progress, |node, name, _| {
        difference = difference.wrapping_add(xxh3_64_with_seed(name, node.into()));
        Ok(str::from_utf8(name).is_ok())
    })?;
    let mut previous = Vec::new();
    let indexed = walk(file, index.pages, progress, |position, name, node| {
        difference = difference.wrapping_sub(xxh3_64_with_seed(name, node.into()));
        let ascends = position == 0 || shortlex(&previous, name).is_lt();
        name.clone_into(&mut previous);
        Ok(ascends)
    })?;
    file.ensure(
        [named, indexed] == [file.stored.shape.nodes; 2],
        "some nodes have no name",
    )?;
    file.ensure(difference == 0, "its index and its names disagree")
}

/// Each level of the index must have the first name of each page of the level below.
fn verify_index_levels(file: &Arc<StoreFile>, progress: &Progress) -> Result<()> {
    let index = &file.metadata.index;
    let mut reader = file.scanner();
    let mut below = index.pages;
    for &level in &index.levels {
        let children = walk(file, level, progress, |position, name, child| {
            if below.range().nth(position as usize) != Some(child) {
                return Ok(false);
            }
            let first = NamePage::new(reader.payload(PageId(child))?).and_then(|page| page.at(0));
            Ok(first.is_some_and(|first| first.name == name))
        })?;
        file.ensure(children == below.count, "its index misses a page")?;
        below = level;
    }
    Ok(())
}

/// No name that pending changes have given may be another node's too.
fn verify_pending_names(file: &Arc<StoreFile>) -> Result<()> {
    let mut reader = file.scanner();
    let mut previous = None;
    for (_, name) in file.pending.sorted_names() {
        let is_alone = previous.replace(name) != Some(name) && reader.find_stored(name)?.is_none();
        file.ensure(is_alone, "its pending changes give two nodes one name")?;
    }
    Ok(())
}

/// Asks `is_sound` about each position, name and value, and returns how many there are.
fn walk(
    file: &Arc<StoreFile>,
    pages: Extent,
    progress: &Progress,
    mut is_sound: impl FnMut(u32, &[u8], u32) -> Result<bool>,
) -> Result<u32> {
    let mut reader = file.scanner();
    let mut position = 0;
    for number in pages.pages() {
        let malformed = || file.pages.malformed(number);
        let page = NamePage::new(reader.payload(number)?).filter(|page| page.first == position);
        let page = page.ok_or_else(malformed)?;
        let mut cursor = page.start().ok_or_else(malformed)?;
        for slot in 0..page.count {
            cursor.advance().ok_or_else(malformed)?;
            if slot % RESTART == 0 {
                // The table of restarts must lead to the same place.
                file.ensure_page(page.at(slot).as_ref() == Some(&cursor), number)?;
            }
            file.ensure_page(is_sound(position, &cursor.name, cursor.value)?, number)?;
            position += 1;
        }
        progress.advance(1)?;
    }
    Ok(position)
}
