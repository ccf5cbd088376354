//! JANI: one automaton with one location. Rewards and labels are transient variables, and shared terms are functions.

use std::f64::consts::E;

use sant_diagnostics::{Diagnostic, Span};
use sant_net::{Binary, Comparison, Fold, Type, Unary, Value};
use sant_structure::formulas::{Term, TermId};
use serde_json::{Value as Json, json};

use crate::Export;
use crate::commands::{Branch, Command};
use crate::infix::Missing;
use crate::model::Model;
use crate::properties::{Property, Question};

const LOCATION: &str = "marking";
const LARGEST_RATE: u32 = 10_000;

pub fn write(model: &Model) -> Result<Export, Diagnostic> {
    let file = Writer { model, has_calls: true }
        .file()
        .map_err(|missing| crate::inexpressible("JANI", missing, Span::NONE))?;
    let mut text = String::new();
    lay_out(&file, 0, &mut text);
    Ok(Export { model: text + "\n", warnings: model.warnings(), ..Export::default() })
}

/// Writes each variable, edge and property on one line. Indenting their formulas would take quadratic room.
fn lay_out(json: &Json, depth: usize, out: &mut String) {
    let entries: Vec<(String, &Json)> = match json {
        Json::Object(fields) if depth == 0 || fields.contains_key("edges") => {
            fields.iter().map(|(key, value)| (format!("\"{key}\": "), value)).collect()
        }
        Json::Array(items) if items.iter().any(Json::is_object) => {
            items.iter().map(|item| (String::new(), item)).collect()
        }
        _ => return out.push_str(&json.to_string()),
    };
    let (open, close) = if json.is_object() { ('{', '}') } else { ('[', ']') };
    for (position, (key, value)) in entries.into_iter().enumerate() {
        *out += &format!("{}\n{}{key}", if position == 0 { open } else { ',' }, "  ".repeat(depth + 1));
        lay_out(value, depth + 1, out);
    }
    *out += &format!("\n{}{close}", "  ".repeat(depth));
}

fn object<const N: usize>(fields: [(&str, Json); N]) -> Json {
    fields.into_iter().collect()
}

fn unary(op: &str, operand: Json) -> Json {
    object([("op", op.into()), ("exp", operand)])
}

fn binary(op: &str, left: Json, right: Json) -> Json {
    object([("op", op.into()), ("left", left), ("right", right)])
}

fn choice(condition: Json, then: Json, otherwise: Json) -> Json {
    object([("op", "ite".into()), ("if", condition), ("then", then), ("else", otherwise)])
}

fn constant(value: Value) -> Result<Json, Missing> {
    match value {
        Value::Int(n) => Ok(n.into()),
        Value::Real(x) if x.is_finite() => Ok(x.into()),
        Value::Real(_) => Err("a real that is not finite"),
        Value::Bool(b) => Ok(b.into()),
    }
}

fn type_name(ty: Type) -> &'static str {
    match ty {
        Type::Int => "int",
        Type::Real => "real",
        Type::Bool => "bool",
    }
}

struct Writer<'a> {
    model: &'a Model<'a>,
    /// Whether shared terms are called, and not written out.
    has_calls: bool,
}

