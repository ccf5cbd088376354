//! Warns of what is never used, and of activities that no arguments can enable.

use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::{Diagnostic, Span};
use sant_net::{Comparison, Fold, PlaceKind, Quantifier, Value};

use crate::hir::{Activity, Body, ChangeKind, Expr, ExprKind, Input};
use crate::{Definition, DefinitionId, DefinitionKind, Program, Ty, codes};

/// What the checker saw of how definitions are used.
#[derive(Default)]
pub(crate) struct Usage {
    pub named: FxHashSet<DefinitionId>,
    /// Each activity or function with a place that it may put tokens into.
    pub fills: Vec<(DefinitionId, DefinitionId)>,
    /// Each activity or function with a function that it calls as a statement.
    pub calls: Vec<(DefinitionId, DefinitionId)>,
    /// The places that some part shares.
    pub shared: FxHashSet<DefinitionId>,
    /// The parts of which some place is named from outside.
    pub entered: FxHashSet<DefinitionId>,
    /// Each definition with one that it names or calls.
    pub needs: Vec<(DefinitionId, DefinitionId)>,
    /// Each `sharing *` that matches no place.
    pub empty_stars: Vec<Span>,
    /// The parts that have one.
    pub starred: FxHashSet<DefinitionId>,
}

/// The warnings for the root file.
pub(crate) fn lint(program: &Program, usage: &Usage) -> Vec<Diagnostic> {
    let ids = (0..program.definitions.len()).map(DefinitionId::new);
    let mut warnings: Vec<Diagnostic> =
        ids.filter(|id| !usage.named.contains(id)).filter_map(|id| unused(program, &program[id])).collect();
    warnings.extend(never_enabled(program, usage));
    warnings.extend((0..program.definitions.len()).filter_map(|id| isolated(program, usage, DefinitionId::new(id))));
    warnings.extend(usage.empty_stars.iter().map(|span| {
        Diagnostic::new(codes::NOTHING_SHARED, "`sharing *` shares nothing")
            .label(*span, "this template declares no place with the name of a `pub` place of the part")
    }));
    warnings.retain(|warning| warning.span().file == program.module(program.root()).file);
    warnings
}

fn unused(program: &Program, definition: &Definition) -> Option<Diagnostic> {
    let (code, noun) = match definition.kind {
        _ if definition.name.starts_with('_') => return None,
        DefinitionKind::Parameter => (codes::UNUSED_PARAMETER, "parameter"),
        DefinitionKind::Place { is_public } if !is_public || program[definition.owner?.0].is_model => {
            (codes::UNUSED_PLACE, "place")
        }
        _ => return None,
    };
    let warning = Diagnostic::new(code, format!("the {noun} `{}` is never used", definition.name));
    Some(warning.label(definition.span, "nothing names it").help("remove it, or begin its name with `_`"))
}

/// The warning for a part that is there to act on the places of others, and has none of theirs.
fn isolated(program: &Program, usage: &Usage, id: DefinitionId) -> Option<Diagnostic> {
    let definition = &program[id];
    let (Body::Part(part), Ty::Part(template) | Ty::Replicas(template)) =
        (definition.body(), definition.ty().innermost())
    else {
        return None;
    };
    let mut members = program[*template].definitions.iter().map(|id| &program[*id]);
    let places = members.find(|it| it.kind == DefinitionKind::Place { is_public: true } && it.ty().depth() > 0)?;
    let is_block = program.module(program[*template].module).std_name.as_deref() == Some("std/dependence.sant");
    let is_used = if is_block { usage.entered.contains(&id) } else { usage.named.contains(&id) };
    // A `sharing *` that finds nothing has a warning of its own.
    let has_star = usage.starred.contains(&id);
    if is_used || has_star || !part.sharing.is_empty() || definition.name.starts_with('_') {
        return None;
    }
    let message = format!("`{}` shares nothing, so it acts on nothing but itself", definition.name);
    Some(
        Diagnostic::new(codes::ISOLATED_PART, message)
            .label(definition.span, format!("this has a `{}` of its own", places.name))
            .help(format!("add `sharing {0}`, or `sharing {0}[1] = a.{0}, ...`", places.name)),
    )
}

/// That an activity needs at least so many tokens in a place.
struct Need {
    place: DefinitionId,
    tokens: i64,
    span: Span,
}

