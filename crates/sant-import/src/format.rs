//! Tells a file's format by its content, and names the formats that are known but not read.

use sant_diagnostics::Diagnostic;

use crate::report::Report;
use crate::xml::Document;
use crate::{codes, mobius, petri, trees};

pub const FORMATS: &str = "give a Möbius project (folder, .prj, .tar.gz or .san), a GreatSPN, PNML or TimeNET net, \
    or an Open-PSA or Galileo fault tree";

/// Whether it is one of the two files of GreatSPN's older format, which begin with `|0|` and `|256`.
pub fn is_net_def(bytes: &[u8]) -> bool {
    let bytes = bytes.trim_ascii_start();
    bytes.starts_with(b"|0|") || bytes.starts_with(b"|256")
}

pub fn translate(name: &str, bytes: &[u8], report: &mut Report) -> Result<String, Diagnostic> {
    if is_net_def(bytes) {
        let message = format!("`{name}` is in GreatSPN's older format of `.net` and `.def` files, which is not read");
        return Err(Diagnostic::new(codes::UNSUPPORTED, message)
            .help("open it in GreatSPN's editor, and save it as a project (`.PNPRO`)"));
    }
    if trees::galileo::is_galileo(name, bytes) {
        return trees::galileo::translate(name, bytes, report);
    }
    let document = Document::read(name, bytes, report)?;
    let root = &document.root;
    match root.name.as_str() {
        "class" => mobius::translate_document(&document, report),
        "project" => petri::translate_greatspn(&document, report),
        "pnml" => petri::translate_pnml(&document, report),
        "net" => petri::translate_timenet(&document, report),
        "opsa-mef" => trees::open_psa::translate(&document, report),
        "Project" => Err(root
            .error(codes::UNKNOWN_FORMAT, format!("`{name}` only lists the parts of a Möbius project"))
            .help("give the project's folder or its archive")),
        "tpn-editor" => Err(root.error(codes::UNSUPPORTED, format!("`{name}` is a net of ORIS, which is not read"))),
        _ if root
            .attributes()
            .any(|(key, value)| key.starts_with("xmlns") && value.to_lowercase().contains("advise")) =>
        {
            Err(root.error(codes::UNSUPPORTED, format!("`{name}` is an ADVISE model, which has no equivalent")))
        }
        other => Err(root
            .error(codes::UNKNOWN_FORMAT, format!("cannot import `{name}`: its root element is `{other}`"))
            .help(FORMATS)),
    }
}
