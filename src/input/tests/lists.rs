use std::fmt::Write;

use super::{ReadEdge, check, context, expect, read, read_files, read_source};
use crate::input::{Edge, Source};

#[test]
fn the_delimiter_is_found() {
    check(&[
        ("a b\n  a \t c  \n", "", "a-b a-c // white space"),
        ("a\tb\na c\n", "", "a-b a-c"),
        ("a\t\tb\nlengthier\tc\n", "", "a-b lengthier-c"),
        (
            "New York\tSan Jose\nRome\tOslo\n",
            "",
            "New York-San Jose Rome-Oslo // tabs",
        ),
        ("a, b\na ,c\n", "", "a-b a-c // commas"),
        ("a;b;\na;c;\n;;\n", "", "a-b a-c // semicolons"),
        (",a,b\n,a,c\n", "", "a-b a-c"),
        ("a|b\na|c", "", "a-b a-c // bars"),
        (
            "Doe, J;Roe, K\nDoe, J;Poe, E",
            "",
            "Doe, J-Roe, K Doe, J-Poe, E",
        ),
        ("a,b,x|y\na,c,x|z", "", "a-b a-c // ignored column 3"),
        ("a b\na c,d\na e", "", "a-b a-c,d a-e"),
        ("1 2\t0.5\n1 3\t2", "", "1-2=0.5 1-3=2"),
        (
            "a,New York,5\na,San Jose,3",
            "",
            "a-New York=5 a-San Jose=3",
        ),
        ("(0,1) (0,2)\n(0,1) (1,1)", "", "! line 1*--delimiter"),
        ("(0,1) (0,2)", "delimiter:space", "(0,1)-(0,2)"),
        ("40.7,74.0 42.3,71.1\n0,0 0,1", "", "! line 1*--delimiter"),
        (
            "a b {'c': 1, 'weight': 2}\na d,e {'c': 1, 'weight': 3}",
            "",
            "a-b=2 a-d,e=3",
        ),
        ("a,b,{'weight': 2, 'at': {'y': 1}}", "", "a-b=2 // commas"),
        ("a, b, {'weight': 2}", "", "a-b=2 // commas"),
        (
            "a,b,some text {}\nb,c,more text {}",
            "",
            "a-b b-c // commas",
        ),
        ("a:b\na:c", "", "! line 1*--delimiter"),
        ("a:b\na:c", "delimiter::", "a-b a-c"),
        ("sep=;\na,x;b,y\n", "", "a,x-b,y"),
    ]);
}

#[test]
fn names_are_text() {
    check(&[
        (
            "007 7\n-1 1.0\n+7 18446744073709551616",
            "text-ids",
            "007-7 -1-1.0 +7-18446744073709551616",
        ),
        ("a C#\na #b\n", "", "a-C# a-#b"),
        (
            "\"a, b\",\"say \"\"hi\"\"\"\n\"a, b\", \" c\" \n",
            "",
            "a, b-say \"hi\" a, b- c",
        ),
        (
            "\"New York\" Rome\nRome \"San Jose\"",
            "",
            "New York-Rome Rome-San Jose",
        ),
        (
            "\"Weird Al\" Y\tb\n5\" disk\tb",
            "",
            "\"Weird Al\" Y-b 5\" disk-b",
        ),
        (
            "a,b,\"one\ntwo\"\na,c,x\na,d,y\na,,z",
            "",
            "! line 5*target is missing",
        ),
        ("a,b\na,\"c\nd\"\na,e", "", "a-b a-c\nd a-e // line break"),
        ("a,b\na,\"c\na,d\n", "", "! line 2*never closed"),
        ("a,b\na,\"c\na,d\n", "skip", "a-b a-d // skipped 1 bad line"),
        ("a,b\na,\"c\na,\"d\"\n", "", "! line 2*never closed"),
        ("a b\na c\0d", "", "! line 2*NUL"),
    ]);
    expect(
        read(format!("a b\na {}", "x".repeat(1001)), ""),
        "! line 2*limit for a name is 1000",
    );
}

