//! The limits on memory and time, and signals, in the phases that do not look at them by themselves.

#![cfg(target_os = "linux")]

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};

use crate::sandbox::{Run, Sandbox};

/// Expanding it takes memory in proportion to `n`, and no solver is there yet to plan it.
const WIDE: &str = "model Wide(n: int = 1) {
    place P[1..n] = 1;
    timed t[i in 1..n] ~ exponential(1) { input P[i]; }
    measure first = at(P[1], 1);
}";

const ENDLESS: &str = "model Endless {
    place Up = 1;
    timed fail ~ weibull(2, 1) { input Up; }
    timed mend ~ exponential(1) { when Up == 0; output Up; }
    measure up = at(Up, 3);
}";

fn under_ulimit(sandbox: &Sandbox, limit: &str, arguments: &str) -> Run {
    let script = format!("ulimit {limit}; exec \"$0\" {arguments}");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_santc")]).current_dir(sandbox.path("")).output().unwrap().into()
}

fn signal(child: &Child, name: &str) {
    Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap();
}

fn files(sandbox: &Sandbox) -> usize {
    std::fs::read_dir(sandbox.path("")).unwrap().count()
}

#[test]
fn memory_is_limited_in_every_phase_and_finished_experiments_are_kept() {
    let sandbox = Sandbox::with("m.sant", WIDE);
    sandbox.run("concretize m.sant -p n=1000000 --max-memory 1M -o net.ron").fails(1, &["E0003", "--max-memory"]);
    assert_eq!(files(&sandbox), 1);
    let study = "solve m.sant --sweep n=1,1000000 --max-memory 1M --threads 1 --format json";
    let results: serde_json::Value = serde_json::from_str(&sandbox.run(study).fails(1, &["1 of 2"]).stdout).unwrap();
    let first = results["results"][0]["measures"][0]["value"].as_f64().unwrap();
    assert!((first - (-1.0_f64).exp()).abs() < 1e-9);
    assert_eq!(results["results"][1]["error"]["code"], "E0003");
}

#[test]
fn memory_that_the_system_refuses_is_an_error_and_no_abort() {
    let sandbox = Sandbox::with("m.sant", "model M { let many = steps(1, 1e8, 1); place P = len(many); }");
    let arguments = "concretize m.sant --threads 1 --limit list-length=1e9 --limit work=4e9";
    under_ulimit(&sandbox, "-v 700000", arguments).fails(1, &["E0003", "refuses more memory"]);
}

#[test]
fn the_time_limit_ends_work_that_never_looks_at_it() {
    let sandbox = Sandbox::new();
    // Its standard input stays open, so the model never comes.
    let mut child = sandbox.command("check - --max-time 0.001").stdin(Stdio::piped()).spawn().unwrap();
    let _input = child.stdin.take();
    Run::from(child.wait_with_output().unwrap()).fails(1, &["E0004", "out of time"]);
}

#[test]
fn a_trace_is_streamed_and_a_signal_ends_it_in_good_order() {
    let sandbox = Sandbox::with("m.sant", ENDLESS);
    for name in ["INT", "TERM"] {
        let mut child =
            sandbox.command("simulate m.sant --trace --until 1e300 --events 1e18 --format json").spawn().unwrap();
        let (mut output, mut text) = (BufReader::new(child.stdout.take().unwrap()), String::new());
        output.read_line(&mut text).unwrap();
        signal(&child, name);
        output.read_to_string(&mut text).unwrap();
        Run::from(child.wait_with_output().unwrap()).fails(130, &["interrupted"]);
        assert_eq!(serde_json::from_str::<serde_json::Value>(&text).unwrap()["end"], "cut");
    }
}

/// Signals santc once `--explain` has said `words`, so that the test waits for the work and not for the clock.
fn signalled_after(sandbox: &Sandbox, arguments: &str, words: &str, name: &str) -> Run {
    let mut child = sandbox.command(&format!("{arguments} --explain --threads 1")).spawn().unwrap();
    let (mut errors, mut stderr) = (BufReader::new(child.stderr.take().unwrap()), String::new());
    while !stderr.contains(words) {
        assert!(errors.read_line(&mut stderr).unwrap() > 0, "no `{words}` in:\n{stderr}");
    }
    signal(&child, name);
    errors.read_to_string(&mut stderr).unwrap();
    Run { stderr, ..child.wait_with_output().unwrap().into() }
}

#[test]
fn a_signal_ends_a_study_and_keeps_what_it_has_found() {
    let model = "model M(rate: real = 1) {
        place On = 1;
        timed flip ~ weibull(2, 1 / rate) { do On = 1 - On; }
        measure flips = total(completions(flip), 0, 1);
    }";
    let sandbox = Sandbox::with("m.sant", model);
    let study = "simulate m.sant --sweep rate=1,1e15,2 --replications 100 --limit patience=1e18 --format json";
    for name in ["INT", "TERM"] {
        let run = signalled_after(&sandbox, study, "experiment 2: ", name).fails(130, &["interrupted"]);
        let results: serde_json::Value = serde_json::from_str(&run.stdout).unwrap();
        assert!(results["results"][0]["measures"][0]["value"].as_f64().unwrap() > 0.0);
        assert_eq!(results["results"][2]["error"]["code"], "E0004");
    }
}

#[test]
fn a_signal_ends_work_that_never_looks_at_it() {
    let sandbox = Sandbox::new();
    assert!(Command::new("mkfifo").arg(sandbox.path("m.sant")).status().unwrap().success());
    for name in ["INT", "TERM"] {
        let child = sandbox.command("solve m.sant -o results.json").spawn().unwrap();
        // This returns once santc has opened the model, which then never comes.
        let _model = std::fs::File::create(sandbox.path("m.sant")).unwrap();
        signal(&child, name);
        Run::from(child.wait_with_output().unwrap()).fails(130, &["interrupted"]);
        assert_eq!(files(&sandbox), 1);
    }
}

#[test]
fn a_write_past_the_limit_on_files_gives_one_line_and_leaves_nothing() {
    let sandbox = Sandbox::with("m.sant", WIDE);
    let run = under_ulimit(&sandbox, "-f 1", "concretize m.sant -p n=100 -o net.ron").fails(1, &["file too large"]);
    assert_eq!((run.stderr.lines().count(), files(&sandbox)), (1, 1));
}
