//! The long run of a chain whose schedules repeat.
//!
//! Let h be what each state earns in one cycle, and M the probabilities over a cycle. For every k, the long-run mean of
//! h lies between the least and the greatest entry of M^k h (Odoni), and a few cycles bring those together when tests
//! renew most of a system. Otherwise the phase is made a part of the state, which gives a Markov-regenerative process.

use sant_diagnostics::decision;

use super::calendar::Phase;
use super::homogeneous::FIRST_TAIL;
use super::{TimedChain, TimedReward};
use crate::subchain::Rows;
use crate::transient::Size;
use crate::transient::policy::cycles_worth_iterating;
use crate::transient::uniformized::Uniformized;
use crate::vector::{ROUNDING, add_scaled, largest_magnitude, total, within_pool};
use crate::{Chain, ClockId, ClockedChain, Clocks, Delay, Estimate, Failure, Method, Move, Options, StateId, Time};

impl TimedChain {
    fn phases(&self) -> Result<(Vec<Phase>, usize), Failure> {
        let reason = "the periods of the schedules have no common multiple";
        self.calendar.phases().ok_or(Failure::Inapplicable { method: Method::Structure, reason })
    }

    /// The process of pairs of a phase and a state. Its state `phase * states + state` is `state` in that phase.
    pub fn unrolled(&self, options: &Options) -> Result<ClockedChain, Failure> {
        let (phases, first_repeated) = self.phases()?;
        let states = self.chain.states();
        let bytes = phases.len() * (100 * states + 32 * (self.chain.transitions() + self.ties.len()));
        options.reserve(if phases.len() * states < u32::MAX as usize { bytes as f64 } else { f64::INFINITY })?;
        let within = |phase: usize, state: StateId| StateId::new(phase * states + state.index());
        let is_tied = sources(&self.ties, states);
        let mut rows = Rows::new(self.chain.rates().to_vec());
        let mut clocks = Clocks::default();
        for (position, phase) in phases.iter().enumerate() {
            let next = if position + 1 < phases.len() { position + 1 } else { first_repeated };
            let jumps = phase.tick.map_or(&[][..], |tick| &self.ticks[tick.index()]);
            let jumps_away = sources(jumps, states);
            clocks.delays.push(Delay::fixed(phase.length));
            for state in (0..states).map(StateId::new) {
                rows.push_row(&self.chain, state.index(), |target| within(position, StateId(target)).0);
                rows.end_row();
                // The last clock has a delay of 0.
                let clock = if is_tied[state.index()] { phases.len() } else { position };
                clocks.running.push(Some(ClockId::new(clock)));
                if !is_tied[state.index()] && !jumps_away[state.index()] {
                    clocks.firings.push(Move { from: within(position, state), to: within(next, state), weight: 1.0 });
                }
            }
            for (moves, then) in [(jumps, next), (&self.ties, position)] {
                let shifted =
                    |step: &Move| Move { from: within(position, step.from), to: within(then, step.to), ..*step };
                clocks.firings.extend(moves.iter().map(shifted));
            }
        }
        clocks.delays.push(Delay::fixed(0.0));
        Ok(ClockedChain { chain: rows.finish()?, initial: self.initial.clone(), clocks })
    }

    /// For each state of [`TimedChain::unrolled`], the mean impulse of `reward` when its clock fires there.
    pub fn unrolled_impulses(&self, reward: &TimedReward, options: &Options) -> Result<Vec<f64>, Failure> {
        let phases = self.phases()?.0;
        options.reserve(100.0 * (phases.len() * self.chain.states()) as f64)?;
        let mut impulses = Vec::new();
        for phase in phases {
            let start = impulses.len();
            impulses.resize(start + self.chain.states(), 0.0);
            for (state, amount) in at_tick(reward, phase).iter().chain(&reward.at_ties) {
                impulses[start + state.index()] += amount;
            }
        }
        Ok(impulses)
    }

