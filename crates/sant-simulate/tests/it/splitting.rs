//! Rare events with delays that are not exponential.

use sant_simulate::{Method, Options, Sampling, Simulation};

use crate::nets::{down_at, expect, time_to_all_down, units};

/// Splitting is dearer than importance sampling, so these tests ask for less.
fn rough() -> Options {
    Options { precision: 0.2, confidence: 0.999, ..Options::default() }
}

#[track_caller]
fn expect_by(method: Method, members: &str, options: &Options, exact: &[f64]) -> Simulation {
    let simulation = expect(members, options, exact);
    assert!(simulation.measures.iter().all(|estimate| estimate.method == method), "{simulation:?}");
    simulation
}

#[test]
fn it_agrees_with_the_closed_forms_of_a_markov_chain() {
    let members = units(3, 1e-4)
        + "let lost = Down == 3; reward losses { on fail: int(Down == 2); }
           measure down = steady(lost); measure often = steady(losses); measure soon = at(lost, 2);
           measure mission = reached(lost, 1e5); measure mttf = mean_time_to(lost);";
    let (down, mttf) = (down_at(1e-4, f64::INFINITY).powi(3), time_to_all_down(3, 1e-4));
    let exact = [down, 3.0 * down, down_at(1e-4, 2.0).powi(3), 1e5 / mttf, mttf];
    expect_by(Method::Splitting, &members, &Options { sampling: Sampling::Splitting, ..rough() }, &exact);
}

/// The values are those of the chain at the starts of repairs, in 50 digits.
#[test]
fn slow_failures_meet_one_lognormal_repairer() {
    let members = "place Up = 4;
        timed fail ~ exponential(1e-4 * Up) { input Up; }
        timed mend ~ lognormal(1, 0.8) { when Up < 4; output Up; }
        measure down = steady(Up == 0); measure mttf = mean_time_to(Up == 0);";
    expect_by(Method::Splitting, members, &rough(), &[9.085_721_796_38e-13, 7.012_197_655_01e12]);
}

const DISK: &str = "} template Disk { pub place Failed; place Up = 1;
    timed fail ~ weibull(1.12, 461386) { input Up; output Failed; }
    timed rebuild ~ deterministic(72) { when Up == 0; input Failed; output Up; }";

/// The value is the expected number of fifth failures, from each disk's renewal density, and is good to 1 %.
#[test]
fn a_fleet_of_ageing_disks_loses_data() {
    let members = format!(
        "rep(16) group = Group(); measure loss = reached(any(g.Failed > 4 for g in group), 87660); }}
         template Group {{ place Failed; rep(14) disk = Disk() sharing Failed; {DISK}"
    );
    expect_by(Method::Splitting, &members, &rough(), &[6.96e-12]);
}

/// Independent units are down for the share of their mean cycle that a repair takes, whatever the laws.
#[test]
fn the_long_run_needs_no_regeneration() {
    let members =
        format!("place Failed; rep(3) disk = Disk() sharing Failed; measure down = steady(Failed == 3); {DISK}");
    let life = 461_386.0 * statrs::function::gamma::gamma(1.0 + 1.0 / 1.12);
    expect_by(Method::Splitting, &members, &rough(), &[(72.0 / (72.0 + life)).powi(3)]);
}

/// The probability that an M/D/1 queue at load 1/2 holds 20 or more, by the recursion of its embedded chain.
#[test]
fn a_queue_with_a_fixed_service_overflows_by_accumulation() {
    let members = "place Queue;
        timed arrive ~ exponential(0.5) { output Queue; }
        timed serve ~ deterministic(1) { input Queue; }
        measure long = steady(Queue >= 20);";
    let arrivals = |count: usize| (1..=count).fold((-0.5_f64).exp(), |term, k| term * 0.5 / k as f64);
    let more_than = |count: usize| (count + 1..60).map(arrivals).sum::<f64>();
    let mut shares = vec![0.5];
    for n in 1..50 {
        let upward: f64 = (1..n).map(|k| shares[k] * more_than(n - k)).sum();
        shares.push((shares[0] * more_than(n - 1) + upward) / arrivals(0));
    }
    expect_by(Method::Splitting, members, &rough(), &[shares[20..].iter().sum()]);
}

/// Erlang delays are expanded into phases, so that importance sampling applies. The value is that of `solve`.
#[test]
fn a_tandem_of_erlang_servers_overflows() {
    let members = "let rate = [3, 4, 6]; place Q[1..3];
        timed arrive ~ exponential(1) { when Q[1] < 19; output Q[1]; }
        timed serve[i in 1..3] ~ erlang(2, rate[i]) {
            input Q[i]; do { if i < 3 { Q[min(i + 1, 3)] = min(Q[min(i + 1, 3)] + 1, 19); } }
        }
        measure full = steady(Q[3] >= 14);";
    expect_by(Method::ImportanceSampling, members, &rough(), &[6.072_726_605_51e-12]);
}

/// Work of two stages at rate 1 starts over when it is interrupted, at rate 1, so it ends with probability 1/4.
#[test]
fn an_aborted_erlang_delay_forgets_its_stages() {
    let members = "place Up = 1; place Job = 1;
        timed crash ~ exponential(1) { input Up; } timed boot ~ exponential(1) { when Up == 0; output Up; }
        timed work ~ erlang(2, 1) { when Up > 0; input Job; }
        measure finish = mean_time_to(Job == 0);";
    let options = Options { sampling: Sampling::Importance, precision: 0.03, ..rough() };
    expect_by(Method::ImportanceSampling, members, &options, &[6.0]);
}
