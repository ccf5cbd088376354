//! The diagnostics that any phase may give.

crate::codes! {
    /// A file could not be read or written. The message gives the operating system's reason.
    FILE = "E0001", "a file cannot be read or written";

    /// santc reads text in UTF-8, UTF-16, UTF-32 and Windows-1252, with any kind of line end. This file is in none of
    /// them: it is binary, cut short, or mixes two encodings. Save it again as UTF-8.
    NOT_TEXT = "E0002", "a file is not text";

    /// Work on this input would pass one of santc's limits, which keep a slip from taking all of a machine's time or
    /// memory. The message names the limit and the option that raises it.
    LIMIT = "E0003", "a limit was reached";

    /// The run was interrupted, or `--max-time` ended it, before it had a result to show.
    STOPPED = "E0004", "the run was stopped";

    /// Stored nets, results and snapshots carry a format version. santc opens every version up to its own; this file
    /// was written by a later release. Upgrade santc.
    NEWER_FORMAT = "E0005", "a file has a newer format";

    /// santc reached a state that its own code should have made impossible, and stopped rather than give a number that
    /// may be wrong. The model is not at fault. Please report it, with the model and the command.
    INTERNAL = "E0006", "an internal error";
}
