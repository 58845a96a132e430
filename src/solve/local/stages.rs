//! Which stage a search goes on with: more rounds, passes, or sweeps that it shares with others.
//! This is the one place where that is chosen, by the costs of [`Tuning`].

use super::push::SparsePush;
use crate::proof::Ranking;
use crate::proof::core::problem::Problem;
use crate::solve::engine::Engine;
use crate::solve::reads::Reads;
use crate::solve::tuning::Tuning;
use crate::store::Reader;

/// Rounds give way once they have followed every arc this many times, however few nodes they have
/// met.
const MOST_VISITS: u64 = 2;
/// The same for rounds that trim. They go on far longer, since passes cannot trim.
const MOST_TRIMMED_VISITS: u64 = 200;

/// What a search goes on with after a round.
pub enum Stage {
    Rounds,
    Passes,
    Sweeps,
    /// The limits allow nothing more.
    None,
}

/// How one stage ended, with the best ranking that it has.
pub enum StageEnd {
    Done(Ranking),
    Passes(Ranking),
    Sweeps(Ranking),
}

/// What the choice of the next stage needs to know of one search.
#[derive(Clone, Copy)]
pub struct StageChooser {
    tuning: Tuning,
    /// Whether queued pushes may take faults as they go.
    pub reads: Reads,
    nodes: u64,
    arcs: u64,
    pages: u64,
    /// What a lane of a shared sweep would cost, if the query may have one.
    lane_work: Option<u64>,
    faults_before: u64,
}

impl StageChooser {
    pub fn new(engine: &mut Engine, problem: Problem, lanes: usize) -> Self {
        let tuning = engine.budget.tuning;
        let reader = &mut engine.reader;
        let query = problem.request.query;
        let direction = problem.system.direction;
        let is_eager = !query.cold && query.max_faults.is_none() && reader.will_hold_all(direction);
        let arcs = reader.metadata().arcs;
        // A directed store takes twice the sweeps.
        let slowness = if reader.metadata().shape.directed {
            2.0
        } else {
            1.0
        };
        let sweeps = tuning.costs.sweeps * slowness * arcs as f64;
        let lane_work = (sweeps / lanes as f64) as u64 + tuning.stages.least_work;
        Self {
            tuning,
            reads: if is_eager { Reads::Any } else { Reads::Held },
            nodes: reader.metadata().shape.nodes.into(),
            arcs,
            pages: reader.pages(direction).count.into(),
            lane_work: (lanes > 1).then_some(lane_work),
            faults_before: reader.counts().page_faults,
        }
    }

    /// The faults that this search has taken.
    pub fn faults(&self, reader: &mut Reader) -> u64 {
        reader.counts().page_faults - self.faults_before
    }

    /// The work at which a round stops, so that the choice is made again.
    pub fn work_limit(&self, push: &SparsePush) -> u64 {
        let stages = self.tuning.stages;
        let work = push.estimate.totals.work();
        let least = (self.nodes as f64 * stages.met_share) as u64;
        work + (work / 2).min(self.arcs).max(least).max(stages.least_work)
    }

    /// What is now the cheapest way to go on.
    pub fn next(&self, engine: &mut Engine, push: &SparsePush, ranking: &Ranking) -> Stage {
        let tuning = self.tuning;
        let work = push.estimate.totals.work();
        let forecast = self.forecast(work, ranking);
        if let Some(lane_work) = self.lane_work {
            // A forecast from very little work is not trusted.
            let is_informed = work > lane_work / tuning.stages.lane_parts;
            if is_informed && forecast > lane_work as f64 || push.is_full {
                return Stage::Sweeps;
            }
        }
        let has_time = engine
            .reader
            .has_time_for(tuning.costs.time.mul_f64(self.nodes as f64));
        match push.is_full {
            true if !has_time || engine.reader.faults_left() == 0 => Stage::None,
            true => Stage::Passes,
            false if has_time && self.are_passes_cheaper(engine, push, forecast) => {
                if self.lane_work.is_some() {
                    Stage::Sweeps
                } else {
                    Stage::Passes
                }
            }
            false => Stage::Rounds,
        }
    }

    /// The work that rounds would take in all, if the bound on the rest goes on falling as it has.
    fn forecast(&self, work: u64, ranking: &Ranking) -> f64 {
        let fall = if ranking.bar() > 0.0 {
            ranking.others / ranking.bar()
        } else {
            1.0
        };
        work as f64 * fall.max(1.0).powf(self.tuning.stages.growth)
    }

    fn are_passes_cheaper(&self, engine: &mut Engine, push: &SparsePush, forecast: f64) -> bool {
        let stages = self.tuning.stages;
        let work = push.estimate.totals.work();
        let visits = if push.trim.is_some() {
            MOST_TRIMMED_VISITS
        } else {
            MOST_VISITS
        };
        let is_thrashing = self.faults(&mut engine.reader) > visits * self.pages + 1000;
        if work < stages.least_work {
            return false;
        } else if is_thrashing || work > visits * self.arcs {
            return true;
        } else if push.trim.is_some()
            || engine.reader.faults_left() < self.pages
            || engine.would_spill()
        {
            return false;
        }
        let met = push.estimate.len();
        let has_met_share = met as f64 > stages.met_share * self.nodes as f64;
        let most_work = stages.work_a_node * self.nodes as f64;
        match self.reads {
            Reads::Any => has_met_share && forecast > most_work || work as f64 > most_work,
            Reads::Held => {
                has_met_share && forecast > stages.cold_work_an_arc * self.arcs as f64
                    || met > stages.met_nodes && forecast > 2.0 * most_work
            }
        }
    }
}
