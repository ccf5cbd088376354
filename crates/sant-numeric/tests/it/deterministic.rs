//! Processes with deterministic delays, against renewal theory.

use sant_numeric::{Chain, ClockId, ClockedChain, Clocks, Delay, Failure, Method, Options, Regenerative};

use crate::checks::{assert_precise, chain, forcing, long_run_options, moves, transient_options};
use crate::models::{FROM_START, queues};

fn long_run(chain: &Chain, clocks: &Clocks, options: &Options) -> Result<Regenerative, Failure> {
    ClockedChain { chain: chain.clone(), initial: FROM_START.to_vec(), clocks: clocks.clone() }.long_run(options)
}

fn by_every_method(chain: &Chain, clocks: &Clocks) -> Vec<Regenerative> {
    let options = long_run_options().into_iter().chain(transient_options());
    options.map(|options| long_run(chain, clocks, &options).unwrap()).collect()
}

#[test]
fn the_queue_with_deterministic_service_obeys_pollaczek_and_khinchine() {
    let (load, model) = (0.5, queues([(60, 0.25, 0.0)]));
    let clocks = Clocks {
        delays: [2.0].map(Delay::fixed).into(),
        running: (0..=60).map(|length| (length > 0).then_some(ClockId(0))).collect(),
        firings: moves(&(1..=60).map(|length| (length, length - 1, 1.0)).collect::<Vec<_>>()),
        restarts: Vec::new(),
    };
    for result in by_every_method(&model.chain, &clocks) {
        let length = result.probabilities.mean(&model.reward(|[n]| f64::from(n)));
        assert_precise(length, load + load * load / (2.0 * (1.0 - load)));
        assert_precise(result.firings.mean(&[1.0; 61]), 0.25);
    }
}

#[test]
fn a_watchdog_that_is_restarted_almost_never_fires() {
    // The time-out comes after a mean of (e^50 - 1) / 5, and recovery takes 1.
    let clocks = Clocks {
        delays: [10.0].map(Delay::fixed).into(),
        running: vec![Some(ClockId(0)), None],
        firings: moves(&[(0, 1, 1.0)]),
        restarts: moves(&[(0, 0, 5.0)]),
    };
    for result in by_every_method(&chain(2, &[(1, 0, 1.0)]), &clocks) {
        assert_precise(result.probabilities.mean(&[0.0, 1.0]), 1.0 / (50f64.exp_m1() / 5.0 + 1.0));
    }
}

#[test]
fn periodic_inspection_finds_a_hidden_failure() {
    // Up, failed, in repair. The inspection is due every 100, and the repair takes 3.
    let fail = 1e-3;
    let clocks = Clocks {
        delays: [100.0, 3.0].map(Delay::fixed).into(),
        running: vec![Some(ClockId(0)), Some(ClockId(0)), Some(ClockId(1))],
        firings: moves(&[(0, 0, 1.0), (1, 2, 1.0), (2, 0, 1.0)]),
        restarts: Vec::new(),
    };
    let found = -f64::exp_m1(-100.0 * fail);
    for result in by_every_method(&chain(3, &[(0, 1, fail)]), &clocks) {
        assert_precise(result.probabilities.mean(&[1.0, 0.0, 0.0]), found / fail / (100.0 + 3.0 * found));
        assert_precise(result.firings.mean(&[0.0, 0.0, 1.0]), found / (100.0 + 3.0 * found));
    }
}

#[test]
fn a_race_with_a_deadline_decides_the_closed_class() {
    let clocks = Clocks {
        delays: [2.0].map(Delay::fixed).into(),
        running: vec![Some(ClockId(0)), None, None],
        firings: moves(&[(0, 2, 1.0)]),
        restarts: Vec::new(),
    };
    for result in by_every_method(&chain(3, &[(0, 1, 1.5)]), &clocks) {
        assert_precise(result.probabilities.mean(&[0.0, 0.0, 1.0]), f64::exp(-3.0));
        assert_eq!(result.firings.mean(&[1.0; 3]).error, 0.0);
    }
}

/// A count that rises at rate 1 under a clock that sets it back to 0, and stays at `top` once it gets there.
#[test]
fn a_way_out_that_is_too_unlikely_for_floating_point_still_counts() {
    let (top, model) = (400, queues([(400, 1.0, 0.0)]));
    let clocks = Clocks {
        delays: [0.1].map(Delay::fixed).into(),
        running: (0..=top).map(|count| (count < top).then_some(ClockId(0))).collect(),
        firings: moves(&(0..top).map(|count| (count, 0, 1.0)).collect::<Vec<_>>()),
        restarts: Vec::new(),
    };
    for options in [Options::default(), forcing(Method::Uniformization)] {
        let result = long_run(&model.chain, &clocks, &options).unwrap();
        assert_precise(result.probabilities.mean(&model.reward(|[count]| f64::from(count == 400))), 1.0);
    }
}

#[test]
fn an_answer_that_rests_on_such_ways_is_marked() {
    // Two watchdogs that each hand over to the other, with probabilities of e^-1000 and e^-1001.
    let clocks = Clocks {
        delays: [1000.0, 1001.0].map(Delay::fixed).into(),
        running: vec![Some(ClockId(0)), Some(ClockId(1))],
        firings: moves(&[(0, 1, 1.0), (1, 0, 1.0)]),
        restarts: moves(&[(0, 0, 1.0), (1, 1, 1.0)]),
    };
    for result in by_every_method(&chain(2, &[]), &clocks) {
        assert!(!result.probabilities.mean(&[1.0, 0.0]).meets(0.1));
    }
}

#[test]
fn a_delay_of_zero_takes_no_time_and_beats_every_rate() {
    let clocks = |back: u32| Clocks {
        delays: [0.0].map(Delay::fixed).into(),
        running: vec![None, Some(ClockId(0)), None],
        firings: moves(&[(1, back, 1.0)]),
        restarts: Vec::new(),
    };
    let chain = chain(3, &[(0, 1, 2.0), (1, 2, 5.0)]);
    for result in by_every_method(&chain, &clocks(0)) {
        assert_precise(result.firings.mean(&[1.0; 3]), 2.0);
        assert_precise(result.probabilities.mean(&[0.0, 1.0, 1.0]), 0.0);
    }
    let endless = long_run(&chain, &clocks(1), &Options::default());
    assert!(matches!(endless, Err(Failure::Inapplicable { .. })));
}
