//! The diagram of a net's reachable states, and what `santc explore` tells of it.

use num_bigint::BigUint;
use rustc_hash::FxHashMap;
use sant_diagnostics::{Diagnostic, Monitor, decision};
use sant_engine::{Cell, Engine, from_cell};
use sant_explore::{DEAD_EXAMPLES, DeadMarking, Lumping, PlaceBounds, ScopedSuccessors};
use sant_net::{Net, Value};

use crate::budget::{Budget, Effort, Stop};
use crate::events::Events;
use crate::forest::{Forest, NodeId};
use crate::levels::{Levels, Local};
use crate::reader::Reader;
use crate::relations::Relations;
use crate::saturation::{Closure, Images};
use crate::selection::{Selection, Wanted};
use crate::strategy::THOROUGH;
use crate::traces::{self, Path};
use crate::width::Structure;
use crate::{order, transitions};

/// The algorithms recurse over the levels, and so many fit on the stack of a thread.
const MOST_LEVELS: usize = 50_000;
/// One part in so many of the steps may go into the order, and as much into the footprints.
const PREPARING_PARTS: u64 = 8;

#[derive(Clone, Debug, PartialEq)]
pub struct Size {
    pub states: BigUint,
    /// The pairs of different states of which the first leads to the second, if their number fits.
    pub transitions: Option<u64>,
}

/// As [`sant_explore::Survey`], with counts of any size.
#[derive(Clone, Debug, PartialEq)]
pub struct Survey {
    pub size: Size,
    pub bounds: Vec<PlaceBounds>,
    pub dead: BigUint,
    /// The nearest few. There may be fewer if the shortest traces to them take too much work.
    pub dead_markings: Vec<DeadMarking>,
    pub ignores_timing: bool,
}

impl From<sant_explore::Survey> for Survey {
    fn from(listed: sant_explore::Survey) -> Self {
        Survey {
            size: Size { states: listed.states.into(), transitions: Some(listed.transitions) },
            bounds: listed.bounds,
            dead: listed.dead.into(),
            dead_markings: listed.dead_markings,
            ignores_timing: listed.ignores_timing,
        }
    }
}

pub(crate) struct Diagram<'a> {
    pub forest: Forest,
    pub relations: Relations<'a>,
    initial: NodeId,
    /// The initial states, each with its probability.
    pub starts: Vec<(Vec<Local>, f64)>,
    /// The nodes of the reachable set by level, once it is saturated.
    pub nodes: Vec<Vec<NodeId>>,
}

impl<'a> Diagram<'a> {
    /// A diagram that has its levels and its initial states.
    pub fn new(engine: &'a Engine<'a>, lumping: Lumping, effort: Effort, monitor: &Monitor) -> Result<Self, Stop> {
        let unsuited = |fault: Diagnostic| Stop::Unsuited(fault.message.as_str().into());
        let mut successors = ScopedSuccessors::new(engine, lumping, monitor).map_err(unsuited)?;
        if successors.width() > MOST_LEVELS {
            return Err(Stop::Unsuited(format!("the net has more than {MOST_LEVELS} places").into()));
        }
        let starts = successors.initial().map_err(unsuited)?;
        let base = starts.first().ok_or(Stop::Unsuited("the net has no initial state".into()))?.0.clone();
        let preparing = if effort.earns { effort.steps.max(THOROUGH.steps) } else { effort.steps } / PREPARING_PARTS;
        let events = Events::new(engine, &successors, lumping, preparing)?;
        let mut structure = Structure::new(engine, &events, &base, preparing);
        // A quick attempt has tried the usual order.
        let lock = order::lock(&events, &base).filter(|_| effort.earns);
        let order = order::choose(&mut structure, &Structure::of_changes(&events, base.len()), lock, preparing);
        let mut levels = Levels::new(order.iter().map(|group| events.groups[*group].clone()).collect(), base);
        let (mut forest, mut initial) = (Forest::new(Budget::new(effort, engine.limits(), monitor)), NodeId::EMPTY);
        let starts = starts.iter().map(|(state, probability)| Ok((levels.path(engine.net(), state)?, *probability)));
        let starts = starts.collect::<Result<Vec<_>, Stop>>()?;
        for (path, _) in &starts {
            let only = forest.singleton(path);
            initial = forest.union(initial, only);
        }
        let relations = Relations::new(Reader::new(engine, successors, levels, events.events, events.impulses));
        Ok(Diagram { forest, relations, initial, starts, nodes: Vec::new() })
    }

    pub fn saturate(&mut self) -> Result<(), Stop> {
        let levels = self.relations.starting.len();
        let mut images = Images::new(Closure::Saturated, levels);
        let reachable = images.of(&mut self.forest, &mut self.relations, 0, self.initial)?;
        self.nodes = self.forest.by_level(reachable, levels);
        Ok(())
    }

    pub fn size(&mut self) -> Result<Size, Stop> {
        let states = self.paths(&self.nodes);
        let transitions = match u64::try_from(&states) {
            Ok(_) => transitions::count(&mut self.forest, &mut self.relations, &self.nodes)?,
            // Each state but the few initial ones is the target of a transition.
            Err(_) => None,
        };
        Ok(Size { states, transitions })
    }

