//! Which instantaneous activity goes next: by priority, then by weight, and else with equal probabilities.

use std::collections::BTreeSet;

use rand::Rng;
use sant_diagnostics::Diagnostic;
use sant_net::ActivityId;

use super::Path;
use super::rates::Rates;
use crate::model::{Model, Slot};
use crate::random;

/// With more activities of one priority than this, their weights are drawn from a tree of sums and not one by one.
const MANY: usize = 16;
/// A conflict is looked for among this many, which keeps a burst of independent activities linear in their number.
const MOST_COMPARED: usize = 64;

/// The activities of one priority.
#[derive(Clone, Debug, Default)]
struct Level {
    stale: Vec<ActivityId>,
    enabled: Vec<ActivityId>,
    /// Kept only for a level of many activities that all have weights.
    weights: Option<Weights>,
}

#[derive(Clone, Debug)]
struct Weights {
    /// The position of the level's first activity among all the instantaneous ones. Slots count from there.
    first: usize,
    /// A weight that is 0 or faulty stands here as infinite, and sends the choice to the engine, which has the rules.
    sums: Rates,
}

#[derive(Clone, Copy, Debug, Default)]
struct State {
    is_stale: bool,
    /// Its position among the enabled of its level.
    position: Option<u32>,
    /// Its position among all the instantaneous activities.
    rank: u32,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Instantaneous {
    levels: Vec<Level>,
    /// The levels with an activity that is stale or enabled. A lower one is not tested while a higher one can go.
    busy: BTreeSet<u32>,
    /// By activity.
    states: Vec<State>,
}

impl Instantaneous {
    pub fn new(model: &Model) -> Self {
        let all = model.engine.instantaneous();
        if all.is_empty() {
            return Instantaneous::default();
        }
        let mut states = vec![State::default(); model.levels.len()];
        for (rank, activity) in (0..).zip(all) {
            states[activity.index()].rank = rank;
        }
        let has_weight = |activity: &ActivityId| !model.net[*activity].timing_exprs().is_empty();
        let level = |members: &[ActivityId]| {
            let has_tree = model.fast_paths && members.len() > MANY && members.iter().all(has_weight);
            let first = states[members[0].index()].rank as usize;
            Level { weights: has_tree.then(|| Weights { first, sums: Rates::new(members.len()) }), ..Level::default() }
        };
        let levels = all.chunk_by(|a, b| model.levels[a.index()] == model.levels[b.index()]).map(level).collect();
        Instantaneous { levels, busy: BTreeSet::new(), states }
    }

    #[inline]
    pub fn is_quiet(&self) -> bool {
        self.busy.is_empty()
    }

    pub fn touch(&mut self, activity: ActivityId, level: u32) {
        let state = &mut self.states[activity.index()];
        if state.is_stale {
            return;
        }
        state.is_stale = true;
        let stale = &mut self.levels[level as usize].stale;
        if stale.is_empty() {
            self.busy.insert(level);
        }
        stale.push(activity);
    }

    fn set_enabled(&mut self, activity: ActivityId, level: usize, is_enabled: bool) {
        let enabled = &mut self.levels[level].enabled;
        let state = &mut self.states[activity.index()];
        state.is_stale = false;
        match state.position {
            None if is_enabled => {
                state.position = Some(enabled.len() as u32);
                enabled.push(activity);
            }
            Some(position) if !is_enabled => {
                state.position = None;
                enabled.swap_remove(position as usize);
                if let Some(moved) = enabled.get(position as usize) {
                    self.states[moved.index()].position = Some(position);
                }
            }
            _ => {}
        }
    }
}

impl Path<'_> {
    /// The next to complete, or none in a stable marking.
    pub(super) fn next_instantaneous(&mut self) -> Result<Option<ActivityId>, Diagnostic> {
        while let Some(level) = self.instantaneous.busy.first().map(|level| *level as usize) {
            while let Some(activity) = self.instantaneous.levels[level].stale.pop() {
                self.update_instantaneous(activity, level)?;
            }
            match self.instantaneous.levels[level].enabled.as_slice() {
                [] => self.instantaneous.busy.pop_first(),
                [only] => return Ok(Some(*only)),
                _ => return self.choose(level).map(Some),
            };
        }
        Ok(None)
    }

    fn update_instantaneous(&mut self, activity: ActivityId, level: usize) -> Result<(), Diagnostic> {
        let engine = &self.model.engine;
        let is_enabled = engine.enabled(activity, &self.marking, &mut self.scratch)?;
        self.instantaneous.set_enabled(activity, level, is_enabled);
        if let Some(weights) = &mut self.instantaneous.levels[level].weights {
            let mut weight = 0.0;
            if is_enabled {
                let alone = engine.weights(&[activity], &self.marking, &mut self.scratch, &mut self.probabilities);
                weight = alone.ok().flatten().unwrap_or(f64::INFINITY);
            }
            let slot = Slot::new(self.instantaneous.states[activity.index()].rank as usize - weights.first);
            weights.sums.set_all([(slot, weight)].into_iter());
        }
        Ok(())
    }

    fn choose(&mut self, level: usize) -> Result<ActivityId, Diagnostic> {
        let model = self.model;
        let Level { enabled, weights, .. } = &mut self.instantaneous.levels[level];
        self.by_chance = true;
        if let Some(Weights { first, sums }) = weights {
            let total = sums.total();
            if total.get().is_finite() {
                let slot = sums.find(&total, random::uniform(&mut self.stream));
                return Ok(model.engine.instantaneous()[*first + slot.index()]);
            }
        }
        if let Some(total) = model.engine.weights(enabled, &self.marking, &mut self.scratch, &mut self.probabilities)? {
            return Ok(enabled[random::weighted(self.probabilities.iter().copied(), total, &mut self.stream)]);
        }
        let chosen = enabled[self.stream.random_range(0..enabled.len() as u32) as usize];
        if self.conflict.is_none() {
            let interferes = |other: &&ActivityId| model.clusters[other.index()] == model.clusters[chosen.index()];
            let other = enabled.iter().take(MOST_COMPARED).filter(|other| **other != chosen).find(interferes);
            self.conflict = other.map(|other| [chosen.min(*other), chosen.max(*other)]);
        }
        Ok(chosen)
    }
}
