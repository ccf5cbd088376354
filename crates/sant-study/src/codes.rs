//! The diagnostics of studies and of the command line.

sant_diagnostics::codes! {
    /// The options do not go together, or one has a value that it cannot take. `santc help COMMAND` lists them.
    USAGE = "E1101", "wrong use of an option";

    /// A command works on every `model` of its file, or on the model or template that `--model` names. The file has
    /// no model, or has several where the command can take only one.
    WHICH_MODEL = "E1103", "it is not clear which model is meant";

    /// A stored net has been concretized already: its parameters are folded into it, and it has no studies. Run the
    /// command on the source, or on the text that `santc concretize` prints for the net.
    STORED_NET = "E1104", "a stored net cannot be changed";

    /// The file of `--params` has a row or a record for each experiment. In CSV, a header row names the parameters;
    /// in JSON and RON, the file is a list of records such as `[{"n": 2}, {"n": 3}]`. A number that can be read in two
    /// ways, such as `1,000`, is refused: write it without grouping its digits.
    PARAMETER_FILE = "E1105", "a parameter file cannot be understood";

    /// Each parameter is varied in one way: by `--sweep`, `--params`, `--random`, `--latin` or `--factor`. A factor has
    /// two different levels, and a random range needs a distribution that exists.
    DESIGN = "E1106", "a study's design is faulty";

    /// `merge` needs each shard of one run exactly once, all from the same release of santc, the same text of the
    /// model and its imports, and the same options. Run the shard that is missing or out of date again.
    SHARDS = "E1107", "shards do not make up one run";

    /// `--resume` and `submit` add to earlier results only if these come from the same release of santc, the same text
    /// of the model and its imports, and the same options. Limits, threads and the output's format may change. To
    /// start afresh, leave out `--resume`, or give `submit` another `--dir`.
    CHANGED = "E1108", "the run differs from the one that it should continue";

    /// `submit` needs Slurm's `sbatch` and `squeue` on the path. The message repeats what they said. It also refuses
    /// to submit a run again while its earlier tasks are in the queue.
    SLURM = "E1109", "a job cannot be submitted";

    /// `check` also concretizes each model whose parameters all have defaults. This one cannot be concretized with
    /// them, so it will need `-p` or a study. The note gives the code of the error.
    DEFAULTS_FAIL = "W1101", "a model fails with its default parameters";

    /// A measure did not reach the precision asked for. Its value is marked, its error is given, and the exit status
    /// is 3. Ask for less with `--precision`, allow more with `--max-time`, or try another `--method`.
    IMPRECISE = "W1102", "a result is less precise than asked";

    /// The file of `--params` was read, but perhaps not as it was meant: a column of text is no parameter and is left
    /// out, the last row seems to hold totals, or the file's code page had to be guessed. Put `#` before the heading or
    /// the row, or save the file as UTF-8.
    DOUBTFUL_SHEET = "W1103", "a parameter file may be misread";

    /// The arguments of `lognormal(mu, sigma)` are the mean and the standard deviation of the parameter's logarithm, so
    /// `lognormal(3e-5, 3)` has a median of 1. These look like a median and an error factor, which are written
    /// `lognormal(median: 3e-5, error_factor: 3)`. If they are meant as they stand, name them: `lognormal(mu: 2, sigma: 3)`.
    LOGNORMAL_ARGUMENTS = "W1104", "the arguments of `lognormal` seem to be a median and an error factor";
}
