//! A study explores once for each distinct structure.

use sant_diagnostics::Monitor;
use sant_net::{Argument, Value};
use sant_solve::{Options, Spaces, solve};

use crate::{compile, repository};

fn explorations(text: &str, experiments: &[Vec<(&str, f64)>]) -> usize {
    let spaces = Spaces::new(experiments.len(), 1);
    for experiment in experiments {
        let real = |(name, value): &(&str, f64)| (name.to_string(), Argument::Scalar(Value::Real(*value)));
        let net = compile(text, &experiment.iter().map(real).collect::<Vec<_>>());
        let shared = solve(&net, &Options::default(), &spaces, &Monitor::default()).unwrap();
        assert_eq!(shared, solve(&net, &Options::default(), &Spaces::default(), &Monitor::default()).unwrap());
    }
    spaces.explorations()
}

#[test]
fn a_probability_that_becomes_zero_makes_a_second_structure() {
    let folder = repository().join("tests/cases/sdn");
    let [elements, cut_sets] =
        ["elements.sant", "cut_sets.sant"].map(|name| std::fs::read_to_string(folder.join(name)).unwrap());
    let own: Vec<&str> = cut_sets.lines().filter(|line| !line.starts_with("use ")).collect();
    let text = elements + &own.join("\n").replace("model rr(", "model M(");
    let point = |index: i32| {
        let (geo, com) = (9e-12 * 10f64.powi(index / 25), 5e-9 * 10f64.powi(index / 5 % 5));
        vec![("geo", geo), ("com", com), ("tmi", [0.9, 0.93, 0.95, 0.98, 1.0][index as usize % 5])]
    };
    let study: Vec<_> = (0..125).map(point).collect();
    assert_eq!(explorations(&text, &study), 2);
}

#[test]
fn so_does_a_rate_that_becomes_zero_in_some_marking() {
    let text = "model M(most: real = 1) {
        place Jobs;
        timed arrive ~ exponential(max(most - Jobs, 0)) { output Jobs; }
        timed serve ~ exponential(1) { input Jobs; }
        measure jobs = steady(Jobs);
    }";
    assert_eq!(explorations(text, &[2.5, 4.0, 2.9, 3.5, 3.0].map(|most| vec![("most", most)])), 2);
}
