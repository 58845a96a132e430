//! What one scan of a store's out-lists shows of its layout.
//!
//! A cluster is what a step of a walk reads: one page, or all the pages of a hub. Its conductance
//! is the share of its arcs' weight that leaves it. Faults per step are φ·m,
//! with φ the conductance over all clusters and m the pages in a random node's cluster.

use crate::error::Result;
use crate::monitor::Progress;
use crate::store::{Direction, Reader};

/// The bins of the histogram of conductance.
pub const BINS: usize = 100;
/// The most cells along one side of the density picture.
const SIDE: usize = 128;

#[derive(Clone, Debug)]
pub struct LayoutStructure {
    pub faults_per_step: f64,
    /// The share of the pages that have arcs, by their conductance.
    pub conductance: [f64; BINS],
    /// The arcs from each band of pages to each other, as a multiple of an even spread.
    pub density: Vec<Vec<f64>>,
}

impl LayoutStructure {
    pub fn of(reader: &mut Reader, progress: &Progress) -> Result<Self> {
        let pages = reader.pages(Direction::Out);
        let nodes = reader.metadata().shape.nodes;
        let side = SIDE.min(pages.count as usize);
        let band = |page: u32| (page - pages.first) as usize * side / pages.count as usize;
        let mut histogram = [0.0; BINS];
        let mut density = vec![vec![0.0; side]; side];
        let mut all_cut = 0.0;
        let mut all_volume = 0.0;
        let mut later_pieces = 0;
        let mut targets = Vec::new();
        for number in pages.pages() {
            progress.check()?;
            let page = reader.page(Direction::Out, number)?;
            let mut cut = 0.0;
            let mut volume = 0.0;
            for (target, weight) in page.iter().flat_map(|(_, list)| list.arcs()) {
                volume += weight;
                cut += if page.nodes().contains(&target.0) {
                    0.0
                } else {
                    weight
                };
                targets.push(target);
            }
            later_pieces += u32::from(page.piece().is_some_and(|piece| piece.index > 0));
            if volume > 0.0 {
                let bin = (cut / volume * BINS as f64) as usize;
                histogram[bin.min(BINS - 1)] += 1.0;
            }
            all_cut += cut;
            all_volume += volume;
            for target in targets.drain(..) {
                let target_page = reader.page_of(Direction::Out, target)?;
                density[band(number.0)][band(target_page.0)] += 1.0;
            }
        }
        let counted = histogram.iter().sum::<f64>();
        let arcs = reader.metadata().arcs as f64;
        // Bands differ in length by a page, which would otherwise show as a grid.
        let mut shares = vec![0.0; side];
        pages
            .range()
            .for_each(|page| shares[band(page)] += 1.0 / f64::from(pages.count));
        for (row, from) in density.iter_mut().zip(&shares) {
            row.iter_mut()
                .zip(&shares)
                .for_each(|(cell, to)| *cell /= arcs.max(1.0) * from * to);
        }
        let histogram = histogram.map(|pages| pages / counted.max(1.0));
        let conductance = if all_volume > 0.0 {
            all_cut / all_volume
        } else {
            0.0
        };
        let cluster_pages = 1.0 + f64::from(later_pieces) / f64::from(nodes);
        Ok(Self {
            faults_per_step: conductance * cluster_pages,
            conductance: histogram,
            density,
        })
    }
}
