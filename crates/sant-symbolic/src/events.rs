//! The events of a net. An event is a timed completion with all that it can set off in zero time, so it leads from one
//! stable marking to the next, and its footprint is that of all those activities.

use rustc_hash::FxHashSet;
use sant_engine::{Cell, Dependencies, Engine, Update};
use sant_explore::{Lumping, ScopedSuccessors};
use sant_net::{ActivityId, ExprId, Part, PlaceId, Timing};
use sant_structure::{Footprint, Role};

use crate::budget::Stop;
use crate::levels::outermost_replicas;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Kind {
    /// One case of an activity that changes each place by a constant and sets off nothing. What becomes of a level
    /// depends on that level alone.
    Plain { case: u32, updates: Vec<Update> },
    /// Any other. Its outcomes are learned for each content of the cells that it changes.
    General,
    /// The test of the invariant at this position, which leads nowhere.
    Invariant(usize),
}

#[derive(Clone, Debug)]
pub(crate) struct Event {
    pub kind: Kind,
    /// Several only for the replicas of a lumped `rep`.
    pub timed: Vec<ActivityId>,
    /// Those that may complete in its wake.
    pub instantaneous: Vec<ActivityId>,
    /// The activities whose delays have phases, and which it may start, abort or start again.
    pub timers: Vec<ActivityId>,
    /// The cells that it may change, in order, as are the other lists of cells.
    pub writes: Vec<usize>,
    /// The cells on whose exact content its outcome may depend. Of the others, only some formulas matter.
    pub exact: Vec<usize>,
    pub footprint: Vec<usize>,
}

#[derive(Debug)]
pub(crate) struct Events {
    pub events: Vec<Event>,
    /// The cells that can change, in the groups that must share a level.
    pub groups: Vec<Vec<usize>>,
    /// For each activity, the amounts of its impulses.
    pub impulses: Vec<Vec<ExprId>>,
}

struct Builder<'a> {
    engine: &'a Engine<'a>,
    successors: &'a ScopedSuccessors<'a>,
    dependencies: Dependencies,
    impulses: Vec<Vec<ExprId>>,
    footprints: Vec<Footprint>,
    /// The cells of each set of lumped replicas, and for each cell the set that holds it.
    lumped: Vec<Vec<usize>>,
    lumped_in: Vec<Option<usize>>,
    /// A reactivation is tested after every completion, whatever that has changed.
    reactivating: Vec<ActivityId>,
}

fn in_order(mut cells: Vec<usize>) -> Vec<usize> {
    cells.sort_unstable();
    cells.dedup();
    cells
}

fn cells_of(places: &[PlaceId]) -> impl Iterator<Item = usize> {
    places.iter().map(|place| place.index())
}

impl Events {
    /// Gives up if the footprints hold more than `most_cells` cells in all.
    pub fn new(
        engine: &Engine,
        successors: &ScopedSuccessors,
        lumping: Lumping,
        most_cells: u64,
    ) -> Result<Self, Stop> {
        let net = engine.net();
        let mut builder = Builder::new(engine, successors);
        let (mut events, mut is_replicated) = (Vec::new(), vec![false; net.activities.len()]);
        let sets = if lumping == Lumping::Replicas { outermost_replicas(net) } else { Vec::new() };
        for set in &sets {
            let cells: Vec<usize> = set.places.clone().chain(successors.timer_cells(set.activities.clone())).collect();
            cells.iter().for_each(|cell| builder.lumped_in[*cell] = Some(builder.lumped.len()));
            builder.lumped.push(cells);
            is_replicated[set.activities.clone()].fill(true);
        }
        for (set, cells) in sets.iter().zip(&builder.lumped) {
            let timed = set.activities.clone().map(ActivityId::new).filter(|id| !net[*id].is_instantaneous());
            events.push(builder.general(timed.collect(), cells));
        }
        let mut cells = 0;
        for &activity in engine.timed().iter().filter(|activity| !is_replicated[activity.index()]) {
            let first = events.len();
            builder.add_events(activity, &mut events);
            cells +=
                events[first..].iter().map(|event| event.footprint.len() + event.instantaneous.len()).sum::<usize>();
            if cells as u64 > most_cells {
                return Err(Stop::Unsuited("its activities each touch too much of the net".into()));
            }
        }
        for (position, invariant) in net.invariants.iter().enumerate() {
            let footprint = cells_of(&Footprint::of_invariant(net, invariant).reads).collect();
            events.push(Event { footprint, ..Event::empty(Kind::Invariant(position)) });
        }
        Ok(Events { groups: builder.groups(&events), events, impulses: builder.impulses })
    }
}

