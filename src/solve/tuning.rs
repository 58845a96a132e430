//! The numbers that steer the solvers. No bound rests on any of them: a poor choice costs time or
//! page faults, and never the truth. The oracle tries the defaults, and extreme values too.
//!
//! There is one cost model, whose unit is *work*. One unit is one push from the queue, or one arc
//! that such a push follows.

use std::time::Duration;

/// What the solvers are tuned by.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tuning {
    pub costs: CostModel,
    pub stages: StageTuning,
    pub rounds: RoundTuning,
    pub passes: PassTuning,
    pub tightening: TwoSidedTuning,
    pub table: HubTuning,
    /// A sweep takes one thread for each this many arcs. Fewer would be swept before a thread had
    /// started.
    pub arcs_a_thread: u64,
}

/// What things cost, in work.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CostModel {
    /// The time of one unit.
    pub time: Duration,
    /// A page fault, on a solid-state disk.
    pub fault: u64,
    /// All the sweeps of a query, for each arc of the store. Lanes share this.
    pub sweeps: f64,
    /// A push in a pass besides its arcs, as a number of those arcs.
    pub push: f64,
    /// An arc of a two-sided bound that goes one step.
    pub step: f64,
    /// An arc of an expansion after sweeps, which looks its term up in a table.
    pub term: u64,
}

/// When a search's rounds give way to passes, or to sweeps that it shares.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StageTuning {
    /// Rounds do at least this much work, however small the store.
    pub least_work: u64,
    /// Work grows about as this power of the factor by which the bound on the rest has yet to fall.
    pub growth: f64,
    /// Passes wait until this share of the nodes has been met.
    pub met_share: f64,
    /// On a large store, it is enough to have met this many.
    pub met_nodes: usize,
    /// Then they begin if rounds look like taking this much work for each node of the store.
    pub work_a_node: f64,
    /// While rounds are avoiding faults, which passes do less well, passes begin only if rounds
    /// look like taking this much work for each arc.
    pub cold_work_an_arc: f64,
    /// A query of a batch does at least a lane's work over this before it hands over to sweeps.
    pub lane_parts: u64,
    /// The most bytes for a dense estimate, if that is less than the memory allows.
    pub dense_bytes: usize,
}

/// The rounds of queued pushes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RoundTuning {
    /// A round's threshold is between these shares of the greatest urgency, unless the goal is far.
    pub least_step: f64,
    pub most_step: f64,
    /// No page is read until a parked node's urgency is this many times the threshold.
    pub parked_ratio: f64,
    /// The same once the search has met `many_nodes`, after which more pushes save few faults.
    pub late_parked_ratio: f64,
    pub many_nodes: usize,
    /// A round reads one page more for every so many that the search has read.
    pub faults_a_page: u64,
    /// The boundary bound may take this share of what the search's faults cost.
    pub boundary_share: f64,
    /// Trimming by a share η begins once the greatest urgency has fallen to this times η times the
    /// seeds' own.
    pub trimming_start: f64,
}

/// The passes over all nodes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PassTuning {
    /// After this many, sweeps take over.
    pub most: u32,
    /// The threshold for whole residuals and for signed pushes, as shares of the typical urgency.
    pub whole_threshold: f64,
    pub signed_threshold: f64,
    /// The least threshold for signed pushes, as a multiple of the urgencies' standard deviation.
    pub spread_threshold: f64,
    /// The threshold may always fall by this factor, even if the goal seems to need less.
    pub least_fall: f64,
    /// ω is chosen as if one plain step left the system's contraction to this power of the error.
    /// Errors usually fall faster than the contraction guarantees.
    pub relaxation_power: f64,
    /// How many times a page is gone over in a pass that pushes whole residuals.
    pub whole_repeats: u32,
    /// The least number of times that a page is gone over after a fault.
    pub fault_repeats: u32,
    /// The share of the threshold that holds in a page after a fault.
    pub fault_threshold: f64,
    /// A page is read if its pushes are worth this share of a fault.
    pub page_price: f64,
    /// It is also read if one of its nodes is this many times over the threshold.
    pub urgent_excess: f64,
}

/// The two-sided bound.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TwoSidedTuning {
    /// It may take these shares of the rounds' work so far, and of a pass's.
    pub round_share: f64,
    pub pass_share: f64,
    /// The least work that a node is reckoned to take.
    pub least_work: u64,
    /// Each time that a second push goes on, its threshold falls by this factor.
    pub step: f64,
    /// The share of an interval that one step back is reckoned to leave.
    pub first_step: f64,
    /// In passes, it is expected to narrow an interval by at most this factor.
    pub gain: f64,
    /// After a failed attempt, the next waits until the residual has fallen by this share of what
    /// seems to be needed.
    pub retry_share: f64,
}

/// The hub table.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HubTuning {
    /// At most one node in this many is a hub.
    pub nodes_a_hub: usize,
    /// A group's share of all the weight. A walk that has gone far ends in each group about this
    /// often, which must be well under the scores near rank 10.
    pub group_share: f64,
    /// The same on a directed store, whose bound on the nodes that are no hubs is looser, so that
    /// it pays to have more hubs.
    pub directed_group_share: f64,
    /// The defects that a query does not look up may widen a bound by the greater of these shares:
    /// of the error at a node that is no hub, and of the bar.
    pub wear_of_error: f64,
    pub wear_of_bar: f64,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            costs: CostModel {
                time: Duration::from_nanos(10),
                fault: 10_000,
                sweeps: 3.0,
                push: 2.0,
                step: 0.3,
                term: 20,
            },
            stages: StageTuning {
                least_work: 2000,
                growth: 0.7,
                met_share: 0.04,
                met_nodes: 100_000,
                work_a_node: 1.0,
                cold_work_an_arc: 0.5,
                lane_parts: 32,
                dense_bytes: usize::MAX,
            },
            rounds: RoundTuning {
                least_step: 0.25,
                most_step: 0.5,
                parked_ratio: 16.0,
                late_parked_ratio: 2.0,
                many_nodes: 6000,
                faults_a_page: 30,
                boundary_share: 0.25,
                trimming_start: 1e-4,
            },
            passes: PassTuning {
                most: 500,
                whole_threshold: 0.15,
                signed_threshold: 0.4,
                spread_threshold: 1.0,
                least_fall: 2.0,
                relaxation_power: 1.5,
                whole_repeats: 6,
                fault_repeats: 2,
                fault_threshold: 0.5,
                page_price: 0.3,
                urgent_excess: 16.0,
            },
            tightening: TwoSidedTuning {
                round_share: 0.25,
                pass_share: 0.12,
                least_work: 100,
                step: 4.0,
                first_step: 0.5,
                gain: 10.0,
                retry_share: 0.4,
            },
            table: HubTuning {
                nodes_a_hub: 8,
                group_share: 1e-4,
                directed_group_share: 2e-3,
                wear_of_error: 0.25,
                wear_of_bar: 0.005,
            },
            arcs_a_thread: 100_000,
        }
    }
}

impl RoundTuning {
    /// How far over the threshold a parked node must be, in a search that has met this many nodes.
    pub fn parked_ratio(&self, nodes: usize) -> f64 {
        if nodes > self.many_nodes {
            self.late_parked_ratio
        } else {
            self.parked_ratio
        }
    }
}
