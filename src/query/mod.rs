//! What is asked and what is answered.
//!
//! - [`options`] declares [`Query`], with each option once. [`table`] has the options as data, and
//!   `json` reads a query from JSON by that table.
//! - [`measure`] names the measures and the methods.
//! - [`checks`] refuses a query that is out of range, or that makes no sense of its store.
//! - [`request`] is a query in the store's own terms, with a [`filter`] and a [`goal`].
//! - [`set`] and [`list`] hold many nodes that are looked up once, and follow them through updates.
//! - [`answer`] is what comes back.

mod answer;
mod checks;
mod filter;
mod goal;
#[cfg(feature = "cli")]
mod json;
mod list;
mod measure;
mod options;
mod request;
mod set;
pub mod table;

pub(crate) use answer::ResultNodes;
pub use answer::{Answer, Chance, Round, Scored, Walk};
pub(crate) use checks::check_certain;
pub(crate) use filter::Filter;
pub(crate) use goal::Goal;
#[cfg(feature = "cli")]
pub(crate) use json::{JsonObject, NodeName};
pub use list::{NodeList, Seeds};
pub use measure::{Measure, Method};
pub use options::Query;
pub(crate) use options::{has_prefix, setters};
pub(crate) use request::{KatzDecay, Request};
pub use set::NodeSet;
