//! Follows instantaneous activities from an unstable marking to the stable ones, with the weight of each.

use sant_diagnostics::{Diagnostic, Limit};
use sant_engine::{Cell, Scratch};
use sant_net::ActivityId;

use crate::elimination::{Elimination, Stuck};
use crate::marking_set::MarkingId;
use crate::moments::{self, Weights};
use crate::prepared::{FastPaths, PreparedNet};
use crate::trace::Fault;
use crate::unstable::{Edge, Graph, Node, ROOT};
use crate::well_specified::Comparison;
use crate::{Step, codes};

/// So many completions without a choice are followed before their markings are kept, to find a loop.
const UNRECORDED_STEPS: usize = 256;
/// The steps of elimination allowed for each unstable marking that the limit allows.
const WORK_PER_MARKING: u64 = 128;

#[derive(Debug, Default)]
pub(crate) struct Resolver {
    /// Whether completions earn impulses. Those from the initial marking do not.
    pub earns: bool,
    graph: Graph,
    /// The completions before the graph's root.
    prefix: Vec<Step>,
    /// The weight of each stable marking.
    arrivals: Weights,
    choice: Choice,
    elimination: Elimination,
    comparison: Comparison,
    cells: Vec<Cell>,
    next: Vec<Cell>,
    probabilities: Vec<f64>,
    weight: Vec<f64>,
}

/// The activities among which the next to complete is chosen.
///
/// Activities of different clusters cannot affect each other, so it is enough to let one cluster go first. That spares
/// the exponentially many orders of independent activities.
#[derive(Debug, Default)]
struct Choice {
    activities: Vec<ActivityId>,
    /// The probability of each, unless the choice is free.
    shares: Vec<f64>,
    is_free: bool,
    keep_every_cluster: bool,
    dropped_a_cluster: bool,
    /// Whether weights settled a conflict at a priority that also has activities without one. In an order that was
    /// dropped, one of those might have been enabled too, which would have voided the weights.
    relied_on_weights: bool,
}

impl Choice {
    fn make(&mut self, prepared: &PreparedNet, cells: &[Cell], scratch: &mut Scratch) -> Result<(), Diagnostic> {
        let Choice { activities, shares, .. } = self;
        prepared.engine.enabled_among(&prepared.instantaneous, cells, scratch, activities)?;
        let is_weighted =
            activities.len() > 1 && prepared.engine.weights(activities, cells, scratch, shares)?.is_some();
        if is_weighted {
            retain_pairs(activities, shares, |_, weight| weight > 0.0);
        } else {
            shares.clear();
            shares.resize(activities.len(), 1.0);
        }
        if let (Some(first), false) = (activities.first().copied(), self.keep_every_cluster) {
            let enabled = activities.len();
            retain_pairs(activities, shares, |activity, _| {
                prepared.clusters[activity.index()] == prepared.clusters[first.index()]
            });
            self.dropped_a_cluster |= activities.len() < enabled;
            self.relied_on_weights |=
                is_weighted && prepared.mixed_priorities.contains(&prepared.engine.priority(first));
        }
        let total: f64 = shares.iter().sum();
        shares.iter_mut().for_each(|share| *share /= total);
        self.is_free = !is_weighted && activities.len() > 1;
        Ok(())
    }
}

fn retain_pairs(activities: &mut Vec<ActivityId>, shares: &mut Vec<f64>, keep: impl Fn(ActivityId, f64) -> bool) {
    let mut kept = 0;
    for position in 0..activities.len() {
        if keep(activities[position], shares[position]) {
            (activities[kept], shares[kept]) = (activities[position], shares[position]);
            kept += 1;
        }
    }
    activities.truncate(kept);
    shares.truncate(kept);
}

impl Resolver {
    pub fn new() -> Self {
        Resolver { earns: true, ..Resolver::default() }
    }

