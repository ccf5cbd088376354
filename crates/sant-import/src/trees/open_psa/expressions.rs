//! Open-PSA's formulas, which are conditions over events, and its expressions, which are numbers.

use sant_diagnostics::Diagnostic;

use super::definitions::{DefinitionId, Kind, unsupported};
use super::{MISSION_TIME, Writer};
use crate::codes;
use crate::cpp::Function;
use crate::trees::{at_least, count, failed};
use crate::write::{Comparison, Expr, Type};
use crate::xml::Element;

const DEVIATES: &str = "a random deviate is replaced by its mean, as in SCRAM's probability analysis";

fn miscounted(element: &Element) -> Diagnostic {
    element.error(codes::MALFORMED, format!("this `{}` has {} arguments", element.name, element.children.len()))
}

pub fn truth(element: &Element) -> Result<bool, Diagnostic> {
    match element.required("value")? {
        "true" | "1" => Ok(true),
        "false" | "0" => Ok(false),
        other => Err(element.error(codes::MALFORMED, format!("`{other}` is neither `true` nor `false`"))),
    }
}

fn threshold(element: &Element, attribute: &str) -> Result<usize, Diagnostic> {
    let number = element.required(attribute)?.parse::<u32>().map(|number| number as usize);
    number.map_err(|_| element.error(codes::MALFORMED, format!("this `{attribute}` is not a count")))
}

impl Writer<'_, '_, '_> {
    /// The definition that `reference` names, which `user` is then known to need.
    fn refer(&mut self, reference: &Element, user: DefinitionId) -> Result<DefinitionId, Diagnostic> {
        let id = self.definitions.find(reference, user)?;
        self.need(user, id);
        Ok(id)
    }

    pub(super) fn formula(&mut self, element: &Element, user: DefinitionId) -> Result<Expr, Diagnostic> {
        if matches!(element.name.as_str(), "event" | "gate" | "basic-event" | "house-event") {
            let definition = self.definitions.get(self.refer(element, user)?);
            let is_part = definition.kind == Kind::BasicEvent;
            return Ok(if is_part { failed(&definition.name) } else { Expr::atom(&definition.name, Type::Bool) });
        }
        let inputs = element.children.iter().map(|input| self.formula(input, user)).collect::<Result<Vec<_>, _>>()?;
        Ok(match (element.name.as_str(), &inputs[..]) {
            ("constant", []) => Expr::bool(truth(element)?),
            ("and", [_, ..]) => Expr::all(inputs),
            ("or", [_, ..]) => Expr::any(inputs),
            ("nand", [_, ..]) => Expr::all(inputs).not(),
            ("nor", [_, ..]) => Expr::any(inputs).not(),
            ("not", [only]) => only.clone().not(),
            ("xor", [left, right]) => left.clone().equivalent(right.clone()).not(),
            ("xor", [_, ..]) => count(inputs).modulo(Expr::int(2)).compare(Comparison::Equal, Expr::int(1)),
            ("iff", [left, right]) => left.clone().equivalent(right.clone()),
            ("imply", [premise, conclusion]) => premise.clone().not().or(conclusion.clone()),
            ("atleast", [_, ..]) => at_least(threshold(element, "min")?, inputs),
            ("cardinality", [_, ..]) => {
                let [least, most] = [threshold(element, "min")?, threshold(element, "max")?];
                let list = Expr::atom(format!("{least}..{most}"), Type::Int);
                Expr::call("contains", vec![list, count(inputs)], Type::Bool)
            }
            ("and" | "or" | "nand" | "nor" | "not" | "xor" | "iff" | "imply" | "atleast" | "cardinality", _) => {
                return Err(miscounted(element));
            }
            _ => return Err(unsupported(element)),
        })
    }

    pub(super) fn arguments(&mut self, element: &Element, user: DefinitionId) -> Result<Vec<Expr>, Diagnostic> {
        element.children.iter().map(|argument| self.expression(argument, user)).collect()
    }

    pub(super) fn mission_time(&mut self, element: &Element) -> Result<Expr, Diagnostic> {
        if let Some(unit) = element.given("unit").filter(|unit| *unit != "hours") {
            return Err(element.error(codes::UNSUPPORTED, format!("the mission time is in hours, and not in {unit}")));
        }
        self.is_timed = true;
        Ok(Expr::atom(MISSION_TIME, Type::Real))
    }

    pub(super) fn expression(&mut self, element: &Element, user: DefinitionId) -> Result<Expr, Diagnostic> {
        match element.name.as_str() {
            "float" | "int" => {
                let number = element.required("value")?.parse::<f64>().ok().filter(|number| number.is_finite());
                let number = number.ok_or_else(|| element.error(codes::MALFORMED, "this is not a number"))?;
                let is_whole = number.fract() == 0.0 && number.abs() < 1e6;
                Ok(if is_whole { Expr::int(number as i64).to(Type::Real) } else { Expr::real(number) })
            }
            "bool" => Ok(Expr::bool(truth(element)?)),
            "parameter" => {
                let definition = self.definitions.get(self.refer(element, user)?);
                // Units are only labels: nothing is converted.
                if element.given("unit").is_some_and(|unit| definition.element.given("unit") != Some(unit)) {
                    return Err(element.error(codes::MALFORMED, format!("`{}` has another unit", definition.title)));
                }
                Ok(Expr::atom(&definition.name, Type::Real))
            }
            "system-mission-time" => self.mission_time(element),
            "switch" => {
                let Some((otherwise, cases)) = element.children.split_last() else { return Err(miscounted(element)) };
                let mut arms = vec![];
                for case in cases {
                    let [condition, value] = self.arguments(case, user)?.try_into().map_err(|_| miscounted(case))?;
                    arms.push((condition, value));
                }
                Ok(Expr::conditional(arms, self.expression(otherwise, user)?))
            }
            "histogram" | "extern-function" | "test-initiating-event" | "test-functional-event" => {
                Err(unsupported(element))
            }
            name => {
                let arguments = self.arguments(element, user)?;
                if name.ends_with("-deviate") {
                    self.report.warn_once(element.span, DEVIATES.into());
                }
                let value = self.law(name, &arguments).or_else(|| mean(name, &arguments));
                value.or_else(|| operation(name, arguments)).ok_or_else(|| {
                    let count = element.children.len();
                    element.error(codes::UNSUPPORTED, format!("`{name}` with {count} arguments is not imported"))
                })
            }
        }
    }

    /// The probability of failure that a built-in law gives.
    fn law(&mut self, name: &str, arguments: &[Expr]) -> Option<Expr> {
        let (function, order): (_, &[usize]) = match (name, arguments) {
            ("exponential", [rate, time]) => {
                return Some(
                    Expr::call("expm1", vec![rate.clone().negated().times(time.clone())], Type::Real).negated(),
                );
            }
            ("GLM", [_, _, _, _]) => ("repaired_probability", &[1, 2, 0, 3]),
            ("Weibull", [_, _, _, _]) => ("weibull_probability", &[0, 1, 2, 3]),
            ("periodic-test", [_, _, _, _]) => ("tested_probability", &[0, 1, 2, 3]),
            ("periodic-test", [_, _, _, _, _]) => ("tested_probability", &[0, 2, 3, 4, 1]),
            _ => return None,
        };
        self.items.insert(function);
        Some(Expr::call(function, order.iter().map(|position| arguments[*position].clone()).collect(), Type::Real))
    }
}

