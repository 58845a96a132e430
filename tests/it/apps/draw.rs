use super::*;

/// The edges of a DOT file by their ends' labels, with a `!` for the strong ones.
fn drawn(sandbox: &Sandbox, query: &str) -> BTreeSet<String> {
    sandbox.run(&format!("query g.rwd {query} --draw out.dot --force"));
    let dot = std::fs::read_to_string(sandbox.path("out.dot")).unwrap();
    let labels: Vec<&str> = dot
        .split("xlabel=\"")
        .skip(1)
        .map(|rest| &rest[..1])
        .collect();
    let edge = |line: &str| {
        let words: Vec<&str> = line.split_whitespace().collect();
        let [from, to] = [words[0], words[2]].map(|id| labels[id[1..].parse::<usize>().unwrap()]);
        format!(
            "{from}{to}{}",
            if line.contains("penwidth") { "!" } else { "" }
        )
    };
    dot.lines()
        .filter(|line| line.contains(" -> "))
        .map(edge)
        .collect()
}

#[test]
fn paths_follow_the_arcs_that_the_measure_walks() {
    let sandbox = built("a b\nb c\nc d\nd e\ne a\nc a\nb x\n", "--directed");
    sandbox.write("only.txt", "d\n");
    let expected = |edges: &[&str]| edges.iter().map(|&edge| edge.to_owned()).collect();
    assert_eq!(
        drawn(&sandbox, "a --only only.txt"),
        expected(&["ab!", "bc!", "cd!", "ca"])
    );
    for inward in ["--measure php", "--reverse"] {
        let edges = drawn(&sandbox, &format!("a --only only.txt {inward}"));
        assert_eq!(edges, expected(&["de!", "ea!"]));
    }
}

#[test]
fn paths_go_around_sinks() {
    let sandbox = built("a h\nh z\nh p\nh q\na b\nb c\nc z\n", "--directed");
    sandbox.write("only.txt", "z\n");
    let edges = drawn(&sandbox, "a --only only.txt --sink-degree 2");
    assert_eq!(Vec::from_iter(edges), ["ab!", "bc!", "cz!"]);
}

#[test]
fn the_picture_holds_every_result_and_leaves_the_answer_alone() {
    let sandbox = built("a\t<b>&\n<b>&\tc\nc\ta\nc\td\n", "");
    let results =
        |flags: &str| sandbox.json(&format!("query g.rwd a {flags}"))[0]["results"].clone();
    assert_eq!(results("--draw out.svg"), results(""));
    let svg = std::fs::read_to_string(sandbox.path("out.svg")).unwrap();
    for label in ["a", "&lt;b&gt;&amp;", "c", "d", "page 0"] {
        assert!(svg.contains(&format!(">{label}</text>")), "{label}");
    }
    assert!(
        sandbox
            .fail("query g.rwd a --draw out.png", 2)
            .contains(".svg")
    );
    sandbox.fail("query g.rwd --all --draw out.svg", 2);
}
