//! What a reduced solution owes to the whole net: its number of states, and the errors of the parts that no measure
//! reads. Replicas are alike, so the first of independent ones stands for all.

use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::Diagnostic;
use sant_diagram::Outcome;
use sant_explore::Lumping;
use sant_net::{Activity, ActivityId, InstanceId, Net, Part, ReplicaSetId};
use sant_structure::{Element, Modules, Role, Slice};

use super::count::Size;
use super::planner::{Planner, tie_for};
use super::survey::{Surveyed, is_beyond_a_chain};
use super::translate::Translator;
use crate::clocks::has_fixed_clock;
use crate::codes;

/// After so many parts have proved too large to check, no more are tried.
const MOST_FAILED_SURVEYS: usize = 3;

impl Planner<'_> {
    /// The size of the whole net, if all its independent parts can be explored.
    pub fn count_states(&mut self, whole: &Slice) -> Result<Option<Size>, Diagnostic> {
        let (net, lumping) = (self.net, self.leaves.chains.options.lumping);
        let mut modules = self.modules(whole);
        let sets = || (0..net.replica_sets.len()).map(ReplicaSetId::new);
        // Replicas that share a module are permuted with all their parts, so those are counted together.
        let members = |set: ReplicaSetId| {
            (net[set].activities(0).start..net[set].activities(net[set].replicas.len()).start).map(ActivityId::new)
        };
        let ties: Vec<Vec<ActivityId>> =
            sets().filter(|set| share_a_module(net, &modules, *set)).map(|set| members(set).collect()).collect();
        if lumping != Lumping::None && !ties.is_empty() {
            modules = self.influence.modules(whole, &ties).into();
        }
        let is_apart: Vec<bool> = sets().map(|set| !share_a_module(net, &modules, set)).collect();
        let mut places = vec![Vec::new(); modules.activities.len()];
        modules.of_place.iter().for_each(|(place, module)| places[module.index()].push(Element::Place(*place)));
        // The size of what lies directly within the first replica of each set, and outside all of them.
        let mut sizes: FxHashMap<Option<ReplicaSetId>, Size> = FxHashMap::default();
        let (mut is_known, mut failures, mut fixed_clocks) = (true, 0, 0);
        for (activities, places) in modules.activities.iter().zip(places) {
            let around: Vec<_> = self
                .slicer
                .replicas_around(net[activities[0]].instance)
                .filter(|(set, _)| is_apart[set.index()])
                .collect();
            fixed_clocks += usize::from(activities.iter().any(|activity| has_fixed_clock(&net[*activity])));
            if around.iter().any(|(_, replica)| *replica > 0) || failures == MOST_FAILED_SURVEYS {
                continue;
            }
            let slice =
                self.influence.cone(places.into_iter().chain(activities.iter().copied().map(Element::Activity)));
            match self.survey(&slice)? {
                Surveyed::Sound(Some(size)) => include(&mut sizes, around.first().map(|(set, _)| *set), &size),
                Surveyed::Sound(None) => is_known = false,
                Surveyed::TooLarge => (is_known, failures) = (false, failures + 1),
            }
        }
        for set in sets() {
            if let Some(of_one) = sizes.remove(&Some(set)) {
                let outer = self
                    .slicer
                    .replicas_around(net[set].parent)
                    .map(|(outer, _)| outer)
                    .find(|outer| is_apart[outer.index()]);
                include(&mut sizes, outer, &of_one.replicated(net[set].replicas.len(), lumping));
            }
        }
        // Fixed clocks that keep in step rule out some combinations of states.
        Ok((is_known && fixed_clocks <= 1).then(|| sizes.remove(&None).unwrap_or_else(|| Size::new(1, 0))))
    }

    fn is_in_first_replicas(&self, instance: InstanceId) -> bool {
        self.slicer.replicas_around(instance).all(|(_, replica)| replica == 0)
    }

    /// Looks for errors in what no chain has covered, and warns of what is too large for that.
    pub fn check_the_rest(&mut self) -> Result<Vec<Diagnostic>, Diagnostic> {
        let net = self.net;
        let (mut failures, mut warnings) = (0, Vec::new());
        let mut unchecked = |what: String, span| {
            if warnings.is_empty() {
                let warning = Diagnostic::new(codes::NOT_CHECKED, format!("{what} has not been checked for errors"))
                    .label(span, "no measure depends on this, and it has too many states to explore")
                    .help("`santc simulate` checks the markings that it meets");
                warnings.push(warning);
            }
        };
        for (position, invariant) in net.invariants.iter().enumerate() {
            let is_open = !self.is_checked[position] && self.is_in_first_replicas(invariant.instance);
            if is_open && (failures == MOST_FAILED_SURVEYS || !self.check_invariant(position)?) {
                failures = MOST_FAILED_SURVEYS.min(failures + 1);
                unchecked("an invariant".into(), invariant.span);
            }
        }
        for activity in self.influence.live().to_vec().into_iter().rev() {
            if !self.is_explored[activity.index()]
                && self.is_in_first_replicas(net[activity].instance)
                && may_fail(net, &net[activity])
            {
                let slice = self.cone(Element::Activity(activity));
                if failures == MOST_FAILED_SURVEYS || matches!(self.survey(&slice)?, Surveyed::TooLarge) {
                    failures = MOST_FAILED_SURVEYS.min(failures + 1);
                    unchecked(format!("the activity `{}`", net.activity_name(activity)), net[activity].span);
                    slice.activities.iter().for_each(|activity| self.is_explored[activity.index()] = true);
                }
            }
        }
        Ok(warnings)
    }

    /// Whether the invariant at `position` could be checked. It is an error if it is broken.
    fn check_invariant(&mut self, position: usize) -> Result<bool, Diagnostic> {
        let invariant = &self.net.invariants[position];
        let slice = self.cone(invariant.condition);
        let tells_replicas_apart =
            self.slicer.replicas_around(invariant.instance).any(|(set, _)| self.spans_replicas(&slice, set));
        let holds = if tells_replicas_apart { Ok(None) } else { self.holds_over_modules(position, &slice) };
        let holds = match holds {
            Err(fault) if is_beyond_a_chain(&fault) => return Ok(false),
            holds => holds?,
        };
        if holds == Some(true) {
            return Ok(true);
        }
        // One chain gives the marking that breaks it and the way there, if those are near enough to the start.
        let mut subnet = self.slicer.subnet(&slice);
        if slice.places.is_empty() {
            subnet.add_invariant(position);
        }
        match (self.survey_net(&subnet.net)?, holds) {
            (Surveyed::Sound(_), _) => Ok(true),
            (Surveyed::TooLarge, Some(_)) => Err(sant_engine::broken_invariant(self.net, invariant)
                .note("it fails in some combination of the states of independent parts, all of which can be reached")),
            (Surveyed::TooLarge, None) => Ok(false),
        }
    }

    fn holds_over_modules(&mut self, position: usize, slice: &Slice) -> Result<Option<bool>, Diagnostic> {
        self.with_modules(slice, |planner, modules| {
            let mut translator = Translator::new(planner.net, modules);
            let root = translator.expr(planner.net.invariants[position].condition);
            let root = root.map_err(|inseparable| tie_for(&translator, modules, inseparable))?;
            let combination = planner.combination(translator, modules, true)?;
            if combination.variables.iter().any(|variable| planner.leaves.is_partial(variable.input)) {
                return Err(planner.leaves.chains.options.limits.exceeded(sant_diagnostics::Limit::States).into());
            }
            let stage = planner.compile(&combination, root, u64::MAX)?;
            Ok(planner.circuit.outcomes(stage) == [Outcome::Bool(true)])
        })
    }
}

