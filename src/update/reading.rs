//! Reads an update's rows as the store's own input was read.
//!
//! An update should give the graph that a build of all the rows, old and new, would give. So the
//! store's [`Provenance`] settles the direction of the new rows, their columns and what becomes of
//! repeats. Rows that cannot be made to agree with such a build are refused. So are rows for which
//! an old store, which has no provenance, would have to guess.

use std::sync::Arc;

use crate::build::{Duplicates, Graph, InputRows, Merging, Provenance, Reversed, Rules};
use crate::error::{Error, Result, require};
use crate::input::{Column, Conventions, InputOptions, InputSummary, Listing, SideNames, Source};
use crate::spill::Scratch;
use crate::store::{NodeId, Shape, StoreFile};

/// What the user has said about the update and its rows.
#[derive(Clone, Debug, Default)]
pub struct UpdateOptions {
    pub input: InputOptions,
    pub directed: Option<bool>,
    pub duplicates: Option<Duplicates>,
    pub id: Option<String>,
}

/// Some edges, or some nodes.
pub struct EdgeBatch {
    pub graph: Graph,
    pub input: InputSummary,
}

/// The edges to add, and how they join the store's.
pub struct Addition {
    pub batch: EdgeBatch,
    pub merging: Merging,
    pub balance: u64,
}

/// Reads the parts of one update.
pub struct RowReader<'a> {
    scratch: &'a Scratch,
    store: &'a Arc<StoreFile>,
    options: &'a UpdateOptions,
    pub provenance: Option<Provenance>,
    /// Whether the store's input was declared directed, but had each arc both ways and so gave an
    /// undirected store. The new rows are then arcs, which need not come in pairs.
    is_folded: bool,
}

impl<'a> RowReader<'a> {
    pub fn new(
        scratch: &'a Scratch,
        store: &'a Arc<StoreFile>,
        options: &'a UpdateOptions,
    ) -> Result<Self> {
        let is_directed = store.metadata.shape.directed;
        require(!(is_directed && options.directed == Some(false)), || {
            "the store is directed, so --undirected does not apply; give an arc each way".into()
        })?;
        let provenance = Provenance::of(store)?;
        let was_declared = |it: &Provenance| it.directed.is_none() && it.declared == Some(true);
        let is_folded = !is_directed
            && options.directed.is_none()
            && provenance.as_ref().is_some_and(was_declared);
        Ok(Self {
            scratch,
            store,
            options,
            provenance,
            is_folded,
        })
    }

    fn shape(&self) -> &Shape {
        &self.store.metadata.shape
    }

    /// Whether the rows are arcs.
    fn has_arcs(&self) -> bool {
        self.shape().directed || self.is_folded || self.options.directed == Some(true)
    }

    pub fn is_layered(&self) -> bool {
        !self.shape().layers.is_empty() || self.provenance.as_ref().is_some_and(|it| it.layered)
    }

    /// How the store's own rows were read, if it has had any and has a record of them.
    fn conventions(&self) -> Option<Conventions> {
        let record = self.provenance.as_ref().filter(|it| !it.awaits_input)?;
        Some(record.conventions.clone())
    }

    /// What the store's own files said of weights and repeats.
    pub fn listing(&self) -> Listing {
        let weights = self.shape().weighted;
        let unknown = Listing {
            weights,
            parallel_edges: false,
            plain_rows: !weights,
        };
        self.provenance
            .as_ref()
            .map_or(unknown, |it| it.conventions.listing)
    }

    /// Reads rows that name edges. `stored` are the conventions to read them by.
    fn rows(
        &self,
        source: Source,
        input: &InputOptions,
        stored: Option<Conventions>,
    ) -> Result<InputRows> {
        let requested = self
            .options
            .directed
            .or(self.provenance.as_ref().and_then(|it| it.directed));
        let rules = Rules {
            input: stored
                .as_ref()
                .map_or_else(|| input.clone(), |it| it.flags.complete(input)),
            directed: if self.has_arcs() {
                Some(true)
            } else {
                requested
            },
            page_size: self.shape().page_size,
            ..Rules::default()
        };
        let mut rows = InputRows::read(source, &rules, stored, self.scratch)?;
        if let (Some(declared), None) = (rows.input.directed, requested) {
            self.check_declared_direction(declared)?;
        }
        if self.is_folded {
            rows.input.directed = Some(true);
        }
        Ok(rows)
    }

    /// Refuses files that declare another direction than the store's.
    fn check_declared_direction(&self, is_directed: bool) -> Result<()> {
        if is_directed == self.has_arcs() {
            return Ok(());
        }
        Err(Error::option(if is_directed {
            "the edges are declared directed, and the store is undirected; pass --undirected to \
             take them as edges, or --directed to make the store directed"
        } else if self.is_folded {
            "the edges are declared undirected, and the store's were declared directed; pass \
             --undirected to take them as edges, or --directed as arcs"
        } else {
            "the edges are declared undirected, and the store is directed; pass --directed to \
             read them as a directed build would"
        }))
    }

    /// Merges repeated rows into edges.
    fn merge(&self, rows: InputRows, merging: Merging) -> Result<EdgeBatch> {
        let input = rows.input.clone();
        let directed = (!self.is_folded).then_some(self.has_arcs());
        let graph = rows.merge(directed, merging, self.scratch)?.graph;
        if self.provenance.is_none() && self.options.input.bipartite != Some(false) {
            self.check_prefixes(&graph, &input)?;
        }
        Ok(EdgeBatch { graph, input })
    }

