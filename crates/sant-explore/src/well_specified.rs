//! The check that the order of instantaneous activities does not matter, where the net leaves it free.
//!
//! If, in every free choice, each activity leads to the same outcome when all later choices are drawn uniformly, and no
//! order can go on for ever, then by induction every order gives that outcome.

use std::ops::Range;

use sant_diagnostics::Diagnostic;
use sant_net::ActivityId;

use crate::codes;
use crate::elimination::Elimination;
use crate::marking_set::{MarkingId, MarkingSet};
use crate::moments::{self, Weights};
use crate::prepared::PreparedNet;
use crate::unstable::Graph;

/// Case probabilities may miss 1 by 1e-9, so outcomes that are meant to be equal may differ by a few times that.
const TOLERANCE: f64 = 4e-9;
/// What rounding may leave of amounts that cancel, relative to the largest.
const ROUNDING: f64 = 1e-13;

#[derive(Debug, Default)]
pub(crate) struct Comparison {
    /// The stable markings without their timers, up to permutations of replicas.
    classes: MarkingSet,
    class_of: Vec<MarkingId>,
    cells: Vec<sant_engine::Cell>,
    first: Outcome,
    other: Outcome,
    /// The largest amount of each reward on any edge.
    scales: Vec<f64>,
}

/// The weight of each class after one choice.
#[derive(Debug, Default)]
struct Outcome {
    weights: Weights,
    classes: Vec<MarkingId>,
    certain: Vec<f64>,
}

impl Outcome {
    fn reset(&mut self, rewards: usize, classes: usize) {
        self.weights.reset(rewards, classes);
        self.classes.clear();
        moments::set_certain(&mut self.certain, rewards);
    }

    fn set(&mut self, graph: &Graph, ends: &Elimination, class_of: &[MarkingId], choice: Range<usize>) {
        self.classes.drain(..).for_each(|class| self.weights.get_mut(class.index()).fill(0.0));
        for edge in choice {
            let target = graph.edges[edge].target;
            let at_once = graph.is_stable(target).then_some((target, self.certain.as_slice()));
            for (end, weight) in ends.row(target).chain(at_once) {
                let class = class_of[end.index()];
                self.classes.push(class);
                moments::add_sequence(self.weights.get_mut(class.index()), graph.weights.get(edge), weight);
            }
        }
    }
}

impl Comparison {
    /// On failure, gives the marking in which the choice matters.
    pub fn check(
        &mut self,
        prepared: &PreparedNet,
        graph: &Graph,
        ends: &Elimination,
    ) -> Result<(), (MarkingId, Diagnostic)> {
        self.prepare(prepared, graph);
        for &marking in graph.order.iter().filter(|marking| graph.nodes[marking.index()].is_free) {
            let mut choices = graph.choices(marking);
            let Some(first) = choices.next() else { continue };
            self.first.set(graph, ends, &self.class_of, first.clone());
            for other in choices {
                self.other.set(graph, ends, &self.class_of, other.clone());
                let activities = [first.start, other.start].map(|edge| graph.edges[edge].step.activity);
                if let Some(note) = self.difference(prepared, activities, graph.choices(marking).count()) {
                    return Err((marking, conflict(prepared, activities).note(note)));
                }
            }
        }
        if graph.has_loop { check_every_order_ends(prepared, graph) } else { Ok(()) }
    }

    fn prepare(&mut self, prepared: &PreparedNet, graph: &Graph) {
        self.classes.clear();
        self.class_of.clear();
        self.class_of.resize(graph.nodes.len(), MarkingId(0));
        for marking in graph.stable() {
            graph.markings[marking][..prepared.engine.net().places.len()].clone_into(&mut self.cells);
            prepared.symmetry.sort(&mut self.cells);
            self.class_of[marking.index()] = self.classes.insert(&self.cells).0;
        }
        self.first.reset(prepared.rewards.len(), self.classes.len());
        self.other.reset(prepared.rewards.len(), self.classes.len());
        let weights = || (0..graph.edges.len()).map(|edge| graph.weights.get(edge));
        let largest =
            |slot: usize| weights().map(|weight| moments::sums(weight)[slot][0].abs() / weight[0]).fold(0.0, f64::max);
        self.scales.clear();
        self.scales.extend((0..prepared.rewards.len()).map(largest));
    }

