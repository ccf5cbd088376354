//! The diagnostics of an import.

sant_diagnostics::codes! {
    /// The file is not well-formed XML: it is cut short, or was damaged by an edit. Save it again from the tool that
    /// made it.
    XML = "E0901", "a file is not well-formed XML";

    /// santc imports Möbius projects (a folder, its `.prj`, a `.tar.gz` archive, or one of its components), GreatSPN
    /// projects (`.PNPRO`), PNML and TimeNET nets, and Open-PSA and Galileo fault trees. This path holds none of them, or
    /// several Möbius projects at once.
    UNKNOWN_FORMAT = "E0902", "there is nothing to import";

    /// The file is of a known format, but a part of it is missing or contradicts another, as when an arc names a place
    /// that does not exist. Open it in the tool that made it, mend it there and save it again.
    MALFORMED = "E0903", "an imported file is incomplete or inconsistent";

    /// The model uses something for which `.sant` has no equivalent, such as a fluid place, or a Möbius formalism other
    /// than SANs and Rep/Join. Leaving it out would change the results, so nothing is imported.
    UNSUPPORTED = "E0904", "an imported model uses something that has no equivalent";

    /// A gate, rate or reward holds C++ that cannot be translated, such as input and output, pointers, random numbers, or
    /// a function from a custom header. The message names the gate and shows the line. Change the code in Möbius and
    /// import again: it is never dropped.
    CODE = "E0905", "code cannot be translated";

    /// The archive is damaged or cut short, or is not a `.tar` or `.tar.gz`. Unpack it, and give the folder instead.
    ARCHIVE = "E0906", "an archive cannot be read";

    /// The source leaves something open, or the tool's own solvers differ on it. The warning says which reading was
    /// taken. If it is the wrong one, write the model out with `santc import` and change that line.
    READING = "W0901", "one of several readings was taken";

    /// A part of the source takes no part in the results, in its own tool either: a gate that is connected to nothing, a
    /// statement without effect, or an experiment that is switched off. It is often a slip.
    IDLE = "W0902", "a part of an imported model does nothing";

    /// The source gives no value for a parameter. Give one with `-p NAME=VALUE`, or as a default in the imported text.
    NO_VALUE = "W0903", "an imported parameter has no value";

    /// A name is used for two things that share a namespace in `.sant`, so one of them has a new name.
    RENAMED = "W0904", "an imported name was changed";

    /// The source asks for something beside the model, such as a temporal-logic formula, that has no equivalent. The
    /// model itself is whole.
    LEFT_OUT = "W0905", "a question about an imported model was left out";

    /// One page of a GreatSPN project, one net of a PNML file, or one component or performance variable of a Möbius
    /// project cannot be imported, for the reason given. It is left out with all that is built on it, and the rest does not
    /// depend on it. Projects that are in use collect such drafts.
    SKIPPED = "W0906", "a part that cannot be imported was left out";
}
