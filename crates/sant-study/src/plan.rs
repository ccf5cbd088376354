//! A request looked up in a document: the experiments of a run, each ready to become a net.

use indexmap::IndexSet;
use sant_check::codes::{UNUSED_PARAMETER, UNUSED_PLACE};
use sant_check::{DefinitionKind, Program, TemplateId};
use sant_diagnostics::{Diagnostic, Limit, Limits, Monitor, did_you_mean};
use sant_expand::Concretized;
use sant_net::{Argument, Net};

use crate::codes::{STORED_NET, USAGE, WHICH_MODEL};
use crate::design::{self, ParameterFile};
use crate::document::{Content, digest};
use crate::results::{Experiment, Label, Settings, Value};
use crate::{Document, Environment, Request, files};

pub struct Plan {
    pub document: Document,
    pub limits: Limits,
    /// Those of the parameter file and of the distributions.
    pub warnings: Vec<Diagnostic>,
    request: Request,
    /// It stops the expansion of a net.
    monitor: Monitor,
    /// Each model's in turn. A stored net has none.
    experiments: Vec<(TemplateId, sant_expand::Experiment)>,
    /// The sample that each of them is of.
    samples: Vec<Option<u64>>,
    /// The parameters that are drawn at random.
    uncertain: IndexSet<String>,
}

impl Plan {
    pub fn new(
        mut document: Document,
        mut request: Request,
        monitor: &Monitor,
        environment: &mut Environment,
    ) -> Result<Self, Vec<Diagnostic>> {
        let (mut experiments, mut warnings) = (Vec::new(), Vec::new());
        let (mut samples, mut uncertain, mut has_own_count) = (Vec::new(), IndexSet::new(), false);
        match &mut document.content {
            Content::Stored(net) => check_stored(net, &request).map_err(|error| vec![error])?,
            Content::Source(program) => {
                let models = models(program, &document.name, &request).map_err(|error| vec![error])?;
                let read = |path| ParameterFile::read(path, program, &models, environment);
                let file = request.parameter_file.as_deref().map(read).transpose().map_err(|error| vec![error])?;
                for &model in &models {
                    let design = add_measures(program, model, &request, environment)
                        .and_then(|()| design::experiments(program, model, &request, file.as_ref(), environment))
                        .map_err(|errors| name_model(errors, &program[model].name, models.len()))?;
                    for (experiment, sample) in design.experiments {
                        experiments.push((model, experiment));
                        samples.push(sample);
                    }
                    has_own_count |= design.has_own_count;
                    uncertain.extend(design.uncertain);
                    warnings.extend(design.warnings);
                    environment.limits.check(Limit::Experiments, experiments.len() as u64).map_err(|e| vec![e])?;
                }
                warnings.extend(file.into_iter().flat_map(|file| file.warnings));
            }
        }
        if request.samples.is_some() && !request.is_random() && uncertain.is_empty() {
            let error = Diagnostic::new(USAGE, "`--samples` is given, and no parameter is drawn");
            return Err(vec![error.help("draw one with `--random` or `--latin`, or name a `--study` that does")]);
        }
        // The arguments that repeat the run name the default, unless the study has a number of its own.
        if request.is_random() && !has_own_count {
            request.samples.get_or_insert(crate::request::DEFAULT_SAMPLES);
        }
        Ok(Plan {
            document,
            limits: *environment.limits,
            warnings,
            request,
            monitor: monitor.clone(),
            experiments,
            samples,
            uncertain,
        })
    }

    /// The number of experiments, which is at least 1.
    pub fn count(&self) -> usize {
        self.experiments.len().max(1)
    }

    /// Refuses a plan for several models, for a command that takes one.
    pub fn expect_one_model(&self) -> Result<(), Diagnostic> {
        let Some(program) = self.document.program() else { return Ok(()) };
        let mut models: Vec<TemplateId> = self.experiments.iter().map(|(model, _)| *model).collect();
        models.dedup();
        if models.len() <= 1 {
            return Ok(());
        }
        let error = Diagnostic::new(WHICH_MODEL, format!("`{}` has {} models", self.document.name, models.len()));
        Err(error.help(choose(program, models)))
    }

    /// The net of the experiment at `position`, with only the measures that were asked for.
    pub fn net(&self, position: usize) -> Result<Concretized, Diagnostic> {
        self.net_with(position, None)
    }

