//! The checks of the fuzz targets, on seeded damage to the repository's files.

#[path = "../../../../tests/fuzz/src/lib.rs"]
mod targets;

use std::fs;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sant_diagnostics::{FileId, Limits};
use sant_net::StoredFormat;
use sant_syntax::lex;
use walkdir::WalkDir;

use crate::sandbox::repository;

type Target = fn(&[u8]);

fn files(folder: &str) -> Vec<Vec<u8>> {
    let entries = WalkDir::new(repository().join(folder)).sort_by_file_name().into_iter().map(Result::unwrap);
    let files: Vec<_> = entries.filter(|e| e.file_type().is_file()).map(|e| fs::read(e.path()).unwrap()).collect();
    assert!(!files.is_empty(), "{folder}");
    files
}

fn texts(folder: &str) -> Vec<String> {
    files(folder).iter().map(|bytes| String::from_utf8_lossy(bytes).into_owned()).collect()
}

fn survives_damage(target: Target, samples: &[String], rounds: usize) {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for sample in samples.iter().cycle().take(rounds) {
        let mut text = sample.clone();
        (0..random.random_range(1..=2)).for_each(|_| targets::damage(&mut text, random.random()));
        assert!(std::panic::catch_unwind(|| target(text.as_bytes())).is_ok(), "{text}");
    }
}

#[test]
fn damaged_models_are_refused_or_explored() {
    survives_damage(targets::sant, &texts("tests/cases/language"), 60);
}

#[test]
fn damaged_gates_are_refused_or_explored() {
    survives_damage(targets::gate, &texts("tests/fuzz/seeds/gate"), 150);
}

#[test]
fn damaged_xml_is_refused_or_explored() {
    survives_damage(targets::xml, &texts("tests/fuzz/seeds/xml"), 150);
}

#[test]
fn damaged_fault_trees_are_refused_or_explored() {
    survives_damage(targets::xml, &texts("tests/fuzz/seeds/open_psa"), 60);
    survives_damage(targets::galileo, &texts("tests/fuzz/seeds/galileo"), 60);
}

#[test]
fn damaged_nets_are_refused_or_explored() {
    let nets = texts("tests/cases/language").into_iter().flat_map(|text| targets::nets_of(&text).unwrap());
    survives_damage(targets::net, &nets.map(|net| net.store(StoredFormat::Ron).unwrap()).collect::<Vec<_>>(), 150);
}

#[test]
fn formatting_never_changes_a_net() {
    let stored = |text: &str| -> Vec<String> {
        targets::nets_of(text).unwrap().iter().map(|net| net.store(StoredFormat::Ron).unwrap()).collect()
    };
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for text in [texts("tests/cases/language"), texts("tests/cases/textbook")].concat() {
        let gaps = [" ", " ", " ", "\n", "\n\n", " // a\n", " /* b */ "];
        let tokens = lex(&text).filter(|token| !token.kind.is_comment());
        let scattered: String =
            tokens.flat_map(|token| [token.text(&text), gaps.choose(&mut random).unwrap()]).collect();
        let formatted = sant_syntax::format(FileId(0), &scattered, &Limits::default()).unwrap();
        let nets = stored(&text);
        assert!(!nets.is_empty() && stored(&formatted) == nets, "{formatted}");
    }
}
