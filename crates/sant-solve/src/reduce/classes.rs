//! Sorts the states of a module into classes: those in which every output has the same value.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};
use sant_diagnostics::Diagnostic;
use sant_diagram::{Outcome, Trend};
use sant_engine::{Engine, from_cell};
use sant_net::{Distribution, Net, Node, Timing};
use sant_numeric::{Solver, StateId};

use crate::process::{Effort, Process};

/// A settling time only bounds a tail that is then made negligible, so few of its digits are needed.
const SETTLING_PRECISION: f64 = 1e-3;

/// What a formula needs to know of a module, apart from its probabilities.
#[derive(Debug)]
pub(crate) struct Classes {
    /// For each output, its value in each class.
    pub outputs: Arc<[Vec<Outcome>]>,
    pub trends: Vec<Trend>,
    /// Whether its distribution may go on changing with a period, so that it has a mean over time but no limit.
    pub may_be_periodic: bool,
}

/// Whether the rows of the chain of `net` are all its transitions, at all times.
pub(crate) fn is_homogeneous_chain(net: &Net) -> bool {
    !crate::clocks::has_clocks(net)
}

/// The class of each state of `process`, and the values of the outputs in each class. The outputs are the rates of
/// the rewards of `observer`, which has the places of the process's net.
pub(crate) fn partition(process: &Process, observer: &Net) -> (Vec<u32>, Vec<Vec<Outcome>>) {
    let mut engine = Engine::new(observer, process.engine.limits());
    let rates = observer.rewards.iter().filter_map(|reward| reward.rate);
    let formulas: Vec<_> = rates.map(|rate| (engine.compile(rate), observer[rate].ty)).collect();
    let (mut scratch, mut marking, mut values) = (engine.scratch(), Vec::new(), Vec::new());
    let mut classes: IndexSet<Vec<Outcome>, FxBuildHasher> = IndexSet::default();
    let mut of_state = Vec::with_capacity(process.space.states());
    for state in (0..process.space.states()).map(StateId::new) {
        process.space.marking(state, &mut marking);
        values.clear();
        for (formula, ty) in &formulas {
            let cell = engine.cell(*formula, &marking, &mut scratch);
            values.push(cell.map_or(Outcome::Undefined, |cell| from_cell(cell, *ty).into()));
        }
        let class = classes.get_index_of(&values).unwrap_or_else(|| classes.insert_full(values.clone()).0);
        of_state.push(class as u32);
    }
    let outputs = (0..formulas.len()).map(|output| classes.iter().map(|values| values[output]).collect()).collect();
    (of_state, outputs)
}

impl Classes {
    pub fn new(process: &Process, of_state: &[u32], outputs: Vec<Vec<Outcome>>) -> Result<Self, Diagnostic> {
        let mut changes = FxHashSet::default();
        let mut note = |(from, to): (usize, usize)| {
            if of_state[from] != of_state[to] {
                changes.insert((of_state[from] as usize, of_state[to] as usize));
            }
        };
        if is_homogeneous_chain(process.engine.net()) {
            transitions(process).for_each(note);
        } else {
            process.visit_moves(|next| note((next.source.index(), next.target.index())));
        }
        let trends = outputs.iter().map(|values| trend_of(values, changes.iter().copied())).collect();
        Ok(Classes { outputs: outputs.into(), trends, may_be_periodic: may_be_periodic(process)? })
    }
}

pub(crate) fn trend_of(values: &[Outcome], changes: impl Iterator<Item = (usize, usize)>) -> Trend {
    let mut trend = Trend::default();
    for (before, after) in
        changes.map(|(from, to)| (values[from], values[to])).filter(|(before, after)| before != after)
    {
        match before.to_real().partial_cmp(&after.to_real()) {
            Some(std::cmp::Ordering::Less) => trend.may_rise = true,
            Some(std::cmp::Ordering::Greater) => trend.may_fall = true,
            _ => return Trend::ANY,
        }
    }
    trend
}

fn transitions<'a>(process: &'a Process) -> impl Iterator<Item = (usize, usize)> + 'a {
    let row = |from: usize| process.chain.row(StateId::new(from)).map(move |(to, _)| (from, to.index()));
    (0..process.chain.states()).flat_map(row)
}

