//! The built-in functions: their names, their parameters and a line on each for editors.

use sant_net::{Binary, Fold, Unary};

use crate::hir::{Builtin, Importance, Query};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Meaning {
    Fold(Fold),
    Count,
    Unary(Unary),
    /// Of two ints.
    Binary(Binary),
    Other(Builtin),
    Query(Query),
    Completions,
    Table,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Function {
    pub name: &'static str,
    pub parameters: &'static [&'static str],
    pub meaning: Meaning,
    pub doc: &'static str,
}

macro_rules! functions {
    ($($name:ident($($parameter:ident),*) = $meaning:expr, $doc:literal;)*) => {
        pub(crate) const FUNCTIONS: &[Function] = {
            use Meaning as M;
            &[$(Function {
                name: stringify!($name),
                parameters: &[$(stringify!($parameter)),*],
                meaning: $meaning,
                doc: $doc,
            }),*]
        };
    };
}

functions! {
    len(list) = M::Other(Builtin::Len), "The number of elements.";
    sum(list) = M::Fold(Fold::Sum), "The sum of the elements; 0 for none.";
    product(list) = M::Fold(Fold::Product), "The product of the elements; 1 for none.";
    count(list) = M::Count, "How many of the conditions hold.";
    all(list) = M::Fold(Fold::All), "Whether every condition holds.";
    any(list) = M::Fold(Fold::Any), "Whether some condition holds.";
    min(list) = M::Fold(Fold::Min), "The least of a list, or of several numbers.";
    max(list) = M::Fold(Fold::Max), "The greatest of a list, or of several numbers.";
    abs(x) = M::Unary(Unary::Abs), "The number without its sign.";
    sqrt(x) = M::Unary(Unary::Sqrt), "The square root.";
    exp(x) = M::Unary(Unary::Exp), "e to the power of `x`.";
    expm1(x) = M::Unary(Unary::Expm1), "`exp(x) - 1`, with all its digits for a tiny `x`.";
    ln(x) = M::Unary(Unary::Ln), "The natural logarithm.";
    log1p(x) = M::Unary(Unary::Log1p), "`ln(1 + x)`, with all its digits for a tiny `x`.";
    log10(x) = M::Unary(Unary::Log10), "The logarithm to base 10.";
    sin(x) = M::Unary(Unary::Sin), "The sine of an angle in radians.";
    cos(x) = M::Unary(Unary::Cos), "The cosine of an angle in radians.";
    tan(x) = M::Unary(Unary::Tan), "The tangent of an angle in radians.";
    asin(x) = M::Unary(Unary::Asin), "The arc sine, in radians.";
    acos(x) = M::Unary(Unary::Acos), "The arc cosine, in radians.";
    atan(x) = M::Unary(Unary::Atan), "The arc tangent, in radians.";
    floor(x) = M::Unary(Unary::Floor), "The greatest `int` that is at most `x`.";
    ceil(x) = M::Unary(Unary::Ceil), "The least `int` that is at least `x`.";
    round(x) = M::Unary(Unary::Round), "The nearest `int`; halves round away from zero.";
    int(condition) = M::Unary(Unary::ToInt), "1 if the condition holds, else 0.";
    div(a, b) = M::Binary(Binary::Divide), "The quotient of two ints, rounded down.";
    pow(a, b) = M::Binary(Binary::Power), "An int to the power of an int that is not negative.";
    contains(list, x) = M::Other(Builtin::Contains), "Whether `x` is in the list.";
    union(a, b) = M::Other(Builtin::Union), "The elements of `a` and then of `b`, each once.";
    without(a, b) = M::Other(Builtin::Without), "The elements of `a` that are not in `b`, in order.";
    steps(first, last, step) = M::Other(Builtin::Steps), "`first`, `first + step` and so on, as far as `last`.";
    linspace(first, last, n) = M::Other(Builtin::Linspace), "`n` reals from `first` to `last`, equally far apart.";
    logspace(first, last, n) = M::Other(Builtin::Logspace), "`n` reals from `first` to `last`, in equal ratios.";
    table(file) = M::Table, "The rows of a CSV file beside the source, as the list of records that is wanted here.";
    now() = M::Other(Builtin::Now), "The time of the latest completion. Only a simulation has it.";
    clock() = M::Other(Builtin::Clock), "The time. An exponential rate or a rate reward follows it continuously.";
    connected(terminals, nodes_up, links, links_up) = M::Other(Builtin::Connected),
        "Whether all the terminals are up and reach each other over nodes and links that are up.";
    completions(activity) = M::Completions, "The reward that earns 1 at each completion.";
    at(r, t) = M::Query(Query::At), "The mean of a rate reward at a time.";
    steady(r) = M::Query(Query::Steady), "The reward per unit time in the long run.";
    total(r, from, to) = M::Query(Query::Total), "The mean reward earned in an interval.";
    average(r, from, to) = M::Query(Query::Average), "The mean reward per unit time in an interval.";
    reached(c, t) = M::Query(Query::Reached), "The probability that the condition has held by a time.";
    mean_time_to(c) = M::Query(Query::MeanTimeTo), "The mean time until the condition first holds.";
    total_until(r, c) = M::Query(Query::TotalUntil), "The mean reward earned until the condition holds.";
    variance(m) = M::Query(Query::Variance), "The variance of the random variable behind a measure.";
    cdf(m, x) = M::Query(Query::Cdf), "The probability that the variable behind a measure is at most `x`.";
    until(a, b, t) = M::Query(Query::Until), "The probability that `b` holds by a time, and `a` held until then.";
    quantile(m, p) = M::Query(Query::Quantile), "The least `x` with `cdf(m, x) >= p`.";
    birnbaum(m, e) = M::Query(Query::Importance(Importance::Birnbaum)),
        "The probability `m` given the event `e`, less that given its absence.";
    criticality(m, e) = M::Query(Query::Importance(Importance::Criticality)),
        "The Birnbaum importance, times the probability of `e`, over `m`.";
    fussell_vesely(m, e) = M::Query(Query::Importance(Importance::FussellVesely)),
        "The share of the probability `m` that is gone if the event `e` is absent.";
    risk_achievement(m, e) = M::Query(Query::Importance(Importance::RiskAchievement)),
        "The factor by which the probability `m` rises, given the event `e`.";
    risk_reduction(m, e) = M::Query(Query::Importance(Importance::RiskReduction)),
        "The factor by which the probability `m` falls if the event `e` is absent.";
}

