//! What an expression comes to while a net is being built.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use sant_check::DefinitionId;
use sant_diagnostics::{Span, id_type};
use sant_net::{Argument, ExprId, InstanceId, ReplicaSetId, TableId, Value};

use crate::keys::Keys;

id_type!(
    /// An activity that may not have its position in the net yet.
    pub(crate) ActivityHandle
);

#[derive(Clone, Debug)]
pub(crate) enum Val {
    /// What is known now.
    Static(Argument),
    /// A number or a condition that depends on the marking, or on a solver.
    Dynamic(ExprId),
    /// A list that is not [`Val::Static`].
    List(Rc<[Val]>),
    Family(Rc<Entries>),
    /// A list, a family or a part that the marking chooses.
    Choice(Rc<Choice>),
    Part(InstanceId),
    Replicas(ReplicaSetId),
    Activity(ActivityHandle),
    Reward(Rc<Earnings>),
}

impl Val {
    pub fn int(n: i64) -> Val {
        Value::Int(n).into()
    }

    pub fn bool(b: bool) -> Val {
        Value::Bool(b).into()
    }

    pub fn list(elements: Vec<Val>) -> Val {
        let statics = elements.iter().map(|element| element.as_static().cloned());
        statics
            .collect::<Option<_>>()
            .map_or_else(|| Val::List(elements.into()), |list| Val::Static(Argument::List(list)))
    }

    pub fn as_static(&self) -> Option<&Argument> {
        if let Val::Static(argument) = self { Some(argument) } else { None }
    }

    pub fn constant(&self) -> Option<Value> {
        self.as_static()?.value()
    }

    /// Whether it holds, if that is known now.
    pub fn truth(&self) -> Option<bool> {
        self.constant().map(|value| value == Value::Bool(true))
    }

    /// Whether a net can hold it.
    pub fn is_scalar(&self) -> bool {
        matches!(self, Val::Static(Argument::Scalar(_) | Argument::Variant(_)) | Val::Dynamic(_))
    }
}

impl From<Value> for Val {
    fn from(value: Value) -> Self {
        Val::Static(Argument::Scalar(value))
    }
}

/// The entries of a place template or a family, or a selection from them. A plain place is one entry with index 1.
#[derive(Debug)]
pub(crate) struct Entries {
    /// The declaration that they come from.
    pub instance: InstanceId,
    pub definition: DefinitionId,
    pub keys: Rc<Keys>,
    /// An entry of a `let` or a measure is evaluated when it is first needed.
    pub values: RefCell<Vec<Option<Val>>>,
    pub table: Cell<Option<TableId>>,
    /// The latest instance that gave all these places their initial marking.
    pub initialized_by: Cell<Option<InstanceId>>,
    /// The initial marking that all these places have been given, if it is one value.
    pub all_start_with: Cell<Option<Value>>,
}

impl Entries {
    pub fn new(instance: InstanceId, definition: DefinitionId, keys: Rc<Keys>, values: Vec<Option<Val>>) -> Rc<Self> {
        let (table, initialized_by, all_start_with) = Default::default();
        Rc::new(Entries { instance, definition, keys, values: values.into(), table, initialized_by, all_start_with })
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }

    pub fn known(&self, position: usize) -> Option<Val> {
        self.values.borrow().get(position)?.clone()
    }
}

#[derive(Debug)]
pub(crate) struct Choice {
    /// What is indexed, for the error when the marking gives an index that is missing.
    pub name: String,
    pub index: ExprId,
    pub options: Vec<(i64, Val)>,
    pub span: Span,
}

/// A reward that no query has asked for yet.
#[derive(Clone, Debug, Default)]
pub(crate) struct Earnings {
    pub name: Option<String>,
    /// A real.
    pub rate: Option<Val>,
    pub impulses: Vec<(ActivityHandle, ExprId)>,
}
