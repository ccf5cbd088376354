//! The C++ of gates keeps C's meaning. `tests/import/compare_gates.py` does the same with random code and a compiler.

use super::fixture::San;
use crate::sandbox::{Run, Sandbox, assert_measures, solve};

/// Each piece of code starts from P = 7, Q = 0, A = {1, 2, 3, 4} and n = 3, and leaves its result in X.
const CASES: &[(&str, f64)] = &[
    ("X = P / 2;", 3.0),
    ("X = -P / 2;", -3.0),
    ("X = -P % 4 * 10 + P % -4;", -27.0),
    ("X = (double) P / 2 + 1 / 2 + 1. / 4;", 3.75),
    ("X = (int) -2.7 + int(2.7) * 10 + static_cast<short>(P * 0.5) * 100;", 318.0),
    ("int i = 2.9; i *= 1.5; i += 0.7; double d = 1; d /= 4; X = i + d;", 3.25),
    ("X = 010 + 0x10 + 'a' + 1e2f + 5L;", 226.0),
    ("X = (P > 2) + (P && Q) + !Q + (3 > 2 > 1);", 2.0),
    ("int a = P++; int b = ++P; int c = P--; X = a * 1000 + b * 100 + c * 10 + P;", 7998.0),
    ("if (Q && P++) X = 1; if (P-- || Q++) X += 2; X += P * 10 + Q * 100;", 62.0),
    ("if (P == 0) X = 1; else if ((Q = P - 7)) X = 2; else if (++Q) X = 3; else X = 4;", 3.0),
    ("P > 0 && (Q = 5); P > 9 || Q++; P ? Q++ : Q--; X = Q;", 7.0),
    ("X = P > 5 ? Q++ + 0.5 : Q--; X += Q;", 1.5),
    ("int a, b; a = b = 2.5; X = (a++, b += a, b);", 5.0),
    ("int i = 0; A(i++) = 9; A(A(1)) += 5; X = A(0) * 100 + A(2) * 10 + i;", 981.0),
    ("int x = 1; { int x = 2; X = x; } { int n = 5; X += n; } X += x * 10 + n * 100;", 317.0),
    ("bool b = 0.5; int i = b + b; b = i - 2; X = i + b;", 2.0),
    ("X = (P & 5) + (P | 8) * 10 + (P ^ 2) * 1000 + (~P & -3) + (1 << n) + (-P >> 1);", 5151.0),
    ("for (int i = 0; i < 4; i++) X += A(i) * i;", 20.0),
    ("for (int i = 1; i <= P; i++) X += i;", 28.0),
    ("for (int i = 0; i < P; i++) { P--; X++; }", 4.0),
    ("for (int i = 0; i < 9; i++) { if (i % 2) continue; if (i > 4) break; X += i + 1; }", 9.0),
    ("int i; for (i = 10; i > 0; i -= 3); X = i;", -2.0),
    ("while (P--) { X += 2; if (P == 3) break; } X += P;", 11.0),
    ("do { Q++; if (Q == 2) continue; X += Q; } while (Q < 2);", 1.0),
    ("for (int i = 0; i < n; i++) for (int j = 0; j < n; j++) { if (i + j == 3) return; X++; } X = 0;", 5.0),
    ("if (P > 0) { X = 1; if (Q == 0) return; X = 2; } X += 10;", 1.0),
    ("switch (P) { case 1: X = 1; break; case 6: case 7: X = 2; break; default: X = 3; }", 2.0),
    ("switch (P % 4) { case 0: X += 1; default: X += 10; case 1: X += 100; break; case 2: X += 1000; }", 110.0),
    ("for (int i = 0; i < 4; i++) switch (A(i)) { case 1: continue; case 2: if (Q) break; X += 5; case 3: X++; }", 7.0),
    ("int t[2][3] = {{1, 2, 3}, {4}}; t[1][P - 6] = 9; X = t[0][2] + t[1][1] * 10 + t[1][2] + t[1][0] * 100;", 493.0),
    ("X = pow(2, P) + sqrt(16) + fabs(-0.5) + abs(-P) / 2 + floor(-1.5) + ceil(P / 2.0) / 8;", 134.0),
    ("X = log(M_E) + log10(100) + log2(8) + exp(0) + fmod(-7.5, 2) + round(2.5) + trunc(-1.9);", 7.5),
    ("X = std::max(P, 2) + fmin(1, 2) / 2 + cbrt(-27) + hypot(3, 4) + atan2(1, -1) / M_PI + tanh(0) + cosh(0);", 11.25),
    ("start: X = 1; switch (P) { case 7: X += 2; other: break; last: } if (Q) again: X = 9;", 3.0),
    ("Q--; X = Q / 2 + Q;", -1.0),
    ("Q -= 2; if (Q < 0) { X = Q; Q = 0; }", -2.0),
];

/// The code with `->Mark()` written out, and `suffix` on the name of each place.
fn spelled_out(code: &str, suffix: usize) -> String {
    let (mut out, mut open) = (String::new(), vec![]);
    for (position, c) in code.char_indices() {
        let is_word = |c: char| c.is_alphanumeric() || c == '_';
        let is_alone = !code[..position].ends_with(is_word) && !code[position + 1..].starts_with(is_word);
        match c {
            'P' | 'Q' | 'X' if is_alone => out += &format!("{c}{suffix}->Mark()"),
            'A' if is_alone => out += &format!("A{suffix}->Index"),
            '(' => {
                open.push(out.ends_with("Index"));
                out.push(c);
            }
            ')' if open.pop() == Some(true) => out += ")->Mark()",
            _ => out.push(c),
        }
    }
    out
}

