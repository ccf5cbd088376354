//! Walks the tree of instances: checks each one's requirements, settles the initial marking, and puts the places and
//! activities of each replica in one run, as lumping needs them.

use std::rc::Rc;

use sant_check::DefinitionId;
use sant_check::hir::{self, Body, Condition, Expr};
use sant_diagnostics::{Diagnostic, Span};
use sant_net::{ActivityId, Input, InstanceId, Net, Node, PlaceId, PlaceKind, ReplicaSetId, Value};

use crate::codes;
use crate::eval::out_of_range;
use crate::expander::{Expander, Result};
use crate::keys::Keys;
use crate::value::{Entries, Val};

/// An activity, or a family of them, that has its positions in the net.
pub(crate) struct Planned<'p> {
    pub instance: InstanceId,
    pub definition: DefinitionId,
    pub activity: &'p hir::Activity,
    pub keys: Rc<Keys>,
}

/// The instance whose initial marking a place has, and where it gave it.
#[derive(Clone, Copy)]
struct Giver {
    instance: InstanceId,
    span: Span,
}

#[derive(Default)]
pub(crate) struct Layout<'p> {
    /// All in their final order. Places and replica sets were numbered as they were first needed.
    pub instances: Vec<InstanceId>,
    pub activities: Vec<Planned<'p>>,
    places: Vec<PlaceId>,
    replica_sets: Vec<ReplicaSetId>,
    activity_count: usize,
    givers: Vec<Option<Giver>>,
    /// For each instance, whether the walk is inside it.
    encloses: Vec<bool>,
}

impl<'p> Expander<'p> {
    pub fn lay_out(&mut self, instance: InstanceId, layout: &mut Layout<'p>) -> Result<()> {
        layout.instances.push(instance);
        self.deeper(self.net[instance].span, |this| this.in_instance(instance, |this| this.lay_out_members(layout)))
    }

    fn lay_out_members(&mut self, layout: &mut Layout<'p>) -> Result<()> {
        let (program, instance) = (self.program, self.frame.instance);
        let template = &program[self.scopes.instances[instance.index()].template];
        template.requirements.iter().try_for_each(|requirement| self.require(requirement))?;
        for &id in &template.definitions {
            match program[id].body() {
                Body::Place(place) => self.lay_out_places(id, place, layout)?,
                Body::Activity(activity) => self.plan(id, activity, layout)?,
                _ => {}
            }
        }
        layout.encloses.resize(self.net.instances.len(), false);
        layout.encloses[instance.index()] = true;
        for &id in template.definitions.iter().filter(|id| matches!(program[**id].body(), Body::Part(_))) {
            match self.member(instance, id, program[id].span)? {
                Val::Replicas(set) => self.lay_out_replicas(set, layout)?,
                joins => {
                    for join in each(&joins) {
                        if let Val::Part(part) = join {
                            self.lay_out(part, layout)?;
                        }
                    }
                }
            }
        }
        layout.encloses[instance.index()] = false;
        Ok(())
    }

    fn require(&mut self, Condition { condition, message }: &Condition) -> Result<()> {
        if self.scalar(condition)? == Value::Bool(true) {
            return Ok(());
        }
        let template = &self.net[self.frame.instance].template;
        let text = match message {
            Some(message) => format!("a requirement of `{template}` is not met: {message}"),
            None => format!("a requirement of `{template}` is not met"),
        };
        let label = self.why_false(condition).unwrap_or_else(|| "this is false".into());
        Err(Diagnostic::new(codes::REQUIREMENT, text).label(condition.span, label).into())
    }

    /// A false comparison with the values of its sides.
    fn why_false(&mut self, condition: &Expr) -> Option<String> {
        let hir::ExprKind::Compare(comparison, sides) = &condition.kind else { return None };
        let (left, right) = (self.argument(&sides[0]).ok()?, self.argument(&sides[1]).ok()?);
        Some(format!("this is false: {} {} {}", left.abridged(), comparison.symbol(), right.abridged()))
    }

