//! The questions that a solver asks of a net: what is enabled, how fast, and what follows.

use sant_diagnostics::{Diagnostic, Limits};
use sant_net::{ActivityId, ArithmeticError, ExprId, Net, Timing, Type};

use crate::activity::{CompiledActivity, Effect};
use crate::cell::{from_cell, real, stored};
use crate::code::Program;
use crate::compile::Compiler;
use crate::remainder::Remainders;
use crate::rewards::Rewards;
use crate::{Cell, Guard, Scratch, Update};

/// Case probabilities may miss 1 by this much.
const CASE_TOLERANCE: f64 = 1e-9;
/// A probability this near to zero, after a subtraction from 1, is what rounding leaves of zero.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// A compiled net. Its errors name the activity and point at the source; the caller adds the marking, with
/// [`Engine::describe`], and how it was reached.
#[derive(Clone, Debug)]
pub struct Engine<'net> {
    pub(crate) net: &'net Net,
    pub(crate) limits: Limits,
    pub(crate) compiler: Compiler<'net>,
    pub(crate) activities: Vec<CompiledActivity>,
    pub(crate) rewards: Rewards,
    pub(crate) remainders: Remainders,
    pub(crate) timed: Vec<ActivityId>,
    pub(crate) instantaneous: Vec<ActivityId>,
}

/// A compiled expression.
#[derive(Clone, Copy, Debug)]
pub struct Formula {
    pub(crate) program: Program,
    pub(crate) ty: Type,
}

impl<'net> Engine<'net> {
    pub fn new(net: &'net Net, limits: &Limits) -> Self {
        let mut compiler = Compiler::new(net);
        let activities = net.activities.iter().map(|activity| compiler.activity(activity)).collect();
        let rewards = Rewards::new(&mut compiler);
        let (instantaneous, timed) = net.activity_ids().partition(|activity| net[*activity].is_instantaneous());
        let mut engine = Engine {
            net,
            limits: *limits,
            compiler,
            activities,
            rewards,
            remainders: Remainders::default(),
            timed,
            instantaneous,
        };
        let mut instantaneous = std::mem::take(&mut engine.instantaneous);
        instantaneous.sort_by_key(|activity| std::cmp::Reverse(engine.priority(*activity)));
        engine.instantaneous = instantaneous;
        engine.fix_constant_probabilities();
        engine
    }

    /// Invalid constants are left to fail when their activity is enabled, which it may never be.
    pub(crate) fn fix_constant_probabilities(&mut self) {
        let (net, mut scratch, mut probabilities) = (self.net, self.scratch(), Vec::new());
        for activity in net.activity_ids() {
            let mut given = net[activity].cases.iter().filter_map(|case| case.probability);
            if given.all(|probability| net.constant(probability).is_some())
                && self.probabilities(activity, &[], &mut scratch, &mut probabilities).is_ok()
            {
                self.activities[activity.index()].probabilities = Some(probabilities.as_slice().into());
            }
        }
    }

    /// Compiles one more expression of the net. A [`Scratch`] made before this call cannot evaluate it.
    pub fn compile(&mut self, expr: ExprId) -> Formula {
        self.compiler.formula(expr)
    }

