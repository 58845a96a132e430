//! Names to nodes and back.

use proptest::prelude::*;

use super::*;
use crate::error::Error;

fn named(names: Vec<String>, page_size: u32) -> GraphModel {
    GraphModel {
        names: names.clone(),
        ..GraphModel::empty(shape(0, names.len() as u32, page_size))
    }
}

fn suggestions(reader: &mut Reader, name: &str) -> Vec<String> {
    match reader.node(name) {
        Err(Error::UnknownNode { suggestions, .. }) => suggestions,
        other => panic!("{name} gave {other:?}"),
    }
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn names_of_any_length_are_found_both_ways(
        stems in prop::collection::vec((0usize..4, "[ab0é\u{1F600}]{0,20}", any::<u16>()), 1..300),
        page_size in prop::sample::select(vec![256, 1024, 65536]),
    ) {
        let mut names = Vec::new();
        for (style, stem, length) in stems {
            let room = name_limit(page_size) - stem.len();
            let name = match style {
                0 => "x".repeat(room) + &stem,
                1 => stem + &"y".repeat(usize::from(length) % room),
                _ => stem,
            };
            if !names.contains(&name) {
                names.push(name);
            }
        }
        let capacity = Capacity { pages: 1, ..LARGE_BUFFER };
        let mut reader = named(names.clone(), page_size).open(0, capacity).unwrap();
        for (name, node) in names.iter().zip((0..).map(NodeId)) {
            prop_assert_eq!(&reader.name(node).unwrap(), name);
            prop_assert_eq!(reader.find(name).unwrap(), Some(node));
            prop_assert_eq!(reader.find(&format!("{name}!")).unwrap(), None);
        }
        let mut scanned = Vec::new();
        let gather = |_, name: &str| {
            scanned.push(name.to_owned());
            Ok(())
        };
        reader.scan_names(gather).unwrap();
        prop_assert_eq!(scanned, names);
    }
}

#[test]
fn a_name_over_the_limit_is_refused() {
    assert!(
        named(vec!["x".repeat(name_limit(256) + 1)], 256)
            .write()
            .is_err()
    );
}

#[test]
fn near_names_are_suggested_nearest_first() -> Result<()> {
    let names = ["Austria", "Australia", "France", "Iran", "Iraq"].map(String::from);
    let mut reader = named(names.to_vec(), 256).open(0, LARGE_BUFFER)?;
    assert_eq!(
        suggestions(&mut reader, "Austrai"),
        ["Austria", "Australia"]
    );
    assert_eq!(suggestions(&mut reader, "FRANCE"), ["France"]);
    assert_eq!(suggestions(&mut reader, "Ira"), ["Iran", "Iraq"]);
    assert!(suggestions(&mut reader, "Atlantis").is_empty());
    assert!(suggestions(&mut reader, &"a".repeat(100_000)).is_empty());
    Ok(())
}

#[test]
fn a_large_index_suggests_without_being_read_whole() -> Result<()> {
    let mut names: Vec<String> = (0..100_000).map(|n| format!("user{}", n * 7)).collect();
    names.push("Marguerite".into());
    let mut reader = named(names, 256).open(0, LARGE_BUFFER)?;
    for typed in ["marguerite", "Marguerit", "Marguerites"] {
        reader.clear_buffer();
        reader.begin(None);
        assert_eq!(suggestions(&mut reader, typed), ["Marguerite"]);
        assert!(reader.audit().index_faults < u64::from(reader.metadata().index.pages.count) / 4);
    }
    Ok(())
}
