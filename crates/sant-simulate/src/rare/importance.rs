//! The replications of importance sampling, which are made of cycles. Each has one series: the weighted gain, divided
//! by [`ValueFunction::scale`].

use std::sync::Arc;

use super::cycle::Cycle;
use super::objective::Window;
use super::value::ValueFunction;
use crate::graph::LumpedMarking;
use crate::path::{Path, Progress};
use crate::random::{self, Stream};
use crate::round::{Block, Halt, Sampler};

/// How many real departures from the regeneration state one weighted cycle stands for, about.
const DEPARTURES_PER_CYCLE: f64 = 8.0;
/// The fewest and the most weighted cycles in one replication, before its window and again within it.
const CYCLES: [f64; 2] = [4.0, 1e6];

/// Each replication is one cycle from the start of the value function.
pub(crate) struct Cycles<'m> {
    pub values: ValueFunction<'m>,
    /// By activity, whether it is a failure.
    pub failures: Arc<[bool]>,
    pub window: Window,
}

impl Sampler for Cycles<'_> {
    fn series(&self) -> usize {
        1
    }

    fn run(&self, block: &mut Block) -> Result<(), Halt> {
        let mut cycle = Cycle::new(&self.values, &self.failures, self.window);
        block.each(|block, stream| {
            cycle.stream = stream;
            let gain = cycle.run(None, block)?;
            block.sample.series[0].push(gain / self.values.scale(), true);
            block.sample.series[0].push_possible(cycle.possible_gain / self.values.scale());
            Ok(())
        })
    }
}

/// What all the cycles gain in a window of time.
///
/// A replication is a plain path, which gains nothing itself. At times that are drawn beforehand it starts a weighted
/// cycle if it is in the regeneration state, whose exit rate over the density of such times is that cycle's weight. So
/// no weight builds up over the many cycles of a long mission, and a short one has its first failure forced.
pub(crate) struct CyclesInWindow<'m> {
    cycles: Cycles<'m>,
    /// That of the regeneration state.
    exit_rate: f64,
    shortest_stay: f64,
}

impl<'m> CyclesInWindow<'m> {
    pub fn new(cycles: Cycles<'m>) -> Self {
        let exit_rates = &cycles.values.gains.graph.exit_rates;
        let fastest = exit_rates.iter().copied().filter(|rate| rate.is_finite()).fold(0.0, f64::max);
        CyclesInWindow { exit_rate: exit_rates[cycles.values.start.index()], shortest_stay: fastest.recip(), cycles }
    }

    /// The start times of a replication's cycles in order, one in each stratum, each with the time that it stands
    /// for. Before the window they crowd toward it, as a late cycle is the likeliest to last into it.
    fn start_times(&self, mut stream: Stream) -> impl Iterator<Item = (f64, f64)> {
        let (from, to) = self.cycles.window.span();
        let strata = |length: f64| {
            let wanted = self.exit_rate * length / DEPARTURES_PER_CYCLE;
            if length > 0.0 { wanted.clamp(CYCLES[0], CYCLES[1]) as u32 } else { 0 }
        };
        let before = strata(from);
        let within = strata(to - from);
        let log_span = (from / self.shortest_stay).ln_1p();
        (0..before + within).map(move |stratum| {
            let point = f64::from(stratum) + random::uniform(&mut stream);
            if stratum < before {
                let ahead = self.shortest_stay * (log_span * (1.0 - point / f64::from(before))).exp_m1();
                ((from - ahead).max(0.0), (self.shortest_stay + ahead) * log_span / f64::from(before))
            } else {
                let width = (to - from) / f64::from(within);
                ((from + (point - f64::from(before)) * width).min(to), width)
            }
        })
    }

    /// Whether the path gets to `time` without meeting the condition.
    fn advance(&self, path: &mut Path, time: f64, block: &mut Block) -> Result<bool, Halt> {
        let goal = self.cycles.values.gains.objective.goal(path.model)?;
        loop {
            while path.next_stale().is_some() {}
            if let Some(goal) = goal
                && goal.outcome(path)?.is_some()
            {
                return Ok(false);
            }
            if block.run(path, time)? != Progress::Completed {
                return Ok(true);
            }
        }
    }
}

impl Sampler for CyclesInWindow<'_> {
    fn series(&self) -> usize {
        1
    }

    fn run(&self, block: &mut Block) -> Result<(), Halt> {
        let Cycles { values, failures, window } = &self.cycles;
        let mut path = Path::new(values.gains.graph.model);
        let mut marking = LumpedMarking::new(values.gains.graph.model);
        let mut cycle = Cycle::new(values, failures, *window);
        let mut failed_in_cycle = false;
        let outcome = block.each(|block, mut stream| {
            let start_times = self.start_times(random::fork(&mut stream));
            cycle.stream = random::fork(&mut stream);
            path.restart(stream)?;
            let mut gain = 0.0;
            for (time, width) in start_times {
                if !self.advance(&mut path, time, block)? {
                    break;
                }
                marking.set(&path.marking);
                if values.gains.graph.find(&marking) == Some(values.start) {
                    let weight = self.exit_rate * width / values.scale();
                    gain += weight * cycle.run(Some(time), block).inspect_err(|_| failed_in_cycle = true)?;
                    block.sample.series[0].push_possible(weight * cycle.possible_gain);
                }
            }
            block.sample.series[0].push(gain, true);
            Ok(())
        });
        if failed_in_cycle { outcome } else { block.close(&path, outcome) }
    }
}
