//! For each event, an automaton that reads the levels of its footprint from the top, and is built as far as the
//! reachable states lead. Its states are the classes of partial markings that the event cannot tell apart.

use std::ops::Range;

use rustc_hash::FxHashMap;
use sant_diagnostics::id_type;
use sant_engine::{Cell, Engine, Scratch, Update};
use sant_explore::{Scope, ScopedSuccessors, Transition};
use sant_net::{Distribution, ExprId, PlaceId, RewardId};

use crate::budget::{Budget, Stop};
use crate::events::{Event, Kind};
use crate::interner::{Interner, map_bytes};
use crate::levels::{Levels, Local};
use crate::residual::{Partial, Residuals};

/// A new class costs about so many steps, and each formula looked at for it a further [`FORMULA_STEPS`].
const CLASS_STEPS: u64 = 60;
const FORMULA_STEPS: u64 = 8;
/// Rates beyond these are left to the explicit chain, which knows what their rounding does.
const SAFE_RATES: Range<f64> = 1e-100..1e100;

id_type!(
    /// A state of the automaton of some event.
    pub(crate) ClassId
);

impl ClassId {
    /// The event leads nowhere, whatever the lower levels hold.
    pub const DISABLED: ClassId = ClassId(0);
    pub const FAULTY: ClassId = ClassId(1);
    /// A plain event completes.
    pub const ENABLED: ClassId = ClassId(2);
    const UNASKED: ClassId = ClassId(u32::MAX);
}

#[derive(Debug, Default)]
pub(crate) struct Class {
    pub event: usize,
    /// The level that it reads next. There is none once the whole footprint is read.
    pub level: Option<usize>,
    /// How many levels it has read.
    depth: usize,
    /// The class and the local state from which it was first reached. These lead back to one of its members.
    origin: (ClassId, Local),
    /// The first class, of any plain event, that is known to do the same to the levels that are left.
    pub alike: Option<ClassId>,
    /// For a plain event: what each local state becomes, and the class that follows.
    row: Vec<(Local, ClassId)>,
    /// For an event that is read to its end: its entries in [`Reader::outcomes`]. A plain one has them only for their
    /// rates.
    pub outcomes: Range<usize>,
    /// If rates are kept: what its impulses earn per unit time.
    pub flows: Vec<(RewardId, f64)>,
}

/// An event on the levels of a diagram.
#[derive(Debug)]
pub(crate) struct Placed {
    pub event: Event,
    /// The levels of its footprint, from the top. There is at least one.
    pub read: Vec<usize>,
    pub written: Vec<usize>,
    pub start: ClassId,
    scope: Scope,
}

pub(crate) struct Reader<'a> {
    pub engine: &'a Engine<'a>,
    pub successors: ScopedSuccessors<'a>,
    pub levels: Levels,
    pub events: Vec<Placed>,
    pub classes: Vec<Class>,
    /// The local states of the written levels after a general event, as entries of `targets`.
    pub outcomes: Vec<u32>,
    /// If they are kept, the rate of each outcome.
    pub rates: Vec<f64>,
    pub targets: Interner<Local>,
    /// For each general event, the changes that it has been seen to make, as entries of `changes`.
    pub seen_changes: Vec<(usize, u32)>,
    /// Lists of cells with what is added to each.
    pub changes: Interner<(usize, Cell)>,
    pub has_met_fault: bool,
    impulses: Vec<Vec<ExprId>>,
    residuals: Residuals,
    keys: Interner<i64>,
    class_of_key: Vec<ClassId>,
    /// What is left to do for the classes of plain events, and the first class with each of these.
    remainders: Interner<i64>,
    class_of_remainder: Vec<ClassId>,
    general_steps: FxHashMap<(ClassId, Local), ClassId>,
    row_entries: usize,
    /// Right only in the footprint of the event at hand.
    state: Vec<Cell>,
    scratch: Scratch,
}

