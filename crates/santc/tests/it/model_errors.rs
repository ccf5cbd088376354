//! What the checker and the expander say of faulty models. Each snapshot holds sources and their diagnostics.

use crate::sandbox::Sandbox;

const UNIT: &str = "template Unit(n: int = 1) { pub place Up = n; place Inner; let down = Up + Inner == 0; }";

fn report(source: &str, stderr: &str) -> String {
    format!("----- source\n{source}\n----- diagnostics\n{stderr}")
}

/// A model of the `sound` members and then the `faulty` ones, of which each must get exactly one diagnostic.
fn members(name: &str, sound: &str, faulty: &[&str]) {
    let source = format!("{UNIT}\nmodel M {{\n    {sound}\n    {}\n}}", faulty.join("\n    "));
    let stderr = Sandbox::with("m.sant", &source).run("check --deny-warnings m.sant").fails(1, &[]).stderr;
    insta::assert_snapshot!(name, report(&source, &stderr));
    let count = stderr.lines().filter(|line| line.starts_with("error[") || line.starts_with("warning[")).count();
    assert_eq!(count, faulty.len(), "{stderr}");
    for line in 4..faulty.len() + 4 {
        assert!(stderr.contains(&format!("m.sant:{line}:")), "nothing for line {line} in:\n{stderr}");
    }
}

/// Each model passes the checker, and fails to concretize with its code.
fn instances(name: &str, templates: &str, models: &[(&str, &str)]) {
    let one = |(code, members): &(&str, &str)| {
        let source = format!("{templates}\nmodel M {{\n    {members}\n}}");
        let run = Sandbox::with("m.sant", &source).run("concretize --quiet m.sant").fails(1, &[code]);
        report(&source, &run.stderr)
    };
    insta::assert_snapshot!(name, models.iter().map(one).collect::<String>());
}

#[test]
fn names() {
    members(
        "names",
        "place Working = 1; join u = Unit(); fn twice(x: int) -> int = 2 * x;",
        &[
            "let a = Workng + 1 > 2 && true;",
            "let b = Inner;",
            "let c = u.Upp;",
            "let d = twice;",
            "let e = Working(1);",
            "let f = MARK(Working);",
            "let g = log(2);",
            "let h = 3 * hour;",
            "timed i ~ exp(0.1) {}",
            "timed j ~ weibul(1, 2) {}",
            "join k = Uni();",
            "place L: double;",
            "let Working = 2;",
            "let m = [m];",
            "measure n = steady(n);",
        ],
    );
}

#[test]
fn types() {
    members(
        "types",
        "place P = 1; place Q[1..2]; place Flag: bool; timed t ~ exponential(1) {} fn reset() { P = 0; }",
        &[
            "place A = 2 ^ 3;",
            "place B[3];",
            "place C[1..2] = [1, 0];",
            "timed d ~ exponential(1) { when P; }",
            "timed e ~ exponential(Q) {}",
            "timed f ~ exponential(1) { when Q == 0; }",
            "timed g ~ exponential(1) { input Flag; }",
            "timed h ~ exponential(1) { do { var s = 0; s += 0.5; } }",
            "let i = if P > 0 then 1 else false;",
            "let j = 1.5 % 2;",
            "let k = sum(q > 0 for q in Q);",
            "let l = int(2.5);",
            "let m = reset();",
            "let n = Q[1, 2];",
            "measure o = steady(t);",
        ],
    );
}

#[test]
fn arguments() {
    members(
        "arguments",
        "fn f(x: int, y: int = 0) -> int = x + y;",
        &[
            "let a = f();",
            "let b = f(1, x: 2);",
            "join c = Unit(1, 2);",
            "join d = Unit(N: 2);",
            "timed e ~ erlang(3) {}",
            "instant g(wieght: 2) {}",
            "study h { n in 1..2; }",
        ],
    );
}

