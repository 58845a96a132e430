//! Files that pass for something that they are not. Each gives its right graph, or a refusal whose
//! flags give either reading.

use crate::support::{Sandbox, edges_of, input_fixture};

/// Builds `files`, and returns the count of nodes and the edges, or else the refusal.
fn build(files: &[(&str, &[u8])], flags: &str) -> Result<String, String> {
    let sandbox = Sandbox::new();
    for (name, bytes) in files {
        std::fs::create_dir_all(sandbox.path(name).parent().unwrap()).unwrap();
        sandbox.write(name, bytes);
    }
    let mut paths = Vec::from_iter(files.iter().filter_map(|(name, _)| name.split('/').next()));
    paths.dedup();
    let arguments = format!("build {} -o g.rwd --format json {flags}", paths.join(" "));
    let done = sandbox.command(&arguments).output().unwrap();
    let report = String::from_utf8(done.stderr).unwrap();
    if !done.status.success() {
        return Err(report);
    }
    assert!(!report.contains("warning"), "{report}");
    let summary: serde_json::Value = serde_json::from_slice(&done.stdout).unwrap();
    Ok(format!(
        "{}: {}",
        summary["nodes"],
        edges_of(&sandbox, "g.rwd")
    ))
}

fn fixture(name: &str, flags: &str) -> Result<String, String> {
    build(&[(name, &input_fixture(name))], flags)
}

fn text(text: &str, flags: &str) -> Result<String, String> {
    build(&[("graph", text.as_bytes())], flags)
}

#[test]
fn each_file_gives_its_graph_with_no_flag() {
    const KITE: &str = "4: a-b a-c b-c c-d";
    const WEIGHTED_KITE: &str = "5: a-b=2.5 a-c=0.5 b-c=1 c-d=3";
    for (name, expected) in [
        (
            "ldbc.csv",
            "5: post:1-tag:1 post:1-tag:2 post:2-tag:1 post:3-tag:2",
        ),
        (
            "two-kinds.csv",
            "5: patient:1-provider:1 patient:1-provider:2 patient:2-provider:1 patient:3-provider:2",
        ),
        (
            "exponent-ids.txt",
            "3: 100000-100001 100000-99999 100001-99999",
        ),
        ("short-header.csv", "4: ann-bob bob-cy cy-dee"),
        ("french-type.csv", "4: p1>p2 p1>p3 p2>p4 p3>p2"),
        ("nl-metadata-source.json", WEIGHTED_KITE),
        ("meta-first.jsonl", KITE),
        ("nl-node-ID.json", WEIGHTED_KITE),
        ("two-weights.graphml", WEIGHTED_KITE),
        ("nl-graph-type.json", KITE),
        ("nl-name-key.json", "4: 0-1 0-2 1-3"),
        ("jgf-default.json", "3: a>b b>c"),
        ("coo-repeats.npz", "3: 0>1=3 1>2=1"),
        ("multi-ones.graphml", "3: a-b=3 b-c=1"),
        ("multi-ids.graphml", "3: a>b=3 a>c=1 b>a=1"),
        (
            "target3.sif",
            "4: PTGS1-aspirin PTGS1-ibuprofen PTGS2-aspirin",
        ),
        ("num.sif", "5: 1956-YAL1 672-YAL2 7157-YAL1 7157-YAL2"),
        ("latin2.graphml", "3: Gdańsk-Kraków Kraków-Łódź"),
        ("entities.gml", "2: Köln & Bonn-München"),
        ("gephi.gml", "2: a-b=2.5"),
        (
            "single-quotes.csv",
            "3: Bridge-Old Mill Bridge-River Old Mill-River",
        ),
        ("described.net", "3: ann-bob bob-cy"),
        ("titled.net", "3: ann>bob ann>cy bob>cy"),
        ("nx-type.gexf", WEIGHTED_KITE),
        ("edge_index.npy", "6: 0-1 0-4 1-2 1-5 2-3 3-4"),
        ("graph-tool.graphml", "2: n0-n1=2.5"),
        ("cyjs-array.json", "4: a-b b-c"),
        ("spaces-quoted-comma.csv", "3: ann>bob bob>cy"),
        ("z-dot.zip", KITE),
        #[cfg(feature = "workbooks")]
        ("hashtags.xlsx", "5: #go-bob #rust-ann %CPU-ann ann-bob"),
    ] {
        assert_eq!(fixture(name, "").as_deref(), Ok(expected), "{name}");
    }
    assert!(
        fixture("contacts.dat", "")
            .unwrap()
            .starts_with("6: 1101-1102 ")
    );
    #[cfg(feature = "workbooks")]
    assert!(
        fixture("side-note.xlsx", "")
            .unwrap()
            .starts_with("21: n0-n1 n1-n2 ")
    );
    #[cfg(feature = "arrow")]
    assert!(
        fixture("uuid.arrow", "")
            .unwrap()
            .split([' ', '-'])
            .nth(1)
            .unwrap()
            .len()
            == 8
    );
}

