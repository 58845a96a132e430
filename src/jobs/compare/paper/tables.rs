//! The findings as the paper's tables, each beside what the paper found.

use super::findings::{Reproduction, Setting};
use crate::jobs::compare::report::grouped;

/// How one figure is shown.
pub struct PaperColumn {
    pub figure: &'static str,
    pub heading: &'static str,
    /// What its values are multiplied by.
    pub scale: f64,
    pub decimals: usize,
    pub is_charted: bool,
}

const fn column(figure: &'static str, heading: &'static str, decimals: usize) -> PaperColumn {
    PaperColumn {
        figure,
        heading,
        scale: 1.0,
        decimals,
        is_charted: false,
    }
}

impl PaperColumn {
    const fn times(self, scale: f64) -> Self {
        Self { scale, ..self }
    }

    const fn charted(self) -> Self {
        Self {
            is_charted: true,
            ..self
        }
    }

    pub fn text(&self, value: f64) -> String {
        grouped(self.scale * value, self.decimals)
    }
}

/// What tells a table's rows apart.
#[derive(Clone, Copy)]
pub enum RowKind {
    One,
    BySinks,
    ByLayout,
}

impl RowKind {
    fn headings(self) -> &'static [&'static str] {
        match self {
            Self::One => &[],
            Self::BySinks => &["Sinks"],
            Self::ByLayout => &["Page", "Layout"],
        }
    }

    pub fn labels(self, setting: Setting) -> Vec<String> {
        match self {
            Self::One => Vec::new(),
            Self::BySinks => {
                vec![
                    setting
                        .sink_degree
                        .map_or("none".into(), |most| format!("above {most}")),
                ]
            }
            Self::ByLayout => vec![
                format!("{} B", setting.page_size.unwrap_or_default()),
                setting.layout.unwrap_or_default().to_owned(),
            ],
        }
    }
}

pub struct PaperSection {
    pub name: &'static str,
    pub title: &'static str,
    /// What was measured here.
    pub method: &'static str,
    /// What the paper found, on Citeseer, DBLP and LiveJournal.
    pub paper: &'static str,
    pub rows: RowKind,
    pub columns: &'static [PaperColumn],
}

