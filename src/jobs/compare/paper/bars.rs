//! A bar chart as SVG: one bar a row of a table, with its label before it and its value after.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::jobs::compare::charts::INK;

const WIDTH: i32 = 480;
const TOP: i32 = 44;
const ROW: i32 = 26;
/// Where the bars begin, and the length of the longest.
const LEFT: i32 = 160;
const LONGEST: f64 = 250.0;

pub struct Bar {
    pub label: String,
    pub value: f64,
    pub text: String,
    pub colour: RGBColor,
}

/// A bar of the value `most` has the full length.
pub fn chart(title: &str, bars: &[Bar], most: f64) -> String {
    let font = |size: u32, side: HPos| {
        ("sans-serif", size)
            .into_font()
            .color(&INK)
            .pos(Pos::new(side, VPos::Center))
    };
    let most = most.max(f64::MIN_POSITIVE);
    let height = TOP + ROW * bars.len() as i32 + 8;
    let mut svg = String::new();
    let mut paint = || -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        let size = (WIDTH as u32, height as u32);
        let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        area.fill(&WHITE)?;
        area.draw_text(title, &font(19, HPos::Left), (LEFT, 22))?;
        for (row, bar) in (0..).zip(bars) {
            let middle = TOP + ROW * row + ROW / 2;
            let end = LEFT + (LONGEST * bar.value / most).round() as i32;
            area.draw(&Rectangle::new(
                [(LEFT, middle - 9), (end, middle + 9)],
                bar.colour.filled(),
            ))?;
            area.draw_text(&bar.label, &font(16, HPos::Right), (LEFT - 8, middle))?;
            area.draw_text(&bar.text, &font(16, HPos::Left), (end + 6, middle))?;
        }
        area.present()
    };
    paint().expect("drawing into a string cannot fail");
    svg
}
