//! What may be typed at the cursor. The line is seldom whole, so its tokens say what is wanted and not the tree.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fs;

use lsp_types::{CompletionItem, CompletionItemKind as Icon, CompletionTextEdit, Documentation, TextEdit};
use sant_check::{DefinitionKind, Symbol, SymbolKind};
use sant_diagnostics::{FileId, Limits, Span};
use sant_syntax::ast::ItemKind;
use sant_syntax::{CONTEXTUAL_KEYWORDS, KEYWORDS, Kind, Token, lex, quote_name, read_name};

use crate::analysis::Analysis;
use crate::navigation::markdown;
use crate::workspace::Workspace;

pub fn at(analysis: &Analysis, offset: u32, workspace: &Workspace) -> Vec<CompletionItem> {
    let text = analysis.text();
    let mut before: Vec<Token> = lex(text).take_while(|token| token.start < offset).collect();
    let is_word = |token: &Token| token.kind == Kind::Name || token.kind.is_keyword();
    let is_within = |last: &Token| last.end > offset || (last.end == offset && last.kind == Kind::LineComment);
    let typed = before.pop_if(|last| is_word(last) && last.end >= offset);
    if before.last().is_some_and(is_within) {
        return vec![];
    }
    before.retain(|token| !token.kind.is_comment());
    let line = before.rsplit(|token| token.kind == Kind::Semicolon).next().unwrap_or_default();
    let program = || {
        let text = finished(text, line, typed, offset, &workspace.limits);
        text.map_or(Cow::Borrowed(&analysis.program), |text| {
            Cow::Owned(workspace.analyze(&analysis.uri, &text).program)
        })
    };
    let mut items = match line {
        [Token { kind: Kind::Use, .. }, path @ ..] => imports(analysis, path, workspace),
        [.., Token { kind: Kind::Int, .. }, Token { kind: Kind::Dot, .. }] => vec![],
        [.., Token { kind: Kind::Dot, .. }] => {
            let path = path_before(line, text);
            let members = program().members_at(offset, &path.iter().map(AsRef::as_ref).collect::<Vec<_>>());
            members.into_iter().map(symbol_item).collect()
        }
        _ => {
            let words = KEYWORDS.iter().chain(CONTEXTUAL_KEYWORDS.iter().map(|(word, _)| word));
            let keywords = words.map(|word| item(word, Icon::KEYWORD, None));
            program().names_at(offset).into_iter().map(symbol_item).chain(keywords).collect()
        }
    };
    // Editors have their own idea of where a word begins, which leaves out a backtick.
    let range =
        analysis.range(Span { file: analysis.root, start: typed.map_or(offset, |word| word.start), end: offset });
    for item in &mut items {
        item.text_edit = Some(CompletionTextEdit::Edit(TextEdit::new(range, item.label.clone())));
    }
    items
}

/// `text` with a name at the cursor and perhaps an end to its line, if that makes for fewer syntax errors. The checker
/// sees nothing of a broken line, and so would not know the `s` of `count(s. for s in servers)`.
fn finished(text: &str, line: &[Token], typed: Option<Token>, offset: u32, limits: &Limits) -> Option<String> {
    let errors = |text: &str| sant_syntax::parse(FileId(0), text, limits).1.len();
    let now = Some(errors(text)).filter(|count| *count > 0)?;
    let mut open = vec![];
    for token in line {
        match token.kind {
            Kind::OpenParen => open.push(')'),
            Kind::OpenBracket => open.push(']'),
            Kind::CloseParen | Kind::CloseBracket => _ = open.pop(),
            _ => {}
        }
    }
    let closers: String = open.iter().rev().collect();
    let (before, after) = text.split_at(typed.map_or(offset, |word| word.end) as usize);
    let endings = ["", ";", &closers, &format!("{closers};")].map(|ending| format!("{before}_{ending}{after}"));
    endings.into_iter().find(|text| errors(text) < now)
}

fn item(label: &str, icon: Icon, doc: Option<String>) -> CompletionItem {
    let documentation = doc.map(markdown).map(Documentation::MarkupContent);
    CompletionItem { label: label.into(), kind: Some(icon), documentation, ..Default::default() }
}

