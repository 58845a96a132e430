//! Adjacency lists, their degrees and the audit.

use proptest::prelude::*;

use super::*;
use crate::store::read::reader::Degree;

/// A node's arcs in the writer's order, and the degree range that each gives for its other end.
fn read(reader: &mut Reader, direction: Direction, node: u32) -> Vec<(StoredArc, DegreeRange)> {
    let mut found = Vec::new();
    let collect = |list: List| {
        for (arc, (target, weight)) in list.arcs().enumerate() {
            let stored = StoredArc {
                target: target.0,
                class: 0,
                weight_bits: 0,
                layer: list.layers().get(arc).copied().unwrap_or(0),
                weight: weight as f32,
                probability: list.probabilities().get(arc).copied().unwrap_or(1.0),
                key: list.keys().get(arc).copied().unwrap_or(0),
            };
            found.push((stored, list.degree_at(arc)));
        }
    };
    reader.visit(direction, NodeId(node), collect).unwrap();
    found.sort_by_key(|(arc, _)| (arc.target, arc.layer));
    found
}

fn assert_comes_back(model: &GraphModel, reader: &mut Reader) {
    let degrees = model.degrees();
    reader.set_layer_view(LayerView::Raw);
    for direction in [Direction::Out, Direction::In] {
        for (expected, node) in model.lists(direction).iter().zip(0..) {
            let (arcs, ranges): (Vec<_>, Vec<_>) =
                read(reader, direction, node).into_iter().unzip();
            assert_eq!(&arcs, expected, "{direction:?} of {node}");
            for (arc, range) in arcs.iter().zip(ranges) {
                assert!((range.low..=range.high).contains(&degrees[arc.target as usize]));
            }
        }
    }
    reader.set_layer_view(LayerView::Sum);
    for (list, node) in model.lists(Direction::Out).iter().zip(0..) {
        let neighbours = list.chunk_by(|a, b| a.target == b.target).count() as u64;
        let expected = Degree {
            weight: degrees[node as usize],
            neighbours,
        };
        assert_eq!(reader.degree(NodeId(node)).unwrap(), expected, "of {node}");
    }
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn every_shape_comes_back_through_any_buffer(
        kind in 0u32..16,
        nodes in prop_oneof![1u32..6, 1u32..700],
        page_size in prop::sample::select(vec![256, 256, 512, 4096, 65536]),
        directory_bytes in prop::sample::select(vec![0, 1 << 20]),
        pages in prop::sample::select(vec![1, 3, usize::MAX]),
        seed: u64,
    ) {
        let model = GraphModel::random(shape(kind, nodes, page_size), seed);
        let mut reader = model.open(directory_bytes, Capacity { pages, ..LARGE_BUFFER }).unwrap();
        assert_comes_back(&model, &mut reader);

        let mut page_of = |node| reader.page_of(Direction::Out, NodeId(node)).unwrap();
        let escaping = model.arcs.keys().filter(|arc| page_of(arc.0) != page_of(arc.1)).count();
        let edges = model.arcs.keys().filter(|arc| model.shape.directed || arc.0 <= arc.1).count();
        let metadata = reader.metadata();
        let mut degrees = model.degrees();
        prop_assert_eq!(metadata.escaping_arcs, escaping as u64);
        prop_assert_eq!(metadata.edges(), edges as u64);
        prop_assert!(metadata.hubs.iter().all(|hub| degrees[hub.node as usize] == hub.degree));
        degrees.sort_by(|a, b| b.total_cmp(a));
        prop_assert!(metadata.hubs.iter().map(|hub| hub.degree).eq(degrees.into_iter().take(256)));
    }

    #[test]
    fn a_mixture_weighs_each_layer(kind in 8u32..16, nodes in 1u32..300, seed: u64) {
        let model = GraphModel::random(shape(kind, nodes, 256), seed);
        let mixture = &[2.0, 0.0, 0.5, 1.0, 4.0][..model.shape.layers.len()];
        let mut expected = BTreeMap::new();
        let mut degrees = vec![0.0; nodes as usize];
        for (&(a, b, layer), values) in model.arcs.iter().filter(|(arc, _)| arc.2 != 1) {
            let weight = mixture[usize::from(layer)] * f64::from(values.0);
            *expected.entry((a, b)).or_insert(0.0) += weight;
            degrees[a as usize] += weight;
        }

        let mut reader = model.open(0, LARGE_BUFFER).unwrap();
        let mut found = BTreeMap::new();
        reader.set_layer_view(LayerView::Mixture(mixture.into()));
        let gather = |node: NodeId, list: List| {
            for (arc, (target, weight)) in list.arcs().enumerate() {
                *found.entry((node.0, target.0)).or_insert(0.0) += weight;
                let range = list.degree_at(arc);
                assert!((range.low..=range.high).contains(&degrees[target.index()]));
            }
            Ok(())
        };
        reader.scan(Direction::Out, gather).unwrap();
        prop_assert_eq!(found, expected);
        for node in 0..nodes {
            prop_assert_eq!(reader.degree(NodeId(node)).unwrap().weight, degrees[node as usize]);
        }
    }

    #[test]
    fn faults_are_those_of_a_least_recently_used_list(
        pages in 1usize..12,
        asked in prop::collection::vec(0u32..20, 0..200),
    ) {
        let model = GraphModel { break_every: 1, ..GraphModel::empty(shape(0, 20, 256)) };
        let mut reader = model.open(1 << 20, Capacity { pages, ..LARGE_BUFFER }).unwrap();
        let mut held = Vec::new();
        let mut faults = 0;
        for &node in &asked {
            faults += u64::from(!held.contains(&node));
            held.retain(|&other| other != node);
            held.insert(0, node);
            held.truncate(pages);
            reader.visit(Direction::Out, NodeId(node), |_| ()).unwrap();
        }
        let audit = reader.audit();
        let distinct = std::collections::BTreeSet::from_iter(&asked);
        prop_assert_eq!((audit.page_faults, audit.page_hits), (faults, asked.len() as u64 - faults));
        prop_assert_eq!((audit.bytes_read, audit.distinct_pages), (256 * faults, distinct.len() as u64));
    }
}

