//! Importance sampling, on the state graph and off it.

use sant_diagnostics::Limit;
use sant_simulate::{Method, Options, Sampling, Simulation};

use crate::nets::{down_at, expect, simulate, sure, time_to_all_down, units};

#[track_caller]
fn expect_weighted(members: &str, options: &Options, exact: &[f64]) -> Simulation {
    let simulation = expect(members, options, exact);
    assert!(simulation.measures.iter().all(|estimate| estimate.method == Method::ImportanceSampling), "{simulation:?}");
    simulation
}

/// Once the first moments have passed, losses come at the constant rate 1 / mttf.
#[test]
fn each_kind_of_measure_is_weighted_when_it_is_rare() {
    let members = units(3, 1e-5)
        + "let lost = Down == 3;
           reward losses { on fail: int(Down == 2); }
           measure down = steady(lost);
           measure not_up = 1 - steady(!lost);
           measure often = steady(losses);
           measure spread = variance(steady(lost));
           measure late = average(lost, 1e6, 2e6);
           measure counted = total(losses, 1e6, 2e6);
           measure later = at(lost, 1e6);
           measure mission = reached(lost, 1e7);
           measure mttf = mean_time_to(lost);";
    let (down, mttf) = (down_at(1e-5, f64::INFINITY).powi(3), time_to_all_down(3, 1e-5));
    let exact = [down, down, 3.0 * down, down, down, 3e6 * down, down, 1e7 / mttf, mttf];
    expect_weighted(&members, &sure(0.05), &exact);
}

/// Three units, of which two start down; and the probability that all are down at a time.
fn late_start(measures: &str) -> (String, impl Fn(f64) -> f64) {
    let all_down = |time: f64| down_at(1e-4, time) * (down_at(1e-4, time) + (-1.0001 * time).exp()).powi(2);
    (units(3, 1e-4).replace("place Down;", "place Down = 2;") + measures, all_down)
}

#[test]
fn a_start_away_from_the_regeneration_state_counts() {
    let (members, all_down) =
        late_start("measure mttf = mean_time_to(Down == 3); measure lost[t in [2, 1e4]] = at(Down == 3, t);");
    let to_two_down = 1.0 / 3e-4 + (1.0 + 1.0 / 3e-4) / 2e-4;
    expect_weighted(&members, &sure(0.05), &[time_to_all_down(3, 1e-4) - to_two_down, all_down(2.0), all_down(1e4)]);
}

/// A ninth of this value comes from a first repair that takes twelve times its mean, toward which nothing steers.
#[test]
fn what_is_rare_by_its_timing_is_left_to_plain_sampling() {
    let ((members, all_down), mut options) = (late_start("measure lost = at(Down == 3, 12);"), sure(0.05));
    options.limits.set(Limit::Patience, 100_000);
    let estimate = simulate(&members, &options).measures[0];
    assert!(!estimate.converged && estimate.interval[1] > all_down(12.0), "{estimate:?}");
}

/// Ten nodes in a ring with two links at each hop, which is cut once two hops are. Each link fails in three ways, at
/// rates from 1e-10 and with repairs up to 1e-1.
#[test]
fn a_network_is_found_cut_by_four_failures() {
    let members = "let fail_rates = [1e-10, 1e-8, 1e-6]; let repair_rates = [1e-6, 1e-3, 1e-1];
        place Down[l in 1..20, m in 1..3];
        timed fail[l in 1..20, m in 1..3] ~ exponential(fail_rates[m]) { when Down[l, m] == 0; output Down[l, m]; }
        timed repair[l in 1..20, m in 1..3] ~ exponential(repair_rates[m]) { input Down[l, m]; }
        let links = [[l % 10 + 1, (l + 1) % 10 + 1] for l in 1..20];
        let links_up = [all(Down[l, m] == 0 for m in 1..3) for l in 1..20];
        measure cut = steady(!connected(1..10, [true for k in 1..10], links, links_up));";
    let link = 1.0 - 1.0 / ((1.0 + 1e-4) * (1.0 + 1e-5_f64).powi(2));
    expect_weighted(members, &sure(0.05), &[45.0 * link.powi(4)]);
}

