//! Nets far too large for one chain, whose measures have closed forms.

use crate::{assert_values, solve_within};

const UNIT: &str = "template Unit(fail: real, mend: real) { pub place Down;
    timed fails ~ exponential(fail) { when Down == 0; output Down; }
    timed mends ~ exponential(mend) { when mend > 0; input Down; }
    let down = Down == 1; }";

fn model(body: &str) -> String {
    format!("{UNIT} model M {{ {body} }}")
}

fn binomial_tail(n: i32, least: i32, p: f64) -> f64 {
    let (mut term, mut tail) = ((1.0 - p).powi(n), 0.0);
    for k in 1..=n {
        term *= f64::from(n - k + 1) / f64::from(k) * p / (1.0 - p);
        tail += if k >= least { term } else { 0.0 };
    }
    tail
}

#[test]
fn replicas_are_solved_once_and_counted() {
    let text = model(
        "rep(2000) u = Unit(1e-3, 1); let down = count(x.down for x in u);
         measure many = steady(down >= 40); measure mean = steady(down); measure spread = variance(steady(down));
         measure first = mean_time_to(any(x.down for x in u));",
    );
    let (solution, q) = (solve_within(&text, 10).unwrap(), 1e-3 / 1.001);
    assert_values(&solution, &[binomial_tail(2000, 40, q), 2000.0 * q, 2000.0 * q * (1.0 - q), 0.5]);
    assert_eq!((solution.states, solution.transitions), (Some(2001), Some(4000)));
}

#[test]
fn a_complement_keeps_its_digits() {
    let text = model("join u[i in 1..70] = Unit(i, 1000); measure m = 1 - steady(any(!x.down for x in u));");
    let solution = solve_within(&text, 1000).unwrap();
    assert_values(&solution, &[(1..=70).map(|i| f64::from(i) / f64::from(1000 + i)).product()]);
    assert_eq!((solution.states, solution.state_count.as_deref()), (None, Some("1180591620717411303424")));
}

#[test]
fn a_system_without_repair_needs_no_chain_of_its_own() {
    let text = model(
        "join u[i in 1..60] = Unit(0.5, 0); let lost = count(x.down for x in u) >= 31;
         measure life = mean_time_to(lost); measure early = reached(lost, 0.1);
         measure both = total(u[1].down && u[2].down, 0, 3);",
    );
    let life: f64 = (30..=60).map(|working| 2.0 / f64::from(working)).sum();
    let both = 3.0 - 4.0 * (1.0 - (-1.5_f64).exp()) + (1.0 - (-3.0_f64).exp());
    assert_values(&solve_within(&text, 100).unwrap(), &[life, binomial_tail(60, 31, -(-0.05_f64).exp_m1()), both]);
}

#[test]
fn the_frequency_of_system_failures_reads_other_modules() {
    let text = model(
        "join u[i in 1..40] = Unit(1, i); reward outage { on u[1].fails: count(x.down for x in u) == 39; }
         measure m = steady(if all(x.down for x in u) then 1 else 0); measure frequency = steady(outage);",
    )
    .replace("count(x.down for x in u) == 39", "if count(x.down for x in u) == 39 then 1 else 0");
    let all_down: f64 = (1..=40).map(|i| 1.0 / f64::from(1 + i)).product();
    assert_values(&solve_within(&text, 1000).unwrap(), &[all_down, all_down]);
}

#[test]
fn a_chain_of_bridges_is_connected_if_each_is() {
    let text = model(
        "join link[l in 1..100] = Unit(1, 9);
         let ends = [[3 * b + e[1], 3 * b + e[2]] for b in 0..19 for e in [[1, 2], [1, 3], [2, 3], [2, 4], [3, 4]]];
         measure m = steady(connected([1, 61], [true for n in 1..61], ends, [!l.down for l in link]));",
    );
    let p = 0.9_f64;
    let bridge = 2.0 * p.powi(2) + 2.0 * p.powi(3) - 5.0 * p.powi(4) + 2.0 * p.powi(5);
    assert_values(&solve_within(&text, 100).unwrap(), &[bridge.powi(20)]);
}

#[test]
fn alike_joins_are_lumped_and_still_counted() {
    let text = "template Unit { pub place Broken; place Up = 1;
            timed fail ~ exponential(0.02) { input Up; output Broken; }
            timed mend ~ exponential(1 / Broken) { when Up == 0; input Broken; output Up; } }
        model M { place Broken; join u[i in 1..30] = Unit() sharing Broken;
            measure m = steady(count(x.Up == 0 for x in u) >= 9); }";
    let weights: Vec<f64> = (0..=30).map(|k| (0..k).map(|broken| 0.02 * f64::from(30 - broken)).product()).collect();
    let solution = solve_within(text, 100).unwrap();
    assert_values(&solution, &[weights[9..].iter().sum::<f64>() / weights.iter().sum::<f64>()]);
    assert_eq!((solution.solved_states, solution.states, solution.transitions), (31, Some(1 << 30), Some(30 << 30)));
}

#[test]
fn units_under_one_weather_add_up_without_their_product() {
    let text = "template Unit(r: real) { pub place Storm; pub place Down;
            timed look ~ exponential(r) { do Down = Storm; } }
        model M { place Storm; join u[i in 1..50] = Unit(i) sharing Storm;
            timed starts ~ exponential(1) { when Storm == 0; output Storm; } timed ends ~ exponential(3) { input Storm; }
            measure m = steady(sum(x.Down for x in u)); }";
    assert_values(&solve_within(text, 1000).unwrap(), &[12.5]);
}

