//! Makes a `model` of each reward model: its top model with its measures and its studies.

use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::Diagnostic;
use sant_syntax::quote_name;

use super::composed::missing;
use super::files::{Component, Kind};
use super::project::{Node, NodeId, Part, Project};
use super::reward;
use super::study::Study;
use super::variable::{Estimate, Variable};
use crate::codes;
use crate::report::Report;
use crate::write::{Expr, put};
use crate::xml::Element;

pub fn add_all(project: &mut Project, components: &[Component], report: &mut Report) -> Result<(), Diagnostic> {
    let of_kind = |kind| components.iter().filter(move |component| component.kind == kind);
    let studies: Vec<_> =
        of_kind(Kind::Study).map(|study| Study::read(study, &project.globals, report)).collect::<Result<_, _>>()?;
    let rewards: FxHashSet<_> = of_kind(Kind::Reward).map(|reward| &reward.name).collect();
    if let Some(study) = studies.iter().find(|study| !rewards.contains(&study.reward)) {
        return Err(missing(&study.reward, study.element));
    }
    let mut uses = FxHashMap::<NodeId, usize>::default();
    project.nodes.iter().flat_map(|node| &node.parts).for_each(|part| *uses.entry(part.node).or_default() += 1);
    if rewards.is_empty() {
        for (position, node) in project.nodes.iter_mut().enumerate() {
            node.studied = (!uses.contains_key(&NodeId::new(position))).then(Vec::new);
        }
    }
    let mut tops = vec![];
    for reward in of_kind(Kind::Reward) {
        let name = reward.top_model()?;
        let top = *project.models.get(&name).ok_or_else(|| missing(&name, reward.root))?;
        *uses.entry(top).or_default() += 1;
        tops.push((reward, top, name));
    }
    for (reward, top, top_name) in tops {
        let variables: Vec<_> = reward.root.objects("VariableInfo").map(Variable::read).collect::<Result<_, _>>()?;
        let own: Vec<_> = studies.iter().filter(|study| study.reward == reward.name).collect();
        let titles = variables.iter().map(|variable| &variable.title).chain(own.iter().map(|study| &study.title));
        let mut wanted = titles
            .map(|title| quote_name(title).into_owned())
            .chain(project.globals.list.iter().map(ToString::to_string));
        // The top model itself is the `model`, unless it is needed as a template or its names are in the way.
        let is_free = uses[&top] == 1 && !wanted.any(|name| project[top].members.has(&name));
        let model = if is_free { top } else { project.add(Node::new(String::new(), String::new(), reward.file)) };
        let study_names: Vec<_> =
            own.iter().map(|study| named(project, model, &study.title, "study", study.element, report)).collect();
        let names: Vec<_> =
            variables.iter().map(|one| named(project, model, &one.title, "measure", one.element, report)).collect();
        if is_free {
            project[model].origin += &format!(" Its measures are those of the reward model `{}`.", reward.name);
        } else {
            wrap(project, model, top, &top_name, &reward.name);
        }
        let mut attempts = vec![];
        for (variable, name) in variables.iter().zip(names) {
            let text = report.attempt(|report| measures(project, model, reward.file, variable, &name, report));
            attempts.push((format!("the performance variable `{}`", variable.title), text));
        }
        project[model].questions += &report.salvage(attempts).concat();
        // A study of another reward model still gives better defaults than none.
        let defaults = studies.iter().rev().chain(own.iter().rev().copied()).flat_map(Study::first_values).collect();
        let node = &mut project[model];
        own.iter()
            .zip(study_names)
            .for_each(|(study, name)| study.write(&name, &defaults, &mut node.questions, report));
        (node.studied, node.defaults) = (Some(own.iter().flat_map(|study| study.variables()).collect()), defaults);
    }
    Ok(())
}

