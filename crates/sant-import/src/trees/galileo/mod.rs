//! Dynamic fault trees in Galileo's format, with the meaning that Storm gives them.

mod chains;
mod conditions;
mod parse;
mod parts;
mod structure;
mod tree;

use sant_diagnostics::{Diagnostic, Limit, text};

use super::heading;
use crate::codes;
use crate::report::{Report, some_of};
use crate::write::{Names, parameter_list, put};
use crate::xml::stem;
use conditions::Conditions;
use parts::Parts;
use structure::Structure;
use tree::{Kind, Tree};

const SIMULTANEOUS: &str = "gates react to a trigger before its dependent events fail, and these fail one by one in the \
    order of the file; where that order matters, Storm gives a range of values";

const SAFE_UNIT: &str = "a unit of this spare gate has a priority gate, and is used even once it can no longer fail; Storm \
    then passes over it as if it had failed";

/// Whether the file is one, by its name or its first word.
pub fn is_galileo(name: &str, bytes: &[u8]) -> bool {
    /// The first word lies within this many bytes, unless a long comment comes before it.
    const START: usize = 4096;
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(START)]);
    let name = name.to_ascii_lowercase();
    name.ends_with(".dft") || !name.ends_with(".sant") && parse::is_galileo(start.trim_start_matches('\u{feff}'))
}

pub fn translate(name: &str, bytes: &[u8], report: &mut Report) -> Result<String, Diagnostic> {
    let limits = report.limits;
    limits.check(Limit::FileSize, bytes.len() as u64).map_err(|error| error.note(format!("in `{name}`")))?;
    let text = text::decode(name, bytes)?.text;
    let file = report.sources.add(name, text.clone());
    let mut names = Names::default();
    ["t", "unreliability", "mttf"].into_iter().for_each(|name| names.reserve(name));
    let mut tree = parse::read(&text, file, &mut names, report)?;
    chains::join_chains(&mut tree);
    let structure = Structure::of(&mut tree)?;
    state_readings(&tree, &structure, report);
    let conditions = Conditions::new(&tree, &structure, &mut names);
    let mut parts = Parts::new(&tree, &structure, &conditions, &mut names, report);
    parts.write_all();
    let Parts { items, declarations, events, gates, .. } = parts;
    let (mut out, model) = heading(&format!("Galileo fault tree {}", stem(name)), &items, stem(name));
    let unset = tree.parameters.iter().map(|name| format!("{name}: real"));
    let parameters: Vec<_> = std::iter::once("t: real = 1".into()).chain(unset).collect();
    put!(out, "\nmodel {model}{} {{\n{declarations}\n{events}\n{gates}", parameter_list(&parameters));
    conditions.write(&mut names, limits, &mut out)?;
    // No failure is repaired, so the top event has happened by a time if it holds at that time.
    let top = conditions.of(tree.top);
    put!(out, "\nmeasure unreliability = at({top}, t);\nmeasure mttf = mean_time_to({top});\n}}");
    Ok(out)
}

fn state_readings(tree: &Tree, structure: &Structure, report: &mut Report) {
    if !tree.parameters.is_empty() {
        let message = format!("the file gives no value for {}", some_of(&tree.parameters));
        report.add(Diagnostic::new(codes::NO_VALUE, message).help("give each with `-p NAME=VALUE`"));
    }
    let mut may_become_safe = vec![false; tree.elements.len()];
    for &id in &structure.order {
        let element = &tree.elements[id];
        let is_inherited = element.inputs.iter().any(|input| may_become_safe[*input]);
        may_become_safe[id] =
            is_inherited || matches!(element.kind, Kind::PriorityAnd { .. } | Kind::PriorityOr { .. });
        if is_inherited && matches!(element.kind, Kind::Spare { .. }) {
            report.warn_once(element.span, SAFE_UNIT.into());
        }
    }
    let can_tell = |kind: &Kind| kind.is_dynamic_gate() || matches!(kind, Kind::Exclusion);
    let mut dependents = (0..tree.elements.len()).filter(|id| structure.is_ordered[*id]);
    if let Some(dependency) = dependents.find_map(|id| structure.dependencies[id].first())
        && tree.elements.iter().any(|element| can_tell(&element.kind))
    {
        report.warn_once(tree.elements[*dependency].span, SIMULTANEOUS.into());
    }
}
