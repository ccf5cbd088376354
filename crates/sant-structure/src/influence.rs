//! Which parts of a net can affect which: the cone of influence of anything that is observed, and its modules.
//!
//! A place depends on the activities that may change it, and an activity on all that it reads in any role. The graph
//! runs through the expressions themselves, so that a formula that many activities share is followed once.

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;
use sant_diagnostics::id_type;
use sant_net::{Action, ActivityId, Distribution, ExprId, Net, Node, Part, PlaceId, Timing};

use crate::changes::{arcs, changed_places, is_blind};
use crate::{Liveness, is_switched_off};

/// Something whose past or present can matter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Element {
    Place(PlaceId),
    Activity(ActivityId),
    Part(Part),
    /// The moments at which anything at all completes. `now()` and reactivations depend on them.
    AnyCompletion,
}

impl From<ExprId> for Element {
    fn from(expr: ExprId) -> Self {
        Element::Part(Part::Expr(expr))
    }
}

/// All that the queries within `value`, a measure or a part of one, observe.
pub fn observed_by(net: &Net, value: ExprId) -> Vec<Element> {
    let mut observed = Vec::new();
    for query in net.queries_in([value]) {
        observed.extend(net[query].variable.conditions().map(Element::from));
        if let Some(reward) = net[query].variable.reward() {
            observed.extend(net[reward].rate.map(Element::from));
            for impulse in &net[reward].impulses {
                observed.extend([Element::Activity(impulse.activity), impulse.amount.into()]);
            }
        }
    }
    observed
}

/// Places and activities that behave on their own exactly as they do within the whole net. Both lists are in order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Slice {
    pub places: Vec<PlaceId>,
    pub activities: Vec<ActivityId>,
}

impl Slice {
    pub fn has_place(&self, place: PlaceId) -> bool {
        self.places.binary_search(&place).is_ok()
    }

    pub fn has_activity(&self, activity: ActivityId) -> bool {
        self.activities.binary_search(&activity).is_ok()
    }
}

id_type!(
    /// One of the stochastically independent parts of a slice.
    pub ModuleId
);

/// A slice, cut into parts of which none can affect another.
#[derive(Clone, Debug, Default)]
pub struct Modules {
    /// The activities of each module, in order.
    pub activities: Vec<Vec<ActivityId>>,
    /// The module of each place that can change.
    pub of_place: FxHashMap<PlaceId, ModuleId>,
    pub of_activity: FxHashMap<ActivityId, ModuleId>,
}

pub struct Influence<'a> {
    net: &'a Net,
    /// The activities that may ever complete.
    live: Vec<ActivityId>,
    is_live: Vec<bool>,
    /// For each place, the live activities that may change it.
    writers: Vec<Vec<ActivityId>>,
    /// For each element, whether it can differ between two moments.
    varies: Vec<bool>,
    /// For each element, the number of the last search that met it.
    met_in: Vec<u32>,
    searches: u32,
}

impl<'a> Influence<'a> {
    pub fn new(net: &'a Net) -> Self {
        let liveness = Liveness::of(net);
        let is_live: Vec<bool> =
            net.activity_ids().map(|id| liveness.may_enable(id) && !is_switched_off(net, &net[id])).collect();
        let live: Vec<ActivityId> = net.activity_ids().filter(|id| is_live[id.index()]).collect();
        let mut writers = vec![Vec::new(); net.places.len()];
        for activity in &live {
            for place in changed_places(net, &net[*activity]) {
                writers[place.index()].push(*activity);
            }
        }
        let elements =
            net.places.len() + net.activities.len() + net.exprs.len() + net.tables.len() + net.blocks.len() + 1;
        let mut influence = Influence {
            net,
            live,
            is_live,
            writers,
            varies: vec![true; elements],
            met_in: vec![0; elements],
            searches: 1,
        };
        for place in net.place_ids() {
            influence.varies[place.index()] = !influence.writers[place.index()].is_empty();
        }
        // Expressions come after all that they refer to, so the recursion is only as deep as blocks are nested.
        for expr in (0..net.exprs.len()).map(ExprId::new) {
            influence.settle_variation(expr.into());
        }
        for block in (0..net.blocks.len()).map(sant_net::BlockId::new) {
            influence.settle_variation(Element::Part(Part::Block(block)));
        }
        influence
    }

