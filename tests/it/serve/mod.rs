//! `rwdisk serve`, as a client on loopback sees it.

pub mod client;
mod guards;
mod routes;
mod work;