impl<'a> Reader<'a> {
    pub fn new(
        engine: &'a Engine<'a>,
        successors: ScopedSuccessors<'a>,
        levels: Levels,
        events: Vec<Event>,
        impulses: Vec<Vec<ExprId>>,
    ) -> Self {
        let mut classes: Vec<Class> = (0..=ClassId::ENABLED.0).map(|_| Class::default()).collect();
        let place = |(number, event): (usize, Event)| {
            let (mut read, written) = (levels.holding(&event.footprint), levels.holding(&event.writes));
            if read.is_empty() {
                read.push(levels.len() - 1);
            }
            classes.push(Class { event: number, level: Some(read[0]), ..Class::default() });
            let scope = successors.scope(&event.timed, &event.instantaneous, &event.timers);
            Placed { event, read, written, start: ClassId::new(classes.len() - 1), scope }
        };
        Reader {
            engine,
            events: events.into_iter().enumerate().map(place).collect(),
            successors,
            state: levels.base().to_vec(),
            levels,
            classes,
            outcomes: Vec::new(),
            rates: Vec::new(),
            targets: Interner::default(),
            seen_changes: Vec::new(),
            changes: Interner::default(),
            has_met_fault: false,
            impulses,
            residuals: Residuals::default(),
            keys: Interner::default(),
            class_of_key: Vec::new(),
            remainders: Interner::default(),
            class_of_remainder: Vec::new(),
            general_steps: FxHashMap::default(),
            row_entries: 0,
            scratch: engine.scratch(),
        }
    }

    /// Forgets all classes but those in which the events start. The new ones tell different rates apart, and keep them.
    pub fn restart_with_rates(&mut self) {
        self.residuals.keeps_rates = true;
        self.classes.truncate(ClassId::ENABLED.index() + 1 + self.events.len());
        self.classes.iter_mut().for_each(|class| class.row.clear());
        (self.keys, self.class_of_key, self.general_steps, self.outcomes, self.row_entries) = Default::default();
        (self.remainders, self.class_of_remainder) = Default::default();
    }

    /// What a plain event, or an invariant, makes of `local` at the level that `class` reads, and the class that follows.
    #[inline]
    pub fn plain_step(&mut self, class: ClassId, local: Local, budget: &mut Budget) -> Result<(Local, ClassId), Stop> {
        match self.classes[class.index()].row.get(local.index()) {
            Some(&known) if known.1 != ClassId::UNASKED => Ok(known),
            _ => self.new_plain_step(class, local, budget),
        }
    }

    #[cold]
    fn new_plain_step(&mut self, class: ClassId, local: Local, budget: &mut Budget) -> Result<(Local, ClassId), Stop> {
        let next = self.advance(class, local, budget)?;
        let Class { event, depth, .. } = self.classes[class.index()];
        let (placed, mut target) = (&self.events[event], local);
        let level = placed.read[depth];
        if let Kind::Plain { updates, .. } = &placed.event.kind
            && next > ClassId::FAULTY
            && let Some(update) = updates.iter().find(|it| self.levels.level_of(it.place().index()) == Some(level))
        {
            let cell = &mut self.state[update.place().index()];
            *cell = match *update {
                Update::Set(_, content) => content,
                Update::Add(_, step) => cell.checked_add(step).ok_or(Stop::Unsuited("a place overflows".into()))?,
            };
            target = self.levels.read(self.engine.net(), level, &self.state)?;
        }
        let row = &mut self.classes[class.index()].row;
        if row.len() <= local.index() {
            self.row_entries += local.index() + 1 - row.len();
            row.resize(local.index() + 1, (local, ClassId::UNASKED));
        }
        row[local.index()] = (target, next);
        Ok((target, next))
    }

