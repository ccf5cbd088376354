//! The folder of a submitted run. Its tasks read only the copies in it, so the originals may be edited meanwhile.

use std::fs;
use std::path::{Component, Path, PathBuf};

use sant::unstable::Study;
use sant_diagnostics::Diagnostic;
use sant_host::Import;
use sant_study::codes::CHANGED;
use sant_study::results::{self, Format, Results};
use sant_study::{difference, files};

use crate::context::Context;
use crate::options::RunOptions;
use crate::output::write_file;
use crate::run::{self, failures, suffixed};

/// The results without any experiment, which say what run the folder is of.
const MANIFEST: &str = "run.json";

pub struct Folder {
    /// Absolute.
    pub path: PathBuf,
    pub shards: u32,
    /// The arguments that name the copies.
    pub inputs: Vec<String>,
    header: Results,
    copies: Vec<(PathBuf, Content)>,
}

enum Content {
    Text(String),
    /// A file that is reached in two ways must stay one file.
    SameAs(PathBuf),
}

pub fn shard_file(index: impl std::fmt::Display) -> String {
    format!("shard-{index}.json")
}

impl Folder {
    /// Writes nothing yet.
    pub fn new(path: &Path, study: &Study, options: &RunOptions, context: &Context) -> Result<Self, Diagnostic> {
        let (run, document) = (study.run(), &study.plan.document);
        let text = |name: &str| {
            let found = study.sources.iter().map(|(_, source)| source).filter(|source| source.name == name).last();
            Content::Text(found.map(|source| source.text.clone()).unwrap_or_default())
        };
        // The translation of another tool's model must not be taken for the original.
        let is_native = [".sant", ".ron", ".json"].iter().any(|suffix| document.name.ends_with(suffix));
        let root = suffixed(&base(None).join(&document.name), if is_native { "" } else { ".sant" });
        let place = |(position, file): (usize, &Import)| {
            if position == 0 { root.clone() } else { base(file.library).join(&file.relative) }
        };
        let mut copies = Vec::new();
        for (position, file) in document.files.iter().enumerate() {
            if file.relative.components().any(|step| !matches!(step, Component::Normal(_) | Component::CurDir)) {
                let message = format!("`{}` lies outside the folder of its model, so it cannot be copied", file.name);
                return Err(
                    Diagnostic::new(sant_diagnostics::codes::FILE, message).help("put it beside the model, or below")
                );
            }
            let earlier = document.files[..position].iter().enumerate().find(|(_, other)| other.name == file.name);
            let content = earlier.map_or_else(|| text(&file.name), |earlier| Content::SameAs(place(earlier)));
            copies.push((place((position, file)), content));
        }
        let mut inputs = vec![root.display().to_string()];
        let used = (0..=context.libraries.len())
            .filter(|library| document.files.iter().any(|file| file.library == Some(*library)));
        inputs.extend(used.map(|library| format!("--library={}", base(Some(library)).display())));
        if let Some(original) = &options.study.params {
            let copy = Path::new("parameters").join(original.file_name().unwrap_or_default());
            inputs.push(format!("--params={}", copy.display()));
            copies.push((copy, text(&files::name(original))));
        }
        let path = std::path::absolute(path).map_err(|error| files::failure("create", path, &error))?;
        Ok(Folder { path, shards: run.shard.map_or(1, |(_, count)| count), inputs, header: run.header(), copies })
    }

    /// The shards that have to be run: all but those that an earlier submission of this run finished without a failure.
    pub fn pending(&self, context: &mut Context) -> Result<Vec<u32>, Diagnostic> {
        let (manifest, name) = (self.path.join(MANIFEST), self.path.display());
        let refuse =
            |message: String| Diagnostic::new(CHANGED, message).help("remove it, or choose another with `--dir`");
        if manifest.exists() {
            if let Some(difference) = difference(&run::read(&manifest, context)?, &self.header) {
                return Err(refuse(format!("the folder `{name}` holds another run: {difference}")));
            }
        } else if fs::read_dir(&self.path).is_ok_and(|mut entries| entries.next().is_some()) {
            return Err(refuse(format!("the folder `{name}` is in use for something else")));
        }
        let mut is_done = |index: u32| {
            let Ok(old) = run::read(&self.path.join(shard_file(index)), context) else { return false };
            old.shard.is_some_and(|shard| shard.index == index)
                && difference(&old, &self.header).is_none()
                && failures(&old) == 0
                // A task that Slurm stopped has written what it had, and left its journal to go on from.
                && !suffixed(&self.path.join(shard_file(index)), ".partial").exists()
        };
        Ok((1..=self.shards).filter(|index| !is_done(*index)).collect())
    }

    /// Whether no earlier submission has used it.
    pub fn is_new(&self) -> bool {
        !self.path.join(MANIFEST).exists()
    }

    /// Removes what [`Folder::freeze`] and the scripts have put into a folder that was new, and so was empty.
    pub fn discard(&self) {
        for entry in fs::read_dir(&self.path).into_iter().flatten().flatten() {
            let _ = fs::remove_file(entry.path()).or_else(|_| fs::remove_dir_all(entry.path()));
        }
    }

    /// Creates the folder, with the copies.
    pub fn freeze(&self) -> Result<(), Diagnostic> {
        self.write(Path::new(MANIFEST), &results::write(&self.header, Format::Json))?;
        for (relative, content) in &self.copies {
            match content {
                Content::Text(text) => self.write(relative, text)?,
                Content::SameAs(original) => self.link(relative, original)?,
            }
        }
        Ok(())
    }

    pub fn write(&self, relative: &Path, text: &str) -> Result<(), Diagnostic> {
        write_file(&self.prepare(relative)?, text)
    }

    fn link(&self, relative: &Path, original: &Path) -> Result<(), Diagnostic> {
        #[cfg(unix)]
        use std::os::unix::fs::symlink;
        #[cfg(windows)]
        use std::os::windows::fs::symlink_file as symlink;

        let path = self.prepare(relative)?;
        if path.exists() {
            return Ok(());
        }
        symlink(self.path.join(original), &path).map_err(|error| files::failure("create", &path, &error))
    }

    /// The full path of a file of the folder, whose parent now exists.
    fn prepare(&self, relative: &Path) -> Result<PathBuf, Diagnostic> {
        let path = self.path.join(relative);
        let parent = path.parent().unwrap_or(&self.path);
        fs::create_dir_all(parent).map_err(|error| files::failure("create", parent, &error))?;
        Ok(path)
    }
}

/// Where the files of the model's own folder, or of a library folder, are copied to.
fn base(library: Option<usize>) -> PathBuf {
    library.map_or_else(|| "model".into(), |position| format!("library-{}", position + 1).into())
}