    pub fn net(&self) -> &'net Net {
        self.net
    }

    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    pub fn scratch(&self) -> Scratch {
        Scratch::new(self.compiler.code.registers.clone())
    }

    pub fn initial_marking(&self) -> Vec<Cell> {
        self.net.places.iter().map(|place| stored(place.initial)).collect()
    }

    /// The timed activities, in order.
    pub fn timed(&self) -> &[ActivityId] {
        &self.timed
    }

    /// The instantaneous activities, highest priority first.
    pub fn instantaneous(&self) -> &[ActivityId] {
        &self.instantaneous
    }

    /// The priority of an instantaneous activity.
    pub fn priority(&self, activity: ActivityId) -> i64 {
        match self.net[activity].timing {
            Timing::Instantaneous { priority, .. } => priority,
            Timing::Timed { .. } => i64::MIN,
        }
    }

    /// Tests that must hold for `activity` to be enabled, and whether they are all that must.
    pub fn guards(&self, activity: ActivityId) -> (&[Guard], bool) {
        let compiled = &self.activities[activity.index()];
        (&compiled.guards, compiled.test.is_none())
    }

    /// The effect of a case, if it is the same in every marking. It never takes a place below zero.
    #[inline]
    pub fn updates(&self, activity: ActivityId, case: usize) -> Option<&[Update]> {
        match &self.activities[activity.index()].cases[case].effect {
            Effect::Plain(updates) => Some(updates),
            Effect::Code(_) => None,
        }
    }

    /// The case probabilities, if they are the same in every marking.
    #[inline]
    pub fn constant_probabilities(&self, activity: ActivityId) -> Option<&[f64]> {
        self.activities[activity.index()].probabilities.as_deref()
    }

    /// Whether the arcs and gates of `activity` hold. Priorities are the caller's concern.
    #[inline]
    pub fn enabled(&self, activity: ActivityId, marking: &[Cell], scratch: &mut Scratch) -> Result<bool, Diagnostic> {
        let compiled = &self.activities[activity.index()];
        if !compiled.guards.iter().all(|guard| guard.holds(marking)) {
            return Ok(false);
        }
        let Some(test) = compiled.test else { return Ok(true) };
        Ok(self.of_activity(activity, Program::Run(test), marking, scratch)? != 0)
    }

    /// Sets `enabled` to the enabled instantaneous activities of the highest priority; to none in a stable marking.
    pub fn enabled_instantaneous(
        &self,
        marking: &[Cell],
        scratch: &mut Scratch,
        enabled: &mut Vec<ActivityId>,
    ) -> Result<(), Diagnostic> {
        self.enabled_among(&self.instantaneous, marking, scratch, enabled)
    }

    /// The same if only `candidates`, which have the highest priority first, can be enabled.
    #[inline]
    pub fn enabled_among(
        &self,
        candidates: &[ActivityId],
        marking: &[Cell],
        scratch: &mut Scratch,
        enabled: &mut Vec<ActivityId>,
    ) -> Result<(), Diagnostic> {
        enabled.clear();
        for &activity in candidates {
            if enabled.first().is_some_and(|first| self.priority(*first) > self.priority(activity)) {
                break;
            }
            if self.enabled(activity, marking, scratch)? {
                enabled.push(activity);
            }
        }
        Ok(())
    }

    /// The rate of an enabled exponential activity: finite, and perhaps 0.
    #[inline]
    pub fn rate(&self, activity: ActivityId, marking: &[Cell], scratch: &mut Scratch) -> Result<f64, Diagnostic> {
        let rate =
            real(self.of_activity(activity, self.activities[activity.index()].parameters[0], marking, scratch)?);
        if (0.0..f64::INFINITY).contains(&rate) { Ok(rate) } else { Err(self.rate_fault(activity, rate)) }
    }

    /// Sets `weights` to those of several enabled instantaneous activities and gives their sum, which is positive;
    /// or gives `None` if one of them has no weight.
    pub fn weights(
        &self,
        enabled: &[ActivityId],
        marking: &[Cell],
        scratch: &mut Scratch,
        weights: &mut Vec<f64>,
    ) -> Result<Option<f64>, Diagnostic> {
        weights.clear();
        if enabled.iter().any(|activity| self.activities[activity.index()].parameters.is_empty()) {
            return Ok(None);
        }
        for &activity in enabled {
            let program = self.activities[activity.index()].parameters[0];
            let weight = real(self.of_activity(activity, program, marking, scratch)?);
            if !(0.0..f64::INFINITY).contains(&weight) {
                return Err(self.weight_fault(activity, weight));
            }
            weights.push(weight);
        }
        let total: f64 = weights.iter().sum();
        if total > 0.0 && total.is_finite() { Ok(Some(total)) } else { Err(self.total_weight_fault(enabled, total)) }
    }

    /// Sets `probabilities` to those of the cases of an enabled activity.
    pub fn probabilities(
        &self,
        activity: ActivityId,
        marking: &[Cell],
        scratch: &mut Scratch,
        probabilities: &mut Vec<f64>,
    ) -> Result<(), Diagnostic> {
        let compiled = &self.activities[activity.index()];
        probabilities.clear();
        if let Some(constant) = &compiled.probabilities {
            probabilities.extend_from_slice(constant);
            return Ok(());
        }
        // What the cases leave of 1, and what rounding took from that.
        let (mut left, mut lost, mut rest) = (1.0_f64, 0.0, None);
        for (case, compiled) in compiled.cases.iter().enumerate() {
            let probability = match compiled.probability {
                Some(program) => real(self.of_activity(activity, program, marking, scratch)?),
                None => {
                    rest = Some(case);
                    0.0
                }
            };
            if !(-ROUNDING..f64::INFINITY).contains(&probability) {
                return Err(self.probability_fault(activity, case, probability));
            }
            let (probability, before) = (probability.max(0.0), left);
            left -= probability;
            lost += (before - left) - probability;
            probabilities.push(probability);
        }
        let left = left + lost;
        if left < -CASE_TOLERANCE || (left > CASE_TOLERANCE && rest.is_none()) {
            return Err(self.case_sum_fault(activity, probabilities));
        }
        if let Some(case) = rest {
            let is_instantaneous = self.net[activity].is_instantaneous();
            probabilities[case] =
                if left > ROUNDING { self.remainders.probability(left, is_instantaneous) } else { 0.0 };
        }
        Ok(())
    }

    /// Completes an enabled activity with its case `case`, which counts from 0. [`Scratch::changes`] then tells what
    /// changed. After an error the marking is as it was.
    #[inline]
    pub fn fire(
        &self,
        activity: ActivityId,
        case: usize,
        mut marking: &mut [Cell],
        scratch: &mut Scratch,
    ) -> Result<(), Diagnostic> {
        scratch.changes.clear();
        let done = match &self.activities[activity.index()].cases[case].effect {
            Effect::Code(entry) => self.run(*entry, &mut marking, scratch).map(drop),
            Effect::Plain(updates) => updates.iter().try_for_each(|update| {
                let after = match *update {
                    Update::Set(_, value) => Some(value),
                    Update::Add(place, step) => marking[place.index()].checked_add(step),
                };
                let overflow = || self.arithmetic_fault(ArithmeticError::Overflow, self.net[update.place()].span);
                scratch.store(marking, update.place(), after.ok_or_else(overflow)?);
                Ok(())
            }),
        };
        done.map_err(|fault| {
            scratch.undo(marking);
            self.within(activity, fault)
        })
    }

    /// Which of the reactivations of `activity` are armed if it is activated in `marking`: a bit for each.
    pub fn armed(&self, activity: ActivityId, marking: &[Cell], scratch: &mut Scratch) -> Result<u64, Diagnostic> {
        let mut armed = 0;
        for (bit, (at_activation, _)) in self.reactivations(activity)?.iter().enumerate() {
            let holds = at_activation.map_or(Ok(1), |program| self.of_activity(activity, program, marking, scratch))?;
            armed |= u64::from(holds != 0) << bit;
        }
        Ok(armed)
    }

    /// Whether one of the `armed` reactivations asks for a new delay in `marking`.
    pub fn reactivates(
        &self,
        activity: ActivityId,
        armed: u64,
        marking: &[Cell],
        scratch: &mut Scratch,
    ) -> Result<bool, Diagnostic> {
        for (bit, (_, now)) in self.reactivations(activity)?.iter().enumerate() {
            if armed >> bit & 1 != 0 && self.of_activity(activity, *now, marking, scratch)? != 0 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn reactivations(&self, activity: ActivityId) -> Result<&[(Option<Program>, Program)], Diagnostic> {
        let reactivations = &self.activities[activity.index()].reactivations;
        if reactivations.len() > 64 { Err(self.reactivations_fault(activity)) } else { Ok(reactivations) }
    }

    /// The value of `formula` as a real, which is 1 for a condition that holds.
    #[inline]
    pub fn evaluate(&self, formula: Formula, marking: &[Cell], scratch: &mut Scratch) -> Result<f64, Diagnostic> {
        Ok(from_cell(self.value(formula.program, marking, scratch)?, formula.ty).to_real())
    }

    /// The value of `formula` as a place of its type would hold it.
    #[inline]
    pub fn cell(&self, formula: Formula, marking: &[Cell], scratch: &mut Scratch) -> Result<Cell, Diagnostic> {
        self.value(formula.program, marking, scratch)
    }

    #[inline]
    pub(crate) fn of_activity(
        &self,
        activity: ActivityId,
        program: Program,
        marking: &[Cell],
        scratch: &mut Scratch,
    ) -> Result<Cell, Diagnostic> {
        self.value(program, marking, scratch).map_err(|fault| self.within(activity, fault))
    }
}

impl Compiler<'_> {
    pub fn formula(&mut self, expr: ExprId) -> Formula {
        Formula { program: self.program(expr), ty: self.net[expr].ty }
    }
}
