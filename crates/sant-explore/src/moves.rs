//! Every move of every state, apart from its rate. The chain of any net of the same structure is filled from them.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use sant_diagnostics::{Diagnostic, Monitor};
use sant_engine::{Cell, Engine, Scratch};
use sant_net::{ActivityId, RewardId};
use sant_numeric::{Calendar, StateId};

use crate::batch::Batch;
use crate::event::{Earned, Event, EventId, Events};
use crate::memory::{bytes, reserve};
use crate::prepared::{Lumping, PreparedNet, Purpose};
use crate::rows::Rows;
use crate::search::{Recorder, search};
use crate::successors::is_in_range;
use crate::time::refuse_time;
use crate::{ClockChange, Drive, Dynamics, Space};

/// The moves of each state, including those that lead back to it.
#[derive(Debug)]
pub struct Moves {
    starts: Vec<usize>,
    moves: Vec<(StateId, EventId)>,
    /// The distinct events, each with a base of 1, or of 0 if it is impossible.
    events: Events,
    event_ids: HashTable<EventId>,
    rewards: Vec<RewardId>,
    purpose: Purpose,
    calendar: Calendar,
    /// See [`Engine::remainder_errors`]. The instantaneous activities are not evaluated again for another net.
    remainder_error: f64,
}

/// One way out of a state.
#[derive(Clone, Copy, Debug)]
pub struct Move<'a> {
    pub source: StateId,
    pub target: StateId,
    pub activity: ActivityId,
    /// Counts from 0. There is none if a phase ends that is not the last.
    pub case: Option<u32>,
    pub drive: Drive,
    /// A positive rate, or a probability unless the drive [has a rate](Drive::has_rate). Like replicas add theirs up.
    pub rate: f64,
    pub clocks: ClockChange,
    earned: &'a [Earned],
    rewards: &'a [RewardId],
}

impl Move<'_> {
    /// What it earns for `reward`, if anything.
    pub fn earned(&self, reward: RewardId) -> Option<&Earned> {
        self.earned.iter().find(|earned| self.rewards[earned.slot as usize] == reward)
    }
}

/// The states of a net and their moves.
pub fn explore_moves(engine: &Engine, lumping: Lumping, monitor: &Monitor) -> Result<(Space, Moves), Diagnostic> {
    explore_for(engine, lumping, Purpose::Chain, monitor)
}

/// The same for a net that may have general delays, schedules, and rates that follow `clock()`.
pub fn explore_process(engine: &Engine, lumping: Lumping, monitor: &Monitor) -> Result<(Space, Moves), Diagnostic> {
    explore_for(engine, lumping, Purpose::Process, monitor)
}

fn explore_for(
    engine: &Engine,
    lumping: Lumping,
    purpose: Purpose,
    monitor: &Monitor,
) -> Result<(Space, Moves), Diagnostic> {
    let prepared = PreparedNet::new(engine, lumping, purpose, monitor)?;
    let mut moves = Moves {
        starts: vec![0],
        moves: Vec::new(),
        events: Events::default(),
        event_ids: HashTable::new(),
        rewards: prepared.rewards.clone(),
        purpose,
        calendar: prepared.schedules.calendar.clone(),
        remainder_error: 0.0,
    };
    let space = search(&prepared, &mut moves)?;
    [_, moves.remainder_error] = engine.remainder_errors();
    Ok((space, moves))
}

fn hash((event, earned): (&Event, &[Earned])) -> u64 {
    let earned = earned.iter().fold(0_u64, |hash, earned| hash.rotate_left(7) ^ earned.mean.to_bits());
    FxBuildHasher.hash_one((event.activity, event.case, event.share.to_bits(), earned))
}

impl Recorder for Moves {
    fn record(&mut self, batch: &Batch, plain: &Events) -> Result<(), Diagnostic> {
        reserve(&mut self.starts, batch.ends.len())?;
        reserve(&mut self.moves, batch.targets.len())?;
        let start = self.moves.len();
        self.starts.extend(batch.ends.iter().map(|end| start + *end as usize));
        for (position, target) in batch.targets.iter().enumerate() {
            let (event, earned) = batch.event(position, plain);
            let event = Event { base: if event.is_impossible() { 0.0 } else { 1.0 }, ..*event };
            let (events, key) = (&mut self.events, hash((&event, earned)));
            let entry = self.event_ids.entry(key, |id| events.get(*id) == (&event, earned), |id| hash(events.get(*id)));
            self.moves.push((*target, *entry.or_insert_with(|| events.push(event, earned.iter().copied())).get()));
        }
        Ok(())
    }

