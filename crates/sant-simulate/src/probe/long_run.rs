//! Probes for `steady`: how much a forced completion earns before its effect has passed, and how long that takes.

use sant_net::{ActivityId, PlaceId};

use super::{COPIES, PROBE_EVENTS, Pilot, forced, scout, unless_faulty};
use crate::integral::{Integrals, Integrand, Integrands};
use crate::model::{Model, Reader};
use crate::path::{Path, Progress};
use crate::round::{Block, Halt};
use crate::statistics::{Sample, Unseen};
use crate::steady::{Schedule, Steady};

/// A difference of more standard errors than this is not put down to chance.
const SIGNIFICANT: f64 = 5.0;
/// Nor is one of less than this part of the mean put down to anything but rounding.
const ROUNDING: f64 = 1e-9;

/// The pilot runs.
pub(crate) struct Runs<'s> {
    pub sample: &'s Sample,
    pub schedule: Schedule,
    pub integrands: &'s [Integrand],
    /// Whether the state graph has told all but whether a timeout can expire.
    pub only_timeouts: bool,
}

/// What one forced completion did to one integrand.
struct Outcome {
    integrand: Integrand,
    cause: ActivityId,
    /// How often it comes per unit time, and the share of its kind that it stands for.
    rate: f64,
    /// By how much it shifts the rate of the integrand, and for how long. That may be for ever.
    shift: f64,
    duration: f64,
}

#[derive(Default)]
pub(crate) struct LongRunOutcomes(Vec<Outcome>);

impl LongRunOutcomes {
    /// Adds those of `integrand`, as runs of `schedule` may miss them.
    pub fn add_to(&self, unseen: &mut Unseen, integrand: Integrand, schedule: Schedule) {
        let is_of_integrand = |outcome: &&Outcome| {
            outcome.integrand.reward == integrand.reward
                && std::mem::discriminant(&outcome.integrand.transform) == std::mem::discriminant(&integrand.transform)
        };
        for &Outcome { cause, rate, shift, duration, .. } in self.0.iter().filter(is_of_integrand) {
            let load = rate * COPIES as f64 * duration;
            let share_of_time = if load.is_finite() { load / (1.0 + load) } else { 1.0 } / COPIES as f64;
            // A run starts without it, and takes its duration to make up for that.
            let missing = (-schedule.warm_up / duration).exp();
            unseen.add_bias(shift * share_of_time * missing, Some(cause));
            let per_run = (duration / schedule.length).min(1.0);
            unseen.add(shift * per_run, share_of_time / per_run, Some(cause));
        }
    }
}

pub(crate) fn probe_long_run(model: &Model, runs: Runs, seed: u64, block: &mut Block) -> Result<LongRunOutcomes, Halt> {
    let mut outcomes = LongRunOutcomes::default();
    let horizon = runs.schedule.warm_up + runs.schedule.length;
    let mut rare =
        unless_faulty(scout(model, &Pilot { sample: runs.sample, horizon }, seed, block))?.unwrap_or_default();
    rare.retain(|opportunity| opportunity.is_timeout || !runs.only_timeouts);
    let most_events = PROBE_EVENTS / (COPIES * rare.len().max(1)) as u64;
    let integrands = Integrands::new(model, runs.integrands.to_vec());
    for opportunity in rare {
        for (branch, mut before) in opportunity.copies.into_iter().flatten() {
            // A hazard that grows was lower in these short runs than it is in the long run.
            let mut rate = opportunity.expected / horizon;
            if matches!(model.roles[branch.activity.index()], Reader::Timer(_)) && !opportunity.is_timeout {
                let delay = before.typical_delay(branch.activity)?;
                rate = rate.max(if delay > horizon { branch.case_probability / delay } else { 0.0 });
            }
            before.forget_impulses();
            let Some(mut path) = unless_faulty(forced(&mut before, branch))? else { continue };
            let followed = unless_faulty(follow(&mut path, &before, &integrands, &runs, most_events, block))?;
            block.sample.events += path.events - before.events;
            for (integrand, (shift, duration)) in runs.integrands.iter().zip(followed.unwrap_or_default()) {
                let rate = rate / COPIES as f64;
                outcomes.0.push(Outcome { integrand: *integrand, cause: branch.activity, rate, shift, duration });
            }
        }
    }
    Ok(outcomes)
}

