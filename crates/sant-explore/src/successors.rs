//! The states that follow a state: each timed completion, with all that it sets off in zero time.

use sant_diagnostics::Diagnostic;
use sant_engine::{Cell, Scratch};
use sant_net::{ActivityId, PlaceId, Timing};
use sant_numeric::TickId;

use crate::event::Event;
use crate::instants::Resolver;
use crate::prepared::{DelayKind, FastPaths, PreparedNet, Purpose, TimedActivity};
use crate::shared_tests::FailedTests;
use crate::time::is_always_zero;
use crate::timers::{HyperexponentialBranches, is_continuous};
use crate::trace::Fault;
use crate::{ClockChange, Drive, Step, codes, moments};

/// One way out of a state.
pub(crate) struct Successor<'a> {
    pub event: Event,
    /// The impulses earned; see [`moments`].
    pub weight: &'a [f64],
    pub cells: &'a [Cell],
    /// The only places in which `cells` can differ from the state, if that is known.
    pub changes: Option<&'a [(PlaceId, Cell)]>,
    /// The instantaneous completions on the way.
    pub instants: &'a dyn Fn() -> Vec<Step>,
}

/// The working memory of one thread.
#[derive(Debug)]
pub(crate) struct Generator {
    scratch: Scratch,
    copies: Vec<u32>,
    probabilities: Vec<f64>,
    weight: Vec<f64>,
    next: Vec<Cell>,
    resolver: Resolver,
    branches: HyperexponentialBranches,
    failed_tests: FailedTests,
}

impl Generator {
    pub fn new(prepared: &PreparedNet) -> Self {
        let mut weight = Vec::new();
        moments::set_certain(&mut weight, prepared.rewards.len());
        Generator {
            scratch: prepared.engine.scratch(),
            copies: if prepared.lumped.is_trivial() {
                Vec::new()
            } else {
                vec![1; prepared.engine.net().activities.len()]
            },
            probabilities: Vec::new(),
            weight,
            next: Vec::new(),
            resolver: Resolver::new(),
            branches: HyperexponentialBranches::default(),
            failed_tests: FailedTests::default(),
        }
    }

    /// Visits the states that the initial marking resolves to. The rate of each event is its probability.
    pub fn start(&mut self, prepared: &PreparedNet, visit: &mut impl FnMut(Successor)) -> Result<(), Fault> {
        let event = Event::new(ActivityId(0), Drive::Rate, 1.0, 1.0);
        moments::set_certain(&mut self.weight, prepared.rewards.len());
        self.next = prepared.initial_cells();
        self.resolver.earns = false;
        let started = self.resolve(prepared, event, visit);
        self.resolver.earns = true;
        started
    }

    /// Checks the invariants in the state `cells`, and visits what follows by each of `activities`. The state is left
    /// as it was.
    pub fn expand(
        &mut self,
        prepared: &PreparedNet,
        activities: &[TimedActivity],
        cells: &mut [Cell],
        visit: &mut impl FnMut(Successor),
    ) -> Result<(), Fault> {
        self.check_invariants(prepared, cells)?;
        self.visit_successors(prepared, activities, cells, visit)
    }

    #[inline]
    pub fn check_invariants(&mut self, prepared: &PreparedNet, cells: &[Cell]) -> Result<(), Fault> {
        prepared.engine.check_invariants(cells, &mut self.scratch).map_err(|fault| Fault::new(fault, cells))
    }