    pub fn net(&self) -> &'a Net {
        self.net
    }

    /// The activities that may ever complete, in order.
    pub fn live(&self) -> &[ActivityId] {
        &self.live
    }

    pub fn is_live(&self, activity: ActivityId) -> bool {
        self.is_live[activity.index()]
    }

    /// Whether `element` reads or is anything that can change.
    pub fn varies(&self, element: Element) -> bool {
        self.varies[self.number(element)]
    }

    fn number(&self, element: Element) -> usize {
        let net = self.net;
        let parts = net.places.len() + net.activities.len();
        match element {
            Element::Place(place) => place.index(),
            Element::Activity(activity) => net.places.len() + activity.index(),
            Element::Part(Part::Expr(expr)) => parts + expr.index(),
            Element::Part(Part::Table(table)) => parts + net.exprs.len() + table.index(),
            Element::Part(Part::Block(block)) => parts + net.exprs.len() + net.tables.len() + block.index(),
            Element::AnyCompletion => self.varies.len() - 1,
        }
    }

    /// Marks `element` as met in the current search, and tells whether that is news.
    fn meet(&mut self, element: Element) -> bool {
        let number = self.number(element);
        std::mem::replace(&mut self.met_in[number], self.searches) != self.searches
    }

    fn settle_variation(&mut self, element: Element) -> bool {
        if matches!(element, Element::Part(_)) && self.meet(element) {
            let mut causes = Vec::new();
            self.causes(element, &mut causes);
            let mut varies = false;
            for cause in causes {
                varies |= self.settle_variation(cause);
            }
            let number = self.number(element);
            self.varies[number] = varies;
        }
        self.varies(element)
    }

    /// Appends all that `element` depends on directly.
    fn causes(&self, element: Element, out: &mut Vec<Element>) {
        let net = self.net;
        match element {
            Element::Place(place) => out.extend(self.writers[place.index()].iter().copied().map(Element::Activity)),
            Element::AnyCompletion => out.extend(self.live.iter().copied().map(Element::Activity)),
            Element::Activity(activity) => {
                let activity = &net[activity];
                out.extend(activity.parts().into_iter().map(Element::Part));
                out.extend(activity.input_places().into_iter().map(Element::Place));
                for arc in arcs(activity).filter(|arc| !is_blind(net, arc.change)) {
                    out.push(Element::Place(arc.place));
                }
                if let Timing::Timed { delay, reactivations } = &activity.timing
                    && delay.distribution != Distribution::Exponential
                    && !reactivations.is_empty()
                {
                    out.push(Element::AnyCompletion);
                }
            }
            Element::Part(part) => self.causes_of_part(part, out),
        }
    }

    fn causes_of_part(&self, part: Part, out: &mut Vec<Element>) {
        let net = self.net;
        let mut parts = Vec::new();
        net.parts_of(part, &mut parts);
        match part {
            Part::Expr(expr) => match net[expr].node {
                Node::Place(place) => out.push(Element::Place(place)),
                Node::Clock => out.push(Element::AnyCompletion),
                _ => {}
            },
            Part::Block(block) => {
                for statement in &net[block] {
                    if let Action::Assign { target, change } = statement.action
                        && matches!(net[target].node, Node::Place(_))
                        && is_blind(net, change)
                        && let Some(position) = parts.iter().rposition(|part| *part == Part::Expr(target))
                    {
                        parts.swap_remove(position);
                    }
                }
            }
            Part::Table(_) => {}
        }
        out.extend(parts.into_iter().map(Element::Part));
    }

    /// All that can affect `observed`. Activities that can never complete are left out.
    pub fn cone(&mut self, observed: impl IntoIterator<Item = Element>) -> Slice {
        self.searches += 1;
        let mut slice = Slice::default();
        let mut pending: Vec<Element> = observed.into_iter().collect();
        while let Some(element) = pending.pop() {
            if !self.meet(element) {
                continue;
            }
            match element {
                Element::Activity(activity) if !self.is_live(activity) => continue,
                Element::Activity(activity) => slice.activities.push(activity),
                Element::Place(place) => slice.places.push(place),
                // A place that never changes is copied as a constant wherever a formula reads it.
                Element::Part(_) if !self.varies(element) => continue,
                Element::Part(_) | Element::AnyCompletion => {}
            }
            self.causes(element, &mut pending);
        }
        slice.places.sort_unstable();
        slice.activities.sort_unstable();
        slice
    }

    /// All that may ever happen, with every place that can change or that an arc tests.
    pub fn whole(&mut self) -> Slice {
        let changing = self.net.place_ids().map(Element::Place).filter(|place| self.varies(*place));
        let observed: Vec<Element> = changing.chain([Element::AnyCompletion]).collect();
        self.cone(observed)
    }

    /// Cuts `slice` into its modules. The members of each of `ties` are kept together.
    pub fn modules(&self, slice: &Slice, ties: &[Vec<ActivityId>]) -> Modules {
        let position = |activity: &ActivityId| slice.activities.binary_search(activity).ok();
        let mut together = UnionFind::<usize>::new(slice.activities.len());
        let mut tie = |activities: &[ActivityId]| {
            let mut positions = activities.iter().filter_map(position);
            if let Some(first) = positions.next() {
                for other in positions {
                    together.union(first, other);
                }
            }
        };
        ties.iter().for_each(|members| tie(members));
        slice.places.iter().for_each(|place| tie(&self.writers[place.index()]));
        // Two activities that reach one changing element are tied, so each element is followed from the first alone.
        let mut first_reader = FxHashMap::default();
        let mut pending = Vec::new();
        for activity in &slice.activities {
            self.causes(Element::Activity(*activity), &mut pending);
            while let Some(element) = pending.pop() {
                match element {
                    _ if !self.varies(element) => {}
                    Element::Activity(other) => tie(&[*activity, other]),
                    Element::Place(place) => tie(&[*activity, self.writers[place.index()][0]]),
                    Element::Part(_) | Element::AnyCompletion => match first_reader.get(&element) {
                        Some(reader) => tie(&[*activity, *reader]),
                        None => {
                            first_reader.insert(element, *activity);
                            self.causes(element, &mut pending);
                        }
                    },
                }
            }
        }
        self.number_modules(slice, together.into_labeling())
    }

    fn number_modules(&self, slice: &Slice, labels: Vec<usize>) -> Modules {
        let mut modules = Modules::default();
        let mut of_label = vec![None; labels.len()];
        for (activity, label) in slice.activities.iter().zip(labels) {
            let module = *of_label[label].get_or_insert_with(|| {
                modules.activities.push(Vec::new());
                ModuleId::new(modules.activities.len() - 1)
            });
            modules.activities[module.index()].push(*activity);
            modules.of_activity.insert(*activity, module);
        }
        for place in &slice.places {
            if let Some(writer) = self.writers[place.index()].first() {
                modules.of_place.insert(*place, modules.of_activity[writer]);
            }
        }
        modules
    }

    /// The places that the most activities of `slice` change, which is what holds a module together.
    pub fn busiest_places(&self, slice: &Slice, count: usize) -> Vec<(PlaceId, usize)> {
        let mut places: Vec<(PlaceId, usize)> =
            slice.places.iter().map(|place| (*place, self.writers[place.index()].len())).collect();
        places.sort_by_key(|(_, writers)| std::cmp::Reverse(*writers));
        places.truncate(count);
        places
    }
}
