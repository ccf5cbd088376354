//! The values that steer splitting: what a cycle can still gain from each state, stage by stage of the time.
//!
//! They solve the backward equation of the chain on the graph by implicit Euler steps. A stage is so short that no value
//! that matters rises much within it, so the stages crowd before the time of an `at`, or the start of a storm.

use std::cell::Cell;
use std::sync::Arc;

use sant_diagnostics::Monitor;

use super::chain::{Chain, Solver};
use super::epochs::{self, Epoch};
use super::gains::Gains;
use super::objective::{End, Window};
use super::value::EXPLORATION_SHARE;
use crate::graph::{Edge, START, StateId};

/// The most that a value should rise within one stage.
const MOST_RISE: f64 = 4.0;
/// The Euler steps of a stage, if the chain has no more edges than this. Otherwise there is one.
const STEPS_PER_STAGE: usize = 4;
const SMALL_CHAIN: usize = 1 << 15;
/// The stages that may be tried, and the most that they times the edges of the graph may be. From then on, each stage
/// is so many times as long as the one after it.
const MOST_STAGES: usize = 1 << 10;
const MOST_WORK: usize = 1 << 23;
const FORCED_GROWTH: f64 = 8.0;
/// Once chains of so many edges in all have been solved by iteration, the pilots go on with the values that they have.
const MOST_ITERATED_EDGES: usize = 1 << 22;
/// The shortest stage, as a part of the time at which it ends.
const SHORTEST_STAGE: f64 = 1e-12;
/// The discount that gives the value of a whole cycle. It is far below any rate that matters.
const VANISHING_DISCOUNT: f64 = 1e-120;
/// A fixed time is taken as an Erlang time of this many stages.
const ERLANG_STAGES: usize = 8;

pub(crate) struct Timeline<'m> {
    pub gains: Arc<Gains<'m>>,
    /// The gains that are steered toward.
    window: Window,
    pub(super) epochs: Vec<Epoch>,
    /// The edges of all the chains that had to be solved by iteration.
    iterated_edges: Cell<usize>,
}

pub(super) struct StageValues {
    pub span: [f64; 2],
    /// The position of the epoch that it is a part of.
    pub epoch: usize,
    /// The greatest within the stage.
    pub values: Vec<f64>,
    /// The same for a gain of 1 on each edge that leaves the graph. It is empty if there is none.
    bonuses: Vec<f64>,
}

pub(crate) struct StagedValues {
    /// In the order of time.
    pub(super) stages: Vec<StageValues>,
    /// What a whole path gains and the cycles that it makes, if it were always in the regeneration state.
    pub forecast: f64,
    pub cycles: f64,
    /// Whether the stages depend on which values matter.
    pub has_rises: bool,
}

/// A stage that the recursion may take.
struct Attempt {
    stage: StageValues,
    at_start: Vec<f64>,
    /// The greatest factors by which a value that matters rises: over the stage, and over its last step.
    rise: f64,
    last_rise: f64,
}

/// The state of the backward recursion.
struct Recursion<'t, 'm> {
    timeline: &'t Timeline<'m>,
    monitor: &'t Monitor,
    least_value: f64,
    attempts_left: usize,
    has_rises: bool,
    /// The values at the time that it has come back to.
    values: Vec<f64>,
    /// From the last in time.
    stages: Vec<StageValues>,
    forecast: f64,
    bonus_forecast: f64,
    cycles: f64,
}

impl<'m> Timeline<'m> {
    pub fn new(gains: Arc<Gains<'m>>, window: Window) -> Self {
        let (from, to) = window.span();
        Timeline { epochs: epochs::epochs(&gains, from, to), gains, window, iterated_edges: Cell::new(0) }
    }

    /// The values if the rate of each edge is that of the graph times its entry of `corrections`. Those under
    /// `least_value` do not matter. There are none if they cannot be found, or if the monitor stops it.
    pub fn values(&self, corrections: &[f64], least_value: f64, monitor: &Monitor) -> Option<StagedValues> {
        let graph = &self.gains.graph;
        let mut recursion = Recursion {
            timeline: self,
            monitor,
            least_value,
            attempts_left: (MOST_WORK / (1 + graph.edges.items().len())).min(MOST_STAGES),
            has_rises: false,
            values: if let Window::At(_) = self.window {
                self.epochs.last()?.rates.clone()
            } else {
                vec![0.0; graph.len()]
            },
            stages: Vec::new(),
            forecast: 0.0,
            bonus_forecast: 0.0,
            cycles: 0.0,
        };
        for (position, epoch) in self.epochs.iter().enumerate().rev() {
            let chain = Chain::new(&self.gains, |edge| corrections[edge] * epoch.factor(edge));
            recursion.add_epoch(&chain, position)?;
        }
        recursion.finish()
    }

