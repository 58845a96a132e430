//! One node's value in terms of others, for the two-sided bound of a checked sweep: section 9 of
//! `docs/certificate.md`.
//!
//! It starts from `x_j = 1·x_j`, and replaces one unknown after another by its own equation. So
//!
//! ```text
//! x_j = known + Σ t_k·x_k
//! ```
//!
//! always holds, with nothing negative. The more thinly t is spread, the less an estimate's errors
//! can add up to in that sum. The system must be symmetric.

use foldhash::HashMap;

use crate::proof::core::problem::Problem;
use crate::proof::core::rounding::share;
use crate::proof::core::spectrum::LOST_SQUARES;
use crate::proof::core::system::Start;
use crate::store::{List, NodeId};

/// The roundings that one substitution adds to any number, besides three for each layer: six in m,
/// two for γ, a quotient, two products and a sum.
const STEP_ROUNDINGS: u64 = 12;

/// One unknown of the sum.
#[derive(Clone, Copy)]
pub struct Term {
    pub node: NodeId,
    /// t.
    pub share: f64,
    /// The least that the node's m can be.
    pub diagonal: f64,
}

/// The right-hand side of `x_j = known + Σ t_k·x_k`.
#[derive(Default)]
pub struct Expansion {
    known: f64,
    terms: Vec<Term>,
    places: HashMap<NodeId, u32>,
    steps: u64,
}

/// What a bound needs of an expansion.
#[derive(Clone, Copy)]
pub struct Expanded {
    /// `known + tᵀx̂`.
    pub estimate: f64,
    /// `Σ t`.
    pub total: f64,
    /// At least `‖t‖`.
    pub norm: f64,
    /// At least `Σ t/√m`.
    pub spread: f64,
    /// The relative error that rounding can have left in t, `known` and their sums.
    pub rounding: f64,
}

impl Expansion {
    /// What it takes for each term, with the spare room of its tables.
    pub const BYTES_A_TERM: usize = 2 * size_of::<Term>() + 32;

    /// Whether the node's score is its gain times its x, and that is not held fixed.
    pub fn applies(problem: Problem, node: NodeId) -> bool {
        let system = problem.system;
        system.is_symmetric() && (system.start == Start::Source || system.weight_of(node).is_none())
    }

    /// Starts again, with this node as the only term. That must be the first to be replaced.
    pub fn start(&mut self, node: NodeId) {
        self.known = 0.0;
        self.steps = 0;
        self.terms.clear();
        self.terms.push(Term {
            node,
            share: 1.0,
            diagonal: 0.0,
        });
        self.places.clear();
        self.places.insert(node, 0);
    }

    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// Takes out the term in this place. `degree` is its node's, negated at a sink. If this gives a
    /// factor, the caller must then [`add`](Self::add) the node's whole list times that. It gives
    /// none for a node whose value is fixed.
    #[must_use]
    pub fn replace(&mut self, problem: Problem, place: usize, degree: f64) -> Option<f64> {
        let system = problem.system;
        let term = &mut self.terms[place];
        let share = std::mem::take(&mut term.share);
        term.diagonal = system.diagonal(degree.abs());
        self.steps += 1;
        let amount = match system.everywhere {
            Some(weight) => Some(system.amount(weight, degree.abs())),
            None => system.weight_of(term.node),
        };
        match amount {
            Some(value) if system.start == Start::Pinned => {
                self.known += share * value;
                None
            }
            None if degree < 0.0 => None,
            _ => {
                let step = share / term.diagonal;
                self.known += step * amount.unwrap_or(0.0);
                Some(system.damping * step)
            }
        }
    }

    /// Adds a list, or one piece of it, times `factor`.
    pub fn add(&mut self, problem: Problem, list: List, factor: f64) {
        let system = problem.system;
        for (arc, (node, weight)) in list.arcs().enumerate() {
            let place = *self.places.entry(node).or_insert_with(|| {
                let diagonal = system.slope * list.degree_at(arc).low + system.offset;
                self.terms.push(Term {
                    node,
                    share: 0.0,
                    diagonal,
                });
                self.terms.len() as u32 - 1
            });
            self.terms[place as usize].share += factor * weight;
        }
    }

    /// Sums it over an estimate, whose values `value_of` gives.
    pub fn over(&self, problem: Problem, value_of: impl Fn(NodeId) -> f64) -> Expanded {
        let mut estimate = self.known;
        let mut total = 0.0;
        let mut squares = 0.0;
        let mut spread = 0.0;
        for term in self.terms.iter().filter(|term| term.share > 0.0) {
            let scaled = term.share / term.diagonal.sqrt();
            estimate += term.share * value_of(term.node);
            total += term.share;
            squares += scaled * scaled;
            spread += scaled;
        }
        let margin = problem.system.norm_margin();
        let roundings = self.steps * (STEP_ROUNDINGS + 3 * problem.layers);
        Expanded {
            estimate,
            total,
            norm: (squares * margin + LOST_SQUARES).sqrt(),
            spread: spread * margin,
            rounding: share(roundings + self.terms.len() as u64 + 2),
        }
    }
}
