//! Formats of nodes and edges with attributes, as their specifications allow them to be written.

use super::{check, expect, read};

fn graphml(keys: &str, direction: &str, body: &str) -> String {
    format!("<graphml>{keys}<graph edgedefault='{direction}'>{body}</graph></graphml>")
}

#[test]
fn graphml_has_defaults_mixed_directions_and_nested_graphs() {
    let weight = "<key id='w' for='edge' attr.name='weight'><default>2</default></key>";
    let edges = "<edge source='a' target='b'/>\
        <edge source='b' target='c&amp;d' directed='true'><data key='w'> 3 </data></edge>";
    let nested = "<node id='a'><graph edgedefault='undirected'><node id='x'/><node id='y'/>\
        <edge source='x' target='y'/></graph></node>";
    let named = |second: &str| {
        let nodes = format!(
            "<edge source='n0' target='n1'/><node id='n0'><data key='k'>A&#233;</data></node>\
             <node id='n1'><data key='k'><![CDATA[{second}]]></data></node>"
        );
        graphml(
            "<key id='k' for='node' attr.name='name'/>",
            "directed",
            &nodes,
        )
    };
    let drawn = |id, label| {
        format!(
            "<node id='{id}'><data key='g'><y:S><y:NodeLabel>{label}<y:M/></y:NodeLabel></y:S></data></node>"
        )
    };
    let yed = drawn("n0", "a") + &drawn("n1", "b") + "<edge source='n0' target='n1'/>";
    check(&[
        (
            &graphml(weight, "undirected", edges),
            "",
            "a>b=2 b>a=2 b>c&d=3",
        ),
        (
            &graphml(weight, "undirected", edges),
            "unweighted directed:no",
            "a>b b>c&d",
        ),
        (&graphml("", "directed", nested), "", "x>y y>x a"),
        (&graphml("", "directed", &yed), "", "a>b"),
        (&named("<b>"), "", "Aé><b> // go by their name"),
        (&named("<b>"), "names:id", "n0>n1"),
        (&named("Aé"), "", "n0>n1 // several nodes"),
        (&named("Aé"), "names:name", "! several nodes"),
        (&graphml("", "directed", "<hyperedge/>"), "", "! hyperedges"),
        (
            &graphml(weight, "directed", edges),
            "columns:weight=cost",
            "! no edge has*weight",
        ),
        (
            &graphml("", "directed", "\n\n<edge source='a'/>"),
            "",
            "! line 3*target is missing",
        ),
        (
            &graphml(weight, "directed", edges).replace("</graphml>", ""),
            "",
            "! cut short",
        ),
    ]);
}

#[test]
fn xml_expands_no_entities_and_nesting_is_limited() {
    let top = "<?xml version='1.0'?><!DOCTYPE graphml [<!ENTITY e 'text'>]>";
    for body in [
        "<node id='&e;'/>",
        "<node id='a'><data key='k'>&e;</data></node>",
    ] {
        expect(
            read(top.to_owned() + &graphml("", "directed", body), ""),
            "! never expanded",
        );
    }
    let deep = |start: &str, step: &str| read(start.to_owned() + &step.repeat(5000), "");
    expect(deep("<graphml>", "<graph><node>"), "! limit of 128");
    expect(deep("<gexf>", "<nodes><node>"), "! limit of 128");
    expect(deep("graph [", " a ["), "! limit of 128");
    expect(deep("{\"graph\":", "{\"graph\":"), "! limit of 128");
    expect(deep("[[", "["), "! limit of 128");
    let long = "x".repeat(2 << 20);
    for start in [
        "<graphml><graph><node id='",
        "graph [ a \"",
        "{\"nodes\": [\"",
    ] {
        expect(
            read(start.to_owned() + &long, ""),
            "! longer than the limit",
        );
    }
}

#[test]
fn gexf_has_labels_kinds_and_attributes() {
    let text = "<gexf><graph defaultedgetype='directed'><attributes class='edge'>\
        <attribute id='0' title='p'><default>0.5</default></attribute></attributes>\
        <nodes><node id='0' label='a'/><node id='1' label='b'><nodes><node id='2' label='c'/></nodes>\
        </node></nodes><edges><edge source='0' target='1' weight='2' type='mutual'/>\
        <edge source='1' target='2'><attvalues><attvalue for='0' value='1'/></attvalues></edge>\
        </edges></graph></gexf>";
    check(&[
        (text, "", "a>b=2 b>a=2 b>c=1 // gave the weight 1 to 1 edge"),
        (
            text,
            "columns:probability=p unweighted",
            "a>b~0.5 b>a~0.5 b>c~1",
        ),
        (
            &text.replace("target='2'", "target='9'"),
            "",
            "! no node has the id \"9\"",
        ),
    ]);
}

