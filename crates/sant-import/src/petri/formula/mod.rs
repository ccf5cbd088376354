//! The formulas of GreatSPN (`Min[#P, 2]`), PIPE (`ceil(#(P) / 2)`) and TimeNET (`IF #P > 0 AND n = 2: 1 ELSE 3;`).
//! Their notations do not contradict each other, so one grammar reads them all. They differ in how they divide.

mod colours;
mod functions;
mod measures;

use std::ops::Range;

use sant_diagnostics::Limits;

use super::colour::{Binding, Meaning};
use super::multiset::Axis;
use super::net::{Net, Node, Place};
use crate::cpp::token::{Cursor, Kind};
use crate::report::Fault;
use crate::write::{Comparison, Expr, Type};
pub use measures::mean;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Notation {
    #[default]
    GreatSpn,
    /// PIPE computes in doubles, and rounds an arc's weight down at the end.
    Pipe,
    TimeNet,
}

/// The type of a formula, and whether it may read the marking.
#[derive(Clone, Copy)]
pub struct Wanted {
    pub ty: Type,
    pub may_vary: bool,
}

impl Wanted {
    pub const COUNT: Wanted = Wanted { ty: Type::Int, may_vary: true };
    pub const NUMBER: Wanted = Wanted { ty: Type::Real, may_vary: true };
    pub const CONDITION: Wanted = Wanted { ty: Type::Bool, may_vary: true };

    pub fn constant(ty: Type) -> Wanted {
        Wanted { ty, may_vary: false }
    }
}

pub struct Parser<'a> {
    text: &'a str,
    cursor: Cursor<'a>,
    net: &'a Net,
    limits: &'a Limits,
    binding: Option<&'a mut Binding>,
    /// In a count or a condition, the quotient of two ints is an int.
    divides_whole: bool,
    /// In a measure: the time at which it is asked, if not in the long run.
    measure: Option<Option<Expr>>,
    /// Where the `/` stands that sets a measure's condition apart.
    condition_bar: Option<usize>,
    /// In the filter of a multiset: the axes that `@[0]`, `@[1]` and so on name.
    filtered: Vec<Axis>,
    warnings: Vec<Fault>,
    depth: usize,
}

impl<'a> Parser<'a> {
    /// The value of all of `text` with its warnings, or else its fault.
    pub fn read<T>(
        text: &'a str,
        net: &'a Net,
        binding: Option<&'a mut Binding>,
        limits: &'a Limits,
        read: impl FnOnce(&mut Self) -> Result<T, Fault>,
    ) -> (Option<T>, Vec<Fault>) {
        let mut parser = Parser {
            text,
            cursor: Cursor::new(text),
            net,
            limits,
            binding,
            divides_whole: false,
            measure: None,
            condition_bar: None,
            filtered: vec![],
            warnings: vec![],
            depth: 0,
        };
        let value = read(&mut parser);
        parser.cursor.eat(";");
        match value {
            Ok(value) if parser.cursor.is_done() => (Some(value), parser.warnings),
            Ok(_) => (None, vec![parser.cursor.expected("the end of the formula")]),
            Err(fault) => (None, vec![fault]),
        }
    }

    pub fn value(&mut self, wanted: Wanted) -> Result<Expr, Fault> {
        let value = self.typed(wanted.ty, 0)?;
        let refuse = |message| Err(Fault::new(0..self.text.len(), message));
        match value.literal {
            _ if value.varies && !wanted.may_vary => refuse("this must not depend on the marking"),
            Some(number) if wanted.ty == Type::Int && number.fract() != 0.0 => refuse("this must be a whole number"),
            _ => Ok(value.to(wanted.ty)),
        }
    }

    /// Values that are separated by commas.
    pub fn values(&mut self, wanted: Wanted) -> Result<Vec<Expr>, Fault> {
        let mut values = vec![self.value(wanted)?];
        while self.cursor.eat(",") {
            values.push(self.value(wanted)?);
        }
        Ok(values)
    }

