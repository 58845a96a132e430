//! A picture of an answer: its seeds, its results and the paths between them.
//!
//! A breadth-first search from the seeds finds each result's shortest paths, and of those the
//! likeliest for a walk is drawn. It keeps to the memory for a search's values: a result that lies
//! beyond that is drawn without its path.

use foldhash::HashMap;

use crate::api::Store;
use crate::error::{Result, require};
use crate::jobs::draw::{Drawing, DrawnEdge, DrawnNode, MOST_NODES, NodeStyle};
use crate::query::{Answer, Measure, Query};
use crate::store::{Direction, NodeId, PageId, Reader};

const MOST_RESULTS: usize = 100;
const MOST_SEEDS: usize = 50;
/// Results get a second way to the seeds only while the picture has fewer nodes than this.
const MOST_NODES_FOR_SECOND_PATHS: usize = 24;
/// A path through another result adds no node to the picture, so it counts as this much likelier.
const RESULT_PREFERENCE: f64 = 4.0;
/// The indexes of [`Reached::last_steps`].
const BEST: usize = 0;
const SECOND_BEST: usize = 1;

impl Store {
    /// Draws an answer that this store gave: its seeds, its first 100 results and the paths between
    /// them, sized by score and coloured by page. The pages that this reads are in no audit.
    pub fn draw(&mut self, answer: &Answer) -> Result<Drawing> {
        let subgraph = Query {
            max_faults: None,
            max_seconds: None,
            cold: false,
            ..answer.query.clone()
        };
        draw_answer(self.graph_of(&subgraph)?, answer)
    }
}

/// `store` is the handle on the graph that the answer's query asks about.
fn draw_answer(store: &mut Store, answer: &Answer) -> Result<Drawing> {
    let query = &answer.query;
    let layer_view = query.check(&store.metadata().shape)?;
    require(!query.seeds.is_empty(), || {
        "only a query from named seeds can be drawn".into()
    })?;
    store.engine.release_workspace();
    let reader = &mut store.engine.reader;
    let memory = store.engine.budget.state;
    reader.set_layer_view(layer_view);
    reader.begin(None);

    let mut scene = Scene::default();
    let seeds: Vec<NodeId> = query
        .seeds
        .iter()
        .map(|name| reader.node(name))
        .collect::<Result<_>>()?;
    for &seed in seeds.iter().take(MOST_SEEDS) {
        scene.add(reader, seed, NodeStyle::Marked)?;
    }
    let results = scene.add_results(reader, answer)?;

    let is_inward = answer.measure.is_hitting() != query.reverse;
    let direction = if is_inward {
        Direction::In
    } else {
        Direction::Out
    };
    let paths = ShortestPaths::search(reader, direction, &seeds, &results, query, memory)?;
    let mut pathless = 0;
    for &result in &results {
        let is_drawn = scene.add_path(reader, paths.to(result, BEST), direction, MOST_NODES)?;
        pathless += usize::from(!is_drawn);
    }
    for &result in &results {
        let path = paths.to(result, SECOND_BEST);
        scene.add_path(reader, path, direction, MOST_NODES_FOR_SECOND_PATHS)?;
    }
    scene.add_other_edges(reader)?;

    Ok(Drawing {
        title: format!(
            "Closest to {}, by {}",
            query.seeds.join(", "),
            answer.measure
        ),
        caption: caption(answer, pathless),
        directed: reader.metadata().shape.directed,
        groups: scene.colour_by_page(reader)?,
        nodes: scene.nodes,
        edges: scene.edges,
    })
}

/// `pathless` counts the results that are drawn without their paths.
fn caption(answer: &Answer, pathless: usize) -> Vec<String> {
    let mut lines = vec![
        "Ringed: the seeds. Larger: closer. Italic: not a result, but on the way to one.".into(),
        "Dark edges: shortest paths to the results. Colour: the page that holds the node.".into(),
    ];
    if answer.results.len() > MOST_RESULTS || answer.query.seeds.len() > MOST_SEEDS {
        lines.push(format!(
            "Only the first {MOST_SEEDS} seeds and {MOST_RESULTS} results are sure to be drawn."
        ));
    }
    if pathless > 0 {
        lines.push(format!(
            "{pathless} of the results are drawn without their paths."
        ));
    }
    lines
}