pub const SECTIONS: [PaperSection; 6] = [
    PaperSection {
        name: "graph",
        title: "Table 1. The graph",
        method: "A degree is a count of arcs that leave a node.",
        paper: "Its graphs have up to 90 million edges. In its DBLP words are nodes too, and make \
                large hubs.",
        rows: RowKind::One,
        columns: &[
            column("nodes", "Nodes", 0),
            column("edges", "Edges", 0),
            column("median_degree", "Median degree", 0),
            column("largest_degree", "Largest degree", 0),
        ],
    },
    PaperSection {
        name: "sweeps",
        title: "Table 2. The time of RWDISK, by sink degree",
        method: "The sweeps as published: α 0.1, ε 0.001, 30 sweeps a round, and an anchor for each \
                 page of 256 bytes. Lines are those that the joins wrote to Newt.",
        paper: "Sinks above 1000 made RWDISK over 5.5 times as fast on DBLP. On LiveJournal, sinks \
                above 100 made it 3 times as fast as sinks above 1000.",
        rows: RowKind::BySinks,
        columns: &[
            column("sinks", "Sink nodes", 0),
            column("lines", "Lines of Newt", 0),
            column("seconds", "Seconds of sweeps", 2).charted(),
        ],
    },
    PaperSection {
        name: "prediction",
        title: "Table 3. Faults and link prediction by 50 walks of 20 steps",
        method: "A third of the edges of each sampled node are held out. Accuracy is the share of \
                 them that come in its top 10, with a 95% interval. The same sinks serve the layout \
                 and the walks.",
        paper: "Sinks cut the faults about 7 times, and raised the accuracy 4 times on average. On \
                Citeseer, which has few hubs, they did not change the accuracy.",
        rows: RowKind::BySinks,
        columns: &[
            column("mean_faults", "Mean faults", 1).charted(),
            column("accuracy", "Accuracy, %", 1).times(100.0).charted(),
            column("lower", "At least", 1).times(100.0),
            column("upper", "At most", 1).times(100.0),
        ],
    },
    PaperSection {
        name: "bounds",
        title: "Table 4. The faults of bounds, against those of walks",
        method: "The paper's search for the top 10 with a slack of 0.005, on the stores of table 3. \
                 It is stopped at 10,000 faults, and is then not certified. The walks start from \
                 the same nodes.",
        paper: "With sinks, the bounds took about 5 times fewer faults than the walks.",
        rows: RowKind::BySinks,
        columns: &[
            column("mean_faults", "Bounds, mean", 1),
            column("median_faults", "Bounds, median", 0).charted(),
            column("certified", "Certified, %", 0).times(100.0),
            column("mean_walk_faults", "Walks, mean", 1),
            column("median_walk_faults", "Walks, median", 0).charted(),
        ],
    },
    PaperSection {
        name: "clusters",
        title: "Figure 1. Conductance times the pages of a cluster",
        method: "The clusters of RWDISK as published, with the least sink degree, and of plain \
                 METIS with as many parts as RWDISK has first anchors. The pages are those of a \
                 random node's cluster, and the product is the faults of one step of a walk.",
        paper: "METIS took about as many faults a step as RWDISK on Citeseer, half a fault more on \
                DBLP and one more on LiveJournal.",
        rows: RowKind::ByLayout,
        columns: &[
            column("clusters", "Clusters", 0),
            column("conductance", "Conductance", 3),
            column("cluster_pages", "Pages of a cluster", 2),
            column("faults_per_step", "Faults per step", 3).charted(),
        ],
    },
    PaperSection {
        name: "walks",
        title: "Figure 2. The faults of walks, against METIS",
        method: "50 walks of 20 steps on the whole graph, without sinks. The first two layouts \
                 store the clusters of figure 1 as they are, and the others are those of rwdisk \
                 build. A walk here reads only the page that it steps on, and not its whole cluster.",
        paper: "In one walk METIS took about as many faults as RWDISK on Citeseer, 5 more on DBLP \
                and 20 more on LiveJournal.",
        rows: RowKind::ByLayout,
        columns: &[
            column("nodes_a_page", "Nodes a page", 1),
            column("escape", "Escape", 3),
            column("mean_faults", "Faults of 50 walks", 1).charted(),
            column("seconds", "Milliseconds", 2).times(1000.0),
        ],
    },
];

/// A section's findings as text.
pub struct PaperTable {
    pub section: &'static PaperSection,
    pub title: &'static str,
    pub headings: Vec<&'static str>,
    /// How many of the first columns name a row.
    pub labels: usize,
    pub rows: Vec<Vec<String>>,
}

impl Reproduction {
    /// The value of a figure in each row of a section.
    pub(super) fn values(
        &self,
        section: &PaperSection,
        column: &PaperColumn,
    ) -> Vec<(Setting, f64)> {
        let findings = self.findings.iter();
        let findings = findings.filter(|it| it.table == section.name && it.figure == column.figure);
        findings
            .map(|finding| (finding.setting(), finding.value))
            .collect()
    }

    /// The tables that have rows.
    pub(crate) fn tables(&self) -> Vec<PaperTable> {
        let table = |section: &'static PaperSection| {
            let settings = self.values(section, &section.columns[0]).into_iter();
            let mut rows: Vec<_> = settings
                .map(|(setting, _)| section.rows.labels(setting))
                .collect();
            let mut headings = section.rows.headings().to_vec();
            let labels = headings.len();
            for column in section.columns {
                headings.push(column.heading);
                for (row, (_, value)) in rows.iter_mut().zip(self.values(section, column)) {
                    row.push(column.text(value));
                }
            }
            PaperTable {
                section,
                title: section.title,
                headings,
                labels,
                rows,
            }
        };
        SECTIONS
            .iter()
            .map(table)
            .filter(|table| !table.rows.is_empty())
            .collect()
    }
}
