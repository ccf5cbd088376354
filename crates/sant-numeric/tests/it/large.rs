//! Models that are large enough for threads, projection and the fall-backs.

use sant_numeric::{Estimate, Method, Move, Options, Slopes, Solver, StateId};

use crate::checks::{assert_precise, at, forcing, moves, over};
use crate::models::{FROM_START, Model, cluster, kanban, queues, serves, tandem};
use crate::precise::Precise;

#[track_caller]
fn assert_agrees(estimate: Estimate, published: f64) {
    assert!(estimate.meets(1e-9) && (estimate.value / published - 1.0).abs() < 1e-9, "{estimate:?} for {published}");
}

#[test]
fn benchmark_models_agree_with_another_solver() {
    let options = Options::default();
    let line = kanban(3);
    let entering = line.reward(|state| f64::from(state[0] + state[1] + state[2] < 3));
    assert_agrees(Solver::new(&line.chain, FROM_START, &options).steady(&[&entering]).unwrap()[0], 0.23307116601);
    let queue = tandem(15);
    let (solver, customers) =
        (Solver::new(&queue.chain, FROM_START, &options), queue.reward(|[a, b, _]| f64::from(a + b)));
    assert_agrees(solver.steady(&[&customers]).unwrap()[0], 15.7985929272);
    assert_agrees(solver.transient(&[&customers], &[at(0, 0.2)]).unwrap()[0], 11.556124486);
    let stations = cluster(16);
    let solver = Solver::new(&stations.chain, FROM_START, &options);
    assert_agrees(solver.steady(&[&stations.reward(|state| f64::from(serves(state, 16)))]).unwrap()[0], 0.99964508886);
    assert_agrees(solver.reached(&stations.set(|state| !serves(state, 12)), &[2000.0]).unwrap()[0], 0.00104095148878);
}

#[test]
fn one_reward_by_relative_values_and_several_by_the_stationary_vector() {
    let model = queues([(6, 1.0, 1.0), (6, 1.0, 2.0), (6, 3.0, 1.0), (6, 0.5, 0.5), (4, 1.0, 1.0), (4, 1.0, 2.0)]);
    let (first, signed) = (model.reward(|state| f64::from(state[0])), model.reward(|state| f64::from(state[3]) - 3.5));
    let options = Options::default();
    let solver = Solver::new(&model.chain, FROM_START, &options);
    assert_precise(solver.steady(&[&signed]).unwrap()[0], -0.5);
    let both = solver.steady(&[&first, &signed]).unwrap();
    assert_precise(both[0], 3.0);
    assert_precise(both[1], -0.5);
}

#[test]
fn unlikely_states_are_cut_unless_a_reward_lies_in_them() {
    let model = queues([(24, 1e-4, 1.0); 3]);
    let (busy, full) = (model.reward(|state| f64::from(state[0] > 0)), model.reward(|state| f64::from(state[2] == 24)));
    let options = Options::default();
    let solver = Solver::new(&model.chain, FROM_START, &options);
    assert_precise(solver.steady(&[&busy]).unwrap()[0], 1e-4);
    assert_precise(solver.steady(&[&full]).unwrap()[0], 0.9999e-96);
}

#[test]
fn a_nearly_decomposable_chain_goes_to_aggregation() {
    let model = queues([(6, 1.0, 1.5), (6, 2e-12, 2e-12), (6, 50.0, 100.0), (6, 1e-4, 3e-4), (6, 3.0, 1.0)]);
    let slow = model.reward(|state| f64::from(state[1]));
    let estimate = Solver::new(&model.chain, FROM_START, &Options::default()).steady(&[&slow]).unwrap()[0];
    assert_precise(estimate, 3.0);
    assert_eq!(estimate.method, Method::Multilevel);
    let small = queues([(6, 1.0, 1.5), (6, 2e-12, 2e-12), (6, 50.0, 100.0)]);
    let slow = small.reward(|state| f64::from(state[1]));
    let alone = Solver::new(&small.chain, FROM_START, &forcing(Method::GaussSeidel)).steady(&[&slow]).unwrap()[0];
    assert!(!alone.meets(1e-3));
}

