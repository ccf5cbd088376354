//! The diagnostics of drawings.

sant_diagnostics::codes! {
    /// A picture of this size could not be read. Draw a part of the net with `--part`, or the same model with smaller
    /// parameters; `--view template` does not depend on them.
    TOO_LARGE = "E1002", "too large to draw";

    /// `--part` takes the path of a `join` or `rep`, such as `rack.server` or `switch[2]`. `--view tree` shows them all.
    NO_SUCH_PART = "E1003", "the model has no such part";

    /// `--view fault-tree` draws the condition of a measure such as `steady(c)`, `at(c, t)`, `reached(c, t)` or
    /// `mean_time_to(c)`. A measure of a number, or of several conditions, has no tree.
    NO_CONDITION = "E1004", "there is no condition to draw";
}