impl Writer<'_> {
    fn file(&self) -> Result<Json, Missing> {
        let model = self.model;
        let functions = model.formulas.iter().map(|term| {
            let ty = type_name(model.terms[*term].ty);
            Ok(json!({"name": model.name_of(*term), "type": ty, "parameters": [], "body": self.definition(*term)?}))
        });
        let observed =
            model.rewards.iter().map(|it| (&it.name, it.rate)).chain(model.labels.iter().map(|it| (&it.0, it.1)));
        let observed = observed.map(|(name, value)| Ok(json!({"ref": name, "value": self.term(value)?})));
        let mut earned = vec![Vec::new(); model.commands.len()];
        for reward in &model.rewards {
            for (command, amount) in &reward.impulses {
                earned[*command].push(json!({"ref": reward.name, "value": self.term(*amount)?}));
            }
        }
        let edges = model.commands.iter().zip(earned).map(|((_, command), earned)| self.edge(command, earned));
        let mut automaton = json!({
            "name": model.name,
            "locations": [{"name": LOCATION, "transient-values": observed.collect::<Result<Json, Missing>>()?}],
            "initial-locations": [LOCATION],
        });
        automaton["edges"] = edges.collect::<Result<Json, _>>()?;
        let (constants, variables) = self.declarations();
        Ok(object([
            ("jani-version", 1.into()),
            ("name", model.name.as_str().into()),
            (
                "metadata",
                json!({"description": ([&[crate::origin(model.net)][..], &model.properties.measures].concat().join("\n"))}),
            ),
            ("type", if model.is_automaton { "ma" } else { "ctmc" }.into()),
            ("features", json!(["derived-operators", "functions"])),
            ("constants", constants.into()),
            ("variables", variables.into()),
            ("functions", functions.collect::<Result<Json, Missing>>()?),
            ("automata", vec![automaton].into()),
            ("system", json!({"elements": [{"automaton": model.name}]})),
            ("properties", model.properties.all.iter().map(|property| self.property(property)).collect()),
        ]))
    }

    fn declarations(&self) -> (Vec<Json>, Vec<Json>) {
        let (model, mut constants, mut variables) = (self.model, Vec::new(), Vec::new());
        for (place, variable) in model.net.place_ids().zip(&model.variables) {
            let (name, ty, comment) = (&variable.name, variable.initial.ty(), model.net.place_name(place));
            let Ok(initial) = constant(variable.initial) else { continue };
            let (low, high) = (variable.range.low as i64, variable.range.high as i64);
            if variable.is_constant() {
                constants.push(json!({"name": name, "type": type_name(ty), "value": initial, "comment": comment}));
            } else {
                let bounded = json!({"kind": "bounded", "base": "int", "lower-bound": low, "upper-bound": high});
                let ty = if ty == Type::Int { bounded } else { type_name(ty).into() };
                variables.push(json!({"name": name, "type": ty, "initial-value": initial, "comment": comment}));
            }
        }
        let transient =
            |name, ty, initial: Json| json!({"name": name, "type": ty, "transient": true, "initial-value": initial});
        variables.extend(model.rewards.iter().map(|reward| transient(&reward.name, "real", 0.0.into())));
        variables.extend(model.labels.iter().map(|(name, _)| transient(name, "bool", false.into())));
        (constants, variables)
    }

    fn edge(&self, command: &Command, earned: Vec<Json>) -> Result<Json, Missing> {
        let destination = |branch: &Branch| {
            let updates = branch.updates.iter().map(|(place, value)| {
                Ok(json!({"ref": self.model.variables[place.index()].name, "value": self.term(*value)?}))
            });
            let assignments = updates.chain(earned.iter().cloned().map(Ok)).collect::<Result<Json, Missing>>()?;
            let mut destination = object([("location", LOCATION.into()), ("assignments", assignments)]);
            if !command.is_timed {
                destination["probability"] = object([("exp", self.term(branch.weight)?)]);
            }
            Ok(destination)
        };
        let mut edge =
            json!({"comment": command.about, "location": LOCATION, "guard": {"exp": self.term(command.guard)?}});
        if command.is_timed {
            // Storm reads no call in a rate, so one is written out unless that is hopeless.
            let rate = command.branches[0].weight;
            let writer = Writer { has_calls: self.model.terms[rate].size > LARGEST_RATE, ..*self };
            edge["rate"] = object([("exp", writer.term(rate)?)]);
        }
        edge["destinations"] = command.branches.iter().map(destination).collect::<Result<Json, Missing>>()?;
        Ok(edge)
    }

    /// No choice is left open in the model, so a least value is the only one.
    fn property(&self, property: &Property) -> Json {
        let both = ["steps", "time"];
        let values = match &property.question {
            Question::At { reward, time } => json!({"op": "Emin", "exp": reward, "time-instant": time}),
            Question::Steady { reward } => json!({"op": "Smin", "exp": reward, "accumulate": both}),
            Question::UpTo { reward, time } => {
                json!({"op": "Emin", "exp": reward, "accumulate": both, "time-instant": time})
            }
            Question::Until { reward, label } => {
                json!({"op": "Emin", "exp": reward, "accumulate": both, "reach": label})
            }
            Question::Reached { label, time } => {
                let mut until = json!({"op": "U", "left": true, "right": label});
                if time.is_finite() {
                    until["time-bounds"] = json!({"upper": time});
                }
                unary("Pmin", until)
            }
        };
        let filter = json!({"op": "filter", "fun": "values", "states": {"op": "initial"}, "values": values});
        json!({"name": property.name, "expression": filter})
    }

    fn term(&self, term: TermId) -> Result<Json, Missing> {
        match (self.model.name_of(term), &self.model.terms[term].term) {
            (Some(name), Term::Place(_)) => Ok(name.into()),
            (Some(name), _) if self.has_calls => Ok(json!({"op": "call", "function": name, "args": []})),
            _ => self.definition(term),
        }
    }

    /// A term that is a real for Storm too, which divides ints as ints.
    fn real(&self, term: TermId) -> Result<Json, Missing> {
        let is_literal = matches!(self.model.terms[term].term, Term::Real(_));
        self.term(term).map(|json| if is_literal { json } else { binary("*", 1.0.into(), json) })
    }

    fn definition(&self, term: TermId) -> Result<Json, Missing> {
        match &self.model.terms[term].term {
            Term::Unary(op, a) => self.unary(*op, *a),
            Term::Binary(op, a, b) => self.binary(*op, *a, *b),
            Term::Compare(comparison, a, b) => {
                let op = match comparison {
                    Comparison::Equal => "=",
                    Comparison::NotEqual => "≠",
                    Comparison::LessOrEqual => "≤",
                    Comparison::GreaterOrEqual => "≥",
                    Comparison::Less | Comparison::Greater => comparison.symbol(),
                };
                Ok(binary(op, self.term(*a)?, self.term(*b)?))
            }
            Term::If(condition, a, b) => Ok(choice(self.term(*condition)?, self.term(*a)?, self.term(*b)?)),
            Term::Fold(fold, terms) => self.fold(*fold, terms),
            _ => constant(self.model.terms.value(term).ok_or("a value without a name")?),
        }
    }

    /// As a balanced tree, since every operator has two operands.
    fn fold(&self, fold: Fold, terms: &[TermId]) -> Result<Json, Missing> {
        let op = match (fold, terms) {
            (_, [only]) => return self.term(*only),
            (Fold::Sum, _) => "+",
            (Fold::Product, _) => "*",
            (Fold::Min, _) => "min",
            (Fold::Max, _) => "max",
            (Fold::All, _) => "∧",
            (Fold::Any, _) => "∨",
        };
        let (left, right) = terms.split_at(terms.len().div_ceil(2));
        Ok(binary(op, self.fold(fold, left)?, self.fold(fold, right)?))
    }

    fn unary(&self, op: Unary, a: TermId) -> Result<Json, Missing> {
        Ok(match op {
            Unary::ToReal => self.term(a)?,
            Unary::Negate => binary("-", 0.into(), self.term(a)?),
            Unary::Not => unary("¬", self.term(a)?),
            Unary::ToInt => choice(self.term(a)?, 1.into(), 0.into()),
            Unary::Abs => unary("abs", self.term(a)?),
            Unary::Floor => unary("floor", self.term(a)?),
            Unary::Ceil => unary("ceil", self.term(a)?),
            Unary::Round => {
                let rounded = |way, op| Ok::<_, Missing>(unary(way, binary(op, self.term(a)?, 0.5.into())));
                choice(binary("<", self.term(a)?, 0.into()), rounded("ceil", "-")?, rounded("floor", "+")?)
            }
            Unary::Sqrt => binary("pow", self.real(a)?, 0.5.into()),
            Unary::Exp => binary("pow", E.into(), self.real(a)?),
            Unary::Ln => binary("log", self.real(a)?, E.into()),
            Unary::Log10 => binary("log", self.real(a)?, 10.0.into()),
            Unary::Expm1 | Unary::Log1p => return Err("`expm1` or `log1p` of the marking"),
            _ => return Err("a trigonometric function"),
        })
    }

    fn binary(&self, op: Binary, a: TermId, b: TermId) -> Result<Json, Missing> {
        let terms = &self.model.terms;
        let plain = |op| Ok(binary(op, self.term(a)?, self.term(b)?));
        let quotient = || Ok::<_, Missing>(binary("/", self.real(a)?, self.term(b)?));
        match (op, terms[a].ty) {
            (Binary::Add, _) => plain("+"),
            (Binary::Subtract, _) => plain("-"),
            (Binary::Multiply, _) => plain("*"),
            (Binary::Divide, Type::Int) => Ok(unary("floor", quotient()?)),
            (Binary::Divide, _) => quotient(),
            (Binary::Power, Type::Int) => Ok(unary("floor", binary("+", plain("pow")?, 0.5.into()))),
            (Binary::Power, _) => Ok(binary("pow", self.real(a)?, self.real(b)?)),
            (Binary::Remainder, _) if terms[a].range.low >= 0.0 && terms[b].range.low > 0.0 => plain("%"),
            (Binary::Remainder, _) => {
                Ok(binary("-", self.term(a)?, binary("*", self.term(b)?, unary("floor", quotient()?))))
            }
        }
    }
}
