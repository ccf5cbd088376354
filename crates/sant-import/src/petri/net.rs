//! A Petri net as all the tools have it, and its text.

use rustc_hash::FxHashMap;
use sant_diagnostics::{Code, Diagnostic};

use super::colour::{Binding, Colours};
use super::formula::{Notation, Parser, Wanted};
use super::multiset::{self, Axis, Multiset};
use super::transition::{Arc, ArcKind, Timing, Transition};
use crate::codes;
use crate::report::{Fault, Report, some_of};
use crate::write::{Expr, Names, Type, parameter_list, put};
use crate::xml::Element;

sant_diagnostics::id_type!(pub PlaceId);
sant_diagnostics::id_type!(pub TransitionId);

#[derive(Clone, Copy)]
pub enum Node {
    Place(PlaceId),
    Transition(TransitionId),
}

pub struct Place {
    pub name: String,
    /// None if it has no colours.
    pub axes: Vec<Axis>,
    /// The tokens of each tuple of colours.
    pub initial: Expr,
    /// A transition is not enabled if it would leave more than this.
    pub capacity: Option<Expr>,
}

impl Place {
    pub fn marking(&self) -> Expr {
        Expr::marking(&self.name, Type::Int, true)
    }

    /// The tokens of the tuple that the binders of its axes name.
    pub fn element(&self) -> Expr {
        multiset::element(self.marking(), &self.axes)
    }

    /// The tokens of all colours.
    pub fn total(&self) -> Expr {
        if self.axes.is_empty() {
            self.marking()
        } else {
            Expr::marking(format!("sum({})", self.name), Type::Int, true)
        }
    }
}

/// A parameter, or a `let` if its value is a formula or a multiset.
pub struct Constant {
    pub name: Expr,
    pub axes: Vec<Axis>,
    pub value: Option<Expr>,
}

#[derive(Default)]
pub struct Net {
    pub title: String,
    pub file: String,
    pub notation: Notation,
    pub names: Names,
    pub colours: Colours,
    pub constants: Vec<Constant>,
    pub places: Vec<Place>,
    pub transitions: Vec<Transition>,
    /// By the id that arcs and formulas use.
    pub nodes: FxHashMap<String, Node>,
    pub constant_ids: FxHashMap<String, usize>,
    /// Measures and studies, as text.
    pub questions: String,
}

impl Net {
    pub fn new(title: &str, file: &str, notation: Notation) -> Net {
        Net { title: title.into(), file: file.into(), notation, ..Net::default() }
    }

    pub fn place(&self, id: PlaceId) -> &Place {
        &self.places[id.index()]
    }

    pub fn identify(&mut self, id: &str, node: Node, element: &Element) -> Result<(), Diagnostic> {
        match self.nodes.insert(id.into(), node) {
            Some(_) => Err(element.error(codes::MALFORMED, format!("two nodes of the net are called `{id}`"))),
            None => Ok(()),
        }
    }

    pub fn add_place(&mut self, id: &str, name: &str, element: &Element) -> Result<PlaceId, Diagnostic> {
        let place = PlaceId::new(self.places.len());
        self.identify(id, Node::Place(place), element)?;
        self.places.push(Place { name: self.names.fresh(name), axes: vec![], initial: Expr::int(0), capacity: None });
        Ok(place)
    }

    pub fn add_transition(&mut self, id: &str, name: &str, element: &Element) -> Result<TransitionId, Diagnostic> {
        let transition = TransitionId::new(self.transitions.len());
        self.identify(id, Node::Transition(transition), element)?;
        let timing = Timing::Exponential { rate: Expr::int(1), servers: Some(Expr::int(1)) };
        self.transitions.push(Transition {
            name: self.names.fresh(name),
            timing,
            guard: Expr::bool(true),
            arcs: vec![],
            binding: Binding::default(),
        });
        Ok(transition)
    }

    pub fn add_constant(&mut self, name: &str, ty: Type, element: &Element) -> Result<usize, Diagnostic> {
        if self.constant_ids.insert(name.into(), self.constants.len()).is_some() {
            return Err(element.error(codes::MALFORMED, format!("two constants of the net are called `{name}`")));
        }
        self.constants.push(Constant { name: Expr::atom(self.names.fresh(name), ty), axes: vec![], value: None });
        Ok(self.constants.len() - 1)
    }

