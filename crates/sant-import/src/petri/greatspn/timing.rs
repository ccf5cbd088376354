//! The guards, delays and servers of GreatSPN's transitions.

use sant_diagnostics::Diagnostic;

use super::unsupported;
use crate::codes;
use crate::petri::colour::Binding;
use crate::petri::formula::Wanted;
use crate::petri::net::{Net, TransitionId};
use crate::petri::transition::Timing;
use crate::report::{Fault, Report};
use crate::write::{Expr, Type};
use crate::xml::Element;

const ONE_SERVER: &str = "the rate is neither a number nor the name of a real constant, so GreatSPN's solvers give \
    the transition one server, whatever its drawing says; so does the import";

struct Reader<'a, 'r> {
    node: &'a Element,
    name: &'a str,
    net: &'a mut Net,
    binding: Binding,
    report: &'a mut Report<'r>,
}

/// Reads the transitions, whose arcs are already known.
pub fn read(transitions: &[(TransitionId, &Element)], net: &mut Net, report: &mut Report) -> Result<(), Diagnostic> {
    let mut loses_servers = vec![false; net.transitions.len()];
    for &(id, node) in transitions {
        let binding = std::mem::take(&mut net.transitions[id.index()].binding);
        let mut reader = Reader { node, name: node.required("name")?, net, binding, report };
        let guard = reader.value("guard", "True", "guard", Wanted::CONDITION);
        let timing = reader.timing()?;
        let binding = reader.binding;
        let is_formula = !is_number_or_name(node.given("delay").unwrap_or("1"), net);
        let transition = &mut net.transitions[id.index()];
        (transition.guard, transition.timing, transition.binding) = (guard, timing, binding);
        let has_several_servers = transition.has_several_servers();
        if is_formula && let Timing::Exponential { rate, servers } = &mut transition.timing {
            // One server is what the author of a rate that reads the marking expects.
            loses_servers[id.index()] = has_several_servers && !rate.varies;
            *servers = Some(Expr::int(1));
        }
    }
    net.note(codes::READING, ONE_SERVER, |position| loses_servers[position], report);
    Ok(())
}

/// Whether the editor can hand this rate to its solvers as it is. Any other goes as a marking-dependent rate.
fn is_number_or_name(rate: &str, net: &Net) -> bool {
    let constant = net.constant_ids.get(rate).map(|position| &net.constants[*position]);
    rate.parse::<f64>().is_ok() || constant.is_some_and(|constant| constant.name.ty == Type::Real)
}

impl Reader<'_, '_> {
    fn value(&mut self, attribute: &str, default: &str, role: &str, wanted: Wanted) -> Expr {
        let (text, what) = (self.node.given(attribute).unwrap_or(default), format!("the {role} of `{}`", self.name));
        let value = self.net.parse(text, &what, Some(&mut self.binding), self.report, |parser| parser.value(wanted));
        value.unwrap_or(Expr::int(1).to(wanted.ty))
    }

    fn timing(&mut self) -> Result<Timing, Diagnostic> {
        Ok(match self.node.required("type")? {
            "IMM" => Timing::Immediate {
                priority: self.value("priority", "1", "priority", Wanted::constant(Type::Int)),
                weight: self.value("weight", "1", "weight", Wanted::NUMBER),
            },
            "EXP" => Timing::Exponential {
                rate: self.value("delay", "1", "rate", Wanted::NUMBER),
                servers: match self.node.given("nservers") {
                    None | Some("Infinite") => None,
                    Some(_) => Some(self.value("nservers", "1", "servers", Wanted::COUNT)),
                },
            },
            "GEN" => self.general(),
            kind => return Err(unsupported(self.node, &format!("a transition of the type `{kind}`"))),
        })
    }

    fn general(&mut self) -> Timing {
        let (text, what) = (self.node.given("delay").unwrap_or("1.0"), format!("the delay of `{}`", self.name));
        let refusal = || {
            Fault::new(0..text.len(), "this density has no equivalent").help(
                "`I[d]`, `Uniform[a, b]`, `Triangular[a, b]`, `Erlang[rate, k]`, `TruncatedExp[rate, t]` and \
                `Pareto[k, a]` are imported",
            )
        };
        let density = self.net.parse(text, &what, Some(&mut self.binding), self.report, |parser| {
            parser.distribution().map_err(|_| refusal())
        });
        let Some((name, arguments)) = density else { return Timing::General(String::new()) };
        Timing::General(match (name.as_str(), &arguments[..]) {
            ("I", [delay]) => format!("deterministic({delay})"),
            ("Uniform", [low, high]) => format!("uniform({low}, {high})"),
            ("Triangular", [low, high]) => {
                format!("triangular({low}, {}, {high})", low.clone().plus(high.clone()).over(Expr::int(2)))
            }
            ("Erlang", [rate, stages]) => format!("erlang({}, {rate})", stages.clone().to(Type::Int)),
            ("Pareto", [low, shape]) => format!("pareto({low}, {shape})"),
            ("TruncatedExp", [rate, limit]) if !rate.varies => {
                let [at_limit, parity] =
                    ["at_limit", "parity"].map(|suffix| self.net.names.fresh(&format!("{}_{suffix}", self.name)));
                return Timing::Truncated { rate: rate.clone(), limit: limit.clone(), at_limit, parity };
            }
            _ => {
                self.report.in_text(&self.net.file, &what, text, vec![refusal()]);
                String::new()
            }
        })
    }
}
