//! The diagnostics of the checker.

sant_diagnostics::codes! {
    /// Nothing of this name is in scope. A template sees its own parameters and members, in any order, and the
    /// `let`, `fn` and templates that its file declares or imports. It does not see the places of the template that
    /// joins it: declare a `pub place` and share it.
    UNKNOWN_NAME = "E0201", "a name is unknown";

    /// A template's parameters and members share one namespace, so a measure cannot have the name of a place or a
    /// `let`. Functions have a namespace of their own. The templates, enums, records and interfaces of a file share one.
    DUPLICATE = "E0202", "a name is declared twice";

    /// An `int` becomes a `real` wherever one is wanted, and nothing else converts by itself. `/` and `^` always give
    /// a `real`.
    ///
    /// | From | To | Write |
    /// | --- | --- | --- |
    /// | `real` | `int` | `floor(x)`, `ceil(x)`, `round(x)`; `div(a, b)` and `pow(a, b)` stay within the ints |
    /// | `bool` | `int` | `int(c)` |
    /// | `int` | `bool` | `n > 0` |
    /// | a list | a number | `sum(l)`, `l[1]` |
    TYPE = "E0203", "a value has the wrong type";

    /// The arguments do not match the parameters: one is missing, given twice, or not asked for. Positional
    /// arguments come first, then named ones; a parameter with a default may be left out.
    ARGUMENTS = "E0204", "the arguments do not match";

    /// The structure of a net is fixed before it runs: the length of each list, the indices of places and families,
    /// the numbers of cases and replicas, the places that an arc touches, priorities, arguments and initial markings.
    /// These may depend on parameters, but not on the marking. To act on a place that the marking chooses, use a
    /// gate: `do P[At] += 1;`. To sum up to a marking, filter a fixed list: `sum(i for i in 1..n if i <= P)`.
    NOT_STATIC = "E0205", "the structure of the net depends on the marking";

    /// Nothing is recursive: no `let`, `fn`, template or `use` may need itself, directly or through others. Use a
    /// family, a comprehension or a loop.
    RECURSION = "E0206", "a definition needs itself";

    /// `use a::b::X;` reads `a/b.sant` beside the importing file, then in each folder given with `-L`, and
    /// then, if `sant.toml` knows a library `a`, its `b.sant`.
    /// `use std::m::X;` reads a module of the standard library. A file passes on only what it declares itself.
    IMPORT = "E0207", "an import cannot be resolved";

    /// Any place of a part can be read from outside, but only one that is declared `pub place` can be shared or
    /// changed.
    PRIVATE = "E0208", "a place is not `pub`";

    /// Replicas are anonymous, which is what lets the solver lump them. They have no index, and are read only through
    /// `sum`, `product`, `count`, `all`, `any`, `min` and `max`:
    ///
    /// ```text
    /// count(c.down for c in computers)
    /// ```
    ///
    /// A path through a `rep` to an activity or a reward means that of every replica. To tell instances apart, use a
    /// family: `join computer[i in 1..n] = Computer();`.
    REPLICA = "E0209", "a replica is singled out";

    /// `sharing X = Y` makes the part's `pub` place `X` the same place as `Y`, which is a place of the enclosing
    /// template or a `pub` place of an earlier `join`. Both hold the same type, and have the same number of indices.
    SHARING = "E0210", "places cannot be shared in this way";

    /// An arc leads to places. An assignment changes places or a `var`, and a `fn` that gives a value changes only
    /// its own variables.
    NOT_A_PLACE = "E0211", "this cannot be changed";

    /// A place template or a family takes as many indices as it was declared with, and a list takes one, which counts
    /// from 1. `index` and `k` in an arc's label need places with one index.
    INDEX = "E0212", "the indices do not fit";

    /// `measure` and `study` belong in a `model`; `case` in probabilities and effects; `index` in the label of an
    /// arc; `reactivate` in a timed activity. An activity has at most one `case else`.
    MISPLACED = "E0213", "this has no meaning here";

    /// A measure is arithmetic on `at`, `steady`, `total`, `average`, `reached`, `mean_time_to`, `total_until`,
    /// `until`, `variance`, `cdf`, `quantile`, the importance measures and earlier measures. It reads the marking only
    /// inside these, and the net itself cannot use their results.
    MEASURE = "E0214", "a measure is ill-formed";

    /// An impulse is earned when an activity completes, so it has no value at an instant. Add impulses up with
    /// `total`, `average` or `total_until`, or ask for their long-run rate with `steady`.
    IMPULSE = "E0215", "an impulse reward is read at an instant";

    /// A template fits an interface if it has each member that the interface lists: a `pub` place that holds the same
    /// and has the same types of indices; a `let` or a parameter whose type converts to the listed one; a function with
    /// the same types of parameters, perhaps with more that have defaults; or a reward.
    MISFIT = "E0216", "a template does not fit an interface";

    /// `table("parts.csv")` reads a CSV file beside the source, and stands where a list of records is wanted: as a
    /// default, an argument, or the value of a `let` with a type. Its header row names the fields, and an empty cell
    /// takes the field's default. A number that can be read in two ways, such as `1,000`, is refused.
    TABLE = "E0217", "a table cannot be read";

    /// A project's `sant.toml` has a table `[project]` with `name` and `version`, and perhaps one `[libraries]` with a
    /// line such as `blocks = { path = "../blocks", version = "1.2" }` for each. That folder must hold a `sant.toml` with
    /// this name, and a version that meets the requirement: `1.2` is met from 1.2.0 up to, but not by, 2.0.0.
    PROJECT = "E0218", "a project file is faulty, or its requirement is not met";

    /// No arc, gate, formula or `sharing` names this place. Remove it, or begin its name with `_`.
    UNUSED_PLACE = "W0201", "a place is never used";

    /// Nothing in the template reads this parameter, so setting it has no effect. Remove it, or begin its name
    /// with `_`.
    UNUSED_PARAMETER = "W0202", "a parameter is never used";

    /// The activity needs tokens in a place that can never hold enough, or has a gate that is never true. Often an
    /// initial marking, an output arc or a `sharing` is missing.
    NEVER_ENABLED = "W0203", "an activity can never be enabled";

    /// `sharing *` shares each `pub` place of the part whose name the enclosing template declares as a place too.
    /// Here there is none, so the part keeps all its places to itself.
    NOTHING_SHARED = "W0204", "`sharing *` shares nothing";

    /// The file of `table` was read, but perhaps not as it was meant: a column of text is no field and is left out, or
    /// the last row seems to hold totals. Put `#` before the heading or the row.
    DOUBTFUL_TABLE = "W0205", "a table may be misread";

    /// A block of `std::dependence` acts on the places that it shares with the elements. Without `sharing` it has places
    /// of its own, and the model gives the numbers of independent failures. The same holds for any part with a `pub`
    /// place template that shares nothing and that nothing names. If that is meant, begin the part's name with `_`.
    ISOLATED_PART = "W0206", "a dependence block shares nothing";
}
