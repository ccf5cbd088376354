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

/// The long run is the reward of a cycle over its length. The rare case is a fifth of it, and lies far deeper than the
/// common one, so that no power of the value function suits both.
#[test]
fn a_rare_case_is_not_starved_by_a_common_one() {
    let weibull_mean = 0.1 * statrs::function::gamma::gamma(1.0 + 1.0 / 1.5);
    let nets = [
        (3444, 3.053e-2, 9.109e-7, "weibull(1.5, 0.1)", weibull_mean, 28.91),
        (5068, 2.253e-2, 7.695e-9, "deterministic(0.1)", 0.1, 2799.0),
    ];
    for (seed, rate, p, reboot, short, long) in nets {
        let members = format!(
            "place S;
             timed fail ~ exponential({rate}) {{ when S == 0; case {p:e} {{ do S = 2; }} case else {{ do S = 1; }} }}
             timed reboot ~ {reboot} {{ when S == 1; do S = 0; }}
             timed rebuild ~ exponential(1 / {long:?}) {{ when S == 2; do S = 0; }}
             measure cost = steady(int(S == 1) + 1000 * int(S == 2));"
        );
        let exact = ((1.0 - p) * short + 1000.0 * p * long) / (1.0 / rate + (1.0 - p) * short + p * long);
        expect_by(Method::Splitting, &members, &Options { seed, precision: 0.05, ..rough() }, &[exact]);
    }
}

/// A recovery outlasts the watchdog with probability exp(-20), and that is two thirds of the cost.
#[test]
fn a_timeout_that_seldom_expires_is_forced() {
    let members = "place S;
        timed fail ~ exponential(0.01) { when S == 0; do S = 1; }
        timed recover ~ exponential(1) { when S == 1; do S = 0; }
        timed watchdog ~ deterministic(20) { when S == 1; do S = 2; }
        timed rebuild ~ exponential(0.1) { when S == 2; do S = 0; }
        measure cost = steady(int(S == 1) + 1e8 * int(S == 2));";
    let p = (-20.0_f64).exp();
    let exact = (1.0 - p + 1e9 * p) / (101.0 + 9.0 * p);
    expect_by(Method::Splitting, members, &Options { precision: 0.05, ..rough() }, &[exact]);
}

/// Without repairs the units are independent, and each has failed with the probability 1 - exp(-H) of its cumulative
/// hazard. Nine tenths of that come in a storm of a ten-thousandth of the time.
#[test]
fn rates_may_follow_the_clock() {
    let members = "place Up = 4;
        timed fail ~ exponential(Up * (2e-10 * clock() + (if abs(clock() - 700) < 0.05 then 9e-3 else 0))) { input Up; }
        measure lost = reached(Up == 0, 1000); measure lost_early = at(Up == 0, 500);";
    let all_failed = |hazard: f64| (-hazard).exp_m1().powi(4);
    expect_by(Method::Splitting, members, &rough(), &[all_failed(1e-3), all_failed(2.5e-5)]);
}

/// Three channels that are tested together are all down with the probability (rate × age)³, to first order.
#[test]
fn hidden_failures_wait_for_a_proof_test() {
    let members = "place Down;
        timed fail ~ exponential(1e-8 * (3 - Down)) { output Down; }
        timed proof ~ periodic(8760) { when Down > 0; do Down = 0; }
        measure usual = steady(Down == 3); measure mission = average(Down == 3, 0, 87600);
        measure peak = at(Down == 3, 87599);";
    let peak = 8.76e-5_f64.powi(3);
    expect_by(Method::Splitting, members, &rough(), &[peak / 4.0, peak / 4.0, peak]);
}

/// Independent units whose repairs take 1 are each down with the probability ∫ rate over the last unit of time, to first
/// order. The mean of (1 + sin)³ is 5/2, and the swing is slow.
#[test]
fn a_rate_may_swing_for_ever() {
    let members = "place Down; rep(3) unit = Unit() sharing Down; measure down = steady(Down == 3); }
        template Unit { pub place Down; place Up = 1;
        timed fail ~ exponential(1e-4 * (1 + sin(clock() / 1000))) { input Up; output Down; }
        timed mend ~ deterministic(1) { when Up == 0; input Down; output Up; }";
    expect_by(Method::Splitting, members, &rough(), &[2.5e-12]);
}

/// The hazard doubles only by 1e12, which no run reaches, and the mean time is far longer than that.
#[test]
fn a_mean_time_is_not_taken_from_rates_that_will_change() {
    let members = "place Up = 3; measure mttf = mean_time_to(Up == 0);
        timed fail ~ exponential(1e-5 * Up * (1 + min(clock() / 1e12, 1))) { input Up; }
        timed mend ~ exponential(3 - Up) { output Up; }";
    let mut options = rough();
    options.limits.set(sant_diagnostics::Limit::Patience, 100_000);
    let estimate = crate::nets::simulate(members, &options).measures[0];
    assert!(!estimate.converged && estimate.interval[1] >= time_to_all_down(3, 2e-5), "{estimate:?}");
}
