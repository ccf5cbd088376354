//! How far work may go past its limits before a watchdog gives it up.

use std::time::Duration;

/// How long work has to give its results once it has been told to stop. The whole stop is to take under a second.
pub const GRACE: Duration = Duration::from_millis(750);
/// What the process needs whatever its model: the standard library, stacks and buffers.
const ALLOWANCE: u64 = 16 << 20;

/// The bytes that work may occupy under a `limit`. Solvers plan up to the limit and fall back from there, and the
/// margin is for what they do not count. It is below a fifth, as a watchdog looks only now and then.
pub fn resident_ceiling(limit: u64) -> u64 {
    limit.saturating_add(limit / 6).saturating_add(ALLOWANCE)
}
