//! The events of a condition: the ways in which the single parts that it reads can differ from their start.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::{Diagnostic, Span};
use sant_diagram::{Formula, FormulaId, Formulas, InputId, Outcome, Variable, VariableId};
use sant_engine::{Engine, from_cell};
use sant_net::{Comparison, ExprId, InstanceId, Net, Node, Part, PlaceId, Type, Unary, Value};
use sant_structure::{Element, Fingerprints, Footprint, ModuleId, Modules};

use crate::codes;
use crate::reduce::{Inseparable, Output, Planner, Translator};

/// That `output` has at least, at most or exactly `value`.
#[derive(Clone, Debug)]
pub(super) struct Event {
    output: Output,
    comparison: Comparison,
    value: Value,
    /// The name of the part, if this is its only event, or the name that the user gave.
    pub name: Option<String>,
}

impl Event {
    /// Its condition, as a new expression of `net`, a copy of the net that it was found in.
    pub fn write(&self, net: &mut Net) -> ExprId {
        let observed = self.output.write_into(net);
        let node = match (self.value, &net[observed].node) {
            (Value::Bool(true), _) => return observed,
            (Value::Bool(false), Node::Unary(Unary::Not, inner)) => return *inner,
            (Value::Bool(false), Node::Compare(Comparison::Equal, a, b)) => Node::Compare(Comparison::NotEqual, *a, *b),
            (Value::Bool(false), _) => Node::Unary(Unary::Not, observed),
            (value, _) => {
                Node::Compare(self.comparison, observed, net.push_expr(Node::Constant(value), value.ty(), Span::NONE))
            }
        };
        net.push_expr(node, Type::Bool, Span::NONE)
    }
}

/// A condition as a formula whose variables are events.
pub(super) struct Events {
    pub events: Vec<Event>,
    pub variables: Vec<Variable>,
    pub formulas: Formulas,
    /// True where the condition differs from what it is in the initial marking.
    pub root: FormulaId,
    pub holds_at_start: bool,
}

/// The part of each place that `condition` reads and that can change. A place of an instance without parts belongs to that instance. Any other
/// belongs to the part of its instance that writes it most, or else is a part by itself. A part that has a place which
/// `condition` reads is one with all that lies within it, as its state is then spread over those places.
fn parts(planner: &Planner, condition: ExprId) -> Modules {
    let net = planner.net;
    let mut has_parts = vec![false; net.instances.len()];
    has_parts[0] = true;
    net.instances.iter().filter_map(|instance| instance.parent).for_each(|parent| has_parts[parent.index()] = true);
    // For each place, how many activities of each part write it. `None` stands for all that lie in no part.
    let mut writers: Vec<BTreeMap<Option<InstanceId>, usize>> = vec![BTreeMap::new(); net.places.len()];
    for activity in &net.activities {
        for place in Footprint::of_activity(net, activity).writes {
            let mut lineage = std::iter::successors(Some(activity.instance), |part| net[*part].parent);
            let part = lineage.find(|part| net[*part].parent == Some(net[place].instance));
            *writers[place.index()].entry(part).or_default() += 1;
        }
    }
    let owner = |place: PlaceId| {
        let counts = &writers[place.index()];
        let main = counts
            .iter()
            .max_by_key(|(_, count)| **count)
            .filter(|(_, most)| counts.values().filter(|count| count == most).count() == 1);
        if has_parts[net[place].instance.index()] {
            main.and_then(|(part, _)| *part)
        } else {
            Some(net[place].instance)
        }
    };
    let mut read = net.places_in([Part::Expr(condition)]);
    read.retain(|place| planner.influence.varies(Element::Place(*place)));
    let owners: FxHashSet<InstanceId> = read.iter().filter_map(|place| owner(*place)).collect();
    let part = |place: PlaceId| {
        let lineage = std::iter::successors(owner(place).or(Some(net[place].instance)), |part| net[*part].parent);
        let outermost = lineage.filter(|part| owners.contains(part)).last();
        (place, ModuleId::new(outermost.map_or(net.instances.len() + place.index(), InstanceId::index)))
    };
    Modules { of_place: read.into_iter().map(part).collect(), ..Modules::default() }
}

impl Events {
    /// `given` are conditions within `condition`, each with its name, that count as events whatever they read.
    pub fn of(planner: &mut Planner, condition: ExprId, given: &[(String, ExprId)]) -> Result<Self, Diagnostic> {
        let (net, parts) = (planner.net, parts(planner, condition));
        let first_given = net.instances.len() + net.places.len();
        let mut translator = Translator::new(net, &parts);
        translator.atoms = find_given(net, condition, given, first_given)?;
        let root = translator.expr(condition).map_err(|Inseparable(expr)| {
            Diagnostic::new(codes::NO_CUT_SETS, "a condition cannot be taken apart into events")
                .label(net[expr].span, "this has a loop whose length depends on the marking")
                .help("name it as one event, with `--event`")
        })?;
        let mut at_start = net.clone();
        let outputs = translator.variables.values().flatten();
        let mut exprs: Vec<ExprId> = outputs.map(|output| output.write_into(&mut at_start)).collect();
        exprs.push(condition);
        let mut initial = initial_values(&at_start, &exprs, planner)?;
        let holds_at_start = initial.pop() == Some(Value::Bool(true));
        let (events, variables, formulas) = Default::default();
        let mut found = Events { events, variables, formulas, root, holds_at_start };
        let (mut initial, mut values_of) = (initial.into_iter(), Vec::new());
        for (part, outputs) in &translator.variables {
            let name = match part.index() {
                part if part >= first_given => Some(given[part - first_given].0.clone()),
                part if part >= net.instances.len() => None,
                instance => path_of(net, InstanceId::new(instance)),
            };
            let starts: Vec<Value> = initial.by_ref().take(outputs.len()).collect();
            let classes = match starts[..] {
                [Value::Bool(start)] => Arc::from([vec![Outcome::Bool(start), Outcome::Bool(!start)]]),
                _ => planner.variable(outputs.iter())?.0.outputs,
            };
            values_of.push(found.add_part(outputs.iter().zip(starts).zip(classes.iter()), name));
        }
        let root =
            found.formulas.substitute(&translator.formulas, root, &|part, output| values_of[part.index()][output]);
        found.root = if holds_at_start { found.formulas.add(Formula::Unary(Unary::Not, root)) } else { root };
        Ok(found)
    }

