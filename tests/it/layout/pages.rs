use super::{Edge, cut, distinct, pages_of, planted, text};
use crate::support::Sandbox;

fn layouts() -> impl Iterator<Item = &'static str> {
    let all = [
        "refined",
        "refined --anchors 0",
        "rwdisk --iterations 5",
        "metis",
        "input",
        "random",
    ];
    all.into_iter()
        .filter(|&layout| layout != "metis" || cfg!(feature = "metis"))
}

fn sandbox_with(edges: &[Edge]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("graph.tsv", text(edges.iter().copied()));
    sandbox
}

#[test]
fn clustering_layouts_find_planted_groups_that_the_others_scatter() {
    let (edges, groups) = planted(150, 40, 4);
    let sandbox = sandbox_with(&edges);
    for direction in ["--undirected", "--directed"] {
        let fewest = distinct(&pages_of(&sandbox, &format!("{direction} --layout input")));
        for layout in layouts() {
            let pages = pages_of(&sandbox, &format!("{direction} --layout {layout}"));
            let escape = cut(&edges, &pages);
            match layout {
                "input" | "random" => assert!(escape > 0.85, "{layout}: {escape}"),
                "metis" | "rwdisk --iterations 5" => {
                    assert!(escape < 2.0 * cut(&edges, &groups), "{layout}: {escape}")
                }
                _ => {
                    assert!(escape < 1.2 * cut(&edges, &groups), "{layout}: {escape}");
                    assert!(distinct(&pages) < fewest, "{layout} wastes pages");
                }
            }
        }
    }
}

#[test]
fn every_layout_keeps_every_node_of_awkward_graphs() {
    let clique = (0..150).flat_map(|a| (0..a).map(move |b| (b, a)));
    let graphs: [Vec<Edge>; 6] = [
        vec![(0, 0)],
        (0..3000).map(|node| (node, node)).collect(),
        (0..2000).map(|pair| (2 * pair, 2 * pair + 1)).collect(),
        (1..5000).map(|leaf| (leaf, 0)).collect(),
        (1..3000).map(|node| (node - 1, node)).collect(),
        clique.collect(),
    ];
    for (edges, direction) in graphs
        .iter()
        .zip(["--undirected", "--directed"].iter().cycle())
    {
        let sandbox = sandbox_with(edges);
        let nodes = edges.iter().map(|&(a, b)| a.max(b) + 1).max().unwrap();
        for layout in layouts() {
            let options = format!("{direction} --page-size 512 --layout {layout}");
            assert_eq!(pages_of(&sandbox, &options).len(), nodes, "{layout}");
        }
    }
}

#[test]
fn the_seed_decides_a_layout_and_the_threads_do_not() {
    let sandbox = sandbox_with(&planted(100, 40, 4).0);
    for layout in layouts().filter(|&layout| layout != "input") {
        let with = |options: &str| pages_of(&sandbox, &format!("--layout {layout} {options}"));
        let pages = with("--seed 1 --threads 1");
        assert!(pages == with("--seed 1 --threads 3"), "{layout}");
        assert!(pages != with("--seed 2"), "{layout}");
    }
}

#[test]
fn heavy_edges_stay_in_their_pages() {
    // A torus, whose rows and columns differ only in weight.
    let side = 60;
    let sandbox = Sandbox::new();
    let rows: Vec<Edge> = (0..side * side)
        .map(|n| (n, n - n % side + (n + 1) % side))
        .collect();
    let columns: Vec<Edge> = (0..side * side)
        .map(|n| (n, (n + side) % (side * side)))
        .collect();
    let weighted = |edges: &[Edge], weight: &str| text(edges.to_vec()).replace('\n', weight);
    sandbox.write(
        "graph.tsv",
        weighted(&rows, "\t1e30\n") + &weighted(&columns, "\t1e-30\n"),
    );
    let pages = pages_of(&sandbox, "--undirected");
    assert!(2.0 * cut(&rows, &pages) < cut(&columns, &pages));
}

#[test]
fn small_parts_of_a_partition_stay_whole_and_share_pages() {
    let (edges, groups) = planted(150, 40, 4);
    let sandbox = sandbox_with(&edges);
    sandbox.write(
        "parts.tsv",
        text(groups.iter().map(|group| 1000 * group).enumerate()),
    );
    let pages = pages_of(&sandbox, "--partition parts.tsv");
    let both: Vec<_> = groups
        .iter()
        .zip(&pages)
        .map(|(group, page)| group * 10_000 + page)
        .collect();
    assert_eq!(distinct(&both), 150);
    assert!(distinct(&pages) < 40);
}

#[test]
fn large_parts_of_a_partition_run_over_pages_of_their_own() {
    let (edges, groups) = planted(2, 3000, 4);
    let sandbox = sandbox_with(&edges);
    sandbox.write("parts.tsv", text(groups.iter().copied().enumerate()));
    let pages = pages_of(&sandbox, "--partition parts.tsv");
    let both: Vec<_> = groups
        .iter()
        .zip(&pages)
        .map(|(group, page)| group * 10_000 + page)
        .collect();
    assert_eq!(distinct(&both), distinct(&pages));
}

#[test]
fn settings_that_would_do_nothing_or_are_out_of_range_are_refused() {
    let sandbox = sandbox_with(&[(0, 1)]);
    for (options, named) in [
        ("--alpha 1", "--alpha"),
        ("--epsilon nan", "--epsilon"),
        ("--iterations 0", "--iterations"),
        ("--layout rwdisk --anchors 0", "--anchors"),
        ("--layout random --sink-degree 5", "--sink-degree"),
        ("--anchors 0 --keep-sweep-files kept", "--keep-sweep-files"),
    ] {
        let message = sandbox.fail(&format!("build graph.tsv -o graph.rwd {options}"), 2);
        assert!(message.contains(named), "{message}");
    }
}
