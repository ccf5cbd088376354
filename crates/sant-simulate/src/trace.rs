//! One path, completion by completion, for a user to read.

use sant_diagnostics::{Diagnostic, Monitor};
use sant_engine::from_cell;
use sant_net::{ActivityId, Net, PlaceId, Value};

use crate::model::Model;
use crate::path::{self, Path, Progress};
use crate::{Options, random, transient};

#[derive(Clone, Debug)]
pub struct Trace {
    pub completions: Vec<Completion>,
    pub end: TraceEnd,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Completion {
    pub time: f64,
    pub activity: ActivityId,
    /// From 1.
    pub case: usize,
    /// The places that changed, in order, each with what it held before and after.
    pub changes: Vec<(PlaceId, Value, Value)>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TraceEnd {
    /// Nothing more completes by this time.
    Horizon(f64),
    /// Nothing will ever complete.
    Dead,
    /// It has as many completions as were asked for, or was stopped.
    Cut,
    Fault(Diagnostic),
}

/// The latest time that a measure of `net` looks at, if they all have one.
pub fn last_time(net: &Net) -> Option<f64> {
    let queries = net.queries_in(net.measures.iter().map(|measure| measure.value));
    let times: Option<Vec<f64>> = queries.iter().map(|query| transient::horizon(net[*query].variable)).collect();
    times?.into_iter().reduce(f64::max)
}

/// The path that the seed of `options` gives, until the time `until` or for `most` completions.
pub fn trace(net: &Net, options: &Options, until: f64, most: u64, monitor: &Monitor) -> Trace {
    let mut completions = Vec::new();
    let end = follow(net, options, until, most, monitor, &mut |completion| {
        completions.push(completion);
        true
    });
    Trace { completions, end }
}

/// The same, with each completion given to `take` as it happens, for as long as that asks for more.
pub fn follow(
    net: &Net,
    options: &Options,
    until: f64,
    most: u64,
    monitor: &Monitor,
    take: &mut dyn FnMut(Completion) -> bool,
) -> TraceEnd {
    let model = match Model::new(net, None, &[], options) {
        Ok(model) => model,
        Err(fault) => return TraceEnd::Fault(fault),
    };
    let mut path = Path::new(&model);
    path.log = Some(Vec::new());
    let mut step = path.restart(random::stream(options.seed, 0, 0)).map(|()| Progress::Completed);
    let mut left = most;
    loop {
        for logged in path.log.iter_mut().flat_map(|log| log.drain(..)).take(left as usize) {
            left -= 1;
            if !take(completion(net, logged)) {
                return TraceEnd::Cut;
            }
        }
        match step {
            Err(fault) if path.events <= most || fault.code == crate::codes::ZERO_TIME_LOOP => {
                break TraceEnd::Fault(path.locate(fault));
            }
            Ok(Progress::Dead) => break TraceEnd::Dead,
            Ok(Progress::Horizon) => break TraceEnd::Horizon(until),
            Ok(Progress::Completed) if path.events < most && !monitor.should_stop() => step = path.run(until, 1),
            _ => break TraceEnd::Cut,
        }
    }
}

fn completion(net: &Net, path::Completion { time, activity, case, mut stores }: path::Completion) -> Completion {
    // The first store to a place knows what it held before the completion.
    stores.sort_by_key(|(place, ..)| *place);
    stores.dedup_by_key(|(place, ..)| *place);
    let value = |place: PlaceId, cell| from_cell(cell, net[place].kind.ty());
    let changed = stores.into_iter().filter(|(_, before, after)| before != after);
    let changes = changed.map(|(place, before, after)| (place, value(place, before), value(place, after))).collect();
    Completion { time, activity, case: case + 1, changes }
}
