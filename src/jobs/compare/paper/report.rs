//! A reproduction as one HTML page that needs no other file and runs no script.

use super::bars::{self, Bar};
use super::findings::Reproduction;
use super::tables::{PaperColumn, PaperSection, PaperTable};
use crate::jobs::compare::charts::colour;
use crate::jobs::compare::report::Chart;
use crate::text::markup;

impl Reproduction {
    /// The report's pictures.
    pub fn charts(&self) -> Vec<Chart> {
        self.tables()
            .iter()
            .flat_map(|table| self.charts_of(table.section))
            .collect()
    }

    /// The report: a self-contained HTML page.
    pub fn html(&self) -> String {
        format!(
            include_str!("report.html"),
            title = markup(&self.title),
            style = include_str!("../report.css"),
            sample = self.sample,
            queries = self.queries,
            buffer_pages = self.buffer_pages,
            sections = self
                .tables()
                .iter()
                .map(|table| self.section(table))
                .collect::<String>(),
            version = env!("CARGO_PKG_VERSION"),
        )
    }

    fn charts_of(&self, section: &PaperSection) -> Vec<Chart> {
        let charted = || section.columns.iter().filter(|column| column.is_charted);
        let chart = |column: &PaperColumn| {
            // Figures of one unit are drawn to one scale.
            let alike = charted().filter(|other| other.scale == column.scale);
            let most = alike
                .flat_map(|other| self.values(section, other))
                .fold(0.0, |most, (_, value)| value.max(most));
            let bars = self
                .values(section, column)
                .into_iter()
                .map(|(setting, value)| Bar {
                    label: section.rows.labels(setting).join(", "),
                    value,
                    text: column.text(value),
                    colour: colour(setting.layout.unwrap_or_default()),
                });
            Chart {
                name: format!("{}-{}", section.name, column.figure.replace('_', "-")),
                svg: bars::chart(column.heading, &bars.collect::<Vec<_>>(), most),
            }
        };
        charted().map(chart).collect()
    }

    fn section(&self, table: &PaperTable) -> String {
        let PaperSection {
            title,
            method,
            paper,
            ..
        } = table.section;
        let headings: String = table
            .headings
            .iter()
            .map(|it| format!("<th>{it}</th>"))
            .collect();
        let row = |cells: &Vec<String>| {
            let (labels, values) = cells.split_at(table.labels);
            let labels = labels
                .iter()
                .map(|cell| format!("<th scope=\"row\">{cell}</th>"));
            let values = values.iter().map(|cell| format!("<td>{cell}</td>"));
            format!("<tr>{}</tr>\n", labels.chain(values).collect::<String>())
        };
        let rows: String = table.rows.iter().map(row).collect();
        let charts = self.charts_of(table.section).into_iter();
        let charts: String = charts
            .map(|chart| format!("<figure>{}</figure>\n", chart.svg))
            .collect();
        format!(
            "<h2>{title}</h2>\n<p class=\"note\">{method}</p>\n\
             <p class=\"note\"><b>In the paper.</b> {paper}</p>\n\
             <div class=\"scroll\"><table>\n<thead><tr>{headings}</tr></thead>\n\
             <tbody>\n{rows}</tbody>\n</table></div>\n<div class=\"bars\">\n{charts}</div>\n\n"
        )
    }
}
