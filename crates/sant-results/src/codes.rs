//! The diagnostics of stored results.

sant_diagnostics::codes! {
    /// `merge` and `report` read the results that `solve`, `simulate` and `explore` write with `--format json` or
    /// `--format ron`. This file holds something else, or was cut short. Tables and CSV cannot be read again.
    BAD_RESULTS = "E1102", "a file does not hold stored results";
}