    fn paths(&self, nodes: &[Vec<NodeId>]) -> BigUint {
        let mut below = FxHashMap::from_iter([(NodeId::END, BigUint::from(1_u8))]);
        for nodes in nodes.iter().rev() {
            let paths = |node: &NodeId| (*node, self.forest.edges(*node).iter().map(|(_, child)| &below[child]).sum());
            below = nodes.iter().map(paths).collect();
        }
        below.into_values().sum()
    }

    /// All that is told of a saturated diagram. The traces to dead markings get `tracing_steps` of their own. If
    /// those are too few, it does without traces, unless it `needs_traces`.
    pub fn survey(&mut self, tracing_steps: u64, needs_traces: bool) -> Result<Survey, Stop> {
        let (size, levels) = (self.size()?, self.nodes.len());
        let dead = Selection::new(Wanted::Dead).of(&mut self.forest, &mut self.relations, 0, self.nodes[0][0])?;
        let dead = self.paths(&self.forest.by_level(dead, levels));
        let (examples, mut paths) = (usize::try_from(&dead).unwrap_or(usize::MAX).min(DEAD_EXAMPLES), Vec::new());
        self.forest.budget.effort =
            Effort { steps: self.forest.budget.spent.saturating_add(tracing_steps), earns: false };
        if examples > 0
            && let Err(stop) = self.nearest((Wanted::Dead, examples), &mut paths)
        {
            decision!("The search for the shortest traces to dead markings is given up, as {stop}.");
            if needs_traces && stop == Stop::Work {
                return Err(stop);
            }
        }
        let successors = &self.relations.reader.successors;
        let dead_markings = paths.iter().map(|path| successors.dead_marking(&self.states(path))).collect::<Option<_>>();
        let dead_markings = dead_markings.ok_or(Stop::Unsuited("a trace could not be replayed".into()))?;
        Ok(Survey { size, bounds: self.bounds(), dead, dead_markings, ignores_timing: successors.ignores_timing() })
    }

    /// The error in the nearest state that has one, with its trace.
    pub fn fault(&mut self) -> Result<Diagnostic, Stop> {
        let mut paths = Vec::new();
        self.nearest((Wanted::Faulty, 1), &mut paths)?;
        let fault = paths.first().and_then(|path| self.relations.reader.successors.fault(&self.states(path)));
        fault.ok_or(Stop::Unsuited("an error could not be replayed".into()))
    }

    fn nearest(&mut self, wanted: (Wanted, usize), paths: &mut Vec<Path>) -> Result<(), Stop> {
        traces::nearest(&mut self.forest, &mut self.relations, self.initial, wanted, paths)
    }

    fn states(&self, path: &Path) -> Vec<Vec<Cell>> {
        path.iter().map(|state| self.relations.reader.levels.state(state)).collect()
    }

    fn bounds(&self) -> Vec<PlaceBounds> {
        let (net, levels) = (self.relations.reader.engine.net(), &self.relations.reader.levels);
        let only = |place: usize, cell: Cell| {
            let value = from_cell(cell, net.places[place].kind.ty());
            PlaceBounds { least: value, most: value }
        };
        let mut bounds: Vec<PlaceBounds> =
            (0..net.places.len()).map(|place| only(place, levels.base()[place])).collect();
        for (level, nodes) in self.nodes.iter().enumerate() {
            let mut locals: Vec<_> =
                nodes.iter().flat_map(|node| self.forest.edges(*node)).map(|edge| edge.0).collect();
            locals.sort_unstable();
            locals.dedup();
            for local in locals {
                let contents = levels.cells(level).iter().zip(levels.content(level, local));
                for (&place, cell) in contents.filter(|(cell, _)| **cell < net.places.len()) {
                    bounds[place] = hull(bounds[place], only(place, *cell));
                }
            }
        }
        if self.relations.reader.successors.lumping() == Lumping::Replicas {
            spread(net, &mut bounds);
        }
        bounds
    }
}

fn hull(a: PlaceBounds, b: PlaceBounds) -> PlaceBounds {
    let is_less = |x: Value, y: Value| match (x, y) {
        (Value::Int(x), Value::Int(y)) => x < y,
        _ => x.to_real().total_cmp(&y.to_real()).is_lt(),
    };
    PlaceBounds {
        least: if is_less(b.least, a.least) { b.least } else { a.least },
        most: if is_less(a.most, b.most) { b.most } else { a.most },
    }
}

/// Turns the bounds over markings with sorted replicas into those over all their permutations.
fn spread(net: &Net, bounds: &mut [PlaceBounds]) {
    for set in &net.replica_sets {
        for offset in 0..set.places(0).len() {
            let alike = || (0..set.replicas.len()).map(|replica| set.places(replica).start + offset);
            if let Some(all) = alike().map(|place| bounds[place]).reduce(hull) {
                alike().for_each(|place| bounds[place] = all);
            }
        }
    }
}
