//! What `export` writes, and that it reads back.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::read_to_string;

use rwdisk::input::{Edge, Source};
use rwdisk::{Builder, Layout};

use super::{built, ring};
use crate::support::Sandbox;

const HOSTILE: [&str; 9] = [
    "=1+1",
    "<script>alert(1)</script>",
    "\x1b[2J",
    "say \"hi\"",
    "tab\there",
    "two\nlines",
    "# no comment",
    " padded ",
    "source",
];

fn pairs(text: &str) -> Vec<(&str, u32)> {
    let fields = text.lines().map(|line| line.split_once('\t').unwrap());
    fields
        .map(|(name, number)| (name, number.parse().unwrap()))
        .collect()
}

#[test]
fn hostile_names_read_back_and_stay_text() {
    let sandbox = Sandbox::new();
    let edges = (0..9).map(|i| {
        Edge::new(HOSTILE[i], HOSTILE[(i + 1) % 9])
            .layer(HOSTILE[i])
            .weight(0.1)
    });
    Builder::new(Source::edges(edges))
        .layout(Layout::Input)
        .write(sandbox.path("g.rwd"))
        .unwrap();
    sandbox.run("export g.rwd -o edges.tsv");
    sandbox.run("build edges.tsv -o again.rwd --layout input");
    assert_eq!(sandbox.run("export again.rwd"), sandbox.run("export g.rwd"));
    let mut again = rwdisk::Store::open(sandbox.path("again.rwd")).unwrap();
    assert!(HOSTILE.iter().all(|name| again.contains(name).unwrap()));
    sandbox.run("export g.rwd --what pages -o pages.tsv");
    sandbox.run("build edges.tsv -o parts.rwd --partition pages.tsv");
    let lists = [
        "export g.rwd",
        "export g.rwd --what pages",
        "export g.rwd --what numbers",
    ];
    let mut lists = Vec::from(lists.map(|command| sandbox.run(command)));
    lists.push(sandbox.run("sparsify g.rwd --keep 1"));
    sandbox.run("centerpiece g.rwd --from =1+1 --to \x1b[2J -o piece.tsv");
    sandbox.run("build edges.tsv -o swept.rwd --layout rwdisk --keep-sweep-files .");
    lists.extend(["piece.tsv", "Names"].map(|name| read_to_string(sandbox.path(name)).unwrap()));
    for list in lists {
        let cells: Vec<_> = list.split(['\t', '\n']).collect();
        assert!(
            cells.contains(&r"\=1+1") && cells.contains(&r"\u{1b}[2J"),
            "{list}"
        );
        assert!(
            !cells
                .iter()
                .any(|cell| cell.starts_with('=') || cell.contains('\x1b')),
            "{list}"
        );
    }

    let layers: BTreeSet<String> =
        serde_json::from_value(sandbox.json("info g.rwd")[0]["layers"].take()).unwrap();
    assert_eq!(layers, HOSTILE.map(String::from).into());
    for format in ["table", "json", "csv"] {
        let shown = sandbox.run(&format!("info g.rwd --format {format}"));
        assert!(
            !shown.contains(['\x1b', '\t']) && !shown.contains("two\n"),
            "{shown}"
        );
    }
    std::fs::rename(sandbox.path("g.rwd"), sandbox.path("\x1b[2J")).unwrap();
    assert!(
        sandbox
            .run("verify \x1b[2J")
            .starts_with(r"\u{1b}[2J is sound")
    );
}

#[test]
fn the_metis_file_is_the_simple_graph_in_name_order() {
    for flags in ["--undirected", "--directed"] {
        let sandbox = built("b aa 2\naa b 1\nc b 5\nc c 1\nd d 1\n", flags);
        assert_eq!(
            sandbox.run("export g.rwd --what numbers"),
            "b\t1\nc\t2\nd\t3\naa\t4\n"
        );
        assert_eq!(
            sandbox.run("export g.rwd --what metis"),
            "4 2\n2 4\n1\n\n1\n"
        );
    }
}

#[test]
fn a_part_file_for_the_metis_export_places_the_nodes() {
    let sandbox = built(&ring(300), "--page-size 1024");
    let numbers = sandbox.run("export g.rwd --what numbers");
    let part_of: BTreeMap<_, _> = pairs(&numbers)
        .into_iter()
        .map(|(name, n)| (name, n % 3))
        .collect();
    let parts: String = pairs(&numbers)
        .iter()
        .map(|(name, _)| format!("{}\n", part_of[name]))
        .collect();
    sandbox.write("parts", parts);
    sandbox.run("build g.txt -o parts.rwd --page-size 1024 --partition parts");
    let pages = sandbox.run("export parts.rwd --what pages");
    let in_file_order: Vec<u32> = pairs(&pages)
        .iter()
        .map(|(name, _)| part_of[name])
        .collect();
    assert_eq!(in_file_order.chunk_by(u32::eq).count(), 3);
}

#[test]
fn pages_gives_the_first_page_of_a_hub() {
    let sandbox = built(&ring(900), "--page-size 256 --layout input");
    let text = sandbox.run("export g.rwd --what pages");
    let pages = pairs(&text);
    let hub = pages.iter().position(|&(name, _)| name == "hub").unwrap();
    assert_eq!(pages[hub].1, pages[hub - 1].1 + 1);
    assert!(pages[hub + 1].1 > pages[hub].1 + 1);
    let count = sandbox.json("info g.rwd")[0]["pages"].as_u64().unwrap() as u32;
    assert_eq!((pages.len(), pages[0].1, pages[900].1), (901, 0, count - 1));
}

#[test]
fn nodes_that_an_edge_list_cannot_hold_are_counted() {
    let sandbox = Sandbox::new();
    sandbox.write("g.graph", "3 1\n3\n\n1\n");
    sandbox.run("build g.graph -o g.rwd");
    let warning = sandbox.fail("export g.rwd", 0);
    assert!(
        warning.contains("nodes without an edge are not in the list: 1"),
        "{warning}"
    );
    assert_eq!(built("a b\n", "--directed").fail("export g.rwd", 0), "");
}

#[test]
fn only_force_replaces_a_file_and_nothing_the_store() {
    let sandbox = built("a b\n", "");
    assert!(sandbox.fail("export g.rwd -o g.txt", 1).contains("--force"));
    assert!(
        sandbox
            .fail("export g.rwd -o ./g.rwd --force", 2)
            .contains("is an input")
    );
    sandbox.run("export g.rwd -o g.txt --what numbers --force");
    assert_eq!(
        std::fs::read(sandbox.path("g.txt")).unwrap(),
        b"a\t1\nb\t2\n"
    );
}