/// The gambler's ruin, from 1 to 30 against odds of 4 to 1.
#[test]
fn a_rare_end_among_two_is_found() {
    let members = "place Level = 1;
        timed step ~ exponential(1) { when Level > 0; case 0.2 { output Level; } case else { do Level -= 1; } }
        measure wins = reached(Level == 30, inf);";
    expect_weighted(members, &sure(0.05), &[3.0 / (4_f64.powi(30) - 1.0)]);
}

#[test]
fn a_queue_without_a_bound_is_followed_far_out() {
    let members = "place Queue;
        timed arrive ~ exponential(0.8) { output Queue; }
        timed serve ~ exponential(1) { input Queue; }
        measure long = steady(Queue >= 120);";
    expect_weighted(members, &sure(0.05), &[0.8_f64.powi(120)]);
}

#[test]
fn a_rare_case_of_an_instantaneous_activity_is_found() {
    let members = "place Up = 1; place Fault; place Lost;
        timed fail ~ exponential(1) { input Up; output Fault; }
        instant cover { input Fault; case 1e-12 { output Lost; } case else { output Up; } }
        timed rebuild ~ exponential(0.5) { input Lost; output Up; }
        measure down = steady(Lost);";
    expect_weighted(members, &sure(0.05), &[2e-12]);
}

/// Five of 40 units are down in more markings than a state graph holds, so the last failures are biased off it.
#[test]
fn failures_are_biased_beyond_the_state_graph() {
    let members = "place Down[1..40];
        timed fail[i in 1..40] ~ exponential(1e-4) { when Down[i] == 0; output Down[i]; }
        timed repair[i in 1..40] ~ exponential(1) { input Down[i]; }
        measure down = steady(sum(Down) == 5);";
    let p = down_at(1e-4, f64::INFINITY);
    let exact = [658_008.0 * p.powi(5) * (1.0 - p).powi(35)];
    expect_weighted(members, &sure(0.1), &exact);
    expect_weighted(members, &Options { failures: vec!["fail".into()], seed: 2, ..sure(0.1) }, &exact);
}

/// RAID-6 groups that share a stock of spares, which in effect never runs out. Each is a birth-death chain.
#[test]
fn a_fleet_of_hundreds_of_groups_is_lumped() {
    let members = "place Spares = 100; rep(200) group = Group() sharing Spares;
        let lost = any(g.Failed == 3 for g in group);
        measure down = steady(lost); measure mttdl = mean_time_to(lost); }
        template Group { pub place Spares; place Failed;
        timed fail ~ exponential((8 - Failed) / 1e6) { when Failed < 3; input Spares; output Failed; }
        timed rebuild ~ exponential(Failed / 24) { input Failed; output Spares; }";
    expect_weighted(members, &sure(0.05), &[1.547_990_760_69e-10, 51_683_616_626.4]);
}

/// Five failures in one group of six are 86 % of the answer, and lie far beyond the graph, unlike the flood.
#[test]
fn a_long_way_to_fail_beyond_the_state_graph_marks_the_result() {
    let members = "place Down[1..60]; place Flood;
        timed fail[i in 1..60] ~ exponential(1e-3) { when Down[i] == 0; output Down[i]; }
        timed mend[i in 1..60] ~ exponential(1) { input Down[i]; }
        timed flood ~ exponential(1e-14) { when Flood == 0; output Flood; }
        timed dry ~ exponential(1) { input Flood; }
        measure down = steady(Flood > 0 || any(sum(Down[6 * j - 5..6 * j]) >= 5 for j in 1..10));";
    let simulation = simulate(members, &Options { precision: 0.1, ..Options::default() });
    assert!(!simulation.measures[0].converged && simulation.measures[0].interval[1] > 6.97e-14);
    assert_eq!(crate::nets::warnings(&simulation), ["W0807"]);
}

#[test]
fn it_may_be_asked_for_where_nothing_is_rare() {
    let members = units(2, 0.5) + "measure down = steady(Down); measure later = at(Down, 3);";
    let options = Options { sampling: Sampling::Importance, ..sure(0.02) };
    expect_weighted(&members, &options, &[2.0 / 3.0, 2.0 * down_at(0.5, 3.0)]);
}