/// Each result's closeness, as a share of the best.
fn sizes(answer: &Answer) -> Vec<f64> {
    let closeness = |score: f64| match answer.measure {
        Measure::Dht => 1.0 / answer.query.alpha - score,
        Measure::Tht => f64::from(answer.query.horizon) - score,
        Measure::Median | Measure::Majority | Measure::ExpectedReliable => 1.0 / score,
        _ => score,
    };
    let all = answer.results.iter().map(|result| closeness(result.score));
    let best = all
        .clone()
        .filter(|value| value.is_finite())
        .fold(f64::MIN_POSITIVE, f64::max);
    all.map(|value| value / best).collect()
}

/// The nodes and edges chosen so far.
#[derive(Default)]
struct Scene {
    ids: Vec<NodeId>,
    places: HashMap<NodeId, usize>,
    nodes: Vec<DrawnNode>,
    edges: Vec<DrawnEdge>,
}

impl Scene {
    /// A node's place in the picture. One that is there already keeps its role.
    fn add(&mut self, reader: &mut Reader, node: NodeId, role: NodeStyle) -> Result<usize> {
        if !self.places.contains_key(&node) {
            let size = if role == NodeStyle::Marked { 0.6 } else { 0.0 };
            self.nodes.push(DrawnNode {
                label: reader.name(node)?,
                size,
                role,
                ..DrawnNode::default()
            });
            self.places.insert(node, self.ids.len());
            self.ids.push(node);
        }
        Ok(self.places[&node])
    }

    /// Adds the first results, sized by their scores, and returns their nodes.
    fn add_results(&mut self, reader: &mut Reader, answer: &Answer) -> Result<Vec<NodeId>> {
        let mut results = Vec::new();
        for (result, size) in answer.results.iter().zip(sizes(answer)).take(MOST_RESULTS) {
            let node = reader.node(&result.node)?;
            results.push(node);
            let rank = results.len();
            let at = self.add(reader, node, NodeStyle::Plain)?;
            self.nodes[at].note = format!("rank {rank}, {} {:.4e}", answer.measure, result.score);
            self.nodes[at].size = size;
        }
        Ok(results)
    }

    /// Adds a path from a seed, unless it is empty or would take the picture past `most` nodes.
    fn add_path(
        &mut self,
        reader: &mut Reader,
        path: Vec<NodeId>,
        direction: Direction,
        most: usize,
    ) -> Result<bool> {
        let new = path
            .iter()
            .filter(|node| !self.places.contains_key(node))
            .count();
        if path.is_empty() || self.nodes.len() + new > most {
            return Ok(false);
        }
        let mut near = self.add(reader, path[0], NodeStyle::Marked)?;
        for &node in &path[1..] {
            let far = self.add(reader, node, NodeStyle::Faint)?;
            let (from, to) = if direction == Direction::Out {
                (near, far)
            } else {
                (far, near)
            };
            self.edges.push(DrawnEdge {
                from,
                to,
                strong: true,
            });
            near = far;
        }
        Ok(true)
    }

    fn add_other_edges(&mut self, reader: &mut Reader) -> Result<()> {
        for (from, &node) in self.ids.iter().enumerate() {
            reader.visit(Direction::Out, node, |list| {
                let ends = list
                    .targets()
                    .iter()
                    .filter_map(|other| self.places.get(other));
                self.edges.extend(ends.map(|&to| DrawnEdge {
                    from,
                    to,
                    strong: false,
                }));
            })?;
        }
        Ok(())
    }

