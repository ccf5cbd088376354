//! The event loop: one path of a net through time. After a completion, only the readers of the places that changed
//! are looked at again.
//!
//! The exponential activities race as one (Gillespie's direct method), so their rates follow the marking for free.
//! All other delays stand in a future event list.

mod activation;
mod completion;
mod event_list;
mod history;
mod instantaneous;
mod rates;
mod shared_guards;
mod split;
mod thinning;
mod time;

use event_list::Event;
use sant_diagnostics::Diagnostic;
use sant_engine::{Cell, Scratch};
use sant_net::{ActivityId, PlaceId, RewardId};
pub(crate) use shared_guards::{SharedGuardId, SharedGuards};
pub(crate) use time::Time;

use crate::integral::Integrand;
use crate::model::{Model, ObservableId, Reader, Slot, TermId};
use crate::random::{self, Stream};

/// After this many rejected candidates of thinning in a row, the path returns to its caller.
const MOST_REJECTIONS: u32 = 1 << 12;

/// How far a path has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Progress {
    /// Some timed activities completed, and the marking is stable again.
    Completed,
    /// Nothing completes until the horizon, which is now the time.
    Horizon,
    /// Nothing will ever complete. A finite horizon is now the time.
    Dead,
}

/// What ends the stay in a stable marking, and how long that is.
#[derive(Clone, Copy)]
pub(crate) struct NextEvent {
    pub stay: f64,
    kind: EventKind,
}

#[derive(Clone, Copy)]
enum EventKind {
    Exponential(rates::Total),
    Timer(Event),
    /// Nothing completes: the path only moves on to the horizon, or some way toward it.
    Idle(Progress),
}

impl NextEvent {
    pub fn is_horizon(&self) -> bool {
        matches!(self.kind, EventKind::Idle(Progress::Horizon | Progress::Dead))
    }
}

/// One line of a trace.
#[derive(Clone, Debug)]
pub(crate) struct Completion {
    pub time: f64,
    pub activity: ActivityId,
    pub case: usize,
    /// Each store, with what the place held before it and holds after the completion.
    pub stores: Vec<(PlaceId, Cell, Cell)>,
}

#[derive(Clone)]
pub(crate) struct Path<'m> {
    pub model: &'m Model<'m>,
    pub marking: Vec<Cell>,
    pub now: Time,
    pub stream: Stream,
    /// Whether chance has had a say since the start. Until then, every path is the same.
    pub by_chance: bool,
    /// Two instantaneous activities that may interfere, and between which nothing but chance chose.
    pub conflict: Option<[ActivityId; 2]>,
    /// Completions over all restarts.
    pub events: u64,
    pub log: Option<Vec<Completion>>,
    /// Integrands whose reward follows `clock()`, each with its integral, which grows as time passes.
    pub time_integrals: Vec<(Integrand, f64)>,
    scratch: Scratch,
    rates: rates::Rates,
    timers: event_list::Timers,
    instantaneous: instantaneous::Instantaneous,
    subscriptions: shared_guards::Subscriptions,
    history: history::History,
    /// The impulses of each reward since the start.
    earned: Vec<f64>,
    /// The last value of each term of a running sum.
    terms: Vec<Cell>,
    changed: Vec<PlaceId>,
    stale_rates: Vec<Slot>,
    rate_is_stale: Vec<bool>,
    stale_invariants: Vec<ObservableId>,
    /// One is listed when it becomes stale, and not again before it is read: one that nobody reads costs nothing.
    stale_observables: Vec<ObservableId>,
    /// One more than there are observables is always stale, for update lists to be padded with.
    observable_is_stale: Vec<bool>,
    probabilities: Vec<f64>,
    /// The completions since time last passed.
    zero_time_completions: u64,
    is_new: bool,
}

impl<'m> Path<'m> {
    pub fn new(model: &'m Model<'m>) -> Self {
        let observables = model.observables.len();
        Path {
            model,
            marking: model.initial_marking.clone(),
            now: Time::default(),
            stream: random::stream(0, 0, 0),
            by_chance: false,
            conflict: None,
            events: 0,
            log: None,
            time_integrals: Vec::new(),
            scratch: model.engine.scratch(),
            rates: rates::Rates::new(model.exponentials.len()),
            timers: event_list::Timers::new(model.roles.len(), model.timers.len()),
            instantaneous: instantaneous::Instantaneous::new(model),
            subscriptions: shared_guards::Subscriptions::new(&model.shared_guards),
            history: history::History::default(),
            earned: vec![0.0; model.net.rewards.len()],
            terms: vec![0; model.terms.len()],
            changed: Vec::new(),
            stale_rates: Vec::new(),
            rate_is_stale: vec![false; model.exponentials.len()],
            stale_invariants: Vec::new(),
            stale_observables: Vec::new(),
            observable_is_stale: (0..=observables).map(|observable| observable == observables).collect(),
            probabilities: Vec::new(),
            zero_time_completions: 0,
            is_new: true,
        }
    }

