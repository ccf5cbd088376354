//! The replications of splitting: what is observed over a finite time or in the long run, and what a pilot learns.

use std::sync::Arc;

use super::calibration::Calibration;
use super::importance_function::ImportanceFunction;
use super::objective::Window;
use super::restart::{Restart, Score, Trial};
use crate::path::Path;
use crate::random::{self, Stream};
use crate::round::{Block, Halt, Sampler};
use crate::statistics::{Check, SampleId, Series};
use crate::trend::Trends;

/// A pilot ends after this many steps, or once so many trials have scored in so many replications.
const PILOT_STEPS: u64 = 1 << 16;
const PILOT_SCORERS: u64 = 256;
const PILOT_REPLICATIONS: u64 = 8;

/// What each replication observes. The series of the [`Trends`] follow.
#[derive(Clone, Copy)]
pub(crate) enum SplittingSeries {
    /// Divided by [`Splitting::scale`].
    Gain,
    /// The gain of the first half of the window, less that of the second.
    Drift,
    /// Of the main trial: the time until it met the condition or the window opened, whether the window opened first,
    /// and its time within the window.
    TimeBefore,
    Survived,
    TimeWithin,
}

const OWN_SERIES: usize = SplittingSeries::TimeWithin as usize + 1;

impl SplittingSeries {
    pub fn of(self, sample: SampleId) -> Series {
        Series(sample, self as usize)
    }
}

/// When gains count.
#[derive(Clone)]
pub(crate) struct Observation {
    pub window: Window,
    /// Each replication moves its window later by up to this much, to keep it out of step with a periodic net.
    pub greatest_shift: f64,
    /// For the long run, in which the time before the window is a warm-up.
    pub trends: Option<Arc<Trends>>,
}

pub(crate) struct Splitting<'m> {
    pub function: ImportanceFunction<'m>,
    pub observation: Observation,
    /// What the gains are divided by, to keep their powers within the range of a float.
    pub scale: f64,
}

/// What a pilot has shown: its scorers, and its means for one replication.
#[derive(Clone, Copy, Default)]
pub(crate) struct Pilot {
    pub is_cut_off: bool,
    pub scorers: u64,
    /// With what each trial gained taken as positive.
    pub gain: f64,
    pub main_steps: f64,
    pub retrial_steps: f64,
}

impl Observation {
    /// Starts a replication.
    fn begin(&self, main: &mut Trial, restart: &mut Restart, mut stream: Stream) -> Result<(), Halt> {
        restart.score = Score::default();
        restart.window = self.window;
        if let Window::Between(from, to) = &mut restart.window {
            let shift = self.greatest_shift * random::uniform(&mut stream);
            (*from, *to) = (*from + shift, *to + shift);
        }
        // The initial instantaneous activities may hold a rare case too.
        main.path.reset(stream, None)?;
        main.reset();
        Ok(())
    }

    /// Makes some replications with streams that are forked from `stream`, and adds their rates to `calibration`.
    pub fn pilot<'m>(
        &self,
        function: &ImportanceFunction<'m>,
        calibration: &mut Calibration,
        stream: &mut Stream,
        block: &mut Block,
    ) -> Result<Pilot, Halt> {
        let mut main = Trial::main(Path::new(function.gains.graph.model));
        let mut restart = Restart::new(function, 1.0, Some(calibration));
        let (mut all, mut replications) = (Score::default(), 0);
        while !all.is_cut_off
            && all.main_steps + all.retrial_steps < PILOT_STEPS
            && (all.scorers < PILOT_SCORERS || replications < PILOT_REPLICATIONS)
        {
            let begun = self.begin(&mut main, &mut restart, random::fork(stream));
            let end = restart.window.span().1;
            let outcome = begun.and_then(|()| restart.run(&mut main, end, block));
            block.close(&main.path, outcome)?;
            main.path.events = 0;
            replications += 1;
            all.is_cut_off = restart.score.is_cut_off;
            all.scorers += restart.score.scorers;
            all.size += restart.score.size;
            all.main_steps += restart.score.main_steps;
            all.retrial_steps += restart.score.retrial_steps;
        }
        let [gain, main_steps, retrial_steps] =
            [all.size, all.main_steps as f64, all.retrial_steps as f64].map(|sum| sum / replications as f64);
        Ok(Pilot { is_cut_off: all.is_cut_off, scorers: all.scorers, gain, main_steps, retrial_steps })
    }
}

impl<'m> Splitting<'m> {
    /// What must hold for the window to stand for the long run.
    pub fn checks(&self, sample: SampleId) -> Vec<Check> {
        let Some(trends) = &self.observation.trends else { return Vec::new() };
        let mut checks = trends.checks(Series(sample, OWN_SERIES));
        checks.push(Check::NoDrift(SplittingSeries::Drift.of(sample)));
        checks
    }

    fn replicate(&self, main: &mut Trial<'m>, restart: &mut Restart<'_, 'm>, block: &mut Block) -> Result<(), Halt> {
        let (from, to) = restart.window.span();
        let mut observed = [0.0; OWN_SERIES];
        if let Some(trends) = &self.observation.trends {
            restart.run(main, from, block)?;
            observed[SplittingSeries::TimeBefore as usize] = main.path.now.get();
            observed[SplittingSeries::Survived as usize] = f64::from(u8::from(!main.has_hit));
            let early = trends.levels(&main.path.marking);
            restart.run(main, to, block)?;
            observed[SplittingSeries::Drift as usize] = restart.score.drift / self.scale;
            observed[SplittingSeries::TimeWithin as usize] = (main.path.now.get() - from).max(0.0);
            // A path that has met the condition has stopped there, which is no drift.
            let late = if main.has_hit { early.clone() } else { trends.levels(&main.path.marking) };
            trends.record(&early, &late, &main.path.marking, &mut block.sample.series[OWN_SERIES..]);
        } else {
            restart.run(main, to, block)?;
        }
        observed[SplittingSeries::Gain as usize] = restart.score.gain / self.scale;
        for (series, value) in block.sample.series.iter_mut().zip(observed) {
            series.push(value, true);
        }
        block.sample.cut_off += u64::from(restart.score.is_cut_off);
        Ok(())
    }
}

impl Sampler for Splitting<'_> {
    fn series(&self) -> usize {
        OWN_SERIES + self.observation.trends.as_ref().map_or(0, |trends| trends.series())
    }

    fn run(&self, block: &mut Block) -> Result<(), Halt> {
        let mut main = Trial::main(Path::new(self.function.gains.graph.model));
        let mut restart = Restart::new(&self.function, self.scale, None);
        let outcome = block.each(|block, stream| {
            self.observation.begin(&mut main, &mut restart, stream)?;
            self.replicate(&mut main, &mut restart, block)
        });
        block.close(&main.path, outcome)
    }
}
