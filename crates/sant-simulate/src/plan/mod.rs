//! Decides what to simulate next. Pilot rounds find the warm-up, the rare measures and how many replications are
//! needed; one main round makes them. Every decision follows from the samples alone, never from the clock.
//!
//! `policy` holds the choices, and the other files carry them out.

mod long_run;
mod pilot;
mod policy;
mod proofs;
mod rare_event;
mod regenerative;
mod rounds;
mod split;
mod split_pilots;
mod warm_up;

use std::sync::Arc;

pub(crate) use proofs::LARGE_GRAPH;
use sant_diagnostics::{Diagnostic, Limit, Monitor};
use sant_net::QueryId;

use crate::model::Model;
use crate::round::{Halt, Sampler};
use crate::statistics::{Observations, Sample, SampleId};
use crate::{Options, codes};

/// The fewest replications of a sample.
const FIRST_REPLICATIONS: u64 = 32;

/// Replications to make: their sample, and how many it is to have in all.
type Order = (SampleId, u64);

pub(crate) struct Planner<'m> {
    model: &'m Model<'m>,
    /// The model of which state graphs are made: `model`, or the same with its Erlang delays expanded.
    graph_model: &'m Model<'m>,
    options: &'m Options,
    monitor: &'m Monitor,
    pub observations: Observations,
    /// What a shard made of the main round: the position of each of its jobs, its sample, and what it gave.
    pub share: Vec<(usize, SampleId, Sample)>,
    samplers: Vec<Box<dyn Sampler + 'm>>,
    long_run: long_run::LongRunPlan<'m>,
    graphs: proofs::Graphs<'m>,
    /// By activity, whether the user has named it as a failure.
    failures: Option<Arc<[bool]>>,
    /// By query, whether a rare-event method has been tried, and whether a proof has.
    has_tried_rare_event_method: Vec<bool>,
    has_tried_proof: Vec<bool>,
}

impl<'m> Planner<'m> {
    pub fn new(model: &'m Model<'m>, graph_model: &'m Model<'m>, options: &'m Options, monitor: &'m Monitor) -> Self {
        let net = model.net;
        let mut failures = None;
        if !options.failures.is_empty() {
            failures = Some(crate::rare::named_failures(graph_model.net, &options.failures).into());
        }
        Planner {
            model,
            graph_model,
            options,
            monitor,
            observations: Observations::new(net, options),
            share: Vec::new(),
            samplers: Vec::new(),
            long_run: long_run::LongRunPlan::default(),
            graphs: proofs::Graphs::default(),
            failures,
            has_tried_rare_event_method: vec![false; net.queries.len()],
            has_tried_proof: vec![false; net.queries.len()],
        }
    }

    pub fn run(&mut self) -> Result<(), Halt> {
        self.start()?;
        loop {
            let (orders, is_main) = self.next_round()?;
            match self.options.shard {
                _ if orders.is_empty() => return Ok(()),
                Some(shard) if is_main => return self.draw_share(&orders, shard),
                _ => self.draw(&orders)?,
            }
            if self.options.replications.is_some() {
                return Ok(());
            }
            self.settle()?;
        }
    }

    pub fn warnings(&self) -> Vec<Diagnostic> {
        let net = self.model.net;
        let mut warnings = Vec::new();
        let samples = self.observations.samples.iter().chain(self.share.iter().map(|(.., sample)| sample));
        let mut conflicts = samples.filter_map(|sample| sample.conflict);
        if let Some([a, b]) = conflicts.find(|[_, later]| later.index() < net.activities.len()) {
            let (first, second) = (net.activity_name(a), net.activity_name(b));
            let message = format!("`{first}` and `{second}` compete without weights, and were drawn with equal odds");
            let warning = Diagnostic::new(codes::UNWEIGHTED_CHOICE, message)
                .help("give each a `weight`, or a `priority`")
                .label(net[a].span, "enabled")
                .label(net[b].span, "enabled at the same time");
            warnings.push(self.model.engine.about(a, warning));
        }
        warnings.extend(self.slow_activity_warning());
        warnings
    }

    fn add(&mut self, sampler: impl Sampler + 'm) -> SampleId {
        self.observations.samples.push(Sample::new(sampler.series()));
        self.samplers.push(Box::new(sampler));
        SampleId::new(self.samplers.len() - 1)
    }

    fn sample(&self, sample: SampleId) -> &Sample {
        &self.observations.samples[sample.index()]
    }

    /// The events after which a path, or a measure that shows no progress, is given up.
    fn patience(&self) -> u64 {
        if self.monitor.deadline.is_some() { u64::MAX } else { self.options.limits.get(Limit::Patience) }
    }

    /// The name of a measure that needs `query`, for `--explain`.
    fn name(&self, query: QueryId) -> String {
        let net = self.model.net;
        let measure = net.measures.iter().find(|measure| net.queries_in([measure.value]).contains(&query));
        measure.map_or_else(|| "a query".into(), |measure| format!("`{}`", measure.name))
    }
}
