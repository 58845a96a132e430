//! What one thread searches with: a reader, its share of the memory, and space that it reuses.

use std::sync::Arc;

use super::global::sweeper::Sweeper;
use super::local::SearchSpace;
use super::plan::budget::Budget;
use crate::error::{Result, require};
use crate::proof::{QueryDirection, Ranking, System};
use crate::query::{KatzDecay, Round};
use crate::query::{Measure, Method, Query, Request, has_prefix};
use crate::store::{Direction, LayerView, Members, MembersBuilder, NodeId, Reader, Renumbering};

/// The default decay of `katz`, as a share of 1 over the largest degree.
const DEFAULT_DECAY_SHARE: f64 = 0.99;

/// Ranks the nodes of a system that pass the request's filter, as far as its goal asks. The seeds
/// are the system's; the request's only say which nodes cannot be sinks. Gives `None` if the fault
/// limit allows no search at all.
pub type Solver = fn(&mut Engine, &Request, &System) -> Result<Option<Ranking>>;

/// What an engine keeps from one query to the next. `workspace.rs` manages it.
#[derive(Default)]
pub struct Workspace {
    pub(super) search: Option<Box<SearchSpace>>,
    pub(super) sweeper: Option<Box<Sweeper>>,
    /// The bytes borrowed from the buffer, while a search or sweeps have the memory to themselves.
    pub(super) borrowed: Option<usize>,
}

pub struct Engine {
    pub reader: Reader,
    pub budget: Budget,
    /// Set while a query is being traced.
    pub trace: Option<Vec<Round>>,
    pub workspace: Workspace,
    /// The largest degree under the last mixture of layers that needed it.
    pub mixture_degree: Option<(LayerView, f64)>,
    last_prefixed: Option<Prefixed>,
}

/// The prefixes that a query has asked for, and the nodes whose names have one.
struct Prefixed {
    prefixes: Vec<String>,
    members: Arc<Members>,
}

impl Engine {
    pub fn new(reader: Reader, budget: Budget) -> Self {
        Self {
            reader,
            budget,
            trace: None,
            workspace: Default::default(),
            mixture_degree: None,
            last_prefixed: None,
        }
    }

    /// Takes over what an engine on an earlier version of the graph knows, as far as it still
    /// holds.
    pub fn inherit(&mut self, earlier: Self) {
        let file = self.reader.file().clone();
        let renumbering = Renumbering::between(earlier.reader.file(), &file);
        self.reader.inherit(earlier.reader);
        let Some(Prefixed { prefixes, members }) = earlier.last_prefixed else {
            return;
        };
        let Some(renamed) = renumbering.renamed() else {
            return;
        };
        let is_prefixed = |node: &NodeId| {
            file.pending_name(*node)
                .is_some_and(|name| has_prefix(name, &prefixes))
        };
        let gained: Vec<_> = renamed.iter().copied().filter(is_prefixed).collect();
        let is_same = gained.is_empty() && !renamed.iter().any(|&node| members.contains(node));
        let members = if is_same {
            members
        } else {
            Arc::new(members.changed(renamed, &gained))
        };
        self.last_prefixed = Some(Prefixed { prefixes, members });
    }

    /// Whether the seeds are so many that a local search would read much of the store for them
    /// alone.
    pub fn is_widespread(&self, request: &Request) -> bool {
        let pages = self.reader.pages(Direction::Out).count as usize;
        request.is_uniform || request.seeds.len() > 64 + pages / 4
    }

    /// The system of a measure, for the request's seeds. Gives `None` if the fault limit or the
    /// deadline forbids finding their degrees.
    pub fn system(
        &mut self,
        request: &Request,
        measure: Measure,
        query_direction: QueryDirection,
    ) -> Result<Option<System>> {
        let mut system = System::new(&self.reader, request, measure, query_direction)?;
        let is_swept = matches!(request.query.method, Method::Auto | Method::Global);
        if !is_swept || !self.is_widespread(request) {
            let reader = &mut self.reader;
            let direction = system.direction;
            return system.with_seeds(&request.seeds, |seed| {
                let degree = reader
                    .affords(direction, seed)?
                    .then(|| reader.degree(seed));
                Ok(degree.transpose()?.map(|degree| degree.weight))
            });
        }
        // Sweeps will answer, and their first pass finds every degree anyway.
        let nodes = self.reader.metadata().shape.nodes;
        let Some(sweeper) = self.sweeper(&system, request, 1)? else {
            return Ok(None);
        };
        if request.is_uniform {
            system.seed_everywhere(nodes.into(), sweeper.degrees.dead_ends);
            return Ok(Some(system));
        }
        system.with_seeds(&request.seeds, |seed| sweeper.degrees.of(seed).map(Some))
    }

