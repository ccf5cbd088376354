//! Finds the components of a project among its files.

use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::Diagnostic;

use crate::report::{Report, some_of};
use crate::xml::{Document, Element};
use crate::{File, codes};

const FOLDERS: &[&str] = &["Atomic", "Composed", "Reward", "Study"];
const EXTENSIONS: &[&str] = &["prj", "san", "cmp", "pvm", "rsd", "ssd"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Atomic,
    Composed,
    Reward,
    Study,
}

impl Kind {
    /// Atomic and composed models share their names.
    pub fn namespace(self) -> Kind {
        if self == Kind::Composed { Kind::Atomic } else { self }
    }
}

#[derive(Clone)]
pub struct Component<'d> {
    pub kind: Kind,
    pub name: String,
    pub file: &'d str,
    pub root: &'d Element,
}

/// A file that holds no component that can be read, or a component of another formalism in the `.prj`.
pub struct Unreadable {
    pub name: String,
    pub error: Diagnostic,
}

impl<'d> Component<'d> {
    pub fn of(document: &'d Document) -> Result<Self, Diagnostic> {
        let root = &document.root;
        let kind = match root.class() {
            "SanInterface" => Kind::Atomic,
            "RepJoinInterface" => Kind::Composed,
            "PVInterface" => Kind::Reward,
            "RangeStudyInterface" | "SetStudyInterface" => Kind::Study,
            _ => return Err(unsupported(root, document.stem(), root.id())),
        };
        Ok(Component { kind, name: root.word("ModelName")?, file: &document.name, root })
    }

    /// The namespace and the name of each component that it is built on.
    pub fn needs(&self) -> Vec<(Kind, String)> {
        let (kind, id) = match self.kind {
            Kind::Atomic => return vec![],
            Kind::Composed => (Kind::Atomic, "Model Name"),
            Kind::Reward => return self.top_model().into_iter().map(|name| (Kind::Atomic, name)).collect(),
            Kind::Study => (Kind::Reward, "PVModelName"),
        };
        let fields = self.root.descendants().filter(|field| field.id() == id);
        fields.map(|field| (kind, field.string().trim().into())).collect()
    }

    /// The model on which a reward model is built.
    pub fn top_model(&self) -> Result<String, Diagnostic> {
        self.root.word("TopModelName").or_else(|_| self.root.word("TheInterfaceName"))
    }
}

fn unsupported(element: &Element, name: &str, formalism: &str) -> Diagnostic {
    let is_advise = formalism.to_lowercase().contains("advise");
    let kind = if is_advise { "an ADVISE model".into() } else { format!("a `{formalism}`") };
    element
        .error(codes::UNSUPPORTED, format!("`{name}` is {kind}, which has no equivalent"))
        .note("SANs, Rep/Join models, performance variables, and range and set studies are imported")
}

fn segments(name: &str) -> Vec<&str> {
    name.split(['/', '\\']).collect()
}

fn extension(name: &str) -> String {
    name.rsplit_once('.').map_or(String::new(), |(_, extension)| extension.to_ascii_lowercase())
}

/// Whether a file of this name may be a part of a project. Hidden files, such as macOS's `._X.san`, are not.
pub fn is_project_file(name: &str) -> bool {
    EXTENSIONS.contains(&extension(name).as_str()) && segments(name).last().is_some_and(|file| !file.starts_with('.'))
}

/// `P/` for a component that lies where Möbius keeps it: `P/Atomic/X/X.san`.
pub fn project_folder(name: &str) -> Option<&str> {
    let [.., kind, folder, file] = segments(name)[..] else { return None };
    let is_in_place = FOLDERS.iter().any(|known| known.eq_ignore_ascii_case(kind))
        && file.rsplit_once('.').is_some_and(|(stem, _)| stem.eq_ignore_ascii_case(folder));
    is_in_place.then(|| &name[..name.len() - kind.len() - folder.len() - file.len() - 2])
}

