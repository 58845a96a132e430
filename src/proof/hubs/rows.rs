//! A node's values y in a hub table, and the defect that a change to its list leaves: "Rows that
//! are left out" and "After an update" in section 11 of `docs/certificate.md`.
//!
//! Updates never change y: it stays that of the graph which the table was made for. In any later
//! graph
//!
//! ```text
//! m_u·y_G(u) − c·Σ w_uv·y_G(v)  =  α·m_u·1_G(u) − ρ_G(u)
//! ```
//!
//! where the *defect* ρ is 0 at every node whose list is as it was.

use super::groups::{GroupBounds, GroupSum};
use crate::error::Result;
use crate::proof::core::interval::Interval;
use crate::proof::core::rounding::share;
use crate::store::{
    ArcDelta, Direction, EVERYONE, HubTable, NodeId, Profile, Reader, StoredRow, Wear,
};

/// A node that has no row has at most this many arcs.
pub const MOST_ARCS_WITHOUT_ROW: usize = 4;

/// One table of a reader's store. The reader's layer view must weigh every layer 1.
pub struct HubTableRows<'a> {
    pub reader: &'a mut Reader,
    pub table: &'a HubTable,
    pub number: usize,
}

impl HubTableRows<'_> {
    /// Bounds on a node's y. If it has no row, this reads its list.
    pub fn values(&mut self, node: NodeId) -> Result<GroupBounds> {
        match self.reader.hub_record(self.number, node)?.row {
            Some(row) => Ok(GroupBounds::of_row(self.table, &row)),
            None => self.derived(node),
        }
    }

    /// Bounds on the y of a node that is no hub, from the rows of its neighbours: `y = c·P·y`.
    fn derived(&mut self, node: NodeId) -> Result<GroupBounds> {
        let arcs = self.arcs(node)?;
        let mut mixture = GroupSum::default();
        let degree: f64 = arcs.iter().map(|&(_, weight)| weight).sum();
        let layers = self.reader.metadata().shape.layers.len() as u64;
        for &(target, weight) in &arcs {
            let Some(row) = self.reader.hub_record(self.number, target)?.row else {
                return Err(self.reader.file().damaged("its hub table lacks a row"));
            };
            let chance = (1.0 - self.table.alpha) * weight / degree;
            let factor = Interval::around(chance, chance * share(arcs.len() as u64 + 2 * layers));
            mixture.add(&GroupBounds::of_row(self.table, &row), factor);
        }
        if self.reader.metadata().shape.directed {
            mixture.add(
                &GroupBounds::unit(EVERYONE),
                Interval::exact(self.table.alpha),
            );
        }
        Ok(mixture.finish())
    }

    /// A node's out-list. It is empty for a node that an update is about to add.
    fn arcs(&mut self, node: NodeId) -> Result<Vec<(NodeId, f64)>> {
        let mut arcs = Vec::new();
        if node.0 < self.reader.metadata().shape.nodes {
            self.reader
                .visit(Direction::Out, node, |list| arcs.extend(list.arcs()))?;
        }
        Ok(arcs)
    }

    /// What these changes, which are all to one node's out-list, leave in the table. The reader has
    /// the graph before them, under [`LayerView::Raw`](crate::store::LayerView::Raw).
    pub fn wear(&mut self, changes: &[ArcDelta]) -> Result<Wear> {
        let node = NodeId(changes[0].node);
        let record = self.reader.hub_record(self.number, node)?;
        let own = self.values(node)?;
        let layers = self.reader.metadata().shape.layers.len() as u64;

        let mut defect = GroupSum::default();
        if let Some(earlier) = &record.defect {
            defect.add(&earlier.into(), Interval::exact(1.0));
        }
        // The change in m, which is 1 at a dead end.
        let mut diagonal = 0.0;
        let mut size = 1.0;
        for change in changes {
            let doubt = share(layers + 2) * (change.before + change.after);
            let weight = Interval::around(change.after - change.before, doubt);
            defect.add(
                &self.values(NodeId(change.target))?,
                weight * (1.0 - self.table.alpha),
            );
            diagonal += change.after - change.before;
            size += change.after + change.before;
        }
        let arcs_before = self.arc_count(node)?;
        let arcs_after = arcs_before + changes.iter().map(|change| change.growth).sum::<i64>();
        diagonal += f64::from(arcs_after == 0) - f64::from(arcs_before == 0);
        let diagonal = Interval::around(diagonal, share(changes.len() as u64 + layers + 4) * size);
        defect.add(&own, diagonal * -1.0);
        if let Some(place) = self.table.place_of(node) {
            defect.add(
                &GroupBounds::unit(self.table.group_of(place)),
                diagonal * self.table.alpha,
            );
        }

        let is_solved = matches!(record.row, Some(StoredRow::Solved(_)));
        Ok(Wear {
            node: node.0,
            row: (!is_solved).then(|| own.to_profile(Profile::ROW_ENTRIES)),
            defect: defect.finish().to_profile(Profile::DEFECT_ENTRIES),
        })
    }

    fn arc_count(&mut self, node: NodeId) -> Result<i64> {
        match node.0 < self.reader.metadata().shape.nodes {
            true => Ok(self.reader.most_arcs(Direction::Out, node)? as i64),
            false => Ok(0),
        }
    }

    /// Whether a node's row, its neighbours' rows and its defect can all be true of the graph.
    pub fn is_consistent(&mut self, node: NodeId) -> Result<bool> {
        let arcs = self.arcs(node)?;
        let layers = self.reader.metadata().shape.layers.len() as u64;
        let degree: f64 = arcs.iter().map(|&(_, weight)| weight).sum();
        let doubt = share(arcs.len() as u64 + layers);
        let diagonal = if arcs.is_empty() { 1.0 } else { degree };
        let diagonal = Interval::around(diagonal, diagonal * doubt);

        let mut balance = GroupSum::default();
        balance.add(&self.values(node)?, diagonal);
        for (target, weight) in arcs {
            let passed = (1.0 - self.table.alpha) * weight;
            balance.add(
                &self.values(target)?,
                Interval::around(-passed, passed * doubt),
            );
        }
        if let Some(place) = self.table.place_of(node) {
            balance.add(
                &GroupBounds::unit(self.table.group_of(place)),
                diagonal * -self.table.alpha,
            );
        }
        if let Some(defect) = self.reader.hub_defect(self.number, node)? {
            balance.add(&(&defect).into(), Interval::exact(1.0));
        }
        let balance = balance.finish();
        let mut of_hubs = balance
            .named
            .iter()
            .filter(|&&(group, _)| group != EVERYONE);
        Ok(of_hubs.all(|(_, sum)| sum.lower <= 0.0 && 0.0 <= sum.upper))
    }
}

/// What some changes, in order of their nodes, leave in each of the store's tables.
pub fn wear(reader: &mut Reader, changes: &[ArcDelta]) -> Result<Vec<Vec<Wear>>> {
    let tables = reader.metadata().hub_tables.clone();
    let mut all = Vec::new();
    for (number, table) in tables.iter().enumerate() {
        let mut rows = HubTableRows {
            reader,
            table,
            number,
        };
        let lists = changes.chunk_by(|a, b| a.node == b.node);
        all.push(
            lists
                .map(|changes| rows.wear(changes))
                .collect::<Result<_>>()?,
        );
    }
    Ok(all)
}