fn with_gates<'a>(codes: impl Iterator<Item = &'a str>) -> Sandbox {
    let start =
        San::default().globals(&["int n"]).array("four", "4", "int", false).place("Start", "1").timed("run", "1");
    let san = codes.enumerate().fold(start.arcs("Start run"), |san, (k, code)| {
        let san =
            san.place(&format!("P{k}"), "7").place(&format!("Q{k}"), "0").extended(&format!("X{k}"), "double", &["0"]);
        let san = san.extended(&format!("A{k}"), "four", &["1", "2", "3", "4"]);
        san.output_gate(&format!("G{k}"), &spelled_out(code, k)).arcs(&format!("run G{k}"))
    });
    Sandbox::with("m.san", san.xml("m"))
}

#[test]
fn code_has_the_meaning_that_c_gives_it() {
    let sandbox = with_gates(CASES.iter().map(|(code, _)| *code));
    let measures: String = (0..CASES.len()).map(|k| format!(" --measure 'x{k}=steady(X{k})'")).collect();
    let expected: Vec<_> = CASES.iter().map(|(_, value)| *value).collect();
    assert_measures(&solve(&sandbox, &format!("m.san -p n=3{measures}")), &expected);
}

#[test]
fn a_formula_may_be_a_function_body() {
    let rates = [
        ("if (P > 9) return 1; else if (P > 5) { if (Q) return 2; } else return 3; return P / 2;", 3.0),
        ("double r = 1;\nfor (int i = 0; i < P; i++) { r *= 2; if (r > 10) return r + i; }\nreturn 0;", 19.0),
        ("switch (P) { case 7: return 0.5; default: return 2; }", 0.5),
        ("if (Q) return 5;", 1.0),
        ("P * 0.25 // no semicolon", 1.75),
    ];
    for (code, rate) in rates {
        let san = San::default().place("P0", "7").place("Q0", "0").place("Start", "1");
        let sandbox = Sandbox::with("m.san", san.timed("run", &spelled_out(code, 0)).arcs("Start run").xml("m"));
        assert_measures(&solve(&sandbox, "m.san --measure 't=mean_time_to(Start == 0)'"), &[1.0 / rate]);
    }
}

fn refused(code: &str) -> Run {
    with_gates([code].into_iter()).run("import m.san")
}

#[test]
fn what_has_no_equivalent_is_refused_with_its_gate_and_its_line() {
    let refusals = [
        ("FILE *log = fopen(\"out.txt\", \"a\");", "the type `FILE`"),
        ("fprintf(stderr, \"%d\", 1);", "`fprintf` does input or output"),
        ("std::cout << 1 << std::endl;", "`cout` does input or output"),
        ("#include \"mine.h\"", "custom header"),
        ("int k = mine(2);", "`mine` is not known"),
        ("double u = TheDistribution->Uniform(0, 1);", "random number"),
        ("static int calls = 0;", "outside the marking"),
        ("n = 4;", "`n` cannot change"),
        ("int *p = 0;", "pointers"),
        ("int k = 10.0 ^ 2;", "only ints"),
        ("Gone->Mark()++;", "no place `Gone`"),
        ("goto end;", "`goto`"),
        ("int k = 1 +;", "expected an expression"),
    ];
    for (line, why) in refusals {
        let run = refused(&format!("P++;\n{line}\nQ++;")).fails(&["E0905", "gate `G0`", line, why, "G0:2:"]);
        assert_eq!(run.text, "");
    }
}

#[test]
fn every_gate_at_fault_is_named_in_one_run() {
    with_gates(["exit(1);", "P++;", "rand();"].into_iter()).run("import m.san").fails(&["gate `G0`", "gate `G2`"]);
}

#[test]
fn a_predicate_must_not_change_the_marking() {
    let san = San::default().place("P", "1").timed("t", "1").input_gate("G", "P->Mark() = 1", ";").arcs("G t");
    Sandbox::with("m.san", san.xml("m")).run("import m.san").fails(&["predicate of gate `G`", "write `==`"]);
}

#[test]
fn deep_code_is_refused_and_long_code_is_not() {
    let deep = 3000;
    let codes = [
        format!("X = {}1{};", "(".repeat(deep), ")".repeat(deep)),
        format!("X = {}1;", "- ".repeat(deep)),
        format!("X = n{};", " / n".repeat(deep)),
        "if (n) ".repeat(deep) + ";",
        "if (n) return; X++;".repeat(deep),
    ];
    for code in codes {
        refused(&code).fails(&["E0003", "nesting"]);
    }
    let long = format!("X = 0{};{} X++;", " + n".repeat(3000), "if (P == 0) X = 0; else ".repeat(1500));
    assert_measures(
        &solve(&with_gates([long.as_str()].into_iter()), "m.san -p n=2 --measure 'x=steady(X0)'"),
        &[6001.0],
    );
}
