//! Writes a transition as an activity, or a family of them. Arcs stay arcs where they can, and else become a gate.

use super::multiset::{self, Multiset};
use super::net::Net;
use super::transition::{ArcKind, Timing, Transition};
use crate::write::{Expr, Names, put};

/// Below that of every immediate transition, so that only a tangible marking drops a delay.
const ABORT_PRIORITY: i64 = -1;

/// The arcs that no arc of `.sant` expresses, as the function of one gate.
#[derive(Default)]
struct Gate {
    conditions: Vec<Expr>,
    /// The weights that read the marking are all worked out before it changes.
    lets: String,
    changes: String,
    names: Names,
}

impl Transition {
    /// The clause of the input or the output arcs. What it cannot hold goes to `gate`.
    fn arcs(&self, kind: ArcKind, net: &Net, gate: &mut Gate) -> Option<String> {
        let (keyword, sign) = if kind == ArcKind::Input { ("input", '-') } else { ("output", '+') };
        let mut arcs = vec![];
        for (place, tokens) in self.totals(kind, net) {
            let place = net.place(place);
            match &tokens {
                Multiset::Terms(terms) => arcs.extend(terms.iter().map(|term| {
                    let places = term.selection(place.marking(), &place.axes);
                    match term.count.is(1.0) {
                        true => places.to_string(),
                        false => format!("{places}: {sign}{}", term.count.clone().term()),
                    }
                })),
                Multiset::Weights(weight) => {
                    if kind == ArcKind::Input {
                        gate.conditions.push(place.covers(&tokens));
                    }
                    let mut amounts = format!("[{weight} {}]", multiset::binders(&place.axes));
                    if weight.varies {
                        let name = if kind == ArcKind::Input { "taken" } else { "added" };
                        let name = gate.names.fresh_beside(name, &|written| net.names.has(written));
                        put!(gate.lets, "let {name} = {amounts};");
                        amounts = name;
                    }
                    put!(gate.changes, "{} {sign}= {amounts};", place.name);
                }
            }
        }
        (!arcs.is_empty()).then(|| format!("{keyword} {};", arcs.join(", ")))
    }

    fn clauses(&self, net: &Net) -> String {
        let mut gate = Gate::default();
        let inputs = self.arcs(ArcKind::Input, net, &mut gate);
        let outputs = self.arcs(ArcKind::Output, net, &mut gate);
        let condition = Expr::all(gate.conditions).and(self.condition(net));
        let mut clauses = Vec::from_iter(inputs);
        if !gate.changes.is_empty() {
            clauses.push(format!("when {condition} {{\n{}{}}}", gate.lets, gate.changes));
        } else if !condition.is(1.0) {
            clauses.push(format!("when {condition};"));
        }
        for place in self.totals(ArcKind::Reset, net).into_keys() {
            clauses.push(format!("do {} = 0;", net.place(place).name));
        }
        clauses.extend(outputs);
        clauses.join(" ")
    }

    pub fn write(&self, net: &Net, out: &mut String) {
        let (name, clauses) = (&self.name, self.clauses(net));
        let (binders, filter) = self.instances(net);
        let bracketed = |items: &[String], rest: &str| match items {
            [] => String::new(),
            _ => format!("[{}{rest}]", items.join(", ")),
        };
        let family = bracketed(&binders, &filter);
        let variables: Vec<_> =
            self.binding.variables.iter().map(|id| net.colours.variable(*id).value.to_string()).collect();
        let own = bracketed(&variables, "");
        match &self.timing {
            Timing::Immediate { priority, weight } => {
                put!(out, "instant {name}{family}(priority: {priority}, weight: {weight}) {{ {clauses} }}");
            }
            Timing::General(delay) => put!(out, "timed {name}{family} ~ {delay} {{ {clauses} }}"),
            Timing::Exponential { rate, servers } => {
                let rate = self.total_rate(rate, servers.as_ref(), net);
                put!(out, "timed {name}{family} ~ exponential({rate}) {{ {clauses} }}");
            }
            Timing::Truncated { rate, limit, at_limit, parity } => {
                let side = Names::default().fresh_beside("side", &|written| net.names.has(written));
                let sides = bracketed(&[&binders[..], &[format!("{side} in 0..1")]].concat(), &filter);
                put!(out, "\n/// Each firing before the limit changes this, and so starts the time to the limit anew.");
                put!(out, "place {parity}{family};");
                put!(
                    out,
                    "timed {name}{family} ~ exponential({rate}) {{ {clauses} do {parity}{own} = 1 - {parity}{own}; }}"
                );
                put!(
                    out,
                    "timed {at_limit}{sides} ~ deterministic({limit}) {{ when {parity}{own} == {side}; {clauses} }}\n"
                );
            }
            Timing::Shifted { shift, delay, wait, waited, abort } => {
                let is_enabled = self.is_enabled(net);
                let is_disabled = is_enabled.clone().not();
                put!(out, "\n/// The fixed part of the delay has passed.\nplace {waited}{family};");
                put!(out, "timed {wait}{family} ~ deterministic({shift}) {{");
                put!(out, "when {waited}{own} == 0; when {is_enabled}; output {waited}{own}; }}");
                put!(out, "timed {name}{family} ~ {delay} {{ input {waited}{own}; {clauses} }}");
                put!(out, "instant {abort}{family}(priority: {ABORT_PRIORITY}) {{");
                put!(out, "input {waited}{own}; when {is_disabled}; }}\n");
            }
        }
    }
}
