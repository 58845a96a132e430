use super::{check, expect, read, read_files};

#[test]
fn matrix_market_follows_its_banner() {
    let cases = [
        (
            "coordinate real general\n% c\n\n3 3 2\n1 2 1.5D+01\n2 1 0",
            "",
            "1>2=15 3",
        ),
        (
            "coordinate pattern symmetric\n2 2 2\n2 1\n2 2",
            "directed",
            "2-1 1-2 2-2",
        ),
        (
            "COORDINATE Integer General\n1 2 1\n1 1 4",
            "",
            "row:1-column:1=4 column:2",
        ),
        ("array real general\n2 2\n0\n3\n4\n0", "", "2>1=3 1>2=4"),
        ("array real symmetric\n2 2\n1\n3\n0", "", "1-1=1 2-1=3"),
        (
            "array real skew-symmetric\n3 3\n1\n0\n-2",
            "unweighted",
            "2-1 3-2",
        ),
        (
            "coordinate real skew-symmetric\n2 2 1\n2 1 1",
            "",
            "! --unweighted",
        ),
        (
            "coordinate complex hermitian\n2 2 1\n2 1 1 1",
            "",
            "! --unweighted",
        ),
        (
            "coordinate complex hermitian\n2 2 1\n2 1 1 1",
            "unweighted",
            "2-1",
        ),
        (
            "coordinate pattern general\n2 2 2\n1 2",
            "",
            "! claims 2 entries but has 1",
        ),
        (
            "coordinate pattern general\n2 2 1\n1 2\n2 1\nx",
            "",
            "! line 4*has more",
        ),
        (
            "coordinate pattern general\n2 2 1\n0 1",
            "",
            "! line 3*from 0",
        ),
        ("coordinate pattern general\n2 2 1\n1 2 5", "", "! line 3"),
        (
            "coordinate real general\n2 2 1\n1 2",
            "",
            "! line 3*missing",
        ),
        (
            "coordinate pattern general\n% MatrixMarket matrix array\n2 2 1\n1 2",
            "",
            "1>2",
        ),
        (
            "coordinate pattern general\n2 2 1\n1 2",
            "no-comments",
            "1>2",
        ),
        ("coordinate pattern symmetric\n2 2 1\n1 2", "", "1-2"),
        (
            "coordinate pattern symmetric\n3 3 2\n1 2\n3 1",
            "",
            "1-2 3-1",
        ),
        (
            "coordinate real general\n\n 2\t2  1 \n\n% c\n +1 2 .5E1\n\n",
            "",
            "1>2=5",
        ),
        ("coordinate pattern general\n", "", "! only a header"),
        (
            "coordinate quaternion general\n1 1 0",
            "",
            "! line 1*banner",
        ),
    ];
    for (text, settings, expected) in cases {
        check(&[(&format!("%%MatrixMarket matrix {text}"), settings, expected)]);
    }
    expect(
        read_files(&[("g.mtx", b"3 3 1\n1 2 5")], ""),
        "1-2=5 3 // without a banner",
    );
    expect(
        read_files(&[("g.mtx", b"1 2 1\n1 2 5")], ""),
        "row:1-column:2=5 column:1",
    );
    expect(
        read("2 3 5\n1 1 1\n1 2 1\n1 3 1\n2 1 1\n2 2 1", ""),
        "! line 1*--header",
    );
    expect(read("% MatrixMarket was its format\na b", ""), "a-b");
    expect(
        read(
            "%%MatrixMarket vector coordinate real general\n2 1\n1 5",
            "",
        ),
        "! not that of",
    );
}

#[test]
fn metis_is_held_to_its_header() {
    check(&[
        (
            "% c\n3 2 1\n2 5\n% c\n1 5 3 7\n2 7\n\n",
            "",
            "1-2=5 2-3=7 // METIS",
        ),
        (
            "2 1 111 2\n9 1 1 2 5\n9 1 1 1 5",
            "",
            "1-2=5 // nodes' weights",
        ),
        ("3 1 100\n7 2\n7 1\n7", "", "1-2 3 // nodes' weights"),
        (
            "3 5 100\n1 2 2\n1 1\n\n",
            "",
            "1-1 1-2 1-2 3 // loops or repeats",
        ),
        ("2 2\n1 2\n1", "", "1-1 1-2 // METIS"),
        ("4 1\n2\n1", "", "1-2 3 4"),
        ("2 1\n2\n1", "directed", "1-2 2-1"),
        ("2 1\n2 2 2 2\nx", "format:metis", "! line 2*list more"),
        ("3 2\n2\n1 3", "format:metis", "! cut short"),
        ("3 1\n2\n3\n", "format:metis", "! both its ends"),
        ("2 1 1\n2 5\n1 6", "format:metis", "! one weight"),
        ("2 1 1\n2\n1 6", "format:metis", "! line 2*no weight"),
        ("2 1\n1\n0", "format:metis", "! line 3*from 0"),
        ("2 1\n2\n1\n1", "format:metis", "! line 4*more lines"),
    ]);
}

#[test]
fn a_file_that_may_be_metis_or_a_list_is_settled_by_its_name() {
    let triangle = b"3 3\n2 3\n1 3\n1 2\n";
    expect(read(triangle, ""), "! --input-format");
    expect(
        read(triangle, "format:edge-list header:no"),
        "3-3 2-3 1-3 1-2",
    );
    expect(read_files(&[("g.graph", triangle)], ""), "1-2 1-3 2-3");
    expect(
        read_files(&[("g.edges", triangle)], "header"),
        "2-3 1-3 1-2",
    );
    expect(
        read_files(&[("g.graph", b"1 2\n2 3\n3 4\n")], ""),
        "1-2 2-3 3-4",
    );
    expect(read_files(&[("g.csv", b"3 1\n3\n\n1\n")], ""), "1-3 2");
}

