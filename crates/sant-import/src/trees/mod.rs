//! Fault trees, as models on `std::fault_tree`: a basic event is a part, and a static gate a condition over parts.

pub mod galileo;
pub mod open_psa;

use std::collections::BTreeSet;

use petgraph::graph::{DiGraph, NodeIndex};

use crate::write::{Comparison, Expr, Names, Type, comment, put};

/// That at least `least` of `inputs` hold.
fn at_least(least: usize, inputs: Vec<Expr>) -> Expr {
    match least {
        1 => Expr::any(inputs),
        _ if least == inputs.len() => Expr::all(inputs),
        _ => count(inputs).compare(Comparison::GreaterOrEqual, Expr::int(least as i64)),
    }
}

fn count(inputs: Vec<Expr>) -> Expr {
    Expr::enclosing("count([".into(), inputs, "])", Type::Int)
}

/// That the part called `name` has failed.
fn failed(name: &str) -> Expr {
    Expr::atom(format!("{name}.failed"), Type::Bool)
}

/// The graph of `size` nodes with these edges.
fn graph(size: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> DiGraph<(), ()> {
    let mut graph = DiGraph::new();
    for _ in 0..size {
        graph.add_node(());
    }
    for (from, to) in edges {
        graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ());
    }
    graph
}

/// The nodes in an order in which each edge leads forward, or else one that lies on a cycle.
fn sorted(size: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Result<Vec<usize>, usize> {
    let order = petgraph::algo::toposort(&graph(size, edges), None).map_err(|cycle| cycle.node_id().index())?;
    Ok(order.into_iter().map(NodeIndex::index).collect())
}

/// The start of a file that uses these `items` of the library, and the name of its model.
fn heading(origin: &str, items: &BTreeSet<&str>, title: &str) -> (String, String) {
    let (mut out, mut names) = (comment(&format!("Imported from the {origin}.")), Names::default());
    items.iter().for_each(|item| names.reserve(item));
    if !items.is_empty() {
        put!(out, "\nuse std::fault_tree::{{{}}};", Vec::from_iter(items.iter().copied()).join(", "));
    }
    (out, names.fresh(title))
}
