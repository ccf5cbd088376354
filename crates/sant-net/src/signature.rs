//! Each entry of a net as a flat list of tokens, so that one loop can check, compare or hash entries of any kind.
//!
//! Two entries mean the same if their tokens do. Names and spans are left out, and no id is followed.

use crate::{
    Action, Activity, Arc, Change, ExprId, Input, LocalId, Net, Node, Part, PlaceId, QueryId, ReplicaSetId, Timing,
    Value,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Token {
    /// Says what follows.
    Tag(&'static str),
    Word(u64),
    Place(PlaceId),
    Local(LocalId),
    Query(QueryId),
    /// The terms of a fold over this set follow.
    Set(ReplicaSetId),
    Part(Part),
}

#[derive(Default)]
struct Signature(Vec<Token>);

impl Net {
    pub fn signature(&self, part: Part) -> Vec<Token> {
        let mut signature = Signature::default();
        match part {
            Part::Expr(expr) => signature.tag("expr", self[expr].ty as u64).node(&self[expr].node),
            Part::Table(table) => {
                signature.tag("table", 0);
                self[table].entries.iter().for_each(|(key, entry)| signature.tag("key", *key as u64).exprs([*entry]));
            }
            Part::Block(block) => self[block].iter().for_each(|statement| signature.action(&statement.action)),
        }
        signature.0
    }
}

impl Activity {
    pub fn signature(&self) -> Vec<Token> {
        let mut signature = Signature::default();
        signature.timing(&self.timing);
        self.inputs.iter().for_each(|input| signature.input(input));
        for case in &self.cases {
            signature.tag("case", 0).exprs(case.probability);
            case.gates.iter().for_each(|gate| signature.push(Token::Part(Part::Block(gate.function))));
            case.arcs.iter().for_each(|arc| signature.arc(arc));
        }
        signature.0
    }
}

impl Value {
    /// Equal for two values of one type only if they are the very same.
    pub(crate) fn bits(self) -> u64 {
        match self {
            Value::Int(n) => n as u64,
            Value::Real(x) => x.to_bits(),
            Value::Bool(b) => b.into(),
        }
    }
}

impl Signature {
    fn push(&mut self, token: Token) {
        self.0.push(token);
    }

    fn with(&mut self, token: Token) -> &mut Self {
        self.push(token);
        self
    }

    fn tag(&mut self, tag: &'static str, word: u64) -> &mut Self {
        self.with(Token::Tag(tag)).with(Token::Word(word))
    }

    fn exprs(&mut self, exprs: impl IntoIterator<Item = ExprId>) {
        self.0.extend(exprs.into_iter().map(|expr| Token::Part(Part::Expr(expr))));
    }

    fn node(&mut self, node: &Node) {
        match node {
            Node::Constant(value) => _ = self.tag("constant", value.bits()),
            Node::Place(place) => self.push(Token::Place(*place)),
            Node::Local(local) => self.push(Token::Local(*local)),
            Node::Clock => self.push(Token::Tag("clock")),
            Node::Time => self.push(Token::Tag("time")),
            Node::Query(query) => self.push(Token::Query(*query)),
            Node::States => self.push(Token::Tag("states")),
            Node::Unary(op, a) => self.tag("unary", *op as u64).exprs([*a]),
            Node::Binary(op, a, b) => self.tag("binary", *op as u64).exprs([*a, *b]),
            Node::Compare(op, a, b) => self.tag("compare", *op as u64).exprs([*a, *b]),
            Node::If(a, b, c) => self.tag("if", 0).exprs([*a, *b, *c]),
            Node::Fold(fold, terms) => self.tag("fold", *fold as u64).exprs(terms.iter().copied()),
            Node::OverReplicas(fold, set, terms) => {
                self.tag("fold", *fold as u64).with(Token::Set(*set)).exprs(terms.iter().copied());
            }
            Node::Lookup(table, index) => self.with(Token::Part(Part::Table(*table))).exprs([*index]),
            Node::Compute(block, result) => self.with(Token::Part(Part::Block(*block))).exprs([*result]),
            Node::Connected(graph) => {
                self.tag("connected", 0).exprs(graph.nodes.iter().copied());
                for link in &graph.links {
                    self.tag("link", u64::from(link.ends.0) << 32 | u64::from(link.ends.1)).exprs([link.up]);
                }
                graph.terminals.iter().for_each(|terminal| _ = self.tag("terminal", (*terminal).into()));
            }
        }
    }

    fn change(&mut self, change: Change) {
        let tag = match change {
            Change::Set(_) => "set",
            Change::Add(_) => "add",
            Change::Subtract(_) => "subtract",
        };
        self.with(Token::Tag(tag)).exprs([change.operand()]);
    }

    fn action(&mut self, action: &Action) {
        let block = |block| Token::Part(Part::Block(block));
        match *action {
            Action::Assign { target, change } => {
                self.tag("assign", 0).exprs([target]);
                self.change(change);
            }
            Action::If { condition, then, otherwise } => {
                self.tag("if", 0).with(block(then)).exprs([condition]);
                self.0.extend(otherwise.map(block));
            }
            Action::For { counter, first, last, body } => {
                self.tag("for", 0).with(Token::Local(counter)).with(block(body)).exprs([first, last]);
            }
            Action::While { condition, body } => self.tag("while", 0).with(block(body)).exprs([condition]),
        }
    }

    fn timing(&mut self, timing: &Timing) {
        match timing {
            Timing::Instantaneous { priority, weight } => self.tag("instant", *priority as u64).exprs(*weight),
            Timing::Timed { delay, reactivations } => {
                self.tag("timed", delay.distribution as u64).exprs(delay.parameters.iter().copied());
                for reactivation in reactivations {
                    self.tag("reactivate", 0).exprs(reactivation.at_activation.into_iter().chain([reactivation.now]));
                }
            }
        }
    }

    fn arc(&mut self, arc: &Arc) {
        self.tag("arc", 0).with(Token::Place(arc.place)).change(arc.change);
    }

    fn input(&mut self, input: &Input) {
        match input {
            Input::Take(arc) => self.arc(arc),
            Input::Test { quantifier, comparison, places } => {
                self.tag("test", *quantifier as u64).push(Token::Word(*comparison as u64));
                for tested in places {
                    self.with(Token::Place(tested.place)).exprs([tested.bound]);
                    tested.change.into_iter().for_each(|change| self.change(change));
                }
            }
            Input::Gate { condition, function, .. } => {
                self.tag("gate", 0).exprs([*condition]);
                self.0.extend(function.map(|function| Token::Part(Part::Block(function))));
            }
        }
    }
}
