//! Probes the activities and cases that a sample is too small to have taken, where the state graph cannot tell what
//! follows them.
//!
//! A few scouting paths add up how often each would complete, and keep copies of themselves at moments when it could
//! have. Each copy is then forced to take it, and is followed to see how much that changes.

mod long_run;

use std::collections::BTreeMap;

pub(crate) use long_run::{LongRunOutcomes, Runs, probe_long_run};
use sant_diagnostics::decision;
use sant_engine::{Branch, Law};
use sant_net::{ActivityId, Net};

use crate::graph::LumpedMarking;
use crate::model::{Model, Reader};
use crate::path::{Path, Progress, Time};
use crate::random;
use crate::round::{Block, Halt, Sampler};
use crate::statistics::{Sample, Unseen};

/// A case that the pilot sample is expected to have taken less often than this is probed.
const LEAST_TAKEN: f64 = 8.0;
/// The scouts together take about this many events, on no more paths than this.
const SCOUT_EVENTS: f64 = (1 << 14) as f64;
const MOST_SCOUTS: f64 = 64.0;
/// A look at a marking tests every activity. The scouts together make this many tests.
const SCOUT_TESTS: f64 = (1 << 20) as f64;
/// The events that a scout may skip before it heeds the monitor.
const MOST_SKIPPED: u64 = 1 << 12;
/// The copies that are kept of each kind of case, and the most cells that all copies may hold.
const COPIES: usize = 4;
const MOST_CELLS: usize = 1 << 23;
/// The events that all the probes may take together, whatever the pilot took.
const PROBE_EVENTS: u64 = 1 << 22;
/// A probe with no end in time is cut off after this many times the events of an ordinary path.
const LONGEST_PROBE: f64 = 4096.0;

/// One case of the like activities of one template, at rates of one order of magnitude.
type Kind = (u32, u32, i32);

/// What the scouts saw of one kind of case.
struct Opportunity<'m> {
    /// How often it would have been taken, over all the scouts.
    expected: f64,
    /// Whether it is of a delay without a hazard rate, so that `expected` is only a guess.
    is_timeout: bool,
    /// Paths at moments when they could have taken it.
    copies: Vec<Option<(Branch, Path<'m>)>>,
}

/// The pilot sample of paths that end at `horizon`, or by a condition.
pub(crate) struct Pilot<'s> {
    pub sample: &'s Sample,
    pub horizon: f64,
}

