//! The published searches, each as its paper gives it, on the same store, buffer and certificate.
//! Their bounds are in [`proof::measures::published`](crate::proof::measures::published).
//!
//! | File | Method |
//! |---|---|
//! | [`ppv_bounds`] | `ppv-bounds`, of Sarkar and Moore |
//! | [`flos`], and [`horizon`] for `tht` | `flos`, of Wu, Jin and Zhang |
//! | [`ei_push`] | `ei-push`, of Bogdanov and Singh |
//! | [`walks`] | `walks`: simulation, which proves nothing |
//!
//! All but the last keep their visited nodes in a [`region`], and run the loop of [`rounds`]. The
//! first two iterate the same bounds, which are in [`intervals`].

mod ei_push;
mod flos;
mod horizon;
mod intervals;
mod ppv_bounds;
mod region;
mod rounds;
pub mod walks;

use self::ei_push::EiPush;
use self::flos::Flos;
use self::horizon::TruncatedFlos;
use self::ppv_bounds::PpvBounds;
use self::region::{Halt, Region};
use self::rounds::run;
use crate::error::{Error, Result};
use crate::proof::core::problem::Problem;
use crate::proof::{Ranking, System};
use crate::query::{Measure, Method, Request};
use crate::solve::Engine;
use crate::witness::Kind;

/// The request's method, as a [`Solver`](super::Solver).
pub fn solve(engine: &mut Engine, request: &Request, system: &System) -> Result<Option<Ranking>> {
    let kind = match (request.query.method, request.measure) {
        (Method::PpvBounds, _) => Kind::PpvBounds,
        (Method::EiPush, _) => Kind::EiPush,
        (_, Measure::Tht) => Kind::FlosTruncated,
        _ => Kind::Flos,
    };
    let mut region = Region::new(engine, Problem::new(&engine.reader, system, request), kind);
    let admit = |&(seed, _): &(_, f64)| region.admit(&mut engine.reader, seed, 0.0);
    match system.seeds.iter().try_for_each(admit) {
        Ok(()) => region.seeds = system.seeds.len(),
        Err(Halt::Faults) => return Ok(None),
        Err(Halt::Memory) => return Err(Error::Limit("too many seeds; raise --memory".into())),
        Err(Halt::Failed(error)) => return Err(error),
    }
    let ranking = match kind {
        Kind::PpvBounds => run(engine, system, PpvBounds::new(region)),
        Kind::EiPush => run(engine, system, EiPush::new(region)),
        Kind::FlosTruncated => run(engine, system, TruncatedFlos::new(region)),
        _ => run(engine, system, Flos::new(region)),
    };
    ranking.map(Some)
}
