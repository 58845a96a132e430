//! Where edges come from: files, or the caller's own iterator.

use std::fmt;
use std::path::{Path, PathBuf};

use super::bytes::folder::parts;
use super::cell::Cell;
use super::collect::batch::NameRef;
use crate::error::{Error, Result};
use crate::sys::disk::Disk;

/// A node's name. Names are text, so `7` and `"7"` are the same node; the integer is faster.
#[derive(Clone, Debug)]
pub enum Name {
    /// A name that is this number's decimal digits.
    Integer(u64),
    /// Any text that is not empty and holds no NUL.
    Text(String),
}

impl Name {
    pub(super) fn as_ref(&self) -> NameRef<'_> {
        match self {
            Self::Integer(value) => NameRef::Integer(*value),
            Self::Text(text) => NameRef::new(text),
        }
    }
}

impl From<u64> for Name {
    fn from(value: u64) -> Self {
        Self::Integer(value)
    }
}

impl From<String> for Name {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<&str> for Name {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

/// One edge from the caller. Either all edges have a weight or none has, and so on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Edge {
    /// Where it starts.
    pub source: Name,
    /// Where it ends.
    pub target: Name,
    /// Its weight. 0 drops the edge.
    pub weight: Option<f64>,
    /// The probability that it exists.
    pub probability: Option<f64>,
    /// The name of its layer.
    pub layer: Option<String>,
}

impl Edge {
    /// A plain edge.
    pub fn new(source: impl Into<Name>, target: impl Into<Name>) -> Self {
        let source = source.into();
        let target = target.into();
        Self {
            source,
            target,
            weight: None,
            probability: None,
            layer: None,
        }
    }

    /// Gives it a weight.
    pub fn weight(self, weight: f64) -> Self {
        Self {
            weight: Some(weight),
            ..self
        }
    }

    /// Gives it a probability.
    pub fn probability(self, probability: f64) -> Self {
        Self {
            probability: Some(probability),
            ..self
        }
    }

    /// Puts it in a layer.
    pub fn layer(self, layer: impl Into<String>) -> Self {
        Self {
            layer: Some(layer.into()),
            ..self
        }
    }
}

type CallerStream<T> = Box<dyn Iterator<Item = Result<T>> + Send>;
type AnyError = Box<dyn std::error::Error + Send + Sync>;

/// Rows of a [`Frame`].
pub type FrameRows = CallerStream<Vec<Cell<'static>>>;

/// A table in the caller's memory, whose columns are chosen as those of a file are. It is for the
/// Python package, and may change.
pub trait Frame: Send {
    /// The names of its columns, and which of those are a pandas frame's index.
    fn header(&self) -> (Vec<String>, Vec<usize>);

    /// Whether it is an edge index, which has every node from 0 to its greatest id.
    fn is_edge_index(&self) -> bool;

    /// Its first rows, at most `count`.
    fn head(&mut self, count: usize) -> Result<FrameRows>;

    /// All its rows, in the given columns alone. An edge's ends come first.
    fn rows(&mut self, columns: Vec<usize>) -> Result<FrameRows>;
}

/// What errors call the caller's iterator.
pub(super) const CALLER: &str = "the edges given";

/// The edges of one graph. Any path converts to one.
#[derive(Default)]
pub struct Source {
    paths: Vec<PathBuf>,
    pub(super) edges: Option<CallerStream<Edge>>,
    pub(super) nodes: Option<CallerStream<Name>>,
    pub(super) frames: Vec<Box<dyn Frame>>,
}

impl Source {
    /// Files, pipes, folders of parts, or `-` for standard input.
    pub fn paths<P: AsRef<Path>>(paths: impl IntoIterator<Item = P>) -> Self {
        let paths = paths
            .into_iter()
            .map(|path| path.as_ref().to_owned())
            .collect();
        Self {
            paths,
            ..Self::default()
        }
    }

    /// The caller's edges, streamed on the thread that builds.
    pub fn edges(edges: impl IntoIterator<Item = Edge, IntoIter: Send + 'static>) -> Self {
        Self::try_edges(edges.into_iter().map(Ok::<_, Error>))
    }