    fn bytes(&self) -> u64 {
        bytes(&self.starts) + bytes(&self.moves) + self.events.bytes()
    }
}

impl Moves {
    pub fn bytes(&self) -> u64 {
        Recorder::bytes(self)
    }

    /// When the moves of each [`Drive::Tick`] happen.
    pub fn calendar(&self) -> &Calendar {
        &self.calendar
    }

    /// Whether all moves are transitions of the Markov chain.
    pub fn is_markovian(&self) -> bool {
        (0..self.events.len())
            .map(|id| self.events.get(EventId::new(id)).0)
            .all(|event| event.drive.has_rate() || event.is_impossible())
    }

    /// Visits every move, in the order of the states, at the rates of `engine`'s net. That net may differ from the
    /// explored one in its exponential rates and in the case probabilities of its timed activities. The visit breaks
    /// off, with `None`, if one of those is faulty, or is 0 in only one of the two nets.
    pub fn visit(&self, space: &Space, engine: &Engine, mut visit: impl FnMut(Move)) -> Option<()> {
        let mut rates = Rates { engine, scratch: engine.scratch(), marking: Vec::new(), probabilities: Vec::new() };
        for (source, row) in (0..).map(StateId).zip(self.starts.windows(2)) {
            space.marking(source, &mut rates.marking);
            let mut asked: Option<(ActivityId, f64)> = None;
            for &(target, id) in &self.moves[row[0]..row[1]] {
                let (event, earned) = self.events.get(id);
                let Event { activity, case, drive, clocks, .. } = *event;
                let activity_rate = match asked {
                    Some((last, activity_rate)) if last == activity => activity_rate,
                    _ => rates.ask(event)?,
                };
                asked = Some((activity, activity_rate));
                let probability = case.map_or(1.0, |case| rates.probabilities[case as usize]);
                let rate = Event { base: (activity_rate * probability).max(f64::MIN_POSITIVE), ..*event }.rate();
                match event.is_impossible() {
                    true if activity_rate == 0.0
                        || probability == 0.0
                        || (drive == Drive::VaryingRate && case.is_none()) => {}
                    false if probability > 0.0 && is_in_range(activity_rate) => {
                        visit(Move {
                            source,
                            target,
                            activity,
                            case,
                            drive,
                            rate,
                            clocks,
                            earned,
                            rewards: &self.rewards,
                        });
                    }
                    _ => return None,
                }
            }
        }
        Some(())
    }

    /// The chain of `engine`'s net, or `None` if the moves do not fit that net; see [`Moves::visit`]. It is the one
    /// that [`crate::explore`] would give, to the last bit.
    pub fn fill(&self, space: &Space, engine: &Engine) -> Result<Option<Dynamics>, Diagnostic> {
        refuse_time(engine.net(), self.purpose)?;
        engine.note_instantaneous_remainder_error(self.remainder_error);
        let (mut rows, mut ended) = (Rows::new(&self.rewards), 0);
        rows.prepare(space.states(), self.moves.len())?;
        let fits = self.visit(space, engine, |next| {
            (ended..next.source.index()).for_each(|_| rows.end_row());
            ended = next.source.index();
            if next.drive.has_rate() {
                rows.push(next.source, next.target, next.rate, next.earned);
            }
        });
        (ended..space.states()).for_each(|_| rows.end_row());
        fits.map(|()| rows.finish()).transpose()
    }
}

struct Rates<'a> {
    engine: &'a Engine<'a>,
    scratch: Scratch,
    marking: Vec<Cell>,
    probabilities: Vec<f64>,
}

impl Rates<'_> {
    /// The rate of the event's activity, or 1 if it is not exponential. Sets the probabilities if a case is drawn.
    fn ask(&mut self, event: &Event) -> Option<f64> {
        let Rates { engine, scratch, marking, probabilities } = self;
        if event.case.is_some() {
            engine.probabilities(event.activity, marking, scratch, probabilities).ok()?;
        }
        if event.drive == Drive::Rate { engine.rate(event.activity, marking, scratch).ok() } else { Some(1.0) }
    }
}
