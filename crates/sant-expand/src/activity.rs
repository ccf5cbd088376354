//! Writes the activities of the net: their timing, their gates and their cases.

use std::borrow::Cow;

use sant_check::hir::{self, Cases, Effect, Expr, ExprKind};
use sant_diagnostics::{Diagnostic, Span};
use sant_net::{Activity, Case, Delay, Distribution, ExprId, Input, OutputGate, Reactivation, Timing, Value};

use crate::codes;
use crate::eval::out_of_range;
use crate::expander::{Expander, Result};
use crate::layout::Planned;
use crate::remainder::Remainder;
use crate::value::Val;

/// How far from 1 the probabilities of an activity's cases may sum.
const TOLERANCE: f64 = 1e-9;
/// What an activity or a case counts as against the limit on work, so that the limit bounds memory too.
const RECORD_WORK: usize = 12;

impl Expander<'_> {
    pub fn activities(&mut self, Planned { instance, definition, activity, keys }: &Planned) -> Result<()> {
        let definition = &self.program[*definition];
        let (family, span) = (definition.family(), definition.span);
        self.in_instance(*instance, |this| {
            for position in 0..keys.len() {
                this.spend(RECORD_WORK, span)?;
                let name = keys.member_name(&definition.name, family, position);
                // A gate that the arguments make false puts the rest of its activity out of reach.
                let write = |this: &mut Self| this.unreachable_if(false, |this| this.activity(name, activity, span));
                let activity = this.at_index(family, keys, position, write)?;
                this.net.activities.push(activity);
            }
            Ok(())
        })
    }

    fn activity(&mut self, name: String, source: &hir::Activity, span: Span) -> Result<Activity> {
        let mut inputs = Vec::with_capacity(source.inputs.len());
        for input in &source.inputs {
            match input {
                hir::Input::Arc(arc) => self.input_arc(arc, &mut inputs)?,
                hir::Input::Gate { name, condition, function } => {
                    let (span, condition) = (condition.span, self.formula(condition)?);
                    self.is_unreachable |= self.net.constant(condition) == Some(Value::Bool(false));
                    let function = function.as_ref().map(|function| self.gate_function(function, span)).transpose()?;
                    inputs.push(Input::Gate { name: name.clone(), condition, function });
                }
            }
        }
        let timing = self.timing(&name, &source.timing)?;
        let cases = self.cases(source, span)?;
        if cases.is_empty() {
            return Err(without_cases(&name, source).label(span, "in this activity").into());
        }
        if let Some(fault) = self.improbable(&name, &cases, source) {
            self.suspect(fault.label(span, "in this activity").into());
        }
        Ok(Activity { name, instance: self.frame.instance, timing, inputs, cases, span })
    }

    fn timing(&mut self, activity: &str, timing: &hir::Timing) -> Result<Timing> {
        match timing {
            hir::Timing::Instantaneous { priority, weight } => Ok(Timing::Instantaneous {
                priority: priority.as_ref().map_or(Ok(0), |priority| self.int(priority))?,
                weight: weight.as_ref().map(|weight| self.intensity("weight", activity, weight)).transpose()?,
            }),
            hir::Timing::Timed { delay, reactivations } => {
                let (distribution, parameters) = match &delay.kind {
                    ExprKind::Delay(distribution, parameters) => (*distribution, Cow::Borrowed(&parameters[..])),
                    _ => {
                        self.written_delay(delay).map(|(distribution, parameters)| (distribution, parameters.into()))?
                    }
                };
                if let (Distribution::Periodic, Some(reactivation)) = (distribution, reactivations.first()) {
                    let fault =
                        Diagnostic::new(sant_check::codes::MISPLACED, "a periodic activity cannot be reactivated")
                            .label(reactivation.now.span, "the clock alone says when it is due")
                            .label(delay.span, "this is periodic");
                    return Err(fault.into());
                }
                let parameters = match (distribution, &parameters[..]) {
                    (Distribution::Exponential, [rate]) => vec![self.intensity("rate", activity, rate)?],
                    (Distribution::Hyperexponential, [probabilities, rates]) => self.phases(probabilities, rates)?,
                    (Distribution::Periodic, [period, first @ ..]) => self.schedule(activity, period, first.first())?,
                    _ => parameters.iter().map(|parameter| self.formula(parameter)).collect::<Result<_>>()?,
                };
                let mut written = Vec::new();
                for hir::Reactivation { at_activation, now } in reactivations {
                    let at_activation = at_activation.as_ref().map(|condition| self.formula(condition)).transpose()?;
                    written.push(Reactivation { at_activation, now: self.formula(now)? });
                }
                Ok(Timing::Timed {
                    delay: Delay { distribution, parameters, span: delay.span },
                    reactivations: written,
                })
            }
        }
    }

    /// A rate or a weight. One that depends on the marking is checked as the net runs.
    fn intensity(&mut self, what: &str, activity: &str, source: &Expr) -> Result<ExprId> {
        let expr = self.formula(source)?;
        if let Some(Value::Real(x)) = self.net.constant(expr)
            && !(x >= 0.0 && x.is_finite())
        {
            let problem = if x < 0.0 { "negative" } else { "not finite" };
            self.suspect(out_of_range(format!("the {what} of `{activity}` is {problem}"), source.span, x));
        }
        Ok(expr)
    }

    /// The period of a periodic activity, and the time when it is first due.
    fn schedule(&mut self, activity: &str, period: &Expr, first: Option<&Expr>) -> Result<Vec<ExprId>> {
        let first = first.unwrap_or(period);
        let (length, start) = (self.real(period)?, self.real(first)?);
        if !(length > 0.0 && length.is_finite()) {
            let message = format!("the period of `{activity}` must be positive and finite");
            self.suspect(out_of_range(message, period.span, length));
        } else if !(start >= 0.0 && start.is_finite()) {
            let message = format!("the first time of `{activity}` must be finite and not negative");
            self.suspect(out_of_range(message, first.span, start));
        }
        Ok(vec![self.constant(Value::Real(length), period.span)?, self.constant(Value::Real(start), first.span)?])
    }

    fn phases(&mut self, probabilities: &Expr, rates: &Expr) -> Result<Vec<ExprId>> {
        let (first, second) = (self.eval(probabilities)?, self.eval(rates)?);
        let (mut first, second) = (self.elements(&first, probabilities.span)?, self.elements(&second, rates.span)?);
        if first.len() != second.len() || first.is_empty() {
            let fault = Diagnostic::new(
                codes::LENGTHS,
                "`hyperexponential` needs as many rates as probabilities, and at least one",
            )
            .label(rates.span, format!("{} rates", second.len()))
            .label(probabilities.span, format!("{} probabilities", first.len()));
            return Err(fault.into());
        }
        first.extend(second);
        self.emit_all(&first, probabilities.span.to(rates.span))
    }

    fn cases(&mut self, source: &hir::Activity, span: Span) -> Result<Vec<Case>> {
        let only = [Cases { count: None, probability: None, effects: Vec::new(), effects_before: 0, span }];
        let clauses = if source.cases.is_empty() { &only[..] } else { &source.cases };
        let mut cases = Vec::with_capacity(clauses.len());
        let has_else = source.cases.iter().any(|clause| clause.probability.is_none());
        let mut remainder = (has_else && !self.keeps_else).then(Remainder::default);
        for clause in clauses {
            let count = clause.count.as_ref().map_or(Ok(1), |count| self.count(count, "cases"))?;
            self.spend(count.saturating_mul(RECORD_WORK), clause.span)?;
            for _ in 0..count {
                let (name, number) =
                    (if source.cases.is_empty() { "" } else { "case" }, Val::int(cases.len() as i64 + 1));
                cases.push(self.with(name, number, |this| this.case(clause, &source.effects, remainder.as_mut()))?);
            }
        }
        if let Some(remainder) = remainder {
            self.keep_digits_of_else(&mut cases, remainder)?;
        }
        Ok(cases)
    }

    fn case(&mut self, clause: &Cases, common: &[Effect], remainder: Option<&mut Remainder>) -> Result<Case> {
        let probability = clause.probability.as_ref().map(|probability| self.formula(probability)).transpose()?;
        if let (Some(source), Some(remainder)) = (&clause.probability, remainder)
            && probability.is_some_and(|probability| self.net.constant(probability).is_some())
        {
            self.take_probability(source, remainder)?;
        }
        let is_never_drawn = probability.and_then(|p| self.net.constant(p)) == Some(Value::Real(0.0));
        let span = clause.probability.as_ref().map_or(clause.span, |probability| probability.span);
        let mut case = Case { probability, gates: Vec::new(), arcs: Vec::new(), span };
        let (before, after) = common.split_at(clause.effects_before);
        self.unreachable_if(is_never_drawn, |this| {
            before.iter().chain(&clause.effects).chain(after).try_for_each(|effect| match effect {
                Effect::Arc(arc) => this.output_arc(arc, &mut case.arcs),
                Effect::Gate { name, function } => {
                    let function = this.gate_function(function, function.first().map_or(span, |first| first.span))?;
                    case.gates.push(OutputGate { name: name.clone(), function });
                    Ok(())
                }
            })
        })?;
        case.arcs.shrink_to_fit();
        case.gates.shrink_to_fit();
        Ok(case)
    }

    /// What is wrong with the constant probabilities. The others are checked as the net runs.
    fn improbable(&self, name: &str, cases: &[Case], source: &hir::Activity) -> Option<Diagnostic> {
        let (mut sum, mut is_complete) = (0.0, true);
        for case in cases {
            match case.probability.and_then(|p| self.net.constant(p)).map(Value::to_real) {
                None => is_complete = false,
                Some(p) if p >= -TOLERANCE => sum += p,
                Some(p) => {
                    let problem = if p.is_nan() { "undefined" } else { "negative" };
                    let message = format!("a case of `{name}` has a probability that is {problem}");
                    return Some(Diagnostic::new(codes::CASES, message).label(case.span, format!("this is {p}")));
                }
            }
        }
        (sum > 1.0 + TOLERANCE || (is_complete && sum < 1.0 - TOLERANCE)).then(|| {
            let shown = (sum * 1e12).round() / 1e12;
            let message = format!("the probabilities of the cases of `{name}` sum to {shown}, not 1");
            let help = (sum < 1.0).then(|| "`case else` takes what the others leave".into());
            let probabilities = source.cases.iter().filter_map(|clause| clause.probability.as_ref());
            labelled(Diagnostic::new(codes::CASES, message), probabilities, "counted in the sum").maybe_help(help)
        })
    }
}

fn labelled<'a>(fault: Diagnostic, exprs: impl Iterator<Item = &'a Expr>, label: &str) -> Diagnostic {
    exprs.take(8).fold(fault, |fault, expr| fault.label(expr.span, label))
}

fn without_cases(name: &str, source: &hir::Activity) -> Diagnostic {
    let counts = source.cases.iter().filter_map(|clause| clause.count.as_ref());
    labelled(Diagnostic::new(codes::CASES, format!("`{name}` has no case")), counts, "this is 0")
        .help("`case else;` is a case that changes nothing more")
}
