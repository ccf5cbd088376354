//! What is worked out about a net once, before its states are visited.

use rustc_hash::FxHashMap;
use sant_diagnostics::{Diagnostic, Limit, Limits, Monitor};
use sant_engine::{Cell, ClusterId, Dependencies, Engine, Scratch, instantaneous_clusters};
use sant_net::{ActivityId, Distribution, Net, Part, RewardId, Timing};

use crate::symmetry::{Disturbed, Symmetry};
use crate::timers::{Timer, Timers};
use crate::{codes, moments};

/// Whether markings that differ by a permutation of replicas are one state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Lumping {
    #[default]
    Replicas,
    None,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// Every move needs its rate, so some delays are refused.
    Chain,
    /// Only the markings matter, and any enabled activity may complete next.
    Survey,
}

#[derive(Clone, Debug)]
pub(crate) enum Pace {
    Exponential,
    Timer(Timer),
    /// A delay that no chain can hold.
    General,
}

#[derive(Clone, Debug)]
pub(crate) struct Timed {
    pub activity: ActivityId,
    pub pace: Pace,
    /// The instantaneous activities that its completion can enable, highest priority first.
    pub wakes: Vec<ActivityId>,
    pub disturbs: Disturbed,
}

#[derive(Debug)]
pub(crate) struct Plan<'a> {
    pub engine: &'a Engine<'a>,
    pub limits: Limits,
    pub monitor: Monitor,
    pub purpose: Purpose,
    pub lumping: Lumping,
    pub dependencies: Dependencies,
    pub timers: Timers,
    /// The symmetry of the net.
    pub symmetry: Symmetry,
    /// As much of it as is used to merge states.
    pub lumped: Symmetry,
    pub timed: Vec<Timed>,
    pub clusters: Vec<ClusterId>,
    /// The priorities at which some instantaneous activities have a weight and some have none.
    pub mixed_priorities: Vec<i64>,
    /// The rewards that have impulses.
    pub rewards: Vec<RewardId>,
    /// For each activity, the positions in `rewards` of those that it earns for.
    earns: Vec<Vec<u32>>,
}

impl<'a> Plan<'a> {
    pub fn new(
        engine: &'a Engine<'a>,
        lumping: Lumping,
        purpose: Purpose,
        monitor: &Monitor,
    ) -> Result<Self, Diagnostic> {
        let net = engine.net();
        refuse_clock(net)?;
        let (dependencies, timers) = (Dependencies::new(net), Timers::new(net));
        let symmetry = Symmetry::new(net, &timers);
        let lumped = if lumping == Lumping::Replicas { symmetry.clone() } else { Symmetry::default() };
        let sleepers = instantaneous_readers(net, &dependencies);
        let timed = engine.timed().iter().map(|&activity| {
            let mut wakes: Vec<ActivityId> =
                dependencies.writes(activity).flat_map(|place| &sleepers[place.index()]).copied().collect();
            wakes.sort_unstable_by_key(|woken| (std::cmp::Reverse(engine.priority(*woken)), *woken));
            wakes.dedup();
            let pace = match (&net[activity].timing, timers.of(activity)) {
                (_, Some(timer)) => Pace::Timer(timer.clone()),
                (Timing::Timed { delay, .. }, _) if delay.distribution == Distribution::Exponential => {
                    Pace::Exponential
                }
                _ => Pace::General,
            };
            Timed { activity, pace, wakes, disturbs: lumped.disturbed_by(dependencies.writes(activity)) }
        });
        let timed = timed.collect();
        let (rewards, earns) = impulse_rewards(net);
        let (clusters, mixed_priorities) = (instantaneous_clusters(net), mixed_priorities(net));
        let limits = *engine.limits();
        Ok(Plan {
            engine,
            limits,
            monitor: monitor.clone(),
            purpose,
            lumping,
            dependencies,
            timers,
            symmetry,
            lumped,
            timed,
            clusters,
            mixed_priorities,
            rewards,
            earns,
        })
    }

    /// The initial marking, with every timer at rest.
    pub fn initial_cells(&self) -> Vec<Cell> {
        let mut cells = self.engine.initial_marking();
        cells.resize(self.timers.end(), 0);
        cells
    }

    /// Adds to `weight` what a completion of `activity` from `marking` earns.
    #[inline]
    pub fn earn(
        &self,
        activity: ActivityId,
        marking: &[Cell],
        scratch: &mut Scratch,
        weight: &mut [f64],
    ) -> Result<(), Diagnostic> {
        for &slot in &self.earns[activity.index()] {
            let amount = self.engine.impulse(self.rewards[slot as usize], activity, marking, scratch)?;
            moments::earn(weight, slot as usize, amount);
        }
        Ok(())
    }

    /// Checks the size of what follows one completion in zero time. Each thread may hold that much at once.
    pub fn check_zero_time(&self, markings: usize, bytes: u64) -> Result<(), Diagnostic> {
        if markings > 1000 && self.monitor.should_stop() {
            return Err(self.monitor.stopped());
        }
        self.limits.check(Limit::Instantaneous, markings as u64)?;
        self.limits.check(Limit::Memory, bytes.saturating_mul(8))
    }
}

pub(crate) fn refuse_clock(net: &Net) -> Result<(), Diagnostic> {
    let impulses = net.rewards.iter().flat_map(|reward| &reward.impulses).map(|impulse| impulse.amount);
    let observed = (net.rewards.iter().filter_map(|reward| reward.rate).chain(impulses))
        .chain(net.invariants.iter().map(|invariant| invariant.condition))
        .chain(net.queries.iter().flat_map(|query| query.variable.conditions()));
    let roots = net.activities.iter().flat_map(|activity| activity.parts()).chain(observed.map(Part::Expr));
    net.clock_in(roots).map_or(Ok(()), |clock| {
        Err(Diagnostic::new(codes::NEEDS_SIMULATION, "a net that reads the time has no state space")
            .label(net[clock].span, "the time is read here")
            .help("use `santc simulate`"))
    })
}

/// For each place, the instantaneous activities that read it.
fn instantaneous_readers(net: &Net, dependencies: &Dependencies) -> Vec<Vec<ActivityId>> {
    let readers = |place| dependencies.readers(place).filter(|reader| net[*reader].is_instantaneous()).collect();
    net.place_ids().map(readers).collect()
}

fn impulse_rewards(net: &Net) -> (Vec<RewardId>, Vec<Vec<u32>>) {
    let all = (0..net.rewards.len()).map(RewardId::new);
    let rewards: Vec<RewardId> = all.filter(|reward| !net[*reward].impulses.is_empty()).collect();
    let mut earns = vec![Vec::new(); net.activities.len()];
    for (reward, slot) in rewards.iter().zip(0..) {
        net[*reward].impulses.iter().for_each(|impulse| earns[impulse.activity.index()].push(slot));
    }
    earns.iter_mut().for_each(Vec::dedup);
    (rewards, earns)
}

fn mixed_priorities(net: &Net) -> Vec<i64> {
    let (mut weighted, mut mixed) = (FxHashMap::default(), Vec::new());
    for activity in &net.activities {
        if let Timing::Instantaneous { priority, weight } = activity.timing
            && *weighted.entry(priority).or_insert(weight.is_some()) != weight.is_some()
            && !mixed.contains(&priority)
        {
            mixed.push(priority);
        }
    }
    mixed
}
