//! Repairable components on their likely states, where a level argument bounds the rest.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sant_diagnostics::{Limit, Limits};
use sant_solve::{ErrorKind, Options, Reduction};

use crate::{assert_values, net, solve_with, solve_within};

fn one_repairer(rate: &str) -> String {
    format!(
        "model M {{ place Down[1..20];
            timed fail[i in 1..20] ~ exponential(1e-6 * i) {{ when Down[i] == 0; output Down[i]; }}
            timed mend[i in 1..20] ~ exponential({rate}) {{ input Down[i]; }}
            measure down = steady(sum(Down)); }}"
    )
}

#[test]
fn a_shared_repairer_has_a_proved_product_form() {
    // The sums of the products of any k of the loads. A set of k failed units has k! times its product.
    let mut sums = vec![1.0];
    for load in (1..=20).map(|unit| 1e-6 * f64::from(unit) / f64::from(1 + unit % 3)) {
        sums.push(0.0);
        (1..sums.len()).rev().for_each(|k| sums[k] += load * sums[k - 1]);
    }
    let (mut all, mut down, mut factorial) = (1.0, 0.0, 1.0);
    for (k, sum) in (0..).map(f64::from).zip(sums).skip(1) {
        factorial *= k;
        all += factorial * sum;
        down += k * factorial * sum;
    }
    let solution = solve_within(&one_repairer("(1 + i % 3) / sum(Down)"), 10_000).unwrap();
    assert_values(&solution, &[down / all]);
    assert_eq!((solution.states, solution.warnings.len()), (None, 0));
}

#[test]
fn repairs_that_stop_or_crawl_far_from_the_start_are_not_proved_away() {
    for far in ["0", "1e-200"] {
        let solution = solve_within(&one_repairer(&format!("if sum(Down) > 15 then {far} else 1")), 10_000).unwrap();
        assert_eq!((solution.measures[0].converged, solution.measures[0].error_kind), (false, ErrorKind::Assumed));
    }
}

/// Five unlike units with a random policy of repair, coverage, a common cause and lumped spares.
fn plant(seed: u64) -> String {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut pick = |choices: &[&'static str]| choices[random.random_range(0..choices.len())];
    let repair = pick(&[
        "timed mend[i in 1..5] ~ exponential(speed(i)) { input Down[i]; output Up[i]; }",
        "timed mend[i in 1..5] ~ exponential(speed(i) / sum(Down)) { input Down[i]; output Up[i]; }",
        "timed mend[i in 1..5] ~ exponential(speed(i)) { when all(Down[j] == 0 for j in i + 1..5); input Down[i]; output Up[i]; }",
        "timed mend[i in 1..5] ~ exponential(speed(i)) { when sum(Down) > 1 || i > 2; input Down[i]; output Up[i]; }
         timed visit ~ exponential(0.01) { when Down[1] + Down[2] == 1; do { Up[1] += Down[1]; Up[2] += Down[2]; Down[1] = 0; Down[2] = 0; } }",
        "place Crew = 2; place Busy[1..5];
         instant start[i in 1..5](weight: i) { input Down[i], Crew; output Busy[i]; }
         timed mend[i in 1..5] ~ exponential(speed(i)) { input Busy[i]; case 0.9 { output Up[i]; } case else { output Down[i]; } output Crew; }",
        "place Called; timed call ~ exponential(3) { when sum(Down) > 1 && Called == 0; output Called; }
         timed mend[i in 1..5] ~ exponential(speed(i)) { when Called == 1; input Down[i]; output Up[i];
            do { if sum(Down) == 0 { Called = 0; } } }",
    ]);
    let cause = pick(&[
        "",
        "place Struck; timed strike ~ exponential(1e-7) { input Up[1], Up[2]; output Struck; }
         timed recover ~ exponential(1e-3) { input Struck; output Up[1], Up[2]; }",
        "timed shock ~ exponential(1e-6) { do { for i in 1..5 { Down[i] += Up[i]; Up[i] = 0; } } }",
        "rep(2) spare = Spare() sharing Up;",
    ]);
    format!(
        "template Spare {{ pub place Up[[1]]; place Out; timed fail ~ exponential(1e-3) {{ input Up[1]; output Out; }}
            timed mend ~ exponential(0.1) {{ input Out; output Up[1]; }} }}
        model M {{ place Up[1..5] = 1; place Down[1..5]; place Hidden[1..5];
            fn speed(i: int) -> real = {};
            timed fail[i in 1..5] ~ exponential({} * i) {{ input Up[i]; case {} {{ output Down[i]; }} case else {{ output Hidden[i]; }} }}
            timed find[i in 1..5] ~ exponential(0.05 * i) {{ input Hidden[i]; output Down[i]; }}
            {repair} {cause} reward mended {{ on mend: 1; }} measure m = {}; }}",
        pick(&["1", "0.1 * i", "if i == 3 then 0.01 else 2", "if sum(Up) < 2 then 0.02 else 1"]),
        pick(&["1e-5", "2e-4", "1e-3"]),
        pick(&["0.99", "0.8", "if Up[1] == 0 then 0.5 else 1"]),
        pick(&[
            "steady(sum(Up) < 5)", "steady(sum(Up) < 3)", "steady(sum(Hidden))", "steady(mended)",
            "mean_time_to(Up[2] + Up[4] == 0)", "total_until(sum(Down), Up[1] + Up[5] == 0)",
        ]),
    )
}

#[test]
fn a_bracket_by_levels_holds_the_value_of_the_whole_chain() {
    let (mut proved, mut sharp) = (0, 0);
    for seed in 0..120 {
        let (net, mut limits) = (net(&plant(seed)), Limits::default());
        let whole =
            solve_with(&net, Options { reduction: Reduction::Off, ..Options::default() }).unwrap().measures.remove(0);
        limits.set(Limit::States, [30, 70, 150][seed as usize % 3]);
        let Ok(mut solution) = solve_with(&net, Options { limits, ..Options::default() }) else { continue };
        let cut = solution.measures.remove(0);
        if cut.error_kind != ErrorKind::Assumed && solution.states.is_none() {
            let distance = (cut.value - whole.value).abs();
            assert!(distance <= cut.error + whole.error, "seed {seed}: {cut:?} and {whole:?}");
            proved += 1;
            sharp += u32::from(distance > cut.error / 10.0);
        }
    }
    assert!(proved >= 60 && sharp >= 15, "{proved} brackets are proved, and {sharp} of them are sharp");
}
