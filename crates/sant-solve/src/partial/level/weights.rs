//! Proposes the weights of a level by a linear program over sample markings. No proof rests on its accuracy.

use std::collections::BTreeMap;

use microlp::{ComparisonOp, OptimizationDirection, Problem, Solution, Variable};
use sant_engine::{Engine, Formula, Scratch};
use sant_net::{ActivityId, PlaceId};

use super::reachable::{ContentId, Contents};

/// An instantaneous completion lowers the level by so many units of time, so that rounding cannot make it rise.
const LEAST_INSTANT_FALL: f64 = 1e-6;
/// The drift is -1 in the samples. A marking in which it is above this becomes one.
const POOR_DRIFT: f64 = -0.9;
/// A weight on a content of the base marking raises the level nearly everywhere, so it costs so much more. It is needed
/// where a repair waits for something, as for a crew that has to be called.
const BASE_COST: f64 = 10.0;

/// The mean change of the level in one marking, as a factor for each weight.
pub(super) struct Sample {
    factors: BTreeMap<ContentId, f64>,
    /// Whether it is per unit time, or else for an instantaneous completion.
    pub is_timed: bool,
}

impl Sample {
    pub fn change(&self, weights: &[f64]) -> f64 {
        self.factors.iter().map(|(content, factor)| factor * weights[content.index()]).sum()
    }

    pub fn is_violated(&self, weights: &[f64]) -> bool {
        self.change(weights) > if self.is_timed { POOR_DRIFT } else { 0.0 }
    }
}

/// Runs the net in single markings.
pub(super) struct Sampler<'s> {
    pub engine: &'s Engine<'s>,
    pub contents: &'s Contents,
    /// Conditions, each with the value at which the process stops.
    pub stops: Vec<(Formula, bool)>,
}

impl Sampler<'_> {
    /// A sample for each instantaneous activity that is enabled, or else one for the timed ones unless the process has
    /// stopped. `None` if the net has an error in the marking, which it may well never reach.
    pub fn samples(&self, marking: &[ContentId]) -> Option<Vec<Sample>> {
        let (engine, cells, scratch) = (self.engine, self.contents.marking(marking), &mut self.engine.scratch());
        let mut samples = Vec::new();
        for activity in engine.instantaneous() {
            if engine.enabled(*activity, &cells, scratch).ok()? {
                let mut sample = Sample { factors: BTreeMap::new(), is_timed: false };
                self.add(*activity, 1.0, marking, scratch, &mut sample)?;
                samples.push(sample);
            }
        }
        if !samples.is_empty() {
            return Some(samples);
        }
        for (condition, value) in &self.stops {
            if (engine.evaluate(*condition, &cells, scratch).ok()? != 0.0) == *value {
                return Some(samples);
            }
        }
        let mut sample = Sample { factors: BTreeMap::new(), is_timed: true };
        for activity in engine.timed() {
            if engine.enabled(*activity, &cells, scratch).ok()? {
                let rate = engine.rate(*activity, &cells, scratch).ok()?;
                if rate > 0.0 {
                    self.add(*activity, rate, marking, scratch, &mut sample)?;
                }
            }
        }
        Some(vec![sample])
    }

    fn add(
        &self,
        activity: ActivityId,
        rate: f64,
        marking: &[ContentId],
        scratch: &mut Scratch,
        sample: &mut Sample,
    ) -> Option<()> {
        let (before, mut probabilities) = (self.contents.marking(marking), Vec::new());
        self.engine.probabilities(activity, &before, scratch, &mut probabilities).ok()?;
        for (case, probability) in probabilities.into_iter().enumerate().filter(|(_, it)| *it > 0.0) {
            let mut after = before.clone();
            self.engine.fire(activity, case, &mut after, scratch).ok()?;
            for place in (0..after.len()).filter(|place| after[*place] != before[*place]) {
                let new = self.contents.find(PlaceId::new(place), after[place])?;
                *sample.factors.entry(new).or_default() += rate * probability;
                *sample.factors.entry(marking[place]).or_default() -= rate * probability;
            }
        }
        Some(())
    }
}

/// The least weights with which the level falls in all the samples so far.
pub(super) struct Program {
    variables: Vec<Variable>,
    /// The unit of the variables, which is about the time of the slowest repair.
    unit: f64,
    solution: Solution,
}

impl Program {
    /// `None` if there are no such weights.
    pub fn new(is_base: &[bool], samples: &[Sample]) -> Option<Self> {
        let fastest_fall = |sample: &Sample| {
            let factors = sample.factors.iter().filter(|(content, _)| !is_base[content.index()]);
            factors.map(|(_, factor)| -factor).fold(0.0, f64::max)
        };
        let falls = samples.iter().filter(|it| it.is_timed).map(fastest_fall).filter(|fall| fall.is_normal());
        let unit = 1.0 / falls.reduce(f64::min).unwrap_or(1.0);
        let mut problem = Problem::new(OptimizationDirection::Minimize);
        let variable = |is_base: &bool| problem.add_var(if *is_base { BASE_COST } else { 1.0 }, (0.0, f64::INFINITY));
        let variables: Vec<Variable> = is_base.iter().map(variable).collect();
        for sample in samples {
            let (row, most) = constraint(&variables, unit, sample);
            problem.add_constraint(&row, ComparisonOp::Le, most);
        }
        Some(Program { variables, unit, solution: problem.solve().ok()?.into_solution().ok()? })
    }

    pub fn with(self, sample: &Sample) -> Option<Self> {
        let (row, most) = constraint(&self.variables, self.unit, sample);
        let (outcome, _) = self.solution.add_constraint(&row, ComparisonOp::Le, most).ok()?;
        Some(Program { solution: outcome.into_solution().ok()?, ..self })
    }

    /// `None` if they are out of the range of reals.
    pub fn weights(&self) -> Option<Vec<f64>> {
        let weight = |variable: Variable| (self.unit * self.solution.var_value(variable)).max(0.0);
        self.variables.iter().map(|variable| Some(weight(*variable)).filter(|it| *it < f64::MAX.sqrt())).collect()
    }
}

fn constraint(variables: &[Variable], unit: f64, sample: &Sample) -> (Vec<(Variable, f64)>, f64) {
    let (scale, most) = if sample.is_timed { (unit, -1.0) } else { (1.0, -LEAST_INSTANT_FALL) };
    let entry = |(content, factor): (&ContentId, &f64)| (variables[content.index()], scale * factor);
    (sample.factors.iter().map(entry).filter(|(_, factor)| *factor != 0.0).collect(), most)
}