#[test]
fn the_marking_in_the_structure() {
    members(
        "marking_in_structure",
        "place N = 2; place P[1..2]; let more = N + 1; fn upto(n: int) -> int = sum(1..n);",
        &[
            "place A = more;",
            "rep(N) b = Unit();",
            "join c = Unit(N);",
            "timed d ~ exponential(1) { output P: N -> +1; }",
            "timed e ~ exponential(1) { cases N: 1 / N; }",
            "instant f(priority: N) {}",
            "let g = max(p for p in P if p > 0);",
            "let h = upto(N);",
            "require N > 0;",
            "measure i = at(N, N);",
        ],
    );
}

#[test]
fn activities() {
    members(
        "activities",
        "place G[i in 1..2, j in 1..2]; let rate = 2; join u = Unit(); place P;",
        &[
            "timed a ~ exponential(case) {}",
            "timed b ~ exponential(1) { do P = index; }",
            "timed c ~ exponential(1) { output G: +index; }",
            "timed d ~ exponential(1) { case else; case else; }",
            "timed e ~ exponential(1) { input rate; }",
            "timed f ~ exponential(1) { output u.Inner; }",
            "timed g ~ exponential(1) { do for x in G { x = 0; } }",
            "instant h { reactivate when true; }",
            "fn i() -> int { P = 0; 1 }",
        ],
    );
}

#[test]
fn composition() {
    members(
        "composition",
        "rep(2) r = Unit(); join s[i in 1..2] = Unit(); place Level: real; place Grid[i in 1..2, j in 1..2];",
        &[
            "let a = sum(r.Up);",
            "let b = len(r);",
            "let c = [x.Up for x in r];",
            "fn d() { for x in r { x.Up = 0; } }",
            "measure e = sum(steady(x.Up) for x in r);",
            "let f = s.down;",
            "join g = Unit() sharing Up;",
            "join h = Unit() sharing Up = Level;",
            "join i = Unit() sharing Up = Grid;",
            "join j = Unit() sharing Up = k.Up;",
            "join k = Unit() sharing Up = s[1].Up, Up = s[2].Up;",
        ],
    );
}

#[test]
fn measures() {
    members(
        "measures",
        "place P; timed t ~ exponential(1) {} reward r { on t: 1; } measure first = steady(P);",
        &[
            "measure a = P > 0;",
            "measure b = 2 * c;",
            "measure c = variance(2 * first);",
            "measure d = cdf(steady(r), 1);",
            "measure e = steady(2 * r);",
            "measure f = steady(P > first);",
            "timed g ~ exponential(steady(P)) {}",
        ],
    );
}

#[test]
fn warnings() {
    members(
        "warnings",
        "place One = 1; place Never; place Next; place _Spare; timed t ~ exponential(1) { input One; }",
        &[
            "place Unused;",
            "timed a ~ exponential(1) { input Never; output Next; }",
            "timed b ~ exponential(1) { when Next > 0; output Never; }",
            "timed c ~ exponential(1) { input One: -2; }",
            "timed d ~ exponential(1) { when false; }",
            "join e = Unit() sharing *;",
            "place Up2[1..2]; join f = Unit() sharing Up = Up2;",
            "join g = Unit(0); timed h ~ exponential(1) { input g.Up; }",
            "timed i ~ exponential(if One > 1 then Up2[3] else 1) {}",
        ],
    );
}

#[test]
fn files_and_templates() {
    let source = "use parts::{Pump, Pumpp as P};\nuse parts::hour;\nuse missing::Thing;\nuse std::Link;\n\
                  use loops::*;\nuse parts::*;\nuse other::*;\n\
                  template A(n: int = m, m: int = 1) { join b = B(); measure x = 1; }\n\
                  template B { join a = A(); join t = Thing(); let y = size; }\n";
    let sandbox = Sandbox::with("m.sant", source);
    sandbox.write("parts.sant", "use std::units::hour;\ntemplate Pump {}\nlet size = 1;\n");
    sandbox.write("other.sant", "let size = 2;\n");
    sandbox.write("loops.sant", "use m::A;\n");
    insta::assert_snapshot!("files", report(source, &sandbox.run("check m.sant").fails(1, &[]).stderr));
}

