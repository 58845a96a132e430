//! Sweeps of the whole store: `--method global`, batches, whole vectors, and what a local search
//! hands over.
//!
//! # What they compute
//!
//! They solve the same system `M·x = b` as the local search, at every node:
//!
//! ```text
//! m_i·x_i − γ·Σ_j w_ij·x_j = b_i
//! ```
//!
//! The method is Gauss–Seidel with over-relaxation. A *sweep* takes each row in turn, and moves its
//! value ω times as far as would satisfy that row, given the newest values of its neighbours:
//!
//! ```text
//! r_i = b_i + γ·Σ_j w_ij·x_j − m_i·x_i
//! x_i ← x_i + ω·r_i / m_i
//! ```
//!
//! A plain sweep, with ω = 1, leaves at most the share `1 − α` of the error of `ppr`. On an
//! undirected store ω comes from Young's formula, and a constant is added to every value to remove
//! the part of the error that falls most slowly. On a directed store over-relaxation may diverge.
//! There ω stays near 1, and a lone query uses Anderson acceleration instead if memory allows.
//!
//! None of this has to be right. When the values look good enough, one more pass, the *check*,
//! measures their residual in double precision, with its rounding.
//! [`proof::sweep`](crate::proof::sweep) makes every bound from that alone. So the solver is free
//! to use single precision, and any order.
//!
//! # How
//!
//! **Lanes.** Most of a sweep's time goes to fetching arcs and values. So up to 16 queries share a
//! sweep, each in one *lane* of a vector, in single precision. A lane takes the next query as soon
//! as its own has been answered. A lone query has one lane in double precision, as does one that
//! single precision could not settle.
//!
//! **Rows.** The store is decoded once. Its nodes are cut into *chunks* of at most 4,096, and each
//! chunk's rows are laid out as a *block* that a sweep can use with no decoding. The blocks are
//! cached for later sweeps and later queries.
//!
//! **Order.** Threads work on several chunks at once, and those do not see each other's new values.
//! Which chunks go together is fixed by the store and the memory, so the result is the same on any
//! number of threads. If the graph is bipartite, a sweep takes all nodes of one colour and then all
//! of the other, which converges about twice as fast.
//!
//! # When they stop
//!
//! A check and a ranking cost about three sweeps, so the aim is one check for each query:
//!
//! 1. Sweep until the residuals that a sweep meets have fallen to 2% of the first, or to 30% if the
//!    lane started from a search's values.
//! 2. Make a *trial*: rank the nodes by the residual that a check would be likely to find. That
//!    says how much further it must fall.
//! 3. Sweep until it has, then check, and rank by the true bounds.
//! 4. If a few nodes are still in doubt, narrow their intervals by the two-sided bound, and try to
//!    prove ties.
//!
//! A lane ends when its ranking is final. Otherwise it goes back to step 3, until the residual
//! stops falling, 100,000 sweeps have been made, or the deadline or the fault limit is reached.
//!
//! # Memory
//!
//! The table of values takes 8 bytes a node for one lane, and 4 bytes a node for each of several.
//! The degrees take 8 more. Blocks take 2 or 4 bytes an arc, and its weight. Memory goes first to
//! the threads' buffers and the table, then to the degrees, and what is left to the blocks.
//! Whatever does not fit goes to scratch files, so no graph is too large.
//!
//! # Files
//!
//! | Files | Job |
//! |---|---|
//! | `plan`, `schedule`, `colours` | How the store is cut up, and in what order it is swept |
//! | `source`, `first_pass`, `row_cache`, `layout` | Decoding the rows once, and keeping them in memory or in a file |
//! | `pass`, `spilled`, `sweeper` | Passes over the rows, with a table of values |
//! | `lanes`, `convergence`, `mixing` | The sweeps of each lane: their ω, their acceleration, and when to check them |
//! | `ranking`, `narrowing` | From a check to a ranking, and the two-sided bound |
//! | `together` | The queries of a batch, dealt into lanes |
//! | `levels` | Truncated hitting time, which takes one sweep for each step of its horizon |
//!
//! The update itself is in [`kernel::relax`](super::kernel::relax).

mod colours;
pub mod convergence;
mod first_pass;
pub mod lanes;
pub mod layout;
pub mod levels;
mod mixing;
mod narrowing;
mod pass;
pub mod plan;
pub mod ranking;
pub mod row_cache;
pub mod schedule;
pub mod source;
mod spilled;
pub mod sweeper;
pub mod together;
