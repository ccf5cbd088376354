//! Solves the measures of a net, and says of each whether it has the precision that was asked for.

use sant_diagnostics::{Diagnostic, Limits, Monitor};
use sant_explore::Lumping;
use sant_net::{Interval, Net};
use sant_numeric::Method;

use crate::Spaces;
use crate::answers::Known;
use crate::clocks::has_clocks;
use crate::counted::with_counted_replicas;
use crate::importance::sharper_differences;
use crate::process::Effort;
use crate::reduce::{Reduced, with_reduction};
use crate::spaces::Request;
use crate::terms::Terms;
use crate::whole::solve_whole;

/// No method is asked for more than this in order to make up for arithmetic.
pub(crate) const FINEST_PRECISION: f64 = 1e-14;
/// Reals end near 1e-308, so no method has a relative precision near there. An error within this counts as none.
pub(crate) const NEGLIGIBLE_ERROR: f64 = 1e-250;

/// Whether a net is cut up by its structure before it is solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Reduction {
    /// Wherever that pays.
    #[default]
    Automatic,
    /// Even where the whole chain is small, so that a test can hold the one against the other.
    Always,
    /// The one whole chain is built.
    Off,
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The relative error wanted.
    pub precision: f64,
    /// By default, one is chosen for each kind of measure.
    pub method: Option<Method>,
    pub lumping: Lumping,
    pub reduction: Reduction,
    pub limits: Limits,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            precision: 1e-9,
            method: None,
            lumping: Lumping::default(),
            reduction: Reduction::default(),
            limits: Limits::default(),
        }
    }
}

impl Options {
    pub(crate) fn request<'a>(&'a self, net: &'a Net, needs_moves: bool, monitor: &'a Monitor) -> Request<'a> {
        let needs_moves = needs_moves || has_clocks(net);
        Request {
            net,
            lumping: self.lumping,
            limits: &self.limits,
            needs_moves,
            stops: None,
            when_large: None,
            monitor,
        }
    }

    pub(crate) fn effort(&self) -> Effort {
        Effort {
            precision: self.precision,
            method: self.method,
            lumps: self.reduction != Reduction::Off && self.lumping != Lumping::None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Solution {
    /// The states of the whole net, if they are known and their number fits.
    pub states: Option<u64>,
    /// The same in decimal digits, if they are known and their number does not fit.
    pub state_count: Option<String>,
    /// The pairs of different states of the whole net with a rate from the first to the second.
    pub transitions: Option<u64>,
    /// The states of all the chains that were built.
    pub solved_states: u64,
    pub warnings: Vec<Diagnostic>,
    /// One for each measure of the net.
    pub measures: Vec<Answer>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    pub value: f64,
    /// A bound or an estimate of the absolute error.
    pub error: f64,
    /// The names of the methods used, joined by `+`.
    pub method: String,
    pub converged: bool,
    pub error_kind: ErrorKind,
}

/// How far the error of an answer can be trusted. An answer that rests on several has the last of their kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ErrorKind {
    /// It is proved, up to rounding.
    Bound,
    Estimate,
    /// It rests on an assumption that a warning states. Such an answer never counts as converged.
    Assumed,
}

pub fn solve(net: &Net, options: &Options, spaces: &Spaces, monitor: &Monitor) -> Result<Solution, Diagnostic> {
    solve_with(net, options, Census::Taken, spaces, monitor)
}

/// The answers alone, of a net whose errors have been looked for.
pub(crate) fn solve_without_census(
    net: &Net,
    options: &Options,
    spaces: &Spaces,
    monitor: &Monitor,
) -> Result<Vec<Answer>, Diagnostic> {
    Ok(solve_with(net, options, Census::Skipped, spaces, monitor)?.measures)
}

/// Whether the parts of a reduced net that no measure reads are counted and checked for errors.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Census {
    Taken,
    Skipped,
}

fn solve_with(
    net: &Net,
    options: &Options,
    census: Census,
    spaces: &Spaces,
    monitor: &Monitor,
) -> Result<Solution, Diagnostic> {
    let terms = Terms::new(net)?;
    let in_parts = with_reduction(net, &terms, options, spaces, monitor, |reduced| {
        let known = solve_terms(net, None, &terms, options.effort(), monitor, |asked, effort| {
            reduced.answer(&terms, asked, effort)
        })?;
        let solved_states = reduced.solved_states();
        let (size, warnings) = if census == Census::Taken { reduced.census()? } else { (None, Vec::new()) };
        let states = size.as_ref().and_then(|size| u64::try_from(&size.states).ok());
        Ok(Solution {
            states,
            state_count: size.as_ref().filter(|_| states.is_none()).map(|size| size.states.to_string()),
            transitions: size.and_then(|size| u64::try_from(size.transitions?).ok()),
            solved_states,
            warnings,
            measures: answers(net, states, &terms, &known, (options, spaces, monitor), Some(reduced)),
        })
    })?;
    if let Some(solution) = in_parts {
        return Ok(solution);
    }
    let solve_counted = |counted: Net| solve_whole(&counted, &Terms::new(&counted)?, options, spaces, monitor);
    with_counted_replicas(net, options, monitor, solve_counted)
        .unwrap_or_else(|| solve_whole(net, &terms, options, spaces, monitor))
}

