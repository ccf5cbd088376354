//! Stochastic Petri nets. Each tool's reader fills one [`net::Net`], which becomes a `model`.

mod activity;
mod colour;
mod formula;
mod greatspn;
mod multiset;
mod net;
mod pnml;
mod timenet;
mod transition;

use sant_diagnostics::Diagnostic;

use crate::codes;
use crate::report::Report;
use crate::write::{Names, comment};
use crate::xml::Document;
use net::Net;

pub fn translate_greatspn(document: &Document, report: &mut Report) -> Result<String, Diagnostic> {
    write("GreatSPN project", greatspn::read(document, report), document, report)
}

pub fn translate_pnml(document: &Document, report: &mut Report) -> Result<String, Diagnostic> {
    write("PNML file", pnml::read(document, report), document, report)
}

pub fn translate_timenet(document: &Document, report: &mut Report) -> Result<String, Diagnostic> {
    write("TimeNET net", vec![timenet::read(document, report)?], document, report)
}

fn write(tool: &str, nets: Vec<Net>, document: &Document, report: &mut Report) -> Result<String, Diagnostic> {
    if nets.is_empty() && !report.has_errors() {
        return Err(document.root.error(codes::UNKNOWN_FORMAT, format!("`{}` holds no net", document.name)));
    }
    let mut out = comment(&format!("Imported from the {tool} {}.", document.stem()));
    let mut names = Names::default();
    for net in nets {
        let name = names.fresh(net.title.trim());
        net.write(&name, &mut out, report);
    }
    Ok(out)
}
