//! A store's contents as text, streamed within its memory.

use std::io::Write;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use super::metis;
use super::output::{ExportWriter, poll};
use crate::api::Store;
use crate::error::{Error, Result};
use crate::input::{EdgeColumns, EdgeWriter, Spelling};
use crate::spill::Scratch;
use crate::store::{Direction, NodeId, StoreFile};
use crate::sys::disk::IfExists;
use crate::sys::disk::refuse_input_as_output;

/// What [`Store::export`] writes. Fields are split by tabs, and a name is quoted only if it must be.
///
/// If a terminal or a spreadsheet would act on any name, a comment at the top says that names have
/// backslash escapes. Every reader in this crate undoes them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Export {
    /// An edge list that builds the same graph, but for nodes that have no edge.
    #[default]
    Edges,
    /// Each node and the page that holds it (its first, if several), from 0.
    Pages,
    /// The graph in METIS's format, without loops, directions, weights or layers.
    Metis,
    /// Each node and its number in the METIS file, in the order of those numbers.
    Numbers,
}

impl FromStr for Export {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "edges" => Ok(Self::Edges),
            "pages" => Ok(Self::Pages),
            "metis" => Ok(Self::Metis),
            "numbers" => Ok(Self::Numbers),
            _ => Err(Error::option(format!(
                "cannot export {name:?}; choose from edges, pages, metis, numbers"
            ))),
        }
    }
}

impl Store {
    /// Writes the store's contents to `out`, which needs no buffer of its own.
    pub fn export(&mut self, what: Export, mut out: impl Write) -> Result<()> {
        write_export(self, what, &mut out, Path::new("the output"))
    }

    /// As [`export`](Self::export), to a file that appears whole or not at all. Only `force`
    /// replaces a file, and nothing replaces the store.
    pub fn export_to(&mut self, what: Export, path: impl AsRef<Path>, force: bool) -> Result<()> {
        let path = path.as_ref();
        refuse_input_as_output(path, [self.path()])?;
        let staged = self
            .options
            .resources
            .disk
            .stage(path, IfExists::replace_if(force))?;
        write_export(self, what, &mut staged.file.appender(), path)?;
        staged.publish()
    }
}

/// Writes to `out`, which errors call `path`.
fn write_export(store: &mut Store, what: Export, out: &mut dyn Write, path: &Path) -> Result<()> {
    store.release();
    let file = store.engine.reader.file();
    let scratch = store.engine.budget.scratch(store.share() / 8 * 7);
    let spelling = if what == Export::Metis {
        Spelling::Exact
    } else {
        spelling_of(file, &scratch)?
    };
    let mut text = ExportWriter::new(out, path, spelling);
    if matches!(what, Export::Pages | Export::Numbers) {
        text.put(&spelling.notice())?;
    }
    match what {
        Export::Edges => edges(file, &scratch, &mut text),
        Export::Pages => pages(file, &scratch, &mut text),
        Export::Metis => metis::graph(file, &scratch, store.threads(), &mut text),
        Export::Numbers => metis::numbers(file, &scratch, &mut text),
    }?;
    text.out
        .flush()
        .map_err(|error| Error::io("write", path, error))
}

/// The spelling that suits all of a store's names, its layers' included.
pub fn spelling_of(file: &Arc<StoreFile>, scratch: &Scratch) -> Result<Spelling> {
    scratch.stage("checking names", Some(file.metadata.shape.nodes.into()));
    let mut spelling = Spelling::of(file.metadata.shape.layers.iter().map(String::as_str));
    file.scanner().scan_names(|node, name| {
        spelling.admit(name);
        poll(scratch, node.0)
    })?;
    Ok(spelling)
}

fn edges(file: &Arc<StoreFile>, scratch: &Scratch, text: &mut ExportWriter) -> Result<()> {
    let shape = &file.metadata.shape;
    let columns = EdgeColumns {
        directed: shape.directed,
        weight: shape.weighted,
        probability: shape.uncertain,
        layer: !shape.layers.is_empty(),
    };
    let mut list = EdgeWriter::new(&mut text.out, columns, text.spelling);
    let failed = |error| Error::io("write", text.path, error);
    file.scan_edges(scratch, |edge| {
        let weight = edge.weight.unwrap_or(1.0);
        let probability = edge.probability.unwrap_or(1.0);
        list.edge(
            edge.names,
            weight.into(),
            probability,
            edge.layer.unwrap_or_default(),
        )
        .map_err(failed)
    })?;
    list.finish().map_err(failed)?;
    warn_of_isolated_nodes(file, scratch)
}

fn warn_of_isolated_nodes(file: &Arc<StoreFile>, scratch: &Scratch) -> Result<()> {
    let directed = file.metadata.shape.directed;
    let mut incoming = file.scanner();
    let mut alone = 0u64;
    file.scanner().scan(Direction::Out, |node, list| {
        let mut is_alone = list.targets().is_empty();
        if is_alone && directed {
            incoming.visit(Direction::In, node, |list| {
                is_alone &= list.targets().is_empty()
            })?;
        }
        alone += u64::from(is_alone);
        poll(scratch, node.0)
    })?;
    if alone > 0 {
        scratch.progress().warn(&format!(
            "nodes without an edge are not in the list: {alone}"
        ));
    }
    Ok(())
}

fn pages(file: &Arc<StoreFile>, scratch: &Scratch, text: &mut ExportWriter) -> Result<()> {
    scratch.stage("writing pages", Some(file.metadata.shape.nodes.into()));
    let mut directory = file.scanner();
    let first = directory.pages(Direction::Out).first;
    let mut previous = None;
    file.scanner().scan_names(|node: NodeId, name| {
        // The directory gives a node's last page. Its first is that one, or the one after the last
        // page of the node before.
        let last = directory.page_of(Direction::Out, node)?.0 - first;
        let page = previous.map_or(0, |before: u32| last.min(before + 1));
        previous = Some(last);
        text.pair(name, page)?;
        poll(scratch, node.0)
    })
}
