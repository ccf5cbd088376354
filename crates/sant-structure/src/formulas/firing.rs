//! When an activity is enabled, how fast it is, and what its completion does, in the order that the engine keeps.

use std::collections::BTreeMap;

use sant_diagnostics::Diagnostic;
use sant_net::{ActivityId, Binary, Comparison, Distribution, Input, Quantifier, Tested, Timing};

use super::{Executor, State, Term, TermId};

/// The engine takes what the other cases leave as zero if it is no more than this.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

impl Executor<'_> {
    pub fn enabled(&mut self, activity: ActivityId, state: &mut State) -> Result<TermId, Diagnostic> {
        let (net, mut tests, mut taken) = (self.net, Vec::new(), BTreeMap::new());
        for input in &net[activity].inputs {
            let test = match input {
                Input::Take(arc) => {
                    let amount = self.value(arc.change.operand(), state)?;
                    let needed =
                        taken.get(&arc.place).map_or(amount, |sum| self.terms.binary(Binary::Add, *sum, amount));
                    taken.insert(arc.place, needed);
                    let held = self.read(arc.place, state);
                    self.terms.compare(Comparison::GreaterOrEqual, held, needed)
                }
                Input::Test { quantifier, comparison, places } => {
                    let passed = places.iter().map(|tested| self.passes(*comparison, tested, state));
                    let passed = passed.collect::<Result<Vec<_>, _>>()?;
                    if *quantifier == Quantifier::Forall { self.terms.all(passed) } else { self.terms.any(passed) }
                }
                Input::Gate { condition, .. } => self.value(*condition, state)?,
            };
            tests.push(test);
            if self.terms.is(test, 0.0) {
                break;
            }
        }
        Ok(self.terms.all(tests))
    }

    fn passes(&mut self, comparison: Comparison, tested: &Tested, state: &mut State) -> Result<TermId, Diagnostic> {
        let (held, bound) = (self.read(tested.place, state), self.value(tested.bound, state)?);
        Ok(self.terms.compare(comparison, held, bound))
    }

    /// The rate of a timed activity, or the weight of an instantaneous one that has one.
    pub fn rate(&mut self, activity: ActivityId, state: &mut State) -> Result<Option<TermId>, Diagnostic> {
        let rate = match &self.net[activity].timing {
            Timing::Instantaneous { weight, .. } => *weight,
            Timing::Timed { delay, .. } => {
                self.require_exponential(activity)?;
                delay.parameters.first().copied()
            }
        };
        rate.map(|rate| self.value(rate, state)).transpose()
    }

    pub fn require_exponential(&self, activity: ActivityId) -> Result<(), Diagnostic> {
        match &self.net[activity].timing {
            Timing::Timed { delay, .. } if delay.distribution != Distribution::Exponential => {
                let what = format!("the {} delay of `{}`", delay.distribution.name(), self.net.activity_name(activity));
                Err(self.refuse(&what, delay.span))
            }
            _ => Ok(()),
        }
    }

    pub fn probabilities(&mut self, activity: ActivityId, state: &mut State) -> Result<Vec<TermId>, Diagnostic> {
        let cases = &self.net[activity].cases;
        let mut given = self.values(cases.iter().filter_map(|case| case.probability), state)?;
        if let Some(position) = cases.iter().position(|case| case.probability.is_none()) {
            given.insert(position, self.remainder(&given));
        }
        Ok(given)
    }

    fn remainder(&mut self, probabilities: &[TermId]) -> TermId {
        let terms = &mut self.terms;
        let mut left = terms.real(1.0);
        // The largest go first, as the difference of two near reals is exact.
        let mut probabilities = probabilities.to_vec();
        probabilities.sort_by(|a, b| terms[*b].range.high.total_cmp(&terms[*a].range.high));
        probabilities.into_iter().for_each(|probability| left = terms.binary(Binary::Subtract, left, probability));
        if terms[left].range.low > ROUNDING {
            return left;
        }
        let (least, zero) = (terms.real(ROUNDING), terms.real(0.0));
        let counts = terms.compare(Comparison::Greater, left, least);
        terms.choose(counts, left, zero)
    }

    /// The state after `activity` completes in `before` with its case `case`, which counts from 0.
    pub fn fire(&mut self, activity: ActivityId, case: usize, before: &mut State) -> Result<State, Diagnostic> {
        let (activity, always, mut state) = (&self.net[activity], self.terms.bool(true), before.fork());
        let mut input_arcs = Vec::new();
        for input in &activity.inputs {
            match input {
                Input::Take(arc) => input_arcs.push((always, arc.place, arc.change)),
                Input::Test { quantifier, comparison, places } => {
                    for (tested, change) in places.iter().filter_map(|tested| Some((tested, tested.change?))) {
                        let is_chosen = *quantifier == Quantifier::Exists;
                        let applies = if is_chosen { self.passes(*comparison, tested, before)? } else { always };
                        input_arcs.push((applies, tested.place, change));
                    }
                }
                Input::Gate { function, .. } => function.iter().try_for_each(|block| self.run(*block, &mut state))?,
            }
        }
        let case = &activity.cases[case];
        let output_arcs = case.arcs.iter().map(|arc| (always, arc.place, arc.change)).collect();
        for (arcs, gates) in [(input_arcs, case.gates.as_slice()), (output_arcs, &[])] {
            for (applies, place, change) in arcs {
                let (old, operand) = (self.read(place, &state), self.value(change.operand(), before)?);
                let new = self.changed(old, change, operand);
                state.set(place, self.terms.choose(applies, new, old));
            }
            gates.iter().try_for_each(|gate| self.run(gate.function, &mut state))?;
        }
        state.places.retain(|place, value| self.terms[*value].term != Term::Place(*place));
        Ok(state)
    }
}
