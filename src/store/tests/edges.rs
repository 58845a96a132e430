//! The scan of named edges.

use proptest::prelude::*;

use super::*;
use crate::spill::Scratch;
use crate::store::read::edges::NamedEdge;

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn every_edge_comes_once_and_in_one_order_whatever_the_memory(
        kind in 0u32..16,
        nodes in 1u32..400,
        seed: u64,
    ) {
        let mut model = GraphModel::random(shape(kind, nodes, 256), seed);
        model.names.iter_mut().zip(0..).for_each(|(name, n)| *name += &"é".repeat(n % 30));
        let GraphModel { shape, names, .. } = &model;
        let edges = model.arcs.iter().filter(|(arc, _)| shape.directed || arc.0 <= arc.1);
        let mut expected: Vec<String> = Vec::from_iter(edges.map(|(&(a, b, layer), values)| {
            format!("{:?}", NamedEdge {
                ends: [NodeId(a), NodeId(b)],
                names: [&names[a as usize], &names[b as usize]],
                weight: shape.weighted.then_some(values.0),
                probability: shape.uncertain.then_some(values.1),
                layer: shape.layers.get(usize::from(layer)).map(String::as_str),
            })
        }));

        let reader = model.open(0, LARGE_BUFFER).unwrap();
        let [mut held, joined] = [1 << 20, 4 * nodes as usize + 5].map(|memory| {
            let mut found = Vec::new();
            let gather = |edge: NamedEdge| {
                found.push(format!("{edge:?}"));
                Ok(())
            };
            reader.file().scan_edges(&Scratch::tiny(memory), gather).unwrap();
            found
        });
        prop_assert_eq!(&held, &joined);
        held.sort();
        expected.sort();
        prop_assert_eq!(held, expected);
    }
}