    /// [`Generator::expand`] without the invariants.
    #[inline]
    pub fn visit_successors(
        &mut self,
        prepared: &PreparedNet,
        activities: &[TimedActivity],
        cells: &mut [Cell],
        visit: &mut impl FnMut(Successor),
    ) -> Result<(), Fault> {
        self.failed_tests.clear();
        if !self.copies.is_empty() {
            prepared.lumped.count_copies(cells, &mut self.copies);
        }
        let is_due = |timed: &&TimedActivity| matches!(&timed.delay, DelayKind::Timer(timer) if timer.is_due(cells));
        if !prepared.schedules.calendar.ticks().is_empty() && activities.iter().any(|timed| is_due(&timed)) {
            return self.complete_one_of(
                prepared,
                &activities.iter().filter(is_due).collect::<Vec<_>>(),
                Drive::Tie,
                cells,
                visit,
            );
        }
        for timed in activities {
            let copies = self.copies.get(timed.activity.index()).copied().unwrap_or(1);
            if copies == 0 {
                continue;
            }
            let Some(mut event) =
                self.event_if_enabled(prepared, timed, cells).map_err(|fault| Fault::new(fault, cells))?
            else {
                continue;
            };
            let activity_rate = event.base * event.share;
            if !event.is_impossible() && !is_in_range(activity_rate) && prepared.purpose != Purpose::Survey {
                return Err(Fault::new(out_of_range(prepared, event, activity_rate), cells));
            }
            event.share *= f64::from(copies);
            match &timed.delay {
                _ if event.is_impossible() => visit(self.impossible(event, cells)),
                DelayKind::Timer(timer) if !timer.is_in_last_phase(cells) => {
                    self.next.clear();
                    self.next.extend_from_slice(cells);
                    timer.advance(&mut self.next);
                    prepared.lumped.sort(&mut self.next);
                    moments::set_certain(&mut self.weight, prepared.rewards.len());
                    let event = Event { clocks: ClockChange { keeps: true, starts: false }, ..event };
                    visit(Successor {
                        event,
                        weight: &self.weight,
                        cells: &self.next,
                        changes: None,
                        instants: &Vec::new,
                    });
                }
                _ => self.complete(prepared, timed, event, cells, visit)?,
            }
        }
        self.ticks(prepared, activities, cells, visit)
    }

    /// Visits what follows at each kind of scheduled instant. The activities that are enabled then become due, and the
    /// first of them completes.
    fn ticks(
        &mut self,
        prepared: &PreparedNet,
        activities: &[TimedActivity],
        cells: &[Cell],
        visit: &mut impl FnMut(Successor),
    ) -> Result<(), Fault> {
        for (tick, schedules) in (0..).map(TickId).zip(prepared.schedules.calendar.ticks()) {
            let mut with_due = cells.to_vec();
            let mut due = Vec::new();
            for timed in activities {
                let DelayKind::Timer(timer) = &timed.delay else { continue };
                if timer.schedule.is_some_and(|schedule| schedules.contains(&schedule))
                    && prepared
                        .engine
                        .enabled(timed.activity, cells, &mut self.scratch)
                        .map_err(|fault| Fault::new(fault, cells))?
                {
                    timer.set_due(&mut with_due);
                    due.push(timed);
                }
            }
            self.complete_one_of(prepared, &due, Drive::Tick(tick), &mut with_due, visit)?;
        }
        Ok(())
    }

    /// Visits what follows if any one of the activities that are `due` together completes first, each as likely.
    fn complete_one_of(
        &mut self,
        prepared: &PreparedNet,
        due: &[&TimedActivity],
        drive: Drive,
        cells: &mut [Cell],
        visit: &mut impl FnMut(Successor),
    ) -> Result<(), Fault> {
        for timed in due {
            let copies = self.copies.get(timed.activity.index()).copied().unwrap_or(1);
            if copies > 0 {
                let event = Event::new(timed.activity, drive, 1.0, f64::from(copies) / due.len() as f64);
                self.complete(prepared, timed, event, cells, visit)?;
            }
        }
        Ok(())
    }