    fn lay_out_replicas(&mut self, set: ReplicaSetId, layout: &mut Layout<'p>) -> Result<()> {
        let ends = |layout: &Layout| (PlaceId::new(layout.places.len()), ActivityId::new(layout.activity_count));
        for (number, replica) in self.net[set].replicas.clone().into_iter().enumerate() {
            let start = ends(layout);
            self.lay_out(replica, layout)?;
            if number == 0 {
                let (set, end) = (&mut self.net.replica_sets[set.index()], ends(layout));
                (set.first_places, set.first_activities) = (start.0..end.0, start.1..end.1);
            }
        }
        layout.replica_sets.extend((!self.net[set].replicas.is_empty()).then_some(set));
        Ok(())
    }

    fn plan(&mut self, id: DefinitionId, activity: &'p hir::Activity, layout: &mut Layout<'p>) -> Result<()> {
        let instance = self.frame.instance;
        let activities = self.member(instance, id, self.program[id].span)?;
        for value in each(&activities) {
            if let Val::Activity(handle) = value {
                self.activity_ids[handle.index()] = ActivityId::new(layout.activity_count);
                layout.activity_count += 1;
            }
        }
        let keys = if let Val::Family(family) = &activities { &family.keys } else { &self.only_one };
        layout.activities.push(Planned { instance, definition: id, activity, keys: keys.clone() });
        Ok(())
    }

    fn lay_out_places(&mut self, id: DefinitionId, place: &hir::Place, layout: &mut Layout) -> Result<()> {
        let instance = self.frame.instance;
        let Val::Family(places) = self.member(instance, id, self.program[id].span)? else { return Ok(()) };
        if places.instance == instance {
            for position in 0..places.len() {
                let place = self.place_at(&places, position)?;
                layout.places.extend((self.net[place].instance == instance).then_some(place));
            }
        }
        let Some(initial) = &place.initial else { return Ok(()) };
        if places.initialized_by.get().is_some_and(|giver| layout.encloses(giver)) || self.agrees(&places, initial)? {
            return Ok(());
        }
        layout.givers.resize(self.net.places.len(), None);
        let mut common = None;
        for position in 0..places.len() {
            let initialize = |this: &mut Self| this.initialize(&places, position, initial, layout);
            self.at_index(place.indices.as_deref(), &places.keys, position, initialize)?;
            let value = self.net[self.place_at(&places, position)?].initial;
            common = (position == 0 || common == Some(value)).then_some(value);
        }
        places.initialized_by.set(Some(instance));
        places.all_start_with.set(common);
        Ok(())
    }

    /// Whether `initial` only repeats what all of `places` have, and overrides nothing. Many instances may each share a
    /// long place template, and then none of them needs to go through it.
    fn agrees(&mut self, places: &Entries, initial: &Expr) -> Result<bool> {
        let Some(common) = places.all_start_with.get() else { return Ok(false) };
        let initial = if let hir::ExprKind::Convert(operand) = &initial.kind { operand } else { initial };
        let template = &self.program[self.scopes.instances[self.frame.instance.index()].template];
        let has_parts = template.definitions.iter().any(|id| matches!(self.program[*id].body(), Body::Part(_)));
        if has_parts || !matches!(initial.kind, hir::ExprKind::Constant(_) | hir::ExprKind::Member(None, _)) {
            return Ok(false);
        }
        let value = self.scalar(initial)?;
        Ok(value == common || Value::Real(value.to_real()) == common)
    }