    /// Adds a round to the trace, if there is one.
    pub fn record(&mut self, ranking: &Ranking) {
        let Some(trace) = &mut self.trace else { return };
        let first = self.reader.pages(Direction::Out).first;
        trace.push(Round {
            round: trace.len() + 1,
            lower: ranking.floor(),
            rest_bound: ranking.rest(),
            nodes_visited: self.reader.counts().nodes_visited,
            pages: self
                .reader
                .take_fault_log()
                .iter()
                .map(|page| page.0 - first)
                .collect(),
        });
    }

    /// A query in the store's own terms, unless the fault limit runs out first.
    pub fn request<'q>(&mut self, query: &'q Query) -> Result<Option<Request<'q>>> {
        let mut request = Request::new(
            &mut self.reader,
            query,
            self.budget.filter,
            self.budget.state,
        )?;
        if let Some(request) = request.as_mut().filter(|it| it.measure == Measure::Katz) {
            request.decay = self.decay(query)?;
        }
        if let Some(request) = request.as_mut().filter(|_| !query.only_prefix.is_empty()) {
            request.filter.prefixed = Some(self.prefixed(&query.only_prefix)?);
        }
        Ok(request)
    }

    /// The nodes whose names have one of these prefixes.
    fn prefixed(&mut self, prefixes: &[String]) -> Result<Arc<Members>> {
        if let Some(last) = &self.last_prefixed
            && last.prefixes == prefixes
        {
            return Ok(last.members.clone());
        }
        let mut members = MembersBuilder::new(self.reader.file(), self.budget.filter);
        for prefix in prefixes {
            self.reader
                .scan_prefix(prefix, usize::MAX, |node, _| members.add(node))?;
        }
        let members = Arc::new(members.finish());
        self.last_prefixed = Some(Prefixed {
            prefixes: prefixes.to_vec(),
            members: members.clone(),
        });
        Ok(members)
    }

    /// The decay of `katz`, checked or chosen, and the largest degree that it was set against.
    /// Under a mixture of layers, finding that degree takes a pass over the store.
    pub fn decay(&mut self, query: &Query) -> Result<KatzDecay> {
        let largest = self.largest_degree()?;
        let default = if largest > 0.0 {
            DEFAULT_DECAY_SHARE / largest
        } else {
            DEFAULT_DECAY_SHARE
        };
        let decay = query.decay.unwrap_or(default);
        require(decay * largest < 1.0, || {
            format!(
                "with --decay {decay} the sum may diverge; it must be under {}, which is 1 over \
                 the largest degree",
                1.0 / largest
            )
        })?;
        Ok(KatzDecay {
            factor: decay,
            largest_degree: largest,
        })
    }

    /// The largest weighted out-degree under the reader's layer view.
    fn largest_degree(&mut self) -> Result<f64> {
        let reader = &mut self.reader;
        if !matches!(reader.layer_view(), LayerView::Mixture(_)) {
            return Ok(reader.metadata().largest_degree());
        }
        if let Some((layer_view, degree)) = &self.mixture_degree
            && layer_view == reader.layer_view()
        {
            return Ok(*degree);
        }
        require(
            reader.faults_left() >= reader.pages(Direction::Out).count.into(),
            || {
                "katz on a mixture of layers reads the whole store once, which --max-faults forbids"
                    .into()
            },
        )?;
        let mut largest = 0.0;
        // A hub's list comes in pieces, one after another.
        let mut last_node = NodeId(0);
        let mut degree = 0.0;
        reader.scan(Direction::Out, |node, list| {
            degree = list.total() + if node == last_node { degree } else { 0.0 };
            last_node = node;
            largest = degree.max(largest);
            Ok(())
        })?;
        self.mixture_degree = Some((reader.layer_view().clone(), largest));
        Ok(largest)
    }
}