/// Twelve independent components, of which the first is down at `time` with the probability that is returned.
fn components(time: f64) -> (Model<12>, f64) {
    let rates = std::array::from_fn(|part| (1, 1e-9 * 4f64.powi(part as i32), 1e-6 * 6f64.powi(part as i32)));
    (queues(rates), -1e-9 / (1e-9 + 1e-6) * f64::exp_m1(-(1e-9 + 1e-6) * time))
}

#[test]
fn a_long_time_on_a_large_stiff_chain() {
    let (model, down) = components(1e6);
    let first = model.reward(|state| f64::from(state[0]));
    let options = Options { lumps: false, ..Options::default() };
    let solver = Solver::new(&model.chain, FROM_START, &options);
    let results = solver.transient(&[&first], &[at(0, 1e6), over(0, 0.0, 1e6)]).unwrap();
    assert_precise(results[0], down);
    assert_precise(results[1], (1e-9 * 1e6 - down) / (1e-9 + 1e-6));
    assert_eq!(results[0].method, Method::Krylov);

    // Lumping leaves two states, as the reward reads only one component.
    let lumped = Solver::new(&model.chain, FROM_START, &Options::default()).transient(&[&first], &[at(0, 1e6)]);
    assert_precise(lumped.as_ref().unwrap()[0], down);
    assert_eq!(lumped.unwrap()[0].method, Method::Squaring);

    let alone = Precise::new(2, &moves(&[(0, 1, 1e-9), (1, 0, 1e-6)]));
    assert_precise(solver.variance(&first, &[], 0.0, 1e6).unwrap(), alone.earned(&[0.0, 1.0], &[], 0.0, 1e6)[1]);
}

#[test]
fn a_lightly_damped_oscillation_is_not_taken_for_steady() {
    // A clock of 100 stages, after 80 turns, beside a queue whose modes crowd the spectrum.
    let model = Model::explore([0, 0], |[stage, length], moves| {
        moves.add(true, 100.0, &[(0, if stage == 99 { -99 } else { 1 })]);
        moves.add(length < 30, 1.0, &[(1, 1)]);
        moves.add(true, 1.0, &[(1, -1)]);
    });
    let early = model.reward(|[stage, _]| f64::from(!(25..75).contains(&stage)));
    let solve = |method| {
        Solver::new(&model.chain, FROM_START, &forcing(method)).transient(&[&early], &[at(0, 80.0)]).unwrap()[0]
    };
    let (walked, projected) = (solve(Method::Uniformization), solve(Method::Krylov));
    assert!((walked.value - 0.5).abs() > 1e-8);
    assert!((walked.value - projected.value).abs() <= walked.error + projected.error, "{walked:?} {projected:?}");
}

#[test]
fn a_cycle_that_no_single_transition_closes_is_not_taken_for_steady() {
    // A ring of 400 stages after 50 turns. A very rare jump across it makes every breadth-first level short.
    let model = Model::explore([0], |[stage], moves| {
        moves.add(true, 1.0, &[(0, if stage == 399 { -399 } else { 1 })]);
        moves.add(true, 1e-30, &[(0, (7 * stage + 3) % 400 - stage)]);
    });
    let first_half = model.reward(|[stage]| f64::from(stage < 200));
    // The count of stages is Poisson, so the square wave's harmonics decay and turn at known rates.
    let time = 20_100.0;
    let harmonic = |k: f64| {
        let angle = std::f64::consts::TAU * k / 400.0;
        (time * (angle.cos() - 1.0)).exp() * (time * angle.sin() + angle / 2.0).sin() / (angle / 2.0).sin() / 200.0
    };
    let exact = 0.5 + harmonic(1.0) + harmonic(3.0);
    let solve = |options| Solver::new(&model.chain, FROM_START, &options).transient(&[&first_half], &[at(0, time)]);
    let (automatic, krylov) = (solve(Options::default()).unwrap()[0], solve(forcing(Method::Krylov)).unwrap()[0]);
    assert!(exact > 0.55);
    assert_agrees(automatic, exact);
    assert!((krylov.value - exact).abs() <= krylov.error + 1e-11, "{krylov:?} for {exact}");
}