    /// The long-run mean of `reward` by Odoni's bounds, if they are worth trying. They may miss the precision.
    pub fn mean_by_bounds(&self, reward: &TimedReward, options: &Options) -> Result<Option<Estimate>, Failure> {
        let (phases, first_repeated) = self.phases()?;
        let cycle = &phases[first_repeated..];
        let length = total(cycle.iter().map(|phase| phase.length));
        let most_cycles = cycles_worth_iterating(Size::of(&self.chain, length, 1), cycle.len(), options);
        let impulses = reward.at_ticks.iter().flatten().chain(&reward.at_ties).map(|(_, amount)| amount);
        if most_cycles == 0 || reward.rates.iter().chain(impulses).any(|amount| *amount < 0.0) {
            return Ok(None);
        }
        options.reserve(Uniformized::bytes(&self.chain, 6) + 32.0 * self.chain.transitions() as f64)?;
        let transposed = transposed(&self.chain)?;
        let longest = cycle.iter().fold(0.0, |longest, phase| phase.length.max(longest));
        let uniformized = Uniformized::with_exit_rates(&transposed, self.chain.exit_rates(), longest)?;
        let mut backward = Backward { timed: self, uniformized, options, relative: ROUNDING, absolute: 0.0 };
        let is_tied = sources(&self.ties, self.chain.states());
        let mut values = vec![0.0; self.chain.states()];
        let mut best = Estimate::new(0.0, f64::INFINITY, Method::Uniformization);
        let mut last_width = f64::INFINITY;
        for count in 0..most_cycles {
            let earned = (count == 0).then_some(reward);
            values = within_pool(values.len(), || backward.through(cycle, values, earned))?;
            let seen = || values.iter().zip(&is_tied).filter(|(_, is_tied)| !**is_tied).map(|(value, _)| *value);
            let (low, high) = (seen().fold(f64::INFINITY, f64::min), seen().fold(0.0, f64::max));
            let (width, rounding) = (0.5 * (high - low), backward.relative * high + backward.absolute);
            best = best.or_better(Estimate::new((low + width) / length, (width + rounding) / length, best.method));
            let is_too_slow = count >= 4
                && (width / last_width).powi((most_cycles - count) as i32) * width > options.precision * high;
            if best.meets(options.precision / 4.0) || width <= rounding || is_too_slow {
                decision!("value iteration over {} cycles gives an error of {:.1e}", count + 1, best.error);
                break;
            }
            last_width = width;
        }
        Ok(Some(best))
    }
}

fn at_tick(reward: &TimedReward, phase: Phase) -> &[(StateId, f64)] {
    phase.tick.and_then(|tick| reward.at_ticks.get(tick.index())).map_or(&[], Vec::as_slice)
}

/// Whether any of `moves` leaves each state.
fn sources(moves: &[Move], states: usize) -> Vec<bool> {
    let mut is_source = vec![false; states];
    for step in moves {
        is_source[step.from.index()] = true;
    }
    is_source
}

fn transposed(chain: &Chain) -> Result<Chain, Failure> {
    let column = |to: StateId| chain.row(to).map(move |(from, weight)| Move { from, to, weight });
    Ok(Chain::from_moves(chain.states(), (0..chain.states()).map(StateId::new).flat_map(column))?)
}

/// The backward equations: a value for each state at the end of a cycle becomes its mean from each state at the start.
struct Backward<'a> {
    timed: &'a TimedChain,
    uniformized: Uniformized<'a>,
    options: &'a Options,
    /// The errors of the values so far.
    relative: f64,
    absolute: f64,
}

impl Backward<'_> {
    /// It adds what `reward` earns on the way.
    fn through(
        &mut self,
        cycle: &[Phase],
        mut values: Vec<f64>,
        reward: Option<&TimedReward>,
    ) -> Result<Vec<f64>, Failure> {
        for &phase in cycle.iter().rev() {
            // The ties form no cycle, so their values stand after as many rounds as the longest chain of them.
            loop {
                let before = mean_after(&self.timed.ties, reward.map_or(&[], |reward| &reward.at_ties), &values);
                if std::mem::replace(&mut values, before) == values {
                    break;
                }
            }
            if let Some(tick) = phase.tick {
                let impulses = reward.map_or(&[][..], |reward| at_tick(reward, phase));
                values = mean_after(&self.timed.ticks[tick.index()], impulses, &values);
            }
            values = self.series(&values, Time::At(phase.length))?;
            if let Some(reward) = reward {
                add_scaled(&mut values, 1.0, &self.series(&reward.rates, Time::Over { from: 0.0, to: phase.length })?);
            }
        }
        Ok(values)
    }

    fn series(&mut self, values: &[f64], time: Time) -> Result<Vec<f64>, Failure> {
        let result = self.uniformized.series(values, time, FIRST_TAIL, self.options, |_, _| {})?;
        self.relative += result.relative_error;
        self.absolute += result.absolute_error * largest_magnitude(values).max(f64::EPSILON);
        if result.values.iter().all(|value| value.is_finite()) {
            return Ok(result.values);
        }
        Err(Failure::Inapplicable {
            method: Method::Structure,
            reason: "a reward is beyond the range of floating point",
        })
    }
}

/// For each state, the mean of `values` after `moves`, with the `impulses` that they earn.
fn mean_after(moves: &[Move], impulses: &[(StateId, f64)], values: &[f64]) -> Vec<f64> {
    let mut means = values.to_vec();
    for step in moves {
        means[step.from.index()] = 0.0;
    }
    for step in moves {
        means[step.from.index()] += step.weight * values[step.to.index()];
    }
    for (state, amount) in impulses {
        means[state.index()] += amount;
    }
    means
}
