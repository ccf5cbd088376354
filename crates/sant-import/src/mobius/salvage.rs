//! Leaves out the components that cannot be imported. Möbius compiles only what a solver is built on, so a project that
//! works may hold drafts, leftovers of deleted models, and models of other formalisms.

use rustc_hash::FxHashSet;
use sant_diagnostics::{Diagnostic, Sources};

use super::files::{self, Component, Kind, Unreadable};
use super::translate;
use crate::report::Report;

/// Each component is tried beside all that were kept before it, at a cost that grows with the square of their number.
const MOST_TRIED: usize = 500;

/// The text of all that can be imported. If that answers nothing that the project asks, all its faults are reported.
pub fn translate_sound_part(
    title: &str,
    components: &[Component],
    unreadable: Vec<Unreadable>,
    report: &mut Report,
) -> Result<String, Diagnostic> {
    if unreadable.is_empty()
        && let Ok(text) = report.attempt(|report| translate(title, components, report))
    {
        return Ok(text);
    }
    let kept = if components.len() <= MOST_TRIED { sound_part(components, report) } else { vec![] };
    if !goals(components).any(|goal| kept.iter().any(|one| one.file == goal.file)) {
        let text = report.attempt(|report| translate(title, components, report));
        unreadable.into_iter().for_each(|one| report.add(one.error));
        text.err().into_iter().flatten().for_each(|error| report.add(error));
        return Ok(String::new());
    }
    for Unreadable { name, error } in unreadable {
        report.leave_out(&format!("`{name}`"), vec![error]);
    }
    for component in components.iter().filter(|component| !kept.iter().any(|one| one.file == component.file)) {
        let with_it = extended(&kept, component, components);
        let errors = report.attempt(|report| translate(title, &with_it, report)).err().unwrap_or_default();
        report.leave_out(&format!("`{}`", component.name), errors);
    }
    translate(title, &kept, report)
}

/// What a user of the project runs: its reward models, or without any, the models that are part of no other.
fn goals<'a, 'd>(components: &'a [Component<'d>]) -> impl Iterator<Item = &'a Component<'d>> {
    let has_rewards = components.iter().any(|component| component.kind == Kind::Reward);
    let needed: FxHashSet<_> = components.iter().flat_map(Component::needs).collect();
    components.iter().filter(move |component| match component.kind {
        Kind::Reward => true,
        Kind::Study => false,
        Kind::Atomic | Kind::Composed => !has_rewards && !needed.contains(&(Kind::Atomic, component.name.clone())),
    })
}

/// `kept`, with `component` and all that it is built on, in the order of `all`.
fn extended<'d>(kept: &[Component<'d>], component: &Component<'d>, all: &[Component<'d>]) -> Vec<Component<'d>> {
    let mut chosen = files::with_needs(all, vec![component]);
    chosen.extend(kept.iter().map(|one| one.file));
    all.iter().filter(|one| chosen.contains(one.file)).cloned().collect()
}

/// The reward models are tried first, so that it is a draft that gives way where two components contradict each other.
fn sound_part<'d>(components: &[Component<'d>], report: &Report) -> Vec<Component<'d>> {
    let mut kept: Vec<Component> = vec![];
    for kind in [Kind::Reward, Kind::Study, Kind::Composed, Kind::Atomic] {
        for component in components.iter().filter(|component| component.kind == kind) {
            let candidate = extended(&kept, component, components);
            let sources = &mut Sources::default();
            let mut trial = Report::new(report.limits, sources);
            if candidate.len() > kept.len() && trial.attempt(|trial| translate("", &candidate, trial)).is_ok() {
                kept = candidate;
            }
        }
    }
    kept
}
