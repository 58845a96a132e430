//! The graph of [`Transitions`], in the form that sweeps read.
//!
//! The chance of an arc comes from its source's whole list, but a sweep wants it in its target's
//! row. So the chances are worked out once, sorted by target, and filed in the order of the rows.
//!
//! Disk: 24 bytes an arc while they are sorted, and then 8.

use bytemuck::{Pod, Zeroable};

use super::frontier::try_visit;
use super::transitions::Transitions;
use crate::error::Result;
use crate::proof::measures::uncertain::LEAST_CHANCE;
use crate::solve::Engine;
use crate::solve::global::source::Reweighing;
use crate::spill::{RecordWriter, Sortable, Sorted};
use crate::store::{Direction, NodeId};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ArcChance {
    source: u32,
    target: u32,
    chance: f64,
}

impl Sortable for ArcChance {
    /// They are pushed by rising source, and the sort keeps that order within a target.
    fn key(&self) -> u64 {
        self.target.into()
    }
}

/// The chance of every arc in the lists `rows`. Gives `None` if the deadline comes first, or if
/// sweeps could not prove anything with these chances.
pub fn weigh(engine: &mut Engine, rows: Direction) -> Result<Option<Reweighing>> {
    let scratch = engine.budget.scratch(engine.budget.state / 2);
    let mut steps = scratch.sorter(scratch.work())?;
    let mut degrees = scratch.writer()?;
    let mut transitions = Transitions::default();
    let mut chances = Vec::new();
    let mut roundings = 0.0_f64;
    let mut least = 1.0_f64;
    for source in 0..engine.reader.metadata().shape.nodes {
        let is_done = transitions.prepare(engine, NodeId(source))?
            && try_visit(engine, Direction::Out, NodeId(source), |list| {
                chances.clear();
                transitions.integrate(list, &mut chances);
                let arcs = list
                    .targets()
                    .iter()
                    .zip(list.probabilities())
                    .zip(&chances);
                for ((&NodeId(target), &probability), &chance) in arcs {
                    if probability > 0.0 {
                        least = least.min(chance);
                        steps.push(ArcChance {
                            source,
                            target,
                            chance,
                        })?;
                    }
                }
                Ok(())
            })?;
        if !is_done || least < LEAST_CHANCE {
            return Ok(None);
        }
        degrees.push(transitions.moves)?;
        roundings = roundings.max(transitions.roundings());
    }
    let mut weights = scratch.writer()?;
    if !file_by_row(engine, rows, steps.finish()?, &mut weights)? {
        return Ok(None);
    }
    let weights = weights.finish()?;
    let degrees = degrees.finish()?;
    Ok(Some(Reweighing {
        weights,
        degrees,
        roundings: roundings as u64,
    }))
}

/// Writes a weight for each arc of the rows, and says whether every step has found its arc. Of an
/// edge's arcs in several layers, the first gets the chances of all.
fn file_by_row(
    engine: &mut Engine,
    rows: Direction,
    mut steps: Sorted<ArcChance>,
    weights: &mut RecordWriter<f64>,
) -> Result<bool> {
    let progress = &engine.budget.progress;
    let mut row = Vec::<ArcChance>::new();
    let mut is_all_filed = true;
    engine.reader.scan(rows, |node, list| {
        let Some(last) = list.targets().iter().max() else {
            return Ok(());
        };
        row.clear();
        while let Some(step) = steps.next_if(|it| it.target == node.0 && it.source <= last.0)? {
            match row.last_mut().filter(|before| before.source == step.source) {
                Some(before) => before.chance += step.chance,
                None => row.push(step),
            }
        }
        for source in list.targets() {
            let found = row.binary_search_by_key(&source.0, |step| step.source);
            weights.push(found.map_or(0.0, |at| std::mem::take(&mut row[at].chance)))?;
        }
        is_all_filed &= row.iter().all(|step| step.chance == 0.0);
        if node.0.is_multiple_of(1024) {
            progress.check()
        } else {
            Ok(())
        }
    })?;
    Ok(is_all_filed && steps.peek()?.is_none())
}
