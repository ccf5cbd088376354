//! One simulated path, written as it goes, so that its length costs no memory.

use std::cell::OnceCell;
use std::io::{self, BufWriter, Write};

use sant_diagnostics::{Diagnostic, codes};
use sant_host::files;
use sant_net::{Net, PlaceId};
use sant_results::{FORMAT, Grid, csv, serialize_to, shortest};
use sant_simulate::{Completion, TraceEnd};
use serde::ser::{SerializeSeq, SerializeStruct};
use serde::{Serialize, Serializer};

use crate::message::printable;
use crate::run::only_net;
use crate::session::Faults;
use crate::{Error, Format, Outcome, Run, Value};

/// The columns of a table are fitted to so many rows at a time.
const ROWS_AT_ONCE: usize = 2_000;

impl Run<'_> {
    /// Writes one simulated path to `out`: `--trace`. It ends at the time `until`, by default the last that a measure
    /// looks at, or after `most` completions; the value tells whether it would have gone on.
    ///
    /// A path that meets a fault, or is stopped, is written up to there, and the error is among the messages.
    pub fn trace(
        &self,
        until: Option<f64>,
        most: u64,
        format: Format,
        out: &mut (dyn Write + Send),
    ) -> Result<Outcome<bool>, Error> {
        self.with_plan(|plan, monitor, messages| {
            if until.is_some_and(|until| until < 0.0 || until.is_nan()) {
                return Err(Faults::usage("a path cannot end before time 0"));
            }
            let net = only_net(plan, "`--trace`", messages)?;
            let options = self.options.simulate(self.request.seed)?.options(plan.limits);
            let until = until.or_else(|| sant_simulate::last_time(&net)).unwrap_or(f64::INFINITY);
            let follow = |take: &mut dyn FnMut(Completion) -> bool| {
                sant_simulate::follow(&net, &options, until, most, monitor, take)
            };
            let path = Path { net: &net, follow: &follow, end: OnceCell::new() };
            let mut out = BufWriter::new(out);
            let written = match format {
                Format::Table => path.table(&mut out),
                Format::Csv => path.sheet(&["changes"], &mut out, |row| vec![vec![csv::text(&row.describe("->"))]]),
                Format::CsvLong => path.sheet(&["place", "from", "to"], &mut out, Row::cells_of_changes),
                Format::Json | Format::Ron => serialize_to(&path, format, &mut out),
                _ => return Err(Faults::usage("a trace is written as a table, or as CSV, JSON or RON")),
            };
            written.and_then(|()| out.flush()).map_err(|error| {
                Diagnostic::new(codes::FILE, format!("cannot write the trace: {}", files::reason(&error)))
            })?;
            match path.end.into_inner() {
                Some(TraceEnd::Fault(fault)) => messages.push(fault),
                Some(TraceEnd::Cut) if monitor.should_stop() => messages.push(monitor.stopped()),
                Some(TraceEnd::Cut) => return Ok(true),
                _ => {}
            }
            Ok(false)
        })
    }
}

/// Simulates, and hands over each completion for as long as more are wanted.
type Follow<'a> = &'a dyn Fn(&mut dyn FnMut(Completion) -> bool) -> TraceEnd;

/// A path that is simulated while it is written.
struct Path<'a> {
    net: &'a Net,
    follow: Follow<'a>,
    end: OnceCell<TraceEnd>,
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

impl Path<'_> {
    fn for_each_row<E>(&self, mut write: impl FnMut(Row) -> Result<(), E>) -> Result<(), E> {
        let mut written = Ok(());
        let end = (self.follow)(&mut |completion| {
            written = write(Row::new(self.net, &completion));
            written.is_ok()
        });
        self.end.get_or_init(|| end);
        written
    }

    /// Why it ended: in a word, and in a sentence.
    fn ending(&self) -> (&'static str, String) {
        match self.end.get() {
            Some(TraceEnd::Horizon(time)) => ("horizon", format!("nothing more completes by time {}", shortest(*time))),
            Some(TraceEnd::Dead) => ("dead", "the marking is dead".into()),
            Some(TraceEnd::Fault(_)) => ("fault", "the path ends in a fault".into()),
            Some(TraceEnd::Cut) | None => ("cut", "the path goes on; `--events N` shows more of it".into()),
        }
    }

    fn table(&self, out: &mut dyn Write) -> io::Result<()> {
        let (mut grid, mut waiting) = (Grid::new(["time", "activity", "case", "changes"]), 0);
        self.for_each_row(|row| {
            let time = format!("{:.9e}", row.time).parse().unwrap_or(row.time);
            grid.row([shortest(time), row.activity.clone(), row.case.to_string(), row.describe("→")]);
            waiting = (waiting + 1) % ROWS_AT_ONCE;
            if waiting == 0 { out.write_all(printable(&grid.drain()).as_bytes()) } else { Ok(()) }
        })?;
        writeln!(out, "{}\n{}", printable(&grid.drain()), self.ending().1)
    }

    /// CSV in which each completion has a line for each list of cells that `more` gives it.
    fn sheet(&self, headings: &[&str], out: &mut dyn Write, more: impl Fn(&Row) -> Vec<Vec<String>>) -> io::Result<()> {
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(["time", "activity", "case"].iter().chain(headings))?;
        self.for_each_row(|row| {
            let start = [shortest(row.time), csv::text(&row.activity), row.case.to_string()];
            more(&row).iter().try_for_each(|cells| writer.write_record(start.iter().chain(cells)))
        })?;
        writer.flush()
    }
}

impl Serialize for Path<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Trace", 4)?;
        fields.serialize_field("format", &FORMAT)?;
        fields.serialize_field("model", self.net.name())?;
        fields.serialize_field("trace", &Rows(self))?;
        fields.serialize_field("end", self.ending().0)?;
        fields.end()
    }
}

struct Rows<'a>(&'a Path<'a>);

impl Serialize for Rows<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut rows = serializer.serialize_seq(None)?;
        self.0.for_each_row(|row| rows.serialize_element(&row))?;
        rows.end()
    }
}

impl Row {
    fn new(net: &Net, completion: &Completion) -> Self {
        let value = |place: PlaceId, content| Value::held(&net[place], content);
        let change = |&(place, from, to)| Change {
            place: net.place_name(place),
            from: value(place, from),
            to: value(place, to),
        };
        let Completion { time, activity, case, ref changes } = *completion;
        Row { time, activity: net.activity_name(activity), case, changes: changes.iter().map(change).collect() }
    }

    fn describe(&self, arrow: &str) -> String {
        let change = |Change { place, from, to }: &Change| format!("{place}: {from} {arrow} {to}");
        self.changes.iter().map(change).collect::<Vec<_>>().join(", ")
    }

    fn cells_of_changes(&self) -> Vec<Vec<String>> {
        let cell = |value: &Value| if let Value::Text(name) = value { csv::text(name) } else { value.to_string() };
        let cells = |change: &Change| vec![csv::text(&change.place), cell(&change.from), cell(&change.to)];
        if self.changes.is_empty() { vec![vec![String::new(); 3]] } else { self.changes.iter().map(cells).collect() }
    }
}
