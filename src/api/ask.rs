//! One query on an open store: from names, through the right search, to names.
//!
//! A query first [enters](Store::enter) the graph that it asks about, which may be a subgraph. It is
//! then [prepared](Store::prepare): checked, given an audit, and completed with the defaults that
//! depend on the store. The engine turns it into a [`Request`], which has nodes for names, and a
//! solver finds an [`Outcome`]. [`name`](Store::name) turns that into an [`Answer`].

use super::store::Store;
use crate::error::Result;
use crate::query::{Answer, Measure, Query, Request};
use crate::solve::{self, Attempt, Engine, Outcome};
use crate::store::Audit;

impl Store {
    /// Answers one query. If it needs sweeps of the whole store, those run on all cores.
    pub fn query(&mut self, query: &Query) -> Result<Answer> {
        self.answer(query.clone())
    }

    /// As [`query`](Self::query), without a copy of what may be many seeds.
    pub(crate) fn answer(&mut self, mut query: Query) -> Result<Answer> {
        let outcome = self.search(&mut query)?;
        self.name(query, outcome)
    }

    /// Turns what the last search found into an answer.
    pub(super) fn name(&mut self, query: Query, outcome: Outcome) -> Result<Answer> {
        outcome.named(&mut self.entered().engine, query)
    }

    /// Starts an audit and answers a query with nodes, not names. Fills in the defaults that
    /// depend on the store.
    pub(crate) fn search(&mut self, query: &mut Query) -> Result<Outcome> {
        self.start_and_solve(query, search_and_explain)
    }

    /// As [`search`](Self::search), unless one of this many lanes of a sweep would be cheaper.
    pub(super) fn attempt(&mut self, query: &mut Query, lanes: usize) -> Result<Attempt> {
        if query.is_within() {
            return self.search(query).map(Attempt::Answered);
        }
        self.start_and_solve(query, |engine, request| {
            match solve::attempt(engine, request, lanes)? {
                Attempt::Answered(outcome) => explain(engine, request, outcome).map(Attempt::from),
                for_sweeps => Ok(for_sweeps),
            }
        })
    }

    /// Answers a query within the audit that [`begin`](Self::begin) started for it.
    pub(crate) fn search_on(&mut self, query: &Query) -> Result<Outcome> {
        self.solve(query, search_and_explain)
    }

    /// Enters the query's graph, prepares the query and gives it to `solver`. The solver is not
    /// called if no seed is left, or if the query's limits end first.
    fn start_and_solve<T: From<Outcome>>(
        &mut self,
        query: &mut Query,
        solver: impl FnOnce(&mut Engine, &Request) -> Result<T>,
    ) -> Result<T> {
        let Some(spent) = self.enter(query)? else {
            return Ok(Outcome::unknown(query, self.measure_of(query)).into());
        };
        let store = self.entered();
        if !store.prepare(query, spent)? {
            return Ok(Outcome::empty(query, store.measure_of(query)).into());
        }
        store.solve(query, solver)
    }

    /// Gives `solver` the request for a prepared query, unless the query's limits end first.
    fn solve<T: From<Outcome>>(
        &mut self,
        query: &Query,
        solver: impl FnOnce(&mut Engine, &Request) -> Result<T>,
    ) -> Result<T> {
        match self.engine.request(query)? {
            Some(request) => solver(&mut self.engine, &request),
            None => Ok(Outcome::unknown(query, self.measure_of(query)).into()),
        }
    }

    /// The query's measure, or else the default for this store.
    pub(super) fn measure_of(&self, query: &Query) -> Measure {
        query.measure_for(&self.metadata().shape)
    }

    /// Checks a query, and readies the buffer and the audit for it.
    pub(crate) fn begin(&mut self, query: &Query) -> Result<()> {
        self.begin_after(query, Audit::default())
    }

    fn begin_after(&mut self, query: &Query, spent: Audit) -> Result<()> {
        let layer_view = query.check(&self.metadata().shape)?;
        query.check_seeds()?;
        self.subgraph = None;
        self.engine.reader.set_layer_view(layer_view);
        self.start_audit(query, spent);
        if query.trace {
            // The first round must not be charged with earlier faults.
            self.engine.reader.take_fault_log();
        }
        self.engine.trace = query.trace.then(Vec::new);
        Ok(())
    }

    /// Starts the audit under the query's limits. What is `spent` already counts towards them.
    pub(super) fn start_audit(&mut self, query: &Query, spent: Audit) {
        if query.cold {
            self.engine.forget_pages();
        }
        let reader = &mut self.engine.reader;
        let faults_left = query
            .max_faults
            .map(|most| most.saturating_sub(spent.page_faults));
        reader.begin(faults_left);
        reader.resume(spent);
        if let Some(seconds) = query.max_seconds {
            reader.stop_after((seconds - spent.seconds).max(0.0));
        }
    }

    /// As [`begin`](Self::begin), and fills in what depends on the store. Returns whether the query
    /// has a seed left.
    pub(super) fn prepare(&mut self, query: &mut Query, spent: Audit) -> Result<bool> {
        self.begin_after(query, spent)?;
        if query.measure == Some(Measure::Katz) {
            query.decay = Some(self.engine.decay(query)?.factor);
        }
        if query.uniform {
            Ok(self.metadata().shape.nodes > 0)
        } else if query.skip_unknown {
            self.skip_unknown_seeds(query)
        } else {
            Ok(true)
        }
    }

    /// Drops the seeds that the store lacks, and returns whether one with some weight is left.
    fn skip_unknown_seeds(&mut self, query: &mut Query) -> Result<bool> {
        if let Some(listed) = &query.listed {
            return Ok(!listed.in_graph(self.file())?.is_empty());
        }
        let is_known = query.seeds.iter().map(|name| self.contains(name));
        let is_known = is_known.collect::<Result<Vec<_>>>()?;
        query.keep_seeds(&is_known);
        let has_weight = |weights: &Vec<f64>| weights.iter().any(|&weight| weight > 0.0);
        Ok(!query.seeds.is_empty() && query.weights.as_ref().is_none_or(has_weight))
    }
}

impl From<Outcome> for Attempt {
    fn from(outcome: Outcome) -> Self {
        Self::Answered(outcome)
    }
}

fn search_and_explain(engine: &mut Engine, request: &Request) -> Result<Outcome> {
    let outcome = solve::search(engine, request)?;
    explain(engine, request, outcome)
}

/// Adds the likeliest walks to each result, if the query asks for them.
fn explain(engine: &mut Engine, request: &Request, mut outcome: Outcome) -> Result<Outcome> {
    if request.query.explain && !outcome.results.is_empty() {
        outcome.paths = solve::explain(engine, request, &outcome.results)?;
    }
    Ok(outcome)
}

/// As [`explain`], for an outcome of shared sweeps, which keep no request.
pub(super) fn explain_swept(
    engine: &mut Engine,
    query: &Query,
    outcome: Outcome,
) -> Result<Outcome> {
    if query.explain
        && !outcome.results.is_empty()
        && let Some(request) = engine.request(query)?
    {
        return explain(engine, &request, outcome);
    }
    Ok(outcome)
}
