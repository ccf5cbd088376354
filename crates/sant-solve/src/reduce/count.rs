//! The numbers of states and transitions of a net, from those of its independent parts or of its lumped chain.

use num_bigint::BigUint;
use rustc_hash::FxHashSet;
use sant_diagnostics::Diagnostic;
use sant_engine::Cell;
use sant_explore::{Lumping, Successors};
use sant_net::{Distribution, ReplicaSet, ReplicaSetId};
use sant_numeric::StateId;

use crate::process::Process;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Size {
    pub states: BigUint,
    pub transitions: Option<BigUint>,
}

impl Size {
    pub fn new(states: u64, transitions: u64) -> Self {
        Size { states: states.into(), transitions: Some(transitions.into()) }
    }

    /// Of two independent parts together. Each transition moves one of them.
    pub fn beside(&self, other: &Size) -> Size {
        let both = self.transitions.as_ref().zip(other.transitions.as_ref());
        let transitions = both.map(|(own, others)| own * &other.states + others * &self.states);
        Size { states: &self.states * &other.states, transitions }
    }

    /// Of so many independent replicas, at least one. A transition moves one, whatever the state of the others.
    pub fn replicated(&self, replicas: usize, lumping: Lumping) -> Size {
        let (states, ways_to_move) = if lumping == Lumping::None {
            let others = self.states.pow(replicas as u32 - 1);
            (&others * &self.states, others * replicas)
        } else {
            (multisets(&self.states, replicas), multisets(&self.states, replicas - 1))
        };
        Size { states, transitions: self.transitions.as_ref().map(|transitions| transitions * ways_to_move) }
    }

    /// Of the net of `process` as it was before the sets `found` were declared, where each state of the chain tells
    /// how many it stands for. Phases and the sets of a `rep` would hide that.
    pub fn unlumped(process: &Process, found: &[ReplicaSetId]) -> Result<Option<Size>, Diagnostic> {
        let net = process.engine.net();
        if found.is_empty() {
            return Ok(Some(Size::new(process.states(), process.transitions())));
        }
        let mut delays = net.activities.iter().filter_map(|activity| activity.delay());
        if found.len() < net.replica_sets.len() || delays.any(|delay| delay.distribution != Distribution::Exponential) {
            return Ok(None);
        }
        let mut successors = Successors::new(process.engine, Lumping::None, process.monitor)?;
        let (mut states, mut transitions) = (BigUint::ZERO, BigUint::ZERO);
        let (mut marking, mut targets) = (Vec::new(), FxHashSet::<Vec<Cell>>::default());
        for state in (0..process.space.states()).map(StateId::new) {
            process.space.marking(state, &mut marking);
            targets.clear();
            successors.expand(&marking, |next| _ = targets.insert(next.target.to_vec()))?;
            targets.remove(&marking);
            let orbit: BigUint = net.replica_sets.iter().map(|set| arrangements(set, &marking)).product();
            transitions += &orbit * targets.len();
            states += orbit;
        }
        Ok(Some(Size { states, transitions: Some(transitions) }))
    }
}

/// The ways to put `count` things into `kinds` kinds, without order.
fn multisets(kinds: &BigUint, count: usize) -> BigUint {
    let top = kinds + count - 1_u32;
    let factors = usize::try_from(kinds).map_or(count, |kinds| count.min(kinds - 1));
    (0..factors).fold(BigUint::from(1_u32), |binomial, step| binomial * (&top - step) / (step + 1))
}

/// The different orders of the replicas of `set`, of which `marking` holds the equal ones side by side.
fn arrangements(set: &ReplicaSet, marking: &[Cell]) -> BigUint {
    let (mut orders, mut equal) = (BigUint::from(1_u32), 1_usize);
    for replica in 1..set.replicas.len() {
        equal = if marking[set.places(replica)] == marking[set.places(replica - 1)] { equal + 1 } else { 1 };
        orders = orders * (replica + 1) / equal;
    }
    orders
}
