//! Changes to the largest degrees, and to lists that take several pages.

use super::*;

fn spoke(leaf: u64, weight: f64) -> Edge {
    Edge::new("hub", leaf).weight(weight)
}

#[test]
fn removing_a_huge_weight_leaves_a_hub_its_exact_degree() {
    // The stored sums have lost all the other weights to rounding.
    for (huge, is_rewritten) in [(1e30, true), (100.0, false)] {
        let weight = |leaf| if leaf == 3 { huge } else { 0.25 };
        let place = TestStore::build(
            (0..3000).map(|leaf| spoke(leaf, weight(leaf))).collect(),
            true,
        );
        let summary = place.update(vec![Edge::new(3, 4).weight(1.0)], vec![spoke(3, 1.0)]);
        assert_eq!(
            (summary.rewritten, verified(&place.path).len()),
            (is_rewritten, 6000)
        );
        assert_eq!(
            Store::open(&place.path).unwrap().info().max_degree,
            2999.0 * 0.25
        );
    }
}

#[test]
fn an_arc_may_leave_the_start_of_a_piece_and_come_back() {
    let place = TestStore::build(
        (0..900)
            .map(|leaf| spoke(leaf, 1.0 + leaf as f64 / 7.0))
            .collect(),
        false,
    );
    let mut store = Store::open(&place.path).unwrap();
    let before = verified(&place.path);
    let reader = &mut store.engine.reader;
    let mut firsts = Vec::new();
    let hub = reader.node("hub").unwrap();
    reader
        .visit(Direction::Out, hub, |list| firsts.push(list.stored(0)))
        .unwrap();
    let name =
        |arc: &crate::store::StoredArc| store.names().nth(arc.target as usize).unwrap().unwrap();
    let leaves: Vec<u64> = firsts[1..]
        .iter()
        .map(|arc| name(arc).parse().unwrap())
        .collect();
    assert!(leaves.len() > 2);
    let spokes = || {
        leaves
            .iter()
            .map(|&leaf| spoke(leaf, 1.0 + leaf as f64 / 7.0))
            .collect()
    };
    let loops = || {
        leaves
            .iter()
            .map(|&leaf| Edge::new(leaf, leaf).weight(1.0))
            .collect()
    };
    assert!(
        !place.update(loops(), spokes()).rewritten && !place.update(spokes(), loops()).rewritten
    );
    assert!(verified(&place.path) == before);
}

#[test]
fn the_largest_degrees_stay_known_as_the_listed_nodes_lose_edges() {
    // The first 256 nodes have two more edges than the others.
    let place = TestStore::ring(2000);
    let chords =
        |range: std::ops::Range<u64>| range.map(|at| Edge::new(at, (at + 100) % 256)).collect();
    updater(chords(0..256), vec![])
        .compact(true)
        .apply(&place.path)
        .unwrap();
    let mut rewrites = 0;
    for part in 0..8 {
        rewrites += u32::from(
            place
                .update(vec![], chords(32 * part..32 * part + 32))
                .rewritten,
        );
        verified(&place.path);
    }
    assert!(rewrites > 0 && Store::open(&place.path).unwrap().info().max_degree == 2.0);
}

#[test]
fn more_new_degrees_than_there_are_classes_are_all_held() {
    let place = TestStore::build(
        (0..300)
            .map(|at| Edge::new(at, (at + 1) % 300).weight(1e-30))
            .collect(),
        true,
    );
    let mut edges: Vec<_> = (0..200)
        .map(|at| Edge::new(at, 0).weight(1.9f64.powi(at as i32 - 90)))
        .collect();
    edges.push(Edge::new(0, "dead end").weight(1.0));
    assert!(!place.update(edges, vec![]).rewritten);
    assert_eq!(verified(&place.path).len(), 2 * 501);
}
