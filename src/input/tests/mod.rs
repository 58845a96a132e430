//! What the readers make of small files, written as `a-b=weight~probability@layer`.

mod archives;
mod cases;
mod damage;
mod graphs;
mod lists;
mod numbered;
#[cfg(feature = "parquet")]
mod parquet;
mod round_trip;
mod side;
mod text;

use std::collections::HashSet;

use super::{Context, EdgeBatch, InputOptions, InputSummary, Names, Source};
use crate::error::Result;

#[derive(Debug, PartialEq)]
struct ReadEdge {
    ends: [String; 2],
    /// As `=weight~probability@layer`, with only the parts that it has.
    values: String,
}

/// All that a read gave.
#[derive(Debug, Default, PartialEq)]
struct ReadGraph {
    edges: Vec<ReadEdge>,
    nodes: Vec<String>,
    summary: InputSummary,
}

impl ReadGraph {
    fn shown<'a>(&'a self) -> String {
        let link = if self.summary.directed == Some(true) {
            '>'
        } else {
            '-'
        };
        let edges = self.edges.iter().map(
            |ReadEdge {
                 ends: [from, to],
                 values,
             }| format!("{from}{link}{to}{values}"),
        );
        let mut seen: HashSet<_> = self.edges.iter().flat_map(|edge| &edge.ends).collect();
        let is_alone = |node: &&'a String| seen.insert(*node);
        edges
            .chain(self.nodes.iter().filter(is_alone).cloned())
            .collect::<Vec<_>>()
            .join(" ")
    }
}

fn context() -> Context {
    Context {
        disk: Default::default(),
        progress: Default::default(),
        memory: 4 << 20,
        threads: 2,
        name_limit: 1000,
        tmp_dir: std::env::temp_dir(),
        directed: None,
        stored: None,
    }
}

fn spelled(names: &Names) -> Vec<String> {
    match names {
        Names::Integers(values) => values.iter().map(u64::to_string).collect(),
        Names::Text { bytes, ends } => {
            let spans = [0].iter().chain(ends).zip(ends);
            let name = |(&start, &end)| bytes[start as usize..end as usize].to_vec();
            spans
                .map(|span| String::from_utf8(name(span)).unwrap())
                .collect()
        }
    }
}

fn read_source(source: Source, options: &InputOptions, context: &Context) -> Result<ReadGraph> {
    let mut graph = ReadGraph::default();
    graph.summary = super::read(source, options, context, &mut |batch: EdgeBatch| {
        for (index, ends) in spelled(&batch.names).chunks(2).enumerate() {
            let weight = batch.weights.get(index).map(|weight| format!("={weight}"));
            let chance = batch
                .probabilities
                .get(index)
                .map(|chance| format!("~{chance}"));
            let layer = batch.layers.get(index).map(|layer| format!("@{layer}"));
            let values = [weight, chance, layer].into_iter().flatten().collect();
            graph.edges.push(ReadEdge {
                ends: [ends[0].clone(), ends[1].clone()],
                values,
            });
        }
        graph.nodes.extend(spelled(&batch.nodes));
        Ok(())
    })?;
    if !graph.summary.weighted {
        for edge in &mut graph.edges {
            edge.values = edge.values.replacen("=1", "", 1);
        }
    }
    Ok(graph)
}

/// Reads `files`, given as names and contents, with settings such as `unweighted columns:weight=3`.
fn read_files(files: &[(&str, &[u8])], settings: &str) -> Result<ReadGraph> {
    let mut options = InputOptions::default();
    let mut context = context();
    for setting in settings.split_whitespace() {
        match setting.split_once(':').unwrap_or((setting, "")) {
            ("columns", value) => options.columns = value.parse()?,
            ("format", value) => options.format = Some(value.parse()?),
            ("encoding", value) => options.encoding = Some(value.into()),
            ("delimiter", "tab") => options.delimiter = Some('\t'),
            ("delimiter", value) => options.delimiter = value.parse().ok().or(Some(' ')),
            ("decimal", value) => options.decimal = value.parse().ok(),
            ("header", value) => options.header = Some(value != "no"),
            ("directed", value) => context.directed = Some(value != "no"),
            ("threads", value) => context.threads = value.parse().unwrap(),
            ("bipartite", value) => options.bipartite = Some(value != "no"),
            ("missing", value) => options.missing.push(value.into()),
            ("member", value) => options.member.push(value.into()),
            ("names", value) => options.node_names = Some(value.into()),
            ("numeric", _) => options.numeric_ids = true,
            ("text-ids", _) => options.no_numeric_ids = true,
            ("no-missing", _) => options.no_missing = true,
            ("comments", _) => options.comments = true,
            ("ignore-counts", _) => options.ignore_counts = true,
            ("unweighted", _) => options.unweighted = true,
            ("skip", _) => options.skip_bad_lines = true,
            ("no-comments", _) => options.no_comments = true,
            ("layer-per-file", _) => options.layer_per_file = true,
            _ => panic!("unknown setting {setting}"),
        }
    }
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }
    read_source(folder.path().into(), &options, &context)
}

fn read(bytes: impl AsRef<[u8]>, settings: &str) -> Result<ReadGraph> {
    read_files(&[("graph", bytes.as_ref())], settings)
}

/// Whether the outcome is as `expected` says: `EDGES`, or `EDGES // part of the summary`, or
/// `! part of the error`. A `*` in a part stands for any text. A summary may have a warning only
/// if its part is given.
fn verdict(outcome: Result<ReadGraph>, expected: &str) -> Result<(), String> {
    let holds = |text: &str, parts: &str| parts.split('*').all(|part| text.contains(part));
    let (edges, remark) = expected.split_once(" // ").unwrap_or((expected, ""));
    match (outcome, expected.strip_prefix("! ")) {
        (Ok(graph), None)
            if graph.shown() == edges
                && (graph.summary.warnings.is_empty() || !remark.is_empty())
                && holds(&graph.summary.to_string(), remark) =>
        {
            Ok(())
        }
        (Err(error), Some(parts)) if holds(&error.message(crate::Interface::Command), parts) => {
            Ok(())
        }
        (Ok(graph), _) => Err(format!(
            "expected {expected}\n found {:.300} // {}",
            graph.shown(),
            graph.summary
        )),
        (Err(error), _) => Err(format!("expected {expected}\n found ! {error}")),
    }
}

#[track_caller]
fn expect(outcome: Result<ReadGraph>, expected: &str) {
    assert_eq!(verdict(outcome, expected), Ok(()));
}

/// Checks cases of text, settings and what is expected, and shows every one that fails.
#[track_caller]
fn check(cases: &[(&str, &str, &str)]) {
    let failures = cases.iter().filter_map(|(text, settings, expected)| {
        let failure = verdict(read(text, settings), expected).err()?;
        Some(format!("{text:?} {settings}\n {failure}\n"))
    });
    let failures: String = failures.collect();
    assert!(failures.is_empty(), "\n{failures}");
}
