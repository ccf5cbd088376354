//! `santc draw`: what each view holds, and that users' text stays text.

use quick_xml::events::Event;

use crate::concretize::features;
use crate::sandbox::{Sandbox, repository};

/// The texts that `svg` shows. It must be well formed, and hold nothing but shapes and texts.
pub fn texts(svg: &str) -> Vec<String> {
    let (mut reader, mut texts) = (quick_xml::Reader::from_str(svg), Vec::new());
    assert!(!svg.contains("NaN") && !svg.contains("\"inf"));
    loop {
        match reader.read_event().unwrap() {
            Event::Start(tag) if tag.name().as_ref() == b"text" => {
                texts.push(quick_xml::escape::unescape(&reader.read_text(tag.name()).unwrap()).unwrap().into_owned());
            }
            Event::Start(tag) | Event::Empty(tag) => {
                assert!(matches!(tag.name().as_ref(), b"svg" | b"title" | b"g" | b"rect" | b"circle" | b"path"));
            }
            Event::Eof => return texts,
            _ => {}
        }
    }
}

#[track_caller]
pub fn assert_shows(svg: &str, wanted: &[&str]) {
    let texts = texts(svg);
    for text in wanted {
        assert!(texts.iter().any(|shown| shown == text), "no `{text}` in {texts:?}");
    }
}

const USER: &str = "template User(s: [int], pb: [real]) {
    pub place Idle = 1; place Req[s]; place Failed;
    timed Request ~ exponential(0.5) { input Idle; cases len(s): pb[case]; gate OG do Req[s[case]] += 1; }
    instant Fail { input Req: [exists >= 1] 0; gate Plain do Failed = 1; }
}";

#[test]
fn a_template_has_dashes_around_what_varies() {
    let svg = Sandbox::with("m.sant", USER).run("draw m.sant").ok();
    assert_shows(&svg, &["template User(s, pb)", "[∃ ≥ 1] 0", "cases len(s): pb[⊙]"]);
    let nodes = svg.split("\"><title>").skip(1).filter(|node| node.contains("stroke-dasharray"));
    let dashed: Vec<&str> = nodes.map(|node| node.split(['<', '\n']).next().unwrap()).collect();
    assert_eq!(dashed, ["Req[s]", "Request", "OG"]);
}

#[test]
fn with_its_arguments_it_is_a_net() {
    let svg = Sandbox::with("m.sant", USER).run("draw m.sant --model User -p s=[1,6] -p pb=[0.75,0.25]").ok();
    assert_shows(&svg, &["Req[1]", "Req[6]", "cases 0.75, 0.25", "Req[6] += 1;"]);
    assert!(!svg.contains("stroke-dasharray"));
}

#[test]
fn a_large_model_is_drawn_by_parts_at_any_size() {
    let sandbox =
        Sandbox::with("m.sant", std::fs::read(repository().join("tests/cases/language/composition.sant")).unwrap());
    let draw = |more: &str| sandbox.run(&format!("draw m.sant --model Farm -p racks=40 -p servers=30 {more}"));
    let svg = draw("").ok();
    assert_shows(&svg, &["Rep 40", "Rep 30", "One of 30 replicas.", "Mending"]);
    assert!(svg.len() < 30_000);
    assert!(!texts(&draw("--part rack.server").ok()).contains(&"cut".into()));
    draw("--part rack.sever").fails(1, &["E1003", "`server`"]);
    draw("--whole").fails(1, &["E1002"]);
    draw("--view states").fails(1, &["E1002"]);
}

#[test]
fn a_state_graph_has_markings_and_lumped_rates() {
    let model = "template T { place Up = 1; timed fail ~ exponential(0.25) { input Up; } } model M { rep(2) t = T(); }";
    let shown = texts(&Sandbox::with("m.sant", model).run("draw m.sant --view states").ok());
    let rates: Vec<&str> = shown.iter().filter_map(|text| Some(text.split_once("fail, ")?.1)).collect();
    assert_eq!(rates, ["0.5", "0.25"]);
}

#[test]
fn names_stay_text_in_every_view() {
    let sandbox = features();
    for view in ["net", "template", "states"] {
        assert_shows(&sandbox.run(&format!("draw m.sant --model Names --view {view}")).ok(), &["a \"b\", <c> & `d`"]);
        let dot = sandbox.run(&format!("draw m.sant --model Names --view {view} --format dot")).ok();
        assert!(dot.contains(r#"a \"b\", <c> &amp; `d`"#), "{dot}");
    }
}

#[test]
fn every_construct_and_the_library_can_be_drawn() {
    let sandbox = features();
    for view in ["net", "template", "tree"] {
        assert_shows(
            &sandbox.run(&format!("draw m.sant --view {view}")).ok(),
            &[if view == "tree" { "Rep 2" } else { "Length" }],
        );
    }
    sandbox.write("network.sant", std::fs::read(repository().join("stdlib/network.sant")).unwrap());
    assert!(texts(&sandbox.run("draw network.sant").ok()).iter().any(|text| text.starts_with("template Link")));
}

#[test]
fn a_fault_tree_has_the_gates_of_the_condition_with_negations_pushed_down() {
    let sandbox = Sandbox::with(
        "m.sant",
        "use std::dependability::Repairable;
        model M {
            join a = Repairable(1, 1);
            join b[i in 1..4] = Repairable(1, 1);
            rep(5) c = Repairable(1, 1);
            let up = (a.up || b[1].up) && count(x.up for x in b) >= 3 && any(x.up for x in c);
            measure down = steady(!up);
            measure few = at(count(x.down for x in c) < 2, 1);
            measure mean = steady(a.Working);
        }",
    );
    let labels = |options: &str| -> Vec<String> {
        let dot = sandbox.run(&format!("draw m.sant --view fault-tree --format dot {options}")).ok();
        dot.split("xlabel=\"").skip(1).map(|rest| rest.split('"').next().unwrap().replace("\\n", " ")).collect()
    };
    let gates = ["G1 or", "G2 and", "G3 2 of 4", "G4 and"].map(String::from);
    let events = ["a", "b[1]", "b[1]", "b[2]", "b[3]", "b[4]", "c#1"].map(|part| format!("{part}.Working == 0"));
    assert_eq!(labels("--measure down"), [&gates[..], &events].concat());
    assert_eq!(labels("--measure few"), ["G1 4 of 5", "c#1.Working > 0"]);
    assert_eq!(labels("--measure few --whole").len(), 6);
    sandbox.run("draw m.sant --view fault-tree --measure mean").fails(1, &["E1004"]);
}
