//! The definitions of GreatSPN's colour classes (`circular p{1..n} is Sub + {a, b}`, `A * B`) and variables.

use sant_diagnostics::{Diagnostic, Limit};

use crate::codes;
use crate::petri::colour::{ClassId, Listing, Meaning};
use crate::petri::formula::Wanted;
use crate::petri::multiset::Axis;
use crate::petri::net::Net;
use crate::report::Report;
use crate::write::Type;
use crate::xml::Element;

/// The words before a class's colours, each with whether it makes the first colour follow the last.
const ORDERS: &[(&str, bool)] =
    &[("circular", true), ("ordered", true), ("unordered", false), ("enum", false), ("agent", false)];

/// Declares the `color-class` and `color-var` nodes.
pub fn read(nodes: &[&Element], net: &mut Net, report: &mut Report) -> Result<(), Diagnostic> {
    let mut products = vec![];
    for node in nodes.iter().filter(|node| node.name == "color-class") {
        let (name, definition) = (node.required("name")?, node.required("definition")?);
        if !definition.contains('{') {
            products.push((name, definition, node));
            continue;
        }
        let why = || node.error(codes::MALFORMED, format!("`{definition}` is not the definition of a colour class"));
        let class = simple_class(name, definition, net, report).ok_or_else(why)?;
        net.colours.declare(name, Meaning::Domain(vec![class]));
    }
    for (name, definition, node) in products {
        let classes = definition.split('*').map(|factor| one_class(factor.trim(), node, net));
        let classes = classes.collect::<Result<_, _>>()?;
        net.colours.declare(name, Meaning::Domain(classes));
    }
    for node in nodes.iter().filter(|node| node.name == "color-var") {
        let (name, class) = (node.required("name")?, one_class(node.required("domain")?, node, net)?);
        if net.colours.meaning(name).is_some_and(|meaning| !matches!(meaning, Meaning::Variable(_))) {
            return Err(
                node.error(codes::MALFORMED, format!("the variable `{name}` has the name of a colour or class"))
            );
        }
        net.colours.add_variable(name, name, &[class], &mut net.names);
    }
    Ok(())
}

fn domain(name: &str, user: &Element, net: &Net) -> Result<Vec<ClassId>, Diagnostic> {
    match net.colours.meaning(name) {
        Some(Meaning::Domain(classes)) => Ok(classes),
        _ => Err(user.error(codes::MALFORMED, format!("there is no colour class `{name}`"))),
    }
}

fn one_class(name: &str, user: &Element, net: &Net) -> Result<ClassId, Diagnostic> {
    match domain(name, user, net)?[..] {
        [class] => Ok(class),
        _ => Err(user.error(codes::MALFORMED, format!("`{name}` is a product, and not a simple colour class"))),
    }
}

/// The indices of a place or a constant.
pub fn axes(node: &Element, net: &mut Net) -> Result<Vec<Axis>, Diagnostic> {
    let Some(name) = node.given("domain") else { return Ok(vec![]) };
    let classes = domain(name, node, net)?;
    Ok(net.colours.axes(&classes, &mut net.names))
}

fn is_name(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|letter| letter.is_alphanumeric() || letter == '_')
}

fn simple_class(name: &str, definition: &str, net: &mut Net, report: &mut Report) -> Option<ClassId> {
    let (mut rest, mut wraps) = (definition, false);
    loop {
        let word = rest.split(|letter: char| letter.is_whitespace() || letter == '{').next()?;
        let Some((_, is_circular)) = ORDERS.iter().find(|(order, _)| *order == word) else { break };
        wraps |= is_circular;
        rest = rest[word.len()..].trim_start();
    }
    let mut listings = vec![];
    loop {
        let (prefix, inside) = rest.split_once('{')?;
        let (inside, after) = inside.split_once('}')?;
        let (subclass, next) = after.split_once('+').map_or((after, None), |(subclass, next)| (subclass, Some(next)));
        let subclass = match subclass.split_whitespace().collect::<Vec<_>>()[..] {
            [] => None,
            ["is", subclass] if is_name(subclass) => Some(subclass.to_string()),
            _ => return None,
        };
        listings.push((listing(prefix.trim(), inside, name, net, report)?, subclass));
        // The text of each list's ends holds those of all the lists before it.
        let within = report.limits.check(Limit::Nesting, listings.len() as u64);
        report.keep(within)?;
        match next {
            Some(next) => rest = next,
            None => return Some(net.colours.add_class(name, wraps, listings, &mut net.names)),
        }
    }
}

fn listing(prefix: &str, inside: &str, class: &str, net: &Net, report: &mut Report) -> Option<Listing> {
    if let Some((first, last)) = inside.split_once("..") {
        let what = format!("the colours of `{class}`");
        let [first, last] = [first, last].map(|end| net.formula(end, Wanted::constant(Type::Int), &what, report));
        return (prefix.is_empty() || is_name(prefix)).then(|| Listing::Interval {
            prefix: prefix.into(),
            first,
            last,
        });
    }
    let names: Vec<_> = inside.split(',').map(str::trim).collect();
    let is_valid = prefix.is_empty() && names.iter().all(|name| is_name(name));
    is_valid.then(|| Listing::Named(names.into_iter().map(|name| (name.into(), name.into())).collect()))
}