    /// Adds the events of one part, and gives each of its outputs as a formula of them. Each output comes with its
    /// value at the start and in each class.
    fn add_part<'o>(
        &mut self,
        outputs: impl Iterator<Item = ((&'o Output, Value), &'o Vec<Outcome>)>,
        name: Option<String>,
    ) -> Vec<FormulaId> {
        let (first_event, mut shared, mut formulas) = (self.events.len(), None, Vec::new());
        for ((output, start), classes) in outputs {
            let mut others: Vec<Value> =
                classes.iter().filter_map(|outcome| outcome.value()).filter(|value| *value != start).collect();
            others.sort_by(|a, b| {
                (a.to_real() - start.to_real()).abs().total_cmp(&(b.to_real() - start.to_real()).abs())
            });
            others.dedup();
            let mut formula = self.formulas.add(Formula::Constant(start.into()));
            for value in others {
                let comparison = if value.to_real() > start.to_real() {
                    Comparison::GreaterOrEqual
                } else {
                    Comparison::LessOrEqual
                };
                // A part that is only ever in two classes has one event, however many outputs tell of it.
                let event = shared
                    .unwrap_or_else(|| self.add_event(Event { output: output.clone(), comparison, value, name: None }));
                if classes.len() == 2 && classes.contains(&start.into()) {
                    shared = Some(event);
                }
                formula = match value {
                    Value::Bool(true) => event,
                    Value::Bool(false) => self.formulas.add(Formula::Unary(Unary::Not, event)),
                    number => {
                        let number = self.formulas.add(Formula::Constant(number.into()));
                        self.formulas.add(Formula::If(event, number, formula))
                    }
                };
            }
            formulas.push(formula);
        }
        if let [only] = &mut self.events[first_event..] {
            only.name = name;
        }
        formulas
    }

    fn add_event(&mut self, event: Event) -> FormulaId {
        self.events.push(event);
        let outputs = Arc::from([vec![Outcome::Bool(false), Outcome::Bool(true)]]);
        self.variables.push(Variable { input: InputId::new(self.variables.len()), outputs });
        self.formulas.add(Formula::Output(VariableId::new(self.events.len() - 1), 0))
    }
}

fn path_of(net: &Net, instance: InstanceId) -> Option<String> {
    net[instance].parent.map(|parent| net.qualified(parent, &net[instance].name))
}

fn initial_values(net: &Net, exprs: &[ExprId], planner: &Planner) -> Result<Vec<Value>, Diagnostic> {
    let mut engine = Engine::new(net, &planner.leaves.chains.options.limits);
    let formulas: Vec<_> = exprs.iter().map(|expr| (engine.compile(*expr), net[*expr].ty)).collect();
    let (marking, mut scratch) = (engine.initial_marking(), engine.scratch());
    formulas.into_iter().map(|(formula, ty)| Ok(from_cell(engine.cell(formula, &marking, &mut scratch)?, ty))).collect()
}

/// The parts of `condition` that are one of the `given` conditions, each with a number from `first` on and its first like.
fn find_given(
    net: &Net,
    condition: ExprId,
    given: &[(String, ExprId)],
    first: usize,
) -> Result<FxHashMap<ExprId, (ModuleId, ExprId)>, Diagnostic> {
    let (mut fingerprints, mut within, mut atoms) = (Fingerprints::new(net), Vec::new(), FxHashMap::default());
    if !given.is_empty() {
        net.walk([Part::Expr(condition)], |part| {
            within.extend(if let Part::Expr(expr) = part { Some(expr) } else { None })
        });
    }
    for (position, (name, event)) in given.iter().enumerate() {
        // A part may be read as `up` and named as `!up`.
        let bare = if let Node::Unary(Unary::Not, inner) = net[*event].node { inner } else { *event };
        let (wanted, before) = (fingerprints.expr(bare), atoms.len());
        let same = within.iter().filter(|expr| fingerprints.expr(**expr) == wanted);
        atoms.extend(same.map(|expr| (*expr, (ModuleId::new(first + position), bare))));
        if atoms.len() == before {
            return Err(Diagnostic::new(
                codes::NO_CUT_SETS,
                format!("the event `{name}` is not a part of the measure's condition"),
            )
            .label(net[condition].span, "the condition")
            .help("an event must stand in the condition as it is written, for example as a `let` that it uses"));
        }
    }
    Ok(atoms)
}
