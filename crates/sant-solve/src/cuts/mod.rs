//! Why a condition comes about: its minimal cut sets, the importance of its events, and the likeliest sequences of
//! completions that lead to it.

mod events;
mod ranking;
mod sequences;

use sant_diagnostics::{Diagnostic, Limit, Monitor, Span, decision};
use sant_diagram::CutSets;
use sant_explore::Lumping;
use sant_net::{ExprId, Fold, Measure, Net, Node, Query, QueryId, Reward, RewardId, Statistic, Type, Unary, Variable};
use sant_structure::{Influence, Slicer};

use self::events::Events;
pub use self::ranking::Importance;
use crate::measures::solve_without_census;
use crate::partial::is_too_large;
use crate::reduce::with_planner;
use crate::{Answer, Options, Spaces, codes, solve};

/// Events within one module are not independent, so the products of their probabilities only choose the candidates.
/// So many more than are asked for are then solved.
const SPARE_CANDIDATES: usize = 100;

/// In a net whose states could not be counted, a module may be solved on its likely ones, and then anew for each event.
/// Events are ranked only if that takes no more states than this.
const MOST_STATES_FOR_EACH_EVENT: u64 = 10_000;

#[derive(Clone, Debug, Default)]
pub struct CutRequest {
    /// How many cut sets and events are listed, and how many sequences.
    pub count: usize,
    pub sequences: usize,
    /// The names of conditions that count as events. The net's last measures are `steady` of these.
    pub events: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Cuts {
    /// The position of the measure that they explain, and its value.
    pub measure: usize,
    pub answer: Answer,
    /// The number of minimal cut sets of each order from 1.
    pub by_order: Vec<u64>,
    /// The likeliest first.
    pub cut_sets: Vec<CutSet>,
    /// The most important first.
    pub importances: Vec<Importance>,
    pub sequences: Vec<Sequence>,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Clone, Debug)]
pub struct CutSet {
    pub events: Vec<String>,
    /// That all its events hold together, at the time that the measure is about.
    pub probability: Answer,
    /// That, divided by the probability of the failure.
    pub share: f64,
}

#[derive(Clone, Debug)]
pub struct Sequence {
    pub activities: Vec<String>,
    pub probability: f64,
}

/// The variable of `measure` and its condition, if it is about the probability of one.
fn condition_of(net: &Net, measure: &Measure) -> Option<(Variable, ExprId)> {
    let [query] = net.queries_in([measure.value])[..] else { return None };
    let condition = match net[query].variable {
        Variable::Reached { condition, .. } => condition,
        Variable::At { reward, .. } | Variable::Steady { reward } | Variable::Average { reward, .. } => {
            net[reward].rate?
        }
        _ => return None,
    };
    (net[condition].ty == Type::Bool).then_some((net[query].variable, condition))
}