/// The answer to each measure, given that to each term.
pub(crate) fn answers(
    net: &Net,
    states: Option<u64>,
    terms: &Terms,
    known: &[Known],
    (options, spaces, monitor): (&Options, &Spaces, &Monitor),
    reduced: Option<&Reduced>,
) -> Vec<Answer> {
    let sharper = sharper_differences(net, terms, known, reduced, (options, spaces, monitor));
    let given = |expr| sharper.get(&expr).copied().or_else(|| value_of(terms, known, expr));
    let answer = |(measure, own): (usize, &Vec<usize>)| {
        let interval = net.interval_given(net.measures[measure].value, &given, states);
        let error_kind = own.iter().map(|term| known[*term].error_kind).max().unwrap_or(ErrorKind::Bound);
        let mut methods: Vec<&str> = own.iter().filter_map(|term| known[*term].method).map(Method::name).collect();
        if reduced.is_some_and(|reduced| own.iter().any(|term| reduced.is_combined(*term))) {
            methods.push("modules");
        }
        methods.sort_unstable();
        methods.dedup();
        Answer {
            value: interval.value,
            error: interval.error(),
            method: if methods.is_empty() { "constant".into() } else { methods.join("+") },
            converged: shortfall(interval, options.precision) <= 1.0 && error_kind != ErrorKind::Assumed,
            error_kind,
        }
    };
    terms.of_measure.iter().enumerate().map(answer).collect()
}

/// How many times too large the error is.
pub(crate) fn shortfall(interval: Interval, precision: f64) -> f64 {
    match interval.error() {
        ..=NEGLIGIBLE_ERROR => 0.0,
        error if error.is_finite() && interval.value.is_finite() => error / (precision * interval.value.abs()),
        _ => f64::INFINITY,
    }
}

/// Answers every term, and then once more those whose errors the arithmetic of a measure has magnified. `answer` takes
/// the positions of terms.
pub(crate) fn solve_terms(
    net: &Net,
    states: Option<u64>,
    terms: &Terms,
    effort: Effort,
    monitor: &Monitor,
    mut answer: impl FnMut(&[usize], Effort) -> Result<Vec<Known>, Diagnostic>,
) -> Result<Vec<Known>, Diagnostic> {
    let most_terms = terms.of_measure.iter().map(Vec::len).max().unwrap_or(1).clamp(1, 16);
    let first = Effort { precision: effort.precision * 0.99 / most_terms as f64, ..effort };
    let mut known = answer(&(0..terms.terms.len()).collect::<Vec<_>>(), first)?;
    let relative_error =
        |term: &usize| if known[*term].error == 0.0 { 0.0 } else { known[*term].error / known[*term].value.abs() };
    let (mut again, mut precision) = (Vec::new(), first.precision);
    for (measure, own) in terms.of_measure.iter().enumerate() {
        let shortfall = shortfall(evaluate(net, states, terms, &known, measure), effort.precision);
        let reached = own.iter().map(relative_error).fold(0.0, f64::max);
        if shortfall > 1.0 && (FINEST_PRECISION..=effort.precision).contains(&reached) {
            again.extend_from_slice(own);
            precision = precision.min(reached / shortfall / 4.0).max(FINEST_PRECISION);
        }
    }
    again.sort_unstable();
    again.dedup();
    if !again.is_empty() && !monitor.should_stop() {
        // The first answers stand if there is no time or memory for better ones.
        let finer = answer(&again, Effort { precision, ..effort }).unwrap_or_default();
        for (term, finer) in again.into_iter().zip(finer) {
            known[term] = if finer.error < known[term].error { finer } else { known[term] };
        }
    }
    Ok(known)
}

/// The value of a measure, given that of each term.
pub(crate) fn evaluate(net: &Net, states: Option<u64>, terms: &Terms, known: &[Known], measure: usize) -> Interval {
    net.interval_given(net.measures[measure].value, &|expr| value_of(terms, known, expr), states)
}

/// The value of `expr`, if it is a term.
pub(crate) fn value_of(terms: &Terms, known: &[Known], expr: sant_net::ExprId) -> Option<Interval> {
    terms.of_expr.get(&expr).map(|term| Interval::around(known[*term].value, known[*term].error))
}