fn mean(deviate: &str, arguments: &[Expr]) -> Option<Expr> {
    let half = |value: Expr| value.over(Expr::int(2));
    Some(match (deviate, arguments) {
        ("uniform-deviate", [low, high]) => half(low.clone().plus(high.clone())),
        ("normal-deviate", [mean, _]) | ("lognormal-deviate", [mean, _, _]) => mean.clone(),
        ("lognormal-deviate", [mu, sigma]) => {
            Expr::call("exp", vec![mu.clone().plus(half(sigma.clone().power(Expr::int(2))))], Type::Real)
        }
        ("gamma-deviate", [shape, scale]) => shape.clone().times(scale.clone()),
        ("beta-deviate", [alpha, beta]) => Expr::int(1).over(Expr::int(1).plus(beta.clone().over(alpha.clone()))),
        _ => return None,
    })
}

fn operation(name: &str, arguments: Vec<Expr>) -> Option<Expr> {
    let number = arguments.len();
    let comparison = ["eq", "df", "lt", "gt", "leq", "geq"].iter().position(|known| *known == name).map(|position| {
        use Comparison::*;
        [Equal, NotEqual, Less, Greater, LessOrEqual, GreaterOrEqual][position]
    });
    match (name, &arguments[..]) {
        (_, [left, right]) if let Some(comparison) = comparison => {
            Some(left.clone().compare(comparison, right.clone()))
        }
        ("pi", []) => Some(Expr::real(std::f64::consts::PI)),
        ("neg", [only]) => Some(only.clone().negated()),
        ("not", [only]) => Some(only.clone().not()),
        ("and", _) => arguments.into_iter().reduce(Expr::and),
        ("or", _) => arguments.into_iter().reduce(Expr::or),
        ("add", _) => arguments.into_iter().reduce(Expr::plus),
        ("sub", _) => arguments.into_iter().reduce(Expr::minus),
        ("mul", _) => arguments.into_iter().reduce(Expr::times),
        ("div", _) => arguments.into_iter().reduce(Expr::over),
        ("mod", [_, _]) => arguments.into_iter().map(|argument| argument.to(Type::Int)).reduce(Expr::remainder),
        ("mean", _) => Some(arguments.into_iter().reduce(Expr::plus)?.over(Expr::int(number as i64))),
        ("min" | "max", [only]) => Some(only.clone()),
        ("min" | "max", [_, ..]) => Some(Expr::select(name, arguments)),
        ("ite", [condition, then, otherwise]) => {
            Some(Expr::conditional(vec![(condition.clone(), then.clone())], otherwise.clone()))
        }
        _ => Some(Function::named(name).filter(|(_, count)| *count == number)?.0.apply(arguments)),
    }
}