#[test]
fn other_files_of_those_kinds_do_too() {
    let tuples = r#"{"multigraph":false,"nodes":[{"id":[0,"a"]},{"id":[0,1]}],"edges":[{"source":[0,"a"],"target":[0,1]}]}"#;
    let arcs = "graph [ directed 1 edge [ source 1 target 2 ] edge [ source 2 target 1 ] edge [ source 2 target 3 ] ]";
    for (file, flags, expected) in [
        ("2 3\n2.0 4", "", "3: 2-3 2-4"),
        (
            "from,to\n#rust,ann\n# a remark\nann,bob",
            "",
            "3: #rust-ann ann-bob",
        ),
        ("[[0,1,1,2,4,2],[1,0,2,1,2,4]]", "", "5: 0-1 1-2 2-4"),
        (
            "Origen;Destino;Tipo\na;b;Dirigida\nb;c;No dirigida",
            "",
            "3: a>b b>c c>b",
        ),
        (
            "source_name,source,target,target_name\nA,a,b,B",
            "",
            "2: a-b",
        ),
        (
            "user:3 movie:1\nuser:4 movie:2",
            "",
            "4: movie:1-user:3 movie:2-user:4",
        ),
        ("2024-01-31 a b\n2024-02-01 b c", "", "3: a-b b-c"),
        ("*Vertices 3\n*Edges\n1 2\n2 1\n2 3", "", "3: 1-2=2 2-3=1"),
        ("% sym positive\n1 2\n1 2\n2 3", "", "3: 1-2=2 2-3=1"),
        (
            r#"[{"metadata":{"source":"x","target":"y"},"from":"a","to":"b"}]"#,
            "",
            "2: a-b",
        ),
        (tuples, "", "2: (0, 'a')-(0, 1)"),
        (arcs, "--undirected", "3: 1-2 2-3"),
    ] {
        assert_eq!(text(file, flags).as_deref(), Ok(expected), "{file}");
    }
}

#[test]
fn parts_with_and_without_weights_go_together_in_either_order() {
    let ones = input_fixture("part-ones.graphml");
    let twos = input_fixture("part-twos.graphml");
    for parts in [
        [("p", &ones[..]), ("q", &twos)],
        [("p", &twos), ("q", &ones)],
    ] {
        assert_eq!(build(&parts, "").as_deref(), Ok("3: a-b=1 b-c=2"));
    }
}

#[test]
fn an_id_space_keeps_its_prefix_in_every_file() {
    let knows = ("p.csv", &b":START_ID(Person),:END_ID(Person)\n1,2"[..]);
    let works = ("q.csv", &b":START_ID(Person),:END_ID(Firm)\n1,1"[..]);
    assert_eq!(
        build(&[knows, works], "").as_deref(),
        Ok("3: Firm:1-Person:1 Person:1-Person:2")
    );
}

