//! Seeded nets that are hard to simulate, each under the automatic choice of method and held against `solve`.
//!
//! `AWKWARD_NETS=3000 cargo test -p sant-simulate awkward -- --nocapture` tries more of them, and `AWKWARD_FIRST` sets
//! the first seed.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sant_diagnostics::{Limit, Monitor};
use sant_simulate::Options;

use crate::nets::net;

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

    /// A failure that is seldom uncovered, and then lasts long or costs much.
    fn rare_case(&mut self) -> String {
        let (rate, p, long) = (self.decades(-3.0, -1.0), self.decades(-9.0, -3.0), self.decades(1.0, 6.0));
        let reboot = self.delay("0.1");
        let reward = format!("int(S == 1) + {} * int(S == 2)", self.pick(&["1", "1", "1000"]));
        format!(
            "place S;
             timed fail ~ exponential({rate}) {{ when S == 0; case {p} {{ do S = 2; }} case else {{ do S = 1; }} }}
             timed reboot ~ {reboot} {{ when S == 1; do S = 0; }}
             timed rebuild ~ exponential(1 / {long}) {{ when S == 2; do S = 0; }}
             measure m = {};",
            self.measure(&reward, "S == 2", &reboot)
        )
    }

    /// A buffer that fills slowly, or a count that comes round seldom.
    fn slow_drift(&mut self) -> String {
        let size = self.0.random_range(50..1500);
        if self.0.random_bool(0.5) {
            // With any other service, `solve` takes too long on so large a buffer.
            let service = self.pick(&["exponential(1)", "erlang(3, 3)"]);
            let load = self.decades(0.02, 0.3);
            let reward = self.pick(&["completions(accept)", "Queue", "Queue == size"]);
            format!(
                "let size = {size}; place Queue;
                 timed accept ~ exponential({load}) {{ when Queue < size; output Queue; }}
                 timed serve ~ {service} {{ input Queue; }}
                 measure m = steady({reward});"
            )
        } else {
            let service = self.delay("1.0");
            let long = self.decades(1.0, 3.5);
            format!(
                "place Parts;
                 timed make ~ {service} {{ when Parts < {size}; output Parts; }}
                 timed overhaul ~ exponential(1 / {long}) {{ when Parts == {size}; do Parts = 0; }}
                 measure m = steady(completions(make));"
            )
        }
    }

    /// A server that slows down beyond a knee, so that the net has a light regime and a collapsed one.
    fn two_regimes(&mut self) -> String {
        let knee = self.0.random_range(5..25);
        let size = knee + self.0.random_range(5..25);
        let (load, slow) = (self.decades(-0.5, -0.15), self.decades(-1.0, -0.5));
        format!(
            "place Queue;
             timed arrive ~ exponential({load}) {{ when Queue < {size}; output Queue; }}
             timed serve ~ exponential(if Queue > {knee} then {slow} else 1) {{ input Queue; }}
             measure m = {};",
            self.measure("Queue", &format!("Queue == {size}"), "exponential")
        )
    }

    /// A small strongly connected chain whose rates lie up to twelve decades apart.
    fn stiff(&mut self) -> String {
        let states = self.0.random_range(3..8);
        let mut members = String::from("place S;");
        for step in 0..2 * states {
            let from = step % states;
            let to = if step < states { (from + 1) % states } else { self.0.random_range(0..states) };
            let rate = if self.0.random_bool(0.6) { self.decades(-1.0, 1.0) } else { self.decades(-11.0, 0.0) };
            members += &format!("timed t{step} ~ exponential({rate}) {{ when S == {from}; do S = {to}; }}\n");
        }
        let rewards: Vec<String> = (0..states).map(|_| self.decades(-2.0, 4.0)).collect();
        let measure = self.measure("worth[S + 1]", &format!("S == {}", states - 1), "exponential");
        format!("{members} let worth = [{}]; measure m = {measure};", rewards.join(", "))
    }

    /// Many groups of units, which share a stock of spares half of the time.
    fn replicas(&mut self) -> String {
        let (groups, fatal) = (self.0.random_range(2..40), self.0.random_range(2..4));
        let rate = self.decades(-6.0, -2.5);
        let (take, give) = if self.0.random_bool(0.5) { ("input Spares;", "output Spares;") } else { ("", "") };
        format!(
            "place Spares = 12; rep({groups}) group = Group() sharing Spares;
             let lost = any(g.Failed == {fatal} for g in group);
             measure m = {}; }}
             template Group {{ pub place Spares; place Failed;
             timed fail ~ exponential((6 - Failed) * {rate}) {{ when Failed < {fatal}; {take} output Failed; }}
             timed rebuild ~ exponential(Failed) {{ input Failed; {give} }}",
            self.measure("lost", "lost", "exponential")
        )
    }

    /// Machines that fail slowly, and one repairer with any delay.
    fn slow_failures(&mut self) -> String {
        let (units, rate) = (self.0.random_range(2..6), self.decades(-5.0, -1.5));
        let repair = self.delay("2.0");
        format!(
            "place Up = {units};
             timed fail ~ exponential({rate} * Up) {{ input Up; }}
             timed mend ~ {repair} {{ when Up < {units}; output Up; }}
             measure m = {};",
            self.measure("Up == 0", "Up == 0", &repair)
        )
    }

    /// A queue with any service, which overflows only by a long run of bad luck.
    fn accumulation(&mut self) -> String {
        let (size, load) = (self.0.random_range(6..22), self.decades(-0.7, -0.2));
        let service = self.delay("1.0");
        let full = format!("Queue == {size}");
        format!(
            "place Queue;
             timed arrive ~ exponential({load}) {{ when Queue < {size}; output Queue; }}
             timed serve ~ {service} {{ input Queue; }}
             measure m = {};",
            self.measure(&full, &full, &service)
        )
    }
}

