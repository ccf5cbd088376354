//! Results for people to read: a block for each model, with what its experiments share said once.

use indexmap::IndexSet;

use super::digits::{estimate, number, shortest, with_error};
use super::grid::Grid;
use super::{Experiment, Measure, Results, Sensitivity, Settings, Value, survey};

/// A study gets a column for each measure if that fits in this width, and otherwise a row for each.
const WIDEST: usize = 120;
const MARK: &str = "!";
/// Sensitivities and effects are read for their rank and size.
const RANKING_DIGITS: i32 = 6;

pub fn write(results: &Results) -> String {
    let mut blocks = Vec::new();
    for experiments in results.experiments.chunk_by(|a, b| a.model == b.model) {
        let group = Group::new(experiments, &results.settings);
        blocks.push(group.heading());
        blocks.extend([group.values(), group.sensitivities(), effects(results, &experiments[0].model)]);
        blocks.extend(group.survey());
    }
    blocks.push(footnotes(results));
    blocks.retain(|block| !block.is_empty());
    blocks.join("\n")
}

/// The experiments of one model.
struct Group<'a> {
    experiments: &'a [Experiment],
    settings: &'a Settings,
    /// The parameters that differ between them.
    varied: IndexSet<&'a str>,
    named: bool,
    /// Whether they all have state spaces of one size.
    same_size: bool,
}

impl<'a> Group<'a> {
    fn new(experiments: &'a [Experiment], settings: &'a Settings) -> Self {
        let names: IndexSet<&str> = experiments.iter().flat_map(|e| &e.parameters).map(|(name, _)| &**name).collect();
        let varies = |name: &&str| !all_equal(experiments.iter().filter_map(|e| e.parameter(name)));
        Group {
            experiments,
            settings,
            varied: names.into_iter().filter(varies).collect(),
            named: experiments.iter().any(|experiment| experiment.name.is_some()),
            same_size: all_equal(experiments.iter().filter(|e| e.failure.is_none()).map(size)),
        }
    }

    fn is_study(&self) -> bool {
        self.experiments.len() > 1
    }

    fn heading(&self) -> String {
        let first = self.experiments.iter().find(|e| e.failure.is_none()).unwrap_or(&self.experiments[0]);
        let mut facts = Vec::new();
        if self.is_study() {
            facts.push(counted(self.experiments.len() as u64, "experiment"));
        }
        if self.same_size {
            facts.extend(sizes(first));
        }
        let events = self.experiments.iter().filter_map(|e| e.events).reduce(u64::saturating_add);
        let replications = self.experiments.iter().filter_map(|e| e.replications).reduce(u64::saturating_add);
        facts.extend(replications.map(|replications| counted(replications, "replication")));
        facts.extend(events.map(|events| counted(events, "event")));
        let title = call(first, |name| !self.varied.contains(name));
        if facts.is_empty() { format!("{title}\n") } else { format!("{title}\n{}\n", facts.join(", ")) }
    }

    /// The headings of the columns that tell the experiments apart.
    fn key_headings(&self) -> Vec<String> {
        let names = self.named.then_some("experiment").into_iter().chain(self.varied.iter().copied());
        names.chain((!self.same_size).then_some("states")).map(str::to_owned).collect()
    }

    fn key(&self, experiment: &Experiment) -> Vec<String> {
        let name = self.named.then(|| experiment.name.clone().unwrap_or_default());
        let values = self.varied.iter().map(|name| experiment.parameter(name).map(parameter).unwrap_or_default());
        let states = (!self.same_size).then(|| states(experiment).unwrap_or_default());
        name.into_iter().chain(values).chain(states).collect()
    }

    fn cell(&self, measure: &Measure) -> String {
        marked(estimate(measure, self.settings.precision), measure.converged)
    }

