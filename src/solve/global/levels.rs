//! Truncated hitting time by sweeps: section 13 of `docs/certificate.md`.
//!
//! With horizon h, closeness is h at a seed, 0 at a sink or a dead end, and elsewhere the mean over
//! a node's arcs of the closeness with horizon h − 1. So H sweeps give the exact answer.
//! A node has two values, 16 bytes in all: each sweep reads one and writes the other.

use super::sweeper::TableAccess;
use crate::error::Result;
use crate::proof::core::problem::Problem;
use crate::proof::measures::truncated::{closeness_of, swept};
use crate::proof::sweep::lanes::Float;
use crate::proof::sweep::run::RowRun;
use crate::proof::{Bounded, Interval, Ranking, Shortlist};
use crate::solve::engine::Engine;
use crate::solve::ties::RIVALS;
use crate::store::NodeId;
use crate::witness::Kind;

/// The exact ranking, unless the limits forbid. The problem's seeds are pinned.
pub fn rank_by_levels(engine: &mut Engine, problem: Problem) -> Result<Option<Ranking>> {
    let Problem {
        system, request, ..
    } = problem;
    let horizon = problem.request.query.horizon;
    let Some(mut sweeper) = engine.take_sweeper(problem, 2)? else {
        return Ok(None);
    };
    let Engine { reader, budget, .. } = engine;
    for level in 1..=horizon {
        let sweeps_left = 1 + horizon - level;
        if !sweeper.affords(reader, sweeps_left.into()) {
            return Ok(None);
        }
        let kernel = |run: RowRun, _: &mut ()| step(run, level);
        if sweeper
            .pass(
                reader,
                budget,
                &[Some(system)],
                TableAccess::Writes,
                (),
                kernel,
            )?
            .is_none()
        {
            return Ok(None);
        }
    }

    let bound = swept(problem, reader.metadata().longest_list);
    let mut shortlist = Shortlist::new(request.goal, RIVALS);
    let mut reached = 0;
    sweeper.visit(&mut |first, _, words| {
        for (values, node) in words.as_chunks::<2>().0.iter().zip((first..).map(NodeId)) {
            let closeness = f64::from_bits(values[horizon as usize % 2]);
            let computed = Interval::around(closeness, bound.z.upper);
            let Interval { lower, upper } = closeness_of(system, &bound, computed);
            problem
                .report(Kind::TruncatedSweeps)
                .node(node, Interval { lower, upper });
            reached += u64::from(closeness > 0.0);
            if closeness > 0.0 && shortlist.matters(lower, upper) && request.filter.allows(node) {
                shortlist.offer(Bounded { node, lower, upper });
            }
        }
        Ok(())
    })?;
    reader.counts().nodes_visited = reached;
    engine.return_sweeper(sweeper, request);
    Ok(Some(shortlist.finish()))
}

/// Makes the closeness with horizon `level` from that with horizon `level − 1`.
fn step(mut run: RowRun, level: u32) {
    let new = level as usize % 2;
    let old = 1 - new;
    run.rows.each_row::<f64, f64, 2>(|row, sums, own| {
        let degree = run.degrees[row.node];
        own[new] = match run.seeds.is_special(row.node, degree) {
            true => run.seeds.sides::<1>(row.node, degree).seeded[0] * f64::from(level),
            false => (sums[old] / degree).admitted(sums[old]),
        };
    });
}