fn include(sizes: &mut FxHashMap<Option<ReplicaSetId>, Size>, within: Option<ReplicaSetId>, size: &Size) {
    sizes.entry(within).and_modify(|so_far| *so_far = so_far.beside(size)).or_insert_with(|| size.clone());
}

/// A lone replica counts as tied to what is around it, with which it may share a module.
fn share_a_module(net: &Net, modules: &Modules, set: ReplicaSetId) -> bool {
    let of_replica = |replica| {
        net[set].activities(replica).filter_map(|activity| modules.of_activity.get(&ActivityId::new(activity)))
    };
    let of_first: FxHashSet<_> = of_replica(0).collect();
    net[set].replicas.len() < 2 || of_replica(1).any(|module| of_first.contains(module))
}

/// A timed activity with constant rates, probabilities and amounts, whose tests cannot fail, has no errors to find.
fn may_fail(net: &Net, activity: &Activity) -> bool {
    let is_constant = |part: Part| matches!(part, Part::Expr(expr) if net.constant(expr).is_some());
    let computed = [Role::Timing, Role::Cases, Role::Effects].into_iter().flat_map(|role| role.parts(activity));
    activity.is_instantaneous()
        || !computed.into_iter().all(is_constant)
        || activity.enabling_exprs().into_iter().any(|test| net.may_fail(test))
}
