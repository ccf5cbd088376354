//! Whether the rates and rewards that follow `clock()` go on for ever as they do in some span of time. If not, no run
//! that ends there tells of the long run, however level it looks.

use rustc_hash::FxHashMap;
use sant_net::{ActivityId, RewardId};

use super::{LumpedMarking, StateGraph, StateId, midpoints};
use crate::statistics::Moments;
use crate::time_function::TimeFunction;

/// A function is looked at in so many states, and in only one once there are so many in all.
const STATES_PER_FUNCTION: usize = 4;
const MOST_FUNCTIONS: usize = 64;
/// The moments at which a function is evaluated in each span.
const MOMENTS: usize = 1 << 10;
/// Beyond this time a float is too coarse to fall on every part of a cycle.
const COARSE_TIME: f64 = 1e15;
/// The standard errors by which two means over such moments may differ by chance.
const ALLOWANCE: f64 = 5.0;
/// The mean of this power is compared too, as a multiple failure goes with a power of the rate.
const POWER: i32 = 4;

impl<'m> StateGraph<'m> {
    /// The functions of `clock()` alone among the rates and `rewards`, each with some of `states` in which it applies.
    pub fn time_functions(&self, rewards: &[RewardId], states: &[StateId]) -> Vec<(&'m TimeFunction, StateId)> {
        let model = self.model;
        let mut functions = Vec::new();
        let mut marking = LumpedMarking::new(model);
        for function in rewards.iter().filter_map(|reward| model.reward_function(*reward)) {
            let applies = |state: &&StateId| {
                self.load(**state, &mut marking);
                let span = [0.0, model.time_scale];
                let may_earn = |span: [f64; 2]| {
                    let range = marking.bounds(function, span);
                    range.low != 0.0 || range.high != 0.0
                };
                self.is_stable(**state) && [span, [midpoints(span)[0], COARSE_TIME]].into_iter().any(may_earn)
            };
            functions.extend(states.iter().filter(applies).take(STATES_PER_FUNCTION).map(|state| (function, *state)));
        }
        let mut counts = FxHashMap::<ActivityId, usize>::default();
        for &state in states.iter().filter(|_| model.has_rate_functions()) {
            for activity in self.edges[state.index()].iter().map(|edge| edge.transition.activity) {
                let Some(function) = model.rate_function(activity) else { continue };
                let count = counts.entry(model.symmetry.counterpart(activity)).or_default();
                *count += 1;
                if *count == 1 || (*count <= STATES_PER_FUNCTION && functions.len() < MOST_FUNCTIONS) {
                    functions.push((function, state));
                }
            }
        }
        functions.retain(|(function, _)| !function.reads_history);
        functions
    }

    /// Whether each such function has in `states` the same mean within `span` as at all later times, to within the part
    /// `tolerance`.
    pub fn is_recurrent(&self, rewards: &[RewardId], states: &[StateId], span: [f64; 2], tolerance: f64) -> bool {
        let mut marking = LumpedMarking::new(self.model);
        for (function, state) in self.time_functions(rewards, states) {
            self.load(state, &mut marking);
            let early = powers(&mut marking, function, span);
            let mut from = span[1];
            while from < COARSE_TIME {
                let later = powers(&mut marking, function, [from, 4.0 * from]);
                if early.iter().zip(&later).any(|(early, later)| differ(early, later, tolerance)) {
                    return false;
                }
                from *= 4.0;
            }
        }
        true
    }
}

/// The values of `function` and their [`POWER`], at moments that the golden ratio keeps out of step with any period.
fn powers(marking: &mut LumpedMarking, function: &TimeFunction, [from, to]: [f64; 2]) -> [Moments; 2] {
    let golden = (5_f64.sqrt() - 1.0) / 2.0;
    let mut powers = [Moments::default(), Moments::default()];
    for moment in 1..=MOMENTS {
        let value = marking.bounds(function, [from + (to - from) * (moment as f64 * golden).fract(); 2]).value;
        powers[0].push(value, true);
        powers[1].push(value.powi(POWER), true);
    }
    powers
}

fn differ(a: &Moments, b: &Moments, tolerance: f64) -> bool {
    let (overflows, a, b) = (a.infinite != b.infinite, a.central(), b.central());
    let by_chance = ALLOWANCE * ((a.second + b.second) / MOMENTS as f64).sqrt();
    overflows || (a.mean - b.mean).abs() > by_chance + tolerance * a.mean.abs()
}
