//! A store over HTTP: a thin layer on [`SharedStore`](crate::SharedStore).
//!
//! One thread holds all connections ([`listener`], [`socket`]). It finds each request's route
//! ([`router`]), checks it ([`guard`]), admits it and reads its body ([`intake`]). A thread of the
//! request's own ([`job`]) then asks the store ([`routes`]) and writes the reply to a [`spool`], from
//! which it is sent. So no worker of the store ever waits for a client.
//!
//! [`service`] holds what all requests share, [`refusal`] turns errors into replies, and [`metrics`]
//! counts them. [`description`] makes `/openapi.json`, and [`explorer`] has the files of the web page.

mod description;
mod explorer;
mod guard;
mod intake;
mod job;
mod listener;
mod metrics;
mod refusal;
mod router;
mod routes;
mod service;
mod socket;
mod spool;

pub use listener::Server;
pub use service::ServerSettings;
