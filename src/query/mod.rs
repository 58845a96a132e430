//! What is asked and what is answered: queries, measures, filters and their checks.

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

pub use answer::{Answer, Chance, Round, Scored, Walk};
pub(crate) use checks::check_certain;
pub(crate) use filter::Filter;
pub(crate) use goal::Goal;
#[cfg(feature = "cli")]
pub(crate) use json::{Keys, NodeName};
pub use list::{NodeList, Seeds};
pub use measure::{Measure, Method};
pub use options::Query;
pub(crate) use options::{has_prefix, setters};
pub(crate) use request::Request;
pub use set::NodeSet;