    /// How fast `timed` goes, if it is enabled.
    #[inline]
    fn event_if_enabled(
        &mut self,
        prepared: &PreparedNet,
        timed: &TimedActivity,
        cells: &[Cell],
    ) -> Result<Option<Event>, Diagnostic> {
        let (engine, activity) = (prepared.engine, timed.activity);
        let event = |drive, base, share| Event::new(activity, drive, base, share);
        let shared_test = timed.shared_test.as_ref().filter(|_| prepared.fast_paths == FastPaths::On);
        Ok(match &timed.delay {
            DelayKind::Timer(timer) => {
                timer.rate(cells).filter(|rate| *rate > 0.0).map(|rate| event(timer.drive(), 1.0, rate))
            }
            _ if shared_test.is_some_and(|test| self.failed_tests.contains(test)) => None,
            _ if !engine.enabled(activity, cells, &mut self.scratch)? => {
                if let Some(test) = shared_test {
                    self.failed_tests.note(test, cells);
                }
                None
            }
            DelayKind::Exponential => Some(event(Drive::Rate, engine.rate(activity, cells, &mut self.scratch)?, 1.0)),
            DelayKind::Varying(rate) => {
                // A rate that is positive at some time needs no closer look.
                self.scratch.time = 1.0;
                let is_positive = engine.rate(activity, cells, &mut self.scratch).is_ok_and(|rate| rate > 0.0);
                let is_possible = is_positive || !is_always_zero(engine.net(), *rate, cells);
                Some(event(Drive::VaryingRate, f64::from(is_possible), 1.0))
            }
            DelayKind::General if prepared.purpose != Purpose::Survey => {
                return Err(needs_simulation(prepared, activity));
            }
            DelayKind::General => {
                engine.law(activity, cells, &mut self.scratch).map(|_| Some(event(Drive::Clock, 1.0, 1.0)))?
            }
        })
    }

    /// A move that leads nowhere. It is told all the same, as a net with other rates might take it.
    fn impossible<'a>(&self, event: Event, cells: &'a [Cell]) -> Successor<'a> {
        let event = Event { base: 0.0, share: 0.0, ..event };
        Successor { event, weight: &[1.0], cells, changes: Some(&[]), instants: &Vec::new }
    }

    #[inline]
    fn complete(
        &mut self,
        prepared: &PreparedNet,
        timed: &TimedActivity,
        event: Event,
        cells: &mut [Cell],
        visit: &mut impl FnMut(Successor),
    ) -> Result<(), Fault> {
        let (engine, activity) = (prepared.engine, timed.activity);
        let constant = engine.constant_probabilities(activity);
        if constant.is_none() {
            engine
                .probabilities(activity, cells, &mut self.scratch, &mut self.probabilities)
                .map_err(|fault| Fault::new(fault, cells))?;
        }
        if !prepared.rewards.is_empty() {
            moments::set_certain(&mut self.weight, prepared.rewards.len());
            prepared
                .earn(activity, cells, &mut self.scratch, &mut self.weight)
                .map_err(|fault| Fault::new(fault, cells))?;
        }
        for case in 0..constant.unwrap_or(&self.probabilities).len() {
            let probability = constant.unwrap_or(&self.probabilities)[case];
            let event =
                Event { case: Some(case as u32), base: (event.base * probability).max(f64::MIN_POSITIVE), ..event };
            if probability == 0.0 {
                visit(self.impossible(event, cells));
                continue;
            }
            engine.fire(activity, case, cells, &mut self.scratch).map_err(|fault| Fault::new(fault, cells))?;
            self.follow(prepared, timed, event, cells, visit).map_err(|fault| fault.after(event.step().as_slice()))?;
        }
        Ok(())
    }

    /// Goes on from the marking that a timed completion has just left in `cells`, and takes the completion back.
    #[inline]
    fn follow(
        &mut self,
        prepared: &PreparedNet,
        timed: &TimedActivity,
        event: Event,
        cells: &mut [Cell],
        visit: &mut impl FnMut(Successor),
    ) -> Result<(), Fault> {
        // A fault is left to the resolver, which knows whether a higher priority keeps the activity from being asked.
        let candidates =
            if prepared.fast_paths == FastPaths::On { &timed.may_enable } else { prepared.engine.instantaneous() };
        let mut may_enable =
            candidates.iter().map(|enabled_later| prepared.engine.enabled(*enabled_later, cells, &mut self.scratch));
        let is_stable = may_enable.all(|enabled| enabled == Ok(false));
        if is_stable && prepared.timers.is_empty() && timed.disturbs.is_empty() && prepared.fast_paths == FastPaths::On
        {
            visit(Successor {
                event,
                weight: &self.weight,
                cells,
                changes: Some(self.scratch.changes()),
                instants: &Vec::new,
            });
            self.scratch.undo(cells);
            return Ok(());
        }
        self.next.clear();
        self.next.extend_from_slice(cells);
        self.scratch.undo(cells);
        if let DelayKind::Timer(timer) = &timed.delay {
            timer.clear(&mut self.next);
        }
        if !is_stable {
            return self.resolve(prepared, event, visit);
        }
        match prepared.fast_paths {
            FastPaths::On => prepared.lumped.sort_disturbed(&timed.disturbs, &mut self.next),
            FastPaths::Off => prepared.lumped.sort(&mut self.next),
        }
        let stable = Stable { event, weight: &self.weight, instants: &Vec::new, is_initial: false };
        stable.arrive(prepared, &mut self.next, &mut self.branches, &mut self.scratch, visit)
    }

    fn resolve(
        &mut self,
        prepared: &PreparedNet,
        event: Event,
        visit: &mut impl FnMut(Successor),
    ) -> Result<(), Fault> {
        self.resolver.resolve(prepared, &self.next, &self.weight, &mut self.scratch)?;
        for (end, cells, weight) in self.resolver.outcomes() {
            cells.clone_into(&mut self.next);
            let instants = || self.resolver.path_to(end);
            let stable = Stable {
                event: Event { share: event.share * weight[0], ..event },
                weight,
                instants: &instants,
                is_initial: !self.resolver.earns,
            };
            let arrived = stable.arrive(prepared, &mut self.next, &mut self.branches, &mut self.scratch, visit);
            arrived.map_err(|fault| fault.after(&instants()))?;
        }
        Ok(())
    }
}

