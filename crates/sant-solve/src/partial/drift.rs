//! Proves that a net of queues or populations keeps coming back, by a Foster-Lyapunov function (Meyn and Tweedie).
//!
//! The places that stay small make up a control state, and the others count. A linear program finds a level, linear in
//! the counters plus a potential of the control state, that falls on average far from the start. With
//! `V = exp(θ × level)`, interval arithmetic over boxes that cover all markings then shows that the drift of `V` is at
//! most `-γ V` in all but finitely many markings, the exceptions.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use microlp::{ComparisonOp, OptimizationDirection, Problem};
use sant_engine::{Cell, Engine};
use sant_explore::Successors;
use sant_net::{Distribution, PlaceId, PlaceKind};
use sant_numeric::StateId;
use sant_structure::formulas::Range;

use super::boxes::{Jump, Origin, jumps};
use super::growth::Polynomial;
use super::space::PartialSpace;

/// A place counts if it can rise by more than this above its initial content.
const MOST_CONTROL_TOKENS: f64 = 16.0;
/// If there are too many control states, the place with the most tokens counts too, unless it never has so many.
const LEAST_COUNT: Cell = 4;
/// Beyond these numbers of counters, control states, rows of the linear program and boxes, a proof would take longer than a
/// few seconds.
const MOST_COUNTERS: usize = 6;
const MOST_CONTROLS: usize = 400;
const MOST_SAMPLES: usize = 1_500;
const MOST_BOXES: usize = 200_000;
/// Every counter has at least this weight in the level, so that `V` outgrows every polynomial of the marking.
const LEAST_WEIGHT: f64 = 1e-2;

/// The drift of `V` is at most `-rate × V`, plus `excess` in the exceptions. `V` is at least 1.
#[derive(Debug)]
pub(crate) struct Drift {
    pub rate: f64,
    pub excess: f64,
    pub exceptions: Vec<StateId>,
    /// A bound on `V` in the states that the space leads to.
    pub highest: f64,
    /// `V` is at least `exp(slope × (size - offset))`, by the size of a marking.
    slope: f64,
    offset: f64,
}

impl Drift {
    /// A number `K` such that `reward` is at most `K V`.
    pub fn scale_of(&self, reward: &Polynomial) -> f64 {
        // Below `offset + d / slope`, `V` is at least 1. Beyond it, `size^d / V` falls.
        let peak = |(power, coefficient): (usize, &f64)| {
            coefficient * (self.offset + power as f64 / self.slope).powi(power as i32)
        };
        reward.0.iter().enumerate().map(peak).sum()
    }
}

/// A jump, by the control state that it leads to and the most that it adds to each counter.
struct Step {
    rate: Range,
    control: usize,
    rises: Vec<f64>,
}

/// The counters of a net, and all the control states that it may reach.
pub(crate) struct Controls<'a> {
    engine: &'a Engine<'a>,
    counters: Vec<PlaceId>,
    /// Markings in which every counter is 0.
    states: IndexSet<Vec<Cell>>,
}

struct Level {
    weights: Vec<f64>,
    potentials: Vec<f64>,
}

impl Level {
    fn of(&self, control: usize, counts: impl Iterator<Item = f64>) -> f64 {
        self.potentials[control] + self.weights.iter().zip(counts).map(|(weight, count)| weight * count).sum::<f64>()
    }

    fn rise(&self, from: usize, step: &Step) -> f64 {
        self.of(step.control, step.rises.iter().copied()) - self.potentials[from]
    }

    /// A bound on the drift of `V`, divided by `V`.
    fn drift(&self, theta: f64, from: usize, steps: &[Step]) -> f64 {
        let of_step = |step: &Step| match (theta * self.rise(from, step)).exp_m1() {
            gain if gain > 0.0 => step.rate.high * gain,
            gain => step.rate.low * gain,
        };
        steps.iter().map(of_step).sum()
    }
}

impl<'a> Controls<'a> {
    /// `None` unless every delay of the net is exponential, and it has few counters and control states.
    pub fn find(engine: &'a Engine<'a>) -> Option<Self> {
        let net = engine.net();
        let is_exponential = |activity: &sant_net::Activity| {
            activity.delay().is_none_or(|delay| delay.distribution == Distribution::Exponential)
        };
        let is_plain =
            net.activities.iter().all(is_exponential) && net.places.iter().all(|place| place.kind != PlaceKind::Real);
        let mut controls = Controls { engine, counters: Vec::new(), states: IndexSet::new() };
        while is_plain && controls.counters.len() <= MOST_COUNTERS {
            match controls.close(engine.initial_marking())? {
                Some(place) if net[place].kind == PlaceKind::Tokens => controls.counters.push(place),
                Some(_) => return None,
                None => {
                    let samples = controls.states.len() * ((1 << controls.counters.len()) - 1);
                    return (1..=MOST_SAMPLES).contains(&samples).then_some(controls);
                }
            }
        }
        None
    }

