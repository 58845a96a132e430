//! A comparison as one HTML page that needs no other file and runs no script.

use plotters::style::RGBColor;

use super::{Comparison, Figures, charts, density};
use crate::text::markup;

/// One picture of a report.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Chart {
    /// `walk-faults`, `query-faults`, `conductance`, or `density-` and a layout's name. In a
    /// [`Reproduction`](super::Reproduction), the name of a table and one of its figures.
    pub name: String,
    /// A whole SVG document.
    pub svg: String,
}

/// A column of the report's table. Less is better in each.
struct FigureColumn {
    heading: &'static str,
    decimals: usize,
    value: fn(&Figures) -> Option<f64>,
}

const COLUMNS: [FigureColumn; 8] = [
    FigureColumn {
        heading: "Pages",
        decimals: 0,
        value: |row| Some(row.pages as f64),
    },
    FigureColumn {
        heading: "Escape",
        decimals: 3,
        value: |row| Some(row.escape),
    },
    FigureColumn {
        heading: "Faults per step",
        decimals: 3,
        value: |row| Some(row.faults_per_step),
    },
    FigureColumn {
        heading: "Over clusters",
        decimals: 3,
        value: |row| row.cluster_faults_per_step,
    },
    FigureColumn {
        heading: "Walk faults",
        decimals: 1,
        value: |row| Some(row.walk_faults),
    },
    FigureColumn {
        heading: "Query faults",
        decimals: 1,
        value: |row| Some(row.query_faults),
    },
    FigureColumn {
        heading: "Build seconds",
        decimals: 2,
        value: |row| row.build_seconds,
    },
    FigureColumn {
        heading: "Peak MiB",
        decimals: 0,
        value: |row| {
            row.peak_memory
                .map(|bytes| bytes as f64 / f64::from(1 << 20))
        },
    },
];

impl Comparison {
    /// The report's pictures.
    pub fn charts(&self) -> Vec<Chart> {
        let mut all = vec![
            Chart {
                name: "walk-faults".into(),
                svg: charts::walk_faults(self),
            },
            Chart {
                name: "query-faults".into(),
                svg: charts::query_faults(self),
            },
            Chart {
                name: "conductance".into(),
                svg: charts::conductance(self),
            },
        ];
        all.extend(self.layouts.iter().map(|figures| Chart {
            name: format!("density-{}", figures.layout),
            svg: density::picture(figures),
        }));
        all
    }

    /// The report: a self-contained HTML page.
    pub fn html(&self) -> String {
        let info = &self.info;
        let pictures = self.layouts.iter().map(|figures| {
            let picture = density::picture(figures);
            let name = label(figures);
            format!("<figure>{picture}<figcaption>{name}</figcaption></figure>\n")
        });
        format!(
            include_str!("report.html"),
            title = markup(&self.title),
            style = include_str!("report.css"),
            nodes = grouped(info.nodes as f64, 0),
            edges = grouped(info.edges as f64, 0),
            direction = if info.directed {
                "directed"
            } else {
                "undirected"
            },
            page_size = grouped(info.page_size.into(), 0),
            measure = if info.directed { "ppr" } else { "ei" },
            queries = self.queries,
            buffer_pages = self.buffer_pages,
            headings = COLUMNS
                .map(|column| format!("<th>{}</th>", column.heading))
                .concat(),
            rows = self
                .layouts
                .iter()
                .map(|figures| self.row(figures))
                .collect::<String>(),
            walk_faults = charts::walk_faults(self),
            query_faults = charts::query_faults(self),
            conductance = charts::conductance(self),
            pictures = pictures.collect::<String>(),
            palest = density::PALEST,
            darkest = density::DARKEST,
            version = env!("CARGO_PKG_VERSION"),
        )
    }

    fn row(&self, figures: &Figures) -> String {
        let cells = COLUMNS.map(
            |FigureColumn {
                 value: value_of,
                 decimals,
                 ..
             }| {
                let Some(value) = value_of(figures) else {
                    return "<td>–</td>".to_owned();
                };
                // Figures that read the same are marked alike.
                let shown = |value: f64| format!("{value:.decimals$}").parse().unwrap_or(value);
                let others = || self.layouts.iter().filter_map(value_of).map(shown);
                let is_best = others().all(|other| shown(value) <= other)
                    && others().any(|other| shown(value) < other);
                let class = if is_best { " class=\"best\"" } else { "" };
                format!("<td{class}>{}</td>", grouped(value, decimals))
            },
        );
        format!(
            "<tr><th scope=\"row\">{}</th>{}</tr>\n",
            label(figures),
            cells.concat()
        )
    }
}

/// A layout's name, after a swatch of its colour.
fn label(figures: &Figures) -> String {
    let RGBColor(red, green, blue) = charts::colour(&figures.layout);
    format!(
        "<i style=\"background:#{red:02x}{green:02x}{blue:02x}\"></i>{}",
        markup(&figures.layout)
    )
}

/// A number with commas between its thousands.
pub(super) fn grouped(value: f64, decimals: usize) -> String {
    let mut text = format!("{value:.decimals$}");
    let whole = text.find('.').unwrap_or(text.len());
    (1..whole)
        .rev()
        .skip(2)
        .step_by(3)
        .for_each(|place| text.insert(place, ','));
    text
}

#[cfg(test)]
mod tests {
    use super::grouped;

    #[test]
    fn thousands_are_grouped() {
        assert_eq!(
            [grouped(999.0, 0), grouped(1049866.0, 0)],
            ["999", "1,049,866"]
        );
        assert_eq!([grouped(0.25, 3), grouped(1234.5, 1)], ["0.250", "1,234.5"]);
    }
}
