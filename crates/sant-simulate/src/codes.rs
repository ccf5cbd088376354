//! What can go wrong in a simulation, beyond the faults of the net itself.

sant_diagnostics::codes! {
    /// Activities keep completing while no time passes: instantaneous ones that enable each other in a circle, or
    /// timed ones whose delay is 0. If the loop does end, but only after very many turns, raise the limit with
    /// `--limit instantaneous=N`.
    ZERO_TIME_LOOP = "E0801", "a loop takes no time and does not end";

    /// The precision must be positive, the confidence between 0 and 1, the replications at least 2, and each name
    /// given to `--failures` that of an activity.
    BAD_OPTION = "E0802", "a simulation option is out of range";

    /// The statistics of a split simulation can be pooled only if there is exactly one set for each shard, all from
    /// the same model, options and seed.
    BAD_SHARDS = "E0804", "shards cannot be pooled";

    /// A rate or a rate reward that follows `clock()` must be bounded over spans of time, so `clock()` cannot stand
    /// within the statements of a function there. Nor has such a reward a `quantile` in the long run.
    UNSUPPORTED = "E0805", "the net cannot be simulated";

    /// Several instantaneous activities of one priority were enabled at once, not all had a weight, and one may change
    /// what another reads. The simulator drew one with equal odds, which may not be what the model means. Give each a
    /// `weight`, or give them different priorities. `santc explore` tells whether the order really matters.
    UNWEIGHTED_CHOICE = "W0801", "instantaneous activities compete without weights";

    /// The estimate cannot be told from 0, so no number of replications may give it a relative precision. Its interval
    /// still holds: for an event that was never seen, it is an upper bound. Without `--max-time`, the simulator gives
    /// up on such a measure after the number of events that `--limit patience=N` sets.
    NEAR_ZERO = "W0802", "a measure cannot be told from zero";

    /// The reward of a `steady` measure, or a place that the net reads, still drifted when the simulation ended. The
    /// net may have no steady state, as a queue that grows for ever has none, or may take very long to reach it. The
    /// interval then says nothing of the long run. `--warm-up TIME` gives each run longer.
    UNSETTLED = "W0803", "no steady state was reached";

    /// An activity was enabled but is so slow that the runs hardly ever saw it complete. What follows it was looked up
    /// in the state graph, or tried by forcing it, and the intervals of the `steady` measures allow for that.
    SLOW_ACTIVITY = "W0804", "an activity is too slow to be seen";

    /// A path ran for very long without meeting the condition of `mean_time_to`, `total_until` or `reached`, and
    /// without a proof that it never would. It was cut off, so the interval is open on one side. `--max-time` or
    /// `--limit patience=N` lets paths run longer.
    CUT_OFF = "W0805", "a path was cut off";

    /// A rare case, a slow activity or a far region carries so much of the answer that the runs would have to see it
    /// often, and neither they nor a rare-event method could within `--limit patience=N`. The value leaves it out, and
    /// the interval allows for it. `santc solve` has no such trouble, where the model fits.
    UNSEEN_OUTCOME = "W0806", "what the runs hardly see could change a measure";

    /// A rare-event method is steered only through the markings of a partial state graph. Those beyond it are so likely
    /// that a way to fail among them, which no path has found, could carry much of the answer. The interval allows for
    /// that. Replicas of `rep` are lumped, so a model that uses it needs far fewer states.
    BEYOND_THE_GRAPH = "W0807", "much may lie beyond the state graph";

    /// A few paths of importance sampling or splitting carry nearly all the weight, so the spread of the sample says
    /// little of its error.
    FEW_EFFECTIVE_SAMPLES = "W0808", "too few effective samples";
}
