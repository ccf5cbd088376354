//! Results for people to read: a block for each model, with what its experiments share said once.

use indexmap::IndexSet;

use super::digits::{estimate, number, shortest, with_error};
use super::document::Block;
use super::grid::Grid;
use super::words::{call, counted, grouped, parameter, sizes, states, title};
use super::{Experiment, Measure, Results, Sensitivity, Settings, Uncertainty, survey};

/// A study gets a column for each measure if that fits in this width, and otherwise a row for each.
const WIDEST: usize = 120;
const MARK: &str = "!";
/// Sensitivities and effects are read for their rank and size.
const RANKING_DIGITS: i32 = 6;

pub fn blocks(results: &Results) -> Vec<Block> {
    let mut blocks = Vec::new();
    for experiments in results.experiments.chunk_by(|a, b| a.model == b.model) {
        let (group, model) = (Group::new(experiments, &results.settings), &experiments[0].model);
        blocks.push(Block::Text(group.heading()));
        blocks.extend(group.values());
        blocks.extend([group.sensitivities(), effects(results, model)].map(Block::Grid));
        blocks.extend(uncertainty(results, model).map(Block::Grid));
        blocks.extend(group.survey());
        blocks.extend(crate::CUT_TABLES.map(|(_, headings, rows)| Block::Grid(group.listing(headings, rows))));
    }
    blocks.push(Block::Text(footnotes(results)));
    blocks.retain(|block| !block.is_empty());
    blocks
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

    fn values(&self) -> Vec<Block> {
        if let Some(grid) = self.by_experiment() {
            let measures = self.experiments.iter().flat_map(|experiment| &experiment.measures);
            let methods: Vec<&str> = measures.map(|m| &*m.method).collect::<IndexSet<_>>().into_iter().collect();
            let footer = if methods.is_empty() { String::new() } else { format!("method: {}\n", methods.join(", ")) };
            return vec![Block::Grid(grid), Block::Text(footer)];
        }
        let grid = self.listing(&["measure", "value", "method"], |experiment| match failure(experiment) {
            Some(failure) => vec![vec![failure]],
            None => experiment.measures.iter().map(|m| vec![m.label(), self.cell(m), m.method.clone()]).collect(),
        });
        vec![Block::Grid(grid)]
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
            let counts = [experiment.transitions, experiment.dead_states].into_iter().filter(|_| dead);
            let counts = counts.map(|count| count.map(grouped).unwrap_or_default());
            let values = || counts.chain(labels.iter().map(value)).chain([String::new()]).collect();
            grid.row(self.key(experiment).into_iter().chain(failure(experiment).map_or_else(values, |why| vec![why])));
        }
        (labels.len() <= 1 || grid.width() <= WIDEST).then_some(grid)
    }

    fn sensitivities(&self) -> Grid {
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
    fn survey(&self) -> [Block; 2] {
        if !self.is_study() {
            return [
                Block::Grid(self.listing(&["place", "min", "max"], survey::bound_rows)),
                Block::Text(survey::dead_markings(&self.experiments[0])),
            ];
        }
        let first = self.experiments.iter().find(|experiment| !experiment.dead_markings.is_empty());
        [
            String::new(),
            first.map(|first| format!("{} has {}", title(first), survey::dead_markings(first))).unwrap_or_default(),
        ]
        .map(Block::Text)
    }

    /// The `rows` of each experiment, the first of them behind its key.
    fn listing(&self, headings: &[&str], rows: impl Fn(&Experiment) -> Vec<Vec<String>>) -> Grid {
        let mut grid = Grid::new(self.key_headings().iter().map(String::as_str).chain(headings.iter().copied()));
        for experiment in self.experiments {
            let mut key = self.key(experiment);
            for row in rows(experiment) {
                grid.row(key.iter_mut().map(std::mem::take).chain(row));
            }
        }
        grid
    }
}

fn size(experiment: &Experiment) -> (Option<String>, Option<u64>) {
    (experiment.state_digits(), experiment.transitions)
}

fn marked(text: String, converged: bool) -> String {
    if converged { text } else { format!("{text} {MARK}") }
}

fn failure(experiment: &Experiment) -> Option<String> {
    experiment.failure.as_ref().map(|failure| format!("failed: {}", failure.message))
}

fn effects(results: &Results, model: &str) -> Grid {
    let mut grid = Grid::new(["measure", "factor", "main effect"]);
    let mut previous = None;
    for effect in results.effects.iter().filter(|effect| effect.model == model) {
        let is_first = previous.replace(&effect.measure) != Some(&effect.measure);
        let label = if is_first { effect.measure.clone() } else { String::new() };
        grid.row([label, effect.parameter.clone(), signed(effect.effect, effect.error)]);
    }
    grid
}

/// The spread of each measure over the samples, and its rank correlations.
fn uncertainty(results: &Results, model: &str) -> [Grid; 2] {
    let summaries: Vec<&Uncertainty> = results.uncertainty.iter().filter(|summary| summary.model == model).collect();
    let has_cases = summaries.iter().any(|summary| !summary.case().is_empty());
    let headed = |headings: &[&str]| Grid::new(has_cases.then_some("case").iter().chain(headings).copied());
    let mut spreads = headed(&["measure", "samples", "mean", "5%", "50%", "95%"]);
    let mut correlations = headed(&["measure", "parameter", "rank correlation"]);
    for summary in summaries {
        let mut key: Vec<String> =
            has_cases.then(|| summary.case()).into_iter().chain([summary.measure.clone()]).collect();
        let cells = summary.cells().map(|cell| marked(cell, summary.converged));
        spreads.row(key.iter().cloned().chain([grouped(summary.samples)]).chain(cells));
        for correlation in &summary.correlations {
            let coefficient = marked(format!("{:5.2}", correlation.rank_correlation), summary.converged);
            correlations.row(key.iter_mut().map(std::mem::take).chain([correlation.parameter.clone(), coefficient]));
        }
    }
    [spreads, correlations]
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
        (!results.uncertainty.is_empty()).then(|| {
            let seed = seed.map(|seed| format!(", seed {seed}")).unwrap_or_default();
            format!("means over the samples ± their standard error{seed}\n")
        }),
        (results.converged() && results.uncertainty.iter().any(|summary| !summary.converged))
            .then(|| format!("{MARK} leaves out the samples that gave no value\n")),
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

fn all_equal<T: PartialEq>(mut items: impl Iterator<Item = T>) -> bool {
    items.next().is_none_or(|first| items.all(|item| item == first))
}
