//! Every variant against the plain system, on graphs with dead ends, loops and separate parts.

use rwdisk::Store;
use rwdisk::escape::{Escape, Heading, Proximity};

use super::plain::Plain;
use crate::query::cases::{Dice, builder};
use crate::query::dense::Dense;
use crate::support::Sandbox;

pub struct Case {
    pub dice: Dice,
    pub graph: Dense,
    pub store: Store,
    pub survival: f64,
    pub symmetrize: f64,
}

/// Set RWDISK_CASES to try more graphs than a quick run does.
pub fn cases(usual: u64, pieces: usize) -> impl Iterator<Item = Case> {
    let count = std::env::var("RWDISK_CASES").map_or(usual, |cases| cases.parse().unwrap());
    (0..count).map(move |seed| {
        let mut dice = Dice::new(seed);
        let weights = dice.pick(&[&[1.0][..], &[0.01, 0.3, 1.0, 2.5, 40.0]]);
        let graph = dice.graph(1 + seed as usize % pieces, seed % 4 > 0, weights);
        let store = dice.store(&graph, &Sandbox::new());
        let survival = dice.pick(&[0.99, 0.99, 0.9, 0.5, 0.999]);
        let symmetrize = dice.pick(&[0.001, 0.001, 0.0, 0.0, 0.1, 0.5, 1.0]);
        Case {
            dice,
            graph,
            store,
            survival,
            symmetrize,
        }
    })
}

impl Case {
    pub fn plain(&self) -> Plain {
        Plain::new(&self.graph, self.survival, self.symmetrize)
    }

    fn escape(&self, from: &[usize], to: &[usize]) -> Escape {
        let escape = Escape::default()
            .survival(self.survival)
            .symmetrize(self.symmetrize);
        escape.between(
            from.iter().map(usize::to_string),
            to.iter().map(usize::to_string),
        )
    }

    fn group(&mut self, most: usize) -> Vec<usize> {
        let size = 1 + self.dice.below(most);
        let mut group: Vec<_> = (0..size)
            .map(|_| self.dice.below(self.graph.nodes()))
            .collect();
        group.sort_unstable();
        group.dedup();
        group
    }
}

fn assert_within([lower, upper]: [f64; 2], truth: f64, found: &Proximity) {
    let noise = 1e-11 * truth + 1e-300;
    assert!(
        lower <= truth + noise && truth - noise <= upper,
        "{truth} is outside {found:#?}"
    );
    let allowed = (found.tolerance.max(1e-9) * lower).max(1e-16);
    assert!(found.certified && upper - lower <= allowed, "{found:#?}");
}

#[test]
fn bounds_on_nodes_and_overlapping_groups_are_true_and_meet_the_tolerance() {
    for mut case in cases(40, 8) {
        let plain = case.plain();
        for most in [1, 1, 1, 4, 12] {
            let from = case.group(most);
            let to = case.group(most);
            let tolerance = case.dice.pick(&[0.01, 0.01, 1e-6, 0.0]);
            let escape = case.escape(&from, &to).tolerance(tolerance).both_ways(true);
            let found = case.store.escape(&escape).unwrap();
            let there = plain.proximity(&from, &to);
            let back = plain.proximity(&to, &from);
            let link = found.link.as_ref().unwrap();
            assert_within([found.lower, found.upper], there, &found);
            assert_within([link.reverse_lower, link.reverse_upper], back, &found);
            assert_eq!(link.link_score, found.proximity + link.reverse);
            assert!(match link.direction {
                Heading::Forward => there > back,
                Heading::Backward => there < back,
                Heading::Even => (there - back).abs() <= 0.02 * there.max(back) + 2e-16,
            });
        }
    }
}

