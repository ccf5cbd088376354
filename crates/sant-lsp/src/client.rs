//! What this editor can take. The features answer as if it could take everything, and their answers are fitted here.

use std::collections::HashMap;

use lsp_types::request::{self, Request as _};
use serde_json::{Value, json};

use crate::uri;

/// The kinds of symbols and of completions up to this are in the first version of the protocol, which every editor has.
const LAST_FIRST_KIND: u64 = 18;
const FIELD_SYMBOL: u64 = 8;
const VARIABLE_COMPLETION: u64 = 6;

#[derive(Default)]
pub struct Client {
    /// What it announced under `textDocument`.
    capabilities: Value,
    /// How it spells each address that is not a valid URI. It may know a file by no other spelling.
    spellings: HashMap<String, String>,
}

impl Client {
    pub fn initialize(&mut self, params: &Value) {
        self.capabilities = params["capabilities"]["textDocument"].clone();
    }

    /// Makes the address in the `params` of a message a valid URI.
    pub fn receive(&mut self, params: &mut Value) {
        if let Some(Value::String(address)) = params.pointer_mut("/textDocument/uri")
            && let Some(valid) = uri::escaped(address)
        {
            let spelling = std::mem::replace(address, valid.clone());
            self.spellings.insert(valid, spelling);
        }
    }

    /// Spells each address within `message` as the editor does.
    pub fn respell(&self, message: &mut Value) {
        match message {
            _ if self.spellings.is_empty() => {}
            Value::Array(items) => items.iter_mut().for_each(|item| self.respell(item)),
            Value::Object(fields) => {
                if let Some(spelling) = fields.get("uri").and_then(|address| self.spellings.get(address.as_str()?)) {
                    fields["uri"] = spelling.as_str().into();
                }
                fields.values_mut().for_each(|field| self.respell(field));
            }
            _ => {}
        }
    }

    /// Fits the `result` of a request about the text at `address`.
    pub fn fit_result(&self, method: &str, address: &Value, result: &mut Value) {
        match (method, result) {
            (request::HoverRequest::METHOD, Value::Object(hover)) if !self.reads_markdown("/hover/contentFormat") => {
                hover.get_mut("contents").into_iter().for_each(make_plain);
            }
            (request::Completion::METHOD, Value::Array(items)) => {
                for item in items {
                    self.fit_kind(item, "/completion/completionItemKind", VARIABLE_COMPLETION);
                    if !self.reads_markdown("/completion/completionItem/documentationFormat") {
                        item.get_mut("documentation").into_iter().for_each(make_plain);
                    }
                }
            }
            (request::DocumentSymbolRequest::METHOD, Value::Array(symbols)) => {
                symbols.iter_mut().for_each(|symbol| self.fit_symbol(symbol));
                if !self.has("/documentSymbol/hierarchicalDocumentSymbolSupport") {
                    *symbols = symbols.iter().flat_map(|symbol| flattened(symbol, None, address)).collect();
                }
            }
            _ => {}
        }
    }

    pub fn fit_diagnostics(&self, diagnostics: &mut [lsp_types::Diagnostic]) {
        if !self.has("/publishDiagnostics/relatedInformation") {
            diagnostics.iter_mut().for_each(|diagnostic| diagnostic.related_information = None);
        }
    }

    fn has(&self, capability: &str) -> bool {
        self.capabilities.pointer(capability) == Some(&Value::Bool(true))
    }

    fn reads_markdown(&self, formats: &str) -> bool {
        self.capabilities
            .pointer(formats)
            .and_then(Value::as_array)
            .is_some_and(|formats| formats.contains(&"markdown".into()))
    }

    fn fit_symbol(&self, symbol: &mut Value) {
        self.fit_kind(symbol, "/documentSymbol/symbolKind", FIELD_SYMBOL);
        for child in symbol.get_mut("children").and_then(Value::as_array_mut).into_iter().flatten() {
            self.fit_symbol(child);
        }
    }

    /// An editor that lists its kinds promises to cope with any others.
    fn fit_kind(&self, item: &mut Value, kinds: &str, fallback: u64) {
        let has_list = self.capabilities.pointer(kinds).is_some_and(|kinds| kinds["valueSet"].is_array());
        if !has_list && item["kind"].as_u64().is_some_and(|kind| kind > LAST_FIRST_KIND) {
            item["kind"] = fallback.into();
        }
    }
}

fn make_plain(content: &mut Value) {
    let lines = content["value"].as_str().unwrap_or_default().lines().filter(|line| !line.starts_with("```"));
    *content = json!({ "kind": "plaintext", "value": lines.collect::<Vec<_>>().join("\n") });
}

/// `symbol` and all within it, in the form of an outline without levels.
fn flattened(symbol: &Value, container: Option<&Value>, address: &Value) -> Vec<Value> {
    let location = json!({ "uri": address, "range": symbol["range"] });
    let mut own = json!({ "name": symbol["name"], "kind": symbol["kind"], "location": location });
    if let Some(container) = container {
        own["containerName"] = container.clone();
    }
    let children = symbol["children"].as_array().into_iter().flatten();
    [own].into_iter().chain(children.flat_map(|child| flattened(child, Some(&symbol["name"]), address))).collect()
}
