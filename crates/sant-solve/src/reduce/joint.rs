//! The probabilities of one condition together with each of many events, of which importance measures are made. One
//! diagram answers them all, where each would otherwise have its own.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use sant_diagnostics::{Diagnostic, decision};
use sant_diagram::{
    Approximate, Cause, Conditioning, Effect, Formula, FormulaId, StageId, Variable, VariableId, independent_parts,
};
use sant_net::Unary;
use sant_structure::{Fingerprint, ModuleId, Modules};

use super::combine::probability_of;
use super::covariance::leaf_effort;
use super::family::{Family, Member, Role};
use super::leaves::{LeafAnswers, LeafId, Provenance};
use super::output::Output;
use super::planner::{Planner, Setback, tie_for};
use super::translate::{Reach, Translator};
use crate::answers::Known;
use crate::process::Effort;
use crate::terms::When;

/// A module is asked about so many events at a time, which are mostly one and its absence. With more, it could lump less.
const EVENTS_IN_A_LEAF: usize = 2;
/// Differences get this share of the precision of a term, as several stages and a division add to their errors.
const SHARE_OF_DIFFERENCES: f64 = 0.25;

/// How the probability of an event together with each class of its cause is found.
#[derive(Clone, Debug)]
enum Source {
    /// For each class of the leaf in which the event holds, its position and the class of the cause.
    Leaf(LeafId, Vec<(usize, usize)>),
    /// The event is that a part, which has this stage, has this value.
    Part(StageId, bool),
}

#[derive(Clone, Debug)]
struct Event {
    fingerprint: Fingerprint,
    /// Its position among the causes, unless the condition is independent of it.
    cause: Option<usize>,
    source: Source,
}

/// The plan for a family. An event that lies neither in one module nor in an independent part is left out of it.
pub(super) struct Joint {
    conditioning: Conditioning,
    events: Vec<Option<Event>>,
    members: BTreeMap<usize, Member>,
    /// Those that the condition reads.
    leaves: Vec<LeafId>,
    /// It is worked out once, as finely as is of any use.
    found: BTreeMap<When, Found>,
}

struct Found {
    probability: Approximate,
    effects: Vec<Effect>,
    /// For each event, its probability together with each class of its cause, and what that rests on.
    events: Vec<(Vec<Approximate>, Provenance)>,
    provenance: Provenance,
}

