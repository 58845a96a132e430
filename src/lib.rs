//! Certified nearest-node queries on graphs far larger than memory.
//!
//! A [`Builder`] turns an edge file into a store, under a memory cap. A [`Store`] answers a
//! [`Query`] by reading a few of its pages, and the [`Answer`] has bounds that prove it.
//!
//! ```
//! use rwdisk::{Builder, Measure, Query, Store};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("borders.rwd");
//! Builder::new("fixtures/borders.tsv").memory(256 << 20).write(&path)?;
//!
//! let mut store = Store::open(&path)?;
//! let answer = store.query(&Query::new("Portugal").measure(Measure::Ppr).k(3))?;
//! assert!(answer.certified);
//! assert_eq!(answer.results[0].node, "Spain");
//! println!("{} page faults", answer.audit.page_faults);
//! # Ok::<(), rwdisk::Error>(())
//! ```

// Some helpers serve only the optional parts. The default build is where dead code is caught.
#![cfg_attr(
    not(all(feature = "serve", feature = "parquet")),
    allow(dead_code, unused_imports)
)]

mod api;
pub mod build;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod error;
#[cfg(any(test, feature = "fuzzing"))]
#[doc(hidden)]
pub mod fuzz;
pub mod generate;
mod index;
pub mod input;
mod interface;
mod jobs;
mod layout;
mod monitor;
#[cfg(test)]
mod oracle;
mod proof;
mod query;
mod resources;
#[cfg(test)]
mod samples;
#[cfg(feature = "serve")]
mod serve;
mod solve;
mod spill;
mod store;
mod sum;
mod sys;
mod text;
mod top_k;
mod update;
mod witness;

pub use api::{OpenOptions, Scores, SharedStore, Store};
pub use build::{BuildSummary, Builder, Duplicates};
pub use error::{Error, Result};
pub use index::{IndexGain, IndexSummary, Indexer};
pub use interface::Interface;
pub use jobs::draw::Drawing;
pub use jobs::inspect::{Export, Info};
pub use jobs::{apps, compare, escape};
#[doc(hidden)]
pub use layout::tasks;
pub use layout::{Layout, Sweeps};
pub use monitor::Monitor;
#[doc(hidden)]
pub use query::table as options;
pub use query::{
    Answer, Chance, Measure, Method, NodeList, NodeSet, Query, Round, Scored, Seeds, Walk,
};
pub use store::{Audit, HubTableInfo};
pub use update::{Creator, UpdateSummary, Updater};

/// The Rust blocks of the manual, which run as doctests. A test checks that no page is left out.
#[cfg(doctest)]
#[doc = include_str!("../docs/guide.md")]
#[doc = include_str!("../docs/rust.md")]
mod manual {}