    /// Resolves `start`, which paths of weight `weight_so_far` have led to.
    pub fn resolve(
        &mut self,
        prepared: &PreparedNet,
        start: &[Cell],
        weight_so_far: &[f64],
        scratch: &mut Scratch,
    ) -> Result<(), Fault> {
        for keep_every_cluster in [prepared.fast_paths == FastPaths::Off, true] {
            let choice = &mut self.choice;
            (choice.keep_every_cluster, choice.dropped_a_cluster, choice.relied_on_weights) =
                (keep_every_cluster, false, false);
            self.begin(start, weight_so_far);
            let is_stable = self
                .follow_forced(prepared, scratch)
                .map_err(|fault| Fault::new(fault, &self.cells).after(&self.prefix))?;
            if self.prefix.len() == UNRECORDED_STEPS {
                // This may be a loop, whose trace is shortest if the graph holds all of it.
                self.begin(start, weight_so_far);
            }
            self.build(prepared, is_stable, scratch).map_err(|(marking, fault)| self.fault_in(marking, fault))?;
            if !(self.choice.dropped_a_cluster && self.choice.relied_on_weights) {
                break;
            }
        }
        self.graph.sort();
        self.distribute(prepared).map_err(|(marking, fault)| self.fault_in(marking, fault))
    }

    fn begin(&mut self, start: &[Cell], weight_so_far: &[f64]) {
        start.clone_into(&mut self.cells);
        weight_so_far.clone_into(&mut self.weight);
        self.prefix.clear();
    }

    /// Each stable marking, sorted if replicas are lumped, with its weight.
    pub fn outcomes(&self) -> impl Iterator<Item = (MarkingId, &[Cell], &[f64])> {
        self.graph.stable().map(|end| (end, &self.graph.markings[end], self.arrivals.get(end.index())))
    }

    pub fn path_to(&self, marking: MarkingId) -> Vec<Step> {
        [self.prefix.as_slice(), &self.graph.path_to(marking)].concat()
    }

    fn fault_in(&self, marking: MarkingId, fault: Diagnostic) -> Fault {
        Fault::new(fault, &self.graph.markings[marking]).after(&self.path_to(marking))
    }

    /// Completes activities in place while nothing is left to chance, and tells whether that ends in a stable marking.
    fn follow_forced(&mut self, prepared: &PreparedNet, scratch: &mut Scratch) -> Result<bool, Diagnostic> {
        while self.prefix.len() < UNRECORDED_STEPS {
            self.choice.make(prepared, &self.cells, scratch)?;
            let [activity] = self.choice.activities[..] else { return Ok(self.choice.activities.is_empty()) };
            prepared.engine.probabilities(activity, &self.cells, scratch, &mut self.probabilities)?;
            let mut possible = self.probabilities.iter().zip(0..).filter(|(probability, _)| **probability > 0.0);
            let (Some((1.0, case)), None) = (possible.next(), possible.next()) else { break };
            if self.earns {
                prepared.earn(activity, &self.cells, scratch, &mut self.weight)?;
            }
            prepared.engine.fire(activity, case as usize, &mut self.cells, scratch)?;
            self.prefix.push(Step { activity, case });
        }
        Ok(false)
    }

    fn build(
        &mut self,
        prepared: &PreparedNet,
        is_stable: bool,
        scratch: &mut Scratch,
    ) -> Result<(), (MarkingId, Diagnostic)> {
        self.graph.clear(prepared.rewards.len());
        prepared.lumped.sort(&mut self.cells);
        self.graph.markings.insert(&self.cells);
        if is_stable {
            self.graph.nodes.push(Node { edges: 0..0, is_free: false });
        }
        while self.graph.nodes.len() < self.graph.markings.len() {
            let marking = MarkingId::new(self.graph.nodes.len());
            self.add_node(prepared, marking, scratch).map_err(|fault| (marking, fault))?;
        }
        Ok(())
    }

