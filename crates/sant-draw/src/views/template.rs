//! A template as it is written. What varies with its parameters has a dashed outline, as in section IV-E of Montecchi
//! et al., "Stochastic Activity Networks Templates": place templates, activities with a variable number of cases, and
//! the gates that are joined to either. So have families of activities and of joins, and `rep`s.

use rustc_hash::FxHashMap;
use sant_check::hir::Body;
use sant_check::{Program, TemplateId};
use sant_diagnostics::{Diagnostic, Limits, Sources, Span};
use sant_syntax::ast::{
    Activity, Call, Clause, ClauseKind, Effect, EffectKind, ExprId, ExprKind, Exprs, Family, ItemKind, MemberKind,
    Name, Part, PartKind, Path, Place, PlaceIndices, ShareKind, Template, Timing,
};

use super::arc_label;
use super::uses::Uses;
use crate::codes;
use crate::diagram::{Diagram, Node, NodeId, Shape, Stroke};

const LARGEST: usize = 3_000;

type End = (NodeId, Option<usize>);

struct Drawing<'a> {
    exprs: &'a Exprs,
    uses: Uses<'a>,
    diagram: Diagram,
    /// The places and the parts.
    named: FxHashMap<String, NodeId>,
}

/// A panel for each of `templates`.
pub fn template(
    program: &Program,
    templates: &[TemplateId],
    sources: &Sources,
    limits: &Limits,
) -> Result<Vec<Diagram>, Diagnostic> {
    let (mut files, mut diagrams) = (FxHashMap::default(), Vec::new());
    for &id in templates {
        let span = program[id].span;
        let Some(source) = sources.get(span.file) else { continue };
        let file = files.entry(span.file).or_insert_with(|| sant_syntax::parse(span.file, &source.text, limits).0);
        for item in &file.items {
            let ItemKind::Template(template) = &item.kind else { continue };
            if template.name.span == span {
                let (uses, diagram, named) =
                    (Uses::new(&source.text, template), Diagram::default(), FxHashMap::default());
                let mut drawing = Drawing { exprs: &file.exprs, uses, diagram, named };
                drawing.template(template, &|part| implied_shares(program, id, part));
                drawing.diagram.thin_out();
                if drawing.diagram.nodes.len() + drawing.diagram.edges.len() > LARGEST {
                    let message =
                        format!("`{}` has more than {LARGEST} elements, too many for one panel", template.name.text);
                    return Err(
                        Diagnostic::new(codes::TOO_LARGE, message).help("`--view net` draws a large net in several")
                    );
                }
                diagrams.push(drawing.diagram);
            }
        }
    }
    Ok(diagrams)
}

/// The names of the places that `sharing *` shares with the part called `name`.
fn implied_shares(program: &Program, template: TemplateId, name: &str) -> Vec<String> {
    let definition = program[template].definitions.iter().map(|id| &program[*id]).find(|it| it.name == name);
    let Some(Body::Part(part)) = definition.map(|definition| definition.body()) else { return vec![] };
    part.sharing.iter().filter(|share| share.implied).map(|share| program[share.inner].name.clone()).collect()
}

