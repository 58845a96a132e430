//! Every reader of edge files and side files, on any bytes.
//!
//! The last three bytes choose the options. Besides not panicking, a read must hand out only valid
//! batches, give the same on one thread as on three, and survive being written and read again.

use std::path::Path;

use super::{
    Context, EdgeBatch, EdgeColumns, EdgeWriter, InputOptions, InputSummary, Names, SideFile,
    Spelling,
};
use crate::error::{Error, Result};

const NAME_LIMIT: usize = 100;
/// A read is stopped after this many edges and nodes, which a few bytes can claim.
const MOST_ITEMS: usize = 200_000;
/// With this byte of switches, the file is read as a side file.
const SIDE_FILE_SWITCHES: u8 = 255;
/// From this last byte on, the file is lengthened to more than one chunk.
const FIRST_LONG_PLACE: u8 = 252;

#[derive(Clone, Debug, PartialEq)]
struct FuzzedEdge {
    ends: [String; 2],
    weight: Option<f32>,
    probability: Option<f32>,
    layer: Option<String>,
}

/// Reads the bytes as a file.
pub fn readers(data: &[u8]) {
    let Some((bytes, &[switches, choice, place])) = data.split_last_chunk() else {
        return;
    };
    let file = tempfile::NamedTempFile::new().unwrap();
    let is_long = place >= FIRST_LONG_PLACE;
    let contents = if is_long {
        lengthened(bytes, place)
    } else {
        bytes.into()
    };
    std::fs::write(&file, contents).unwrap();
    if switches == SIDE_FILE_SWITCHES {
        return read_as_side_files(file.path());
    }
    let options = options(switches, choice);
    let directed = [None, Some(true), Some(false)][usize::from(place) % 3];
    let outcome = read(file.path(), &options, directed, 1);
    if is_long {
        assert!(outcome == read(file.path(), &options, directed, 3));
    } else if let Ok((edges, _)) = outcome {
        write_and_read(file.path(), &edges);
    }
}

fn read_as_side_files(path: &Path) {
    let is_name = || Box::new(|name: &str| name.len() < 3);
    let names = SideFile::names(path, Default::default(), is_name());
    names.unwrap().for_each(drop);
    let seeds = SideFile::seeds(path, Default::default(), is_name());
    seeds.unwrap().for_each(drop);
    let rows = SideFile::rows(path, Default::default(), 1..=2);
    rows.unwrap().for_each(drop);
}

/// Adds a long comment after the first line, so that the rest lies across the first chunk's end.
fn lengthened(bytes: &[u8], place: u8) -> Vec<u8> {
    let line = bytes
        .split_inclusive(|&byte| byte == b'\n')
        .next()
        .unwrap_or(b"");
    let length = (128 << 10) - line.len() - bytes.len() * usize::from(place % 4) / 4;
    [line, b"# ", &vec![b'.'; length - 3], b"\n", bytes].concat()
}

/// Each bit of `switches` sets a flag. `choice` picks one kind of further option, and which of five
/// values it has.
fn options(switches: u8, choice: u8) -> InputOptions {
    let columns = [
        "weight=w",
        "probability=3",
        "layer=1",
        "source=2,target=1",
        "layer=k,weight=4",
    ];
    let formats = ["edges", "mtx", "metis", "dimacs", "pajek"];
    let nested = ["graphml", "gexf", "gml", "json", "json-lines"];
    let lists = ["adjacency-list", "matrix", "edge-index", "sif", "tgf"];
    let triples = ["n-triples", "turtle", "n-triples", "turtle", "arrow"];
    let kind = choice / 5;
    let which = usize::from(choice % 5);
    InputOptions {
        skip_bad_lines: switches & 1 != 0,
        unweighted: switches & 2 != 0,
        no_comments: switches & 4 != 0,
        header: (switches & 8 != 0).then_some(switches & 16 != 0),
        decimal: (switches & 32 != 0).then_some(if switches & 64 != 0 { ',' } else { '.' }),
        columns: if kind == 1 {
            columns[which].parse().unwrap()
        } else {
            Default::default()
        },
        format: [(2, formats), (6, nested), (7, lists), (8, triples)]
            .into_iter()
            .find_map(|(number, names)| (kind == number).then(|| names[which].parse().unwrap())),
        delimiter: (kind == 3).then_some([' ', '\t', ',', '-', '#'][which]),
        encoding: (kind == 4).then(|| ["utf-8", "utf-16", "latin1", "sjis", "gbk"][which].into()),
        layer_per_file: kind == 5,
        bipartite: (kind == 9).then_some(which > 0),
        missing: if kind == 10 {
            vec!["NA".into()]
        } else {
            Vec::new()
        },
        numeric_ids: kind == 11,
        no_numeric_ids: kind == 14,
        no_missing: kind == 14,
        comments: kind == 15 && switches & 4 == 0,
        ignore_counts: kind == 15,
        member: if kind == 12 {
            vec![["d", "g.csv", "Sheet1", "edge_index", "data"][which].into()]
        } else {
            Vec::new()
        },
        node_names: (kind == 13).then(|| ["id", "name", "label", "x", ""][which].into()),
    }
}

