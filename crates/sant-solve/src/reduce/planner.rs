//! Turns expressions over several modules into stages of one circuit, whose inputs are leaves.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use sant_diagnostics::{Diagnostic, Limit, decision};
use sant_diagram::{Budget, Circuit, Exhausted, FormulaId, Formulas, StageId, Variable};
use sant_net::{ActivityId, Net, PlaceId, ReplicaSetId};
use sant_structure::{
    Element, Fingerprint, Fingerprinter, Fingerprints, Influence, ModuleId, Modules, Naming, Slice, Slicer, Subnet,
};

use super::classes::Classes;
use super::leaves::{LeafId, Leaves, Observed};
use super::output::Output;
use super::translate::{Inseparable, Translator};
use crate::codes;

/// An edge of a diagram that is being built takes about so many bytes, with its share of the tables.
const BYTES_FOR_EACH_EDGE: u64 = 32;

pub(crate) struct Planner<'a> {
    pub net: &'a Net,
    pub influence: Influence<'a>,
    pub slicer: Slicer<'a>,
    pub leaves: Leaves<'a>,
    pub circuit: Circuit,
    /// Whether each activity and each invariant lies in a chain that has been or will be explored.
    pub is_explored: Vec<bool>,
    pub is_checked: Vec<bool>,
    /// The slice that was last cut into modules, which is mostly the next to be.
    last_cut: Option<(Slice, Rc<Modules>)>,
    /// The leaves of outputs within replicas, by what those outputs would be in the first replica.
    of_replicas: FxHashMap<Fingerprint, LeafId>,
}

/// Why the modules of a slice could not be combined as they were cut.
pub(crate) enum Setback {
    /// These activities must lie in one module.
    Tie(Vec<ActivityId>),
    /// The slice must be one chain.
    OneChain,
    Fault(Diagnostic),
}

impl From<Diagnostic> for Setback {
    fn from(fault: Diagnostic) -> Self {
        Setback::Fault(fault)
    }
}

/// A formula with the variables that it reads.
pub(crate) struct Combination {
    pub formulas: Formulas,
    pub variables: Vec<Variable>,
}

impl<'a> Planner<'a> {
    pub fn new(influence: Influence<'a>, leaves: Leaves<'a>) -> Self {
        let net = influence.net();
        Planner {
            net,
            slicer: Slicer::new(&influence),
            influence,
            leaves,
            circuit: Circuit::default(),
            is_explored: vec![false; net.activities.len()],
            is_checked: vec![false; net.invariants.len()],
            last_cut: None,
            of_replicas: FxHashMap::default(),
        }
    }

    pub fn modules(&mut self, slice: &Slice) -> Rc<Modules> {
        let kept = self.last_cut.take().filter(|(last, _)| last == slice);
        let cut = kept.unwrap_or_else(|| (slice.clone(), Rc::new(self.influence.modules(slice, &[]))));
        Rc::clone(&self.last_cut.insert(cut).1)
    }

    /// The leaf for `outputs`, whose net `copy` makes unless the same has been observed of another replica. Exchanging
    /// two replicas maps the net to itself, so it maps the one leaf to the other.
    pub fn leaf(
        &mut self,
        outputs: &[&Output],
        observed: Observed,
        copy: impl FnOnce(Subnet<'a>) -> Net,
    ) -> Result<LeafId, Diagnostic> {
        let mut elements = Vec::new();
        outputs.iter().for_each(|output| output.observed(&mut elements));
        let key = self.as_in_first_replica(outputs, &elements, observed);
        if let Some(leaf) = key.and_then(|key| self.of_replicas.get(&key)).copied() {
            self.leaves.use_again(leaf);
            return Ok(leaf);
        }
        let slice = self.influence.cone(elements);
        let net = copy(self.subnet(&slice));
        let leaf = self.leaves.add(net, observed)?;
        self.of_replicas.extend(key.map(|key| (key, leaf)));
        Ok(leaf)
    }

    /// The fingerprint of `outputs` once the replicas around their first place have changed places with the first ones.
    fn as_in_first_replica(
        &self,
        outputs: &[&Output],
        elements: &[Element],
        observed: Observed,
    ) -> Option<Fingerprint> {
        let net = self.net;
        if net.replica_sets.is_empty() {
            return None;
        }
        let parts: Option<Vec<_>> =
            elements.iter().map(|element| if let Element::Part(part) = element { Some(*part) } else { None }).collect();
        let first = *net.places_in(parts?).first()?;
        let around: Vec<_> = self.slicer.replicas_around(net[first].instance).collect();
        let exchanged = |place: PlaceId| {
            around.iter().fold(place.index(), |place, (set, replica)| {
                let (first, own) = (net[*set].places(0), net[*set].places(*replica));
                match place {
                    _ if own.contains(&place) => place - own.start + first.start,
                    _ if first.contains(&place) => place - first.start + own.start,
                    _ => place,
                }
            }) as u32
        };
        let mut fingerprints = Fingerprints::named(net, Naming { place: &exchanged, is_commutative: false });
        let mut whole = Fingerprinter::default();
        whole.add(observed);
        outputs.iter().for_each(|output| output.add_to(&mut whole, &mut fingerprints));
        Some(whole.finish())
    }

    pub fn note_explored(&mut self, slice: &Slice) {
        slice.activities.iter().for_each(|activity| self.is_explored[activity.index()] = true);
        self.slicer.invariants_within(slice).into_iter().for_each(|invariant| self.is_checked[invariant] = true);
    }

    /// `slice` as a net whose chain will be built.
    pub fn subnet(&mut self, slice: &Slice) -> Subnet<'a> {
        self.note_explored(slice);
        self.slicer.subnet(slice)
    }

