//! What each route does. Its attribute is its entry in `/openapi.json`.

pub mod batch;
pub mod names;
pub mod query;
mod schemas;
pub mod scores;
pub mod state;
pub mod update;
