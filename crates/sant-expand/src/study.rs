//! The arguments of each experiment: from a `study`, from sweeps, and from values given as text.

use sant_check::hir::{Body, Expr, Study};
use sant_check::{DefinitionKind, Program, TemplateId, Ty};
use sant_diagnostics::{Diagnostic, FileId, Limit, Limits, Sources, Span};
use sant_net::Argument;

use crate::codes;
use crate::concretize::by_position;
use crate::expander::Expander;

/// One assignment of values to parameters; the others keep their defaults.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Experiment {
    /// The name of the study's `experiment` line that it comes from.
    pub name: Option<String>,
    pub arguments: Vec<(String, Argument)>,
}

/// The experiments of a run, in order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Design {
    pub experiments: Vec<Experiment>,
    /// The parameters that take each value of a list, the last varying fastest.
    pub axes: Vec<String>,
}

/// The value that the whole of `file`, a constant expression, gives to the parameter `name`.
pub fn argument(
    program: &Program,
    template: TemplateId,
    name: &str,
    sources: &Sources,
    file: FileId,
    limits: &Limits,
) -> Result<Argument, Vec<Diagnostic>> {
    constant(program, parameter_type(program, template, name)?, sources, file, limits)
}

/// The same for a list of values.
pub fn sweep(
    program: &Program,
    template: TemplateId,
    name: &str,
    sources: &Sources,
    file: FileId,
    limits: &Limits,
) -> Result<Vec<Argument>, Vec<Diagnostic>> {
    constant(program, &parameter_type(program, template, name)?.clone().list(), sources, file, limits).map(elements)
}

fn parameter_type<'p>(program: &'p Program, template: TemplateId, name: &str) -> Result<&'p Ty, Vec<Diagnostic>> {
    Ok(&program[template].parameters[program.find_parameter(template, name).map_err(|fault| vec![fault])?].ty)
}

fn constant(
    program: &Program,
    ty: &Ty,
    sources: &Sources,
    file: FileId,
    limits: &Limits,
) -> Result<Argument, Vec<Diagnostic>> {
    let mut expander = Expander::new(program, limits).map_err(|fault| vec![fault])?;
    let value = program.constant(ty, sources, file, limits)?;
    expander.argument(&value).map_err(|fault| vec![fault.diagnostic])
}

fn elements(list: Argument) -> Vec<Argument> {
    if let Argument::List(elements) = list { elements.to_vec() } else { vec![list] }
}

/// The experiments of a study, or of none, under every combination of `sweeps`. A sweep takes the place of the study's
/// values for its parameter, and what is `fixed` wins over both.
pub fn experiments(
    program: &Program,
    template: TemplateId,
    study: Option<&str>,
    sweeps: &[(String, Vec<Argument>)],
    fixed: &[(String, Argument)],
    limits: &Limits,
) -> Result<Design, Diagnostic> {
    let study = match study.map(|name| program.find(template, name, DefinitionKind::Study)).transpose()? {
        Some(id) if let Body::Study(study) = program[id].body() => study,
        _ => &Study::default(),
    };
    let mut axes: Vec<Axis> =
        study.axes.iter().map(|(id, list)| (program[*id].name.as_str(), Values::Study(list))).collect();
    for (name, values) in sweeps {
        program.find_parameter(template, name)?;
        match axes.iter_mut().find(|(other, _)| other == name) {
            Some((_, old)) => *old = Values::Sweep(values),
            None => axes.push((name, Values::Sweep(values))),
        }
    }
    let is_fixed = |name: &str| fixed.iter().any(|(other, _)| other == name);
    axes.retain(|(name, _)| !is_fixed(name));
    by_position(program, template, fixed)?;
    let mut planner = Planner { program, template, limits, work: 0, experiments: Vec::new() };
    if study.experiments.is_empty() {
        planner.vary(&mut Experiment { name: None, arguments: fixed.to_vec() }, &axes, &[])?;
    }
    for line in &study.experiments {
        let settings = line.arguments.iter().map(|(id, value)| (program[*id].name.as_str(), value));
        let settings = settings.filter(|(name, _)| !is_fixed(name) && axes.iter().all(|(axis, _)| axis != name));
        let mut experiment = Experiment { name: Some(line.name.clone()), arguments: fixed.to_vec() };
        planner.start(&mut experiment, &axes, settings.collect())?;
    }
    Ok(Design { experiments: planner.experiments, axes: axes.iter().map(|(name, _)| (*name).to_owned()).collect() })
}

