//! The net as a whole: its arenas, its places and the tree of instances that it was composed from.

use std::ops::{Index, Range};

use sant_diagnostics::{Instantiation, Span, id_type};
use serde::{Deserialize, Serialize};

use crate::{Activity, Argument, Block, Enumeration, Expr, Measure, Node, Query, Reward, Table, Type, Value};

macro_rules! arenas {
    ($($(#[$doc:meta])* $id:ident => $field:ident: $entry:ty;)*) => {$(
        id_type!($(#[$doc])* #[derive(Serialize, Deserialize)] #[serde(transparent)] pub $id);

        impl Index<$id> for Net {
            type Output = $entry;

            #[inline]
            fn index(&self, id: $id) -> &$entry {
                &self.$field[id.index()]
            }
        }
    )*};
}

arenas! {
    /// An entry of [`Net::instances`].
    InstanceId => instances: Instance;
    /// An entry of [`Net::replica_sets`].
    ReplicaSetId => replica_sets: ReplicaSet;
    /// An entry of [`Net::places`], and an offset into a marking.
    PlaceId => places: Place;
    /// An entry of [`Net::activities`].
    ActivityId => activities: Activity;
    /// An entry of [`Net::exprs`].
    ExprId => exprs: Expr;
    /// An entry of [`Net::tables`].
    TableId => tables: Table;
    /// An entry of [`Net::blocks`].
    BlockId => blocks: Block;
    /// An entry of [`Net::locals`].
    LocalId => locals: Local;
    /// An entry of [`Net::rewards`].
    RewardId => rewards: Reward;
    /// An entry of [`Net::queries`].
    QueryId => queries: Query;
}

/// A Stochastic Activity Network with its measures.
///
/// Every replica is written out, so a solver may ignore [`Net::replica_sets`], which only records the symmetry.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Net {
    /// The model first; a parent before its parts.
    pub instances: Vec<Instance>,
    /// An inner set comes before the set whose replica holds it.
    pub replica_sets: Vec<ReplicaSet>,
    pub places: Vec<Place>,
    pub activities: Vec<Activity>,
    pub invariants: Vec<Invariant>,
    pub rewards: Vec<Reward>,
    pub queries: Vec<Query>,
    pub measures: Vec<Measure>,
    /// All that an expression refers to, through tables and blocks too, comes before it. One may have many users.
    pub exprs: Vec<Expr>,
    pub tables: Vec<Table>,
    pub blocks: Vec<Block>,
    pub locals: Vec<Local>,
}

/// The model, or one part of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Instance {
    /// `Farm` for the model, `switch[2]` for a join, `rack#1` for a replica.
    pub name: String,
    pub template: String,
    pub parent: Option<InstanceId>,
    pub arguments: Vec<(String, Argument)>,
    #[serde(skip)]
    pub span: Span,
}

impl Instance {
    /// The name of the `join` or `rep` that it comes from: `switch` for `switch[2]`, `rack` for `rack#1`.
    pub fn family(&self) -> &str {
        let family = split_index(&self.name).0;
        family.split_once('#').map_or(family, |(rep, _)| rep)
    }
}

/// A name as that of its family and its index. The names of a printed net are paths, such as `switch[2].Up`, of which
/// the family is the first step.
pub(crate) fn split_index(name: &str) -> (&str, Option<&str>) {
    match name.split_once('[') {
        Some((family, rest)) => (family, Some(rest.strip_suffix(']').unwrap_or(rest))),
        None => (name, None),
    }
}

/// The replicas of one `rep`. Exchanging the places of two replicas, offset for offset, maps the net to itself.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ReplicaSet {
    pub name: String,
    /// The instance that declares the `rep`.
    pub parent: InstanceId,
    pub replicas: Vec<InstanceId>,
    /// The first replica's own places, which include those of its parts. Each further replica's follow at once.
    pub first_places: Range<PlaceId>,
    /// The same for activities.
    pub first_activities: Range<ActivityId>,
}

impl ReplicaSet {
    /// The offsets of the places of replica `replica`, which counts from 0.
    pub fn places(&self, replica: usize) -> Range<usize> {
        shifted(self.first_places.start.index()..self.first_places.end.index(), replica)
    }

    /// The offsets of the activities of replica `replica`, which counts from 0.
    pub fn activities(&self, replica: usize) -> Range<usize> {
        shifted(self.first_activities.start.index()..self.first_activities.end.index(), replica)
    }
}