#[test]
fn gml_has_comments_entities_and_lists_to_skip() {
    let text = "Creator \"x\"\ngraph\n[ # note\n node [ id 1 label \"A&#38;M\" graphics [ x 1 ] ]\n\
        node [ id 2 label \"R&D ]\" ] edge [ source 1 target 2 value 3 ] ]";
    check(&[
        (text, "", "A&M-R&D ] // ignored the edge attributes value"),
        (
            text,
            "columns:weight=value directed",
            "A&M-R&D ]=3 R&D ]-A&M=3",
        ),
        (&text.replace("# note", "directed 1"), "names:id", "1>2"),
        (&text[..text.len() - 1], "", "! cut short"),
    ]);
}

#[test]
fn json_is_nodes_and_links_or_a_table() {
    check(&[
        (
            r#"{"links":[{"source":1,"target":"b","weight":2}],"nodes":[{"id":1},{"id":"b"},{"id":"z"}],"directed":true}"#,
            "",
            "1>b=2 z",
        ),
        (
            r#"{"nodes":[{"name":"7"},{"name":"b"}],"links":[{"source":1,"target":0}]}"#,
            "",
            "b-7 // places",
        ),
        (
            r#"{"nodes":[{"id":5},{"id":9}],"links":[{"source":0,"target":1}]}"#,
            "",
            "5-9 // places",
        ),
        (
            r#"{"nodes":[{"name":"a"},{"name":"a"}],"links":[{"source":1,"target":0}]}"#,
            "",
            "! several nodes",
        ),
        (
            r#"{"elements":[{"data":{"id":"a"}},{"data":{"id":"e","source":"a","target":"b"}}]}"#,
            "",
            "a-b",
        ),
        (
            r#"{"graph":{"nodes":{"a":{},"z":{}},"edges":[{"from":"a","to":"b"}]}}"#,
            "",
            "a>b z",
        ),
        (
            r#"{"edges":[[1,2,0.5],[2,3,{"weight":2}]]}"#,
            "",
            "1-2=0.5 2-3=2",
        ),
        (
            r#"{"source":{"0":1},"target":{"0":2}}"#,
            "format:json",
            "! list of records",
        ),
        (
            "[[1,2,0.5],\n[2,18446744073709551617,2]]",
            "",
            "1-2=0.5 2-18446744073709551617=2",
        ),
        (
            r#"[{"dst":1.0,"src":"a"},{"src":"b","dst":2}]"#,
            "",
            "a-1 b-2",
        ),
        ("[[0,1,2,3,4],[1,2,3,4,0]]", "", "0-1 1-2 2-3 3-4 4-0"),
        (
            r#"[{"from":"N\"I","to":2,"x":NaN,"y":-Infinity}]"#,
            "",
            "N\"I-2",
        ),
        ("[[1,2,Infinity]]", "", "! not finite"),
        ("[[1,2,Nah]]", "", "! broken"),
        ("[[1,2],[2,3]] x", "", "! broken"),
        ("[[1,2],[2,3]", "", "! cut short"),
        (
            "{\"head\":\"a\",\"relation\":\"r\",\"tail\":\"b\"}\n\n{\"tail\":\"c\",\"head\":\"b\"}",
            "",
            "a-b b-c // JSON Lines",
        ),
        (
            "{\"from\":1,\"to\":2}\n{\"from\":2,\n{\"from\":3,\"to\":4}",
            "",
            "! line 2",
        ),
        (
            "{\"from\":1,\"to\":2}\n{\"from\":2,\n{\"from\":3,\"to\":4}",
            "skip",
            "1-2 3-4",
        ),
    ]);
}

#[test]
fn names_are_found_when_they_outgrow_the_memory() {
    let name = |id: u32| format!("{id:->90}");
    let nodes: String = (0..9000).map(|id| format!("{id} {}\n", name(id))).collect();
    let graph = read(format!("{nodes}#\n8999 0\n"), "format:tgf").unwrap();
    assert_eq!(graph.nodes.len(), 9000);
    assert_eq!(graph.edges[0].ends, [name(8999), name(0)]);
}

#[cfg(feature = "rdf")]
#[test]
fn statements_are_edges_unless_their_objects_are_literals() {
    let quads = "<e:a> <e:p> <e:b> <e:g> .\n_:x <e:q> <e:a> .\n<e:a> <e:name> \"A. B\"@en .";
    let turtle = "@prefix : <e:> .\n:a :p :b, [ :q :c ] ; :name \"\"\"([\n'\"\"\" . # (\n";
    check(&[
        (quads, "", "e:a-e:b _:x-e:a // ignored 1 statement"),
        (quads, "columns:layer=graph", "e:a-e:b@0 _:x-e:a@1"),
        (turtle, "", "e:a-e:b _:[1]-e:c e:a-_:[1]"),
        (
            "@prefix : <e:> .\n:a :p :b .\n:a :p",
            "",
            "! line 3*cut short",
        ),
        ("<e:a> <e:name> \"A\" .", "", "! literal"),
        (
            &format!("@prefix : <e:> .\n:a :p {}", "[ :p ".repeat(500)),
            "",
            "! limit of 128",
        ),
    ]);
    let files = [
        ("a.nt", "_:x <e:p> <e:a> .".as_bytes()),
        ("b.nt", b"_:x <e:p> <e:b> ."),
    ];
    expect(super::read_files(&files, ""), "_:x-e:a _:x/2-e:b");
}