    /// The walk meets an enclosing instance before its parts, so one giver for each place is all it has to remember.
    fn initialize(&mut self, places: &Entries, position: usize, initial: &Expr, layout: &mut Layout) -> Result<()> {
        let (place, giver) =
            (self.place_at(places, position)?, Giver { instance: self.frame.instance, span: initial.span });
        let earlier = layout.givers[place.index()];
        if earlier.is_some_and(|earlier| layout.encloses(earlier.instance)) {
            return Ok(());
        }
        let value = self.scalar(initial)?;
        if (self.net[place].kind == PlaceKind::Tokens && value.to_real() < 0.0) || value.to_real().is_nan() {
            let problem = if value.to_real().is_nan() { "undefined" } else { "negative" };
            let mut fault = out_of_range(
                format!("the initial marking of `{}` is {problem}", self.net.place_name(place)),
                initial.span,
                value,
            );
            fault.diagnostic.help =
                (problem == "negative").then(|| "a place that is declared `: int` may go below zero".into());
            return Err(fault);
        }
        if let Some(earlier) = earlier.filter(|_| self.net[place].initial != value) {
            return Err(self.disagreement(place, earlier, giver, value).into());
        }
        self.net.places[place.index()].initial = value;
        layout.givers[place.index()] = Some(giver);
        Ok(())
    }

    fn disagreement(&self, place: PlaceId, earlier: Giver, giver: Giver, value: Value) -> Diagnostic {
        let (name, first) = (self.net.place_name(place), self.net[place].show(self.net[place].initial));
        let value = self.net[place].show(value);
        let path = |Giver { instance, .. }| {
            let part = &self.net[instance];
            part.parent.map_or_else(|| part.name.clone(), |parent| self.net.qualified(parent, &part.name))
        };
        Diagnostic::new(
            codes::INITIAL_MARKINGS,
            format!("the shared place `{name}` has two initial markings, {first} and {value}"),
        )
        .label(giver.span, format!("`{}` gives it {value}", path(giver)))
        .label(earlier.span, format!("`{}` gives it {first}", path(earlier)))
        .help("declare the place with its initial marking in the enclosing template, which overrides its parts")
    }
}

/// What the author of a `require` wrote as its message, from the error that it gave.
pub fn requirement_message(fault: &Diagnostic) -> &str {
    fault.message.split_once("` is not met: ").map_or("", |(_, message)| message)
}

/// The entries of a family, or the one thing that is not a family.
fn each(value: &Val) -> Vec<Val> {
    match value {
        Val::Family(entries) => entries.values.borrow().iter().flatten().cloned().collect(),
        single => vec![single.clone()],
    }
}

impl Layout<'_> {
    fn encloses(&self, instance: InstanceId) -> bool {
        self.encloses.get(instance.index()) == Some(&true)
    }

    /// Gives the places and the replica sets of the finished net their final numbers.
    pub fn renumber(&self, net: &mut Net) {
        let place_ids = reorder(&mut net.places, self.places.iter().map(|place| place.index()));
        let set_ids = reorder(&mut net.replica_sets, self.replica_sets.iter().map(|set| set.index()));
        let renumber = |place: &mut PlaceId| *place = PlaceId::new(place_ids[place.index()]);
        for expr in &mut net.exprs {
            match &mut expr.node {
                Node::Place(place) => renumber(place),
                Node::OverReplicas(_, set, _) => *set = ReplicaSetId::new(set_ids[set.index()]),
                _ => {}
            }
        }
        for activity in &mut net.activities {
            for input in &mut activity.inputs {
                match input {
                    Input::Take(arc) => renumber(&mut arc.place),
                    Input::Test { places, .. } => places.iter_mut().for_each(|tested| renumber(&mut tested.place)),
                    Input::Gate { .. } => {}
                }
            }
            activity.cases.iter_mut().flat_map(|case| &mut case.arcs).for_each(|arc| renumber(&mut arc.place));
        }
    }
}

/// Keeps the entries at the positions in `order`, in that order. Gives the new position for each old one.
fn reorder<T>(entries: &mut Vec<T>, order: impl ExactSizeIterator<Item = usize>) -> Vec<usize> {
    let (kept, mut positions) = (order.len(), vec![usize::MAX; entries.len()]);
    order.enumerate().for_each(|(new, old)| positions[old] = new);
    positions.iter_mut().filter(|new| **new == usize::MAX).zip(kept..).for_each(|(new, spare)| *new = spare);
    let mut targets = positions.clone();
    for at in 0..entries.len() {
        while targets[at] != at {
            let target = targets[at];
            entries.swap(at, target);
            targets.swap(at, target);
        }
    }
    entries.truncate(kept);
    positions
}
