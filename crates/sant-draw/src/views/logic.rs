//! A condition as the gates of a fault tree. Negations are pushed down to the basic events, so there is no NOT gate.

use sant_net::{Binary, Comparison, ExprId, Fold, Net, Node, Unary, Value};

/// That a condition holds, or that it does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Event {
    pub condition: ExprId,
    pub holds: bool,
}

/// One input of a gate, or the like inputs of several replicas.
#[derive(Clone, Copy, Debug)]
pub(super) struct Input {
    pub event: Event,
    pub copies: usize,
}

/// It occurs if at least `least` of its inputs do.
pub(super) struct Gate {
    pub least: usize,
    pub inputs: Vec<Input>,
}

impl Gate {
    pub fn size(&self) -> usize {
        self.inputs.iter().map(|input| input.copies).sum()
    }
}

pub(super) struct Logic<'a> {
    pub net: &'a Net,
    /// Whether each replica is an input of its own.
    pub writes_replicas_out: bool,
}

impl Logic<'_> {
    /// `event` without the negations and the gates of one input around it.
    pub fn plain(&self, mut event: Event) -> Event {
        loop {
            event = match (&self.net[event.condition].node, self.gate(event)) {
                (Node::Unary(Unary::Not, inner), _) => Event { condition: *inner, holds: !event.holds },
                (_, Some(gate)) if gate.size() == 1 => gate.inputs[0].event,
                _ => return event,
            };
        }
    }

    /// The gate behind `event`; `None` for a basic event.
    pub fn gate(&self, event: Event) -> Option<Gate> {
        let mut inputs = Vec::new();
        // The condition holds if between `least` and `most` of the inputs do.
        let (least, most) = match &self.net[event.condition].node {
            node @ (Node::Fold(fold @ (Fold::All | Fold::Any), _)
            | Node::OverReplicas(fold @ (Fold::All | Fold::Any), ..)) => {
                let (terms, copies) = self.terms(node)?;
                inputs
                    .extend(terms.iter().map(|term| Input { event: Event { condition: *term, holds: true }, copies }));
                let size = (terms.len() * copies) as i64;
                (if *fold == Fold::All { size } else { 1 }, i64::MAX)
            }
            Node::Compare(comparison, a, b) => {
                let (comparison, count, bound) = match (self.net.constant(*a), self.net.constant(*b)) {
                    (_, Some(Value::Int(bound))) => (*comparison, *a, bound),
                    (Some(Value::Int(bound)), _) => (comparison.mirrored(), *b, bound),
                    _ => return None,
                };
                let bound = bound.checked_sub(self.counted(count, 1, &mut inputs)?)?;
                let size: i64 = inputs.iter().map(|input| input.copies as i64).sum();
                match comparison {
                    Comparison::GreaterOrEqual => (bound, i64::MAX),
                    Comparison::Greater => (bound.checked_add(1)?, i64::MAX),
                    Comparison::LessOrEqual => (0, bound),
                    Comparison::Less => (0, bound.checked_sub(1)?),
                    Comparison::Equal => (bound, bound),
                    Comparison::NotEqual if bound == 0 => (1, i64::MAX),
                    Comparison::NotEqual if bound == size => (0, size - 1),
                    Comparison::NotEqual => return None,
                }
            }
            _ => return None,
        };
        let size: i64 = inputs.iter().map(|input| input.copies as i64).sum();
        // At most k hold if at least n - k do not, and fewer than k hold if at least n - k + 1 do not.
        let (least, holds) = match (least > 0, most < size) {
            (true, false) => (least, true),
            (false, true) => (size.checked_sub(most)?, false),
            _ => return None,
        };
        let (least, holds) = if event.holds { (least, holds) } else { (size - least + 1, !holds) };
        inputs.iter_mut().for_each(|input| input.event.holds = holds);
        (1..=size).contains(&least).then_some(Gate { least: least as usize, inputs })
    }

    /// The terms of a fold, and how many each stands for.
    fn terms<'n>(&self, node: &'n Node) -> Option<(&'n [ExprId], usize)> {
        match node {
            Node::OverReplicas(.., terms) if !self.writes_replicas_out => Some((terms.get(..1)?, terms.len())),
            Node::Fold(_, terms) | Node::OverReplicas(.., terms) => Some((terms, 1)),
            _ => None,
        }
    }

    /// Adds the conditions that the sum `expr` counts, each `copies` times, and gives its constant part. `None` if it
    /// adds anything else.
    fn counted(&self, expr: ExprId, copies: usize, inputs: &mut Vec<Input>) -> Option<i64> {
        let pair;
        let (terms, times) = match &self.net[expr].node {
            Node::Constant(Value::Int(constant)) => return constant.checked_mul(copies as i64),
            Node::Unary(Unary::ToInt, condition) => {
                inputs.push(Input { event: Event { condition: *condition, holds: true }, copies });
                return Some(0);
            }
            Node::Binary(Binary::Add, a, b) => {
                pair = [*a, *b];
                (&pair[..], 1)
            }
            node @ (Node::Fold(Fold::Sum, _) | Node::OverReplicas(Fold::Sum, ..)) => self.terms(node)?,
            _ => return None,
        };
        terms.iter().try_fold(0_i64, |sum, term| sum.checked_add(self.counted(*term, copies * times, inputs)?))
    }
}
