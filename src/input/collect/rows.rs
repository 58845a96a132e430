//! The checks that every edge passes, whatever its format.

use foldhash::HashMap;

use super::naming::{NamingRules, prefixes_for};
use crate::input::collect::batch::{EdgeBatch, NameRef};
use crate::input::text::lines::quoted;

/// The most layers in a graph.
pub const MAX_LAYERS: usize = 4096;
/// The longest name of a layer, in bytes.
const MAX_LAYER_NAME: usize = 255;
/// A batch is full once its names take this many bytes.
const FULL_BYTES: usize = 256 << 10;

/// Why a row is bad. Its reader adds the file and the line.
pub type InputFault = String;

/// The advice on a weight that is no number.
pub const NO_WEIGHT: &str =
    "; pass --unweighted to ignore weights, or --skip-bad-lines to skip such lines";

/// Whether a row stands for its reverse as well.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mirroring {
    OneWay,
    /// An undirected edge in a directed graph, which is an arc each way.
    BothWays,
}

impl Mirroring {
    #[inline]
    pub fn both_ways_if(condition: bool) -> Self {
        if condition {
            Self::BothWays
        } else {
            Self::OneWay
        }
    }
}

/// What an edge has besides its ends.
#[derive(Clone, Copy, Default)]
pub struct EdgeValues<'a> {
    pub weight: Option<f64>,
    pub probability: Option<f64>,
    pub layer: Option<&'a str>,
}

impl EdgeValues<'_> {
    pub fn weight(weight: Option<f64>) -> Self {
        Self {
            weight,
            ..Self::default()
        }
    }
}

/// Layers, numbered in order of first appearance.
#[derive(Default)]
pub struct Layers {
    pub names: Vec<String>,
    numbers: HashMap<String, u16>,
}

impl Layers {
    pub fn number(&mut self, name: &str) -> Result<u16, InputFault> {
        if let Some(&number) = self.numbers.get(name) {
            return Ok(number);
        }
        check_name(name, "layer", MAX_LAYER_NAME)?;
        if self.names.len() == MAX_LAYERS {
            return Err(format!(
                "there are more layers than the limit of {MAX_LAYERS}"
            ));
        }
        let number = self.names.len() as u16;
        self.numbers.insert(name.to_owned(), number);
        self.names.push(name.to_owned());
        Ok(number)
    }
}

/// A batch being filled. Its layers have numbers of its own, so that threads share nothing.
pub struct RowBuffer {
    pub batch: EdgeBatch,
    pub layers: Layers,
    /// Edges dropped for a weight or probability of 0.
    pub zeros: u64,
    /// Arcs that stand for the other direction of a row.
    pub mirrors: u64,
    /// Rows dropped for a missing value.
    pub missing: u64,
    pub name_limit: usize,
    /// Room for the names of two ends.
    buffers: [String; 2],
}

impl RowBuffer {
    pub fn new(name_limit: usize) -> Self {
        Self {
            batch: EdgeBatch::default(),
            layers: Layers::default(),
            zeros: 0,
            mirrors: 0,
            missing: 0,
            name_limit,
            buffers: Default::default(),
        }
    }

    pub fn is_full(&self) -> bool {
        self.batch.names.size() + self.batch.nodes.size() >= FULL_BYTES
    }

    #[inline]
    fn check(&self, name: NameRef<'_>, role: &str) -> Result<(), InputFault> {
        match name {
            NameRef::Integer(_) => Ok(()),
            NameRef::Text(text) => check_name(text, role, self.name_limit),
        }
    }

    pub fn node(&mut self, name: NameRef<'_>) -> Result<(), InputFault> {
        self.check(name, "node")?;
        self.batch.nodes.push(name);
        Ok(())
    }

    /// As [`node`](Self::node), for the text of an end. `side` is `SOURCE` or `TARGET`.
    pub fn named_node(
        &mut self,
        naming: &NamingRules,
        side: usize,
        text: &str,
    ) -> Result<(), InputFault> {
        if naming.is_missing(text) {
            return Ok(());
        }
        let prefix = prefixes_for(&naming.prefixes, &[text])[side];
        self.node(naming.name(prefix, text, &mut String::new()))
    }

