//! Takes any bytes through one of santc's readers and on to a bounded exploration. A refusal is fine; a panic, a hang
//! or a broken promise is a fault. The fuzz targets and the ordinary tests both call these functions.

mod damage;

pub use damage::damage;
use sant_check::{NoFiles, TemplateId};
use sant_diagnostics::{Diagnostic, Limit, Limits, Monitor, Sources, codes, text};
use sant_engine::Engine;
use sant_explore::Lumping;
use sant_import::{File, Imported};
use sant_net::{Net, StoredFormat};

/// Of the templates in one input.
const MOST_CONCRETIZED: usize = 3;

/// Small enough that every input is done within a moment.
fn limits() -> Limits {
    let mut limits = Limits::default();
    for (limit, value) in [
        (Limit::Nesting, 40),
        (Limit::ListLength, 200),
        (Limit::Places, 200),
        (Limit::Instances, 50),
        (Limit::Work, 20_000),
        (Limit::Experiments, 20),
        (Limit::LoopSteps, 200),
        (Limit::Instantaneous, 50),
        (Limit::States, 50),
        (Limit::Memory, 256 << 20),
        (Limit::ArchiveSize, 1 << 20),
        (Limit::XmlEntities, 1 << 12),
    ] {
        limits.set(limit, value);
    }
    limits
}

/// A `.sant` file. What parses must format, and settle in one pass.
pub fn sant(input: &[u8]) {
    let Ok(text::Text { text, .. }) = text::decode("input.sant", input) else { return };
    let format = |text: &str| sant_syntax::format(Default::default(), text, &limits());
    match format(&text) {
        Ok(once) => assert_eq!(format(&once).as_ref(), Ok(&once)),
        Err(errors) => assert!(errors.iter().all(|error| error.code != sant_syntax::codes::FORMAT)),
    }
    nets_of(&text).iter().flatten().for_each(explore);
}

/// The C++ of a Möbius gate.
pub fn gate(input: &[u8]) {
    let mut sources = Sources::default();
    let outcome = sant_import::import_gate(&String::from_utf8_lossy(input), &limits(), &mut sources);
    translation(outcome, &sources);
}

/// A dynamic fault tree in Galileo's format.
pub fn galileo(input: &[u8]) {
    let mut sources = Sources::default();
    let outcome = sant_import::import_file("input.dft", input, &limits(), &mut sources);
    translation(outcome, &sources);
}

/// A Möbius, PNML, GreatSPN, TimeNET or Open-PSA file; or the files of a Möbius project, each after a line `=== NAME`.
pub fn xml(input: &[u8]) {
    let mut sources = Sources::default();
    let outcome = match String::from_utf8_lossy(input).strip_prefix("=== ") {
        Some(project) => {
            let parts = project.split("\n=== ").filter_map(|part| part.split_once('\n'));
            let files = parts.map(|(name, text)| File { name: name.into(), bytes: text.into() });
            let files: Vec<_> = files.filter(|file| sant_import::is_project_file(&file.name)).collect();
            sant_import::import_project("input", &files, None, &limits(), &mut sources)
        }
        None => sant_import::import_file("input.xml", input, &limits(), &mut sources),
    };
    translation(outcome, &sources);
}

/// A net in RON or JSON. What loads must be stored and loaded again.
pub fn net(input: &[u8]) {
    let Ok(text::Text { text, .. }) = text::decode("input.ron", input) else { return };
    let mut sources = Sources::default();
    let file = sources.add("input.ron", &text);
    match Net::load(&text, file, &limits()) {
        Ok(net) => {
            let stored = net.store(StoredFormat::Ron).unwrap();
            Net::load(&stored, file, &limits()).unwrap();
            explore(&net);
        }
        Err(error) => assert_quotable(&[error], &sources),
    }
}

fn translation(outcome: Result<Imported, Vec<Diagnostic>>, sources: &Sources) {
    match outcome {
        Ok(Imported { text, warnings }) => {
            assert_quotable(&warnings, sources);
            nets_of(&text).iter().flatten().for_each(explore);
        }
        Err(errors) => {
            assert!(errors.iter().any(Diagnostic::is_error), "a refusal has no reason");
            assert_quotable(&errors, sources);
        }
    }
}

/// The nets of a file's templates with their defaults, or what the checker says against it. Each must be valid.
pub fn nets_of(text: &str) -> Result<Vec<Net>, Vec<Diagnostic>> {
    let mut sources = Sources::default();
    let root = sources.add("input.sant", text);
    let (program, diagnostics) = sant_check::check(&mut sources, root, &mut NoFiles, &limits());
    assert_quotable(&diagnostics, &sources);
    if diagnostics.iter().any(Diagnostic::is_error) {
        return Err(diagnostics);
    }
    let has_defaults = |id: &TemplateId| program[*id].parameters.iter().all(|parameter| parameter.has_default);
    let templates: Vec<_> = program.templates().filter(has_defaults).collect();
    let concretize = |id: &TemplateId| {
        let net = sant_expand::concretize(&program, *id, &[], &limits())
            .map_err(|error| assert_quotable(&[error], &sources))
            .ok()?
            .net;
        let validity = net.validate(&limits());
        assert!(validity.as_ref().err().is_none_or(|error| error.code == codes::LIMIT), "{validity:?}");
        Some(net)
    };
    Ok(templates.iter().rev().take(MOST_CONCRETIZED).filter_map(concretize).collect())
}

fn explore(net: &Net) {
    _ = net.to_sant(&limits());
    let engine = Engine::new(net, &limits());
    _ = sant_explore::survey(&engine, Lumping::None, &Monitor::default());
    _ = sant_explore::explore(&engine, Lumping::Replicas, &Monitor::default());
}

/// Each label must cover whole characters of its file, or it could not be shown.
fn assert_quotable(diagnostics: &[Diagnostic], sources: &Sources) {
    for label in diagnostics.iter().flat_map(|diagnostic| &diagnostic.labels) {
        let quoted = sources.get(label.span.file).and_then(|source| source.text.get(label.span.range()));
        assert!(quoted.is_some(), "{label:?} lies outside its file");
    }
}