impl Planner<'_> {
    /// `None` if the terms of `family` must be planned one by one.
    pub(super) fn plan_joint(&mut self, family: &Family) -> Result<Option<Joint>, Diagnostic> {
        Ok(self.with_modules(&family.slice, |planner, modules| planner.joint_over(family, modules))?.flatten())
    }

    fn joint_over(&mut self, family: &Family, modules: &Modules) -> Result<Option<Joint>, Setback> {
        let mut translator = Translator::new(self.net, modules);
        let root = translator.expr(family.condition).map_err(|why| tie_for(&translator, modules, why))?;
        let mut by_module: BTreeMap<ModuleId, Vec<usize>> = BTreeMap::new();
        let mut composite = Vec::new();
        for (position, event) in family.events.iter().enumerate() {
            match translator.reach(*event) {
                Reach::One(module) => by_module.entry(module).or_default().push(position),
                _ => composite.push(position),
            }
        }
        let parts = parts_among(&mut translator, root, family, &composite);
        let read = translator.variables.clone();
        let combination = self.combination(translator, modules, family.is_long_run)?;
        let mut leaves: Vec<LeafId> = combination.variables.iter().map(|variable| variable.input).collect();
        leaves.sort_unstable();
        leaves.dedup();
        if leaves.iter().any(|leaf| self.leaves.is_partial(*leaf)) {
            return Ok(None);
        }
        let mut causes: IndexSet<Cause, FxBuildHasher> = IndexSet::default();
        let mut events = vec![None; family.events.len()];
        for (module, positions) in by_module {
            let id = read.get_index_of(&module);
            let cause = id.map(|id| causes.insert_full(Cause::Variable(VariableId::new(id))).0);
            let variable = id.map(|id| (&read[id], &combination.variables[id]));
            for together in positions.chunks(EVENTS_IN_A_LEAF) {
                for (position, source) in together.iter().zip(self.sources(family, together, variable)?) {
                    events[*position] = Some(Event { fingerprint: family.fingerprints[*position], cause, source });
                }
            }
        }
        let mut stages = FxHashMap::default();
        for (position, part, value) in parts {
            let (cause, is_new) = causes.insert_full(Cause::Part(part));
            if is_new {
                stages.insert(part, self.compile(&combination, part, u64::MAX)?);
            }
            let source = Source::Part(stages[&part], value);
            events[position] = Some(Event { fingerprint: family.fingerprints[position], cause: Some(cause), source });
        }
        let mut members = family.members.clone();
        members.retain(|_, member| match member.role {
            Role::Condition => true,
            Role::Both(event) | Role::Event(event) => events[event].is_some(),
        });
        if members.is_empty() {
            return Ok(None);
        }
        let causes = Vec::from_iter(causes);
        let conditioning = self.within_limits(u64::MAX, |budget| {
            Conditioning::compile(&combination.formulas, root, &combination.variables, &causes, budget)
        })?;
        decision!(
            "{} probabilities of one condition with events come from diagrams of {} nodes.",
            members.len(),
            conditioning.nodes()
        );
        Ok(conditioning.is_total().then(|| Joint { conditioning, events, members, leaves, found: BTreeMap::new() }))
    }

    /// One for each of the events at `positions`, which lie in one module, or none at all. `read` is what the condition
    /// reads of that module.
    fn sources(
        &mut self,
        family: &Family,
        positions: &[usize],
        read: Option<(&IndexSet<Output, FxBuildHasher>, &Variable)>,
    ) -> Result<Vec<Source>, Diagnostic> {
        let own: Vec<Output> = positions.iter().map(|position| Output::Expr(family.events[*position])).collect();
        let (finer, classes) = self.variable(read.iter().flat_map(|(outputs, _)| outputs.iter()).chain(&own))?;
        if self.leaves.is_partial(finer.input) || (family.is_long_run && classes.may_be_periodic) {
            return Ok(Vec::new());
        }
        let (of_condition, of_events) = finer.outputs.split_at(finer.outputs.len() - own.len());
        let values = |outputs: &[Vec<_>], class: usize| outputs.iter().map(|output| output[class]).collect::<Vec<_>>();
        let coarser: FxHashMap<_, usize> = match read {
            Some((_, variable)) => (0..variable.classes()).map(|it| (values(&variable.outputs, it), it)).collect(),
            None => FxHashMap::from_iter([(Vec::new(), 0)]),
        };
        let source = |event: &Vec<sant_diagram::Outcome>| {
            let holding = (0..event.len()).filter(|class| event[*class].to_real() == 1.0);
            let within = holding.map(|class| Some((class, *coarser.get(&values(of_condition, class))?)));
            Some(Source::Leaf(finer.input, within.collect::<Option<_>>()?))
        };
        Ok(of_events.iter().map(source).collect::<Option<_>>().unwrap_or_default())
    }
}

/// Those of the events at `positions` that say that an independent part of `root` has a value, with the two.
fn parts_among(
    translator: &mut Translator,
    root: FormulaId,
    family: &Family,
    positions: &[usize],
) -> Vec<(usize, FormulaId, bool)> {
    if positions.is_empty() {
        return Vec::new();
    }
    // An event that is no such part must not add to what is asked of the modules.
    let (mut trial, mut parts) = (translator.clone(), Vec::new());
    let independent = independent_parts(&translator.formulas, root);
    for position in positions {
        let Ok(mut part) = trial.expr(family.events[*position]) else { continue };
        let mut value = true;
        while let Formula::Unary(Unary::Not, inner) = trial.formulas[part] {
            (part, value) = (inner, !value);
        }
        if independent.contains(&part) {
            parts.push((*position, part, value));
        }
    }
    parts
}

impl Joint {
    pub fn terms(&self) -> impl Iterator<Item = usize> {
        self.members.keys().copied()
    }

