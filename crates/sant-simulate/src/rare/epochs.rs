//! Cuts the time into epochs, in each of which the rates and the reward that follow `clock()` are nearly constant.
//!
//! A storm that lasts for a thousandth of the time may cause most of the multiple failures. Steered by the mean rates,
//! splitting would seldom be in it.

use sant_net::Interval;

use super::gains::Gains;
use super::objective::Gain;
use crate::graph::{LumpedMarking, midpoints};

/// The factor by which a function may vary within an epoch: the first of these that needs no more epochs than allowed.
const VARIATIONS: [f64; 3] = [2.0, 16.0, 256.0];
/// Values under this part of a function's mean count as equal, or a rate that starts at 0 would need endless epochs.
const NEGLIGIBLE_PART: f64 = 1.0 / 16.0;
/// A span of this part of the whole time is taken to hold a jump, and is not halved.
const SHORTEST_PART: f64 = 1e-12;
/// The bounds that may be worked out for each epoch that is allowed. Finding a jump takes up to 80.
const BOUNDS_PER_EPOCH: usize = 128;
/// The most epochs, and the most that they times the edges of the graph may be.
const MOST_EPOCHS: usize = 256;
const MOST_ENTRIES: usize = 1 << 22;

pub(super) struct Epoch {
    pub span: [f64; 2],
    /// By edge, its rate over that of the graph. It is empty if all are 1.
    factors: Vec<f64>,
    /// By state, the size of what it gains per unit time.
    pub rates: Vec<f64>,
}

impl Epoch {
    pub fn factor(&self, edge: usize) -> f64 {
        self.factors.get(edge).copied().unwrap_or(1.0)
    }

    fn new(gains: &Gains, span: [f64; 2]) -> Self {
        let (graph, model) = (&gains.graph, gains.graph.model);
        let mut epoch = Epoch { span, factors: Vec::new(), rates: gains.rates.iter().map(|rate| rate.abs()).collect() };
        if !model.reads_clock {
            return epoch;
        }
        let mut marking = LumpedMarking::new(model);
        for state in graph.states() {
            graph.load(state, &mut marking);
            for edge in &graph.edges[state.index()] {
                let activity = edge.transition.activity;
                let mut factor = 1.0;
                if model.rate_function(activity).is_some_and(|function| !function.reads_history) {
                    factor = marking.mean_rate(activity, span) / marking.mean_rate(activity, [0.0, model.time_scale]);
                }
                epoch.factors.push(if factor.is_finite() { factor } else { 1.0 });
            }
            if graph.is_stable(state) && matches!(gains.objective.gain, Gain::Reward { .. }) {
                let times = midpoints(span);
                let size_at = |time: f64| {
                    marking.set_time(time);
                    // A fault is left for a path to meet.
                    gains.objective.rate(&mut marking).map_or(0.0, f64::abs)
                };
                epoch.rates[state.index()] = times.map(size_at).iter().sum::<f64>() / times.len() as f64;
            }
        }
        epoch
    }
}

/// The epochs from 0 to `end`, of which one starts at `opening` if that lies between.
pub(super) fn epochs(gains: &Gains, opening: f64, end: f64) -> Vec<Epoch> {
    let most = (MOST_ENTRIES / (1 + gains.graph.edges.items().len())).min(MOST_EPOCHS);
    let mut marking = LumpedMarking::new(gains.graph.model);
    let reward = if let Gain::Reward { integrand, .. } = gains.objective.gain { Some(integrand.reward) } else { None };
    let functions = gains.graph.time_functions(reward.as_slice(), &gains.graph.states().collect::<Vec<_>>());
    let mut changes = Vec::new();
    for variation in VARIATIONS {
        changes.clear();
        for &(function, state) in &functions {
            gains.graph.load(state, &mut marking);
            let mut bounds = |span: [f64; 2]| marking.bounds(function, span);
            let mut tried = VARIATIONS.into_iter().filter(|other| *other >= variation);
            changes.extend(tried.find_map(|it| moments_of_change(&mut bounds, end, it, most)).unwrap_or_default());
        }
        changes.sort_by(f64::total_cmp);
        changes.dedup();
        if changes.len() < most {
            break;
        }
        changes.clear();
    }
    changes.extend([0.0, opening, end]);
    changes.sort_by(f64::total_cmp);
    changes.dedup();
    changes.windows(2).map(|span| Epoch::new(gains, [span[0], span[1]])).collect()
}

/// The moments before `end` between which a function varies by no more than the factor `variation`, if `most` suffice.
fn moments_of_change(
    bounds: &mut impl FnMut([f64; 2]) -> Interval,
    end: f64,
    variation: f64,
    most: usize,
) -> Option<Vec<f64>> {
    let times = midpoints([0.0, end]);
    let mean = times.map(|time| bounds([time; 2]).value.abs()).iter().sum::<f64>() / times.len() as f64;
    let mut moments = Vec::new();
    let mut pending = vec![[0.0, end]];
    let mut present: Option<[f64; 2]> = None;
    for _ in 0..BOUNDS_PER_EPOCH * most {
        let Some([from, to]) = pending.pop() else { return Some(moments) };
        let range = bounds([from, to]);
        let least = range.low.max(-range.high).max(0.0);
        let [low, high] = [least, range.low.abs().max(range.high.abs())].map(|it| it.max(NEGLIGIBLE_PART * mean));
        if high > variation * low {
            if to - from > SHORTEST_PART * end {
                pending.extend([[from.midpoint(to), to], [from, from.midpoint(to)]]);
            }
            continue;
        }
        let [joint_low, joint_high] = present.map_or([low, high], |it| [it[0].min(low), it[1].max(high)]);
        if joint_high <= variation * joint_low {
            present = Some([joint_low, joint_high]);
        } else if moments.len() + 1 < most {
            moments.push(from);
            present = Some([low, high]);
        } else {
            return None;
        }
    }
    None
}
