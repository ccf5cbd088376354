//! Checks activities: their timing, gates and cases.

use sant_diagnostics::{Diagnostic, Span};
use sant_net::{Distribution, ParameterType};
use sant_syntax::ast::{self, ClauseKind};

use super::Checker;
use super::call::Callee;
use crate::hir::{Activity, Cases, Effect, Input, Reactivation, Timing};
use crate::program::choices;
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
            ast::Timing::Timed(call) => self.delay(call, reactivations)?,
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

    fn delay(&mut self, call: &ast::Call, reactivations: Vec<Reactivation>) -> Option<Timing> {
        let name = &call.name.text;
        let Some(&distribution) = Distribution::ALL.iter().find(|distribution| distribution.name() == name) else {
            let names = || Distribution::ALL.iter().map(|distribution| distribution.name());
            let help = distribution_habit(name)
                .or_else(|| self.suggest(name, names()))
                .or_else(|| choices("there are", names()));
            let fault = Diagnostic::new(codes::UNKNOWN_NAME, format!("unknown distribution `{name}`"));
            self.report(fault.label(call.name.span, "not a distribution").maybe_help(help));
            return None;
        };
        self.uses.record_distribution(call.name.span, distribution);
        if distribution == Distribution::Periodic {
            return self.periodic(call, &reactivations);
        }
        let callee = Callee::built_in(name, distribution.parameters().iter().map(|(name, _)| *name));
        let args = self.all_arguments(&callee, &call.args)?;
        let parameters = args.iter().copied().zip(distribution.parameters()).map(|(arg, (_, ty))| match ty {
            ParameterType::Int => self.of_marking(arg, &Ty::INT),
            ParameterType::Real => self.of_marking(arg, &Ty::REAL),
            ParameterType::Reals => self.of_marking(arg, &Ty::REAL.list()),
        });
        Some(Timing::Timed { distribution, parameters: parameters.collect(), span: call.span(), reactivations })
    }

    fn periodic(&mut self, call: &ast::Call, reactivations: &[Reactivation]) -> Option<Timing> {
        if let Some(reactivation) = reactivations.first() {
            let fault = Diagnostic::new(codes::MISPLACED, "a periodic activity cannot be reactivated");
            self.report(fault.label(reactivation.now.span, "the clock alone says when it is due"));
        }
        let callee =
            Callee { name: "periodic", span: Span::NONE, parameters: vec![("period", false), ("first", true)] };
        let args = self.arguments(&callee, &call.args)?;
        let times = args.into_iter().flatten().map(|arg| self.constant(arg, &Ty::REAL, "the times of `periodic`"));
        let (distribution, parameters) = (Distribution::Periodic, times.collect());
        Some(Timing::Timed { distribution, parameters, span: call.span(), reactivations: Vec::new() })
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
