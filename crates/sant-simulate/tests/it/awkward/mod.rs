//! Seeded nets that are hard to simulate, each under the automatic choice of method and held against `solve`.
//!
//! `AWKWARD_NETS=3000 cargo test -p sant-simulate awkward -- --nocapture` tries so many of each family, and `AWKWARD_FIRST` sets
//! the first seed. A single net is printed.

mod by_marking;
mod by_time;
mod mixed;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sant_diagnostics::{Limit, Monitor};
use sant_simulate::Options;

use crate::nets::net;

/// The members of a net, and those of one with the same measure that `solve` takes.
struct Case {
    members: String,
    reference: String,
}

impl From<String> for Case {
    fn from(members: String) -> Self {
        Case { reference: members.clone(), members }
    }
}

type Kind = fn(&mut Generator) -> Case;

struct Generator(Xoshiro256PlusPlus);

impl Generator {
    /// With a uniform logarithm, between the two powers of ten.
    fn decades(&mut self, low: f64, high: f64) -> String {
        format!("{:.3e}", 10_f64.powf(self.0.random_range(low..high)))
    }

    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.0.random_range(0..choices.len())]
    }

    /// A delay with about the given mean, which is exponential half of the time.
    fn delay(&mut self, mean: &str) -> String {
        match self.0.random_range(0..10) {
            0 => format!("erlang(3, 3 / ({mean}))"),
            1 => format!("deterministic({mean})"),
            2 => format!("uniform(0, 2 * {mean})"),
            3 => format!("lognormal(ln({mean}), 0.5)"),
            4 => format!("weibull(1.5, {mean})"),
            _ => format!("exponential(1 / ({mean}))"),
        }
    }

    /// One of the measures of `reward` and `condition` that `solve` has for a net with `delay`.
    fn measure(&mut self, reward: &str, condition: &str, delay: &str) -> String {
        let time = self.decades(1.0, 3.5);
        let has_phases = delay.starts_with("exponential") || delay.starts_with("erlang");
        match self.0.random_range(0..if has_phases { 8 } else { 4 }) {
            0..=2 => format!("steady({reward})"),
            3 => format!("mean_time_to({condition})"),
            4 => format!("total({reward}, 0, {time})"),
            5 => format!("at({reward}, {time})"),
            6 => format!("reached({condition}, {time})"),
            _ => format!("average({reward}, {time}, 2 * {time})"),
        }
    }
}

fn from_environment(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap())
}

#[test]
fn nets_that_go_by_their_marking() {
    unmarked_intervals_cover_and_few_are_marked(&by_marking::KINDS, 210);
}

#[test]
fn nets_that_read_the_time() {
    unmarked_intervals_cover_and_few_are_marked(&by_time::KINDS, 48);
}

#[test]
fn nets_with_several_ways_to_fail() {
    unmarked_intervals_cover_and_few_are_marked(&mixed::KINDS, 30);
}

#[allow(clippy::print_stdout)]
fn unmarked_intervals_cover_and_few_are_marked(kinds: &[Kind], count: u64) {
    let first = from_environment("AWKWARD_FIRST", 0);
    let seeds = first..first + from_environment("AWKWARD_NETS", count);
    let (mut unsolved, mut marked, mut covered, mut missed) = (0, 0, 0, 0);
    let mut worst = 0.0_f64;
    for seed in seeds.clone() {
        let mut generator = Generator(Xoshiro256PlusPlus::seed_from_u64(seed));
        let Case { members, reference } = kinds[seed as usize % kinds.len()](&mut generator);
        if seeds.end == first + 1 {
            println!("model M {{ {members} }}");
        }
        let Some(exact) = crate::nets::solved(&net(&reference)) else {
            unsolved += 1;
            continue;
        };
        let mut options = Options { precision: 0.1, seed, ..Options::default() };
        options.limits.set(Limit::Patience, 10_000_000);
        let simulation = sant_simulate::simulate(&net(&members), &options, &Monitor::default());
        let Some(estimate) = simulation.as_ref().ok().map(|it| it.measures[0]).filter(|it| it.converged) else {
            println!(
                "seed {seed} of {exact:e} is marked: {:?}\n{members}",
                simulation.map(|it| (it.measures[0], it.events, crate::nets::warnings(&it).join(" ")))
            );
            marked += 1;
            continue;
        };
        let [low, high] = estimate.interval;
        let rounding = 1e-8 * exact.abs();
        if low - rounding <= exact && exact <= high + rounding {
            covered += 1;
            continue;
        }
        missed += 1;
        let half_widths = (estimate.value - exact).abs() / ((high - low) / 2.0);
        println!("seed {seed} misses {exact:e} by {half_widths:.1} half-widths: {estimate:?}");
        if half_widths > 2.0 {
            println!("{members}");
        }
        worst = worst.max(half_widths);
    }
    println!("{covered} covered, {missed} missed by up to {worst:.1}, {marked} marked, {unsolved} without a reference");
    let unmarked = f64::from(covered + missed);
    assert!(worst < 10.0);
    // At a true coverage of 95 %, the misses exceed this about once in a thousand times.
    assert!(f64::from(missed) <= 0.05 * unmarked + 3.1 * (0.05 * 0.95 * unmarked).sqrt());
    assert!(10 * marked < covered + missed + marked);
    // `solve` may refuse some general delays, but most nets must have a reference.
    assert!(3 * unsolved < seeds.count());
}
