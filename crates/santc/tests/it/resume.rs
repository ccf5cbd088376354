//! What is saved while a study runs, and `--resume`.

use std::process::Child;
use std::time::Duration;

use crate::sandbox::{Run, Sandbox};
use crate::units::{UNITS, assert_solved, experiments, units};

/// Its third experiment takes minutes, unless a limit ends it. The first two have 21 and 31 states.
const ENDLESS: &str = "solve m.sant --sweep n=20,30,150000000,2 --threads 1 -o out.json";

/// The run of [`ENDLESS`], once it has saved two experiments.
fn in_third_experiment(sandbox: &Sandbox) -> Child {
    let mut child = sandbox.command(ENDLESS).spawn().unwrap();
    let saved = || std::fs::read_to_string(sandbox.path("out.json.partial")).unwrap_or_default().matches('\n').count();
    while saved() < 3 {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(Duration::from_millis(5));
    }
    child
}

#[test]
fn a_killed_run_resumes_with_only_what_is_missing() {
    let sandbox = units();
    sandbox.write("out.json", "earlier");
    let mut child = in_third_experiment(&sandbox);
    let rival = sandbox.run(&format!("{ENDLESS} --resume --max-states 10"));
    // This is SIGKILL.
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
    rival.fails(1, &["another run is writing it"]);
    assert_eq!(sandbox.read("out.json"), "earlier");

    sandbox.write("out.json.partial", sandbox.read("out.json.partial") + "[2,{\"model\":\"Un");
    // The saved experiments are beyond this limit, so they cannot have been run again.
    sandbox.run(&format!("{ENDLESS} --resume --max-states 10")).fails(1, &["2 of 4 experiments done", "1 of 4"]);
    assert_eq!(sandbox.read("out.json"), {
        let whole = ENDLESS.replace("-o out.json", "--format json --max-states 100");
        sandbox.run(&whole).stdout.replace("more than 100 states", "more than 10 states")
    });
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_what_is_saved() {
    let sandbox = units();
    let child = in_third_experiment(&sandbox);
    std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    Run::from(child.wait_with_output().unwrap()).fails(130, &["interrupted", "2 experiments saved", "--resume"]);
    assert!(!sandbox.path("out.json").exists());
}

#[test]
fn an_experiment_that_met_a_limit_is_resumed_under_a_higher_one() {
    let sandbox = units();
    let study = "solve m.sant --sweep n=1,20,2 --no-reduce";
    sandbox.run(&format!("{study} -o out.csv --max-states 10")).fails(1, &["2 experiments saved"]);
    sandbox.run(&format!("{study} -o out.csv --resume")).fails(0, &["2 of 3 experiments done"]);
    assert_eq!(sandbox.read("out.csv"), sandbox.run(&format!("{study} --format csv")).ok());
    assert!(!sandbox.path("out.csv.partial").exists());
}

#[test]
fn finished_results_are_resumed_too() {
    let sandbox = units();
    sandbox.run("solve m.sant --study wear -o out.json --resume").ok();
    sandbox.run("solve m.sant --study wear -o out.json --resume --max-states 1").ok();
    let results = serde_json::from_str(&sandbox.read("out.json")).unwrap();
    assert_eq!(experiments(&results).len(), 4);
    assert_solved(&results);
}

#[test]
fn a_changed_model_import_or_option_is_refused_and_nothing_is_lost() {
    let model = format!("use rates::slow;\n{}", UNITS.replace("= 0.1", "= slow"));
    let files = [("m.sant", &*model), ("rates.sant", "let slow = 0.1;"), ("p.csv", "n\n1\n0\n")];
    let sandbox = Sandbox::new();
    let restore = || files.iter().for_each(|(name, text)| sandbox.write(name, text));
    let study = "solve m.sant --params p.csv -o out.csv";
    restore();
    sandbox.run(study).fails(1, &["1 experiment saved"]);
    let saved = sandbox.read("out.csv.partial");
    for (name, text) in files {
        sandbox.write(name, text.replace('1', "2"));
        sandbox.run(&format!("{study} --resume")).fails(1, &["cannot resume"]);
        restore();
    }
    sandbox.run(&format!("{study} --resume --no-lump")).fails(1, &["cannot resume", "options differ"]);
    assert_eq!(sandbox.read("out.csv.partial"), saved);
    sandbox.run(study).fails(1, &["starting afresh"]);
    assert_eq!(sandbox.read("out.csv.partial.old"), saved);
}

#[cfg(unix)]
#[test]
fn a_disk_that_fills_up_stops_the_run_and_keeps_what_is_saved() {
    let sandbox = units();
    sandbox.write("out.json", "earlier");
    let study = "solve m.sant --sweep repair=1..40 -o out.json";
    let capped = format!("trap '' XFSZ; ulimit -f 4; exec \"$0\" {study}");
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", &capped, env!("CARGO_BIN_EXE_santc")]).current_dir(sandbox.path(""));
    let run = Run::from(shell.output().unwrap()).fails(1, &["file too large", "experiments saved"]);
    assert_eq!((run.stderr.matches("error").count(), sandbox.read("out.json").as_str()), (1, "earlier"));
    sandbox.run(&format!("{study} --resume")).ok();
    assert_eq!(sandbox.read("out.json"), sandbox.run(&study.replace("-o out.json", "--format json")).ok());
}
