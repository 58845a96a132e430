//! Makes room for names. Nodes move apart until each has space for a label beneath it. Each label
//! then moves to the free side where the fewest edges cross it. So no label ever covers another
//! label or a node.

use super::geometry::{Point, Rectangle};
use super::{DrawnEdge, DrawnNode, NodeStyle};
use crate::text;

pub const FONT_SIZE: f64 = 13.0;
const LONGEST_LABEL: usize = 28;
/// Pixels for a distance of 1, across and down. Names are wide, so the picture is stretched.
const SCALE: Point = Point::new(112.0, 88.0);
/// The directions from a node in which its label may stand, in order of preference.
const SIDES: [Point; 8] = [
    Point::new(0., 1.),
    Point::new(0., -1.),
    Point::new(1., 0.),
    Point::new(-1., 0.),
    Point::new(1., 1.),
    Point::new(-1., 1.),
    Point::new(1., -1.),
    Point::new(-1., -1.),
];
/// How often nodes are moved off edges and apart.
const NUDGING_ROUNDS: usize = 40;
/// If nodes still overlap after this many pushes, the whole picture grows by [`SPREAD`] of its size.
const PUSHES_BEFORE_SPREADING: usize = 20;
const SPREAD: f64 = 0.06;

/// Where a node and its label are drawn, in pixels.
#[derive(Clone, Debug)]
pub struct Spot {
    pub disc: Rectangle,
    /// The label as shown: shortened, and not yet escaped for markup.
    pub text: String,
    pub label: Rectangle,
    /// −1 if the label is left of its node, 1 if right, else 0.
    pub side: f64,
}

impl Spot {
    fn new(node: &DrawnNode, at: Point) -> Self {
        let text = shortened(&node.label, LONGEST_LABEL);
        let boldness = if node.role == NodeStyle::Marked {
            1.15
        } else {
            1.0
        };
        let half = Point::new(width(&text, FONT_SIZE) * boldness, FONT_SIZE + 2.0) * 0.5;
        let disc = Rectangle::square(Point::new(at.x * SCALE.x, at.y * SCALE.y), node.reach());
        let mut spot = Self {
            disc,
            text,
            label: Rectangle { half, ..disc },
            side: 0.0,
        };
        spot.label = spot.label_at(SIDES[0]);
        spot
    }

    fn label_at(&self, Point { x, y }: Point) -> Rectangle {
        let gap = (self.disc.half.x + 2.0) * if x * y == 0.0 { 1.0 } else { 0.72 };
        let half = self.label.half;
        let offset = Point::new(x * (gap + half.x), y * (gap + half.y));
        Rectangle {
            centre: self.disc.centre + offset,
            half,
        }
    }

    pub fn bounds(&self) -> Rectangle {
        self.disc.union(self.label)
    }

    pub fn shift(&mut self, by: Point) {
        self.disc.centre = self.disc.centre + by;
        self.label.centre = self.label.centre + by;
    }
}

/// The text with control characters spelled out, cut in the middle to `longest` characters.
pub fn shortened(name: &str, longest: usize) -> String {
    let shown: Vec<char> = text::terminal(name).chars().collect();
    if shown.len() <= longest {
        return shown.into_iter().collect();
    }
    let tail = longest / 3;
    shown[..longest - tail - 1]
        .iter()
        .chain(&['…'])
        .chain(&shown[shown.len() - tail..])
        .collect()
}

/// A generous guess at a text's width, since the viewer chooses the font.
pub fn width(text: &str, font_size: f64) -> f64 {
    let ems = |character: char| match character {
        'i' | 'j' | 'l' | 'I' | '.' | ',' | ':' | ';' | '\'' | ' ' => 0.33,
        'f' | 'r' | 't' | '-' | '(' | ')' | '/' => 0.42,
        'm' | 'w' | 'M' | 'W' | '@' | '%' => 1.0,
        _ if character >= '\u{1100}' => 1.1,
        _ if character.is_lowercase() || character.is_ascii_digit() => 0.63,
        _ => 0.78,
    };
    font_size * text.chars().map(ems).sum::<f64>()
}

