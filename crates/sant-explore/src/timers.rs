//! The state of the delays that are not exponential, kept in cells after the places.
//!
//! A timer's first cell is 0 while its activity is not active. Then it is the number of Erlang stages left, the branch
//! of a hyperexponential delay from 1, or 1 for any other. That of a scheduled activity is 1 only while it is due
//! at the present instant. What was read at activation follows: the rate, if
//! it depends on the marking, and the reactivations that are armed, if that does.

use std::ops::Range;

use sant_diagnostics::Diagnostic;
use sant_engine::{Cell, Engine, Law, Scratch};
use sant_net::{ActivityId, Delay, Distribution, Net, Timing};

use crate::layout::{Extent, Need};
use crate::marking_set::MarkingSet;
use crate::prepared::{PreparedNet, Purpose};
use crate::schedules::Schedules;
use crate::{ClockChange, Drive, codes};

/// The first cell of a hyperexponential timer whose branch is still to be drawn.
const UNDRAWN: Cell = -1;

#[derive(Clone, Debug)]
pub(crate) struct Timer {
    activity: ActivityId,
    distribution: Distribution,
    /// The position of its schedule in the calendar, if it has one.
    pub schedule: Option<usize>,
    phase: usize,
    rate: Rate,
    armed: Option<usize>,
    reactivates: bool,
}

#[derive(Clone, Debug)]
enum Rate {
    /// One for each branch.
    Constant(Vec<f64>),
    InCell(usize),
}

impl Timer {
    pub fn drive(&self) -> Drive {
        match self.distribution {
            _ if self.schedule.is_some() => Drive::Tie,
            Distribution::Erlang | Distribution::Hyperexponential => Drive::Phase,
            _ => Drive::Clock,
        }
    }

    /// Whether a scheduled activity is still to complete at the present instant.
    pub fn is_due(&self, cells: &[Cell]) -> bool {
        self.schedule.is_some() && cells[self.phase] != 0
    }

    pub fn set_due(&self, cells: &mut [Cell]) {
        cells[self.phase] = 1;
    }

    /// The rate of the present phase, or 1 for a delay without phases; `None` if the activity is not active.
    pub fn rate(&self, cells: &[Cell]) -> Option<f64> {
        (cells[self.phase] != 0).then(|| match &self.rate {
            Rate::InCell(cell) => f64::from_bits(cells[*cell] as u64),
            Rate::Constant(rates) => rates[if rates.len() == 1 { 0 } else { cells[self.phase] as usize - 1 }],
        })
    }

    pub fn is_in_last_phase(&self, cells: &[Cell]) -> bool {
        self.distribution != Distribution::Erlang || cells[self.phase] == 1
    }

    pub fn advance(&self, cells: &mut [Cell]) {
        cells[self.phase] -= 1;
    }

    pub fn clear(&self, cells: &mut [Cell]) {
        self.set(cells, 0, 0.0);
        self.armed.into_iter().for_each(|cell| cells[cell] = 0);
    }

    fn set(&self, cells: &mut [Cell], phase: Cell, rate: f64) {
        cells[self.phase] = phase;
        if let Rate::InCell(cell) = self.rate {
            cells[cell] = (rate + 0.0).to_bits() as Cell;
        }
    }

    fn activate(&self, prepared: &PreparedNet, cells: &mut [Cell], scratch: &mut Scratch) -> Result<(), Diagnostic> {
        if let Some(cell) = self.armed {
            cells[cell] = prepared.engine.armed(self.activity, cells, scratch)? as Cell;
        }
        match prepared.engine.law(self.activity, cells, scratch)? {
            Law::Erlang { stages, rate } => self.set(cells, stages.min(Cell::MAX as u64) as Cell, rate),
            Law::Hyperexponential { .. } => self.set(cells, UNDRAWN, 0.0),
            _ => self.set(cells, 1, 0.0),
        }
        Ok(())
    }

    fn runs_on(&self, prepared: &PreparedNet, cells: &[Cell], scratch: &mut Scratch) -> Result<bool, Diagnostic> {
        let armed = self.armed.map_or(u64::MAX, |cell| cells[cell] as u64);
        Ok(cells[self.phase] != 0
            && !(self.reactivates && prepared.engine.reactivates(self.activity, armed, cells, scratch)?))
    }
}

/// The timers of a net, in the order of their activities.
#[derive(Clone, Debug)]
pub(crate) struct Timers {
    timers: Vec<Timer>,
    needs: Vec<Need>,
    places: usize,
}

