//! Faults that show while the state space is built.

sant_diagnostics::codes! {
    /// Several instantaneous activities are enabled together, and the order in which they complete changes the next
    /// stable marking or the impulse rewards. The net does not say which order is meant. Give each of them a `weight`,
    /// to draw one at random, or give one a higher `priority`.
    NOT_WELL_SPECIFIED = "E0601", "the net is not well specified";

    /// Instantaneous activities enable each other for ever, so that time never passes. A loop is fine if it ends with
    /// probability 1.
    NEVER_STABLE = "E0602", "instantaneous activities never end";

    /// `solve` takes exponential, Erlang, hyperexponential and periodic activities. It takes a deterministic delay, or
    /// one of a continuous law, if its parameters are constant, and if at most one is enabled at a time or all start at
    /// time 0. Any other delay needs `santc simulate`, as do `now()`, and `clock()` outside a rate or a rate reward.
    NEEDS_SIMULATION = "E0603", "the net needs simulation";

    /// A rate is below 2.2e-308 but not 0, or above 1e300, where 64-bit reals lose their digits. Choose another unit
    /// of time.
    RATE_OUT_OF_RANGE = "E0604", "a rate is out of range";

    /// A sequence of completions can be repeated for ever and adds tokens each time, so the net has infinitely many
    /// markings. Bound the place with a gate such as `when Queue < capacity`, or use `santc simulate`.
    UNBOUNDED = "E0605", "the net is unbounded";
}
