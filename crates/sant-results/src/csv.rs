//! Results as CSV, in which no name can be taken for a spreadsheet's formula.

pub use ::csv::Writer;
use indexmap::{IndexMap, IndexSet};

use super::digits::shortest;
use super::{Bounds, Experiment, Measure, Results, Value};

/// The columns of a sheet come in these groups, each in the order in which its headings first appear.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Section {
    Name,
    Parameter,
    Size,
    Value,
    Sensitivity,
    Verdict,
}

type Row = IndexMap<(Section, String), String>;

/// A row for each experiment.
pub fn wide(results: &Results) -> String {
    let row = |experiment: &Experiment| {
        let mut row = key(experiment);
        for measure in &experiment.measures {
            let label = measure.label();
            row.insert((Section::Value, label.clone()), shortest(measure.value));
            add_details(&mut row, measure, &format!("{label} "));
        }
        experiment.places.iter().for_each(|place| add_bounds(&mut row, place, &format!("{} ", place.name)));
        if !experiment.measures.is_empty() {
            row.insert((Section::Verdict, "converged".into()), experiment.converged().to_string());
        }
        row
    };
    sheet(&results.experiments.iter().map(row).collect::<Vec<_>>())
}

/// A row for each measure, or place, of each experiment.
pub fn long(results: &Results) -> String {
    let mut rows = Vec::new();
    for experiment in &results.experiments {
        let key = key(experiment);
        for cut_set in experiment.cut_sets.iter().flatten() {
            let mut row = key.clone();
            let cells = [
                ("cut_set", text(&cut_set.events.join(", "))),
                ("value", shortest(cut_set.probability)),
                ("share", shortest(cut_set.share)),
            ];
            row.extend(cells.map(|(name, cell)| ((Section::Value, name.into()), cell)));
            rows.push(row);
        }
        if experiment.measures.is_empty() && experiment.places.is_empty() {
            rows.push(key.clone());
        }
        for place in &experiment.places {
            let mut row = key.clone();
            row.insert((Section::Value, "place".into()), text(&place.name));
            add_bounds(&mut row, place, "");
            rows.push(row);
        }
        for measure in &experiment.measures {
            let index: Vec<String> = measure.index.iter().map(parameter).collect();
            let index = if let [only] = &index[..] { only.clone() } else { text(&index.join(", ")) };
            let mut row = key.clone();
            let cells = [("measure", text(&measure.name)), ("index", index), ("value", shortest(measure.value))];
            let error = measure.error.map(|error| ("error", shortest(error)));
            row.extend(cells.into_iter().chain(error).map(|(name, cell)| ((Section::Value, name.into()), cell)));
            add_details(&mut row, measure, "");
            row.insert((Section::Verdict, "method".into()), text(&measure.method));
            let converged = measure.converged && measure.sensitivities.iter().all(|sensitivity| sensitivity.converged);
            row.insert((Section::Verdict, "converged".into()), converged.to_string());
            rows.push(row);
        }
    }
    sheet(&rows)
}

/// The cells that concern an experiment as a whole.
fn key(experiment: &Experiment) -> Row {
    let own = [
        (Section::Name, "model", Some(text(&experiment.model))),
        (Section::Name, "experiment", experiment.name.as_deref().map(text)),
        (Section::Size, "states", experiment.state_digits()),
        (Section::Size, "transitions", experiment.transitions.map(|count| count.to_string())),
        (Section::Size, "dead_states", experiment.dead_states.map(|count| count.to_string())),
        (Section::Verdict, "error_message", experiment.failure.as_ref().map(|failure| text(&failure.message))),
    ];
    let own = own.into_iter().filter_map(|(section, name, cell)| Some(((section, name.into()), cell?)));
    let parameters = experiment.parameters.iter();
    own.chain(parameters.map(|(name, value)| ((Section::Parameter, name.clone()), parameter(value)))).collect()
}

/// Adds a measure's interval and elasticities, under headings that begin with `prefix`.
fn add_details(row: &mut Row, measure: &Measure, prefix: &str) {
    for (end, value) in ["low", "high"].into_iter().zip(measure.interval.into_iter().flatten()) {
        row.insert((Section::Value, format!("{prefix}{end}")), shortest(value));
    }
    for sensitivity in &measure.sensitivities {
        let name = format!("{prefix}elasticity to {}", sensitivity.parameter);
        row.insert((Section::Sensitivity, name), shortest(sensitivity.elasticity));
    }
}

fn add_bounds(row: &mut Row, place: &Bounds, prefix: &str) {
    for (end, value) in [("min", &place.min), ("max", &place.max)] {
        row.insert((Section::Value, format!("{prefix}{end}")), parameter(value));
    }
}

fn sheet(rows: &[Row]) -> String {
    let mut columns: IndexSet<&(Section, String)> = rows.iter().flat_map(Row::keys).collect();
    columns.sort_by(|a, b| a.0.cmp(&b.0));
    // A parameter or a measure that is called as one of santc's own columns is put in backticks.
    let heading = |(section, name): &(Section, String)| {
        let rivals: &[Section] = match section {
            Section::Parameter => &[Section::Name, Section::Size, Section::Value, Section::Verdict],
            Section::Value => &[Section::Name, Section::Size, Section::Verdict],
            _ => &[],
        };
        let is_taken = rivals.iter().any(|rival| columns.contains(&(*rival, name.clone())));
        text(&if is_taken { format!("`{name}`") } else { name.clone() })
    };
    let headings = columns.iter().copied().map(heading).collect();
    let cells = |row: &Row| columns.iter().map(|column| row.get(*column).cloned().unwrap_or_default()).collect();
    records(std::iter::once(headings).chain(rows.iter().map(cells)))
}

/// Rows of equal length as CSV. Each cell that holds a name has been through [`text`].
pub fn records(rows: impl Iterator<Item = Vec<String>>) -> String {
    let mut writer = Writer::from_writer(Vec::new());
    for row in rows {
        // The rows have one length and go to memory, so this cannot fail.
        let _ = writer.write_record(&row);
    }
    writer.into_inner().ok().and_then(|bytes| String::from_utf8(bytes).ok()).unwrap_or_default()
}

fn parameter(value: &Value) -> String {
    match value {
        Value::Real(x) => shortest(*x),
        Value::Text(name) => text(name),
        _ => value.to_string(),
    }
}

/// A cell that a spreadsheet shows as it is. One that splits at `;` or a tab sees the start of a cell after each.
pub fn text(cell: &str) -> String {
    let guard = |piece: &str| {
        let is_formula =
            piece.trim_start_matches(|c: char| c.is_whitespace() || c == '"').starts_with(['=', '+', '-', '@']);
        format!("{}{piece}", if is_formula { "'" } else { "" })
    };
    cell.split_inclusive([';', '\t', '\n', '\r']).map(guard).collect()
}