#[test]
fn a_file_with_two_readings_is_refused_with_the_flags_for_each() {
    let ratings = String::from_utf8(input_fixture("ratings.txt")).unwrap();
    let routes = String::from_utf8(input_fixture("routes-like.dat")).unwrap();
    for (file, readings) in [
        (
            ratings.as_str(),
            [("--bipartite", "50:"), ("--no-bipartite", "30:")],
        ),
        (
            &routes,
            [
                ("--columns source=3,target=5", "5: AAA-"),
                ("--columns source=1,target=2", "6: 2X-41"),
            ],
        ),
        (
            "ann NA\nann bob",
            [
                ("--missing NA", "2: ann-bob"),
                ("--no-missing", "3: NA-ann ann-bob"),
            ],
        ),
        (
            "a 2\na 2.0",
            [
                ("--numeric-ids", "2: 2-a"),
                ("--no-numeric-ids", "3: 2-a 2.0-a"),
            ],
        ),
        (
            "a b 1700000001",
            [
                ("--unweighted", "2: a-b"),
                ("--columns weight=3", "2: a-b=17"),
            ],
        ),
        (
            "a b\n#c a",
            [("--comments", "2: a-b"), ("--no-comments", "3: #c-a a-b")],
        ),
        (
            "3 2\n1 2\n1 3",
            [
                ("--header", "3: 1-2 1-3"),
                ("--no-header", "3: 1-2 1-3 2-3"),
            ],
        ),
        (
            "lender_id,debtor_id\n1,2\n2,3",
            [("--bipartite", "4:"), ("--no-bipartite", "3: 1-2 2-3")],
        ),
        (
            "# made from a directed network\na b",
            [("--directed", "2: a>b"), ("--undirected", "2: a-b")],
        ),
    ] {
        let refusal = text(file, "").unwrap_err();
        assert!(!refusal.contains("--skip-bad-lines"), "{refusal}");
        for (flags, expected) in readings {
            assert!(refusal.contains(flags), "{refusal}");
            let graph = text(file, flags).unwrap();
            assert!(graph.starts_with(expected), "{flags}: {graph}");
        }
    }
}

#[test]
fn what_cannot_be_read_rightly_is_refused_with_its_cause() {
    let refusals = [
        (fixture("ogb-many.zip", ""), "start again"),
        (fixture("from-zero.mtx", ""), "from 0"),
        (fixture("one-line.dl", ""), "UCINET"),
        (
            text(
                "Source,Target,Type\na,b,Directed\nb,c,Directed\nc,d,Suunnattu",
                "",
            ),
            "\"Suunnattu\"",
        ),
        (text("[[0,1,2,3000000],[1,2,3,0]]", ""), "3000001 nodes"),
        (
            build(
                &[
                    ("raw/edge.csv", b"0,1\n0,1"),
                    ("raw/num-node-list.csv", b"2\n2"),
                ],
                "",
            ),
            "start again",
        ),
        (
            build(
                &[
                    ("tu/X_A.txt", b"1, 2"),
                    ("tu/X_graph_indicator.txt", b"1\n1"),
                ],
                "",
            ),
            "X_graph_indicator",
        ),
        (
            build(&[("p", b"userId,movieId\n1,1"), ("q", b"1 2 x")], ""),
            "no prefix",
        ),
    ];
    for (outcome, cause) in refusals {
        let refusal = outcome.unwrap_err();
        assert!(
            refusal.contains(cause) && !refusal.contains("--skip-bad-lines"),
            "{refusal}"
        );
    }
}

#[test]
fn names_that_a_list_would_doubt_survive_an_export() {
    let sandbox = Sandbox::new();
    sandbox.write("graph", "NA 2\n2.0 \"'x'\"");
    sandbox.run("build graph -o g.rwd --no-missing --no-numeric-ids");
    let exported = sandbox.run("export g.rwd");
    assert_eq!(text(&exported, "").as_deref(), Ok("4: 'x'-2.0 2-NA"));
}
