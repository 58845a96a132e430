//! Systems that are swept together, one in each lane, and the round that ends in their check.

use std::time::{Duration, Instant};

use bytemuck::cast_slice_mut;

use super::convergence::{Convergence, LaneStart};
use super::mixing::SweepMixer;
use super::sweeper::{Sweeper, TableAccess};
use crate::error::Result;
use crate::proof::core::problem::Problem;
use crate::proof::sweep::bounds::Checked;
use crate::proof::sweep::lanes::{Float, LaneFormat, MOST_LANES};
use crate::proof::sweep::residual::{Residual, check, trim_share};
use crate::proof::sweep::run::RowRun;
use crate::proof::sweep::sieve::ValueRun;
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
pub type LaneTrial<'a> = dyn FnMut(&mut Lanes, &[Option<Checked>]) -> Result<Vec<Option<f64>>> + 'a;

/// Which lanes a round waits for before it checks them all.
#[derive(Clone, Copy, PartialEq)]
pub enum WaitFor {
    AllLanes,
    /// All but the slowest few, since other queries are waiting for a lane.
    MostLanes,
}

/// A sweeper, with the state of each lane of its table.
pub struct Lanes {
    pub sweeper: Box<Sweeper>,
    pub format: LaneFormat,
    /// `None` in an idle lane.
    pub convergences: Vec<Option<Convergence>>,
    nodes: f64,
    mixer: Option<SweepMixer>,
}

impl Lanes {
    /// The sweeper's table must have been reset for this format.
    pub fn new(sweeper: Box<Sweeper>, format: LaneFormat, reader: &Reader) -> Self {
        let nodes = reader.metadata().shape.nodes.into();
        Self {
            sweeper,
            format,
            convergences: vec![None; format.lanes()],
            nodes,
            mixer: None,
        }
    }

    /// Starts a lane whose values are 0, from these that a search has found.
    pub fn start(&mut self, lane: usize, system: &System, values: &[(NodeId, f64)]) -> Result<()> {
        let constant = self.constant_start(system).filter(|_| values.is_empty());
        let start = LaneStart {
            nodes: self.nodes,
            total_degree: self.sweeper.degrees.total,
            has_head_start: !values.is_empty() || constant.is_some(),
            alternates: self.sweeper.alternates(),
        };
        self.convergences[lane] = Some(Convergence::new(system, self.format, start));
        if !start.has_head_start {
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
            for &(NodeId(node), value) in values {
                if nodes.contains(&node) {
                    set((node - nodes.start) as usize, value);
                }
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
        let mask = |at: usize| {
            if self.convergences[at % self.convergences.len()].is_some() {
                !0
            } else {
                0
            }
        };
        let masks: [u32; MOST_LANES] = std::array::from_fn(mask);
        self.sweeper.edit(&mut |_, words| {
            let (whole, rest) = cast_slice_mut::<_, u32>(words).as_chunks_mut::<MOST_LANES>();
            for values in whole {
                *values = each(|at| values[at] & masks[at]);
            }
            rest.iter_mut()
                .zip(masks)
                .for_each(|(value, mask)| *value &= mask);
            Ok(())
        })
    }

    /// Sweeps until the lanes are worth checking, or the limits leave room only for that, and
    /// checks them. There is a problem for each lane that has been started.
    ///
    /// Gives `None` if the fault limit or the deadline allows no further round.
    pub fn round<'p>(
        &mut self,
        reader: &mut Reader,
        budget: &Budget,
        problems: &[Option<Problem<'p>>],
        wait_for: WaitFor,
        trial: &mut LaneTrial,
    ) -> Result<Option<Vec<Option<Checked<'p>>>>> {
        let systems: Vec<_> = problems.iter().map(|it| it.map(|it| it.system)).collect();
        let Some(&problem) = problems.iter().flatten().next() else {
            return Ok(None);
        };
        let busy = problems.iter().flatten().count();
        let enough = match wait_for {
            WaitFor::AllLanes => busy,
            WaitFor::MostLanes => busy - (STRAGGLERS * busy as f64) as usize,
        };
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
            // A trial takes a pass over the table, so it waits until it could end the round.
            let ready = self.count(Convergence::is_ready);
            if ready < enough && ready + self.count(Convergence::needs_trial) >= enough {
                self.try_forecasts(problems, trial)?;
            }
            if self.count(Convergence::is_ready) >= enough {
                break;
            }
        }
        if last_sweep.is_none() {
            return Ok(None);
        }
        self.check(reader, budget, problems, &systems)
    }

