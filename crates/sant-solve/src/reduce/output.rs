//! What a formula reads of one module, and how that becomes an expression of the module's own net.

use std::collections::BTreeMap;

use sant_diagnostics::Span;
use sant_net::{
    ActivityId, Binary, Comparison, ExprId, Fold, Input, Net, Node, PlaceId, Quantifier, Type, Unary, Value,
};
use sant_structure::{Element, Fingerprinter, Fingerprints, Subnet};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Output {
    Expr(ExprId),
    Not(ExprId),
    /// Of at least one term. A sum over a module takes far fewer values than its terms do together.
    Fold(Fold, Vec<Output>),
    /// The value as a real, times a factor given by its bits.
    Scaled(ExprId, u64),
    /// The rate of an exponential activity while it is enabled, and 0 otherwise.
    Throughput(ActivityId),
}

impl Output {
    pub fn observed(&self, out: &mut Vec<Element>) {
        match self {
            Output::Expr(expr) | Output::Not(expr) | Output::Scaled(expr, _) => out.push((*expr).into()),
            Output::Fold(_, terms) => terms.iter().for_each(|term| term.observed(out)),
            Output::Throughput(activity) => out.push(Element::Activity(*activity)),
        }
    }

    pub fn add_to(&self, whole: &mut Fingerprinter, fingerprints: &mut Fingerprints) {
        whole.add(std::mem::discriminant(self));
        match self {
            Output::Expr(expr) | Output::Not(expr) => whole.add(fingerprints.expr(*expr)),
            Output::Fold(fold, terms) => {
                whole.add((fold, terms.len()));
                terms.iter().for_each(|term| term.add_to(whole, fingerprints));
            }
            Output::Scaled(expr, factor) => whole.add((fingerprints.expr(*expr), factor)),
            Output::Throughput(activity) => whole.add(activity),
        }
    }

    /// Its expression in `subnet`, which holds all that it observes.
    pub fn write(&self, subnet: &mut Subnet) -> ExprId {
        self.copied_to(subnet).write_into(&mut subnet.net)
    }

    fn copied_to(&self, subnet: &mut Subnet) -> Output {
        match self {
            Output::Expr(expr) => Output::Expr(subnet.expr(*expr)),
            Output::Not(expr) => Output::Not(subnet.expr(*expr)),
            Output::Fold(fold, terms) => Output::Fold(*fold, terms.iter().map(|term| term.copied_to(subnet)).collect()),
            Output::Scaled(expr, factor) => Output::Scaled(subnet.expr(*expr), *factor),
            Output::Throughput(activity) => match subnet.activity(*activity) {
                Some(activity) => Output::Throughput(activity),
                None => Output::Expr(push(&mut subnet.net, Node::Constant(Value::Real(0.0)), Type::Real)),
            },
        }
    }

    /// Its expression in the net that it refers to.
    pub fn write_into(&self, net: &mut Net) -> ExprId {
        match self {
            Output::Expr(expr) => *expr,
            Output::Not(expr) => push(net, Node::Unary(Unary::Not, *expr), Type::Bool),
            Output::Fold(_, terms) if terms.len() == 1 => terms[0].write_into(net),
            Output::Fold(fold, terms) => {
                let terms: Vec<ExprId> = terms.iter().map(|term| term.write_into(net)).collect();
                let ty = net[terms[0]].ty;
                push(net, Node::Fold(*fold, terms), ty)
            }
            Output::Scaled(expr, factor) => scaled(net, *expr, f64::from_bits(*factor)),
            Output::Throughput(activity) => throughput(net, *activity),
        }
    }
}

fn push(net: &mut Net, node: Node, ty: Type) -> ExprId {
    net.push_expr(node, ty, Span::NONE)
}

pub(crate) fn scaled(net: &mut Net, mut value: ExprId, factor: f64) -> ExprId {
    let span = net[value].span;
    if net[value].ty == Type::Bool {
        value = push(net, Node::Unary(Unary::ToInt, value), Type::Int);
    }
    if net[value].ty == Type::Int {
        value = push(net, Node::Unary(Unary::ToReal, value), Type::Real);
    }
    let factor = push(net, Node::Constant(Value::Real(factor)), Type::Real);
    net.push_expr(Node::Binary(Binary::Multiply, factor, value), Type::Real, span)
}

fn throughput(net: &mut Net, activity: ActivityId) -> ExprId {
    let activity = net[activity].clone();
    let mut tests = vec![push(net, Node::Constant(Value::Bool(true)), Type::Bool)];
    // The plain arcs on one place need the sum of their amounts.
    let mut taken: BTreeMap<PlaceId, ExprId> = BTreeMap::new();
    for input in &activity.inputs {
        tests.push(match input {
            Input::Take(arc) => {
                let mut needed = arc.change.operand();
                if let Some(earlier) = taken.get(&arc.place) {
                    needed = push(net, Node::Binary(Binary::Add, *earlier, needed), net[arc.place].kind.ty());
                }
                taken.insert(arc.place, needed);
                compare(net, arc.place, Comparison::GreaterOrEqual, needed)
            }
            Input::Test { quantifier, comparison, places } => {
                let passed =
                    places.iter().map(|tested| compare(net, tested.place, *comparison, tested.bound)).collect();
                let fold = if *quantifier == Quantifier::Forall { Fold::All } else { Fold::Any };
                push(net, Node::Fold(fold, passed), Type::Bool)
            }
            Input::Gate { condition, .. } => *condition,
        });
    }
    let is_enabled = push(net, Node::Fold(Fold::All, tests), Type::Bool);
    let nothing = push(net, Node::Constant(Value::Real(0.0)), Type::Real);
    push(net, Node::If(is_enabled, activity.timing_exprs()[0], nothing), Type::Real)
}

fn compare(net: &mut Net, place: PlaceId, comparison: Comparison, bound: ExprId) -> ExprId {
    let held = push(net, Node::Place(place), net[place].kind.ty());
    push(net, Node::Compare(comparison, held, bound), Type::Bool)
}
