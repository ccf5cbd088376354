//! Carries the effect of a stage on the root of a circuit back to the stages that it reads.
//!
//! The difference of two conditional probabilities is carried along with them, and never taken from them. Within a
//! diagram it is a sum over pairs of nodes. Where the two of a pair are too close to subtract, they are followed down
//! together until they meet, which leaves exactly nothing, or lie far enough apart.

use rustc_hash::FxHashMap;

use crate::circuit::Decisions;
use crate::{Approximate, Budget, Evaluation, Exhausted, StageId};

/// The monitor is asked once in so many pairs of nodes.
const PAIRS_BETWEEN_CHECKS: usize = 1 << 14;
/// A pair that is remembered takes about as much memory as so many edges of a diagram.
const EDGES_FOR_EACH_PAIR: u64 = 2;

/// How the probability of the root depends on something that has several classes.
#[derive(Clone, Debug)]
pub struct Effect {
    /// The probability given each class.
    pub given: Vec<Approximate>,
    /// How much that rises from each class to the next.
    pub steps: Vec<Approximate>,
}

impl Effect {
    pub fn none(classes: usize, probability: Approximate) -> Effect {
        Effect { given: vec![probability; classes], steps: vec![Approximate::ZERO; classes - 1] }
    }

    pub(crate) fn of_values(values: impl Iterator<Item = f64>) -> Effect {
        let given: Vec<Approximate> = values.map(|value| Approximate { value, error: 0.0 }).collect();
        Effect { steps: given.windows(2).map(|pair| pair[1] - pair[0]).collect(), given }
    }

    pub(crate) fn keep_classes(&mut self, classes: usize) {
        self.given.truncate(classes);
        self.steps.truncate(classes - 1);
    }

    /// The probability of the root together with an event that is independent of it within each class. The event is
    /// given by its probability together with each class.
    pub fn jointly(&self, event: &[Approximate]) -> Approximate {
        event.iter().zip(&self.given).map(|(probability, given)| *probability * *given).sum()
    }

    /// `P(root, a) P(b) - P(root, b) P(a)` for two such events.
    pub fn contrast(&self, a: &[Approximate], b: &[Approximate]) -> Approximate {
        let (a_below, b_below) = (running_sums(a.iter()), running_sums(b.iter()));
        let (a_above, b_above) = (running_sums(a.iter().rev()), running_sums(b.iter().rev()));
        let across = |(class, step): (usize, &Approximate)| {
            let (below, above) = (class + 1, self.steps.len() - class);
            *step * (a_above[above] * b_below[below] - a_below[below] * b_above[above])
        };
        self.steps.iter().enumerate().map(across).sum()
    }
}

/// The sums of none of the `terms`, of the first, of the first two, and so on.
fn running_sums<'a>(terms: impl Iterator<Item = &'a Approximate>) -> Vec<Approximate> {
    let mut sums = vec![Approximate::ZERO];
    for (position, term) in terms.enumerate() {
        sums.push(sums[position] + *term);
    }
    sums
}

pub(crate) struct Passes<'a> {
    pub known: &'a Evaluation,
    /// For each stage, whether its effect is wanted.
    pub leads_to_a_cause: Vec<bool>,
    pub precision: f64,
    pub budget: Budget<'a>,
}