#[test]
fn comments_are_skipped_but_not_in_silence_if_they_may_be_edges() {
    check(&[
        (
            "# one\n\n% two\na b # three\n  # four\na c #five\n",
            "",
            "a-b a-c",
        ),
        ("a b\n#rust a\n", "", "! line 2*--comments*--no-comments"),
        ("#rust a\na b\n", "", "! line 1*--no-comments"),
        ("#rust a\na b\n#go a", "comments", "a-b // line 3"),
        ("#two words\na b", "", "a-b"),
        ("1 2\n#2 3", "", "1-2 // line 2"),
        ("#rust a\na b\n", "no-comments", "#rust-a a-b"),
        ("#rust #go\n", "", "! --no-comments"),
    ]);
}

#[test]
fn headers_are_not_edges_and_edges_are_not_headers() {
    check(&[
        ("Source,Target\na,b", "", "a-b // with a header"),
        ("weight target source\n2 b a", "", "a-b=2"),
        ("source,target\nshop,target", "", "shop-target"),
        (
            "from_id,to_id,kind\na,b,x",
            "",
            "a-b // ignored column kind",
        ),
        ("u v\n1 2", "", "1-2"),
        (
            "u v score\na b 1",
            "",
            "a-b // ignored column score*--columns weight=",
        ),
        ("x y Weight\na b 2", "", "a-b=2"),
        ("gene_a gene_b\nTP53 MDM2", "", "TP53-MDM2"),
        ("node1 node2\nnode3 node4", "", "node1-node2 node3-node4"),
        ("node1 node2\nnode2 x", "", "node1-node2 node2-x"),
        ("root 1\n1 2\n1 3\n2 3", "", "root-1 1-2 1-3 2-3"),
        ("a b NA\nc d 1", "", "! line 1*not a number"),
        ("from to\nto be", "", "! line 1*--no-header"),
        ("from to\nto be", "header:no", "from-to to-be"),
        ("Wer Wen\na b\na c", "", "! --header*--no-header*Wer Wen"),
        ("0,1\nann,bob", "", "ann-bob // header"),
        ("0,1,2\n0,1,1.5", "", "0-1=1.5 // header"),
        ("0,1,2\n0,1,1.5", "header", "0-1=1.5"),
        ("Wer Wen\na b\na c", "header", "a-b a-c"),
        (",source,target\n0,a,b\n1,a,c", "", "a-b a-c"),
        (",0,1\n0,a,b\n1,a,c", "", "a-b a-c"),
        ("\"\",\"V1\",\"V2\"\n\"1\",\"a\",\"b\"", "", "a-b"),
        (
            "\"from\" \"to\"\n\"1\" \"a\" \"b\"\n\"2\" \"a\" \"c\"",
            "",
            "a-b a-c",
        ),
        ("# src dst time\n1 2 99\n", "", "1-2 // ignored column time"),
        (
            "source,target\na,b\nsource,target\na,c",
            "",
            "a-b a-c // repeat of the header",
        ),
        (
            "Who met whom, 2024\n\nsource,target\na,b",
            "",
            "a-b // title",
        ),
        ("Meetings;;\n;;\nx;y;weight\na;b;2", "", "a-b=2 // title"),
        ("My graph\nsource target\na b", "", "a-b // title"),
        ("Meetings\na,b\na,c", "", "! line 1"),
        ("#u,v\na,b", "header", "a-b"),
        ("# u v cost\na b 2", "columns:weight=cost", "a-b=2"),
        ("v w\n1 2", "", "1-2"),
        (
            "x,weight\na,2\nb,3\nc,4",
            "",
            "! no column is left for the target",
        ),
        ("source,target\n", "", "! only a header"),
        ("source,target\na,b\nDoe, J,c", "", "! line 3*found 3"),
    ]);
}

