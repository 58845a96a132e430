//! `rwdisk build`: the rules on repeats and direction, partitions, and what it promises of memory.

mod partition;
mod resources;
mod rules;

use crate::support::Sandbox;

/// Builds `edges` with `flags`, and returns the summary.
fn build(sandbox: &Sandbox, edges: &str, flags: &str) -> serde_json::Value {
    sandbox.write("edges.txt", edges);
    sandbox
        .json(&format!("build edges.txt -o g.rwd --force {flags}"))
        .remove(0)
}