#[test]
fn a_quadrature_does_not_step_over_a_narrow_window() {
    let text = model(
        "join u = Unit(1, 1); place Ticks; timed tick ~ exponential(100) { when Ticks < 2501; output Ticks; }
         measure m = total(Ticks == 2500 && u.down, 0, 60);",
    );
    assert_values(&solve_within(&text, 10_000).unwrap(), &[0.005]);
}

#[test]
fn ageing_parts_and_proof_tests_are_modules() {
    let text = "template Ageing(scale: real) { pub place Down; timed fail ~ weibull(2, scale) { when Down == 0; output Down; } }
        model M { join u[i in 1..30] = Ageing(i); measure m = reached(all(x.Down == 1 for x in u), 20); }";
    let all_failed = (1..=30).map(|scale| -(-(20.0 / f64::from(scale)).powi(2)).exp_m1()).product();
    assert_values(&solve_within(text, 1000).unwrap(), &[all_failed]);
    let text = "template Tested { pub place Down; timed fail ~ exponential(0.5) { when Down == 0; output Down; }
            timed proof ~ periodic(2) { input Down; } }
        model M { rep(2) u = Tested(); measure a = average(all(x.Down == 1 for x in u), 0, 6); measure s = steady(all(x.Down == 1 for x in u)); }";
    let both = 1.0 - 2.0 * (1.0 - (-1.0_f64).exp()) + (1.0 - (-2.0_f64).exp()) / 2.0;
    assert_values(&solve_within(text, 1000).unwrap(), &[both, both]);
}

#[test]
fn elasticities_are_found_over_modules() {
    let with_rate = |factor: f64| {
        crate::net(&model(&format!(
            "join u[i in 1..40] = Unit({:?}, i); measure m = steady(all(x.down for x in u));",
            0.5 * factor
        )))
    };
    let (options, monitor) = (sant_solve::Options::default(), sant_diagnostics::Monitor::default());
    let found =
        sant_solve::elasticities(&with_rate(1.0), 1, &|_, factor| Ok(with_rate(factor)), &options, &monitor).unwrap();
    let expected: f64 = (1..=40).map(|i| f64::from(i) / (f64::from(i) + 0.5)).sum();
    assert!(found[0][0].converged && (found[0][0].value - expected).abs() <= found[0][0].error, "{found:?}");
}

#[test]
fn a_large_repairable_group_has_a_constant_hazard_rate() {
    // Eight units that a measure reads but that never decide it make the group large, and leave it a pair in parallel.
    let text = model(
        "join a = Unit(1e-3, 1); join b = Unit(1e-3, 1); join u[i in 1..8] = Unit(0.1, i); join alone = Unit(1e-4, 1);
         measure m = mean_time_to(alone.down || a.down && b.down && count(x.down for x in u) >= 0);",
    );
    let (fail, mend, kill) = (1e-3, 1.0, 1e-4);
    let second = 1.0 / (fail + mend + kill);
    let expected = (1.0 + 2.0 * fail * second) / (kill + 2.0 * fail * (fail + kill) * second);
    assert_values(&solve_within(&text, 2000).unwrap(), &[expected]);
}

#[test]
fn an_event_that_hardly_matters_has_an_importance_with_all_its_digits() {
    let text = model(
        "join main = Unit(1, 1); join spare[i in 1..4] = Unit(1e-5, 1); let lost = main.down || all(x.down for x in spare);
         measure b = birnbaum(steady(lost), spare[1].down); measure f = fussell_vesely(steady(lost), spare[1].down);",
    );
    let q = 1e-5_f64 / (1.0 + 1e-5);
    let solution = crate::solve_with(&crate::net(&text), sant_solve::Options::default()).unwrap();
    assert_values(&solution, &[0.5 * q.powi(3), q.powi(4)]);
}

#[test]
fn a_fleet_has_the_values_of_one_group_in_high_precision() {
    let text = "template Group { place Failed; let lost = Failed == 3;
            timed fail ~ exponential((8 - Failed) / 1e6) { when Failed < 3; output Failed; }
            timed rebuild ~ exponential(Failed / 24) { input Failed; } }
        model M { rep(10000) g = Group(); measure loss = reached(any(x.lost for x in g), 87600); }";
    // Two hundred groups lose data with the probability 1.69422991378e-6.
    assert_values(&solve_within(text, 10).unwrap(), &[-(50.0 * (-1.69422991378e-6_f64).ln_1p()).exp_m1()]);
}

#[test]
fn an_integral_over_modules_is_cut_at_thousands_of_instants() {
    let text = |to: u32| {
        format!(
            "model M {{ place A; place B; timed a ~ periodic(2) {{ do {{ A = 1 - A; }} }}
                timed b ~ periodic(3) {{ do {{ B = 1 - B; }} }} measure both = total(A * B, 0, {to}); }}"
        )
    };
    // Both hold from 3 to 4 and from 10 to 12 in every 12.
    assert_values(&solve_within(&text(4_200), 100).unwrap(), &[1_050.0]);
    assert!(solve_within(&text(1_000_000), 100).unwrap_err().help.as_ref().unwrap().contains("--no-reduce"));
}
