//! A program that was written against release 0.1.0, and compiled with it. It never changes.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::Duration;

use sant::{Error, Experiment, Format, Location, Measure, Message, Model, Results, Run, Value};

const UNIT: &str = "model Unit(failure: real = 1, repair: real = 3, spare: bool = false, unused: [int] = [1]) {
    place Up = if spare then 2 else 1;
    timed fail ~ exponential(failure) { input Up; }
    timed mend ~ exponential(repair) { when Up == 0; output Up; }
    measure up = steady(Up > 0);
    study crews { repair in [1, 3]; }
}";

fn shareable<T: Clone + std::fmt::Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>(value: T) -> T {
    value
}

fn only(results: &Results) -> &Measure {
    let [Experiment { measures, failure: None, .. }] = &results.experiments[..] else { unreachable!() };
    &measures[0]
}

#[test]
fn it_solves_simulates_and_explores() -> Result<(), Box<dyn std::error::Error>> {
    let model: Model = shareable(Model::parse(UNIT)?);
    let run: Run = shareable(model.run().model("Unit").set("spare", false).set("unused", vec![1, 2]).measure("up"));
    let run = run.without_lumping().max_states(10).max_memory(1 << 30).max_time(Duration::from_secs(3600));

    let solved: Results = shareable(run.solve_with_sensitivities()?);
    let Measure { value, error: Some(error), sensitivities, converged: true, .. } = only(&solved) else {
        unreachable!()
    };
    assert!((value - 0.75).abs() < 1e-9 && *error < 1e-9 && (sensitivities[0].elasticity.abs() - 0.25).abs() < 1e-4);
    assert_eq!(sant::read_results(&sant::write_results(&solved, Format::Ron))?, solved);

    let simulated = run.clone().precision(0.05).confidence(0.999).seed(3).simulate()?;
    assert!((only(&simulated).value - 0.75).abs() <= only(&simulated).uncertainty());

    let explored = run.explore()?;
    assert_eq!((explored.experiments[0].states, &explored.experiments[0].places[0].max), (Some(2), &Value::Int(1)));

    let study = model.run().study("crews").sweep("failure", [1.0, 3.0]).define_measure("down", "1 - up").solve()?;
    let last = &study.experiments[3];
    assert_eq!(last.parameter("failure").and_then(Value::as_f64), Some(3.0));
    assert!(study.converged() && last.measure("down").is_some_and(|down| (down.value - 0.5).abs() < 1e-9));
    Ok(())
}

#[test]
fn it_reads_errors_and_warnings() -> Result<(), Error> {
    let warnings: Vec<Message> = shareable(Model::parse(UNIT)?.warnings());
    assert!(matches!(&warnings[..], [Message { code: "W0202", location: Some(Location { line: 1, .. }), .. }]));
    let error: Option<Error> = shareable(Model::load_with_libraries("absent.sant", &["lib".into()]).err());
    assert_eq!(error, Model::load("absent.sant").err());
    assert!(error.is_some_and(|error| error.messages()[0].code == "E0001"));
    Ok(())
}