    /// Goes back to time 0 and the initial marking, and on to the first stable one.
    pub fn restart(&mut self, stream: Stream) -> Result<(), Diagnostic> {
        self.reset(stream, None)?;
        self.stabilize()?;
        self.earned.fill(0.0);
        Ok(())
    }

    /// Goes back to time 0, in `marking` or else the initial one. That may be unstable.
    pub fn reset(&mut self, stream: Stream, marking: Option<&[Cell]>) -> Result<(), Diagnostic> {
        let model = self.model;
        self.stream = stream;
        self.now = Time::default();
        self.set_clocks();
        self.by_chance = marking.is_some();
        self.zero_time_completions = 0;
        self.history.length = 0;
        self.timers.reset(&model.timers);
        self.earned.fill(0.0);
        for (place, &cell) in model.net.place_ids().zip(marking.unwrap_or(&model.initial_marking)) {
            if self.marking[place.index()] != cell {
                self.marking[place.index()] = cell;
                self.changed.push(place);
            }
        }
        if self.is_new {
            self.is_new = false;
            let terms = (0..model.terms.len()).map(|term| Reader::Term(TermId::new(term)));
            let observables = (0..model.observables.len()).map(|index| Reader::Observable(ObservableId::new(index)));
            let activities = model.roles.iter().copied();
            for reader in terms.chain(observables).chain(activities).chain(model.shared_guards.readers()) {
                self.touch(reader)?;
            }
        }
        self.changed.push(model.one);
        self.spread_changes()
    }

    /// Completes up to `most` timed activities that are due by `horizon`, each with the instantaneous ones that follow.
    /// It returns early when an observable has become stale.
    pub fn run(&mut self, horizon: f64, most: u64) -> Result<Progress, Diagnostic> {
        for _ in 0..most {
            let next = self.next_event(horizon)?;
            match next.kind {
                EventKind::Exponential(total) => {
                    let slot = self.advance_to_exponential(next.stay, total);
                    self.complete_exponential(slot)?;
                }
                EventKind::Timer(event) => {
                    let activity = self.advance_to_timer(event);
                    self.complete(activity)?;
                    self.stabilize()?;
                }
                EventKind::Idle(progress) => {
                    self.advance_to(next, horizon);
                    return Ok(progress);
                }
            }
            if !self.stale_observables.is_empty() {
                break;
            }
        }
        Ok(Progress::Completed)
    }

    /// Draws what ends the stay in a stable marking, which must be followed by [`Path::advance_to`].
    #[inline(always)]
    pub fn next_event(&mut self, horizon: f64) -> Result<NextEvent, Diagnostic> {
        let total = self.rates.total();
        let wait = match total.get() {
            f64::INFINITY => return Err(self.rate_fault()),
            rate if rate > 0.0 => {
                self.by_chance |= horizon > self.now.get();
                random::exponential(&mut self.stream) / rate
            }
            _ => f64::INFINITY,
        };
        let left = Time::new(horizon).since(self.now);
        let mut next = if wait < left {
            NextEvent { stay: wait, kind: EventKind::Exponential(total) }
        } else {
            let progress = if wait == f64::INFINITY { Progress::Dead } else { Progress::Horizon };
            NextEvent { stay: left.max(0.0), kind: EventKind::Idle(progress) }
        };
        if !self.model.timers.is_empty() {
            next = self.earlier_timer(wait, horizon)?.unwrap_or(next);
        }
        if !self.time_integrals.is_empty() && next.stay > 0.0 && next.stay.is_finite() {
            self.integrate_over(next.stay)?;
        }
        Ok(next)
    }