/// The cut sets of the first measure of `net` that is about a condition: the least sets of events that make it differ
/// from what it is in the initial marking.
pub fn cuts(net: &Net, request: &CutRequest, options: &Options, monitor: &Monitor) -> Result<Cuts, Diagnostic> {
    let (own, of_events) = net.measures.split_at(net.measures.len().saturating_sub(request.events.len()));
    let found = own.iter().enumerate().find_map(|(position, measure)| Some((position, condition_of(net, measure)?)));
    let Some((measure, (variable, condition))) = found else {
        return Err(Diagnostic::new(codes::NO_CUT_SETS, "no measure is the probability of a condition")
            .help("cut sets explain `steady(c)`, `at(c, t)`, `average(c, a, b)` or `reached(c, t)`; add one with `--measure NAME=EXPR`"));
    };
    let mut given = Vec::new();
    for (name, event) in request.events.iter().zip(of_events) {
        let refusal = || Diagnostic::new(codes::NO_CUT_SETS, format!("the event `{name}` is not a condition"));
        given.push((name.clone(), condition_of(net, event).ok_or_else(refusal)?.1));
    }
    // Events tell replicas apart.
    let (whole_options, options, spaces) =
        (options, &Options { lumping: Lumping::None, ..*options }, Spaces::default());
    let (events, family) = with_planner(net, options, &spaces, monitor, |planner| {
        let events = Events::of(planner, condition, &given)?;
        let family = planner
            .within_limits(u64::MAX, |budget| CutSets::of(&events.formulas, events.root, &events.variables, budget))?;
        Ok((events, family))
    })?;
    let mut asking = Net { measures: Vec::new(), ..net.clone() };
    let conditions: Vec<ExprId> = events.events.iter().map(|event| event.write(&mut asking)).collect();
    let failure = if events.holds_at_start {
        asking.push_expr(Node::Unary(Unary::Not, condition), Type::Bool, Span::NONE)
    } else {
        condition
    };
    let names = names(&asking, &events, &conditions, options)?;
    let probabilities = |asking: &mut Net, conditions: &[ExprId], options: &Options| {
        asking.measures.clear();
        conditions.iter().for_each(|condition| ask(asking, variable, *condition));
        if conditions.is_empty() { Ok(Vec::new()) } else { solve_without_census(asking, options, &spaces, monitor) }
    };
    let of_events = probabilities(&mut asking, &conditions, options)?;
    let singles: Vec<f64> = of_events.iter().map(|answer| answer.value).collect();
    let wanted = if request.count == 0 { 0 } else { request.count.saturating_add(SPARE_CANDIDATES) };
    let candidates = family.likeliest(&singles, wanted, monitor).map_err(|_| monitor.stopped())?;
    let all_of = |set: &Vec<sant_diagram::VariableId>| {
        Node::Fold(Fold::All, set.iter().map(|event| conditions[event.index()]).collect())
    };
    let joint: Vec<ExprId> =
        candidates.iter().map(|set| asking.push_expr(all_of(set), Type::Bool, Span::NONE)).collect();
    let joint = probabilities(&mut asking, &joint, options)?;
    asking.measures = vec![net.measures[measure].clone()];
    ask(&mut asking, variable, failure);
    let mut whole = solve(&asking, whole_options, &spaces, monitor)?;
    let cut_set = |(mut set, probability): (Vec<sant_diagram::VariableId>, Answer)| {
        set.sort_unstable();
        CutSet {
            events: set.iter().map(|event| names[event.index()].clone()).collect(),
            share: probability.value / whole.measures[1].value.max(f64::MIN_POSITIVE),
            probability,
        }
    };
    let mut cut_sets: Vec<CutSet> = candidates.into_iter().zip(joint).map(cut_set).collect();
    cut_sets.sort_by(|a, b| {
        rank(b.probability.value)
            .total_cmp(&rank(a.probability.value))
            .then_with(|| (a.events.len(), &a.events).cmp(&(b.events.len(), &b.events)))
    });
    cut_sets.truncate(request.count);
    let is_ranked = matches!(variable, Variable::Steady { .. } | Variable::At { .. })
        && (whole.states.is_some() || whole.state_count.is_some() || whole.solved_states <= MOST_STATES_FOR_EACH_EVENT)
        && whole.measures[1].value > 0.0;
    let mut importances = Vec::new();
    if is_ranked && request.count > 0 && !conditions.is_empty() {
        let events: Vec<_> = (0..names.len()).map(|it| (conditions[it], names[it].as_str(), &of_events[it])).collect();
        let solve = |net: &Net| solve_without_census(net, options, &spaces, monitor);
        match ranking::importances(&mut asking, variable, failure, &events, solve) {
            Ok(ranked) => importances.extend(ranked.into_iter().take(request.count)),
            Err(fault) if is_too_large(&fault) || fault.is_limit(Limit::Diagram) => {
                decision!("The events are not ranked: {}.", fault.message);
            }
            Err(fault) => return Err(fault),
        }
    }
    if !family.is_monotone {
        whole.warnings.push(
            Diagnostic::new(codes::NOT_MONOTONE, "the condition is not monotone: an event can undo the failure")
                .label(net[condition].span, "this condition"),
        );
    }
    let by_order = family.by_order().into_iter().skip(1).collect();
    let sequences = if request.sequences == 0 {
        Vec::new()
    } else {
        sequences_to(&asking, failure, request.sequences, options, monitor)?
    };
    let answer = whole.measures.swap_remove(0);
    Ok(Cuts { measure, answer, by_order, cut_sets, importances, sequences, warnings: whole.warnings })
}

/// What is ranked by: values that are equal but for rounding tie, and are then ordered by name.
fn rank(value: f64) -> f64 {
    format!("{value:.7e}").parse().unwrap_or(value)
}

/// Adds a measure for the probability of `condition`, at the same time as `like`.
fn ask(net: &mut Net, like: Variable, condition: ExprId) {
    let value = probability(net, like, condition);
    net.measures.push(measure(value));
}

fn measure(value: ExprId) -> Measure {
    Measure { name: "a cut set or an event".into(), index: Vec::new(), value, span: Span::NONE }
}

fn probability(net: &mut Net, like: Variable, condition: ExprId) -> ExprId {
    let reward = RewardId::new(net.rewards.len());
    net.rewards.push(Reward { name: None, rate: Some(condition), impulses: Vec::new() });
    let variable = match like {
        Variable::Reached { time, .. } => Variable::Reached { condition, time },
        Variable::At { time, .. } => Variable::At { reward, time },
        Variable::Average { from, to, .. } => Variable::Average { reward, from, to },
        _ => Variable::Steady { reward },
    };
    net.queries.push(Query { variable, statistic: Statistic::Mean, span: Span::NONE });
    net.push_expr(Node::Query(QueryId::new(net.queries.len() - 1)), Type::Real, Span::NONE)
}

/// An event has the name of its part if no other has, and otherwise the text of its condition.
fn names(net: &Net, events: &Events, conditions: &[ExprId], options: &Options) -> Result<Vec<String>, Diagnostic> {
    let mut uses = rustc_hash::FxHashMap::<&str, usize>::default();
    events.events.iter().filter_map(|event| event.name.as_deref()).for_each(|name| *uses.entry(name).or_default() += 1);
    net.with_captions(&options.limits, |captions| {
        let name = |(event, condition): (&events::Event, &ExprId)| match &event.name {
            Some(name) if uses[name.as_str()] == 1 => name.clone(),
            _ => captions.expr(*condition),
        };
        events.events.iter().zip(conditions).map(name).collect()
    })
}

/// The completions of what cannot affect `failure` are left out.
fn sequences_to(
    net: &Net,
    failure: ExprId,
    count: usize,
    options: &Options,
    monitor: &Monitor,
) -> Result<Vec<Sequence>, Diagnostic> {
    let mut influence = Influence::new(net);
    let slice = influence.cone([failure.into()]);
    let mut subnet = Slicer::new(&influence).subnet(&slice);
    let goal = subnet.expr(failure);
    sequences::likeliest(&subnet.net, goal, count, &options.limits, monitor)
}
