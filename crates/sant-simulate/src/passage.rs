//! Independent replications up to the first time that a condition holds: `mean_time_to`, `total_until`, and `reached`
//! and `until` with no limit of time.

use sant_diagnostics::Diagnostic;
use sant_net::{ExprId, Query, QueryId, Variable};

use crate::graph::StateGraph;
use crate::integral::{Integrals, Integrand, Integrands};
use crate::model::Model;
use crate::path::{Path, Progress};
use crate::round::{Block, Halt, Sampler};
use crate::transient::{self, Goal};

/// The events after which a path first looks for a proof that it will never meet the condition. It looks again each
/// time that its length has quadrupled.
const FIRST_PROOF: u64 = 1 << 7;
/// The events of the path for each transition that a proof may explore, which keeps proofs a small part of the work.
const EVENTS_PER_TRANSITION: u64 = 32;

pub(crate) struct Passage<'m> {
    model: &'m Model<'m>,
    condition: ExprId,
    goal: Goal,
    /// They all have the same conditions.
    queries: Vec<Query>,
    /// One for each `total_until` among the queries, in order.
    integrands: Integrands,
    /// The events after which a path is cut off.
    longest: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    AtOnce,
    Reached,
    Never,
    CutOff,
}

impl<'m> Passage<'m> {
    pub fn new(model: &'m Model<'m>, condition: ExprId, queries: &[QueryId], longest: u64) -> Result<Self, Diagnostic> {
        let queries: Vec<Query> = queries.iter().map(|query| model.net[*query]).collect();
        let goal = Goal::new(model, condition, queries.iter().find_map(|query| transient::holding(query.variable)))?;
        let integrands = queries.iter().filter_map(|query| query.variable.reward()).map(Integrand::plain).collect();
        Ok(Passage { model, condition, goal, integrands: Integrands::new(model, integrands), queries, longest })
    }

    fn replicate(
        &self,
        path: &mut Path,
        integrals: &mut Integrals,
        longest: u64,
        block: &mut Block,
    ) -> Result<End, Halt> {
        // The marking that ends the path earns nothing, and need not have a reward at all.
        if let Some(is_met) = self.goal.outcome(path)? {
            while path.next_stale().is_some() {}
            return Ok(if is_met { End::AtOnce } else { End::Never });
        }
        integrals.restart(path)?;
        let first_event = path.events;
        let mut next_proof = FIRST_PROOF;
        loop {
            if self.goal.is_stale(path)
                && let Some(is_met) = self.goal.outcome(path)?
            {
                return Ok(if is_met { End::Reached } else { End::Never });
            }
            while let Some(observable) = path.next_stale() {
                integrals.update(observable, path)?;
            }
            let events = path.events - first_event;
            if events >= next_proof {
                next_proof = 4 * events;
                let budget = (events / EVENTS_PER_TRANSITION).min(crate::plan::LARGE_GRAPH);
                if StateGraph::proves_never(self.model, &path.marking, self.condition, budget) {
                    return Ok(End::Never);
                }
            }
            if events >= longest {
                return Ok(End::CutOff);
            }
            if block.run(path, f64::INFINITY)? == Progress::Dead {
                return Ok(End::Never);
            }
        }
    }

    /// The value of each query's variable, for a path that came to `end`.
    fn values(&self, end: End, path: &Path, integrals: &Integrals) -> impl Iterator<Item = f64> {
        let mut integral = 0;
        self.queries.iter().map(move |query| match query.variable {
            Variable::Reached { .. } | Variable::Until { .. } => {
                f64::from(u8::from(matches!(end, End::AtOnce | End::Reached)))
            }
            _ if end == End::Never => f64::INFINITY,
            Variable::TotalUntil { .. } if end == End::AtOnce => 0.0,
            Variable::TotalUntil { .. } => {
                integral += 1;
                integrals.total(integral - 1, path)
            }
            _ => path.now.get(),
        })
    }
}

impl Sampler for Passage<'_> {
    fn series(&self) -> usize {
        self.queries.len()
    }

    fn run(&self, block: &mut Block) -> Result<(), Halt> {
        let mut path = Path::new(self.model);
        let mut integrals = Integrals::new(&self.integrands);
        let outcome = block.each(|block, stream| {
            path.restart(stream)?;
            let end = self.replicate(&mut path, &mut integrals, self.longest, block)?;
            block.sample.cut_off += u64::from(end == End::CutOff);
            for (position, value) in self.values(end, &path, &integrals).enumerate() {
                let series = &mut block.sample.series[position];
                transient::record(self.model, &self.queries[position], value, path.by_chance, series);
            }
            Ok(())
        });
        block.close(&path, outcome)
    }

    fn observe_rest(&self, path: &mut Path, longest: u64, block: &mut Block) -> Result<Vec<f64>, Halt> {
        let mut integrals = Integrals::new(&self.integrands);
        let end = match self.replicate(path, &mut integrals, longest, block)? {
            End::CutOff => End::Never,
            end => end,
        };
        let values = self.queries.iter().zip(self.values(end, path, &integrals));
        Ok(values.map(|(query, value)| transient::observation(query, value)).collect())
    }
}
