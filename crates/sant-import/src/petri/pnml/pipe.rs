//! PIPE's additions to PNML: parameters, rates, and tokens that are counted by colour, as in `Default,2,Red,1`.

use indexmap::IndexSet;
use sant_diagnostics::Diagnostic;

use super::labels::label;
use crate::codes;
use crate::petri::colour::{Listing, Meaning};
use crate::petri::formula::Wanted;
use crate::petri::multiset::{Axis, Multiset, Set};
use crate::petri::net::Net;
use crate::petri::transition::Timing;
use crate::report::Report;
use crate::write::{Expr, Type};
use crate::xml::Element;

/// The colour of PIPE's tokens unless the user adds others.
const DEFAULT_COLOUR: &str = "Default";

pub fn parameter_name(definition: &Element) -> Result<&str, Diagnostic> {
    definition.required("name").or_else(|_| definition.required("id"))
}

pub fn parameter_type(definition: &Element) -> Type {
    if definition.given("defType") == Some("int") { Type::Int } else { Type::Real }
}

/// The parameter that gives a node its marking or its rate. The label then holds only a copy of its value.
pub fn parameter<'e>(node: &'e Element, attribute: &str, net: &Net) -> Option<&'e str> {
    let name = node.all("toolspecific").find_map(|data| data.given(attribute));
    name.filter(|name| net.constant_ids.contains_key(*name))
}

/// Each colour of which `text` has tokens, with their number; `None` if it is one plain number.
fn counts(text: &str) -> Option<Vec<(&str, &str)>> {
    let mut depth = 0;
    let is_separator = |letter| {
        depth += i64::from(matches!(letter, '(' | '[')) - i64::from(matches!(letter, ')' | ']'));
        letter == ',' && depth == 0
    };
    let fields: Vec<_> = text.split(is_separator).map(str::trim).collect();
    let is_by_colour = fields.len().is_multiple_of(2) && fields[0].starts_with(char::is_alphabetic);
    let pairs = fields.chunks_exact(2).map(|pair| (pair[0], pair[1]));
    is_by_colour.then(|| pairs.filter(|(_, count)| !matches!(*count, "0" | "")).collect())
}

/// If tokens of several colours are in use, makes a class of them, which is the index of every place.
pub fn declare_colours(objects: &[&Element], net: &mut Net) {
    let texts = objects.iter().filter_map(|object| label(object, "initialMarking").or(label(object, "inscription")));
    let colours: IndexSet<_> = texts.filter_map(counts).flatten().map(|(colour, _)| colour).collect();
    if colours.len() <= 1 {
        net.colours.declare(colours.first().unwrap_or(&DEFAULT_COLOUR), Meaning::Domain(vec![]));
        return;
    }
    let listing = Listing::Named(colours.iter().map(|colour| (colour.to_string(), colour.to_string())).collect());
    let class = net.colours.add_class("Token", false, vec![(listing, None)], &mut net.names);
    let axes = net.colours.axes(&[class], &mut net.names);
    net.places.iter_mut().for_each(|place| place.axes = axes.clone());
}

/// The tokens in `text`, which is `what` and stands in `element`, for a place with these `axes`.
pub fn tokens(
    text: &str,
    axes: &[Axis],
    wanted: Wanted,
    what: &str,
    element: &Element,
    net: &Net,
    report: &mut Report,
) -> Result<Multiset, Diagnostic> {
    let mut tokens = Multiset::EMPTY;
    for (colour, count) in counts(text).unwrap_or(vec![(DEFAULT_COLOUR, text)]) {
        let count = net.formula(count, wanted, what, report);
        let sets = match (axes, net.colours.meaning(colour)) {
            ([], _) => vec![],
            _ if count.is(0.0) => continue,
            ([axis], Some(Meaning::Colour(colour))) if axis.class == colour.class => vec![Set::One(colour.value)],
            _ => return Err(element.error(codes::MALFORMED, format!("{what} does not give the colour of its tokens"))),
        };
        tokens = tokens.plus(Multiset::of(sets).scaled(count), axes);
    }
    Ok(tokens)
}

/// The timing in a transition's labels. The rate of an infinite server is multiplied by the enabling degree, also if
/// it reads the marking.
pub fn timing(element: &Element, name: &str, net: &Net, report: &mut Report) -> Result<Timing, Diagnostic> {
    let flag = |name| match label(element, name).map(str::to_ascii_lowercase).as_deref() {
        None => Ok(None),
        Some("true" | "1") => Ok(Some(true)),
        Some("false" | "0") => Ok(Some(false)),
        Some(other) => {
            Err(element.error(codes::MALFORMED, format!("`{name}` is `{other}`, and not `true` or `false`")))
        }
    };
    let parameter = parameter(element, "rateDefinition", net);
    let is_timed = flag("timed")?.unwrap_or(true);
    let text = label(element, "weight").filter(|_| !is_timed).or(parameter).or(label(element, "rate")).unwrap_or("1");
    let rate = net.formula(text, Wanted::NUMBER, &format!("the rate of `{name}`"), report);
    if is_timed {
        return Ok(Timing::Exponential {
            rate,
            servers: (flag("infiniteServer")? != Some(true)).then(|| Expr::int(1)),
        });
    }
    let (text, what) = (label(element, "priority").unwrap_or("1"), format!("the priority of `{name}`"));
    Ok(Timing::Immediate { priority: net.formula(text, Wanted::constant(Type::Int), &what, report), weight: rate })
}