/// The rates of a delay's phases if they are constant, or `None` if a timer cannot hold the delay at all.
fn phase_rates(net: &Net, delay: &Delay, purpose: Purpose) -> Option<Option<Vec<f64>>> {
    let constants = |from: usize| -> Option<Vec<f64>> {
        delay.parameters[from..].iter().map(|x| Some(net.constant(*x)?.to_real())).collect()
    };
    match delay.distribution {
        Distribution::Erlang => Some(constants(1)),
        Distribution::Hyperexponential => Some(constants(delay.parameters.len() / 2)),
        Distribution::Deterministic => net.constant(delay.parameters[0]).map(|_| Some(vec![1.0])),
        _ if purpose == Purpose::Process && is_continuous(delay.distribution) => constants(0).map(|_| Some(vec![1.0])),
        _ => None,
    }
}

/// Whether it is a law with a density, other than those made of exponential phases.
pub(crate) fn is_continuous(distribution: Distribution) -> bool {
    use Distribution::{Beta, ConditionalWeibull, Gamma, Lognormal, Normal, Pareto, Triangular, Uniform, Weibull};
    matches!(
        distribution,
        Uniform | Weibull | ConditionalWeibull | Normal | Lognormal | Gamma | Beta | Pareto | Triangular
    )
}

impl Timers {
    pub fn new(net: &Net, schedules: &Schedules, purpose: Purpose) -> Self {
        let mut all = Timers { timers: Vec::new(), needs: Vec::new(), places: net.places.len() };
        for activity in net.activity_ids() {
            let Timing::Timed { delay, reactivations } = &net[activity].timing else { continue };
            let schedule = schedules.of(activity);
            let rates = if schedule.is_some() { Some(Some(vec![1.0])) } else { phase_rates(net, delay, purpose) };
            let Some(rates) = rates else { continue };
            let flag = Need { extent: Extent { low: 0, high: 1 }, proved: false };
            let phase = all.add_cell(flag);
            let rate = rates
                .map_or_else(|| Rate::InCell(all.add_cell(Need { extent: Extent::ALL, proved: true })), Rate::Constant);
            let armed = reactivations.iter().any(|clause| clause.at_activation.is_some()).then(|| all.add_cell(flag));
            let (distribution, reactivates) = (delay.distribution, !reactivations.is_empty());
            all.timers.push(Timer { activity, distribution, schedule, phase, rate, armed, reactivates });
        }
        all
    }

    /// Those of `activities`, which are in order, to be settled alone. They keep their cells.
    pub fn only(&self, activities: &[ActivityId]) -> Self {
        let timers = activities.iter().filter_map(|activity| self.of(*activity)).cloned().collect();
        Timers { timers, needs: Vec::new(), places: self.end() }
    }

    fn add_cell(&mut self, need: Need) -> usize {
        self.needs.push(need);
        self.end() - 1
    }

    /// The number of cells of a state, places included.
    pub fn end(&self) -> usize {
        self.places + self.needs.len()
    }

    pub fn is_empty(&self) -> bool {
        self.timers.is_empty()
    }

    pub fn needs(&self) -> impl Iterator<Item = Need> {
        self.needs.iter().copied()
    }

    pub fn of(&self, activity: ActivityId) -> Option<&Timer> {
        self.timers.binary_search_by_key(&activity, |timer| timer.activity).ok().map(|found| &self.timers[found])
    }

    /// The cells of the timers of some consecutive activities.
    pub fn cells_of(&self, activities: Range<usize>) -> Range<usize> {
        let first_cell = |activity: usize| {
            let timer = self.timers.partition_point(|timer| timer.activity.index() < activity);
            self.timers.get(timer).map_or(self.end(), |timer| timer.phase)
        };
        first_cell(activities.start)..first_cell(activities.end)
    }