impl Drawing<'_> {
    fn template(&mut self, template: &Template, implied: &dyn Fn(&str) -> Vec<String>) {
        let parameters: Vec<&str> = template.params.iter().map(|parameter| parameter.name.text.as_str()).collect();
        let parameters = if parameters.is_empty() { String::new() } else { format!("({})", parameters.join(", ")) };
        self.diagram.title =
            format!("{} {}{parameters}", if template.is_model { "model" } else { "template" }, template.name.text);
        for member in &template.members {
            let (name, node) = match &member.kind {
                MemberKind::Place(place) => (&place.name, self.place(place)),
                MemberKind::Part(part) => (&part.name, self.part(part)),
                _ => continue,
            };
            let detail = member.doc.iter().fold(node.detail.clone(), |detail, doc| format!("{detail}\n{doc}"));
            self.named.insert(name.text.clone(), self.diagram.add(Node { detail, ..node }));
        }
        for member in &template.members {
            match &member.kind {
                MemberKind::Activity(activity) => self.activity(activity),
                MemberKind::Part(part) => self.sharing(part, implied(&part.name.text)),
                _ => {}
            }
        }
    }

    fn expr(&self, expr: ExprId) -> String {
        self.uses.text(self.exprs[expr].span)
    }

    fn member(&self, name: &Name, family: Option<&Family>) -> String {
        name.text.clone() + &family.map(|family| self.uses.text(family.span)).unwrap_or_default()
    }

    fn call(&self, call: &Call) -> String {
        self.uses.text(call.span())
    }

    fn place(&self, place: &Place) -> Node {
        let name = match &place.indices {
            Some(PlaceIndices::Family(family)) => self.member(&place.name, Some(family)),
            Some(PlaceIndices::List(list)) => format!("{}[{}]", place.name.text, self.expr(*list)),
            None => place.name.text.clone(),
        };
        let node = super::place(
            &name,
            &place.initial.map(|initial| self.expr(initial)).unwrap_or_default(),
            place.ty.is_some(),
        );
        Node { is_variable: place.indices.is_some(), is_shaded: place.public, ..node }
    }

    fn part(&self, part: &Part) -> Node {
        let (name, is_variable) = match &part.kind {
            PartKind::Join(family) => (format!("join {}", self.member(&part.name, family.as_ref())), family.is_some()),
            PartKind::Rep(count) => {
                (format!("rep({}) {}", self.expr(*count), part.name.text), !self.is_literal(*count))
            }
        };
        Node { is_variable, ..Node::new(Shape::Block { is_round: false }, &name, &self.call(&part.template)) }
    }

    fn is_literal(&self, expr: ExprId) -> bool {
        matches!(self.exprs[expr].kind, ExprKind::Int(_))
    }

    fn sharing(&mut self, part: &Part, implied: Vec<String>) {
        let mut shares: Vec<(String, String)> = implied.into_iter().map(|name| (name, String::new())).collect();
        shares.extend(part.sharing.iter().filter_map(|share| match &share.kind {
            ShareKind::All => None,
            ShareKind::Same(name) => Some((name.text.clone(), String::new())),
            ShareKind::Bind { outer, .. } => Some((outer.head.text.clone(), self.uses.text(share.span))),
        }));
        for (outer, label) in shares {
            if let (Some(from), Some(to)) = (self.named.get(&outer), self.named.get(&part.name.text)) {
                self.diagram.join((*from, None), *to, Stroke::Dotted, &label);
            }
        }
    }

    /// The node at which the arc under `span` ends, and its label, which says which of the node's places it means.
    fn arc(&self, place: &Path, span: Span) -> Option<(NodeId, String)> {
        let node = *self.named.get(&place.head.text)?;
        let (text, label) = (self.uses.text(span), self.uses.text(Span { start: place.span.end, ..span }));
        let label = if place.steps.is_empty() { arc_label(label.trim_start_matches([':', ' '])) } else { &text };
        Some((node, in_symbols(label)))
    }

    fn activity(&mut self, activity: &Activity) {
        let cases: Vec<(String, &[Effect])> = activity.clauses.iter().filter_map(|clause| self.case(clause)).collect();
        let is_many = activity.clauses.iter().any(|clause| matches!(clause.kind, ClauseKind::Cases { .. }));
        let varies = activity
            .clauses
            .iter()
            .any(|it| matches!(it.kind, ClauseKind::Cases { count, .. } if !self.is_literal(count)));
        let (mut note, dots) =
            (self.timing(&activity.timing), if cases.len() > 1 || is_many { cases.len() } else { 0 });
        if dots > 0 {
            note += &super::cases_note(&cases.iter().map(|(text, _)| text.clone()).collect::<Vec<_>>());
        }
        let shape = Shape::Activity { is_timed: matches!(activity.timing, Timing::Timed(_)), cases: dots };
        let node = Node::new(shape, &self.member(&activity.name, activity.family.as_ref()), &note);
        let node = self.diagram.add(Node { is_variable: varies || activity.family.is_some(), ..node });
        let every_case: Vec<End> =
            if dots == 0 { vec![(node, None)] } else { (0..dots).map(|case| (node, Some(case))).collect() };
        for clause in &activity.clauses {
            match &clause.kind {
                ClauseKind::Input(arcs) => {
                    for (place, label) in
                        arcs.iter().filter_map(|arc| self.arc(&arc.place, arc.span)).collect::<Vec<_>>()
                    {
                        self.diagram.join((place, None), node, Stroke::Arrow, &label);
                    }
                }
                ClauseKind::When { gate, condition, body } => {
                    let span = self.exprs[*condition].span;
                    let gate = self.gate(
                        Shape::InputGate,
                        gate.as_ref(),
                        body.as_ref().map_or(span, |body| span.to(body.span)),
                        false,
                    );
                    self.diagram.join((gate, None), node, Stroke::Line, "");
                }
                ClauseKind::Effect(effect) => self.effect(effect, &every_case, varies),
                _ => {}
            }
        }
        for ((_, effects), case) in cases.into_iter().zip(&every_case) {
            effects.iter().for_each(|effect| self.effect(effect, &[*case], varies));
        }
    }

    fn timing(&self, timing: &Timing) -> String {
        match timing {
            Timing::Timed(delay) => self.expr(*delay),
            Timing::Instant(args) => {
                let text = args.as_ref().map(|args| self.uses.text(args.span)).unwrap_or_default();
                text.strip_prefix('(').and_then(|text| text.strip_suffix(')')).unwrap_or_default().into()
            }
        }
    }

    /// The probability and the effects of a clause that adds cases.
    fn case<'c>(&self, clause: &'c Clause) -> Option<(String, &'c [Effect])> {
        match &clause.kind {
            ClauseKind::Case { probability, effects } => {
                Some((probability.map_or("else".into(), |it| self.expr(it)), effects))
            }
            ClauseKind::Cases { count, probability, effects } => {
                Some((format!("{}: {}", self.expr(*count), in_symbols(&self.expr(*probability))), effects))
            }
            _ => None,
        }
    }

    fn effect(&mut self, effect: &Effect, sources: &[End], varies: bool) {
        match &effect.kind {
            EffectKind::Output(arcs) => {
                for (place, label) in arcs.iter().filter_map(|arc| self.arc(&arc.place, arc.span)).collect::<Vec<_>>() {
                    sources.iter().for_each(|source| self.diagram.join(*source, place, Stroke::Arrow, &label));
                }
            }
            EffectKind::Do { gate, body } => {
                let gate = self.gate(Shape::OutputGate, gate.as_ref(), body.span, varies);
                sources.iter().for_each(|source| self.diagram.join(*source, gate, Stroke::Line, ""));
            }
            EffectKind::Error => {}
        }
    }

    /// A gate with the `code` under it, joined to what it reads if it is an input gate, and else to what it changes.
    fn gate(&mut self, shape: Shape, name: Option<&Name>, code: Span, varies: bool) -> NodeId {
        let (used, is_input, text) = (self.uses.within(code), shape == Shape::InputGate, self.uses.text(code));
        let names = used.names.iter().filter(|name| is_input || used.assigned.contains(*name));
        let places: Vec<NodeId> = names.filter_map(|name| self.named.get(name).copied()).collect();
        let text = text.strip_prefix('{').and_then(|text| text.strip_suffix('}')).unwrap_or(&text);
        let is_variable = varies || places.iter().any(|place| self.diagram[*place].is_variable);
        let gate = self.diagram.add(Node { is_variable, ..Node::new(shape, name.map_or("", |name| &name.text), text) });
        for place in places {
            let (from, to, stroke) = if is_input { (place, gate, Stroke::Line) } else { (gate, place, Stroke::Arrow) };
            self.diagram.join((from, None), to, stroke, "");
        }
        gate
    }
}

/// A label with the paper's symbols for its words.
fn in_symbols(label: &str) -> String {
    use sant_syntax::Kind;
    let (mut text, mut end) = (String::new(), 0);
    for token in sant_syntax::lex(label) {
        let symbol = match token.kind {
            Kind::Forall => "∀",
            Kind::Exists => "∃",
            Kind::Arrow => "→",
            Kind::Index => "⊗",
            Kind::Case => "⊙",
            Kind::GreaterOrEqual => "≥",
            Kind::LessOrEqual => "≤",
            _ => token.text(label),
        };
        text.extend([&label[end..token.start as usize], symbol]);
        end = token.end as usize;
    }
    text
}