    /// Says how the outcomes of two of `choices` equally likely activities differ, if they do.
    fn difference(&self, prepared: &PreparedNet, activities: [ActivityId; 2], choices: usize) -> Option<String> {
        let differ = |a: f64, b: f64, slack: f64| (a - b).abs() > TOLERANCE * a.abs().max(b.abs()) + slack;
        let classes = || self.first.classes.iter().chain(&self.other.classes).copied();
        let weights = |class: MarkingId| [&self.first, &self.other].map(|outcome| outcome.weights.get(class.index()));
        let names = || activities.map(|activity| prepared.engine.net().activity_name(activity));
        if let Some(class) = classes().find(|class| differ(weights(*class)[0][0], weights(*class)[1][0], 0.0)) {
            let ([a, b], [p, q]) = (names(), weights(class).map(|weight| (weight[0] * choices as f64) as f32));
            let marking = prepared.engine.describe(&self.classes[class]);
            return Some(format!(
                "the next stable marking is ({marking}) with probability {p} if `{a}` goes first, and {q} if `{b}` does"
            ));
        }
        let earns_otherwise = |class: MarkingId| {
            let [first, other] = weights(class);
            moments::sums(first).iter().zip(moments::sums(other)).zip(&self.scales).any(|((a, b), scale)| {
                let slack = ROUNDING * scale * first[0];
                differ(a[0], b[0], slack) || differ(a[1], b[1], slack * scale)
            })
        };
        classes()
            .any(earns_otherwise)
            .then(|| "the next stable marking is the same, but the impulse rewards are not".into())
    }
}

/// Looks for markings among which some order can stay for ever.
fn check_every_order_ends(prepared: &PreparedNet, graph: &Graph) -> Result<(), (MarkingId, Diagnostic)> {
    let mut trapped: Vec<bool> = graph.markings.ids().map(|marking| !graph.is_stable(marking)).collect();
    let mut sources = vec![Vec::new(); trapped.len()];
    for &marking in &graph.order {
        graph.edges[graph.edges_of(marking)].iter().for_each(|edge| sources[edge.target.index()].push(marking));
    }
    let stays = |trapped: &[bool], choice: &Range<usize>| {
        graph.edges[choice.clone()].iter().all(|edge| trapped[edge.target.index()])
    };
    let mut pending = graph.order.clone();
    while let Some(marking) = pending.pop() {
        if trapped[marking.index()] && !graph.choices(marking).any(|choice| stays(&trapped, &choice)) {
            trapped[marking.index()] = false;
            pending.extend(&sources[marking.index()]);
        }
    }
    for &marking in graph.order.iter().filter(|marking| trapped[marking.index()]) {
        let activity = |staying: bool| {
            graph
                .choices(marking)
                .find(|choice| stays(&trapped, choice) == staying)
                .map(|choice| graph.edges[choice.start].step.activity)
        };
        if let (Some(staying), Some(leaving)) = (activity(true), activity(false)) {
            let name = prepared.engine.net().activity_name(staying);
            let note = format!("if `{name}` always goes first, no stable marking is ever reached");
            return Err((marking, conflict(prepared, [staying, leaving]).note(note)));
        }
    }
    Ok(())
}

fn conflict(prepared: &PreparedNet, [first, second]: [ActivityId; 2]) -> Diagnostic {
    let net = prepared.engine.net();
    let (a, b) = (net.activity_name(first), net.activity_name(second));
    let message = format!("the net is not well specified: it matters whether `{a}` or `{b}` completes first");
    let fault = Diagnostic::new(codes::NOT_WELL_SPECIFIED, message);
    let fault = match net[first].span == net[second].span {
        true => fault.label(net[first].span, "both are enabled"),
        false => fault.label(net[first].span, "this is enabled").label(net[second].span, "and so is this"),
    };
    let help = "give every activity that is enabled here a weight, as in `instant a(weight: 1)`, or give one a higher `priority`";
    prepared.engine.about(first, fault.help(help))
}
