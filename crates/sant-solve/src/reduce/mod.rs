//! Solves a net by its structure: each term on the slice that can affect it, and each slice as independent modules.
//!
//! `policy` chooses a strategy for each term. `summands` and `passage` plan the terms that read several modules, as
//! stages of a circuit over `leaves`, and `combine` and `integrals` evaluate them. `census` counts and checks the rest.

mod census;
mod chains;
mod classes;
mod combine;
mod count;
mod covariance;
mod family;
mod hazard;
mod integrals;
mod joint;
mod leaves;
mod memo;
mod output;
mod partial_leaves;
mod passage;
mod planner;
mod policy;
mod quadrature;
mod routes;
mod summands;
mod survey;
mod too_large;
mod translate;

use sant_diagnostics::{Diagnostic, Limit, Monitor, decision};
use sant_engine::Engine;
use sant_explore::Lumping;
use sant_net::{Interval, Net, Variable};
use sant_structure::{Influence, Slice, lump_alike_joins};
use typed_arena::Arena;

use self::chains::{Arenas, Chains};
pub(crate) use self::classes::{Classes, is_homogeneous_chain, mark_predecessors};
pub(crate) use self::covariance::Covariance;
use self::leaves::Leaves;
pub(crate) use self::memo::Memo;
pub(crate) use self::output::Output;
pub(crate) use self::planner::Planner;
use self::policy::{SMALL_CHAIN, SMALL_NET};
use self::routes::{Intention, Routes};
pub(crate) use self::too_large::explain_size;
pub(crate) use self::translate::{Inseparable, Translator};
use crate::answers::Known;
use crate::measures::shortfall;
use crate::process::Effort;
use crate::terms::Terms;
use crate::{Options, Reduction, Spaces};

/// Partial modules are grown while that narrows the errors by the first factor, and by at most the second at a time, so
/// that a limit finds recent bounds.
const LEAST_NARROWING: f64 = 1.1;
const MOST_NARROWING: f64 = 1e3;

/// A net that is solved in parts.
pub(crate) struct Reduced<'p, 'a> {
    planner: &'p mut Planner<'a>,
    routes: Routes<'a>,
    intentions: Vec<Intention>,
    whole: Slice,
}

/// Runs `work` on the reduction of `net`, unless it is best solved as its one whole chain.
pub(crate) fn with_reduction<T>(
    net: &Net,
    terms: &Terms,
    options: &Options,
    spaces: &Spaces,
    monitor: &Monitor,
    work: impl FnOnce(&mut Reduced) -> Result<T, Diagnostic>,
) -> Result<Option<T>, Diagnostic> {
    if options.reduction == Reduction::Off || terms.terms.is_empty() {
        return Ok(None);
    }
    with_planner(net, options, spaces, monitor, |planner| {
        let whole = planner.influence.whole();
        let intentions = Intention::of_terms(planner, terms);
        if intentions.iter().any(|intention| intention.needs_all_of(&whole))
            && (options.lumping == Lumping::None || lump_alike_joins(net).is_none())
        {
            decision!("A measure depends on the whole net, which has no alike joins, so it is solved as one chain.");
            return Ok(None);
        }
        // Modules have two states or more, unless they are lumped.
        let may_be_small =
            !net.replica_sets.is_empty() || planner.modules(&whole).activities.len() <= SMALL_CHAIN.ilog2() as usize;
        if options.reduction == Reduction::Automatic && may_be_small && is_small(net, options, monitor) {
            decision!("The whole chain has at most {SMALL_CHAIN} states, so the net is not cut up.");
            return Ok(None);
        }
        let routes = Routes::plan(planner, terms, &intentions)?;
        work(&mut Reduced { planner, routes, intentions, whole }).map(Some)
    })
}

/// Runs `work` with a planner for `net`, whose chains last as long as the call.
pub(crate) fn with_planner<T>(
    net: &Net,
    options: &Options,
    spaces: &Spaces,
    monitor: &Monitor,
    work: impl FnOnce(&mut Planner) -> Result<T, Diagnostic>,
) -> Result<T, Diagnostic> {
    let nets = Arena::new();
    let engines = Arena::new();
    let chains = Chains::new(options, spaces, monitor, Arenas { nets: &nets, engines: &engines });
    let mut planner = Planner::new(Influence::new(net), Leaves::new(chains, latest_time(net)));
    work(&mut planner)
}