    /// Adds an arc from one id to another. An arc of `kind` [`ArcKind::Input`] that leaves a transition is an output.
    /// `tokens` reads its inscription, given its place and the binding of its transition.
    pub fn add_arc(
        &mut self,
        [from, to]: [&str; 2],
        kind: ArcKind,
        element: &Element,
        tokens: impl FnOnce(&Net, &Place, &mut Binding) -> Result<Multiset, Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let refuse = |why: &str| element.error(codes::MALFORMED, format!("the arc from `{from}` to `{to}` {why}"));
        let (place, transition, kind) = match (self.nodes.get(from), self.nodes.get(to)) {
            (Some(Node::Place(place)), Some(Node::Transition(transition))) => (*place, *transition, kind),
            (Some(Node::Transition(transition)), Some(Node::Place(place))) => {
                (*place, *transition, if kind == ArcKind::Input { ArcKind::Output } else { kind })
            }
            (Some(_), Some(_)) => return Err(refuse("does not join a place and a transition")),
            _ => return Err(refuse("has an end that does not exist")),
        };
        if kind == ArcKind::Reset && !self.place(place).axes.is_empty() {
            return Err(element.error(codes::UNSUPPORTED, "a reset arc on a coloured place is not imported"));
        }
        let mut binding = std::mem::take(&mut self.transitions[transition.index()].binding);
        let tokens = tokens(self, self.place(place), &mut binding)?;
        let transition = &mut self.transitions[transition.index()];
        transition.binding = binding;
        transition.arcs.push(Arc { place, kind, tokens });
        Ok(())
    }

    /// Reads `text`, which is `what`, and reports its faults. Only a text that has a `binding` may use colour variables.
    pub fn parse<T>(
        &self,
        text: &str,
        what: &str,
        binding: Option<&mut Binding>,
        report: &mut Report,
        read: impl FnOnce(&mut Parser) -> Result<T, Fault>,
    ) -> Option<T> {
        let (value, faults) = Parser::read(text, self, binding, report.limits, read);
        report.in_text(&self.file, what, text, faults);
        value
    }

    /// Translates `text`, which is `what`; 1 if it is at fault.
    pub fn formula(&self, text: &str, wanted: Wanted, what: &str, report: &mut Report) -> Expr {
        self.parse(text, what, None, report, |parser| parser.value(wanted)).unwrap_or(Expr::int(1).to(wanted.ty))
    }

    /// The measure in `text`, whose probabilities and means are asked at `time`, or else in the long run.
    /// One that is at fault is left out.
    pub fn measure(&self, name: &str, text: &str, time: Option<&Expr>, report: &mut Report) -> Option<Expr> {
        let (value, mut faults) = Parser::read(text, self, None, report.limits, |parser| parser.measure(time));
        faults.iter_mut().for_each(|fault| fault.diagnostic.code = codes::LEFT_OUT);
        report.in_text(&self.file, &format!("the measure `{name}`, which is left out"), text, faults);
        value
    }

    /// Reports one `reading` for all the transitions for which it `applies`.
    pub fn note(&self, code: &'static Code, reading: &str, applies: impl Fn(usize) -> bool, report: &mut Report) {
        let names: Vec<_> = (0..self.transitions.len())
            .filter(|at| applies(*at))
            .map(|at| self.transitions[at].name.trim_matches('`'))
            .collect();
        if !names.is_empty() {
            report.add(Diagnostic::new(code, format!("in {}: {reading}", some_of(&names))));
        }
    }

    pub fn write(&self, name: &str, out: &mut String, report: &mut Report) {
        let is_parameter = |constant: &&Constant| {
            constant.axes.is_empty() && constant.value.as_ref().is_none_or(|value| value.literal.is_some())
        };
        let parameter = |Constant { name, value, .. }: &Constant| {
            format!("{name}: {}{}", name.ty, value.as_ref().map_or(String::new(), |value| format!(" = {value}")))
        };
        let parameters: Vec<_> = self.constants.iter().filter(is_parameter).map(parameter).collect();
        put!(out, "\nmodel {name}{} {{", parameter_list(&parameters));
        *out += &self.colours.declarations;
        for Constant { name, axes, value } in self.constants.iter().filter(|constant| !is_parameter(constant)) {
            if let Some(value) = value {
                put!(out, "let {name}{} = {};", multiset::family(axes), value.clone().exactly(name.ty));
            }
        }
        put!(out);
        for Place { name, axes, initial, .. } in &self.places {
            let indices = match &axes[..] {
                [only] if initial.literal.is_some() => format!("[{}]", only.range),
                _ => multiset::family(axes),
            };
            put!(
                out,
                "place {name}{indices}{};",
                if initial.is(0.0) { String::new() } else { format!(" = {initial}") }
            );
        }
        put!(out);
        self.transitions.iter().for_each(|transition| transition.write(self, out));
        put!(out, "\n{}}}", self.questions);
        let unset: Vec<_> =
            self.constants.iter().filter(|one| one.value.is_none()).map(|one| one.name.to_string()).collect();
        if !unset.is_empty() {
            let message = format!("the net `{}` gives no value for {}", self.title, some_of(&unset));
            report.add(Diagnostic::new(codes::NO_VALUE, message).help("give each with `-p NAME=VALUE`"));
        }
    }
}