#[test]
fn a_size_line_is_not_an_edge() {
    let clique = "1 2\n1 3\n1 4\n2 3\n2 4\n3 4\n";
    expect(read(format!("4 6\n{clique}"), ""), "! line 1*--header");
    expect(
        read(format!("4 6\n{clique}"), "header"),
        "1-2 1-3 1-4 2-3 2-4 3-4",
    );
    expect(
        read(format!("4 4 6\n{clique}"), "header"),
        "1-2 1-3 1-4 2-3 2-4 3-4",
    );
    expect(
        read(format!("4\n{clique}"), "header"),
        "1-2 1-3 1-4 2-3 2-4 3-4",
    );
    expect(
        read("3 2\n1 2\n1 3", ""),
        "! numbers of nodes and edges*--no-header",
    );
}

#[test]
fn weights_are_checked() {
    check(&[
        ("a b 1e-30\na c .5", "unweighted", "a-b a-c"),
        ("a b 0\na c 2", "", "a-c=2 b // dropped 1 edge of weight 0"),
        (
            "a b 1\na c nan",
            "",
            "! line 2*not finite*--unweighted*--skip-bad-lines",
        ),
        ("a b 1e39", "", "! outside the range"),
        ("a b 1e-400", "", "! too small"),
        ("a b\na c 2", "", "! line 2*--unweighted"),
        ("a b\na c 2", "unweighted", "a-b a-c"),
        ("a b\nNew York c", "unweighted", "! line 2"),
        ("a,b,1\na,c,\n", "", "! line 2*missing"),
        (
            "a b\na c 1\na d 2\na e x",
            "skip",
            "a-c=1 a-d=2 // skipped 2 bad lines*line 1",
        ),
        ("a b likes\na c hates", "", "a-b a-c // ignored column 3"),
        ("1 2 1082040961\n1 3 1082155839", "", "! may hold times"),
        ("a b 2 1082040961", "", "a-b=2 // ignored column 4"),
    ]);
}

#[test]
fn decimal_marks_are_read_or_asked_about() {
    check(&[
        ("a b 1,5\na c 2", "", "a-b=1.5 a-c=2 // decimal commas"),
        ("a;b;1.234,5\na;c;1,250", "", "a-b=1234.5 a-c=1.25"),
        ("a,b,\"1,234.5\"\na,c,1.250", "", "a-b=1234.5 a-c=1.25"),
        ("a;b;1 234,5", "", "a-b=1234.5"),
        ("a;b;1.500\na;c;2", "", "! --decimal"),
        (
            "a;b;1.500\na;c;2.250",
            "",
            "! --decimal point*--decimal comma",
        ),
        ("a;b;1.500\na;c;2\na;d;0.5", "", "a-b=1.5 a-c=2 a-d=0.5"),
        ("a;b;1,000", "", "! --decimal"),
        ("a;b;1,000", "decimal:.", "a-b=1000"),
        ("a;b;1,000", "decimal:,", "a-b=1"),
        ("a;b;0,5\na;c;1.000", "", "! line 2*--decimal"),
        ("a;b;0,5\na;c;1.000", "decimal:,", "a-b=0.5 a-c=1000"),
    ]);
}

#[test]
fn columns_can_be_chosen() {
    check(&[
        (
            "x a b 2\ny a b 3",
            "columns:layer=1,source=2,target=3,weight=4",
            "a-b=2@0 a-b=3@1",
        ),
        ("a b 0.5\na c 0", "columns:probability=3", "a-b~0.5 c"),
        (
            "a b 0.5\na c 2",
            "columns:probability=3",
            "! line 2*between 0 and 1",
        ),
        ("p,q,Cost\na,b,2", "columns:weight=cost", "a-b=2"),
        (
            "p,q,cost\na,b,2",
            "columns:weight=price",
            "! price*p, q, cost",
        ),
        ("a b", "columns:weight=3", "! weight=3*2 columns"),
        ("a b 2", "columns:source=2,target=1", "b-a=2"),
        ("a b", "columns:source=1,target=1", "! same column"),
    ]);
}

