//! The declarations of a symmetric net in PNML: its sorts, partitions and variables.

use sant_diagnostics::Diagnostic;

use crate::codes;
use crate::petri::colour::{ClassId, Listing, Meaning};
use crate::petri::multiset::Set;
use crate::petri::net::Net;
use crate::write::{Expr, Type, put};
use crate::xml::Element;

/// Products of products would double at each level.
const MOST_FACTORS: usize = 64;

pub fn unsupported(element: &Element) -> Diagnostic {
    let message = format!("`{}` is not a part of symmetric nets that is imported", element.name);
    element.error(codes::UNSUPPORTED, message).note("high-level nets with ints, lists or strings have no equivalent")
}

pub fn whole_number(element: &Element, attribute: &str) -> Result<Expr, Diagnostic> {
    let number = element.required(attribute)?.parse::<i32>();
    let why = |_| element.error(codes::MALFORMED, format!("this `{attribute}` is not a whole number"));
    number.map(|number| Expr::int(number.into())).map_err(why)
}

/// What the `attribute` of `element` refers to.
pub fn referent(element: &Element, attribute: &str, net: &Net) -> Result<Meaning, Diagnostic> {
    let id = element.required(attribute)?;
    net.colours.meaning(id).ok_or_else(|| element.error(codes::MALFORMED, format!("`{id}` is not declared")))
}

pub fn only_child(element: &Element) -> Result<&Element, Diagnostic> {
    element.children.first().ok_or_else(|| element.error(codes::MALFORMED, format!("this `{}` is empty", element.name)))
}

fn title(declaration: &Element) -> Result<&str, Diagnostic> {
    declaration.required("name").or_else(|_| declaration.required("id"))
}

/// The classes of a sort that is not defined here, but named or multiplied.
pub fn domain(sort: &Element, net: &Net) -> Result<Vec<ClassId>, Diagnostic> {
    match sort.name.as_str() {
        "dot" => Ok(vec![]),
        "usersort" => match referent(sort, "declaration", net)? {
            Meaning::Domain(classes) => Ok(classes),
            _ => Err(sort.error(codes::MALFORMED, "this is not a sort")),
        },
        "productsort" => {
            let mut classes = vec![];
            for factor in &sort.children {
                classes.extend(domain(factor, net)?);
                if classes.len() > MOST_FACTORS {
                    return Err(sort.error(codes::UNSUPPORTED, format!("this product has over {MOST_FACTORS} factors")));
                }
            }
            Ok(classes)
        }
        _ => Err(unsupported(sort)),
    }
}

pub fn declare<'e>(labels: impl Iterator<Item = &'e Element>, net: &mut Net) -> Result<(), Diagnostic> {
    let lists = labels.flat_map(|label| label.all("structure")).flat_map(|structure| structure.all("declarations"));
    let mut pending: Vec<_> = lists.flat_map(|list| &list.children).collect();
    // A declaration may use later ones, so those that fail are tried again for as long as any succeeds.
    while !pending.is_empty() {
        let (count, mut first_error) = (pending.len(), None);
        pending.retain(|declaration| match declare_one(declaration, net) {
            Ok(()) => false,
            Err(error) => {
                first_error.get_or_insert(error);
                true
            }
        });
        if let Some(error) = first_error.filter(|_| pending.len() == count) {
            return Err(error);
        }
    }
    Ok(())
}

fn declare_one(declaration: &Element, net: &mut Net) -> Result<(), Diagnostic> {
    let (id, name) = (declaration.required("id")?, title(declaration)?);
    match declaration.name.as_str() {
        "namedsort" => {
            let classes = define(name, only_child(declaration)?, net)?;
            net.colours.declare(id, Meaning::Domain(classes));
        }
        "variabledecl" => {
            let classes = domain(only_child(declaration)?, net)?;
            net.colours.add_variable(id, name, &classes, &mut net.names);
        }
        "partition" => {
            let elements = declaration.all("partitionelement").map(|element| Ok((element, members(element, net)?)));
            for (element, (class, colours)) in elements.collect::<Result<Vec<_>, Diagnostic>>()? {
                let list = Expr::atom(net.names.fresh(title(element)?), Type::Int);
                put!(
                    net.colours.declarations,
                    "let {list} = {};",
                    Expr::enclosing("[".into(), colours, "]", Type::Int)
                );
                net.colours.declare(element.required("id")?, Meaning::Subclass(class, Set::Many(list)));
            }
        }
        _ => return Err(unsupported(declaration)),
    }
    Ok(())
}

fn define(name: &str, sort: &Element, net: &mut Net) -> Result<Vec<ClassId>, Diagnostic> {
    let listing = match sort.name.as_str() {
        "cyclicenumeration" | "finiteenumeration" => {
            let colour = |constant: &Element| Ok((constant.required("id")?.into(), title(constant)?.into()));
            Listing::Named(sort.all("feconstant").map(colour).collect::<Result<_, Diagnostic>>()?)
        }
        // Its colours are written as numbers and have no ids, so they get a prefix that no id can have.
        "finiteintrange" => Listing::Interval {
            prefix: " ".into(),
            first: whole_number(sort, "start")?,
            last: whole_number(sort, "end")?,
        },
        _ => return domain(sort, net),
    };
    // PNML defines a successor only where it wraps, and GreatSPN exports a circular class as a range.
    let wraps = sort.name != "finiteenumeration";
    Ok(vec![net.colours.add_class(name, wraps, vec![(listing, None)], &mut net.names)])
}

/// The class and the colours of one element of a partition.
fn members(element: &Element, net: &Net) -> Result<(ClassId, Vec<Expr>), Diagnostic> {
    let (mut class, mut colours) = (None, vec![]);
    for member in &element.children {
        match referent(member, "declaration", net)? {
            Meaning::Colour(colour) if *class.get_or_insert(colour.class) == colour.class => colours.push(colour.value),
            _ => return Err(member.error(codes::MALFORMED, "this is not a colour of the partitioned sort")),
        }
    }
    Ok((class.ok_or_else(|| element.error(codes::MALFORMED, "this part of a partition is empty"))?, colours))
}