/// The latest time that a query asks about.
fn latest_time(net: &Net) -> f64 {
    let time = |query: &sant_net::Query| match query.variable {
        Variable::At { time, .. } | Variable::Reached { time, .. } | Variable::Until { time, .. } => time,
        Variable::Total { to, .. } | Variable::Average { to, .. } => to,
        _ => f64::INFINITY,
    };
    net.queries.iter().map(time).fold(0.0, f64::max)
}

/// Any error is left for the parts of the net to find, as it may lie in one that no measure reads.
fn is_small(net: &Net, options: &Options, monitor: &Monitor) -> bool {
    let mut limits = options.limits;
    limits.set(Limit::States, limits.get(Limit::States).min(SMALL_CHAIN));
    limits.set(Limit::Instantaneous, limits.get(Limit::Instantaneous).min(SMALL_CHAIN));
    net.activities.len() <= SMALL_NET
        && match sant_explore::explore(&Engine::new(net, &limits), options.lumping, monitor) {
            Ok(_) => true,
            Err(fault) => !survey::is_beyond_a_chain(&fault) && !fault.is_limit(Limit::Instantaneous),
        }
}

impl Reduced<'_, '_> {
    /// The values of the terms at `positions`.
    pub fn answer(&mut self, terms: &Terms, positions: &[usize], effort: Effort) -> Result<Vec<Known>, Diagnostic> {
        let mut known = self.routes.answer(self.planner, terms, positions, effort)?;
        let mut before = f64::INFINITY;
        loop {
            let combined = positions.iter().zip(&known).filter(|(position, _)| self.is_combined(**position));
            let missed_by = combined
                .map(|(_, it)| shortfall(Interval::around(it.value, it.error), effort.precision))
                .fold(0.0, f64::max);
            let has_stalled = missed_by.is_finite() && missed_by > before / LEAST_NARROWING;
            if missed_by <= 1.0 || has_stalled {
                return Ok(known);
            }
            before = missed_by;
            let narrower = self.answer_on_more_states(terms, positions, effort, missed_by);
            match narrower {
                // The bounds so far stand if there is no time for better ones.
                _ if self.planner.leaves.chains.monitor.should_stop() => return Ok(known),
                Ok(Some(narrower)) => known = narrower,
                Ok(None) => return Ok(known),
                Err(fault) => return Err(fault),
            }
        }
    }

    /// `None` if no partial module can grow. More states bring new classes, so the diagrams are built again.
    fn answer_on_more_states(
        &mut self,
        terms: &Terms,
        positions: &[usize],
        effort: Effort,
        missed_by: f64,
    ) -> Result<Option<Vec<Known>>, Diagnostic> {
        if !self.planner.leaves.narrow_partial_modules(missed_by.min(MOST_NARROWING))? {
            return Ok(None);
        }
        self.planner.circuit = Default::default();
        self.routes = Routes::plan(self.planner, terms, &self.intentions)?;
        self.routes.answer(self.planner, terms, positions, effort).map(Some)
    }

    /// Whether the term at `position` is put together from modules.
    pub fn is_combined(&self, position: usize) -> bool {
        self.routes.is_combined(position)
    }

    pub fn solved_states(&self) -> u64 {
        self.planner.leaves.chains.solved_states()
    }

    /// The size of the whole net if it can be had, and the warnings of the search for errors in the rest of it.
    pub fn census(&mut self) -> Result<(Option<count::Size>, Vec<Diagnostic>), Diagnostic> {
        let size = self.planner.count_states(&self.whole)?;
        let mut warnings: Vec<Diagnostic> = self.planner.leaves.chains.warnings.values().flatten().cloned().collect();
        warnings.extend(self.planner.check_the_rest()?);
        Ok((size, warnings))
    }
}
