//! The types of expressions, and what an expression's value depends on.

use std::fmt;
use std::sync::Arc;

use sant_diagnostics::Span;
use sant_net::Type;

use crate::{TemplateId, TypeId};

/// A declaration with its name, so that a type can be shown without its program.
#[derive(Clone, Debug, PartialEq)]
pub struct Named<Id> {
    pub id: Id,
    pub name: Arc<str>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Ty {
    /// The type of what has no value: a fault that was reported, or an element of `[]`. It suits every use.
    Unknown,
    Scalar(Type),
    Enum(Named<TypeId>),
    /// `string`.
    Text,
    Record(Named<TypeId>),
    Delay,
    /// A template with its arguments, which is one of these or fits one of these that is an interface.
    Template(Arc<[Named<TemplateId>]>),
    List(Arc<Ty>),
    /// Entries under their indices: a place template, or a family of lets, measures, activities or joins.
    Family {
        indices: Arc<[Ty]>,
        entry: Arc<Ty>,
    },
    /// One instance of a template.
    Part(TemplateId),
    /// All the replicas of a `rep`.
    Replicas(TemplateId),
    Activity,
    Reward {
        impulses: bool,
    },
    /// A real that is the mean of a random variable. It has no `distribution` if it counts impulses in the long run.
    Mean {
        distribution: bool,
        /// Whether it is `steady` or `at` of a condition.
        is_probability: bool,
    },
}

impl Ty {
    pub const INT: Ty = Ty::Scalar(Type::Int);
    pub const REAL: Ty = Ty::Scalar(Type::Real);
    pub const BOOL: Ty = Ty::Scalar(Type::Bool);

    /// The type of a list of these.
    pub fn list(self) -> Ty {
        Ty::List(Arc::new(self))
    }

    pub fn scalar(&self) -> Option<Type> {
        match self {
            Ty::Scalar(ty) => Some(*ty),
            Ty::Mean { .. } => Some(Type::Real),
            _ => None,
        }
    }

    /// The type that a net gives a value of this one. An enum becomes an int.
    pub fn held(&self) -> Option<Type> {
        if let Ty::Enum(_) = self { Some(Type::Int) } else { self.scalar() }
    }

    /// The type of the elements, if this serves as a list.
    pub fn element(&self) -> Option<&Ty> {
        match self {
            Ty::List(element) | Ty::Family { entry: element, .. } => Some(element),
            Ty::Unknown => Some(self),
            _ => None,
        }
    }

    /// How many lists lie within each other here.
    pub fn depth(&self) -> usize {
        self.layers().count() - 1
    }

    /// What is left without the lists.
    pub fn innermost(&self) -> &Ty {
        self.layers().last().unwrap_or(self)
    }

    fn layers(&self) -> impl Iterator<Item = &Ty> {
        std::iter::successors(Some(self), |ty| ty.element().filter(|_| **ty != Ty::Unknown))
    }

    /// Whether this is a number, a condition, the value of an enum or a list of them: what the marking may give.
    pub(crate) fn is_value(&self) -> bool {
        matches!(self.innermost(), Ty::Unknown | Ty::Scalar(_) | Ty::Mean { .. } | Ty::Enum(_))
    }

    /// Whether this is a string, a record, a delay, a template or a list of them, which a net cannot hold.
    pub(crate) fn is_constant(&self) -> bool {
        matches!(self.innermost(), Ty::Text | Ty::Record(_) | Ty::Delay | Ty::Template(_))
    }

    /// The types of its indices, if it is a place or a place template. A plain place has the index 1.
    pub(crate) fn place_indices(&self) -> Vec<Ty> {
        if let Ty::Family { indices, .. } = self { indices.to_vec() } else { vec![Ty::INT] }
    }

    /// The type as a plain value: a family loses its indices, and a mean its random variable.
    pub(crate) fn plain(&self) -> Ty {
        match self {
            Ty::List(element) | Ty::Family { entry: element, .. } => element.plain().list(),
            Ty::Mean { .. } => Ty::REAL,
            other => other.clone(),
        }
    }

    /// Whether a value of this type may stand where `wanted`, a plain type, is. Whether a template fits an interface is
    /// checked apart.
    pub(crate) fn converts_to(&self, wanted: &Ty) -> bool {
        match (self, wanted) {
            (Ty::Unknown, _) | (_, Ty::Unknown) => true,
            (Ty::Scalar(Type::Int) | Ty::Mean { .. }, Ty::Scalar(Type::Real)) => true,
            (Ty::Template(_), Ty::Template(_)) => true,
            (_, Ty::List(wanted)) => self.element().is_some_and(|element| element.converts_to(wanted)),
            _ => self == wanted,
        }
    }