    /// Whether the row is dropped, because one of its `texts` is a missing value.
    #[inline]
    pub fn drops<'t>(
        &mut self,
        naming: &NamingRules,
        texts: impl IntoIterator<Item = &'t str>,
    ) -> bool {
        let is_dropped = texts.into_iter().any(|text| naming.is_missing(text));
        self.missing += u64::from(is_dropped);
        is_dropped
    }

    /// As [`edge`](Self::edge), for the text of its ends.
    #[inline]
    pub fn named_edge(
        &mut self,
        naming: &NamingRules,
        ends: [&str; 2],
        values: EdgeValues<'_>,
        mirroring: Mirroring,
    ) -> Result<(), InputFault> {
        if naming.is_plain() {
            return self.edge(ends.map(NameRef::new), values, mirroring);
        }
        if self.drops(naming, ends.into_iter().chain(values.layer)) {
            return Ok(());
        }
        let [mut source, mut target] = std::mem::take(&mut self.buffers);
        let prefixes = prefixes_for(&naming.prefixes, &ends);
        let names = [
            naming.name(prefixes[0], ends[0], &mut source),
            naming.name(prefixes[1], ends[1], &mut target),
        ];
        let added = self.edge(names, values, mirroring);
        self.buffers = [source, target];
        added
    }

    /// Adds an edge, or nothing at all if it is bad. With a weight or a probability of 0, only its
    /// nodes are kept.
    #[inline]
    pub fn edge(
        &mut self,
        [source, target]: [NameRef<'_>; 2],
        EdgeValues {
            weight,
            probability,
            layer,
        }: EdgeValues<'_>,
        mirroring: Mirroring,
    ) -> Result<(), InputFault> {
        self.check(source, "source")?;
        self.check(target, "target")?;
        weight.map_or(Ok(()), check_weight)?;
        match probability {
            Some(chance) if !(0.0..=1.0).contains(&chance) => {
                return Err(format!("the probability {chance} is not between 0 and 1"));
            }
            Some(chance) if chance != 0.0 && !is_weight(chance) => {
                return Err(format!("the probability {chance:e} is too small to keep"));
            }
            _ => {}
        }
        let layer = layer.map(|name| self.layers.number(name)).transpose()?;
        let batch = &mut self.batch;
        if weight == Some(0.0) || probability == Some(0.0) {
            batch.nodes.push(source);
            batch.nodes.push(target);
            self.zeros += 1;
            return Ok(());
        }
        let mut push = |from, to| {
            batch.names.push(from);
            batch.names.push(to);
            batch.weights.extend(weight);
            batch
                .probabilities
                .extend(probability.map(|chance| chance as f32));
            batch.layers.extend(layer);
        };
        push(source, target);
        if mirroring == Mirroring::BothWays && source != target {
            push(target, source);
            self.mirrors += 1;
        }
        Ok(())
    }
}

/// Whether a store can keep the weight: positive, and normal in single precision.
#[inline]
pub fn is_weight(weight: f64) -> bool {
    (f32::MIN_POSITIVE..=f32::MAX).contains(&(weight as f32))
}

#[inline]
pub fn check_weight(weight: f64) -> Result<(), InputFault> {
    if weight == 0.0 || is_weight(weight) {
        Ok(())
    } else {
        Err(weight_fault(weight))
    }
}

#[cold]
fn weight_fault(weight: f64) -> InputFault {
    let (weight, problem) = match weight {
        _ if !weight.is_finite() => return format!("the weight {weight} is not finite{NO_WEIGHT}"),
        ..0.0 => (
            format!("{weight:?}").trim_end_matches(".0").to_owned(),
            "is negative",
        ),
        _ => (
            format!("{weight:e}"),
            "is outside the range from 1.2e-38 to 3.4e38",
        ),
    };
    format!("the weight {weight} {problem}; pass --unweighted to ignore weights")
}

#[inline]
pub fn check_name(name: &str, role: &str, limit: usize) -> Result<(), InputFault> {
    if name.is_empty() {
        Err(format!("the {role} is missing"))
    } else if name.len() > limit {
        let start = quoted(name);
        let length = name.len();
        Err(format!(
            "the {role} {start} takes {length} bytes; the limit for a name is {limit}"
        ))
    } else if name.bytes().fold(false, |found, byte| found | (byte == 0)) {
        Err(format!("the {role} {} holds a NUL", quoted(name)))
    } else {
        Ok(())
    }
}
