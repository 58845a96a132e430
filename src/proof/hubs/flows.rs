//! What the hub table says of one query's scores: "Groups" and "After an update" in section 11 of
//! `docs/certificate.md`.
//!
//! A node's *flow* is `m·x`. The seeds' rows give the total flow of each group of hubs. If the
//! graph has changed, that is corrected by the defects, each times x at its node:
//!
//! ```text
//! α·Y_G  =  Σ b_u·y_G(u)  +  Σ x_u·ρ_G(u)
//! ```

use std::collections::hash_map::Entry;
use std::sync::Arc;

use foldhash::HashMap;

use super::groups::{GroupBounds, GroupSum, HUGE};
use super::rows::HubTableRows;
use crate::error::Result;
use crate::proof::core::interval::Interval;
use crate::proof::core::system::{Norm, Start, System};
use crate::proof::local::bound::ErrorBound;
use crate::proof::local::estimate::Estimate;
use crate::query::Request;
use crate::store::{DefectSums, Direction, EVERYONE, HubTable, LayerView, NodeId, Reader};

/// Covers the rounding of a sum of defects, which has one term for each of up to 2³² nodes.
const DEFECT_SUM_MARGIN: f64 = 1.0 + 1e-6;

/// The seeds' rows, added up.
pub struct SeedRows {
    tables: Arc<[HubTable]>,
    /// The index of the table that applies.
    chosen: usize,
    sum: GroupBounds,
    /// Whether the query's walks are the table's own, so that it gives lower bounds too.
    is_exact: bool,
    /// The table's [`widening`](HubTable::widening).
    pub widening: f64,
    /// The least weight of any hub, or 1 where a weight plays no part in a score.
    lightest: f64,
}

/// The defects that a query has looked up.
#[derive(Default)]
pub struct Defects(HashMap<NodeId, Option<GroupBounds>>);

impl Defects {
    fn of(
        &mut self,
        reader: &mut Reader,
        table: usize,
        node: NodeId,
    ) -> Result<Option<&GroupBounds>> {
        let defect = match self.0.entry(node) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => place.insert(
                reader
                    .hub_defect(table, node)?
                    .as_ref()
                    .map(GroupBounds::from),
            ),
        };
        Ok(defect.as_ref())
    }
}

/// Bounds on the flow of every group, after one round of a search.
pub struct HubFlows<'a> {
    seeds: &'a SeedRows,
    /// The seeds' rows with the defects of the nodes whose x is large, if there are any defects.
    corrected: Option<GroupBounds>,
    /// No other node's x is larger.
    other_x: f64,
}

impl SeedRows {
    /// The table of the largest α that is not above the system's, if one applies.
    fn table_for(reader: &Reader, system: &System) -> Option<usize> {
        let is_forward = system.is_symmetric() || system.norm != Norm::Max;
        let applies = system.start == Start::Source
            && is_forward
            && system.is_walk()
            && system.exponent > 0.0
            && system.everywhere.is_none()
            && *reader.layer_view() == LayerView::Sum;
        let tables = reader.metadata().hub_tables.iter().enumerate();
        let usable = tables.filter(|(_, table)| applies && table.alpha <= system.leak);
        let (chosen, _) = usable.max_by(|(_, a), (_, b)| a.alpha.total_cmp(&b.alpha))?;
        Some(chosen)
    }

    /// Reads the seeds' rows, if a table applies and the limits allow.
    pub fn read(reader: &mut Reader, system: &System, request: &Request) -> Result<Option<Self>> {
        let Some(chosen) = Self::table_for(reader, system) else {
            return Ok(None);
        };
        let tables = reader.metadata().hub_tables.clone();
        let table = &tables[chosen];
        let mut rows = HubTableRows {
            reader,
            table,
            number: chosen,
        };
        let mut sum = GroupSum::default();
        for &(seed, amount) in &system.seeds {
            // A seed without a row needs its list, whose page the row's may have just evicted.
            let may_read_list =
                rows.reader.affords(Direction::Out, seed)? && rows.reader.faults_left() > 0;
            let values = if may_read_list {
                rows.values(seed)?
            } else {
                let Some(row) = rows.reader.hub_record(chosen, seed)?.row else {
                    return Ok(None);
                };
                GroupBounds::of_row(table, &row)
            };
            sum.add(&values, Self::factor(system, table, amount));
        }
        let weights = table
            .hubs
            .iter()
            .map(|hub| hub.weight)
            .filter(|&weight| weight > 0.0);
        Ok(Some(Self {
            chosen,
            sum: sum.finish(),
            // A larger α, and sinks, leave only the upper bounds.
            is_exact: table.alpha == system.leak && request.query.sink_degree.is_none(),
            widening: table.widening(),
            // Only with an exponent under 1 does the degree turn a flow into a score.
            lightest: if system.exponent < 1.0 {
                weights.fold(f64::MAX, f64::min)
            } else {
                1.0
            },
            tables,
        }))
    }

