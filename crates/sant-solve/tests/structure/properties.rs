//! A net that is solved in parts has the answers and the size of its one whole chain.

use sant_solve::{Lumping, Options, Reduction};

use crate::{composed, net, solve_with};

#[test]
fn a_reduced_net_agrees_with_its_whole_chain() {
    let seeds: u64 = std::env::var("SANT_SEEDS").map_or(300, |seeds| seeds.parse().unwrap());
    let (mut combined, mut smaller, mut marked) = (0, 0, 0);
    for seed in 0..seeds {
        let text = composed::model(seed);
        let net = net(&text);
        let lumping = if seed.is_multiple_of(7) { Lumping::None } else { Lumping::Replicas };
        let solve = |reduction| solve_with(&net, Options { reduction, lumping, ..Options::default() });
        // Some nets leave the order of their instantaneous activities open, and are refused.
        let Ok(whole) = solve(Reduction::Off) else { continue };
        let reduced = solve(Reduction::Always).unwrap_or_else(|fault| panic!("seed {seed}: {fault:?}\n{text}"));
        assert_eq!((reduced.states, reduced.transitions), (whole.states, whole.transitions), "seed {seed}\n{text}");
        for (a, b) in reduced.measures.iter().zip(&whole.measures) {
            let agree = a.value == b.value || (a.value - b.value).abs() <= a.error + b.error + 1e-14 * b.value.abs();
            assert!(agree, "seed {seed}: {a:?} and {b:?}\n{text}");
            combined += u64::from(a.method.contains("modules"));
            marked += u64::from(b.converged && !a.converged);
        }
        smaller += u64::from(reduced.solved_states < whole.solved_states);
    }
    assert!(combined > seeds / 2 && smaller > seeds / 2, "{combined} measures combined and {smaller} nets smaller");
    assert!(marked <= seeds / 100, "{marked} measures are marked only when they are solved in parts");
}