    /// The same, with a parameter `changed`.
    pub(crate) fn net_with(
        &self,
        position: usize,
        changed: Option<(&str, Argument)>,
    ) -> Result<Concretized, Diagnostic> {
        let mut concretized = match &self.document.content {
            Content::Stored(net) => Concretized { net: net.clone(), warnings: Vec::new() },
            Content::Source(program) => {
                let (model, experiment) = &self.experiments[position];
                let mut arguments = experiment.arguments.clone();
                if let Some((name, value)) = changed {
                    arguments.retain(|(other, _)| other != name);
                    arguments.push((name.into(), value));
                }
                sant_expand::concretize_until_stopped(program, *model, &arguments, &self.limits, &self.monitor)?
            }
        };
        let wanted = &self.request.measures;
        if !wanted.is_empty() {
            concretized.net.measures.retain(|measure| wanted.iter().any(|(name, _)| *name == measure.name));
        }
        Ok(concretized)
    }

    /// What is known of the experiment at `position` before it has a net, which will tell its defaults too.
    pub(crate) fn outline(&self, position: usize) -> Experiment {
        let mut outline = Experiment::default();
        match &self.document.content {
            Content::Stored(net) => outline.model = net.name().into(),
            Content::Source(program) => {
                let (model, experiment) = &self.experiments[position];
                let given = |name: &String| experiment.arguments.iter().find(|(other, _)| other == name);
                let arguments = program[*model].parameters.iter().filter_map(|parameter| given(&parameter.name));
                outline.model = program[*model].name.clone();
                outline.sample = self.samples[position];
                outline.name = experiment.name.clone();
                outline.parameters = arguments.map(|(name, value)| (name.clone(), Value::of(value))).collect();
            }
        }
        outline
    }

    /// The warnings of the model's text and of the study that may bear on the values of each experiment.
    pub(crate) fn doubts(&self) -> impl Iterator<Item = Diagnostic> {
        let of_text = self.document.warnings.iter().filter(|it| ![UNUSED_PLACE, UNUSED_PARAMETER].contains(&it.code));
        // Results name no folders.
        let without_folder = |warning: &Diagnostic| {
            let mut warning = warning.clone();
            if let Some((path, name)) =
                self.request.parameter_file.as_ref().and_then(|path| Some((path, path.file_name()?)))
            {
                warning.message = warning.message.replace(&files::name(path), &name.to_string_lossy());
            }
            warning
        };
        of_text.cloned().chain(self.warnings.iter().map(without_folder))
    }

    /// What the `///` comments of the models call their parameters and measures.
    pub(crate) fn labels(&self) -> Vec<Label> {
        let Some(program) = self.document.program() else { return Vec::new() };
        let models: IndexSet<TemplateId> = self.experiments.iter().map(|(model, _)| *model).collect();
        let mut labels = Vec::new();
        for model in models.into_iter().map(|model| &program[model]) {
            for member in model.definitions.iter().map(|id| &program[*id]) {
                if let (DefinitionKind::Parameter | DefinitionKind::Measure, Some(comment)) = (member.kind, &member.doc)
                {
                    labels.extend(Label::from_comment(&model.name, &member.name, comment));
                }
            }
        }
        labels
    }

    /// The part of a run's settings that does not depend on its analysis.
    pub(crate) fn settings(&self) -> Settings {
        // The number of a sample follows from the rest, and the digests of earlier releases are without it.
        let describe = |position| {
            let mut outline = self.outline(position);
            outline.sample = None;
            serde_json::to_string(&outline).unwrap_or_default()
        };
        let is_fixed = |name: &String| self.request.parameters.iter().any(|(other, _)| other == name);
        let mut settings = Settings::default();
        settings.file = self.document.name.clone();
        settings.arguments = self.request.arguments();
        settings.seed = (self.request.is_random() || !self.uncertain.is_empty()).then_some(self.request.seed);
        settings.uncertain = self.uncertain.iter().cloned().collect();
        settings.factors =
            self.request.factors.iter().map(|(name, _)| name.clone()).filter(|name| !is_fixed(name)).collect();
        settings.sources = self.document.digest.clone();
        settings.design = digest((0..self.count()).map(describe));
        settings
    }
}

