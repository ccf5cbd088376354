//! The states of a net, once they are all found.

use rayon::prelude::*;
use sant_diagnostics::{Diagnostic, Monitor};
use sant_engine::{Cell, Engine, Scratch};
use sant_numeric::{Coordinates, StateId};

use crate::layout::{Extent, Layout};
use crate::memory::{bytes, reserve};
use crate::prepared::{Lumping, PreparedNet, Purpose};
use crate::trace::{self, Fault};

/// So many states are worth a task of their own.
const CHUNK: usize = 1 << 13;

/// The stable markings of a net, in breadth-first order. With lumping, each stands for all its permutations of
/// replicas. A marking may stand more than once, with its delays in different phases.
#[derive(Debug)]
pub struct Space {
    layout: Layout,
    keys: Vec<u64>,
    parents: Vec<StateId>,
    initial: Vec<f64>,
    places: usize,
    lumping: Lumping,
    /// What the states were found for, if that decides their cells.
    purpose: Purpose,
}

/// The states found so far, or all of them.
#[derive(Clone, Copy)]
pub(crate) struct Found<'a> {
    pub layout: &'a Layout,
    pub keys: &'a [u64],
    pub parents: &'a [StateId],
}

impl Found<'_> {
    /// The places and the timers of `state`.
    pub fn cells(&self, state: StateId) -> Vec<Cell> {
        self.layout.fields.iter().map(|field| field.read(&self.keys[state.index() * self.layout.words..])).collect()
    }

    /// `state`, the one from which it was first reached, and so on to an initial one.
    pub fn ancestors(&self, state: StateId) -> impl Iterator<Item = StateId> {
        std::iter::successors(Some(state), |state| Some(self.parents[state.index()]).filter(|parent| parent != state))
    }

    /// The extent of each cell over the first `states` states.
    pub fn extents(&self, states: usize) -> Vec<Extent> {
        let chunks = self.keys[..states * self.layout.words].par_chunks(CHUNK * self.layout.words);
        let hull = |a: Vec<Extent>, b: Vec<Extent>| a.into_iter().zip(b).map(|(a, b)| a.hull(b)).collect();
        chunks.map(|keys| self.layout.extents(keys)).reduce_with(hull).unwrap_or_default()
    }
}

impl Coordinates for Space {
    fn points(&self) -> usize {
        self.states()
    }

    fn dimensions(&self) -> usize {
        self.layout.fields.len()
    }

    fn read(&self, state: usize, point: &mut [Cell]) {
        self.layout.unpack(&self.keys[state * self.layout.words..], point);
    }
}

impl Space {
    pub(crate) fn new(
        prepared: &PreparedNet,
        layout: Layout,
        keys: Vec<u64>,
        parents: Vec<StateId>,
        initial: Vec<f64>,
    ) -> Self {
        let purpose = if prepared.purpose == Purpose::Process { Purpose::Process } else { Purpose::Survey };
        Space {
            layout,
            keys,
            parents,
            initial,
            places: prepared.engine.net().places.len(),
            lumping: prepared.lumping,
            purpose,
        }
    }

    pub(crate) fn found(&self) -> Found<'_> {
        Found { layout: &self.layout, keys: &self.keys, parents: &self.parents }
    }

    pub fn lumping(&self) -> Lumping {
        self.lumping
    }

    pub fn states(&self) -> usize {
        self.parents.len()
    }

    /// The states in which the net may start, each with its probability.
    pub fn initial(&self) -> Vec<(StateId, f64)> {
        (0..).map(StateId).zip(self.initial.iter().copied()).collect()
    }

    /// Sets `marking` to the content of each place in `state`.
    #[inline]
    pub fn marking(&self, state: StateId, marking: &mut Vec<Cell>) {
        marking.resize(self.places, 0);
        self.layout.unpack(&self.keys[state.index() * self.layout.words..], marking);
    }

    pub fn bytes(&self) -> u64 {
        bytes(&self.keys) + bytes(&self.parents)
    }

    /// Whether `other` has the same states in the same order.
    pub fn has_states_of(&self, other: &Space) -> bool {
        let same = |state: usize| self.found().cells(StateId::new(state)) == other.found().cells(StateId::new(state));
        let packed_alike = self.layout == other.layout && self.keys == other.keys;
        packed_alike || self.states() == other.states() && (0..self.states()).all(same)
    }

    /// `observe` of each marking. Its first error gains the marking and a trace to it.
    pub fn map<T: Copy + Default + Send>(
        &self,
        engine: &Engine,
        observe: impl Fn(StateId, &[Cell], &mut Scratch) -> Result<T, Diagnostic> + Sync,
    ) -> Result<Vec<T>, Diagnostic> {
        let mut values = Vec::new();
        reserve(&mut values, self.states())?;
        values.resize(self.states(), T::default());
        let fill = |(chunk, values): (usize, &mut [T])| {
            let (mut marking, mut scratch) = (Vec::new(), engine.scratch());
            (chunk * CHUNK..).map(StateId::new).zip(values).find_map(|(state, value)| {
                self.marking(state, &mut marking);
                observe(state, &marking, &mut scratch)
                    .map(|seen| *value = seen)
                    .err()
                    .map(|fault| (state, Fault::new(fault, &marking)))
            })
        };
        let Some((state, fault)) = values.par_chunks_mut(CHUNK).enumerate().find_map_first(fill) else {
            return Ok(values);
        };
        Err(trace::explain(
            &PreparedNet::new(engine, self.lumping, self.purpose, &Monitor::default())?,
            self.found(),
            state,
            fault,
        ))
    }
}
