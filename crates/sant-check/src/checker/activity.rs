//! Checks activities: their timing, gates and cases.

use sant_diagnostics::{Diagnostic, Span};
use sant_net::Distribution;
use sant_syntax::ast::{self, ClauseKind};

use super::Checker;
use super::call::Callee;
use super::constants::distribution_named;
use crate::hir::{Activity, Cases, Effect, Input, Reactivation, Timing};
use crate::program::{Meaning, Namespace, choices};
use crate::{Ty, codes};

impl Checker<'_> {
    /// `None` after a fault in its timing.
    pub(super) fn activity(&mut self, source: &ast::Activity) -> Option<Activity> {
        let (mut inputs, mut effects, mut reactivations) = (Vec::new(), Vec::new(), Vec::new());
        let mut cases: Vec<Cases> = Vec::new();
        for ast::Clause { kind, span } in &source.clauses {
            match kind {
                ClauseKind::Input(arcs) => {
                    inputs.extend(arcs.iter().map(|arc| Input::Arc(Box::new(self.input_arc(arc)))))
                }
                ClauseKind::When { gate, condition, body } => inputs.push(Input::Gate {
                    name: gate.as_ref().map(|name| name.text.clone()),
                    condition: Box::new(self.of_marking(*condition, &Ty::BOOL)),
                    function: body.as_ref().map(|body| self.gate_function(&body.stmts, body.span)),
                }),
                ClauseKind::Case { probability, effects: own } => {
                    if probability.is_none() {
                        self.refuse_second_else(&cases, *span);
                    }
                    cases.push(self.cases(None, *probability, own, effects.len(), *span));
                }
                ClauseKind::Cases { count, probability, effects: own } => {
                    cases.push(self.cases(Some(*count), Some(*probability), own, effects.len(), *span));
                }
                ClauseKind::Reactivate { activation, reactivation } => {
                    if matches!(source.timing, ast::Timing::Instant(_)) {
                        let fault =
                            Diagnostic::new(codes::MISPLACED, "an instantaneous activity cannot be reactivated");
                        self.report(fault.label(*span, "there is no delay to draw again"));
                    }
                    let at_activation = activation.map(|condition| self.of_marking(condition, &Ty::BOOL));
                    reactivations.push(Reactivation { at_activation, now: self.of_marking(*reactivation, &Ty::BOOL) });
                }
                ClauseKind::Effect(effect) => self.in_case(*span, |this| this.effect(effect, &mut effects)),
                ClauseKind::Error => {}
            }
        }
        let timing = match &source.timing {
            ast::Timing::Timed(delay) => self.timed(*delay, reactivations)?,
            ast::Timing::Instant(args) => self.instantaneous(args.as_ref())?,
        };
        cases.shrink_to_fit();
        Some(Activity { timing, inputs, cases, effects })
    }

    fn refuse_second_else(&mut self, earlier: &[Cases], span: Span) {
        if let Some(first) = earlier.iter().find(|cases| cases.probability.is_none()) {
            self.report(
                Diagnostic::new(codes::MISPLACED, "an activity has at most one `case else`")
                    .label(span, "nothing is left for this one")
                    .label(first.span, "this takes what the others leave"),
            );
        }
    }

    /// Runs `check` with `case` bound.
    fn in_case<T>(&mut self, extent: Span, check: impl FnOnce(&mut Self) -> T) -> T {
        self.scoped(extent, |this| {
            this.cx.case = Some(this.cx.bind_unnamed(Ty::INT));
            check(this)
        })
    }

    fn cases(
        &mut self,
        count: Option<ast::ExprId>,
        probability: Option<ast::ExprId>,
        sources: &[ast::Effect],
        effects_before: usize,
        span: Span,
    ) -> Cases {
        let count = count.map(|count| self.constant(count, &Ty::INT, "the number of cases"));
        self.in_case(span, |this| {
            let probability = probability.map(|probability| this.of_marking(probability, &Ty::REAL));
            let mut effects = Vec::new();
            sources.iter().for_each(|effect| this.effect(effect, &mut effects));
            Cases { count, probability, effects, effects_before, span }
        })
    }

    fn effect(&mut self, effect: &ast::Effect, out: &mut Vec<Effect>) {
        match &effect.kind {
            ast::EffectKind::Output(arcs) => {
                out.extend(arcs.iter().map(|arc| Effect::Arc(Box::new(self.output_arc(arc)))))
            }
            ast::EffectKind::Do { gate, body } => out.push(Effect::Gate {
                name: gate.as_ref().map(|name| name.text.clone()),
                function: self.gate_function(std::slice::from_ref(body), body.span),
            }),
            ast::EffectKind::Error => {}
        }
    }

    fn timed(&mut self, id: ast::ExprId, reactivations: Vec<Reactivation>) -> Option<Timing> {
        let delay = match &self.cx.exprs[id].kind {
            ast::ExprKind::Call(call) if call.steps.is_empty() && !self.is_delay_function(&call.name) => {
                let distribution =
                    distribution_named(&call.name.text).or_else(|| self.unknown_distribution(&call.name))?;
                self.delay(distribution, call, true)
            }
            _ => self.constant(id, &Ty::Delay, "the choice of a delay"),
        };
        Some(Timing::Timed { delay: Box::new(delay), reactivations })
    }

    /// Whether `name` is a function that gives a delay. Any other may be called `beta` or `gamma` and hide nothing.
    fn is_delay_function(&mut self, name: &ast::Name) -> bool {
        match self.peek(Namespace::Functions, &name.text) {
            Some(Meaning::Definition(id)) => self.signature(id, name.span).is_some_and(|it| it.ty == Ty::Delay),
            _ => false,
        }
    }

    fn unknown_distribution(&mut self, name: &ast::Name) -> Option<Distribution> {
        let names = || Distribution::ALL.iter().map(|distribution| distribution.name());
        let as_value =
            self.has_value(&name.text).then(|| format!("a delay that is a value has no arguments: `~ {}`", name.text));
        let help = distribution_habit(&name.text)
            .or(as_value)
            .or_else(|| self.suggest(&name.text, names()))
            .or_else(|| choices("there are", names()));
        let fault = Diagnostic::new(codes::UNKNOWN_NAME, format!("unknown distribution `{}`", name.text));
        self.report(fault.label(name.span, "not a distribution").maybe_help(help));
        None
    }

    fn instantaneous(&mut self, args: Option<&ast::Args>) -> Option<Timing> {
        let callee =
            Callee { name: "instant", span: Span::NONE, parameters: vec![("priority", true), ("weight", true)] };
        let args = args.map_or(Some(vec![None, None]), |args| self.arguments(&callee, args))?;
        Some(Timing::Instantaneous {
            priority: args[0].map(|priority| Box::new(self.constant(priority, &Ty::INT, "a priority"))),
            weight: args[1].map(|weight| Box::new(self.of_marking(weight, &Ty::REAL))),
        })
    }
}

fn distribution_habit(name: &str) -> Option<String> {
    let meant = match name.to_lowercase().as_str() {
        "exp" | "expo" | "expon" | "poisson" | "rate" | "markov" => "exponential(rate)",
        "det" | "constant" | "const" | "fixed" | "dirac" | "delay" => "deterministic(delay)",
        "unif" | "u" => "uniform(low, high)",
        "gauss" | "gaussian" | "norm" | "n" => "normal(mean, sd)",
        "immediate" | "instant" | "instantaneous" => return Some("declare it as `instant NAME { ... }`".into()),
        _ => return None,
    };
    Some(format!("write `{meant}`"))
}