    fn add_node(
        &mut self,
        prepared: &PreparedNet,
        marking: MarkingId,
        scratch: &mut Scratch,
    ) -> Result<(), Diagnostic> {
        let Resolver { graph, cells, next, choice, probabilities, earns, .. } = self;
        graph.markings[marking].clone_into(cells);
        choice.make(prepared, cells, scratch)?;
        let first_edge = graph.edges.len();
        for (&activity, share) in choice.activities.iter().zip(&choice.shares) {
            prepared.engine.probabilities(activity, cells, scratch, probabilities)?;
            for (probability, case) in probabilities.iter().zip(0..).filter(|(probability, _)| **probability > 0.0) {
                let weight = graph.weights.push();
                weight[0] = share * probability;
                if *earns {
                    prepared.earn(activity, cells, scratch, weight)?;
                }
                next.clone_from(cells);
                prepared.engine.fire(activity, case as usize, next, scratch)?;
                prepared.lumped.sort(next);
                let (step, (target, is_new)) = (Step { activity, case }, graph.markings.insert(next));
                if is_new {
                    graph.parents.push((marking, step));
                }
                graph.edges.push(Edge { step, target });
            }
            let size = prepared.check_zero_time(graph.markings.len(), graph.markings.bytes() + graph.weights.bytes());
            size.map_err(|fault| {
                prepared.engine.within(activity, fault.note("instantaneous activities may be completing without end"))
            })?;
        }
        graph.nodes.push(Node { edges: first_edge..graph.edges.len(), is_free: choice.is_free });
        Ok(())
    }

    /// Carries the weight that reaches the root on to the stable markings.
    fn distribute(&mut self, prepared: &PreparedNet) -> Result<(), (MarkingId, Diagnostic)> {
        let Resolver { graph, arrivals, weight, .. } = self;
        arrivals.reset(prepared.rewards.len(), graph.nodes.len());
        let has_free_choice = graph.has_free_choice();
        if !graph.has_loop && !has_free_choice {
            arrivals.get_mut(ROOT.index()).copy_from_slice(weight);
            for &marking in graph.order.iter().rev() {
                arrivals.take(marking.index(), weight);
                for edge in graph.edges_of(marking) {
                    moments::add_sequence(
                        arrivals.get_mut(graph.edges[edge].target.index()),
                        weight,
                        graph.weights.get(edge),
                    );
                }
            }
            return Ok(());
        }
        let work = prepared.limits.get(Limit::Instantaneous).saturating_mul(WORK_PER_MARKING);
        self.elimination.run(graph, prepared.rewards.len(), has_free_choice, work).map_err(|stuck| match stuck {
            Stuck::Endless(marking) => (marking, endless(prepared, graph, marking)),
            Stuck::TooMuchWork => (ROOT, too_entangled(prepared, graph)),
        })?;
        for (end, paths) in self.elimination.row(ROOT) {
            moments::add_sequence(arrivals.get_mut(end.index()), weight, paths);
        }
        if has_free_choice { self.comparison.check(prepared, graph, &self.elimination) } else { Ok(()) }
    }
}

fn too_entangled(prepared: &PreparedNet, graph: &Graph) -> Diagnostic {
    let mut fault = prepared.limits.exceeded(Limit::Instantaneous);
    fault.message = format!("limit reached: too much work to resolve {} unstable markings", graph.order.len());
    prepared.engine.within(graph.edges[0].step.activity, fault)
}

fn endless(prepared: &PreparedNet, graph: &Graph, start: MarkingId) -> Diagnostic {
    const SHOWN: usize = 6;
    let (mut seen, mut pending, mut activities) = (vec![false; graph.nodes.len()], vec![start], Vec::new());
    while let Some(marking) = pending.pop() {
        if !std::mem::replace(&mut seen[marking.index()], true) {
            let edges = &graph.edges[graph.edges_of(marking)];
            activities.extend(edges.iter().map(|edge| edge.step.activity));
            pending.extend(edges.iter().map(|edge| edge.target));
        }
    }
    activities.sort_unstable();
    activities.dedup();
    let net = prepared.engine.net();
    let mut names: Vec<String> =
        activities.iter().take(SHOWN).map(|a| format!("`{}`", net.activity_name(*a))).collect();
    names.extend((activities.len() > SHOWN).then(|| format!("{} more", activities.len() - SHOWN)));
    let message =
        format!("the net never becomes stable: a loop of instantaneous activities cannot end ({})", names.join(", "));
    activities.dedup_by_key(|activity| net[*activity].span);
    let labelled =
        |fault: Diagnostic, activity: &ActivityId| fault.label(net[*activity].span, "completes again and again");
    let fault = activities.iter().take(SHOWN).fold(Diagnostic::new(codes::NEVER_STABLE, message), labelled);
    prepared.engine.about(activities[0], fault.help("make one of them `timed`, or give the loop a way out"))
}
