//! Tests of the library and the command, through their public surface alone.

mod apps;
mod build;
mod compare;
#[path = "../../src/oracle/dice.rs"]
mod dice;
mod docs;
mod escape;
mod faults;
mod imports;
mod input;
mod layout;
mod methods;
mod query;
#[cfg(feature = "serve")]
mod serve;
mod sharing;
mod store;
mod support;
mod systems;
mod uncertain;
mod update;