    /// Refuses names that have prefixes where those of the store have none, or the other way round.
    /// In a store without a provenance, only the names show whether it was built as bipartite.
    fn check_prefixes(&self, graph: &Graph, input: &InputSummary) -> Result<()> {
        if self.shape().nodes == 0 {
            return Ok(());
        }
        let stored = self.store.scanner().name(NodeId(0))?;
        let given = graph.names.name_of(0)?;
        let agree = match &input.conventions.sides {
            SideNames::Prefixed(pairs) => pairs.iter().flatten().any(|it| stored.starts_with(it)),
            _ => given.contains(':') || !stored.contains(':'),
        };
        require(agree, || {
            format!(
                "the store has names such as {stored:?}, and the edges such as {given:?}; pass \
                 --bipartite, under the header that the store was built from, to give the ids its \
                 prefixes, or --no-bipartite to take them as they are"
            )
        })
    }

    /// Nodes to add or to remove. Their names are taken as they are, with no prefix.
    pub fn nodes(&self, source: Source) -> Result<EdgeBatch> {
        let rules = Rules {
            page_size: self.shape().page_size,
            ..Rules::default()
        };
        let rows = InputRows::read(source, &rules, None, self.scratch)?;
        let input = rows.input.clone();
        let merging = Merging::of(Listing::default(), None, Some(Duplicates::First));
        Ok(EdgeBatch {
            graph: rows.merge(Some(false), merging, self.scratch)?.graph,
            input,
        })
    }

    /// Edges to remove.
    pub fn removal(&self, source: Source) -> Result<EdgeBatch> {
        let mut stored = self.conventions();
        if let Some(stored) = &mut stored {
            stored
                .table
                .iter_mut()
                .for_each(|table| table.columns.probability = None);
            // An id of the wrong kind names an edge that is not there, which does no harm.
            if let SideNames::Disjoint(_) = stored.sides {
                stored.sides = SideNames::Shared;
            }
        }
        let rows = self.rows(source, &without_values(&self.options.input), stored)?;
        require(rows.input.layers.is_empty() || self.is_layered(), || {
            "the edges to remove have layers, and the store has none".into()
        })?;
        self.merge(
            rows,
            Merging::of(Listing::default(), None, Some(Duplicates::First)),
        )
    }

    /// Edges with the values that they are to have.
    pub fn setting(&self, source: Source) -> Result<EdgeBatch> {
        let rows = self.rows(source, &self.options.input, self.conventions())?;
        require(rows.input.zeros == 0, || {
            "an edge to set has a weight or a probability of 0; take it away with --remove".into()
        })?;
        // Two weights for one edge cannot both be meant.
        let usual = if rows.input.weighted {
            Duplicates::Error
        } else {
            Duplicates::First
        };
        let duplicates = self.options.duplicates.unwrap_or(usual);
        self.merge(rows, Merging::of(self.listing(), None, Some(duplicates)))
    }

    /// Edges to add. `follows_removals` says that the update removes or sets something first, after
    /// which rows may be given again.
    pub fn addition(&self, source: Source, follows_removals: bool) -> Result<Addition> {
        let record = self.provenance.as_ref();
        let mut rows = self.rows(source, &self.options.input, self.conventions())?;
        let balance = rows.balance;
        let requested = self
            .options
            .duplicates
            .or(record.and_then(|it| it.duplicates));
        let declared = record.and_then(|it| it.declared).or(rows.input.directed);
        let listing = self.listing().and(rows.input.conventions.listing);
        // Among other weights, the weights of 1 that a format implies add up too.
        rows.input.weighted |= listing.weights && !listing.plain_rows;
        let mut merging = Merging::of(listing, declared, requested);
        // A build counts each edge once if every one is listed from both ends. Rows that would make
        // that so for the first time cannot be added to weights that were summed.
        let may_complete_mirror = merging.reversed == Reversed::MirrorIfPlain && !self.has_arcs();
        merging.reversed = match (merging.reversed, record.is_some_and(|it| it.mirrored)) {
            (Reversed::MirrorIfPlain, true) => Reversed::Mirror,
            (Reversed::MirrorIfPlain | Reversed::MirrorOrRepeat, false) => Reversed::Repeat,
            (reversed, _) => reversed,
        };
        // Nothing says whether the build added its weights up.
        if record.is_none() && requested.is_none() && self.shape().weighted {
            merging.duplicates = Duplicates::Error;
        }
        let batch = self.merge(rows, merging)?;
        let is_balanced = |it: &Provenance| !it.mirrored && it.balance.wrapping_add(balance) == 0;
        if may_complete_mirror
            && !follows_removals
            && record.is_some_and(is_balanced)
            && batch.graph.has_links()?
        {
            return Err(Error::input(
                "the update",
                None,
                "with these rows every edge is listed from both ends, so a build of all the rows \
                 would count each once; build the store again, or pass --duplicates sum if every \
                 row adds",
            ));
        }
        // The store does not know which way its rows ran, so a row may or may not be a second edge.
        if merging.reversed == Reversed::Same && !self.has_arcs() {
            merging.duplicates = Duplicates::Error;
        }
        Ok(Addition {
            batch,
            merging,
            balance,
        })
    }
}

/// The options for edges to remove, which need no weight or probability and may lack the columns.
fn without_values(input: &InputOptions) -> InputOptions {
    let mut input = input.clone();
    let columns = &mut input.columns;
    // A value among the first two columns tells where the ends are, unless they are named.
    let is_spare =
        |column: &mut Column| columns.source.is_some() || !matches!(column, Column::Number(1 | 2));
    columns.weight.take_if(is_spare);
    columns.probability.take_if(is_spare);
    input.unweighted = columns.weight.is_none();
    input
}