    /// What the event list makes of a stay that the exponential activities would end after `wait`.
    fn earlier_timer(&mut self, wait: f64, horizon: f64) -> Result<Option<NextEvent>, Diagnostic> {
        let mut rejections = 0;
        while let Some(event) = self.timers.next().filter(|event| event.due.since(self.now) <= wait) {
            let stay = event.due.since(self.now).max(0.0);
            if event.due.since(Time::new(horizon)) > 2.0 * event.slack {
                let stay = Time::new(horizon).since(self.now).max(0.0);
                return Ok(Some(NextEvent { stay, kind: EventKind::Idle(Progress::Horizon) }));
            }
            if !self.timers.timers[event.activity.index()].is_candidate {
                return Ok(Some(NextEvent { stay, kind: EventKind::Timer(event) }));
            }
            if rejections == MOST_REJECTIONS {
                self.events += u64::from(rejections);
                return Ok(Some(NextEvent { stay, kind: EventKind::Idle(Progress::Completed) }));
            }
            self.thin(event.activity, event.due)?;
            rejections += 1;
        }
        Ok(None)
    }

    #[cold]
    fn integrate_over(&mut self, stay: f64) -> Result<(), Diagnostic> {
        let span = [self.now.get(), self.now.after(stay).get()];
        for (integrand, integral) in &mut self.time_integrals {
            if let Some(function) = self.model.reward_function(integrand.reward) {
                *integral +=
                    function.integral(&self.model.engine, *integrand, &self.marking, &mut self.scratch, span)?;
            }
        }
        Ok(())
    }

    /// Moves the time on to `next`, and gives the activity that the caller must then complete, if there is one.
    pub fn advance_to(&mut self, next: NextEvent, horizon: f64) -> Option<ActivityId> {
        match next.kind {
            EventKind::Exponential(total) => {
                let slot = self.advance_to_exponential(next.stay, total);
                return Some(self.model.exponentials[slot.index()]);
            }
            EventKind::Timer(event) => return Some(self.advance_to_timer(event)),
            EventKind::Idle(Progress::Completed) => self.now = self.now.after(next.stay),
            EventKind::Idle(_) if horizon.is_finite() && Time::new(horizon) > self.now => self.now = Time::new(horizon),
            EventKind::Idle(_) => {}
        }
        None
    }

    #[inline(always)]
    fn advance_to_exponential(&mut self, stay: f64, total: rates::Total) -> Slot {
        self.now = self.now.after(stay);
        self.zero_time_completions = 0;
        self.timers.slack = 0.0;
        self.rates.find(&total, random::uniform(&mut self.stream))
    }

    fn advance_to_timer(&mut self, event: Event) -> ActivityId {
        if event.due.since(self.now) > event.slack {
            self.now = event.due;
            self.zero_time_completions = 0;
        }
        let (activity, is_tie) = self.timers.take_due(event, &mut self.stream);
        self.by_chance |= is_tie;
        activity
    }

    /// Makes `now()` and `clock()` read the present time.
    #[inline]
    fn set_clocks(&mut self) {
        self.scratch.clock = self.now.get();
        self.scratch.time = self.now.get();
    }

    /// The engine's words for the rate that overflowed, if one did so alone.
    #[cold]
    fn rate_fault(&mut self) -> Diagnostic {
        for (activity, rate) in self.model.exponentials.iter().zip(self.rates.all()) {
            if rate > 0.0
                && let Err(fault) = self.model.engine.rate(*activity, &self.marking, &mut self.scratch)
            {
                return fault;
            }
        }
        Diagnostic::new(sant_engine::codes::BAD_DELAY, "the sum of the rates of the enabled activities is not finite")
    }

    /// An observable that may have changed since it was last read.
    #[inline]
    pub fn next_stale(&mut self) -> Option<ObservableId> {
        self.stale_observables.pop()
    }

    #[inline]
    pub fn is_stale(&self, observable: ObservableId) -> bool {
        self.observable_is_stale[observable.index()]
    }

    #[inline]
    pub fn read(&mut self, observable: ObservableId) -> Result<f64, Diagnostic> {
        self.observable_is_stale[observable.index()] = false;
        self.set_clocks();
        self.model.observe(observable, &self.marking, &mut self.scratch)
    }

    /// The impulses of `reward` since the first stable marking.
    pub fn earned(&self, reward: RewardId) -> f64 {
        self.earned[reward.index()]
    }

    /// The timed activities that are under way, each with the time that it has left, or takes on average.
    pub fn under_way(&self) -> impl Iterator<Item = (ActivityId, f64)> {
        let racing = self.model.exponentials.iter().zip(self.rates.all()).filter(|(_, rate)| *rate > 0.0);
        racing.map(|(activity, rate)| (*activity, rate.recip())).chain(self.timers.pending(self.now))
    }
}