    /// As [`edges`](Self::edges). The first error ends the work.
    pub fn try_edges<E: Into<AnyError>>(
        edges: impl IntoIterator<Item = Result<Edge, E>, IntoIter: Send + 'static>,
    ) -> Self {
        Self {
            edges: Some(stream(edges.into_iter())),
            ..Self::default()
        }
    }

    #[doc(hidden)]
    pub fn frame(frame: impl Frame + 'static) -> Self {
        Self {
            frames: vec![Box::new(frame)],
            ..Self::default()
        }
    }

    /// Adds nodes that exist whether or not an edge names them.
    pub fn nodes(self, nodes: impl IntoIterator<Item = Name, IntoIter: Send + 'static>) -> Self {
        self.try_nodes(nodes.into_iter().map(Ok::<_, Error>))
    }

    /// As [`nodes`](Self::nodes). The first error ends the work.
    pub fn try_nodes<E: Into<AnyError>>(
        self,
        nodes: impl IntoIterator<Item = Result<Name, E>, IntoIter: Send + 'static>,
    ) -> Self {
        self.chain(Self {
            nodes: Some(stream(nodes.into_iter())),
            ..Self::default()
        })
    }

    /// Everything in this source and in a `later` one.
    pub(crate) fn chain(mut self, later: Self) -> Self {
        self.paths.extend(later.paths);
        self.frames.extend(later.frames);
        let edges = joined(self.edges, later.edges);
        let nodes = joined(self.nodes, later.nodes);
        Self {
            edges,
            nodes,
            ..self
        }
    }

    /// Whether it is only files of no bytes, or the caller's edges or nodes and there are none.
    pub(crate) fn is_blank(&mut self) -> bool {
        self.edges = self.edges.take().and_then(unless_empty);
        self.nodes = self.nodes.take().and_then(unless_empty);
        let is_empty = |path: &PathBuf| {
            path.metadata()
                .is_ok_and(|at| at.is_file() && at.len() == 0)
        };
        let has_no_rows =
            |frame: &mut dyn Frame| frame.head(1).is_ok_and(|mut rows| rows.next().is_none());
        self.frames.retain_mut(|frame| !has_no_rows(&mut **frame));
        !self.has_streams() && self.paths.iter().all(is_empty)
    }

    /// Whether it has anything besides files.
    pub(super) fn has_streams(&self) -> bool {
        self.edges.is_some() || self.nodes.is_some() || !self.frames.is_empty()
    }

    /// A file's path from the folder that it was found in; empty if it was named itself.
    pub(super) fn within<'a>(&self, file: &'a Path) -> &'a Path {
        self.paths
            .iter()
            .find_map(|path| file.strip_prefix(path).ok())
            .unwrap_or(file)
    }

    /// The files in reading order, with folders replaced by their parts.
    pub(crate) fn files(&self, disk: &Disk) -> Result<Vec<PathBuf>> {
        let mut files = Vec::new();
        for path in &self.paths {
            files.extend(parts(path, disk)?);
        }
        Ok(files)
    }
}

impl<P: AsRef<Path>> From<P> for Source {
    fn from(path: P) -> Self {
        Self::paths([path])
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Source")
            .field("paths", &self.paths)
            .finish_non_exhaustive()
    }
}

fn stream<T, E: Into<AnyError>>(
    items: impl Iterator<Item = Result<T, E>> + Send + 'static,
) -> CallerStream<T> {
    Box::new(items.map(|item| {
        item.map_err(|error| match error.into().downcast::<Error>() {
            Ok(ours) => *ours,
            Err(theirs) => Error::input(CALLER, None, theirs.to_string()),
        })
    }))
}

fn unless_empty<T: Send + 'static>(mut items: CallerStream<T>) -> Option<CallerStream<T>> {
    let first = items.next()?;
    Some(Box::new(std::iter::once(first).chain(items)))
}

fn joined<T: 'static>(
    first: Option<CallerStream<T>>,
    second: Option<CallerStream<T>>,
) -> Option<CallerStream<T>> {
    match (first, second) {
        (Some(first), Some(second)) => Some(Box::new(first.chain(second))),
        (first, second) => first.or(second),
    }
}