/// Gives each node, from its rough position, a spot where neither it nor its label covers another.
pub fn arrange(nodes: &[DrawnNode], edges: &[DrawnEdge], points: Vec<Point>) -> Vec<Spot> {
    let mut spots: Vec<Spot> = nodes
        .iter()
        .zip(points)
        .map(|(n, at)| Spot::new(n, at))
        .collect();
    for _ in 0..NUDGING_ROUNDS {
        step_off_edges(&mut spots, edges);
        separate(&mut spots);
    }
    // Spreading the whole picture ends any jam that pushing cannot.
    while (0..PUSHES_BEFORE_SPREADING).all(|_| separate(&mut spots)) {
        spots
            .iter_mut()
            .for_each(|spot| spot.shift(spot.disc.centre * SPREAD));
    }
    for _ in 0..2 {
        (0..spots.len()).for_each(|node| choose_side(&mut spots, node, edges));
    }
    spots
}

/// Moves nodes off edges that only pass by, which would seem to end at them. In a dense picture
/// there is nowhere to go, so only the strong edges count.
fn step_off_edges(spots: &mut [Spot], edges: &[DrawnEdge]) {
    let is_sparse = edges.len() <= 4 * spots.len();
    for edge in edges.iter().filter(|edge| is_sparse || edge.strong) {
        for node in (0..spots.len()).filter(|&node| node != edge.from && node != edge.to) {
            let Rectangle { centre, half } = spots[node].disc;
            let away = centre - centre.onto([edge.from, edge.to].map(|end| spots[end].disc.centre));
            let lack = half.x + 9.0 - away.length();
            if lack > 0.0 {
                let push = away.unit() * (0.3 * lack);
                spots[node].shift(push);
                [edge.from, edge.to]
                    .into_iter()
                    .for_each(|end| spots[end].shift(push * -0.5));
            }
        }
    }
}

/// Pushes overlapping nodes apart the shorter way, and says whether there were any.
fn separate(spots: &mut [Spot]) -> bool {
    let mut moved = false;
    for (i, j) in (0..spots.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let first = spots[i].bounds().grown(5.0);
        let second = spots[j].bounds();
        let Some(depth) = first.overlap(second) else {
            continue;
        };
        let apart = first.centre - second.centre;
        let push = match depth.x < depth.y {
            true => Point::new((depth.x / 2.0 + 0.5).copysign(apart.x), 0.0),
            false => Point::new(0.0, (depth.y / 2.0 + 0.5).copysign(apart.y)),
        };
        spots[i].shift(push);
        spots[j].shift(push * -1.0);
        moved = true;
    }
    moved
}

fn choose_side(spots: &mut [Spot], node: usize, edges: &[DrawnEdge]) {
    let others = || {
        spots
            .iter()
            .enumerate()
            .filter(|&(at, _)| at != node)
            .map(|(_, other)| other)
    };
    let touches = |area: Rectangle, other: &Spot| {
        area.overlap(other.label)
            .or(area.overlap(other.disc))
            .is_some()
    };
    let cost = |label: Rectangle| {
        let line = |edge: &DrawnEdge| [edge.from, edge.to].map(|end| spots[end].disc.centre);
        let cuts = edges.iter().filter(|edge| label.is_cut_by(line(edge)));
        // A label close to another node could be taken for that node's.
        let crowding = others()
            .filter(|other| touches(label.grown(10.0), other))
            .count();
        cuts.map(|edge| if edge.strong { 3 } else { 1 })
            .sum::<usize>()
            + 3 * crowding
    };
    let is_free = |label: Rectangle| !others().any(|other| touches(label.grown(2.0), other));
    let places = SIDES
        .into_iter()
        .map(|side| (side, spots[node].label_at(side)));
    let best = places
        .filter(|&(_, label)| is_free(label))
        .min_by_key(|&(_, label)| cost(label));
    if let Some((side, label)) = best {
        spots[node].side = side.x;
        spots[node].label = label;
    }
}
