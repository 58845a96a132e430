use proptest::prelude::*;

use super::{ReadEdge, expect, read};
use crate::input::{EdgeColumns, EdgeWriter, Spelling};

/// Names that other rules give a meaning to.
fn name() -> impl Strategy<Value = String> {
    let words = "source|target|from|to|weight|node1|node2|p|c|sp|\\*Vertices|sep=;|graph|\\{\\}|dl";
    prop_oneof![
        words,
        "[0-4]",
        "[=@(\\\\tu ]{1,3}",
        "[ab1 \t\r\n\"#%,;|*{}'.\u{feff}\u{a0}\x1aé]{1,4}",
        "\\PC{1,3}"
    ]
}

proptest! {
    /// A space at the start of a line changes nothing, but keeps it off the fast paths.
    #[test]
    fn the_fast_paths_agree_with_the_general_parser(
        rows in prop::collection::vec(["[0-9]{1,17}|[1-9]|[ab1 é\0#\"\t,]{0,10}"; 2], 20),
        weights in prop::collection::vec("[0-9]|[0-9.e-]{1,5}|inf", 20),
        (gap, ending, is_weighted) in ("[ \t,]", "\n|\r\n", any::<bool>()),
    ) {
        let read = |margin: &str| {
            let header = &["source", "target", "weight"][..2 + usize::from(is_weighted)];
            let mut text = header.join(&gap);
            for ([source, target], weight) in rows.iter().zip(&weights) {
                let weight = if is_weighted { format!("{gap}{weight}") } else { String::new() };
                let source = source.replace('"', "");
                let target = target.replace('"', "\"x\"");
                text += &format!("{ending}{margin}{source}{gap}{target}{weight}");
            }
            let delimiter = match &*gap { "\t" => "tab", " " => "space", _ => "," };
            let graph = read(text, &format!("skip delimiter:{delimiter}")).ok();
            graph.map(|graph| (graph.edges, graph.summary.skipped))
        };
        prop_assert_eq!(read(""), read(" "));
    }

    #[test]
    fn what_is_written_reads_back(
        rows in prop::collection::vec(([name(), name(), name()], -30..30, 1u8..), 1..6),
        [directed, weight, probability, layer] in [(); 4].map(|()| prop::bool::weighted(0.25)),
    ) {
        let columns = EdgeColumns { directed, weight, probability, layer };
        let spelling = Spelling::of(rows.iter().flat_map(|row| &row.0).map(String::as_str));
        let mut writer = EdgeWriter::new(Vec::new(), columns, spelling);
        let mut expected = Vec::new();
        let mut layers = Vec::new();
        for ([source, target, name], exponent, digits) in rows {
            let value = f64::from(digits) * 10f64.powi(exponent);
            let chance = f32::from(digits) / 255.0;
            writer.edge([&source, &target], value, chance, &name).unwrap();
            if layer && !layers.contains(&name) {
                layers.push(name.clone());
            }
            let values = [
                weight.then(|| format!("={value}")),
                probability.then(|| format!("~{chance}")),
                layers.iter().position(|other| *other == name).map(|index| format!("@{index}")),
            ];
            let values = values.into_iter().flatten().collect();
            expected.push(ReadEdge { ends: [source, target], values });
        }
        let graph = read(writer.finish().unwrap(), "").unwrap();
        prop_assert_eq!(graph.edges, expected);
        prop_assert_eq!(graph.summary.layers, layers);
        prop_assert_eq!(graph.summary.directed.unwrap_or(false), directed);
    }
}

#[test]
fn a_plain_graph_is_written_plainly() {
    assert_eq!(written(["New York", "007"]), "New York\t007\t0.5\n");
    assert_eq!(written(["@ann", r"-C:\tmp"]), "@ann\t-C:\\tmp\t0.5\n");
}

fn written(names: [&str; 2]) -> String {
    let columns = EdgeColumns {
        weight: true,
        ..Default::default()
    };
    let mut writer = EdgeWriter::new(Vec::new(), columns, Spelling::of(names));
    writer.edge(names, 0.5, 1.0, "").unwrap();
    String::from_utf8(writer.finish().unwrap()).unwrap()
}

#[test]
fn formulas_and_control_characters_are_escaped_under_a_notice() {
    for (name, spelled) in [
        ("=1+1", r"\=1+1"),
        (" @SUM(A1)", r#"" \@SUM(A1)""#),
        ("-2+cmd|x", r"\-2+cmd|x"),
        ("\x1b[2J\t=1\n", r"\u{1b}[2J\t=1\n"),
    ] {
        let text = written([name, r"a\b"]);
        let lines: Vec<_> = text.lines().skip(1).collect();
        let row = format!("{spelled}\ta\\\\b\t0.5");
        assert_eq!(lines, ["# rwdisk: names have backslash escapes", &row]);
        for settings in ["", "no-comments"] {
            expect(read(&text, settings), &format!(r"{name}-a\b=0.5"));
        }
    }
    let escaped = written(["=a", "b"]);
    expect(
        read(escaped.clone() + "c\\d\te\t1\n", ""),
        "! line 4*unknown backslash escape",
    );
    expect(
        read(written(["c", "d"]) + &escaped, ""),
        "! line 3*another kind",
    );
}