/// Reads the file as edges, and checks each batch and each value.
fn read(
    path: &Path,
    options: &InputOptions,
    directed: Option<bool>,
    threads: usize,
) -> Result<(Vec<FuzzedEdge>, InputSummary), String> {
    let context = Context {
        disk: Default::default(),
        progress: Default::default(),
        memory: 8 << 20,
        threads,
        name_limit: NAME_LIMIT,
        tmp_dir: std::env::temp_dir(),
        directed,
        stored: None,
    };
    let mut batches = Vec::new();
    let mut items = 0;
    let summary = super::read(path.into(), options, &context, &mut |batch: EdgeBatch| {
        items += batch.edges() + spelled(&batch.nodes).len();
        for length in [
            batch.weights.len(),
            batch.probabilities.len(),
            batch.layers.len(),
        ] {
            assert!(length == 0 || length == batch.edges());
        }
        batches.push(batch);
        if items < MOST_ITEMS {
            Ok(())
        } else {
            Err(Error::Interrupted)
        }
    });
    let summary = summary.map_err(|error| error.to_string())?;
    Ok((edges_of(&batches, &summary), summary))
}

fn edges_of(batches: &[EdgeBatch], summary: &InputSummary) -> Vec<FuzzedEdge> {
    let mut edges = Vec::new();
    for batch in batches {
        for (at, ends) in spelled(&batch.names).as_chunks().0.iter().enumerate() {
            let weight = batch.weights.get(at).map(|&weight| weight as f32);
            let probability = batch.probabilities.get(at).copied();
            assert!(weight.is_none_or(|weight| weight.is_normal() && weight > 0.0));
            assert!(probability.is_none_or(|chance| chance > 0.0 && chance <= 1.0));
            let layer = batch
                .layers
                .get(at)
                .map(|&at| summary.layers[usize::from(at)].clone());
            edges.push(FuzzedEdge {
                ends: ends.clone(),
                weight,
                probability,
                layer,
            });
        }
    }
    edges
}

fn spelled(names: &Names) -> Vec<String> {
    match names {
        Names::Integers(values) => values.iter().map(u64::to_string).collect(),
        Names::Text { bytes, ends } => {
            let name = |(&start, &end)| {
                let name = str::from_utf8(&bytes[start as usize..end as usize]).unwrap();
                assert!((1..=NAME_LIMIT).contains(&name.len()) && !name.contains('\0'));
                name.to_owned()
            };
            [0].iter().chain(ends).zip(ends).map(name).collect()
        }
    }
}

/// The edges must come back the same from a file that we write.
fn write_and_read(path: &Path, edges: &[FuzzedEdge]) {
    let Some(first) = edges.first() else { return };
    let columns = EdgeColumns {
        directed: false,
        weight: first.weight.is_some(),
        probability: first.probability.is_some(),
        layer: first.layer.is_some(),
    };
    let names = edges
        .iter()
        .flat_map(|edge| edge.ends.iter().chain(&edge.layer));
    let spelling = Spelling::of(names.map(String::as_str));
    let mut writer = EdgeWriter::new(std::fs::File::create(path).unwrap(), columns, spelling);
    for edge in edges {
        let [source, target] = &edge.ends;
        let weight = edge.weight.unwrap_or(1.0).into();
        let probability = edge.probability.unwrap_or(1.0);
        let layer = edge.layer.as_deref().unwrap_or_default();
        writer
            .edge([source, target], weight, probability, layer)
            .unwrap();
    }
    writer.finish().unwrap();
    let (again, summary) = read(path, &InputOptions::default(), None, 1).unwrap();
    assert_eq!(again, edges);
    assert_ne!(summary.directed, Some(true));
}
