use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::*;

fn drawing(labels: impl Iterator<Item = String>, pairs: &[(usize, usize)]) -> Drawing {
    let nodes = labels
        .map(|label| DrawnNode {
            label,
            size: 0.5,
            ..DrawnNode::default()
        })
        .collect();
    let edges = pairs
        .iter()
        .map(|&(from, to)| DrawnEdge {
            from,
            to,
            strong: from == 0,
        })
        .collect();
    Drawing {
        nodes,
        edges,
        ..Drawing::default()
    }
}

#[test]
fn no_label_covers_a_label_or_a_node() {
    let mut random = Pcg64::seed_from_u64(1);
    for (nodes, edges) in [
        (0, 0),
        (1, 1),
        (2, 0),
        (9, 3),
        (12, 200),
        (40, 60),
        (70, 900),
    ] {
        let mut end = || random.random_range(0..nodes);
        let pairs: Vec<_> = (0..edges).map(|_| (end(), end())).collect();
        let drawing = drawing((0..nodes).map(|node| "Wide名".repeat(node % 9)), &pairs);
        let spots = drawing.arrange(&drawing.distinct_edges());
        for (i, j) in (0..nodes).flat_map(|i| (0..nodes).map(move |j| (i, j))) {
            let mine = &spots[i];
            let other = &spots[j];
            assert!(
                i == j || mine.label.overlap(other.label).is_none(),
                "{nodes}: {i}, {j}"
            );
            assert!(
                i == j || mine.label.overlap(other.disc).is_none(),
                "{nodes}: {i}, {j}"
            );
            assert!(
                i == j || mine.disc.overlap(other.disc).is_none(),
                "{nodes}: {i}, {j}"
            );
        }
        let svg = drawing.svg();
        assert!(!svg.contains("NaN") && svg == drawing.svg());
    }
}

#[test]
fn a_ring_is_drawn_without_crossings() {
    let pairs: Vec<_> = (0..12).map(|node| (node, (node + 1) % 12)).collect();
    let drawing = drawing((0..12).map(|node| node.to_string()), &pairs);
    let spots = drawing.arrange(&drawing.edges);
    let lines = || {
        pairs
            .iter()
            .map(|&(from, to)| [from, to].map(|end| spots[end].disc.centre))
    };
    assert!(lines().all(|first| lines().all(|second| !geometry::cross(first, second))));
}

#[test]
fn hostile_names_stay_text() {
    let name = "</text><script>\"];\\N&lt;\u{1b}";
    let mut drawing = drawing([name.to_owned(), "b".to_owned()].into_iter(), &[(0, 1)]);
    drawing.title = name.into();
    drawing.caption = vec![name.into()];
    drawing.groups = vec![name.into()];
    let svg = drawing.svg();
    assert!(!svg.contains("<script") && !svg.contains('\u{1b}'));
    assert_eq!(svg.matches("<text").count(), svg.matches("</text>").count());
    assert!(
        drawing
            .dot()
            .contains(r#"xlabel="</text><script>\"];\\N&amp;lt;\\u{1b}", "#)
    );
}

#[test]
fn an_undirected_edge_is_drawn_once_and_opposed_arcs_twice() {
    let mut drawing = drawing(
        ["a", "b"].map(String::from).into_iter(),
        &[(1, 0), (0, 1), (1, 1)],
    );
    assert_eq!(
        drawing.distinct_edges(),
        [DrawnEdge {
            from: 0,
            to: 1,
            strong: true
        }]
    );
    drawing.directed = true;
    assert_eq!(drawing.dot().matches("->").count(), 2);
}
