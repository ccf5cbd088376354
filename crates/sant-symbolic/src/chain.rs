//! The Markov chain of a net without its matrix. The diagram is cut at one level: each path down to the cut is a block
//! of states, and the paths from there on number the states within it. Many blocks end in one node, and share kernels.

use sant_diagnostics::{Diagnostic, Monitor, decision};
use sant_engine::{Cell, Engine};
use sant_explore::Lumping;
use sant_net::RewardId;
use sant_numeric::BlockChain;

use crate::budget::Stop;
use crate::forest::NodeId;
use crate::interner::Interner;
use crate::kernels::{self, Flow};
use crate::levels::Local;
use crate::strategy::{THOROUGH, saturate_quickly};
use crate::survey::{Diagram, Size};

/// The states of a net, from which its chain can be built.
pub struct States<'a> {
    diagram: Diagram<'a>,
    pub size: Size,
}

pub struct Chain<'a> {
    pub blocks: BlockChain,
    pub(crate) diagram: Diagram<'a>,
    pub(crate) cut: usize,
    /// The local states above the cut of each block, and the node that they lead to.
    pub(crate) prefixes: Interner<Local>,
    pub(crate) nodes: Vec<NodeId>,
    /// The first state of a block, with an entry of `flows` for some event there.
    pub(crate) earning: Vec<(usize, usize)>,
    pub(crate) flows: Vec<Vec<Flow>>,
}

impl<'a> States<'a> {
    /// As for [`crate::count`], there are none unless a diagram gives them quickly.
    pub fn new(engine: &'a Engine<'a>, lumping: Lumping, monitor: &Monitor) -> Option<Self> {
        saturate_quickly(engine, lumping, monitor).map(|(diagram, size)| States { diagram, size })
    }

    /// The chain, if it fits in `memory` bytes. All delays of the net are made of exponential phases.
    pub fn chain(mut self, memory: u64) -> Option<Chain<'a>> {
        self.diagram.forest.budget.effort = THOROUGH;
        let built = match u32::try_from(&self.size.states) {
            Ok(states) => kernels::build(self.diagram, states as usize, memory),
            Err(_) => Err(Stop::Memory),
        };
        built.inspect_err(|stop| decision!("The chain cannot be held without a matrix, as {stop}.")).ok()
    }
}

impl Chain<'_> {
    pub fn bytes(&self) -> u64 {
        let flows: usize = self.flows.iter().map(|flows| size_of_val(flows.as_slice())).sum();
        let diagram = self.diagram.forest.bytes() + self.diagram.relations.reader.bytes();
        self.blocks.bytes() + (diagram + flows + self.prefixes.bytes() + 16 * self.earning.len()) as u64
    }

    /// Visits each state in order, with its cells. An error gains the marking in which it arose.
    pub fn visit_states(&self, mut visit: impl FnMut(&[Cell]) -> Result<(), Diagnostic>) -> Result<(), Diagnostic> {
        let reader = &self.diagram.relations.reader;
        let mut state = reader.levels.base().to_vec();
        for (node, block) in self.nodes.iter().zip(0..) {
            for (level, local) in self.prefixes.get(block).iter().enumerate() {
                reader.levels.write(level, *local, &mut state);
            }
            let visited = self.visit_below(self.cut, *node, &mut state, &mut visit);
            visited.map_err(|fault| fault.note(format!("in the marking: {}", reader.engine.describe(&state))))?;
        }
        Ok(())
    }

    fn visit_below(
        &self,
        level: usize,
        node: NodeId,
        state: &mut [Cell],
        visit: &mut impl FnMut(&[Cell]) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        if node == NodeId::END {
            return visit(state);
        }
        for (local, child) in self.diagram.forest.edges(node) {
            self.diagram.relations.reader.levels.write(level, *local, state);
            self.visit_below(level + 1, *child, state, visit)?;
        }
        Ok(())
    }

    /// Visits states with what an event earns there for `reward` per unit time, by impulses.
    pub fn visit_flows(&self, reward: RewardId, mut visit: impl FnMut(usize, f64)) {
        for (first, flows) in &self.earning {
            for flow in self.flows[*flows].iter().filter(|flow| flow.reward == reward) {
                visit(first + flow.state as usize, flow.rate);
            }
        }
    }
}
