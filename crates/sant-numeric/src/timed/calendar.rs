//! The instants at which periodic schedules are due, and which schedules coincide at each.

use rustc_hash::FxHashMap;
use sant_diagnostics::id_type;

/// Times that differ by less than this part are one instant, so that 3 × 0.1 and 0.3 coincide.
const COINCIDENCE: f64 = 16.0 * f64::EPSILON;

/// So many instants are searched for a common multiple of the periods, and for the schedules that coincide.
const SEARCHED_INSTANTS: usize = 100_000;

id_type!(
    /// A set of schedules that are due together at some instant.
    pub TickId
);

/// Due at `first`, `first + period` and so on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Schedule {
    pub period: f64,
    pub first: f64,
}

impl Schedule {
    fn instant(self, number: f64) -> f64 {
        self.first + number * self.period
    }
}

/// A stretch of time in which nothing is due, and what is due at its end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Phase {
    pub length: f64,
    pub tick: Option<TickId>,
}

#[derive(Clone, Debug, Default)]
pub struct Calendar {
    schedules: Vec<Schedule>,
    /// The positions of the schedules of each tick.
    ticks: Vec<Vec<usize>>,
    ids: FxHashMap<Vec<usize>, TickId>,
    /// The start and the end of a stretch that repeats for ever, if the periods have a common multiple.
    cycle: Option<[f64; 2]>,
}

impl Calendar {
    /// Each period is positive and finite, and no first instant is negative.
    pub fn new(schedules: Vec<Schedule>) -> Calendar {
        let mut calendar = Calendar { schedules, ..Calendar::default() };
        calendar.cycle = calendar.find_cycle();
        let end = calendar.cycle.map_or(f64::INFINITY, |[_, end]| end);
        let searched = calendar.due().take_while(|(time, _)| *time <= end).take(2 * SEARCHED_INSTANTS);
        let mut sets: Vec<Vec<usize>> = searched.map(|(_, due)| due).collect();
        if calendar.cycle.is_none() {
            sets.extend((0..calendar.schedules.len()).map(|schedule| vec![schedule]));
        }
        for due in sets {
            if !calendar.ids.contains_key(&due) {
                calendar.ids.insert(due.clone(), TickId::new(calendar.ticks.len()));
                calendar.ticks.push(due);
            }
        }
        calendar
    }

    /// For each [`TickId`], the positions of its schedules.
    pub fn ticks(&self) -> &[Vec<usize>] {
        &self.ticks
    }

    /// Whether the periods have a common multiple.
    pub fn has_cycle(&self) -> bool {
        self.cycle.is_some()
    }

    /// About the number of instants up to `time`.
    pub(super) fn instants_by(&self, time: f64) -> f64 {
        self.schedules.iter().map(|schedule| ((time - schedule.first) / schedule.period + 1.0).max(0.0)).sum()
    }

    /// The longest time in which nothing is due, or more.
    pub(super) fn longest_gap(&self) -> f64 {
        self.schedules.iter().map(|schedule| schedule.period.max(schedule.first)).fold(f64::INFINITY, f64::min)
    }

    fn find_cycle(&self) -> Option<[f64; 2]> {
        let longest = self.schedules.iter().map(|schedule| schedule.period).reduce(f64::max)?;
        let start = self.schedules.iter().map(|schedule| schedule.first - schedule.period).fold(0.0, f64::max);
        let divides =
            |length: f64, schedule: &Schedule| coincide((length / schedule.period).round() * schedule.period, length);
        let length = (1..=SEARCHED_INSTANTS)
            .map(|multiple| multiple as f64 * longest)
            .take_while(|length| self.instants_by(start + length) <= SEARCHED_INSTANTS as f64)
            .find(|length| self.schedules.iter().all(|schedule| divides(*length, schedule)))?;
        Some([self.snap(start), self.snap(start + length)])
    }

    /// The instant that `time` coincides with, or else `time`.
    pub(super) fn snap(&self, time: f64) -> f64 {
        let nearest =
            |schedule: &Schedule| schedule.instant(((time - schedule.first) / schedule.period).round().max(0.0));
        self.schedules.iter().map(nearest).filter(|instant| coincide(*instant, time)).reduce(f64::min).unwrap_or(time)
    }

    /// Each instant in order, with the schedules that are due then.
    fn due(&self) -> impl Iterator<Item = (f64, Vec<usize>)> {
        let mut counts = vec![0.0; self.schedules.len()];
        std::iter::from_fn(move || {
            let next = |position: usize| self.schedules[position].instant(counts[position]);
            let time = (0..self.schedules.len()).map(next).reduce(f64::min)?;
            let due: Vec<usize> =
                (0..self.schedules.len()).filter(|position| coincide(next(*position), time)).collect();
            for position in &due {
                counts[*position] += 1.0;
            }
            Some((time, due))
        })
    }

    /// Each instant in order, with its tick. There is none if its schedules first coincide beyond those searched.
    pub(super) fn instants(&self) -> impl Iterator<Item = (f64, Option<TickId>)> {
        self.due().map(|(time, due)| (time, self.ids.get(&due).copied()))
    }

    /// The phases from time 0 to the end of the first cycle, and the position of the first that repeats.
    pub(super) fn phases(&self) -> Option<(Vec<Phase>, usize)> {
        let mut instants = self.instants().peekable();
        let mut phases = Vec::new();
        let mut now = 0.0;
        let mut counts = [0; 2];
        for (end, count) in self.cycle?.into_iter().zip(&mut counts) {
            while let Some((time, tick)) = instants.next_if(|(time, _)| *time <= end) {
                phases.push(Phase { length: time - now, tick });
                now = time;
            }
            if now < end {
                phases.push(Phase { length: end - now, tick: None });
                now = end;
            }
            *count = phases.len();
        }
        Some((phases, counts[0]))
    }
}

fn coincide(first: f64, second: f64) -> bool {
    first == second || (first - second).abs() <= COINCIDENCE * first.min(second)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn calendar(schedules: &[(f64, f64)]) -> Calendar {
        Calendar::new(schedules.iter().map(|&(period, first)| Schedule { period, first }).collect())
    }

    #[test]
    fn decimal_periods_coincide_and_a_late_start_comes_before_the_cycle() {
        let decimal = calendar(&[(0.1, 0.1), (0.3, 0.3)]);
        assert_eq!(decimal.ticks(), [vec![0], vec![0, 1]]);
        assert_eq!(decimal.phases().map(|(phases, first)| (phases.len(), first)), Some((3, 0)));
        let (phases, first) = calendar(&[(2.0, 0.0), (3.0, 8.0)]).phases().unwrap();
        let lengths: Vec<f64> = phases.iter().map(|phase| phase.length).collect();
        assert_eq!(lengths.split_at(first), (&[0.0, 2.0, 2.0, 1.0][..], &[1.0, 2.0, 2.0, 1.0][..]));
    }

    #[test]
    fn periods_without_a_common_multiple_have_no_cycle() {
        assert!(!calendar(&[(1.0, 1.0), (std::f64::consts::SQRT_2, 1.0)]).has_cycle());
    }
}