    /// The class that follows `class`, of an event of any kind, if its level holds `local`.
    pub fn step(&mut self, class: ClassId, local: Local, budget: &mut Budget) -> Result<ClassId, Stop> {
        if self.events[self.classes[class.index()].event].event.kind != Kind::General {
            return Ok(self.plain_step(class, local, budget)?.1);
        }
        if let Some(next) = self.general_steps.get(&(class, local)) {
            return Ok(*next);
        }
        let next = self.advance(class, local, budget)?;
        self.general_steps.insert((class, local), next);
        Ok(next)
    }

    fn advance(&mut self, class: ClassId, local: Local, budget: &mut Budget) -> Result<ClassId, Stop> {
        let Class { event, depth, .. } = self.classes[class.index()];
        let mut path = vec![local; depth + 1];
        let mut origin = (class, local);
        for position in (0..=depth).rev() {
            path[position] = origin.1;
            self.levels.write(self.events[event].read[position], origin.1, &mut self.state);
            origin = self.classes[origin.0.index()].origin;
        }
        budget.spent += CLASS_STEPS + self.events[event].event.footprint.len() as u64;
        let Some(key) = self.key(event, &path, budget) else { return Ok(ClassId::DISABLED) };
        let (number, is_new) = self.keys.insert(&key);
        if is_new {
            let level = self.events[event].read.get(depth + 1).copied();
            let alike = level.and_then(|level| self.first_alike(event, level, &key[2..]));
            let new = Class { event, level, alike, depth: depth + 1, origin: (class, local), ..Class::default() };
            self.class_of_key.push(ClassId::UNASKED);
            self.class_of_key[number as usize] =
                if level.is_some() { self.add(new) } else { self.complete(new, budget)? };
        }
        Ok(self.class_of_key[number as usize])
    }

    /// [`Class::alike`] for the class that is added next, which has the `residuals` and reads `level`.
    fn first_alike(&mut self, event: usize, level: usize, residuals: &[i64]) -> Option<ClassId> {
        let event = &self.events[event].event;
        let Kind::Plain { updates, .. } = &event.kind else { return None };
        // Only the residuals of activities of one form can be compared.
        let activity = &self.engine.net()[event.timed[0]];
        if activity.cases.len() != 1 || activity.delay()?.distribution != Distribution::Exponential {
            return None;
        }
        let mut remainder = [&[level as i64, residuals.len() as i64], residuals].concat();
        for update in updates.iter().filter(|it| self.levels.level_of(it.place().index()) >= Some(level)) {
            remainder.extend(match *update {
                Update::Add(place, step) => [0, place.0.into(), step],
                Update::Set(place, content) => [1, place.0.into(), content],
            });
        }
        let (number, is_new) = self.remainders.insert(&remainder);
        if is_new {
            self.class_of_remainder.push(ClassId::new(self.classes.len()));
        }
        Some(self.class_of_remainder[number as usize])
    }

    fn add(&mut self, class: Class) -> ClassId {
        self.classes.push(class);
        ClassId::new(self.classes.len() - 1)
    }

