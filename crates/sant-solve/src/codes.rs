//! Faults that show when a chain is solved.

sant_diagnostics::codes! {
    /// `solve` has no method for this measure of this net. It gives the `variance` of `at`, `steady`, `total`,
    /// `average`, `reached` and `until`, and the `cdf` and `quantile` of `at`, `steady`, `reached`, `until` and
    /// `mean_time_to`. With a general delay that can start after time 0 it gives only the long run, and with a rate that
    /// follows `clock()` only finite times. `santc simulate` takes every measure.
    MEASURE_NEEDS_SIMULATION = "E0701", "the measure needs simulation";

    /// The method that `--method` names cannot solve this chain, or not within the memory allowed. Without the option
    /// a method is chosen that can.
    METHOD_INAPPLICABLE = "E0702", "the method does not apply";

    /// An impulse is earned at an instant, so it has no value at a given time and no distribution over markings. Use
    /// `total`, `average` or the mean `steady`.
    IMPULSE_AT_AN_INSTANT = "E0703", "an impulse reward has no value in a marking";

    /// A reward or a condition reads several independent modules, and in some combination of their states it divides
    /// an int by zero, overflows, names an index that does not exist, or is infinite. Guard it with `if`.
    NO_VALUE = "E0710", "a reward has no value";

    /// `solve` looks for errors and broken invariants in the parts of a net that no measure depends on, too. One of
    /// those has too many states for that. The results are right if the part has no error, and do not depend on it.
    NOT_CHECKED = "W0711", "a part has not been checked";

    /// The chain is infinite or too large, so it was solved on its likely states, and nothing proves how soon it comes
    /// back from the others. The value and its error are right if the stated assumption holds. It fails for a net that
    /// can collapse far from its start, however unlikely it is to get there. The result is marked, and its `error_kind`
    /// is `assumed`.
    ASSUMED = "W0712", "an error rests on an assumption";

    /// `santc cuts` explains a measure that is the probability of a condition: `steady`, `at` or `average` of one, or
    /// `reached`. An event that `--event` names must stand in that condition as it is written.
    NO_CUT_SETS = "E0713", "there are no cut sets to find";

    /// In the condition, some event can undo the failure, as in `a.down && b.up`. A minimal cut set is then a least set
    /// of events that causes the failure while no other holds, and its probability overstates what it adds.
    NOT_MONOTONE = "W0714", "the condition is not monotone";
}