    fn values(&self) -> String {
        if let Some(grid) = self.by_experiment() {
            let measures = self.experiments.iter().flat_map(|experiment| &experiment.measures);
            let methods: Vec<&str> = measures.map(|m| &*m.method).collect::<IndexSet<_>>().into_iter().collect();
            let footer = if methods.is_empty() { String::new() } else { format!("\nmethod: {}\n", methods.join(", ")) };
            return grid.text() + &footer;
        }
        self.listing(&["measure", "value", "method"], |experiment| match failure(experiment) {
            Some(failure) => vec![vec![failure]],
            None => experiment.measures.iter().map(|m| vec![m.label(), self.cell(m), m.method.clone()]).collect(),
        })
    }

    /// A row for each experiment, if this is a study and its measures fit side by side.
    fn by_experiment(&self) -> Option<Grid> {
        let labels: IndexSet<String> = self.experiments.iter().flat_map(|e| &e.measures).map(Measure::label).collect();
        if !self.is_study() || labels.len() > WIDEST {
            return None;
        }
        // The empty column at the end lets a failure's message run on.
        let dead = self.experiments.iter().any(|experiment| experiment.dead_states.is_some());
        let counts = ["transitions", "dead markings"].into_iter().filter(|_| dead).map(str::to_owned);
        let headings = self.key_headings().into_iter().chain(counts).chain(labels.iter().cloned());
        let mut grid = Grid::new(headings.chain([String::new()]));
        for experiment in self.experiments {
            let value = |label: &String| experiment.measure(label).map(|m| self.cell(m)).unwrap_or_default();
            let counts = [experiment.transitions, experiment.dead_states].into_iter().flatten().filter(|_| dead);
            let values = || counts.map(grouped).chain(labels.iter().map(value)).chain([String::new()]).collect();
            grid.row(self.key(experiment).into_iter().chain(failure(experiment).map_or_else(values, |why| vec![why])));
        }
        (labels.len() <= 1 || grid.width() <= WIDEST).then_some(grid)
    }

    fn sensitivities(&self) -> String {
        self.listing(&["measure", "parameter", "elasticity", "derivative"], |experiment| {
            let mut rows = Vec::new();
            for measure in &experiment.measures {
                for (rank, sensitivity) in measure.sensitivities.iter().enumerate() {
                    let label = if rank == 0 { measure.label() } else { String::new() };
                    let Sensitivity { parameter, elasticity, error, derivative, converged, .. } = sensitivity;
                    let is_lost = elasticity.abs() <= *error;
                    let derivative = if is_lost {
                        String::new()
                    } else {
                        signed(*derivative, error * (derivative / elasticity).abs())
                    };
                    rows.push(vec![
                        label,
                        parameter.clone(),
                        marked(signed(*elasticity, *error), *converged),
                        derivative,
                    ]);
                }
            }
            rows
        })
    }

    /// The bounds of places, and dead markings. Of a study, whose rows have the counts, only the first that has any.
    fn survey(&self) -> [String; 2] {
        if !self.is_study() {
            return [
                self.listing(&["place", "min", "max"], survey::bound_rows),
                survey::dead_markings(&self.experiments[0]),
            ];
        }
        let first = self.experiments.iter().find(|experiment| !experiment.dead_markings.is_empty());
        [
            String::new(),
            first.map(|first| format!("{} has {}", title(first), survey::dead_markings(first))).unwrap_or_default(),
        ]
    }

    /// The `rows` of each experiment, the first of them behind its key; nothing if there are none.
    fn listing(&self, headings: &[&str], rows: impl Fn(&Experiment) -> Vec<Vec<String>>) -> String {
        let mut grid = Grid::new(self.key_headings().iter().map(String::as_str).chain(headings.iter().copied()));
        let mut is_empty = true;
        for experiment in self.experiments {
            let mut key = self.key(experiment);
            for row in rows(experiment) {
                grid.row(key.iter_mut().map(std::mem::take).chain(row));
                is_empty = false;
            }
        }
        if is_empty { String::new() } else { grid.text() }
    }
}

fn size(experiment: &Experiment) -> (Option<String>, Option<u64>) {
    (experiment.state_digits(), experiment.transitions)
}

