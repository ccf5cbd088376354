//! One cell: a number or a truth value as a spreadsheet writes it, or else an expression.

use sant_diagnostics::{Code, Diagnostic, Span};
use sant_net::{Type, Value};

use crate::Convention;

pub struct Cell {
    pub text: String,
    pub span: Span,
}

pub enum Reading {
    Value(Value),
    /// For the language to evaluate.
    Expression(String),
}

impl Cell {
    /// Whether it begins as a number, a truth value or a list does.
    pub(crate) fn may_be_value(&self) -> bool {
        self.text.starts_with(|c: char| c.is_ascii_digit() || "[(.,+-−".contains(c)) || truth(&self.text).is_some()
    }

    /// What it says as the value of `name`, which has the type `ty` if it is a number or a condition.
    pub fn read(
        &self,
        name: &str,
        ty: Option<Type>,
        convention: Convention,
        code: &'static Code,
    ) -> Result<Reading, Diagnostic> {
        let numeral = convention.read(&self.text, ty == Some(Type::Int)).map_err(|why| {
            Diagnostic::new(code, format!("`{}`, the value of `{name}`, is ambiguous: {why}", self.text))
                .label(self.span, "here")
                .help("write numbers with a decimal point, and without grouping their digits")
        })?;
        let plain = match (ty, &numeral) {
            (Some(Type::Bool), _) => truth(&self.text).map(Value::Bool),
            (Some(Type::Int), Some(numeral)) => whole(numeral).map(Value::Int),
            (Some(Type::Real), Some(numeral)) => real(numeral).map(Value::Real),
            _ => None,
        };
        if let Some(value) = plain {
            return Ok(Reading::Value(value));
        }
        if ty.is_some() && is_date(&self.text) {
            return Err(self.refusal(name, "this is a date or a time, as a spreadsheet may make of a number", code));
        }
        Ok(Reading::Expression(numeral.unwrap_or_else(|| self.text.clone())))
    }

    /// The error that says `why` it is no value for `name`.
    pub fn refusal(&self, name: &str, why: &str, code: &'static Code) -> Diagnostic {
        let error = Diagnostic::new(code, format!("`{}` is no value for `{name}`", self.text));
        if self.span.is_none() { error.note(why) } else { error.label(self.span, why) }
    }
}

fn truth(text: &str) -> Option<bool> {
    match text.to_lowercase().as_str() {
        "true" | "yes" | "1" | "wahr" | "vrai" | "vero" | "verdadero" => Some(true),
        "false" | "no" | "0" | "falsch" | "faux" | "falso" => Some(false),
        _ => None,
    }
}

/// A numeral that is neither too large nor too small for a real.
fn real(numeral: &str) -> Option<f64> {
    let is_zero = !numeral.split('e').next()?.contains(|c| ('1'..='9').contains(&c));
    numeral.parse().ok().filter(|x: &f64| x.is_finite() && (*x != 0.0 || is_zero))
}

/// An int, also if it is written `3.0` or `1e6`.
fn whole(numeral: &str) -> Option<i64> {
    let exact = |x: &f64| x.fract() == 0.0 && x.abs() < (1u64 << 53) as f64;
    numeral.parse().ok().or_else(|| real(numeral).filter(exact).map(|x| x as i64))
}

/// Whether `text` has the form of `2024-01-05`, `1/2/24` or `12:30`, of which the first two would pass for arithmetic.
fn is_date(text: &str) -> bool {
    let is_short_number = |part: &str| (1..=4).contains(&part.len()) && part.bytes().all(|b| b.is_ascii_digit());
    [('-', 3), ('/', 3), (':', 2), (':', 3)].into_iter().any(|(mark, parts)| {
        text.split(mark).count() == parts
            && text.split(mark).all(is_short_number)
            && text.split(mark).nth(1).and_then(|part| part.parse().ok()).is_some_and(|n: u32| mark == ':' || n <= 31)
    })
}
