//! Builds the blocks, links and kernels of a [`Chain`]. What an event does below the cut depends only on the class that
//! the levels above have led to, and on the node at the cut, so it is listed once for each such pair.

use rustc_hash::FxHashMap;
use sant_net::RewardId;
use sant_numeric::{BlockChain, Link, StateId, Strip};

use crate::budget::Stop;
use crate::chain::Chain;
use crate::events::Kind;
use crate::forest::{LOOKUP_STEPS, NodeId};
use crate::interner::{Interner, map_bytes};
use crate::levels::Local;
use crate::reader::ClassId;
use crate::survey::Diagram;

/// A link costs about as much, in memory and in the time of a product, as so many entries of kernels.
const LINK_ENTRIES: f64 = 4.0;

/// What an event earns per unit time in one state of a block.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Flow {
    pub state: u32,
    pub reward: RewardId,
    pub rate: f64,
}

/// What is known of a class at a node of the cut.
#[derive(Clone)]
struct Effects {
    /// The contents that a general event can give to its levels above the cut. A plain event has one, which is empty.
    upper: Vec<Vec<Local>>,
    flows: Option<usize>,
}

/// A kernel is that of a class with one of its upper contents, between two nodes, and within one block or not.
type KernelKey = (ClassId, usize, NodeId, NodeId, bool);

struct Builder<'a> {
    diagram: Diagram<'a>,
    cut: usize,
    /// For each edge below the cut, the paths of its node that come before those through it.
    offsets: FxHashMap<(NodeId, Local), (u32, NodeId)>,
    prefixes: Interner<Local>,
    nodes: Vec<NodeId>,
    effects: FxHashMap<(ClassId, NodeId), Effects>,
    kernel_ids: FxHashMap<KernelKey, u32>,
    kernels: Vec<Vec<Strip>>,
    links: Vec<Link>,
    earning: Vec<(usize, usize)>,
    flows: Vec<Vec<Flow>>,
    /// The bytes of the kernels and the flows.
    listed_bytes: usize,
}

fn lost_state() -> Stop {
    Stop::Unsuited("a transition leads out of the diagram".into())
}

/// The level that balances the blocks above against the kernels below.
fn choose_cut(diagram: &Diagram) -> usize {
    let mut above = FxHashMap::from_iter([(diagram.nodes[0][0], 1.0)]);
    let mut best = (f64::INFINITY, 0);
    for (level, nodes) in diagram.nodes.iter().enumerate() {
        let cost: f64 = nodes.iter().map(|node| LINK_ENTRIES * above[node] + diagram.forest.size(*node)).sum();
        if cost < best.0 {
            best = (cost, level);
        }
        for node in nodes {
            let paths = above[node];
            diagram.forest.edges(*node).iter().for_each(|(_, child)| *above.entry(*child).or_insert(0.0) += paths);
        }
    }
    best.1
}

pub(crate) fn build(mut diagram: Diagram, states: usize, memory: u64) -> Result<Chain, Stop> {
    diagram.relations.reader.restart_with_rates();
    let (cut, mut offsets) = (choose_cut(&diagram), FxHashMap::default());
    for node in diagram.nodes[cut..].iter().flatten() {
        let mut offset = 0;
        for &(local, child) in diagram.forest.edges(*node) {
            offsets.insert((*node, local), (offset, child));
            offset += diagram.forest.size(child) as u32;
        }
    }
    let starts = std::mem::take(&mut diagram.starts);
    let (prefixes, nodes, effects, kernel_ids, kernels, links, earning, flows) = Default::default();
    let mut builder = Builder {
        diagram,
        cut,
        offsets,
        prefixes,
        nodes,
        effects,
        kernel_ids,
        kernels,
        links,
        earning,
        flows,
        listed_bytes: 0,
    };
    let start_blocks = starts.iter().map(|(path, _)| builder.block(&path[..cut])).collect::<Result<Vec<_>, _>>()?;
    let (mut sizes, mut firsts) = (Vec::new(), vec![0]);
    while sizes.len() < builder.nodes.len() {
        let block = sizes.len();
        for event in 0..builder.diagram.relations.reader.events.len() {
            builder.add_links(block as u32, firsts[block], event)?;
        }
        sizes.push(builder.diagram.forest.size(builder.nodes[block]) as usize);
        firsts.push(firsts[block] + sizes[block]);
        if builder.bytes() > memory {
            return Err(Stop::Memory);
        }
    }
    let mut initial = Vec::new();
    for ((path, probability), block) in starts.iter().zip(start_blocks) {
        let within = builder.index(builder.nodes[block as usize], &path[cut..])?;
        initial.push((StateId::new(firsts[block as usize] + within as usize), *probability));
    }
    if firsts[sizes.len()] != states || builder.diagram.relations.reader.has_met_fault {
        return Err(lost_state());
    }
    let left = memory.saturating_sub(builder.bytes());
    let Builder { diagram, prefixes, nodes, kernels, links, earning, flows, .. } = builder;
    sant_diagnostics::decision!(
        "The matrix is held as {} links between {} blocks of states, over {} kernels.",
        links.len(),
        sizes.len(),
        kernels.len()
    );
    let blocks = BlockChain::new(&sizes, kernels, links, initial, left).map_err(|_| Stop::Memory)?;
    Ok(Chain { blocks, diagram, cut, prefixes, nodes, earning, flows })
}

