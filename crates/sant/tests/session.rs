//! The library under a host of the program's own, and all that it offers beyond results.

#![allow(clippy::unwrap_used)]

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

use sant::{Analysis, Drawing, ExportFormat, Format, Host, Model, NetFormat, Report, Session, Stage, View};

const UNIT: &str = "use rates::repair;
model Unit(failure: real = 1) {
    place Up = 1;
    timed fail ~ exponential(failure) { input Up; }
    timed mend ~ exponential(repair) { when Up == 0; output Up; }
    measure up = steady(Up);
}";

/// Two files that are on no disk, and a clock that moves on a millisecond whenever it is read.
struct Shelf {
    start: Instant,
    readings: AtomicU32,
}

impl Host for Shelf {
    fn read(&self, path: &Path, _: u64) -> io::Result<Vec<u8>> {
        match path.to_str() {
            Some("shelf/unit.sant") => Ok(UNIT.into()),
            Some("shelf/rates.sant") => Ok("let repair = 3.0;".into()),
            _ => Err(io::ErrorKind::NotFound.into()),
        }
    }

    fn locate(&self, path: &Path) -> io::Result<PathBuf> {
        self.read(path, 0).map(|_| path.into())
    }

    fn now(&self) -> Instant {
        self.start + Duration::from_millis(self.readings.fetch_add(1, Ordering::Relaxed).into())
    }
}

fn session() -> Session {
    Session::with_host(Arc::new(Shelf { start: Instant::now(), readings: AtomicU32::new(0) }))
}

fn unit() -> Model {
    session().load("shelf/unit.sant").unwrap()
}

fn assert_is_up_three_quarters(results: &sant::Results) {
    assert!((results.experiments[0].measures[0].value - 0.75).abs() < 1e-9);
}

#[test]
fn files_and_the_clock_are_the_hosts() {
    assert_is_up_three_quarters(&unit().run().solve().unwrap());
    assert_eq!(unit().run().max_time(Duration::from_micros(1)).solve().unwrap_err().messages()[0].code, "E0004");
}

#[test]
fn the_simulations_of_a_study_share_the_time() {
    let model = session().threads(2).load("shelf/unit.sant").unwrap();
    let run = model.run().define_measure("soon", "at(Up, 1)").sweep("failure", [1.0, 2.0, 3.0]).precision(1e-7);
    let results = run.max_time(Duration::from_secs(2)).simulate().unwrap();
    assert!(results.experiments.iter().all(|it| it.failure.is_none() && !it.converged()), "{results:?}");
}

#[test]
fn a_cancelled_simulation_gives_the_estimates_so_far() {
    let (flag, model) = (Arc::new(AtomicBool::new(false)), unit());
    let session = session().cancel_on(Arc::clone(&flag)).on_progress(move |progress| {
        flag.fetch_or(progress.stage != Stage::Study && progress.done > 100_000, Ordering::Relaxed);
    });
    let results = model.run_in(&session).precision(1e-9).simulate().unwrap();
    let up = &results.experiments[0].measures[0];
    assert!(!up.converged && (up.value - 0.75).abs() < 0.02, "{up:?}");
}

#[test]
fn progress_is_reported_and_a_run_can_be_cancelled() {
    let (flag, model) = (Arc::new(AtomicBool::new(false)), unit());
    let session = session().threads(1).cancel_on(Arc::clone(&flag)).on_progress(move |progress| {
        flag.fetch_or(progress.stage == Stage::Study && progress.done == 1, Ordering::Relaxed);
    });
    let outcome = model.run_in(&session).sweep("failure", [1.0, 2.0]).analyse(Analysis::Solve).unwrap();
    assert_is_up_three_quarters(&outcome.value);
    assert_eq!(outcome.value.experiments[1].failure.as_ref().unwrap().message, "interrupted");
    assert!(outcome.messages[0].is_error());
}

#[test]
fn work_that_never_looks_at_its_limits_is_given_up_and_the_rest_is_kept() {
    /// Its clock moves on a second whenever it is read.
    struct Hasty(Instant, AtomicU32);
    impl Host for Hasty {
        fn now(&self) -> Instant {
            self.0 + Duration::from_secs(self.1.fetch_add(1, Ordering::Relaxed).into())
        }
    }
    let (flag, model, (_release, stuck)) = (Arc::new(AtomicBool::new(false)), unit(), mpsc::channel::<()>());
    let session = Session::with_host(Arc::new(Hasty(Instant::now(), AtomicU32::new(0))));
    let stuck = Mutex::new(stuck);
    let session = session.threads(1).cancel_on(Arc::clone(&flag)).on_decision(move |sentence| {
        if sentence.starts_with("experiment 2: ") {
            flag.store(true, Ordering::Relaxed);
            _ = stuck.lock().unwrap().recv();
        }
    });
    let results = model.run_in(&session).sweep("failure", [1.0, 2.0]).solve().unwrap();
    assert_is_up_three_quarters(&results);
    assert_eq!(results.experiments[1].failure.as_ref().unwrap().message, "interrupted");
}