#[test]
fn values_that_do_not_fit() {
    instances(
        "values",
        "fn last(l: [int]) -> int = l[len(l)];",
        &[
            ("E0302", "place P[1..3]; timed t[k in 1..3] ~ exponential(1) { output P[k + 1]; }"),
            ("E0302", "place P = last([]); measure m = steady(P);"),
            ("E0303", "timed t[k in [1, 2, 1]] ~ exponential(k) {}"),
            ("E0304", "place P[i in 0..1] = div(4, i); measure m = steady(P[0]);"),
            ("E0306", "place P = 1 - 2; measure m = steady(P);"),
            ("E0306", "timed t ~ exponential(1 / 0) {}"),
            ("E0306", "place P; timed t ~ exponential(1) { output P: +(1 - 2); }"),
            ("E0306", "measure m = total(1, 5, 2);"),
            ("E0306", "measure m = at(1, inf);"),
            ("E0306", "measure m = max(2..1);"),
            ("E0214", "fn half(x: real) -> real { var y = x; y / 2 } measure m = half(steady(1));"),
            ("E0307", "timed t ~ exponential(1) { case 0.5; case 0.4; }"),
            ("E0307", "timed t ~ exponential(1) { cases 0: 1; }"),
            ("E0310", "place P; measure m = steady(sum(if P > 0 then [1] else [1, 2]));"),
        ],
    );
}

#[test]
fn the_chain_of_instantiations() {
    instances(
        "chain",
        "template Server(n: int) { require n > 0, \"a server needs a processor\"; pub place Up[1..n] = 1; }\n\
         template Rack(size: int) { pub place Up[1..2]; rep(2) server = Server(size - 1) sharing Up; }",
        &[
            ("E0301", "join rack[i in 1..2] = Rack(3 - i);"),
            ("E0309", "join rack = Rack(4);"),
            ("E0309", "place A; place B; join s = Server(1) sharing Up[1] = A, Up[i in 1..1] = B;"),
            ("E0206", "join s = Server(len(s.Up));"),
        ],
    );
}

#[test]
fn enums_records_and_delays() {
    members(
        "enums_records_and_delays",
        "place S: Mode; place N = 1; let p = Part(\"a\"); let ps = [p];",
        &[
            "let a = Mode.Of;",
            "let b = Off;",
            "let c = S == 1;",
            "let d = S + 1;",
            "let e = p.nme;",
            "let f = Part(\"a\", N);",
            "let g = if N > 0 then \"a\" else \"b\";",
            "let h = weibull(N, 1);",
            "let i = ps.name;",
            "let j = table(\"parts.csv\");",
            "let k: [Part] = table(\"parts.csv\");",
            "place L: string;",
            "timed m ~ N { input N; }",
            "timed n ~ exponential(1) { input S; }",
            "join o = Part(\"a\");",
            "fn q(unit: Unit) -> int = 1;",
            "measure r = steady(S); } enum Mode { On, Off } record Part { name: string, n: int = 1 } model N {",
        ],
    );
}

#[test]
fn interfaces() {
    let fit = |(listed, members): &(&str, &str)| {
        let source = format!("interface I {{ {listed} }}\ntemplate T {{ {members} }}\nlet t: I = T();");
        report(&source, &Sandbox::with("m.sant", &source).run("check m.sant").fails(1, &["E0216"]).stderr)
    };
    let misfits = [
        ("pub place P;", "place P;"),
        ("pub place P;", "pub place P: int;"),
        ("pub place P[int];", "pub place P;"),
        ("let x: int;", "let x = 0.5;"),
        ("let x: int;", "pub place x;"),
        ("fn f(n: int);", "fn f(n: int, m: int) {}"),
        ("fn f();", "fn f() -> int = 1;"),
        ("reward r;", ""),
    ];
    insta::assert_snapshot!("interfaces", misfits.iter().map(fit).collect::<String>());
}
