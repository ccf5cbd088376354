//! The fast paths of the search, and the generators for other searches, each against the general path.
#![allow(clippy::unwrap_used)]

use std::collections::BTreeMap;

use sant_diagnostics::{Diagnostic, Limits, Monitor, Sources};
use sant_engine::{Branches, Cell, Engine, Selection};
use sant_explore::{FastPaths, Lumping, Successors, explore_with};
use sant_net::Net;
use sant_numeric::StateId;

/// Plain arcs that outgrow their first bits; gates and cases; instantaneous activities in two clusters; replicas.
const MODELS: [&str; 6] = [
    "model M { place A = 40; place B; place C;
        timed ab ~ exponential(2) { input A: -2; output B: +3; } timed bc ~ exponential(0.5) { input B: -3; output C; }
        timed ca ~ exponential(1) { input C; case 0.25 { output A: +2; } case else { output B: +3; } }
        measure m = steady(completions(ca)); }",
    "model M { place A = 5; place B;
        timed go ~ exponential(A) { input A; case 1 / (1 + A) { do B = min(B + 1, 3); } case else { do B = 0; } }
        timed back ~ exponential(3) { when A < 5; output A; } measure m = steady(completions(go)); }",
    "model M { place Idle = 1; place X; place Y; place P; place Q;
        timed go ~ exponential(1) { input Idle; output X; output Y; }
        instant keep(weight: 1) { input X; } instant mark(weight: 3) { input X; do P = 1 - P; }
        instant turn(weight: 1) { input Y; case 0.5 { output Y; } case else { do Q = (Q + 1) % 3; } }
        timed rest ~ exponential(2) { when Idle == 0; output Idle; } measure m = steady(completions(turn)); }",
    "template U { pub place Down; place Up = 1;
        timed fail ~ exponential(0.1) { input Up; output Down; }
        timed mend ~ exponential(1 / max(1, Down)) { when Up == 0; input Down; output Up; } }
     model M { place Down; rep(4) units = U() sharing Down; measure m = steady(Down); }",
    // Rates that follow the marking, on plain arcs: with cases, with impulses, with a rate of 0, and around a gate.
    "model M { place A = 5; place B; place C;
        timed bind ~ exponential(0.5 * A * (A - 1)) { input A; case 0.25 { output B; } case else { output C; } }
        timed flush ~ exponential(1 + C) { when C > 1; do { A += C; C = 0; } }
        timed free ~ exponential(3 * B) { input B; output A; }
        timed leak ~ exponential(0.1) { input C; output B; }
        reward events { on bind: 2; on free: 1; }
        measure flow = steady(events); }",
    // One condition that many activities wait for, each beside tests of its own.
    "model M { place Up[i in 1..20] = 1; let down = 20 - sum(Up);
        timed fail[i in 1..20] ~ exponential(0.1 * i) { when down < 2; input Up[i]; }
        timed mend[i in 1..20] ~ exponential(1) { when Up[i] == 0 && down > 1; output Up[i]; } }",
];

fn net(text: &str) -> Net {
    let (mut sources, limits) = (Sources::default(), Limits::default());
    let root = sources.add("m.sant", text.to_string());
    let (program, diagnostics) = sant_check::check(&mut sources, root, &mut sant_check::NoFiles, &limits);
    assert!(!diagnostics.iter().any(Diagnostic::is_error), "{diagnostics:?}");
    sant_expand::concretize(&program, program.templates().last().unwrap(), &[], &limits).unwrap().net
}

/// The rate between each two markings. What a marking earns by impulses stands as its rate to an empty one.
type Rates = BTreeMap<(Vec<Cell>, Vec<Cell>), f64>;

fn explored(engine: &Engine, fast_paths: FastPaths) -> Rates {
    let (space, dynamics) = explore_with(engine, Lumping::Replicas, fast_paths, &Monitor::default()).unwrap();
    let marking = |state: StateId| {
        let mut marking = Vec::new();
        space.marking(state, &mut marking);
        marking
    };
    let mut rates = Rates::new();
    for state in (0..space.states()).map(StateId::new) {
        rates.extend(dynamics.chain.row(state).map(|(target, rate)| ((marking(state), marking(target)), rate)));
        rates.insert((marking(state), Vec::new()), dynamics.flows.iter().map(|flow| flow.values[state.index()]).sum());
    }
    rates
}

#[track_caller]
fn assert_alike(first: &Rates, second: &Rates) {
    assert!(first.keys().eq(second.keys()));
    for ((pair, first), second) in first.iter().zip(second.values()) {
        assert!((first - second).abs() <= 1e-14 * first.abs(), "{pair:?}: {first} and {second}");
    }
}

#[test]
fn the_fast_paths_give_the_chain_of_the_general_one() {
    for net in MODELS.map(net) {
        let engine = Engine::new(&net, &Limits::default());
        let general = explored(&engine, FastPaths::Off);
        assert!(general.len() > 10);
        assert_alike(&explored(&engine, FastPaths::On), &general);
    }
}

#[test]
fn a_search_by_successors_gives_the_same_chain() {
    for net in MODELS.map(net) {
        let engine = Engine::new(&net, &Limits::default());
        let mut successors = Successors::new(&engine, Lumping::Replicas, &Monitor::default()).unwrap();
        let mut pending: Vec<Vec<Cell>> = successors.initial().unwrap().into_iter().map(|(state, _)| state).collect();
        let mut rates = Rates::new();
        while let Some(state) = pending.pop() {
            if rates.contains_key(&(state.clone(), Vec::new())) {
                continue;
            }
            let mut earned = 0.0;
            let expanded = successors.expand(&state, |next| {
                earned += next.earnings().map(|(_, earned)| next.rate * earned.mean).sum::<f64>();
                if next.target != state {
                    *rates.entry((state.clone(), next.target.to_vec())).or_default() += next.rate;
                    pending.push(next.target.to_vec());
                }
            });
            expanded.unwrap();
            rates.insert((state, Vec::new()), earned);
        }
        assert_alike(&rates, &explored(&engine, FastPaths::Off));
    }
}

#[test]
fn the_branches_of_a_marking_have_their_rates_weights_and_cases() {
    let net = net(MODELS[2]);
    let engine = Engine::new(&net, &Limits::default());
    let (mut branches, mut marking) = (Branches::new(&engine), engine.initial_marking());
    assert_eq!(branches.find(&marking), Ok(Selection::Race));
    assert_eq!((branches.found().len(), branches.total_weight()), (1, 1.0));
    branches.take(branches.found()[0], &mut marking).unwrap();
    assert_eq!(branches.find(&marking), Ok(Selection::Weighted));
    let shares: Vec<f64> = branches.found().iter().map(|branch| branch.weight * branch.case_probability).collect();
    assert_eq!(shares, [1.0, 3.0, 0.5, 0.5]);
    branches.undo(&mut marking);
    assert_eq!(marking, engine.initial_marking());
}
