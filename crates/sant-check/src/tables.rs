//! Finds the files that `table("...")` names, so that the checker has their text and does no reading itself.

use rustc_hash::FxHashMap;
use sant_diagnostics::{Diagnostic, FileId, Limits, Source, Sources};
use sant_syntax::ast::{self, ExprKind};

use crate::Loader;

/// By the file that names it and the name that it gives. What could not be read is an error only if it is used.
pub(crate) type Tables = FxHashMap<(FileId, String), Result<(FileId, Source), Diagnostic>>;

/// The name of each file that the expression `text` reads. [`crate::Program::constant`] looks for it among its sources.
pub fn tables_in(text: &str, limits: &Limits) -> Vec<String> {
    let Ok((exprs, _)) = sant_syntax::parse_expr(FileId(0), text, limits) else { return Vec::new() };
    named(&exprs).map(String::from).collect()
}

fn named(exprs: &ast::Exprs) -> impl Iterator<Item = &str> {
    exprs.iter().filter_map(|(_, expr)| match &expr.kind {
        ExprKind::Call(call) if call.name.text == "table" && call.steps.is_empty() => {
            match &exprs[call.args.list.first()?.value].kind {
                ExprKind::Text(name) => Some(name.as_str()),
                _ => None,
            }
        }
        _ => None,
    })
}

/// Adds the tables of the source `file`, which is called `importer`.
pub(crate) fn load(
    (file, importer): (FileId, &str),
    exprs: &ast::Exprs,
    loader: &mut dyn Loader,
    sources: &mut Sources,
    tables: &mut Tables,
) {
    for name in named(exprs).filter(|name| !name.is_empty()) {
        let key = (file, name.to_owned());
        if !tables.contains_key(&key)
            && let Some(found) = loader.load(importer, name).transpose()
        {
            tables.insert(key, found.map(|source| (sources.add(&source.name, &source.text), source)));
        }
    }
}

/// The tables of the expression in `file`, from among `sources`.
pub(crate) fn among(sources: &Sources, file: FileId, exprs: &ast::Exprs) -> Tables {
    let found = |name: &str| {
        let (id, source) = sources.iter().filter(|(_, source)| source.name == name).last()?;
        Some(((file, name.to_owned()), Ok((id, source.clone()))))
    };
    named(exprs).filter_map(found).collect()
}
