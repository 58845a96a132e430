//! Damage that checksums cannot see: pages that were changed and then sealed again.

use super::*;
use crate::error::Error;
use crate::spill::Scratch;
use crate::store::format::header::{SLOTS, Stamp, StoreHeader};

const PAGE: usize = 256;

/// Makes every checksum and the digest right again.
fn reseal(bytes: &mut [u8]) {
    let mut header = StoreHeader::from_bytes(bytes);
    let mut digest = crc32fast::Hasher::new();
    let first_slot = (bytes.len() / PAGE) as u32 - SLOTS;
    for (page, number) in bytes.chunks_mut(PAGE).zip(0..).skip(1) {
        let checksum = header.stamp.seal(PageId(number), page);
        if number < first_slot {
            digest.update(checksum);
        }
    }
    header.digest = digest.finalize();
    let header = header.to_bytes(PAGE as u32);
    bytes[..header.len()].copy_from_slice(&header);
    Stamp::default().seal(PageId(0), &mut bytes[..PAGE]);
}

fn open(place: &NamedTempFile, bytes: &[u8]) -> Result<Arc<StoreFile>> {
    crate::sys::os::write_all_at(place.as_file(), bytes, 0).unwrap();
    StoreFile::open(&Disk::default(), place.path(), 0, IoMode::Cached).map(Arc::new)
}

/// Everything that a reader can learn about the graph, by scans and by look-ups.
fn contents(file: &Arc<StoreFile>) -> Result<Vec<String>> {
    let mut reader = file.scanner();
    let mut found = Vec::new();
    for node in (0..file.metadata.shape.nodes).map(NodeId) {
        let name = reader.name(node)?;
        found.push(format!(
            "{name} {:?} {}",
            reader.find(&name)?,
            reader.degree(node)?.neighbours
        ));
        for direction in [Direction::Out, Direction::In] {
            reader.visit(direction, node, |list| {
                found.push(format!("{:?}", list.targets()))
            })?;
        }
    }
    for memory in [1 << 16, 1] {
        file.scan_edges(&Scratch::tiny(memory), |edge| {
            found.push(format!("{:?} {:?}", edge.ends, edge.names));
            Ok(())
        })?;
    }
    Ok(found)
}

#[test]
fn a_resealed_change_is_harmless_or_found_and_never_panics() -> Result<()> {
    let mut random = Pcg64::seed_from_u64(1);
    let mut refused = 0;
    // A directed store has every arc twice, so no change to one page leaves a sound graph.
    for kind in [1, 3, 15] {
        let model = GraphModel {
            break_every: 9,
            ..GraphModel::random(shape(kind, 43, PAGE as u32), 5)
        };
        let place = model.write()?;
        let original = std::fs::read(place.path()).unwrap();
        let expected = contents(&open(&place, &original)?)?;
        for _ in 0..400 {
            let mut bytes = original.clone();
            let within = random.random_range(0..PAGE) >> random.random_range(0..3);
            let at = random.random_range(1..bytes.len() / PAGE) * PAGE + within;
            bytes[at] ^= 1 << random.random_range(0..8);
            reseal(&mut bytes);
            let Ok(file) = open(&place, &bytes) else {
                continue;
            };
            match (file.verify(&Default::default()), contents(&file)) {
                (Ok(()), found) => assert_eq!(found?, expected, "byte {at}"),
                (Err(Error::Damaged { .. }), Ok(_) | Err(Error::Damaged { .. })) => refused += 1,
                other => panic!("byte {at} gave {other:?}"),
            }
        }
    }
    assert!(refused > 300, "{refused}");
    Ok(())
}

#[test]
fn an_undirected_edge_that_one_end_lacks_is_found() {
    let mut model = GraphModel {
        break_every: 1,
        ..GraphModel::empty(shape(0, 3, 256))
    };
    model
        .arcs
        .extend([(0, 1, 0), (1, 0, 0), (0, 2, 0)].map(|arc| (arc, (1.0, 1.0, 0))));
    let error = model.open(0, LARGE_BUFFER).err().unwrap().to_string();
    assert!(
        error.contains("the two ends of an edge disagree"),
        "{error}"
    );
}

#[test]
fn a_class_that_misstates_a_degree_is_found() -> Result<()> {
    let mut model = GraphModel {
        break_every: 1,
        ..GraphModel::empty(shape(0, 3, 256))
    };
    [1, 2]
        .into_iter()
        .for_each(|leaf| model.link(0, leaf, &mut Pcg64::seed_from_u64(1)));
    let place = model.write()?;
    let mut bytes = std::fs::read(place.path()).unwrap();
    // Node 1's page: two words, counts of one bit and three, a target of two, and then its class.
    bytes[2 * PAGE + 8] ^= 1 << 6;
    reseal(&mut bytes);
    let file = open(&place, &bytes)?;
    let mut claimed = 0.0;
    file.scanner().visit(Direction::Out, NodeId(1), |list| {
        claimed = list.degree_at(0).high
    })?;
    assert_eq!(claimed, 1.0);
    assert!(matches!(
        file.verify(&Default::default()),
        Err(Error::Damaged { .. })
    ));
    Ok(())
}

#[test]
fn a_page_of_another_store_with_the_same_stamp_is_found() -> Result<()> {
    let place = GraphModel::random(shape(0, 50, PAGE as u32), 1).write()?;
    let mut bytes = std::fs::read(place.path()).unwrap();
    // Only the page's unused end differs.
    bytes[2 * PAGE - 5] ^= 1;
    StoreHeader::from_bytes(&bytes)
        .stamp
        .seal(PageId(1), &mut bytes[PAGE..2 * PAGE]);
    let error = open(&place, &bytes)?
        .verify(&Default::default())
        .unwrap_err()
        .to_string();
    assert!(error.contains("not all of one store"), "{error}");
    Ok(())
}
