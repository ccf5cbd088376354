//! `santc lsp` and editors that send bad messages, spell addresses loosely, or can do little.

use serde_json::{Value, json};

use crate::sandbox::Sandbox;

fn framed(body: impl ToString) -> String {
    let body = body.to_string();
    format!("Content-Length: {}\r\n\r\n{body}", body.len())
}

fn request(id: u32, method: &str, params: Value) -> String {
    framed(json!({ "jsonrpc": "2.0", "id": id, "method": method, "params": params }))
}

fn opening(address: &str, text: &str) -> Value {
    let document = json!({ "uri": address, "languageId": "sant", "version": 1, "text": text });
    json!({ "jsonrpc": "2.0", "method": "textDocument/didOpen", "params": { "textDocument": document } })
}

/// What the server sends between `initialize` and `shutdown` to an editor without any capability.
fn replies(sandbox: &Sandbox, messages: &[String]) -> Vec<Value> {
    let (first, exit) = (request(0, "initialize", json!({ "capabilities": {} })), framed(json!({ "method": "exit" })));
    let input = first + &messages.concat() + &request(99, "shutdown", Value::Null) + &exit;
    let output = sandbox.run_with_input("lsp", input).ok();
    let bodies = output.split("Content-Length: ").skip(2).map(|frame| frame.split_once("\r\n\r\n").unwrap().1);
    let mut replies: Vec<Value> = bodies.map(|body| serde_json::from_str(body).unwrap()).collect();
    assert_eq!(replies.pop().unwrap()["id"], 99);
    replies
}

#[test]
fn a_bad_message_gets_an_error_and_the_server_goes_on() {
    let messages = [
        framed("{ not json"),
        "Content-Length: 99999999999999\r\n\r\n{}".into(),
        "Content-Length: many\r\n\r\n".into(),
        framed("[1, 2]"),
        framed(r#"{"id": 1.5, "method": "shutdown"}"#),
    ];
    let replies = replies(&Sandbox::new(), &messages);
    let codes: Vec<&Value> = replies.iter().map(|reply| &reply["error"]["code"]).collect();
    assert_eq!(codes, [-32700, -32600, -32600, -32600, -32600]);
}

#[test]
fn half_a_character_keeps_every_position() {
    let opening = opening("untitled:a", "/* HALF */ let x = y;").to_string().replace("HALF", r"\ud83d");
    let [published] = &replies(&Sandbox::new(), &[framed(opening)])[..] else { panic!() };
    assert_eq!(published["params"]["diagnostics"][0]["range"]["start"]["character"], "/* _ */ let x = ".len());
}

#[test]
fn a_loosely_spelt_address_finds_its_imports_and_is_answered_as_it_was_spelt() {
    let sandbox = Sandbox::with("ö [1] 5%/rates.sant", "let rate = 1;");
    let address = format!("file://localhost{}", sandbox.path("ö [1] 5%/m.sant").display());
    let opening = opening(&address, "use rates::rate;\nlet twice = 2 * rate;");
    let [published] = &replies(&sandbox, &[framed(opening)])[..] else { panic!() };
    assert_eq!((&published["params"]["uri"], &published["params"]["diagnostics"]), (&address.into(), &json!([])));
}

#[test]
fn an_editor_without_capabilities_gets_plain_text_and_a_flat_outline() {
    let text = "model M { place P; place P; timed t ~ exponential(1) { input P; } }";
    let at = json!({ "textDocument": { "uri": "untitled:a" }, "position": { "line": 0, "character": 6 } });
    let messages = [
        framed(opening("untitled:a", text)),
        request(1, "textDocument/hover", at.clone()),
        request(2, "textDocument/documentSymbol", at),
    ];
    let replies = replies(&Sandbox::new(), &messages);
    let result = |id: u32| &replies.iter().find(|reply| reply["id"] == id).unwrap()["result"];
    assert!(result(1)["contents"]["kind"] == "plaintext" && !result(1).to_string().contains("```"));
    let activity = &result(2)[3];
    assert!(activity["containerName"] == "M" && activity["location"]["uri"] == "untitled:a", "{activity}");
    assert!(activity["kind"].as_u64().unwrap() <= 18);
    let published = replies.iter().find(|reply| reply["method"].is_string()).unwrap().to_string();
    assert!(published.contains("twice") && !published.contains("relatedInformation"), "{published}");
}

#[test]
fn edits_that_wait_are_checked_together() {
    const EDITS: usize = 200;
    let edit = |version: usize| {
        let start = json!({ "line": 0, "character": 0 });
        let changes = json!([{ "range": { "start": start, "end": start }, "text": " " }]);
        let params = json!({ "textDocument": { "uri": "untitled:a", "version": version }, "contentChanges": changes });
        framed(json!({ "method": "textDocument/didChange", "params": params }))
    };
    let text: String = (0..2000).map(|number| format!("let x{number} = 1;\n")).collect();
    let messages: Vec<String> =
        [framed(opening("untitled:a", &text))].into_iter().chain((2..=EDITS).map(edit)).collect();
    let replies = replies(&Sandbox::new(), &messages);
    assert!(replies.len() < EDITS / 2 && replies.last().unwrap()["params"]["version"] == EDITS, "{}", replies.len());
}