impl Event {
    fn empty(kind: Kind) -> Self {
        let (timed, instantaneous, timers, writes, exact, footprint) = Default::default();
        Event { kind, timed, instantaneous, timers, writes, exact, footprint }
    }
}

impl<'a> Builder<'a> {
    fn new(engine: &'a Engine<'a>, successors: &'a ScopedSuccessors<'a>) -> Self {
        let net = engine.net();
        let mut impulses = vec![Vec::new(); net.activities.len()];
        for impulse in net.rewards.iter().flat_map(|reward| &reward.impulses) {
            impulses[impulse.activity.index()].push(impulse.amount);
        }
        let footprint = |activity: ActivityId| {
            let mut footprint = Footprint::of_activity(net, &net[activity]);
            footprint.reads.extend(net.places_in(impulses[activity.index()].iter().copied().map(Part::Expr)));
            footprint
        };
        let reactivates = |activity: &ActivityId| {
            matches!(&net[*activity].timing, Timing::Timed { reactivations, .. } if !reactivations.is_empty())
                && successors.has_timer(*activity)
        };
        Builder {
            engine,
            successors,
            dependencies: Dependencies::new(net),
            footprints: net.activity_ids().map(footprint).collect(),
            impulses,
            lumped: Vec::new(),
            lumped_in: vec![None; successors.width()],
            reactivating: net.activity_ids().filter(reactivates).collect(),
        }
    }

    fn add_events(&self, activity: ActivityId, events: &mut Vec<Event>) {
        let general = self.general(vec![activity], &[]);
        let cases = 0..self.engine.net()[activity].cases.len();
        let updates: Option<Vec<&[Update]>> = cases.map(|case| self.engine.updates(activity, case)).collect();
        let sets_off_nothing = general.instantaneous.is_empty()
            && general.timers.is_empty()
            && general.writes.iter().all(|cell| self.lumped_in[*cell].is_none());
        let Some(updates) = updates.filter(|_| sets_off_nothing) else { return events.push(general) };
        for (updates, case) in updates.into_iter().zip(0..) {
            let writes: Vec<usize> = updates.iter().map(|update| update.place().index()).collect();
            let (net, mut footprint) = (self.engine.net(), writes.clone());
            for role in [Role::Enabling, Role::Timing, Role::Cases] {
                footprint.extend(cells_of(&role.reads(net, &net[activity])));
            }
            footprint.extend(cells_of(&net.places_in(self.impulses[activity.index()].iter().copied().map(Part::Expr))));
            let event = Event::empty(Kind::Plain { case, updates: updates.to_vec() });
            events.push(Event { timed: vec![activity], writes, footprint: in_order(footprint), ..event });
        }
    }

