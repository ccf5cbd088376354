//! The chains that a reduced net is solved on. Equal ones are built once, and all count against one limit of states.

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use sant_diagnostics::{Diagnostic, Limit, Limits, Monitor, decision};
use sant_engine::Engine;
use sant_explore::Lumping;
use sant_net::{Net, ReplicaSetId};
use sant_structure::{Fingerprint, Fingerprints, lump_alike_joins};
use typed_arena::Arena;

use super::classes::{fastest_rate, is_homogeneous_chain};
use super::count::Size;
use super::memo::{ChainFacts, Memo, key_of};
use super::too_large::{explain_size, name_of};
use crate::answers::{Known, answer};
use crate::counted::with_counted_replicas;
use crate::partial::{self, is_too_large, will_not_fit};
use crate::process::{Effort, Process};
use crate::spaces::Request;
use crate::terms::{Term, Terms};
use crate::{Options, Spaces};

/// Holds the nets and engines that the processes borrow.
#[derive(Clone, Copy)]
pub(crate) struct Arenas<'a> {
    pub nets: &'a Arena<Net>,
    pub engines: &'a Arena<Engine<'a>>,
}

/// The net of a slice or a module, with its alike joins lumped.
#[derive(Clone)]
pub(crate) struct Piece<'a> {
    pub net: &'a Net,
    found: Vec<ReplicaSetId>,
    /// Of its behaviour before and after that lumping.
    pub original: Fingerprint,
    pub behaviour: Fingerprint,
}

pub(crate) struct Chains<'a> {
    pub options: &'a Options,
    pub spaces: &'a Spaces,
    pub monitor: &'a Monitor,
    arenas: Arenas<'a>,
    processes: FxHashMap<Fingerprint, Rc<Process<'a>>>,
    /// The memory that those leave.
    memory: u64,
    /// By the behaviour of each chain that an answer rests on.
    used: FxHashMap<Fingerprint, ChainFacts>,
    /// By the behaviour before lumping.
    sizes: FxHashMap<Fingerprint, Size>,
    whole_states: u64,
    /// The states of each partial space, by a key of its own, with the behaviour of its net before lumping.
    partial_states: FxHashMap<Fingerprint, (Fingerprint, u64)>,
    /// The assumptions of those, by the same keys.
    pub warnings: BTreeMap<Fingerprint, Vec<Diagnostic>>,
    /// Why a chain cannot be built, by its behaviour.
    too_large: FxHashMap<Fingerprint, Diagnostic>,
}

impl<'a> Chains<'a> {
    pub fn new(options: &'a Options, spaces: &'a Spaces, monitor: &'a Monitor, arenas: Arenas<'a>) -> Self {
        let (processes, used, sizes, partial_states, warnings, too_large) = Default::default();
        let memory = options.limits.get(Limit::Memory);
        Chains {
            options,
            spaces,
            monitor,
            arenas,
            processes,
            memory,
            used,
            sizes,
            whole_states: 0,
            partial_states,
            warnings,
            too_large,
        }
    }