    /// The value of one of its terms.
    pub fn answer(&mut self, term: usize, planner: &mut Planner, effort: Effort) -> Result<Known, Diagnostic> {
        if self.found.is_empty() {
            self.work_out(planner, effort)?;
        }
        let Member { role, when, factor } = self.members[&term];
        let found = &self.found[&when];
        let (value, Provenance { method, error_kind, .. }) = match role {
            Role::Condition => (found.probability, found.provenance),
            Role::Event(event) => (found.events[event].0.iter().copied().sum(), found.events[event].1),
            Role::Both(event) => {
                let (within, provenance) = &found.events[event];
                let both = match self.cause(event) {
                    Some(cause) => found.effects[cause].jointly(within),
                    None => found.probability * within[0],
                };
                (both, found.provenance.and(*provenance))
            }
        };
        Ok(Known { value: value.value * factor, error: value.error * factor.abs(), method, error_kind })
    }

    fn cause(&self, event: usize) -> Option<usize> {
        self.events[event].as_ref()?.cause
    }

    /// `P(c, a) P(b) - P(c, b) P(a)` for the `terms` of `c && a` and `c && b`, if they are its own and have been
    /// answered, and `a` and `b` are the `events`.
    pub fn contrast(&self, terms: [usize; 2], events: [Fingerprint; 2]) -> Option<Approximate> {
        let [first, second] = terms.map(|term| self.members.get(&term));
        let (first, second) = (first?, second?);
        let (Role::Both(a), Role::Both(b)) = (first.role, second.role) else { return None };
        let found = self.found.get(&first.when).filter(|_| first.when == second.when)?;
        if [self.events[a].as_ref()?.fingerprint, self.events[b].as_ref()?.fingerprint] != events {
            return None;
        }
        match (self.cause(a), self.cause(b)) {
            (None, None) => Some(Approximate::ZERO),
            (Some(cause), Some(other)) if cause == other => {
                Some(found.effects[cause].contrast(&found.events[a].0, &found.events[b].0))
            }
            _ => None,
        }
    }

    fn work_out(&mut self, planner: &mut Planner, effort: Effort) -> Result<(), Diagnostic> {
        let times: BTreeSet<When> = self.members.values().map(|member| member.when).collect();
        let of_events = self.events.iter().flatten().filter_map(|event| match event.source {
            Source::Leaf(leaf, _) => Some(leaf),
            Source::Part(..) => None,
        });
        let leaves = self.leaves.iter().copied().chain(of_events);
        let asked = leaves.flat_map(|leaf| times.iter().map(move |when| (leaf, *when))).collect();
        let answers = planner.leaves.ask(asked, leaf_effort(effort))?;
        let found = times.into_iter().map(|when| Ok((when, self.at(when, planner, &answers, effort)?)));
        self.found = found.collect::<Result<_, Diagnostic>>()?;
        Ok(())
    }

    fn at(&self, when: When, planner: &Planner, answers: &LeafAnswers, effort: Effort) -> Result<Found, Diagnostic> {
        let conditionals = planner.within_limits(u64::MAX, |budget| {
            let precision = effort.precision * SHARE_OF_DIFFERENCES;
            self.conditioning.evaluate(&|leaf| answers.of(leaf, when), precision, budget)
        })?;
        let provenance = answers.provenance(&self.leaves, when);
        let by_class = |event: &Option<Event>| {
            let Some(event) = event else { return (Vec::new(), provenance) };
            let classes = event.cause.map_or(1, |cause| conditionals.effects[cause].given.len());
            let mut within = vec![Approximate::ZERO; classes];
            match &event.source {
                Source::Leaf(leaf, holding) => {
                    let probabilities = answers.of(*leaf, when);
                    holding.iter().for_each(|(own, class)| within[*class] += probabilities[*own].into());
                    (within, answers.provenance(&[*leaf], when))
                }
                Source::Part(stage, value) => {
                    within[usize::from(*value)] =
                        probability_of(&planner.circuit, *stage, *value, answers, when).into();
                    (within, provenance)
                }
            }
        };
        let events = self.events.iter().map(by_class).collect();
        Ok(Found { probability: conditionals.probability, effects: conditionals.effects, events, provenance })
    }
}