#[test]
fn a_hub_spans_consecutive_pages() -> Result<()> {
    for kind in [0, 1, 2, 15] {
        let mut model = GraphModel::empty(shape(kind, 9003, 256));
        let mut random = Pcg64::seed_from_u64(1);
        (0..9003).for_each(|leaf| model.link(4000, leaf, &mut random));
        (0..9003).for_each(|leaf| model.link(leaf, 4001, &mut random));
        let mut reader = model.open(0, Capacity { pages: 2, bytes: 1 })?;
        assert!(reader.pages_of(Direction::Out, NodeId(4000))?.count > 5);
        assert_comes_back(&model, &mut reader);
    }
    Ok(())
}

#[test]
fn a_clique_that_fits_a_page_only_whole_takes_one_page() -> Result<()> {
    let mut model = GraphModel::empty(shape(0, 140, 4096));
    let mut random = Pcg64::seed_from_u64(1);
    (0..140).for_each(|a| (0..a).for_each(|b| model.link(a, b, &mut random)));
    let mut reader = model.open(0, LARGE_BUFFER)?;
    assert_eq!(reader.pages(Direction::Out).count, 1);
    assert_comes_back(&model, &mut reader);
    Ok(())
}

#[test]
fn a_directory_of_three_levels_finds_every_node() -> Result<()> {
    let model = GraphModel {
        break_every: 1,
        ..GraphModel::empty(shape(1, 4100, 256))
    };
    let mut reader = model.open(0, LARGE_BUFFER)?;
    assert_eq!(reader.metadata().in_lists.levels.len(), 3);
    let first = reader.pages(Direction::In).first;
    for node in 0..4100 {
        assert_eq!(
            reader.page_of(Direction::In, NodeId(node))?,
            PageId(first + node)
        );
    }
    assert_eq!(
        (reader.audit().page_faults, reader.audit().index_faults),
        (0, 66 + 2)
    );
    Ok(())
}

#[test]
fn a_buffer_gathers_once_it_holds_a_third_of_one_direction_and_has_room() -> Result<()> {
    let model = GraphModel {
        break_every: 1,
        ..GraphModel::empty(shape(1, 30, 256))
    };
    for (pages, gathers_from) in [(usize::MAX, 10), (29, 30)] {
        let mut reader = model.open(
            1 << 20,
            Capacity {
                pages,
                ..LARGE_BUFFER
            },
        )?;
        for node in 0..20 {
            reader.visit(Direction::In, NodeId(node), |_| ())?;
            assert_eq!(
                reader.will_hold_all(Direction::In),
                node + 1 >= gathers_from
            );
            assert!(!reader.will_hold_all(Direction::Out));
        }
    }
    Ok(())
}