/// The model that is named; or else those that have the study, and one of the measures, that are asked for.
fn models(program: &Program, file: &str, request: &Request) -> Result<Vec<TemplateId>, Diagnostic> {
    let mut models: Vec<TemplateId> = match &request.model {
        Some(name) => vec![program.find_template(name)?],
        None => program.templates().filter(|template| program[*template].is_model).collect(),
    };
    if models.is_empty() {
        let help = program.templates().next().map(|_| choose(program, program.templates()));
        return Err(Diagnostic::new(WHICH_MODEL, format!("`{file}` has no model")).maybe_help(help));
    }
    if let Some(study) = &request.study {
        models = having(program, &models, study, DefinitionKind::Study)?;
    }
    let mut measured = Vec::new();
    for (name, expression) in &request.measures {
        let is_new = expression.is_some();
        measured.extend(if is_new { models.clone() } else { having(program, &models, name, DefinitionKind::Measure)? });
    }
    models.retain(|model| request.measures.is_empty() || measured.contains(model));
    for name in request.parameter_names() {
        having(program, &models, name, DefinitionKind::Parameter)?;
    }
    Ok(models)
}

/// Those of `models` that have a member of this name and kind, of which there must be one.
fn having(
    program: &Program,
    models: &[TemplateId],
    name: &str,
    kind: DefinitionKind,
) -> Result<Vec<TemplateId>, Diagnostic> {
    let found: Vec<TemplateId> =
        models.iter().copied().filter(|model| program.find(*model, name, kind).is_ok()).collect();
    match program.find(models[0], name, kind) {
        Err(error) if found.is_empty() && models.len() == 1 => Err(error),
        Err(error) if found.is_empty() => {
            let members = models.iter().flat_map(|model| &program[*model].definitions).map(|id| &program[*id]);
            let names = members.filter(|member| member.kind == kind).map(|member| member.name.as_str());
            let message = format!("no model has {} `{name}`", kind.described());
            Err(Diagnostic::new(error.code, message).maybe_help(did_you_mean(name, names)))
        }
        _ => Ok(found),
    }
}

fn choose(program: &Program, templates: impl IntoIterator<Item = TemplateId>) -> String {
    let names: Vec<String> = templates.into_iter().map(|template| format!("`{}`", program[template].name)).collect();
    format!("choose with `--model NAME` from {}", names.join(", "))
}

fn add_measures(
    program: &mut Program,
    model: TemplateId,
    request: &Request,
    environment: &mut Environment,
) -> Result<(), Vec<Diagnostic>> {
    for (name, expression) in &request.measures {
        if let Some(expression) = expression {
            let file = environment.sources.add(format!("--measure {name}"), expression);
            program.add_measure(model, name, environment.sources, file, environment.limits)?;
        }
    }
    Ok(())
}

/// Says which of several models an option did not suit.
fn name_model(mut errors: Vec<Diagnostic>, model: &str, models: usize) -> Vec<Diagnostic> {
    if let Some(last) = errors.last_mut().filter(|_| models > 1) {
        last.notes.push(format!("in `{model}`, one of {models} models; `--model NAME` chooses one"));
    }
    errors
}

/// A request can only choose among the measures of a stored net.
fn check_stored(net: &Net, request: &Request) -> Result<(), Diagnostic> {
    let refuse = |message: String| Diagnostic::new(STORED_NET, message);
    if let Some(model) = request.model.as_ref().filter(|model| *model != net.name()) {
        return Err(refuse(format!("the stored net is `{}`, not `{model}`", net.name())));
    }
    if request.parameter_names().next().is_some() || request.study.is_some() || request.parameter_file.is_some() {
        let error = refuse("the parameters of a stored net are fixed".into());
        return Err(error.help("run the command on the model's source"));
    }
    let names = || net.measures.iter().map(|measure| measure.name.as_str());
    match request.measures.iter().find(|(name, text)| text.is_some() || !names().any(|other| other == name)) {
        Some((_, Some(_))) => Err(refuse("a stored net cannot be given a new measure".into())
            .help("`santc concretize` prints it as source, which can")),
        Some((name, None)) => {
            Err(refuse(format!("the stored net has no measure `{name}`")).maybe_help(did_you_mean(name, names())))
        }
        None => Ok(()),
    }
}
