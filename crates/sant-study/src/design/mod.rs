//! The experiments of one model: every combination of a parameter file's rows, random samples, a study and sweeps.

mod parameter_file;
mod quantiles;
mod records;
mod sampling;
mod unnamed;

use std::path::Path;

pub use parameter_file::ParameterFile;
use sant_check::{Program, TemplateId, Ty};
use sant_diagnostics::{Diagnostic, FileId, Limit, Span};
use sant_expand::Experiment;
use sant_net::{Argument, Type};

use crate::codes::DESIGN;
use crate::{Environment, Request, files};

/// The experiments of one model.
pub struct Design {
    /// Each with the number of its sample, from 1, if anything is drawn.
    pub experiments: Vec<(Experiment, Option<u64>)>,
    /// The parameters that are drawn.
    pub uncertain: Vec<String>,
    /// Whether the study says how many samples there are.
    pub has_own_count: bool,
    pub warnings: Vec<Diagnostic>,
}

/// Evaluates the text that options give for the parameters of one model.
struct Evaluator<'a, 'b> {
    program: &'a Program,
    model: TemplateId,
    environment: &'a mut Environment<'b>,
    warnings: Vec<Diagnostic>,
}

impl<'a> Evaluator<'a, '_> {
    /// The type of the parameter `name`, if the model has it.
    fn ty(&self, name: &str) -> Option<&'a Ty> {
        self.program[self.model].parameters.iter().find(|parameter| parameter.name == name).map(|found| &found.ty)
    }

    /// Makes `text` a source, named after the `option` that gave it, as are the tables that it reads.
    fn source(&mut self, option: &str, name: &str, text: &str) -> Result<(FileId, Span), Vec<Diagnostic>> {
        let text = &self.ty(name).map_or_else(|| text.into(), |ty| unnamed::with_record_names(text, ty, self.program));
        let Environment { host, sources, limits, .. } = &mut self.environment;
        for table in sant_check::tables_in(text, limits) {
            let content = files::read_text(*host, Path::new(&table), limits).map_err(|error| vec![error])?;
            sources.add(table, content.text);
        }
        let file = sources.add(format!("{option} {name}"), text);
        Ok((file, Span::new(file, 0..text.len())))
    }

    fn argument(&mut self, option: &str, name: &str, text: &str) -> Result<Argument, Vec<Diagnostic>> {
        let (file, _) = self.source(option, name, text)?;
        let Environment { sources, limits, .. } = &self.environment;
        sant_expand::argument(self.program, self.model, name, sources, file, limits)
    }

    /// The values of a list that is not empty, and its span. The brackets around it may be left out.
    fn list(&mut self, option: &str, name: &str, text: &str) -> Result<(Vec<Argument>, Span), Vec<Diagnostic>> {
        let mut evaluate = |text: &str| {
            let (file, span) = self.source(option, name, text)?;
            let Environment { sources, limits, .. } = &self.environment;
            Ok::<_, Vec<Diagnostic>>((sant_expand::sweep(self.program, self.model, name, sources, file, limits)?, span))
        };
        let bracketed = format!("[{text}]");
        let (values, span) = match is_enumeration(text) {
            true => evaluate(&bracketed)?,
            false => evaluate(text).or_else(|errors| evaluate(&bracketed).map_err(|_| errors))?,
        };
        if values.is_empty() {
            return Err(vec![
                Diagnostic::new(DESIGN, format!("`{name}` is given no values")).label(span, "this is empty"),
            ]);
        }
        Ok((values, span))
    }
}

/// The first of `errors` with a `help` that knows of the command line, if there is one.
fn helped(errors: Vec<Diagnostic>, help: Option<String>) -> Vec<Diagnostic> {
    let Some(help) = help else { return errors };
    errors.into_iter().take(1).map(|error| error.help(help.clone())).collect()
}

/// Whether `text` has a comma outside all brackets.
fn is_enumeration(text: &str) -> bool {
    split_at_commas(text).len() > 1
}

/// The parts of `text` between the commas that are outside all brackets.
fn split_at_commas(text: &str) -> Vec<&str> {
    let mut depth = 0;
    let parts = text.split(|character| {
        depth += i32::from("([".contains(character)) - i32::from(")]".contains(character));
        character == ',' && depth == 0
    });
    parts.collect()
}

