//! Writes a query as a formula of the means of split paths, and fits the steepness of the importance function.

use std::sync::Arc;

use sant_diagnostics::decision;
use sant_net::{Query, Statistic, Variable};

use super::rare_event::{Refusal, Setting};
use super::regenerative::{LONG_CYCLES, NOTHING_FOUND, objective};
use super::{FIRST_REPLICATIONS, Planner};
use crate::integral::Integrand;
use crate::rare::{End, Exploration, Gain, Splitting, SplittingSeries, ValueFunction, Window};
use crate::round::Retired;
use crate::statistics::{Answer, Bounds, Check, SampleId, Term};
use crate::trend::Trends;
use crate::{Method, steady, transient};

/// The pilots that may be spent on the exponent. Each ends after this much work, or once so many trials have scored.
const MOST_PILOTS: usize = 16;
const PILOT_WORK: f64 = (1 << 17) as f64;
const PILOT_SCORERS: f64 = 4096.0;
/// The effort is balanced if one trial scores for this many steps of the main trial, to within the factor given.
const MAIN_STEPS_PER_SCORER: f64 = 16.0;
const BALANCE_TOLERANCE: f64 = 4.0;
/// If no trial scores, the importance of the goal is raised by this factor.
const BLIND_RISE: f64 = 100.0;
/// The window of the long run is this many warm-ups long, and a warm-up this many times the longest general delay.
const WINDOW_PER_WARM_UP: f64 = 4.0;
const WARM_UP_PER_DELAY: f64 = 4.0;
/// A warm-up that leaves a drift is made 4 times as long, while it takes fewer events than this.
const MOST_WARM_UP_EVENTS: f64 = (1 << 17) as f64;

/// A sample of split paths.
struct Split {
    sample: SampleId,
    gain: Term,
    checks: Vec<Check>,
}

impl<'m> Planner<'m> {
    pub(super) fn splitting_answer(&mut self, query: Query, setting: &Setting<'m>) -> Result<Answer, Refusal> {
        let net = self.model.net;
        let hit = Gain::Ending(End::Hit);
        let mut bounds = transient::bounds(net, query.variable);
        let mut checks = Vec::new();
        let term = match query.variable {
            Variable::Steady { reward } | Variable::At { reward, .. } => {
                let integrands = steady::integrands(&query, setting.rate_at_regeneration(Integrand::plain(reward))?)?;
                let mut means = Vec::new();
                for &integrand in &integrands {
                    let baseline = setting.rate_at_regeneration(integrand)?;
                    let gain = Gain::Reward { integrand, baseline };
                    let excess = if let Variable::At { time, .. } = query.variable {
                        self.split_within(query, setting, gain, Window::At(time))?
                    } else {
                        let (split, length) = self.split_long_run(query, setting, gain)?;
                        checks.extend(split.checks);
                        split.gain.times(length.recip())
                    };
                    means.push(excess.plus(baseline));
                }
                let term;
                (term, bounds) = steady::combined(net, &integrands, means);
                term
            }
            Variable::Total { reward, from, to } | Variable::Average { reward, from, to } => {
                let integrand = Integrand::plain(reward);
                let baseline = setting.rate_at_regeneration(integrand)?;
                let gain = Gain::Reward { integrand, baseline };
                let excess = self.split_within(query, setting, gain, Window::Between(from, to))?;
                match query.variable {
                    Variable::Total { .. } => excess.plus(baseline * (to - from)),
                    _ => excess.times((to - from).recip()).plus(baseline),
                }
            }
            Variable::Reached { time: f64::INFINITY, .. } | Variable::Until { time: f64::INFINITY, .. } => {
                return Err(Refusal::Inapplicable("a path with no limit of time may never end"));
            }
            Variable::Reached { time, .. } | Variable::Until { time, .. } => {
                let reached = self.split_within(query, setting, hit, Window::Between(0.0, time))?;
                if query.statistic == Statistic::Mean { reached } else { Term::spread(reached.clone(), reached, 0.0) }
            }
            Variable::TimeTo { .. } if !setting.may_miss => {
                // Once the net has settled, the condition comes at a constant rate: the hits over the time at risk.
                let (split, length) = self.split_long_run(query, setting, hit)?;
                let mean = |series: SplittingSeries, most: f64| {
                    Term::Mean(series.of(split.sample), Bounds::PROBABILITY.times(most))
                };
                let later = mean(SplittingSeries::TimeWithin, length).over(split.gain);
                checks = split.checks;
                mean(SplittingSeries::TimeBefore, length).plus(mean(SplittingSeries::Survived, 1.0).times(later))
            }
            _ => return Err(Refusal::Inapplicable("its condition may never hold")),
        };
        Ok(Answer { checks, ..Answer::new(term, bounds, Method::Splitting) })
    }

