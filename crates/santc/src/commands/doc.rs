//! `santc doc`.

use std::path::{Path, PathBuf};

use sant_diagnostics::{Diagnostic, codes};
use sant_host::{PROJECT_FILE, Project};
use sant_study::files;

use crate::context::Context;
use crate::exit::{Failure, Outcome, Status};
use crate::folders::sant_files;
use crate::options::OutputOptions;
use crate::reference::{self, Module};

/// Write a library's reference in Markdown, from its /// comments
///
/// It lists each template and model with its parameters, requirements, `pub` places, measures and documented members,
/// and each `let`, `fn`, enum, record and interface of a file. Folders called `tests` are left out.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  santc doc library -o library.md\n  santc doc std")]
pub struct Args {
    /// Files, or folders of them; `std` is the standard library, unless something here has that name
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The heading of the page
    #[arg(long, value_name = "TEXT", default_value = "Library reference")]
    title: String,
    #[command(flatten)]
    output: OutputOptions,
}

/// A file to document.
struct Input {
    path: PathBuf,
    /// The path by which a `use` reaches it.
    relative: PathBuf,
    /// The text, if it is part of the standard library.
    built_in: Option<&'static str>,
}

pub fn run(args: Args, context: &mut Context) -> Outcome {
    let mut inputs = vec![];
    for path in &args.paths {
        inputs.append(&mut find(path, context)?);
    }
    if args.output.names_a_model() {
        return Err(Failure::usage("the reference would replace the input of other runs, a `.sant` file"));
    }
    let output = args.output.open()?;
    let (mut modules, mut errors) = (vec![], vec![]);
    for input in &inputs {
        match read(input, context) {
            Ok(module) => modules.push(module),
            Err(mut found) => errors.append(&mut found),
        }
    }
    if !errors.is_empty() {
        return Err(errors.into());
    }
    output.write(reference::page(&args.title, &modules, &context.sources))?;
    Ok(Status::Success)
}

fn find(path: &Path, context: &Context) -> Result<Vec<Input>, Diagnostic> {
    if path == Path::new("std") && !path.exists() {
        let input =
            |&(name, text): &(&str, _)| Input { path: name.into(), relative: name.into(), built_in: Some(text) };
        return Ok(sant_check::std_files().iter().map(input).collect());
    }
    let root = if path.is_dir() { path } else { path.parent().unwrap_or(path) };
    // The users of a project reach its files under its name.
    let project =
        root.join(PROJECT_FILE).is_file().then(|| Project::read(&crate::inputs::Guarded, root, &context.limits));
    let library = PathBuf::from(project.transpose()?.as_ref().map_or("", Project::name));
    let input = |file: PathBuf| {
        let relative = file.strip_prefix(root).unwrap_or(&file).to_owned();
        let is_test = relative.parent().is_some_and(|folders| folders.iter().any(|folder| folder == "tests"));
        (!is_test).then_some(Input { path: file, relative: library.join(relative), built_in: None })
    };
    let inputs: Vec<_> = sant_files(path)?.into_iter().filter_map(input).collect();
    if inputs.is_empty() {
        return Err(Diagnostic::new(
            codes::FILE,
            format!("there is no .sant file to document in `{}`", path.display()),
        ));
    }
    Ok(inputs)
}

fn read(input: &Input, context: &mut Context) -> Result<Module, Vec<Diagnostic>> {
    let text = match input.built_in {
        Some(text) => text.to_owned(),
        None => {
            let saved =
                files::read_text(&crate::inputs::Guarded, &input.path, &context.limits).map_err(|error| vec![error])?;
            if saved.style.is_guessed() {
                let name = files::name(&input.path);
                context.terminal.remark(format!("`{name}` is not UTF-8, so its comments were read as Windows-1252"));
            }
            saved.text
        }
    };
    let file = context.sources.add(files::name(&input.path), &text);
    let (tree, errors) = sant_syntax::parse(file, &text, &context.limits);
    let name = |part: &std::ffi::OsStr| sant_syntax::quote_name(&part.to_string_lossy()).into_owned();
    let names: Vec<_> = input.relative.with_extension("").iter().map(name).collect();
    if !errors.iter().any(Diagnostic::is_error) { Ok(Module { name: names.join("::"), tree }) } else { Err(errors) }
}
