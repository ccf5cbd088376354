//! `santc lsp` over the real protocol. The texts have characters of two, three and four bytes before each position.

use serde_json::{Value, json};

use crate::editor::{Editor, bytes, position};
use crate::sandbox::{Sandbox, repository};

const UNIT: &str = "/// Something that fails.
template Unit(λ: real) {
    /// Holds a token while it works.
    /* 🔧 */ pub place Up = 1;
    timed fail ~ exponential(λ) { input Up; }
}
";

const SITE: &str = "use pièces::unit::Unit;
use std::network::Link;

model Site(µ: real = 0.1) {
    /* 🔧→ */ join unit[k in 1..2] = Unit(µ * k);
    join link = Link(); invariant link.up || link.down;
    /* 🔧→ */ measure `both 🔧` = steady(unit[1].Up + unit[2].Up == 2);
}
";

fn site() -> Editor {
    let sandbox = Sandbox::with("pièces/unit.sant", UNIT);
    sandbox.write("shelf/spare.sant", "let spares = 2;");
    Editor::with(sandbox, SITE)
}

fn under<'t>(text: &'t str, range: &Value) -> &'t str {
    &text[bytes(text, range)]
}

fn each<'v>(list: &'v Value, key: &str) -> Vec<&'v str> {
    list.as_array().unwrap().iter().map(|entry| entry[key].as_str().unwrap()).collect()
}

#[test]
fn diagnostics_follow_the_typing() {
    let mut editor = site();
    assert_eq!(editor.diagnostics("m.sant"), [Value::Null; 0]);
    editor.replace("m.sant", "unit[2]", "unti[2]");
    let [error] = &editor.diagnostics("m.sant")[..] else { panic!() };
    assert_eq!((under(editor.text("m.sant"), &error["range"]), &error["severity"]), ("unti", &json!(1)));
    assert!(error["message"].as_str().unwrap().contains("did you mean `unit`?"), "{error}");
    editor.replace("m.sant", "unti[2].Up == 2);", "unit[2].Up == 2)");
    assert_eq!(each(&editor.diagnostics("m.sant").into(), "code"), ["E0102"]);
    editor.replace("m.sant", "== 2)", "== 2);");
    assert_eq!(editor.diagnostics("m.sant"), [Value::Null; 0]);
}

#[test]
fn an_unsaved_error_in_an_imported_file_shows_at_its_use() {
    let mut editor = site();
    editor.diagnostics("m.sant");
    editor.open("pièces/unit.sant", &UNIT.replace("input Up", "input Down"));
    let [error] = &editor.diagnostics("m.sant")[..] else { panic!() };
    assert_eq!(under(SITE, &error["range"]), "pièces::unit");
    let cause = &error["relatedInformation"][0]["location"];
    assert_eq!(cause["uri"], editor.uri("pièces/unit.sant"));
    assert_eq!(under(editor.text("pièces/unit.sant"), &cause["range"]), "Down");
    editor.notify("textDocument/didClose", json!({ "textDocument": { "uri": editor.uri("pièces/unit.sant") } }));
    assert_eq!(editor.diagnostics("m.sant"), [Value::Null; 0]);
}

#[test]
fn hover_shows_the_type_and_the_comment() {
    let mut editor = site();
    for (marked, name, phrases) in [
        ("unit[2].U¦p", "Up", ["place Up", "Holds a token"]),
        ("= Unit¦(", "Unit", ["λ: real", "Something that fails."]),
        ("(¦µ * k", "µ", ["```sant", "real"]),
    ] {
        let hover = editor.ask("hover", marked);
        assert_eq!(under(SITE, &hover["range"]), name);
        assert!(phrases.iter().all(|phrase| hover["contents"]["value"].as_str().unwrap().contains(phrase)), "{hover}");
    }
    assert_eq!(editor.ask("hover", "/* ¦🔧"), Value::Null);
}

#[test]
fn definitions_are_found_here_in_other_files_and_in_std() {
    let mut editor = site();
    let local = editor.ask("definition", "+ ¦unit[2]");
    assert_eq!(local["range"]["start"], position(SITE, "join ¦unit"));
    let imported = editor.ask("definition", "unit[2].¦Up");
    assert_eq!(imported["uri"], editor.uri("pièces/unit.sant"));
    assert_eq!(imported["range"]["start"], position(UNIT, "place ¦Up"));
    assert_eq!(editor.ask("definition", "pièces::u¦nit")["uri"], imported["uri"]);

    let built_in = editor.ask("definition", "= ¦Link()");
    let path = built_in["uri"].as_str().unwrap().strip_prefix("file://").unwrap();
    let text = std::fs::read_to_string(path).unwrap();
    assert!(text[..bytes(&text, &built_in["range"]).end].ends_with("template Link"));
    drop(editor);
    assert!(!std::path::Path::new(path).exists());
}

#[test]
fn references_are_the_uses_in_the_file() {
    let mut editor = site();
    let starts =
        |list: Value| list.as_array().unwrap().iter().map(|at| at["range"]["start"].clone()).collect::<Vec<_>>();
    let all = ["join ¦unit", "¦unit[1]", "¦unit[2]"].map(|marked| position(SITE, marked));
    assert_eq!(starts(editor.ask("references", "¦unit[1]")), all[1..]);
    assert_eq!(starts(editor.ask("documentHighlight", "¦unit[1]")), all);
}