/// Makes `model` one that joins `top`.
fn wrap(project: &mut Project, model: NodeId, top: NodeId, top_name: &str, reward: &str) {
    let part = Part { name: project.fresh_member(model, top_name), node: top, count: None, sharing: vec![] };
    let name =
        if project.template_names.has(&quote_name(reward)) { format!("{reward}_rewards") } else { reward.into() };
    project[model].name = project.template_names.fresh(&name);
    project[model].origin = format!("The reward model `{reward}`.");
    project[model].parts.push(part);
}

/// The name of a study or a measure, which is its `title` unless a parameter or another of them has that.
fn named(
    project: &mut Project,
    model: NodeId,
    title: &str,
    kind: &str,
    element: &Element,
    report: &mut Report,
) -> String {
    let written = quote_name(title);
    if !project.globals.has(&written) && !project[model].members.has(&written) {
        return project.fresh_member(model, title);
    }
    let name = project.fresh_member(model, &format!("{title}_{kind}"));
    let other = if project.globals.has(&written) { "a global variable" } else { "a study or a measure" };
    report.add(
        element.error(codes::RENAMED, format!("the {kind} `{title}` is called `{name}`, as {other} has its name")),
    );
    name
}

fn measures(
    project: &mut Project,
    model: NodeId,
    file: &str,
    variable: &Variable,
    name: &str,
    report: &mut Report,
) -> Result<String, Diagnostic> {
    let mut writer = reward::Writer { project, report, model, file, variable, out: "\n".into(), at_start: vec![] };
    let rewards = writer.rewards()?;
    let (mut out, at_start) = (writer.out, writer.at_start);
    let (t, x) = (project.fresh_member(model, "t"), project.fresh_member(model, "x"));
    let mut series = variable.series(&t, &project.globals, file, report)?;
    if let Some([starts, stops]) = &series.lists {
        let [from, to] = ["from", "to"].map(|end| project.fresh_member(model, &format!("{}_{end}", variable.title)));
        put!(out, "let {from} = {starts};\nlet {to} = {stops};");
        series.times = vec![format!("{from}[{t}]"), format!("{to}[{t}]")];
    }
    let family = |more: Option<String>| {
        let binders: Vec<_> = series.binder.iter().cloned().chain(more).collect();
        if binders.is_empty() { String::new() } else { format!("[{}]", binders.join(", ")) }
    };
    let mut terms: Vec<_> = rewards.iter().map(|reward| series.of(reward)).collect();
    // The random variable as one measure, if it can be written so.
    let mut whole = (terms.len() == 1).then(|| terms[0].clone());
    if !at_start.is_empty()
        && let Some((mean, rate)) = series.share_of_start(&Expr::sum(at_start))
    {
        terms.push(mean);
        // The rate depends on the length of the interval, so it serves for one interval only.
        let is_wanted = series.binder.is_none() && !variable.estimates("", &x)?.is_empty();
        whole = whole.filter(|_| is_wanted).map(|_| {
            let spread = project.fresh_member(model, &format!("{}_start", variable.title));
            put!(out, "reward {spread} {{ while true: {rate}; }}");
            series.of(&format!("sum([{}, {spread}])", rewards[0]))
        });
    }
    put!(out, "measure {name}{} = {};", family(None), terms.join(" + "));
    let has_steady_impulses =
        series.function == "steady" && variable.impulses.iter().any(|(_, code)| !code.trim().is_empty());
    for Estimate { suffix, binder, value } in variable.estimates(whole.as_deref().unwrap_or_default(), &x)? {
        if whole.is_none() || has_steady_impulses {
            let message = format!(
                "only the mean of `{}` is imported, and not its {suffix}, because of its impulses",
                variable.title
            );
            report.add(variable.element.error(codes::LEFT_OUT, message));
            continue;
        }
        let name = project.fresh_member(model, &format!("{}_{suffix}", variable.title));
        put!(out, "measure {name}{} = {value};", family(binder));
    }
    [t, x].iter().for_each(|binder| project[model].members.release(binder));
    Ok(out)
}