fn symbol_item(symbol: Symbol) -> CompletionItem {
    let icon = match symbol.kind {
        SymbolKind::Template => Icon::CLASS,
        SymbolKind::Type => Icon::STRUCT,
        SymbolKind::Entry => Icon::PROPERTY,
        SymbolKind::Builtin | SymbolKind::Definition(DefinitionKind::Function) => Icon::FUNCTION,
        SymbolKind::Local | SymbolKind::Definition(DefinitionKind::Parameter) => Icon::VARIABLE,
        SymbolKind::Definition(DefinitionKind::Place { .. }) => Icon::FIELD,
        SymbolKind::Definition(DefinitionKind::Activity) => Icon::EVENT,
        SymbolKind::Definition(DefinitionKind::Part) => Icon::MODULE,
        SymbolKind::Definition(_) => Icon::CONSTANT,
    };
    CompletionItem { detail: Some(symbol.detail), ..item(&quote_name(&symbol.name), icon, symbol.doc) }
}

/// The names of the path that `tokens` end in, without its indices: `a` and `b` for `a[i + 1].b.`.
fn path_before<'t>(tokens: &[Token], text: &'t str) -> Vec<Cow<'t, str>> {
    let mut depth = 0;
    let outside_indices = tokens.iter().rev().filter(|token| {
        let was_outside = depth == 0;
        depth += i64::from(token.kind == Kind::CloseBracket) - i64::from(token.kind == Kind::OpenBracket);
        was_outside && depth <= 0
    });
    let tokens: Vec<_> = outside_indices.collect();
    let steps = tokens.chunks_exact(2).take_while(|step| (step[0].kind, step[1].kind) == (Kind::Dot, Kind::Name));
    let mut names: Vec<_> = steps.map(|step| read_name(step[1].text(text))).collect();
    names.reverse();
    names
}

/// What may follow `path` in a `use`: the folders and files there, and what the file of that name declares.
fn imports(analysis: &Analysis, path: &[Token], workspace: &Workspace) -> Vec<CompletionItem> {
    let steps = path.chunks_exact(2).take_while(|step| step[1].kind == Kind::ColonColon);
    let folder: String = steps.map(|step| read_name(step[0].text(analysis.text())).into_owned() + "/").collect();
    let mut modules = BTreeSet::new();
    let built_in = sant_check::std_files().iter().filter_map(|(name, _)| name.strip_prefix(&folder));
    modules.extend(built_in.filter_map(|rest| rest.split(['/', '.']).next()).map(String::from));
    if let Some(project) = workspace.project(&analysis.uri).filter(|_| folder.is_empty()) {
        modules.extend(project.names().map(String::from));
    }
    for entry in workspace.folders(&analysis.uri, &folder).into_iter().flat_map(fs::read_dir).flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        let module = name.strip_suffix(".sant").or(entry.path().is_dir().then_some(&name));
        modules.extend(module.filter(|module| !module.starts_with('.')).map(String::from));
    }
    let mut items: Vec<_> = modules.iter().map(|name| item(&quote_name(name), Icon::MODULE, None)).collect();

    let file = format!("{}.sant", folder.trim_end_matches('/'));
    let built_in = sant_check::std_files().iter().find(|(name, _)| *name == file).map(|(_, text)| text.to_string());
    let text = built_in.or_else(|| Some(workspace.import(&analysis.uri, &file)?.text)).unwrap_or_default();
    for declared in sant_syntax::parse(analysis.root, &text, &workspace.limits).0.items {
        let (name, icon) = match declared.kind {
            ItemKind::Template(template) => (template.name, Icon::CLASS),
            ItemKind::Enum(declared) => (declared.name, Icon::ENUM),
            ItemKind::Record(record) => (record.name, Icon::STRUCT),
            ItemKind::Interface(interface) => (interface.name, Icon::INTERFACE),
            ItemKind::Fn(function) => (function.name, Icon::FUNCTION),
            ItemKind::Let(definition) => (definition.name, Icon::CONSTANT),
            _ => continue,
        };
        items.push(item(&quote_name(&name.text), icon, declared.doc));
    }
    items
}