/// The number of states of the whole net. One beyond 64 bits is given by its leading digits.
pub fn states(experiment: &Experiment) -> Option<String> {
    let leading = |digits: &String| Some(format!("{}.{}e{}", digits.get(..1)?, digits.get(1..3)?, digits.len() - 1));
    experiment.states.map(grouped).or_else(|| experiment.state_count.as_ref().and_then(leading))
}

/// What is known of the size of the state space, as phrases.
pub fn sizes(experiment: &Experiment) -> Vec<String> {
    let noun = if experiment.states == Some(1) { "state" } else { "states" };
    let built = experiment.solved_states.filter(|built| Some(*built) != experiment.states);
    let phrases = [
        states(experiment).map(|count| format!("{count} {noun}")),
        experiment.transitions.map(|transitions| counted(transitions, "transition")),
        built.map(|built| format!("{} built", counted(built, "state"))),
    ];
    phrases.into_iter().flatten().collect()
}

/// An experiment in one line, as a message names it.
pub fn title(experiment: &Experiment) -> String {
    let call = call(experiment, |_| true);
    experiment.name.as_ref().map_or_else(|| call.clone(), |name| format!("`{name}`, {call}"))
}

/// The model's name, with the parameters that are `shown`.
fn call(experiment: &Experiment, shown: impl Fn(&str) -> bool) -> String {
    let parameters = experiment.parameters.iter().filter(|(name, _)| shown(name));
    let listed: Vec<String> = parameters.map(|(name, value)| format!("{name} = {}", parameter(value))).collect();
    if listed.is_empty() { experiment.model.clone() } else { format!("{}({})", experiment.model, listed.join(", ")) }
}

fn marked(text: String, converged: bool) -> String {
    if converged { text } else { format!("{text} {MARK}") }
}

fn failure(experiment: &Experiment) -> Option<String> {
    experiment.failure.as_ref().map(|failure| format!("failed: {}", failure.message))
}

fn effects(results: &Results, model: &str) -> String {
    let mut grid = Grid::new(["measure", "factor", "main effect"]);
    let mut previous = None;
    for effect in results.effects.iter().filter(|effect| effect.model == model) {
        let is_first = previous.replace(&effect.measure) != Some(&effect.measure);
        let label = if is_first { effect.measure.clone() } else { String::new() };
        grid.row([label, effect.parameter.clone(), signed(effect.effect, effect.error)]);
    }
    if previous.is_some() { grid.text() } else { String::new() }
}

fn footnotes(results: &Results) -> String {
    let Settings { precision, confidence, seed, .. } = results.settings;
    let lines = [
        results.shard.map(|shard| format!("shard {} of {}\n", shard.index, shard.count)),
        confidence.zip(seed).map(|(confidence, seed)| {
            format!("intervals at {}% confidence, seed {seed}\n", number(confidence * 100.0, 0.0, 12))
        }),
        (results.experiments.iter().any(|experiment| experiment.ignores_timing)).then(|| {
            "any enabled activity was taken to be able to complete next; timing may rule some markings out\n".into()
        }),
        (!results.converged()).then(|| {
            let precision = precision.map_or_else(|| "asked for".into(), shortest);
            format!("{MARK} did not reach the precision {precision}\n")
        }),
    ];
    lines.into_iter().flatten().collect()
}

/// With room for a sign, so that a column of them lines up.
fn signed(value: f64, error: f64) -> String {
    let digits =
        if value == 0.0 && error > 0.0 { with_error(value, error) } else { number(value, error, RANKING_DIGITS) };
    format!("{}{digits}", if value < 0.0 { "" } else { " " })
}

/// A parameter as it was probably typed: without the rounding of the arithmetic that made it.
pub fn parameter(value: &Value) -> String {
    match value {
        Value::Real(x) => shortest(format!("{x:.11e}").parse().unwrap_or(*x)),
        _ => value.to_argument().abridged(),
    }
}

pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

/// With a comma between groups of three digits.
pub fn grouped(count: u64) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}

fn all_equal<T: PartialEq>(mut items: impl Iterator<Item = T>) -> bool {
    items.next().is_none_or(|first| items.all(|item| item == first))
}