    /// Whether the values can be solved again at a bearable cost.
    pub fn may_solve_again(&self) -> bool {
        self.iterated_edges.get() < MOST_ITERATED_EDGES
    }

    /// Elimination is not tried again once it has proved too dear.
    fn solver<'c, 'g>(&self, chain: &'c Chain<'g, 'm>, discount: f64) -> Solver<'c, 'g, 'm> {
        let solver = chain.solver(discount, self.iterated_edges.get() == 0);
        if !solver.has_eliminated() {
            self.iterated_edges.set(self.iterated_edges.get() + self.gains.graph.edges.items().len());
        }
        solver
    }

    /// The least time from `shortest` to `longest`, by factors of 4, after which a cycle has no more than the part
    /// `allowed` of its gain and of its time still to come. In a shorter warm-up, the slow ways to gain have not all
    /// begun to show.
    pub fn memory(&self, [shortest, longest]: [f64; 2], allowed: f64, monitor: &Monitor) -> Option<f64> {
        let (gains, epoch) = (&*self.gains, self.epochs.last()?);
        let regeneration = gains.objective.regeneration;
        let chain = Chain::new(gains, |edge| epoch.factor(edge));
        let whole = self.solver(&chain, VANISHING_DISCOUNT);
        let size = |state: StateId, position: usize, _: &Edge| gains.sizes[state.index()][position];
        let passes = |state: StateId| f64::from(u8::from(gains.ends[state.index()] != Some(End::Hit)));
        let of_gain = whole.values(|state| epoch.rates[state.index()], size, monitor)?;
        let of_time = whole.values(passes, |_, _, _| 0.0, monitor)?;
        let mut time = shortest;
        'longer: while time > 0.0 && time <= longest {
            let discount = ERLANG_STAGES as f64 / time;
            let stage = self.solver(&chain, discount);
            for whole in [&of_gain, &of_time] {
                let is_small = |left: &[f64]| {
                    let onward = |_, edge: &Edge| chain.onward(edge).map_or(0.0, |to| left[to.index()]);
                    chain.mean_over_edges(regeneration, onward) <= allowed * whole[regeneration.index()]
                };
                let (mut left, mut stages) = (whole.clone(), 0);
                while !is_small(&left) {
                    if stages == ERLANG_STAGES {
                        time *= 4.0;
                        continue 'longer;
                    }
                    left = stage.values(|state| discount * left[state.index()], |_, _, _| 0.0, monitor)?;
                    stages += 1;
                }
            }
            return Some(time);
        }
        None
    }
}

