//! What is worked out about a net once, before its states are visited.

use rustc_hash::FxHashMap;
use sant_diagnostics::{Diagnostic, Limit, Limits, Monitor};
use sant_engine::{Cell, ClusterId, Dependencies, Engine, Scratch, instantaneous_clusters};
use sant_net::{ActivityId, Distribution, ExprId, Net, Part, RewardId, Timing};

use crate::moments;
use crate::schedules::Schedules;
use crate::shared_tests::{self, SharedTest};
use crate::symmetry::{Disturbed, Symmetry};
use crate::time::refuse_time;
use crate::timers::{Timer, Timers};

/// Whether markings that differ by a permutation of replicas are one state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Lumping {
    #[default]
    Replicas,
    None,
}

/// Whether the search takes its shortcuts: moves on packed markings, a test of only those instantaneous activities that
/// a completion can enable, and one order for those that are independent. Without them it finds the same chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FastPaths {
    On,
    Off,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// Every move needs its rate, so some delays are refused.
    Chain,
    /// The same, but general delays, schedules and rates that follow the time are kept beside the chain.
    Process,
    /// Only the markings matter, and any enabled activity may complete next.
    Survey,
}

#[derive(Clone, Debug)]
pub(crate) enum DelayKind {
    Exponential,
    /// An exponential delay whose rate, this expression, follows the time.
    Varying(ExprId),
    Timer(Timer),
    /// A delay that no chain can hold.
    General,
}

#[derive(Clone, Debug)]
pub(crate) struct TimedActivity {
    pub activity: ActivityId,
    pub delay: DelayKind,
    /// The instantaneous activities that its completion can enable, highest priority first.
    pub may_enable: Vec<ActivityId>,
    pub disturbs: Disturbed,
    pub shared_test: Option<SharedTest>,
}

#[derive(Debug)]
pub(crate) struct PreparedNet<'a> {
    pub engine: &'a Engine<'a>,
    pub limits: Limits,
    pub monitor: Monitor,
    pub purpose: Purpose,
    pub lumping: Lumping,
    pub dependencies: Dependencies,
    pub fast_paths: FastPaths,
    pub schedules: Schedules,
    pub timers: Timers,
    /// The symmetry of the net.
    pub symmetry: Symmetry,
    /// As much of it as is used to merge states.
    pub lumped: Symmetry,
    pub timed: Vec<TimedActivity>,
    /// The instantaneous activities that may be enabled, highest priority first: all, outside a [`crate::Scope`].
    pub instantaneous: Vec<ActivityId>,
    pub clusters: Vec<ClusterId>,
    /// The priorities at which some instantaneous activities have a weight and some have none.
    pub mixed_priorities: Vec<i64>,
    /// The rewards that have impulses.
    pub rewards: Vec<RewardId>,
    /// For each activity, the positions in `rewards` of those that it earns for.
    earns: Vec<Vec<u32>>,
}

impl<'a> PreparedNet<'a> {
    pub fn new(
        engine: &'a Engine<'a>,
        lumping: Lumping,
        purpose: Purpose,
        monitor: &Monitor,
    ) -> Result<Self, Diagnostic> {
        let net = engine.net();
        refuse_time(net, purpose)?;
        let dependencies = Dependencies::new(net);
        let schedules =
            if purpose == Purpose::Process { Schedules::new(engine, &dependencies) } else { Schedules::default() };
        let timers = Timers::new(net, &schedules, purpose);
        let reads_time = net.exprs.iter().any(|expr| expr.node == sant_net::Node::Time);
        let symmetry = Symmetry::new(net, &timers);
        let lumped = if lumping == Lumping::Replicas { symmetry.clone() } else { Symmetry::default() };
        let readers_of = instantaneous_readers(net, &dependencies);
        let timed = engine.timed().iter().map(|&activity| {
            let mut may_enable: Vec<ActivityId> =
                dependencies.writes(activity).flat_map(|place| &readers_of[place.index()]).copied().collect();
            may_enable.sort_unstable_by_key(|enabled_later| {
                (std::cmp::Reverse(engine.priority(*enabled_later)), *enabled_later)
            });
            may_enable.dedup();
            let delay = match (&net[activity].timing, timers.of(activity)) {
                (_, Some(timer)) => DelayKind::Timer(timer.clone()),
                (Timing::Timed { delay, .. }, _) if delay.distribution == Distribution::Exponential => {
                    let rate = delay.parameters[0];
                    if reads_time && net.time_in([Part::Expr(rate)]).is_some() {
                        DelayKind::Varying(rate)
                    } else {
                        DelayKind::Exponential
                    }
                }
                _ => DelayKind::General,
            };
            TimedActivity {
                activity,
                delay,
                may_enable,
                disturbs: lumped.disturbed_by(dependencies.writes(activity)),
                shared_test: None,
            }
        });
        let mut timed: Vec<TimedActivity> = timed.collect();
        shared_tests::find(engine, &mut timed);
        let (rewards, earns) = impulse_rewards(net);
        let (clusters, mixed_priorities) = (instantaneous_clusters(net), mixed_priorities(net));
        let limits = *engine.limits();
        Ok(PreparedNet {
            engine,
            limits,
            monitor: monitor.clone(),
            purpose,
            lumping,
            dependencies,
            fast_paths: FastPaths::On,
            schedules,
            timers,
            symmetry,
            lumped,
            timed,
            instantaneous: engine.instantaneous().to_vec(),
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
