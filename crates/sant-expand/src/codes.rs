//! The diagnostics of concretization and composition.

sant_diagnostics::codes! {
    /// A template states what it assumes of its arguments with `require`, and this instance's arguments do not meet
    /// it. The chain of instantiations shows where each value came from.
    REQUIREMENT = "E0301", "a requirement is not met";

    /// A list counts from 1 to its length. A place template or a family has the indices that it was declared with:
    /// after `place Req[[1, 6, 7]]`, `Req[6]` is the place whose index is 6, and there is no `Req[2]`.
    NO_SUCH_INDEX = "E0302", "an index does not exist";

    /// A place template, or a family of activities or joins, has one member for each index, so no index may come twice. `union(l, [])` is `l`
    /// without its repeats.
    REPEATED_INDEX = "E0303", "an index is repeated";

    /// An `int` has 64 bits and never wraps around, and `div` and `%` have no value for a divisor of 0.
    ARITHMETIC = "E0304", "an operation has no value";

    /// Parts that share a place give it different initial markings. Make them agree, declare all but one without `=`,
    /// or declare the place with `=` in the enclosing template, whose initial marking overrides those of its parts.
    INITIAL_MARKINGS = "E0305", "the initial markings of a shared place differ";

    /// The value is not among those that make sense here: a negative number of tokens, replicas or cases, a negative
    /// rate or time, an interval that ends before it begins, or the least of no numbers.
    OUT_OF_RANGE = "E0306", "a value is out of range";

    /// An activity with `case` or `cases` clauses needs at least one case. The probabilities are not negative and sum
    /// to 1 within 1e-9; they are never rescaled. `case else` takes what the others leave.
    CASES = "E0307", "the cases of an activity do not add up";

    /// Each parameter without a default needs a value of its type: from `-p NAME=VALUE`, a sweep or a study.
    PARAMETER = "E0308", "a parameter has no fitting value";

    /// Place templates are shared index by index, so the outer one needs every index of the part's. To pair other
    /// indices, name them: `sharing X[i in 1..2] = Y[i + 4]`. Each place of a part is shared at most once.
    SHARING = "E0309", "shared places do not match";

    /// Two lists that belong together have different lengths, or the marking chooses between lists of different
    /// lengths. The length of a list never depends on the marking.
    LENGTHS = "E0310", "lists differ in length";

    /// A program was passed on although the checker had found errors in it. Mend those first.
    UNCHECKED = "E0311", "the program has errors";

    /// `clock()` moves between completions, and nothing would notice the moment at which a condition on it changes. It
    /// may stand in rates, in rewards, and in whatever is evaluated at a completion. To let something happen at a given
    /// time, let a `deterministic` or `periodic` activity mark a place, and test that place.
    TIME_IN_CONDITION = "E0312", "a condition reads `clock()`";

    /// Under a condition on the marking stands an index that does not exist, or an operation that has no value. That
    /// is an error only if a marking leads there, so the net is built all the same.
    FAILS_IF_REACHED = "W0301", "a branch fails if it is reached";

    /// A plain place has index 1, so sharing it with a whole place template shares it with the place of index 1 alone.
    /// Write that index, or the one that is meant: `sharing Up = Up[k]`.
    SHARES_FIRST = "W0302", "a plain place is shared with a place template";

    /// `now()` is the time of the latest completion, as `LastActionTime` is in Möbius, so a rate or a rate reward that
    /// reads it stands still until the next one: `exponential(0.02 * now())` never completes in a net where nothing
    /// else does. For a hazard that grows with time, or a discount, write `clock()`.
    FROZEN_TIME = "W0303", "a rate reads `now()`";

    /// A number has no unit, so the times of the measures must be in the unit of the rates. `std::units` counts in seconds:
    /// its `hour` is 3600, and with rates per hour `24 * hour` is five months. Write all in one way, such as `1e-4 / hour`
    /// and `24 * hour`, or `1e-4` and `24`. If the bare number is in seconds, say so with `second`, and the warning goes.
    MIXED_UNITS = "W0304", "a time is far from the model's rates";
}
