//! Seeded queries, each with its judge. A new option is a line in [`Case::options`], and a new
//! measure an arm in [`Truth`].

use std::sync::Arc;

use super::case::Case;
use super::dice::Dice;
use super::judge::QueryJudge;
use super::matrix::total;
use super::truth::{Truth, arcs_of};
use crate::query::{Measure, Method, Query};
use crate::{Error, Store};

const ALPHAS: [f64; 12] = [
    1e-9, 1e-6, 1e-3, 0.02, 0.15, 0.15, 0.3, 0.5, 0.6, 0.9, 0.9, 0.999,
];
/// The bytes for a search's values: room for a few nodes, for some, and for all.
const STATES: [usize; 8] = [
    3000,
    6000,
    20_000,
    1 << 20,
    1 << 20,
    1 << 20,
    1 << 20,
    1 << 20,
];
const BATCH: usize = 48;

impl Case {
    /// Asks one query, in little memory or in plenty.
    pub fn ask(&mut self) {
        let query = self.options();
        self.ask_this(query, &STATES);
    }

    /// Asks a query with one of these numbers of bytes for its values.
    pub fn ask_this(&mut self, query: Query, states: &[usize]) {
        let (query, judge) = self.judged(query);
        let mut store = self.store.clone();
        // The handle that has answered before has pages in its buffer, and arrays to reuse.
        let state = self.dice.pick(states);
        let store = if state < 1 << 20 {
            store.engine.budget.state = state;
            &mut store
        } else {
            &mut self.store
        };
        self.round_limit.renew(1);
        Self::unless_stopped(store.query(&query)).inspect(|answer| judge.check(answer));
    }

    /// Asks for the scores of every node or of a few, in little memory or in plenty.
    pub fn ask_scores(&mut self) {
        let method = self
            .dice
            .pick(&[Method::Auto, Method::Auto, Method::Global]);
        let query = self.options().method(method);
        if query.measure == Some(Measure::UncertainWalk) {
            return;
        }
        let (query, judge) = self.judged(query);
        let dice = &mut self.dice;
        let names = &self.names;
        let mut store = self.store.clone();
        store.engine.budget.state = dice.pick(&STATES);
        let nodes: Vec<usize> = match dice.pick(&[0, 0, 1, 5]) {
            0 => (0..names.len()).collect(),
            count => (0..count).map(|_| dice.below(names.len())).collect(),
        };
        let list = store.all_nodes().select(nodes.iter().copied());
        let error = dice.pick(&[0.1, 1e-3, 1e-6, 1e-9]);
        let may_fall_short = may_fall_short(&query, &judge, &store, error);
        self.round_limit.renew(1);
        match store.scores(&query, &list, error) {
            Err(Error::Limit(why)) if may_fall_short && !why.contains("--memory") => {}
            Err(Error::Limit(why)) if !why.contains("--memory") => panic!("{why}\n{query:?}"),
            found => {
                Self::unless_stopped(found).inspect(|it| judge.check_scores(&nodes, it, error));
            }
        }
    }

    /// Asks many queries at once. Half of them differ only in their seeds, as in most batches.
    pub fn ask_many(&mut self) {
        let mut template = self.options().alpha(self.dice.pick(&[0.15, 0.5, 0.9]));
        // On graphs this small, queries share a sweep only with these options.
        if !self.dice.one_in(4) {
            template.method = Method::Global;
            template.cold = false;
            template.max_faults = None;
        }
        let (queries, judges): (Vec<_>, Vec<_>) = (0..BATCH)
            .map(|at| {
                let alike = self.with_seeds(template.clone());
                let query = if at < BATCH / 2 {
                    alike
                } else {
                    self.options().alpha(0.4)
                };
                self.judged(query)
            })
            .unzip();
        let mut judges = judges.into_iter();
        self.round_limit.renew(BATCH);
        let done = self.store.query_many(queries, |answer| {
            let judge = judges.next().unwrap();
            Self::unless_stopped(answer).inspect(|answer| judge.check(answer));
            Ok(())
        });
        assert!(Self::unless_stopped(done).is_none() || judges.len() == 0);
    }

    /// Any measure that the store has, by any method that computes it, with any parameters.
    fn options(&mut self) -> Query {
        use Measure::*;
        let dice = &mut self.dice;
        let graph = &self.graph;
        let measure = match graph.directed {
            _ if graph.uncertain && dice.one_in(2) => UncertainWalk,
            true => dice.pick(&[Ppr, Ppr, Ppr, Php, Dht, Tht, Katz]),
            false => dice.pick(&[Ei, Ei, Ppr, Ppr, Php, Dht, Tht, Katz, Roundtrip, Absorption]),
        };
        let mut methods = vec![Method::Auto, Method::Auto, Method::Auto, Method::Global];
        if !graph.directed && measure != UncertainWalk {
            methods.push(Method::Flos);
            if matches!(measure, Ei | Ppr) {
                methods.extend([Method::PpvBounds, Method::EiPush]);
            }
        }
        let mut query = Query::default()
            .measure(measure)
            .method(dice.pick(&methods));
        query.reverse = !matches!(measure, Tht | UncertainWalk) && dice.one_in(4);
        draw_parameters(dice, &mut query);
        if measure != UncertainWalk && matches!(query.method, Method::Auto | Method::Global) {
            query.uniform = dice.one_in(10);
            query.precision = dice.one_in(6).then(|| dice.pick(&[1e-6, 0.01, 0.5]));
            if measure == Ppr && !graph.directed && !query.reverse && dice.one_in(3) {
                query.degree_power = Some(dice.pick(&[0.0, 0.1, 0.3, 0.7, 1.0]));
            }
            if !matches!(measure, Dht | Tht) && dice.one_in(6) {
                query.threshold = Some(dice.pick(&[1e-7, 1e-3, 0.02, 0.3, 2.0]));
                query.has_k = dice.one_in(3);
            }
        }
        if graph.layered && !dice.one_in(4) {
            let names = &self.store.metadata().shape.layers;
            query.layers = Some(draw_mixture(dice, names));
        }
        if measure == Katz {
            let largest = arcs_of(graph, &query)
                .iter()
                .map(|row| total(row).high)
                .fold(0.0, f64::max);
            let share = dice.pick(&[0.01, 0.5, 0.99, 0.999_99]);
            query.decay = Some(share / if largest > 0.0 { largest } else { 1.0 });
        }
        self.with_seeds(query)
    }

