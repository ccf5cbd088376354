//! The diagnostics of `santc test`.

sant_diagnostics::codes! {
    /// The condition of an `expect` is false. The message shows both sides of the comparisons in it. Two reals are
    /// equal if they differ by at most `within` times the larger, and `within` is 1e-9 unless it is given.
    /// `expect require "words";` does not hold if every requirement is met, or one fails whose message lacks the words.
    EXPECTATION = "E1201", "an expectation does not hold";

    /// The error of a measure is larger than the tolerance of the comparison that uses it, so the test could pass or
    /// fail by chance. Subtracting nearly equal measures does this: measure `steady(down)`, not `1 - steady(up)`.
    /// Otherwise widen `within`.
    UNDECIDED = "E1202", "an expectation cannot be decided";

    /// The net of a test is not the one in the `.snapshot` file beside its source. If the difference shown is what you
    /// meant, accept it with `santc test --update`.
    CHANGED = "E1203", "a net differs from its snapshot";

    /// A test passes only against a snapshot, so that one which was never committed cannot go unnoticed.
    /// `santc test --update` writes it. A test with the line `snapshot none;` needs none.
    MISSING = "E1204", "a test has no snapshot";

    /// The `.snapshot` file beside a source was not written by `santc test`, or has been edited since, as by a merge
    /// with conflicts. santc does not overwrite it. Delete it, and write it again with `santc test --update`.
    DAMAGED = "E1205", "a snapshot file cannot be read";

    /// No `test` item was found in the paths given, or none whose name holds the text of `--filter`. This is an error
    /// so that a mistyped path cannot pass for a successful run.
    NO_TESTS = "E1206", "there is no test to run";

    /// A snapshot file holds the net of a test that has been renamed or deleted, or that keeps none.
    /// `santc test --update` removes it.
    STALE = "W1201", "a snapshot has no test";
}
