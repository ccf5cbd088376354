//! Checked expressions and statements.

use sant_diagnostics::Span;
use sant_net::{Argument, Binary, Comparison, Distribution, Fold, Unary, Value};

use super::Application;
use crate::{DefinitionId, Dependence, Ty, TypeId};

sant_diagnostics::id_type!(
    /// A position on the stack of bound names.
    pub Slot
);

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Ty,
    pub span: Span,
    pub reads: Dependence,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Constant(Value),
    /// Any other constant that needs no evaluation: a string, the value of an enum, or the list of them all.
    Argument(Argument),
    /// With the value of each field.
    Record(TypeId, Vec<Expr>),
    /// The field of a record at this position.
    Field(Box<Expr>, usize),
    /// With its parameters, which may read the marking only right after the `~` of an activity.
    Delay(Distribution, Vec<Expr>),
    Template(Box<Application>),
    Local(Slot),
    /// A definition of the given part; with none, of the instance at hand or of a file.
    Member(Option<Box<Expr>>, DefinitionId),
    /// The entries of a family under these indices. An index that is a list selects several.
    Entry(Box<Expr>, Vec<Expr>),
    /// The element of a list at this position, or the elements at a list of them.
    Element(Box<Expr>, Box<Expr>),
    /// The operand as a value of this expression's type.
    Convert(Box<Expr>),
    List(Vec<Expr>),
    Comprehension(Box<Comprehension>),
    Range(Box<[Expr; 2]>),
    Unary(Unary, Box<Expr>),
    /// Operators applied from the left. Ints become reals from the first real operand on.
    Chain(Box<Expr>, Vec<(Binary, Expr)>),
    /// Of two scalars or two lists of one type.
    Compare(Comparison, Box<[Expr; 2]>),
    /// Each condition with its value, then the last value.
    If(Vec<(Expr, Expr)>, Box<Expr>),
    /// A fold of a list, of which a literal or a comprehension is evaluated only as far as needed. A sum of
    /// conditions counts them; a sum of rewards or activities joins them.
    Fold(Fold, Box<Expr>),
    Call(Call),
    Builtin(Builtin, Vec<Expr>),
    /// With its arguments in the order of the language.
    Query(Query, Vec<Expr>),
    /// The number of states, in an `expect`.
    States,
    /// A fault that was reported.
    Error,
}

#[derive(Clone, Debug)]
pub struct Call {
    /// The part whose function it is; with none, it is that of the instance at hand or of a file.
    pub part: Option<Box<Expr>>,
    pub function: DefinitionId,
    /// One for each parameter; `None` takes the default.
    pub arguments: Vec<Option<Expr>>,
}

/// The built-in functions that are not operators of the net.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Builtin {
    Len,
    Contains,
    Union,
    Without,
    Steps,
    Linspace,
    Logspace,
    Now,
    Clock,
    Connected,
}

/// The functions that ask a solver for a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Query {
    At,
    Steady,
    Total,
    Average,
    Reached,
    MeanTimeTo,
    TotalUntil,
    Variance,
    Cdf,
    Until,
    Quantile,
    Importance(Importance),
}

/// The ways to say how much an event matters to the probability of a condition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Importance {
    Birnbaum,
    Criticality,
    FussellVesely,
    RiskAchievement,
    RiskReduction,
}

/// Binders, each of which takes the next slot, and a filter over them.
#[derive(Clone, Debug)]
pub struct Family {
    pub binders: Vec<Binder>,
    pub filter: Option<Expr>,
    /// Whether it was written `[if c]`. It then has one binder over `[1]`, and its member is named without an index.
    pub is_optional: bool,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Binder {
    pub name: String,
    pub span: Span,
    pub list: Expr,
}

#[derive(Clone, Debug)]
pub struct Comprehension {
    pub family: Family,
    pub element: Expr,
}

/// Statements, whose names leave the stack at the end.
pub type Block = Vec<Stmt>;

#[derive(Clone, Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StmtKind {
    Block(Block),
    /// The target is one or more places or variables; a scalar value goes to each of them.
    Assign {
        target: Box<Expr>,
        change: Box<Change>,
    },
    Call(Call),
    /// A `let`, or a `var` if `mutable`, which takes the next slot.
    Local {
        name: String,
        mutable: bool,
        value: Box<Expr>,
    },
    If {
        arms: Vec<(Expr, Block)>,
        otherwise: Block,
    },
    For {
        binder: Box<Binder>,
        body: Block,
    },
    While {
        condition: Box<Expr>,
        body: Block,
    },
}

#[derive(Clone, Debug)]
pub struct Change {
    pub kind: ChangeKind,
    pub operand: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChangeKind {
    Set,
    Add,
    Subtract,
}
