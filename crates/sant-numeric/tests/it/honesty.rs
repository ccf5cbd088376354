//! On random hard chains, every result is within the error that it claims, and the automatic choice claims enough.

use sant_numeric::{Estimate, Impulse, Method, Move, Options, Slopes, Solver};

use crate::checks::{at, covers, long_run_options, over, transient_options};
use crate::models::FROM_START;
use crate::random::{Sample, seeds, side_by_side};

/// Counts the results of one test, and reports all that are wrong at its end.
#[derive(Default)]
struct Ledger {
    wrong: Vec<String>,
    automatic: usize,
    marked: Vec<String>,
}

impl Ledger {
    fn judge(&mut self, seed: u64, what: &str, options: &Options, estimate: Estimate, exact: f64) {
        let line = || format!("seed {seed}, {what}, {:?}: {estimate:?} for {exact:e}", options.method);
        // The reference takes what is below 1e-95 for 0.
        if !covers(Estimate { error: estimate.error + 1e-90, ..estimate }, exact) {
            self.wrong.push(line());
        }
        if options.method.is_none() && exact.abs() > 1e-80 {
            self.automatic += 1;
            self.marked.extend((!estimate.meets(options.precision)).then(line));
        }
    }

    /// At most `share` of the automatic results may be marked, as those whose signs cancel have to be.
    fn close(self, share: f64) {
        assert!(self.wrong.is_empty(), "outside their errors:\n{}", self.wrong.join("\n"));
        assert!(
            self.marked.len() as f64 <= share * self.automatic as f64,
            "of {}:\n{}",
            self.automatic,
            self.marked.join("\n")
        );
    }
}

fn mean(probabilities: &[f64], reward: &[f64]) -> f64 {
    probabilities.iter().zip(reward).map(|(probability, rate)| probability * rate).sum()
}

/// The options under which `steps` of uniformization are not too many for a test.
fn affordable(steps: f64) -> impl Iterator<Item = Options> {
    transient_options().into_iter().filter(move |options| options.method != Some(Method::Uniformization) || steps < 2e4)
}

fn fastest(sample: &Sample) -> f64 {
    sample.moves.iter().map(|step| step.weight).fold(0.0, f64::max)
}

#[test]
fn long_run_on_both_sides_of_dense_and_coarsest() {
    let mut ledger = Ledger::default();
    for (seed, mut random) in seeds(24) {
        let states = [4, 9, 23, 26, 47, 52][seed as usize % 6];
        let (sample, rewards) = (random.sample(states), random.rewards(states));
        let target: Vec<bool> = rewards[0].iter().map(|rate| *rate > 0.0).collect();
        let (limit, until) = (sample.precise.limit(), sample.precise.until(&target, &rewards[1]));
        let ever = mean(&sample.precise.stopped_at(&target).limit(), &rewards[0]);
        for options in long_run_options() {
            let solver = Solver::new(&sample.chain, FROM_START, &options);
            for (estimate, reward) in
                solver.steady(&rewards.each_ref().map(Vec::as_slice)).unwrap().iter().zip(&rewards)
            {
                ledger.judge(seed, "steady", &options, *estimate, mean(&limit, reward));
            }
            ledger.judge(seed, "until", &options, solver.until(&target, &[&rewards[1]]).unwrap()[0], until);
            ledger.judge(seed, "ever", &options, solver.reached(&target, &[f64::INFINITY]).unwrap()[0], ever);
        }
    }
    ledger.close(0.0);
}

#[test]
fn long_run_on_both_sides_of_iteration() {
    let mut ledger = Ledger::default();
    for (seed, mut random) in seeds(8) {
        let parts = [3 + seed as usize % 6, 6, 6, 7, 5].map(|states| random.sample(states));
        let (model, limits) = (side_by_side(&parts), parts.each_ref().map(|part| part.precise.limit()));
        let exact = model.reward(|state| limits.iter().zip(state).map(|(limit, own)| limit[own as usize]).product());
        for options in long_run_options().iter().filter(|options| options.method.is_none_or(|m| m > Method::SparseGth))
        {
            let vector = Solver::new(&model.chain, FROM_START, options).steady_distribution().unwrap();
            let estimate = |state: usize| {
                let (value, method) = (vector.values[state], vector.method);
                let error = vector.relative_error * value + vector.absolute_error;
                Estimate { value, error: if error.is_nan() { f64::INFINITY } else { error }, method, is_bound: false }
            };
            let miss = |state: &usize| (exact[*state] - vector.values[*state]).abs() / (exact[*state] + 1e-80);
            let worst = (0..exact.len()).max_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap();
            ledger.judge(seed, "worst state", options, estimate(worst), exact[worst]);
        }
    }
    ledger.close(0.0);
}

