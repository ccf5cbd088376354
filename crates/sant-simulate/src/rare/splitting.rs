//! The replications of splitting: the importance function, and what is observed over a finite time or in the long run.

use std::sync::Arc;

use super::objective::{End, Window};
use super::restart::{Restart, Score, Trial};
use super::value::ValueFunction;
use crate::graph::StateId;
use crate::path::Path;
use crate::round::{Block, Halt, Sampler};
use crate::statistics::{Check, SampleId, Series};
use crate::trend::Trends;

/// A step that multiplies the importance by this much is forced, not waited for.
const STEEP_RISE: f64 = 8.0;

/// What each replication observes. The series of the [`Trends`] follow.
#[derive(Clone, Copy)]
pub(crate) enum SplittingSeries {
    /// Divided by [`ValueFunction::scale`].
    Gain,
    /// The gain of the first half of the window, less that of the second.
    Drift,
    /// Of the main trial: the time until it met the condition or the window opened, whether the window opened first,
    /// and its time within the window.
    TimeBefore,
    Survived,
    TimeWithin,
    /// For the choice of the exponent: the fields of the same name of [`Score`].
    MainSteps,
    Scorers,
    LogImportance,
}

const OWN_SERIES: usize = SplittingSeries::LogImportance as usize + 1;

impl SplittingSeries {
    pub fn of(self, sample: SampleId) -> Series {
        Series(sample, self as usize)
    }
}

pub(crate) struct Splitting<'m> {
    pub(super) values: Arc<ValueFunction<'m>>,
    /// By state: at least 1.
    pub(super) importance: Vec<f64>,
    /// By state, whether it has a step that is forced.
    pub(super) is_steep: Vec<bool>,
    pub(super) window: Window,
    /// For the long run, in which the time before the window is a warm-up.
    trends: Option<Arc<Trends>>,
}

impl<'m> Splitting<'m> {
    /// The importance of a state is its value over that of a whole cycle, to the power `exponent`. An exponent of 1 is
    /// right for exponential delays.
    pub fn new(values: Arc<ValueFunction<'m>>, exponent: f64, window: Window, trends: Option<Arc<Trends>>) -> Self {
        let graph = &values.graph;
        let of_cycle = values.states[values.start.index()].value;
        let importance_of = |value: f64| (value / of_cycle).powf(exponent).clamp(1.0, 1e300);
        let of_state = |state: StateId| match values.states[state.index()].end {
            Some(End::Regeneration | End::Miss) => 1.0,
            Some(End::Hit) => importance_of(values.objective.final_gain(End::Hit)),
            None => importance_of(values.states[state.index()].value),
        };
        let importance: Vec<f64> = graph.states().map(of_state).collect();
        let is_steep = |state: StateId| {
            let steep = STEEP_RISE * importance[state.index()];
            let mut edges = graph.edges[state.index()].iter().zip(&values.edges[state.index()]);
            edges.any(|(edge, value)| {
                edge.to.is_some_and(|to| importance[to.index()] >= steep) || importance_of(value.impulse.abs()) >= steep
            })
        };
        Splitting { is_steep: graph.states().map(is_steep).collect(), importance, values, window, trends }
    }

    /// What must hold for the window to stand for the long run.
    pub fn checks(&self, sample: SampleId) -> Vec<Check> {
        let Some(trends) = &self.trends else { return Vec::new() };
        let mut checks = trends.checks(Series(sample, OWN_SERIES));
        checks.push(Check::NoDrift(SplittingSeries::Drift.of(sample)));
        checks
    }

    fn replicate(&self, main: &mut Trial<'m>, restart: &mut Restart<'_, 'm>, block: &mut Block) -> Result<(), Halt> {
        let (from, to) = self.window.span();
        let mut observed = [0.0; OWN_SERIES];
        restart.score = Score::default();
        if let Some(trends) = &self.trends {
            restart.run(main, from, block)?;
            observed[SplittingSeries::TimeBefore as usize] = main.path.now.get();
            observed[SplittingSeries::Survived as usize] = f64::from(u8::from(!main.has_hit));
            let early = trends.levels(&main.path.marking);
            restart.run(main, to, block)?;
            observed[SplittingSeries::Drift as usize] = restart.score.drift / self.values.scale();
            observed[SplittingSeries::TimeWithin as usize] = (main.path.now.get() - from).max(0.0);
            // A path that has met the condition has stopped there, which is no drift.
            let late = if main.has_hit { early.clone() } else { trends.levels(&main.path.marking) };
            trends.record(&early, &late, &main.path.marking, &mut block.sample.series[OWN_SERIES..]);
        } else {
            restart.run(main, to, block)?;
        }
        observed[SplittingSeries::Gain as usize] = restart.score.gain / self.values.scale();
        observed[SplittingSeries::MainSteps as usize] = restart.score.main_steps as f64;
        observed[SplittingSeries::Scorers as usize] = restart.score.scorers;
        observed[SplittingSeries::LogImportance as usize] = restart.score.log_importance;
        for (series, value) in block.sample.series.iter_mut().zip(observed) {
            series.push(value, true);
        }
        block.sample.cut_off += u64::from(restart.score.is_cut_off);
        Ok(())
    }
}

impl Sampler for Splitting<'_> {
    fn series(&self) -> usize {
        OWN_SERIES + self.trends.as_ref().map_or(0, |trends| trends.series())
    }

    fn run(&self, block: &mut Block) -> Result<(), Halt> {
        let mut main = Trial::main(Path::new(self.values.graph.model));
        let mut restart = Restart::new(self);
        let outcome = block.each(|block, stream| {
            // The initial instantaneous activities may hold a rare case too.
            main.path.reset(stream, None)?;
            main.reset();
            self.replicate(&mut main, &mut restart, block)
        });
        block.close(&main.path, outcome)
    }
}
