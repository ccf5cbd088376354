//! `santc test`, and with it the tests of the standard library and the examples.

use crate::sandbox::{Sandbox, repository};

/// It is up for 3/4 of the time.
const UNIT: &str = "
model Unit(repair_rate: real = 3) {
    place Up = 1;
    timed fail ~ exponential(1) { input Up; }
    timed repair ~ exponential(repair_rate) { when Up == 0; output Up; }
    measure up = steady(Up);
    measure share[k in 0..1] = steady(Up == k);
    measure never = mean_time_to(Up == 2);
}
";

fn unit_with(tests: &str) -> Sandbox {
    Sandbox::with("unit.sant", format!("{UNIT}{tests}"))
}

fn accepted(tests: &str) -> Sandbox {
    let sandbox = unit_with(tests);
    sandbox.run("test --update").ok();
    sandbox
}

#[test]
fn the_standard_library_and_the_examples_pass() {
    let output = Sandbox::new().command("test stdlib examples").current_dir(repository()).output().unwrap();
    let run = crate::sandbox::Run::from(output);
    assert_eq!(run.stderr, "");
    assert!(run.ok().lines().filter(|line| line.starts_with("ok ")).count() >= 40);
}

#[test]
fn a_missing_snapshot_fails_until_it_is_written() {
    let sandbox = unit_with("test plain = Unit();");
    let run = sandbox.run("test").fails(1, &["E1204", "--update"]);
    assert_eq!(run.stdout, "FAILED unit.sant: plain\n0 passed, 1 failed\n");
    assert!(!sandbox.path("unit.snapshot").exists());
    assert!(sandbox.run("test --update").ok().ends_with("1 passed, 0 failed, 1 snapshot updated\n"));
    assert_eq!(sandbox.run("test unit.sant .").ok(), "ok     unit.sant: plain\n1 passed, 0 failed\n");
}

#[test]
fn a_changed_net_is_shown_as_a_difference() {
    let sandbox = accepted("test plain = Unit();");
    sandbox.write("unit.sant", sandbox.read("unit.sant").replace("exponential(1)", "exponential(7)"));
    let stdout = sandbox.run("test").fails(1, &["E1203", "unit.snapshot"]).stdout;
    let changed = |sign| stdout.lines().filter(|line| line.starts_with(sign)).collect::<Vec<_>>();
    assert!(matches!(changed("- ")[..], [line] if line.contains("exponential(1")), "{stdout}");
    assert!(matches!(changed("+ ")[..], [line] if line.contains("exponential(7")), "{stdout}");
    sandbox.run("test --update").ok();
    sandbox.run("test").ok();
}

#[test]
fn an_unrelated_edit_changes_no_snapshot() {
    let sandbox = accepted("test a = Unit(); test b = Unit(5);");
    let before = sandbox.read("unit.snapshot");
    let unit = UNIT.replace("    place", "    // A comment.\n    place");
    let tests = "test b = Unit(2 + 3) { expect steady_share == 0.5 || up > 0.8; } test a = Unit();";
    sandbox.write("unit.sant", format!("let steady_share = 0.25; template Other {{ pub place P; }}{unit}{tests}"));
    assert!(!sandbox.run("test --update").ok().contains("updated"));
    assert_eq!(sandbox.read("unit.snapshot"), before);
}

#[test]
fn a_snapshot_without_a_test_is_noted_and_then_removed() {
    let sandbox = accepted("test a = Unit(); test b = Unit();");
    sandbox.write("unit.sant", format!("{UNIT}test b = Unit();"));
    sandbox.run("test").fails(0, &["W1201", "`a`"]);
    sandbox.run("test --update --filter b").ok();
    assert!(sandbox.read("unit.snapshot").contains("=== a"));
    sandbox.run("test --update").ok();
    assert!(!sandbox.read("unit.snapshot").contains("=== a"));
    sandbox.write("unit.sant", UNIT);
    sandbox.run("test --update").ok();
    assert!(!sandbox.path("unit.snapshot").exists());
}

