//! The declarations of a text as a tree. It comes from the syntax alone, so it outlasts errors.

use lsp_types::{DocumentSymbol, SymbolKind};
use sant_diagnostics::Span;
use sant_syntax::ast::*;

use crate::analysis::Analysis;

pub fn of(analysis: &Analysis) -> Vec<DocumentSymbol> {
    let item = |item: &Item| {
        Some(match &item.kind {
            ItemKind::Let(definition) => symbol(analysis, item.span, (&definition.name, "let", SymbolKind::CONSTANT)),
            ItemKind::Fn(function) => symbol(analysis, item.span, (&function.name, "fn", SymbolKind::FUNCTION)),
            ItemKind::Test(test) => symbol(analysis, item.span, (&test.name, "test", SymbolKind::METHOD)),
            ItemKind::Template(template) => template_symbol(analysis, item.span, template),
            ItemKind::Enum(declared) => {
                let values =
                    declared.variants.iter().map(|it| (it.name.span, (&it.name, "value", SymbolKind::ENUM_MEMBER)));
                parent(analysis, item.span, (&declared.name, "enum", SymbolKind::ENUM), values)
            }
            ItemKind::Record(record) => {
                let fields = record.fields.iter().map(|it| (it.span, (&it.name, "field", SymbolKind::FIELD)));
                parent(analysis, item.span, (&record.name, "record", SymbolKind::STRUCT), fields)
            }
            ItemKind::Interface(interface) => {
                let members = interface.members.iter().map(|member| (member.span, listed(member)));
                parent(analysis, item.span, (&interface.name, "interface", SymbolKind::INTERFACE), members)
            }
            ItemKind::Use(_) | ItemKind::Error(_) => return None,
        })
    };
    analysis.tree.items.iter().filter_map(item).collect()
}

/// A name, the word that declares it, and its icon.
type Entry<'a> = (&'a Name, &'static str, SymbolKind);

fn template_symbol(analysis: &Analysis, whole: Span, template: &Template) -> DocumentSymbol {
    let params = template.params.iter().map(|param| (param.span, (&param.name, "parameter", SymbolKind::PROPERTY)));
    let members = template.members.iter().filter_map(|member| Some((member.span, entry(&member.kind)?)));
    let word = if template.is_model { "model" } else { "template" };
    parent(analysis, whole, (&template.name, word, SymbolKind::CLASS), params.chain(members))
}

fn parent<'a>(
    analysis: &Analysis,
    whole: Span,
    own: Entry,
    children: impl Iterator<Item = (Span, Entry<'a>)>,
) -> DocumentSymbol {
    let children = children.map(|(span, entry)| symbol(analysis, span, entry)).collect();
    DocumentSymbol { children: Some(children), ..symbol(analysis, whole, own) }
}

fn listed(member: &Listed) -> Entry<'_> {
    match member.kind {
        ListedKind::Place(_) => (&member.name, "pub place", SymbolKind::FIELD),
        ListedKind::Let(_) => (&member.name, "let", SymbolKind::CONSTANT),
        ListedKind::Fn { .. } => (&member.name, "fn", SymbolKind::FUNCTION),
        ListedKind::Reward => (&member.name, "reward", SymbolKind::NUMBER),
    }
}

fn entry(member: &MemberKind) -> Option<Entry<'_>> {
    Some(match member {
        MemberKind::Let(definition) => (&definition.name, "let", SymbolKind::CONSTANT),
        MemberKind::Fn(function) => (&function.name, "fn", SymbolKind::FUNCTION),
        MemberKind::Place(place) => (&place.name, if place.public { "pub place" } else { "place" }, SymbolKind::FIELD),
        MemberKind::Activity(Activity { name, timing: Timing::Timed(_), .. }) => (name, "timed", SymbolKind::EVENT),
        MemberKind::Activity(activity) => (&activity.name, "instant", SymbolKind::EVENT),
        MemberKind::Part(Part { name, kind: PartKind::Join(_), .. }) => (name, "join", SymbolKind::OBJECT),
        MemberKind::Part(part) => (&part.name, "rep", SymbolKind::ARRAY),
        MemberKind::Reward(reward) => (&reward.name, "reward", SymbolKind::NUMBER),
        MemberKind::Measure(measure) => (&measure.name, "measure", SymbolKind::NUMBER),
        MemberKind::Study(study) => (&study.name, "study", SymbolKind::ENUM),
        MemberKind::Require(_) | MemberKind::Invariant(_) | MemberKind::Error(_) => return None,
    })
}

#[expect(deprecated, reason = "the type has no default, so its old field must be given")]
fn symbol(analysis: &Analysis, whole: Span, (name, word, kind): Entry) -> DocumentSymbol {
    DocumentSymbol {
        name: sant_syntax::quote_name(&name.text).into(),
        detail: Some(word.into()),
        kind,
        tags: None,
        deprecated: None,
        range: analysis.range(whole),
        selection_range: analysis.range(name.span),
        children: None,
    }
}
