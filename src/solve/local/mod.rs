//! The local search, which answers a lone query under `--method auto`.
//!
//! # What it computes
//!
//! It finds the k best scores of a linear system `M·x = b`, whose row i is
//!
//! ```text
//! m_i·x_i − γ·Σ_j w_ij·x_j = b_i
//! ```
//!
//! For `ppr`, m is the degree, γ is `1 − α`, and b is α times the seeds' weights. Since b is 0 away
//! from the seeds, x falls off quickly, and the top k can often be proved from a small part of the
//! graph.
//!
//! The search keeps an estimate x̂, which starts at 0, and its residual `r = b − M·x̂`, which
//! starts at b. Its one operation is the *push* of Andersen, Chung and Lang. To push an amount a at
//! node i:
//!
//! ```text
//! δ = a / m_i
//! x̂_i ← x̂_i + δ
//! r_i ← r_i − a
//! r_j ← r_j + γ·w_ji·δ        for each j in i's list
//! ```
//!
//! That keeps `r = b − M·x̂` for any a, and needs only i's list. The error `x − x̂` solves
//! `M·e = r`, so the residual bounds it at every node, even at those that the search has never met.
//! On an undirected store the simplest such bound for `ppr` is
//!
//! ```text
//! 0 ≤ e_j ≤ Z = max_i r_i / (α·d_i)
//! ```
//!
//! The ratio under the `max` is node i's *urgency*, and the search pushes the nodes whose urgency
//! is over a threshold. [`proof::local`](crate::proof::local) makes the pushes and derives the
//! bounds. This module only decides what to push, and when to rank.
//!
//! # How
//!
//! **Rounds.** At first few nodes have been met, and the estimate is sparse. A round pushes, first
//! in and first out, every node whose urgency is over the threshold. The threshold then falls,
//! usually by a factor of 2 to 4. A node whose page is not in the buffer is *parked*. Pages are
//! read only once parked nodes are far more urgent than any other, and then the most urgent first.
//! If the buffer is going to hold the whole store anyway, pages are read as they are needed.
//!
//! **Passes.** Once a search has spread widely, a queue and a map from nodes to slots cost more
//! than they save. The estimate then becomes dense, and each pass goes through all nodes in page
//! order. It reads only the pages that have enough to push. On an undirected store a pass may push
//! negative amounts too, and overshoots by a factor ω, which is successive over-relaxation.
//!
//! **Ranking.** After each round, and after a pass that has lowered the residual enough, the nodes
//! are ranked by their intervals. If only a few nodes near rank k are in doubt, two more things are
//! tried. The *two-sided bound* pushes backward from each such node, which narrows its interval far
//! more cheaply than another round would. And nodes that have the same neighbours are proved to
//! tie.
//!
//! # When it stops
//!
//! It is done when the ranking is final: each of the k results has a lower bound within the
//! tolerance of every other node's upper bound, and is as precise as the query asks. It also ends,
//! without a certificate, at the deadline or the fault limit, or if the scores are too small for a
//! double.
//!
//! It hands its values to [sweeps](super::global) instead if:
//!
//! - the query is one of a batch, and a share of the batch's sweeps would be cheaper;
//! - rounding, and no longer the residual, is what keeps the intervals wide;
//! - passes have reached their limit in number, or have spilled and cannot overshoot;
//! - two bounds contradict each other.
//!
//! # Memory
//!
//! Rounds take 40 bytes for each node met, and a map from nodes to slots. Passes take 20 bytes for
//! every node of the store. If that does not fit, the values go to a scratch file, and if the other
//! 12 bytes do not fit either, the nodes are worked on in parts. A sixteenth of the search's memory
//! is for the backward push. Lists are never copied: they stay in the page buffer.
//!
//! # Files
//!
//! | File | Job |
//! |---|---|
//! | `search`, `stages` | The whole search, and the choice of the next stage |
//! | `push`, `rounds`, `boundary` | The queue, the rounds, and the work given to the boundary bound |
//! | `pass`, `passes` | One pass, and the choice of each pass's threshold |
//! | `lists` | Finding a node's list and degree, within the limit on faults |
//! | `certify`, `two_sided` | From a residual to a ranking |
//! | `space`, `memory` | What is kept between queries, and how memory is shared out |
//! | `growing` | A simpler search, whose ranking grows until its caller has enough |

mod boundary;
mod certify;
mod growing;
mod lists;
mod memory;
mod pass;
mod passes;
mod push;
mod rounds;
mod search;
mod space;
mod stages;
mod two_sided;

pub use certify::twin_degree;
pub use growing::{ProvedPrefix, grow_ranking};
pub use push::SparsePush;
pub use search::{Ending, search};
pub use space::SearchSpace;