    /// The narrowest plain type that both convert to.
    pub(crate) fn unify(&self, other: &Ty) -> Option<Ty> {
        match (self, other) {
            (Ty::Unknown, known) | (known, Ty::Unknown) => Some(known.plain()),
            (Ty::Reward { impulses: a }, Ty::Reward { impulses: b }) => Some(Ty::Reward { impulses: *a || *b }),
            (Ty::Template(a), Ty::Template(b)) => {
                Some(Ty::Template(a.iter().chain(b.iter().filter(|other| !a.contains(other))).cloned().collect()))
            }
            _ => match (self.element(), other.element()) {
                (Some(a), Some(b)) => a.unify(b).map(Ty::list),
                _ if self.converts_to(&other.plain()) => Some(other.plain()),
                _ => other.converts_to(&self.plain()).then(|| self.plain()),
            },
        }
    }

    /// The type as a message names it: "a `real`", "an activity".
    pub(crate) fn described(&self) -> String {
        match (self, self.innermost()) {
            (Ty::Scalar(Type::Int), _) => "an `int`".into(),
            (Ty::Scalar(_) | Ty::Mean { .. } | Ty::Text | Ty::Delay, _) => format!("a `{self}`"),
            (Ty::Enum(_), _) => format!("a value of `{self}`"),
            (Ty::Record(_), _) => format!("a record `{self}`"),
            (Ty::Template(_), _) => format!("a template `{self}`"),
            (Ty::Part(_), _) => "a part".into(),
            (Ty::Replicas(_), _) => "a `rep`".into(),
            (Ty::Activity, _) => "an activity".into(),
            (Ty::Reward { .. }, _) => "a reward".into(),
            (Ty::Unknown, _) => "a value".into(),
            (_, Ty::Part(_)) => "a family of joins".into(),
            (_, Ty::Activity) => "a family of activities".into(),
            (_, Ty::Reward { .. }) => "a family of rewards".into(),
            (_, Ty::Unknown) => "a list".into(),
            _ => format!("a list `{self}`"),
        }
    }
}

/// As the language writes it, as far as it can.
impl fmt::Display for Ty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Ty::List(element) | Ty::Family { entry: element, .. } => return write!(f, "[{element}]"),
            Ty::Unknown => "_",
            Ty::Scalar(Type::Int) => "int",
            Ty::Scalar(Type::Real) | Ty::Mean { .. } => "real",
            Ty::Scalar(Type::Bool) => "bool",
            Ty::Enum(declared) | Ty::Record(declared) => &declared.name,
            Ty::Text => "string",
            Ty::Delay => "delay",
            Ty::Template(choices) => {
                return f.write_str(&choices.iter().map(|choice| &*choice.name).collect::<Vec<_>>().join(" | "));
            }
            Ty::Part(_) => "part",
            Ty::Replicas(_) => "rep",
            Ty::Activity => "activity",
            Ty::Reward { .. } => "reward",
        })
    }
}

/// What keeps a value from being known at concretization. The default is nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Dependence {
    /// Where it reads the marking or the clock.
    pub marking: Option<Span>,
    /// Where it uses the result of a solver.
    pub measure: Option<Span>,
    /// A bit for each parameter of the enclosing `fn` that it reads. Those past the 64th are checked at expansion.
    pub(crate) parameters: u64,
}

impl Dependence {
    pub(crate) fn marking(span: Span) -> Self {
        Dependence { marking: Some(span), ..Self::default() }
    }

    pub(crate) fn measure(span: Span) -> Self {
        Dependence { measure: Some(span), ..Self::default() }
    }

    pub(crate) fn parameter(position: usize) -> Self {
        Dependence { parameters: Self::bit(position), ..Self::default() }
    }

    pub(crate) fn bit(position: usize) -> u64 {
        if position < 64 { 1 << position } else { 0 }
    }

    /// The same dependence, blamed on the use of a name at `span`.
    pub(crate) fn at(self, span: Span) -> Self {
        Dependence { marking: self.marking.map(|_| span), measure: self.measure.map(|_| span), ..self }
    }

    pub(crate) fn and(self, other: Self) -> Self {
        Dependence {
            marking: self.marking.or(other.marking),
            measure: self.measure.or(other.measure),
            parameters: self.parameters | other.parameters,
        }
    }

    pub fn is_static(self) -> bool {
        self == Self::default()
    }
}
