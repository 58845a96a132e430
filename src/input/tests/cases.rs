//! Files that pass for a plain edge list and are something else, each with its right graph.

use std::fmt::Write;

use super::{check, expect, read, read_files, verdict};

const TRIPLES: &str = "ann-bob bob-cy dee-eve";

#[test]
fn each_fixture_gives_its_graph() {
    let relation = format!("{TRIPLES} // is the relation*layer=");
    let iri = |graph: &str| graph.replace('/', "http://e.org/");
    let cases = [
        ("triples.tsv", "", relation.as_str()),
        (
            "triples.tsv",
            "columns:layer=2",
            "ann-bob@0 bob-cy@0 dee-eve@0",
        ),
        ("triples-indexed.tsv", "", &relation),
        ("triples-relation-first.tsv", "", &relation),
        (
            "triples-numeric.tsv",
            "",
            "00100-00200 00200-00300 00400-00500",
        ),
        (
            "triples.nt",
            "",
            &(iri("/ann-/bob /bob-/cy /dee-/eve") + " // layer=predicate"),
        ),
        (
            "triples.ttl",
            "columns:layer=predicate",
            &iri("/ann-/bob@0 /bob-/cy@0"),
        ),
        ("net.sif", "", "g1-g2 g2-g3 g4-g5"),
        (
            "several-targets.sif",
            "columns:layer=relation",
            "g1-g2@0 g1-g3@0 g2-g3@0 g4-g5@1",
        ),
        ("arrows.txt", "", "a>b b>c d>e"),
        (
            "ratings.csv",
            "",
            "user:1-movie:2 user:2-movie:1 user:2-movie:3 user:3-movie:3 // weight=rating*--no-bipartite",
        ),
        ("ratings.csv", "bipartite:no", "1-2 2-1 2-3 3-3"),
        ("ratings.dat", "", "! --bipartite*--no-bipartite"),
        ("ratings.dat", "bipartite:no", "1-2=4 2-1=5 2-3=3"),
        (
            "ratings.dat",
            "bipartite",
            "left:1-right:2=4 left:2-right:1=5 left:2-right:3=3",
        ),
        ("biogrid.tab3.txt", "", "11-22 22-33 11-44"),
        ("id-and-symbol.tsv", "", "11-22 22-33 11-44"),
        ("wide-header.csv", "", "0-1 1-2"),
        ("says-directed.edges", "", "1>2=3 2>3=1 3>1=1 2>1=2"),
        (
            "layer-first.edges",
            "",
            "! source=2,target=3,layer=1,weight=4*source=1,target=2*1 1 2 1",
        ),
        ("time-first.dat", "", "15-31 15-22 15-16 22-31"),
        (
            "time-first.dat",
            "columns:source=1,target=2",
            "140-15=31 160-15=22 500-15=16 520-22=31",
        ),
        (
            "times-from-zero.txt",
            "",
            "! --unweighted*--columns weight=3",
        ),
        (
            "times-from-zero.txt",
            "columns:weight=3",
            "1-3=20 2-3=40 3-4=60",
        ),
        ("edge-index.txt", "", "! --input-format edge-index"),
        ("edge-index.txt", "format:edge-index", "0-1 1-2 2-3 3-4 4-0"),
        ("adjacency-colon.txt", "", "1-2 1-3 2-3 2-4 3-1 3-4"),
        ("adjacency-commas.tsv", "", "a-b a-c b-c b-d c-d"),
        (
            "adjacency-ragged.txt",
            "",
            "! --input-format adjacency-list",
        ),
        (
            "adjacency-ragged.txt",
            "format:adjacency-list",
            "0-5 0-6 0-7 1-5 1-8 2-6 2-7 2-8 2-9",
        ),
        ("user-by-item.csv", "", "! --input-format matrix"),
        (
            "user-by-item.csv",
            "format:matrix",
            "ann-tent ann-map bob-stove bob-map cy-tent cy-stove dee-map",
        ),
        ("named-matrix.csv", "", "ann>bob ann>cy bob>ann cy>ann"),
        ("labels.tgf", "", "ann-bob bob-cy"),
        ("tuples.txt", "", "1-2 2-3 3-4"),
        ("missing.csv", "", "! --missing NA*--no-missing"),
        ("missing.csv", "no-missing", "ann-NA bob-NA ann-cy"),
        ("missing.csv", "missing:NA", "ann-cy // dropped 2 rows"),
        ("null.tsv", "", r"! --missing '\N'"),
        ("null.tsv", r"missing:\N", "ann-cy"),
        ("float-ids.csv", "text-ids", "1-2.0 2-3.0 3-4.0"),
        ("float-ids.csv", "", "1-2 2-3 3-4"),
        (
            "exponent-ids.csv",
            "",
            "99999-100000 100000-100001 100001-5",
        ),
        ("half-known-header.csv", "", "AAA-BBB BBB-CCC"),
        ("empty-last-column.tsv", "", "a-b=1 b-c=2"),
        ("count-then-triples.txt", "", "0-1 1-2 2-3 3-0 // layer=3"),
    ];
    let failures = cases.iter().filter_map(|(name, settings, expected)| {
        let bytes = std::fs::read(format!(
            "{}/fixtures/input/{name}",
            env!("CARGO_MANIFEST_DIR")
        ));
        let failure = verdict(read_files(&[(name, &bytes.unwrap())], settings), expected).err()?;
        Some(format!("{name} {settings}\n {failure}\n"))
    });
    let failures: String = failures.collect();
    assert!(failures.is_empty(), "\n{failures}");
}

