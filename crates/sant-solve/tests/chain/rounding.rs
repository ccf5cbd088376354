//! Digits that the numbers of a model could lose before any method sees them.

use sant_diagnostics::Monitor;
use sant_solve::{Answer, ErrorKind, Method, Options};

use crate::{covers, expect, lost, net, one_chain, solve, solve_with};

/// A link that sends once in a unit of time, until it loses a message with what `cases` leave.
fn link(declarations: &str, cases: &str) -> String {
    format!(
        "model M {{ place Lost; place Bits = 8; {declarations}
            timed send ~ exponential(1) {{ when Lost == 0; {cases} case else {{ output Lost; }} }}
            measure life = mean_time_to(Lost > 0); }}"
    )
}

#[test]
fn a_small_case_else_keeps_its_digits() {
    let any_of = |bits: f64, each: f64| lost(-bits * f64::ln_1p(-each));
    let table = [
        ("", "case 0.99999999;", 1e-8),
        ("", "case 1 - 1e-20;", 1e-20),
        ("", "case 0.5; case 0.5 - 1e-18;", 1e-18),
        ("", "case 0.25; case 0.749999999999;", 1e-12),
        ("", "case exp(-1e-13);", lost(1e-13)),
        ("", "case (1 - 1e-8) ^ 12000;", any_of(12000.0, 1e-8)),
        ("", "case (1 - 1e-12) ^ 12000;", any_of(12000.0, 1e-12)),
        ("", "case (1 - 1e-15) ^ 32768;", any_of(32768.0, 1e-15)),
        ("", "case (1 - 1e-16) ^ 8;", any_of(8.0, 1e-16)),
        ("let sound = (1 - 1e-15) ^ 32768;", "case sound;", any_of(32768.0, 1e-15)),
        ("", "case product(1 - k * 1e-14 for k in 1..3);", 6e-14 - 11e-28),
        ("", "case 1 - 1e-17 * Bits;", 8e-17),
        ("", "case (1 - 1e-16) ^ Bits;", any_of(8.0, 1e-16)),
    ];
    for (declarations, cases, probability) in table {
        let life = &solve(&link(declarations, cases))[0];
        assert!(life.converged && covers(life, 1.0 / probability, 1e-13), "{cases} {life:?}");
    }
}

#[test]
fn cases_that_sum_to_one_leave_nothing() {
    for cases in ["case 0.1; case 0.2; case 0.7;", "cases 3: 1 / 3;", "cases 49: 1 / 49;", "case Bits / 8;"] {
        expect(&link("", cases), &[f64::INFINITY]);
    }
}

#[test]
fn a_case_else_whose_digits_are_lost_marks_what_depends_on_it() {
    for (declarations, cases) in
        [("", "case Bits / (Bits + 1e-11);"), ("let sound = 1 - 1e-20;", "case sound;"), ("", "case cos(1e-6);")]
    {
        let life = &solve(&link(declarations, cases))[0];
        assert!(!life.converged, "{cases} {life:?}");
    }
    let indifferent = "model M { place A = 1; place B;
        timed go ~ exponential(1) { input A; case A / (A + 1e-12); case else { do B = 1 - B; } }
        timed back ~ exponential(3) { when A == 0; output A; } measure m = steady(A); }";
    expect(indifferent, &[0.75]);
}

fn elasticities(text: impl Fn(f64) -> String, parameter: f64) -> Vec<Answer> {
    let varied = |_, factor: f64| Ok(net(&text(parameter * factor)));
    sant_solve::elasticities(&net(&text(parameter)), 1, &varied, &one_chain(), &Monitor::default()).unwrap().remove(0)
}

#[test]
fn an_elasticity_is_not_rounded_away() {
    let disk = |failure: String| {
        format!(
            "model M {{ place Lost; timed demand ~ {failure} timed fix ~ exponential(1) {{ input Lost; }}
                measure down = steady(Lost); measure life = mean_time_to(Lost > 0); }}"
        )
    };
    for miss in [1e-8, 1e-9, 1e-10, 1e-13] {
        let by_else = |miss| {
            disk(format!("exponential(1) {{ when Lost == 0; case 1 - {miss:e}; case else {{ output Lost; }} }}"))
        };
        for (answer, exact) in elasticities(by_else, miss).iter().zip([1.0 / (1.0 + miss), -1.0]) {
            assert!(answer.converged && (answer.value - exact).abs() < 1e-7, "{miss}: {answer:?}");
        }
        let by_cancelling = |miss| disk(format!("exponential(1 - (1 - {miss:e})) {{ when Lost == 0; output Lost; }}"));
        for (answer, exact) in elasticities(by_cancelling, miss).iter().zip([1.0, -1.0]) {
            assert!(!answer.converged || (answer.value - exact).abs() < 1e-4, "{miss}: {answer:?}");
        }
    }
}

#[test]
fn cdf_counts_a_state_at_a_decimal_step() {
    let share = "model M { place Busy;
        timed arrive ~ exponential(1) { when Busy < 9; output Busy; } timed serve ~ exponential(1) { input Busy; }
        measure at_step = cdf(steady(0.1 * Busy), 0.3); measure below = cdf(steady(0.1 * Busy), 0.299999999); }";
    expect(share, &[0.4, 0.3]);
}

#[test]
fn each_method_says_whether_its_error_is_a_bound() {
    let unit = "model M { place Up = 1;
        timed fail ~ exponential(1) { input Up; } timed mend ~ exponential(3) { when Up == 0; output Up; }
        measure long_run = steady(Up); measure early = at(Up, 1); }";
    for &method in Method::ALL {
        let answers = solve_with(unit, &Options { method: Some(method), ..one_chain() }).unwrap();
        let is_estimate = matches!(method, Method::GaussSeidel | Method::Multilevel | Method::Krylov);
        let kind = answers[usize::from(method.is_transient())].error_kind;
        assert_eq!(kind, if is_estimate { ErrorKind::Estimate } else { ErrorKind::Bound }, "{method}");
    }
}
