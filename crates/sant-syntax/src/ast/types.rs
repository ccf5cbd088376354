//! The items that declare types: enums, records and interfaces.

use sant_diagnostics::Span;

use super::{Doc, Name, Param, Type};

#[derive(Clone, Debug)]
pub struct Enum {
    pub name: Name,
    /// Not empty.
    pub variants: Vec<Variant>,
}

#[derive(Clone, Debug)]
pub struct Variant {
    pub doc: Doc,
    pub name: Name,
}

#[derive(Clone, Debug)]
pub struct Record {
    pub name: Name,
    /// Not empty.
    pub fields: Vec<Param>,
}

#[derive(Clone, Debug)]
pub struct Interface {
    pub name: Name,
    pub members: Vec<Listed>,
    /// Whether a line was lost to a fault that the parser has reported.
    pub is_incomplete: bool,
}

/// A member that an interface lists.
#[derive(Clone, Debug)]
pub struct Listed {
    pub doc: Doc,
    pub name: Name,
    /// The type of each index, if it is a family.
    pub indices: Vec<Type>,
    pub kind: ListedKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ListedKind {
    Place(Option<Type>),
    Let(Type),
    Fn { params: Vec<Param>, result: Option<Type> },
    Reward,
}
