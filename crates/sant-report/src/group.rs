//! The experiments of one model, and what tells them apart.

use indexmap::IndexSet;
use sant_results::{Experiment, Results};

pub struct Group<'a> {
    pub model: &'a str,
    pub experiments: &'a [Experiment],
    /// The parameters that differ between the experiments.
    pub varied: Vec<&'a str>,
    pub fixed: Vec<&'a str>,
}

pub fn groups(results: &Results) -> impl Iterator<Item = Group<'_>> {
    results.experiments.chunk_by(|a, b| a.model == b.model).map(|experiments| {
        let names: IndexSet<&str> =
            experiments.iter().flat_map(|it| &it.parameters).map(|(name, _)| name.as_str()).collect();
        let (varied, fixed) = names.into_iter().partition(|name| {
            let mut values = experiments.iter().filter_map(|experiment| experiment.parameter(name));
            values.next().is_some_and(|first| values.any(|value| value != first))
        });
        Group { model: &experiments[0].model, experiments, varied, fixed }
    })
}