#[test]
fn other_tools_spellings_are_read() {
    check(&[
        (
            "% asym positive\n1 2\n2 3\n1 3 40",
            "",
            "1>2=1 2>3=1 1>3=40",
        ),
        (
            "% asym positive\n1 3 40\n1 2\n2 3",
            "",
            "1>3=40 1>2=1 2>3=1",
        ),
        ("% asym positive\n1 2\n2 3", "", "1>2 2>3"),
        (
            "\"Dwayne \\\"Rock\\\" J\",b\nb,c",
            "",
            "Dwayne \"Rock\" J-b b-c",
        ),
        (
            "a,102\n1.02E+02,a",
            "",
            "! node 102*--numeric-ids*--no-numeric-ids",
        ),
        ("follower_id,followee_id\n1,2\n2,1", "", "1-2 2-1"),
        ("user_id,item_id\n1,7\n2,8", "", "1-7 2-8"),
        ("head,relation,tail\na,r,b", "", "a-b // layer=relation"),
        (
            "p,q,r,s,t,u\na,b,c,d,e,f\n1,2,3,4,5,6",
            "header",
            "! p, q, r, s, t, u*--columns",
        ),
        ("0 1 0\n0 0 2\n1 0 0", "format:matrix", "0>1=1 1>2=2 2>0=1"),
        (
            "1 0 1\n0 1 0",
            "format:matrix",
            "row:0-column:0 row:0-column:2 row:1-column:1",
        ),
        (",a,b,\na,0,1,\nb,0,0,", "", "a>b"),
        (
            "a,b,c,d\n0,1,0,0\n0,0,1,0\n0,0,0,1\n0,0,0,0",
            "",
            "! --input-format matrix",
        ),
        (
            "a,b,c,d\n0,1,0,0\n0,0,1,0\n0,0,0,1\n0,0,0,0",
            "format:matrix",
            "a>b b>c c>d",
        ),
        (
            "0,1,2,3\n0,1,0,0\n0,0,1,0\n0,0,0,1\n0,0,0,0",
            "format:matrix",
            "0>1 1>2 2>3",
        ),
        (
            "user,tent,map\n7,1,0\n8,0,1",
            "format:matrix",
            "7-tent 8-map",
        ),
        (
            "#id\tGene A\tGene B\tNote\n9\t1\t2\t\n8\t2\t3\t",
            "",
            "1-2 2-3",
        ),
        ("a b c\na 0 1 0\nb 0 0 1\nc 1 0 0", "", "a>b b>c c>a"),
        (
            "0 5 6\n5 0\n7",
            "format:adjacency-list bipartite",
            "left:0-right:5 left:0-right:6 left:5-right:0 left:7",
        ),
    ]);
}