    /// `b/α₀`: what a seed's row is multiplied by.
    fn factor(system: &System, table: &HubTable, amount: f64) -> Interval {
        let factor = amount / table.alpha;
        Interval::around(factor, factor * system.fixed_share())
    }

    pub fn table(&self) -> &HubTable {
        &self.tables[self.chosen]
    }

    /// Bounds on N, the share of the walks that is not restarted, if the table has them.
    pub fn mass(&self) -> Option<Interval> {
        let mass = self.sum.get(EVERYONE);
        (self.is_exact && !self.table().is_worn() && mass.lower > 0.0).then_some(mass)
    }

    /// The flows beside an estimate. The defects of the nodes whose x̂ is above `cut` are looked
    /// up, and all others only widen the bounds. Any cut gives true bounds.
    pub fn flows(
        &self,
        reader: &mut Reader,
        search: SearchState,
        cut: f64,
        defects: &mut Defects,
    ) -> Result<HubFlows<'_>> {
        if !self.table().is_worn() {
            return Ok(HubFlows {
                seeds: self,
                corrected: None,
                other_x: 0.0,
            });
        }
        let SearchState {
            system,
            estimate,
            bound,
        } = search;
        let mut sum = GroupSum::default();
        sum.add(&self.sum, Interval::exact(1.0));
        estimate.visit_pushed(&mut |run| {
            for (place, (&value, degree)) in run.values.iter().zip(run.degrees).enumerate() {
                // x is 0 at a sink.
                let diagonal = || system.diagonal(degree.low());
                if degree.is_fixed() || value <= cut * System::raise(diagonal(), system.exponent) {
                    continue;
                }
                if let Some(defect) = defects.of(reader, self.chosen, run.node(place))? {
                    let x = bound.x_of(system, run.entry(place));
                    sum.add(defect, x * (1.0 / self.table().alpha));
                }
            }
            Ok(())
        })?;
        let least_diagonal = reader.metadata().classes.least_degree().min(1.0);
        let most_x = bound.most_x(system, cut, least_diagonal);
        let other_x = (most_x * DEFECT_SUM_MARGIN).min(HUGE);
        Ok(HubFlows {
            seeds: self,
            corrected: Some(sum.finish()),
            other_x,
        })
    }
}

/// What a search has found so far.
#[derive(Clone, Copy)]
pub struct SearchState<'a> {
    pub system: &'a System,
    pub estimate: Estimate<'a>,
    pub bound: &'a ErrorBound,
}

impl HubFlows<'_> {
    pub fn table(&self) -> &HubTable {
        self.seeds.table()
    }

    pub(super) fn is_exact(&self) -> bool {
        self.seeds.is_exact
    }

    pub(super) fn lightest(&self) -> f64 {
        self.seeds.lightest
    }

    fn sum(&self) -> &GroupBounds {
        self.corrected.as_ref().unwrap_or(&self.seeds.sum)
    }

    /// The groups whose flows are bounded one by one.
    pub(super) fn named(&self) -> impl Iterator<Item = u16> {
        let groups = self.table().ends.len();
        let named = self.sum().named.iter().map(|&(group, _)| group);
        named.filter(move |&group| usize::from(group) < groups)
    }

    /// No other group has more flow.
    pub(super) fn most_unnamed(&self) -> f64 {
        self.sum().rest.upper + self.other_x * self.seeds.widening
    }

    /// Bounds on a group's total flow.
    #[inline]
    pub(super) fn of(&self, group: u16) -> Interval {
        let table = self.table();
        let DefectSums {
            negative: below,
            positive: above,
        } = table
            .defects
            .get(usize::from(group))
            .copied()
            .unwrap_or_default();
        let widening = Interval {
            lower: -below,
            upper: above,
        } * (self.other_x / table.alpha);
        let flow = self.sum().get(group) + widening;
        Interval {
            lower: if self.is_exact() {
                flow.lower.max(0.0)
            } else {
                0.0
            },
            ..flow
        }
    }
}
