//! Writes a drawing in Graphviz's language. Nodes go by number, so a name is only ever a label.

use super::{Drawing, DrawnEdge, NodeStyle};
use crate::text;

pub fn write(drawing: &Drawing, edges: &[DrawnEdge]) -> String {
    let (kind, link) = if drawing.directed {
        ("digraph", "->")
    } else {
        ("graph", "--")
    };
    let mut lines = vec![
        format!("{kind} {{"),
        format!(
            "  label={}; labelloc=t; fontname=Helvetica;",
            quoted(&drawing.title)
        ),
        "  layout=neato; overlap=false; forcelabels=true;".to_owned(),
        r#"  node [label="", fixedsize=true, style=filled, fontname=Helvetica];"#.to_owned(),
    ];
    for (number, node) in drawing.nodes.iter().enumerate() {
        lines.push(format!(
            r#"  n{number} [xlabel={}, tooltip={}, shape={}, width={:.2}, fillcolor="{}"{}];"#,
            quoted(&node.label),
            quoted(&node.tooltip()),
            if node.role == NodeStyle::Marked {
                "doublecircle"
            } else {
                "circle"
            },
            node.radius() / 36.0,
            node.fill(),
            if node.role == NodeStyle::Faint {
                ", fontcolor=gray40"
            } else {
                ""
            },
        ));
    }
    for DrawnEdge { from, to, strong } in edges {
        let style = if *strong {
            "color=gray30, penwidth=1.7"
        } else {
            "color=gray80"
        };
        lines.push(format!("  n{from} {link} n{to} [{style}];"));
    }
    lines.join("\n") + "\n}\n"
}

/// Graphviz acts on backslashes and on entities such as `&lt;`, even within quotes.
fn quoted(name: &str) -> String {
    let plain = text::terminal(name)
        .replace('\\', r"\\")
        .replace('&', "&amp;");
    format!("\"{}\"", plain.replace('"', "\\\""))
}
