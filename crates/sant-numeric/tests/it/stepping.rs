//! The two ways in which uniformization saves work: the matrix by diagonals, and the quasi-stationary regime.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use sant_diagnostics::{Monitor, Progress};
use sant_numeric::{Coordinates, Method, Options, Solver};

use crate::checks::{assert_precise, at, chain, forcing, over};
use crate::models::{FROM_START, Model};

#[derive(Debug)]
struct Points(Vec<[i16; 3]>);

impl Coordinates for Points {
    fn points(&self) -> usize {
        self.0.len()
    }

    fn dimensions(&self) -> usize {
        3
    }

    fn read(&self, state: usize, point: &mut [i64]) {
        point.copy_from_slice(&self.0[state].map(i64::from));
    }
}

/// For three pools of independent units: their number, and the rates at which each fails and is repaired.
const POOLS: [(i16, f64, f64); 3] = [(20, 3.0, 40.0), (29, 0.02, 0.05), (12, 0.001, 0.0)];

/// The mean number of failed units at `time`, and its integral up to then.
fn failed(time: f64) -> [f64; 2] {
    let of_pool = |(units, failure, repair): (i16, f64, f64)| {
        let (limit, speed) = (f64::from(units) * failure / (failure + repair), failure + repair);
        let share = -(-speed * time).exp_m1();
        [limit * share, limit * (time - share / speed)]
    };
    [0, 1].map(|which| POOLS.map(of_pool).iter().map(|pool| pool[which]).sum())
}

#[test]
fn every_method_that_steps_has_the_closed_forms_with_and_without_diagonals() {
    let model = Model::explore([0; 3], |state, moves| {
        for (pool, (units, failure, repair)) in POOLS.into_iter().enumerate() {
            moves.add(true, f64::from(units - state[pool]) * failure, &[(pool, 1)]);
            moves.add(true, f64::from(state[pool]) * repair, &[(pool, -1)]);
        }
    });
    let reward = model.reward(|state| f64::from(state.iter().sum::<i16>()));
    let worn = model.set(|state| state[2] > 1);
    let placed = model.chain.clone().with_coordinates(Arc::new(Points(model.states.clone())));
    let automatic = Options { lumps: false, ..Options::default() };
    let (uniformization, krylov) = (forcing(Method::Uniformization), forcing(Method::Krylov));
    for (chain, options) in
        [(&model.chain, &automatic), (&placed, &automatic), (&placed, &uniformization), (&placed, &krylov)]
    {
        let solver = Solver::new(chain, FROM_START, options);
        let found = solver.transient(&[&reward], &[at(0, 0.01), at(0, 8.0), over(0, 1.0, 8.0)]).unwrap();
        assert_precise(found[0], failed(0.01)[0]);
        assert_precise(found[1], failed(8.0)[0]);
        assert_precise(found[2], failed(8.0)[1] - failed(1.0)[1]);
        let lost = -(-0.03_f64).exp_m1();
        let exactly = |count: i32| {
            let ways: f64 = (0..count).map(|k| f64::from(12 - k) / f64::from(k + 1)).product();
            ways * lost.powi(count) * (1.0 - lost).powi(12 - count)
        };
        assert_precise(solver.reached(&worn, &[30.0]).unwrap()[0], (2..=12).map(exactly).sum());
    }
}

/// Uniformization, with a count of the steps that it reports.
fn counting() -> (Options, Arc<AtomicU64>) {
    let steps = Arc::new(AtomicU64::new(0));
    let seen = Arc::clone(&steps);
    let listener = Arc::new(move |progress: Progress| seen.store(progress.done, Ordering::Relaxed));
    let monitor = Monitor { listener: Some(listener), ..Monitor::default() };
    (Options { monitor, ..forcing(Method::Uniformization) }, steps)
}

#[test]
fn a_repairable_pair_takes_few_steps_however_long_its_mission() {
    let (failure, time) = (1e-5, 1e5);
    let pair = chain(3, &[(0, 1, 2.0 * failure), (1, 0, 1.0), (1, 2, failure)]);
    // The two eigenvalues, by their sum and their product.
    let (sum, product) = (1.0 + 3.0 * failure, 2.0 * failure * failure);
    let fast = 0.5 * (sum + f64::sqrt(sum * sum - 4.0 * product));
    let slow = product / fast;
    let failed = (-fast * (-slow * time).exp_m1() - slow) / (fast - slow);
    let life = (-fast / slow * (-slow * time).exp_m1() - slow / fast) / (fast - slow);
    let (options, steps) = counting();
    let rewards: [&[f64]; 2] = [&[0.0, 0.0, 1.0], &[1.0, 1.0, 0.0]];
    let found =
        Solver::new(&pair, FROM_START, &options).transient(&rewards, &[at(0, time), over(1, 0.0, time)]).unwrap();
    assert_precise(found[0], failed);
    assert_precise(found[1], life);
    assert!((1..1000).contains(&steps.load(Ordering::Relaxed)));
}

#[test]
fn a_slow_drift_beneath_fast_moves_is_not_taken_for_a_decay() {
    for (wear, failure) in [(1e-5, 3e-5), (1e-9, 1e-4), (1e-13, 2e-5)] {
        let time = 5e4;
        let toggles = [(0, 1, 1.0), (1, 0, 1.0), (2, 3, 1.0), (3, 2, 1.0)];
        let stages = [(0, 2, wear), (1, 3, wear), (2, 4, failure), (3, 4, failure)];
        let worn = chain(5, &[toggles, stages].concat());
        let exact = (wear * f64::exp_m1(-failure * time) - failure * f64::exp_m1(-wear * time)) / (failure - wear);
        let options = forcing(Method::Uniformization);
        let found = Solver::new(&worn, FROM_START, &options).transient(&[&[0.0, 0.0, 0.0, 0.0, 1.0]], &[at(0, time)]);
        assert_precise(found.unwrap()[0], exact);
    }
}
