//! What is observed of a net: rate and impulse rewards, the conditions of queries, and invariants.

use rustc_hash::FxHashMap;
use sant_diagnostics::Diagnostic;
use sant_net::{ActivityId, ExprId, RewardId};

use crate::compile::Compiler;
use crate::{Cell, Engine, Formula, Scratch};

#[derive(Clone, Debug)]
pub(crate) struct Rewards {
    rates: Vec<Option<(ExprId, Formula)>>,
    /// For each activity, what it earns for which reward, ordered by reward.
    impulses: Vec<Vec<(RewardId, ExprId, Formula)>>,
    conditions: FxHashMap<ExprId, Formula>,
    invariants: Vec<Formula>,
}

impl Rewards {
    pub fn new(compiler: &mut Compiler) -> Self {
        let net = compiler.net;
        let mut impulses = vec![Vec::new(); net.activities.len()];
        for (index, reward) in net.rewards.iter().enumerate() {
            for impulse in &reward.impulses {
                let earned = (RewardId::new(index), impulse.amount, compiler.formula(impulse.amount));
                impulses[impulse.activity.index()].push(earned);
            }
        }
        let conditions = net.queries.iter().flat_map(|query| query.variable.conditions());
        Rewards {
            conditions: conditions.map(|condition| (condition, compiler.formula(condition))).collect(),
            rates: net.rewards.iter().map(|reward| reward.rate.map(|rate| (rate, compiler.formula(rate)))).collect(),
            invariants: net.invariants.iter().map(|invariant| compiler.formula(invariant.condition)).collect(),
            impulses,
        }
    }
}

impl Engine<'_> {
    /// What `reward` earns per unit time in `marking`, apart from its impulses.
    #[inline]
    pub fn reward_rate(&self, reward: RewardId, marking: &[Cell], scratch: &mut Scratch) -> Result<f64, Diagnostic> {
        self.rewards.rates[reward.index()].map_or(Ok(0.0), |(expr, rate)| self.finite(expr, rate, marking, scratch))
    }

    /// Whether a completion of `activity` earns for any reward.
    #[inline]
    pub fn has_impulses(&self, activity: ActivityId) -> bool {
        !self.rewards.impulses[activity.index()].is_empty()
    }

    /// What a completion of `activity` from `marking` earns for `reward`.
    #[inline]
    pub fn impulse(
        &self,
        reward: RewardId,
        activity: ActivityId,
        marking: &[Cell],
        scratch: &mut Scratch,
    ) -> Result<f64, Diagnostic> {
        let impulses = &self.rewards.impulses[activity.index()];
        let first = impulses.partition_point(|(other, ..)| *other < reward);
        let mut earned = 0.0;
        for (_, expr, amount) in impulses[first..].iter().take_while(|(other, ..)| *other == reward) {
            earned += self.finite(*expr, *amount, marking, scratch)?;
        }
        Ok(earned)
    }

    /// The compiled form of `condition`, if it is the condition of one of the net's queries.
    pub fn condition(&self, condition: ExprId) -> Option<Formula> {
        self.rewards.conditions.get(&condition).copied()
    }

    /// Checks every invariant in a stable marking.
    #[inline]
    pub fn check_invariants(&self, marking: &[Cell], scratch: &mut Scratch) -> Result<(), Diagnostic> {
        (0..self.rewards.invariants.len()).try_for_each(|invariant| self.check_invariant(invariant, marking, scratch))
    }

    /// Checks the invariant at position `invariant` of the net's.
    pub fn check_invariant(&self, invariant: usize, marking: &[Cell], scratch: &mut Scratch) -> Result<(), Diagnostic> {
        if self.evaluate(self.rewards.invariants[invariant], marking, scratch)? == 0.0 {
            return Err(crate::broken_invariant(self.net, &self.net.invariants[invariant]));
        }
        Ok(())
    }

    #[inline]
    fn finite(
        &self,
        expr: ExprId,
        amount: Formula,
        marking: &[Cell],
        scratch: &mut Scratch,
    ) -> Result<f64, Diagnostic> {
        let amount = self.evaluate(amount, marking, scratch)?;
        if amount.is_finite() { Ok(amount) } else { Err(self.reward_fault(expr, amount)) }
    }
}
