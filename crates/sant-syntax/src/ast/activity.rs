//! Activities, with their arcs, gates and cases.

use sant_diagnostics::Span;

use super::{Args, Block, CompareOp, ExprId, Family, Name, Path, Stmt};

#[derive(Clone, Debug)]
pub struct Activity {
    pub name: Name,
    pub family: Option<Family>,
    pub timing: Timing,
    pub clauses: Vec<Clause>,
}

#[derive(Clone, Debug)]
pub enum Timing {
    /// A call, as of a distribution, or a path to a delay.
    Timed(ExprId),
    /// The priority and the weight.
    Instant(Option<Args>),
}

#[derive(Clone, Debug)]
pub struct Clause {
    pub kind: ClauseKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ClauseKind {
    Input(Vec<InputArc>),
    When {
        gate: Option<Name>,
        condition: ExprId,
        body: Option<Block>,
    },
    /// `probability` is `None` for `case else`.
    Case {
        probability: Option<ExprId>,
        effects: Vec<Effect>,
    },
    Cases {
        count: ExprId,
        probability: ExprId,
        effects: Vec<Effect>,
    },
    /// `reactivate if activation when reactivation;`
    Reactivate {
        activation: Option<ExprId>,
        reactivation: ExprId,
    },
    Effect(Effect),
    /// A fault that the parser has reported.
    Error,
}

#[derive(Clone, Debug)]
pub struct Effect {
    pub kind: EffectKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum EffectKind {
    Output(Vec<OutputArc>),
    Do {
        gate: Option<Name>,
        body: Stmt,
    },
    /// A fault that the parser has reported.
    Error,
}

#[derive(Clone, Debug)]
pub struct InputArc {
    pub place: Path,
    pub label: Option<InputLabel>,
    /// The place and its label.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum InputLabel {
    /// `-n`.
    Take(ExprId),
    /// `[selector op bound] change`. A `=` is read as `==`.
    Test { selector: Selector, op: CompareOp, bound: ExprId, change: Option<Change> },
}

#[derive(Clone, Copy, Debug)]
pub enum Selector {
    Forall,
    Exists,
    /// The place with this index.
    At(ExprId),
}

/// What an arc does to a place.
#[derive(Clone, Copy, Debug)]
pub enum Change {
    /// `n`.
    Set(ExprId),
    /// `-n` on an input arc, `+n` on an output arc.
    By(ExprId),
}

#[derive(Clone, Debug)]
pub struct OutputArc {
    pub place: Path,
    pub label: Option<OutputLabel>,
    /// The place and its label.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum OutputLabel {
    /// `+n` or `n`.
    All(Change),
    /// `index -> change / others`.
    At { index: ExprId, change: Change, others: Option<Change> },
}
