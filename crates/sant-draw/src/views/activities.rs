//! Draws some of the activities of a concrete net, with their gates and the places that they touch.

use rustc_hash::FxHashMap;
use sant_net::{ActivityId, BlockId, Captions, Case, Input, InstanceId, Net, Part, PlaceId, PlaceKind, Timing};

use super::arc_label;
use crate::diagram::{Diagram, Node, NodeId, Shape, Stroke};
use crate::text::with_short_numbers;

/// One activity or gate is joined to this many places at most, and has this many cases.
const MOST_PLACES: usize = 24;
const MOST_CASES: usize = 16;

pub struct Panel<'a, 'b> {
    pub net: &'a Net,
    pub captions: &'a mut Captions<'b>,
    /// Names are given as they are seen from here.
    pub viewpoint: InstanceId,
    pub is_shared: &'a dyn Fn(PlaceId) -> bool,
    pub diagram: Diagram,
    pub places: FxHashMap<PlaceId, NodeId>,
}

type End = (NodeId, Option<usize>);

impl Panel<'_, '_> {
    pub fn place(&mut self, id: PlaceId) -> NodeId {
        let (net, place) = (self.net, &self.net[id]);
        *self.places.entry(id).or_insert_with(|| {
            let (name, initial) =
                (net.place_name_from(self.viewpoint, id), with_short_numbers(&place.show(place.initial)));
            let node = super::place(&name, &initial, place.kind != PlaceKind::Tokens);
            self.diagram.add(Node { is_shaded: (self.is_shared)(id), ..node })
        })
    }

    /// The nodes of `places` with their labels. A box stands for those that are too many.
    fn ends(&mut self, mut places: Vec<(PlaceId, String)>) -> Vec<(NodeId, String)> {
        let left_out = if places.len() > MOST_PLACES { places.split_off(MOST_PLACES / 2).len() } else { 0 };
        let mut ends: Vec<(NodeId, String)> =
            places.into_iter().map(|(place, label)| (self.place(place), with_short_numbers(&label))).collect();
        if left_out > 0 {
            let others = Node::new(Shape::Block { is_round: true }, "", &format!("{left_out} more places"));
            ends.push((self.diagram.add(others), String::new()));
        }
        ends
    }

    fn lead_to(&mut self, places: Vec<(PlaceId, String)>, target: NodeId, stroke: Stroke) {
        for (place, label) in self.ends(places) {
            self.diagram.join((place, None), target, stroke, arc_label(&label));
        }
    }

    fn lead_from(&mut self, source: End, places: Vec<(PlaceId, String)>) {
        for (place, label) in self.ends(places) {
            self.diagram.join(source, place, Stroke::Arrow, arc_label(&label));
        }
    }

    pub fn activity(&mut self, id: ActivityId) {
        let (net, activity) = (self.net, &self.net[id]);
        self.captions.view_from(activity.instance);
        let mut note = match &activity.timing {
            Timing::Timed { delay, .. } => self.captions.delay(delay),
            Timing::Instantaneous { priority, weight } => {
                let (priority, weight) =
                    ((*priority != 0).then(|| format!("priority {priority}")), weight.map(|it| self.captions.expr(it)));
                priority
                    .into_iter()
                    .chain(weight.map(|weight| format!("weight {weight}")))
                    .collect::<Vec<_>>()
                    .join(", ")
            }
        };
        let (shown, has_dots) = (&activity.cases[..activity.cases.len().min(MOST_CASES)], activity.cases.len() > 1);
        if has_dots {
            let probability =
                |case: &Case| case.probability.map_or("else".into(), |it| with_short_numbers(&self.captions.expr(it)));
            if shown.len() < activity.cases.len() {
                note += &format!("\nthe first {MOST_CASES} of {} cases", activity.cases.len());
            }
            note += &super::cases_note(&shown.iter().map(probability).collect::<Vec<_>>());
        }
        let shape =
            Shape::Activity { is_timed: !activity.is_instantaneous(), cases: if has_dots { shown.len() } else { 0 } };
        let name = net.name_from(self.viewpoint, activity.instance, &activity.name);
        let node = self.diagram.add(Node::new(shape, &name, &with_short_numbers(&note)));
        self.inputs(&activity.inputs, node);
        shown.iter().enumerate().for_each(|(at, case)| self.case(case, (node, has_dots.then_some(at))));
    }

    fn inputs(&mut self, inputs: &[Input], activity: NodeId) {
        let mut arcs = Vec::new();
        for input in inputs {
            match input {
                Input::Take(arc) => arcs.push((arc.place, self.captions.change(arc.place, arc.change))),
                Input::Test { quantifier, comparison, places } => {
                    arcs.extend(
                        places
                            .iter()
                            .map(|tested| (tested.place, self.captions.test(*quantifier, *comparison, tested))),
                    );
                }
                Input::Gate { name, condition, function } => {
                    let code = self.captions.expr(*condition);
                    let gate = self.gate(Shape::InputGate, name.as_deref(), code, *function);
                    let read =
                        self.net.places_in([Part::Expr(*condition)].into_iter().chain(function.map(Part::Block)));
                    self.lead_to(unlabelled(read), gate, Stroke::Line);
                    self.diagram.join((gate, None), activity, Stroke::Line, "");
                }
            }
        }
        self.lead_to(arcs, activity, Stroke::Arrow);
    }

    fn gate(&mut self, shape: Shape, name: Option<&str>, condition: String, function: Option<BlockId>) -> NodeId {
        let code = [condition, function.map(|function| self.captions.block(function)).unwrap_or_default()].join("\n");
        self.diagram.add(Node::new(shape, name.unwrap_or_default(), &with_short_numbers(code.trim())))
    }

    fn case(&mut self, case: &Case, source: End) {
        for gate in &case.gates {
            let node = self.gate(Shape::OutputGate, gate.name.as_deref(), String::new(), Some(gate.function));
            self.diagram.join(source, node, Stroke::Line, "");
            self.lead_from((node, None), unlabelled(self.net.places_assigned([gate.function])));
        }
        let arcs = case.arcs.iter().map(|arc| (arc.place, self.captions.change(arc.place, arc.change))).collect();
        self.lead_from(source, arcs);
    }
}

fn unlabelled(places: Vec<PlaceId>) -> Vec<(PlaceId, String)> {
    places.into_iter().map(|place| (place, String::new())).collect()
}