    /// Whether `slice` holds more than one replica of `set`, which its chain may then not tell apart.
    pub fn spans_replicas(&self, slice: &Slice, set: ReplicaSetId) -> bool {
        let set = &self.net[set];
        let holds = |replica| set.activities(replica).any(|activity| slice.has_activity(ActivityId::new(activity)));
        set.replicas.len() > 1 && holds(0) && holds(1)
    }

    /// Runs `attempt` on the modules of `slice`, and again on coarser ones for as long as it asks for that. `None`
    /// if that leaves one module.
    pub fn with_modules<T>(
        &mut self,
        slice: &Slice,
        attempt: impl Fn(&mut Self, &Modules) -> Result<T, Setback>,
    ) -> Result<Option<T>, Diagnostic> {
        let (mut ties, mut before) = (Vec::new(), usize::MAX);
        loop {
            let modules =
                if ties.is_empty() { self.modules(slice) } else { Rc::new(self.influence.modules(slice, &ties)) };
            if modules.activities.len() <= 1 || modules.activities.len() == before {
                return Ok(None);
            }
            before = modules.activities.len();
            match attempt(self, &modules) {
                Ok(done) => return Ok(Some(done)),
                Err(Setback::Tie(activities)) => ties.push(activities),
                Err(Setback::OneChain) => return Ok(None),
                Err(Setback::Fault(fault)) => return Err(fault),
            }
        }
    }

    /// The leaf that tells the values of `outputs`, all of which read one module.
    pub fn variable<'o>(
        &mut self,
        outputs: impl Iterator<Item = &'o Output>,
    ) -> Result<(Variable, Arc<Classes>), Diagnostic> {
        let outputs: Vec<&Output> = outputs.collect();
        let input = self.leaf(&outputs, Observed::Classes, |mut subnet| {
            for output in &outputs {
                let rate = output.write(&mut subnet);
                subnet.add_reward(Some(rate), Vec::new());
            }
            subnet.net
        })?;
        let classes = self.leaves.classes(input)?;
        Ok((Variable { input, outputs: Arc::clone(&classes.outputs) }, classes))
    }

    /// Gives each module that `translator` has met its leaf. In the long run, the product of the modules' means over
    /// time is their joint mean only if all but one of them have a limit.
    pub fn combination(
        &mut self,
        translator: Translator,
        modules: &Modules,
        is_long_run: bool,
    ) -> Result<Combination, Setback> {
        let (mut variables, mut periodic) = (Vec::new(), Vec::new());
        for (module, outputs) in &translator.variables {
            let (variable, classes) = self.variable(outputs.iter())?;
            variables.push(variable);
            if is_long_run && classes.may_be_periodic {
                periodic.push(*module);
            }
        }
        if periodic.len() > 1 {
            decision!("{} modules have clocks that may keep in step, so they are solved as one.", periodic.len());
            return Err(tie(modules, &periodic));
        }
        Ok(Combination { formulas: translator.formulas, variables })
    }

    /// The stage of `root`, within the limits and within `most_edges`.
    pub fn compile(
        &mut self,
        combination: &Combination,
        root: FormulaId,
        most_edges: u64,
    ) -> Result<StageId, Diagnostic> {
        let mut circuit = std::mem::take(&mut self.circuit);
        let stage = self.within_limits(most_edges, |budget| {
            circuit.compile(&combination.formulas, root, &combination.variables, budget)
        });
        self.circuit = circuit;
        stage
    }

    /// Lets `build` make a diagram within the limits and within `most_edges`.
    pub fn within_limits<T>(
        &self,
        most_edges: u64,
        build: impl FnOnce(Budget) -> Result<T, Exhausted>,
    ) -> Result<T, Diagnostic> {
        let (limits, monitor) = (&self.leaves.chains.options.limits, self.leaves.chains.monitor);
        let (by_memory, by_limit) = (limits.get(Limit::Memory) / BYTES_FOR_EACH_EDGE, limits.get(Limit::Diagram));
        match build(Budget { edges: by_memory.min(by_limit).min(most_edges), monitor }) {
            Ok(built) => Ok(built),
            Err(Exhausted::Stopped) => Err(monitor.stopped()),
            Err(Exhausted::Edges) if by_memory < by_limit => Err(limits.exceeded(Limit::Memory)),
            Err(Exhausted::Edges) => Err(limits.exceeded(Limit::Diagram)),
        }
    }

    /// Refuses a stage that has no finite value for some states of its modules, every combination of which is reachable.
    pub fn require_finite(&self, stage: StageId, span: sant_diagnostics::Span) -> Result<(), Diagnostic> {
        if self.circuit.outcomes(stage).iter().all(|outcome| outcome.to_real().is_finite()) {
            return Ok(());
        }
        Err(Diagnostic::new(codes::NO_VALUE, "a reward or a condition has no finite value in some reachable markings")
            .label(span, "this divides by zero, overflows, or has an index that does not exist")
            .help("on a smaller model, `--no-reduce` shows such a marking and the way to it"))
    }

    pub fn cone(&mut self, element: impl Into<Element>) -> Slice {
        self.influence.cone([element.into()])
    }
}

fn tie(modules: &Modules, tied: &[ModuleId]) -> Setback {
    Setback::Tie(tied.iter().map(|module| modules.activities[module.index()][0]).collect())
}

/// What to do about an expression that cannot be taken apart.
pub(crate) fn tie_for(translator: &Translator, modules: &Modules, Inseparable(expr): Inseparable) -> Setback {
    let tied = translator.modules_of(expr);
    decision!("A loop or a fold over lumped replicas reads {} modules, so they are solved as one.", tied.len());
    tie(modules, &tied)
}
