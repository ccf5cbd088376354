//! Expressions and statements over a marking, with all that is static folded away.

use sant_diagnostics::Span;
use serde::{Deserialize, Serialize};

use crate::{BlockId, ExprId, LocalId, PlaceId, QueryId, ReplicaSetId, TableId, Type, Value};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Expr {
    pub node: Node,
    pub ty: Type,
    #[serde(skip)]
    pub span: Span,
}

/// Nothing converts by itself: the operands of an operator, and the branches of an `if`, have one type.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Node {
    Constant(Value),
    Place(PlaceId),
    Local(LocalId),
    /// `now()`: the time of the latest completion, which stands still until the next.
    Clock,
    /// The answer to a query. Only in measures and expectations.
    Query(QueryId),
    /// The number of states. Only in expectations.
    States,
    Unary(Unary, ExprId),
    Binary(Binary, ExprId, ExprId),
    Compare(Comparison, ExprId, ExprId),
    /// Condition, then, else. Only the chosen branch is evaluated.
    If(ExprId, ExprId, ExprId),
    /// From left to right. `All` and `Any` stop once the answer is known. `Min` and `Max` have at least one term.
    Fold(Fold, Vec<ExprId>),
    /// A fold with one term for each replica, in order. Reals are added or multiplied in sorted order, so that
    /// the order of the replicas cannot matter.
    OverReplicas(Fold, ReplicaSetId, Vec<ExprId>),
    /// The entry of a table under an index that depends on the marking. Only that entry is evaluated.
    Lookup(TableId, ExprId),
    /// Runs a block, which assigns only to locals, and then evaluates the expression.
    Compute(BlockId, ExprId),
    Connected(Box<Graph>),
    /// `clock()`: the time itself. An exponential rate or a rate reward follows it between completions; all else that
    /// may read it is evaluated at a completion. See [`crate::Net::misplaced_time`].
    Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Unary {
    /// Of an int or a real, as is `Abs`.
    Negate,
    Abs,
    Not,
    /// An int as a real.
    ToReal,
    /// A bool as an int.
    ToInt,
    /// A real to an int, as are `Ceil` and `Round`.
    Floor,
    Ceil,
    Round,
    /// A real to a real, as are all that follow.
    Sqrt,
    Exp,
    Expm1,
    Ln,
    Log1p,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Binary {
    /// Of ints or of reals, as are `Subtract` and `Multiply`.
    Add,
    Subtract,
    Multiply,
    /// `/` of reals; `div` of ints, which rounds down.
    Divide,
    /// `^` of reals; `pow` of ints.
    Power,
    /// Of ints. It has the sign of the divisor, so that `a == div(a, b) * b + a % b`.
    Remainder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Fold {
    Sum,
    Product,
    Min,
    Max,
    All,
    Any,
}

/// A list or a place template, for an index that depends on the marking. Several indices make nested lookups.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Table {
    /// What the source calls it, for the error when an index is missing.
    pub name: String,
    /// Each index, in ascending order, with its entry.
    pub entries: Vec<(i64, ExprId)>,
}

/// True if all the terminals are up and reach each other over nodes and links that are up.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Graph {
    /// Whether each node is up.
    pub nodes: Vec<ExprId>,
    pub links: Vec<Link>,
    /// Offsets into `nodes`.
    pub terminals: Vec<u32>,
}

/// A link that carries both ways.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Link {
    /// Offsets into [`Graph::nodes`].
    pub ends: (u32, u32),
    pub up: ExprId,
}

/// Statements that run in order. The blocks within them come earlier in the arena.
pub type Block = Vec<Statement>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Statement {
    pub action: Action,
    #[serde(skip)]
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Action {
    /// The target is a place, a local, or a lookup whose entries are targets. A local is set before it is read.
    Assign {
        target: ExprId,
        change: Change,
    },
    If {
        condition: ExprId,
        then: BlockId,
        otherwise: Option<BlockId>,
    },
    /// A loop whose ends, both included, depend on the marking. They are evaluated once.
    For {
        counter: LocalId,
        first: ExprId,
        last: ExprId,
        body: BlockId,
    },
    While {
        condition: ExprId,
        body: BlockId,
    },
}

/// What an assignment or an arc does to its target. The operand has the target's type.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Change {
    Set(ExprId),
    Add(ExprId),
    Subtract(ExprId),
}

impl Change {
    pub fn operand(self) -> ExprId {
        let (Change::Set(operand) | Change::Add(operand) | Change::Subtract(operand)) = self;
        operand
    }
}
