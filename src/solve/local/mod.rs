//! The search that answers a lone query: `--method auto`.
//!
//! It keeps one estimate x̂ and its residual `r = b − M·x̂`, and *pushes* nodes: each push moves some of
//! a node's residual into its estimate, and passes a part on to its neighbours. A node is pushed when
//! its *urgency*, which is its residual for each unit of degree, is over a threshold that falls from
//! round to round. After each round the residual gives bounds, and the search stops once they prove
//! a ranking, a limit is reached, or only rounding is left.
//!
//! | File | Job |
//! |---|---|
//! | `search`, `stages` | The whole of it, and the choice that moves it from one stage to the next |
//! | `push`, `rounds`, `boundary` | While few nodes have been met: a queue, and thrift with pages |
//! | `pass`, `passes` | Then: all nodes in page order, reading only the pages that are worth it |
//! | `lists` | Finding a node's list and degree, within the limit on faults |
//! | `certify`, `two_sided` | From a round's residual to a ranking |
//! | `space`, `memory` | Its memory: 40 bytes for each node met, and then 20 for every node, spilled if need be |

mod boundary;
mod certify;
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
pub use lists::Reads;
pub use push::Push;
pub use search::{Ending, search};
pub use space::SearchSpace;
