//! `santc submit`, against stand-ins for sbatch and squeue. `tests/slurm.sh` tests it on a real cluster.

#![cfg(unix)]

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::sandbox::{Run, Sandbox};
use crate::units::{UNITS, units};

/// Notes its arguments, and answers as sbatch's manual says. Of several clusters it takes `far`.
const SBATCH: &str = r#"echo "$@" >> calls
for script; do :; done
grep -q 'array=1-[0-9]\{4\}' "$script" && { echo 'Invalid job array specification' >&2; exit 1; }
case " $* " in *" -Q "*) ;; *" -M "*) echo '41;far' ;; *) echo 41 ;; esac"#;

/// Lists the jobs in the file `queue`, which are in a hidden partition, or in `far-queue` for that cluster.
const SQUEUE: &str = r#"case " $* " in *" --clusters=far "*) cat far-queue ;; *" --all "*) cat queue ;; esac; true"#;

fn submit(sandbox: &Sandbox, arguments: &str) -> Run {
    for (name, body) in [("bin/sbatch", SBATCH), ("bin/squeue", SQUEUE)] {
        // A shell writes them, as a file that this process had open could still be open in another test's child.
        std::fs::create_dir_all(sandbox.path("bin")).unwrap();
        let write = ["-c", "printf '#!/bin/sh\\n%s\\n' \"$1\" > \"$0\""];
        Command::new("sh").args(write).arg(sandbox.path(name)).arg(body).status().unwrap();
        std::fs::set_permissions(sandbox.path(name), PermissionsExt::from_mode(0o755)).unwrap();
    }
    let path = format!("{}:/usr/bin:/bin", sandbox.path("bin").display());
    sandbox.command(&format!("submit {arguments}")).env("PATH", path).output().unwrap().into()
}

fn run_script(sandbox: &Sandbox, script: &str, task: &str) -> Run {
    Command::new("sh").arg(sandbox.path(script)).env("SLURM_ARRAY_TASK_ID", task).output().unwrap().into()
}

#[test]
fn the_scripts_run_a_frozen_copy_and_only_missing_shards_run_again() {
    let name = "-$(touch oops) 'a\"\n#SBATCH x.sant";
    let sandbox = Sandbox::with(name, format!("use a::rates::slow;\n{}", UNITS.replace("= 0.1", "= slow")));
    sandbox.write("lib/a/rates.sant", "use base::tenth;\nlet slow = tenth;");
    sandbox.write("lib/a/base.sant", "let tenth = 0.1;");
    sandbox.write("p.csv", "n\n1\n2\n3\n");
    let file = shlex::try_quote(name).unwrap();
    let study = format!("solve ./{file} -L lib --params p.csv --no-lump --measure '`$(touch oops)`=steady(Up)'");
    let (local, command) =
        (sandbox.run(&format!("{study} --format csv")).ok(), format!("--shards 4 -p short -q low -- {study} -o o.csv"));

    assert!(submit(&sandbox, &command).ok().contains("job 41 runs 4 of 4 shards"));
    let calls = sandbox.read("calls");
    assert!(calls.lines().all(|call| call.contains(" -p short -q low ")) && calls.contains("afterany:41"), "{calls}");
    sandbox.write("lib/a/base.sant", "let tenth = 0.2;");
    for task in ["1", "4"] {
        run_script(&sandbox, "o.csv.slurm/task.sh", task).ok();
    }
    run_script(&sandbox, "o.csv.slurm/merge.sh", "").fails(1, &["shards 2, 3 of 4 are missing"]);
    submit(&sandbox, &command).fails(1, &["holds another run", "has changed"]);

    sandbox.write("lib/a/base.sant", "let tenth = 0.1;");
    sandbox.write("queue", "41\n");
    submit(&sandbox, &command).fails(1, &["scancel 41"]);
    sandbox.write("queue", "");
    submit(&sandbox, &command).ok();
    assert!(sandbox.read("o.csv.slurm/task.sh").contains("--array=2-3\n"));
    for task in ["2", "3"] {
        run_script(&sandbox, "o.csv.slurm/task.sh", task).ok();
    }
    run_script(&sandbox, "o.csv.slurm/merge.sh", "").ok();
    assert_eq!(sandbox.read("o.csv"), local);
    assert!(!sandbox.path("o.csv.slurm/oops").exists());
}

#[test]
fn a_dry_run_prints_the_scripts_and_leaves_nothing() {
    let sandbox = units();
    let printed = submit(&sandbox, "--time 5 --shards=3 --dry-run -- solve m.sant --study wear").ok();
    for part in ["--time 5", "#SBATCH --array=1-3", "--study=wear", "--dependency=afterany:", " merge "] {
        assert!(printed.contains(part), "no `{part}` in:\n{printed}");
    }
    assert!(!sandbox.path("calls").exists() && !sandbox.path("m.sant.slurm").exists());
}

#[test]
fn what_cannot_run_is_refused_before_it_is_queued() {
    let sandbox = units();
    submit(&sandbox, "--shards 2 -- solve m.sant --study waer").fails(1, &["did you mean `wear`?"]);
    submit(&sandbox, "--shards 2 -- solve m.sant -o nowhere/o.csv").fails(1, &["no folder"]);
    submit(&sandbox, "--shards 2 --dir bin -- solve m.sant").fails(1, &["in use for something else"]);
    submit(&sandbox, "--shards 2 --array=1-9 -- solve m.sant").fails(2, &["--array"]);
    submit(&sandbox, "--shards 2 -- check m.sant").fails(2, &["only `solve` and `simulate`"]);
    assert!(!sandbox.path("calls").exists());
}

#[test]
fn a_job_is_followed_on_the_cluster_that_took_it() {
    let (sandbox, command) = (units(), "--shards 2 -M near,far -Q -W -- solve m.sant --study wear");
    submit(&sandbox, command).ok();
    let calls = sandbox.read("calls");
    let [array, merge] = calls.lines().collect::<Vec<_>>()[..] else { panic!("{calls}") };
    assert!(!array.contains(" -W") && merge.contains("--wait --clusters=far --dependency=afterany:41"), "{calls}");
    sandbox.write("far-queue", "CLUSTER: far\n41\n");
    submit(&sandbox, command).fails(1, &["scancel --clusters=far 41"]);
}

#[test]
fn an_array_that_is_too_large_can_be_tried_again_with_fewer_shards() {
    let sandbox = units();
    submit(&sandbox, "--shards 1500 -- solve m.sant --study wear").fails(1, &["Invalid job array", "fewer"]);
    assert!(submit(&sandbox, "--shards 4 -- solve m.sant --study wear").ok().contains("runs 4 of 4"));
}