#[test]
fn a_test_with_an_error_keeps_its_snapshot_and_the_others_run() {
    let sandbox = accepted("test a = Unit(); test b = Unit();");
    let before = sandbox.read("unit.snapshot");
    sandbox.write("unit.sant", format!("{UNIT}test a = Unit(div(1, 0)); test b = Unit();"));
    sandbox.write("broken.sant", "model {");
    let run = sandbox.run("test --update").fails(1, &["broken.sant", "in the test `a`"]);
    assert!(run.stdout.ends_with("1 passed, 1 failed, 1 file with errors\n"), "{}", run.stdout);
    assert_eq!(sandbox.read("unit.snapshot"), before);
}

#[test]
fn a_snapshot_of_format_1_is_read_with_any_line_ends() {
    let fixture =
        |name| std::fs::read_to_string(repository().join("crates/santc/tests/snapshots-1").join(name)).unwrap();
    let sandbox = Sandbox::with("unit.sant", fixture("unit.sant"));
    for line_end in ["\n", "\r\n", " \n"] {
        sandbox.write("unit.snapshot", fixture("unit.snapshot").replace('\n', line_end));
        sandbox.run("test").ok();
    }
}

#[test]
fn a_snapshot_shows_a_small_case_else_as_the_first_release_did() {
    let fixture =
        |name| std::fs::read_to_string(repository().join("crates/santc/tests/snapshots-1").join(name)).unwrap();
    let sandbox = Sandbox::with("coverage.sant", fixture("coverage.sant"));
    sandbox.write("coverage.snapshot", fixture("coverage.snapshot"));
    sandbox.run("test").ok();
}

#[test]
fn a_file_that_is_newer_or_not_a_snapshot_is_never_overwritten() {
    let sandbox = accepted("test plain = Unit();");
    let good = sandbox.read("unit.snapshot");
    for (text, phrase) in [
        (good.replace("format 1", "format 2"), "format 2"),
        ("my notes".into(), "E1205"),
        (good.replace("=== plain", "<<<<<<< HEAD\n=== plain"), "merge conflict"),
    ] {
        sandbox.write("unit.snapshot", &text);
        sandbox.run("test --update").fails(1, &["unit.snapshot", phrase]);
        assert_eq!(sandbox.read("unit.snapshot"), text);
    }
}

#[test]
fn expectations_that_hold() {
    accepted(
        "test all = Unit() {
            expect states == 2 && up == 0.75;
            expect up == 0.7501 within 1e-3;
            expect up != 0.7501;
            expect !(up < 0.5) && (up > 2 || share[0] < share[1]);
            expect all(share[k] == (1 + 2 * k) / 4 for k in 0..1);
            expect never == inf;
            expect 0.1 + 0.2 == 0.3;
        }",
    );
}

#[test]
fn a_failed_expectation_shows_both_sides_even_with_update() {
    for (expectation, phrase) in [
        ("up == 0.7501", "the right side is 0.7501: a relative difference of 1.3e-4, against a tolerance of 1e-9"),
        ("up == 0.76 within 0.01", "the left side is 0.7"),
        ("states == 3", "the left side is 2 and the right side is 3"),
        ("states == 2 && up > 0.9", "the right side is 0.9"),
        ("never == 1e300 within 0.5", "the left side is inf"),
        ("up != 0.75", "the right side is 0.75"),
        ("up * 1e-20 == 0", "the right side is 0.0"),
    ] {
        let sandbox = unit_with(&format!("test wrong = Unit() {{ expect {expectation}; }}"));
        sandbox.run("test --update").fails(1, &["E1201", expectation, phrase]);
    }
}

#[test]
fn a_comparison_finer_than_the_error_is_not_passed() {
    unit_with("test fine = Unit() { expect up == 0.75 within 1e-20; }").run("test --update").fails(1, &["E1202"]);
}