/// The opportunities that the replications of `pilot` are unlikely to have taken, each with its frequency in one.
fn scout<'m>(model: &'m Model<'m>, pilot: &Pilot, seed: u64, block: &mut Block) -> Result<Vec<Opportunity<'m>>, Halt> {
    let families = families(model.net);
    let replications = pilot.sample.replications as f64;
    let events_per_path = (pilot.sample.events as f64 / replications).max(1.0);
    let scouts = (SCOUT_EVENTS / events_per_path).clamp(2.0, MOST_SCOUTS).ceil();
    let share = (SCOUT_TESTS / (scouts * events_per_path * (1 + model.roles.len()) as f64)).min(1.0);
    let most_kinds = MOST_CELLS / (COPIES * (model.initial_marking.len() + model.roles.len() + 64)) + 16;
    let mut opportunities = BTreeMap::<Kind, Opportunity>::new();
    let mut has_completed = vec![false; model.roles.len()];
    let mut marking = LumpedMarking::new(model);
    let mut path = Path::new(model);
    // With only exponential activities, nothing need be noted between two looks, and the event loop runs at full speed.
    let may_skip = share < 1.0 && pilot.horizon.is_finite() && model.exponentials.len() == model.roles.len();
    for scout in 0..scouts as u64 {
        path.reset(random::stream(seed, u64::MAX, 2 + scout), None)?;
        let first_event = path.events;
        // A path that a condition ends is followed for as long as an ordinary one lasts.
        while pilot.horizon.is_finite() || ((path.events - first_event) as f64) < events_per_path {
            block.count(1)?;
            if may_skip && path.events > first_event && !skip(&mut path, share, pilot.horizon, block)? {
                break;
            }
            let instantaneous = path.next_instantaneous_or_stabilize()?;
            let next = if instantaneous.is_none() { Some(path.next_event(pilot.horizon)?) } else { None };
            let stay = next.map_or(0.0, |next| next.stay);
            if stay.is_finite() && (path.events == first_event || may_skip || random::uniform(&mut path.stream) < share)
            {
                let weight = if path.events == first_event { 1.0 } else { share.recip() };
                let moment = path.now.after(stay * random::uniform(&mut path.stream));
                marking.set(&path.marking);
                marking.set_time(moment.get());
                let branches = marking.branches()?;
                let total: f64 = branches.iter().map(|branch| branch.weight * branch.case_probability).sum();
                for &branch in branches {
                    let (rate, is_timeout) = match instantaneous {
                        Some(_) => (branch.weight / total, false),
                        None => timed_rate(&mut path, branch.activity, moment)?,
                    };
                    let rate = rate * branch.case_probability;
                    let expected = weight * rate * if instantaneous.is_some() { 1.0 } else { stay };
                    // A hazard rate changes with the age, and the kind of a delay does not.
                    let is_timer = matches!(model.roles[branch.activity.index()], Reader::Timer(_));
                    let has_age = is_timer && model.rate_function(branch.activity).is_none();
                    let nominal =
                        if has_age { branch.case_probability / path.typical_delay(branch.activity)? } else { rate };
                    let kind = (families[branch.activity.index()], branch.case, nominal.log10() as i32);
                    if expected > 0.0 && (opportunities.len() < most_kinds || opportunities.contains_key(&kind)) {
                        let new = || Opportunity { expected: 0.0, is_timeout, copies: vec![None; COPIES] };
                        let opportunity = opportunities.entry(kind).or_insert_with(new);
                        opportunity.expected += expected;
                        let may_be_rare = is_timeout || opportunity.expected / scouts * replications < LEAST_TAKEN;
                        for copy in opportunity.copies.iter_mut().filter(|_| may_be_rare) {
                            if random::uniform(&mut path.stream) * opportunity.expected < expected {
                                *copy = Some((branch, path.split(moment)?));
                            }
                        }
                    }
                }
            }
            match instantaneous.or_else(|| path.advance_to(next?, pilot.horizon)) {
                Some(activity) => {
                    has_completed[model.symmetry.counterpart(activity).index()] = true;
                    path.complete(activity)?;
                }
                None if next.is_some_and(|next| next.is_horizon()) => break,
                None => {}
            }
        }
    }
    block.sample.events += path.events;
    let mut rare = Vec::new();
    for mut opportunity in opportunities.into_values() {
        let Some((branch, _)) = opportunity.copies.iter().flatten().next() else { continue };
        opportunity.expected /= scouts;
        opportunity.is_timeout &= !has_completed[model.symmetry.counterpart(branch.activity).index()];
        if opportunity.is_timeout && opportunity.expected * replications >= LEAST_TAKEN {
            // It would have completed, had it not been aborted each time. Only a delay with no bound can let it expire.
            opportunity.expected = if model.has_unbounded_delay() { (LEAST_TAKEN / 2.0) / replications } else { 0.0 };
        }
        if opportunity.expected > 0.0 && opportunity.expected * replications < LEAST_TAKEN {
            rare.push(opportunity);
        }
    }
    if !rare.is_empty() {
        decision!("{} kinds of activity or case are too rare for the pilot runs, and are probed.", rare.len());
    }
    Ok(rare)
}

/// For each activity, a number that it shares with the like activities of its template.
fn families(net: &Net) -> Vec<u32> {
    let mut numbers = BTreeMap::new();
    let mut families = Vec::new();
    for activity in &net.activities {
        let fresh = numbers.len() as u32;
        families.push(*numbers.entry((net[activity.instance].template.as_str(), activity.family())).or_insert(fresh));
    }
    families
}

