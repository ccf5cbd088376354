//! On seeded random nets, the chain without a matrix gives the measures of the explicit chain.

use sant_diagnostics::Monitor;
use sant_engine::{Cell, Engine};
use sant_explore::Lumping;
use sant_net::RewardId;
use sant_numeric::{Estimate, Options, Query, Solver, Time};
use sant_symbolic::States;

use crate::{compile, generator};

const SEEDS: u64 = 300;
const MOST_STATES: u64 = 1500;

fn level(marking: &[Cell]) -> f64 {
    (marking[0] + 3 * marking[1] + 7 * marking[2]) as f64
}

#[track_caller]
fn assert_agree(first: &[Estimate], second: &[Estimate], text: &str) {
    assert_eq!(first.len(), second.len());
    for (a, b) in first.iter().zip(second) {
        let is_close = (a.value - b.value).abs() <= a.error + b.error + 1e-14 * a.value.abs();
        assert!(is_close && (b.meets(1e-9) || b.error < 1e-250), "{a:?} and {b:?}\n{text}");
    }
}

#[test]
fn blocks_give_the_measures_of_the_explicit_chain() {
    let (monitor, options, paid) = (Monitor::default(), Options::default(), RewardId(0));
    let (mut compared, mut irreducible) = (0, 0);
    for seed in 0..SEEDS {
        let text =
            generator::model(seed).replace("uniform(1, 2)", "exponential(3)").replace("deterministic", "exponential");
        let reward = "reward paid { on t0: 1 + C; on t1: 2; } measure income = total(paid, 0, 1);";
        let text = text.replace("model M {", &format!("model M {{ {reward}"));
        let net = compile(&text);
        let (engine, lumping) =
            (Engine::new(&net, &Default::default()), [Lumping::Replicas, Lumping::None][seed as usize % 2]);
        if sant_explore::survey_within(&engine, lumping, MOST_STATES, &monitor).is_err() {
            continue;
        }
        let Some(states) = States::new(&engine, lumping, &monitor) else { continue };
        let chain = states.chain(1 << 30).unwrap();
        let (space, dynamics) = sant_explore::explore(&engine, lumping, &monitor).unwrap();
        let solver = Solver::new(&dynamics.chain, &space.initial(), &options);
        let levels = space.map(&engine, |_, marking, _| Ok(level(marking))).unwrap();
        let explicit = [levels.as_slice(), &dynamics.flows[0].values];
        let (mut own_levels, mut own_flows) = (Vec::new(), vec![0.0; space.states()]);
        let collect = |state: &[Cell]| {
            own_levels.push(level(state));
            Ok(())
        };
        chain.visit_states(collect).unwrap();
        chain.visit_flows(paid, |state, flow| own_flows[state] += flow);
        let own = [own_levels.as_slice(), &own_flows];

        let times = [Time::At(0.0), Time::At(0.7), Time::Over { from: 0.5, to: 2.0 }];
        let queries: Vec<Query> = times.iter().flat_map(|&time| [0, 1].map(|reward| Query { reward, time })).collect();
        let found = chain.blocks.transient(&own, &queries, &options).unwrap();
        assert_agree(&solver.transient(&explicit, &queries).unwrap(), &found, &text);

        let [target, own_target] =
            [&levels, &own_levels].map(|all| all.iter().map(|it| *it == 7.0).collect::<Vec<_>>());
        if target.contains(&true) {
            let hit: Vec<f64> = (0..=target.len()).map(|state| f64::from(state == target.len())).collect();
            let query = [Query { reward: 0, time: Time::At(1.5) }];
            let found = chain.blocks.transient_until(&own_target, &[&hit], &query, &options).unwrap();
            assert_agree(&solver.reached(&target, &[1.5]).unwrap(), &found, &text);
        }
        if let Ok(distribution) = chain.blocks.steady_distribution(&options) {
            assert_agree(&solver.steady(&explicit).unwrap(), &own.map(|reward| distribution.mean(reward)), &text);
            irreducible += 1;
        }
        compared += 1;
    }
    assert!(compared > SEEDS / 3 && irreducible > SEEDS / 30, "{compared} {irreducible}");
}