    /// Finds the control states, or else a place that has to be a counter.
    fn close(&mut self, initial: Vec<Cell>) -> Option<Option<PlaceId>> {
        self.states = IndexSet::new();
        let start: Vec<Range> = initial.iter().map(|cell| Range::point(*cell as f64)).collect();
        let anything = vec![Range { low: 0.0, high: f64::INFINITY }; self.counters.len()];
        let (mut before, mut found) = (self.control_of(&initial), jumps(self.engine, &start, Origin::Start)?);
        for next in 0.. {
            for jump in found.unwrap_or_default() {
                let mut after = before.clone();
                for (place, content, _) in jump.changes.iter().filter(|(place, ..)| !self.counters.contains(place)) {
                    match content.only() {
                        Some(content) if content <= initial[place.index()] as f64 + MOST_CONTROL_TOKENS => {
                            after[place.index()] = content as Cell
                        }
                        _ => return Some(Some(*place)),
                    }
                }
                self.states.insert(after);
            }
            if self.states.len() > MOST_CONTROLS {
                let most = |place: &PlaceId| self.states.iter().map(|state| state[place.index()]).max();
                let widest = self.engine.net().place_ids().max_by_key(most);
                return widest.filter(|place| most(place) >= Some(LEAST_COUNT)).map(Some);
            }
            let Some(state) = self.states.get_index(next) else { break };
            before = state.clone();
            found = jumps(self.engine, &self.ranges(next, &anything), Origin::Stable)?;
        }
        Some(None)
    }

    fn control_of(&self, marking: &[Cell]) -> Vec<Cell> {
        let mut control = marking.to_vec();
        self.counters.iter().for_each(|place| control[place.index()] = 0);
        control
    }

    fn ranges(&self, control: usize, counts: &[Range]) -> Vec<Range> {
        let mut ranges: Vec<Range> = self.states[control].iter().map(|cell| Range::point(*cell as f64)).collect();
        self.counters.iter().zip(counts).for_each(|(place, count)| ranges[place.index()] = *count);
        ranges
    }

    /// The inner `None` says that no marking of the box is stable.
    fn steps(&self, control: usize, counts: &[Range]) -> Option<Option<Vec<Step>>> {
        let step = |jump: Jump| {
            let (mut after, mut rises) = (self.states[control].clone(), vec![0.0; self.counters.len()]);
            for (place, content, change) in jump.changes {
                match self.counters.iter().position(|counter| *counter == place) {
                    Some(counter) => rises[counter] = change.high,
                    None => after[place.index()] = content.only()? as Cell,
                }
            }
            Some(Step { rate: jump.rate, control: self.states.get_index_of(&after)?, rises })
        };
        let Some(jumps) = jumps(self.engine, &self.ranges(control, counts), Origin::Stable)? else { return Some(None) };
        jumps.into_iter().map(step).collect::<Option<_>>().map(Some)
    }

    /// A Lyapunov function whose exceptions all lie in `space`, if one is found.
    pub fn prove(&self, space: &PartialSpace) -> Option<Drift> {
        let explored = space.map(|_, marking, _| {
            let counts: Vec<f64> = self.counters.iter().map(|place| marking[place.index()] as f64).collect();
            Ok((self.states.get_index_of(&self.control_of(marking)), counts))
        });
        let explored: Vec<(usize, Vec<f64>)> =
            explored.ok()?.into_iter().map(|(control, counts)| Some((control?, counts))).collect::<Option<_>>()?;
        let extents: Vec<f64> = (0..self.counters.len())
            .map(|counter| explored.iter().map(|(_, counts)| counts[counter]).fold(1.0, f64::max))
            .collect();
        let samples = self.samples(&extents)?;
        let (level, fall) = self.level(&samples)?;
        let top =
            explored.iter().map(|(control, counts)| level.of(*control, counts.iter().copied())).fold(0.0, f64::max);
        let anything = vec![Range { low: 0.0, high: f64::INFINITY }; self.counters.len()];
        let mut longest_rise = 0.0_f64;
        for control in 0..self.states.len() {
            longest_rise = self
                .steps(control, &anything)?
                .iter()
                .flatten()
                .map(|step| level.rise(control, step))
                .fold(longest_rise, f64::max);
        }
        // A small exponent keeps `V` small at the edge of the space, and its drift near that of the level.
        let thetas = std::iter::successors(Some(2.0 / (top + longest_rise)), |theta| Some(theta / 2.0)).take(30);
        let is_falling = |theta: &f64| {
            samples.iter().all(|(control, steps)| level.drift(*theta, *control, steps) <= -theta * fall / 2.0)
        };
        let theta = thetas.filter(|theta| theta.is_normal()).find(is_falling)?;
        let rate = theta * fall / 4.0;
        let (exceptions, excess) = self.exceptions(space, &level, theta, rate, &extents)?;
        let offset =
            self.states.iter().map(|state| super::growth::size_of(self.engine.net(), state)).fold(0.0, f64::max);
        let slope = theta * level.weights.iter().copied().fold(f64::INFINITY, f64::min);
        Some(Drift { rate, excess, exceptions, highest: (theta * (top + longest_rise)).exp(), slope, offset })
    }

