//! Every reader of edge files and side files, on any bytes.
//!
//! The last three bytes choose the options. Besides not panicking, a read must hand out only valid
//! batches, give the same on one thread as on three, and survive being written and read again.

#![no_main]
#![allow(dead_code, unused_imports)]

#[path = "../../src/disk/mod.rs"]
mod disk;
#[path = "../../src/error.rs"]
mod error;
#[path = "../../src/interface.rs"]
mod interface;
#[path = "../../src/input/mod.rs"]
mod input;
#[path = "../../src/monitor.rs"]
mod monitor;
#[path = "../../src/text.rs"]
mod text;
mod spill {
    /// Far under the real limit, so that a file that claims this many is quickly read.
    pub const MAX_NODES: u32 = 2000;
}

use std::path::Path;

use error::{Error, Result};
use input::{Context, EdgeBatch, EdgeColumns, EdgeWriter, InputOptions, InputSummary, Names, SideFile, Spelling};

const NAME_LIMIT: usize = 100;

type Edge = ([String; 2], Option<f32>, Option<f32>, Option<u16>);

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((bytes, &[switches, choice, place])) = data.split_last_chunk() else { return };
    let file = tempfile::NamedTempFile::new().unwrap();
    let is_long = place >= 252;
    std::fs::write(&file, if is_long { lengthened(bytes, place) } else { bytes.into() }).unwrap();
    if switches == 255 {
        let is_name = || Box::new(|name: &str| name.len() < 3);
        SideFile::names(file.path(), Default::default(), is_name()).unwrap().count();
        SideFile::seeds(file.path(), Default::default(), is_name()).unwrap().count();
        SideFile::rows(file.path(), Default::default(), 1..=2).unwrap().count();
        return;
    }
    let options = options(switches, choice);
    let directed = [None, Some(true), Some(false)][usize::from(place) % 3];
    let outcome = read(file.path(), &options, directed, 1);
    if is_long {
        assert!(outcome == read(file.path(), &options, directed, 3));
    } else if let Ok((edges, summary)) = outcome {
        write_and_read(file.path(), &edges, &summary);
    }
});

/// Adds a long comment after the first line, so that the rest lies across the first chunk's end.
fn lengthened(bytes: &[u8], place: u8) -> Vec<u8> {
    let line = bytes.split_inclusive(|&byte| byte == b'\n').next().unwrap_or(b"");
    let length = (128 << 10) - line.len() - bytes.len() * usize::from(place % 4) / 4;
    [line, b"# ", &vec![b'.'; length - 3], b"\n", bytes].concat()
}

fn options(switches: u8, choice: u8) -> InputOptions {
    let columns = ["weight=w", "probability=3", "layer=1", "source=2,target=1", "layer=k,weight=4"];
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
        columns: if kind == 1 { columns[which].parse().unwrap() } else { Default::default() },
        format: [(2, formats), (6, nested), (7, lists), (8, triples)]
            .into_iter()
            .find_map(|(number, names)| (kind == number).then(|| names[which].parse().unwrap())),
        delimiter: (kind == 3).then_some([' ', '\t', ',', '-', '#'][which]),
        encoding: (kind == 4).then(|| ["utf-8", "utf-16", "latin1", "sjis", "gbk"][which].into()),
        layer_per_file: kind == 5,
        bipartite: (kind == 9).then_some(which > 0),
        missing: if kind == 10 { vec!["NA".into()] } else { Vec::new() },
        numeric_ids: kind == 11,
        no_numeric_ids: kind == 14,
        no_missing: kind == 14,
        comments: kind == 15 && switches & 4 == 0,
        ignore_counts: kind == 15,
        member: if kind == 12 { vec![["d", "g.csv", "Sheet1", "edge_index", "data"][which].into()] } else { Vec::new() },
        node_names: (kind == 13).then(|| ["id", "name", "label", "x", ""][which].into()),
    }
}

fn read(
    path: &Path,
    options: &InputOptions,
    directed: Option<bool>,
    threads: usize,
) -> Result<(Vec<Edge>, InputSummary), String> {
    let disk = Default::default();
    let progress = Default::default();
    let tmp_dir = std::env::temp_dir();
    let memory = 8 << 20;
    let name_limit = NAME_LIMIT;
    let context = Context { disk, progress, memory, threads, name_limit, tmp_dir, directed, stored: None };
    let mut edges = Vec::new();
    let summary = input::read(path.into(), options, &context, &mut |batch: EdgeBatch| {
        spelled(&batch.nodes);
        for length in [batch.weights.len(), batch.probabilities.len(), batch.layers.len()] {
            assert!(length == 0 || 2 * length == batch.names.len());
        }
        for (at, ends) in spelled(&batch.names).chunks(2).enumerate() {
            let weight = batch.weights.get(at).map(|&weight| weight as f32);
            let chance = batch.probabilities.get(at).copied();
            assert!(weight.is_none_or(|weight| weight.is_normal() && weight > 0.0));
            assert!(chance.is_none_or(|chance| chance > 0.0 && chance <= 1.0));
            let ends = [ends[0].clone(), ends[1].clone()];
            edges.push((ends, weight, chance, batch.layers.get(at).copied()));
        }
        if edges.len() < 200_000 { Ok(()) } else { Err(Error::Interrupted) }
    });
    summary.map(|summary| (edges, summary)).map_err(|error| error.to_string())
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

fn write_and_read(path: &Path, edges: &[Edge], summary: &InputSummary) {
    let Some((_, weight, probability, layer)) = edges.first() else { return };
    let weight = weight.is_some();
    let probability = probability.is_some();
    let layer = layer.is_some();
    let columns = EdgeColumns { directed: false, weight, probability, layer };
    let names = edges.iter().flat_map(|edge| &edge.0).chain(&summary.layers);
    let spelling = Spelling::of(names.map(String::as_str));
    let mut writer = EdgeWriter::new(std::fs::File::create(path).unwrap(), columns, spelling);
    let named = |edges: &[Edge], summary: &InputSummary| -> Vec<_> {
        let name = |layer: Option<u16>| layer.map(|at| summary.layers[usize::from(at)].clone());
        edges.iter().map(|edge| (edge.0.clone(), edge.1, edge.2, name(edge.3))).collect()
    };
    for ([source, target], weight, chance, layer) in named(edges, summary) {
        let weight = weight.unwrap_or(1.0).into();
        let chance = chance.unwrap_or(1.0);
        writer.edge([&source, &target], weight, chance, &layer.unwrap_or_default()).unwrap();
    }
    writer.finish().unwrap();
    let (again, summary_again) = read(path, &InputOptions::default(), None, 1).unwrap();
    assert_eq!(named(&again, &summary_again), named(edges, summary));
    assert_ne!(summary_again.directed, Some(true));
}