impl Function {
    /// Whether a template or a record of its name hides it. The other functions were there before a template could be
    /// called in an expression, so a file may have both.
    pub fn yields_to_templates(&self) -> bool {
        let is_query = matches!(self.meaning, Meaning::Query(Query::Until | Query::Quantile | Query::Importance(_)));
        is_query || matches!(self.meaning, Meaning::Table | Meaning::Other(Builtin::Clock))
    }
}

pub(crate) fn find(name: &str) -> Option<&'static Function> {
    FUNCTIONS.iter().find(|function| function.name == name)
}

/// What to write for a function that other tools have.
pub(crate) fn habit(name: &str) -> Option<&'static str> {
    Some(match name.to_lowercase().as_str() {
        "mark" | "marking" | "tokens" | "m" => "a place's name stands for its marking: write `P`",
        "log" => "write `ln` for the natural logarithm, or `log10`",
        "log2" => "write `ln(x) / ln(2)`",
        "fabs" => "write `abs`",
        "fmin" | "minimum" => "write `min`",
        "fmax" | "maximum" => "write `max`",
        "mod" | "fmod" => "write `a % b`",
        "length" | "size" => "write `len`",
        "range" => "write `first..last`, which includes both ends, or `steps(first, last, step)`",
        "real" | "float" | "double" => "an `int` becomes a `real` by itself; for a condition write `int(c)`",
        "mean" | "avg" => "write `sum(l) / len(l)` for a list; `average(r, from, to)` or `steady(r)` for a reward",
        "throughput" => "write `steady(completions(a))`",
        "mttf" => "write `mean_time_to(condition)`",
        "prob" | "probability" | "p" => "write `steady(condition)` or `at(condition, time)`",
        _ => return None,
    })
}
