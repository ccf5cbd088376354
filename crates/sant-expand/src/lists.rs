//! Ranges, and the built-in functions that make or search lists.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use sant_check::hir::{Builtin, Expr};
use sant_diagnostics::{Diagnostic, Limit, Span};
use sant_net::{Argument, Comparison, Fold, Graph, Link, Node, Type, Value};

use crate::codes;
use crate::eval::out_of_range;
use crate::expander::{Expander, Fault, Result, not_static};
use crate::keys::{Hashed, as_int, int};
use crate::value::Val;

/// How far, in steps, `last` may lie short of a step and still count as reached.
const STEP_ROUNDING: f64 = 1e-9;

fn static_list(elements: impl IntoIterator<Item = Argument>) -> Val {
    Val::Static(Argument::List(elements.into_iter().collect()))
}

/// `n` reals with exact ends. Those between are tidied, so that three steps of 0.1 give 0.3.
fn spaced(n: usize, first: f64, last: f64, between: impl Fn(f64) -> f64) -> Val {
    let value = |position: usize| match position {
        0 => first,
        _ if position + 1 == n => last,
        _ => tidy(between(position as f64)),
    };
    static_list((0..n).map(|position| Argument::Scalar(Value::Real(value(position)))))
}

/// The short decimal that `x` is within a rounding error of, if there is one.
fn tidy(x: f64) -> f64 {
    let short = format!("{x:.11e}").parse().unwrap_or(x);
    if (short - x).abs() <= 8.0 * f64::EPSILON * x.abs() { short } else { x }
}

