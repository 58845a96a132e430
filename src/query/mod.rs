//! What is asked and what is answered: queries, measures, filters and their checks.

mod answer;
mod checks;
mod filter;
mod goal;
mod measure;
mod options;
mod request;

pub use answer::{Answer, Chance, Round, Scored};
pub use filter::NodeSet;
pub(crate) use filter::{Filter, Gatherer};
pub(crate) use goal::Goal;
pub use measure::{Measure, Method};
pub use options::Query;
pub(crate) use options::setters;
pub(crate) use request::Request;