    /// All that an event can tell of the local states `path` of its first levels, unless they disable it.
    fn key(&mut self, number: usize, path: &[Local], budget: &mut Budget) -> Option<Vec<i64>> {
        let Reader { levels, state, impulses, residuals, .. } = self;
        let (net, Placed { event, read, written, .. }) = (self.engine.net(), &self.events[number]);
        let is_known = |cell: usize| levels.level_of(cell).is_none_or(|level| level <= read[path.len() - 1]);
        let content = |place: PlaceId| is_known(place.index()).then(|| state[place.index()]);
        let mut key = vec![number as i64, path.len() as i64];
        let mut partial = Partial::new(net, residuals, content);
        let is_possible = match (&event.kind, &event.timed[..]) {
            (Kind::Invariant(position), _) => partial.invariant(net.invariants[*position].condition, &mut key),
            (_, [activity]) => partial.activity(&net[*activity], &impulses[activity.index()], &mut key),
            (_, several) => !several.is_empty(),
        };
        budget.spent += FORMULA_STEPS * partial.steps;
        if !is_possible || event.kind != Kind::General {
            return is_possible.then_some(key);
        }
        // What a general event may change is read again after the change, so its content is kept and not put in.
        let is_exact = |place: &PlaceId| event.exact.binary_search(&place.index()).is_ok();
        let mut partial = Partial::new(net, residuals, |place| content(place).filter(|_| !is_exact(&place)));
        for activity in event.timed.iter().chain(&event.instantaneous).chain(&event.timers) {
            partial.activity(&net[*activity], &impulses[activity.index()], &mut key);
        }
        budget.spent += FORMULA_STEPS * partial.steps;
        let is_written = |level: &usize| written.binary_search(level).is_ok();
        key.extend(read.iter().zip(path).filter(|(level, _)| is_written(level)).map(|(_, local)| i64::from(local.0)));
        let is_only_read =
            |cell: &&usize| is_known(**cell) && levels.level_of(**cell).is_some_and(|it| !is_written(&it));
        key.extend(event.exact.iter().filter(is_only_read).map(|cell| state[*cell]));
        Some(key)
    }

    /// Runs the event of `class` on the member of it that is at hand.
    fn complete(&mut self, class: Class, budget: &mut Budget) -> Result<ClassId, Stop> {
        let Placed { event, scope, written, .. } = &mut self.events[class.event];
        let (keeps_rates, is_general) = (self.residuals.keeps_rates, event.kind == Kind::General);
        let (mut targets, mut flows) = (Vec::new(), Vec::new());
        let visit = |next: Transition| {
            if matches!(event.kind, Kind::Plain { case, .. } if next.case != Some(case)) {
                return;
            }
            targets.push((if is_general { next.target.to_vec() } else { Vec::new() }, next.rate));
            flows.extend(next.earnings().filter(|_| keeps_rates).map(|(reward, it)| (reward, next.rate * it.mean)));
        };
        let is_done = match event.kind {
            Kind::Invariant(position) => self.engine.check_invariant(position, &self.state, &mut self.scratch).is_ok(),
            _ => self.successors.expand(scope, &mut self.state, visit),
        };
        if !is_done {
            self.has_met_fault = true;
            return Ok(ClassId::FAULTY);
        }
        if targets.is_empty() || !(is_general || keeps_rates) {
            return Ok(if targets.is_empty() { ClassId::DISABLED } else { ClassId::ENABLED });
        }
        let first = self.outcomes.len();
        for (target, rate) in &targets {
            budget.spent += CLASS_STEPS + target.len() as u64 / 4 + event.writes.len() as u64;
            let written = written.iter().filter(|_| is_general);
            let locals = written.map(|level| self.levels.read(self.engine.net(), *level, target));
            self.outcomes.push(self.targets.insert(&locals.collect::<Result<Vec<_>, _>>()?).0);
            if !keeps_rates {
                let change = event.writes.iter().map(|cell| (*cell, target[*cell].wrapping_sub(self.state[*cell])));
                let change: Vec<(usize, Cell)> = change.filter(|(_, step)| *step != 0).collect();
                self.seen_changes.push((class.event, self.changes.insert(&change).0));
            } else if SAFE_RATES.contains(rate) {
                self.rates.push(*rate);
            } else {
                return Err(Stop::Unsuited("a rate is too near to the ends of floating point".into()));
            }
        }
        Ok(self.add(Class { outcomes: first..self.outcomes.len(), flows, ..class }))
    }

    pub fn bytes(&self) -> usize {
        let lists = size_of_val(self.classes.as_slice()) + 8 * self.row_entries + 20 * self.outcomes.len();
        let interned = self.targets.bytes() + self.changes.bytes() + self.keys.bytes() + self.residuals.bytes();
        lists + interned + self.remainders.bytes() + self.levels.bytes() + map_bytes(&self.general_steps)
    }
}
