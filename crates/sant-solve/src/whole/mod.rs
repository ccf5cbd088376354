//! Solves a net as its one whole chain: with a matrix, without one, or on its likely states.

pub(crate) mod form;
mod matrix_free;

use std::sync::OnceLock;

use sant_diagnostics::{Diagnostic, Limit, Monitor};
use sant_engine::Engine;
use sant_explore::{Glimpse, WhenLarge};
use sant_net::Net;

use self::form::Form;
use crate::answers::answer;
use crate::measures::{answers, solve_terms};
use crate::partial::{self, is_too_large, will_not_fit};
use crate::reduce::{explain_size, is_homogeneous_chain};
use crate::spaces::Request;
use crate::terms::Terms;
use crate::{Options, Reduction, Solution, Spaces};

pub(crate) fn solve_whole(
    net: &Net,
    terms: &Terms,
    options: &Options,
    spaces: &Spaces,
    monitor: &Monitor,
) -> Result<Solution, Diagnostic> {
    let may_spare_matrix = matrix_free::applies(net, terms, options);
    let may_reduce = options.reduction != Reduction::Off && !terms.terms.is_empty() && is_homogeneous_chain(net);
    let engine = (may_reduce || may_spare_matrix).then(|| Engine::new(net, &options.limits));
    // The states are counted only once they prove to be many, so that a chain of a usual size pays nothing for it.
    let chosen = OnceLock::new();
    let reconsider = |glimpse: Glimpse| {
        let form = engine.as_ref().and_then(|it| matrix_free::choose_form(it, terms, options, glimpse, monitor));
        match form.map(|form| *chosen.get_or_init(|| form)) {
            Some(Form::TooLarge(limit)) if may_reduce => Err(options.limits.exceeded(limit)),
            Some(Form::VectorsByNeed | Form::VectorsByChoice) if may_spare_matrix => {
                Err(options.limits.exceeded(Limit::Memory))
            }
            _ => Ok(()),
        }
    };
    let foreseen = engine.as_ref().filter(|_| may_reduce).and_then(|it| will_not_fit(it, options.lumping, monitor));
    let mut too_large = match foreseen {
        Some(too_large) => too_large,
        None => match solve_explicitly(net, terms, options, spaces, Some(&reconsider), monitor) {
            Err(fault) if is_too_large(&fault) => fault,
            solved => return solved,
        },
    };
    if may_spare_matrix && too_large.is_limit(Limit::Memory) {
        let is_by_choice = chosen.get() == Some(&Form::VectorsByChoice);
        if let Some(solution) = matrix_free::solve(net, terms, options, spaces, monitor)?
            && (!is_by_choice || monitor.should_stop() || solution.measures.iter().all(|answer| answer.converged))
        {
            return Ok(solution);
        }
        // The need was only estimated, and there are more methods for a matrix.
        if is_by_choice || chosen.get() == Some(&Form::VectorsByNeed) {
            too_large = match solve_explicitly(net, terms, options, spaces, None, monitor) {
                Err(fault) if is_too_large(&fault) => fault,
                solved => return solved,
            };
        }
    }
    let too_large = explain_size(net, too_large);
    match engine.filter(|_| may_reduce) {
        Some(engine) => solve_partially(&engine, terms, options, spaces, monitor, too_large),
        None => Err(too_large),
    }
}

/// Solves the net of `engine` on its likely states. `too_large` is the error if those are of no use.
fn solve_partially(
    engine: &Engine,
    terms: &Terms,
    options: &Options,
    spaces: &Spaces,
    monitor: &Monitor,
    too_large: Diagnostic,
) -> Result<Solution, Diagnostic> {
    let (net, mut solved_states, mut warnings) = (engine.net(), 0, Vec::new());
    let known = solve_terms(net, None, terms, options.effort(), monitor, |asked, effort| {
        let asked: Vec<_> = asked.iter().map(|term| &terms.terms[*term]).collect();
        let found = partial::answer(engine, options.lumping, &asked, effort, monitor, too_large.clone())?;
        solved_states = found.states.max(solved_states);
        if warnings.is_empty() {
            warnings = found.warnings;
        }
        Ok(found.known)
    })?;
    let measures = answers(net, None, terms, &known, (options, spaces, monitor), None);
    Ok(Solution { states: None, state_count: None, transitions: None, solved_states, warnings, measures })
}

fn solve_explicitly(
    net: &Net,
    terms: &Terms,
    options: &Options,
    spaces: &Spaces,
    when_large: Option<WhenLarge>,
    monitor: &Monitor,
) -> Result<Solution, Diagnostic> {
    let stops = (options.reduction != Reduction::Off).then(|| terms.stops());
    let request = Request { stops: stops.as_ref(), when_large, ..options.request(net, terms.need_moves(net), monitor) };
    spaces.with_process(request, |process| {
        let states = process.states();
        let known = solve_terms(net, Some(states), terms, options.effort(), monitor, |asked, effort| {
            answer(process, &asked.iter().map(|term| &terms.terms[*term]).collect::<Vec<_>>(), effort)
        })?;
        Ok(Solution {
            states: Some(states),
            state_count: None,
            transitions: Some(process.transitions()),
            solved_states: states,
            warnings: Vec::new(),
            measures: answers(net, Some(states), terms, &known, (options, spaces, monitor), None),
        })
    })
}
