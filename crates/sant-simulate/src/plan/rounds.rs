//! How many replications each round makes, and the making of them.

use std::collections::BTreeMap;
use std::ops::Range;

use sant_diagnostics::{Limit, decision};

use super::{FIRST_REPLICATIONS, Order, Planner};
use crate::Shard;
use crate::round::{self, Halt, Round};
use crate::statistics::{Sample, SampleId};

/// A pilot sample shows its skew with this many replications; it stops short of them after so much work.
const PILOT_REPLICATIONS: u64 = 2048;
const PILOT_WORK: f64 = (1 << 20) as f64;
/// A pilot round makes a sample at most 4 times as large, and after this much work twice, so as not to overshoot.
const CAUTIOUS_WORK: f64 = 1e7;
/// The multiple of the usual patience that is spent on waiting for an outcome that is known to matter: without a
/// deadline, and with one.
const PATIENCE_FOR_UNSEEN: [f64; 2] = [2.0, 100.0];

impl<'m> Planner<'m> {
    /// Grows a sample from `first` replications until it shows its skew, or has taken some time.
    pub(super) fn run_pilot(&mut self, id: SampleId, first: u64) -> Result<(), Halt> {
        loop {
            let sample @ Sample { replications, cut_off, series, .. } = self.sample(id);
            let is_certain = *replications > 0 && series.iter().all(|series| !series.by_chance);
            let next = match *replications {
                _ if is_certain || *cut_off > 0 => return Ok(()),
                few @ ..FIRST_REPLICATIONS => (4 * few).clamp(first, FIRST_REPLICATIONS),
                some @ ..PILOT_REPLICATIONS if sample.work() < PILOT_WORK => 4 * some,
                _ => return Ok(()),
            };
            self.draw(&[(id, next)])?;
        }
    }

    pub(super) fn work(&self, samples: &[SampleId]) -> f64 {
        samples.iter().map(|sample| self.sample(*sample).work()).sum()
    }

    pub(super) fn most_work_for_unseen(&self) -> f64 {
        let patience = self.options.limits.get(Limit::Patience) as f64;
        patience * PATIENCE_FOR_UNSEEN[usize::from(self.monitor.deadline.is_some())]
    }

    /// The replications to make next, and whether they should be the last.
    pub(super) fn next_round(&mut self) -> Result<(Vec<Order>, bool), Halt> {
        if let Some(count) = self.options.replications {
            let answers = self.observations.answers.iter().filter_map(|answers| answers.last());
            let orders: BTreeMap<_, _> = answers.flat_map(|answer| answer.samples()).map(|id| (id, count)).collect();
            return Ok((orders.into_iter().collect(), true));
        }
        while self.find_better_methods()? {}
        let (mut growths, main_growths) = self.growths();
        let is_main = growths.is_empty();
        // A measure that is still in its pilot rounds may stay so until the deadline, and must not starve the others.
        let pilot_work: f64 = growths.iter().map(|(sample, growth)| self.sample(*sample).work() * (growth - 1.0)).sum();
        for (sample, growth) in main_growths {
            let allowed = if is_main { f64::INFINITY } else { pilot_work / self.sample(sample).work() };
            if allowed >= 2.0 {
                growths.entry(sample).or_insert(growth.min(allowed));
            }
        }
        let mut orders = Vec::new();
        for (sample, growth) in growths {
            orders.push(self.grown(sample, growth)?);
        }
        if is_main && !orders.is_empty() {
            let count: u64 = self.ranges(&orders).iter().map(|(_, range)| range.end - range.start).sum();
            decision!("The main round makes {count} more replications, which should reach the precision.");
        }
        Ok((orders, is_main))
    }

    /// The factors by which samples should grow: for a further pilot round, and for the main round.
    fn growths(&self) -> (BTreeMap<SampleId, f64>, BTreeMap<SampleId, f64>) {
        let (mut pilots, mut mains) = (BTreeMap::new(), BTreeMap::new());
        let patience = self.options.limits.get(Limit::Patience) as f64;
        let most_for_unseen = self.most_work_for_unseen();
        let seen = self.observations.without_unseen();
        for (mut status, as_seen) in self.observations.statuses().zip(seen.statuses()) {
            if status.is_precise() || status.is_hopeless() || !status.is_settled() {
                continue;
            }
            let (mut samples, mut growth) = status.need();
            let (seen_samples, seen_growth) = as_seen.need();
            if self.work(&samples) * growth > most_for_unseen.max(4.0 * self.work(&seen_samples) * seen_growth) {
                // It will be marked. Its value still gets the precision that its observations can give.
                if as_seen.is_precise() {
                    continue;
                }
                (status, samples, growth) = (as_seen, seen_samples, seen_growth);
            }
            let work = self.work(&samples);
            if (status.may_never_converge() || growth.is_infinite()) && work >= self.patience() as f64 {
                continue;
            }
            let is_pilot = !status.is_foreseeable()
                || growth.is_infinite()
                || (status.may_never_converge() && work * growth > patience);
            for sample in samples {
                // The spread is itself an estimate, and a second main round would be lost on shards.
                let mut wanted = growth * (1.1 + 4.0 / (self.sample(sample).replications as f64).sqrt());
                if is_pilot {
                    wanted = wanted.min(if work < CAUTIOUS_WORK { 4.0 } else { 2.0 });
                }
                let known = if is_pilot { &mut pilots } else { &mut mains }.entry(sample).or_insert(wanted);
                *known = wanted.max(*known);
            }
        }
        (pilots, mains)
    }

    fn ranges(&self, orders: &[Order]) -> Vec<(SampleId, Range<u64>)> {
        let range = |(sample, count): &Order| (*sample, self.sample(*sample).replications..*count);
        orders.iter().map(range).filter(|(_, range)| !range.is_empty()).collect()
    }

    pub(super) fn round(&self, orders: &[Order]) -> Round<'m> {
        let cost = |(id, range): (SampleId, Range<u64>)| {
            let sample = self.sample(id);
            (range.end - range.start) as f64 * sample.work() / sample.replications as f64
        };
        let events = self.observations.events();
        let shards = self.options.shard.map_or(1.0, |shard| shard.count.into());
        let more = self.ranges(orders).into_iter().map(cost).sum::<f64>() / shards;
        Round {
            seed: self.options.seed,
            monitor: self.monitor,
            events: events.into(),
            expected: (more.is_finite() && !orders.is_empty()).then(|| events.saturating_add(more as u64)),
            failed: usize::MAX.into(),
        }
    }

    pub(super) fn draw(&mut self, orders: &[Order]) -> Result<(), Halt> {
        let jobs = round::jobs(&self.ranges(orders));
        for (job, sample) in jobs.iter().zip(self.round(orders).run(&jobs, &self.samplers)?) {
            self.observations.samples[job.sample.index()].merge(&sample);
        }
        if self.ranges(orders).is_empty() { Ok(()) } else { Err(Halt::Stopped) }
    }

    pub(super) fn draw_share(&mut self, orders: &[Order], shard: Shard) -> Result<(), Halt> {
        let all = round::jobs(&self.ranges(orders));
        let positions = round::share(&all, shard);
        let jobs: Vec<_> = positions.iter().map(|position| all[*position].clone()).collect();
        let samples = self.round(orders).run(&jobs, &self.samplers)?;
        self.share = positions.into_iter().zip(samples).map(|(at, sample)| (at, all[at].sample, sample)).collect();
        Ok(())
    }
}
