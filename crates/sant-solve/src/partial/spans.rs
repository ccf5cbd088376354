//! The range of each expression in all markings, from its form alone. A condition needs no formula for that, however
//! large it is.

use sant_net::{Binary, Fold, Net, Node, Type};
use sant_structure::formulas::Range;

use super::boxes::any_content;

/// By the position of each expression.
pub(crate) fn ranges_of_exprs(net: &Net) -> Vec<Range> {
    let mut ranges: Vec<Range> = Vec::with_capacity(net.exprs.len());
    for expr in &net.exprs {
        let of = |operand: &sant_net::ExprId| ranges[operand.index()];
        let range = match &expr.node {
            _ if expr.ty == Type::Bool => Range::BOOL,
            Node::Constant(value) => Range::point(value.to_real()),
            Node::Place(place) => any_content(net, *place),
            Node::Unary(op, a) => of(a).unary(*op),
            Node::Binary(op, a, b) => of(a).binary(*op, expr.ty, of(b)),
            Node::If(_, then, otherwise) => of(then).hull(of(otherwise)),
            Node::Fold(fold, operands) | Node::OverReplicas(fold, _, operands) => {
                let combine = |a: Range, b: Range| match fold {
                    Fold::Sum => a.binary(Binary::Add, expr.ty, b),
                    Fold::Product => a.binary(Binary::Multiply, expr.ty, b),
                    Fold::Min | Fold::All => a.corners(b, f64::min),
                    Fold::Max | Fold::Any => a.corners(b, f64::max),
                };
                operands.iter().map(of).reduce(combine).unwrap_or(Range::ALL)
            }
            _ => Range::ALL,
        };
        ranges.push(range.sound(expr.ty));
    }
    ranges
}
