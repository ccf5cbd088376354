//! Plays the editor's part against `santc lsp`, over its pipes.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout};

use serde_json::{Value, json};

use crate::sandbox::Sandbox;

pub struct Editor {
    pub sandbox: Sandbox,
    server: Child,
    output: BufReader<ChildStdout>,
    /// The text and the version of each open file.
    texts: HashMap<String, (String, i64)>,
}

/// The position in `text` of the `¦` in `marked`, a piece of it.
pub fn position(text: &str, marked: &str) -> Value {
    let before = &text[..text.find(&marked.replace('¦', "")).unwrap() + marked.find('¦').unwrap()];
    let line = before.rsplit('\n').next().unwrap();
    json!({ "line": before.matches('\n').count(), "character": line.encode_utf16().count() })
}

fn offset(text: &str, position: &Value) -> usize {
    let [line, units] = ["line", "character"].map(|key| position[key].as_u64().unwrap() as usize);
    let start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
    start + String::from_utf16(&text[start..].encode_utf16().take(units).collect::<Vec<_>>()).unwrap().len()
}

/// The bytes of `text` that a range of the protocol covers.
pub fn bytes(text: &str, range: &Value) -> std::ops::Range<usize> {
    offset(text, &range["start"])..offset(text, &range["end"])
}

impl Editor {
    pub fn start(sandbox: Sandbox, arguments: &str) -> Self {
        let mut server = sandbox.command(arguments).stdin(std::process::Stdio::piped()).spawn().unwrap();
        let output = BufReader::new(server.stdout.take().unwrap());
        Editor { sandbox, server, output, texts: HashMap::new() }
    }

    /// A server that has been initialized and has `text` open as `m.sant`.
    pub fn with(sandbox: Sandbox, text: &str) -> Self {
        std::fs::create_dir_all(sandbox.path("shelf")).unwrap();
        let mut editor = Editor::start(sandbox, "lsp --stdio -L shelf");
        let capabilities = json!({
            "hover": { "contentFormat": ["markdown"] },
            "documentSymbol": { "hierarchicalDocumentSymbolSupport": true },
            "publishDiagnostics": { "relatedInformation": true },
        });
        editor.request("initialize", json!({ "capabilities": { "textDocument": capabilities } }));
        editor.notify("initialized", json!({}));
        editor.open("m.sant", text);
        editor
    }

    pub fn uri(&self, name: &str) -> String {
        let escaped = |byte: u8| match byte {
            b'/' | b'.' | b'-' | b'_' => char::from(byte).to_string(),
            _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
            _ => format!("%{byte:02X}"),
        };
        let path = self.sandbox.path("").canonicalize().unwrap().join(name);
        format!("file://{}", path.to_str().unwrap().bytes().map(escaped).collect::<String>())
    }

    pub fn text(&self, name: &str) -> &str {
        &self.texts[name].0
    }

    fn send(&mut self, message: Value) {
        let body = message.to_string();
        write!(self.server.stdin.as_ref().unwrap(), "Content-Length: {}\r\n\r\n{body}", body.len()).unwrap();
    }

    /// The next message that is `wanted`.
    fn receive(&mut self, wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            let header: Vec<_> = (&mut self.output).lines().map(Result::unwrap).take_while(|l| !l.is_empty()).collect();
            let mut body = vec![0; header[0].strip_prefix("Content-Length: ").unwrap().parse().unwrap()];
            self.output.read_exact(&mut body).unwrap();
            let message = serde_json::from_slice(&body).unwrap();
            if wanted(&message) {
                return message;
            }
        }
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(json!({ "jsonrpc": "2.0", "method": method, "params": params }));
    }

    /// The whole response.
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.send(json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": params }));
        self.receive(|message| message["id"] == 1)
    }

    /// The result of a request about `m.sant`, with the cursor at the `¦` in `marked`.
    pub fn ask(&mut self, method: &str, marked: &str) -> Value {
        let params = json!({
            "textDocument": { "uri": self.uri("m.sant") },
            "position": position(self.text("m.sant"), marked),
            "context": { "includeDeclaration": false },
            "options": { "tabSize": 8, "insertSpaces": false },
        });
        let response = self.request(&format!("textDocument/{method}"), params);
        response.get("result").unwrap_or_else(|| panic!("{response}")).clone()
    }

    pub fn open(&mut self, name: &str, text: &str) {
        self.texts.insert(name.into(), (text.into(), 1));
        let document = json!({ "uri": self.uri(name), "languageId": "sant", "version": 1, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
    }

    /// Types `new` over the first `old`.
    pub fn replace(&mut self, name: &str, old: &str, new: &str) {
        let uri = self.uri(name);
        let (text, version) = self.texts.get_mut(name).unwrap();
        let range = json!({ "start": position(text, &format!("¦{old}")), "end": position(text, &format!("{old}¦")) });
        (*text, *version) = (text.replacen(old, new, 1), *version + 1);
        let document = json!({ "uri": uri, "version": version });
        let changes = json!([{ "range": range, "text": new }]);
        self.notify("textDocument/didChange", json!({ "textDocument": document, "contentChanges": changes }));
    }

    /// The next diagnostics for the current version of a file.
    pub fn diagnostics(&mut self, name: &str) -> Vec<Value> {
        let (uri, version) = (self.uri(name), self.texts[name].1);
        let message =
            self.receive(|message| message["params"]["uri"] == uri && message["params"]["version"] == version);
        message["params"]["diagnostics"].as_array().unwrap().clone()
    }

    /// Sends `exit`, and gives the exit status.
    pub fn exit(&mut self) -> Option<i32> {
        self.notify("exit", Value::Null);
        self.server.wait().unwrap().code()
    }
}

impl Drop for Editor {
    /// Waiting closes the server's input, which ends it.
    fn drop(&mut self) {
        _ = self.server.wait();
    }
}
