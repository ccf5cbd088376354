//! Bounds the drift of a level in all the markings of a region, by branch and bound.
//!
//! Each rule is bounded for each content of its anchor. The drift is then at most a sum over the places, whose greatest
//! value the diagram gives. Where that is too coarse, the region is split by a place, or by a sum such as the number of
//! failed units.

use rustc_hash::FxHashMap;
use sant_diagnostics::Monitor;
use sant_net::PlaceId;
use sant_structure::formulas::{Range, TermId};

use super::ranges::Facts;
use super::reachable::ContentId;
use super::region::Region;
use super::rules::{Rule, Rules, most_of};

/// All the checks of one net may take so many steps, which are some seconds, and hold so many edges at a time.
const MOST_STEPS: u64 = 300_000_000;
const MOST_EDGES: usize = 5_000_000;
/// The weights make the drift -1 in their samples. The check settles for this bound, and for one that is ever nearer
/// to 0 after so many splits.
const GOOD_DRIFT: f64 = -0.7;
const PATIENT_SPLITS: f64 = 100.0;
/// A split that does not narrow a rule's bound by itself is worth this much of one that closes its gap.
const BLIND_SPLIT: f64 = 0.1;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Split {
    Place(PlaceId),
    Sum(TermId),
}

/// A region, with a bound on the objective in it and the marking in which that bound is greatest.
struct Branch {
    region: Region,
    sums: Vec<(TermId, Range)>,
    bound: f64,
    worst: Vec<ContentId>,
}

pub(super) enum Verdict {
    /// The objective is at most this in all the markings.
    Holds(f64),
    /// The weights fail in this marking.
    Fails(Vec<ContentId>),
    Unknown,
}

#[derive(Clone, Copy)]
enum Objective<'r> {
    /// The drift per unit time, which has to be negative wherever time is spent.
    Drift,
    /// The mean change by one instantaneous activity, which must not be positive.
    Change(&'r Rule),
}

pub(super) struct Checker<'r> {
    rules: &'r Rules,
    reachable: &'r Region,
    /// For each content of an anchor, the contents that can occur together with it.
    companions: FxHashMap<ContentId, Vec<bool>>,
    /// The number of rules that each split may help.
    readers: FxHashMap<Split, f64>,
    monitor: &'r Monitor,
}

fn splits_of(rule: &Rule) -> impl Iterator<Item = Split> {
    rule.places.iter().map(|place| Split::Place(*place)).chain(rule.sums.iter().map(|sum| Split::Sum(*sum)))
}

impl<'r> Checker<'r> {
    pub fn new(rules: &'r Rules, reachable: &'r Region, monitor: &'r Monitor) -> Self {
        let contents = &rules.ranges.contents;
        let (mut companions, mut readers) = (FxHashMap::default(), FxHashMap::default());
        for rule in &rules.rules {
            for content in contents.of(rule.anchor) {
                companions.entry(content).or_insert_with(|| reachable.possible_with(contents.len(), content));
            }
            splits_of(rule).for_each(|split| *readers.entry(split).or_default() += 1.0);
        }
        Checker { rules, reachable, companions, readers, monitor }
    }

    pub fn is_exhausted(&self) -> bool {
        self.rules.ranges.steps.get() > MOST_STEPS || self.monitor.should_stop()
    }

    /// Checks that no instantaneous activity raises the level on average, and that it falls in the markings of `far` in
    /// which time is spent. `fails` judges a single marking.
    pub fn check(&self, far: &Region, weights: &[f64], fails: &mut dyn FnMut(&[ContentId]) -> bool) -> Verdict {
        for rule in self.rules.rules.iter().filter(|rule| rule.rate.is_none()) {
            match self.search(self.reachable, Objective::Change(rule), weights, fails) {
                Verdict::Holds(_) => {}
                other => return other,
            }
        }
        self.search(far, Objective::Drift, weights, fails)
    }

    /// The most that one timed completion adds to the level, and the most that all of them add per unit time.
    pub fn rises(&self, weights: &[f64]) -> (f64, f64) {
        let ranges = &self.rules.ranges;
        let (mut longest, mut per_time) = (0.0_f64, vec![0.0; weights.len()]);
        for rule in self.rules.rules.iter().filter(|rule| rule.rate.is_some()) {
            for content in ranges.contents.of(rule.anchor) {
                let facts = Facts { possible: &|it| self.companions[&content][it.index()], sums: &[] };
                let pace = rule.pace(ranges, facts);
                for (probability, rise) in rule.rises(ranges, weights, facts) {
                    if pace.high > 0.0 && rise > 0.0 {
                        longest = longest.max(rise);
                        per_time[content.index()] += most_of(pace, most_of(probability, rise));
                    }
                }
            }
        }
        (longest, self.reachable.range(&per_time).high)
    }

    fn search(
        &self,
        region: &Region,
        objective: Objective,
        weights: &[f64],
        fails: &mut dyn FnMut(&[ContentId]) -> bool,
    ) -> Verdict {
        let mut branches = vec![self.branch(region.clone(), Vec::new(), objective, weights)];
        let mut splits = 0.0_f64;
        loop {
            let highest = (0..branches.len()).max_by(|a, b| branches[*a].bound.total_cmp(&branches[*b].bound));
            let Some(branch) = highest.map(|position| branches.swap_remove(position)) else { return Verdict::Unknown };
            let enough = match objective {
                Objective::Drift => GOOD_DRIFT * (PATIENT_SPLITS / splits).min(1.0),
                Objective::Change(_) => 0.0,
            };
            if branch.bound <= enough {
                return Verdict::Holds(branch.bound);
            }
            if fails(&branch.worst) {
                return Verdict::Fails(branch.worst);
            }
            let has_room = branches.iter().map(|it| it.region.edges()).sum::<usize>() <= MOST_EDGES;
            let Some(split) = self.choose(&branch, objective, weights).filter(|_| has_room && !self.is_exhausted())
            else {
                return if branch.bound < 0.0 { Verdict::Holds(branch.bound) } else { Verdict::Unknown };
            };
            for (region, sums) in self.halves(&branch, split) {
                branches.push(self.branch(region, sums, objective, weights));
            }
            splits += 1.0;
        }
    }

