//! The functions of the tools' formulas.

use std::ops::Range;

use super::Parser;
use crate::cpp::Function;
use crate::report::Fault;
use crate::write::{Expr, Type};

impl Parser<'_> {
    /// The arguments of the function `name`, between brackets or parentheses.
    pub(super) fn arguments(&mut self, name: &str) -> Result<Vec<Expr>, Fault> {
        let close = if self.cursor.eat("[") { "]" } else { self.cursor.expect("(").map(|()| ")")? };
        let first = match name.to_ascii_lowercase().as_str() {
            "floor" | "ceil" | "round" => self.typed(Type::Real, 0)?,
            "if" => self.typed(Type::Bool, 0)?,
            _ => self.binary(0)?,
        };
        let mut arguments = vec![first];
        while self.cursor.eat(",") {
            arguments.push(self.binary(0)?);
        }
        self.cursor.expect(close).map(|()| arguments)
    }

    /// A call of the function `name`, which stands at `range`.
    pub(super) fn call(&mut self, name: &str, range: Range<usize>) -> Result<Expr, Fault> {
        match name {
            "CN" => self.colour_number(),
            "Card" => self.cardinality(),
            "cap" => {
                let (id, range) = self.id()?;
                let place = self.place(id).ok_or_else(|| Fault::new(range, format!("there is no place `{id}`")))?;
                Ok(place.capacity.clone().unwrap_or(Expr::int(0)))
            }
            _ => {
                let arguments = self.arguments(name)?;
                let count = arguments.len();
                self.arithmetic(&name.to_ascii_lowercase(), arguments).ok_or_else(|| {
                    Fault::new(range, format!("the function `{name}` of {count} arguments is not known"))
                })
            }
        }
    }

    fn arithmetic(&self, name: &str, arguments: Vec<Expr>) -> Option<Expr> {
        let ints = || arguments.iter().map(|argument| argument.clone().to(Type::Int)).collect::<Vec<_>>();
        let are_ints = arguments.iter().all(|argument| argument.ty == Type::Int);
        Some(match (name, &arguments[..]) {
            ("if", [condition, then, otherwise]) => {
                Expr::conditional(vec![(condition.clone(), then.clone())], otherwise.clone())
            }
            ("mod", [_, _]) if are_ints => arguments.into_iter().reduce(Expr::remainder)?,
            ("mod", [_, _]) => Expr::call("fmod", arguments, Type::Real),
            ("fract", [left, right]) => self.apply(left.clone(), "/", right.clone()),
            ("pow", [base, exponent]) if are_ints && self.divides_whole => {
                base.clone().power(exponent.clone()).to(Type::Int)
            }
            ("binomial", [_, _]) => Expr::call("choose", ints(), Type::Int),
            ("factorial", [_]) => Expr::call("factorial", ints(), Type::Int),
            ("floor" | "ceil" | "round", [value]) => value.clone().rounded(name),
            _ => Function::named(name).filter(|(_, count)| *count == arguments.len())?.0.apply(arguments),
        })
    }
}
