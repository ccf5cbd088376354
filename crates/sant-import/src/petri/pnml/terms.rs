//! The terms of a symmetric net in PNML, which are syntax trees: colours, multisets and conditions.

use sant_diagnostics::Diagnostic;

use super::sorts::{self, only_child, referent, unsupported, whole_number};
use crate::codes;
use crate::petri::colour::{Binding, ClassId, Colour, Meaning};
use crate::petri::multiset::{Axis, Multiset, Set};
use crate::petri::net::Net;
use crate::report::Report;
use crate::write::{Comparison, Expr};
use crate::xml::Element;

pub struct Terms<'a, 'r> {
    pub net: &'a Net,
    /// That of the transition to which the term belongs.
    pub binding: Option<&'a mut Binding>,
    pub report: &'a mut Report<'r>,
}

/// A colour, of no class if it is a number of a range.
type Value = (Option<ClassId>, Expr);

fn operands(term: &Element) -> Result<Vec<&Element>, Diagnostic> {
    let operands = term.all("subterm").map(only_child).collect::<Result<Vec<_>, _>>()?;
    match operands.is_empty() {
        true => Err(term.error(codes::MALFORMED, format!("this `{}` has no operand", term.name))),
        false => Ok(operands),
    }
}

fn misfit(term: &Element) -> Diagnostic {
    term.error(codes::MALFORMED, format!("this `{}` is not of the sort that is wanted here", term.name))
}

impl Terms<'_, '_> {
    /// The tokens that `term` stands for, in a place with these `axes`.
    pub fn multiset(&mut self, term: &Element, axes: &[Axis]) -> Result<Multiset, Diagnostic> {
        match term.name.as_str() {
            "empty" => Ok(Multiset::EMPTY),
            "add" => self.sum(&operands(term)?, axes),
            "subtract" => {
                let operands = operands(term)?;
                Ok(self.multiset(operands[0], axes)?.minus(self.sum(&operands[1..], axes)?, axes))
            }
            "numberof" | "scalarproduct" => match &operands(term)?[..] {
                [count, tokens @ ..] if count.name == "numberconstant" => {
                    let tokens = if tokens.is_empty() && axes.is_empty() {
                        Multiset::of(vec![])
                    } else {
                        self.sum(tokens, axes)?
                    };
                    Ok(tokens.scaled(whole_number(count, "value")?))
                }
                tokens => self.sum(tokens, axes),
            },
            "all" => {
                let classes = sorts::domain(only_child(term)?, self.net)?;
                self.check_sort(classes.into_iter().map(Some), axes, term)?;
                Ok(Multiset::of(axes.iter().map(Axis::all).collect()))
            }
            "tuple" => self.product(term, axes),
            "useroperator" if let Meaning::Subclass(class, set) = referent(term, "declaration", self.net)? => {
                self.check_sort([Some(class)].into_iter(), axes, term)?;
                Ok(Multiset::of(vec![set]))
            }
            _ => {
                let values = self.values(term)?;
                self.check_sort(values.iter().map(|(class, _)| *class), axes, term)?;
                Ok(Multiset::of(values.into_iter().map(|(_, value)| Set::One(value)).collect()))
            }
        }
    }

    fn sum(&mut self, terms: &[&Element], axes: &[Axis]) -> Result<Multiset, Diagnostic> {
        terms.iter().try_fold(Multiset::EMPTY, |sum, term| Ok(sum.plus(self.multiset(term, axes)?, axes)))
    }

    /// A tuple whose components may be multisets.
    fn product(&mut self, tuple: &Element, axes: &[Axis]) -> Result<Multiset, Diagnostic> {
        let (mut product, mut used) = (Multiset::of(vec![]), 0);
        for component in operands(tuple)? {
            let own = axes.get(used..used + self.arity(component)?).ok_or_else(|| misfit(tuple))?;
            product = product.product(&axes[..used], self.multiset(component, own)?, own);
            used += own.len();
        }
        if used == axes.len() { Ok(product) } else { Err(misfit(tuple)) }
    }

    /// The number of classes in the sort of `term`.
    fn arity(&self, term: &Element) -> Result<usize, Diagnostic> {
        Ok(match term.name.as_str() {
            "dotconstant" => 0,
            "all" | "empty" => sorts::domain(only_child(term)?, self.net)?.len(),
            "tuple" => operands(term)?.into_iter().map(|component| self.arity(component)).sum::<Result<_, _>>()?,
            "add" | "subtract" | "numberof" | "scalarproduct" => {
                let operands = operands(term)?;
                self.arity(operands[operands.len() - 1])?
            }
            "variable" if let Meaning::Variable(ids) = referent(term, "refvariable", self.net)? => ids.len(),
            _ => 1,
        })
    }

