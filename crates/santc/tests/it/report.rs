//! `santc report`: its plots, its tables, and what it says about results that cannot be trusted.

use crate::draw::{assert_shows, texts};
use crate::sandbox::Sandbox;

const POOL: &str = "model Pool(units: int = 1, failure: real = 0.25) {
    require units > 0;
    place Up = units;
    timed fail ~ exponential(failure * Up) { input Up; }
    timed mend ~ exponential(1) { when Up < units; output Up; }
    measure down = steady(Up == 0);
    measure up[t in 1..4] = at(Up, t);
}";

#[test]
fn a_sweep_over_decades_gets_logarithmic_axes_and_a_curve_for_each_other_value() {
    let sandbox = Sandbox::with("m.sant", POOL);
    let page = sandbox
        .run("report m.sant --measure down --sweep units=1,2 --sweep failure=1e-4,1e-3,1e-2 --plots figures")
        .ok();
    let plot = sandbox.read("figures/Pool-down-failure.svg");
    assert_shows(&plot, &["down", "failure", "1e-4", "1e-3", "1e-8", "units = 1", "units = 2"]);
    assert!(page.contains(&plot) && page.contains("santc solve m.sant --sweep"));
    // One unit is down for failure / (failure + 1) of the time.
    assert!(page.contains("<td>0.009900990099</td>"), "{page}");
}

#[test]
fn cut_sets_and_events_are_ranked() {
    let events = "A prob=0.2; B prob=0.5; C prob=0.3;";
    let sandbox = Sandbox::with("t.dft", format!("toplevel T; T or G C; G and A B; {events}"));
    let page = sandbox.run("report t.dft --cuts").ok();
    // The tree fails with the probability 0.37, and without C with 0.1.
    let rows = ["<td>C</td><td>0.3</td><td>81.1%", "<td>A, B</td>", "<td>C</td><td>0.3</td><td>0.72973", "<td>A</td>"];
    assert!(rows.map(|row| page.find(row).expect(row)).is_sorted());
    sandbox.run("cuts t.dft -o saved.json").ok();
    assert_eq!(sandbox.run("report saved.json").ok(), page);
}

#[test]
fn a_simulation_has_bands_and_its_seed() {
    let page =
        Sandbox::with("m.sant", POOL).run("report m.sant --simulate --measure up --precision 0.1 --seed 77").ok();
    assert!(page.contains("fill-opacity") && page.contains("<td>seed</td><td class=\"wraps\">77</td>"));
}

#[test]
fn saved_results_give_the_page_of_a_fresh_run_until_the_model_changes() {
    let sandbox = Sandbox::with("m.sant", POOL);
    let fresh = sandbox.run("report m.sant --sweep units=2,3").ok();
    for saved in ["r.json", "r.ron"] {
        sandbox.run(&format!("solve m.sant --sweep units=2,3 -o {saved}")).ok();
        assert_eq!(sandbox.run(&format!("report {saved}")).ok(), fresh);
    }
    sandbox.run("report r.json -p units=4").fails(2, &["can no longer change"]);
    sandbox.write("m.sant", POOL.replace("exponential(1)", "exponential(2)"));
    assert!(!sandbox.run("report r.json").fails(0, &["has changed"]).stdout.contains("mend"));
}

#[test]
fn failures_and_imprecise_values_are_marked_and_set_the_status() {
    let sandbox = Sandbox::with("m.sant", POOL);
    assert!(sandbox.run("report m.sant --sweep units=0,1").fails(1, &[]).stdout.contains("1 of 2 experiments failed"));
    sandbox.run("simulate m.sant --measure up --replications 10 -o r.json").fails(3, &[]);
    let page = sandbox.run("report r.json").fails(3, &[]).stdout;
    assert!(page.contains("class=\"doubtful\"") && page.contains("A hollow mark"));
}

#[test]
fn names_stay_text_and_plots_stay_in_their_folder() {
    let name = "../<script>&\"";
    let model = format!(
        "model `{name}`(`{name}`: int = 1) {{ place `{name}P`; measure `{name}m`[k in 1..3] = k * inf^int(k == 2); }}"
    );
    let sandbox = Sandbox::with("m.sant", model);
    let page = sandbox.run("report m.sant --plots figures").stdout;
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script"));
    let plots: Vec<_> =
        std::fs::read_dir(sandbox.path("figures")).unwrap().map(|entry| entry.unwrap().path()).collect();
    let shown = texts(&std::fs::read_to_string(&plots[0]).unwrap());
    assert!(
        plots.len() == 1 && shown.contains(&format!("{name}m")) && shown.iter().any(|text| text.contains("1 infinite"))
    );
}
