//! A store over HTTP: a thin layer on [`SharedStore`](crate::SharedStore).
//!
//! One thread holds all connections ([`listener`]). It checks each request ([`guard`]), admits it
//! and reads its body ([`intake`]), and hands it to a thread of its own ([`routes`]), which asks the
//! store and writes the [`reply`].

mod bodies;
mod guard;
mod intake;
mod listener;
mod metrics;
mod reply;
mod routes;
mod service;

pub use listener::Server;
pub use service::Settings;
