//! The conversation with the editor: one message at a time, and diagnostics whenever no message waits.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver};

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{self as notice, Notification as _};
use lsp_types::request::{self, Request as _};
use lsp_types::*;
use sant_diagnostics::{Limit, Limits};
use serde_json::{Value, json};

use crate::analysis::Analysis;
use crate::client::Client;
use crate::transport::{self, Incoming};
use crate::workspace::Workspace;
use crate::{colours, completion, diagnostics, formatting, navigation, outline};

/// How the editor left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// After `shutdown`.
    Orderly,
    Abrupt,
}

/// Serves the editor on standard input and output until it leaves. A `use` also looks in `libraries`.
pub fn serve(libraries: &[PathBuf], limits: Limits) -> io::Result<Ending> {
    // JSON may take several bytes for one of a text.
    let (most, (sender, receiver)) = (limits.get(Limit::FileSize).saturating_mul(2), mpsc::channel());
    // It reads ahead, so that the server can see that more edits wait.
    std::thread::Builder::new().spawn(move || {
        let mut input = io::stdin().lock();
        let mut incoming = std::iter::from_fn(|| transport::read(&mut input, most).transpose());
        incoming.all(|incoming| sender.send(incoming).is_ok())
    })?;
    let workspace = Workspace::new(libraries, limits);
    Server { client: Client::default(), workspace, stage: Stage::New, has_changed: false }.run(&receiver)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    New,
    Running,
    ShutDown,
}

struct Server {
    client: Client,
    workspace: Workspace,
    stage: Stage,
    /// Since diagnostics were last sent.
    has_changed: bool,
}

type Answer = Result<Value, (ErrorCode, String)>;

impl Server {
    fn run(mut self, receiver: &Receiver<io::Result<Incoming>>) -> io::Result<Ending> {
        while let Some(incoming) = self.next(receiver) {
            match incoming? {
                Incoming::Refusal(response) => self.send(response),
                Incoming::Message(Message::Request(request)) => self.respond(request),
                Incoming::Message(Message::Notification(note)) if note.method == notice::Exit::METHOD => break,
                Incoming::Message(Message::Notification(note)) if self.stage == Stage::Running => _ = self.note(note),
                Incoming::Message(_) => {}
            }
        }
        Ok(if self.stage == Stage::ShutDown { Ending::Orderly } else { Ending::Abrupt })
    }

    /// The next message. If none waits, the diagnostics of all the edits so far are sent first.
    fn next<T>(&mut self, receiver: &Receiver<T>) -> Option<T> {
        receiver.try_recv().ok().or_else(|| {
            self.publish_changes();
            receiver.recv().ok()
        })
    }

    /// If the editor is gone, the loop ends with its input.
    fn send(&self, message: impl serde::Serialize) {
        let mut message = json!(message);
        self.client.respell(&mut message);
        _ = transport::write(&mut io::stdout().lock(), message);
    }

    fn respond(&mut self, Request { id, method, mut params }: Request) {
        self.client.receive(&mut params);
        let address = params["textDocument"]["uri"].clone();
        let answer = match (self.stage, method.as_str()) {
            (Stage::New, request::Initialize::METHOD) => {
                self.stage = Stage::Running;
                self.client.initialize(&params);
                let info = json!({ "name": "santc", "version": env!("CARGO_PKG_VERSION") });
                Ok(json!({ "capabilities": capabilities(), "serverInfo": info }))
            }
            (Stage::New, _) => Err((ErrorCode::ServerNotInitialized, "`initialize` comes first".into())),
            (Stage::ShutDown, _) => Err((ErrorCode::InvalidRequest, "the server has shut down".into())),
            (Stage::Running, request::Shutdown::METHOD) => {
                self.publish_changes();
                self.stage = Stage::ShutDown;
                Ok(Value::Null)
            }
            (Stage::Running, _) => guarded(|| answer(&self.workspace, &method, params))
                .unwrap_or_else(|| Err((ErrorCode::InternalError, "this is a bug in santc".into()))),
        };
        self.send(match answer {
            Ok(mut result) => {
                self.client.fit_result(&method, &address, &mut result);
                Response::new_ok(id, result)
            }
            Err((code, message)) => Response::new_err(id, code as i32, message),
        });
    }