/// Follows a forced path, a run's length at a time, until each place that it changed has been back at what it held
/// `before` and the integrands look as they usually do. Gives the shift of each integrand, and its duration.
fn follow(
    path: &mut Path,
    before: &Path,
    integrands: &Integrands,
    runs: &Runs,
    most_events: u64,
    block: &mut Block,
) -> Result<Vec<(f64, f64)>, Halt> {
    let model = path.model;
    let count = integrands.list.len();
    let usual = |integrand: usize| runs.sample.series[Steady::mean_series(integrand)].central();
    let is_unusual = |integrand: usize, mean: f64, time: f64| {
        let share = (runs.schedule.length / time).min(1.0) + (runs.sample.replications as f64).recip();
        let usual = usual(integrand);
        (mean - usual.mean).abs() > SIGNIFICANT * (usual.second * share).sqrt() + ROUNDING * usual.mean.abs()
    };
    let is_displaced = |path: &Path, place: &PlaceId| path.marking[place.index()] != before.marking[place.index()];
    let is_read = |place: &PlaceId| !model.readers[place.index()].is_empty();
    let mut displaced: Vec<PlaceId> =
        model.net.place_ids().filter(|it| is_displaced(path, it) && is_read(it)).collect();
    // What the completion has set going, such as a repair, says how long its effect should last.
    let was_under_way: Vec<ActivityId> = before.under_way().map(|(activity, _)| activity).collect();
    let started = path.under_way().filter(|(activity, _)| !was_under_way.contains(activity));
    let expected_duration = started.map(|(_, wait)| wait).reduce(f64::max).unwrap_or(f64::INFINITY);

    let mut integrals = Integrals::new(integrands);
    integrals.restart(path)?;
    let start = path.now;
    let mut totals = vec![0.0; count];
    let mut window = runs.schedule.length;
    let mut has_passed = false;
    let mut is_lasting = vec![false; count];
    while !has_passed && path.events - before.events < most_events && window < 1e290 {
        let (opened, end) = (path.now, path.now.get() + window);
        let mut progress = Progress::Completed;
        while progress == Progress::Completed && path.events - before.events < most_events {
            while let Some(observable) = path.next_stale() {
                integrals.update(observable, path)?;
            }
            progress = if displaced.is_empty() {
                block.run(path, end)?
            } else {
                block.count(1).and_then(|()| Ok(path.run(end, 1)?))?
            };
            displaced.retain(|place| is_displaced(path, place));
        }
        let time = path.now.since(opened);
        for (integrand, total) in totals.iter_mut().enumerate() {
            let earned = integrals.take(integrand, path);
            *total += earned - usual(integrand).mean * time;
            is_lasting[integrand] = is_unusual(integrand, earned / time, time);
        }
        has_passed = displaced.is_empty() && !is_lasting.contains(&true) && progress != Progress::Completed;
        if progress == Progress::Dead {
            let shift = |integrand: usize| (integrals.rate(integrand) - usual(integrand).mean, f64::INFINITY);
            return Ok((0..count).map(shift).collect());
        }
        // Short windows place the end of a short effect well, and doubling gets to the end of a long one.
        window = path.now.since(start);
    }
    let elapsed = path.now.since(start);
    let outcome = |integrand: usize| {
        let shift = totals[integrand] / elapsed;
        let is_real = is_lasting[integrand] || is_unusual(integrand, usual(integrand).mean + shift, elapsed);
        if !is_real {
            (0.0, elapsed)
        } else if has_passed {
            (shift, elapsed)
        } else if expected_duration > elapsed / 4.0 {
            (shift, expected_duration.max(elapsed))
        } else {
            (shift, f64::INFINITY)
        }
    };
    Ok((0..count).map(outcome).collect())
}