#[test]
fn other_tools_dialects_are_known() {
    let string = "protein1 protein2 combined_score\n9.A 9.B 250";
    let mixed = "Source,Target,Type\na,b,Directed\nb,c,Undirected";
    check(&[
        (
            "# Directed graph: x\n# Nodes: 3 Edges: 3\n1\t2",
            "ignore-counts",
            "1>2 // SNAP*cut short",
        ),
        (
            "# Nodes: 3 Edges: 3\n1\t2",
            "",
            "! cut short*--ignore-counts",
        ),
        (
            "% asym posweighted\n% 1 2 2\n1 2 3 99",
            "",
            "1>2=3 // KONECT",
        ),
        (
            "% bip unweighted\n1 1\n2 1",
            "",
            "left:1-right:1 left:2-right:1",
        ),
        (
            "a b {'c': 'x, y}', 'weight': np.float64(2.5)}",
            "",
            "a-b=2.5 // networkx*ignored column c",
        ),
        (
            "a,b,{'p': 0.5, 'weight': 2}",
            "columns:probability=p",
            "a-b=2~0.5",
        ),
        ("a b {}\na c {}", "", "a-b a-c"),
        ("a b {'weight': 2}\na c {}", "", "! line 2*missing"),
        (mixed, "", "a>b b>c c>b // Gephi"),
        (mixed, "directed:no", "a>b b>c"),
        (
            ":START_ID(A),weight:float,:END_ID(B)\n1,2,1",
            "",
            "A:1-B:1=2 // Neo4j",
        ),
        (":START_ID(A),:END_ID(A)\n1,2", "", "1-2"),
        (
            "~id,~from,~to,dist:int\n9,1,2,70",
            "",
            "1-2 // Gremlin*dist:int",
        ),
        (string, "", "9.A-9.B // combined_score"),
        (string, "columns:probability=3", "9.A-9.B~0.25"),
        ("0 1 0\n0 0 1\n1 0 0", "", "! adjacency matrix*--columns"),
        (
            ",a,b\na,1,2\nb,2,1",
            "",
            "a>a=1 a>b=2 b>a=2 b>b=1 // matrix of 2 by 2",
        ),
        (
            "0 1 0\n0 0 1\n1 0 0",
            "columns:source=1,target=2 unweighted",
            "0-1 0-0 1-0",
        ),
        ("(0, 0) (0, 1) {}", "", "! tuples"),
        ("(0, 0)\t(0, 1)", "", "(0, 0)-(0, 1)"),
        ("1.0e+00 2.0e+00", "", "1-2 // whole numbers"),
        ("source,target\n1,2.0\n2,3.0", "", "1-2 2-3"),
        (
            "Source,Target,Type\na,b,Directed\nb,c,",
            "",
            "a>b b>c // Gephi",
        ),
        (
            "Ann Lee Bo Ng {}\nBo Ng Cy Wu {}",
            "",
            "! more than two words",
        ),
        (
            "New York Rome {'weight': 2}\nRome Oslo {'weight': 3}",
            "",
            "! more than two words",
        ),
        ("a b 0 {'weight': 2}", "", "! more than two words"),
        ("0 2\n1 {}\n3 {}\n1 0\n3 0", "", "! adjacency lists"),
        ("# a\nb 1\nc 2\n# b\nc 3", "", "! adjacency lists"),
        ("# 0\n1 2\n1 3\n# 1\n2 3", "", "1-2 1-3 2-3"),
        ("# 1\n1 2\n# 2\n2 3", "", "1-2 2-3"),
        (
            "% sym dynamic\n1 2 1 5\n1 2 -1 6",
            "unweighted",
            "! dynamic",
        ),
        ("digraph g {\na -> b\n}", "", "! DOT"),
        ("<?xml version=\"1.0\"?>\n<graphml>", "", "! XML"),
    ]);
}

