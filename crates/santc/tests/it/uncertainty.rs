//! Parameters that are drawn at random, and what a study says of their effect.

use serde_json::Value;

use crate::draw::assert_shows;
use crate::sandbox::Sandbox;

/// `life` is `mttf * n` exactly, so it has the distribution that is drawn from.
const MODEL: &str = "model M(
    /// Mean time to failure (hours). From the data sheet.
    mttf: real = 100,
    n: int = 1,
    idle: real = 1,
) {
    place Up = n;
    timed fail ~ exponential(1 / mttf) { input Up; }
    /// Mean life (hours)
    measure life = mean_time_to(Up == 0);
    measure rate = n / mean_time_to(Up == 0);
    measure spare = idle * 0 + n;
    study doubt {
        n in 1..2;
        mttf ~ lognormal(median: mttf / n, error_factor: 3);
        idle ~ beta(2, 5);
        samples 1000;
    }
}";

fn number(summary: &Value, field: &str) -> f64 {
    summary[field].as_f64().unwrap()
}

#[test]
fn a_declared_study_gives_the_points_of_its_distribution_for_each_case() {
    let results = Sandbox::with("m.sant", MODEL).run("solve m.sant --study doubt --format json").json();
    let summaries = results["uncertainty"].as_array().unwrap();
    assert_eq!(summaries.len(), 6);
    for (case, n) in summaries.chunks(3).zip([1, 2]) {
        let [life, rate, spare] = case else { panic!() };
        assert_eq!((&life["parameters"], &life["samples"]), (&serde_json::json!({ "n": n }), &1000.into()));
        // The logarithm of a 5 % point of 1,000 samples has a standard error of 0.067 sigma, which is 0.045.
        for (field, expected) in [("p5", 100.0 / 3.0), ("p50", 100.0), ("p95", 300.0)] {
            assert!((number(life, field) / expected).ln().abs() < 0.14, "{life}");
        }
        let sigma = 3.0_f64.ln() / 1.644_853_627;
        let mean = 100.0 * (sigma * sigma / 2.0).exp();
        let standard_error = mean * ((sigma * sigma).exp_m1() / 1000.0).sqrt();
        assert!((number(life, "mean") - mean).abs() < 3.0 * standard_error, "{life}");
        assert!((number(life, "standard_error") / standard_error - 1.0).abs() < 0.25, "{life}");
        let correlation = |summary: &Value, rank: usize| number(&summary["correlations"][rank], "rank_correlation");
        assert_eq!((correlation(life, 0), correlation(rate, 0)), (1.0, -1.0));
        assert!(life["correlations"][1]["parameter"] == "idle" && correlation(life, 1).abs() < 0.1);
        assert_eq!(spare["correlations"], serde_json::json!([]));
    }
}

#[test]
fn the_command_line_draws_the_same_and_wins_over_the_study() {
    let sandbox = Sandbox::with("m.sant", MODEL);
    let csv = |options: &str| sandbox.run(&format!("solve m.sant --format csv {options}")).ok();
    let declared = csv("--study doubt -p n=1 -p idle=1 --samples 5");
    assert_eq!(declared, csv("--random 'mttf=lognormal(error_factor: 3, median: 100)' --samples 5"));
    assert_eq!(csv("--study doubt -p idle=1 --sweep mttf=5,6").lines().count(), 5);
    sandbox.run("solve m.sant --samples 5").fails(2, &["no parameter is drawn"]);
}

#[test]
fn shards_merge_to_the_same_summary_and_a_failed_sample_marks_it() {
    let sandbox = Sandbox::with("m.sant", MODEL);
    let study = "solve m.sant --study doubt --samples 7";
    for shard in [1, 2] {
        sandbox.run(&format!("{study} --shard {shard}/2 -o {shard}.ron")).ok();
    }
    let whole = sandbox.run(study).ok();
    assert!(whole.contains("rank correlation") && whole.contains("n = 2  life"), "{whole}");
    assert_eq!(sandbox.run("merge 1.ron 2.ron").ok(), whole);
    let run = sandbox.run("solve m.sant --latin 'mttf=uniform(-1, 3)' --samples 8 --format json").fails(1, &["2 of 8"]);
    let summary = &serde_json::from_str::<Value>(&run.stdout).unwrap()["uncertainty"][0];
    assert_eq!((&summary["samples"], &summary["converged"]), (&6.into(), &false.into()));
}

#[test]
fn a_median_in_the_place_of_a_logarithm_gets_a_warning() {
    let sandbox = Sandbox::with("m.sant", MODEL);
    let run = |law: &str| sandbox.run(&format!("solve m.sant --samples 2 --format json --random 'mttf={law}'"));
    assert!(run("lognormal(3e-5, 3)").fails(0, &["W1104", "median: 3e-5, error_factor: 3"]).stdout.contains("W1104"));
    for meant in ["lognormal(mu: 3e-5, sigma: 3)", "lognormal(-10, 2)", "lognormal(5, 0.5)", "gamma(2, rate: 1)"] {
        assert_eq!(run(meant).fails(0, &[]).stderr, "");
    }
    run("lognormal(median: 1, sigma: 3)").fails(1, &["E1106", "`lognormal(median:, error_factor:)`"]);
    run("lognormal(median: 1, error_factor: 0.5)").fails(1, &["error_factor > 1"]);
}

#[test]
fn a_faulty_draw_is_found_by_the_checker() {
    let faults = [
        ("mttf ~ lognormall(1, 2);", "did you mean `lognormal`?"),
        ("mttf ~ gamma(1);", "`gamma(shape:, scale:)`"),
        ("n ~ uniform(1, 2);", "not a `real`"),
        ("mttf in [1.0]; mttf ~ uniform(1, 2);", "twice"),
        ("samples 5;", "draws nothing"),
        ("n 1..4;", "with `in`"),
    ];
    for (lines, phrase) in faults {
        let model = MODEL.replace("study doubt {", &format!("study faulty {{ {lines} }} study doubt {{"));
        Sandbox::with("m.sant", model).run("check m.sant").fails(1, &[phrase]);
    }
}

#[test]
fn the_report_has_histograms_and_takes_its_labels_from_comments() {
    let sandbox = Sandbox::with("m.sant", MODEL);
    sandbox.run("solve m.sant --study doubt -p n=1 --samples 50 -o r.json").ok();
    std::fs::remove_file(sandbox.path("m.sant")).unwrap();
    let page = sandbox.run("report r.json --plots figures").ok();
    assert!(page.contains("<h3>Uncertainty</h3>") && page.contains("<h3>Rank correlations</h3>"));
    assert_shows(&sandbox.read("figures/M-life-histogram.svg"), &["Mean life (hours)", "samples"]);
    assert_shows(&sandbox.read("figures/M-life-mttf.svg"), &["Mean life (hours)", "Mean time to failure (hours)"]);
}