    /// A distribution's name and its arguments, as in `Uniform[1, 2]`.
    pub fn distribution(&mut self) -> Result<(String, Vec<Expr>), Fault> {
        let name = self.cursor.name()?;
        Ok((name.into(), self.arguments(name)?))
    }

    /// What [`Parser::binary`] reads, where the source's grammar wants the type `ty`.
    fn typed(&mut self, ty: Type, floor: u8) -> Result<Expr, Fault> {
        let divides_whole = ty != Type::Real && self.net.notation != Notation::Pipe;
        let outer = std::mem::replace(&mut self.divides_whole, divides_whole);
        let value = self.binary(floor);
        self.divides_whole = outer;
        value
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T, Fault>) -> Result<T, Fault> {
        self.depth += 1;
        Fault::check_depth(self.limits, self.depth, &self.cursor.peek().range)?;
        let value = read(self);
        self.depth -= 1;
        value
    }

    /// The next operator, and the number of its tokens.
    fn operator(&self) -> (&'a str, usize) {
        match (self.cursor.peek().text, self.cursor.ahead(1).text) {
            ("<", ">") => ("!=", 2),
            ("<", "->") => ("<->", 2),
            (operator, _) => (operator, 1),
        }
    }

    /// Operands joined by operators that bind more tightly than `floor`.
    fn binary(&mut self, floor: u8) -> Result<Expr, Fault> {
        self.nested(|parser| {
            let mut left = parser.operand()?;
            while parser.condition_bar != Some(parser.cursor.start()) {
                let (operator, length) = parser.operator();
                let Some(level) = level(operator).filter(|level| *level > floor) else { break };
                let range = parser.cursor.peek().range.clone();
                for _ in 0..length {
                    parser.cursor.take();
                }
                let right = parser.binary(if operator == "^" { level - 1 } else { level })?;
                left = parser.apply(left, operator, right);
                Fault::check_depth(parser.limits, left.depth, &range)?;
            }
            Ok(left)
        })
    }

    fn apply(&self, left: Expr, operator: &str, right: Expr) -> Expr {
        if let Some(comparison) = comparison(operator) {
            return left.compare(comparison, right);
        }
        match operator {
            "<->" => left.equivalent(right),
            "->" => left.not().or(right),
            "||" | "OR" => left.or(right),
            "&&" | "AND" => left.and(right),
            "+" => left.plus(right),
            "-" => left.minus(right),
            "*" => left.times(right),
            "/" if self.divides_whole => left.divided(right),
            "/" => left.over(right),
            _ => left.power(right),
        }
    }

    fn operand(&mut self) -> Result<Expr, Fault> {
        if let Some(value) = self.weighted_question()? {
            return Ok(value);
        }
        if self.is_at_colour() {
            return self.colour_test();
        }
        let token = self.cursor.peek().clone();
        if !matches!(token.kind, Kind::Name | Kind::Number) && !matches!(token.text, "-" | "+" | "!" | "(" | "#") {
            return Err(self.cursor.expected("a number, a name or a marking"));
        }
        self.cursor.take();
        match token.text {
            "-" => Ok(self.binary(PRODUCT)?.negated()),
            "+" => self.binary(PRODUCT),
            "!" | "NOT" => Ok(self.binary(AND)?.not()),
            "#" => self.marking(),
            "(" => {
                let inner = self.binary(0)?;
                self.cursor.expect(")").map(|()| inner)
            }
            text if token.kind == Kind::Number => number(text, token.range),
            name if let Some(constant) = self.constant(name) => Ok(constant),
            "when" | "IF" => self.cases(token.text),
            name if matches!(self.cursor.peek().text, "[" | "(") => self.call(name, token.range),
            name if name.eq_ignore_ascii_case("true") => Ok(Expr::bool(true)),
            name if name.eq_ignore_ascii_case("false") => Ok(Expr::bool(false)),
            name => Err(Fault::new(token.range, format!("`{name}` is not a constant of the net"))),
        }
    }

