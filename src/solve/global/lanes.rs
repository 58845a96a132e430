//! Systems that are swept together, one in each lane, and the round that ends in their check.

use std::time::{Duration, Instant};

use bytemuck::cast_slice_mut;

use super::convergence::{Course, Manner};
use super::mixing::Mixer;
use super::sweeper::{Access, Sweeper};
use crate::error::Result;
use crate::proof::core::problem::Problem;
use crate::proof::sweep::bounds::Checked;
use crate::proof::sweep::lanes::{Float, Format, MOST_LANES};
use crate::proof::sweep::residual::{Residual, check, trim_share};
use crate::proof::sweep::sieve::Values;
use crate::proof::{Start, System};
use crate::solve::kernel::relax::{Movement, relax};
use crate::solve::plan::budget::Budget;
use crate::store::{DegreeRange, NodeId, Reader};
use crate::sys::each;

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
    mixer: Option<Mixer>,
}

impl Lanes {
    /// The sweeper's table must have been reset for this format.
    pub fn new(sweeper: Box<Sweeper>, format: Format, reader: &Reader) -> Self {
        let nodes = reader.metadata().shape.nodes.into();
        Self { sweeper, format, courses: vec![None; format.lanes()], nodes, mixer: None }
    }

    /// Starts a lane whose values are 0, from these that a search has found.
    pub fn start(&mut self, lane: usize, system: &System, values: &[(NodeId, f64)]) -> Result<()> {
        let size = [self.nodes, self.sweeper.degrees.total];
        let constant = self.constant_start(system).filter(|_| values.is_empty());
        let is_ahead = !values.is_empty() || constant.is_some();
        let manner = Manner { is_ahead, alternates: self.sweeper.alternates() };
        let course = Course::new(system, self.format, size, manner);
        self.courses[lane] = Some(course);
        if !is_ahead {
            return Ok(());
        }
        let lanes = self.format.lanes();
        self.sweeper.edit(&mut |nodes, words| {
            let mut set = |place: usize, value: f64| match lanes {
                1 => words[place] = value.to_bits(),
                _ => cast_slice_mut(words)[place * lanes + lane] = value as f32,
            };
            if let Some(value) = constant {
                (0..nodes.len()).for_each(|place| set(place, value));
            }
            for &(NodeId(node), value) in values.iter().filter(|it| nodes.contains(&it.0.0)) {
                set((node - nodes.start) as usize, value);
            }
            Ok(())
        })
    }

    /// If every node of an undirected store is a seed, the one value that suits them best. It
    /// leaves none of the constant error, which is the slowest to fall.
    fn constant_start(&self, system: &System) -> Option<f64> {
        let weight = system.everywhere.filter(|_| system.is_symmetric())?;
        let degree = self.sweeper.degrees.total / self.nodes;
        let value = system.amount(weight, degree) / system.surplus(DegreeRange::exact(degree));
        let is_usable = (f32::LEAST.wide()..=f32::MAX.wide()).contains(&value);
        (is_usable && system.start != Start::Pinned).then_some(value)
    }

    /// Sets the values of every idle lane to 0.
    pub fn clear_idle(&mut self) -> Result<()> {
        let mask = |at: usize| if self.courses[at % self.courses.len()].is_some() { !0 } else { 0 };
        let masks: [u32; MOST_LANES] = std::array::from_fn(mask);
        self.sweeper.edit(&mut |_, words| {
            let (whole, rest) = cast_slice_mut::<_, u32>(words).as_chunks_mut::<MOST_LANES>();
            for values in whole {
                *values = each(|at| values[at] & masks[at]);
            }
            rest.iter_mut().zip(masks).for_each(|(value, mask)| *value &= mask);
            Ok(())
        })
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
        self.start_mixing(budget)?;
        let mut last_sweep = None;
        loop {
            let needed = last_sweep.map_or(Duration::ZERO, |took| took * (1 + CHECK_SWEEPS));
            if !self.sweeper.affords(reader, 1) || !reader.has_time_for(needed) {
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
            let ready = count(self, Course::is_ready);
            let due = count(self, Course::needs_trial);
            if ready < enough && ready + due >= enough {
                self.try_forecasts(problems, trial)?;
            }
            if count(self, Course::is_ready) >= enough {
                break;
            }
        }
        if last_sweep.is_none() {
            return Ok(None);
        }

        let format = self.format;
        let trim = trim_share(problem, reader.metadata().longest_list);
        let none = vec![Residual::default(); problems.len()];
        let tracks = self.sweeper.pass(
            reader,
            budget,
            &systems,
            Access::Reads,
            none.clone(),
            |run, found| {
                check(format, problem, trim, run, found);
            },
        )?;
        let Some(tracks) = tracks else { return Ok(None) };
        let mut residuals = none;
        for track in tracks {
            residuals.iter_mut().zip(track).for_each(|(all, some)| all.merge(some));
        }
        let volume = self.sweeper.degrees.total;
        let checked = |(problem, residual): (&Option<Problem<'p>>, _)| {
            Some(Checked::new((*problem)?, residual, trim, volume))
        };
        Ok(Some(problems.iter().zip(residuals).map(checked).collect()))
    }

    /// Mixes the sweeps of a lone lane where the sweeper has room for that, until they turn plain.
    fn start_mixing(&mut self, budget: &Budget) -> Result<()> {
        match &mut self.courses[..] {
            [Some(course)] if course.is_plain() => self.mixer = None,
            [Some(course)] if self.mixer.is_none() => {
                self.mixer = Mixer::new(&mut self.sweeper, budget)?;
                self.mixer.iter().for_each(|_| course.start_mixing());
            }
            _ => {}
        }
        Ok(())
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
        let format = self.format;
        let none = vec![Movement::default(); systems.len()];
        let tracks =
            self.sweeper.pass(reader, budget, systems, Access::Writes, none, |run, found| {
                relax(format, any, &paces, run, found);
            })?;
        let Some(tracks) = tracks else { return Ok(false) };
        if let Some(mixer) = &mut self.mixer {
            mixer.advance(&mut self.sweeper, any)?;
        }
        for (lane, course) in self.courses.iter_mut().enumerate() {
            let mut movement = Movement::default();
            tracks.iter().for_each(|track| movement.merge(track[lane]));
            course.iter_mut().for_each(|course| course.advance(any, movement));
        }
        Ok(true)
    }

    fn try_forecasts(&mut self, problems: &[Option<Problem>], trial: &mut Trial) -> Result<()> {
        let volume = self.sweeper.degrees.total;
        let forecasts: Vec<_> = (self.courses.iter().zip(problems))
            .map(|(course, problem)| {
                let course = course.as_ref().filter(|it| it.needs_trial())?;
                let problem = (*problem)?;
                Some(Checked::new(problem, course.forecast(problem.system), 0.0, volume))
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
