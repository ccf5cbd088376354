//! The late course of a passage, in closed form.
//!
//! A repairable group soon forgets its start: given that its condition has not held, its distribution stops changing
//! (it is quasi-stationary), and so does its hazard rate. If one step of the uniformized chain multiplies every
//! probability by a factor within `[r, R]`, so does every later step (Collatz and Wielandt). The hazard rate can then
//! drift by no more than `R / r` a step, which bounds the error of taking it as constant.

use sant_net::Interval;
use sant_numeric::StateId;

use crate::process::Process;

/// On fewer states, squaring the matrix reaches any time quickly.
const LEAST_STATES: usize = 150;
/// On more, that takes minutes, so the hazard rate is taken even if its bound may miss the precision.
const LEAST_STATES_IF_IMPRECISE: usize = 600;
/// Factors that differ by less than this and come no closer differ by rounding alone.
const ROUNDING_FLOOR: f64 = 1e-13;
/// The distribution is given so many visits to transitions to settle, which take a few seconds.
const MOST_VISITS: usize = 2_000_000_000;
const STEPS_BETWEEN_CHECKS: usize = 32;
/// The factors of one step cannot be told apart more finely than rounding allows.
const STEP_ROUNDING: f64 = 8.0 * f64::EPSILON;
/// The uniformization rate lies a little above every exit rate, so that the steps do not oscillate.
const RATE_MARGIN: f64 = 1.05;
/// A Poisson variable lies so many standard deviations below its mean with a probability under 1e-40.
const DEVIATIONS: f64 = 14.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct ConstantHazard {
    /// The time from which it applies.
    pub from: f64,
    rate: f64,
    /// A bound on the relative change of the rate in one unit of time.
    drift: f64,
}

impl ConstantHazard {
    /// The hazard rate of reaching `target`, if it settles long before `horizon`, and so firmly that the probability
    /// of not having reached it by then is known to `precision`. `mean_time` is roughly how long that takes.
    pub fn find(process: &Process, target: &[bool], mean_time: f64, horizon: f64, precision: f64) -> Option<Self> {
        let steps = Steps::new(process, target)?;
        let allowed_drift = precision * mean_time / (horizon * horizon * steps.rate);
        let most_steps = (MOST_VISITS / (steps.moves.len() + steps.stays.len())).min((steps.rate * horizon) as usize);
        let is_precise = allowed_drift >= 2.0 * STEP_ROUNDING;
        if steps.stays.len() < if is_precise { LEAST_STATES } else { LEAST_STATES_IF_IMPRECISE } {
            return None;
        }
        let (mut now, mut next) = (steps.start.clone(), steps.start.clone());
        let mut last_drift = f64::INFINITY;
        for step in 1..most_steps {
            steps.take(&now, &mut next);
            if step.is_multiple_of(STEPS_BETWEEN_CHECKS) {
                let drift = spread_of_factors(&now, &next) + STEP_ROUNDING;
                // The drift shrinks geometrically, so going on to a hundredth of what is allowed costs little.
                let is_at_floor = drift < ROUNDING_FLOOR && drift >= last_drift;
                last_drift = drift;
                if drift <= allowed_drift / 100.0 || is_at_floor {
                    let flow: f64 =
                        now.iter().zip(&steps.to_target).map(|(probability, rate)| probability * rate).sum();
                    let settled = (step as f64).sqrt() + DEVIATIONS;
                    return Some(ConstantHazard {
                        from: settled * settled / steps.rate,
                        rate: flow / now.iter().sum::<f64>(),
                        drift: drift * steps.rate,
                    });
                }
                if process.monitor.should_stop() {
                    break;
                }
            }
            std::mem::swap(&mut now, &mut next);
        }
        None
    }

    /// The probabilities that the target has not been reached by `time`, and that it has, from those at `self.from`.
    pub fn extend(self, at_start: &[Interval], time: f64) -> Vec<Interval> {
        let (missed, reached) = (at_start[0], at_start[1]);
        let exposure = self.rate * (time - self.from);
        let factor = (self.drift * time + 1e3 * f64::EPSILON).exp();
        let (least, most) = (exposure / factor, exposure * factor);
        let since = |exposure: f64| -(-exposure).exp_m1();
        vec![
            Interval {
                value: missed.value * (-exposure).exp(),
                low: missed.low * (-most).exp(),
                high: missed.high * (-least).exp(),
            },
            Interval {
                value: reached.value + missed.value * since(exposure),
                low: reached.low + missed.low * since(least),
                high: reached.high + missed.high * since(most),
            },
        ]
    }
}

/// How far the greatest factor of a step exceeds the least, relatively. It is infinite while a state has underflowed
/// or has not been reached.
fn spread_of_factors(before: &[f64], after: &[f64]) -> f64 {
    if before.iter().any(|probability| !probability.is_normal()) {
        return f64::INFINITY;
    }
    let factors = || before.iter().zip(after).map(|(before, after)| after / before);
    factors().fold(0.0, f64::max) / factors().fold(f64::INFINITY, f64::min) - 1.0
}

/// The uniformized chain on the states that come before the target.
struct Steps {
    rate: f64,
    start: Vec<f64>,
    stays: Vec<f64>,
    to_target: Vec<f64>,
    /// From, to, and the probability.
    moves: Vec<(u32, u32, f64)>,
}

impl Steps {
    fn new(process: &Process, target: &[bool]) -> Option<Self> {
        let is_open = process.states_before(target);
        let open: Vec<StateId> = (0..target.len()).filter(|state| is_open[*state]).map(StateId::new).collect();
        let number = |state: StateId| open.binary_search(&state).ok();
        let exit_rate = |state: &StateId| process.chain.row(*state).map(|(_, rate)| rate).sum::<f64>();
        let rate = RATE_MARGIN * open.iter().map(exit_rate).reduce(f64::max).filter(|rate| *rate > 0.0)?;
        let stays = open.iter().map(|state| 1.0 - exit_rate(state) / rate).collect();
        let mut steps =
            Steps { rate, start: vec![0.0; open.len()], stays, to_target: vec![0.0; open.len()], moves: Vec::new() };
        for (state, probability) in &process.initial {
            if let Some(state) = number(*state) {
                steps.start[state] += probability;
            }
        }
        for (from, state) in open.iter().enumerate() {
            for (next, of_move) in process.chain.row(*state) {
                match number(next) {
                    Some(to) => steps.moves.push((from as u32, to as u32, of_move / rate)),
                    None => steps.to_target[from] += of_move,
                }
            }
        }
        Some(steps)
    }

    fn take(&self, before: &[f64], after: &mut [f64]) {
        for ((after, before), stay) in after.iter_mut().zip(before).zip(&self.stays) {
            *after = before * stay;
        }
        for (from, to, probability) in &self.moves {
            after[*to as usize] += before[*from as usize] * probability;
        }
    }
}
