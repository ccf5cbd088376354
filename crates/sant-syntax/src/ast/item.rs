//! The items of a file and the members of a template.

use sant_diagnostics::Span;

use super::{Activity, Binder, Block, Call, Doc, Enum, ExprId, Interface, Name, Path, Record};

#[derive(Clone, Debug)]
pub struct Item {
    pub doc: Doc,
    pub kind: ItemKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ItemKind {
    Use(Use),
    Let(Let),
    Fn(Function),
    Template(Template),
    Enum(Enum),
    Record(Record),
    Interface(Interface),
    Test(Test),
    /// A fault that the parser has reported, with the name that the item seems to declare.
    Error(Option<Name>),
}

#[derive(Clone, Debug)]
pub struct Use {
    /// Not empty.
    pub module: Vec<Name>,
    pub imports: Imports,
}

#[derive(Clone, Debug)]
pub enum Imports {
    /// `*`.
    All(Span),
    Named(Vec<Import>),
}

#[derive(Clone, Debug)]
pub struct Import {
    pub name: Name,
    pub alias: Option<Name>,
}

/// A `let`, or a `measure`.
#[derive(Clone, Debug)]
pub struct Let {
    pub name: Name,
    pub family: Option<Family>,
    /// That of one entry. A measure has none.
    pub ty: Option<Type>,
    pub value: ExprId,
}

/// `[i in l, j in m if filter]`, or `[if filter]` with no binder.
#[derive(Clone, Debug)]
pub struct Family {
    pub binders: Vec<Binder>,
    pub filter: Option<ExprId>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub name: Name,
    pub params: Vec<Param>,
    pub body: FunctionBody,
}

#[derive(Clone, Debug)]
pub enum FunctionBody {
    /// `-> ty = result;`, or `-> ty { statements result }`.
    Value { ty: Type, statements: Option<Block>, result: ExprId },
    /// A block that may change the marking.
    Procedure(Block),
}

#[derive(Clone, Debug)]
pub struct Param {
    pub doc: Doc,
    pub name: Name,
    pub ty: Type,
    pub default: Option<ExprId>,
    pub span: Span,
}

/// A name in `lists` pairs of brackets: `[[int]]` has 2.
#[derive(Clone, Debug)]
pub struct Type {
    pub element: Name,
    pub lists: u32,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Template {
    pub is_model: bool,
    pub name: Name,
    pub params: Vec<Param>,
    pub members: Vec<Member>,
}

#[derive(Clone, Debug)]
pub struct Member {
    pub doc: Doc,
    pub kind: MemberKind,
    pub span: Span,
}

/// The parser takes a `measure` or a `study` in any template; the checker refuses them outside a model.
#[derive(Clone, Debug)]
pub enum MemberKind {
    Let(Let),
    Fn(Function),
    Require(Condition),
    Invariant(Condition),
    Place(Place),
    Activity(Activity),
    Part(Part),
    Reward(Reward),
    Measure(Let),
    Study(Study),
    /// A fault that the parser has reported, with the name that the member seems to declare.
    Error(Option<Name>),
}

#[derive(Clone, Debug)]
pub struct Condition {
    pub condition: ExprId,
    /// With its escapes resolved.
    pub message: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Place {
    pub public: bool,
    pub name: Name,
    pub indices: Option<PlaceIndices>,
    pub ty: Option<Type>,
    pub initial: Option<ExprId>,
}

#[derive(Clone, Debug)]
pub enum PlaceIndices {
    Family(Family),
    List(ExprId),
}

/// A `join` or a `rep`.
#[derive(Clone, Debug)]
pub struct Part {
    pub name: Name,
    pub kind: PartKind,
    pub template: Call,
    pub sharing: Vec<Share>,
}

#[derive(Clone, Debug)]
pub enum PartKind {
    Join(Option<Family>),
    /// The number of replicas.
    Rep(ExprId),
}

#[derive(Clone, Debug)]
pub struct Share {
    pub kind: ShareKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ShareKind {
    /// `*`.
    All,
    /// `X`.
    Same(Name),
    /// `X = outer`, `X[1] = outer` or `X[i in l] = outer`.
    Bind { inner: Name, indices: Option<ShareIndices>, outer: Path },
}

#[derive(Clone, Debug)]
pub enum ShareIndices {
    Family(Family),
    At(Vec<ExprId>),
}

#[derive(Clone, Debug)]
pub struct Reward {
    pub name: Name,
    pub family: Option<Family>,
    pub lines: Vec<RewardLine>,
}

#[derive(Clone, Debug)]
pub struct RewardLine {
    pub trigger: Trigger,
    pub value: ExprId,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Trigger {
    While(ExprId),
    On(Path),
}

#[derive(Clone, Debug)]
pub struct Study {
    pub name: Name,
    pub lines: Vec<StudyLine>,
}

#[derive(Clone, Debug)]
pub enum StudyLine {
    /// `parameter ~ law(args);`
    Draw {
        parameter: Name,
        law: Name,
        args: super::Args,
    },
    /// `samples count;`. The word is not reserved, so it is the checker that looks at it.
    Samples {
        word: Name,
        count: ExprId,
    },
    Axis(Binder),
    Experiment(Call),
}

#[derive(Clone, Debug)]
pub struct Test {
    pub name: Name,
    pub template: Call,
    pub lines: Vec<TestLine>,
}

#[derive(Clone, Debug)]
pub struct TestLine {
    pub kind: TestLineKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum TestLineKind {
    Expect {
        condition: ExprId,
        within: Option<ExprId>,
    },
    /// `expect require "words";`
    Refusal(Option<String>),
    /// `snapshot none;`
    Snapshot(Name),
}
