//! From a template with arguments, or from a test, to a finished net.

use sant_check::hir::{Condition, Expect, Expr, ExprKind};
use sant_check::{Program, TemplateId, Test, Ty};
use sant_diagnostics::{Diagnostic, Limits, Monitor, Span};
use sant_net::{Argument, ExprId, InstanceId, Invariant, Net, Node, Type, Value};
use sant_structure::Liveness;

use crate::codes;
use crate::dead::{never_enabled, never_fed};
use crate::eval::out_of_range;
use crate::expander::{Expander, Result};
use crate::layout::Layout;

/// A net, with the warnings that its arguments gave rise to.
#[derive(Clone, Debug)]
pub struct Concretized {
    pub net: Net,
    pub warnings: Vec<Diagnostic>,
}

/// An `expect` of a test.
#[derive(Clone, Copy, Debug)]
pub struct Expectation {
    /// A bool, made of constants, queries and the number of states.
    pub condition: ExprId,
    /// The relative tolerance of its `==`.
    pub within: Option<f64>,
    pub span: Span,
}

/// The net of `template` with these arguments. Of two for one parameter, the later counts.
pub fn concretize(
    program: &Program,
    template: TemplateId,
    arguments: &[(String, Argument)],
    limits: &Limits,
) -> std::result::Result<Concretized, Diagnostic> {
    concretize_until_stopped(program, template, arguments, limits, &Monitor::default())
}

/// The same, unless `monitor` stops it.
pub fn concretize_until_stopped(
    program: &Program,
    template: TemplateId,
    arguments: &[(String, Argument)],
    limits: &Limits,
    monitor: &Monitor,
) -> std::result::Result<Concretized, Diagnostic> {
    let mut expander = Expander::new(program, limits)?;
    expander.monitor = Some(monitor);
    let arguments = by_position(program, template, arguments)?;
    let layout = expander.compose(template, &arguments, program[template].span).map_err(|fault| fault.diagnostic)?;
    expander.finish(&layout)
}

/// The net of a test, and what is expected of it.
pub fn concretize_test(
    program: &Program,
    test: &Test,
    limits: &Limits,
) -> std::result::Result<(Net, Vec<Expectation>), Diagnostic> {
    let mut expander = Expander::new(program, limits)?;
    let (layout, expectations) = expander.test(test).map_err(|fault| fault.diagnostic)?;
    Ok((expander.finish(&layout)?.net, expectations))
}

/// The text of the net of a test. It shows the model as it is written, so a more precise `case else` does not change it.
pub fn print_test(program: &Program, test: &Test, limits: &Limits) -> std::result::Result<String, Diagnostic> {
    let mut expander = Expander::new(program, limits)?;
    expander.keeps_else = true;
    let (layout, _) = expander.test(test).map_err(|fault| fault.diagnostic)?;
    Ok(expander.finish(&layout)?.net.to_sant(limits)?.text)
}

/// The argument for each parameter of `template`, if there is one, in that parameter's type.
pub(crate) fn by_position(
    program: &Program,
    template: TemplateId,
    arguments: &[(String, Argument)],
) -> std::result::Result<Vec<Option<Argument>>, Diagnostic> {
    let parameters = &program[template].parameters;
    let mut placed = vec![None; parameters.len()];
    for (name, value) in arguments {
        let position = program.find_parameter(template, name)?;
        let parameter = &parameters[position];
        placed[position] = Some(fitted(value, &parameter.ty).ok_or_else(|| {
            Diagnostic::new(codes::PARAMETER, format!("the parameter `{name}` cannot be `{}`", value.abridged()))
                .label(parameter.span, format!("its type is `{}`", parameter.ty))
        })?);
    }
    Ok(placed)
}

