//! Checked declarations: the members of templates, and the lets and functions of files.

use sant_diagnostics::Span;
use sant_net::{Comparison, PlaceKind, Quantifier};

use super::{Block, Change, Expr, Family};
use crate::{DefinitionId, Dependence, TemplateId, Ty};

/// What the users of a name need to know of it.
#[derive(Clone, Debug)]
pub struct Signature {
    pub ty: Ty,
    pub reads: Dependence,
    /// Its binders take the first slots in the body.
    pub family: Option<Box<Family>>,
}

#[derive(Clone, Debug)]
pub enum Body {
    /// With its default.
    Parameter(Option<Expr>),
    /// A `let` or a `measure`.
    Formula(Expr),
    Function(Box<Function>),
    Place(Box<Place>),
    Activity(Box<Activity>),
    Part(Box<Part>),
    Reward(Vec<RewardLine>),
    Study(Study),
    /// A `let` or a reward of an interface, for which each template that fits has its own.
    Listed,
    /// A fault that was reported.
    Error,
}

#[derive(Clone, Debug)]
pub struct Function {
    /// They take the first slots.
    pub parameters: Vec<FunctionParameter>,
    pub statements: Block,
    /// `None` for a function that is called as a statement. It sees the names that `statements` bind.
    pub result: Option<Expr>,
    /// A bit for each parameter that must be known at concretization.
    pub(crate) needs_static: u64,
}

#[derive(Clone, Debug)]
pub struct FunctionParameter {
    pub name: String,
    pub span: Span,
    pub ty: Ty,
    pub default: Option<Expr>,
}

/// A `require` or an `invariant`.
#[derive(Clone, Debug)]
pub struct Condition {
    pub condition: Expr,
    pub message: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Place {
    pub kind: PlaceKind,
    /// `None` for a plain place.
    pub indices: Option<Box<Family>>,
    pub initial: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Activity {
    pub timing: Timing,
    pub inputs: Vec<Input>,
    pub cases: Vec<Cases>,
    /// The effects outside any case. In these, and in those of a case, `case` takes the next slot.
    pub effects: Vec<Effect>,
}

#[derive(Clone, Debug)]
pub enum Timing {
    Timed { delay: Box<Expr>, reactivations: Vec<Reactivation> },
    Instantaneous { priority: Option<Box<Expr>>, weight: Option<Box<Expr>> },
}

#[derive(Clone, Debug)]
pub struct Reactivation {
    pub at_activation: Option<Expr>,
    pub now: Expr,
}

#[derive(Clone, Debug)]
pub enum Input {
    Arc(Box<InputArc>),
    Gate { name: Option<String>, condition: Box<Expr>, function: Option<Block> },
}

/// In the bound and the change, `index` takes the next slot.
#[derive(Clone, Debug)]
pub struct InputArc {
    pub places: Expr,
    /// `None` for a plain arc, which has a change.
    pub test: Option<Box<ArcTest>>,
    pub change: Option<Change>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct ArcTest {
    pub quantifier: Quantifier,
    /// The index of the only place that is tested.
    pub only: Option<Expr>,
    pub comparison: Comparison,
    pub bound: Expr,
}

/// A `case`, or a `cases` with its count.
#[derive(Clone, Debug)]
pub struct Cases {
    pub count: Option<Expr>,
    /// `None` for `case else`. Here `case` takes the next slot.
    pub probability: Option<Expr>,
    pub effects: Vec<Effect>,
    /// How many of [`Activity::effects`] stand before it in the source.
    pub effects_before: usize,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Effect {
    Arc(Box<OutputArc>),
    Gate { name: Option<String>, function: Block },
}

/// In the changes, `index` takes the next slot.
#[derive(Clone, Debug)]
pub struct OutputArc {
    pub places: Expr,
    /// The index of the only place that `change` applies to.
    pub only: Option<Box<Expr>>,
    pub change: Change,
    pub others: Option<Box<Change>>,
    pub span: Span,
}

/// A template with its arguments.
#[derive(Clone, Debug)]
pub struct Application {
    pub template: TemplateId,
    /// One for each parameter; `None` takes the default.
    pub arguments: Vec<Option<Expr>>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Part {
    /// A template with its arguments.
    pub template: Expr,
    /// The count of a `rep`.
    pub replicas: Option<Expr>,
    /// Sorted by [`Share::inner`].
    pub sharing: Vec<Share>,
}

#[derive(Clone, Debug)]
pub struct Share {
    /// A `pub` place of the part.
    pub inner: DefinitionId,
    /// Which of its places are shared; `None` for all that no other share names.
    pub selection: Option<Selection>,
    pub outer: Expr,
    /// Whether it comes from `sharing *`.
    pub implied: bool,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Selection {
    /// Its binders are the indices, and [`Share::outer`] sees them.
    Family(Box<Family>),
    At(Vec<Expr>),
}

#[derive(Clone, Debug)]
pub enum RewardLine {
    /// What is earned per unit time.
    Rate(Box<Expr>),
    Impulse {
        activities: Box<Expr>,
        amount: Box<Expr>,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Study {
    pub experiments: Vec<Experiment>,
    /// Each parameter with the list of its values.
    pub axes: Vec<(DefinitionId, Expr)>,
    pub draws: Vec<Draw>,
    /// How many times they are drawn.
    pub samples: Option<Expr>,
}

/// A parameter that a study draws at random.
#[derive(Clone, Debug)]
pub struct Draw {
    pub parameter: DefinitionId,
    pub law: crate::Law,
    /// In the law's order.
    pub arguments: Vec<Expr>,
    /// Whether any of them was given by its name.
    pub has_names: bool,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Experiment {
    pub name: String,
    pub arguments: Vec<(DefinitionId, Expr)>,
}

#[derive(Clone, Debug)]
pub struct Expect {
    pub condition: Expr,
    pub within: Option<Expr>,
    pub span: Span,
}
