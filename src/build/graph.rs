//! A graph between its input and its store: names, and **Edges**.

use std::path::Path;
use std::sync::Arc;

use super::lists::{self, ArcWriter, Columns, Target};
use super::names::{NameList, NameListWriter, Namer, Numbered};
use super::provenance::{Provenance, balance};
use super::repeats::Merging;
use super::rules::Rules;
use super::space;
use crate::error::{Error, Result};
use crate::input::{self, Conventions, EdgeBatch, InputSummary, Sink, Source, Spelling};
use crate::layout;
use crate::spill::{Edges, Lists, RecordFile, Scratch};
use crate::store::{
    DegreeCensus, DegreeClasses, Direction, PageCost, Shape, StoredArc, WeightCensus, WeightCode,
    name_limit,
};
use crate::sys::threads::pool_threads;

/// What reading a graph found.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Findings {
    pub input: InputSummary,
    pub provenance: Provenance,
}

/// A graph whose nodes are numbered in the order of their names, so that it is the same however
/// its input was ordered or its store laid out.
#[derive(Clone, Debug)]
pub struct Graph {
    pub shape: Shape,
    pub names: NameList,
    pub edges: Edges,
    /// A [`Provenance`] in JSON, or nothing.
    pub provenance: Arc<str>,
    /// Whether its store is never to get a hub table unasked.
    pub declines_hub_table: bool,
}

/// Keeps what the readers deliver.
struct Intake {
    namer: Namer,
    columns: Columns,
    /// The namer's memory, if no reader needs any of it.
    naming: usize,
    balance: u64,
}

impl Sink for Intake {
    fn take(&mut self, batch: EdgeBatch) -> Result<()> {
        self.namer.push(&batch.nodes, false)?;
        self.namer.push(&batch.names, true)?;
        self.balance = self.balance.wrapping_add(balance(&batch));
        self.columns.extend(&batch)
    }

    fn spare(&mut self, bytes: usize) -> Result<()> {
        self.namer.shrink_to(self.naming.saturating_sub(bytes).max(self.naming.min(2 << 20)))
    }
}

/// An input's rows, before their repeats are merged.
pub struct Rows {
    pub input: InputSummary,
    pub balance: u64,
    numbered: Numbered,
    columns: Columns,
    page_size: u32,
}

/// A graph, and whether its rows listed every edge from both ends.
pub struct Merged {
    pub graph: Graph,
    pub mirrored: bool,
}

impl Rows {
    /// Reads an input, on the threads of the current pool. `stored` is how the store that it is to
    /// change was read.
    pub fn read(
        source: Source,
        rules: &Rules,
        stored: Option<Conventions>,
        scratch: &Scratch,
    ) -> Result<Self> {
        // The reader holds its blocks, and may hold as much again for a decompressor's history.
        let reading = (scratch.work() / 4).max(4 << 20);
        let context = input::Context {
            disk: scratch.disk().clone(),
            progress: scratch.progress().clone(),
            memory: reading,
            threads: pool_threads(),
            name_limit: name_limit(rules.page_size),
            tmp_dir: scratch.folder().to_owned(),
            directed: rules.directed,
            stored,
        };
        let naming = scratch.work().saturating_sub(reading + (4 << 20));
        let namer = Namer::new(scratch, naming)?;
        let columns = Columns::new(scratch)?;
        let mut intake = Intake { namer, columns, naming, balance: 0 };
        let input = input::read(source, &rules.input, &context, &mut intake)?;
        let Intake { namer, columns, balance, .. } = intake;
        let numbered = namer.finish()?;
        if numbered.names.count() == 0 {
            return Err(Error::input("the input", None, "it holds no edges"));
        }
        space::check_after_reading(scratch, &input, &numbered.names);
        Ok(Self { input, balance, numbered, columns, page_size: rules.page_size })
    }

    /// `directed` is what the user has said, or else the arcs are stored as edges if all are mirrored.
    pub fn merge(
        self,
        directed: Option<bool>,
        merging: Merging,
        scratch: &Scratch,
    ) -> Result<Merged> {
        let names = self.numbered.names.clone();
        let shape = Shape {
            nodes: names.count(),
            page_size: self.page_size,
            directed: directed.or(self.input.directed).unwrap_or(false),
            weighted: self.input.weighted,
            uncertain: self.input.uncertain,
            layers: self.input.layers,
        };
        let target = Target { shape, merging, may_fold: directed.is_none(), balance: self.balance };
        let lists::Listed { shape, edges, mirrored } =
            lists::sort(scratch, self.numbered, self.columns, target)?;
        Ok(Merged {
            graph: Graph {
                shape,
                names,
                edges,
                provenance: Arc::default(),
                declines_hub_table: false,
            },
            mirrored,
        })
    }
}

impl Graph {
    /// Reads an input, on the threads of the current pool.
    pub fn read(source: Source, rules: &Rules, scratch: &Scratch) -> Result<(Self, Findings)> {
        let rows = Rows::read(source, rules, None, scratch)?;
        let input = rows.input.clone();
        let balance = rows.balance;
        let merging = Merging::of(input.conventions.listing, input.directed, rules.duplicates);
        let Merged { graph, mirrored } = rows.merge(rules.directed, merging, scratch)?;
        let provenance = Provenance {
            directed: rules.directed,
            declared: input.directed,
            duplicates: rules.duplicates,
            mirrored: mirrored && graph.has_links()?,
            balance,
            conventions: input.conventions.clone(),
            keeps_nodes: rules.keeps_nodes,
            ..Provenance::default()
        };
        Ok((Self { provenance: provenance.to_json(), ..graph }, Findings { input, provenance }))
    }

