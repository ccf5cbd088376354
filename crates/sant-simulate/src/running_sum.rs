//! Long sums, `all`s and `any`s become places of their own, which a path keeps up to date term by term. Otherwise
//! one reward over 10,000 parts would cost 10,000 steps at every event.

use sant_diagnostics::Span;
use sant_net::{
    Binary, Comparison, ExprId, Fold, InstanceId, Net, Node, Part, Place, PlaceId, PlaceKind, Type, Unary, Value,
};

/// A shorter fold is cheaper to evaluate whole.
const LONG: usize = 24;

/// A net with further places, each the sum of some terms.
pub(crate) struct WithRunningSums {
    pub net: Net,
    /// A term comes after those of the running sums that it reads.
    pub terms: Vec<(PlaceId, ExprId)>,
}

/// `net` with its long folds replaced, if it has any.
pub(crate) fn with_running_sums(net: &Net) -> Option<WithRunningSums> {
    let folds = long_folds(net);
    let mut summed = (!folds.is_empty()).then(|| WithRunningSums { net: net.clone(), terms: Vec::new() })?;
    for (expr, fold, terms) in folds {
        let net = &mut summed.net;
        let place = PlaceId::new(net.places.len());
        let (name, instance, span) = (String::new(), InstanceId(0), Span::NONE);
        net.places.push(Place {
            name,
            instance,
            kind: PlaceKind::Int,
            initial: Value::Int(0),
            enumeration: None,
            span,
        });
        summed.terms.extend(terms.iter().map(|term| (place, *term)));
        let needed = if fold == Fold::All { terms.len() as i64 } else { 1 };
        let sum_place = net.push_expr(Node::Place(place), Type::Int, span);
        let needed = net.push_expr(Node::Constant(Value::Int(needed)), Type::Int, span);
        net.exprs[expr.index()].node = match fold {
            Fold::Sum => Node::Place(place),
            _ => Node::Compare(Comparison::GreaterOrEqual, sum_place, needed),
        };
    }
    Some(summed)
}

/// A gate's function may read a fold between two of its own stores, when a running sum would be out of date.
fn long_folds(net: &Net) -> Vec<(ExprId, Fold, &[ExprId])> {
    let mut in_function = vec![false; net.exprs.len()];
    net.walk(net.activities.iter().flat_map(|activity| activity.functions()).map(Part::Block), |part| {
        if let Part::Expr(expr) = part {
            in_function[expr.index()] = true;
        }
    });
    let (mut safe, mut folds) = (Vec::with_capacity(net.exprs.len()), Vec::new());
    for (index, expr) in net.exprs.iter().enumerate() {
        safe.push(is_safe(&expr.node, &safe));
        if let Node::Fold(fold, terms) | Node::OverReplicas(fold, _, terms) = &expr.node
            && matches!((fold, expr.ty), (Fold::Sum, Type::Int) | (Fold::All | Fold::Any, _))
            && terms.len() >= LONG
            && safe[index]
            && !in_function[index]
        {
            folds.push((ExprId::new(index), *fold, terms.as_slice()));
        }
    }
    folds
}

/// Whether `node` has a value in every marking, short of overflow, so that it needs no guard before it.
fn is_safe(node: &Node, safe: &[bool]) -> bool {
    let all = |exprs: &[ExprId]| exprs.iter().all(|expr| safe.get(expr.index()) == Some(&true));
    match node {
        Node::Constant(_) | Node::Place(_) => true,
        Node::Unary(Unary::Not | Unary::ToInt | Unary::ToReal | Unary::Abs | Unary::Negate, a) => all(&[*a]),
        Node::Compare(_, a, b) | Node::Binary(Binary::Add | Binary::Subtract | Binary::Multiply, a, b) => {
            all(&[*a, *b])
        }
        Node::If(a, b, c) => all(&[*a, *b, *c]),
        Node::Fold(_, terms) | Node::OverReplicas(_, _, terms) => all(terms),
        _ => false,
    }
}