    /// The event of the activities `timed`, which belong to the lumped replicas with the cells `replicas`.
    fn general(&self, timed: Vec<ActivityId>, replicas: &[usize]) -> Event {
        let net = self.engine.net();
        let mut event = Event { writes: replicas.to_vec(), ..Event::empty(Kind::General) };
        event.timers.extend(timed.iter().filter(|id| self.successors.has_timer(**id)).chain(&self.reactivating));
        let (mut pending, mut seen) = (timed.clone(), FxHashSet::default());
        while let Some(activity) = pending.pop() {
            let footprint = &self.footprints[activity.index()];
            event.writes.extend(cells_of(&footprint.writes));
            event.footprint.extend(cells_of(&footprint.reads));
            event.exact.extend(cells_of(&Role::Effects.reads(net, &net[activity])));
            for &place in &footprint.writes {
                for reader in self.dependencies.readers(place) {
                    if self.successors.has_timer(reader) && seen.insert(reader) {
                        event.timers.push(reader);
                    } else if net[reader].is_instantaneous()
                        && self.can_enable(activity, place, reader)
                        && seen.insert(reader)
                    {
                        event.instantaneous.push(reader);
                        pending.push(reader);
                    }
                }
            }
        }
        event.timers.sort_unstable();
        event.timers.dedup();
        for timer in &event.timers {
            event.writes.extend(self.successors.timer_cells(timer.index()..timer.index() + 1));
            event.footprint.extend(cells_of(&self.footprints[timer.index()].reads));
        }
        let sets = in_order(event.writes.iter().filter_map(|cell| self.lumped_in[*cell]).collect());
        event.writes.extend(sets.iter().flat_map(|set| &self.lumped[*set]));
        event.exact.extend(self.compared_replicas(&event.instantaneous));
        event.exact.extend(&event.writes);
        event.footprint.extend(&event.exact);
        let [writes, exact, footprint] = [event.writes, event.exact, event.footprint].map(in_order);
        Event { timed, writes, exact, footprint, ..event }
    }

    /// The places of each set of replicas of which `instantaneous` can change several. The test that their order does
    /// not matter compares outcomes up to a permutation of replicas, lumped or not, and so reads all of those places.
    fn compared_replicas(&self, instantaneous: &[ActivityId]) -> Vec<usize> {
        let written = instantaneous.iter().flat_map(|activity| cells_of(&self.footprints[activity.index()].writes));
        let (written, mut cells) = (in_order(written.collect()), Vec::new());
        if instantaneous.len() < 2 {
            return cells;
        }
        for set in self.engine.net().replica_sets.iter().filter(|set| set.replicas.len() > 1) {
            let all = set.places(0).start..set.places(set.replicas.len() - 1).end;
            let [first, end] = [all.start, all.end].map(|cell| written.partition_point(|other| *other < cell));
            let replica = |cell: usize| (cell - all.start) / set.places(0).len();
            if first < end && replica(written[first]) != replica(written[end - 1]) {
                cells.extend(all);
            }
        }
        cells
    }

    /// Whether what `activity` does to `place` may enable `reader`. To take tokens from an input place does not.
    fn can_enable(&self, activity: ActivityId, place: PlaceId, reader: ActivityId) -> bool {
        let (guards, are_all_tests) = self.engine.guards(reader);
        let helps = |update: &Update| {
            guards.iter().filter(|guard| guard.place == place && update.place() == place).any(|guard| match *update {
                Update::Add(_, 1..) => guard.low > Cell::MIN,
                Update::Add(..) => guard.high < Cell::MAX,
                Update::Set(_, content) => (guard.low..=guard.high).contains(&content),
            })
        };
        let mut cases = 0..self.engine.net()[activity].cases.len();
        !are_all_tests || cases.any(|case| self.engine.updates(activity, case).is_none_or(|all| all.iter().any(helps)))
    }

    fn groups(&self, events: &[Event]) -> Vec<Vec<usize>> {
        let net = self.engine.net();
        let mut changes = vec![false; self.lumped_in.len()];
        events.iter().flat_map(|event| &event.writes).for_each(|cell| changes[*cell] = true);
        // The initial states may differ in what only instantaneous activities change, and in their phases.
        for activity in self.engine.instantaneous() {
            cells_of(&self.footprints[activity.index()].writes).for_each(|cell| changes[cell] = true);
        }
        changes[net.places.len()..].fill(true);
        let mut groups = Vec::new();
        for (cell, set) in self.lumped_in.iter().enumerate() {
            match *set {
                Some(set) if self.lumped[set][0] == cell => groups.push(self.lumped[set].clone()),
                None if changes[cell] => groups.push(vec![cell]),
                _ => {}
            }
        }
        if groups.is_empty() { vec![Vec::new()] } else { groups }
    }
}