/// Runs `path` to the next marking to look at, which each is with the probability `share`. Tells whether there is one
/// before `horizon`.
fn skip(path: &mut Path, share: f64, horizon: f64, block: &mut Block) -> Result<bool, Halt> {
    path.stabilize()?;
    let steps = random::delay(Law::Geometric { p: share }, &mut path.stream) as u64;
    let last_event = path.events.saturating_add(steps);
    while path.events < last_event {
        while path.next_stale().is_some() {}
        let before = path.events;
        if path.run(horizon, (last_event - before).min(MOST_SKIPPED))? != Progress::Completed {
            return Ok(false);
        }
        block.count(path.events - before)?;
    }
    Ok(true)
}

/// The rate of a timed activity, and whether that is only the inverse of its usual delay.
fn timed_rate(path: &mut Path, activity: ActivityId, moment: Time) -> Result<(f64, bool), Halt> {
    Ok(match path.hazard_rate(activity, moment)? {
        Some(rate) => (rate, false),
        None => (path.typical_delay(activity)?.recip().min(1e30), true),
    })
}

/// A copy of `path` that has taken `branch`, and come to a stable marking.
fn forced<'m>(path: &mut Path<'m>, branch: Branch) -> Result<Path<'m>, Halt> {
    let mut forced = path.split(path.now)?;
    forced.force(branch.activity, branch.case as usize).and_then(|()| forced.stabilize())?;
    Ok(forced)
}

/// A fault that only a probe meets may lie where the timing never leads, and is left for a replication to report.
fn unless_faulty<T>(outcome: Result<T, Halt>) -> Result<Option<T>, Halt> {
    match outcome {
        Err(Halt::Fault(_)) => Ok(None),
        other => other.map(Some),
    }
}

/// For each series of `sampler`, the outcomes that its pilot sample is unlikely to hold.
pub(crate) fn probe_paths(
    model: &Model,
    sampler: &dyn Sampler,
    pilot: Pilot,
    seed: u64,
    block: &mut Block,
) -> Result<Vec<Unseen>, Halt> {
    let mut all = vec![Unseen::default(); sampler.series()];
    let longest = (LONGEST_PROBE * (1.0 + pilot.sample.events as f64 / pilot.sample.replications as f64)) as u64;
    let rare = unless_faulty(scout(model, &pilot, seed, block))?.unwrap_or_default();
    // Each probe is two paths. Together they may cost as much as the pilot, but each kind has at least one.
    let affordable =
        pilot.sample.replications.max(PROBE_EVENTS * pilot.sample.replications / pilot.sample.events.max(1));
    let copies = (affordable as usize / (2 * rare.len().max(1))).clamp(1, COPIES);
    for opportunity in rare {
        for (branch, mut path) in opportunity.copies.into_iter().flatten().take(copies) {
            // A timeout cannot expire before its time, which may lie beyond the horizon.
            if opportunity.is_timeout && path.due(branch.activity).is_none_or(|due| due > pilot.horizon) {
                continue;
            }
            let mut compare = || {
                let first_event = path.events;
                path.forget_impulses();
                let mut forced = forced(&mut path, branch)?;
                let with = sampler.observe_rest(&mut forced, longest, block)?;
                path.stabilize()?;
                let without = sampler.observe_rest(&mut path, longest, block)?;
                block.sample.events += forced.events + path.events - 2 * first_event;
                Ok((with, without))
            };
            let Some((with, without)) = unless_faulty(compare())? else { continue };
            for (unseen, (with, without)) in all.iter_mut().zip(with.into_iter().zip(without)) {
                if without.is_finite() {
                    unseen.add(with - without, opportunity.expected / copies as f64, Some(branch.activity));
                }
            }
        }
    }
    Ok(all)
}