fn fitted(value: &Argument, ty: &Ty) -> Option<Argument> {
    match (value, ty) {
        (Argument::Scalar(Value::Int(n)), Ty::Scalar(Type::Real)) => Some(Argument::Scalar(Value::Real(*n as f64))),
        (Argument::Scalar(scalar), Ty::Scalar(ty)) if scalar.ty() == *ty => Some(value.clone()),
        (Argument::Text(_), Ty::Text) | (Argument::Delay(_), Ty::Delay) | (Argument::Template(_), Ty::Template(_)) => {
            Some(value.clone())
        }
        (Argument::Variant(variant), Ty::Enum(named)) if *variant.enumeration == *named.name => Some(value.clone()),
        (Argument::Record(record), Ty::Record(named)) if record.declaration == named.id.index() => Some(value.clone()),
        (Argument::List(items), Ty::List(ty)) => {
            items.iter().map(|item| fitted(item, ty)).collect::<Option<_>>().map(Argument::List)
        }
        _ => None,
    }
}

impl<'p> Expander<'p> {
    /// Builds the whole net of a model, but for the final numbers of its places.
    pub fn compose(&mut self, template: TemplateId, arguments: &[Option<Argument>], span: Span) -> Result<Layout<'p>> {
        let model = self.add_instance(self.program[template].name.clone(), template, None, arguments, span)?;
        self.settle_parameters(model)?;
        let mut layout = Layout::default();
        self.lay_out(model, &mut layout)?;
        self.net.activities.reserve_exact(self.activity_ids.len());
        layout.activities.iter().try_for_each(|planned| self.activities(planned))?;
        layout.instances.iter().try_for_each(|instance| self.in_instance(*instance, Self::invariants))?;
        self.in_instance(model, |this| this.measures(model))?;
        Ok(layout)
    }

    fn finish(self, layout: &Layout) -> std::result::Result<Concretized, Diagnostic> {
        let Expander { program, mut net, mut warnings, suspects, .. } = self;
        layout.renumber(&mut net);
        crate::time::refuse_time_in_conditions(&net)?;
        warnings.extend(crate::units::mixed(program.units, &net));
        warnings.extend(crate::time::frozen_rates(&net));
        let liveness = Liveness::of(&net);
        if let Some((_, fault)) = suspects.into_iter().find(|(activity, _)| liveness.may_enable(*activity)) {
            return Err(fault);
        }
        warnings.extend(never_enabled(program, &liveness));
        warnings.extend(never_fed(program, &liveness));
        Ok(Concretized { net, warnings })
    }

    fn invariants(&mut self) -> Result<()> {
        let instance = self.frame.instance;
        for Condition { condition, message } in
            &self.program[self.scopes.instances[instance.index()].template].invariants
        {
            let (span, condition) = (condition.span, self.formula(condition)?);
            self.net.invariants.push(Invariant { condition, message: message.clone(), instance, span });
        }
        Ok(())
    }

    fn test(&mut self, test: &Test) -> Result<(Layout<'p>, Vec<Expectation>)> {
        let arguments = self.applied_arguments(&test.application)?;
        let layout = self.compose(test.application.template, &arguments, test.application.span)?;
        let expectations = |this: &mut Self| test.expects.iter().map(|expect| this.expectation(expect)).collect();
        Ok((layout, self.in_instance(InstanceId::default(), expectations)?))
    }

    fn expectation(&mut self, Expect { condition, within, span }: &Expect) -> Result<Expectation> {
        let within = match within {
            Some(source) => match self.real(source)? {
                tolerance if tolerance >= 0.0 => Some(tolerance),
                tolerance => return Err(out_of_range("a tolerance is negative", source.span, tolerance)),
            },
            None => None,
        };
        let condition = self.expected(condition)?;
        Ok(Expectation { condition: self.arithmetic(condition, *span)?, within, span: *span })
    }

    /// A condition whose comparisons are kept even between constants, as the tolerance applies to them too.
    fn expected(&mut self, condition: &Expr) -> Result<ExprId> {
        match &condition.kind {
            ExprKind::Compare(comparison, sides) if sides[0].ty.held().is_some() => {
                let node = Node::Compare(*comparison, self.formula(&sides[0])?, self.formula(&sides[1])?);
                self.node(node, Type::Bool, condition.span)
            }
            _ => self.formula(condition),
        }
    }
}
