//! Replicas that are counted by their local states.

use sant_solve::{Options, Reduction};
use sant_structure::count_replicas;

use crate::{assert_values, composed, net, solve_with};

const FARM: &str = "template Server { pub place Crew; place Up = 1; place Waiting; place Mending;
        timed fail ~ exponential(1e-4) { input Up; output Waiting; }
        instant start { input Waiting, Crew; output Mending; }
        timed mend ~ exponential(1) { input Mending; output Up, Crew; }
        invariant Up + Waiting + Mending == 1; }
    model M { place Crew = 1; rep(SIZE) servers = Server() sharing Crew;
        measure whole = steady(all(s.Up == 1 for s in servers));
        measure repairs = steady(completions(servers.mend));
        measure down = steady(count(s.Up == 0 for s in servers)); }";

#[test]
fn thousands_of_servers_with_one_crew_are_the_machine_repair_queue() {
    let servers = 5000;
    let net = net(&FARM.replace("SIZE", &servers.to_string()));
    assert_eq!(count_replicas(&net, 32).unwrap().places.len(), 4);
    let weights = (0..servers).scan(1.0, |weight, down| {
        *weight *= 1e-4 * f64::from(servers - down);
        Some(*weight)
    });
    let idle = 1.0 / (1.0 + weights.sum::<f64>());
    let solution = solve_with(&net, Options::default()).unwrap();
    assert_eq!((solution.states, solution.transitions), (Some(5001), Some(10_000)));
    assert_values(&solution, &[idle, 1.0 - idle, f64::from(servers) - (1.0 - idle) / 1e-4]);
}

#[test]
fn an_error_names_the_places_of_the_model() {
    let broken = FARM.replace("SIZE", "40").replace("Waiting + Mending == 1", "Mending == 1");
    let fault = solve_with(&net(&broken), Options::default()).unwrap_err();
    assert!(fault.notes.iter().any(|note| note.contains("servers#") && note.contains("Waiting")), "{fault:?}");
}

#[test]
fn a_fold_within_a_fold_is_not_counted() {
    let pairs = "sum(sum(a.Up * (1 - b.Up) for b in servers) for a in servers)";
    assert!(
        count_replicas(&net(&FARM.replace("SIZE", "3").replace("count(s.Up == 0 for s in servers)", pairs)), 1)
            .is_none()
    );
}

#[test]
fn a_counted_net_has_the_chain_of_its_lumped_replicas() {
    let mut compared = 0;
    for seed in 0..200 {
        let text = composed::model(seed);
        let net = net(&text);
        let solve = |net| solve_with(net, Options { reduction: Reduction::Off, ..Options::default() });
        let Some(counted) = count_replicas(&net, 1) else { continue };
        let Ok(lumped) = solve(&net) else {
            assert!(solve(&counted).is_err(), "seed {seed}\n{text}");
            continue;
        };
        let counted = solve(&counted).unwrap_or_else(|fault| panic!("seed {seed}: {fault:?}\n{text}"));
        assert_eq!((counted.states, counted.transitions), (lumped.states, lumped.transitions), "seed {seed}\n{text}");
        for (a, b) in counted.measures.iter().zip(&lumped.measures) {
            let agree = a.value == b.value || (a.value - b.value).abs() <= a.error + b.error + 1e-14 * b.value.abs();
            assert!(agree, "seed {seed}: {a:?} and {b:?}\n{text}");
        }
        compared += 1;
    }
    assert!(compared > 60, "only {compared} nets were counted");
}
