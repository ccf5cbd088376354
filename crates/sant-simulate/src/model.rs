//! A net laid out for the event loop: who reads each place, and the activities that need no interpreter.

use rustc_hash::FxHashMap;
use sant_diagnostics::{Diagnostic, id_type};
use sant_engine::{Cell, ClusterId, Dependencies, Engine, Formula, Scratch, instantaneous_clusters};
use sant_net::{ActivityId, Distribution, ExprId, Net, Node, Part, PlaceId, RewardId};

use crate::Options;
use crate::fast_path::{PlainRate, PlainTerm, UpdateLists};
use crate::graph::Symmetry;
use crate::lists::Lists;
use crate::path::{SharedGuardId, SharedGuards};
use crate::running_sum::WithRunningSums;
use crate::time_function::TimeFunction;
use crate::{stamps, transient};

id_type!(
    /// An entry of [`Model::observables`]. Those of the rewards come first, in the rewards' order.
    pub(crate) ObservableId
);
id_type!(
    /// An entry of [`Model::exponentials`].
    pub(crate) Slot
);
id_type!(
    /// An entry of [`Model::terms`].
    pub(crate) TermId
);

/// Something that is observed in stable markings, and evaluated again only when a place that it reads has changed.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Observable {
    Reward(RewardId),
    Condition(Formula),
    Invariant(usize),
}

/// What must be looked at again once a place has changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reader {
    Exponential(Slot),
    /// A timed activity with any other delay, or with a rate that follows `clock()`.
    Timer(ActivityId),
    Instantaneous(ActivityId),
    Observable(ObservableId),
    Term(TermId),
    SharedGuard(SharedGuardId),
    /// An activity that may have to subscribe to its shared guards.
    Subscriber(ActivityId),
}

pub(crate) struct Model<'net> {
    /// The net as it was given. `engine` runs it with the places of its running sums.
    pub net: &'net Net,
    pub engine: Engine<'net>,
    pub exponentials: Vec<ActivityId>,
    pub rates: Vec<Option<PlainRate>>,
    pub update_lists: UpdateLists,
    pub timers: Vec<ActivityId>,
    /// What each activity is as a reader.
    pub roles: Vec<Reader>,
    /// For each cell. The readers of `now()` stand under [`Model::one`].
    pub readers: Lists<Reader>,
    pub observables: Vec<Observable>,
    pub terms: Vec<(PlaceId, Formula)>,
    /// For each activity, the rewards that it has an impulse for.
    pub impulse_rewards: Lists<RewardId>,
    /// For each instantaneous activity, the rank of its priority, from 0 for the highest.
    pub levels: Vec<u32>,
    pub clusters: Vec<ClusterId>,
    /// A cell after all the places that always holds 1.
    pub one: PlaceId,
    /// With the cell [`Model::one`].
    pub initial_marking: Vec<Cell>,
    /// Whether anything reads `now()` or `clock()`.
    pub reads_clock: bool,
    /// See [`stamps::stores_time`].
    pub stores_time: bool,
    pub shared_guards: SharedGuards,
    pub symmetry: Symmetry,
    /// The latest time that a measure looks at, which may be infinite.
    pub last_time: f64,
    /// The latest finite one, or else 1. The state graph takes what reads the time at its mean until then.
    pub time_scale: f64,
    /// Those of the [`Options`].
    pub precision: f64,
    pub fast_paths: bool,
    rate_functions: FxHashMap<ActivityId, TimeFunction>,
    reward_functions: FxHashMap<RewardId, TimeFunction>,
    conditions: FxHashMap<ExprId, ObservableId>,
    original_engine: Option<Engine<'net>>,
}

impl<'net> Model<'net> {
    /// `expanded` is that of [`crate::phases::WithPhases`], if `given` is such a net.
    pub fn new(
        given: &'net Net,
        summed: Option<&'net WithRunningSums>,
        expanded: &[ActivityId],
        options: &Options,
    ) -> Result<Self, Diagnostic> {
        let net = summed.map_or(given, |summed| &summed.net);
        let engine = Engine::new(net, &options.limits);
        let mut initial_marking = engine.initial_marking();
        initial_marking.push(1);
        let reads_clock = net.exprs.iter().any(|expr| matches!(expr.node, Node::Clock | Node::Time));
        let stores_time = reads_clock && stamps::stores_time(given);
        let horizons =
            given.queries.iter().filter_map(|query| transient::horizon(transient::simplified(*query).variable));
        let mut model = Model {
            net: given,
            shared_guards: if options.fast_paths { SharedGuards::new(&engine) } else { SharedGuards::default() },
            levels: priority_levels(&engine),
            engine,
            exponentials: Vec::new(),
            rates: Vec::new(),
            update_lists: UpdateLists::default(),
            timers: Vec::new(),
            roles: Vec::new(),
            readers: Lists::default(),
            observables: Vec::new(),
            terms: Vec::new(),
            impulse_rewards: impulse_rewards(net),
            clusters: instantaneous_clusters(given),
            one: PlaceId::new(net.places.len()),
            initial_marking,
            reads_clock,
            stores_time,
            symmetry: Symmetry::new(given, expanded, if stores_time { stamps::time_stamps(given) } else { Vec::new() }),
            last_time: crate::last_time(given).unwrap_or(f64::INFINITY),
            time_scale: horizons.filter(|time| *time > 0.0).reduce(f64::max).unwrap_or(1.0),
            precision: options.precision,
            fast_paths: options.fast_paths,
            rate_functions: FxHashMap::default(),
            reward_functions: FxHashMap::default(),
            conditions: FxHashMap::default(),
            original_engine: summed.map(|_| Engine::new(given, &options.limits)),
        };
        if model.reads_clock {
            model.add_time_functions()?;
        }
        for activity in net.activity_ids() {
            model.add_activity(activity);
        }
        let mut observed = model.add_observables();
        let mut plain_terms = Vec::new();
        for &(sum_place, term) in summed.iter().flat_map(|summed| &summed.terms) {
            let id = TermId::new(model.terms.len());
            observed.push((Reader::Term(id), term));
            plain_terms.push(PlainTerm::new(net, id, sum_place, term));
            model.terms.push((sum_place, model.engine.compile(term)));
        }
        model.index_readers(observed);
        model.update_lists = UpdateLists::new(&model, &plain_terms);
        Ok(model)
    }

