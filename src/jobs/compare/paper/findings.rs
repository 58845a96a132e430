//! What a reproduction found, a number at a time.

use serde::Serialize;

/// One number of one table. It serializes to a line of `rwdisk reproduce`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// `graph`, `sweeps`, `prediction`, `bounds`, `clusters` or `walks`.
    pub table: &'static str,
    /// The bytes in a page of the store that was measured.
    pub page_size: Option<u32>,
    /// `published` and `plain-metis` are the paper's two layouts, and the others are ours.
    pub layout: Option<&'static str>,
    /// The degree above which nodes were sinks, if any were.
    pub sink_degree: Option<u32>,
    /// What was measured, such as `mean_faults`.
    pub figure: &'static str,
    /// Its value.
    pub value: f64,
}

/// What [`Store::reproduce`](crate::Store::reproduce) found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Reproduction {
    /// Every number, in the order of the experiments.
    pub findings: Vec<Finding>,
    /// How many nodes links were predicted for.
    pub sample: usize,
    /// How many nodes the bounds and the walks started from.
    pub queries: usize,
    /// The pages in the buffer that faults were counted in.
    pub buffer_pages: usize,
    #[serde(skip)]
    pub(super) title: String,
}

/// The store that a row of a table is about.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Setting {
    pub page_size: Option<u32>,
    pub layout: Option<&'static str>,
    pub sink_degree: Option<u32>,
}

impl Finding {
    pub(super) fn setting(&self) -> Setting {
        Setting {
            page_size: self.page_size,
            layout: self.layout,
            sink_degree: self.sink_degree,
        }
    }
}

impl Reproduction {
    /// Adds a row to a table.
    pub(super) fn add(
        &mut self,
        table: &'static str,
        setting: Setting,
        figures: &[(&'static str, f64)],
    ) {
        let Setting {
            page_size,
            layout,
            sink_degree,
        } = setting;
        let finding = |&(figure, value)| Finding {
            table,
            page_size,
            layout,
            sink_degree,
            figure,
            value,
        };
        self.findings.extend(figures.iter().map(finding));
    }
}
