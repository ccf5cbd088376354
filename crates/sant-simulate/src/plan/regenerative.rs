//! Writes a query as a formula of the means of regenerative cycles, each drawn by importance sampling in a sample of its
//! own (measure-specific dynamic importance sampling: Goyal, Heidelberger and Shahabuddin, 1987).

use std::sync::Arc;

use sant_net::{Query, Statistic, Variable};

use super::Planner;
use super::rare_event::{Refusal, Setting};
use crate::graph::{START, StateId};
use crate::integral::Integrand;
use crate::rare::{self, Cycles, CyclesInWindow, End, Gain, ValueFunction, Window};
use crate::statistics::{Answer, Bounds, SampleId, Series, Term};
use crate::{Method, steady, transient};

/// The work to spend on finding a gain that the graph does not show.
const SEARCH_WORK: f64 = (1 << 21) as f64;
/// A sample that gains less than this part of what the value function foresaw is not steered to where the gain lies.
const LEAST_SHARE_OF_FORESEEN: f64 = 1e-3;
/// After this many times the longest mean time to regenerate, a path has failed to with a probability under 1e-45.
const SURELY_REGENERATED: f64 = 300.0;

pub(super) const LONG_CYCLES: Refusal = Refusal::Inapplicable("the net takes too long to regenerate");
pub(super) const NOTHING_FOUND: Refusal = Refusal::Inapplicable("it found no path that gains anything");

struct Formula<'p, 'm> {
    planner: &'p mut Planner<'m>,
    setting: &'p Setting<'m>,
    query: Query,
    failures: Arc<[bool]>,
}

impl<'m> Planner<'m> {
    pub(super) fn regenerative_answer(&mut self, query: Query, setting: &Setting<'m>) -> Result<Answer, Refusal> {
        let found = || rare::found_failures(&setting.graph, setting.regeneration).into();
        let failures = self.failures.clone().unwrap_or_else(found);
        let (term, bounds) = Formula { planner: self, setting, query, failures }.of_query()?;
        Ok(Answer::new(term, bounds, Method::ImportanceSampling))
    }
}