#[test]
fn a_metis_hub_may_have_a_line_of_any_length() {
    let leaves = 200_000;
    let hub: String = (2..=leaves + 1).map(|leaf| format!("{leaf} ")).collect();
    let star = format!("{} {leaves}\n{hub}\n{}", leaves + 1, "1\n".repeat(leaves));
    assert_eq!(read(star, "").unwrap().edges.len(), leaves);
}

#[test]
fn dimacs_is_held_to_its_problem_line() {
    check(&[
        (
            "c x\nc\np sp 3 1\nc y\na 1 2 9",
            "",
            "1>2 3 // --columns weight=length",
        ),
        ("p edge 2 1\nn 1 5\ne 1 2", "", "1-2"),
        ("p tw 3 2\n1 2\n2 3", "", "1-2 2-3"),
        ("p sp 3 2\na 1 2 9", "", "! cut short"),
        (
            "p sp 3 1\na 1 2 9\na 2 3 9\nx",
            "",
            "! line 3*claims 1 edges but has more",
        ),
        ("p sp 3 1\na 1 4 9", "", "! line 2*from 1 to 3"),
        (
            "cby hand\np edge 2 1\nd 2 L2\nv 0 1\nv 1 1\nx MAXLENGTH 2\ncno\ne 1 2",
            "",
            "1-2 // ignored",
        ),
        (
            "p edge 2 1\ne 1 2\ns col 2\nb 2\nl 1 1\nl 2 2",
            "",
            "1-2 // ignored",
        ),
        (
            "p max 2 1\nn 1 s\nn 2 t\na 1 2 7\ns 7\nf 1 2 7",
            "",
            "1>2=7",
        ),
        ("p min 2 1\nn 1 4\na 1 2 0 4 9", "", "1>2"),
        (
            "p sp 2 3\na 1 1 1\na 1 2 3\na 1 2 4",
            "columns:weight=length",
            "1>1=1 1>2=3 1>2=4",
        ),
        (
            "p sp 2 1\na 1 2 -3",
            "columns:weight=length",
            "! line 2*negative",
        ),
        ("p edge 3 2\ne 1 2", "", "1-2 3 // twice, or is cut short"),
        (
            "p sp 2 1\na 1 2 1\np sp 2 1\na 2 1 1",
            "skip",
            "! line 3*second problem",
        ),
        (
            "p aux sp co 2\nv 1 5 5\nv 2 6 6",
            "",
            "! line 1*coordinates",
        ),
        ("c sat\np cnf 3 2\n1 2 0\n2 3 0", "", "! line 2*clauses"),
        ("cat dog 1 2\np q 3 4\n", "", "cat-dog=1 p-q=3"),
        ("c d\np q\n", "", "c-d p-q"),
    ]);
}

#[test]
fn pajek_nodes_go_by_their_labels() {
    check(&[
        (
            "*Network x\n*Vertices 3\n1 \"A, B\" 0.1 0.2\n2 c box\n*Arcs\n*Edges\n1 2 c Red",
            "",
            "A, B-c 3",
        ),
        (
            "*vertices 3\n*edges\n1 2\n*arcs\n2 3 2.5",
            "",
            "1>2=1 2>1=1 2>3=2.5",
        ),
        (
            "*Vertices 2\n1 'a b' 0.5\n2 't 0.5\n*Edges\n1 2",
            "",
            "a b-'t",
        ),
        ("*Vertices 3\n*Arcslist\n1 2 3\n3", "", "1>2 1>3"),
        (
            "*Vertices 2\n*Matrix\n0 2\n0 0\n*Partition p\n*Vertices 2\n1\n1",
            "",
            "1>2=2",
        ),
        ("*Vertices 3 1\n*Matrix\n1 1", "", "1-2 1-3"),
        (
            "*Vertices 3\n1 \"3\"\n2 \"3\"\n*Edgeslist\n1 2 3",
            "",
            "3-3 (2) 3-3 (3) // labels repeat",
        ),
        ("*Vertices 2\n*Matrix\n0 2\n0", "", "! cut short"),
        ("*Vertices 2\n1 a\n1 b", "", "! line 3*twice"),
        ("*Vertices 2\n*Edges\n1 2 -1", "", "! line 3*--unweighted"),
        (
            "*Vertices 2\n*Edges\n1 2\n*Network y",
            "",
            "! line 4*second network",
        ),
    ]);
}

#[test]
fn pajek_labels_and_links_may_outgrow_memory() {
    let name = |vertex| format!("the vertex that is number {vertex}");
    let labels: String = (1..=25_000)
        .map(|vertex| format!("{vertex} \"{}\"\n", name(vertex)))
        .collect();
    let links: String = (1..25_000)
        .map(|vertex| format!("{vertex} {}\n", vertex + 1))
        .collect();
    let graph = read(format!("*Vertices 25000\n{labels}*Edges\n{links}"), "").unwrap();
    let expected = (1..25_000).map(|vertex| [name(vertex), name(vertex + 1)]);
    assert!(graph.edges.into_iter().map(|edge| edge.ends).eq(expected));
}

#[test]
fn a_claim_of_too_many_nodes_is_refused_at_its_line() {
    let refused = "! claims 1000000000000000 nodes*limit";
    check(&[
        ("1000000000000000 1\n2\n1", "", refused),
        ("1000000000000000 1\n2\n1", "format:metis skip", refused),
        ("p sp 1000000000000000 1\na 1 2 1", "", refused),
        ("*Vertices 1000000000000000\n*Edges\n1 2", "", refused),
        (
            "%%MatrixMarket matrix array real general\n1000000000000000 1000000000000000",
            "",
            refused,
        ),
    ]);
}
