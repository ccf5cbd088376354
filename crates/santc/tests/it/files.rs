//! Files that cannot be read or written, pipes and devices.

use crate::sandbox::{Run, Sandbox};
use crate::units::{UNITS, assert_solved, units};

#[track_caller]
fn assert_one_line(run: Run, status: i32, phrase: &str) {
    let run = run.fails(status, &[phrase]);
    assert_eq!((run.stderr.lines().count(), run.stdout.as_str()), (1, ""), "{}", run.stderr);
}

#[test]
fn a_path_that_will_not_do_gives_one_line_before_any_work() {
    let sandbox = units();
    sandbox.write("folder/file", "");
    assert_one_line(sandbox.run("solve absent.sant"), 1, "cannot read `absent.sant`");
    assert_one_line(sandbox.run("solve m.sant -L nowhere"), 1, "cannot read `nowhere`");
    assert_one_line(sandbox.run("solve m.sant --params folder"), 1, "cannot read `folder`");
    assert_one_line(sandbox.run("solve m.sant -p n=0 -o nowhere/o.json"), 1, "there is no folder `nowhere`");
    assert_one_line(sandbox.run("solve m.sant -p n=0 -o folder"), 1, "cannot write `folder`");
    assert_one_line(sandbox.run("solve m.sant -o ./m.sant"), 2, "would replace the input");
    assert_eq!(sandbox.read("m.sant"), UNITS);
}

#[test]
fn a_failed_run_leaves_the_earlier_output_and_nothing_else() {
    let sandbox = units();
    sandbox.write("out/o.json", "earlier");
    sandbox.run("solve m.sant -p n=0 -o out/o.json").fails(1, &["there must be a unit"]);
    assert_eq!(sandbox.read("out/o.json"), "earlier");
    assert_eq!(std::fs::read_dir(sandbox.path("out")).unwrap().count(), 1);
}

#[test]
fn a_model_may_come_from_standard_input() {
    assert_solved(&Sandbox::new().run_with_input("solve - --format json", UNITS).json());
}

#[test]
fn a_file_past_the_size_limit_is_refused() {
    units().run("check m.sant --limit file-size=100").fails(1, &["m.sant", "--limit file-size=N"]);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let run = Run::from(units().command("solve m.sant").stdout(writer).output().unwrap());
    assert_eq!((run.status, run.stderr.as_str()), (Some(0), ""));
}

#[cfg(target_os = "linux")]
#[test]
fn devices_are_written_to_and_never_replaced() {
    let sandbox = units();
    assert_eq!(sandbox.run("solve m.sant -o /dev/stdout").ok(), sandbox.run("solve m.sant").ok());
    assert_one_line(sandbox.run("solve m.sant -o /dev/full"), 1, "no space left on device");
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    assert_one_line(sandbox.command("solve m.sant").stdout(full).output().unwrap().into(), 1, "no space left");
}

#[cfg(unix)]
#[test]
fn an_output_keeps_its_permissions_and_its_links() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let sandbox = units();
    sandbox.write("real.csv", "earlier");
    std::fs::set_permissions(sandbox.path("real.csv"), PermissionsExt::from_mode(0o640)).unwrap();
    symlink("real.csv", sandbox.path("link.csv")).unwrap();
    sandbox.run("solve m.sant -o link.csv").ok();
    assert!(sandbox.read("real.csv").starts_with("model,n,"));
    assert_eq!(sandbox.path("real.csv").metadata().unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn no_command_writes_over_a_file_that_it_reads() {
    const LIBRARY: &str = "let rate = 2.0;\n";
    const MODEL: &str = "use lib::rate;
        model M(n: int = 1) { place P = n; timed t ~ exponential(rate) { input P; } measure m = at(P, 1); }";
    let sandbox = Sandbox::with("m.sant", MODEL);
    sandbox.write("lib.sant", LIBRARY);
    sandbox.write("p.csv", "n\n1\n");
    sandbox.run("solve m.sant -o r.json").ok();
    let commands = [
        "solve m.sant -o lib.sant",
        "solve m.sant --sweep n=1,2 -o ./lib.sant --resume",
        "solve m.sant --distribution lib.sant",
        "solve m.sant --params p.csv -o p.csv",
        "simulate m.sant --trace -o lib.sant",
        "explore m.sant -o lib.sant",
        "concretize m.sant -o lib.sant",
        "draw m.sant -o lib.sant",
        "export m.sant --format prism -o lib.sant",
        "export m.sant -o m.drn --states lib.sant",
        "report m.sant -o lib.sant",
        "report r.json -o m.sant",
        "report r.json -o lib.sant",
        "merge r.json -o r.json",
        "doc . -o lib.sant",
        "doc m.sant -o lib.sant",
        "submit --shards 2 --dry-run -- solve m.sant -o lib.sant",
    ];
    for command in commands {
        sandbox.run(command).fails(2, &["would replace the input"]);
        assert_eq!([sandbox.read("m.sant"), sandbox.read("lib.sant")], [MODEL, LIBRARY], "{command}");
    }
}
