//! Expressions and statements.

use sant_diagnostics::Span;

use super::Name;

sant_diagnostics::id_type!(
    /// An expression of [`Exprs`].
    pub ExprId
);

/// The expressions of one file. An operand comes before the expression that holds it.
#[derive(Clone, Debug, Default)]
pub struct Exprs(pub(crate) Vec<Expr>);

impl Exprs {
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (ExprId, &Expr)> {
        self.0.iter().enumerate().map(|(index, expr)| (ExprId::new(index), expr))
    }
}

impl std::ops::Index<ExprId> for Exprs {
    type Output = Expr;

    fn index(&self, id: ExprId) -> &Expr {
        &self.0[id.index()]
    }
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    /// With the parentheses around it, which have no node.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Int(i64),
    /// Finite.
    Real(f64),
    Bool(bool),
    /// A string, with its escapes resolved.
    Text(String),
    /// `index`.
    Index,
    /// `case`.
    Case,
    Path(Path),
    /// `f(a, b: c)`. The one argument of `sum(x for x in l)` is a [`ExprKind::Comprehension`].
    Call(Call),
    List(Vec<ExprId>),
    Comprehension(Comprehension),
    Unary(UnaryOp, ExprId),
    /// Operators of one precedence, applied from the left: `||`, `&&`, `+ -` or `* / %`. `rest` is not empty.
    Chain {
        first: ExprId,
        rest: Vec<Link>,
    },
    Compare {
        left: ExprId,
        op: CompareOp,
        op_span: Span,
        right: ExprId,
    },
    /// `first..last`.
    Range {
        first: ExprId,
        last: ExprId,
    },
    Power {
        base: ExprId,
        exponent: ExprId,
    },
    /// `if c then x else if d then y else z`: each condition with its value, then the last value.
    If {
        arms: Vec<(ExprId, ExprId)>,
        otherwise: ExprId,
    },
    /// A fault that the parser has reported.
    Error,
}

impl ExprKind {
    /// Visits the expressions directly within this one.
    pub fn for_each_operand(&self, mut visit: impl FnMut(ExprId)) {
        use ExprKind::*;
        match self {
            Int(_) | Real(_) | Bool(_) | Text(_) | Index | Case | Error => {}
            Path(path) => indices(&path.steps).for_each(visit),
            Call(call) => indices(&call.steps).chain(call.args.list.iter().map(|arg| arg.value)).for_each(visit),
            List(elements) => elements.iter().copied().for_each(visit),
            Comprehension(c) => c.binders.iter().map(|b| b.list).chain(c.filter).chain([c.element]).for_each(visit),
            Unary(_, operand) => visit(*operand),
            Chain { first, rest } => [*first].into_iter().chain(rest.iter().map(|link| link.operand)).for_each(visit),
            Compare { left: a, right: b, .. } | Range { first: a, last: b } | Power { base: a, exponent: b } => {
                [*a, *b].into_iter().for_each(visit)
            }
            If { arms, otherwise } => arms.iter().flat_map(|(a, b)| [*a, *b]).chain([*otherwise]).for_each(visit),
        }
    }
}

/// An operator of a chain and the operand after it.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub op: ChainOp,
    pub op_span: Span,
    pub operand: ExprId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Negate,
    Not,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChainOp {
    Or,
    And,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CompareOp {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

/// `a`, `a.b`, `a[i, j].b`.
#[derive(Clone, Debug)]
pub struct Path {
    pub head: Name,
    pub steps: Vec<Step>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Step {
    Field(Name),
    /// The span holds the brackets.
    Index(Vec<ExprId>, Span),
}

/// The expressions between the brackets of `steps`, in order.
pub fn indices(steps: &[Step]) -> impl Iterator<Item = ExprId> {
    steps.iter().flat_map(|step| if let Step::Index(indices, _) = step { &indices[..] } else { &[] }).copied()
}

/// A name with arguments: a function, a distribution, a record, a template or an experiment.
#[derive(Clone, Debug)]
pub struct Call {
    pub name: Name,
    /// The rest of a path that begins with the name: to a part's function, or to a template that is a value.
    pub steps: Vec<Step>,
    pub args: Args,
}

impl Call {
    pub fn span(&self) -> Span {
        self.name.span.to(self.args.span)
    }

    /// The path before the arguments, with the first `steps` of its steps.
    pub fn path(&self, steps: usize) -> Path {
        let steps = self.steps[..steps].to_vec();
        let end = match steps.last() {
            Some(Step::Field(name)) => name.span,
            Some(Step::Index(_, brackets)) => *brackets,
            None => self.name.span,
        };
        Path { head: self.name.clone(), steps, span: self.name.span.to(end) }
    }
}

/// Arguments in source order. The parser reports a positional one that follows a named one.
#[derive(Clone, Debug)]
pub struct Args {
    pub list: Vec<Arg>,
    /// With the parentheses.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Arg {
    pub name: Option<Name>,
    pub value: ExprId,
}

/// `name in list`.
#[derive(Clone, Debug)]
pub struct Binder {
    pub name: Name,
    pub list: ExprId,
}

/// `element for a in l for b in m if filter`.
#[derive(Clone, Debug)]
pub struct Comprehension {
    pub element: ExprId,
    pub binders: Vec<Binder>,
    pub filter: Option<ExprId>,
}

#[derive(Clone, Debug)]
pub struct Block {
    pub stmts: Vec<Stmt>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StmtKind {
    Block(Block),
    Assign {
        target: Path,
        op: AssignOp,
        value: ExprId,
    },
    Call(Call),
    /// `let`, or `var` if `mutable`.
    Local {
        mutable: bool,
        name: Name,
        value: ExprId,
    },
    /// `if c {..} else if d {..} else {..}`.
    If {
        arms: Vec<(ExprId, Block)>,
        otherwise: Option<Block>,
    },
    For {
        binder: Binder,
        body: Block,
    },
    While {
        condition: ExprId,
        body: Block,
    },
    /// A fault that the parser has reported.
    Error,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AssignOp {
    Set,
    Add,
    Subtract,
}