impl Passes<'_> {
    fn distribution(&self, stage: StageId) -> Vec<Approximate> {
        self.known.of(stage).iter().copied().map(Approximate::from).collect()
    }

    fn go_on(&self) -> Result<(), Exhausted> {
        if self.budget.monitor.should_stop() { Err(Exhausted::Stopped) } else { Ok(()) }
    }

    pub fn through_sum(&self, [a, b]: [StageId; 2], effect: &Effect) -> Result<Vec<(StageId, Effect)>, Exhausted> {
        let mut effects = Vec::new();
        for (own, other) in [(a, b), (b, a)].into_iter().filter(|(own, _)| self.leads_to_a_cause[own.index()]) {
            self.go_on()?;
            let other = self.distribution(other);
            let first = other.iter().position(|probability| *probability != Approximate::ZERO).unwrap_or(0);
            let last = other.iter().rposition(|probability| *probability != Approximate::ZERO).unwrap_or(0);
            let mean = |window: &[Approximate]| (first..=last).map(|class| other[class] * window[class]).sum();
            let averaged = |values: &[Approximate]| values.windows(other.len()).map(mean).collect();
            effects.push((own, Effect { given: averaged(&effect.given), steps: averaged(&effect.steps) }));
        }
        Ok(effects)
    }

    pub fn through_diagram(&self, decisions: &Decisions, effect: &Effect) -> Result<Vec<(StageId, Effect)>, Exhausted> {
        self.go_on()?;
        let graph = Graph::new(decisions, decisions.levels.iter().map(|stage| self.distribution(*stage)).collect());
        let (reached, given) = (graph.reached(effect.given.len()), graph.means(&effect.given));
        let mut below_last = running_sums(effect.steps.iter().rev());
        below_last.reverse();
        let mut differences = Differences {
            graph: &graph,
            steps: &effect.steps,
            above_first: graph.means(&running_sums(effect.steps.iter())),
            below_last: graph.means(&below_last),
            known: FxHashMap::default(),
            passes: self,
        };
        // What the paths that have left the levels so far contribute, by the level at which they arrive.
        let mut arriving = TailSums(vec![Approximate::ZERO; decisions.levels.len() + 1]);
        arriving.add(graph.level(0), given[0]);
        let mut effects = Vec::new();
        for (level, stage) in decisions.levels.iter().enumerate() {
            let nodes = graph.nodes_at(level);
            if self.leads_to_a_cause[stage.index()] {
                let (passing, classes) = (arriving.beyond(level), graph.distributions[level].len());
                let through = |class: usize| {
                    nodes.clone().map(|node| reached[node] * given[graph.child(node, class)]).sum::<Approximate>()
                };
                let given = (0..classes).map(|class| passing + through(class)).collect();
                let steps = (1..classes).map(|class| differences.step_to(class, nodes.clone(), &reached));
                effects.push((*stage, Effect { given, steps: steps.collect::<Result<_, _>>()? }));
            }
            for node in nodes {
                for (probability, child) in graph.edges(node).filter(|(_, child)| graph.level(*child) > level + 1) {
                    arriving.add(graph.level(child), reached[node] * probability * given[child]);
                }
            }
        }
        Ok(effects)
    }
}

/// A diagram with the probabilities of its edges.
struct Graph<'a> {
    decisions: &'a Decisions,
    /// That of each level.
    distributions: Vec<Vec<Approximate>>,
    first_edges: Vec<u32>,
}

impl<'a> Graph<'a> {
    fn new(decisions: &'a Decisions, distributions: Vec<Vec<Approximate>>) -> Self {
        let mut first_edges = vec![0];
        for (node, level) in decisions.nodes.iter().enumerate() {
            first_edges.push(first_edges[node] + distributions[*level as usize].len() as u32);
        }
        Graph { decisions, distributions, first_edges }
    }

    /// Outcomes lie just below the last level.
    fn level(&self, slot: usize) -> usize {
        self.decisions.nodes.get(slot).map_or(self.distributions.len(), |level| *level as usize)
    }

    fn nodes_at(&self, level: usize) -> std::ops::Range<usize> {
        let first_from = |level: usize| self.decisions.nodes.partition_point(|own| (*own as usize) < level);
        first_from(level)..first_from(level + 1)
    }

    fn child(&self, node: usize, class: usize) -> usize {
        self.decisions.edges[self.first_edges[node] as usize + class] as usize
    }

    fn edges(&self, node: usize) -> impl Iterator<Item = (Approximate, usize)> {
        let probabilities = self.distributions[self.level(node)].iter().enumerate();
        probabilities.map(move |(class, probability)| (*probability, self.child(node, class)))
    }

    /// The probability that the path from the root passes through each slot.
    fn reached(&self, outcomes: usize) -> Vec<Approximate> {
        let mut reached = vec![Approximate::ZERO; self.decisions.nodes.len() + outcomes];
        reached[0] = Approximate::ONE;
        for node in 0..self.decisions.nodes.len() {
            let own = reached[node];
            self.edges(node).for_each(|(probability, child)| reached[child] += own * probability);
        }
        reached
    }