#[test]
fn finite_times_on_small_chains() {
    let mut ledger = Ledger::default();
    for (seed, mut random) in seeds(16) {
        let states = 3 + seed as usize % 4;
        let (sample, rewards) = (random.sample(states), random.rewards(states));
        let to = random.magnitude(-3.0, 12.0) / fastest(&sample);
        let from = to * [0.0, 1e-3, 0.5, 1.0 - 1e-9][random.below(4)];
        let (reward, probabilities) = (&rewards[random.below(3)], sample.precise.at(to));
        let leaving = sample.moves[random.below(sample.moves.len())];
        let impulse =
            Impulse { from: leaving.from, to: leaving.to, rate: leaving.weight, mean: 2.0, second_moment: 5.0 };
        let impulses = &[impulse, Impulse { to: impulse.from, mean: -1.0, ..impulse }][..random.below(3)];
        let [earned, _] = sample.precise.earned(reward, &[], from, to);
        let [_, variance] = sample.precise.earned(reward, impulses, from, to);
        for options in affordable(to * fastest(&sample)) {
            let solver = Solver::new(&sample.chain, FROM_START, &options);
            let results = solver.transient(&[reward], &[at(0, to), over(0, from, to)]).unwrap();
            ledger.judge(seed, "at", &options, results[0], mean(&probabilities, reward));
            ledger.judge(seed, "over", &options, results[1], earned);
            ledger.judge(seed, "variance", &options, solver.variance(reward, impulses, from, to).unwrap(), variance);
        }
    }
    ledger.close(0.02);
}

#[test]
fn finite_times_on_both_sides_of_squaring_and_projection() {
    let mut ledger = Ledger::default();
    for (seed, mut random) in seeds(8) {
        let parts = [2 + 2 * (seed as usize % 4), 4, 5, 6].map(|states| random.sample(states));
        let rate: f64 = parts.iter().map(fastest).sum();
        let (model, time) = (side_by_side(&parts), random.magnitude(0.0, 12.0) / rate);
        let probabilities = parts.each_ref().map(|part| part.precise.at(time));
        // One state of the whole, and one of the last part.
        let chosen = model.states[random.below(model.states.len())];
        let rewards =
            [model.reward(|state| f64::from(state == chosen)), model.reward(|state| f64::from(state[3] == 1))];
        let exact = probabilities.iter().zip(chosen).map(|(part, own)| part[own as usize]).product();
        let [earned, _] = parts[3].precise.earned(&[0.0, 1.0, 0.0, 0.0, 0.0, 0.0], &[], 0.0, time);
        let is_cheap = |options: &Options| options.method != Some(Method::Squaring) || model.states.len() < 300;
        for options in affordable(rate * time).filter(is_cheap) {
            let solver = Solver::new(&model.chain, FROM_START, &options);
            let results =
                solver.transient(&[&rewards[0], &rewards[1]], &[at(0, time), at(1, time), over(1, 0.0, time)]);
            for (estimate, exact) in results.unwrap().into_iter().zip([exact, probabilities[3][1], earned]) {
                ledger.judge(seed, "side by side", &options, estimate, exact);
            }
        }
    }
    ledger.close(0.0);
}

#[test]
fn derivatives() {
    let mut ledger = Ledger::default();
    for (seed, mut random) in seeds(24) {
        let states = [4, 9, 16][seed as usize % 3];
        let (sample, rewards) = (random.sample(states), random.rewards(states));
        let changed = sample.moves.iter().filter_map(|step| match random.below(4) {
            0 => Some(*step),
            1 => Some(Move { weight: -0.5 * step.weight, ..*step }),
            _ => None,
        });
        let slopes = Slopes { rates: changed.collect(), initial: Vec::new() };
        let exact = rewards.each_ref().map(|reward| sample.precise.derivative(&slopes.rates, reward));
        for options in long_run_options() {
            let solver = Solver::new(&sample.chain, FROM_START, &options);
            let results =
                solver.steady_derivatives(&rewards.each_ref().map(Vec::as_slice), std::slice::from_ref(&slopes));
            for (estimate, exact) in results.unwrap()[0].iter().zip(exact) {
                ledger.judge(seed, "derivative", &options, *estimate, exact);
            }
        }
    }
    // A derivative far below its measure has an error on the scale of the measure.
    ledger.close(0.4);
}
