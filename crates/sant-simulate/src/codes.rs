//! What can go wrong in a simulation, beyond the faults of the net itself.

sant_diagnostics::codes! {
    /// Activities keep completing while no time passes: instantaneous ones that enable each other in a circle, or
    /// timed ones whose delay is 0. If the loop does end, but only after very many turns, raise the limit with
    /// `--limit instantaneous=N`.
    ZERO_TIME_LOOP = "E0801", "a loop takes no time and does not end";

    /// The precision must be positive, the confidence between 0 and 1, the replications at least 2, and each name
    /// given to `--failures` that of an activity.
    BAD_OPTION = "E0802", "a simulation option is out of range";

    /// Importance sampling changes the odds of a Markov chain, so it needs a net whose delays are all exponential and
    /// that never reads the clock. Leave out `--method` to simulate this net plainly.
    NOT_MARKOVIAN = "E0803", "importance sampling does not apply";

    /// The statistics of a split simulation can be pooled only if there is exactly one set for each shard, all from
    /// the same model, options and seed.
    BAD_SHARDS = "E0804", "shards cannot be pooled";

    /// The simulator has no method for this measure or this kind of timing.
    UNSUPPORTED = "E0805", "the net cannot be simulated";

    /// Several instantaneous activities of one priority were enabled at once, not all had a weight, and one may change
    /// what another reads. The simulator drew one with equal odds, which may not be what the model means. Give each a
    /// `weight`, or give them different priorities. `santc explore` tells whether the order really matters.
    UNWEIGHTED_CHOICE = "W0801", "instantaneous activities compete without weights";

    /// The estimate cannot be told from 0, so no number of replications may give it a relative precision. Its interval
    /// still holds: for an event that was never seen, it is an upper bound. Without `--max-time`, the simulator gives
    /// up on such a measure after the number of events that `--limit patience=N` sets.
    NEAR_ZERO = "W0802", "a measure cannot be told from zero";

    /// The runs behind a `steady` measure still drifted, or still remembered their start, when the simulation ended.
    /// The net may have no steady state, as a queue that grows for ever has none, or may take very long to reach it.
    /// The interval then says nothing of the long run.
    UNSETTLED = "W0803", "no steady state was reached";

    /// An activity was enabled but is so slow that the runs hardly ever saw it complete. If what follows it lasts long
    /// enough to matter in the long run, the interval of a `steady` measure misses that part.
    SLOW_ACTIVITY = "W0804", "an activity is too slow to be seen";

    /// A path ran for very long without meeting the condition of `mean_time_to`, `total_until` or `reached`, and
    /// without a proof that it never would. It was cut off, so the interval is open on one side. `--max-time` or
    /// `--limit patience=N` lets paths run longer.
    CUT_OFF = "W0805", "a path was cut off";
}
