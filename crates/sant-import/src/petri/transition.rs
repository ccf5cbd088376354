//! A transition, and the formulas that say when it is enabled, how many times over, and at which rate it fires.

use indexmap::IndexMap;

use super::colour::Binding;
use super::multiset::{self, Multiset};
use super::net::{Net, Place, PlaceId};
use crate::write::{Comparison, Expr, Type};

pub struct Transition {
    pub name: String,
    pub timing: Timing,
    pub guard: Expr,
    pub arcs: Vec<Arc>,
    pub binding: Binding,
}

pub enum Timing {
    Immediate {
        priority: Expr,
        weight: Expr,
    },
    /// `None` stands for infinitely many servers.
    Exponential {
        rate: Expr,
        servers: Option<Expr>,
    },
    /// A distribution with its arguments.
    General(String),
    /// The lesser of an exponential time and `limit`. The activity `at_limit` completes in the second case.
    Truncated {
        rate: Expr,
        limit: Expr,
        at_limit: String,
        parity: String,
    },
    /// A general delay after the fixed time `shift`, whose end the activity `wait` marks in the place `waited`.
    Shifted {
        shift: Expr,
        delay: String,
        wait: String,
        waited: String,
        abort: String,
    },
}

pub struct Arc {
    pub place: PlaceId,
    pub kind: ArcKind,
    pub tokens: Multiset,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ArcKind {
    Input,
    Output,
    Inhibitor,
    /// It needs the tokens, and leaves them.
    Read,
    /// It empties the place, after the input arcs and before the output arcs.
    Reset,
}

impl Place {
    /// That the place holds `tokens`.
    pub fn covers(&self, tokens: &Multiset) -> Expr {
        match tokens.only_term().filter(|term| term.is_one_tuple()) {
            Some(term) => {
                term.selection(self.marking(), &self.axes).compare(Comparison::GreaterOrEqual, term.count.clone())
            }
            None => self.for_all(self.element().compare(Comparison::GreaterOrEqual, tokens.weight(&self.axes))),
        }
    }

    /// That an inhibitor arc lets a transition fire. A colour of which the arc has no token does not count.
    fn stays_below(&self, tokens: &Multiset) -> Expr {
        let is_plain =
            |term: &&multiset::Term| term.is_one_tuple() && (self.axes.is_empty() || is_positive(&term.count));
        if let Some(term) = tokens.only_term().filter(is_plain) {
            let held = term.selection(self.marking(), &self.axes);
            return match term.count.is(1.0) {
                true => held.compare(Comparison::Equal, Expr::int(0)),
                false => held.compare(Comparison::Less, term.count.clone()),
            };
        }
        let weight = tokens.weight(&self.axes);
        let is_below = self.element().compare(Comparison::Less, weight.clone());
        self.for_all(if is_positive(&weight) { is_below } else { is_zero(weight).or(is_below) })
    }

    fn for_all(&self, condition: Expr) -> Expr {
        condition.aggregated("all", &multiset::binders(&self.axes))
    }

    /// How many times over it holds `tokens`, which is infinite for none; and that there are none.
    fn multiples(&self, tokens: &Multiset) -> (Expr, Expr) {
        let (held, weight, binders) = match tokens.only_term().filter(|term| term.is_one_tuple()) {
            Some(term) => (term.selection(self.marking(), &self.axes), term.count.clone(), String::new()),
            None => (self.element(), tokens.weight(&self.axes), multiset::binders(&self.axes)),
        };
        let times = if weight.is(1.0) { held } else { Expr::call("div", vec![held, weight.clone()], Type::Int) };
        if is_positive(&weight) {
            return (times.aggregated("min", &binders), Expr::bool(false));
        }
        let times = Expr::conditional(vec![(is_zero(weight.clone()), Expr::real(f64::INFINITY))], times);
        (times.aggregated("min", &binders), is_zero(weight).aggregated("all", &binders))
    }
}

fn is_positive(count: &Expr) -> bool {
    count.literal.is_some_and(|count| count > 0.0)
}

fn is_zero(count: Expr) -> Expr {
    count.compare(Comparison::Equal, Expr::int(0))
}

impl Transition {
    /// The tokens of all the arcs of one kind, for each place.
    pub fn totals(&self, kind: ArcKind, net: &Net) -> IndexMap<PlaceId, Multiset> {
        let mut totals = IndexMap::new();
        for arc in self.arcs.iter().filter(|arc| arc.kind == kind) {
            let total = totals.entry(arc.place).or_insert(Multiset::EMPTY);
            *total = std::mem::replace(total, Multiset::EMPTY).plus(arc.tokens.clone(), &net.place(arc.place).axes);
        }
        totals
    }

