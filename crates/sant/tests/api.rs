//! The library, as a program uses it.

use sant::{Format, Model, Value};

fn redundancy() -> Result<Model, sant::Error> {
    Model::load(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/redundancy.sant"))
}

#[test]
fn a_study_is_solved_in_order() {
    let results = redundancy().unwrap().run().study("crews").set("failure", 0.5).set("units", 1).solve().unwrap();
    assert!(results.converged());
    assert_eq!(results.experiments.len(), 3);
    for (experiment, repair) in results.experiments.iter().zip([0.25, 0.5, 1.0]) {
        assert_eq!(experiment.parameter("repair"), Some(&Value::Real(repair)));
        assert!((experiment.measures[0].value - 0.5 / (0.5 + repair)).abs() < 1e-10);
    }
    for format in [Format::Json, Format::Ron] {
        assert_eq!(sant::read_results(&sant::write_results(&results, format)), Ok(results.clone()));
    }
}

#[test]
fn a_simulation_covers_the_exact_value() {
    let model = redundancy().unwrap();
    let run = model.run().set("failure", 0.5).set("units", 1).confidence(0.999).precision(0.05);
    let results = run.clone().simulate().unwrap();
    let [low, high] = results.experiments[0].measures[0].interval.unwrap();
    assert!(low < 0.5 && 0.5 < high && high - low < 0.06, "{low}..{high}");
    assert_ne!(run.seed(2).simulate().unwrap().experiments, results.experiments);
}

#[test]
fn a_run_fails_only_if_every_experiment_does() {
    let model = redundancy().unwrap();
    let results = model.run().sweep("units", [3, 30]).max_states(10).explore().unwrap();
    assert_eq!(results.experiments[0].states, Some(4));
    assert_eq!(results.experiments[1].failure.as_ref().unwrap().code, "E0003");
    assert_eq!(model.run().max_states(1).explore().unwrap_err().messages()[0].code, "E0003");
    assert!(model.run().set("unit", 1).solve().unwrap_err().to_string().contains("did you mean `units`?"));
    assert!(model.run().precision(f64::NAN).solve().is_err());
}

#[test]
fn an_error_has_its_place() {
    let error = Model::parse("model M {\r\n    place P = nothing;\r\n}").unwrap_err();
    assert!(error.to_string().starts_with("<text>:2:15: E02"), "{error}");
}

#[test]
fn the_deepest_nesting_needs_no_stack_of_the_callers() {
    let rate = (0..450).fold("P".to_owned(), |inner, _| format!("abs(1 - {inner})"));
    let text = format!(
        "model M(n: int = 1) {{ place P = n; timed t ~ exponential(1 + {rate}) {{ input P; }} measure m = at({rate}, 1); }}"
    );
    let model = Model::parse(&text).unwrap();
    let run = model.run().sweep("n", 1..=2).precision(0.2);
    assert!(run.solve().unwrap().converged() && run.simulate().unwrap().converged());
}

#[test]
fn eight_thousand_chained_formulas_are_solved() {
    let chain: String = (1..=8000).map(|step| format!("let x{step} = abs(x{} - P);\n", step - 1)).collect();
    let text = format!(
        "model M(rate: real = 1) {{
            place P = 1;
            let x0 = P;
            {chain}
            timed fail ~ exponential(rate + x8000 - P) {{ input P; }}
            timed mend ~ exponential(3) {{ when P == 0; output P; }}
            measure up = steady(x8000);
        }}"
    );
    // An even number of steps gives `P` again, which is 1 for 3 / (rate + 3) of the time.
    let results = Model::parse(&text).unwrap().run().sweep("rate", [1.0, 2.0]).solve().unwrap();
    for (experiment, expected) in results.experiments.iter().zip([0.75, 0.6]) {
        assert!((experiment.measures[0].value - expected).abs() < 1e-9);
    }
}
