//! One simulated path, in each format of results.

use sant_diagnostics::Diagnostic;
use sant_net::Net;
use sant_simulate::{Completion, Trace, TraceEnd};
use serde::Serialize;

use crate::results::{FORMAT, Format, Grid, Value, csv, serialized, shortest};

#[derive(Serialize)]
struct Stored<'a> {
    format: u32,
    model: &'a str,
    trace: Vec<Row>,
    end: &'static str,
}

#[derive(Serialize)]
struct Row {
    time: f64,
    activity: String,
    case: usize,
    changes: Vec<Change>,
}

#[derive(Serialize)]
struct Change {
    place: String,
    from: Value,
    to: Value,
}

/// The text of `trace`, and the fault that ended it, if one did.
pub fn trace(net: &Net, trace: Trace, format: Format) -> (String, Option<Diagnostic>) {
    let rows: Vec<Row> = trace.completions.iter().map(|completion| row(net, completion)).collect();
    let (end, remark) = match &trace.end {
        TraceEnd::Horizon(time) => ("horizon", format!("nothing more completes by time {}", shortest(*time))),
        TraceEnd::Dead => ("dead", "the marking is dead".into()),
        TraceEnd::Cut => ("cut", "the path goes on; `--events N` shows more of it".into()),
        TraceEnd::Fault(_) => ("fault", "the path ends in a fault".into()),
    };
    let text = match format {
        Format::Table => format!("{}\n{remark}\n", table(&rows)),
        Format::Csv => sheet(&["changes"], &rows, |row| vec![vec![csv::text(&changes(row, "->"))]]),
        Format::CsvLong => sheet(&["place", "from", "to"], &rows, |row| {
            let cells =
                |change: &Change| vec![csv::text(&change.place), change.from.to_string(), change.to.to_string()];
            if row.changes.is_empty() { vec![vec![String::new(); 3]] } else { row.changes.iter().map(cells).collect() }
        }),
        stored => serialized(&Stored { format: FORMAT, model: net.name(), trace: rows, end }, stored),
    };
    (text, if let TraceEnd::Fault(fault) = trace.end { Some(fault) } else { None })
}

fn row(net: &Net, completion: &Completion) -> Row {
    let value = |value| Value::of(&sant_net::Argument::Scalar(value));
    let change = |&(place, from, to)| Change { place: net.place_name(place), from: value(from), to: value(to) };
    let Completion { time, activity, case, ref changes } = *completion;
    Row { time, activity: net.activity_name(activity), case, changes: changes.iter().map(change).collect() }
}

fn changes(row: &Row, arrow: &str) -> String {
    let change = |Change { place, from, to }: &Change| format!("{place}: {from} {arrow} {to}");
    row.changes.iter().map(change).collect::<Vec<_>>().join(", ")
}

fn table(rows: &[Row]) -> String {
    let mut grid = Grid::new(["time", "activity", "case", "changes"]);
    for row in rows {
        let time = format!("{:.9e}", row.time).parse().unwrap_or(row.time);
        grid.row([shortest(time), row.activity.clone(), row.case.to_string(), changes(row, "→")]);
    }
    grid.text()
}

/// CSV in which each completion has a line for each list of cells that `more` gives it.
fn sheet(headings: &[&str], rows: &[Row], more: impl Fn(&Row) -> Vec<Vec<String>>) -> String {
    let headings = ["time", "activity", "case"].iter().chain(headings).map(|heading| heading.to_string()).collect();
    let lines = rows.iter().flat_map(|row| {
        let start = [shortest(row.time), csv::text(&row.activity), row.case.to_string()];
        more(row).into_iter().map(move |cells| start.iter().cloned().chain(cells).collect())
    });
    csv::records(std::iter::once(headings).chain(lines))
}