/// Adds to `is_marked` every state from which `edges` lead to a marked one.
pub(crate) fn mark_predecessors(is_marked: &mut [bool], edges: impl Iterator<Item = (usize, usize)>) {
    if is_marked.iter().all(|is_marked| *is_marked) {
        return;
    }
    let mut backwards: Vec<(u32, u32)> =
        edges.filter(|(from, _)| !is_marked[*from]).map(|(from, to)| (to as u32, from as u32)).collect();
    backwards.sort_unstable();
    let mut pending: Vec<u32> = (0..is_marked.len() as u32).filter(|state| is_marked[*state as usize]).collect();
    while let Some(state) = pending.pop() {
        let first = backwards.partition_point(|(to, _)| *to < state);
        for (_, from) in backwards[first..].iter().take_while(|(to, _)| *to == state) {
            if !std::mem::replace(&mut is_marked[*from as usize], true) {
                pending.push(*from);
            }
        }
    }
}

/// A module forgets its phase if it keeps coming back to a state in which no fixed delay runs, as the time that it
/// stays there has a density. One that follows a schedule never does.
fn may_be_periodic(process: &Process) -> Result<bool, Diagnostic> {
    let (engine, net) = (process.engine, process.engine.net());
    let with_delay = |distribution| {
        let has_it =
            move |timing: &Timing| matches!(timing, Timing::Timed { delay, .. } if delay.distribution == distribution);
        net.activity_ids().filter(move |activity| has_it(&net[*activity].timing))
    };
    if with_delay(Distribution::Periodic).next().is_some() || net.exprs.iter().any(|expr| expr.node == Node::Time) {
        return Ok(true);
    }
    let fixed: Vec<_> = with_delay(Distribution::Deterministic).collect();
    if fixed.is_empty() {
        return Ok(false);
    }
    let mut forgets = process.space.map(engine, |_, marking, scratch| {
        fixed.iter().try_fold(true, |is_idle, activity| Ok(is_idle && !engine.enabled(*activity, marking, scratch)?))
    })?;
    let mut edges = Vec::new();
    process.visit_moves(|next| edges.push((next.source.index(), next.target.index())));
    mark_predecessors(&mut forgets, edges.into_iter());
    Ok(forgets.contains(&false))
}

/// The times within which a module changes its class for the first and for the last time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settling {
    /// The mean time until the class changes no more, averaged over the states in which it still may.
    pub typical: f64,
    /// A bound on that mean from any one state.
    pub longest: f64,
    /// Whether every state of class 0 leads to another class in the end.
    pub leaves_first_class: bool,
}

/// For a chain whose class changes finitely often. With `stops_at_change`, all that follows the first change is ignored.
pub(crate) fn settling(process: &Process, of_state: &[u32], stops_at_change: bool) -> Result<Settling, Diagnostic> {
    let edges = || transitions(process).filter(|(from, _)| !stops_at_change || of_state[*from] == 0);
    let mut may_change = vec![false; of_state.len()];
    edges().filter(|(from, to)| of_state[*from] != of_state[*to]).for_each(|(from, _)| may_change[from] = true);
    mark_predecessors(&mut may_change, edges());
    let leaves_first_class = of_state.iter().zip(&may_change).all(|(class, may_change)| *class != 0 || *may_change);
    let open: Vec<StateId> = (0..of_state.len()).filter(|state| may_change[*state]).map(StateId::new).collect();
    if open.is_empty() {
        return Ok(Settling { typical: 0.0, longest: 0.0, leaves_first_class });
    }
    let start: Vec<(StateId, f64)> = open.iter().map(|state| (*state, 1.0 / open.len() as f64)).collect();
    let settled: Vec<bool> = may_change.iter().map(|may_change| !may_change).collect();
    let options = process.options(Effort { precision: SETTLING_PRECISION, method: None, lumps: true });
    let times = Solver::new(&process.chain, &start, &options).until(&settled, &[&vec![1.0; settled.len()]]);
    let time = times.map_err(|failure| process.failed(failure))?[0];
    // No one of the means can exceed their sum.
    Ok(Settling { typical: time.value, longest: (time.value + time.error) * open.len() as f64, leaves_first_class })
}

/// The greatest rate at which a state is left.
pub(crate) fn fastest_rate(process: &Process) -> f64 {
    let exit_rate = |state| process.chain.row(StateId::new(state)).map(|(_, rate)| rate).sum::<f64>();
    (0..process.chain.states()).map(exit_rate).fold(0.0, f64::max)
}