fn shifted(first: Range<usize>, times: usize) -> Range<usize> {
    first.start + times * first.len()..first.end + times * first.len()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum PlaceKind {
    /// An ordinary place, which never goes below zero.
    Tokens,
    Int,
    Real,
    Bool,
}

impl PlaceKind {
    pub fn ty(self) -> Type {
        match self {
            PlaceKind::Tokens | PlaceKind::Int => Type::Int,
            PlaceKind::Real => Type::Real,
            PlaceKind::Bool => Type::Bool,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Place {
    /// The name within its instance, with any index: `Req[6]`.
    pub name: String,
    /// The outermost, and then the first, of the instances that share it.
    pub instance: InstanceId,
    pub kind: PlaceKind,
    pub initial: Value,
    /// The names of its values, if it holds an enum. It is then of the kind [`PlaceKind::Int`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub enumeration: Option<std::sync::Arc<Enumeration>>,
    #[serde(skip)]
    pub span: Span,
}

impl Place {
    /// The name of `value`, if the place holds an enum.
    pub fn variant(&self, value: Value) -> Option<&str> {
        let Value::Int(number) = value else { return None };
        self.enumeration.as_ref()?.variants.get(usize::try_from(number).ok()?).map(String::as_str)
    }

    /// `value` as users know it: by its name, if the place holds an enum.
    pub fn show(&self, value: Value) -> String {
        self.variant(value).map_or_else(|| value.to_string(), String::from)
    }

    /// The name that it was declared with: `Req` for `Req[6]`.
    pub fn family(&self) -> &str {
        split_index(&self.name).0
    }

    /// Its index within its place template, as it stands between the brackets.
    pub fn index(&self) -> Option<&str> {
        split_index(&self.name).1
    }
}

/// A `let`, a `var`, a loop counter or an argument within a block.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Local {
    pub name: String,
    pub ty: Type,
}

/// A condition that must hold in every stable marking.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Invariant {
    pub condition: ExprId,
    pub message: Option<String>,
    pub instance: InstanceId,
    #[serde(skip)]
    pub span: Span,
}

impl Net {
    /// The model's name.
    pub fn name(&self) -> &str {
        self.instances.first().map_or("", |model| &model.name)
    }

    /// The model's parameters, with their values.
    pub fn parameters(&self) -> &[(String, Argument)] {
        self.instances.first().map_or(&[], |model| &model.arguments)
    }

    pub fn place_ids(&self) -> impl ExactSizeIterator<Item = PlaceId> + use<> {
        (0..self.places.len()).map(PlaceId::new)
    }

    pub fn activity_ids(&self) -> impl ExactSizeIterator<Item = ActivityId> + use<> {
        (0..self.activities.len()).map(ActivityId::new)
    }

    /// The full name of a place: `rack#1.server#2.Up`.
    pub fn place_name(&self, place: PlaceId) -> String {
        self.qualified(self[place].instance, &self[place].name)
    }

    /// The full name of an activity: `switch[2].fail`.
    pub fn activity_name(&self, activity: ActivityId) -> String {
        self.qualified(self[activity].instance, &self[activity].name)
    }

    /// `name` behind the path from the model to `instance`.
    pub fn qualified(&self, instance: InstanceId, name: &str) -> String {
        let parts = self.lineage(instance).filter(|part| part.parent.is_some()).map(|part| part.name.as_str());
        let mut path: Vec<&str> = std::iter::once(name).chain(parts).collect();
        path.reverse();
        path.join(".")
    }

    /// The chain of instantiations that led to `instance`, for a diagnostic.
    pub fn chain(&self, instance: InstanceId) -> Vec<Instantiation> {
        let step = |part: &Instance| Instantiation {
            path: part.parent.map_or_else(|| part.name.clone(), |parent| self.qualified(parent, &part.name)),
            template: part.template.clone(),
            span: part.span,
            arguments: part.arguments.iter().map(|(name, value)| (name.clone(), value.abridged())).collect(),
        };
        self.lineage(instance).filter(|part| part.parent.is_some() || !part.arguments.is_empty()).map(step).collect()
    }

    fn lineage(&self, instance: InstanceId) -> impl Iterator<Item = &Instance> {
        std::iter::successors(self.instances.get(instance.index()), |part| part.parent.map(|parent| &self[parent]))
    }

    pub fn push_expr(&mut self, node: Node, ty: Type, span: Span) -> ExprId {
        self.exprs.push(Expr { node, ty, span });
        ExprId::new(self.exprs.len() - 1)
    }

    /// The value of `expr`, if it is a constant.
    pub fn constant(&self, expr: ExprId) -> Option<Value> {
        match self[expr].node {
            Node::Constant(value) => Some(value),
            _ => None,
        }
    }
}
