//! Finds and parses a file and all that it imports.

use rustc_hash::FxHashMap;
use sant_diagnostics::{Diagnostic, FileId, Limit, Limits, Source, Sources, Span, did_you_mean};
use sant_syntax::ast;

use crate::codes;
use crate::program::{ModuleId, choices};
use crate::tables::{self, Tables};

/// Finds the files that `use` and `table` name.
pub trait Loader {
    /// The file at `relative` (`a/b.sant`), for the file whose [`Source::name`] is `importer`; `None` if there is none.
    /// Files are told apart by their names, so one file must always get the same name.
    fn load(&mut self, importer: &str, relative: &str) -> Result<Option<Source>, Diagnostic>;
}

/// The loader for a program that imports only from `std`.
#[derive(Clone, Copy, Debug, Default)]
pub struct NoFiles;

impl Loader for NoFiles {
    fn load(&mut self, _: &str, _: &str) -> Result<Option<Source>, Diagnostic> {
        Ok(None)
    }
}

/// The name (`std/network.sant`) and the text of each file of the standard library, sorted by name.
pub fn std_files() -> &'static [(&'static str, &'static str)] {
    include!(concat!(env!("OUT_DIR"), "/std_files.rs"))
}

/// The module of the standard library that declares `name`, as `use` writes it.
fn std_module_of(name: &str) -> Option<String> {
    let declares = |line: &str| {
        let rest = ["template ", "let ", "fn ", "enum ", "record ", "interface "]
            .iter()
            .find_map(|keyword| line.strip_prefix(keyword));
        rest.and_then(|rest| rest.split(['(', '[', ' ']).next()) == Some(name)
    };
    std_files().iter().find(|(_, text)| text.lines().any(declares)).map(|(file, _)| module_path(file))
}

/// How to import `name` from the standard library, if that has it.
pub(crate) fn std_help(name: &str) -> Option<String> {
    Some(format!("the standard library has one: `use {}::{name};`", std_module_of(name)?))
}

fn module_path(file: &str) -> String {
    file.trim_end_matches(".sant").replace('/', "::")
}

pub(crate) struct Parsed {
    pub file: FileId,
    pub tree: ast::File,
    /// The module of each `use`, in source order; `None` after a fault.
    pub imports: Vec<Option<ModuleId>>,
    pub std_name: Option<String>,
}

/// The modules that `root` needs, each after those that it imports.
pub(crate) fn load(
    sources: &mut Sources,
    root: FileId,
    loader: &mut dyn Loader,
    limits: &Limits,
) -> (Vec<Parsed>, Tables, Vec<Diagnostic>) {
    let (known, modules, tables, diagnostics) = Default::default();
    let mut loading = Loading { sources, loader, limits, known, depth: 0, modules, tables, diagnostics };
    loading.module(root, false);
    (loading.modules, loading.tables, loading.diagnostics)
}

struct Loading<'a> {
    sources: &'a mut Sources,
    loader: &'a mut dyn Loader,
    limits: &'a Limits,
    /// By name and whether it is built in. A file whose imports are still being loaded has no module yet.
    known: FxHashMap<(String, bool), Option<ModuleId>>,
    depth: u64,
    modules: Vec<Parsed>,
    tables: Tables,
    diagnostics: Vec<Diagnostic>,
}

impl Loading<'_> {
    fn module(&mut self, file: FileId, is_std: bool) -> ModuleId {
        let (name, text) = self.sources.get(file).map_or(("", ""), |source| (&source.name, &source.text));
        let (tree, faults) = sant_syntax::parse(file, text, self.limits);
        let key = (name.to_owned(), is_std);
        self.diagnostics.extend(faults);
        self.known.insert(key.clone(), None);
        self.depth += 1;
        let mut imports = Vec::new();
        for item in &tree.items {
            if let ast::ItemKind::Use(import) = &item.kind {
                let module = self.import(&key.0, is_std, import);
                imports.push(module.map_err(|fault| self.diagnostics.push(fault)).ok());
            }
        }
        self.depth -= 1;
        if !is_std {
            tables::load((file, &key.0), &tree.exprs, self.loader, self.sources, &mut self.tables);
        }
        let id = ModuleId::new(self.modules.len());
        self.modules.push(Parsed { file, tree, imports, std_name: is_std.then(|| key.0.clone()) });
        self.known.insert(key, Some(id));
        id
    }

    fn import(&mut self, importer: &str, from_std: bool, import: &ast::Use) -> Result<ModuleId, Diagnostic> {
        let span = import.module.iter().map(|name| name.span).reduce(Span::to).unwrap_or_default();
        let steps: Vec<&str> = import.module.iter().map(|name| name.text.as_str()).collect();
        if steps.iter().any(|step| step.contains(['/', '\\', ':']) || matches!(*step, "" | "." | "..")) {
            return Err(Diagnostic::new(codes::IMPORT, "a module's name is not a path")
                .label(span, "each step must name one folder or file")
                .help("add the folder that holds the module with `-L DIR`"));
        }
        let relative = format!("{}.sant", steps.join("/"));
        let is_std = from_std || steps.first() == Some(&"std");
        let source = if is_std {
            let folder = importer.rsplit_once('/').map_or("std", |(folder, _)| folder);
            let name = if steps.first() == Some(&"std") { relative } else { format!("{folder}/{relative}") };
            let text = std_files().iter().find(|(file, _)| *file == name).map(|(_, text)| (*text).to_owned());
            Source { name, text: text.ok_or_else(|| missing_from_std(&steps, import, span))? }
        } else {
            let found = self.loader.load(importer, &relative).map_err(|fault| fault.label(span, "imported here"))?;
            found.ok_or_else(|| missing(&steps, &relative, span))?
        };
        match self.known.get(&(source.name.clone(), is_std)) {
            Some(Some(module)) => Ok(*module),
            Some(None) => Err(Diagnostic::new(codes::RECURSION, format!("`{}` imports itself", steps.join("::")))
                .label(span, "this leads back to a file that is being imported")
                .help("move what the files need of each other to a further file")),
            None => {
                self.limits.check(Limit::Nesting, self.depth).map_err(|fault| fault.label(span, "imported here"))?;
                let file = self.sources.add(source.name, source.text);
                Ok(self.module(file, is_std))
            }
        }
    }
}

fn missing(steps: &[&str], relative: &str, span: Span) -> Diagnostic {
    let in_std = std_files().iter().find(|(file, _)| file.strip_prefix("std/") == Some(relative));
    let help = match in_std {
        Some((file, _)) => format!("the standard library has `{}`", module_path(file)),
        None => "name its library in `sant.toml`, or add a folder to look in with `-L DIR`".into(),
    };
    Diagnostic::new(codes::IMPORT, format!("cannot find the module `{}`", steps.join("::")))
        .label(span, format!("there is no `{relative}` beside this file or in a library folder"))
        .help(help)
}

fn missing_from_std(steps: &[&str], import: &ast::Use, span: Span) -> Diagnostic {
    let path = steps.join("::");
    let modules: Vec<String> = std_files().iter().map(|(file, _)| module_path(file)).collect();
    let wanted = if let ast::Imports::Named(names) = &import.imports { names.first() } else { None };
    let help = wanted
        .and_then(|first| Some(format!("`{}` is in `{}`", first.name.text, std_module_of(&first.name.text)?)))
        .or_else(|| did_you_mean(&path, modules.iter().map(String::as_str)))
        .or_else(|| choices("it has", modules.iter().map(String::as_str)));
    Diagnostic::new(codes::IMPORT, format!("the standard library has no module `{path}`"))
        .label(span, "no such module")
        .maybe_help(help)
}