    fn with_seeds(&mut self, query: Query) -> Query {
        if query.uniform {
            return query;
        }
        let dice = &mut self.dice;
        let names = &self.names;
        let count = dice.pick(&[1, 1, 1, 1, 2, 3, 12]);
        let mut query = query.seeds((0..count).map(|_| &names[dice.below(names.len())]));
        let takes_weights = query.reverse || !query.measure.is_some_and(Measure::is_hitting);
        let weight = |at| {
            if at > 0 && dice.one_in(4) {
                0.0
            } else {
                dice.decimal(2)
            }
        };
        query.weights = takes_weights.then(|| (0..count).map(weight).collect());
        query
    }

    /// Gives a query its filters and its judge.
    fn judged(&mut self, mut query: Query) -> (Query, Arc<QueryJudge>) {
        let dice = &mut self.dice;
        let names = &self.names;
        let store = &mut self.store;
        let mut listed = vec![true; names.len()];
        for (filter, keeps) in [(&mut query.only, true), (&mut query.exclude, false)] {
            if dice.one_in(8) {
                let chances = dice.pick(&[2, 12]);
                let chosen: Vec<bool> = names.iter().map(|_| dice.one_in(chances)).collect();
                let mut members = Vec::new();
                for (node, name) in names.iter().enumerate() {
                    listed[node] &= chosen[node] == keeps;
                    if chosen[node] {
                        members.push(name);
                    }
                }
                *filter = Some(store.node_set(members).unwrap());
            }
        }
        let truth = Truth::new(self.graph.clone(), names, query.clone());
        let names = names.clone();
        let tally = self.tally.clone();
        let judge = Arc::new(QueryJudge {
            truth,
            names,
            listed,
            tally,
        });
        query.witness.judge = Some(judge.clone());
        (query, judge)
    }
}

/// Whether a request for scores has a good reason to fail to come within `error`.
fn may_fall_short(query: &Query, judge: &QueryJudge, store: &Store, error: f64) -> bool {
    // Rounding, which grows as α shrinks or as a sum nears divergence, can exceed the error.
    let is_delicate = query.alpha < 0.1
        || query.lambda < 0.1 && query.measure == Some(Measure::Absorption)
        || query.measure == Some(Measure::Katz);
    // A walk is absorbed at a node of degree d with chance λ/(λ + d), which acts as α does.
    let heaviest_layer = query
        .layers
        .iter()
        .flatten()
        .map(|&(_, weight)| weight)
        .fold(1.0, f64::max);
    let largest_degree = heaviest_layer * store.metadata().largest_degree();
    let is_hardly_absorbed =
        query.measure == Some(Measure::Absorption) && error * query.lambda < 1e-12 * largest_degree;
    let is_too_fine = error < 1e-6 || is_hardly_absorbed || judge.has_score_above(1e10 * error);
    query.max_faults.is_some() || is_delicate || is_too_fine
}

/// Sets the options that any measure and any method accept.
fn draw_parameters(dice: &mut Dice, query: &mut Query) {
    query.alpha = dice.pick(&ALPHAS);
    query.k = dice.pick(&[1, 2, 3, 3, 5, 10, 1000]);
    query.extra = dice.pick(&[0, 0, 0, 0, 0, 2]);
    query.tolerance = dice.pick(&[0.0, 0.0, 0.0, 1e-4, 0.01, 0.3]);
    query.slack = dice.pick(&[0.0, 0.0, 0.0, 0.0, 0.0, 1e-3]);
    query.horizon = dice.pick(&[1, 2, 3, 10, 10, 25]);
    query.beta = dice.pick(&[0.0, 0.1, 0.4, 0.4, 0.7, 1.0]);
    query.lambda = dice.pick(&[1e-6, 0.3, 10.0, 10.0, 1e6]);
    query.sink_degree = dice.one_in(4).then(|| dice.pick(&[0, 2, 3, 4, 8]));
    query.include_seeds = dice.one_in(3);
    query.exclude_neighbors = dice.one_in(8);
    query.cold = dice.one_in(2);
    query.max_faults = dice.one_in(4).then(|| dice.pick(&[0, 2, 3, 5, 8, 20, 200]));
}

/// A weight for each layer, not all of them 0.
fn draw_mixture(dice: &mut Dice, names: &[String]) -> Vec<(String, f64)> {
    let shares = [0.0, 1e-9, 0.3, 0.7, 1.0, 2.0, 1e6];
    let mut weights: Vec<f64> = names.iter().map(|_| dice.pick(&shares)).collect();
    if weights.iter().all(|&weight| weight == 0.0) {
        weights[0] = 0.1;
    }
    names.iter().cloned().zip(weights).collect()
}