    /// Aborts, activates and reactivates in a stable marking, which is an initial one or one that a completion has led
    /// to. [`HyperexponentialBranches::draw`] must follow.
    pub fn settle(
        &self,
        prepared: &PreparedNet,
        is_initial: bool,
        cells: &mut [Cell],
        scratch: &mut Scratch,
    ) -> Result<ClockChange, Diagnostic> {
        let mut change = ClockChange::default();
        let (mut first_clock, mut second_clock) = (None, None);
        for timer in &self.timers {
            if timer.schedule.is_some() && !timer.is_due(cells) {
                continue;
            }
            if !prepared.engine.enabled(timer.activity, cells, scratch)? {
                timer.clear(cells);
                continue;
            }
            let runs_on = timer.schedule.is_some() || timer.runs_on(prepared, cells, scratch)?;
            if !runs_on {
                timer.activate(prepared, cells, scratch)?;
            }
            if timer.drive() == Drive::Clock && prepared.purpose != Purpose::Survey {
                change.keeps |= runs_on;
                change.starts |= !runs_on;
                second_clock = second_clock.or(first_clock.and(Some(timer.activity)));
                first_clock = first_clock.or(Some(timer.activity));
            }
        }
        // Delays that all start at time 0 need no clocks: each is a rate that follows the time.
        let all_start_at_zero = prepared.purpose == Purpose::Process && (is_initial || !change.starts);
        match (first_clock, second_clock) {
            (Some(first), Some(second)) if !all_start_at_zero => Err(two_clocks(prepared.engine, first, second)),
            _ => Ok(change),
        }
    }

    fn undrawn(&self, cells: &[Cell]) -> Option<&Timer> {
        self.timers.iter().find(|timer| cells[timer.phase] == UNDRAWN)
    }
}

/// The error for two delays that run at one time, and that are neither exponential nor made of phases.
pub fn two_clocks(engine: &Engine, first: ActivityId, second: ActivityId) -> Diagnostic {
    let net = engine.net();
    let (a, b) = (net.activity_name(first), net.activity_name(second));
    let law = |activity: ActivityId| net[activity].delay().map_or("instantaneous", |delay| delay.distribution.name());
    let laws =
        if law(first) == law(second) { law(first).into() } else { format!("{} and {}", law(first), law(second)) };
    let message = if first == second {
        format!("the {laws} activity `{a}` is enabled in several replicas together, which `solve` cannot take")
    } else {
        format!("the {laws} activities `{a}` and `{b}` are enabled together, which `solve` cannot take")
    };
    let fault = Diagnostic::new(codes::NEEDS_SIMULATION, message).label(net[first].span, "enabled");
    let fault = if net[first].span == net[second].span { fault } else { fault.label(net[second].span, "also enabled") };
    engine.about(first, fault.help("use `santc simulate`"))
}

/// The ways in which the branches of the hyperexponential delays just activated can fall.
#[derive(Debug, Default)]
pub(crate) struct HyperexponentialBranches {
    drawn: (MarkingSet, Vec<f64>),
    earlier: (MarkingSet, Vec<f64>),
    cells: Vec<Cell>,
}

impl HyperexponentialBranches {
    /// Draws one timer at a time and lumps in between, so that many replicas do not multiply the work.
    pub fn draw(
        &mut self,
        prepared: &PreparedNet,
        cells: &mut [Cell],
        scratch: &mut Scratch,
    ) -> Result<(), Diagnostic> {
        prepared.lumped.sort(cells);
        self.drawn.0.clear();
        self.drawn.1.clear();
        self.drawn.0.insert(cells);
        self.drawn.1.push(1.0);
        while self.outcomes().next().is_some_and(|(cells, _)| prepared.timers.undrawn(cells).is_some()) {
            std::mem::swap(&mut self.drawn, &mut self.earlier);
            self.drawn.0.clear();
            self.drawn.1.clear();
            for id in self.earlier.0.ids() {
                let before = &self.earlier.0[id];
                let Some(timer) = prepared.timers.undrawn(before) else { continue };
                let Law::Hyperexponential { probabilities, rates } =
                    prepared.engine.law(timer.activity, before, scratch)?
                else {
                    continue;
                };
                for ((probability, rate), branch) in
                    probabilities.iter().zip(rates).zip(1..).filter(|((p, _), _)| **p > 0.0)
                {
                    before.clone_into(&mut self.cells);
                    timer.set(&mut self.cells, branch, *rate);
                    prepared.lumped.sort(&mut self.cells);
                    let (after, _) = self.drawn.0.insert(&self.cells);
                    self.drawn.1.resize(self.drawn.0.len(), 0.0);
                    self.drawn.1[after.index()] += self.earlier.1[id.index()] * probability;
                }
                prepared
                    .check_zero_time(self.drawn.0.len(), self.drawn.0.bytes())
                    .map_err(|fault| prepared.engine.about(timer.activity, fault))?;
            }
        }
        Ok(())
    }

    /// Each state that the last draw can give, sorted if replicas are lumped, with its probability.
    pub fn outcomes(&self) -> impl Iterator<Item = (&[Cell], f64)> {
        self.drawn.0.ids().map(|id| (&self.drawn.0[id], self.drawn.1[id.index()]))
    }
}
