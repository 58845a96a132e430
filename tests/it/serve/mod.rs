//! `rwdisk serve`, as a client on loopback sees it.

mod client;
mod guards;
mod routes;
mod work;
