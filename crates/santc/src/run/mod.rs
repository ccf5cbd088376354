//! What `solve`, `simulate` and `explore` share: running a study, saving it as it goes, and writing its results.

mod journal;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use journal::Journal;
pub use journal::suffixed;
use sant::unstable::Study;
use sant::{Analysis, Run};
use sant_diagnostics::Diagnostic;
use sant_diagnostics::text::Text;
use sant_study::codes::IMPRECISE;
use sant_study::files;
use sant_study::results::{self, Experiment, Format, Results, counted};

use crate::context::Context;
use crate::exit::{Failure, Outcome, Status};
use crate::options::RunOptions;
use crate::output::Output;
use crate::terminal::printable;
use crate::watchdog;

/// Runs the study that `options` describe with the command's own `settings`, and writes its results.
pub fn run(
    options: &RunOptions,
    analysis: Analysis,
    settings: impl FnOnce(Run) -> Run,
    context: &mut Context,
) -> Outcome {
    let output = options.results.output.open()?;
    let model = options.study.open(context)?;
    let study = context.take(settings(options.run(&model)?).prepare(analysis))?;
    drop(model);
    carry_out(study, options, &output, context)
}

/// The same, for a command that has looked at the study first.
pub fn carry_out(study: Study, options: &RunOptions, output: &Output, context: &mut Context) -> Outcome {
    let format = options.results.format().unwrap_or(if options.shard.is_some() { Format::Json } else { Format::Table });
    if options.results.format().is_none() && options.results.output.names_a_document() {
        return Err(Failure::usage(
            "results are written as `.csv`, `.json`, `.ron`, `.md`, `.tex` or plain text; `santc report` makes a page",
        ));
    }
    if options.shard.is_some() && !matches!(format, Format::Json | Format::Ron) {
        context.terminal.remark("only shards in JSON or RON can be merged");
    }
    let (journal, saved) = match output {
        // A lone experiment has nothing to save before its end.
        Output::File(path) if options.resume || study.run().positions().len() > 1 => {
            let (journal, saved) = Journal::open(path, &study.run(), options.resume, context)?;
            (Some(journal), saved)
        }
        _ if options.resume => return Err(Failure::usage("`--resume` needs `-o` to name a file")),
        _ => (None, BTreeMap::new()),
    };
    let underway = Arc::new(Underway { study, journal, format, output: output.clone() });
    let rescued = Arc::clone(&underway);
    watchdog::set_rescue(Some(Box::new(move |error, context| rescued.conclude(Ok(()), Some(error), context))));
    let executed = match &underway.journal {
        Some(journal) => journal.record(&underway.study, saved, context),
        None => underway.study.execute(saved, &|_, _| ()).map_err(Failure::from),
    };
    let _hold = watchdog::hold();
    watchdog::set_rescue(None);
    underway.conclude(executed, None, context)
}

/// A study, and where its results go. It is concluded by its own thread, or by the watchdog.
struct Underway {
    study: Study,
    journal: Option<Journal>,
    format: Format,
    output: Output,
}

impl Underway {
    fn conclude(&self, executed: Result<(), Failure>, cut_short: Option<&Diagnostic>, context: &Context) -> Outcome {
        let outcome =
            executed.and_then(|()| deliver(self.study.conclude(cut_short), self.format, &self.output, context));
        if let Some(journal) = &self.journal {
            journal.close(outcome.as_ref().is_ok_and(|status| *status != Status::Fault), context);
        }
        outcome
    }
}

/// Shows the messages of a study, and writes its results unless these would be no gain.
fn deliver(found: sant::Outcome<Results>, format: Format, output: &Output, context: &Context) -> Outcome {
    let results = context.take(Ok(found))?;
    let is_cut_short = matches!(output, Output::File(_)) && context.was_interrupted() && failures(&results) > 0;
    if is_cut_short || results.is_void() { Ok(Status::Fault) } else { write(&results, format, output, context) }
}

/// The results that are stored at `path`.
pub fn read(path: &Path, context: &mut Context) -> Result<Results, Diagnostic> {
    parse(path, files::read_text(&crate::inputs::Guarded, path, &context.limits)?, context)
}

/// The results in `saved`, which was read from `path`.
pub fn parse(path: &Path, saved: Text, context: &mut Context) -> Result<Results, Diagnostic> {
    let name = files::name(path);
    if saved.style.is_guessed() {
        context.terminal.remark(format!("`{name}` is not UTF-8, so its names were read as Windows-1252"));
    }
    let file = context.sources.add(name, saved.text);
    results::read(file, &context.sources)
}

/// Writes `results`, and gives their [`status`].
pub fn write(results: &Results, format: Format, output: &Output, context: &Context) -> Outcome {
    let text = results::write(results, format);
    context.terminal.clear_progress();
    output.write(if format == Format::Table { printable(&text) } else { text })?;
    Ok(status(results, context))
}

/// The exit status that `results` call for. If that is not success, it says why.
pub fn status(results: &Results, context: &Context) -> Status {
    let measures = results.experiments.iter().flat_map(|experiment| &experiment.measures);
    let mut imprecise = measures.flat_map(|measure| {
        let doubtful = measure.sensitivities.iter().filter(|sensitivity| !sensitivity.converged);
        let doubtful =
            doubtful.map(|found| format!("the elasticity of `{}` to `{}`", measure.label(), found.parameter));
        (!measure.converged).then(|| format!("`{}`", measure.label())).into_iter().chain(doubtful)
    });
    // A part of one simulation is not meant to reach the precision of the whole.
    let is_part = results.shard.is_some_and(|shard| shard.experiments == 1) && results.settings.confidence.is_some();
    let first = imprecise.next().filter(|_| !is_part);
    if let Some(first) = &first {
        let others = Some(imprecise.count() as u64).filter(|count| *count > 0);
        let others = others.map(|count| format!(" and {}", counted(count, "other value"))).unwrap_or_default();
        let message = format!("{first}{others} did not reach the precision asked for");
        context.report(&[Diagnostic::new(IMPRECISE, message)]);
    }
    let is_unasked = |experiment: &Experiment| experiment.measures.is_empty() && experiment.failure.is_none();
    if results.settings.command != "explore" && results.shard.is_none() && results.experiments.iter().all(is_unasked) {
        context.terminal.remark("there is no measure: declare one in the model, or give `--measure \"NAME=EXPR\"`");
    }
    match failures(results) {
        0 if first.is_some() => Status::Imprecise,
        0 => Status::Success,
        failed => {
            let all = counted(results.experiments.len() as u64, "experiment");
            context.terminal.remark(format!("{failed} of {all} failed"));
            Status::Fault
        }
    }
}

pub fn failures(results: &Results) -> usize {
    results.experiments.iter().filter(|experiment| experiment.failure.is_some()).count()
}