    /// The steps in each control state at the corners of the explored counts, halfway out, apart from the origin.
    fn samples(&self, extents: &[f64]) -> Option<Vec<(usize, Vec<Step>)>> {
        let mut samples = Vec::new();
        for control in 0..self.states.len() {
            for corner in 1..1_usize << extents.len() {
                let count = |(counter, extent): (usize, &f64)| {
                    Range::point(if corner >> counter & 1 == 1 { (extent / 2.0).ceil() } else { 0.0 })
                };
                let steps = self.steps(control, &extents.iter().enumerate().map(count).collect::<Vec<_>>())?;
                samples.extend(steps.map(|steps| (control, steps)));
            }
        }
        Some(samples)
    }

    /// The flattest level that falls in every sample, and how fast it does.
    fn level(&self, samples: &[(usize, Vec<Step>)]) -> Option<(Level, f64)> {
        let fall = samples
            .iter()
            .map(|(_, steps)| steps.iter().map(|step| step.rate.high).sum())
            .fold(f64::INFINITY, f64::min);
        let mut problem = Problem::new(OptimizationDirection::Minimize);
        let weights: Vec<_> =
            self.counters.iter().map(|_| problem.add_var(1.0, (LEAST_WEIGHT, f64::INFINITY))).collect();
        let potentials: Vec<_> =
            self.states.iter().map(|_| problem.add_var(LEAST_WEIGHT, (0.0, f64::INFINITY))).collect();
        for (control, steps) in samples {
            let mut row = vec![0.0; weights.len() + potentials.len()];
            for step in steps {
                let rate = step.rate.high / fall;
                step.rises.iter().zip(&mut row).for_each(|(rise, entry)| *entry += rate * rise);
                if step.control != *control {
                    row[weights.len() + step.control] += rate;
                    row[weights.len() + control] -= rate;
                }
            }
            if !row.iter().all(|entry| entry.is_finite()) {
                return None;
            }
            let row: Vec<_> =
                weights.iter().chain(&potentials).copied().zip(row).filter(|(_, entry)| *entry != 0.0).collect();
            problem.add_constraint(&row, ComparisonOp::Le, -1.0);
        }
        let solution = problem.solve().ok()?.into_solution().ok()?;
        let values = |variables: &[microlp::Variable], least: f64| {
            variables.iter().map(|it| solution.var_value(*it).max(least)).collect()
        };
        (fall > 0.0)
            .then(|| (Level { weights: values(&weights, LEAST_WEIGHT), potentials: values(&potentials, 0.0) }, fall))
    }

    /// Splits the counts into boxes until each has the drift, or is one marking of `space`. Gives those markings, and
    /// the most by which their drift falls short.
    fn exceptions(
        &self,
        space: &PartialSpace,
        level: &Level,
        theta: f64,
        rate: f64,
        extents: &[f64],
    ) -> Option<(Vec<StateId>, f64)> {
        let anything = vec![Range { low: 0.0, high: f64::INFINITY }; self.counters.len()];
        let mut pending: Vec<(usize, Vec<Range>)> =
            (0..self.states.len()).map(|control| (control, anything.clone())).collect();
        let (mut exceptions, mut excess) = (BTreeSet::new(), 0.0_f64);
        let successors = Successors::new(self.engine, space.lumping, space.monitor).ok()?;
        for _ in 0..MOST_BOXES {
            let Some((control, counts)) = pending.pop() else { return Some((Vec::from_iter(exceptions), excess)) };
            let Some(steps) = self.steps(control, &counts)? else { continue };
            let drift = level.drift(theta, control, &steps);
            if drift <= -rate {
                continue;
            }
            let wide = (0..counts.len()).filter(|counter| counts[*counter].low < counts[*counter].high);
            let Some(counter) =
                wide.min_by(|a, b| (counts[*a].low / extents[*a]).total_cmp(&(counts[*b].low / extents[*b])))
            else {
                let mut marking = self.states[control].clone();
                self.counters.iter().zip(&counts).for_each(|(place, count)| marking[place.index()] = count.low as Cell);
                successors.sort_replicas(&mut marking);
                exceptions.insert(space.find(&marking).filter(|_| drift.is_finite())?);
                excess = excess
                    .max((drift + rate) * (theta * level.of(control, counts.iter().map(|count| count.low))).exp());
                continue;
            };
            let Range { low, high } = counts[counter];
            if low > extents[counter] {
                return None;
            }
            let middle = if high.is_finite() { f64::midpoint(low, high).floor() } else { 2.0 * low };
            for half in [Range { low, high: middle }, Range { low: middle + 1.0, high }] {
                let mut counts = counts.clone();
                counts[counter] = half;
                pending.push((control, counts));
            }
        }
        None
    }
}