#[test]
fn an_ignored_link_is_as_good_as_removed_and_expansion_scores_the_neighbourhoods() {
    for mut case in cases(30, 5) {
        let edges: Vec<_> = case.graph.edges().filter(|edge| edge.0 != edge.1).collect();
        let (from, to, _) = if edges.is_empty() {
            (0, 1, 0.0)
        } else {
            case.dice.pick(&edges)
        };
        case.graph.weights[from][to] = 0.0;
        case.graph.weights[to][from] = 0.0;
        let escape = case
            .escape(&[from], &[to])
            .ignore_link(true)
            .expand(true)
            .tolerance(1e-6);
        let found = case.store.escape(&escape).unwrap();
        let plain = case.plain();
        assert_within(
            [found.lower, found.upper],
            plain.proximity(&[from], &[to]),
            &found,
        );

        let arcs = &case.graph.weights;
        let [near_from, near_to] = [from, to].map(|node| -> Vec<usize> {
            (0..arcs.len())
                .filter(|&it| it == node || arcs[node][it] + arcs[it][node] > 0.0)
                .collect()
        });
        let score = plain.proximity(&near_from, &near_to) + plain.proximity(&near_to, &near_from);
        assert!((found.link.unwrap().link_score - score).abs() <= 1e-6 * score + 1e-15);
    }
}

#[test]
fn the_dense_inverse_gives_every_pair() {
    // Forty pieces are more nodes than one panel of the elimination has columns.
    let large = cases(40, 40).skip(38).take(2);
    for mut case in cases(12, 4).chain(large) {
        let plain = case.plain();
        let matrix = case.store.escape_all(&case.escape(&[], &[])).unwrap();
        let nodes: Vec<usize> = matrix
            .names()
            .iter()
            .map(|name| name.parse().unwrap())
            .collect();
        assert_eq!(matrix.values().len(), case.graph.nodes().pow(2));
        for _ in 0..if nodes.len() > 100 { 8 } else { 100 } {
            let row = case.dice.below(nodes.len());
            let column = case.dice.below(nodes.len());
            let truth = plain.proximity(&[nodes[row]], &[nodes[column]]);
            let found = matrix.values()[row * nodes.len() + column];
            assert!(
                (found - truth).abs() <= 1e-9 * truth + 1e-14,
                "{found} is not {truth}"
            );
        }
    }
}

fn assert_attribute_graph(case: &mut Case, groups: &[Vec<usize>], is_dense: bool) {
    let label = |(label, group): (usize, &Vec<usize>)| -> Vec<_> {
        group
            .iter()
            .map(|node| (node.to_string(), label.to_string()))
            .collect()
    };
    let members = groups.iter().enumerate().flat_map(label);
    let plain = case.plain();
    let mut arcs = 0;
    let checked = case
        .store
        .escape_groups(members, &case.escape(&[], &[]), |arc| {
            let [from, to] =
                [&arc.from, &arc.to].map(|label| &groups[label.parse::<usize>().unwrap()]);
            let truth = plain.proximity(from, to);
            let noise = 1e-11 * truth + 1e-300;
            assert!(
                arc.lower - noise <= truth && truth <= arc.upper + noise,
                "{arc:?} is not {truth}"
            );
            assert!(arc.certified, "{arc:?}");
            assert!(!is_dense || arc.upper - arc.lower < 1e-6, "{arc:?}");
            arcs += 1;
            Ok(())
        });
    assert_eq!((checked.is_ok(), arcs), (true, groups.len().pow(2)));
}

#[test]
fn the_attribute_graph_is_right_by_the_inverse_and_by_bounds() {
    for mut case in cases(12, 4) {
        let groups: Vec<_> = (0..5).map(|_| case.group(6)).collect();
        assert_attribute_graph(&mut case, &groups, true);
    }
    // With so few arcs, bounding two pairs is cheaper than inverting.
    let edges: Vec<_> = (0..140)
        .map(|node| (node, (node * node + 1) % 140, 1.0))
        .collect();
    let graph = Dense::new(140, &edges, true);
    let sandbox = Sandbox::new();
    builder(&graph).write(sandbox.path("sparse.rwd")).unwrap();
    let store = Store::open(sandbox.path("sparse.rwd")).unwrap();
    let mut case = Case {
        dice: Dice::new(0),
        graph,
        store,
        survival: 0.99,
        symmetrize: 0.001,
    };
    assert_attribute_graph(&mut case, &[(0..60).collect(), (50..90).collect()], false);
}