    /// The constant that is called `name`, unless it is a multiset.
    fn constant(&self, name: &str) -> Option<Expr> {
        let constant = &self.net.constants[*self.net.constant_ids.get(name)?];
        constant.axes.is_empty().then(|| constant.name.clone())
    }

    /// The id of a node: a name, or any text between parentheses.
    fn id(&mut self) -> Result<(&'a str, Range<usize>), Fault> {
        let start = self.cursor.start();
        if !self.cursor.eat("(") {
            return Ok((self.cursor.name()?, self.cursor.since(start)));
        }
        while !matches!(self.cursor.peek().text, ")" | "") {
            self.cursor.take();
        }
        let id = self.text.get(start + 1..self.cursor.start()).unwrap_or_default().trim();
        self.cursor.expect(")")?;
        Ok((id, self.cursor.since(start)))
    }

    fn place(&self, id: &str) -> Option<&'a Place> {
        match self.net.nodes.get(id) {
            Some(Node::Place(place)) => Some(self.net.place(*place)),
            _ => None,
        }
    }

    /// The tokens in a place, after the `#`. PIPE may name their colour after the place.
    fn marking(&mut self) -> Result<Expr, Fault> {
        let (id, range) = self.id()?;
        if let Some(place) = self.place(id) {
            return Ok(place.total());
        }
        let (name, colour) = id.rsplit_once(',').unwrap_or((id, ""));
        match (self.place(name.trim()), self.net.colours.meaning(colour.trim())) {
            (Some(place), Some(Meaning::Colour(colour))) => Ok(place.marking().element(vec![colour.value])),
            // The one colour of a net is the product of no classes.
            (Some(place), Some(Meaning::Domain(none))) if none.is_empty() => Ok(place.total()),
            (Some(_), _) => Err(Fault::new(range, format!("there are no tokens of the colour `{}`", colour.trim()))),
            (None, _) => Err(Fault::new(range, format!("there is no place `{id}`"))),
        }
    }

    /// `when c: x; ever y;` or `IF c: x IF d: y ELSE z`, after the first `keyword`.
    fn cases(&mut self, keyword: &str) -> Result<Expr, Fault> {
        let mut arms = vec![];
        loop {
            let condition = self.typed(Type::Bool, 0)?;
            self.cursor.expect(":")?;
            arms.push((condition, self.binary(0)?));
            self.cursor.eat(";");
            if !self.cursor.eat(keyword) {
                self.cursor.expect(if keyword == "IF" { "ELSE" } else { "ever" })?;
                let otherwise = self.binary(0)?;
                self.cursor.eat(";");
                return Ok(Expr::conditional(arms, otherwise));
            }
        }
    }
}

fn number(text: &str, range: Range<usize>) -> Result<Expr, Fault> {
    let number = text.parse().map(Expr::int).or_else(|_| text.parse().map(Expr::real));
    number.map_err(|_| Fault::new(range, format!("`{text}` is not a number")))
}

fn comparison(operator: &str) -> Option<Comparison> {
    Some(match operator {
        "==" | "=" => Comparison::Equal,
        "!=" | "/=" => Comparison::NotEqual,
        "<" => Comparison::Less,
        "<=" => Comparison::LessOrEqual,
        ">" => Comparison::Greater,
        ">=" => Comparison::GreaterOrEqual,
        _ => return None,
    })
}

const AND: u8 = 4;
const COMPARISON: u8 = 5;
const PRODUCT: u8 = 7;

fn level(operator: &str) -> Option<u8> {
    Some(match operator {
        "<->" => 1,
        "->" => 2,
        "||" | "OR" => 3,
        "&&" | "AND" => AND,
        "+" | "-" => 6,
        "*" | "/" => PRODUCT,
        "^" => 8,
        _ => comparison(operator).map(|_| COMPARISON)?,
    })
}
