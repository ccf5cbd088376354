//! One experiment split among processes.
//!
//! Every shard makes the same trial rounds, and so plans the same main round, of which it makes its share. Pooled in
//! order, the shares are that round to the last bit.

use sant_diagnostics::Diagnostic;
use serde::{Deserialize, Serialize};

use crate::statistics::{Observations, Sample, SampleId};
use crate::{Shard, Simulation, codes};

/// Format 2 added checks, quantiles and unseen outcomes. Format 1 is read as having none of them.
const FORMAT: u32 = 2;

/// What one shard observed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Statistics {
    format: u32,
    shard: Shard,
    seed: u64,
    /// Whether it was stopped before the end of the trial rounds.
    stopped: bool,
    trials: Observations,
    /// The position of each of its jobs in the main round, its sample, and what it gave.
    share: Vec<(usize, SampleId, Sample)>,
}

impl Statistics {
    pub(crate) fn new(
        shard: Shard,
        seed: u64,
        stopped: bool,
        trials: Observations,
        share: Vec<(usize, SampleId, Sample)>,
    ) -> Self {
        Statistics { format: FORMAT, shard, seed, stopped, trials, share }
    }

    fn agrees_with(&self, other: &Statistics) -> bool {
        let (a, b) = (&self.trials, &other.trials);
        (self.seed, self.shard.count, a.precision, a.confidence)
            == (other.seed, other.shard.count, b.precision, b.confidence)
            && a.formulas.measures().len() == b.formulas.measures().len()
            && (self.stopped
                || other.stopped
                || (a.samples.iter().map(|s| &s.series)).eq(b.samples.iter().map(|s| &s.series)))
    }
}

/// The result of the experiment that `shards`, in any order, were split from.
pub fn pool(shards: &[Statistics]) -> Result<Simulation, Diagnostic> {
    let refusal = |message: String| Diagnostic::new(codes::BAD_SHARDS, message);
    let furthest = shards.iter().max_by_key(|shard| (!shard.stopped, shard.trials.events()));
    let furthest = furthest.ok_or_else(|| refusal("there is no shard to pool".into()))?;
    let (count, mut seen) = (furthest.shard.count, std::collections::BTreeSet::new());
    for shard in shards {
        let name = format!("shard {}/{}", shard.shard.index, shard.shard.count);
        if shard.format > FORMAT {
            let message = format!("{name} has statistics of format {}; this santc reads up to {FORMAT}", shard.format);
            return Err(Diagnostic::new(sant_diagnostics::codes::NEWER_FORMAT, message));
        } else if !shard.trials.formulas.is_well_formed() || !(1..=shard.shard.count).contains(&shard.shard.index) {
            return Err(refusal(format!("the statistics of {name} are damaged")));
        } else if !shard.agrees_with(furthest) {
            return Err(refusal(format!("{name} was run with another model, seed or options than the others")));
        } else if !seen.insert(shard.shard.index) {
            return Err(refusal(format!("{name} is given twice")));
        }
    }
    match (1..=count).find(|index| !seen.contains(index)) {
        Some(missing) => Err(refusal(format!("shard {missing}/{count} is missing"))),
        None => Ok(pooled(&furthest.trials, shards.iter().flat_map(|shard| &shard.share)).simulation(Vec::new(), None)),
    }
}

pub(crate) fn pooled<'s>(
    trials: &Observations,
    shares: impl Iterator<Item = &'s (usize, SampleId, Sample)>,
) -> Observations {
    let (mut observations, mut jobs) = (trials.clone(), shares.collect::<Vec<_>>());
    jobs.sort_by_key(|(position, ..)| *position);
    for (_, id, sample) in jobs {
        observations.samples.get_mut(id.index()).into_iter().for_each(|whole| whole.merge(sample));
    }
    observations
}