    pub fn memo(&self) -> &'a Memo {
        &self.spaces.memo
    }

    /// `original` is the fingerprint of the behaviour of `net`.
    pub fn piece(&self, net: Net, original: Fingerprint) -> Piece<'a> {
        let symmetric = if self.options.lumping == Lumping::None { None } else { lump_alike_joins(&net) };
        let Some(symmetric) = symmetric else {
            return Piece { net: self.arenas.nets.alloc(net), found: Vec::new(), original, behaviour: original };
        };
        let net = self.arenas.nets.alloc(symmetric.net);
        for set in symmetric.found.iter().map(|set| &net[*set]) {
            let first = net.qualified(set.parent, &set.name);
            decision!(
                "`{first}` and {} more joins are alike and read alike, so they are lumped.",
                set.replicas.len() - 1
            );
        }
        Piece { net, found: symmetric.found, original, behaviour: Fingerprints::new(net).behaviour() }
    }

    /// The size of a net with this behaviour, if one has been explored.
    pub fn size(&self, behaviour: Fingerprint) -> Option<Size> {
        self.sizes.get(&behaviour).cloned()
    }

    pub fn solved_states(&self) -> u64 {
        self.whole_states + self.partial_states.values().map(|(_, states)| states).sum::<u64>()
    }

    pub fn is_partial(&self, behaviour: Fingerprint) -> bool {
        self.partial_states.values().any(|(original, _)| *original == behaviour)
    }

    /// The states that the partial space with this key may have.
    pub fn room_for(&self, key: Fingerprint) -> u64 {
        let own = self.partial_states.get(&key).map_or(0, |(_, states)| *states);
        self.options.limits.get(Limit::States).saturating_sub(self.solved_states() - own)
    }

    pub fn count_partial(&mut self, key: Fingerprint, piece: &Piece, states: u64) {
        self.partial_states.insert(key, (piece.original, states));
    }

    /// Keeps `engine` for as long as the chains.
    pub fn keep(&self, engine: Engine<'a>) -> &'a Engine<'a> {
        self.arenas.engines.alloc(engine)
    }

    /// Answers `terms` on the likely states of `piece`, whose whole chain is `too_large`.
    pub fn partially(
        &mut self,
        piece: &Piece,
        key: Fingerprint,
        terms: &[&Term],
        effort: Effort,
        too_large: Diagnostic,
    ) -> Result<Vec<Known>, Diagnostic> {
        let mut limits = self.limits(piece);
        limits.set(Limit::States, self.room_for(key));
        let found = partial::answer(
            &Engine::new(piece.net, &limits),
            self.options.lumping,
            terms,
            effort,
            self.monitor,
            too_large,
        )?;
        self.count_partial(key, piece, found.states);
        self.warnings.insert(key, found.warnings);
        Ok(found.known)
    }

    /// Refuses a chain that has proved too large before, or is sure to.
    fn require_room(&self, piece: &Piece, engine: &Engine) -> Result<(), Diagnostic> {
        if let Some(fault) = self.too_large.get(&piece.behaviour) {
            return Err(fault.clone());
        }
        let foreseen =
            is_homogeneous_chain(piece.net).then(|| will_not_fit(engine, self.options.lumping, self.monitor));
        foreseen.flatten().map_or(Ok(()), Err)
    }

    /// The limits for the chain of `piece`: what the others have left.
    fn limits(&self, piece: &Piece) -> Limits {
        let mut limits = self.options.limits;
        let own = self.used.get(&piece.behaviour).map_or(0, |facts| facts.states);
        limits.set(Limit::States, limits.get(Limit::States).saturating_sub(self.solved_states() - own));
        limits.set(Limit::Memory, self.memory);
        limits
    }

    /// States the limit that the user set, not the part of it that was left.
    fn failed(&mut self, piece: &Piece, fault: Diagnostic) -> Diagnostic {
        if is_too_large(&fault) {
            self.too_large.insert(piece.behaviour, fault.clone());
        }
        let passed = [Limit::States, Limit::Memory].into_iter().find(|limit| fault.is_limit(*limit));
        explain_size(piece.net, passed.map_or(fault, |limit| self.options.limits.exceeded(limit)))
    }

    /// The process of `piece`. Pieces with one `key` share it.
    pub fn process(&mut self, piece: &Piece<'a>, key: Fingerprint) -> Result<Rc<Process<'a>>, Diagnostic> {
        if let Some(process) = self.processes.get(&key) {
            return Ok(Rc::clone(process));
        }
        let engine = self.arenas.engines.alloc(Engine::new(piece.net, &self.limits(piece)));
        let request = self.options.request(piece.net, false, self.monitor);
        let process = self.require_room(piece, engine).and_then(|()| self.spaces.process(engine, request));
        let process = process.map_err(|fault| self.failed(piece, fault))?;
        self.memory = process.memory;
        self.remember(piece, &process)?;
        let process = Rc::new(process);
        self.processes.insert(key, Rc::clone(&process));
        Ok(process)
    }

    fn remember(&self, piece: &Piece, process: &Process) -> Result<ChainFacts, Diagnostic> {
        let (states, transitions) = (process.states(), process.transitions());
        decision!("The chain of {} has {states} states and {transitions} transitions.", name_of(piece.net));
        let facts =
            ChainFacts { states, fastest_rate: fastest_rate(process), size: Size::unlumped(process, &piece.found)? };
        Ok(self.memo().chains.keep(key_of((piece.original, piece.behaviour)), facts, 4))
    }

    /// Counts the chain of `piece` as used, and builds it unless another experiment has.
    pub fn facts(&mut self, piece: &Piece<'a>, key: Fingerprint) -> Result<ChainFacts, Diagnostic> {
        let remembered = |chains: &Self| chains.memo().chains.get(key_of((piece.original, piece.behaviour)));
        let facts = match remembered(self) {
            Some(facts) => facts,
            None => {
                let process = self.process(piece, key)?;
                remembered(self).map_or_else(|| self.remember(piece, &process), Ok)?
            }
        };
        self.count(piece, &facts)?;
        Ok(facts)
    }

    fn count(&mut self, piece: &Piece, facts: &ChainFacts) -> Result<(), Diagnostic> {
        if self.used.insert(piece.behaviour, facts.clone()).is_none() {
            self.whole_states += facts.states;
        }
        self.sizes.extend(facts.size.clone().map(|size| (piece.original, size)));
        self.options.limits.check(Limit::States, self.solved_states()).map_err(|fault| self.failed(piece, fault))
    }

    /// The value of each measure of `piece`, all of which are single terms, on its one chain.
    pub fn measures(&mut self, piece: &Piece<'a>, effort: Effort) -> Result<Vec<Known>, Diagnostic> {
        let (options, monitor) = (self.options, self.monitor);
        let solve_counted = |counted: Net| {
            let net = &*self.arenas.nets.alloc(counted);
            self.measures_as_it_is(
                &Piece { net, behaviour: Fingerprints::new(net).behaviour(), ..piece.clone() },
                effort,
            )
        };
        // The states that alike joins stand for are counted from the lumped markings.
        let counted = piece.found.is_empty().then(|| with_counted_replicas(piece.net, options, monitor, solve_counted));
        counted.flatten().unwrap_or_else(|| self.measures_as_it_is(piece, effort))
    }

    fn measures_as_it_is(&mut self, piece: &Piece<'a>, effort: Effort) -> Result<Vec<Known>, Diagnostic> {
        let net = piece.net;
        let key = super::memo::request_key((piece.behaviour, Fingerprints::new(net).observations()), effort);
        let remembered =
            self.memo().answers.get(key).zip(self.memo().chains.get(key_of((piece.original, piece.behaviour))));
        let (known, facts) = match remembered {
            Some(remembered) => {
                decision!("{} is as in an earlier experiment, so its answers are kept.", name_of(net));
                remembered
            }
            None => {
                let terms = Terms::new(net)?;
                let position =
                    |measure: &sant_net::Measure| terms.of_expr.get(&measure.value).map(|term| &terms.terms[*term]);
                let asked: Option<Vec<_>> = net.measures.iter().map(position).collect();
                let asked = asked.ok_or_else(|| Diagnostic::internal("the copy of a term is not a term"))?;
                let limits = self.limits(piece);
                // A chain with alike joins is counted state by state, so all its states must be kept.
                let stops = piece.found.is_empty().then(|| terms.stops());
                let request = self.options.request(net, terms.need_moves(net), self.monitor);
                let request = Request { limits: &limits, stops: stops.as_ref(), ..request };
                let work = |process: &Process| {
                    let facts = self.remember(piece, process)?;
                    Ok((answer(process, &asked, effort)?, facts))
                };
                let solved = self
                    .require_room(piece, &Engine::new(net, &limits))
                    .and_then(|()| self.spaces.with_process(request, work));
                match solved.map_err(|fault| self.failed(piece, fault)) {
                    Ok((known, facts)) => (self.keep_answers(key, known), facts),
                    Err(fault) if is_too_large(&fault) => {
                        return self.partially(piece, piece.behaviour, &asked, effort, fault);
                    }
                    Err(fault) => return Err(fault),
                }
            }
        };
        self.count(piece, &facts)?;
        Ok(known)
    }

    /// Answers that were cut short would spoil those of an experiment that has time left.
    pub fn keep_answers(&self, key: Fingerprint, known: Vec<Known>) -> Vec<Known> {
        let values = known.len();
        if self.monitor.should_stop() { known } else { self.memo().answers.keep(key, known, values) }
    }
}