    /// Whether any edge is not a loop.
    pub fn has_links(&self) -> Result<bool> {
        let mut counts = self.edges.out.counts.reader();
        let mut targets = self.edges.out.targets.reader();
        for node in 0..self.shape.nodes {
            for _ in 0..counts.pull()? {
                if targets.pull()? != node {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// The graph without the arcs that `is_dropped` names by their source and target.
    pub fn without(
        &self,
        scratch: &Scratch,
        is_dropped: impl Fn([u32; 2]) -> bool,
    ) -> Result<Self> {
        let thin = |lists: &Lists, direction: Direction| {
            let mut kept = ArcWriter::new(scratch, &self.shape)?;
            lists.sweep(|piece| {
                for (index, &target) in piece.targets.iter().enumerate() {
                    let ends = match direction {
                        Direction::Out => [piece.source, target],
                        Direction::In => [target, piece.source],
                    };
                    let arc = StoredArc {
                        target,
                        weight: piece.weights.get(index).copied().unwrap_or(1.0),
                        probability: piece.probabilities.get(index).copied().unwrap_or(1.0),
                        layer: piece.layers.get(index).copied().unwrap_or(0),
                        ..StoredArc::default()
                    };
                    if !is_dropped(ends) {
                        kept.push(piece.source, arc)?;
                    }
                }
                Ok(())
            })?;
            kept.finish(self.shape.nodes)
        };
        let out = thin(&self.edges.out, Direction::Out)?;
        let incoming = self.edges.incoming.as_ref().map(|lists| thin(lists, Direction::In));
        Ok(Self { edges: Edges { out, incoming: incoming.transpose()? }, ..self.clone() })
    }

    /// The graph with each node's number for its name, which fits a page of any size.
    pub fn anonymous(&self, scratch: &Scratch) -> Result<Self> {
        let mut names = NameListWriter::new(scratch)?;
        for node in 0..self.shape.nodes {
            names.push(itoa::Buffer::new().format(node).as_bytes())?;
        }
        Ok(Self { names: names.finish()?, ..self.clone() })
    }

    /// Lays the graph out: every node once, in page order, some marked as beginning a page.
    pub fn arrange(
        &self,
        scratch: &Scratch,
        options: &layout::Options,
        partition: Option<&RecordFile<u32>>,
    ) -> Result<RecordFile<u32>> {
        let order =
            layout::arrange(scratch, &self.edges, &self.page_cost()?, options, partition)?.order;
        if let Some(folder) = &options.sweeps.keep_files {
            self.list_names(scratch, &folder.join("Names"))?;
        }
        Ok(order)
    }

    /// Writes each node's number and name, so that the sweeps' files can be read.
    fn list_names(&self, scratch: &Scratch, path: &Path) -> Result<()> {
        let staged = scratch.disk().stage(path, true)?;
        let mut names = self.names.reader();
        let mut spelling = Spelling::Exact;
        while let Some(name) = names.next()? {
            spelling.admit(&String::from_utf8_lossy(name));
        }
        let mut names = self.names.reader();
        let mut text = spelling.notice();
        let mut offset = 0;
        for node in 0..self.names.count() {
            text += &format!("{node}\t");
            spelling.push(&mut text, &String::from_utf8_lossy(names.next()?.unwrap_or_default()));
            text.push('\n');
            if text.len() >= 1 << 16 || node + 1 == self.names.count() {
                staged.file.write_at(text.as_bytes(), offset)?;
                offset += std::mem::take(&mut text).len() as u64;
            }
        }
        staged.publish()
    }

    /// What the graph's lists will take in pages.
    pub fn page_cost(&self) -> Result<PageCost> {
        Ok(PageCost::new(&self.shape, self.classes()?.bits()).with_weights(&self.weight_code()?))
    }

    /// The code that suits the graph's weights.
    pub fn weight_code(&self) -> Result<WeightCode> {
        let mut census = WeightCensus::default();
        if let Some(mut weights) = self.edges.out.weights.as_ref().map(RecordFile::reader) {
            while let Some(block) = weights.next_block()? {
                block.iter().for_each(|&weight| census.add(weight));
            }
        }
        Ok(census.finish())
    }

    /// The classes that suit the graph's degrees.
    pub fn classes(&self) -> Result<DegreeClasses> {
        let mut census = DegreeCensus::default();
        self.degrees(|degree| {
            census.add(degree);
            Ok(())
        })?;
        Ok(census.finish())
    }

    /// Shows each node's weighted out-degree, over all layers, to `visit`.
    pub fn degrees(&self, mut visit: impl FnMut(f64) -> Result<()>) -> Result<()> {
        let Lists { counts, weights, .. } = &self.edges.out;
        let mut counts = counts.reader();
        let mut weights = weights.as_ref().map(RecordFile::reader);
        while let Some(count) = counts.next()? {
            visit(match &mut weights {
                None => count.into(),
                Some(weights) => (0..count)
                    .try_fold(0.0, |sum, _| weights.pull().map(|weight| sum + f64::from(weight)))?,
            })?;
        }
        Ok(())
    }
}
