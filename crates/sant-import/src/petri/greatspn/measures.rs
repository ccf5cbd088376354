//! GreatSPN's measure pages: the values of the parameters, the time that the solver is set to, and the formulas.

use rustc_hash::FxHashSet;
use sant_diagnostics::Diagnostic;
use sant_syntax::read_name;

use crate::codes;
use crate::petri::formula::{Wanted, mean};
use crate::petri::net::Net;
use crate::report::{Report, some_of};
use crate::write::{Expr, Type, put};
use crate::xml::Element;

/// The requests for a tool's statistics and for drawings, which ask for no value of the model.
const DISPLAYS: &[&str] = &["STAT", "RG", "TRG", "DD", "INC"];

/// A parameter, by its position among the constants, with its first value and the list of all.
type Assignment = (usize, Expr, String);

/// The first page gives the parameters their defaults. A page with other values becomes a study under its name.
pub fn read<'e>(pages: impl Iterator<Item = &'e Element>, net: &mut Net, report: &mut Report) {
    let (mut assigned, mut asked, mut studies) = (FxHashSet::default(), FxHashSet::default(), String::new());
    for page in pages {
        let title = page.given("name").unwrap_or("measures");
        let settings = report.attempt(|report| Ok((assignments(page, net, report)?, time(page, net, report)?)));
        let (assignments, time) = match settings {
            Ok(settings) => settings,
            Err(errors) => {
                report.leave_out(&format!("the measure page `{title}`"), errors);
                continue;
            }
        };
        let mut axes = String::new();
        for (position, first, list) in assignments {
            let constant = &mut net.constants[position];
            if first.literal.is_some() && assigned.insert(position) {
                constant.value = Some(first);
            }
            if constant.value.as_ref().is_none_or(|default| list != format!("[{default}]")) {
                put!(axes, "{} in {list};", constant.name);
            }
        }
        if !axes.is_empty() {
            put!(studies, "\nstudy {} {{\n{axes}}}", net.names.fresh(title));
        }
        for (name, value) in measures(page, time.as_ref(), net, report) {
            if asked.insert(value.to_string()) {
                put!(net.questions, "measure {} = {value};", net.names.fresh(&name));
            }
        }
    }
    net.questions += &studies;
}

fn assignments(page: &Element, net: &Net, report: &mut Report) -> Result<Vec<Assignment>, Diagnostic> {
    let mut all = vec![];
    for assignment in page.all("assignments").flat_map(|all| all.all("assignment")) {
        // The editor keeps the values of parameters that the net no longer has.
        let Some(&position) = net.constant_ids.get(assignment.required("varname")?) else { continue };
        let constant = &net.constants[position];
        if !constant.axes.is_empty() || constant.value.as_ref().is_some_and(|value| value.literal.is_none()) {
            continue;
        }
        let (wanted, what) = (Wanted::constant(constant.name.ty), format!("a value of `{}`", constant.name));
        let mut values = |attribute| {
            let text = assignment.given(attribute)?;
            net.parse(text, &what, None, report, |parser| parser.values(wanted))
        };
        let (listed, range) = match assignment.required("bind-model")? {
            "SINGLE_VALUE" => (values("single-val"), false),
            "MULTIPLE_VALUES" => (values("multiple-vals"), false),
            "RANGE" => {
                let ends: Option<Vec<_>> = ["range-from", "range-to", "range-step"].into_iter().map(values).collect();
                (ends.map(|ends| ends.concat()), true)
            }
            other => return Err(assignment.error(codes::UNSUPPORTED, format!("values are given as `{other}`"))),
        };
        // A page that has never been run leaves its values blank.
        let Some(listed) = listed else { continue };
        let (open, close) = if range { ("steps(", ")") } else { ("[", "]") };
        all.push((position, listed[0].clone(), Expr::enclosing(open.into(), listed, close, wanted.ty).to_string()));
    }
    Ok(all)
}

/// The time of a transient solution. Each solver has an element of its own, and `mode` only chooses an algorithm.
fn time(page: &Element, net: &Net, report: &mut Report) -> Result<Option<Expr>, Diagnostic> {
    for solver in &page.children {
        match solver.given("sol-time").or(solver.given("index-time")) {
            None | Some("STEADY_STATE" | "SIMULATED") => {}
            Some("TRANSIENT") => {
                let text = solver.given("time-T").unwrap_or("1");
                return Ok(Some(net.formula(text, Wanted::constant(Type::Real), "the time", report)));
            }
            Some(other) => return Err(solver.error(codes::UNSUPPORTED, format!("the time `{other}` is not known"))),
        }
    }
    Ok(None)
}

/// Each measure of the page, with its name.
fn measures(page: &Element, time: Option<&Expr>, net: &Net, report: &mut Report) -> Vec<(String, Expr)> {
    let mut measures = vec![];
    for (number, formula) in page.all("formulas").flat_map(|all| all.all("formula")).enumerate() {
        match (formula.given("language").unwrap_or_default(), formula.given("expr")) {
            ("ALL", _) => measures.extend(basic_measures(formula, time, net, report)),
            ("PERFORMANCE_INDEX", Some(text)) => {
                let name = format!("MEASURE{number}");
                measures.extend(net.measure(&name, text, time, report).map(|value| (name, value)));
            }
            (language, text) if DISPLAYS.contains(&language) || text.is_none() => {}
            (language, _) => report.add(formula.error(codes::LEFT_OUT, format!("a formula in {language} is left out"))),
        }
    }
    measures
}

/// The mean of each place and the throughput of each transition, summed over their colours.
fn basic_measures(formula: &Element, time: Option<&Expr>, net: &Net, report: &mut Report) -> Vec<(String, Expr)> {
    let (mut measures, mut left_out) = (vec![], vec![]);
    for place in &net.places {
        measures.push((format!("mean_{}", read_name(&place.name)), mean(&place.total(), time)));
    }
    for transition in &net.transitions {
        let name = read_name(&transition.name);
        let reward =
            if time.is_some() { transition.flow(net).map(|flow| flow.to_string()) } else { Some(transition.firings()) };
        match reward {
            Some(reward) => measures.push((format!("throughput_{name}"), mean(&reward, time))),
            None => left_out.push(name),
        }
    }
    if !left_out.is_empty() {
        let message = format!("the throughput at an instant is left out for {}", some_of(&left_out));
        report.add(formula.error(codes::LEFT_OUT, message).note("only an exponential transition has one"));
    }
    measures
}