fn members(seed: u64) -> String {
    let kinds = [
        Generator::rare_case,
        Generator::slow_drift,
        Generator::two_regimes,
        Generator::stiff,
        Generator::replicas,
        Generator::slow_failures,
        Generator::accumulation,
    ];
    kinds[seed as usize % kinds.len()](&mut Generator(Xoshiro256PlusPlus::seed_from_u64(seed)))
}

fn from_environment(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap())
}

#[test]
#[allow(clippy::print_stdout)]
fn unmarked_intervals_cover_and_few_are_marked() {
    let first = from_environment("AWKWARD_FIRST", 0);
    let seeds = first..first + from_environment("AWKWARD_NETS", 210);
    let (mut unsolved, mut marked, mut covered, mut missed) = (0, 0, 0, 0);
    let mut far_off = Vec::new();
    for seed in seeds.clone() {
        let members = members(seed);
        let net = net(&members);
        let Some(exact) = crate::nets::solved(&net) else {
            unsolved += 1;
            continue;
        };
        let mut options = Options { precision: 0.1, seed, ..Options::default() };
        options.limits.set(Limit::Patience, 10_000_000);
        let simulation = sant_simulate::simulate(&net, &options, &Monitor::default());
        let Some(estimate) = simulation.as_ref().ok().map(|it| it.measures[0]).filter(|it| it.converged) else {
            println!(
                "seed {seed} is marked: {:?}",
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
        if half_widths >= 10.0 {
            far_off.push(members);
        }
    }
    println!("{covered} covered, {missed} missed, {marked} marked, {unsolved} without a reference");
    let unmarked = f64::from(covered + missed);
    assert!(far_off.is_empty(), "{far_off:#?}");
    // At a true coverage of 95 %, the misses exceed this about once in a thousand times.
    assert!(f64::from(missed) <= 0.05 * unmarked + 3.1 * (0.05 * 0.95 * unmarked).sqrt());
    assert!(10 * marked < covered + missed + marked);
    // `solve` may refuse some general delays, but most nets must have a reference.
    assert!(3 * unsolved < seeds.count());
}