impl<'m> Recursion<'_, 'm> {
    fn add_epoch(&mut self, chain: &Chain<'_, 'm>, epoch: usize) -> Option<()> {
        let [start, mut end] = self.timeline.epochs[epoch].span;
        let mut length = end - start;
        let mut shortest = SHORTEST_STAGE * end;
        while end > start {
            let since = if end - start < 1.5 * length { start } else { end - length };
            let attempt = self.attempt(chain, epoch, [since, end])?;
            self.attempts_left = self.attempts_left.saturating_sub(1);
            if attempt.rise > MOST_RISE && length > shortest {
                // A state that is left at once keeps the part of its later value that its stay is of a step.
                length = ((end - since) / attempt.last_rise.max(2.0)).max(shortest);
                if self.attempts_left == 0 {
                    shortest = length;
                }
                continue;
            }
            if self.attempts_left == 0 {
                length *= FORCED_GROWTH;
                shortest = length;
            } else if attempt.rise * attempt.rise <= MOST_RISE {
                length *= if attempt.rise == 1.0 { FORCED_GROWTH } else { 2.0 };
            }
            self.values = attempt.at_start;
            self.push(chain, attempt.stage);
            end = since;
        }
        Some(())
    }

    /// How much the gains of a stage that begins at `since` count: those on the graph, and those just off it, whose
    /// values are not followed into the window.
    fn weights(&self, since: f64) -> (f64, f64) {
        match self.timeline.window {
            Window::At(time) => (0.0, (time - since).recip()),
            Window::Between(from, to) if since < from => (0.0, (to - from) / (to - since)),
            _ => (1.0, 1.0),
        }
    }

    fn gain_of_edge(&self, since: f64) -> impl Fn(StateId, usize, &Edge) -> f64 {
        let (on_graph, off_graph) = self.weights(since);
        move |state, position, edge| {
            self.timeline.gains.sizes[state.index()][position] * if edge.to.is_some() { on_graph } else { off_graph }
        }
    }

    fn bonus_of_edge(&self, since: f64) -> impl Fn(StateId, usize, &Edge) -> f64 {
        let (_, off_graph) = self.weights(since);
        move |_, _, edge| if edge.to.is_some() { 0.0 } else { off_graph }
    }

    /// Goes back over `span` from the present values.
    fn attempt(&mut self, chain: &Chain<'_, 'm>, epoch: usize, span: [f64; 2]) -> Option<Attempt> {
        let gains = &self.timeline.gains;
        let is_small = gains.graph.edges.items().len() <= SMALL_CHAIN;
        let steps = if is_small { STEPS_PER_STAGE } else { 1 };
        let discount = steps as f64 / (span[1] - span[0]);
        let solver = self.timeline.solver(chain, discount);
        let rates = &self.timeline.epochs[epoch].rates;
        let (weight, _) = self.weights(span[0]);
        let rise_from = |values: &[f64], least: f64| {
            let of_state = |state: usize| self.values[state] / values[state].max(least);
            (0..values.len()).filter(|state| gains.ends[*state].is_none()).map(of_state).fold(1.0, f64::max)
        };
        let mut values = self.values.clone();
        let mut greatest = vec![0.0_f64; values.len()];
        let mut last_rise = None;
        for _ in 0..steps {
            let rate = |state: StateId| weight * rates[state.index()] + discount * values[state.index()];
            values = solver.values(rate, self.gain_of_edge(span[0]), self.monitor)?;
            last_rise.get_or_insert_with(|| rise_from(&values, self.least_value));
            greatest.iter_mut().zip(&values).for_each(|(greatest, value)| *greatest = greatest.max(*value));
        }
        let mut bonuses = Vec::new();
        if !gains.graph.is_complete {
            let rate = |state: StateId| self.stages.last().map_or(0.0, |later| discount * later.bonuses[state.index()]);
            bonuses = solver.values(rate, self.bonus_of_edge(span[0]), self.monitor)?;
        }
        let rise = rise_from(&values, self.least_value);
        self.has_rises |= rise_from(&values, 0.0) > MOST_RISE;
        let stage = StageValues { span, epoch, values: greatest, bonuses };
        Some(Attempt { stage, at_start: values, rise, last_rise: last_rise? })
    }

    fn push(&mut self, chain: &Chain, stage: StageValues) {
        let regeneration = self.timeline.gains.objective.regeneration;
        let [since, end] = stage.span;
        let cycles = (end - since) * chain.exit_rates[regeneration.index()];
        let of_cycle = |values: &[f64], of_edge: &dyn Fn(StateId, usize, &Edge) -> f64| {
            chain.mean_over_edges(regeneration, |position, edge| {
                of_edge(regeneration, position, edge) + chain.onward(edge).map_or(0.0, |to| values[to.index()])
            })
        };
        let at_rest = self.weights(since).0 * self.timeline.epochs[stage.epoch].rates[regeneration.index()];
        let gain = (end - since) * at_rest + cycles * of_cycle(&stage.values, &self.gain_of_edge(since));
        let bonus = if stage.bonuses.is_empty() { 0.0 } else { of_cycle(&stage.bonuses, &self.bonus_of_edge(since)) };
        self.forecast += gain;
        self.bonus_forecast += cycles * bonus;
        self.cycles += cycles;
        self.stages.push(stage);
    }

    /// Adds the exploration bonus, which lifts no state above the greatest value on the graph.
    fn finish(mut self) -> Option<StagedValues> {
        let gains = &self.timeline.gains;
        self.stages.reverse();
        if gains.objective.regeneration != START {
            self.forecast += self.values[START.index()];
            self.bonus_forecast += self.stages.first()?.bonuses.get(START.index()).unwrap_or(&0.0);
        }
        let of_hit = gains.objective.final_gain(End::Hit);
        let greatest = self.stages.iter().flat_map(|stage| &stage.values).copied().fold(of_hit, f64::max);
        let scale = (EXPLORATION_SHARE * self.forecast / self.bonus_forecast).min(f64::MAX);
        for stage in &mut self.stages {
            for (value, bonus) in stage.values.iter_mut().zip(std::mem::take(&mut stage.bonuses)) {
                *value += (scale * bonus).min(greatest);
            }
        }
        Some(StagedValues {
            stages: self.stages,
            forecast: self.forecast,
            cycles: self.cycles,
            has_rises: self.has_rises,
        })
    }
}
