//! The numbers that steer the solvers. No bound rests on any of them: a poor choice costs time or
//! page faults, and never the truth. The oracle tries the defaults, and extreme values too.
//!
//! There is one cost model, whose unit is *work*: an arc that a queued push follows, or that push.

use std::time::Duration;

/// What the solvers are tuned by.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tuning {
    pub costs: Costs,
    pub stages: Stages,
    pub rounds: Rounds,
    pub passes: Passes,
    pub tightening: Tightening,
    pub table: Table,
    /// A sweep takes one thread for each this many arcs. Fewer are swept before a thread has started.
    pub arcs_a_thread: u64,
}

/// What things cost, in work.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Costs {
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
pub struct Stages {
    /// Rounds do at least this much work, however small the store.
    pub least_work: u64,
    /// Work grows about as this power of the factor by which the bound on the rest has yet to fall.
    pub growth: f64,
    /// Passes wait until this share of the nodes has been met, or else this many.
    pub met_share: f64,
    pub met_nodes: usize,
    /// Then they begin if rounds look like taking this much work for each node of the store.
    pub work_a_node: f64,
    /// The same for each arc, while rounds are sparing faults, which passes do less well.
    pub thrifty_work_an_arc: f64,
    /// A query of a batch does one in this many parts of a lane's work before it gives way to one.
    pub lane_parts: u64,
    /// The most bytes for a dense estimate, if that is less than the memory allows.
    pub dense_bytes: usize,
}

/// The rounds of queued pushes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rounds {
    /// A round's threshold is between these shares of the greatest urgency, unless the goal is far.
    pub least_step: f64,
    pub most_step: f64,
    /// No page is read until a parked node is this many times as urgent as any that can be pushed.
    /// The second is for a search that has met `many_nodes`, where more pushes spare few faults.
    pub thrift: f64,
    pub late_thrift: f64,
    pub many_nodes: usize,
    /// A round reads one page more for every so many that the search has read.
    pub faults_a_page: u64,
    /// The boundary bound may take this share of what the search's faults cost.
    pub boundary_share: f64,
    /// Trimming by a share η begins once the urgency has fallen to this times η of the seeds'.
    pub trimming_start: f64,
}

/// The passes over all nodes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Passes {
    /// After this many, sweeps take over.
    pub most: u32,
    /// The threshold for whole residuals and for signed pushes, as shares of the typical urgency.
    pub whole_threshold: f64,
    pub signed_threshold: f64,
    /// The least threshold for signed pushes, as a multiple of the urgencies' standard deviation.
    pub spread_threshold: f64,
    /// The threshold may always fall by this factor, even if the goal seems to need less.
    pub least_fall: f64,
    /// ω suits an error that falls, in one plain step, by this power of the share that is sure.
    pub relaxation_power: f64,
    /// How many times a page is gone over for whole residuals, and after a fault.
    pub whole_turns: u32,
    pub fault_turns: u32,
    /// The share of the threshold that holds in a page after a fault.
    pub fault_threshold: f64,
    /// A page is read if its pushes are worth this share of a fault, or one is this far over the threshold.
    pub page_price: f64,
    pub page_patience: f64,
}

/// The two-sided bound.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tightening {
    /// It may take these shares of the rounds' work so far, and of a pass's.
    pub round_share: f64,
    pub pass_share: f64,
    /// The least work that a node is reckoned to take.
    pub least_work: u64,
    /// Each time that a second push goes on, its threshold falls by this factor.
    pub step: f64,
    /// The share of an interval that one step back is reckoned to leave.
    pub first_step: f64,
    /// The most that it is hoped to narrow intervals by, in passes.
    pub gain: f64,
    /// After a failure, the next attempt waits for this share of the fall that it seems to need.
    pub hope: f64,
}

/// The hub table.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Table {
    /// At most one node in this many is a hub.
    pub nodes_a_hub: usize,
    /// A group's share of all the weight. A walk that has gone far ends in each group about this
    /// often, which must be well under the scores near rank 10.
    pub group_share: f64,
    /// The same on a directed store, whose bound on the nodes that are no hubs is looser, so that it
    /// pays to have more hubs.
    pub directed_group_share: f64,
    /// The defects that a query does not look up may widen a bound by the greater of these shares:
    /// of the error at a node that is no hub, and of the bar.
    pub wear_of_error: f64,
    pub wear_of_bar: f64,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            costs: Costs {
                time: Duration::from_nanos(10),
                fault: 10_000,
                sweeps: 3.0,
                push: 2.0,
                step: 0.3,
                term: 20,
            },
            stages: Stages {
                least_work: 2000,
                growth: 0.7,
                met_share: 0.04,
                met_nodes: 100_000,
                work_a_node: 1.0,
                thrifty_work_an_arc: 0.5,
                lane_parts: 32,
                dense_bytes: usize::MAX,
            },
            rounds: Rounds {
                least_step: 0.25,
                most_step: 0.5,
                thrift: 16.0,
                late_thrift: 2.0,
                many_nodes: 6000,
                faults_a_page: 30,
                boundary_share: 0.25,
                trimming_start: 1e-4,
            },
            passes: Passes {
                most: 500,
                whole_threshold: 0.15,
                signed_threshold: 0.4,
                spread_threshold: 1.0,
                least_fall: 2.0,
                relaxation_power: 1.5,
                whole_turns: 6,
                fault_turns: 2,
                fault_threshold: 0.5,
                page_price: 0.3,
                page_patience: 16.0,
            },
            tightening: Tightening {
                round_share: 0.25,
                pass_share: 0.12,
                least_work: 100,
                step: 4.0,
                first_step: 0.5,
                gain: 10.0,
                hope: 0.4,
            },
            table: Table {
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

impl Rounds {
    /// The thrift of a search that has met this many nodes.
    pub fn thrift(&self, nodes: usize) -> f64 {
        if nodes > self.many_nodes { self.late_thrift } else { self.thrift }
    }
}
