//! Properties of seeded random nets: each is solved in two ways that must agree.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod generator;
mod shared_spaces;

use std::path::{Path, PathBuf};

use sant_diagnostics::{Limits, Monitor, Sources};
use sant_net::{Argument, Net, StoredFormat, Value};
use sant_solve::{Lumping, Method, Options, Solution, Spaces};

const SEEDS: std::ops::Range<u64> = 0..40;

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn compile(text: &str, arguments: &[(String, Argument)]) -> Net {
    let (mut sources, limits) = (Sources::default(), Limits::default());
    let root = sources.add("m.sant", text);
    let (program, faults) = sant_check::check(&mut sources, root, &mut sant_check::NoFiles, &limits);
    assert!(!faults.iter().any(|fault| fault.is_error()), "{faults:?}\n{text}");
    sant_expand::concretize(&program, program.find_template("M").unwrap(), arguments, &limits).unwrap().net
}

fn nets() -> impl Iterator<Item = (u64, Net)> {
    SEEDS.map(|seed| (seed, compile(&generator::model(seed), &[])))
}

fn solve(net: &Net, options: Options) -> Solution {
    sant_solve::solve(net, &options, &Spaces::default(), &Monitor::default()).unwrap()
}

#[track_caller]
fn assert_agree(seed: u64, first: &Solution, second: &Solution) {
    assert_eq!(first.measures.len(), second.measures.len());
    for (a, b) in first.measures.iter().zip(&second.measures) {
        let agree = a.value == b.value || (a.value - b.value).abs() <= 2e-9 * a.value.abs().min(b.value.abs());
        assert!(a.converged && b.converged && agree, "seed {seed}: {a:?} and {b:?}\n{}", generator::model(seed));
    }
}

#[test]
fn lumped_equals_unlumped() {
    let mut smaller = 0;
    for (seed, net) in nets() {
        let [lumped, whole] =
            [Lumping::Replicas, Lumping::None].map(|lumping| solve(&net, Options { lumping, ..Options::default() }));
        assert_agree(seed, &lumped, &whole);
        smaller += u64::from(lumped.states < whole.states);
    }
    assert!(2 * smaller > SEEDS.end, "only {smaller} nets were lumped");
}

#[test]
fn direct_equals_iterative() {
    for (seed, net) in nets() {
        let by = |method| solve(&net, Options { method: Some(method), ..Options::default() });
        let direct = by(Method::Gth);
        for method in [Method::SparseGth, Method::GaussSeidel, Method::Multilevel] {
            assert_agree(seed, &direct, &by(method));
        }
    }
}

#[test]
fn concretized_text_and_stored_nets_equal_their_source() {
    let limits = Limits::default();
    for (seed, net) in nets() {
        let (source, printed) = (solve(&net, Options::default()), net.to_sant(&limits).unwrap());
        let again = solve(&compile(&printed.text, &[]), Options::default());
        assert_agree(seed, &source, &again);
        assert!(printed.flattened || again.states == source.states, "seed {seed}");
        for format in [StoredFormat::Ron, StoredFormat::Json] {
            let loaded = Net::load(&net.store(format).unwrap(), Default::default(), &limits).unwrap();
            assert_eq!(solve(&loaded, Options::default()), source, "seed {seed}");
        }
    }
}

#[test]
fn a_shared_state_space_gives_the_same_bits_as_a_fresh_one() {
    for seed in SEEDS {
        let (text, spaces) = (generator::model(seed), Spaces::new(4, 1));
        for speed in [1.0, 0.0, 1e-3, 30.0] {
            let net = compile(&text, &[("speed".into(), Argument::Scalar(Value::Real(speed)))]);
            let shared = sant_solve::solve(&net, &Options::default(), &spaces, &Monitor::default()).unwrap();
            assert_eq!(shared, solve(&net, Options::default()), "seed {seed}, speed {speed}");
        }
        let varies_phases =
            text.lines().any(|line| line.contains("speed") && (line.contains("erlang") || line.contains("hyper")));
        assert!(varies_phases || spaces.explorations() <= 2, "seed {seed}: {} explorations", spaces.explorations());
    }
}

#[test]
fn the_number_of_threads_changes_no_bit() {
    let net = compile(
        &std::fs::read_to_string(repository().join("tests/cases/scale/kanban.sant"))
            .unwrap()
            .replace("Kanban(t: int = 1)", "M(t: int = 3)"),
        &[],
    );
    let on = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| solve(&net, Options::default()))
    };
    assert_eq!(on(1), on(3));
}
