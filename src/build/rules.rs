//! The options that shape a graph, as opposed to its layout.

use super::repeats::Duplicates;
use crate::input::InputOptions;

/// Everything that decides which graph an input gives.
#[derive(Clone, Debug)]
pub struct Rules {
    pub input: InputOptions,
    /// `None` leaves it to the input.
    pub directed: Option<bool>,
    /// `None` leaves it to the input's format.
    pub duplicates: Option<Duplicates>,
    /// It limits the length of names.
    pub page_size: u32,
    /// Whether updates keep a node that loses its last edge.
    pub keeps_nodes: bool,
}

impl Default for Rules {
    fn default() -> Self {
        Self {
            input: InputOptions::default(),
            directed: None,
            duplicates: None,
            page_size: 4096,
            keeps_nodes: false,
        }
    }
}