    /// For each slot, the mean of the value of the outcome that is reached from there.
    fn means(&self, values: &[Approximate]) -> Vec<Approximate> {
        let mut means = vec![Approximate::ZERO; self.decisions.nodes.len()];
        means.extend_from_slice(values);
        for node in (0..self.decisions.nodes.len()).rev() {
            means[node] = self.edges(node).map(|(probability, child)| probability * means[child]).sum();
        }
        means
    }
}

/// By how much the root is likelier from one slot of a diagram than from another.
struct Differences<'a> {
    graph: &'a Graph<'a>,
    /// Between the outcomes.
    steps: &'a [Approximate],
    /// The difference between each slot and the first outcome, and that between the last outcome and each slot.
    above_first: Vec<Approximate>,
    below_last: Vec<Approximate>,
    known: FxHashMap<(u32, u32), Approximate>,
    passes: &'a Passes<'a>,
}

impl Differences<'_> {
    /// How much the probability rises when the level of `nodes` has `class` in place of the one before.
    fn step_to(
        &mut self,
        class: usize,
        nodes: std::ops::Range<usize>,
        reached: &[Approximate],
    ) -> Result<Approximate, Exhausted> {
        let (graph, precision) = (self.graph, self.passes.precision);
        let pair = |node: usize| (graph.child(node, class - 1), graph.child(node, class));
        let terms: Vec<Approximate> = nodes.clone().map(|node| reached[node] * self.subtracted(pair(node))).collect();
        let rough: Approximate = terms.iter().copied().sum();
        if rough.is_within(precision) {
            return Ok(rough);
        }
        let certain: f64 = terms.iter().map(|term| (term.value.abs() - term.error).max(0.0)).sum();
        let harmless = precision * certain / terms.len() as f64;
        let mut sum = Approximate::ZERO;
        for (node, term) in nodes.zip(terms) {
            sum += if term.error <= harmless { term } else { reached[node] * self.followed(pair(node))? };
        }
        Ok(sum)
    }

    fn subtracted(&self, (from, to): (usize, usize)) -> Approximate {
        if from == to {
            return Approximate::ZERO;
        }
        (self.above_first[to] - self.above_first[from]).or(self.below_last[from] - self.below_last[to])
    }

    fn followed(&mut self, (from, to): (usize, usize)) -> Result<Approximate, Exhausted> {
        let (graph, rough) = (self.graph, self.subtracted((from, to)));
        if rough.is_within(self.passes.precision) {
            return Ok(rough);
        }
        if let Some(known) = self.known.get(&(from as u32, to as u32)) {
            return Ok(*known);
        }
        if self.known.len() as u64 * EDGES_FOR_EACH_PAIR > self.passes.budget.edges {
            return Ok(rough);
        }
        let top = graph.level(from).min(graph.level(to));
        let mut sum = Approximate::ZERO;
        if let Some(distribution) = graph.distributions.get(top) {
            for (class, probability) in distribution.iter().enumerate() {
                let next = |slot: usize| if graph.level(slot) == top { graph.child(slot, class) } else { slot };
                sum += *probability * self.followed((next(from), next(to)))?;
            }
        } else {
            let inner = graph.decisions.nodes.len();
            let rise: Approximate = self.steps[from.min(to) - inner..from.max(to) - inner].iter().copied().sum();
            sum = if from < to { rise } else { -rise };
        }
        if self.known.len().is_multiple_of(PAIRS_BETWEEN_CHECKS) {
            self.passes.go_on()?;
        }
        self.known.insert((from as u32, to as u32), sum.or(rough));
        Ok(sum.or(rough))
    }
}

/// Sums over all the positions beyond one, which are never differences of two sums (Fenwick 1994).
struct TailSums(Vec<Approximate>);

impl TailSums {
    fn add(&mut self, mut position: usize, amount: Approximate) {
        while position > 0 {
            self.0[position] += amount;
            position &= position - 1;
        }
    }

    fn beyond(&self, position: usize) -> Approximate {
        let next = |position: &usize| Some(position + (1 << position.trailing_zeros()));
        std::iter::successors(Some(position + 1), next).map_while(|position| self.0.get(position).copied()).sum()
    }
}
