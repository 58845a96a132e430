//! What is asked and what is answered: queries, measures, filters and their checks.

mod answer;
mod checks;
mod filter;
mod goal;
mod list;
mod measure;
mod options;
mod request;

pub use answer::{Answer, Chance, Round, Scored};
pub(crate) use checks::check_certain;
pub use filter::NodeSet;
pub(crate) use filter::{Filter, Gatherer, Members};
pub(crate) use goal::Goal;
pub use list::{NodeList, Seeds};
pub use measure::{Measure, Method};
pub use options::Query;
pub(crate) use options::setters;
pub(crate) use request::Request;
