//! Runs every code block of the book and the README, so that the manual cannot drift from the product.
//!
//! | Block | What is checked |
//! | --- | --- |
//! | `sant` | it is a whole file that passes `santc check` |
//! | `sant,error=E0201` | `santc check` fails with that code |
//! | `console` | each `$` line gives the output under it; see [`session`] |
//! | `text`, `sh` | nothing: grammar, formulas and foreign syntax; install and CI commands |
//! | `pycon` | nothing here: `crates/sant-python/tests/test_book.py` runs it |
//! | `rust` | it only includes a file, which cargo compiles |
//!
//! With `,file=NAME` a `sant` or `text` block is also saved for the later blocks of its page. Each page has a copy of
//! the repository to itself. `PAGE=tutorial cargo test -p santc book` runs only the pages whose path holds that word.

mod page;
mod session;

use std::fs;
use std::path::{Path, PathBuf};

use page::{Block, Page};
use rayon::prelude::*;
use walkdir::WalkDir;

use crate::sandbox::{Sandbox, repository};

fn chapters() -> Vec<PathBuf> {
    let entries = WalkDir::new(repository().join("book/src")).sort_by_file_name().into_iter();
    let files = entries.map(|entry| entry.unwrap().into_path());
    files.filter(|path| path.extension().is_some_and(|extension| extension == "md")).collect()
}

fn pages() -> Vec<Page> {
    let wanted = std::env::var("PAGE").unwrap_or_default();
    let paths = chapters().into_iter().chain([repository().join("README.md")]);
    let pages: Vec<Page> = paths.map(Page::read).filter(|page| page.name().contains(&wanted)).collect();
    assert!(!pages.is_empty(), "no page has `{wanted}` in its path");
    pages
}

fn copy_repository(sandbox: &Sandbox) {
    let root = repository();
    let is_source = |entry: &walkdir::DirEntry| {
        let name = entry.file_name().to_string_lossy();
        let is_built_book = name == "book" && entry.depth() > 1;
        entry.depth() == 0 || !(name.starts_with('.') || ["target", "node_modules"].contains(&&*name) || is_built_book)
    };
    for entry in WalkDir::new(&root).into_iter().filter_entry(is_source).map(Result::unwrap) {
        if entry.file_type().is_file() {
            sandbox.write(entry.path().strip_prefix(&root).unwrap().to_str().unwrap(), fs::read(entry.path()).unwrap());
        }
    }
}

fn check(sandbox: &Sandbox, file: &str, error: Option<&str>) -> Result<(), String> {
    let run = sandbox.run(&format!("check {file}"));
    match error {
        None if run.status == Some(0) => Ok(()),
        None => Err(format!("`santc check` refuses it:\n{}", run.stderr)),
        Some(code) if run.status == Some(1) && run.stderr.contains(&format!("[{code}]")) => Ok(()),
        Some(code) => Err(format!("`santc check` should fail with {code}, but said:\n{}", run.stderr)),
    }
}

fn run_block(sandbox: &Sandbox, block: &Block) -> Result<(), String> {
    let mut words = block.info.split(',').map(str::trim);
    let kind = words.next().unwrap_or_default();
    let (mut file, mut error) = (None, None);
    for word in words {
        match (kind, word.split_once('=')) {
            ("sant" | "text", Some(("file", name))) => file = Some(name),
            ("sant", Some(("error", code))) => error = Some(code),
            _ => return Err(format!("a `{kind}` block takes no `{word}`")),
        }
    }
    if let Some(file) = file {
        sandbox.write(file, &block.text);
    }
    match kind {
        "sant" => {
            let file = file.unwrap_or("block.sant");
            sandbox.write(file, &block.text);
            check(sandbox, file, error)
        }
        "console" => session::run(sandbox, &block.text),
        "text" | "sh" | "pycon" => Ok(()),
        "rust" if block.is_included => Ok(()),
        _ => Err(format!("`{kind}` is no kind of block that is tested: see crates/santc/tests/it/book/mod.rs")),
    }
}

fn faults(page: &Page) -> Vec<String> {
    let sandbox = Sandbox::new();
    if page.blocks.iter().any(|block| block.info == "console") {
        copy_repository(&sandbox);
    }
    let fault = |block: &Block| Some(format!("{}:{}: {}", page.name(), block.line, run_block(&sandbox, block).err()?));
    page.blocks.iter().filter_map(fault).collect()
}

#[test]
fn every_code_block_runs() {
    let faults: Vec<String> = pages().par_iter().with_max_len(1).flat_map_iter(faults).collect();
    assert!(faults.is_empty(), "\n{}", faults.join("\n\n"));
}

#[test]
fn every_link_leads_to_a_file() {
    let mut broken = vec![];
    for page in pages() {
        broken.extend(page.targets().filter(|path| !path.exists()).map(|path| (page.name(), path)));
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn every_chapter_is_in_the_summary() {
    let summary = Page::read(repository().join("book/src/SUMMARY.md"));
    let listed: Vec<PathBuf> = summary.targets().chain([summary.path.clone()]).collect();
    let missing: Vec<PathBuf> = chapters().into_iter().filter(|chapter| !listed.contains(chapter)).collect();
    assert!(missing.is_empty(), "{missing:#?}");
}

#[test]
fn a_wrong_block_is_caught() {
    let fails = |markdown: &str| !faults(&Page::parse(Path::new("page.md").into(), markdown)).is_empty();
    assert!(!fails("```sant,file=m.sant\nmodel M { place P; }\n```\n```console\n$ santc check m.sant\n```"));
    assert!(fails("```sant\nmodel M { place P }\n```"));
    assert!(fails("```sant,error=E0201\nmodel M { place P; }\n```"));
    assert!(fails("```console\n$ santc --version\nnot this\n```"));
    assert!(fails("```console\n$ santc check missing.sant\n...\n```"));
    assert!(fails("```python\n```") && fails("```\nbare\n```") && fails("    indented") && fails("```rust\nx\n```"));
}