/// 2,000 rows, each made from its number and two ids that look random.
fn rows(row: impl Fn(u64, u64, u64) -> String) -> String {
    (0..2000).fold(String::new(), |mut text, number| {
        let id = |salt: u64| xxhash_rust::xxh3::xxh3_64(&(2 * number + salt).to_le_bytes()) % 300;
        writeln!(text, "{}", row(number, id(0) + 1, id(1) + 1)).unwrap();
        text
    })
}

#[test]
fn many_rows_make_the_evidence_plain() {
    let outcome = |text: String| match read(text, "") {
        Ok(graph) => graph.summary.readings[0].columns.clone().unwrap(),
        Err(error) => error.message(crate::Interface::Command),
    };
    let layered = rows(|at, u, v| format!("{} {u} {v} 1", at / 700 + 1));
    assert_eq!(outcome(layered), "source=2,target=3,weight=4,layer=1");
    let timed = rows(|at, u, v| format!("{} {u} {v}", 1400 + at / 3 * 20));
    assert_eq!(outcome(timed), "source=2,target=3");
    assert!(outcome(rows(|at, u, v| format!("{u} {v} {}", at * 7))).contains("may hold times"));
    let coded = rows(|at, u, v| format!("{u} {v} {}", (at + 1).trailing_zeros()));
    assert!(outcome(coded).contains("relations"));
    for plain in [
        rows(|_, u, v| format!("{u} {v} {}", u * v % 9 + 1)),
        rows(|at, u, v| format!("{u} {v} {}", at % 11)),
        rows(|at, u, v| format!("{u} {v} {}", at + 1)),
        rows(|at, u, v| format!("{} {} {v}", at / 40, 50 + u)),
    ] {
        assert_eq!(outcome(plain), "source=1,target=2,weight=3");
    }
    let sparse = |at: u64, id: u64| id * 10_007 + at;
    let numbered = rows(|at, u, v| format!("{} {} {}", sparse(at, u), at % 237, sparse(at, v)));
    assert!(outcome(numbered).contains("source=1,target=3"));
    for triples in [
        rows(|at, u, v| format!("/m/{u}\t/film/r{}\t/m/{v}", at % 37)),
        rows(|at, u, v| {
            format!(
                "Q{}\tP{}\tQ{}",
                sparse(at, u),
                at % 400,
                sparse(at + 5000, v)
            )
        }),
        rows(|at, u, v| format!("{:08}\t_form\t{:08}", sparse(at, u), sparse(at + 5000, v))),
    ] {
        assert_eq!(outcome(triples), "source=1,target=3");
    }
    assert_eq!(
        outcome(rows(|at, u, v| format!("u{u}\titem{}\tremark{at}", v % 50))),
        "source=1,target=2"
    );
}

#[test]
fn ids_that_collide_only_at_the_end_are_still_numbered_apart() {
    let body: String = (0..60_000)
        .map(|at| format!("{at},{}\n", 100_000 + at))
        .collect();
    let first = |last| {
        read(format!("userId,movieId\n{body}{last}"), "")
            .unwrap()
            .edges[0]
            .ends
            .clone()
    };
    assert_eq!(first("7,3"), ["user:0", "movie:100000"]);
    assert_eq!(first("7,100003"), ["0", "100000"]);
}

#[test]
fn a_line_of_neighbours_may_have_any_length() {
    let hub: String = (1..=200_000).map(|at| format!(" {at}")).collect();
    let graph = read(format!("0{hub}\n1 2"), "format:adjacency-list").unwrap();
    assert_eq!(graph.edges.len(), 200_001);
    for (edge, neighbour) in graph.edges.iter().zip(1..=200_000) {
        assert_eq!(edge.ends, ["0".into(), neighbour.to_string()]);
    }
}

#[test]
fn a_table_with_a_log_is_refused_and_binary_files_are_named() {
    expect(
        read_files(&[("_delta_log/0.json", b"{}"), ("p.csv", b"a,b")], ""),
        "! Delta Lake",
    );
    expect(
        read_files(
            &[("metadata/v1.metadata.json", b"{}"), ("data/p", b"a,b")],
            "",
        ),
        "! Iceberg",
    );
    expect(read(b"\x80\x04\x95abc", ""), "! pickle*never loaded");
    expect(read(b"SQLite format 3\0abc", ""), "! SQLite");
    expect(read(b"\x89HDF\r\n\x1a\n", ""), "! HDF5");
}