impl Builder<'_> {
    fn bytes(&self) -> u64 {
        let maps = map_bytes(&self.offsets) + 3 * map_bytes(&self.effects) + map_bytes(&self.kernel_ids);
        // The links are sorted, which takes as much again.
        (maps + self.listed_bytes + 2 * size_of_val(self.links.as_slice()) + 16 * self.earning.len()) as u64
    }

    /// The number of the block of `prefix`. Blocks are numbered as they are first met.
    fn block(&mut self, prefix: &[Local]) -> Result<u32, Stop> {
        let (block, is_new) = self.prefixes.insert(prefix);
        if is_new {
            let forest = &self.diagram.forest;
            self.nodes.push(prefix.iter().fold(self.diagram.nodes[0][0], |node, local| forest.child(node, *local)));
        }
        if self.nodes[block as usize] == NodeId::EMPTY { Err(lost_state()) } else { Ok(block) }
    }

    fn index(&self, node: NodeId, suffix: &[Local]) -> Result<u32, Stop> {
        let follow = |(index, node): (u32, NodeId), local: &Local| {
            self.offsets.get(&(node, *local)).map(|(offset, child)| (index + offset, *child))
        };
        suffix.iter().try_fold((0, node), follow).map(|(index, _)| index).ok_or_else(lost_state)
    }

    /// Lets `class` read `local`, and turns that into what a plain event makes of it.
    fn step(&mut self, class: ClassId, local: &mut Local) -> Result<ClassId, Stop> {
        let (reader, budget) = (&mut self.diagram.relations.reader, &mut self.diagram.forest.budget);
        if reader.events[reader.classes[class.index()].event].event.kind == Kind::General {
            return reader.step(class, *local, budget);
        }
        let (target, next) = reader.plain_step(class, *local, budget)?;
        *local = target;
        Ok(next)
    }

    fn add_links(&mut self, block: u32, first_state: usize, event: usize) -> Result<(), Stop> {
        let placed = &self.diagram.relations.reader.events[event];
        if matches!(placed.event.kind, Kind::Invariant(_)) {
            return Ok(());
        }
        let (node, mut class, mut prefix) =
            (self.nodes[block as usize], placed.start, self.prefixes.get(block).to_vec());
        self.diagram.forest.budget.spent += LOOKUP_STEPS;
        self.diagram.relations.check(&mut self.diagram.forest, || 0)?;
        while let Some(level) = self.diagram.relations.reader.classes[class.index()].level.filter(|it| *it < self.cut) {
            class = self.step(class, &mut prefix[level])?;
        }
        if class <= ClassId::FAULTY {
            return Ok(());
        }
        let effects = self.effects(class, node)?;
        self.earning.extend(effects.flows.map(|flows| (first_state, flows)));
        for (number, upper) in effects.upper.iter().enumerate() {
            let reader = &self.diagram.relations.reader;
            reader.events[event].written.iter().zip(upper).for_each(|(level, local)| prefix[*level] = *local);
            let target = self.block(&prefix)?;
            let (reader, target_node) = (&self.diagram.relations.reader, self.nodes[target as usize]);
            // An event that ends above the cut does the same to every state of the block, whatever its rate.
            let ends_above = reader.classes[class.index()].level.is_none();
            let (key, factor) = if ends_above {
                let outcomes = reader.classes[class.index()].outcomes.clone();
                let chosen = outcomes.filter(|outcome| reader.targets.get(reader.outcomes[*outcome]) == upper);
                ((ClassId::ENABLED, 0, node, target_node, target == block), chosen.map(|it| reader.rates[it]).sum())
            } else {
                ((class, number, node, target_node, target == block), 1.0)
            };
            let kernel = self.kernel(key, event, upper)?;
            if !self.kernels[kernel as usize].is_empty() {
                self.links.push(Link { source: block, target, kernel, factor });
            }
        }
        Ok(())
    }

    /// Visits each state of `node` in which the event of `class` completes: its number, the class in which the event
    /// ends, and the local states from the cut down, as a plain event leaves them.
    fn visit(
        &mut self,
        (class, node): (ClassId, NodeId),
        (first, suffix): (u32, &mut Vec<Local>),
        visit: &mut impl FnMut(&Self, u32, ClassId, &[Local]) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        self.diagram.forest.budget.spent += LOOKUP_STEPS;
        self.diagram.relations.check(&mut self.diagram.forest, || self.listed_bytes)?;
        if node == NodeId::END {
            return visit(self, first, class, suffix);
        }
        let is_read = self.diagram.relations.reader.classes[class.index()].level == Some(self.cut + suffix.len());
        let mut offset = first;
        for position in self.diagram.forest.positions(node) {
            let (mut local, child) = self.diagram.forest.edge(position);
            let next = if is_read { self.step(class, &mut local)? } else { class };
            if next > ClassId::FAULTY {
                suffix.push(local);
                self.visit((next, child), (offset, suffix), visit)?;
                suffix.pop();
            }
            offset += self.diagram.forest.size(child) as u32;
        }
        Ok(())
    }

    fn effects(&mut self, class: ClassId, node: NodeId) -> Result<Effects, Stop> {
        if let Some(effects) = self.effects.get(&(class, node)) {
            return Ok(effects.clone());
        }
        let (mut upper, mut flows) = (Interner::default(), Vec::new());
        self.visit((class, node), (0, &mut Vec::new()), &mut |builder, state, end, _| {
            let reader = &builder.diagram.relations.reader;
            let end = &reader.classes[end.index()];
            let above = reader.events[end.event].written.partition_point(|level| *level < builder.cut);
            for outcome in end.outcomes.clone() {
                let contents = reader.targets.get(reader.outcomes[outcome]);
                upper.insert(&contents[..above.min(contents.len())]);
            }
            flows.extend(end.flows.iter().map(|&(reward, rate)| Flow { state, reward, rate }));
            Ok(())
        })?;
        let upper = (0..upper.len() as u32).map(|number| upper.get(number).to_vec()).collect();
        let effects = Effects { upper, flows: (!flows.is_empty()).then_some(self.flows.len()) };
        if !flows.is_empty() {
            self.listed_bytes += size_of_val(flows.as_slice());
            self.flows.push(flows);
        }
        self.effects.insert((class, node), effects.clone());
        Ok(effects)
    }

    fn kernel(&mut self, key: KernelKey, event: usize, upper: &[Local]) -> Result<u32, Stop> {
        if let Some(kernel) = self.kernel_ids.get(&key) {
            return Ok(*kernel);
        }
        let (class, _, node, target_node, is_within_block) = key;
        let mut strips: Vec<Strip> = Vec::new();
        let mut add = |source: u32, target: u32, rate: f64| match strips.last_mut() {
            _ if is_within_block && source == target => {}
            Some(last)
                if (last.source + last.length, last.target + last.length, last.rate) == (source, target, rate) =>
            {
                last.length += 1;
            }
            _ => strips.push(Strip { source, target, length: 1, rate }),
        };
        self.visit((class, node), (0, &mut Vec::new()), &mut |builder, source, end, suffix| {
            if end == ClassId::ENABLED {
                add(source, builder.index(target_node, suffix)?, 1.0);
            }
            let reader = &builder.diagram.relations.reader;
            for outcome in reader.classes[end.index()].outcomes.clone() {
                let Some(lower) = reader.targets.get(reader.outcomes[outcome]).strip_prefix(upper) else { continue };
                let mut target = suffix.to_vec();
                for (level, local) in reader.events[event].written[upper.len()..].iter().zip(lower) {
                    target[level - builder.cut] = *local;
                }
                add(source, builder.index(target_node, &target)?, reader.rates[outcome]);
            }
            Ok(())
        })?;
        strips.shrink_to_fit();
        self.listed_bytes += size_of_val(strips.as_slice());
        self.kernels.push(strips);
        self.kernel_ids.insert(key, self.kernels.len() as u32 - 1);
        Ok(self.kernels.len() as u32 - 1)
    }
}