    fn check_sort(
        &self,
        classes: impl ExactSizeIterator<Item = Option<ClassId>>,
        axes: &[Axis],
        term: &Element,
    ) -> Result<(), Diagnostic> {
        let fits =
            classes.len() == axes.len() && classes.zip(axes).all(|(class, axis)| self.agree(class, Some(axis.class)));
        if fits { Ok(()) } else { Err(misfit(term)) }
    }

    fn agree(&self, one: Option<ClassId>, other: Option<ClassId>) -> bool {
        one.zip(other).is_none_or(|(one, other)| self.net.colours.have_same_colours(one, other))
    }

    /// The colours of one token.
    fn values(&mut self, term: &Element) -> Result<Vec<Value>, Diagnostic> {
        let colours = &self.net.colours;
        let value = |colour: Colour| (Some(colour.class), colour.value);
        match term.name.as_str() {
            "dotconstant" => Ok(vec![]),
            "finiteintrangeconstant" => Ok(vec![(None, whole_number(term, "value")?)]),
            "useroperator" => match referent(term, "declaration", self.net)? {
                Meaning::Colour(colour) => Ok(vec![value(colour)]),
                _ => Err(misfit(term)),
            },
            "variable" => {
                let Meaning::Variable(ids) = referent(term, "refvariable", self.net)? else { return Err(misfit(term)) };
                let why = || term.error(codes::MALFORMED, "an initial marking cannot use a variable");
                self.binding.as_mut().ok_or_else(why)?.variables.extend(&ids);
                Ok(ids.into_iter().map(|id| value(colours.variable(id).clone())).collect())
            }
            "tuple" => {
                let components = operands(term)?.into_iter().map(|component| self.values(component));
                Ok(components.collect::<Result<Vec<_>, _>>()?.concat())
            }
            "successor" | "predecessor" => {
                let [(Some(class), inner)] = &self.values(operands(term)?[0])?[..] else { return Err(misfit(term)) };
                if !colours.class(*class).wraps {
                    let message = format!("a `{}` needs a cyclic enumeration or a range", term.name);
                    return Err(term.error(codes::UNSUPPORTED, message));
                }
                if !colours.class(*class).is_enumeration {
                    self.report
                        .warn_once(term.span, "in a range of ints, the first was taken to follow the last".into());
                }
                let step = if term.name == "successor" { 1 } else { -1 };
                Ok(vec![value(colours.neighbour(Colour { class: *class, value: inner.clone() }, step, &mut vec![]))])
            }
            _ => Err(unsupported(term)),
        }
    }

    pub fn condition(&mut self, term: &Element) -> Result<Expr, Diagnostic> {
        let comparison = match term.name.as_str() {
            "booleanconstant" => return Ok(Expr::bool(matches!(term.required("value")?, "true" | "1"))),
            "and" | "or" | "not" | "imply" => return self.connective(term),
            "equality" | "inequality" => Comparison::Equal,
            "lessthan" => Comparison::Less,
            "lessthanorequal" => Comparison::LessOrEqual,
            "greaterthan" => Comparison::Greater,
            "greaterthanorequal" => Comparison::GreaterOrEqual,
            _ => return Err(unsupported(term)),
        };
        let [left, right] = operands(term)?[..] else { return Err(misfit(term)) };
        let (left, right) = (self.values(left)?, self.values(right)?);
        let is_comparable = left.len() == right.len() && (left.len() == 1 || comparison == Comparison::Equal);
        if !is_comparable || !left.iter().zip(&right).all(|(left, right)| self.agree(left.0, right.0)) {
            return Err(term.error(codes::MALFORMED, "these two terms cannot be compared"));
        }
        let holds =
            Expr::all(left.into_iter().zip(right).map(|(left, right)| left.1.compare(comparison, right.1)).collect());
        Ok(if term.name == "inequality" { holds.not() } else { holds })
    }

    fn connective(&mut self, term: &Element) -> Result<Expr, Diagnostic> {
        let operands = operands(term)?.into_iter().map(|operand| self.condition(operand));
        let operands: Vec<_> = operands.collect::<Result<_, _>>()?;
        match (term.name.as_str(), &operands[..]) {
            ("and", _) => Ok(Expr::all(operands)),
            ("or", _) => Ok(Expr::any(operands)),
            ("not", [only]) => Ok(only.clone().not()),
            ("imply", [premise, conclusion]) => Ok(premise.clone().not().or(conclusion.clone())),
            _ => Err(term.error(codes::MALFORMED, format!("this `{}` has {} operands", term.name, operands.len()))),
        }
    }
}
