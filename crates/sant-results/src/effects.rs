//! The main effects of a two-level factorial design.

use super::{Effect, Experiment};

/// For each measure, the effect of each of the `factors`, the largest first. A model with a failed experiment has
/// none, as its design is no longer balanced.
pub fn main_effects(experiments: &[Experiment], factors: &[String]) -> Vec<Effect> {
    let mut effects = Vec::new();
    for design in experiments.chunk_by(|a, b| a.model == b.model) {
        for (position, measure) in design[0].measures.iter().enumerate() {
            let label = measure.label();
            let of_factor = |factor: &String| effect(design, factor, position, &label);
            let mut ranked: Vec<Effect> = factors.iter().filter_map(of_factor).collect();
            ranked.sort_by(|a, b| b.effect.abs().total_cmp(&a.effect.abs()));
            effects.extend(ranked);
        }
    }
    effects
}

/// The first experiment of a design has every factor at its first level.
fn effect(design: &[Experiment], factor: &str, position: usize, label: &str) -> Option<Effect> {
    let first_level = design[0].parameter(factor)?;
    let (mut sums, mut error) = ([0.0; 2], 0.0);
    for experiment in design {
        let in_place = experiment.measures.get(position).filter(|measure| measure.label() == label);
        let measure = in_place.or_else(|| experiment.measure(label))?;
        sums[usize::from(experiment.parameter(factor)? != first_level)] += measure.value;
        error += measure.uncertainty() + measure.value.abs() * f64::EPSILON * design.len() as f64;
    }
    let half = design.len() as f64 / 2.0;
    let (model, measure, parameter) = (design[0].model.clone(), label.into(), factor.into());
    Some(Effect { model, measure, parameter, effect: (sums[1] - sums[0]) / half, error: error / half })
}
