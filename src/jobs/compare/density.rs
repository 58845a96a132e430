//! The page-to-page density picture, as SVG: a cell is dark where many arcs join two bands of pages.

use std::fmt::Write;

use super::Figures;

/// The middle of the shades. It is the same for every layout, so that they can be compared.
const BLUE: [u8; 3] = [0x00, 0x72, 0xb2];
const SHADES: usize = 12;
/// The palest and the darkest shade, as multiples of the arcs that a cell would have if all were
/// spread evenly. The scale is logarithmic, and the same for every layout.
pub const PALEST: f64 = 0.1;
pub const DARKEST: f64 = 10.0;

pub fn picture(figures: &Figures) -> String {
    let cells = &figures.structure.density;
    let side = figures.structure.density.len();
    let shade = |density: &f64| {
        let level = (density / PALEST).log(DARKEST / PALEST);
        let shade = 1 + ((level * (SHADES - 1) as f64) as usize).min(SHADES - 1);
        if *density > 0.0 { shade } else { 0 }
    };
    // One path a shade, with a stroke for each run of equal cells in a row.
    let mut paths = vec![String::new(); SHADES + 1];
    for (y, row) in cells.iter().enumerate() {
        let mut x = 0;
        for run in row
            .iter()
            .map(shade)
            .collect::<Vec<_>>()
            .chunk_by(usize::eq)
        {
            let _ = write!(paths[run[0]], "M{x} {y}.5h{}", run.len());
            x += run.len();
        }
    }
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"384\" height=\"384\" \
         viewBox=\"0 0 {side} {side}\" shape-rendering=\"crispEdges\">\n\
         <rect width=\"{side}\" height=\"{side}\" fill=\"#fff\"/>\n"
    );
    for (shade, path) in paths
        .iter()
        .enumerate()
        .skip(1)
        .filter(|(_, path)| !path.is_empty())
    {
        // From white to blue, and then on towards black.
        let depth = 1.4 * shade as f64 / SHADES as f64;
        let [red, green, blue] = BLUE.map(|full| {
            ((255.0 - depth.min(1.0) * f64::from(255 - full)) * (2.0 - depth).min(1.0)) as u8
        });
        let _ = writeln!(
            svg,
            "<path stroke=\"#{red:02x}{green:02x}{blue:02x}\" d=\"{path}\"/>"
        );
    }
    svg + "</svg>\n"
}
