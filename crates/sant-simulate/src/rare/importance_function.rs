//! The importance of a state for splitting: its value, as a multiple of what one trial should score.
//!
//! The importance is in proportion to the value everywhere. A power of the value would do for one way to gain, but
//! would starve another that lies at a different depth, such as a rare case beside a common failure.

use std::sync::Arc;

use super::gains::Gains;
use super::objective::End;
use super::timeline::StagedValues;
use crate::graph::StateId;

/// A step that multiplies the importance by this much is forced, not waited for.
const STEEP_RISE: f64 = 8.0;

pub(crate) struct ImportanceFunction<'m> {
    pub gains: Arc<Gains<'m>>,
    /// What a trial is expected to score: wherever its importance exceeds 1, and at most elsewhere.
    pub score: f64,
    /// In the order of time. The last has no end.
    pub(super) stages: Vec<Stage>,
}

pub(super) struct Stage {
    pub span: [f64; 2],
    /// The position of the epoch that it is a part of.
    pub epoch: usize,
    /// By state: at least 1.
    pub importance: Vec<f64>,
    /// By state, whether it has a step that is forced.
    pub is_steep: Vec<bool>,
}

impl<'m> ImportanceFunction<'m> {
    /// Nothing is split before `idle`.
    pub fn new(gains: Arc<Gains<'m>>, values: &StagedValues, score: f64, idle: f64) -> Self {
        let graph = &gains.graph;
        let importance_of = |value: f64| (value / score).clamp(1.0, 1e300);
        let mut stages = Vec::new();
        for stage in &values.stages {
            let ([since, end], epoch) = (stage.span, stage.epoch);
            if since < idle {
                let (importance, is_steep) = (vec![1.0; graph.len()], vec![false; graph.len()]);
                stages.push(Stage { span: [since, end.min(idle)], epoch, importance, is_steep });
            }
            if end <= idle {
                continue;
            }
            let of_state = |state: StateId| match gains.ends[state.index()] {
                Some(End::Regeneration | End::Miss) => 1.0,
                Some(End::Hit) => importance_of(gains.objective.final_gain(End::Hit)),
                None => importance_of(stage.values[state.index()]),
            };
            let importance: Vec<f64> = graph.states().map(of_state).collect();
            let is_steep = |state: StateId| {
                let steep = STEEP_RISE * importance[state.index()];
                let mut edges = gains.open_edges(state).iter().zip(&gains.impulses[state.index()]);
                edges.any(|(edge, impulse)| {
                    edge.to.is_some_and(|to| importance[to.index()] >= steep) || importance_of(impulse.abs()) >= steep
                })
            };
            let is_steep = graph.states().map(is_steep).collect();
            stages.push(Stage { span: [since.max(idle), end], epoch, importance, is_steep });
        }
        if let Some(last) = stages.last_mut() {
            last.span[1] = f64::INFINITY;
        }
        ImportanceFunction { gains, score, stages }
    }

    pub fn stage_count(&self) -> usize {
        self.stages.len()
    }

    /// The most that a trial in `from` scores with all its retrials, if it takes a step to `to` that is not forced.
    pub(super) fn greatest_score(&self, from: StateId, to: Option<StateId>, impulse: f64) -> f64 {
        let in_stage = |stage: &Stage| {
            let after = to.map_or(1.0, |to| stage.importance[to.index()]);
            (self.score * after + impulse.abs()) / stage.importance[from.index()]
        };
        self.stages.iter().map(in_stage).fold(0.0, f64::max)
    }
}