/// The way to a stable marking whose timers are not yet settled.
struct Stable<'a> {
    event: Event,
    weight: &'a [f64],
    instants: &'a dyn Fn() -> Vec<Step>,
    is_initial: bool,
}

impl Stable<'_> {
    #[inline]
    fn arrive(
        self,
        prepared: &PreparedNet,
        cells: &mut [Cell],
        branches: &mut HyperexponentialBranches,
        scratch: &mut Scratch,
        visit: &mut impl FnMut(Successor),
    ) -> Result<(), Fault> {
        let Stable { event, weight, instants, is_initial } = self;
        if prepared.timers.is_empty() {
            visit(Successor { event, weight, cells, changes: None, instants });
            return Ok(());
        }
        let clocks =
            prepared.timers.settle(prepared, is_initial, cells, scratch).map_err(|fault| Fault::new(fault, cells))?;
        branches.draw(prepared, cells, scratch).map_err(|fault| Fault::new(fault, cells))?;
        for (cells, probability) in branches.outcomes() {
            let event = Event { clocks, share: event.share * probability, ..event };
            visit(Successor { event, weight, cells, changes: None, instants });
        }
        Ok(())
    }
}

/// Whether a chain can hold `rate` with all its digits, and add it to the others of its row.
#[inline]
pub(crate) fn is_in_range(rate: f64) -> bool {
    (f64::MIN_POSITIVE..1e300).contains(&rate)
}

#[cold]
fn out_of_range(prepared: &PreparedNet, event: Event, rate: f64) -> Diagnostic {
    let message = format!("a rate is {}", if rate < 1.0 { "below 2.2e-308" } else { "above 1e300" });
    let fault = Diagnostic::new(codes::RATE_OUT_OF_RANGE, message)
        .help("choose another unit of time, or set a negligible rate to 0");
    prepared.engine.within(event.activity, fault)
}

#[cold]
fn needs_simulation(prepared: &PreparedNet, activity: ActivityId) -> Diagnostic {
    let net = prepared.engine.net();
    let (law, span) = match &net[activity].timing {
        Timing::Timed { delay, .. } => (delay.distribution.name(), delay.span),
        Timing::Instantaneous { .. } => ("zero", net[activity].span),
    };
    let has_timer = net[activity]
        .delay()
        .is_some_and(|delay| prepared.purpose == Purpose::Process && is_continuous(delay.distribution));
    let varying = if law == "deterministic" || has_timer { " that depends on the marking" } else { "" };
    let message = format!("`{}` has a {law} delay{varying}, which `solve` cannot take", net.activity_name(activity));
    let fault = Diagnostic::new(codes::NEEDS_SIMULATION, message).label(span, "not a delay of a Markov chain");
    prepared.engine.about(activity, fault.help("use `santc simulate`"))
}