    /// Whether the marking alone says what may follow, and how soon.
    pub fn is_markovian(&self) -> bool {
        self.timers.is_empty() && !self.reads_clock
    }

    /// The rate of an exponential activity, if it follows `clock()`.
    #[inline]
    pub fn rate_function(&self, activity: ActivityId) -> Option<&TimeFunction> {
        if self.rate_functions.is_empty() { None } else { self.rate_functions.get(&activity) }
    }

    pub fn has_rate_functions(&self) -> bool {
        !self.rate_functions.is_empty()
    }

    /// Whether nothing reads `now()`, and nothing reads `clock()` but the rates of activities and rewards.
    pub fn reads_time_only_in_rates(&self) -> bool {
        let net = self.net;
        let mut others = Vec::new();
        for activity in net.activity_ids() {
            let rate = self.rate_function(activity).and(net[activity].delay()).map(|it| Part::Expr(it.parameters[0]));
            others.extend(net[activity].parts().into_iter().filter(|part| Some(*part) != rate));
        }
        others.extend(net.rewards.iter().flat_map(|reward| &reward.impulses).map(|it| Part::Expr(it.amount)));
        net.time_in(others).is_none() && !self.stores_time && net.exprs.iter().all(|expr| expr.node != Node::Clock)
    }

    /// The rate of a reward, if it follows `clock()`.
    pub fn reward_function(&self, reward: RewardId) -> Option<&TimeFunction> {
        self.reward_functions.get(&reward)
    }

    /// Whether the law of a timed activity is the same at each activation.
    pub fn has_constant_law(&self, activity: ActivityId) -> bool {
        let is_constant = |parameter: &ExprId| self.net.constant(*parameter).is_some();
        self.net[activity].delay().is_some_and(|delay| delay.parameters.iter().all(is_constant))
    }

    /// Whether `activity` can complete before the others that are enabled, whatever their delays.
    pub fn may_be_first(&self, activity: ActivityId) -> bool {
        use Distribution::{Deterministic, Pareto, Periodic, ShiftedGeometric, Triangular, Uniform};
        let may_have_to_wait = [Deterministic, Periodic, Uniform, Triangular, Pareto, ShiftedGeometric];
        self.net[activity].delay().is_none_or(|delay| !may_have_to_wait.contains(&delay.distribution))
    }

    /// Whether some delay has no upper bound, so that even a long timeout may expire.
    pub fn has_unbounded_delay(&self) -> bool {
        use Distribution::{Beta, Binomial, Deterministic, Periodic, Triangular, Uniform};
        let bounded = [Deterministic, Periodic, Uniform, Triangular, Beta, Binomial];
        self.net.activities.iter().filter_map(|it| it.delay()).any(|delay| !bounded.contains(&delay.distribution))
    }

