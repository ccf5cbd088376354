//! Writes a net as `.sant` text that has the same measures and, as its replicas are kept, the same states.
//!
//! The model and the first replica of each `rep` become templates without parameters; joins dissolve into them. The
//! text depends on the structure of the net alone, not on the order of its arenas, so it can serve as a snapshot.

mod activity;
mod boundary;
mod captions;
mod definitions;
mod expr;
mod layout;
mod lookup;
mod measure;
mod names;
mod replicas;
mod reward;
mod sharing;
mod statement;
mod template;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use sant_diagnostics::{Diagnostic, Limit, Limits};

use crate::facts::{Facts, Work};
use crate::scopes::{ScopeId, Scopes};
use crate::{ExprId, InstanceId, LocalId, Net, PlaceId, PlaceKind, RewardId};
pub use boundary::Boundary;
pub use captions::Captions;
use names::Names;
pub(crate) use names::{quoted, string};
use sharing::Sharing;
use template::Template;

/// A net as text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Printed {
    pub text: String,
    /// Whether the replicas had to be written out, so that the text has more states than the net.
    pub flattened: bool,
}

enum Fault {
    /// The net has no form in which its replicas are kept.
    NeedsFlattening,
    TooLong,
}

type Result<T, E = Fault> = std::result::Result<T, E>;

/// For a table with an entry on the heap for every part of the net. It grows and is freed in the order in which it was
/// filled, where a plain hash map misses the cache for each entry.
type LongMap<K, V> = IndexMap<K, V, FxBuildHasher>;

/// Where the text that is being written will stand.
#[derive(Default)]
struct Frame {
    scope: ScopeId,
    /// The replicas that the aggregates around it range over, with the names of their binders.
    binders: Vec<(ScopeId, String)>,
    locals: FxHashMap<LocalId, String>,
    /// The names of the binders and locals.
    taken: FxHashSet<String>,
    /// The binders of a family of measures, each with its value in this member.
    index: Vec<(String, f64)>,
}

struct Printer<'a> {
    net: &'a Net,
    facts: &'a Facts,
    scopes: &'a Scopes<'a>,
    sharing: Sharing,
    /// For each scope, the one that stands for it: the same position in the first of all replicas.
    firsts: Vec<ScopeId>,
    /// The names of the file's templates.
    items: Names,
    /// The names of those that gather places of one kind under indices.
    groups: Vec<(PlaceKind, String)>,
    templates: Vec<Template>,
    /// Which template each of `firsts` became.
    template_of: FxHashMap<ScopeId, usize>,
    /// Every name of a member, and of a local or binder. The two never meet, so that neither hides the other.
    member_names: IndexSet<String, FxBuildHasher>,
    local_names: FxHashSet<String>,
    rewards: FxHashMap<RewardId, String>,
    /// The value of each lone measure so far.
    measures: FxHashMap<ExprId, String>,
    /// If the text is a caption, the instance whose names it uses.
    viewpoint: Option<InstanceId>,
    /// If the text stops at libraries, where they begin, and those of their places that it shows.
    boundary: Option<&'a Boundary>,
    shown_places: FxHashSet<PlaceId>,
    frame: Frame,
    steps_left: u64,
}

impl Net {
    /// The net as a `.sant` file with one model.
    pub fn to_sant(&self, limits: &Limits) -> Result<Printed, Diagnostic> {
        Printed::new(std::slice::from_ref(self), limits)
    }
}

impl Printed {
    /// One file with a model for each of `nets`.
    pub fn new(nets: &[Net], limits: &Limits) -> Result<Self, Diagnostic> {
        let (mut items, mut texts, mut flattened) = (Names::default(), Vec::new(), false);
        let models: Vec<String> = nets.iter().map(|net| items.claim(net.name(), |_| false)).collect();
        for (net, model) in nets.iter().zip(&models) {
            let facts = Facts::new(net, &mut Work { limits, done: 0 })?;
            let print = |scopes: Scopes| {
                let mut printer = Printer::new(net, &facts, &scopes, items.clone(), limits.get(Limit::FileSize) / 4);
                printer.file(model).map(|text| (text, printer.items))
            };
            let mut printed = print(Scopes::new(net, |set| set.replicas.len() > 1));
            if printed.is_err() && net.replica_sets.iter().any(|set| set.replicas.len() > 1) {
                (printed, flattened) = (print(Scopes::new(net, |_| false)), true);
            }
            let (text, taken) = printed.map_err(|_| limits.exceeded(Limit::FileSize))?;
            items = taken;
            texts.push(text);
        }
        Ok(Printed { text: texts.join("\n"), flattened })
    }
}

impl<'a> Printer<'a> {
    fn new(net: &'a Net, facts: &'a Facts, scopes: &'a Scopes<'a>, items: Names, steps_left: u64) -> Self {
        Printer {
            net,
            facts,
            scopes,
            sharing: Sharing::new(net, facts, scopes),
            firsts: replicas::firsts(scopes),
            items,
            groups: Vec::new(),
            templates: Vec::new(),
            template_of: Default::default(),
            member_names: Default::default(),
            local_names: Default::default(),
            rewards: Default::default(),
            measures: Default::default(),
            viewpoint: None,
            boundary: None,
            shown_places: Default::default(),
            frame: Frame::default(),
            steps_left,
        }
    }

    fn file(&mut self, model: &str) -> Result<String> {
        let (net, scopes) = (self.net, self.scopes);
        self.declare_templates(model);
        for id in net.activity_ids() {
            let scope = scopes.of_instance(net[id].instance);
            if scopes.is_first(scope) && !self.is_hidden(net[id].instance) {
                let text = self.within(scope, |this| this.activity(id))?;
                self.template(scope).activities.push(text);
            }
        }
        for invariant in &net.invariants {
            let scope = scopes.of_instance(invariant.instance);
            if scopes.is_first(scope) && !self.is_hidden(invariant.instance) {
                let condition = self.within(scope, |this| this.expr(invariant.condition))?;
                let message = invariant.message.as_deref().map(|text| format!(", {}", names::string(text)));
                let text = format!("invariant {condition}{};", message.unwrap_or_default());
                self.template(scope).invariants.push(text);
            }
        }
        for family in net.measures.chunk_by(|a, b| a.name == b.name) {
            let text = self.within(Scopes::MODEL, |this| this.measure(family))?;
            self.template(Scopes::MODEL).measures.push(text);
        }
        Ok(self.assemble())
    }

    /// Runs `write` for a new member of `scope`.
    fn within<T>(&mut self, scope: ScopeId, write: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = std::mem::replace(&mut self.frame, Frame { scope, ..Frame::default() });
        let written = write(self);
        self.frame = outer;
        written
    }

    fn step(&mut self) -> Result<()> {
        self.steps_left = self.steps_left.checked_sub(1).ok_or(Fault::TooLong)?;
        Ok(())
    }
}
