//! Proves that a net of repairable components keeps coming back, by a level argument.
//!
//! Muntz, de Souza e Silva and Goyal (1989) count the failed components, and bound the rates at which that count rises
//! and falls. That says nothing if one kind of repair is slower than all failures together. So each content of a place
//! has a weight here, about the time of the repair that it waits for, and the level of a marking is the sum of its
//! weights. If the level falls at a mean rate of `γ` or more in all reachable markings but a few exceptions, then the
//! mean time to come to those is at most the level divided by `γ` (Foster's criterion).
//!
//! `reachable` gives the markings as a decision diagram, `weights` proposes a level, and `check` proves its drift or
//! finds a marking from which to learn better weights.

mod check;
mod ranges;
mod reachable;
mod region;
mod rules;
mod weights;

use sant_diagnostics::{Monitor, decision};
use sant_engine::{Cell, Engine};
use sant_net::{ExprId, PlaceId};
use sant_structure::formulas::Range;

use self::check::{Checker, Verdict};
use self::reachable::{ContentId, Contents, reachable};
use self::region::Region;
use self::rules::Rules;
use self::weights::{Program, Sample, Sampler};

/// The distance of a marking from the base is the number of places in which they differ. A place with more contents than
/// this is a count, and adds its difference.
const MOST_CODES: usize = 16;
/// The exceptions are among the markings within this distance, which are at most so many.
const WIDEST_RADIUS: u32 = 8;
const MOST_NEAR_MARKINGS: usize = 5_000;
/// The weights are given up if they fail in so many markings, one after another.
const MOST_COUNTEREXAMPLES: usize = 500;

/// A level that is never negative, and whose drift is at most `-fall`, plus `excess` in the exceptions.
pub(crate) struct Level {
    contents: Contents,
    weights: Vec<f64>,
    pub fall: f64,
    pub excess: f64,
    pub exceptions: Vec<Vec<Cell>>,
    /// The most that one timed completion adds to the level, and the most that all add per unit time.
    longest_rise: f64,
    rise_per_time: f64,
}

impl Level {
    /// A level that is low in the marking `base`. Nothing is claimed of the markings in which one of `stops` has its value.
    pub fn find(engine: &Engine, base: &[Cell], stops: &[(ExprId, bool)], monitor: &Monitor) -> Option<Level> {
        let (contents, reachable) = reachable(engine, monitor)?;
        let distance = |content: ContentId| {
            let (place, cell) = (contents.place(content), contents.cell(content));
            let steps = cell.abs_diff(base[place.index()]) as f64;
            if contents.of(place).count() > MOST_CODES { steps } else { steps.min(1.0) }
        };
        let distances: Vec<f64> = contents.ids().map(distance).collect();
        let is_base: Vec<bool> = distances.iter().map(|distance| *distance == 0.0).collect();
        let rules = Rules::new(engine, contents, stops)?;
        let stops = stops.iter().map(|(condition, value)| Some((engine.condition(*condition)?, *value)));
        let sampler = Sampler { engine, contents: &rules.ranges.contents, stops: stops.collect::<Option<_>>()? };
        let checker = Checker::new(&rules, &reachable, monitor);
        let mut tried = 0;
        for radius in (0..=WIDEST_RADIUS).map(f64::from) {
            let near = reachable.restricted(&distances, Range { low: 0.0, high: radius })?;
            let near = near.markings(MOST_NEAR_MARKINGS)?;
            if std::mem::replace(&mut tried, near.len()) == near.len() {
                continue;
            }
            let far = reachable.restricted(&distances, Range { low: radius + 1.0, high: f64::INFINITY })?;
            let Some((weights, fall)) = falling_weights(&sampler, &checker, &far, &is_base, &near) else {
                decision!("No level is found that falls beyond a distance of {radius} from the likeliest state.");
                if checker.is_exhausted() {
                    return None;
                }
                continue;
            };
            let (mut exceptions, mut excess) = (Vec::new(), 0.0_f64);
            for marking in &near {
                for sample in sampler.samples(marking)?.iter().filter(|it| it.is_timed && it.change(&weights) > -fall) {
                    exceptions.push(sampler.contents.marking(marking));
                    excess = excess.max(sample.change(&weights) + fall);
                }
            }
            decision!(
                "A level of at most {:.1e} falls at a mean rate of {fall:.2} or more in all reachable markings but {}.",
                reachable.range(&weights).high,
                exceptions.len()
            );
            let (longest_rise, rise_per_time) = checker.rises(&weights);
            let contents = rules.ranges.contents;
            return Some(Level { contents, weights, fall, excess, exceptions, longest_rise, rise_per_time });
        }
        None
    }

    /// The range of `place` in all reachable markings.
    pub fn range_of(&self, place: PlaceId) -> Range {
        self.contents.range(place, |_| true)
    }

    /// For transitions out of `marking` whose rates sum to `rate`, a bound on the sum of rate times level after them.
    pub fn after(&self, marking: &[Cell], rate: f64) -> f64 {
        let weight = |(place, cell): (usize, &Cell)| {
            self.contents.find(PlaceId::new(place), *cell).map_or(f64::INFINITY, |it| self.weights[it.index()])
        };
        rate * marking.iter().enumerate().map(weight).sum::<f64>() + self.rise_per_time.min(rate * self.longest_rise)
    }
}

/// Weights with which the level is proved to fall in the markings of `far`, and how fast.
fn falling_weights(
    sampler: &Sampler,
    checker: &Checker,
    far: &Region,
    is_base: &[bool],
    near: &[Vec<ContentId>],
) -> Option<(Vec<f64>, f64)> {
    // In the markings near the base only the instantaneous activities are held to the level.
    let samples_of = |marking: &[ContentId]| {
        let mut samples = sampler.samples(marking).unwrap_or_default();
        samples.retain(|sample| !sample.is_timed || !near.iter().any(|it| it == marking));
        samples
    };
    let first: Vec<Sample> = nearest_markings(far, is_base).iter().flat_map(|marking| samples_of(marking)).collect();
    let mut program = Program::new(is_base, &first)?;
    for _ in 0..MOST_COUNTEREXAMPLES {
        let weights = program.weights()?;
        let violated = |marking: &[ContentId]| samples_of(marking).into_iter().find(|it| it.is_violated(&weights));
        match checker.check(far, &weights, &mut |marking| violated(marking).is_some()) {
            Verdict::Holds(drift) => return Some((weights, -drift.max(-1.0))),
            Verdict::Fails(marking) if !checker.is_exhausted() => program = program.with(&violated(&marking)?)?,
            _ => return None,
        }
    }
    None
}

/// For each content, a marking of `region` that has it and is as near to the base as can be.
fn nearest_markings(region: &Region, is_base: &[bool]) -> Vec<Vec<ContentId>> {
    let mut nearness: Vec<f64> = is_base.iter().map(|is_base| -f64::from(!is_base)).collect();
    let mut markings = Vec::new();
    for content in (0..is_base.len()).filter(|content| !is_base[*content]) {
        nearness[content] = is_base.len() as f64;
        markings.push(region.greatest(&nearness).1);
        nearness[content] = -1.0;
    }
    markings.sort_unstable();
    markings.dedup();
    markings
}
