//! Pictures of a run's nets, templates, compositions and state graphs.

use std::sync::Arc;

use sant_check::TemplateId;
use sant_diagnostics::Diagnostic;
use sant_draw::{Diagram, Extent};
use sant_study::codes::WHICH_MODEL;

use crate::run::net;
use crate::session::Faults;
use crate::{Error, Outcome, Run};

/// What to draw.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum View {
    /// The concrete net, by parts if it is large.
    Net,
    /// Templates as they are written, with dashed outlines for what varies.
    Template,
    /// The tree of reps and joins.
    Tree,
    /// The stable markings and the transitions between them.
    States,
    /// The condition of each measure, as gates over basic events.
    FaultTree,
}

/// A way to write a picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PictureFormat {
    /// Laid out by santc.
    #[default]
    Svg,
    /// For Graphviz.
    Dot,
}

/// The options of `santc draw`. Begin with the default, and set the fields that differ.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Drawing {
    /// By default the net, or the templates if there is no net without more arguments.
    pub view: Option<View>,
    /// Only this join or replica, with all within it: `rack.server`, or `switch[2]`.
    pub part: Option<String>,
    /// Whether a large net is drawn in one panel too, with all its replicas.
    pub whole: bool,
    /// How the picture is written.
    pub format: PictureFormat,
}

impl Run<'_> {
    /// A picture of the model: `santc draw`.
    pub fn draw(&self, drawing: &Drawing) -> Result<Outcome<String>, Error> {
        let drawing = drawing.clone();
        self.watched(move |run| run.picture(&drawing))
    }

    fn picture(&self, drawing: &Drawing) -> Result<Outcome<String>, Error> {
        let view = drawing.view.unwrap_or(if self.has_no_net() { View::Template } else { View::Net });
        let written = |diagrams: Vec<Diagram>| match drawing.format {
            PictureFormat::Svg => sant_draw::svg(&diagrams),
            PictureFormat::Dot => sant_draw::dot(&diagrams),
        };
        if drawing.part.is_some() && matches!(view, View::Template | View::States | View::FaultTree) {
            return Err(
                Diagnostic::new(sant_study::codes::USAGE, "`--part` goes with `--view net` and `--view tree`").into()
            );
        }
        if view == View::Template {
            return self.session.perform(&mut Arc::clone(&self.model.sources), |_, _| self.templates().map(written));
        }
        self.with_plan(|plan, monitor, warnings| {
            if drawing.part.is_some() {
                plan.expect_one_model()?;
            }
            let extent = if drawing.whole { Extent::Whole } else { Extent::Readable };
            let mut diagrams = Vec::new();
            for position in 0..plan.count() {
                let net = net(plan, position, warnings)?;
                let top = sant_draw::find_part(&net, drawing.part.as_deref().unwrap_or_default())?;
                match view {
                    View::Tree => diagrams.push(sant_draw::tree(&net, top)),
                    View::FaultTree => diagrams.extend(sant_draw::fault_trees(&net, extent, &plan.limits)?),
                    View::States => {
                        diagrams.push(sant_draw::states(&net, self.options.lumping(), &plan.limits, monitor)?)
                    }
                    _ => diagrams.extend(sant_draw::net(&net, top, extent, &plan.limits)?),
                }
            }
            Ok(written(diagrams))
        })
    }

    /// Whether what is meant is a library, or something that needs arguments and has been given none.
    fn has_no_net(&self) -> bool {
        let Some(program) = self.model.document.program().filter(|_| self.request.parameters.is_empty()) else {
            return false;
        };
        let needs_arguments =
            |template: TemplateId| program[template].parameters.iter().any(|parameter| !parameter.has_default);
        let models: Vec<_> = program.templates().filter(|template| program[*template].is_model).collect();
        match &self.request.model {
            Some(name) => program.find_template(name).is_ok_and(needs_arguments),
            None => models.is_empty() || models.into_iter().any(needs_arguments),
        }
    }

    fn templates(&self) -> Result<Vec<Diagram>, Faults> {
        let document = &self.model.document;
        let program = document.program().ok_or_else(|| Faults::usage("a stored net has no templates to draw"))?;
        let templates = match &self.request.model {
            Some(name) => vec![program.find_template(name)?],
            None => program.templates().collect(),
        };
        if templates.is_empty() {
            let message = format!("`{}` has no template or model to draw", document.name);
            return Err(Diagnostic::new(WHICH_MODEL, message).into());
        }
        Ok(sant_draw::template(program, &templates, &self.model.sources, &self.session.limits)?)
    }
}
