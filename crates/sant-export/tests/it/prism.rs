//! PRISM's language, and the rules by which PRISM refuses a model.

use std::collections::HashSet;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sant::ExportFormat::Prism;
use sant::Model;

use crate::interpreter::{Formula, Program};
use crate::{POOL, body, export, repository};

/// A larger box of ranges is sampled, half at random and half beside the states of a random walk.
const MOST_STATES: usize = 400;

#[test]
fn there_is_a_command_for_each_path_and_the_properties_lie_beside_them() {
    let files = export(POOL, Prism);
    insta::assert_snapshot!(body(&files.model) + "\n" + &body(&files.properties.unwrap()));
}

/// The states within the declared ranges, whether they can be reached or not.
fn states_in_the_box(program: &Program) -> Vec<Vec<i64>> {
    let size = program.ranges.iter().map(|(low, high)| (high - low + 1) as f64).product::<f64>();
    if size <= MOST_STATES as f64 {
        return program.ranges.iter().fold(vec![vec![]], |states, &(low, high)| {
            states.iter().flat_map(|state: &Vec<_>| (low..=high).map(|value| [&state[..], &[value]].concat())).collect()
        });
    }
    let (mut random, mut states, mut walk) = (Xoshiro256PlusPlus::seed_from_u64(1), vec![], program.initial.clone());
    while states.len() < MOST_STATES {
        let anywhere: Vec<_> = program.ranges.iter().map(|&(low, high)| random.random_range(low..=high)).collect();
        let (mut beside, changed) = (walk.clone(), random.random_range(0..walk.len()));
        beside[changed] = anywhere[changed];
        states.extend([anywhere, beside]);
        let mut successors = program.successors(&walk);
        walk = successors.swap_remove(random.random_range(0..successors.len()));
    }
    states
}

fn assert_prism_takes(text: &str) {
    let program = Program::read(text);
    for state in states_in_the_box(&program) {
        program.successors(&state);
        for (name, items) in &program.rewards {
            let is_negative = |(_, amount): &(_, Formula)| amount(&state).value < 0.0;
            assert!(!items.iter().any(is_negative), "{name} is negative in {state:?}");
        }
    }
}

#[test]
fn no_command_leaves_the_declared_ranges_or_has_no_rate() {
    let examples =
        ["failure_detection_repair", "multiprocessor", "readers_writers", "simple_computer", "two_computers"];
    let paths = examples.iter().map(|name| format!("examples/{name}.sant")).chain(["tests/storm/features.sant".into()]);
    let mut checked = 0;
    for path in paths.map(|path| repository().join(path)) {
        let (file, text) = (Model::load(&path).unwrap(), std::fs::read_to_string(&path).unwrap());
        for line in text.lines().filter_map(|line| line.strip_prefix("model ")) {
            let name = line.split(['(', ' ']).next().unwrap();
            // Some of them have other delays, or become automata, which PRISM does not read.
            let Ok(outcome) = file.run().model(name).max_states(20_000).export(Prism) else { continue };
            if outcome.value.model.contains("\nctmc\n") {
                assert_prism_takes(&outcome.value.model);
                checked += 1;
            }
        }
    }
    assert!(checked >= 8, "only {checked} models were exported");
}

#[test]
fn a_signed_reward_is_the_difference_of_two() {
    let files = export(
        "model Shop {
            place Up = 1;
            timed fail ~ exponential(1) { input Up; }
            timed mend ~ exponential(4) { when Up == 0; output Up; }
            reward profit { while Up > 0: 10; while Up == 0: -3; on mend: -2; }
            measure long = steady(profit);
        }",
        Prism,
    );
    assert!(files.properties.unwrap().contains("measure long = (\"long_gains\" - \"long_losses\")"));
    // For each structure, its rate while down and while up, and its impulse.
    let amounts =
        |items: &[(String, Formula)]| [items[0].1(&[0]).value, items[0].1(&[1]).value, items[1].1(&[0]).value];
    let program = Program::read(&files.model);
    assert_eq!([amounts(&program.rewards[0].1), amounts(&program.rewards[1].1)], [[0.0, 10.0, 0.0], [3.0, 0.0, 2.0]]);
}

#[test]
fn what_would_overflow_32_bits_is_worked_out_in_reals() {
    let model = |members: &str| format!("model M {{ place minmax = 3; {members} }}");
    let text = model(
        "timed t ~ exponential(minmax * 3000000000) { when minmax > 0; do minmax = minmax * 1000000000 - 1 - minmax * 999999999; }
        measure bytes = steady(minmax * 1000000000 + pow(100000, minmax));",
    );
    let text = export(&text, Prism).model;
    assert_prism_takes(&text);
    let program = Program::read(&text);
    assert_eq!((program.successors(&[3]), program.rewards[0].1[0].1(&[3]).value), (vec![vec![2]], 3e9 + 1e15));
    assert!(text.contains("minmax_ : [0..3]"), "{text}");
    let text = model("timed t ~ exponential(1) { input minmax; } measure m = steady(minmax * 1000000000 % 7);");
    assert!(Model::parse(&text).unwrap().run().export(Prism).unwrap_err().to_string().contains("32 bits"));
}

/// Servers that wait for one crew, which takes any of them next.
const FARM: &str = "
    template Server {
        pub place Crew; place Up = 1; place Waiting; place Mending;
        timed fail ~ exponential(1) { input Up; output Waiting; }
        instant begin { input Waiting, Crew; output Mending; }
        timed mend ~ exponential(2) { input Mending; output Up, Crew; }
    }
    model Farm(n: int) { place Crew = 1; rep(n) server = Server() sharing Crew; }";

#[test]
fn the_paths_of_the_lumped_net_serve_for_all_replicas() {
    let farm = Model::parse(FARM).unwrap();
    let text = farm.run().set("n", 10).export(Prism).unwrap().value.model;
    let program = Program::read(&text);
    let (mut seen, mut pending) = (HashSet::from([program.initial.clone()]), vec![program.initial.clone()]);
    while let Some(state) = pending.pop() {
        let successors = program.successors(&state);
        // Each server that works can fail, and the one in repair can be mended.
        let working = state[1..].iter().step_by(3).sum::<i64>() as usize;
        assert_eq!(successors.len(), working + usize::from(working < 10), "{state:?}");
        pending.extend(successors.into_iter().filter(|next| seen.insert(next.clone())));
    }
    assert_eq!(seen.len(), 1 + 10 * 512);
    assert!(farm.run().set("n", 24).max_states(10_000).export(Prism).is_ok());
}