#[test]
fn completion_knows_what_a_half_typed_line_wants() {
    let mut editor = site();
    for (old, marked, offered, withheld) in [
        ("unit[2].Up == 2);", "unit[len([1])].¦", &["Up"][..], "link"),
        ("unit[2].Up == 2);", "1 + li¦", &["link", "steady", "Unit", "then"], "Up"),
        ("unit[2].Up == 2);", "count(u.¦ for u in unit));", &["Up"], "link"),
        ("unit[2].Up == 2);", "sum(1 for each in unit if ¦", &["each"], "Up"),
        ("unit[2].Up == 2);", "// li¦", &[], "link"),
        ("use std::network::Link;", "use /**/ ¦", &["std", "pièces", "spare"], "link"),
        ("use std::network::Link;", "use std::ne¦", &["network", "units"], "Link"),
        ("use std::network::Link;", "use std::network::{Router, ¦", &["Link"], "network"),
        ("use std::network::Link;", "use spare::¦", &["spares"], "std"),
    ] {
        editor.open("m.sant", &SITE.replace(old, &marked.replace('¦', "")));
        let items = editor.ask("completion", marked);
        let labels = each(&items, "label");
        assert!(
            offered.iter().all(|name| labels.contains(name)) && !labels.contains(&withheld),
            "{marked}: {labels:?}"
        );
    }
}

#[test]
fn the_outline_outlasts_an_error() {
    let mut editor = site();
    editor.replace("m.sant", "Link();", "Link(;");
    let outline = editor.ask("documentSymbol", "¦");
    assert_eq!(each(&outline, "name"), ["Site"]);
    let members = &outline[0]["children"];
    assert_eq!(each(members, "detail"), ["parameter", "join", "measure"]);
    assert_eq!(under(editor.text("m.sant"), &members[2]["selectionRange"]), "`both 🔧`");
}

#[test]
fn formatting_edits_only_what_differs_and_keeps_the_line_ends() {
    let mut text = "// 🔧\r\nmodel M{place λ;\r\n\r\n    place B;\r\n/* 🔧 */place C;}".to_owned();
    let mut editor = Editor::with(Sandbox::new(), &text);
    let edits = editor.ask("formatting", "¦");
    assert_eq!(edits.as_array().unwrap().len(), 2);
    for edit in edits.as_array().unwrap().iter().rev() {
        text.replace_range(bytes(&text, &edit["range"]), edit["newText"].as_str().unwrap());
    }
    assert_eq!(text, "// 🔧\r\nmodel M {\r\n    place λ;\r\n\r\n    place B;\r\n    /* 🔧 */ place C;\r\n}\r\n");
    editor.replace("m.sant", "B;", "B");
    assert_eq!(editor.ask("formatting", "¦"), Value::Null);
}

#[test]
fn colours_are_given_line_by_line() {
    let mut editor = Editor::with(Sandbox::new(), "/* a\n🔧 */ let λ = f(12);");
    let (keyword, comment, number, function) = (0, 1, 2, 5);
    let tokens = [
        [0, 0, 4, comment, 0],
        [1, 0, 5, comment, 0],
        [0, 6, 3, keyword, 0],
        [0, 8, 1, function, 0],
        [0, 2, 2, number, 0],
    ];
    assert_eq!(editor.ask("semanticTokens/full", "¦")["data"], json!(tokens.concat()));
}

#[test]
fn the_textmate_grammar_knows_every_reserved_word() {
    let grammar = std::fs::read_to_string(repository().join("grammar/vscode/sant.tmLanguage.json")).unwrap();
    let grammar: Value = serde_json::from_str(&grammar).unwrap();
    let patterns = grammar["patterns"].as_array().unwrap().iter().filter_map(|rule| rule["match"].as_str());
    let words: Vec<_> = patterns.flat_map(|pattern| pattern.split([':', '|', ')'])).collect();
    assert_eq!(sant_syntax::KEYWORDS.iter().find(|keyword| !words.contains(keyword)), None);
}

#[test]
fn a_wrong_message_gets_an_error_and_the_server_goes_on() {
    let mut editor = Editor::start(Sandbox::new(), "lsp");
    let code = |response: Value| response["error"]["code"].as_i64();
    assert_eq!(code(editor.request("shutdown", Value::Null)), Some(-32002));
    let capabilities = &editor.request("initialize", json!({ "capabilities": {} }))["result"]["capabilities"];
    assert_eq!(capabilities["hoverProvider"], true);
    assert_eq!(code(editor.request("textDocument/moniker", json!({}))), Some(-32601));
    assert_eq!(code(editor.request("textDocument/hover", json!({ "position": 3 }))), Some(-32602));
    editor.notify("textDocument/didOpen", json!({}));
    editor.open("m.sant", "let a = 1;");
    for name in ["m.sant", "unopened.sant"] {
        let far = json!({ "textDocument": { "uri": editor.uri(name) }, "position": { "line": 7, "character": 99 } });
        assert_eq!(editor.request("textDocument/hover", far).get("result"), Some(&Value::Null));
    }
    assert_eq!(code(editor.request("shutdown", Value::Null)), None);
    assert_eq!(code(editor.request("shutdown", Value::Null)), Some(-32600));
    assert_eq!(editor.exit(), Some(0));
    assert_eq!(site().exit(), Some(1));
}