impl Expander<'_> {
    pub fn builtin(&mut self, builtin: Builtin, arguments: &[Expr], span: Span) -> Result<Val> {
        match (builtin, arguments) {
            (Builtin::Len, [list]) => {
                let list = self.eval(list)?;
                self.length(&list, span).map(|length| Val::int(length as i64))
            }
            (Builtin::Contains, [list, x]) => self.contains(list, x, span),
            (Builtin::Union | Builtin::Without, [a, b]) => self.set_operation(builtin, a, b, span),
            (Builtin::Steps, [first, last, step]) => self.steps(first, last, step, span),
            (Builtin::Linspace | Builtin::Logspace, [first, last, n]) => self.space(builtin, first, last, n),
            (Builtin::Now, _) => self.node(Node::Clock, Type::Real, span).map(Val::Dynamic),
            (Builtin::Clock, _) => self.node(Node::Time, Type::Real, span).map(Val::Dynamic),
            (Builtin::Connected, [terminals, nodes, links, links_up]) => {
                self.connected([terminals, nodes, links, links_up], span)
            }
            _ => Err(not_static(span)),
        }
    }

    /// Pays for a new list.
    fn afford(&mut self, length: i128, span: Span) -> Result<usize> {
        let length = u64::try_from(length.max(0)).unwrap_or(u64::MAX);
        self.within(Limit::ListLength, length, span)?;
        self.spend(length as usize, span)?;
        Ok(length as usize)
    }

    pub fn range(&mut self, [first, last]: &[Expr; 2], span: Span) -> Result<Val> {
        let (first, last) = (self.int(first)?, self.int(last)?);
        if let Some(known) = self.recent.range((first, last)) {
            return Ok(Val::Static(Argument::List(known)));
        }
        let length = self.afford(i128::from(last) - i128::from(first) + 1, span)?;
        let list: Arc<[Argument]> = (0..length).map(|offset| int(first + offset as i64)).collect();
        self.recent.keep_range((first, last), &list);
        Ok(Val::Static(Argument::List(list)))
    }

    fn contains(&mut self, list: &Expr, x: &Expr, span: Span) -> Result<Val> {
        let (list, x) = (self.eval(list)?, self.eval(x)?);
        let elements = self.elements(&list, span)?;
        let tests =
            elements.iter().map(|element| self.compare(Comparison::Equal, &x, element, span)).collect::<Result<_>>()?;
        self.fold_values(Fold::Any, Type::Bool, tests, span)
    }

    fn set_operation(&mut self, builtin: Builtin, a: &Expr, b: &Expr, span: Span) -> Result<Val> {
        let (a, b) = (self.static_list(a)?, self.static_list(b)?);
        [&a, &b].into_iter().try_for_each(|list| self.weigh(&Val::Static(Argument::List(list.clone())), span))?;
        let mut seen = FxHashSet::default();
        if builtin == Builtin::Without {
            seen.extend(b.iter().cloned().map(Hashed));
            return Ok(static_list(a.iter().filter(|x| !seen.contains(&Hashed((*x).clone()))).cloned()));
        }
        let union: Vec<Argument> =
            a.iter().chain(b.iter()).filter(|x| seen.insert(Hashed((*x).clone()))).cloned().collect();
        self.afford(union.len() as i128, span)?;
        Ok(static_list(union))
    }

    /// `elements` as a list. Lists within it may be shared, and so be far larger than their memory: they are paid for
    /// here, so that whoever reads the whole list is within the limit on work.
    pub fn new_list(&mut self, elements: Vec<Val>, span: Span) -> Result<Val> {
        elements.iter().filter(|element| !element.is_scalar()).try_for_each(|element| self.weigh(element, span))?;
        Ok(Val::list(elements))
    }

    fn steps(&mut self, first: &Expr, last: &Expr, step: &Expr, span: Span) -> Result<Val> {
        let (from, to, by) = (self.finite(first)?, self.finite(last)?, self.finite(step)?);
        if by.to_real() == 0.0 {
            return Err(out_of_range("the step of `steps` cannot be 0", step.span, by));
        }
        if let (Value::Int(from), Value::Int(to), Value::Int(by)) = (from, to, by) {
            let (from, by, distance) = (i128::from(from), i128::from(by), i128::from(to) - i128::from(from));
            let length = self.afford((distance * by.signum()).div_euclid(by.abs()) + 1, span)?;
            return Ok(static_list((0..length as i128).map(|position| int((from + position * by) as i64))));
        }
        let (from, to, by) = (from.to_real(), to.to_real(), by.to_real());
        let exact = (to - from) / by;
        let slack = STEP_ROUNDING.max(4.0 * f64::EPSILON * from.abs().max(to.abs()) / by.abs()).min(0.5);
        let whole = (exact + slack).floor();
        let length = self.afford((whole as i128).saturating_add(1), span)?;
        let end = if exact - whole <= slack { to } else { tidy(from + whole * by) };
        Ok(spaced(length, from, end, |position| from + position * by))
    }

    fn finite(&mut self, expr: &Expr) -> Result<Value> {
        let value = self.scalar(expr)?;
        if value.to_real().is_finite() {
            Ok(value)
        } else {
            Err(out_of_range("a list needs finite ends and steps", expr.span, value))
        }
    }

    fn space(&mut self, builtin: Builtin, first: &Expr, last: &Expr, n: &Expr) -> Result<Val> {
        let (from, to) = (self.finite(first)?.to_real(), self.finite(last)?.to_real());
        let count = self.count(n, "elements")?;
        let (length, gaps) = (self.afford(count as i128, n.span)?, count.saturating_sub(1) as f64);
        if builtin == Builtin::Linspace {
            return Ok(spaced(length, from, to, |position| (from * (gaps - position) + to * position) / gaps));
        }
        if let Some((end, value)) = [(first, from), (last, to)].into_iter().find(|(_, value)| *value <= 0.0) {
            let Fault { diagnostic, .. } = out_of_range("the ends of `logspace` must be positive", end.span, value);
            return Err(diagnostic.help("they are values, not exponents: `logspace(1e-3, 100, 6)`").into());
        }
        let decades = to.log10() - from.log10();
        Ok(spaced(length, from, to, |position| from * 10f64.powf(decades * position / gaps)))
    }

    fn connected(&mut self, [terminals, nodes, links, links_up]: [&Expr; 4], span: Span) -> Result<Val> {
        let (nodes_up, ends) = (self.eval(nodes)?, self.static_list(links)?);
        let (node_states, link_states) = (self.elements(&nodes_up, span)?, self.eval(links_up)?);
        let link_states = self.elements(&link_states, span)?;
        if link_states.len() != ends.len() {
            let fault = Diagnostic::new(codes::LENGTHS, "`connected` needs one condition for each link")
                .label(links_up.span, format!("{} conditions", link_states.len()))
                .label(links.span, format!("{} links", ends.len()));
            return Err(fault.into());
        }
        let offset = |node: &Argument, source: &Expr| {
            let position = match &nodes_up {
                Val::Family(entries) => entries.keys.position(node),
                _ => as_int(node)
                    .and_then(|n| usize::try_from(n).ok()?.checked_sub(1))
                    .filter(|at| *at < node_states.len()),
            };
            position.map(|position| position as u32).ok_or_else(|| {
                Diagnostic::new(codes::NO_SUCH_INDEX, format!("the network has no node {node}"))
                    .label(source.span, format!("this names node {node}"))
                    .label(nodes.span, format!("{} nodes", node_states.len()))
            })
        };
        let mut graph = Graph { nodes: self.emit_all(&node_states, span)?, links: Vec::new(), terminals: Vec::new() };
        for terminal in self.static_list(terminals)?.iter() {
            graph.terminals.push(offset(terminal, terminals)?);
        }
        for (link, up) in ends.iter().zip(&link_states) {
            let ends = match link {
                Argument::List(pair) if pair.len() == 2 => (offset(&pair[0], links)?, offset(&pair[1], links)?),
                _ => {
                    return Err(out_of_range(
                        "a link is a pair of nodes",
                        links.span,
                        format!("a list with {}", link.abridged()),
                    ));
                }
            };
            graph.links.push(Link { ends, up: self.emit(up, span)? });
        }
        if node_states.iter().chain(&link_states).all(|up| up.constant().is_some()) {
            return Ok(Val::bool(self.is_connected(&graph)));
        }
        self.node(Node::Connected(Box::new(graph)), Type::Bool, span).map(Val::Dynamic)
    }

    /// The answer for a network whose nodes and links are all constants.
    fn is_connected(&self, graph: &Graph) -> bool {
        let is_up = |state| self.net.constant(state) == Some(Value::Bool(true));
        let node_is_up = |node: u32| is_up(graph.nodes[node as usize]);
        let mut islands = petgraph::unionfind::UnionFind::<u32>::new(graph.nodes.len());
        for link in
            graph.links.iter().filter(|link| is_up(link.up) && node_is_up(link.ends.0) && node_is_up(link.ends.1))
        {
            islands.union(link.ends.0, link.ends.1);
        }
        graph.terminals.iter().all(|terminal| node_is_up(*terminal) && islands.equiv(*terminal, graph.terminals[0]))
    }
}
