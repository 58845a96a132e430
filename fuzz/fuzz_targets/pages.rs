//! The decoders of list pages, name pages and metadata, on any bytes: what lies behind a checksum.

#![no_main]
#![allow(dead_code, unused_imports)]

#[path = "../../src/disk/mod.rs"]
mod disk;
#[path = "../../src/error.rs"]
mod error;
#[path = "../../src/interface.rs"]
mod interface;
#[path = "../../src/monitor.rs"]
mod monitor;

#[path = "../../src/spill"]
mod spill {
    mod buffer;

    pub(crate) use buffer::Buffer;
}

#[path = "../../src/sys"]
mod sys {
    mod prefetch;

    pub(crate) use prefetch::prefetch;
}

#[path = "../../src/store"]
mod store {
    mod codec;
    mod degrees;
    mod format;
    mod hubs {
        mod record;
        mod row;
        mod table;

        pub use table::{Format2Table, HubTable};
    }
    mod list;
    #[path = "../../fuzz/pages.rs"]
    pub mod target;
    mod terms;

    use codec::cost::PageCost;
    use degrees::{DegreeCensus, DegreeClasses, DegreeRange};
    use terms::{Direction, NodeId, PageId, Shape, StoredArc};
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| store::target::page(bytes));
