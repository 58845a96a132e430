//! A query's options as data. The command's flags, the keys of JSON, Python's keywords and the
//! server's description are all made from [`Query::OPTIONS`](super::Query::OPTIONS).

use super::{Measure, Method, NodeSet};
use crate::error::{Error, Result};

/// What sort of value an option takes.
#[derive(Clone, Copy, Debug)]
pub enum Kind {
    /// True or false.
    Switch,
    /// A whole number that is not negative.
    Count,
    /// Any number.
    Number,
    /// Several of those.
    Numbers,
    /// One of these names.
    Choice(&'static [&'static str]),
    /// A node's name.
    Node,
    /// The starts of names.
    Prefixes,
    /// A weight for each of some layers.
    Layers,
    /// A set of nodes.
    Nodes,
}

/// A value of one [`Kind`].
#[derive(Clone, Debug)]
#[expect(missing_docs, reason = "each is described by its kind")]
pub enum Value {
    Switch(bool),
    Count(u64),
    Number(f64),
    Numbers(Vec<f64>),
    /// A choice, or a node's name.
    Text(String),
    Prefixes(Vec<String>),
    Layers(Vec<(String, f64)>),
    Nodes(NodeSet),
}

/// The heading under which an option is listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names are the headings")]
pub enum Group {
    Seeds,
    Measure,
    Subgraph,
    Results,
    Search,
    Filters,
    Sampling,
}

/// Which calls take an option.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    /// Queries, and `scores` too.
    Any,
    /// Only those that rank nodes.
    Ranking,
}

/// One option of a `Q`.
#[derive(Debug)]
pub struct Entry<Q> {
    /// As a key and a keyword. Its flag has hyphens.
    pub name: &'static str,
    /// A few sentences, each after a space.
    pub help: &'static str,
    /// The heading to list it under.
    pub group: Group,
    /// Which calls take it.
    pub usage: Use,
    /// What sort of value it takes.
    pub kind: Kind,
    pub(super) assign: fn(&mut Q, Value) -> Result<()>,
}

impl<Q> Entry<Q> {
    /// Gives the option a value, which must be of its kind.
    pub fn set(&self, query: &mut Q, value: Value) -> Result<()> {
        (self.assign)(query, value)
    }

    /// Whether calls of this use take it.
    pub fn suits(&self, usage: Use) -> bool {
        self.usage == Use::Any || usage == Use::Ranking
    }
}

/// The type of an option's field.
pub(super) trait Field: Sized {
    const KIND: Kind;

    /// `None` if the value is of another kind, or too large.
    fn from_value(value: Value) -> Option<Result<Self>>;

    fn read(name: &str, value: Value) -> Result<Self> {
        let unfit = || Error::option(format!("--{} is out of range", name.replace('_', "-")));
        Self::from_value(value).ok_or_else(unfit)?
    }
}

impl<T: Field> Field for Option<T> {
    const KIND: Kind = T::KIND;

    fn from_value(value: Value) -> Option<Result<Self>> {
        T::from_value(value).map(|outcome| outcome.map(Some))
    }
}

/// Implements [`Field`]. Each row has a type, its kind, and how a value of that kind becomes one.
macro_rules! fields {
    ($($field:ty: $kind:expr, $variant:ident($inner:ident) => $made:expr;)*) => {$(
        impl Field for $field {
            const KIND: Kind = $kind;

            fn from_value(value: Value) -> Option<Result<Self>> {
                let Value::$variant($inner) = value else { return None };
                Some($made)
            }
        }
    )*};
}

fields! {
    bool: Kind::Switch, Switch(is_on) => Ok(is_on);
    u32: Kind::Count, Count(count) => Ok(count.try_into().ok()?);
    u64: Kind::Count, Count(count) => Ok(count);
    usize: Kind::Count, Count(count) => Ok(count.try_into().ok()?);
    f64: Kind::Number, Number(number) => Ok(number);
    Vec<f64>: Kind::Numbers, Numbers(numbers) => Ok(numbers);
    Measure: Kind::Choice(Measure::NAMES), Text(name) => name.parse();
    Method: Kind::Choice(Method::NAMES), Text(name) => name.parse();
    String: Kind::Node, Text(name) => Ok(name);
    Vec<String>: Kind::Prefixes, Prefixes(prefixes) => Ok(prefixes);
    Vec<(String, f64)>: Kind::Layers, Layers(layers) => Ok(layers);
    NodeSet: Kind::Nodes, Nodes(nodes) => Ok(nodes);
}
