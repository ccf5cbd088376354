//! A library's reference as one Markdown page. It quotes declarations, so it needs their syntax and nothing more.

mod markdown;

use std::collections::HashMap;

use markdown::{code, inline, prose, table};
use sant_diagnostics::{Sources, Span};
use sant_syntax::ast::*;
use sant_syntax::{Kind, lex, quote_name};

/// A value that is longer than this is left out.
const LONGEST_VALUE: usize = 60;

pub struct Module {
    /// As a `use` writes it.
    pub name: String,
    pub tree: File,
}

pub fn page(title: &str, modules: &[Module], sources: &Sources) -> String {
    let mut page = Page { sources, blocks: vec![format!("# {}", markdown::plain(title))], anchors: HashMap::new() };
    page.anchor(title);
    let contents: Vec<_> = modules.iter().filter_map(|module| page.module(module)).collect();
    page.blocks.splice(1..1, table(["Module", "Templates"], &contents));
    page.blocks.join("\n\n") + "\n"
}

struct Page<'a> {
    sources: &'a Sources,
    blocks: Vec<String>,
    /// How many headings have each name.
    anchors: HashMap<String, usize>,
}

impl Page<'_> {
    /// The anchor of the next heading, which reads `text`.
    fn anchor(&mut self, text: &str) -> String {
        let anchor = markdown::anchor(text);
        match self.anchors.entry(anchor.clone()).and_modify(|earlier| *earlier += 1).or_default() {
            0 => anchor,
            earlier => format!("{anchor}-{earlier}"),
        }
    }

    /// Adds a heading for `name` with its comment, and gives a link to it.
    fn section(&mut self, level: usize, name: &str, doc: &Doc) -> String {
        self.blocks.push(format!("{} {}", "#".repeat(level), code(name)));
        self.blocks.extend(doc.iter().map(|doc| prose(doc, level)));
        format!("[{}](#{})", code(name), self.anchor(name))
    }

    /// Adds a module, unless it declares nothing that can be imported, and gives its row of the contents.
    fn module(&mut self, Module { name, tree }: &Module) -> Option<[String; 2]> {
        tree.items.iter().find(|item| !matches!(item.kind, ItemKind::Use(_) | ItemKind::Test(_)))?;
        let link = self.section(2, name, &tree.doc);
        let (mut definitions, mut templates) = (vec![], vec![]);
        for item in &tree.items {
            let span = match &item.kind {
                ItemKind::Let(definition) => self.up_to_long_value(item.span, tree.exprs[definition.value].span),
                ItemKind::Fn(function) => signature(function, item.span),
                _ => continue,
            };
            definitions.push([self.quote(span), meaning(&item.doc)]);
        }
        self.blocks.extend(table(["Definition", "Meaning"], &definitions));
        for item in &tree.items {
            match &item.kind {
                ItemKind::Template(template) => {
                    templates.push(self.section(3, &quote_name(&template.name.text), &item.doc));
                    self.template(template, &tree.exprs);
                }
                ItemKind::Enum(declared) => {
                    self.type_section("enum", &declared.name, &item.doc);
                    let rows = declared.variants.iter().map(|it| [self.quote(it.name.span), meaning(&it.doc)]);
                    self.blocks.extend(table(["Value", "Meaning"], &rows.collect::<Vec<_>>()));
                }
                ItemKind::Record(record) => {
                    self.type_section("record", &record.name, &item.doc);
                    self.parameters("Field", &record.fields, &tree.exprs);
                }
                ItemKind::Interface(interface) => {
                    self.type_section("interface", &interface.name, &item.doc);
                    let rows = interface.members.iter().map(|it| [self.quote(it.span), meaning(&it.doc)]);
                    self.blocks.extend(table(["Member", "Meaning"], &rows.collect::<Vec<_>>()));
                }
                _ => {}
            }
        }
        Some([link, templates.join(", ")])
    }

    fn type_section(&mut self, keyword: &str, name: &Name, doc: &Doc) {
        self.section(3, &format!("{keyword} {}", quote_name(&name.text)), doc);
    }

    /// Adds the table of a template's parameters or a record's fields, which are called `noun`.
    fn parameters(&mut self, noun: &str, params: &[Param], exprs: &Exprs) {
        let parameter = |param: &Param| {
            let default = param.default.map(|default| self.quote(exprs[default].span)).unwrap_or_default();
            [self.quote(param.name.span), self.quote(param.ty.span), default, meaning(&param.doc)]
        };
        let rows: Vec<_> = params.iter().map(parameter).collect();
        self.blocks.extend(table([noun, "Type", "Default", "Meaning"], &rows));
    }

    fn template(&mut self, template: &Template, exprs: &Exprs) {
        self.parameters("Parameter", &template.params, exprs);
        let (mut requirements, mut members) = (vec![], vec![]);
        for member in &template.members {
            if let MemberKind::Require(Condition { condition, message }) = &member.kind {
                let why = meaning(&member.doc.clone().or_else(|| message.clone()));
                requirements.push([self.quote(exprs[*condition].span), why]);
            } else if member.doc.is_some() || is_interface(member) {
                members.push([self.quote(self.head(member, exprs)), meaning(&member.doc)]);
            }
        }
        self.blocks.extend(table(["Requires", "Why"], &requirements));
        self.blocks.extend(table(["Member", "Meaning"], &members));
    }

    /// The part of a member that its users need to see.
    fn head(&self, member: &Member, exprs: &Exprs) -> Span {
        let up_to = |last: Span| Span { end: last.end, ..member.span };
        match &member.kind {
            MemberKind::Let(definition) | MemberKind::Measure(definition) => {
                self.up_to_long_value(member.span, exprs[definition.value].span)
            }
            MemberKind::Fn(function) => signature(function, member.span),
            MemberKind::Activity(activity) => up_to(activity.family.as_ref().map_or(activity.name.span, |f| f.span)),
            MemberKind::Part(part) => up_to(part.template.path(part.template.steps.len()).span),
            MemberKind::Reward(reward) => up_to(reward.family.as_ref().map_or(reward.name.span, |f| f.span)),
            MemberKind::Study(study) => up_to(study.name.span),
            MemberKind::Require(check) | MemberKind::Invariant(check) => up_to(exprs[check.condition].span),
            MemberKind::Place(_) | MemberKind::Error(_) => member.span,
        }
    }

    fn up_to_long_value(&self, whole: Span, value: Span) -> Span {
        if self.one_line(value).chars().count() > LONGEST_VALUE { Span { end: value.start, ..whole } } else { whole }
    }

    fn quote(&self, span: Span) -> String {
        code(self.one_line(span).trim_end_matches([';', '=', ' ']))
    }

    /// The source under `span`, without its comments and line ends.
    fn one_line(&self, span: Span) -> String {
        let source = self.sources.slice(span);
        let (mut line, mut last) = (String::new(), None);
        for token in lex(source).filter(|token| !token.kind.is_comment()) {
            match last.replace(token) {
                Some(last) if token.kind.closes() => line.truncate(line.len() - usize::from(last.kind == Kind::Comma)),
                Some(last) if last.end < token.start && !last.kind.opens() => line.push(' '),
                _ => {}
            }
            line.push_str(token.text(source));
        }
        line
    }
}

fn meaning(doc: &Doc) -> String {
    doc.as_deref().map(inline).unwrap_or_default()
}

/// Whether a member is listed even without a comment.
fn is_interface(member: &Member) -> bool {
    use MemberKind::*;
    matches!(&member.kind, Reward(_) | Measure(_) | Study(_)) || matches!(&member.kind, Place(place) if place.public)
}

fn signature(function: &Function, whole: Span) -> Span {
    match &function.body {
        FunctionBody::Value { ty, .. } => Span { end: ty.span.end, ..whole },
        FunctionBody::Procedure(block) => Span { end: block.span.start, ..whole },
    }
}