/// The value of an expression of a study, in the experiment with these `arguments`.
pub fn study_value(
    program: &Program,
    template: TemplateId,
    arguments: &[(String, Argument)],
    source: &Expr,
    limits: &Limits,
) -> Result<Argument, Diagnostic> {
    Planner { program, template, limits, work: 0, experiments: Vec::new() }.evaluate(arguments, source)
}

#[derive(Clone, Copy)]
enum Values<'a> {
    Study(&'a Expr),
    Sweep(&'a [Argument]),
}

type Axis<'a> = (&'a str, Values<'a>);

struct Planner<'a> {
    program: &'a Program,
    template: TemplateId,
    limits: &'a Limits,
    work: u64,
    experiments: Vec<Experiment>,
}

impl Planner<'_> {
    /// The `settings` of an `experiment` line hold while the lists are worked out. They are worked out again for each
    /// combination, as they may use the parameters that vary.
    fn start(
        &mut self,
        experiment: &mut Experiment,
        axes: &[Axis],
        settings: Vec<(&str, &Expr)>,
    ) -> Result<(), Diagnostic> {
        let given = experiment.arguments.clone();
        for (name, source) in &settings {
            if let Ok(value) = self.evaluate(&given, source) {
                experiment.arguments.push(((*name).to_owned(), value));
            }
        }
        self.vary(experiment, axes, &settings)
    }

    fn vary(
        &mut self,
        experiment: &mut Experiment,
        axes: &[Axis],
        settings: &[(&str, &Expr)],
    ) -> Result<(), Diagnostic> {
        let Some(((name, values), rest)) = axes.split_first() else { return self.finish(experiment, settings) };
        let (values, span) = match *values {
            Values::Study(list) => (elements(self.evaluate(&experiment.arguments, list)?), list.span),
            Values::Sweep(values) => (values.to_vec(), Span::NONE),
        };
        if values.is_empty() {
            let fault = Diagnostic::new(
                codes::PARAMETER,
                format!("there are no values for `{name}`, so there is no experiment"),
            );
            return Err(fault.label(span, "this list is empty"));
        }
        for value in values {
            experiment.arguments.push(((*name).to_owned(), value));
            self.vary(experiment, rest, settings)?;
            experiment.arguments.pop();
        }
        Ok(())
    }

    fn finish(&mut self, experiment: &Experiment, settings: &[(&str, &Expr)]) -> Result<(), Diagnostic> {
        self.limits.check(Limit::Experiments, self.experiments.len() as u64 + 1)?;
        let mut arguments = experiment.arguments.clone();
        arguments.retain(|(name, _)| settings.iter().all(|(set, _)| set != name));
        let given = arguments.len();
        for (name, source) in settings {
            let value = self.evaluate(&arguments[..given], source)?;
            arguments.push(((*name).to_owned(), value));
        }
        self.experiments.push(Experiment { name: experiment.name.clone(), arguments });
        Ok(())
    }

    /// An expression of the study, which sees the model's parameters with `arguments` in place of their defaults.
    fn evaluate(&mut self, arguments: &[(String, Argument)], source: &Expr) -> Result<Argument, Diagnostic> {
        let (template, arguments) =
            (&self.program[self.template], by_position(self.program, self.template, arguments)?);
        let mut expander = Expander::new(self.program, self.limits)?;
        expander.work = self.work;
        let model = expander.add_instance(template.name.clone(), self.template, None, &arguments, template.span);
        let value = model.and_then(|model| expander.in_instance(model, |this| this.argument(source)));
        self.work = expander.work;
        value.map_err(|fault| fault.diagnostic)
    }
}