#[test]
fn finding_no_test_is_a_failure() {
    unit_with("").run("test").fails(1, &["E1206"]);
    accepted("test a = Unit();").run("test --filter zebra").fails(1, &["E1206", "zebra"]);
    Sandbox::new().run("test nowhere").fails(1, &["nowhere"]);
    Sandbox::new().run("test -").fails(2, &["standard input"]);
}

#[test]
fn a_net_that_cannot_be_solved_is_simulated_if_the_tolerance_allows() {
    let run = |expectation: &str| {
        let model =
            "model M { place Up = 1; timed fail ~ uniform(Up, 3) { input Up; } measure life = mean_time_to(Up == 0); }";
        Sandbox::with("m.sant", format!("{model} test t = M() {{ expect {expectation}; }}")).run("test --update")
    };
    run("life == 2 within 0.05").ok();
    run("life == 2.2 within 0.05").fails(1, &["E1201", "the right side is 2.2"]);
    run("life == 2").fails(1, &["`within` of at least"]);
    run("life == 2 && states == 2 within 0.05").fails(1, &["no `states`"]);
}

#[test]
fn a_test_may_expect_a_requirement_to_fail() {
    let pool = "template Pool(n: int) { require n > 0, \"a pool is not empty\"; pub place Up = n - 2; }";
    let run = |test: &str| Sandbox::with("pool.sant", format!("{pool} test t = {test}")).run("test");
    run("Pool(0) { expect require; }").ok();
    run("Pool(0) { expect require \"not empty\"; }").ok();
    run("Pool(0) { expect require \"Pool\"; }").fails(1, &["E1201", "another requirement", "a pool is not empty"]);
    run("Pool(2) { expect require; }").fails(1, &["E1201", "every requirement is met"]);
    run("Pool(1) { expect require; }").fails(1, &["E0306"]);
    run("Pool(0) { expect require; expect states == 1; }").fails(1, &["E0213"]);
}

#[test]
fn a_test_may_keep_no_snapshot() {
    let sandbox = accepted("test plain = Unit();");
    sandbox.write("unit.sant", format!("{UNIT} test plain = Unit() {{ snapshot none; expect up == 0.75; }}"));
    sandbox.run("test").fails(0, &["W1201", "keeps none"]);
    sandbox.run("test --update").ok();
    assert!(!sandbox.path("unit.snapshot").exists());
    sandbox.run("test").ok();
}

#[test]
fn a_snapshot_may_stop_at_a_library() {
    let before = "template Pump(rate: real) {
        pub place Power; place Up = 1;
        timed fail ~ exponential(rate) { when Power > 0; input Up; }
        let up = Up > 0; fn is(n: int) -> bool = Up == n; fn stop() { Up = 0; } reward cost { on fail: 1; } }";
    let after = "template Pump(rate: real) {
        place Worn; place Broken; pub place Power;
        timed wear ~ exponential(rate) { when Worn == 0; output Worn; }
        timed break ~ exponential(rate) { when Power > 0; input Worn; output Broken; }
        let up = Broken == 0; fn is(n: int) -> bool = Broken != n; fn stop() { Broken = 1; } reward cost { while up: 1; } }";
    let user = "use pumps::Pump;
        model Site {
            place Power = 1;
            join main = Pump(1) sharing Power;
            rep(2) spare = Pump(2) sharing Power;
            timed cut ~ exponential(1) { when main.is(Power); input Power; do main.stop(); }
            measure m = at(main.up && any(s.up for s in spare), 1) + total(main.cost, 0, 1);
        }
        test site = Site() { snapshot interface; }";
    let sandbox = Sandbox::with("pumps.sant", before);
    sandbox.write("site.sant", user);
    sandbox.run("test --update").ok();
    sandbox.write("pumps.sant", after);
    sandbox.run("test").ok();
    for (old, new) in
        [("Pump(2)", "Pump(3)"), ("(1) sharing Power", "(1)"), ("main.up", "!main.up"), ("is(Power)", "is(1)")]
    {
        sandbox.write("site.sant", user.replace(old, new));
        sandbox.run("test").fails(1, &["E1203"]);
    }
}
