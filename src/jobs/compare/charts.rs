//! Line charts of a comparison, as SVG: one line a layout.

use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::faults::BUFFER_SIZES;
use super::structure::BINS;
use super::{Comparison, Figures};

const WIDTH: u32 = 720;
const HEIGHT: u32 = 400;
pub const INK: RGBColor = RGBColor(0x24, 0x29, 0x2f);
const GRID: RGBColor = RGBColor(0xe6, 0xe8, 0xeb);

/// A layout has one colour in every chart. These stay apart under colour blindness.
pub fn colour(layout: &str) -> RGBColor {
    match layout {
        "refined" => RGBColor(0x00, 0x72, 0xb2),
        "rwdisk" => RGBColor(0x00, 0x9e, 0x73),
        "published" => RGBColor(0x7f, 0xce, 0xb9),
        "plain-metis" => RGBColor(0xea, 0xae, 0x7f),
        "metis" => RGBColor(0xd5, 0x5e, 0x00),
        "input" => RGBColor(0x7b, 0x52, 0xab),
        "partition" => RGBColor(0xcc, 0x79, 0xa7),
        "stored" => INK,
        _ => RGBColor(0x8c, 0x95, 0x9f),
    }
}

struct ChartLabels<'a> {
    title: &'a str,
    x: &'a str,
    y: &'a str,
}

pub fn walk_faults(comparison: &Comparison) -> String {
    let line = |figures: &Figures| {
        BUFFER_SIZES
            .iter()
            .map(|&size| size as f64)
            .zip(figures.faults.walks_by_size)
            .collect()
    };
    let most = comparison
        .layouts
        .iter()
        .map(|figures| figures.faults.walks_by_size[0]);
    let labels = ChartLabels {
        title: "Faults against buffer size",
        x: "pages in the buffer",
        y: "page faults in 50 walks of 20 steps",
    };
    let x = (1.0..1000.0)
        .log_scale()
        .with_key_points(BUFFER_SIZES.map(|size| size as f64).to_vec());
    draw(
        comparison,
        &labels,
        x,
        1.05 * most.fold(1.0, f64::max),
        line,
    )
}

pub fn query_faults(comparison: &Comparison) -> String {
    let line = |figures: &Figures| {
        let queries = &figures.faults.queries;
        let mut done = 0;
        let share = |count: usize| 100.0 * count as f64 / queries.len() as f64;
        let steps = queries.chunk_by(u64::eq).flat_map(|equal| {
            done += equal.len();
            [share(done - equal.len()), share(done)].map(|share| (equal[0].max(1) as f64, share))
        });
        steps.collect()
    };
    let most = comparison
        .layouts
        .iter()
        .filter_map(|figures| figures.faults.queries.last())
        .max();
    let decades = most.map_or(0, |most| most.saturating_sub(1).max(1).ilog10()) + 1;
    let powers: Vec<f64> = (0..=decades as i32)
        .map(|decade| 10f64.powi(decade))
        .collect();
    let labels = ChartLabels {
        title: "Faults of certified queries",
        x: "page faults",
        y: "% of queries that take at most so many",
    };
    let x = (1.0..powers[decades as usize])
        .log_scale()
        .with_key_points(powers);
    draw(comparison, &labels, x, 100.0, line)
}

pub fn conductance(comparison: &Comparison) -> String {
    let line = |figures: &Figures| {
        let mut so_far = 0.0;
        let points = figures
            .structure
            .conductance
            .into_iter()
            .zip(1..)
            .map(|(share, edge)| {
                so_far += 100.0 * share;
                (f64::from(edge) / BINS as f64, so_far)
            });
        [(0.0, 0.0)].into_iter().chain(points).collect()
    };
    let labels = ChartLabels {
        title: "The spread of conductance",
        x: "conductance: the share of a page's arc weight that leaves it",
        y: "% of pages with at most so much",
    };
    draw(comparison, &labels, 0.0..1.0, 100.0, line)
}

fn draw<X>(
    comparison: &Comparison,
    labels: &ChartLabels,
    x: X,
    top: f64,
    line: impl Fn(&Figures) -> Vec<(f64, f64)>,
) -> String
where
    X: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
{
    let font = |size: u32| ("sans-serif", size).into_font().color(&INK);
    let number = |value: &f64| ((value * 100.0).round() / 100.0).to_string();
    let mut svg = String::new();
    let paint = || -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        let area = SVGBackend::with_string(&mut svg, (WIDTH, HEIGHT)).into_drawing_area();
        area.fill(&WHITE)?;
        area.draw_text(labels.title, &font(21), (16, 14))?;
        let mut chart = ChartBuilder::on(&area)
            .margin(12)
            .margin_top(48)
            .margin_right(130)
            .x_label_area_size(46)
            .y_label_area_size(62)
            .build_cartesian_2d(x, 0.0..top)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(GRID)
            .axis_style(colour(""))
            .label_style(font(15))
            .axis_desc_style(font(16))
            .x_desc(labels.x)
            .y_desc(labels.y)
            .y_labels(7)
            .x_label_formatter(&number)
            .y_label_formatter(&number)
            .draw()?;
        // The first layout is drawn last, so that it lies on top.
        for (row, figures) in comparison.layouts.iter().enumerate().rev() {
            let style = colour(&figures.layout).stroke_width(2);
            chart.draw_series(LineSeries::new(line(figures), style))?;
            let x = WIDTH as i32 - 112;
            let y = 58 + 24 * row as i32;
            area.draw(&PathElement::new(
                [(x, y), (x + 22, y)],
                style.stroke_width(3),
            ))?;
            let beside = font(16).pos(Pos::new(HPos::Left, VPos::Center));
            area.draw_text(&figures.layout, &beside, (x + 30, y))?;
        }
        area.present()
    };
    paint().expect("drawing into a string cannot fail");
    svg
}