const WIDE: &str = "model Wide { place P[1..1000000] = 1; timed t[i in 1..1000000] ~ exponential(1) { input P[i]; } }";

#[test]
fn expanding_a_net_heeds_the_time() {
    let model = session().parse("wide.sant", WIDE).unwrap();
    let run = model.run().max_time(Duration::from_micros(1));
    assert_eq!(run.concretize(NetFormat::Ron).unwrap_err().messages()[0].code, "E0004");
    assert_eq!(run.trace(None, 1, Format::Csv, &mut Vec::new()).unwrap_err().messages()[0].code, "E0004");
}

#[test]
#[cfg(target_os = "linux")]
fn memory_can_be_watched_where_no_solver_plans_it() {
    let model = Model::parse(WIDE).unwrap();
    let refusal = model.run_in(&Session::new().watch_memory()).max_memory(1 << 20).outline().unwrap_err();
    assert_eq!(refusal.messages()[0].code, "E0003");
}

#[test]
fn decisions_are_told_with_their_experiment() {
    let heard = Arc::new(Mutex::new(Vec::new()));
    let listener = Arc::clone(&heard);
    let session = session().on_decision(move |sentence| listener.lock().unwrap().push(sentence.to_owned()));
    unit().run_in(&session).sweep("failure", [1.0, 2.0]).solve().unwrap();
    assert!(heard.lock().unwrap().iter().any(|sentence| sentence.starts_with("experiment 2: ")), "{heard:?}");
}

#[test]
fn a_method_or_a_limit_is_chosen_by_name() {
    let results = unit().run().method("gauss-seidel").without_reduction().solve().unwrap();
    assert_is_up_three_quarters(&results);
    assert_eq!(results.experiments[0].measures[0].method, "gauss-seidel");
    assert!(unit().run().method("gauss-siedel").solve().unwrap_err().to_string().contains("`gauss-seidel`"));
    assert!(unit().run_in(&session().limit("states", 1).unwrap()).explore().is_err());
    assert!(session().limit("state", 1).unwrap_err().to_string().contains("`states`"));
}

#[test]
fn a_warning_comes_back_with_success_and_quotes_its_source() {
    let text = "model M {
        place P = 1; place A; place B;
        instant a { input P; output A; }
        instant b { input P; output B; }
        timed again ~ exponential(1) { input A; output P; }
        measure m = at(B, 1);
    }";
    let outcome = Model::parse(text).unwrap().run().precision(0.1).analyse(Analysis::Simulate).unwrap();
    assert_eq!(outcome.value.experiments[0].warnings[0].code, "W0801");
    assert!(outcome.messages[0].render(false).contains("instant a { input P;"));
}

#[test]
fn the_library_writes_what_the_commands_write() {
    let model = unit();
    let run = model.run();
    for format in [NetFormat::Sant, NetFormat::Ron, NetFormat::Json] {
        assert_is_up_three_quarters(
            &Model::parse(&run.concretize(format).unwrap().value).unwrap().run().solve().unwrap(),
        );
    }
    let generator = run.export(ExportFormat::MatrixMarket).unwrap().value.model;
    assert!(generator.ends_with("1 1 -1.0\n1 2 1.0\n2 1 3.0\n2 2 -3.0\n"), "{generator}");
    assert_eq!(run.distribution(None).unwrap().value, "probability,Up\n0.75,1\n0.25,0\n");
    let mut drawing = Drawing::default();
    drawing.view = Some(View::States);
    assert!(run.draw(&drawing).unwrap().value.contains("mend"));
    let mut path = Vec::new();
    assert!(run.trace(None, 3, Format::CsvLong, &mut path).unwrap().value);
    assert!(String::from_utf8(path).unwrap().ends_with(",fail,1,Up,1,0\n"));

    let study = run.sweep("failure", [1.0, 2.0, 3.0]);
    let whole = study.solve().unwrap();
    let shards = [1, 2].map(|index| (index.to_string(), study.clone().shard(index, 2).solve().unwrap()));
    assert_eq!(sant::merge_results(shards.into()).unwrap(), whole);
    let report = Report::new(&whole).source(&model);
    assert_eq!(report.plots()[0].against, "failure");
    assert!(report.page().contains("The net"));
}

#[test]
fn a_record_from_results_sets_its_parameter_again() {
    let text = r#"enum Mode { Cold, Hot }
        record Crew { size: int }
        record Part { name: string, mttf: real, mode: Mode = Mode.Hot, crew: Crew = Crew(1) }
        model M(parts: [Part] = [Part("a", 1)]) { place P; measure m[p in parts] = p.mttf * p.crew.size; }"#;
    let model = Model::parse(text).unwrap();
    let first = model.run().set_expression("parts", r#"[Part("(b: c)", 2, Mode.Cold, Crew(3))]"#).solve().unwrap();
    let again = model.run().set("parts", first.experiments[0].parameters[0].1.clone()).solve().unwrap();
    assert_eq!((again.experiments[0].measures[0].value, &again.experiments), (6.0, &first.experiments));
    assert!(!Report::new(&first).source(&model).page().contains("not drawn"));
}
