//! Terms in PRISM's notation, whose arithmetic is also that of the rates in PNML.

use std::f64::consts::E;

use sant_net::{Binary, Comparison, Fold, Type, Unary};
use sant_structure::formulas::{Range, Term, TermId, Terms};

/// How tightly a text binds, loosest first. A conditional is always within parentheses.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Or,
    And,
    Compare,
    Sum,
    Product,
    Atom,
}

/// What the notation lacks.
pub type Missing = &'static str;

pub struct Infix<'a> {
    pub terms: &'a Terms,
    /// The text of each leaf, and of each term that has a name.
    pub name: &'a dyn Fn(TermId) -> Option<String>,
}

/// Whether some value of `range` lies outside PRISM's ints, which have 32 bits.
fn exceeds_ints(range: Range) -> bool {
    range.low < i32::MIN.into() || range.high > i32::MAX.into()
}

fn is_bounded(range: Range) -> bool {
    range.low.is_finite() && range.high.is_finite()
}

impl Infix<'_> {
    /// Whether `term` could overflow if it were worked out in ints. It is then written so that it is worked out in reals.
    fn is_wide(&self, term: TermId) -> bool {
        let entry = &self.terms[term];
        let are_bounded = || entry.term.operands().iter().all(|operand| is_bounded(self.terms[*operand].range));
        match entry.term {
            Term::Int(_) => exceeds_ints(entry.range),
            Term::Binary(Binary::Add | Binary::Subtract | Binary::Multiply, ..)
            | Term::Fold(Fold::Sum | Fold::Product, _) => exceeds_ints(entry.range) && are_bounded(),
            Term::Binary(Binary::Power, base, exponent) if entry.ty == Type::Int && are_bounded() => {
                let largest = self.terms[base].range.unary(Unary::Abs).high.powf(self.terms[exponent].range.high);
                exceeds_ints(Range::point(largest))
            }
            _ => false,
        }
    }

    /// Whether the text of an int may be a real, as something in it is wide.
    fn holds_wide(&self, term: TermId) -> bool {
        self.terms.within([term]).into_iter().any(|inner| self.terms[inner].ty == Type::Int && self.is_wide(inner))
    }

    /// A text that is an int if `term` is, for the update of a variable.
    pub fn value(&self, term: TermId) -> Result<String, Missing> {
        let text = self.number(term)?;
        Ok(if self.terms[term].ty == Type::Int && self.holds_wide(term) { format!("floor({text})") } else { text })
    }

    /// A text for a place where an int may stand for a real.
    pub fn number(&self, term: TermId) -> Result<String, Missing> {
        self.at(term, Level::Or)
    }

    /// The same, for a place that a `:` follows or a `+` joins to others.
    pub fn factor(&self, term: TermId) -> Result<String, Missing> {
        self.at(term, Level::Product)
    }

    /// `term` written out, even if it has a name.
    pub fn definition(&self, term: TermId) -> Result<String, Missing> {
        self.text(term).map(|(text, _)| text)
    }

    fn at(&self, term: TermId, wanted: Level) -> Result<String, Missing> {
        let (text, level) = (self.name)(term).map_or_else(|| self.text(term), |name| Ok((name, Level::Atom)))?;
        Ok(if level >= wanted { text } else { format!("({text})") })
    }

    fn chain(&self, terms: &[TermId], symbol: &str, level: Level, tighter: Level) -> Result<(String, Level), Missing> {
        let operands = terms.iter().enumerate().map(|(at, term)| self.at(*term, if at == 0 { level } else { tighter }));
        Ok((operands.collect::<Result<Vec<_>, _>>()?.join(symbol), level))
    }

    fn call(&self, name: &str, terms: &[TermId]) -> Result<(String, Level), Missing> {
        Ok((format!("{name}({})", self.chain(terms, ", ", Level::Or, Level::Or)?.0), Level::Atom))
    }

    fn text(&self, term: TermId) -> Result<(String, Level), Missing> {
        let signed = |text: String| if text.starts_with('-') { (text, Level::Sum) } else { (text, Level::Atom) };
        let entry = &self.terms[term];
        let is_rounded = matches!(
            entry.term,
            Term::Unary(Unary::Floor | Unary::Ceil | Unary::Round, _) | Term::Binary(Binary::Divide, ..)
        );
        if is_rounded && entry.ty == Type::Int && is_bounded(entry.range) && exceeds_ints(entry.range) {
            return Err("a rounded number that does not fit in 32 bits");
        }
        if self.is_wide(term) {
            return self.wide(term);
        }
        match &entry.term {
            Term::Int(n) => Ok(signed(n.to_string())),
            Term::Real(bits) if f64::from_bits(*bits).is_finite() => Ok(signed(format!("{:?}", f64::from_bits(*bits)))),
            Term::Real(_) => Err("a real that is not finite"),
            Term::Bool(b) => Ok((b.to_string(), Level::Atom)),
            Term::Place(_) | Term::Query(_) => Err("a value without a name"),
            Term::Unary(op, a) => self.unary(*op, *a),
            Term::Binary(op, a, b) => self.binary(*op, *a, *b),
            Term::Compare(comparison, a, b) => {
                let symbol = if *comparison == Comparison::Equal { "=" } else { comparison.symbol() };
                Ok((self.chain(&[*a, *b], &format!(" {symbol} "), Level::Sum, Level::Sum)?.0, Level::Compare))
            }
            Term::If(condition, a, b) => Ok((
                format!("({} ? {} : {})", self.number(*condition)?, self.number(*a)?, self.number(*b)?),
                Level::Atom,
            )),
            Term::Fold(Fold::Sum, terms) => self.chain(terms, " + ", Level::Sum, Level::Product),
            Term::Fold(Fold::Product, terms) => self.chain(terms, " * ", Level::Product, Level::Atom),
            Term::Fold(Fold::All, terms) => self.chain(terms, " & ", Level::And, Level::And),
            Term::Fold(Fold::Any, terms) => self.chain(terms, " | ", Level::Or, Level::Or),
            Term::Fold(Fold::Min, terms) => self.call("min", terms),
            Term::Fold(Fold::Max, terms) => self.call("max", terms),
        }
    }

    /// A wide term, whose first operand is made a real.
    fn wide(&self, term: TermId) -> Result<(String, Level), Missing> {
        let entry = &self.terms[term];
        let (symbol, level, tighter) = match entry.term {
            Term::Int(n) => return Ok((format!("{n}.0"), if n < 0 { Level::Sum } else { Level::Atom })),
            Term::Binary(Binary::Power, a, b) => {
                return Ok((format!("pow({}, {})", self.real(a)?, self.real(b)?), Level::Atom));
            }
            Term::Binary(Binary::Add, ..) | Term::Fold(Fold::Sum, _) => (" + ", Level::Sum, Level::Product),
            Term::Binary(Binary::Subtract, ..) => (" - ", Level::Sum, Level::Product),
            _ => (" * ", Level::Product, Level::Atom),
        };
        let mut texts = vec![];
        for operand in entry.term.operands() {
            texts.push(if texts.is_empty() { self.real(operand)? } else { self.at(operand, tighter)? });
        }
        Ok((texts.join(symbol), level))
    }

    /// A text that is a real for Storm too, which divides ints as ints.
    fn real(&self, term: TermId) -> Result<String, Missing> {
        let is_literal = matches!(self.terms[term].term, Term::Real(_) | Term::Query(_));
        if is_literal { self.at(term, Level::Product) } else { Ok(format!("1.0 * {}", self.at(term, Level::Atom)?)) }
    }

    fn unary(&self, op: Unary, a: TermId) -> Result<(String, Level), Missing> {
        let atom = |text: String| Ok((text, Level::Atom));
        match op {
            Unary::ToReal => (self.name)(a).map_or_else(|| self.text(a), atom),
            Unary::Negate => Ok((format!("-{}", self.at(a, Level::Atom)?), Level::Sum)),
            Unary::Not => atom(format!("(!{})", self.at(a, Level::Atom)?)),
            Unary::ToInt => atom(format!("({} ? 1 : 0)", self.number(a)?)),
            Unary::Abs => atom(format!("max({0}, -{0})", self.at(a, Level::Atom)?)),
            Unary::Floor => self.call("floor", &[a]),
            Unary::Ceil => self.call("ceil", &[a]),
            Unary::Round => atom(format!("({0} < 0 ? ceil({0} - 0.5) : floor({0} + 0.5))", self.at(a, Level::Sum)?)),
            Unary::Sqrt => atom(format!("pow({}, 0.5)", self.real(a)?)),
            Unary::Exp => atom(format!("pow({E:?}, {})", self.real(a)?)),
            Unary::Ln => atom(format!("log({}, {E:?})", self.real(a)?)),
            Unary::Log10 => atom(format!("log({}, 10.0)", self.real(a)?)),
            Unary::Expm1 | Unary::Log1p => Err("`expm1` or `log1p` of the marking"),
            _ => Err("a trigonometric function"),
        }
    }

    fn binary(&self, op: Binary, a: TermId, b: TermId) -> Result<(String, Level), Missing> {
        let quotient = || Ok::<_, Missing>(format!("{} / {}", self.real(a)?, self.at(b, Level::Atom)?));
        match (op, self.terms[a].ty) {
            (Binary::Add, _) if let Term::Int(step @ ..0) = self.terms[b].term => {
                Ok((format!("{} - {}", self.at(a, Level::Sum)?, step.unsigned_abs()), Level::Sum))
            }
            (Binary::Add, _) => self.chain(&[a, b], " + ", Level::Sum, Level::Product),
            (Binary::Subtract, _) => self.chain(&[a, b], " - ", Level::Sum, Level::Product),
            (Binary::Multiply, _) => self.chain(&[a, b], " * ", Level::Product, Level::Atom),
            (Binary::Divide, Type::Int) => Ok((format!("floor({})", quotient()?), Level::Atom)),
            (Binary::Divide, _) => Ok((quotient()?, Level::Product)),
            (Binary::Power, Type::Int) => self.call("pow", &[a, b]),
            (Binary::Power, _) => Ok((format!("pow({}, {})", self.real(a)?, self.real(b)?), Level::Atom)),
            (Binary::Remainder, _) if self.holds_wide(a) || self.holds_wide(b) => {
                Err("the remainder of a number that does not fit in 32 bits")
            }
            (Binary::Remainder, _) if self.terms[a].range.low >= 0.0 && self.terms[b].range.low > 0.0 => {
                self.call("mod", &[a, b])
            }
            (Binary::Remainder, _) => Ok((
                format!("{} - {} * floor({})", self.at(a, Level::Sum)?, self.at(b, Level::Atom)?, quotient()?),
                Level::Sum,
            )),
        }
    }
}