impl<'m> Formula<'_, 'm> {
    fn of_query(&mut self) -> Result<(Term, Bounds), Refusal> {
        let net = self.planner.model.net;
        let query = self.query;
        let term = match query.variable {
            Variable::Steady { reward } | Variable::At { reward, .. } => {
                let centre = self.setting.rate_at_regeneration(Integrand::plain(reward))?;
                let integrands = steady::integrands(&query, centre)?;
                let means = integrands.iter().map(|integrand| self.mean(*integrand)).collect::<Result<_, _>>()?;
                return Ok(steady::combined(net, &integrands, means));
            }
            Variable::Total { reward, from, to } | Variable::Average { reward, from, to } => {
                let integrand = Integrand::plain(reward);
                let baseline = self.setting.rate_at_regeneration(integrand)?;
                let excess = self.within(Gain::Reward { integrand, baseline }, Window::Between(from, to))?;
                match query.variable {
                    Variable::Total { .. } => excess.plus(baseline * (to - from)),
                    _ => excess.times((to - from).recip()).plus(baseline),
                }
            }
            Variable::Reached { time: f64::INFINITY, .. } | Variable::Until { time: f64::INFINITY, .. } => {
                let hit = self.per_cycle(Gain::Ending(End::Hit))?;
                let miss = self.per_cycle(Gain::Ending(End::Miss))?;
                self.with_first_cycle(Gain::Ending(End::Hit), hit.clone().over(hit.plus(miss)))?
            }
            Variable::Reached { time, .. } | Variable::Until { time, .. } => {
                let reached = self.within(Gain::Ending(End::Hit), Window::Between(0.0, time))?;
                if query.statistic == Statistic::Mean { reached } else { Term::spread(reached.clone(), reached, 0.0) }
            }
            Variable::TimeTo { .. } | Variable::TotalUntil { .. } if self.setting.may_miss => f64::INFINITY.into(),
            Variable::TimeTo { .. } | Variable::TotalUntil { .. } => {
                let of_reward = |reward| Gain::Reward { integrand: Integrand::plain(reward), baseline: 0.0 };
                let gain = query.variable.reward().map_or(Gain::Time, of_reward);
                let hit = self.per_cycle(Gain::Ending(End::Hit))?;
                let from_regeneration = self.per_cycle(gain)?.over(hit);
                self.with_first_cycle(gain, from_regeneration)?
            }
        };
        Ok((term, transient::bounds(net, query.variable)))
    }

    /// The mean of an integrand at a time, or in the long run, which is its gain in a cycle over the cycle's time.
    fn mean(&mut self, integrand: Integrand) -> Result<Term, Refusal> {
        let baseline = self.setting.rate_at_regeneration(integrand)?;
        let gain = Gain::Reward { integrand, baseline };
        let excess = match self.query.variable {
            Variable::At { time, .. } => self.within(gain, Window::At(time))?,
            _ if self.regeneration_rate() == 0.0 => Term::from(0.0),
            _ => self.per_cycle(gain)?.over(self.per_cycle(Gain::Time)?),
        };
        Ok(excess.plus(baseline))
    }

    fn regeneration_rate(&self) -> f64 {
        self.setting.graph.exit_rates[self.setting.regeneration.index()]
    }

    fn per_cycle(&mut self, gain: Gain) -> Result<Term, Refusal> {
        let cycles = self.cycles(gain, self.setting.regeneration, Window::Always)?;
        self.estimate(cycles, |planner, cycles| planner.add(cycles))?.ok_or(NOTHING_FOUND)
    }

    /// What is gained in a window: before the first regeneration, and by the cycles from there.
    fn within(&mut self, gain: Gain, window: Window) -> Result<Term, Refusal> {
        let (from, to) = window.span();
        let cycles = self.cycles(gain, self.setting.regeneration, window)?;
        let samples = self.planner.samplers.len();
        let later = self.estimate(cycles, |planner, cycles| planner.add(CyclesInWindow::new(cycles)))?;
        let later = later.ok_or(NOTHING_FOUND)?;
        self.require_foreseen(samples, window, 1.0 + self.regeneration_rate() * to)?;
        if self.setting.regeneration == START || (from > 0.0 && self.has_regenerated_by(from)?) {
            return Ok(later);
        }
        let samples = self.planner.samplers.len();
        let first = self.first_cycle(gain, window)?;
        self.require_foreseen(samples, window, 1.0)?;
        Ok(later.plus(first))
    }

    /// The value function knows nothing of the time of a late window. If `sample`, of so many `cycles`, has gained far
    /// less than it foresaw, then what is rare is to last until the window. Nothing steers toward that, so most of the
    /// mean may lie in cycles that are never drawn.
    fn require_foreseen(&self, sample: usize, window: Window, cycles: f64) -> Result<(), Refusal> {
        let (from, to) = window.span();
        let Some(sample) = self.planner.observations.samples.get(sample).filter(|_| from > 0.0) else { return Ok(()) };
        let foreseen = cycles * if matches!(window, Window::At(_)) { 1.0 } else { to - from } / to;
        if sample.series[0].central().mean.abs() >= LEAST_SHARE_OF_FORESEEN * foreseen {
            Ok(())
        } else {
            Err(Refusal::Inapplicable("what is rare is to last long, and it steers only the choice of activities"))
        }
    }

    fn has_regenerated_by(&self, time: f64) -> Result<bool, Refusal> {
        if self.setting.graph.distances_to(std::iter::once(self.setting.regeneration)).contains(&None) {
            return Ok(false);
        }
        match self.cycles(Gain::Time, START, Window::Always) {
            Err(Refusal::Inapplicable(_)) => Ok(false),
            cycles => Ok(time >= SURELY_REGENERATED * cycles?.values.greatest_within_cycle()),
        }
    }

    /// What is gained until the condition holds, if `from_regeneration` is gained from the first regeneration on.
    fn with_first_cycle(&mut self, gain: Gain, from_regeneration: Term) -> Result<Term, Refusal> {
        if self.setting.regeneration == START {
            return Ok(from_regeneration);
        }
        let cycles = self.cycles(Gain::Ending(End::Regeneration), START, Window::Always)?;
        let regenerates = self.estimate(cycles, |planner, cycles| planner.add(cycles))?.ok_or(NOTHING_FOUND)?;
        Ok(self.first_cycle(gain, Window::Always)?.plus(regenerates.times(from_regeneration)))
    }

    /// What is gained before the first regeneration, which may well be nothing.
    fn first_cycle(&mut self, gain: Gain, window: Window) -> Result<Term, Refusal> {
        let cycles = self.cycles(gain, START, window)?;
        Ok(self.estimate(cycles, |planner, cycles| planner.add(cycles))?.unwrap_or(Term::from(0.0)))
    }

    fn cycles(&self, gain: Gain, start: StateId, window: Window) -> Result<Cycles<'m>, Refusal> {
        let gains = self.planner.gains(self.setting, self.query.variable, gain, window.span().1)?;
        let values = ValueFunction::new(gains, start, self.planner.monitor);
        Ok(Cycles { values: values.ok_or(LONG_CYCLES)?, failures: self.failures.clone(), window })
    }

    /// The mean of the sample that `add` makes of `cycles`, after its pilot rounds. There is none if they gained
    /// nothing, though the graph does not rule it out.
    fn estimate(
        &mut self,
        cycles: Cycles<'m>,
        add: impl FnOnce(&mut Planner<'m>, Cycles<'m>) -> SampleId,
    ) -> Result<Option<Term>, Refusal> {
        let values = &cycles.values;
        if values.is_zero() {
            return Ok(Some(Term::from(0.0)));
        }
        let bounds =
            if matches!(values.gains.objective.gain, Gain::Reward { .. }) { Bounds::ANY } else { Bounds::POSITIVE };
        let (scale, unseen_deviation) = (values.scale(), values.unseen_deviation());
        let planner = &mut *self.planner;
        let id = add(planner, cycles);
        planner.run_pilot(id, 1)?;
        loop {
            let sample = planner.sample(id);
            if sample.cut_off > 0 {
                return Err(LONG_CYCLES);
            } else if sample.series[0].central().mean != 0.0 {
                return Ok(Some(Term::Weighted(Series(id, 0), bounds, unseen_deviation).times(scale)));
            } else if sample.work() >= SEARCH_WORK {
                return Ok(None);
            }
            planner.draw(&[(id, 4 * sample.replications)])?;
        }
    }
}
