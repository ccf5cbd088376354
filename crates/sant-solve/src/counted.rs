//! Solves a net with many replicas by the number of them in each local state.

use sant_diagnostics::{Diagnostic, Monitor, decision};
use sant_explore::Lumping;
use sant_net::Net;
use sant_structure::{LEAST_COUNTED_REPLICAS, count_replicas};

use crate::partial::is_too_large;
use crate::{Options, Reduction};

/// What `solve` gives for `net` with its replicas counted. There is nothing if they cannot be, or if the net has an
/// error, which is then to be found again in the user's own places.
pub(crate) fn with_counted_replicas<T>(
    net: &Net,
    options: &Options,
    monitor: &Monitor,
    solve: impl FnOnce(Net) -> Result<T, Diagnostic>,
) -> Option<Result<T, Diagnostic>> {
    let least = match (options.lumping, options.reduction) {
        (Lumping::None, _) | (_, Reduction::Off) => return None,
        (Lumping::Replicas, Reduction::Automatic) => LEAST_COUNTED_REPLICAS,
        (Lumping::Replicas, Reduction::Always) => 1,
    };
    let counted = count_replicas(net, least)?;
    decision!(
        "The replicas are counted by their local states, which leaves {} of {} places.",
        counted.places.len(),
        net.places.len()
    );
    match solve(counted) {
        Err(fault) if !is_too_large(&fault) && !monitor.should_stop() => None,
        solved => Some(solved),
    }
}