    /// Whether the number of its servers can matter.
    pub fn has_several_servers(&self) -> bool {
        matches!(&self.timing, Timing::Exponential { servers, .. } if !servers.as_ref().is_some_and(|one| one.is(1.0)))
            && self.arcs.iter().any(|arc| arc.kind == ArcKind::Input)
    }

    /// How many times over the marking enables it. An arc without tokens sets no bound; without any bound it is once.
    fn degree(&self, net: &Net) -> Expr {
        let needs = self.totals(ArcKind::Input, net).into_iter().chain(self.totals(ArcKind::Read, net));
        let (bounds, are_empty): (Vec<_>, Vec<_>) = needs
            .filter(|(_, tokens)| !tokens.only_term().is_some_and(|term| term.count.is(0.0)))
            .map(|(place, tokens)| net.place(place).multiples(&tokens))
            .unzip();
        let least = match bounds.len() {
            0 => return Expr::int(1),
            1 | 2 => bounds.into_iter().reduce(|a, b| Expr::select("min", vec![a, b])).unwrap_or(Expr::int(1)),
            _ => Expr::enclosing("min([".into(), bounds, "])", Type::Real),
        };
        if are_empty.iter().any(|is_empty| is_empty.is(0.0)) {
            return least;
        }
        Expr::conditional(vec![(Expr::all(are_empty), Expr::int(1))], least)
    }

    /// The rate of all its busy servers together.
    pub fn total_rate(&self, rate: &Expr, servers: Option<&Expr>, net: &Net) -> Expr {
        let busy = match servers {
            Some(one) if one.is(1.0) => one.clone(),
            Some(servers) => Expr::select("min", vec![servers.clone(), self.degree(net)]),
            None => self.degree(net),
        };
        rate.clone().scaled(busy)
    }

    /// A guard that reads no marking chooses the instances of a coloured transition.
    fn guard_chooses_instances(&self) -> bool {
        !self.guard.varies && !self.binding.variables.is_empty()
    }

    /// What must hold beside the input arcs.
    pub fn condition(&self, net: &Net) -> Expr {
        let mut conditions = vec![];
        for Arc { place, kind, tokens } in &self.arcs {
            match kind {
                ArcKind::Inhibitor => conditions.push(net.place(*place).stays_below(tokens)),
                ArcKind::Read => conditions.push(net.place(*place).covers(tokens)),
                ArcKind::Input | ArcKind::Output | ArcKind::Reset => {}
            }
        }
        let (taken, reset) = (self.totals(ArcKind::Input, net), self.totals(ArcKind::Reset, net));
        for (id, added) in self.totals(ArcKind::Output, net) {
            let place = net.place(id);
            let Some(capacity) = &place.capacity else { continue };
            let left = taken.get(&id).into_iter().map(|taken| taken.size(&place.axes)).fold(place.total(), Expr::minus);
            let added = added.size(&place.axes);
            let after = if reset.contains_key(&id) { added } else { left.plus(added) };
            conditions.push(after.compare(Comparison::LessOrEqual, capacity.clone()));
        }
        if !self.guard_chooses_instances() {
            conditions.push(self.guard.clone());
        }
        Expr::all(conditions)
    }

    pub fn is_enabled(&self, net: &Net) -> Expr {
        let inputs = self.totals(ArcKind::Input, net);
        Expr::all(inputs.iter().map(|(place, tokens)| net.place(*place).covers(tokens)).collect())
            .and(self.condition(net))
    }

    /// `x in C` for each of its variables, and ` if c` or nothing.
    pub fn instances(&self, net: &Net) -> (Vec<String>, String) {
        let binder = |id| {
            let variable = net.colours.variable(id);
            format!("{} in {}", variable.value, net.colours.class(variable.class).name)
        };
        let mut conditions = self.binding.bounds.clone();
        if self.guard_chooses_instances() {
            conditions.push(self.guard.clone());
        }
        let filter = Expr::all(conditions);
        let filter = if filter.is(1.0) { String::new() } else { format!(" if {filter}") };
        (self.binding.variables.iter().copied().map(binder).collect(), filter)
    }

    /// The reward that counts its firings.
    pub fn firings(&self) -> String {
        match &self.timing {
            Timing::Truncated { at_limit, .. } => format!("sum([completions({}), completions({at_limit})])", self.name),
            _ => format!("completions({})", self.name),
        }
    }

    /// The rate at which it fires in a marking, if it is exponential.
    pub fn flow(&self, net: &Net) -> Option<Expr> {
        let Timing::Exponential { rate, servers } = &self.timing else { return None };
        let rate = self.total_rate(rate, servers.as_ref(), net);
        let flow = Expr::conditional(vec![(self.is_enabled(net), rate)], Expr::int(0));
        let (binders, filter) = self.instances(net);
        let binders: Vec<_> = binders.iter().map(|binder| format!("for {binder}")).collect();
        Some(flow.aggregated("sum", &(binders.join(" ") + &filter)))
    }
}