/// The project's title and the documents of its components, in the order of their names.
pub fn read(
    name: &str,
    files: &[File],
    only: Option<&str>,
    unreadable: &mut Vec<Unreadable>,
    report: &mut Report,
) -> Result<(String, Vec<Document>), Diagnostic> {
    let mut files: Vec<_> = files.iter().filter(|file| is_project_file(&file.name)).collect();
    files.sort_by_key(|file| &file.name);
    let (indexes, mut components): (Vec<_>, Vec<_>) =
        files.into_iter().partition(|file| extension(&file.name) == "prj");
    let folder = folder(name, &components)?;
    if folder.is_some() {
        components.retain(|file| project_folder(&file.name) == folder);
    }
    let is_beside = |file: &&&File| {
        folder.is_none_or(|folder| file.name.strip_prefix(folder).is_some_and(|rest| segments(rest).len() == 1))
    };
    // Before version 2.4 the index is in another format; the folders say enough.
    let index = indexes.iter().filter(is_beside).find_map(|file| Document::read(&file.name, &file.bytes, report).ok());
    let index = index.filter(|index| index.root.name == "Project");
    if let (Some(index), None) = (&index, only) {
        apply_index(&index.root, &mut components, unreadable, report);
    }
    if components.is_empty() && unreadable.is_empty() {
        return Err(Diagnostic::new(codes::UNKNOWN_FORMAT, format!("`{name}` holds no Möbius model"))
            .help("a project has its SANs in `Atomic/NAME/NAME.san`"));
    }
    let mut documents = vec![];
    for file in components {
        match Document::read(&file.name, &file.bytes, report) {
            Ok(document) => documents.push(document),
            Err(error) => unreadable.push(Unreadable { name: file.name.clone(), error }),
        }
    }
    let last = segments(folder.unwrap_or(name)).into_iter().rfind(|segment| !segment.is_empty()).unwrap_or(name);
    let title = index.as_ref().and_then(|index| index.root.given("name")).unwrap_or(last);
    Ok((title.into(), documents))
}

/// The folder of the one project, unless its files lie loose. A copy that lies inside the project does not count.
fn folder<'f>(name: &str, components: &[&'f File]) -> Result<Option<&'f str>, Diagnostic> {
    let mut folders: Vec<_> = components.iter().filter_map(|file| project_folder(&file.name)).collect();
    folders.sort_unstable();
    folders.dedup_by(|inner, outer| inner.starts_with(*outer));
    if folders.len() > 1 {
        let message = format!("`{name}` holds several Möbius projects: {}", some_of(&folders));
        return Err(Diagnostic::new(codes::UNKNOWN_FORMAT, message).help("give the folder of one of them"));
    }
    Ok(folders.pop())
}

/// Notes the other formalisms that the `.prj` lists, and leaves out the files that it does not list, as Möbius does.
fn apply_index(index: &Element, components: &mut Vec<&File>, unreadable: &mut Vec<Unreadable>, report: &mut Report) {
    let mut listed = FxHashSet::default();
    for entry in index.children.iter().filter(|entry| FOLDERS.iter().any(|kind| kind.eq_ignore_ascii_case(&entry.name)))
    {
        let name = entry.given("key").unwrap_or_default();
        listed.insert((entry.name.to_lowercase(), name.to_lowercase()));
        match entry.child("value").and_then(|value| value.given("type")) {
            None
            | Some("SAN Model" | "Rep/Join Model" | "Performance Variables Model" | "Range Study" | "Set Study") => {}
            Some(formalism) => {
                unreadable.push(Unreadable { name: name.into(), error: unsupported(entry, name, formalism) })
            }
        }
    }
    if listed.is_empty() {
        return;
    }
    components.retain(|file| {
        let [.., kind, name, _] = segments(&file.name)[..] else { return true };
        let is_listed =
            project_folder(&file.name).is_none() || listed.contains(&(kind.to_lowercase(), name.to_lowercase()));
        if !is_listed {
            let message = format!("`{}` is not listed in the project's `.prj`, and is left out", file.name);
            report.add(Diagnostic::new(codes::IDLE, message));
        }
        is_listed
    });
}

/// The files of the `wanted` components, and of all that they are built on.
pub fn with_needs<'d>(components: &[Component<'d>], wanted: Vec<&Component<'d>>) -> FxHashSet<&'d str> {
    let by_key: FxHashMap<_, _> =
        components.iter().map(|one| ((one.kind.namespace(), one.name.clone()), one)).collect();
    let mut chosen: FxHashSet<_> = wanted.iter().map(|component| component.file).collect();
    let mut pending: Vec<_> = wanted.into_iter().flat_map(Component::needs).collect();
    while let Some(key) = pending.pop() {
        if let Some(needed) = by_key.get(&key).filter(|needed| chosen.insert(needed.file)) {
            pending.extend(needed.needs());
        }
    }
    chosen
}

/// The component in the file `only`, its studies, and all that it needs.
pub fn select<'d>(components: &[Component<'d>], only: &str) -> Vec<Component<'d>> {
    let Some(first) = components.iter().find(|component| component.file == only) else { return components.into() };
    let key = (first.kind, first.name.clone());
    let is_wanted = |one: &&Component| one.file == first.file || one.kind == Kind::Study && one.needs().contains(&key);
    let chosen = with_needs(components, components.iter().filter(is_wanted).collect());
    components.iter().filter(|component| chosen.contains(component.file)).cloned().collect()
}