    /// How many busy lanes pass a test.
    fn count(&self, test: fn(&Convergence) -> bool) -> usize {
        self.convergences
            .iter()
            .flatten()
            .filter(|convergence| test(convergence))
            .count()
    }

    /// Measures the residual of every lane. Gives `None` if the deadline came first.
    fn check<'p>(
        &mut self,
        reader: &mut Reader,
        budget: &Budget,
        problems: &[Option<Problem<'p>>],
        systems: &[Option<&System>],
    ) -> Result<Option<Vec<Option<Checked<'p>>>>> {
        let Some(&any) = problems.iter().flatten().next() else {
            return Ok(None);
        };
        let format = self.format;
        let trim = trim_share(any, reader.metadata().longest_list);
        let mut residuals = vec![Residual::default(); problems.len()];
        let kernel = |run: RowRun, found: &mut Vec<Residual>| check(format, any, trim, run, found);
        let tracks = self.sweeper.pass(
            reader,
            budget,
            systems,
            TableAccess::Reads,
            residuals.clone(),
            kernel,
        )?;
        let Some(tracks) = tracks else {
            return Ok(None);
        };
        for track in tracks {
            residuals
                .iter_mut()
                .zip(track)
                .for_each(|(all, some)| all.merge(some));
        }
        let volume = self.sweeper.degrees.total;
        let lanes = problems.iter().zip(residuals);
        let checked =
            lanes.map(|(&problem, residual)| Some(Checked::new(problem?, residual, trim, volume)));
        Ok(Some(checked.collect()))
    }

    /// Mixes the sweeps of a lone lane where the sweeper has room for that, until they turn plain.
    fn start_mixing(&mut self, budget: &Budget) -> Result<()> {
        match &mut self.convergences[..] {
            [Some(convergence)] if convergence.is_plain() => self.mixer = None,
            [Some(convergence)] if self.mixer.is_none() => {
                self.mixer = SweepMixer::new(&mut self.sweeper, budget)?;
                if self.mixer.is_some() {
                    convergence.start_mixing();
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Makes one sweep. `any` is the system of any lane. Returns `false` if the deadline came
    /// first.
    fn sweep(
        &mut self,
        reader: &mut Reader,
        budget: &Budget,
        any: &System,
        systems: &[Option<&System>],
    ) -> Result<bool> {
        let step_size = |convergence: &Option<Convergence>| {
            convergence
                .as_ref()
                .map(Convergence::step_size)
                .unwrap_or_default()
        };
        let step_sizes: Vec<_> = self.convergences.iter().map(step_size).collect();
        let format = self.format;
        let none = vec![Movement::default(); systems.len()];
        let tracks = self.sweeper.pass(
            reader,
            budget,
            systems,
            TableAccess::Writes,
            none,
            |run, found| {
                relax(format, any, &step_sizes, run, found);
            },
        )?;
        let Some(tracks) = tracks else {
            return Ok(false);
        };
        if let Some(mixer) = &mut self.mixer {
            mixer.advance(&mut self.sweeper, any)?;
        }
        for (lane, convergence) in self.convergences.iter_mut().enumerate() {
            let mut movement = Movement::default();
            tracks.iter().for_each(|track| movement.merge(track[lane]));
            if let Some(convergence) = convergence {
                convergence.advance(any, movement);
            }
        }
        Ok(true)
    }

    /// Makes a trial of each lane that needs one.
    fn try_forecasts(&mut self, problems: &[Option<Problem>], trial: &mut LaneTrial) -> Result<()> {
        let volume = self.sweeper.degrees.total;
        let forecasts: Vec<_> = (self.convergences.iter().zip(problems))
            .map(|(convergence, problem)| {
                let convergence = convergence.as_ref().filter(|it| it.needs_trial())?;
                let problem = (*problem)?;
                Some(Checked::new(
                    problem,
                    convergence.forecast(problem.system),
                    0.0,
                    volume,
                ))
            })
            .collect();
        let falls = trial(self, &forecasts)?;
        for (lane, fall) in falls.into_iter().enumerate() {
            if forecasts[lane].is_some()
                && let Some(convergence) = &mut self.convergences[lane]
            {
                convergence.after_trial(fall);
            }
        }
        Ok(())
    }

    /// Shows `each` every node's values, in runs.
    pub fn visit(&mut self, mut each: impl FnMut(ValueRun) -> Result<()>) -> Result<()> {
        let format = self.format;
        self.sweeper.visit(&mut |first, degrees, words| {
            each(ValueRun {
                format,
                first,
                degrees,
                words,
            })
        })
    }
}
