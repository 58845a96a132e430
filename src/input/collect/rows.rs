//! The checks that every edge passes, whatever its format.

use foldhash::HashMap;

use super::naming::{Naming, prefixes_for};
use crate::input::collect::batch::{EdgeBatch, NameRef};
use crate::input::text::lines::quoted;

/// The most layers in a graph.
pub const MAX_LAYERS: usize = 4096;
/// The longest name of a layer, in bytes.
const MAX_LAYER_NAME: usize = 255;
const FULL_BYTES: usize = 256 << 10;

/// Why a row is bad. Its reader adds the file and the line.
pub type Fault = String;

/// The advice on a weight that is no number.
pub const NO_WEIGHT: &str =
    "; pass --unweighted to ignore weights, or --skip-bad-lines to skip such lines";

/// What an edge has besides its ends.
#[derive(Clone, Copy, Default)]
pub struct Values<'a> {
    pub weight: Option<f64>,
    pub probability: Option<f64>,
    pub layer: Option<&'a str>,
}

impl Values<'_> {
    pub fn weight(weight: Option<f64>) -> Self {
        Self { weight, ..Self::default() }
    }
}

/// Layers, numbered in order of first appearance.
#[derive(Default)]
pub struct Layers {
    pub names: Vec<String>,
    numbers: HashMap<String, u16>,
}

impl Layers {
    pub fn number(&mut self, name: &str) -> Result<u16, Fault> {
        if let Some(&number) = self.numbers.get(name) {
            return Ok(number);
        }
        check_name(name, "layer", MAX_LAYER_NAME)?;
        if self.names.len() == MAX_LAYERS {
            return Err(format!("there are more layers than the limit of {MAX_LAYERS}"));
        }
        let number = self.names.len() as u16;
        self.numbers.insert(name.to_owned(), number);
        self.names.push(name.to_owned());
        Ok(number)
    }
}

/// A batch being filled. Its layers have numbers of its own, so that threads share nothing.
pub struct Rows {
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

impl Rows {
    pub fn new(name_limit: usize) -> Self {
        let (batch, layers, buffers) = Default::default();
        Self { batch, layers, zeros: 0, mirrors: 0, missing: 0, name_limit, buffers }
    }

    pub fn is_full(&self) -> bool {
        self.batch.names.size() + self.batch.nodes.size() >= FULL_BYTES
    }

    #[inline]
    fn check(&self, name: NameRef<'_>, role: &str) -> Result<(), Fault> {
        match name {
            NameRef::Integer(_) => Ok(()),
            NameRef::Text(text) => check_name(text, role, self.name_limit),
        }
    }

    pub fn node(&mut self, name: NameRef<'_>) -> Result<(), Fault> {
        self.check(name, "node")?;
        self.batch.nodes.push(name);
        Ok(())
    }

    /// As [`node`](Self::node), for the text of a source (`side` 0) or a target.
    pub fn named_node(&mut self, naming: &Naming, side: usize, text: &str) -> Result<(), Fault> {
        if naming.is_missing(text) {
            return Ok(());
        }
        let prefix = prefixes_for(&naming.prefixes, &[text])[side];
        self.node(naming.name(prefix, text, &mut String::new()))
    }

    /// Whether the row is dropped, because one of its `texts` is a missing value.
    #[inline]
    pub fn drops<'t>(&mut self, naming: &Naming, texts: impl IntoIterator<Item = &'t str>) -> bool {
        let is_dropped = texts.into_iter().any(|text| naming.is_missing(text));
        self.missing += u64::from(is_dropped);
        is_dropped
    }

    /// As [`edge`](Self::edge), for the text of its ends.
    #[inline]
    pub fn named_edge(
        &mut self,
        naming: &Naming,
        ends: [&str; 2],
        values: Values<'_>,
        both_ways: bool,
    ) -> Result<(), Fault> {
        if naming.is_plain() {
            return self.edge(ends.map(NameRef::new), values, both_ways);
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
        let added = self.edge(names, values, both_ways);
        self.buffers = [source, target];
        added
    }

    /// Adds an edge, or nothing at all. With `both_ways`, it is an arc in each direction.
    #[inline]
    pub fn edge(
        &mut self,
        [source, target]: [NameRef<'_>; 2],
        Values { weight, probability, layer }: Values<'_>,
        both_ways: bool,
    ) -> Result<(), Fault> {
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
            batch.probabilities.extend(probability.map(|chance| chance as f32));
            batch.layers.extend(layer);
        };
        push(source, target);
        if both_ways && source != target {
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
pub fn check_weight(weight: f64) -> Result<(), Fault> {
    if weight == 0.0 || is_weight(weight) { Ok(()) } else { Err(weight_fault(weight)) }
}

#[cold]
fn weight_fault(weight: f64) -> Fault {
    let (weight, problem) = match weight {
        _ if !weight.is_finite() => return format!("the weight {weight} is not finite{NO_WEIGHT}"),
        ..0.0 => (format!("{weight:?}").trim_end_matches(".0").to_owned(), "is negative"),
        _ => (format!("{weight:e}"), "is outside the range from 1.2e-38 to 3.4e38"),
    };
    format!("the weight {weight} {problem}; pass --unweighted to ignore weights")
}

#[inline]
pub fn check_name(name: &str, role: &str, limit: usize) -> Result<(), Fault> {
    if name.is_empty() {
        Err(format!("the {role} is missing"))
    } else if name.len() > limit {
        let start = quoted(name);
        let length = name.len();
        Err(format!("the {role} {start} takes {length} bytes; the limit for a name is {limit}"))
    } else if name.bytes().fold(false, |found, byte| found | (byte == 0)) {
        Err(format!("the {role} {} holds a NUL", quoted(name)))
    } else {
        Ok(())
    }
}
