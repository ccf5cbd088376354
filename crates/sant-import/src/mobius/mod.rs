//! Möbius projects. Each atomic model, join and rep becomes a template; each reward model a `model`, with its studies.

mod activity;
mod atomic;
mod composed;
mod distribution;
mod files;
mod impulse;
mod measure;
mod object;
mod place;
mod project;
mod reward;
mod salvage;
mod sharing;
mod sign;
mod site;
mod stages;
mod start;
mod study;
mod template;
mod variable;

use sant_diagnostics::Diagnostic;

use crate::File;
use crate::report::Report;
use crate::xml::Document;
use files::{Component, Unreadable};
pub use files::{is_project_file, project_folder};
use project::Project;

pub fn translate_document(document: &Document, report: &mut Report) -> Result<String, Diagnostic> {
    let component = Component::of(document)?;
    translate(&component.name.clone(), &[component], report)
}

pub fn translate_files(
    name: &str,
    files: &[File],
    only: Option<&str>,
    report: &mut Report,
) -> Result<String, Diagnostic> {
    let mut unreadable = vec![];
    let (title, documents) = files::read(name, files, only, &mut unreadable, report)?;
    let mut components = vec![];
    for document in &documents {
        match Component::of(document) {
            Ok(component) => components.push(component),
            Err(error) => unreadable.push(Unreadable { name: document.name.clone(), error }),
        }
    }
    let Some(only) = only else { return salvage::translate_sound_part(&title, &components, unreadable, report) };
    if let Some(wanted) = unreadable.into_iter().find(|one| one.name == only) {
        return Err(wanted.error);
    }
    translate(&title, &files::select(&components, only), report)
}

fn translate(title: &str, components: &[Component], report: &mut Report) -> Result<String, Diagnostic> {
    let mut project = Project::new(components, report)?;
    atomic::add_all(&mut project, components, report);
    if !report.has_errors() {
        composed::add_all(&mut project, components, report)?;
        project.settle_types();
        measure::add_all(&mut project, components, report)?;
    }
    Ok(template::write_all(title, &mut project, report))
}
