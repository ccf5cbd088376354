//! Which argument bounds what happens outside a partial space.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use sant_diagnostics::Diagnostic;
use sant_engine::Engine;
use sant_explore::Successors;
use sant_net::ExprId;
use sant_numeric::StateId;

use super::drift::{Controls, Drift};
use super::growth::Growth;
use super::level::Level;
use super::probe::Earning;
use super::space::PartialSpace;
use super::truncation::{LongRun, likeliest};

/// The exceptions of a level are few and near the likeliest state, so a space of this size has them if it ever will.
const SMALL_SPACE: usize = 20_000;

/// What is worked out once for all the rounds on one space.
pub(crate) struct Proofs<'a> {
    pub growth: Option<Growth>,
    controls: Option<Controls<'a>>,
    stops: Vec<(ExprId, bool)>,
    /// It is sought when the likeliest state is known, unless the net is one of queues.
    level: OnceLock<Option<Level>>,
}

/// A bound on the mean length of an excursion.
pub(crate) struct Proof<'p> {
    /// Under a drift, each moment is weighted by the Lyapunov function.
    pub time: f64,
    argument: Argument<'p>,
}

enum Argument<'p> {
    Drift(Drift),
    Level(&'p Level),
}

impl Proof<'_> {
    /// A bound on `earning` for each unit of that time.
    pub fn most_of(&self, earning: &Earning, engine: &Engine) -> Option<f64> {
        match &self.argument {
            Argument::Drift(drift) => Some(drift.scale_of(&earning.bound(engine)?)),
            Argument::Level(level) => {
                let bound = earning.bound_within(engine, &|place| level.range_of(place))?;
                (bound.degree() == 0).then_some(bound.0[0])
            }
        }
    }
}

impl<'a> Proofs<'a> {
    /// `too_large` is why the whole chain is out of reach.
    pub fn new(engine: &'a Engine<'a>, stops: &[(ExprId, bool)], too_large: &Diagnostic) -> Self {
        let controls = Controls::find(engine);
        let is_of_queues = controls.is_some() || too_large.code == sant_explore::codes::UNBOUNDED;
        Proofs {
            growth: Growth::of(engine.net(), engine.limits()),
            controls,
            stops: stops.to_vec(),
            level: if is_of_queues { OnceLock::from(None) } else { OnceLock::new() },
        }
    }

    /// Whether more states may bring a proof, as its exceptions have to lie in the space.
    pub fn may_come(&self, space: &PartialSpace) -> bool {
        self.controls.is_some() || (space.len() < SMALL_SPACE && self.level.get().is_none_or(Option::is_some))
    }

    /// A bound on an excursion, which ends at `home` or where the process stops. By Dynkin's formula it is at most
    /// `(V + b G) / γ`, where `V` is the function or the level where it starts, and `G` the time that it spends among
    /// the exceptions, in which the drift may be `b` more than it should.
    ///
    /// With a `long_run`, it bounds the mean over the excursions of that.
    pub fn excursion(
        &self,
        space: &PartialSpace,
        home: StateId,
        long_run: Option<&LongRun>,
    ) -> Result<Option<Proof<'_>>, Diagnostic> {
        if let Some(drift) = self.controls.as_ref().and_then(|controls| controls.prove(space))
            && let Some(among_exceptions) = space.time_among(&drift.exceptions, home)?
        {
            let time = (drift.highest + drift.excess * among_exceptions) / drift.rate;
            return Ok(Some(Proof { time, argument: Argument::Drift(drift) }));
        }
        if space.len() == space.initial.len() {
            return Ok(None);
        }
        let find = || {
            let mut base = Vec::new();
            space.cells(long_run.map_or(home, |it| likeliest(&it.distribution.values, space.len())), &mut base);
            Level::find(space.engine, &base, &self.stops, space.monitor)
        };
        let Some(level) = self.level.get_or_init(find) else { return Ok(None) };
        let Some(exceptions) = exceptions_in(space, level)? else { return Ok(None) };
        let Some(among_exceptions) = space.time_among(&exceptions, home)? else { return Ok(None) };
        let time = (level_outside(space, level, long_run)? + level.excess * among_exceptions) / level.fall;
        Ok(time.is_finite().then_some(Proof { time, argument: Argument::Level(level) }))
    }
}

/// `None` unless they all lie in `space`.
fn exceptions_in(space: &PartialSpace, level: &Level) -> Result<Option<Vec<StateId>>, Diagnostic> {
    let successors = Successors::new(space.engine, space.lumping, space.monitor)?;
    let state = |mut marking: Vec<_>| {
        successors.sort_replicas(&mut marking);
        space.find(&marking)
    };
    let states: Option<BTreeSet<_>> = level.exceptions.iter().cloned().map(state).collect();
    Ok(states.map(Vec::from_iter))
}

/// A bound on the mean level at which an excursion starts.
fn level_outside(space: &PartialSpace, level: &Level, long_run: Option<&LongRun>) -> Result<f64, Diagnostic> {
    let flows = space.map(|state, marking, _| Ok(level.after(marking, space.rows[state.index()].escape)))?;
    let of_states = flows.iter().zip(&space.rows).filter(|(_, row)| row.escape > 0.0);
    let highest = of_states.map(|(flow, row)| flow / row.escape).fold(0.0, f64::max);
    Ok(long_run.map_or(highest, |long_run| {
        let flow = long_run.distribution.mean(&flows);
        highest.min((flow.value + flow.error) / long_run.escapes)
    }))
}
