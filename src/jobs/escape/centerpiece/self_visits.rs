//! Many nodes' `g_jj` at once, on an undirected store.
//!
//! There the walk is that of `ppr` with `α = 1 − c`, and `g_jj` is j's score from itself over α. So
//! the queries' own sweeps find it, for as many nodes at a time as they have lanes.

use crate::api::Store;
use crate::error::Result;
use crate::proof::Interval;
use crate::query::{Measure, Method, NodeSet, Query};
use crate::solve::Outcome;
use crate::store::{Audit, Members, NodeId};

/// A node whose `g_jj` is wanted.
#[derive(Clone, Copy)]
pub struct SelfVisitsRequest {
    pub node: NodeId,
    /// How wide the bounds may be, as a share of the value.
    pub precision: f64,
}

/// Bounds on each node's `g_jj`, which rounding may keep from its precision. `spent` gets their cost.
pub fn self_visits(
    store: &mut Store,
    survival: f64,
    wanted: &[SelfVisitsRequest],
    spent: &mut Audit,
) -> Result<Vec<Option<Interval>>> {
    let alpha = 1.0 - survival;
    let mut queries = Vec::new();
    for &SelfVisitsRequest { node, precision } in wanted {
        let itself = NodeSet::new(store.file(), Members::listing(vec![node]), None);
        let query = Query::new(store.engine.reader.name(node)?)
            .only(itself)
            .include_seeds(true);
        let query = query.measure(Measure::Ppr).alpha(alpha).k(1);
        queries.push(query.method(Method::Global).precision(precision));
    }
    let finish = |store: &mut Store, _, outcome: Outcome| {
        let found = outcome.results.first();
        let bounds = found.map(|it| Interval {
            lower: it.lower / alpha,
            upper: it.upper / alpha,
        });
        Ok((bounds, store.engine.reader.audit()))
    };
    let mut all = Vec::new();
    let keep = |done: Result<(Option<Interval>, Audit)>| {
        let (bounds, cost) = done?;
        spent.absorb(Audit {
            seconds: 0.0,
            ..cost
        });
        all.push(bounds);
        Ok(())
    };
    store.search_many(queries, finish, |_| 0, keep)?;
    Ok(all)
}