    /// An engine for the net as it was given, which needs no running sum kept.
    pub fn original_engine(&self) -> &Engine<'net> {
        self.original_engine.as_ref().unwrap_or(&self.engine)
    }

    /// The observable of the condition of a query.
    pub fn condition(&self, condition: ExprId) -> Result<ObservableId, Diagnostic> {
        self.conditions.get(&condition).copied().ok_or_else(unknown_condition)
    }

    /// The value of an observable. That of an invariant is 0, unless it is broken.
    #[inline]
    pub fn observe(
        &self,
        observable: ObservableId,
        marking: &[Cell],
        scratch: &mut Scratch,
    ) -> Result<f64, Diagnostic> {
        match self.observables[observable.index()] {
            Observable::Reward(reward) => self.engine.reward_rate(reward, marking, scratch),
            Observable::Condition(formula) => self.engine.evaluate(formula, marking, scratch),
            Observable::Invariant(invariant) => self.engine.check_invariant(invariant, marking, scratch).map(|()| 0.0),
        }
    }

    fn add_time_functions(&mut self) -> Result<(), Diagnostic> {
        let net = self.engine.net();
        for activity in net.activity_ids() {
            if let Some(delay) = net[activity].delay().filter(|delay| delay.distribution == Distribution::Exponential)
                && let Some(function) = TimeFunction::new(&mut self.engine, delay.parameters[0], &self.symmetry)?
            {
                self.rate_functions.insert(activity, function);
            }
        }
        for (index, reward) in net.rewards.iter().enumerate() {
            if let Some(rate) = reward.rate
                && let Some(function) = TimeFunction::new(&mut self.engine, rate, &self.symmetry)?
            {
                self.reward_functions.insert(RewardId::new(index), function);
            }
        }
        Ok(())
    }

    fn add_activity(&mut self, activity: ActivityId) {
        let role = match self.engine.net()[activity].delay() {
            None => Reader::Instantaneous(activity),
            Some(delay)
                if delay.distribution == Distribution::Exponential && self.rate_function(activity).is_none() =>
            {
                let slot = Slot::new(self.exponentials.len());
                let plain = PlainRate::new(&self.engine, activity, delay.parameters[0], slot, self.one);
                self.rates.push(plain.filter(|_| self.fast_paths));
                self.exponentials.push(activity);
                Reader::Exponential(slot)
            }
            Some(_) => {
                self.timers.push(activity);
                Reader::Timer(activity)
            }
        };
        self.roles.push(role);
    }

    /// Gives the expression of each.
    fn add_observables(&mut self) -> Vec<(Reader, ExprId)> {
        let net = self.engine.net();
        let mut observed = Vec::new();
        let mut add = |observable: Observable, expr: Option<ExprId>| {
            let id = ObservableId::new(self.observables.len());
            self.observables.push(observable);
            observed.extend(expr.map(|expr| (Reader::Observable(id), expr)));
            id
        };
        for (index, reward) in net.rewards.iter().enumerate() {
            add(Observable::Reward(RewardId::new(index)), reward.rate);
        }
        for expr in net.queries.iter().flat_map(|query| query.variable.conditions()) {
            self.conditions
                .entry(expr)
                .or_insert_with(|| add(Observable::Condition(self.engine.compile(expr)), Some(expr)));
        }
        for (index, invariant) in net.invariants.iter().enumerate() {
            add(Observable::Invariant(index), Some(invariant.condition));
        }
        observed
    }

    fn index_readers(&mut self, observed: Vec<(Reader, ExprId)>) {
        let net = self.engine.net();
        let dependencies = Dependencies::new(net);
        let reads_now = |parts: Vec<Part>| self.reads_clock && !net.find(parts, |node| *node == Node::Clock).is_empty();
        let mut pairs = Vec::new();
        for place in net.place_ids() {
            let readers = dependencies.readers(place).filter(|activity| !self.shared_guards.covers(*activity, place));
            pairs.extend(readers.map(|activity| (place, self.roles[activity.index()])));
        }
        pairs.extend(self.shared_guards.readers_by_place());
        for (reader, expr) in observed {
            pairs.extend(net.places_in([Part::Expr(expr)]).into_iter().map(|place| (place, reader)));
            if reads_now(vec![Part::Expr(expr)]) {
                pairs.push((self.one, reader));
            }
        }
        for (activity, role) in net.activities.iter().zip(&self.roles).filter(|_| self.reads_clock) {
            // The weight of an instantaneous activity may also read `clock()`, which has moved on by the next conflict.
            if reads_now(activity.parts()) || (activity.is_instantaneous() && net.time_in(activity.parts()).is_some()) {
                pairs.push((self.one, *role));
            }
        }
        let pairs = pairs.into_iter().map(|(place, reader)| (place.index(), reader)).collect();
        self.readers = Lists::grouped(self.one.index() + 1, pairs);
    }
}

pub(crate) fn unknown_condition() -> Diagnostic {
    Diagnostic::internal("a condition belongs to no query")
}

/// See [`Model::levels`].
fn priority_levels(engine: &Engine) -> Vec<u32> {
    let mut levels = vec![0; engine.net().activities.len()];
    for pair in engine.instantaneous().windows(2) {
        let falls = engine.priority(pair[0]) > engine.priority(pair[1]);
        levels[pair[1].index()] = levels[pair[0].index()] + u32::from(falls);
    }
    levels
}

impl From<RewardId> for ObservableId {
    fn from(reward: RewardId) -> Self {
        ObservableId(reward.0)
    }
}

fn impulse_rewards(net: &Net) -> Lists<RewardId> {
    let mut pairs = Vec::new();
    for (index, reward) in net.rewards.iter().enumerate() {
        pairs.extend(reward.impulses.iter().map(|impulse| (impulse.activity.index(), RewardId::new(index))));
    }
    pairs.sort_unstable();
    pairs.dedup();
    Lists::grouped(net.activities.len(), pairs)
}
