//! Writes a query as a formula of the means of split paths.

use std::sync::Arc;

use sant_net::{Query, Statistic, Variable};

use super::rare_event::{Refusal, Setting};
use super::{FIRST_REPLICATIONS, Planner};
use crate::graph::START;
use crate::integral::Integrand;
use crate::rare::{End, Gain, Observation, SplittingSeries, Timeline, Window};
use crate::round::Retired;
use crate::statistics::{Answer, Bounds, Check, SampleId, Term};
use crate::trend::Trends;
use crate::{Method, steady, transient};

/// The work of the first round of a sample.
const FIRST_WORK: f64 = (1 << 15) as f64;
/// The window of the long run is this many warm-ups long, and a warm-up this many times the longest general delay.
const WINDOW_PER_WARM_UP: f64 = 4.0;
const WARM_UP_PER_DELAY: f64 = 4.0;
/// A warm-up that leaves a drift is made 4 times as long, while it takes fewer events than this.
const MOST_WARM_UP_EVENTS: f64 = (1 << 17) as f64;
/// What a warm-up may leave out, as a part of the precision.
const BIAS_SHARE: f64 = 0.05;
/// Nothing is split in this first part of a warm-up, if the start may be far more important than the long run.
const IDLE_PART: f64 = 0.125;

const UNSETTLED: Refusal = Refusal::Inapplicable("the net takes too long to settle");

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

    fn split_within(
        &mut self,
        query: Query,
        setting: &Setting<'m>,
        gain: Gain,
        window: Window,
    ) -> Result<Term, Refusal> {
        let gains = self.gains(setting, query.variable, gain, window.span().1)?;
        let observation = Observation { window, greatest_shift: 0.0, trends: None };
        Ok(self.split(&Timeline::new(Arc::new(gains), window), observation, 0.0)?.gain)
    }

    /// Splits in a window after a warm-up, and gives the length of that window too.
    fn split_long_run(&mut self, query: Query, setting: &Setting<'m>, gain: Gain) -> Result<(Split, f64), Refusal> {
        let model = setting.graph.model;
        if model.reads_clock && !model.reads_time_only_in_rates() {
            return Err(Refusal::Inapplicable(
                "nothing shows that the net will read later times as it does early ones",
            ));
        }
        let gains = Arc::new(self.gains(setting, query.variable, gain, f64::INFINITY)?);
        let trends = Arc::new(Trends::new(model, query.variable.reward().into_iter(), query.variable.condition()));
        let (first_length, event_rate) = self.first_length()?;
        let mut warm_up =
            (first_length / WINDOW_PER_WARM_UP).max(WARM_UP_PER_DELAY * setting.graph.longest_general_delay());
        let mut is_forecast = false;
        if let Gain::Reward { integrand, .. } = gain
            && let Some(needed) = self.forecast_warm_up(&[integrand], warm_up, MOST_WARM_UP_EVENTS / event_rate)
        {
            warm_up = if needed.is_enough { needed.warm_up } else { f64::INFINITY };
            is_forecast = true;
        }
        let is_steady = matches!(query.variable, Variable::Steady { .. });
        let is_given = is_steady && self.options.warm_up.is_some();
        if let Some(given) = self.options.warm_up.filter(|_| is_given) {
            is_forecast &= given >= warm_up;
            warm_up = given;
        }
        let states: Vec<_> = setting.graph.states().collect();
        let allowed_bias = BIAS_SHARE * self.options.precision;
        let idle_part = if setting.regeneration == START { 0.0 } else { IDLE_PART };
        if !is_forecast {
            let longest = if is_given { warm_up } else { MOST_WARM_UP_EVENTS / event_rate };
            let timeline = Timeline::new(gains.clone(), Window::Between(0.0, warm_up.max(first_length)));
            let times = [warm_up, longest].map(|time| (1.0 - idle_part) * time);
            let memory = timeline.memory(times, allowed_bias, self.monitor).ok_or(UNSETTLED)?;
            warm_up *= memory / times[0];
        }
        while is_given || warm_up * event_rate <= MOST_WARM_UP_EVENTS {
            let given_length = self.options.run_length.filter(|_| is_steady);
            let length = given_length.unwrap_or((WINDOW_PER_WARM_UP * warm_up).max(first_length));
            let greatest_shift = if is_given { 0.0 } else { warm_up };
            let timeline = Timeline::new(gains.clone(), Window::Between(0.0, warm_up + greatest_shift + length));
            let idle = idle_part * warm_up;
            let cycle = [warm_up, warm_up + length / (WINDOW_PER_WARM_UP * WARM_UP_PER_DELAY)];
            if setting.graph.is_recurrent(query.variable.reward().as_slice(), &states, cycle, allowed_bias) {
                let window = Window::Between(warm_up, warm_up + length);
                let observation = Observation { window, greatest_shift, trends: Some(trends.clone()) };
                let split = self.split(&timeline, observation, idle)?;
                let holds = |check: &Check| check.holds(&self.observations.samples, self.options.precision);
                if split.checks.iter().all(holds) {
                    return Ok((split, length));
                }
                self.samplers[split.sample.index()] = Box::new(Retired);
            }
            if is_given {
                break;
            }
            warm_up *= 4.0;
        }
        Err(UNSETTLED)
    }

    /// A sample that holds none of the pilots, so that what they chose does not bias it.
    fn split(&mut self, timeline: &Timeline<'m>, observation: Observation, idle: f64) -> Result<Split, Refusal> {
        let (sampler, unforced) = self.calibrated(timeline, observation, idle)?;
        let (scale, score) = (sampler.scale, sampler.function.score);
        let checks = sampler.checks(SampleId::new(self.samplers.len()));
        let sample = self.add(sampler);
        self.observations.samples[sample.index()].series[SplittingSeries::Gain as usize].unseen = unforced;
        self.draw(&[(sample, FIRST_REPLICATIONS)])?;
        while self.sample(sample).work() < FIRST_WORK {
            self.draw(&[(sample, 2 * self.sample(sample).replications)])?;
        }
        if self.sample(sample).cut_off > 0 {
            return Err(Refusal::Inapplicable("its retrials multiply without end"));
        }
        let is_reward = matches!(timeline.gains.objective.gain, Gain::Reward { .. });
        let bounds = if is_reward { Bounds::ANY } else { Bounds::POSITIVE };
        let gain = Term::Weighted(SplittingSeries::Gain.of(sample), bounds, (score / scale).max(1.0));
        Ok(Split { sample, gain: gain.times(scale), checks })
    }
}
