//! Writes an arranged drawing as SVG.

use super::geometry::{Point, Rectangle};
use super::labels::{FONT_SIZE, Spot, shortened, width};
use super::{Drawing, DrawnEdge, DrawnNode, NO_COLOUR, NodeStyle, PALETTE};
use crate::text::markup;

const MARGIN: f64 = 20.0;
const LINE: f64 = 18.0;
const TITLE_SIZE: f64 = 16.0;
const NOTE_SIZE: f64 = 12.0;
const INK: &str = "#1c2430";
const GREY_INK: &str = "#667080";

pub fn write(drawing: &Drawing, edges: &[DrawnEdge], spots: &[Spot]) -> String {
    let bounds = spots
        .iter()
        .map(Spot::bounds)
        .reduce(Rectangle::union)
        .unwrap_or_default();
    let title = shortened(&drawing.title, 80);
    let caption: Vec<String> = drawing
        .caption
        .iter()
        .map(|line| shortened(line, 120))
        .collect();
    let least_width = f64::max(2.0 * bounds.half.x, 1.1 * width(&title, TITLE_SIZE));
    let caption_widths = caption.iter().map(|line| 0.9 * width(line, NOTE_SIZE));
    let inner = caption_widths.fold(least_width, f64::max).max(320.0);
    let top = MARGIN + if title.is_empty() { 0.0 } else { 2.0 * LINE };
    let mut spots = spots.to_vec();
    let centre = Point::new(MARGIN + inner / 2.0, top + bounds.half.y);
    spots
        .iter_mut()
        .for_each(|spot| spot.shift(centre - bounds.centre));

    let mut parts = Vec::new();
    if !title.is_empty() {
        let style = format!(r#"font-size="{TITLE_SIZE}" font-weight="bold" fill="{INK}""#);
        parts.push(text(Point::new(MARGIN, MARGIN + 12.0), &style, &title));
    }
    parts.extend(
        edges
            .iter()
            .map(|edge| line(edge, &spots, drawing.directed)),
    );
    parts.extend(
        drawing
            .nodes
            .iter()
            .zip(&spots)
            .map(|(node, spot)| disc(node, spot)),
    );
    parts.extend(
        drawing
            .nodes
            .iter()
            .zip(&spots)
            .map(|(node, spot)| label(node, spot)),
    );

    let below_graph = top + 2.0 * bounds.half.y + LINE / 2.0;
    let bottom = add_footer(&mut parts, &drawing.groups, &caption, below_graph, inner);

    let wide = (inner + 2.0 * MARGIN).ceil();
    let high = (bottom + MARGIN).ceil();
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{wide}" height="{high}" viewBox="0 0 {wide} {high}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="{FONT_SIZE}">
<title>{}</title>
<rect width="{wide}" height="{high}" fill="#fff"/>
{}
</svg>
"##,
        markup(&drawing.title),
        parts.join("\n")
    )
}

/// Adds the legend and the caption from the height `y` down, in lines `inner` wide. Returns the height
/// of the last line.
fn add_footer(
    parts: &mut Vec<String>,
    groups: &[String],
    caption: &[String],
    mut y: f64,
    inner: f64,
) -> f64 {
    let mut x = f64::INFINITY;
    let style = format!(r#"font-size="{NOTE_SIZE}" fill="{GREY_INK}""#);
    for (name, fill) in legend(groups) {
        let span = 28.0 + width(&name, NOTE_SIZE);
        if x + span > MARGIN + inner {
            x = MARGIN;
            y += LINE;
        }
        parts.push(circle(
            Point::new(x + 5.0, y - 4.0),
            5.0,
            &format!(r#"fill="{fill}""#),
        ));
        parts.push(text(Point::new(x + 15.0, y), &style, &name));
        x += span;
    }
    for line in caption {
        y += LINE;
        parts.push(text(Point::new(MARGIN, y), &style, line));
    }
    y
}

/// Each key's name and fill.
fn legend(groups: &[String]) -> Vec<(String, &'static str)> {
    let mut keys: Vec<_> = groups
        .iter()
        .map(|name| shortened(name, 28))
        .zip(PALETTE)
        .collect();
    if groups.len() > PALETTE.len() {
        keys.push((format!("{} more", groups.len() - PALETTE.len()), NO_COLOUR));
    }
    keys
}

fn text(Point { x, y }: Point, style: &str, words: &str) -> String {
    format!(
        r#"<text x="{x:.1}" y="{y:.1}" {style}>{}</text>"#,
        markup(words)
    )
}

fn circle(Point { x, y }: Point, radius: f64, style: &str) -> String {
    format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius:.1}" {style}/>"#)
}

fn line(edge: &DrawnEdge, spots: &[Spot], directed: bool) -> String {
    let (colour, thickness) = if edge.strong {
        ("#56606e", 1.7)
    } else {
        ("#c9ced6", 1.0)
    };
    let from = spots[edge.from].disc;
    let to = spots[edge.to].disc;
    let along = (to.centre - from.centre).unit();
    let start = from.centre + along * from.half.x;
    let tip = to.centre - along * to.half.x;
    let end = if directed { tip - along * 9.0 } else { tip };
    let pair = |point: Point| format!("{:.1} {:.1}", point.x, point.y);
    let shaft = format!("M{}L{}", pair(start), pair(end));
    let wing = along.normal() * 3.5;
    let mut markup = format!(r#"<path d="{shaft}" stroke="{colour}" stroke-width="{thickness}"/>"#);
    if directed {
        let head = format!("M{}L{}L{}Z", pair(tip), pair(end + wing), pair(end - wing));
        markup += &format!(r#"<path d="{head}" fill="{colour}"/>"#);
    }
    markup
}

fn disc(node: &DrawnNode, spot: &Spot) -> String {
    let centre = spot.disc.centre;
    let radius = node.radius();
    let outline = if node.role == NodeStyle::Faint {
        GREY_INK
    } else {
        INK
    };
    let style = format!(
        r#"fill="{}" stroke="{outline}" stroke-width="0.8""#,
        node.fill()
    );
    let ring = match node.role {
        NodeStyle::Marked => circle(
            centre,
            radius + 4.0,
            &format!(r##"fill="#fff" stroke="{INK}" stroke-width="2""##),
        ),
        _ => String::new(),
    };
    let tooltip = markup(&node.tooltip());
    format!(
        "<g><title>{tooltip}</title>{ring}{}</g>",
        circle(centre, radius, &style)
    )
}

/// The label hugs its node whatever the font's width, and a white halo keeps edges off it.
fn label(node: &DrawnNode, spot: &Spot) -> String {
    let Rectangle { centre, half } = spot.label;
    let anchor = ["end", "middle", "start"][(spot.side + 1.0) as usize];
    let ink = match node.role {
        NodeStyle::Marked => format!(r#"fill="{INK}" font-weight="bold""#),
        NodeStyle::Plain => format!(r#"fill="{INK}""#),
        NodeStyle::Faint => format!(r#"fill="{GREY_INK}" font-style="italic""#),
    };
    let halo = r##"stroke="#fff" stroke-width="3.5" stroke-linejoin="round" paint-order="stroke""##;
    let at = centre + Point::new(-spot.side * half.x, 0.35 * FONT_SIZE);
    text(
        at,
        &format!(r#"text-anchor="{anchor}" {ink} {halo}"#),
        &spot.text,
    )
}