    /// Groups the nodes by page, the first seed's first and then the fullest, and names the groups.
    fn colour_by_page(&mut self, reader: &mut Reader) -> Result<Vec<String>> {
        let pages = self
            .ids
            .iter()
            .map(|&node| reader.page_of(Direction::Out, node));
        let pages: Vec<PageId> = pages.collect::<Result<_>>()?;
        let mut groups = pages.clone();
        groups.sort_by_cached_key(|group| {
            let members = pages.iter().filter(|&page| page == group).count();
            (*group != pages[0], std::cmp::Reverse(members), *group)
        });
        groups.dedup();
        for (node, page) in self.nodes.iter_mut().zip(&pages) {
            node.group = groups.iter().position(|group| group == page);
        }
        let first = reader.pages(Direction::Out).first;
        Ok(groups
            .iter()
            .map(|page| format!("page {}", page.0 - first))
            .collect())
    }
}

/// How the search reached a node.
#[derive(Clone, Copy, Default)]
struct Reached {
    steps: u32,
    /// The two likeliest, best first.
    last_steps: [Option<LastStep>; 2],
}

#[derive(Clone, Copy)]
struct LastStep {
    /// The chance of the whole path from a seed.
    chance: f64,
    from: NodeId,
}

struct ShortestPaths(HashMap<NodeId, Reached>);

impl ShortestPaths {
    fn search(
        reader: &mut Reader,
        direction: Direction,
        seeds: &[NodeId],
        results: &[NodeId],
        query: &Query,
        memory: usize,
    ) -> Result<Self> {
        // A table that is growing holds its old and its new entries at once.
        let most = memory / (4 * size_of::<(NodeId, Reached)>());
        let mut reached: HashMap<_, _> = seeds
            .iter()
            .map(|&seed| (seed, Reached::default()))
            .collect();
        let mut level = seeds.to_vec();
        let mut steps = 0;
        while !level.is_empty() && !results.iter().all(|result| reached.contains_key(result)) {
            steps += 1;
            for from in std::mem::take(&mut level) {
                let degree = reader.degree(from)?;
                if steps > 1
                    && query
                        .sink_degree
                        .is_some_and(|most| degree.neighbours > most)
                {
                    continue;
                }
                let chance = reached[&from].last_steps[BEST].map_or(1.0, |step| step.chance);
                let chance = chance
                    * if results.contains(&from) {
                        RESULT_PREFERENCE
                    } else {
                        1.0
                    };
                reader.visit(direction, from, |list| {
                    for (arc, (to, weight)) in list.arcs().enumerate() {
                        if !reached.contains_key(&to)
                            && (reached.len() < most || results.contains(&to))
                        {
                            reached.insert(
                                to,
                                Reached {
                                    steps,
                                    ..Reached::default()
                                },
                            );
                            level.push(to);
                        }
                        let leaving = match direction {
                            Direction::Out => degree.weight,
                            Direction::In => list.degree_at(arc).high,
                        };
                        let exists = list.probabilities().get(arc).map_or(1.0, |&p| f64::from(p));
                        if let Some(found) = reached.get_mut(&to).filter(|at| at.steps == steps) {
                            found.offer(chance * exists * weight / leaving, from);
                        }
                    }
                })?;
            }
            level.sort_unstable();
        }
        Ok(Self(reached))
    }

    /// A path from a seed by the node's best or second-best last step. Empty if there is none.
    fn to(&self, node: NodeId, choice: usize) -> Vec<NodeId> {
        let step = |node: &NodeId, choice: usize| Some(self.0.get(node)?.last_steps[choice]?.from);
        let earlier = std::iter::successors(step(&node, choice), |node| step(node, BEST));
        let mut path: Vec<NodeId> = std::iter::once(node).chain(earlier).collect();
        path.reverse();
        if self.0.get(&path[0]).is_some_and(|start| start.steps == 0) {
            path
        } else {
            Vec::new()
        }
    }
}

impl Reached {
    fn offer(&mut self, chance: f64, from: NodeId) {
        let is_beaten = |step: &Option<LastStep>| step.is_none_or(|step| chance > step.chance);
        if let Some(place) = self.last_steps.iter().position(is_beaten) {
            self.last_steps[SECOND_BEST] = self.last_steps[BEST];
            self.last_steps[place] = Some(LastStep { chance, from });
        }
    }
}
