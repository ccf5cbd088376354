//! Types rewards, measures, and the functions that ask a solver for a number.

use sant_diagnostics::{Diagnostic, Span};
use sant_net::{Unary, Value};
use sant_syntax::ast;

use super::Checker;
use super::context::Site;
use super::demand::reads;
use crate::builtins::Function;
use crate::hir::{Expr, ExprKind, Query, RewardLine};
use crate::{Dependence, Ty, codes};

impl Checker<'_> {
    pub(super) fn query(&mut self, query: Query, function: &Function, args: &[ast::ExprId], span: Span) -> Expr {
        if !matches!(self.cx.site, Site::Measure | Site::Expect | Site::Let) || self.cx.template.is_none() {
            let fault = Diagnostic::new(codes::MEASURE, format!("`{}` can be used only in a measure", function.name));
            return self.fail(span, fault.label(span, "a solver gives this once the net is complete"));
        }
        let args: Vec<Expr> = (args.iter().zip(function.parameters))
            .map(|(arg, parameter)| match *parameter {
                "r" => self.reward(*arg),
                "a" | "b" | "c" | "e" => self.of_marking(*arg, &Ty::BOOL),
                "m" if matches!(query, Query::Importance(_)) => self.probability(*arg, function.name),
                "p" => self.constant(*arg, &Ty::REAL, "the probability of a `quantile`"),
                "m" => self.mean(*arg, function.name),
                "x" => self.constant(*arg, &Ty::REAL, "the bound of a `cdf`"),
                _ => self.constant(*arg, &Ty::REAL, "the time of a measure"),
            })
            .collect();
        let impulses = args.first().filter(|reward| reward.ty == Ty::Reward { impulses: true });
        let ty = match (query, impulses) {
            (Query::At, Some(reward)) => {
                let fault = Diagnostic::new(codes::IMPULSE, "an impulse reward has no value at an instant")
                    .label(reward.span, "this is earned at completions")
                    .help("`total(r, 0, t)` is what it has earned by time `t`");
                return self.fail(span, fault);
            }
            (Query::Variance | Query::Cdf | Query::Quantile | Query::Importance(_), _) => Ty::REAL,
            _ => Ty::Mean {
                distribution: query != Query::Steady || impulses.is_none(),
                is_probability: matches!(query, Query::Steady | Query::At) && args[0].ty.converts_to(&Ty::BOOL),
            },
        };
        Expr { kind: ExprKind::Query(query, args), ty, span, reads: Dependence::measure(span) }
    }

    /// A reward, or a number or condition that serves as a rate reward.
    fn reward(&mut self, id: ast::ExprId) -> Expr {
        let reward = self.expr(id);
        let reward = if let Ty::Reward { .. } = reward.ty.innermost() { reward.joined() } else { reward };
        self.refuse_measures(reward.reads);
        match &reward.ty {
            Ty::Unknown | Ty::Scalar(_) | Ty::Mean { .. } | Ty::Reward { .. } => reward,
            ty => {
                let help = match ty {
                    Ty::Enum(_) => "compare it with one of its values, or make a family: `measure m[v in Enum] = ...`",
                    _ => "add the list up with `sum(...)`, or make a family: `measure m[i in ...] = ...`",
                };
                self.mismatch(&reward, "a reward, a number or a condition", ty.is_value().then(|| help.into()))
            }
        }
    }

    /// The first argument of an importance measure.
    fn probability(&mut self, id: ast::ExprId, function: &str) -> Expr {
        let mean = self.expr(id);
        if matches!(mean.ty, Ty::Unknown | Ty::Mean { is_probability: true, .. }) {
            return mean;
        }
        let fault = Diagnostic::new(codes::MEASURE, format!("`{function}` needs the probability of a condition"))
            .label(mean.span, "this is not a plain `steady(c)` or `at(c, t)` of a condition `c`")
            .help("write `steady(!up)` for `1 - steady(up)`, and `steady(Down > 0)` for `steady(Down)`");
        self.fail(mean.span, fault)
    }

    /// The argument of `variance`, `cdf` or `quantile`.
    fn mean(&mut self, id: ast::ExprId, function: &str) -> Expr {
        let mean = self.expr(id);
        let fault = match mean.ty {
            Ty::Unknown | Ty::Mean { distribution: true, .. } => return mean,
            Ty::Mean { .. } => {
                Diagnostic::new(codes::IMPULSE, format!("`steady` of an impulse reward has no `{function}`"))
                    .label(mean.span, "an impulse has no value in a marking")
                    .help("ask for that of `total(r, from, to)` or `average(r, from, to)`")
            }
            _ => Diagnostic::new(
                codes::MEASURE,
                format!("`{function}` needs a measure with a random variable behind it"),
            )
            .label(mean.span, "this is not a plain `at`, `steady`, `total` or the like")
            .help("do any arithmetic on the reward, inside: `steady(2 * P)` for `2 * steady(P)`"),
        };
        self.fail(mean.span, fault)
    }

    /// The value of a measure, as a real.
    pub(super) fn measure(&mut self, id: ast::ExprId) -> Expr {
        let value = self.expr(id);
        let value = match value.ty {
            Ty::Mean { .. } => value,
            Ty::BOOL => value.wrap(Ty::INT, |condition| ExprKind::Unary(Unary::ToInt, condition)).converted(&Ty::REAL),
            Ty::List(_) | Ty::Family { .. } if value.ty.is_value() => {
                self.mismatch(&value, "a number", Some("a family gives a series: `measure m[i in ...] = ...`".into()))
            }
            _ => self.demand_number(value).converted(&Ty::REAL),
        };
        self.refuse_marking(&value);
        value
    }

    /// Refuses a measure or an expectation that reads the marking by itself.
    pub(super) fn refuse_marking(&mut self, value: &Expr) {
        if let Some(span) = value.reads.marking {
            self.report(
                Diagnostic::new(codes::MEASURE, "a measure must say when it reads the marking")
                    .label(span, "this changes as the net runs")
                    .help("write `steady(...)` for its long-run mean, or `at(..., t)` for its mean at time `t`"),
            );
        }
    }

    pub(super) fn reward_line(&mut self, line: &ast::RewardLine) -> RewardLine {
        let span = line.span;
        self.cx.extent = span;
        match &line.trigger {
            ast::Trigger::While(condition) => {
                let (condition, rate) =
                    (self.of_marking(*condition, &Ty::BOOL), self.of_marking(line.value, &Ty::REAL));
                let (reads, nothing) = (reads([&condition, &rate]), Expr::literal(Value::Real(0.0), span));
                let kind = ExprKind::If(vec![(condition, rate)], Box::new(nothing));
                RewardLine::Rate(Box::new(Expr { kind, ty: Ty::REAL, span, reads }))
            }
            ast::Trigger::On(path) => {
                let activities = self.path(path);
                let activities = Box::new(self.demand_activities(activities));
                RewardLine::Impulse { activities, amount: Box::new(self.of_marking(line.value, &Ty::REAL)) }
            }
        }
    }
}
