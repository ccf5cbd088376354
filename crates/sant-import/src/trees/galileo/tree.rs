//! A dynamic fault tree as its file gives it.

use sant_diagnostics::{Code, Diagnostic, Span};

use crate::write::Expr;

/// The position of an element in [`Tree::elements`].
pub type ElementId = usize;

pub struct Tree {
    pub elements: Vec<Element>,
    pub top: ElementId,
    /// The written names of Storm's `param`s.
    pub parameters: Vec<String>,
}

pub struct Element {
    pub title: String,
    /// As it is written.
    pub name: String,
    pub span: Span,
    pub kind: Kind,
    /// For a dependency, the trigger and then the dependent events.
    pub inputs: Vec<ElementId>,
}

pub enum Kind {
    Event {
        rate: Expr,
        dormancy: Option<Expr>,
        phases: u32,
    },
    Fixed {
        probability: Expr,
    },
    /// A static gate that fails when at least so many of its inputs have.
    AtLeast(usize),
    PriorityAnd {
        is_strict: bool,
    },
    PriorityOr {
        is_strict: bool,
    },
    /// With the dormancy that its keyword implies: 0 for `csp`, and 1 for `hsp`.
    Spare {
        dormancy: Option<f64>,
    },
    Dependency {
        probability: Expr,
    },
    Sequence,
    Exclusion,
}

impl Kind {
    pub fn is_event(&self) -> bool {
        matches!(self, Kind::Event { .. } | Kind::Fixed { .. })
    }

    /// Whether it only acts on other elements, and never fails itself.
    pub fn is_constraint(&self) -> bool {
        matches!(self, Kind::Dependency { .. } | Kind::Sequence | Kind::Exclusion)
    }

    /// Whether the order in which its inputs fail matters.
    pub fn is_dynamic_gate(&self) -> bool {
        matches!(self, Kind::PriorityAnd { .. } | Kind::PriorityOr { .. } | Kind::Spare { .. })
    }
}

impl Element {
    pub fn error(&self, code: &'static Code, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(code, message).label(self.span, "here")
    }

    /// The events that it keeps from failing for a time.
    pub fn restricted(&self) -> &[ElementId] {
        match self.kind {
            Kind::Sequence => &self.inputs[1..],
            Kind::Exclusion => &self.inputs,
            _ => &[],
        }
    }
}