#[test]
fn the_chebyshev_series_is_within_its_bound_whether_or_not_probability_circulates() {
    // A slow unit beside fast queues, and beside a fast ring, whose eigenvalues make the series cancel.
    let beside = |back: f64| {
        Model::explore([0, 0, 0], |[down, first, second], moves| {
            moves.add(down == 0, 0.002, &[(0, 1)]);
            moves.add(down == 1, 0.001, &[(0, -1)]);
            moves.add(first < 49, 4.0, &[(1, 1)]);
            moves.add(true, 4.0, &[(1, -1)]);
            moves.add(true, 5.0, &[(2, if second == 19 { -19 } else { 1 })]);
            moves.add(back > 0.0, back, &[(2, if second == 0 { 19 } else { -1 })]);
        })
    };
    let options = Options { lumps: false, ..Options::default() };
    for back in [5.0, 0.0] {
        let model = beside(back);
        let down = model.reward(|state| f64::from(state[0]));
        let queries = [at(0, 1000.0), at(0, 333.3), over(0, 0.0, 1000.0), over(0, 700.0, 701.0)];
        let results = Solver::new(&model.chain, FROM_START, &options).transient(&[&down], &queries).unwrap();
        let at_time = |time: f64| -f64::exp_m1(-0.003 * time) / 1.5;
        let over_times = |from: f64, to: f64| (to - from) / 1.5 - (-0.003 * from).exp() * at_time(to - from) / 0.003;
        let exact = [at_time(1000.0), at_time(333.3), over_times(0.0, 1000.0), over_times(700.0, 701.0)];
        for (estimate, exact) in results.into_iter().zip(exact) {
            assert_precise(estimate, exact);
            assert!(back == 0.0 || (estimate.method == Method::Chebyshev && estimate.is_bound), "{estimate:?}");
        }
    }
}

#[test]
fn hundreds_of_times_over_ten_decades() {
    let model = queues([(9, 1e-6, 1e-5), (9, 1e-2, 1.0), (1, 1e-4, 1e2), (4, 10.0, 100.0)]);
    let down = model.reward(|state| f64::from(state[2]));
    let times: Vec<f64> = (0..300).map(|point| 1e-3 * 10f64.powf(f64::from(point) / 30.0)).collect();
    let queries: Vec<_> = times.iter().map(|time| at(0, *time)).collect();
    let options = Options { lumps: false, ..Options::default() };
    let results = Solver::new(&model.chain, FROM_START, &options).transient(&[&down], &queries).unwrap();
    for (estimate, time) in results.into_iter().zip(times) {
        assert_precise(estimate, -1e-4 / (1e-4 + 1e2) * f64::exp_m1(-(1e-4 + 1e2) * time));
        assert_eq!(estimate.method, Method::Krylov);
    }
}

#[test]
fn derivatives_of_a_large_chain() {
    let (model, _) = components(0.0);
    let both = model.reward(|state| f64::from(state[0] * state[1]));
    let failures = |(from, state): (u32, &[i16; 12])| {
        let row = model.chain.row(StateId(from)).filter(|(to, _)| model.states[to.index()][0] > state[0]);
        row.map(|(to, _)| Move { from: StateId(from), to, weight: 1.0 }).collect::<Vec<_>>()
    };
    let slopes = Slopes { rates: (0..).zip(&model.states).flat_map(failures).collect(), initial: Vec::new() };
    let results = Solver::new(&model.chain, FROM_START, &Options::default()).steady_derivatives(&[&both], &[slopes]);
    let (estimate, exact) = (results.unwrap()[0][0], 1e-6 / f64::powi(1e-9 + 1e-6, 2) * 4e-9 / (4e-9 + 6e-6));
    assert_precise(estimate, exact);
}

#[test]
fn the_bits_do_not_depend_on_the_threads() {
    let model = queues([(3, 1.0, 2.0); 8]);
    let (reward, small) = (model.reward(|state| f64::from(state[0] * state[7])), kanban(1));
    let solve = |threads: usize| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let (options, squaring) = (Options::default(), forcing(Method::Squaring));
            let solver = Solver::new(&model.chain, FROM_START, &options);
            let squared = Solver::new(&small.chain, FROM_START, &squaring).distribution_at(9.0);
            (solver.steady_distribution(), solver.transient(&[&reward], &[over(0, 0.0, 1.0)]), squared)
        })
    };
    assert!(solve(1) == solve(3));
}