    fn value_function(
        &self,
        query: Query,
        setting: &Setting<'m>,
        gain: Gain,
        horizon: f64,
    ) -> Result<Arc<ValueFunction<'m>>, Refusal> {
        let objective = objective(setting, query.variable, gain, horizon)?;
        let graph = setting.graph.clone();
        let values = ValueFunction::new(graph, objective, setting.regeneration, Exploration::Bounded, self.monitor)?;
        let values = values.ok_or(LONG_CYCLES)?;
        if values.value_on_graph() > 0.0 { Ok(Arc::new(values)) } else { Err(NOTHING_FOUND) }
    }

    fn split_within(
        &mut self,
        query: Query,
        setting: &Setting<'m>,
        gain: Gain,
        window: Window,
    ) -> Result<Term, Refusal> {
        let values = self.value_function(query, setting, gain, window.span().1)?;
        let exponent = self.fit_exponent(&values, window, None)?;
        Ok(self.split(&values, exponent, window, None)?.gain)
    }

    /// Splits in a window after a warm-up, and gives the length of that window too.
    fn split_long_run(&mut self, query: Query, setting: &Setting<'m>, gain: Gain) -> Result<(Split, f64), Refusal> {
        let model = setting.graph.model;
        let values = self.value_function(query, setting, gain, f64::INFINITY)?;
        let trends =
            Some(Arc::new(Trends::new(model, query.variable.reward().into_iter(), query.variable.condition())));
        let (first_length, event_rate) = self.first_length()?;
        let mut warm_up =
            (first_length / WINDOW_PER_WARM_UP).max(WARM_UP_PER_DELAY * setting.graph.longest_general_delay());
        if let Gain::Reward { integrand, .. } = gain
            && let Some(needed) = self.forecast_warm_up(&[integrand], warm_up, MOST_WARM_UP_EVENTS / event_rate)
        {
            warm_up = if needed.is_enough { needed.warm_up } else { f64::INFINITY };
        }
        let is_steady = matches!(query.variable, Variable::Steady { .. });
        let is_given = is_steady && self.options.warm_up.is_some();
        warm_up = self.options.warm_up.filter(|_| is_given).unwrap_or(warm_up);
        let mut exponent = None;
        while is_given || warm_up * event_rate <= MOST_WARM_UP_EVENTS {
            let length = self
                .options
                .run_length
                .filter(|_| is_steady)
                .unwrap_or((WINDOW_PER_WARM_UP * warm_up).max(first_length));
            let window = Window::Between(warm_up, warm_up + length);
            let fitted = match exponent {
                Some(exponent) => exponent,
                None => *exponent.insert(self.fit_exponent(&values, window, trends.clone())?),
            };
            let split = self.split(&values, fitted, window, trends.clone())?;
            if is_given
                || split.checks.iter().all(|check| check.holds(&self.observations.samples, self.options.precision))
            {
                return Ok((split, length));
            }
            self.samplers[split.sample.index()] = Box::new(Retired);
            warm_up *= 4.0;
        }
        Err(Refusal::Inapplicable("the net takes too long to settle"))
    }

    /// A fresh sample, so that the choice of the exponent does not bias it.
    fn split(
        &mut self,
        values: &Arc<ValueFunction<'m>>,
        exponent: f64,
        window: Window,
        trends: Option<Arc<Trends>>,
    ) -> Result<Split, Refusal> {
        let sampler = Splitting::new(values.clone(), exponent, window, trends);
        let checks = sampler.checks(SampleId::new(self.samplers.len()));
        let sample = self.add(sampler);
        self.draw(&[(sample, FIRST_REPLICATIONS)])?;
        while self.sample(sample).work() < PILOT_WORK {
            self.draw(&[(sample, 4 * self.sample(sample).replications)])?;
        }
        if self.sample(sample).cut_off > 0 {
            return Err(Refusal::Inapplicable("its retrials multiply without end"));
        }
        let bounds = if matches!(values.objective.gain, Gain::Reward { .. }) { Bounds::ANY } else { Bounds::POSITIVE };
        Ok(Split {
            sample,
            gain: Term::Weighted(SplittingSeries::Gain.of(sample), bounds, 1.0).times(values.scale()),
            checks,
        })
    }

    /// The value function takes every delay for exponential, and so is too flat for delays that vary less and too steep
    /// for those that vary more. Pilots find the power of it with which the trials neither die out nor multiply.
    fn fit_exponent(
        &mut self,
        values: &Arc<ValueFunction<'m>>,
        window: Window,
        trends: Option<Arc<Trends>>,
    ) -> Result<f64, Refusal> {
        let (mut too_flat, mut too_steep) = (0.0, f64::INFINITY);
        let mut exponent = 1.0;
        let mut best: Option<(f64, f64)> = None;
        for _ in 0..MOST_PILOTS {
            let sample = self.add(Splitting::new(values.clone(), exponent, window, trends.clone()));
            let total = |planner: &Planner, series: SplittingSeries| {
                let moments = series.of(sample).of(&planner.observations.samples);
                moments.central().mean * moments.count as f64
            };
            self.draw(&[(sample, 1)])?;
            while self.sample(sample).cut_off == 0
                && self.sample(sample).work() < PILOT_WORK
                && total(self, SplittingSeries::Scorers) < PILOT_SCORERS
            {
                self.draw(&[(sample, 2 * self.sample(sample).replications)])?;
            }
            self.samplers[sample.index()] = Box::new(Retired);
            let scorers = total(self, SplittingSeries::Scorers);
            // The logarithms of the importance of the goal at the exponent 1, and of the factor by which it is too low.
            let (depth, shortfall) = if self.sample(sample).cut_off > 0 {
                (values.depth(), -BLIND_RISE.ln())
            } else if scorers == 0.0 {
                (values.depth(), BLIND_RISE.ln())
            } else {
                let depth = total(self, SplittingSeries::LogImportance) / scorers / exponent;
                let shortfall = (total(self, SplittingSeries::MainSteps) / MAIN_STEPS_PER_SCORER / scorers).ln();
                // Trials that score at a low importance say nothing of the steepness.
                let imbalance = if depth < BALANCE_TOLERANCE.ln() && shortfall < 0.0 { 0.0 } else { shortfall.abs() };
                if best.is_none_or(|(least, _)| imbalance < least) {
                    best = Some((imbalance, exponent));
                }
                if imbalance <= BALANCE_TOLERANCE.ln() {
                    break;
                }
                (depth, shortfall)
            };
            *if shortfall > 0.0 { &mut too_flat } else { &mut too_steep } = exponent;
            let wanted = exponent + shortfall / depth.max(1.0);
            exponent = if too_flat < wanted && wanted < too_steep { wanted } else { too_flat.midpoint(too_steep) };
        }
        let (_, exponent) = best.ok_or(NOTHING_FOUND)?;
        decision!("Splitting takes the value function to the power {exponent:.2} as its importance.");
        Ok(exponent)
    }
}
