//! The rates at which the pilots of splitting really take the edges of the graph.
//!
//! An exponential stand-in makes a long queue far too likely if the service is fixed, and too unlikely if it has a heavy
//! tail. A Markov chain with the observed rates spends the same time in each state as the net itself, whatever its
//! delays, and so has values of the right size.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use sant_net::ActivityId;

use super::importance_function::ImportanceFunction;
use super::timeline::Timeline;
use crate::graph::{Key, LumpedMarking, StateId};
use crate::statistics::Unseen;

/// What all the states show of a case counts in each of them as much as this many of its own stays.
const POOLED_STAYS: f64 = 16.0;
/// A case that had no chance to be taken in this many stays is taken to have none.
const STAYS_TO_RULE_OUT: f64 = 256.0;

/// A state, the signature of a branch, and the state after it.
type Step = (StateId, Key, Option<StateId>);

pub(crate) struct Calibration {
    /// By state.
    stays: Vec<f64>,
    /// By epoch and state: the time spent there, or the visits to an unstable state.
    exposures: Vec<Vec<f64>>,
    /// How often each would have been taken, on average.
    completions: FxHashMap<Step, f64>,
    /// The activities of the first replica that had any.
    has_completed: FxHashSet<ActivityId>,
    waits: BTreeMap<(StateId, ActivityId, u32), Wait>,
}

/// A step that a trial had to wait for, as its timer could not be forced to expire.
pub(super) struct Wait {
    pub to: Option<StateId>,
    pub impulse: f64,
    /// Whether its delay has a hazard rate, which was 0 at that age.
    pub has_hazard_rate: bool,
}

/// What was seen of one case, in one state or in all.
#[derive(Clone, Copy, Default)]
struct Tally {
    stays: f64,
    observed: f64,
    foreseen: f64,
}

impl Calibration {
    pub fn new(timeline: &Timeline) -> Self {
        let zeros = vec![0.0; timeline.gains.graph.len()];
        Calibration {
            exposures: vec![zeros.clone(); timeline.epochs.len()],
            stays: zeros,
            completions: FxHashMap::default(),
            has_completed: FxHashSet::default(),
            waits: BTreeMap::new(),
        }
    }

    pub(super) fn note_stay(&mut self, state: StateId, epoch: usize, exposure: f64) {
        self.stays[state.index()] += 1.0;
        self.exposures[epoch][state.index()] += exposure;
    }

    pub(super) fn note_completions(&mut self, step: Step, counterpart: ActivityId, expected: f64) {
        *self.completions.entry(step).or_default() += expected;
        self.has_completed.insert(counterpart);
    }

    pub(super) fn note_wait(&mut self, state: StateId, counterpart: ActivityId, case: u32, wait: Wait) {
        self.waits.insert((state, counterpart, case), wait);
    }

    /// By edge, its observed rate over that of the graph. A state that was seldom seen borrows from all the others.
    pub fn corrections(&self, timeline: &Timeline) -> Vec<f64> {
        let graph = &timeline.gains.graph;
        let edges = graph.edges.items();
        let kind = |position: usize| {
            let transition = edges[position].transition;
            (graph.model.symmetry.counterpart(transition.activity), transition.case, transition.moment)
        };
        let mut marking = LumpedMarking::new(graph.model);
        let mut own = FxHashMap::<usize, Tally>::default();
        let mut pooled = FxHashMap::<_, Tally>::default();
        for state in graph.states().filter(|state| self.stays[state.index()] > 0.0) {
            graph.load(state, &mut marking);
            let exit_rate = if graph.is_stable(state) { graph.exit_rates[state.index()] } else { 1.0 };
            for position in graph.edges.range(state.index()) {
                let transition = edges[position].transition;
                let epochs = timeline.epochs.iter().zip(&self.exposures);
                let exposure: f64 = epochs.map(|(epoch, times)| epoch.factor(position) * times[state.index()]).sum();
                let signature = marking.signature(transition.activity, transition.case);
                let tally = Tally {
                    stays: self.stays[state.index()],
                    observed: self.completions.get(&(state, signature, edges[position].to)).copied().unwrap_or(0.0),
                    foreseen: exposure * exit_rate * transition.probability,
                };
                if tally.foreseen > 0.0 {
                    let all = pooled.entry(kind(position)).or_default();
                    all.stays += tally.stays;
                    all.observed += tally.observed;
                    all.foreseen += tally.foreseen;
                    own.insert(position, tally);
                }
            }
        }
        let correction = |position: usize| {
            let is_telling = |all: &&Tally| all.observed > 0.0 || all.stays >= STAYS_TO_RULE_OUT;
            let of_all = pooled.get(&kind(position)).filter(is_telling).map_or(1.0, |all| all.observed / all.foreseen);
            own.get(&position).map_or(of_all, |own| {
                (own.stays * own.observed / own.foreseen + POOLED_STAYS * of_all) / (own.stays + POOLED_STAYS)
            })
        };
        (0..edges.len()).map(correction).collect()
    }

    /// The outcomes that splitting can only wait for, such as a timeout that must outlast many other completions. How
    /// often they come is not known. `scale` is what the observations are divided by.
    pub fn unforced_outcomes(&self, function: &ImportanceFunction, scale: f64) -> Unseen {
        let mut unseen = Unseen::default();
        for (&(state, activity, _), wait) in &self.waits {
            if !(wait.has_hazard_rate && self.has_completed.contains(&activity)) {
                let size = function.greatest_score(state, wait.to, wait.impulse) / scale;
                for side in [-1.0, 1.0] {
                    unseen.add(side * size, f64::INFINITY, Some(activity));
                }
            }
        }
        unseen
    }
}