#[test]
fn parts_make_one_graph() {
    let parts = |texts: [&str; 2], settings| {
        let [first, second] = texts.map(str::as_bytes);
        read_files(
            &[
                ("_SUCCESS", b"x"),
                ("p.csv", first),
                ("q.csv", second),
                ("r", b""),
            ],
            settings,
        )
    };
    expect(
        parts(["target,source,day\nb,a,1", "c,a,2"], ""),
        "a-b a-c // from 3 files",
    );
    expect(
        parts(["a b", "source,target\na,c"], "layer-per-file"),
        "a-b@0 a-c@1",
    );
    expect(parts(["a b 1", "a c"], ""), "! q.csv*p.csv*--unweighted");
    expect(
        parts(["% sym\n1 2", "% asym\n1 3"], ""),
        "! q.csv*--directed",
    );
}

#[test]
fn a_role_that_is_in_a_folders_name_is_not_lost_in_silence() {
    let read = |name, text: &str, settings| read_files(&[(name, text.as_bytes())], settings);
    expect(
        read("source=a/p.csv", "target,year\nb,2020", ""),
        "! \"source\"*folder's name",
    );
    expect(
        read("weight=2/p.csv", "a,b", ""),
        "! \"weight\"*folder's name",
    );
    expect(
        read("weight=2/p.csv", "a,b", "columns:source=1,target=2"),
        "a-b // ignored",
    );
    expect(
        read("source=web/p.csv", "from,to\na,b", ""),
        "a-b // ignored \"source\"",
    );

    let folder = tempfile::Builder::new()
        .prefix("weight=2")
        .tempdir()
        .unwrap();
    std::fs::write(folder.path().join("p"), "a b").unwrap();
    for path in [folder.path().to_owned(), folder.path().join("p")] {
        expect(
            read_source(path.into(), &Default::default(), &context()),
            "a-b // ignored",
        );
    }
}

#[test]
fn a_long_file_reads_alike_on_any_threads_and_its_faults_have_their_lines() {
    let mut text = String::new();
    let mut expected = Vec::new();
    for row in 0..60_000u64 {
        let source = row.pow(row as u32 % 5);
        let weight = (row % 7 + 1) as f64 / 4.0;
        let (written, name) = match row / 10_000 {
            1 if row % 997 == 0 => (format!("0{row}"), format!("0{row}")),
            3 => (format!("\"x\n\n{row}\""), format!("x\n\n{row}")),
            _ => (row.to_string(), row.to_string()),
        };
        write!(
            text,
            "{source},{written},{weight}{}",
            ["\n", "\r\n", "\r"][row as usize % 3]
        )
        .unwrap();
        expected.push(ReadEdge {
            ends: [source.to_string(), name],
            values: format!("={weight}"),
        });
    }
    for settings in ["threads:1", "threads:3"] {
        assert!(read(&text, settings).unwrap().edges == expected);
        expect(
            read(format!("{text}1,2,-1\n{text}"), settings),
            "! line 80001*negative",
        );
        let summary = read(format!("1,2,x\n{text}1,2\n"), &format!("{settings} skip"))
            .unwrap()
            .summary;
        assert_eq!(summary.rows, 60_000);
        assert_eq!(summary.skipped, 2);
    }
}

#[test]
fn layers_are_limited() {
    let text: String = (0..5000).map(|layer| format!("a b {layer}\n")).collect();
    expect(read(text, "columns:layer=3"), "! limit of 4096");
}

#[test]
fn the_callers_edges_pass_the_same_checks() {
    let read = |source| read_source(source, &Default::default(), &context());
    let edges = |weight| {
        [
            Edge::new("a", 7).weight(2.0),
            Edge::new("7", "b").weight(weight),
        ]
    };
    expect(
        read(Source::edges(edges(1.0)).nodes(["z".into()])),
        "a-7=2 7-b=1 z",
    );
    expect(read(Source::edges(edges(-1.0))), "! row 2*negative");
    expect(
        read(Source::edges([Edge::new(1, 2), Edge::new(1, 3).layer("x")])),
        "! row 2*layer",
    );
    expect(read(Source::edges([])), "! empty");
}
