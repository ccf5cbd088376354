//! The ways to name a project: its folder, its `.prj` and its archive.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::fixture::unit;
use crate::sandbox::{Sandbox, assert_measures, solve};

const UP: &str = "--measure 'up=steady(Up)'";

/// The names go into the headers as they are, whatever they hold.
fn archive(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(vec![]);
    for (name, bytes) in files {
        let mut header = tar::Header::new_gnu();
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_size(bytes.len() as u64);
        header.set_cksum();
        builder.append(&header, *bytes).unwrap();
    }
    let mut encoder = GzEncoder::new(vec![], Compression::fast());
    encoder.write_all(&builder.into_inner().unwrap()).unwrap();
    encoder.finish().unwrap()
}

fn index(entries: &str) -> String {
    format!("<models:Project xmlns:models='m' name='Plant'>{entries}</models:Project>")
}

#[test]
fn a_folder_its_index_and_its_archive_are_one_project() {
    let (sandbox, san) = (Sandbox::new(), unit("1").xml("u"));
    let index = index("<atomic key='u'><value name='u' type='SAN Model'/></atomic>");
    sandbox.write("p/Atomic/u/u.san", &san);
    sandbox.write("p/Plant.prj", &index);
    let files =
        [("p/Atomic/u/u.san", san.as_bytes()), ("p/Plant.prj", index.as_bytes()), ("p/Atomic/u/._u.san", b"\0\x05")];
    sandbox.write("p.tar.gz", archive(&files));
    let text = sandbox.run("import p").ok();
    assert!(text.contains("project Plant"));
    for path in ["p/", "p/Plant.prj", "p.tar.gz"] {
        assert_eq!(sandbox.run(&format!("import {path}")).ok(), text);
        assert_measures(&solve(&sandbox, &format!("{path} {UP}")), &[0.75]);
    }
}

#[test]
fn the_index_says_what_belongs_to_the_project() {
    let sandbox = Sandbox::with("p/P.prj", index("<atomic key='u'><value type='SAN Model'/></atomic>"));
    unit("1").save(&sandbox, "u");
    unit("rand()").save(&sandbox, "deleted");
    sandbox.run("check p").warns(&["deleted.san` is not listed"]);
    sandbox.write("p/P.prj", index("<atomic key='attack'><value type='ADVISE Model'/></atomic>"));
    sandbox.run("check p").fails(&["E0904", "`attack` is an ADVISE model"]);
}

#[test]
fn nothing_in_an_archive_is_written() {
    let san = unit("1").xml("u");
    let sandbox =
        Sandbox::with("in/p.tar.gz", archive(&[("../out/Atomic/u/u.san", san.as_bytes()), ("../note", b"x")]));
    sandbox.run("import in/p.tar.gz").ok();
    let count = |folder| std::fs::read_dir(sandbox.path(folder)).unwrap().count();
    assert_eq!((count("."), count("in")), (1, 1));
}

#[test]
fn an_archive_that_cannot_serve_is_refused() {
    let san = unit("1").xml("u");
    let whole = archive(&[("p/Atomic/u/u.san", san.as_bytes())]);
    let two = archive(&[("p/Atomic/u/u.san", san.as_bytes()), ("q/Atomic/u/u.san", san.as_bytes())]);
    let mut damaged = whole.clone();
    damaged[whole.len() - 6] ^= 1;
    let archives = [
        (whole[..whole.len() / 2].to_vec(), "E0906"),
        (damaged, "damaged"),
        (b"PK\x03\x04".to_vec(), "zip"),
        (two, "several Möbius projects"),
        (archive(&[("readme", b"x")]), "holds no Möbius model"),
        (archive(&[("zeros", &vec![0; 200_000])]), "--limit archive-size="),
    ];
    for (bytes, why) in archives {
        Sandbox::with("p.tar.gz", bytes).run("import p.tar.gz --limit archive-size=100000").fails(&[why]);
    }
}
