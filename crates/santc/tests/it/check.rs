//! `santc check`, and how diagnostics reach the terminal.

use crate::sandbox::{Run, Sandbox};
use crate::units::{UNITS, units};

const UNUSED: &str = "template T(spare: int) { pub place P; }";

#[test]
fn every_file_is_checked_and_a_shared_import_is_reported_once() {
    let sandbox = Sandbox::with("lib/shared.sant", "let x: = 1;");
    for name in ["lib/a.sant", "lib/b.sant"] {
        sandbox.write(name, "use shared::*;");
    }
    let run = sandbox.run("check absent.sant lib").fails(1, &["cannot read `absent.sant`", "in 4 files"]);
    assert_eq!(run.stderr.matches("lib/shared.sant:1:").count(), 1, "{}", run.stderr);
}

#[test]
fn warnings_fail_only_on_request_and_quiet_hides_them() {
    let sandbox = Sandbox::with("m.sant", UNUSED);
    sandbox.run("check m.sant").fails(0, &["warning[", "spare"]);
    assert_eq!(sandbox.run("check m.sant --quiet --deny-warnings").fails(1, &[]).stderr, "");
    assert_eq!(units().run("check m.sant --deny-warnings").fails(0, &[]).stderr, "");
}

#[test]
fn a_fault_that_other_arguments_may_cure_is_a_warning() {
    let curable = UNITS.replace("n: int = 1", "n: int = 0");
    Sandbox::with("m.sant", &curable).run("check m.sant").fails(0, &["W1101", "there must be a unit"]);
    let incurable = "template T(n: int) { require n > 0; }\nmodel M { join t = T(0); }";
    Sandbox::with("m.sant", incurable).run("check m.sant").fails(1, &["`n = 0`", "instantiated here", "m.sant:2:"]);
}

#[test]
fn the_importing_folder_comes_before_the_libraries_in_their_order() {
    let sandbox =
        Sandbox::with("m.sant", "use a::x; use b::y; model M { place P = 10 * x + y; measure m = steady(P); }");
    for (name, text) in [("a", "let x = 1;"), ("one/a", "let x = 2;"), ("one/b", "let y = 3;"), ("two/b", "let y = 4;")]
    {
        sandbox.write(&format!("{name}.sant"), text);
    }
    assert_eq!(
        sandbox.run("solve m.sant -L one -L two --format json").json()["results"][0]["measures"][0]["value"],
        13.0
    );
}

#[test]
fn colour_is_for_terminals_unless_it_is_asked_for() {
    let sandbox = Sandbox::with("m.sant", UNUSED);
    let is_coloured = |arguments| {
        Run::from(sandbox.command(arguments).env("NO_COLOR", "1").output().unwrap()).stderr.contains('\u{1b}')
    };
    assert!(!is_coloured("check m.sant") && is_coloured("check m.sant --color always"));
}

#[test]
fn a_flood_of_errors_is_cut_short() {
    let lets: String = (0..80).map(|n| format!("let a{n} = missing{n};\n")).collect();
    let run = Sandbox::with("m.sant", lets).run("check m.sant").fails(1, &["more"]);
    assert_eq!(run.stderr.matches("error[").count(), 50);
}

#[test]
fn a_dependence_block_that_shares_nothing_is_warned_of() {
    let site = |storm: &str| {
        let text = format!(
            "use std::dependence::Geo; use std::dependability::Repairable;
            model Site {{ {storm} join b = Repairable(1, 2); measure m = steady(b.down && storm.active); }}"
        );
        Sandbox::with("m.sant", text).run("check --deny-warnings m.sant")
    };
    site("join storm = Geo([1]);").fails(1, &["W0206", "sharing Working"]);
    site("join a = Repairable(1, 2); join storm = Geo([1]) sharing Working[1] = a.Working;").ok();
    site("join storm = Geo([1]); join a = Repairable(1, 2) sharing Working = storm.Working[1];").ok();
}

#[test]
fn a_time_in_another_unit_than_the_rates_is_warned_of() {
    let unit = |import: &str, rate: &str, time: &str| {
        let text = format!(
            "{import} model M(rate: real = {rate}, t: real = {time}) {{
                place Up = 2;
                timed fail ~ exponential(Up * rate) {{ input Up; }}
                measure lost = reached(Up == 0, t);
            }}"
        );
        Sandbox::with("m.sant", text).run("check --deny-warnings m.sant")
    };
    let units = "use std::units::*;";
    unit(units, "1e-4", "24 * hour").fails(1, &["W0304", "`hour` is 3600"]);
    unit(units, "1e-4 / hour", "8760").fails(1, &["W0304", "per second"]);
    unit("", "1e-4", "365 * 86400").fails(1, &["W0304"]);
    unit(units, "1e-4 / hour", "100 * year").ok();
    unit(units, "3 / second", "hour").ok();
    unit(units, "1e-9", "year").ok();
    unit("", "1e-4", "1e9").ok();
}
