//! Systems that are swept together, one in each lane, and the round that ends in their check.

use std::time::{Duration, Instant};

use super::course::{Course, Manner};
use super::relax::{Movement, relax};
use super::sweeper::Sweeper;
use crate::error::Result;
use crate::proof::System;
use crate::proof::check::{Residual, check, trim_share};
use crate::proof::checked::Checked;
use crate::proof::lanes::Format;
use crate::proof::problem::Problem;
use crate::proof::sieve::Values;
use crate::solve::budget::Budget;
use crate::store::{NodeId, Reader};

/// While other queries wait, a round does not wait for the slowest lanes, if they are so few.
const STRAGGLERS: f64 = 0.2;
/// A check and a ranking take about as long as this many sweeps.
const CHECK_SWEEPS: u32 = 3;

/// Given a forecast for some lanes, says to what share each one's residual must fall.
pub type Trial<'a> = dyn FnMut(&mut Lanes, &[Option<Checked>]) -> Result<Vec<Option<f64>>> + 'a;

pub struct Lanes {
    pub sweeper: Box<Sweeper>,
    pub format: Format,
    /// `None` in an idle lane.
    pub courses: Vec<Option<Course>>,
    nodes: f64,
}

impl Lanes {
    /// The sweeper's table must have been reset for this format.
    pub fn new(sweeper: Box<Sweeper>, format: Format, reader: &Reader) -> Self {
        let nodes = reader.metadata().shape.nodes.into();
        Self { sweeper, format, courses: vec![None; format.lanes()], nodes }
    }

    /// Starts a lane whose values are 0, from this [head start](super::head_start).
    pub fn start(&mut self, lane: usize, system: &System, values: &[(NodeId, f64)]) -> Result<()> {
        let size = [self.nodes, self.sweeper.degrees.total];
        let manner = Manner { is_ahead: !values.is_empty(), alternates: self.sweeper.alternates() };
        let course = Course::new(system, self.format, size, manner);
        self.courses[lane] = Some(course);
        self.sweeper.set(lane, values)
    }

    /// Sweeps until the lanes are worth checking, or the limits leave room only for that, and checks
    /// them. There is a problem for each lane that has been started.
    ///
    /// Gives `None` if the fault limit or the deadline allows no further round.
    pub fn round<'p>(
        &mut self,
        (reader, budget): (&mut Reader, &Budget),
        problems: &[Option<Problem<'p>>],
        has_waiting: bool,
        trial: &mut Trial,
    ) -> Result<Option<Vec<Option<Checked<'p>>>>> {
        let systems: Vec<_> = problems.iter().map(|it| it.map(|it| it.system)).collect();
        let Some(&problem) = problems.iter().flatten().next() else { return Ok(None) };
        let busy = problems.iter().flatten().count();
        let enough = busy - if has_waiting { (STRAGGLERS * busy as f64) as usize } else { 0 };
        let mut last_sweep = None;
        loop {
            let needed = last_sweep.map_or(Duration::ZERO, |took| took * (1 + CHECK_SWEEPS));
            if !self.sweeper.affords(reader, [1, 1]) || !reader.has_time_for(needed) {
                break;
            }
            let started = Instant::now();
            if !self.sweep(reader, budget, problem.system, &systems)? {
                return Ok(None);
            }
            last_sweep = Some(started.elapsed());
            let count = |lanes: &Self, is: fn(&Course) -> bool| {
                lanes.courses.iter().flatten().filter(|course| is(course)).count()
            };
            let (ready, due) = (count(self, Course::is_ready), count(self, Course::needs_trial));
            if ready < enough && ready + due >= enough {
                self.try_forecasts(&systems, trial)?;
            }
            if count(self, Course::is_ready) >= enough {
                break;
            }
        }
        if last_sweep.is_none() {
            return Ok(None);
        }

        let (kind, trim) =
            ((self.format, budget.vectors), trim_share(problem, reader.metadata().longest_list));
        let none = vec![Residual::default(); problems.len()];
        let tracks = self.sweeper.pass(
            (reader, budget),
            (&systems, false),
            none.clone(),
            |run, found| {
                check(kind, (problem, trim), run, found);
            },
        )?;
        let Some(tracks) = tracks else { return Ok(None) };
        let mut residuals = none;
        for track in tracks {
            residuals.iter_mut().zip(track).for_each(|(all, some)| all.merge(some));
        }
        let checked = |(system, residual): (Option<&'p System>, _)| {
            Some(Checked::new(system?, residual, trim))
        };
        Ok(Some(systems.into_iter().zip(residuals).map(checked).collect()))
    }

    /// Returns `false` if the deadline came first.
    fn sweep(
        &mut self,
        reader: &mut Reader,
        budget: &Budget,
        any: &System,
        systems: &[Option<&System>],
    ) -> Result<bool> {
        let pace = |course: &Option<Course>| course.as_ref().map(Course::pace).unwrap_or_default();
        let paces: Vec<_> = self.courses.iter().map(pace).collect();
        let (kind, none) =
            ((self.format, budget.vectors), vec![Movement::default(); systems.len()]);
        let tracks = self.sweeper.pass((reader, budget), (systems, true), none, |run, found| {
            relax(kind, (any, &paces), run, found);
        })?;
        let Some(tracks) = tracks else { return Ok(false) };
        for (lane, course) in self.courses.iter_mut().enumerate() {
            let mut movement = Movement::default();
            tracks.iter().for_each(|track| movement.merge(track[lane]));
            course.iter_mut().for_each(|course| course.advance(any, movement));
        }
        Ok(true)
    }

    fn try_forecasts(&mut self, systems: &[Option<&System>], trial: &mut Trial) -> Result<()> {
        let forecasts: Vec<_> = (self.courses.iter().zip(systems))
            .map(|(course, system)| {
                let (course, system) = (course.as_ref().filter(|it| it.needs_trial())?, (*system)?);
                Some(Checked::new(system, course.forecast(system), 0.0))
            })
            .collect();
        let falls = trial(self, &forecasts)?;
        for (lane, fall) in falls.into_iter().enumerate().filter(|it| forecasts[it.0].is_some()) {
            self.courses[lane].iter_mut().for_each(|course| course.after_trial(fall));
        }
        Ok(())
    }

    /// Shows `each` every node's values, in runs.
    pub fn visit(&mut self, mut each: impl FnMut(Values) -> Result<()>) -> Result<()> {
        let format = self.format;
        self.sweeper
            .visit(&mut |first, degrees, words| each(Values { format, first, degrees, words }))
    }
}
