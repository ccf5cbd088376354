//! Explores a slice only to count its states and to find its errors.

use sant_diagnostics::{Diagnostic, Limit, decision};
use sant_engine::Engine;
use sant_explore::survey;
use sant_net::Net;
use sant_structure::{Fingerprints, Slice};

use super::count::Size;
use super::memo::key_of;
use super::planner::Planner;
use super::too_large::name_of;
use crate::partial::{is_too_large, will_not_fit};
use crate::structure::structure;

/// A part that no answer needs is explored up to so many states, which takes a second or two.
const LEAST_BUDGET: u64 = 2_000_000;
/// Or up to so many times the states that were solved, as exploring a state costs far less than solving it.
const BUDGET_FOR_EACH_SOLVED_STATE: u64 = 16;

#[derive(Clone, Debug)]
pub(crate) enum Surveyed {
    /// It has no errors. Its size is not known if it has delays that a chain cannot hold.
    Sound(Option<Size>),
    TooLarge,
}

/// Whether `fault` says only that a net cannot be made a chain.
pub(crate) fn is_beyond_a_chain(fault: &Diagnostic) -> bool {
    is_too_large(fault) || fault.is_limit(Limit::Diagram) || fault.code == sant_explore::codes::NEEDS_SIMULATION
}

impl Planner<'_> {
    pub fn survey(&mut self, slice: &Slice) -> Result<Surveyed, Diagnostic> {
        let net = self.slicer.subnet(slice).net;
        let behaviour = Fingerprints::new(&net).behaviour();
        let surveyed = match self.leaves.chains.size(behaviour) {
            None if self.leaves.chains.is_partial(behaviour) => Surveyed::TooLarge,
            Some(size) => Surveyed::Sound(Some(size)),
            None => self.survey_net(&net)?,
        };
        if matches!(surveyed, Surveyed::Sound(_)) {
            self.note_explored(slice);
        }
        Ok(surveyed)
    }

    pub fn survey_net(&self, net: &Net) -> Result<Surveyed, Diagnostic> {
        let chains = &self.leaves.chains;
        let mut limits = chains.options.limits;
        let budget = LEAST_BUDGET.max(BUDGET_FOR_EACH_SOLVED_STATE * chains.solved_states());
        limits.set(Limit::States, budget.min(limits.get(Limit::States)));
        let engine = Engine::new(net, &limits);
        // Nets that differ in constant rates alone have the same states and errors.
        let mut fingerprints = Fingerprints::new(net);
        let rates = net.activities.iter().flat_map(|activity| {
            activity.timing_exprs().into_iter().chain(activity.cases.iter().filter_map(|case| case.probability))
        });
        let varying: Vec<_> =
            rates.filter(|rate| net.constant(*rate).is_none()).map(|rate| fingerprints.expr(rate)).collect();
        let key = key_of((structure(&engine, chains.options.lumping), varying, budget));
        if let Some(known) = chains.memo().surveys.get(key) {
            return Ok(known);
        }
        let (lumping, monitor) = (chains.options.lumping, chains.monitor);
        let explicit = will_not_fit(&engine, lumping, monitor).map_or_else(|| survey(&engine, lumping, monitor), Err);
        let has_passed_a_limit =
            explicit.as_ref().is_err_and(|fault| fault.is_limit(Limit::States) || fault.is_limit(Limit::Memory));
        if has_passed_a_limit && let Some(counted) = sant_symbolic::count(&engine, lumping, monitor) {
            let size = Size { states: counted.states, transitions: counted.transitions.map(Into::into) };
            return Ok(chains.memo().surveys.keep(
                key,
                Surveyed::Sound(super::is_homogeneous_chain(net).then_some(size)),
                4,
            ));
        }
        let surveyed = match explicit {
            Ok(found) => Surveyed::Sound((!found.ignores_timing).then(|| Size::new(found.states, found.transitions))),
            Err(fault) if is_beyond_a_chain(&fault) => {
                decision!("The states of {} are not counted: {}.", name_of(net), fault.message);
                Surveyed::TooLarge
            }
            // The answers are worth having even if there is no time left to count.
            Err(_) if chains.monitor.should_stop() => return Ok(Surveyed::TooLarge),
            Err(fault) => return Err(fault),
        };
        Ok(chains.memo().surveys.keep(key, surveyed, 4))
    }
}
