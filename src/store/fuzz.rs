//! The decoders of list pages, name pages and metadata, on any bytes: what lies behind a checksum.

use super::codec::decode::ListDecoder;
use super::codec::names::NamePage;
use super::codec::weights::WeightCensus;
use super::format::metadata::Metadata;
use super::read::list::{LayerView, ListPage, PageLists, class_table};
use super::{DegreeCensus, Direction, PageCost, Shape};

// The bits of the first byte.
const DIRECTED: u8 = 0;
const WEIGHTED: u8 = 1;
const UNCERTAIN: u8 = 2;
const LAYERED: u8 = 3;
const INWARD: u8 = 4;
const CODED_WEIGHTS: u8 = 5;
const FRACTIONAL_WEIGHTS: u8 = 6;

/// Takes a shape from the first 8 bytes and the rest as a payload. Panics if a decoder does, or if
/// it accepts a page that would make a solver panic.
pub fn pages(bytes: &[u8]) {
    let Some((&[flags, class_bits, layers, layer_view, ref nodes @ ..], payload)) =
        bytes.split_first_chunk::<8>()
    else {
        return;
    };
    let has = |bit: u8| flags >> bit & 1 == 1;
    let shape = Shape {
        nodes: u32::from_le_bytes(*nodes),
        page_size: 4096,
        directed: has(DIRECTED),
        weighted: has(WEIGHTED),
        uncertain: has(UNCERTAIN),
        layers: vec![String::new(); if has(LAYERED) { layers.into() } else { 0 }],
    };
    let layer_view = match layer_view % 3 {
        0 => LayerView::Sum,
        1 => LayerView::Raw,
        _ => LayerView::Mixture((0..layers).map(|layer| f64::from(layer % 3)).collect()),
    };
    let direction = if has(INWARD) {
        Direction::In
    } else {
        Direction::Out
    };
    // Coded weights, of which the rare ones are whole numbers or not.
    let mut census = WeightCensus::default();
    for step in (1..=200).filter(|_| has(CODED_WEIGHTS)) {
        census.add((200 / step) as f32 + if has(FRACTIONAL_WEIGHTS) { 0.5 } else { 0.0 });
    }
    let cost = PageCost::new(&shape, u32::from(class_bits % 8)).with_weights(&census.finish());
    let cost = cost.along(direction);
    // The second decoding reuses what the first left behind, as a buffer's frames do.
    let mut decoder = ListDecoder::default();
    let mut lists = PageLists::default();
    for payload in [payload, &payload[payload.len() / 2..]] {
        if decoder.read_stored(&cost, payload, &mut lists).is_some() {
            lists.weigh(&layer_view);
            use_lists(&shape, &layer_view, &lists);
        }
    }
    use_names(payload);
    if let Some(metadata) = Metadata::from_bytes(payload).filter(|found| found.is_sound(u32::MAX)) {
        class_table(&metadata.classes, &layer_view);
        assert!(metadata.edges() <= metadata.arcs && metadata.escape() <= 1.0);
    }
}

fn use_lists(shape: &Shape, layer_view: &LayerView, lists: &PageLists) {
    let mut census = DegreeCensus::default();
    census.add(1.0);
    let table = class_table(&census.finish(), layer_view);
    let page = ListPage {
        lists,
        table: &table,
    };
    for (node, list) in page.iter() {
        let arcs = list.targets().len();
        assert!(node.0 < shape.nodes && list.total().is_finite());
        assert_eq!(
            [list.probabilities().len(), list.keys().len()],
            [arcs * usize::from(shape.uncertain); 2]
        );
        assert!(
            list.layers()
                .iter()
                .all(|&layer| usize::from(layer) < shape.layers.len())
        );
        for (arc, (target, weight)) in list.arcs().enumerate() {
            assert!(target.0 < shape.nodes && weight > 0.0 && list.degree_at(arc).high.is_finite());
        }
    }
}

fn use_names(payload: &[u8]) {
    let Some(names) = NamePage::new(payload) else {
        return;
    };
    for slot in [0, names.count / 2, names.count - 1, names.count] {
        names.search(&names.at(slot).map(|cursor| cursor.name).unwrap_or_default());
    }
}
