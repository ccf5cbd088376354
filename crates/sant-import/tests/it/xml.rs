//! XML as people save it, and XML that is damaged or has no end.

use crate::mobius::fixture::unit;
use crate::sandbox::Sandbox;

fn net(prologue: &str, name: &str) -> String {
    format!("{prologue}<pnml><net id='n'><place id='p'><name><text>{name}</text></name></place></net></pnml>")
}

#[test]
fn every_saved_form_gives_the_same_model() {
    let gate = "// é, and a line that is long enough for Möbius to wrap it in the middle\nif (Up->Mark() > 0 && Down->Mark() < 1) Up->Mark()++;";
    let xml = unit("1").output_gate("G", gate).arcs("fail G").xml("m");
    let import = |bytes: Vec<u8>| Sandbox::with("m.san", bytes).run("import m.san").ok();
    let forms = [
        format!("\u{feff}{}", xml.replace('\n', "\r\n")).into_bytes(),
        xml.replace('\n', "\r").into_bytes(),
        xml.replace('\t', "    ").into_bytes(),
        format!("\u{feff}{xml}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        xml.replace("UTF-8", "ISO-8859-1").chars().map(|c| c as u8).collect(),
        xml.replace("&amp;", "&a\n\t\tmp;").replace('é', "&#xe9;").into_bytes(),
    ];
    let clean = import(xml.into_bytes());
    assert!(clean.contains("// é, and a line that is long enough for Möbius to wrap it in the middle"));
    forms.into_iter().for_each(|bytes| assert_eq!(import(bytes), clean));
}

#[test]
fn an_accent_is_composed_and_a_guessed_code_page_is_stated() {
    assert!(Sandbox::with("n.pnml", net("", "Pre\u{302}t")).run("import n.pnml").ok().contains("place Prêt;"));
    let bytes: Vec<_> = net("", "Prêt").chars().map(|c| c as u8).collect();
    let run = Sandbox::with("n.pnml", bytes).run("import n.pnml").warns(&["read as Windows-1252"]);
    assert!(run.text.contains("place Prêt;"));
}

#[test]
fn an_internal_entity_is_expanded() {
    let xml = net("<!DOCTYPE pnml [<!ENTITY a 'Buf'><!ENTITY b '&a;fer'>]>", "&b;<![CDATA[_1]]>");
    assert!(Sandbox::with("n.pnml", xml).run("import n.pnml").ok().contains("place Buffer_1;"));
}

#[test]
fn what_is_not_a_model_is_refused() {
    let doubling: String = (1..40).map(|level| format!("<!ENTITY e{level} '&e{0};&e{0};'>", level - 1)).collect();
    let files = [
        (net(&format!("<!DOCTYPE pnml [<!ENTITY e0 ''>{doubling}]>"), "&e39;"), "--limit xml-entities="),
        (net("<!DOCTYPE pnml [<!ENTITY a '&a;'>]>", "&a;"), "nesting"),
        (net("<!DOCTYPE pnml [<!ENTITY a SYSTEM 'other.txt'>]>", "&a;"), "is not read"),
        (net("", "&a;"), "not declared"),
        (net("", &"<a>".repeat(50_000)), "nesting"),
        (net("", "x")[..40].into(), "E0901"),
        (net("", "</b>"), "E0901"),
        (net("", "x").repeat(2), "second root"),
        ("<html></html>".into(), "its root element is `html`"),
        ("<pnml/>".into(), "holds no net"),
        (String::new(), "it is empty"),
    ];
    for (text, why) in files {
        Sandbox::with("n.pnml", text).run("import n.pnml").fails(&[why]);
    }
}

#[test]
fn a_format_that_is_not_read_is_refused_by_its_name() {
    let files = [
        ("n.net", "|0|\n|\nf 0 1 0 0 0 0 0\nP 1 1 1 1 1.3 0\n", "GreatSPN's older format"),
        ("n.def", "|256\n%\n|\n", "PNPRO"),
        ("n.xpn", "<tpn-editor xmlns='http://www.oris-tool.org'><tpn-entities/></tpn-editor>", "ORIS"),
    ];
    for (name, text, format) in files {
        Sandbox::with(name, text).run(&format!("check {name}")).fails(&["E0904", format]);
    }
}