    fn rules_of(&self, objective: Objective<'r>) -> &'r [Rule] {
        match objective {
            Objective::Drift => &self.rules.rules,
            Objective::Change(rule) => std::slice::from_ref(rule),
        }
    }

    /// A bound on what `rule` adds to the objective. It is minus infinity if no time is spent in the markings.
    fn bound(&self, rule: &Rule, objective: Objective, weights: &[f64], facts: Facts) -> f64 {
        let ranges = &self.rules.ranges;
        match objective {
            Objective::Drift if rule.rate.is_none() => {
                if rule.pace(ranges, facts).low > 0.0 {
                    f64::NEG_INFINITY
                } else {
                    0.0
                }
            }
            // A finite bound keeps the sums with minus infinity defined.
            _ => rule.drift(ranges, weights, facts).min(f64::MAX.sqrt()),
        }
    }

    fn branch(&self, region: Region, sums: Vec<(TermId, Range)>, objective: Objective<'r>, weights: &[f64]) -> Branch {
        let ranges = &self.rules.ranges;
        let (possible, mut bounds) = (region.possible(weights.len()), vec![0.0; weights.len()]);
        for rule in self.rules_of(objective) {
            for content in ranges.contents.of(rule.anchor).filter(|content| possible[content.index()]) {
                let companions = &self.companions[&content];
                let facts = Facts { possible: &|it| possible[it.index()] && companions[it.index()], sums: &sums };
                bounds[content.index()] += self.bound(rule, objective, weights, facts);
            }
        }
        ranges.charge(region.edges());
        let (bound, worst) = region.greatest(&bounds);
        Branch { region, sums, bound, worst }
    }

    /// The best split for the rule whose bound is furthest from its value in the worst marking.
    fn choose(&self, branch: &Branch, objective: Objective<'r>, weights: &[f64]) -> Option<Split> {
        let (ranges, worst) = (&self.rules.ranges, &branch.worst);
        let contents = &ranges.contents;
        let possible = branch.region.possible(weights.len());
        let in_worst = Facts { possible: &|it| worst[contents.place(it).index()] == it, sums: &[] };
        let near = |rule: &Rule| {
            let (possible, companions) = (&possible, &self.companions[&worst[rule.anchor.index()]]);
            move |it: ContentId| possible[it.index()] && companions[it.index()]
        };
        let bound = |rule: &Rule, facts: Facts| self.bound(rule, objective, weights, facts);
        let gap =
            |rule: &Rule| bound(rule, Facts { possible: &near(rule), sums: &branch.sums }) - bound(rule, in_worst);
        let gaps = self.rules_of(objective).iter().map(|rule| (rule, gap(rule))).filter(|(_, gap)| *gap > 0.0);
        let (rule, gap) = gaps.max_by(|a, b| a.1.total_cmp(&b.1))?;
        let facts = Facts { possible: &near(rule), sums: &branch.sums };
        let coarse = bound(rule, facts);
        let worth = |split: Split| {
            let finer = match split {
                Split::Place(place) => {
                    contents.of(place).filter(|it| (facts.possible)(*it)).nth(1)?;
                    ranges.given(facts, worst[place.index()], |facts| bound(rule, facts))
                }
                Split::Sum(sum) => {
                    Some(ranges.of(sum, facts)).filter(|range| range.low < range.high)?;
                    let sums = [&branch.sums[..], &[(sum, ranges.of(sum, in_worst))]].concat();
                    bound(rule, Facts { sums: &sums, ..facts })
                }
            };
            let closed = if finer == f64::NEG_INFINITY { 1.0 } else { (coarse - finer) / gap };
            Some((split, (closed + BLIND_SPLIT) * self.readers[&split]))
        };
        splits_of(rule).filter_map(worth).max_by(|a, b| a.1.total_cmp(&b.1)).map(|(split, _)| split)
    }

    /// The parts of a branch, each with what is known of its sums.
    fn halves(&self, branch: &Branch, split: Split) -> Vec<(Region, Vec<(TermId, Range)>)> {
        let ranges = &self.rules.ranges;
        let addends = match split {
            Split::Place(place) => {
                ranges.contents.ids().map(|it| f64::from(it == branch.worst[place.index()])).collect()
            }
            Split::Sum(sum) => self.rules.addends(sum),
        };
        let Range { low, high } = branch.region.range(&addends);
        // Rates that are shared depend on the ratio of the ends.
        let middle = f64::midpoint(low, high).floor().min(low + low.abs());
        let mut halves = Vec::new();
        for half in [Range { low, high: middle }, Range { low: middle + 1.0, high }] {
            let Some(region) = branch.region.restricted(&addends, half) else { continue };
            ranges.charge(4 * region.edges());
            let mut sums = branch.sums.clone();
            if let Split::Sum(sum) = split {
                sums.retain(|(other, _)| *other != sum);
                sums.push((sum, region.range(&addends)));
            }
            halves.push((region, sums));
        }
        halves
    }
}
