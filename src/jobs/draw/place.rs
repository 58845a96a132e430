//! Positions by stress: minimises `Σ (‖p_i − p_j‖ − d_ij)² / d_ij²`, where `d` is the length of a
//! shortest path. Stochastic descent runs from several seeded starts, and the result with the least
//! stress and the fewest crossings wins. Memory is a number for each pair of nodes.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::DrawnEdge;
use super::geometry::{Point, Segment, cross};

const ROUNDS: i32 = 60;
/// The starts times the pairs of nodes is about this, within [`MOST_STARTS`].
const PAIRS_IN_ALL_STARTS: usize = 20_000;
const MOST_STARTS: usize = 24;
/// What a crossing of two edges adds to the stress.
const CROSSING_COST: f64 = 0.2;
/// Crossings are counted only among this many edges, the strong ones first.
const COUNTED_EDGES: usize = 400;

/// Two nodes, and how far apart they should be.
#[derive(Clone, Copy)]
struct Spring {
    i: usize,
    j: usize,
    distance: f64,
}

/// Places the nodes about the origin, wider than tall, with edges some 1 long.
pub fn place(nodes: usize, edges: &[DrawnEdge]) -> Vec<Point> {
    let mut springs = distances(nodes, edges);
    let mut random = Pcg64::seed_from_u64(0);
    let starts = (PAIRS_IN_ALL_STARTS / springs.len().max(1)).clamp(1, MOST_STARTS);
    let tries = (0..starts).map(|_| {
        let points = descend(nodes, &mut springs, &mut random);
        (flaws(&points, &springs, edges), points)
    });
    let best = tries.min_by(|(one, _), (other, _)| one.total_cmp(other));
    turn_level(best.map(|(_, points)| points).unwrap_or_default())
}

/// Edges between busy nodes are longer, which opens up dense parts and keeps leaves close. In a
/// dense picture the weak edges are longer still, so that the strong ones give it its shape.
fn distances(nodes: usize, edges: &[DrawnEdge]) -> Vec<Spring> {
    let mut degrees = vec![0.0f64; nodes];
    edges
        .iter()
        .flat_map(|edge| [edge.from, edge.to])
        .for_each(|end| degrees[end] += 1.0);
    let mut table = vec![vec![f64::INFINITY; nodes]; nodes];
    let slack = (edges.len() as f64 / (2 * nodes) as f64).clamp(1.0, 2.0);
    for &DrawnEdge { from, to, strong } in edges {
        let length = 0.6 + 0.12 * (degrees[from].sqrt() + degrees[to].sqrt());
        let length = table[from][to].min(if strong { length } else { slack * length });
        table[from][to] = length;
        table[to][from] = length;
    }
    // Floyd and Warshall's shortest paths.
    for via in 0..nodes {
        let onward = table[via].clone();
        for row in &mut table {
            let there = row[via];
            row.iter_mut()
                .zip(&onward)
                .for_each(|(best, rest)| *best = best.min(there + rest));
        }
    }
    let widest = table
        .iter()
        .flatten()
        .copied()
        .filter(|d| d.is_finite())
        .fold(1.0, f64::max);
    let pairs = (0..nodes).flat_map(|i| (0..i).map(move |j| (i, j)));
    pairs
        .map(|(i, j)| Spring {
            i,
            j,
            distance: table[i][j].min(widest + 0.5),
        })
        .collect()
}

/// Relaxes one spring at a time, in random order, with a step that falls from round to round.
fn descend(nodes: usize, springs: &mut [Spring], random: &mut Pcg64) -> Vec<Point> {
    let mut points: Vec<Point> = (0..nodes)
        .map(|_| Point::new(random.random(), random.random()))
        .collect();
    let first_step = springs
        .iter()
        .map(|spring| spring.distance * spring.distance)
        .fold(1.0, f64::max);
    for round in 0..ROUNDS {
        let step = first_step * (0.01 / first_step).powf(f64::from(round) / f64::from(ROUNDS - 1));
        springs.shuffle(random);
        for &Spring { i, j, distance } in springs.iter() {
            let apart = points[i] - points[j];
            let share = (step / (distance * distance)).min(1.0);
            let shift = apart.unit() * (share * (apart.length() - distance) / 2.0);
            points[i] = points[i] - shift;
            points[j] = points[j] + shift;
        }
    }
    points
}

/// The stress, with a cost for each crossing.
fn flaws(points: &[Point], springs: &[Spring], edges: &[DrawnEdge]) -> f64 {
    let strain = |&Spring { i, j, distance }: &Spring| {
        ((points[i] - points[j]).length() / distance - 1.0).powi(2)
    };
    let counted = edges.iter().rev().take(COUNTED_EDGES);
    let lines: Vec<Segment> = counted
        .map(|edge| [points[edge.from], points[edge.to]])
        .collect();
    let crossings = |at: usize| {
        lines[..at]
            .iter()
            .filter(|&&line| cross(line, lines[at]))
            .count()
    };
    let stress: f64 = springs.iter().map(strain).sum();
    let all_crossings: usize = (0..lines.len()).map(crossings).sum();
    stress + CROSSING_COST * all_crossings as f64
}

/// Centres the points and turns their principal axis level, with the first node to the left.
fn turn_level(mut points: Vec<Point>) -> Vec<Point> {
    let sum = points
        .iter()
        .fold(Point::default(), |sum, &point| sum + point);
    let centre = sum * (1.0 / points.len() as f64);
    points.iter_mut().for_each(|point| *point = *point - centre);
    let moment = |term: fn(&Point) -> f64| points.iter().map(term).sum::<f64>();
    let angle = moment(|p| 2.0 * p.x * p.y).atan2(moment(|p| p.x * p.x - p.y * p.y)) / 2.0;
    let mut axis = Point::new(angle.cos(), angle.sin());
    if points.first().is_some_and(|first| first.dot(axis) > 0.0) {
        axis = axis * -1.0;
    }
    points
        .iter()
        .map(|point| Point::new(point.dot(axis), point.dot(axis.normal())))
        .collect()
}
