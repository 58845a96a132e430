use std::ops::RangeInclusive;

use crate::input::SideFile;

/// The rows as `a=b c=d`, or the error. Without `widths`, a line is a name.
fn rows(bytes: impl AsRef<[u8]>, widths: Option<RangeInclusive<usize>>) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    let context = Default::default();
    std::fs::write(&file, bytes).unwrap();
    let rows = match widths {
        Some(widths) => SideFile::rows(file.path(), context, widths),
        None => SideFile::names(file.path(), context, Box::new(|_: &str| false)),
    };
    let rows: Result<Vec<_>, _> = rows
        .unwrap()
        .map(|row| row.map(|row| row.fields.join("=")))
        .collect();
    rows.map_or_else(|error| error.to_string(), |rows| rows.join(" "))
}

#[test]
fn a_line_is_one_name() {
    let text = "\u{feff}# seeds\r\nDoe, J \r\n\r\n\" a\"\"b\"\r\n#rust\r\n\"open\r\nlast";
    assert_eq!(rows(text, None), "Doe, J  a\"b #rust \"open last");
    assert!(rows(b"a\nZo\xeb\n", None).contains("line 2: the text is not UTF-8"));
    assert_eq!(rows("", None), "");
}

#[test]
fn pairs_are_split_as_edges_are() {
    for text in [
        "a x\nb y",
        "% note\na\tx\n\nb\ty\n",
        "node,label\na,x\nb,y",
        "sep=;\nClass;ID\nx;a\ny;b\n;",
        "node,label,\na,x,\nb,y,",
        "note,label,node\n,x,a\nok,y,b",
        "name,node,label\nAnn,a,x\nBo,b,y",
        "0,1\na,x\nb,y",
        r#"{"a":"x","b":"y"}"#,
        ",id,group\n0,a,x\n1,b,y",
        "Labels of 2024\n\nnode,label\na,x\nb,y",
    ] {
        assert_eq!(rows(text, Some(2..=2)), "a=x b=y", "{text:?}");
    }
    assert_eq!(
        rows("#rust\t1\n\"a\r\nb\"\t2\nc\t2", Some(2..=2)),
        "#rust=1 a\r\nb=2 c=2"
    );
    assert_eq!(rows("0\n1\n0\n", Some(1..=2)), "0 1 0");
    assert_eq!(rows("part\n0\n1\n0\n", Some(1..=2)), "0 1 0");
}

#[test]
fn a_row_of_another_width_or_a_long_value_is_refused_at_its_line() {
    assert!(rows("a 1\n\nb\n", Some(1..=2)).contains("line 3: expected 2 columns"));
    let long = rows(format!("a 1\nb {}", "x".repeat(2033)), Some(2..=2));
    assert!(
        long.contains("line 2") && long.contains("2032") && long.len() < 300,
        "{long}"
    );
    assert!(rows("a,1\n,2\n", Some(2..=2)).contains("line 2"));
}
