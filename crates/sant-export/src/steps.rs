//! The tree of the sequences of completions that lead from one stable marking to the next.

use std::collections::{BTreeMap, BTreeSet};

use sant_diagnostics::id_type;
use sant_net::{ActivityId, Net};

use crate::replicas::{self, Exchange};

/// Beyond this many steps for each activity, or this many in a row, folding the paths is no longer compact.
const STEPS_PER_ACTIVITY: usize = 200;
const LONGEST: usize = 200;

id_type!(pub StepId);

/// Any stable marking.
pub const ROOT: StepId = StepId(0);

/// The point after some completions, the first of them timed.
#[derive(Clone, Debug, Default)]
pub struct Step {
    length: usize,
    /// Whether the marking can be stable here.
    pub ends: bool,
    /// The instantaneous activities that can be enabled here, and not be outranked.
    pub rivals: BTreeSet<ActivityId>,
    /// By activity and case.
    pub next: BTreeMap<(ActivityId, usize), StepId>,
}

/// The step after `branch` completes at `from`, which is added if it is new; `None` if the tree then grows too large.
pub fn advance(steps: &mut Vec<Step>, net: &Net, from: StepId, branch: (ActivityId, usize)) -> Option<StepId> {
    let (new, length) = (StepId::new(steps.len()), steps[from.index()].length + 1);
    let next = *steps[from.index()].next.entry(branch).or_insert(new);
    if next == new {
        steps.push(Step { length, ..Step::default() });
    }
    (length <= LONGEST && steps.len() <= STEPS_PER_ACTIVITY * net.activities.len()).then_some(next)
}

/// The tree with the image of each path under every permutation of replicas; `None` if that is too large.
pub fn close_under_symmetry(mut steps: Vec<Step>, net: &Net) -> Option<Vec<Step>> {
    let content =
        |steps: &[Step]| steps.iter().map(|step| 1 + step.rivals.len() + usize::from(step.ends)).sum::<usize>();
    let mut exchanges: Vec<_> = replicas::exchanges(net).collect();
    loop {
        let before = content(&steps);
        for exchange in &exchanges {
            add_image(&mut steps, net, *exchange)?;
        }
        if content(&steps) == before {
            return Some(steps);
        }
        // One pass carries a path through all the replicas in its own direction, but only one step in the other.
        exchanges.reverse();
    }
}

fn add_image(steps: &mut Vec<Step>, net: &Net, exchange: Exchange) -> Option<()> {
    let mut pending = vec![(ROOT, ROOT)];
    while let Some((original, image)) = pending.pop() {
        let Step { ends, rivals, next, .. } = steps[original.index()].clone();
        steps[image.index()].ends |= ends;
        steps[image.index()].rivals.extend(rivals.into_iter().map(|rival| exchange.image(rival)));
        for ((activity, case), after) in next {
            pending.push((after, advance(steps, net, image, (exchange.image(activity), case))?));
        }
    }
    Some(())
}