/// Follows tokens from the activities that may be enabled at the start, and warns of those that they never reach.
fn never_enabled(program: &Program, usage: &Usage) -> Vec<Diagnostic> {
    let mut leads_to: FxHashMap<DefinitionId, Vec<DefinitionId>> = FxHashMap::default();
    usage.fills.iter().chain(&usage.calls).for_each(|(from, to)| leads_to.entry(*from).or_default().push(*to));
    let (mut unmet, mut reached, mut warnings) = (FxHashMap::default(), Vec::new(), Vec::new());
    for id in (0..program.definitions.len()).map(DefinitionId::new) {
        // The user of a template may call its functions.
        if program[id].kind == DefinitionKind::Function
            && program[id].owner.is_some_and(|(it, _)| !program[it].is_model)
        {
            reached.push(id);
        }
        let Body::Activity(activity) = program[id].body() else { continue };
        if let Some(span) = false_gate(activity) {
            warnings.push(never_enabled_warning(&program[id]).label(span, "this is never true"));
            continue;
        }
        let mut needs = needs(activity);
        needs.retain(|need| !usage.shared.contains(&need.place) && starts_below(program, need));
        needs.iter().for_each(|need| leads_to.entry(need.place).or_default().push(id));
        if needs.is_empty() {
            reached.push(id);
        } else {
            unmet.insert(id, (needs.len(), needs));
        }
    }
    let mut seen: FxHashSet<DefinitionId> = FxHashSet::default();
    while let Some(from) = reached.pop() {
        for &to in leads_to.get(&from).into_iter().flatten() {
            let missing = unmet.get_mut(&to).map_or(0, |(missing, _)| {
                *missing -= 1;
                *missing
            });
            if missing == 0 && seen.insert(to) {
                reached.push(to);
            }
        }
    }
    for (id, (_, needs)) in &unmet {
        if let Some(Need { place, tokens, span }) = needs.iter().find(|need| !seen.contains(&need.place)) {
            let wanted = if *tokens == 1 { "a token".into() } else { format!("{tokens} tokens") };
            let warning = never_enabled_warning(&program[*id]).label(*span, format!("this needs {wanted}"));
            warnings.push(warning.label(program[*place].span, "this starts with too few, and never gets more"));
        }
    }
    warnings
}

fn never_enabled_warning(activity: &Definition) -> Diagnostic {
    Diagnostic::new(codes::NEVER_ENABLED, format!("the activity `{}` can never be enabled", activity.name))
        .label(activity.span, "never enabled")
}

fn false_gate(activity: &Activity) -> Option<Span> {
    activity.inputs.iter().find_map(|input| match input {
        Input::Gate { condition, .. } if matches!(condition.kind, ExprKind::Constant(Value::Bool(false))) => {
            Some(condition.span)
        }
        _ => None,
    })
}

/// Whether the place is out of other templates' reach, and starts with fewer tokens than are needed.
fn starts_below(program: &Program, need: &Need) -> bool {
    let definition = &program[need.place];
    let Body::Place(place) = definition.body() else { return false };
    let initial = place.initial.as_ref().map_or(Some(0), constant);
    let is_private = definition.kind == DefinitionKind::Place { is_public: false };
    is_private && place.kind == PlaceKind::Tokens && initial.is_some_and(|tokens| tokens < need.tokens)
}

fn constant(expr: &Expr) -> Option<i64> {
    if let ExprKind::Constant(Value::Int(n)) = expr.kind { Some(n) } else { None }
}

fn needs(activity: &Activity) -> Vec<Need> {
    let mut needs = Vec::new();
    for input in &activity.inputs {
        match input {
            // A whole place template may have no places, and then asks for nothing.
            Input::Arc(arc) => needs.extend(match (&arc.test, &arc.change) {
                (None, Some(change)) if change.kind == ChangeKind::Subtract && arc.places.ty.depth() == 0 => {
                    need(&arc.places, Comparison::GreaterOrEqual, &change.operand, arc.span)
                }
                (Some(test), _)
                    if test.only.is_some() || test.quantifier == Quantifier::Exists || arc.places.ty.depth() == 0 =>
                {
                    need(&arc.places, test.comparison, &test.bound, arc.span)
                }
                _ => None,
            }),
            Input::Gate { condition, .. } => gate_needs(condition, &mut needs),
        }
    }
    needs
}

fn gate_needs(condition: &Expr, needs: &mut Vec<Need>) {
    match &condition.kind {
        ExprKind::Compare(comparison, sides) => needs.extend(need(&sides[0], *comparison, &sides[1], condition.span)),
        ExprKind::Fold(Fold::All, list) => {
            if let ExprKind::List(terms) = &list.kind {
                terms.iter().for_each(|term| gate_needs(term, needs));
            }
        }
        _ => {}
    }
}

fn need(places: &Expr, comparison: Comparison, bound: &Expr, span: Span) -> Option<Need> {
    let ExprKind::Member(None, place) = places.subject().kind else { return None };
    let tokens = match (comparison, constant(bound)?) {
        (Comparison::GreaterOrEqual | Comparison::Equal, bound) => bound,
        (Comparison::Greater, bound) | (Comparison::NotEqual, bound @ 0) => bound.checked_add(1)?,
        _ => return None,
    };
    Some(Need { place, tokens, span })
}