/// The experiments that `request` makes of `model`, which ignores the parameters that only other models have.
pub fn experiments(
    program: &Program,
    model: TemplateId,
    request: &Request,
    file: Option<&ParameterFile>,
    environment: &mut Environment,
) -> Result<Design, Vec<Diagnostic>> {
    let limits = environment.limits;
    let within_limit = |count: usize| limits.check(Limit::Experiments, count as u64).map_err(|error| vec![error]);
    varied_once(request, file).map_err(|error| vec![error])?;
    let mut evaluator = Evaluator { program, model, environment, warnings: Vec::new() };
    let fixed = fixed(&mut evaluator, request)?;
    let is_free =
        |name: &str| fixed.iter().all(|(other, _)| other != name) && program.find_parameter(model, name).is_ok();
    let axes = axes(&mut evaluator, request, &is_free)?;
    let rows = file.map_or(Ok(vec![Experiment::default()]), |file| file.rows(&mut evaluator, &is_free))?;
    let is_varied = |name: &str| {
        let options = request.variations().into_iter().flat_map(|(_, assignments)| assignments);
        options
            .map(|(name, _)| name.as_str())
            .chain(file.into_iter().flat_map(ParameterFile::names))
            .any(|it| it == name)
    };
    let samples = sampling::Samples::new(&mut evaluator, request, &fixed, &is_free, &is_varied)?;
    within_limit(rows.len().saturating_mul(samples.given.len()))?;
    let mut experiments = Vec::new();
    for (row, sample) in rows.iter().flat_map(|row| (0..samples.given.len()).map(move |sample| (row, sample))) {
        let given = [&fixed[..], &row.arguments, &samples.given[sample]].concat();
        let design = sant_expand::experiments(program, model, request.study.as_deref(), &axes, &given, limits);
        for Experiment { name, mut arguments } in design.map_err(|error| vec![error])?.experiments {
            let name = [row.name.clone(), name].into_iter().flatten().reduce(|row, line| format!("{row}/{line}"));
            samples.draw(&mut evaluator, sample, &mut arguments).map_err(|error| vec![error])?;
            experiments
                .push((Experiment { name, arguments }, (!samples.names.is_empty()).then_some(sample as u64 + 1)));
        }
        within_limit(experiments.len())?;
    }
    if experiments.is_empty() {
        return Err(vec![Diagnostic::new(DESIGN, "the study has no experiments, as one of its lists is empty")]);
    }
    Ok(Design {
        experiments,
        uncertain: samples.names,
        has_own_count: samples.has_own_count,
        warnings: evaluator.warnings,
    })
}

fn varied_once(request: &Request, file: Option<&ParameterFile>) -> Result<(), Diagnostic> {
    let mut seen: Vec<(&str, &str)> =
        file.into_iter().flat_map(ParameterFile::names).map(|n| (n, "--params")).collect();
    for (option, assignments) in request.variations() {
        for (name, _) in assignments {
            if let Some((_, earlier)) = seen.iter().find(|(other, _)| other == name) {
                return Err(Diagnostic::new(
                    DESIGN,
                    format!("`{name}` is varied twice: by `{earlier}` and `{option}`"),
                ));
            }
            seen.push((name, option));
        }
    }
    Ok(())
}

fn fixed(evaluator: &mut Evaluator, request: &Request) -> Result<Vec<(String, Argument)>, Vec<Diagnostic>> {
    let mut fixed: Vec<(String, Argument)> = Vec::new();
    for (name, text) in &request.parameters {
        if evaluator.ty(name).is_some() {
            fixed.retain(|(other, _)| other != name);
            let help = if !is_enumeration(text) {
                None
            } else if text.contains('=') {
                Some("give each parameter a `-p` of its own".into())
            } else {
                let is_whole = evaluator.ty(name) == Some(&Ty::Scalar(Type::Int));
                is_whole.then(|| format!("for several values, write `--sweep {name}={text}`"))
            };
            fixed.push((name.clone(), evaluator.argument("-p", name, text).map_err(|errors| helped(errors, help))?));
        }
    }
    Ok(fixed)
}

/// The sweeps, and then the factors.
fn axes(
    evaluator: &mut Evaluator,
    request: &Request,
    is_free: &dyn Fn(&str) -> bool,
) -> Result<Vec<(String, Vec<Argument>)>, Vec<Diagnostic>> {
    let mut axes = Vec::new();
    for (name, text) in request.sweeps.iter().filter(|(name, _)| is_free(name)) {
        let is_real = evaluator.ty(name) == Some(&Ty::Scalar(Type::Real));
        let help = (text
            .split_once("..")
            .filter(|(low, high)| is_real && [low, high].iter().all(|end| end.trim().parse::<f64>().is_ok())))
        .map(|(low, high)| format!("`..` counts in ints; for reals write `linspace({low}, {high}, 5)` or `logspace`"));
        axes.push((name.clone(), evaluator.list("--sweep", name, text).map_err(|errors| helped(errors, help))?.0));
    }
    for (name, text) in request.factors.iter().filter(|(name, _)| is_free(name)) {
        let (levels, span) = evaluator.list("--factor", name, text)?;
        if !matches!(&levels[..], [first, second] if first != second) {
            let error = Diagnostic::new(DESIGN, format!("the factor `{name}` needs two different levels"));
            return Err(vec![error.label(span, "expected `LOW,HIGH`")]);
        }
        axes.push((name.clone(), levels));
    }
    Ok(axes)
}