    /// A notification has no answer, so one that is malformed or unknown is dropped.
    fn note(&mut self, Notification { method, mut params }: Notification) -> Option<()> {
        self.client.receive(&mut params);
        match method.as_str() {
            notice::DidOpenTextDocument::METHOD => {
                let opened = serde_json::from_value::<DidOpenTextDocumentParams>(params).ok()?.text_document;
                self.workspace.open(opened.uri, opened.version, opened.text);
            }
            notice::DidChangeTextDocument::METHOD => {
                let changed: DidChangeTextDocumentParams = serde_json::from_value(params).ok()?;
                let (_, document) = self.workspace.documents.get_mut(changed.text_document.uri.as_str())?;
                document.version = changed.text_document.version;
                changed.content_changes.into_iter().for_each(|change| document.change(change));
            }
            notice::DidCloseTextDocument::METHOD => {
                let closed: DidCloseTextDocumentParams = serde_json::from_value(params).ok()?;
                let (uri, _) = self.workspace.documents.remove(closed.text_document.uri.as_str())?;
                self.publish(PublishDiagnosticsParams::new(uri, vec![], None));
            }
            notice::DidSaveTextDocument::METHOD | notice::DidChangeWatchedFiles::METHOD => {}
            _ => return None,
        }
        self.workspace.forget_analyses();
        self.has_changed = true;
        Some(())
    }

    fn publish_changes(&mut self) {
        if self.stage != Stage::Running || !std::mem::take(&mut self.has_changed) {
            return;
        }
        for (uri, document) in self.workspace.documents.values() {
            let found = guarded(|| Some(diagnostics::of(self.workspace.analysis(uri)?, &self.workspace))).flatten();
            let mut found = found.unwrap_or_default();
            self.client.fit_diagnostics(&mut found);
            self.publish(PublishDiagnosticsParams::new(uri.clone(), found, Some(document.version)));
        }
    }

    fn publish(&self, params: PublishDiagnosticsParams) {
        self.send(Notification::new(notice::PublishDiagnostics::METHOD.into(), params));
    }
}

/// A bug that one half-typed text brings out must not end the server. The panic is still shown in the editor's log.
fn guarded<T>(work: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(work)).ok()
}

fn capabilities() -> Value {
    json!({
        "textDocumentSync": { "openClose": true, "change": TextDocumentSyncKind::INCREMENTAL, "save": true },
        "hoverProvider": true,
        "definitionProvider": true,
        "referencesProvider": true,
        "documentHighlightProvider": true,
        "completionProvider": { "triggerCharacters": ["."] },
        "documentSymbolProvider": true,
        "documentFormattingProvider": true,
        "semanticTokensProvider": { "full": true, "legend": { "tokenTypes": colours::LEGEND, "tokenModifiers": [] } },
    })
}

fn answer(workspace: &Workspace, method: &str, params: Value) -> Answer {
    let cursor = |at: TextDocumentPositionParams| -> Option<(&Analysis, u32)> {
        workspace.analysis(&at.text_document.uri).map(|analysis| (analysis, analysis.offset(at.position)))
    };
    match method {
        request::HoverRequest::METHOD => {
            reply(params, |at| cursor(at).and_then(|(analysis, offset)| navigation::hover(analysis, offset)))
        }
        request::GotoDefinition::METHOD => reply(params, |at| {
            cursor(at).and_then(|(analysis, offset)| navigation::definition(analysis, offset, workspace))
        }),
        request::References::METHOD => reply(params, |params: ReferenceParams| {
            let (analysis, offset) = cursor(params.text_document_position)?;
            let ranges = navigation::references(analysis, offset, params.context.include_declaration)?;
            Some(ranges.into_iter().map(|range| Location::new(analysis.uri.clone(), range)).collect::<Vec<_>>())
        }),
        request::DocumentHighlightRequest::METHOD => reply(params, |at| {
            let (analysis, offset) = cursor(at)?;
            let ranges = navigation::references(analysis, offset, true)?;
            Some(ranges.into_iter().map(|range| DocumentHighlight { range, kind: None }).collect::<Vec<_>>())
        }),
        request::Completion::METHOD => {
            reply(params, |at| cursor(at).map(|(analysis, offset)| completion::at(analysis, offset, workspace)))
        }
        request::DocumentSymbolRequest::METHOD => {
            reply(params, |params: DocumentSymbolParams| workspace.analysis(&params.text_document.uri).map(outline::of))
        }
        request::Formatting::METHOD => reply(params, |params: DocumentFormattingParams| {
            formatting::edits(workspace.document(&params.text_document.uri)?, &workspace.limits)
        }),
        request::SemanticTokensFullRequest::METHOD => reply(params, |params: SemanticTokensParams| {
            workspace.document(&params.text_document.uri).map(|document| colours::of(&document.text))
        }),
        _ => Err((ErrorCode::MethodNotFound, format!("santc does not serve `{method}`"))),
    }
}

fn reply<P: serde::de::DeserializeOwned, R: serde::Serialize>(
    params: Value,
    work: impl FnOnce(P) -> Option<R>,
) -> Answer {
    let params = serde_json::from_value(params).map_err(|error| (ErrorCode::InvalidParams, error.to_string()))?;
    serde_json::to_value(work(params)).map_err(|error| (ErrorCode::InternalError, error.to_string()))
}
