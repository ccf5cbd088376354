//! The chains that a reduced net is solved on. Equal ones are built once, and all count against one limit of states.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use sant_diagnostics::{Diagnostic, Limit, Limits, Monitor, decision};
use sant_engine::Engine;
use sant_explore::Lumping;
use sant_net::{Net, ReplicaSetId};
use sant_structure::{Fingerprint, Fingerprints, lump_alike_joins};
use typed_arena::Arena;

use super::classes::fastest_rate;
use super::count::Size;
use super::memo::{ChainFacts, Memo, key_of};
use super::too_large::{explain_size, name_of};
use crate::answers::{Known, answer};
use crate::process::{Effort, Process};
use crate::spaces::Request;
use crate::terms::Terms;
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
    pub solved_states: u64,
}

impl<'a> Chains<'a> {
    pub fn new(options: &'a Options, spaces: &'a Spaces, monitor: &'a Monitor, arenas: Arenas<'a>) -> Self {
        let (processes, used, sizes) = Default::default();
        let memory = options.limits.get(Limit::Memory);
        Chains { options, spaces, monitor, arenas, processes, memory, used, sizes, solved_states: 0 }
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
            decision!("`{first}` and {} more joins are alike and read alike, so they are lumped.", set.replicas.len() - 1);
        }
        Piece { net, found: symmetric.found, original, behaviour: Fingerprints::new(net).behaviour() }
    }

    /// The size of a net with this behaviour, if one has been explored.
    pub fn size(&self, behaviour: Fingerprint) -> Option<Size> {
        self.sizes.get(&behaviour).cloned()
    }

    /// The limits for the chain of `piece`: what the others have left.
    fn limits(&self, piece: &Piece) -> Limits {
        let mut limits = self.options.limits;
        let own = self.used.get(&piece.behaviour).map_or(0, |facts| facts.states);
        limits.set(Limit::States, limits.get(Limit::States).saturating_sub(self.solved_states - own));
        limits.set(Limit::Memory, self.memory);
        limits
    }

    /// States the limit that the user set, not the part of it that was left.
    fn failed(&self, piece: &Piece, fault: Diagnostic) -> Diagnostic {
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
        let process = self.spaces.process(engine, request).map_err(|fault| self.failed(piece, fault))?;
        self.memory = process.memory;
        self.remember(piece, &process)?;
        let process = Rc::new(process);
        self.processes.insert(key, Rc::clone(&process));
        Ok(process)
    }

    fn remember(&self, piece: &Piece, process: &Process) -> Result<ChainFacts, Diagnostic> {
        let (states, transitions) = (process.space.states() as u64, process.chain.transitions());
        decision!("The chain of {} has {states} states and {transitions} transitions.", name_of(piece.net));
        let facts = ChainFacts { states, fastest_rate: fastest_rate(process), size: Size::unlumped(process, &piece.found)? };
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
            self.solved_states += facts.states;
        }
        self.sizes.extend(facts.size.clone().map(|size| (piece.original, size)));
        self.options.limits.check(Limit::States, self.solved_states).map_err(|fault| self.failed(piece, fault))
    }

    /// The value of each measure of `piece`, all of which are single terms, on its one chain.
    pub fn measures(&mut self, piece: &Piece<'a>, effort: Effort) -> Result<Vec<Known>, Diagnostic> {
        let net = piece.net;
        let key = super::memo::request_key((piece.behaviour, Fingerprints::new(net).observations()), effort);
        let remembered = self.memo().answers.get(key).zip(self.memo().chains.get(key_of((piece.original, piece.behaviour))));
        let (known, facts) = match remembered {
            Some(remembered) => {
                decision!("{} is as in an earlier experiment, so its answers are kept.", name_of(net));
                remembered
            }
            None => {
                let terms = Terms::new(net)?;
                let position = |measure: &sant_net::Measure| terms.of_expr.get(&measure.value).map(|term| &terms.terms[*term]);
                let asked: Option<Vec<_>> = net.measures.iter().map(position).collect();
                let asked = asked.ok_or_else(|| Diagnostic::internal("the copy of a term is not a term"))?;
                let limits = self.limits(piece);
                let request = Request { limits: &limits, ..self.options.request(net, terms.need_moves(net), self.monitor) };
                let solved = self.spaces.with_process(request, |process| {
                    let facts = self.remember(piece, process)?;
                    Ok((answer(process, &asked, effort)?, facts))
                });
                let (known, facts) = solved.map_err(|fault| self.failed(piece, fault))?;
                (self.keep_answers(key, known), facts)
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
